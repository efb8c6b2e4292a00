"""Model-labelled equations through `check`: a first course, consequences of the papers, and
statements that simplification or a condition's reach could change."""

import json

import pytest
from conftest import ROOT

import symq
from symq.workers import Pool

ALLOWED = {
    "true": {"proved"},
    "false": {"refuted"},
    "holds": {"proved", "sizes", "checked"},
    "unread": {"unread"},
    "rounded": {"checked"},
    "not shown": {"refuted", "undecided", "unread"},
    "not refuted": {"proved", "sizes", "checked", "undecided", "unread"},
}
# No rule shows that this integral converges, so it cannot be taken apart for an induction.
AT_SIZES = {"integral(1-(1-exp(-x))^n,x,0,oo) = sum(1/k,k,1,n)"}
ROWS = [
    json.loads(line)
    for name in ("equations", "first_course", "consequences", "as_typed")
    for line in (ROOT / f"tests/data/{name}.jsonl").read_text("utf-8").splitlines()
]


def in_this_process(pool, jobs, numbers, seconds):
    return ((number, list(job())[-1]) for number, job in enumerate(jobs))


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["equation"][:50])
def test_verdict(row, monkeypatch):
    monkeypatch.setattr(Pool, "run", in_this_process)  # which keeps what it has cached
    (found,) = symq.check(row["equation"], row.get("paper"), row["given"], row.get("let", ()))
    assert found["verdict"] in ({"sizes"} if row["equation"] in AT_SIZES else ALLOWED[row["is"]])


@pytest.mark.parametrize(
    ("equation", "given", "listed"),
    [
        ("x/x = 1", [], "x != 0"),
        ("sqrt(x)^2 = x", [], "x >= 0"),
        ("sum(a_k/a_k, k, 1, n) = n", [], "a[k] != 0 for k = 1..n"),
        ("sum(a_k, k, 1, oo) - sum(a_k, k, 1, oo) = 0", [], "sum(a[k], k, 1, oo) has a value"),
        ("sum(a_k, k, 0, n) >= a_0", ["a_k > 0", "k >= 1"], "a[k] > 0 for k = 1..n"),
        ("limit(x*log(x), x, 0) = 0", [], "x -> 0 from above"),
        ("limit(sin(pi*n), n) = 0", [], "n -> oo through whole numbers"),
    ],
)
def test_what_a_proof_takes_for_granted_is_listed(equation, given, listed):
    (found,) = symq.check(equation, given=given)
    assert found["verdict"] == "proved" and listed in found["assumptions"]


def test_convergence_does_not_narrow_a_range():
    series = "sum((1-rho)*rho^n, n, 0, oo) = 1"
    (closed,) = symq.check(series, given=["rho >= 0", "rho <= 1"])
    assert closed["counterexample"]["values"] == {"rho": "1"}
    (bare,) = symq.check(series)
    assert bare["verdict"] == "undecided" and "false at rho = 1" in bare["reason"]
