"""PRISM files, against generators that are written out by hand."""

import json
import pickle
from fractions import Fraction
from itertools import product
from math import ceil, exp, floor, inf

import numpy as np
import pytest
import sympy as sp
from conftest import ROOT, imported
from hypothesis import given, settings, strategies as st
from scipy.linalg import expm

import symq
from symq.models.kinds.prism import PrismChain

STANDBY = ROOT / "examples/standby.prism"
SHOP = """// Two desks share a printer.
const int K = 2; rate arrive = 1.5; const double slow = 1/2; const double quick = 3;
const bool jams = true;
stochastic
global paper : [0..1] init 1;
formula full = a = K;
module first
    a : [0..K];
    [] !full -> arrive : (a' = a + 1) + arrive / 3 : true;
    [print_a] a > 0 -> slow * a : (a' = a - 1);
    [wipe] true -> 2 : (a' = floor(a / 2));
endmodule
module second = first [a = b, print_a = print_b, slow = quick] endmodule
module printer
    jammed : bool;
    [print_a] !jammed & paper = 1 -> 0.8 : true + 0.2 : (jammed' = jams);
    [print_b] !jammed & paper = 1 -> 1 : (jammed' = a > b);
    [wipe] jammed -> .25 : (jammed' = false);
    [] true -> (paper = 0 ? 4 : 0.1) : (paper' = 1 - paper);
endmodule
label "busy" = a + b >= 3;
rewards "load" true : a + b; jammed : 10; endrewards
rewards "work" [print_a] true : 2; [print_b] a = 0 : b; [] paper = 0 : 1; a = 1 : 0.5; endrewards
"""
STATES = [*product(range(3), range(3), (0, 1), (0, 1))]  # a, b, jammed, paper


