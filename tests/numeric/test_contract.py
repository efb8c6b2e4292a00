"""Every law of every kind of model keeps one contract: a number is right, or is refused."""

import types

import numpy as np
import pytest
import sympy as sp
from chains import down, moves
from hypothesis import Phase, given, settings, strategies as st
from scipy import integrate

import symq
from symq import ClosedNetwork, Cyclic, MarkovChain, NotKnown, OpenNetwork, Queue, Tandem
from symq.models.stations import stations_of

# The digits that the manual promises for each method.
DIGITS = {"closed form": 9, "integral equation": 6, "markov chain": 6}
rate = st.sampled_from(["1", "1.5", "2", "3", "40"])
servers = st.sampled_from([1, 1, 2, 3, "inf"])
services = st.sampled_from(
    [
        symq.Exponential(2), symq.Erlang(3, 5), symq.Gamma("0.5", 1), symq.Deterministic("0.7"),
        symq.Uniform(0, 1), symq.Uniform("0.8", 1), symq.Pareto(5, "0.5"), symq.Pareto("2.5", ".5"),
        symq.Lognormal(-1, "0.8"), symq.Weibull("0.7", "0.5"), symq.Weibull(3, 1),
        symq.Hyperexponential(["0.9", "0.1"], [5, "0.2"]),
    ]
)  # fmt: skip


def each(draw, strategy, count):
    return draw(st.lists(strategy, min_size=count, max_size=count))


@st.composite
def queues(draw):
    arrivals, count = draw(st.sampled_from(["0.1", "0.5", "0.9"])), draw(servers)
    capacity = draw(st.sampled_from([None, 3, 6]))
    return Queue(arrivals, draw(rate), count, capacity)


@st.composite
def general_queues(draw):
    arrivals = draw(st.sampled_from(["0.05", "0.6", "0.9"]))
    return Queue(arrivals, service=draw(services), servers=draw(st.sampled_from([1, 1, 1, "inf"])))


@st.composite
def cycles(draw):
    size, is_plain = draw(st.integers(1, 3)), draw(st.booleans())
    more = {"servers": each(draw, servers, size), "think_time": draw(st.sampled_from([0, 2]))}
    return Cyclic(each(draw, rate, size), draw(st.integers(1, 5)), **({} if is_plain else more))


@st.composite
def tandems(draw):
    size = draw(st.integers(1, 3))
    if draw(st.booleans()):
        return Tandem(each(draw, rate, size), "0.3", servers=each(draw, servers, size))
    return Tandem(each(draw, rate, size), "0.7").choose(
        at_least=draw(st.integers(1, 3)), probe_rate=2
    )


@st.composite
def networks(draw, is_closed):
    onward, back = draw(st.sampled_from([1, 0.5])), draw(st.sampled_from([0, 0.25]))
    rates, counts, routing = each(draw, rate, 2), each(draw, servers, 2), [[0, onward], [back, 0]]
    if is_closed:
        return ClosedNetwork(rates, routing, draw(st.integers(1, 4)), servers=counts, think_time=1)
    return OpenNetwork(rates, ["0.3", draw(st.sampled_from([0, 0.1]))], routing, servers=counts)


@st.composite
def chains(draw):
    room, batch = draw(st.sampled_from(["", 4])), draw(st.sampled_from([1, 2]))
    arriving = ("arrive", f"n + {batch} <= {room}" if room else "", "0.2", f"n = n + {batch}")
    rules = moves(arriving, down(f"min(n, {draw(st.integers(1, 2))})*{draw(rate)}"))
    start = draw(st.sampled_from(["n = 2", "equilibrium", "after arrive"]))
    measures = {"inside": {"count": "n"}, "emptying": {"time_until": "n = 0", "start": start}}
    return MarkovChain({"n": f"0..{room}"}, rules, measures=measures)


KINDS = {
    "markov": chains(),
    "queue": queues(),
    "general queue": general_queues(),
    "cyclic": cycles(),
    "tandem": tandems(),
    "open": networks(is_closed=False),
    "closed": networks(is_closed=True),
}


def close(value, digits):
    return pytest.approx(np.array(value, dtype=float), rel=10.0**-digits, abs=1e-15)


def exactly(method, *arguments):
    """None where the law has no formula for it."""
    try:
        return float(sp.re(method(*arguments).evalf(20)))
    except symq.SymqError:
        return None


