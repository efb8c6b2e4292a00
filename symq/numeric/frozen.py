"""A law on [0, infinity) with the methods of a frozen `scipy.stats` distribution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial, wraps
from typing import Protocol, SupportsFloat, cast, overload

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from symq.errors import SymqError
from symq.numeric.smooth import Interpolant, LogFunction, log_integrals

Function = Callable[[float], float]
Shape = int | tuple[int, ...] | None
Seed = int | np.random.Generator | np.random.RandomState | None


class Elementwise(Protocol):
    @overload
    def __call__(self, x: float, /) -> float: ...
    @overload
    def __call__(self, x: ndarray | Sequence[float], /) -> ndarray: ...
    @overload
    def __call__(self, **named: ArrayLike) -> ndarray: ...


def elementwise(method: Callable[..., ArrayLike]) -> Elementwise:
    """Take any shape and real type, give that shape back, pass nan through, and never warn."""

    @wraps(method)
    def on_arrays(self: Frozen, *given: ArrayLike, **named: ArrayLike) -> ndarray:
        if len(given) + len(named) != 1 or not set(named) <= set("xqknsz"):
            raise TypeError(f"{method.__name__}() takes one argument")
        (argument,) = *given, *named.values()
        try:
            if np.iscomplexobj(argument):
                raise TypeError
            x = np.asarray(argument, dtype=float)
        except (TypeError, ValueError):
            problem = f"the argument {argument!r} must be real numbers"
            raise SymqError(f"{method.__name__}: {problem}") from None
        result, known = np.full(x.shape, np.nan), ~np.isnan(x)
        with np.errstate(all="ignore"):
            result[known] = method(self, x[known])
        return result[()]

    return cast(Elementwise, on_arrays)


def uniforms(size: Shape, random_state: Seed) -> ndarray:
    """With no `random_state` they come from NumPy's own, which `np.random.seed` sets."""
    source = np.random if random_state is None else random_state
    draw = getattr(source, "random", None) or np.random.default_rng(random_state).random
    return np.asarray(draw(size))


