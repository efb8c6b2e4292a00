"""Arguments that may prove a statement which came with none, the likeliest first."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import sympy as sp

from symq.errors import SymqError
from symq.kernel.arguments import Argument, assumption
from symq.kernel.rules import Strategy
from symq.kernel.signs import Scope
from symq.proving.search import strategies
from symq.proving.search.chains import Path, joined, rearranged

_STRATEGIES = (
    Strategy("induction", strategies.inductions),
    Strategy("Zeilberger's algorithm", strategies.recurrences),
    Strategy("equal derivatives", strategies.same_derivatives),
)


def arguments(left: Path, right: Path, relation: str, scope: Scope) -> Iterator[Argument]:
    """Each path leads from one side of the statement to a form that may be easier."""
    yield joined(left, relation, right)
    has_equation = any(fact.has(sp.Eq) for fact in scope.facts)
    if has_equation:
        yield joined(left, relation, right, [assumption])
    before = left, right
    left, right = left.worked_out(scope), right.worked_out(scope)
    yield joined(left, relation, right)
    if has_equation:
        yield joined(left, relation, right, [assumption])
        yield from _safely(strategies.combinations(left, relation, right, scope))
    pairs = dict.fromkeys([(left, right), before])
    for left, right in (moved for pair in pairs for moved in rearranged(*pair, scope)):
        yield joined(left, relation, right)
    for strategy, (left, right) in product(_STRATEGIES, pairs):
        yield joined(left, relation, right, [strategy])


def _safely(found: Iterator[Argument]) -> Iterator[Argument]:
    with suppress(SymqError):
        yield from found
