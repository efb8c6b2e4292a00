"""`solve`, `export` and `simulate`, on model files as people save them."""

import inspect
import json
import re
import shutil
import subprocess
import unicodedata

import numpy as np
import pytest
from conftest import GALLERY, ROOT, imported

import symq

EXAMPLES = sorted(set((ROOT / "examples").glob("*.toml")) - set(GALLERY))
NAME = 'R&D_50% "Büro" $x$ [b]'
CLEAN = f"kind = \"cyclic\"\nstations = ['{NAME}', 'disk']\nrates = [1, 2.5]\ncustomers = 5\n"


@pytest.fixture
def model(tmp_path):
    def write(content, name="model.toml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


def test_solve(run, model):
    found = json.loads(
        run("solve", model(CLEAN), "--json", "--at", 4, "--at", "1/2", "--quantile", 0.999).out
    )
    ring = symq.Cyclic([1, 2.5], 5)
    law = ring.cycle_time
    assert found["throughput"] == pytest.approx(float(ring.throughput), rel=1e-13)
    assert np.exp(found["log_normalizing_constant"]) == pytest.approx(
        float(ring.normalizing_constant)
    )
    assert found["cycle_time"]["sf"] == pytest.approx(
        [float(law.sf(4)), float(law.sf(0.5))], rel=1e-12
    )
    assert float(law.sf(found["cycle_time"]["quantiles"][0])) == pytest.approx(0.001, rel=1e-10)
    assert found["bottleneck"] == NAME
    assert symq.solve("model.toml", at=[4, "1/2"], quantiles=[0.999]) == found
    assert NAME in (text := run("solve", "model.toml").out) and f"({ring.throughput})" in text


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace('kind = "cyclic"', '" Kind " = " CYCLIC "').replace("rates", "RATES"),
        CLEAN.replace("= 5", "= 5.0"),
        CLEAN.replace("= 5", '= " 5 "').replace("2.5", '"5/2"'),
        CLEAN.replace("rates = [1, 2.5]", "Service-Times = [1, 0.4]"),
        CLEAN.replace('"cyclic"', "“cyclic”"),
        "format = 1\n" + CLEAN,
        json.dumps(
            {"kind": "cyclic", "stations": [NAME, "disk"], "rates": [1, 2.5], "customers": 5}
        ),
    ],
    ids=range(13),
)
def test_files_as_people_save_them(run, model, content):
    assert run("solve", model(content), "--json") == run("solve", model(CLEAN), "--json")


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("[1, 2.5]", '[1, "2,5"]', "rates.*decimal comma"),
        ("[1, 2.5]", "[1,5, 2,5]", "line 3.*decimal comma"),
        ("[1, 2.5]", "[1, 7/3]", "line 3.*quotes"),
        ("[1, 2.5]", "[1, nan]", "rates.*NaN"),
        ("[1, 2.5]", "[1, 0]", "rates.*disk.*positive"),
        ("[1, 2.5]", "[1, -2]", "rates.*-2"),
        ("[1, 2.5]", "[1, 2, 3]", "stations has 2 entries; give 3"),
        ("[1, 2.5]", "[1, 1e300]", "rates.*1e100"),
        ("[1, 2.5]", '[1, "9**9**9**9"]', "rates.*too large"),
        ("[1, 2.5]", "[1, true]", "rates.*True"),
        ("[1, 2.5]", "2020-01-01", "rates.*list"),
        ("= 5", "= 1.000", "customers.*thousands"),
        ("= 5", "= 1e9", "customers.*limit"),
        ("customers", "custmers", "did you mean 'customers'"),
        ("customers = 5", "", "customers is missing"),
        ("customers = 5", "customers = 5\nCustomers = 6", "twice"),
        ("customers = 5", "customers = 5\nformat = 2", "upgrade"),
        ("cyclic", "ciclic", "did you mean 'cyclic'"),
        ("kind", "knid", "kind is missing"),
        ('"cyclic"', '"tandem"', "customers is no key"),
    ],
)
def test_bad_files(run, model, old, new, named):
    status, out, error = run("solve", model(CLEAN.replace(old, new)))
    assert (status, out) == (2, "")
    assert re.match(rf"symq: model.toml: .*{named}", error)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["solve", "nothing.toml"], "nothing.toml: no such file"),
        (["solve", "model.toml", "--quantile", "99.9"], "quantile is 99.9"),
        (["solve", "model.toml", "--at", "nan"], "at: "),
        (["solve", "model.toml", "--set", "mu=2"], "no symbol 'mu'"),
        (["solve", "model.toml", "--plot", "kept.txt"], ".png"),
        (["simulate", "model.toml", "--cycles", "0"], "cycles is 0"),
        (["export", "model.toml", "--to", "python", "-o", "model.toml"], "replace the model"),
        (["export", "model.toml", "--to", "python", "-o", "."], "folder"),
        (["export", "model.toml", "--to", "latex", "--set", "a", "-o", "kept.txt"], "--set"),
    ],
)
def test_a_failed_run_changes_nothing(run, model, tmp_path, arguments, named):
    model(CLEAN), model("precious", "kept.txt")
    status, _, error = run(*arguments)
    assert status == 2 and named in error
    assert {path.name: path.read_text("utf-8") for path in tmp_path.iterdir()} == {
        "model.toml": CLEAN,
        "kept.txt": "precious",
    }


