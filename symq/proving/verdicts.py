"""From a claim to its verdict: the kernel first, then the evidence, then a second opinion."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from sympy import Basic

from symq.errors import SymqError
from symq.kernel.arguments import Observation, Statement
from symq.kernel.claims import VERDICTS, Claim
from symq.kernel.formation import require_well_formed
from symq.kernel.frames import tasks
from symq.kernel.lemmas import starting_scope
from symq.kernel.proofs import HOW_TO_ASSUME, Gap, Open, prove
from symq.kernel.signs import Scope
from symq.kernel.support import Support, combine, lent
from symq.kernel.terms import is_opaque
from symq.proving.evidence import experiments, sizes
from symq.proving.evidence.caveats import caveat
from symq.proving.evidence.examples import for_its_example
from symq.proving.evidence.experiments import Refuted
from symq.proving.evidence.opinions import agreement, doubt, reservation, tested
from symq.proving.evidence.plans import SMALL, Plan, grid, size_symbols
from symq.proving.evidence.points import GENERIC
from symq.proving.evidence.reasons import AtPoints, AtSizes, Experiment, Table
from symq.proving.evidence.rounding import as_rounded
from symq.proving.evidence.survey import Counterexample, Survey, confirm, hunt, outside


@dataclass(frozen=True)
class Result:
    """A verdict, with what it covers and what it rests on."""

    claim: Claim
    support: Support
    counterexample: Counterexample | None = None
    place: str = ""
    step: Statement | None = None
    tables: tuple[Table, ...] = ()
    points_tested: int = 0  # for the statement that was evaluated least often

    verdict = property(lambda self: self.support.verdict)
    assumptions = property(lambda self: self.support.assumptions)
    premises = property(lambda self: self.support.premises)

    @property
    def scope(self) -> str:
        return scope_of(self.support)

    @property
    def as_expected(self) -> bool:
        expected = self.claim.expected
        if "refuted" in (expected, self.verdict):
            return bool(self.verdict == expected)
        return VERDICTS.index(self.verdict) <= VERDICTS.index(expected)


def scope_of(support: Support) -> str:
    covers = [sizes.describe(support.sizes)] if support.sizes else []
    everything = ["all sizes and parameters"] if support.verdict == "proved" else []
    return "; ".join([*everything, *covers, *support.notes])


@cache
def without_tests(claim: Claim) -> Result:
    """As `examine`, by the kernel alone. A premise is taken as it is."""
    try:
        return Result(claim, Support("checked" if prove(claim) else "proved"))
    except Open:
        return Result(claim, Support("undecided"))


@cache
def by_the_kernel(claim: Claim) -> Support:
    """What the kernel alone makes of a claim, and of all that it cites."""
    cited = (lent(other, by_the_kernel(other)) for other in claim.cited)
    return combine(without_tests(claim).support, *cited)


class Verifier:
    """Gives verdicts, each once. `examined` may hold some that were worked out elsewhere."""

    def __init__(self) -> None:
        self.examined: dict[Claim, Result] = {}
        self._results: dict[Claim, Result] = {}

    def __call__(self, claim: Claim) -> Result:
        if claim not in self._results:
            own = self.examined.get(claim) or examine(claim)
            cited = [lent(other, self(other).support) for other in claim.cited]
            support = combine(own.support, *cited)
            weak = (
                c for c, given in zip(claim.cited, cited, strict=True) if given.verdict == "sizes"
            )
            if support.holds and any(c.statements or support.verdict == "sizes" for c in weak):
                support = combine(support, _at_small_sizes(own))
            self._results[claim] = replace(own, support=support, place=own.place or claim.place)
        return self._results[claim]


def _at_small_sizes(result: Result) -> Support:
    """A lemma known at some sizes may have been used at others, so the claim is tested itself."""
    found = []
    for statement in result.claim.statements:
        given = (*result.assumptions, *statement.where)
        try:
            found.append(
                Support(
                    "sizes",
                    sizes=sizes.covered(statement, given, Plan(statement, given).up_to(3)),
                )
            )
        except SymqError as error:
            found.append(
                Support("checked") if result.points_tested else Support("undecided", (str(error),))
            )
    return combine(*found)


def examine(claim: Claim) -> Result:
    """The claim's own verdict, supposing that those which it cites are true."""
    if claim.tested_with and claim.is_premise:
        return _by_example(claim)
    result = Result(claim, Support(assumptions=claim.assumed))
    try:
        try:
            return _Examination(claim).result()
        except Open as gap:
            _look_for_errors(claim)
            failed, place, step = Support("undecided", (str(gap),)), gap.place, gap.step
            return replace(result, support=combine(result.support, failed), place=place, step=step)
    except Refuted as refuted:
        found = refuted.counterexample
        why = caveat(claim, found.statement)
        failed = Support("undecided", (why,)) if why else Support("refuted")
        return Result(
            claim,
            combine(result.support, failed),
            None if why else found,
            found.place,
            found.statement,
            points_tested=min((tested(s, _given(claim, s)) for s in claim.statements), default=0),
        )


