"""False steps, among them each that SymPy accepts, beside the true steps that they resemble."""

import pytest
import sympy as sp
from sympy import Eq, Product, Rational, Sum, exp, factorial, oo

import symq
from symq import (
    chain,
    derivative,
    expectation,
    for_all,
    hypothesis,
    induction,
    integral,
    limit,
    product,
    rules,
    tail,
    total,
)
from symq.formulas import alpha, mu
from symq.kernel.lemmas import starting_scope
from symq.kernel.proofs import Open, prove
from symq.kernel.rules import Rule
from symq.kernel.terms import substitute
from symq.proving.verdicts import Verifier

A, B, C = (sp.IndexedBase(name, positive=True) for name in "ABC")
M, m, l = sp.symbols("M m l", integer=True, positive=True)
n, k = sp.symbols("n k", integer=True, nonnegative=True)
a, b, s = sp.symbols("a b s", positive=True)
x, y = sp.symbols("x y", real=True)
i = sp.Symbol("i", integer=True)
t = sp.Symbol("t", nonnegative=True)
X = symq.random_time("X", "X", "", transform=lambda s: 1 / (1 + s))
heavy = symq.random_time("H", "H", "", has_moments=False)
RULES = [getattr(rules, name) for name in rules.__all__]
EVERY_RULE = [rule for rule in RULES if rule is not rules.limit_laws]


def Z(term):
    return Sum(term, (m, 1, M))


def P(term):
    return Product(term, (m, 1, M))


def claim(argument, paper=None, name="it", **options):
    return (paper or symq.Paper("test", "Test")).claim(name, **options)(lambda: argument)


def verdict(argument, **options):
    return Verifier()(claim(argument, **options)).verdict


def is_accepted(argument, **options):
    """By the kernel alone, with nothing evaluated, and with no further assumption."""
    made = claim(argument, **options)
    try:
        return not prove(made) and starting_scope(made).facts == made.given
    except Open:
        return False


