"""A formula as it was typed: a tree of operations, none of which has been carried out.

SymPy cancels and simplifies as it builds, so x/x would be 1 before anyone asked whether x is 0.
The tree keeps what was written. It prints as it was read, `worked` gives its value, and `parts`
gives the terms that must have a value for it to have one.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean
from sympy.printing.str import StrPrinter

from symq.errors import SymqError
from symq.kernel.terms import (
    Binder,
    IntegralOver,
    LimitAt,
    LimitOf,
    Provided,
    Quantity,
    Rounded,
    Tail,
    Term,
    rebuild,
    substitute,
)
from symq.notation import arithmetic, dots
from symq.notation.plain import plain

SUM, PRODUCT, POWER, CALL = range(4)  # how tightly each kind of operation binds


class Typed(Term):
    """An operation that has not been carried out."""

    tightness = CALL
    operands = property(lambda self: self.args)

    def text(self) -> str:
        raise NotImplementedError

    def value(self, operands: list[Expr]) -> Expr:
        """The result, given the values of the operands."""
        raise NotImplementedError

    def _sympystr(self, printer: StrPrinter) -> str:
        return self.text()


class Numeral(Typed):
    """A number with a decimal point or an exponent."""

    operands = property(lambda self: ())

    def text(self) -> str:
        return str(self.args[0].name)

    def value(self, operands: list[Expr]) -> Expr:
        return arithmetic.number(self.text())


class Dots(Typed):
    def text(self) -> str:
        return "..."

    def value(self, operands: list[Expr]) -> Expr:
        return self  # the sum around them fills them in


class Sum(Typed):
    """Terms, each with its sign."""

    tightness = SUM
    signs = property(lambda self: self.args[0].name)
    operands = property(lambda self: self.args[1:])

    def text(self) -> str:
        pairs = zip(self.signs, self.operands, strict=True)
        text = "".join(f" {sign} {_at_least(PRODUCT, term)}" for sign, term in pairs)
        return text[3:] if self.signs[0] == "+" else "-" + text[3:]

    def value(self, operands: list[Expr]) -> Expr:
        terms = [t if sign == "+" else -t for sign, t in zip(self.signs, operands, strict=True)]
        gaps = [place for place, term in enumerate(operands) if isinstance(term, Dots)]
        if not gaps:
            return arithmetic.add(terms)
        if len(gaps) > 1:
            raise SymqError("a sum is read with only one run of dots")
        (place,) = gaps
        return dots.continued(terms[:place], terms[place + 1 :], self.signs[place] == "-")


class Product(Typed):
    tightness = PRODUCT

    def text(self) -> str:
        first, *others = (_at_least(PRODUCT, factor) for factor in self.operands)
        return first + "".join(t[1:] if t.startswith("1/") else f"*{t}" for t in others)

    def value(self, operands: list[Expr]) -> Expr:
        return arithmetic.multiply(operands)


class Quotient(Typed):
    tightness = PRODUCT

    def text(self) -> str:
        top, bottom = self.operands
        return f"{_at_least(PRODUCT, top)}/{_at_least(POWER, bottom)}"

    def value(self, operands: list[Expr]) -> Expr:
        return arithmetic.quotient(*operands)


class Power(Typed):
    tightness = POWER

    def text(self) -> str:
        return "^".join(_at_least(CALL, operand) for operand in self.operands)

    def value(self, operands: list[Expr]) -> Expr:
        return arithmetic.power(*operands)


class Call(Typed):
    """One of the functions of `arithmetic`."""

    name = property(lambda self: self.args[0].name)
    operands = property(lambda self: self.args[1:])

    def text(self) -> str:
        return f"{self.name}({', '.join(map(plain, self.operands))})"

    def value(self, operands: list[Expr]) -> Expr:
        return arithmetic.call(self.name, operands)


class HasValue(Boolean):
    """The condition that a term has a value."""

    term = property(lambda self: self.args[0])

    def _sympystr(self, printer: StrPrinter) -> str:
        return f"{plain(without_provisos(self.term))} has a value"


def _at_least(tightness: int, value: Expr) -> str:
    """The text of a value, in brackets unless it binds so tightly."""
    text = "e" if value is sp.E else plain(value)
    return text if _tightness(value) >= tightness else f"({text})"


def _tightness(value: Expr) -> int:
    if isinstance(value, Typed):
        return value.tightness
    if value.is_Add:
        return SUM
    if value.is_Mul:
        return PRODUCT
    return POWER if value.is_Pow else CALL


def number(text: str) -> Expr:
    value = arithmetic.number(text)
    return value if text.isdigit() else Numeral(Str(str(text)))


def add(terms: Sequence[tuple[int, Expr]]) -> Expr:
    """The sum of terms, each with 1 or -1 for its sign."""
    if len(terms) == 1 and terms[0][0] > 0 and not isinstance(terms[0][1], Dots):
        return terms[0][1]
    signs = "".join("+" if sign > 0 else "-" for sign, _ in terms)
    return Sum(Str(signs), *(term for _, term in terms))


def multiply(factors: Sequence[Expr]) -> Expr:
    return sp.Mul(*factors) if len(factors) < 2 else Product(*factors)


def power(base: Expr, exponent: Expr) -> Expr:
    return (
        call("sqrt", [base]) if exponent == Quotient(sp.S.One, sp.S(2)) else Power(base, exponent)
    )


def call(name: str, arguments: Sequence[Expr]) -> Expr:
    return Call(Str(str(name)), *arguments)


@lru_cache(maxsize=1 << 14)
def worked(typed: Basic, marks_decimals: bool = False) -> Expr:
    """The value as SymPy has it, with each decimal as a `Rounded` if so asked.

    >>> x = sp.Symbol("x")
    >>> Quotient(x, x), worked(Quotient(x, x))
    (x/x, 1)
    """
    if marks_decimals and isinstance(typed, Numeral) and "." in typed.text():
        return Rounded.of(Decimal(typed.text()))
    if isinstance(typed, Typed):
        return typed.value([worked(operand, marks_decimals) for operand in typed.operands])
    return _mirrored(rebuild(typed, lambda part: worked(part, marks_decimals)))


def _mirrored(expr: Expr) -> Expr:
    """The kernel knows only plus infinity, so what lies toward minus infinity is mirrored."""
    if isinstance(expr, LimitAt) and expr.point is -sp.oo:
        far = sp.Symbol(expr.variable.name, positive=True)
        return LimitOf(substitute(expr.body, {expr.variable: -far}), far)
    if not (isinstance(expr, IntegralOver) and expr.low is -sp.oo):
        return expr
    x, cut = expr.variable, sp.S.Zero if expr.is_endless else expr.high
    left = IntegralOver(substitute(expr.body, {x: -x}), x, -cut, sp.oo)
    return left + IntegralOver(expr.body, x, cut, sp.oo) if expr.is_endless else left


@lru_cache(maxsize=1 << 12)
def parts(typed: Basic) -> tuple[Expr, ...]:
    """The terms of a formula that need not have a value. Those under a sum, an integral or the
    like stay there, as provisos of its body.

    >>> x = sp.Symbol("x")
    >>> parts(Quotient(call("sqrt", [x]), call("sqrt", [x])))
    (sqrt(x), 1/sqrt(x))
    """
    return tuple(dict.fromkeys(term for term in _parts(typed) if term.args))


def _parts(typed: Basic) -> Iterator[Expr]:
    if isinstance(typed, Binder):
        inner, body = parts(typed.body), worked(typed.body)
        yield from (term for end in typed.outside for term in parts(end))
        guarded = Provided(body, *inner) if inner else body
        yield _mirrored(typed.func(guarded, typed.variable, *map(worked, typed.outside)))
        return
    for operand in typed.operands if isinstance(typed, Typed) else typed.args:
        yield from parts(operand)
    if isinstance(typed, Quotient):
        yield from sp.Mul.make_args(1 / worked(typed.operands[1]))
    elif isinstance(typed, Power | Call | Quantity | Tail | sp.Indexed):
        yield worked(typed)


def without_provisos(expr: Basic) -> Basic:
    if isinstance(expr, Provided):
        return without_provisos(expr.value)
    return rebuild(expr, without_provisos)
