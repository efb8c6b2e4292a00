"""The expressions of a derivation: SymPy's arithmetic, with binders of our own.

SymPy's `Sum` and `Product` capture indices under `subs`, and give reversed ranges a value. These
nodes are inert: nothing happens to them but what a rule or `substitute` does. An empty sum is 0.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, ClassVar, NoReturn, TypeAlias, cast

import sympy as sp
from sympy import Basic, Expr, Indexed, IndexedBase, Symbol
from sympy.logic.boolalg import Boolean
from sympy.printing.str import StrPrinter

from symq.errors import SymqError, Undefined, Unsupported
from symq.kernel.functions import applied

Number: TypeAlias = Expr | int | float | Fraction
_FLOAT_DIGITS = 14  # a float with this many was computed, not typed
_LARGEST_DENOMINATOR = 10**4  # of a fraction that such a float is taken for
_MOST_TERMS = 10**4  # that are written out


def _subs(expr: Basic, old: Basic, new: Basic) -> Basic | None:
    """SymPy's `subs`, made to respect bound variables and hidden parameters."""
    return substitute(expr, {old: new}) if isinstance(old, Symbol) else None


class Binder(Basic):
    """A body, the variable that it binds, and arguments outside that variable's reach."""

    word: ClassVar[str]
    body = property(lambda self: self.args[0])
    variable = property(lambda self: self.args[1])
    outside = property(lambda self: self.args[2:])

    @property
    def free_symbols(self) -> set[Basic]:
        inside = {symbol for symbol in self.body.free_symbols if not symbol.has(self.variable)}
        return inside.union(*(argument.free_symbols for argument in self.outside))

    def _sympystr(self, printer: StrPrinter) -> str:
        return f"{self.word}({', '.join(map(printer._print, self.args))})"

    _eval_subs = _subs


class Ranged(Binder):
    """A binder whose variable runs from `low` to `high`, leaving out `skipped`."""

    low = property(lambda self: self.args[2])
    high = property(lambda self: self.args[3])
    skipped = property(lambda self: self.args[4:])
    is_endless = property(lambda self: self.high is sp.oo)
    unskipped = property(lambda self: self.func(self.body, self.variable, self.low, self.high))


class Term(Expr):
    """A scalar that SymPy carries along and never evaluates."""

    is_commutative = True
    is_number = False

    def _eval_derivative(self, variable: Symbol) -> Expr:
        return DerivativeAt(self, variable, sp.S.One, variable)


class _Counted(Ranged, Term):
    """A user may ask for its value, once its ends are numbers. The kernel never does.

    >>> total(x**k, (k, 0, n)).subs(n, 2).doit()
    x**2 + x + 1
    """

    join: ClassVar[Callable[..., Expr]]

    def doit(self, **hints: bool) -> Expr:
        if not all(end.is_Integer for end in self.outside) or self.high - self.low > _MOST_TERMS:
            return self
        indices = (k for k in range(self.low, self.high + 1) if k not in self.skipped)
        return self.join(
            *(substitute(self.body, {self.variable: k}).doit(**hints) for k in indices)
        )

    def _eval_evalf(self, bits: int) -> Expr | None:
        return None if (value := self.doit()) is self else value._evalf(bits)


class SumOver(_Counted):
    """A sum over the integers of a range."""

    word = "sum"
    join = sp.Add


class ProductOver(_Counted):
    """A product over the integers of a range."""

    word = "product"
    join = sp.Mul


class IntegralOver(Ranged, Term):
    """An integral over an interval."""

    word = "integral"


class ForAll(Ranged, Boolean):
    """A condition on every integer of a range."""

    word = "for_all"


class DerivativeAt(Binder, Term):
    """A derivative of any order. At 0, for a positive variable, it is the limit from the right."""

    word = "derivative"
    order = property(lambda self: self.args[2])
    point = property(lambda self: self.args[3])


class LimitOf(Binder, Term):
    """The limit of the body as the variable grows. An equation that gives it a value says it
    exists."""

    word = "limit"


class LimitAt(LimitOf):
    """The limit at a point: from above if `side` is 1, from below if -1, and from both if 0."""

    point = property(lambda self: self.args[2])
    side = property(lambda self: self.args[3])
    ways = property(lambda self: (int(self.side),) if self.side else (1, -1))


class Mean(Binder, Term):
    """The mean of the body, with the variable distributed as `law`."""

    word = "mean"
    law = property(lambda self: self.args[2])


class Tail(Term):
    """The probability that the random time `law` exceeds `point`."""

    law = property(lambda self: self.args[0])
    point = property(lambda self: self.args[1])


class Maximum(Term):
    """A maximum that SymPy leaves alone; its own `Max` compares every pair of arguments."""

    is_real = True


