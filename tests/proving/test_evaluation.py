"""The evaluator's balls hold the true values, which are known in closed form or from mpmath."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from flint import arb, ctx
from hypothesis import given, settings, strategies as st
from sympy import Rational, binomial, exp, factorial, log, oo, pi, sqrt

from symq import derivative, integral, limit, total
from symq.errors import SymqError, Undefined
from symq.proving.evidence.balls import real
from symq.proving.evidence.evaluate import Evaluation

k = sp.Symbol("k", integer=True)
x = sp.Symbol("x", real=True)
s = sp.Symbol("s", positive=True)
third = Rational(1, 3)


def assert_encloses(expr, truth, accuracy):
    value = Evaluation(lambda symbol: symbol, sure=True)(expr)
    with ctx.workprec(200):
        ball, exact = real(value), arb(str(sp.N(truth, 45)), 1e-42 * abs(float(truth)))
        assert ball.overlaps(exact) and ball.rad() <= accuracy * abs(exact)


@pytest.mark.parametrize(
    ("expr", "truth", "accuracy"),
    [
        (total(1 / k**3, (k, 1, oo)), sp.zeta(3), 1e-10),
        (total(1 / (k * (k + 2)), (k, 1, oo)), Rational(3, 4), 1e-7),
        (total((-1) ** k / (2 * k + 1), (k, 0, oo)), pi / 4, 1e-6),
        (total(binomial(2 * k, k) / 5**k, (k, 0, oo)), sqrt(5), 1e-10),
        (total(binomial(2 * k, k) / (k + 1) / 4**k, (k, 0, oo)), 2, 1e-4),
        (total(binomial(k, 100) / 2**k + 10**-k, (k, 0, oo)), 2 + Rational(10, 9), 1e-10),
        (total(1 / factorial(k) ** 2, (k, 0, oo)), sp.besseli(0, 2), 1e-30),
        (total(binomial(third, k) / 2**k, (k, 0, oo)), Rational(3, 2) ** third, 1e-10),
        (integral(1 / (1 + x**2), (x, 0, oo)), pi / 2, 1e-15),
        (integral(exp(-(x**2)), (x, 0, oo)), sqrt(pi) / 2, 1e-15),
        (integral(log(x), (x, 0, 1)), -1, 1e-15),
        (integral(1 / sqrt(x * (1 - x)), (x, 0, 1)), pi, 1e-15),
        (integral(x**-third * exp(-x), (x, 0, oo)), sp.gamma(2 * third), 1e-15),
        (integral(sp.Abs(x - third), (x, 1, 0)), -Rational(5, 18), 1e-15),
        (derivative(total(s**k / k**2, (k, 1, oo)), s, at=third), 3 * log(Rational(3, 2)), 1e-20),
        (derivative(integral(exp(-(x**2)), (x, 0, s)), s, at=1), exp(-1), 1e-20),
        (limit((1 - 2 / s) ** s, s), exp(-2), 1e-30),
        (limit(s * (sqrt(s**2 + 1) - s), s), Rational(1, 2), 1e-30),
    ],
    ids=lambda value: str(value)[:50],
)
def test_known_values(expr, truth, accuracy):
    assert_encloses(expr, truth, accuracy)


@settings(max_examples=25)
@given(st.integers(-18, 18).map(lambda n: Fraction(n, 20)), st.integers(1, 3), st.integers(1, 5))
def test_lerch_series_against_mpmath(ratio, power, shift):
    with mpmath.workdps(50):
        z = mpmath.mpf(ratio.numerator) / ratio.denominator
        truth = sp.Float(mpmath.fsum(z**n / (n + shift) ** power for n in range(1200)), 48)
    assert_encloses(total(Rational(ratio) ** k / (k + shift) ** power, (k, 0, oo)), truth, 1e-9)


@pytest.mark.parametrize(
    "expr",
    [
        total(1 / k, (k, 1, oo)),
        total(1 / sqrt(k), (k, 1, oo)),
        total(Rational(101, 100) ** k / k**50, (k, 1, oo)),
        integral(1 / x, (x, 0, 1)),
        integral(1 / (1 + x), (x, 0, oo)),
        limit(log(s), s),
    ],
    ids=str,
)
def test_what_diverges_has_no_value(expr):
    with pytest.raises(Undefined):
        Evaluation(lambda symbol: symbol)(expr)


@pytest.mark.parametrize(
    "expr",
    [
        total((-1) ** k, (k, 0, oo)),
        total(1 / (k - 100) ** 2, (k, 0, oo)),
        total(1 / (k - 5000) ** 2, (k, 0, oo)),
        integral(1 / x**2, (x, -1, 2)),
        integral(sqrt(x - 1), (x, 0, 2)),
        integral(sp.sin(x), (x, 0, oo)),
        limit(sp.sin(s), s),
        derivative(sp.Abs(x), x, at=0),
    ],
    ids=str,
)
def test_what_has_no_value_gets_none(expr):
    with pytest.raises(SymqError):
        Evaluation(lambda symbol: symbol, sure=True)(expr)
