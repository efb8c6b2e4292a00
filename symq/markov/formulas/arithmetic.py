"""Two ways to work with rates: as fractions of polynomials, and as named steps."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Protocol, Self, TypeVar

import sympy as sp
from sympy import Expr, Symbol

from symq.kernel.polynomials import Field, Ratio
from symq.markov.formulas.conditions import NoFormula

_MOST_TERMS, _MOST_WORK = 8000, 1_500_000  # of one polynomial, and of all that are kept
_FEW_LETTERS = 3  # of a product that needs no name


class Number(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...


Value = TypeVar("Value", bound=Number)


class Arithmetic(Protocol[Value]):
    def __call__(self, expr: Expr) -> Value: ...

    def kept(self, value: Value) -> Value:
        """A value that will be used again."""

    def cleared(self, values: Sequence[Value]) -> tuple[list[Value], Value]:
        """Multiples of the values that are quick to add, and the factor."""

    def differ(self, left: Value, right: Value) -> bool: ...

    def expression(self, value: Value) -> Expr: ...


class TooLong(NoFormula):
    def __init__(self) -> None:
        super().__init__("it is too long to write as one fraction; `symq solve` gives it in steps")


class Fractions(Field):
    def __init__(self, *exprs: Expr) -> None:
        super().__init__(*exprs)
        self._work = 0

    def kept(self, value: Ratio) -> Ratio:
        self._work += (terms := len(value.top) + len(value.bottom))
        if terms > 2 * _MOST_TERMS or self._work > _MOST_WORK:
            self._work = 0
            raise TooLong
        return value

    def cleared(self, values: Sequence[Ratio]) -> tuple[list[Ratio], Ratio]:
        bottoms = (value.bottom for value in values)
        common = reduce(lambda a, b: a * (b / a.gcd(b)), bottoms, self.one.top)
        return [self.of(value.top * (common / value.bottom)) for value in values], self.of(common)

    def differ(self, left: Ratio, right: Ratio) -> bool:
        return bool(left - right)


class Steps:
    """Each value that is kept gets a name. Nothing is multiplied out, so nothing swells."""

    def __init__(self) -> None:
        self.meanings: dict[Symbol, Expr] = {}
        self._names: dict[Expr, Symbol] = {}

    def __call__(self, expr: Expr) -> Expr:
        return self.kept(expr) if expr.has(sp.Add) else expr

    def kept(self, value: Expr) -> Expr:
        if (
            len(value.free_symbols) <= _FEW_LETTERS
            and not value.has(sp.Add, sp.Dummy)
            or value.is_Atom
        ):
            return value
        if value not in self._names:
            self._names[value] = name = sp.Dummy("step")
            self.meanings[name] = value
        return self._names[value]

    def cleared(self, values: Sequence[Expr]) -> tuple[list[Expr], Expr]:
        return list(values), sp.S.One

    def differ(self, left: Expr, right: Expr) -> bool:
        """It cannot tell. The steps are checked at a point, when they are complete."""
        return False

    def expression(self, value: Expr) -> Expr:
        return value


def needed(formulas: Iterable[Expr], meanings: Mapping[Symbol, Expr]) -> dict[Symbol, Expr]:
    """The steps that some formulas use, in their order."""
    used = set().union(*(formula.free_symbols for formula in formulas))
    for name in reversed(list(meanings)):
        used |= meanings[name].free_symbols if name in used else set()
    return {name: meaning for name, meaning in meanings.items() if name in used}


def names(taken: Iterable[str]) -> Iterator[Symbol]:
    """t1, t2 and so on, or another letter if a name such as these is taken."""
    stems = {name.rstrip("0123456789") for name in taken if name[-1].isdigit()}
    letter = next(
        stem for k in range(1, len(stems) + 2) for stem in ("t" * k, "w" * k) if stem not in stems
    )
    return sp.numbered_symbols(letter, start=1)