def check_quantiles(frozen, digits):
    for tail in (0.999, 0.7, 0.1, 1e-3, 1e-6):
        for x in (frozen.isf(tail), frozen.ppf(1 - tail)):
            slack = 10.0**-digits
            assert frozen.sf(x * (1 + 1e-12)) <= tail * (1 + slack)
            assert frozen.sf(x * (1 - 1e-9) - 1e-300) >= tail * (1 - slack)
            assert frozen.sf(x) + frozen.cdf(x) == close(1, digits)
    assert frozen.cdf([-1, 1e308, np.inf]).tolist() == [0, 1, 1]


def check_time(law, frozen, digits):
    mean = frozen.mean()
    assert frozen.ppf([0, 1]).tolist() == [*frozen.support()]
    assert frozen.expect(lambda x: 1) == close(1, digits) and frozen.lst(0) == 1
    assert frozen.expect(lambda x: x) == close(mean, digits)
    if not mean:
        return
    third = exactly(law.moment, 3)
    assert third is None or frozen.moment(3) == close(third, digits)
    if (square := frozen.moment(2)) < np.inf:
        assert frozen.expect(np.square) == close(square, digits)

    breaks = frozen.isf([0.9, 0.5, 0.1, 1e-3])

    def integral(function, low, high):
        points = [x for x in [*frozen.support(), *breaks, *frozen.kinks] if low < x < high][:40]
        return integrate.quad(
            function, low, high, points=points, epsrel=1e-10, limit=200, full_output=1
        )[0]

    s = float(f"{3 / mean:.3g}")
    transform = exactly(law.lst, s) or integral(
        lambda x: s * np.exp(-s * x) * frozen.cdf(x), 0, 40 / s
    )
    assert frozen.lst(s) == close(transform, digits)

    residual, biased, served = (
        frozen.integrated_tail(),
        frozen.length_biased(),
        integral(frozen.sf, 0, 2 * mean),
    )
    assert [residual.cdf(2 * mean), 1 - residual.sf(2 * mean)] == close(
        [served / mean] * 2, min(digits, 8)
    )
    assert biased.cdf(2 * mean) == close(
        (served - 2 * mean * frozen.sf(2 * mean)) / mean, min(digits, 8)
    )
    assert [2 * residual.mean(), biased.mean()] == close([square / mean] * 2, digits)
    assert residual.sf(residual.isf(0.01)) == close(0.01, digits)
    if third is not None and third < np.inf:
        assert frozen.integrated_tail(2).mean() == close(third / square / 3, digits)


def check_count(law, frozen, digits):
    n = np.arange(30)
    assert frozen.pmf(n).cumsum() == close(frozen.cdf(n), digits)
    assert frozen.pgf(0.3) == close(frozen.pmf(n) @ 0.3**n, digits) and frozen.pgf(1) == 1
    assert frozen.expect(lambda k: k, ub=29) == close(frozen.pmf(n) @ n, digits)


def check_model(model):
    module = types.ModuleType("exported")
    exec(symq.export(model, "python"), vars(module))
    laws = [(law, getattr(module, name)()) for name, law in model.laws().items()]
    for name, own in stations_of(model).station_laws().items():
        laws += [(law, getattr(module, name)(k)) for k, law in enumerate(own, 1)]
    for law, exported in laws:
        frozen, digits = law.numeric(), DIGITS[law.method]
        assert frozen.mean() == close(law.mean(), digits) and frozen.expect() == frozen.mean()
        variance = exactly(law.var)
        assert variance is None or frozen.var() == close(variance, digits)
        check_quantiles(frozen, digits)
        (check_count if isinstance(law, symq.Count) else check_time)(law, frozen, digits)
        for method, *at in [("sf", [0, 0.8, 2]), ("isf", 0.01), ("mean",), ("var",)]:
            assert getattr(exported, method)(*at) == close(getattr(frozen, method)(*at), 11)


