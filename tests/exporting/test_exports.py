"""One model, and a user's formulas, in C, JavaScript, R and MATLAB."""

import re
from math import inf, nan

import numpy as np
import pytest
import targets
from conftest import ROOT, imported
from targets import Call

import symq
from symq import ClosedNetwork, Cyclic, OpenNetwork, Queue, Tandem
from symq.errors import or_nan
from symq.exporting.python.pruning import joined
from symq.models.laws.law import Count

each_language = pytest.mark.parametrize("language", targets.PROGRAMS)
MODELS = [
    Cyclic([1, 3, 0.8], 7, servers=[2, 1, "inf"], think_time=2),
    Queue(5, 2, 3, 7),
    Queue("0.9", service="deterministic(1)"),
    Cyclic([1, 2, 3], 10),
    Cyclic([1, 1, 10**6], 2000),
    Tandem([2e-9, 3e-9], 1.998e-9).choose(at_least=4, probe_rate=1e-9),
    Queue(9000, 1, 10_000),
    Queue("0.3", service="uniform(1, 3)"),
    Queue("0.3", service="pareto(1.5, 1)"),
    Queue("1e-6", service="deterministic(0.3)"),
    Queue(3, service="uniform(1, 2)", servers="inf"),
    Queue(3, service="deterministic(1)", servers=3, capacity=3),
    OpenNetwork([4], [1], [[0.5]]),
    Tandem([2, 1, 2], 1, servers=[1, 2, 1]),
    ClosedNetwork([8, 3], [[0, 0.5], [1, 0]], 6, servers=[2, 1], think_time=1),
]


def exported(model, language, folder):
    path = folder / f"model.{targets.ENDINGS[language]}"
    path.write_text(symq.export(model, language), "utf-8")
    return path


def expectations(model):
    """Each call, its value, and whether it is so usual that NaN will not do."""
    waits = model.station_laws().get("waiting_time", [])
    laws = [(name, law, ()) for name, law in model.laws().items()]
    for name, law, station in laws + [("waiting_time", w, (k,)) for k, w in enumerate(waits, 1)]:
        frozen, is_count = law.numeric(), isinstance(law, Count)
        yield Call(name, "mean", None, station), frozen.mean(), True
        yield Call(name, "ppf", 1.0, station), frozen.ppf(1), True
        levels = [("ppf", 1e-3), ("ppf", 0.37), ("isf", 0.01), ("isf", 1e-9), ("ppf", 1e-25)]
        points = [(x, False) for x in (0.0, 1.0, 2.0, 1e-60 * (not is_count), 2.5, 1e4, inf)] + [
            (-1.0, True)
        ]
        for inverse, level in levels + [("isf", 1e-25)] * (not is_count):
            if np.isfinite(x := float(or_nan(getattr(frozen, inverse), level))):
                points.append((x, level > 1e-9))
                yield Call(name, inverse, level, station), x, level > 1e-9
        for x, is_usual in points:
            for method in ("pmf" if is_count else "pdf", "cdf", "sf", "logsf"):
                if not (method.endswith("f") and x == inf and is_count):
                    with np.errstate(all="ignore"):
                        value = or_nan(getattr(frozen, method), x)
                    is_mass = method == "pdf" and value == inf
                    yield from [(Call(name, method, x, station), value, is_usual)] * bool(
                        not is_mass
                    )
    yield Call("throughput"), symq.solve(model)["throughput"], True


@pytest.mark.slow
@pytest.mark.parametrize(
    ("language", "model"),
    [(to, model) for to in targets.PROGRAMS for model in MODELS[: 99 if to == "c" else 3]],
    ids=lambda value: getattr(value, "heading", value),
)
def test_a_model_agrees_with_numeric(language, model, tmp_path):
    targets.require(language)
    rows = list(expectations(model))
    path = exported(model, language, tmp_path)
    found = targets.run(language, path, [call for call, *_ in rows], tmp_path)
    wrong = [
        (call, value, true)
        for (call, true, is_usual), value in zip(rows, found, strict=True)
        if value != pytest.approx(true, rel=1e-9, abs=1e-14 if call.method == "logsf" else 1e-300)
        and (is_usual or not np.isnan(value))
    ]
    assert not wrong
    assert all(float(error) < 1e-9 for error in re.findall(r"Error: (\S+)\.", path.read_text()))


