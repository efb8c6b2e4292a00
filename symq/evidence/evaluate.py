"""The value of an expression at given sizes and parameters. It uses no rule of the kernel."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy import Expr, Indexed, Symbol
from sympy.core.function import AppliedUndef

from symq.algebra.balls import certain_sign
from symq.algebra.series import endless_sum
from symq.algebra.transforms import Mode, antiderivative, beyond, invert, modes
from symq.errors import Undefined, Unsupported
from symq.kernel.maxplus import Maximum
from symq.kernel.polynomials import Ratio
from symq.kernel.rational import in_one_field, is_rational_in
from symq.kernel.terms import (
    DerivativeAt,
    ForAll,
    IntegralOver,
    LimitOf,
    Mean,
    ProductOver,
    Quantity,
    SumOver,
    Tail,
    free,
)

_MOST_TERMS = 2000
_MOST_BITS = 10**6
_ORACLE_TOLERANCE = 1e-8
_S = sp.Dummy("s", positive=True)


@dataclass
class Evaluation:
    """Evaluates at one point. `draw` gives the value of a symbol, or of an indexed one.

    Oracles in floating point and truncated series are inexact; `slack` bounds what that costs.
    """

    draw: Callable[[Expr], Expr]
    slack: float = 0.0
    is_guess: bool = False  # a limit was read off two points, which can support but not refute
    _known: dict[Any, Any] = field(default_factory=dict)

    def __call__(self, expr: Any, bound: Mapping[Symbol, Expr] = {}) -> Any:
        if not (expr.args or expr.is_Symbol or isinstance(expr, Quantity)):
            return expr
        key = (expr, *((symbol, bound[symbol]) for symbol in bound if symbol in free(expr)))
        if key not in self._known:
            value = self._compute(expr, bound)
            if value is sp.nan or value is sp.zoo or value in (sp.oo, -sp.oo):
                raise Undefined(f"{expr} has no value")
            self._known[key] = value
        return self._known[key]

    def _compute(self, expr: Any, bound: Mapping[Symbol, Expr]) -> Any:
        if expr.is_Symbol:
            return bound[expr] if expr in bound else self.draw(expr)
        if isinstance(expr, Indexed):
            indices = tuple(self(index, bound) for index in expr.indices)
            if not all(index.is_Integer for index in indices):
                raise Unsupported(f"the index of {expr} is not a given whole number")
            return self.draw(expr.base[indices])
        if isinstance(expr, SumOver | ProductOver | ForAll):
            return self._ranged(expr, bound)
        if isinstance(expr, IntegralOver):
            return self._integral(expr, bound)
        if isinstance(expr, DerivativeAt):
            return self._derivative(expr, bound)
        if isinstance(expr, LimitOf):
            return self._limit(expr, bound)
        if isinstance(expr, Mean):
            return self._mean(expr, bound)
        if isinstance(expr, Tail):
            return self._tail(expr, bound)
        if isinstance(expr, Quantity):
            return self._quantity(expr, bound)
        arguments = [self(argument, bound) for argument in expr.args]
        if isinstance(expr, AppliedUndef):
            return self._any_function(expr, arguments)
        if expr.is_Pow or isinstance(expr, sp.factorial | sp.binomial):
            _require_computable(expr, arguments)
        if isinstance(expr, sp.log) and arguments[0].is_positive is False:
            raise Undefined(f"{expr} has no real value")
        if isinstance(expr, sp.Eq) and expr.has(LimitOf):
            return sp.S(bool(abs(arguments[0] - arguments[1]) < self.slack))
        return (sp.Max if isinstance(expr, Maximum) else expr.func)(*arguments)

    def _limit(self, expr: LimitOf, bound: Mapping[Symbol, Expr]) -> Expr:
        far = (self(expr.body, {**bound, expr.variable: sp.Integer(10) ** n}) for n in (60, 120))
        near, further = (value.evalf(30, maxn=400) for value in far)
        if not (further.is_Number and abs(near - further) < 1e-20):
            raise Unsupported("the limit does not settle")
        self.is_guess = True
        return self._inexact(further, 1e-15)

    def _any_function(self, expr: Any, arguments: list[Expr]) -> Expr:
        """A function that nothing defines may be any function, so take a positive quadratic."""
        if expr.is_integer or expr.is_positive is False:
            raise Unsupported(f"no example of {expr} is at hand")
        a, *weights = (
            self.draw(Symbol(f"{expr.func}.{k}", positive=True)) for k in range(len(arguments) + 1)
        )
        return a + (1 + sp.Add(*(w * x for w, x in zip(weights, arguments, strict=True)))) ** 2

    def _ranged(self, expr: Any, bound: Mapping[Symbol, Expr]) -> Any:
        low, high, *skipped = (self(limit, bound) for limit in expr.outside)

        def term(index: Expr) -> Any:
            return self(expr.body, {**bound, expr.variable: index})

        if not all(limit.is_Integer for limit in (low, *skipped)):
            raise Unsupported(f"the range of {expr.variable} is not given in whole numbers")
        if high is sp.oo and isinstance(expr, SumOver):
            start = max([low, *(index + 1 for index in skipped)])
            head = [term(sp.Integer(k)) for k in range(low, start) if k not in skipped]
            return sp.Add(*head) + self._inexact(*endless_sum(term, start))
        if not high.is_Integer or high - low > _MOST_TERMS:
            raise Unsupported(f"the range of {expr.variable} is too long to write out")
        terms = [term(sp.Integer(k)) for k in range(low, high + 1) if k not in skipped]
        return {SumOver: sp.Add, ProductOver: sp.Mul, ForAll: sp.And}[type(expr)](*terms)

    def _integral(self, expr: IntegralOver, bound: Mapping[Symbol, Expr]) -> Expr:
        low, high = (self(limit, bound) for limit in expr.outside)
        x = sp.Dummy("x", positive=True) if low.is_nonnegative else sp.Dummy("x", real=True)
        parts = []
        for mode in modes(self(expr.body, {**bound, expr.variable: x}), x):
            if high is sp.oo and mode.rate.is_positive is False:
                raise Unsupported(f"the integral over {expr.variable} may diverge")
            upper = 0 if high is sp.oo else antiderivative(mode, high)
            parts.append(upper - antiderivative(mode, low))
        return sp.Add(*parts)

    def _derivative(self, expr: DerivativeAt, bound: Mapping[Symbol, Expr]) -> Expr:
        order, point = (self(argument, bound) for argument in expr.outside)
        if not order.is_Integer or order > 64:
            raise Unsupported(f"cannot differentiate {order} times")
        if order < 0:
            raise Undefined(f"there is no derivative of order {order}")
        x = sp.Dummy("x", positive=True) if expr.variable.is_positive else sp.Dummy("x", real=True)
        value = self(expr.body, {**bound, expr.variable: x})
        _require_value(value, x, point, removable=bool(x.is_positive and point == 0))
        if is_rational_in(value, x):
            return _rational_derivative(value, x, order).xreplace({x: point})
        for _ in range(order):
            value = value.diff(x)
        return value.xreplace({x: point})

    def _mean(self, expr: Mean, bound: Mapping[Symbol, Expr]) -> Expr:
        x, parts = sp.Dummy("x", nonnegative=True), []
        for weight, power, rate in modes(self(expr.body, {**bound, expr.variable: x}), x):
            if rate.is_negative or power.is_negative:
                raise Unsupported(f"the mean of {expr.body} may be infinite")
            if power == 0:
                parts.append(weight * self._ask(expr.law.oracle, expr.law, bound, rate))
                continue
            if power.is_Integer and power < 4:
                transform = self._ask(expr.law.oracle, expr.law, bound, _S)
                slope = _rational_derivative(transform, _S, power).xreplace({_S: rate})
                parts.append(weight * (-1) ** power * slope)
                continue
            atom, density = self._law(expr.law, bound)
            moments = (mode.moment(power, rate) for mode in density)
            parts.append(weight * (atom * 0**power + sp.Add(*moments)))
        return sp.Add(*parts)

    def _tail(self, expr: Tail, bound: Mapping[Symbol, Expr]) -> Expr:
        point = self(expr.point, bound)
        if point.is_negative:
            return sp.S.One
        if oracle := type(expr.law).tail_oracle:
            return self._ask(oracle, expr.law, bound, point)
        return beyond(self._law(expr.law, bound)[1], point)

    def _law(self, law: Quantity, bound: Mapping[Symbol, Expr]) -> tuple[Expr, list[Mode]]:
        return invert(self._ask(law.oracle, law, bound, _S), _S)

    def _quantity(self, expr: Quantity, bound: Mapping[Symbol, Expr]) -> Expr:
        if type(expr).oracle or expr.definition is None:
            return self._ask(expr.oracle, expr, bound)
        arguments = dict(zip(expr.arguments, self._arguments(expr, bound), strict=True))
        hidden = {symbol: value for symbol, value in bound.items() if symbol in expr.parameters}
        return self(expr.definition, {**hidden, **arguments})

    def _arguments(self, quantity: Quantity, bound: Mapping[Symbol, Expr]) -> list[Expr]:
        values = [self(argument, bound) for argument in quantity.args]
        for symbol, value in zip(quantity.arguments, values, strict=True):
            # Transforms are declared for s > 0, and are continuous at 0.
            edge = value == 0 and not symbol.is_integer
            if not edge and not fits(symbol, value):
                raise Undefined(f"{quantity} is not defined at {symbol} = {value}")
        return values

    def _ask(self, oracle: Any, quantity: Quantity, bound: Mapping[Any, Expr], *more: Expr) -> Expr:
        if oracle is None:
            raise Unsupported(f"{type(quantity).__name__} has no oracle")
        arguments = self._arguments(quantity, bound)
        if any(
            s.is_integer and not v.is_Integer
            for s, v in zip(quantity.arguments, arguments, strict=True)
        ):
            raise Unsupported(f"the oracle of {quantity} needs whole numbers")
        parameters = (
            self(p, bound) if p.is_Symbol else lambda k, family=p: self(family[k])
            for p in quantity.parameters
        )
        try:
            value = getattr(oracle, "__func__", oracle)(*arguments, *parameters, *more)
        except NotImplementedError as error:
            raise Unsupported(str(error)) from None
        except ZeroDivisionError:
            raise Undefined(f"{quantity} has no value here") from None
        if isinstance(value, float):
            return self._inexact(sp.Float(value, 70), _ORACLE_TOLERANCE)
        return sp.sympify(value, strict=True)

    def _inexact(self, value: Expr, tolerance: float) -> Expr:
        self.slack = max(self.slack, tolerance)
        return value


def fits(symbol: Expr, value: Expr) -> bool:
    """Whether nothing known of `value` contradicts what `symbol` was declared to be."""
    return all(
        getattr(value, f"is_{name}", None) in (truth, None)
        for name, truth in symbol.assumptions0.items()
    )


def _rational_derivative(expr: Expr, x: Symbol, order: int) -> Expr:
    field, (value, _) = in_one_field(expr, x)
    position = field.symbols.index(x)
    for _ in range(order):
        top, bottom = value.top, value.bottom
        value = Ratio(
            top.derivative(position) * bottom - top * bottom.derivative(position), bottom**2
        )
    return field.expression(value)


def _require_value(expr: Expr, x: Symbol, point: Expr, removable: bool) -> None:
    if not removable and expr.xreplace({x: point}).has(sp.nan, sp.zoo):
        raise Undefined(f"{expr} has no value at {point}")


def _require_computable(expr: Expr, arguments: list[Expr]) -> None:
    """Refuse what is undefined over the reals, and numbers too long to hold."""
    first, last = arguments[0], arguments[-1]
    if expr.is_Pow:
        if first.is_number and first.is_negative and not last.is_integer:
            raise Undefined(f"{expr} has no real value")
        if last.is_negative and first.is_number and _vanishes(first):
            raise Undefined(f"{expr} divides by zero")
        bits = max(first.p.bit_length(), first.q.bit_length()) - 1 if first.is_Rational else 64
        if last.is_Rational and abs(last) * bits > _MOST_BITS:
            raise Unsupported(f"{expr} is too large to compute")
    elif any(argument.is_Rational and abs(argument) > 10**4 for argument in arguments):
        raise Unsupported(f"{expr} is too large to compute")
    elif first.is_negative:
        raise Undefined(f"{expr} has no value")


@lru_cache(maxsize=1 << 10)
def _vanishes(number: Expr) -> bool:
    return sign_of(number) in (0, None)


def sign_of(number: Expr) -> int | None:
    """The sign of a real constant, or None if it cannot be told from 0."""
    if not number.is_Number:
        number = sp.expand(number, power_base=False, log=False)
    return int(sp.sign(number)) if number.is_Number else certain_sign(number)
