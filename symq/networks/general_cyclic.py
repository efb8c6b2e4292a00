"""A cycle of stations with general service times (Ayhan, Palmowski and Schlegel)."""

from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp
from sympy import Expr

from symq import inputs
from symq.errors import SymqError
from symq.kernel.maxplus import TooManySums, written_out
from symq.kernel.terms import Maximum
from symq.laws import heavy_tails
from symq.laws.services import service_law
from symq.networks.model import Model, unified

_MOST_SERVICES = 300  # in one symbolic time
_MOST_SIMULATED = 10**6  # stations times customers


class Schedule:
    """Departure times and their bounds, for one marking. Stations count from 0 and wrap round.

    The maxima are nested as the recursion leaves them, which keeps them small.
    """

    def __init__(self, marking: Iterable[int]) -> None:
        self.marking = [int(count) for count in marking]
        self.stations, self.customers = len(self.marking), sum(self.marking)
        self._departures: dict[tuple[int, int], Expr] = {}

    def service(self, i: int, n: int) -> Expr:
        return sp.Symbol(f"B_{n}^{i % self.stations + 1}", nonnegative=True) if n > 0 else sp.S.Zero

    def arrival(self, i: int, n: int) -> Expr:
        return self.departure(i - 1, n - self.marking[i % self.stations])

    def departure(self, i: int, n: int) -> Expr:
        """Recursion (4)."""
        key = i % self.stations, n
        if n > 0 and key not in self._departures:
            self._departures[key] = self.service(i, n) + Maximum(
                self.departure(i, n - 1), self.arrival(i, n)
            )
        return self._departures.get(key, sp.S.Zero)

    def cycle_time(self, i: int, n: int) -> Expr:
        return self.departure(i, n + self.customers) - self.departure(i, n)

    def waiting_time(self, i: int, n: int) -> Expr:
        return Maximum(self.departure(i, n - 1) - self.arrival(i, n), sp.S.Zero)

    def _window(self, i: int, first: int, last: int) -> list[list[Expr]]:
        """For each station, its services of those who are `first` to `last` to leave station i."""
        rows = []
        for back in range(self.stations):
            between = sum(self.marking[(i - q) % self.stations] for q in range(back))
            rows.append(
                [
                    self.service(i - back, n - between)
                    for n in range(max(first, between + 1), last + 1)
                ]
            )
        return rows

    def _work(self, i: int, first: int, last: int) -> Expr:
        return sp.Add(*(service for row in self._window(i, first, last) for service in row))

    def departure_bounds(self, i: int, n: int) -> tuple[Expr, Expr]:
        """Propositions 2.2 and 2.1."""
        return Maximum(*(sp.Add(*row) for row in self._window(i, 1, n))), self._work(i, 1, n)

    def cycle_time_bounds(self, i: int, n: int) -> tuple[Expr, Expr]:
        count = self.customers
        longest = Maximum(
            *(service for row in self._window(i, n + 1, n + count) for service in row)
        )
        return longest - self._work(i, n - count + 1, n), self._work(i, n + 1, n + count)

    def waiting_time_bounds(self, i: int, n: int) -> tuple[Expr, Expr]:
        ahead = [self.service(i, r) for r in range(n - self.customers + 1, n)]
        earlier = n - self.marking[i % self.stations]
        before = self._work(i - 1, earlier - self.customers + 1, earlier)
        return Maximum(sp.S.Zero, *ahead) - before, sp.Add(*ahead)


