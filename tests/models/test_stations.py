"""Waiting, several servers, think time and general service."""

import json
import pickle
from fractions import Fraction

import dense
import mpmath
import numpy as np
import pytest
import sympy as sp
from conftest import ROOT, imported
from hypothesis import given, settings, strategies as st

import symq
from symq import ClosedNetwork, Cyclic, OpenNetwork, Queue, SymqError, Tandem
from symq.models.kinds.catalogue import KINDS
from symq.models.studies import questions
from symq.models.studies.simulation import Plan
from symq.models.studies.solution import Points

ROWS = [json.loads(row) for row in (ROOT / "tests/data/stations.jsonl").read_text().splitlines()]
x = sp.Symbol("x", positive=True)


def close(value, digits=10):
    return pytest.approx(np.array(value, dtype=float), rel=10.0**-digits, abs=1e-300)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['model']['kind']}-{row['mean']:.4}")
def test_the_reference(row):
    keys = dict(row["model"])
    law = getattr(KINDS[keys.pop("kind")](**keys), row["law"])
    frozen, within = law.numeric(), {"rel": row["tolerance"], "abs": 0}
    assert law.method == (row["method"] or "integral equation")
    assert [frozen.mean(), *frozen.sf(row["at"])] == pytest.approx(
        [row["mean"], *row["sf"]], **within
    )
    assert float(law.mean()) == pytest.approx(row["mean"], **within)
    if law.method == "closed form" and keys.get("capacity", 0) < 100:
        assert float(law.sf(row["at"][2]).evalf(20, maxn=500)) == pytest.approx(
            row["sf"][2], **within
        )


@pytest.mark.parametrize(
    ("servers", "load"), [(10_000, "0.999"), (10_000, "0.9"), (2, "0.5"), (1, "0.999")]
)
def test_erlang_c_keeps_its_digits_in_both_tails(servers, load):
    with mpmath.workdps(400):
        a = servers * mpmath.mpf(load)
        busy = a**servers / mpmath.factorial(servers) * servers / (servers - a)
        delay = busy / (busy + mpmath.exp(a) * mpmath.gammainc(servers, a, regularized=True))
        spare, queue = (
            servers - a + mpmath.mpf(10) ** -100,
            Queue(Fraction(load) * servers, 1, servers),
        )
        wait, stay = queue.waiting_time.numeric(), queue.sojourn_time.numeric()
        for t in [1e-9, 1e-3, 0.3, 5, 600]:
            assert wait.logsf(t) == close(mpmath.log(delay) - spare * t)
            assert wait.cdf(t) == close(1 - delay * mpmath.exp(-spare * t))
            late = (spare * mpmath.exp(-t) - mpmath.exp(-spare * t)) / (spare - 1)
            tail = (1 - delay) * mpmath.exp(-t) + delay * late
            assert [stay.sf(t), stay.cdf(t)] == close([tail, 1 - tail])
        assert queue.queue_length.numeric().mean() == close(delay * a / spare)
        assert queue.population.numeric().sf(servers + 50) == close(delay * (a / servers) ** 51)


@settings(max_examples=25)
@given(st.integers(1, 30), st.sampled_from([1, 2, 5, "inf"]), st.sampled_from([None, 5, 9]))
def test_a_queue_against_its_birth_and_death_chain(tenths, servers, capacity):
    count = min(capacity or 10**6, 10**6 if servers == "inf" else servers)
    arrivals = Fraction(tenths, 40) * (4 if capacity or servers == "inf" else count)
    queue, weights = Queue(arrivals, 1, servers, capacity), [1.0]
    for n in range(1, (capacity or 400) + 1):
        weights.append(weights[-1] * arrivals / min(n, count))
    chances, n = np.array(weights, dtype=float) / sum(weights), np.arange(len(weights))
    assert float(queue.blocking_probability) == pytest.approx(chances[-1] * bool(capacity))
    for law, values in [(queue.population, n), (queue.queue_length, np.maximum(n - count, 0))]:
        frozen, mean = law.numeric(), chances @ values
        expected = [mean, chances @ (values - mean) ** 2, chances @ 0.5**values]
        expected += [chances @ (values == k) for k in (0, 1, 7)] + [chances @ (values > 2)]
        for form in (law, frozen):
            found = [form.mean(), form.var(), form.pgf(0.5), *map(form.pmf, (0, 1, 7)), form.sf(2)]
            assert [*map(float, found)] == pytest.approx(expected, rel=1e-9, abs=1e-15)
        assert frozen.cdf(frozen.ppf(0.9)) >= 0.9 > frozen.cdf(frozen.ppf(0.9) - 1)
    for law, number in [
        (queue.waiting_time, queue.queue_length),
        (queue.sojourn_time, queue.population),
    ]:
        frozen = law.numeric()
        assert law.mean() * queue.throughput == number.mean()
        found = [frozen.mean(), frozen.var(), frozen.sf(0.7), frozen.pdf(0.7), frozen.lst(2)]
        exact = [law.mean(), law.var(), law.sf("0.7"), law.pdf("0.7"), law.lst(2)]
        assert found == close([value.evalf(20) for value in exact], 9)


