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
    lam, mu, count = (
        positive("arrival_rate", arrival_rate),
        positive("rate", rate),
        checked_servers(servers),
    )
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


# Non-negative numbers with a double's 53 bits and an exponent of any size.
#
# A formula such as x^9999 exp(-x) / 9999! can then be evaluated as it is written. Logarithms would
# avoid the overflow too, but lose four digits at that size.

_LOG2_E = Fraction("1.44269504088896340735992468100189213742664595415298593413544940693")
_BLOCK = 32
_MANY_TERMS = 4096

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
        top = np.maximum(np.maximum(self.exponent, other.exponent), -1e300)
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
        shift = np.minimum(np.maximum(self.exponent - exponent, -1100), 1100)
        return np.ldexp(self.mantissa, shift.astype(np.intc))

    def largest_exponent(self, axis: int) -> ndarray:
        return self.exponent.max(axis, keepdims=True, initial=-1e300)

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
    result = Wide(wide.mantissa ** (count % 512), scale * count)
    if count.max(initial=0) >= 512:
        result *= power(wide.mantissa**512, count // 512)
    if isinstance(base, Fraction) and base:
        rounded = Fraction(float(wide.mantissa)) * Fraction(2) ** int(wide.exponent)
        if base != rounded:
            result *= 1 + count * float(base / rounded - 1)
    return result


def _halves(value: Real) -> tuple[Real, Real]:
    """Dekker's splitting: two floats of 26 bits each, whose products are exact."""
    spread = value * 134217729.0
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
    is_large = (logs >= logs.max(1, keepdims=True) - 60).any((0, 2))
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
    batch = max(1, 1_000_000 // cost)

    def evaluate(x: ndarray) -> ndarray:
        columns = (x[k : k + batch, None] for k in range(0, len(x), batch))
        return np.concatenate([formula(column).log()[:, 0] for column in columns])

    return evaluate


# Interpolation and quadrature of the logarithm of a smooth positive function on (0, infinity).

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


# A law on [0, infinity) with the methods of a frozen `scipy.stats` distribution.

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


# Counts: the number of steps that a Markov chain takes before it stops in its last state.

_MOST_TERMS = 1 << 22
_MOST_PHASES = 200  # over which a gap that is not exponential is integrated


class Discrete(Frozen):
    """What follows from `pmf`, `cdf` and `sf`."""

    pmf: Elementwise

    @elementwise
    def logpmf(self, n: ndarray) -> ndarray:
        return np.log(self.pmf(n))

    @elementwise
    def logcdf(self, n: ndarray) -> ndarray:
        return np.log(self.cdf(n))

    @elementwise
    def logsf(self, n: ndarray) -> ndarray:
        return np.log(self.sf(n))

    @elementwise
    def ppf(self, q: ndarray) -> ndarray:
        return self._search(q, 1 - q, lambda n: self.cdf(n) >= q)

    @elementwise
    def isf(self, q: ndarray) -> ndarray:
        return self._search(1 - q, q, lambda n: self.sf(n) <= q)

    def _search(
        self, below: ndarray, above: ndarray, reached: Callable[[ndarray], ndarray]
    ) -> ndarray:
        inside = (below > 0) & (above > 0)
        low, high = np.full(len(below), -1.0), np.zeros(len(below))
        while (short := inside & ~reached(high) & (high < 2.0**52)).any():
            low, high = np.where(short, high, low), np.where(short, 2 * high + 1, high)
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            enough = reached(middle)
            low, high = (
                np.where(enough, low, middle - (middle == high)),
                np.where(enough, middle, high),
            )
        return np.select([inside, below == 0, above == 0], [high + 0.0, -1, self.most], np.nan)

    def rvs(self, size: Shape = None, random_state: Seed = None) -> ndarray:
        return np.asarray(super().rvs(size, random_state)).astype(np.int64)[()]

    def _mean_between(
        self, function: Callable[[ndarray], ndarray], low: float, high: float
    ) -> float:
        total, size, first, length = 0.0, 0.0, np.ceil(low), 64
        while first <= high:
            if length > _MOST_TERMS:
                raise SymqError(f"this mean needs more than {_MOST_TERMS:,} terms")
            n = np.arange(first, min(first + length, np.floor(high) + 1))
            chances = self.pmf(n)
            terms = chances[chances > 0] * function(n[chances > 0])
            total, size = total + terms.sum(), size + abs(terms).sum()
            if abs(terms).sum() <= 1e-17 * size and self.sf(n[-1]) <= 1e-17:
                break
            first, length = first + length, 2 * length
        return float(total)

    def moment(self, order: float) -> float:
        return self.expect(lambda n: n**order)

    def entropy(self) -> float:
        return self._mean_between(lambda n: -np.log(self.pmf(n)), 0, np.inf)

    @elementwise
    def pgf(self, z: ndarray) -> ndarray:
        """E z^N, for z from -1 to 1."""
        if (abs(z) > 1).any():
            raise SymqError(f"pgf: z is {z[abs(z) > 1][0]:g}; give z from -1 to 1")
        return np.array([*map(self._pgf, z)])

    def _pgf(self, z: float) -> float:
        return self._mean_between(lambda n: z**n, 0, np.inf)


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
        return np.minimum(self._up_to[place] - self._above[place] * np.expm1(fall), 1) * (n >= 0)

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
        for first in range(0, len(steps), 4096):
            batch = steps[first : first + 4096]
            states = np.tile(self._start, (len(batch), 1))
            for bit in range(int(batch[-1]).bit_length()):
                odd = (batch >> bit) & 1 == 1
                states[odd] = states[odd] @ self._power(bit)
            result[first : first + 4096] = states @ values
        return np.where(n < 0, before, np.minimum(result[position], 1))

    @elementwise
    def sf(self, n: ndarray) -> ndarray:
        return self._after(n, np.arange(len(self._start))[::-1] > 0, 1.0)

    @elementwise
    def cdf(self, n: ndarray) -> ndarray:
        return np.where(n == np.inf, 1, self._after(n, np.arange(len(self._start))[::-1] == 0, 0.0))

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
    if len(start) > _MOST_PHASES + 1:
        raise SymqError(f"interarrival: the limit is {_MOST_PHASES} stations; give rate instead")
    if hasattr(gap, "isf"):
        if not 0 < gap.mean() < np.inf or gap.ppf(0) < 0:
            raise SymqError("interarrival must be a non-negative time with a finite, positive mean")
        t = np.arange(-384, 385) / 64
        outside = 1 / (1 + np.exp(np.pi * np.sinh(abs(t))))
        times = np.where(t < 0, gap.ppf(outside), gap.isf(outside))
        weights = np.pi * np.cosh(t) * outside * (1 - outside) / 64 * np.isfinite(times)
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
    if np.abs(halves[0] - halves[1])[1:].max() > 1e-6:
        raise SymqError("interarrival: its law is too irregular to integrate accurately")
    mean = gap.mean() if hasattr(gap, "isf") else times[0]
    first = whole[0, 1:] / mean
    if first[-1] > 0.5:
        first[-1] = 1 - first[:-1].sum()  # the far tail of a heavy gap is beyond the nodes
    return first, whole[1:, 1:] / whole[-1, -1]


# Laws made of exponential times: sums, mixtures, and the sum of two independent laws.

ZERO, ONE = Wide(0.0), Wide(1.0)


def _never(x: ndarray) -> ndarray:
    return np.full(x.shape, -np.inf)


def no_time() -> NumericLaw:
    law = NumericLaw(_never, _never, 1, atom=1, moments=(0, 0))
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


def erlang_mixture(rate: Fraction, weights: Wide) -> NumericLaw:
    """So many phases, from none on, in proportion to the weights."""
    chances = weights / weights.sum(0)
    count, shares = np.arange(len(chances.mantissa)), chances.scaled(0.0)
    if len(count) == 1:
        return no_time()

    def series(coefficients: Wide) -> LogFunction:
        def formula(x: ndarray) -> Wide:
            return exponential(-rate, x) * poisson_sum(rate, x, coefficients[:, None])

        return logarithm(formula, len(count))

    mean = shares @ count
    moments = mean / float(rate), (mean + shares @ (count - mean) ** 2) / float(rate) ** 2
    beyond = accumulated(chances[:0:-1])[::-1]
    return NumericLaw(series(chances[1:] * rate), series(beyond), rate, shares[0], moments)


def exponential_sum(rates: Sequence[Fraction]) -> NumericLaw:
    if not rates:
        return no_time()
    mu, stations = sorted(checked_rates(rates)), np.arange(1, len(rates) + 1)
    p, cost = phases(mu), 128 * len(mu)
    density = logarithm(lambda x: p(len(mu), x) * mu[-1], cost)
    survival = logarithm(lambda x: p(stations, x).sum(-1), cost)
    means = np.array([float(1 / rate) for rate in mu])
    if len(mu) == 1:  # the same, sooner
        density, survival = (lambda x: -x / means - np.log(means)), (lambda x: -x / means)
    return NumericLaw(density, survival, mu[0], moments=(means.sum(), means @ means))


def _floors(*laws: NumericLaw) -> ndarray:
    """A law that is made of others is known only where what they leave out is lost in rounding."""
    return np.max([law.floors for law in laws], axis=0) + np.log(1e13)


def mixture(parts: Sequence[tuple[Operand, NumericLaw]]) -> NumericLaw:
    """Each law in proportion to its weight."""
    weights = [(Wide.of(weight), law) for weight, law in parts]
    mass = sum((weight for weight, _ in weights), ZERO)
    kept = [(weight / mass, law) for weight, law in weights if weight.mantissa.any()]
    if len(kept) == 1:
        return kept[0][1]
    logs, laws = [float(weight.log().item()) for weight, _ in kept], [law for _, law in kept]
    shares, spread = (
        np.array([float(weight) for weight, _ in kept]),
        [w for w in laws if w.atom < 1],
    )

    def mixed(functions: Sequence[LogFunction], x: ndarray) -> ndarray:
        return np.logaddexp.reduce([log + f(x) for log, f in zip(logs, functions, strict=True)])

    def moments() -> tuple[float, float]:
        means, variances = np.array([(law.mean(), law.var()) for law in laws]).T
        return shares @ means, shares @ (variances + (means - shares @ means) ** 2)

    return NumericLaw(
        partial(mixed, [law.log_density.function for law in laws]),
        partial(mixed, [law.log_survival.function for law in laws]),
        min(law.decay for law in spread or laws),
        min(1, shares @ [law.atom for law in laws]),
        moments(),
        fastest=max(law.fastest or law.decay for law in laws),
        floors=_floors(*laws),
    )


def _convolution(first: LogFunction, second: LogFunction, marks: ndarray, x: ndarray) -> ndarray:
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

    return log_integrals_between(integrand, low, high, halves, 2 * len(x), whole)[::2]


def independent_sum(first: NumericLaw, second: NumericLaw) -> NumericLaw:
    """`second` has no atom."""
    if not first.mean():
        return second
    slowest = min(first.decay, second.decay)
    fastest = max(law.fastest or law.decay for law in (first, second))
    marks = np.append(
        0, np.ldexp(1 / fastest, np.arange(0, 40 + np.log2(fastest / slowest), 4, dtype=int))
    )

    def added(own: LogFunction, log_share: float) -> Callable[[ndarray], ndarray]:
        def function(x: ndarray) -> ndarray:
            both = _convolution(own, second.log_density, marks, x)
            return np.logaddexp(both, log_share + alone(x))

        alone = second.log_density if own is first.log_density else second.log_survival
        return function

    with np.errstate(divide="ignore"):
        density, survival = (
            added(first.log_density, np.log(first.atom)),
            added(first.log_survival, 0),
        )
    moments = first.mean() + second.mean(), first.var() + second.var()
    return NumericLaw(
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


def waiting_law(rate: Fraction, servers: float, seen: Wide) -> NumericLaw:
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


def closed_waiting_time(station: Unchecked, *network: Unchecked) -> NumericLaw:
    """Stations count from 0 here."""
    circuit, j = Circuit(*network), int(station)
    if j not in circuit.queueing:
        return no_time()
    return waiting_law(circuit.rates[j], circuit.servers[j], circuit.seen(j, circuit.without(j)))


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
    return NumericLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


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
    return NumericLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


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
    return NumericLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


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
    return NumericLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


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
    return NumericLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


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
    return NumericLaw(logarithm(density, cost), logarithm(survival, cost), decay, atom)


def cyclic_throughput(rates, customers):
    """Rounds completed in a unit of time."""
    mu = checked_rates(rates)
    c = checked_count("customers", customers, len(mu))
    H = buzen([1 / rate for rate in mu], c)
    return float(H(c - 1, 1) / H(c, 1))


def cyclic_log_normalizing_constant(rates, customers):
    """The natural logarithm of G."""
    mu = checked_rates(rates)
    c = checked_count("customers", customers, len(mu))
    H = buzen([1 / rate for rate in mu], c)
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
    weights, served = station_weights(lam / mu, c, last), min(c, last) * is_waiting
    weights[served : served + 1] = weights[: served + 1].sum(0)
    most = last - served if room or (is_waiting and c == inf) else inf
    return TabulatedCount(weights[served:], lam / mu / c if c < inf and not room else 0 * lam, most)


def queue_population(arrival_rate, rate, servers=1, capacity=None):
    """The number of customers in an M/M/c queue, those in service included."""
    return _queue_count(False, arrival_rate, rate, servers, capacity)


def queue_number_waiting(arrival_rate, rate, servers=1, capacity=None):
    """The number of those who wait."""
    return _queue_count(True, arrival_rate, rate, servers, capacity)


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
