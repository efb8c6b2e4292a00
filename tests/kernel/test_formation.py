"""A derivation's verdict is about the statement that its author wrote."""

import pytest
import sympy as sp
from sympy import Eq, exp, oo

import symq
from symq import at_points, chain, derivative, expectation, integral, limit, rules, total
from symq.notation.latex import latex
from symq.notation.parameters import read_formula
from symq.notation.plain import plain

n, m = sp.symbols("n m", integer=True, positive=True)
k = sp.Symbol("k", integer=True, nonnegative=True)
x, y = sp.symbols("x y", real=True)
t = sp.Symbol("t", nonnegative=True)
lam, mu, rho, s = sp.symbols("lambda mu rho s", positive=True)
rates, a = sp.IndexedBase("nu", positive=True), sp.IndexedBase("a", real=True)
f, g = sp.Function("f", real=True), sp.Function("g", positive=True)
T = symq.random_time("T", "T", "a service time")


def found(argument, given=()):
    return symq.verify(symq.Paper("test", "Test").claim("it", given=given)(lambda: argument))[0]


@pytest.mark.parametrize(
    ("left", "right", "given", "why"),
    [
        (derivative(exp(-sp.Symbol("s", real=True)), s, at=0), 0, [], "two different symbols"),
        (derivative(exp(-sp.Symbol("s", real=True)), s, at=0), -1, [], "two different symbols"),
        (total(sp.Symbol("k", integer=True), (k, 1, 2)), 3, [], "two different symbols"),
        (sp.Symbol("x", positive=True), x, [], "two different symbols"),
        (derivative(rho, mu), 0, [Eq(lam, rho * mu)], "ties rho to mu"),
        (derivative(rho, mu), -rho / mu, [Eq(rho * mu, lam)], "ties rho to mu"),
        (limit((1 - rho) ** n, n), 0, [Eq(lam, n * rho), rho < 1], "ties rho to n"),
        (limit(rates[1] / (rates[1] + rates[2]), rates[1]), 1, [], "not a plain symbol"),
        (total(sp.Min(m, 1), (m, 0, n)), n, [], "smaller set"),
        (limit(abs(s), s, at=-1), -1, [], "smaller set"),
        (limit(sp.sin(sp.pi * n) / n, n, at=0), 0, [], "real variable"),
        (limit(sp.log(1 + 3 * x) / (exp(0 * x) - 1), x, at=0), 3, [], "zoo"),
        (integral(x * sp.log(0), (x, -1, 1)), 3, [], "zoo"),
    ],
    ids=str,
)
def test_what_is_ill_formed_is_neither_proved_nor_refuted(left, right, given, why):
    by = [rules.limit_laws, rules.differentiation]
    result = found(chain(left).eq(right, by=by), given)
    assert result["verdict"] == "undecided" and why in result["scope"]


def test_a_transform_is_in_the_functions_own_variable():
    density = exp(-mu * sp.Symbol("x", positive=True))
    step = chain(symq.laplace(density)).eq(1 / (s + mu), by=rules.integration)
    assert found(step)["verdict"] == "proved"


def test_sympy_guesses_no_sign_of_a_binomial():
    count = sp.binomial(n - 2, 3)
    assert count.is_negative is None and sp.rf(sp.S.Half, k).is_integer is None
    assert found(chain(sp.Max(count, 0)).eq(0, by=rules.signs), [n >= 5])["verdict"] == "refuted"
    assert found(chain(abs(count)).eq(count, by=rules.signs), [n >= 5])["verdict"] == "proved"


def test_an_unknown_function_takes_both_signs():
    result = found(chain(abs(f(x))).eq(f(x), by=at_points()))
    assert result["verdict"] == "refuted" and "f(u)" in result["counterexample"]["values"]
    assert found(chain(g(x) + g(y)).gt(g(x) - g(y), by=at_points()))["verdict"] == "checked"


@pytest.mark.parametrize(
    ("argument", "given"),
    [
        (chain(total(a[k], (k, 1, n))).gt(0, by=rules.signs), [a[k] > 0]),
        (chain(derivative(f(x), x, 0, at=1)).lt(1, by=rules.signs), [f(x) < 1]),
    ],
)
def test_a_condition_on_a_bound_name_refutes_nothing(argument, given):
    result = found(argument, given)
    assert result["verdict"] == "undecided" and "for_all" in result["scope"]


