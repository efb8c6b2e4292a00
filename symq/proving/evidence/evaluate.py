"""The value of an expression at a point. It uses no rule of the kernel.

A value is exact where it can be, and else holds balls. Symbols that are given no value stay.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from itertools import pairwise
from operator import add, mul

import sympy as sp
from flint import arb, ctx, fmpq
from sympy import Basic, Expr, Indexed, IndexedBase, Symbol
from sympy.core.function import AppliedUndef

from symq.errors import Undefined, Unsupported
from symq.kernel.facts import RELATIONS, relation
from symq.kernel.functions import BESSEL, INCOMPLETE_GAMMA, STEPS, applied
from symq.kernel.terms import (
    Assumed,
    Binder,
    DerivativeAt,
    ForAll,
    IntegralOver,
    LimitAt,
    LimitOf,
    Maximum,
    Mean,
    ProductOver,
    Provided,
    Quantity,
    Ranged,
    Rounded,
    SumOver,
    Tail,
    Varied,
    free,
    is_opaque,
    substitute,
)
from symq.notation.typed import HasValue
from symq.proving.evidence import integrals, series
from symq.proving.evidence.asymptotics import Diverges, limit
from symq.proving.evidence.balls import (
    BITS,
    Ball,
    around,
    floor,
    is_zero,
    raised,
    rational,
    real,
    sign,
)
from symq.proving.evidence.oracles import ask
from symq.proving.evidence.slopes import slope
from symq.transforms import beyond, invert, modes

Bound = Mapping[Symbol, Expr]
_MOST_TERMS = 2000
_FIRST_FEW = 12  # cases of an endless condition
_FAR_SIZES, _FAR_TIMES = sp.Tuple(15, 19, 20), sp.Tuple(10**12, 10**14)  # where a limit is guessed
_STEP = sp.Rational(1, 200)  # of a difference quotient, relative to its point
_MOST_BITS = 10**6
_HARD_TERM, _BALL_TERM = 100, 1500  # the work of a closed form, and of a sum or integral in balls
_SPECIAL, _SPECIAL_TERM = (*BESSEL, *INCOMPLETE_GAMMA), 5000  # and of an integral of one of these
_NO_VALUE = (sp.nan, sp.zoo, sp.oo, -sp.oo)
_HIDDEN = "#"  # in the names of the constants of an example
_S = sp.Dummy("s", positive=True)


@dataclass
class Evaluation:
    """`draw` gives the value of a symbol, or of an indexed one. `shows` decides a condition on
    those that it leaves as symbols.

    A guess is an estimate, or a remainder with no bound. It can support a statement but not refute
    it, so a `sure` evaluation makes none.
    """

    draw: Callable[[Expr], Expr]
    shows: Callable[[Basic], bool] = lambda condition: False
    sure: bool = False
    takes_negative_tops: bool = False  # of binomials, on whose values authors differ
    has_guessed: bool = False
    work: int = 0  # about the number of terms evaluated
    examples: dict[Expr, Expr] = field(default_factory=dict)  # of the unknown functions
    _near: dict[Symbol, Expr] = field(default_factory=dict)  # where derivatives are being taken
    _known: dict[tuple[object, ...], Expr] = field(default_factory=dict)

    def __call__(self, expr: Expr, bound: Mapping[Symbol, Expr] = {}) -> Expr:
        if expr.is_Symbol:
            return bound[expr] if expr in bound else self.draw(expr)
        if not (expr.args or isinstance(expr, Quantity)):
            return expr
        own = free(expr) if bound else ()
        key = (expr, *(pair for pair in bound.items() if pair[0] in own))
        if key not in self._known:
            self.work += _HARD_TERM if isinstance(expr, Binder) and not _is_finite(expr) else 1
            value = self._compute(expr, bound)
            if any(value is other for other in _NO_VALUE):
                raise Undefined(f"{expr} has no value")
            self._known[key] = value
        return self._known[key]

    def guess(self) -> None:
        if self.sure:
            raise Unsupported("it rests on an estimate")
        self.has_guessed = True

    def _compute(self, expr: Expr, bound: Bound) -> Expr:
        if isinstance(expr, Indexed):
            indices = tuple(self(index, bound) for index in expr.indices)
            if not all(index.is_Integer for index in indices):
                raise Unsupported(f"the index of {expr} is not a given whole number")
            return self.draw(_entry(expr.base, indices))
        if expr.is_Add or expr.is_Mul:
            return _combined(expr, [self(argument, bound) for argument in expr.args])
        if isinstance(expr, HasValue):
            return self._has_value(expr.term, bound)
        if isinstance(expr, Assumed):
            self.guess()
            return sp.true
        for kind, method in _METHODS.items():
            if isinstance(expr, kind):
                return method(self, expr, bound)
        arguments = [self(argument, bound) for argument in expr.args]
        if isinstance(expr, Provided):
            return arguments[0]
        if expr.is_Relational:
            return self._decided(expr, *arguments)
        if isinstance(expr, sp.Abs | sp.Max | Maximum | sp.Min):
            return self._choice(expr, arguments)
        if isinstance(expr, Rounded):
            return around(expr.value, expr.unit / 2)
        if isinstance(expr, AppliedUndef):
            return self._any_function(expr, arguments)
        if isinstance(expr, STEPS) and not free(arguments[0]):
            return floor(arguments[0]) if isinstance(expr, sp.floor) else -floor(-arguments[0])
        if isinstance(expr, sp.binomial) and expr.args[0].is_integer and arguments[0].is_negative:
            if not self.takes_negative_tops:
                raise Undefined(f"{expr} has no value")
            self.guess()
        _require_computable(expr, arguments)
        return raised(*arguments) if expr.is_Pow else applied(expr.func, *arguments)

    def _has_value(self, term: Expr, bound: Bound) -> Basic:
        try:
            sign(self(term, bound))  # which raises unless a number is shown to be real
        except Undefined:
            return sp.false
        return sp.true

    def _sign(self, value: Expr) -> int | None:
        """That of a number, or of a function of a derivative's variable near its point."""
        for x, point in reversed(self._near.items()):
            value = self(value, {x: point}) if x in free(value) else value
        return 0 if is_zero(value) else sign(value)

    def _decided(self, condition: Basic, left: Expr, right: Expr) -> Basic:
        if free(gap := left - right):
            return condition.func(left, right)
        if (found := self._sign(gap)) is None:
            self.guess()
        return sp.S((found or 0) in RELATIONS[condition.rel_op])

    def _require(self, condition: Basic) -> None:
        """A condition of a closed form. It is strict, so it holds near a point where it holds."""
        gap = condition.lhs - condition.rhs
        if free(gap) <= set(self._near):
            holds = self._sign(gap) in RELATIONS[condition.rel_op]
        else:
            holds = condition.func(*condition.args) is sp.true or self.shows(condition)
        if not holds:
            raise Unsupported(f"it is not shown that {condition}")

    def _choice(self, expr: Expr, arguments: list[Expr]) -> Expr:
        way = -1 if isinstance(expr, sp.Min) else 1
        options = [arguments[0], -arguments[0]] if isinstance(expr, sp.Abs) else arguments
        best, *others = (way * option for option in options)
        for other in others:
            is_known = free(best - other) <= set(self._near)
            found = self._sign(best - other) if is_known else _declared_sign(best - other)
            if is_known and free(best - other) and not found:
                raise Undefined(f"{expr} has a corner where it is differentiated")
            if found is None:
                best = Maximum(best, other)
            elif found < 0:
                best = other
        return way * best

    def _any_function(self, expr: Expr, arguments: list[Expr]) -> Expr:
        """A function that nothing defines may be any function. Each point draws an example of its
        own, which has both signs unless the function is declared to have one."""
        if expr.is_integer:
            raise Unsupported(f"no example of {expr} is at hand")
        kind = {"positive": True} if expr.is_nonnegative or expr.is_nonpositive else {"real": True}
        level, scale, *weights = (
            self.draw(Symbol(f"{expr.func}{_HIDDEN}{k}", **kind)) for k in range(len(arguments) + 2)
        )
        if free(level):
            return expr.func(*arguments)
        slots = [Symbol("u" if k == 0 else f"u{k}") for k in range(len(arguments))]
        square = (1 + sp.Add(*map(sp.Mul, weights, slots))) ** 2
        example = (level + scale * (square + 1 / (1 + square))) * (-1 if expr.is_nonpositive else 1)
        self.examples[expr.func(*slots)] = example
        return example.xreplace(dict(zip(slots, arguments, strict=True)))

    def shown(self, values: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
        """The values of a point, with each example of a function in the place of its constants."""
        return {
            entry: v for entry, v in values.items() if _HIDDEN not in str(entry)
        } | self.examples

    def _varied(self, expr: Varied, bound: Bound) -> Expr:
        if not (offset := self(expr.offset, bound)).is_Number:
            raise Unsupported(f"the index of {expr.entry} is not a given whole number")
        return self(expr.value if offset == 0 else expr.entry, bound)

    def _ranged(self, expr: Ranged, bound: Bound) -> Expr:
        low, high, *skipped = (self(limit, bound) for limit in expr.outside)

        def term(index: Expr | int) -> Expr:
            return self(expr.body, {**bound, expr.variable: sp.S(index)})

        if not all(limit.is_Integer for limit in (low, *skipped)):
            raise Unsupported(f"the range of {expr.variable} is not given in whole numbers")
        if high is sp.oo and isinstance(expr, SumOver):
            if any(expr.variable in free(entry) for entry in expr.body.atoms(Indexed)):
                raise Unsupported("a series of unknown terms cannot be evaluated")
            start = max([low, *(index + 1 for index in skipped)])
            head = [term(k) for k in range(low, start) if k not in skipped]
            return sp.Add(*head) + self._series(lambda n: term(start + n))
        if high is sp.oo and isinstance(expr, ForAll):
            self.guess()
            high = low + _FIRST_FEW
        if not high.is_Integer or high - low > _MOST_TERMS:
            raise Unsupported(f"the range of {expr.variable} is too long to write out")
        terms = [term(k) for k in range(low, high + 1) if k not in skipped]
        return sp.And(*terms) if isinstance(expr, ForAll) else _combined(expr, terms)

    def _series(self, term: Callable[[Expr | int], Expr]) -> Expr:
        first = [term(k) for k in range(3)]  # a term that has no value shows here, as a rule
        n = sp.Dummy("n", integer=True, nonnegative=True)
        with suppress(Unsupported):
            if (formula := term(n)) == 0:
                return formula
            with suppress(Unsupported):
                return series.closed_sum(formula, n, self._require)
            if free(formula) - {n}:
                return SumOver(formula, n, sp.S.Zero, sp.oo)
            self.work += _BALL_TERM
            return series.bounded_sum(formula, n)
        if free(sp.Tuple(*first)):
            raise Unsupported("a series cannot be summed with symbols in it")
        self.guess()
        return series.guessed_sum(term)

    def _integral(self, expr: IntegralOver, bound: Bound) -> Expr:
        low, high = (self(limit, bound) for limit in expr.outside)
        x = sp.Dummy(
            "x",
            real=True,
            positive=(low.is_nonnegative and high.is_extended_nonnegative) or None,
            negative=(low.is_nonpositive and high.is_nonpositive and low != high) or None,
        )

        def body(value: Expr) -> Expr:
            return self(expr.body, {**bound, expr.variable: value})

        with suppress(Unsupported):
            formula = body(x)
            with suppress(Unsupported):
                return integrals.closed_integral(formula, x, low, high, self._require)
            if free(sp.Tuple(formula, low, high)) - {x}:
                return IntegralOver(formula, x, low, high)
            if not formula.has(Binder):
                self.work += _SPECIAL_TERM if formula.has(*_SPECIAL) else _BALL_TERM
                return integrals.bounded_integral(formula, x, low, high)
        is_open = free(sp.Tuple(low, high)) or free(
            body(low + 1 if high is sp.oo else (low + high) / 2)
        )
        if is_open:
            raise Unsupported("an integral cannot be worked out with symbols in it")
        self.guess()
        return integrals.guessed_integral(body, low, high)

    def _limit(self, expr: LimitOf, bound: Bound) -> Expr:
        x = sp.Dummy("x", **expr.variable.assumptions0 | {"real": True})
        try:
            formula = self(expr.body, {**bound, expr.variable: x})
        except Unsupported:
            if not is_opaque(expr):
                raise
            far = _FAR_SIZES if x.is_integer else _FAR_TIMES
            return self._guessed(self(expr.body, {**bound, expr.variable: at}) for at in far)
        if free(formula) - {x}:
            return LimitOf(formula, x)
        return limit(formula.xreplace({x: (plain := Symbol("x", **x.assumptions0))}), plain)

    def _limit_at(self, expr: LimitAt, bound: Bound) -> Expr:
        """From either side, it is a limit at infinity."""
        # Of a positive t, SymPy would work long at the sign of each sum.
        t, place = sp.symbols("t place", real=True, cls=sp.Dummy)
        point = self(expr.point, bound)
        bodies = (substitute(expr.body, {expr.variable: place + way / t}) for way in expr.ways)
        values = [self(LimitOf(body, t), {**bound, place: point}) for body in bodies]
        if len(values) > 1 and free(sp.Tuple(*values)):
            raise Unsupported("a limit cannot be worked out with symbols in it")
        if sign(values[0] - values[-1]):
            raise Diverges(f"{expr.body} has different limits from the two sides")
        return values[0]

    def _guessed(self, values: Iterable[Expr]) -> Expr:
        """For oracles that need numbers: a ball around values that tend to the one wanted."""
        self.guess()
        found = list(values)
        if free(sp.Tuple(*found)):
            raise Unsupported("a value cannot be guessed with symbols in it")
        with ctx.workprec(BITS):
            return Ball(reduce(arb.union, map(real, found)))

    @contextmanager
    def _moving(self, x: Symbol, point: Expr) -> Iterator[None]:
        self._near[x] = point
        try:
            yield
        finally:
            del self._near[x]

    def _derivative(self, expr: DerivativeAt, bound: Bound) -> Expr:
        order, point = (self(argument, bound) for argument in expr.outside)
        if not order.is_Integer or order > 64:
            raise Unsupported(f"cannot differentiate {order} times")
        if order < 0:
            raise Undefined(f"there is no derivative of order {order}")
        x = sp.Dummy("x", positive=True) if expr.variable.is_positive else sp.Dummy("x", real=True)
        if expr.variable.is_nonnegative and point.is_negative:
            raise Undefined(f"{expr.variable} cannot be {point}")
        is_edge = bool(x.is_positive and point == 0)  # a limit from the right
        if order == 0 and not is_edge:
            return self(expr.body, {**bound, expr.variable: point})
        try:
            with self._moving(x, point):
                formula = self(expr.body, {**bound, expr.variable: x})
        except Unsupported:
            if order != 1 or point == 0 or free(point) or not is_opaque(expr):
                raise
            ends = (point * (1 + way * _STEP) for way in (-1, 0, 1))
            values = [(at, self(expr.body, {**bound, expr.variable: at})) for at in ends]
            return self._guessed((v - u) / (b - a) for (a, u), (b, v) in pairwise(values))
        if any(x in free(step) for step in formula.atoms(*STEPS)):
            raise Unsupported("a floor or a ceiling may jump at the point")
        if formula.has(Binder) and not free(point):
            point = around(point, 1e-40)  # bounds that hold all around justify going term by term
        symbols = {symbol: symbol for symbol in free(formula)}
        if not is_edge or formula.has(Binder):
            self(formula, {**symbols, x: point})
        return self(slope(formula, x, int(order)), {**symbols, x: point})

    def _mean(self, expr: Mean, bound: Bound) -> Expr:
        x, parts = sp.Dummy("x", nonnegative=True), []
        for weight, power, rate in modes(self(expr.body, {**bound, expr.variable: x}), x):
            if not (rate.is_nonnegative and power.is_nonnegative):
                self._require(relation(rate, ">", 0))
                self._require(relation(power + 1, ">", 0))
            if power == 0:
                parts.append(weight * self._ask(expr.law.oracle, expr.law, bound, rate))
                continue
            if rate == 0 and power.is_Integer and (oracle := type(expr.law).moment_oracle):
                parts.append(weight * self._ask(oracle, expr.law, bound, power))
                continue
            transform = self._ask(expr.law.oracle, expr.law, bound, _S)
            if power.is_Integer and power < 4:
                parts.append(
                    weight * (-1) ** power * slope(transform, _S, power).xreplace({_S: rate})
                )
                continue
            atom, density = invert(transform, _S)
            moments = (mode.moment(power, rate) for mode in density)
            parts.append(weight * (atom * 0**power + sp.Add(*moments)))
        return sp.Add(*parts)

    def _tail(self, expr: Tail, bound: Bound) -> Expr:
        point = self(expr.point, bound)
        if point.is_negative:
            return sp.S.One
        if not point.is_nonnegative:
            self._require(relation(point, ">", 0))
        if oracle := type(expr.law).tail_oracle:
            return self._ask(oracle, expr.law, bound, point)
        return beyond(invert(self._ask(expr.law.oracle, expr.law, bound, _S), _S)[1], point)

    def _quantity(self, expr: Quantity, bound: Bound) -> Expr:
        if type(expr).oracle or expr.definition is None:
            return self._ask(expr.oracle, expr, bound)
        arguments = dict(zip(expr.arguments, self._arguments(expr, bound), strict=True))
        hidden = {symbol: value for symbol, value in bound.items() if symbol in expr.parameters}
        return self(expr.definition, {**hidden, **arguments})

    def _arguments(self, quantity: Quantity, bound: Bound) -> list[Expr]:
        values = [self(argument, bound) for argument in quantity.args]
        for symbol, value in zip(quantity.arguments, values, strict=True):
            # Transforms are declared for s > 0, and are continuous at 0.
            edge = value == 0 and not symbol.is_integer
            if not edge and not fits(symbol, value):
                raise Undefined(f"{quantity} is not defined at {symbol} = {value}")
        return values

    def _ask(
        self, oracle: Callable[..., object] | None, quantity: Quantity, bound: Bound, *more: Expr
    ) -> Expr:
        if oracle is None:
            raise Unsupported(f"{type(quantity).__name__} has no oracle")
        arguments = self._arguments(quantity, bound)
        pairs = zip(quantity.arguments, arguments, strict=True)
        if any(symbol.is_integer and not value.is_Integer for symbol, value in pairs):
            raise Unsupported(f"the oracle of {quantity} needs whole numbers")
        parameters = (
            self(p, bound) if p.is_Symbol else lambda *k, family=p: self(_entry(family, k))
            for p in quantity.parameters
        )
        value, is_guess = ask(oracle, quantity, [*arguments, *parameters, *more], self.sure)
        if is_guess:
            self.work += _HARD_TERM
            self.guess()
        return value


_METHODS: dict[type, Callable[..., Expr]] = {
    IntegralOver: Evaluation._integral,
    Ranged: Evaluation._ranged,
    DerivativeAt: Evaluation._derivative,
    LimitAt: Evaluation._limit_at,
    LimitOf: Evaluation._limit,
    Mean: Evaluation._mean,
    Tail: Evaluation._tail,
    Quantity: Evaluation._quantity,
    Varied: Evaluation._varied,
}


@lru_cache(maxsize=1 << 12)
def _entry(family: IndexedBase, indices: tuple[Expr, ...]) -> Indexed:
    return family[indices]


def _combined(like: Expr, values: list[Expr]) -> Expr:
    """Their sum or their product. The rational ones are put together without SymPy, for speed."""
    is_sum = like.is_Add or isinstance(like, SumOver)
    numbers = (fmpq(value.p, value.q) for value in values if value.is_Rational)
    exact = rational(reduce(add if is_sum else mul, numbers, fmpq(0 if is_sum else 1)))
    others = [value for value in values if not value.is_Rational]
    return (sp.Add if is_sum else sp.Mul)(exact, *others) if others else exact


def _declared_sign(expr: Expr) -> int | None:
    if expr.is_positive:
        return 1
    return -1 if expr.is_negative else None


def _is_finite(binder: Binder) -> bool:
    return isinstance(binder, SumOver | ProductOver | ForAll) and not binder.is_endless


@lru_cache(maxsize=1 << 14)
def fits(symbol: Expr, value: Expr) -> bool:
    """Whether nothing known of `value` contradicts what `symbol` was declared to be."""
    return all(
        getattr(value, f"is_{name}", None) in (truth, None)
        for name, truth in symbol.assumptions0.items()
    )


def _require_computable(expr: Expr, arguments: list[Expr]) -> None:
    """Refuse what is undefined over the reals, and numbers too long to hold."""
    first, last = arguments[0], arguments[-1]
    if expr.is_Pow:
        way = 1 if free(first) or (last.is_Integer and last >= 0) else sign(first)
        if way == -1 and not last.is_integer:
            raise Undefined(f"{expr} has no real value")
        if not way and not free(last) and sign(last) not in (0, 1):
            raise Undefined(f"{expr} divides by zero")
        bits = max(first.p.bit_length(), first.q.bit_length()) - 1 if first.is_Rational else 64
        if last.is_Rational and abs(last) * bits > _MOST_BITS:
            raise Unsupported(f"{expr} is too large to compute")
    elif isinstance(expr, sp.log) and not free(first) and sign(first) != 1:
        raise Undefined(f"{expr} has no real value")
    elif isinstance(expr, sp.factorial | sp.binomial | sp.gamma):
        if any(argument.is_Rational and abs(argument) > 10**4 for argument in arguments):
            raise Unsupported(f"{expr} is too large to compute")
        if isinstance(expr, sp.factorial) and first.is_negative:
            raise Undefined(f"{expr} has no value")
    elif isinstance(expr, sp.RisingFactorial) and last.is_Rational:
        if last < 0 or not last.is_Integer:
            raise Undefined(f"{expr} needs a whole number of factors")
        if last > _MOST_TERMS:
            raise Unsupported(f"{expr} is too large to compute")
    elif isinstance(expr, _SPECIAL) and not free(sp.Tuple(first, last)):
        is_entire = isinstance(expr, BESSEL) and first.is_Integer
        needs_positive_order = isinstance(expr, sp.lowergamma) or not sign(last)
        if not is_entire and (sign(last) == -1 or (needs_positive_order and sign(first) != 1)):
            raise Undefined(f"{expr} has no real value")
