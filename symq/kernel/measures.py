"""What a chain's measures are, in terms of its solutions; and its equations, as reasons."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce

import sympy as sp
from sympy import Expr

from symq.errors import Unsupported
from symq.kernel.arguments import Statement
from symq.kernel.cells import Cell, Grid, Walk, at, is_endless
from symq.kernel.chains import Chain, Question, State
from symq.kernel.domain import require_defined
from symq.kernel.equations import (
    Gain,
    LongRun,
    MeanGain,
    Measure,
    RandomMeasure,
    balance,
    first_step,
    require_parameters,
)
from symq.kernel.normal import equal
from symq.kernel.rational import linear
from symq.kernel.rules import Rule, apply_rule
from symq.kernel.signs import Scope
from symq.kernel.solutions import ChainFact, Course, Equilibrium, FirstStep, require_convergent
from symq.kernel.terms import IntegralOver, Mean, free, substitute, unfold


@dataclass(frozen=True, eq=False)
class Equation(ChainFact):
    """The chain's equation in one cell. The long-run probabilities always meet the balance
    equations. A mean gain meets the first-step equations if it is finite."""

    grid: Grid
    unknown: type[LongRun | MeanGain]
    cell: Cell
    name = "the moves"

    def statement(self) -> Statement:
        grid, unknown = self.grid, self.unknown
        if issubclass(unknown, LongRun):
            require_parameters(unknown, grid.chain)
            if unknown.chain != grid.chain or self.cell not in Walk.from_start(grid).jumps:
                raise Unsupported(f"{self.cell} is no cell that this chain may reach")
            return balance(Walk.from_start(grid), self.cell, unknown)
        gain = unknown.gain
        require_parameters(unknown, gain.chain, gain)
        walk = Walk(grid, (self.cell,), gain.stop)
        if gain.discount.has(*grid.chain.symbols) or not Scope().nonnegative(gain.discount):
            raise Unsupported("the discount must be a constant, and not negative")
        if gain.reward != 0 or gain.order != 1:
            if any(map(is_endless, walk.jumps)) or not walk.leads_to(
                filter(walk.stops_in, walk.jumps)
            ):
                raise Unsupported(f"{unknown.__name__} is not shown to be finite")
            for cell in walk.jumps:
                require_defined(first_step(walk, cell, unknown).right, grid.scope(cell))
        return first_step(walk, self.cell, unknown)

    def applied(self, link: Statement, scope: Scope) -> Statement:
        known = self.statement()
        self._require_given(scope)
        if not all(map(scope.holds, known.where)):
            raise Unsupported(f"it is not shown that the state is in {self.cell}")
        return Statement(link.left - known.left + known.right, link.relation, link.right)


def followed(chain: Chain, question: Question) -> Chain:
    """The chain as it moves once a question's time has begun."""
    outset = question.without_stop(chain).outset
    return Chain(chain.variables, outset.moves(chain), outset.state or ())


def gain_of(term: Expr) -> Gain:
    """The gain whose mean is a total, a chance, or a moment or the transform of a time."""
    kind = term.law if isinstance(term, Mean) else term
    chain, question = followed(kind.chain, kind.question), kind.question
    if isinstance(term, Measure) and question.kind == "chance":
        return Gain(chain, question.stop, question.goal)
    if isinstance(term, Measure) and question.kind == "total":
        return Gain(chain, question.stop, reward=question.formula)
    if isinstance(term, Measure) and question.kind == "transform":
        return Gain(chain, sp.false, reward=question.formula, discount=question.time)
    if isinstance(term, Mean) and question.kind == "time":
        base, exponent = term.body.as_base_exp()
        if base == term.variable and exponent.is_Integer and exponent > 0:
            return Gain(chain, question.stop, reward=sp.S.One, order=int(exponent))
        if base is sp.E and (line := linear(exponent, term.variable)) and line[1] == 0:
            return Gain(chain, question.stop, sp.true, discount=-line[0])
    raise Unsupported(f"{term} is the mean of no gain")


