"""The Markov chain of a cyclic network. An output is a departure from the last station."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from math import comb
from typing import Any

import sympy as sp

from symq.oracles.chain import equilibrium, exact, flow, moved, placements

State = tuple[int, ...]
Move = tuple[State, Any, bool]
MOST_STATES, _MOST_CUSTOMERS = 56, 10


class CyclicChain:
    """Rates and s may be symbols. Results are SymPy expressions, or laws over the states."""

    def __init__(self, rates: tuple[sp.Expr, ...], customers: int, s: sp.Expr = 0) -> None:
        if comb(len(rates) + customers - 1, customers) > MOST_STATES or customers > _MOST_CUSTOMERS:
            raise NotImplementedError("the chain has too many states to solve exactly")
        self.field, (self.s, *self.rates) = exact(s, *rates)
        self._given_rates, self.customers, self.last = rates, customers, len(rates) - 1

    def moves(self, state: State) -> Iterator[Move]:
        """The next state, its rate, and whether the move is an output."""
        for station, rate in enumerate(self.rates):
            if state[station]:
                is_output = station == self.last
                yield moved(state, station, 0 if is_output else station + 1), rate, is_output

    @cached_property
    def reversed_moves(self) -> dict[State, list[Move]]:
        found: dict[State, list[Move]] = {state: [] for state in self.stationary}
        for earlier, probability in self.stationary.items():
            for state, rate, is_output in self.moves(earlier):
                found[state].append(
                    (earlier, rate * probability / self.stationary[state], is_output)
                )
        return found

    @cached_property
    def stationary(self) -> dict[State, Any]:
        law = _stationary(self._given_rates, self.customers)
        return {state: self.field(probability) for state, probability in law.items()}

    @cached_property
    def _outputs(self) -> dict[State, Any]:
        """The rate of outputs into each state."""
        return {
            target: probability * rate
            for state, probability in self.stationary.items()
            for target, rate, is_output in self.moves(state)
            if is_output
        }

    @cached_property
    def palm(self) -> dict[State, Any]:
        """The law of the state just after a typical output."""
        throughput = sum(self._outputs.values())
        return {state: rate / throughput for state, rate in self._outputs.items()}

    def throughput(self) -> sp.Expr:
        return self.field.expression(sum(self._outputs.values()))

    def after(self, start: Mapping[State, Any], outputs: int) -> dict[State, Any]:
        """E[exp(-sT); state at T], where T is the time of the given output."""

        def counted(state: tuple[State, int]) -> Iterator[tuple[Any, Any]]:
            for target, rate, is_output in self.moves(state[0]) if state[1] else ():
                yield (target, state[1] - is_output), rate

        ends = flow({(state, outputs): mass for state, mass in start.items()}, counted, self.s)
        return {state: mass for (state, _), mass in ends.items()}

    def transform(self, start: Mapping[State, Any], outputs: int) -> sp.Expr:
        """E exp(-sT), where T is the time of the given output."""
        return self.field.expression(self._passage(start, outputs))

    def _passage(self, start: Mapping[State, Any], outputs: int) -> sp.Expr:
        # Only the customers nearest the exit matter, so the others are left out from the start.
        front: dict[State, Any] = {}
        for state, mass in start.items():
            key = _first(state, outputs)
            front[key] = front.get(key, 0) + mass

        def draining(state: State) -> Iterator[tuple[State, Any]]:
            for target, rate, is_output in self.moves(state):
                yield moved(target, 0, None) if is_output else target, rate

        if outputs > self.customers:
            return sum(self.after(start, outputs).values())
        return sum(flow(front, draining, self.s).values())

    def straddling(self, before: int, after: int) -> sp.Expr:
        """The transform of the time from the `before`-th last output to the `after`-th next."""

        @cache
        def until(state: State, outputs: int, backwards: bool) -> sp.Expr:
            if not outputs:
                return self.field.one
            moves = self.reversed_moves[state] if backwards else list(self.moves(state))
            onward = (rate * until(to, outputs - out, backwards) for to, rate, out in moves)
            return sum(onward) / sum((rate for _, rate, _ in moves), self.s)

        terms = (
            probability * until(state, after, False) * until(state, before, True)
            for state, probability in self.stationary.items()
        )
        return self.field.expression(sum(terms))


def _first(state: State, count: int) -> State:
    kept = []
    for queue in reversed(state):
        kept.append(min(queue, count))
        count -= kept[-1]
    return tuple(reversed(kept))


@cache
def _stationary(rates: tuple[sp.Expr, ...], customers: int) -> dict[State, sp.Expr]:
    chain = CyclicChain(rates, customers)
    states = list(placements(len(rates), customers))
    law = equilibrium(states, lambda state: (move[:2] for move in chain.moves(state)), chain.field)
    return {state: chain.field.expression(probability) for state, probability in law.items()}


@cache
def palm_transform(rates: tuple[sp.Expr, ...], customers: int, outputs: int, s: sp.Expr) -> sp.Expr:
    """The transform of the time from a typical output to the `outputs`-th after it."""
    chain = CyclicChain(rates, int(customers), s)
    return chain.transform(chain.palm, int(outputs))


@cache
def stationary_transform(
    rates: tuple[sp.Expr, ...], customers: int, outputs: int, s: sp.Expr
) -> sp.Expr:
    """The transform of the time from a moment in equilibrium to the `outputs`-th output."""
    chain = CyclicChain(rates, int(customers), s)
    return chain.transform(chain.stationary, int(outputs))


@cache
def covering_transform(rates: tuple[sp.Expr, ...], customers: int, j: int, s: sp.Expr) -> sp.Expr:
    """The transform of the cycle in progress that began j outputs before the last one."""
    return CyclicChain(rates, int(customers), s).straddling(int(j) + 1, int(customers - j))


def probability(rates: tuple[sp.Expr, ...], customers: int, state: State) -> sp.Expr:
    return _stationary(rates, int(customers)).get(state, sp.S.Zero)


@cache
def _chain(rates: tuple[sp.Expr, ...], customers: int, s: sp.Expr = 0) -> CyclicChain:
    return CyclicChain(rates, customers, s)


def left_behind(rates: tuple[sp.Expr, ...], customers: int, others: State) -> sp.Expr:
    """The probability that the others stand so, just after a typical output."""
    chain = _chain(rates, int(customers))
    return chain.field.expression(chain.palm.get(moved(others, None, 0), chain.field.zero))


def next_output(rates: tuple[sp.Expr, ...], state: State, s: sp.Expr) -> sp.Expr:
    """The transform of the time from a state to the next output, with all its customers."""
    chain = _chain(rates, sum(state), s)
    return chain.field.expression(sum(chain.after({state: chain.field.one}, 1).values()))


@cache
def cost_transform(
    rates: tuple[sp.Expr, ...], customers: int, prices: tuple[sp.Expr, ...], s: sp.Expr
) -> sp.Expr:
    """Of a typical cycle, in which time counts `prices` times over at each station. It follows
    the marked customer, who is known by how many are ahead of it."""
    chain = _chain(rates, int(customers))
    field, (s, *values) = exact(s, *rates, *prices)

    def moves(marked: tuple[State, int]) -> Iterator[tuple[tuple[State, int], Any]]:
        state, ahead = marked
        queues = _first(state, ahead + 1) if ahead >= 0 else ()
        price = next((values[len(rates) + m] for m, queue in enumerate(queues) if queue), None)
        for station in (m for m, queue in enumerate(queues) if queue):
            after = moved(state, station, (station + 1) % len(rates))
            yield (after, ahead - (station == chain.last)), values[station] / price

    start = {
        (state, int(customers) - 1): field(chain.field.expression(mass))
        for state, mass in chain.palm.items()
    }
    return field.expression(sum(flow(start, moves, s).values()))