def shop_moves(a, b, jammed, paper):
    """Each with its rate and its reward."""
    empty = paper == 0
    yield 4 if empty else 0.1, (a, b, jammed, 1 - paper), empty
    for waiting, end in ((a, (a + 1, b)), (b, (a, b + 1))):
        if waiting < 2:
            yield from ((1.5, (*end, jammed, paper), empty), (0.5, (a, b, jammed, paper), empty))
    if jammed:
        yield 2 * 2 * 0.25, (a // 2, b // 2, 0, paper), 0
    if not jammed and paper and a:
        yield from ((0.4 * a, (a - 1, b, 0, 1), 2), (0.1 * a, (a - 1, b, 1, 1), 2))
    if not jammed and paper and b:
        yield 3 * b, (a, b - 1, int(a > b), 1), b * (a == 0)


def shop_values():
    a, b, jammed, _ = np.array(STATES).T
    Q, work = np.zeros((len(STATES),) * 2), 0.5 * (a == 1)
    for k, state in enumerate(STATES):
        for rate, end, reward in shop_moves(*state):
            Q[k, STATES.index(end)] += rate
            Q[k, k] -= rate
            work[k] += rate * reward
    start, busy, load = np.eye(len(Q))[1], a + b >= 3, a + b + 10 * jammed

    def law(first, time, moving=True):
        return first @ expm(np.reshape(moving, (-1, 1)) * Q * time)

    def until(going, given):
        found = np.zeros(len(Q))
        found[going] = np.linalg.solve(-Q[np.ix_(going, going)], given[going])
        return found

    racing, kept = (jammed == 0) & ~busy, law(start, 1, jammed == 0) * (jammed == 0)
    wins = busy + until(racing, Q @ busy)
    with_total = np.block([[Q, work[:, None]], [np.zeros(len(Q) + 1)]])
    return {
        'S=? [ "busy" ]': law(start, 500) @ busy,
        'P=? [ !jammed U "busy" ]': start @ wins,
        'P=? [ F<=2 "busy" ]': law(start, 2, ~busy) @ busy,
        'P=? [ !jammed U<K "busy" ]': law(start, 2, racing) @ busy,
        'P=? [ !jammed U>=1 "busy" ]': kept @ wins,
        'P=? [ !jammed U[1,2.5] "busy" ]': law(kept, 1.5, racing) @ busy,
        'P=? [ !jammed U[1,1] "busy" ]': kept @ busy,
        'P=? [ F[1,3] "busy" ]': law(law(start, 1), 2, ~busy) @ busy,
        'P=? [ F=1.5 "busy" ]': law(start, 1.5) @ busy,
        'P=? [ F=1 "init" ]': law(start, 1) @ start,
        "R=? [ S ]": law(start, 500) @ load,
        'R{"work"}=? [ S ]': law(start, 500) @ work,
        "R{2}=? [ I=0.7 ]": law(start, 0.7) @ (0.5 * (a == 1)),
        'R{"work"}=? [ C<=3 ]': start @ expm(3 * with_total)[:-1, -1],
        'R{"work"}=? [ F jammed & full ]': start @ until(~((jammed == 1) & (a == 2)), work),
    }


def chain(source, *properties, **values):
    return PrismChain(source, [("", text) for text in properties]).subs(**values)


def numbers(model):
    return [model.number(name) for name in model.measure_names]


def test_every_kind_of_property():
    expected = shop_values()
    assert numbers(chain(SHOP, *expected)) == pytest.approx([*expected.values()], rel=1e-9)


def test_the_simulator_follows_every_kind_of_property():
    expected = shop_values()
    found = chain(SHOP, *expected).simulate(cycles=20_000)
    for number, value in enumerate(expected.values(), 1):
        own = found[str(number)]
        assert abs(own.value - value) < own.high - own.low


def value_of(expression):
    """With x at 3."""
    source = f"ctmc module m x : [3..3]; [] true -> true; endmodule rewards true : {expression};"
    return chain(f"{source} endrewards", "R=? [ I=0 ]").number("1")


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("22/x", 22 / 3), ("2^x^2", 64), ("-x^2", 9), ("0 - x^2", -9), ("2*x^2", 18),
        ("12/x/2", 2), ("10 - x - 2", 5), ("2^-1 + 1e1 + .5", 11), ("pow(9.0, 0.5) * x", 9),
        ("round(-x/2)", -1), ("round(x/2)", 2), ("ceil(x/2) + floor(-x/2) + 1", 1),
        ("mod(-x - 4, 5)", 3), ("floor(log(x^5, x))", 5), ("func(max, x, 1, 7)", 7),
        ("!x = 4 ? 1 : 2", 1), ("x = 3 | x = 4 & x = 5 ? 1 : 2", 1),
        ("(x = 4 => x = 5 => x = 6) ? 1 : 2", 1), ("(x = 4 <=> x = 5 | x = 3) ? 1 : 2", 2),
        ("(x < 4 = x > 2) ? 1 : 2", 1), ("x = 1 ? 1 : x = 3 ? 2 : 3", 2),
        ("x = 3 ? 5 : 1 / (x - 3)", 5), ("(x > 3 & (x - 3) / (x * x - 9) > 1) ? 1 : 2", 2),
        ("0.1 * x = 0.3 ? 1 : 2", 1),
        (" + ".join(f"(x > {k} ? 1 : 0)" for k in range(40)) + " = 3 ? 7 : 8", 7),
    ],
)  # fmt: skip
def test_precedence_and_functions(expression, value):
    assert value_of(expression) == pytest.approx(value, rel=1e-12)


def _compound(parts):
    """Pairs of a text and its exact value."""
    ways = [
        ("({} + {})", lambda a, b: a + b),
        ("({} - {})", lambda a, b: a - b),
        ("({} * {})", lambda a, b: a * b),
        ("min({}, {})", min),
        ("floor({} / 3 + {})", lambda a, b: floor(Fraction(a) / 3 + b)),
        ("ceil({} * 0.1 * {})", lambda a, b: ceil(Fraction(a * b) / 10)),
        ("mod(floor({} + {}), 4)", lambda a, b: floor(a + b) % 4),
        ("({} >= {} ? x : 0.5)", lambda a, b: 3 if a >= b else Fraction(1, 2)),
    ]
    return st.builds(
        lambda way, a, b: (way[0].format(a[0], b[0]), way[1](a[1], b[1])),
        st.sampled_from(ways), parts, parts,
    )  # fmt: skip


