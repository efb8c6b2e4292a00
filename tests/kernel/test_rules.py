"""Each rule and frame of a first course, beside false twins that it must refuse."""

import pytest
import sympy as sp
from sympy import Abs, Max, Rational, binomial, exp, factorial, gamma, log, oo, sqrt
from test_proofs import claim, is_accepted, verdict

import symq
from symq import chain, derivative, hypothesis, induction, integral, limit, product, rules, total

A = sp.IndexedBase("A", real=True)
mu = sp.IndexedBase("mu", positive=True)
n, m = sp.symbols("n m", integer=True, nonnegative=True)
N, u = sp.symbols("N u", integer=True, positive=True)
j, k = sp.symbols("j k", integer=True)
a, b, s = sp.symbols("a b s", positive=True)
x, y, t = sp.symbols("x y t", real=True)
small = [a < 1]

STEPS = [
    (total(A[k + 1] - A[k], (k, 1, n)), A[n + 1] - A[1], rules.telescoping, []),
    (total(A[k + 1] - A[k], (k, 1, n)), A[n + 1] - A[1], rules.telescoping(A[k]), []),
    (product((k + 1) / k, (k, 1, n)), n + 1, rules.telescoping, []),
    (total(k * factorial(k), (k, 1, n)), factorial(n + 1) - 1, rules.gosper, []),
    (total(binomial(n, k) ** 2, (k, 0, n)), binomial(2 * n, n), rules.zeilberger, []),
    (total(A[k] * k, (k, 0, n)), total(A[n - k] * (n - k), (k, 0, n)), rules.reversal, []),
    (
        total(A[k], (k, 0, n)) * total(k * A[k], (k, 0, n)),
        total(A[k], (k, 0, n)) * total((n - k) * A[n - k], (k, 0, n)),
        rules.reversal,
        [],
    ),
    (
        total(total(A[j], (j, 0, k)), (k, 1, n)),
        total((n - j + 1) * A[j], (j, 1, n)) + n * A[0],
        rules.exchange,
        [],
    ),
    (
        total(A[k], (k, 1, n + m)),
        total(A[k], (k, 1, n)) + total(A[k], (k, n + 1, n + m)),
        rules.splitting(n + 1),
        [],
    ),
    (
        total(binomial(n, k) * x**k * y ** (n - k), (k, 0, n)),
        (x + y) ** n,
        rules.binomial_theorem,
        [],
    ),
    (
        total(total(x**k * y ** (j - k) / factorial(k) / factorial(j - k), (k, 0, j)), (j, 0, oo)),
        exp(x + y),
        [rules.cauchy_product, rules.exponential_series],
        [],
    ),
    (total(k**2 * a**k, (k, 0, oo)), a * (1 + a) / (1 - a) ** 3, rules.geometric_series, small),
    (
        total(x ** (k - 1) / factorial(k - 1), (k, 1, oo)),
        exp(x),
        [rules.shift_index, rules.exponential_series],
        [],
    ),
    (total(k * x**k / factorial(k), (k, 0, oo)), x * exp(x), rules.exponential_series, []),
    (total(a**k / k, (k, 1, oo)), -log(1 - a), rules.logarithmic_series, small),
    (total(binomial(x, k) * a**k, (k, 0, oo)), (1 + a) ** x, rules.binomial_series, small),
    (integral(t * exp(-t), (t, 0, a)), 1 - (1 + a) * exp(-a), rules.antiderivative, []),
    (
        integral(log(t), (t, 1, 1 + a)),
        (1 + a) * log(1 + a) - a,
        rules.antiderivative(t * log(t) - t),
        [],
    ),
    (integral(t ** (a - 1) * exp(-b * t), (t, 0, oo)), gamma(a) / b**a, rules.gamma_integral, []),
    (
        integral(t**a * (1 - t) ** b, (t, 0, 1)),
        gamma(a + 1) * gamma(b + 1) / gamma(a + b + 2),
        rules.beta_integral,
        [],
    ),
    (derivative(mu[2] ** 2 * mu[1], mu[2]), 2 * mu[2] * mu[1], rules.differentiation, []),
    (
        derivative(total(1 / mu[k], (k, 1, N)), mu[u]),
        -1 / mu[u] ** 2,
        rules.differentiation,
        [u <= N],
    ),
    (derivative(t**3, t, 0), t**3, rules.differentiation, []),
    (derivative(integral(exp(-(t**2)), (t, 0, s)), s), exp(-(s**2)), rules.differentiation, []),
    (sqrt(1 - 2 * a + a**2), 1 - a, rules.signs, small),
    (Abs(x) + Max(x, 0), 2 * Max(x, 0) + Max(-x, 0), rules.signs, []),
    (limit((1 + a / s) ** s, s), exp(a), rules.limit_laws, []),
]


