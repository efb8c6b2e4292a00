"""Derivatives of formulas that evaluation has written out."""

from functools import cache

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.functions import BESSEL, INCOMPLETE_GAMMA, STEPS, applied
from symq.kernel.polynomials import Ratio
from symq.kernel.rational import in_one_field, is_rational_in
from symq.kernel.terms import IntegralOver, SumOver, free, substitute


def slope(formula: Expr, x: Symbol, order: int) -> Expr:
    """Series and integrals go term by term. The caller must show that the result converges
    uniformly near the point."""
    if is_rational_in(formula, x):
        return _of_rational(formula, x, order)

    @cache
    def prime(expr: Expr) -> Expr:
        if x not in free(expr) or expr == x:
            return sp.S(int(expr == x))
        if expr.is_Add:
            return sp.Add(*map(prime, expr.args))
        if expr.is_Mul:
            parts = expr.args
            return sp.Add(
                *(sp.Mul(*parts[:k], prime(f), *parts[k + 1 :]) for k, f in enumerate(parts))
            )
        if expr.is_Pow:
            base, e = expr.args
            moved = expr * sp.log(base) * prime(e) if x in free(e) else 0
            return moved + (e * base ** (e - 1) * prime(base) if x in free(base) else 0)
        if isinstance(expr, SumOver | IntegralOver):
            ends = ((way, end) for way, end in ((-1, expr.low), (1, expr.high)) if x in free(end))
            at_ends = (
                way * substitute(expr.body, {expr.variable: end}) * prime(end) for way, end in ends
            )
            return sp.Add(expr.func(prime(expr.body), *expr.args[1:]), *at_ends)
        if isinstance(expr, (*BESSEL, *INCOMPLETE_GAMMA)) and x not in free(expr.args[0]):
            return _of_special(expr) * prime(expr.args[1])
        if isinstance(expr, sp.Function) and len(expr.args) == 1 and not expr.has(sp.Abs, *STEPS):
            return expr.fdiff() * prime(expr.args[0])
        raise Unsupported(f"cannot differentiate {expr}")

    for _ in range(order):
        formula = prime(formula)
    return formula


def _of_special(function: Expr) -> Expr:
    """The derivative in the second argument."""
    order, z = function.args
    if isinstance(function, INCOMPLETE_GAMMA):
        integrand = z ** (order - 1) * sp.exp(-z)
        return integrand if isinstance(function, sp.lowergamma) else -integrand
    below, above = (applied(function.func, order + step, z) for step in (-1, 1))
    return (below + above) / 2 if isinstance(function, sp.besseli) else (below - above) / 2


def _of_rational(expr: Expr, x: Symbol, order: int) -> Expr:
    """In lowest terms, so that it has a value at a removable singularity."""
    field, (value, _) = in_one_field(expr, x)
    position = field.symbols.index(x)
    for _ in range(order):
        top, bottom = value.top, value.bottom
        above = top.derivative(position) * bottom - top * bottom.derivative(position)
        value = Ratio(above, bottom**2)
    return field.expression(value)
