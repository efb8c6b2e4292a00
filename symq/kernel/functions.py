"""Building a function's value so that SymPy decides no sign on the way.

SymPy chooses the case of a maximum, an absolute value or a floor from its own guess at a sign,
partly in floating point. Here these functions stay as they are, and the kernel's signs decide.
"""

from collections.abc import Callable

import sympy as sp
from sympy import Basic, Expr

STEPS = (sp.floor, sp.ceiling)
BESSEL = (sp.besseli, sp.besselj)
INCOMPLETE_GAMMA = (sp.lowergamma, sp.uppergamma)
_EXACT_ON_FRACTIONS = (sp.Abs, sp.Max, sp.Min, sp.binomial, *STEPS)


def applied(function: Callable[..., Basic], *arguments: Basic) -> Basic:
    """The function at its arguments.

    >>> applied(sp.Abs, s), applied(sp.Abs, sp.Integer(-2))
    (Abs(s), 2)
    """
    if function in _EXACT_ON_FRACTIONS:
        return function(*arguments, evaluate=all(argument.is_Rational for argument in arguments))
    if function is sp.RisingFactorial:
        return function(*arguments, evaluate=bool(arguments[1].is_Integer))
    if function in (*BESSEL, *INCOMPLETE_GAMMA):
        order, argument = arguments
        is_plain = argument == 0 and order.is_Integer and (function in BESSEL or order > 0)
        return function(order, argument, evaluate=bool(is_plain))
    return function(*arguments)


def _binomial_is_nonnegative(binomial: Expr) -> bool | None:
    top, bottom = binomial.args
    is_count = top.is_nonnegative or bottom.is_negative or bottom.is_even
    return True if top.is_integer and bottom.is_integer and is_count else None


def _binomial_is_integer(binomial: Expr) -> bool | None:
    return True if all(argument.is_integer for argument in binomial.args) else None


def _rising_is_integer(rising: Expr) -> bool | None:
    start, length = rising.args
    return True if start.is_integer and length.is_integer and length.is_nonnegative else None


# SymPy 1.14 answers "no" to these questions where it does not know. It then takes
# binomial(n - 2, 3) for negative, and (1/2)_k for no integer although k may be 0. A derivation
# file builds its lines in SymPy before symq sees them, so the answers are corrected at the source.
sp.binomial._prop_handler.update(nonnegative=_binomial_is_nonnegative, integer=_binomial_is_integer)
sp.RisingFactorial._prop_handler.update(integer=_rising_is_integer)
