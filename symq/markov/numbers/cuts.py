"""Where to cut the endless variables of a chain, and when an answer has settled."""

from collections.abc import Callable, Iterator, Sequence
from math import ceil, log, prod
from typing import Generic, TypeVar

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown
from symq.markov.numbers.exploring import MOST_STATES, Space, TooLarge
from symq.markov.numbers.long_run import closed_classes, equilibria
from symq.markov.numbers.rules import Rules, StateFunction
from symq.markov.numbers.systems import SURE, UNDERFLOW

SETTLED = 2 * SURE  # the relative change of an answer from one cut to the next
_FIRST_CUTS = (0, 32, 24, 10, 6, 4)  # by the number of endless variables
_MARGIN = 4  # past the last threshold
_FARTHEST_LEVEL, _LADDER = 2**34, 4  # at which the drift is looked at, and the ratio of the levels
_BALANCED = 1e-12  # the relative drift that counts as none
_UNCUT, _CLEAR = 1e-4, 0.01  # other variables are so seldom at their cuts, beside such a drift
_AIM = 1e-13  # the leak that the next cuts aim at
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 5  # of a cut, and of the number of states
_WORTH_WIDENING = 1e-3  # a variable's leak, beside the greatest
_WIDE = 2000  # states
_QUICK_STATES = 50_000  # past which a chain is widened only if it looks set to settle


class Drift:
    """The mean rates at which a variable rises and falls, far out. Other endless variables were
    cut, which may leave it in doubt."""

    def __init__(self, variable: int, rise: float, fall: float, is_sure: bool) -> None:
        self.variable, self.rise, self.fall, self.is_sure = variable, rise, fall, is_sure
        self.is_balanced = rise <= fall * (1 + _BALANCED)


def first_cuts(rules: Rules, starts: ndarray) -> list[int]:
    room = _FIRST_CUTS[min(len(rules.endless), len(_FIRST_CUTS) - 1)]
    return [
        max(int(starts[k].max()), 0) + room if k in rules.endless else int(high)
        for k, high in enumerate(rules.highs)
    ]


def past(cuts: Sequence[int], variable: int, level: float) -> list[int]:
    """The cuts, with that of one variable beyond a level."""
    if level > max(cuts[variable], MOST_STATES):
        raise TooLarge(f"a cut at {level:.3g} would pass the limit of {MOST_STATES:,} states")
    return [max(c, ceil(level) + _MARGIN) if k == variable else c for k, c in enumerate(cuts)]


def _rising(space: Space, variable: int) -> dict[int, Drift]:
    """The levels past its cut at which a variable does not fall on average. It is held at each,
    while the rest of the state comes to its equilibrium."""
    cut = 2 * max(space.cuts[variable], 1)
    ladder = cut * _LADDER ** np.arange(ceil(log(_FARTHEST_LEVEL / cut, _LADDER)) + 1)
    edge = space.states[:, space.crossing[variable] > 0]
    starts = np.repeat(edge, len(ladder), axis=1)
    starts[variable] = np.tile(ladder, edge.shape[1])
    cuts = [int(ladder[-1]) if k == variable else own for k, own in enumerate(space.cuts)]
    held = Space(space.rules, space.moves, starts, cuts, space.stop, frozen=variable)
    rise, fall = np.zeros((2, held.size))
    for sources, after, rates in held.jumps(held.states):
        change = after[variable] - held.states[variable, sources]
        rise[sources] += rates * np.maximum(change, 0)
        fall[sources] += rates * np.maximum(-change, 0)
    classes = closed_classes(held.rates)
    shares = next(equilibria(held.rates, classes))[0]
    at_a_cut = sum(held.crossing.values()) > 0
    means = (np.bincount(classes + 1, shares * f)[1:] for f in (rise, fall, at_a_cut))
    levels = held.states[variable, np.unique(classes, return_index=True)[1]][-classes.max() - 1 :]
    found = {}
    for k, (level, up, down, leak) in enumerate(zip(levels, *means, strict=True)):
        if up and up >= down * (1 - _BALANCED):
            is_constant = (
                level == ladder[-1] and np.ptp((rise - fall)[classes == k]) <= _BALANCED * up
            )
            is_sure = not leak or is_constant or (leak < _UNCUT and up > down * (1 + _CLEAR))
            found[_FARTHEST_LEVEL if level == ladder[-1] else level] = Drift(
                variable, up, down, is_sure
            )
    return found


