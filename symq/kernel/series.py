"""The sums that have a name: geometric, exponential, logarithmic and binomial."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, binomial, factorial, gamma, oo

from symq.errors import Unsupported
from symq.kernel.derivatives import derived
from symq.kernel.domain import is_defined, require_defined
from symq.kernel.facts import in_range
from symq.kernel.growth import exponential_part, is_below_one, termwise
from symq.kernel.lemmas import Lemma
from symq.kernel.normal import equal
from symq.kernel.rational import coefficients
from symq.kernel.signs import Scope
from symq.kernel.terms import Mean, Ranged, SumOver, free, split, substitute

k, n = sp.symbols("k n", integer=True, nonnegative=True, cls=sp.Dummy)
x, y, a = sp.symbols("x y a", real=True, cls=sp.Dummy)


class Standard(NamedTuple):
    """The sum of `term` over k = 0 .. `last`, for |x| below `radius`.

    The term holds x as x^power, so inside the radius x d/dx multiplies it by that power.
    """

    term: Expr
    value: Expr
    power: Expr | None
    radius: Expr = oo
    last: Expr = oo
    given: Basic = sp.true


_QUARTER = sp.Rational(1, 4)
STANDARD = {
    "geometric": Standard(x**k, 1 / (1 - x), k, sp.S.One),
    "exponential": Standard(x**k / factorial(k), sp.exp(x), k),
    "cosh": Standard(x ** (2 * k) / factorial(2 * k), sp.cosh(x), 2 * k),
    "sinh": Standard(x ** (2 * k + 1) / factorial(2 * k + 1), sp.sinh(x), 2 * k + 1),
    "cos": Standard((-1) ** k * x ** (2 * k) / factorial(2 * k), sp.cos(x), 2 * k),
    "sin": Standard((-1) ** k * x ** (2 * k + 1) / factorial(2 * k + 1), sp.sin(x), 2 * k + 1),
    "logarithmic": Standard(x ** (k + 1) / (k + 1), -sp.log(1 - x), k + 1, sp.S.One),
    "alternating harmonic": Standard((-1) ** k / (k + 1), sp.log(2), None),
    "Basel": Standard(1 / (k + 1) ** 2, sp.pi**2 / 6, None),
    "binomial theorem": Standard(binomial(n, k) * x**k * y ** (n - k), (x + y) ** n, k, last=n),
    "binomial": Standard(binomial(a, k) * x**k, (1 + x) ** a, k, sp.S.One),
    "negative binomial": Standard(
        gamma(a + k) / factorial(k) * x**k, gamma(a) * (1 - x) ** -a, k, sp.S.One, given=a > 0
    ),
    "central binomial": Standard(binomial(2 * k, k) * x**k, 1 / sp.sqrt(1 - 4 * x), k, _QUARTER),
    "Catalan": Standard(
        binomial(2 * k, k) / (k + 1) * x**k, 2 / (1 + sp.sqrt(1 - 4 * x)), k, _QUARTER
    ),
}


class Instance(NamedTuple):
    """A certificate: the term at an index i is `weight`, a polynomial in i, times the standard
    term at k = i - `start`."""

    name: str
    values: Mapping[Basic, Expr]
    start: Expr
    weight: Expr


def standard_sum(node: Ranged, instance: Instance, scope: Scope) -> Expr | None:
    """The standard value, with the terms that only one of the two ranges has put right.

    >>> basel = Instance("Basel", {}, start=sp.S.One, weight=sp.S.One)
    >>> standard_sum(total(1 / k**2, (k, 1, oo)), basel, Scope())
    pi**2/6
    """
    standard, start = STANDARD[instance.name], instance.start
    i, body, inner = scope.enter(node, start, instance.weight, *instance.values.values())
    weight = substitute(instance.weight, {node.variable: i})
    if not (start.is_integer and is_defined(start, scope)) or k in instance.values:
        return None
    value = _weighted_value(standard, substitute(weight, {i: k + start}), instance.values, scope)
    term = weight * substitute(standard.term, {**instance.values, k: i - start})
    end = start + substitute(standard.last, instance.values)
    if standard.last is oo and not node.is_endless:
        return None
    low = node.low if scope.nonnegative(node.low - start) else start
    high = oo if standard.last is oo else end
    if high is not oo and not node.is_endless and not scope.nonnegative(node.high - end):
        high = node.high
    in_order = [low - node.low, low - start]
    if high is not oo:
        in_order += [high + 1 - low, end - high]
    if (node.is_endless and high is not oo) or not all(map(scope.nonnegative, in_order)):
        return None
    shared = inner.assuming(*in_range(i, SumOver(body, i, low, high)))
    if not (is_defined(term, shared) and equal(body, term, shared)):
        return None

    def beyond(summand: Expr, first: Expr, last: Expr) -> Expr:
        ranges = [(first, low - 1)] + ([] if high is oo else [(high + 1, last)])
        return sp.Add(*(SumOver(summand, i, u, v) for u, v in ranges if u - v != 1))

    return value + beyond(body, node.low, node.high) - beyond(term, start, end)


def _weighted_value(
    standard: Standard, weight: Expr, values: Mapping[Basic, Expr], scope: Scope
) -> Expr:
    """The standard sum with each term multiplied by a polynomial in k."""
    value, result = standard.value, sp.S.Zero
    for degree, coefficient in enumerate(coefficients(weight, k)):
        if degree:
            if standard.power is None:
                raise Unsupported("this sum is no power series")
            offset, slope = coefficients(standard.power, k)
            value = (x * derived(value, x, sp.S.One, Scope()) - offset * value) / slope
        require_defined(coefficient, scope)
        result += coefficient * value
    bounds = [] if standard.radius is oo else [x < standard.radius, -standard.radius < x]
    parameters = free(standard.term) - {k}
    if parameters != set(values):
        raise Unsupported("each parameter needs a value")
    return Lemma(standard.term, "==", result, (standard.given, *bounds), parameters).instance(
        values, scope
    )


def geometric_series(node: Expr, scope: Scope) -> Expr | None:
    """The sum of r^n from a to b is (r^a - r^(b+1)) / (1 - r); r != 1, and |r| < 1 if endless.

    >>> geometric_series(total(s**k, (k, 1, oo)), Scope((s < 1,)))
    s/(1 - s)
    """
    if not isinstance(node, SumOver) or node.skipped:
        return None
    if not node.is_endless and not scope.nonnegative(node.high - node.low + 1):
        return None
    i, body, inner = scope.enter(node)

    def closed(term: Expr, here: Scope) -> Expr:
        ratio, others = exponential_part(term, i)
        here = here.without(i)
        if others:
            raise Unsupported(f"{term} is not a geometric term")
        if node.is_endless and not is_below_one(ratio, here):
            raise Unsupported(f"it is not shown that |{ratio}| < 1")
        if not node.is_endless and not here.nonzero(1 - ratio):
            raise Unsupported(f"it is not shown that {ratio} != 1")
        beyond = 0 if node.is_endless else substitute(term, {i: node.high + 1})
        return (substitute(term, {i: node.low}) - beyond) / (1 - ratio)

    return termwise(body, i, inner, closed, *node.outside)


def moment_series(node: Expr, scope: Scope) -> Expr | None:
    """The sum of a^k / k! is exp(a), and that of a^k E[X^k] / k! is E exp(aX) within X's radius.

    >>> moment_series(total(s**k / factorial(k), (k, 0, oo)), Scope())
    exp(s) - sum(s**_0/factorial(_0), _0, 0, -1)
    """
    if not (isinstance(node, SumOver) and node.is_endless and not node.skipped):
        return None
    i, body, inner = scope.enter(node)
    constant, term = split(body, i)
    rate, others = exponential_part(term, i)
    value, moment = sp.exp(rate), sp.S.One
    for mean in (factor for factor in others if isinstance(factor, Mean)):
        t, law = sp.Dummy("t", nonnegative=True), mean.law
        radius = substitute(law.radius, dict(zip(law.arguments, law.args, strict=True)))
        if i in free(law) or not (scope.positive(radius - rate) and scope.positive(radius + rate)):
            return None
        value, moment = Mean(sp.exp(rate * t), t, law), Mean(t**i, t, law)
    standard = rate**i * moment / sp.factorial(i)
    if not (scope.nonnegative(node.low) and equal(term, standard, inner)):
        return None
    return constant * (value - SumOver(standard, i, sp.S.Zero, node.low - 1))
