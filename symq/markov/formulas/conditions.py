"""What a formula needs of its symbols, and points at which it has all that."""

from collections.abc import Collection, Iterable, Iterator
from itertools import permutations
from random import Random

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.facts import relation
from symq.kernel.rational import factors, lowest_terms, multiplied_out
from symq.notation.order import is_negative

Point = dict[Symbol, Expr]
_TRIES, _CLEAR = 3000, sp.Rational(4, 5)  # a point should not lie near the edge of stability


class NoFormula(Unsupported):
    """The message says why, as a clause that can follow "since"."""


def positive(gap: Expr, operator: str = "<") -> Basic:
    """The condition that a gap is above 0, with no minus and no factor of known sign."""
    (number, _), *parts = factors(gap)
    if number == 0:
        return sp.S(operator == "<=")
    sign, rest = sp.sign(number), sp.S.One
    for factor, power in parts:
        if factor.is_negative:
            sign *= sp.S.NegativeOne**power
        elif not factor.is_positive and power % 2:
            rest *= factor
    gap = multiplied_out(sign * rest)
    if gap.is_positive or gap.is_negative or (gap.is_nonnegative and operator == "<="):
        return sp.S(not gap.is_negative)
    losses = sp.Add(*filter(is_negative, sp.Add.make_args(gap)))
    return relation(-losses, operator, gap - losses)


def apart(conditions: Iterable[Basic]) -> tuple[Basic, ...]:
    """If a product is positive, and one factor is not negative, then both are positive."""
    found = [*dict.fromkeys(conditions)]
    for whole, part in permutations([c for c in found if hasattr(c, "lts")], 2):
        if whole.rel_op in ("<", ">") and {whole, part} <= {*found}:
            rest = lowest_terms((whole.gts - whole.lts) / (gap := part.gts - part.lts))
            if rest.is_Add and rest.is_polynomial() and positive(rest).is_Relational:
                found[found.index(whole)], found[found.index(part)] = positive(rest), positive(gap)
    return tuple(found)


def _holds(condition: Basic, point: Point, margin: Expr) -> bool:
    low, high = condition.lts.xreplace(point), condition.gts.xreplace(point)
    is_count = all(symbol.is_integer for symbol in condition.free_symbols)
    if not (low.is_comparable and high.is_comparable):
        return False
    return bool(low <= high if is_count and "=" in condition.rel_op else low < margin * high)


def points(symbols: Collection[Symbol], conditions: Iterable[Basic]) -> Iterator[Point]:
    """Seeded, with no two values alike."""
    inequalities, source = [c for c in conditions if hasattr(c, "lts")], Random(0)
    for attempt in range(_TRIES):
        spread, margin = 1 + attempt / 100, _CLEAR if attempt < _TRIES / 2 else sp.S.One
        point = {
            symbol: sp.Integer(source.randint(2, 6 + attempt // 10))
            if symbol.is_integer
            else sp.Rational(f"{2 ** source.uniform(-spread, spread):.4g}")
            for symbol in sp.ordered(symbols)
        }
        if all(_holds(condition, point, margin) for condition in inequalities):
            yield point


def some_point(symbols: Collection[Symbol], conditions: Iterable[Basic]) -> Point:
    if (point := next(points(symbols, conditions), None)) is None:
        raise NoFormula("no values were found for which it is stable, with no rate negative")
    return point
