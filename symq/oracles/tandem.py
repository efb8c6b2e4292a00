"""The Markov chain of an open tandem network whose arrivals stop at time 0."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from math import ceil, comb, log, prod
from typing import Any

import sympy as sp

from symq.oracles.chain import exact, flow, moved, placements
from symq.oracles.field import Quotient
from symq.oracles.generators import Absorbed, number

State = tuple[int, ...]
_MOST_CUSTOMERS = 10
_MOST_STATES, _MOST_WAYS = 12_000, 80


def services(rates: Sequence[sp.Expr], state: State) -> Iterator[tuple[State, Any]]:
    for station, rate in enumerate(rates):
        if state[station]:
            yield moved(state, station, station + 1), rate


def priced_services(
    rates: Sequence[sp.Expr], prices: Sequence[sp.Expr], state: State
) -> Iterator[tuple[State, Any]]:
    """With `prices`, time counts that many times over while the last customer is at a station."""
    last = next((station for station, queue in enumerate(state) if queue), 0)
    return (
        (after, rate / prices[last] if prices else rate) for after, rate in services(rates, state)
    )


def weight(rates: Sequence[sp.Expr], arrival_rate: sp.Expr, state: State) -> sp.Expr:
    """The equilibrium probability of a state, as `imbalance` confirms."""
    loads = (arrival_rate / rate for rate in rates)
    return prod((1 - load) * load**queue for load, queue in zip(loads, state, strict=True))


def imbalance(rates: Sequence[sp.Expr], arrival_rate: sp.Expr, state: State) -> sp.Expr:
    """Flow into a state less flow out of it, with the arrivals still on."""
    inflow = sum(
        rate * weight(rates, arrival_rate, moved(state, station + 1, station))
        for station, rate in [(-1, arrival_rate), *enumerate(rates)]
        if station + 1 == len(rates) or state[station + 1]
    )
    leaving = arrival_rate + sum(rate for _, rate in services(rates, state))
    return inflow - leaving * weight(rates, arrival_rate, state)


@cache
def joint_transform(
    rates: tuple[sp.Expr, ...], arrival_rate: sp.Expr, customers: int, s: sp.Expr
) -> sp.Expr:
    """E[exp(-s tau); the network holds exactly `customers`], exactly."""
    if customers > _MOST_CUSTOMERS:
        raise NotImplementedError("the chain has too many states to solve exactly")
    field, (s, arrival_rate, *exact_rates) = exact(s, arrival_rate, *rates)
    states = placements(len(rates), int(customers))
    start = {state: weight(exact_rates, arrival_rate, state) for state in states}
    if not s:
        return field.expression(sum(start.values()))
    return field.expression(
        sum(flow(start, lambda state: services(exact_rates, state), s).values())
    )


def emptying(
    rates: tuple[sp.Expr, ...], state: State, s: sp.Expr, prices: tuple[sp.Expr, ...] = ()
) -> sp.Expr:
    """The transform of the time to empty from a state, exactly. It is 0 for no state."""
    return sp.S.Zero if min(state) < 0 else _emptying(rates, s, prices)(state)


@cache
def _emptying(
    rates: tuple[sp.Expr, ...], s: sp.Expr, prices: tuple[sp.Expr, ...]
) -> Callable[[State], sp.Expr]:
    field, (s, *values) = exact(s, *rates, *prices)

    @cache
    def transform(state: State) -> Quotient:
        moves = [*priced_services(values[: len(rates)], values[len(rates) :], state)]
        onward = sum(rate * transform(after) for after, rate in moves)
        return onward / sum((rate for _, rate in moves), s) if moves else field.one

    return cache(lambda state: field.expression(transform(state)))


@cache
def joining(
    rates: tuple[sp.Expr, ...],
    arrival_rate: sp.Expr,
    customers: int,
    s: sp.Expr,
    prices: tuple[sp.Expr, ...] = (),
) -> sp.Expr:
    """E[exp(-s tau); an arrival finds exactly `customers`], with that arrival inside."""
    if customers > 3 * _MOST_CUSTOMERS or comb(customers + len(rates) - 1, customers) > _MOST_WAYS:
        raise NotImplementedError("the chain has too many states to solve exactly")
    return sum(
        weight(rates, arrival_rate, state) * emptying(rates, moved(state, None, 0), s, prices)
        for state in placements(len(rates), int(customers))
    )


class Draining(Absorbed):
    """The time to empty in floating point, leaving out states of negligible probability. If one
    more customer `joins`, it is that customer's time in the network."""

    def __init__(
        self,
        rates: Sequence[sp.Expr],
        arrival_rate: sp.Expr,
        at_least: int = 0,
        joins: bool = False,
        prices: Sequence[sp.Expr] = (),
    ) -> None:
        rates, arrival_rate = [*map(number, rates)], number(arrival_rate)
        if arrival_rate >= min(rates) or len(rates) > 4:
            raise NotImplementedError("the line is unstable, or too long for a truncated chain")
        most = at_least + ceil(log(1e-12) / log(arrival_rate / min(rates))) + 2 * len(rates)
        if comb(most + len(rates), len(rates)) > _MOST_STATES:
            raise NotImplementedError("the load is too high for a truncated chain")
        found = (
            state for count in range(at_least, most + 1) for state in placements(len(rates), count)
        )
        start = {
            (state[0] + joins, *state[1:]): weight(rates, arrival_rate, state) for state in found
        }

        def moves(state: State) -> Iterator[tuple[State | None, float]]:
            found = priced_services(rates, [*map(number, prices)], state)
            return ((after if any(after) else None, rate) for after, rate in found)

        super().__init__({state if any(state) else None: p for state, p in start.items()}, moves)


draining = cache(Draining)
