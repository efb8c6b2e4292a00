"""Numbers where a plain solver or a plain cut would be wrong."""

from math import exp

import numpy as np
import pytest
from chains import blocking, down, moves, up
from scipy import sparse

import symq
from symq import MarkovChain, NotKnown
from symq.markov.numbers import exploring, systems

ENDLESS = {"n": "0.."}


def close(value):
    return pytest.approx(value, rel=1e-9, abs=0)


def solved(state, rules, **measures):
    found = symq.solve(MarkovChain(state, rules, measures=measures))
    return found["measures"], found["methods"] | found.get("left_out", {})


def queues(count, load, room):
    """They are independent, so each has the law of M/M/1/K."""
    rows = [(f"in{v}", f"{v} < {room}", load, f"{v} = {v} + 1") for v in "abcde"[:count]]
    rows += [(f"out{v}", f"{v} > 0", 1, f"{v} = {v} - 1") for v in "abcde"[:count]]
    return dict.fromkeys("abcde"[:count], f"0..{room}"), moves(*rows)


@pytest.mark.parametrize(
    ("count", "load", "room", "method"),
    [
        (1, 3, 5000, "elimination"),
        (2, 0.1, 60, "sparse LU"),
        (2, 40, 150, "sparse LU"),
        (4, 0.03, 9, "iteration"),
    ],
)
def test_each_solver_keeps_the_digits_of_a_tiny_probability(count, load, room, method):
    rare = room if load < 1 else room - 40
    found, how = solved(*queues(count, load, room), rare={"probability": f"a = {rare}"})
    weights = float(load) ** (np.arange(room + 1) - (room if load > 1 else 0))
    assert found["rare"] == close(weights[rare] / weights.sum()) and method in how["rare"]


@pytest.mark.slow
def test_where_lu_has_no_bound_the_states_are_eliminated():
    state, rules = queues(2, 0.2, 30)
    found, how = solved(state, rules, full={"time_until": "a = 30"})
    assert found["full"]["mean"] == close(sum((5 ** (k + 1) - 1) / 0.8 for k in range(30)))
    assert "elimination" in how["full"]
    assert found["full"]["percentiles"]["99"] == close(found["full"]["mean"] * np.log(100))


def test_the_bound_rejects_a_solver_that_is_wrong():
    matrix = sparse.csr_array(np.array([[2.0, -1], [-1, 2]])).astype(np.longdouble)
    ones = np.ones(2)
    errors = systems._error_bound(matrix, ones, ones * 1.001, ones, lambda given, *_: given)
    assert (errors >= 0.001).all() and (errors < 0.005).all()
    assert systems._error_bound(matrix, ones, ones, ones, lambda given, *_: given / 9) is None


def test_a_cut_goes_as_far_as_each_question_needs():
    measures = {"far": {"probability": "n > 200"}, "never": {"probability": "n < 0"}}
    measures |= {"power": {"mean": "1.5^n"}, "divergent": {"mean": "3^n"}}
    measures |= {"growing": {"mean": "2^n"}, "climb": {"time_until": "n = 80"}}
    found, how = solved(ENDLESS, moves(up(0.5), down(1)), **measures)
    assert [found["far"], found["never"], found["power"]] == [close(0.5**201), 0, close(2)]
    assert found["divergent"] is None and found["growing"] is None
    assert found["climb"]["mean"] == close(2 * (2**81 - 82))
    assert "cut at n = " in how["far"] and "cut" not in how["climb"]


@pytest.mark.parametrize(
    "rules",
    [
        moves(up(0.5), down(1), ("surge", "n > 1000", 5, "n = n + 1")),
        moves(up(0.1), down("n*0.1*0.9^(n - 1)")),
        moves(up(1), down(1)),
    ],
    ids=["past a threshold", "ALOHA", "no drift"],
)
def test_a_chain_that_only_seems_to_settle_is_unstable(rules):
    with pytest.raises(symq.SymqError, match="unstable: when n is large, it rises"):
        solved(ENDLESS, rules)