SERVICES = [
    symq.Gamma("0.3", 2), symq.Erlang(4, 3), symq.Gamma(400, 100), symq.Deterministic("0.7"),
    symq.Uniform(1, 3), symq.Uniform(0, 2), symq.Pareto("3.5", 2), symq.Lognormal(0, 1),
    symq.Weibull("0.5", 1), symq.Weibull(3, 1),
]  # fmt: skip


def loaded(service, load):
    return Queue(sp.Rational(f"{float(load / service.mean()):.12g}"), service=service)


@pytest.mark.slow
@pytest.mark.parametrize("load", [0.01, 0.7, 0.999])
@pytest.mark.parametrize("service", SERVICES, ids=repr)
def test_general_service_has_the_transform_of_pollaczek_and_khinchine(service, load):
    """The tails come from the integral equation, and are integrated here."""
    queue = loaded(service, load)
    frozen, s = queue.waiting_time.numeric(), 1 / max(queue.waiting_time.numeric().mean(), 1)
    edges = np.unique(
        [*frozen.workload.edges(40 / s), *np.arange(40) / s, *np.geomspace(1e-9, 9, 40)]
    )
    nodes, weights = np.polynomial.legendre.leggauss(12)
    t, lengths = (
        edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2,
        np.diff(edges)[:, None] * weights / 2,
    )
    with mpmath.workdps(25):
        own = 1 - service.lst(sp.Rational(s)).evalf(20)
    true = (1 - float(queue.utilizations[0])) * s / float(s - queue.arrival_rate * own)
    for law, expected in [(frozen, true), (queue.sojourn_time.numeric(), true * float(1 - own))]:
        assert s * (law.sf(t) * np.exp(-s * t) * lengths).sum() == close(1 - expected, 7)


@pytest.mark.parametrize(
    "service", [symq.Uniform(4, 5), symq.Pareto(5, 2), symq.Deterministic(3)], ids=repr
)
def test_means_see_the_start_of_the_support(service):
    frozen, own = Queue("0.1", service=service).sojourn_time.numeric(), float(service.lst(1))
    transform = own * (1 - 0.1 * float(service.mean())) / (1 - 0.1 * (1 - own))
    assert [frozen.lst(1), frozen.expect()] == close([transform, frozen.mean()], 8)
    assert frozen.ppf(0) == frozen.support()[0] > 0


def test_a_mean_is_refused_if_the_law_underflows_before_it_settles():
    frozen = Queue("0.1", service=symq.Pareto("4.001", 1)).waiting_time.numeric()
    with pytest.raises(symq.NotKnown, match="infinite, or is not known"):
        frozen.moment(3)
    assert frozen.moment(4) == np.inf


@pytest.mark.slow
@pytest.mark.parametrize("load", ["0.001", "0.5", "0.999"])
def test_general_service_in_the_far_tails(load):
    with mpmath.workdps(700):
        rho, wait = mpmath.mpf(load), Queue(load, service="deterministic(1)").waiting_time.numeric()
        for t in (0.3, 1, 2.5, 20.5, 60.2):
            terms = (
                (rho * (k - mpmath.mpf(t))) ** k
                / mpmath.factorial(k)
                * mpmath.exp(-rho * (k - mpmath.mpf(t)))
                for k in range(int(t) + 1)
            )
            assert wait.sf(t) == close(1 - (1 - rho) * mpmath.fsum(terms), 7)  # Erlang's sum
        # With two phases of rate 2 the transform has two poles.
        queue, root = Queue(load, service="erlang(2, 2)"), mpmath.sqrt(rho**2 + 8 * rho)
        slow, fast = (4 - rho - root) / 2, (4 - rho + root) / 2
        for t in (1e-6, 1, *(k / float(slow) for k in (30, 600))):
            tail = (fast * mpmath.exp(-slow * t) - slow * mpmath.exp(-fast * t)) / root
            density = slow * fast * (mpmath.exp(-slow * t) - mpmath.exp(-fast * t)) / root
            stay = queue.sojourn_time.numeric()
            assert [stay.sf(t), stay.cdf(t), stay.pdf(t)] == close([tail, 1 - tail, density], 6)


