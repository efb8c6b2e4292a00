"""Each measure of a user's chain, as a number and as a formula, against values from elsewhere."""

import json
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from chains import discounted_times, down, generators, moves, tables, up
from conftest import ROOT
from hypothesis import Phase, given, settings, strategies as st

import symq
from symq import MarkovChain

ROWS = [*map(json.loads, (ROOT / "tests/data/chains.jsonl").read_text("utf-8").splitlines())]
NEXT_TO_NONE = sp.Rational(1, 10**400)  # a discount far slower than any rate


def close(value, tolerance=1e-9):
    return pytest.approx(float(value), rel=tolerance, abs=1e-200)


def part(answer, key):
    if key == "value":
        return answer
    name, argument = re.fullmatch(r"(\w+)(?:\((.*)\))?", key).groups()
    is_exact = isinstance(answer, symq.Law | symq.Count)
    given = [] if argument is None else [(sp.S if is_exact else float)(Fraction(argument))]
    return getattr(answer, name)(*given)


def asked(chain, ask):
    (method, first), *others = ask.items()
    return getattr(chain, method)(first, **dict(others))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["name"])
def test_the_reference_chains(row):
    chain = MarkovChain(**row["model"])
    valued = chain.subs(**row["values"])
    for measure in row["measures"]:
        alone = MarkovChain(**row["model"], measures={"m": measure["ask"]}, values=row["values"])
        for key, want in measure["want"].items():
            answer = asked(valued, measure["ask"])
            number = symq.solve(alone)["measures"]["m"] if key == "value" else answer.numeric()
            assert [float(part(answer, key)), part(number, key)] == [close(want)] * 2
            if row["formulas"] and key != "sf(2)":
                formula = part(asked(chain, measure["ask"]), key)
                values = {s: sp.Rational(row["values"][s.name]) for s in formula.free_symbols}
                assert values and float(formula.subs(values)) == close(want)


def check_against_fractions(generator, goal, rival):
    size, rates = generator
    goal, rival, first = goal % size, rival % size, [1] + [0] * (size - 1)
    race = {"chance": f"n = {goal}", "before": f"n = {rival}"}
    measures = {"mean": {"mean": "n + 1"}, "race": race, "time": {"time_until": f"n = {goal}"}}
    measures["reward"] = {"accumulated": "n", "until": f"n = {goal}"}
    chain = MarkovChain(**tables(size, rates), measures=measures)
    found = symq.solve(chain)["measures"]

    def times(start, stops, s=NEXT_TO_NONE):
        return discounted_times(size, rates, start, stops, s)

    def finite(value):
        return float("inf") if value > 10**200 else value

    shares = [NEXT_TO_NONE * time for time in times(first, ())]
    mean = sum((n + 1) * share for n, share in enumerate(shares))
    assert [found["mean"], float(chain.mean("n + 1"))] == [close(mean)] * 2
    won = NEXT_TO_NONE * times(first, (goal, rival))[goal] * int(goal != rival)
    assert [found["race"], float(asked(chain, race))] == [close(won)] * 2

    stays = [time * int(n != goal) for n, time in enumerate(times(first, (goal,)))]
    reward = finite(sum(n * time for n, time in enumerate(stays)))
    assert [found["reward"], float(asked(chain, measures["reward"]))] == [close(reward)] * 2
    law = chain.time_until(f"n = {goal}")
    assert [found["time"]["mean"], float(law.mean())] == [close(finite(sum(stays)))] * 2
    if finite(sum(stays)) < float("inf"):
        square = 2 * sum(time for n, time in enumerate(times(stays, (goal,))) if n != goal)
        assert [found["time"]["var"], float(law.var())] == [close(square - sum(stays) ** 2)] * 2
    transform = times(first, (goal,), sp.S.Half)[goal] / 2
    assert [law.numeric().lst(0.5), float(law.lst(0.5))] == [close(transform)] * 2

    with mpmath.workdps(120):
        matrix = mpmath.zeros(size)
        for (i, j), rate in rates.items():
            matrix[i, j] += (exact := mpmath.mpf(rate.numerator) / rate.denominator * (i != goal))
            matrix[i, i] -= exact
        for x in (1e-3, 2.0, 1e10):
            there = mpmath.expm(matrix * x)[0, :]
            left = sum(there[n] for n in range(size) if n != goal)
            for ours, true in ((law.numeric().cdf(x), there[goal]), (law.numeric().sf(x), left)):
                assert ours == pytest.approx(float(true), rel=1e-9, abs=1e-90)


@pytest.mark.parametrize("examples", [15, pytest.param(250, marks=pytest.mark.slow)])
def test_random_chains_against_exact_fractions(examples):
    seeded = settings(max_examples=examples, phases=[Phase.generate])
    seeded(given(generators(), st.integers(1, 6), st.integers(0, 6))(check_against_fractions))()


def check_against_the_simulator(generator):
    size, rates = generator
    rates = rates | {(n, (n + 1) % size): Fraction(1) for n in range(size)}
    measures = {
        "signed": {"mean": "2*n - 9"},
        "flow": {"rate_of": ["m01", f"m{size - 1}0"]},
        "later": {"mean": "n + 1", "at": 0.8},
        "area": {"accumulated": "n", "over": 2, "start": "after m01"},
        "race": {"chance": "n = 0", "before": "n = 1", "start": "equilibrium"},
        "back": {"time_until": "n = 0", "start": "n = 1"},
    }
    chain = MarkovChain(**tables(size, rates), measures=measures)
    exact = symq.solve(chain)["measures"]
    for name, (value, low, high) in chain.simulate(20_000).items():
        true = exact[name]["mean"] if name == "back" else exact[name]
        assert abs(value - true) <= 1.3 * (high - low), name  # over five standard errors


