"""Testing a statement: at random exact points, and for all parameters at a few sizes."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError, Undefined, Unsupported
from symq.evidence.evaluate import Evaluation, fits, sign_of
from symq.kernel.claims import Statement
from symq.kernel.normal import equal
from symq.kernel.proofs import follows
from symq.kernel.scope import RELATIONS, Scope
from symq.kernel.terms import free, unfold

Sizes = Mapping[Symbol, Expr]
_DRAWS = 60
_INEXACT_TRIALS = 6  # at one size; each adds up a series


@dataclass(frozen=True)
class Counterexample:
    """Values at which two sides differ. `place` and `statement` name the step, if it is one."""

    values: dict[Any, Any]
    left: Any
    right: Any
    statement: Statement | None = None
    place: str = ""
    case: str = ""


@dataclass
class Point:
    """Seeded values for symbols, drawn as they are needed. Early trials have small numbers."""

    trial: int
    values: dict[Any, Expr] = field(default_factory=dict)

    def __call__(self, symbol: Expr) -> Expr:
        if symbol not in self.values:
            source = random.Random(f"{symbol} {self.trial}")
            drawn = (self._candidate(symbol, source) for _ in range(200))
            value = next((value for value in drawn if fits(symbol, value)), None)
            if value is None:
                raise Unsupported(f"found no value for {symbol}")
            self.values[symbol] = value
        return self.values[symbol]

    def _candidate(self, symbol: Expr, source: random.Random) -> Expr:
        def up_to(most: int) -> int:
            return 1 + int(source.random() * most)  # random() is the same in every Python

        sign = -1 if source.random() < 0.3 else 1
        if symbol.is_integer:
            return sp.Integer(sign * (up_to(8) - 1))
        if symbol.is_Indexed:
            return sign * sp.Rational(up_to(9 + 8 * self.trial), 1 if self.trial < 4 else up_to(5))
        if self.trial > 1 and source.random() < 0.05:
            return sp.S.Zero
        return sign * sp.Rational(up_to(3 + self.trial // 2), up_to(2 + self.trial))


def size_symbols(statement: Statement, given: Sequence[Basic]) -> list[Symbol]:
    symbols = free(sp.Tuple(statement.left, statement.right, *given))
    return sorted((s for s in symbols if isinstance(s, Symbol) and s.is_integer), key=str)


def grid(ranges: Mapping[Symbol, Sequence[int]]) -> list[dict[Symbol, Expr]]:
    """Every combination of sizes that the symbols admit, smallest first."""
    admitted = [[v for v in map(sp.Integer, values) if fits(s, v)] for s, values in ranges.items()]
    combinations = sorted(product(*admitted), key=lambda values: sum(map(abs, values)))
    return [dict(zip(ranges, values, strict=True)) for values in combinations]


def _solved(given: Sequence[Basic], evaluate: Evaluation, values: dict[Any, Expr]) -> None:
    """Meet assumed equations such as rho = lam / mu, which random values never would."""
    for fact in given:
        if isinstance(fact, sp.Eq):
            for symbol in sorted(free(fact) - set(values), key=lambda s: (s != fact.lhs, str(s))):
                difference = unfold(fact.lhs - fact.rhs)
                slope = difference.diff(symbol) if symbol.is_Symbol else sp.S.Zero
                if slope != 0 and symbol not in free(slope):
                    value = evaluate(-difference.xreplace({symbol: 0}) / slope)
                    if not fits(symbol, value):
                        raise Undefined(f"{symbol} cannot be {value}")
                    values[symbol] = value
                    break


def points(
    given: Sequence[Basic], sizes: Sizes, first: int = 0
) -> Iterator[tuple[Point, Evaluation]]:
    """Points of the given sizes that meet the conditions."""
    for trial in range(first, first + _DRAWS):
        point = Point(trial, dict(sizes))
        evaluate = Evaluation(point)
        try:
            _solved(given, evaluate, point.values)
            failed = next((fact for fact in given if evaluate(fact) is not sp.true), None)
        except (Undefined, TypeError):
            continue
        if failed is None:
            yield point, evaluate
        elif free(failed) <= set(sizes):
            return


def agrees(statement: Statement, evaluate: Evaluation) -> bool:
    left, right = evaluate(statement.left), evaluate(statement.right)
    if evaluate.slack and abs(left - right) <= evaluate.slack * max(1, abs(left), abs(right)):
        return True
    sign = sign_of(left - right)
    holds = (sign or 0) in RELATIONS[statement.relation]
    if not holds and (sign is None or evaluate.is_guess):
        raise Unsupported("the two sides cannot be told apart for certain")
    return holds


@dataclass
class Search:
    """The outcome of a search for a counterexample."""

    counterexample: Counterexample | None = None
    agreed: list[Sizes] = field(default_factory=list)
    is_exact: bool = True
    is_vacuous: bool = True
    is_undefined: bool = False  # at some point
    obstacle: str = ""


def search(
    statement: Statement, given: Sequence[Basic], all_sizes: Sequence[Sizes], trials: int = 1
) -> Search:
    """Evaluate both sides at up to `trials` points of each size, where every term is defined."""
    found = Search()
    for sizes in all_sizes:
        wanted, patience = trials, trials + 5
        try:
            for point, evaluate in points(given, sizes):
                found.is_vacuous = False
                try:
                    if not agrees(statement, evaluate):
                        left, right = evaluate(statement.left), evaluate(statement.right)
                        found.counterexample = Counterexample(point.values, left, right, statement)
                        return found
                    found.agreed.append(sizes)
                    found.is_exact &= not evaluate.slack
                    wanted = min(wanted, _INEXACT_TRIALS if evaluate.slack else wanted) - 1
                except SymqError as error:
                    found.obstacle = str(error)
                    found.is_undefined |= isinstance(error, Undefined)
                    patience -= 1 if isinstance(error, Unsupported) else 0
                if not (wanted and patience):
                    break
        except Unsupported as error:
            found.is_vacuous, found.obstacle = False, str(error)
    return found


def holds_at(statement: Statement, given: Sequence[Basic], sizes: Sizes) -> bool | None:
    """Whether the statement holds for all parameters at these sizes; None if it does not apply."""
    values = dict(sizes)
    evaluate = Evaluation(lambda symbol: values.get(symbol, symbol))
    try:
        _solved(given, evaluate, values)
        facts = tuple(evaluate(fact) for fact in given)
        if sp.false in facts:
            return None
        left, right = evaluate(statement.left), evaluate(statement.right)
        if evaluate.slack:
            return False
        if statement.relation == "==":
            return equal(left, right, Scope(facts))
    except Undefined:
        return None
    return follows(left, statement.relation, right, Scope(facts))
