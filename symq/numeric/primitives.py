"""The three functions that the stable forms are made of. None of them subtracts."""

from collections.abc import Callable
from fractions import Fraction
from math import isqrt
from typing import Any

import numpy as np

from symq.numeric.wide import Wide, exponential, factorial, power

_TAYLOR = 1 / np.cumprod([1.0, *range(1, 16)]).reshape(4, 4)


def triangular_exponential(matrices: Any, floor: float = 0.0) -> Any:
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


def phases(rates: list[Fraction]) -> Callable[[Any, Any], Wide]:
    """p(j, x): the chance that a lone customer is at station j at time x. Rates must increase."""
    speeds = np.array([float(rate) for rate in rates])
    gaps = np.array([float(rate - rates[0]) for rate in rates])
    j = np.arange(len(rates))

    def p(station: Any, x: Any) -> Wide:
        # Factor out the slowest decay, and rescale to keep the first row of the result near 1.
        decay = np.minimum(gaps * x, 1e30)
        generator = np.zeros((len(x), len(j), len(j)))
        generator[:, j, j] = -decay
        generator[:, j[:-1], j[1:]] = (decay + j)[:, 1:]
        scale = Wide(np.ones_like(decay))
        scale[:, 1:] = (Wide(x) * speeds[:-1] / (gaps * x + j)[:, 1:]).running_product()
        row = triangular_exponential(generator, floor=1e-150)[:, 0]
        return (exponential(-rates[0], x) * scale * row)[:, np.atleast_1d(station) - 1]

    return p


def buzen(ratios: list[Fraction], degree: int, tails: bool = False) -> Callable[[Any, Any], Wide]:
    """H(n, j): the sum of all products of n of the ratios from the j-th on, for n up to `degree`.

    With `tails`, the sum of these over all degrees from n on. This is Buzen's recursion, with the
    convolution by each geometric sequence done by doubling.
    """
    table = Wide(np.zeros((len(ratios), degree + 1)))
    row = Wide(np.eye(1, degree + 1)[0])
    strides = 1 << np.arange(int(degree).bit_length())
    for j, ratio in reversed(list(enumerate(ratios))):
        if tails:
            row[:1] = row[:1] / (1 - ratio)
        powers = power(ratio, strides)
        for k, stride in enumerate(strides):
            row[stride:] = row[stride:] + row[:-stride] * powers[k]
        table[j] = row
    return lambda n, j: table[j - 1, n]


def exponential_tail(rate: Fraction) -> Callable[[int, Any], Wide]:
    """exp_tail(n, x): the series of exp(rate * x) from its term of degree n on."""

    def exp_tail(n: int, x: Any) -> Wide:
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


def logarithm(formula: Callable[[Any], Wide], cost: int) -> Callable[[Any], Any]:
    """The log of a formula, on as many times at once as `cost` numbers for each leave room for."""
    batch = max(1, 1_000_000 // cost)

    def evaluate(x: Any) -> Any:
        columns = (x[k : k + batch, None] for k in range(0, len(x), batch))
        return np.concatenate([formula(column).log()[:, 0] for column in columns])

    return evaluate
