"""A cycle of stations with general service times (Ayhan, Palmowski and Schlegel)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr

from symq.documents.blocks import Block, Code, Heading, Math, Name, Text
from symq.errors import SymqError
from symq.kernel.facts import relation
from symq.kernel.maxplus import TooManySums, written_out
from symq.models import inputs
from symq.models.answers import Export, FarTail
from symq.models.inputs import Unchecked
from symq.models.kinds.schedule import Schedule
from symq.models.laws import heavy_tails
from symq.models.laws.law import X
from symq.models.laws.service_text import service_law
from symq.models.model import as_authored
from symq.models.stations import StationModel
from symq.models.working import tables
from symq.notation.latex import latex
from symq.notation.prose import counted

if TYPE_CHECKING:
    from symq.documents.workings import Derivation
    from symq.oracles.samples import Piece

_MOST_SERVICES = 300  # in one symbolic time
_MOST_SIMULATED = 10**6  # stations times customers


class GeneralCyclic(StationModel):
    """`marking` places the customers at time 0; `customers` in its place puts them at station
    1.

    >>> GeneralCyclic(["pareto(2, 1)", "exponential(3)"], customers=4).cycle_time_tail("x")
    4/x**2
    """

    kind = "general-cyclic"

    def __init__(
        self,
        services: Unchecked,
        marking: Unchecked = None,
        customers: Unchecked = None,
        stations: Unchecked = None,
    ) -> None:
        services = inputs.listed("services", services)
        super().__init__(len(services), stations)
        self.services = self._each("services", services, service_law)
        if marking is None and customers is None:
            raise SymqError("give customers, or a marking with the number at each station")
        if marking is None:
            marking = [inputs.count("customers", customers), *[0] * (len(self.services) - 1)]
        self.marking = self._each("marking", marking, partial(inputs.count, least=0))
        self.customers = sp.Add(*self.marking)
        if self.customers == 0:
            raise SymqError("marking: the network is empty; place one customer or more")
        given = self.customers if customers is None else inputs.count("customers", customers)
        if self.symbols(given) != self.customers:
            raise SymqError(
                f"customers is {given}, but marking places {self.customers}; give only one"
            )
        self._keep(services=self.services, marking=self.marking)

    def _written(self, method: str, station: Unchecked, n: Unchecked) -> Expr | tuple[Expr, ...]:
        i, n = self.names.position("station", station), int(inputs.count("n", n, symbolic=False))
        if not all(count.is_Integer for count in self.marking):
            raise SymqError(f"marking has the symbol {self.customers}; give numbers for this")
        try:
            reach = n + (int(self.customers) if method.startswith("cycle") else 0)
            if method != "service" and reach * len(self.marking) > _MOST_SERVICES:
                raise TooManySums(f"it may involve more than {_MOST_SERVICES} service times")
            found = getattr(Schedule(self.marking), method)(i, n)
            if isinstance(found, tuple):
                return tuple(map(written_out, found))
            return written_out(found)
        except (TooManySums, RecursionError) as error:
            raise SymqError(
                f"n is {n}, too large to write out: {error}; lower n, or simulate"
            ) from None

    def service_time(self, station: Unchecked, n: Unchecked) -> Expr:
        """The symbol of the n-th service at a station."""
        return self._written("service", station, n)

    def departure(self, station: Unchecked, n: Unchecked) -> Expr:
        """The time of the n-th departure from a station, as a maximum of sums of service times."""
        return self._written("departure", station, n)

    def cycle_time(self, station: Unchecked, n: Unchecked) -> Expr:
        """The time from the n-th departure from a station to that customer's next."""
        return self._written("cycle_time", station, n)

    def waiting_time(self, station: Unchecked, n: Unchecked) -> Expr:
        """The wait before the n-th service at a station."""
        return self._written("waiting_time", station, n)

    def departure_bounds(self, station: Unchecked, n: Unchecked) -> tuple[Expr, Expr]:
        """A lower and an upper bound, for all service times."""
        return self._written("departure_bounds", station, n)

    def cycle_time_bounds(self, station: Unchecked, n: Unchecked) -> tuple[Expr, Expr]:
        return self._written("cycle_time_bounds", station, n)

    def waiting_time_bounds(self, station: Unchecked, n: Unchecked) -> tuple[Expr, Expr]:
        return self._written("waiting_time_bounds", station, n)

    def tail_constants(self, given: Iterable[Unchecked] = ()) -> list[Expr]:
        """The c_i: each station's tail over that of the first of the heaviest."""
        return heavy_tails.tail_constants(self.services, given)[1]

    @as_authored
    def cycle_time_tail(self, x: Unchecked, given: Iterable[Unchecked] = ()) -> Expr:
        """An asymptotic equivalent of P(cycle time > x) as x grows. It is no probability at
        small x."""
        reference, constants = heavy_tails.tail_constants(self.services, given)
        return self.customers * sp.Add(*constants) * heavy_tails.far_tail(reference, x)

    @as_authored
    def waiting_time_tail(
        self, station: Unchecked, x: Unchecked, given: Iterable[Unchecked] = ()
    ) -> Expr:
        """An asymptotic equivalent of P(wait at the station > x) as x grows."""
        i = self.names.position("station", station)
        if not heavy_tails.is_subexponential(self.services[i], given):
            raise SymqError(
                f"{self.names.describe(i)} has the light-tailed service {self.services[i]!r}; the "
                "asymptote of its waiting time needs a subexponential one, so simulate it instead"
            )
        return (self.customers - 1) * heavy_tails.far_tail(self.services[i], x)

    @property
    def load(self) -> list[str]:
        return [counted(self.customers, "customer")]

    def require_asymptote(self) -> None:
        self.tail_constants()

    def far_tails(self, x: Expr) -> list[FarTail]:
        """A cycle holds a service of every station, and a wait is at most a sum of its own."""
        means = [law.mean() for law in self.services]
        slowest = None if self.free_symbols else self.customers * max(means)
        found = [FarTail("cycle_time", None, self.services, slowest)] + [
            FarTail(("waiting_time", k), None, [law] if self.customers != 1 else [])
            for k, law in enumerate(self.services)
        ]
        with suppress(SymqError):
            found[0] = found[0]._replace(asymptote=self.cycle_time_tail(x))
            for k in range(1, len(found)):
                with suppress(SymqError):
                    found[k] = found[k]._replace(asymptote=self.waiting_time_tail(k, x))
        return found

    def exports(self) -> Iterator[Export]:
        self.require_asymptote()
        cycle, *waits = (tail.asymptote for tail in self.far_tails(X))
        heavy = {k: wait for k, wait in enumerate(waits, 1) if wait is not None}
        about = "An asymptotic equivalent of P({} > x) as x grows. It is no probability at small x."
        yield Export("cycle_time_tail", about.format("cycle time"), cycle, is_asymptote=True)
        yield Export("waiting_time_tail", about.format("wait"), heavy, is_asymptote=True)

    def conditions(self) -> Iterator[Basic]:
        yield from (fact for law in self.services for fact in law.conditions())
        yield relation(self.customers, ">", 0)

    def work_out(self, paper: Derivation) -> None:
        paper.say(*self._worked())

    def _worked(self) -> Iterator[Block | Text]:
        yield [
            ["There are ", Math(f"N = {tables.value_of(self.customers)}"), " customers. "],
            "The constant $c_m$ is the limit of a station's tail over the heaviest.",
        ]
        yield tables.by_station(
            self, service=[*map(repr, self.services)], **{"$c_m$": self.tail_constants()}
        )
        yield Heading("Asymptotic tails")
        yield [
            f"These follow from Corollaries 5.1 and 5.2 of {tables.SUBEXPONENTIAL}. ",
            "They are asymptotic: the ratio of the two sides tends to 1 as the time grows. They "
            "are not probabilities at small times, and convergence can be slow; ",
            [Code("symq simulate"), " shows how slow."],
        ]
        x = self.symbols.spare_time()
        cycle, *waits = (tail.asymptote for tail in self.far_tails(x))
        yield "A cycle holds $N$ services at each station, and is long when one of them is."
        yield tables.equation(f"P(C > {latex(x)})", cycle, "~")
        for k, (name, wait) in enumerate(zip(self.stations, waits, strict=True), 1):
            if wait is not None:
                yield ["A customer at ", Name(name), " waits for $N - 1$ services at most."]
                yield tables.equation(f"P(W_{{{k}}} > {latex(x)})", wait, "~")

    def samples(self, cycles: int, seed: int, all_laws: bool = False) -> Iterator[Piece]:
        from symq.oracles.lindley import cyclic_samples

        if self.customers * len(self.marking) > _MOST_SIMULATED:
            most = _MOST_SIMULATED // len(self.marking)
            limit = f"the limit for simulating these stations is {most}"
            raise SymqError(f"customers is {self.customers}; {limit}")
        samplers = [law.sampler() for law in self.services]
        return cyclic_samples(samplers, [*map(int, self.marking)], cycles, seed, drain=all_laws)
