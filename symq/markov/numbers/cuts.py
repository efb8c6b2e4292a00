"""Where to cut the endless variables of a chain, and when an answer has settled."""

from collections.abc import Callable, Iterator, Sequence
from math import ceil, log, prod
from typing import Generic, TypeVar

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown
from symq.markov.numbers.exploring import MOST_STATES, Space, TooLarge
from symq.markov.numbers.rules import Rules, StateFunction
from symq.markov.numbers.systems import SURE, UNDERFLOW

SETTLED = 2 * SURE  # the relative change of an answer from one cut to the next
_FIRST_CUTS = (0, 32, 24, 10, 6, 4)  # by the number of endless variables
_AIM = 1e-13  # the leak that the next cuts aim at
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 5  # of a cut, and of the number of states
_WORTH_WIDENING = 1e-3  # a variable's leak, beside the greatest
_HIGH, _CROWDING = 0.75, 4  # the top of a range, and the power of its share that counts as a leak
_WIDE = 2000  # states
_QUICK_STATES = 50_000  # past which a chain is widened only if it looks set to settle


def first_cuts(rules: Rules, starts: ndarray) -> list[int]:
    room = _FIRST_CUTS[min(len(rules.endless), len(_FIRST_CUTS) - 1)]
    return [
        max(int(starts[k].max()), 0) + room if k in rules.endless else int(high)
        for k, high in enumerate(rules.highs)
    ]


def counted_states(space: Space) -> str:
    return f"{space.size:,} states" if space.size > 1 else "1 state"


class Stage:
    """A chain with some cuts, and what has been found on it."""

    space: Space
    method: str
    remark = ""  # how its answer was found, if nothing had to be solved

    def leaks(self) -> dict[int, float]:
        """For each endless variable, about the chance that its cut makes a difference."""
        raise NotImplementedError

    def leak(self) -> float:
        """Of all its cuts together."""
        return sum(self.leaks().values())

    def crowding(self, weights: ndarray, variable: int, least: float) -> float:
        """A leak that is small if each phase keeps well below the cut. One that is rare but long
        may hide much beyond it. Phases with a weight below `least` are not known well enough."""
        phases, high = self.space.phases, self.space.above(variable, _HIGH)
        masses = np.bincount(phases, weights)
        shares = np.bincount(phases, weights * high)[masses > least] / masses[masses > least]
        return float(shares.max(initial=0) ** _CROWDING)

    def described(self) -> str:
        if self.remark:
            return self.remark
        space = self.space
        cuts = [f"{space.rules.names[k]} = {space.cuts[k]}" for k in self.leaks()]
        cut = f", cut at {' and '.join(cuts)}, where the answer had settled" if self.is_cut else ""
        return f"by {self.method}, on {counted_states(space)}{cut}"

    def is_past(self, *asked: StateFunction) -> bool:
        """Whether the cuts are well past the thresholds of a formula, or no float reaches those."""
        leaks = self.leaks()
        is_beyond = (self.space.cuts[k] > 2 * f.threshold(k) for k in leaks for f in asked)
        return 0 < sum(leaks.values()) < UNDERFLOW or all(is_beyond)

    def is_wide(self, *asked: StateFunction) -> bool:
        """Whether what has not been seen within the cuts may be taken not to happen."""
        is_large = self.space.size > _WIDE or self.leak() < UNDERFLOW
        return is_large and self.is_past(*asked)

    @property
    def is_cut(self) -> bool:
        return self.space.is_cut


Kind = TypeVar("Kind", bound=Stage)


class Widening(Generic[Kind]):
    """Ever wider cuts. If the chain `escapes` to infinity, the leaks need not vanish."""

    def __init__(
        self, stage_at: Callable[[Sequence[int]], Kind], cuts: Sequence[int], escapes: bool = False
    ) -> None:
        self._stage_at, self._escapes, self._stages = stage_at, escapes, [stage_at(cuts)]
        self._failure: NotKnown | None = None

    def __iter__(self) -> Iterator[Kind]:
        yield from self._stages
        while self._stages[-1].is_cut:
            try:
                if self._failure:
                    raise self._failure
                self._stages.append(self._stage_at(self._wider(self._stages[-1])))
            except NotKnown as error:
                self._failure = error
                raise NotKnown(self._unsettled(error)) from None
            yield self._stages[-1]

    def _unsettled(self, cause: NotKnown) -> str:
        space, leaks = self._stages[-1].space, self._stages[-1].leaks()
        k = max(leaks, key=leaks.__getitem__)
        doubt = "the chain may be unstable, or nearly so" if leaks[k] > SURE else cause
        return f"it has not settled with {space.rules.names[k]} cut at {space.cuts[k]:,}; {doubt}"

    def _needed(self, variable: int) -> float:
        """The factor by which a cut should grow. The leak of a stable chain falls about
        geometrically with it, from 1 at the start of the range, or from the last cut."""
        (then, before), (now, leak) = (
            (s.space.cuts[variable] - s.space.rules.lows[variable], s.leaks().get(variable, 0))
            for s in (self._stages[-2:][0], self._stages[-1])
        )
        leak = min(max(leak, 1e-300), 0.5)
        if leak < _AIM or before <= 2 * leak:
            return log(_AIM) / log(leak)
        return 1 + (1 - then / now) * log(_AIM / leak) / log(leak / before)

    def _wider(self, stage: Stage) -> list[int]:
        leaks, lows = stage.leaks(), stage.space.rules.lows
        needed = {
            k: self._needed(k)
            for k, leak in leaks.items()
            if leak >= _WORTH_WIDENING * max(leaks.values())
        }
        growth = prod(max(factor, 1) for factor in needed.values())
        is_hopeless = not self._escapes and stage.space.size * growth > MOST_STATES
        if is_hopeless and stage.space.size > _QUICK_STATES:
            raise TooLarge(f"it would take over {MOST_STATES:,} states")
        cuts, most = list(stage.space.cuts), _MOST_GROWTH ** (1 / max(len(needed), 1))
        for k, factor in needed.items():
            cuts[k] = lows[k] + ceil((cuts[k] - lows[k]) * min(max(factor, _LEAST_GROWTH), most))
        return cuts

    def settled(
        self, ask: Callable[[Kind], tuple[float, float]], *asked: StateFunction
    ) -> tuple[float, Kind]:
        """`ask` gives an answer, and how much a leak of 1 might change it. An answer of 0 counts
        only once the cuts are wide for what is `asked`."""
        earlier = np.nan
        for stage in self:
            value, weight = ask(stage)
            if not stage.is_cut:
                break
            harm = 0 if self._escapes else weight * stage.leak()
            agrees = value == earlier or abs(value - earlier) <= SETTLED * abs(value) < np.inf
            if agrees and value and harm <= max(SETTLED * abs(value), UNDERFLOW * weight):
                if stage.is_past(*asked) or stage.space.size > _QUICK_STATES:
                    break
            if agrees and not value and stage.is_wide(*asked):
                break
            earlier = value
        return value, stage
