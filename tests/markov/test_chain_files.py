"""A chain's file: its faults, and each command."""

import json
import pickle
import re
import types

import numpy as np
import pytest
import targets
from chains import blocking, down, moves, up
from conftest import GALLERY, ROOT
from targets import Call

import symq
from symq import MarkovChain

STATE = {"n": "0..5", "server": ["up", "down"]}
SOUND = moves(up(1, "n < 5"), down(2, "n > 0 and server = up"))


def with_move(**move):
    return {"moves": SOUND | {"other": {"rate": 1, "to": "n = 0"} | move}}


def with_measure(**measure):
    return {"measures": {"m": measure}}


FAULTS = [
    (with_move(to="n = n + 2"),
     'other takes n to 6 from the state n = 4, server = up, .* 0..5; add "n < 4"'),
    (with_move(to="n = n + 1", rate="mu"), "other takes n to 6 from the state n = 5, server = up"),
    (with_move(to="n = n/2"), "takes n to 0.5 from the state n = 1.*floor"),
    (with_move(rate="3 - n"), "other: its rate is -1 in the state n = 4, server = up"),
    (with_move(rate="(3 - n)*mu"), "other: its rate is -mu in the state n = 4"),
    (with_move(rate="-mu"), "other: its rate is -mu; a rate cannot be negative"),
    (with_move(rate="1/n"), "its rate has no finite value in the state n = 0"),
    (with_move(when="server = dwon"),
     "other: when: server has no label 'dwon'; did you mean 'down'"),
    (with_move(when="sever = up"), "no variable in 'sever = up'; did you mean 'server'"),
    (with_move(when="N > 0"), "no variable in 'N > 0'"),
    (with_move(to="n = N + 1"), "other: to: N is no variable; did you mean 'n'"),
    (with_move(to="m = 1"), "to: there is no variable 'm'"),
    (with_move(to="n + 1"), "'n . 1' is no assignment"),
    (with_move(to="n = 1, n = 2"), "gives n two values"),
    (with_move(when="n > 0 && n < 3"), "join with the words and"),
    (with_move(when="server > up"), "no order"),
    (with_move(rate="server*2"), "server has labels"),
    (with_move(rate="__import__('os').getcwd()"), "other: rate: cannot read"),
    (with_move(rate="sin(n)"), "cannot work out sin"),
    (with_move(guard="n > 0"), "no key 'guard'"),
    ({"moves": {"a": {"rate": 1}}}, "a has no `to`"),
    ({"moves": {"=cmd()": {"rate": 1, "to": "n = 0"}}}, "cannot be a name"),
    ({"state": {"queue": "0.."}, "moves": moves(("a", "", "qeue*mu", "queue = 0"))},
     "did you mean 'queue'"),
    ({"state": {"n": "5..0"}}, "the lower one first"),
    ({"state": {"n": 5}}, "give a range"),
    ({"state": {"n": "0..m", "m": "0..3"}}, "names a variable"),
    ({"start": "n = 9"}, "start: n = 9 is no state; choose from 0..5"),
    ({"start": "server = off"}, "no label 'off'"),
    (with_measure(time_until="n = 0", start="n = -1"), "measures: m: start: n = -1 is no state"),
    (with_measure(time_until="n = 0", start="after arive"),
     "no move 'arive'; did you mean 'arrive'"),
    (with_measure(rate_of="leave"), "measures: m: rate_of: there is no move 'leave'"),
    (with_measure(mean="n", count="n"), "just one of"),
    (with_measure(mean="n", before="n = 0"), "mean has no `before`"),
    (with_measure(chance="n = 0"), "needs `before`"),
    (with_measure(mean="n", at=-1), "cannot be negative"),
    (with_measure(mean="n > 0"), "no condition, with >; `probability`"),
    (with_measure(mean="k"), "measures: m: k is no variable"),
    (with_measure(mean="n/m"), "m is a measure"),
    (with_move(rate="service-rate"), "may be one name or two; write service_rate"),
    (with_move(when="n > 0, server = up"), "join with the words and"),
    ({"values": {"n": 1}}, "values: n is a variable"),
    (with_move(rate="a") | {"values": {"a": "b", "b": "2*a"}}, "in terms of itself"),
    ({"measures": {"start": "n = 1"}}, "move its line above"),
    (with_measure(count="n - 1"), "measures: m: a count is a whole number.* -1 in the state n = 0"),
    ({"values": {"nu": 1}}, "values: no formula of the chain has the symbol 'nu'"),
    ({"state": {"n": "0..K"}, "moves": moves(up(), down())},
     'takes n to K . 1 from the state n = K.*"n < K"'),
    ({"state": {"n": "0..K"}, "moves": moves(up(when="n < K")),
      "values": {"K": 2.5, "lambda": 1}}, "whole"),
    ({"state": {"n": "0.."}, "moves": moves(up(), down()), "values": {"lambda": 3, "mu": 2}},
     "unstable: when n .* it rises at a mean rate of 3, and falls at 2; it needs lambda < mu"),
]  # fmt: skip


