"""Choosing letters that do not clash with a user's."""

from collections.abc import Iterable
from itertools import count

from sympy import Symbol


class Letters:
    """Those that are not taken yet."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = {*taken}

    def __call__(self, *choices: str, **declared: bool) -> Symbol:
        """The first of these names that is free, or else the first of them with a number."""
        numbered = (f"{choices[0]}{k}" for k in count(2))
        name = next(n for own in (choices, numbered) for n in own if n not in self.taken)
        self.taken.add(name)
        return Symbol(name, **declared)
