"""Integrals: by an antiderivative, the Gamma and Beta integrals, by parts, and term by term."""

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.derivatives import derived, is_smooth
from symq.kernel.domain import is_defined, require_continuous, require_defined
from symq.kernel.facts import in_range
from symq.kernel.growth import (
    converges,
    decay_rate,
    every_term,
    exponential_part,
    is_bounded,
    is_moderate,
    is_polynomial,
    termwise,
)
from symq.kernel.limits import limit_of
from symq.kernel.normal import equal
from symq.kernel.rational import linear, lowest_terms, multiplied_out
from symq.kernel.signs import Scope
from symq.kernel.terms import IntegralOver, Mean, Ranged, SumOver, Tail, free, substitute


def antiderivative(node: Ranged, certificate: Expr, scope: Scope) -> Expr | None:
    """The fundamental theorem: F is continuous up to the ends, and F' is the integrand between.

    >>> antiderivative(integral(sp.cos(t), (t, 0, s)), sp.sin(t), Scope())
    sin(s)
    """
    x, body, inner = scope.enter(node, certificate)
    primitive, outside = substitute(certificate, {node.variable: x}), inner.without(x)
    require_continuous(primitive, x, outside.assuming(*in_range(x, node)))
    between = inner.moving_in(x)
    if not is_defined(primitive, between):
        return None
    slope = derived(primitive, x, sp.S.One, between)
    if not (is_defined(slope, between) and equal(slope, body, between)):
        return None
    first = substitute(primitive, {x: node.low})
    if node.is_endless:
        return limit_of(primitive, x, outside) - first
    return substitute(primitive, {x: node.high}) - first


def gamma_integral(node: Expr, scope: Scope) -> Expr | None:
    """From a on, u^p exp(-r u^c) with u = x - a gives Gamma(q) / (c r^q), where q = (p + 1) / c.

    It needs p > -1, r > 0 and c > 0.

    >>> gamma_integral(integral(sp.exp(-(t**2)), (t, 0, oo)), Scope())
    sqrt(pi)/2
    """
    if not (isinstance(node, IntegralOver) and node.is_endless):
        return None
    x, body, inner = scope.enter(node)

    def closed(term: Expr, here: Scope) -> Expr:
        here, u = here.without(x), sp.Dummy(positive=True)
        shifted = sp.Mul.make_args(substitute(term, {x: node.low + u}))
        exponent = sp.Add(*(f.args[0] for f in shifted if isinstance(f, sp.exp)))
        constant, (p,) = _powers([f for f in shifted if not isinstance(f, sp.exp)], u, [u], here)
        level, decay = multiplied_out(exponent).as_independent(u, as_Add=True)
        rate, (c,) = _powers(list(sp.Mul.make_args(sp.factor_terms(-decay))), u, [u], here)
        if not all(map(here.positive, (p + 1, rate, c))):
            raise Unsupported(f"{term} is not shown to have a Gamma integral")
        return constant * sp.exp(level) * sp.gamma((p + 1) / c) / (c * rate ** ((p + 1) / c))

    return termwise(body, x, inner, closed, *node.outside)


def beta_integral(node: Expr, scope: Scope) -> Expr | None:
    """From a to b > a, (x - a)^p (b - x)^q gives B(p + 1, q + 1) (b - a)^(p+q+1), for p, q > -1.

    >>> beta_integral(integral(t * (1 - t) ** 2, (t, 0, 1)), Scope())
    1/12
    """
    if not isinstance(node, IntegralOver) or node.is_endless:
        return None
    x, body, inner = scope.enter(node)
    length = node.high - node.low

    def closed(term: Expr, here: Scope) -> Expr:
        here, bases = here.without(x), [x - node.low, node.high - x]
        constant, (p, q) = _powers(list(sp.Mul.make_args(term)), x, bases, here)
        has_value = (p.is_integer and q.is_integer) or here.positive(length)
        if not (here.positive(p + 1) and here.positive(q + 1) and has_value):
            raise Unsupported(f"{term} is not shown to have a Beta integral")
        beta = sp.gamma(p + 1) * sp.gamma(q + 1) / sp.gamma(p + q + 2)
        return constant * beta * length ** (p + q + 1)

    return termwise(body, x, inner, closed, *node.outside)


def _powers(
    factors: list[Expr], x: Symbol, bases: list[Expr], scope: Scope
) -> tuple[Expr, list[Expr]]:
    """A product as a constant times powers of some positive bases, which are linear in x."""
    constant, exponents = sp.S.One, [sp.S.Zero] * len(bases)
    for factor in factors:
        if x not in free(factor):
            constant *= factor
            continue
        base, exponent = factor.as_base_exp()
        scales = (lowest_terms(base / other) for other in bases)
        place, scale = next(((k, s) for k, s in enumerate(scales) if x not in free(s)), (0, x))
        is_fixed = x not in free(sp.Tuple(scale, exponent))
        if not (is_fixed and (exponent.is_integer or scope.positive(scale))):
            raise Unsupported(f"{factor} is not a power of one of {bases}")
        constant *= scale**exponent
        exponents[place] += exponent
    require_defined(constant, scope)
    return constant, exponents


