"""A statement for all values of its parameters, at given sizes."""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError, Undefined, Unsupported
from symq.kernel.arguments import Statement
from symq.kernel.comparison import follows
from symq.kernel.domain import unmet
from symq.kernel.normal import equal
from symq.kernel.rational import factors, linear
from symq.kernel.signs import Scope
from symq.kernel.support import Size
from symq.kernel.terms import Binder, free, substitute
from symq.proving.evidence.balls import Ball
from symq.proving.evidence.evaluate import Evaluation
from symq.proving.evidence.points import Sizes, as_symbol


def holds_at(statement: Statement, given: Sequence[Basic], sizes: Sizes) -> bool | None:
    """Whether it is shown at these sizes, wherever it is defined; None if they do not apply."""

    def draw(entry: Expr) -> Expr:
        return sizes.get(entry, as_symbol(entry))

    try:
        write = Evaluation(draw)
        facts = tuple(part for fact in given for part in sp.And.make_args(write(fact)))
        if sp.false in facts:
            return None
        scope = Scope(facts)
        write = Evaluation(draw, scope.holds, sure=True)
        sides = sp.Tuple(*map(write, statement.sides))
    except Undefined:
        return None
    if sides.has(Ball, Binder):
        return False
    return _in_every_case(statement.relation, sides, facts)


def _in_every_case(relation: str, sides: sp.Tuple, facts: tuple[Basic, ...]) -> bool:
    """An assumed equation is met at all its roots: each of its factors may be the one that is 0."""
    scope = Scope(facts)
    if relation == "==" and equal(sides[0], sides[1], scope):
        return True
    for equation in (fact for fact in facts if isinstance(fact, sp.Eq)):
        parts = [f for f, power in factors(equation.lhs - equation.rhs) if power > 0 and free(f)]
        roots = [_root(part, scope) for part in parts if not scope.nonzero(part)]
        if roots and all(roots):
            return all(_at_root(relation, sides, facts, root) for root in roots)
    try:
        scope = scope.assuming(*unmet(sides[0], scope), *unmet(sides[1], scope))
    except SymqError:
        return False
    return follows(sides[0], relation, sides[1], scope)


def _root(factor: Expr, scope: Scope) -> dict[Symbol, Expr]:
    for x in sorted(free(factor), key=str):
        if (line := linear(factor, x)) and scope.nonzero(line[0]):
            return {x: -line[1] / line[0]}
    return {}


def _at_root(
    relation: str, sides: sp.Tuple, facts: tuple[Basic, ...], root: dict[Symbol, Expr]
) -> bool:
    try:
        there = tuple(substitute(fact, root) for fact in facts)
        kept = tuple(f for f in there if not isinstance(f, sp.Eq) or factors(f.lhs - f.rhs)[0][0])
        return sp.false in there or _in_every_case(relation, substitute(sides, root), kept)
    except Undefined:
        return True


def covered(
    statement: Statement, given: Sequence[Basic], all_sizes: Iterable[Sizes]
) -> dict[Size, bool]:
    """The sizes, each with whether it applies. Raises at the first where it is not shown."""
    found = {}
    for sizes in all_sizes:
        if (holds := holds_at(statement, given, sizes)) is False:
            where = ", ".join(f"{symbol} = {value}" for symbol, value in sizes.items())
            raise Unsupported("could not decide the step" + (f" at {where}" if where else ""))
        found[frozenset(sizes.items())] = bool(holds)
    return found


Box = tuple[tuple[Symbol, str], ...]  # for each symbol, its values in words


def describe(sizes: Mapping[Size, bool]) -> str:
    found = [", ".join(f"{symbol} = {values}" for symbol, values in box) for box in boxes(sizes)]
    return "exact for all parameters" + (" at " + ", and at ".join(found) if found[0] else "")


def boxes(sizes: Iterable[Size]) -> list[Box]:
    """Products of ranges that together are exactly the sizes."""
    rows = [dict(size) for size in sizes]
    if not rows or not rows[0]:
        return [()] if rows else []
    first = min(rows[0], key=str)
    groups: dict[tuple[Box, ...], list[int]] = {}
    for value in sorted({row[first] for row in rows}):
        rest = (frozenset(row.items()) - {(first, value)} for row in rows if row[first] == value)
        groups.setdefault(tuple(boxes(rest)), []).append(int(value))
    return [((first, _listed(values)), *box) for others, values in groups.items() for box in others]


def _listed(values: list[int]) -> str:
    is_run = len(values) > 2 and values[-1] - values[0] == len(values) - 1
    return f"{values[0]} to {values[-1]}" if is_run else " or ".join(map(str, values))
