"""First-step analysis of a finite Markov chain, in exact arithmetic with symbolic rates."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from graphlib import TopologicalSorter
from typing import Any

import sympy as sp

from symq.oracles.field import Field, eliminate

Family = Callable[..., sp.Expr]  # how an oracle is given mu[m]
Moves = Callable[[Any], Iterable[tuple[Any, Any]]]  # state -> (next state, rate)


def exact(*values: sp.Expr) -> tuple[Field, list[Any]]:
    """The smallest field that holds the values, and the values in it."""
    field = Field(*map(sp.S, values))
    return field, [field(sp.S(value)) for value in values]


def rates(stations: int, mu: Callable[[int], Any]) -> tuple[sp.Expr, ...]:
    """The rates in a row, from the family that an oracle is given."""
    return tuple(mu(station) for station in range(1, stations + 1))


def placements(stations: int, customers: int) -> Iterator[tuple[int, ...]]:
    """Every way to share the customers among the stations."""
    if stations < 2:
        if stations or not customers:
            yield (customers,) * stations
        return
    for first in range(customers, -1, -1):
        yield from ((first, *rest) for rest in placements(stations - 1, customers - first))


def moved(state: tuple[int, ...], source: int | None, target: int | None) -> tuple[int, ...]:
    """A place that is no station is the outside."""
    counts = list(state)
    for station, change in ((source, -1), (target, 1)):
        if station is not None and 0 <= station < len(counts):
            counts[station] += change
    return tuple(counts)


def equilibrium(states: Sequence[Hashable], moves: Moves, field: Field) -> dict[Any, Any]:
    """The solution of the global balance equations."""
    number = {state: k for k, state in enumerate(states)}
    balance = [[field.zero] * len(states) for _ in states]
    for state in states:
        for target, rate in moves(state):
            balance[number[target]][number[state]] += rate
            balance[number[state]][number[state]] -= rate
    reduced = eliminate(balance)
    weights = [reduced[k][-1] * -1 for k in range(len(states) - 1)] + [field.one]
    mass = sum(weights, field.zero)
    return {state: weight / mass for state, weight in zip(states, weights, strict=True)}


def flow(start: Mapping[Any, Any], moves: Moves, s: sp.Expr) -> dict[Any, Any]:
    """E[exp(-sT); the chain stops in a state], for a chain that never returns to a state."""
    exits: dict[Any, list[tuple[Any, Any]]] = {}
    order: TopologicalSorter[Any] = TopologicalSorter()
    pending = list(start)
    while pending:
        if (state := pending.pop()) not in exits:
            exits[state] = list(moves(state))
            order.add(state)
            for target, _ in exits[state]:
                order.add(target, state)
                pending.append(target)
    reached = defaultdict(lambda: 0 * s, start)
    for state in order.static_order():
        if exits[state]:
            stay = reached.pop(state) / sum((rate for _, rate in exits[state]), s)
            for target, rate in exits[state]:
                reached[target] += stay * rate
    return dict(reached)
