"""The elimination of states without subtraction, after Grassmann, Taksar and Heyman.

The rate out of a state is always added up afresh, so every result keeps its digits, however small
it is and however far apart the rates are.
"""

import numpy as np
from numpy import ndarray
from scipy import sparse

from symq.errors import NotKnown
from symq.markov.numbers.exploring import TooLarge

_FEW_STATES, _MOST_DENSE = 48, 7000  # the last matrix of the latter size takes 400 MB
_DENSE_SHARE = 0.04  # of the pairs of states that are linked, from which a full matrix is quicker
_MOST_LINKS = 30_000_000
_SLOWEST = 1e-295  # rate out of a state; a smaller one may have lost digits to underflow


class OutOfRange(NotKnown):
    """A time is too long for a float."""

    def __init__(self) -> None:
        super().__init__("it lies beyond the range of a float")


def _mean_stays(rates: ndarray, leaving: ndarray) -> ndarray:
    """The mean time in each state, from each. The diagonal of the rates is not read."""
    if len(leaving) == 1:
        if not leaving[0] > _SLOWEST:
            raise OutOfRange
        return 1 / leaving[:, None]
    first, second = slice(len(leaving) // 2), slice(len(leaving) // 2, None)
    early = _mean_stays(rates[first, first], leaving[first] + rates[first, second].sum(1))
    onward, back = early @ rates[first, second], rates[second, first] @ early
    late = _mean_stays(
        rates[second, second] + rates[second, first] @ onward,
        leaving[second] + back @ leaving[first],
    )
    across = onward @ late
    return np.block([[early + across @ back, across], [late @ back, late]])


def _apart(rates: sparse.csr_array, source: np.random.Generator) -> ndarray:
    """Some states with few neighbours, of which no two are linked."""
    links = (rates + rates.T).tocsr()
    degrees = np.diff(links.indptr)
    rank = degrees + source.random(len(degrees))
    rank[degrees > 2 * np.median(degrees)] = np.inf
    chosen = np.zeros(len(rank), dtype=bool)
    for _ in range(3):
        least = np.minimum.reduceat(np.append(rank[links.indices], np.inf), links.indptr[:-1])
        chosen |= (rank < least) | (degrees == 0)
        rank[chosen | (links @ chosen > 0)] = np.inf
    return chosen


class Elimination:
    """Of the states of a chain with these `rates`, which it leaves for good at the rates `leaving`.
    States that are not linked go together, until those that are left fill a matrix."""

    def __init__(self, rates: sparse.csr_array, leaving: ndarray) -> None:
        self._rounds: list[tuple[ndarray, ndarray, sparse.csr_array, sparse.csr_array]] = []
        source, stored = np.random.default_rng(0), 0
        while (size := len(leaving)) > _FEW_STATES and rates.nnz < _DENSE_SHARE * size**2:
            gone = _apart(rates, source)
            rows, kept = rates[gone], rates[~gone]
            out = rows.sum(1) + leaving[gone]
            if not (out > _SLOWEST).all():
                raise OutOfRange
            onward, into = (sparse.diags_array(1 / out) @ rows[:, ~gone]).tocsr(), kept[:, gone]
            added = np.bincount(into.indices, minlength=len(out)) @ np.diff(onward.indptr)
            stored += into.nnz + onward.nnz
            if stored + rates.nnz + added / 4 > _MOST_LINKS:  # most of the new links coincide
                break
            rates = (kept[:, ~gone] + into @ onward).tocsr()
            rates = (rates - sparse.diags_array(rates.diagonal())).tocsr()  # which leaves exact 0s
            leaving = leaving[~gone] + into @ (leaving[gone] / out)
            self._rounds.append((gone, out, onward, into))
        if size > _MOST_DENSE:
            raise TooLarge("no fast solver could bound its error, and it is too large to eliminate")
        self._last = _mean_stays(rates.toarray(), leaving) if size else np.zeros((0, 0))

    def solve(self, given: ndarray, is_forward: bool) -> ndarray:
        """Forward, the time in each state from a start. Else the total of a reward from each."""
        held = []
        for gone, out, onward, into in self._rounds:
            held.append(own := given[gone])
            given = given[~gone] + (own @ onward if is_forward else into @ (own / out))
        found = given @ self._last if is_forward else self._last @ given
        for (gone, out, onward, into), own in zip(self._rounds[::-1], held[::-1], strict=True):
            whole = np.empty(len(gone))
            whole[gone] = (own + found @ into) / out if is_forward else own / out + onward @ found
            whole[~gone], found = found, whole
        if not np.isfinite(found).all():
            raise OutOfRange
        return found
