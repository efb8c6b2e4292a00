"""Seeded points that meet a statement's conditions."""

from __future__ import annotations

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError, Undefined, Unsupported
from symq.kernel.rational import linear
from symq.kernel.terms import free
from symq.proving.evidence.balls import shown
from symq.proving.evidence.evaluate import Evaluation, fits
from symq.proving.evidence.roots import eliminated, real_roots

Sizes = Mapping[Symbol, Expr]
# Simple numbers make a counterexample easy to follow. Special ones, where formulas change their
# case, and far ones find others. Only generic ones say much when both sides agree.
SIMPLE, GENERIC, SPECIAL, FAR = "simple", "generic", "special", "far"
_SPECIAL = [sp.Rational(n, 2) for n in (-2, 4, 1, 0, 2, -4, -1, 6)]


class Unevaluated(Unsupported):
    """A point meets all the conditions that can be evaluated there, and some cannot."""


@lru_cache(maxsize=1 << 12)
def as_symbol(entry: Expr) -> Symbol:
    """An entry of a family, such as mu[2], as a symbol of its own."""
    return entry if entry.is_Symbol else Symbol(str(entry), **entry.assumptions0)


@dataclass(frozen=True)
class Region:
    """The conditions at some sizes, as formulas in the other symbols and entries."""

    zero: tuple[Expr, ...]
    positive: tuple[Expr, ...]
    entries: Mapping[Symbol, Expr]
    is_whole: bool = True  # every condition could be written out


@lru_cache(maxsize=1 << 12)
def region(given: tuple[Basic, ...], sizes: tuple[tuple[Symbol, Expr], ...]) -> Region | None:
    """None if the sizes alone break a condition."""
    parts = []
    for fact in given:
        if not (part := _region(fact, tuple(size for size in sizes if size[0] in free(fact)))):
            return None
        parts.append(part)
    return Region(
        tuple(gap for part in parts for gap in part.zero),
        tuple(gap for part in parts for gap in part.positive),
        {symbol: entry for part in parts for symbol, entry in part.entries.items()},
        all(part.is_whole for part in parts),
    )


@lru_cache(maxsize=1 << 12)
def _region(fact: Basic, sizes: tuple[tuple[Symbol, Expr], ...]) -> Region | None:
    known, entries = dict(sizes), {}

    def draw(entry: Expr) -> Expr:
        entries[as_symbol(entry)] = entry
        return known.get(entry, as_symbol(entry))

    write = Evaluation(draw)
    try:
        parts = sp.And.make_args(write(fact))
    except SymqError:
        return Region((), (), entries, is_whole=False)
    zero = tuple(part.lhs - part.rhs for part in parts if isinstance(part, sp.Eq))
    positive = tuple(part.gts - part.lts for part in parts if hasattr(part, "gts"))
    return None if sp.false in parts else Region(zero, positive, entries, not write.has_guessed)


