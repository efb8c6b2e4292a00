"""A target such as "waiting_time.cdf(20 s) >= 0.8", and by how much a model meets it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.laws.law import SIMULATION, Distribution, Law
from symq.models.model import Model
from symq.models.stations import stations_of
from symq.models.studies.solution import quantile
from symq.models.units import Dimension, in_unit
from symq.notation.prose import suggestion

_CLOSE = 1e-8  # a float that is this near to its target does not decide
_MEASURE = re.compile(
    r"(?P<law>[\w -]+)(?:[(\[](?P<station>.+)[)\]])?\."
    r"(?P<what>mean|std|var|median|p(?P<percent>[\d.]+)|(?P<tail>sf|cdf)\((?P<at>.+)\))"
)


class _Reading(NamedTuple):
    """A measure in floats, and how to find it exactly."""

    value: float
    exactly: Callable[[], Expr]


@dataclass(frozen=True)
class Target:
    text: str
    measure: str
    relation: str
    bound: str

    @staticmethod
    def read(text: Unchecked) -> "Target":
        tidy = str(text).replace("≥", ">=").replace("≤", "<=")
        if not (found := re.fullmatch(r"\s*(.+?)\s*([<>]=?)\s*([^<>=]+?)\s*", tidy)):
            raise SymqError(
                f"target is {text!r}; write a measure, one of <, <=, > and >=, and a value, as in "
                "'response_time.p99 <= 2'"
            )
        return Target(str(text), *found.groups())

    def _number(self, text: str, model: Model, dimension: Dimension) -> Expr:
        field, digits = f"target {self.text!r}: the value", text.strip().removesuffix("%")
        value = inputs.real(field, in_unit(field, digits, model.unit, dimension))
        if not value.is_number:
            raise SymqError(f"{field} is {text!r}; give a number")
        if digits != text.strip() and dimension in ("time", "rate"):
            raise SymqError(f"{field} is {text!r}; give a {dimension}, not a percentage")
        return value / 100 if digits != text.strip() else value

    def _unknown(self, model: Model) -> SymqError:
        laws = [*model.laws(), *model.aliases(), *model.exact_means()]
        known = [*model.measures().totals, *(f"{law}.mean" for law in dict.fromkeys(laws))]
        known += [f"{law}(1).mean" for law in stations_of(model).station_laws()]
        known += [f"{column}.1" for column in stations_of(model).columns]
        why = model.left_out().get(self.measure.partition(".")[0])
        return SymqError(
            f"target: {self.measure} is no measure of this model; "
            f"{why or suggestion(self.measure, known)} "
            "(a law has mean, std, p99.9, sf(X) and cdf(X))"
        )

    def _simulated(self) -> SymqError:
        return SymqError(
            f"target: {self.measure} is known only by simulation here; use `symq sweep`"
        )

    @cached_property
    def _parts(self) -> re.Match[str] | None:
        """Of a measure of a law."""
        return _MEASURE.fullmatch(self.measure)

    def _total(self, model: Model) -> tuple[_Reading, Expr]:
        (name, _, station), measures = self.measure.partition("."), model.measures()
        column = name if name in measures.columns else f"{name}s"
        if name in measures.intervals:
            raise self._simulated()
        if name in measures.totals and not station:
            reading = _Reading(measures.totals[name], lambda: _attribute(model, name))
        elif column in measures.columns and (station or len(stations_of(model).stations) == 1):
            k = stations_of(model).names.position("target", station or 1)
            reading = _Reading(measures.columns[column][k], lambda: getattr(model, column)[k])
        else:
            raise self._unknown(model)
        bound = self._number(self.bound, model, model.dimension(name))
        if model.is_share(name) and not 0 <= bound <= 1:
            raise SymqError(f"target {self.text!r}: a share is from 0 to 1; write 0.8 or 80%")
        return reading, bound

    def _law(self, model: Model, name: str, station: str | None) -> Distribution:
        if name in stations_of(model).station_laws() or (station and name == "waiting_time"):
            if station or len(stations_of(model).stations) == 1:
                return getattr(model, name)(station.strip("\"'") if station else 1)
        if station or (law := model.laws().get(model.aliases().get(name, name))) is None:
            if name in model.exact_means() and not station:
                raise SymqError(f"target: visits give only the mean of {name}; give routing")
            raise self._unknown(model)
        if law.method == SIMULATION:
            raise self._simulated()
        return law

    def _of_law(self, model: Model, found: re.Match[str]) -> tuple[_Reading, Expr, int]:
        """With 1, or with -1 if the reading falls as the measure rises."""
        name, what = found["law"], found["what"]
        if what == "mean" and not found["station"] and name in model.exact_means():
            mean = _Reading(model.measures().means[name], model.exact_means()[name])
            return mean, self._number(self.bound, model, "time"), 1
        law = self._law(model, name, found["station"])
        frozen = law.numeric()
        size: Dimension = "time" if isinstance(law, Law) else "number"
        if what in ("mean", "std", "var"):
            exact = (lambda: sp.sqrt(law.var())) if what == "std" else getattr(law, what)
            bound = self._number(self.bound, model, "number" if what == "var" else size)
            return _Reading(getattr(frozen, what)(), exact), bound, 1
        if found["tail"]:
            x = self._number(found["at"], model, size)
            chance = self._number(self.bound, model, "number")
            if not 0 <= chance <= 1:
                raise SymqError(f"target {self.text!r}: a chance is from 0 to 1; write 0.8 or 80%")
            beyond, way = (chance, 1) if found["tail"] == "sf" else (1 - chance, -1)
        else:  # a percentile is at most x just if the tail at x is small enough
            beyond = 1 - inputs.real("target: the percentile", found["percent"] or 50) / 100
            if not 0 < beyond < 1:
                raise SymqError(f"target {self.text!r}: a percentile is between p0 and p100")
            x, way = self._number(self.bound, model, size), 1
            if self.relation in ("<", ">=") and (x == 0 or not isinstance(law, Law)):
                x = sp.ceiling(x) - 1
        if beyond > 0.5:  # the smaller tail keeps its digits
            return _Reading(float(frozen.cdf(float(x))), lambda: 1 - law.sf(x)), 1 - beyond, -way
        return _Reading(float(frozen.sf(float(x))), lambda: law.sf(x)), beyond, way

    def _measured(self, model: Model) -> tuple[_Reading, Expr, int]:
        if self._parts and not self._is_column(model):
            reading, bound, way = self._of_law(model, self._parts)
        else:
            (reading, bound), way = self._total(model), 1
        return reading, bound, way * (1 if self.relation[0] == ">" else -1)

    def times(self, model: Model) -> list[Expr]:
        """At which it asks for a tail."""
        at = self._parts and self._parts["at"]
        return [self._number(at, model, "any")] if at else []

    def reached(self, model: Model) -> float:
        """The value of its measure. A percentile or a tail is judged by another number."""
        found = self._parts
        if not found or found["what"] in ("mean", "std", "var") or self._is_column(model):
            return float(self._measured(model)[0].value)
        frozen = self._law(model, found["law"], found["station"]).numeric()
        if found["tail"]:
            return float(getattr(frozen, found["tail"])(float(self.times(model)[0])))
        return quantile(frozen, inputs.real("target", found["percent"] or 50) / 100)

    def _is_column(self, model: Model) -> bool:
        return self.measure.partition(".")[0] in stations_of(model).columns

    def slack(self, model: Model) -> float:
        """It is positive where the target is met, and grows with the margin."""
        reading, bound, way = self._measured(model)
        return way * (reading.value - float(bound))

    def is_met(self, model: Model) -> bool:
        reading, bound, way = self._measured(model)
        gap = reading.value - float(bound)
        if abs(gap) <= _CLOSE * abs(bound):
            try:
                exact = reading.exactly() - bound
                gap = sp.expand(exact) and sp.sign(exact.evalf(20, strict=True, maxn=2000))
            except (SymqError, sp.PrecisionExhausted) as error:
                problem = f"target {self.text!r} is too close to call at {model!r}"
                raise SymqError(f"{problem}: {error}") from None
        return bool(way * gap > 0 or (gap == 0 and self._meets_a_tie(model)))

    def _meets_a_tie(self, model: Model) -> bool:
        found = self._parts
        if found and (found["percent"] or found["what"] == "median"):
            law = self._law(model, found["law"], found["station"])
            if not isinstance(law, Law) or self._number(self.bound, model, "time") == 0:
                return self.relation[0] == "<"  # the tail was taken at the last value that counts
        return self.relation.endswith("=")


def _attribute(model: Model, name: str) -> Expr:
    is_logarithm = name not in model.totals
    return sp.log(model.exact(name.removeprefix("log_"))) if is_logarithm else model.exact(name)
