"""The moves out of one state, exactly, and the states that they reach."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.kernel.chains import Chain, Move, State, Variable
from symq.markov.description import described, gaps, span
from symq.markov.faults import bad_end, bad_rate
from symq.markov.formulas.conditions import NoFormula, Point, positive
from symq.notation.plain import plain

Jumps = list[tuple[State, Expr]]  # each with its rate


def _symbols(expr: Basic) -> str:
    return " and ".join(sorted(map(str, expr.free_symbols)))


def at_point(expr: Basic, point: Point) -> Basic:
    """A comparison with 0/0 does no harm where another condition rules it out."""
    with suppress(TypeError):
        return expr.xreplace(point)
    if isinstance(expr, sp.Piecewise):
        value, holds = next(case for case in expr.args if at_point(case.cond, point) != sp.false)
        if at_point(holds, point) == sp.true:
            return at_point(value, point)
    for part in expr.args if isinstance(expr, sp.And | sp.Or) else ():
        with suppress(NoFormula):
            if at_point(part, point) == expr.zero:
                return expr.zero
    if expr.is_Add or expr.is_Mul:
        return expr.func(*(at_point(part, point) for part in expr.args))
    raise NoFormula("a condition has no value in some state")


class Moves:
    """`conditions` gathers what the rates need in order not to be negative."""

    def __init__(self, chain: Chain, conditions: list[Basic]) -> None:
        self.chain, self.conditions = chain, conditions
        self._jump, self._need = cache(self._find_jump), cache(self._find_need)

    def holds(self, condition: Basic, state: State) -> bool:
        truth = at_point(condition, self.chain.point(state))
        if truth not in (sp.true, sp.false):
            raise NoFormula(f"which moves can happen depends on {_symbols(truth)}")
        return bool(truth)

    def out_of(self, state: State, moves: Sequence[Move]) -> Jumps:
        return [jump for move in moves if (jump := self._jump(move, state))]

    def _find_jump(self, move: Move, state: State) -> tuple[State, Expr] | None:
        if not self.holds(move.when, state):
            return None
        point = self.chain.point(state)
        if (rate := at_point(move.rate, point)) == 0:
            return None
        if rate.has(sp.nan, sp.zoo, sp.I):
            raise bad_rate(move.name, described(self.chain, state), None)
        if undecided := rate.atoms(sp.Min, sp.Max, sp.floor, sp.ceiling, sp.Abs, sp.Piecewise):
            raise NoFormula(f"which rates apply depends on {_symbols(sp.Tuple(*undecided))}")
        if not self._need(rate):
            raise bad_rate(move.name, described(self.chain, state), plain(rate))
        after = point | {symbol: at_point(value, point) for symbol, value in move.to}
        for variable in self.chain.variables:
            require_within(self.chain, move, state, variable, after[variable.symbol])
        return tuple(after.values()), rate

    def _find_need(self, rate: Expr) -> bool:
        condition = sp.true if rate.is_positive else positive(rate, "<=")
        if condition.free_symbols:
            self.conditions.append(condition)
        return condition is not sp.false

    def reached(
        self, starts: Iterable[State], moves: Sequence[Move], goes_on: Callable[[State], bool]
    ) -> Iterator[State]:
        """Nearest first. No move is taken from a state that does not go on."""
        seen = dict.fromkeys(starts)
        for state in (pending := list(seen)):
            yield state
            for target, _ in self.out_of(state, moves) if goes_on(state) else ():
                if target not in seen:
                    seen[target] = None
                    pending.append(target)


def require_within(chain: Chain, move: Move, state: State, variable: Variable, value: Expr) -> None:
    name, old = variable.symbol.name, chain.point(state)[variable.symbol]
    is_low, is_high = (
        (value - variable.low).is_negative,
        (variable.high - value).is_extended_negative,
    )
    if is_low or is_high or (value.is_number and not value.is_Integer):
        guard = f"{name} {'>' if is_low else '<'} {plain(old)}" if is_low or is_high else ""
        raise bad_end(move.name, described(chain, state), name, plain(value), span(variable), guard)
    if (
        not (value - variable.low).is_nonnegative
        or not (variable.high - value).is_extended_nonnegative
    ):
        depends = sp.Tuple(value, variable.low, variable.high)
        raise NoFormula(f"which states there are depends on {_symbols(depends)}")


def crossings(expr: Basic, level: Symbol) -> Iterator[Expr]:
    """The values of the level at which a comparison in a formula is a tie."""
    for gap in gaps(expr):
        if gap.has(level):
            slope = gap.diff(level)
            if not slope.is_Rational or gap.has(sp.Min, sp.Max):
                raise NoFormula(f"the sign of {plain(gap)} is no simple matter of {level}")
            yield sp.expand(level - gap / slope)


def resolved(expr: Basic, point: Point) -> Basic:
    """With each comparison, minimum and maximum decided as it is at a point."""

    def decided(value: Expr) -> Expr:
        if not (there := value.xreplace(point)).is_comparable:
            raise NoFormula(f"which rates apply depends on {_symbols(there)}")
        return there

    if not expr.has(sp.core.relational.Relational, sp.Min, sp.Max):
        return expr
    parts = [resolved(part, point) for part in expr.args]
    if expr.is_Relational:
        return expr.func(decided(parts[0] - parts[1]), 0)
    if isinstance(expr, sp.Min | sp.Max):
        way = 1 if isinstance(expr, sp.Min) else -1
        return min(parts, key=lambda part: way * decided(part - parts[0]))
    return expr.func(*parts)


class Unreachable(NoFormula):
    """A start has no law, since its move does not happen."""

    def __init__(self) -> None:
        super().__init__("the move that it starts after does not happen in the long run")
