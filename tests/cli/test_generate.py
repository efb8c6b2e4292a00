"""`generate`, `verify` and `show`, on our papers and on a user's file."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, imported

from symq.proving.derivations import PAPERS

GUIDE = ROOT / "examples/breakdowns.py"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_committed_files_are_fresh_under_another_hash_seed():
    command = [sys.executable, "-m", "symq", "generate", "--check"]
    done = subprocess.run(
        command,
        cwd=ROOT,
        env=os.environ | {"PYTHONHASHSEED": "4242"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("key", PAPERS)
def test_documents_compile_cleanly(key, typeset):
    assert typeset((ROOT / "generated/latex" / f"{key}.tex").read_text("utf-8")).startswith(b"%PDF")


def test_verify_and_show(run, typeset):
    status, out, _ = run("verify", "cycle-times/21", "cycle-times/phi-at-one-as-printed", "--json")
    recursion, slip = json.loads(out)["claims"]
    assert (
        status == 0
        and recursion["verdict"] == "proved"
        and "cycle-times/first-step" in recursion["premises"]
    )
    assert slip["counterexample"]["right"] == "1" != slip["counterexample"]["left"]
    assert "By induction on M" in run("show", "cycle-times/14").out
    assert "did you mean cycle-times/14" in run("show", "cycle-time/14").err
    excerpt = run("show", "cycle-times/14", "--latex").out
    typeset(
        r"\documentclass{article}\usepackage{amsmath}\textwidth=16cm\begin{document}"
        + excerpt
        + r"\end{document}"
    )


@pytest.mark.slow
def test_a_users_file(run, tmp_path, typeset):
    assert run("generate", GUIDE, "--out", "out", "--check").status == 1
    assert run("generate", GUIDE, "--out", "out").status == 0
    assert run("generate", GUIDE, "--out", "out", "--check").status == 0
    module = imported(tmp_path / "out/python/breakdowns.py")
    assert module.mean(f=1, mu=2, r=[4, 1]).tolist() == [0.625, 1]
    assert module.line(M=2, f=1, mu=[1, 2], r=1) == 3
    with pytest.raises(ValueError, match="mu > 0"):
        module.transform(f=1, mu=-2, r=3, s=1)
    typeset((tmp_path / "out/latex/breakdowns.tex").read_text("utf-8"))
    for _ in range(2):  # its own PDF may be replaced
        assert run("generate", GUIDE, "--out", "out", "--pdf").status == 0


def test_a_folder_is_a_derivation(run, tmp_path):
    (folder := tmp_path / "mine").mkdir()
    (folder / "__init__.py").write_text("import symq\npaper = symq.Paper('mine', 'Mine')")
    for number in (10, 2):
        (folder / f"s{number}.py").write_text(
            "from symq import chain, rules\nfrom . import paper\n"
            f"paper.claim('c{number}')(lambda: chain({number}).gt(1, by=rules.signs))"
        )
    claims = json.loads(run("verify", "mine", "--json").out)["claims"]
    assert [claim["id"] for claim in claims] == ["mine/c2", "mine/c10"]
    assert run("generate", "mine").status == 0  # with no formula to export
    assert imported("generated/python/mine.py").__all__ == []


def test_a_users_formula_keeps_its_digits(run, tmp_path):
    (tmp_path / "close.py").write_text(
        "import symq\nfrom symq.formulas import *\npaper = symq.Paper('close', 'Close')\n"
        "@paper.claim('survival', given=[symq.distinct(mu, M)], "
        "using=[symq.load_paper('cycle-times')['positive']])\n"
        "def survival():\n"
        "    cycle = symq.load_paper('cycle-times')\n"
        "    return symq.chain(symq.tail(cycle.symbol('W')(c), x)).eq(cycle_time.survival, "
        "by=cycle['survival'])\n"
    )
    assert run("generate", "close.py").status == 0
    found = imported("generated/python/close.py").survival(
        M=3, c=1, mu=[1, 1 + 1e-12, 1 + 2e-12], x=1
    )
    assert 1 - found == pytest.approx(0.0803013970714, rel=1e-10)


@pytest.mark.slow
def test_a_wrong_step_is_located_and_nothing_is_written(run, tmp_path):
    assert run("generate", GUIDE).status == 0
    source = GUIDE.read_text().replace("(1 + f / r) / mu, by", "(1 + r / f) / mu, by")
    line = next(k for k, text in enumerate(source.splitlines(), 1) if "r / f" in text)
    (tmp_path / "wrong.py").write_text(source)
    before = snapshot(tmp_path / "generated")
    status, out, _ = run("generate", "wrong.py")
    assert status == 1 and snapshot(tmp_path / "generated") == before
    assert f"wrong.py:{line}: breakdowns/mean is refuted" in out
    assert all(part in out for part in ("left: ", "right: (1 + r/f)/mu", "counterexample: at f ="))


def test_a_foreign_file_is_never_replaced(run, tmp_path):
    (tmp_path / "VERIFICATION.md").write_text("My notes")
    status, _, error = run("generate", GUIDE, "--out", ".")
    assert status == 2 and "not written by symq" in error
    assert snapshot(tmp_path) == {tmp_path / "VERIFICATION.md": b"My notes"}


def test_pdf_without_tex(run, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    status, _, error = run("generate", "--pdf")
    assert status == 2 and "texlive-latex-base" in error


@pytest.mark.parametrize(
    ("source", "named"),
    [
        ("x = (", "mine.py:1"),
        ("import symq\n1 / 0", "mine.py:2: ZeroDivisionError"),
        ("x = 1", "must build one"),
    ],
)
def test_a_broken_file(run, tmp_path, source, named):
    (tmp_path / "mine.py").write_text(source)
    status, _, error = run("verify", "mine.py")
    assert status == 2 and named in error


def test_a_broken_oracle(run, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import symq\n"
        "paper = symq.Paper('mine', 'Mine')\n"
        "T = symq.quantity('T', 'T', 'a time', oracle=lambda: int('one'))\n"
        "@paper.claim('one', 'Its value', premise=True)\n"
        "def one(): return symq.chain(T()).eq(1, by=symq.at_points('a count'))\n"
    )
    status, out, _ = run("verify", "mine.py")
    assert status == 1 and "the oracle of T failed: ValueError" in out


def test_help_needs_no_sympy():
    code = (
        "import sys\nfrom symq.cli.main import main\ntry: main(['--help'])\nfinally: assert "
        "'sympy' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_a_claim_that_gets_no_function_says_why(run):
    Path("mine.py").write_text("""import sympy as sp, symq
paper, x = symq.Paper("mine", "Mine"), sp.Symbol("x", positive=True)
n = sp.Symbol("n", integer=True, nonnegative=True)
series = symq.total(x**n / sp.factorial(n), (n, 0, sp.oo))
paper.claim("series")(lambda: symq.chain(sp.exp(x)).eq(series, by=symq.rules.exponential_series))
paper.claim("zero")(lambda: symq.chain(x * (x + 1) - x**2 - x).eq(0, by=symq.rules.algebra))
""")
    assert (
        "mine/series has no function: it ends in an endless series"
        in run("generate", "mine.py").err
    )
    assert imported("generated/python/mine.py").__all__ == []
