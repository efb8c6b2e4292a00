"""The measures of a user's chain, as numbers. Each comes with the stage on which it was found."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, cached_property, partial

import numpy as np

from symq.errors import NotKnown, SymqError, Unstable
from symq.markov.numbers.counts import StateCount
from symq.markov.numbers.cuts import Stage, Widening, first_cuts
from symq.markov.numbers.drifts import Drift, surveyed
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


def _span(time: Unchecked) -> float:
    if (span := float(number("the time", time))) < 0:
        raise SymqError(f"the time is {span:g}; it cannot be negative")
    return span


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
        cuts, drifts = surveyed(lambda cuts: self._long_run_at(tuple(cuts)).space, first)
        drift = drifts[0] if drifts else None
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
        is_usual = fixed and not (stop or without) and (fixed.states == self._start.states).all()

        @cache
        def space_at(cuts: tuple[int, ...]) -> tuple[Space, Start]:
            after = outset[1:] if outset[0] == "after" else None
            start = fixed or self._long_run_at(cuts).as_start(after)
            if is_usual:  # its states are explored only once
                return self._long_run_at(cuts).space, start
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
        stop: Unchecked = 0,
    ) -> tuple[float, Stage]:
        """If the chain may `stop`, the formula is 1 in some of those states, and else 0."""
        function, span = StateFunction(formula), _span(time)
        space_at, first = self._spaces(outset, without, StateFunction(stop) if stop else None)
        if stop and not self.rules.endless:
            race = Until(*space_at(first), function, None)
            return race.within(span), race
        stages = Widening(lambda cuts: InTime(*space_at(cuts), function, span, is_integral), first)
        return stages.settled(InTime.mean, function)

    def later(
        self,
        meanwhile: Unchecked,
        delay: Unchecked,
        goal: Unchecked,
        stop: Unchecked,
        time: Unchecked,
        state: Unchecked,
    ) -> tuple[float, Stage]:
        """The chance that a condition holds for a delay, and that the chain then stops at the goal,
        within a time unless that is None."""
        if self.rules.endless:
            raise NotKnown("a time bound that does not start at 0 needs a range for each variable")
        space_at, cuts = self._spaces(state, (), StateFunction(["not", meanwhile]))
        space, start = space_at(cuts)
        if wait := _span(delay):
            start = start.after(space, wait)
        if not start.chances.any():
            return 0.0, InTime(*space_at(cuts), StateFunction(0), 0, False)
        space = Space(self.rules, self.rules.moves, start.states, cuts, StateFunction(stop))
        race = Until(space, start, StateFunction(goal), None)
        return min(race.chance()[0], 1.0) if time is None else race.within(_span(time)), race

    def _until(
        self,
        goal: Unchecked,
        stop: StateFunction,
        outset: Unchecked,
        without: Unchecked,
        reward: StateFunction | None = None,
        trusts_any_drift: bool = False,
    ) -> tuple[Widening[Until], list[Drift]]:
        """With the drifts that are sure."""
        space_at, first = self._spaces(outset, without, stop)
        cuts, drifts = surveyed(lambda cuts: space_at(cuts)[0], first)
        drifts = [drift for drift in drifts if drift.is_sure or trusts_any_drift]
        escapes, won = any(not drift.is_balanced for drift in drifts), StateFunction(goal)
        return Widening(lambda cuts: Until(*space_at(cuts), won, reward), cuts, escapes), drifts

    def _require_no_balance(self, drifts: Sequence[Drift]) -> None:
        if drifts and drifts[0].is_balanced:
            raise NotKnown(f"no cut will do, for {self._drifting(drifts[0])}")

    def chance(
        self, goal: Unchecked, stop: Unchecked, outset: Unchecked, without: Unchecked
    ) -> tuple[float, Stage]:
        """It only grows with the cuts, so it may settle while the chain seems to escape."""
        stops = StateFunction(stop)
        stages, drifts = self._until(goal, stops, outset, without, trusts_any_drift=True)
        self._require_no_balance([drift for drift in drifts if drift.is_sure])
        value, stage = stages.settled(Until.chance, stops)
        return min(value, 1.0), stage

    def total(
        self,
        formula: Unchecked,
        goal: Unchecked,
        outset: Unchecked,
        without: Unchecked,
        must_end: bool = False,
    ) -> tuple[float, Stage]:
        """The mean integral of a formula, until a condition holds. If it `must_end`, it is infinite
        unless that is sure to happen."""
        reward, stop = StateFunction(formula), StateFunction(goal)
        stages, drifts = self._until(goal, stop, outset, without, reward)
        if must_end and drifts:
            raise NotKnown(f"its goal may never come, for {self._drifting(drifts[0])}")
        if must_end and (trap := stages.settled(Until.is_trapped, stop))[0]:
            trap[1].remark = "by a look at the states: its goal may never come"
            return np.inf, trap[1]
        far = [drift for drift in drifts if self._lasts(drift, reward)]
        if far and len(signs := {*np.sign(np.hstack([reward(d.states) for d in far]))} - {0}) == 1:
            stage = next(iter(stages))
            stage.remark = f"by the drift: {self._drifting(far[0])}"
            return signs.pop() * np.inf, stage
        return stages.settled(Until.total, reward, stop)

    def _lasts(self, drift: Drift, reward: StateFunction) -> bool:
        """Whether a reward is earned without bound on the way out. If rates grow fast enough, that
        way may take a finite mean time."""
        variable, near = drift.variable, drift.states.copy()
        near[variable] //= 1024
        is_fading = abs(reward(drift.states)).max() < abs(reward(near)).max()
        rates = [move.rate(np.c_[near[:, :1], drift.states[:, :1]]) for move in self.rules.moves]
        growth = max([1, *(far / own for own, far in rates if own > 0)])
        is_slow = growth <= (1 if drift.is_balanced else 1024) * 1.001
        return bool(reward(drift.states).any()) and not is_fading and is_slow

    def time(
        self, goal: Unchecked, outset: Unchecked, without: Unchecked
    ) -> tuple[PassageLaw, Stage]:
        stop = StateFunction(goal)
        stages, drifts = self._until(goal, stop, outset, without)
        self._require_no_balance(drifts)
        escapes = bool(drifts)
        never, stage = stages.settled(lambda stage: stage.never(escapes), stop)
        if never or escapes:
            others = [stages.settled(Until.chance, stop)[1]]
        else:
            others = [stages.settled(partial(Until.moment, order=k), stop)[1] for k in (1, 2)]
        stage = max(stage, *others, key=lambda stage: stage.space.size)
        with suppress(NotKnown):
            for wider in () if escapes else stages:
                stage = max(stage, wider, key=lambda stage: stage.space.size)
                leak = stage.leak()
                if any(leak <= least and stage.space.size >= size for least, size in _LEAKS):
                    break
        law = PassageLaw(stage.passage, stage.atom, stage.hopeless, stage.never(escapes)[0])
        law.least_known = 0.0 if escapes else stage.leak() / SURE
        return law, stage


def chain_measure(chain: Unchecked, method: str, *arguments: Unchecked) -> Unchecked:
    """For an exported module. `chain` has the arguments of `ChainNumbers`."""
    return getattr(ChainNumbers(*chain), method)(*arguments)[0]
