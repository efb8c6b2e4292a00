"""Markov chains in floating point, from their states and moves."""

from collections.abc import Hashable, Iterable, Mapping
from math import factorial
from typing import SupportsFloat, TypeVar

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import gammaln, xlogy

from symq.oracles.chain import Moves

State = TypeVar("State", bound=Hashable)
_MOST_TICKS, _NEGLIGIBLE = 20_000, 1e-14


def number(value: SupportsFloat) -> float:
    try:
        return float(value)
    except TypeError:
        raise NotImplementedError("a truncated chain needs numbers, not symbols") from None


def generator(first: Iterable[State], moves: Moves) -> tuple[list[State], sparse.csc_array]:
    """On the states that can be reached. A move to None ends the chain."""
    states, entries = list(first), []
    place = {state: k for k, state in enumerate(states)}
    for k, state in enumerate(states):
        entries.append((k, k, 0.0))
        for target, rate in (move for move in moves(state) if move[1] > 0):
            entries.append((k, k, -rate))
            if target is not None:
                if place.setdefault(target, len(states)) == len(states):
                    states.append(target)
                entries.append((k, place[target], rate))
    rows, columns, rates = zip(*entries, strict=True)
    return states, sparse.csc_array((rates, (rows, columns)), (len(states),) * 2)


def settled(first: State, moves: Moves) -> dict[State, float]:
    states, matrix = generator([first], moves)
    balance = sparse.vstack([np.ones((1, len(states))), matrix.T[1:]], "csc")
    return dict(zip(states, splu(balance).solve(np.eye(len(states))[0]), strict=True))


class Absorbed:
    """The time until a chain ends. It may start at its end, None."""

    def __init__(self, start: Mapping[State, float], moves: Moves) -> None:
        running = [state for state in start if state is not None]
        states, self._generator = generator(running, moves)
        self._start = np.array([start.get(state, 0) for state in states]) / sum(start.values())
        self._speed = abs(self._generator).max()
        self._law, self._going = self._start, [self._start.sum()]

    def _resolvent(self, s: float, times: int) -> float:
        solver = splu(sparse.csc_array(s * sparse.eye_array(len(self._start)) - self._generator))
        values: ndarray = np.ones(len(self._start))
        for _ in range(times):
            values = solver.solve(values)
        return float(self._start @ values)

    def transform(self, s: float) -> float:
        return 1 - number(s) * self._resolvent(number(s), 1)

    def moment(self, order: int) -> float:
        return factorial(order) * self._resolvent(0, order) if order else 1.0

    def mean(self) -> float:
        return self.moment(1)

    def survival(self, x: SupportsFloat) -> float:
        """By the chance of going on after each tick of a Poisson clock."""
        mean, step = self._speed * number(x), self._generator.T / self._speed
        while len(self._going) < mean + 10 * mean**0.5 + 40 and self._going[-1] > _NEGLIGIBLE:
            if len(self._going) > _MOST_TICKS:
                raise NotImplementedError("the time is too long for the chain")
            self._law = self._law + step @ self._law
            self._going.append(self._law.sum())
        ticks = np.arange(len(self._going))
        return float(np.exp(xlogy(ticks, mean) - mean - gammaln(ticks + 1)) @ self._going)
