"""The operations that text may ask for, each refused before it could take long."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import log2

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.kernel.terms import LimitOf, free, substitute

MOST_DIGITS = 1000
LARGEST_EXPONENT = 10_000
LARGEST_FACTORIAL = 1000
_MOST_BITS = 40_000

FUNCTIONS: dict[str, tuple[Callable[..., Expr], int]] = {
    **{
        name: (getattr(sp, name), 1)
        for name in ["exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "factorial"]
    },
    "sqrt": (lambda x: power(x, sp.S.Half), 1),
    "ln": (sp.log, 1),
    "abs": (sp.Abs, 1),
    "binomial": (sp.binomial, 2),
    "max": (sp.Max, 0),
    "min": (sp.Min, 0),
}


def number(text: str) -> Expr:
    digits, _, exponent = text.lower().partition("e")
    if len(text) > MOST_DIGITS or abs(int(exponent or 0)) > MOST_DIGITS:
        raise SymqError(f"the number {text[:20]} has more than {MOST_DIGITS} digits")
    return sp.Rational(Fraction(digits) * Fraction(10) ** int(exponent or 0))


def _bits(value: Expr) -> float:
    return max((log2(max(abs(n.p), n.q)) for n in value.atoms(sp.Rational)), default=0)


def checked(value: Expr) -> Expr:
    if value.has(sp.nan, sp.zoo, sp.AccumBounds):
        raise SymqError("it divides by zero, or has no value")
    if _bits(value) > _MOST_BITS:
        raise SymqError("a number in it has more than 12,000 digits")
    return value


def add(terms: Sequence[tuple[int, Expr]]) -> Expr:
    return sp.Add(*(sign * term for sign, term in terms))


def multiply(factors: Sequence[Expr]) -> Expr:
    return checked(sp.Mul(*factors))


def evaluated(value: Expr, name: str, point: Expr) -> Expr:
    """At infinity, it is the limit."""
    variable = sp.Symbol(name, positive=True) if point is sp.oo else point
    there = substitute(value, {symbol: variable for symbol in free(value) if str(symbol) == name})
    return LimitOf(there, variable) if point is sp.oo else there


def quotient(top: Expr, bottom: Expr) -> Expr:
    return checked(top / bottom)


def _require_modest(exponent: Expr) -> None:
    for term in sp.Add.make_args(exponent):
        constant = term.as_independent(*term.free_symbols, as_Add=False)[0]
        if constant.is_number and (not constant.is_finite or abs(constant) > LARGEST_EXPONENT):
            raise SymqError(f"an exponent is too large; the limit is {LARGEST_EXPONENT:,}")


def power(base: Expr, exponent: Expr) -> Expr:
    _require_modest(exponent)
    coefficient = base.as_coeff_Mul()[0]
    if exponent.is_Rational and abs(exponent) * _bits(coefficient) > _MOST_BITS:
        raise SymqError("a power in it has more than 12,000 digits")
    if (
        not exponent.is_integer
        and (_bits(coefficient) > 200 or _bits(exponent) > 32)
        and exponent.is_number
    ):
        raise SymqError("a root in it has too many digits")
    result = checked(base**exponent)
    for part in sp.Mul.make_args(result):
        _require_modest(part.as_base_exp()[1] if not part.is_Rational else sp.S.One)
    return result


def call(name: str, arguments: list[Expr]) -> Expr:
    function, count = (sp.gamma, 1) if name == "Gamma" else FUNCTIONS[name]
    if count and len(arguments) != count:
        raise SymqError(f"{name} takes {count} argument{'s' * (count > 1)}, not {len(arguments)}")
    if name in ("exp", "sinh", "cosh"):
        _require_modest(arguments[0])
    constants = (term for value in arguments for term in sp.Add.make_args(value) if term.is_number)
    if name in ("factorial", "binomial", "Gamma") and any(
        not c.is_finite or abs(c) > LARGEST_FACTORIAL for c in constants
    ):
        raise SymqError(f"a {name} is too large; the limit is {LARGEST_FACTORIAL}")
    try:
        return checked(function(*arguments))
    except (TypeError, ValueError) as error:
        raise SymqError(f"{name}: {error}") from None
