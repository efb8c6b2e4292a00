"""The law of what a simulation saw, with 95% intervals."""

from collections.abc import Mapping, Sequence
from typing import NoReturn

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown, SymqError, or_nan
from symq.numeric.continuous import NumericLaw
from symq.numeric.frozen import Seed, Shape, uniforms
from symq.numeric.panels import Curve
from symq.oracles.samples import Piece, Tally

_FEWEST = 10  # observations beyond a time, for its tail to be known
Band = tuple[float | None, float | None]


class SampledLaw(NumericLaw):
    """`mean` is the exact one, if that is known. Moments from the order `doubtful` on may not
    exist, so a sample says nothing of them."""

    notes: Sequence[str] = ()
    why_unknown = f"the simulation saw fewer than {_FEWEST} such cases; give it more cycles"

    def __init__(self, pieces: Sequence[Piece], mean: float | None, doubtful: float) -> None:
        self._pieces, self._mean, self._doubtful = pieces, mean, doubtful
        self._values = np.sort(np.concatenate([piece.values for piece in pieces])).astype(float)
        self.least_known = _FEWEST / max(len(self._values), 1)

    def _seen_up_to(self, x: ndarray) -> ndarray:
        return np.searchsorted(self._values, x, "right")

    def log_survival(self, x: ndarray) -> ndarray:
        return np.log((len(self._values) - self._seen_up_to(x)) / len(self._values))

    def log_below(self, x: ndarray) -> ndarray:
        return np.log(self._seen_up_to(x) / len(self._values))

    def log_density(self, x: ndarray) -> NoReturn:
        raise SymqError("a simulated law has no density; use its sf or cdf")

    def _derived(self, log_density: Curve, least: float) -> NoReturn:
        raise SymqError("a simulated law has no integrated tail or length bias; use its expect")

    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        rank = np.clip(np.ceil(below * len(self._values)) - 1, 0, len(self._values) - 1)
        return np.where(above < self.least_known, np.nan, self._values[rank.astype(int)])

    def rvs(self, size: Shape = None, random_state: Seed = None) -> ndarray:
        return self._values[(uniforms(size, random_state) * len(self._values)).astype(int)]

    def _mean_of_parts(
        self, log_size: Curve, parts: Mapping[int, Curve], low: float, high: float
    ) -> float:
        inside = self._values[(low <= self._values) & (self._values <= high)]
        total = sum(sign * np.exp(part(inside)).sum() for sign, part in parts.items())
        return float(total / len(self._values))

    def _require_order(self, order: float) -> None:
        if order >= self._doubtful:
            raise NotKnown(
                f"the moment of order {order:g} may be infinite, so a sample is no guide"
            )

    def _moment(self, order: float) -> float:
        self._require_order(order)
        return float((self._values**order).mean())

    def _standardized(self, order: int) -> float:
        self._require_order(order)
        return super()._standardized(order)

    def mean(self) -> float:
        return self._moment(1) if self._mean is None else self._mean

    def var(self) -> float:
        self._require_order(2)
        return float(self._values.var())

    def _tally(self, levels: Sequence[float]) -> Tally:
        tally = Tally(levels)
        for piece in self._pieces:
            tally.add(piece)
        return tally

    def mean_interval(self) -> Band:
        if self._mean is not None:
            return self._mean, self._mean
        return self._tally([]).mean()[1:] if self._doubtful > 2 else (None, None)

    def sf_interval(self, x: float) -> Band:
        return self._tally([x]).tails()[0][1:]

    def isf_interval(self, q: float) -> Band:
        """The times whose tails are as far from q as the interval of this one's reaches."""
        estimate, low, high = self._tally([or_nan(self.isf, q)]).tails()[0]
        if low is None or high is None:
            return None, None
        ends = [or_nan(self.isf, min(max(q + end - estimate, 0), 1)) for end in (high, low)]
        return float(ends[0]), None if np.isnan(ends[1]) else float(ends[1])
