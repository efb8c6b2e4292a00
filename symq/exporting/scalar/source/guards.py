"""For a formula as its author wrote it. Where it has no real value, that is NaN."""

from math import floor, gamma, inf, log, nan

from symq.exporting.scalar.source import Array


def is_whole(value: float) -> bool:
    return abs(value) < 1e9 and floor(value) == value


def entry(values: Array, length: int, position: float) -> float:
    if not (1 <= position <= length and is_whole(position)):
        return nan
    return values[int(position) - 1]


def raised(base: float, exponent: float) -> float:
    if base < 0 and not is_whole(exponent):
        return nan
    return bounded(base**exponent)


def logarithm(value: float) -> float:
    if not value > 0:
        return nan
    return log(value)


def bounded(value: float) -> float:
    if not abs(value) < inf:
        return nan
    return value


def gamma_of(value: float) -> float:
    if not 0 < value < 171:
        return nan
    return gamma(value)


def falling(n: float, count: float) -> float:
    """The product of so many factors, from n downwards."""
    if not (is_whole(n) and is_whole(count) and 0 <= count <= 170 and n >= 0):
        return nan
    value = 1.0
    for k in range(int(count)):
        value *= n - k
    return bounded(value)


def choose(n: float, count: float) -> float:
    if not (is_whole(n) and is_whole(count) and n >= 0 and count >= 0):
        return nan
    value = 1.0 * (count <= n)
    for k in range(int(min(count, n - count))):
        value = value * (n - k) / (k + 1)
    return bounded(value)


def trusted(value: float, error: float) -> float:
    """The error is in units of rounding. Without 9 sure digits, there is no value."""
    if not (error * 1.2e-16 <= 1e-9 * abs(value) or error < 1e-280):
        return nan
    return bounded(value)
