"""The tables of `source/panels.py`, fitted to a law that has numbers."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate, pairwise
from math import inf, nan
from typing import NamedTuple, cast

import numpy as np
from numpy import ndarray
from numpy.polynomial import chebyshev

from symq.errors import or_nan
from symq.numeric.continuous import NumericLaw
from symq.numeric.counts import Discrete
from symq.numeric.frozen import Frozen
from symq.numeric.panels import Curve, chebyshev_points
from symq.numeric.smooth import SmoothLaw

TOLERANCE = 1e-10  # of a logarithm, and so relative for the value
_MOST_DEGREE, _MOST_TRIES = 19, 600
_NODES = 0.5 + (chebyshev_points(40) - 0.5) * (1 - 1e-11)  # just inside, for a law may jump
_CHECKS = np.arange(1, 14) * 0.618034 % 1
_NEAREST = 1e-30  # of the typical distance from the start
_TINY = 1e-300
_GROWTH = (13, 3), (17, 1.3), (inf, 1)  # of the next panel, after one of so many coefficients
_HEAD = 6  # numbers before the tables


class Panel(NamedTuple):
    """From `left` on. With no coefficients it is out of range, and `centre` is a bound."""

    left: float
    centre: float
    scale: float = 0.0
    coefficients: tuple[float, ...] = ()
    error: float = 0.0

    @staticmethod
    def constant(left: float, value: float) -> "Panel":
        return Panel(left, value, 0.0, (value,))

    @property
    def record(self) -> list[float]:
        count = len(self.coefficients)
        if count < 2:
            return [count, *(self.coefficients or [self.centre])]
        return [count, self.centre, self.scale, *self.coefficients]


class Fit(NamedTuple):
    """Between `low` and `high` every function is known, within `error`."""

    table: list[float]
    low: float
    high: float
    error: float


def _short(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


class _Curve:
    """A logarithm, at a distance y from the start of a law. Panels are laid from the middle
    outwards, each as wide as will fit, until it passes `limit` or no panel fits. It is `last`
    beyond the support."""

    def __init__(self, function: Curve, law: Frozen, limit: float, last: float) -> None:
        self._function, self._limit, self._last = function, limit, last
        self._start = start = float(law.support()[0])
        self._is_count = isinstance(law, Discrete)
        self._end = inf if self._is_count else float(law.support()[1]) - start
        self._kinks = [float(kink) - start for kink in getattr(law, "kinks", ())]

    def __call__(self, y: float) -> float:
        return float(self._function(np.array([self._start + y]))[0])

    def _sample(self, low: float, high: float, shares: ndarray) -> tuple[ndarray, ndarray]:
        if self._is_count:
            high -= 1
            spread = np.arange(low, high + 1) if high - low < 60 else low * (high / low) ** shares
            x = np.unique(np.round(spread))
        else:
            x = np.minimum(
                self._start + low * (high / low) ** shares, np.nextafter(self._start + high, 0)
            )
        return x - self._start, self._function(x)

    def _panel(self, low: float, high: float) -> tuple[Panel, ndarray]:
        """Of the lowest degree that fits, or else the last that was tried; and some values."""
        y, values = self._sample(low, high, _NODES)
        if self._is_count and len(y) == 1 and not np.isnan(values[0]):
            return Panel.constant(low, values[0]), values
        if not (np.isfinite(values).all() and y.all()) or abs(values).max() > 1.3 * self._limit:
            return Panel(low, nan, error=inf), values
        centre = _short((low * high) ** 0.5, 4 if high > 1.5 * low else 12)
        scale = _short(2 / np.log(high / low))
        for degree in range(min(_MOST_DEGREE + 1, len(y))):
            basis = chebyshev.chebvander(np.log(y / centre) * scale, degree)
            series = np.linalg.lstsq(basis, values, rcond=None)[0].round(12)
            if (error := 2 * abs(basis @ series - values).max()) < TOLERANCE:
                y, others = self._sample(low, high, _CHECKS)
                found = chebyshev.chebval(np.log(y / centre) * scale, series)
                error = np.max([error / 2, *abs(found - others)])
                break
        return Panel(low, centre, scale, tuple(series + 0.0), error), values

    def _next(self, edge: float, width: float, least: float) -> float:
        far = max(_short(edge * np.exp(width), 3 if abs(width) > 0.1 else 15), least)
        if self._is_count:
            return max(np.ceil(far), edge + 1) if width > 0 else max(min(far // 1, edge - 1), 1)
        between = [k for k in (*self._kinks, self._end) if min(edge, far) < k < max(edge, far)]
        return min(between, key=lambda kink: abs(kink - edge), default=far)

    def _march(
        self, edge: float, width: float, least: float
    ) -> Iterator[tuple[Panel, float, float]]:
        """Each panel, with its far edge and the value there. A negative width goes left."""
        at_start, misses = self(0), list[float]()
        for _ in range(_MOST_TRIES):
            far, end = self._next(edge, width, least), 1e9 if self._is_count else 1e150
            is_noise = len(misses) > 3 and misses[-4] / 8 < misses[-1] < 1e-7
            if not edge < min(self._end, end):
                return
            if is_noise or abs(width) < 1e-7 or far == edge:
                # Just before a kink, a law may fall faster than its numbers can follow.
                if not (later := [k for k in self._kinks if edge < k < 1.1 * edge]) or width < 0:
                    return
                yield Panel(edge, self(edge)), later[0], self(later[0])
                edge, width, misses = later[0], 0.5, []
                continue
            panel, values = self._panel(min(edge, far), max(edge, far))
            misses = [] if panel.error < TOLERANCE else [*misses, panel.error]
            if misses:
                width = np.log(far / edge) / 2 if not self._is_count or abs(far - edge) > 1 else 0
                continue
            yield panel, far, (value := values[-1 if width > 0 else 0])
            is_flat = width < 0 and abs(values - at_start).max() < TOLERANCE / 2
            if is_flat or (abs(value) > self._limit and abs(value) >= abs(values).max()):
                return
            growth = next(factor for most, factor in _GROWTH if len(panel.coefficients) <= most)
            edge, width = far, np.sign(width) * min(abs(width) * growth, 100)

    def panels(self, typical: float) -> list[Panel]:
        least, at_start = 1 if self._is_count else _NEAREST * typical, self(0)
        left, right = ([*self._march(typical, side, least)] for side in (-1.0, 1.0))
        (*_, low, first), (*_, high, last) = (
            side[-1] if side else (typical, self(typical)) for side in (left, right)
        )
        before = Panel(1 if self._is_count else _TINY, first)
        if abs(first - at_start) < TOLERANCE / 2 and not self._is_count:
            before = Panel.constant(_TINY, at_start)
        is_over = self._is_count and bool(np.isinf(last))
        found = [Panel.constant(0, at_start), *([before] if before.left < low else [])]
        found += [panel for panel, *_ in (*left[::-1], *right)]
        if not is_over and high < self._end:
            found.append(Panel(high, last))
        found += [Panel.constant(self._end, self(self._end))] if self._end < inf else []
        return [*found, Panel.constant(np.nextafter(self._end, inf), self._last)]


def _table(panels: list[Panel], place: int) -> list[float]:
    records = [panel.record for panel in panels]
    places = accumulate(map(len, records[:-1]), initial=place + 1 + 2 * len(panels))
    return [len(panels), *(panel.left for panel in panels), *places, *sum(records, [])]


def _tables(law: Frozen, start: float) -> tuple[float, list[list[Panel]]]:
    """A typical distance from the start, and the panels of the log odds and the log density."""
    is_count = isinstance(law, Discrete)
    density = law.logpmf if isinstance(law, Discrete) else cast(NumericLaw, law).logpdf
    if (spread := law.logsf(start)) == -inf or law.support()[1] == start:
        mass = [Panel.constant(0, 0)] if is_count else []
        return 1, [[Panel.constant(0, inf)], [*mass, Panel.constant(len(mass), -inf)]]
    if isinstance(law, SmoothLaw) and spread < -600:
        typical = _short(1 / law.decay)
    else:
        middle = float(law.isf(np.exp(spread) / 2)) - start
        typical = max(round(middle), 1) if is_count else _short(middle)

    def odds(x: ndarray) -> ndarray:
        return or_nan(law.logcdf, x) - or_nan(law.logsf, x)

    # Only the closed forms keep their digits below the smallest float.
    limit = 750 if isinstance(law, SmoothLaw) else 100
    curves = _Curve(odds, law, limit, inf), _Curve(partial(or_nan, density), law, limit, -inf)
    return typical, [curve.panels(typical) for curve in curves]


def fit(law: Frozen) -> Fit:
    with np.errstate(all="ignore"):
        start = float(law.support()[0])
        typical, (odds, density) = _tables(law, start)
    first = _table(odds, _HEAD)
    head = [start, float(law.mean()), typical, _HEAD, _HEAD + len(first), law.support()[1]]
    gaps = [
        (panel.left, following.left)
        for panel, following in (*pairwise(odds), *pairwise(density))
        if not panel.coefficients
    ]
    return Fit(
        [*head, *first, *_table(density, _HEAD + len(first))],
        max((start + right for _, right in gaps if right <= typical), default=0),
        min((start + left for left, right in gaps if right > typical), default=inf),
        max(panel.error for panel in (*odds, *density)),
    )