def test_general_counts_and_the_heavy_tail():
    queue = Queue("0.8", service="gamma(0.5, 0.5)")
    for law in (queue.population, queue.queue_length):
        frozen = law.numeric()
        assert frozen.pmf([0, 1, 4]) == close([law.pmf(n).evalf() for n in (0, 1, 4)], 7)
        assert [frozen.mean(), frozen.var()] == close([law.mean(), law.var()])
    heavy = Queue("0.1", service="pareto(1.5, 1)")
    assert heavy.waiting_time.mean() is sp.oo
    assert heavy.waiting_time.numeric().sf(1e14) == close(heavy.waiting_time_tail(10**14), 5)


def test_bounded_laws_end():
    loss, fixed = Queue(10, 1, 12, 12), Queue(3, service="deterministic(2)", servers="inf")
    assert (loss.population.numeric().ppf(1), loss.waiting_time.numeric().isf(0)) == (12, 0)
    assert loss.population.numeric().support() == (0, 12)
    assert fixed.sojourn_time.numeric().sf([1.9, 2]).tolist() == [1, 0]
    stay = Queue("0.5", service="erlang(200, 200)").sojourn_time.numeric()
    assert stay.logsf(0.6) == close(-stay.cdf(0.6))


def test_symbols_give_formulas():
    queue, values = Queue("lam", "mu", "c"), {"lam": 10, "mu": 4, "c": 3}
    numbers = {sp.Symbol(name): value for name, value in values.items()}
    assert queue.waiting_time.sf(x).subs(numbers).doit() == sp.Rational(125, 178) * sp.exp(-2 * x)
    assert queue.sojourn_time.numeric(**values).mean() == close(
        queue.sojourn_time.mean().subs(numbers).doit()
    )
    lam, d = sp.symbols("lam d")
    assert (
        sp.cancel(Queue(lam, service=symq.Deterministic(d)).waiting_time.mean() * (1 - lam * d))
        == lam * d**2 / 2
    )
    ring = Cyclic(["a", 2], 3, servers=[2, 1], think_time="z")
    exact = ring.subs(a=3, z=5)
    assert ring.response_time.sf(1).subs({"a": 3, "z": 5}).evalf() == close(
        exact.response_time.numeric().sf(1)
    )
    assert ring.throughput.subs({"a": 3, "z": 5}) == exact.throughput


@st.composite
def closed_networks(draw):
    size = draw(st.integers(1, 4))
    routing = [[0.0] * size for _ in range(size)]
    for i in range(size):
        onward = draw(st.sampled_from([1, 1, 0.5])) * (i < size - 1)
        routing[i][(i + 1) % size] = onward
        routing[i][draw(st.integers(0, size - 1))] += draw(st.sampled_from([0, 0, 0, 0.25])) * (
            onward < 1
        )
    rates = draw(st.lists(st.sampled_from([0.5, 1, 2, 3]), min_size=size, max_size=size))
    servers = draw(st.lists(st.sampled_from([1, 1, 2, 3, "inf"]), min_size=size, max_size=size))
    return rates, servers, routing, draw(st.integers(1, 4)), draw(st.sampled_from([0, 0.5, 2]))


@pytest.mark.slow
@settings(max_examples=120)
@given(closed_networks())
def test_a_closed_network_against_a_chain_of_every_customer(network):
    rates, servers, routing, customers, think_time = network
    model = ClosedNetwork(rates, routing, customers, servers=servers, think_time=think_time)
    chain, law = dense.Closed(*network), model.response_time
    times, tail = float(law.mean()) * np.array([0.1, 1, 4]), chain.response()
    assert law.numeric().sf(times) == close([*map(tail, times)], 9)
    if law.method == "closed form":
        assert law.sf(times[1]).evalf(20) == close(tail(times[1]), 9)
        assert law.numeric().var() == close(law.var())
    for j in range(len(rates)):
        wait, tail = model.waiting_time(j + 1), chain.wait(j)
        assert [*wait.numeric().sf([0, 0.8]), float(wait.sf("0.8"))] == close(
            [tail(0), tail(0.8), tail(0.8)], 9
        )
        assert wait.numeric().mean() == close(model.mean_waiting_times[j])
    for name in model.columns:
        assert getattr(model.numeric(), name) == close(getattr(model, name))


def test_a_mixture_of_walks_is_known_until_it_underflows():
    network = ClosedNetwork([1, 1], [[0, 0.5], [0, 0]], 3, servers=[2, 1], think_time=1)
    frozen = network.response_time.numeric()
    assert frozen.isf([0.01, 0.001]) == close([7.1127015959, 10.0425326948], 10)
    assert frozen.sf(690) == close(network.response_time.sf(690).evalf(20), 9)
    assert frozen.logsf(800) == -np.inf


