"""A part of a model's measure in an equation, and what it brings to the verdict."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import ClassVar

from sympy import Basic, Symbol

from symq.errors import SymqError
from symq.kernel.claims import Claim
from symq.kernel.facts import relation
from symq.kernel.signs import Scope
from symq.kernel.terms import Quantity, free, nodes, substitute
from symq.notation.plain import plain


class Known(Quantity):
    """A part of a measure. It is made only where its `conditions` hold, which speak of its
    arguments too. Its definition is proved by the `sources`, if there are any."""

    conditions: ClassVar[tuple[Basic, ...]]
    sources: ClassVar[tuple[Claim, ...]]


def known_in(expr: Basic) -> list[Known]:
    return [*dict.fromkeys(node for node in nodes(expr) if isinstance(node, Known))]


def conditions_of(expr: Basic) -> Iterator[Basic]:
    for term in known_in(expr):
        values = dict(zip(term.arguments, term.args, strict=True))
        yield from (substitute(condition, values) for condition in term.conditions)


def require_in_range(expr: Basic, scope: Scope) -> None:
    """A lone letter, as in E[z^N], is taken to be in the range of its measure. Of any other
    argument that must be shown, or a guess would be judged on only a part of what it says."""
    for term in known_in(expr):
        for slot, value in zip(term.arguments, term.args, strict=True):
            needs = [c for c in dict.fromkeys(term.conditions) if c.free_symbols == {slot}]
            needs.append(relation(slot, ">" if slot.is_positive else ">=", 0))
            is_shown = all(scope.holds(substitute(need, {slot: value})) for need in needs)
            if not (value.is_Symbol or is_shown) or (slot.is_integer and not value.is_integer):
                name = Symbol(slot.name)
                ranges = " and ".join(plain(substitute(need, {slot: name})) for need in needs)
                raise SymqError(
                    f"{type(term).__name__.replace('#', slot.name)} is known only for "
                    f"{'a whole ' * bool(slot.is_integer)}{ranges}, and {plain(value)} is not "
                    "shown to be that; --given can say so"
                )


def described(term: Known) -> str:
    """With its formula, or with its number if it has no symbols."""
    title = type(term).__name__.replace("#", f"({plain(term.args[0])})" if term.args else "")
    title = re.sub(r"\((\w+)\)(?=.)", r"\1", title) if term.args else title
    if term.definition is not None:
        return f"{title} = {plain(term.unfolded())}"
    with suppress(SymqError, NotImplementedError):
        if (oracle := type(term).oracle) and not free(term):
            value = oracle(*term.args)
            return f"{title} = {getattr(value, 'value', value):.8g}"
    return ""