@pytest.mark.parametrize(("change", "message"), FAULTS, ids=[fault[1][:30] for fault in FAULTS])
def test_a_fault_gets_its_place_and_its_mend(change, message):
    with pytest.raises(symq.SymqError, match=message):
        symq.solve(MarkovChain(**{"state": STATE, "moves": SOUND} | change))


@pytest.mark.parametrize(
    "condition",
    ["0 < n < 3", "n == 1 or n = 2", "not (n ≥ 3 OR n ≤ 0)", "(n + 1)*2 < 8 and not not n != 0",
     "((n > 0)) and (n < 3 or server = 'down')", "abs(n - 1.5) < 1", "floor((n + 1)/2) = 1"],
)  # fmt: skip
def test_the_ways_to_write_a_condition(condition):
    assert float(MarkovChain(STATE, SOUND).probability(condition)) == pytest.approx(24 / 63)


def test_assignments_happen_at_once():
    swap = MarkovChain({"a": "0..1", "b": "0..1"}, moves(("swap", "", 1, "a = b, b = a")), "a = 1")
    assert swap.mean("a") == swap.mean("b") == symq.read_formula("1/2")


@pytest.mark.parametrize("path", GALLERY, ids=lambda path: path.stem)
def test_each_file_of_the_gallery_is_solved_whole(path, run):
    status, out, _ = run("solve", path)
    assert status == 0 and "Left out" not in out and max(map(len, out.splitlines())) <= 100
    assert None not in json.loads(run("solve", path, "--json").out)["measures"].values()


def test_published_values_of_the_gallery():
    def solved(name):
        return symq.solve(ROOT / f"examples/{name}.toml")["measures"]

    assert solved("retrials")["in_orbit"]["mean"] == pytest.approx(
        0.5 * (1 + 0.5 * 0.5) / 0.5 / 0.5
    )
    assert solved("two_priorities")["routine_time"]["mean"] == pytest.approx(1 / 0.7 / 0.3)


def test_units_sweeps_and_sizes(run, tmp_path):
    path = ROOT / "examples/impatient_callers.toml"
    lost = [s["measures"]["share_lost"] for s in symq.sweep(path, "agents=16:17")["solutions"]]
    assert lost[1] < 0.02 < lost[0]
    assert run("size", path, "agents=10:30", "--target", "share_lost <= 2%").out.startswith(
        "agents = 17"
    )
    same = json.loads(
        run("solve", path, "--set", "lambda=4/min", "--set", "agents=17", "--json").out
    )
    assert same["measures"]["share_lost"] == lost[1] and same["unit"] == "min"
    assert run("sweep", path, "agents=13:14", "--plot", "a.svg").status == 0
    assert run("simulate", path, "--cycles", 4000, "--plot", "b.svg").status == 0
    assert "waiting" in (tmp_path / "b.svg").read_text("utf-8")


