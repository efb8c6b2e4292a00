"""From a claim to its verdict: the kernel first, then the evidence, then a search for errors."""

from __future__ import annotations

import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy import Basic

from symq.errors import SymqError
from symq.evidence.evaluate import Evaluation, fits, sign_of
from symq.evidence.reasons import AtSizes, Comparison, Experiment, Table
from symq.evidence.sampling import Counterexample, grid, holds_at, search, size_symbols
from symq.kernel import proofs
from symq.kernel.claims import (
    VERDICTS,
    Chain,
    Claim,
    Induction,
    Observation,
    Part,
    Statement,
    Step,
    Uniqueness,
)
from symq.kernel.domain import require_untied
from symq.kernel.lemmas import Lemma
from symq.kernel.maxplus import breaking_times
from symq.kernel.scope import RELATIONS, Scope, relation
from symq.kernel.terms import substitute

_SMALL = range(-1, 4)
_MOST_SIZES = 5


@dataclass(frozen=True)
class Result:
    """A verdict, with what it covers and what it rests on."""

    claim: Claim
    verdict: str
    scope: str = ""
    assumptions: tuple[Basic, ...] = ()
    premises: tuple[Claim, ...] = ()
    counterexample: Counterexample | None = None
    place: str = ""
    step: Statement | None = None
    tables: tuple[Table, ...] = ()
    points_tested: int = 0

    @property
    def as_expected(self) -> bool:
        expected = self.claim.expected
        if "refuted" in (expected, self.verdict):
            return self.verdict == expected
        return VERDICTS.index(self.verdict) <= VERDICTS.index(expected)


class _Refuted(Exception):
    def __init__(self, counterexample: Counterexample) -> None:
        self.counterexample = counterexample


@dataclass
class _Evidence:
    """What the steps that are not proofs have shown."""

    verdict: str = "proved"
    scopes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)

    def add(self, verdict: str, scope: str) -> None:
        self.verdict = max(self.verdict, verdict, key=VERDICTS.index)
        self.scopes += [] if scope in self.scopes else [scope]


class Verifier:
    """Gives verdicts, each once, and only after those of the claims that it cites.

    With `proofs_only`, premises are taken as given and nothing is evaluated.
    """

    def __init__(self, proofs_only: bool = False) -> None:
        self._proofs_only = proofs_only
        self._results: dict[Claim, Result] = {}
        self.known: dict[Claim, tuple[Lemma, ...]] = {}

    def __call__(self, claim: Claim) -> Result:
        if claim not in self._results:
            self._results[claim] = self._judge(claim)
        return self._results[claim]

    def _judge(self, claim: Claim) -> Result:
        cited = [self(other) for other in claim.cited]
        premises = [p for r in cited for p in (*r.premises, *[r.claim] * r.claim.is_premise)]
        result = Result(claim, "undecided", "", claim.given, tuple(dict.fromkeys(premises)))
        try:
            for statement in claim.statements:
                require_untied(sp.Tuple(statement.left, statement.right), claim.given)
        except SymqError as error:
            return replace(result, scope=str(error), place=claim.place)
        try:
            try:
                return self._establish(result, cited)
            except proofs.Open as gap:
                for link, given, place in _everything_asserted(claim):
                    if given or not _dominates(link, place):
                        trials = 3 if size_symbols(link, given) else 30
                        _look_for_errors(link, given, place, trials, most=40)
                return replace(result, scope=str(gap), place=gap.place, step=gap.step)
        except _Refuted as refuted:
            found = refuted.counterexample
            return replace(
                result,
                verdict="refuted",
                counterexample=found,
                place=found.place,
                step=found.statement,
            )

    def _establish(self, result: Result, cited: list[Result]) -> Result:
        claim, evidence = result.claim, _Evidence()
        for other in cited:
            if other.claim not in self.known:
                raise proofs.Open(
                    f"it cites {other.claim.id}, which is {other.verdict}", claim.place
                )
        try:
            scope = proofs.starting_scope(claim, self.known)
        except SymqError as error:
            raise proofs.Open(str(error), claim.place) from None
        proofs.prove(claim, scope, self.known)
        if self._proofs_only:
            self.known[claim] = proofs.lemmas_of(claim, scope)
            weaker = [r for r in cited if r.verdict != "proved" and not r.claim.is_premise]
            is_proof = not weaker and not any(
                isinstance(r, AtSizes | Experiment) for r in claim.reasons
            )
            return replace(
                result, verdict="proved" if is_proof else "undecided", assumptions=scope.facts
            )
        for part in claim.parts:
            _gather(part, scope, evidence, claim.place)
        for other in cited:
            if other.verdict != "proved" and not (other.claim.is_premise or claim.is_premise):
                # A lemma known at some sizes may have been used at others, so test this claim.
                for statement in claim.statements:
                    _at_sizes(statement, scope.facts, None, claim.place, evidence)
                if VERDICTS.index(other.verdict) > VERDICTS.index(evidence.verdict):
                    evidence.add(other.verdict, f"rests on {other.claim.id}")
        # A second line of defence behind the kernel, and behind premises that experiments test.
        derived = (
            []
            if all(isinstance(r, AtSizes) for r in claim.reasons) and claim.reasons
            else claim.parts
        )
        tested = sum(_second_opinion(part, scope, claim.place) for part in derived)
        self.known[claim] = proofs.lemmas_of(claim, scope)
        return replace(
            result,
            verdict=evidence.verdict,
            scope="; ".join(evidence.scopes) or "all sizes and parameters",
            assumptions=scope.facts,
            tables=tuple(evidence.tables),
            points_tested=tested,
        )


