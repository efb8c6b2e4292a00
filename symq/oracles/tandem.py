"""The Markov chain of an open tandem network whose arrivals stop at time 0."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from math import ceil, comb, factorial, log, prod
from typing import Any

import sympy as sp

from symq.oracles.chain import exact, flow, moved, placements

State = tuple[int, ...]
_MOST_CUSTOMERS = 10
_MOST_STATES = 12_000


def services(rates: Sequence[sp.Expr], state: State) -> Iterator[tuple[State, Any]]:
    for station, rate in enumerate(rates):
        if state[station]:
            yield moved(state, station, station + 1), rate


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


class Draining:
    """The time to empty in floating point, leaving out states of negligible probability."""

    def __init__(
        self,
        rates: Sequence[sp.Expr],
        arrival_rate: sp.Expr,
        at_least: int = 0,
        joins: bool = False,
    ) -> None:
        import numpy as np
        from scipy import sparse

        rates, arrival_rate = [_number(rate) for rate in rates], _number(arrival_rate)
        if arrival_rate >= min(rates) or len(rates) > 4:
            raise NotImplementedError("the line is unstable, or too long for a truncated chain")
        most = at_least + ceil(log(1e-12) / log(arrival_rate / min(rates))) + 2 * len(rates)
        if comb(most + len(rates), len(rates)) > _MOST_STATES:
            raise NotImplementedError("the load is too high for a truncated chain")
        # Every service leads to an earlier state, and the empty one comes first.
        states = np.indices([most + 2] * len(rates)).reshape(len(rates), -1).T
        states = states[states.sum(1) <= most + 1]
        strides = (most + 2) ** np.arange(len(rates))[::-1]
        codes, sizes = states @ strides, states.sum(1)
        chances = weight(rates, arrival_rate, states.T) * (at_least <= sizes) * (sizes <= most)
        self.mass = chances.sum()
        seen = np.searchsorted(codes, codes + strides[0] * joins)
        self.start = np.bincount(seen, chances, len(codes) + 1)[1 : len(codes)] / self.mass
        jumps = sparse.csr_array((len(codes), len(codes)))
        for station, step in enumerate(np.append(strides[1:], 0) - strides):
            (busy,) = np.nonzero(states[:, station])
            places = busy, np.searchsorted(codes, codes[busy] + step)
            jumps += sparse.csr_array((np.full(len(busy), rates[station]), places), jumps.shape)
        self.generator = (jumps - sparse.diags_array(jumps.sum(axis=1)))[1:, 1:]
        self._speed = sum(rates)

    def _resolvent(self, s: float, times: int) -> float:
        import numpy as np
        from scipy import sparse
        from scipy.sparse.linalg import spsolve_triangular

        values = np.ones(len(self.start))
        matrix = (s * sparse.eye_array(len(values)) - self.generator).tocsr()
        for _ in range(times):
            values = spsolve_triangular(matrix, values)
        return float(self.start @ values)

    def transform(self, s: sp.Expr) -> float:
        return 1 - _number(s) * self._resolvent(_number(s), 1)

    def moment(self, order: int) -> float:
        return factorial(order) * self._resolvent(0, order)

    def mean(self) -> float:
        return self.moment(1)

    @cached_property
    def _unfinished(self) -> list[float]:
        """The chance of not being empty after each tick of a Poisson clock."""
        law, step = self.start, self.generator.T.tocsr() / self._speed
        found = [law.sum()]
        while found[-1] > 1e-14:
            law = law + step @ law
            found.append(law.sum())
        return found

    def survival(self, x: sp.Expr) -> float:
        import numpy as np
        from scipy.special import gammaln, xlogy

        ticks, mean = np.arange(len(self._unfinished)), self._speed * _number(x)
        return float(np.exp(xlogy(ticks, mean) - mean - gammaln(ticks + 1)) @ self._unfinished)


draining = cache(Draining)


def _number(value: sp.Expr) -> float:
    try:
        return float(value)
    except TypeError:
        raise NotImplementedError("a truncated chain needs numbers, not symbols") from None
