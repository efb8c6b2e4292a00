"""The value of an integral: in closed form, or by rigorous quadrature, or as a guess."""

from collections.abc import Callable
from contextlib import suppress

import sympy as sp
from flint import acb, arb, ctx
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.facts import relation
from symq.kernel.terms import substitute
from symq.proving.evidence.asymptotics import Far
from symq.proving.evidence.balls import Ball, around, enclose, real, sign
from symq.proving.evidence.series import Require, require_low_degree
from symq.transforms import antiderivative, modes

_BITS = 90
_MOST_EVALUATIONS = 6000
_REACHES = (2**7, 2**11, 2**24)


def closed_integral(body: Expr, x: Symbol, low: Expr, high: Expr, require: Require) -> Expr:
    """Of polynomials times exponentials."""
    require_low_degree(body)
    parts = []
    for mode in modes(body, x):
        if not mode.power.is_Integer or mode.power < 0:
            raise Unsupported(f"no closed form for the integral of {body}")
        if high is sp.oo or mode.rate != 0:
            require(relation(mode.rate, ">" if high is sp.oo else "!=", 0))
        upper = 0 if high is sp.oo else antiderivative(mode, high)
        parts.append(upper - antiderivative(mode, low))
    return sp.Add(*parts)


def bounded_integral(body: Expr, x: Symbol, low: Expr, high: Expr) -> Expr:
    """Of a formula in x alone. An end where it is singular is moved to infinity."""
    with ctx.workprec(_BITS):
        inner = low + 1 if high is sp.oo else (low + high) / 2
        ends = [(low, inner)] if high is sp.oo else [(low, inner), (high, inner)]
        if sign(inner - low) == 0:
            return sp.S.Zero
        parts = [_from_end(body, x, *pair) for pair in ends]
        return Ball(parts[0] + _onward(body, x, inner) if high is sp.oo else parts[0] - parts[1])


def _quadrature(body: Expr, x: Symbol, low: Expr, high: Expr) -> arb:
    value = acb.integral(
        lambda z, analytic: enclose(body, {x: z}, analytic),
        real(low),
        real(high),
        rel_tol=2.0**-70,
        abs_tol=2.0**-200,
        eval_limit=_MOST_EVALUATIONS,
    )
    # Quadrature rules leave a little imaginary radius, but only a complex integrand leaves more.
    return value.real if 0 in value.imag else arb.nan()


def _from_end(body: Expr, x: Symbol, end: Expr, inner: Expr) -> arb:
    if enclose(body, {x: acb(real(end) + arb(0, 1e-20))}, analytic=True).is_finite():
        return _quadrature(body, x, end, inner)
    u = sp.Dummy("u", positive=True)
    way = sign(inner - end)
    if not way:
        raise Unsupported("the ends of an integral cannot be told apart")
    gap = (inner - end) * sp.exp(-u)
    return _onward(sp.expand_log(substitute(body, {x: end + gap})) * gap, u, sp.S.Zero)


def _onward(body: Expr, x: Symbol, low: Expr) -> arb:
    best = arb.nan()
    for reach in _REACHES:
        with suppress(Unsupported):
            if real(low) < reach:
                rest = Far(x, reach).remainder(body, is_sum=False)
                if rest.rad() < 1e-20 or reach == _REACHES[-1]:
                    return _quadrature(body, x, low, sp.S(reach)) + rest
    return best


def guessed_integral(body: Callable[[Expr], Expr], low: Expr, high: Expr) -> Expr:
    """By two Gauss rules, with their difference for the error. [a, oo) is mapped to [0, 1)."""
    from numpy.polynomial.legendre import leggauss

    def rule(size: int) -> tuple[float, float]:
        value = error = 0.0
        for node, weight in zip(*leggauss(size), strict=True):
            t = sp.Rational((node + 1) / 2).limit_denominator(10**9)
            place, stretch = (
                (t / (1 - t), (1 - t) ** -2) if high is sp.oo else (t * (high - low), high - low)
            )
            term = real(body(low + place) * stretch) * (weight / 2)
            value, error = value + float(term), error + float(term.rad())
        return value, error

    (rough, _), (value, error) = rule(16), rule(24)
    if not abs(value - rough) + error < float("inf"):
        raise Unsupported("the integral does not settle")
    return around(value, 5 * abs(value - rough) + error + 1e-12 * abs(value))