@pytest.mark.parametrize("examples", [3, pytest.param(25, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_contract(kind, examples):
    settings(max_examples=examples, phases=[Phase.generate])(given(KINDS[kind])(check_model))()


def test_a_simulated_law_refuses_what_its_sample_cannot_say():
    queue = Queue("0.5", service="pareto(3.5, 1)", servers=2).choose(cycles=20_000)
    frozen = queue.waiting_time.numeric()
    assert frozen.expect(lambda x: 1) == 1 and frozen.expect(lambda x: x) == close(
        frozen.mean(), 12
    )
    assert frozen.sf(frozen.isf(0.01)) == close(0.01, 1)
    for question in (lambda: frozen.isf(1e-9), lambda: frozen.sf(1e9), lambda: frozen.moment(3)):
        with pytest.raises(NotKnown):
            question()
    for question in (lambda: frozen.pdf(1), frozen.integrated_tail):
        with pytest.raises(symq.SymqError, match="simulated law has no"):
            question()


def test_a_chain_with_feedback():
    frozen = OpenNetwork([3, 4], [1, 0], [[0, 1], [0.25, 0]]).response_time.numeric()
    assert [frozen.lst(0), frozen.expect(), frozen.moment(3)] == close([1, 1.3, 10.2050904], 7)


def test_a_chain_with_several_servers_in_the_middle():
    frozen = Tandem([2, 1, 2], 1, servers=[1, 2, 1]).response_time.numeric()
    assert frozen.sf([0.5, 1]) == close([0.98979, 0.93978], 5)
    assert frozen.sf(frozen.isf(1e-6)) == close(1e-6, 9)


def test_a_fast_station_between_slow_ones_leaves_the_far_tail_known():
    frozen = Tandem([1.5, 40, 1], 0.3, servers=[1, 3, 1]).response_time.numeric()
    # Overtaking in the middle is rare, so the tail is just above that of independent stays.
    x, rates = frozen.isf(1e-6), np.array([1.2, 40, 0.7])
    weights = [np.prod([other / (other - r) for other in rates if other != r]) for r in rates]
    assert 0.99e-6 < weights @ np.exp(-rates * x) < 1e-6


def test_the_cut_of_an_open_network_traps_nobody():
    frozen = OpenNetwork([1.5, 40], [0.3, 0.1], [[0, 1], [0.25, 0]]).response_time.numeric()
    assert frozen.log_survival(np.array([250.0])) < frozen.log_survival(np.array([200.0])) - 10


@pytest.mark.slow
def test_a_chain_that_could_not_give_the_percentiles_is_simulated():
    found = symq.solve(Tandem([3, 1, 4], 1.7, servers=[1, 2, 1]))["response_time"]
    assert found["method"] == "simulation"
    for percent, true in {"99": 16.8, "99.9": 24.2}.items():
        low, high = found["intervals"]["percentiles"][percent]
        assert low < true < high


@pytest.mark.slow
def test_a_lone_station_with_feedback_and_a_heavy_load():
    frozen = OpenNetwork([2], [0.98], [[0.5]]).response_time.numeric()
    assert [frozen.mean(), frozen.var()] == close([50, 4925.743], 6)


def test_a_service_law_has_moments_of_any_order():
    frozen = symq.Gamma(2, 3).numeric()
    assert frozen.moment(0.5) == close(sp.gamma(sp.Rational(5, 2)) / sp.sqrt(3), 14)
    assert frozen.integrated_tail(2).moment(0.5) == close(
        frozen.moment(2.5) / frozen.moment(2) * 8 / 15, 13
    )
    assert symq.Pareto(3, 1).numeric().integrated_tail().moment(2.5) == np.inf


def test_the_residual_wait_with_a_fixed_service():
    wait = Queue(0.5, service=symq.Deterministic(1)).waiting_time
    assert wait.integrated_tail(1).numeric().mean() == close(5 / 6, 8)


@pytest.mark.slow
def test_far_out_a_heavy_wait_is_its_asymptote():
    queue = Queue(0.1, service=symq.Pareto(2.5, 1))
    assert queue.waiting_time.numeric().sf(1e100) == pytest.approx(
        float(queue.waiting_time_tail(10**100)), rel=1e-9, abs=0
    )
    assert queue.population.numeric().expect() == close(queue.population.mean(), 9)
    with pytest.raises(NotKnown, match="terms"):
        queue.population.numeric().expect(np.sqrt)


def test_an_exported_function_broadcasts():
    module, model = types.ModuleType("exported"), Cyclic(["a", "b"], 3)
    exec(symq.export(model, "python"), vars(module))
    each = [[model.subs(a=a, b=b) for a in (1, 2, 5)] for b in (2, 3)]
    values = {"a": np.array([1, 2, 5]), "b": [[2], [3]]}
    assert module.throughput(**values) == close([[m.throughput for m in row] for row in each], 12)
    assert module.utilizations(**values)[1, 2] == close(each[1][2].utilizations, 12)
    tails = [
        [m.cycle_time.numeric().sf(x) for m, x in zip(row, (1, 2, 3), strict=True)] for row in each
    ]
    assert module.cycle_time(**values).sf([1, 2, 3]) == close(tails, 12)
    assert module.cycle_time(**values).interval(0.9)[1][0, 0] == close(
        each[0][0].cycle_time.numeric().isf(0.05), 12
    )