@pytest.mark.slow
@each_language
def test_names_stay_text(language, tmp_path):
    names = ['*/ "a\\', "it's %{ ??/", "é日本😀`${x}`", "end " + "\\" * 120]
    path = exported(Cyclic([1, 2, 3, 4], 3, names), language, tmp_path)
    calls = [Call("waiting_time", "mean", None, (2,)), Call("response_time", "sf", nan)]
    mean, missing = targets.run(language, path, calls, tmp_path)
    assert mean == pytest.approx(float(Cyclic([1, 2, 3, 4], 3).mean_waiting_times[1]))
    assert np.isnan(missing)


@each_language
def test_asymptotes(language, tmp_path):
    model = symq.GeneralCyclic(["pareto(1.5, 1)", "exponential(2)"], customers=4)
    calls = [Call("cycle_time_tail", arguments=(x,)) for x in (100.0, -1.0)]
    found = targets.run(language, exported(model, language, tmp_path), calls, tmp_path)
    assert found == pytest.approx([0.004, nan], nan_ok=True)


@pytest.mark.parametrize("language", ["c", "r", "matlab"])
def test_an_asymptote_with_a_special_function(language, tmp_path):
    model = symq.GeneralCyclic(["lognormal(0, 1)"], customers=2)
    calls = [Call("cycle_time_tail", arguments=(100.0,))]
    found = targets.run(language, exported(model, language, tmp_path), calls, tmp_path)
    assert found == pytest.approx([float(model.cycle_time_tail(100))], rel=1e-12)


def test_refusals(run):
    sizing, pool = ROOT / "examples/sizing.toml", ROOT / "examples/connection_pool.toml"
    assert "add --set mu1=2" in run("export", sizing, "--to", "c").err
    assert run("export", sizing, "--to", "r", "--set", "mu1=1", "--set", "mu2=2").status == 0
    assert "cannot be 'my-pool'" in run("export", pool, "--to", "matlab", "-o", "my-pool.m").err
    assert "cannot be 'tail'" in run("export", pool, "--to", "matlab", "-o", "tail.m").err
    with pytest.raises(symq.SymqError, match="no law with exact numbers"):
        symq.export(Queue(1, service="uniform(0, 1)", servers=2), "c")
    with pytest.raises(symq.SymqError, match="javascript lacks a function"):
        symq.export(symq.GeneralCyclic(["lognormal(0, 1)"], customers=2), "javascript")


DERIVATION = """
import sympy as sp, symq
from symq.formulas import *
paper = symq.Paper("math", "Ends */ in \\\\")
cycle = symq.load_paper("cycle-times")
@paper.claim("survival", given=[symq.distinct(mu, M)], using=[cycle["positive"]])
def survival():
    left = symq.tail(cycle.symbol("W")(c), x)
    return symq.chain(left).eq(cycle_time.survival, by=cycle["survival"])
a, b, d, e = sp.symbols("end λ int exp", positive=True)
for key, formula in {
    "if": a + b * d / e + sp.pi,
    "gap": (1 - sp.exp(-a * x)) / a,
    "Case": a + 2,
    "case": a + 3,
    "ways": sp.binomial(n + k, k) / sp.factorial(n) * sp.Max(n, k, 3) / 2,
    "special": sp.gamma(a) * a,
}.items():
    paper.claim(key)(lambda formula=formula: symq.chain(formula).eq(formula, by=symq.rules.algebra))
"""


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    from symq.cli.main import main

    folder = tmp_path_factory.mktemp("formulas")
    (folder / "mine.py").write_text(DERIVATION, "utf-8")
    assert main(["generate", str(folder / "mine.py"), "--out", str(folder)]) == 0
    return folder


