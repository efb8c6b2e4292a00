"""A premise about any family that meets some conditions, for one family that does."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from sympy import Basic, Indexed

from symq.errors import SymqError
from symq.kernel.arguments import Chain, Statement
from symq.kernel.claims import Claim
from symq.kernel.facts import in_range
from symq.kernel.terms import ForAll, free, substitute
from symq.proving.evidence.plans import Plan
from symq.proving.evidence.points import GENERIC
from symq.proving.evidence.survey import Survey

_POINTS = 4  # at which the example must meet each condition


def for_its_example(claim: Claim) -> Claim:
    """No random family would meet its conditions, so the example takes their place."""
    values, parts = dict(claim.tested_with), []
    if not all(isinstance(key, Indexed) for key in values):
        raise SymqError("`tested_with` takes whole families, as in {u[k]: 1 / M}")
    for key in values:
        if not any(key.base in free(condition) for condition in claim.given):
            raise SymqError(f"no condition is given on {key.base}, so it takes no example")
    for part in claim.parts:
        if not isinstance(part, Chain):
            raise SymqError("it is tested with an example, so it must consist of chains")
        steps = (replace(step, line=substitute(step.line, values)) for step in part.steps)
        parts.append(replace(part, first=substitute(part.first, values), steps=tuple(steps)))
    families = {key.base for key in values}
    given = tuple(condition for condition in claim.given if not families & free(condition))
    example = replace(claim, parts=tuple(parts), given=given, tested_with=())
    for condition in (own for own in claim.given if own not in given):
        _require_met(condition, values, example.assumed)
    return example


def _require_met(condition: Basic, values: Mapping[Basic, Basic], given: tuple[Basic, ...]) -> None:
    *ranges, body = _opened(substitute(condition, values))
    if body.is_Relational:
        statement, given = Statement(body.lhs, body.rel_op, body.rhs), (*given, *ranges)
        plan = Plan(statement, given)
        points = plan.points(GENERIC, plan.small(4 * _POINTS)[::-1], 10 * _POINTS)
        fails = bool(Survey(statement, given).visit(points, _POINTS).counterexample)
    else:
        fails = not body
    if fails:
        raise SymqError(f"the example does not meet the condition {condition}")


def _opened(condition: Basic) -> Iterator[Basic]:
    """The ranges of its bound variables, and then what it says."""
    while isinstance(condition, ForAll):
        yield from in_range(condition.variable, condition)
        condition = condition.body
    yield condition
