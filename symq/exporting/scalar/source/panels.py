"""One law, as Chebyshev series in the log of the distance from the start of its support.

Its array begins with that start, its mean, a typical distance, the places of two tables, and the
end of its support. The tables are of the log odds and the log density. Each has the number of its
panels, their left ends, and their places. A panel has its number of coefficients, its centre and
scale, and the coefficients. One with none is out of range, and has only a bound.
"""

from math import exp, floor, inf, isnan, log, nan

from symq.exporting.scalar.source import Array
from symq.exporting.scalar.source.tails import chance, law_logcdf, law_logsf


def least(law: Array) -> float:
    return law[0]


def greatest(law: Array) -> float:
    return law[5]


def law_mean(law: Array) -> float:
    return law[1]


def typical(law: Array) -> float:
    return law[2]


def panel_at(law: Array, table: int, y: float) -> int:
    count = int(law[table])
    low = table + 1
    high = low + count
    while high - low > 1:
        middle = (low + high) // 2
        if y < law[middle]:
            high = middle
        else:
            low = middle
    return int(law[low + count])


def series(law: Array, panel: int, y: float) -> float:
    """By Clenshaw's recurrence."""
    count = int(law[panel])
    if count < 2:
        return law[panel + 1]
    t = log(y / law[panel + 1]) * law[panel + 2]
    last = 0.0
    before = 0.0
    for k in range(1, count):
        following = law[panel + 3 + count - k] - before + 2 * t * last
        before = last
        last = following
    return law[panel + 3] - before + t * last


def in_range(law: Array, table: int, x: float) -> float:
    y = x - least(law)
    if y < 0:
        return -inf
    panel = panel_at(law, table, y)
    if isnan(y) or law[panel] == 0:
        return nan
    return series(law, panel, y)


def log_odds(law: Array, x: float) -> float:
    return in_range(law, int(law[3]), x)


def law_logpdf(law: Array, x: float) -> float:
    return in_range(law, int(law[4]), x)


def tail(law: Array, x: float, side: float) -> float:
    """Out of range, a tail is known where even its bound is 0, or all but 1."""
    y = x - least(law)
    if y < 0:
        return chance(-side * inf)
    panel = panel_at(law, int(law[3]), y)
    value = chance(side * series(law, panel, y))
    if isnan(y) or (law[panel] == 0 and 0 < value < 1 - 1e-10):
        return nan
    return value


def law_cdf(law: Array, x: float) -> float:
    return tail(law, x, 1)


def law_sf(law: Array, x: float) -> float:
    return tail(law, x, -1)


def law_pdf(law: Array, x: float) -> float:
    value = exp(law_logpdf(law, x))
    if isnan(value) and not isnan(x) and exp(law[panel_at(law, int(law[4]), x - law[0]) + 1]) == 0:
        return 0
    return value


def count_logpmf(law: Array, n: float) -> float:
    if floor(n) < n:
        return -inf
    return law_logpdf(law, n)


def count_pmf(law: Array, n: float) -> float:
    return exp(count_logpmf(law, n))


def count_cdf(law: Array, n: float) -> float:
    return law_cdf(law, floor(n))


def count_sf(law: Array, n: float) -> float:
    return law_sf(law, floor(n))


def count_logcdf(law: Array, n: float) -> float:
    return law_logcdf(law, floor(n))


def count_logsf(law: Array, n: float) -> float:
    return law_logsf(law, floor(n))


def count_mean(law: Array) -> float:
    return law_mean(law)
