"""Every claim reaches its verdict, and the kernel refuses each false mutant of a proof."""

import csv
import random
import re
from collections import Counter

import pytest
from conftest import ROOT
from mutants import rejected_mutants

from symq import Paper, chain
from symq.errors import SymqError
from symq.kernel.claims import VERDICTS
from symq.oracles.events import cyclic_departures
from symq.proving.derivations import PAPERS, load_paper, select
from symq.proving.verdicts import Verifier

with open(ROOT / "tests/data/claims.tsv") as table:
    REQUIRED = list(csv.DictReader(table, delimiter="\t"))
CLAIMS = [claim for key in PAPERS for claim in load_paper(key).claims]
verifier = Verifier()


@pytest.mark.slow
@pytest.mark.parametrize("row", REQUIRED, ids=lambda row: row["id"])
def test_required_verdict(row):
    (claim,) = select(row["id"])
    verdict = verifier(claim).verdict
    assert claim.is_premise == (row["role"] == "premise")
    if row["verdict"] == "refuted":
        assert verdict == "refuted"
        mends = [other for other in CLAIMS if other.corrects is claim]
        assert mends and all(verifier(mend).verdict in VERDICTS[:3] for mend in mends)
    else:
        assert VERDICTS.index(verdict) <= VERDICTS.index(row["verdict"])


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.id)
def test_claim(claim):
    result = verifier(claim)
    assert result.as_expected
    assert result.assumptions == claim.assumed, "nothing is assumed behind the author's back"
    assert all(verifier(premise).verdict in ("sizes", "checked") for premise in result.premises)
    if claim.statements:
        assert result.points_tested >= 5
        assert "not tested" not in result.scope


def footing(claim):
    """What a claim is, or for a proved one, the strongest kind of premise that it rests on."""
    result = verifier(claim)
    if claim.is_premise:
        return claim.origin
    if result.verdict == "refuted":
        return "slip" if claim.id.endswith("-as-printed") else "warning"
    if result.verdict != "proved":
        return "tested"
    origins = {premise.origin for premise in result.premises}
    if origins - {"textbook"}:
        return "from research"
    return "from textbooks" if origins else "from nothing"


def test_the_readme_counts_the_claims():
    kinds = Counter(map(footing, CLAIMS))
    counts = [len(CLAIMS)]
    for group in [
        ("from nothing", "from textbooks", "from research"),
        ("textbook", "paper", "literature"),
        ("tested",),
        ("slip", "warning"),
    ]:
        parts = [kinds[kind] for kind in group]
        counts += [sum(parts), *parts] if len(parts) > 1 else parts
    ledger = (ROOT / "README.md").read_text("utf-8").partition("## Limits and speed")[0]
    assert [*map(int, re.findall(r"\d+", ledger))][-len(counts) :] == counts


def test_few_claims_are_in_words_and_the_papers_own_premises_say_so():
    assert sum(claim.in_words for claim in CLAIMS) <= 12
    assert {c.id for c in CLAIMS if c.is_premise and c.origin == "paper"} == {
        *("cycle-times/25", "cycle-times/31"),
        *("overtaking/thm-4.1", "overtaking/5.1", "subexponential/thm-5.2"),
        *("overtaking/output-theorem", "overtaking/conditioning", "overtaking/neighbours"),
    }
    borrowed = {c.id: c.source for c in CLAIMS if c.is_premise and c.origin == "literature"}
    assert set(borrowed) == {
        "overtaking/closed-arrival",
        "stations/arrival",
        "stations/open-arrival",
    }
    assert all(re.search(r"Daduna, .*, 19\d\d", source) for source in borrowed.values())


FROM_THE_GENERATOR = [
    *(f"cycle-times/{name}" for name in "7 8 9 throughput-ratio buzen 21 28".split()),
    *(f"time-to-empty/{name}" for name in "6 10 flow-time equilibrium population-pgf".split()),
    *(f"time-to-empty/{name}" for name in "11 16 24".split()),
]


