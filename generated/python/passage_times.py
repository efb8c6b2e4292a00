# Written by symq. Changes are lost when it is written again.
"""Cyclic and tandem networks and M/M/c queues, for any rates. Needs only NumPy.

    cyclic_cycle_time(rates, customers)
    cyclic_interoutput_time(rates, customers)
    cyclic_time_to_empty(rates, customers)
    tandem_flow_time(rates, arrival_rate)
    tandem_time_to_empty(rates, arrival_rate)
    tandem_time_to_empty_given(rates, arrival_rate, at_least)
    cyclic_throughput(rates, customers)
    cyclic_log_normalizing_constant(rates, customers)
    tandem_population(rates, arrival_rate)
    tandem_probes(rates, arrival_rate, rate=None, interarrival=None)
    queue_waiting_time(arrival_rate, rate, servers=1, capacity=None)
    queue_sojourn_time(arrival_rate, rate, servers=1, capacity=None)
    queue_population(arrival_rate, rate, servers=1, capacity=None)
    queue_number_waiting(arrival_rate, rate, servers=1, capacity=None)

Each law behaves as a frozen scipy.stats distribution. Rates are numbers, Fractions or strings such
as "7/3"; a float means the decimal that it prints as. Bad input raises a ValueError. The formulas
stand at the end of this file, printed from the forms that the derivations verify.
"""

from __future__ import annotations
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from fractions import Fraction
from functools import cached_property, lru_cache, partial, wraps
from itertools import count, product
from math import frexp, fsum, inf, isqrt, prod
from numbers import Rational
from numpy import ndarray
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from typing import Any, Protocol, SupportsFloat, TypeAlias, cast, overload
import numpy as np


# The errors that symq raises on purpose.

class SymqError(ValueError):
    """Bad input. The message names the field, the value and the mend."""


class Undefined(SymqError):
    """An expression has no value: a division by zero, or an argument outside its domain."""


class Unsupported(SymqError):
    """An expression may well have a value, but symq cannot work with it."""


class Unstable(SymqError):
    """A model has no equilibrium, or no room for its servers. Other values may give it one."""


class NotKnown(SymqError):
    """A number exists, but its method cannot give it. `values` has those of an array that are
    known, with nan for the others."""

    def __init__(self, message: str, values: object = float("nan")) -> None:
        super().__init__(message)
        self.values = values


def or_nan(
    method: Callable[..., object], *arguments: object, causes: list[str] | None = None
) -> Any:  # noqa: ANN401 - a float or an array, as the method gives
    """With nan for what is not known, for a table or a plot that has other values to show."""
    try:
        return method(*arguments)
    except NotKnown as error:
        if causes is not None:
            causes.append(str(error))
        return error.values


# The checks and limits on the arguments of every numeric function.

Unchecked: TypeAlias = Any  # what a user passed

MOST_STATIONS = 1000
MOST_CUSTOMERS = 1_000_000
MOST_STATIONS_TIMES_CUSTOMERS = 20_000_000
MOST_SERVERS_TIMES_CUSTOMERS = 500_000_000
WIDEST_RATIO = 10**12
HIGHEST_LOAD = 1 - Fraction(1, 10**9)


