"""What a survey has to say of a statement, in words and as support."""

from collections.abc import Sequence
from contextlib import suppress

from sympy import Basic, Indexed, S, Symbol, Tuple, binomial
from sympy.core.function import AppliedUndef

from symq.errors import SymqError
from symq.kernel.arguments import Statement
from symq.kernel.domain import require_continuous
from symq.kernel.facts import in_range
from symq.kernel.growth import converges
from symq.kernel.lemmas import rewrite
from symq.kernel.polynomials import leaves
from symq.kernel.signs import Scope
from symq.kernel.support import Support
from symq.kernel.terms import Binder, IntegralOver, LimitOf, Mean, SumOver, is_opaque, unfold
from symq.notation.plain import plain
from symq.notation.typed import HasValue, without_provisos
from symq.proving.evidence.evaluate import Evaluation
from symq.proving.evidence.plans import Plan
from symq.proving.evidence.points import FAR, GENERIC, SPECIAL
from symq.proving.evidence.survey import ENOUGH, RESOLUTION, Counterexample, Survey
from symq.proving.search.chains import Path

UNMET = "found no values that meet the assumptions"
_CLOSENESS = {0: "", 1e-15: ", to 1e-15", 1e-6: ", to 1e-6", RESOLUTION: f", to {RESOLUTION:.0%}"}


def agreement(surveys: Sequence[Survey]) -> str:
    """At how many points the sides agree, and how closely, at worst. It is coarse, so that a
    document does not change with the last digits of a simulation."""
    points = min(survey.points for survey in surveys)
    count = f"{ENOUGH} or more" if points >= ENOUGH else points
    error = max(error for survey in surveys for error in survey.errors.values())
    if error <= 1e-15 and all(survey.statement.relation != "==" for survey in surveys):
        error = 0  # an inequality with room to spare has no tolerance
    close = next((text for bound, text in _CLOSENESS.items() if error <= bound), "")
    return f"at {count} seeded {'points' if points > 1 else 'point'}{close}"


def where(found: Counterexample) -> str:
    """The values of a counterexample, as in "at x = 1, y = 2"."""
    values = ", ".join(f"{plain(key)} = {plain(value)}" for key, value in found.values.items())
    return f"at {values}" if values else ""


def doubt(found: Counterexample) -> str:
    seeming = f"the sides seem to be {plain(found.left)} and {plain(found.right)} {where(found)}"
    grounds = "an estimate or on an assumption in words"
    if found.statement and found.statement.sides.has(binomial):
        grounds = "an estimate, on an assumption in words, or on a binomial with a negative top"
    return f"{seeming.rstrip()}, but that rests on {grounds}"


def reservation(survey: Survey, scope: Scope) -> Support:
    """What keeps a statement that nothing has refuted from holding as it stands.

    The kernel's rules hold for a series that diverges too, if it counts as 0. So where one is not
    shown to converge, the statement is made only for those that do, and some must.
    """
    if survey.is_vacuous or not _can_be_met(survey, scope):
        return Support("undecided", (UNMET,))
    if survey.is_undefined and not survey.points:
        return Support("undecided", (survey.obstacle,))
    cancelled = (without_provisos(c.term) for c in survey.given if isinstance(c, HasValue))
    doubtful = _not_shown_to_exist(Tuple(*survey.statement.sides, *cancelled), scope)
    if not survey.points:
        doubtful = [
            t for t in doubtful if _not_shown_to_exist(Path(t).worked_out(scope).end, scope)
        ]
    if not survey.points and not all(map(_may_be_anything, doubtful)):
        return Support("undecided", (f"{plain(doubtful[0])} is not shown to have a value",))
    if not doubtful or (survey.points and not survey.is_undefined):
        return Support()
    return Support(notes=("wherever its series, integrals and limits have a value",))


def _can_be_met(survey: Survey, scope: Scope) -> bool:
    """What the kernel adds, such as that limits are in order, may contradict the rest. So may
    conditions that cannot be evaluated, whatever values their unknown terms have."""
    if scope.facts == tuple(survey.given) and not survey.has_open_condition:
        return True
    facts = tuple(dict.fromkeys([*scope.facts, *survey.given]))
    facts = _with_unknowns(facts) if survey.has_open_condition else facts
    plan = Plan(survey.statement, facts)
    points = (
        p for style in (GENERIC, SPECIAL, FAR) for p in plan.points(style, plan.small(25), 100)
    )
    return not Survey(Statement(S.One, "==", S.One), facts).visit(points, 1).is_vacuous


def _with_unknowns(facts: Sequence[Basic]) -> tuple[Basic, ...]:
    """The conditions, with a symbol for each mean, series or other term that may lack a value."""
    gaps = (fact.lhs - fact.rhs for fact in facts if fact.is_Relational)
    hard = {term for gap in gaps for term in leaves(gap) if is_opaque(term) or term.has(Binder)}
    unknowns = {
        term: Symbol(plain(term), real=True, nonnegative=Scope().nonnegative(term) or None)
        for term in hard
    }
    return tuple(fact.xreplace(unknowns) if fact.is_Relational else fact for fact in facts)


def _may_be_anything(term: Basic) -> bool:
    return is_opaque(term) or term.has(Indexed, AppliedUndef)


def _not_shown_to_exist(expr: Basic, scope: Scope) -> list[Basic]:
    found = []

    def note(term: Basic, here: Scope) -> None:
        is_endless = isinstance(term, SumOver | IntegralOver | Mean) and not converges(term, here)
        if (is_endless and not _is_proper(term, here)) or isinstance(term, LimitOf):
            found.append(term)

    rewrite(unfold(expr), scope, note)
    return found


def _is_proper(term: Basic, scope: Scope) -> bool:
    """Whether it is the integral of a function that is continuous up to two finite ends."""
    if not isinstance(term, IntegralOver) or term.is_endless:
        return False
    x, body, inner = scope.enter(term)
    try:
        require_continuous(body, x, inner.without(x).assuming(*in_range(x, term)))
    except SymqError:
        return False
    return True


def tested(statement: Statement, given: Sequence[Basic]) -> int:
    """At how many points both sides have a value, whether or not they agree."""
    plan = Plan(statement, given)
    seen: set[frozenset[tuple[Basic, Basic]]] = set()
    for point in plan.points(GENERIC, plan.small(ENOUGH), 10 * ENOUGH):
        evaluate = Evaluation(point)
        with suppress(SymqError):
            if len(seen) < ENOUGH and point.meets(given, evaluate):
                evaluate(statement.left), evaluate(statement.right)
                seen.add(frozenset(point.shown().items()))
    return len(seen)