def test_symbols(run, model):
    model(
        'kind = "tandem"\nrates = ["gamma", "E", "number"]\narrival_rate = "lambda"\nat_least = "N"'
    )
    assert "lambda/gamma" in run("solve", "model.toml").out
    values = {"gamma": 3, "E": 3, "number": 4, "lambda": 1, "N": 2}
    found = json.loads(
        run("solve", "model.toml", "--json", *(f"--set={k}={v}" for k, v in values.items())).out
    )
    assert run("export", "model.toml", "--to", "python", "-o", "line.py").status == 0
    law = imported("line.py").time_to_empty_given
    assert (
        law(gamma=3, E=3, number=4, lambda_=1, N=2).mean() == found["time_to_empty_given"]["mean"]
    )
    with pytest.raises(ValueError, match="lambda < gamma"):
        law(gamma=3, E=5, number=4, lambda_=3, N=2)


@pytest.mark.slow
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples(run, path, typeset, tmp_path):
    values = {str(symbol): 2 for symbol in symq.load_model(path).free_symbols}
    settings = [f"--set={name}={value}" for name, value in values.items()]
    found = json.loads(
        run(
            "solve", path, "--json", "--at", 9, "--cycles", 20_000, "--plot", "a.svg", *settings
        ).out
    )
    assert run("solve", path, "--cycles", 20_000).status == 0
    if "visits =" not in path.read_text():
        assert run("simulate", path, "--cycles", 5000, "--plot", "a.png", *settings).status == 0
        assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "exported.py").write_text(symq.export(path, "python"), "utf-8")
    module = imported("exported.py")
    for name in module.__all__[1:]:
        function = getattr(module, name)
        if "x" in inspect.signature(function).parameters:
            law = found["cycle_time"] if name == "cycle_time_tail" else found["waiting_times"][0]
            assert function(*[1] * ("wait" in name), 9) == pytest.approx(
                next(row["asymptote"] for row in law["tail"] if row["x"] == 9)
            )
        elif "station" in inspect.signature(function).parameters:
            assert function(2, **values).sf(9) == pytest.approx(found["waiting_times"][1]["sf"][0])
        elif name in ("throughputs", "mean_sojourn_times") and name not in found:
            assert np.shape(function(**values)) == np.shape(found["utilizations"])
        elif hasattr(result := function(**values), "sf"):
            assert result.sf(9) == pytest.approx(found[name]["sf"][0], rel=1e-12)
        else:
            assert result == pytest.approx(
                found[name] if name in found else found["sojourn_time"]["mean"], rel=1e-12
            )
    typeset(symq.export(path, "latex"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        lambda: symq.Cyclic(
            [1 + k / 7 for k in range(12)], 1000, stations=["W" * 90, *"日本αßé<|>~^\\"]
        ),
        lambda: symq.Cyclic([2] * 6 + [3, 3, "7/3", 5, 5, 1.25], 1000),
        lambda: symq.Cyclic([f"mu_{k}" for k in range(12)], "N"),
        lambda: symq.Cyclic(["a", "a", "b"], 3),
        lambda: symq.Tandem([2] * 6 + [3 + k / 7 for k in range(6)], 1),
        lambda: symq.GeneralCyclic(["weibull(0.5, a)", "uniform(0, 1)"], customers="N"),
    ],
    ids=range(6),
)
def test_large_worked_derivations_fit_the_page(build, typeset):
    model = build()
    assert typeset(symq.export(model, "latex", at_least=1000 if model.kind == "tandem" else None))


def test_a_worked_derivation_prints_only_true_digits():
    model = symq.Cyclic([1, 1, 2], 1000)
    law = model.cycle_time.numeric()
    row = re.search(r"{cycle time} &.*", symq.export(model, "latex"))[0]
    assert re.findall(r"textstyle ([\d.]+)", row) == [
        f"{value:.6g}" for value in (law.mean(), law.std(), *law.ppf([0.5, 0.9, 0.99, 0.999]))
    ]


def test_a_name_comes_out_as_typed(run, model, tmp_path, typeset):
    run("solve", model(CLEAN), "--plot", "plot.svg")
    assert NAME.replace("&", "&amp;") in (tmp_path / "plot.svg").read_text("utf-8").replace(
        "&quot;", '"'
    )
    attack = '"""+__import__("os").abort()+"""\\'
    (tmp_path / "named.py").write_text(
        symq.export(symq.Cyclic([1, 2], 1, stations=[NAME, attack]), "python"), "utf-8"
    )
    module = imported("named.py")
    assert (NAME, attack) == module.STATIONS and attack in module.__doc__
    (tmp_path / "a.pdf").write_bytes(typeset(run("export", "model.toml", "--to", "latex").out))
    if shutil.which("pdftotext"):
        assert NAME in unicodedata.normalize(
            "NFC", subprocess.check_output(["pdftotext", "a.pdf", "-"]).decode()
        )


def heavy(service):
    return f'kind = "general-cyclic"\nservices = ["{service}", "exponential(1)"]\ncustomers = 3'


def test_an_asymptote_is_judged(run, model):
    fast = json.loads(run("solve", model(heavy("pareto(shape=0.8, scale=1)")), "--json").out)[
        "cycle_time"
    ]
    assert fast["trusted_from"] and fast["mean"]["is_infinite"] and fast["mean"]["estimate"] is None
    slow = run("solve", model(heavy("weibull(0.7, 1)"))).out
    assert "asymptotic" in slow and "Do not rely" in slow.partition("Wait at")[0]
    mean = json.loads(run("simulate", model(heavy("pareto(1.5, 1)")), "--json").out)["cycle_time"][
        "mean"
    ]
    assert mean["estimate"] > 0 and mean["low"] is None


def test_light_tails_are_simulated_but_not_solved(run, model):
    assert run("solve", model(heavy("uniform(0, 2)"))).status == 2
    assert "no asymptote" in run("simulate", "model.toml", "--cycles", 1000, "--plot", "a.pdf").out
