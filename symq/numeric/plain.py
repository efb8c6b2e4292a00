"""Laws and counts that are given by their two tails, and need not be smooth."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from itertools import pairwise
from typing import NoReturn

import numpy as np
from numpy import ndarray

from symq.errors import SymqError
from symq.numeric.frozen import Frozen, elementwise


class PlainLaw(Frozen):
    """A survival function below `least` is not known, and comes out as nan."""

    atoms: Mapping[float, float] = {}
    kinks = np.zeros(0)  # where the density jumps or bends
    least = 0.0
    scale: float

    @abstractmethod
    def _sf(self, x: ndarray) -> ndarray: ...

    @abstractmethod
    def _cdf(self, x: ndarray) -> ndarray: ...

    @abstractmethod
    def _pdf(self, x: ndarray) -> ndarray: ...

    def _on_the_line(
        self, function: Callable[[ndarray], ndarray], x: ndarray, before: float, after: float
    ) -> ndarray:
        result, inside = np.where(x < 0, before, after), (x >= 0) & (x < np.inf)
        result[inside] = function(x[inside]) if inside.any() else 0
        return result

    @elementwise
    def sf(self, x: ndarray) -> ndarray:
        found = self._on_the_line(self._sf, x, 1.0, 0.0)
        return np.where((found < self.least) & (x < np.inf), np.nan, np.minimum(found, 1))

    @elementwise
    def cdf(self, x: ndarray) -> ndarray:
        return np.minimum(self._on_the_line(self._cdf, x, 0.0, 1.0), 1)

    @elementwise
    def pdf(self, x: ndarray) -> ndarray:
        return np.where(np.isnan(self.sf(x)), np.nan, self._on_the_line(self._pdf, x, 0.0, 0.0))

    @elementwise
    def logsf(self, x: ndarray) -> ndarray:
        logs = np.log(self.sf(x))
        logs[logs > -0.1] = np.log1p(-self.cdf(x[logs > -0.1])) + 0.0
        return logs

    @elementwise
    def logcdf(self, x: ndarray) -> ndarray:
        return np.log(self.cdf(x))

    @elementwise
    def logpdf(self, x: ndarray) -> ndarray:
        return np.log(self.pdf(x))

    @elementwise
    def ppf(self, q: ndarray) -> ndarray:
        return self._quantile(q, 1 - q)

    @elementwise
    def isf(self, q: ndarray) -> ndarray:
        return self._quantile(1 - q, q)

    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        """By bisection on the nearer tail."""
        is_left, inside = below < 0.1, (below > 0) & (above > 0)

        def is_short(x: ndarray, among: ndarray) -> ndarray:
            short, left, right = among.copy(), among & is_left, among & ~is_left
            short[left] = self._on_the_line(self._cdf, x[left], 0.0, 1.0) < below[left]
            short[right] = self._on_the_line(self._sf, x[right], 1.0, 0.0) > above[right]
            return short

        low, high = np.zeros(len(below)), np.full(len(below), self.scale)
        active = short = is_short(low, inside)
        growth = 1.1
        while (short := is_short(high, short)).any():
            low[short], high[short], growth = high[short], high[short] * growth, growth**1.3
        high[~active] = 0
        while (active := active & (high - low > 1e-13 * high + 1e-300)).any():
            middle = np.where(
                high > 4 * low,
                np.sqrt(np.maximum(low, high / 2**16)) * np.sqrt(high),
                (low + high) / 2,
            )
            short = is_short(middle, active)
            low[short], high[active & ~short] = middle[short], middle[active & ~short]
        for atom in self.atoms:
            high[(low <= atom) & (atom <= high)] = atom
        unknown = (below < 0) | (above < 0) | (inside & (above < self.least))
        start, end = self.support()
        return np.select([unknown, above == 0, below == 0], [np.nan, end, start], high)

    @cached_property
    def _edges(self) -> ndarray:
        """Of pieces on which quadrature sees the density. Their mass shows whether it does."""
        levels = np.append([1 - 1e-6, 0.999, 0.9, 0.5], 10.0 ** -np.arange(1, 40, 2))
        quantiles = self.isf(levels)
        marks = np.concatenate([[self.support()[0], *self.atoms], self.kinks, quantiles])
        edges = np.unique(marks[marks <= np.nanmax(quantiles)])
        found = sum(self._spread(np.ones_like, edges)) + sum(self.atoms.values())
        missed = 1 - found - self._sf(edges[-1:])[0]
        if not abs(missed) < 1e-7 + self.least:
            raise SymqError(f"this mean is not known: quadrature misses {missed:.1e} of the mass")
        return edges

    def _spread(self, function: Callable[[ndarray], ndarray], edges: ndarray) -> list[float]:
        """The integral of a function times the density, on each piece."""
        from scipy.integrate import quad

        def term(x: float) -> float:
            return float(function(np.array([x]))[0] * self._pdf(np.array([x]))[0])

        return [
            quad(term, a, b, epsrel=1e-9, epsabs=0, full_output=1)[0] for a, b in pairwise(edges)
        ]

    def _mean_between(
        self, function: Callable[[ndarray], ndarray], low: float, high: float
    ) -> float:
        edges = np.unique(np.clip(self._edges, low, high))
        spread = self._spread(function, edges)
        lumps = (
            mass * function(np.array([x]))[0] for x, mass in self.atoms.items() if low <= x <= high
        )
        total = float(sum(spread) + sum(lumps))
        # It is not known if its terms are still large where the law ends.
        is_open = spread and edges[-1] < high and abs(spread[-1]) > 1e-6 * np.abs(spread).sum()
        return np.nan if is_open else total

    def moment(self, order: float) -> float:
        if order in (1, 2):
            return self.mean() if order == 1 else self.var() + self.mean() ** 2
        return self.expect(lambda x: x**order)

    def entropy(self) -> float:
        return -np.inf if self.atoms else self.expect(lambda x: -float(self.logpdf(x)))

    @elementwise
    def lst(self, s: ndarray) -> ndarray:
        if (s < 0).any():
            raise SymqError(f"lst: s is {s.min():g}; give s >= 0")

        def discount(rate: float, x: ndarray) -> ndarray:
            return np.exp(-rate * x)

        return np.array([self._mean_between(partial(discount, v), 0, np.inf) for v in s])

    def integrated_tail(self, n: int = 1) -> NoReturn:
        raise SymqError("only a law in closed form has a numeric integrated tail or length bias")

    length_biased = integrated_tail
