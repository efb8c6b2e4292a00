"""When a series, an integral or a mean converges: by comparison with a decaying exponential."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.rational import linear
from symq.kernel.terms import (
    IntegralOver,
    Mean,
    Quantity,
    SumOver,
    Tail,
    free,
    split,
    unfold,
)

if TYPE_CHECKING:
    from symq.kernel.scope import Scope


def termwise(
    body: Expr, x: Symbol, scope: Scope, operator: Callable[[Expr, Scope], Expr], *nearby: Expr
) -> Expr:
    """Apply a linear operator in x under the finite sums of `body`, and past its constants.

    `nearby` are the expressions that the operator may bring in, which no index may capture.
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
    return isinstance(expr, SumOver) and not expr.is_endless


def every_term(body: Expr, x: Symbol, scope: Scope, test: Callable[[Expr, Scope], bool]) -> bool:
    def require(term: Expr, inner: Scope) -> Expr:
        if not test(term, inner):
            raise Unsupported(f"{term} fails the test")
        return term

    try:
        termwise(unfold(body), x, scope, require)
    except Unsupported:
        return False
    return True


def exponential_part(term: Expr, x: Symbol) -> tuple[Expr, list[Expr]]:
    """The number r with term = constant * r^x * (other factors), and those factors."""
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
    """-log(ratio), for a product of exponentials."""
    powers = (part.as_base_exp() for part in sp.Mul.make_args(ratio))
    return -sp.Add(*(exponent * sp.log(base) for base, exponent in powers))


def is_below_one(ratio: Expr, scope: Scope) -> bool:
    if isinstance(ratio, sp.exp):
        return scope.positive(-ratio.args[0])
    return scope.positive(1 - ratio) and scope.positive(1 + ratio)


def is_bounded(factor: Expr, x: Symbol, scope: Scope) -> bool:
    """A probability, or a geometric series of them, uniformly in x."""
    if isinstance(factor, SumOver) and factor.is_endless and x not in free(factor.low):
        n, body, inner = scope.enter(factor)
        return every_term(body, n, inner, lambda term, s: _is_dominated(term, n, x, s)) and (
            every_term(body, x, inner, lambda term, _: _are_probabilities(term))
        )
    return _are_probabilities(factor)


def _are_probabilities(term: Expr) -> bool:
    return all(
        part == 1 or isinstance(part, Tail) or (isinstance(part, Quantity) and part.is_probability)
        for part in sp.Mul.make_args(term)
    )


def _is_dominated(term: Expr, n: Symbol, x: Symbol, scope: Scope) -> bool:
    ratio, others = exponential_part(term, n)
    return (
        x not in free(ratio) and is_below_one(ratio, scope) and all(map(_are_probabilities, others))
    )


def is_polynomial(factor: Expr, x: Symbol, scope: Scope) -> bool:
    base, exponent = factor.as_base_exp()
    whole = x not in free(exponent) and exponent.is_integer and scope.nonnegative(exponent)
    return bool(whole and linear(base, x))


def _is_light_tail(factor: Expr, x: Symbol, scope: Scope) -> bool:
    """Whether the factor falls faster than every power of x."""
    if isinstance(factor, IntegralOver) and factor.is_endless and factor.low == x:
        return x not in free(factor.body) - {factor.variable} and converges(factor, scope)
    is_tail = isinstance(factor, Tail) and factor.point == x and x not in free(factor.law)
    return is_tail and factor.law.has_moments


def is_moderate(term: Expr, x: Symbol, scope: Scope) -> bool:
    """Whether a term grows no faster than a polynomial as x grows."""
    ratio, others = exponential_part(term, x)
    return scope.nonnegative(decay_rate(ratio)) and _are_moderate(others, x, scope)


def _are_moderate(others: list[Expr], x: Symbol, scope: Scope) -> bool:
    tests = (is_polynomial, is_bounded, _is_light_tail)
    return all(any(test(factor, x, scope) for test in tests) for factor in others)


def _is_integrable(term: Expr, x: Symbol, scope: Scope) -> bool:
    ratio, others = exponential_part(term, x)
    falls = scope.positive(decay_rate(ratio)) or any(_is_light_tail(f, x, scope) for f in others)
    return falls and is_moderate(term, x, scope)


def _is_summable(term: Expr, n: Symbol, scope: Scope) -> bool:
    ratio, others = exponential_part(term, n)
    if 1 / sp.factorial(n) in others:
        others.remove(1 / sp.factorial(n))
    elif not is_below_one(ratio, scope):
        return False
    return all(is_polynomial(f, n, scope) or _are_probabilities(f) for f in others)


def converges(binder: Any, scope: Scope) -> bool:
    """Whether a sum, an integral or a mean is shown to converge absolutely."""
    if is_finite_sum(binder):
        return True
    x, body, inner = scope.enter(binder)
    if isinstance(binder, Mean) and not binder.law.has_moments:
        return every_term(body, x, inner, lambda term, s: term == 1 or _is_integrable(term, x, s))
    if isinstance(binder, Mean):
        return every_term(body, x, inner, lambda term, s: is_moderate(term, x, s))
    if isinstance(binder, SumOver):
        return every_term(body, x, inner, lambda term, s: _is_summable(term, x, s))
    if binder.is_endless:
        return every_term(body, x, inner, lambda term, s: _is_integrable(term, x, s))
    return every_term(
        body, x, inner, lambda term, s: _are_moderate(exponential_part(term, x)[1], x, s)
    )