def by_parts(node: Expr, scope: Scope) -> Expr | None:
    """E g(X) = g(0) + the integral of g'(x) P(X > x), for g a polynomial times exp(-sx).

    >>> by_parts(expectation(X() ** 2), Scope())
    integral(2*_0*Tail(X, _0), _0, 0, oo)
    """
    if not (isinstance(node, Mean) and converges(node, scope)):
        return None
    x, body, inner = scope.enter(node)
    if not is_smooth(body, x, sp.Dummy(), inner):
        return None
    slope = derived(body, x, sp.S.One, inner)
    return substitute(body, {x: 0}) + IntegralOver(slope * Tail(node.law, x), x, sp.S.Zero, sp.oo)


def integration(node: Expr, scope: Scope) -> Expr | None:
    """Integrals of (x - low)^k exp(-rate x), term by term.

    >>> integration(integral(t**n * sp.exp(-s * t), (t, 0, oo)), Scope())
    s**(-n - 1)*factorial(n)
    """
    if not (isinstance(node, IntegralOver) and converges(node, scope)):
        return None
    x, body, inner = scope.enter(node)

    def closed(term: Expr, here: Scope) -> Expr:
        ratio, others = exponential_part(term, x)
        rate, k, scale = decay_rate(ratio), sp.S.Zero, sp.S.One
        for factor in others:
            base, exponent = factor.as_base_exp()
            line = linear(base, x) if is_polynomial(factor, x, here) else None
            if not line or multiplied_out(line[0] * node.low + line[1]) != 0:
                return IntegralOver(term, x, *node.outside)
            k, scale = k + exponent, scale * line[0] ** exponent
        exponential = sp.Mul(*(f for f in sp.Mul.make_args(term) if f not in others))
        start = scale * substitute(exponential, {x: node.low})
        if node.is_endless:
            return start * sp.factorial(k) / rate ** (k + 1)
        if rate == 0:
            return start * (node.high - node.low) ** (k + 1) / (k + 1)
        if k == 0 and here.without(x).nonzero(rate):
            return (start - scale * substitute(exponential, {x: node.high})) / rate
        return IntegralOver(term, x, *node.outside)

    return termwise(body, x, inner, closed, *node.outside)


def tonelli(node: Expr, scope: Scope) -> Expr | None:
    """Take a series with no negative term out of an integral. If it converges at every point, and
    each term has an integral, then both sides converge or neither does.

    >>> tonelli(integral(total(t**k / sp.factorial(k), (k, 0, oo)), (t, 0, 1)), Scope())
    sum(integral(_0**_1/factorial(_1), _0, 0, 1), _1, 0, oo)
    """
    if not isinstance(node, IntegralOver):
        return None
    x, body, inner = scope.enter(node)
    factors = sp.Mul.make_args(body)
    for place, series in enumerate(factors):
        if isinstance(series, SumOver) and series.is_endless:
            weight = sp.Mul(*factors[:place], *factors[place + 1 :])
            k, term, innermost = inner.enter(series, weight, x, *node.outside)
            each = IntegralOver(weight * term, x, *node.outside)
            if (
                x not in free(sp.Tuple(*series.outside))
                and innermost.nonnegative(weight * term)
                and converges(series, inner)
                and converges(each, innermost.without(x))
            ):
                return SumOver(each, k, *series.outside)
    return None


def fubini(node: Expr, scope: Scope) -> Expr | None:
    """Exchange an integral with a series or an integral inside it, given absolute convergence.

    >>> fubini(integral(integral(tail(X(), y), (y, t, oo)), (t, 0, oo)), Scope())
    integral(integral(1, _0, 0, _1)*Tail(X, _1), _1, 0, oo)
    """
    if not (isinstance(node, IntegralOver) and converges(node, scope)):
        return None
    x, body, inner = scope.enter(node)
    for factor in sp.Mul.make_args(body):
        weight = sp.Mul(*(other for other in sp.Mul.make_args(body) if other != factor))
        if not (isinstance(factor, SumOver | IntegralOver) and factor.is_endless):
            continue
        y, term, _ = inner.enter(factor, weight, x, *node.outside)
        if isinstance(factor, SumOver):
            outer = IntegralOver(weight, x, *node.outside)
            if is_bounded(factor, x, inner) and converges(outer, scope):
                return SumOver(IntegralOver(weight * term, x, *node.outside), y, *factor.outside)
        elif node.is_endless and factor.low == x and x not in free(term):
            if every_term(weight, x, inner, is_moderate) and converges(factor, inner):
                return IntegralOver(term * IntegralOver(weight, x, node.low, y), y, *node.outside)
    return None
