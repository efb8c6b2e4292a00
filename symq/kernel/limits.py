"""Limits as a variable grows."""

from collections.abc import Callable
from contextlib import suppress

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.domain import require_defined
from symq.kernel.functions import applied
from symq.kernel.growth import every_term, is_finite_sum, is_like_a_power, order
from symq.kernel.rational import factors, is_rational_in, leading_term
from symq.kernel.signs import Scope
from symq.kernel.terms import Maximum, SumOver, free

Known = Callable[[Expr], Expr | None]
_CONTINUOUS = (
    sp.Add, sp.Mul, sp.exp, sp.log, sp.Abs, sp.Max, sp.Min, Maximum,
    sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh,
)  # fmt: skip


def limit_of(term: Expr, x: Symbol, scope: Scope, known: Known = lambda term: None) -> Expr:
    """The finite limit of a term that is defined for all large x. `scope` must not speak of x.

    >>> limit_of((1 + x / s) ** s, s, Scope())
    exp(x)
    """
    if x not in free(term):
        return term
    if (cited := known(term)) is not None:
        return cited
    if every_term(term, x, scope, _vanishes):
        return sp.S.Zero
    if is_rational_in(term, x):
        return _of_rational(term, x, scope)
    if is_finite_sum(term) and x not in free(sp.Tuple(*term.outside)):
        k, body, inner = scope.enter(term)
        return SumOver(limit_of(body, x, inner), k, *term.outside)
    if term.is_Pow and x in free(term.exp):
        return _of_power(term.base, term.exp, x, scope, known)
    if not (term.is_Pow or isinstance(term, _CONTINUOUS)):
        raise Unsupported(f"the limit of {term} is not known")
    if term.is_Mul:
        rational = sp.Mul(*(factor for factor in term.args if is_rational_in(factor, x)))
        others = (factor for factor in term.args if not is_rational_in(factor, x))
        return sp.Mul(*(limit_of(factor, x, scope, known) for factor in (rational, *others)))
    parts = [limit_of(part, x, scope, known) for part in term.args]
    if term.is_Pow or isinstance(term, sp.log):
        require_defined(term.func(*parts, evaluate=False), scope)
    return applied(term.func, *parts)


def _vanishes(term: Expr, x: Symbol, scope: Scope) -> bool:
    """Whether the term lies between multiples of r^x x^p that tend to 0."""
    bound = order(term, x, scope)
    return bound is not None and bound.is_below(0, scope)


def _of_rational(term: Expr, x: Symbol, scope: Scope) -> Expr:
    value, degree = sp.S.One, 0
    for factor, power in factors(term):
        lead, own = leading_term(factor, x)
        if lead is None or (power < 0 and own and not scope.nonzero(lead)):
            raise Unsupported(f"the degree of {factor} is not known")
        value, degree = value * lead**power, degree + own * power
    if degree > 0:
        raise Unsupported(f"{term} may grow without bound")
    return value if degree == 0 else sp.S.Zero


def _of_power(base: Expr, exponent: Expr, x: Symbol, scope: Scope, known: Known) -> Expr:
    """The limit of b^e. If b tends to 1, it is that of exp(e (b - 1)), since log(b) ~ b - 1."""
    with suppress(Unsupported):
        end = limit_of(base, x, scope, known)
        if end == 1:
            return sp.exp(limit_of(exponent * (base - 1), x, scope, known))
        if scope.positive(end):
            return end ** limit_of(exponent, x, scope, known)
    if not is_like_a_power(base, x, scope):
        raise Unsupported(f"{base} is not shown to stay positive")
    return sp.exp(limit_of(exponent * sp.log(base), x, scope, known))