@settings(max_examples=40)
@given(st.recursive(st.sampled_from([("x", 3), ("2", 2), ("0.7", Fraction(7, 10))]), _compound))
def test_random_expressions_against_fractions(pair):
    assert value_of(pair[0]) == pytest.approx(float(pair[1]), rel=1e-9)


FORK = """ctmc const double p; module m x : [0..2]; [go] x = 0 -> p : (x' = 1) + 1 : (x' = 2);
endmodule rewards x = 0 : 1; [go] true : 2; endrewards"""


def test_a_reward_until_a_goal_that_may_never_come_is_infinite():
    asked = "R=? [ F x = 1 ]", "R=? [ F x > 0 ]", "R=? [ C ]", 'P=? [ F "deadlock" ]'
    assert numbers(chain(FORK, *asked, p=3)) == pytest.approx([inf, 2.25, 2.25, 1])
    model, p = chain(FORK, *asked), sp.Symbol("p")
    assert model.measure("1") is sp.oo and sp.cancel(model.measure("2") - 2 - 1 / (p + 1)) == 0


def test_a_bounded_until_has_a_formula_and_a_proof():
    model = chain(FORK, "const double t; P=? [ F<=t x = 1 ]")
    value = model.measure("1").subs({"p": 3, "t": sp.Rational(1, 2)})
    assert float(value) == pytest.approx(0.75 * (1 - exp(-2)))
    assert {own["verdict"] for own in symq.verify(model)} == {"proved"}
    assert "v_{1}" in symq.export(model, "latex")


def test_a_quotient_is_compared_only_where_its_guard_allows():
    source = FORK.replace("x = 0 ->", "x = 0 | x > 0 & 2 / x > 1.5 ->")
    model = chain(source, "R=? [ F x > 0 & x / x > 0 & x = 2 ]")
    assert sp.expand(model.measure("1") - 2 * sp.Symbol("p") - 2).subs("p", 1) == sp.S.Half
    assert "Numbers" in symq.export(model.subs(p=1), "latex")


@pytest.mark.slow
def test_the_document_compiles(typeset):
    model = symq.load_model(STANDBY, [STANDBY.with_suffix(".props"), "P=? [ !here U[1,2] down=2 ]"])
    typeset(symq.export(model.subs(lambda_=1, nu=2, mu=3), "latex"))


def test_constants_may_be_set_again_or_made_symbols():
    source = FORK.replace("const double p;", "const double q = 5; const double p = 2 * q;")
    model = chain(source, "P=? [ F x = 1 ]")
    assert model.measure("1") == sp.Rational(10, 11)
    assert model.subs(q=1).measure("1") == sp.Rational(2, 3)
    assert model.subs(p="q/5").measure("1") == sp.Rational(1, 2)
    assert model.subs(q="a").subs(a=2).measure("1") == sp.Rational(4, 5)
    assert pickle.loads(pickle.dumps(model.subs(q=1))).measure("1") == sp.Rational(2, 3)
    assert r"\frac{2 q}" in symq.export(model.subs(q=1), "latex").replace("2q", "2 q")
    assert chain(SHOP, "S=? [ jammed ]", jams="false").number("1") < chain(
        SHOP, "S=? [ jammed ]"
    ).number("1")
    for values, named in [
        ({"K": 1.5}, "whole"),
        ({"jams": 2}, "true or false"),
        ({"k": 1}, "no constant"),
    ]:
        with pytest.raises(symq.SymqError, match=named):
            chain(SHOP, **values)