@pytest.mark.parametrize(("left", "right", "by", "given"), STEPS, ids=lambda value: str(value)[:40])
def test_a_step_and_its_twins(left, right, by, given):
    assert is_accepted(chain(left).eq(right, by=by), given=given)
    assert not is_accepted(chain(left).eq(right + Rational(1, 10**30), by=by), given=given)
    assert not given or not is_accepted(chain(left).eq(right, by=by))
    assert verdict(chain(left).eq(right, by=by), given=given) == "proved"


@pytest.mark.parametrize(
    ("left", "right", "by"),
    [
        (integral(1 / t**2, (t, -1, 1)), -2, rules.antiderivative(-1 / t)),
        (integral(exp(t), (t, 0, oo)), -1, rules.antiderivative(exp(t))),
        (integral(t, (t, 0, 1)), 1, rules.antiderivative(t**2)),
        (total(2**k, (k, 0, oo)), -1, rules.telescoping(2**k)),
        (total(1, (k, 2, n)), n - 1, rules.telescoping(k)),
        (total(1 / n, (k, 1, n)), 1, rules.telescoping(k / n)),
        (
            total(A[k], (k, 1, n)),
            total(A[k], (k, 1, m)) + total(A[k], (k, m + 1, n)),
            rules.splitting(m + 1),
        ),
        (integral(t ** (x - 1) * exp(-t), (t, 0, oo)), gamma(x + 1) / x, rules.gamma_integral),
        (total(a**k / (a ** (n + 1) - a), (k, 1, n)), 1 / (a - 1), rules.geometric_series),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_side_condition_that_fails(left, right, by):
    assert not is_accepted(chain(left).eq(right, by=by), given=[a > 1])


def test_induction_on_an_inequality():
    def bernoulli(factor, relation=">="):
        step = chain((1 + x) ** (n + 1)).ge(1 + (n + 1) * x, by=hypothesis.times(factor))
        base = chain(1).ge(1, by=rules.algebra)
        return induction((1 + x) ** n, 1 + n * x, relation=relation, on=n, base=base, step=step)

    assert is_accepted(bernoulli(1 + x), given=[x >= -1])
    assert not is_accepted(bernoulli(1 + x))
    assert not is_accepted(bernoulli(1 + x, ">"), given=[x >= -1])


def test_an_induction_covers_only_what_lies_past_its_start():
    base = chain(24).gt(16, by=rules.signs)
    step = chain(factorial(n + 1)).gt(2 ** (n + 1), by=hypothesis.times(n + 1))
    growth = induction(factorial(n), 2**n, relation=">", on=n, start=4, base=base, step=step)
    assert is_accepted(growth, given=[n >= 4]) and not is_accepted(growth, given=[n >= 3])


def test_downward_induction_with_a_maximum():
    """Lindley's recursion, run backwards from N, stays below the work that is left."""
    Y = sp.IndexedBase("Y", real=True)
    given = [
        u <= N,
        sp.Eq(Y[N], 0),
        symq.for_all(sp.Eq(Y[k], Max(Y[k + 1] + A[k], 0)), (k, 1, N - 1)),
    ]

    def bound(term, cited=hypothesis):
        work = total(term(A[k]), (k, u, N - 1))
        step = (
            chain(Y[u])
            .eq(Max(Y[u + 1] + A[u], 0), by=symq.assumption)
            .le(Max(work.subs(u, u + 1) + A[u], 0), by=cited)
            .le(work.subs(u, u + 1) + term(A[u]), by=rules.signs)
            .eq(work, by=rules.algebra)
        )
        base = chain(Y[N]).eq(0, by=symq.assumption)
        return induction(Y[u], work, relation="<=", on=u, down_from=N, base=base, step=step)

    assert is_accepted(bound(Abs), given=given)
    assert not is_accepted(bound(lambda entry: entry), given=given)
    assert not is_accepted(bound(Abs, rules.signs), given=given)
    assert not is_accepted(bound(Abs), given=given[1:])


def test_a_downward_hypothesis_cannot_move_its_start():
    step = chain(u).eq(N, by=hypothesis.times(1).at(N=N + 1))
    circular = induction(u, N, on=u, down_from=N, base=chain(N).eq(N, by=rules.algebra), step=step)
    assert not is_accepted(circular, given=[u <= N])


def equal_slopes(left, right, variable, at):
    slope = chain(derivative(left, variable)).eq(
        derivative(right, variable), by=rules.differentiation
    )
    value = chain(sp.S(left).subs(variable, at)).eq(
        sp.S(right).subs(variable, at), by=rules.algebra
    )
    return symq.same_derivative(left, right, variable, at=at, slope=slope, value=value)


def test_equal_derivatives_with_one_equal_value():
    area = integral(t * exp(-t), (t, 0, s))
    assert verdict(equal_slopes(area, 1 - (1 + s) * exp(-s), s, 0)) == "proved"
    assert not is_accepted(equal_slopes(area, -(1 + s) * exp(-s), s, 0))
    assert is_accepted(equal_slopes(Abs(x) / x, 1, x, 1), given=[x > 0])
    for given in ([sp.Ne(x, 0)], [x < 0]):  # a pole lies between
        assert not is_accepted(equal_slopes(Abs(x) / x, 1, x, 1), given=given)


def test_a_squeeze():
    chance = symq.quantity("p", "p(#1)", "", [s], probability=True)

    def squeezed(body, low, high, value):
        bounds = [chain(body).ge(low, by=rules.signs), chain(body).le(high, by=rules.signs)]
        limits = [chain(limit(side, s)).eq(value, by=rules.limit_laws) for side in (low, high)]
        return symq.squeeze(limit(body, s), value, bounds=bounds, limits=limits)

    assert is_accepted(squeezed(1 + chance(s) / s, 1, 1 + 1 / s, 1))
    assert not is_accepted(squeezed(1 + chance(s), 1, 2, 1))
    assert not is_accepted(squeezed(1 + chance(s), 1, 1 + 1 / s, 1))


def test_the_new_frames_are_typeset(typeset):
    from symq.documents import entries, tex
    from symq.proving.verdicts import Verifier

    parts = [
        equal_slopes(integral(exp(-t), (t, 0, s)), 1 - exp(-s), s, 0),
        chain(derivative(total(mu[k] ** 2, (k, 1, N)), mu[1])).eq(
            2 * mu[1], by=rules.differentiation
        ),
    ]
    result = Verifier()(claim(parts, given=["100% of $x$ & more"]))
    text = tex.excerpt(entries.entry(result).blocks)
    assert r"\frac{\partial }{\partial \mu_{1}} \sum_{k=1}^{N} \mu_{k}^{2}" in text
    typeset(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\textwidth=16cm\begin{{document}}{text}\end{{document}}"
    )


def test_a_limit_keeps_a_bound_but_not_its_strictness():
    def kept(body, value, bound, **options):
        ending = chain(limit(body, s)).eq(value, by=rules.limit_laws)
        return symq.in_the_limit(ending, chain(body).gt(bound, by=rules.signs), **options)

    argument = kept(a + 1 / s, a, a)
    assert is_accepted(argument) and argument.statements[0].relation == ">="
    assert is_accepted(kept(2 - 1 / s, 2, 1, beyond=1))
    assert not is_accepted(kept(2 - 1 / s, 2, 1))
    assert not is_accepted(kept(1 + 2 / s, 1, 1 + 1 / s)), "the bound moves with the limit"
    assert not is_accepted(kept(1 / s, 0, 1), given=[s < 1])


def test_transforms_that_exist_only_far_out():
    w = sp.Symbol("w", nonnegative=True)

    def same(left, right, **options):
        proof = chain(symq.laplace(left, s, w)).eq(symq.laplace(right, s, w), by=rules.integration)
        return symq.same_transform(left, right, (w, s), proof, **options)

    assert is_accepted(same((1 + w) * exp(w), exp(w) + w * exp(w), above=1))
    assert not is_accepted(same(exp(2 * w), exp(3 * w), above=1)), "both diverge near 1"
    assert not is_accepted(same(exp(w), exp(2 * w), above=2))


def test_tonelli_needs_terms_of_one_sign():
    def swapped(sign):
        term = (sign * t) ** k / factorial(k) * exp(-2 * t)
        outside = total(integral(term, (t, 0, oo)), (k, 0, oo))
        return chain(integral(total(term, (k, 0, oo)), (t, 0, oo))).eq(outside, by=rules.tonelli)

    assert is_accepted(swapped(1)) and not is_accepted(swapped(-1))


def test_a_power_series_is_differentiated_only_where_a_bound_makes_it_converge():
    weight = symq.quantity("w", "w_{#1}", "", [n], nonnegative=True)

    def slope(factor, bound):
        known = claim(chain(weight(n)).le(bound, by=symq.at_points()), premise=True)
        series = total(weight(n) * s**n / factorial(n), (n, 0, oo))
        terms = total(factor * weight(n) * s ** (n - 1) / factorial(n), (n, 0, oo))
        step = chain(derivative(series, s)).eq(terms, by=rules.differentiation)
        return is_accepted(step, using=[known])

    assert slope(n, 3**n)
    assert not slope(n + 1, 3**n) and not slope(n, factorial(n) ** 2)
