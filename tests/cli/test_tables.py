"""What `solve`, `sweep` and `size` print and draw."""

import csv
import json
from math import factorial
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import symq
from symq.cli import plots, sweeps
from symq.models.family import Family
from symq.models.studies import sweeps as studies
from symq.models.studies.solution import Points, checked_points, solution


def queue(**keys):
    Path("q.json").write_text(json.dumps({"kind": "queue", **keys}))
    return "q.json"


def erlang_b(servers, load):
    return (
        load**servers / factorial(servers) / sum(load**k / factorial(k) for k in range(servers + 1))
    )


def drawn(panels):
    found = []
    for panel in panels:
        panel(axes := Figure().add_subplot())
        found.append(axes)
    return found


def test_a_room_that_is_too_small_is_named_as_the_cause(run):
    model = queue(arrival_rate=1, rate=1, servers=1, capacity=1)
    swept = run("sweep", model, "servers=1:3").out
    sized = run("size", model, "servers=1:9", "--target", "blocking_probability <= 1%").out
    for text in (swept, sized):
        assert (
            "unstable" not in text and "capacity is 1, below the" in text and "waiting_room" in text
        )


def test_erlangs_loss_system(run):
    model = queue(arrival_rate=1, rate=1, waiting_room=0)
    found = symq.size(model, "servers=1:9", target := "blocking_probability <= 1%")
    assert (found["value"], found["reached"]) == (5, {target: pytest.approx(erlang_b(5, 1))})
    assert (
        f"Target {target}: it is 0.00306748."
        in run("size", model, "servers=1:9", "--target", target).out
    )
    assert symq.sweep(symq.Queue(1, 1, waiting_room=2), "servers=1:2")["solutions"][
        1
    ] == symq.solve(symq.Queue(1, 1, 2, 4))
    with pytest.raises(symq.SymqError, match="no capacity beside it"):
        symq.Queue(1, 1, capacity=2, waiting_room=1)


@pytest.mark.parametrize("target", ["p99 < 3", "cdf(2) > 0.9", "mean < 1"])
def test_size_gives_the_value_that_is_reached(target):
    found = symq.size(symq.Queue(2.5, 1, 3), "servers=1:9", f"waiting_time.{target}")
    law = symq.Queue(2.5, 1, found["value"]).waiting_time.numeric()
    true = {"p": law.ppf(0.99), "c": law.cdf(2), "m": law.mean()}[target[0]]
    assert [*found["reached"].values()] == pytest.approx([true])


def test_set_takes_keys_and_a_queue_says_how_many_wait(run):
    model, loss = queue(arrival_rate=2.5, rate=1, unit="min"), erlang_b(3, 2.5)
    found = json.loads(run("solve", model, "--set", "servers=3", "--json").out)
    assert found["waiting_probability"] == pytest.approx(3 * loss / (3 - 2.5 * (1 - loss)))
    assert "Waiting probability: 0.5 (1/2)" in run("solve", model, "--set", "service_time=12 s").out
    symbol = queue(arrival_rate=1, rate="2 * servers", servers=1)
    assert "M/M/1 " in run("solve", symbol, "--set", "servers=3").out


@pytest.mark.parametrize("model", [symq.Queue(3, 2, 2, 5), symq.Queue(1, service="uniform(0, 1)")])
def test_the_probability_of_waiting_is_the_tail_at_zero(model):
    assert symq.solve(model)["waiting_probability"] == pytest.approx(
        float(model.waiting_probability)
    )


def test_only_short_fractions_stand_beside_a_decimal(run):
    model = queue(arrival_rate=0.35, service_time=10, servers=4)
    assert "24010/1627" not in run("solve", model).out
    assert symq.solve(model)["waiting_time"]["exact_mean"] == "24010/1627"


def test_a_sweep_fits_the_page_and_has_intervals(run):
    model = queue(arrival_rate=1.5, service="uniform(0, 2)", capacity=9, unit="min")
    out = run("sweep", model, "servers=2:3", "--at", 2, "--cycles", 5000, "--csv", "q.csv").out
    assert max(map(len, out.splitlines())) <= 100 and "sojourn_time.sf(2)" in out and " to " in out
    with open("q.csv") as file:
        row, name = next(csv.DictReader(file)), "waiting_time.mean (min)"
    assert float(row[f"{name}, low"]) < float(row[name]) < float(row[f"{name}, high"])


def test_what_is_not_known_says_why(run):
    model = queue(arrival_rate=1.5, service="uniform(0, 2)", servers=2)
    assert "give it more cycles" in run("solve", model, "--at", 500, "--cycles", 5000).out


def test_a_duration_blanks_only_its_own_tail_of_a_count():
    tails = symq.solve(symq.Queue(1, 2).choose(unit="min"), at=[60, "1 h"])["population"]["sf"]
    assert tails == pytest.approx([0.5**61, float("nan")], nan_ok=True, rel=1e-12, abs=0)


def test_a_sweep_draws_what_was_asked():
    family, points = Family.of(symq.Queue(2.5, 1, 3)), checked_points(2, (), None)
    found = studies.sweep(family, "servers=1:5", None, points, is_brief=True)
    panels = {axes.get_ylabel(): axes for axes in drawn(sweeps.panels(found))}
    assert sweeps.title(found).startswith("M/M/c queue") and "throughput" not in panels
    assert [*panels["P(waiting time > x)"].lines[-1].get_xdata()] == [1, 2]  # the unstable ones
    loss = studies.sweep(
        Family.of(symq.Queue(1, 1, waiting_room=0)), "servers=1:5", None, Points(), True
    )
    assert [axes.get_yscale() for axes in drawn(sweeps.panels(loss))] == ["linear", "log"]


def test_a_density_is_scaled_without_its_pole():
    model = symq.Queue(0.5, service="gamma(shape=0.5, rate=0.5)")
    assert 0.3 < drawn(plots.panels(solution(model, Points())))[0].get_ylim()[1] < 3


def test_a_line_that_is_too_long_is_refused_before_its_rates_are_read():
    with pytest.raises(symq.SymqError, match="20000 stations"):
        symq.Cyclic(["no rate ("] * 20_000, 2)
