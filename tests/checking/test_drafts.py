"""`symq check` on documents as people keep them. The drafts and their labels are model-made."""

import json
import re

import pytest
from conftest import ROOT
from hypothesis import given, settings, strategies as st

import symq
from symq.checking.drafts import _file
from symq.checking.names import Notation
from symq.checking.reading.scanner import Formula, Page

ROWS = [
    json.loads(row) for row in (ROOT / "tests/data/drafts.jsonl").read_text("utf-8").splitlines()
]
SLIP = "2^5 = 64"


@pytest.fixture
def check(tmp_path):
    """Write some files, and check the first."""

    def checked(files, **options):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, "utf-8")
        return symq.check(tmp_path / next(iter(files)), **options)

    return checked


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["kind"])
def test_a_labelled_draft(row, check):
    files = {"a" + row["suffix"]: row["text"], **row.get("files", {})}
    verdicts = [found["verdict"] for found in check(files, paper=row.get("paper"))]
    holding = sum(verdict in ("proved", "sizes", "checked") for verdict in verdicts)
    is_flagged = bool({"refuted", "suspect"} & set(verdicts))
    assert row.get("hold_at_least", 0) <= holding <= row.get("hold_at_most", holding)
    assert is_flagged == row.get("flagged", is_flagged)


LINKS = [
    (r"1 + x + x^2 + \cdots + x^n = \frac{1-x^{n+1}}{1-x}", "proved"),
    (r"1 + \rho + \rho^2 + \cdots = \frac{1}{1-\rho}", "proved"),
    (r"a_1 + \cdots + a_n = \sum_{i=1}^n a_i", "proved"),
    (r"1 + 2 + \dots + n = n(n-1)/2", "suspect"),
    (r"1 + 2 + 4 + \dots + 9 = 3", "unread"),
    (r"a_1 + a_2 - \cdots + a_n = \sum_{i=1}^n a_i", "unread"),
    (r"s^2 + s^2 + \cdots + s^2 = 3 s^2", "unread"),
    (r"\int_{-1}^1 f(t) \sin(n \pi t) dt = 0", "stated"),
    (r"2 (a - t) = 2a - 2t ~~~~ t < a", "proved"),
    (r"2 (y - 1)^2 = (2y - 2)(y - 1) \;\;\; y \in (1, 2)", "proved"),
    (r"1 - 1/9 = 88.88...\%", "stated"),
    (r"2 g^{-1}(v) = 2 / g(v)", "stated"),
    (r"2 \lambda^1 = \lambda + \lambda", "proved"),
    (r"-x / a = x / |a|", "stated"),
    (r"2 (1 + \sum_{\text{all } y} P(Y = y)) = 2 + 2 \sum_{\text{all } y} P(Y = y)", "proved"),
    (r"1 - x + x^2 - \cdots = \frac{1}{1+x}", "proved"),
    (r"\lim_{x\to0} \frac{|x|}{x} = 1", "undecided"),
    (r"\lim_{x\to0} \frac{\sqrt{x^2}}{x} = 1", "undecided"),
    (r"\left. -e^{-c x}\right|_{x=0}^\infty = 1", "proved"),
    (
        r"\frac13 \approx 0.33, \quad \frac23 = 0.666, \quad \frac{100}{3} = 33",
        "checked stated stated",
    ),
    (r"0.972^{20} = 0.564, \quad 0.972^{20} = 0.664", "stated refuted"),
    (r"0.25 = 25\%", "proved"),
    (r"1/2 = 30 \text{ minutes}", "stated"),
    (r"2 \cdot 3 = 7 \text{ jobs}", "suspect"),
    (r"1/2 = 0,5", "stated"),
    (r"10{,}000 / 4 = 2,500", "proved"),
    (r"7 + 3 = 1 = 4 \pmod 3", "stated unread"),
    (r"x \pm y = z = (a+1)^2 - 1 = a^2 + 2a", "unread stated proved"),
    (
        r"2 \cdot 2 &= 4 && \text{by counting} \\ &= 2^2, \quad a > 0 \\ &= 5",
        "proved proved refuted",
    ),
    (r"\sqrt{x^2} + 1 = 1 + x", "stated"),
    (r"PQ = QP", "stated"),
    (r"\mathbf{A}(\mathbf{B}+\mathbf{C}) = \mathbf{B}\mathbf{A} + \mathbf{A}\mathbf{C}", "stated"),
    (r"2 V[U-W] = 2V[U] - 2V[W]", "stated"),
    (r"2 w(j-1) = 2 w(j) - 2 w(1)", "stated"),
    (r"2 p_j(t+s) = 2 p_j(t) + 2 p_j(s)", "stated"),
    (r"1 \cdot LHS = 1 \cdot SHL", "stated"),
    (r"2 p_{01} = 2 p_1", "stated"),
    (r"2 W(M/M/1) = 2 W(G/G/1)", "stated"),
    (r"a \circ b + 0 = b \circ a", "unread"),
    (r"\sum_{k=1}^n E[X_k] = n E[X_k]", "stated"),
    (r"\sum_{k=1}^n 2 E[X_k] = 2 \sum_{k=1}^n E[X_k]", "proved"),
    (r"\frac{d}{dt} t E[X_t] = E[X_t]", "stated"),
    (r"x + y = 2y", "stated"),
    (r"\lambda p_0 = \mu p_0", "stated"),
    (r"\pi = 1/2", "definition"),
    (r"e^{i\pi} = -1", "stated"),
    (r"\underbrace{1+1}_{\text{two}} = \boxed{\color{red} 2}", "proved"),
]


