"""Plots of a result."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial
from math import inf, isfinite
from typing import TYPE_CHECKING

from symq.cli.chain_plots import chain_panels
from symq.cli.sketches import draw_network
from symq.errors import or_nan
from symq.models.kinds.markov import MarkovChain
from symq.models.laws.law import SIMULATION, Law
from symq.models.stations import stations_of
from symq.models.studies.results import (
    Asymptotics,
    Estimate,
    Formulas,
    Result,
    Simulation,
    Solution,
)
from symq.models.units import labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy import ndarray

    from symq.numeric.continuous import NumericLaw

Panel = Callable[["Axes"], None]
Tail = Mapping[float, Estimate]
_LEAST_TAIL = 1e-6
_DASHES = ["-", "--", "-.", ":"]  # two laws may lie almost on top of each other
_MOST_CURVES = 8
_WIDEST_RATIO = 4.5  # of the means of laws that share their axes


def panels(result: Result) -> list[Panel]:
    """Simulated tails are drawn if it has them."""
    assert not isinstance(result, Formulas), "a plot needs numbers"
    found = _asymptote_panels(result) if isinstance(result, Asymptotics) else _law_panels(result)
    if isinstance(result.model, MarkovChain):
        found += chain_panels(result.model)
    sketch = stations_of(result.model).sketch()
    return [partial(draw_network, stations_of(result.model), sketch), *found] if sketch else found


def logarithmic(axes: Axes, which: str) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        low, high = axis.get_view_interval()
        axis.set_minor_formatter(NullFormatter())
        if high < 300 * low:
            axis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 5, 7))
            )


def _band(axes: Axes, tail: Tail, color: str, line: str, label: str = "") -> None:
    rows = [(x, r.value, r.low, r.high) for x, r in tail.items() if r.value and r.low is not None]
    x, middle, low, high = ([row[k] or 0.0 for row in rows] for k in range(4))
    axes.plot(x, middle, "o" + line, markersize=4, color=color, label=label)
    least = [max(a, b / 10) for a, b in zip(low, middle, strict=True)]
    axes.fill_between(x, least, high, color=color, alpha=0.2, linewidth=0)


def _time_at(law: NumericLaw, share: float) -> float:
    """Beyond which this share of its positive values lies, or the last time that is known."""
    never = law.sf(inf)
    return float(law.isf(never + max(share * (law.sf(0) - never), 2 * law.least_known)))


def _by_scale(laws: Mapping[str, NumericLaw]) -> list[dict[str, NumericLaw]]:
    """A law far shorter than the longest, as an inter-output time may be, gets its own axes."""
    medians = {name: _time_at(law, 0.5) for name, law in laws.items()}
    least = max(medians.values(), default=0) / _WIDEST_RATIO
    long = {name: law for name, law in laws.items() if medians[name] >= least}
    short = {name: law for name, law in laws.items() if name not in long}
    return [group for group in (long, short) if group]


def _is_heavy(law: NumericLaw) -> bool:
    """Such a tail is drawn against the logarithm of time."""
    return _time_at(law, 1e-4) > 60 * _time_at(law, 0.5)


def _times(laws: Collection[NumericLaw], is_tail: bool) -> ndarray:
    """At which to draw."""
    import numpy as np

    end = max(_time_at(law, _LEAST_TAIL / law.sf(0) if is_tail else 2e-3) for law in laws)
    if any(map(_is_heavy, laws)):
        return np.geomspace(min(_time_at(law, 0.5) for law in laws) / 30, end, 300)
    end = min(end, 8 * max(_time_at(law, 1e-2) for law in laws))  # lest it be all tail
    start = min(law.ppf(1e-4) for law in laws)
    if end <= start:  # a fixed time
        return np.linspace(0, 2 * end, 600)
    return np.linspace(start if start > end / 2 else 0, end, 600)


def _draw_densities(laws: Mapping[str, NumericLaw], unit: str | None, axes: Axes) -> None:
    x, top = _times(laws.values(), is_tail=False), 0.0
    for k, law in enumerate(laws.values()):
        heights = or_nan(law.pdf, x)
        axes.plot(x, heights, _DASHES[k % len(_DASHES)], color=f"C{k}")
        top = max([top, *filter(isfinite, heights[1:])])  # at 0 there may be a pole
    axes.set(xlabel=labelled("time x", "time", unit), ylabel=labelled("density", "rate", unit))
    axes.set(xlim=(x[0], x[-1]), ylim=(0, 1.05 * top or 1))


def _draw_tails(
    laws: Mapping[str, NumericLaw], seen: Mapping[str, Tail], unit: str | None, axes: Axes
) -> None:
    x = _times(laws.values(), is_tail=True)
    for k, (name, law) in enumerate(laws.items()):
        axes.plot(x, or_nan(law.sf, x), _DASHES[k % len(_DASHES)], label=name, color=f"C{k}")
        for time, row in seen.get(name, {}).items():
            if row.value is not None and row.low is not None and row.high is not None:
                errors = [[row.value - row.low], [row.high - row.value]]
                axes.errorbar(time, row.value, errors, fmt="o", color=f"C{k}", markersize=4)
    axes.set(xlabel=labelled("time x", "time", unit), ylabel="P(time > x)")
    axes.set(xlim=(x[0], x[-1]), ylim=(_LEAST_TAIL, 1.5))
    logarithmic(axes, "xy" if any(map(_is_heavy, laws.values())) else "y")
    axes.legend(loc="best")


def _visible(laws: Mapping[str, Law]) -> dict[str, NumericLaw]:
    frozen = {name: law.numeric() for name, law in laws.items()}
    return {
        name: law
        for name, law in frozen.items()
        if or_nan(law.sf, 0) - law.sf(inf) > 10 * max(_LEAST_TAIL, law.least_known)
    }


def _law_panels(result: Solution | Simulation) -> list[Panel]:
    model, laws, seen = result.model, dict[str, Law](), dict[str, Tail]()
    for name, law in model.laws().items():
        label = model.title(name) + (", simulated" if law.method == SIMULATION else "")
        if isinstance(law, Law) and (isinstance(result, Simulation) or name in result.numbers):
            laws[label] = law
        if isinstance(result, Simulation):
            seen[label] = result.laws[name].tail

    found: list[Panel] = []
    for group in _by_scale(_visible(laws)):
        if not any(laws[n].method == SIMULATION or _is_heavy(group[n]) for n in group):
            found.append(partial(_draw_densities, group, model.unit))
        found.append(partial(_draw_tails, group, seen, model.unit))

    if set(stations_of(model).servers) != {1} and len(stations_of(model).stations) <= _MOST_CURVES:
        labels = [f"wait at {name}" for name in stations_of(model).stations]
        if isinstance(result, Simulation):
            tails = (law.tail for law in result.by_station.get("waiting_time", ()))
            seen.update(zip(labels, tails, strict=False))
        waits = stations_of(model).station_laws().get("waiting_time", ())
        if shown := _visible(dict(zip(labels, waits, strict=False))):
            found.append(partial(_draw_tails, shown, seen, model.unit))
    return found


def _asymptote_panels(result: Asymptotics) -> list[Panel]:
    model, has_asymptote = result.model, bool(result.laws[0].asymptote)
    drawn: dict[str, Tail] = {}
    for law in result.laws:
        tail = law.simulated.tail if law.simulated else {}
        if isinstance(law.observed, str):
            drawn[model.title(law.observed)] = tail
        elif law.asymptote and tail:
            drawn[f"wait at {stations_of(model).stations[law.observed[1]]}"] = tail

    def tails(axes: Axes) -> None:
        for k, (name, tail) in enumerate(drawn.items()):
            _band(axes, tail, f"C{k}", "", name)
            if has_asymptote:
                axes.plot([*tail], [row.known or 0.0 for row in tail.values()], "--", color=f"C{k}")
        if has_asymptote:
            axes.plot([], [], "--", color="black", label="asymptote")
        axes.set(
            xlabel=labelled("time x", "time", model.unit),
            ylabel="P(time > x), simulated, with 95% band",
        )
        logarithmic(axes, "xy")
        axes.legend()

    def ratios(axes: Axes) -> None:
        for k, tail in enumerate(drawn.values()):
            _band(axes, {x: row.ratio for x, row in tail.items()}, f"C{k}", "-")
        axes.axhline(1, color="black", linestyle="--")
        axes.set(xlabel=labelled("time x", "time", model.unit), ylabel="simulated tail / asymptote")
        logarithmic(axes, "xy")

    return [tails, ratios] if has_asymptote else [tails]
