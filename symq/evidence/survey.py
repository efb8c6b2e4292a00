"""Evaluating a statement at many points: to find where it fails, or to count where it holds."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle, islice, product

import sympy as sp
from flint import ctx
from sympy import Basic, Expr, Indexed, Symbol

from symq.errors import SymqError, Undefined, Unsupported
from symq.evidence.asymptotics import Diverges
from symq.evidence.balls import BITS, Ball, is_zero, real, shown, sign
from symq.evidence.evaluate import Evaluation, fits
from symq.evidence.points import FAR, GENERIC, SIMPLE, SPECIAL, Point, Sizes, region
from symq.kernel.arguments import Statement
from symq.kernel.facts import RELATIONS
from symq.kernel.support import Size
from symq.kernel.terms import Ranged, free, is_opaque, nodes, unfold

ENOUGH = 5  # points
RESOLUTION = 0.04  # a point counts only if a relative error of twice this would show there
_SMALL = range(-1, 4)
_WORK, _MOST_WORK = 50, 30_000  # terms evaluated at an easy point, and in a whole survey


@dataclass(frozen=True)
class Counterexample:
    """Values at which two sides differ. `place` and `statement` name the step, if it is one."""

    values: dict[Expr, Expr]
    left: object
    right: object
    statement: Statement | None = None
    place: str = ""
    case: str = ""


@dataclass
class Survey:
    """A `doubt` is a disagreement that rests on a guess, or on an assumption in words."""

    statement: Statement
    given: Sequence[Basic]
    resolution: float = RESOLUTION
    counterexample: Counterexample | None = None
    doubts: list[Counterexample] = field(default_factory=list)
    errors: dict[frozenset[tuple[Expr, Expr]], float] = field(default_factory=dict)  # by point
    is_vacuous: bool = True
    is_undefined: bool = False  # at some point
    obstacle: str = ""
    divergence: str = ""  # at some point
    work: int = 0
    _settled: set[Size] = field(default_factory=set)  # sizes that leave nothing else to choose

    @property
    def points(self) -> int:
        """At how many different points the sides agree."""
        return len(self.errors)

    @property
    def doubt(self) -> Counterexample | None:
        return next(iter(self.doubts), None)

    @property
    def is_over(self) -> bool:
        return bool(self.counterexample) or len(self.doubts) > 2 or self.work > _MOST_WORK

    @property
    def has_failed(self) -> bool:
        return bool(self.counterexample or self.doubt)

    def visit(self, points: Iterable[Point], wanted: int, patience: int = 0) -> Survey:
        """Until the sides agree at `wanted` more points, or as many have shown nothing.

        Once there are enough, a point that takes much work counts for several.
        """
        patience = patience or wanted
        for point in points:
            if wanted <= 0 or patience <= 0 or self.is_over:
                break
            if (sizes := frozenset(point.sizes.items())) in self._settled:
                continue
            evaluate, before = Evaluation(point), self.points
            try:
                if not point.meets(self.given, evaluate):
                    continue
                self._compare(point, evaluate)
            except (ValueError, OverflowError) as failure:  # ours, or a number too long to print
                self.obstacle = str(failure)
                self.divergence = self.divergence or (
                    self.obstacle if isinstance(failure, Diverges) else ""
                )
                self.is_undefined |= isinstance(failure, Undefined)
            self.is_vacuous = False
            self._settled |= {sizes} if point.values.keys() <= point.sizes.keys() else set()
            self.work += evaluate.work
            cost = 1 + evaluate.work // _WORK * (self.points > ENOUGH or point.style != GENERIC)
            if self.points > before:
                wanted -= cost
            else:
                patience -= cost
        return self

    def _compare(self, point: Point, evaluate: Evaluation) -> None:
        left, right = map(evaluate, self.statement.sides)
        if not self._fails(left, right):
            self.errors[frozenset(point.shown().items())] = self._resolved(left, right)
            return
        found = Counterexample(point.shown(), shown(left), shown(right), self.statement)
        if evaluate.has_guessed and not self._surely_fails(point):
            self.doubts.append(found)
        else:
            self.counterexample = found

    def _fails(self, left: Expr, right: Expr) -> bool:
        found = (
            0
            if 0 not in RELATIONS[self.statement.relation] and is_zero(left - right)
            else sign(left - right)
        )
        return found is not None and found not in RELATIONS[self.statement.relation]

    def _surely_fails(self, point: Point) -> bool:
        evaluate = Evaluation(point, sure=True)
        try:
            is_met = point.still_meets(self.given, evaluate)
            return is_met and self._fails(*map(evaluate, self.statement.sides))
        except SymqError:
            return False

    def _resolved(self, left: Expr, right: Expr) -> float:
        """The relative error to which sides that are not seen to differ agree."""
        gap = left - right
        if sign(gap) is not None or (not gap.has(Ball) and 0 in RELATIONS[self.statement.relation]):
            return 0.0
        with ctx.workprec(BITS):
            radius, size = real(gap).rad(), abs(real(left)).max(abs(real(right))).upper()
            error = float(radius / size) if size > 1e-25 else float(radius)
        if not error <= self.resolution or 0 not in RELATIONS[self.statement.relation]:
            raise Unsupported("the two sides cannot be told apart for certain")
        return max(error, 1e-60)


def size_symbols(statement: Statement, given: Sequence[Basic]) -> list[Symbol]:
    symbols = free(sp.Tuple(statement.sides, *given))
    return sorted((s for s in symbols if isinstance(s, Symbol) and s.is_integer), key=str)


def grid(ranges: Mapping[Symbol, Sequence[int]]) -> list[dict[Symbol, Expr]]:
    """Every combination of sizes that the symbols admit, smallest first."""
    admitted = [[v for v in map(sp.Integer, values) if fits(s, v)] for s, values in ranges.items()]
    combinations = sorted(product(*admitted), key=lambda values: sum(map(abs, values)))
    return [dict(zip(ranges, values, strict=True)) for values in combinations]


class Plan:
    """Where a statement is tried."""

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
            sizes = {n: sp.S(self.starts[n] + k) for n, k in zip(self.symbols, row, strict=True)}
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
            product(_SMALL, repeat=len(self.symbols))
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
        rows = (
            [size if m in (n, None) else 2 for m in self.symbols]
            for size in sorted(sizes)
            for n in self.symbols
        )
        return list(self._sizes([*rows, [40] * len(self.symbols)]))

    def points(self, style: str, all_sizes: Sequence[Sizes], count: int) -> Iterator[Point]:
        for trial, sizes in enumerate(islice(cycle(all_sizes), count)):
            yield Point(style, trial, sizes, self.landmarks)


def confirm(survey: Survey, sizes: Sequence[Sizes] | None = None) -> Survey:
    """A second opinion: enough generic points, at small sizes."""
    plan = Plan(survey.statement, survey.given)
    survey.visit(plan.points(GENERIC, sizes or plan.small(ENOUGH), 300), ENOUGH, patience=150)
    if survey.points < ENOUGH and not survey.is_vacuous and survey.points:
        survey.visit(plan.points(GENERIC, plan.large(8, 10), 20), ENOUGH - survey.points)
    return survey


def hunt(survey: Survey) -> Survey:
    """A search for a counterexample, with the simplest first. Oracles are asked sparingly."""
    plan = Plan(survey.statement, survey.given)
    small, is_costly = plan.small(25), is_opaque(plan.sides)
    effort = 8 if is_costly else 25
    survey.visit(plan.points(SIMPLE, small, 200), effort, patience=2 * effort)
    confirm(survey)
    large = plan.large(6, 1) if is_costly else [*plan.large(8, 12), *plan.far()]
    for sizes in large:
        survey.visit(plan.points(GENERIC, [sizes], 20), 1, patience=2)
    if not is_costly:
        survey.visit(plan.points(SPECIAL, small, 300), 120).visit(plan.points(FAR, small, 100), 40)
    return survey
