"""The derivatives of elementary formulas: the sum, product and chain rules."""

from collections.abc import Callable

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.terms import free

_SLOPES = {
    sp.log: lambda u: 1 / u,
    sp.sin: sp.cos,
    sp.cos: lambda u: -sp.sin(u),
    sp.tan: lambda u: 1 + sp.tan(u) ** 2,
    sp.sinh: sp.cosh,
    sp.cosh: sp.sinh,
    sp.tanh: lambda u: 1 - sp.tanh(u) ** 2,
}


def chain_rule(term: Expr, x: Symbol, prime: Callable[[Expr], Expr]) -> Expr:
    """The derivative of a term in x, given `prime`, which differentiates its parts.

    >>> chain_rule(sp.sin(x**2), x, lambda part: derivative(part, x))
    cos(x**2)*derivative(x**2, x, 1, x)
    """
    base, exponent = term.as_base_exp()
    if term == x:
        return sp.S.One
    if term.is_Add:
        return sp.Add(*map(prime, term.args))
    if term.is_Mul:
        first, rest = term.as_two_terms()
        return prime(first) * rest + first * prime(rest)
    if type(term) in _SLOPES:
        return _SLOPES[type(term)](term.args[0]) * prime(term.args[0])
    if x in free(exponent):
        return term * prime(exponent * sp.log(base))
    if exponent != 1:
        return exponent * base ** (exponent - 1) * prime(base)
    raise Unsupported(f"cannot differentiate {term}")


def slope(formula: Expr, x: Symbol) -> Expr:
    """The derivative of an elementary formula, wherever it is defined with x moving.

    >>> slope(x * sp.sin(x), x)
    x*cos(x) + sin(x)
    """
    return chain_rule(formula, x, lambda part: slope(part, x)) if x in free(formula) else sp.S.Zero
