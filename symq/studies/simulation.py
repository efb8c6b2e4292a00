"""Simulated estimates beside the exact values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from symq.inputs import Unchecked
from symq.networks.answers import Observed
from symq.networks.model import Model, checked_run
from symq.studies.results import Estimate, SimulatedLaw, Simulation
from symq.studies.solution import USUAL, Points, quantile

if TYPE_CHECKING:
    from symq.oracles.samples import Tally


class Plan(NamedTuple):
    """Of a run. `advance` is told the share of it that is done."""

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

        pieces = model.samples(self.cycles, self.seed, all_laws=bool(model.laws() or model.path))
        return tally(pieces, levels, self.advance)


def simulated(seen: Tally, mean: float | None, tail: Iterable[float | None]) -> SimulatedLaw:
    """With the values to compare it with."""
    rows = zip(seen.levels, seen.tails(), tail, strict=True)
    beside = {x: Estimate(*estimate, known) for x, estimate, known in rows}
    return SimulatedLaw(seen.count, Estimate(*seen.mean(), mean), beside)


def simulation(model: Model, points: Points, plan: Plan) -> Simulation:
    plan, times = plan.checked(model), [*map(float, points.times)]
    frozen = {name: law.numeric() for name, law in model.laws().items()}
    means = {name: law.mean() for name, law in frozen.items()}
    levels: dict[Observed, Sequence[float]] = {}
    for name, law in frozen.items():
        asked = (quantile(law, p) for p in points.levels)
        levels[name] = sorted({*law.isf([*USUAL.values()]).tolist(), *times, *asked})
    columns = model.figures().columns if model.simulated_columns else {}
    if model.path and model.path.route:
        mean = sum(columns["mean_sojourn_times"][k] for k in model.path.nodes)
        means[model.path.law] = mean
        levels[model.path.law] = sorted({*(mean * k for k in (1, 2, 3, 5)), *times})
    for observed in model.simulated_columns.values():
        levels |= {(observed, k): [] for k in range(len(model.stations))}

    tallies, notes = plan.run(model, levels)
    laws = {}
    for name, mean in means.items():
        at = levels[name]
        tail = frozen[name].sf(at).tolist() if name in frozen else [None] * len(at)
        laws[name] = simulated(tallies[name], mean, tail)
    estimates = {
        name: [Estimate(*tallies[observed, k].mean(), mean) for k, mean in enumerate(columns[name])]
        for name, observed in model.simulated_columns.items()
    }
    return Simulation(model, plan.cycles, plan.seed, laws, estimates, notes)
