"""The measures of a user's chain, as numbers. Each comes with the stage on which it was found."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial

import numpy as np

from symq.errors import NotKnown, SymqError, Unstable
from symq.markov.numbers.counts import StateCount
from symq.markov.numbers.cuts import Drift, Stage, Widening, first_cuts, surveyed
from symq.markov.numbers.exploring import Space
from symq.markov.numbers.passages import PassageLaw
from symq.markov.numbers.rules import Rules, StateFunction
from symq.markov.numbers.stages import InTime, LongRun, Start, Until
from symq.markov.numbers.systems import SURE
from symq.numeric.checks import Unchecked, number

# The leak at which a time's chain is widened no further, and the states that it is worth.
_LEAKS = ((1e-40, 0), (1e-20, 5000), (1e-14, 50_000))
Cuts = Sequence[int]
SpaceAt = Callable[[Cuts], tuple[Space, Start]]


class ChainNumbers:
    """Formulas are trees, as in `rules.py`. An `outset` is the value of each variable, or
    "equilibrium", or "after" with the positions of some moves. `without` has positions too."""

    def __init__(self, variables: Unchecked, moves: Unchecked, start: Unchecked) -> None:
        self.rules = Rules(variables, moves)
        self._start = Start(self.rules.state(start), np.ones(1))
        self._long_run_at = cache(self._find_long_run)

    def _find_long_run(self, cuts: tuple[int, ...]) -> LongRun:
        return LongRun(Space(self.rules, self.rules.moves, self._start.states, cuts), self._start)

    @cached_property
    def states(self) -> int | None:
        """How many it can reach, if it has no endless variable."""
        return None if self.rules.endless else self._long_run_at(tuple(self._cuts)).space.size

    @cached_property
    def _cuts(self) -> Cuts:
        first = first_cuts(self.rules, self._start.states)
        cuts, drift = surveyed(lambda cuts: self._long_run_at(tuple(cuts)).space, first)
        if drift and drift.is_sure:
            raise Unstable(f"the chain is unstable: {self._drifting(drift)}")
        if drift:
            raise NotKnown(f"the chain seems to be unstable: {self._drifting(drift)}")
        return cuts

    def _drifting(self, drift: Drift) -> str:
        name = self.rules.names[drift.variable]
        return (
            f"when {name} is large, it rises at a mean rate of {drift.rise:.6g}, and falls at "
            f"{drift.fall:.6g}"
        )

    @cached_property
    def _long_run(self) -> Widening[LongRun]:
        return Widening(lambda cuts: self._long_run_at(tuple(cuts)), self._cuts)

    def mean(self, formula: Unchecked) -> tuple[float, Stage]:
        function = StateFunction(formula)
        return self._long_run.settled(lambda stage: stage.mean(function), function)

    def count(self, formula: Unchecked) -> tuple[StateCount, Stage]:
        law = StateCount(self._long_run, StateFunction(formula))
        return law, law.stage

    def _spaces(
        self, outset: Unchecked, without: Unchecked, stop: StateFunction | None
    ) -> tuple[SpaceAt, Cuts]:
        """With the first cuts."""
        moves = [move for k, move in enumerate(self.rules.moves) if k not in without]
        is_fixed = outset[0] not in ("equilibrium", "after")
        fixed = Start(self.rules.state(outset), np.ones(1)) if is_fixed else None

        @cache
        def space_at(cuts: tuple[int, ...]) -> tuple[Space, Start]:
            after = outset[1:] if outset[0] == "after" else None
            start = fixed or self._long_run_at(cuts).as_start(after)
            return Space(self.rules, moves, start.states, cuts, stop), start

        first = first_cuts(self.rules, fixed.states) if fixed else self._cuts
        return lambda cuts: space_at(tuple(cuts)), first

    def in_time(
        self,
        formula: Unchecked,
        time: Unchecked,
        is_integral: bool,
        outset: Unchecked,
        without: Unchecked,
    ) -> tuple[float, Stage]:
        if (span := float(number("the time", time))) < 0:
            raise SymqError(f"the time is {span:g}; it cannot be negative")
        function, (space_at, first) = StateFunction(formula), self._spaces(outset, without, None)
        stages = Widening(lambda cuts: InTime(*space_at(cuts), function, span, is_integral), first)
        return stages.settled(InTime.mean, function)

    def _until(
        self,
        goal: Unchecked,
        stop: Unchecked,
        outset: Unchecked,
        without: Unchecked,
        reward: StateFunction | None = None,
    ) -> tuple[Widening[Until], Drift | None]:
        space_at, first = self._spaces(outset, without, StateFunction(stop))
        cuts, drift = surveyed(lambda cuts: space_at(cuts)[0], first)
        escapes, won = bool(drift and not drift.is_balanced), StateFunction(goal)
        return Widening(lambda cuts: Until(*space_at(cuts), won, reward), cuts, escapes), drift

    def chance(
        self, goal: Unchecked, stop: Unchecked, outset: Unchecked, without: Unchecked
    ) -> tuple[float, Stage]:
        value, stage = self._until(goal, stop, outset, without)[0].settled(Until.chance)
        return min(value, 1.0), stage

    def total(
        self, formula: Unchecked, goal: Unchecked, outset: Unchecked, without: Unchecked
    ) -> tuple[float, Stage]:
        """The mean integral of a formula, until a condition holds."""
        reward = StateFunction(formula)
        stages, drift = self._until(goal, goal, outset, without, reward)
        if drift and drift.is_sure:
            stage = next(iter(stages))
            far = stage.rewards[stage.space.crossing[drift.variable] > 0]
            if not reward.variables - self._bounded and far.any() and not far.min() < 0 < far.max():
                if not drift.is_balanced or self._has_steady_rates(drift.variable):
                    stage.remark = f"by the drift: {self._drifting(drift)}"
                    return np.sign(far.sum()) * np.inf, stage
        return stages.settled(Until.total, reward)

    @property
    def _bounded(self) -> set[int]:
        return set(range(len(self.rules.names))) - set(self.rules.endless)

    def _has_steady_rates(self, variable: int) -> bool:
        """If rates grow fast enough, even a walk with no drift is over in a finite mean time."""
        return not any(variable in move.rate.variables for move in self.rules.moves)

    def time(
        self, goal: Unchecked, outset: Unchecked, without: Unchecked
    ) -> tuple[PassageLaw, Stage]:
        stages, drift = self._until(goal, goal, outset, without)
        escapes = bool(drift and drift.is_sure)
        if drift and escapes and drift.is_balanced:
            raise NotKnown(f"no cut will do, for {self._drifting(drift)}")
        never, stage = stages.settled(lambda stage: stage.never(escapes))
        if never or escapes:
            others = [stages.settled(Until.chance)[1]]
        else:
            others = [stages.settled(partial(Until.moment, order=k))[1] for k in (1, 2)]
        stage = max(stage, *others, key=lambda stage: stage.space.size)
        with suppress(NotKnown):
            for wider in () if escapes else stages:
                stage = max(stage, wider, key=lambda stage: stage.space.size)
                leak = sum(stage.leaks().values())
                if any(leak <= least and stage.space.size >= size for least, size in _LEAKS):
                    break
        law = PassageLaw(stage.passage, stage.atom, stage.hopeless, stage.never(escapes)[0])
        law.least_known = 0.0 if escapes else sum(stage.leaks().values()) / SURE
        return law, stage


def chain_measure(chain: Unchecked, method: str, *arguments: Unchecked) -> Unchecked:
    """For an exported module. `chain` has the arguments of `ChainNumbers`."""
    return getattr(ChainNumbers(*chain), method)(*arguments)[0]
