"""Simulators that take one event at a time."""

import heapq
from bisect import bisect
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, chain, repeat
from typing import TypeVar

import numpy as np

from symq.oracles.samples import COLD, GROUPS, Piece

Node = tuple[int, int]  # a station and a class
Time = TypeVar("Time", float, Fraction)
_PIECE = 20_000
_LONGEST_WARM_UP = 5 * 10**6


def cyclic_departures(
    marking: Sequence[int], service: Callable[[int, int], Time], count: int
) -> list[tuple[Time, int]]:
    """The first departures in a cycle, as (time, station); `service(station, n)` is the n-th
    there."""
    queues, served = list(marking), [0] * len(marking)
    pending: list[tuple[Time, int]] = []
    log: list[tuple[Time, int]] = []

    def start(station: int, now: Time | int) -> None:
        served[station] += 1
        heapq.heappush(pending, (now + service(station, served[station]), station))

    for station in (k for k, queue in enumerate(marking) if queue):
        start(station, 0)
    while len(log) < count:
        now, station = heapq.heappop(pending)
        log.append((now, station))
        queues[station] -= 1
        if queues[station]:
            start(station, now)
        following = (station + 1) % len(marking)
        queues[following] += 1
        if queues[following] == 1:
            start(following, now)
    return log


def network_samples(
    rates: Sequence[float],
    moves: Mapping[Node, Mapping[Node, float]],
    path: Sequence[int],
    services: int,
    warm_up: int,
    seed: int,
    arrivals: Mapping[Node, float] = {},
    customers: int = 0,
) -> Iterator[Piece]:
    """First-come first-served stations with routing. The groups are consecutive stretches of
    one run.

    A customer is its class, its time of arrival, and its times at the stations of `path` so
    far.
    """
    source, path = np.random.default_rng(seed), list(path)
    exponentials = chain.from_iterable(source.exponential(size=8192).tolist() for _ in repeat(0))
    uniforms = chain.from_iterable(source.random(8192).tolist() for _ in repeat(0))
    routes = {node: (list(accumulate(row.values())), [*row, None]) for node, row in moves.items()}
    entries, outside = list(arrivals), len(rates)
    queues: list[deque[tuple[Node, float, tuple[float, ...]]]] = [deque() for _ in rates]
    pending = [(next(exponentials) / rate, outside + k) for k, rate in enumerate(arrivals.values())]
    heapq.heapify(pending)

    def join(node: Node, now: float, trail: tuple[float, ...]) -> None:
        station = node[0]
        if len(trail) >= len(path) or path[len(trail)] != station:
            trail = ()
        queues[station].append((node, now, trail))
        if len(queues[station]) == 1:
            heapq.heappush(pending, (now + next(exponentials) / rates[station], station))

    for k in range(customers):
        join((k % len(rates), 0), 0.0, ())
    if warm_up > _LONGEST_WARM_UP:
        yield Piece("note", 0, COLD, 0)
    if services < GROUPS * warm_up / 2:
        yield Piece(
            "note", 0, "The run is short for this load, so the intervals may be too narrow.", 0
        )
    warm_up, each = min(warm_up, _LONGEST_WARM_UP), -(-services // GROUPS)
    stretches = [(-1, warm_up), *((group, each) for group in range(GROUPS))]
    done = 0
    for group, size in (
        (g, min(_PIECE, n - first)) for g, n in stretches for first in range(0, n, _PIECE)
    ):
        sojourns: list[list[float]] = [[] for _ in rates]
        passages, left = [], size
        while left:
            now, station = heapq.heappop(pending)
            if station >= outside:
                node = entries[station - outside]
                heapq.heappush(pending, (now + next(exponentials) / arrivals[node], station))
                join(node, now, ())
                continue
            left -= 1
            node, arrived, trail = queues[station].popleft()
            if queues[station]:
                heapq.heappush(pending, (now + next(exponentials) / rates[station], station))
            sojourns[station].append(now - arrived)
            if path and path[len(trail)] == station:
                trail += (now - arrived,)
                if len(trail) == len(path):
                    passages.append(trail)
            if node in routes:
                bounds, targets = routes[node]
                choice = bisect(bounds, next(uniforms))
                if target := targets[min(choice, len(bounds) - 1) if customers else choice]:
                    join(target, now, trail)
        done += size
        share = done / (warm_up + GROUPS * each)
        yield Piece(None, 0, None, share)
        if group >= 0:
            times = np.array(passages).reshape(len(passages), len(path))
            yield from (
                Piece(("sojourn_time", k), group, np.array(t), share)
                for k, t in enumerate(sojourns)
            )
            yield Piece("path_times", group, times, share)
            yield Piece("passage_time", group, times.sum(1), share)
