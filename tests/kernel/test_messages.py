"""What the author of a derivation is told about a slip."""

import operator

import pytest
import sympy as sp
from sympy import Eq, exp

import symq
from symq import chain, expectation, integral, rules, tail, total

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
