"""Seeded simulations of open networks, as estimates with their standard errors."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from symq.oracles.lindley import departures, probe_counts

Sample = np.ndarray
CUSTOMERS, SEED = 150_000, 22
_BATCHES = 50
_HIGHEST_LOAD = 0.8  # beyond it, a batch would be too short to forget the one before


def mean(sample: Sample) -> tuple[float, float]:
    """The mean of a stationary sequence, and its standard error by batch means."""
    batches = np.array(
        [batch.mean() for batch in np.array_split(sample, _BATCHES)]
        if len(sample) > 40 * _BATCHES
        else [0]
    )
    if np.count_nonzero(batches) < _BATCHES:
        raise NotImplementedError("too few customers saw this")
    return float(sample.mean()), float(batches.std(ddof=1) / _BATCHES**0.5)


def _require_light(rates: Sequence[float], flows: Sequence[float]) -> None:
    if any(flow > _HIGHEST_LOAD * rate for rate, flow in zip(rates, flows, strict=True)):
        raise NotImplementedError("the load is too high for a short simulation")


@lru_cache(maxsize=128)
def probes_inside(
    rates: tuple[float, ...], arrival_rate: float, probe_rate: float, phases: int
) -> Sample:
    """In a tandem, with Erlang gaps of so many phases between the probes."""
    _require_light(rates, [arrival_rate] * len(rates))
    if not 0.6 < probe_rate / arrival_rate < 3 or sum(arrival_rate / r for r in rates) < 0.35:
        raise NotImplementedError("too many probes for a short simulation, or too few that wait")

    def gaps(source: np.random.Generator, size: int) -> Sample:
        return source.gamma(phases, 1 / (phases * probe_rate), size)

    return probe_counts(rates, arrival_rate, gaps, CUSTOMERS, SEED)


@lru_cache(maxsize=64)
def first_node(rate: float, flow: float) -> tuple[Sample, Sample, Sample]:
    """For each customer: its stay, the queue that it leaves behind, and the one that it finds at
    a second node, which has a load of 1/2."""
    _require_light([rate], [flow])
    source, size = np.random.default_rng(SEED), 2 * CUSTOMERS
    came = np.cumsum(source.exponential(1 / flow, size))
    left = departures(came, source.exponential(1 / rate, size))
    gone = departures(left, source.exponential(1 / (2 * flow), size))
    number = np.arange(size)
    behind, found = np.searchsorted(came, left) - number - 1, number - np.searchsorted(gone, left)
    return left - came, behind, found


@lru_cache(maxsize=64)
def path_stays(rates: tuple[float, ...], flows: tuple[float, ...]) -> Sample:
    """A row of stays for each of those who cross a whole line of nodes. Others leave and join, to
    give each node its flow."""
    _require_light(rates, flows)
    source, horizon = np.random.default_rng(SEED), CUSTOMERS / max(flows)
    clock, spent, before = np.empty(0), np.empty((0, 0)), flows[0]
    for node, (rate, flow) in enumerate(zip(rates, flows, strict=True)):
        goes_on = source.random(len(clock)) < flow / before
        fresh = source.uniform(
            0, horizon, source.poisson(horizon * (max(flow - before, 0) if node else flow))
        )
        order = np.argsort(came := np.concatenate([clock[goes_on], fresh]))
        spent = np.vstack([spent[goes_on], np.full((len(fresh), node), np.nan)])[order]
        clock, before = departures(came[order], source.exponential(1 / rate, len(came))), flow
        spent = np.column_stack([spent, clock - came[order]])
    return spent[~np.isnan(spent[:, 0])]


def path_times(rates: tuple[float, ...], flows: tuple[float, ...]) -> Sample:
    """The whole time of each of them."""
    return path_stays(rates, flows).sum(1)
