"""The measures and laws of a model with no symbols, as numbers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set
from functools import partial
from math import nan
from typing import TYPE_CHECKING, NamedTuple, cast

import sympy as sp
from sympy import Expr

from symq.errors import SymqError, or_nan
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.laws.law import MARKOV_CHAIN, SIMULATION, Count, Distribution
from symq.models.model import Model
from symq.models.stations import stations_of
from symq.models.studies.results import Intervals, LawNumbers, Solution
from symq.models.units import in_unit
from symq.notation.plain import plain

if TYPE_CHECKING:
    from symq.numeric.frozen import Frozen
    from symq.numeric.sampled import SampledLaw

# Percentiles, by the tail that they leave.
USUAL = {"50": 0.5, "90": 0.1, "99": 0.01, "99.9": 0.001}
_SHORT = 21  # characters of a fraction


class Points(NamedTuple):
    """The times at which tails are wanted, and the probabilities of quantiles."""

    times: Sequence[Expr] = ()
    levels: Sequence[Expr] = ()
    durations: Set[int] = frozenset()  # the positions of the times that came with a unit

    def thresholds(self, law: Distribution) -> list[float]:
        """A duration is no threshold for a count, so it stands there as nan."""
        unfit = self.durations if isinstance(law, Count) else ()
        return [nan if k in unfit else float(x) for k, x in enumerate(self.times)]


def _level(value: Unchecked) -> Expr:
    if isinstance(value, str) and value.endswith("%"):
        return inputs.real("quantile", value[:-1]) / 100
    return inputs.real("quantile", value)


def checked_points(at: Unchecked, quantiles: Unchecked, unit: str | None) -> Points:
    given = [(x, in_unit("at", x, unit, "time")) for x in inputs.several(at)]
    times = [inputs.real("at", x) for _, x in given]
    levels = [*map(_level, inputs.several(quantiles))]
    if bad := [x for x in times if not x.is_number]:
        raise SymqError(f"at is {bad[0]}; give a number")
    if bad := [inputs.shown(p) for p in levels if not p.is_number or not 0 < p < 1]:
        raise SymqError(f"quantile is {bad[0]}; give a number between 0 and 1, such as 0.999")
    durations = {k for k, (typed, read) in enumerate(given) if read is not typed}
    return Points(times, levels, durations)


def quantile(law: Frozen, p: Expr) -> float:
    """The complement is taken exactly, so 0.999999999999 keeps its digits."""
    return float(law.ppf(float(p)) if p < sp.S.Half else law.isf(float(1 - p)))


def _short(value: Expr) -> str | None:
    return str(value) if value.is_Rational and abs(value.p) * value.q < 10 ** (_SHORT - 1) else None


def _intervals(law: SampledLaw, points: Points) -> Intervals:
    return Intervals(
        law.mean_interval(),
        {percent: law.isf_interval(tail) for percent, tail in USUAL.items()},
        [law.sf_interval(float(x)) for x in points.times],
        [law.isf_interval(float(1 - p)) for p in points.levels],
        law.notes,
    )


def law_numbers(
    law: Distribution,
    points: Points,
    exactly: bool = False,
    is_brief: bool = False,
    mean: float | None = None,
) -> LawNumbers:
    frozen, times, gaps = law.numeric(), points.thresholds(law), list[str]()
    known = partial(or_nan, causes=gaps)
    is_sampled = law.method == SIMULATION
    return LawNumbers(
        mean=float(mean or known(frozen.mean)),
        var=nan if is_brief else float(known(frozen.var)),
        percentiles=dict(zip(USUAL, known(frozen.isf, [*USUAL.values()]).tolist(), strict=True)),
        sf=known(frozen.sf, times).tolist(),
        logsf=known(frozen.logsf, times).tolist(),
        quantiles=[float(known(quantile, frozen, p)) for p in points.levels],
        exact_mean=_short(law.mean()) if exactly else None,
        method=law.method,
        intervals=_intervals(cast("SampledLaw", frozen), points) if is_sampled else None,
        not_known=[*dict.fromkeys(gap.partition(": ")[2] or gap for gap in gaps)],
    )


def _asymptotes(model: Model) -> dict[str, str]:
    tails = stations_of(model).asymptotes(model.symbols.spare_time())
    return {name: plain(tail) for name, tail in tails.items()}


def _overtaken_mean(model: Model, means: Iterable[float]) -> float | None:
    if (path := stations_of(model).path) and path.route:
        return sum(mean for k, mean in enumerate(means) if k in path.nodes)
    return None


def _laws(model: Model, points: Points, is_brief: bool) -> dict[str, Distribution]:
    """In brief: the main ones, unless they are slow and no tail is asked for."""
    laws = model.laws()
    if not is_brief:
        return laws
    main = (model.aliases().get(name, name) for name in model.headline)
    slow = () if any(points) or not model.exact_means() else (MARKOV_CHAIN, SIMULATION)
    return {name: laws[name] for name in main if name in laws and laws[name].method not in slow}


def solution(model: Model, points: Points, is_brief: bool = False) -> Solution:
    totals, columns, means, intervals = model.measures()
    loads, is_small = columns.get("utilizations", []), model.is_small and not is_brief
    highest = max(loads, default=0) * (1 - 1e-13)  # a tie may be split by rounding
    exact_totals = {name: _short(model.exact(name)) for name in model.totals if is_small}
    exact = ["utilizations"] if is_small and loads else []
    exact_columns = {name: [*map(_short, getattr(model, name))] for name in exact}
    laws, numbers, left_out = _laws(model, points, is_brief), {}, model.left_out()
    known = {model.aliases().get(name, name): mean for name, mean in means.items() if is_brief}
    for name, law in laws.items():
        try:
            numbers[name] = law_numbers(law, points, is_small, is_brief, known.get(name))
        except SymqError as error:
            if name not in means:
                raise
            left_out[name] = f"only its mean is given, since {error}"
    at_stations = {} if is_brief else stations_of(model).station_laws()
    return Solution(
        model,
        [*map(float, points.times)],
        [*map(float, points.levels)],
        totals,
        columns,
        numbers=numbers,
        exact_totals=exact_totals,
        exact_columns=exact_columns,
        bottlenecks=[k for k, load in enumerate(loads) if load >= highest],
        overtaken_mean=_overtaken_mean(model, columns.get("mean_sojourn_times", ())),
        means={n: mean for n, mean in means.items() if model.aliases().get(n, n) not in numbers},
        by_station={n: [law_numbers(law, points) for law in own] for n, own in at_stations.items()},
        chances_of_waiting=[float(w.numeric().sf(0)) for w in at_stations.get("waiting_time", ())],
        asymptotes={} if is_brief else _asymptotes(model),
        intervals=intervals,
        left_out=left_out,
        is_abridged=is_brief and bool(model.laws()) and not laws,
    )
