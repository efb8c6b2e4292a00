"""Simulators for stations in a row, by the recursion X[n] = max(X[n-1], arrival[n]) +
service[n]."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy import ndarray

from symq.oracles.samples import COLD, GROUPS, Observed, Piece, share

Sampler = Callable[[np.random.Generator, int | tuple[int, ...]], ndarray]
_PIECE = 1 << 17
_LONGEST_WARM_UP = 2 * 10**8  # services, over all replications


def departures(
    arrivals: ndarray, services: ndarray, busy_until: float | ndarray = -np.inf
) -> ndarray:
    """The recursion unrolled along the first axis, which runs over the customers."""
    work = np.cumsum(services, axis=0)
    return work + np.maximum(
        np.maximum.accumulate(arrivals - (work - services), axis=0), busy_until
    )


def _serve(arrivals: ndarray, services: ndarray, busy_until: ndarray) -> tuple[ndarray, ndarray]:
    """The starts and the ends of service, for many replications side by side."""
    if len(services) > services.shape[1]:
        ends = departures(arrivals, services, busy_until)
        return np.maximum(arrivals, np.vstack([busy_until, ends[:-1]])), ends
    starts = np.empty_like(services)
    for n in range(len(services)):
        np.maximum(arrivals[n], busy_until, out=starts[n])
        busy_until = np.add(starts[n], services[n], out=services[n])
    return starts, services


def cyclic_samples(
    samplers: Sequence[Sampler], marking: Sequence[int], cycles: int, seed: int, drain: bool = False
) -> Iterator[Piece]:
    """Recursion (4) of Ayhan, Palmowski and Schlegel. In one round every customer makes one cycle.

    With `drain`, also the time to empty from a moment in equilibrium.
    """
    source, customers, stations = np.random.default_rng(seed), sum(marking), len(marking)
    warm_up = min(
        40 + 2 * (customers + stations),
        max(10, _LONGEST_WARM_UP // (GROUPS * customers * stations)),
    )
    if warm_up < customers + stations:
        yield Piece("note", 0, COLD, 0)
    copies = int(
        np.clip(
            cycles // (3 * warm_up * customers * GROUPS), 1, max(1, 6400 // (GROUPS * customers))
        )
    )
    lanes = GROUPS * copies
    rounds = -(-cycles // (lanes * customers))
    batch = max(1, 4 * _PIECE // (lanes * customers * stations))
    clock = np.zeros((customers, lanes))  # when each customer last left a station
    busy_until = np.zeros((stations, lanes))
    kept: dict[Observed, list[ndarray]] = {}
    for turn in range(-warm_up, rounds):
        # Times are measured from the start of the round, so that they keep their digits.
        origin = clock[0].copy()
        before = clock = clock - origin
        busy_until -= origin
        seen: dict[Observed, ndarray] = {}
        for station, draw in enumerate(samplers):
            # At first, the customers further on have this station behind them.
            ahead = sum(marking[station + 1 :]) if turn == -warm_up else 0
            if ahead < customers:
                starts, ends = _serve(
                    clock[ahead:], draw(source, (customers - ahead, lanes)), busy_until[station]
                )
                seen["waiting_time", station] = starts - clock[ahead:]
                clock = np.vstack([clock[:ahead], ends]) if ahead else ends
                busy_until[station] = ends[-1]
        if turn < 0:
            yield Piece(None, 0, None, (turn + warm_up) / (rounds + warm_up))
            continue
        seen["cycle_time"] = clock - before
        seen["interoutput_time"] = np.diff(clock, axis=0, prepend=before[-1:])
        if drain:
            # A moment falls in a gap with a chance in proportion to its length.
            seen["gap"] = np.diff(before, axis=0, append=clock[:1])
            seen["time_to_empty"] = seen["cycle_time"] - source.random(clock.shape) * seen["gap"]
        for name, values in seen.items():
            kept.setdefault(name, []).append(values)
        if (turn + 1) % batch == 0 or turn + 1 == rounds:
            yield from _by_group(kept, (turn + 1 + warm_up) / (rounds + warm_up))
            kept = {}


def _by_group(kept: dict[Observed, list[ndarray]], done: float) -> Iterator[Piece]:
    rows = {name: np.concatenate(parts).T.reshape(GROUPS, -1) for name, parts in kept.items()}
    gaps = rows.pop("gap", [None] * GROUPS)
    for name, values in rows.items():
        for group in range(GROUPS):
            yield Piece(
                name, group, values[group], done, gaps[group] if name == "time_to_empty" else None
            )


def relaxation(load: float) -> int:
    """Some relaxation times of the busiest station, in customers."""
    return 100 + int(8 / (1 - load**0.5) ** 2)


def tandem_samples(
    rates: Sequence[float],
    arrival_rate: float,
    cycles: int,
    seed: int,
    at_least: int = 0,
    probe_rate: float = 0,
) -> Iterator[Piece]:
    """Poisson arrivals see time averages, so everything is observed at the arrivals."""
    source = np.random.default_rng(seed)
    warm_up = min(relaxation(arrival_rate / min(rates)), _LONGEST_WARM_UP // (GROUPS * len(rates)))
    if warm_up < relaxation(arrival_rate / min(rates)):
        yield Piece("note", 0, COLD, 0)
    for group in range(GROUPS):
        busy_until = np.zeros(len(rates))
        came, left = np.zeros(1), np.zeros(1)  # of the customers that may still be inside
        length = warm_up + share(cycles, group)
        for first in range(0, length, _PIECE):
            size = min(_PIECE, length - first)
            clock = arrivals = np.cumsum(source.exponential(1 / arrival_rate, size))
            seen: dict[Observed, ndarray] = {}
            for station, rate in enumerate(rates):
                services = source.exponential(1 / rate, size)
                ends = departures(clock, services, busy_until[station])
                seen["waiting_time", station] = np.maximum(
                    np.append(busy_until[station], ends[:-1]) - clock, 0
                )
                clock, busy_until[station] = ends, ends[-1]
            came, left = np.append(came, arrivals), np.append(left, clock)
            own = np.arange(len(left) - size, len(left))
            oldest = np.searchsorted(left, arrivals, "right")
            seen["flow_time"], seen["population"] = clock - arrivals, own - oldest
            seen["time_to_empty"] = np.maximum(left[own - 1] - arrivals, 0)
            if probe_rate:
                # The probes inside are those that came after the oldest customer inside.
                seen["probes"] = source.poisson(probe_rate * (arrivals - came[oldest]))
            seen = {name: values[max(warm_up - first, 0) :] for name, values in seen.items()}
            seen["time_to_empty_given"] = seen["time_to_empty"][seen["population"] >= at_least]
            for name, values in seen.items():
                yield Piece(name, group, values, (group + (first + size) / length) / GROUPS)
            came, left = came[oldest[-1] :] - arrivals[-1], left[oldest[-1] :] - arrivals[-1]
            busy_until -= arrivals[-1]


def probe_counts(
    rates: Sequence[float],
    arrival_rate: float,
    gaps: Callable[[np.random.Generator, int], ndarray],
    customers: int,
    seed: int,
) -> ndarray:
    """The number of probes, which queue but need no service, at random times after a warm-up."""
    source = np.random.default_rng(seed)
    ordinary = np.cumsum(source.exponential(1 / arrival_rate, customers))
    probes = np.cumsum(gaps(source, int(1.1 * ordinary[-1] / gaps(source, 10_000).mean())))
    order = np.argsort(np.concatenate([ordinary, probes]), kind="stable")
    times, is_probe = np.concatenate([ordinary, probes])[order], order >= customers
    for rate in rates:
        times = departures(times, source.exponential(1 / rate, len(times)) * ~is_probe)
    looks = np.sort(source.uniform(0.02, 0.98, customers)) * min(ordinary[-1], probes[-1])
    return np.searchsorted(probes, looks) - np.searchsorted(times[is_probe], looks)
