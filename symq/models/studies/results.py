"""The answers to questions about a model. Tables, plots and JSON are drawn from these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sympy import Basic, Expr, Symbol

from symq.models.answers import Observed
from symq.models.model import Model
from symq.models.units import Dimension

Place = tuple[str | int, ...]  # of a formula: the keys that lead to it in JSON
Band = Sequence[float | None]


@dataclass(frozen=True)
class Intervals:
    """Of a simulated law's numbers, at 95%."""

    mean: Band
    percentiles: Mapping[str, Band]
    sf: Sequence[Band]
    quantiles: Sequence[Band]
    notes: Sequence[str]


@dataclass(frozen=True)
class LawNumbers:
    mean: float
    var: float
    percentiles: Mapping[str, float]
    sf: Sequence[float]
    logsf: Sequence[float]
    quantiles: Sequence[float]
    exact_mean: str | None
    method: str
    intervals: Intervals | None = None
    not_known: Sequence[str] = ()  # why some of these are nan

    @property
    def std(self) -> float:
        return float(self.var**0.5)


class Case(NamedTuple):
    """The formulas that replace the usual ones under a condition. There are none if the model has
    too many such cases to work them out."""

    condition: Basic
    values: Mapping[Place, Expr]


class Roots(NamedTuple):
    """Formulas call the roots of a polynomial in r by the names r[1], r[2] and so on.
    With a `degree` of 1, r is its one root between -1 and 1."""

    letter: Symbol
    degree: int
    polynomial: Expr


@dataclass(frozen=True)
class Formulas:
    """The solution of a model with symbols. `where` explains the names in its formulas. The
    law of a count is that of the letter `number` being `n`."""

    model: Model
    at: Sequence[float]
    values: Mapping[Place, Expr]
    cases: Sequence[Case]
    where: Mapping[Symbol, Expr]
    roots: Sequence[Roots]
    stability: Sequence[Basic]
    number: Symbol
    n: Symbol


@dataclass(frozen=True)
class Solution:
    """An exact measure is a short fraction, or None. `means` are of laws, some of which have no
    more than that. A sweep may have abridged it."""

    model: Model
    at: Sequence[float]
    probabilities: Sequence[float]
    totals: Mapping[str, float]
    columns: Mapping[str, Sequence[float]]
    numbers: Mapping[str, LawNumbers] = field(default_factory=dict)
    exact_totals: Mapping[str, str | None] = field(default_factory=dict)
    exact_columns: Mapping[str, Sequence[str | None]] = field(default_factory=dict)
    bottlenecks: Sequence[int] = ()
    overtaken_mean: float | None = None
    means: Mapping[str, float] = field(default_factory=dict)
    by_station: Mapping[str, Sequence[LawNumbers]] = field(default_factory=dict)
    chances_of_waiting: Sequence[float] = ()
    asymptotes: Mapping[str, str] = field(default_factory=dict)
    intervals: Mapping[str, Band] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)
    is_abridged: bool = False


@dataclass(frozen=True)
class Estimate:
    """With a 95% interval if enough was seen, and the value to compare it with if there is one."""

    value: float | None
    low: float | None
    high: float | None
    known: float | None = None

    @property
    def ratio(self) -> "Estimate":
        """To the known value."""
        parts = (self.value, self.low, self.high)
        return Estimate(*(v / self.known if self.known and v is not None else None for v in parts))


@dataclass(frozen=True)
class SimulatedLaw:
    observations: int
    mean: Estimate
    tail: Mapping[float, Estimate]
    method: str | None = None  # of the values to compare with


@dataclass(frozen=True)
class Simulation:
    model: Model
    cycles: int
    seed: int
    laws: Mapping[str, SimulatedLaw]
    columns: Mapping[str, Sequence[Estimate]]
    totals: Mapping[str, Estimate]
    by_station: Mapping[str, Sequence[SimulatedLaw]]
    notes: Sequence[str]


@dataclass(frozen=True)
class AsymptoticLaw:
    """It is not simulated if the model has symbols. `finite_moments` counts up to 2."""

    observed: Observed
    asymptote: str | None
    simulated: SimulatedLaw | None = None
    finite_moments: int = 2
    trusted_from: float | None = None


@dataclass(frozen=True)
class Asymptotics:
    model: Model
    laws: Sequence[AsymptoticLaw]
    cycles: int | None = None
    seed: int | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Sweep:
    """An unstable value has no solution. Some value has one."""

    name: str
    dimension: Dimension
    values: Sequence[Expr]
    solutions: Sequence[Solution | None]
    reasons: Mapping[int, str]  # by the position of a value that has none

    @property
    def model(self) -> Model:
        return next(filter(None, self.solutions)).model


@dataclass(frozen=True)
class Sizing:
    name: str
    dimension: Dimension
    value: Expr | None
    solution: Solution | None
    notes: Sequence[str]
    reached: Mapping[str, float] = field(default_factory=dict)  # by the text of each target


Result = Solution | Formulas | Simulation | Asymptotics
