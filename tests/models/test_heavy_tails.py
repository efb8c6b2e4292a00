"""(max,+) expressions, the calculus of tails, and the simulators."""

import tracemalloc

import numpy as np
import pytest
import sympy as sp
from conftest import ROOT
from hypothesis import given, settings, strategies as st
from scipy import stats

import symq
from symq import Exponential, GeneralCyclic, Lognormal, Pareto, Weibull
from symq.models.model_files import load_family
from symq.models.studies import questions
from symq.models.studies.simulation import Plan
from symq.models.studies.solution import Points
from symq.oracles.chain import placements
from symq.oracles.events import cyclic_departures
from symq.oracles.lindley import cyclic_samples

x, a, b, k = sp.symbols("x a b k")
markings = st.lists(st.integers(0, 2), min_size=1, max_size=4).filter(any)


def ring(marking):
    return GeneralCyclic([Exponential(1)] * len(marking), marking)


@settings(max_examples=30)
@given(markings, st.integers(1, 4), st.randoms(use_true_random=False))
def test_departures_against_events(marking, n, source):
    model, stations = ring(marking), range(len(marking))
    times = {(i, r): source.randint(1, 50) for i in stations for r in range(1, 80)}
    values = {model.service_time(i + 1, r): time for (i, r), time in times.items() if r < 20}
    log = cyclic_departures(marking, lambda i, r: times[i, r], 70)
    left = [time for time, station in log if station == 0]
    assert model.departure(station=1, n=n).xreplace(values) == left[n - 1]
    low, high = (bound.xreplace(values) for bound in model.cycle_time_bounds(1, n))
    assert low <= left[n - 1 + sum(marking)] - left[n - 1] <= high


@pytest.mark.parametrize("time", ["departure", "cycle_time", "waiting_time"])
@pytest.mark.parametrize("stations", [1, 2, 3])
def test_the_bounds_of_a_schedule_hold_for_all_service_times(time, stations):
    for marking in (marking for count in (1, 2, 3) for marking in placements(stations, count)):
        schedule = symq.Schedule(marking)
        for n in range(1, 2 * sum(marking) + 1):
            low, high = getattr(schedule, f"{time}_bounds")(0, n)
            between = getattr(schedule, time)(0, n)
            assert symq.breaking_times(low, between) is symq.breaking_times(between, high) is None


def test_a_false_bound_gets_service_times_that_break_it():
    model = ring([2, 1])
    time, (low, high) = model.departure(2, 4), model.departure_bounds(2, 4)
    assert symq.breaking_times(low, time) is None and symq.breaking_times(time, high) is None
    for smaller, larger in [(high, time), (time, low), (time, high - model.service_time(1, 2))]:
        found = symq.breaking_times(smaller, larger)
        assert smaller.xreplace(found) > larger.xreplace(found) and min(found.values()) >= 0


@pytest.mark.parametrize(
    ("laws", "constants"),
    [
        ([Pareto(2, 1), Pareto(2, 3), Pareto(3, 9)], [1, 9, 0]),
        ([Weibull(0.1, 9), Lognormal(0, 1), Exponential(1)], [0, 1, 0]),
        ([Lognormal(9, 1), Lognormal(0, 2), Lognormal(-1, 2), Lognormal(0, 2)], [0, 1, 0, 1]),
        ([Weibull(0.5, 1), Weibull(0.5, 2), Weibull(0.6, 9), Weibull(2, 1)], [0, 1, 0, 0]),
        ([Pareto("a + 1", 1), Pareto("a", 1), Pareto("a", "b"), Weibull("k", 1)], [0, 1, b**a, 0]),
        ([Weibull("a", 1), Weibull("b", 1), Pareto(5, 1)], [0, 0, 1]),
    ],
    ids=str,
)
def test_tail_constants(laws, constants):
    assert GeneralCyclic(laws, customers=2).tail_constants() == constants


def test_an_order_is_never_guessed():
    model = GeneralCyclic([Pareto("a", 1), Pareto("b", 1)], [1, 2])
    with pytest.raises(symq.SymqError, match="depends on the order of a and b"):
        model.cycle_time_tail(x)
    assert model.cycle_time_tail(x, given=[b < a]) == 3 / x**b
    with pytest.raises(symq.SymqError, match="order of k and 1"):
        symq.is_subexponential(Weibull(k, 1))
    assert symq.is_subexponential(Weibull(k, 1), given=[k < 1])


