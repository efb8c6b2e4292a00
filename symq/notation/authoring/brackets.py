"""The distributive law, both ways. It needs no common denominator, so it suits long formulas."""

from collections.abc import Callable, Iterator

import sympy as sp
from sympy import Expr

from symq.notation import order
from symq.notation.authoring.lengths import length
from symq.notation.authoring.powers import product


def regrouped(expr: Expr, form: Callable[[Expr], Expr]) -> Iterator[Expr]:
    """A sum with its common factors outside, or a product multiplied into its sum of fractions.
    `form` is applied to each new term."""
    if expr.is_Add:
        yield from _gathered(expr)
    totals = [factor for factor in expr.args if _has_fractions(factor)] if expr.is_Mul else []
    if totals:
        total = max(totals, key=length)
        rest = sp.Mul(*(factor for factor in expr.args if factor != total))
        spread = sp.Add(*(form(rest * term) for term in total.args))
        yield from (
            option for option in (spread, *_gathered(spread)) if length(option) < length(expr)
        )


def with_sums_turned(expr: Expr) -> Expr:
    """(-a - b)^2 is (a + b)^2."""
    parts = []
    for base, n in (factor.as_base_exp() for factor in sp.Mul.make_args(expr)):
        is_backwards = base.is_Add and n.is_Integer and order.starts_with_minus(base)
        parts += [(-1) ** n, (-base) ** n] if is_backwards else [base**n]
    return expr if expr.is_Add else product(*parts)


def _has_fractions(total: Expr) -> bool:
    factors = (factor for term in total.args for factor in sp.Mul.make_args(term))
    return total.is_Add and any(map(order.is_reciprocal, factors))


def _gathered(total: Expr) -> Iterator[Expr]:
    """A lone letter is not worth brackets."""
    if total.is_Add and (common := _common(total)) != 1 and not common.is_Symbol:
        yield gathered(total)


def gathered(total: Expr) -> Expr:
    """A sum with the factors that its terms share outside."""
    common = _common(total)
    return product(common, sp.Add(*(term / common for term in total.args)))


def _common(total: Expr) -> Expr:
    terms = [*map(_whole_powers, total.args)]
    number = sp.gcd_list([term.as_coeff_Mul()[0] for term in total.args])
    common = number if number.is_Integer else sp.S.One
    for base in terms[0]:
        powers = [term.get(base, 0) for term in terms]
        if min(powers) > 0 or len(set(powers)) == 1:
            common *= base ** min(powers, key=abs)
    return common


def _whole_powers(term: Expr) -> dict[Expr, int]:
    factors = sp.Mul.make_args(term.as_coeff_Mul()[1])
    return dict(f.args if f.is_Pow and f.exp.is_Integer else (f, 1) for f in factors)
