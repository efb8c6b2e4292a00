"""Cutting the states of a chain into cells, until the kernel can tell what happens in each."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from math import prod

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError, Unsupported
from symq.kernel.cells import MOST_CELLS, Cell, Grid, Undecided, agree, is_single
from symq.kernel.chains import Chain, Question, State, Variable
from symq.kernel.domain import unmet
from symq.kernel.facts import relation
from symq.kernel.rational import linear
from symq.kernel.signs import Scope
from symq.markov.formulas.axis import likely_sizes
from symq.markov.formulas.conditions import apart, positive
from symq.notation.authoring.cases import unequal
from symq.notation.authoring.lengths import length

Test = Callable[[Grid], object]  # it raises if the grid will not do

_MOST_ROUNDS = 40
_MOST_PHASES = 6  # values of a variable that are always told apart


def cell_of(state: State) -> Cell:
    """The cell that has just this state."""
    return tuple((value, value) for value in state)


def size_of(variable: Variable) -> Expr:
    return variable.high - variable.low + 1


def count_of_states(chain: Chain) -> int | None:
    """Of those in the ranges, if that is a number."""
    sizes = [size_of(variable) for variable in chain.variables]
    return int(prod(sizes)) if all(size.is_Integer for size in sizes) else None


def _every_value(variable: Variable) -> tuple[Expr, ...]:
    return tuple(variable.low + k for k in range(1, size_of(variable)))


class Cutter:
    """Symbolic levels are taken in a likely order, and what is used of it becomes a condition."""

    def __init__(self, chain: Chain, question: Question) -> None:
        self._sizes = likely_sizes(chain, question)

    def place(self, level: Expr) -> Expr:
        """A number that stands where the level does in the order."""
        if not (place := level.xreplace(self._sizes)).is_comparable:
            raise Unsupported(f"the moves change at the level {level}")
        return place

    def ordered(self, cells: Iterable[Cell]) -> list[Cell]:
        return sorted(cells, key=lambda cell: [self.place(first) for first, _ in cell])

    def around(self, cells: Iterable[Cell], cell: Cell) -> Cell:
        """The one of some wider cells that holds this one, or () if none does."""
        for wider in cells:
            pairs = zip(cell, wider, strict=True)
            if all(self.place(a) <= self.place(n) <= self.place(b) for (n, _), (a, b) in pairs):
                return wider
        return ()

    def entry(self, table: Mapping[Cell, Expr], cell: Cell) -> Expr:
        """The formula of a cell, from a table whose cells may be wider."""
        return table.get(self.around(table, cell), sp.S.Zero)

    def where_defined(self, grid: Grid, table: Mapping[Cell, Expr]) -> Grid:
        """With the condition that no denominator of the table is 0, such as mu - lambda."""
        for cell in sorted(table, key=lambda cell: length(table[cell])):
            for need in sorted(unmet(table[cell], grid.scope(cell)), key=length):
                if isinstance(need, sp.Ne) and not need.has(*grid.chain.symbols):
                    if not Scope(grid.given).holds(need):
                        grid = replace(grid, given=(*grid.given, unequal(need.lhs - need.rhs)))
        return grid

    def start(self, chain: Chain, given: Iterable[Basic] = (), most: int = _MOST_PHASES) -> Grid:
        """Labels, and the values of a variable that has at `most` so many, have a span each."""
        cuts = (
            _every_value(v) if v.labels or (size_of(v).is_Integer and size_of(v) <= most) else ()
            for v in chain.variables
        )
        return Grid(chain, tuple(cuts), tuple(dict.fromkeys(given)))

    def cut(self, grid: Grid, axis: int, *levels: Expr) -> Grid:
        """With new spans from those of these levels that are inside the range."""
        variable = grid.chain.variables[axis]
        low, high = self.place(variable.low), self.place(variable.high)
        inside = (level for level in levels if low < self.place(level) <= high)
        cuts = tuple(sorted({*grid.cuts[axis], *inside}, key=self.place))
        return replace(grid, cuts=(*grid.cuts[:axis], cuts, *grid.cuts[axis + 1 :]))

    def refined(self, grid: Grid, test: Test) -> Grid:
        """With as many further cuts and conditions as the test needs."""
        for _ in range(_MOST_ROUNDS):
            try:
                test(grid)
                return grid
            except Undecided as doubt:
                options = (new for new in self._options(grid, doubt.comparison) if new != grid)
                if not (better := next(options, None)):
                    raise
                grid = better
        raise Unsupported("its moves change at too many levels")

    def _options(self, grid: Grid, comparison: Basic) -> Iterator[Grid]:
        if not comparison.is_Relational:
            return
        gap, operator = sp.expand(comparison.lhs - comparison.rhs), comparison.rel_op
        for index in (symbol for symbol in gap.free_symbols if symbol.name.startswith("_")):
            gap = gap.xreplace({index: grid.chain.symbols[wide_axes(grid)[0]]})  # that of a sum
        axes = [k for k, symbol in enumerate(grid.chain.symbols) if gap.has(symbol)]
        if not axes:
            yield from self._assuming(grid, gap, operator)
        elif not axes[1:] and (line := linear(gap, grid.chain.symbols[axes[0]])):
            tie = sp.cancel(-line[1] / line[0])
            if tie.is_Rational or tie.is_integer:
                levels = [sp.ceiling(tie), sp.floor(tie) + 1]
                is_above = (operator in (">", "<=")) == bool(line[0].is_positive)
                yield from (self.cut(grid, axes[0], n) for n in levels[:: -1 if is_above else 1])
        for axis in axes:
            variable = grid.chain.variables[axis]
            if size_of(variable).is_Integer and size_of(variable) <= MOST_CELLS:
                yield self.cut(grid, axis, *_every_value(variable))

    def _assuming(self, grid: Grid, gap: Expr, operator: str) -> Iterator[Grid]:
        """A comparison of sizes goes by their order, and a rate is taken not to be negative."""
        sign = sp.sign(gap.xreplace(self._sizes)) if gap.is_integer else int(operator == ">=")
        if sign in (1, -1):
            may_tie = operator == (">=" if sign == 1 else "<=") or operator == (
                "<" if sign == 1 else ">"
            )
            if (condition := positive(sign * gap, "<=" if may_tie else "<")).is_Relational:
                yield replace(grid, given=strongest([*grid.given, condition]))

    def coarsened(self, grid: Grid, test: Test, axes: Iterable[int]) -> Grid:
        """Without the cuts of these variables that the test can do without."""
        for axis in axes:
            for level in reversed(grid.cuts[axis]):
                kept = tuple(cut for cut in grid.cuts[axis] if cut != level)
                wider = replace(grid, cuts=(*grid.cuts[:axis], kept, *grid.cuts[axis + 1 :]))
                with suppress(SymqError):
                    test(wider)
                    grid = wider
        return grid

    def runs(self, grid: Grid, table: Mapping[Cell, Expr]) -> Iterator[tuple[Cell, Expr]]:
        """The table, with neighbours that share a formula joined along each wide variable."""
        found = {cell: table[cell] for cell in self.ordered(table)}
        for axis in wide_axes(grid):
            for cell in sorted(
                found, key=lambda cell: (is_single(cell), -self.place(cell[axis][0]))
            ):
                while cell in found and (joined := _joined(grid, found, cell, axis)):
                    cell = joined
        return ((cell, found[cell]) for cell in self.ordered(found))


def _joined(grid: Grid, table: dict[Cell, Expr], cell: Cell, axis: int) -> Cell | None:
    """Put a cell and a neighbour together, if its formula serves for both."""
    (first, last), formula = cell[axis], table[cell]
    for other in table:
        low, high = other[axis]
        is_beside = low == last + 1 or high == first - 1
        if is_beside and other != cell and other == (*cell[:axis], (low, high), *cell[axis + 1 :]):
            if not is_single(cell) and agree(grid, formula, table[other], other):
                span = (first, high) if low == last + 1 else (low, last)
                del table[cell], table[other]
                table[joined := (*cell[:axis], span, *cell[axis + 1 :])] = formula
                return joined
    return None


def wide_axes(grid: Grid) -> list[int]:
    """The positions of the variables that have a span with several values."""
    return [k for k, spans in enumerate(grid.spans) if not is_single(tuple(spans))]


def strongest(conditions: Iterable[Basic]) -> tuple[Basic, ...]:
    """Without those that follow from the others."""
    kept = [relation(c.lhs, c.rel_op, c.rhs) for c in apart(conditions) if c.is_Relational]
    for condition in [*kept]:
        if Scope(tuple(other for other in kept if other is not condition)).holds(condition):
            kept.remove(condition)
    return tuple(kept)
