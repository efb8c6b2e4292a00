"""A model's derivation: its verdicts, its document, and its mutants."""

import json
import re
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy as sp
from chains import blocking, discounted_times, down, generators, moves, tables, up
from conftest import GALLERY, ROOT
from hypothesis import assume, given, settings, strategies as st
from mutants import rejected_mutants

import symq
from symq import MarkovChain
from symq.documents.workings import is_proved
from symq.kernel.arguments import Chain
from symq.kernel.solutions import Equilibrium, FirstStep
from symq.kernel.terms import unfold
from symq.models.model_files import load_model

SETUP = ROOT / "examples/setup_time.toml"
NEXT_TO_NONE = sp.Rational(1, 10**60)


def rows(name):
    return [*map(json.loads, (ROOT / "tests/data" / name).read_text("utf-8").splitlines())]


def reference(row):
    measures = {f"measure {k}": own["ask"] for k, own in enumerate(row["measures"])}
    return MarkovChain(**row["model"], measures=measures)


def endless(*own, state=(), **measures):
    return MarkovChain(
        {"n": "0..", **dict(state)}, moves(*own), None, measures or {"L": {"mean": "n"}}
    )


TURN = ("turn", "p < 3", "3*lambda", "p = p + 1")
OTHERS = {
    "batches": lambda: endless(("arrive", "", "lambda", "n = n + 2"), down()),
    "bulk service": lambda: endless(up(), ("serve", "n > 1", "mu", "n = n - 2")),
    "feedback": lambda: endless(up(), down("mu*(1 - p)")),
    "disasters": lambda: endless(
        up(),
        down(),
        ("clear", "n > 0", "xi", "n = 0"),
        L={"mean": "n"},
        T={"time_until": "n = 0", "start": "n = 1"},
    ),
    "a cubic root": lambda: endless(
        TURN, ("arrive", "p = 3", "3*lambda", "p = 1, n = n + 1"), down(), state={"p": "1..3"}
    ),
    "ruin": lambda: MarkovChain(
        {"n": "0..K"},
        moves(up("p", "0 < n < K"), down("q", "0 < n < K")),
        "n = k",
        {"win": {"chance": "n = K", "before": "n = 0"}, "T": {"time_until": "n = 0 or n = K"}},
    ),
    "named steps": lambda: MarkovChain(**blocking(3), measures={"L": {"mean": "a + b"}}),
    "at a time": lambda: MarkovChain(
        {"x": ["up", "down"]},
        moves(("fail", "x = up", "f", "x = down"), ("mend", "x = down", "r", "x = up")),
        measures={"A": {"probability": "x = up", "at": "t"}},
    ),
}


def check_document(model, typeset):
    """Each measure that has a formula ends a proved claim, and the document stands alone."""
    paper = symq.derive(model)
    verdicts = {own["id"]: own["verdict"] for own in symq.verify(paper) if not own["is_premise"]}
    assert {*verdicts.values()} <= {"proved"}
    lefts = sp.Tuple(*(unfold(own.left) for claim in paper.claims for own in claim.statements))
    assert all(own.left != own.right for claim in paper.claims for own in claim.statements)
    source = symq.export(model, "latex")
    if model.unknowns or not re.search("No formula", source):
        for name, term in paper.measures.items():
            has_transform = any(f"{name}-transform" in own for own in verdicts)
            assert lefts.has(unfold(term)) or has_transform or name in model.left_out(), name
    assert "Checked" not in source or any(claim.is_premise for claim in paper.claims)
    assert not re.search(r"(cycle-times|time-to-empty|stations)/", source)
    typeset(source)
    return source


@pytest.mark.slow
@pytest.mark.parametrize("row", rows("chains.jsonl"), ids=lambda row: row["name"])
def test_the_reference_chains(row, typeset):
    source = check_document(reference(row), typeset)
    assert ("No formula" in source) != row["formulas"]
    if not row["formulas"]:
        source = symq.export(reference(row).subs(**row["values"]), "latex")
        assert "computed, not proved" in source and r"\begin{align*}" in source


@pytest.mark.slow
@pytest.mark.parametrize("path", GALLERY, ids=lambda path: path.stem)
def test_the_gallery(path, typeset):
    source = check_document(load_model(path), typeset)
    assert ("No formula" in source) == (path.stem in ("retrials", "two_priorities"))


@pytest.mark.slow
@pytest.mark.parametrize("row", rows("formulas.jsonl")[:6], ids=lambda row: str(row["model"]))
def test_the_catalogue(row, typeset, tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(row["model"]))
    assert "Proved" in check_document(load_model(tmp_path / "model.json"), typeset)


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHERS)
def test_other_chains(name, typeset):
    assert "No formula" not in check_document(OTHERS[name](), typeset)


def test_a_finite_room_has_its_blocking_probability():
    paper = symq.derive(symq.Queue("lambda", "mu", capacity="K"))
    lam, mu, K = map(paper.symbol, ["lambda", "mu", "K"])
    general = paper["blocking_probability"].statements[0].right
    assert unfold(general).subs({lam: 1, mu: 2, K: 3}) == sp.Rational(1, 15)


