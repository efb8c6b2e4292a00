"""What is found on a chain with given cuts: its long run, a passage, or its course in time."""

from functools import cached_property

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown
from symq.markov.numbers.courses import MOST_STEPS, MOST_WORK_FOR_ONE, Course, law_at
from symq.markov.numbers.cuts import Stage, counted_states
from symq.markov.numbers.exploring import Space, reached
from symq.markov.numbers.long_run import closed_classes, long_run
from symq.markov.numbers.passages import Passage
from symq.markov.numbers.rules import StateFunction
from symq.markov.numbers.systems import SURE, UNDERFLOW, Weights

_MOST_CANCELLED = 1e-5  # of the sizes of the terms of a mean
_TOO_LONG = (
    f"so long a time takes too many steps; the limit is {MOST_STEPS:,}, and "
    f"{MOST_WORK_FOR_ONE:g} for moves times steps"
)


def net(gains: float, losses: float) -> float:
    if abs(gains - losses) < _MOST_CANCELLED * gains:
        raise NotKnown(f"its positive and negative parts, each about {gains:.6g}, cancel")
    return gains - losses


def signed_total(weights: Weights, values: ndarray) -> float:
    return net(weights.total(np.maximum(values, 0)), weights.total(np.maximum(-values, 0)))


def _known(value: float) -> float:
    if np.isnan(value):
        raise NotKnown(_TOO_LONG)
    return float(value)


class Start:
    """A law of the first state. It may come from the long run of a chain that was cut. Its
    `mass` is below 1 if some runs have been given up."""

    def __init__(
        self, states: ndarray, chances: ndarray, origin: Stage | None = None, mass: float = 1.0
    ) -> None:
        self.states, self.chances, self.origin, self.mass = states, chances, origin, mass

    def on(self, space: Space) -> ndarray:
        return np.bincount(space.positions(self.states), self.chances, space.size)

    def after(self, space: Space, time: float) -> "Start":
        """The law at a time, of the runs that have not come to a stop."""
        assert space.stop
        going = space.stop(space.states) == 0
        rows = space.rates[going]
        law = law_at(rows[:, going], rows @ ~going, self.on(space)[going], time)
        if law is None:
            raise NotKnown(_TOO_LONG)
        return Start(space.states[:, going][:, law > 0], law[law > 0], mass=float(law.sum()))


class LongRun(Stage):
    def __init__(self, space: Space, start: Start) -> None:
        self.space, self._start = space, start

    @cached_property
    def recurrent(self) -> ndarray:
        return self._classes >= 0

    @cached_property
    def _classes(self) -> ndarray:
        return closed_classes(self.space.rates)

    @cached_property
    def weights(self) -> Weights:
        return long_run(self.space.rates, self._start.on(self.space), self._classes)

    @property
    def method(self) -> str:  # type: ignore[override]
        return self.weights.method

    def values(self, function: StateFunction) -> ndarray:
        """With 0 for the states that do not count."""
        values = np.zeros(self.space.size)
        values[self.recurrent] = self.space.rules.values(
            function, self.space.states[:, self.recurrent]
        )
        return values

    def mean(self, function: StateFunction) -> tuple[float, float]:
        values = self.values(function)
        return signed_total(self.weights, values), abs(values).max()

    def leaks(self) -> dict[int, float]:
        shares, slack = self.weights.values, self.weights.slack
        return {
            k: max(shares @ (own > 0) + slack, self.crowding(shares, k, slack / SURE + UNDERFLOW))
            for k, own in self.space.crossing.items()
            if own.any()
        }

    def as_start(self, moves: list[int] | None) -> Start:
        """Its own law, or that just after a typical one of some moves."""
        while self.weights.slack > SURE**3:
            self.weights.improve()
        space, shares = self.space, self.weights.values[self.recurrent]
        states = space.states[:, self.recurrent]
        if moves is None:
            return Start(states, shares, self)
        jumps = [*space.rules.jumps(states, [space.rules.moves[k] for k in moves], True)]
        flows = np.concatenate([shares[own.sources] * own.rates for own in jumps])
        if not flows.sum():
            raise NotKnown("the move that it starts after does not happen in the long run")
        after = np.hstack([own.after(states) for own in jumps])
        within = (after <= np.array([space.cuts]).T).all(0)
        return Start(after[:, within], flows[within] / flows.sum(), self)


class _Started(Stage):
    def __init__(self, space: Space, start: Start) -> None:
        self.space, self.start, self._origin = space, start.on(space), start.origin
        self._mass = start.mass

    @property
    def is_cut(self) -> bool:
        return self.space.is_cut or bool(self._origin and self._origin.is_cut)

    def _crossed(self, variable: int) -> float:
        raise NotImplementedError

    def leaks(self) -> dict[int, float]:
        leaks = self._origin.leaks() if self._origin else {}
        for k, crossing in self.space.crossing.items():
            if crossing.any():
                leaks[k] = leaks.get(k, 0) + self._crossed(k)
        return leaks


