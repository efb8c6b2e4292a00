"""A part of a model's measure in an equation, and what it brings to the verdict."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import ClassVar

from sympy import Basic

from symq.errors import SymqError
from symq.kernel.claims import Claim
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
