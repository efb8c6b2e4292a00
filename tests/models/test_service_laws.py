"""Hyperexponential service, laws by their mean and deviation, and service known by two moments."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp
from conftest import imported
from scipy import linalg

import symq
from symq import Gamma, Hyperexponential, Lognormal, Queue, SymqError

H2 = "hyperexponential(probabilities=[0.9, 0.1], rates=[2, 0.2])"


def test_the_mean_wait_with_a_deviation_of_ten():
    wait = Queue(0.8, service=Hyperexponential(mean=1, std=10)).waiting_time
    assert wait.mean() == 202
    assert wait.numeric().mean() == pytest.approx(202, rel=1e-12)


@pytest.mark.parametrize(
    ("chances", "rates"),
    [([0.9, 0.1], [2, 0.2]), ([0.999, 0.001], [100, 0.01]), ([0.5, 0, 0.3, 0.2], [1, 9, 1, 4])],
)
@pytest.mark.parametrize("load", [0.3, 0.95])
def test_the_wait_is_of_phase_type(chances, rates, load):
    """The matrix form of the formula of Pollaczek and Khinchine."""
    shares = np.divide(chances, rates)
    start = load * shares / shares.sum()
    generator = np.outer(rates, start) - np.diag(rates)
    wait = Queue(load / shares.sum(), service=Hyperexponential(chances, rates)).waiting_time
    times = float(wait.mean()) * np.array([0.01, 1, 20])
    expected = [(start @ linalg.expm(generator * time)).sum() for time in times]
    assert wait.numeric().sf(times) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("family", [Gamma, Lognormal, Hyperexponential])
@pytest.mark.parametrize("std", [2, 3, 50])
def test_a_law_by_its_mean_and_deviation(family, std):
    law = family(mean=2, std=std)
    assert [sp.simplify(law.mean()), sp.simplify(law.var())] == [2, std**2]
    assert [law.numeric().mean(), law.numeric().std()] == pytest.approx([2, std], rel=1e-12)
    assert pickle.loads(pickle.dumps(law)).parameters == {"mean": 2, "std": std}


def test_the_phases_of_a_fitted_law_are_balanced():
    law = Hyperexponential(mean=1, std=10)
    parts = [float(p / rate) for p, rate in zip(law.probabilities, law.rates, strict=True)]
    assert parts == pytest.approx([0.5, 0.5])


def test_the_simulator_draws_from_the_phases(run, tmp_path):
    (tmp_path / "q.json").write_text(
        json.dumps({"kind": "queue", "arrival_rate": 0.5, "service": H2})
    )
    wait = json.loads(run("simulate", "q.json", "--json").out)["waiting_time"]["mean"]
    assert wait["exact"] == pytest.approx(0.5 * 5.45 / (2 * 0.525))
    assert wait["low"] < wait["exact"] < wait["high"] < 1.1 * wait["low"]


@pytest.mark.parametrize("service", [H2, "hyperexponential(mean=m, std=3)", "gamma(mean=m, std=3)"])
def test_an_exported_module_has_the_same_wait(service, tmp_path):
    queue = Queue(0.5, service=service)
    (tmp_path / "q.py").write_text(symq.export(queue, "python"))
    values = dict.fromkeys(map(str, queue.free_symbols), 1)
    exported = imported(tmp_path / "q.py").waiting_time(**values)
    assert exported.sf(4) == pytest.approx(queue.waiting_time.numeric(**values).sf(4), rel=1e-9)


@pytest.mark.parametrize(
    ("service", "mean"),
    [
        ("hyperexponential(mean=10 ms, std=0.1 s)", 2020),
        ("hyperexponential([0.9, 0.1], [200/s, 20/s])", 545 / 6),
        ("lognormal(mean=0.01 s, std=20 ms)", 100),
        ("general(mean=10 ms, var=400)", 100),
        ("general(mean=10 ms, std=0.02 s)", 100),
    ],
)
def test_the_parameters_may_have_units(service, mean, tmp_path):
    keys = {"kind": "queue", "unit": "ms", "arrival_rate": "80/s", "service": service}
    (tmp_path / "q.json").write_text(json.dumps(keys))
    assert symq.load_model(tmp_path / "q.json").waiting_time.mean() == pytest.approx(mean)


def test_two_moments_give_the_means_and_say_why_no_more():
    queue = Queue(0.8, service="general(mean=1, var=100)")
    found = symq.solve(queue)
    means = [found[name]["mean"] for name in ("waiting_time", "sojourn_time", "population")]
    assert means == pytest.approx([202, 203, 162.4])
    assert "many laws share this mean and variance" in found["left_out"]["waiting_time"]
    wait = queue.waiting_time
    for question in (wait.var, wait.numeric, lambda: wait.sf(1), lambda: queue.simulate(1000)):
        with pytest.raises(SymqError, match="many laws share this mean and variance"):
            question()
    assert symq.size(Queue("a", service="general(1, 3)"), "a=0.1:0.9", "waiting_time.mean <= 2")[
        "value"
    ] == pytest.approx(0.5)


def test_a_loss_system_needs_only_the_mean():
    queue = Queue(1, service="general(mean=1, var=7)", servers=2, waiting_room=0)
    assert symq.solve(queue)["blocking_probability"] == pytest.approx(1 / 5)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"service": "coxian(1, 2)"}, "no family 'coxian'; choose from exponential, erlang, gamma"),
        ({"service": "hypoexponential(1 ms)", "unit": "s"}, "no family 'hypoexponential'; choose"),
        ({"service": "hyperexponential([0.5, 0.4], [1, 2])"}, "probabilities sum to 0.9"),
        ({"service": "hyperexponential([0.5, 0.5], [1, 2, 3])"}, "2 probabilities and 3 rates"),
        ({"service": "hyperexponential([1.5, -0.5], [1, 2])"}, "probabilities is -"),
        ({"service": "hyperexponential(mean=2, std=1)"}, "cannot be below the mean"),
        ({"service": "gamma(mean=1, rate=2)"}, "or gamma(mean=..., std=...)"),
        ({"service": "weibull(mean=1, std=2)"}, "write weibull(shape=..., scale=...)"),
        ({"service": "general(mean=1, var=-1)"}, "var is -1"),
        ({"service": "general(mean=1, var=1)", "servers": 2}, "means only for one server"),
        ({"service": "general(mean=10, var=1)"}, "unstable"),
    ],
)
def test_a_bad_law_is_refused_with_its_cause(keys, cause, run, tmp_path):
    (tmp_path / "q.json").write_text(json.dumps({"kind": "queue", "arrival_rate": 0.1} | keys))
    status, _, error = run("solve", "q.json")
    assert status == 2 and cause in error
