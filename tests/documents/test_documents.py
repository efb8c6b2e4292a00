"""The documents: how formulas print, the web pages in a browser, figures, and Jupyter."""

import os
import re
import shutil
import unicodedata
from xml.etree import ElementTree

import pytest
import sympy as sp
from conftest import ROOT
from hypothesis import given, settings, strategies as st

import symq
from symq import Chart, Curve, Diagram, chain, product, rules, total
from symq.documents import outline
from symq.documents.mathml import mathml
from symq.notation.latex import latex
from symq.notation.prose import escape, unescape
from symq.notation.tidy import tidy
from symq.proving.derivations import PAPERS

PAGES = ROOT / "generated/html"
WORDS = "</p><script>alert(1)</script> & <img src=x> \\input{a} 100% é"
k, m, n = sp.symbols("k m n", integer=True)
x, mu = sp.Symbol("x", positive=True), sp.IndexedBase("mu", positive=True)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Open a page, which must stand alone, have no dead link, and fit the screen."""

    def opened(path, width=375):
        page, requests = browser.new_page(viewport={"width": width, "height": 800}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert requests == [path.as_uri()]
        assert page.locator("script, img, link, iframe, merror").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        ids = page.eval_on_selector_all("[id]", "all => all.map(e => e.id)")
        assert len(ids) == len(set(ids))
        for link in {
            *page.eval_on_selector_all("a", "all => all.map(e => e.getAttribute('href'))")
        }:
            name, _, anchor = link.partition("#")
            if name:
                assert not anchor or f'id="{anchor}"' in (path.parent / name).read_text("utf-8")
            assert (path.parent / name).is_file() if name else anchor in ids
        return page

    return opened


@pytest.mark.slow
@pytest.mark.parametrize("width", [375, 1280])
@pytest.mark.parametrize("key", PAPERS)
def test_a_papers_page(key, width, visit):
    page = visit(PAGES / f"{key}.html", width)
    headings = page.locator("h2").all_inner_texts()
    assert headings[:3] == ["Main results", "What they rest on", "Contents"]
    assert page.locator("figure svg").count() >= 3
    verdicts = page.eval_on_selector_all(
        ".claim[id] .verdict", "all => all.map(e => [e.parentNode.id, e.classList[1]])"
    )
    claims = symq.load_paper(key).claims
    assert [name for name, _ in verdicts] == [claim.id for claim in claims]
    assert all(
        v == c.expected for (_, v), c in zip(verdicts, claims, strict=True) if v == "refuted"
    )
    assert "\\" not in page.inner_text("main"), "some LaTeX was not typeset"
    above, below = (
        part.bounding_box() for part in page.locator("mfrac").first.locator("> *").all()
    )
    assert above["y"] < below["y"]


@pytest.mark.slow
def test_a_reason_leads_to_its_claim(visit):
    page = visit(PAGES / "index.html")
    page.get_by_role("link", name="The time to empty").click()
    page.locator('[id="time-to-empty/17"] .why a').first.click()
    page.wait_for_url("**/cycle-times.html#cycle-times/28")
    assert "Proved" in page.inner_text(":target .verdict")


@pytest.mark.slow
def test_a_users_text_stays_text(run, tmp_path, visit, typeset):
    (tmp_path / "mine.py").write_text(
        f"""import symq, sympy as sp
from symq.formulas import *
words = {WORDS!r}
paper = symq.Paper("mine", words, source=words, abstract=r"$\\text{{<b>a</b>}}$ $\\href{{b}}{{c}}$")
paper.section(words, words)
odd = symq.quantity("odd", r"<i>\\#1", words, [m], mu[m] * sp.Symbol("<u>"))
paper.notation(odd)
@paper.claim("one", words, given=[symq.distinct(mu, M), words], equation=words)
def one():
    cited = symq.load_paper("cycle-times")["alpha-sum"]
    return symq.chain(weighted(1) * odd(m)).eq(odd(m), by=cited)
@paper.figure(after=one)
def chart():
    return symq.Chart(words, words, [symq.Curve(words, [1, 2], [3, 4])])
