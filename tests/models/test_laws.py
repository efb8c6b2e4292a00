"""Exact laws, against the Markov chain, quadrature and simulation."""

from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st
from scipy import integrate
from sympy import Rational, exp, oo

import symq
from symq.oracles import cyclic, tandem
from symq.oracles.lindley import probe_counts

s, x, z, a, b, c = sp.symbols("s x z a b c")
SERVICES = [
    symq.Exponential(2),
    symq.Erlang(3, 2),
    symq.Gamma(0.5, 2),
    symq.Uniform(1, 3),
    symq.Pareto(5.5, 1),
    symq.Lognormal(0, 0.5),
    symq.Weibull(1.5, 2),
]


def close(value, tolerance=1e-10):
    return pytest.approx(float(value), rel=tolerance, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rates", [(a,), (a, b), (a, a), (a, b, a), (a, 2, 2), (1, 2, 3), (2 * a, a + a, a)], ids=str
)
@pytest.mark.parametrize("customers", [1, 3])
def test_cyclic_transforms_against_the_chain(rates, customers):
    ring = symq.Cyclic(rates, customers)
    for law, oracle, outputs in [
        (ring.cycle_time, cyclic.palm_transform, customers),
        (ring.interoutput_time, cyclic.palm_transform, 1),
        (ring.time_to_empty, cyclic.stationary_transform, customers),
    ]:
        assert sp.cancel(law.lst(s) - oracle(rates, customers, outputs, s)) == 0
    assert sp.cancel(ring.throughput - cyclic.CyclicChain(rates, customers).throughput()) == 0


@pytest.mark.parametrize(
    ("rates", "customers"), [((3,), 4), ((1, 2), 1), ((a, b), 2), ((2, 2, 5), 3), ((1, 4, 2), 3)]
)
def test_the_covariances_of_the_sojourn_times_against_the_chain(rates, customers):
    """The chain gives the variance of any weighted sum of them."""
    ring, prices = symq.Cyclic(rates, customers), tuple(map(sp.S, (7, 2, 3)[: len(rates)]))
    cost = sp.log(cyclic.cost_transform(tuple(map(sp.S, rates)), customers, prices, s))
    terms = (
        p * q * ring.sojourn_covariance(i, j)
        for i, p in enumerate(prices, 1)
        for j, q in enumerate(prices, 1)
    )
    assert sp.cancel(cost.diff(s, 2).subs(s, 0) - sum(terms)) == 0


def test_the_covariances_of_the_sojourn_times_against_simulation():
    rates, customers, source = [1, 1.5, 1.2], 4, np.random.default_rng(5)
    left, stays = [np.zeros((3, 100_000))] * customers, None
    for _ in range(60):
        ready, row = left[-customers][-1], []
        for station, rate in enumerate(rates):
            begun = np.maximum(row[-1] if row else ready, left[-1][station])
            row.append(begun + source.exponential(1 / rate, len(ready)))
        left, stays = [*left[1:], np.array(row)], np.diff([ready, *row], axis=0)
    ring = symq.Cyclic(rates, customers, stations=["x", "y", "z"])
    exact = [[float(ring.sojourn_covariance(i, j)) for j in "xyz"] for i in "xyz"]
    assert np.cov(stays) == pytest.approx(np.array(exact), abs=0.03, rel=0.02)


def test_the_covariances_for_any_number_of_customers():
    ring = symq.Cyclic([a, 2, a], c)
    for i, j in [(1, 1), (1, 2), (3, 1)]:
        for count in (1, 3):
            own = ring.subs(a=5, c=count).sojourn_covariance(i, j)
            assert ring.sojourn_covariance(i, j).subs({a: 5, c: count}) == own
    with pytest.raises(symq.SymqError, match="single servers and no think time"):
        symq.Cyclic([1, 2], 3, servers=[2, 1]).sojourn_covariance(1, 2)
    with pytest.raises(symq.SymqError, match="station"):
        ring.sojourn_covariance(1, 4)


@pytest.mark.parametrize("rates", [(5,), (5, 6), (5, 5), (9, 12, 9)], ids=str)
def test_tandem_against_the_chain(rates):
    line = symq.Tandem(rates, 1)
    for law, at_least, joins in [
        (line.flow_time, 0, True),
        (line.time_to_empty, 0, False),
        (line.time_to_empty_given(3), 3, False),
    ]:
        chain = tandem.draining(rates, 1, at_least, joins)
        assert (law.lst(2), float(law.sf(0.5)), law.mean()) == (
            close(chain.transform(2)),
            close(chain.survival(0.5)),
            close(chain.mean()),
        )
    assert [line.population.pmf(n) for n in range(4)] == [
        tandem.joint_transform(rates, 1, n, 0) for n in range(4)
    ]


