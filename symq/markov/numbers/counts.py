"""The long-run law of a whole number that depends on the state."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown, SymqError
from symq.markov.numbers.cuts import SETTLED, Widening
from symq.markov.numbers.rules import StateFunction
from symq.markov.numbers.stages import LongRun
from symq.markov.numbers.systems import SURE, UNDERFLOW
from symq.numeric.counts import Discrete
from symq.numeric.frozen import elementwise

_LARGE_TABLE = 300_000  # states, past which a chain is not widened for a far tail alone
_TIE = 1e-14  # within which a tail counts as equal to the level of a quantile


class _Table:
    """The values that a count takes on one stage, with their chances."""

    def __init__(self, stage: LongRun, function: StateFunction) -> None:
        counts = stage.values(function)
        if (is_wrong := (counts < 0) | ~np.isclose(counts, counts.round(), 1e-15, 0)).any():
            state = stage.space.rules.described(stage.space.states[:, is_wrong.argmax()])
            raise SymqError(
                f"a count is a whole number, 0 or more, and this one is {counts[is_wrong][0]:g} in "
                f"the state {state}; ask for its mean instead"
            )
        self._stage = stage
        self.values, self._places = np.unique(counts[stage.recurrent].round(), return_inverse=True)

    @property
    def chances(self) -> ndarray:
        return np.bincount(self._places, self._stage.weights.values[self._stage.recurrent])

    def by_state(self, function: Callable[[ndarray], ndarray]) -> ndarray:
        found = np.zeros(self._stage.space.size)
        found[self._stage.recurrent] = function(self.values)[self._places]
        return found

    def pmf(self, n: ndarray) -> ndarray:
        place = np.minimum(np.searchsorted(self.values, n), len(self.values) - 1)
        return self.chances[place] * (self.values[place] == n)

    def cdf(self, n: ndarray) -> ndarray:
        sums = np.append(0, self.chances.cumsum())
        return sums[np.searchsorted(self.values, n, "right")] / sums[-1]

    def sf(self, n: ndarray) -> ndarray:
        return np.append(self.chances[::-1].cumsum()[::-1], 0)[
            np.searchsorted(self.values, n, "right")
        ]


class StateCount(Discrete):
    """A chain that is cut is widened as far as each question needs."""

    why_unknown = "it lies beyond the widest cut of the Markov chain"

    def __init__(self, stages: Widening[LongRun], function: StateFunction) -> None:
        self._stages, self._function = stages, function
        self._table = cache(lambda stage: _Table(stage, function))
        self._mean, self.stage = self._expected(lambda counts: counts)
        greatest = [self._table(s).values[-1] for s in (next(iter(stages)), self.stage)]
        if greatest[0] == greatest[1]:
            with suppress(NotKnown):
                wide = next(s for s in stages if not s.is_cut or s.is_wide(function))
                if self._table(wide).values[-1] <= greatest[1]:
                    self.most = float(greatest[1])

    def _expected(self, function: Callable[[ndarray], ndarray]) -> tuple[float, LongRun]:
        def ask(stage: LongRun) -> tuple[float, float]:
            values = self._table(stage).by_state(function)
            return stage.weights.total(values), abs(values).max()

        return self._stages.settled(ask, self._function)

    def _chances(self, method: Callable[[_Table, ndarray], ndarray], n: ndarray) -> ndarray:
        found, earlier = np.full((2, len(n)), np.nan)
        try:
            for stage in self._stages:
                table = self._table(stage)
                while stage.weights.slack > SURE * (now := method(table, n))[now > 0].min(
                    initial=1
                ):
                    stage.weights.improve()
                leak = stage.leak()
                is_impossible = (now == 0) & ((n < table.values[-1]) | (self.most < np.inf))
                is_small = (leak <= SETTLED * now) | is_impossible | (leak < UNDERFLOW)
                has_settled = (abs(now - earlier) <= SETTLED * now) & is_small
                found = np.where(np.isnan(found) & (has_settled | (not stage.is_cut)), now, found)
                if not np.isnan(found).any() or stage.space.size > max(
                    _LARGE_TABLE, self.stage.space.size
                ):
                    break
                earlier = now
        except NotKnown:
            pass
        return np.minimum(found, 1)

    @elementwise
    def pmf(self, n: ndarray) -> ndarray:
        return self._chances(_Table.pmf, n)

    @elementwise
    def sf(self, n: ndarray) -> ndarray:
        return np.where(
            n < 0, 1, self._chances(_Table.sf, np.where(n < np.inf, n, 0)) * (n < np.inf)
        )

    @elementwise
    def cdf(self, n: ndarray) -> ndarray:
        return np.where(n >= self.most, 1, self._chances(_Table.cdf, n))

    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        """From one table, since doubling would ask for far more of the tail than is needed."""
        inside = (below > 0) & (above > 0)
        least = np.minimum(below, above)[inside].min(initial=1)
        for stage in self._stages:
            is_wide = stage.space.size >= self.stage.space.size
            if is_wide and stage.leak() <= max(SETTLED * least, UNDERFLOW):
                break
        table = self._table(stage)
        early = np.searchsorted(table.cdf(table.values), below * (1 - _TIE))
        late = np.searchsorted(-table.sf(table.values), -above * (1 + _TIE))
        found = table.values[np.where(below < 0.5, early, late)]
        return np.select([inside, below == 0], [found, -1], self.most)

    def entropy(self) -> float:
        chances = self._table(self.stage).chances
        return float(-chances[chances > 0] @ np.log(chances[chances > 0]))

    def _mean_between(
        self, function: Callable[[ndarray], ndarray], low: float, high: float
    ) -> float:
        def within(counts: ndarray) -> ndarray:
            inside, found = (low <= counts) & (counts <= high), np.zeros(len(counts))
            found[inside] = function(counts[inside]) if inside.any() else 0
            return found

        return self._expected(within)[0]

    def _pgf(self, z: float) -> float:
        return self._expected(lambda counts: z**counts)[0]

    def mean(self) -> float:
        return self._mean

    def var(self) -> float:
        if len(self._table(self.stage).values) == 1 and self.most < np.inf:
            return 0.0
        return self._expected(lambda counts: (counts - self._mean) ** 2)[0]
