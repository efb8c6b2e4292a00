"""The formulas of a model with symbols: against textbooks, and against the numeric laws."""

import json
import re
from functools import cache

import pytest
import sympy as sp
from conftest import ROOT
from hypothesis import Phase, assume, given, reject, settings, strategies as st

import symq
from symq import Erlang, Queue, SymqError, read_formula
from symq.models.kinds.catalogue import KINDS

ROWS = [json.loads(row) for row in (ROOT / "tests/data/formulas.jsonl").read_text().splitlines()]
TEXTBOOK = [(row["model"], *pair) for row in ROWS for pair in row["textbook"].items()]
X, Z, COUNTS = sp.Rational(7, 10), sp.Rational(1, 3), ("K", "N", "c", "k")


def queue(**keys):
    return {"kind": "queue", "arrival_rate": "lambda"} | keys


def cycle(*rates, **keys):
    return {"kind": "cyclic", "rates": rates, "customers": "N"} | keys


def line(*rates, **keys):
    return {"kind": "tandem", "rates": rates, "arrival_rate": "lambda"} | keys


def network(kind, routing, **keys):
    return {"kind": kind, "rates": ["mu1", "mu2"], "routing": routing} | keys


QUICK = {
    "M/M/1": queue(rate="mu"),
    "M/M/2": queue(rate="mu", servers=2),
    "M/M/c": queue(rate="mu", servers="c"),
    "M/M/1/K": queue(rate="mu", capacity="K"),
    "machine repair": cycle("mu", think_time="1/lambda"),
}
SLOW = {
    "M/M/3": queue(rate="mu", servers=3),
    "our own letters": queue(arrival_rate="C", rate="p0", servers="k"),
    "our own letters, in a room": queue(arrival_rate="p0", rate="A", servers="c", capacity="K"),
    "M/M/inf": queue(rate="mu", servers="inf"),
    "M/M/c/c": queue(rate="mu", servers="c", waiting_room=0),
    "M/M/1/3": queue(rate="mu", capacity=3),
    "M/M/1/30": queue(rate="mu", capacity=30),
    "M/M/3/10": queue(rate="mu", servers=3, capacity=10),
    "M/M/2/4": queue(rate="mu", servers=2, capacity=4),
    "M/M/2/K": queue(rate="mu", servers=2, capacity="K"),
    "M/M/c/K": queue(rate="mu", servers="c", capacity="K"),
    "a room alone": queue(arrival_rate=2, rate=2, waiting_room="K"),
    "M/D/1": queue(service="deterministic(d)"),
    "M/E2/1": queue(service="erlang(2, 2*mu)"),
    "M/E3/1": queue(service="erlang(3, 3*mu)"),
    "M/E3/1, by its load": queue(service="erlang(3, 3)"),
    "M/H2/1": queue(service="hyperexponential([p, 1 - p], [mu1, mu2])"),
    "balanced": queue(service="hyperexponential(mean=m, std=s)"),
    "gamma": queue(service="gamma(mean=m, std=s)"),
    "uniform": queue(service="uniform(0, b)"),
    "repairmen": cycle("mu", servers=["c"], think_time="1/lambda"),
    "cycle of two": cycle("mu1", "mu2"),
    "cycle of equals": cycle("mu", "mu", "nu"),
    "cycle of three": cycle("mu1", "mu2", "mu3", customers=2),
    "cycle with thinking": cycle("mu1", "mu2", think_time="t"),
    "tandem of two": line("mu1", "mu2"),
    "tandem of three": line("mu1", "mu2", "mu3"),
    "tandem with a number": line("mu1", "mu2", 3),
    "tandem with a pool": line("mu1", "mu2", servers=[2, 1]),
    "branch": network("open", [[0, "p"], [0, 0]], arrivals=["lambda", 0]),
    "feedback": network("open", [[0, 1], ["p", 0]], arrivals=["lambda", 0]),
    "closed": network("closed", [["p", "1 - p"], [1, 0]], customers=3),
    "closed, any size": network("closed", [["p", "1 - p"], [1, 0]], customers="N"),
    "a delay station": network("closed", [[0, 1], [1, 0]], customers="N", servers=[1, "inf"]),
}
MODELS = [
    *(pytest.param(keys, id=name) for name, keys in QUICK.items()),
    *(pytest.param(keys, id=name, marks=pytest.mark.slow) for name, keys in SLOW.items()),
]