""",
        "utf-8",
    )
    assert run("generate", "mine.py").status == 0
    page = visit(tmp_path / "generated/html/mine.html")
    assert page.title() == page.inner_text("h1") == WORDS
    assert page.locator("math b, math i, math u").count() == 0
    assert WORDS in page.text_content("svg") and "<u>" in page.text_content("table")
    assert "Proved" in page.inner_text('[id="cycle-times/alpha-sum"]')
    visit(tmp_path / "generated/html/index.html")
    typeset((tmp_path / "generated/latex/mine.tex").read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda p: p.stem)
def test_a_worked_derivation(path, run, tmp_path, visit):
    assert run("export", path, "--to", "html", "-o", "worked.html").status == 0
    assert "\\" not in visit(tmp_path / "worked.html").inner_text("main")


def test_a_stations_name_stays_text(tmp_path, visit):
    model = symq.Cyclic([1, 2], 2, stations=[WORDS, "$x$ 日本"])
    (tmp_path / "worked.html").write_text(symq.export(model, "html"), "utf-8")
    assert visit(tmp_path / "worked.html").locator("td bdi").all_inner_texts()[:2] == [
        *model.stations
    ]


@settings(max_examples=200)
@given(st.text(st.characters(exclude_categories=["C", "Z"], exclude_characters="`'‘’"), min_size=1))
def test_any_text_comes_through_mathml(text):
    expected = unicodedata.normalize("NFC", text)
    assert unescape(escape(text)) == expected
    assert "".join(ElementTree.fromstring(mathml(latex(text))).itertext()) == expected


@pytest.mark.parametrize(
    ("formula", "printed"),
    [
        (mu[m] * mu[m] ** (1 - n), r"\mu_{m}^{2 - n}"),
        (x + total(x**k, (k, 0, -1)), "x"),
        (x * product(mu[k], (k, n + 1, n)), "x"),
        (product(mu[k], (k, 1, 1), skip=1) + total(mu[k], (k, n, n)), r"1 + \mu_{n}"),
        (total(mu[k], (k, 1, 1), skip=m), r"\sum_{\substack{k=1 \\ k \neq m}}^{1} \mu_{k}"),
    ],
)
def test_tidying(formula, printed):
    assert latex(tidy(formula)) == printed


def test_a_repeated_line_passes_on_its_reason():
    written = chain(x).eq(x + total(k, (k, 1, 0)), by=rules.algebra).lt(x + 1, by=rules.signs)
    assert outline.lines(written) == (x, [("<", x + 1, ["algebra", "signs of the terms"])])


@pytest.mark.parametrize("key", PAPERS)
def test_our_documents_read_as_an_author_writes(key):
    source = (ROOT / "generated/latex" / f"{key}.tex").read_text("utf-8")
    assert not re.search(
        r"=0\}\^\{-1\}|=1\}\^\{0\}|(\\mu_\{m\}) \1\^|(?m:^(\S.*) & = \2 +(\\tag|$))", source
    )


def test_a_chart_puts_each_point_where_its_axes_say():
    curve = Curve("", [0, 5, 10, 11], [1, 1e-2, 1e-4, 0], "dots")
    shapes = Chart("x", "y", [curve], log="y").drawn().shapes
    ticks = {shape.text: shape.point for shape in shapes if hasattr(shape, "text")}
    dots = [shape.points[0] for shape in shapes if getattr(shape, "width", 0) > 3]
    middle = (ticks["$4$"][0] + ticks["$6$"][0]) / 2, ticks["$10^{-2}$"][1]
    assert dots == [
        (ticks["$0$"][0], ticks["$10^{0}$"][1]),
        middle,
        (ticks["$10$"][0], ticks["$10^{-4}$"][1]),
    ]


@pytest.mark.parametrize(
    ("figure", "named"),
    [
        (Chart("", "", [Curve("a", [1], [1, 2])]), "one y for each x"),
        (Chart("", "", [Curve("a", [1], [float("nan")])]), "no point"),
        (Chart("", "", [Curve("a", [1], [1], "bars")]), "'dashes'"),
        (Diagram({"a": (0, 0)}, [["a", "b"]]), "'b', which is no station"),
    ],
)
def test_a_bad_figure_is_refused(figure, named):
    with pytest.raises(symq.SymqError, match=named):
        figure.drawn()


def test_a_claim_in_jupyter_shows_its_chain_and_the_verdict_that_it_earns():
    paper = symq.Paper("notes", "Notes")
    series = total(x**k / sp.factorial(k), (k, 0, sp.oo))
    true, false = (
        paper.claim(name, WORDS)(lambda end=end: chain(series).eq(end, by=rules.exponential_series))
        for name, end in [("true", sp.exp(x)), ("false", 1 + x)]
    )
    assert isinstance(true, symq.Claim) and repr(true) == "<Claim notes/true>"
    shown = true._repr_html_()
    assert "<munderover>" in shown and "exponential series" in shown and "<script" not in shown
    assert "<b>Proved</b>" in shown and "<b>Refuted</b>" in false._repr_html_()
    assert r"\sum_{k=0}" in true._repr_latex_() and "Verdict: refuted" in false._repr_latex_()


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        (r"\mathbb{1}", "𝟙"),
        (r"\mathbf{AB}", "𝐀𝐁"),
        (r"\mathbb{RN}", "ℝℕ"),
        (r"\mathfrak{Cg}", "ℭ𝔤"),
    ],
)
def test_a_letter_keeps_its_face(source, shown):
    assert re.sub("<.*?>", "", mathml(source)) == shown


def test_a_lone_upright_letter_stays_upright():
    assert '<mi mathvariant="normal">d</mi>' in mathml(r"\mathrm{d} x")
