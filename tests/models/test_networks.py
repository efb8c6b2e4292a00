"""Open and closed networks with routing."""

from itertools import permutations

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st
from sympy import Rational

import symq
from symq.oracles import overtaken, routed

s, p, x = sp.symbols("s p x")
THREE = symq.OpenNetwork([2, 1, 2], [1, 0, 0], [[0, 0.5, 0.5], [0, 0, 1], [0, 0, 0]])
TREE = [[0, 1, 0, 0], [0, 0, "1/3", "2/3"], [1, 0, 0, 0], [1, 0, 0, 0]]


def close(value, tolerance=1e-9):
    return pytest.approx(float(value), rel=tolerance, abs=0)


def ring(rates, customers):
    return symq.ClosedNetwork(rates, np.roll(np.eye(len(rates)), 1, axis=1), customers)


def test_three_nodes():
    half = Rational(1, 2)
    assert (THREE.throughputs, THREE.utilizations) == ([1, half, 1], [half] * 3)
    assert (THREE.mean_populations, THREE.mean_sojourn_times) == ([1, 1, 1], [1, 2, 1])
    assert THREE.probability([1, 0, 2]) == half**6
    assert (THREE.overtaking([1, 2, 3]), THREE.overtaking([1, 3])) == ([1, 3], None)
    assert THREE.sojourn_time([1, 3]).pdf(x) == x * sp.exp(-x)
    assert THREE.sojourn_time([1, 3]).numeric().sf(600) == close(601 * sp.exp(-600), 1e-11)
    assert (THREE.path_sets([1, 3]), THREE.overtake_free_paths(1, 3)) == ([{2, 3}], [[1, 3]])
    with pytest.raises(symq.OvertakingError, match=r"1 -> 3 overtakes.*exact: 4") as caught:
        THREE.sojourn_time([1, 2, 3])
    assert (caught.value.route, caught.value.mean) == ([1, 3], 4)


def test_a_self_loop_matters_before_the_last_node():
    net = symq.OpenNetwork([5, 5], [1, 0], [[0.5, 0.5], [0, 0.5]], stations=["a", "b"])
    with pytest.raises(symq.OvertakingError, match='"a" has a self-loop.*2/3'):
        net.sojourn_time(["a", "b"])
    assert net.sojourn_time(["b"]).mean() == Rational(1, 3)


def test_symbolic_traffic():
    net = symq.OpenNetwork(["mu"], ["gamma"], [["p"]])
    assert sp.cancel(net.throughputs[0] - sp.Symbol("gamma") / (1 - p)) == 0
    assert net.sojourn_time([1]).numeric(mu=3, gamma=1, p=0.5).mean() == close(1)
    with pytest.raises(symq.SymqError, match="unstable"):
        net.numeric(mu=2, gamma=1, p=0.5)


def test_every_way_to_write_classes():
    forward, back, none = [[0, 1], [0, 0]], [[0, 0], [0.5, 0]], [[0, 0], [0, 0]]
    forms = [
        ({"a": [1, 0]}, {"a": forward, "b": forward, "a -> b": back}, None),
        (
            {"a": {1: 1}},
            {"a": {1: {2: 1}}, "b": {"1": {"2": 1}}, ("a", "b"): {2: {1: "1/2"}}},
            ["a", "b"],
        ),
        ([[1, 0], [0, 0]], [[forward, back], [none, forward]], None),
        (np.array([[1, 0], [0, 0]]), np.array([[forward, back], [none, forward]]), None),
    ]
    for arrivals, routing, classes in forms:
        net = symq.OpenNetwork(["mu", 4], arrivals, routing, classes=classes).subs(mu=3)
        assert net.class_throughputs == [[1, 1], [Rational(1, 2)] * 2]


def test_a_large_network_in_floats_matches_the_exact_one():
    source, size = np.random.default_rng(1), 60
    routing = (source.random((size, size)) < 0.05) * source.integers(1, 10, (size, size)) / 100
    net = symq.OpenNetwork([9] * size, [1] * size, routing)
    assert net.numeric().mean_populations.tolist() == [
        close(n, 1e-14) for n in net.mean_populations
    ]


@given(st.sets(st.tuples(st.integers(1, 5), st.integers(1, 5)), max_size=12))
def test_routes_against_brute_force(edges):
    graph = symq.RoutingGraph(edges)
    routes = [
        list(r)
        for n in range(2, 6)
        for r in permutations(range(1, 6), n)
        if set(zip(r, r[1:], strict=False)) <= edges
    ]
    free = []
    for path in routes:
        ahead = [
            r
            for r in routes
            for u in range(len(path) - 2)
            if r[0] == path[u] and r[-1] in path[u + 2 :] and path[u + 1] not in r
        ]
        found = graph.overtaking(path)
        assert (found in ahead and len(found) == min(map(len, ahead))) if ahead else found is None
        free += [path] * (not ahead and (path[0], path[-1]) == (1, 5))
    assert sorted(graph.overtake_free_paths(1, 5)) == sorted(free)


def test_the_published_correlation():
    assert symq.three_node_correlation(arrival_rate=1, p=0.5, rates=[2, 1, 2]) == close(
        0.0493639183, 2e-9
    )
    assert symq.three_node_correlation(1, 1, [2, 3, 2]) == 0


@pytest.mark.parametrize(
    ("share", "rates", "size"),
    [(0.9, (4, 50, 3), 30), (0.1, (3, 0.2, 5), 45), (0.5, (1.25, 0.625, 1.25), 130)],
)
def test_the_correlation_against_one_system_for_each_service(share, rates, size):
    n = np.arange(size)
    first, second, third = ((1 - load) * load**n for load in np.array([1, share, 1]) / rates)
    means = overtaken.ThreeNodes(1, share, rates, size).third_means @ third @ second
    covariance = first * ((n + 1) / rates[0] - 1 / (rates[0] - 1)) @ means
    assert symq.three_node_correlation(1, share, rates) == close(
        covariance * (rates[0] - 1) * (rates[2] - 1), 1e-8
    )