TRUE = [
    (P(A[m]) * P(B[m]) * P(C[m]) / P(A[m] * C[m]), P(B[m]), rules.algebra),
    (Sum(A[m], (m, 3, 1)), 0, rules.algebra),
    (Sum(A[m], (m, 1, M + 1)), Z(A[m]) + A[M + 1], rules.algebra),
    (Z(a * A[m] + 2), a * Z(A[m]) + 2 * M, rules.algebra),
    (
        derivative(Sum(A[k] * x**k, (k, 0, 2)), x, at=0),
        A[1],
        [rules.algebra, rules.differentiation],
    ),
    (Product(0, (k, 1, 0)), 1, rules.algebra),
    (factorial(n + 2), (n + 2) * (n + 1) * factorial(n), rules.algebra),
    ((-1) ** (2 * n) * (-a) ** n, (-1) ** n * a**n, rules.algebra),
    (Sum(A[k + 1], (k, 0, M - 1)), Z(A[m]), rules.shift_index),
    (Sum((a / (a + b)) ** k, (k, 0, oo)), (a + b) / b, rules.geometric_series),
    (Sum(x**k / factorial(k), (k, 0, oo)), exp(x), rules.exponential_series),
    (integral(t**n * exp(-s * t), (t, 0, oo)), factorial(n) / s ** (n + 1), rules.integration),
    (
        derivative(1 / (a + s), s, n),
        (-1) ** n * factorial(n) / (a + s) ** (n + 1),
        rules.differentiation,
    ),
    (expectation(X()), integral(tail(X(), t), (t, 0, oo)), rules.by_parts),
]
FALSE = [
    (P(A[m]) * P(B[m]) * P(C[m]) / P(A[m] * C[m]), 1),
    (A[m] * Z(B[m]) + Z(C[m]), Z(A[m] * B[m] + C[m])),
    (Sum(A[m], (m, 3, 1)), -A[2]),
    (Product(0, (k, 1, n)), 0),
    (Z(A[m]), Z(B[m])),
    (Z(A[m] * B[m]), Z(A[m]) * Z(B[m])),
    (P(2 * A[m]), 2 * P(A[m])),
    (total(1, (k, 2, n)), n - 1),
    (product(a, (k, 2, n)), a ** (n - 1)),
    (total(A[k], (k, 2, n + 1)), total(A[k], (k, 2, n)) + A[n + 1]),
    (product(A[l], (l, 1, M), skip=m), P(A[m]) / A[m]),
    (total(1, (l, 1, M), skip=m), M - 1),
    (Z(A[m]), Z(A[m]) + (M - 1) * (M - 2) / 10**40),
    (sp.sqrt(x**2 + 2 * x + 1), x + 1),
    ((x * y) ** a, x**a * y**a),
    (0**n, 0),
    (Sum(2**k, (k, 0, oo)), -1),
    (Sum(a**k, (k, 0, oo)), 1 / (1 - a)),
    (Sum(a**k, (k, 0, n)), (1 - a ** (n + 1)) / (1 - a)),
    (
        Sum(1 / (k + 1) - 1 / (k + 2), (k, 0, oo)),
        Sum(1 / (k + 1), (k, 0, oo)) - Sum(1 / (k + 2), (k, 0, oo)),
    ),
    (integral(exp(-x * t), (t, 0, oo)), 1 / x),
    (derivative(a, s, n), 0),
    (derivative(s / (s + a - b), s, 0, at=0), 0),
    (derivative(tail(X(), t), t), 0),
    (derivative(expectation(exp(-s * heavy())), s, at=0), -expectation(heavy())),
    (limit(exp(s - s**a), s), 0),
    (limit((exp(-a * s) + exp(-b * s)) / exp(-a * s), s), 1),
    (total(sp.sqrt(m**2), (m, -1, 1)), 0),
    (integral(exp(t * sp.log(2)), (t, 0, 1)), 1),
    (integral(exp(-t * sp.log(a)), (t, 0, oo)), 1),
    (total(1 / n, (k, 1, n)), 1),
    (total(factorial(n - 1), (k, 1, n)), factorial(n)),
    (total((k + 1) / (n * k + n), (k, 1, n)), 1),
    (
        total(total(1, (l, 1, i)), (i, 0, M)) + total(total(1, (l, 1, i)), (i, -M, M)),
        total(i, (i, 0, M)) + total(i, (i, -M, M)),
    ),
    ((1 - (-1) ** n) * (1 + (-1) ** n) ** k, 0),
    ((1 - (-1) ** n) * factorial((-1) ** n + 1), 0),
    (Sum(sp.binomial(k, 100) / 2**k + 10**-k, (k, 0, oo)), Rational(10, 9)),
]


@pytest.mark.parametrize(("left", "right", "rule"), TRUE, ids=str)
def test_true_step(left, right, rule):
    assert verdict(chain(left).eq(right, by=rule)) == "proved"


@pytest.mark.parametrize(("left", "right"), FALSE, ids=str)
def test_no_rule_accepts_a_false_step(left, right):
    for by in (*RULES, EVERY_RULE):
        assert not is_accepted(chain(left).eq(right, by=by))


@pytest.mark.parametrize(("left", "right"), FALSE[:13], ids=str)
def test_a_false_step_gets_a_counterexample(left, right):
    result = Verifier()(claim(chain(left).eq(right, by=rules.algebra)))
    assert result.verdict == "refuted"
    assert result.counterexample.left != result.counterexample.right


def test_substitution_respects_bound_indices():
    differences = total(A[l] - A[m], (l, 1, M))
    assert (
        verdict(chain(substitute(differences, {m: l})).eq(Z(A[m]) - M * A[l], by=rules.algebra))
        == "proved"
    )
    assert substitute(total(A[m], (m, 1, M)), {A[l]: B[l]}) == total(B[m], (m, 1, M))


def test_weights_at_three_stations():
    three = substitute(total(alpha(m), (m, 1, M)), {M: 3})
    assert verdict(chain(three).eq(1, by=rules.algebra), given=[symq.distinct(mu, 3)]) == "proved"


def test_a_detour_through_zero_is_no_proof():
    zero = Z(A[m] + 1) - Z(A[m]) - M
    assert not is_accepted(
        chain(1).eq((2 * zero) / (zero + 0 * a) / 2 + 0, by=rules.algebra).eq(2, by=rules.algebra)
    )
    assert not is_accepted(
        chain(x + 1).eq((x**2 - 1) / (x - 1), by=rules.algebra).eq(x + 1, by=rules.algebra)
    )


