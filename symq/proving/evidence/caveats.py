"""Why a counterexample to a derivation's claim may not be one to what its author wrote."""

import sympy as sp
from sympy import Basic, Expr, Indexed
from sympy.core.function import AppliedUndef

from symq.kernel.arguments import Statement
from symq.kernel.claims import Claim
from symq.kernel.terms import Quantity, Rounded, free
from symq.proving.evidence.rounding import COMPUTED_DIGITS
from symq.proving.evidence.survey import Survey, hunt

_FLOAT_DIGITS = 17  # the most that Python prints
_FLOAT_ERROR = sp.Rational(1, 1000)  # relative; as for the bare float of an oracle


def caveat(claim: Claim, failing: Statement | None) -> str:
    """The reason not to trust a counterexample to a step or statement of the claim, or ""."""
    if claim.has_lost_condition:
        return "a condition in `given` is Python's True, as j != 0 is; write sympy.Ne(j, 0)"
    if name := _loose_index(claim):
        return (
            f"it fails if the condition on {name} is for one value of {name}; if it is for all, "
            "write it with for_all()"
        )
    if failing is not None and _rests_on_a_float(failing, claim.assumed):
        return "the sides differ, but a float in it may be rounded; write it with sympy.Rational"
    return ""


def _loose_index(claim: Claim) -> str:
    """As k in the condition a[k] > 0, where the statement sums over k or has no k at all."""
    sides = sp.Tuple(*(statement.sides for statement in claim.statements))
    for fact in claim.given:
        terms = fact.atoms(Indexed, AppliedUndef, Quantity)
        slots = sp.Tuple(*(slot for t in terms for slot in (t.indices if t.is_Indexed else t.args)))
        if names := {*map(str, free(fact) & free(slots))} - {*map(str, free(sides))}:
            return min(names)
    return ""


def _rests_on_a_float(failing: Statement, given: tuple[Basic, ...]) -> bool:
    """Whether it stops failing once each computed float may be a little off, as 1 - 0.9999 is."""
    if _computed(sp.Tuple(*given)):
        return True
    rough = {v: Rounded(v, 2 * _FLOAT_ERROR * abs(v)) for v in _computed(failing.sides)}
    if not rough:
        return False
    left, right = failing.sides.xreplace(rough)
    return hunt(Survey(Statement(left, failing.relation, right), given)).counterexample is None


def _computed(expr: Basic) -> list[Expr]:
    """The decimal fractions that have as many digits as a float which Python computed."""
    found = []
    for number in expr.atoms(sp.Rational):
        places = max(sp.multiplicity(prime, number.q) for prime in (2, 5))
        digits = abs(number) * 10**places
        is_decimal = number.q % 10 == 0 and digits.is_Integer
        if is_decimal and 10 ** (COMPUTED_DIGITS - 1) <= digits < 10**_FLOAT_DIGITS:
            found.append(number)
    return found
