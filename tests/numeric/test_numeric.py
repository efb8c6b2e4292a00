"""The exported module, against published values and ball arithmetic."""

import json
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import numpy as np
import precise
import pytest
from conftest import ROOT, imported
from hypothesis import given, settings, strategies as st
from scipy import stats

import symq

PATH = ROOT / "generated/python/passage_times.py"
library = imported(PATH)
MODELS = [json.loads(line) for line in (ROOT / "tests/data/laws.jsonl").read_text().splitlines()]
TOLERANCES = {"var": 1e-9, "quantile": 1e-9}
LAW = library.cyclic_cycle_time([1, 2, 2], 3)


def close(value, tolerance=1e-11):
    return pytest.approx(value, rel=tolerance, abs=0)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: f"{model['kind']}, {model['name']}")
def test_reference_values(model):
    rates, is_cyclic = model["rates"], model["kind"] == "cyclic"
    for name in ("log_normalizing_constant", "throughput") if is_cyclic else ():
        assert getattr(library, f"cyclic_{name}")(rates, model["customers"]) == close(model[name])
    for name, reference in model["laws"].items():
        more = (
            ["customers"] if is_cyclic else ["arrival_rate"] + ["at_least"] * name.endswith("given")
        )
        law = getattr(library, f"{model['kind']}_{name}")(rates, *(model[key] for key in more))
        assert law.mean() == close(reference["mean"])
        assert law.var() == close(reference["var"], 1e-9)
        for point in reference["points"]:
            for method in point.keys() - {"x"}:
                assert getattr(law, method)(point["x"]) == close(point[method])


@st.composite
def hard_rates(draw):
    """Clusters up to 1e6 apart, with gaps from none to a tenth."""
    rates = []
    for _ in range(draw(st.integers(1, 3))):
        centre = Fraction(draw(st.integers(10, 30)), 10) * 10 ** draw(st.integers(0, 5))
        gap = Fraction(draw(st.integers(0, 3)), 10 ** draw(st.integers(1, 13)))
        rates += [centre * (1 + k * gap) for k in range(draw(st.integers(1, 4)))]
    return draw(st.permutations(rates))


@pytest.mark.slow
@settings(max_examples=60)
@given(
    hard_rates(),
    st.sampled_from([name for name in library.__all__ if "time" in name and "queue" not in name]),
    st.sampled_from([1, 2, 3, 17, 180, 3000]),
    st.sampled_from(["1e-6", "0.3", "0.9", "0.999"]),
)
def test_against_ball_arithmetic(rates, name, count, load):
    more = (
        [count] if "cyclic" in name else [min(rates) * Fraction(load)] + [count] * ("given" in name)
    )
    errors = precise.worst_errors(getattr(library, name)(rates, *more), name, (rates, *more))
    assert {key: error for key, error in errors.items() if error > TOLERANCES.get(key, 1e-11)} == {}


@pytest.mark.parametrize("x", [1e3, 1e6, 1e12, 1e40])
def test_logsf_below_the_smallest_float(x):
    assert LAW.logsf(x) == close(
        precise.values("cyclic_cycle_time", ([1, 2, 2], 3), x)["logsf"] if x < 1e20 else -x
    )


def test_known_pitfalls():
    assert library.cyclic_cycle_time([1, 1 + 1e-8, 1 + 2e-8], 1).cdf(1) == close(
        0.0803013970713942, 1e-7
    )
    assert library.cyclic_cycle_time([1, 2, 3, 4, 5], 1).cdf(1e-4) == close((-np.expm1(-1e-4)) ** 5)
    assert library.cyclic_cycle_time([1], 150).pdf(150) == close(stats.gamma.pdf(150, 150))
    assert library.cyclic_throughput([1 / 10, 1 / 20, "1/30"], 250) == close(1 / 30)
    assert library.cyclic_log_normalizing_constant(["1/10", "1/20", "1/30"], 250) == close(
        250 * np.log(30) + np.log(4.5)
    )


