"""The search for the solution of a chain's first-step equations."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError, Unsupported
from symq.kernel.arguments import Statement
from symq.kernel.cells import Cell, Grid, Walk, is_endless
from symq.kernel.chains import Outset, Question, State
from symq.kernel.equations import MeanGain, first_step
from symq.kernel.polynomials import eliminate
from symq.kernel.rational import in_one_field
from symq.kernel.solutions import FirstStep
from symq.kernel.terms import native
from symq.markov.formulas.births import Births
from symq.markov.formulas.steps import Link
from symq.markov.formulas.weights import is_births_and_deaths
from symq.markov.solutions.eliminations import MOST_STATES, eliminated, rates_of
from symq.markov.solutions.equilibria import FEW_STATES
from symq.markov.solutions.grids import Cutter, cell_of, strongest, wide_axes
from symq.markov.solutions.modes import Modes, Ratio
from symq.markov.solutions.unknowns import Unknowns

Starts = Callable[[Grid], Iterable[Cell]]

_SPARE_LEVELS = 3  # that may have to be told apart, below the high ones


class Gained(NamedTuple):
    """The mean gain from each state, and how it was found."""

    fact: FirstStep
    links: Sequence[Link] = ()
    ratios: Sequence[Ratio] = ()


class Gains:
    """`starts` gives the cells of a grid in which the time may begin."""

    def __init__(
        self,
        unknowns: Unknowns,
        cutter: Cutter,
        unknown: type[MeanGain],
        starts: Starts,
        earlier: FirstStep | None = None,
    ) -> None:
        self._unknowns, self._cutter, self._unknown = unknowns, cutter, unknown
        self._gain, self._starts, self._earlier = unknown.gain, starts, earlier

    def walk(self, grid: Grid) -> Walk:
        return Walk(grid, tuple(self._starts(grid)), self._gain.stop)

    def equations(self, grid: Grid) -> dict[Cell, Statement]:
        walk = self.walk(grid)
        return {cell: first_step(walk, cell, self._unknown) for cell in walk.jumps}

    def _filled(self, grid: Grid) -> dict[Cell, Statement]:
        """The equations, with the moment before put in."""
        found = self.equations(grid)
        if earlier := self._earlier:
            for cell, equation in found.items():
                right = earlier.worked_out(equation.right, grid.scope(cell))
                found[cell] = replace(equation, right=right)
        return found

    def find(self, given: Sequence[Basic]) -> Gained:
        """It raises if the kernel accepts none."""
        chain, size = self._gain.chain, self._size(self._grid(given, most=0))
        routes: list[Callable[[Sequence[Basic]], Gained]] = [self._by_modes]
        routes += [self._by_resistances] if is_births_and_deaths(chain) else []
        if size is not None:
            is_few = size <= FEW_STATES or len(chain.variables) > 1
            routes.insert(0 if is_few else len(routes), self._by_elimination)
        errors = []
        for route in routes:
            try:
                return route(given)
            except SymqError as error:
                errors.append(error)
        raise errors[0]

    def _grid(self, given: Iterable[Basic], **how: int) -> Grid:
        grid = self._cutter.start(self._gain.chain, strongest(given), **how)
        return self._cutter.refined(grid, self._filled)

    def _prizes(self, grid: Grid) -> dict[Cell, Expr]:
        walk = self.walk(grid)
        return {c: own.right for c, own in self.equations(grid).items() if walk.stops_in(c)}

    def _checked(self, grid: Grid, formula: Callable[[Cell], Expr]) -> FirstStep:
        found: list[FirstStep] = []

        def test(grid: Grid) -> None:
            walk = self.walk(grid)
            table = {cell: formula(cell) for cell in walk.jumps}
            found.append(FirstStep(grid, self._unknown, table, _heights(walk), self._earlier))
            found[-1].walk  # noqa: B018 - this is the check

        self._cutter.refined(grid, test)
        return found[-1]

    def _going(self, grid: Grid) -> list[Cell]:
        walk = self.walk(grid)
        return [cell for cell in walk.jumps if not walk.stops_in(cell)]

    def _size(self, grid: Grid) -> int | None:
        """How many states it may pass through, if that is a number."""
        sizes = [sp.Mul(*(last - first + 1 for first, last in cell)) for cell in self._going(grid)]
        return int(sum(sizes)) if all(size.is_Integer for size in sizes) else None

    def _by_elimination(self, given: Sequence[Basic]) -> Gained:
        grid = self._grid(given, most=0)
        for axis, (first, last) in {pair for cell in self._going(grid) for pair in enumerate(cell)}:
            if last - first > MOST_STATES:
                raise Unsupported(f"it has over {MOST_STATES} states")
            grid = self._cutter.cut(grid, axis, *(first + k for k in range(last - first + 1)))
        grid = self._cutter.refined(grid, self._filled)
        walk, prizes, discount = self.walk(grid), self._prizes(grid), self._gain.discount
        if discount == 0 and not walk.leads_to(prizes):
            raise Unsupported("it may never end")
        rates = {grid.state(cell): rates_of(walk, cell) for cell in sorted(self._going(grid))}
        rewards = {
            grid.state(cell): equation.right.replace(
                self._unknown, lambda *state: self._cutter.entry(prizes, cell_of(state))
            )
            for cell, equation in self._filled(grid).items()
        }
        found = eliminated(self._unknowns, rates, lambda s: s.backward(rates, discount, rewards))
        table = prizes | {cell_of(state): value for state, value in found.values.items()}
        return Gained(self._checked(grid, partial(self._cutter.entry, table)), found.links)

    def _by_modes(self, given: Sequence[Basic]) -> Gained:
        is_alone = len(self._gain.chain.variables) == 1
        grid = self._grid(given, **({"most": 0} if is_alone else {}))
        for _ in range(_SPARE_LEVELS - 1):
            with suppress(SymqError):
                return self._by_modes_on(grid)
            axis = (wide_axes(grid) or [0])[0]
            finer = self._cutter.cut(grid, axis, grid.spans[axis][-1][0] + 1)
            grid = self._cutter.refined(finer, self._filled)
        return self._by_modes_on(grid)

    def _by_modes_on(self, grid: Grid) -> Gained:
        subject = grid, self._unknown, self._filled(grid), self._prizes(grid)
        modes = Modes(self._unknowns, self._cutter, *subject)
        table = modes.table()
        grid, (axis,) = self._cutter.where_defined(grid, table), wide_axes(grid)
        for first, _ in modes.ratios:  # the state below a span shares its formula
            if first != grid.chain.variables[axis].low:
                grid = self._cutter.cut(grid, axis, first - 1)
        ratios = [ratio for own in modes.ratios.values() for ratio in own]
        return Gained(self._checked(grid, partial(self._cutter.entry, table)), ratios=ratios)

    def _by_resistances(self, given: Sequence[Basic]) -> Gained:
        """The formulas of births and deaths allow the start to be a symbol."""
        gain, grid = self._gain, self._grid(given, most=0)
        if gain.discount != 0 or gain.order > 1:
            raise Unsupported("only the mean of this time has a formula")
        (n,), start = gain.chain.symbols, sp.Dummy("n", integer=True, positive=True)
        kind: Literal["total", "chance"] = "total" if gain.goal is sp.false else "chance"
        question = Question(kind, gain.reward, gain.goal, gain.stop, outset=Outset((start,)))
        route = Births(gain.chain._replace(start=(start,)), question)
        formula = route.total(question) if kind == "total" else route.chance(question)
        formula, prizes = native(formula.xreplace({start: n})), self._prizes(grid)
        table = {cell: prizes.get(cell, formula) for cell in self.walk(grid).jumps}
        grid = self._cutter.where_defined(grid, table)
        return Gained(self._checked(grid, partial(self._cutter.entry, table)))


def _heights(walk: Walk) -> Mapping[State, Expr]:
    """Those with which the level plus the height falls at one mean rate in every phase."""
    grid, cells = walk.grid, [c for c in walk.jumps if is_endless(c) and not walk.stops_in(c)]
    if len(cells) < 2:
        return {}
    axis = next(k for k, (_, last) in enumerate(cells[0]) if last is sp.oo)
    phases = [(*x[:axis], *x[axis + 1 :]) for x in map(grid.state, cells)]
    rows = []
    for k, cell in enumerate(cells):
        row = dict.fromkeys(phases, sp.S.Zero)
        rise = sp.S.Zero
        for _, target, rate in walk.jumps[cell]:
            phase = (*target[:axis], *target[axis + 1 :])
            row[phase] = row.get(phase, sp.S.Zero) + rate
            row[phases[k]] -= rate
            rise += rate * (target[axis] - grid.chain.symbols[axis])
        rows += [sp.S.One, *(row[phase] for phase in phases), -rise]
    field, entries = in_one_field(*rows)
    width = len(phases) + 2
    reduced = eliminate([entries[k : k + width] for k in range(0, len(entries), width)])
    return {p: field.expression(reduced[k][-1]) for k, p in enumerate(phases, 1) if k in reduced}
