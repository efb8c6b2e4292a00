"""How long a formula is, in names, numbers and operators."""

from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr

from symq.kernel.atoms import Atom
from symq.notation import order

_STACKED = 1.5  # what each fraction adds that stands inside another


@lru_cache(maxsize=1 << 15)
def length(expr: Basic) -> float:
    """Brackets do not count.

    >>> mu, lam = sp.symbols("mu lambda")
    >>> length(1 / (mu - lam)), length(-1 / (lam - mu))
    (5.0, 6.0)
    """
    if isinstance(expr, Atom | sp.Tuple):
        return sum(map(length, expr.args))
    if expr.is_Add:
        leading_minus = order.starts_with_minus(expr)
        return sum(map(_unsigned, expr.args)) + len(expr.args) - 1 + leading_minus
    if expr.is_Mul or expr.is_Rational or order.is_reciprocal(expr):
        return _unsigned(expr) + order.is_negative(expr)
    return 1 if isinstance(expr, sp.Indexed) else 1 + sum(map(length, expr.args))


def _unsigned(product: Expr) -> float:
    number, rest = product.as_coeff_Mul(rational=True)
    above: list[float] = [] if abs(number.p) == 1 else [1]
    below: list[float] = [] if number.q == 1 else [1]
    for factor in sp.Mul.make_args(rest) if rest != 1 else ():
        if order.is_reciprocal(factor):
            below.append(length(factor.base) + (0 if factor.exp == -1 else 1 + length(-factor.exp)))
        else:
            above.append(length(factor))
    bases = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(rest))
    fractions = (sum(map(_is_fraction, base.args)) for base in bases if base.is_Add and below)
    stacked = sum(count + 1 for count in fractions if count)
    parts = [*(above or [1]), *below]
    return sum(parts) + len(parts) - 1 + _STACKED * stacked


def _is_fraction(term: Expr) -> bool:
    return any(f.is_Rational and f.q > 1 or order.is_reciprocal(f) for f in sp.Mul.make_args(term))