class Varied(Term):
    """An entry of a family, under a derivative by one entry: `value` if `offset` is 0."""

    entry = property(lambda self: self.args[0])
    offset = property(lambda self: self.args[1])
    value = property(lambda self: self.args[2])

    def __new__(cls, entry: Expr, offset: Expr, value: Expr) -> Expr:
        if offset.is_Number:
            return value if offset == 0 else entry
        if entry.is_Indexed and value == entry.base[entry.indices[0] - offset]:
            return entry
        return super().__new__(cls, entry, offset, value)

    def _eval_is_real(self) -> bool | None:
        return True if self.entry.is_real and self.value.is_real else None

    def _eval_is_extended_positive(self) -> bool | None:
        return True if self.entry.is_positive and self.value.is_positive else None


class Rounded(Term):
    """A decimal as it was typed, with the unit of its last digit. No proof sees one."""

    is_real = True
    value = property(lambda self: self.args[0])
    unit = property(lambda self: self.args[1])
    digits = property(lambda self: len(str(abs(self.value / self.unit))))

    @staticmethod
    def of(decimal: Decimal) -> Rounded:
        return Rounded(sp.Rational(Fraction(decimal)), sp.S(10) ** decimal.as_tuple().exponent)


class Provided(Term):
    """A value, provided that some terms have one too: x / x is 1, provided that 1 / x exists."""

    value = property(lambda self: self.args[0])


class Assumed(Boolean):
    """A hypothesis in words, and the symbols that it speaks of."""

    text = property(lambda self: self.args[0].name)

    def _sympystr(self, printer: StrPrinter) -> str:
        return str(self.text)


class Quantity(Term):
    """A named function of a paper. Each one is a subclass, made by `declare`.

    `definition` is what it abbreviates, if anything. `parameters` are the symbols that it depends
    on without showing them, as alpha_m depends on M and the rates. `oracle` computes it
    independently, from its arguments and then its parameters. With no `label`, it is printed as
    its name, in text.
    """

    label: ClassVar[str]
    meaning: ClassVar[str]
    arguments: ClassVar[tuple[Symbol, ...]] = ()
    parameters: ClassVar[tuple[Basic, ...]] = ()
    definition: ClassVar[Expr | None] = None
    stands_for: ClassVar[Expr | None] = None  # a definition that only one rule writes out
    oracle: ClassVar[Callable[..., Any] | None] = None
    is_probability: ClassVar[bool] = False
    is_continuous: ClassVar[bool] = False  # in each of its real arguments

    def __new__(cls, *values: Basic | int) -> Quantity:
        if len(values) != len(cls.arguments):
            raise Unsupported(f"{cls.__name__} takes the arguments {cls.arguments}, not {values}")
        return super().__new__(cls, *map(native, values))

    def _sympystr(self, printer: StrPrinter) -> str:
        shown = f"({', '.join(map(printer._print, self.args))})" if self.args else ""
        return type(self).__name__ + shown

    _eval_subs = _subs

    @property
    def free_symbols(self) -> set[Basic]:
        hidden = {symbol for symbol in self.parameters if isinstance(symbol, Symbol)}
        return hidden.union(*(argument.free_symbols for argument in self.args))

    def at_its_arguments(self, formula: Expr) -> Expr:
        return substitute(formula, dict(zip(self.arguments, self.args, strict=True)))

    @lru_cache(maxsize=1 << 14)  # noqa: B019 - quantities are values
    def unfolded(self) -> Expr:
        return self.at_its_arguments(self.definition)

    def _eval_is_polynomial(self, symbols: set[Basic]) -> bool | None:
        """SymPy would overlook the parameters, and take it for a constant."""
        is_hidden = self not in symbols and symbols & set(self.parameters)
        return None if is_hidden else super()._eval_is_polynomial(symbols)


class RandomTime(Quantity):
    """A non-negative random variable. It stands only in `Mean` and `Tail`.

    Its oracle takes one more argument, last, and returns the Laplace transform there.
    """

    tail_label: ClassVar[str] = ""
    value: ClassVar[Expr | None] = None  # as a function of families that are random
    has_moments: ClassVar[bool] = True
    is_whole: ClassVar[bool] = False  # which no proof uses
    can_vanish: ClassVar[bool] = False  # it may be 0 with probability 1
    radius: ClassVar[Expr] = sp.S.Zero  # E exp(radius * X) is finite
    tail_oracle: ClassVar[Callable[..., Any] | None] = None
    moment_oracle: ClassVar[Callable[..., Any] | None] = None


class SmallRoot(Quantity):
    """The least root between 0 and 1 of the polynomial with these `terms`, the constant first. It
    is defined where the polynomial has opposite signs at 0 and at 1."""

    terms: ClassVar[tuple[Expr, ...]]
    is_positive = True


