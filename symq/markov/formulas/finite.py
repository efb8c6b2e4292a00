"""The measures of a chain with few states, in either arithmetic: one fraction, or named steps."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add
from typing import Generic

import sympy as sp
from sympy import Basic, Expr
from sympy.utilities.iterables import strongly_connected_components

from symq.kernel.chains import Chain, Move, Question, State
from symq.markov.description import described
from symq.markov.formulas.conditions import NoFormula
from symq.markov.formulas.spreads import SpreadRoute, Term
from symq.markov.formulas.states import Unreachable, at_point
from symq.markov.formulas.tables import Arithmetic, Rates, Table, Value

MOST_STATES = 400


def closed_classes(rates: Rates) -> list[list[State]]:
    links = [(i, j) for i, row in rates.items() for j in row]
    classes = strongly_connected_components((list(rates), links))
    return [own for own in classes if set().union(*(rates[i] for i in own)) <= set(own)]


def _leading_to(rates: Rates, ends: Iterable[State]) -> set[State]:
    found = set(ends)
    while more := {i for i, row in rates.items() if i not in found and not found.isdisjoint(row)}:
        found |= more
    return found


def equilibrium(rates: Rates, number: Arithmetic[Value]) -> Table[Value]:
    """Of one closed class. It is in proportion to the times between visits to its first state."""
    first, *others = rates
    start = {j: number(rate) for j, rate in rates[first].items()}
    times = number.times({i: rates[i] for i in others}, sp.S.Zero, start)
    weights = {first: times.scale, **times.weights}
    return Table(weights, number.kept(reduce(add, weights.values())))


class Finite(SpreadRoute[Table[Value]], Generic[Value]):
    method = "by elimination of the states"

    def __init__(self, chain: Chain, number: Arithmetic[Value]) -> None:
        super().__init__(chain)
        self.number, self._zero, self._one = number, number(sp.S.Zero), number(sp.S.One)

    def _only(self, state: State) -> Table[Value]:
        if not all(value.is_Integer for value in state):
            raise NoFormula("its start is a symbol")
        return Table({state: self._one}, self._one)

    def rates(self, starts: Iterable[State], moves: Sequence[Move], stop: Basic) -> Rates:
        """Between the states that are reached. Those in which it stops have none."""
        found: Rates = {}
        for state in self.moves.reached(starts, moves, lambda s: not self.moves.holds(stop, s)):
            found[state] = row = dict[State, Expr]()
            for target, rate in (
                [] if self.moves.holds(stop, state) else self.moves.out_of(state, moves)
            ):
                if target != state:
                    row[target] = row.get(target, 0) + rate
            if len(found) > MOST_STATES:
                endless = [str(v.symbol) for v in self.chain.variables if v.high is sp.oo]
                why = f"{' and '.join(endless)} are endless" if endless[1:] else ""
                raise NoFormula(why or f"it has over {MOST_STATES} states")
        return found

    def _find_equilibrium(self) -> Table[Value]:
        start = self._only(self.chain.start)
        rates = self.rates(start.weights, self.chain.moves, sp.false)
        classes = closed_classes(rates)
        tables = [
            equilibrium({i: rates[i] for i in rates if i in own}, self.number) for own in classes
        ]
        if len(tables) == 1:
            return tables[0]
        closed = {state for own in classes for state in own}
        passing = {i: row for i, row in rates.items() if i not in closed}
        times = self.number.times(passing, sp.S.Zero, start.weights)
        weights: dict[State, Value] = {}
        for table in tables:
            entering = (
                (times.weights[i], r)
                for i in passing
                for j, r in rates[i].items()
                if j in table.weights
            )
            chance = self.number.kept(self._weighed(entering) / table.scale)
            weights |= {i: self.number.kept(chance * w) for i, w in table.weights.items()}
        return Table(weights, times.scale)

    def _weighed(self, terms: Iterable[tuple[Value, Expr]]) -> Value:
        """Weights with the same factor are added first."""
        by_factor: dict[Expr, Value] = {}
        for weight, factor in terms:
            if factor != 0:
                by_factor[factor] = by_factor.get(factor, self._zero) + weight
        return reduce(add, (w * self.number(f) for f, w in by_factor.items()), self._zero)

    def _after(self, spread: Table[Value], moves: Sequence[Move]) -> Table[Value]:
        flows: dict[State, Value] = {}
        for state, weight in spread.weights.items():
            for target, rate in self.moves.out_of(state, moves):
                flows[target] = flows.get(target, self._zero) + weight * self.number(rate)
        if not flows:
            raise Unreachable
        return Table(flows, self.number.kept(reduce(add, flows.values())))

    def _value(self, formula: Expr, state: State) -> Expr:
        value = at_point(formula, self.chain.point(state))
        if value.has(sp.nan, sp.zoo, sp.I, sp.Piecewise):
            raise NoFormula(
                f"its formula has no one value in the state {described(self.chain, state)}"
            )
        return value

    def _times(self, start: Table[Value], question: Question, s: Expr) -> Table[Value] | None:
        rates = self.rates(start.weights, question.outset.moves(self.chain), question.stop)
        going = [state for state in rates if not self.moves.holds(question.stop, state)]
        rewards = {i: value for i in going if (value := self._value(question.formula, i)) != 0}
        endless = [rewards[i] for own in closed_classes(rates) for i in own if i in rewards]
        if endless and s == 0:
            if all(reward.is_positive for reward in endless):
                return None
            raise NoFormula("it may never end, and its formula is not positive")
        won = (state for state in rates if self.moves.holds(question.goal, state))
        live = _leading_to(rates, [*won, *rewards])
        times = self.number.times({i: rates[i] for i in going if i in live}, s, start.weights)
        return Table(times.weights, times.scale * start.scale)

    def _sum(
        self, *terms: Term[Table[Value]], less_square: Term[Table[Value]] | None = None
    ) -> Expr:
        def total(table: Table[Value], formula: Expr) -> Value:
            pairs = ((w, self._value(formula, state)) for state, w in table.weights.items())
            return self._weighed(pairs) / table.scale

        value = reduce(add, (total(*term) for term in terms))
        if less_square:
            value = value - (mean := self.number.kept(total(*less_square))) * mean
        return self.number.expression(value)