def _links(
    part: Part, given: tuple[Basic, ...]
) -> Iterator[tuple[Statement, Step, tuple[Any, ...]]]:
    """Each step of an argument, with the conditions that hold there."""
    conditions = [given] * len(part.chains)
    if isinstance(part, Induction):
        values = (part.start, part.on + 1)
        conditions = [tuple(substitute(fact, {part.on: v}) for fact in given) for v in values]
    if isinstance(part, Uniqueness) and part.below is not None:
        conditions = [(*given, relation(part.dual, "<", part.below))]
    for chain, facts in zip(part.chains, conditions, strict=True):
        yield from ((link, step, facts) for link, step in chain.links())


def _everything_asserted(claim: Claim) -> Iterator[tuple[Statement, tuple[Any, ...], str]]:
    for part in claim.parts:
        try:
            yield from (
                (link, given, step.place) for link, step, given in _links(part, claim.given)
            )
        except SymqError:
            continue
    yield from ((statement, claim.given, claim.place) for statement in claim.statements)


def _look_for_errors(
    statement: Statement, given: Sequence[Basic], place: str, trials: int, most: int
) -> Any:
    """Raise a counterexample if there is one at small sizes; else return the search."""
    sizes = grid(dict.fromkeys(size_symbols(statement, given), _SMALL))
    spread = sizes[:: max(1, len(sizes) // most)]
    found = search(statement, given, spread, trials)
    if found.is_vacuous:
        found = search(
            statement, given, grid(dict.fromkeys(sizes[0] if sizes else (), range(9)))[:2000]
        )
    if found.counterexample:
        raise _Refuted(replace(found.counterexample, place=place))
    return found


def _second_opinion(part: Part, scope: Scope, place: str) -> int:
    """Evaluate each statement. Where a side has no oracle, a line or a step that has one
    stands in."""
    tested = 0
    for statement in part.statements:
        lines = part.lines[1:-1] if isinstance(part, Chain) and statement.relation == "==" else []
        trials = [(replace(statement, left=left), scope.facts) for left in (statement.left, *lines)]
        for trial, given in [
            *trials,
            *((link, given) for link, _, given in [*_links(part, scope.facts)][::-1]),
        ]:
            found = _look_for_errors(trial, given, place, 1, _MOST_SIZES)
            if found.is_vacuous and trial == statement:
                raise proofs.Open("found no values that meet the assumptions", place)
            if found.agreed:
                break
        tested += len(found.agreed)
    return tested


def _gather(part: Part, scope: Scope, evidence: _Evidence, place: str) -> None:
    if isinstance(part, Observation):
        _run(part.by, place, evidence)
    for link, step, given in _links(part, scope.facts):
        for reason in step.by:
            if isinstance(reason, Experiment):
                _run(reason, step.place, evidence)
            elif isinstance(reason, AtSizes):
                if not isinstance(part, Chain):
                    raise proofs.Open("a check at some sizes cannot carry an induction", step.place)
                _at_sizes(link, given, reason, step.place, evidence)


def _at_sizes(
    link: Statement, given: Sequence[Basic], asked: AtSizes | None, place: str, evidence: _Evidence
) -> None:
    symbols = size_symbols(link, given)
    listed = dict(asked.sizes) if asked else {}
    ranges = {symbol: listed.get(symbol.name, _SMALL) for symbol in symbols}
    covered = []
    for sizes in grid(ranges):
        try:
            holds = holds_at(link, given, sizes)
        except SymqError as error:
            raise proofs.Open(str(error), place) from None
        if holds is False:
            if found := search(link, given, [sizes], trials=5).counterexample:
                raise _Refuted(replace(found, place=place))
            raise proofs.Open(f"could not decide the step at {sizes}", place)
        covered += [sizes] if holds else []
    if not covered:
        raise proofs.Open("none of the sizes meets the assumptions", place)
    evidence.add("sizes", describe_sizes(covered))


def describe_sizes(covered: Sequence[Any]) -> str:
    parts = []
    for symbol in covered[0]:
        values = sorted({int(sizes[symbol]) for sizes in covered})
        is_run = len(values) > 2 and values[-1] - values[0] == len(values) - 1
        listed = f"{values[0]} to {values[-1]}" if is_run else " or ".join(map(str, values))
        parts.append(f"{symbol} = {listed}")
    return "exact for all parameters" + (" at " + ", ".join(parts) if parts else "")


def _run(experiment: Experiment, place: str, evidence: _Evidence) -> None:
    try:
        outcomes = list(experiment.run())
    except Exception as error:  # it is the author's code, and may fail in any way
        frame = traceback.extract_tb(error.__traceback__)[1:2]
        where = f"{frame[0].filename}:{frame[0].lineno}" if frame else place
        raise proofs.Open(
            f"the experiment failed: {type(error).__name__}: {error}", where
        ) from None
    comparisons = [outcome for outcome in outcomes if isinstance(outcome, Comparison)]
    if not comparisons:
        raise proofs.Open("the experiment compared nothing", place)
    for case in comparisons:
        if case.tolerance is None:
            if not (_dominates(case, place) or _holds_exactly(case, place)):
                raise _Refuted(Counterexample({}, case.left, case.right, None, place, case.case))
        elif not _holds_roughly(case, case.tolerance):
            why = f"{case.case}: {case.left} against {case.right}, tolerance {case.tolerance}"
            raise proofs.Open(why, place)
    evidence.tables += [o for o in outcomes if isinstance(o, Table) and o not in evidence.tables]
    is_exact = all(case.tolerance is None for case in comparisons)
    evidence.add("sizes" if is_exact else "checked", experiment.method)


def _dominates(case: Comparison | Statement, place: str) -> bool:
    """Whether it is a true (max,+) inequality. A false one is refuted by its service times."""
    if case.relation not in ("<=", ">=") or not isinstance(case.left - case.right, sp.Expr):
        return False
    try:
        times = breaking_times(*(case.left, case.right)[:: 1 if case.relation == "<=" else -1])
    except SymqError:
        return False
    if times is not None and all(fits(symbol, time) for symbol, time in times.items()):
        value = Evaluation(lambda symbol: times.get(symbol, sp.S.One))
        step, name = (case, "") if isinstance(case, Statement) else (None, case.case)
        raise _Refuted(
            Counterexample(times, value(case.left), value(case.right), step, place, name)
        )
    return times is None


def _holds_exactly(case: Comparison, place: str) -> bool:
    sides = (case.left, case.right)
    if any(isinstance(s, float) or (isinstance(s, Basic) and s.has(sp.Float)) for s in sides):
        raise proofs.Open(f"{case.case}: a comparison of floats needs a tolerance", place)
    if not all(isinstance(s, int | Fraction | sp.Expr) and not isinstance(s, bool) for s in sides):
        return bool(case.left == case.right) == (case.relation == "==")
    left, right = map(sp.sympify, sides)
    if (left - right).is_number and (sign := sign_of(left - right)) is not None:
        return sign in RELATIONS[case.relation]
    if case.relation == "==" and proofs.equal(left, right, Scope()):
        return True
    if proofs.follows(left, case.relation, right, Scope()):
        return True
    if search(Statement(left, case.relation, right), (), [{}], trials=5).counterexample:
        return False
    raise proofs.Open(f"{case.case}: could not compare {left} and {right}", place)


def _holds_roughly(case: Comparison, tolerance: float) -> bool:
    """Equal means within the tolerance; a strict inequality must hold by more than it."""
    gap = float(case.left) - float(case.right)
    if gap != gap:
        return False
    return (0 if abs(gap) <= tolerance else 1 if gap > 0 else -1) in RELATIONS[case.relation]
