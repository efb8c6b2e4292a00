"""Far up a level whose moves have settled, the numbers of the states obey one linear recurrence.

Its polynomial is the part of a determinant whose roots z lie outside the unit circle, since each
root gives a term z^-n, and only those can be summed.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add
from typing import NamedTuple, cast

import flint
import sympy as sp
from sympy import Expr

from symq.kernel.chains import State
from symq.kernel.rational import coefficients, factors, in_one_field
from symq.markov.formulas.conditions import NoFormula, Point
from symq.markov.formulas.finite import closed_classes, equilibrium
from symq.markov.formulas.fractions import Fractions
from symq.markov.formulas.roots import Algebraic, Polynomial, Root, Tower, convolved, divided
from symq.markov.formulas.spreads import Z
from symq.markov.formulas.tables import Rates

_HIGHEST_DEGREE = 12  # of all the roots together


class FarMove(NamedTuple):
    """A phase is a state with its level at 0. The move adds a `step` to the level. With none, it
    leads to `target` from any level."""

    target: State
    step: int | None
    rate: Expr


Far = Mapping[State, Sequence[FarMove]]  # a move to a phase that is no key ends the passage


def falls(far: Far) -> list[Expr]:
    """The mean rate at which the level falls, in each class of phases that is never left."""
    outside: State = ()
    rates: Rates = {outside: {}}
    for phase, moves in far.items():
        rates[phase] = row = dict[State, Expr]()
        for target, step, rate in moves:
            if (end := target if target in far and step is not None else outside) != phase:
                row[end] = row.get(end, 0) + rate
    field = Fractions(*(move.rate for moves in far.values() for move in moves))
    found = []
    for own in (own for own in closed_classes(rates) if own != [outside]):
        weights = equilibrium({phase: rates[phase] for phase in own}, field).weights
        steps = (weights[p] * field(-m.rate * (m.step or 0)) for p in own for m in far[p])
        found.append(field.expression(reduce(add, steps, field.zero) / sum(weights.values())))
    return found


def _determinant(far: Far, s: Expr) -> Expr:
    def entry(phase: State, other: State) -> Expr:
        moves = [m for m in far[phase] if m.target == other and m.step is not None]
        out = sp.Add(s, *(move.rate for move in far[phase])) if phase == other else 0
        return sp.Add(*(move.rate * Z**move.step for move in moves)) - out

    return determinant([[entry(phase, other) for other in far] for phase in far])


def determinant(matrix: Sequence[Sequence[Expr]]) -> Expr:
    """Its numerator, for the moves between some phases."""
    size = len(matrix)
    field, entries = in_one_field(*(entry for row in matrix for entry in row))
    rows, product = [entries[k : k + size] for k in range(0, len(entries), size)], field.one
    while rows:  # no pivot is 0, for every phase has a way out
        (pivot, *rest), *others = rows
        product *= pivot
        rows = [
            [b - row[0] * a / pivot for a, b in zip(rest, row[1:], strict=True)] for row in others
        ]
    return field.polynomial(product.top)


def recurrence(far: Far, s: Expr, point: Point, tower: Tower) -> Polynomial:
    """No root can cross the circle while the chain is stable, so one point shows where they lie."""
    found = [tower.one]
    for factor, power in factors(_determinant(far, s))[1:] if far else ():
        if factor.has(Z):
            part = _outside(coefficients(factor, Z), point, tower)
            found = reduce(convolved, [[c / part[0] for c in part]] * power, found)
    return found


def roots_outside(terms: Sequence[Expr], point: Point) -> int:
    """How many roots of a polynomial lie outside the unit circle, at a point."""
    near = (term.xreplace(point) for term in terms)
    exact = (c if c.is_Rational else sp.Rational(c.evalf(40)) for c in near)
    roots = flint.fmpq_poly([flint.fmpq(c.p, c.q) for c in exact]).complex_roots()
    return sum(count for root, count in cast(list[tuple[flint.acb, int]], roots) if abs(root) > 1)


def _outside(terms: Sequence[Expr], point: Point, tower: Tower) -> Polynomial:
    """The part of an irreducible polynomial whose roots lie outside the circle."""
    outside, degree = roots_outside(terms, point), len(terms) - 1
    if outside in (0, degree):
        return [*map(tower, terms)] if outside else [tower.one]
    if outside == 1:
        return [tower.one, -small_root(terms[::-1], point, tower)]
    if outside < degree - 1:
        raise NoFormula(f"it needs {outside} of the roots of a polynomial of degree {degree}")
    return divided([*map(tower, terms)], [-small_root(terms, point, tower), tower.one])[0]


def small_root(terms: Sequence[Expr], point: Point, tower: Tower) -> Algebraic:
    """The only one inside the circle. That of a quadratic is written out."""
    if terms[-1].xreplace(point).is_negative:
        terms = [-term for term in terms]
    if len(terms) > 3:
        root = tower.with_root(Root(*terms), terms)
    else:
        c, b, a = terms
        (number, _), *parts = factors(b**2 - 4 * a * c)
        outer, inner = sp.sqrt(abs(number)).as_coeff_Mul()
        outer *= sp.Mul(*(part ** (power // 2) for part, power in parts))
        square = sp.sign(number) * inner**2 * sp.Mul(*(part for part, n in parts if n % 2))
        radical = tower.with_root(sp.sqrt(sp.expand(square)), [-square, sp.S.Zero, sp.S.One])
        way = sp.sign((b * outer).xreplace(point))
        root = (tower(-b) + tower(way * outer) * radical) / tower(2 * a)
    if tower.degree > _HIGHEST_DEGREE:
        raise NoFormula(f"the roots that it needs have a degree above {_HIGHEST_DEGREE}")
    return root
