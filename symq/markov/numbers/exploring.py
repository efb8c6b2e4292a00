"""The states that a chain can reach, and the rates between them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from symq.errors import NotKnown
from symq.markov.numbers.rules import Rule, Rules, StateFunction

MOST_STATES, MOST_MOVES = 2_000_000, 20_000_000  # which take about 1 GB
_STATES_IN_A_ROUND = 2000  # that take as long to look at as a round takes to set up
_LEAPS = (8, 2, 0.5)  # how far a box reaches past the states that were seen, in their own extent
_STATES_AT_ONCE = 200_000


class TooLarge(NotKnown):
    """The chain would pass the limits on memory or work."""

    def __init__(self, message: str = "the chain is too large") -> None:
        super().__init__(message)


def reached(links: sparse.csr_array, sources: ndarray) -> ndarray:
    """Whether each state can be reached from one of the sources, which are a mask too."""
    size, first = len(sources), np.flatnonzero(sources)
    indices, ends = np.append(links.indices, first), np.append(links.indptr, links.nnz + len(first))
    parts = np.ones(len(indices)), indices.astype(np.int32), ends.astype(np.int32)
    order = breadth_first_order(sparse.csr_array(parts, (size + 1, size + 1)), size, True, False)
    found = np.zeros(size + 1, dtype=bool)
    found[order] = True
    return found[:-1]


def linked(sources: ndarray, targets: ndarray, rates: ndarray, size: int) -> sparse.csr_array:
    """Without the jumps from a state to itself, which change nothing."""
    moves = sources != targets
    places = sources[moves].astype(np.int32), targets[moves].astype(np.int32)
    links = sparse.csr_array((rates[moves], places), shape=(size, size))
    links.sum_duplicates()  # SciPy 1.13.0 keeps them, and its graph searches then never end
    return links


class _Box:
    """The states between two corners, each with a number."""

    def __init__(self, lows: Sequence[int], highs: Sequence[int]) -> None:
        sizes = [int(high) - int(low) + 1 for low, high in zip(lows, highs, strict=True)]
        self.size, self.lows, self.highs = prod(sizes), np.array([lows]).T, np.array([highs]).T
        kind = np.int64 if self.size < 2**63 else object
        self._sizes = np.array(sizes, dtype=kind)[:, None]
        self._steps = np.array([prod(sizes[k + 1 :]) for k in range(len(sizes))], dtype=kind)

    def codes(self, states: ndarray) -> ndarray:
        return self._steps @ (states - self.lows).astype(self._steps.dtype)

    def states(self, codes: ndarray) -> ndarray:
        return (codes // self._steps[:, None] % self._sizes).astype(np.int64) + self.lows


class Space:
    """The states that some moves reach from the `starts`, in order, and the `rates` between them.

    A state in which `stop` holds has no moves. An endless variable ends at its entry in `cuts`,
    which has one for each variable. The rate of a move past it counts in `crossing`, and the move
    leaves that variable as it was. If the chain cannot reach such a state, it changes nothing,
    since a false state may lie in a class of its own. A `frozen` variable keeps its value.
    """

    def __init__(
        self,
        rules: Rules,
        moves: Sequence[Rule],
        starts: ndarray,
        cuts: Sequence[int],
        stop: StateFunction | None = None,
        frozen: int | None = None,
    ) -> None:
        self.rules, self.moves, self.cuts, self.stop, self._frozen = (
            rules,
            moves,
            cuts,
            stop,
            frozen,
        )
        self._box = _Box(rules.lows, cuts)
        self._codes = self._explored(starts)
        self.states, self.size = self._box.states(self._codes), len(self._codes)
        self.crossing = {k: np.zeros(self.size) for k in rules.endless}
        parts, count = [], 0
        for sources, after, rates in self.jumps(self.states, is_strict=frozen is None):
            if (count := count + len(sources)) > MOST_MOVES:
                raise TooLarge(f"the chain has over {MOST_MOVES:,} moves, which is the limit")
            before = self.states[:, sources]
            is_past = (after := self._unfrozen(before, after)) > self._box.highs
            for k, crossing in self.crossing.items():
                crossing[sources] += rates * is_past[k]
            codes = self._box.codes(np.where(is_past, before, after))
            targets = np.minimum(np.searchsorted(self._codes, codes), self.size - 1)
            targets = np.where(self._codes[targets] == codes, targets, sources)
            parts.append((sources, targets, rates, is_past.any(0)))
        sources, targets, rates, crosses = map(np.concatenate, zip(*parts, strict=True))
        self.rates, self.is_cut = linked(sources, targets, rates, self.size), bool(crosses.any())
        self.lost = np.bincount(sources[crosses], rates[crosses], self.size)
        self.within = self.rates  # without the moves past a cut, whose rates are `lost`
        if self.is_cut:
            self.within = linked(sources[~crosses], targets[~crosses], rates[~crosses], self.size)

    def above(self, variable: int, share: float) -> ndarray:
        """Whether each state lies beyond this share of the way to a variable's cut."""
        low = self.rules.lows[variable]
        return self.states[variable] - low > share * (self.cuts[variable] - low)

    @cached_property
    def phases(self) -> ndarray:
        """A number for each combination of the variables that are not endless."""
        states = self.states.copy()
        states[self.rules.endless] = self._box.lows[self.rules.endless]
        return np.unique(self._box.codes(states), return_inverse=True)[1]

    def positions(self, states: ndarray) -> ndarray:
        return np.searchsorted(self._codes, self._box.codes(states))

    def jumps(
        self, states: ndarray, is_strict: bool = False
    ) -> Iterator[tuple[ndarray, ndarray, ndarray]]:
        going = np.flatnonzero(self.stop(states) == 0) if self.stop else np.arange(states.shape[1])
        for sources, after, rates in self.rules.jumps(states[:, going], self.moves, is_strict):
            yield going[sources], after, rates

    def _unfrozen(self, before: ndarray, after: ndarray) -> ndarray:
        if self._frozen is not None:
            after[self._frozen] = before[self._frozen]
        return after

    def _following(self, states: ndarray) -> Iterator[tuple[ndarray, ndarray]]:
        for sources, after, _ in self.jumps(states):
            after = self._unfrozen(states[:, sources], after)
            within = (after <= self._box.highs).all(0)
            yield sources[within], after[:, within]

    def _explored(self, starts: ndarray) -> ndarray:
        """A frontier at a time. A long, thin chain would take too many rounds, so once they have
        cost as much as a box around the states would, that box is searched at once."""
        seen: set[int] = set()
        pending, rounds = self._unseen(self._box.codes(starts), seen), 0
        least, most = starts.min(1), starts.max(1)
        while len(pending):
            frontier, pending = (
                self._box.states(pending[:_STATES_AT_ONCE]),
                pending[_STATES_AT_ONCE:],
            )
            least, most = np.minimum(least, frontier.min(1)), np.maximum(most, frontier.max(1))
            found, rounds = [after for _, after in self._following(frontier)], rounds + 1
            box = self._around(least, most) if rounds & (rounds - 1) == 0 else None
            if box and box.size <= rounds * _STATES_IN_A_ROUND:
                found, rounds = [*found, self._leap(frontier, box)], 0
            pending = np.append(pending, self._unseen(self._box.codes(np.hstack(found)), seen))
        return np.sort(np.array([*seen], dtype=pending.dtype))

    @staticmethod
    def _unseen(codes: ndarray, seen: set[int]) -> ndarray:
        new = set(codes.tolist()) - seen
        seen |= new
        if len(seen) > MOST_STATES:
            raise TooLarge(f"the chain has over {MOST_STATES:,} states, which is the limit")
        return np.array([*new], dtype=codes.dtype)

    def _around(self, least: ndarray, most: ndarray) -> _Box | None:
        for leap in _LEAPS:
            reach = (leap * (most - least + 1)).astype(np.int64)
            box = _Box(
                np.maximum(least - reach, self.rules.lows), np.minimum(most + reach, self.cuts)
            )
            if box.size <= 2 * min(MOST_STATES, MOST_MOVES / len(self.moves)):
                return box
        return None

    def _leap(self, frontier: ndarray, box: _Box) -> ndarray:
        """The states that the frontier reaches within the box."""
        states, parts = box.states(np.arange(box.size)), []
        for sources, after in self._following(states):
            inside = ((after >= box.lows) & (after <= box.highs)).all(0)
            parts.append((sources[inside], box.codes(after[:, inside])))
        sources, targets = map(np.concatenate, zip(*parts, strict=True))
        is_first = np.bincount(box.codes(frontier), minlength=box.size) > 0
        links = linked(sources, targets, np.ones(len(sources)), box.size)
        return states[:, reached(links, is_first)]
