"""A closed cycle of exponential stations."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from sympy import Expr

from symq import formulas, inputs
from symq.laws.law import Law, Values
from symq.laws.services import Exponential
from symq.laws.stations import StationLaw, Stations
from symq.networks.model import Model


class Cyclic(Model):
    """`customers` travel round stations with the given service rates.

    >>> Cyclic(rates=[1, 2], customers=2).cycle_time.mean()
    7/3
    """

    kind = "cyclic"

    def __init__(self, rates: Any, customers: Any, stations: Any = None) -> None:
        super().__init__("rates", rates, stations)
        self.rates = self._each("rates", self._given, inputs.positive)
        self.customers = self.symbols(inputs.population("customers", customers))
        self._keep(rates=self.rates, customers=self.customers)
        self._stations = Stations(lambda: self.rates)
        self._counts = dict.fromkeys([formulas.c, formulas.N], self.customers)

    @cached_property
    def normalizing_constant(self) -> Expr:
        return self._stations(formulas.normalizing_constant, {formulas.n: self.customers})

    @cached_property
    def throughput(self) -> Expr:
        return self._stations(formulas.throughput, self._counts)

    @property
    def utilizations(self) -> list[Expr]:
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

    def _law(self, name: str) -> Law:
        def numeric(values: Values) -> Any:
            return self.at(values).call(f"cyclic_{name}")

        title = name.replace("_", " ")
        return StationLaw(
            title, self.owner(), self._stations, getattr(formulas, name), self._counts, numeric
        )

    def call(self, name: str) -> Any:
        from symq.laws.functions import function

        return function(name)(self.rates, self.customers)

    def samples(self, cycles: int, seed: int, **wanted: Any) -> Iterator[Any]:
        from symq.networks.general_cyclic import GeneralCyclic

        services = [Exponential(rate) for rate in self.rates]
        return GeneralCyclic(services, customers=self.customers).samples(cycles, seed, **wanted)
