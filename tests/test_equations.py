"""Model-labelled equations through `check`: a first course, and consequences of the papers."""

import json

import pytest
from conftest import ROOT

import symq
from symq.checking import workers

ALLOWED = {
    "true": {"proved"},
    "false": {"refuted"},
    "rounded": {"checked"},
    "not shown": {"refuted", "undecided", "unread"},
    "not refuted": {"proved", "sizes", "checked", "undecided", "unread"},
}
# No rule shows that this integral converges, so it cannot be taken apart for an induction.
AT_SIZES = {"integral(1-(1-exp(-x))^n,x,0,oo) = sum(1/k,k,1,n)"}
ROWS = [
    json.loads(line)
    for name in ("equations", "first_course", "consequences")
    for line in (ROOT / f"tests/data/{name}.jsonl").read_text("utf-8").splitlines()
]


def in_this_process(jobs, seconds):
    return ((number, list(job())[-1]) for number, job in enumerate(jobs))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["equation"][:50])
def test_verdict(row, monkeypatch):
    monkeypatch.setattr(workers, "run", in_this_process)  # which keeps what it has cached
    (found,) = symq.check(row["equation"], given=row["given"], paper=row.get("paper"))
    assert found["verdict"] in ({"sizes"} if row["equation"] in AT_SIZES else ALLOWED[row["is"]])
