"""Simulated estimates beside the exact values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import isfinite
from typing import TYPE_CHECKING, NamedTuple

from symq.errors import SymqError, or_nan
from symq.models.answers import Measures, Observed
from symq.models.inputs import Unchecked
from symq.models.laws.law import SIMULATION, Distribution
from symq.models.model import Model, checked_run
from symq.models.stations import StationModel, stations_of
from symq.models.studies.results import Estimate, SimulatedLaw, Simulation
from symq.models.studies.solution import USUAL, Points, quantile

if TYPE_CHECKING:
    from symq.oracles.samples import Tally


class Plan(NamedTuple):
    """The settings of a run. `advance` is told the share of it that is done."""

    cycles: Unchecked = None
    seed: Unchecked = 1
    advance: Callable[[float], None] = lambda done: None

    def checked(self, model: Model) -> Plan:
        cycles = model.usual_cycles if self.cycles is None else self.cycles
        return Plan(*checked_run(cycles, self.seed), self.advance)

    def run(
        self, model: Model, levels: Mapping[Observed, Sequence[float]]
    ) -> tuple[dict[Observed, Tally], list[str]]:
        from symq.oracles.samples import tally

        all_laws = bool(model.laws() or stations_of(model).path)
        return tally(model.samples(self.cycles, self.seed, all_laws), levels, self.advance)


def simulated(
    seen: Tally, mean: float | None, tail: Iterable[float | None], method: str | None = None
) -> SimulatedLaw:
    """With the values to compare it with."""
    rows = zip(seen.levels, seen.tails(), tail, strict=True)
    beside = {x: Estimate(*estimate, known) for x, estimate, known in rows}
    return SimulatedLaw(seen.count, Estimate(*seen.mean(), mean), beside, method)


class _Watch(NamedTuple):
    """The times at which a law's tail is counted, and what is known to compare with."""

    levels: Sequence[float]
    mean: float | None
    tail: Sequence[float | None]
    method: str | None = None


def _by_its_mean(mean: float, points: Points) -> _Watch:
    levels = sorted({*(mean * k for k in (1, 2, 3, 5)), *map(float, points.times)})
    return _Watch(levels, mean, [None] * len(levels))


def _watch(law: Distribution, points: Points, tails: Sequence[float], mean: float | None) -> _Watch:
    if law.method == SIMULATION and mean is not None:
        return _by_its_mean(mean, points)
    try:
        frozen = law.numeric()
    except SymqError:
        if mean is None:
            raise
        return _by_its_mean(mean, points)
    asked = (*points.thresholds(law), *(or_nan(quantile, frozen, p) for p in points.levels))
    levels = sorted(filter(isfinite, {*or_nan(frozen.isf, tails).tolist(), *asked}))
    if law.method == SIMULATION:
        return _Watch(levels, None, [None] * len(levels))
    return _Watch(levels, float(frozen.mean()), or_nan(frozen.sf, levels).tolist(), law.method)


def _at_stations(model: StationModel, known: Measures, points: Points) -> dict[Observed, _Watch]:
    watched: dict[Observed, _Watch] = {}
    if model.path and model.path.route:
        mean = sum(known.columns["mean_sojourn_times"][k] for k in model.path.nodes)
        watched[model.path.law] = _by_its_mean(mean, points)
    for name, observed in model.simulated_columns.items():
        for k, mean in enumerate(known.columns[name]):
            watched[observed, k] = _Watch([], mean, [])
    at_once = points._replace(times=[0, *points.times])
    for name, laws in model.station_laws().items():
        for k, law in enumerate(laws):
            watched[name, k] = _watch(law, at_once, [USUAL["99"]], None)
    return watched


def simulation(model: Model, points: Points, plan: Plan) -> Simulation:
    plan, known, network = plan.checked(model), model.measures(), stations_of(model)
    watched: dict[Observed, _Watch] = {
        name: _watch(law, points, [*USUAL.values()], known.means.get(name))
        for name, law in model.laws().items()
    }
    watched |= _at_stations(network, known, points)
    laws = [name for name in watched if isinstance(name, str)]
    for name, observed in model.simulated_totals.items():
        watched[observed] = _Watch(
            [], None if name in known.intervals else known.totals.get(name), []
        )

    tallies, notes = plan.run(model, {name: watch.levels for name, watch in watched.items()})
    seen = {name: simulated(tallies[name], *watch[1:]) for name, watch in watched.items()}
    stations, averaged = range(len(network.stations)), network.simulated_columns.items()
    columns = {name: [seen[what, k].mean for k in stations] for name, what in averaged}
    totals = {name: seen[what].mean for name, what in model.simulated_totals.items()}
    waits = {name: [seen[name, k] for k in stations] for name in network.station_laws()}
    whole = {name: seen[name] for name in laws}
    return Simulation(model, plan.cycles, plan.seed, whole, columns, totals, waits, notes)
