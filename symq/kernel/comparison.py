"""Whether one line follows from another with no rule: by algebra, by signs, or by cases."""

from contextlib import suppress
from functools import lru_cache

import sympy as sp
from sympy import Expr

from symq.errors import SymqError, Unsupported
from symq.kernel.atoms import cases
from symq.kernel.domain import is_defined
from symq.kernel.facts import RELATIONS, relation
from symq.kernel.growth import is_finite_sum
from symq.kernel.lemmas import rewrite
from symq.kernel.maxplus import breaking_times
from symq.kernel.normal import equal, simplified
from symq.kernel.polynomials import leaves
from symq.kernel.rational import multiplied_out
from symq.kernel.signs import Scope
from symq.kernel.terms import Binder, Maximum, SumOver, substitute, unfold

_MOST_SPLITS = 6  # the depth of a proof by cases; each level at least doubles the work


@lru_cache(maxsize=1 << 14)
def follows(left: Expr, operator: str, right: Expr, scope: Scope) -> bool:
    """Whether both sides are shown to be defined, and to be so related.

    >>> follows(abs(x + y), "<=", abs(x) + abs(y), Scope())
    True
    """
    try:
        if not (is_defined(left, scope) and is_defined(right, scope)):
            return False
        if operator in ("<=", ">=") and (left - right).has(sp.Max, Maximum):
            smaller, larger = (left, right) if operator == "<=" else (right, left)
            with suppress(Unsupported):
                if breaking_times(smaller, larger) is None:
                    return True
        return _by_cases(unfold(left), operator, unfold(right), scope, _MOST_SPLITS)
    except SymqError:
        return False


def _by_cases(left: Expr, operator: str, right: Expr, scope: Scope, splits: int) -> bool:
    """Whether the relation holds in each case of its absolute values, maxima and minima."""
    if _directly(left, operator, right, scope) or _by_squares(left, operator, right, scope):
        return True
    choice = _choice(sp.Tuple(left, right))
    if choice is None or not splits:
        return False
    options, way = cases(choice)
    for k, option in enumerate(options):
        # The case in which it is the first of the best.
        beaten = [(way * (option - other), j < k) for j, other in enumerate(options) if j != k]
        if any(scope.holds(relation(gap, "<=" if strict else "<", 0)) for gap, strict in beaten):
            continue
        here = scope.assuming(
            *(relation(gap, ">" if strict else ">=", 0) for gap, strict in beaten),
            relation(choice, "==", option),
        )
        sides = _replaced(sp.Tuple(left, right), choice, option, here)
        if not _by_cases(sides[0], operator, sides[1], here, splits - 1):
            return False
    return True


def _replaced(expr: Expr, old: Expr, new: Expr, scope: Scope) -> Expr:
    return rewrite(expr, scope, lambda term, _: new if term == old else None)


def _choice(expr: Expr) -> Expr | None:
    """An innermost absolute value, maximum or minimum that no binder holds."""
    if isinstance(expr, Binder):
        return None
    inner = next((found for part in expr.args if (found := _choice(part)) is not None), None)
    return expr if inner is None and cases(expr)[0] else inner


def _directly(left: Expr, operator: str, right: Expr, scope: Scope) -> bool:
    if 0 in RELATIONS[operator] and equal(left, right, scope):
        return True
    return operator != "==" and (
        scope.holds(relation(left, operator, right))
        or scope.holds(relation(simplified(left - right, scope), operator, 0))
        or scope.holds(relation(_one_sum(left - right, scope), operator, 0))
    )


def _by_squares(left: Expr, operator: str, right: Expr, scope: Scope) -> bool:
    """Numbers that are not negative are in the order of their squares."""
    has_root = any(leaf.is_Pow and leaf.exp.is_Rational for leaf in leaves(left - right))
    if not (has_root and scope.nonnegative(left) and scope.nonnegative(right)):
        return False
    return _directly(multiplied_out(left**2), operator, multiplied_out(right**2), scope)


def _one_sum(expr: Expr, scope: Scope) -> Expr:
    """Finite sums over one range as a single sum, so that they are compared term by term."""
    terms = sp.Add.make_args(expr)
    firsts = (next(filter(is_finite_sum, sp.Mul.make_args(term)), None) for term in terms)
    sums = [found for found in firsts if found is not None]
    if len(sums) != len(terms) or len({found.outside for found in sums}) != 1:
        return expr
    index = sp.Dummy(integer=True)
    bodies = (
        term / found * substitute(found.body, {found.variable: index})
        for term, found in zip(terms, sums, strict=True)
    )
    return SumOver(sp.Add(*bodies), index, *sums[0].outside)
