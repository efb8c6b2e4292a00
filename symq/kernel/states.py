"""The ways to place customers on the stations `first` to `last` of a line.

A state is the vector of the queue lengths. It stands in formulas as a real number: the unit vectors
are numbers with no rational relation among them, so that states can be added. The placements are
numbered from 1, and a sum over them is an ordinary finite sum over that number.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations_with_replacement, islice
from math import comb
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, IndexedBase, Symbol

from symq.errors import Unsupported
from symq.kernel.facts import relation
from symq.kernel.terms import ForAll, Number, Quantity, SumOver, free, substitute

_customers, _x = Symbol("N", integer=True), Symbol("x", real=True)
_first, _last, _i, NUMBER = sp.symbols("j M i r", integer=True, positive=True)

# Only the oracles use these. For them, the queue lengths are the digits of a whole number.
_BASE, _MOST_WAYS = 1 << 8, 120


class OnStates(IndexedBase):
    """Any function of the state. Unlike another family, it takes an index that is not whole."""


def is_on_states(expr: Basic) -> bool:
    """Whether it is a value of such a function, which need not be continuous."""
    return bool(expr.is_Indexed) and isinstance(expr.base, OnStates)


class Ways(Quantity):
    """How many placements there are. There is none of fewer than 0 customers."""

    label, arguments = r"|\mathcal{S}_{#1}(#2)|", (_customers, _first, _last)
    is_integer = is_nonnegative = True

    @staticmethod
    def oracle(customers: int, first: int, last: int) -> int:
        if customers <= 0 or first > last:
            return int(customers == 0)
        if (ways := comb(customers + last - first, customers)) > _MOST_WAYS or customers >= 40:
            raise NotImplementedError("there are too many placements to list")
        return ways


class Placed(Quantity):
    """The placement with a given number."""

    label, arguments, is_real = r"\mathbf{n}", (NUMBER, *Ways.arguments), True

    @staticmethod
    def oracle(number: int, customers: int, first: int, last: int) -> int:
        if number > Ways.oracle(customers, first, last):
            raise NotImplementedError("there is no such placement")
        places = combinations_with_replacement(range(first, last + 1), int(customers))
        return sum(_BASE ** (i - 1) for i in next(islice(places, int(number) - 1, None)))


class Unit(Quantity):
    """One customer at a station. One who has passed the last station is in no queue."""

    label, arguments, is_real = r"\mathbf{e}_{#1}", (_i, _last), True

    def __new__(cls, station: Number, last: Number) -> Expr:
        return sp.S.Zero if station - last == 1 else super().__new__(cls, station, last)

    @staticmethod
    def oracle(station: int, last: int) -> int:
        return int(_BASE ** (station - 1)) if station <= last else 0


class Length(Quantity):
    """That of one queue in a state. It is linear in the state, and so it may be negative."""

    label, arguments, is_real = "{#1}_{#2}", (_x, _i), True

    def __new__(cls, state: Number, station: Number) -> Expr:
        return sp.S.Zero if state == 0 else super().__new__(cls, state, station)

    @staticmethod
    def oracle(state: Expr, station: int) -> int:
        if not state.is_Integer:
            raise NotImplementedError(f"{state} is no state")
        middles = sum(_BASE // 2 * _BASE**k for k in range(station))
        return int((int(state) + middles) // _BASE ** int(station - 1) % _BASE - _BASE // 2)


class Busy(Quantity):
    """It is 1 if a queue has a customer, and else 0."""

    label, arguments = "1_{{#1}_{#2} > 0}", (_x, _i)
    is_real = is_nonnegative = is_probability = True

    @staticmethod
    def oracle(state: Expr, station: int) -> int:
        return int(Length.oracle(state, station) > 0)


class Placements(NamedTuple):
    """Those of so many customers. `state` is any one of them, where `has_state` holds.

    >>> Placements(n, 1, 3).total(lambda state: Busy(state, 2))
    sum(Busy(Placed(r, n, 1, 3), 2), r, 1, Ways(n, 1, 3))
    """

    customers: Number
    first: Number
    last: Number

    @property
    def state(self) -> Expr:
        return Placed(NUMBER, *self)

    @property
    def has_state(self) -> Basic:
        return relation(NUMBER, "<=", Ways(*self))

    def total(self, term: Callable[[Expr], Number]) -> Expr:
        return SumOver(self._of_each(term), NUMBER, sp.S.One, Ways(*self))

    def for_all(self, condition: Callable[[Expr], Basic]) -> Basic:
        return ForAll(self._of_each(condition), NUMBER, sp.S.One, Ways(*self))

    def _of_each(self, term: Callable[[Expr], Number]) -> Basic:
        """All placements have one number and one name, so two cannot stand side by side."""
        body = sp.S(term(own := sp.Dummy(real=True)))
        if body.has(Placed) or NUMBER in free(sp.Tuple(body, *self)):
            raise Unsupported(
                "a term over placements cannot hold another placement, nor their number r; "
                "make the inner sum a quantity"
            )
        return substitute(body, {own: self.state})


@lru_cache(maxsize=1 << 14)
def require_no_arithmetic(expr: Basic) -> None:
    """Which numbers the states are is left open, so only a function of the state may take one.

    >>> require_no_arithmetic(Unit(1, 3) ** 2)
    Traceback (most recent call last):
    symq.errors.Unsupported: a state is no number; take a function of it, such as Length
    """
    if isinstance(expr, Placed | Unit):
        raise Unsupported("a state is no number; take a function of it, such as Length")
    if not (isinstance(expr, Quantity) or is_on_states(expr)):
        for part in expr.args:
            require_no_arithmetic(part)
