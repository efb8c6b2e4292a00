"""A Markov chain, and a question about it, as SymPy expressions. Data only."""

from __future__ import annotations

from typing import Literal, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

State = tuple[Expr, ...]  # a value for each variable


class Variable(NamedTuple):
    """One with labels has their positions for its values."""

    symbol: Symbol
    low: Expr
    high: Expr
    labels: tuple[str, ...] = ()


class Move(NamedTuple):
    name: str
    when: Basic
    rate: Expr
    to: tuple[tuple[Symbol, Expr], ...]

    def flow(self, ending_in: Basic = sp.true) -> Expr:
        """Its rate in any state, if it leads to one in which a condition holds."""
        return where(sp.And(self.when, ending_in.xreplace(dict(self.to))), self.rate)


class Chain(NamedTuple):
    variables: tuple[Variable, ...]
    moves: tuple[Move, ...]
    start: State

    @property
    def symbols(self) -> tuple[Symbol, ...]:
        """Of its variables."""
        return tuple(variable.symbol for variable in self.variables)

    def point(self, state: State) -> dict[Symbol, Expr]:
        return dict(zip(self.symbols, state, strict=True))


class Outset(NamedTuple):
    """With no `state`, it is the long run, or just `after` one of some moves then. Moves are known
    by their positions. From then on the chain is `without` some of its moves, or has others
    `instead` of them all."""

    state: State | None = None
    after: tuple[int, ...] = ()
    without: tuple[int, ...] = ()
    instead: tuple[Move, ...] = ()

    def moves(self, chain: Chain) -> tuple[Move, ...]:
        kept = (move for k, move in enumerate(chain.moves) if k not in self.without)
        return self.instead or tuple(kept)


class Question(NamedTuple):
    """The `formula` has a long-run mean or law, or a mean at a `time`, or an integral over it, or a
    total until the `goal`. A chance is that of the goal, when the chain comes to `stop`. The mean
    at a time has a Laplace `transform`, whose argument stands in the place of the time.

    A total that `must_end` is infinite if the goal may never come. A `later` chance is for a race
    of some `time` that begins after a `delay`, during which the formula must stay 1."""

    kind: Literal["mean", "count", "at", "over", "total", "time", "chance", "transform", "later"]
    formula: Expr = sp.S.One
    goal: Basic = sp.false
    stop: Basic = sp.false
    time: Expr = sp.S.Zero
    outset: Outset = Outset()
    delay: Expr = sp.S.Zero
    must_end: bool = False

    def without_stop(self, chain: Chain) -> Question:
        """A mean in time goes on where the chain has come to `stop`, but no move happens there."""
        if self.kind not in ("at", "over", "transform") or self.stop is sp.false:
            return self
        moves = (move._replace(when=move.when & ~self.stop) for move in self.outset.moves(chain))
        return self._replace(stop=sp.false, outset=self.outset._replace(instead=tuple(moves)))

    @property
    def of_the_mean(self) -> Question:
        """For the mean of a law, or else itself."""
        if self.kind == "time":
            return self._replace(kind="total")
        return self._replace(kind="mean") if self.kind == "count" else self


def where(condition: Basic, value: Expr = sp.S.One) -> Expr:
    """The value where the condition holds, and else 0."""
    if condition in (sp.true, sp.false):
        return value if condition else sp.S.Zero
    return sp.Piecewise((value, condition), (0, True), evaluate=False)