def number(field: str, value: Unchecked) -> Fraction:
    """An exact value. A float means the decimal that it prints as."""
    try:
        if isinstance(value, bool):
            raise TypeError
        if isinstance(value, Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        if hasattr(value, "evalf"):
            value = value.evalf(40)
        if abs(int(str(value).lower().partition("e")[2] or 0)) > 400:
            raise ValueError
        return Fraction(str(value))
    except (TypeError, ValueError, ZeroDivisionError):
        raise SymqError(f"{field} is {value!r}; give a finite number") from None


def shown(value: Fraction) -> str:
    if value and not 1e-300 < abs(value) < 1e300:
        return "beyond the range of a float"
    return f"{float(value):.12g}"


def positive(field: str, value: Unchecked) -> Fraction:
    exact = number(field, value)
    if exact <= 0:
        raise SymqError(f"{field} is {shown(exact)}; give a positive number")
    if not 1e-100 <= exact <= 1e100:
        raise SymqError(f"{field} is {shown(exact)}; choose units that keep it in 1e-100 to 1e100")
    return exact


def checked_rates(rates: Unchecked) -> list[Fraction]:
    if isinstance(rates, str | bytes | Mapping | Set) or not hasattr(rates, "__iter__"):
        raise SymqError(f"rates is {rates!r}; give a list with one rate for each station")
    exact = [positive(f"rates: the rate of station {k}", rate) for k, rate in enumerate(rates, 1)]
    if not 1 <= len(exact) <= MOST_STATIONS:
        raise SymqError(f"rates lists {len(exact)} stations; give from 1 to {MOST_STATIONS}")
    if max(exact) > WIDEST_RATIO * min(exact):
        raise SymqError(
            f"rates {shown(min(exact))} and {shown(max(exact))} are more than 1e12 apart; "
            "leave out stations too fast to matter"
        )
    return exact


def checked_count(field: str, value: Unchecked, stations: int, least: int = 1) -> int:
    exact = number(field, value)
    if exact.denominator != 1 or exact < least:
        raise SymqError(f"{field} is {shown(exact)}; give a whole number, {least} or more")
    most = min(MOST_CUSTOMERS, MOST_STATIONS_TIMES_CUSTOMERS // stations)
    if exact > most:
        raise SymqError(f"{field} is {shown(exact)}; the limit with {stations} stations is {most}")
    return int(exact)


def checked_arrival_rate(value: Unchecked, rates: list[Fraction]) -> Fraction:
    exact, slowest = positive("arrival_rate", value), min(rates)
    station = f"station {rates.index(slowest) + 1}, whose rate is {shown(slowest)}"
    if exact >= slowest:
        raise SymqError(
            f"arrival_rate {shown(exact)} makes {station}, unstable; keep it below that rate"
        )
    if exact > HIGHEST_LOAD * slowest:
        raise SymqError(f"arrival_rate {shown(exact)} loads {station}, past the limit of 1 - 1e-9")
    return exact


def checked_servers(value: Unchecked, customers: float = inf) -> float:
    """A whole number, or infinity for a delay station."""
    if str(value).lower() in ("inf", "infinity", "oo"):
        return inf
    exact = number("servers", value)
    if exact.denominator != 1 or not 1 <= exact <= MOST_CUSTOMERS:
        raise SymqError(f'servers is {shown(exact)}; give a whole number up to a million, or "inf"')
    if exact < customers < inf and exact * customers > MOST_SERVERS_TIMES_CUSTOMERS:
        most = f"{MOST_SERVERS_TIMES_CUSTOMERS:,}"
        raise SymqError(f"servers is {exact}; the limit on servers times customers is {most}")
    return int(exact)


def checked_queue(
    arrival_rate: Unchecked, rate: Unchecked, servers: Unchecked, capacity: Unchecked = None
) -> tuple[Fraction, Fraction, float, int | None]:
    lam = positive("arrival_rate", arrival_rate)
    mu = positive("rate", rate)
    count = checked_servers(servers)
    if capacity is not None:
        room = checked_count("capacity", capacity, 1)
        if room < count < inf:
            raise SymqError(
                f"capacity is {room}; it counts those in service, so give {count} or more"
            )
        return lam, mu, min(count, room), room
    if lam / mu > (MOST_CUSTOMERS if count == inf else HIGHEST_LOAD * int(count)):
        problem = "unstable" if lam / mu >= count else "loaded past the limit"
        raise SymqError(f"arrival_rate {shown(lam)} leaves the queue {problem}; lower it")
    return lam, mu, count, None


# Functions as Chebyshev series on panels.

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


# What every numeric law and count has: the methods of a frozen `scipy.stats` distribution.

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


# Non-negative numbers with a double's 53 bits and an exponent of any size.
#
# A formula such as x^9999 exp(-x) / 9999! can then be evaluated as it is written. Logarithms would
# avoid the overflow too, but lose four digits at that size.

_LOG2_E = Fraction("1.44269504088896340735992468100189213742664595415298593413544940693")
_BLOCK = 32
_MANY_TERMS = 4096
_LEFT_OUT = 60  # how far the log of a term that is left out lies below the greatest
_EXPONENT_OF_ZERO = -1e300  # finite, so that it can be subtracted from itself
_WIDEST_SHIFT = 1100  # of an exponent; beyond it a float is 0 or infinite
_SAFE_POWER = 512  # a mantissa is at least 1/2, so this power of it cannot underflow

Index = int | ndarray
Real = float | ndarray


class Wide:
    """An array of mantissa * 2^exponent."""

    __array_ufunc__ = None  # NumPy leaves mixed arithmetic to this class

    def __init__(self, mantissa: Real, exponent: Real = 0.0) -> None:
        self.mantissa, shift = np.frexp(mantissa)
        self.exponent = np.where(self.mantissa == 0, -np.inf, exponent + shift)

    @staticmethod
    def of(value: Operand) -> Wide:
        if type(value) is Fraction:
            shift = value.numerator.bit_length() - value.denominator.bit_length()
            top, bottom = value.numerator << max(-shift, 0), value.denominator << max(shift, 0)
            return Wide(top / bottom, float(shift))
        return value if isinstance(value, Wide) else Wide(np.asarray(value, dtype=float))

    def __mul__(self, other: Operand) -> Wide:
        other = Wide.of(other)
        return Wide(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def __truediv__(self, other: Operand) -> Wide:
        other = Wide.of(other)
        return Wide(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def __rtruediv__(self, other: Operand) -> Wide:
        return Wide.of(other) / self

    def __add__(self, other: Operand) -> Wide:
        other = Wide.of(other)
        top = np.maximum(np.maximum(self.exponent, other.exponent), _EXPONENT_OF_ZERO)
        return Wide(self.scaled(top) + other.scaled(top), top)

    __radd__, __rmul__ = __add__, __mul__

    def __getitem__(self, index: Place) -> Wide:
        part = object.__new__(Wide)  # it is in normal form already
        part.mantissa, part.exponent = self.mantissa[index], self.exponent[index]
        return part

    def __setitem__(self, index: Place, value: Wide) -> None:
        self.mantissa[index], self.exponent[index] = value.mantissa, value.exponent

    def __float__(self) -> float:
        return float(self.scaled(0.0).item())

    def scaled(self, exponent: Real) -> ndarray:
        """The value over 2^exponent, as ordinary floats."""
        shift = np.minimum(np.maximum(self.exponent - exponent, -_WIDEST_SHIFT), _WIDEST_SHIFT)
        return np.ldexp(self.mantissa, shift.astype(np.intc))

    def largest_exponent(self, axis: int) -> ndarray:
        return self.exponent.max(axis, keepdims=True, initial=_EXPONENT_OF_ZERO)

    def sum(self, axis: int) -> Wide:
        top = self.largest_exponent(axis)
        return Wide(self.scaled(top).sum(axis, keepdims=True), top)

    def running_product(self) -> Wide:
        """Along the last axis, which must be no longer than 1000."""
        return Wide(self.mantissa.cumprod(-1), self.exponent.cumsum(-1))

    def log(self) -> ndarray:
        return np.log(2 * self.mantissa) + (self.exponent - 1) * np.log(2)


Operand = Wide | Fraction | Real
Term = Callable[[ndarray], Wide]
Place = Index | slice | tuple[Index | slice | None, ...]


def power(base: Operand, count: Index) -> Wide:
    """base^count for whole counts >= 0. A Fraction is raised as if it had not been rounded."""
    wide, count = Wide.of(base), np.asarray(count)
    scale = np.where(wide.mantissa == 0, 0.0, wide.exponent)
    result = Wide(wide.mantissa ** (count % _SAFE_POWER), scale * count)
    if count.max(initial=0) >= _SAFE_POWER:
        result *= power(wide.mantissa**_SAFE_POWER, count // _SAFE_POWER)
    if isinstance(base, Fraction) and base:
        rounded = Fraction(float(wide.mantissa)) * Fraction(2) ** int(wide.exponent)
        if base != rounded:
            result *= 1 + count * float(base / rounded - 1)
    return result


def _halves(value: Real) -> tuple[Real, Real]:
    """Dekker's splitting: two floats of 26 bits each, whose products are exact."""
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high


def exponential(rate: Fraction, x: Real) -> Wide:
    """exp(rate * x), with the product taken to twice the precision of a double."""
    slope = rate * _LOG2_E
    rounded = float(slope)
    product, (a, b), (c, d) = rounded * x, _halves(rounded), _halves(x)
    error = ((a * c - product) + a * d + b * c) + b * d + float(slope - Fraction(rounded)) * x
    whole = np.rint(product)
    rest = (product - whole) + error
    return Wide(np.exp2(rest - np.rint(rest)), whole + np.rint(rest))


@lru_cache(maxsize=8)
def _factorials(count: int) -> Wide:
    mantissas, exponents = [1.0], [0.0]
    for n in range(1, count):
        mantissa, shift = frexp(mantissas[-1] * n)
        mantissas.append(mantissa)
        exponents.append(exponents[-1] + shift)
    return Wide(np.array(mantissas), np.array(exponents))


def factorial(n: Index) -> Wide:
    return _factorials(1 << int(np.max(n)).bit_length())[n]


def total(term: Term, first: int, last: int) -> Wide:
    """The sum of term(j). Times run down the rows, and the index j along them."""
    return term(np.arange(first, last + 1)).sum(-1)


def _blocks(left: Term, right: Term, first: int, last: int) -> ndarray:
    """The starts of the blocks that count in some sum. The terms are log-concave in k, so a few
    probes show where they are negligible."""
    starts = np.arange(first, last + 1, _BLOCK)
    if last - first < _MANY_TERMS:
        return starts
    stride = isqrt(last - first) // _BLOCK
    probes = np.append(starts[::stride], last)
    logs = left(probes).log()[:, :, None] + right(probes[:, None]).log()
    is_large = (logs >= logs.max(1, keepdims=True) - _LEFT_OUT).any((0, 2))
    return starts[np.repeat(is_large[:-1] | is_large[1:], stride)[: len(starts)]]


def dot(left: Term, right: Term, first: int, last: int) -> Wide:
    """The sum of left(k) * right(k), where `left` varies with the time and `right` with the
    station.

    It is a matrix product, taken in blocks of k short enough to share one exponent.
    """
    starts = _blocks(left, right, first, last)
    blocks, k = len(starts), (starts[:, None] + np.arange(min(_BLOCK, last - first + 1))).ravel()
    inside, k = k <= last, np.minimum(k, last)
    stations = right(k[:, None])
    shared = stations.largest_exponent(-1)
    times = left(k) * Wide(inside * 1.0, shared[:, 0])
    times = Wide(
        *(
            part.reshape(len(part), blocks, -1).swapaxes(0, 1)
            for part in (times.mantissa, times.exponent)
        )
    )
    stations = Wide(
        *(
            part.reshape(blocks, len(k) // blocks, -1)
            for part in (stations.mantissa, stations.exponent - shared)
        )
    )
    down, across = times.largest_exponent(-1), stations.largest_exponent(-2)
    return Wide(times.scaled(down) @ stations.scaled(across), down + across).sum(0)[0]


# The three functions that the stable forms are made of. None loses digits by cancellation.

_TAYLOR = 1 / np.cumprod([1.0, *range(1, 16)]).reshape(4, 4)
_TILT, _SPACING = 0.39, 1 / 16  # of the contour's asymptote from the vertical, and of its nodes
_LONG = 600
PHASE_COST = 128  # the numbers in memory for each phase and time, on the contour
_BATCH = 1_000_000  # numbers in memory at once


def triangular_exponential(matrices: ndarray, floor: float = 0.0) -> ndarray:
    """exp of a stack of upper triangular matrices that are non-negative off the diagonal.

    Squaring non-negative matrices keeps every entry's relative accuracy, provided the diagonal is
    set to its exact value each time (Al-Mohy and Higham, A new scaling and squaring algorithm for
    the matrix exponential). Entries below `floor` are dropped, since subnormal floats are slow.
    """
    size = matrices.shape[-1]
    squarings = int(np.ceil(np.log2(4 * (np.abs(matrices).max() + size))))
    step = np.ldexp(matrices, -squarings)
    # Sixteen terms of the series, four at a time (Paterson and Stockmeyer).
    square = step @ step
    powers = np.stack([np.broadcast_to(np.eye(size), step.shape), step, square, square @ step])
    *blocks, result = (_TAYLOR @ powers.reshape(4, -1)).reshape(powers.shape)
    fourth = square @ square
    for block in reversed(blocks):
        result = block + result @ fourth
    diagonal = np.einsum("...ii->...i", step)
    for level in range(1, squarings + 1):
        result[result < floor] = 0
        result = result @ result
        np.einsum("...ii->...i", result)[...] = np.exp(np.ldexp(diagonal, level))
    return result


@lru_cache(maxsize=256)
def _contour(crossing: int, poles: int) -> tuple[ndarray, ndarray, Wide]:
    """The trapezoid rule on the upper half of a hyperbola that opens to the left: the offsets z
    from where it crosses the real axis, the weights of e^z dz / (2 pi i), and e^crossing.

    No pole comes nearer than cos(_TILT) times its distance from the crossing, so the nodes that
    are left out add less than e^-40.
    """
    u, width = _SPACING * np.arange(100), 2 * np.sqrt(crossing)
    z = width * (np.sin(_TILT) * (1 - np.cosh(u)) + 1j * np.cos(_TILT) * np.sinh(u))
    slope = width * (np.cos(_TILT) * np.cosh(u) + 1j * np.sin(_TILT) * np.sinh(u))
    weights = np.exp(z) * slope * _SPACING / np.pi / (1 + (u == 0))
    matters = z.real > poles * np.log(np.cos(_TILT)) - 40
    return z[matters], weights[matters], exponential(Fraction(crossing), 1.0)


def _inverses(poles: ndarray, wanted: ndarray) -> Wide:
    """For each wanted j, the inverse transform at time 1 of the product of 1 / (s + pole) over the
    poles of a row up to the j-th. They rise from 0.

    Through the saddle point of its integrand, the contour integral hardly cancels. That point
    moves slowly with j, so a few contours serve all j, and each is one running product.
    """
    result, left = Wide(np.zeros(poles.shape)), np.zeros(poles.shape, dtype=bool)
    left[:, wanted] = True
    for k in count(1):
        crossing, further = 2 * k * k, np.cumsum(1 / (2 * k * (k + 1) + poles), 1) > 1
        own, left = left & ~further, left & further
        if own.any():
            rows, columns = np.flatnonzero(own.any(1)), np.flatnonzero(own.any(0))
            first, end = columns[0], columns[-1] + 1
            z, weights, growth = _contour(crossing, poles.shape[1])
            distances = crossing + poles[rows, :end]
            products = np.ones((len(rows), len(z)), dtype=complex)
            integrals = np.zeros(distances.shape)
            for j, scales in enumerate(1 / distances.T):
                products *= 1 + scales[:, None] * z
                if j >= first:
                    integrals[:, j] = np.einsum("pn,n", np.reciprocal(products), weights).real
            values = growth / Wide(distances).running_product()
            result[own] = (values * integrals)[own[rows, :end]]
        if not left.any():
            break
    return result


def phases(rates: list[Fraction]) -> Callable[[Index, ndarray], Wide]:
    """p(j, x): the chance that a lone customer is at station j at time x. Rates must increase."""
    before = np.array([1.0, *map(float, rates[:-1])])
    is_first = np.arange(len(rates)) == 0
    gaps = np.array([float(rate - rates[0]) for rate in rates])

    def p(station: Index, x: ndarray) -> Wide:
        wanted = np.atleast_1d(station) - 1
        reach = (Wide(np.where(is_first, 1.0, x)) * before).running_product()
        return exponential(-rates[0], x) * (reach * _inverses(gaps * x, wanted))[:, wanted]

    return p


def _convolve(row: Wide, powers: Wide) -> None:
    """With a geometric sequence, in place. `powers` has its terms of degree 1, 2, 4, and so on."""
    length = len(row.mantissa)
    if length > _LONG:  # the odd terms are the same problem, half as long
        row[1::2] = row[1::2] + row[:-1:2] * powers[0]
        _convolve(row[1::2], powers[1:])
        row[2::2] = row[2::2] + row[1:-1:2] * powers[0]
        return
    for k in range((length - 1).bit_length()):
        row[1 << k :] = row[1 << k :] + row[: -(1 << k)] * powers[k]


def convolve(row: Wide, ratio: Fraction) -> None:
    """With the powers of the ratio, in place."""
    _convolve(row, power(ratio, 1 << np.arange(len(row.mantissa).bit_length())))


def accumulated(row: Wide) -> Wide:
    convolve(sums := row * 1, Fraction(1))
    return sums


def buzen(
    ratios: list[Fraction], degree: int, tails: bool = False
) -> Callable[[Index, Index], Wide]:
    """H(n, j): the sum of all products of n of the ratios from the j-th on, for n up to `degree`.

    With `tails`, the sum of these over all degrees from n on. This is Buzen's recursion.
    """
    table = Wide(np.zeros((len(ratios), degree + 1)))
    row = Wide(np.eye(1, degree + 1)[0])
    for j, ratio in reversed(list(enumerate(ratios))):
        if tails:
            row[:1] = row[:1] / (1 - ratio)
        convolve(row, ratio)
        table[j] = row
    return lambda n, j: table[j - 1, n]


def exponential_tail(rate: Fraction) -> Callable[[int, ndarray], Wide]:
    """exp_tail(n, x): the series of exp(rate * x) from its term of degree n on."""

    def exp_tail(n: int, x: ndarray) -> Wide:
        result = exponential(rate, x)
        if n == 0:
            return result
        y, steps = float(rate) * x, np.arange(1, 50 + 10 * isqrt(n))
        term, early = power(rate, n) * power(x, n) / factorial(n), y[:, 0] < n
        later = 1 + np.cumprod(np.minimum(y, n) / (n + steps), 1).sum(1, keepdims=True)
        earlier = np.cumprod(np.maximum(n + 1 - steps, 0) / np.maximum(y, n), 1).sum(
            1, keepdims=True
        )
        # From y = n on, the terms left out are at most half of the whole.
        result *= 1 - (term * earlier / result).scaled(0.0) * ~early[:, None]
        result[early] = (term * later)[early]
        return result

    return exp_tail


def logarithm(formula: Callable[[ndarray], Wide], cost: int) -> Callable[[ndarray], ndarray]:
    """The log of a formula, on as many times at once as `cost` numbers for each leave room for."""
    batch = max(1, _BATCH // cost)

    def evaluate(x: ndarray) -> ndarray:
        columns = (x[k : k + batch, None] for k in range(0, len(x), batch))
        return np.concatenate([formula(column).log()[:, 0] for column in columns])

    return evaluate


# Counts: the number of steps that a Markov chain takes before it stops in its last state.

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


# Integrals of positive functions, in logarithms, by the rule of Clenshaw and Curtis.

_INTERVALS = 24  # of the fine rule. The coarse one takes every other point
_NODES = chebyshev_points(_INTERVALS)
FULL_ACCURACY = 1e-12  # that the coarse rule must reach, and the fine one then far exceeds


def _weights(nodes: ndarray) -> ndarray:
    areas = [0 if k % 2 else 1 / (1 - k * k) for k in range(len(nodes))]
    return np.linalg.solve(chebyshev.chebvander(2 * nodes - 1, len(nodes) - 1).T, areas)


_FINE, _COARSE = _weights(_NODES), _weights(_NODES[::2])


def log_integrals(
    function: Callable[[ndarray, ndarray], ndarray],
    low: ndarray,
    high: ndarray,
    owner: ndarray,
    count: int,
    gather: Curve = np.asarray,
    tolerance: float = FULL_ACCURACY,
) -> ndarray:
    """Each piece belongs to one of `count` integrals, which the function is told, and `gather` may
    add those up. A piece is halved until its error is negligible beside the sum it goes into."""
    settled = np.full(count, -np.inf)
    while True:
        x = low[:, None] + (high - low)[:, None] * _NODES
        x[:, 0], x[:, -1] = np.where(low > 0, np.nextafter(low, high), 0), np.nextafter(high, low)
        values = function(x, owner)  # from inside, since it may jump at an end
        top = values.max(1, initial=-1e300)
        heights, scale = np.exp(values - top[:, None]), top + np.log(high - low)
        fine, coarse = heights @ _FINE, heights[:, ::2] @ _COARSE
        pieces, estimate = scale + np.log(fine), settled.copy()
        np.logaddexp.at(estimate, owner, pieces)
        sums = gather(estimate)
        allowed = sums[owner] + np.log(tolerance + 1e-15 * np.abs(sums[owner]))
        can_halve = high - low > 1e-14 * high + 1e-322
        rough = (scale + np.log(np.abs(fine - coarse)) > allowed) & can_halve
        if not rough.any():
            return sums
        np.logaddexp.at(settled, owner[~rough], pieces[~rough])
        low, high, owner = low[rough], high[rough], np.tile(owner[rough], 2)
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])


def running_integrals(
    function: Curve, edges: ndarray, upwards: bool = False, tolerance: float = FULL_ACCURACY
) -> ndarray:
    """For each edge: from the first edge to it, or upwards from it to the last."""
    way, owner = -1 if upwards else 1, np.arange(len(edges) - 1)
    if not len(owner):
        return np.array([-np.inf])

    def gather(pieces: ndarray) -> ndarray:
        return np.logaddexp.accumulate(pieces[::way])[::way]

    pieces = edges[:-1], edges[1:], owner, len(owner)
    sums = log_integrals(lambda x, _: function(x), *pieces, gather, tolerance)
    return np.append(sums, -np.inf) if upwards else np.append(-np.inf, sums)


# The law of a time. A kind of law gives its density and both tails, and all else follows here.

_EARLY = 0.2  # below this probability the cdf is computed, and above it the survival function
_NEAR_ZERO, _FARTHEST = 1e-300, 1e300
_MOST_LOST = 1e-6  # of a mean, where the law is known no further
_MOST_RESIDUALS = 100
_BULK_TAILS = [0.999, 0.9, 0.5, 0.1, 1e-3, 1e-6]  # the tails at which quadrature cuts a law
_LAST_BISECTION, _LAST_NEWTON = 1e-12, 1e-9  # relative steps; that of Newton squares the error
_KNOWN_TAIL, _LAST_TAIL = 1e-30, 1e-40  # of a law from which another is derived by quadrature


class NumericLaw(Frozen):
    """It may have an `atom` at the start of its support. The smaller tail is always computed
    directly. The three abstract methods are asked only within the support."""

    atom = 0.0
    typical = 1.0  # a time from which to search for quantiles
    kinks = np.zeros(0)  # where the density jumps or bends
    least_known = 0.0  # a tail below this is not known
    tolerance = FULL_ACCURACY  # for quadrature, which must not chase the noise of a rougher law

    @abstractmethod
    def log_density(self, x: ndarray) -> ndarray: ...

    @abstractmethod
    def log_survival(self, x: ndarray) -> ndarray: ...

    @abstractmethod
    def log_below(self, x: ndarray) -> ndarray:
        """Of the cdf without the atom."""

    def _within(self, function: Curve, x: ndarray, before: float, after: float) -> ndarray:
        result = np.where(x < self.least, before, after)
        inside = (x >= self.least) & (x <= self.most) & (x < np.inf)
        if inside.any():
            result[inside] = function(x[inside])
        return result

    def _log_tails(self, x: ndarray) -> tuple[ndarray, ndarray]:
        """The logs of cdf and sf."""
        upper = np.minimum(self._within(self.log_survival, x, 0.0, -np.inf), 0.0)
        lower = np.where(upper < -1, np.log1p(-np.exp(upper)), np.log(-np.expm1(upper)))
        early = (upper > np.log1p(-_EARLY)) | (x == self.least) & (self.atom < 0.5)
        if (early := early & (x >= self.least)).any():
            lower[early] = np.logaddexp(np.log(self.atom), self.log_below(x[early]))
            upper[early] = np.log1p(-np.exp(lower[early]))
        return lower, upper

    def _if_known(self, values: ndarray, x: ndarray) -> ndarray:
        if not self.least_known:
            return values
        tail = self._within(self.log_survival, x, 0.0, 0.0)
        return np.where(tail < np.log(self.least_known), np.nan, values)

    def _logpdf(self, x: ndarray) -> ndarray:
        return self._if_known(self._within(self.log_density, x, -np.inf, -np.inf), x)

    @elementwise
    def logpdf(self, x: ndarray) -> ndarray:
        return self._logpdf(x)

    @elementwise
    def pdf(self, x: ndarray) -> ndarray:
        return np.exp(self._logpdf(x))

    @elementwise
    def logcdf(self, x: ndarray) -> ndarray:
        return self._log_tails(x)[0]

    @elementwise
    def cdf(self, x: ndarray) -> ndarray:
        return np.exp(self._log_tails(x)[0])

    @elementwise
    def logsf(self, x: ndarray) -> ndarray:
        return self._if_known(self._log_tails(x)[1] + 0.0, x)

    @elementwise
    def sf(self, x: ndarray) -> ndarray:
        logs = self._within(self.log_survival, x, 0.0, -np.inf)
        near_one = logs > -1e-6  # where its own rounding could make it rise
        logs[near_one] = self._log_tails(x[near_one])[1]
        return self._if_known(np.exp(logs), x)

    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        result = np.where(above == 0, self.most, self.least)
        is_early, spread = below < _EARLY, self.sf(self.least) if self.atom else 1
        within = (above > 0) & np.where(is_early, below > self.atom, above < spread)
        if (left := within & is_early).any():
            result[left] = self._solve(np.log(below[left] - self.atom), rises=True)
        if (right := within & ~is_early).any():
            result[right] = self._solve(np.log(above[right]), rises=False)
        return np.where((above > 0) & (above < self.least_known), np.nan, result)

    def _guess(self, log_tail: ndarray) -> ndarray:
        """How far from the start of the support each of these tails might be."""
        return np.full_like(log_tail, min(self.typical, (self.most - self.least) / 2))

    def _for_solving(self, count: int, rises: bool) -> tuple[Curve, Curve]:
        """The logs of the tail and of the density, for so many quantiles."""
        return self.log_below if rises else self.log_survival, self.log_density

    def _solve(self, target: ndarray, rises: bool) -> ndarray:
        """Newton's method within a bracket, on the distance y from the start of the support. The
        log of the lower tail is nearly straight in log y, and that of the upper one in y."""
        tail, density = self._for_solving(len(target), rises)
        y = self._guess(np.full_like(target, -1) if rises else target)
        low, high = np.zeros_like(y), np.full_like(y, self.most - self.least)
        active = np.arange(len(y))
        while len(active):
            at = y[active]
            value = tail(self.least + at)
            excess = value - target[active] if rises else target[active] - value
            low[active[excess < 0]], high[active[excess > 0]] = at[excess < 0], at[excess > 0]
            step = -excess * np.exp(value - density(self.least + at) - np.log(at))  # of log y
            step = step if rises else np.log1p(np.maximum(step, -0.9))
            step = np.where(np.isnan(step), -np.sign(excess), step)
            step = np.clip(step, -50 if rises else -2, 1)
            new, least, most = at * np.exp(step), low[active], high[active]
            strays = ((new <= least) | (new >= most)) & (abs(step) > _LAST_BISECTION) & (least > 0)
            y[active] = np.where(strays, np.sqrt(least) * np.sqrt(most), new)
            enough = np.where(strays, _LAST_BISECTION, _LAST_NEWTON)
            goes_on = (abs(y[active] - at) > enough * at) & (y[active] > 0) & (y[active] < np.inf)
            active = active[goes_on]
        return self.least + y

    @cached_property
    def _marks(self) -> ndarray:
        """They cut the bulk of the law into pieces on which quadrature sees the density."""
        levels = np.log1p(-self.atom) + np.log(_BULK_TAILS)
        quantiles = self._solve(levels, rises=False)
        has_pole = self.log_density(np.array([self.least]))[0] == np.inf
        first = _NEAR_ZERO if has_pole else max(quantiles[0], _NEAR_ZERO)
        ladder = np.geomspace(first, quantiles[-1], 2 + int(np.log10(quantiles[-1] / first)))
        start = first if has_pole else self.least
        marks = np.unique([start, *quantiles, *ladder, *self.kinks[self.kinks < quantiles[-1]]])
        return marks[marks >= start]

    def _reaching(self, log_size: Curve, low: float, high: float) -> ndarray:
        """Edges from low on, until neither the density nor a function of this size adds more."""

        def heights(x: ndarray) -> ndarray:
            plain = self.log_density(x) + np.log(x)
            return np.array([plain, plain + log_size(x)])

        edges = np.unique(np.clip([*self._marks, max(low, self._marks[0])], low, high))
        seen = heights(edges[edges > self.least])
        top, last = np.where(seen < np.inf, seen, -np.inf).max(1, initial=-np.inf), seen[:, -1:]
        negligible = np.log(self.tolerance / 1e4)
        while edges[-1] < high and (last.T - top > negligible).any():
            edges = np.append(edges, min(self.least + 2 * (edges[-1] - self.least), high))
            following = heights(np.nextafter(edges[-1:], 0))
            is_lost = following[0, 0] == -np.inf or not following[1, 0] < np.inf
            if (is_lost and edges[-1] < high) or edges[-1] > _FARTHEST:  # to the range of a float
                if last[1, 0] > top[1] + np.log(_MOST_LOST):
                    raise NotKnown(f"this mean is infinite, or is not known: {Frozen.why_unknown}")
                return edges if following[1, 0] < np.inf else edges[:-1]
            top, last = np.fmax(top, following[:, 0]), following
        return edges

    def _log_integral(self, log_weight: Curve, edges: ndarray) -> float:
        """Of a weight times the density."""
        if len(edges) < 2:
            return -np.inf
        owner = np.zeros(len(edges) - 1, dtype=int)
        pieces = edges[:-1], edges[1:], owner, 1

        def term(x: ndarray, _: ndarray) -> ndarray:
            density = self.log_density(x.ravel()).reshape(x.shape)
            return np.where(density > -np.inf, density + log_weight(x), density)

        return float(log_integrals(term, *pieces, tolerance=self.tolerance)[0])

    @cached_property
    def _twentieths(self) -> ndarray:
        return self._solve(np.log((1 - self.atom) * np.arange(1, 20) / 20), rises=False)

    def _mean_of_exp(self, log_weight: Curve) -> float:
        """The mean of a positive function, from its logarithm."""
        return self._mean_of_parts(log_weight, {1: log_weight}, 0, np.inf)

    def _mean_of_parts(
        self, log_size: Curve, parts: Mapping[int, Curve], low: float, high: float
    ) -> float:
        """The mean of a function whose parts of either sign are given by their logarithms."""
        start, lump, total = np.array([self.least]), self.atom, 0.0
        if self.atom < 1:
            start = self._marks[:1]  # past a pole of the density, if there is one
            lump += np.exp(self.log_below(start))[0]
            edges = self._reaching(log_size, max(low, self.least), min(high, self.most))
            if len(parts) > 1:  # a user's function may jump anywhere
                edges = np.union1d(edges, np.clip(self._twentieths, edges[0], edges[-1]))
            self._require_known(log_size, edges)
            total = sum(sign * np.exp(self._log_integral(f, edges)) for sign, f in parts.items())
        if lump and low <= self.least <= high:
            total += lump * sum(sign * np.exp(f(start))[0] for sign, f in parts.items())
        return float(total)

    def _require_known(self, log_size: Curve, edges: ndarray) -> None:
        """A mean must take next to nothing from where the law is not known."""
        if self.least_known:
            end = self._solve(np.log([self.least_known]), rises=False)[0]
            far = self._log_integral(log_size, np.append(end, edges[edges > end]))
            if far > self._log_integral(log_size, edges) + np.log(0.01):
                raise NotKnown(f"this mean is not known: {self.why_unknown}")

    def _mean_between(self, function: Curve, low: float, high: float) -> float:
        """The positive and the negative part are integrated apart."""

        def log_part(sign: int, x: ndarray) -> ndarray:
            # A function need have no value at 0, unless the law has an atom there.
            at = x if self.atom and x.size == 1 else np.maximum(x, _NEAR_ZERO)
            return np.log(np.maximum(sign * function(at), 0))

        parts = {sign: partial(log_part, sign) for sign in (1, -1)}
        return self._mean_of_parts(lambda x: np.log(abs(function(x))), parts, low, high)

    def _moment(self, order: float) -> float:
        return self._mean_of_exp(lambda x: order * np.log(x))

    def mean(self) -> float:
        with np.errstate(all="ignore"):
            return self._moment(1) if self.infinite_order > 1 else np.inf

    def var(self) -> float:
        if self.infinite_order <= 2:
            return np.inf
        mean = self.mean()
        with np.errstate(all="ignore"):
            return self._mean_of_exp(lambda x: 2 * np.log(abs(x - mean)))

    def entropy(self) -> float:
        """The differential entropy, which an atom makes -inf."""

        def surprise(x: ndarray) -> ndarray:
            return -np.nan_to_num(self.log_density(x.ravel()), neginf=0).reshape(x.shape)

        with np.errstate(all="ignore"):
            return -np.inf if self.atom else self._mean_between(surprise, 0, np.inf)

    def _transform(self, s: float) -> float:
        return self._mean_of_exp(lambda x: -s * x)

    @elementwise
    def lst(self, s: ndarray) -> ndarray:
        """E exp(-sX), for s >= 0."""
        if (s < 0).any():
            raise SymqError(f"lst: s is {s.min():g}; give s >= 0")
        ends = {0.0: 1.0, np.inf: 0.0 if self.least else self.atom}
        return np.array([ends[v] if v in ends else self._transform(v) for v in s])

    def _log_mean(self, purpose: str) -> float:
        if not 0 < (mean := self.mean()) < np.inf:
            raise SymqError(f"{purpose} needs a finite, positive mean, and this law has {mean:g}")
        return float(np.log(mean))

    def _derived(self, log_density: Curve, least: float) -> NumericLaw:
        return _Derived(self, log_density, least)

    def integrated_tail(self, n: int = 1) -> NumericLaw:
        """The law with density sf(x) / mean, taken n times."""
        if n not in range(_MOST_RESIDUALS + 1):
            raise SymqError(f"n is {n}; give a whole number from 0 to {_MOST_RESIDUALS}")
        if n == 0:
            return self
        scale, tail = self._log_mean("integrated_tail()"), self._remembered_tail()
        residual = self._derived(lambda x: self._within(tail, x, 0.0, -np.inf) - scale, 0.0)
        return residual.integrated_tail(n - 1)

    def _remembered_tail(self) -> Curve:
        return self.log_survival

    def length_biased(self) -> NumericLaw:
        """The law with density x pdf(x) / mean."""
        scale = self._log_mean("length_biased()")

        def log_density(x: ndarray) -> ndarray:
            return np.where(x > 0, self.log_density(x) + np.log(x) - scale, -np.inf)

        law = self._derived(log_density, self.least)
        law.atom = self.atom * self.least / self.mean()
        return law

    @cached_property
    def _far_ends(self) -> ndarray:
        """How far a law that is derived from this one is known, and how far it is integrated."""
        with np.errstate(all="ignore"):
            tails = np.log([max(self.least_known, _KNOWN_TAIL), _LAST_TAIL])
            return self._solve(tails, rises=False) if self.most == np.inf else np.full(2, self.most)


class _Derived(NumericLaw):
    """Its tails are integrals of its density. Beyond the last edge, that counts as a power."""

    def __init__(self, parent: NumericLaw, log_density: Curve, least: float) -> None:
        self._density, self.typical = log_density, parent.mean()
        self.least, self.most, self.infinite_order = least, parent.most, parent.infinite_order - 1
        self.kinks, self.tolerance = np.append(parent.kinks, parent.least), parent.tolerance
        self._far_ends = known, end = parent._far_ends
        self.why_unknown = parent.why_unknown if parent.least_known else "it is too far out"
        with np.errstate(all="ignore"):
            marks = parent._marks if parent.atom < 1 else np.array([parent.least])
            ladder = np.geomspace(marks[-1], end, 2 + int(np.log2(end / marks[-1])))
            self._cuts = np.unique(np.clip([least, *marks, *self.kinks, *ladder], least, end))
            self._rest, self._slope = -np.inf, 1.0
            if self.most == np.inf:
                before, last = log_density(np.array([end / 1.01, end]))
                self._slope = (before - last) / np.log(1.01) - 1
                self._rest = last + np.log(end / self._slope)
                self.least_known = float(np.exp(self.log_survival(np.array([known])))[0])

    def log_density(self, x: ndarray) -> ndarray:
        return self._density(x.ravel()).reshape(x.shape)

    def log_below(self, x: ndarray) -> ndarray:
        edges = np.union1d(x, self._cuts[self._cuts <= x.max()])
        sums = running_integrals(self.log_density, edges, tolerance=self.tolerance)
        return sums[np.searchsorted(edges, x)]

    def log_survival(self, x: ndarray) -> ndarray:
        end = self._cuts[-1]
        near = np.minimum(x, end)
        edges = np.union1d(near, self._cuts[self._cuts >= near.min()])
        sums = running_integrals(self.log_density, edges, upwards=True, tolerance=self.tolerance)
        rest = self._rest - self._slope * np.log(np.maximum(x / end, 1))
        return np.logaddexp(sums[np.searchsorted(edges, near)], rest)

    def _remembered_tail(self) -> Curve:
        """Else each further integral would multiply the work."""
        corners = np.append(self.kinks, self._cuts[-1])
        return Interpolant(self.log_survival, noise=self.tolerance, kinks=corners)


# A law in closed form: smooth, with a tail that falls exponentially in the end.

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


# Laws made of exponential times: sums, mixtures, and the sum of two independent laws.

ZERO, ONE = Wide(0.0), Wide(1.0)


def _never(x: ndarray) -> ndarray:
    return np.full(x.shape, -np.inf)


def no_time() -> SmoothLaw:
    law = SmoothLaw(_never, _never, 1, atom=1, moments=(0, 0))
    law.most = 0.0
    return law


def poisson_sum(rate: Fraction, x: ndarray, weights: Wide) -> Wide:
    """The sum of (rate x)^k / k! * weights[k], for each time and each column of weights."""
    return dot(
        lambda k: power(x, k) / factorial(k),
        lambda k: power(rate, k) * weights[k[:, 0]],
        0,
        len(weights.mantissa) - 1,
    )


def erlang_mixture(rate: Fraction, weights: Wide) -> SmoothLaw:
    """So many phases, from none on, in proportion to the weights."""
    chances = weights / weights.sum(0)
    count, shares = np.arange(len(chances.mantissa)), chances.scaled(0.0)
    if len(count) == 1:
        return no_time()

    def series(coefficients: Wide) -> Curve:
        def formula(x: ndarray) -> Wide:
            return exponential(-rate, x) * poisson_sum(rate, x, coefficients[:, None])

        return logarithm(formula, len(count))

    mean = shares @ count
    moments = mean / float(rate), (mean + shares @ (count - mean) ** 2) / float(rate) ** 2
    beyond = accumulated(chances[:0:-1])[::-1]
    return SmoothLaw(series(chances[1:] * rate), series(beyond), rate, shares[0], moments)


def exponential_sum(rates: Sequence[Fraction]) -> SmoothLaw:
    if not rates:
        return no_time()
    mu, stations = sorted(checked_rates(rates)), np.arange(1, len(rates) + 1)
    p, cost = phases(mu), PHASE_COST * len(mu)
    density = logarithm(lambda x: p(len(mu), x) * mu[-1], cost)
    survival = logarithm(lambda x: p(stations, x).sum(-1), cost)
    means = np.array([float(1 / rate) for rate in mu])
    if len(mu) == 1:  # the same, sooner
        density, survival = (lambda x: -x / means - np.log(means)), (lambda x: -x / means)
    return SmoothLaw(density, survival, mu[0], moments=(means.sum(), means @ means))


def _floors(*laws: SmoothLaw) -> ndarray:
    """A law that is made of others is known only where what they leave out is lost in rounding."""
    return np.max([law.floors for law in laws], axis=0) + np.log(ABOVE_FLOOR)


def mixture(parts: Sequence[tuple[Operand, SmoothLaw]]) -> SmoothLaw:
    """Each law in proportion to its weight."""
    weights = [(Wide.of(weight), law) for weight, law in parts]
    mass = sum((weight for weight, _ in weights), ZERO)
    kept = [(weight / mass, law) for weight, law in weights if weight.mantissa.any()]
    if len(kept) == 1:
        return kept[0][1]
    logs, laws = [float(weight.log().item()) for weight, _ in kept], [law for _, law in kept]
    shares = np.array([float(weight) for weight, _ in kept])
    spread = [w for w in laws if w.atom < 1]

    def mixed(functions: Sequence[Curve], x: ndarray) -> ndarray:
        return np.logaddexp.reduce([log + f(x) for log, f in zip(logs, functions, strict=True)])

    def moments() -> tuple[float, float]:
        means, variances = np.array([(law.mean(), law.var()) for law in laws]).T
        return shares @ means, shares @ (variances + (means - shares @ means) ** 2)

    return SmoothLaw(
        partial(mixed, [law.density.function for law in laws]),
        partial(mixed, [law.survival.function for law in laws]),
        min(law.decay for law in spread or laws),
        min(1, shares @ [law.atom for law in laws]),
        moments(),
        fastest=max(law.fastest or law.decay for law in laws),
        floors=_floors(*laws),
    )


def _convolution(first: Curve, second: Curve, marks: ndarray, x: ndarray) -> ndarray:
    """The log of the integral of first(t) second(x - t). Each half is measured from its own end,
    and is cut at the marks."""
    cuts = np.minimum(np.append(marks, np.inf), x[:, None] / 2)
    owner, piece = np.nonzero(np.diff(cuts) > 0)
    low, high = np.tile(cuts[owner, piece], 2), np.tile(cuts[owner, piece + 1], 2)
    halves = np.concatenate([2 * owner, 2 * owner + 1])

    def integrand(near: ndarray, half: ndarray) -> ndarray:
        far, is_first = x[half // 2, None] - near, half[:, None] % 2 == 0
        return first(np.where(is_first, near, far)) + second(np.where(is_first, far, near))

    def whole(logs: ndarray) -> ndarray:
        return np.repeat(np.logaddexp(logs[::2], logs[1::2]), 2)

    return log_integrals(integrand, low, high, halves, 2 * len(x), whole)[::2]


def independent_sum(first: SmoothLaw, second: SmoothLaw) -> SmoothLaw:
    """`second` has no atom."""
    if not first.mean():
        return second
    slowest = min(first.decay, second.decay)
    fastest = max(law.fastest or law.decay for law in (first, second))
    marks = np.append(
        0, np.ldexp(1 / fastest, np.arange(0, 40 + np.log2(fastest / slowest), 4, dtype=int))
    )

    def density(x: ndarray) -> ndarray:
        both = _convolution(first.density, second.density, marks, x)
        return np.logaddexp(both, np.log(first.atom) + second.density(x))

    def survival(x: ndarray) -> ndarray:
        both = _convolution(first.survival, second.density, marks, x)
        return np.logaddexp(both, second.survival(x))

    moments = first.mean() + second.mean(), first.var() + second.var()
    return SmoothLaw(
        density, survival, slowest, moments=moments, fastest=fastest, floors=_floors(first, second)
    )


# Product-form networks whose stations may have several servers: means, and waits.

Columns = dict[str, Unchecked]  # arrays, with an entry for each station


def station_weights(load: Fraction, servers: float, last: int) -> Wide:
    """Of 0 to `last` customers at one station, in the product form."""
    n = np.arange(last + 1)
    served = np.minimum(n, min(servers, last)).astype(int)
    queued = power(load / int(min(servers, last + 1)), n - served)
    return power(load, served) / factorial(served) * queued


def waiting_law(rate: Fraction, servers: float, seen: Wide) -> SmoothLaw:
    """Of an arrival that finds n customers in proportion to seen[n]."""
    if servers >= len(seen.mantissa):
        return no_time()
    weights = seen[int(servers) - 1 :] * 1
    weights[:1] = seen[: int(servers)].sum(0)
    return erlang_mixture(int(servers) * rate, weights)


def columns(rates: Unchecked, servers: Unchecked, flows: Unchecked, waits: Unchecked) -> Columns:
    """Little's law gives the other means from the mean waits."""
    speeds, counts, flows, waits = (
        np.array(c, dtype=float) for c in (rates, servers, flows, waits)
    )
    return {
        "throughputs": flows,
        "utilizations": flows / (counts * speeds),
        "mean_populations": flows * (waits + 1 / speeds),
        "mean_sojourn_times": waits + 1 / speeds,
        "mean_queue_lengths": flows * waits,
        "mean_waiting_times": waits,
    }


def positive_share(law: Frozen) -> float:
    return float(law.sf(0))


def mean_along(nodes: Sequence[int], means: Columns) -> float:
    """The mean time on a path, whether or not anyone overtakes on it."""
    return fsum(means["mean_sojourn_times"][node] for node in nodes)


class Circuit:
    """A closed network. A row holds a sum of weights for each number of customers from 0 to N."""

    def __init__(
        self,
        rates: Unchecked,
        servers: Unchecked,
        visits: Unchecked,
        think_time: Unchecked,
        customers: Unchecked,
    ) -> None:
        self.rates = [positive("rates", rate) for rate in rates]
        self.visits = [positive("visits", ratio) for ratio in visits]
        self.demands = [ratio / rate for ratio, rate in zip(self.visits, self.rates, strict=True)]
        self.think_time = number("think_time", think_time)
        self.customers = checked_count("customers", customers, len(self.rates))
        self.given_servers = [checked_servers(count, self.customers) for count in servers]
        # With a server for every customer, nobody waits.
        self.servers = [inf if count >= self.customers else count for count in self.given_servers]
        self.queueing = [j for j, count in enumerate(self.servers) if count < inf]

    @cached_property
    def delays(self) -> Wide:
        pairs = zip(self.demands, self.servers, strict=True)
        total = self.think_time + sum(demand for demand, count in pairs if count == inf)
        return station_weights(total, inf, self.customers)

    def joined(self, row: Wide, j: int, may_queue: bool = True) -> Wide:
        """With station j as well, by Horner's rule."""
        demand, count, result = self.demands[j], int(self.servers[j]), row * 1
        if may_queue:
            convolve(result, demand / count)
        for k in range(count - 1, 0, -1):
            later, result = result[:-1] * (demand / k), row * 1
            result[1:] = row[1:] + later
        return result

    def among(self, stations: Sequence[int], row: Wide) -> Wide:
        for j in stations:
            row = self.joined(row, j)
        return row

    def without(self, *stations: int) -> Wide:
        return self.among([j for j in self.queueing if j not in stations], self.delays)

    def _without_each(self, stations: Sequence[int], row: Wide) -> Iterator[Wide]:
        """Each half shares the work for the other."""
        if len(stations) == 1:
            yield row
        elif stations:
            first, second = stations[: len(stations) // 2], stations[len(stations) // 2 :]
            yield from self._without_each(first, self.among(second, row))
            yield from self._without_each(second, self.among(first, row))

    def seen(self, j: int, others: Wide) -> Wide:
        """The weights of what an arrival finds at station j: the network less one customer."""
        own = station_weights(self.demands[j], self.servers[j], self.customers - 1)
        return own * others[-2::-1]

    def by_convolution(self) -> tuple[float, list[float], float]:
        """The rate of rounds, the mean waits, and log G. Mean value analysis would subtract."""
        several = [j for j in self.queueing if self.servers[j] > 1]
        rest, waits = self.without(*several), [0.0] * len(self.rates)
        constants, n = self.among(several, rest), np.arange(self.customers)
        for j, others in zip(several, self._without_each(several, rest), strict=True):
            ahead = self.seen(j, others) * np.maximum(n - self.servers[j] + 1, 0)
            waits[j] = float(ahead.sum(0) / constants[-2] / (int(self.servers[j]) * self.rates[j]))
        for j in set(self.queueing) - set(several):
            at_least = power(self.demands[j], n[1:]) * constants[-3::-1]
            waits[j] = float(at_least.sum(0) / constants[-2] / self.rates[j])
        return float(constants[-2] / constants[-1]), waits, float(constants[-1].log())

    def by_mean_values(self) -> tuple[float, list[float], float]:
        """The same for single servers (Reiser and Lavenberg), which never subtracts."""
        speeds, ratios = np.array(self.rates, dtype=float), np.array(self.visits, dtype=float)
        populations, logs, thinking = np.zeros(len(speeds)), [], float(self.think_time)
        for n in range(1, self.customers + 1):
            found, times = populations, (1 + populations) / speeds
            rounds = n / (thinking + ratios @ times)
            populations = rounds * ratios * times
            logs.append(-np.log(rounds))
        return float(rounds), (found / speeds).tolist(), fsum(logs)


def closed_means(*network: Unchecked) -> Columns:
    """The arguments are those of `Circuit`."""
    circuit = Circuit(*network)
    is_single = set(circuit.given_servers) == {1}
    rounds, waits, log = circuit.by_mean_values() if is_single else circuit.by_convolution()
    flows = [rounds * float(ratio) for ratio in circuit.visits]
    found = columns(circuit.rates, circuit.given_servers, flows, waits)
    return found | {"rounds": rounds, "log_normalizing_constant": log}


def closed_waiting_time(station: Unchecked, *network: Unchecked) -> SmoothLaw:
    """Stations count from 0 here."""
    circuit, j = Circuit(*network), int(station)
    if j not in circuit.queueing:
        return no_time()
    return waiting_law(circuit.rates[j], circuit.servers[j], circuit.seen(j, circuit.without(j)))


# The laws of cyclic and tandem networks and of M/M/c queues, printed from the stable forms.

def _slowest_first(rates):
    """No law here depends on the order of the stations."""
    return sorted(rates), len(rates)


def cyclic_cycle_time(rates, customers):
    """The time of one round of a cyclic network."""
    rates = checked_rates(rates)
    mu, M = _slowest_first(rates)
    c = checked_count("customers", customers, M)
    p, H = phases(mu), buzen([1 / rate for rate in mu], c)

    def density(x):
        return mu[M - 1] * power(x, c - 1) * p(M, x) / factorial(c - 1) / H(c - 1, 1)

    def survival(x):
        return total(lambda j: p(j, x) * dot(lambda k: power(x, k) / factorial(k), lambda k: H(c - k - 1, j), 0, c - 1), 1, M) / H(c - 1, 1)

    cost = 128 * M + c
    decay, atom = mu[0], 0
    return SmoothLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


def cyclic_interoutput_time(rates, customers):
    """The time between two departures from one station of a cyclic network."""
    rates = checked_rates(rates)
    mu, M = _slowest_first(rates)
    c = checked_count("customers", customers, M)
    if c == 1:
        return cyclic_cycle_time(mu, 1)
    p, H = phases(mu), buzen([1 / rate for rate in mu], c)

    def density(x):
        return total(lambda j: H(c - 2, j) * p(j, x), 1, M) / H(c - 1, 1)

    def survival(x):
        return total(lambda j: H(c - 1, j) * p(j, x), 1, M) / H(c - 1, 1)

    cost = 128 * M + c
    decay, atom = mu[0], 0
    return SmoothLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


def cyclic_time_to_empty(rates, customers):
    """The time for a cyclic network in equilibrium to drain once its loop is cut."""
    rates = checked_rates(rates)
    mu, M = _slowest_first(rates)
    N = checked_count("customers", customers, M)
    p, H = phases(mu), buzen([1 / rate for rate in mu], N)

    def density(x):
        return power(x, N - 1) * total(lambda j: p(j, x), 1, M) / factorial(N - 1) / H(N, 1)

    def survival(x):
        return total(lambda j: p(j, x) * dot(lambda k: power(x, k) / factorial(k), lambda k: H(N - k, j), 0, N - 1), 1, M) / H(N, 1)

    cost = 128 * M + N
    decay, atom = mu[0], 0
    return SmoothLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


def tandem_flow_time(rates, arrival_rate):
    """The time of a customer in a tandem network."""
    rates = checked_rates(rates)
    mu, M = _slowest_first(rates)
    lam = checked_arrival_rate(arrival_rate, rates)
    N = 1
    p, T = phases(mu), buzen([lam / rate for rate in mu], N, tails=True)

    def density(x):
        return prod(1 - lam / mu[m - 1] for m in range(1, M + 1)) * mu[M - 1] * exponential(lam, x) * p(M, x)

    def survival(x):
        return prod(1 - lam / mu[m - 1] for m in range(1, M + 1)) * exponential(lam, x) * total(lambda j: T(0, j) * p(j, x), 1, M)

    cost = 128 * M + N
    decay, atom = mu[0] - lam, 0
    return SmoothLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


def tandem_time_to_empty(rates, arrival_rate):
    """The time for a tandem network in equilibrium to drain once arrivals stop."""
    rates = checked_rates(rates)
    mu, M = _slowest_first(rates)
    lam = checked_arrival_rate(arrival_rate, rates)
    N = 1
    p, T = phases(mu), buzen([lam / rate for rate in mu], N, tails=True)

    def density(x):
        return prod(1 - lam / mu[m - 1] for m in range(1, M + 1)) * lam * exponential(lam, x) * total(lambda j: p(j, x), 1, M)

    def survival(x):
        return prod(1 - lam / mu[m - 1] for m in range(1, M + 1)) * exponential(lam, x) * total(lambda j: T(1, j) * p(j, x), 1, M)

    cost = 128 * M + N
    decay, atom = mu[0] - lam, prod(1 - lam / mu[m - 1] for m in range(1, M + 1))
    return SmoothLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


def tandem_time_to_empty_given(rates, arrival_rate, at_least):
    """The time for a tandem network to drain, given that it holds `at_least` customers or more."""
    rates = checked_rates(rates)
    mu, M = _slowest_first(rates)
    lam = checked_arrival_rate(arrival_rate, rates)
    N = checked_count("at_least", at_least, M, least=0)
    if N == 0:
        return tandem_time_to_empty(mu, lam)
    exp_tail = exponential_tail(lam)
    p, T = phases(mu), buzen([lam / rate for rate in mu], N, tails=True)

    def density(x):
        return lam * exp_tail(N - 1, x) * total(lambda j: p(j, x), 1, M) / T(N, 1)

    def survival(x):
        return total(lambda j: (T(1, j) * exp_tail(N, x) + dot(lambda k: power(lam, k) * power(x, k) / factorial(k), lambda k: T(N - k, j), 0, N - 1)) * p(j, x), 1, M) / T(N, 1)

    cost = 128 * M + N
    decay, atom = mu[0] - lam, 0
    return SmoothLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


def _constants(rates, customers):
    mu = checked_rates(rates)
    c = checked_count("customers", customers, len(mu))
    return buzen([1 / rate for rate in mu], c), c


def cyclic_throughput(rates, customers):
    """Rounds completed in a unit of time."""
    H, c = _constants(rates, customers)
    return float(H(c - 1, 1) / H(c, 1))


def cyclic_log_normalizing_constant(rates, customers):
    """The natural logarithm of G."""
    H, c = _constants(rates, customers)
    return float(H(c, 1).log())


def tandem_population(rates, arrival_rate):
    """The number of customers in a tandem network."""
    mu = checked_rates(rates)
    lam = checked_arrival_rate(arrival_rate, mu)
    return geometric_sum([lam / mu[j - 1] for j in range(1, len(mu) + 1)])


def tandem_probes(rates, arrival_rate, rate=None, interarrival=None):
    """The number of probes in a tandem network.

    Give `rate` for Poisson probes, or `interarrival`: a fixed time, or a frozen scipy.stats law.
    """
    mu = checked_rates(rates)
    M, lam = len(mu), checked_arrival_rate(arrival_rate, mu)
    reach = [1 - prod(1 - lam / mu[l - 1] for l in range(j, M + 1)) for j in range(1, M + 1)]
    return arrivals_during([speed - lam for speed in mu], reach, rate, interarrival)


def _free_and_busy(lam, mu, c):
    """The weights of the states with a free server, and with none."""
    return (total(lambda k: power(lam / mu, k) / factorial(k), 0, c - 1))[0], power(lam / mu, c) * mu * c / factorial(c) / (mu * c - lam)


def queue_waiting_time(arrival_rate, rate, servers=1, capacity=None):
    """The wait for service in an M/M/c queue, of the customers who are let in."""
    lam, mu, c, room = checked_queue(arrival_rate, rate, servers, capacity)
    if room:
        return waiting_law(mu, c, station_weights(lam / mu, c, room - 1))
    if c == inf:
        return no_time()
    free, busy = _free_and_busy(lam, mu, c)
    return mixture([(free, no_time()), (busy, exponential_sum([mu * c - lam]))])


def queue_sojourn_time(arrival_rate, rate, servers=1, capacity=None):
    """The wait and the service together."""
    lam, mu, c, room = checked_queue(arrival_rate, rate, servers, capacity)
    if room:
        return independent_sum(queue_waiting_time(lam, mu, c, room), exponential_sum([mu]))
    return open_path_time([(1, [0])], [mu], [c], [lam])


def _queue_count(is_waiting, *queue):
    lam, mu, c, room = checked_queue(*queue)
    last = room or (c + 1 if c < inf else int(lam / mu + 40 * (lam / mu) ** 0.5 + 300))
    weights, served = station_weights(lam / mu, c, last), min(c, last) if is_waiting else 0
    weights[served : served + 1] = weights[: served + 1].sum(0)
    most = last - served if room or (is_waiting and c == inf) else inf
    return TabulatedCount(weights[served:], lam / mu / c if c < inf and not room else 0 * lam, most)


def queue_population(arrival_rate, rate, servers=1, capacity=None):
    """The number of customers in an M/M/c queue, those in service included."""
    return _queue_count(False, arrival_rate, rate, servers, capacity)


def queue_number_waiting(arrival_rate, rate, servers=1, capacity=None):
    """The number of those who wait."""
    return _queue_count(True, arrival_rate, rate, servers, capacity)


def finite_room(arrival_rate, rate, servers, capacity):
    """The throughput of an M/M/c/K queue, and the share of arrivals that find it full."""
    inside, last = queue_population(arrival_rate, rate, servers, capacity), float(capacity) - 1
    throughput = float(number("arrival_rate", arrival_rate)) * float(inside.cdf(last))
    return {"throughput": throughput, "blocking_probability": float(inside.sf(last))}


def _stays(flow, rate, servers):
    """The time at a station of an open network: sums of exponential times, each with its weight."""
    lam, mu, c = number("flows", flow), positive("rates", rate), checked_servers(servers)
    if c == inf or lam == 0:
        return [(1, [mu])]
    if mu * c - lam <= 0:
        raise SymqError(f"a station with a flow of {float(lam):g} is unstable; lower the arrivals")
    if c == 1:
        return [(1, [mu * c - lam])]
    free, busy = _free_and_busy(lam, mu, c)
    return [(free / (free + busy), [mu]), (busy / (free + busy), [mu, mu * c - lam])]


def open_path_time(routes, rates, servers, flows):
    """The time along overtake-free routes. Each is its chance, and its stations from 0."""
    parts = []
    for chance, nodes in routes:
        stays = (_stays(flows[j], rates[j], servers[j]) for j in map(int, nodes))
        for choice in product(*stays):
            weight = prod((share for share, _ in choice), start=Wide.of(number("routing", chance)))
            parts.append((weight, exponential_sum([rate for _, own in choice for rate in own])))
    return mixture(parts)


def open_means(rates, servers, flows):
    """The means at each station of an open network, as a table of arrays."""
    waits = []
    for flow, rate, count in zip(flows, rates, servers):
        *_, (share, (*served, last)) = _stays(flow, rate, count)
        waits.append(float(share / last if served else 1 / last - 1 / positive("rates", rate)))
    return columns(rates, [*map(checked_servers, servers)], flows, waits)

# The public names.

__all__ = ['cyclic_cycle_time', 'cyclic_interoutput_time', 'cyclic_time_to_empty', 'tandem_flow_time', 'tandem_time_to_empty', 'tandem_time_to_empty_given', 'cyclic_throughput', 'cyclic_log_normalizing_constant', 'tandem_population', 'tandem_probes', 'queue_waiting_time', 'queue_sojourn_time', 'queue_population', 'queue_number_waiting']
