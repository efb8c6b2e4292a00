"""Exact arithmetic on rational functions. Whatever is not +, * or a whole power is a variable."""

from functools import lru_cache, reduce

import sympy as sp
from sympy import Expr

from symq.errors import Undefined
from symq.kernel.polynomials import Field, Ratio, leaves
from symq.kernel.terms import free


def is_rational_in(expr: Expr, x: Expr) -> bool:
    return all(leaf == x or x not in free(leaf) for leaf in leaves(expr))


def in_one_field(*exprs: Expr) -> tuple[Field, list[Ratio]]:
    field = Field(*exprs)
    try:
        return field, [field(expr) for expr in exprs]
    except ZeroDivisionError:
        raise Undefined("a denominator is 0 for all values") from None


@lru_cache(maxsize=1 << 14)
def lowest_terms(expr: Expr) -> Expr:
    field, (value,) = in_one_field(expr)
    return field.expression(value)


@lru_cache(maxsize=1 << 14)
def factors(expr: Expr) -> tuple[tuple[Expr, int], ...]:
    """A rational number, then irreducible polynomials, each with its exponent."""
    field, (value,) = in_one_field(expr)
    (top, *above), (bottom, *below) = field.factors(value.top), field.factors(value.bottom)
    return (top[0] / bottom[0], 1), *above, *((factor, -power) for factor, power in below)


@lru_cache(maxsize=1 << 14)
def multiplied_out(expr: Expr) -> Expr:
    """`expr` as a sum of products, with the leaves left as they are."""
    if expr.is_Add:
        return sp.Add(*map(multiplied_out, expr.args))
    if expr.is_Pow and expr.base.is_Add and expr.exp.is_Integer and expr.exp > 0:
        return reduce(_distribute, [multiplied_out(expr.base)] * int(expr.exp))
    return reduce(_distribute, map(multiplied_out, expr.args)) if expr.is_Mul else expr


def _distribute(left: Expr, right: Expr) -> Expr:
    return sp.Add(*(a * b for a in sp.Add.make_args(left) for b in sp.Add.make_args(right)))


def linear(expr: Expr, variable: Expr) -> tuple[Expr, Expr] | None:
    """The slope and intercept of `expr` in `variable`, if it is linear."""
    if variable not in free(expr):
        return sp.S.Zero, expr
    slopes, intercepts = [], []
    for term in sp.Add.make_args(multiplied_out(expr)):
        if variable not in free(term):
            intercepts.append(term)
        elif variable not in free(term / variable):
            slopes.append(term / variable)
        else:
            return None
    return sp.Add(*slopes), sp.Add(*intercepts)