def _by_example(claim: Claim) -> Result:
    """The kernel must accept the claim itself, but for the steps that the example tests."""
    try:
        gaps = prove(claim)
        if not gaps or any(gap.failure for gap in gaps):
            raise SymqError("an example is for a step that is tested, as by at_sizes")
        example = examine(for_its_example(claim))
    except (Open, SymqError) as error:
        return Result(claim, Support("undecided", (str(error),), assumptions=claim.assumed))
    families = " and ".join(str(key.base) for key, _ in claim.tested_with)
    tested = Support("sizes", (f"the test takes one example of {families}",))
    support = replace(combine(example.support, tested), assumptions=starting_scope(claim).facts)
    return replace(example, claim=claim, support=support)


@dataclass
class _Examination:
    claim: Claim
    tables: list[Table] = field(default_factory=list)
    _ran: dict[Experiment, Support] = field(default_factory=dict)
    _agreed: dict[str, list[Survey]] = field(default_factory=dict)  # by method

    def result(self) -> Result:
        claim = self.claim
        gaps, scope = prove(claim), starting_scope(claim)
        found = [Support(assumptions=scope.facts), *map(self._bridged, gaps)]
        found += [
            Support(notes=(f"the formula agrees with {method} {agreement(surveys)}",))
            for method, surveys in self._agreed.items()
        ]
        observed = (part.by for part in claim.parts if isinstance(part, Observation))
        found += [self._experiment(by, claim.place) for by in observed]
        # Conditions that the kernel added only say where its proof applies, so they excuse nothing.
        is_plain = not gaps and scope.facts == claim.assumed and not _is_borrowed(claim)
        surveys = [
            confirm(Survey(s, _given(claim, s)))
            if is_plain
            else _hunted(s, _given(claim, s), claim.place)
            for s in claim.statements
        ]
        added = [fact for fact in scope.facts if fact not in claim.assumed]
        for survey in surveys:
            _stop_if_failed(survey, claim.place)
            _stop_if_failed(outside(survey, added), claim.place)
            found.append(reservation(survey, scope.assuming(*survey.statement.where)))
        points = min((survey.points for survey in surveys), default=0)
        return Result(claim, combine(*found), tables=tuple(self.tables), points_tested=points)

    def _bridged(self, gap: Gap) -> Support:
        """What the evidence shows of a step that the kernel left open."""
        link, place = gap.link, gap.step.place
        listed = [by for by in gap.step.by if isinstance(by, AtSizes)]
        methods = [by.method for by in gap.step.by if isinstance(by, AtPoints)]
        ran = [by for by in gap.step.by if isinstance(by, Experiment)]
        if not (listed or methods or ran):
            if not (rounded := as_rounded(link, gap.facts)):
                raise self._open(gap.failure or "the line does not follow from the one before", gap)
            return Support("checked", (rounded[1],))
        survey = _hunted(link, gap.facts, place)
        found = [self._experiment(experiment, place) for experiment in ran]
        if listed:
            return combine(_at_sizes(gap, listed), *found)
        if methods and (survey.divergence or not survey.points):
            why = survey.divergence or survey.obstacle
            raise self._open(f"the step could not be evaluated: {why}", gap)
        if survey.points:
            self._agreed.setdefault(" and ".join(methods) or "its oracles", []).append(survey)
            found.append(Support("checked" if methods else "proved"))
        else:
            found.append(Support(notes=("the formula itself was not tested",)))
        return combine(*found)

    def _open(self, why: object, gap: Gap) -> Open:
        advice = f". {HOW_TO_ASSUME}" if self.claim.origin else ""
        return Open(f"{why}{advice}", gap.step.place, gap.link)

    def _experiment(self, experiment: object, place: str) -> Support:
        if not isinstance(experiment, Experiment):
            raise Open("an observation is tested by an experiment", place)
        if experiment not in self._ran:
            self._ran[experiment], tables = experiments.run(experiment, place)
            self.tables += tables
        return self._ran[experiment]


