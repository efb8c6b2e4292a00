"""Units, `symq sweep` and `symq size`."""

import csv
import json
from math import exp, isnan, log
from pathlib import Path

import pytest

import symq
from symq import Cyclic, Queue, SymqError


@pytest.fixture
def model(run):
    def written(**keys):
        Path("m.json").write_text(json.dumps(keys))
        return "m.json"

    return written


@pytest.mark.parametrize(
    ("rate", "time"),
    [
        ("240/h", "5 ms"),
        ("4 per minute", "0.005s"),
        ("1/(15 s)", "5000 µs"),
        ("2 / 30 sec", "1/200 Seconds"),
        ("1/15", 0.005),
        ("1 every 15 s", "5" + 9000 * " " + "ms"),
        ("4 each minute", "5 ms"),
    ],
)
def test_units(rate, time, model):
    found = symq.solve(
        model(kind="queue", unit="s", arrival_rate=rate, service_time=time), at="2 min"
    )
    assert (found["unit"], found["at"]) == ("s", [120])
    assert found["utilizations"] == pytest.approx([1 / 3000])


@pytest.mark.parametrize("rate", ["lambda/h", "2 lambda/h", "2*calls/min", "2 x/s", "2 mu_1/h"])
def test_a_rate_with_a_symbol_stays_a_formula(rate, model):
    found = symq.load_model(model(kind="queue", unit="min", arrival_rate=rate, rate=9))
    assert len(found.unknowns) == 1 and found.unknowns[0] in rate


def test_a_duration_is_no_threshold_for_a_count(model, run):
    path = model(kind="queue", unit="min", arrival_rate=1, rate=2)
    found = symq.solve(path, at=["3 min", 2])
    assert found["sojourn_time"]["sf"] == pytest.approx([exp(-3), exp(-2)])
    assert isnan(found["population"]["sf"][0])
    assert found["population"]["sf"][1] == pytest.approx(1 / 8)
    printed = json.loads(run("solve", path, "--at", "1 h", "--json").out)
    assert printed["population"]["sf"] == [None]


def test_units_in_laws_tables_and_flags(model, run):
    path = model(
        kind="queue", unit="min", arrival_rate="lam", service="uniform(30 s, high=1.5 minutes)"
    )
    out = run("solve", path, "--set", "lam=30/h", "--plot", "a.svg").out
    assert (
        "0.5 (1/2)" in out
        and "waiting time (min)" in out
        and "time x (min)" in Path("a.svg").read_text()
    )
    assert "a time where a rate belongs" in run("solve", path, "--set", "lam=5 ms").err
    assert symq.load_model(model(kind="queue", arrival_rate="240/h", rate=9)).unknowns == ["h"]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"rates": ["5 ms"]},
            'a time where a rate belongs; write "200/s", or put it under service_times',
        ),
        ({"think_time": "4/s"}, 'a rate where a time belongs; write "0.25 s"'),
        ({"customers": "5 s"}, "it has no unit"),
        ({"think_time": "5 fortnights"}, "unit is not read"),
        ({"think_time": "1 h 30 min"}, "think_time"),
        ({"think_time": "5 m"}, "unit is not read"),
        *(({"think_time": time}, "just one of") for time in ("1h30min", "1d12h", "2h30", "1year")),
        *(({"rates": [rate]}, "just one of") for rate in ("30/year", "2 per month", "1/(1h30min)")),
        ({"rates": ["30 calls/min"]}, "leave out 'calls'"),
        ({"rates": ["30req/s"]}, "leave out 'req'"),
        ({"rates": ["3 phone calls per hour"]}, "leave out 'phone calls'"),
        ({"rates": ["2 jobs every 5 min"]}, "leave out 'jobs'"),
        ({"think_time": "3 working days"}, "leave out 'working'"),
        ({"unit": "parsec"}, "choose from ns"),
    ],
)
def test_wrong_units(keys, said, model):
    with pytest.raises(SymqError, match=said):
        symq.load_model(
            model(**{"kind": "cyclic", "unit": "s", "rates": [1], "customers": 2} | keys)
        )


def test_a_sweep_is_solve_at_each_value():
    found = symq.sweep(Queue(3, 1, 9), "servers=2:21")
    assert found["values"] == [*range(2, 22)] and found["solutions"][:2] == [None, None]
    assert found["solutions"][-1] == symq.solve(Queue(3, 1, 21))
    assert symq.sweep(Queue("a", 1), "a=0.1:0.35:0.1")["values"] == [0.1, 0.2, 0.3, 0.35]
    ring = Cyclic([1, 2], 3, ["a", "b"])
    for name, other in [
        ("servers.b", {"rates": [1, 2], "servers": [1, 2]}),
        ("service_times.a", {"rates": [0.5, 2]}),
    ]:
        assert symq.sweep(ring, name, [2])["solutions"] == [
            symq.solve(Cyclic(customers=3, stations=["a", "b"], **other))
        ]


