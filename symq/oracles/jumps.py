"""A Markov chain of a user's, simulated one jump at a time. It knows only the moves of a state."""

from bisect import bisect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import accumulate, repeat
from math import ceil, inf
from random import Random
from typing import NamedTuple

import numpy as np

from symq.oracles.samples import GROUPS, Piece

State = tuple[int, ...]
Function = Callable[[State], float]
MovesOf = Callable[[State], Sequence[tuple[int, float, State]]]  # each move's number, rate and end
_LONGEST_RUN = 200_000  # jumps that are kept at once
_SHORTEST_TRIAL = 10_000  # jumps, before which none is given up
_WARM_UP = 0.25  # of the jumps of a run, which come before them
_UNENDING = "{} is not simulated: one run of it took over {:,} moves. It may be rare, or never end."


class Watch(NamedTuple):
    """In the long run: the `value` of the state, or how often some moves are `counted`."""

    value: Function | None
    counted: Sequence[int] = ()


class Trial(NamedTuple):
    """A run from a state, or from the long run, or from just `after` a move then. It ends where
    `stops` holds, or at a `time`. It scores the integral of `reward`, plus its last `prize`.
    One that `must_end` scores infinity if it is stuck. It may begin after a `delay`, and then
    scores 0 unless `meanwhile` has held throughout."""

    start: State | None
    after: Sequence[int]
    without: Sequence[int]
    stops: Function
    time: float
    reward: Function
    prize: Function
    must_end: bool = False
    delay: float = 0.0
    meanwhile: Function | None = None


class _Walker:
    def __init__(self, moves_of: MovesOf, without: Sequence[int], source: Random) -> None:
        self._moves_of, self._without, self._source = moves_of, without, source
        self._choices = lru_cache(maxsize=500_000)(self._find_choices)

    def _find_choices(self, state: State) -> tuple[list[float], list[tuple[int, State]]]:
        moves = [move for move in self._moves_of(state) if move[0] not in self._without]
        return [*accumulate(rate for _, rate, _ in moves)], [(k, end) for k, _, end in moves]

    def jump(self, state: State) -> tuple[float, int, State]:
        """The stay in a state, the move that ends it, and the next state."""
        sums, ends = self._choices(state)
        if not sums:
            return inf, -1, state
        pick = bisect(sums, self._source.random() * sums[-1], hi=len(sums) - 1)
        return self._source.expovariate(sums[-1]), *ends[pick]


class _Path(NamedTuple):
    """A stretch of the long run. A state that is never left is the whole of it."""

    states: list[State]
    stays: list[float]
    moves: list[int]

    @staticmethod
    def of(walker: _Walker, state: State, jumps: int) -> "_Path":
        path, first = _Path([], [], []), int(_WARM_UP * jumps)
        for k in range(first + jumps):
            stay, move, following = walker.jump(state)
            if stay == inf:
                return _Path([state, state], [1.0], [move])
            if k >= first:
                path.states.append(state)
                path.stays.append(stay)
                path.moves.append(move)
            state = following
        path.states.append(state)
        return path

    def values(self, watch: Watch) -> np.ndarray:
        if watch.value:
            known = {state: watch.value(state) for state in set(self.states[:-1])}
            return np.array([known[state] for state in self.states[:-1]], dtype=float)
        return np.isin(self.moves, watch.counted) / np.array(self.stays)

    def starts(self, trial: Trial, source: Random) -> Iterator[State]:
        after = [self.states[k + 1] for k, move in enumerate(self.moves) if move in trial.after]
        sums = [*accumulate(self.stays)]
        while after:
            yield source.choice(after)
        while not trial.after:
            yield source.choices(self.states[:-1], cum_weights=sums)[0]


def _score(trial: Trial, walker: _Walker, state: State, most: int) -> tuple[float, int] | None:
    """With the jumps that it took."""
    score, left, wait = 0.0, trial.time, trial.delay
    for jumps in range(1, most):
        if trial.meanwhile and wait > 0:
            if not trial.meanwhile(state):
                return 0.0, jumps
            stay, _, following = walker.jump(state)
            state, wait = following if stay < wait else state, wait - stay
            continue
        if trial.stops(state):
            return score + trial.prize(state), jumps
        stay, _, following = walker.jump(state)
        if reward := trial.reward(state):
            score += reward * min(stay, left)
        if stay >= left:
            return inf if trial.must_end else score + trial.prize(state), jumps
        state, left = following, left - stay
    return None


def _scores(
    trial: Trial, walker: _Walker, starts: Iterator[State], budget: int, most: int
) -> list[float] | None:
    """Of runs that take about so many jumps in all. None if one takes over `most`."""
    found = []
    for state in starts:
        if not (result := _score(trial, walker, state, most)):
            return None
        found.append(result[0])
        if (budget := budget - result[1]) <= 0:
            break
    return found


def chain_samples(
    moves_of: MovesOf,
    start: State,
    watches: Mapping[str, Watch],
    trials: Mapping[str, Trial],
    jumps: int,
    seed: int,
) -> Iterator[Piece]:
    """About so many jumps in the long run, and as many for each trial."""
    source, longest = Random(seed), max(jumps // GROUPS, _SHORTEST_TRIAL)
    walker = _Walker(moves_of, (), source)
    walkers = {name: _Walker(moves_of, trial.without, source) for name, trial in trials.items()}
    is_long_run = watches or any(trial.start is None for trial in trials.values())
    runs = ceil(jumps / GROUPS / _LONGEST_RUN)
    budget = ceil(jumps / GROUPS / runs)
    # A trial's pieces are held back, since they are biased if it is given up later.
    held: dict[str, list[Piece]] = {name: [] for name in trials}
    for run in range(GROUPS * runs):
        group, done = run // runs, run / runs / GROUPS
        path = _Path.of(walker, start, budget if is_long_run else 0)
        for name, watch in watches.items():
            # Runs weigh alike, since each may have ended up in a class of its own.
            values, weights = path.values(watch), np.array(path.stays) / sum(path.stays)
            yield Piece(name, group, values, done, weights, values.min() < 0)
        for name in list(held):
            trial = trials[name]
            starts = repeat(trial.start) if trial.start else path.starts(trial, source)
            if (found := _scores(trial, walkers[name], starts, budget, longest)) is None:
                del held[name]
                yield Piece("note", group, _UNENDING.format(name, longest), done)
            else:
                held[name].append(
                    Piece(name, group, np.array(found), 1, None, min([0, *found]) < 0)
                )
        yield Piece(None, group, None, done)
    yield from (piece for pieces in held.values() for piece in pieces)
