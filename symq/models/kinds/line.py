"""What a cycle and a tandem share: exponential stations in a row."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

from sympy import Basic, Expr, Symbol

from symq.documents.blocks import Block, Heading, Text
from symq.errors import SymqError
from symq.models import inputs
from symq.models.answers import Export, Measures
from symq.models.inputs import Unchecked
from symq.models.kinds import working
from symq.models.kinds.network import Network
from symq.models.kinds.product_form import ProductForm
from symq.models.laws.law import Distribution, Law
from symq.models.laws.lines import StationLaw, Stations
from symq.numeric.checks import MOST_STATIONS
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.oracles.samples import Piece

_MOST_WORKED, _MOST_WORK = 50, 100_000  # stations, and stations times customers
_MOST_UNNAMED = 5  # stations whose weights are written out in each formula


class Line(ProductForm):
    columns = ("utilizations", "mean_populations", "mean_queue_lengths", "mean_waiting_times")
    simulated_columns = {"mean_waiting_times": "waiting_time"}

    _claims: ClassVar[Mapping[str, tuple[str, str]]]  # that prove a law's transform, and its tail

    _passage: ClassVar[str]  # its own name for the response time
    _only_plain: ClassVar[tuple[str, ...]]  # the laws that the papers give for single servers

    def __init__(
        self,
        rates: Unchecked,
        stations: Unchecked,
        servers: Unchecked,
        think_time: Unchecked = None,
    ) -> None:
        rates = inputs.listed("rates", rates)
        if len(rates) > MOST_STATIONS and servers is think_time is None:  # others have their means
            raise SymqError(f"rates lists {len(rates)} stations; give from 1 to {MOST_STATIONS}")
        super().__init__(rates, stations, servers)

    @abstractmethod
    def _as_network(self, routing: Unchecked, stations: Unchecked) -> Network: ...

    @cached_property
    def _network(self) -> Network:
        """The same, as a network with routing."""
        label = self.names.label
        routing = {label(k): {label(k + 1): 1} for k in range(len(self.rates) - 1)}
        return self._as_network(routing, self.parameters.get("stations")).choose(**self.settings)

    @property
    def is_plain(self) -> bool:
        """Whether it is the network of the papers."""
        return self.has_single_servers and not self.parameters.get("think_time")

    @property
    def usual_cycles(self) -> int:
        return super().usual_cycles if self.is_plain else self._network.usual_cycles

    def exact_means(self) -> dict[str, Callable[[], Expr]]:
        return self._network.exact_means()

    def left_out(self) -> dict[str, str]:
        thinking = " and no think time" if "think_time" in self.parameters else ""
        why = f"known only for single servers{thinking}"
        return {} if self.is_plain else dict.fromkeys(self._only_plain, why)

    def _require_plain(self, name: str) -> None:
        if why := Line.left_out(self).get(name):
            raise SymqError(f"{name}: {why}; there are response_time and waiting_time(station)")

    @property
    def response_time(self) -> Law:
        """Through all the stations."""
        return getattr(self, self._passage) if self.is_plain else self._network.response_time

    def waiting_time(self, station: Unchecked) -> Law:
        return self._network.waiting_time(station)

    @property
    def mean_waiting_times(self) -> list[Expr]:
        return self._network.mean_waiting_times

    @property
    def mean_queue_lengths(self) -> list[Expr]:
        return self._network.mean_queue_lengths

    @property
    def mean_populations(self) -> list[Expr]:
        return self._network.mean_populations

    @property
    def utilizations(self) -> list[Expr]:
        return self._network.utilizations

    @property
    def has_station_counts(self) -> bool:
        return "population" not in self.laws() and self._network.has_station_counts

    def station_counts(self, n: Expr) -> list[Expr]:
        return self._network.station_counts(n)

    def stability(self) -> Iterable[Basic]:
        return self._network.stability()

    @property
    def exact_columns(self) -> tuple[str, ...]:
        is_long = self.is_plain and len(self.rates) > _MOST_UNNAMED
        return self.columns[:1] if is_long else self.columns

    @abstractmethod
    def _plain_laws(self) -> dict[str, Distribution]: ...

    def laws(self) -> dict[str, Distribution]:
        return self._plain_laws() if self.is_plain else {"response_time": self.response_time}

    def aliases(self) -> dict[str, str]:
        if self.is_plain:
            return {"response_time": self._passage}
        return {} if self._passage in self.left_out() else {self._passage: "response_time"}

    def measures(self) -> Measures:
        found = self._network.measures()
        return found._replace(columns={name: found.columns[name] for name in self.columns})

    def bounds(self) -> dict[str, tuple[float, float]]:
        return self._network.bounds()

    @abstractmethod
    def _call(self, name: str) -> Call:
        """The numeric function of one of the papers' laws."""

    def _plain_exports(self) -> Iterator[Export]:
        for name in self.laws():
            yield Export.of_law(name, self.title(name), self._call(name))
        yield Export.of_law("response_time", "response time", self._call(self._passage))

    def exports(self) -> Iterator[Export]:
        own = {export.name: export for export in self._plain_exports()} if self.is_plain else {}
        yield from own.values()
        yield from (export for export in self._network.exports() if export.name not in own)

    @abstractmethod
    def _plain_worked(self) -> Iterator[Block | Text]: ...

    def worked(self) -> Iterator[Block | Text]:
        return self._plain_worked() if self.is_plain else self._network.worked()

    @abstractmethod
    def _plain_samples(self, cycles: int, seed: int, all_laws: bool) -> Iterator[Piece]: ...

    def samples(self, cycles: int, seed: int, all_laws: bool = False) -> Iterator[Piece]:
        if self.is_plain:
            return self._plain_samples(cycles, seed, all_laws)
        return self._network.samples(cycles, seed)

    @cached_property
    def _stations(self) -> Stations:
        return Stations(lambda: self.rates)

    def abbreviated(self) -> tuple[Self, dict[Symbol, Expr]]:
        is_symbolic = any(rate.free_symbols for rate in self.rates)
        if not is_symbolic or not self.is_plain or len(self.rates) <= _MOST_UNNAMED:
            return self, {}
        model = self._afresh()
        return model, model._stations.name_weights(self.symbols)

    @abstractmethod
    def _worked_weights(self) -> Iterator[Block | Text]: ...

    def _worked(self, load: Text, count: Expr) -> Iterator[Block | Text]:
        work = len(self.rates) * count
        if len(self.rates) > _MOST_WORKED or (count.is_Integer and work > _MOST_WORK):
            raise SymqError(
                f"a worked derivation is limited to {_MOST_WORKED} stations, and {_MOST_WORK:,} "
                "stations times customers; use `symq solve`"
            )
        yield [
            f"There are $M = {len(self.rates)}$ exponential stations, and ",
            load,
            ". Each formula cites the claim of symq that proves it.",
        ]
        yield working.by_station(self, **{r"rate $\mu_m$": self.rates})
        yield from working.partial_fractions(self, self._stations)
        model = self._afresh()
        model._stations.may_round = not self.unknowns
        yield from model._worked_weights()
        for name, law in model.laws().items():
            if isinstance(law, StationLaw):
                yield Heading(self.title(name).capitalize())
                yield "Call this time $T$. Its transform, and the inverse of that, are"
                transform, tail = self._claims[law.title.replace(" ", "_")]
                yield working.equation("E[e^{-sT}]", law.forms.transform, transform)
                yield working.equation("P(T > x)", law.forms.survival, tail)
                is_short = count.is_Integer and work < working.MOST_ROWS
                if is_short or name != "time_to_empty_given":
                    yield from working.mixture(self, law)
