"""The plots of a Markov chain's counts and numbers. Its times are drawn as all others are."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from math import isfinite
from typing import TYPE_CHECKING

from symq.models.kinds.markov import MarkovChain
from symq.models.laws.law import Count
from symq.models.units import labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from symq.numeric.counts import Discrete

_MOST_BARS, _MOST_PANELS = 80, 6
_OUTSIDE = 1e-4  # of a count's law, on each side of its plot
_SHARES = [(k / 24) ** 2 for k in range(25)]  # of a time; most happens early


def _draw_count(name: str, law: Discrete, axes: Axes) -> None:
    import numpy as np

    first, last = law.ppf(_OUTSIDE), law.isf(_OUTSIDE)
    n = np.unique(np.linspace(0 if first < last / 4 else first, last, 400).round())
    if len(n) <= _MOST_BARS:
        axes.bar(n, law.pmf(n))
    else:
        axes.plot(n, law.pmf(n))
    axes.set(xlabel=name, ylabel="probability in the long run", ylim=(0, None))
    axes.locator_params("x", integer=True)


def _draw_course(label: str, course: Mapping[float, float], unit: str | None, axes: Axes) -> None:
    axes.plot([*course], [*course.values()])
    axes.set(xlabel=labelled("time", "time", unit), ylabel=label, xlim=(0, max(course)))
    axes.locator_params("x", nbins=6)


def _draw_values(values: Mapping[str, float], axes: Axes) -> None:
    bars = axes.barh([*values], [*values.values()], height=0.5)
    axes.bar_label(bars, fmt="%.4g", padding=3)
    axes.margins(x=0.2)
    axes.set_ylim(len(values), -1)


def chain_panels(model: MarkovChain) -> list[Callable[[Axes], None]]:
    laws, values = model.laws(), {}
    found: list[Callable[[Axes], None]] = [
        partial(_draw_count, name, law.numeric())
        for name, law in laws.items()
        if isinstance(law, Count)
    ]
    for name, value in model.measures().totals.items():
        label = labelled(model.title(name), model.dimension(name), model.unit)
        if course := model.course(name, _SHARES):
            found.append(partial(_draw_course, label, course, model.unit))
        elif isfinite(value):
            values[label] = value
    return found[:_MOST_PANELS] or ([partial(_draw_values, values)] if values and not laws else [])
