"""What the author of a derivation is told about a slip."""

import operator

import pytest
import sympy as sp
from sympy import Eq, exp, oo

import symq
from symq import assumption, chain, expectation, integral, rules, tail, total
from symq.kernel import steps
from symq.kernel.proofs import Open, prove

n, k = sp.symbols("n k", integer=True, nonnegative=True)
x, y = sp.symbols("x y", real=True)
t = sp.Symbol("t", nonnegative=True)
lam, mu = sp.symbols("lam mu", positive=True)
rho = symq.quantity("rho", r"\rho", "the utilization", definition=lam / mu)
T = symq.random_time("T", "T_#1", "a passage time", [n])


def claim(argument, name="it", **options):
    return symq.Paper("test", "Test").claim(name, **options)(lambda: argument)


@pytest.mark.parametrize("relation", ["eq", "lt", "le", "gt", "ge"])
def test_a_step_with_no_reason(relation):
    with pytest.raises(symq.SymqError, match="has no reason; write by=rules.algebra"):
        getattr(chain(x), relation)(x)


@pytest.mark.parametrize("by", ["balance", [rules.algebra, "balance"], Eq(x, y), symq.at_points])
def test_something_else_for_a_reason(by):
    with pytest.raises(symq.SymqError, match="write by=rules.algebra"):
        chain(x).eq(x, by=by)


def test_an_observation_with_no_experiment():
    with pytest.raises(symq.SymqError, match="write by="):
        symq.observation("It holds.")


@pytest.mark.parametrize("other", [2, 0.5, n, sp.Integer(2), x + 1, rho(), rho], ids=str)
@pytest.mark.parametrize("name", "add sub mul truediv floordiv mod pow lt le gt ge".split())
def test_arithmetic_with_a_quantity_that_is_not_called(name, other):
    for operands in ((rho, other), (other, rho)):
        with pytest.raises(symq.SymqError, match=r"write rho\(\)"):
            getattr(operator, name)(*operands)


@pytest.mark.parametrize(
    "use",
    [
        operator.neg,
        abs,
        chain,
        exp,
        sp.sqrt,
        expectation,
        lambda it: tail(it, t),
        lambda it: Eq(it, 1),
        lambda it: sp.Max(it, 1),
        lambda it: chain(1).eq(it, by=rules.algebra),
        lambda it: total(it, (k, 0, n)),
        lambda it: integral(t, (t, 0, it)),
        lambda it: symq.quantity("q", "q", "", definition=it),
    ],
)
def test_other_uses_of_a_quantity_that_is_not_called(use):
    with pytest.raises(symq.SymqError, match=r"write T\(n\)"):
        use(T)


def test_a_quantity_is_still_a_class_to_search_for():
    assert (1 + rho()).has(rho) and (1 + rho()).atoms(rho) == {rho()}
    assert (1 + rho()).replace(rho, lambda: x) == 1 + x
    assert rho not in [x, sp.S.One, T]


@pytest.mark.parametrize(
    ("step", "mend"),
    [
        ("eq(1)", "write by="),
        ("eq(1, by='balance')", "no quotes"),
        ("eq(rho**2, by=[])", "write rho()"),
    ],
)
def test_the_file_and_line_come_with_the_mend(run, tmp_path, step, mend):
    source = f"import symq\nrho = symq.quantity('rho', 'r', '')\nsymq.chain(1).{step}\n"
    (tmp_path / "slip.py").write_text(source)
    said = " ".join(run("verify", "slip.py").err.split())
    assert "slip.py:3: " in said and mend in said and "TypeError" not in said


def why(argument, **options):
    with pytest.raises(Open) as caught:
        prove(claim(argument, **options))
    return str(caught.value)


SERIES = claim(
    chain(total(x**k, (k, 0, oo))).eq(1 / (1 - x), by=rules.geometric_series),
    "series",
    given=[x > 0, x < 1],
)
SQUARE = claim(chain(x**2).lt(x, by=rules.signs), "square", given=[x > 0, x < 1])


@pytest.mark.parametrize(
    ("step", "said"),
    [
        (chain((x + 1) ** 2).eq(x**2 + 1, by=rules.algebra), "show that 2*x == 0"),
        (chain(x + y).gt(x, by=rules.signs), "show that y > 0"),
        (chain(total(2**-k, (k, 0, oo))).eq(3, by=rules.geometric_series), "show that -1 == 0"),
        (
            chain(total(lam**k, (k, 0, oo))).eq(2, by=rules.geometric_series),
            "for geometric series, it is not shown that lam < 1",
        ),
        (chain(total(lam**k, (k, 0, n))).eq(n, by=rules.geometric_series), "that lam != 1"),
        (
            chain(total(lam**k, (k, 0, oo))).eq(2, by=SERIES),
            "test/series, it is not shown that lam",
        ),
        (chain(lam**2).lt(lam, by=SQUARE), "for test/square, it is not shown that lam < 1"),
        (chain(integral(exp(-x * t), (t, 0, oo))).eq(1, by=rules.integration), "to converge"),
        (chain(symq.limit(x * lam, lam)).eq(1, by=rules.limit_laws), "may grow without bound"),
    ],
)
def test_a_failed_step_says_what_is_missing(step, said):
    assert "does not follow" in why(step) and said in why(step)


def test_what_a_multiple_leaves():
    step = chain(2 * x).eq(2 * y + 1, by=assumption.times(2))
    assert "show that -1 == 0" in why(step, given=[Eq(x, y)])


def test_a_long_remainder_is_cut():
    said = why(chain(sp.expand((x + y + lam + 1) ** 6)).eq(mu, by=rules.algebra))
    assert said.endswith(" ... == 0") and len(said) < 300


def test_the_message_costs_nothing_until_it_is_read(monkeypatch):
    asked = []
    monkeypatch.setattr(steps, "_missing", lambda *step: asked.append(step) or [])
    with pytest.raises(Open) as caught:
        prove(claim(chain(x).eq(y, by=rules.algebra)))
    assert not asked
    assert "does not follow" in str(caught.value) and asked


def test_a_step_with_a_decimal_keeps_why_it_is_not_exact():
    (gap,) = prove(claim(chain(x).eq(0.5 * x, by=rules.algebra)))
    assert "show that x/2 == 0" in str(gap.failure)


@pytest.mark.parametrize("by", [[], rules.algebra, rules.definition, assumption])
def test_a_premise_with_no_evidence(by):
    wait = symq.quantity("W", "W", "the mean wait", parameters=[lam, mu])
    step = chain(wait()).eq(1 / (mu + lam), by=by)
    said = why(step, premise=True)
    assert "by=at_points" in said and "given=[...]" in said and "by=assumption" in said
    assert "premise" not in why(step)


def test_a_quantity_with_no_parameters():
    wait = symq.quantity("W", "W", "the mean wait")
    assert "parameters=[lam, mu]" in why(chain(wait()).eq(lam / mu, by=[]), premise=True)
