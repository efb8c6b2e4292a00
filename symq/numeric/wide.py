"""Non-negative numbers with a double's 53 bits and an exponent of any size.

A formula such as x^9999 exp(-x) / 9999! can then be evaluated as it is written. Logarithms would
avoid the overflow too, but lose four digits at that size.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import frexp, isqrt

import numpy as np
from numpy import ndarray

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
