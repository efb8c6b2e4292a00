"""Exact arithmetic on rational functions. Whatever is not +, * or a whole power is a variable."""

from collections.abc import Iterator
from functools import lru_cache, reduce
from operator import mul
from typing import Any

import sympy as sp
from sympy import Expr
from sympy.polys.fields import FracElement, FracField

from symq.algebra.terms import free
from symq.errors import Undefined


def leaves(expr: Expr) -> Iterator[Expr]:
    if expr.is_Add or expr.is_Mul:
        for argument in expr.args:
            yield from leaves(argument)
    elif expr.is_Pow and expr.exp.is_Integer:
        yield from leaves(expr.base)
    elif not expr.is_Rational:
        yield expr


def in_one_field(*exprs: Expr) -> list[FracElement]:
    """The expressions, as elements of the field that their leaves generate."""
    found = {leaf for expr in exprs for leaf in leaves(expr)}
    field = FracField(sorted(found, key=sp.default_sort_key) or [sp.Dummy()], sp.ZZ)
    known: dict[Expr, Any] = dict(zip(field.symbols, field.gens, strict=True))

    def convert(expr: Expr) -> FracElement:
        if expr not in known:
            if expr.is_Rational:
                known[expr] = field(expr.p) / expr.q
            elif expr.is_Add:
                known[expr] = _add([convert(term) for term in expr.args])
            elif expr.is_Mul:
                known[expr] = reduce(mul, map(convert, expr.args))
            else:
                base = convert(expr.base)
                if not base and expr.exp < 0:
                    raise Undefined(f"{expr} divides by zero")
                known[expr] = (base if expr.exp > 0 else 1 / base) ** abs(int(expr.exp))
        return known[expr]

    return [convert(expr) for expr in exprs]


def _add(terms: list[FracElement]) -> FracElement:
    """Terms over one denominator are added first, which saves most of the gcds."""
    numerators: dict[Any, Any] = {}
    for term in terms:
        numerators[term.denom] = numerators.get(term.denom, 0) + term.numer
    field = terms[0].field
    return sum((field.new(top, bottom) for bottom, top in numerators.items()), field.zero)


def lowest_terms(expr: Expr) -> Expr:
    return expr if expr.is_Atom else in_one_field(expr)[0].as_expr()


@lru_cache(maxsize=1 << 14)
def factors(expr: Expr) -> tuple[tuple[Expr, int], ...]:
    """A rational number, then irreducible polynomials, each with its exponent."""
    (fraction,) = in_one_field(expr)
    (top, above), (bottom, below) = fraction.numer.factor_list(), fraction.denom.factor_list()
    return (
        (sp.Rational(int(top), int(bottom)), 1),
        *((factor.as_expr(), power) for factor, power in above),
        *((factor.as_expr(), -power) for factor, power in below),
    )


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