@dataclass(frozen=True, eq=False)
class Meaning(ChainFact):
    """A measure as a sum over the states, split at the cuts of `grid`.

    The state before a typical move has the long-run law, weighted by the rate of the move. The
    weights are divided by the `frequency` of the move, which the `rules` work out.
    """

    grid: Grid
    equilibrium: Equilibrium | None = None
    gains: FirstStep | None = None
    course: Course | None = None
    frequency: Expr = sp.S.One
    rules: tuple[Rule, ...] = ()
    name = "its meaning"

    def _value(self, term: Expr, scope: Scope) -> Expr | None:
        kind = term.law if isinstance(term, Mean) else term
        if not isinstance(kind, RandomMeasure if isinstance(term, Mean) else Measure):
            return None
        if kind.chain != self.grid.chain or kind.args:
            return None
        question = kind.question
        require_parameters(type(kind), kind.chain, question)
        if sp.Tuple(question.time, *question.outset.state or ()).has(*kind.chain.symbols):
            raise Unsupported("a time or a start speaks of a variable of the chain")
        if isinstance(term, Measure) and question.kind == "mean":
            return self._mean(
                lambda x, here: at(question.formula, kind.chain.point(x), here), scope
            )
        if isinstance(term, Measure) and question.kind in ("at", "over"):
            return self._in_time(question, scope)
        if isinstance(term, Mean) and question.kind == "count":
            return self._mean(partial(self._of_count, term), scope)
        if not self.gains or self.gains.unknown.gain != gain_of(term):
            return None
        return self._from_outset(question, self.gains, scope)

    def _of_count(self, mean: Mean, state: State, scope: Scope) -> Expr:
        count = at(mean.law.question.formula, self.grid.chain.point(state), scope)
        if not scope.nonnegative(count) or free(mean) & {*self.grid.chain.symbols}:
            raise Unsupported(f"{count} is not shown to be a count")
        return substitute(mean.body, {mean.variable: count})

    def _solved(self, expr: Expr, scope: Scope) -> Expr:
        for solution in filter(None, (self.gains, self.equilibrium)):
            expr = solution.worked_out(expr, scope)
        return expr

    def _mean(self, formula: Callable[[State, Scope], Expr], scope: Scope) -> Expr:
        """In the long run. It must converge."""
        if not (equilibrium := self.equilibrium) or equilibrium.mass == 0:
            raise Unsupported("a mean in the long run needs the equilibrium")

        def term(state: State, here: Scope) -> Expr:
            if equilibrium.weight(state, here) == 0:
                return sp.S.Zero
            return formula(state, here) * equilibrium.law(*state)

        found = equilibrium.total(term, self.grid)
        require_convergent(self._solved(found, scope), scope)
        return found

    def _from_outset(self, question: Question, gains: FirstStep, scope: Scope) -> Expr:
        outset, f = question.outset, gains.unknown
        if outset.state:
            gains.worked_out(f(*outset.state), scope)
            return f(*outset.state)
        if not outset.after:
            return self._mean(lambda state, _: f(*state), scope)

        def flow(after: Callable[..., Expr]) -> Expr:
            def term(state: State, here: Scope) -> Expr:
                jumps = (
                    self.grid.jump(self.grid.chain.moves[k], state, here) for k in outset.after
                )
                return sp.Add(*(jump.rate * after(*jump.target) for jump in jumps if jump))

            return self._mean(term, scope)

        rate = unfold(self._solved(flow(lambda *_: sp.S.One), scope))
        rate = reduce(lambda line, rule: apply_rule(rule, line, scope), self.rules, rate)
        require_defined(rate, scope)
        require_defined(1 / self.frequency, scope)
        if not equal(rate, self.frequency, scope):
            raise Unsupported(f"the move is not shown to happen at the rate {self.frequency}")
        return flow(f) / self.frequency

    def _in_time(self, question: Question, scope: Scope) -> Expr:
        chain, course = followed(self.grid.chain, question), self.course
        if not course or (course.grid.chain, course.grid.given) != (chain, self.grid.given):
            raise Unsupported("the forward equations belong to another chain")
        if course.time in free(question.formula) or not scope.nonnegative(question.time):
            raise Unsupported(f"{question.time} is not shown to be a time")
        pairs = course.probabilities.items()
        mean = sp.Add(*(at(question.formula, chain.point(x), scope) * p for x, p in pairs))
        if question.kind == "at":
            return substitute(mean, {course.time: question.time})
        return IntegralOver(mean, course.time, sp.S.Zero, question.time)


CHAIN_FACTS = (Equation, Equilibrium, FirstStep, Meaning)