@pytest.mark.slow
@each_language
def test_a_users_formulas(language, generated, tmp_path):
    prefix = "math__" * (language in ("c", "r"))
    tail = float(Cyclic([1, 2, 4], 3).cycle_time.numeric().sf(2))
    cases = [
        ("survival", (3, 3, [1.0, 2.0, 4.0], 2), tail),
        ("survival", (3, 3, [1.0, 1 + 1e-7, 1 + 2e-7], 2), nan),  # it cancels
        ("survival", (3, 3, [1.0, 1.0, 4.0], 2), nan),
        ("survival", (3, 3, [1.0, 2.0], 2), nan),
        ("survival", (3, 2.5, [1.0, 2.0, 4.0], 2), nan),
        ("survival", (1, 200, [1.0], 200), nan),  # it overflows
        ("if" if prefix else "if_", (1, 2, 3, 4), 7 + np.pi),
        ("gap", (2, 0), 0),
        ("gap", (2, 1e-3), -np.expm1(-2e-3) / 2),
        ("gap", (2, 1e-13), nan),
        ("gap", (2, 1e4), 0.5),
        ("gap", (-2, 1), nan),
        ("case" if prefix else "case_", (1,), 3),
        ("case_v2", (1,), 4),
        ("ways", (2, 5), 21 / 120 * 5 / 2),
        *[("special", (0.5,), np.pi**0.5 / 2)] * (language != "javascript"),
    ]
    file = "+math_" if language == "matlab" else f"math_.{targets.ENDINGS[language]}"
    calls = [Call(prefix[:-1] + name, arguments=given) for name, given, _ in cases]
    found = targets.run(language, generated / language / file, calls, tmp_path)
    assert found == pytest.approx([value for *_, value in cases], rel=1e-9, nan_ok=True)


@pytest.mark.parametrize(
    ("rates", "customers"),
    [
        ([1, 2, 3], 10),
        (["a", "2*a", "b"], 1),
        ([2e-9, 2e-9, 2.000001e-9], 1000),
        ([1, 1000, 10**6, 10**6], 2),
        ([1 + k / 100 for k in range(12)], 30),
        ([5], 3),
    ],
)
def test_the_python_module_of_a_small_cycle_is_pruned_and_has_every_method(
    rates, customers, tmp_path
):
    model = Cyclic(rates, customers)
    (path := tmp_path / "ring.py").write_text(text := symq.export(model, "python"), "utf-8")
    assert "MarkedChain" not in text and "scipy import" not in text
    module, values = imported(path), dict.fromkeys(model.unknowns, 1.5)
    found = symq.solve(model.subs(**values))
    for name in ("throughput", "log_normalizing_constant", "utilizations"):
        assert getattr(module, name)(**values) == pytest.approx(found[name], rel=1e-11)
    for name, law in model.laws().items():
        ours, true = getattr(module, name)(**values), law.numeric(**values)
        levels = np.array([[0, 1e-250, 1e-6, 0.1], [0.5, 0.9, 1, nan]])
        x, mean = np.append([true.ppf(levels), true.isf(levels)], -1), true.mean()
        questions = [(method, x) for method in ("pdf", "cdf", "sf", "logpdf", "logcdf", "logsf")]
        questions += [("ppf", levels), ("isf", levels), ("logsf", 1e9 * mean), ("moment", 2.5)]
        questions += [("lst", [0, 1 / mean, inf]), ("interval", 0.9), ("stats", "mvsk")]
        questions += [("rvs", 3, 1), ("expect", np.log, mean, 2 * mean, True), ("entropy",)]
        for method, *given in questions:
            expected = np.array(getattr(true, method)(*given))
            within = {"rel": 1e-8 if method == "stats" else 1e-11, "abs": 1e-12 * ("log" in method)}
            assert getattr(ours, method)(*given) == pytest.approx(
                expected, nan_ok=True, **within
            ), method
        for method in ("integrated_tail", "length_biased"):
            expected = getattr(true, method)().sf([mean / 9, 3 * mean])
            assert getattr(ours, method)().sf([mean / 9, 3 * mean]) == pytest.approx(
                expected, rel=1e-10
            )


def test_modules_that_define_one_name_are_not_joined():
    with pytest.raises(NameError, match="_STEP"):
        joined('"""One."""\n_STEP = 1', '"""Another."""\n_STEP, _END = 2, 3')
