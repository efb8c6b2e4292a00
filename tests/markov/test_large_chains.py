"""Chains in many dimensions, stiff ones and long times, against what their parts alone give."""

from math import comb, exp, prod

import numpy as np
import pytest

import symq
from symq.markov.numbers import courses


def machines(count, fail, mend, **measures):
    """Each is up or down by itself."""
    state, moves = {f"d{k}": "0..1" for k in range(count)}, {}
    for name in state:
        moves[f"fail {name}"] = {"when": f"{name} = 0", "rate": fail, "to": f"{name} = 1"}
        moves[f"mend {name}"] = {"when": f"{name} = 1", "rate": mend, "to": f"{name} = 0"}
    return symq.MarkovChain(state, moves, measures=measures)


def down(count):
    return " + ".join(f"d{k}" for k in range(count))


def test_a_rare_end_is_found_by_rounds_from_a_much_visited_state():
    count, lost, fail = 13, 7, 1e-4
    model = machines(count, fail, 1, time={"accumulated": 1, "until": f"{down(count)} >= {lost}"})
    weights = [comb(count, k) * fail**k for k in range(lost)]
    time = sum(sum(weights[: k + 1]) / (weights[k] * (count - k) * fail) for k in range(lost))
    assert model.number("time") == pytest.approx(time, rel=1e-9)
    assert "iteration" in model.methods()["time"]


@pytest.mark.parametrize("slow", [1, 1e-3])
def test_a_long_time_is_reached_in_few_steps_unless_something_is_still_changing(slow, monkeypatch):
    count, time, steps = 11, 3000, []
    advance = courses.Course._advance
    monkeypatch.setattr(courses.Course, "_advance", lambda *own: steps.append(advance(*own)))
    tables = machines(count, 0.5, 1).parameters
    tables["moves"]["fail d0"]["rate"], tables["moves"]["mend d0"]["rate"] = slow / 2, slow
    model = symq.MarkovChain(
        **tables, measures={"all": {"probability": f"{down(count)} = {count}", "at": time}}
    )
    chances = [(1 - exp(-1.5 * speed * time)) / 3 for speed in [slow] + [1] * (count - 1)]
    assert model.number("all") == pytest.approx(prod(chances), rel=1e-9)
    assert (len(steps) < 1000) == (slow == 1)


def test_more_combinations_than_a_machine_word_can_number():
    state = {f"x{k}": "0..999" for k in range(8)}
    moves = {
        f"m{k}": {"when": f"x{k} = 999", "rate": k + 1, "to": f"x{k} = 0, x{(k + 1) % 8} = 999"}
        for k in range(8)
    }
    model = symq.MarkovChain(state, moves, "x0 = 999", {"first": {"probability": "x0 > 0"}})
    assert model.number("first") == pytest.approx(1 / np.sum(1 / np.arange(1, 9)))


def test_a_comparison_with_no_value_is_not_taken_for_false():
    tables = machines(2, 1, 1).parameters
    model = symq.MarkovChain(
        **tables,
        measures={
            "bare": {"probability": "d0/(d0 + d1) > 0.6"},
            "guarded": {"probability": "d0 > 0 and d0/(d0 + d1) > 0.6"},
        },
    )
    assert model.number("guarded") == pytest.approx(1 / 4)
    assert "no finite value" in model.left_out()["bare"]


def test_a_document_names_every_one_of_many_variables():
    source = symq.export(machines(11, 1, 2, up={"probability": "d0 = 0"}), "latex")
    assert "d_{9}, d_{10})" in source.partition("Let")[2]
