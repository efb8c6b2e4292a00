"""Both tails and the quantiles of a law, from the log of cdf / sf. A law is an array."""

from math import exp, floor, inf, isnan, log, log1p, nan, sqrt

from symq.exporting.scalar.source import Array
from symq.exporting.scalar.source.logs import log_add, log_complement


def log_odds(law: Array, x: float) -> float:
    raise NotImplementedError


def law_logpdf(law: Array, x: float) -> float:
    raise NotImplementedError


def least(law: Array) -> float:
    """Where its support starts."""
    raise NotImplementedError


def greatest(law: Array) -> float:
    raise NotImplementedError


def typical(law: Array) -> float:
    """Some distance from there, at which the law is known."""
    raise NotImplementedError


def chance(odds: float) -> float:
    tiny = exp(-abs(odds))
    if odds > 0:
        return 1 / (1 + tiny)
    return tiny / (1 + tiny)


def log_chance(odds: float) -> float:
    if isnan(odds):
        return nan
    return 0 - log_add(0, -odds)


def law_logcdf(law: Array, x: float) -> float:
    return log_chance(log_odds(law, x))


def law_logsf(law: Array, x: float) -> float:
    return log_chance(-log_odds(law, x))


def odds_of(p: float) -> float:
    if not 0 <= p <= 1:
        return nan
    return log(p) - log1p(-p)


def odds_of_log(log_p: float) -> float:
    if not log_p <= 0:
        return nan
    return log_p - log_complement(log_p)


def law_quantile(law: Array, target: float) -> float:
    """The least x at which the log odds reach the target, by Newton's method within a bracket."""
    start = least(law)
    odds = log_odds(law, start)
    if isnan(target) or isnan(odds):
        return nan
    if target <= odds + 1e-15:
        return start
    if target == inf:
        return greatest(law)
    low = 0.0
    high = inf
    y = typical(law)
    for _ in range(300):
        odds = log_odds(law, start + y)
        if odds < target or (isnan(odds) and y < typical(law)):
            low = y
        else:
            high = y
        if low >= high * (1 - 1e-14) or high < 1e-300:
            break
        slope = law_logpdf(law, start + y) + log(y) - log_chance(odds) - log_chance(-odds)
        step = (target - odds) * exp(-slope)
        if abs(step) < 1e-10 and abs(target - odds) < 1e-4 * (1 + abs(target)):
            return start + y * (1 + step)
        # The odds are nearly straight in log x on the left, and in x on the right.
        if step > 1 or (odds > 1 and step > -0.9):
            step = log1p(step)
        y *= exp(min(max(step, -50), 20))
        if isnan(step) or not low < y < high:
            y = sqrt(max(low, high / 1e4)) * sqrt(high)
            if high == inf:
                y = 100 * low
    if isnan(log_odds(law, start + low)) or isnan(log_odds(law, start + high)):
        return nan
    return start + high


def law_ppf(law: Array, p: float) -> float:
    return law_quantile(law, odds_of(p))


def law_isf(law: Array, p: float) -> float:
    return law_quantile(law, -odds_of(p))


def count_quantile(law: Array, target: float) -> float:
    """The same for a whole number. A tie within the error of the law counts as reached."""
    if isnan(target):
        return nan
    if target == inf:
        return greatest(law)
    low = -1.0
    high = typical(law)
    while log_odds(law, high) < target - 1e-10:
        low = high
        high = 2 * high + 1
    while high - low > 1:
        middle = floor((low + high) / 2)
        odds = log_odds(law, middle)
        if odds < target - 1e-10 or (isnan(odds) and middle < typical(law)):
            low = middle
        else:
            high = middle
    if target == -inf:
        return 0
    if isnan(log_odds(law, low)) or isnan(log_odds(law, high)):
        return nan
    return high


def count_ppf(law: Array, p: float) -> float:
    return count_quantile(law, odds_of(p))


def count_isf(law: Array, p: float) -> float:
    return count_quantile(law, -odds_of(p))
