"""`symq check`, on equations and on drafts."""

import json
import re

import pytest
from conftest import ROOT

import symq

CYCLE, LINE = {"paper": "cycle-times"}, {"paper": "time-to-empty"}
# Each is true, and false once the first piece of text is replaced by the second.
TRUE = [
    (
        r"\Psi_c(s) = \frac{1 - \Psi_{c-1}(s)}{s\gamma_{c-1}}, \quad c = 2, 3, \dots",
        CYCLE,
        "1 - ",
        "1 + ",
    ),
    (r"\Phi_{c+1}(s) = -\frac{1}{m_c} \frac{d}{ds} \Phi_c(s)", CYCLE, "m_c", "m_{c+1}"),
    (r"E[Y^k] = k! \sum_{m=1}^M \alpha_m \mu_m^{-k}", CYCLE, "{-k}", "{k}"),
    (r"\lambda_c = \sum_m \beta_m(c) \mu_m.", CYCLE, "(c)", "(c-1)"),
    (r"\sum_m \alpha_m = 1", CYCLE, "= 1", "= 1 + 10^{-40}"),
    (r"\sum_m \alpha_m = 1", CYCLE, "= 1", r"= 1 + \binom{M}{7}"),
    (r"\Phi_c(0) = 1", CYCLE, "(0)", "(1)"),
    (
        r"(-1)^k \phi_n^{(k)}(0) = \frac{v_{n+k-1}}{\binom{n+k-1}{n-1} v_{n-1}}",
        CYCLE,
        "}{n-1}",
        "}{n}",
    ),
    (r"R_N(s) = -\frac{\lambda_N}{N-1} R_{N-1}'(s)", LINE, "lambda_N", "lambda_{N-1}"),
    (r"c_m = \frac{C}{1 - \rho_m} \alpha_m", LINE, "1 - ", "1 + "),
    (
        r"\Phi(s) = \sum_m c_m \frac{\mu_m - \lambda}{\mu_m - \lambda + s}",
        LINE,
        "c_m",
        r"c_m \rho_m",
    ),
    (r"\Pi(z) = R(\nu - \nu z)", LINE, r"- \nu z", ""),
    (r"\sum_{k=1}^n k^2 = \frac{n(n+1)(2n+1)}{6}", {}, "k=1", "k=2"),
    (r"\sum_{n=0}^\infty \rho^n = \frac{1}{1-\rho}", {}, "n=0", "n=1"),
    ("(x + y)^2 = x^2 + 2xy + y^2", {}, "2xy", "xy"),
    ("sqrt(x^2) = x", {"given": ["x > 0"]}, "= x", "= -x"),
    ("f'(x) = 2 x", {"let": ["f(t) = t^2"]}, "2 x", "x"),
    (r"\sum_{m=1}^M a_m = M (M + 1)", {"let": ["a_m = 2m"]}, "M + 1", "M - 1"),
    (
        r"\prod_{m=1}^M \frac{a_m}{a_m+s} = \sum_{m=1}^M \frac{a_m}{a_m+s} \prod_{l \ne m} "
        r"\frac{a_l}{a_l-a_m}",
        {"given": ["a_m > 0", "s > 0"]},
        "a_l-a_m",
        "a_m-a_l",
    ),
]