def built(keys):
    return KINDS[keys["kind"]](**{key: value for key, value in keys.items() if key != "kind"})


@cache
def _solved(text):
    return symq.solve(built(json.loads(text)))


def solved(keys):
    return _solved(json.dumps(keys))


def formulas_of(record):
    """Each text that is a formula, by its place."""
    words = ("kind", "stations", "symbols", "method", "left_out", "condition")
    apart = ("special_cases", "stability", "roots")
    for key, value in record.items() if isinstance(record, dict) else enumerate(record):
        if isinstance(value, str) and key not in words:
            yield (key,), value
        elif isinstance(value, dict | list) and key not in (*words, *apart):
            yield from (((key, *place), text) for place, text in formulas_of(value))


read = cache(read_formula)


def value_of(text, values):
    formula = read(text)
    return formula.subs({s: values[str(s)] for s in formula.free_symbols if str(s) in values})


def number_of(text, values):
    formula = value_of(text, values).doit()
    roots = {r: values[r.base.name, r.indices[0]] for r in formula.atoms(sp.Indexed)}
    return complex(formula.xreplace(roots).evalf(30))


def written_out(text, record):
    for name, meaning in record.get("where", {}).items():
        text = re.sub(rf"\b{name}\b", f"({meaning})", text)
    return text


def length(text):
    return len(re.findall(r"\w+|[-+*/^]", text))


@pytest.mark.parametrize(
    ("keys", "place", "textbook"), TEXTBOOK, ids=[f"{k}-{c[1]}" for k, c in enumerate(TEXTBOOK)]
)
def test_a_formula_is_the_textbooks(keys, place, textbook):
    record = solved(keys)
    ours = written_out(dict(formulas_of(record))[tuple(place.split("."))], record)
    assert length(ours) <= 1.3 * length(textbook), ours
    assert not re.search(r"(^|(?<!exp)\()-", ours), ours
    for start in (2, 5):
        names = sorted(map(str, read(textbook).free_symbols))
        point = {name: sp.Rational(start + k**2, 11 + 6 * k) for k, name in enumerate(names)}
        point |= {name: start + k for k, name in enumerate(("n", *COUNTS))}
        assert number_of(ours, point) == pytest.approx(number_of(textbook, point), rel=1e-14)


def in_force(record, values):
    """The formulas for these values, and the values of the names in them. A later case wins."""
    found = dict(formulas_of(record))
    for case in record["special_cases"]:
        if value_of(case["condition"], values) is sp.true:
            found |= formulas_of(case)
    names = {p[1]: value_of(found.pop(p), values).doit() for p in [*found] if p[0] == "where"}
    for root in record.get("roots", []):
        roots = sp.Poly(value_of(root["polynomial"], values)).nroots(30)
        names |= {(root["name"], k): value for k, value in enumerate(roots, start=1)}
    return found, values | names


def numeric_value(model, numbers, place):
    name, *keys = place
    if name == "normalizing_constant":
        return sp.exp(numbers["log_normalizing_constant"])
    if keys == ["P(T > x)"]:
        return numbers[name]["sf"][0]
    if keys == ["E[z^N]"]:
        return sum(p * Z**n for n, p in enumerate(getattr(model, name).numeric().pmf(range(40))))
    return numbers[name][keys[0]] if keys else numbers[name]


# Few values, so that rates often coincide and a special case applies.
SIZES = st.sampled_from([sp.Rational(text) for text in ("1", "2", "1/2", "3", "2/3", "1/5")])


@pytest.mark.parametrize("keys", MODELS)
@settings(max_examples=8, phases=[Phase.generate])
@given(st.data())
def test_each_formula_agrees_with_the_numeric_law(keys, data):
    record = solved(keys)
    draws = {name: st.integers(1, 5) if name in COUNTS else SIZES for name in record["symbols"]}
    values = data.draw(st.fixed_dictionaries(draws))
    try:
        with_values(keys, values)
    except SymqError as error:
        if "unstable" in str(error):
            assert not all(value_of(condition, values) for condition in record["stability"])
        reject()
    only_listed = (case["condition"] for case in record["special_cases"] if len(case) == 1)
    assume(not any(value_of(condition, values) for condition in only_listed))
    check_at(keys, values)


