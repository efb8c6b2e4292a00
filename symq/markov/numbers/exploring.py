"""The states that a chain can reach, and the rates between them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import filterfalse
from math import prod

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from symq.errors import NotKnown
from symq.markov.numbers.rules import Jumps, Rule, Rules, StateFunction

MOST_STATES, MOST_MOVES = 2_000_000, 20_000_000  # which take about 1 GB
_STATES_IN_A_ROUND = 2000  # that take as long to look at as a round takes to set up
_LEAPS = (8, 2, 0.5)  # how far a box reaches past the states that were seen, in their own extent
_STATES_AT_ONCE = 50_000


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
    return _matrix(sources, targets, rates, sources != targets, (size, size))


def _matrix(
    sources: ndarray, targets: ndarray, rates: ndarray, kept: ndarray, shape: tuple[int, int]
) -> sparse.csr_array:
    places = sources[kept].astype(np.int32), targets[kept].astype(np.int32)
    links = sparse.csr_array((rates[kept], places), shape=shape)
    links.sum_duplicates()  # SciPy 1.13.0 keeps them, and its graph searches then never end
    return links


class _Box:
    """The states between two corners, each with a number."""

    def __init__(self, lows: Sequence[int], highs: Sequence[int]) -> None:
        sizes = [int(high) - int(low) + 1 for low, high in zip(lows, highs, strict=True)]
        self.size, self.lows, self.highs = prod(sizes), np.array([lows]).T, np.array([highs]).T
        kind = np.int64 if self.size < 2**63 else object
        self._steps = np.array([prod(sizes[k + 1 :]) for k in range(len(sizes))], dtype=kind)

    def codes(self, states: ndarray) -> ndarray:
        return self._steps @ (states - self.lows).astype(self._steps.dtype)

    def states(self, codes: ndarray) -> ndarray:
        found = np.empty((len(self._steps), len(codes)), dtype=np.int64)
        for k, step in enumerate(self._steps):
            digits = codes // step
            found[k], codes = digits + self.lows[k, 0], codes - digits * step
        return found

    def moved(
        self, codes: ndarray, states: ndarray, sources: ndarray, to: dict[int, ndarray]
    ) -> ndarray:
        """The codes of some states, once some of their variables have new values."""
        found = codes[sources]
        for k, values in to.items():
            found += (values - states[k][sources]).astype(found.dtype, copy=False) * self._steps[k]
        return found

    def holds(self, to: dict[int, ndarray]) -> ndarray | slice:
        """Which of these new values lie within it."""
        tests = [(values >= self.lows[k]) & (values <= self.highs[k]) for k, values in to.items()]
        inside = np.logical_and.reduce(tests)
        return slice(None) if inside.all() else inside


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
        self.rules, self.moves, self.cuts = rules, moves, cuts
        self.stop, self._frozen = stop, frozen
        self._box = _Box(rules.lows, cuts)
        self._codes = self._explored(starts)
        self.states, self.size = self._box.states(self._codes), len(self._codes)
        self.crossing = {k: np.zeros(self.size) for k in rules.endless}
        self.lost = np.zeros(self.size)
        self.rates, self.within = self._links()
        self.is_cut = bool(self.lost.any())

    def _links(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """With the moves past a cut, and without them; their rates are `lost`. Some rows are built
        at a time, which then fit in the processor's cache."""
        every, within, count = [], [], 0
        for first in range(0, self.size, _STATES_AT_ONCE):
            rows = slice(first, first + _STATES_AT_ONCE)
            jumps = self.jumps(self.states[:, rows], is_strict=self._frozen is None)
            parts = [self._arrows(own, rows) for own in jumps]
            sources, targets, rates, crosses = map(np.concatenate, zip(*parts, strict=True))
            if (count := count + len(sources)) > MOST_MOVES:
                raise TooLarge(f"the chain has over {MOST_MOVES:,} moves, which is the limit")
            shape, kept = (len(self._codes[rows]), self.size), sources + first != targets
            every.append(block := _matrix(sources, targets, rates, kept, shape))
            if crosses.any():
                block = _matrix(sources, targets, rates, kept & ~crosses, shape)
            within.append(block)
        links = sparse.vstack(every, format="csr")
        return links, sparse.vstack(within, format="csr") if self.lost.any() else links

    def _arrows(self, jumps: Jumps, rows: slice) -> tuple[ndarray, ndarray, ndarray, ndarray]:
        """Their sources among some rows, their targets and rates, and whether they pass a cut."""
        sources, rates, to = jumps.sources, jumps.rates, self._unfrozen(jumps.to)
        states, crosses = self.states[:, rows], np.zeros(len(sources), dtype=bool)
        for k in to.keys() & self.crossing.keys():
            crosses |= (is_past := to[k] > self.cuts[k])
            self.crossing[k][rows][sources] += rates * is_past
            to[k] = np.where(is_past, states[k, sources], to[k])
        self.lost[rows][sources[crosses]] += rates[crosses]
        codes = self._box.moved(self._codes[rows], states, sources, to)
        targets = np.minimum(np.searchsorted(self._codes, codes), self.size - 1)
        targets = np.where(self._codes[targets] == codes, targets, sources + rows.start)
        return sources, targets, rates, crosses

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

    def jumps(self, states: ndarray, is_strict: bool = False) -> Iterator[Jumps]:
        return self.rules.jumps(states, self.moves, is_strict, self.stop)

    def _unfrozen(self, to: dict[int, ndarray]) -> dict[int, ndarray]:
        return {k: values for k, values in to.items() if k != self._frozen}

    def _following(self, box: _Box, codes: ndarray, states: ndarray) -> tuple[ndarray, ndarray]:
        """Of the jumps within a box: the columns that they leave, and the codes that they reach."""
        parts = []
        for jumps in self.jumps(states):
            sources, to = jumps.sources, self._unfrozen(jumps.to)
            inside = box.holds(to)
            parts.append((sources[inside], box.moved(codes, states, sources, to)[inside]))
        sources, targets = map(np.concatenate, zip(*parts, strict=True))
        return sources, targets

    def _explored(self, starts: ndarray) -> ndarray:
        """A frontier at a time. A long, thin chain would take too many rounds, so once they have
        cost as much as a box around the states would, that box is searched at once."""
        seen: set[int] = set()
        pending, rounds = self._unseen(self._box.codes(starts), seen), 0
        least, most = starts.min(1), starts.max(1)
        while len(pending):
            codes, pending = pending[:_STATES_AT_ONCE], pending[_STATES_AT_ONCE:]
            frontier = self._box.states(codes)
            least, most = np.minimum(least, frontier.min(1)), np.maximum(most, frontier.max(1))
            found, rounds = self._following(self._box, codes, frontier)[1], rounds + 1
            box = self._around(least, most) if rounds & (rounds - 1) == 0 else None
            if box and box.size <= rounds * _STATES_IN_A_ROUND:
                found, rounds = np.append(found, self._box.codes(self._leap(frontier, box))), 0
            pending = np.append(pending, self._unseen(found, seen))
        return np.sort(np.array([*seen], dtype=pending.dtype))

    @staticmethod
    def _unseen(codes: ndarray, seen: set[int]) -> ndarray:
        codes = np.sort(codes)
        codes = np.append(codes[:1], codes[1:][codes[1:] != codes[:-1]])
        new = [*filterfalse(seen.__contains__, codes.tolist())]
        seen.update(new)
        if len(seen) > MOST_STATES:
            raise TooLarge(f"the chain has over {MOST_STATES:,} states, which is the limit")
        return np.array(new, dtype=codes.dtype)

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
        states = box.states(codes := np.arange(box.size))
        sources, targets = self._following(box, codes, states)
        is_first = np.bincount(box.codes(frontier), minlength=box.size) > 0
        links = linked(sources, targets, np.ones(len(sources)), box.size)
        return states[:, reached(links, is_first)]
