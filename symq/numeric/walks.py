"""A walk through phases in a closed network, whose stations have different numbers of visits."""

from fractions import Fraction
from functools import cache

import numpy as np
from numpy import ndarray

from symq.errors import SymqError
from symq.numeric.primitives import logarithm
from symq.numeric.smooth import SmoothLaw
from symq.numeric.wide import Wide, power

_LIFT = 300  # matrices are kept times 2^300, so that all that a float can show survives underflow
_FLOOR = -345 * np.log(10)  # the log of the least tail that the lift keeps
_LEAST_ENTRY = 1e-300  # smaller entries are dropped, since subnormal floats are slow
_BLOCK_ROWS = 96  # of a matrix product that is worth its overhead
_SERIES_REACH, _SERIES_TERMS = 1 / 8, 16  # of Taylor's series, whose error is then below 1e-27
_MOST_PHASES, _MOST_CUSTOMERS, _MOST_COEFFICIENTS = 200, 2000, 8000


def most_customers(phases: int) -> int:
    return min(_MOST_CUSTOMERS, _MOST_COEFFICIENTS // phases) if phases <= _MOST_PHASES else 0


def _series_product(left: ndarray, right: ndarray) -> ndarray:
    """Of two power series in z whose coefficients, along the first axis, are matrices.

    Several degrees are taken as one block, so that the matrix products are worth their overhead.
    """
    count, rows, size = left.shape
    block = min(count, max(1, _BLOCK_ROWS // size))
    blocks, within = -(-count // block), np.arange(block)
    padded = np.pad(left, [(0, blocks * block - count), (0, 0), (0, 0)])
    flat = padded.reshape(blocks, block, rows, size).swapaxes(1, 2).reshape(blocks, rows, -1)
    shifts = np.pad(right, [(block, 2 * block), (0, 0), (0, 0)])
    used, result = np.flatnonzero(flat.any((1, 2))), np.zeros(flat.shape)
    for lag in range(blocks - used[0]) if used.size else ():
        if shifts[lag * block : (lag + 2) * block].any():
            band = shifts[(lag + 1) * block + within - within[:, None]].swapaxes(1, 2)
            part = flat[used[0] : min(used[-1] + 1, blocks - lag)]
            product = part.reshape(-1, block * size) @ band.reshape(block * size, -1)
            result[used[0] + lag :][: len(part)] += product.reshape(part.shape)
    result = result.reshape(blocks, rows, block, size).swapaxes(1, 2).reshape(padded.shape)[:count]
    result = np.ldexp(result, -_LIFT)
    result[result < _LEAST_ENTRY] = 0
    return result


def marked_walk(rates: list[Fraction], visits: list[Fraction], weights: Wide) -> SmoothLaw:
    """weights[n, j] places all but n of the other customers from phase j on, or off the walk.

    Marking with z each customer that is found ahead gives phases of rates mu_j - z v_j. Their
    matrix exponential is a power series in z with non-negative coefficients, so it can be squared
    without loss. Tails below 1e-345 come out as 0.
    """
    count, size = len(weights.mantissa), len(rates)
    if count > most_customers(size):
        most = most_customers(size)
        raise SymqError(f"customers is {count}; the limit on a path of {size} stations is {most}")
    busiest = max(ratio / rate for ratio, rate in zip(visits, rates, strict=True))
    speeds, repeats = np.array(rates, dtype=float), np.array([float(v / busiest) for v in visits])
    others = weights * power(busiest, np.arange(count)[:, None])

    @cache
    def exponential(bit: int) -> ndarray:
        time = 2.0**bit
        if time * speeds.max() > _SERIES_REACH:
            result = _series_product(exponential(bit - 1), exponential(bit - 1))
        else:
            term = np.zeros((count, size, size))
            term[0] = np.ldexp(np.eye(size), _LIFT)
            result = term.copy()
            for n in range(1, count + size + _SERIES_TERMS):
                following = -term * speeds
                following[:, :, 1:] += (term * speeds)[:, :, :-1]
                following[1:] += term[:-1] * repeats
                term = following * (time / n)
                term[abs(term) < _LEAST_ENTRY] = 0
                if not term.any():
                    break
                result += term
        half = np.exp(-speeds * time / 2)
        np.fill_diagonal(result[0], np.ldexp(half, _LIFT) * half)
        return np.maximum(result, 0)

    def mixed(x: ndarray, weights: ndarray) -> Wide:
        """The first row of the exponential at each time, built from the time's binary digits."""
        states = np.zeros((count, 1, size))
        states[0, 0, 0] = 2.0**_LIFT
        # Further out, the tail of a sum of so many phases is below the floor.
        is_near = x[:, 0] * speeds.min() < 2000 + 20 * count * size**0.5
        remaining, owner = x[:, 0] * is_near, np.zeros(len(x), dtype=int)
        while remaining.any():
            bit = int(np.frexp(remaining.max())[1]) - 1
            has = remaining >= 2.0**bit
            parents, which = np.unique(owner[has], return_inverse=True)
            owner[has], remaining[has] = states.shape[1] + which, remaining[has] - 2.0**bit
            states = np.concatenate(
                [states, _series_product(states[:, parents], exponential(bit))], 1
            )
        values = np.einsum("npj,nj->p", states, weights)[owner] * is_near
        return Wide(values[:, None], -float(_LIFT))

    staying, ending = others[:, :size].scaled(0.0), np.zeros((count, size))
    ending[:, -1] = others[:, size].scaled(0.0)
    density = logarithm(lambda x: mixed(x, ending) * speeds[-1], count * size)
    survival = logarithm(lambda x: mixed(x, staying), count * size)
    floors = _FLOOR + np.log([speeds[-1] * min(1, ending.max()), min(1, staying.max())])
    return SmoothLaw(density, survival, speeds.min(), floors=floors)
