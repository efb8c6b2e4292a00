"""Reasons that are weaker than proof: exact checks at a few sizes, and experiments."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from symq.errors import SymqError


@dataclass(frozen=True)
class AtSizes:
    sizes: tuple[tuple[str, tuple[int, ...]], ...]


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
class Experiment:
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


def experiment(method: str) -> Callable[[Callable[[], Iterable[Comparison | Table]]], Experiment]:
    """Make a reason of a generator of comparisons. `method` gives its sizes, seed and tolerance."""
    return lambda run: Experiment(method, run)
