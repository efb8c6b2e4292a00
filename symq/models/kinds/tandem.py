"""An open line of exponential stations with Poisson arrivals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr

from symq import formulas
from symq.errors import SymqError
from symq.kernel.facts import relation
from symq.models import inputs
from symq.models.answers import Export
from symq.models.inputs import Unchecked
from symq.models.kinds.line import Line
from symq.models.kinds.open import OpenNetwork
from symq.models.laws.law import Count, Distribution, Law, S, Values, Z
from symq.models.laws.lines import StationLaw
from symq.models.laws.queues import Station
from symq.models.laws.service_text import service_law
from symq.models.laws.services import Deterministic, Exponential
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.documents.workings import Derivation
    from symq.numeric.continuous import NumericLaw
    from symq.numeric.counts import Discrete
    from symq.oracles.samples import Piece

_OPTION_OF = {"time_to_empty_given": "at_least", "probes": "probe_rate"}  # that asks for a law


class Tandem(Line):
    """Customers arrive at `arrival_rate` and visit each station in turn.

    >>> Tandem(rates=[2, 3], arrival_rate=1).flow_time.mean()
    3/2
    """

    kind = "tandem"
    _passage = "flow_time"
    _only_plain = ("time_to_empty", "time_to_empty_given", "population", "probes")
    options = ("at_least", "probe_rate")

    def __init__(
        self,
        rates: Unchecked,
        arrival_rate: Unchecked,
        stations: Unchecked = None,
        servers: Unchecked = None,
    ) -> None:
        super().__init__(rates, stations, servers)
        rate = inputs.positive("arrival_rate", arrival_rate)
        self.arrival_rate = self.throughput = self.symbols(rate)
        offered = (self.arrival_rate / rate for rate in self.rates)
        self._require_stable(offered, f"arrival_rate {inputs.shown(self.arrival_rate)}")
        self._keep(rates=self.rates, arrival_rate=self.arrival_rate)

    def _as_network(self, routing: Unchecked, stations: Unchecked) -> OpenNetwork:
        arrivals = [self.arrival_rate, *[0] * (len(self.rates) - 1)]
        network = OpenNetwork(self.rates, arrivals, routing, stations, servers=self.servers)
        network._exact_flows = dict.fromkeys(network.nodes, self.arrival_rate)
        return network

    def left_out(self) -> dict[str, str]:
        asked = (None, *self.chosen)
        return {k: why for k, why in super().left_out().items() if _OPTION_OF.get(k) in asked}

    def _option(self, name: str, value: Unchecked) -> Expr:
        if name == "at_least":
            return self.symbols(inputs.population(name, value, 0))
        return self.symbols(inputs.positive(name, value))

    def _evaluate(self, formula: Expr, n: Expr | None = None) -> Expr:
        values = {formulas.lam: self.arrival_rate, formulas.z: Z, formulas.n: n}
        return self._stations(formula, values)

    def _call(self, name: str, *more: object) -> Call:
        """Without `more`, a law takes its further argument from the model's options."""
        if not more and name in _OPTION_OF:
            more = (self.chosen[_OPTION_OF[name]],)
        return Call(f"tandem_{name}", [self.rates, self.arrival_rate, *more])

    def _law(self, name: str, forms: formulas.ClosedForms, **more: Expr) -> Law:
        self._require_plain(name)
        owner = self.owner(name, **more)
        extra = [owner.parameters[key] for key in more]

        def numeric(values: Values) -> NumericLaw:
            return self.at(values)._call(name, *(e.xreplace(values) for e in extra)).run()

        values = {formulas.lam: self.arrival_rate} | dict(zip([formulas.N], extra, strict=False))
        return StationLaw(name.replace("_", " "), owner, self._stations, forms, values, numeric)

    @cached_property
    def flow_time(self) -> Law:
        """The time of a typical customer in the network."""
        return self._law("flow_time", formulas.flow_time) if self.is_plain else self.response_time

    @cached_property
    def time_to_empty(self) -> Law:
        """The time to drain from equilibrium once arrivals stop. It has an atom at 0."""
        return self._law("time_to_empty", formulas.open_time_to_empty)

    def time_to_empty_given(self, at_least: Unchecked) -> Law:
        """The same, given that the network holds `at_least` customers or more."""
        at_least = inputs.population("at_least", at_least, least=0)
        if at_least == 0:
            return self.time_to_empty
        return self._law("time_to_empty_given", formulas.time_to_empty_given, at_least=at_least)

    @cached_property
    def population(self) -> Count:
        """The number of customers in the network."""
        self._require_plain("population")
        return Count(
            "population",
            self.owner("population"),
            pgf=lambda: self._evaluate(formulas.population_pgf),
            pmf=lambda n: self._evaluate(formulas.population_pmf, n),
            numeric=self._numeric(lambda model: model._call("population")),
            moments=(
                lambda: self._added(Station.count_mean),
                lambda: self._added(Station.count_var),
            ),
        )

    def _added(self, moment: Callable[[Station, bool], Expr]) -> Expr:
        """The numbers at the stations are independent, each that of an M/M/1 queue."""
        queues = (Station(self.arrival_rate, rate, sp.S.One) for rate in self.rates)
        return sp.Add(*(moment(queue, False) for queue in queues))

    def probes(self, rate: Unchecked = None, interarrival: Unchecked = None) -> Count:
        """The number of probes inside. They need no service, and arrive as a Poisson process at
        `rate`, or with independent gaps of the law `interarrival`."""
        self._require_plain("probes")
        if (rate is None) == (interarrival is None):
            raise SymqError("probes: give either rate or interarrival, but not both")
        if rate is not None:
            interarrival = Exponential(inputs.positive("probes: rate", rate))
        owner = self.owner("probes", interarrival=service_law("interarrival", interarrival))
        law = owner.parameters["interarrival"]
        residual = law if isinstance(law, Exponential) else law.integrated_tail()
        # The law's own symbols may share a name with those of the formulas, so they go in last.
        hidden = {symbol: sp.Dummy() for symbol in law.symbols.by_name.values()}

        def evaluate(formula: Callable[..., Expr], n: Expr | None = None) -> Expr:
            built = formula(*(sp.Lambda(S, gap.lst(S).xreplace(hidden)) for gap in (law, residual)))
            return self._evaluate(built, n).xreplace({v: k for k, v in hidden.items()})

        def pmf(n: Expr) -> Expr:
            first = 1 - evaluate(formulas.probes_exceed, sp.S.Zero)
            if n == 0:
                return first
            later = evaluate(formulas.probes_exceed, n - 1) - evaluate(formulas.probes_exceed, n)
            return later if n.is_positive else sp.Piecewise((first, sp.Eq(n, 0)), (later, True))

        def numeric(values: Values) -> Discrete:
            gap, model = law.at(values), self.at(values)
            if isinstance(gap, Exponential):
                return model._call("probes", gap.rate).run()
            interarrival = gap.value if isinstance(gap, Deterministic) else gap.numeric()
            return model._call("probes", None, interarrival).run()

        return Count("probes", owner, lambda: evaluate(formulas.probes_pgf), pmf, numeric)

    @property
    def load(self) -> list[str]:
        return [f"arrival rate {inputs.shown(self.arrival_rate)}"]

    def title(self, name: str) -> str:
        return {
            "time_to_empty_given": f"time to empty, given {self.chosen.get('at_least')} or more",
            "population": "customers inside",
            "probes": "probes inside",
        }.get(name, super().title(name))

    def _plain_laws(self) -> dict[str, Distribution]:
        found: dict[str, Distribution] = {"flow_time": self.flow_time}
        found["time_to_empty"] = self.time_to_empty
        if "at_least" in self.chosen:
            found["time_to_empty_given"] = self.time_to_empty_given(self.chosen["at_least"])
        found["population"] = self.population
        if "probe_rate" in self.chosen:
            found["probes"] = self.probes(rate=self.chosen["probe_rate"])
        return found

    def _plain_exports(self) -> Iterator[Export]:
        yield from super()._plain_exports()
        yield Export("throughput", "Arrivals in a unit of time.", Call("float", [self.throughput]))

    def conditions(self) -> Iterator[Basic]:
        yield relation(self.arrival_rate, ">", 0)
        yield from self._network.conditions()

    def _work_out_plainly(self, paper: Derivation) -> None:
        letters = {"at_least": "N", "probe_rate": "nu"}
        chosen = {key: letter for key, letter in letters.items() if self.chosen.get(key)}
        count = self.chosen.get("at_least") or sp.S.One
        self._line_work(paper, count, arrival_rate="lambda", **chosen).tandem()

    def _plain_samples(self, cycles: int, seed: int, all_laws: bool) -> Iterator[Piece]:
        from symq.oracles.lindley import tandem_samples

        rates, arrival_rate = [*map(float, self.rates)], float(self.arrival_rate)
        at_least, probe_rate = (self.chosen.get(name, 0) for name in self.options)
        return tandem_samples(rates, arrival_rate, cycles, seed, int(at_least), float(probe_rate))