def laws_of(rates, count):
    ring, line = symq.Cyclic(rates, count), symq.Tandem(rates, Rational(1, 2))
    return [
        ring.cycle_time,
        ring.interoutput_time,
        ring.time_to_empty,
        line.flow_time,
        line.time_to_empty,
        line.time_to_empty_given(count),
    ]


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.lists(st.integers(1, 3), min_size=1, max_size=4),
    st.integers(1, 5),
    st.integers(0, 5),
    st.integers(0, 2),
)
def test_exact_and_numeric_agree(rates, count, which, derived):
    law = laws_of(rates, count)[which]
    law = [law, law.integrated_tail(2), law.length_biased()][derived]
    frozen = law.numeric()
    for method, arguments in [
        ("pdf", [2]),
        ("sf", [2]),
        ("cdf", [0.1]),
        ("lst", [1]),
        ("mean", []),
        ("var", []),
        ("moment", [3]),
    ]:
        assert getattr(frozen, method)(*arguments) == close(getattr(law, method)(*arguments))


@pytest.mark.slow
@pytest.mark.parametrize("rates", [[1, 2], [2, 1, 2], ["a", "a", 1]], ids=str)
@pytest.mark.parametrize("count", [1, 4])
def test_a_symbolic_number_of_customers(rates, count):
    for general, particular in zip(laws_of(rates, c), laws_of(rates, count), strict=True):
        for method, arguments in [("pdf", [2]), ("sf", [2]), ("lst", [1]), ("var", [])]:
            expected = getattr(particular, method)(*arguments).subs(a, 3)
            assert float(getattr(general, method)(*arguments).subs({c: count, a: 3})) == close(
                expected
            )


def test_inputs():
    ring = symq.Cyclic(
        [0.1, "1/3", Fraction(2, 7), np.float32(0.1), np.int64(2), sp.Float(0.3)], 5.0
    )
    assert ring.rates == tuple(map(Rational, ["1/10", "1/3", "2/7", "1/10", "2", "3/10"]))
    assert symq.Cyclic(np.array([1, 2]), 2).normalizing_constant == Rational(7, 4)
    assert {
        str(symbol) for symbol in symq.Cyclic(["lambda", "gamma", "N", "E", "I"], 1).free_symbols
    } == {"lambda", "gamma", "N", "E", "I"}


def test_symbols_are_matched_by_name():
    law = symq.Cyclic([sp.Symbol("a", positive=True), "a", "lambda"], 2).cycle_time
    assert len(law.mean().free_symbols) == 2
    assert law.numeric(a=1, lambda_=1).mean() == close(4)
    with pytest.raises(symq.SymqError, match="give a, lambda a value"):
        law.numeric()
    assert symq.Cyclic(["s", "x"], 1).cycle_time.lst(z).subs({s: 1, x: 2, z: 1}) == Rational(1, 3)


def test_edges():
    law = symq.Tandem([2, 3], 1).time_to_empty
    assert [law.cdf(0), law.cdf(-1), law.pdf(-1), law.sf(oo), law.lst(0), law.moment(0)] == [
        Rational(1, 3),
        0,
        0,
        0,
        1,
        1,
    ]
    assert law.integrated_tail(0) is law
    assert symq.Cyclic([2], 1).cycle_time.pdf(x) == 2 * exp(-2 * x)


def test_nothing_exact_is_computed_unasked():
    ring = symq.Cyclic([1 + k / 100 for k in range(100)], 10_000)
    law = ring.cycle_time
    assert (
        "customers=10000" in repr(law)
        and ring._repr_latex_().startswith("$")
        and law._repr_latex_()
    )
    assert law.numeric().pdf(10_000) > 0
    assert "weights" not in vars(law.stations)


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: symq.Cyclic([1, 0], 2), "station 2 is 0"),
        (lambda: symq.Cyclic([1, "-a"], 2), "positive"),
        (lambda: symq.Cyclic([1, float("nan")], 2), "nan"),
        (lambda: symq.Cyclic([1, "nan"], 2), "nan"),
        (lambda: symq.Cyclic([1, "9**9**9**9"], 2), "too large"),
        (lambda: symq.Cyclic([1, "__import__('os')"], 2), "cannot read"),
        (lambda: symq.Cyclic([1, None], 2), "None"),
        (lambda: symq.Cyclic([], 2), "empty"),
        (lambda: symq.Cyclic(3, 2), "list"),
        (lambda: symq.Cyclic([1], 0), "customers is 0"),
        (lambda: symq.Cyclic([1], 2.5), "customers is 2.5"),
        (lambda: symq.Cyclic([1], 10**9), "limit"),
        (lambda: symq.Cyclic([1, 2], 1, stations=["a", "a"]), "twice"),
        (lambda: symq.Tandem([3, 1], 2, stations=["a", "b"]), '"b" is unstable'),
        (lambda: symq.Tandem(["a"], 2).flow_time.numeric(a=1), "unstable"),
        (lambda: symq.Tandem([3], 2).probes(), "either"),
        (lambda: symq.Tandem([3], 2).probes(interarrival=symq.Pareto(1, 1)), "finite moment"),
        (lambda: symq.Pareto(1.5, 1).integrated_tail(2), "finite moment"),
        (lambda: symq.Pareto(1.5, 1).length_biased().length_biased(), "finite moment"),
        (lambda: symq.Uniform(2, 1), "exceed"),
        (lambda: symq.Erlang(1.5, 1), "whole"),
    ],
)
def test_refusals(build, named):
    with pytest.raises(symq.SymqError, match=named):
        build()