def test_an_endless_variable():
    source = "ctmc module q n : int; [] true -> 1 : (n' = n + 1); [] n > 0 -> 3 : (n' = n - 1);"
    found = numbers(chain(f"{source} endmodule", "S=? [ n > 1 ]", "P=? [ F<=2 n = 1 ]"))
    assert found == pytest.approx([1 / 9, 1 - exp(-2)], rel=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stochastic", "dtmc", "line 4: a DTMC"),
        ("stochastic", "mdp", "line 4: an MDP"),
        ("stochastic", "", "no type is an MDP"),
        (
            'label "busy"',
            'system first || second endsystem label "busy"',
            "line 21: a system block",
        ),
        ('label "busy"', 'init a = 0 endinit label "busy"', "line 21: an init block"),
        ("a : [0..K];", "a : [0..K]", "line 9, column 5: '\\[' is out of place; is a semicolon"),
        ("!full", "!full $", "line 9, column 14: '\\$'"),
        ("!full", "__import__('os')", "line 9, column 18"),
        ("slow * a", "slwo * a", "line 10: slwo is not declared; did you mean 'slow'"),
        ("!full", "a", "line 9: a number stands where a condition"),
        ("a = K;", "!full;", "full is given in terms of itself"),
        ("[a = b, ", "[", "second needs a new name for a"),
        ("(jammed' = false)", "(a' = 0)", "line 18: a belongs to the module first"),
        ("(jammed' = false)", "(paper' = 0)", "line 18: paper is global"),
        ("init 1", "init 2", "line 5: paper starts at 2"),
        ("K = 2", "K = 5/2", "line 2: 5/2 is no whole number"),
        ("K = 2", "K = pow(10, pow(10, 10))", "line 2: a number has over"),
        ("K = 2", "K = " + "-(" * 3000 + "2" + ")" * 3000, "nested too deep"),
        ("[print_b] a = 0", "[print_c] a = 0", "line 23: there is no action print_c"),
        ("!full", "true", "line 9: first 1 takes a to 3 .* to its guard"),
        ("!full", "(a - b) / (a + b) < 2", "line 9: first 1: its condition has no value"),
    ],
    ids=lambda text: text[:30],
)
def test_a_model_that_is_refused(old, new, message):
    with pytest.raises(symq.SymqError, match=message):
        numbers(chain(SHOP.replace(old, new), "S=? [ jammed ]"))


def test_formulas_that_double_are_refused_at_once():
    formulas = "".join(f"formula f{k + 1} = min(f{k}, 1) + max(f{k}, 2);" for k in range(60))
    source = FORK.replace("-> p :", "-> f60 :") + " formula f0 = x;" + formulas
    with pytest.raises(symq.SymqError, match="200,000 parts"):
        chain(source)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("P=? [ F P>0.5 [ F jammed ] ]", "a nested property"),
        ("S=? [ P>=1 [ F<=2 jammed ] ]", "a nested property"),
        ("filter(max, P=? [ F jammed ], a = 1)", "a filter"),
        ("P=? [ F jammed {a = 1} ]", "a filter"),
        ("P>0.5 [ F jammed ]", "a property with a bound"),
        ("Pmax=? [ F jammed ]", "for an MDP"),
        ('R{"load"}min=? [ F jammed ]', "for an MDP"),
        ("P=? [ G<=2 !jammed ]", "G, X, W and R"),
        ("P=? [ a = 0 W jammed ]", "G, X, W and R"),
        ("P=? [ F (jammed & F a = 2) ]", "LTL"),
        ("1 - P=? [ F jammed ]", "an expression in properties"),
        ("P=? [ F jammed ] / 2", "an expression in properties"),
        ("E [ F jammed ]", "E and A"),
        ("P=? [ F a = ]", "column 13"),
        ("P=? [ F jammed", "column 15"),
        ('R{"lode"}=? [ S ]', "did you mean 'load'"),
        ("P=? [ F[2,1] jammed ]", "ends before"),
        ("P=? [ F<=a jammed ]", "a is a variable"),
        ("P=? [ F<=T jammed ]", "T has no value"),
    ],
)
def test_a_property_that_is_refused_loses_no_other(text, message):
    source = f'const double T; // a time\n"one": S=? [ jammed ]\n{text};\nR=? [ S ] S=? [ a = 1 ]'
    found = symq.solve(chain(SHOP, source))
    assert [name for name, value in found["measures"].items() if value] == ["one", "3", "4"]
    assert message in (why := found["left_out"]["2"]) and ("line 3" in why or "T has" in why)