def verdicts(source, **options):
    return [found["verdict"] for found in symq.check(source, **options)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options", "old", "new"), TRUE, ids=[case[0][:30] for case in TRUE]
)
def test_proved_and_its_mutant_refuted(text, options, old, new):
    assert verdicts(text, **options) == ["proved"]
    (found,) = symq.check(text.replace(old, new), **options)
    assert found["verdict"] == "refuted"
    assert found["counterexample"]["left"] != found["counterexample"]["right"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options", "verdict"),
    [
        (r"\sum_{k=0}^n \binom{n}{k} = 2^n", {}, "proved"),
        (r"\sum_{k=0}^n \binom{n}{k}^3 \le 8^n", {}, "sizes"),
        (r"\sum_m \alpha_m = 1 + \binom{M}{30}", CYCLE, "sizes"),
        ("sin(2*x) = 2*sin(x)*cos(x)", {}, "checked"),
        ("max(x, 1000) = 1000", {}, "refuted"),
        ("|sin(x)| <= |x|", {}, "undecided"),
        (r"\sum_{n=0}^\infty 2^n = -1", {}, "undecided"),
        ("x = 1", {"given": ["x > 2", "x < 1"]}, "undecided"),
        (r"\prod_{k=1}^n 0 = 0", {"given": ["n >= 0"]}, "refuted"),
        (r"\sum_{k=1}^n \frac1k < 4", {}, "refuted"),
        (r"\sum_{k=1}^n k = n(n+1)/2", {"given": ["n >= 20"]}, "proved"),
        ("n! > 2^n", {"given": ["n >= 4"]}, "proved"),
        ("x > 0", {"given": ["x > y", "y > z", "z > 0"]}, "proved"),
        (r"\log_2(x+y) = \log_2 x + \log_2 y", {"given": ["x > 0", "y > 0"]}, "refuted"),
        (r"\log_2^2 x = \frac{(\ln x)^2}{(\ln 2)^2}", {"given": ["x > 0"]}, "proved"),
        ("|x| + 2|y| = |x + 2y|", {}, "refuted"),
        (r"\rho_m < 1", LINE, "proved"),
        (r"\rho_1 + \rho_2 < 2", LINE, "proved"),
        (r"\sum_{m=1}^n \rho_m \le n", LINE, "proved"),
        (r"\frac{d}{dx} \frac{x}{a} = 1/a", {"given": ["r = x/a"]}, "proved"),
        (r"\frac{dy}{dx} = 0", {"given": ["y = x^2"]}, "unread"),
        (r"\int_0^1 y\,dx = y", {"given": ["y = t", "t = x^2"]}, "unread"),
        (r"\sum_{n=0}^\infty a_n = 2", {"given": ["a_n = 2^{-n}"]}, "unread"),
        (r"\Gamma(n+1) = n!", {}, "proved"),
        (r"\Pr(A+B) = \Pr(B+A)", {}, "unread"),
        ("y(2t) = 2 y(t)", {}, "unread"),
        (r"\max_k a_k = a_1", {}, "unread"),
        (r"x^10 = x^5 \cdot x^5", {}, "unread"),
        (r"e^{i\pi} = -1", {}, "unread"),
        (r"\sum_k \binom{n}{k} = 2^n", {}, "unread"),
        (r"\sum_n P_n = 1", LINE, "unread"),
        (r"2\frac12 = 2.5", {}, "unread"),
        ("|2|x| - 1| = 1", {}, "unread"),
        ("b^{(2)} = b^2", {}, "unread"),
        (r"\varphi = \phi", {}, "unread"),
        ("Cz = C*z", LINE, "proved"),
        (r"\frac{d}{dr} r^2 = 0", {"let": ["r = x/2"]}, "unread"),
        (r"\lambda_c = \mu_1, \quad M=1", CYCLE, "proved"),
        (r"\int_0^\infty dx\, x e^{-x} = 1", {}, "proved"),
        (r"\int_0^1 2\,dx\, x = 2x", {}, "unread"),
        (r"a &= a, \quad k=1,\dots,M \\ &= a", {}, "unread"),
        (r"P(\tau > 0) = 1 - C", LINE, "proved"),
        (r"E[F] = \sum_{m=1}^M 1/\mu_m", LINE, "refuted"),
        (r"E[\tau] = -R'(0)", LINE, "proved"),
        (r"{n \choose 1} &= {n \over 2} \\ &\quad {} + n/2 \qquad (n \ge 1)", {}, "proved"),
        ("1/2x = x/2", {}, "unread"),
        (r"\sum_m a_m + b_m = 1", {}, "unread"),
        (r"x \approx y = 1", {}, "unread"),
        (r"E[X^2] = E[X]^2", {}, "unread"),
        ("9**9**9**9 = 1", {}, "unread"),
        ("__import__('os') = 1", {}, "unread"),
    ],
)
def test_weaker_verdicts(text, options, verdict):
    assert verdicts(text, **options) == [verdict]


def test_premises_come_with_the_closed_forms():
    (found,) = symq.check(r"\Phi_c(0) = 1", **CYCLE)
    assert found["lemmas"][0] == "cycle-times/28" and "cycle-times/first-step" in found["premises"]


