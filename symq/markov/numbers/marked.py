"""The response time from the Markov chain of one marked customer.

A state is the number of other customers at each station, the marked one's station, and the number
of departures that it waits for there. An open network is cut where its states are too unlikely.
A move across that cut is held back and counted. The count bounds the error of any probability, and
so says how far out the tail is known.
"""

from collections.abc import Iterator, Sequence
from math import comb, inf

import numpy as np
from numpy import ndarray

from symq.markov.numbers.courses import MOST_WORK
from symq.markov.numbers.exploring import MOST_MOVES, MOST_STATES, TooLarge, linked, reached
from symq.markov.numbers.passages import Passage, PassageLaw
from symq.numeric.checks import Unchecked, checked_servers, number, positive
from symq.numeric.stations import station_weights

# The least weight of a vector that is kept, beside the likeliest, and the states that it is worth.
_CUTS = ((1e-30, 30_000), (1e-20, 30_000), (1e-17, 50_000), (1e-14, 1_000_000), (1e-11, inf))
_KNOWN_DIGITS = 4  # of a tail that counts as known, by the bound. The true error is far smaller
_USUAL_MEANS = 20  # how far out a response time is followed, for the estimate of the work
_MOST_ROUTES = 20_000  # moves between stations, times stations
_LEAST_SPARE = 1e-3  # of a station's capacity; a busier one has too many likely states
_FALLS = 150  # factors e by which a station's weights have fallen where its table ends
_OUTSIDE = -1
Move = tuple[int, int, float]  # from, to, and its chance; or its rate, from outside


def _within(costs: Sequence[ndarray], budget: float, most: float) -> ndarray:
    """Every choice of a count for each station whose costs add up to no more than the budget."""
    vectors, spent = np.zeros((1, 0), dtype=np.int32), np.zeros(1)
    for cost in costs:
        order = np.argsort(cost, kind="stable").astype(np.int32)
        options = np.searchsorted(cost[order], budget - spent, "right")
        if options.sum() > most:
            raise TooLarge
        parents = np.repeat(np.arange(len(spent)), options)
        counts = order[np.arange(len(parents)) - (options.cumsum() - options)[parents]]
        vectors, spent = np.column_stack([vectors[parents], counts]), spent[parents] + cost[counts]
    return vectors


