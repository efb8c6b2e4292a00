"""Interpolation and quadrature of the logarithm of a smooth positive function on (0, infinity)."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray
from numpy.polynomial import chebyshev

LogFunction = Callable[[ndarray], ndarray]

# Chebyshev points, rounded so that each is an exact float in any panel.
_PANEL = np.round(512 * (1 - np.cos(np.pi * np.arange(21) / 20))) / 1024
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _PANEL - 1, 20))
_DEEPEST = 14


class Interpolant:
    """Remembers a costly function as Chebyshev series on panels, each built when first needed.

    An octave is halved until the last coefficients of each panel are lost in rounding. The panels
    do not depend on the points asked for, so one point costs little more than a million.

    Threads may share it: each call works with the table that it found or made, and a table never
    changes. If one replaces another's, some panels are only built again.
    """

    def __init__(self, function: LogFunction, floor: float = -np.inf) -> None:
        self._function, self._floor = function, floor
        # The octaves that are built, and each panel's start, width and coefficients.
        self._table = np.zeros(2200, dtype=bool), np.zeros((len(_PANEL) + 2, 0))
        self._at_zero: float | None = None

    def function(self, x: ndarray) -> ndarray:
        values = self._function(x)
        return np.where(values < self._floor, -np.inf, values)

    def __call__(self, x: ndarray) -> ndarray:
        result, usual = np.empty(x.shape), x > 1e-300
        if not x.size:
            return result
        if not usual.all():
            if self._at_zero is None:
                self._at_zero = self.function(np.zeros(1))[0]
            result[x == 0] = self._at_zero
            if (tiny := ~usual & (x > 0)).any():
                result[tiny] = self.function(x[tiny])
        x = x[usual]
        wanted = np.bincount(np.frexp(x)[1] + 1099, minlength=2200) > 0
        built, panels = self._table
        if (missing := np.flatnonzero(wanted & ~built)).size:
            panels = self._extended(panels, np.ldexp(1.0, missing - 1100))
            self._table = built | wanted, panels
        pieces = [self._evaluate(panels, x[k : k + 8192]) for k in range(0, len(x), 8192)]
        result[usual] = np.concatenate(pieces) if pieces else 0
        return result

    @staticmethod
    def _evaluate(panels: ndarray, x: ndarray) -> ndarray:
        which = np.searchsorted(panels[0], x, "right") - 1
        start, width, constant, *series = panels.take(which, axis=1)
        twice = 4 * (x - start) / width - 2
        near, far = series.pop(), np.zeros(len(x))
        for coefficient in reversed(series):  # Clenshaw's recurrence
            coefficient -= far
            coefficient += twice * near
            near, far = coefficient, near
        return constant + (twice / 2 * near - far)

    def _extended(self, known: ndarray, start: ndarray) -> ndarray:
        width, before, panels = start, np.full(len(start), np.inf), [known]
        for depth in range(_DEEPEST + 1):
            values = self.function((start[:, None] + width[:, None] * _PANEL).ravel())
            values = values.reshape(len(start), -1)
            middle, vanishes = values[:, 10].copy(), values == -np.inf
            series = (values - middle[:, None]) @ _TO_SERIES.T
            series[:, 0] += middle
            error, size = np.abs(series[:, -2:]).max(1), np.abs(values).min(1)
            tolerance = 5e-14 + 1e-15 * size
            is_noise = (error < 20 * tolerance) & (error > before / 4)
            # A panel that spans many magnitudes would round its small values too coarsely.
            done = ((error < tolerance) | is_noise) & (np.abs(values).max(1) < 60 + 4 * size)
            lost = vanishes.all(1) | (vanishes.any(1) & (depth == _DEEPEST))
            series[lost] = [-np.inf] + [0] * 20
            done |= lost
            panels.append(np.vstack([start, width, series.T])[:, done])
            if done.all():
                break
            if depth == _DEEPEST or (~done).sum() > 4000:
                raise ArithmeticError(f"cannot reach full accuracy near {start[~done][0]:g}")
            start, width, before = (
                start[~done],
                np.tile(width[~done] / 2, 2),
                np.tile(error[~done], 2),
            )
            start = np.concatenate([start, start + width[: len(start)]])
        joined = np.hstack(panels)
        return joined[:, np.argsort(joined[0])]


def _clenshaw_curtis(intervals: int) -> tuple[ndarray, ndarray]:
    nodes = -np.cos(np.pi * np.arange(intervals + 1) / intervals)
    areas = [0 if k % 2 else 1 / (1 - k * k) for k in range(intervals + 1)]
    return (nodes + 1) / 2, np.linalg.solve(chebyshev.chebvander(nodes, intervals).T, areas)


_NODES, _FINE = _clenshaw_curtis(24)
_COARSE = _clenshaw_curtis(12)[1]


def log_integrals(function: LogFunction, edges: ndarray, gather: LogFunction) -> ndarray:
    """`gather` of the logs of the integrals between edges. It adds them up in some way."""
    owner = np.arange(len(edges) - 1)
    return log_integrals_between(
        lambda x, _: function(x), edges[:-1], edges[1:], owner, len(owner), gather
    )


def log_integrals_between(
    function: Callable[[ndarray, ndarray], ndarray],
    low: ndarray,
    high: ndarray,
    owner: ndarray,
    count: int,
    gather: LogFunction,
) -> ndarray:
    """Each piece belongs to one of `count` integrals, which the function is told. It is halved
    until its error is negligible beside the sum that it goes into."""
    settled = np.full(count, -np.inf)
    while True:
        values = function(low[:, None] + (high - low)[:, None] * _NODES, owner)
        top = values.max(1, initial=-1e300)
        heights, scale = np.exp(values - top[:, None]), top + np.log(high - low)
        fine, coarse = heights @ _FINE, heights[:, ::2] @ _COARSE
        pieces, estimate = scale + np.log(fine), settled.copy()
        np.logaddexp.at(estimate, owner, pieces)
        sums = gather(estimate)
        allowed = sums[owner] + np.log(1e-12 + 1e-15 * np.abs(sums[owner]))
        rough = (scale + np.log(np.abs(fine - coarse)) > allowed) & (
            high - low > 1e-14 * high + 1e-322
        )
        if not rough.any():
            return sums
        np.logaddexp.at(settled, owner[~rough], pieces[~rough])
        low, high, owner = low[rough], high[rough], np.tile(owner[rough], 2)
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
