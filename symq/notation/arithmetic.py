"""The operations that text may ask for, each refused before it could take long."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import log2

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.kernel.constants import constant_signs
from symq.kernel.facts import declared_signs
from symq.kernel.functions import applied
from symq.notation.prose import counted

MOST_DIGITS = 1000
LARGEST_EXPONENT = 10_000
LARGEST_FACTORIAL = 1000
_MOST_BITS = 40_000

# Each with the number of its arguments, or 0 for any number.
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
# In a model file, and with no bracket after them, these are ordinary names.
SPECIAL: dict[str, tuple[Callable[..., Expr], int]] = {
    "Gamma": (sp.gamma, 1),
    "lowergamma": (sp.lowergamma, 2),
    "uppergamma": (sp.uppergamma, 2),
    "erfc": (sp.erfc, 1),
    "besseli": (sp.besseli, 2),
    "besselj": (sp.besselj, 2),
    "rising": (sp.RisingFactorial, 2),
    "rf": (sp.RisingFactorial, 2),
    "falling": (lambda x, n: applied(sp.RisingFactorial, x - n + 1, n), 2),
    "floor": (sp.floor, 1),
    "ceil": (sp.ceiling, 1),
    "ceiling": (sp.ceiling, 1),
}
_FACTORIALS = ("factorial", "binomial", "Gamma", "rising", "rf", "falling")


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
    if value.has(sp.I):
        raise SymqError("it has a value that is not real")
    if _bits(value) > _MOST_BITS:
        raise SymqError("a number in it has more than 12,000 digits")
    return value


def add(terms: Sequence[Expr]) -> Expr:
    """SymPy signs a constant in floating point, and simplifies roots and powers by that sign."""
    total = sp.Add(*terms)
    if total.is_Add and total.is_number and not constant_signs(total) & declared_signs(total):
        raise SymqError("a constant in it is too close to 0 to be handled safely")
    return total


def multiply(factors: Sequence[Expr]) -> Expr:
    return checked(sp.Mul(*factors))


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
    function, count = (FUNCTIONS | SPECIAL)[name]
    if count and len(arguments) != count:
        raise SymqError(f"{name} takes {counted(count, 'argument')}, not {len(arguments)}")
    if name in ("exp", "sinh", "cosh"):
        _require_modest(arguments[0])
    constants = (term for value in arguments for term in sp.Add.make_args(value) if term.is_number)
    if name in _FACTORIALS and any(
        not c.is_finite or abs(c) > LARGEST_FACTORIAL for c in constants
    ):
        raise SymqError(f"a {name} is too large; the limit is {LARGEST_FACTORIAL}")
    try:
        return checked(applied(function, *arguments))
    except (TypeError, ValueError) as error:
        raise SymqError(f"{name}: {error}") from None