def test_a_float_that_python_computed_refutes_only_by_far():
    series = chain(total((1 - 0.9999) * 0.9999**k, (k, 0, oo)))
    assert "float" in found(series.eq(1, by=rules.geometric_series))["scope"]
    assert found(series.eq(2, by=rules.geometric_series))["verdict"] == "refuted"
    pinned = found(chain(10_000 * x).eq(1, by=symq.assumption), [Eq(x, 1 - 0.9999)])
    assert pinned["verdict"] == "undecided"


@pytest.mark.parametrize(
    "given",
    [
        [expectation(T()) < 1, lam > 2, lam < 1],
        [expectation(T()) < 1, expectation(T()) > lam, lam > 2],
    ],
)
def test_conditions_that_no_point_meets_prove_nothing(given):
    assert found(chain(lam).gt(2, by=rules.signs), given)["verdict"] == "undecided"
    assert found(chain(lam).gt(2, by=rules.signs), [given[0], lam > 2])["verdict"] == "proved"


def test_small_numbers_do_not_agree_by_being_small():
    step = chain(integral(exp(-(x**2) / 2), (x, s, oo))).eq(-exp(-(s**2) / 2), by=at_points())
    assert found(step, [s > 20])["verdict"] in ("undecided", "refuted")


def test_the_end_of_a_closed_range_is_tried():
    step = chain(total((7 - 3 * rho) * (3 * rho / 7) ** k, (k, 0, oo))).eq(7, by=at_points())
    result = found(step, [3 * rho <= 7])
    assert result["counterexample"]["values"] == {"rho": "7/3"}


@pytest.mark.parametrize(
    ("term", "value"),
    [
        (limit((1 - exp(-s * mu)) / s, s, at=0), mu),
        (limit((1 - rho) * rho**n / (1 - rho ** (n + 1)), rho, at=1), 1 / (n + 1)),
        (limit((exp(-lam * t) - exp(-mu * t)) / (mu - lam), lam, at=mu), t * exp(-mu * t)),
        (limit(abs(x) / x, x, at=0, side="-"), -1),
        (limit((1 + x) ** (mu / x), x, at=0), exp(mu)),
    ],
    ids=str,
)
def test_a_limit_at_a_point_and_its_false_twin(term, value):
    assert found(chain(term).eq(value, by=rules.limit_laws))["verdict"] == "proved"
    assert found(chain(term).eq(value + 1, by=rules.limit_laws))["verdict"] == "refuted"


@pytest.mark.parametrize(
    "term",
    [
        limit(abs(x) / x, x, at=0),
        limit(sp.floor(x), x, at=1),
        limit(sp.sqrt(x) + 1, x, at=0),
        limit(total(k, (k, 1, sp.floor(x))), x, at=1),
        limit(x * y / (x * y + x**2), x, at=0),
    ],
    ids=str,
)
def test_a_limit_that_need_not_exist_or_need_not_be_1(term):
    assert found(chain(term).eq(1, by=rules.limit_laws))["verdict"] != "proved"


@pytest.mark.parametrize("printer", [plain, latex])
@pytest.mark.parametrize(
    "text",
    [
        "besseli(0, x) + besselj(n, 2*x)",
        "lowergamma(a, x)*uppergamma(a, x)",
        "rising(a + 1, n)^2",
        "floor(x/2) + ceiling(x)",
        "limit(x*y, x, 0, x < 0)",
        "limit(x*y, x, a + 1)",
    ],
)
def test_special_functions_and_limits_read_back(text, printer):
    assert read_formula(printer(read_formula(text))) == read_formula(text)


def test_a_condition_up_to_a_ceiling_does_not_reach_past_it():
    def beyond(term):
        return limit(total(term, (k, 1, sp.ceiling(x))), x, at=mu, side="+")

    given = [symq.for_all(a[k] > 0, (k, 1, sp.ceiling(mu)))]
    assert (
        found(chain(beyond(abs(a[k]))).eq(beyond(a[k]), by=rules.algebra), given)["verdict"]
        != "proved"
    )


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (limit(sp.rf(-5, sp.Min(k, 2)), k), 20),
        (limit(sp.binomial(5, sp.Min(k, 2)), k), 10),
        (limit(sp.binomial(k - 3, 2 * k) / sp.factorial(k - 4), k), 0),
        (derivative(sp.ceiling(mu), mu, 0, at=0), 1),
        (limit(x / (sp.log(x + 6) - sp.log(2) - sp.log(3)), x, at=0), 6),
    ],
    ids=str,
)
def test_a_true_statement_near_a_pole_or_a_jump_is_not_refuted(left, right):
    assert found(chain(left).eq(right, by=rules.limit_laws))["verdict"] != "refuted"
