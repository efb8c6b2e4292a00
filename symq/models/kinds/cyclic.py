"""A closed cycle of exponential stations."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self, cast

from sympy import Expr, S, Symbol

from symq import formulas
from symq.errors import SymqError
from symq.models import inputs
from symq.models.answers import Export
from symq.models.inputs import Unchecked
from symq.models.kinds.closed import ClosedNetwork
from symq.models.kinds.general_cyclic import GeneralCyclic
from symq.models.kinds.line import Line
from symq.models.laws.law import Distribution, Law
from symq.models.laws.lines import StationLaw
from symq.models.laws.services import Exponential
from symq.models.model import as_authored
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.documents.workings import Derivation
    from symq.oracles.samples import Piece


class Cyclic(Line):
    """`customers` travel round stations with the given service rates, and may think between rounds.

    >>> Cyclic(rates=[1, 2], customers=2).cycle_time.mean()
    7/3
    """

    kind = "cyclic"
    _passage, _only_plain = "cycle_time", ("cycle_time", "interoutput_time", "time_to_empty")
    totals = ("throughput", "normalizing_constant")

    def __init__(
        self,
        rates: Unchecked,
        customers: Unchecked,
        stations: Unchecked = None,
        servers: Unchecked = None,
        think_time: Unchecked = None,
    ) -> None:
        super().__init__(rates, stations, servers, think_time)
        self.think_time = self._checked_think_time(think_time)
        self.customers = self.symbols(inputs.population("customers", customers))
        self._keep(rates=self.rates, customers=self.customers, think_time=self.think_time)
        self._counts = dict.fromkeys([formulas.c, formulas.N], self.customers)

    def _as_network(self, routing: Unchecked, stations: Unchecked) -> ClosedNetwork:
        load = self.customers, None, stations, self.servers, self.think_time or 0
        network = ClosedNetwork(self.rates, routing, *load)
        network.visits = network._precise_visits = [S.One] * len(self.rates)
        return network

    def abbreviated(self) -> tuple[Self, dict[Symbol, Expr]]:
        if self.is_plain:
            return super().abbreviated()
        model = self._afresh()
        return model, cast(ClosedNetwork, model._network).name_idleness()

    def left_out(self) -> dict[str, str]:
        lacking = super().left_out()
        if not self.think_time:  # a round is then a response
            lacking.pop("cycle_time", None)
        return lacking

    @cached_property
    @as_authored
    def normalizing_constant(self) -> Expr:
        if not self.is_plain:
            return cast(ClosedNetwork, self._network).normalizing_constant
        return self._stations(formulas.normalizing_constant, {formulas.n: self.customers})

    @cached_property
    @as_authored
    def throughput(self) -> Expr:
        if not self.is_plain:
            return self._network.throughputs[0]
        return self._stations(formulas.throughput, self._counts)

    @property
    @as_authored
    def utilizations(self) -> list[Expr]:
        if not self.is_plain:
            return super().utilizations
        return [self.throughput / rate for rate in self.rates]

    @cached_property
    def cycle_time(self) -> Law:
        """The time of one round of a typical customer."""
        return self._law("cycle_time")

    @cached_property
    def interoutput_time(self) -> Law:
        """The time between two departures from one station."""
        return self._law("interoutput_time")

    @cached_property
    def time_to_empty(self) -> Law:
        """The time to drain from equilibrium, once customers leave after the last station."""
        return self._law("time_to_empty")

    @as_authored
    def sojourn_covariance(self, first: Unchecked, second: Unchecked) -> Expr:
        """The covariance of a customer's sojourn times at two stations, in one round.

        >>> Cyclic(rates=[1, 2], customers=2).sojourn_covariance(1, 2)
        -1/9
        """
        if not self.is_plain:
            raise SymqError("sojourn_covariance: known only for single servers and no think time")
        i, j = (self.names.position("station", station) for station in (first, second))
        G = partial(cast(ClosedNetwork, self._network)._constant, self.customers - 1)
        # Given that the customer finds n others at a station, its stay there is n + 1 services.
        product = (2 if i == j else 1) * G(i, j) / G()
        return (product - G(i) * G(j) / G() ** 2) / (self.rates[i] * self.rates[j])

    def _law(self, name: str) -> Law:
        if name == "cycle_time" and not self.is_plain and not self.think_time:
            return self.response_time
        self._require_plain(name)
        numeric = self._numeric(lambda model: model._call(name))
        title, forms = name.replace("_", " "), getattr(formulas, name)
        return StationLaw(title, self.owner(name), self._stations, forms, self._counts, numeric)

    @property
    def load(self) -> list[str]:
        customers, thinking = self._network.load
        return [customers] if self.think_time is None else [customers, thinking]

    def title(self, name: str) -> str:
        return super().title(name).replace("interoutput", "inter-output")

    def _plain_laws(self) -> dict[str, Distribution]:
        return {name: getattr(self, name) for name in self._only_plain}

    def _call(self, name: str) -> Call:
        return Call(f"cyclic_{name}", [self.rates, self.customers])

    def _plain_exports(self) -> Iterator[Export]:
        yield from super()._plain_exports()
        yield Export("log_normalizing_constant", "log G.", self._call("log_normalizing_constant"))
        yield Export("throughput", "Rounds in a unit of time.", self._call("throughput"))

    def _work_out_plainly(self, paper: Derivation) -> None:
        self._line_work(paper, self.customers, customers="N").cycle()

    def _plain_samples(self, cycles: int, seed: int, all_laws: bool) -> Iterator[Piece]:
        services = [Exponential(rate) for rate in self.rates]
        return GeneralCyclic(services, customers=self.customers).samples(cycles, seed, all_laws)