@pytest.mark.slow
def test_a_draft(run):
    status, out, _ = run("check", ROOT / "examples/draft.tex", "--paper", "cycle-times", "--json")
    found = [(entry["line"], entry["verdict"]) for entry in json.loads(out)["equations"]]
    assert (status, found) == (
        1,
        [(7, "proved"), (7, "proved"), (11, "proved"), (12, "refuted"), (15, "definition")],
    )


DRAFT = r"""% $$ 1 = 2 $$
\newcommand{\sq}[2][2]{{#2}^{#1}} \def\half{\frac12}
\[ \sq{x} = x x \tag{1} \label{eq:a} \]
\begin{align*}
  x + x &= 2x, & x - x &= 0 \\
  2x &= x \nonumber \\[2pt]
     &\quad + x && \text{by (1)} \\
  -x &= -\half \cdot 2x.
\end{align*}
$$ \sqrt{x^2} = x \quad \text{for } x \ge 0, \qquad (2) $$
$$ \sum_{k=1}^n 1 $$
$$ = n, \quad n = 1, 2, \ldots $$
\begin{verbatim} $$ 1 = 2 $$ \end{verbatim}
$$ x = x + q $$
$$ x^2 = x \quad \text{at two points} $$
$$ x = 1 $$
$$ x = x
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_what_authors_type(tmp_path, encoding):
    path = tmp_path / "draft.tex"
    path.write_bytes(DRAFT.replace("\n", "\r\n").encode(encoding))
    found = [(entry["line"], entry["verdict"]) for entry in symq.check(path, let=["x"])]
    assert found == [
        *((line, "proved") for line in (3, 5, 5, 6, 8, 10, 12)),
        *zip(range(14, 18), ["stated", "stated", "definition", "unread"], strict=True),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"$$ x^2 &= -x, && x = -1 \\ |x| &= x, && x \ge 0 $$", ["proved", "proved"]),
        (r"$$ x^2 &= x \\ x^3 &= x \quad \text{for } x = 1 $$", ["unread", "proved"]),
        (r"$$ |x| &= x \\ |2x| &= 2x \\ & \text{for } x > 0 $$", ["proved", "proved"]),
        (r"\def\be{\begin{equation}} \def\ee{\end{equation}} \be 1 = 2 \ee", ["refuted"]),
        ("```math\n1 = 2\n```\n$$ 1 = 1 $$\n```\n$$ 1 = 3 $$\n```", ["refuted", "proved"]),
    ],
)
def test_rows_and_the_marks_around_them(tmp_path, text, expected):
    (tmp_path / "a.md").write_text(text)
    assert verdicts(tmp_path / "a.md", let=["x"]) == expected


def test_a_macro_that_never_ends(tmp_path):
    (tmp_path / "a.md").write_text(r"\newcommand{\a}{\a\a} $$ \a = 1 $$ $$ 1 = 1 $$")
    assert verdicts(tmp_path / "a.md") == ["unread", "proved"]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["missing.tex"], "no such file"),
        (["x +"], "no equation"),
        (["x = (1"], "no equation|bracket"),
        (["x = x", "--paper", "nope"], "cycle-times"),
        (["x = x", "--let", "f(2) = 1"], "--let"),
        (["x = x", "--given", "x >"], "--given"),
        (["x = x", "--time-limit", "0"], "time limit"),
        (["big.md"], "larger than"),
        (["prose.md"], "no displayed"),
    ],
)
def test_bad_input(run, tmp_path, arguments, named):
    (tmp_path / "big.md").write_text("x" * 21_000_000)
    (tmp_path / "prose.md").write_text("Only words here.")
    status, _, error = run("check", *arguments)
    assert status == 2 and re.search(named, error)


def test_a_family_that_only_the_conditions_name_is_not_written_out_at_far_sizes():
    (found,) = symq.check("R_0(s) = 1", paper="time-to-empty")
    assert found["verdict"] == "proved"


def test_the_letters_of_the_proofs_by_states_are_left_to_the_author():
    (found,) = symq.check("A + Z + f + w = w + f + Z + A", paper="time-to-empty")
    assert found["verdict"] == "proved"