def test_the_letters_are_the_users_and_ours_do_not_clash():
    chain = MarkovChain(
        {"p": "0..2"},
        moves(("a", "p < 2", "s", "p = p + 1"), ("b", "p > 0", "G", "p = p - 1")),
        measures={"m": {"time_until": "p = 2"}, "f": {"mean": "p"}},
    )
    source = symq.export(chain, "latex")
    assert all(own in source for own in ("E[m]", "E[e^{-u m}]", "g(p)", "constant $Z$"))


def test_names_stay_text(typeset):
    chain = MarkovChain(
        {"état": ["früh", "spät_2"]},
        moves(("my_move-1", "état = früh", "service_rate", "état = spät_2")),
        measures={"a_b c": {"time_until": "état = spät_2"}},
    )
    assert "my_move" not in (source := symq.export(chain, "latex")) and typeset(source)
    assert all(name in symq.export(chain, "html") for name in ("spät_2", "my_move-1", "a_b c"))


def test_a_formula_with_no_proof_says_so():
    fork = moves(("left", "n = 1", "a", "n = 0"), ("right", "n = 1", "b", "n = 2"))
    chain = MarkovChain({"n": "0..2"}, fork, "n = 1", {"top": {"probability": "n = 2"}})
    assert [own["verdict"] for own in symq.verify(chain)] == ["proved", "checked"]
    assert "Checked numerically" in symq.export(chain, "html")


def test_the_command_line(run):
    status, out, _ = run("verify", ROOT / "examples/blocking.toml", "--set", "B=1", "--json")
    found = {own["id"]: (own["verdict"], own["premises"]) for own in json.loads(out)["claims"]}
    assert status == 0 and found["blocking/inside"] == ("proved", [])
    assert "no claims to verify" in run("verify", ROOT / "examples/three_nodes.toml").err
    assert "--set is for a model" in run("verify", "cycle-times/21", "--set", "a=1").err


@settings(max_examples=12)
@given(generators(st.sampled_from([*map(Fraction, ("1", "2", "1/7"))])), st.integers(1, 6))
def test_what_is_proved_of_a_random_chain_is_true(generator, goal):
    """The reference is dense linear algebra, at a discount of next to nothing."""
    (size, rates), first = generator, [1] + [0] * (generator[0] - 1)
    assume(goal < size)
    measures = {"L": {"mean": "n"}, "T": {"time_until": f"n = {goal}"}}
    paper = symq.derive(MarkovChain(**tables(size, rates), measures=measures))
    law, times = (discounted_times(size, rates, first, own, NEXT_TO_NONE) for own in ((), {goal}))
    true = {
        "model/L": NEXT_TO_NONE * sum(k * p for k, p in enumerate(law)),
        "model/T-mean": sum(times) - times[goal],
    }
    for claim in (claim for claim in paper.claims if claim.id in true):
        assert claim.expected == "checked" or is_proved(claim.parts, claim.given)
        assert abs(unfold(claim.statements[-1].right) - true[claim.id]) < 1e-30


MUTATED = {
    "set-up": lambda: load_model(SETUP),
    "disks": lambda: load_model(ROOT / "examples/disk_array.toml"),
    "M/M/1/K": lambda: symq.Queue("lambda", "mu", capacity="K"),
    "a cycle": lambda: symq.Cyclic(["a", "b"], "N"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MUTATED)
def test_no_false_line_is_proved(name):
    assert all(rejected_mutants(claim) > 2 for claim in symq.derive(MUTATED[name]()).claims)


@pytest.mark.slow
@pytest.mark.parametrize("move", ["arrive", "set_up", "serve", "last"])
def test_no_proof_survives_a_change_of_rate(move):
    """The changed chain gets the lines, and then the solutions, of the first."""
    model = load_model(SETUP)
    own = model.parameters["moves"]
    faster = {**own, move: {**own[move], "rate": f"2*{own[move]['rate']}"}}
    changed = symq.derive(MarkovChain(**model.parameters | {"moves": faster}))
    original = symq.derive(model)
    for name in ("inside", "sojourn-mean"):
        old, new = original[name].parts[-1], (claim := changed[name]).parts[-1]
        last = replace(new.steps[-1], line=old.lines[-1])
        given = (*claim.given, *original[name].given)
        assert is_proved([new], given)
        assert not is_proved([Chain(new.first, (*new.steps[:-1], last))], given)
    kinds = (Equilibrium,) if move == "arrive" else (Equilibrium, FirstStep)
    for kind in kinds:
        old, new = (
            next(r for r in paper["sojourn-mean"].reasons if isinstance(r, kind))
            for paper in (original, changed)
        )
        stale = replace(new, grid=replace(new.grid, cuts=old.grid.cuts), table=old.table)
        with pytest.raises(symq.SymqError):
            _ = stale.mass if kind is Equilibrium else stale.walk


def test_the_needs_of_a_general_formula_do_not_spoil_its_special_cases():
    moves = {
        "come": {"when": "n < K", "rate": "lambda", "to": "n = n + 1"},
        "go": {"when": "n > 0", "rate": "s", "to": "n = n - 1"},
    }
    measures = {"blocked": {"probability": "n = K"}, "inside": {"count": "n"}}
    model = symq.MarkovChain({"n": "0..K"}, moves, measures=measures)
    assert {own["verdict"] for own in symq.verify(model)} == {"proved"}
    assert len(symq.derive(model)["blocked"].statements) == 2
