"""What the models that are made of service stations have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, ClassVar, TypeVar

from sympy import Basic, Expr, S, floor, oo

from symq.errors import SymqError, Unstable
from symq.kernel.facts import relation
from symq.models import inputs
from symq.models.answers import FarTail, Path, Sketch
from symq.models.inputs import Unchecked
from symq.models.laws.law import Law
from symq.models.model import Model, checked_run, unified
from symq.notation.prose import counted

if TYPE_CHECKING:
    from symq.oracles.samples import Run

Checked = TypeVar("Checked")
COLUMN_TITLES = {
    "throughputs": "throughput",
    "utilizations": "utilization",
    "mean_populations": "mean number",
    "mean_sojourn_times": "mean time of a visit",
    "mean_queue_lengths": "mean queue",
    "mean_waiting_times": "mean wait",
}
_MOST_AUTHORED = 16  # stations
_FEW_STATIONS, _FEW_CUSTOMERS = 8, 30  # for which exact values are quick


class StationModel(Model):
    """`columns` name the attributes that hold an exact measure for each station."""

    totals: ClassVar[tuple[str, ...]] = ("throughput",)
    columns: ClassVar[tuple[str, ...]] = ("utilizations",)
    simulated_columns: ClassVar[Mapping[str, str]] = {}  # each is the mean of what is observed

    rates: tuple[Expr, ...] = ()
    path: Path | None = None

    def __init__(self, count: int, stations: Unchecked) -> None:
        super().__init__()
        self.names = inputs.Names("stations", stations, count)
        self.stations, self.servers = self.names.names, (S.One,) * count

    def _each(
        self, field: str, values: Unchecked, check: Callable[[str, Unchecked], Checked]
    ) -> tuple[Checked, ...]:
        return tuple(
            unified(check(f"{field}: the entry for {self.names.describe(k)}", value), self.symbols)
            for k, value in enumerate(inputs.listed(field, values, len(self.names)))
        )

    def _keep(self, **parameters: object) -> None:
        named = {"stations": self.stations} if self.names.are_given else {}
        self.parameters = {k: v for k, v in parameters.items() if v is not None} | named

    def _require_stable(self, offered: Iterable[Expr], field: str) -> None:
        """Each load is in servers kept busy."""
        for k, (busy, servers) in enumerate(zip(map(S, offered), self.servers, strict=True)):
            load = S.Zero if servers is oo else busy / servers
            if load.is_number and load >= 1 or inputs.as_if_positive(load - 1).is_nonnegative:
                shown = format(float(load), ".6g") if load.is_number else inputs.shown(load)
                enough = f", or give it {floor(busy) + 1} servers or more" if busy.is_number else ""
                raise Unstable(
                    f"{field}: {self.names.describe(k)} is unstable, at a load of {shown}; "
                    f"lower the arrivals or raise its rate{enough}"
                )

    @property
    def is_small(self) -> bool:
        counts = (self.parameters.get("customers"), self.chosen.get("at_least"))
        is_crowded = any(n is not None and n.is_Integer and n > _FEW_CUSTOMERS for n in counts)
        return len(self.stations) <= _FEW_STATIONS and not is_crowded

    @property
    def has_short_forms(self) -> bool:
        return len(self.stations) <= _MOST_AUTHORED

    def ranges(self) -> Iterator[Basic]:
        yield from (relation(rate, ">", 0) for rate in self.rates)
        counts = (*self.servers, self.parameters.get("customers", S.One))
        yield from (relation(count, ">=", 1) for count in counts if count is not oo)
        yield relation(self.parameters.get("think_time", 0), ">=", 0)

    @property
    def has_station_counts(self) -> bool:
        return False

    def station_counts(self, n: Expr) -> list[Expr]:
        """The probability of n customers, at each station."""
        raise NotImplementedError

    @property
    def heading(self) -> str:
        parts = ", ".join([counted(len(self.stations), "station"), *self.load])
        return f"{self.kind.replace('-', ' ').capitalize()} network: {parts}"

    @property
    def load(self) -> list[str]:
        """What drives it, for its heading."""
        return []

    def station_laws(self) -> dict[str, list[Law]]:
        return {}

    def asymptotes(self, x: Expr) -> dict[str, Expr]:
        """The asymptotes of the tails of some of its laws."""
        return {}

    def bounds(self) -> dict[str, tuple[float, float]]:
        """What a measure, or a law's mean, tends to with few customers and with many."""
        return {}

    def far_tails(self, x: Expr) -> list[FarTail]:
        """In place of measures and laws, for a kind that has only asymptotes."""
        return []

    def require_asymptote(self) -> None:
        """Say why none of its `far_tails` has one, if that is so."""

    @property
    def exact_columns(self) -> tuple[str, ...]:
        """The columns whose formulas are worth printing."""
        return self.columns

    def sketch(self) -> Sketch | None:
        return None

    def simulate(
        self, cycles: Unchecked = 100_000, seed: Unchecked = 1, **values: Unchecked
    ) -> Run:
        """Simulate `cycles` passages after a warm-up. Free symbols are given as keywords."""
        return self._run(cycles, seed, values)

    def _run(self, cycles: Unchecked, seed: Unchecked, values: Mapping[str, Unchecked]) -> Run:
        from symq.oracles.samples import Run

        model = self.at(self.symbols.values(values))
        cycles, seed = checked_run(cycles, seed)
        if cycles * len(self.names) > 5 * 10**8:
            raise SymqError(
                f"cycles is {cycles}, too many to keep; `symq simulate` keeps only sums"
            )
        return Run(model.samples(cycles, seed), cycles, partial(self.names.position, "station"))


class _NoStations(StationModel):
    columns = ()


def stations_of(model: Model) -> StationModel:
    """The model itself, or else an empty one, to ask about stations."""
    return model if isinstance(model, StationModel) else _NoStations(0, None)
