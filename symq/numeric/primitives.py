"""The three functions that the stable forms are made of. None loses digits by cancellation."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import count
from math import isqrt

import numpy as np
from numpy import ndarray

from symq.numeric.wide import Index, Wide, exponential, factorial, power

_TAYLOR = 1 / np.cumprod([1.0, *range(1, 16)]).reshape(4, 4)
_TILT, _SPACING = 0.39, 1 / 16  # of the contour's asymptote from the vertical, and of its nodes
_LONG = 600
PHASE_COST = 128  # the numbers in memory for each phase and time, on the contour
_BATCH = 1_000_000  # numbers in memory at once


def triangular_exponential(matrices: ndarray, floor: float = 0.0) -> ndarray:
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


@lru_cache(maxsize=256)
def _contour(crossing: int, poles: int) -> tuple[ndarray, ndarray, Wide]:
    """The trapezoid rule on the upper half of a hyperbola that opens to the left: the offsets z
    from where it crosses the real axis, the weights of e^z dz / (2 pi i), and e^crossing.

    No pole comes nearer than cos(_TILT) times its distance from the crossing, so the nodes that
    are left out add less than e^-40.
    """
    u, width = _SPACING * np.arange(100), 2 * np.sqrt(crossing)
    z = width * (np.sin(_TILT) * (1 - np.cosh(u)) + 1j * np.cos(_TILT) * np.sinh(u))
    slope = width * (np.cos(_TILT) * np.cosh(u) + 1j * np.sin(_TILT) * np.sinh(u))
    weights = np.exp(z) * slope * _SPACING / np.pi / (1 + (u == 0))
    matters = z.real > poles * np.log(np.cos(_TILT)) - 40
    return z[matters], weights[matters], exponential(Fraction(crossing), 1.0)


def _inverses(poles: ndarray, wanted: ndarray) -> Wide:
    """For each wanted j, the inverse transform at time 1 of the product of 1 / (s + pole) over the
    poles of a row up to the j-th. They rise from 0.

    Through the saddle point of its integrand, the contour integral hardly cancels. That point
    moves slowly with j, so a few contours serve all j, and each is one running product.
    """
    result, left = Wide(np.zeros(poles.shape)), np.zeros(poles.shape, dtype=bool)
    left[:, wanted] = True
    for k in count(1):
        crossing, further = 2 * k * k, np.cumsum(1 / (2 * k * (k + 1) + poles), 1) > 1
        own, left = left & ~further, left & further
        if own.any():
            rows, columns = np.flatnonzero(own.any(1)), np.flatnonzero(own.any(0))
            first, end = columns[0], columns[-1] + 1
            z, weights, growth = _contour(crossing, poles.shape[1])
            distances = crossing + poles[rows, :end]
            products = np.ones((len(rows), len(z)), dtype=complex)
            integrals = np.zeros(distances.shape)
            for j, scales in enumerate(1 / distances.T):
                products *= 1 + scales[:, None] * z
                if j >= first:
                    integrals[:, j] = np.einsum("pn,n", np.reciprocal(products), weights).real
            values = growth / Wide(distances).running_product()
            result[own] = (values * integrals)[own[rows, :end]]
        if not left.any():
            break
    return result


def phases(rates: list[Fraction]) -> Callable[[Index, ndarray], Wide]:
    """p(j, x): the chance that a lone customer is at station j at time x. Rates must increase."""
    before = np.array([1.0, *map(float, rates[:-1])])
    is_first = np.arange(len(rates)) == 0
    gaps = np.array([float(rate - rates[0]) for rate in rates])

    def p(station: Index, x: ndarray) -> Wide:
        wanted = np.atleast_1d(station) - 1
        reach = (Wide(np.where(is_first, 1.0, x)) * before).running_product()
        return exponential(-rates[0], x) * (reach * _inverses(gaps * x, wanted))[:, wanted]

    return p


def _convolve(row: Wide, powers: Wide) -> None:
    """With a geometric sequence, in place. `powers` has its terms of degree 1, 2, 4, and so on."""
    length = len(row.mantissa)
    if length > _LONG:  # the odd terms are the same problem, half as long
        row[1::2] = row[1::2] + row[:-1:2] * powers[0]
        _convolve(row[1::2], powers[1:])
        row[2::2] = row[2::2] + row[1:-1:2] * powers[0]
        return
    for k in range((length - 1).bit_length()):
        row[1 << k :] = row[1 << k :] + row[: -(1 << k)] * powers[k]


def convolve(row: Wide, ratio: Fraction) -> None:
    """With the powers of the ratio, in place."""
    _convolve(row, power(ratio, 1 << np.arange(len(row.mantissa).bit_length())))


def accumulated(row: Wide) -> Wide:
    convolve(sums := row * 1, Fraction(1))
    return sums


def buzen(
    ratios: list[Fraction], degree: int, tails: bool = False
) -> Callable[[Index, Index], Wide]:
    """H(n, j): the sum of all products of n of the ratios from the j-th on, for n up to `degree`.

    With `tails`, the sum of these over all degrees from n on. This is Buzen's recursion.
    """
    table = Wide(np.zeros((len(ratios), degree + 1)))
    row = Wide(np.eye(1, degree + 1)[0])
    for j, ratio in reversed(list(enumerate(ratios))):
        if tails:
            row[:1] = row[:1] / (1 - ratio)
        convolve(row, ratio)
        table[j] = row
    return lambda n, j: table[j - 1, n]


def exponential_tail(rate: Fraction) -> Callable[[int, ndarray], Wide]:
    """exp_tail(n, x): the series of exp(rate * x) from its term of degree n on."""

    def exp_tail(n: int, x: ndarray) -> Wide:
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


def logarithm(formula: Callable[[ndarray], Wide], cost: int) -> Callable[[ndarray], ndarray]:
    """The log of a formula, on as many times at once as `cost` numbers for each leave room for."""
    batch = max(1, _BATCH // cost)

    def evaluate(x: ndarray) -> ndarray:
        columns = (x[k : k + batch, None] for k in range(0, len(x), batch))
        return np.concatenate([formula(column).log()[:, 0] for column in columns])

    return evaluate
