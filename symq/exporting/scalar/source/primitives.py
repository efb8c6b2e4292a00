"""The logarithms of what the stable forms are made of, as in `symq/numeric/primitives.py`.

A law's array has its kind, which is 0 after a bad argument; two sizes; its arrival rate; and the
power of two by which the rates were divided. Then come the rates, in rising order, and a table.
"""

from math import cos, cosh, exp, expm1, floor, inf, log, pi, sin, sinh, sqrt, tan

from symq.exporting.scalar.source import Array, zeros
from symq.exporting.scalar.source.logs import log_add, log_complement, log_sum, log_term


def is_rate(value: float) -> bool:
    return 1e-100 <= value <= 1e100


def is_count(value: float, low: float, high: float) -> bool:
    return low <= value <= high and floor(value) == value


def power_of_two(value: float) -> float:
    """Dividing by it rounds nothing, and keeps the logarithms small."""
    return 2.0 ** floor(log(value) / log(2) + 0.5)


def line_law(kind: int, rates: Array, M: int, degree: float, arrival_rate: float) -> Array:
    """A cycle has an arrival rate of 0. The table holds Buzen's recursion, diagonal by diagonal."""
    if not (1 <= M <= 1000 and is_count(degree, 1, min(1e5, 2e7 / M))):
        return zeros(5)
    for j in range(M):
        if not is_rate(rates[j]):
            return zeros(5)
    slowest = min(rates[i] for i in range(M))
    if max(rates[i] for i in range(M)) > 1e12 * slowest or arrival_rate > (1 - 1e-9) * slowest:
        return zeros(5)
    unit = power_of_two(slowest)
    size = 5 + M + (int(degree) + M + 1) * (M + 1)
    law = zeros(size)
    law[0] = kind
    law[1] = M
    law[2] = degree
    law[3] = arrival_rate / unit
    law[4] = unit
    for j in range(M):
        rank = sum((rates[i] < rates[j]) + (rates[i] == rates[j]) * (i < j) for i in range(M))
        law[5 + int(rank)] = rates[j] / unit
    ratios = [log(law[5] / law[4 + M - i]) for i in range(M)]
    for d in range(int(degree) + M + 1):
        here = 5 + M + d * (M + 1)
        before = here - M - 1
        if d == 0:
            law[here + 1 : here + 1 + M] = [ratios[i] - inf for i in range(M)]
        else:
            law[here] = -inf
            law[here + 1 : here + 1 + M] = [
                log_add(law[before + i], law[before + i + 1] + ratios[i]) for i in range(M)
            ]
        if 1 <= d <= M:
            law[here + d] -= log((law[5 + M - d] - law[3]) / law[5 + M - d])
    return law


def tandem_law(kind: int, rates: Array, M: int, degree: float, arrival_rate: float) -> Array:
    if not is_rate(arrival_rate):
        return zeros(5)
    return line_law(kind, rates, M, degree, arrival_rate)


def log_H(law: Array, n: int, j: int) -> float:
    M = int(law[1])
    return law[5 + M + (n + M + 1 - j) * (M + 1) + M + 1 - j] - n * log(law[5])


def log_T(law: Array, n: int, j: int) -> float:
    return log_H(law, n, j) + n * log(law[3])


def phases(law: Array, x: float) -> Array:
    """log(p(j, x)) + x times the slowest rate, for each station j. Each is an integral of its
    transform along a hyperbola near the saddle point, in complex numbers written out."""
    M = int(law[1])
    logs = zeros(M)
    u = [k / 16 for k in range(100)]
    re = zeros(100)
    im = zeros(100)
    turned = zeros(100)
    across = [sin(0.39) * (1 - cosh(u[k])) for k in range(100)]
    up = [cos(0.39) * sinh(u[k]) for k in range(100)]
    done = 0
    level = 0.0
    while done < M:
        level += 1
        last = 0
        reach = 0.0
        while last < M:
            reach += 1 / (2 * level * (level + 1) + (law[5 + last] - law[5]) * x)
            if reach > 1:
                break
            last += 1
        if last > done:
            crossing = 2 * level * level
            width = 2 * sqrt(crossing)
            n = int(min(100, 1 + floor(16 * log(2 + (210 + M / 2) / width))))
            turned[0:n] = [
                exp(width * across[k]) * width / 16 / pi / (1 + (k == 0)) for k in range(n)
            ]
            re[0:n] = [
                turned[k] * cos(width * up[k]) * cos(0.39) * cosh(u[k])
                - turned[k] * sin(width * up[k]) * tan(0.39) * up[k]
                for k in range(n)
            ]
            im[0:n] = [
                turned[k] * sin(width * up[k]) * cos(0.39) * cosh(u[k])
                + turned[k] * cos(width * up[k]) * tan(0.39) * up[k]
                for k in range(n)
            ]
            scale = crossing
            for j in range(last):
                distance = crossing + (law[5 + j] - law[5]) * x
                scale -= log(distance)
                if j > 0:
                    scale += log(law[4 + j] * x)
                w = width / distance
                turned[0:n] = [re[k] * (1 + w * across[k]) + im[k] * w * up[k] for k in range(n)]
                im[0:n] = [
                    (im[k] * (1 + w * across[k]) - re[k] * w * up[k])
                    / squared_length(1 + w * across[k], w * up[k])
                    for k in range(n)
                ]
                re[0:n] = [
                    turned[k] / squared_length(1 + w * across[k], w * up[k]) for k in range(n)
                ]
                if j >= done:
                    logs[j] = scale + log(sum(re[k] for k in range(n)))
            done = last
    return logs


def squared_length(re: float, im: float) -> float:
    return re * re + im * im


def log_poisson_tail(n: int, mean: float) -> float:
    """Of the chance of n or more."""
    if n == 0:
        return 0
    count = int(50 + floor(10 * sqrt(n)))
    first = n
    if mean >= n:
        count = int(min(count, n))
        first = n - count
    terms = [log_term(k, mean) for k in range(first, first + count)]
    if mean >= n:
        return log_complement(log_sum(terms, count) - mean)
    return log_sum(terms, count) - mean


def log_between(first: float, second: float, x: float) -> float:
    """Of (exp(-first x) - exp(-second x)) / (second - first), or of its limit."""
    gap = max(abs(first - second) * x, 1e-300)
    return log(x) + log(-expm1(-gap) / gap) - min(first, second) * x


def queue_law(kind: int, arrival_rate: float, rate: float, servers: float) -> Array:
    law = zeros(6)
    if is_rate(arrival_rate) and is_rate(rate) and is_count(servers, 1, 1e5):
        if arrival_rate <= (1 - 1e-9) * servers * rate:
            law[0] = kind
            law[1] = servers
            law[4] = power_of_two(rate)
            law[3] = arrival_rate / law[4]
            law[5] = rate / law[4]
    return law
