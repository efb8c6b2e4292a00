"""The measures of a chain of births and deaths, whose size and thresholds may be symbols.

With the weights w, a step up from n has the resistance 1/(w(n) up(n)). Chances are ratios of sums
of resistances. A mean total weighs each resistance by the reward on the near side of its step.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from symq.errors import Unstable
from symq.kernel.chains import Chain, Outset, Question, where
from symq.markov.formulas import series
from symq.markov.formulas.axis import Axis, Piece
from symq.markov.formulas.conditions import NoFormula
from symq.markov.formulas.spreads import Route
from symq.markov.formulas.weights import Ladder


class _Walk(NamedTuple):
    """From `start`, within the states `first` to `last`. It may end by a step past either."""

    ladder: Ladder
    weights: list[Piece]
    start: Expr
    first: Expr
    last: Expr
    ends_below: bool
    ends_above: bool


class Births(Route):
    method = "by the balance of births and deaths"

    def __init__(self, chain: Chain, question: Question) -> None:
        super().__init__(chain)
        ((self._n, self._low, self._high, _),) = chain.variables
        self._axis = Axis(chain, question, self.conditions)

    @cached_property
    def _ladder(self) -> Ladder:
        """Of all the moves."""
        return Ladder(self.chain, self.chain.moves, self._axis, self.conditions)

    def _require_falling(self, ladder: Ladder) -> None:
        if ladder.falls is sp.false:
            raise NoFormula(f"when {self._n} is large, deaths do not outpace births")
        self.conditions += [ladder.falls] if ladder.falls.free_symbols else []

    @cached_property
    def weights(self) -> list[Piece]:
        ladder = self._ladder
        top = ladder.top(self._low, self._high)
        self._axis.in_order(self._low, self.chain.start[0], top)
        weights = ladder.weights(self._low, top)
        if top is sp.oo:
            if ladder.falls is sp.false and (ladder.growth != 1 or ladder.far_ratio == 1):
                raise Unstable(
                    f"the chain is unstable: when {self._n} is large, deaths do not outpace births"
                )
            self._require_falling(ladder)
        return weights

    def _total(self, formula: Expr) -> Expr:
        return self._axis.total(self.weights, formula, self._low, self.weights[-1].last)

    def mean(self, formula: Expr) -> Expr:
        ladder, axis = self._ladder, self._axis
        if self.chain.start[0] == self._low or axis.at(ladder.up, self._low) != 0:
            return self._total(formula) / self._total(sp.S.One)
        # The first state is never left, and nor may the last be.
        ends = [self._low]
        ends += (
            [self._high]
            if self._high is not sp.oo and axis.at(ladder.down, self._high) == 0
            else []
        )
        stop = sp.Or(*(sp.Eq(self._n, end) for end in ends))
        race = Question(
            "chance", goal=sp.Eq(self._n, ends[-1]), stop=stop, outset=Outset(self.chain.start)
        )
        if not (walk := self._walk(race)).ends_below or (ends[1:] and not walk.ends_above):
            raise NoFormula("it has closed classes between the ends of its range")
        if walk.last is sp.oo:
            self._require_falling(ladder)
        first, last = (axis.at(formula, end) for end in (ends[0], ends[-1]))
        return first + (last - first) * self._upward(walk) if ends[1:] else first

    def pmf(self, formula: Expr, n: Expr) -> Expr:
        if formula != self._n or self._low != 0 or self.chain.start[0] != 0:
            return super().pmf(formula, n)
        mass, cases = self._total(sp.S.One), []
        for _, last, weight in self.weights:
            cases.append(
                (weight.xreplace({self._n: n}) / mass, sp.true if last is sp.oo else n <= last)
            )
        return sp.Piecewise(*cases, (0, True))

    def _range(self, question: Question) -> tuple[Ladder, Expr, Expr, Expr]:
        """With the start, and the first and last states around it that do not stop."""
        if not question.outset.state:
            raise NoFormula("its start is not one state")
        (start,), axis = question.outset.state, self._axis
        ladder = Ladder(self.chain, question.outset.moves(self.chain), axis, self.conditions)
        pieces = axis.pieces(where(question.stop), self._low, self._high)
        first, last, stops = next(p for p in pieces if axis.is_within(start, p.first, p.last))
        if stops:
            raise NoFormula("it is over at the start")
        axis.in_order(first, start, last)
        return ladder, start, first, last

    def _stays(self, question: Question) -> list[Piece] | None:
        """The mean stay in each state on the way, if all moves go one way."""
        ladder, start, first, last = self._range(question)
        if ladder.up != 0 and ladder.down != 0:
            return None
        rate, low, high = (
            (ladder.up, start, last) if ladder.down == 0 else (ladder.down, first, start)
        )
        passed = high if ladder.down == 0 else low
        if passed in (self._low if ladder.up == 0 else self._high, sp.oo):
            raise NoFormula("it never ends")
        ladder.require_moving(rate, low, high)
        return [
            piece._replace(formula=1 / piece.formula)
            for piece in self._axis.pieces(rate, low, high)
        ]

    def _along(self, stays: Sequence[Piece], formula: Expr) -> Expr:
        return self._axis.total(stays, formula, stays[0].first, stays[-1].last)

    def moment(self, question: Question, order: int, about_mean: bool = False) -> Expr:
        if not about_mean or not (stays := self._stays(question)):
            return super().moment(question, order)
        return self._along([stay._replace(formula=stay.formula**2) for stay in stays], sp.S.One)

    def _walk(self, question: Question) -> _Walk:
        (ladder, start, first, last), axis = self._range(question), self._axis
        last = ladder.top(first, last)
        axis.in_order(first, start, last)
        weights = ladder.weights(first, last)
        ends_below = first != self._low and axis.at(ladder.down, first) != 0
        ends_above = last not in (self._high, sp.oo) and axis.at(ladder.up, last) != 0
        return _Walk(ladder, weights, start, first, last, ends_below, ends_above)

    def _resistances(self, walk: _Walk, rate: Expr) -> list[Piece]:
        pairs = self._axis.paired(walk.weights, rate, walk.first, walk.last)
        return [piece._replace(formula=1 / (piece.formula * own)) for piece, own in pairs]

    def _upward(self, walk: _Walk) -> Expr:
        """The chance of passing the last state before falling below the first."""
        lowest, one = 1 / self._axis.at(walk.ladder.down, walk.first), sp.S.One
        resistances = self._resistances(walk, walk.ladder.up)
        near = self._axis.total(resistances, one, walk.first, walk.start - 1)
        return (lowest + near) / (
            lowest + self._axis.total(resistances, one, walk.first, walk.last)
        )

    def chance(self, question: Question) -> Expr:
        walk, goal = self._walk(question), where(question.goal)
        below = self._axis.at(goal, walk.first - 1) if walk.ends_below else sp.S.Zero
        above = self._axis.at(goal, walk.last + 1) if walk.ends_above else sp.S.Zero
        if walk.ends_below and walk.ends_above:
            return below + (above - below) * self._upward(walk)
        if not walk.ends_below or walk.last is not sp.oo:
            return below + above
        ratio, falls = walk.ladder.far_ratio, walk.ladder.falls
        if falls is sp.true or ratio == 1:
            return below
        if walk.ladder.growth == 1:
            raise NoFormula(f"when {self._n} is large, births and deaths nearly balance")
        returning = below * (1 - self._upward(walk))
        if falls is sp.false:
            return returning
        return sp.Piecewise(
            (below, falls if ratio.has(self._n) else sp.Le(*falls.args)), (returning, True)
        )

    def _running(self, walk: _Walk, formula: Expr, is_upward: bool) -> list[Piece]:
        """The weighted sum of a formula up to each state, or from it on."""
        m, found, before = sp.Dummy("m", integer=True), [], sp.S.Zero
        pairs = [*self._axis.paired(walk.weights, formula, walk.first, walk.last)]
        for piece, own in pairs if is_upward else pairs[::-1]:
            part = piece._replace(last=m) if is_upward else piece._replace(first=m)
            running = before + self._axis.summed(part, own, closes=True)
            found.append(piece._replace(formula=running.xreplace({m: self._n})))
            before = running.xreplace({m: piece.last if is_upward else piece.first})
        return found if is_upward else found[::-1]

    def _nested(
        self, outer: Sequence[Piece], inner: Sequence[Piece], first: Expr, last: Expr
    ) -> Expr:
        """The sum of their products. Taken apart, the terms may be geometric."""
        total = sp.S.Zero
        for low, high, running in self._axis.clipped(inner, first, last):
            for term in sp.Add.make_args(sp.expand_mul(running)):
                products = [piece._replace(formula=piece.formula * term) for piece in outer]
                total += self._axis.total(products, sp.S.One, low, high)
        return series.closed_again(total)

    def total(self, question: Question) -> Expr:
        if stays := self._stays(question):
            return self._along(stays, question.formula)
        walk = self._walk(question)
        if not walk.ends_above and not walk.ends_below:
            raise NoFormula("it never ends")
        if walk.last is sp.oo:
            self._require_falling(walk.ladder)
        running = self._running(walk, question.formula, is_upward=walk.ends_above)
        rate = walk.ladder.up if walk.ends_above else walk.ladder.down
        resistances = self._resistances(walk, rate)
        if not walk.ends_above:
            return self._nested(resistances, running, walk.first, walk.start)
        if not walk.ends_below:
            return self._nested(resistances, running, walk.start, walk.last)
        whole = self._nested(resistances, running, walk.first, walk.last)
        return self._upward(walk) * whole - self._nested(
            resistances, running, walk.first, walk.start - 1
        )
