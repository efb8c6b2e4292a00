"""Births and deaths. The flows across a cut balance, so the weight of a state is a product."""

from collections.abc import Sequence
from functools import cached_property

import sympy as sp
from sympy import Basic, Expr

from symq.kernel.chains import Chain, Move
from symq.kernel.rational import factors, leading_term, linear, lowest_terms
from symq.markov.faults import bad_rate
from symq.markov.formulas import series
from symq.markov.formulas.axis import Axis, Piece
from symq.markov.formulas.conditions import NoFormula, positive
from symq.markov.formulas.states import require_within
from symq.notation.plain import plain


def step_of(move: Move) -> Expr:
    ((n, value),) = move.to
    return value - n


def is_births_and_deaths(chain: Chain) -> bool:
    return len(chain.variables) == 1 and all(step_of(move) in (-1, 0, 1) for move in chain.moves)


class Ladder:
    """Some moves of a chain with one variable. `up` and `down` are their rates in any state."""

    def __init__(
        self, chain: Chain, moves: Sequence[Move], axis: Axis, conditions: list[Basic]
    ) -> None:
        self._chain, self._moves, self._axis, self._conditions = chain, moves, axis, conditions
        self.up, self.down = (
            sp.Add(*(move.flow() for move in moves if step_of(move) == step)) for step in (1, -1)
        )

    def top(self, first: Expr, last: Expr) -> Expr:
        """The first state in this range from which there is no birth, or else the last."""
        axis = self._axis
        for start, end, rate in axis.pieces(self.up, first, last):
            lines = (linear(factor, axis.n) for factor, power in factors(rate) if power > 0)
            roots = [sp.expand(-line[1] / line[0]) for line in lines if line and line[0]]
            zeros = [z for z in roots if z.is_integer and axis.is_within(z, start, end)]
            if zeros or rate == 0:
                top = min(zeros, key=axis.place, default=start)
                axis.in_order(start, top, end)
                return top
        return last

    def weights(self, first: Expr, last: Expr) -> list[Piece]:
        """With 1 for the first state."""
        axis, n, found, before = self._axis, self._axis.n, list[Piece](), sp.S.One
        for move in self._moves:
            self._require_rates(move, first, last)
            self._require_range(move, first, last)
        deaths = axis.pieces(self.down, first + 1, last)
        births = self.up.xreplace({n: n - 1})
        for (low, high, death), birth in axis.paired(deaths, births, first + 1, last):
            if 0 in (
                death.xreplace({n: low}),
                death if high is sp.oo else death.xreplace({n: high}),
            ):
                raise NoFormula("some of its states cannot be left downwards")
            weight = before * series.product(birth / death, n, low, axis.sizes)
            balance = sp.combsimp(weight * death / (weight.xreplace({n: n - 1}) * birth))
            if balance != 1 and sp.simplify(balance) != 1:
                raise NoFormula("what was found could not be checked against the chain's equations")
            found.append(Piece(low if found else first, high, weight))
            before = before if high is sp.oo else weight.xreplace({n: high})
        return found or [Piece(first, last, before)]

    def require_moving(self, rate: Expr, first: Expr, last: Expr) -> None:
        for move in self._moves:
            self._require_rates(move, first, last)
        n = self._axis.n
        for start, end, own in self._axis.pieces(rate, first, last):
            if 0 in (own.xreplace({n: start}), own.xreplace({n: end})):
                raise NoFormula("it comes to a state that it never leaves")

    def _require_rates(self, move: Move, first: Expr, last: Expr) -> None:
        """None may be negative. Their factors are linear, so the ends of each piece tell."""
        n = self._axis.n
        for start, end, rate in self._axis.pieces(move.flow(), first, last):
            for level in (start, end):
                value = leading_term(rate, n)[0] if level is sp.oo else rate.xreplace({n: level})
                if value is None or value.is_nonnegative:
                    continue
                if (condition := positive(value, "<=")) is sp.false:
                    there = f"{n} = {plain(level)}" if level is not sp.oo else f"of a large {n}"
                    raise bad_rate(
                        move.name, there, plain(value) if level is not sp.oo else "negative"
                    )
                self._conditions.extend([condition] if condition.free_symbols else [])

    def _require_range(self, move: Move, first: Expr, last: Expr) -> None:
        (variable,), step = self._chain.variables, step_of(move)
        level, end = (first, variable.low) if step < 0 else (last, variable.high)
        if step and level == end and end is not sp.oo and self._axis.at(move.flow(), level) != 0:
            require_within(self._chain, move, (level,), variable, level + step)

    @cached_property
    def far_ratio(self) -> Expr:
        """Of births to deaths, at all high levels."""
        return lowest_terms(self._axis.far(self.up) / self._axis.far(self.down))

    @cached_property
    def growth(self) -> Expr:
        """The limit of that ratio."""
        n = self._axis.n
        (a, rise), (b, fall) = (leading_term(sp.expand(p), n) for p in sp.fraction(self.far_ratio))
        if a is None or b is None:
            raise NoFormula(f"its rates are no fractions in {n}")
        if rise == fall:
            return a / b
        return sp.oo if rise > fall else sp.S.Zero

    @cached_property
    def falls(self) -> Basic:
        """The condition that deaths outpace births, far up."""
        return sp.false if self.growth is sp.oo else positive(1 - self.growth)
