"""Integrated tails of one example law, worked out by integrating, with no transform identity."""

from functools import cache

import sympy as sp


@cache
def iterated_tail_transform(n: int, epsilon: sp.Expr, s: sp.Expr) -> sp.Expr:
    """The transform of X_n, where X_1 is 0 or exponential at rate 4 epsilon or 7 epsilon."""
    weights = {4 * epsilon: sp.Rational(1, 2), 7 * epsilon: sp.Rational(1, 3)}
    for _ in range(n - 1):
        integrated = {rate: weight / rate for rate, weight in weights.items()}
        weights = {rate: weight / sum(integrated.values()) for rate, weight in integrated.items()}
    atom = 1 - sum(weights.values())
    return atom + sum(weight * rate / (rate + s) for rate, weight in weights.items())