@dataclass
class Point:
    """Values for symbols, drawn as they are needed. `landmarks` are where far values go."""

    style: str
    trial: int
    sizes: Sizes
    landmarks: Sequence[Expr] = ()
    values: dict[Expr, Expr] = field(default_factory=dict)
    _region: Region = Region((), (), {})
    _is_solved: bool = False

    def __call__(self, entry: Expr) -> Expr:
        if entry not in self.values:
            self.values[entry] = self.sizes[entry] if entry in self.sizes else self._drawn(entry)
        return self.values[entry]

    def shown(self) -> dict[Expr, Expr]:
        return {entry: shown(value) for entry, value in {**self.sizes, **self.values}.items()}

    def _drawn(self, entry: Expr) -> Expr:
        source = random.Random(f"{as_symbol(entry).name} {self.style} {self.trial}")
        low, high = self._interval(as_symbol(entry))
        for _ in range(200):
            value = self._candidate(entry, source)
            if not entry.is_integer and not float(low) <= float(value) <= float(high):
                size = abs(value)
                if low.is_finite and high.is_finite:
                    value = low + (high - low) * size / (1 + size)
                else:
                    value = low + size if low.is_finite else high - size
            if fits(entry, value):
                return value
        raise Unsupported(f"found no value for {entry}")

    def _interval(self, x: Symbol) -> tuple[Expr, Expr]:
        """What the linear conditions leave for x, given the values drawn so far."""
        low = sp.S.Zero if x.is_nonnegative else -sp.oo
        high = sp.S.Zero if x.is_nonpositive else sp.oo
        known = {as_symbol(entry): value for entry, value in self.values.items()}
        for gap in self._region.positive:
            if x in free(gap) and free(gap) <= {x, *known}:
                line = linear(gap.xreplace(known), x)
                if line and line[0].is_Rational and line[1].is_Rational and line[0] != 0:
                    end = -line[1] / line[0]
                    low, high = (max(low, end), high) if line[0] > 0 else (low, min(high, end))
        return low, high

    def _candidate(self, entry: Expr, source: random.Random) -> Expr:
        def up_to(most: int) -> int:
            return 1 + int(source.random() * most)  # random() is the same in every Python

        way = -1 if source.random() < 0.3 else 1
        if entry.is_integer:
            return sp.Integer(way * (up_to(8) - 1))
        if self.style == SPECIAL:
            return _SPECIAL[int(source.random() ** 1.5 * len(_SPECIAL))]
        if self.style == FAR:
            marks = [*self.landmarks, sp.S(10) ** (up_to(9) - 5)]
            mark = marks[up_to(len(marks)) - 1]
            return (
                way * mark * [1, 1 + sp.Rational(1, 997), 1 - sp.Rational(1, 997), 3][up_to(4) - 1]
            )
        if self.style == SIMPLE and entry.is_Indexed:
            return way * sp.Integer(up_to(9 + 4 * self.trial))
        if self.style == SIMPLE:
            return way * sp.Rational(up_to(3 + self.trial // 2), up_to(2 + self.trial // 2))
        least, most = (1.5, 7) if entry.is_Indexed else (0.2, 2.5)
        prime = (37, 41, 43, 47, 53)[up_to(5) - 1]
        count = round(prime * least * (most / least) ** source.random())
        return way * sp.Rational(count + (count % prime == 0), prime)

    def meets(self, given: Sequence[Basic], evaluate: Evaluation) -> bool:
        """Choose the values that the conditions speak of, and say whether all of them hold."""
        found = region(tuple(given), tuple(self.sizes.items()))
        if found is None:
            return False
        self._region = found
        try:
            if found.zero:
                self._solve()
            for entry in sorted(
                found.entries.values(), key=lambda e: (e.is_Indexed, as_symbol(e).name)
            ):
                self(entry)
            return self.still_meets(given, evaluate)
        except Undefined:
            return False

    def still_meets(self, given: Sequence[Basic], evaluate: Evaluation) -> bool:
        """Raises `Unevaluated` if no condition fails, and some cannot be evaluated. Equations
        that were solved hold, although balls cannot show that."""
        lenient = Evaluation(self) if self._is_solved else evaluate
        obstacles = []
        for fact in given:
            try:
                if (lenient if isinstance(fact, sp.Eq) else evaluate)(fact) is not sp.true:
                    return False
            except Unsupported as obstacle:
                obstacles.append(str(obstacle))
        if obstacles:
            raise Unevaluated(obstacles[0])
        return True

    def _solve(self) -> None:
        """Meet the equations, which random values never would, at a root chosen at random."""
        source = random.Random(f"root {self.style} {self.trial}")
        entries = self._region.entries
        evaluate = Evaluation(lambda symbol: self(entries.get(symbol, symbol)))

        def assign(symbol: Symbol, value: Expr) -> None:
            if not fits(symbol, value):
                raise Undefined(f"{symbol} cannot be {value}")
            self.values[entries[symbol]] = value

        formulas, others = eliminated(self._region.zero, source)
        met = 0
        for gap in others:
            unknowns = sorted((x for x in free(gap) if entries[x] not in self.values), key=str)
            if unknowns:
                x = unknowns[int(source.random() * len(unknowns))]
                if roots := real_roots(evaluate(gap, {x: x}), x):
                    assign(x, roots[int(source.random() * len(roots))])
                    met += 1
        self._is_solved = met == len(others) and self._region.is_whole
        for x, formula in formulas.items():
            assign(x, evaluate(formula))