def test_names_stay_text_in_a_spreadsheet(model, run):
    names = ["=1+1", '@é, "x"']
    path = model(kind="cyclic", stations=names, rates=[1, 2], customers=1)
    assert run("sweep", path, "servers.=1+1=1:2", "--csv", "a.csv", "--plot", "a.svg").status == 0
    headings, *rows = csv.reader(Path("a.csv").read_text("utf-8-sig").splitlines())
    assert {f"utilizations.{name}" for name in names} < set(headings)
    assert not [cell for row in (headings, *rows) for cell in row if cell[:1] in tuple("=+@")]
    assert [float(row[headings.index("throughput")]) for row in rows] == pytest.approx([2 / 3] * 2)


@pytest.mark.parametrize(
    ("build", "asked", "targets", "value"),
    [
        (lambda: Queue(10, 1, 99), "servers=1:5000", "waiting_time.cdf(1/9) >= 80%", 14),
        (lambda: Queue(10, 1, 99), "servers=1:50", "utilization <= 1", 11),
        (lambda: Queue(1, 1, 2), "servers=1:9", "waiting_time.mean <= 1/3", 2),  # ties
        (lambda: Queue(1, 1, 2), "servers=1:9", "waiting_time.mean < 1/3", 3),
        (lambda: Queue(1, 1, 2), "servers=1:9", "waiting_time.sf(0) <= 1/3", 2),
        (lambda: Queue(1, 1, 2), "servers=1:9", "waiting_time.p90 <= 0", 3),
        (lambda: Queue(1, 1, 1, 1), "capacity=1:99", "blocking_probability <= 0.1", 9),
        (lambda: Queue(1, 1, 1, 1), "capacity=1:99", "blocking_probability < 0.1", 10),
        (lambda: Queue(1, 2), "rate=1:9", "population.p99 <= 1", None),
        (lambda: Queue(1, 2), "arrival_rate=0.1:5", "sojourn_time.mean <= 4", 1.75),
        (lambda: Queue(1, 2), "arrival_rate=0.1:5", "throughput >= 1.99", 1.99),
        (lambda: Queue(1, "mu"), "mu=0.5:99", "sojourn_time.p99 <= 2", 1 + log(100) / 2),
        (lambda: Cyclic([1, 1], 1), "customers=1:999", "throughput >= 0.9", 9),
        (lambda: Cyclic([1, 1], 1), "customers=1:999", "response_time.mean <= 300", 299),
        (
            lambda: Cyclic([1, 1], 1),
            "customers=1:999",
            ["throughput >= 0.99", "response_time.mean <= 102"],
            99,
        ),
        (
            lambda: Cyclic([1, 5], 9, think_time=3),
            "servers.1=1:9",
            "waiting_time(1).sf(0) < 0.01",
            6,
        ),
        (lambda: Cyclic([1, 1], 1), "customers=1:99", "throughput > 1", None),
    ],
)
def test_size(build, asked, targets, value):
    found = symq.size(build(), asked, targets)["value"]
    assert found is None if value is None else found == pytest.approx(value, rel=1e-11)


def test_size_says_when_a_figure_turns_or_nothing_is_enough(model, run):
    path = model(kind="tandem", rates=["a", "4 - a"], arrival_rate=1)
    status, out, _ = run("size", path, "a=0.5:3.5", "--target", "response_time.mean <= 8/3")
    assert (
        status == 0
        and out.startswith("a = 1.5\n")
        and "does not move one way" in out
        and "2.5" in out
    )
    status, out, _ = run("size", path, "a=0.5:3.5", "--target", "response_time.mean <= 1", "--json")
    assert status == 1 and json.loads(out)["value"] is None
    assert "a = 2 comes nearest: response_time.mean is 2." in " ".join(json.loads(out)["notes"])


@pytest.mark.parametrize(
    ("asked", "target", "said"),
    [
        ("servers=1:9", "wait.p99 <= 1", "no measure"),
        ("servers=1:9", "througput >= 1", "did you mean 'throughput'"),
        ("servers=1:9", "throughput = 1", "one of <"),
        ("servers=1:9", "waiting_time.cdf(1) >= 80", "0.8 or 80%"),
        ("servers=1:9", "utilization <= 80", "0.8 or 80%"),
        ("servers=1:9", "waiting_time.p80 <= 20%", "not a percentage"),
        ("servers=1.5:9", "throughput >= 1", "whole number"),
        ("server=1:9", "throughput >= 1", "did you mean 'servers'"),
        ("servers=9:1", "throughput >= 1", "lower end"),
        ("servers", "throughput >= 1", "NAME=FROM:TO"),
    ],
)
def test_bad_questions(asked, target, said):
    with pytest.raises(SymqError, match=said):
        symq.size(Queue(1, 2), asked, target)