def test_what_a_statement_needs_is_listed():
    result = Verifier()(claim(chain((x**2 - 1) / (x - 1)).eq(x + 1, by=rules.algebra)))
    assert result.verdict == "proved"
    assert [(c.lhs, c.rel_op) for c in result.assumptions] == [(x - 1, "!=")]


@pytest.mark.parametrize("slope", [0, 2 * x])
def test_a_condition_is_no_definition(slope):
    step = chain(derivative(y, x)).eq(slope, by=rules.differentiation)
    assert verdict(step, given=[Eq(y, x**2)]) == "undecided"


def test_contradictory_assumptions_prove_nothing():
    assert verdict(chain(x).gt(5, by=rules.signs), given=[x > 6, x < 1]) == "undecided"


def test_two_symbols_of_one_name_are_refused():
    other = sp.Symbol("a", real=True)
    assert not is_accepted(chain(a + other).eq(other + a, by=rules.algebra))


def test_a_lemma_needs_its_conditions():
    lemma = claim(
        chain(Sum(a**k, (k, 0, oo))).eq(1 / (1 - a), by=rules.geometric_series), given=[a < 1]
    )
    assert is_accepted(
        chain(Sum(Rational(1, 2) ** k, (k, 0, oo))).eq(2, by=lemma.at(a=Rational(1, 2)))
    )
    assert not is_accepted(chain(Sum(2**k, (k, 0, oo))).eq(-1, by=lemma.at(a=2)))
    assert not is_accepted(chain(Sum((-2) ** k, (k, 0, oo))).eq(Rational(1, 3), by=lemma.at(a=-2)))


def test_a_hidden_parameter_cannot_change():
    cycle = symq.load_paper("cycle-times")
    Psi = cycle.symbol("Psi")
    assert not is_accepted(
        chain(Psi(1, s)).eq(mu[1] / (mu[1] + s), by=cycle["one-customer"].at(M=1))
    )


def triangular(base, step):
    return induction(total(m, (m, 1, n)), n * (n + 1) / 2, on=n, base=base, step=step)


def test_induction():
    base = chain(0).eq(0, by=rules.algebra)
    start, end = total(m, (m, 1, n + 1)), (n + 1) * (n + 2) / 2
    step = chain(start).eq(total(m, (m, 1, n)) + n + 1, by=rules.algebra).eq(end, by=hypothesis)
    assert is_accepted(triangular(base, step))
    assert not is_accepted(triangular(base, chain(start).eq(end, by=hypothesis.at(n=n + 1))))
    assert not is_accepted(triangular(chain(0).eq(0, by=hypothesis), step))
    assert not is_accepted(triangular(chain(1).eq(1, by=rules.algebra), step))
    assert not is_accepted(triangular(base, base))


def test_a_claim_is_as_weak_as_its_weakest_step():
    binomials = total(sp.binomial(n, k), (k, 0, n))
    weak = claim(chain(binomials).eq(2**n, by=symq.at_sizes(n=4)), expect="sizes")
    assert Verifier()(weak).verdict == "sizes"
    assert verdict(chain(2 * binomials).eq(2 ** (n + 1), by=weak)) == "sizes"
    assert verdict(chain(binomials).eq(2**n, by=rules.algebra)) == "undecided"


def test_a_false_premise_carries_nothing():
    premise = claim(chain(expectation(X())).eq(2, by=symq.at_sizes()), premise=True)
    assert Verifier()(premise).verdict == "refuted"
    assert verdict(chain(expectation(X()) + 1).eq(3, by=premise)) != "proved"


@pytest.mark.parametrize(
    ("cases", "expected"),
    [
        ([], "undecided"),
        ([symq.Comparison("exact", 1, 1)], "sizes"),
        ([symq.Comparison("exact", 1, 2)], "refuted"),
        ([symq.Comparison("floats", 0.5, 0.5)], "undecided"),
        ([symq.Comparison("close", 1.0, 1.001, tolerance=0.01)], "checked"),
        ([symq.Comparison("far", 1.0, 1.1, tolerance=0.01)], "undecided"),
        ([symq.Comparison("nan", float("nan"), 1.0, "<", tolerance=0.01)], "undecided"),
    ],
)
def test_experiments_never_prove(cases, expected):
    assert (
        verdict(symq.observation("It holds.", by=symq.experiment("a method")(lambda: cases)))
        == expected
    )


