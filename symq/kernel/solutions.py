"""When a solution of a chain's equations, which a search has found, is the true one.

Each solution has a `table`, with a formula in the variables for each cell that the chain may reach.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from operator import add, mul
from typing import ClassVar

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.arguments import Reason, Statement
from symq.kernel.cells import Cell, Grid, Walk, is_endless, is_single, truth
from symq.kernel.chains import State
from symq.kernel.domain import require_continuous, require_defined
from symq.kernel.equations import (
    LongRun,
    MeanGain,
    balance,
    expressions,
    first_step,
    require_parameters,
)
from symq.kernel.facts import relation
from symq.kernel.generating import Coefficient, require_summable, summed
from symq.kernel.growth import converges, every_term, order
from symq.kernel.lemmas import rewrite
from symq.kernel.normal import equal
from symq.kernel.polynomials import Field, Ratio
from symq.kernel.series import geometric_series
from symq.kernel.signs import Scope
from symq.kernel.slopes import slope
from symq.kernel.terms import Quantity, SumOver, free, substitute, unfold

Table = Mapping[Cell, Expr]

_MOST_TERMS = 6000  # of a named step; the next product could take minutes


class Named(Quantity):
    """A step of a long answer. It stands for its `formula`, a fraction in the parameters and in
    earlier steps that subtracts nothing. It is not unfolded, since the result would be vast."""

    formula: ClassVar[Expr]
    is_positive = True


@cache
def _field(symbols: frozenset[Expr]) -> Field:
    return Field(*symbols)


@cache
def _fraction(expr: Expr, field: Field) -> Ratio:
    if isinstance(expr, Named):
        require_defined(expr.formula, Scope())
        if expr.args or not (Scope().positive(expr.formula) and free(expr.formula) <= free(expr)):
            raise Unsupported(f"{expr} is not shown to be positive")
        return _fraction(expr.formula, field)
    if expr.is_Rational or expr in field.symbols:
        return field(expr)
    if expr.is_Pow and expr.exp.is_Integer:
        return _fraction(expr.base, field) ** int(expr.exp)
    if not (expr.is_Add or expr.is_Mul):
        raise Unsupported(f"{expr} is no fraction")
    parts = (_fraction(part, field) for part in expr.args)
    found = reduce(add if expr.is_Add else mul, parts)
    if len(found.top) + len(found.bottom) > _MOST_TERMS:
        raise Unsupported(f"a step has over {_MOST_TERMS:,} terms")
    return found


def _require_equal(equation: Statement, cell: Cell, scope: Scope) -> None:
    for side in equation.sides:
        require_defined(side, scope)
    left, right = unfold(equation.sides)
    if equation.sides.has(Named):
        is_met = not _fraction(left - right, _field(free(equation.sides)))
    else:
        is_met = equal(left, right, scope)
    if not is_met:
        raise Unsupported(f"the solution fails the chain's equation in the states {cell}")


def require_convergent(expr: Expr, scope: Scope) -> None:
    """Raise unless each series in the expression is shown to converge absolutely.

    >>> require_convergent(total(s**k, (k, 0, oo)), Scope((s < 1,)))
    """

    def check(node: Expr, here: Scope) -> None:
        if isinstance(node, SumOver) and not converges(node, here):
            raise Unsupported(f"{node} is not shown to converge")

    rewrite(unfold(expr), scope, check)


class ChainFact(Reason):
    """A reason that speaks of a chain, and holds where the conditions of its `grid` do."""

    name: str
    grid: Grid

    def applied(self, link: Statement, scope: Scope) -> Statement:
        """What is left to show of a step."""
        left, right = (self.worked_out(side, scope) for side in link.sides)
        return Statement(left, link.relation, right)

    def worked_out(self, expr: Expr, scope: Scope) -> Expr:
        self._require_given(scope)
        return rewrite(expr, scope, self._value)

    def _require_given(self, scope: Scope) -> None:
        for condition in self.grid.given:
            if not scope.holds(condition):
                raise Unsupported(f"it is not shown that {condition}")

    def _value(self, term: Expr, scope: Scope) -> Expr | None:
        """That of a term which this fact speaks of."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Equilibrium(ChainFact):
    """Weights that solve the balance equations, and can be summed, are in proportion to the
    long-run probabilities. Every state must lead to the state of the cell `home`. `pieces` has the
    cuts at which the sum of the weights is split."""

    grid: Grid
    law: type[LongRun]
    table: Table
    home: Cell
    pieces: Grid
    name = "the equilibrium"

    @cached_property
    def walk(self) -> Walk:
        return Walk.from_start(self.grid)

    def total(self, term: Callable[[State, Scope], Expr], pieces: Grid) -> Expr:
        """The sum of a term over the states that the chain may reach, and maybe some more."""
        if pieces.chain != self.grid.chain:
            raise Unsupported("the cuts belong to another chain")
        states = ((self.grid.state(cell), self.grid.scope(cell)) for cell in self.walk.jumps)
        cells = {cell: None for state in states for cell in pieces.cells_of(*state)}
        return sp.Add(*(pieces.total(term(pieces.state(c), pieces.scope(c)), c) for c in cells))

    def weight(self, state: State, scope: Scope) -> Expr:
        return self.grid.value(self.table, state, scope)

    @cached_property
    def mass(self) -> Expr:
        """The sum of the weights, once they are checked."""
        grid, scope = self.grid, Scope(self.grid.given)
        require_parameters(self.law, grid.chain)
        if self.pieces.given != grid.given:
            raise Unsupported("the cuts have other conditions than the weights")
        if self.law.chain != grid.chain or self.table.keys() != self.walk.jumps.keys():
            raise Unsupported("the weights belong to other states")
        for cell in self.table:
            self._require_balance(cell)
        if not (self.home in self.table and is_single(self.home)):
            raise Unsupported(f"{self.home} is no single state that the chain may reach")
        if not self.walk.leads_to([self.home]):
            raise Unsupported("it is not shown that all states lead to one")
        if any(map(is_endless, self.table)):
            self._require_recurrent()
        mass = summed(self.total(self.weight, self.pieces), scope)
        require_convergent(mass, scope)
        require_defined(mass, scope)
        if not (scope.nonzero(self.weight(grid.state(self.home), scope)) or scope.nonzero(mass)):
            raise Unsupported("the weights are not shown to be other than 0")
        return mass

    def _require_balance(self, cell: Cell) -> None:
        """With a generating function, the equations of an endless cell are summed against z^n."""
        scope, formula = self.grid.scope(cell), self.table[cell]
        sides = rewrite(balance(self.walk, cell, self.law).sides, scope, self._weight_of)
        if formula.has(Coefficient):
            if not isinstance(formula, Coefficient):
                raise Unsupported("a weight must be one coefficient of a generating function")
            require_summable(formula.function, Scope(self.grid.given))
        if sides.has(Coefficient) and not is_single(cell):
            z = sp.Dummy("z", positive=True)
            level, *others = (n for n in self.grid.state(cell) if n in self.grid.chain.symbols)
            if others or not is_endless(cell):
                raise Unsupported("a generating function needs just one level, which is endless")
            sides = sp.Tuple(*(self.grid.total(side * z**level, cell) for side in sides))
            scope = Scope((*self.grid.given, relation(z, "<", 1)))
            if not equal(summed(sides[0] - sides[1], scope), sp.S.Zero, scope):
                raise Unsupported(f"the solution fails the chain's equation in the states {cell}")
            return
        left, right = summed(sides, scope)
        require_convergent(right, scope)
        if not right.has(Named) and any(own.is_endless for own in right.atoms(SumOver)):
            require_defined(right, scope)
            right = rewrite(unfold(right), scope, geometric_series)  # the flow of a reset
        _require_equal(Statement(left, "==", right), cell, scope)

    def _require_recurrent(self) -> None:
        """An endless chain must start in a state of some weight, and must not explode."""
        grid, scope = self.grid, Scope(self.grid.given)
        if not scope.nonzero(self.weight(grid.chain.start, scope)):
            raise Unsupported("the start is not shown to have a weight")
        for cell in filter(is_endless, self.table):
            rate = sp.Add(*(jump.rate for jump in self.walk.jumps[cell]))
            if rate.has(*grid.chain.symbols):
                require_convergent(grid.total(rate * self.table[cell], cell), scope)
                for other in self.table:
                    here = grid.scope(other)
                    if not here.nonnegative(self.weight(grid.state(other), here)):
                        raise Unsupported("a weight is not shown to be 0 or more")

    def _weight_of(self, term: Expr, scope: Scope) -> Expr | None:
        if not (isinstance(term, LongRun) and term.chain == self.grid.chain):
            return None
        require_parameters(type(term), term.chain)
        return self.weight(unfold(term).args, scope)

    def _value(self, term: Expr, scope: Scope) -> Expr | None:
        return None if (weight := self._weight_of(term, scope)) is None else weight / self.mass

    def worked_out(self, expr: Expr, scope: Scope) -> Expr:
        return summed(super().worked_out(expr, scope), scope)


