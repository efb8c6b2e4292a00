"""Tails worked out by integrating, with no identity of transforms or of asymptotes."""

from collections.abc import Callable
from functools import cache
from math import erfc
from typing import Any

import numpy as np
import sympy as sp

Tail = Callable[[Any], Any]
_erfc = np.vectorize(erfc)

# Subexponential tails, each with a point at which it is close to its asymptotic behaviour.
FAMILIES: dict[str, tuple[Tail, float]] = {
    "Pareto": (lambda x: (1 + x) ** -1.5, 1e6),
    "lognormal": (lambda x: _erfc(np.log(x + 1e-300) / 2**1.5) / 2, 1e8),
    "Weibull": (lambda x: np.exp(-(x**0.3)), 1e8),
}


def _mean(function: Tail, tail: Tail, end: float) -> float:
    """The mean of function(Y) on Y <= end, where Y has the given tail."""
    edges = np.append(0, np.geomspace(1e-9, end, 4000))
    masses = -np.diff(tail(edges), prepend=1)
    return float(masses @ function(np.append(0, (edges[:-1] + edges[1:]) / 2)))


def tail_of_sum(first: Tail, second: Tail, x: float) -> float:
    """Either one of the two is below x / 2, or both are above."""
    halves = _mean(lambda y: first(x - y), second, x / 2) + _mean(
        lambda y: second(x - y), first, x / 2
    )
    return float(halves + first(x / 2) * second(x / 2))


def tail_of_difference(first: Tail, second: Tail, x: float) -> float:
    return _mean(lambda y: first(x + y), second, 1000 * x)


@cache
def iterated_tail_transform(n: int, epsilon: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The transform of X_n, where X_1 is 0 or exponential at rate 4 epsilon or 7 epsilon."""
    weights = {4 * epsilon: sp.Rational(1, 2), 7 * epsilon: sp.Rational(1, 3)}
    for _ in range(n - 1):
        integrated = {rate: weight / rate for rate, weight in weights.items()}
        weights = {rate: weight / sum(integrated.values()) for rate, weight in integrated.items()}
    atom = 1 - sum(weights.values())
    return atom + sum(weight * rate / (rate + s) for rate, weight in weights.items())
