"""The search for a chain's equilibrium: by elimination, by cuts, by a root, or by generating
functions."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import Literal, NamedTuple

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError, Unsupported
from symq.kernel import generating
from symq.kernel.cells import Cell, Grid, Walk, is_endless, is_single
from symq.kernel.chains import Question, State
from symq.kernel.equations import Function, balance
from symq.kernel.generating import Coefficient
from symq.kernel.rational import in_one_field
from symq.kernel.solutions import Equilibrium, Named
from symq.markov.formulas.answers import constants
from symq.markov.formulas.births import Births
from symq.markov.formulas.finite import closed_classes
from symq.markov.formulas.fractions import Fractions
from symq.markov.formulas.levels import Levels
from symq.markov.formulas.spreads import Z
from symq.markov.formulas.steps import Link
from symq.markov.formulas.weights import is_births_and_deaths
from symq.markov.solutions.eliminations import eliminated, rates_of
from symq.markov.solutions.grids import Cutter, cell_of, count_of_states, strongest, wide_axes
from symq.markov.solutions.modes import Modes, Ratio, factored
from symq.markov.solutions.unknowns import Unknowns
from symq.notation.authoring.author import authored

FEW_STATES = 8  # births and deaths of which are eliminated, like any other states
_MOST_VALUES = 400  # of a variable whose values are all told apart
_SPARE_LEVELS = 3  # that may have to be told apart, below the high ones

_LONG_RUN = Question("mean")


class Balanced(NamedTuple):
    """An equilibrium, and how it was found."""

    fact: Equilibrium
    route: Literal["elimination", "cuts", "root", "generating"]
    links: Sequence[Link] = ()
    ratios: Sequence[Ratio] = ()
    functions: Mapping[State, Expr] = {}  # the generating function of each phase


def has_equations(law: Function, grid: Grid) -> None:
    walk = Walk.from_start(grid)
    for cell in walk.jumps:
        balance(walk, cell, law)


class Equilibria:
    def __init__(self, unknowns: Unknowns, cutter: Cutter, given: Sequence[Basic]) -> None:
        self._unknowns, self._cutter, self._given = unknowns, cutter, given
        self._chain, self._law = unknowns.chain, unknowns.law

    def find(self) -> Balanced:
        """It raises if the kernel accepts none."""
        chain, size = self._chain, count_of_states(self._chain)
        routes: list[Callable[[], Balanced]] = []
        if is_births_and_deaths(chain) and not (size and size <= FEW_STATES):
            routes.append(self._by_cuts)
        if size:
            routes.append(self._by_elimination)
        elif sum(variable.high is sp.oo for variable in chain.variables) == 1:
            routes.append(self._by_levels)
        errors = []
        for route in routes:
            try:
                return route()
            except SymqError as error:
                errors.append(error)
        raise errors[0] if errors else Unsupported("it has several variables with many values")

    def _grid(self, conditions: Iterable[Basic] = (), **how: int) -> Grid:
        grid = self._cutter.start(self._chain, strongest([*self._given, *conditions]), **how)
        return self._cutter.refined(grid, partial(has_equations, self._law))

    def _checked(
        self, grid: Grid, weight: Callable[[Cell], Expr], home: State | None = None
    ) -> Equilibrium:
        """`weight` gives the formula of a cell, however finely the states are cut."""
        found: list[Equilibrium] = []

        def test(grid: Grid) -> None:
            table = {cell: weight(cell) for cell in Walk.from_start(grid).jumps}
            own = cell_of(home or self._chain.start)
            if own not in table:
                raise grid.doubt(home or self._chain.start, grid.scope(own))
            fact = Equilibrium(grid, self._law, table, own, grid)
            pieces = self._cutter.coarsened(grid, partial(fact.total, fact.weight), wide_axes(grid))
            found.append(fact := replace(fact, pieces=pieces))
            fact.mass  # noqa: B018 - this is the check

        self._cutter.refined(grid, test)
        return found[-1]

    def _by_elimination(self) -> Balanced:
        grid = self._grid(most=_MOST_VALUES)
        walk = Walk.from_start(grid)
        rates = {grid.state(cell): rates_of(walk, cell) for cell in sorted(walk.jumps)}
        own, *others = closed_classes(rates)
        if others:
            raise Unsupported(f"it has {len(others) + 1} closed classes")
        home = min(own)
        rest = {state: row for state, row in rates.items() if state in own and state != home}
        found = eliminated(
            self._unknowns, rest, lambda steps: steps.forward(rest, sp.S.Zero, rates[home])
        )
        weights = _without_fractions({home: sp.S.One, **found.values})
        fact = self._checked(grid, lambda cell: weights.get(grid.state(cell), sp.S.Zero), home)
        return Balanced(fact, "elimination", found.links)

    def _by_cuts(self) -> Balanced:
        route = Births(self._chain, _LONG_RUN)
        pieces, place = route.weights, self._cutter.place
        ends = (level for piece in pieces for level in (piece.first, piece.last + 1))
        grid = self._grid(route.conditions, most=0)
        grid = self._cutter.cut(grid, 0, *(level for level in ends if level is not sp.oo))

        def weight(cell: Cell) -> Expr:
            own = (
                p.formula for p in pieces if place(p.first) <= place(cell[0][0]) <= place(p.last)
            )
            formula = next(own, sp.S.Zero)
            powers = (p for p in formula.atoms(sp.Pow) if p.base.has(sp.Add) and p.exp.free_symbols)
            return formula.xreplace({p: authored(p.base, grid.given) ** p.exp for p in powers})

        return Balanced(self._checked(grid, weight, (pieces[0].first,)), "cuts")

    def _by_levels(self) -> Balanced:
        route = Levels(self._chain, Fractions(*sp.ordered(constants(self._chain, _LONG_RUN))))
        if len(route.equilibrium.recurrence) == 2:
            for grid in self._ever_finer(self._grid(route.conditions, most=_MOST_VALUES)):
                with suppress(SymqError):
                    return self._by_a_root(grid)
        functions = {
            phase: function.xreplace({Z: generating.Z})
            for phase, function in route.generating_functions().items()
        }
        *grids, last = self._ever_finer(self._grid(route.conditions, most=_MOST_VALUES))
        for grid in grids:
            with suppress(SymqError):
                return self._by_functions(grid, functions)
        return self._by_functions(last, functions)

    def _ever_finer(self, grid: Grid) -> Iterator[Grid]:
        (axis,) = wide_axes(grid)
        for _ in range(_SPARE_LEVELS):
            yield grid
            finer = self._cutter.cut(grid, axis, grid.spans[axis][-1][0] + 1)
            grid = self._cutter.refined(finer, partial(has_equations, self._law))

    def _by_a_root(self, grid: Grid) -> Balanced:
        walk = Walk.from_start(grid)
        equations = {cell: balance(walk, cell, self._law) for cell in walk.jumps}
        modes = Modes(self._unknowns, self._cutter, grid, self._law, equations, {}, True)
        table = modes.table({self._chain.start: sp.S.One})
        ratios = [ratio for span, own in modes.ratios.items() if span[1] is sp.oo for ratio in own]
        fact = self._checked(grid, partial(self._cutter.entry, table))
        return Balanced(fact, "root", ratios=ratios)

    def _by_functions(self, grid: Grid, functions: Mapping[State, Expr]) -> Balanced:
        (axis,) = wide_axes(grid)

        def weight(cell: Cell) -> Expr:
            state = grid.state(cell)
            function = functions.get((*state[:axis], sp.S.Zero, *state[axis + 1 :]), sp.S.Zero)
            if function == 0:
                return function
            if not (is_single(cell) or is_endless(cell)):
                raise grid.doubt(tuple(first for first, _ in cell), grid.scope(cell))
            return Coefficient(function, state[axis])

        return Balanced(self._checked(grid, weight), "generating", functions=functions)


def _without_fractions(weights: Mapping[State, Expr]) -> Mapping[State, Expr]:
    if sp.Tuple(*weights.values()).has(Named):
        return weights
    field, values = in_one_field(*weights.values())
    common = field.of(reduce(lambda a, b: a * (b / a.gcd(b)), (value.bottom for value in values)))
    scaled = (factored(field.expression(value * common)) for value in values)
    return dict(zip(weights, scaled, strict=True))
