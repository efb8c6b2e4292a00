"""The sign of a constant, by ball arithmetic. SymPy's `evalf` takes log(1 + exp(-100)) for 0."""

from functools import reduce
from operator import add, mul
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from symq.errors import Unsupported

_METHODS = {
    getattr(sp, name): name for name in "exp log sin cos tan sinh cosh tanh erf erfc gamma".split()
} | {sp.Abs: "__abs__", sp.Max: "max", sp.Min: "min"}


def _ball(expr: Any) -> Any:
    if expr.is_Rational or expr.is_Float:
        exact = sp.Rational(expr)
        return arb(fmpq(exact.p, exact.q))
    if expr in (sp.E, sp.pi):
        return arb.const_e() if expr is sp.E else arb.pi()
    if not (expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr) in _METHODS):
        raise Unsupported(f"cannot evaluate {expr}")
    parts = [*map(_ball, expr.args)]
    if expr.is_Pow:
        return parts[0] ** (int(expr.exp) if expr.exp.is_Integer else parts[1])
    if expr.is_Add or expr.is_Mul:
        return reduce(add if expr.is_Add else mul, parts)
    method = getattr(arb, _METHODS[type(expr)])
    return reduce(method, parts) if len(parts) > 1 else method(parts[0])


def certain_sign(number: Any) -> int | None:
    """1 or -1, or None if 4000 bits cannot tell the number from 0."""
    for bits in (200, 4000):
        with ctx.workprec(bits):
            ball = _ball(number)
        if ball > 0 or ball < 0:
            return 1 if ball > 0 else -1
    if not ball.is_finite():
        raise Unsupported(f"{number} is not shown to be a real number")
    return None
