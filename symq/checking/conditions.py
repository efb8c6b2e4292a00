"""How far a condition reaches.

A condition on a_k, where k is no free name of the equation, speaks of every entry in the range that
the other conditions give to k. If they give none, it speaks of the whole family.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol, oo

from symq.errors import SymqError
from symq.kernel.formation import connected
from symq.kernel.functions import applied
from symq.kernel.rational import linear
from symq.kernel.signs import Scope
from symq.kernel.terms import Binder, ForAll, LimitOf, Ranged, free, substitute, unfold
from symq.notation.plain import plain

_SIZES = ("K", "M", "N")  # a_N is the last entry, and not every one


class Span(NamedTuple):
    """The integers from `low` to `high`."""

    low: Expr
    high: Expr


def quantified(conditions: Sequence[Basic], sides: Basic) -> list[Basic]:
    """Each condition on entries, for all of its indices. A range with no end runs to infinity."""
    loose = {i for fact in conditions for i in _indices(fact)} - free(sides)
    indices = sorted((index for index in loose if str(index) not in _SIZES), key=str)
    on_entries = [fact for fact in conditions if _indices(fact) & {*indices}]
    others = [fact for fact in conditions if fact not in on_entries]
    for index in reversed(indices):  # a condition on two indices bounds the inner one
        bounds = [fact for fact in others if index in free(fact)]
        others = [fact for fact in others if fact not in bounds]
        on_entries = [_for_all(fact, index, bounds, indices) for fact in on_entries]
    return [*others, *on_entries]


def _indices(fact: Basic) -> frozenset[Basic]:
    """The free symbols in the subscripts of a condition."""
    return free(fact) & free(sp.Tuple(*(i for e in fact.atoms(Indexed) for i in e.indices)))


def _for_all(fact: Basic, index: Symbol, bounds: list[Basic], indices: list[Symbol]) -> Basic:
    if index not in free(fact):
        return fact
    lows, highs, skipped = _range(index, bounds)
    if isinstance(fact, sp.Ne):  # as in mu_l != mu_m, which is meant for l != m
        outer = indices[: indices.index(index)]
        skipped += [other for other in outer if other in free(fact) and other not in skipped]
    low, high = applied(sp.Max, *lows or [-oo]), applied(sp.Min, *highs or [oo])
    whole = Symbol(index.name, integer=True)
    return ForAll(substitute(fact, {index: whole}), whole, low, high, *skipped)


def _range(index: Symbol, bounds: list[Basic]) -> tuple[list[Expr], list[Expr], list[Expr]]:
    """The lower and the upper ends that conditions give to an index, and the values it skips."""
    lows, highs, skipped = [], [], []
    for fact in bounds:
        line = linear(fact.lhs - fact.rhs, index) if fact.is_Relational else None
        if not line or line[0] not in (1, -1) or not _is_whole(end := -line[1] / line[0]):
            raise SymqError(f"{plain(fact)} is no range for {index}; write {index} = 1, ..., n")
        sign = (fact if line[0] == 1 else fact.reversed).rel_op
        if sign == "!=":
            skipped.append(end)
        if sign in (">", ">=", "=="):
            lows.append(end + 1 if sign == ">" else end)
        if sign in ("<", "<=", "=="):
            highs.append(end - 1 if sign == "<" else end)
    return lows, highs, skipped


def _is_whole(end: Expr) -> bool:
    return bool(substitute(end, {s: sp.Dummy(integer=True) for s in end.atoms(Symbol)}).is_integer)


def whole_family(fact: Basic) -> Basic | None:
    """The condition inside, if it holds for every value of each of its indices."""
    while isinstance(fact, ForAll):
        if fact.outside != (-oo, oo):
            return None
        fact = fact.body
    return fact


def narrowed(conditions: Sequence[Basic], sides: Basic) -> list[Basic]:
    """Each condition with an endless range, for just the entries that the statement can reach."""
    endless = [fact for fact in conditions if _is_endless(fact)]
    found = [fact for fact in conditions if fact not in endless]
    families = free(sp.Tuple(*endless))
    scope = Scope(tuple(fact for fact in found if fact.is_Relational))
    # A recurrence brings in further entries, on which the other conditions bear too.
    for is_first in (True, False):
        reached = list(_spans(unfold(sp.Tuple(sides, *found)), families, ()))
        chosen = (fact for fact in endless if is_endless_recurrence(fact) == is_first)
        found += [part for fact in chosen for part in _narrowed(fact, reached, scope)]
    return found


def is_endless_recurrence(fact: Basic) -> bool:
    """Whether it links entries to their neighbours without end. No finite part of it says all
    that it does, so values that meet such a part need not meet the whole."""
    return _is_endless(fact) and (len(_subscripts(fact)) > 1 or is_endless_recurrence(fact.body))


def _subscripts(fact: ForAll) -> set[Expr]:
    """Those that hold the variable of the condition."""
    indices = (index for entry in fact.atoms(Indexed) for index in entry.indices)
    return {index for index in indices if fact.variable in free(index)}


def _is_endless(fact: Basic) -> bool:
    if not isinstance(fact, ForAll):
        return False
    return fact.low is -oo or fact.high is oo or _is_endless(fact.body)


def _spans(expr: Basic, families: frozenset[Basic], around: tuple[Binder, ...]) -> Iterator[Span]:
    """For each subscript of the families, a range that holds all of its values."""
    if isinstance(expr, Indexed) and expr.base in families:
        for index in expr.indices:
            yield reduce(_over, reversed(around), Span(index, index))
    if isinstance(expr, Binder):
        yield from _spans(expr.body, families, (*around, expr))
    for part in expr.outside if isinstance(expr, Binder) else expr.args:
        yield from _spans(part, families, around)


def _over(span: Span, binder: Binder) -> Span:
    """The span that is swept out as the binder's variable runs through its range."""
    x = binder.variable
    if x not in free(sp.Tuple(*span)):
        return span
    lines = [linear(end, x) for end in span]
    slopes = [line[0] for line in lines if line and line[0].is_Number]
    if len(slopes) < 2 or not isinstance(binder, Ranged | LimitOf):
        return Span(-oo, oo)
    first, last = (binder.low, binder.high) if isinstance(binder, Ranged) else (sp.S.One, oo)
    low = substitute(span.low, {x: first if slopes[0] > 0 else last})
    high = substitute(span.high, {x: last if slopes[1] > 0 else first})
    return Span(-oo if low.has(oo, -oo) else low, oo if high.has(oo, -oo) else high)