@pytest.mark.parametrize(("text", "expected"), LINKS)
def test_link_by_link(text, expected, check):
    assert [f["verdict"] for f in check({"a.tex": rf"\[ {text} \]"})] == expected.split()


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        (r"\frac{d}{dt} e^{-\mu t} = \mu e^{-\mu t}", "a sign: diff(e^(-mu*t), t) = -mu*e^(-mu*t)"),
        (
            r"\sum_{k=0}^n r^k = \frac{1-r^n}{1-r}",
            "an index: sum(r^k, k, 0, n) = (1 - r^(n + 1))/(1 - r)",
        ),
        (r"\frac{1}{1/a + 1/b} = \frac{b}{a+b}", "a factor: 1/(1/a + 1/b) = b/(a + b)*a"),
    ],
)
def test_the_smallest_change(text, mend, check):
    (found,) = check({"a.tex": f"$${text}$$"})
    assert found["verdict"] == "suspect" and found["suggestion"] == f"change {mend}"
    assert found["counterexample"]["left"] != found["counterexample"]["right"]


def test_a_definition_proves_and_is_listed_but_never_refutes(check):
    found = check(
        {"a.md": "Let $f(x) = x^2$, $c = 3$. $$ f(a+b) - f(a) = 2ab + b^2 $$ $$ 2c = 7 $$"}
    )
    assert [f["verdict"] for f in found] == ["definition", "definition", "proved", "stated"]
    assert found[2]["definitions"] == ["f(x) = x^2"]


def test_a_definition_whose_atom_hides_its_index_is_not_applied_at_another(check):
    assert check({"a.tex": r"$p_j = P(X = j)$, so $p_1 - p_2 = 0$"})[1]["verdict"] == "stated"


def test_a_definition_gives_the_terms_of_a_series(check):
    text = r"With $p_n = (1-r) r^n$, $$ \sum_{n=0}^\infty n p_n = \frac{r}{1 @ r} $$"
    found = (check({"a.md": text.replace("@", sign)})[1]["verdict"] for sign in "-+")
    assert list(found) == ["proved", "suspect"]


def test_a_chain_does_not_vouch_for_itself(check):
    assert check({"a.tex": r"\[ y = a + b = 2y - a - b \]"})[1]["verdict"] == "stated"