def test_a_symbol_takes_only_a_value_of_its_own_dimension(run):
    path = ROOT / "examples/impatient_callers.toml"
    assert "a time where a rate belongs" in run("solve", path, "--set", "mu=3 min").err
    assert "it has no unit" in run("solve", path, "--set", "agents=3/h").err
    assert run("sweep", path, "lambda=200/h:300/h:100/h").out.startswith("lambda (per min)")


def test_a_chain_s_own_names_are_no_units(tmp_path):
    (path := tmp_path / "own.toml").write_text(
        """kind = "markov"
        unit = "min"
        state = { s = "1..2" }
        values = { D = "30 s", "λ" = "ratio*3", ratio = 2 }
        measures = { mean = { mean = "s" } }
        moves.up = { when = "s = 1", rate = "λ/s", to = "s = 2" }
        moves.down = { when = "s = 2", rate = "1/D", to = "s = 1" }""",
        "utf-8",
    )
    chain = symq.load_model(path)
    assert [float(own.measure("mean")) for own in (chain, chain.subs(ratio="2/3"))] == [1.75, 1.5]
    assert eval(repr(chain)).measure("mean") == chain.measure("mean")


def test_a_measure_with_no_start_loses_no_other():
    measures = {"inside": {"mean": "n"}, "stay": {"time_until": "n = 0", "start": "after arrive"}}
    found = symq.solve(MarkovChain(STATE, moves(up(0), down(1)), measures=measures))
    assert (
        found["measures"] == {"inside": 0, "stay": None} and "happen" in found["left_out"]["stay"]
    )


def test_a_sweep_and_a_size_that_meet_instability():
    chain = MarkovChain({"n": "0.."}, moves(up(), down(1)), measures={"inside": {"mean": "n"}})
    swept = symq.sweep(chain, "lambda", ["1/2", 2])
    assert swept["solutions"][0]["measures"]["inside"] == pytest.approx(1)
    assert "unstable" in swept["reasons"][1]
    assert symq.size(chain, "lambda=0.1:1.1", "inside <= 3")["value"] == 0.75


def test_a_chain_and_its_laws_can_be_pickled_and_shown():
    chain = MarkovChain({"n": "0..3"}, moves(up(when="n < 3"), down())).subs(mu=2)
    law = pickle.loads(pickle.dumps(chain.time_until("n = 3")))
    assert law.numeric(lambda_=1).mean() == pytest.approx(11)
    assert {s.name for s in pickle.loads(pickle.dumps(chain)).free_symbols} == {"lambda"}
    assert r"\lambda" in chain._repr_latex_() and r"\lambda" in symq.solve(chain)._repr_latex_()


def exported(chain):
    module = types.ModuleType("exported")
    exec(symq.export(chain, "python"), vars(module))
    return module


@pytest.mark.slow
@pytest.mark.parametrize("path", GALLERY, ids=lambda path: path.stem)
def test_each_file_of_the_gallery_is_plotted_and_exported(path, run, typeset, tmp_path):
    chain = symq.load_model(path)
    values = {str(symbol): 1 if str(symbol) == "lambda" else 3 for symbol in chain.free_symbols}
    settings = [f"--set={name}={value}" for name, value in values.items()]
    found = json.loads(run("solve", path, "--json", "--at", 2, "--plot", "a.png", *settings).out)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    module = exported(chain)
    keywords = {name.replace("lambda", "lambda_"): value for name, value in values.items()}
    for name, true in found["measures"].items():
        result = getattr(module, name)(**keywords)
        if isinstance(true, dict):
            result, true = [result.mean(), result.sf(2)], [true["mean"], *true["sf"]]
        assert result == pytest.approx(true, rel=1e-9, abs=0)
    typeset(symq.export(path, "latex"))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_python_module_takes_the_symbols_as_keywords(scale):
    module = exported(symq.load_model(ROOT / "examples/setup_time.toml"))
    values = {"lambda_": scale, "mu": 3 * scale, "alpha": 4 * scale}
    assert module.inside(**values) == pytest.approx(0.75, rel=1e-10)
    tail = 2 * np.exp(-2) - np.exp(-4)
    assert module.sojourn(**values).sf(1 / scale) == pytest.approx(tail, rel=1e-10)
    with pytest.raises(ValueError, match="unstable"):
        module.inside(lambda_=2, mu=1, alpha=1)


