"""How evidence, premises and assumptions make a verdict."""

import random
import re

import pytest
import sympy as sp
from conftest import ROOT
from sympy import Eq, exp, oo

import symq
from symq import at_points, at_sizes, chain, integral, rules, total

n, k = sp.symbols("n k", integer=True, positive=True)
j = sp.Symbol("j", integer=True, nonnegative=True)
x, y = sp.symbols("x y", real=True)
t = sp.Symbol("t", nonnegative=True)
lam, mu, rho = sp.symbols("lambda mu rho", positive=True)
regions = 1 + n * (n - 1) / 2 + n * (n - 1) * (n - 2) * (n - 3) / 24  # 1, 2, 4, 8, 16, 31


def claim(argument, **options):
    return symq.Paper("test", "Test").claim("it", **options)(lambda: argument)


def found(argument, **options):
    return symq.verify(claim(argument, **options))[0]


def verdict(argument, **options):
    return found(argument, **options)["verdict"]


@symq.experiment("an experiment that never looks at the formula")
def unrelated():
    yield symq.Comparison("one", 1, 1)


def length(oracle=None):
    return symq.quantity("L", "L", "mean population", [rho], oracle=oracle)(rho)


def noisy(load):
    return float(load / (1 - load)) * (1 + random.Random(str(load)).gauss(0, 0.002))


ORACLES = {
    "exact": (lambda load: load / (1 - load), "refuted"),
    "float": (lambda load: float(load / (1 - load)), "refuted"),
    "bounded": (lambda load: symq.Bounded(noisy(load), 0.02 * noisy(load)), "refuted"),
    "estimate": (lambda load: symq.Estimate(noisy(load), 0.002 * noisy(load)), "undecided"),
}


@pytest.mark.parametrize("kind", ORACLES)
@pytest.mark.parametrize("by", [at_points(), unrelated], ids=["points", "experiment"])
def test_the_printed_formula_is_tested(kind, by):
    oracle, failure = ORACLES[kind]
    left, options = length(oracle), {"given": [rho < 1], "premise": True}
    true = found(chain(left).eq(rho / (1 - rho), by=by), **options)
    assert true["verdict"] in ("sizes", "checked") and true["points_tested"] >= 5
    for false in (1.1 * rho / (1 - rho), (1 - rho) / rho, 2 * rho):  # the last two agree at 1/2
        assert verdict(chain(left).eq(false, by=by), **options) == failure


def test_an_estimate_too_rough_to_tell_is_no_evidence():
    left = length(lambda load: symq.Estimate(noisy(load), 0.1 * noisy(load)))
    step = chain(left).eq(rho / (1 - rho), by=at_points())
    assert verdict(step, given=[rho < 1], premise=True) == "undecided"


def test_a_float_that_is_slightly_off_refutes_nothing():
    left = length(lambda load: float(load / (1 - load)) * (1 + 1e-6))
    assert verdict(chain(left).eq(rho / (1 - rho), by=at_points()), given=[rho < 1]) == "undecided"


def test_the_verdict_says_when_the_formula_was_not_tested():
    result = found(chain(length()).eq(rho, by=unrelated), premise=True)
    assert "the formula itself was not tested" in result["scope"]
    assert (result["points_tested"], result["origin"], result["in_words"]) == (0, "textbook", False)
    assert verdict(chain(length()).eq(rho, by=at_points()), premise=True) == "undecided"


def test_a_released_file_with_an_experiment_still_verifies(tmp_path):
    source = (ROOT / "tests/data/released/breakdowns.py.txt").read_text("utf-8")
    (tmp_path / "old.py").write_text(source)
    results = symq.verify(tmp_path / "old.py")
    assert [r["verdict"] for r in results] == ["checked", "proved", "proved", "proved"]
    (tmp_path / "broken.py").write_text(source.replace("default_rng(1)", "default_rng(1 / 0)"))
    assert "ZeroDivisionError" in symq.verify(tmp_path / "broken.py")[0]["scope"]


