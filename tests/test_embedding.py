"""symq inside other people's programs: threads, processes, notebooks, and their settings."""

import json
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from conftest import ROOT, imported, python
from scipy import stats

import symq
from symq.documents import pdf
from symq.models.kinds.catalogue import KINDS


@pytest.fixture
def in_threads():
    """Map over a list with many switches between the threads."""
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as pool:
        yield lambda function, items: list(pool.map(function, items))
    sys.setswitchinterval(before)


@pytest.mark.parametrize("is_exported", [False, True])
def test_threads_share_a_law(is_exported, in_threads):
    module = imported(ROOT / "generated/python/passage_times.py")
    ring, line = symq.Cyclic([1, 2, 3], 40), symq.Tandem([2, 3], 1.99)
    laws = [
        lambda: (
            module.cyclic_cycle_time([1, 2, 3], 40) if is_exported else ring.cycle_time.numeric()
        ),
        lambda: (
            module.tandem_population([2, 3], 1.99) if is_exported else line.population.numeric()
        ),
    ]
    parts = np.split(np.geomspace(1, 500, 4000), 16)
    for law in laws * 3:
        shared = np.concatenate(in_threads(law().sf, parts))
        assert shared == pytest.approx(law().sf(np.concatenate(parts)), rel=1e-12, abs=0)
    assert laws[0]().sf(80) == pytest.approx(2.8087e-07, rel=1e-4)


def test_threads_leave_the_precision_alone(in_threads, run):
    import flint

    Path("d.py").write_text((START + CELL).format(label="q", text="", right="x + 1"))
    run("generate", "d.py")
    before = mpmath.mp.prec, flint.ctx.prec
    assert in_threads(imported("generated/python/mine.py").one, range(99)) == [*range(1, 100)]
    residual = symq.Weibull(0.5, 1).integrated_tail().numeric()
    tails = in_threads(residual.sf, np.arange(1.0, 60))
    assert tails[3] == pytest.approx(3 * np.exp(-2))
    in_threads(symq.Pareto(2.5, 1).numeric().lst, np.arange(1.0, 20))
    assert {f[0]["verdict"] for f in in_threads(symq.check, ["exp(2) > 7"] * 4)} <= {
        "proved",
        "checked",
    }
    assert (mpmath.mp.prec, flint.ctx.prec) == before


@pytest.mark.parametrize("at", ["15", 15, np.float64(15), np.array(15), [15], (t for t in [15])])
def test_one_value_stands_for_a_list(at):
    found = symq.solve(symq.Cyclic([1, 2], 2), at=at, quantiles="0.25")
    assert (found["at"], found["probabilities"]) == ([15], [0.25])


def test_many_symbols_get_named_weights():
    rates = [f"mu{k}" for k in range(1, 13)]
    found = symq.solve(symq.Tandem(rates, "lam"), at_least=2)
    assert found["flow_time"]["mean"] == " + ".join(f"1/({rate} - lam)" for rate in rates)
    values = {"lam": 1} | {rate: k for k, rate in enumerate(rates, 2)}
    values |= {name: sp.sympify(text).subs(values) for name, text in found["where"].items()}
    exact = symq.Tandem(range(2, 14), 1)
    for name, law in [
        ("time_to_empty", exact.time_to_empty),
        ("time_to_empty_given", exact.time_to_empty_given(2)),
    ]:
        assert float(sp.sympify(found[name]["mean"]).subs(values)) == pytest.approx(
            law.numeric().mean()
        )
    assert len(symq.solve(symq.Cyclic(["a", "b", "c"], 30))["throughput"]) < 400


def things():
    ring, line = symq.Cyclic([1, "mu", 2], 3, ["a", "b", "c"]), symq.Tandem([2, 3], 1)
    closed = symq.ClosedNetwork([1, 2], [[0, 1], [1, 0]], 3)
    opened = symq.OpenNetwork([3, 4, 5], [1, 0, 0], [[0, 0.5, 0.5], [0, 0, 1], [0, 0, 0]])
    laws = [ring.cycle_time, line.time_to_empty_given(2), line.flow_time.integrated_tail()]
    laws += [closed.passage_time([1, 2]), opened.sojourn_time([1, 2]), symq.Gamma("a", 2)]
    return ring, line, closed, opened, laws


def test_pickles_mean_the_same_in_another_process(tmp_path):
    *models, laws = things()
    expected = [str(law.sf(2)) for law in laws]  # now they hold what they have worked out
    frozen = [laws[0].numeric(mu=3), laws[-1].numeric(a=2), models[1].probes(rate=2).numeric()]
    with pytest.raises(symq.OvertakingError) as caught:
        models[3].sojourn_time([1, 2, 3])
    run = models[1].simulate(100)
    (tmp_path / "p").write_bytes(pickle.dumps((models, laws, frozen, caught.value, run)))
    script = """import json, pickle
models, laws, frozen, error, run = pickle.load(open("p", "rb"))
print(json.dumps([[*map(repr, models)], [str(law.sf(2)) for law in laws], [f.sf(2) for f in frozen],
    [str(error), error.route, str(error.mean)], run.waiting_times(2).sum()]))"""
    error = [str(caught.value), [1, 3], str(caught.value.mean)]
    assert json.loads(python("-c", script, cwd=tmp_path).stdout) == [
        [*map(repr, models)], expected, [f.sf(2) for f in frozen], error, run.waiting_times(2).sum()
    ]  # fmt: skip


