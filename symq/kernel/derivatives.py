"""Differentiation: of formulas, and under sums, means and proper integrals."""

import sympy as sp
from sympy import Expr, Symbol
from sympy.core.function import AppliedUndef

from symq.errors import Unsupported
from symq.kernel import growth
from symq.kernel.atoms import by_sign
from symq.kernel.domain import is_irregular, require_continuous, require_defined
from symq.kernel.facts import in_range, relation
from symq.kernel.growth import (
    converges,
    decay_rate,
    every_term,
    exponential_part,
    is_finite_sum,
    is_polynomial,
    termwise,
)
from symq.kernel.lemmas import descend
from symq.kernel.normal import short_ranges_written_out
from symq.kernel.rational import linear
from symq.kernel.signs import Scope
from symq.kernel.slopes import chain_rule
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    IntegralOver,
    Mean,
    ProductOver,
    Quantity,
    SumOver,
    Varied,
    free,
    nodes,
    split,
    substitute,
)


def differentiation(node: Expr, scope: Scope) -> Expr | None:
    """Carry out a derivative, and put in its point.

    >>> differentiation(derivative(1 / (1 + s), s, 2, at=0), Scope())
    2
    """
    if not isinstance(node, DerivativeAt):
        return None
    x, body, inner = scope.enter(node)
    body = _entry_apart(short_ranges_written_out(body, inner), inner)
    result = derived(body, x, node.order, inner)
    if x.is_positive and not scope.positive(node.point):
        # A limit from the right is the value of a formula that is defined, so continuous, there.
        if any(_is_discontinuous(part, x) for part in nodes(result)):
            return None
        edge = sp.Dummy(real=True)
        there = scope.assuming(relation(edge, "==", node.point))
        require_defined(substitute(result, {x: edge}), there)
    return substitute(result, {x: node.point})


def _entry_apart(expr: Expr, scope: Scope) -> Expr:
    """Take the entry that varies out of each sum and product over its family."""
    if not expr.has(Varied):
        return expr
    if isinstance(expr, Varied) and (decided := by_sign(expr, scope)) is not None:
        return decided
    if isinstance(expr, SumOver | ProductOver) and not expr.is_endless:
        k, body, inner = scope.enter(expr)
        for varied in (node for node in nodes(body) if isinstance(node, Varied)):
            line = linear(varied.offset, k)
            if by_sign(varied, inner) is None and line and line[0] == 1:
                j = -line[1]
                is_term = j.is_integer and all(map(scope.holds, in_range(j, expr)))
                if free(j) <= free(expr) and is_term:
                    parts = substitute(body, {k: j}), expr.func(body, k, *expr.outside, j)
                    return expr.join(*(_entry_apart(part, scope) for part in parts))
    return descend(expr, scope, _entry_apart)


def _is_discontinuous(node: Expr, x: Symbol) -> bool:
    is_safe = is_finite_sum(node) or isinstance(node, ProductOver)
    is_safe = is_safe or (isinstance(node, Mean) and node.law.has_moments)
    may_jump = isinstance(node, Binder) or is_irregular(node)
    return may_jump and not is_safe and x in free(node)


def derived(expr: Expr, x: Symbol, order: Expr, scope: Scope) -> Expr:
    """A derivative of an expression that is defined in `scope`, with x moving.

    >>> derived(sp.exp(2 * x), x, n, Scope())
    2**n*exp(2*x)
    """
    if order == 0:
        if expr.has(Mean):  # the mean must be continuous in x
            derived(expr, x, sp.S.One, scope)
        return expr
    if order.is_Integer and order > 1:
        return derived(derived(expr, x, order - 1, scope), x, sp.S.One, scope)
    return termwise(expr, x, scope, lambda term, s: _of_term(term, x, order, s), order)


