"""The general mathematics that a step may cite. Each rule rewrites one kind of node.

A rule raises `Unsupported`, or returns None, where it cannot show its side conditions.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from symq.errors import Unsupported
from symq.kernel.domain import require_defined
from symq.kernel.growth import (
    converges,
    decay_rate,
    every_term,
    exponential_part,
    is_below_one,
    is_bounded,
    is_moderate,
    is_polynomial,
    termwise,
)
from symq.kernel.normal import equal, short_ranges_written_out
from symq.kernel.rational import linear, multiplied_out
from symq.kernel.scope import Scope, relation
from symq.kernel.terms import (
    DerivativeAt,
    IntegralOver,
    Mean,
    ProductOver,
    Quantity,
    SumOver,
    Tail,
    free,
    nodes,
    split,
    substitute,
)

__all__ = [
    "algebra", "by_parts", "continuity", "definition", "differentiation", "exponential_series",
    "fubini", "geometric_series", "integration", "limit_laws", "linearity", "max_plus",
    "shift_index", "signs",
]  # fmt: skip


@dataclass(frozen=True)
class Rule:
    name: str
    rewrite: Callable[[Any, Scope], Expr | None] = field(repr=False)


def _geometric_series(node: Any, scope: Scope) -> Expr | None:
    """The sum of r^n from a to b is (r^a - r^(b+1)) / (1 - r); r != 1, and |r| < 1 if endless."""
    if not isinstance(node, SumOver) or node.skipped:
        return None
    if not node.is_endless and not scope.nonnegative(node.high - node.low + 1):
        return None
    n, body, inner = scope.enter(node)

    def closed(term: Expr, here: Scope) -> Expr:
        ratio, others = exponential_part(term, n)
        here = here.without(n)
        if others or not (
            is_below_one(ratio, here) if node.is_endless else here.nonzero(1 - ratio)
        ):
            raise Unsupported(f"{term} is not a geometric term with a suitable ratio")
        beyond = 0 if node.is_endless else substitute(term, {n: node.high + 1})
        return (substitute(term, {n: node.low}) - beyond) / (1 - ratio)

    return termwise(body, n, inner, closed, *node.outside)


def _exponential_series(node: Any, scope: Scope) -> Expr | None:
    """The sum of a^k / k! is exp(a), and that of a^k E[X^k] / k! is E exp(aX) within X's radius."""
    if not (isinstance(node, SumOver) and node.is_endless and not node.skipped):
        return None
    k, body, inner = scope.enter(node)
    constant, term = split(body, k)
    a, others = exponential_part(term, k)
    value, moment = sp.exp(a), sp.S.One
    for mean in (factor for factor in others if isinstance(factor, Mean)):
        x, radius = (
            sp.Dummy("x", nonnegative=True),
            substitute(mean.law.radius, dict(zip(mean.law.arguments, mean.law.args, strict=True))),
        )
        if k in free(mean.law) or not (scope.positive(radius - a) and scope.positive(radius + a)):
            return None
        value, moment = Mean(sp.exp(a * x), x, mean.law), Mean(x**k, x, mean.law)
    standard = a**k * moment / sp.factorial(k)
    if not (scope.nonnegative(node.low) and equal(term, standard, inner)):
        return None
    return constant * (value - SumOver(standard, k, sp.S.Zero, node.low - 1))


def _shift_index(node: Any, scope: Scope) -> Expr | None:
    """Count every sum and product from 0."""
    if not isinstance(node, SumOver | ProductOver):
        return None
    n, body, _ = scope.enter(node)
    limits = (limit if limit is sp.oo else limit - node.low for limit in node.outside)
    return node.func(substitute(body, {n: n + node.low}), n, *limits)


def _differentiation(node: Any, scope: Scope) -> Expr | None:
    if not isinstance(node, DerivativeAt):
        return None
    x, body, inner = scope.enter(node)
    result = _derivative(short_ranges_written_out(body, inner), x, node.order, inner)
    if x.is_positive and not scope.positive(node.point):
        # A limit from the right is the value of a formula that is defined, so continuous, there.
        if any(_is_discontinuous(part, x) for part in nodes(result)):
            return None
        edge = sp.Dummy(real=True)
        there = scope.assuming(relation(edge, "==", node.point))
        require_defined(substitute(result, {x: edge}), there)
    return substitute(result, {x: node.point})


def _is_discontinuous(node: Any, x: Symbol) -> bool:
    doubtful = (
        isinstance(node, DerivativeAt | IntegralOver | AppliedUndef | Quantity)
        or (isinstance(node, SumOver) and node.is_endless)
        or (isinstance(node, Mean) and not node.law.has_moments)
    )
    return doubtful and x in free(node)


def _derivative(expr: Any, x: Symbol, order: Expr, scope: Scope) -> Expr:
    if order == 0:
        return _under_means(expr, x, scope)
    if order.is_Integer and order > 1:
        return _derivative(_derivative(expr, x, order - 1, scope), x, sp.S.One, scope)
    return termwise(expr, x, scope, lambda term, s: _term_derivative(term, x, order, s), order)


def _under_means(expr: Expr, x: Symbol, scope: Scope) -> Expr:
    """`expr` itself, once its means are known to be continuous in x."""
    _derivative(expr, x, sp.S.One, scope)
    return expr


