"""What is known at a place in an expression."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import count
from typing import Self

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.kernel.polynomials import leaves
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    ForAll,
    IntegralOver,
    LimitAt,
    LimitOf,
    Mean,
    Number,
    Ranged,
    Varied,
    free,
    substitute,
    unfold,
)

# The signs that a value may have: -1, 0, 1, or 1j for a value that is not real.
Signs = frozenset[complex]
ZERO, POSITIVE, NEGATIVE = Signs({0}), Signs({1}), Signs({-1})
NONNEGATIVE, NONPOSITIVE = POSITIVE | ZERO, NEGATIVE | ZERO
REAL, NONZERO, ANY = Signs({-1, 0, 1}), Signs({-1, 1, 1j}), Signs({-1, 0, 1, 1j})
RELATIONS = {
    "==": ZERO,
    "!=": NONZERO,
    ">": POSITIVE,
    ">=": NONNEGATIVE,
    "<": NEGATIVE,
    "<=": NONPOSITIVE,
}
_NEAR = sp.S.Half  # how close a variable is to the point of its limit; any distance would do


def relation(left: Number, operator: str, right: Number) -> Basic:
    """A relation that SymPy does not try to decide.

    >>> relation(s, ">", 0), s > 0
    (s > 0, True)
    """
    return sp.Rel(left, right, operator, evaluate=False)


def in_range(index: Expr, binder: Ranged, below: str = "<=") -> list[Basic]:
    """The conditions for an index to be in the range of a binder. `below` may be "<".

    >>> in_range(k, total(k, (k, 1, n), skip=2))
    [1 <= k, k <= n, Ne(k, 2)]
    """
    upper = [] if binder.is_endless else [relation(index, below, binder.high)]
    others = [relation(index, "!=", skipped) for skipped in binder.skipped]
    return [relation(binder.low, below, index), *upper, *others]


def is_open(condition: Basic, x: Symbol) -> bool:
    """Whether a condition holds near any point where it holds. A strict inequality between
    rational functions of x does.

    >>> is_open(x < 1, x), is_open(x <= 1, x)
    (True, False)
    """
    while isinstance(condition, ForAll) and not condition.is_endless:
        if x in free(sp.Tuple(*condition.outside)):  # as in a range up to floor(x)
            return False
        condition = condition.body
    if getattr(condition, "rel_op", "") not in ("<", ">", "!="):
        return False
    return all(
        leaf == x or x not in free(leaf) or (isinstance(leaf, Varied) and leaf.value == x)
        for leaf in leaves(unfold(condition.lhs - condition.rhs))
    )


@dataclass(frozen=True)
class Facts(ABC):
    """Conditions that hold here, and proved inequalities that yield more about a given term.

    A derivative is being taken in each variable of `moving`.
    """

    facts: tuple[Basic, ...] = ()
    bounds: tuple[Callable[..., Iterable[Basic]], ...] = ()
    moving: frozenset[Symbol] = frozenset()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.facts, self.bounds, self.moving))

    def assuming(self, *facts: Basic) -> Self:
        return replace(self, facts=self.facts + facts)

    def without(self, symbol: Symbol) -> Self:
        """What is known whatever the value of `symbol`, even if its range is empty."""
        kept = (fact for fact in self.facts if symbol.name not in _names(fact))
        return replace(self, facts=tuple(kept), moving=self.moving - {symbol})

    def enter(self, binder: Binder, *nearby: Basic) -> tuple[Symbol, Expr, Self]:
        """The binder's variable under a standard fresh name, its body, and the scope inside."""
        return self._enter(binder, *nearby)  # type: ignore[return-value]

    @lru_cache(maxsize=1 << 14)  # noqa: B019 - scopes are values, and equal ones are then shared
    def _enter(self, binder: Binder, *nearby: Basic) -> tuple[Symbol, Expr, Facts]:
        taken = {name for expr in (binder, *nearby) for name in _names(expr)}
        name = next(f"_{k}" for k in count() if f"_{k}" not in taken)
        known: list[Basic] = []
        if isinstance(binder, DerivativeAt):
            variable = Symbol(name, **binder.variable.assumptions0)
            known += self._near(binder.point, variable)
        elif isinstance(binder, Mean):
            variable = Symbol(name, nonnegative=True)
        elif isinstance(binder, LimitAt):
            variable = Symbol(name, real=True)
            known += (*self._near(binder.point, variable), *self._approaching(binder, variable))
        elif isinstance(binder, LimitOf):
            variable = Symbol(name, positive=True, integer=binder.variable.is_integer or None)
        elif isinstance(binder, IntegralOver):
            # Its ends do not count, but an empty interval would make every condition hold.
            variable = Symbol(name, real=True)
            is_filled = binder.is_endless or self.positive(binder.high - binder.low)
            known += in_range(variable, binder, "<" if is_filled else "<=")
        else:
            variable = Symbol(name, integer=True)
            known += in_range(variable, binder)
        inner = self.without(variable).assuming(*known)
        if isinstance(binder, DerivativeAt):
            inner = inner.moving_in(variable)
        return variable, substitute(binder.body, {binder.variable: variable}), inner

    def moving_in(self, variable: Symbol) -> Self:
        return replace(self, moving=self.moving | {variable})

    def _near(self, point: Expr, variable: Symbol) -> Iterator[Basic]:
        """The facts about a real point that hold for a variable near it too."""
        if not point.is_Symbol or point.is_integer:
            return
        for fact in self.facts:
            if point in free(fact) and variable not in free(fact) and is_open(fact, point):
                yield substitute(fact, {point: variable})

    def _approaching(self, limit: LimitAt, x: Symbol) -> Iterator[Basic]:
        """What holds for every x that is close enough to the point, on the limit's side of it."""
        gap = x - limit.point
        yield relation(limit.side * gap, ">", 0) if limit.side else relation(gap, "!=", 0)
        for way in (1, -1):
            yield relation(way * gap, "<", _NEAR)
            if self.positive(way * limit.point):
                yield relation(way * x, ">", 0)

    def fails(self, condition: Basic) -> bool:
        """Whether `condition` is certainly false here. False means only that it was not shown."""
        if condition.is_Relational:
            return not self.signs(condition.lhs - condition.rhs) & RELATIONS[condition.rel_op]
        return condition is sp.false

    def holds(self, condition: Basic) -> bool:
        """Whether `condition` is certain here. False means only that it was not shown."""
        if condition is sp.true or condition in self.facts:
            return True
        if isinstance(condition, ForAll):
            _, body, inner = self.enter(condition)
            return inner.holds(body)
        if isinstance(condition, sp.And):
            return all(map(self.holds, condition.args))
        if isinstance(condition, sp.Rel):
            return self.signs(condition.lhs - condition.rhs) <= RELATIONS[condition.rel_op]
        return False

    @abstractmethod
    def signs(self, expr: Number) -> Signs:
        """The signs that a defined expression may have."""

    def positive(self, expr: Number) -> bool:
        return self.signs(expr) <= POSITIVE

    def nonnegative(self, expr: Number) -> bool:
        return self.signs(expr) <= NONNEGATIVE

    def nonzero(self, expr: Number) -> bool:
        return 0 not in self.signs(expr)

    def real(self, expr: Number) -> bool:
        return self.signs(expr) <= REAL

    def admits(self, symbol: Expr, value: Expr) -> bool:
        """Whether `value` has every property that `symbol` was declared with."""
        if not self.signs(value) <= declared_signs(symbol):
            return False
        if symbol.is_integer and not value.is_integer:
            return False
        return all(getattr(value, f"is_{name}") is truth for name, truth in _special(symbol))