def test_a_measure_may_have_any_name_of_the_runtime():
    def chain(names):
        measures = {name: {"time_until": "n = 0", "start": "equilibrium"} for name in names}
        return MarkovChain({"n": "0.."}, moves(up(1), down()), measures=measures)

    words = set(
        re.findall(
            r"(?m)(?:^(?:def |class )?|[ (])([A-Za-z]\w*)(?:\(| = )",
            symq.export(chain("m"), "python"),
        )
    )
    names = sorted(
        word for word in {*words, "np", "sparse", "v", "mu"} if word not in ("where", "STATIONS")
    )
    module = exported(chain(names))
    assert {"number", "max", "Decimal"} <= set(module.__all__)
    assert module.number(mu=2).isf(0.01) == pytest.approx(
        chain("m").subs(mu=2).measure("m").numeric().isf(0.01)
    )


@pytest.mark.slow
@pytest.mark.parametrize("language", targets.PROGRAMS)
def test_formulas_in_each_language_keep_their_digits(language, tmp_path):
    measures = {"inside": {"mean": "a + b"}, "c": {"rate_of": "second"}}
    measures["emptying"] = {"time_until": "a + b = 0", "start": "a = 6"}
    chain, scales = MarkovChain(**blocking(6), measures=measures), (1e-9, 1.0, 1e9)
    (path := tmp_path / f"model.{targets.ENDINGS[language]}").write_text(
        symq.export(chain, language)
    )
    true = symq.solve(chain.subs(lambda_=1, mu1=2, mu2=3))["measures"]
    names = "inside", "c_" if language == "r" else "c", "emptying_mean"
    calls = [Call(name, arguments=(k, 2 * k, 3 * k)) for k in scales for name in names]
    expected = [[true["inside"], true["c"] * k, true["emptying"]["mean"] / k] for k in scales]
    assert targets.run(language, path, calls, tmp_path) == pytest.approx(
        np.ravel(expected), rel=1e-11
    )

    room = MarkovChain(
        {"n": "0..K"}, moves(up(when="n < K"), down()), measures={"inside": {"mean": "n"}}
    )
    path.write_text(symq.export(room, language))
    calls = [Call("inside", arguments=(200.0, k, ratio * k)) for k in scales for ratio in (1, 2)]
    assert targets.run(language, path, calls, tmp_path) == pytest.approx([100, 1] * 3, rel=1e-11)


@pytest.mark.parametrize("language", targets.PROGRAMS)
def test_numbers_and_laws_in_each_language(language, tmp_path):
    measures = {"system": {"count": "n"}, "clearing": {"time_until": "n = 0", "start": "n = 2"}}
    measures["idle share"] = {"probability": "n = 0"}
    chain = MarkovChain({"n": "0.."}, moves(up(1), down(2)), measures=measures)
    (path := tmp_path / f"model.{targets.ENDINGS[language]}").write_text(
        symq.export(chain, language)
    )
    calls = [
        Call("system_" if language == "c" else "system", "sf", 20),
        Call("clearing", "isf", 1e-6),
        Call("idle_share"),
    ]
    expected = [0.5**21, chain.measure("clearing").numeric().isf(1e-6), 0.5]
    assert targets.run(language, path, calls, tmp_path) == pytest.approx(expected, rel=1e-9)