class GeneralCyclic(Model):
    """`marking` places the customers at time 0; `customers` in its place puts them at station
    1.

    >>> GeneralCyclic(["pareto(2, 1)", "exponential(3)"], customers=4).cycle_time_tail("x")
    4/x**2
    """

    kind = "general-cyclic"

    def __init__(
        self, services: Any, marking: Any = None, customers: Any = None, stations: Any = None
    ) -> None:
        super().__init__("services", services, stations)
        laws = (
            service_law(f"services: the entry for {self.names.describe(k)}", s)
            for k, s in enumerate(self._given)
        )
        self.services = tuple(unified(law, self.symbols) for law in laws)
        if marking is None and customers is None:
            raise SymqError("give customers, or a marking with the number at each station")
        if marking is None:
            marking = [inputs.count("customers", customers), *[0] * (len(self.services) - 1)]
        self.marking = self._each(
            "marking", marking, lambda field, n: inputs.count(field, n, least=0)
        )
        self.customers = sp.Add(*self.marking)
        if self.customers == 0:
            raise SymqError("marking: the network is empty; place one customer or more")
        if (
            customers is not None
            and self.symbols(inputs.count("customers", customers)) != self.customers
        ):
            raise SymqError(
                f"customers is {customers}, but marking places {self.customers}; give only one"
            )
        self._keep(services=self.services, marking=self.marking)

    def _written(self, method: str, station: Any, n: Any) -> Any:
        i, n = self.names.position("station", station), int(inputs.count("n", n, symbolic=False))
        if not all(count.is_Integer for count in self.marking):
            raise SymqError(f"marking has the symbol {self.customers}; give numbers for this")
        try:
            reach = n + int(self.customers) * method.startswith("cycle")
            if method != "service" and reach * len(self.marking) > _MOST_SERVICES:
                raise TooManySums(f"it may involve more than {_MOST_SERVICES} service times")
            found = getattr(Schedule(self.marking), method)(i, n)
            return (
                tuple(map(written_out, found)) if isinstance(found, tuple) else written_out(found)
            )
        except (TooManySums, RecursionError) as error:
            raise SymqError(
                f"n is {n}, too large to write out: {error}; lower n, or simulate"
            ) from None

    def service_time(self, station: Any, n: Any) -> Expr:
        """The symbol of the n-th service at a station."""
        return self._written("service", station, n)

    def departure(self, station: Any, n: Any) -> Expr:
        """The time of the n-th departure from a station, as a maximum of sums of service times."""
        return self._written("departure", station, n)

    def cycle_time(self, station: Any, n: Any) -> Expr:
        """The time from the n-th departure from a station to that customer's next."""
        return self._written("cycle_time", station, n)

    def waiting_time(self, station: Any, n: Any) -> Expr:
        """The wait before the n-th service at a station."""
        return self._written("waiting_time", station, n)

    def departure_bounds(self, station: Any, n: Any) -> tuple[Expr, Expr]:
        """A lower and an upper bound, for all service times."""
        return self._written("departure_bounds", station, n)

    def cycle_time_bounds(self, station: Any, n: Any) -> tuple[Expr, Expr]:
        return self._written("cycle_time_bounds", station, n)

    def waiting_time_bounds(self, station: Any, n: Any) -> tuple[Expr, Expr]:
        return self._written("waiting_time_bounds", station, n)

    def tail_constants(self, given: Iterable[Any] = ()) -> list[Expr]:
        """The c_i: each station's tail over that of the first of the heaviest."""
        return heavy_tails.tail_constants(self.services, given)[1]

    def cycle_time_tail(self, x: Any, given: Iterable[Any] = ()) -> Expr:
        """An asymptotic equivalent of P(cycle time > x) as x grows. It is no probability at
        small x."""
        reference, constants = heavy_tails.tail_constants(self.services, given)
        return self.customers * sp.Add(*constants) * heavy_tails.far_tail(reference, x)

    def waiting_time_tail(self, station: Any, x: Any, given: Iterable[Any] = ()) -> Expr:
        """An asymptotic equivalent of P(wait at the station > x) as x grows."""
        i = self.names.position("station", station)
        if not heavy_tails.is_subexponential(self.services[i], given):
            raise SymqError(
                f"{self.names.describe(i)} has the light-tailed service {self.services[i]!r}; the "
                "asymptote of its waiting time needs a subexponential one, so simulate it instead"
            )
        return (self.customers - 1) * heavy_tails.far_tail(self.services[i], x)

    def samples(self, cycles: int, seed: int, **wanted: Any) -> Iterator[Any]:
        from symq.oracles.lindley import cyclic_samples

        if self.customers * len(self.marking) > _MOST_SIMULATED:
            most = _MOST_SIMULATED // len(self.marking)
            raise SymqError(
                f"customers is {self.customers}; the limit for simulating these stations is {most}"
            )
        samplers = [law.sampler() for law in self.services]
        return cyclic_samples(samplers, [*map(int, self.marking)], cycles, seed, **wanted)