def test_the_theorems_of_zazanis_rest_on_ten_general_premises():
    results = [verifier(*select(name)) for name in FROM_THE_GENERATOR]
    premises = {premise for result in results for premise in result.premises}
    assert {result.verdict for result in results} == {"proved"}
    assert len(premises) <= 10 and {premise.origin for premise in premises} == {"textbook"}


def test_nothing_else_rests_on_the_argument_by_length_bias():
    own = {*select("cycle-times/25"), *select("cycle-times/31")}
    resting = {claim.id for claim in CLAIMS if own & {*verifier(claim).premises}}
    assert resting == {"cycle-times/20", "cycle-times/21-by-length-bias"}


@pytest.mark.parametrize(
    "name",
    [
        *("cycle-times/joint-stays", "cycle-times/stay-covariances"),
        *("time-to-empty/independent-stays", "overtaking/thm-4.1-line"),
        *("subexponential/cycle-order", "subexponential/waiting-order"),
    ],
)
def test_proved_from_textbook_premises(name):
    assert footing(*select(name)) == "from textbooks"


def test_a_theorem_from_the_literature_names_its_paper():
    with pytest.raises(SymqError, match="source="):
        Paper("a", "A").claim("it", premise=True, origin="literature")


@pytest.mark.parametrize("marking", [(1, 0), (2, 0, 1), (0, 3, 1, 1)])
def test_the_chain_of_all_departures_is_periodic(marking):
    source, queues = random.Random(1), list(marking)
    start = sum(station * count for station, count in enumerate(marking))
    log = cyclic_departures(marking, lambda station, n: source.paretovariate(1.5), 200)
    for number, (_, station) in enumerate(log, start=1):
        queues[station] -= 1
        queues[(station + 1) % len(queues)] += 1
        weight = sum(station * count for station, count in enumerate(queues))
        assert (weight - start - number) % len(queues) == 0
    (repair,) = select("subexponential/thm-5.2")
    assert verifier(repair.corrects).verdict == "refuted"


@pytest.mark.parametrize("key", [key for key in PAPERS if key != "stations"])
def test_each_paper_says_what_it_does_not_cover(key):
    page = (ROOT / f"generated/html/{key}.html").read_text("utf-8")
    assert "What is not covered" in page and all(name in page for name in load_paper(key).left_out)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("overtaking/path-transform", "overtake-free"),
        ("overtaking/output-theorem", "no loop"),
        ("subexponential/cor-6.1", "subexponential"),
    ],
)
def test_a_hypothesis_in_words_is_assumed(name, words):
    assert any(words in str(condition) for condition in select(name)[0].given)


def restated(claim, statement, factor):
    """As a user would state it again, with the same reasons."""
    part = next(part for part in claim.parts if statement in part.statements)
    again = chain(statement.left, where=getattr(part, "where", ()))
    again = again.then(statement.relation, factor * statement.right, part.reasons)
    options = {"given": claim.given, "using": claim.using, "premise": claim.is_premise}
    options["tested_with"] = dict(claim.tested_with)
    return verifier(Paper("again", "Again").claim("it", **options)(lambda: again)).verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    "claim",
    [c for c in CLAIMS if c.statements and c.expected in ("sizes", "checked")],
    ids=lambda claim: claim.id,
)
def test_a_formula_that_is_ten_percent_off_fails(claim):
    for statement in (s for s in claim.statements if s.relation == "=="):
        assert restated(claim, statement, 1.1) in ("refuted", "undecided")
        assert restated(claim, statement, 0.9) in ("refuted", "undecided")
    if claim.is_premise:
        assert restated(claim, claim.statements[0], 1) in ("sizes", "checked")


@pytest.mark.slow
@pytest.mark.parametrize(
    "claim", [c for c in CLAIMS if c.expected == "proved" and c.reasons], ids=lambda claim: claim.id
)
def test_no_false_mutant_is_proved(claim):
    assert verifier(claim).verdict == "proved"
    assert rejected_mutants(claim) > 2
