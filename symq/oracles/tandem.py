"""The Markov chain of an open tandem network whose arrivals stop at time 0."""

from collections.abc import Iterator
from functools import cache
from math import ceil, log, prod
from typing import Any

import sympy as sp

from symq.oracles.chain import exact, flow, moved, placements

State = tuple[int, ...]
_MOST_CUSTOMERS = 10
_MOST_STATES = 12_000


def services(rates: Any, state: State) -> Iterator[tuple[State, Any]]:
    for station, rate in enumerate(rates):
        if state[station]:
            yield moved(state, station, station + 1), rate


def weight(rates: Any, arrival_rate: Any, state: State) -> Any:
    """The equilibrium probability of a state, as `imbalance` confirms."""
    loads = (arrival_rate / rate for rate in rates)
    return prod((1 - load) * load**queue for load, queue in zip(loads, state, strict=True))


def imbalance(rates: Any, arrival_rate: Any, state: State) -> Any:
    """Flow into a state less flow out of it, with the arrivals still on."""
    inflow = sum(
        rate * weight(rates, arrival_rate, moved(state, station + 1, station))
        for station, rate in [(-1, arrival_rate), *enumerate(rates)]
        if station + 1 == len(rates) or state[station + 1]
    )
    leaving = arrival_rate + sum(rate for _, rate in services(rates, state))
    return inflow - leaving * weight(rates, arrival_rate, state)


@cache
def joint_transform(rates: tuple[Any, ...], arrival_rate: Any, customers: int, s: Any) -> sp.Expr:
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


class Draining:
    """The time to empty in floating point, leaving out states of negligible probability."""

    def __init__(
        self, rates: Any, arrival_rate: Any, at_least: int = 0, joins: bool = False
    ) -> None:
        import numpy as np
        from scipy import sparse

        rates, arrival_rate = [_number(rate) for rate in rates], _number(arrival_rate)
        most = at_least + ceil(log(1e-12) / log(arrival_rate / min(rates))) + 2 * len(rates)
        if sp.binomial(most + len(rates), len(rates)) > _MOST_STATES:
            raise NotImplementedError("the load is too high for a truncated chain")
        states = [state for n in range(most + 2) for state in sorted(placements(len(rates), n))]
        number = {state: k for k, state in enumerate(states)}
        self.start = np.zeros(len(states))
        for state in states:
            if at_least <= sum(state) <= most:
                seen = moved(state, None, 0) if joins else state
                self.start[number[seen]] = weight(rates, arrival_rate, state)
        self.mass = self.start.sum()
        self.start = self.start[1:] / self.mass
        moves = [(r, number[a], number[b]) for a in states for b, r in services(rates, a)]
        values, rows, columns = zip(*moves, strict=True)
        jumps = sparse.csr_array((values, (rows, columns)), shape=(len(states), len(states)))
        self.generator = (jumps - sparse.diags_array(jumps.sum(axis=1)))[1:, 1:]

    def survival_transform(self, s: Any) -> float:
        import numpy as np
        from scipy import sparse
        from scipy.sparse.linalg import spsolve_triangular

        matrix = _number(s) * sparse.eye_array(len(self.start)) - self.generator
        return float(self.start @ spsolve_triangular(matrix.tocsr(), np.ones(len(self.start))))

    def transform(self, s: Any) -> float:
        return 1 - _number(s) * self.survival_transform(s)

    def mean(self) -> float:
        return self.survival_transform(0)

    def survival(self, x: Any) -> float:
        from scipy.sparse.linalg import expm_multiply

        return float(expm_multiply(self.generator.T * _number(x), self.start).sum())


draining = cache(Draining)


def _number(value: Any) -> float:
    try:
        return float(value)
    except TypeError:
        raise NotImplementedError("a truncated chain needs numbers, not symbols") from None