def _term_derivative(term: Any, x: Symbol, order: Expr, scope: Scope) -> Expr:
    base, exponent = term.as_base_exp()
    if x not in free(term):
        if scope.positive(order):
            return sp.S.Zero
    elif isinstance(term, Mean) and x not in free(term.law):
        # Differentiation under the mean, by dominated convergence.
        t, body, inner = scope.enter(term, order)
        if converges(term, scope) and every_term(
            body, t, inner, lambda a, s: _is_smooth(a, t, x, s)
        ):
            return Mean(_derivative(body, x, order, inner), t, term.law)
    elif isinstance(term, Quantity | AppliedUndef):
        return DerivativeAt(term, x, order, x)
    elif isinstance(term, DerivativeAt):
        if term.point == x and x not in free(term.body) - {term.variable}:
            return DerivativeAt(term.body, term.variable, term.order + order, x)
    elif base is sp.E and (line := linear(exponent, x)):
        return line[0] ** order * term
    elif term.is_Pow and base.is_Mul and exponent.is_integer:
        return _derivative(sp.Mul(*(factor**exponent for factor in base.args)), x, order, scope)
    elif order == 1:
        return _first_derivative(term, x, scope)
    elif x not in free(exponent) and (line := linear(base, x)):
        if exponent.is_integer and scope.positive(-exponent):
            rising = sp.factorial(order - exponent - 1) / sp.factorial(-exponent - 1)
            return (-line[0]) ** order * rising * base ** (exponent - order)
    raise Unsupported(f"cannot differentiate {term} {order} times")


def _is_smooth(term: Expr, t: Symbol, x: Symbol, scope: Scope) -> bool:
    """A polynomial in t times exp(-rate t), with the rate linear in x."""
    ratio, others = exponential_part(term, t)
    return bool(linear(decay_rate(ratio), x)) and all(is_polynomial(f, t, scope) for f in others)


def _first_derivative(term: Any, x: Symbol, scope: Scope) -> Expr:
    def prime(expr: Expr, here: Scope = scope) -> Expr:
        return _derivative(expr, x, sp.S.One, here)

    base, exponent = term.as_base_exp()
    if term.is_Mul:
        first, rest = term.as_two_terms()
        return prime(first) * rest + first * prime(rest)
    if term == x:
        return sp.S.One
    if isinstance(term, sp.log):
        return prime(term.args[0]) / term.args[0]
    if isinstance(term, ProductOver) and not term.skipped:
        m, body, inner = scope.enter(term)
        return SumOver(prime(body, inner) * ProductOver(*term.args, m), m, *term.outside)
    if x in free(exponent):
        return term * prime(exponent * sp.log(base))
    if exponent != 1:
        return exponent * base ** (exponent - 1) * prime(base)
    raise Unsupported(f"cannot differentiate {term}")


def _by_parts(node: Any, scope: Scope) -> Expr | None:
    """E g(X) = g(0) + the integral of g'(x) P(X > x), for g a polynomial times exp(-sx)."""
    if not (isinstance(node, Mean) and converges(node, scope)):
        return None
    x, body, inner = scope.enter(node)
    if not every_term(body, x, inner, lambda term, s: _is_smooth(term, x, sp.Dummy(), s)):
        return None
    slope = _derivative(body, x, sp.S.One, inner)
    return substitute(body, {x: 0}) + IntegralOver(slope * Tail(node.law, x), x, sp.S.Zero, sp.oo)


def _integration(node: Any, scope: Scope) -> Expr | None:
    """Integrals of (x - low)^k exp(-rate x), term by term."""
    if not (isinstance(node, IntegralOver) and converges(node, scope)):
        return None
    x, body, inner = scope.enter(node)

    def closed(term: Expr, here: Scope) -> Expr:
        ratio, others = exponential_part(term, x)
        rate, k, scale = decay_rate(ratio), sp.S.Zero, sp.S.One
        for factor in others:
            base, exponent = factor.as_base_exp()
            line = linear(base, x)
            if not is_polynomial(factor, x, here) or not line:
                return IntegralOver(term, x, *node.outside)
            if multiplied_out(line[0] * node.low + line[1]) != 0:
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


def _fubini(node: Any, scope: Scope) -> Expr | None:
    """Exchange an integral with a series or an integral inside it, given absolute convergence."""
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
            moderate = every_term(weight, x, inner, lambda t, s: is_moderate(t, x, s))
            if moderate and converges(factor, inner):
                return IntegralOver(term * IntegralOver(weight, x, node.low, y), y, *node.outside)
    return None


def _linearity(node: Any, scope: Scope) -> Expr | None:
    """Take finite sums out of a sum or an integral."""
    if not (isinstance(node, SumOver | IntegralOver) and converges(node, scope)):
        return None
    x, body, inner = scope.enter(node)
    return termwise(body, x, inner, lambda t, _: node.func(t, x, *node.outside), *node.outside)


algebra = Rule("algebra", lambda node, scope: None)
definition = Rule("definition", algebra.rewrite)
signs = Rule("signs of the terms", algebra.rewrite)
geometric_series = Rule("geometric series", _geometric_series)
exponential_series = Rule("exponential series", _exponential_series)
shift_index = Rule("shift of index", _shift_index)
differentiation = Rule("differentiation", _differentiation)
continuity = Rule("value at 0", _differentiation)  # a derivative of order 0, at the edge
by_parts = Rule("integration by parts", _by_parts)
integration = Rule("integration", _integration)
limit_laws = Rule("limit laws", algebra.rewrite)  # the kernel applies it, with the step's citations
max_plus = Rule("(max,+) dominance", algebra.rewrite)
linearity = Rule("linearity", _linearity)
fubini = Rule("Fubini's theorem", _fubini)

RULES = (
    algebra,
    definition,
    signs,
    geometric_series,
    exponential_series,
    shift_index,
    differentiation,
    continuity,
    by_parts,
    integration,
    linearity,
    limit_laws,
    max_plus,
    fubini,
)
