"""A law from the formulas for its density and its survival function.

The smaller tail is always computed directly. The cdf and the mean are integrals of the density.
"""

from math import cosh, exp, floor, inf, isnan, log, nan, pi, sinh

from symq.exporting.scalar.source import Array
from symq.exporting.scalar.source.logs import log_add, log_complement
from symq.exporting.scalar.source.tails import chance, law_quantile


def log_density(law: Array, y: float) -> float:
    """Here y is a time in the law's own unit."""
    raise NotImplementedError


def log_survival(law: Array, y: float) -> float:
    raise NotImplementedError


def log_atom(law: Array) -> float:
    raise NotImplementedError


def least(law: Array) -> float:
    return 0


def greatest(law: Array) -> float:
    return inf


def typical(law: Array) -> float:
    if law[2] == 0:  # a queue
        return 1 / (law[4] * min(law[5], law[1] * law[5] - law[3]))
    return (law[1] + law[2]) / (law[4] * (law[5] - law[3]))


def log_integral(law: Array, low: float, high: float, order: float) -> float:
    """Of y^order times the density, by the tanh-sinh rule, halving its step until it settles."""
    total = -inf
    estimate = inf
    for level in range(8):
        step = 0.25 / 2.0**level
        last = int(floor(3.25 / step))
        for k in range(-last, last + 1):
            if level == 0 or k != 2 * floor(k / 2):
                share = 1 / (1 + exp(-pi * sinh(k * step)))
                weight = pi * cosh(k * step) * share / (1 + exp(pi * sinh(k * step)))
                y = max(low + (high - low) * share, 1e-305)
                total = log_add(total, log_density(law, y) + order * log(y) + log(weight))
        previous = estimate
        estimate = total + log(step * (high - low))
        if abs(estimate - previous) < 1e-10 + 1e-14 * abs(estimate):
            return estimate
    return nan


def log_upper(law: Array, x: float) -> float:
    y = max(x * law[4], 1e-300)
    if law[0] == 0 or isnan(x):
        return nan
    if x < 0:
        return 0
    # So far out, the exponential decay is all that a float can see.
    value = log_survival(law, min(y, 1e100)) * max(y / 1e100, 1)
    if value > 0:
        return 0
    return value


def log_odds(law: Array, x: float) -> float:
    upper = log_upper(law, x)
    if not upper > log(0.9):
        return log_complement(upper) - upper
    if x < 0:
        return -inf
    lower = log_atom(law)
    if x * law[4] > 1e-285:
        lower = log_add(log_integral(law, 0, x * law[4], 0), lower)
    if isnan(lower):
        return nan
    return lower - log_complement(lower)


def law_logpdf(law: Array, x: float) -> float:
    y = max(x * law[4], 1e-300)
    if law[0] == 0 or isnan(x):
        return nan
    if x < 0 or (x == 0 and log_density(law, 1e-200) > log_density(law, 1e-210) + 1):
        return -inf
    return log_density(law, min(y, 1e100)) * max(y / 1e100, 1) + log(law[4])


def law_pdf(law: Array, x: float) -> float:
    return exp(law_logpdf(law, x))


def law_cdf(law: Array, x: float) -> float:
    return chance(log_odds(law, x))


def law_sf(law: Array, x: float) -> float:
    return exp(log_upper(law, x))


def law_mean(law: Array) -> float:
    """The range is cut at the median, and where a share of e^-45 is left, apart from the atom."""
    spread = log_upper(law, 0)
    if isnan(spread):
        return nan
    middle = law_quantile(law, log_complement(spread - log(2)) - spread + log(2)) * law[4]
    high = law_quantile(law, 45 - spread) * law[4]
    return (exp(log_integral(law, 0, middle, 1)) + exp(log_integral(law, middle, high, 1))) / law[4]