def test_algebra_is_no_premise():
    doubling = claim(chain(regions).eq(2 ** (n - 1), by=at_sizes(n=5)), premise=True)
    assert symq.verify(doubling)[0]["verdict"] == "refuted"
    true = claim(chain(total(k, (k, 1, n))).eq(n * (n + 1) / 2, by=at_sizes(n=3)), premise=True)
    citing = found(chain(2 * total(k, (k, 1, n))).eq(n * (n + 1), by=true))
    assert not true.is_premise and (citing["verdict"], citing["premises"]) == ("sizes", [])


def test_sizes_are_those_that_all_steps_share():
    start, square = chain(total(2 * k - 1, (k, 1, n))), total(n, (k, 1, n))
    shared = found(start.eq(square, by=at_sizes(n=[1, 2, 3])).eq(n**2, by=at_sizes(n=[2, 3, 4])))
    assert shared["scope"] == "exact for all parameters at n = 2 or 3"
    apart = start.eq(square, by=at_sizes(n=[1])).eq(n**2, by=at_sizes(n=[2]))
    assert verdict(apart) == "undecided"
    assert (
        verdict(chain(n).eq(2 * n - 1, by=at_sizes(n=[1])).eq(n + 1, by=at_sizes(n=[2])))
        == "refuted"
    )


def test_sizes_are_described_exactly():
    both = [at_sizes(n=[1], k=[1, 2]), at_sizes(n=[2], k=[1])]
    scope = found(chain(total(n, (j, 1, k))).eq(n * k, by=both))["scope"]
    assert scope.endswith("at k = 1, n = 1 or 2, and at k = 2, n = 1")


@pytest.mark.parametrize(
    ("left", "right", "given", "expected"),
    [
        (integral(n * exp((lam - mu) * t), (t, 0, oo)), n / (mu - lam), [mu < lam], "undecided"),
        (integral(n * exp((lam - mu) * t), (t, 0, oo)), n / (mu - lam), [mu > lam], "sizes"),
        (n * (lam + mu), n * lam + n * mu, [lam < mu, mu < lam], "undecided"),
        (n * rho, n * lam / mu, [Eq(rho * (lam + mu - mu * rho), lam)], "refuted"),
        (n * rho, n * lam / mu, [Eq(rho * (lam + mu - mu * rho), lam), rho < 1], "sizes"),
        (n * x, 0, [Eq(x * y, 0)], "refuted"),
        (n * x * y**2, 0, [Eq(x * y, 0)], "sizes"),
        (symq.derivative(sp.Function("f")(x), x, 3), 0, [], "refuted"),
    ],
    ids=str,
)
def test_at_sizes(left, right, given, expected):
    assert verdict(chain(left).eq(right, by=at_sizes(n=3)), given=given) == expected


def test_a_condition_that_python_has_eaten():
    result = found(chain(sp.Max(j, 1)).eq(j, by=at_sizes(j=3)), given=[j != 0])
    assert result["verdict"] == "undecided" and "sympy.Ne" in result["scope"]
    assert verdict(chain(sp.Max(j, 1)).eq(j, by=rules.signs), given=[sp.Ne(j, 0)]) == "proved"


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        (x / 6, x * (1 / 6), "proved"),
        (x / 10, 0.1 * x, "proved"),
        (exp(-2), 0.135, "checked"),
        (exp(-2), 0.136, "refuted"),
        (x * sp.sqrt(2), x * 2**0.5, "checked"),
        (x / 11, 0.1 * x, "refuted"),
        (sp.S.Half + x / 10**9, 0.5, "refuted"),
    ],
    ids=str,
)
def test_floats(left, right, expected):
    assert verdict(chain(left).eq(right, by=rules.algebra)) == expected


