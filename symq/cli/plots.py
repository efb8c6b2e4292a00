"""Plots of a result."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from math import isfinite
from typing import TYPE_CHECKING

from symq.cli.sketches import draw_network
from symq.models.laws.law import SIMULATION, Law
from symq.models.studies.results import Asymptotics, Estimate, Result, Simulation, Solution
from symq.models.units import labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from symq.numeric.frozen import NumericLaw

Panel = Callable[["Axes"], None]
_DASHES = ["-", "--", "-.", ":"]  # two laws may lie almost on top of each other
_MOST_CURVES = 8
_WIDEST_RATIO = 4.5  # of the means of laws that share their axes


def panels(result: Result) -> list[Panel]:
    """Simulated tails are drawn if it has them."""
    found = _asymptote_panels(result) if isinstance(result, Asymptotics) else _law_panels(result)
    sketch = result.model.sketch()
    return [partial(draw_network, result.model, sketch), *found] if sketch else found


def _logarithmic(axes: Axes, *which: str) -> None:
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


def _band(
    axes: Axes, tail: Mapping[float, Estimate], color: str, line: str, label: str = ""
) -> None:
    rows = [(x, r.value, r.low, r.high) for x, r in tail.items() if r.value and r.low is not None]
    x, middle, low, high = ([row[k] or 0.0 for row in rows] for k in range(4))
    axes.plot(x, middle, "o" + line, markersize=4, color=color, label=label)
    least = [max(a, b / 10) for a, b in zip(low, middle, strict=True)]
    axes.fill_between(x, least, high, color=color, alpha=0.2, linewidth=0)


def _by_scale(laws: Mapping[str, NumericLaw]) -> list[dict[str, NumericLaw]]:
    """A law far shorter than the longest, as an inter-output time may be, gets its own axes."""
    import numpy as np

    means = {name: np.nan_to_num(law.isf(0.5 * law.sf(0))) for name, law in laws.items()}
    least = max(means.values(), default=0) / _WIDEST_RATIO
    groups = (
        {name: law for name, law in laws.items() if (means[name] >= least) == is_long}
        for is_long in (True, False)
    )
    return [group for group in groups if group]


def _reach(law: NumericLaw, is_tail: bool) -> float:
    times = law.isf([1e-6, 1e-5, 1e-4, 1e-3, 1e-2] if is_tail else [2e-3 * law.sf(0), 1e-2])
    return next(time for time in times if isfinite(time))


def _is_heavy(law: NumericLaw) -> bool:
    """Such a tail is drawn against the logarithm of time."""
    return bool(law.isf(1e-4 * law.sf(0)) > 60 * law.isf(0.5 * law.sf(0)))


def _law_panels(result: Solution | Simulation) -> list[Panel]:
    import numpy as np

    model = result.model
    known = result.laws if isinstance(result, Simulation) else result.numbers
    laws = {
        model.title(n): law
        for n, law in model.laws().items()
        if isinstance(law, Law) and n in known
    }
    waits = zip(model.stations, model.station_laws().get("waiting_time", ()), strict=False)
    is_many = set(model.servers) != {1} and len(model.stations) <= _MOST_CURVES
    tails = {}
    if isinstance(result, Simulation):
        tails = {model.title(name): law.tail for name, law in result.laws.items()}
        seen = zip(model.stations, result.by_station.get("waiting_time", ()), strict=False)
        tails |= {f"wait at {name}": law.tail for name, law in seen}

    def visible(named: Mapping[str, Law]) -> dict[str, NumericLaw]:
        return {
            name: frozen for name, law in named.items() if (frozen := law.numeric()).sf(0) > 1e-5
        }

    def draw(group: Mapping[str, NumericLaw], is_tail: bool, axes: Axes) -> None:
        end = max(_reach(law, is_tail) for law in group.values())
        if is_tail:  # a heavy tail would leave nothing else to see
            end = min(
                end, 8 * max(np.fmin(law.isf(1e-2 * law.sf(0)), end) for law in group.values())
            )
        start = min(law.ppf(1e-4) for law in group.values())
        x = np.linspace(start if end > start > end / 2 else 0, end * (1 if end > start else 2), 600)
        if is_heavy := any(map(_is_heavy, group.values())):
            middle = min(law.isf(0.5 * law.sf(0)) for law in group.values())
            x = np.geomspace(middle / 30, max(_reach(law, True) for law in group.values()), 300)
        for k, (name, law) in enumerate(group.items()):
            heights, dashes = law.sf(x) if is_tail else law.pdf(x), _DASHES[k % len(_DASHES)]
            label = name + ", simulated" * (name in laws and laws[name].method == SIMULATION)
            axes.plot(x, heights, dashes, label=label, color=f"C{k}")
            for time, row in tails.get(name, {}).items() if is_tail else ():
                if row.value is not None and row.low is not None and row.high is not None:
                    errors = [[row.value - row.low], [row.high - row.value]]
                    axes.errorbar(time, row.value, errors, fmt="o", color=f"C{k}", markersize=4)
        axes.set_xlabel(labelled("time x", "time", model.unit))
        axes.set(
            ylabel="P(time > x)" if is_tail else labelled("density", "rate", model.unit),
            xlim=(x[0], x[-1]),
        )
        axes.set_ylim(*((1e-6, 1.5) if is_tail else (0, None)))
        _logarithmic(axes, *["y"] * is_tail, *["x"] * is_heavy)
        if is_tail:
            axes.legend(loc="best")

    found: list[Panel] = []
    for group in _by_scale(visible(laws)):
        has_density = not any(laws[n].method == SIMULATION or _is_heavy(group[n]) for n in group)
        found += [
            partial(draw, group, is_tail) for is_tail in (False, True) if is_tail or has_density
        ]
    at_stations = visible({f"wait at {name}": law for name, law in waits if is_many})
    return found + [partial(draw, at_stations, True)] * bool(at_stations)


def _asymptote_panels(result: Asymptotics) -> list[Panel]:
    model, has_asymptote = result.model, bool(result.laws[0].asymptote)
    drawn: dict[str, Mapping[float, Estimate]] = {}
    for law in result.laws:
        tail = law.simulated.tail if law.simulated else {}
        if isinstance(law.observed, str):
            drawn[model.title(law.observed)] = tail
        elif law.asymptote and tail:
            drawn[f"wait at {model.stations[law.observed[1]]}"] = tail

    def tails(axes: Axes) -> None:
        for k, (name, tail) in enumerate(drawn.items()):
            _band(axes, tail, f"C{k}", "", name)
            if has_asymptote:
                axes.plot([*tail], [row.known or 0.0 for row in tail.values()], "--", color=f"C{k}")
        axes.plot([], [], "--", color="black", label="asymptote" * has_asymptote)
        axes.set(
            xlabel=labelled("time x", "time", model.unit),
            ylabel="P(time > x), simulated, with 95% band",
        )
        _logarithmic(axes, "x", "y")
        axes.legend()

    def ratios(axes: Axes) -> None:
        for k, tail in enumerate(drawn.values()):
            _band(axes, {x: row.ratio for x, row in tail.items()}, f"C{k}", "-")
        axes.axhline(1, color="black", linestyle="--")
        axes.set(xlabel=labelled("time x", "time", model.unit), ylabel="simulated tail / asymptote")
        _logarithmic(axes, "x", "y")

    return [tails, ratios] if has_asymptote else [tails]