class MarkedChain:
    """It raises `TooLarge` at once. `flows` may be visits if there are `customers`. `moves` go on
    with the response, and what is left of a row ends it."""

    def __init__(
        self,
        rates: Unchecked,
        servers: Unchecked,
        flows: Unchecked,
        moves: Unchecked,
        arrivals: Unchecked,
        mean: Unchecked,
        think_time: Unchecked = 0,
        customers: Unchecked = None,
    ) -> None:
        exact = [(int(i), int(j), number("routing", chance)) for i, j, chance in moves]
        mu, self.mean = [positive("rates", rate) for rate in rates], float(mean)
        if len(exact) * len(mu) > _MOST_ROUTES:
            raise TooLarge
        self.own = [(i, j, float(chance)) for i, j, chance in exact]
        self.ends = [float(1 - sum(p for i, _, p in exact if i == k)) for k in range(len(mu))]
        self.start = np.array(arrivals, dtype=float)
        self.servers = [checked_servers(count) for count in servers]
        self.loads = [number("flows", flow) / rate for flow, rate in zip(flows, mu, strict=True)]
        self.rates = [*map(float, mu)]
        if customers is None:
            self._open()
        else:
            self._close(int(customers) - 1, number("think_time", think_time))
        rate = sum(
            r * min(m, n + 1)
            for r, m, n in zip(self.rates, self.servers, self.vectors.max(0), strict=True)
        )
        moves = max(self.size, 2000) * min(len(self.others), 10 * len(self.rates))
        if moves * _USUAL_MEANS * self.mean * rate > MOST_WORK:
            raise TooLarge

    def _leaving(self, target: int) -> list[Move]:
        return [*self.own, *((i, target, chance) for i, chance in enumerate(self.ends) if chance)]

    def _take(self, vectors: ndarray, most: float) -> None:
        self.vectors = vectors
        stations = range(len(self.ends))
        self.size = sum(int(self.ahead(j).sum()) + len(vectors) for j in stations)
        if self.size > min(most, MOST_STATES, MOST_MOVES / len(self.others)):
            raise TooLarge

    def _logs(self, last: Sequence[int]) -> list[ndarray]:
        with np.errstate(divide="ignore"):
            return [
                station_weights(*s).log() for s in zip(self.loads, self.servers, last, strict=True)
            ]

    def _open(self) -> None:
        entries = [(_OUTSIDE, j, rate) for j, rate in enumerate(self.start) if rate]
        self.others = self._leaving(_OUTSIDE) + entries
        spare = [
            float(1 - load / int(m)) if m < inf else 1
            for load, m in zip(self.loads, self.servers, strict=True)
        ]
        if min(spare) < _LEAST_SPARE:
            raise TooLarge
        self.logs = self._logs(
            [int(2 * load + _FALLS / s) for load, s in zip(self.loads, spare, strict=True)]
        )
        costs = [logs.max() - logs for logs in self.logs]
        for chance, most in _CUTS:
            try:
                return self._take(
                    _within(costs, -np.log(chance), min(most, MOST_STATES) / len(costs)), most
                )
            except TooLarge:
                continue
        raise TooLarge

    def _close(self, others: int, think_time: Unchecked) -> None:
        self.others = self._leaving(len(self.rates) if think_time else 0)
        if think_time:
            self.others.append((len(self.rates), 0, 1.0))
            self.rates, self.servers = [*self.rates, float(1 / think_time)], [*self.servers, inf]
            self.loads.append(think_time)
        if comb(others + len(self.rates) - 1, others) > MOST_STATES / len(self.ends):
            raise TooLarge
        self.logs = self._logs([others] * len(self.rates))
        vectors = _within([np.arange(others + 1.0)] * (len(self.rates) - 1), others, inf)
        self._take(np.column_stack([vectors, others - vectors.sum(1)]), inf)

    def ahead(self, j: int) -> ndarray:
        """The departures that an arrival at station j waits for."""
        return np.maximum(self.vectors[:, j] - self.servers[j] + 1, 0).astype(np.int64)

    def _neighbours(self) -> Iterator[ndarray]:
        """For each move of another customer, the vector that each becomes, or -1."""
        keys = np.random.default_rng(0).integers(2**63, size=len(self.rates) + 1) * 2 + 1
        keys[_OUTSIDE] = 0
        codes = (self.vectors * keys[:-1]).sum(1)  # they wrap round, and serve as hashes
        order = np.argsort(codes)
        for source, target, _ in self.others:
            moved = codes - keys[source] + keys[target]
            found = order[np.minimum(np.searchsorted(codes[order], moved), len(order) - 1)]
            yield np.where(codes[found] == moved, found, -1)

    def jumps(self) -> tuple[ndarray, ndarray, ndarray, ndarray]:
        """Sources, targets and rates, and the first law. Two more states stand for the end of the
        response, and for the cut."""
        ahead = [self.ahead(j) for j in range(len(self.ends))]
        firsts = np.append(0, np.concatenate(ahead) + 1).cumsum()[:-1].reshape(len(ahead), -1)
        neighbours, parts = list(self._neighbours()), []
        for j, rate in enumerate(self.rates[: len(ahead)]):
            vector = np.repeat(np.arange(len(self.vectors)), ahead[j] + 1)
            state = firsts[j, 0] + np.arange(len(vector))
            place, served = state - firsts[j, vector], firsts[j]
            for (i, _, chance), after in zip(self.others, neighbours, strict=True):
                free = self.servers[i] - (place == 0) if i == j else self.servers[i]
                busy = (
                    np.ones(len(state))
                    if i == _OUTSIDE
                    else np.minimum(self.vectors[vector, i], free) * self.rates[i]
                )
                target = firsts[j, after[vector]] + np.maximum(place - (i == j), 0)
                target = np.where(after[vector] < 0, self.size + 1, target)
                parts.append((state[busy > 0], target[busy > 0], chance * busy[busy > 0]))
            onward = [(firsts[k] + ahead[k], p) for i, k, p in self.own if i == j]
            for target, chance in [*onward, (np.full(len(served), self.size), self.ends[j])]:
                parts.append((served, target, np.full(len(served), rate * chance)))
        logs = sum(logs[self.vectors[:, j]] for j, logs in enumerate(self.logs))
        first = np.zeros(self.size + 2)
        for j in np.flatnonzero(self.start).tolist():
            first[firsts[j] + ahead[j]] = self.start[j] * np.exp(logs - np.max(logs))
        sources, targets, rates = map(np.concatenate, zip(*parts, strict=True))
        return sources, targets, rates, first / first.sum()


class ResponseLaw(PassageLaw):
    """Its mean is known exactly. In several dimensions the steps that its tail takes anyway are
    quicker than a linear solver, so they give what else is needed."""

    why_unknown = "it lies beyond where the Markov chain of this open network is cut off"

    def __init__(self, chain: MarkedChain) -> None:
        sources, targets, rates, first = chain.jumps()
        size, self._chain, inside = chain.size, chain, targets < chain.size
        ending, held = (np.bincount(sources, rates * (targets == size + k), size) for k in (0, 1))
        links = linked(sources[inside], targets[inside], rates[inside], size)
        # Where the cut holds back every way on, such a move ends the response instead.
        ending = np.where(reached(links.T.tocsr(), ending > 0), ending, held)
        super().__init__(Passage(links, ending, np.zeros(size), first[:size], held), 0.0, 0.0, 0.0)

    @property
    def least_known(self) -> float:  # type: ignore[override]
        return 10**_KNOWN_DIGITS * self.passage.held_back()

    def mean(self) -> float:
        return self._chain.mean

    def var(self) -> float:
        is_alone = len(self._chain.rates) == 1  # and then its tail may be very long
        return (
            self.passage.square if is_alone else self.passage.square_by_steps
        ) - self.mean() ** 2


def fits(*network: Unchecked) -> bool:
    try:
        return bool(MarkedChain(*network))
    except TooLarge:
        return False


def chain_response_time(*network: Unchecked) -> ResponseLaw:
    """The arguments are those of `MarkedChain`."""
    try:
        return ResponseLaw(MarkedChain(*network))
    except TooLarge:
        raise TooLarge("the Markov chain of the response time is too large; simulate it") from None
