"""Functions as Chebyshev series on panels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy import ndarray
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from symq.errors import NotKnown

Curve = Callable[[ndarray], ndarray]

_POINTS_AT_ONCE = 8192  # points whose coefficients fit the processor's cache
_OCTAVES, _OCTAVE_OF_ONE = 2200, 1100  # a little more than a double has
_MOST_HALVINGS, _MOST_PANELS = 14, 4000
_SMALLEST = 1e-300  # below which the points of a panel would be subnormal


def chebyshev_points(degree: int) -> ndarray:
    """From 0 to 1, with both ends."""
    return (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2


def to_series(points: ndarray) -> ndarray:
    """The matrix that turns values at these points, from 0 to 1, into coefficients."""
    return np.linalg.inv(chebyshev.chebvander(2 * points - 1, len(points) - 1))


class Panels:
    """It never changes, so threads may share it. A column of `table` has the start of a panel, its
    width, and its coefficients."""

    def __init__(self, degree: int, table: ndarray | None = None) -> None:
        self._degree, self._table = degree, np.zeros((degree + 3, 0)) if table is None else table

    def added(self, start: ndarray, width: ndarray, series: ndarray) -> Panels:
        table = np.hstack([self._table, np.vstack([start, width, series.T])])
        return Panels(self._degree, table[:, np.argsort(table[0])])

    def __call__(self, x: ndarray) -> ndarray:
        flat, result = x.ravel(), np.empty(x.size)
        for k in range(0, x.size, _POINTS_AT_ONCE):
            result[k : k + _POINTS_AT_ONCE] = self._clenshaw(flat[k : k + _POINTS_AT_ONCE])
        return result.reshape(x.shape)

    def _clenshaw(self, x: ndarray) -> ndarray:
        which = np.searchsorted(self._table[0], x, "right") - 1
        start, width, constant, *series = self._table.take(which, axis=1)
        twice = 4 * (x - start) / width - 2
        near, far = series.pop(), np.zeros(len(x))
        for coefficient in reversed(series):
            coefficient -= far
            coefficient += twice * near
            near, far = coefficient, near
        return constant + (twice / 2 * near - far)


_LOG_DEGREE = 20
_LOG_POINTS = np.round(1024 * chebyshev_points(_LOG_DEGREE)) / 1024  # exact floats in any panel
_LOG_SERIES = to_series(_LOG_POINTS)


class Interpolant:
    """Remembers the costly logarithm of a function that is smooth between its `kinks`. It is -inf
    below `floor`.

    An octave is built when it is first needed, and is halved until the last coefficients of each
    panel are lost in rounding. So one point costs little more than a million. If one thread's
    panels replace another's, some are only built again.
    """

    def __init__(
        self, function: Curve, floor: float = -np.inf, noise: float = 5e-14, kinks: ArrayLike = ()
    ) -> None:
        self._function, self._floor, self._noise = function, floor, noise
        self._kinks = np.asarray(kinks)
        self._built = np.zeros(_OCTAVES, dtype=bool), Panels(_LOG_DEGREE)
        self._at_zero: float | None = None

    def function(self, x: ndarray) -> ndarray:
        """Without the panels."""
        values = self._function(x)
        return np.where(values < self._floor, -np.inf, values)

    def __call__(self, x: ndarray) -> ndarray:
        result, usual = np.empty(x.shape), x > _SMALLEST
        if not usual.all():
            if self._at_zero is None:
                self._at_zero = self.function(np.zeros(1))[0]
            result[x == 0] = self._at_zero
            if (tiny := ~usual & (x > 0)).any():
                result[tiny] = self.function(x[tiny])
        x, (octaves, panels) = x[usual], self._built
        wanted = np.bincount(np.frexp(x)[1] - 1 + _OCTAVE_OF_ONE, minlength=_OCTAVES) > 0
        if (missing := np.flatnonzero(wanted & ~octaves)).size:
            panels = self._extended(panels, np.ldexp(1.0, missing - _OCTAVE_OF_ONE))
            self._built = octaves | wanted, panels
        result[usual] = panels(x)
        return result

    def _extended(self, panels: Panels, octaves: ndarray) -> Panels:
        cuts = self._kinks[np.isin(np.ldexp(0.5, np.frexp(self._kinks)[1]), octaves)]
        cuts = cuts[cuts > 0]
        start, end = np.union1d(octaves, cuts), np.union1d(2 * octaves, np.setdiff1d(cuts, octaves))
        width, before = end - start, np.full(len(start), np.inf)
        for depth in range(_MOST_HALVINGS + 1):
            values = self.function((start[:, None] + width[:, None] * _LOG_POINTS).ravel())
            values = values.reshape(len(start), -1)
            middle, vanishes = values[:, _LOG_DEGREE // 2].copy(), values == -np.inf
            series = (values - middle[:, None]) @ _LOG_SERIES.T
            series[:, 0] += middle
            error, size = np.abs(series[:, -2:]).max(1), np.abs(values).min(1)
            rounding = self._noise + 1e-15 * size  # of the function, and of its logarithm
            is_noise = (error < 20 * rounding) & (error > before / 4)  # halving no longer helps
            # A panel that spans many magnitudes would round its small values too coarsely.
            done = ((error < rounding) | is_noise) & (np.abs(values).max(1) < 60 + 4 * size)
            lost = vanishes.all(1) | (vanishes.any(1) & (depth == _MOST_HALVINGS))
            series[lost] = [-np.inf] + [0] * _LOG_DEGREE
            done |= lost
            panels = panels.added(start[done], width[done], series[done])
            if done.all():
                return panels
            start, width, before = start[~done], width[~done] / 2, np.tile(error[~done], 2)
            start, width = np.concatenate([start, start + width]), np.tile(width, 2)
            if len(start) > 2 * _MOST_PANELS:
                break
        raise NotKnown(f"the law cannot be found to full accuracy near {start[0]:g}")
