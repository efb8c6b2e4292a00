"""Counts: the number of steps that a Markov chain takes before it stops in its last state."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown, SymqError
from symq.numeric.checks import Unchecked, positive
from symq.numeric.frozen import Elementwise, Frozen, Seed, Shape, elementwise
from symq.numeric.primitives import accumulated, triangular_exponential
from symq.numeric.wide import Wide

_LARGEST_WHOLE = 2.0**52  # that a float tells from the next
_NEGLIGIBLE_SHARE = 1e-17  # of a sum
_GAP_PHASES = 200  # the most over which a gap that is not exponential is integrated
_COUNTS_AT_ONCE = 4096  # counts that are stepped through at once
_GAP_STEP, _GAP_REACH = (
    1 / 64,
    6,
)  # of the tanh-sinh nodes; their weights end near 1e-270
_IRREGULAR = 1e-6  # the gap between its odd and even nodes at which a law is refused


class Discrete(Frozen):
    """What follows from `pmf`, `cdf` and `sf`."""

    pmf: Elementwise
    most_terms = 1 << 22  # of one block of a sum

    @elementwise
    def logpmf(self, n: ndarray) -> ndarray:
        return np.log(self.pmf(n))

    @elementwise
    def logcdf(self, n: ndarray) -> ndarray:
        return np.log(self.cdf(n))

    @elementwise
    def logsf(self, n: ndarray) -> ndarray:
        return np.log(self.sf(n))

    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        """By doubling, and then bisection, on the nearer tail."""
        inside, is_early = (below > 0) & (above > 0), below < 0.5

        def is_short(n: ndarray) -> ndarray:
            short, left, right = np.zeros(len(n), dtype=bool), inside & is_early, inside & ~is_early
            short[left] = self.cdf(n[left]) < below[left]
            short[right] = self.sf(n[right]) > above[right]
            return short

        low, high = np.full(len(below), -1.0), np.zeros(len(below))
        while (short := is_short(high) & (high < _LARGEST_WHOLE)).any():
            low[short], high[short] = high[short], 2 * high[short] + 1
        found = inside & ~is_short(high)
        while (unsettled := high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            short = is_short(middle) & unsettled
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.select([found, below == 0, above == 0], [high + 0.0, -1, self.most], np.nan)

    def rvs(self, size: Shape = None, random_state: Seed = None) -> ndarray:
        return np.asarray(super().rvs(size, random_state)).astype(np.int64)[()]

    def _mean_between(
        self, function: Callable[[ndarray], ndarray], low: float, high: float
    ) -> float:
        total, size, first, length = 0.0, 0.0, np.ceil(low), 64
        while first <= high:
            if length > self.most_terms:
                raise NotKnown(f"this mean is not known: it needs over {self.most_terms:,} terms")
            n = np.arange(first, min(first + length, np.floor(high) + 1))
            chances = self.pmf(n)
            terms = chances[chances > 0] * function(n[chances > 0])
            total, size = total + terms.sum(), size + abs(terms).sum()
            if abs(terms).sum() <= _NEGLIGIBLE_SHARE * size and self.sf(n[-1]) <= _NEGLIGIBLE_SHARE:
                break
            first, length = first + length, 2 * length
        return float(total)

    def entropy(self) -> float:
        return self._mean_between(lambda n: -np.log(self.pmf(n)), 0, np.inf)

    @elementwise
    def pgf(self, z: ndarray) -> ndarray:
        """E z^N, for z from -1 to 1."""
        if (abs(z) > 1).any():
            raise SymqError(f"pgf: z is {z[abs(z) > 1][0]:g}; give z from -1 to 1")
        return np.array([1.0 if value == 1 else self._pgf(value) for value in z])

    def _pgf(self, z: float) -> float:
        last = np.log(_NEGLIGIBLE_SHARE * self.pmf(0)) / np.log(abs(z)) if abs(z) < 1 else np.inf
        return self._mean_between(lambda n: z**n, 0, last if last >= 0 else np.inf)


class TabulatedCount(Discrete):
    """In proportion to some weights, after which the last falls by `ratio` at each step."""

    def __init__(self, weights: Wide, ratio: Fraction = Fraction(0), most: float = np.inf) -> None:
        self.most = float(most)
        rest = weights[-1:] * (ratio / (1 - ratio))
        mass, self._last = weights.sum(0) + rest, len(weights.mantissa) - 1
        above = weights[::-1] * 1
        above[1:], above[:1] = weights[:0:-1], rest
        parts = weights, accumulated(weights), accumulated(above)[::-1]
        self._at, self._up_to, self._above = ((part / mass).scaled(0.0) for part in parts)
        self._gap = float(1 - ratio)
        self._fall = np.log1p(-self._gap) if ratio > 0.5 else np.log(float(ratio) or 1e-320)

    def _split(self, n: ndarray) -> tuple[ndarray, ndarray]:
        """The place in the table, and the log of the fall beyond it."""
        n = np.floor(n)
        return np.clip(n, 0, self._last).astype(int), np.maximum(n - self._last, 0) * self._fall

    @elementwise
    def pmf(self, n: ndarray) -> ndarray:
        place, fall = self._split(n)
        later = self._above[-1] * self._gap * np.exp(self._split(n - 1)[1])
        return np.where(fall < 0, later, self._at[place]) * (n >= 0) * (n == np.floor(n))

    @elementwise
    def sf(self, n: ndarray) -> ndarray:
        place, fall = self._split(n)
        return np.where(n < 0, 1, self._above[place] * np.exp(fall))

    @elementwise
    def cdf(self, n: ndarray) -> ndarray:
        place, fall = self._split(n)
        lower = np.where(n < 0, 0, self._up_to[place] - self._above[place] * np.expm1(fall))
        return np.where(lower < 0.5, lower, 1 - self.sf(n))

    def mean(self) -> float:
        return float(self._above[:-1].sum() + self._above[-1] / self._gap)

    def var(self) -> float:
        offsets, gap = np.arange(self._last + 1) - self.mean(), self._gap
        later = (offsets[-1] + 1 / gap) ** 2 + (1 - gap) / gap**2
        return float(self._at @ offsets**2 + self._above[-1] * later)


class NumericCount(Discrete):
    """A frozen discrete distribution. `step` is stochastic and upper triangular."""

    def __init__(self, start: ndarray, step: ndarray) -> None:
        self._start, self._step = start, step
        self._leaving = np.triu(step, 1).sum(1)  # 1 - the diagonal, without subtracting
        self._powers = {0: step}  # by key, so that threads cannot put one in another's place

    def _power(self, bit: int) -> ndarray:
        """The step, taken 2^bit times."""
        if bit not in self._powers:
            square = self._power(bit - 1) @ self._power(bit - 1)
            near_one = self._leaving < 0.5
            exact = np.exp(2.0**bit * np.log1p(-self._leaving * near_one))
            np.fill_diagonal(square, np.where(near_one, exact, square.diagonal()))
            self._powers[bit] = square
        return self._powers[bit]

    def _after(self, n: ndarray, values: ndarray, before: float) -> ndarray:
        """The mean of `values` over the state after n steps."""
        steps, position = np.unique(
            np.clip(np.floor(n), 0, 2.0**62).astype(np.int64), return_inverse=True
        )
        result = np.empty(len(steps))
        for first in range(0, len(steps), _COUNTS_AT_ONCE):
            batch = steps[first : first + _COUNTS_AT_ONCE]
            states = np.tile(self._start, (len(batch), 1))
            for bit in range(int(batch[-1]).bit_length()):
                odd = (batch >> bit) & 1 == 1
                states[odd] = states[odd] @ self._power(bit)
            result[first : first + _COUNTS_AT_ONCE] = states @ values
        return np.where(n < 0, before, np.minimum(result[position], 1))

    @elementwise
    def sf(self, n: ndarray) -> ndarray:
        return self._after(n, np.arange(len(self._start))[::-1] > 0, 1.0)

    @elementwise
    def cdf(self, n: ndarray) -> ndarray:
        lower = self._after(n, np.arange(len(self._start))[::-1] == 0, 0.0)
        lower[lower > 0.5] = 1 - self.sf(n[lower > 0.5])
        return lower

    @elementwise
    def pmf(self, n: ndarray) -> ndarray:
        stopping = np.append(self._step[:-1, -1], 0)
        return np.where(
            n == 0, self._start[-1], self._after(n - 1, stopping, 0.0) * (n == np.floor(n))
        )

    def _resolvent(self, values: ndarray, z: float = 1.0) -> ndarray:
        """The solution y of y = values + z * step @ y among the states before the last."""
        result = np.zeros(len(self._start))
        for j in reversed(range(len(result) - 1)):
            result[j] = (values[j] + z * self._step[j] @ result) / (1 - z + z * self._leaving[j])
        return result

    def mean(self) -> float:
        return float(self._start @ self._resolvent(np.ones(len(self._start))))

    def var(self) -> float:
        steps = self._resolvent(np.ones(len(self._start)))
        # The law of total variance, which adds only squares.
        spread = (self._step * (1 + steps - steps[:, None]) ** 2).sum(1)
        return float(self._start @ (self._resolvent(spread) + (steps - self.mean()) ** 2))

    def _pgf(self, z: float) -> float:
        return float(self._start[-1] + z * self._start @ self._resolvent(self._step[:, -1], z))


def geometric_sum(loads: list[Fraction]) -> NumericCount:
    """A sum of independent geometric counts: the state is the station of the next customer."""
    step = np.zeros((len(loads) + 1, len(loads) + 1))
    step[-1, -1] = 1
    for j, load in reversed(list(enumerate(loads))):
        step[j] = float(1 - load) * step[j + 1]
        step[j, j] = float(load)
    return NumericCount(step[0], step)


def arrivals_during(
    rates: list[Fraction], reach: list[Fraction], rate: Unchecked, gap: Unchecked
) -> NumericCount:
    """The number of stationary renewal arrivals during a walk through exponential phases.

    The walk gets as far as phase j with probability reach[j]. Arrivals are Poisson at `rate`, or
    have gaps `gap`: a number, or a frozen `scipy.stats` distribution.
    """
    if (rate is None) == (gap is None):
        raise SymqError("give either rate, for Poisson probes, or interarrival, but not both")
    size = len(rates) + 1
    generator, start = np.zeros((size, size)), np.zeros(size)
    start[0], start[-1] = float(reach[0]), float(1 - reach[0])
    for j, (speed, here, further) in enumerate(
        zip(rates, reach, [*reach[1:], Fraction(0)], strict=True)
    ):
        generator[j, j], generator[j, j + 1] = -float(speed), float(speed * further / here)
        generator[j, -1] = float(speed * (1 - further / here))
    with np.errstate(all="ignore"):
        if gap is not None:
            return NumericCount(*_over_a_gap(start, generator, gap))
        step, pace = np.eye(size), float(positive("rate", rate))
        for j in reversed(range(size - 1)):
            onward = generator[j, j + 1 :] @ step[j + 1 :]
            step[j] = (pace * step[j] + onward) / (pace - generator[j, j])
        return NumericCount(start @ step, step)


def _over_a_gap(start: ndarray, generator: ndarray, gap: Unchecked) -> tuple[ndarray, ndarray]:
    """The state after a residual gap, and the step over a whole one, by tanh-sinh quadrature."""
    if len(start) > _GAP_PHASES + 1:
        raise SymqError(f"interarrival: the limit is {_GAP_PHASES} stations; give rate instead")
    if hasattr(gap, "isf"):
        if not 0 < gap.mean() < np.inf or gap.ppf(0) < 0:
            raise SymqError("interarrival must be a non-negative time with a finite, positive mean")
        t = np.arange(-_GAP_REACH, _GAP_REACH + _GAP_STEP, _GAP_STEP)
        outside = 1 / (1 + np.exp(np.pi * np.sinh(abs(t))))
        times = np.where(t < 0, gap.ppf(outside), gap.isf(outside))
        weights = np.pi * np.cosh(t) * outside * (1 - outside) * _GAP_STEP * np.isfinite(times)
    else:
        times, weights = np.full(2, float(positive("interarrival", gap))), np.full(2, 0.5)
    # One more row makes the exponential hold the integral of the state over the gap as well.
    block = np.zeros((len(start) + 1, len(start) + 1))
    block[1:, 1:] = generator
    longest = 2000 * len(start) / -generator.diagonal()[:-1].max()
    halves = np.zeros((2, *block.shape))
    for k in np.flatnonzero(weights):
        span = min(times[k], longest)
        scaled = block * span
        scaled[0, 1:] = start
        matrix = triangular_exponential(scaled)
        matrix[0] *= span
        matrix[0, -1] += times[k] - span
        halves[k % 2] += weights[k] * matrix
    whole = halves.sum(0)
    if np.abs(halves[0] - halves[1])[1:].max() > _IRREGULAR:
        raise SymqError("interarrival: its law is too irregular to integrate accurately")
    mean = gap.mean() if hasattr(gap, "isf") else times[0]
    first = whole[0, 1:] / mean
    if first[-1] > 0.5:
        first[-1] = 1 - first[:-1].sum()  # the far tail of a heavy gap is beyond the nodes
    return first, whole[1:, 1:] / whole[-1, -1]