def test_plain_capitals_are_matrices_where_the_text_speaks_of_them(check):
    square = r"$$ (A+B)^2 = A^2 + 2AB + B^2 $$"
    assert check({"a.md": square})[0]["verdict"] == "proved"
    assert check({"b.md": "For matrices, " + square})[0]["verdict"] == "stated"
    assert check({"c.md": "For matrices, $$ 2B - 2 = 2(B + 1) $$"})[0]["verdict"] == "suspect"


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("a.Rmd", f"```{{r}}\nx$a = y$b # $1 = 2$\n```\n`r x$y = z$w`\n\n\t\\[ {SLIP} \\]", 6),
        (
            "a.qmd",
            f"It costs $5, or $6 = too much.\n\n::: {{.note}}\n$$\n{SLIP}\n$$ {{#eq-a}}\n:::",
            5,
        ),
        ("a.md", f"````{{note}}\n```{{math}}\n:label: a\n\n{SLIP}\n```\n````", 5),
        ("a.md", f"```{{code-cell}}\n$1 = 2$\n```\n<!-- $1 = 2$ -->\n{{math}}`{SLIP}`", 5),
        ("a.md", f":::{{math}}\n:label: a\n{SLIP}\n:::", 3),
        ("a.md", f"$$ {SLIP}\n~~~ \\text{{by counting}}\n$$\n~~~r\n$1 = 2$\n~~~", 1),
        ("a.md", f"> Hence\n> $$\n> {SLIP}\n> $$", 3),
        ("a.rst", f".. code:: text\n\n   $1 = 2$\n\nSo :math:`{SLIP}`.", 5),
        ("a.rst", f".. proof:theorem:: One\n\n   .. math::\n      :label: a\n\n      {SLIP}\n", 6),
        pytest.param("a.rst", f"{'a' * 10_001}\n\nSo :math:`{SLIP}`.", 3, id="a long line"),
        ("a.rst", f"Text.\n\n.. math::\n\n\t{SLIP}\t\\quad\n", 5),
        ("a.rst", f".. default-role:: math\n\n.. proof:lemma::\n\n   So `{SLIP}`.", 5),
        ("a.md", f":::{{code-block}} sh\necho $1 = 2$\n:::\n${SLIP}$", 4),
        pytest.param("a.md", "<code " * 20_000 + f"\n${SLIP}$", 2, id="unclosed tags"),
        ("a.tex", f"% $1 = 2$\n\\verb|$1 = 2$| \\$\n\\({SLIP}\\)\n\\end{{document}} $1 = 3$", 3),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_each_container_keeps_its_lines(name, text, line, ending, check):
    (found,) = check({name: text.replace("\n", ending)})
    assert (found["verdict"], found["line"]) == ("refuted", line) and SLIP in found["typed"]


def test_restructured_text_includes_and_silences(check):
    lines = [
        ".. include:: <isonum.txt>",
        ".. include:: part.inc",
        ".. include:: part.py\n   :literal:",
        ".. include:: lost.rst",
        f".. symq: ignore\n\n.. math::\n   :label: a\n\n   {SLIP}",
        ":math:`1 + 1 = 3`",
    ]
    part, lost, *rest = check({"a.rst": "\n\n".join(lines), "part.inc": f":math:`{SLIP}`"})
    assert part["file"].endswith("part.inc") and part["verdict"] == "refuted"
    assert "lost.rst is not found" in lost["reason"] and lost["line"] == 8
    assert [found["verdict"] for found in rest] == ["stated", "refuted"]


def test_restructured_text_that_cannot_be_parsed_is_refused(check):
    with pytest.raises(symq.SymqError, match=r"a\.rst: it is indented too deep"):
        check({"a.rst": "".join(" " * k + "a\n\n" for k in range(400))})
    with pytest.raises(symq.SymqError, match="more than 100,000 characters"):
        check({"a.rst": "a" * 100_001})


def test_a_notebook_names_the_cell(check):
    cells = [
        ("code", "$1 = 2$"),
        ("markdown", r"$\newcommand{\two}{2}$"),
        ("markdown", "So\n$\\two^5 = 64$"),
    ]
    book = {"cells": [{"cell_type": kind, "source": text.splitlines(True)} for kind, text in cells]}
    (found,) = check({"a.ipynb": json.dumps(book)})
    assert (found["cell"], found["line"], found["verdict"]) == (3, 2, "refuted")
    with pytest.raises(symq.SymqError, match="no Jupyter notebook"):
        check({"b.ipynb": "[1]"})


