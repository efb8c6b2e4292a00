"""The time until a finite chain first reaches some states."""

from functools import cached_property

import numpy as np
from numpy import ndarray
from scipy import sparse

from symq.errors import NotKnown
from symq.markov.numbers.courses import MOST_SQUARED, MOST_STEPS, Course
from symq.markov.numbers.systems import SURE, System, Weights
from symq.numeric.continuous import NumericLaw
from symq.numeric.panels import Curve

_LEFT, _ENDING, _LOST, _HELD = range(4)  # the rows that a course watches
_LAST_STEP = 1e-10  # the tail from which on a sum over the steps counts it as geometric


class Passage:
    """It ends at the rates `ending`, and is given up at the rates `lost`. The `start` leaves out
    the chances that it has ended at time 0, or is lost by then. Each state has a way out. Moves
    that are `held` back at a cut are only counted."""

    def __init__(
        self,
        rates: sparse.csr_array,
        ending: ndarray,
        lost: ndarray,
        start: ndarray,
        held: ndarray | None = None,
    ) -> None:
        self.rates, self.ending, self.lost, self.start = rates, ending, lost, start
        self._held = np.zeros(len(start)) if held is None else held
        self.system = System(rates, ending + lost)

    @cached_property
    def times(self) -> Weights:
        """The mean time in each state."""
        return self.system.times(self.start)

    @cached_property
    def mean(self) -> float:
        return self.times.total(np.ones(len(self.start)))

    @cached_property
    def square(self) -> float:
        return 2 * self.times.total(self.system.totals(np.ones(len(self.start))))

    @cached_property
    def square_by_steps(self) -> float:
        left, ending = self.course.steps_until(_LAST_STEP)[:, [_LEFT, _ENDING]].T
        steps, rest = np.arange(1, len(left) + 1), self.course.rate * left[-1] / (ending[-1] or 1)
        later = left[-1] * (rest - 1) * (len(left) + rest)
        return float(2 * (steps @ left + later) / self.course.rate**2)

    def held_back(self) -> float:
        """The mean number of such moves, as far as the course has been followed."""
        if len(self.start) <= MOST_SQUARED:
            return self.times.total(self._held)
        return self.course.so_far[_HELD]

    def ended(self, time: float) -> float:
        """The chance that it has by a time. It is nan past the limit on steps."""
        return self.course(_ENDING, np.array([time]), is_integral=True, is_only=True)[0]

    def transform(self, s: float) -> float:
        return System(self.rates, self.ending + self.lost + s).times(self.start).total(self.ending)

    @cached_property
    def course(self) -> Course:
        def confirms(_: ndarray, integrals: ndarray) -> bool:
            return bool(abs(integrals[_LEFT] - self.mean) < SURE * self.mean)

        watched = np.array([np.ones(len(self.start)), self.ending, self.lost, self._held])
        return Course(self.rates, self.ending + self.lost, self.start, watched, confirms)


class PassageLaw(NumericLaw):
    """It is infinite with the chance `never`, of which `hopeless` is clear at time 0."""

    tolerance = SURE
    why_unknown = f"it lies beyond where the Markov chain is cut, or beyond {MOST_STEPS:,} steps"

    def __init__(self, passage: Passage, atom: float, hopeless: float, never: float) -> None:
        self.passage, self.atom, self._hopeless, self.never = passage, atom, hopeless, never
        self.infinite_order = 0 if never else np.inf

    @cached_property
    def typical(self) -> float:  # type: ignore[override]
        return (self.passage.mean if self.never else self.mean()) or 1.0

    def log_survival(self, x: ndarray) -> ndarray:
        course = self.passage.course
        lost = self._hopeless + course(_LOST, x, is_integral=True) if self.never else 0
        return np.log(course(_LEFT, x) + lost)

    def log_below(self, x: ndarray) -> ndarray:
        return np.log(self.passage.course(_ENDING, x, is_integral=True))

    def log_density(self, x: ndarray) -> ndarray:
        return np.log(self.passage.course(_ENDING, x))

    def _within(self, function: Curve, x: ndarray, before: float, after: float) -> ndarray:
        is_tail = function == self.log_survival and self.never
        return super()._within(function, x, before, np.log(self.never) if is_tail else after)

    def _solve(self, target: ndarray, rises: bool) -> ndarray:
        ended = self.passage.times.total(self.passage.ending) if self.never else 1
        is_met = target < np.log(ended) - SURE if rises else target > np.log(self.never) + SURE
        found = np.full(len(target), np.inf)
        found[is_met] = super()._solve(target[is_met], rises)
        is_known = ~np.isnan(self._within(self.log_survival, found, 0, 0))
        return np.where(is_known, found, np.nan)

    @cached_property
    def _marks(self) -> ndarray:
        if self.never:
            raise NotKnown(f"this time is infinite with a probability of {self.never:.6g}")
        return super()._marks

    def mean(self) -> float:
        return np.inf if self.never else self.passage.mean

    def var(self) -> float:
        return np.inf if self.never else self.passage.square - self.passage.mean**2

    def _transform(self, s: float) -> float:
        return self.atom + self.passage.transform(s)
