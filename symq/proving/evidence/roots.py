"""Solving assumed equations, so that a point can meet them."""

import random
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import cast

import sympy as sp
from flint import acb, arb, ctx, fmpq, fmpq_poly
from sympy import Expr, Symbol

from symq.errors import SymqError
from symq.kernel.rational import coefficients, factors, linear
from symq.kernel.terms import Binder, free, substitute
from symq.proving.evidence.balls import BITS, Ball, real

_GRID = sorted(way * fmpq(3, 2) ** k / 97 for way in (1, -1) for k in range(24))


def eliminated(
    gaps: Sequence[Expr], source: random.Random
) -> tuple[dict[Symbol, Expr], list[Expr]]:
    """One family of solutions: formulas for some unknowns, and the gaps that must still be 0.

    The factor that vanishes, and the unknown that it is solved for, are chosen at random.
    """
    formulas: dict[Symbol, Expr] = {}
    others: list[Expr] = []
    for gap in gaps:
        parts = [f for f, power in factors(substitute(gap, formulas)) if power > 0 and free(f)]
        if not parts:
            continue
        part = parts[int(source.random() * len(parts))]
        lines = [(x, line) for x in sorted(free(part), key=str) if (line := linear(part, x))]
        if not lines:
            others.append(part)
            continue
        x, (slope, intercept) = lines[int(source.random() * len(lines))]
        solved = {x: -intercept / slope}
        formulas = {y: substitute(formula, solved) for y, formula in formulas.items()} | solved
        others = [substitute(other, solved) for other in others]
    return formulas, others


@lru_cache(maxsize=256)
def real_roots(gap: Expr, x: Symbol) -> list[Expr]:
    """All of a polynomial's. Of another formula's, those that a change of sign on a grid shows."""
    if gap.has(Binder):
        return []
    try:
        listed = coefficients(sp.numer(sp.together(gap)), x)
    except SymqError:
        listed = [x]
    with ctx.workprec(BITS):
        if not all(c.is_Rational for c in listed):
            return [root for ends in pairwise(_GRID) for root in _bisected(gap, x, *ends)]
        found: list[Expr] = []
        for factor, _ in fmpq_poly([fmpq(c.p, c.q) for c in listed]).factor()[1]:
            if factor.degree() == 1:
                found.append(sp.Rational(str(-factor[0] / factor[1])))
            else:
                roots = cast(list[tuple[acb, int]], factor.complex_roots())
                found += [Ball(z.real) for z, _ in roots if z.imag == 0]
        return found


def _bisected(gap: Expr, x: Symbol, low: fmpq, high: fmpq) -> list[Expr]:
    def at(point: fmpq | arb) -> arb:
        return real(gap, {x: acb(point)})

    start = at(low)
    if not start * at(high) < 0:
        return []
    for _ in range(150):
        middle = (low + high) / 2
        side = start * at(middle)
        if not (side > 0 or side < 0):
            break
        low, high = (middle, high) if side > 0 else (low, middle)
    ball = arb(low).union(arb(high))
    return [Ball(ball)] if at(ball).is_finite() else []  # else the sign changed at a pole