@dataclass(frozen=True, eq=False)
class FirstStep(ChainFact):
    """A solution of the first-step equations is the mean gain, if the chain is sure to stop, and
    the solution grows no faster than a polynomial. Its table must have each cell that the chain may
    reach from one of them. `heights` show that an endless level falls: see `_require_falling`."""

    grid: Grid
    unknown: type[MeanGain]
    table: Table
    heights: Mapping[State, Expr]
    earlier: FirstStep | None = None
    name = "the first-step equations"

    @cached_property
    def walk(self) -> Walk:
        """It is given only once the solution is checked."""
        grid, gain = self.grid, self.unknown.gain
        walk = Walk(grid, tuple(self.table), gain.stop)
        require_parameters(self.unknown, gain.chain, gain)
        require_defined(gain.discount, Scope(grid.given))
        if gain.discount.has(*grid.chain.symbols) or not Scope().nonnegative(gain.discount):
            raise Unsupported("the discount must be a constant, and not negative")
        if self.earlier and self.earlier.unknown.gain != gain._replace(order=gain.order - 1):
            raise Unsupported("the earlier solution must be that of one order less")
        if walk.jumps.keys() != self.table.keys():
            raise Unsupported("the solution leaves out some states")
        for cell in self.table:
            sides, scope = first_step(walk, cell, self.unknown).sides, grid.scope(cell)
            sides = self.earlier.worked_out(sides, scope) if self.earlier else sides
            left, right = rewrite(sides, scope, self._tabled)
            _require_equal(Statement(left, "==", right), cell, scope)
        is_discounted = gain.stop is sp.false and gain.discount.is_positive
        if not (is_discounted or walk.leads_to(filter(walk.stops_in, self.table))):
            raise Unsupported("it is not shown that the chain can stop from every state")
        if any(self._may_rise(walk, cell) for cell in self.table):
            for cell in filter(is_endless, self.table):
                self._require_falling(walk, cell)
        return walk

    def _may_rise(self, walk: Walk, cell: Cell) -> bool:
        """If no endless variable does, then only finitely many states can be reached from any."""
        state, scope = self.grid.state(cell), self.grid.scope(cell)
        variables = self.grid.chain.variables
        return is_endless(cell) and not all(
            variable.high is not sp.oo or truth(after, "<=", before, scope)
            for jump in walk.jumps[cell]
            for variable, before, after in zip(variables, state, jump.target, strict=True)
        )

    def _require_falling(self, walk: Walk, cell: Cell) -> None:
        """The level plus the height of the phase must fall on average, by jumps of a constant size
        and rate, or be reset to a fixed state. The time to stop, and the highest level, then have
        exponential moments."""
        chain, state, scope = self.grid.chain, self.grid.state(cell), self.grid.scope(cell)
        endless = [k for k, variable in enumerate(chain.variables) if variable.high is sp.oo]
        axis, level = endless[0], chain.symbols[endless[0]]
        if endless[1:] or {*state} & {*chain.symbols} != {level}:
            raise Unsupported("only one variable may have many values where it is endless")

        def height(values: State) -> Expr:
            phase = (*values[:axis], *values[axis + 1 :])
            spans = (*self.grid.spans[:axis], *self.grid.spans[axis + 1 :])
            if not all((n, n) in known for n, known in zip(phase, spans, strict=True)):
                raise Unsupported(f"{phase} is not known to be one phase")
            own = self.heights.get(phase, sp.S.Zero)
            require_defined(own, Scope(self.grid.given))
            if level in free(own) or not scope.real(own):
                raise Unsupported(f"{own} is no height of a phase")
            return values[axis] + own

        if not every_term(self.table[cell], level, scope, _is_at_most_polynomial):
            raise Unsupported("the solution is not shown to grow no faster than a polynomial")
        steps = [j for j in walk.jumps[cell] if level in free(sp.Tuple(*j.target))]
        resets = sp.Add(*(j.rate for j in walk.jumps[cell] if j not in steps))
        changes = [(j.rate, height(j.target) - height(state)) for j in steps]
        phases = [j.target[:axis] + j.target[axis + 1 :] for j in steps]
        if level in free(sp.Tuple(resets, *changes, *phases)):
            raise Unsupported(f"the moves keep changing with {level}")
        drift = sp.Add(*(rate * change for rate, change in changes))
        if not (walk.stops_in(cell) or scope.positive(resets) or scope.positive(-drift)):
            raise Unsupported(f"it is not shown that {level} falls on average")

    def _tabled(self, term: Expr, scope: Scope) -> Expr | None:
        if not (isinstance(term, MeanGain) and term.gain == self.unknown.gain):
            return None
        require_parameters(type(term), term.gain.chain, term.gain)
        state = unfold(term).args
        if not all(cell in self.table for cell in self.grid.cells_of(state, scope)):
            raise Unsupported(f"the solution has no value in the state {state}")
        return self.grid.value(self.table, state, scope)

    def _value(self, term: Expr, scope: Scope) -> Expr | None:
        return self._tabled(term, scope) if self.walk else None


