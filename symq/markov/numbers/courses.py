"""Means at a time, and over a time, by uniformization. Nothing is subtracted, so small values keep
their digits.

The chain takes steps at the events of a Poisson process. Steps are taken as they are needed, until
each only scales the law of the state, or a bound shows that it may be taken to. A small chain goes
far by squaring the matrix of a step.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Lock

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.special import gammaln, pdtrc, xlog1py, xlogy

from symq.errors import NotKnown

MOST_STEPS = 1_000_000
MOST_WORK, MOST_WORK_FOR_ONE = 3e10, 3e11  # moves times steps: for a whole law, and for one time
_LEAP_ERROR = 1e-10  # relative, that the steps which are left out may bring
_SPARE_RATE = 1.02  # of uniformization, so that the chain is not periodic
_LOOK_EVERY = 32  # steps, at whether the law of the state has become steady
_STEADY = 1e-12  # the relative change at which it has
_LOOK_AGAIN = 1.25  # the factor by which the steps grow from one look to the next
_FAR_OFF = 20  # times the steps so far: for a nearer end, steadiness is not confirmed
_SUBNORMAL = 1e-306  # smaller chances are dropped, since subnormal floats are slow
# So many deviations and steps past its mean, a Poisson tail is below 1e-23, or any float.
_NEAR, _FAR = (10, 60), (39, 200)
MOST_SQUARED, _FEW_STEPS = 1000, 2000  # states that are squared, and steps that never are
_CUBES_IN_A_STEP = 4000  # all the squaring of n states takes as long as n^3 / this steps
_TERMS = 32  # of the series for one tick
_NUMBERS_AT_ONCE = 10**6
_Mark = tuple[int, ndarray]  # a number of steps, and the law after them


def _poisson(counts: ndarray, means: ndarray) -> ndarray:
    """Stirling's series is taken apart, lest large terms cancel."""
    k = np.maximum(counts, 1)
    series = np.log(2 * np.pi * k) / 2 + 1 / (12 * k) - 1 / (360 * k**3) + 1 / (1260 * k**5)
    logs = counts - means - xlog1py(counts, (counts - means) / means) - series
    return np.exp(np.where(counts < 50, xlogy(counts, means) - means - gammaln(counts + 1), logs))


def _reach(ticks: ndarray, width: tuple[int, int]) -> ndarray:
    return width[0] * np.sqrt(ticks) + width[1]


def law_at(
    rates: sparse.csr_array, leaving: ndarray, start: ndarray, time: float
) -> ndarray | None:
    """The chance of each state at a time. It is None past the limit on steps."""
    if not len(start):
        return start
    return Course(rates, leaving, start, np.zeros((0, len(start))), lambda *_: False).law(time)