def test_a_named_assumption_passes_to_the_claims_that_cite_it():
    left, words = length(lambda load: load / (1 - load)), "the queue is M/M/1"
    premise = claim(
        chain(left).eq(rho / (1 - rho), by=at_points()), given=[rho < 1, words], premise=True
    )
    first = claim(chain(left + 1).eq(1 / (1 - rho), by=premise), given=[rho < 1])
    second = found(chain(2 * left + 2).eq(2 / (1 - rho), by=first.times(2)), given=[rho < 1])
    assert (second["verdict"], second["assumptions"]) == ("proved", ["rho < 1", words])


def test_a_named_assumption_keeps_its_symbols():
    count = symq.quantity("d", "d(#1)", "the number of divisors", [n])
    prime = claim(chain(count(n)).eq(2, by=unrelated), given=["$n$ is prime"], premise=True)
    assert verdict(chain(count(n) + 1).eq(3, by=prime)) == "proved"
    assert verdict(chain(count(n + 1)).eq(2, by=prime)) == "undecided"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c", "c is the capacity"),
        (r"\kappa", r"$\kappa$ is the capacity"),
        ("lambda", "λ is the capacity"),
    ],
)
def test_a_named_assumption_ties_the_symbols_of_other_conditions(name, text):
    capacity, start = sp.Symbol(name, positive=True), chain(length())
    premise = claim(start.le(1, by=unrelated), given=[text, rho < capacity], premise=True)
    assert verdict(start.le(1, by=premise.at({capacity: rho + 1}))) == "undecided"
    assert verdict(start.le(1, by=premise), given=[rho < capacity]) == "proved"


def test_what_a_proof_needs_may_not_contradict_what_is_given():
    area = integral(2 * x + 14.6, (x, 0, y))  # which is -53.29 at y = -7.3
    assert verdict(chain(area).gt(-53.28, by=rules.algebra), given=[y < 0]) != "proved"


def test_a_point_may_break_a_named_assumption():
    step = chain(sp.Abs(1 - rho)).eq(1 - rho, by=rules.signs)
    assert verdict(step, given=["the queue is stable"]) == "undecided"


def test_a_series_that_may_diverge_is_named():
    a = sp.IndexedBase("a", real=True)
    f = symq.quantity("f", "f_{#1}", "", [k])
    harmonic = total(1 / k, (k, 1, oo))
    assert verdict(chain(harmonic + 1).gt(harmonic, by=rules.signs)) == "undecided"
    for term in (a[k], f(k)):
        doubled = chain(total(2 * term, (k, 1, oo))).eq(
            2 * total(term, (k, 1, oo)), by=rules.algebra
        )
        assert re.search("wherever its series", found(doubled)["scope"])


def test_an_oracle_for_the_tail_does_not_excuse_a_forgotten_parameter():
    rate = sp.Symbol("mu", positive=True)
    time = symq.random_time("X", "X", "", survival=lambda x: sp.exp(-x))
    one_case = symq.experiment("one case")(lambda: [symq.Comparison("", 1, 1)])
    mean = symq.chain(symq.expectation(time())).eq(1 / rate, by=one_case)
    assert verdict(mean, premise=True) == "undecided"


def test_a_constant_over_no_stations_is_not_positive():
    from symq.formulas import M
    from symq.stable_forms import H

    anything = symq.quantity("Z", "Z", "", positive=True)
    assert verdict(symq.chain(anything() * H(1, M + 1)).gt(0, by=rules.signs)) == "undecided"


@pytest.mark.parametrize("period", [2, 4, 5])
def test_a_periodic_sequence_is_given_no_limit(period):
    count = sp.Symbol("n", integer=True, positive=True)
    wave = symq.quantity("Q", "Q_{#1}", "", [count], oracle=lambda n: 1 + int(n) % period)
    settles = symq.chain(symq.limit(wave(count), count)).eq(1, by=symq.at_points())
    assert verdict(settles, premise=True) == "undecided"
