"""The laws of `passage_times` in C, JavaScript, R and MATLAB."""

import json
import re
import shutil
from fractions import Fraction
from math import inf, log, nan

import numpy as np
import pytest
import targets
from conftest import ROOT
from targets import Call

from symq.numeric import functions

ROWS = [json.loads(row) for row in (ROOT / "tests/data/laws.jsonl").read_text().splitlines()]
FILES = {
    language: ROOT / "generated" / language / f"passage_times.{ending}"
    for language, ending in targets.ENDINGS.items()
} | {"matlab": ROOT / "generated/matlab/+passage_times"}
each_language = pytest.mark.parametrize("language", FILES)


def agree(language, expected, folder, within=1e-10):
    found = targets.run(language, FILES[language], [call for call, _ in expected], folder)
    wrong = [
        (call, value, true)
        for (call, true), value in zip(expected, found, strict=True)
        if value
        != pytest.approx(
            true, rel=within, abs=within if call.method == "logpdf" else 1e-305, nan_ok=True
        )
    ]
    assert not wrong


def reference(row, is_thorough):
    rates, is_cyclic = [float(Fraction(rate)) for rate in row["rates"]], row["kind"] == "cyclic"
    given = rates, row["customers"] if is_cyclic else float(row["arrival_rate"])
    for name in ("throughput", "log_normalizing_constant") if is_cyclic else ():
        yield Call(f"cyclic_{name}", arguments=given), row[name]
    for name, law in row["laws"].items():
        name, arguments = (
            f"{row['kind']}_{name}",
            given + (row.get("at_least"),) * ("given" in name),
        )
        if is_thorough:
            yield Call(name, "mean", None, arguments), law["mean"]
        for point in law["points"]:
            for method in point.keys() - {"x"}:
                if is_thorough or method in ("sf", "cdf"):
                    yield Call(name, method, point["x"], arguments), point[method]
            tail, inverse = min((point.get("sf", 0), "isf"), (point.get("cdf", 0), "ppf"))
            if is_thorough and tail:
                yield Call(name, inverse, tail, arguments), point["x"]


@pytest.mark.slow
@each_language
def test_the_reference(language, tmp_path):
    """The slower languages take both tails of every model, and the rest of a few."""
    is_fast = language in ("c", "javascript")
    calls = [pair for row in ROWS for pair in reference(row, is_fast or row["name"] == "apart")]
    agree(language, calls, tmp_path)


def as_in_python(name, arguments, levels):
    law = functions.Call(name, arguments).run()
    yield Call(name, "mean", None, arguments), law.mean()
    for level in levels:
        for inverse in ("ppf", "isf"):
            yield Call(name, inverse, level, arguments), (x := getattr(law, inverse)(level))
            for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
                yield Call(name, method, x, arguments), getattr(law, method)(x)


@pytest.mark.slow
@each_language
def test_queues(language, tmp_path):
    queues = [(10, 4, 3), (1, 2, 1), (2, 1, 3), (2.000000001, 1, 3), (9990, 1, 10_000), (50, 1, 99)]
    calls = [
        pair
        for queue in queues[: 6 if language in ("c", "javascript") else 3]
        for name in ("queue_waiting_time", "queue_sojourn_time")
        for pair in as_in_python(name, queue, [1e-30, 0.3])
    ]
    agree(language, calls, tmp_path)


@pytest.mark.slow
def test_random_hard_rates(tmp_path):
    source, calls = np.random.default_rng(5), []
    for _ in range(40):
        unit, size = 10.0 ** source.integers(-30, 30), source.integers(1, 9)
        steps = source.choice([0, 1e-12, 1e-6, 0.01, 1, 1e3, 1e6], size) * source.random(size)
        rates = [float(f"{unit * (1 + step):.14g}") for step in steps]
        count, flow = (
            int(source.choice([1, 2, 7, 300])),
            min(rates) * source.choice([1e-6, 0.5, 0.99]),
        )
        for name, more in [
            *(
                (f"cyclic_{name}", [count])
                for name in ("cycle_time", "interoutput_time", "time_to_empty")
            ),
            *((f"tandem_{name}", [flow]) for name in ("flow_time", "time_to_empty")),
            ("tandem_time_to_empty_given", [flow, count]),
        ][source.integers(3) :: 3]:
            calls += as_in_python(name, (rates, *more), [1e-200, 0.05])
    agree("c", calls, tmp_path)