def with_values(keys, values):
    return built(keys).at({sp.Symbol(name): sp.S(value) for name, value in values.items()})


def check_at(keys, values):
    record, model = solved(keys), with_values(keys, values)
    assert all(value_of(condition, values) for condition in record["stability"])
    numbers = symq.solve(model, at=[X], quantiles=[])
    found, known = in_force(record, values | {"x": X, "z": Z})
    for place, text in found.items():
        if place[-1] == "P(N = n)" or place[0] == "number_probabilities":
            continue
        expected = pytest.approx(float(numeric_value(model, numbers, place)), rel=1e-8, abs=1e-14)
        assert number_of(text, known) == expected, place
    chances = [in_force(record, values | {"n": n}) for n in range(7)]
    for place in found:
        if place[-1] == "P(N = n)":
            ours = [number_of(texts[place], there) for texts, there in chances]
            assert ours == pytest.approx(model.population.numeric().pmf(range(7)), rel=1e-10)
        elif place[0] == "number_probabilities":
            ours = [number_of(texts[place], there) for texts, there in chances]
            mean = sum(n * chance for n, chance in enumerate(ours))
            if keys["kind"] in ("cyclic", "closed"):
                assert [sum(ours), mean] == pytest.approx(
                    [1, numbers["mean_populations"][place[1]]]
                )


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("M/M/2", {"lambda": 3, "mu": 3}),
        ("M/M/c", {"lambda": 2, "mu": 1, "c": 3}),
        ("M/M/1/K", {"lambda": 2, "mu": 2, "K": 4}),
        ("M/M/1/K", {"lambda": 3, "mu": 2, "K": 1}),
        ("machine repair", {"lambda": 3, "mu": 2, "N": 1}),
        ("our own letters", {"C": 2, "p0": 1, "k": 3}),
        pytest.param(
            "our own letters, in a room", {"p0": 2, "A": 1, "c": 2, "K": 4}, marks=pytest.mark.slow
        ),
        pytest.param("M/M/2/K", {"lambda": 4, "mu": 2, "K": 5}, marks=pytest.mark.slow),
        pytest.param("M/M/2/K", {"lambda": 1, "mu": 2, "K": 2}, marks=pytest.mark.slow),
        pytest.param("M/M/c/K", {"lambda": 6, "mu": 2, "c": 3, "K": 5}, marks=pytest.mark.slow),
        pytest.param("M/M/c/K", {"lambda": 2, "mu": 2, "c": 1, "K": 4}, marks=pytest.mark.slow),
        pytest.param("cycle of two", {"mu1": 2, "mu2": 2, "N": 4}, marks=pytest.mark.slow),
        pytest.param("tandem of two", {"mu1": 2, "mu2": 2, "lambda": 1}, marks=pytest.mark.slow),
    ],
)
def test_a_special_case_agrees_with_the_numeric_law(name, values):
    check_at((QUICK | SLOW)[name], values)


@pytest.mark.parametrize("keys", MODELS)
def test_the_terminal_shows_formulas_that_read_back(keys, run, tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(keys))
    status, out, _ = run("solve", "model.json")
    assert status == 0 and "It is stable" in out
    assert max(map(len, out.splitlines())) <= 100
    assert not re.findall(r"Piecewise|Sum\(|RootSum|Eq\(|Min\(|Max\(|\*\*|zoo|nan|True|_\d\d", out)
    assert not re.findall(r"(?:[=:] |(?<!exp)\()-.*", out)  # a leading minus
    unwrapped = re.sub(r"\n {6,}(?!if )", " ", out)
    texts = re.findall(r"^  (?:mean|var|P\(.*?\)) = (.*?)(?:, for .*)?$", unwrapped, re.MULTILINE)
    texts += re.findall(r"^ +if .*?: (.*)$", unwrapped, re.MULTILINE)
    assert texts and all(read(text).is_commutative for text in texts)


def test_the_first_thing_that_anyone_tries(run, tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(QUICK["M/M/1"]))
    lines = run("solve", "model.json").out.splitlines()
    wanted = ["It is stable if lambda < mu.", "  mean = 1/(mu - lambda)"]
    assert {*wanted, "  P(T > x) = exp(-(mu - lambda)*x)"} <= set(lines)


