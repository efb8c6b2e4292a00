"""One endless level, with finitely many phases, and moves that are the same at all high levels.

The numbers of the low states are unknowns, and a recurrence gives the rest. The equations of the
high states obey that recurrence too. So if as many of them hold in a row as its order, all do.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, reduce
from itertools import islice
from operator import add

import sympy as sp
from sympy import Basic, Expr

from symq.errors import Unstable
from symq.kernel.chains import Chain, Move, Question, State, where
from symq.kernel.polynomials import Field
from symq.markov.description import parameters
from symq.markov.formulas import tails
from symq.markov.formulas.conditions import NoFormula, positive, some_point
from symq.markov.formulas.roots import Algebraic, Tower, convolved, solved
from symq.markov.formulas.sequences import Entry, Form, Tailed
from symq.markov.formulas.spreads import S, SpreadRoute, Term, Z
from symq.markov.formulas.states import Unreachable, crossings, resolved
from symq.markov.formulas.tails import Far, FarMove
from symq.notation.plain import plain

MOST_PHASES, MOST_UNKNOWNS = 8, 90
_FAR = sp.Integer(10**9)


Spread = Tailed[Algebraic]


class Levels(SpreadRoute[Spread]):
    method = "by the recurrence of the high levels"

    def __init__(self, chain: Chain, field: Field) -> None:
        super().__init__(chain)
        (self._place,) = (k for k, v in enumerate(chain.variables) if v.high is sp.oo)
        self._level, self._tower = chain.symbols[self._place], Tower(field)
        self._times = cache(self._times)  # type: ignore[method-assign]
        self._only = cache(self._only)  # type: ignore[method-assign]

    def _state(self, n: Expr | int, phase: State) -> State:
        return (*phase[: self._place], sp.S(n), *phase[self._place + 1 :])

    def _parts(self, state: State) -> tuple[int, State]:
        return int(state[self._place]), self._state(0, state)

    def _far(self, expr: Basic, phase: State) -> Basic:
        """What a formula is at all high levels."""
        point = self.chain.point(self._state(self._level, phase))
        return resolved(expr.xreplace(point), {self._level: _FAR})

    def _settling(self, *exprs: Basic) -> int:
        """A level from which on no comparison changes, in any phase."""
        ties, others = [sp.S.Zero], [v for v in self.chain.variables if v.symbol != self._level]
        for tie in (tie for expr in exprs for tie in crossings(expr, self._level)):
            for variable in others:
                tie = tie.xreplace(
                    {
                        variable.symbol: variable.high
                        if tie.coeff(variable.symbol) > 0
                        else variable.low
                    }
                )
            if not tie.is_comparable:
                raise NoFormula(f"its moves change at the level {plain(tie)}")
            ties.append(tie)
        if (level := int(sp.floor(max(ties))) + 1) > MOST_UNKNOWNS:
            raise NoFormula(f"its moves or its measure change at a level above {MOST_UNKNOWNS}")
        return level

    def _far_moves(self, phase: State, moves: Sequence[Move]) -> Iterator[FarMove]:
        n, point = self._level, self.chain.point(self._state(self._level, phase))
        for move in moves:
            if (rate := self._far(move.flow(), phase)) != 0:
                after = tuple(
                    (point | {s: self._far(value, phase) for s, value in move.to}).values()
                )
                step = after[self._place] - n
                target = self._state(0, after) if step.is_Integer else after
                if rate.has(n):
                    raise NoFormula(f"the rate of {move.name} keeps changing with {n}")
                if not all(value.is_Integer for value in target):
                    raise NoFormula(f"{move.name} does not change {n} by a fixed step")
                yield FarMove(target, int(step) if step.is_Integer else None, rate)

    def _only(self, state: State) -> Spread:
        if not all(value.is_Integer and value < MOST_UNKNOWNS for value in state):
            raise NoFormula(f"its start is a symbol, or is above {MOST_UNKNOWNS}")
        n, phase = self._parts(state)
        return Tailed({(n, phase): self._tower.one}, n + 1, [], [self._tower.one], self._tower.zero)

    def _pushed(
        self, spread: Tailed[Entry], moves: Sequence[Move], level: int, far: Far
    ) -> dict[tuple[int, State], Entry]:
        """The flows into the states below a level, which is above all that the head reaches."""
        tower, steps = self._tower, [m.step or 0 for own in far.values() for m in own]
        last, flows = level - min([0, *steps]), dict[tuple[int, State], Entry]()

        def push(target: State, flow: Entry) -> None:
            if (key := self._parts(target))[0] < level:
                flows[key] = flows.get(key, spread.zero) + flow

        for n, phase in spread.below(last):
            for target, rate in self.moves.out_of(self._state(n, phase), moves):
                push(target, spread(n, phase) * tower(rate))
        for phase in spread.phases:
            for target, _, rate in (move for move in far[phase] if move.step is None):
                push(target, spread.series(last, phase, tower.one, 1, tower)[0] * tower(rate))
        return flows

    def _after(self, spread: Spread, moves: Sequence[Move]) -> Spread:
        far = {phase: [*self._far_moves(phase, moves)] for phase in spread.phases}
        jumps = (self.moves.out_of(self._state(*key), moves) for key in spread.head)
        ends = [self._parts(target)[0] for own in jumps for target, _ in own]
        ends += [spread.top + (m.step or 0) for own in far.values() for m in own]
        top = max([spread.top, *ends]) + len(spread.recurrence)
        phases = dict.fromkeys(m.target for own in far.values() for m in own if m.step is not None)
        flows = self._pushed(spread, moves, top, far)
        return self._normalized(Tailed(flows, top, phases, spread.recurrence, spread.zero))

    def _normalized(self, spread: Spread) -> Spread:
        if not (mass := self._total(spread, sp.S.One)):
            raise Unreachable
        head = {key: value / mass for key, value in spread.head.items()}
        return Tailed(head, spread.top, spread.phases, spread.recurrence, spread.zero)

    def _layout(
        self, start: Spread, moves: Sequence[Move], stop: Basic, level: int
    ) -> tuple[list[tuple[int, State]], Far]:
        """The states below a level that do not stop, and the moves of the phases above it."""
        far: dict[State, list[FarMove]] = {}

        def goes_on(state: State) -> bool:
            return self._parts(state)[0] < level and not self.moves.holds(stop, state)

        starts = [self._state(*key) for key in start.below(level + 1)]
        while True:
            seen = [*islice(self.moves.reached(starts, moves, goes_on), 4 * MOST_UNKNOWNS)]
            if len(seen) == 4 * MOST_UNKNOWNS:
                raise NoFormula(f"it has over {MOST_UNKNOWNS} states at its low levels")
            high = dict.fromkeys(phase for n, phase in map(self._parts, seen) if n >= level)
            new = [phase for phase in high if phase not in far and not self._far(stop, phase)]
            if not new:
                return [self._parts(state) for state in seen if goes_on(state)], far
            for phase in new:
                far[phase] = [*self._far_moves(phase, moves)]
                for n in range(level, level + max([1, *(-(m.step or 0) for m in far[phase])])):
                    starts += [t for t, _ in self.moves.out_of(self._state(n, phase), moves)]
                starts += [self._state(level, m.target) for m in far[phase] if m.step is not None]
            if len(far) > MOST_PHASES:
                raise NoFormula(f"it has over {MOST_PHASES} phases")

    def _require_stable(self, far: Far, is_long_run: bool) -> None:
        for fall in tails.falls(far):
            if (condition := positive(fall)) is sp.false:
                problem = (
                    f"when {self._level} is large, it changes at a mean rate of {plain(-fall)}"
                )
                if is_long_run and fall != 0:
                    raise Unstable(f"the chain is unstable: {problem}")
                raise NoFormula(problem)
            self.conditions += [condition] if condition.free_symbols else []

    def _solved(self, start: Spread, moves: Sequence[Move], stop: Basic, s: Expr | None) -> Spread:
        """The discounted times from a start. With no discount s, it is an equilibrium."""
        tower, level = self._tower, max(self._settling(stop, *self._texts(moves)), start.top)
        low, far = self._layout(start, moves, stop, level)
        if s != S:
            self._require_stable(far, is_long_run=s is None)
        point = some_point(parameters(self.chain) | {S}, self.conditions)
        recurrence = tails.recurrence(far, s or sp.S.Zero, point, tower)
        recurrence = convolved(recurrence, start.recurrence) if start.phases else recurrence
        jumps = (self.moves.out_of(self._state(*key), moves) for key in low)
        rise = max([1, *(m.step or 0 for own in far.values() for m in own)])
        reach = max([level, *(self._parts(target)[0] + 1 for own in jumps for target, _ in own)])
        # Some terms die out after a few levels, and no recurrence has them.
        for spare in dict.fromkeys((0, rise, rise * (1 + len(far)))):
            top = reach + len(recurrence) - 1 + spare
            keys = [*low, *((n, phase) for n in range(level, top) for phase in far)]
            if len(keys) > MOST_UNKNOWNS:
                raise NoFormula(f"its low levels have over {MOST_UNKNOWNS} unknowns")
            forms = {key: Form({k: tower.one}) for k, key in enumerate(keys)}
            unknown = Tailed(forms, top, far, recurrence, Form({}))
            height = top + rise + len(recurrence)
            equations = [*self._equations(unknown, start, moves, far, s, height)]
            if (values := self._solution(equations, len(keys), s is None)) is not None:
                head = dict(zip(keys, values, strict=True))
                return Tailed(head, top, far, recurrence, tower.zero)
        raise NoFormula("its equations have no one solution that can be summed")

    def _equations(
        self,
        unknown: Tailed[Form],
        start: Spread,
        moves: Sequence[Move],
        far: Far,
        s: Expr | None,
        level: int,
    ) -> Iterator[Form]:
        """The flow into each state, less the flow out. The position -1 is the constant's."""
        flows = self._pushed(unknown, moves, level, far)
        for n, phase in unknown.below(level):
            jumps = self.moves.out_of(self._state(n, phase), moves)
            out = self._tower(-sp.Add(s or 0, *(rate for _, rate in jumps)))
            source = Form({} if s is None else {-1: start(n, phase)})
            yield flows.get((n, phase), unknown.zero) + unknown(n, phase) * out + source

    def _solution(
        self, equations: Sequence[Form], count: int, is_free: bool
    ) -> list[Algebraic] | None:
        """If it is unique, or unique but for a factor; and only once it has been put back."""
        zero, one = self._tower.zero, self._tower.one
        rows = [[form.terms.get(k, zero) for k in (*range(count)[::-1], -1)] for form in equations]
        reduced = solved(rows)
        if len(free := set(range(count + 1 - is_free)) - set(reduced)) != 1:
            return None
        if (column := free.pop()) != count and not is_free:
            return None
        values = [-reduced[k][column] if k in reduced else one for k in range(count)][::-1]
        known = [*values, one]
        if any(
            reduce(add, (c * known[k] for k, c in form.terms.items()), zero) for form in equations
        ):
            raise NoFormula("what was found fails the chain's own equations")
        return values

    def _descent(self, question: Question) -> tuple[Question, Expr]:
        """With one phase and single steps down, a long way down is so many short ones, which are
        independent and alike. Any other question counts once."""
        start, moves = question.outset.state, question.outset.moves(self.chain)
        if question.kind != "time" or not start or start[1:]:
            return question, sp.S.One
        level, phase = self._settling(question.stop, *self._texts(moves)), (sp.S.Zero,)
        is_homogeneous = self.moves.holds(question.stop, (sp.Integer(level - 1),))
        if not is_homogeneous or self._far(question.stop, phase) or (start[0] - level).is_negative:
            return question, sp.S.One
        if any(move.step is None or move.step < -1 for move in self._far_moves(phase, moves)):
            return question, sp.S.One
        if not (start[0] - level).is_nonnegative:
            self.conditions.append(positive(start[0] - level + 1, "<="))
        outset = question.outset._replace(state=(sp.Integer(level),))
        return question._replace(outset=outset), start[0] - level + 1

    def transform(self, question: Question) -> Expr:
        short, count = self._descent(question)
        return super().transform(short) ** count

    def moment(self, question: Question, order: int, about_mean: bool = False) -> Expr:
        short, count = self._descent(question) if about_mean else (question, sp.S.One)
        return count * super().moment(short, order, about_mean)

    def total(self, question: Question) -> Expr:
        if question.formula != 1:
            return super().total(question)
        short, count = self._descent(question._replace(kind="time"))
        return count * super().total(short)

    @staticmethod
    def _texts(moves: Sequence[Move]) -> list[Basic]:
        return [*(move.flow() for move in moves), *(v for move in moves for _, v in move.to)]

    def generating_functions(self) -> dict[State, Expr]:
        """For each phase, the sum over the levels n of the long-run probability times Z^n."""
        spread, found = self.equilibrium, {}
        for phase in dict.fromkeys(phase for _, phase in spread.below(spread.top + 1)):
            others = (sp.Eq(n, value) for n, value in self.chain.point(phase).items())
            event = sp.And(*(same for same in others if same.lhs != self._level))
            found[phase] = self.mean(where(event, Z**self._level))
        return found

    def _find_equilibrium(self) -> Spread:
        start = self._only(self.chain.start)
        return self._normalized(self._solved(start, self.chain.moves, sp.false, None))

    def _times(self, start: Spread, question: Question, s: Expr) -> Spread:
        return self._solved(start, question.outset.moves(self.chain), question.stop, s)

    def _total(self, spread: Spread, formula: Expr) -> Algebraic:
        tower, n = self._tower, self._level
        level, total = max(self._settling(formula), spread.top), tower.zero
        for key in spread.below(level):
            if (value := formula.xreplace(self.chain.point(self._state(*key)))) != 0 and spread(
                *key
            ):
                if value.has(sp.nan, sp.zoo, sp.Piecewise):
                    raise NoFormula("its formula has no one value in some state")
                total += spread(*key) * tower(value)
        for phase in spread.phases:
            far = self._far(formula, phase)
            z, at = _geometric(far, n), _differences(far, n, level)
            series = spread.series(level, phase, tower(z), len(at), tower)
            for difference, coefficient in zip(at, series, strict=True):
                total += coefficient * tower(difference)
        return total

    def _sum(self, *terms: Term[Spread], less_square: Term[Spread] | None = None) -> Expr:
        value = reduce(add, (self._total(*term) for term in terms))
        if less_square:
            value -= (mean := self._total(*less_square)) * mean
        return self._tower.expression(value, (S, Z))


def _geometric(formula: Expr, n: Expr) -> Expr:
    """The ratio of a power of z, from one level to the next. A polynomial has 1."""
    base, exponent = formula.as_base_exp()
    if base == Z and exponent.diff(n).is_Integer and exponent.diff(n) >= 0:
        return Z ** exponent.diff(n)
    if not formula.is_polynomial(n):
        raise NoFormula(f"its formula is no polynomial in {n}")
    return sp.S.One


def _differences(formula: Expr, n: Expr, level: int) -> list[Expr]:
    """Those of Newton's series, at a level."""
    count = 1 if formula.has(Z) or not formula.has(n) else sp.degree(formula, n) + 1
    values, found = [formula.xreplace({n: sp.Integer(level + k)}) for k in range(count)], []
    while values:
        found.append(values[0])
        values = [b - a for a, b in zip(values, values[1:], strict=False)]
    return found
