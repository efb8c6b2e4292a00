"""When a series, an integral or a mean converges: by comparison with r^x x^p."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.facts import Facts, relation
from symq.kernel.rational import leading_term, linear
from symq.kernel.terms import (
    Binder,
    IntegralOver,
    Maximum,
    Mean,
    Quantity,
    SumOver,
    Tail,
    free,
    split,
    unfold,
)

Here = TypeVar("Here", bound=Facts)
_DEGREE_OF_LOG = sp.Rational(1, 100)  # a logarithm, and any power of it, grows more slowly


def termwise(
    body: Expr, x: Symbol, scope: Here, operator: Callable[[Expr, Here], Expr], *nearby: Expr
) -> Expr:
    """Apply a linear operator in x under the finite sums of `body`, and past its constants.

    `nearby` are the expressions that the operator may bring in, which no index may capture.

    >>> termwise(2 * x + y * x**2, x, Scope(), lambda term, _: integral(term, (x, 0, 1)))
    y*integral(x**2, x, 0, 1) + 2*integral(x, x, 0, 1)
    """
    constant, varying = split(body, x)
    for factor in sp.Mul.make_args(varying):
        others = sp.Mul(*(other for other in sp.Mul.make_args(varying) if other != factor))
        if factor.is_Add:
            terms = (termwise(others * term, x, scope, operator, *nearby) for term in factor.args)
            return constant * sp.Add(*terms)
        if is_finite_sum(factor) and not any(x in free(limit) for limit in factor.outside):
            index, term, inner = scope.enter(factor, others, *nearby)
            done = termwise(others * term, x, inner, operator, *nearby)
            return constant * SumOver(done, index, *factor.outside)
    return constant * operator(varying, scope)


def is_finite_sum(expr: Expr) -> bool:
    """Whether it is a sum whose range has an end.

    >>> is_finite_sum(total(k, (k, 0, n))), is_finite_sum(total(k, (k, 0, oo)))
    (True, False)
    """
    return isinstance(expr, SumOver) and not expr.is_endless


def every_term(
    body: Expr, x: Symbol, scope: Here, test: Callable[[Expr, Symbol, Here], bool]
) -> bool:
    """Whether each term of `body`, without its constant factors, passes `test(term, x, scope)`.

    >>> every_term(y * x + x**2, x, Scope(), is_polynomial)
    True
    """

    def require(term: Expr, inner: Here) -> Expr:
        if not test(term, x, inner):
            raise Unsupported("a term fails the test")
        return term

    try:
        termwise(unfold(body), x, scope, require)
    except Unsupported:
        return False
    return True


def exponential_part(term: Expr, x: Symbol) -> tuple[Expr, list[Expr]]:
    """The number r with term = constant * r^x * (other factors), and those factors.

    >>> exponential_part(3 * k * s ** (2 * k), k)
    (s**2, [k])
    """
    ratio, others = sp.S.One, []
    for factor in sp.Mul.make_args(split(term, x)[1]):
        base, exponent = factor.as_base_exp()
        line = linear(exponent, x) if x not in free(base) else None
        whole = line and x.is_integer and line[0].is_integer and line[1].is_integer
        if line and (base is sp.E or whole):
            ratio *= base ** line[0]
        else:
            others.append(factor)
    return ratio, others


def decay_rate(ratio: Expr) -> Expr:
    """The rate -log(ratio), for a ratio that is a product of exponentials.

    >>> decay_rate(sp.exp(-s))
    s
    """
    powers = (part.as_base_exp() for part in sp.Mul.make_args(ratio))
    return -sp.Add(*(exponent * sp.log(base) for base, exponent in powers))


def is_below_one(ratio: Expr, scope: Facts) -> bool:
    """Whether a ratio is shown to lie strictly between -1 and 1.

    >>> is_below_one(s / (1 + s), Scope())
    True
    """
    if isinstance(ratio, sp.exp):
        return scope.positive(-ratio.args[0])
    return scope.positive(1 - ratio) and scope.positive(1 + ratio)


def is_bounded(factor: Expr, x: Symbol, scope: Facts) -> bool:
    """Whether a factor is bounded in x: a probability, or a geometric series of them.

    >>> is_bounded(tail(X(), t), t, Scope())
    True
    """
    if isinstance(factor, SumOver) and factor.is_endless and x not in free(factor.low):
        n, body, inner = scope.enter(factor)
        falls = every_term(body, n, inner, lambda term, _, here: _is_dominated(term, n, x, here))
        return falls and every_term(body, x, inner, lambda term, *_: _are_probabilities(term))
    return _are_probabilities(factor)


def _are_probabilities(term: Expr) -> bool:
    return all(
        part == 1 or isinstance(part, Tail) or (isinstance(part, Quantity) and part.is_probability)
        for part in sp.Mul.make_args(term)
    )


def _is_dominated(term: Expr, n: Symbol, x: Symbol, scope: Facts) -> bool:
    ratio, others = exponential_part(term, n)
    falls = x not in free(ratio) and is_below_one(ratio, scope)
    return falls and all(map(_are_probabilities, others))


def is_polynomial(factor: Expr, x: Symbol, scope: Facts) -> bool:
    """Whether a factor is a whole, non-negative power of a linear function of x.

    >>> is_polynomial((x + 1) ** n, x, Scope()), is_polynomial(1 / x, x, Scope())
    (True, False)
    """
    base, exponent = factor.as_base_exp()
    whole = x not in free(exponent) and exponent.is_integer and scope.nonnegative(exponent)
    return bool(whole and linear(base, x))


def _is_broken_line(factor: Expr, x: Symbol, scope: Facts) -> bool:
    is_choice = isinstance(factor, sp.Abs | sp.Max | sp.Min | Maximum)
    return is_choice and all(linear(option, x) for option in factor.args)


def _is_light_tail(factor: Expr, x: Symbol, scope: Facts) -> bool:
    """Whether the factor falls faster than every power of x."""
    if isinstance(factor, IntegralOver) and factor.is_endless and factor.low == x:
        return x not in free(factor.body) - {factor.variable} and converges(factor, scope)
    is_tail = isinstance(factor, Tail) and factor.point == x and x not in free(factor.law)
    return is_tail and factor.law.has_moments


def is_moderate(term: Expr, x: Symbol, scope: Facts) -> bool:
    """Whether a term grows no faster than a polynomial as x grows.

    >>> is_moderate(t**2, t, Scope()), is_moderate(sp.exp(t), t, Scope())
    (True, False)
    """
    ratio, _ = exponential_part(term, x)
    return scope.nonnegative(decay_rate(ratio)) and _is_tame(term, x, scope)


def _is_tame(term: Expr, x: Symbol, scope: Facts) -> bool:
    """Whether a term grows no faster than a polynomial, once its exponentials are set aside."""
    _, others = exponential_part(term, x)
    tests = (is_polynomial, is_bounded, _is_light_tail, _is_broken_line)
    return all(any(test(factor, x, scope) for test in tests) for factor in others)


def _is_integrable(term: Expr, x: Symbol, scope: Facts) -> bool:
    ratio, others = exponential_part(term, x)
    falls = scope.positive(decay_rate(ratio)) or any(_is_light_tail(f, x, scope) for f in others)
    return falls and is_moderate(term, x, scope)


class Order(NamedTuple):
    """A bound of a constant times |ratio|^x x^degree, for large x. The ratio 0 beats all others."""

    ratio: Expr
    degree: Expr

    def is_below(self, degree: int, scope: Facts) -> bool:
        """Whether it falls faster than this power of x."""
        if is_below_one(self.ratio, scope):
            return True
        is_level = scope.nonnegative(1 - self.ratio) and scope.nonnegative(1 + self.ratio)
        return is_level and scope.positive(degree - self.degree)


def order(term: Expr, x: Symbol, scope: Facts) -> Order | None:
    """How fast a product can grow with x. `scope` must not speak of x.

    >>> order(k**2 * 3**k, k, Scope())
    Order(ratio=3, degree=2)
    """
    ratio, others = exponential_part(term, x)
    orders = [_order_of_factor(factor, x, scope) for factor in others if factor != 1]
    if None in orders:
        return None
    known = [Order(ratio, sp.S.Zero), *filter(None, orders)]
    return Order(sp.Mul(*(o.ratio for o in known)), sp.Add(*(o.degree for o in known)))


def _order_of_factor(factor: Expr, x: Symbol, scope: Facts) -> Order | None:
    base, exponent = factor.args if factor.is_Pow else factor.as_base_exp()
    if x in free(exponent):
        if x not in free(base) and scope.positive(base) and (line := linear(exponent, x)):
            return Order(base ** line[0], sp.S.Zero) if scope.real(line[0]) else None
        falls = base is sp.E and _grows(-exponent, x, scope) and leading_term(exponent, x)[1] > 1
        return Order(sp.S.Zero, sp.S.Zero) if falls else None
    if not scope.real(exponent):
        return None
    lead, degree = leading_term(base, x)
    if lead is not None and (scope.nonnegative(exponent) or scope.nonzero(lead)):
        return Order(sp.S.One, degree * exponent)
    if isinstance(base, sp.factorial) and scope.positive(-exponent):
        return Order(sp.S.Zero, sp.S.Zero) if _grows(base.args[0], x, scope) else None
    if isinstance(base, sp.RisingFactorial) and scope.positive(-exponent):
        start, length = base.args
        falls = x not in free(start) and scope.positive(start) and _grows(length, x, scope)
        return Order(sp.S.Zero, sp.S.Zero) if falls else None
    if not (exponent.is_Integer and exponent > 0):
        return None
    if isinstance(base, sp.log) and is_like_a_power(base.args[0], x, scope):
        return Order(sp.S.One, _DEGREE_OF_LOG)
    if isinstance(base, sp.binomial) and linear(base.args[0], x):
        top, bottom = base.args
        fixed = [k for k in (bottom, top - bottom) if x not in free(k) and k.is_integer]
        return Order(sp.S.One, fixed[0] * exponent) if fixed else None
    if _is_broken_line(base, x, scope):
        return Order(sp.S.One, exponent)
    is_wave = isinstance(base, sp.sin | sp.cos) and scope.real(base.args[0])
    if is_wave or _are_probabilities(base):
        return Order(sp.S.One, sp.S.Zero)
    return _by_comparison(base, x, scope) if exponent == 1 else None


def _by_comparison(factor: Expr, x: Symbol, scope: Facts) -> Order | None:
    """A quantity that is not negative grows no faster than a proved upper bound of it."""
    if not (isinstance(factor, Quantity) and factor.is_nonnegative):
        return None
    far, plain = scope.assuming(relation(x, ">", 0)), replace(scope, bounds=())
    known = (fact for bound in scope.bounds for fact in bound(factor, far))
    orders = (order(unfold(f.rhs), x, plain) for f in known if f.rel_op in ("<", "<="))
    return next(filter(None, orders), None)


def _grows(expr: Expr, x: Symbol, scope: Facts) -> bool:
    """Whether it is a rational function of x that tends to infinity."""
    lead, degree = leading_term(expr, x)
    return lead is not None and degree > 0 and scope.positive(lead)


def is_like_a_power(expr: Expr, x: Symbol, scope: Facts) -> bool:
    """Whether it is a rational function of x that is positive far out.

    >>> is_like_a_power(x**2 - y, x, Scope())
    True
    """
    lead, _ = leading_term(expr, x)
    return lead is not None and scope.positive(lead)


def _is_summable(term: Expr, n: Symbol, scope: Facts) -> bool:
    outside = scope.without(n)
    bound = order(term, n, outside)
    return bound is not None and bound.is_below(-1, outside)


def converges(binder: Binder, scope: Facts) -> bool:
    """Whether a sum, an integral or a mean is shown to converge absolutely.

    >>> [converges(total(1 / (k + 1) ** p, (k, 0, oo)), Scope()) for p in (1, 2)]
    [False, True]
    """
    if is_finite_sum(binder):
        return True
    x, body, inner = scope.enter(binder)
    if isinstance(binder, Mean) and not binder.law.has_moments:
        return every_term(body, x, inner, lambda t, x, s: t == 1 or _is_integrable(t, x, s))
    if isinstance(binder, Mean):
        return every_term(body, x, inner, is_moderate)
    if isinstance(binder, SumOver):
        return every_term(body, x, inner, _is_summable)
    return every_term(body, x, inner, _is_integrable if binder.is_endless else _is_tame)
