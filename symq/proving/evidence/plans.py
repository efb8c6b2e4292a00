"""Where a statement is tried: at which sizes, and in which order."""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import cycle, islice, product

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol

from symq.kernel.arguments import Statement
from symq.kernel.terms import Ranged, free, nodes, unfold
from symq.proving.evidence.evaluate import fits
from symq.proving.evidence.points import Point, Sizes, region

SMALL = range(-1, 4)


def size_symbols(statement: Statement, given: Sequence[Basic]) -> list[Symbol]:
    symbols = free(sp.Tuple(statement.sides, *given))
    return sorted((s for s in symbols if isinstance(s, Symbol) and s.is_integer), key=str)


def grid(ranges: Mapping[Symbol, Sequence[int]]) -> list[dict[Symbol, Expr]]:
    """Every combination of sizes that the symbols admit, smallest first."""
    admitted = [[v for v in map(sp.Integer, values) if fits(s, v)] for s, values in ranges.items()]
    combinations = sorted(product(*admitted), key=lambda values: sum(map(abs, values)))
    return [dict(zip(ranges, values, strict=True)) for values in combinations]


class Plan:
    def __init__(self, statement: Statement, given: Sequence[Basic]) -> None:
        self.given, self.symbols = tuple(given), size_symbols(statement, given)
        self.sides = unfold(statement.sides)
        numbers = sp.Tuple(self.sides, *given).atoms(sp.Rational)
        self.landmarks = sorted({abs(n) for n in numbers if not 1 / 8 < abs(n) < 8} - {0})[:6]
        # A condition such as n >= 20 moves the sizes that are tried.
        self.starts = {n: self._start(n) for n in self.symbols}

    def _start(self, n: Symbol) -> int:
        alone = tuple(fact for fact in self.given if free(fact) == {n})
        marks = sorted({abs(int(m)) for m in sp.Tuple(*alone).atoms(sp.Rational)})
        tried = (
            0,
            1,
            2,
            3,
            *(way * m + step for m in marks for way in (1, -1) for step in (0, 1, -1)),
        )
        met = (m for m in tried if fits(n, sp.S(m)) and region(alone, ((n, sp.S(m)),)))
        return start if abs(start := next(met, 0)) > 2 else 0

    def _sizes(self, rows: Iterable[Sequence[int]]) -> Iterator[Sizes]:
        for row in dict.fromkeys(map(tuple, rows)):
            sizes = {
                n: sp.Integer(self.starts[n] + k) for n, k in zip(self.symbols, row, strict=True)
            }
            if all(fits(*pair) for pair in sizes.items()) and region(
                self.given, tuple(sizes.items())
            ):
                yield sizes

    def _mixtures(self, largest: int, count: int) -> Iterator[list[int]]:
        source = random.Random(largest)
        for _ in range(count):
            yield [int(source.random() * (largest + 1)) for _ in self.symbols]

    def small(self, most: int) -> list[Sizes]:
        """Spread from the smallest sizes up to about 3, or further if the conditions need it."""
        rows = (
            product(SMALL, repeat=len(self.symbols))
            if len(self.symbols) < 5
            else self._mixtures(3, 2000)
        )
        found = list(self._sizes(sorted(rows, key=lambda row: sum(map(abs, row)))))
        found = found or list(islice(self._sizes(self._mixtures(12, 2000)), most))
        places = (round(k * (len(found) - 1) / (most - 1)) for k in range(most))
        return [found[place] for place in dict.fromkeys(places)] if found else []

    def up_to(self, largest: int) -> list[Sizes]:
        ranges = {n: range(start - 1, start + largest + 1) for n, start in self.starts.items()}
        return [*grid(ranges)]

    def large(self, largest: int, mixtures: int) -> list[Sizes]:
        """Each size large in turn, and some mixtures."""
        alone = ([largest if m is n else 2 for m in self.symbols] for n in self.symbols)
        equal = (
            ([size] * len(self.symbols) for size in range(4, largest + 1)) if mixtures > 3 else ()
        )
        mixed = islice(self._sizes(self._mixtures(largest, 50 * mixtures)), mixtures)
        return [*self._sizes([*equal, *alone]), *mixed] if self.symbols else []

    def far(self) -> list[Sizes]:
        """Sizes past the whole numbers that the statement names, where that is cheap."""
        ranged = sum(isinstance(node, Ranged) for node in nodes(self.sides))
        if not self.symbols or ranged > 2 or self.sides.has(Indexed):
            return []
        sizes = {
            12,
            40,
            150,
            *(int(m) + k for m in self.landmarks if 8 <= m <= 1000 for k in (0, 1)),
        }
        # A condition on every entry of a family would be written out.
        costly = free(sp.Tuple(*(fact for fact in self.given if fact.has(Indexed))))
        cheap = [n for n in self.symbols if n not in costly]
        rows = (
            [size if m is n else 2 for m in self.symbols] for size in sorted(sizes) for n in cheap
        )
        return list(self._sizes([*rows, [40 if m in cheap else 2 for m in self.symbols]]))

    def points(self, style: str, all_sizes: Sequence[Sizes], count: int) -> Iterator[Point]:
        for trial, sizes in enumerate(islice(cycle(all_sizes), count)):
            yield Point(style, trial, sizes, self.landmarks)