def test_asymptotes():
    model = GeneralCyclic([Pareto(0.5, 4), Exponential(2), Weibull(0.5, 1)], [3, 1, 0])
    assert model.cycle_time_tail(100) == sp.Rational(4, 5)
    assert model.waiting_time_tail(3, x) == 3 * sp.exp(-sp.sqrt(x))
    assert (
        symq.asymptotic_tail(a + b - k, {a: Pareto(2, 1), b: Pareto(2, 2), k: Pareto(1, 1)}, x)
        == 5 / x**2
    )


@pytest.mark.parametrize(
    ("build", "named"),
    [
        (lambda: ring([1, 1]).cycle_time_tail(x), "no service time is subexponential"),
        (lambda: GeneralCyclic([Weibull(1, 1)], [1]).cycle_time_tail(x), "no service time"),
        (
            lambda: GeneralCyclic([Pareto(1, 1), Exponential(1)], [1, 1]).waiting_time_tail(2, x),
            "station 2 has the light",
        ),
        (lambda: ring([0, 0]), "empty"),
        (lambda: ring([5, 5, 5]).departure(1, 90), "too large"),
        (lambda: ring([1, 1]).departure(1, 10**9), "too large"),
        (
            lambda: GeneralCyclic(["paretto(1, 1)"], [1]),
            "no family 'paretto'; choose from exponential, .*pareto",
        ),
        (lambda: GeneralCyclic(["pareto(shape=-1, scale=1)"], [1]), "shape is -1"),
        (
            lambda: GeneralCyclic(["pareto(alpha=1, scale=1)"], [1]),
            r"pareto\(shape=..., scale=...\)",
        ),
        (lambda: GeneralCyclic(["pareto(shape=1,5, scale=1)"], [1]), "comma"),
        (lambda: GeneralCyclic([Pareto(1, 1)], [2], customers=3), "marking places 2"),
        (
            lambda: symq.asymptotic_tail(a + sp.Max(a, b), {a: Pareto(1, 1), b: Pareto(1, 1)}, x),
            "not independent",
        ),
    ],
)
def test_refusals(build, named):
    with pytest.raises(symq.SymqError, match=named):
        build()


@pytest.mark.parametrize(("rates", "customers"), [([1, 2, 3], 5), ([1, 1], 1), ([2, 2, 2], 40)])
def test_the_simulator_has_the_exact_cycle_time(rates, customers):
    model = symq.Cyclic(rates, customers)
    run, law = model.simulate(cycles=10**6, seed=1), model.cycle_time.numeric()
    assert run.cycle_times.shape == run.waiting_times(1).shape == (10**6,)
    assert stats.kstest(run.cycle_times[:: 20 * customers + 1], law.cdf).pvalue > 0.01
    waits = sum(run.waiting_times(i + 1).mean() + 1 / rate for i, rate in enumerate(rates))
    assert waits == pytest.approx(law.mean(), rel=0.005)
    assert (
        model.simulate(100, seed=2).cycle_times == model.simulate(100, seed=2).cycle_times
    ).all()


def test_fixed_services_give_the_bottleneck_period():
    run = GeneralCyclic(["deterministic(1)", "deterministic(3)"], [0, 4]).simulate(50)
    assert {*run.cycle_times, *run.waiting_times(1), *run.waiting_times(2)} == {12, 0, 8}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["connection_pool", "pipeline_drain", "central_server"])
def test_intervals_cover(name):
    """Intervals that ignored the correlation between customers would cover about half as often."""
    study = load_family(ROOT / "examples" / f"{name}.toml").model()
    cycles, covered = 3000 if name == "central_server" else 50_000, []
    for seed in range(20):
        laws = questions.simulate(study, Points(), Plan(cycles, seed)).laws.values()
        rows = [row for law in laws for row in (law.mean, law.tail[min(law.tail)])]
        covered += [row.low <= row.known <= row.high for row in rows]
    assert np.mean(covered) > 0.8


def test_a_long_run_keeps_only_sums():
    tracemalloc.start()
    found = questions.simulate(ring([2, 2]), Points(), Plan(10**7))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6
    assert found.laws[0].simulated.mean.value == pytest.approx(5, rel=0.002)


def test_a_short_warm_up_is_reported():
    pieces = cyclic_samples([lambda source, size: np.ones(size)] * 2, [10**5, 0], 1, 1)
    assert next(pieces).name == "note"


def test_times_beyond_floats_are_refused():
    model = symq.GeneralCyclic([symq.Pareto(0.01, 1), symq.Exponential(2)], customers=2)
    with pytest.raises(symq.SymqError, match="too long to simulate"):
        model.simulate(10_000, 1).cycle_times.max()