@pytest.mark.parametrize("examples", [3, pytest.param(30, marks=pytest.mark.slow)])
def test_random_chains_against_the_simulator(examples):
    seeded = settings(max_examples=examples, phases=[Phase.generate])
    rates = st.sampled_from([Fraction(1), Fraction(2), Fraction(1, 2)])
    seeded(given(generators(rates))(check_against_the_simulator))()


@pytest.mark.parametrize(("servers", "capacity"), [(1, None), (3, None), (1, 6), (4, 4), (2, 9)])
def test_the_chain_of_a_queue_agrees_with_that_queue(servers, capacity):
    queue = symq.Queue("0.9", 1, servers, capacity)
    admitted = f"n < {capacity}" if capacity else ""
    chain = MarkovChain(
        {"n": f"0..{capacity or ''}"}, moves(up("0.9", admitted), down(f"min(n, {servers})"))
    )
    ours, true, n = chain.count("n"), queue.population, np.arange(60)
    assert [ours.mean(), ours.var(), ours.pmf(2)] == [true.mean(), true.var(), true.pmf(2)]
    assert chain.rate_of("serve") == queue.throughput
    for method, at in (("pmf", n), ("sf", n), ("cdf", n), ("isf", [0.3, 1e-12]), ("pgf", 0.4)):
        expected = getattr(true.numeric(), method)(at)
        assert getattr(ours.numeric(), method)(at) == pytest.approx(expected, rel=1e-9, abs=0)
    wait = chain.time_until(f"n <= {servers}", start="after arrive", without="arrive").numeric()
    x = [0, 0.3, 2, 15]
    assert wait.sf(x) == pytest.approx(queue.waiting_time.numeric().sf(x), rel=1e-9, abs=0)


def test_the_chain_of_a_queue_with_endless_servers_or_erlang_service():
    many = MarkovChain({"n": "0.."}, moves(up(300), down("n"))).count("n").numeric()
    true = symq.Queue(300, 1, "inf").population.numeric()
    assert many.sf([100, 300, 600]) == pytest.approx(true.sf([100, 300, 600]), rel=1e-9, abs=0)
    phases = MarkovChain({"n": "0.."}, moves(("arrive", "", 1, "n = n + 2"), down(6)))
    wait = phases.time_until("n = 0", start="equilibrium", without="arrive")
    x = sp.Symbol("x")
    assert sp.expand(wait.sf(x) - symq.Queue(1, service=symq.Erlang(2, 6)).waiting_time.sf(x)) == 0


def test_the_chains_of_a_tandem_and_a_cycle_agree_with_those_networks():
    serving = [("first", "a > 0", 2, "a = a - 1, b = b + 1"), ("second", "b > 0", 3, "b = b - 1")]
    line = MarkovChain({"a": "0..", "b": "0.."}, moves(("arrive", "", 1, "a = a + 1"), *serving))
    tandem, x = symq.Tandem([2, 3], 1), [0.1, 2, 12]
    for start, law in (("equilibrium", tandem.time_to_empty), ("after arrive", tandem.flow_time)):
        ours = line.time_until("a + b = 0", start, without="arrive").numeric()
        assert ours.sf(x) == pytest.approx(law.numeric().sf(x), rel=1e-9, abs=0)
    ring = MarkovChain({"n": "0..5"}, moves(up("a", "n < 5"), down("b")))
    assert sp.cancel(ring.rate_of("serve") - symq.Cyclic(["a", "b"], 5).throughput) == 0


def test_a_reducible_chain_weighs_its_closed_classes():
    rows = [("left", "n = 1", "a", "n = 0"), ("right", "n = 1", "b", "n = 2")]
    rows += [("on", "n = 2", 1, "n = 3"), ("back", "n = 3", 3, "n = 2")]
    chain, (a, b) = MarkovChain({"n": "0..3"}, moves(*rows), start="n = 1"), sp.symbols("a b")
    assert sp.cancel(chain.probability("n = 3") - b / (a + b) / 4) == 0
    found = symq.solve(chain.subs(a=1, b=3))["measures"]
    assert found["n"]["mean"] == close(0.75 * 2.25) and found["rate_of_left"] == 0
    never = chain.subs(a=1, b=3).time_until("n = 0")
    assert never.mean() == never.var() == sp.oo
    assert never.numeric().sf([1, np.inf]) == pytest.approx([0.75 + np.exp(-4) / 4, 0.75])
    assert never.numeric().ppf([0.125, 0.5]).tolist() == [close(np.log(2) / 4), np.inf]


def test_a_time_is_0_if_its_condition_holds_at_the_start():
    chain = MarkovChain({"n": "0.."}, moves(up(1), down(2)))
    law = chain.time_until("n < 3")
    assert (law.mean(), law.var(), law.sf(0), law.lst(3)) == (0, 0, 0, 1)
    assert [law.numeric().cdf(0), law.numeric().isf(0.01), law.numeric().mean()] == [1, 0, 0]
    assert chain.chance("n = 0", before="n < 2") == 0  # a tie is not before
