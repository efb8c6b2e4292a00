"""What the simulators yield, and the two ways to take it in: keep it all, or keep only sums."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

Observed = str | tuple[str, int]  # what a simulator sees, perhaps at one station
GROUPS = 20  # independent replications, or groups of them
COLD = "The warm-up may be too short for this model, so the estimates may be biased."
_STUDENT = 2.093024054408263  # the 97.5% point of Student's t with GROUPS - 1 degrees of freedom


class Piece(NamedTuple):
    """Observations from one group. `done` is the share of the run that is behind us."""

    name: Observed | None
    group: int
    values: Any  # an array, or the text of a note
    done: float
    weights: ndarray | None = None
    is_signed: bool = False  # whether some values are negative


def share(total: int, group: int) -> int:
    return total // GROUPS + (group < total % GROUPS)


class Run:
    """Simulated times as NumPy arrays, with the warm-up removed."""

    def __init__(
        self, pieces: Iterable[Piece], cycles: int, position: Callable[[int | str], int]
    ) -> None:
        self._pieces: dict[Observed | None, list[ndarray]] = defaultdict(list)
        self._cycles, self._position = cycles, position
        for piece in pieces:
            self._pieces[piece.name].append(piece.values)

    def _array(self, name: Observed) -> ndarray:
        if name not in self._pieces:
            raise AttributeError(
                f"this kind of model has no {name[0] if isinstance(name, tuple) else name}"
            )
        if len(self._pieces[name]) > 1:
            self._pieces[name] = [np.concatenate(self._pieces[name])]
        return self._pieces[name][0][: self._cycles]

    cycle_times = property(lambda self: self._array("cycle_time"))
    interoutput_times = property(lambda self: self._array("interoutput_time"))
    flow_times = property(lambda self: self._array("flow_time"))
    times_to_empty = property(lambda self: self._array("time_to_empty"))
    passage_times = property(lambda self: self._array("passage_time"))
    path_times = property(lambda self: self._array("path_times"), doc="A column for each station.")
    populations = property(lambda self: self._array("population"))
    queue_lengths = property(lambda self: self._array("queue_length"))

    @property
    def response_times(self) -> ndarray:
        names = ("cycle_time", "flow_time")  # which it is, with single servers and no think time
        return self._array(next((name for name in names if name in self._pieces), "response_time"))

    def _at(self, name: str, station: int | str) -> ndarray:
        position = self._position(station)
        return self._array(name if name in self._pieces else (name, position))

    def waiting_times(self, station: int | str = 1) -> ndarray:
        """The times that customers wait at a station before their service starts."""
        return self._at("waiting_time", station)

    def sojourn_times(self, station: int | str = 1) -> ndarray:
        """The times that customers spend at a queue, or at a station of a network with routing."""
        return self._at("sojourn_time", station)


class Estimate(NamedTuple):
    """With a 95% confidence interval, unless too few groups saw anything."""

    value: float
    low: float | None
    high: float | None


class Tally:
    """Sums for one quantity in each group: of the weights, the values, and those past each
    level."""

    def __init__(self, levels: Sequence[float]) -> None:
        self.levels, self.count, self._least = list(levels), 0, 0.0
        self._sums: ndarray = np.zeros((2 + len(levels), GROUPS))

    def add(self, piece: Piece) -> None:
        values, weights = piece.values, piece.weights
        self.count += len(values)
        if piece.is_signed:
            self._least = -np.inf
        if weights is None:
            beyond = [np.count_nonzero(values > level) for level in self.levels]
            self._sums[:, piece.group] += [len(values), values.sum(), *beyond]
        else:
            beyond = [weights[values > level].sum() for level in self.levels]
            self._sums[:, piece.group] += [weights.sum(), values @ weights, *beyond]

    def _ratio(self, row: int) -> Estimate:
        """Groups are independent, so their spread allows for the correlation within each."""
        weights, sums = self._sums[0], self._sums[row]
        value = float(sums.sum() / weights.sum()) if weights.any() else np.nan
        if min(np.count_nonzero(sums), np.count_nonzero(weights)) < GROUPS // 2 or not np.isfinite(
            value
        ):
            return Estimate(value, None, None)
        error = _STUDENT * float(
            np.std(sums - value * weights, ddof=1) / weights.mean() / GROUPS**0.5
        )
        return Estimate(value, max(value - error, self._least if row == 1 else 0.0), value + error)

    def mean(self) -> Estimate:
        return self._ratio(1)

    def tails(self) -> list[Estimate]:
        found = [self._ratio(2 + k) for k in range(len(self.levels))]
        return [e if e.high is None else e._replace(high=min(e.high, 1.0)) for e in found]


def tally(
    pieces: Iterable[Piece],
    levels: Mapping[Observed, Sequence[float]],
    advance: Callable[[float], None],
) -> tuple[dict[Observed, Tally], list[str]]:
    """A tally for each name in `levels`, and the simulator's warnings."""
    notes = []
    tallies = {name: Tally(at) for name, at in levels.items()}
    with np.errstate(over="ignore", invalid="ignore"):
        for piece in pieces:
            if piece.name and piece.name in tallies:
                tallies[piece.name].add(piece)
            elif piece.name == "note":
                notes.append(piece.values)
            advance(piece.done)
    return tallies, notes