class Frozen(ABC):
    """What laws and counts do alike."""

    most = np.inf  # the end of its support
    cdf: Elementwise
    sf: Elementwise
    logcdf: Elementwise
    logsf: Elementwise
    ppf: Elementwise
    isf: Elementwise

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def var(self) -> float: ...

    @abstractmethod
    def _mean_between(self, function: LogFunction, low: float, high: float) -> float: ...

    def std(self) -> float:
        return float(np.sqrt(self.var()))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def support(self) -> tuple[float, float]:
        return 0.0, self.most

    def interval(self, confidence: ArrayLike) -> tuple[ndarray, ndarray]:
        outside = (1 - np.asarray(confidence, dtype=float)) / 2
        if ((outside < 0) | (outside > 0.5)).any():
            raise SymqError(f"interval: confidence is {confidence!r}; give 0 to 1, such as 0.95")
        return self.ppf(outside), self.isf(outside)

    def rvs(
        self,
        size: Shape = None,
        random_state: Seed = None,
    ) -> ndarray:
        return self.isf(np.maximum(uniforms(size, random_state), 1e-300))

    def expect(
        self,
        func: Function | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """The mean of func(X) on the event lb <= X <= ub, or given that event."""
        low, high = max(lb or 0, 0), np.inf if ub is None else ub
        with np.errstate(all="ignore"):
            mean = self._mean_between(np.vectorize(func or float, otypes=[float]), low, high)
            mass = self._mean_between(np.ones_like, low, high) if conditional else 1
            return float(np.divide(mean, mass))

    def stats(self, moments: str = "mv") -> float | tuple[float, ...]:
        """ndarray of the mean, the variance, the skewness and the excess kurtosis."""
        mean, var = self.mean(), self.var()

        def standard(order: int) -> float:
            return self.expect(lambda x: (x - mean) ** order) / var ** (order / 2)

        found = [mean] * ("m" in moments) + [var] * ("v" in moments)
        found += [standard(3)] if "s" in moments else []
        found += [standard(4) - 3] if "k" in moments else []
        return found[0] if len(found) == 1 else tuple(found)


class NumericLaw(Frozen):
    """A density, an atom at 0, and a tail that falls like exp(-decay * x) in the end.

    The smaller tail is always computed directly. The cdf is the integral of the density, and so is
    the survival function if there is no formula for it, and the mean and variance if `moments`
    does not have them. A mixture may have parts that decay as fast as `fastest`. The logs of the
    density and of the survival function are not known below their `floors`, and are -inf there.
    """

    def __init__(
        self,
        log_density: LogFunction,
        log_survival: LogFunction | None,
        decay: SupportsFloat,
        atom: SupportsFloat = 0,
        moments: tuple[float, float] | None = None,
        fastest: float = 0,
        floors: ArrayLike = (-np.inf, -np.inf),
    ) -> None:
        self.decay, self.atom = float(decay), float(atom)
        self._moments, self.fastest, self.floors = moments, fastest, np.array(floors)
        self.log_density = Interpolant(log_density, self.floors[0])
        self.log_survival = Interpolant(log_survival or self._integrate_upwards, self.floors[1])
        self._below = Interpolant(self._integrate_from_zero)

    def _integrate_from_zero(self, x: ndarray) -> ndarray:
        early = self._rungs[self._rungs < x.min()] if self.fastest else []
        edges, position = np.unique(np.concatenate([x, early, [0]]), return_inverse=True)
        if len(edges) == 1:
            return np.full(len(x), -np.inf)
        sums = log_integrals(self.log_density, edges, np.logaddexp.accumulate)
        return np.append(-np.inf, sums)[position[: len(x)]]

    def _integrate_upwards(self, x: ndarray) -> ndarray:
        beyond = np.append(self._edges(np.zeros_like), 2 * x.max() + 200 / self.decay)
        edges, position = np.unique(np.append(x, beyond[beyond > x.max()]), return_inverse=True)
        sums = log_integrals(
            self.log_density, edges, lambda p: np.logaddexp.accumulate(p[::-1])[::-1]
        )
        return sums[position[: len(x)]]

    def _lookup(self, table: LogFunction, x: ndarray, before: float) -> ndarray:
        # So far out, the exponential decay is all that a float can see.
        result = np.where(x < 0, before, -self.decay * x)
        inside = (x >= 0) & (self.decay * x < 1e30)
        result[inside] = table(x[inside])
        return result

    def _log_tails(self, x: ndarray) -> tuple[ndarray, ndarray]:
        """The logs of cdf and sf. Where sf exceeds 0.8, the cdf is the one that is computed."""
        upper = np.minimum(self._lookup(self.log_survival, x, 0.0), 0.0)
        lower = np.where(upper < -1, np.log1p(-np.exp(upper)), np.log(-np.expm1(upper)))
        early = (upper > np.log(0.8)) & (x >= 0) | (x == 0) & (self.atom < 0.5)
        lower[early] = np.logaddexp(np.log(self.atom), self._below(x[early]))
        upper[early] = np.log1p(-np.exp(lower[early]))
        return lower, upper

    @elementwise
    def logpdf(self, x: ndarray) -> ndarray:
        return self._lookup(self.log_density, x, -np.inf)

    @elementwise
    def pdf(self, x: ndarray) -> ndarray:
        return np.exp(self.logpdf(x))

    @elementwise
    def logcdf(self, x: ndarray) -> ndarray:
        return self._log_tails(x)[0]

    @elementwise
    def cdf(self, x: ndarray) -> ndarray:
        return np.exp(self.logcdf(x))

    @elementwise
    def logsf(self, x: ndarray) -> ndarray:
        return self._log_tails(x)[1] + 0.0

    @elementwise
    def sf(self, x: ndarray) -> ndarray:
        logs = self._lookup(self.log_survival, x, 0.0)
        near_one = logs > -1e-6
        logs[near_one] = self._log_tails(x[near_one])[1]
        return np.exp(logs)

    @elementwise
    def ppf(self, q: ndarray) -> ndarray:
        return self._quantile(q, 1 - q)

    @elementwise
    def isf(self, q: ndarray) -> ndarray:
        return self._quantile(1 - q, q)

    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        result = np.select([(below < 0) | (above < 0), above == 0], [np.nan, self.most], 0.0)
        left, rest = below < 0.2, self.sf(0) if self.atom else 1
        within = (result == 0) & np.where(left, below > self.atom, above < rest)
        for side, sign, target, table in (
            (within & left, 1, below - self.atom, self._below),
            (within & ~left, -1, above, self.log_survival),
        ):
            result[side] = self._solve(table, sign, np.log(target[side]))
        return result

    def _guess(self, log_tail: ndarray) -> ndarray:
        """From the gamma law through the three heaviest rungs, by Wilson and Hilferty's rule."""
        ladder, weights = self._ladder
        k = np.clip(weights.argmax(), 1, len(ladder) - 2)
        rise, fall = np.diff(weights[k - 1 : k + 2])
        shape, root = (2 * rise - fall) / np.log(2), np.sqrt(-2 * log_tail)
        normal = root - 2 / (0.6 + root)
        ratio = (1 - 1 / (9 * shape) + normal / np.sqrt(9 * shape)) ** 3 * shape / (rise - fall) / 2
        return ladder[k] * np.clip(np.nan_to_num(ratio, nan=1), 0.25, 1000)

    def _solve(self, tail: Interpolant, sign: int, target: ndarray) -> ndarray:
        """Newton's method on a log tail, which rises or falls by `sign`, within a bracket. The
        lower tail is nearly straight in log x, and the upper one in x."""
        if not len(target):
            return target
        is_few = len(target) <= 8 and sign < 0  # then panels would cost more than they save
        table, density = (f.function if is_few else f for f in (tail, self.log_density))
        x = self._guess(target if sign < 0 else np.full_like(target, -1))
        low, high, active = np.zeros_like(x), np.full_like(x, np.inf), np.arange(len(x))
        while len(active):
            at = x[active]
            value = table(at)
            excess = sign * (value - target[active])
            low[active[excess < 0]], high[active[excess > 0]] = at[excess < 0], at[excess > 0]
            step = -excess * np.exp(value - density(at) - np.log(at))
            step = step if sign > 0 else np.log1p(np.maximum(step, -0.9))
            step = np.clip(
                np.nan_to_num(step, nan=0) + np.isnan(step) * -np.sign(excess),
                -50 if sign > 0 else -2,
                1,
            )
            new, least, most = at * np.exp(step), low[active], high[active]
            stray = ((new <= least) | (new >= most)) & (abs(step) > 1e-12) & (least > 0)
            x[active] = np.where(stray, np.sqrt(least) * np.sqrt(most), new)
            enough = np.where(stray, 1e-12, 1e-9)  # a true step squares the error
            active = active[(abs(x[active] - at) > enough * at) & (x[active] > 0)]
        return x

    @cached_property
    def _rungs(self) -> ndarray:
        """Powers of two that span the law."""
        slow, fast = np.frexp([self.decay, max(self.decay, self.fastest)])[1]
        return np.ldexp(1.0, np.arange(-4 - fast, 23 - slow))

    @cached_property
    def _ladder(self) -> tuple[ndarray, ndarray]:
        """With the log of the mass near each rung."""
        return self._rungs, self.log_density.function(self._rungs) + np.log(self._rungs)

    def _edges(self, log_weight: LogFunction) -> ndarray:
        ladder, weights = self._ladder
        weights = weights + log_weight(ladder)
        first = 0 if self.fastest else np.flatnonzero(weights >= weights.max() - 8)[0]
        last = np.flatnonzero(weights >= weights.max() - 45)[-1]
        return np.append(0, ladder[max(first - 1, 0) : last + 3])

    def _integral(self, log_weight: LogFunction, edges: ndarray) -> float:
        (logarithm, *_) = log_integrals(
            lambda x: self.log_density(x) + log_weight(x),
            edges,
            lambda pieces: np.full_like(pieces, np.logaddexp.reduce(pieces)),
        )
        return float(np.exp(logarithm))

    def _expect(self, log_weight: LogFunction) -> float:
        with np.errstate(all="ignore"):
            at_zero = self.atom * np.exp(log_weight(np.zeros(1)))[0]
            return self._integral(log_weight, self._edges(log_weight)) + float(at_zero)

    def moment(self, order: float) -> float:
        if not 0 <= order <= 1000:
            raise SymqError(f"moment: the order is {order}; give one from 0 to 1000")
        return self._expect(lambda x: float(order) * np.log(x)) if order else 1.0

    def mean(self) -> float:
        return float(self._moments[0]) if self._moments else self.moment(1)

    def var(self) -> float:
        if self._moments:
            return float(self._moments[1])
        mean = self.mean()
        return self._expect(lambda x: 2 * np.log(np.abs(x - mean)))

    def _mean_between(self, function: LogFunction, low: float, high: float) -> float:
        """The positive and the negative part are integrated apart."""

        def log_part(sign: int, x: ndarray) -> ndarray:
            # A function need have no value at 0, and may overflow where no float sees the law.
            matters = (x > 0) & (self.log_density(x) > -800)
            values = np.where(matters, sign * function(np.where(x > 0, x, 1e-300)), 0)
            return np.log(np.maximum(values, 0))

        def log_size(x: ndarray) -> ndarray:
            return np.log1p(np.abs(np.nan_to_num(function(x))))

        ladder = np.append(self._edges(np.zeros_like), self.isf(np.linspace(0.05, 0.95, 19)))
        reach = self._edges(log_size)
        ends = [low, min(high, low + 2 * max(ladder.max(), reach.max()))]
        edges = np.unique(np.clip([*ladder, *reach, *ends], low, ends[1]))
        total = (
            self.atom * float(function(np.zeros(1))[0]) if self.atom and low == 0 <= high else 0.0
        )
        for sign in (1, -1) if low < high else ():
            total += sign * self._integral(partial(log_part, sign), edges)
        return total

    def entropy(self) -> float:
        """The differential entropy, which an atom makes -inf."""
        if self.atom:
            return -np.inf
        with np.errstate(all="ignore"):
            return self._mean_between(lambda x: -np.nan_to_num(self.logpdf(x)), 0, np.inf)

    @elementwise
    def lst(self, s: ndarray) -> ndarray:
        """E exp(-sX), for s >= 0."""
        if (s < 0).any():
            raise SymqError(f"lst: s is {s.min():g}; give s >= 0")
        ends = {0.0: 1.0, np.inf: self.atom}
        return np.array(
            [ends[v] if v in ends else self._expect(partial(np.multiply, -v)) for v in s]
        )

    def integrated_tail(self, n: int = 1) -> NumericLaw:
        """The law with density sf(x) / mean, taken n times."""
        if n == 0:
            return self
        scale = np.log(self.mean())
        return NumericLaw(lambda x: self.log_survival(x) - scale, None, self.decay).integrated_tail(
            n - 1
        )

    def length_biased(self) -> NumericLaw:
        """The law with density x pdf(x) / mean."""
        scale = np.log(self.mean())
        return NumericLaw(lambda x: self.log_density(x) + np.log(x) - scale, None, self.decay)
