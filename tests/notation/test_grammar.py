"""The grammar and the printers."""

import contextlib

import pytest
import sympy as sp
from hypothesis import given, settings, strategies as st

import symq
from symq import derivative, integral, product, read_formula, total
from symq.kernel.normal import equal
from symq.kernel.signs import Scope
from symq.notation.latex import latex
from symq.notation.parameters import formula
from symq.notation.plain import plain
from symq.notation.prose import prose

x, y, s, n, M, mu, lam, rho = sp.symbols("x y s n M mu lambda rho")
m, l = sp.symbols("m l", integer=True)
a, rates = sp.IndexedBase("a", real=True), sp.IndexedBase("mu", real=True)
t = sp.Symbol("t", real=True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\mu (1-\rho)", mu * (1 - rho)),
        (r"\sum_{m=1}^M \mu_m", total(rates[m], (m, 1, M))),
        (r"x + \prod_{l \neq n} y", x + product(y, (l, 1, M), skip=n)),
        (r"\prod_{\substack{l=1 \\ l \ne n}}^{M} a_l", product(a[l], (l, 1, M), skip=n)),
        (r"\sum_{1 \le m < M} a_m + 1", total(a[m], (m, 1, M - 1)) + 1),
        (r"\sum\limits_{m \geq 0} x^m", total(x**m, (m, 0, sp.oo))),
        (r"\sum_m a_m \sum_m m", total(a[m] * total(m, (m, 1, M)), (m, 1, M))),
        (r"\prod_{m=1}^M a_m \, x", product(a[m], (m, 1, M)) * x),
        (r"\dfrac12 \Big( x \Big) \left[ y \right]^2 \!", x * y**2 / 2),
        (r"x^2 3 e^{-sx}", 3 * x**2 * sp.exp(-s * x)),
        (r"\binom{n}{2} (n-1)!", sp.binomial(n, 2) * sp.factorial(n - 1)),
        (r"\frac{d^n}{ds^n} \frac{1}{s}", derivative(1 / s, s, n)),
        (
            r"\left. \frac{\mathrm{d}}{\mathrm{d}s} e^{sx} \right|_{s=0} s",
            derivative(sp.exp(s * x), s, at=0) * s,
        ),
        (r"\int_0^\infty t e^{-t} \, dt", integral(t * sp.exp(-t), (t, 0, sp.oo))),
        (r"\sqrt[3]{x} + \log^2 y", x ** sp.Rational(1, 3) + sp.log(y) ** 2),
        ("-x^2 + 2^-n - 2^3^2", -(x**2) + 2**-n - 512),
        ("μ − λ + x²", mu - lam + x**2),
        ("sum(mu_m, m, 1, M)/2", total(rates[m], (m, 1, M)) / 2),
        ("1e-40 + 0.1", sp.Rational(1, 10**40) + sp.Rational(1, 10)),
    ],
)
def test_reading(text, expected):
    assert read_formula(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "",
        "1,5",
        "1 000",
        "2ms",
        "50%",
        "1/2 mu",
        "1/0",
        "(1",
        "a.b",
        "f.__class__",
        "open('x')",
        "inf",
        "9**9**9**9",
        "(10**9999)**9999",
        "((2^99)^99)^99",
        "exp(exp(exp(9)))",
        "1e999999999",
        "99999!",
        "(" * 500 + "1" + ")" * 500,
        "2" + "^2" * 2000,
        "1+" * 20_000 + "1",
    ],
    ids=lambda text: text[:20],
)
def test_what_a_parameter_may_not_be(text):
    with pytest.raises(symq.SymqError, match="cannot read"):
        formula(text)


def test_names_are_ordinary():
    names = ["lambda", "gamma", "beta", "N", "S", "Q", "E", "I", "e", "mu_cpu", "mu1"]
    assert formula(" + ".join(names)) == sp.Add(*map(sp.Symbol, names))


PIECES = r"""x y mu 2 0 10 .5 e E P d + - * / ^ _ { } ( ) [ ] ! ' , = < | & \\ \frac \sum \prod
\int \binom \sqrt \left \right \left. \infty \neq \substack \mathrm \hat \text{a} \dots \log
exp sum diff m=1 \quad $ %""".split()


@pytest.mark.slow
@settings(max_examples=1500)
@given(st.lists(st.sampled_from([*PIECES, " "]), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_read_or_refused(text):
    for read, kinds in ((read_formula, sp.Expr | sp.Rel), (formula, sp.Expr)):
        with contextlib.suppress(symq.SymqError):
            assert isinstance(read(text), kinds)


def _compound(parts):
    nonzero = parts.filter(lambda part: part != 0)
    return st.one_of(
        st.builds(lambda p, q: p + q, parts, parts),
        st.builds(lambda p, q: p - q, parts, parts),
        st.builds(lambda p, q: p * q, parts, parts),
        st.builds(lambda p, q: p / q, parts, nonzero),
        st.builds(lambda p, q: p**q, nonzero, st.sampled_from([2, -2, n, -n, n - 1])),
        st.builds(lambda p: sp.exp(-s * p), parts),
        st.builds(lambda p: total(p * a[m], (m, 1, M)), parts),
        st.builds(lambda p: product(p + a[l], (l, 0, n), skip=M), parts),
        st.builds(lambda p: derivative(p + s, s, n), parts),
        st.builds(lambda p: integral(p * t, (t, 0, x)), parts),
    )


ATOMS = [
    x,
    y,
    s,
    mu,
    lam,
    a[n],
    a[n + 1],
    sp.factorial(n),
    sp.binomial(M, n),
    sp.S(3),
    sp.Rational(-2, 5),
]


@settings(max_examples=300)
@given(
    st.recursive(st.sampled_from(ATOMS), _compound, max_leaves=6), st.sampled_from([plain, latex])
)
def test_what_is_printed_reads_back(expr, printer):
    found = read_formula(printer(expr))
    assert found == expr or equal(found, expr, Scope())


def test_the_order_of_terms():
    assert latex(s - lam + mu) == r"\mu - \lambda + s"
    assert latex(sp.exp(-(mu - lam) * x)) == r"e^{-(\mu - \lambda) x}"
    assert plain(1 - rho) == "1 - rho"


def test_a_huge_number_is_abbreviated():
    assert latex(1 / sp.factorial(2000)).endswith(r"\times 10^{-5736}")


@pytest.mark.parametrize(
    "text", [r"\input{a}", r"$\input{a}$", "$}$", "$a % b$", "$^^5cinput$", "5% & #1_"]
)
def test_prose_stays_text(text, typeset):
    assert r"\input" not in prose(text)
    typeset(rf"\documentclass{{article}}\begin{{document}}{prose(text)}\end{{document}}")
