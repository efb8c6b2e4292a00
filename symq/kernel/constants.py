"""The sign of a constant, by ball arithmetic. SymPy's `evalf` takes log(1 + exp(-100)) for 0."""

from functools import reduce
from operator import add, mul

import sympy as sp
from flint import arb, ctx, fmpq
from sympy import Expr

from symq.kernel.facts import ANY, NEGATIVE, POSITIVE, Signs

_FUNCTIONS = (sp.exp, sp.log, sp.gamma, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh)
_BITS = 4000  # about 1,200 digits; a constant that is closer to 0 gets no sign


def _ball(expr: Expr) -> arb:
    if expr.is_Rational:
        return arb(fmpq(expr.p, expr.q))
    if expr in (sp.E, sp.pi):
        return arb.const_e() if expr is sp.E else arb.pi()
    if expr.is_Pow:
        return _ball(expr.base) ** (int(expr.exp) if expr.exp.is_Integer else _ball(expr.exp))
    if expr.is_Add or expr.is_Mul:
        return reduce(add if expr.is_Add else mul, map(_ball, expr.args))
    if isinstance(expr, _FUNCTIONS):
        return getattr(_ball(expr.args[0]), type(expr).__name__)()
    return arb.nan()


def constant_signs(number: Expr) -> Signs:
    """The sign of a number, or every sign if its ball holds 0.

    >>> constant_signs(sp.log(1 + sp.exp(-100)))
    frozenset({1})
    """
    with ctx.workprec(_BITS):
        ball = _ball(number)
    if ball > 0:
        return POSITIVE
    return NEGATIVE if ball < 0 else ANY
