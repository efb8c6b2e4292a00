"""Evaluating a statement at many points: to find where it fails, or to count where it holds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from flint import ctx
from sympy import Add, Basic, Expr, Mul

from symq.errors import SymqError, Undefined, Unsupported
from symq.kernel.arguments import Statement
from symq.kernel.facts import RELATIONS, relation
from symq.kernel.support import Size
from symq.kernel.terms import ForAll, Ranged, free, is_opaque, nodes, split, substitute, unfold
from symq.proving.evidence.asymptotics import Diverges
from symq.proving.evidence.balls import BITS, Ball, is_zero, real, shown, sign
from symq.proving.evidence.evaluate import Evaluation
from symq.proving.evidence.plans import Plan
from symq.proving.evidence.points import FAR, GENERIC, SIMPLE, SPECIAL, Point, Sizes, Unevaluated

ENOUGH = 5  # points
RESOLUTION = 0.04  # a point counts only if a relative error of twice this would show there
_WORK, _MOST_WORK = 50, 30_000  # terms evaluated at an easy point, and in a whole survey
_PER_CASE = 3  # points of each style, in a special case
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">", "<=": ">", ">": "<", ">=": "<"}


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
    is_special: bool = False  # the points lie outside the range in which a proof applies
    counterexample: Counterexample | None = None
    doubts: list[Counterexample] = field(default_factory=list)
    errors: dict[frozenset[tuple[Expr, Expr]], float] = field(default_factory=dict)  # by point
    is_vacuous: bool = True
    has_open_condition: bool = False  # some condition could not be evaluated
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
            evaluate, before = Evaluation(point, takes_negative_tops=self.is_special), self.points
            try:
                if not point.meets(self.given, evaluate):
                    continue
                self.is_vacuous = False
                self._compare(point, evaluate)
            except Unevaluated as failure:
                self.obstacle, self.is_vacuous, self.has_open_condition = str(failure), False, True
            except (ValueError, OverflowError) as failure:  # ours, or a number too long to print
                self.obstacle = str(failure)
                self.divergence = self.divergence or (
                    self.obstacle if isinstance(failure, Diverges) else ""
                )
                self.is_undefined |= isinstance(failure, Undefined)
            self._settled |= {sizes} if point.values.keys() <= point.sizes.keys() else set()
            self.work += evaluate.work
            is_extra = self.points > ENOUGH or point.style != GENERIC
            cost = 1 + evaluate.work // _WORK if is_extra else 1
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
        values = evaluate.shown(point.shown())
        found = Counterexample(values, shown(left), shown(right), self.statement)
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
        """The error to which sides that are not seen to differ agree, relative to their largest
        term. An absolute error would let any two small numbers agree."""
        gap = left - right
        if sign(gap) is not None or (not gap.has(Ball) and 0 in RELATIONS[self.statement.relation]):
            return 0.0
        with ctx.workprec(BITS):
            terms = (term for side in (left, right) for term in Add.make_args(side))
            radius, size = real(gap).rad(), max(abs(real(term)).upper() for term in terms)
            error = float(radius / size) if radius else 0.0
        if not error <= self.resolution or 0 not in RELATIONS[self.statement.relation]:
            raise Unsupported("the two sides cannot be told apart for certain")
        return max(error, 1e-60)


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
    effort = 4 if is_costly else 25
    survey.visit(plan.points(SIMPLE, small, 200), effort, patience=2 * effort)
    confirm(survey)
    large = plan.large(6, 1) if is_costly else [*plan.large(8, 12), *plan.far()]
    for sizes in large:
        survey.visit(plan.points(GENERIC, [sizes], 20), 1, patience=2)
    if not is_costly:
        survey.visit(plan.points(SPECIAL, small, 300), 120).visit(plan.points(FAR, small, 100), 40)
        _visit_cases(survey, [*_closed_ends(survey.given)])
    return survey


def outside(survey: Survey, added: Sequence[Basic]) -> Survey:
    """A search where conditions that the author did not give are broken. They say where a proof
    applies, and so cannot save a statement that has a value elsewhere and fails there."""
    relations = [case for fact in added for case in _at_its_ends(fact)]
    edges = (relation(fact.lhs, "==", fact.rhs) for fact in relations)
    beyond = (relation(fact.lhs, _OPPOSITES[fact.rel_op], fact.rhs) for fact in relations)
    if not is_opaque(sides := unfold(survey.statement.sides)):
        _visit_cases(survey, [*edges, *beyond, *_vanishing(sides)], is_special=True)
    return survey


def _at_its_ends(fact: Basic) -> Iterator[Basic]:
    """A relation itself, or the first and last cases of a condition on a range."""
    if fact.is_Relational:
        yield fact
    elif isinstance(fact, ForAll) and not fact.is_endless:
        for end in (fact.low, fact.high):
            with suppress(SymqError):
                yield from _at_its_ends(substitute(fact.body, {fact.variable: end}))


def _closed_ends(given: Sequence[Basic]) -> Iterator[Basic]:
    """Random points never land on the end of a range."""
    for fact in given:
        if getattr(fact, "rel_op", "") in ("<=", ">="):
            yield relation(fact.lhs, "==", fact.rhs)


def _vanishing(sides: Basic) -> Iterator[Basic]:
    """Where a constant factor of its terms is 0, any series or integral converges."""
    for node in nodes(sides):
        if isinstance(node, Ranged) and node.is_endless and free(node) <= free(sides):
            for factor in Mul.make_args(split(node.body, node.variable)[0]):
                base, exponent = factor.as_base_exp()
                if free(base) and not exponent.is_negative:
                    yield relation(base, "==", 0)


def _visit_cases(survey: Survey, cases: Sequence[Basic], is_special: bool = False) -> None:
    """Look for a failure under each further condition in turn. Points there are too special to
    count as agreement."""
    for case in dict.fromkeys(cases):
        if survey.has_failed:
            return
        special = Survey(survey.statement, (*survey.given, case), survey.resolution, is_special)
        plan = Plan(special.statement, special.given)
        for style in (SIMPLE, GENERIC):
            special.visit(plan.points(style, plan.small(ENOUGH), 4 * ENOUGH), _PER_CASE)
        survey.counterexample = special.counterexample
        survey.doubts += special.doubts