@pytest.mark.parametrize("service", SERVICES, ids=repr)
def test_service_laws_against_quadrature(service):
    scipy_law = service.numeric()
    low, high = scipy_law.support()

    def mean(function, start=0):
        return integrate.quad(
            lambda t: function(t) * scipy_law.pdf(t), max(low, start), high, epsabs=0, epsrel=1e-10
        )[0]

    residual, biased = service.integrated_tail(2), service.length_biased()
    for ours, theirs in [
        (service.pdf(1.5), scipy_law.pdf(1.5)),
        (service.sf(1.5), scipy_law.sf(1.5)),
        (service.moment(3), mean(lambda t: t**3)),
        (service.lst(1), mean(lambda t: np.exp(-t))),
        (residual.sf(1.5), mean(lambda t: (t - 1.5) ** 2, 1.5) / mean(np.square)),
        (residual.mean(), mean(lambda t: t**3) / mean(np.square) / 3),
        (biased.sf(1.5), mean(lambda t: t, 1.5) / mean(lambda t: t)),
        (biased.numeric().cdf(biased.numeric().isf(0.25)), 0.75),
    ]:
        assert float(ours) == close(theirs, 1e-8)
    assert residual.sf(0) == 1
    assert service.sampler()(np.random.default_rng(1), 100_000).mean() == close(
        service.mean(), 0.015
    )


def test_moments_that_do_not_exist():
    assert (symq.Pareto(1, 1).mean(), symq.Pareto(1, 1).var(), symq.Pareto(2, 1).var()) == (
        oo,
        oo,
        oo,
    )
    assert symq.Pareto(2, 1).integrated_tail().mean() == oo
    assert [symq.Pareto("a", 1).var().subs(a, shape) for shape in (1, 2, 3)] == [
        oo,
        oo,
        Rational(3, 4),
    ]


def test_a_fixed_time():
    law = symq.Deterministic(2)
    assert (law.sf(1), law.sf(2), law.var(), law.lst(s)) == (1, 0, 0, exp(-2 * s))
    assert law.integrated_tail().cdf(0.5) == Rational(1, 4)
    assert law.numeric().integrated_tail(2).sf(0.5) == pytest.approx(0.75**2)
    assert law.numeric().cdf([1, 2]).tolist() == [0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "gap",
    [
        symq.Exponential(2),
        symq.Deterministic(0.5),
        symq.Gamma(0.5, 2),
        symq.Uniform(0, 1),
        symq.Pareto(2.5, 0.3),
    ],
    ids=repr,
)
@pytest.mark.parametrize("rates", [[2, 3], [3, 3]], ids=str)
def test_probes_against_simulation(gap, rates):
    count = symq.Tandem(rates, 1).probes(interarrival=gap)
    frozen, seen = count.numeric(), probe_counts(rates, 1, gap.sampler(), 300_000, seed=1)
    for n in range(4):
        assert frozen.pmf(n) == close(count.pmf(n))
        assert frozen.pmf(n) == close(count.pmf(c).subs(c, n))
        assert (seen == n).mean() == pytest.approx(frozen.pmf(n), abs=0.006)
    assert (frozen.mean(), frozen.var(), frozen.pgf(0.5)) == (
        close(count.mean()),
        close(count.var()),
        close(count.pgf(0.5)),
    )


@pytest.mark.parametrize(
    "expr",
    [
        1 / sp.expand((s + 1.1) ** 2 * (s + 2.3)),
        (s**4 + 1) / ((s + 1) ** 2 * (2 * s + 3)),
        a * b / ((s + a) ** 2 * (b + s)) + 1 / s,
        1 / ((s + a * (b + 1)) * (s + a * b + a)),
        (s + 1) / (s**2 + 3 * s + 2),
        s + a,
        1 / ((s**2 + 1) * s),
    ],
    ids=str,
)
def test_partial_fractions(expr):
    found = symq.partial_fractions(expr, s)
    assert sp.cancel(found - sp.nsimplify(expr, rational=True)) == 0 and not found.has(sp.Float)
    assert all(
        len(sp.factor_list(sp.denom(term).as_independent(s, as_Add=False)[1])[1]) <= 1
        for term in sp.Add.make_args(found)
    )


@pytest.mark.parametrize("expr", [exp(s) / (s + 1), "1/s"], ids=str)
def test_partial_fractions_refuses(expr):
    with pytest.raises(symq.SymqError):
        symq.partial_fractions(expr, s)


def test_a_symbolic_population_gives_a_tidy_mean():
    model = symq.Cyclic([2, 2], "N")
    assert str(model.cycle_time.mean()) == "(N + 1)/2"
    assert model.subs(N=7).cycle_time.mean() == 4