class Until(_Started):
    """The way to the states in which `goal` holds, of those in which the space stops. It is given
    up where neither they nor a `reward` can be reached any more, and past a cut."""

    def __init__(
        self, space: Space, start: Start, goal: StateFunction, reward: StateFunction | None
    ) -> None:
        super().__init__(space, start)
        assert space.stop
        going, won = space.stop(space.states) == 0, goal(space.states) > 0
        self.rewards, self.for_ever = np.zeros(space.size), np.zeros(0)
        if reward:
            self.rewards[going] = space.rules.values(reward, space.states[:, going])
            trapped = going & ~self._may_reach(~going) & (closed_classes(space.rates) >= 0)
            self.for_ever = self.rewards[trapped]
        self._live = live = going & self._may_reach(won | (self.rewards != 0))
        self.atom, self.hopeless = self.start[won].sum(), self.start[~won & ~live].sum()
        if not going.any() and not self.is_cut:
            self.remark = "to be over at once, since its condition holds at the start"
        rows = space.within[live]
        self._failing = rows @ (~won & ~live)
        lost = self._failing + space.lost[live]
        self.passage = Passage(rows[:, live], rows @ won, lost, self.start[live])

    def _may_reach(self, ends: ndarray) -> ndarray:
        """The way may lead past a cut, unless no state of the same phase has one within it."""
        space, back = self.space, self.space.rates.T.tocsr()
        near = reached(back, ends)
        if not space.is_cut:
            return near
        has_a_way = np.bincount(space.phases, near) > 0
        return near | (reached(back, space.lost > 0) & has_a_way[space.phases])

    @property
    def method(self) -> str:  # type: ignore[override]
        return "a look at the states" if self.for_ever.any() else self.passage.times.method

    def _crossed(self, variable: int) -> float:
        if self.for_ever.any():
            return 0.0
        times, crossing = self.passage.times, self.space.crossing[variable][self._live]
        stays = np.zeros(self.space.size)
        stays[self._live] = times.values
        crowding = self.crowding(stays, variable, times.slack / SURE + UNDERFLOW * stays.sum())
        return max(times.values @ crossing + times.slack * crossing.max(initial=0), crowding)

    def chance(self) -> tuple[float, float]:
        if not self.hopeless and not self.passage.lost.any():  # however long it takes
            self.remark = "by a look at the states: nothing else can happen"
            return self._mass, 1
        return self.atom + self.passage.times.total(self.passage.ending), 1

    def within(self, time: float) -> float:
        """The chance of the goal by a time, if nothing is cut."""
        self.remark = f"by uniformization, on {counted_states(self.space)}"
        return min(
            float(self.atom) + (_known(self.passage.ended(time)) if self._live.any() else 0), 1.0
        )

    def is_trapped(self) -> tuple[float, float]:
        """It is 1 if the chain may come to a state from which it never stops, and else 0."""
        return float(len(self.for_ever) > 0), 0

    def never(self, escapes: bool) -> tuple[float, float]:
        lost = self.passage.lost if escapes else self._failing
        return self.hopeless + self.passage.times.total(lost), 1

    def moment(self, order: int) -> tuple[float, float]:
        value = self.passage.mean if order == 1 else self.passage.square
        return value, value

    def total(self) -> tuple[float, float]:
        if self.for_ever.any():
            if self.for_ever.min() < 0 < self.for_ever.max():
                raise NotKnown("it may never end, and then it both gains and loses without bound")
            return np.sign(self.for_ever.sum()) * np.inf, 0
        value = signed_total(self.passage.times, self.rewards[self._live])
        return value, self.passage.mean * abs(self.rewards).max()


class InTime(_Started):
    """The mean of a function at a time, or its integral up to then."""

    method = "uniformization"

    def __init__(
        self, space: Space, start: Start, function: StateFunction, time: float, is_integral: bool
    ) -> None:
        super().__init__(space, start)
        self._values = values = space.rules.values(function, space.states)
        self._time, self._is_integral, self._long_run = time, is_integral, LongRun(space, start)
        self._rows = [np.maximum(values, 0), np.maximum(-values, 0), *space.crossing.values()]
        rows, nowhere = np.array(self._rows), np.zeros(space.size)
        self._course = Course(space.rates, nowhere, self.start, rows, self._has_arrived)

    def _has_arrived(self, means: ndarray, _: ndarray) -> bool:
        limits = [self._long_run.weights.total(row) for row in self._rows[:2]]
        return np.allclose(means[:2], limits, rtol=SURE, atol=0)

    def _mean(self, row: int, is_integral: bool) -> float:
        if not self._rows[row].any():
            return 0.0
        return _known(self._course(row, np.array([self._time]), is_integral, is_only=True)[0])

    def _crossed(self, variable: int) -> float:
        return self._mean(2 + self.space.rules.endless.index(variable), is_integral=True)

    def mean(self) -> tuple[float, float]:
        value = net(self._mean(0, self._is_integral), self._mean(1, self._is_integral))
        return value, abs(self._values).max() * (self._time if self._is_integral else 1)
