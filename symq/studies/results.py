"""The answers to questions about a model. Tables, plots and JSON are drawn from these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from symq.networks.answers import Observed
from symq.networks.model import Model

Value = float | str  # a formula, where the model has symbols


@dataclass(frozen=True)
class LawNumbers:
    mean: float
    var: float
    percentiles: Mapping[str, float]
    sf: Sequence[float]
    logsf: Sequence[float]
    quantiles: Sequence[float]
    exact_mean: str | None

    @property
    def std(self) -> float:
        return float(self.var**0.5)


@dataclass(frozen=True)
class LawFormulas:
    """The mean, and the variance and the tail where they are short."""

    formulas: Mapping[str, str]
    sf: Sequence[str]


@dataclass(frozen=True)
class Solution:
    """An exact figure is a short fraction, or None. `where` explains the names in formulas."""

    model: Model
    at: Sequence[float]
    probabilities: Sequence[float]
    totals: Mapping[str, Value]
    columns: Mapping[str, Sequence[Value]]
    numbers: Mapping[str, LawNumbers] = field(default_factory=dict)
    formulas: Mapping[str, LawFormulas] = field(default_factory=dict)
    exact_totals: Mapping[str, str | None] = field(default_factory=dict)
    exact_columns: Mapping[str, Sequence[str | None]] = field(default_factory=dict)
    bottlenecks: Sequence[int] = ()
    overtaken_mean: Value | None = None
    where: Mapping[str, str] = field(default_factory=dict)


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


@dataclass(frozen=True)
class Simulation:
    model: Model
    cycles: int
    seed: int
    laws: Mapping[str, SimulatedLaw]
    columns: Mapping[str, Sequence[Estimate]]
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


Result = Solution | Simulation | Asymptotics
