"""Where a finite chain is in the long run."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from random import Random

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from symq.markov.numbers.elimination import Elimination, OutOfRange
from symq.markov.numbers.systems import SURE, Attempt, System, Weights

_WORTH_A_WALK = 400  # states
_WALK = 60  # steps, times the square root of the number of states
_PATIENCE = 1e-120  # the rate, beside the others, at which the search for a likely state ends


def closed_classes(rates: sparse.csr_array) -> ndarray:
    """The number of each state's class, if the chain never leaves that, and else -1."""
    count, classes = connected_components(rates, connection="strong")
    pairs = rates.tocoo()
    is_closed = np.ones(count, dtype=bool)
    is_closed[classes[pairs.row][classes[pairs.row] != classes[pairs.col]]] = False
    return np.where(is_closed, np.cumsum(is_closed) - 1, -1)[classes]


def _much_visited(rates: sparse.csr_array, state: int, size: int) -> int:
    source, visits = Random(0), list[int]()
    for _ in range(int(_WALK * size**0.5)):
        row = slice(rates.indptr[state], rates.indptr[state + 1])
        sums = [*accumulate(rates.data[row].tolist())]
        state = int(rates.indices[row][bisect(sums[:-1], source.random() * sums[-1])])
        visits.append(state)
    return Counter(visits[len(visits) // 2 :]).most_common(1)[0][0]


def _between_returns(
    rates: sparse.csr_array, classes: ndarray, anchors: ndarray
) -> Iterator[Attempt]:
    """Each class's equilibrium is in proportion to the times between visits to one state."""
    others = classes >= 0
    others[anchors] = False
    rows = rates[others]
    system = System(rows[:, others], rows[:, anchors].sum(1))
    for times, slack, method in system.attempts(rates[anchors].sum(0)[others], is_forward=True):
        weights = np.zeros(len(classes))
        weights[others], weights[anchors] = times, 1
        masses = np.bincount(classes + 1, weights)[1:]
        if not np.isfinite(masses).all():
            raise OutOfRange
        yield weights / masses[classes], slack / masses.min(), method


def equilibria(rates: sparse.csr_array, classes: ndarray) -> Iterator[Attempt]:
    """Those of all closed classes, side by side. A chain must return soon to its anchor, or else a
    fast solver loses its digits, and even elimination may overflow."""
    numbers, firsts, sizes = np.unique(classes, return_index=True, return_counts=True)
    anchors = [
        _much_visited(rates, first, size) if size > _WORTH_A_WALK else first
        for first, size in zip(firsts[numbers >= 0], sizes[numbers >= 0], strict=True)
    ]
    try:
        yield from _between_returns(rates, classes, np.array(anchors))
    except OutOfRange:
        ending = np.full(len(classes), _PATIENCE * rates.data.max())
        order = np.argsort(-Elimination(rates, ending).solve(ending, is_forward=True))
        likeliest = order[np.unique(classes[order], return_index=True)[1]]
        yield from _between_returns(rates, classes, likeliest[numbers >= 0])


def long_run(rates: sparse.csr_array, start: ndarray, classes: ndarray) -> Weights:
    """Each closed class counts with the chance of reaching it."""
    passing = classes < 0
    chances: ndarray = np.ones(1)
    if classes.max() > 0:
        rows = rates[passing]
        times = System(rows[:, passing], rows[:, ~passing].sum(1)).times(start[passing])
        while True:
            chances = np.bincount(classes + 1, start + times.values @ rows)[1:]
            if times.slack * rows.sum(1).max(initial=0) <= SURE * chances.min():
                break
            times.improve()
    found = equilibria(rates, classes)
    return Weights((shares * chances[classes], slack, method) for shares, slack, method in found)
