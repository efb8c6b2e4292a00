"""What the two ways of solving a finite chain have in common."""

from collections.abc import Mapping
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from sympy import Expr

from symq.kernel.chains import State

Rates = dict[State, dict[State, Expr]]  # a jump to a state that is no key leaves them for good


class Number(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...


Value = TypeVar("Value", bound=Number)


class Table(NamedTuple, Generic[Value]):
    """The number of a state is its weight, over the scale."""

    weights: Mapping[State, Value]
    scale: Value


class Arithmetic(Protocol[Value]):
    def __call__(self, expr: Expr) -> Value: ...

    def kept(self, value: Value) -> Value:
        """A value that will be used again."""

    def expression(self, value: Value) -> Expr: ...

    def times(self, rates: Rates, s: Expr, start: Mapping[State, Value]) -> Table[Value]:
        """The solution y of y (s - Q) = start."""


def cheapest(
    onward: Mapping[State, Mapping[State, object]], back: Mapping[State, Mapping[State, object]]
) -> State:
    """The state whose elimination makes the fewest new links."""
    return min(reversed([*onward]), key=lambda state: len(onward[state]) * len(back[state]))


def reversed_links(links: Mapping[State, Mapping[State, object]]) -> dict[State, dict[State, None]]:
    found: dict[State, dict[State, None]] = {state: {} for state in links}
    for i, row in links.items():
        for j in row:
            found[j][i] = None
    return found