def test_the_command_line(run, tmp_path):
    (tmp_path / "shop.sm").write_bytes(SHOP.replace("\n", "\r\n").encode("utf-8-sig"))
    (tmp_path / "shop.csl").write_text('const double T;\n"soon": P=? [ F<=T "busy" ];')
    given = "shop.sm", "--properties", "shop.csl", "--property", "R=? [ S ]", "--set", "T=2"
    found, expected = json.loads(run("solve", *given, "--json").out), shop_values()
    values = {"soon": expected['P=? [ F<=2 "busy" ]'], "2": expected["R=? [ S ]"]}
    assert found["measures"] == pytest.approx(values, rel=1e-9) and found["states"] == 36
    assert len(run("sweep", *given[:-2], "T=1:3").out.splitlines()) == 4
    assert run("export", *given, "--to", "python", "-o", "shop.py").status == 0
    assert imported(tmp_path / "shop.py").soon() == pytest.approx(values["soon"], rel=1e-9)
    assert "--properties" in run("solve", "shop.csl").err
    assert "PRISM" in run("solve", ROOT / "examples/blocking.toml", "--properties", "shop.csl").err
    status, _, error = run("solve", "shop.sm", "--property", "S=? [ a > ]")
    assert status == 2 and "line 1, column 11" in error


def switch(rate, declared=""):
    commands = f"[] x = 0 -> {rate} : (x' = 1); [] x = 1 -> 1 : (x' = 0);"
    return f"ctmc {declared} module m x : [0..1]; {commands} endmodule"


UP = '"up": S=? [ x = 1 ]'


def test_names_mean_what_the_file_says():
    model = chain(switch("a", "const double pi = 1; const double a;"), UP)
    assert model.subs(a="pi").measure("up") == model.subs(a=1).mean("pi * x") == sp.S.Half
    assert model.subs(a="pow(2, 3)").measure("up") == sp.Rational(8, 9)
    assert symq.check("up = a/(a + 1)", model=model)[0]["verdict"] == "proved"
    assert chain(switch(3).replace("x", "_x")).measure("_x").mean() == sp.Rational(3, 4)


def test_an_exported_name_stays_with_its_constant(tmp_path):
    model = chain(switch("k / _k", "const double k; const double _k;"), UP)
    (tmp_path / "own.py").write_text(symq.export(model, "python"))
    assert imported(tmp_path / "own.py").up(k=3, k_=1) == pytest.approx(3 / 4)


def test_a_verdict_lists_a_symbol_that_has_dropped_out():
    model = chain(switch("(k > 0 ? a : 2 * a)", "const int k; const double a;"), UP)
    (found,) = symq.check("up = a/(a + 1)", model=model)
    assert "k = 1, 2, ..." in found["assumptions"]


def test_a_long_series_of_constants_and_a_chain_that_cannot_move():
    series = "".join(f"const k{n + 2} = max(k{n}, k{n + 1}) + 1;" for n in range(500))
    assert (
        chain(switch("k501", f"const k0 = 0; const k1 = 1; {series}"), UP).measure("up") * 502
        == 501
    )
    assert chain(switch(0).replace("-> 1", "-> 0"), UP, "P=? [ (F x = 0) ]").number("2") == 1


@pytest.mark.parametrize(
    "rate", ["pow(10, 400)", "mod(2, 0)", "(mod(pow(3, x + 90), 7) = 1 ? 1 : 2)"]
)
def test_a_number_that_cannot_be_worked_out_is_refused(rate):
    with pytest.raises(symq.SymqError):
        chain(switch(rate), UP)._solver.numbers.mean(1)


def test_a_time_that_is_made_a_symbol_gets_its_formula():
    model = chain(switch(2), UP, "const double T; P=? [ F<=T x = 1 ]")
    assert model.unknowns == [] and "2" in model.left_out()
    assert model.subs(T="T").measure("2") == 1 - sp.exp(-2 * sp.Symbol("T"))


def test_a_broken_line_does_not_swallow_the_next(run, tmp_path):
    (tmp_path / "m.sm").write_text(switch(3))
    (tmp_path / "m.csl").write_text('x = 1\nS=? [ x = 1\nS=? [ x = 1 ]\n"a":\n  S=? [ x = 0 ]')
    found = json.loads(run("solve", "m.sm", "--properties", "m.csl", "--json").out)
    assert found["measures"] == {"1": None, "2": None, "3": 0.75, "a": 0.25}
    assert "property 2 is left out" in run("verify", "m.sm", "--properties", "m.csl").err
