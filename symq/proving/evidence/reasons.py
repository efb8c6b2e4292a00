"""Reasons that are weaker than proof: checks at a few sizes or points, and experiments."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from symq.errors import SymqError
from symq.kernel.arguments import Evidence


@dataclass(frozen=True)
class AtSizes(Evidence):
    sizes: tuple[tuple[str, tuple[int, ...]], ...]


@dataclass(frozen=True)
class AtPoints(Evidence):
    method: str


@dataclass(frozen=True)
class Bounded:
    """What an oracle returns for a value that is certainly within `error` of the truth."""

    value: float
    error: float


@dataclass(frozen=True)
class Estimate:
    """What an oracle returns for a simulated value. It can support a statement, never refute it."""

    value: float
    standard_error: float


@dataclass(frozen=True)
class Comparison:
    """One case of an experiment. Without a tolerance, both sides must be exact."""

    case: str
    left: Any
    right: Any
    relation: str = "=="
    tolerance: float | None = None


@dataclass(frozen=True)
class Table:
    """Figures that an experiment reports. Cells are text, with only their stable digits."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Experiment(Evidence):
    method: str
    run: Callable[[], Iterable[Comparison | Table]]


def at_sizes(**sizes: int | Iterable[int]) -> AtSizes:
    """Check a step for all values of the other symbols, at each combination of these sizes.

    `at_sizes(M=3, c=[2, 4])` means M up to 3, and c equal to 2 or 4.
    """
    listed = {
        name: tuple(range(values + 1) if isinstance(values, int) else values)
        for name, values in sizes.items()
    }
    for name, values in listed.items():
        if not values or not all(isinstance(value, int) for value in values):
            raise SymqError(f"at_sizes: {name} needs a whole number or a list of them")
    return AtSizes(tuple(listed.items()))


def at_points(method: str = "the oracles") -> AtPoints:
    """Evaluate a step from its oracles, at points that symq picks. `method` describes them."""
    return AtPoints(method)


def experiment(method: str) -> Callable[[Callable[[], Iterable[Comparison | Table]]], Experiment]:
    """Make a reason of a generator of comparisons. `method` gives its sizes, seed and tolerance."""
    return lambda run: Experiment(method, run)
