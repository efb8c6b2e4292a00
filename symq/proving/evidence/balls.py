"""Formulas in ball arithmetic: each result is a midpoint, and a radius that is sure to hold it."""

from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from itertools import count
from operator import add, mul

import sympy as sp
from flint import acb, arb, ctx, fmpq
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.functions import BESSEL, INCOMPLETE_GAMMA
from symq.kernel.terms import Maximum, free

BITS = 200
_MOST_BITS = 4000
_WIDE = 0.01  # the radius of a ball
_ENTIRE = {
    getattr(sp, name): name for name in "exp sin cos tan sinh cosh tanh erf erfc gamma".split()
}
_SPECIAL: dict[type, Callable[[acb, acb], acb]] = {
    sp.besseli: acb.bessel_i,
    sp.besselj: acb.bessel_j,
    sp.lowergamma: acb.gamma_lower,
    sp.uppergamma: acb.gamma_upper,
}
_serial = count()


class Ball(sp.AtomicExpr):
    """A real number that is known only to lie in a ball. Each is equal to itself alone."""

    __slots__ = ("ball", "serial")
    is_commutative = is_real = True
    is_number = False

    def __new__(cls, ball: arb) -> "Ball":
        if not ball.is_finite():
            raise Unsupported("a value cannot be bounded")
        made = super().__new__(cls)
        made.ball, made.serial = ball, next(_serial)
        return made

    def _hashable_content(self) -> tuple[int]:
        return (self.serial,)

    def _eval_is_extended_positive(self) -> bool | None:
        return None if self.ball.contains(0) else self.ball > 0

    def _eval_is_extended_negative(self) -> bool | None:
        return None if self.ball.contains(0) else self.ball < 0

    def _sympystr(self, printer: object) -> str:
        return self.ball.str(12)

    def __float__(self) -> float:
        return float(self.ball)


def around(centre: Expr | float, radius: Expr | float) -> Ball:
    with ctx.workprec(BITS):
        middle, size = (
            real(sp.Rational(v) if isinstance(v, float) else sp.S(v)) for v in (centre, radius)
        )
        return Ball(middle + arb(0, size.abs_upper()))


def rational(number: fmpq) -> Expr:
    return sp.Rational.from_coprime_ints(int(number.p), int(number.q))


def raised(base: Expr, exponent: Expr) -> Expr:
    """SymPy would write a high root of a fraction out exactly, in thousands of digits."""
    if base.is_Rational and base.p and exponent.is_Integer:  # the usual case, without SymPy
        return rational(fmpq(base.p, base.q) ** exponent.p)
    number, rest = base.as_coeff_Mul()
    if not (exponent.is_Rational and exponent.q > 4 and number > 0 and number != 1):
        return base**exponent
    with ctx.workprec(BITS):
        return Ball(real(number) ** real(exponent)) * rest**exponent