def test_the_habits_of_scipy_stats():
    pairs = [
        (symq.Cyclic([2], 3).cycle_time.numeric(), stats.gamma(3, scale=0.5)),
        (symq.Tandem([4], 3).population.numeric(), stats.geom(0.25, loc=-1)),
    ]
    for ours, theirs in pairs:
        draws = [np.random.seed(1) or ours.rvs(3).tolist() for _ in range(2)]
        assert draws[0] == draws[1] != ours.rvs(3).tolist()
        assert ours.ppf(q=0.4) == pytest.approx(theirs.ppf(q=0.4)) and ours.support() == (0, np.inf)
        assert ours.stats("mvsk") == pytest.approx(theirs.stats("mvsk"), rel=1e-10)
        assert ours.stats(moments="v") == pytest.approx(theirs.var())
        assert (ours.entropy(), ours.moment(3)) == pytest.approx(
            (theirs.entropy(), theirs.moment(3))
        )
        for options in [{}, {"lb": 1, "ub": 4}, {"lb": 2, "conditional": True}]:
            assert ours.expect(np.cos, **options) == pytest.approx(theirs.expect(np.cos, **options))
        assert ours.expect(lambda x: x > 2.3) == pytest.approx(theirs.sf(2.3), rel=1e-9)
        with pytest.raises(ValueError, match="0.95"):
            ours.interval(95)
    assert pairs[0][0].expect(lambda x: np.exp(1.5 * x)) == pytest.approx(64, rel=1e-9)
    assert symq.Tandem([4], 3).time_to_empty.numeric().expect(np.exp, ub=0) == pytest.approx(0.25)


CELL = '''
@paper.claim("one")
def one():
    r"""{text}"""
    return symq.chain(q(x)).eq({right}, by=symq.rules.definition)
'''
START = """import symq, sympy
x = sympy.Symbol("x")
paper, q = symq.Paper("mine", "Mine"), symq.quantity("q", r"{label}", "a thing", [x], x + 1)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("label", "text"),
    [("q", "It costs $5."), ("q", "Take $x_1_2$ or $x^$."), (r"\left(q", ""), (r"\frac{q}", "")],
)
def test_bad_latex_is_shown_as_text_with_its_place(label, text, run, typeset):
    Path("d.py").write_text((START + CELL).format(label=label, text=text, right="x + 1"))
    status, _, error = run("generate", "d.py")
    assert status == 0 and "d.py:5: mine/one: " in error
    typeset(Path("generated/latex/mine.tex").read_text("utf-8"))


def test_a_failure_of_pdflatex_names_the_claim(run, monkeypatch, typeset):
    Path("d.py").write_text((START + CELL).format(label="q", text="Marker", right="x + 1"))
    compile_pdf = pdf.compile_pdf
    monkeypatch.setattr(pdf, "compile_pdf", lambda s: compile_pdf(s.replace("Marker", r"\oops")))
    assert "d.py:5: mine/one: pdflatex failed" in run("generate", "d.py", "--pdf").err


def test_a_cell_replaces_its_claim_and_a_file_does_not(run):
    notebook = {}
    for cell in (START, CELL.replace("{right}", "x"), CELL):
        exec(cell.format(label="q", text="", right="x + 1"), notebook)
    assert [claim["verdict"] for claim in symq.verify(notebook["paper"])] == ["proved"]
    Path("d.py").write_text((START + CELL * 2).format(label="q", text="", right="x + 1"))
    assert "already has a claim" in run("verify", "d.py").err
    assert r"\text{a}\_\text{b}" in symq.Cyclic([1], 1, ["a_b"])._repr_latex_()


def test_imports_are_lazy_and_modules_are_attributes():
    script = (
        "import symq, sys; assert 'sympy' not in sys.modules; symq.rules.algebra, symq.formulas.M"
    )
    assert python("-c", script).returncode == 0


@pytest.mark.slow
def test_mypy_resolves_the_public_names(tmp_path):
    pytest.importorskip("mypy")
    program = "import symq; reveal_type(symq.Cyclic([1], 1).cycle_time.numeric().sf(2.0))"
    program += "\nsymq.Cyclik"
    options = [
        "--ignore-missing-imports",
        "--follow-imports=silent",
        "--cache-dir",
        tmp_path,
        "--config-file=",
    ]
    found = python("-m", "mypy", *options, "-c", program, cwd=ROOT).stdout
    assert 'float"' in found and 'has no attribute "Cyclik"' in found and "1 error" in found


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("a.toml", 'kind = "open"\nservices = ["pareto(2, 1)"]', "exponential.*general-cyclic"),
        ("a.toml", 'kind = "tandem"\ncustomers = 3', "Only the kind cyclic or closed"),
        ("a.jsimg", '<?xml version="1.0"?><archive/>', "cannot read the files of JMT"),
    ],
)
def test_a_refusal_says_what_symq_can_do(name, text, said, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(symq.SymqError, match=said):
        symq.load_model(tmp_path / name)


def test_the_manuals_new_kind_works_in_every_command(run, monkeypatch):
    source = (ROOT / "docs/code.md").read_text("utf-8").split("```python\n")[1].split("```")[0]
    names = {}
    exec(
        "from sympy import log\nfrom symq import Exponential\nfrom symq.models import inputs\n"
        "from symq.models.model import Model\n" + source,
        names,
    )
    monkeypatch.setitem(KINDS, "machine", names["Machine"])
    Path("a.toml").write_text('kind = "machine"\nrate = 0.5')
    assert (
        json.loads(run("solve", "a.toml", "--json", "--plot", "a.png").out)["life_time"]["mean"]
        == 2
    )
    assert "Half life: 1.38629" in run("solve", "a.toml").out
    assert "life_time.p99" in run("sweep", "a.toml", "rate=1:3", "--plot", "b.png").out
    assert (
        "rate = 4\n" in run("size", "a.toml", "rate=1:9", "--target", "life_time.mean < 0.25").out
    )
    assert [run("export", "a.toml", "--to", to).status for to in ("html", "c")] == [0, 0]
    assert "no simulator" in run("simulate", "a.toml").err