def _of_term(term: Expr, x: Symbol, order: Expr, scope: Scope) -> Expr:
    base, exponent = term.as_base_exp()
    if x not in free(term):
        if scope.positive(order):
            return sp.S.Zero
    elif isinstance(term, Mean) and x not in free(term.law):
        # Differentiation under the mean, by dominated convergence.
        t, body, inner = scope.enter(term, order)
        if converges(term, scope) and is_smooth(body, t, x, inner):
            return Mean(derived(body, x, order, inner), t, term.law)
    elif isinstance(term, Quantity | AppliedUndef):
        return DerivativeAt(term, x, order, x)
    elif isinstance(term, DerivativeAt):
        if term.point == x and x not in free(term.body) - {term.variable}:
            return DerivativeAt(term.body, term.variable, term.order + order, x)
    elif base is sp.E and (line := linear(exponent, x)):
        return line[0] ** order * term
    elif term.is_Pow and base.is_Mul and exponent.is_integer:
        return derived(sp.Mul(*(factor**exponent for factor in base.args)), x, order, scope)
    elif order == 1:
        return _first(term, x, scope)
    elif x not in free(exponent) and exponent.is_integer and (line := linear(base, x)):
        if scope.positive(-exponent):
            rising = sp.factorial(order - exponent - 1) / sp.factorial(-exponent - 1)
            return (-line[0]) ** order * rising * base ** (exponent - order)
        if scope.nonnegative(exponent - order):
            falling = sp.factorial(exponent) / sp.factorial(exponent - order)
            return line[0] ** order * falling * base ** (exponent - order)
    raise Unsupported(f"cannot differentiate {term} {order} times")


def is_smooth(body: Expr, t: Symbol, x: Symbol, scope: Scope) -> bool:
    """Whether each term is a polynomial in t times exp(-rate t), with the rate linear in x.

    >>> is_smooth(t**2 * sp.exp(-s * t), t, s, Scope())
    True
    """

    def fits(term: Expr, t: Symbol, here: Scope) -> bool:
        ratio, others = exponential_part(term, t)
        return bool(linear(decay_rate(ratio), x)) and all(is_polynomial(f, t, here) for f in others)

    return every_term(body, t, scope, fits)


def _first(term: Expr, x: Symbol, scope: Scope) -> Expr:
    def prime(expr: Expr, here: Scope = scope) -> Expr:
        return derived(expr, x, sp.S.One, here)

    if isinstance(term, sp.Abs) and scope.nonzero(term.args[0]):
        return term / term.args[0] * prime(term.args[0])
    if isinstance(term, ProductOver):
        m, body, inner = scope.enter(term)
        if inner.nonzero(body):
            return term * SumOver(prime(body, inner) / body, m, *term.outside)
        return SumOver(prime(body, inner) * ProductOver(*term.args, m), m, *term.outside)
    if isinstance(term, IntegralOver):
        return _leibniz(term, x, scope)
    if isinstance(term, SumOver) and term.is_endless:
        return _power_series(term, x, scope)
    return chain_rule(term, x, prime)


def _power_series(series: SumOver, x: Symbol, scope: Scope) -> Expr:
    """Differentiate a power series term by term, if it converges everywhere."""
    k, body, inner = scope.enter(series, x)
    coefficient, power = split(body, x)
    base, exponent = power.as_base_exp()
    line = linear(base, x) if exponent == k and k not in free(base) else None
    is_entire = (falls := growth.order(coefficient, k, inner.without(k))) and falls.ratio == 0
    is_fixed = x not in free(sp.Tuple(*series.outside))
    if not (line and is_entire and is_fixed and scope.nonnegative(series.low)):
        raise Unsupported(f"{series} is not shown to be a power series that converges everywhere")
    return SumOver(k * line[0] * coefficient * base ** (k - 1), k, *series.outside)


def _leibniz(term: IntegralOver, x: Symbol, scope: Scope) -> Expr:
    """Leibniz's rule, for an integrand that is smooth up to both ends."""
    t, body, inner = scope.enter(term, x)
    closed = inner.without(t).assuming(*in_range(t, term))
    require_continuous(body, t, closed.moving_in(t))
    if term.is_endless and (x in free(body) or not converges(term, scope)):
        raise Unsupported(f"cannot differentiate under {term}")
    ends = [(-1, term.low)] if term.is_endless else [(-1, term.low), (1, term.high)]
    moved = (
        sign * substitute(body, {t: end}) * derived(end, x, sp.S.One, scope) for sign, end in ends
    )
    slope = derived(body, x, sp.S.One, closed)
    return sp.Add(*moved) + (0 if slope == 0 else IntegralOver(slope, t, *term.outside))
