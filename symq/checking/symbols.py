"""What each undeclared symbol is: whole or real, and of which sign."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp
from sympy import Basic, Expr, Indexed, IndexedBase, Symbol

from symq.checking.conditions import whole_family
from symq.kernel.functions import BESSEL, STEPS
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    ForAll,
    ProductOver,
    Quantity,
    SumOver,
    free,
    is_namesake,
    nodes,
    rebuild,
)
from symq.notation.reader import COUNTING_LETTERS

Kinds = Mapping[Basic, Basic]  # for a symbol or a family, the same with its assumptions


def whole_numbers(expr: Basic) -> frozenset[Basic]:
    """The symbols that stand where only a whole number makes sense."""
    return frozenset().union(*map(_outside_floors, _whole_places(expr)))


def _outside_floors(place: Basic) -> frozenset[Basic]:
    """A sum may run up to floor(x) for any x."""
    if isinstance(place, STEPS):
        return frozenset()
    return (
        frozenset().union(*map(_outside_floors, place.args)) if place.has(*STEPS) else free(place)
    )


def _whole_places(expr: Basic) -> Iterator[Expr]:
    endless = (node for node in nodes(expr) if isinstance(node, SumOver) and node.is_endless)
    series = {s for node in endless for s in free(node) if str(s) not in COUNTING_LETTERS}
    for node in nodes(expr):
        if isinstance(node, SumOver | ProductOver | ForAll):
            yield from node.outside
        elif isinstance(node, Indexed | sp.factorial):
            yield from node.indices if isinstance(node, Indexed) else node.args
        elif isinstance(node, sp.binomial):
            # In the binomial series, a top such as alpha is any number.
            yield from node.args[1:] if node.args[0] in series else node.args
        elif isinstance(node, sp.RisingFactorial):
            yield node.args[1]
        elif isinstance(node, DerivativeAt):
            yield node.order
        elif isinstance(node, Quantity):
            pairs = zip(node.arguments, node.args, strict=True)
            yield from (value for symbol, value in pairs if symbol.is_integer)
        elif isinstance(node, (sp.Pow, *BESSEL, *STEPS)):
            place = node.exp if node.is_Pow else node.args[0]
            yield from (symbol for symbol in free(place) if str(symbol) in COUNTING_LETTERS)


def kinds_of(sides: Basic, conditions: Sequence[Basic], counters: set[str]) -> Kinds:
    """They follow from where each symbol stands, and from the conditions."""
    everything = sp.Tuple(sides, *conditions)
    whole = whole_numbers(everything)
    ranges = [node for node in nodes(sides) if isinstance(node, SumOver | ProductOver)]
    from_zero = {r.high for r in ranges if r.low == 0} - {r.high for r in ranges if r.low != 0}
    kinds: dict[Basic, Basic] = {}
    for symbol in free(everything):
        if isinstance(symbol, IndexedBase):
            if not symbol.is_positive and (sign := _sign(_family_bounds(symbol, conditions))):
                kinds[symbol] = IndexedBase(str(symbol), **sign)
        elif symbol.is_real is None and (symbol in whole or symbol.name in counters):
            bounds = [*_bounds(symbol, conditions, (">", ">=", "=="))]
            usual = {"nonnegative" if symbol in from_zero else "positive": True}
            kinds[symbol] = Symbol(
                symbol.name, integer=True, **(_sign(bounds) if bounds else usual)
            )
        elif symbol.is_real is None:
            kinds[symbol] = Symbol(symbol.name, real=True, **_sign(_bounds(symbol, conditions)))
    return kinds


def _bounds(
    term: Expr, conditions: Iterable[Basic], signs: tuple[str, ...] = (">", ">=")
) -> Iterator[Basic]:
    """The conditions that put a number below the term."""
    for fact in conditions:
        for turned in (fact, fact.reversed) if fact.is_Relational else ():
            if turned.lhs == term and turned.rhs.is_Rational and turned.rel_op in signs:
                yield turned


def _family_bounds(family: IndexedBase, conditions: Sequence[Basic]) -> Iterator[Basic]:
    """The conditions that put a number below every entry."""
    for fact in conditions:
        inside = whole_family(fact)
        for entry in inside.atoms(Indexed) if inside is not None else ():
            bound = {*entry.indices} & (free(inside) - free(fact))
            if entry.base == family and len(bound) == len(entry.indices):
                yield from _bounds(entry, [inside])


def _sign(bounds: Iterable[Basic]) -> dict[str, bool]:
    telling = [fact for fact in bounds if fact.rhs >= 0]
    if any(fact.rhs > 0 or fact.rel_op == ">" for fact in telling):
        return {"positive": True}
    return {"nonnegative": True} if telling else {}


def with_kinds(expr: Basic, kinds: Kinds) -> Basic:
    """A bound variable has the signs of its range and no others, whatever its name is."""
    if expr in kinds:
        return kinds[expr]
    if not isinstance(expr, Binder):
        return rebuild(expr, lambda part: with_kinds(part, kinds))
    variable, outside = expr.variable, [with_kinds(end, kinds) for end in expr.outside]
    if isinstance(expr, DerivativeAt) and variable.is_real is None:
        is_at_itself = expr.point == variable and outside[1].is_Symbol
        variable = outside[1] if is_at_itself else Symbol(variable.name, real=True)
    if any(is_namesake(other, variable) for other in free(expr.body) - {expr.variable}):
        variable = sp.Dummy(variable.name, **variable.assumptions0)
    body = with_kinds(expr.body, {**kinds, expr.variable: variable})
    return expr.func(body, variable, *outside)
