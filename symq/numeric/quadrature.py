"""Integrals of positive functions, in logarithms, by the rule of Clenshaw and Curtis."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray
from numpy.polynomial import chebyshev

from symq.numeric.panels import Curve, chebyshev_points

_INTERVALS = 24  # of the fine rule. The coarse one takes every other point
_NODES = chebyshev_points(_INTERVALS)
FULL_ACCURACY = 1e-12  # that the coarse rule must reach, and the fine one then far exceeds


def _weights(nodes: ndarray) -> ndarray:
    areas = [0 if k % 2 else 1 / (1 - k * k) for k in range(len(nodes))]
    return np.linalg.solve(chebyshev.chebvander(2 * nodes - 1, len(nodes) - 1).T, areas)


_FINE, _COARSE = _weights(_NODES), _weights(_NODES[::2])


def log_integrals(
    function: Callable[[ndarray, ndarray], ndarray],
    low: ndarray,
    high: ndarray,
    owner: ndarray,
    count: int,
    gather: Curve = np.asarray,
    tolerance: float = FULL_ACCURACY,
) -> ndarray:
    """Each piece belongs to one of `count` integrals, which the function is told, and `gather` may
    add those up. A piece is halved until its error is negligible beside the sum it goes into."""
    settled = np.full(count, -np.inf)
    while True:
        x = low[:, None] + (high - low)[:, None] * _NODES
        x[:, 0], x[:, -1] = np.where(low > 0, np.nextafter(low, high), 0), np.nextafter(high, low)
        values = function(x, owner)  # from inside, since it may jump at an end
        top = values.max(1, initial=-1e300)
        heights, scale = np.exp(values - top[:, None]), top + np.log(high - low)
        fine, coarse = heights @ _FINE, heights[:, ::2] @ _COARSE
        pieces, estimate = scale + np.log(fine), settled.copy()
        np.logaddexp.at(estimate, owner, pieces)
        sums = gather(estimate)
        allowed = sums[owner] + np.log(tolerance + 1e-15 * np.abs(sums[owner]))
        can_halve = high - low > 1e-14 * high + 1e-322
        rough = (scale + np.log(np.abs(fine - coarse)) > allowed) & can_halve
        if not rough.any():
            return sums
        np.logaddexp.at(settled, owner[~rough], pieces[~rough])
        low, high, owner = low[rough], high[rough], np.tile(owner[rough], 2)
        middle = (low + high) / 2
        low, high = np.concatenate([low, middle]), np.concatenate([middle, high])


def running_integrals(
    function: Curve, edges: ndarray, upwards: bool = False, tolerance: float = FULL_ACCURACY
) -> ndarray:
    """For each edge: from the first edge to it, or upwards from it to the last."""
    way, owner = -1 if upwards else 1, np.arange(len(edges) - 1)
    if not len(owner):
        return np.array([-np.inf])

    def gather(pieces: ndarray) -> ndarray:
        return np.logaddexp.accumulate(pieces[::way])[::way]

    pieces = edges[:-1], edges[1:], owner, len(owner)
    sums = log_integrals(lambda x, _: function(x), *pieces, gather, tolerance)
    return np.append(sums, -np.inf) if upwards else np.append(-np.inf, sums)
