"""What a cycle and a tandem share: exponential stations in a row."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import ClassVar, Self

from sympy import Expr, Symbol

from symq import inputs
from symq.content.blocks import Block, Heading, Text
from symq.errors import SymqError
from symq.inputs import Unchecked
from symq.laws.stations import StationLaw, Stations
from symq.networks import working
from symq.networks.answers import Export
from symq.networks.model import Model
from symq.numeric.printer import call_code

_MOST_WORKED, _MOST_WORK = 50, 100_000  # stations, and stations times customers
_MOST_UNNAMED = 5  # stations whose weights are written out in each formula


class Line(Model, ABC):
    _claims: ClassVar[Mapping[str, tuple[str, str]]]  # that prove a law's transform, and its tail

    def __init__(self, rates: Unchecked, stations: Unchecked) -> None:
        super().__init__("rates", rates, stations)
        self.rates = self._each("rates", self._given, inputs.positive)

    @cached_property
    def _stations(self) -> Stations:
        return Stations(lambda: self.rates)

    def _afresh(self) -> Self:
        return type(self)(**self.parameters).choose(**self.chosen)

    def abbreviated(self) -> tuple[Self, dict[Symbol, Expr]]:
        is_symbolic = any(rate.free_symbols for rate in self.rates)
        if not is_symbolic or len(self.rates) <= _MOST_UNNAMED:
            return self, {}
        model = self._afresh()
        return model, model._stations.name_weights(self.symbols)

    def _exported_laws(self, load: Expr, **more: Expr | None) -> Iterator[Export]:
        """`more` has the further argument of each law that takes one."""
        for name in self.laws():
            extra = [more[name]] if name in more else []
            code = call_code(f"{self.kind}_{name}", self.rates, load, *extra)
            yield Export(name, f"The {self.title(name)}, {working.FROZEN}.", code)

    def _exported_flows(self, throughput: str) -> Iterator[Export]:
        yield Export("throughput", "Customers through each station in a unit of time.", throughput)
        shares = f"{throughput} / {call_code('np.array', self.rates, dtype='float')}"
        yield Export("utilizations", "The share of time that each station is busy.", shares)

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
