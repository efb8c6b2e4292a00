"""When a statement is well formed. One that is not says nothing, so it is neither proved nor
refuted."""

from collections import Counter
from collections.abc import Iterator, Sequence, Set
from typing import TypeVar

import sympy as sp
from sympy import Basic, Indexed, IndexedBase, Symbol

from symq.errors import Unsupported
from symq.kernel.signs import Scope
from symq.kernel.states import require_no_arithmetic
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    IntegralOver,
    LimitAt,
    free,
    is_namesake,
    nodes,
    unfold,
)

Name = TypeVar("Name")


def require_well_formed(expr: Basic, scope: Scope) -> None:
    """One name is one symbol, each bound variable fits its range, and no equation ties one.

    >>> require_well_formed(total(k, (k, -1, n)), Scope())
    Traceback (most recent call last):
    symq.errors.Unsupported: k is declared to be in a smaller set than its range; ...
    """
    if expr.has(sp.zoo, sp.nan):
        raise Unsupported("it holds zoo or nan, which SymPy makes of a division by zero")
    require_distinct_names(sp.Tuple(expr, *scope.facts))
    for binder in (node for node in nodes(expr) if isinstance(node, Binder)):
        others = free(binder.body) - {binder.variable}
        if any(is_namesake(other, binder.variable) for other in others):
            raise Unsupported(f"two different symbols are named {binder.variable}; declare it once")
    require_no_arithmetic(unfold(expr))
    _require_fitting_throughout(expr, scope)
    require_untied(expr, scope.facts)


def require_distinct_names(expr: Basic) -> None:
    """Raise if two symbols have one name. A family may share a symbol's, as W_q does with W.

    >>> require_distinct_names(x + sp.Symbol("x", integer=True))
    Traceback (most recent call last):
    symq.errors.Unsupported: two different symbols are named x; declare it once
    """
    names = Counter((str(symbol), isinstance(symbol, IndexedBase)) for symbol in free(expr))
    shared = sorted(name for (name, _), count in names.items() if count > 1)
    if shared:
        raise Unsupported(f"two different symbols are named {shared[0]}; declare it once")


def require_fitting(binder: Binder, scope: Scope) -> None:
    """Raise if a bound variable leaves the set that it was declared in, which SymPy has used.

    >>> require_fitting(integral(n, (n, 0, 1)), Scope())
    Traceback (most recent call last):
    symq.errors.Unsupported: n must be a real variable, and is declared discrete
    """
    if not isinstance(binder.variable, Symbol):
        raise Unsupported(f"{binder.variable} is not a plain symbol")
    if isinstance(binder, DerivativeAt | IntegralOver | LimitAt) and binder.variable.is_rational:
        raise Unsupported(f"{binder.variable} must be a real variable, and is declared discrete")
    variable, _, inner = scope.enter(binder)
    if not inner.admits(binder.variable, variable):
        raise Unsupported(
            f"{binder.variable} is declared to be in a smaller set than its range; where that "
            "starts at 0, declare it nonnegative"
        )


def _require_fitting_throughout(expr: Basic, scope: Scope) -> None:
    parts = expr.args
    if isinstance(expr, Binder):
        require_fitting(expr, scope)
        _, body, inner = scope.enter(expr)
        _require_fitting_throughout(body, inner)
        parts = expr.outside
    for part in parts:
        _require_fitting_throughout(part, scope)


def require_untied(expr: Basic, given: Sequence[Basic]) -> None:
    """Raise if an assumed equation ties a bound variable to another symbol under its binder.

    A condition such as lambda = n p only picks points, and does not say which of its symbols stay
    fixed when one of them moves.

    >>> require_untied(derivative(x * y, x), [sp.Eq(y, 2 * x)])
    Traceback (most recent call last):
    symq.errors.Unsupported: a condition ties y to x; give it as a definition
    """
    equations = list(_equations(given))
    ties = [names for _, names in equations]
    if not ties:
        return
    for binder in (node for node in nodes(unfold(expr)) if isinstance(node, Binder)):
        x = str(binder.variable)
        if _is_by_entry(binder):
            x = str(binder.point.base)
            if any(len(e.atoms(Indexed)) > 1 and x in names for e, names in equations):
                raise Unsupported(f"a condition ties the entries of {x}; give it as a definition")
        tied = (connected({x}, ties) - {x}) & {*map(str, free(binder.body))}
        if tied:
            raise Unsupported(f"a condition ties {min(tied)} to {x}; give it as a definition")


def _equations(given: Sequence[Basic]) -> Iterator[tuple[sp.Eq, set[str]]]:
    """Each assumed equation, with the names of its free symbols."""
    for fact in given:
        for node in nodes(fact):
            if isinstance(node, sp.Eq):
                yield node, {*map(str, free(fact) & free(node))}


def _is_by_entry(binder: Binder) -> bool:
    return isinstance(binder, DerivativeAt) and binder.point.is_Indexed and binder.variable.is_Dummy


def connected(names: Set[Name], ties: Sequence[Set[Name]]) -> Set[Name]:
    """These names, and all that a chain of ties leads to from them.

    >>> sorted(connected({"a"}, [{"a", "b"}, {"b", "c"}, {"d", "e"}]))
    ['a', 'b', 'c']
    """
    wider = {*names}.union(*(tie for tie in ties if tie & names))
    return names if wider == names else connected(wider, ties)