PROJECT = {
    "main.tex": r"""\documentclass{book}\usepackage{amsmath,mine}\begin{document}
        \include{parts/one} \input missing
        \input{parts/two}\end{document}""",
    "mine.sty": r"\newcommand{\pow}[2][2]{#2^{#1}} \DeclareMathOperator{\Var}{Var}",
    "parts/one.tex": r"\input{main} \[ \pow{3} = 9, \quad \pow[3]{2} = 9 \]",
    "parts/two.tex": r"\[ \Var(X) + \Var(X) = 2 \Var(X) \]",
}


def test_a_project(check, tmp_path):
    def told(findings):
        return [
            (f["file"].rpartition("/")[2], "note" if f["is_note"] else f["verdict"])
            for f in findings
        ]

    found = check(PROJECT)
    one = [("one.tex", verdict) for verdict in ("note", "proved", "refuted")]
    assert told(found) == [*one, ("main.tex", "note"), ("two.tex", "proved")]
    assert "includes itself" in found[0]["reason"] and "missing is not found" in found[3]["reason"]
    assert symq.check(tmp_path) == found
    assert told(symq.check([tmp_path / "parts/two.tex"])) == [("two.tex", "proved")]


def test_a_site_shares_its_macros(check):
    site = {"b/page.Rmd": r"$\half + \third = 5/6$", "a/first.Rmd": r"\newcommand{\half}{\frac12}"}
    settings = 'macros:\n  "third": "\\\\frac{1}{3}"'
    assert check(site | {"_config.yml": settings})[0]["verdict"] == "proved"


def test_the_report_and_the_exit_status(run, tmp_path):
    (tmp_path / "a.tex").write_text("$x = 1$\n\\[ (a+b)^2 = a^2 - 2ab + b^2 \\]\n$1 + 1 = 2$")
    (tmp_path / "b.md").write_text(
        f"${SLIP}$ <!-- symq: ignore -->\n\n<!-- symq: ignore -->\n$$\n{SLIP}$$"
    )
    status, out, _ = run("check", "a.tex", "b.md")
    assert status == 0 and out.startswith("a.tex:2: suspect") and "1 + 1" not in out
    assert out.endswith("5 equations: 1 proved, 1 suspect, 1 definition, 2 stated\n")
    assert run("check", ".", "--strict").status == 1
    assert "a.tex:3: proved" in run("check", "a.tex", "--all").out
    assert run("check", "a.tex", "--let", "a, b").status == 1


def test_read_as_comes_before_any_simplification():
    assert (
        symq.check(r"\frac{6}{8} + x - x = \sqrt{9/16}")[0]["read_as"] == "6/8 + x - x = sqrt(9/16)"
    )


PIECES = r"""x y 2 0.5 _ ^ { } ( ) [ ] | = + - , & \\ ' ! . \left \right \frac \sum \int \lim
\to d \text{a} \mathbb E \cdots \infty \begin{cases} \end{cases}
\quad \% \Rightarrow \sqrt \hat \in \stackrel""".split()


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=7), st.lists(st.sampled_from(PIECES), max_size=7))
def test_any_formula_gets_a_verdict(left, right):
    formula = Formula(Page("a.tex"), 1, " ".join([*left, "=", *right]))
    for _, _, work in _file([formula], Notation()):
        last = [*work()][-1] if callable(work) else work
        assert not re.search(r"symq[a-z]+|zq\d", f"{last['read_as']} {last['reason']}")


def test_a_block_that_docutils_gives_up_on_is_a_note(tmp_path):
    (path := tmp_path / "a.rst").write_text(
        "=== ===\n:math:`1=2` b\n=== ==== ==\n\n:math:`1+1=2`\n"
    )
    note, link = symq.check(path)
    assert note["is_note"] and "Malformed table" in note["reason"] and link["verdict"] == "proved"


def test_only_restructured_text_has_its_includes(tmp_path):
    (path := tmp_path / "a.md").write_text("include::other.rst\n\n$1 + 1 = 2$\n")
    assert [found["verdict"] for found in symq.check(path)] == ["proved"]