def test_closed_means():
    net = symq.ClosedNetwork([3, 2, 1, 2], TREE, 5)
    by_visits = symq.ClosedNetwork([3, 2, 1, 2], visits=[3, 3, 1, 2], customers=5)
    assert by_visits.normalizing_constant == net.normalizing_constant * 3**5
    assert sum(net.mean_populations) == 5 and by_visits.throughputs == net.throughputs
    for name, column in net.numeric()._asdict().items():
        assert column.tolist() == [close(value, 1e-13) for value in getattr(net, name)]
    general = symq.ClosedNetwork([3, 2, 1, 2], TREE, "N").mean_populations
    assert [value.subs(sp.Symbol("N"), 5) for value in general] == net.mean_populations


@settings(max_examples=15)
@given(
    st.lists(st.integers(1, 3), min_size=4, max_size=4),
    st.integers(1, 3),
    st.sampled_from([[1, 2, 3], [2, 4], [3, 1, 2], [4]]),
)
def test_passage_times_against_a_marked_customer(rates, customers, path):
    routing = [[Rational(entry) for entry in row] for row in TREE]
    expected = routed.marked_passage(rates, routing, customers, [node - 1 for node in path], s)
    law = symq.ClosedNetwork(rates, TREE, customers).passage_time(path)
    assert sp.cancel(law.lst(s) - expected) == 0
    assert law.mean() == -expected.diff(s).subs(s, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rates", [[3, 2, 1, 2], [1, 1, 1, 1], [1000, 1, 1.000001, 0.01], [1, 10**5, 2, 10**4]], ids=str
)
def test_numeric_passage_times_against_exact(rates):
    law = symq.ClosedNetwork(rates, TREE, 18).passage_time([1, 2, 3])
    frozen = law.numeric()
    assert (frozen.mean(), frozen.var()) == (close(law.mean()), close(law.var()))
    for t in (frozen.ppf(1e-40), frozen.median(), frozen.isf(1e-280)):
        for method in ("pdf", "cdf", "sf"):
            assert getattr(frozen, method)(t) == close(getattr(law, method)(t).evalf(20, maxn=2000))


def test_the_largest_ring_has_the_cyclic_law():
    rates = [1 + k // 2 / 100 for k in range(20)]
    ours, theirs = (
        ring(rates, 200).passage_time(range(1, 21)).numeric(),
        symq.Cyclic(rates, 200).cycle_time.numeric(),
    )
    for method, t in [("cdf", 140), ("pdf", 200), ("sf", 230), ("sf", 1200)]:
        assert getattr(ours, method)(t) == close(getattr(theirs, method)(t))
    assert ours.sf(1e9) == 0


def test_rounded_thirds_from_python_are_thirds():
    assert symq.ClosedNetwork([1, 1, 1], np.full((3, 3), 1 / 3), 1).visits == [1, 1, 1]


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: symq.OpenNetwork([5, 5], [1, 0], [[0, 1], [0.6, 0.5]]), "station 2 sums to 1.1"),
        (
            lambda: symq.OpenNetwork([5, 5], [1, 0], [[0, -0.1], [0, 0]]),
            "from station 1.*station 2 is -0.1",
        ),
        (lambda: symq.OpenNetwork([5, 5], [1, 0], [[0, 0.5], [0, 1]]), "station 2 can never leave"),
        (lambda: symq.OpenNetwork([5, 2], [1, 0], [[0, 1], [0.5, 0]]), "station 2 is unstable"),
        (lambda: symq.OpenNetwork([5, 5], [0, 0], [[0, 0], [0, 0]]), "all 0"),
        (lambda: symq.OpenNetwork([5, 5], [1, 0], [[0, 1]]), "give 2"),
        (lambda: symq.OpenNetwork([5], [1], {"cpo": {}}, stations=["cpu"]), "did you mean 'cpu'"),
        (lambda: THREE.sojourn_time([1, 2, 1]), "station 1 is there twice"),
        (lambda: THREE.overtaking([2, 1]), "from station 2 to station 1"),
        (lambda: THREE.overtaking([0, 1]), "numbered 1 to 3"),
        (lambda: symq.ClosedNetwork([1, 1], [[0, 1], [0, 1]], 2), "from station 2 to station 1"),
        (
            lambda: symq.ClosedNetwork([1] * 3, [[0.333] * 3] * 3, 2),
            'station 1 sums to 0.999.*"1/3", "1/3", "1/3"',
        ),
        (
            lambda: symq.ClosedNetwork([1], visits=[1], customers=2).passage_time([1]),
            "give routing",
        ),
        (
            lambda: (
                symq.ClosedNetwork([1, 2], [[0, 0.5], [0, 0]], 5000, think_time=1)
                .passage_time([1, 2])
                .numeric()
            ),
            "limit",
        ),
        (lambda: symq.three_node_correlation(1, 0.5, [2, 0.5, 2]), "station 2 is unstable"),
        (lambda: symq.three_node_correlation(0.999, 0.5, [1, 1, 1]), "cannot reach"),
    ],
)
def test_refusals(build, named):
    with pytest.raises(symq.SymqError, match=named):
        build()


def test_a_path_that_no_class_follows():
    first, second = [[0, 1, 0], [0, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 1], [0, 0, 0]]
    network = symq.OpenNetwork([3, 3, 3], [[1, 0, 0], [0, 1, 0]], [first, second])
    with pytest.raises(symq.SymqError, match="no class follows it as far as station 3"):
        network.sojourn_time([1, 2, 3])
