"""symq inside other people's programs: threads, processes, notebooks, and their settings."""

import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from conftest import ROOT, imported
from scipy import stats

import symq
from symq.documents import pdf
from symq.models.kinds.catalogue import KINDS

POOL = ROOT / "examples" / "connection_pool.toml"
linux = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's devices and signals")


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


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


def test_check_works_in_a_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(symq.check, ["1 + 1 = 2"])[0]["verdict"] == "proved"


@linux
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux limits the cores of a process")
def test_workers_are_as_many_as_the_cores_that_may_be_used():
    code = """import os
from symq.workers import cores
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
print(cores())"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"1"


def test_workers_end_with_their_parent():
    script = """import time
from symq.workers import Worker
worker = Worker(lambda pipe: time.sleep(600))
print(worker._process.pid, flush=True)
time.sleep(600)"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        assert Path(f"/proc/{int(parent.stdout.readline())}").exists()
        parent.send_signal(signal.SIGTERM)
        assert parent.communicate(timeout=300)[0] == b""  # the worker has let go of the pipe


@linux
def test_output_goes_through_links_and_pipes(run, tmp_path):
    expected = run("export", POOL, "--to", "latex", "-o", "-").out
    Path("link").symlink_to("real.tex")
    os.mkfifo("pipe")
    read = []
    reader = threading.Thread(target=lambda: read.append(Path("pipe").read_text("utf-8")))
    reader.start()
    for name in ("link", "pipe", "n" * 250):
        assert run("export", POOL, "--to", "latex", "-o", name).status == 0
    reader.join()
    assert Path("link").is_symlink() and Path("pipe").is_fifo() and not Path("-").exists()
    assert read == [expected] == [Path("real.tex").read_text("utf-8")] and "document" in expected


@linux
def test_a_failed_write_names_its_cause_and_loses_nothing(run, tmp_path):
    for name, cause in [("n" * 300, "too long"), ("/dev/full", "No space")]:
        status, _, error = run("export", POOL, "--to", "latex", "-o", name)
        assert status == 2 and cause in error
    Path("old.tex").write_text("old")
    limited = f"ulimit -f 1; trap '' XFSZ; {sys.executable} -m symq export {POOL} --to latex"
    for ending, cause in [("-o old.tex", "too large"), ("> /dev/full", "No space")]:
        found = subprocess.run(f"{limited} {ending}", shell=True, capture_output=True, text=True)
        assert found.returncode == 2 and cause in found.stderr and "Traceback" not in found.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_silent_wait_gets_a_bar(monkeypatch, capsys):
    from symq.cli import terminal

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.progress("Quick", is_forking=False):
        pass
    monkeypatch.setattr(terminal, "_PATIENCE", 0)
    with terminal.progress("Slow", is_forking=False):
        while "Slow" not in (shown := capsys.readouterr().err):
            assert "Quick" not in shown
            time.sleep(0.01)


def test_the_users_matplotlib_changes_nothing(tmp_path):
    def plotted(**environment):
        command = ["-m", "symq", "solve", POOL, "--plot", "a.png"]
        assert python(*command, cwd=tmp_path, env=os.environ | environment).returncode == 0
        return (tmp_path / "a.png").read_bytes()

    usual = plotted()
    (tmp_path / "matplotlibrc").write_text(
        "text.usetex: True\nlines.linewidth: 9\nsavefig.bbox: tight"
    )
    assert plotted(MPLBACKEND="module://matplotlib_inline.backend_inline") == usual


def test_a_letter_that_no_font_has_gets_a_note(run):
    model = {"kind": "cyclic", "rates": [1], "customers": 1, "stations": ["db \U00030eda"]}
    Path("m.json").write_text(json.dumps(model))
    assert "no installed font has \U00030eda" in run("solve", "m.json", "--plot", "a.png").err
    assert run("solve", "m.json", "--plot", "a.svg").err == ""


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
        "from sympy import S\nfrom symq import Exponential\nfrom symq.models import inputs\n"
        "from symq.models.model import Model\n" + source,
        names,
    )
    monkeypatch.setitem(KINDS, "idle", names["Idle"])
    Path("a.toml").write_text('kind = "idle"\nservice_times = [2]')
    assert (
        json.loads(run("solve", "a.toml", "--json", "--plot", "a.png").out)["service"]["mean"] == 2
    )
    assert (
        "service" in run("solve", "a.toml").out
        and run("export", "a.toml", "--to", "html").status == 0
    )
    assert "no simulator" in run("simulate", "a.toml").err
