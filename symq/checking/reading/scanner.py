"""Finding the mathematics in a document and in the files that it brings in."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from symq.checking.reading import containers
from symq.checking.reading.containers import INCLUDE, PROBLEM, without_comments
from symq.checking.reading.macros import (
    DEFINITION,
    Macros,
    configured,
    define,
    expand,
    without_definitions,
)
from symq.errors import SymqError
from symq.files import read_text
from symq.notation.order import natural

MOST_BYTES, MOST_NOTEBOOK_BYTES, _DEEPEST = 20 * 10**6, 200 * 10**6, 30
_ENVIRONMENTS = "equation|align|alignat|flalign|gather|multline|eqnarray|displaymath|dmath|math"
_OPENING = rf"\$\$?|\\[\[(]|\\begin\{{(?:{_ENVIRONMENTS})\*?\}}"
_EVENT = re.compile(
    rf"(?P<opening>{_OPENING})|(?P<definition>{DEFINITION.pattern})|(?P<stop>\\end\{{document\}})"
    r"|(?P<section>\\(?:chapter|section|subsection)\b|(?m:^#{1,3} ))"
    r"|\\(?:input|include|subfile|(?:sub)?import\{(?P<folder>[^{}]*)\})"
    r"(?:\s*\{(?P<file>[^{}]*)\}| +(?P<bare>[\w./-]+))"
    r"|\\documentclass\s*\[(?P<main>[^\]]*)\]\{subfiles\}"
    r"|\\(?:usepackage|RequirePackage|documentclass)\s*(?:\[[^\]]*\])?\s*\{(?P<styles>[^{}]*)\}"
    rf"|{INCLUDE}(?P<rst>.+?){INCLUDE}|{PROBLEM}(?P<problem>.+?){PROBLEM}"
    r"|(?P<command>\\[A-Za-z]+|\\.)"
)
_INLINE = re.compile(r"(?:[^$\\\n]|\\(?:text\w*|mbox)\{[^{}]*\}|\\.|\\\n|\n(?![ \t]*\n))*+(?=\$)")
_SITES = ("index.Rmd", "_bookdown.yml", "_quarto.yml", "_config.yml", "myst.yml")
_LONGEST_SENTENCE = 400  # characters
_MOST_PAGES = 500  # of such a site, that are searched for macros
_SHARED = re.compile(
    r"(?i).*\.(sty|cls)|.*(macro|preamble|defs|command|notation|header|main).*\.(tex|r?md|qmd|html)"
    r"|index\.[rq]md|_config\.yml|_quarto\.yml|myst\.yml|conf\.py"
)


@dataclass(frozen=True, eq=False)
class Page:
    """A file, or one cell of a notebook, as it was typed."""

    file: str = ""
    lines: list[str] = field(default_factory=list)
    cell: int | None = None


class Formula(NamedTuple):
    """With its macros expanded. A `problem` stands in the place of its text."""

    page: Page
    line: int
    text: str
    is_inline: bool = False
    section: int = 0
    problem: str = ""
    is_note: bool = False  # about a file, not a formula
    before: str = ""  # the text that leads up to it


class Project:
    """Each file is read once, however often it is named."""

    def __init__(self) -> None:
        self._read: dict[Path, Macros] = {}  # with the macros that it defines
        self._open: list[Path] = []
        self._shared: dict[Path, Macros] = {}
        self._section = 0

    def formulas(self, source: Path) -> Iterator[Formula]:
        """Of a file, which must be readable, or of all documents in a folder."""
        if not source.is_dir():
            yield from self._document(source)
            return
        paths = sorted(
            _documents_in(source), key=lambda path: (not _is_main(path), natural(str(path)))
        )
        for path in paths:
            try:
                yield from self._document(path)
            except SymqError as error:
                yield Formula(Page(str(path)), 1, "", problem=str(error), is_note=True)

    def _document(self, path: Path) -> Iterator[Formula]:
        if path.resolve() not in self._read:
            macros = {} if _is_main(path) else dict(self._nearby(path.resolve().parent))
            yield from self._file(path, path.suffix.lower(), path.parent, macros)

    def _nearby(self, folder: Path) -> Macros:
        """A chapter or a web page leaves its macros to the files beside it, or one folder up."""
        if folder not in self._shared:
            macros = self._shared[folder] = {}
            places = [
                place
                for place in (folder.parent, folder)
                if any((place / name).exists() for name in _SITES)
            ]
            pages = (
                path
                for place in places[-1:]
                for path in _documents_in(place)
                if path.suffix != ".ipynb"
            )
            shared = (
                p
                for place in (folder.parent, folder)
                for p in sorted(place.glob("*"))
                if _SHARED.fullmatch(p.name)
            )
            for path in (*sorted(islice(pages, _MOST_PAGES)), *shared):
                with suppress(SymqError):
                    text = read_text(path, MOST_BYTES) if path.is_file() else ""
                    macros |= configured(text) if path.suffix in (".yml", ".py") else {}
                    without_definitions(without_comments(text), macros)
        return self._shared[folder]

    def _file(self, path: Path, suffix: str, root: Path, macros: Macros) -> Iterator[Formula]:
        """`suffix` names its language. An included file has that of the one that includes it."""
        before, is_tex = dict(macros), suffix in containers.TEX
        text = read_text(path, MOST_NOTEBOOK_BYTES if suffix == ".ipynb" else MOST_BYTES)
        masked = containers.from_rst if suffix == ".rst" else containers.from_markdown
        masked = containers.from_tex if is_tex else masked
        try:
            parts = list(containers.cells(text)) if suffix == ".ipynb" else [(None, text)]
            pages = [(Page(str(path), part.split("\n"), n), masked(part)) for n, part in parts]
        except SymqError as error:
            raise SymqError(f"{path}: {error}") from None
        self._open.append(path.resolve())
        self._section += 1
        for page, marked in pages:
            yield from self._scan(page, marked, root if is_tex else None, macros)
        self._read[self._open.pop()] = {
            name: m for name, m in macros.items() if before.get(name) != m
        }

    def _scan(self, page: Page, text: str, root: Path | None, macros: Macros) -> Iterator[Formula]:
        """`root` is the folder in which LaTeX would run."""
        position, counted, line = 0, 0, 1
        while (found := _EVENT.search(text, position)) and not (root and found["stop"]):
            position = found.end()
            line = line + text.count("\n", counted, found.end())
            counted = found.end()
            alias = macros[found[0]].body.strip() if found["command"] in macros else ""
            if opening := found["opening"] or (alias if re.fullmatch(_OPENING, alias) else ""):
                body, position = _enclosed(text, position, opening, macros, is_tex=bool(root))
                before = _lead(page, line, text, found.start())
                formulas = self._formula(page, line, body, opening, macros)
                yield from (formula._replace(before=before) for formula in formulas)
            elif found["definition"]:
                position = define(found, macros)
            elif found["section"]:
                self._section += 1
            elif root and (name := found["file"] or found["bare"]):
                name = (found["folder"] or "") + name.strip()
                yield from self._included(page, line, name, ".tex", root, macros)
            elif not root and (name := found["rst"]):
                folder = Path(page.file).parent
                yield from self._included(page, line, name.strip(), ".rst", folder, macros)
            elif found["problem"]:
                problem = f"this block cannot be parsed, so it is not checked: {found['problem']}"
                yield Formula(page, line, "", problem=problem, is_note=True)
            elif root and (names := found["main"] or found["styles"]):
                for name in names.split(","):
                    self._take_macros(
                        page,
                        name.strip(),
                        (".tex",) if found["main"] else (".sty", ".cls"),
                        root,
                        macros,
                    )

    def _formula(
        self, page: Page, line: int, body: str | None, opening: str, macros: Macros
    ) -> Iterator[Formula]:
        formula = Formula(page, line, "", opening in ("$", r"\(", r"\begin{math}"), self._section)
        try:
            if body is None:
                raise SymqError("this display is never closed")
            body = re.sub(r"^\{\d+\}", "", body) if "alignat" in opening else body
            if (
                body := expand(without_definitions(without_comments(body), macros), macros)
            ).strip():
                yield formula._replace(text=body)
        except SymqError as error:
            yield formula._replace(problem=str(error))

    def _included(
        self, page: Page, line: int, name: str, suffix: str, root: Path, macros: Macros
    ) -> Iterator[Formula]:
        try:
            if not (path := _located(name, (suffix,), root, page)):
                raise SymqError(f"{name} is not found")
            if path.resolve() in self._open or len(self._open) > _DEEPEST:
                raise SymqError(f"{name} includes itself, or is nested too deep")
            if path.resolve() in self._read:
                macros |= self._read[path.resolve()]
            else:
                yield from self._file(path, suffix, root, macros)
        except SymqError as error:
            yield Formula(page, line, "", problem=f"{error}; the rest is checked", is_note=True)

    def _take_macros(
        self, page: Page, name: str, suffixes: Iterable[str], root: Path, macros: Macros
    ) -> None:
        """Of a local style, or of a main file, with the files that its preamble brings in."""
        pending, seen = [_located(name, suffixes, root, page)], {*self._open}
        while pending:
            if (path := pending.pop()) and path.resolve() not in seen:
                seen.add(path.resolve())
                with suppress(SymqError):
                    preamble = without_comments(read_text(path, MOST_BYTES)).partition(
                        r"\begin{document}"
                    )[0]
                    for found in _EVENT.finditer(without_definitions(preamble, macros)):
                        for more in (found["file"] or found["styles"] or "").split(","):
                            pending.append(
                                _located(
                                    more.strip(), (".tex" if found["file"] else ".sty",), root, page
                                )
                            )


def _located(name: str, suffixes: Iterable[str], root: Path, page: Page) -> Path | None:
    names = [name if name.endswith(suffix) else name + suffix for suffix in suffixes]
    here = Path(page.file).parent
    if "." in Path(name).name:
        names.append(name)
    paths = (
        folder / full for folder in (root, here, here / "..", here / "../..") for full in names
    )
    return next((Path(os.path.normpath(p)) for p in paths if name and os.path.isfile(p)), None)


def _documents_in(folder: Path) -> Iterator[Path]:
    for place, folders, names in os.walk(folder):
        folders[:] = [
            name for name in folders if not re.match(r"\.|_build$|_book$|node_modules$", name)
        ]
        paths = (Path(place, name) for name in names if name.lower().endswith(containers.SUFFIXES))
        yield from (path for path in paths if path.is_file())


def _is_main(path: Path) -> bool:
    with suppress(SymqError):
        text = read_text(path, MOST_BYTES) if path.suffix.lower() in containers.TEX else ""
        return bool(re.search(r"(?m)^\s*\\documentclass(?!.*subfiles)", text))
    return False


def _lead(page: Page, line: int, text: str, start: int) -> str:
    """The end of the paragraph before the formula at `start`."""
    if not page.file.lower().endswith(".rst"):
        return text[max(0, start - _LONGEST_SENTENCE) : start].rpartition("\n\n")[2]
    # Of reStructuredText, `text` has the formulas alone, each on the line where it was typed.
    earlier = text.count("$", text.rfind("\n", 0, start) + 1, start) // 2
    *above, own = page.lines[max(0, line - 3) : line]
    words = "\n".join([*above, ":math:".join(own.split(":math:")[: earlier + 1])])
    return re.sub(r":math:`[^`]*`", "$x$", words[-_LONGEST_SENTENCE:])


def _enclosed(
    text: str, start: int, opening: str, macros: Macros, is_tex: bool
) -> tuple[str | None, int]:
    """What stands before the closing mark, if there is one, and where to go on."""
    if opening == "$":
        found = _INLINE.match(text, start)
        is_money = (
            found
            and not is_tex
            and re.match(r"\d(?s:.*)(\s\$|\$\d)", text[start : found.end() + 2])
        )
        return (found[0], found.end() + 1) if found and not is_money else ("", start)
    closing = opening.replace(r"\begin", r"\end").replace("[", "]").replace("(", ")")
    aliases = (
        re.escape(name) + r"\b" for name, macro in macros.items() if macro.body.strip() == closing
    )
    ending = re.compile("|".join([re.escape(closing), *aliases]))
    if not (end := ending.search(text, start, start + 10**5)):
        return None if is_tex or opening[0] == "$" or "begin" in opening else "", start
    return text[start : end.start()], end.end()


def lone_formulas(text: str) -> list[Formula]:
    """One equation, with or without the marks around it, and any macros before it."""
    macros: Macros = {}
    if re.search(r"\$\$|\\\[|\\begin\{(?:" + _ENVIRONMENTS + r")\*?\}", text.replace("\\\\", "")):
        return joined(Project()._scan(Page(), text, None, macros))
    text = without_definitions(text, macros)
    bare = re.sub(
        r"(?s)\A(\s*)(?:\$(.*)\$|\\\((.*)\\\))\s*\Z", lambda m: m[1] + (m[2] or m[3] or ""), text
    )
    return [Formula(Page(), 1, expand(without_comments(bare) if "\\" in bare else bare, macros))]


def joined(formulas: Iterable[Formula]) -> list[Formula]:
    """A display that starts with = goes on from the one just before it."""
    found: list[Formula] = []
    for formula in formulas:
        last = found[-1] if found else formula
        gap = formula.line - last.line - last.text.count("\n")
        between = "".join(formula.page.lines[formula.line - gap : formula.line - 1])
        is_next = found and last.page is formula.page and not (last.is_inline or formula.is_inline)
        if is_next and not between.strip() and re.match(r"\s*&?\s*=", formula.text):
            found[-1] = last._replace(text=last.text + r" \\ " + "\n" * gap + formula.text)
        else:
            found.append(formula)
    return found