@each_language
def test_edges(language, tmp_path):
    ring, line = ([2.0, 1.0], 3), ([2.0, 4.0], 1.0)
    values = {
        ("sf", -1): 1, ("cdf", -1): 0, ("pdf", -1): 0, ("sf", 0): 1, ("cdf", 0): 0, ("pdf", 0): 0,
        ("sf", inf): 0, ("cdf", inf): 1, ("pdf", inf): 0, ("logsf", 1e200): -1e200,
        ("ppf", 0): 0, ("ppf", 1): inf, ("isf", 0): inf, ("isf", 1): 0, ("ppf", 2): nan,
        ("isf", -1): nan, ("sf", nan): nan, ("cdf", nan): nan, ("ppf", nan): nan,
    }  # fmt: skip
    calls = [(Call("cyclic_cycle_time", *key, ring), value) for key, value in values.items()]
    calls += [
        (Call("tandem_time_to_empty", "cdf", 0, line), 3 / 8),
        (Call("tandem_time_to_empty", "pdf", 0, line), 3 / 8),
        (Call("tandem_time_to_empty", "ppf", 0.3, line), 0),
        (Call("tandem_time_to_empty_given", "logcdf", 0, (*line, 0)), log(3 / 8)),
        (Call("cyclic_throughput", arguments=([1.0, -1.0], 2)), nan),
    ]
    if language in ("c", "r"):
        bad = [
            ([0.0], 1),
            ([nan], 1),
            ([1.0, inf], 1),
            ([1.0], 0),
            ([1.0], 10**6),
            ([1.0, 1e13], 1),
        ]
        calls += [
            (Call("cyclic_cycle_time", m, 0.5, b), nan) for b in bad for m in ("sf", "pdf", "ppf")
        ]
        calls += [(Call("tandem_flow_time", "mean", None, ([1.0], x)), nan) for x in (1, 0, nan)]
        calls += [(Call("queue_waiting_time", "cdf", 1, (4, 2, 2)), nan)]
    agree(language, calls, tmp_path)


def test_c_from_cpp_without_leaks_or_state(tmp_path):
    targets.require("c")
    (tmp_path / "main.cpp").write_text(
        '#include "passage_times.h"\nint main() { const double rates[] = {1, 2};\n'
        "return !(tandem_time_to_empty_given_ppf(0.01, rates, 2, 0.5, 3) > 0)"
        " + (cyclic_cycle_time_sf(1, nullptr, 2, 3) > 0) + (cyclic_throughput(rates, 0, 3) > 0); }"
    )
    checks = ["-fsanitize=address,undefined", f"-I{FILES['c'].parent}"]
    targets.output("gcc", "-std=c99", *targets.STRICT, *checks, "-c", FILES["c"], folder=tmp_path)
    targets.output("g++", *targets.STRICT, *checks, "main.cpp", "passage_times.o", folder=tmp_path)
    targets.output(tmp_path / "a.out")
    assert not re.search(r"(?m)^static (?!const)[^(]*[=;]", FILES["c"].read_text())


def test_r_is_vectorized_and_leaves_no_helpers():
    targets.require("r")
    script = f"""source("{FILES["r"]}")
    x <- matrix(c(1, NA, 3, 4), 2); p <- pcyclic_cycle_time(x, c(1, 1), 1, log.p = TRUE)
    stopifnot(isTRUE(all.equal(p, pgamma(x, 2, log.p = TRUE))), !exists("log_add"))
    stopifnot(isTRUE(all.equal(qcyclic_cycle_time(p, c(1, 1), 1, log.p = TRUE), x)))
    stopifnot(isTRUE(all.equal(dcyclic_cycle_time(2, 3, 1:3), dgamma(2, 1:3, 3))))
    far <- qgamma(-1e4, 5, lower.tail = FALSE, log.p = TRUE)
    stopifnot(isTRUE(all.equal(qcyclic_cycle_time(-1e4, 1, 5, FALSE, TRUE), far)))
    stopifnot(length(pqueue_waiting_time(numeric(0), 1, 1, 2)) == 0)
    cat(tryCatch(pcyclic_cycle_time(1, 1, 2.5), warning = conditionMessage))"""
    assert targets.output("Rscript", "-e", script) == "NaNs produced"


def test_javascript_and_matlab_refuse_bad_parameters():
    targets.require("javascript"), targets.require("matlab")
    script = f"""import * as m from "{FILES["javascript"].as_uri()}";
    for (const given of [[[1], 2.5], [["1"], 2], [[], 1], []])
      try {{ m.cyclicCycleTime(...given) }} catch (error) {{ console.log(error.name) }}"""
    assert targets.output("node", "--input-type=module", "-e", script) == "RangeError\n" * 4
    script = """law = passage_times.cyclic_cycle_time([1; 1], int32(1));
    assert(law.sf([1 2; 3 4]), gammainc([1 2; 3 4], 2, 'upper'), 1e-12);
    assert(isempty(law.sf([])));
    try, passage_times.tandem_flow_time(1, 2); catch problem, disp(problem.identifier); end"""
    found = targets.output("octave-cli", "--eval", script, folder=FILES["matlab"].parent)
    assert found == "symq:arguments\n"


@each_language
def test_the_manual(language, tmp_path):
    targets.require(language)
    page = (ROOT / "docs/export.md").read_text("utf-8")
    main = tmp_path / f"main.{targets.ENDINGS[language]}"
    main.write_text(re.search(rf"(?ms)^```{language}\n(.*?)^```", page)[1])
    shutil.copytree(ROOT / "generated" / language, tmp_path / "generated" / language)
    command = [targets.PROGRAMS[language], main]
    if language == "c":
        targets.output("gcc", *re.search("// cc (.*)", page)[1].split(), folder=tmp_path)
        command = [tmp_path / "a.out"]
    printed = [*map(float, targets.output(*command, folder=tmp_path).split())]
    assert printed == pytest.approx([float(re.search(r"prints ([\d.]+\d)", page)[1]), 0.001], 1e-5)