@lru_cache(maxsize=1 << 12)
def _special(symbol: Expr) -> list[tuple[str, bool]]:
    """What was declared of a symbol, beyond its sign and its being an integer."""
    names = ("integer", "real", "positive", "negative", "nonnegative", "nonpositive", "nonzero")
    plain = Symbol("_", **{name: True for name in names if getattr(symbol, f"is_{name}")})
    return [
        (name, truth)
        for name, truth in symbol.assumptions0.items()
        if name in ("even", "odd", "prime", "composite", "rational", "integer", "algebraic")
        and plain.assumptions0.get(name) is not truth
    ]


def is_plain(symbol: Symbol) -> bool:
    """Whether a symbol ranges over a whole interval, of the reals or of the integers.

    >>> is_plain(n), is_plain(sp.Symbol("m", even=True))
    (True, False)
    """
    has_gap = declared_signs(symbol) & REAL == Signs({-1, 1})
    return bool(symbol.is_real) and not has_gap and not _special(symbol)


@lru_cache(maxsize=1 << 14)
def declared_signs(expr: Expr) -> Signs:
    """The signs that the declaration of a symbol or a quantity leaves possible.

    >>> declared_signs(t)
    frozenset({0, 1})
    """
    answers = {1: expr.is_positive, -1: expr.is_negative, 0: expr.is_zero}
    signs = {sign for sign, answer in answers.items() if answer is not False}
    return Signs(signs if expr.is_real else signs | {1j})


@lru_cache(maxsize=1 << 14)
def _names(expr: Basic) -> frozenset[str]:
    return frozenset(map(str, free(expr)))
