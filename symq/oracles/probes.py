"""Simulation of probes, which need no service, among the customers of a tandem network."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


def departures(arrivals: Any, services: Any) -> Any:
    """Lindley's recursion for one first-come first-served station, unrolled."""
    work = np.cumsum(services)
    return work + np.maximum.accumulate(arrivals - (work - services))


def probe_counts(
    rates: Sequence[float],
    arrival_rate: float,
    gaps: Callable[[Any, int], Any],
    customers: int,
    seed: int,
) -> Any:
    """The number of probes in the network, at evenly spread random times after a warm-up."""
    source = np.random.default_rng(seed)
    ordinary = np.cumsum(source.exponential(1 / arrival_rate, customers))
    needed = int(1.1 * ordinary[-1] / gaps(source, 10_000).mean())
    probes = np.cumsum(gaps(source, needed))
    order = np.argsort(np.concatenate([ordinary, probes]), kind="stable")
    times, is_probe = np.concatenate([ordinary, probes])[order], order >= customers
    for rate in rates:
        times = departures(times, source.exponential(1 / rate, len(times)) * ~is_probe)
    looks = np.sort(source.uniform(0.02, 0.98, customers)) * min(ordinary[-1], probes[-1])
    return np.searchsorted(probes, looks) - np.searchsorted(times[is_probe], looks)