def enclose(expr: Expr, values: Mapping[Symbol, acb] = {}, analytic: bool = False) -> acb:
    """With `analytic`, the result is not finite unless the formula is analytic on the balls."""
    if expr.is_Rational:
        return acb(fmpq(expr.p, expr.q))
    if isinstance(expr, Ball):
        return acb(expr.ball)
    if expr in values:
        return values[expr]
    if expr is sp.E or expr is sp.pi:
        return acb(1).exp() if expr is sp.E else acb.pi()
    if expr.is_Pow and expr.exp.is_Integer:
        return enclose(expr.base, values, analytic) ** int(expr.exp)
    parts = [enclose(part, values, analytic) for part in expr.args]
    if expr.is_Add or expr.is_Mul:
        return reduce(add if expr.is_Add else mul, parts)
    if expr.is_Pow:
        is_whole = parts[1].is_exact() and parts[1].real.is_integer()
        if not (is_whole or analytic) and parts[0].real < 0:
            return acb(arb.nan())
        return parts[0].pow(parts[1], analytic=analytic and not is_whole)
    if type(expr) in _ENTIRE:
        return getattr(parts[0], _ENTIRE[type(expr)])()
    if isinstance(expr, sp.log):
        return parts[0].log(analytic=analytic or parts[0].real < 0)
    if isinstance(expr, sp.Abs):
        return parts[0].real_abs(analytic=analytic)
    if isinstance(expr, Maximum | sp.Max):
        return reduce(lambda a, b: a.real_max(b, analytic=analytic), parts)
    if isinstance(expr, sp.Min):
        return reduce(lambda a, b: a.real_min(b, analytic=analytic), parts)
    if isinstance(expr, sp.floor):
        return parts[0].real_floor(analytic=analytic)
    if isinstance(expr, sp.ceiling):
        return parts[0].real_ceil(analytic=analytic)
    if isinstance(expr, (*BESSEL, *INCOMPLETE_GAMMA)):
        return _special(expr, parts[0], parts[1], analytic)
    if isinstance(expr, sp.RisingFactorial):
        return parts[0].rising(parts[1])
    if isinstance(expr, sp.factorial):
        return (parts[0] + 1).gamma()
    if isinstance(expr, sp.binomial):
        top, bottom = parts
        return (top + 1).gamma() * (bottom + 1).rgamma() * (top - bottom + 1).rgamma()
    raise Unsupported(f"cannot evaluate {expr}")


def _special(function: Expr, order: acb, argument: acb, analytic: bool) -> acb:
    """Each has a branch cut along the negative axis, unless its order is a suitable integer."""
    is_whole = order.is_exact() and order.imag == 0 and order.real.is_integer()
    is_entire = is_whole and (isinstance(function, BESSEL) or order.real > 0)
    if analytic and not (is_entire or argument.real > 0):
        return acb(arb.nan())
    if isinstance(function, BESSEL) and is_whole and argument.rad() > _WIDE:
        # FLINT is slow on a wide ball, and gives far more than this bound from Bessel's integral.
        part = argument.real if isinstance(function, sp.besseli) else argument.imag
        size = arb(0, part.abs_upper().exp().upper())
        return acb(size, 0 if argument.imag == 0 else size)
    return _SPECIAL[type(function)](argument, order)


def real(expr: Expr, values: Mapping[Symbol, acb] = {}) -> arb:
    """At the working precision. It is not finite unless the value is shown to be real."""
    value = enclose(expr, values)
    return value.real if value.imag == 0 else arb.nan()


@lru_cache(maxsize=1 << 12)
def sign(number: Expr) -> int | None:
    """The sign of a real constant, or None if it cannot be told from 0."""
    if number.is_Rational:
        return (number.p > 0) - (number.p < 0)
    if free(number):
        return None
    for bits in (BITS,) if number.has(Ball) else (BITS, _MOST_BITS):
        with ctx.workprec(bits):
            ball = real(number)
        if ball > 0 or ball < 0:
            return 1 if ball > 0 else -1
    if not ball.is_finite():
        raise Unsupported(f"{number} is not shown to be a real number")
    return None


def is_zero(number: Expr) -> bool:
    """Whether a constant is exactly 0, once its brackets are multiplied out."""
    return number == 0 or (sign(number) is None and sp.expand(number, log=False) == 0)


def floor(number: Expr) -> Expr:
    """The largest integer that is not above a real constant."""
    with ctx.workprec(_MOST_BITS):
        ball = real(number)
        nearest = (ball.mid() + 0.5).floor().unique_fmpz() if ball.rad() < 0.25 else None
    if nearest is not None:
        gap = number - int(nearest)
        side = 0 if is_zero(gap) else sign(gap)
        if side is not None:
            return sp.Integer(int(nearest) - 1 if side < 0 else int(nearest))
    raise Unsupported(f"{number} cannot be told from an integer")


def shown(number: Expr) -> Expr:
    """As it is if it is exact, and else as the digits that are certain."""
    if not number.has(Ball):
        return number
    with ctx.workprec(BITS):
        ball = real(number)
        digits = min(max(int(ball.rel_accuracy_bits() * 0.3), 2), 12)
        return sp.Float(ball.mid().str(digits, radius=False), digits)
