"""Truncated Markov chains of open networks in which a marked customer can be overtaken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse.linalg import splu
from scipy.special import gammaln

from symq.oracles.chain import moved, placements
from symq.oracles.estimates import CUSTOMERS, SEED, Sample
from symq.oracles.generators import generator
from symq.oracles.lindley import departures
from symq.oracles.routed import third_sojourn_means

_SIZE, _HIGHEST_LOAD = 32, 0.45  # so a queue is full with a chance below 1e-11
_LONGEST_QUEUE = 22  # to leave behind, without meeting that cut


@dataclass(frozen=True)
class ThreeNodes:
    """From node 1 a customer goes to node 2 with probability p, and else straight to node 3. The
    marked customer goes through node 2."""

    arrival_rate: float
    p: float
    rates: tuple[float, ...]
    size: int  # at which each queue is cut

    @property
    def loads(self) -> Sample:
        return self.arrival_rate * np.array([1, self.p, 1]) / self.rates

    @cached_property
    def _equilibrium(self) -> Sample:
        return (1 - self.loads[:, None]) * self.loads[:, None] ** np.arange(self.size)

    @cached_property
    def third_means(self) -> Sample:
        return third_sojourn_means(self.arrival_rate, self.p, self.rates, self.size)

    def mean_given_queue(self, behind: int) -> float:
        """Of its time at node 3, given how many it leaves behind at node 1."""
        if behind > _LONGEST_QUEUE:
            raise NotImplementedError("the queue is too long for a truncated chain")
        return float(self.third_means[behind] @ self._equilibrium[2] @ self._equilibrium[1])

    def mean_given_stay(self, stay: float) -> float:
        """The same, given its time at node 1. The queues ahead of it are followed for that long."""
        if not 0 < self.arrival_rate * stay < 4 or sum(self.rates) * stay > 60:
            raise NotImplementedError("the stay is too long for a truncated chain")

        def poisson(mean: float, size: int) -> Sample:
            return np.exp(np.arange(size) * np.log(mean) - mean - gammaln(np.arange(size) + 1))

        first, second, third = np.array(self.rates) / sum(self.rates)
        law, leaving = np.einsum("a,b,c", *self._equilibrium), np.zeros((self.size, self.size))
        for weight in poisson(ticks := sum(self.rates) * stay, int(2 * ticks) + 30):
            leaving += weight * law[0]
            law, before = np.zeros_like(law), law
            law[:-1, 1:] += first * self.p * before[1:, :-1]
            law[:-1, :, 1:] += first * (1 - self.p) * before[1:, :, :-1]
            law[:, :-1, 1:] += second * before[:, 1:, :-1]
            law[:, :, :-1] += third * before[:, :, 1:]
            law[:, 0] += second * before[:, 0]
            law[:, :, 0] += third * before[:, :, 0]
        behind = poisson(self.arrival_rate * stay, self.size)
        return float(np.einsum("abc,a,bc", self.third_means, behind, leaving) / leaving.sum())

    def covariance(self) -> float:
        """Of its times at nodes 1 and 3."""
        behind, second, third = self._equilibrium
        stays = (np.arange(self.size) + 1) / self.rates[0]
        return float((behind * (stays - behind @ stays)) @ (self.third_means @ third @ second))

    @cached_property
    def stays(self) -> Sample:
        """Simulated times at the three nodes, one row each, of those who go through node 2."""
        source = np.random.default_rng(SEED)

        def served(came: Sample, rate: float) -> Sample:
            order, left = np.argsort(came), np.empty_like(came)
            left[order] = departures(came[order], source.exponential(1 / rate, len(came)))
            return left

        came = np.cumsum(source.exponential(1 / self.arrival_rate, CUSTOMERS // 2))
        first, detour = served(came, self.rates[0]), source.random(len(came)) < self.p
        second = first.copy()
        second[detour] = served(first[detour], self.rates[1])
        return np.diff([came, first, second, served(second, self.rates[2])], axis=0)[:, detour]


@lru_cache(maxsize=32)
def three_nodes(arrival_rate: float, p: float, rates: tuple[float, ...]) -> ThreeNodes:
    network = ThreeNodes(arrival_rate, p, rates, _SIZE)
    if network.loads.max() > _HIGHEST_LOAD:
        raise NotImplementedError("the load is too high for a truncated chain")
    return network


Marked = tuple[tuple[int, ...], int, int]  # the queues, its node, and how many are ahead of it


def end_correlation(
    arrival_rate: float, rates: Sequence[float], routing: Sequence[Sequence[float]], most: int
) -> float:
    """Of the times at the first node and the last, for a customer that visits all nodes in order.

    Customers arrive at the first node, and are turned away when there are `most` others.
    """
    size = len(rates)
    visits = np.linalg.solve(np.eye(size) - np.transpose(routing), np.eye(size)[0])
    loads = arrival_rate * visits / rates

    def moves(state: Marked) -> Iterator[tuple[Marked | None, float]]:
        queues, node, ahead = state
        if sum(queues) < most:
            yield (moved(queues, None, 0), node, ahead), arrival_rate
        if not ahead:
            yield (queues, node + 1, queues[node + 1]) if node + 1 < size else None, rates[node]
        for i in (i for i in range(size) if (ahead if i == node else queues[i])):
            for j, chance in [*enumerate(routing[i]), (None, 1 - sum(routing[i]))]:
                if chance > 0:
                    yield (moved(queues, i, j), node, ahead - (i == node)), rates[i] * chance

    others = (state[1:] for state in placements(size + 1, most))
    found = {(queues, 0, queues[0]): np.prod(loads**queues) for queues in others}
    states, matrix = generator(found, moves)
    start = np.array([found.get(state, 0) for state in states]) / sum(found.values())
    until_gone = splu(-matrix).solve
    first, last = (np.array([node == end for _, node, _ in states], float) for end in (0, size - 1))

    def covariance(a: Sample, b: Sample) -> float:
        mixed = until_gone(a * until_gone(b) + b * until_gone(a))
        return float(start @ mixed - (start @ until_gone(a)) * (start @ until_gone(b)))

    return covariance(first, last) / (covariance(first, first) * covariance(last, last)) ** 0.5
