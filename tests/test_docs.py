"""Every example in the manual is run, in order, in one folder for each page."""

import doctest
import re
import shlex
import shutil
import sys

import pytest
from conftest import ROOT

import symq

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, run, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    text, names = page.read_text("utf-8"), {}
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if language == "toml":
            (tmp_path / block.split()[1]).write_text(block, "utf-8")
        elif language == "pycon":
            test, report = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0), []
            result = doctest.DocTestRunner(optionflags=FLAGS).run(
                test, out=report.append, clear_globs=False
            )
            assert not result.failed, "".join(report)
            names = test.globs
        for command, expected in re.findall(r"(?ms)^\$ symq (.*?)\n(.*?)(?=^\$ |\Z)", block):
            _, out, error = run(*shlex.split(command))
            assert doctest.OutputChecker().check_output(expected, out + error, FLAGS), out + error


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    prose = re.sub(r"(?s)(`+).*?\1", "", page.read_text("utf-8"))
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", line).replace(" ", "-") for line in headings]


@pytest.mark.parametrize("name", symq.__all__)
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(symq, name) is not None
    assert any(re.search(rf"\b{name}\b", page.read_text("utf-8")) for page in PAGES)