def test_the_product_formula_is_wrong_with_several_servers_mid_path():
    ring = Cyclic([2, 1, 1.5], 4, servers=[1, 2, 1], think_time=2)
    network = ring._network
    assert ring.response_time.method == "markov chain"
    shortcut = network._path_call([(1, [0, 1, 2])]).run()
    assert 1e-5 < abs(shortcut.sf(3) / ring.response_time.numeric().sf(3) - 1) < 1e-2
    with pytest.raises(symq.OvertakingError, match="several servers"):
        network.passage_time([1, 2, 3])


@pytest.mark.parametrize(
    ("servers", "routing"),
    [
        ([2, 1, 3], [[0, 1, 0], [0, 0, 1], [0, 0, 0]]),
        (["inf", 2, 2], [[0, 1, 0], [0, 0, 0.5], [0, 0, 0]]),
        ([2, 1, "inf"], [[0, 0.25, 0.5], [0, 0, 0], [0, 0, 0]]),
    ],
)
def test_the_open_closed_form_agrees_with_the_chain(servers, routing):
    network = OpenNetwork([3, 4, 2], [0.5, 0.25, 0], routing, servers=servers)
    law, chain = network.response_time, network._chain_call.run()
    assert law.method == "closed form"
    assert [*law.numeric().sf([0.2, 3]), law.var()] == close([*chain.sf([0.2, 3]), chain.var()], 7)
    assert law.sf(3).evalf() == close(chain.sf(3), 7)


def test_a_cut_chain_says_where_it_stops_knowing():
    frozen = OpenNetwork([4], [1], [[0.5]]).response_time.numeric()
    with pytest.raises(symq.NotKnown, match=r"isf\(1e-200\).*cut off"):
        frozen.isf(1e-200)
    with pytest.raises(symq.NotKnown, match=r"sf\(1000\).*cut off") as refusal:
        frozen.sf([30, 1000])
    assert refusal.value.values[0] == frozen.sf(30) > 0 and np.isnan(refusal.value.values[1])
    assert frozen.cdf(1e308) == 1
    # The variance of Takacs, "A single-server queue with feedback" (1963).
    assert frozen.var() == close(1.4, 8)


@pytest.mark.slow
def test_ten_thousand_customers_and_a_thousand_servers():
    """With one station and think time, what an arrival sees is a birth and death chain."""
    ring = Cyclic([1], 10_000, servers=[1000], think_time=9)
    with mpmath.workdps(30):
        weights = [mpmath.mpf(1)]
        for n in range(1, 10_000):
            weights.append(weights[-1] * (10_000 - n) / 9 / min(n, 1000))
        mass = mpmath.fsum(weights)
        mean = mpmath.fsum(w * k for k, w in enumerate(weights[999:])) / 1000 / mass
        # After 20 means the wait is over, and only the service is left.
        late = mpmath.fsum(
            w * (mpmath.mpf(1000) / 999) ** max(n - 999, 0) for n, w in enumerate(weights)
        )
        assert ring.waiting_time(1).numeric().mean() == close(mean)
        assert ring.waiting_time(1).numeric().sf(0) == close(mpmath.fsum(weights[1000:]) / mass)
        assert ring.response_time.numeric().sf(200) == close(late / mass * mpmath.exp(-200))
    found = symq.solve(Cyclic([1, 990, 2], 10_000, servers=[1000, 1, 500], think_time=5))
    assert sum(found["mean_populations"]) + 5 * found["throughput"] == close(10_000)
    assert found["response_time"]["mean"] == close(10_000 / found["throughput"] - 5)


def test_the_state_probabilities_add_up():
    loop = ClosedNetwork([1, 2], [[0, 0.5], [1, 0]], 3, servers=[2, 1], think_time=2)
    states = [(i, j) for i in range(5) for j in range(5)]
    assert sum(map(loop.probability, states)) == 1
    assert sum(i * loop.probability((i, j)) for i, j in states) == loop.mean_populations[0]
    assert OpenNetwork([1], [1], [[0]], servers=2).probability([3]) == sp.Rational(1, 12)


