"""Numbers, or linear forms, for the endless states of a level: a table, and then a recurrence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from math import comb
from operator import add
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

import sympy as sp

from symq.kernel.chains import State
from symq.markov.formulas.roots import Algebraic, Polynomial, Tower


class Linear(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, factor: Algebraic, /) -> Self: ...


Entry = TypeVar("Entry", bound=Linear)


class Form(NamedTuple):
    """A linear form, by the positions of its unknowns."""

    terms: Mapping[int, Algebraic]

    def __add__(self, other: Form) -> Form:  # type: ignore[override]
        shared = {k: c + other.terms[k] for k, c in self.terms.items() if k in other.terms}
        return Form({**self.terms, **other.terms, **shared})

    def __mul__(self, factor: Algebraic) -> Form:  # type: ignore[override]
        return Form({k: c * factor for k, c in self.terms.items()} if factor else {})


class Tailed(Generic[Entry]):
    """The `head` has the states below the level `top`, by level and phase. From there on each of
    the `phases` obeys the recurrence, whose constant is 1."""

    def __init__(
        self,
        head: Mapping[tuple[int, State], Entry],
        top: int,
        phases: Iterable[State],
        recurrence: Polynomial,
        zero: Entry,
    ) -> None:
        self.head, self.top, self.phases = head, top, list(phases)
        self.recurrence, self.zero, self._known = recurrence, zero, dict(head)

    def __call__(self, n: int, phase: State) -> Entry:
        for level in range(self.top, n + 1) if phase in self.phases else ():
            if (level, phase) not in self._known:
                earlier = (
                    self._known.get((level - k, phase), self.zero) * -c for k, c in self._terms()
                )
                self._known[level, phase] = reduce(add, earlier, self.zero)
        return self._known.get((n, phase), self.zero)

    def _terms(self) -> Iterator[tuple[int, Algebraic]]:
        return enumerate(self.recurrence[1:], 1)

    def below(self, level: int) -> Iterator[tuple[int, State]]:
        """The level is `top`, or higher."""
        yield from self.head
        yield from ((n, phase) for n in range(self.top, level) for phase in self.phases)

    def series(
        self, level: int, phase: State, z: Algebraic, count: int, tower: Tower
    ) -> list[Entry]:
        """The first Taylor coefficients at z of the generating function from a level on."""
        order, powers = len(self.recurrence) - 1, [tower.one]
        while len(powers) <= order:
            powers.append(powers[-1] * z)
        above = [
            reduce(add, (self(level + i - k, phase) * self.recurrence[k] for k in range(i + 1)))
            for i in range(order)
        ]

        def shift(k: int, i: int) -> Algebraic:
            return tower(sp.Integer(comb(i, k))) * powers[i - k]

        below = [
            reduce(
                add, (c * shift(k, i) for i, c in enumerate(self.recurrence) if i >= k), tower.zero
            )
            for k in range(count)
        ]
        found: list[Entry] = []
        for k in range(count):
            own = [above[i] * shift(k, i) for i in range(k, order)]
            own += [found[k - i] * -below[i] for i in range(1, k + 1)]
            found.append(reduce(add, own, self.zero) * (tower.one / below[0]))
        return found
