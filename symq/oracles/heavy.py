"""Cycles with heavy-tailed services. Station 0 is watched, and station u is u places upstream.

The services have Lévy's law: one of scale a exceeds x with the chance erf(a / sqrt(x)).
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from symq.oracles.estimates import SEED, Sample
from symq.oracles.events import cyclic_departures

_PATHS, _MOST_SERVICES = 12_000, 150
_LONG = 0.9  # a service is made longer than this share of the level


def marking(stations: int, customers: int, near: int) -> tuple[int, ...]:
    """`near` of the customers are dealt round all stations but the farthest, which has the rest."""
    near = min(near, customers) if stations > 1 else 0
    dealt = (len(range(u, near, stations - 1)) for u in range(stations - 1))
    return *dealt, customers - near


def number(queues: Sequence[int], u: int, r: int) -> int:
    """Which service at station u is given to the r-th customer to leave station 0."""
    return r - sum(queues[v % len(queues)] for v in range(u))


def departure(
    queues: Sequence[int], service: Callable[[int, int], Fraction], u: int, n: int
) -> Fraction:
    """The time of the n-th departure from station u, one event at a time."""
    size = len(queues)
    log = cyclic_departures(
        [queues[-k % size] for k in range(size)],
        lambda station, count: service(-station % size, count),
        size * (max(n, 0) + sum(queues)),
    )
    times = [time for time, station in log if station == -u % size]
    return times[n - 1] if n > 0 else Fraction(0)


@cache
def _draws() -> tuple[Sample, Sample]:
    """Services of scale 1, and uniform numbers above 0. Every estimate uses the same ones."""
    source = np.random.default_rng(SEED)
    return source.normal(0, 0.5**0.5, (_MOST_SERVICES, _PATHS)) ** -2, 1 - source.random(_PATHS)


def chance(time: Callable[[Sample], Sample], scales: Sample, level: float) -> tuple[float, float]:
    """P(time(services) > level) and its standard error, however rare that is.

    Each service in turn is made long, and one path in each round is left alone. The paths are
    weighted by their likelihood, so nothing is assumed about how a long time comes about.
    """
    from scipy.special import erf, erfinv

    if scales.size > _MOST_SERVICES or not scales.all():
        raise NotImplementedError("too many services to simulate, or one that takes no time")
    flat, threshold = scales.ravel(), _LONG * level
    size, (levy, uniform) = flat.size, _draws()
    rounds, rare = _PATHS // (size + 1), erf(flat / threshold**0.5)
    services = levy[:size, : (size + 1) * rounds].reshape(size, size + 1, rounds)
    services = services * flat[:, None, None] ** 2
    roots = erfinv(rare[:, None] * uniform[: size * rounds].reshape(size, rounds))
    services[range(size), range(size)] = (flat[:, None] / roots) ** 2
    likelihood = 1 + np.einsum("i,ijk->jk", 1 / rare, services > threshold)
    each = ((time(services.reshape(*scales.shape, size + 1, rounds)) > level) / likelihood).sum(0)
    return float(each.mean()), float(max(each.std(ddof=1), each.mean() / 50) / rounds**0.5)


class _Departures(dict[tuple[int, int], Sample]):
    """The n-th from station u, on many paths at once. `services[u, n - 1]` is the n-th there."""

    def __init__(self, queues: Sequence[int], services: Sample) -> None:
        self._queues, self._services = queues, services

    def __missing__(self, key: tuple[int, int]) -> Sample:
        u, n = key
        if n < 1:
            return np.zeros(self._services.shape[2:])
        came = self[(u + 1) % len(self._queues), n - self._queues[u]]
        return self.setdefault(key, self._services[u, n - 1] + np.maximum(came, self[u, n - 1]))


@lru_cache(maxsize=256)
def long_passage(
    queues: tuple[int, ...], scales: tuple[float, ...], n: int, level: float, is_wait: bool
) -> tuple[float, float]:
    """The chance that the n-th cycle at station 0 exceeds the level, or else the n-th wait."""
    last = n if is_wait else n + sum(queues)

    def time(services: Sample) -> Sample:
        left = _Departures(queues, services)
        if is_wait:
            return left[0, n - 1] - left[1 % len(queues), n - queues[0]]
        return left[0, last] - left[0, n]

    return chance(time, np.repeat(scales, last).reshape(-1, last), level)


@lru_cache(maxsize=256)
def long_remainder(
    longest_of: tuple[float, ...], less: tuple[float, ...], level: float
) -> tuple[float, float]:
    """The chance that the longest of some services, less the sum of others, exceeds the level."""
    count = len(longest_of)
    return chance(
        lambda services: services[:count].max(0, initial=0) - services[count:].sum(0),
        np.array(longest_of + less),
        level,
    )


Services = tuple[tuple[int, int], ...]  # each by its station upstream and its tour


@lru_cache(maxsize=256)
def long_bound(
    queues: tuple[int, ...],
    scales: tuple[float, ...],
    longest_of: Services,
    less: Services,
    level: float,
) -> tuple[float, float]:
    """As `long_remainder`, for services of one network. A service may be among both."""
    first, second = (taken(queues, own) for own in (longest_of, less))
    places = {service: k for k, service in enumerate(dict.fromkeys(first + second))}
    longest, summed = ([places[service] for service in own] for own in (first, second))
    return chance(
        lambda services: services[longest].max(0, initial=0) - services[summed].sum(0),
        np.array([scales[station] for station, _ in places]),
        level,
    )


def taken(queues: Sequence[int], services: Services) -> list[tuple[int, int]]:
    """Those that nobody was spared, each by its station and its number there."""
    numbered = ((u % len(queues), number(queues, u, r)) for u, r in services)
    return [(station, count) for station, count in numbered if count > 0]