class Course:
    """Of a chain with these `rates`, which it leaves for good at the rates `leaving`. Each row of
    `watched` is a function of the state, and is nowhere negative.

    A chain may seem steady while something changes too slowly to be seen. So before steps end
    early, `confirms` is asked. It gets the rows' means then, and their integrals up to infinity.
    """

    def __init__(
        self,
        rates: sparse.csr_array,
        leaving: ndarray,
        start: ndarray,
        watched: ndarray,
        confirms: Callable[[ndarray, ndarray], bool],
    ) -> None:
        out = rates.sum(1) + leaving
        self.rate = _SPARE_RATE * out.max(initial=0) or 1.0
        self._step = (rates.T / self.rate + sparse.diags_array(1 - out / self.rate)).tocsr()
        self._leaving, self._watched = leaving / self.rate, watched
        self._start, self._state, self._confirms = start, start, confirms
        self._series, self._table = [watched @ start], np.zeros((0, 0))
        self._earlier = 0, start
        self.so_far = np.zeros(len(watched))  # the integrals of the rows, over the steps taken
        self._hazard: float | None = None  # of each step, once they have ended
        self._squares: list[tuple[ndarray, ndarray]] = []
        self._moves, self._lock = 1 + rates.nnz, Lock()

    def __call__(
        self, row: int, times: ndarray, is_integral: bool = False, is_only: bool = False
    ) -> ndarray:
        """The mean of a row at these times, or its integral up to them. It is nan past the limit
        on steps. If one time `is_only` wanted, the steps end as soon as that allows."""
        result = np.empty(len(times))
        with np.errstate(all="ignore"), self._lock:
            ticks = np.minimum(self.rate * times, 1e300)
            is_far = self._is_worth_squaring(ticks)
            if is_far.any():
                laws, integrals = self._by_squares(ticks[is_far])
                result[is_far] = integrals[:, row] if is_integral else laws @ self._watched[row]
            by_steps = partial(self._by_steps, row, is_integral=is_integral, is_only=is_only)
            near = by_steps(ticks[~is_far], _NEAR)
            left_out = pdtrc(ticks + _reach(ticks, _NEAR), ticks)[~is_far]
            if (is_tiny := _STEADY * near < left_out * self._watched[row].max(initial=0)).any():
                near[is_tiny] = by_steps(ticks[~is_far][is_tiny], _FAR)
            result[~is_far] = near
            return result / self.rate if is_integral else result

    def law(self, time: float) -> ndarray | None:
        ticks = np.array(min(self.rate * time, 1e300))
        with np.errstate(all="ignore"):
            if self._is_worth_squaring(ticks):
                return self._by_squares(np.array([ticks]))[0][0]
            if (last := ticks + _reach(ticks, _FAR)) > self._most_steps(is_only=True):
                return None
            state, law = self._start, np.zeros(len(self._start))
            for weight in np.trim_zeros(_poisson(np.arange(last), ticks), "b"):
                law += weight * state if weight else 0
                state = self._step @ state
                state[state < _SUBNORMAL] = 0
            return law

    def _is_worth_squaring(self, ticks: ndarray) -> ndarray:
        size = len(self._start)
        return (ticks > _FEW_STEPS + size**3 / _CUBES_IN_A_STEP) & (size <= MOST_SQUARED)

    def steps_until(self, least: float) -> ndarray:
        """The rows' means after each step, until the first has fallen so far or all are steady."""
        with np.errstate(all="ignore"), self._lock:
            while self._hazard is None and self._series[-1][0] > least:
                self._advance()
            table = np.array(self._series)
        return table[: 1 + np.count_nonzero(table[:, 0] > least)]  # whatever was asked before

    def _advance(self, may_settle: bool = True) -> None:
        self.so_far += self._series[-1] / self.rate
        self._state = self._step @ self._state
        self._series.append(self._watched @ self._state)
        if (count := len(self._series)) % _LOOK_EVERY:
            return
        self._state[self._state < _SUBNORMAL] = 0
        if not (left := self._state.sum()):
            self._hazard, self._series[-1] = 0.5, 0 * self._series[-1]
        elif may_settle and count > _LOOK_AGAIN * self._earlier[0]:
            shares = self._state / left
            if self._is_steady(shares, self._earlier[1], left):
                self._hazard = float(self._leaving @ shares)
            self._earlier = count, shares

    def _is_steady(self, shares: ndarray, earlier: ndarray, left: float) -> bool:
        """No state gains on the others, and the rows have settled."""
        now, then = self._watched @ shares, self._watched @ earlier
        gains = (shares > earlier * (1 + _STEADY)) & (self._state > _SUBNORMAL / _STEADY**2)
        if gains.any() or (abs(now - then) > _STEADY * now).any():
            return False
        if left < 0.1 * self._start.sum():  # what is still too slow to see has no time to act
            return True
        rest = self._series[-1] / (self._leaving @ shares)
        with suppress(NotKnown):
            return self._confirms(self._series[-1], self.so_far + rest / self.rate)
        return False

    def _most_steps(self, is_only: bool) -> float:
        return min(MOST_STEPS, (MOST_WORK_FOR_ONE if is_only else MOST_WORK) / self._moves)

    def _leap(self, row: int, end: float, is_integral: bool, since: _Mark) -> float | None:
        """The hazard with which a row may be continued to the step `end`, if there is one.

        Suppose that the last m steps have scaled each chance by one factor, up to a share e of it
        and a stray mass d. A step keeps both bounds, as its matrix has no negative entry. So n more
        steps bring an error of at most n/m times e of the row, and as many times d of its maximum.
        """
        last, state, (first, earlier) = len(self._series) - 1, self._state, since
        if not (left := state.sum()):
            return None
        hazard, rounds = float(self._leaving @ state / left), 1 + (end - last) / (last - first)
        falls = np.exp(np.log1p(-hazard) * np.arange(last - first + 1))
        share = _LEAP_ERROR / rounds / 2
        stray = np.maximum(abs(state - falls[-1] * earlier) - share * state, 0).sum()
        seen = np.array([means[row] for means in self._series[first:]])
        is_geometric = np.allclose(seen, seen[0] * falls, rtol=_LEAP_ERROR, atol=0)
        value = seen[-1] * (1 - hazard) ** (end - last)
        if is_integral:  # the error of every step counts, so this is the mean of a step
            value = max(value, self.so_far[row] * self.rate / end)
        harm = stray if is_geometric else left
        return hazard if harm * self._watched[row].max() <= share * value else None

    def _go_on(self, row: int, end: float, is_integral: bool, is_only: bool) -> float | None:
        """Take steps up to `end`. If fewer will do, it gives the hazard of the others."""
        mark, most = (len(self._series) - 1, self._state), min(end, self._most_steps(is_only))
        while self._hazard is None and len(self._series) <= most:
            # To confirm that it is steady may take more than the steps that are left.
            self._advance(not is_only or end > min(most, _FAR_OFF * len(self._series)))
            if is_only and len(self._series) > _LOOK_AGAIN * mark[0] + _LOOK_EVERY:
                if (hazard := self._leap(row, end, is_integral, mark)) is not None:
                    return hazard
                mark = len(self._series) - 1, self._state
        return self._hazard

    def _by_steps(
        self, row: int, ticks: ndarray, width: tuple[int, int], is_integral: bool, is_only: bool
    ) -> ndarray:
        ends = np.ceil(ticks + _reach(ticks, width))
        onward = self._go_on(row, ends.max(initial=0), is_integral, is_only)
        if len(self._table) != len(self._series):
            self._table = np.array(self._series)
        series, last, hazard = self._table[:, row], len(self._table) - 1, onward or 0.0
        sums = np.append(0, series.cumsum())

        def continued(counts: ndarray, log_fall: ndarray) -> ndarray:
            place = np.minimum(counts, last).astype(int)
            if not is_integral:
                return series[place] * np.exp(log_fall)
            later = -np.expm1(log_fall) / hazard if hazard else counts - place
            return sums[place] + series[place] * later

        firsts, fall = np.maximum(np.floor(ticks - _reach(ticks, _FAR)), 0), np.log1p(-hazard)
        result = continued(
            ticks, -hazard * ticks - last * fall
        )  # right if all of it is past the last
        is_known = (ends <= last) | (onward is not None)
        pending = np.flatnonzero(is_known & (firsts <= last))
        pending = pending[np.argsort(ticks[pending])]
        while len(pending):
            span = ends[pending[0]] - firsts[pending[0]]
            alike = np.searchsorted(ticks[pending], ticks[pending[0]] + span, "right")
            part, pending = np.split(pending, [min(alike, 1 + int(_NUMBERS_AT_ONCE / span))])
            counts = np.arange(firsts[part].min(), ends[part].max() + 1)
            values = continued(counts, np.maximum(counts - last, 0) * fall)
            result[part] = _poisson(counts, ticks[part, None]) @ values
        return np.where(is_known, result, np.nan)

    def _square(self, level: int) -> tuple[ndarray, ndarray]:
        """The chances after 2^level ticks, with a last state for having left, and the integrals of
        the rows over that time. Each row is scaled to add up to 1, so that rounding cannot grow."""
        while len(self._squares) <= level:
            if self._squares:
                chances, integrals = self._squares[-1]
                chances, integrals = chances @ chances, integrals + chances @ integrals
            else:
                chances, integrals = self._one_tick()
            chances[chances < _SUBNORMAL] = 0
            self._squares.append((chances / chances.sum(1)[:, None], integrals))
        return self._squares[level]

    def _one_tick(self) -> tuple[ndarray, ndarray]:
        step = sparse.block_array([[self._step.T, self._leaving[:, None]], [None, np.ones((1, 1))]])
        power, watched = np.eye(step.shape[0]), np.pad(self._watched.T, ((0, 1), (0, 0)))
        chances, integrals = 0 * power, 0 * watched
        for k in range(_TERMS):
            chances += np.exp(-1 - gammaln(k + 1)) * power
            integrals += pdtrc(k, 1) * power @ watched
            power = step @ power
        return chances, integrals

    def _by_squares(self, ticks: ndarray) -> tuple[ndarray, ndarray]:
        """For each time, the law of the state and the integrals of the rows."""
        early = [self._start]
        while len(early) < _TERMS:
            early.append(self._step @ early[-1])
        counts, whole, part = np.arange(_TERMS), np.floor(ticks), ticks[:, None] % 1
        states = np.pad(_poisson(counts, part) @ early, ((0, 0), (0, 1)))
        total, level = pdtrc(counts, part) @ (early @ self._watched.T), 0
        while whole.any():
            chances, integrals = self._square(level)
            is_final = np.allclose(chances, self._square(level + 1)[0], rtol=1e-14, atol=0)
            taken = whole > 0 if is_final else whole % 2 == 1
            total[taken] += states[taken] @ integrals
            states[taken] = states[taken] @ chances
            if is_final:
                total += np.maximum(whole - 1, 0)[:, None] * (states @ integrals)
                break
            whole, level = whole // 2, level + 1
        return states[:, :-1], total