def surveyed(
    space_at: Callable[[Sequence[int]], Space], cuts: Sequence[int]
) -> tuple[Sequence[int], Drift | None]:
    """Cuts beyond all thresholds, and beyond which the variables fall; or a drift to infinity.
    A chain may well seem to have settled before it comes to a level where it is swept away."""
    space, wider = space_at(cuts), cuts
    cut = [k for k, crossing in space.crossing.items() if crossing.any()]
    for k in cut:
        wider = past(wider, k, space.rules.threshold(k))
        wider = past(wider, k, space.stop.threshold(k) if space.stop else 0)
    if list(wider) != list(cuts):
        return surveyed(space_at, wider)
    drifts = []
    for k in cut:
        try:
            rising = _rising(space, k)
        except NotKnown:  # the cuts will have to speak for themselves
            continue
        if _FARTHEST_LEVEL in rising:
            drifts.append(rising[_FARTHEST_LEVEL])
        elif levels := [level for level, drift in rising.items() if drift.is_sure]:
            wider = past(wider, k, 2 * max(levels))
    if list(wider) != list(cuts):
        return surveyed(space_at, wider)
    return cuts, max(drifts, key=lambda drift: drift.is_sure, default=None)


class Stage:
    """A chain with some cuts, and what has been found on it."""

    space: Space
    method: str
    remark = ""  # how its answer was found, if nothing had to be solved

    def leaks(self) -> dict[int, float]:
        """For each endless variable, about the chance that its cut makes a difference."""
        raise NotImplementedError

    def described(self) -> str:
        if self.remark:
            return self.remark
        space = self.space
        cuts = [f"{space.rules.names[k]} = {space.cuts[k]}" for k in self.leaks()]
        cut = f", cut at {' and '.join(cuts)}, where the answer had settled" if self.is_cut else ""
        return f"by {self.method}, on {space.size:,} state{'s' if space.size > 1 else ''}{cut}"

    def is_past(self, asked: StateFunction | None) -> bool:
        """Whether the cuts are well past the thresholds of a formula, or no float reaches those."""
        leaks = self.leaks()
        is_beyond = (self.space.cuts[k] > 2 * asked.threshold(k) for k in leaks if asked)
        return sum(leaks.values()) < UNDERFLOW or all(is_beyond)

    def is_wide(self, asked: StateFunction | None) -> bool:
        """Whether what has not been seen within the cuts may be taken not to happen."""
        is_large = self.space.size > _WIDE or sum(self.leaks().values()) < UNDERFLOW
        return is_large and self.is_past(asked)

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
        self, ask: Callable[[Kind], tuple[float, float]], asked: StateFunction | None = None
    ) -> tuple[float, Kind]:
        """`ask` gives an answer, and how much a leak of 1 might change it. An answer of 0 counts
        only once the cuts are wide for what is `asked`."""
        earlier = np.nan
        for stage in self:
            value, weight = ask(stage)
            if not stage.is_cut:
                break
            leaks = stage.leaks()
            harm = 0 if self._escapes else weight * sum(leaks.values())
            agrees = value == earlier or abs(value - earlier) <= SETTLED * abs(value)
            if agrees and value and harm <= max(SETTLED * abs(value), UNDERFLOW * weight):
                if stage.is_past(asked) or stage.space.size > _QUICK_STATES:
                    break
            if agrees and not value and stage.is_wide(asked):
                break
            earlier = value
        return value, stage
