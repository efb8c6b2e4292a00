"""Whether an endless variable is swept away, however settled the chain seems at low levels.

The variable is held at some far levels, while the rest of the state comes to its equilibrium there.
"""

from collections.abc import Callable, Iterator, Sequence
from math import ceil, log

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown
from symq.markov.numbers.exploring import MOST_STATES, Space, TooLarge
from symq.markov.numbers.long_run import closed_classes, equilibria

_MARGIN = 4  # past the last threshold
_FAR_LEVEL, _LADDER = 2**34, 4  # the last level, and the ratio of those before it
_SCATTER = (0, 1, 2, 3, 5, 13, 46, 277, 1658, 9949)  # about it, lest the rates be periodic
_BALANCED = 1e-12  # the relative drift that counts as none
_UNCUT, _CLEAR = 1e-4, 0.01  # other variables are so seldom at their cuts, beside such a drift


class Drift:
    """The mean rates at which a variable rises and falls, in a closed class of `states` at one
    level. The cuts of other endless variables may leave it in doubt."""

    def __init__(self, variable: int, states: ndarray, rise: float, fall: float) -> None:
        self.variable, self.states, self.rise, self.fall = variable, states, rise, fall
        self.level = int(states[variable, 0])
        self.is_balanced, self.is_sure = rise <= fall * (1 + _BALANCED), False


def _past(cuts: Sequence[int], variable: int, level: float) -> list[int]:
    """The cuts, with that of one variable beyond a level."""
    if level > max(cuts[variable], MOST_STATES):
        raise TooLarge(f"a cut at {level:.3g} would pass the limit of {MOST_STATES:,} states")
    return [max(c, ceil(level) + _MARGIN) if k == variable else c for k, c in enumerate(cuts)]


def _held(space: Space, variable: int) -> Space:
    first = 2 * max(space.cuts[variable], 1)
    ladder = first * _LADDER ** np.arange(ceil(log(_FAR_LEVEL / first, _LADDER)))
    levels = np.append(ladder, _FAR_LEVEL + np.array(_SCATTER))
    edge = space.states[:, space.crossing[variable] > 0].copy()
    edge[variable] = 0
    edge = np.unique(edge, axis=1)
    starts = np.repeat(edge, len(levels), axis=1)
    starts[variable] = np.tile(levels, edge.shape[1])
    cuts = [int(levels[-1]) if k == variable else own for k, own in enumerate(space.cuts)]
    return Space(space.rules, space.moves, starts, cuts, space.stop, frozen=variable)


def _is_its_own(space: Space, variable: int) -> bool:
    """Whether neither its moves nor the stop look at another endless variable."""
    own = (move for move in space.moves if variable in move.to)
    functions = [f for move in own for f in (move.when, move.rate, move.to[variable])]
    seen = set().union(*(f.variables for f in (*functions, space.stop) if f))
    return not seen & {*space.rules.endless} - {variable}


def _rising(space: Space, variable: int) -> Iterator[Drift]:
    """Where it does not fall on average. That says nothing if a single move can bring it down."""
    held = _held(space, variable)
    rise, fall, plunges = np.zeros((3, held.size))
    for jumps in held.jumps(held.states):
        sources, rates, after = jumps.sources, jumps.rates, jumps.after(held.states)
        change = after[variable] - (level := held.states[variable, sources])
        rise[sources] += rates * np.maximum(change, 0)
        fall[sources] += rates * np.maximum(-change, 0)
        plunges[sources] += (level >= _FAR_LEVEL) & (-change > space.cuts[variable])
    classes = closed_classes(held.rates)
    if plunges[classes >= 0].any():
        return
    shares = next(equilibria(held.rates, classes))[0]
    at_a_cut = sum(held.crossing.values()) > 0
    means = (np.bincount(classes + 1, shares * f)[1:] for f in (rise, fall, at_a_cut))
    for k, (up, down, leak) in enumerate(zip(*means, strict=True)):
        if up and up >= down * (1 - _BALANCED):
            drift = Drift(variable, held.states[:, classes == k], up, down)
            is_constant = np.ptp((rise - fall)[classes == k]) <= _BALANCED * up
            is_clear = leak < _UNCUT and up > down * (1 + _CLEAR)
            drift.is_sure = not leak or is_clear or (is_constant and _is_its_own(space, variable))
            yield drift


def surveyed(
    space_at: Callable[[Sequence[int]], Space], cuts: Sequence[int]
) -> tuple[Sequence[int], list[Drift]]:
    """Cuts beyond all thresholds, and beyond which the variables fall; and the drifts to infinity,
    with the sure ones first."""
    space, wider, drifts = space_at(cuts), cuts, []
    cut = [k for k, crossing in space.crossing.items() if crossing.any()]
    for k in cut:
        wider = _past(wider, k, space.rules.threshold(k))
        wider = _past(wider, k, space.stop.threshold(k) if space.stop else 0)
    for k in cut if list(wider) == list(cuts) else ():
        try:
            rising = [*_rising(space, k)]
        except NotKnown:  # the cuts will have to speak for themselves
            continue
        far = [drift for drift in rising if drift.level >= _FAR_LEVEL]
        if len({drift.level for drift in far}) == len(_SCATTER):
            drifts += far
        elif not far and (levels := [drift.level for drift in rising if drift.is_sure]):
            wider = _past(wider, k, 2 * max(levels))
    if list(wider) != list(cuts):
        return surveyed(space_at, wider)
    return cuts, sorted(drifts, key=lambda drift: (not drift.is_sure, drift.is_balanced))
