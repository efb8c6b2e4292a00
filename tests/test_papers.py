"""Every claim reaches its verdict, and the kernel refuses each false mutant of a proof."""

import csv
import re
from collections import Counter
from dataclasses import replace

import pytest
import sympy as sp
from conftest import ROOT

from symq import Paper, chain
from symq.errors import SymqError
from symq.evidence.survey import Survey, confirm
from symq.evidence.verdicts import Verifier
from symq.kernel import proofs
from symq.kernel.arguments import Argument, Chain, Statement
from symq.kernel.claims import VERDICTS
from symq.kernel.frames import tasks
from symq.kernel.lemmas import starting_scope
from symq.kernel.terms import ProductOver, Quantity, Ranged, SumOver, nodes
from symq.reading.derivations import PAPERS, load_paper, select

with open(ROOT / "tests/data/claims.tsv") as table:
    REQUIRED = list(csv.DictReader(table, delimiter="\t"))
CLAIMS = [claim for key in PAPERS for claim in load_paper(key).claims]
verifier = Verifier()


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


def test_the_readme_counts_the_claims():
    kinds = Counter(c.origin if c.is_premise else verifier(c).verdict for c in CLAIMS)
    proved, textbook, own = kinds["proved"], kinds["textbook"], kinds["paper"]
    tested = kinds["sizes"] + kinds["checked"]
    opening = (ROOT / "README.md").read_text("utf-8").partition("In a fresh clone")[0]
    counts = [len(CLAIMS), proved, textbook + own, textbook, own, tested, kinds["refuted"]]
    assert [*map(int, re.findall(r"\d+", opening))][-7:] == counts


def test_few_claims_are_in_words_and_the_papers_own_premises_say_so():
    assert sum(claim.in_words for claim in CLAIMS) <= 12
    assert {c.id for c in CLAIMS if c.is_premise and c.origin == "paper"} == {
        *("cycle-times/9", "cycle-times/25", "cycle-times/31"),
        *("time-to-empty/6", "time-to-empty/10"),
        *("overtaking/thm-4.1", "overtaking/5.1", "subexponential/thm-5.2"),
    }


@pytest.mark.parametrize(
    ("name", "words"),
    [("overtaking/path-transform", "overtake-free"), ("subexponential/cor-6.1", "subexponential")],
)
def test_a_hypothesis_in_words_is_assumed(name, words):
    assert any(words in str(condition) for condition in select(name)[0].given)


def restated(claim, statement, factor):
    """As a user would state it again, with the same reasons."""
    again = chain(statement.left).then(statement.relation, factor * statement.right, claim.reasons)
    options = {"given": claim.given, "using": claim.using, "premise": claim.is_premise}
    return verifier(Paper("again", "Again").claim("it", **options)(lambda: again)).verdict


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


def _is_true(statement, given):
    survey = confirm(Survey(statement, given))
    return survey.points and not survey.has_failed


def _links(part, scope):
    return [
        (link, task.scope.facts) for task in tasks(part, scope) for link, _ in task.chain.links()
    ]


def _changes(line):
    """A sign, a factor, an index and a bound."""
    yield from (-line, 2 * line, line + 1)
    parts = list(dict.fromkeys(nodes(line)))
    for node in [node for node in parts if getattr(node, "is_Add", False)][:2]:
        yield line.xreplace({node: node - 2 * node.args[0]})
    named = [
        n
        for n in parts
        if isinstance(n, Quantity | sp.Indexed) and n.args and n.args[-n.is_Indexed].is_integer
    ]
    for node in named[:2]:
        arguments = list(node.args)
        arguments[-node.is_Indexed] += 1
        yield line.xreplace({node: node.func(*arguments)})
    for node in [node for node in parts if isinstance(node, Ranged)][:2]:
        body, index, low, high, *skipped = node.args
        yield line.xreplace({node: node.func(body, index, low + 1, high, *skipped)})
        if isinstance(node, SumOver | ProductOver) and not node.is_endless:
            yield line.xreplace({node: node.func(body, index, low, high - 1, *skipped)})


def _mutants(part):
    """The part with one line of one chain changed."""
    for written in part.chains:
        for position, line in enumerate(written.lines):
            for changed in dict.fromkeys(_changes(line)):
                steps = list(written.steps)
                if position:
                    steps[position - 1] = replace(steps[position - 1], line=changed)
                mutant = Chain(written.first if position else changed, tuple(steps))
                if changed != line:
                    yield _with(part, written, mutant)


def _with(value, old, new):
    if isinstance(value, Chain):
        return new if value is old else value
    if isinstance(value, tuple):
        return tuple(_with(item, old, new) for item in value)
    if isinstance(value, Argument):
        return replace(value, **{name: _with(v, old, new) for name, v in vars(value).items()})
    return value


@pytest.mark.parametrize(
    "claim", [c for c in CLAIMS if c.expected == "proved" and c.reasons], ids=lambda claim: claim.id
)
def test_no_false_mutant_is_proved(claim):
    """The kernel alone is asked. A mutant that it accepts must be true wherever it is evaluated."""
    assert verifier(claim).verdict == "proved"
    scope, rejected = starting_scope(claim), 0
    for part in claim.parts:
        for mutant in _mutants(part):
            try:
                list(proofs._gaps(mutant, scope))
            except (proofs.Open, SymqError):
                rejected += 1
                continue
            pairs = zip(_links(mutant, scope), _links(part, scope), strict=True)
            for (link, given), (original, _) in pairs:
                # A changed line equals the one that it replaces, or its step holds anyway.
                same = [
                    Statement(getattr(link, side), "==", getattr(original, side))
                    for side in ("left", "right")
                ]
                assert all(s.left == s.right or _is_true(s, given) for s in same) or _is_true(
                    link, given
                ), link
    assert rejected > 2