@pytest.mark.parametrize("method", ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"])
@pytest.mark.parametrize(
    "x",
    [
        0,
        -1,
        1,
        0.5,
        np.inf,
        -np.inf,
        np.nan,
        [],
        [0, 1, 2],
        np.arange(24).reshape(2, 3, 4),
        np.array(0.25),
        1e-100,
    ],
)
def test_behaves_as_scipy(method, x):
    ours, theirs = (
        getattr(library.cyclic_cycle_time([2], 3), method)(x),
        getattr(stats.gamma(3, scale=0.5), method),
    )
    expected = (
        np.where(
            np.isposinf(x),
            -np.inf if "log" in method else 0,
            theirs(np.where(np.isposinf(x), 1, x)),
        )
        if "pdf" in method
        else theirs(x)
    )
    if method in ("logcdf", "logsf"):  # an older SciPy takes the logarithm of a number near 1
        other = getattr(stats.gamma(3, scale=0.5), "sf" if method == "logcdf" else "cdf")(x)
        expected = np.where(other < 0.5, np.log1p(-np.minimum(other, 0.5)), expected)
    assert np.shape(ours) == np.shape(x) and np.asarray(ours).dtype == float
    np.testing.assert_allclose(ours, expected, rtol=1e-11)


def test_an_atom_at_zero():
    law = library.tandem_time_to_empty([2, 3], 1)
    assert (law.cdf(0), law.sf(0), law.cdf(-1e-9)) == (close(1 / 3), close(2 / 3), 0)
    assert law.pdf(0) == close(1 / 3)
    assert law.ppf(0.3) == 0 < law.ppf(0.34)
    assert law.lst([0, np.inf]).tolist() == [1, close(1 / 3)]
    assert (law.rvs(20_000, random_state=1) == 0).mean() == pytest.approx(1 / 3, abs=0.015)


def test_random_variates():
    assert stats.kstest(LAW.rvs(5000, random_state=1), LAW.cdf).pvalue > 0.01
    assert LAW.rvs((2, 3), random_state=np.random.RandomState(1)).shape == (2, 3)
    assert LAW.rvs(random_state=5) == LAW.rvs(random_state=5)


def test_a_million_points_need_little_memory():
    law = library.cyclic_cycle_time([1 + k / 100 for k in range(100)], 10_000)
    tracemalloc.start()
    values = law.sf(np.linspace(9500, 11_000, 10**6))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300e6
    assert (np.diff(values) < 0).all()


@pytest.mark.parametrize(
    ("name", "arguments", "named"),
    [
        ("cyclic_cycle_time", ([1, 0], 2), "station 2 is 0"),
        ("cyclic_cycle_time", ([1, -2.5], 2), "-2.5"),
        ("cyclic_cycle_time", ([1, np.nan], 2), "nan"),
        ("cyclic_cycle_time", ([], 2), "0 stations"),
        ("cyclic_cycle_time", ("12", 2), "list"),
        ("cyclic_cycle_time", ([1] * 1001, 2), "1001"),
        ("cyclic_cycle_time", ([1, 1e13], 2), "1e\\+13"),
        ("cyclic_throughput", ([1], 2.5), "2.5"),
        ("cyclic_throughput", ([1], True), "True"),
        ("cyclic_time_to_empty", ([1], 10**9), "1000000000"),
        ("tandem_flow_time", ([3, 2], 2), "station 2.*unstable"),
        ("tandem_time_to_empty_given", ([3, 2], 1, -1), "at_least is -1"),
        ("tandem_probes", ([3, 2], 1), "either"),
    ],
)
def test_refusals(name, arguments, named):
    with pytest.raises(ValueError, match=named):
        getattr(library, name)(*arguments)


def test_numeric_runs_the_exported_code():
    x = np.geomspace(1e-3, 300, 50)
    ours, exported = (
        symq.Cyclic([1, 2, 2], 3).cycle_time.numeric(),
        library.cyclic_cycle_time([1, 2, 2], 3),
    )
    assert ours.logcdf(x).tolist() == exported.logcdf(x).tolist()


def test_the_module_stands_alone():
    code = (
        "import sys, passage_times as p; p.tandem_probes([2], 1, 3).sf(1); print({'symq', "
        "'sympy'} & {*sys.modules})"
    )
    assert (
        subprocess.check_output([sys.executable, "-B", "-c", code], cwd=PATH.parent, text=True)
        == "set()\n"
    )


def test_counts_behave_as_scipy():
    ours, theirs = library.tandem_population([2, 2, 2], 1), stats.nbinom(3, 0.5)
    for method in ("pmf", "cdf", "sf", "logpmf"):
        points = [-1, 0, 1, 7, 500] + [2.5] * (method != "sf")
        np.testing.assert_allclose(
            getattr(ours, method)(points), getattr(theirs, method)(points), rtol=1e-11
        )
    assert (
        ours.ppf([0, 0.1, 0.6, 0.999, 1]).tolist() == theirs.ppf([0, 0.1, 0.6, 0.999, 1]).tolist()
    )
    assert (ours.mean(), ours.var()) == (close(3), close(6))
    assert ours.rvs(20_000, random_state=1).mean() == pytest.approx(3, abs=0.06)
