"""The primitives and the law again, in few lines, for the exported module of a small cycle.

Plain logarithms and one contour are enough for up to 12 stations and 1,000 customers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from math import lgamma

import numpy as np
from numpy import ndarray
from numpy.polynomial import chebyshev

from symq.errors import SymqError
from symq.numeric.frozen import Frozen, elementwise
from symq.numeric.smooth import LogFunction, log_integrals

MOST_SMALL_STATIONS, MOST_SMALL_CUSTOMERS = 12, 1000
_POINTS = -np.cos(np.pi * np.arange(17) / 16)


class Log:
    """A positive array, kept as its logarithm."""

    def __init__(self, log: ndarray) -> None:
        self.log = log

    def __mul__(self, other: Log | Fraction) -> Log:
        return Log(self.log + (other.log if isinstance(other, Log) else np.log(float(other))))

    def __truediv__(self, other: Log) -> Log:
        return Log(self.log - other.log)

    __rmul__ = __mul__


Term = Callable[[ndarray], Log]


def _log_sum(logs: ndarray) -> ndarray:
    top = logs.max(1)
    return top + np.log(np.exp(logs - top[:, None]).sum(1))


def power(x: ndarray, k: ndarray) -> Log:
    return Log(k * np.log(x))


def factorial(k: ndarray) -> Log:
    return Log(np.vectorize(lgamma)(k + 1))


def total(term: Term, first: int, last: int) -> Log:
    return Log(_log_sum(term(np.arange(first, last + 1)).log)[:, None])


def dot(left: Term, right: Term, first: int, last: int) -> Log:
    k = np.arange(first, last + 1)
    return Log(_log_sum(left(k).log[:, :, None] + right(k[:, None]).log))


def logarithm(formula: Callable[[ndarray], Log]) -> LogFunction:
    return lambda y: formula(y.reshape(-1, 1)).log.reshape(y.shape)


def primitives(
    rates: Sequence[Fraction], customers: int
) -> tuple[list[Fraction], Callable[..., Log], Callable[..., Log]]:
    """The rates over the slowest, then p(j, x) by a contour integral, and H(n, j)."""
    if not 1e-100 <= min(rates) <= max(rates) <= 1e100:
        raise SymqError(f"rates is {[*map(float, rates)]}; give positive rates, 1e-100 to 1e100")
    mu, u = sorted(Fraction(rate) / Fraction(min(rates)) for rate in rates), np.arange(60) / 16
    speeds, gaps = np.array([mu, [rate - 1 for rate in mu]], dtype=float)
    z = 5.6 * (np.sin(0.39) + np.sin(1j * u - 0.39))
    weights = np.exp(z) * 5.6 * np.cos(1j * u - 0.39) / 16 / np.pi / (1 + (u == 0))
    table = np.zeros((customers + 1, len(mu)))
    for n in range(customers):
        table[n + 1] = np.logaddexp.accumulate((table[n] - np.log(speeds))[::-1])[::-1]

    def p(j: ndarray, x: ndarray) -> Log:
        distances = 8 + gaps * x
        integrals = (np.cumprod(1 / (1 + z / distances[:, :, None]), 1) @ weights).real
        logs = np.log(speeds * x / distances).cumsum(1) + np.log(integrals / speeds / x)
        return Log(8 - x + logs[:, np.atleast_1d(j) - 1])

    return mu, p, lambda n, j: Log(table[n, j - 1])


def _remembered(function: LogFunction, width: float) -> LogFunction:
    """As Chebyshev series on equal panels in log y, each built when it is first needed."""
    series = cache(
        lambda k: chebyshev.chebfit(_POINTS, function(np.exp(width * (k + _POINTS / 2))), 16)
    )

    def value(y: ndarray) -> ndarray:
        place = np.log(np.clip(y, 1e-300, 1e30)) / width
        panels, which = np.unique(np.rint(place), return_inverse=True)
        rows = np.reshape([*map(series, panels)], (-1, 17)).T[:, which.reshape(y.shape)]
        found = chebyshev.chebval(2 * (place - np.rint(place)), rows, tensor=False)
        return np.select([y > 1e30, (y == 0) & (found < -600)], [-y, -np.inf], found)

    return value


class SmallLaw(Frozen):
    """From the logs of its density and tail in y = decay * x. Its bulk lies below y = size."""

    def __init__(
        self, density: LogFunction, tail: LogFunction | None, decay: float, size: int
    ) -> None:
        self._density, self.decay, self._size = (
            lambda y: density(np.maximum(y, 1e-305)),
            decay,
            size,
        )
        parts = self._density, self._from_zero, tail or self._upwards
        self._pdf, self._cdf, self._sf = (_remembered(f, min(0.25, size**-0.5)) for f in parts)

    def _from_zero(self, y: ndarray) -> ndarray:
        return log_integrals(self._density, np.append(0, y), np.logaddexp.accumulate)

    def _upwards(self, y: ndarray) -> ndarray:
        edges = np.append(y, 2 * y[-1] + 4 * self._size + 200)
        return log_integrals(self._density, edges, lambda p: np.logaddexp.accumulate(p[::-1])[::-1])

    def _tails(self, x: ndarray) -> tuple[ndarray, ndarray]:
        """The logs of cdf and sf. The smaller one is computed directly."""
        upper = self._sf(y := np.maximum(x * self.decay, 0))
        lower, early = np.log1p(-np.exp(upper)), upper > -0.2
        lower[early] = self._cdf(y[early])
        return lower, np.where(early, np.log1p(-np.exp(lower)) + 0.0, upper)

    logpdf = elementwise(
        lambda self, x: np.where(x < 0, -np.inf, self._pdf(x * self.decay) + np.log(self.decay))
    )
    logcdf = elementwise(lambda self, x: self._tails(x)[0])
    logsf = elementwise(lambda self, x: self._tails(x)[1])
    pdf = elementwise(lambda self, x: np.exp(self.logpdf(x)))
    cdf = elementwise(lambda self, x: np.exp(self.logcdf(x)))
    sf = elementwise(lambda self, x: np.exp(self.logsf(x)))
    ppf = elementwise(lambda self, q: self._quantile(q, 1 - q))
    isf = elementwise(lambda self, q: self._quantile(1 - q, q))

    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        """Newton's method in log x on the nearer tail, within a bracket."""
        sign, target = (
            np.sign(above - below + 1e-9),
            np.log(np.clip(np.minimum(below, above), 5e-324, 1)),
        )
        u = np.full(len(below), np.log(self._size / self.decay))
        low, high, active = u - 690, u + 8, (below > 0) & (above > 0)
        while active.any():
            at, side = u[active], sign[active]
            value = np.where(side > 0, *self._tails(np.exp(at)))
            excess = side * (value - target[active])
            low[active], high[active] = np.where(excess < 0, [at, high[active]], [low[active], at])
            new = at - excess * np.exp(value - self.logpdf(np.exp(at)) - at)
            u[active] = np.where(
                (low[active] < new) & (new <= high[active]), new, (low + high)[active] / 2
            )
            active[active] = abs(u[active] - at) > 1e-12
        return np.select(
            [(below < 0) | (above < 0), below == 0, above == 0], [np.nan, 0, np.inf], np.exp(u)
        )

    def _expect(self, log_weight: LogFunction, low: float = 0, high: float = np.inf) -> float:
        ladder = np.append([0, low], 2.0 ** np.arange(-50, 14) * self._size / self.decay)
        edges = np.unique(np.clip([*ladder, min(high, ladder[-1])], low, high))
        with np.errstate(all="ignore"):
            logs = log_integrals(
                lambda x: self._density(x * self.decay) + log_weight(x),
                edges,
                lambda p: np.full_like(p, np.logaddexp.reduce(p)),
            )
        return float(np.exp(logs[:1]).sum() * self.decay)

    def _mean_between(self, function: LogFunction, low: float, high: float) -> float:
        def part(sign: int) -> float:
            return self._expect(
                lambda x: np.log(
                    np.maximum(np.nan_to_num(sign * function(np.maximum(x, 1e-300))), 0)
                ),
                low,
                high,
            )

        return part(1) - part(-1) if low < high else 0.0

    def moment(self, order: float) -> float:
        if not 0 <= order <= 1000:
            raise SymqError(f"moment: the order is {order}; give one from 0 to 1000")
        return self._expect(lambda x: order * np.log(x)) if order else 1.0

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        mean = self.mean()
        return self._expect(lambda x: 2 * np.log(abs(x - mean)))

    def entropy(self) -> float:
        return self._mean_between(lambda x: -self.logpdf(x), 0, np.inf)

    @elementwise
    def lst(self, s: ndarray) -> ndarray:
        if (s < 0).any():
            raise SymqError(f"lst: s is {s.min():g}; give s >= 0")
        return np.array([self._expect(lambda x, v=v: -v * x) if v < np.inf else 0 for v in s])  # type: ignore[misc]

    def _tilted(self, density: LogFunction) -> SmallLaw:
        scale = np.log(self.mean() * self.decay)
        return SmallLaw(lambda y: density(y) - scale, None, self.decay, self._size + 1)

    def integrated_tail(self, n: int = 1) -> SmallLaw:
        return self._tilted(self._sf).integrated_tail(n - 1) if n else self

    def length_biased(self) -> SmallLaw:
        return self._tilted(lambda y: self._density(y) + np.log(y))