class Uncalled(SymqError, sp.SympifyError):
    """A quantity stands where its value belongs. To SymPy, this is a failure to convert it."""

    def __str__(self) -> str:
        name, arguments = self.expr.__name__, ", ".join(map(str, self.expr.arguments))
        return f"{name} must be called to stand in a formula; write {name}({arguments})"


class Declared(type):
    """The type of a declared quantity. It turns `rho**n`, written for `rho()**n`, into advice."""

    def _refuse(cls, *operands: object) -> NoReturn:
        raise Uncalled(cls)

    __add__ = __sub__ = __mul__ = __truediv__ = __floordiv__ = __mod__ = __pow__ = _refuse
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rfloordiv__ = __rmod__ = __rpow__ = _refuse
    __neg__ = __pos__ = __abs__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __sympy__ = property(_refuse)  # what `sympify` reads first, and so every function of SymPy


def declare(kind: type[Quantity], name: str, **attributes: object) -> type[Quantity]:
    """A new quantity. Two of the same name are never equal.

    >>> declare(Quantity, "f", label="f(#1)", arguments=(x,), definition=x**2)(y).unfolded()
    y**2
    """
    fields: dict[str, Any] = attributes
    for slot in re.findall(r"#(\d)", str(fields["label"])):
        if not 1 <= int(slot) <= len(fields["arguments"]):
            raise SymqError(f"{name}: its label has #{slot}, and it has no such argument")
    if fields.get("definition") is not None:
        fields["definition"] = native(fields["definition"])
        hidden = free(fields["definition"]) - set(fields["arguments"])
        if not fields.get("oracle"):
            fields["parameters"] = ()
        fields["parameters"] += tuple(sorted(hidden - set(fields["parameters"]), key=str))
    if fields.get("stands_for") is not None:
        fields["stands_for"] = native(fields["stands_for"])
        if not free(fields["stands_for"]) <= {*fields["arguments"], *fields["parameters"]}:
            raise SymqError(f"{name} stands for a formula with other symbols than its own")
    return cast(type[Quantity], Declared(name, (kind,), fields))


def native(value: object) -> Basic:
    """`value` in the nodes of this module. A float means the number that was typed.

    >>> native(sp.Sum(0.1 * k, (k, 0, n)))
    sum(k/10, k, 0, n)
    """
    if isinstance(value, float):
        return _meant(repr(float(value)))
    return _native(sp.sympify(value, strict=True))


def _meant(text: str) -> Expr:
    """A decimal, or the fraction that Python has turned into a float, such as 1 / 6."""
    exact = Fraction(text)
    simple = exact.limit_denominator(_LARGEST_DENOMINATOR)
    is_fraction = len(Decimal(text).normalize().as_tuple().digits) >= _FLOAT_DIGITS
    is_close = abs(simple - exact) < abs(exact) / 10**_FLOAT_DIGITS
    return sp.Rational(simple if is_fraction and is_close else exact)


def as_typed(value: Number) -> Expr | None:
    """`value` with its decimals marked, or None if it has none.

    >>> as_typed(0.25 * x)
    x*Rounded(1/4, 1/100)
    """
    expr, marked = sp.sympify(value, strict=True), {}
    for number in expr.atoms(sp.Float):
        exact = native(number)
        if not exact.is_Integer and exact == sp.Rational(str(number)):
            marked[number] = Rounded.of(Context(_FLOAT_DIGITS).normalize(Decimal(str(number))))
    return native(expr.xreplace(marked)) if marked else None


@lru_cache(maxsize=1 << 16)
def _native(expr: Basic) -> Basic:
    if isinstance(expr, sp.Float):
        return _meant(str(expr))
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral):
        kind = {sp.Sum: SumOver, sp.Product: ProductOver}.get(type(expr), IntegralOver)
        result = _native(expr.function)
        for limits in expr.limits:
            if len(limits) != 3:
                raise Unsupported(f"{expr} needs both of its limits")
            result = kind(result, *map(_native, limits))
        return result
    if isinstance(expr, sp.Derivative):
        result = _native(expr.expr)
        for variable, order in expr.variable_count:
            result = DerivativeAt(result, variable, order, variable)
        return result
    if isinstance(expr, sp.Subs):
        return substitute(_native(expr.expr), dict(zip(expr.variables, expr.point, strict=True)))
    if getattr(expr, "bound_symbols", None):
        raise Unsupported(f"{type(expr).__name__} binds a variable in a way that symq cannot read")
    return rebuild(expr, _native)


def rebuild(expr: Basic, change: Callable[[Basic], Basic]) -> Basic:
    """`expr` with `change` applied to each argument.

    >>> rebuild(x + y, sp.exp)
    exp(x) + exp(y)
    """
    if isinstance(expr, IndexedBase) or not expr.args:
        return expr
    arguments = tuple(change(argument) for argument in expr.args)
    if arguments == expr.args:
        return expr
    if expr.is_Relational and any(argument.has(sp.Function, sp.Pow) for argument in arguments):
        return expr.func(*arguments, evaluate=False)  # SymPy would decide it in floating point
    result = applied(expr.func, *arguments)
    if result is sp.nan or result is sp.zoo:
        raise Undefined(f"{expr} divides by zero")
    return result