def test_only_the_kernel_has_rules():
    with pytest.raises(symq.SymqError, match="not a rule of the kernel"):
        Rule("trust me", (lambda node, scope: sp.S.One,))
    with pytest.raises(symq.SymqError, match="neither a rule"):
        chain(1).eq(2, by=lambda node, scope: sp.S.One)


def test_limits_need_to_be_known():
    f = symq.quantity("f", "f(#1)", "", [s])
    step = chain(limit(f(s) ** 2 + 1, s)).eq(5, by=[rules.limit_laws, symq.assumption])
    assert is_accepted(step, given=[Eq(limit(f(s), s), 2)])
    assert not is_accepted(step)


def test_conditions_hold_only_in_their_range():
    below = for_all(A[m] < 1, (m, 1, M))
    assert is_accepted(chain(A[M]).lt(1, by=rules.signs), given=[below])
    assert not is_accepted(chain(A[M + 1]).lt(1, by=rules.signs), given=[below])


def test_a_power_of_minus_one_hides_no_pole():
    sign = (-1) ** n
    for zero in ((1 - sign) * (1 + sign) ** (i + 1), (1 - sign) * factorial(sign + 1)):
        assert not is_accepted(chain(zero).eq(0, by=rules.algebra), given=[i >= -1])


def test_a_skipped_factor_is_not_evaluated():
    skipping = product((l - m) * (l - m) ** (n - 1) + 1, (l, 1, M), skip=m)
    whole = product((l - m) ** n + 1, (l, 1, M))
    assert not is_accepted(chain(skipping).eq(whole, by=rules.algebra), given=[m <= M])


def test_a_mean_takes_no_index_out_of_its_sum():
    family = symq.random_time("V", "V_{#1}", "", [m])
    with pytest.raises(symq.SymqError, match="several random times"):
        expectation(total(family(m), (m, 1, M)))


def test_hidden_parameters_are_seen_by_sympy():
    square = symq.quantity("w", "w", "", [], a**2)
    assert square().subs(a, b) == b**2
    assert is_accepted(chain(square().diff(a)).eq(2 * a, by=rules.differentiation))


def test_the_radius_belongs_to_the_law():
    family = symq.random_time("V", "V_{#1}", "", [a], radius=a)

    def series(time):
        terms = (a / 2) ** k * expectation(time**k) / factorial(k)
        return chain(total(terms, (k, 0, oo))).eq(
            expectation(exp(a * time / 2)), by=rules.exponential_series
        )

    assert is_accepted(series(family(a)))
    assert not is_accepted(series(family(a / 10)))


def test_a_tail_of_a_moving_law_may_vanish():
    family = symq.random_time("V", "V_{#1}", "", [t])
    assert not is_accepted(
        chain(integral(exp(-t) * tail(family(t), t), (t, 0, oo))).gt(0, by=rules.signs)
    )


@pytest.mark.parametrize(
    "true",
    [
        chain(sp.log(1 + exp(-200 * a))).gt(0, by=rules.algebra),
        chain(sp.sqrt(1 + exp(-20_000))).gt(1, by=rules.algebra),
        chain(limit(a / (a + 10**200), a)).eq(1, by=rules.algebra),
        chain(Sum(sp.binomial(k, 100) / 2**k + 10**-k, (k, 0, oo))).eq(
            2 + Rational(10, 9), by=rules.algebra
        ),
    ],
)
def test_doubt_is_no_counterexample(true):
    assert verdict(true) != "refuted"


def test_max_plus_rule():
    assert verdict(chain(a + b).le(sp.Max(2 * a, 2 * b), by=rules.max_plus)) == "proved"
    assert verdict(chain(a + b).le(sp.Max(2 * a, b), by=rules.max_plus)) == "refuted"


def S(term):
    return total(term, (m, 1, n))


tiny = sp.log(1 + exp(-100))  # which SymPy's evalf takes for 0


