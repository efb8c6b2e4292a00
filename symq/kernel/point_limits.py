"""Limits at a point: by continuity, by l'Hôpital's rule, or as a limit at infinity."""

from contextlib import suppress

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import SymqError, Unsupported
from symq.kernel.atoms import by_sign
from symq.kernel.derivatives import derived
from symq.kernel.domain import MOST_DERIVATIVES, is_defined, smooth_at, value_at
from symq.kernel.facts import relation
from symq.kernel.lemmas import rewrite
from symq.kernel.limits import Known, limit_of
from symq.kernel.normal import equal, simplified
from symq.kernel.rational import in_one_field
from symq.kernel.signs import Scope
from symq.kernel.terms import LimitAt, substitute, unfold


def limit_at(limit: LimitAt, scope: Scope, cited: Known = lambda term: None) -> Expr:
    """The finite value of a limit. `cited` gives the values of other limits, where it has them.

    >>> limit_at(limit((1 - sp.exp(-x * y)) / x, x, at=0), Scope())
    y
    """
    if not is_defined(limit, scope):
        raise Unsupported(f"{limit.body} is not shown to be defined near {limit.point}")
    x, body, near = scope.enter(limit)
    outside, point = near.without(x), limit.point

    def known(term: Expr) -> Expr | None:
        if (value := cited(LimitAt(term, x, *limit.outside))) is not None:
            return value
        for method in (value_at, _by_lhopital):
            with suppress(SymqError):
                return method(unfold(term), x, point, outside)
        return None

    if (value := known(body)) is not None:
        return value
    values = []
    for way in limit.ways:
        side = near.assuming(relation(way * (x - point), ">", 0))
        on_side = rewrite(unfold(body), side, by_sign)
        values.append(_from_afar(on_side, x, point, way, outside, known))
    if not (is_defined(values[-1], outside) and equal(values[0], values[-1], outside)):
        raise Unsupported("the limits from the two sides are not shown to be equal")
    return values[0]


def _from_afar(term: Expr, x: Symbol, point: Expr, way: int, scope: Scope, known: Known) -> Expr:
    """With x = point + 1/t or point - 1/t, the limit from one side is a limit as t grows."""
    t = sp.Dummy("t", positive=True)

    def known_far(part: Expr) -> Expr | None:
        return known(substitute(part, {t: way / (x - point)}))

    return limit_of(substitute(term, {x: point + way / t}), t, scope, known_far)


def _by_lhopital(term: Expr, x: Symbol, point: Expr, scope: Scope) -> Expr:
    """If f and g have k continuous derivatives at the point, and all below the k-th vanish there
    while the k-th of g does not, then f / g tends to the quotient of those k-th derivatives."""
    field, (ratio,) = in_one_field(term)
    top, bottom = field.polynomial(ratio.top), field.polynomial(ratio.bottom)
    for _ in range(MOST_DERIVATIVES + 1):
        above, below = (simplified(value_at(f, x, point, scope), scope) for f in (top, bottom))
        if scope.nonzero(below):
            return above / below
        if not (equal(above, sp.S.Zero, scope) and equal(below, sp.S.Zero, scope)):
            break
        top, bottom = (
            derived(f, x, sp.S.One, smooth_at(f, x, point, scope)) for f in (top, bottom)
        )
    raise Unsupported(f"l'Hôpital's rule does not give the limit of {term}")
