"""Equations that hold only to the digits of a decimal in them."""

from collections.abc import Sequence

import sympy as sp
from sympy import Basic, Expr

from symq.kernel.arguments import Statement
from symq.kernel.terms import Rounded, free
from symq.notation.prose import counted
from symq.proving.evidence.survey import RESOLUTION, Survey, hunt

_TELLING_DIGITS = 3  # a coefficient with fewer, such as 0.5 or 1.1, is meant exactly
COMPUTED_DIGITS = 12  # a float with as many was not typed


def as_rounded(statement: Statement, given: Sequence[Basic]) -> tuple[Survey, str] | None:
    """The survey of the equation with its decimals taken as rounded, if it then holds."""
    if statement.typed is None or statement.relation != "==":
        return None
    both = sp.Tuple(*statement.typed)
    pinned = {fact.lhs for fact in given if isinstance(fact, sp.Eq)}
    is_numeric = free(statement.sides) <= free(sp.Tuple(*pinned))
    lone = [d for d in map(_lone, both) if d and (is_numeric or d.digits >= _TELLING_DIGITS)]
    loose = {d for d in both.atoms(Rounded) if d.digits >= COMPUTED_DIGITS}
    if len(lone) == 1 or (lone and lone[0].unit != lone[1].unit):
        loose.add(max(lone, key=lambda decimal: decimal.unit))
    for side, other in (both, both[::-1]):
        factors = (f for term in sp.Add.make_args(side) for f in sp.Mul.make_args(term))
        coefficients = (f for f in factors if isinstance(f, Rounded) and not other.has(Rounded))
        loose |= {decimal for decimal in coefficients if decimal.digits >= _TELLING_DIGITS}
    if not loose:
        return None
    left, right = both.xreplace({d: d.value for d in both.atoms(Rounded) - loose})
    survey = hunt(Survey(Statement(left, "==", right), given, 1 if lone else RESOLUTION))
    fewest = min(decimal.digits for decimal in loose)
    note = f"the decimal is the rounded value, to its {counted(fewest, 'digit')}"
    return (survey, note) if survey.points and not survey.has_failed else None


def _lone(side: Expr) -> Rounded | None:
    """The decimal, if the side is just that, perhaps times a power of ten."""
    scale, rest = side.as_coeff_Mul()
    is_shift = str(abs(scale.p) * scale.q).rstrip("0") == "1" and 1 in (abs(scale.p), scale.q)
    is_lone = isinstance(rest, Rounded) and is_shift and (abs(scale) == 1 or rest.digits > 1)
    return rest if is_lone else None
