"""What every numeric law and count has: the methods of a frozen `scipy.stats` distribution."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Protocol, cast, overload

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from symq.errors import NotKnown, SymqError
from symq.numeric.panels import Curve

Shape = int | tuple[int, ...] | None
Seed = int | np.random.Generator | np.random.RandomState | None

_HIGHEST_ORDER = 1000


class Elementwise(Protocol):
    @overload
    def __call__(self, x: float, /) -> float: ...
    @overload
    def __call__(self, x: ndarray | Sequence[float], /) -> ndarray: ...
    @overload
    def __call__(self, **named: ArrayLike) -> ndarray: ...


def elementwise(method: Callable[..., ArrayLike]) -> Elementwise:
    """Take any shape and real type, give that shape back, and never warn. As in SciPy, nan gives
    nan, and so does a probability outside 0 to 1. Any other nan is refused, with its cause."""
    name = method.__name__

    @wraps(method)
    def on_arrays(self: "Frozen", *given: ArrayLike, **named: ArrayLike) -> ndarray:
        if len(given) + len(named) != 1 or not set(named) <= set("xqknsz"):
            raise TypeError(f"{name}() takes one argument")
        (argument,) = *given, *named.values()
        try:
            if np.iscomplexobj(argument):
                raise TypeError
            x = np.asarray(argument, dtype=float)
        except (TypeError, ValueError):
            raise SymqError(f"{name}: the argument {argument!r} must be real numbers") from None
        result = np.full(x.shape, np.nan)
        valid = (x >= 0) & (x <= 1) if name in ("ppf", "isf") else ~np.isnan(x)
        with np.errstate(all="ignore"):
            result[valid] = method(self, x[valid])
        if (unknown := valid & np.isnan(result)).any():
            raise NotKnown(
                f"{name}({x[unknown][0]:g}) is not known: {self.why_unknown}", result[()]
            )
        return result[()]

    return cast(Elementwise, on_arrays)


def uniforms(size: Shape, random_state: Seed) -> ndarray:
    """With no `random_state` they come from NumPy's own, which `np.random.seed` sets."""
    source = np.random if random_state is None else random_state
    draw = getattr(source, "random", None) or np.random.default_rng(random_state).random
    return np.asarray(draw(size))


class Frozen(ABC):
    least, most = 0.0, np.inf  # the ends of its support
    infinite_order = np.inf  # of the first moment that does not exist
    why_unknown = "it lies beyond the range of a float"
    cdf: Elementwise
    sf: Elementwise
    logcdf: Elementwise
    logsf: Elementwise

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def var(self) -> float: ...

    @abstractmethod
    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        """The two add up to 1, and the smaller has all its digits."""

    @abstractmethod
    def _mean_between(self, function: Curve, low: float, high: float) -> float: ...

    def _moment(self, order: float) -> float:
        return self._mean_between(lambda x: x**order, 0, np.inf)

    @elementwise
    def ppf(self, q: ndarray) -> ndarray:
        return self._quantile(q, 1 - q)

    @elementwise
    def isf(self, q: ndarray) -> ndarray:
        return self._quantile(1 - q, q)

    def moment(self, order: float) -> float:
        if not 0 <= order <= _HIGHEST_ORDER:
            raise SymqError(f"moment: the order is {order}; give one from 0 to {_HIGHEST_ORDER}")
        if order >= self.infinite_order:
            return np.inf
        if order in (1, 2):
            return self.mean() if order == 1 else self.var() + self.mean() ** 2
        with np.errstate(all="ignore"):
            return self._moment(float(order)) if order else 1.0

    def std(self) -> float:
        return float(np.sqrt(self.var()))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def support(self) -> tuple[float, float]:
        return self.least, self.most

    def interval(self, confidence: ArrayLike) -> tuple[ndarray, ndarray]:
        outside = (1 - np.asarray(confidence, dtype=float)) / 2
        if ((outside < 0) | (outside > 0.5)).any():
            raise SymqError(f"interval: confidence is {confidence!r}; give 0 to 1, such as 0.95")
        return self.ppf(outside), self.isf(outside)

    def rvs(self, size: Shape = None, random_state: Seed = None) -> ndarray:
        return self.isf(np.maximum(uniforms(size, random_state), 1e-300))

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """The mean of func(X) on the event lb <= X <= ub, or given that event."""
        low, high = max(lb or 0, 0), np.inf if ub is None else ub
        if func is None and (low, high) == (0, np.inf):
            return self.mean()
        with np.errstate(all="ignore"):
            mean = self._mean_between(np.vectorize(func or float, otypes=[float]), low, high)
            mass = self._mean_between(np.ones_like, low, high) if conditional else 1
        if not mass:
            raise SymqError(f"expect: the event from {low:g} to {high:g} has no probability")
        if np.isnan(mean):
            raise NotKnown("expect: the function has no value somewhere, or its mean has none")
        return float(mean / mass)

    def _standardized(self, order: int) -> float:
        mean, var = self.mean(), self.var()
        if not 0 < var < np.inf:
            raise SymqError(f"stats: the variance is {var:g}, so there is no skewness or kurtosis")
        if order >= self.infinite_order:
            return np.inf
        return self.expect(lambda x: (x - mean) ** order) / var ** (order / 2)

    def stats(self, moments: str = "mv") -> float | tuple[float, ...]:
        """Any of the mean, the variance, the skewness and the excess kurtosis."""
        known = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self._standardized(3),
            "k": lambda: self._standardized(4) - 3,
        }
        found = tuple(find() for letter, find in known.items() if letter in moments)
        return found[0] if len(found) == 1 else found
