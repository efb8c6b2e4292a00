"""An open line of exponential stations with Poisson arrivals."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import sympy as sp
from sympy import Expr

from symq import formulas, inputs
from symq.errors import SymqError
from symq.laws.law import Count, Law, S, Values, Z
from symq.laws.services import Deterministic, Exponential, service_law
from symq.laws.stations import StationLaw, Stations
from symq.networks.model import Model


class Tandem(Model):
    """Customers arrive at `arrival_rate` and visit each station in turn.

    >>> Tandem(rates=[2, 3], arrival_rate=1).flow_time.mean()
    3/2
    """

    kind = "tandem"

    def __init__(self, rates: Any, arrival_rate: Any, stations: Any = None) -> None:
        super().__init__("rates", rates, stations)
        self.rates = self._each("rates", self._given, inputs.positive)
        self.arrival_rate = self.throughput = self.symbols(
            inputs.positive("arrival_rate", arrival_rate)
        )
        self.utilizations = [self.arrival_rate / rate for rate in self.rates]
        self._require_stable(self.utilizations, f"arrival_rate {inputs.shown(self.arrival_rate)}")
        self._keep(rates=self.rates, arrival_rate=self.arrival_rate)
        self._stations = Stations(lambda: self.rates)

    def _evaluate(self, formula: Expr, n: Expr | None = None) -> Expr:
        return self._stations(
            formula, {formulas.lam: self.arrival_rate, formulas.z: Z, formulas.n: n}
        )

    def call(self, name: str, *more: Any, **named: Any) -> Any:
        from symq.laws.functions import function

        return function(name)(self.rates, self.arrival_rate, *more, **named)

    def _law(self, name: str, forms: formulas.ClosedForms, **more: Expr) -> Law:
        owner = self.owner(**more)
        extra = [owner.parameters[key] for key in more]

        def numeric(values: Values) -> Any:
            return self.at(values).call(f"tandem_{name}", *(e.xreplace(values) for e in extra))

        values = {formulas.lam: self.arrival_rate} | dict(zip([formulas.N], extra, strict=False))
        return StationLaw(name.replace("_", " "), owner, self._stations, forms, values, numeric)

    @cached_property
    def flow_time(self) -> Law:
        """The time of a typical customer in the network."""
        return self._law("flow_time", formulas.flow_time)

    @cached_property
    def time_to_empty(self) -> Law:
        """The time to drain from equilibrium once arrivals stop. It has an atom at 0."""
        return self._law("time_to_empty", formulas.open_time_to_empty)

    def time_to_empty_given(self, at_least: Any) -> Law:
        """The same, given that the network holds `at_least` customers or more."""
        at_least = inputs.population("at_least", at_least, least=0)
        if at_least == 0:
            return self.time_to_empty
        return self._law("time_to_empty_given", formulas.time_to_empty_given, at_least=at_least)

    @cached_property
    def population(self) -> Count:
        """The number of customers in the network."""
        return Count(
            "population",
            self.owner(),
            pgf=lambda: self._evaluate(formulas.population_pgf),
            pmf=lambda n: self._evaluate(formulas.population_pmf, n),
            numeric=lambda values: self.at(values).call("tandem_population"),
        )

    def probes(self, rate: Any = None, interarrival: Any = None) -> Count:
        """The number of probes inside. They need no service, and arrive as a Poisson process at
        `rate`, or with independent gaps of the law `interarrival`."""
        if (rate is None) == (interarrival is None):
            raise SymqError("probes: give either rate or interarrival, but not both")
        if rate is not None:
            interarrival = Exponential(inputs.positive("probes: rate", rate))
        owner = self.owner(interarrival=service_law("interarrival", interarrival))
        law = owner.parameters["interarrival"]
        residual = law if isinstance(law, Exponential) else law.integrated_tail()
        # The law's own symbols may share a name with those of the formulas, so they go in last.
        hidden = {symbol: sp.Dummy() for symbol in law.symbols.by_name.values()}

        def evaluate(formula: Any, n: Expr | None = None) -> Expr:
            built = formula(*(sp.Lambda(S, gap.lst(S).xreplace(hidden)) for gap in (law, residual)))
            return self._evaluate(built, n).xreplace({v: k for k, v in hidden.items()})

        def pmf(n: Expr) -> Expr:
            first = 1 - evaluate(formulas.probes_exceed, sp.S.Zero)
            if n == 0:
                return first
            later = evaluate(formulas.probes_exceed, n - 1) - evaluate(formulas.probes_exceed, n)
            return later if n.is_positive else sp.Piecewise((first, sp.Eq(n, 0)), (later, True))

        def numeric(values: Values) -> Any:
            gap, model = law.at(values), self.at(values)
            if isinstance(gap, Exponential):
                return model.call("tandem_probes", rate=gap.rate)
            fixed = isinstance(gap, Deterministic)
            return model.call("tandem_probes", interarrival=gap.value if fixed else gap.numeric())

        return Count("probes", owner, lambda: evaluate(formulas.probes_pgf), pmf, numeric)

    def samples(self, cycles: int, seed: int, **wanted: Any) -> Iterator[Any]:
        from symq.oracles.lindley import tandem_samples

        rates = [float(rate) for rate in self.rates]
        return tandem_samples(rates, float(self.arrival_rate), cycles, seed, **wanted)
