"""A chain, and a question about it, as SymPy expressions. Data only."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, TypeVar, cast

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.notation.plain import plain

State = tuple[Expr, ...]  # a value for each variable


class Variable(NamedTuple):
    """One with labels has their positions for its values."""

    symbol: Symbol
    low: Expr
    high: Expr
    labels: tuple[str, ...] = ()

    @property
    def span(self) -> str:
        return f"{plain(self.low)}..{'' if self.high is sp.oo else plain(self.high)}"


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

    def described(self, state: State) -> str:
        pairs = zip(self.variables, state, strict=True)
        return ", ".join(f"{v.symbol} = {v.labels[n] if v.labels else plain(n)}" for v, n in pairs)


class Outset(NamedTuple):
    """With no `state`, it is the long run, or just `after` one of some moves then. Moves are known
    by their positions."""

    state: State | None = None
    after: tuple[int, ...] = ()
    without: tuple[int, ...] = ()

    def moves(self, chain: Chain) -> tuple[Move, ...]:
        return tuple(move for k, move in enumerate(chain.moves) if k not in self.without)


class Question(NamedTuple):
    """The `formula` has a long-run mean or law, or a mean at a `time`, or an integral over it, or a
    total until the `goal`. A chance is that of the goal, when the chain comes to `stop`."""

    kind: Literal["mean", "count", "at", "over", "total", "time", "chance"]
    formula: Expr = sp.S.One
    goal: Basic = sp.false
    stop: Basic = sp.false
    time: Expr = sp.S.Zero
    outset: Outset = Outset()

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


Part = TypeVar("Part")


def substituted(part: Part, values: Mapping[Expr, Expr]) -> Part:
    """Throughout a chain or a question."""
    if isinstance(part, tuple):
        entries = [substituted(entry, values) for entry in part]
        return cast(Part, getattr(part, "_make", tuple)(entries))
    return part.xreplace(values) if isinstance(part, Basic) else part


def expressions(part: object) -> Iterable[Basic]:
    if isinstance(part, tuple):
        return (expr for entry in part for expr in expressions(entry))
    return [part] if isinstance(part, Basic) else []


def parameters(chain: Chain, *questions: Question) -> set[Symbol]:
    found = {symbol for expr in expressions((chain, questions)) for symbol in expr.free_symbols}
    return found - set(chain.symbols)


def gaps(expr: Basic) -> Iterable[Expr]:
    """The differences whose signs decide its comparisons, minima and maxima."""
    for part in sp.preorder_traversal(expr):
        if part.is_Relational:
            yield part.lhs - part.rhs
        elif isinstance(part, sp.Min | sp.Max):
            yield from (a - b for k, a in enumerate(part.args) for b in part.args[:k])


def sizes(chain: Chain, *questions: Question) -> set[Symbol]:
    """The symbols that must be whole: those in a range, a start or a new value."""
    starts = [chain.start, *(question.outset.state for question in questions)]
    fixed = [*expressions((chain.variables, *starts))]
    fixed += [value for move in chain.moves for _, value in move.to]
    terms = (term for expr in fixed for term in sp.Add.make_args(expr))
    return {s for term in terms if (s := term.as_coeff_Mul()[1]).is_Symbol} - set(chain.symbols)


def thresholds(chain: Chain, *questions: Question) -> set[Symbol]:
    """The symbols that a variable is compared with, such as the c of min(n, c)."""
    found, variables = set(), set(chain.symbols)
    for gap in (gap for expr in expressions((chain, questions)) for gap in gaps(expr)):
        terms = {term.as_coeff_Mul()[1] for term in sp.Add.make_args(gap)} - {sp.S.One}
        if terms & variables and all(term.is_Symbol for term in terms):
            found |= terms - variables
    return found