def nodes(expr: Basic) -> Iterator[Basic]:
    """The expression and all of its parts, the outer ones first.

    >>> list(nodes(sp.exp(2 * x)))
    [exp(2*x), 2*x, 2, x]
    """
    return sp.preorder_traversal(expr)


@lru_cache(maxsize=1 << 16)
def free(expr: Basic) -> frozenset[Basic]:
    """The symbols and indexed families that the value of `expr` depends on.

    >>> free(total(k, (k, 0, n)))
    frozenset({n})
    """
    if isinstance(expr, Symbol | IndexedBase):
        return frozenset([expr])
    if isinstance(expr, Binder):
        return (free(expr.body) - {expr.variable}).union(*map(free, expr.outside))
    hidden = expr.parameters if isinstance(expr, Quantity) else ()
    return frozenset(hidden).union(*map(free, expr.args))


def substitute(expr: Basic, values: Mapping[Basic, Basic]) -> Basic:
    """Replace free symbols all at once, renaming any bound variable that would capture one.

    A key such as `mu[m]` replaces the whole family: `{mu[m]: mu[m] - lam}`.

    >>> substitute(total(x * k, (k, 0, n)), {x: k})
    sum(_k*k, _k, 0, n)
    """
    values = {
        key: native(value)
        for key, value in values.items()
        if _replaced(key) in free(expr) and key != value
    }
    if not values:
        return expr
    if isinstance(expr, Symbol):
        return values[expr]
    if isinstance(expr, IndexedBase):
        raise Unsupported(f"a named assumption speaks of {expr}")
    if isinstance(expr, Indexed):
        indices = [substitute(index, values) for index in expr.indices]
        for key, value in values.items():
            if _replaced(key) == expr.base:
                if len(getattr(key, "indices", ())) != len(indices):
                    raise Unsupported(f"replace a family with its indices, as in {{{expr}: ...}}")
                return substitute(value, dict(zip(key.indices, indices, strict=True)))
        return expr.base[tuple(indices)]
    if isinstance(expr, Quantity) and any(_replaced(key) in expr.parameters for key in values):
        if expr.definition is None:
            raise Unsupported(f"{expr} belongs to one choice of {expr.parameters}")
        return substitute(expr.unfolded(), values)
    if isinstance(expr, Binder):
        variable = expr.variable
        inner = {key: value for key, value in values.items() if key != variable}
        brought = (symbol for key, value in inner.items() for symbol in _brought_in(key, value))
        if any(is_namesake(symbol, variable) for symbol in brought):
            variable = inner[expr.variable] = sp.Dummy(variable.name, **variable.assumptions0)
        outside = (substitute(argument, values) for argument in expr.outside)
        return expr.func(substitute(expr.body, inner), variable, *outside)
    return rebuild(expr, lambda argument: substitute(argument, values))


@lru_cache(maxsize=1 << 14)
def is_namesake(symbol: Basic, other: Basic) -> bool:
    """Whether a reader would take the two for one symbol.

    >>> is_namesake(x, sp.Symbol("x", integer=True))
    True
    """
    return isinstance(symbol, Symbol) and str(symbol) == str(other)


def _replaced(key: Basic) -> Basic:
    return key.base if isinstance(key, Indexed) else key


def _brought_in(key: Basic, value: Basic) -> frozenset[Basic]:
    return free(value) - set(key.indices) if isinstance(key, Indexed) else free(value)


@lru_cache(maxsize=1 << 14)
def unfold(expr: Basic) -> Basic:
    """`expr` with every abbreviation written out.

    >>> unfold(1 - rho())
    1 - 1/s
    """
    if isinstance(expr, Quantity) and expr.definition is not None:
        return unfold(expr.unfolded())
    return rebuild(expr, unfold)


def is_opaque(expr: Basic) -> bool:
    """Whether it speaks of a random time, or of a quantity that has no definition.

    >>> is_opaque(tail(X(), t)), is_opaque(rho())
    (True, False)
    """
    return bool(unfold(expr).has(Quantity))


def split(product: Expr, variable: Basic) -> tuple[Expr, Expr]:
    """The factors that are free of `variable`, and the others.

    >>> split(2 * y * sp.exp(x), x)
    (2*y, exp(x))
    """
    factors = sp.Mul.make_args(product)
    return (
        sp.Mul(*(factor for factor in factors if variable not in free(factor))),
        sp.Mul(*(factor for factor in factors if variable in free(factor))),
    )