def _narrowed(fact: Basic, reached: list[Span], scope: Scope) -> Iterator[Basic]:
    if not _is_endless(fact):
        if fact is not sp.true:
            yield fact
        return
    k = fact.variable
    shifts = [subscript - k for subscript in _subscripts(fact)] or [sp.S.Zero]
    if not all(shift.is_Integer for shift in shifts):
        raise SymqError(f"give {k} a range with two ends, as in {k} = 1, ..., n")
    # A recurrence links each entry to the next, so it is needed in the gaps too.
    for span in _merged(reached, scope, closes_gaps=len(shifts) > 1):
        low = _extreme(sp.Max, fact.low, span.low - max(shifts), scope)
        high = _extreme(sp.Min, fact.high, span.high - min(shifts), scope)
        if low.has(-oo):
            raise SymqError(f"give {k} a range, as in {k} = 1, 2, ...")
        if high is oo and fact.has(sp.Eq):
            raise SymqError(f"an equation for every {k} is a definition; give it with --let")
        for body in _narrowed(fact.body, reached, scope):
            if low == high and not fact.skipped:
                yield substitute(body, {k: low})
            else:
                yield ForAll(body, k, low, high, *fact.skipped)


def _merged(spans: list[Span], scope: Scope, closes_gaps: bool) -> list[Span]:
    """Fewer spans that cover these. Two become one if it is known which ends are the outer."""
    merged: list[Span] = []
    for span in spans:
        for place, other in enumerate(merged):
            low = _extreme(sp.Min, span.low, other.low, scope)
            high = _extreme(sp.Max, span.high, other.high, scope)
            if closes_gaps or not sp.Tuple(low, high).has(sp.Min, sp.Max):
                merged[place] = Span(low, high)
                break
        else:
            merged.append(span)
    return merged


def _extreme(choice: type[Expr], one: Expr, other: Expr, scope: Scope) -> Expr:
    """The maximum or the minimum of two ends, which may be infinite."""
    for lower, upper in ((one, other), (other, one)):
        is_infinite = lower.has(oo, -oo) or upper.has(oo, -oo)
        if (lower is -oo or upper is oo) if is_infinite else scope.nonnegative(upper - lower):
            return upper if choice is sp.Max else lower
    return applied(choice, one, other)


def bearing(conditions: Sequence[Basic], sides: Basic) -> list[Basic]:
    """The conditions on the equation's symbols, and on those that such conditions bring in."""
    symbols = connected(free(sides), [*map(free, conditions)])
    return [fact for fact in conditions if free(fact) & symbols]