def _is_at_most_polynomial(term: Expr, n: Symbol, scope: Scope) -> bool:
    constant = scope.without(n)
    bound = order(term, n, constant)
    return bound is not None and all(constant.nonnegative(1 + w * bound.ratio) for w in (1, -1))


@dataclass(frozen=True, eq=False)
class Course:
    """In a finite chain, the probabilities at a `time` are the solution of the forward equations
    that begins with the start."""

    grid: Grid
    table: Table
    time: Symbol

    @cached_property
    def probabilities(self) -> dict[State, Expr]:
        """They are given only once they are checked."""
        grid, t, walk = self.grid, self.time, Walk.from_start(self.grid)
        scope = Scope(grid.given)
        if self.table.keys() != walk.jumps.keys() or not all(map(is_single, self.table)):
            raise Unsupported("the forward equations need a formula for each single state")
        if t != Symbol(t.name, nonnegative=True) or any(
            t in free(part) for part in expressions((grid.chain, grid.given))
        ):
            raise Unsupported(f"{t} must be a new symbol, and be declared non-negative")
        found = {grid.state(cell): unfold(formula) for cell, formula in self.table.items()}
        for cell in self.table:
            own = found[grid.state(cell)]
            require_continuous(own, t, scope.moving_in(t))
            outflow, inflow = balance(walk, cell, lambda *x: grid.value(self.table, x, scope)).sides
            _require_equal(Statement(slope(own, t), "==", inflow - outflow), cell, scope)
            at_first = sp.S(int(walk.starts == (cell,)))
            _require_equal(Statement(substitute(own, {t: 0}), "==", at_first), cell, scope)
        if len(walk.starts) != 1:
            raise Unsupported("the start may be in several cells")
        return found
