"""The routes to a formula, against textbooks and against a dense solution of a cut chain."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import sympy as sp
from chains import blocking, down, moves, up
from hypothesis import Phase, given, settings, strategies as st

import symq
from symq import MarkovChain, read_formula
from symq.markov.formulas import series
from symq.markov.formulas.fractions import Fractions

SOJOURN = {"time_until": "n = 0", "start": "after arrive", "without": ["arrive"]}
ENDLESS = {"n": "0.."}
VALUES = {"lambda": "3/5", "mu": "7/5", "theta": "1/3", "a": "5/4", "K": 7, "k": 3, "c": 2, "t": 2}


def at(formula, values=VALUES):
    return float(formula.subs({s: sp.Rational(values[s.name]) for s in formula.free_symbols}))


def exactly(values):
    return {sp.Symbol(name): sp.Rational(value) for name, value in values.items()}


def erlang(stages):
    return {"n": "0..", "s": f"1..{stages}"}, moves(
        ("advance", f"s < {stages}", f"{stages}*lambda", "s = s + 1"),
        ("arrive", f"s = {stages}", f"{stages}*lambda", "s = 1, n = n + 1"),
        down(),
    )


RUIN = {"n": "0..K"}, moves(up(when="0 < n < K"), down(when="0 < n < K"))
TEXTBOOK = [
    ({"n": "0..K"}, moves(up(when="n < K"), down()), {"probability": "n = K"},
     "(1 - lambda/mu)*(lambda/mu)^K/(1 - (lambda/mu)^(K + 1))", []),
    ({"n": "0..K"}, moves(up("(K - n)*lambda"), down("n*mu")), {"mean": "n"},
     "K*lambda/(lambda + mu)", []),
    (ENDLESS, moves(up(), down("min(n, c)*mu")), {"probability": "n = 0"},
     "(2*mu - lambda)/(2*mu + lambda)", ["lambda < c*mu"]),
    (ENDLESS, moves(up("a + n*lambda"), down("n*mu")), {"probability": "n = 0"},
     "(1 - lambda/mu)^(a/lambda)", ["lambda < mu"]),
    (ENDLESS, moves(up(), down("n*mu")), {"time_until": "n = 0", "start": "n = 1"},
     "(exp(lambda/mu) - 1)/lambda", []),
    (ENDLESS, moves(up(), down()), {"time_until": "n = 0", "start": "n = k"},
     "k/(mu - lambda)", ["lambda < mu"]),
    (ENDLESS, moves(up(), down()), {"accumulated": "n", "until": "n = 0", "start": "n = 1"},
     "mu/(mu - lambda)^2", ["lambda < mu"]),
    (ENDLESS, moves(up("n*mu"), down("n*lambda")),
     {"chance": "n = 0", "before": "n < 0", "start": "n = k"}, "(lambda/mu)^k", []),
    (*RUIN, {"chance": "n = K", "before": "n = 0", "start": "n = k"},
     "(1 - (mu/lambda)^k)/(1 - (mu/lambda)^K)", None),
    ({"n": "0..K"}, moves(up("(K - n)*mu")), {"time_until": "n = K"}, "363/(140*mu)", []),
    ({"n": "0..K"}, moves(down("n*mu")), {"time_until": "n < k", "start": "n = K"},
     "(363/140 - 3/2)/mu", None),
    (ENDLESS, moves(up("mu"), down("lambda")),
     {"chance": "n = 0", "before": "n < 0", "start": "n = 2"}, "(lambda/mu)^2", []),
    (ENDLESS, moves(up(), down(), ("flush", "", "a", "n = 0")), {"probability": "n = 0"},
     "1 - (lambda + mu + a - sqrt((lambda + mu + a)^2 - 4*lambda*mu))/(2*mu)", []),
    ({"n": "0..", "s": ["off", "on"]},
     moves(up(), ("set", "n > 0 and s = off", "a", "s = on"), down(when="n > 1 and s = on"),
           ("last", "n = 1 and s = on", "mu", "n = 0, s = off")),
     SOJOURN, "1/(mu - lambda) + 1/a", ["lambda < mu"]),
    ({"n": "0..1"}, moves(up(when="n = 0"), down()), {"probability": "n = 1", "at": "t"},
     "lambda*(1 - exp(-(lambda + mu)*t))/(lambda + mu)", []),
    ({"n": "0..1"}, moves(up("theta*mu", "n = 0"), down("1 - theta")), {"mean": "n"},
     "theta*mu/(theta*mu + 1 - theta)", ["theta <= 1"]),
]  # fmt: skip


@pytest.mark.parametrize(("state", "rules", "measure", "textbook", "conditions"), TEXTBOOK)
def test_a_formula_is_the_textbook_s(state, rules, measure, textbook, conditions):
    found = symq.solve(MarkovChain(state, rules, measures={"m": measure}))
    text = found["measures"]["m"]
    ours = read_formula(text["mean"] if isinstance(text, dict) else text)
    assert at(ours) == pytest.approx(at(read_formula(textbook)), rel=1e-12)
    assert conditions is None or found["conditions"] == conditions


def test_a_busy_period_from_any_level_is_a_power():
    chain, (k, s) = MarkovChain(ENDLESS, moves(up(), down())), sp.symbols("k s")
    one, many = (chain.time_until("n = 0", start) for start in ("n = 1", "n = k"))
    assert many.lst(s) == one.lst(s) ** k and sp.cancel(many.var() / one.var()) == k


def test_the_long_run_of_a_gambler_and_the_time_spent_in_a_cycle():
    won = MarkovChain(*RUIN, start="n = k").probability("n = K")
    assert at(won) == pytest.approx((1 - (7 / 3) ** 3) / (1 - (7 / 3) ** 7))
    ring = MarkovChain({"n": "0..2"}, moves(up("mu", "n < 2"), ("back", "n = 2", "9*mu", "n = 0")))
    true = ring.subs(mu="7/5").accumulated("n", over=2)
    assert at(ring.accumulated("n", over="t")) == pytest.approx(float(true))


def test_equal_rates_are_a_case_of_their_own():
    measure = {"time_until": "n = 0 or n = K", "start": "n = k"}
    (case,) = symq.solve(MarkovChain(*RUIN, measures={"m": measure}))["special_cases"]
    assert case["condition"] in ("lambda = mu", "mu = lambda")
    duration = read_formula(case["measures"]["m"]["mean"])
    assert at(duration, VALUES | {"lambda": "7/5"}) == pytest.approx(3 * 4 / 2.8)


def test_a_condition_is_strict_where_a_rate_of_0_would_change_the_answer():
    rules = moves(("on", "n = 0", "1 - p", "n = 1"))
    found = symq.solve(MarkovChain({"n": "0..1"}, rules, measures={"m": {"mean": "n"}}))
    assert (found["measures"]["m"], found["conditions"]) == ("1", ["p < 1"])


def test_a_series_with_no_closed_form_stays_a_sum_that_has_a_value():
    chain = MarkovChain(ENDLESS, moves(up(), down("min(n, c)*mu + max(n - c, 0)*theta")))
    formula = chain.probability("n >= c")
    number = chain.subs(**{name: VALUES[name] for name in chain.unknowns}).probability("n >= c")
    assert formula.has(sp.Sum) and at(formula) == pytest.approx(float(number), rel=1e-10)


@pytest.mark.parametrize("stages", [2, 3, 4])
def test_erlang_arrivals_have_the_exponential_sojourn_of_g_m_1(stages):
    chain, x = MarkovChain(*erlang(stages), measures={"sojourn": SOJOURN}), sp.Symbol("x")
    root = 0.0
    for _ in range(200):
        root = (0.6 * stages / (0.6 * stages + 1.4 * (1 - root))) ** stages
    tail = chain.measure("sojourn").sf(x)
    assert len(tail.atoms(sp.exp)) == 1  # and no growing term whose weight is a hidden 0
    assert at(tail.subs(x, 30)) == pytest.approx(np.exp(-1.4 * (1 - root) * 30), rel=1e-11)
    assert [own["count"] for own in symq.solve(chain)["roots"]] == [1] * (stages > 2)


def test_a_long_answer_comes_in_named_steps():
    chain = MarkovChain(**blocking(4), measures={"inside": {"mean": "a + b"}})
    found, values = symq.solve(chain), {"lambda": 1, "mu1": 2, "mu2": 3}
    true = chain.subs(**values).mean("a + b")
    assert found["states"] == 25 and at(chain.mean("a + b"), values) == pytest.approx(float(true))
    known = {sp.Symbol(name): sp.Integer(value) for name, value in values.items()}
    for name, text in found["where"].items():
        assert "-" not in text
        known[read_formula(name)] = read_formula(text).xreplace(known)
    assert read_formula(found["measures"]["inside"]).xreplace(known) == true


@pytest.mark.parametrize(
    ("chain", "reason"),
    [
        (blocking("B"), "depends on B; give B a value, as with --set B=5"),
        (blocking(30), "over 400 states; for numbers, --set lambda, mu1, mu2"),
        ({"state": {"n": "0..", "m": "0.."}, "moves": moves(up(), ("b", "", 1, "m = m + 1"))},
         "n and m are endless"),
        ({"state": ENDLESS, "moves": moves(("two", "", 1, "n = n + 2"), down("n*mu"))},
         "the rate of serve keeps changing with n"),
    ],
)  # fmt: skip
def test_without_a_formula_it_says_why_and_what_to_set(chain, reason):
    with pytest.raises(symq.SymqError, match=reason):
        symq.solve(MarkovChain(**chain))


def test_a_wrong_solution_is_not_shown(monkeypatch):
    solved = Fractions._solved
    monkeypatch.setattr(
        Fractions, "_solved", lambda *given: {k: v + 1 for k, v in solved(*given).items()}
    )
    with pytest.raises(symq.SymqError, match="fails the chain's own equations"):
        MarkovChain(**blocking(1)).mean("a")
    total = series.total
    monkeypatch.setattr(series, "total", lambda *given: total(*given) + 1)
    with pytest.raises(symq.SymqError, match="could not be confirmed"):
        MarkovChain({"n": "0..K"}, moves(up(when="n < K"), down())).mean("n")


@st.composite
def levels(draw):
    """Each move is its phase, its step, the next phase, the least level and its rate."""
    phases = draw(st.integers(1, 3))
    phase, rate = st.integers(0, phases - 1), st.sampled_from([1, 2, 3])
    rows = [(p, 0, (p + 1) % phases, 0, draw(rate)) for p in range(phases)]
    rows += [(0, 1, 0, 0, 1), (draw(phase), -1, draw(phase), 1, 25)]
    more = st.tuples(phase, st.sampled_from([-2, -1, 0, 1, 2]), phase, st.integers(0, 3), rate)
    rows += [
        (p, step, q, max(least, -step), r)
        for p, step, q, least, r in draw(st.lists(more, max_size=3))
    ]
    return phases, rows, draw(st.sampled_from([None, 0, len(rows) - 1]))


def check_levels(drawn):
    phases, rows, symbolic = drawn
    rules = moves(
        *(
            (
                f"m{k}",
                f"p = {p} and n >= {least}",
                "w" if k == symbolic else r,
                f"n = n + {step}, p = {q}",
            )
            for k, (p, step, q, least, r) in enumerate(rows)
        )
    )
    chain = MarkovChain({"n": "0..", "p": f"0..{phases - 1}"}, rules)
    top = 400
    size, matrix = top * phases, np.zeros((top * phases, top * phases))
    for n, (p, step, q, least, r) in product(range(top), rows):
        matrix[n * phases + p, np.clip(n + step, 0, top - 1) * phases + q] += r * (n >= least)
    matrix -= np.diag(matrix.sum(1))
    shares = np.linalg.solve(np.c_[matrix[:, 1:], np.ones(size)].T, np.eye(size)[-1])
    if shares[-phases:].sum() > 1e-13:
        return
    (n, p), going = divmod(np.arange(size), phases), matrix[phases:, phases:]
    times = np.linalg.solve(-going.T, shares[phases:])
    transform = np.linalg.solve(np.eye(len(going)) / 2 - going, matrix[phases:, :phases].sum(1))
    values = {"w": Fraction(rows[symbolic or 0][-1])}
    for find, true in (
        (lambda: chain.count("n + p").var(), np.cov(n + p, aweights=abs(shares), ddof=0)),
        (lambda: chain.count("n").pgf("1/3"), shares @ 3.0**-n),
        (lambda: chain.probability("n > 2 + p"), shares[n > 2 + p].sum()),
        (lambda: chain.time_until("n = 0", "equilibrium").mean(), times.sum()),
        (lambda: chain.time_until("n = 0", "n = 2").lst("1/2"), transform[phases]),
    ):  # fmt: skip
        try:
            assert at(find(), values) == pytest.approx(true, rel=1e-7)
        except symq.SymqError as error:
            assert "roots" in str(error) and symbolic is not None


def test_a_minus_is_moved_past_a_named_root():
    steps = (0, 0, 3), (1, 0, 1), (-1, 1, 25), (-2, 2, 3), (-2, 2, 3), (2, 0, 1)
    check_levels((1, [(0, step, 0, least, rate) for step, least, rate in steps], 0))


@pytest.mark.parametrize("examples", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_random_endless_levels(examples):
    settings(max_examples=examples, phases=[Phase.generate])(given(levels())(check_levels))()


BIRTHS = ["lambda", "lambda/(n + 1)", "(K - n)*lambda", "a + n*lambda", "lambda*(1 - n/K)"]
DEATHS = ["mu", "n*mu", "min(n, c)*mu", "mu + (n - 1)*theta", "mu*n/(n + 2)"]


@pytest.mark.parametrize(
    ("birth", "death"),
    [
        pytest.param(*pair, marks=[pytest.mark.slow] if k % 8 else [])
        for k, pair in enumerate(product(BIRTHS, DEATHS))
    ],
)
def test_births_and_deaths_with_a_symbolic_size(birth, death):
    chain = MarkovChain({"n": "0..K"}, moves(up(birth, "n < K"), down(death)))
    matrix, numbers = sp.zeros(8), sp.Matrix(range(8))
    for n in range(7):
        matrix[n, n + 1] = read_formula(birth).subs(exactly(VALUES | {"n": n}))
        matrix[n + 1, n] = read_formula(death).subs(exactly(VALUES | {"n": n + 1}))
    matrix -= sp.diag(*(matrix * sp.ones(8, 1)))
    (weights,) = matrix.T.nullspace()
    shares = weights / sum(weights)
    squares = numbers.multiply_elementwise(numbers)
    pairs = [
        (chain.count("n").var(), shares.dot(squares) - shares.dot(numbers) ** 2),
        (chain.count("n").pmf(3), shares[3]),
        (chain.rate_of("serve"), sum(shares[n] * matrix[n, n - 1] for n in range(1, 8))),
        (chain.time_until("n = K").mean(), matrix[:7, :7].solve(-sp.ones(7, 1))[0]),
        (chain.accumulated("n", "n = 0", start="n = k"), matrix[1:, 1:].solve(-numbers[1:, :])[2]),
        (chain.chance("n = K", "n = 0", "n = 1"), matrix[1:7, 1:7].solve(-matrix[1:7, 7])[0]),
    ]
    for formula, true in pairs:
        assert at(formula) == pytest.approx(float(true), rel=1e-12)
