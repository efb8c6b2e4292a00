"""The law of what a simulation saw, with 95% intervals."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import ndarray

from symq.errors import SymqError
from symq.numeric.frozen import Seed, Shape, uniforms
from symq.numeric.plain import PlainLaw
from symq.oracles.samples import Piece, Tally

_FEWEST = 10  # observations beyond a time, for its tail to be known
Band = tuple[float | None, float | None]


class SampledLaw(PlainLaw):
    """`mean` is the exact one, if that is known. Moments from the order `infinite` on may not
    exist, so a sample says nothing of them."""

    notes: Sequence[str] = ()

    def __init__(self, pieces: Sequence[Piece], mean: float | None, infinite: int = 9) -> None:
        self._pieces, self._mean, self._infinite = pieces, mean, infinite
        self._values = np.sort(np.concatenate([piece.values for piece in pieces])).astype(float)
        self.least = _FEWEST / max(len(self._values), 1)

    def _sf(self, x: ndarray) -> ndarray:
        return 1 - self._cdf(x)

    def _cdf(self, x: ndarray) -> ndarray:
        return np.searchsorted(self._values, x, "right") / len(self._values)

    def _pdf(self, x: ndarray) -> ndarray:
        raise SymqError("a simulated law has no density; use its sf or cdf")

    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        rank = np.clip(np.ceil(below * len(self._values)) - 1, 0, len(self._values) - 1)
        return np.where((below < 0) | (above < self.least), np.nan, self._values[rank.astype(int)])

    def rvs(self, size: Shape = None, random_state: Seed = None) -> ndarray:
        return self._values[(uniforms(size, random_state) * len(self._values)).astype(int)]

    def _mean_between(
        self, function: Callable[[ndarray], ndarray], low: float, high: float
    ) -> float:
        inside = self._values[(low <= self._values) & (self._values <= high)]
        return float(function(inside).sum() / len(self._values)) if len(inside) else 0.0

    def mean(self) -> float:
        seen = float(self._values.mean()) if self._infinite > 1 else np.nan
        return seen if self._mean is None else self._mean

    def var(self) -> float:
        return float(self._values.var()) if self._infinite > 2 else np.nan

    def _tally(self, levels: Sequence[float]) -> Tally:
        tally = Tally(levels)
        for piece in self._pieces:
            tally.add(piece)
        return tally

    def mean_interval(self) -> Band:
        if self._mean is not None:
            return self._mean, self._mean
        return self._tally([]).mean()[1:] if self._infinite > 2 else (None, None)

    def sf_interval(self, x: float) -> Band:
        return self._tally([x]).tails()[0][1:]

    def isf_interval(self, q: float) -> Band:
        """The times whose tails are as far from q as the interval of this one's reaches."""
        estimate, low, high = self._tally([self.isf(q)]).tails()[0]
        if low is None or high is None:
            return None, None
        ends = self.isf([min(q + high - estimate, 1), max(q + low - estimate, 0)])
        return float(ends[0]), None if np.isnan(ends[1]) else float(ends[1])
