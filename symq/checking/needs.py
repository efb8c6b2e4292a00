"""What a statement needs in order to have a value, where SymPy or the author left that out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError
from symq.kernel.domain import is_defined, unmet
from symq.kernel.growth import exponential_part, is_finite_sum, order
from symq.kernel.lemmas import descend
from symq.kernel.signs import Scope
from symq.kernel.terms import (
    Binder,
    LimitAt,
    ProductOver,
    Provided,
    Quantity,
    Ranged,
    SumOver,
    Tail,
    free,
    nodes,
    rebuild,
)
from symq.notation.typed import HasValue, without_provisos


def lost(parts: Sequence[Expr], sides: Basic, scope: Scope) -> Iterator[HasValue]:
    """The typed terms that simplification took out of the sides, and that may have no value."""
    kept = set(nodes(sides))
    for term in _gone(parts, sides):
        bare = without_provisos(term)
        if bare in kept:  # a sum or the like, with terms that have cancelled inside it
            is_sure = _needs_no_more(term, bare, scope)
        else:
            is_sure = is_defined(term, scope) and not may_diverge(bare)
        if not is_sure:
            yield HasValue(term)


def _gone(terms: Sequence[Expr], simplified: Basic) -> list[Expr]:
    """The terms that are not to be seen in a formula, each with only such provisos."""
    kept = set(nodes(simplified))
    trimmed = dict.fromkeys(map(_trimmed, terms))
    return [term for term in trimmed if term not in kept and term.args]


def _trimmed(expr: Basic) -> Basic:
    if not isinstance(expr, Provided):
        return rebuild(expr, _trimmed)
    gone = _gone(expr.args[1:], expr.value)
    return Provided(expr.value, *gone) if gone else expr.value


def _needs_no_more(term: Expr, kept: Expr, scope: Scope) -> bool:
    try:
        return is_defined(term, scope.assuming(*unmet(kept, scope)))
    except SymqError:
        return False


def may_diverge(term: Expr) -> bool:
    """Whether it holds a series, an integral or a limit, of which the kernel asks no value."""
    binders = (node for node in nodes(term) if isinstance(node, Binder))
    return any(not is_finite_sum(node) and not isinstance(node, ProductOver) for node in binders)


def as_conditions(needs: Sequence[HasValue], scope: Scope) -> tuple[Basic, ...]:
    """The needs in the kernel's terms, such as x != 0, as far as it can state them."""
    found: list[Basic] = []
    for need in needs:
        with suppress(SymqError):
            found += unmet(need.term, scope.assuming(*found))
    return tuple(found)


def convergence(sides: Basic) -> Iterator[Basic]:
    """Where a geometric series, or the integral of an exponential, is sure to converge."""
    for node in nodes(sides):
        if isinstance(node, Ranged) and node.is_endless and free(node) <= free(sides):
            ratio, others = exponential_part(node.body, node.variable)
            ratio = sp.powsimp(ratio, combine="exp")
            rest = order(sp.Mul(*others), node.variable, Scope())
            if free(ratio) and rest and rest.ratio == 1 and not sp.Mul(*others).has(Quantity, Tail):
                if isinstance(ratio, sp.exp):
                    yield sp.Gt(-ratio.args[0], 0)
                elif isinstance(node, SumOver):
                    yield from (sp.Lt(ratio, 1), sp.Gt(ratio, -1))


def one_sided(expr: Basic, scope: Scope) -> Basic:
    """A limit at the end of a formula's domain, as of x log x at 0, is from the inside."""
    if not expr.has(LimitAt):
        return expr
    expr = descend(expr, scope, one_sided)
    if isinstance(expr, LimitAt) and not expr.side:
        halves = (LimitAt(*expr.args[:3], sp.Integer(way)) for way in expr.ways)
        inside = [half for half in halves if not _is_shown_undefined(half, scope)]
        if len(inside) == 1:
            return inside[0]
    return expr


def _is_shown_undefined(limit: LimitAt, scope: Scope) -> bool:
    try:
        conditions = [fact for fact in unmet(limit, scope) if fact.is_Relational]
    except SymqError:
        return False
    return any(map(scope.fails, conditions))