def _given(claim: Claim, statement: Statement) -> tuple[Basic, ...]:
    return *claim.assumed, *statement.where


def _is_borrowed(claim: Claim) -> bool:
    """Whether it is a statement of algebra that leans on other claims, and so maybe on premises."""
    return any(other.is_premise for other in claim.cited) and not all(
        is_opaque(statement.sides) for statement in claim.statements
    )


def _at_sizes(gap: Gap, listed: list[AtSizes]) -> Support:
    link, place = gap.link, gap.step.place
    if gap.is_framed:
        raise Open("a check at some sizes cannot carry an induction", place)
    symbols = size_symbols(link, gap.facts)
    boxes = ({n: dict(by.sizes).get(n.name, SMALL) for n in symbols} for by in listed)
    all_sizes = [size for box in boxes for size in grid(box)]
    try:
        cover = sizes.covered(link, gap.facts, all_sizes)
    except SymqError as error:
        for size in all_sizes:
            _stop_if_failed(confirm(Survey(link, gap.facts), [size]), place)
        raise Open(str(error), place, link) from None
    applying = [dict(size) for size, applies in cover.items() if applies]
    points = Plan(link, gap.facts).points(GENERIC, applying, 100)
    if Survey(link, gap.facts).visit(points, 1).is_vacuous:
        raise Open("none of the sizes meets the assumptions", place)
    return Support("sizes", sizes=cover)


@lru_cache(maxsize=64)
def _surveyed(statement: Statement, given: tuple[Basic, ...]) -> Survey:
    return hunt(Survey(statement, given))


def _hunted(statement: Statement, given: tuple[Basic, ...], place: str) -> Survey:
    survey = _surveyed(statement, given)
    if survey.counterexample and (rounded := as_rounded(statement, given)):
        return rounded[0]
    _stop_if_failed(survey, place)
    return survey


def _stop_if_failed(survey: Survey, place: str) -> None:
    if survey.counterexample:
        raise Refuted(replace(survey.counterexample, place=place))
    if survey.doubt:
        raise Open(doubt(survey.doubt), place, survey.statement)


def _look_for_errors(claim: Claim) -> None:
    """Raises `Refuted` at the first step or statement that has a counterexample. One that is ill
    formed has none."""
    for statement, given, place in _everything_asserted(claim):
        with suppress(SymqError, Open):
            require_well_formed(statement.sides, Scope(given))
            if given or not experiments.dominates(statement, place):
                _hunted(statement, given, place)


def _everything_asserted(claim: Claim) -> Iterator[tuple[Statement, tuple[Basic, ...], str]]:
    for part in claim.parts:
        with suppress(SymqError):
            for task in tasks(part, replace(starting_scope(claim), facts=claim.assumed)):
                yield from (
                    (link, task.scope.facts, step.place) for link, step in task.chain.links()
                )
    yield from ((s, _given(claim, s), claim.place) for s in claim.statements)
