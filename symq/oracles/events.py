"""Simulators that take one event at a time."""

import heapq
from bisect import bisect
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, chain, repeat
from typing import NamedTuple, TypeVar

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


def _stretches(events: int, warm_up: int) -> Iterator[tuple[int, int, float] | Piece]:
    """The warnings, and then each part of one long run: its group, its size and the share done.
    The warm-up is the group -1."""
    if warm_up > _LONGEST_WARM_UP:
        yield Piece("note", 0, COLD, 0)
    if events < GROUPS * warm_up / 2:
        yield Piece(
            "note", 0, "The run is short for this load, so the intervals may be too narrow.", 0
        )
    warm_up, each, done = min(warm_up, _LONGEST_WARM_UP), -(-events // GROUPS), 0
    for group, length in [(-1, warm_up), *((group, each) for group in range(GROUPS))]:
        for first in range(0, length, _PIECE):
            done += (size := min(_PIECE, length - first))
            yield group, size, done / (warm_up + GROUPS * each)


def queue_samples(
    arrival_rate: float,
    service: Callable[[np.random.Generator, int], np.ndarray],
    servers: float,
    capacity: float,
    customers: int,
    warm_up: int,
    seed: int,
) -> Iterator[Piece]:
    """One first-come first-served station. Poisson arrivals see time averages."""
    source, now = np.random.default_rng(seed), 0.0
    inside: list[float] = []  # when each customer will leave
    taken: list[float] = []  # until when each busy server is promised
    for stretch in _stretches(customers, warm_up):
        if isinstance(stretch, Piece):
            yield stretch
            continue
        group, size, done = stretch
        arrivals = (now + source.exponential(1 / arrival_rate, size).cumsum()).tolist()
        found, waits, stays = [], [], []
        for now, work in zip(arrivals, service(source, size).tolist(), strict=True):
            while inside and inside[0] <= now:
                heapq.heappop(inside)
            while taken and taken[0] <= now:
                heapq.heappop(taken)
            found.append(len(inside))
            if len(inside) < capacity:
                start = now if len(taken) < servers else heapq.heappop(taken)
                heapq.heappush(taken, start + work)
                heapq.heappush(inside, start + work)
                waits.append(start - now)
                stays.append(start - now + work)
        counts = np.array(found)
        seen = {"waiting_time": waits, "sojourn_time": stays, "population": counts}
        seen |= {"queue_length": np.maximum(counts - servers, 0), "blocked": counts >= capacity}
        yield Piece(None, 0, None, done)
        yield from (Piece(name, group, np.array(v), done) for name, v in seen.items() if group >= 0)


class Layout(NamedTuple):
    """Of a network. If it is closed, what is left of a row of `moves` ends a response: the
    customer thinks, and comes back at the first station."""

    rates: Sequence[float]
    servers: Sequence[float]
    moves: Mapping[Node, Mapping[Node, float]]
    arrivals: Mapping[Node, float] = {}
    customers: int = 0
    think_time: float = 0
    loops: bool = False  # a path may go on past the end of a response


Trail = tuple[float, ...]  # a customer's times at the stations of the path so far
Customer = tuple[Node, float, float, Trail]  # with its arrival there, and the start of its response


def network_samples(
    layout: Layout, path: Sequence[int], services: int, warm_up: int, seed: int
) -> Iterator[Piece]:
    """First-come first-served stations with routing. An event is the end of a service, which has
    its wait, or an arrival from outside or from thinking."""
    rates, servers, moves, arrivals, customers, think_time, loops = layout
    source, path = np.random.default_rng(seed), list(path)
    exponentials = chain.from_iterable(source.exponential(size=8192).tolist() for _ in repeat(0))
    uniforms = chain.from_iterable(source.random(8192).tolist() for _ in repeat(0))
    routes = {node: (list(accumulate(row.values())), [*row, None]) for node, row in moves.items()}
    queues: list[deque[Customer]] = [deque() for _ in rates]
    busy = [0] * len(rates)
    pending: list[tuple[float, float, Customer]] = []

    def come(node: Node, now: float, gap: float) -> None:
        heapq.heappush(pending, (now + gap * next(exponentials), -1, (node, 0, 0, ())))

    def join(node: Node, now: float, start: float, trail: Trail) -> None:
        station = node[0]
        if len(trail) >= len(path) or path[len(trail)] != station:
            trail = ()
        if busy[station] < servers[station]:
            busy[station] += 1
            end = now + next(exponentials) / rates[station]
            heapq.heappush(pending, (end, 0.0, (node, now, start, trail)))
        else:
            queues[station].append((node, now, start, trail))

    for node, rate in arrivals.items():
        come(node, 0, 1 / rate)
    for k in range(customers):
        join((k % len(rates), 0), 0.0, 0.0, ())
    for stretch in _stretches(services, warm_up):
        if isinstance(stretch, Piece):
            yield stretch
            continue
        group, left, done = stretch
        visits: list[list[float]] = [[] for _ in rates]
        passages, responses = [], []
        while left:
            now, wait, (node, arrived, start, trail) = heapq.heappop(pending)
            if wait < 0:
                if arrivals:
                    come(node, now, 1 / arrivals[node])
                join(node, now, now, ())
                continue
            left, station = left - 1, node[0]
            if queues[station]:
                first, end = queues[station].popleft(), now + next(exponentials) / rates[station]
                heapq.heappush(pending, (end, now - first[1], first))
            else:
                busy[station] -= 1
            visits[station] += wait, now - arrived
            if path and path[len(trail)] == station:
                trail += (now - arrived,)
                if len(trail) == len(path):
                    passages.append(trail)
            bounds, targets = routes.get(node) or ((), [None])
            if bounds and (target := targets[bisect(bounds, next(uniforms))]):
                join(target, now, start, trail)
                continue
            responses.append(now - start)
            if think_time:
                come((0, 0), now, think_time)
            elif customers:
                join((0, 0), now, now, trail if loops else ())
        yield Piece(None, 0, None, done)
        if group >= 0:
            for k, seen in enumerate(visits):
                waits, stays = np.array(seen).reshape(-1, 2).T
                yield Piece(("waiting_time", k), group, waits, done)
                yield Piece(("sojourn_time", k), group, stays, done)
            times = np.array(passages).reshape(len(passages), len(path))
            yield Piece("path_times", group, times, done)
            yield Piece("passage_time", group, times.sum(1), done)
            yield Piece("response_time", group, np.array(responses), done)
