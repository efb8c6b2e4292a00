"""Arithmetic on the logarithms of positive numbers."""

from math import exp, expm1, log, log1p, pi

from symq.exporting.scalar.source import Array


def log_add(a: float, b: float) -> float:
    top = max(a, b)
    return top + log1p(exp(min(a, b) - max(top, -1e300)))


def log_sum(terms: Array, count: int) -> float:
    top = max(max(terms[k] for k in range(count)), -1e300)
    return top + log(sum(exp(terms[k] - top) for k in range(count)))


def log_complement(a: float) -> float:
    """log(1 - exp(a))."""
    if a < -1:
        return log1p(-exp(a))
    return log(-expm1(a))


def log_term(k: float, x: float) -> float:
    """log(x^k / k!), by Stirling's series for (k + 8)!, with no term much larger than the whole."""
    n = k + 8
    r = 1 / (n * n)
    series = 1 / 1260 - r * (1 / 1680 - r * (1 / 1188 - r * 691 / 360360))
    series = (1 / 12 - r * (1 / 360 - r * series)) / n
    shift = (k + 1) * (k + 2) * (k + 3) * (k + 4) * (k + 5) * (k + 6) * (k + 7) * r * r * r / n
    return k * log(x / n) + n - log(2 * pi * n) / 2 - series + log(shift)
