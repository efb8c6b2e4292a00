"""A law in closed form: smooth, with a tail that falls exponentially in the end."""

from __future__ import annotations

from functools import cached_property
from typing import SupportsFloat

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from symq.numeric.continuous import NumericLaw
from symq.numeric.panels import Curve, Interpolant
from symq.numeric.quadrature import running_integrals

ABOVE_FLOOR = 1e13  # so far above its floor, what a law leaves out is lost in rounding
_ONLY_DECAY = 1e30  # times so many mean decays out, that decay is all that a float can see
_FEW_QUANTILES = 8  # for which panels would cost more than they save
_BULK, _NEGLIGIBLE = 8, 45  # how far the log of the mass near a rung lies below the greatest
_BELOW_DECAY, _ABOVE_DECAY = 4, 23  # octaves of the ladder; the latter spans a million phases


class SmoothLaw(NumericLaw):
    """A density, an atom at 0, and a tail that falls like exp(-decay * x) in the end.

    The cdf is the integral of the density, and so is the survival function if there is no formula
    for it. `moments` are the mean and the variance. A mixture may have parts that decay as fast as
    `fastest`. The logs of the density and of the survival function are -inf below their `floors`.
    """

    def __init__(
        self,
        log_density: Curve,
        log_survival: Curve | None,
        decay: SupportsFloat,
        atom: SupportsFloat = 0,
        moments: tuple[float, float] | None = None,
        fastest: float = 0,
        floors: ArrayLike = (-np.inf, -np.inf),
    ) -> None:
        self.decay, self.atom = float(decay), float(atom)
        self._moments, self.fastest, self.floors = moments, fastest, np.array(floors)
        self.density = Interpolant(log_density, self.floors[0])
        self.survival = Interpolant(log_survival or self._integrate_upwards, self.floors[1])
        self._below = Interpolant(self._integrate_from_zero)

    def _integrate_from_zero(self, x: ndarray) -> ndarray:
        early = self._rungs[self._rungs < x.min()] if self.fastest else []
        edges = np.union1d(x, [0, *early])
        return running_integrals(self.density, edges)[np.searchsorted(edges, x)]

    def _integrate_upwards(self, x: ndarray) -> ndarray:
        beyond = np.append(self._marks, 2 * x.max() + 200 / self.decay)  # e^-200 is left out
        edges = np.union1d(x, beyond[beyond > x.max()])
        return running_integrals(self.density, edges, upwards=True)[np.searchsorted(edges, x)]

    def _lookup(self, table: Curve, x: ndarray) -> ndarray:
        result, near = -self.decay * x, x < _ONLY_DECAY / self.decay
        if near.all():
            return table(x)
        result[near] = table(x[near])
        return result

    def log_density(self, x: ndarray) -> ndarray:
        return self._lookup(self.density, x)

    def log_survival(self, x: ndarray) -> ndarray:
        return self._lookup(self.survival, x)

    def log_below(self, x: ndarray) -> ndarray:
        return self._below(x)

    def _for_solving(self, count: int, rises: bool) -> tuple[Curve, Curve]:
        if count <= _FEW_QUANTILES and not rises:
            return self.survival.function, self.density.function
        return super()._for_solving(count, rises)

    def _guess(self, log_tail: ndarray) -> ndarray:
        """From the gamma law through the three heaviest rungs, by Wilson and Hilferty's rule."""
        ladder, weights = self._ladder
        k = np.clip(weights.argmax(), 1, len(ladder) - 2)
        rise, fall = np.diff(weights[k - 1 : k + 2])
        shape, root = (2 * rise - fall) / np.log(2), np.sqrt(-2 * log_tail)
        normal = root - 2 / (0.6 + root)  # roughly, the normal quantile of that tail
        ratio = (1 - 1 / (9 * shape) + normal / np.sqrt(9 * shape)) ** 3 * shape / (rise - fall) / 2
        return ladder[k] * np.clip(np.nan_to_num(ratio, nan=1), 0.25, 1000)

    @cached_property
    def _rungs(self) -> ndarray:
        """Powers of two that span the law."""
        slow, fast = np.frexp([self.decay, max(self.decay, self.fastest)])[1]
        return np.ldexp(1.0, np.arange(-_BELOW_DECAY - fast, _ABOVE_DECAY - slow))

    @cached_property
    def _ladder(self) -> tuple[ndarray, ndarray]:
        """With the log of the mass near each rung."""
        return self._rungs, self.density.function(self._rungs) + np.log(self._rungs)

    @cached_property
    def _marks(self) -> ndarray:
        ladder, weights = self._ladder
        first = 0 if self.fastest else np.flatnonzero(weights >= weights.max() - _BULK)[0]
        last = np.flatnonzero(weights >= weights.max() - _NEGLIGIBLE)[-1]
        return np.append(0, ladder[max(first - 1, 0) : last + 3])

    def mean(self) -> float:
        return float(self._moments[0]) if self._moments else super().mean()

    def var(self) -> float:
        return float(self._moments[1]) if self._moments else super().var()

    def _derived(self, log_density: Curve, least: float) -> SmoothLaw:
        # What underflows in this law is missing from the integrals of the derived one.
        lowest = self.floors.max() + np.log(ABOVE_FLOOR * max(1, 1 / self.mean()))
        return SmoothLaw(log_density, None, self.decay, fastest=self.fastest, floors=[lowest] * 2)
