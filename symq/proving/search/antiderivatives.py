"""Candidates for an antiderivative, and the points at which to cut a range."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.kernel.atoms import by_sign, cases
from symq.kernel.lemmas import rewrite
from symq.kernel.rational import linear
from symq.kernel.signs import Scope
from symq.kernel.terms import Ranged, Term, free, nodes, substitute
from symq.transforms import antiderivative, modes

_MOST_OPERATIONS = 40  # SymPy can search for minutes in a long integrand


def antiderivatives(node: Ranged, scope: Scope) -> Iterator[Expr]:
    x, body, inner = scope.enter(node)
    body = rewrite(body, inner, by_sign)
    for found in _candidates(body, x):
        yield substitute(found, {x: node.variable})


def _candidates(body: Expr, x: sp.Symbol) -> Iterator[Expr]:
    with suppress(SymqError):
        yield sp.Add(*(antiderivative(mode, x) for mode in modes(body, x)))
        return
    inert = {node for node in nodes(body) if isinstance(node, Term | sp.Indexed)}
    if any(x in free(node) for node in inert) or sp.count_ops(body) > _MOST_OPERATIONS:
        return
    if any(cases(node)[0] and x in free(node) for node in nodes(body)):
        return
    names = {node: sp.Dummy(positive=node.is_positive) for node in inert}
    # SymPy's integrator fails in many ways, and a failure only means that there is no advice.
    with suppress(Exception):
        found = sp.integrate(body.xreplace(names), x, conds="none", manual=True)
        found = found.replace(sp.Piecewise, _general_branch)
        found = found.xreplace({name: node for node, name in names.items()})
        if not found.has(sp.Integral):
            yield found
            yield found.replace(sp.log, lambda argument: sp.log(sp.Abs(argument)))


def _general_branch(*branches: tuple[Expr, sp.Basic]) -> Expr:
    return next(value for value, condition in branches if not condition.has(sp.Eq))


def kinks(node: Ranged, scope: Scope) -> Iterator[Expr]:
    """Where an absolute value, a maximum or a minimum changes its case, or a power of 0 ends."""
    x, body, inner = scope.enter(node)
    for part in (part for part in nodes(body) if free(part) <= free(body)):
        is_zero_power = part.is_Pow and part.base == 0 and not inner.positive(part.exp)
        if is_zero_power and x.is_integer and (part.exp - x).is_Integer:
            yield x - part.exp + 1
        if cases(part)[0] and by_sign(part, inner) is None:
            for one, other in combinations(cases(part)[0], 2):
                if (line := linear(one - other, x)) and line[0] != 0:
                    yield -line[1] / line[0]
                    yield from [1 - line[1] / line[0]] if x.is_integer else []
