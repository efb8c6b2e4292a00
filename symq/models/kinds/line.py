"""What a cycle and a tandem share: exponential stations in a row."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

from sympy import Basic, Expr, Symbol

from symq.errors import SymqError
from symq.models import inputs
from symq.models.answers import Export, Measures
from symq.models.inputs import Unchecked
from symq.models.kinds.network import Network
from symq.models.kinds.product_form import ProductForm
from symq.models.laws.law import Distribution, Law
from symq.models.laws.lines import Stations
from symq.numeric.checks import MOST_STATIONS
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.documents.workings import Derivation
    from symq.models.working.lines import LineWork
    from symq.oracles.samples import Piece

_MOST_WORKED, _MOST_WORK = 50, 100_000  # stations, and stations times customers
_MOST_UNNAMED = 5  # stations whose weights are written out in each formula


class Line(ProductForm):
    columns = ("utilizations", "mean_populations", "mean_queue_lengths", "mean_waiting_times")
    simulated_columns = {"mean_waiting_times": "waiting_time"}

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
    def _work_out_plainly(self, paper: Derivation) -> None: ...

    def work_out(self, paper: Derivation) -> None:
        (self._work_out_plainly if self.is_plain else self._network.work_out)(paper)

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

    def _line_work(self, paper: Derivation, count: Expr, **lettered: str) -> LineWork:
        """Rates that are all numbers, that repeat, or that are many get the letters mu1, mu2 and so
        on. The keys in `lettered` then get those letters."""
        from symq.models.working.lines import MOST_IN_OWN_LETTERS, LineWork

        size = len(self.rates)
        if size > _MOST_WORKED or (count.is_Integer and size * count > _MOST_WORK):
            raise SymqError(
                f"a worked derivation is limited to {_MOST_WORKED} stations, and {_MOST_WORK:,} "
                "stations times customers; use `symq solve`"
            )
        model, shown = self, self._afresh()
        is_own = self.unknowns and len({*self.rates}) == size <= MOST_IN_OWN_LETTERS
        if not is_own and paper.wanted is None:
            rates = {"rates": [f"mu{k}" for k in range(1, size + 1)]}
            chosen = {key: lettered.pop(key) for key in (*self.options,) if key in lettered}
            model = type(self)(**rates, **lettered).choose(**chosen)  # type: ignore[arg-type]
        shown._stations.may_round = not self.unknowns
        return LineWork(paper, model, shown)