@pytest.mark.parametrize("condition", ["sqrt(n) >= 10", "floor(n/100) = 1", "2^n > 1e30"])
def test_a_threshold_in_any_form_is_found(condition):
    measures = {"climb": {"time_until": condition}, "hundreds": {"count": "floor(n/100)"}}
    found, _ = solved(ENDLESS, moves(up(0.5), down(1)), **measures)
    assert found["climb"]["mean"] == close(2 * (2**101 - 102))
    assert [found["hundreds"]["mean"], found["hundreds"]["var"]] == [close(0.5**100)] * 2


@pytest.mark.slow
def test_an_unstable_choice_of_the_shorter_queue_is_said_to_be_so():
    joining = [("x", "a <= b", 2.2, "a = a + 1"), ("y", "a > b", 2.2, "b = b + 1")]
    leaving = [(v, f"{v} > 0", 1, f"{v} = {v} - 1") for v in "ab"]
    with pytest.raises(symq.SymqError, match="unstable"):
        solved({"a": "0..", "b": "0.."}, moves(*joining, *leaving), inside={"mean": "a + b"})


COUNTERS = {"x": "0..", "y": "0.."}
RACE = moves(("x", "", 1, "x = x + 1"), ("y", "", 2, "y = y + 1"))
SOJOURN = {"time_until": "n = 0", "start": "after arrive", "without": "arrive"}
BREAKDOWNS = moves(
    up(1),
    down(2, "n > 0 and b = 0"),
    ("fail", "b = 0", 1e-17, "b = 1"),
    ("mend", "b = 1", 1e-4, "b = 0"),
)
DECEPTIVE = {
    "steps of 3": (ENDLESS, moves(("arrive", "", 1, "n = n + 3"), ("s", "n > 2", 2, "n = n - 3")),
                   SOJOURN, 1),
    "doubling": ({"n": "1.."}, moves(("a", "", 1, "n = 2*n"), ("b", "n > 1", 300, "n = n/2")),
                 {"probability": "n = 1"}, 299 / 300),
    "a lead": (COUNTERS, RACE, {"time_until": "y - x >= 5"}, 5),
    "a long lead": (COUNTERS, RACE, {"accumulated": 1, "until": "y - x >= 60"}, 60),
    "either lead": (COUNTERS, RACE, {"time_until": "abs(y - x) >= 2"}, 1.2),
    "a passing reward": (ENDLESS | {"b": "0..1"}, moves(up(2), down(1), ("k", "b = 0", 1, "b = 1")),
                         {"accumulated": "1 - b", "until": "n = 0", "start": "n = 1"}, 0.5**0.5),
    "a reset": (ENDLESS, moves(up("n"), ("c", "", 5, "n = 0")),
                {"time_until": "n = 0", "start": "n = 1"}, 0.2),
    "resets": ({"n": "1.."}, moves(up("n"), ("c", "", 5, "n = 1")),
               {"probability": "n = 1"}, 5 / 6),
    "periodic rates": (ENDLESS, moves(up("3 - 2.5*(n - 2*floor(n/2))"), down(2)),
                       {"probability": "n = 0"}, 0.25),
    "a rare, long phase": (ENDLESS | {"b": "0..1"}, BREAKDOWNS, {"mean": "n"}, 1 + 2e-9 + 2e-13),
    "only by rising": (ENDLESS | {"b": "0..1"},
                       moves(("a", "b = 0", 1, "n = n + 1, b = 1"), up(0.5, "b = 1"),
                             ("s", "b = 1", 1, "n = max(n - 2, 0), b = 0")),
                       {"probability": "b = 0"}, 0.5),
    "a long epidemic": ({"n": "0..3000"}, moves(up("n*(3000 - n)/1000"), down("n")),
                        {"chance": "n = 0", "before": "n < 0", "start": "n = 1"}, 1),
}  # fmt: skip


@pytest.mark.parametrize("name", DECEPTIVE)
def test_neither_a_cut_nor_a_drift_deceives(name):
    state, rules, measure, true = DECEPTIVE[name]
    found = solved(state, rules, m=measure)[0]["m"]
    assert (found["mean"] if "time_until" in measure else found) == pytest.approx(true, rel=5e-10)