@pytest.mark.parametrize(
    "false",
    [
        chain(integral(-exp(x), (x, 0, t))).lt(0, by=rules.signs),
        chain(total(-A[k], (k, n, 37))).lt(0, by=rules.signs),
        chain(S(A[m])).lt(S(A[m] + B[m]), by=rules.signs),
        chain(product(a ** (1 / n), (m, 1, n))).eq(a, by=rules.algebra),
        chain(S(m + 1 / sp.Max(n, 1))).eq(S(m) + 1, by=rules.algebra),
        chain(S((m - 1) / n + 1) + 2 * S(m)).eq(
            S(m / n) - 1 + n + total(2 * k, (k, 1, n)), by=rules.algebra
        ),
        chain(derivative(limit(exp(-s * a), a), s, 0, at=0)).eq(limit(1, a), by=rules.continuity),
        chain(sp.sinh(tiny - exp(-200))).lt(0, by=rules.signs),
        chain(sp.gamma(sp.sqrt(2) - 1 / (sp.sqrt(2) - 1) + 2)).eq(0, by=rules.algebra),
    ],
    ids=lambda false: str(false.first)[:50],
)
def test_edges_of_ranges_and_of_precision(false):
    assert not is_accepted(false)


def test_a_condition_is_not_met_by_cancelling_or_by_rounding():
    square = claim(chain(x**2).gt(0, by=rules.signs), given=[sp.Ne(x / y, 0)])
    assert not is_accepted(chain(x**2).gt(0, by=square.at(y=x)))
    negative = claim(chain(x).le(0, by=rules.signs), given=[x <= 0])
    assert not is_accepted(chain(tiny).le(0, by=negative.at(x=tiny)))
    above_one = claim(chain(x).gt(-1, by=rules.signs), given=[sp.log(x) > 0])
    assert not is_accepted(chain(-1).gt(-1, by=above_one.at(x=-1)))


def test_a_limit_does_not_exist_by_being_equal_to_itself():
    step = chain(limit(sp.Max(a, 1) / a, a))
    vacuous = claim(step.eq(0, by=[rules.limit_laws, symq.assumption]), given=[Eq(limit(a, a), y)])
    assert not is_accepted(step.eq(0, by=vacuous.at(y=limit(a, a))))
    named = symq.quantity("q", "q", "", [], limit(a, a))()
    vacuous = claim(step.eq(0, by=[rules.limit_laws, symq.assumption]), given=[Eq(named, y)])
    assert not is_accepted(step.eq(0, by=vacuous.at(y=named)))


def test_what_one_reason_leaves_must_be_defined_for_the_next():
    kinked = derivative(s**a * s**b, s, 0, at=t)  # which is t where a + b = 1
    for body in (kinked, t**a * t**b):
        assert not is_accepted(chain(derivative(body, t, at=0)).eq(0, by=rules.differentiation))
    u = sp.log(1 + t)
    parts = claim(chain(u).eq(u ** (a / (a + b)) * u ** (b / (a + b)), by=rules.algebra))
    assert not is_accepted(chain(derivative(u, t, at=0)).eq(0, by=[parts, rules.differentiation]))


@pytest.mark.parametrize(
    "zero", [sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1, Z(A[m] + 1) - Z(A[m]) - M], ids=["sine", "sum"]
)
def test_zero_in_disguise_to_the_power_zero(zero):
    assert not is_accepted(chain(sp.Abs(zero) ** (i + 2)).eq(0, by=rules.algebra), given=[i >= -2])
    assert not is_accepted(chain(sp.Abs(zero) ** (2 - n)).eq(0, by=rules.algebra), given=[n <= 2])
    assert is_accepted(chain(abs(x) ** (n + 2)).eq(abs(x) ** n * x**2, by=rules.algebra))


def test_a_real_square_need_not_have_a_real_root():
    z = sp.Symbol("z")
    size = chain(sp.Abs(x * z**2)).eq(z**2 * sp.Abs(x), by=rules.algebra)
    assert not is_accepted(size, given=[z**2 < 0])
    one = sp.sqrt(x**4 + 2 * x**2 + 1) / (x**2 + 1)
    slope = chain(derivative(one, x)).eq(derivative(-1, x), by=rules.differentiation)
    value = chain(one.subs(x, z)).eq(-1, by=rules.algebra)
    false = symq.same_derivative(one, -1, x, at=z, slope=slope, value=value)
    assert not is_accepted(false, given=[z**2 + 1 < 0])