def test_a_full_room_states_the_case_of_equal_rates():
    (case,) = (c for c in solved(QUICK["M/M/1/K"])["special_cases"] if "throughput" in c)
    assert (case["condition"], case["blocking_probability"]) == ("lambda = mu", "1/(K + 1)")


def test_a_polynomial_has_one_form_throughout():
    found = solved(cycle("mu", customers=3, think_time="1/lambda"))
    below = "/(mu^3 + 3*lambda*mu^2 + 6*lambda^2*mu + 6*lambda^3)"
    assert found["throughput"].endswith(below) and found["mean_populations"][0].endswith(below)


def test_python_gives_the_same_forms_with_their_cases():
    lam, mu, K = sp.symbols("lambda mu K")
    assert Queue(lam, mu).sojourn_time.mean() == 1 / (mu - lam)
    blocked = Queue(lam, mu, capacity=K).blocking_probability
    assert blocked.subs({lam: 2, mu: 2}) == 1 / (K + 1)
    assert blocked.subs({lam: 1, mu: 2, K: 2}) == sp.Rational(1, 7)
    assert repr(symq.typeset(blocked)).startswith("1/(K + 1) if lambda = mu, else lambda^K*")


@pytest.mark.parametrize("servers", [2, "c"])
@pytest.mark.parametrize("method", ["sf", "cdf", "pdf"])
def test_the_sojourn_where_a_wait_is_as_quick_as_a_service(servers, method):
    formula = getattr(Queue("lambda", "mu", servers).sojourn_time, method)(X)
    for rate in (3, 4):
        expected = getattr(Queue(rate, 3, 2).sojourn_time.numeric(), method)(float(X))
        values = dict(zip(sp.symbols("lambda mu c"), (rate, 3, 2), strict=True))
        assert float(formula.subs(values).doit()) == pytest.approx(expected, rel=1e-12)


def test_a_notebook_shows_mathematics():
    assert r"\frac{1}{\mu - \lambda}" in solved(QUICK["M/M/1"])._repr_latex_()
    mean = Queue("lambda", "mu").sojourn_time.mean()
    assert symq.typeset(mean)._repr_latex_() == r"$\displaystyle \frac{1}{\mu - \lambda}$"
    tail = Queue(1, service=Erlang(3, 6)).waiting_time.sf("x")
    assert "over the roots r of" in repr(symq.typeset(tail))
    with pytest.raises(SymqError, match="read_formula reads text"):
        symq.typeset("1/mu")


def test_the_tail_with_erlang_service():
    x = sp.Symbol("x", positive=True)
    tail = Queue(1, service=Erlang(2, 6)).waiting_time.sf(x)
    assert tail == 2 * sp.exp(-3 * x) / 5 - sp.exp(-8 * x) / 15


@pytest.mark.parametrize(
    ("service", "roots"),
    [
        ("erlang(2, 5)", False),
        ("erlang(3, 5)", True),
        ("erlang(8, 10)", True),
        ("hyperexponential([1/2, 1/2], [1, 3])", False),
        ("hyperexponential([1/2, 1/2], [2, 2])", False),
        ("hyperexponential([1/5, 3/10, 1/2], [1, 2, 4])", True),
        ("hyperexponential(mean=1/2, std=3)", False),
    ],
)
@pytest.mark.parametrize("name", ["waiting_time", "sojourn_time"])
def test_a_rational_transform_has_an_exact_tail(service, roots, name):
    law, x = getattr(Queue(1, service=service), name), sp.Symbol("x", positive=True)
    assert law.sf(x).has(sp.RootSum) == roots
    for time in (sp.Rational(1, 10), 3):
        exact = [complex(value.evalf(20)) for value in (law.sf(time), law.pdf(time))]
        numeric = law.numeric()
        assert exact == pytest.approx([numeric.sf(float(time)), numeric.pdf(float(time))], rel=1e-8)


def test_a_tail_that_has_no_closed_form_says_why():
    with pytest.raises(SymqError, match="its transform is not rational; use numeric"):
        Queue(1, service="uniform(0, 1)").waiting_time.sf("x")