MODELS = [
    Queue(5, 2, 3, 7),
    Queue("0.6", service="uniform(0, 2)"),
    Queue(3, service="weibull(2, 1)", servers="inf"),
    Queue(3, service="deterministic(1)", servers=3, capacity=3),
    Cyclic([1, 3, 0.8], 7, servers=[2, 1, "inf"], think_time=2),
    Tandem([2, 3], 1),
    Tandem([1, 2, 1], 1.2, servers=[3, 2, 2]),
    OpenNetwork([3, 2], [1, 0], [[0, 0.5], [0.25, 0]], servers=[1, 2]),
    ClosedNetwork([8, 3], [[0, 0.5], [1, 0]], 6, servers=[2, 1], think_time=1),
]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.heading)
def test_simulation_agrees(model):
    found = questions.simulate(model, Points(), Plan(60_000))
    laws = [*found.laws.values(), *(law for laws in found.by_station.values() for law in laws)]
    rows = [row for law in laws for row in (law.mean, *law.tail.values())] + [
        *found.totals.values()
    ]
    rows = [row for row in rows if row.low is not None]
    assert len(rows) >= 4
    for row in rows:  # within about 5 standard errors
        assert abs(row.value - row.known) <= 2.5 * (row.high - row.value) + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.heading)
def test_exports_and_pickles(model, tmp_path, typeset):
    (tmp_path / "m.py").write_text(symq.export(model, "python"), "utf-8")
    module = imported(tmp_path / "m.py")
    for name, law in model.laws().items():
        assert getattr(module, name)().sf(1.5) == close(law.numeric().sf(1.5))
        assert pickle.loads(pickle.dumps(law)).numeric().sf(1.5) == close(law.numeric().sf(1.5))
    for laws in model.station_laws().values():
        assert module.waiting_time(1).sf(0.5) == close(laws[0].numeric().sf(0.5))
    typeset(symq.export(model, "latex"))


def test_what_is_simulated_says_so_and_has_intervals():
    """Erlang service of one phase, under another name, is exponential."""
    found = symq.solve(Queue(2, service="weibull(1, 1)", servers=3).choose(cycles=200_000), at=1)
    wait, exact = found["waiting_time"], Queue(2, 1, 3).waiting_time.numeric()
    assert wait["method"] == "simulation"
    bands = wait["intervals"]
    for (low, high), true in [
        (bands["mean"], exact.mean()),
        (bands["sf"][0], exact.sf(1)),
        (bands["percentiles"]["99"], exact.isf(0.01)),
    ]:
        assert abs(true - (low + high) / 2) < high - low < 0.3 * true
    busy = OpenNetwork([1] * 6, [0.1] * 6, [[0.14] * 6] * 6)
    assert busy.response_time.method == "simulation"
    with pytest.raises(symq.NotKnown, match="more cycles"):
        busy.response_time.numeric().sf(1e6)


def test_what_the_papers_give_for_single_servers_is_left_out():
    ring = Cyclic([1, 2], 3, servers=[2, 1])
    found = symq.solve(ring)
    assert set(found["left_out"]) == {"interoutput_time", "time_to_empty"} and not set(
        found["left_out"]
    ) & set(found)
    assert (
        found["cycle_time"] == found["response_time"]
        and ring.cycle_time.mean() == 3 / ring.throughput
    )
    for ask in (
        lambda: ring.time_to_empty,
        lambda: Tandem([1], 1, servers=2).probes(1),
        lambda: Cyclic([1], 2, think_time=1).cycle_time,
    ):
        with pytest.raises(SymqError, match="single servers"):
            ask()


@pytest.mark.parametrize(
    ("build", "said"),
    [
        (lambda: Queue(1, 2, 0), "servers is 0; give a whole number, 1 or more"),
        (lambda: Cyclic([1], 2, servers=[2.5]), "2.5; give a whole number"),
        (lambda: Queue(1, 2, 3, 2), "capacity is 2, below the 3 servers.*write 5"),
        (lambda: Queue(10, 2, 5), "unstable.*6 servers"),
        (lambda: Tandem([9, 1], 2.5, servers=[1, 2]), "station 2 is unstable.*3 servers"),
        (lambda: OpenNetwork([1], [1], [[0.5]], servers=2), "unstable.*3 servers"),
        (lambda: Queue(1, 2, service_time=3), "only one"),
        (lambda: Queue(1, service="pareto(1, 1)"), "infinite mean"),
        (lambda: ClosedNetwork([1], [[1]], 2, think_time=1), "nobody goes to think"),
        (lambda: Cyclic([1, 2], 2, servers=[1]), "servers has 1 entries"),
        (lambda: Cyclic([1], 2, think_time=-1), "think_time is -1"),
        (lambda: ClosedNetwork([1], None, 2, [1]).response_time.numeric(), "only the means"),
    ],
)
def test_refusals(build, said):
    with pytest.raises(SymqError, match=said):
        build()
