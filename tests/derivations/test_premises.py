"""Premises that `verify` meets at seeded points, here more closely, where it suits an oracle."""

import numpy as np
import premises
import pytest
import sympy as sp

import symq
from symq.oracles import estimates, heavy, overtaken, routed, tandem
from symq.oracles.lindley import probe_counts
from symq.proving.derivations import select
from symq.proving.evidence.balls import real
from symq.proving.evidence.evaluate import Evaluation

LIGHT = [tuple(map(sp.Integer, rates)) for rates in [(12,), (20, 12), (16, 24, 16)]]


@pytest.mark.parametrize("at_least", [0, 2])
@pytest.mark.parametrize("rates", LIGHT)
def test_the_time_to_empty_splits_by_the_population(rates, at_least):
    joint, mass = (
        sum(tandem.joint_transform(rates, sp.S.One, count, at) for count in range(at_least, 11))
        for at in (3, 0)
    )
    whole = tandem.draining(rates, sp.S.One, at_least, False).transform(3)
    assert abs(whole - joint / mass) < 1e-7


@pytest.mark.parametrize("rates", LIGHT)
def test_the_times_at_the_stations_are_independent_and_exponential(rates):
    found = tandem.draining(rates, sp.S.One, 0, True).transform(3)
    assert abs(found - sp.Mul(*((rate - 1) / (rate + 2) for rate in rates))) < 1e-10


def probes_pgf(gaps):
    return (0.5 ** probe_counts([3, 4], 1, gaps, customers=400_000, seed=22)).mean()


def test_the_distributional_law_of_little():
    delay = tandem.draining((3, 4), 1, 0, False)
    poisson = probes_pgf(lambda source, size: source.exponential(1 / 2, size))
    assert abs(poisson - delay.transform(1)) < 0.01
    # Evenly spaced probes make their count a step function, and the integral a sum.
    steps = sum(
        0.5**i * delay.survival((i + (t + 0.5) / 8) / 2) / 16 for i in range(7) for t in range(8)
    )
    assert abs(probes_pgf(lambda _, size: np.full(size, 0.5)) - (1 - steps)) < 0.01


@pytest.mark.parametrize("ahead", range(3))
def test_the_queue_left_behind_does_not_depend_on_the_one_ahead(ahead):
    stay, behind, found = estimates.first_node(2.0, 1.0)
    pgf = (0.5 ** behind[found == ahead]).mean()
    assert abs(pgf - 2 / 3) < 0.01
    assert abs(pgf - np.exp(-stay[found == ahead] / 2).mean()) < 0.01


@pytest.mark.parametrize("name", premises.PREMISES)
def test_the_exact_premises_at_repeated_rates_too(name):
    found = premises.comparisons(select(name)[0], largest=2)
    assert found and all(found)


def test_a_stay_given_by_its_length_or_by_the_queue_left_behind():
    network = overtaken.three_nodes(1, 0.3, (3, 1, 2.5))
    stays = network.stays
    assert np.cov(stays[0], stays[2])[0, 1] == pytest.approx(network.covariance(), abs=0.006)
    assert network.mean_given_stay(1e-9) == pytest.approx(network.mean_given_queue(0), rel=1e-7)


def test_the_chain_for_any_route_against_the_one_for_three_nodes():
    routing = [[0, 0.3, 0.7], [0, 0, 1], [0, 0, 0]]
    found = overtaken.end_correlation(0.03, [1, 2, 1.5], routing, most=5)
    assert found == pytest.approx(symq.three_node_correlation(0.03, 0.3, [1, 2, 1.5]), rel=1e-3)
    line = [[0, 1, 0], [0, 0, 1], [0, 0, 0]]
    assert abs(overtaken.end_correlation(0.03, [1, 2, 1.5], line, most=5)) < 1e-6


@pytest.mark.parametrize(("length", "customers"), [(1, 3), (2, 3), (3, 2)])
def test_the_closed_passage_time_is_the_one_that_the_models_give(length, customers):
    rates, visits = [2, 3, 3, 5], [*map(sp.Integer, [4, 3, 1, 6])]
    routing = routed.routing_with(visits, length)
    network = symq.ClosedNetwork(rates, routing, customers)
    assert [4 * visit / network.visits[0] for visit in network.visits] == visits
    given = {"n": length, "N": customers, "M": 4, "s": 2}

    def draw(entry):
        if entry.is_Indexed:
            return sp.S({"mu": rates, "v": visits}[str(entry.base)][entry.indices[0] - 1])
        return sp.S(given[entry.name])

    expected = routed.marked_passage(rates, routing, customers, range(length), 2)
    for name in ("closed-arrival", "closed-passage"):
        found = Evaluation(draw)(select(f"overtaking/{name}")[0].statements[0].right)
        assert abs(float(real(found - expected).mid())) < 1e-25


@pytest.mark.parametrize("queues", [(2,), (0, 2), (1, 0, 2)])
def test_the_sampler_of_rare_cycles_against_plain_events(queues):
    source, scales, longer = np.random.default_rng(3), (0.3, 0.1, 0.2)[: len(queues)], 0
    for _ in range(1500):
        roots = source.normal(0, 0.5**0.5, (len(queues), 40))

        def service(u, n, roots=roots):
            return (scales[u] / roots[u, n - 1]) ** 2

        first, last = (heavy.departure(queues, service, 0, n) for n in (2, 2 + sum(queues)))
        longer += last - first > 5
    assert heavy.long_passage(queues, scales, 2, 5, False)[0] == pytest.approx(
        longer / 1500, abs=0.05
    )


@pytest.mark.parametrize(
    ("length", "servers"), [(1, [3, 2, 1, 5]), (2, [2, 3, 2, 1]), (3, [2, 1, 3, 2])]
)
def test_the_path_law_with_several_servers_is_the_one_that_the_models_give(length, servers):
    rates, visits = [2, 1, 3, 5], [*map(sp.Integer, [4, 3, 1, 6])]
    network = symq.ClosedNetwork(rates, routed.routing_with(visits, length), 5, servers=servers)
    given = {"L": length, "N": 5, "M": 4, "s": 2, "mu": rates, "v": visits, "c": servers}

    def draw(entry):
        if entry.is_Indexed:
            return sp.S(given[str(entry.base)][entry.indices[0] - 1])
        return sp.S(given[entry.name])

    expected = network._along([*range(length)]).lst(2)
    for name in ("arrival", "path-law"):
        for side in select(f"stations/{name}")[0].statements[0].sides:
            assert abs(float(real(Evaluation(draw)(side) - expected).mid())) < 1e-10
