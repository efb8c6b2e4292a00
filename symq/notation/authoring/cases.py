"""Formulas with several cases, and the points at which a formula has no value."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy import Basic, Expr

from symq.kernel.atoms import restored
from symq.kernel.facts import relation
from symq.kernel.rational import factors, linear, lowest_terms
from symq.notation import order
from symq.notation.authoring.forms import is_small
from symq.notation.authoring.knowledge import Knowledge
from symq.notation.authoring.lengths import length
from symq.notation.authoring.powers import exponents, flat, is_power


def branches(expr: Expr) -> list[tuple[Expr, list[Basic]]]:
    """Each case of a formula, with the relations that hold in it."""
    if not isinstance(expr, sp.Piecewise):
        return [(expr, [])]
    found, earlier = [], list[Basic]()
    for value, condition in expr.args:
        conditions = (*earlier, *sp.And.make_args(condition))
        found.append((value, [condition for condition in conditions if condition.is_Relational]))
        earlier += sp.And.make_args(~condition)
    return found


def general(expr: Expr) -> Expr:
    """The case that holds but for equalities. Of several such, it is the one that says most."""
    usual = (value for value, given in branches(expr) if not any(c.is_Equality for c in given))
    return max(usual, key=lambda value: (value is not sp.oo, length(value)))


def solved(gap: Expr) -> dict[Expr, Expr]:
    """A value of one symbol at which the gap is 0, if it is linear in one."""
    options = []
    for symbol in reversed(order.symbols(gap)):
        if line := linear(gap, symbol):
            value = lowest_terms(-line[1] / line[0])
            # A count is better left alone, since not any value will do for it.
            rank = bool(symbol.is_integer), not line[0].is_number, length(value)
            options.append((rank, {symbol: value}))
    return min(options, key=lambda option: option[0])[1] if options else {}


def divisors(expr: Expr) -> Iterator[Expr]:
    """All that the formula divides by, inside its functions too. A sum is 0 where its term is."""
    for part in filter(order.is_reciprocal, sp.preorder_traversal(expr)):
        yield part.base.function if isinstance(part.base, sp.Sum) else part.base


def poles(expr: Expr, knowledge: Knowledge) -> Iterator[Expr]:
    """Polynomials at whose zeros the formula may have no value. For mu^N - lambda^N, that is
    mu - lambda."""
    for divisor in filter(knowledge.may_vanish, dict.fromkeys(divisors(expr))):
        rational = flat(divisor, knowledge)
        # Of a divisor that is too large to factor, only the divisors within it are seen.
        for factor in _vanishing(rational, knowledge) if is_small(rational) else ():
            yield from _coincidences(factor, knowledge)


def _vanishing(expr: Expr, knowledge: Knowledge) -> list[Expr]:
    return [part for part, power in factors(expr)[1:] if power > 0 and knowledge.may_vanish(part)]


@lru_cache(maxsize=256)
def _coincidences(factor: Expr, knowledge: Knowledge) -> list[Expr]:
    """The differences of the bases of its powers, at whose zeros the factor is 0 too."""
    if not exponents(factor):
        return [restored(factor)]
    terms = sp.Add.make_args(factor)
    bases = ({_base_of(term, n) for term in terms} for n in sp.ordered(exponents(factor)))
    differences = (a - b for own in bases for a, b in combinations(sp.ordered(own), 2))
    gaps = dict.fromkeys(restored(gap) for d in differences for gap in _vanishing(d, knowledge))
    there = {gap: restored(factor).xreplace(solved(gap)) for gap in gaps}
    return [gap for gap in gaps if lowest_terms(flat(there[gap], knowledge)) == 0]


def _base_of(term: Expr, exponent: Expr) -> Expr:
    """What the term raises to this power."""
    powers = ((leaf.args[0], n) for leaf, n in term.as_powers_dict().items() if is_power(leaf))
    return sp.Mul(*(power.base**n for power, n in powers if power.exp == exponent))


def equation(values: dict[Expr, Expr]) -> Basic:
    return sp.And(*(relation(symbol, "==", value) for symbol, value in values.items()))


def unequal(gap: Expr) -> Basic:
    """The condition that a gap is not 0, with no minus."""
    losses = sp.Add(*filter(order.is_negative, sp.Add.make_args(gap)))
    return sp.Ne(*sorted((gap - losses, -losses), key=lambda side: side.is_number), evaluate=False)