def test_a_second_mode_beyond_a_valley_is_found():
    rules = moves(up(0.5), down(1), ("surge", "100 <= n < 200", 3.5, "n = n + 1"))
    logs = np.cumsum([0, *np.log([4 if 100 <= n < 200 else 0.5 for n in range(600)])])
    true = np.average(np.arange(601), weights=np.exp(logs))
    assert solved(ENDLESS, rules, inside={"mean": "n"})[0]["inside"] == close(true)


def test_a_chain_that_may_escape():
    down_from = {"start": "n = 3"}
    measures = {"ends": {"chance": "n = 0", "before": "n < 0"} | down_from}
    measures |= {"time": {"time_until": "n = 0"} | down_from, "top": {"time_until": "n = 500"}}
    found, _ = solved(ENDLESS, moves(up(2), down(1)), **measures)
    assert [found["ends"], found["time"]["mean"], found["top"]["mean"]] == [
        close(1 / 8),
        np.inf,
        close(499),
    ]
    assert MarkovChain(ENDLESS, moves(up(1), down(1))).time_until("n = 0", "n = 1").mean() == np.inf


def test_a_rate_that_is_0_in_exact_arithmetic_is_0():
    found, _ = solved({"n": "0..49"}, moves(up("1 - n/49"), down("n/49")), inside={"mean": "n"})
    assert found["inside"] == close(24.5)
    tiny = moves(up("1 - (1 - 1e-13)^(n + 1)", "n < 1"), down(1))
    assert solved({"n": "0..1"}, tiny, inside={"mean": "n"})[0]["inside"] == close(1e-13)


def test_a_mean_that_cancels_is_exact_or_is_refused():
    found, how = solved(*queues(2, 0.5, 3), gap={"mean": "a - b"})
    assert found["gap"] == 0 and "exactly" in how["gap"]
    with pytest.raises(NotKnown, match="cancel"):
        MarkovChain(*queues(2, 0.5, 30)).mean("a - b")


@pytest.mark.parametrize("time", [1e-6, 3, 1e9, 1e30])
def test_values_in_time_with_slow_and_fast_moves(time):
    rules = moves(("wear", "n < 2", 1e-9, "n = n + 1"), ("flip", "", 1000, "m = 1 - m"))
    measures = {
        "new": {"probability": "n = 0", "at": time},
        "worn": {"probability": "n = 1", "at": time},
    }
    measures["young"] = {"accumulated": "max(1 - n, 0)", "over": time}
    found, _ = solved({"n": "0..2", "m": "0..1"}, rules, **measures)
    x = 1e-9 * time
    assert [*found.values()] == [close(exp(-x)), close(x * exp(-x)), close(-1e9 * np.expm1(-x))]


def test_a_large_chain_at_a_late_time_is_in_equilibrium():
    found, _ = solved(*queues(2, 0.5, 40), late={"mean": "a", "at": 1e12}, always={"mean": "a"})
    assert found["late"] == close(found["always"])


def test_a_slow_part_of_a_tail_is_not_taken_for_geometric():
    rows = [
        ("quick", "n = 0", 1, "n = 2"),
        ("rare", "n = 0", 1e-30, "n = 1"),
        ("slow", "n = 1", 0.1, "n = 2"),
    ]
    law = MarkovChain({"n": "0..2"}, moves(*rows)).time_until("n = 2").numeric()
    assert law.sf(300) == close(1e-30 / 0.9 * exp(-30))


def test_past_the_limit_on_states_it_stops(monkeypatch):
    monkeypatch.setattr(exploring, "MOST_STATES", 5000)
    for chain in (
        blocking(10**6, (1, 2, 3)),
        {"state": {"n": "0..10^9"}, "moves": moves(up(1, "n < 10^9"))},
    ):
        with pytest.raises(symq.SymqError, match="over 5,000 states"):
            symq.solve(MarkovChain(**chain))


def test_many_variables_with_few_states():
    names = [f"x{k}" for k in range(70)]
    rows = [
        (a, f"{a} = 1", k + 1, f"{a} = 0, {b} = 1")
        for k, (a, b) in enumerate(zip(names, np.roll(names, -1), strict=True))
    ]
    chain = MarkovChain(
        dict.fromkeys(names, "0..1"), moves(*rows), "x0 = 1", {"first": {"mean": "x0"}}
    )
    assert symq.solve(chain)["measures"]["first"] == close(1 / sum(1 / k for k in range(1, 71)))
