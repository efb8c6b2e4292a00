"""A document's own definitions, such as "let rho = lambda / mu". They may prove, never refute."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp
from lark import Token
from sympy import Expr
from sympy.core.function import AppliedUndef

from symq.checking.findings import FAILURES
from symq.checking.reading.links import Link
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    IntegralOver,
    LimitOf,
    free,
    is_namesake,
    nodes,
    rebuild,
    substitute,
)
from symq.notation.prose import GREEK
from symq.notation.tokens import CLOSING, OPENING

_KEPT, _MOST_USED = 4, 8  # for each name, and for one link
_MOVING = (DerivativeAt, IntegralOver, LimitOf)
_NEAR = 10  # formulas, within which a number given to a name is still meant


class Place(NamedTuple):
    """Of a link in its file."""

    link: int
    formula: int
    section: int


class Definition(NamedTuple):
    name: Expr
    value: Expr
    link: Link
    place: Place
    is_particular: bool = False  # it speaks of the one entry that it names

    @property
    def _is_general(self) -> bool:
        """f(x) = x^2 holds for all x. A recursion does not, nor one whose atoms hide its x."""
        slots = getattr(self.name, "indices", self.name.args)
        if self.is_particular:
            return False
        if not all(slot.is_Symbol for slot in slots) or len(set(slots)) < len(slots):
            return False
        heads = {_head(node) for node in nodes(self.value) if is_name(node)}
        spellings = "".join(str(h) for h in heads if not (str(h).isalpha() and str(h).isascii()))
        is_hidden = any(GREEK.get(slot.name, slot.name) in spellings for slot in slots)
        return _head(self.name) not in heads and not is_hidden

    def applied(self, expr: Expr) -> Expr:
        if self.name.is_Symbol:
            return self._moving_with(expr)
        slots, is_general = getattr(self.name, "indices", self.name.args), self._is_general

        def change(term: Expr) -> Expr:
            if term == self.name:
                return self.value
            arguments = getattr(term, "indices", term.args)
            if is_general and _head(term) == _head(self.name) and len(arguments) == len(slots):
                return substitute(self.value, dict(zip(slots, map(change, arguments), strict=True)))
            if isinstance(term, Binder) and str(term.variable) in map(
                str, free(self.value) - set(slots)
            ):
                return term  # it would capture a name of the definition
            return rebuild(term, change)

        return change(expr)

    def _moving_with(self, expr: Expr) -> Expr:
        """With rho = lambda / mu, a derivative, integral or limit in lambda moves rho too."""
        if not (expr.has(*_MOVING) and self.name in free(expr)):
            return substitute(expr, {self.name: self.value})
        if not isinstance(expr, Binder):
            return rebuild(expr, self._moving_with)
        body, x = expr.body, expr.variable
        if isinstance(expr, _MOVING) and x != self.name:
            own = {symbol: x for symbol in free(self.value) if is_namesake(symbol, x)}
            body = self._replace(value=substitute(self.value, own))._moving_with(body)
            return expr.func(body, x, *map(self._moving_with, expr.outside))
        return substitute(expr, {self.name: self.value})


def moved(sides: Expr, definitions: Sequence[Definition]) -> list[Definition]:
    """Those that tie a name under a derivative, an integral or a limit to its variable."""
    found = []
    for binder in (node for node in nodes(sides) if isinstance(node, _MOVING)):
        x, inside = str(binder.variable), {*map(str, free(binder.body))}
        for definition in (d for d in definitions if d.name.is_Symbol):
            name = str(definition.name)
            uses = {*map(str, free(substituted(sp.Tuple(definition.name), definitions)))}
            if (name in inside - {x} and x in uses) or (name == x and uses & inside):
                found.append(definition)
    return found


def _head(term: Expr) -> object:
    if isinstance(term, sp.Indexed):
        return term.base
    return term.func if isinstance(term, AppliedUndef) else term


def is_name(expr: Expr) -> bool:
    return isinstance(expr, sp.Symbol | sp.Indexed | AppliedUndef)


def lone_head(side: Sequence[Token]) -> str:
    """The name, if the side is just one, with its subscripts and arguments."""
    depth, outer = 0, []
    while side and side[0].type == "_LBRACE" and side[-1].type == "_RBRACE":
        side = side[1:-1]
    for token in side:
        if depth == 0:
            outer.append(token.type)
        depth += (token.type in OPENING) - (token.type in CLOSING)
    return (
        str(side[0]) if outer in (["NAME"], ["NAME", "_LPAR"], ["NAME", "_SUB", "_LBRACE"]) else ""
    )


@dataclass
class Definitions:
    """They are kept as text, and read only when a link has their name."""

    _by_name: dict[str, list[tuple[Place, Link]]] = field(default_factory=lambda: defaultdict(list))

    def note(self, link: Link, place: Place) -> None:
        """A name at either end of a chain of equations stands for each of its lines."""
        chain = list(link.chain)
        position = chain.index(link)
        first, is_last = chain[0].left, link is chain[-1]
        if lone_head(first) and all(other.relation == "==" for other in chain[: position + 1]):
            self._by_name[lone_head(first)].append(
                (place, Link(link.line, first, "==", link.right))
            )
        if (
            [t.type for t in first] == ["NAME", "ADD", "NAME"]
            and link.right == ["1"]
            and first[1] == "+"
        ):
            rest = [*link.right, Token("ADD", "-"), first[0]]  # p + q = 1 defines q
            self._by_name[first[2]].append((place, Link(link.line, first[2:], "==", rest)))
        if is_last and link.relation == "==" and lone_head(link.right) and not lone_head(link.left):
            self._by_name[lone_head(link.right)].append(
                (place, Link(link.line, link.right, "==", link.left))
            )

    def before(
        self, link: Link, place: Place, read: Callable[[Link], tuple[Expr, Expr]]
    ) -> list[Definition]:
        """The nearest for each name of the link, and for the names that those bring in."""
        names = list(dict.fromkeys(str(t) for t in link.left + link.right if t.type == "NAME"))
        found: dict[Expr, Definition] = {}
        for name in names:
            for definition in (
                self._nearest(name, link, place, read) if len(found) < _MOST_USED else ()
            ):
                if found.setdefault(definition.name, definition) is definition:
                    brought = (str(t) for t in definition.link.right if t.type == "NAME")
                    names += [other for other in dict.fromkeys(brought) if other not in names]
        return sorted(found.values(), key=lambda definition: -definition.place.link)

    def _nearest(
        self, name: str, link: Link, place: Place, read: Callable[[Link], tuple[Expr, Expr]]
    ) -> Iterator[Definition]:
        noted = self._by_name.get(name, [])
        # A chain does not vouch for its own later links.
        start = place.link - list(link.chain).index(link)
        end = bisect_left(noted, start, key=lambda entry: entry[0].link)
        for where, other in reversed(noted[max(0, end - _KEPT) : end]):
            try:
                left, right = read(other)
            except FAILURES:
                continue
            is_near = where.section == place.section and place.formula - where.formula <= _NEAR
            if (
                is_name(left)
                and left not in nodes(right)
                and (is_near or free(right) and not is_name(right))
            ):
                yield Definition(left, right, other, where)


def particular(definitions: Sequence[Definition]) -> list[Definition]:
    """With q_ij = a, whose value has no i or j, taken to say nothing of q_ji."""
    return [d._replace(is_particular=not free(d.name) & free(d.value)) for d in definitions]


def substituted(sides: sp.Tuple, definitions: Sequence[Definition]) -> sp.Tuple:
    """Each in turn, in the later ones too, so that two which undo each other do no harm."""
    pending = list(definitions)
    while pending:
        first, *pending = pending
        if first.name not in nodes(first.value):
            sides = first.applied(sides)
            pending = [other._replace(value=first.applied(other.value)) for other in pending]
    return sides
