"""What the networks of exponential stations share: servers, waits, and a response time."""

from abc import ABC, abstractmethod

from sympy import Expr, S

from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.laws.law import Law
from symq.models.stations import StationModel

_MOST_WAITS = 12  # stations for which `solve` gives the law of the wait


class ProductForm(StationModel, ABC):
    headline = ("response_time",)

    def __init__(self, rates: Unchecked, stations: Unchecked, servers: Unchecked) -> None:
        rates = inputs.listed("rates", rates)
        super().__init__(len(rates), stations)
        self.rates = self._each("rates", rates, inputs.positive)
        counts = self.names.for_each("servers", 1 if servers is None else servers, 1)
        self.servers = self._each("servers", counts, inputs.servers)

    @property
    def has_single_servers(self) -> bool:
        return set(self.servers) == {S.One}

    def _checked_think_time(self, value: Unchecked) -> Expr | None:
        return None if value is None else self.symbols(inputs.nonnegative("think_time", value))

    def _keep(self, **parameters: object) -> None:
        super()._keep(**parameters, servers=None if self.has_single_servers else self.servers)

    @property
    @abstractmethod
    def mean_waiting_times(self) -> list[Expr]:
        """For service, at one visit."""

    @abstractmethod
    def waiting_time(self, station: Unchecked) -> Law:
        """The time that a visit to this station waits for service."""

    @property
    @abstractmethod
    def response_time(self) -> Law: ...

    def station_laws(self) -> dict[str, list[Law]]:
        if len(self.stations) > _MOST_WAITS:
            return {}
        return {"waiting_time": [self.waiting_time(k + 1) for k in range(len(self.stations))]}
