"""The states of a chain in cells, within each of which all states move alike.

The range of each variable is cut into spans, and a cell has one span of each. A search chooses the
cuts. If they are too few, `Undecided` says which comparison changes inside a cell.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import Undefined, Unsupported
from symq.kernel.atoms import by_sign, cases
from symq.kernel.chains import Chain, Move, State, Variable
from symq.kernel.domain import is_defined, require_defined
from symq.kernel.facts import RELATIONS, relation
from symq.kernel.normal import equal
from symq.kernel.signs import Scope
from symq.kernel.terms import SumOver, free, rebuild, substitute

Span = tuple[Expr, Expr]  # its first and last values. With symbols in them, it may be empty
Cell = tuple[Span, ...]
Point = Mapping[Symbol, Expr]

MOST_CELLS = 400


class Undecided(Unsupported):
    """A comparison is not shown to hold throughout a cell, nor to fail throughout it."""

    def __init__(self, comparison: Basic) -> None:
        super().__init__(f"it is not shown whether {comparison}")
        self.comparison = comparison


def truth(left: Expr, operator: str, right: Expr, scope: Scope) -> bool | None:
    """Whether a comparison holds, or None if that is not shown either way.

    >>> truth(n, ">=", 0, Scope()), truth(n, ">", 0, Scope())
    (True, None)
    """
    gap = sp.S(left - right)
    is_number = gap.is_Rational or gap in (sp.oo, -sp.oo)
    signs = {int(sp.sign(gap))} if is_number else scope.signs(gap)
    if signs <= RELATIONS[operator]:
        return True
    return None if signs & RELATIONS[operator] else False


def holds(condition: Basic, point: Point, scope: Scope) -> bool:
    """Whether a condition holds at a point. It raises `Undecided` if that may depend on the point.

    >>> holds((k > 0) & (k < 5), {k: n + 7}, Scope())
    False
    """
    if condition in (sp.true, sp.false):
        return bool(condition)
    if isinstance(condition, sp.Not):
        return not holds(condition.args[0], point, scope)
    if isinstance(condition, sp.And | sp.Or):
        deciding, doubts = isinstance(condition, sp.Or), []
        for part in condition.args:
            try:
                if holds(part, point, scope) == deciding:
                    return deciding
            except Undecided as doubt:
                doubts.append(doubt)
        if doubts:
            raise doubts[0]
        return not deciding
    if not condition.is_Relational:
        raise Unsupported(f"the kernel does not know {condition}")
    left, right = (at(side, point, scope) for side in condition.args)
    if (found := truth(left, condition.rel_op, right, scope)) is None:
        raise Undecided(relation(left, condition.rel_op, right))
    return found


def at(formula: Expr, point: Point, scope: Scope) -> Expr:
    """A formula at a point, with its cases, minima and maxima decided.

    >>> at(s * sp.Min(k, 2), {k: n + 3}, Scope())
    2*s
    """
    if formula in point:
        return point[formula]
    if isinstance(formula, sp.Piecewise):
        for value, condition in formula.args:
            if holds(condition, point, scope):
                return at(value, point, scope)
        raise Unsupported(f"{formula} has no case here")
    found = rebuild(formula, lambda part: at(part, point, scope))
    if not (options := cases(found)[0]):
        return found
    if (chosen := by_sign(found, scope)) is None:
        raise Undecided(relation(options[0], "<=", options[1]))
    return chosen


class Jump(NamedTuple):
    move: Move
    target: State
    rate: Expr


def is_single(cell: Cell) -> bool:
    """Whether the cell has just one state.

    >>> is_single(((0, 0), (n, n))), is_single(((1, oo),))
    (True, False)
    """
    return all(first == last for first, last in cell)


def is_endless(cell: Cell) -> bool:
    """Whether the cell has infinitely many states.

    >>> is_endless(((1, oo),))
    True
    """
    return any(last is sp.oo for _, last in cell)


@dataclass(frozen=True)
class Grid:
    """`cuts` has, for each variable, the values at which a new span begins. All that is shown about
    the chain holds where the conditions `given` do."""

    chain: Chain
    cuts: tuple[tuple[Expr, ...], ...]
    given: tuple[Basic, ...] = ()

    @cached_property
    def spans(self) -> list[list[Span]]:
        """Those of one variable cover its range, and do not overlap."""
        scope, found = Scope(self.given), []
        if len({*map(id, self.chain.moves)}) < len(self.chain.moves):
            raise Unsupported("one move is listed twice")
        ends = [sp.Tuple(v.low, v.high, *own) for v, own in self._axes]
        if free(sp.Tuple(*self.given, *ends, *self.chain.start)) & {*self.chain.symbols}:
            raise Unsupported("a condition, a cut or the start speaks of a variable of the chain")
        for (symbol, low, high, _), cuts in self._axes:
            if symbol != Symbol(symbol.name, integer=True):
                raise Unsupported(f"{symbol} must be declared an integer, and no more")
            spans = [*zip((low, *cuts), (*(cut - 1 for cut in cuts), high), strict=True)]
            for first, last in spans:
                if not (first.is_integer and (last.is_integer or last is sp.oo)):
                    raise Unsupported(f"the span from {first} to {last} is not whole")
                if not truth(first, "<=", last + 1, scope):
                    raise Undecided(relation(first, "<=", last + 1))
            found.append(spans)
        return found

    @property
    def _axes(self) -> list[tuple[Variable, tuple[Expr, ...]]]:
        return [*zip(self.chain.variables, self.cuts, strict=True)]

    def state(self, cell: Cell) -> State:
        """Any state of the cell. A variable stands for itself where it has several values."""
        pairs = zip(self.chain.symbols, cell, strict=True)
        return tuple(first if first == last else symbol for symbol, (first, last) in pairs)

    def ranges(self, cell: Cell) -> tuple[Basic, ...]:
        """What puts that state into the cell."""
        found = []
        for symbol, (first, last) in zip(self.chain.symbols, cell, strict=True):
            if first != last:
                found.append(relation(symbol, ">=", first))
                found += [] if last is sp.oo else [relation(symbol, "<=", last)]
        return tuple(found)

    def scope(self, cell: Cell) -> Scope:
        return Scope((*self.given, *self.ranges(cell)))

    def total(self, term: Expr, cell: Cell) -> Expr:
        """The sum of a term over the states of a cell."""
        for symbol, (first, last) in zip(self.chain.symbols, cell, strict=True):
            if first != last and term != 0:
                term = SumOver(term, symbol, first, last)
        return term

    def is_state(self, values: State, scope: Scope) -> bool:
        """Whether each value is in the range of its variable."""
        limits = []
        for (symbol, low, high, _), value in zip(self.chain.variables, values, strict=True):
            if not value.is_integer:
                raise Unsupported(f"{value} is not known to be a whole number")
            limits.append(relation(symbol, ">=", low))
            limits += [] if high is sp.oo else [relation(symbol, "<=", high)]
        return holds(sp.And(*limits, evaluate=False), self.chain.point(values), scope)

    def cells_of(self, state: State, scope: Scope) -> list[Cell]:
        """The cells in which a state may lie."""
        if not self.is_state(state, scope):
            raise Unsupported(f"{state} is no state of the chain")
        return [*product(*(self._near(k, value, scope) for k, value in enumerate(state)))]

    def _near(self, axis: int, value: Expr, scope: Scope) -> list[Span]:
        return [
            (first, last)
            for first, last in self.spans[axis]
            if not truth(value, "<", first, scope) and not truth(value, ">", last, scope)
        ]

    def doubt(self, state: State, scope: Scope) -> Undecided:
        """For a state that may lie in several cells, or in one with several states."""
        for k, value in enumerate(state):
            first, *others = self._near(k, value, scope)
            if others:
                return Undecided(relation(value, ">=", others[0][0]))
        pairs = zip(self.chain.symbols, state, self.cells_of(state, scope)[0], strict=True)
        wide = (relation(n, "==", value) for n, value, (first, last) in pairs if first != last)
        return Undecided(next(wide, sp.false))

    def jump(self, move: Move, state: State, scope: Scope) -> Jump | None:
        """What a move does in a state, or None if it does not happen there."""
        point = self.chain.point(state)
        if not holds(move.when, point, scope) or (rate := at(move.rate, point, scope)) == 0:
            return None
        require_defined(rate, scope)
        if not scope.nonnegative(rate):
            raise Undecided(relation(rate, ">=", 0))
        after = point | {symbol: at(value, point, scope) for symbol, value in move.to}
        return Jump(move, tuple(after[symbol] for symbol in self.chain.symbols), rate)

    def value(self, table: Mapping[Cell, Expr], state: State, scope: Scope) -> Expr:
        """The value in a state of a function that has a formula on some cells, and is 0 on the
        others. Where the state may lie in several, one of their formulas must serve for all."""
        cells = sorted(self.cells_of(state, scope), key=is_single)
        for formula in dict.fromkeys(table.get(cell, sp.S.Zero) for cell in cells):
            if all(agree(self, formula, table.get(cell, sp.S.Zero), cell) for cell in cells):
                return substitute(formula, self.chain.point(state))
        raise self.doubt(state, scope)


@lru_cache(maxsize=1 << 12)
def agree(grid: Grid, formula: Expr, other: Expr, cell: Cell) -> bool:
    """Whether two formulas are shown to be equal throughout a cell.

    >>> m = Symbol("m", integer=True)
    >>> agree(Grid(Chain((Variable(m, 0, oo),), (), (0,)), ((1,),)), s**m, sp.S.One, ((0, 0),))
    True
    """
    if formula == other:
        return True
    point, scope = grid.chain.point(grid.state(cell)), grid.scope(cell)
    try:
        left, right = substitute(formula, point), substitute(other, point)
    except Undefined:
        return False
    return is_defined(left, scope) and is_defined(right, scope) and equal(left, right, scope)


@dataclass(frozen=True)
class Walk:
    """The cells that the chain may reach from some `starts`. It moves until `stop` holds."""

    grid: Grid
    starts: tuple[Cell, ...]
    stop: Basic = sp.false

    @staticmethod
    @lru_cache(maxsize=64)
    def from_start(grid: Grid) -> Walk:
        return Walk(grid, tuple(grid.cells_of(grid.chain.start, Scope(grid.given))))

    @cached_property
    def jumps(self) -> dict[Cell, list[Jump]]:
        """From the state of each cell. A move that changes nothing is left out."""
        grid, found = self.grid, {}
        for cell in self.starts:
            if not all(span in own for span, own in zip(cell, grid.spans, strict=True)):
                raise Unsupported(f"{cell} is no cell of the chain")
        for cell in (pending := [*dict.fromkeys(self.starts)]):
            state, scope = grid.state(cell), grid.scope(cell)
            moves = () if self.stops_in(cell) else grid.chain.moves
            jumps = (grid.jump(move, state, scope) for move in moves)
            found[cell] = [jump for jump in jumps if jump and jump.target != state]
            for jump in found[cell]:
                pending += [c for c in grid.cells_of(jump.target, scope) if c not in pending]
            if len(pending) > MOST_CELLS:
                raise Unsupported(f"it has over {MOST_CELLS} kinds of state")
        return found

    def stops_in(self, cell: Cell) -> bool:
        return holds(self.stop, self.grid.chain.point(self.grid.state(cell)), self.grid.scope(cell))

    def has(self, values: State, scope: Scope) -> bool:
        """Whether the values are a state in one of its cells."""
        if not self.grid.is_state(values, scope):
            return False
        answers = {cell in self.jumps for cell in self.grid.cells_of(values, scope)}
        if len(answers) != 1:
            raise self.grid.doubt(values, scope)
        return answers.pop()

    def leads_to(self, ends: Iterable[Cell]) -> bool:
        """Whether each of its states can reach one of these cells.

        A state can if it has a jump to states that can. So can all the rest, if each of them can
        reach those, or can bring one variable nearer to a finite end of its range.
        """
        able = self._closure({*ends})
        for k, variable in enumerate(self.grid.chain.variables):
            for way in ("<",) if variable.high is sp.oo else ("<", ">"):
                nearing = (c for c in self.jumps if self._sure(c, k, way))
                if self._closure({*able, *nearing}, level=k) >= self.jumps.keys():
                    return True
        return False

    def _sure(self, cell: Cell, axis: int | None = None, way: str = "==") -> list[Jump]:
        """The jumps whose rate is positive, and which change a variable in this way."""
        state, scope = self.grid.state(cell), self.grid.scope(cell)
        return [
            jump
            for jump in self.jumps[cell]
            if scope.positive(jump.rate)
            and (axis is None or truth(jump.target[axis], way, state[axis], scope))
        ]

    def _closure(self, cells: set[Cell], level: int | None = None) -> set[Cell]:
        """With those that have a jump into them, and so on. It may have to keep a level fixed."""
        landings = {
            cell: [{*self.grid.cells_of(j.target, self.grid.scope(cell))} for j in jumps]
            for cell in self.jumps.keys() - cells
            for jumps in [self._sure(cell, level)]
        }
        while more := {
            cell
            for cell, options in landings.items()
            if cell not in cells and any(option <= cells for option in options)
        }:
            cells = cells | more
        return cells
