"""From an equation, or some files, to a finding for each link."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, cast

from symq.checking import findings
from symq.checking.definitions import Place
from symq.checking.findings import Finding, finding
from symq.checking.matrices import Matrices, uses_plain_capitals
from symq.checking.names import Notation
from symq.checking.passages import Context, Passage
from symq.checking.reading.containers import SUFFIXES
from symq.checking.reading.links import equations_of
from symq.checking.reading.rewriting import rewritten
from symq.checking.reading.scanner import Formula, Project, joined, lone_formulas
from symq.checking.reading.unknowns import Atoms, applied_letters, standing_letters
from symq.checking.suppositions import is_supposed
from symq.errors import SymqError
from symq.models import inputs
from symq.notation.tokens import MOST_CHARACTERS
from symq.workers import Job, Pool

if TYPE_CHECKING:
    from symq.models.model import Model

Source = str | os.PathLike[str]
Task = tuple[Formula, int, Finding | Job[Finding]]  # with the line of the link
_RELATES = re.compile(r"[=<>≤≥≈]|\\(leq?|geq?|approx|equiv|coloneqq)")
_MODULAR = re.compile(r"mod(ulo)?\b|\\equiv|\$\s*[ap]\.?m\b")  # as the hours of a day are
_BESSEL, _RISING = re.compile("Bessel"), re.compile("Pochhammer|(rising|falling) factorial")
_RST_HEAD = re.compile(r"\s*(\.\. math::|:[\w-]+:(\s.*)?)?\s*")  # between a comment and its display
_MOST_WORKERS = 4  # each may take 4 GB
_SILENCE = re.compile(r"symq:\s*ignore")


def is_file(source: object) -> bool:
    looks_like_one = str(source).lower().endswith((*SUFFIXES, ".txt")) and "=" not in str(source)
    return (
        isinstance(source, os.PathLike)
        or looks_like_one
        or os.path.exists(str(source).replace("\0", ""))
    )


def _equation(text: object, notation: Notation) -> Iterator[Task]:
    """It is read whole or not at all, and its names are free symbols."""
    if not isinstance(text, str) or len(text) > MOST_CHARACTERS:
        raise SymqError(
            f"give a file, or an equation as text of at most {MOST_CHARACTERS} characters"
        )
    for formula in lone_formulas(text):
        try:
            if formula.problem:
                raise SymqError(formula.problem)
            equations = equations_of(notation.tokens(formula.text, formula.line))
        except SymqError as error:
            yield formula, formula.line, findings.unread(error)
            continue
        for link in equations.links:
            yield formula, link.line, partial(findings.examine, link, equations, notation)


def _is_silenced(formula: Formula, line: int) -> bool:
    """By a comment on the line, or by one that has the line before it, or before its display."""
    lines = formula.page.lines
    above = [lines[k - 2] for k in {line, formula.line} if 1 < k <= len(lines) + 1]
    if formula.page.file.lower().endswith(".rst"):
        earlier = reversed(lines[max(0, formula.line - 10) : formula.line - 1])
        above.append(next((text for text in earlier if not _RST_HEAD.fullmatch(text)), ""))
    alone = (text for text in above if re.match(r"\s*(%|<!--|\.\.)", text))
    return any(_SILENCE.search(text) for text in (*lines[line - 1 : line], *alone))


def _file(formulas: Sequence[Formula], notation: Notation) -> Iterator[Task]:
    words = notation.vocabulary
    notation = replace(notation, vocabulary=replace(words, functions=dict(words.functions)))
    declared = {*words.symbols, *words.families, *words.functions, *notation.declared}
    whole = "\n".join(formula.text for formula in formulas)
    heads = {name.partition("_")[0] for name in declared}
    prose = "\n".join(line for page in {f.page: None for f in formulas} for line in page.lines)
    standing = standing_letters(formula.text for formula in formulas)
    has_means = bool(notation.paper) or notation.has_model
    atoms = Atoms(notation.vocabulary, heads, has_means, applied_letters(whole), standing)
    atoms.has_bessel, atoms.has_rising = (bool(word.search(prose)) for word in (_BESSEL, _RISING))
    matrices = Matrices(atoms.matrices, uses_plain_capitals(prose, whole))
    context = Context(notation, bool(declared), matrices, bool(re.search(r"\\pi\s*[_(\[^]", whole)))
    count = 0
    for number, formula in enumerate(formulas):
        try:
            if formula.problem:
                raise SymqError(formula.problem)
            if not _RELATES.search(formula.text):
                continue
            text = rewritten(notation.spelled(formula.text), atoms)
            tokens = notation.tokens(text, formula.line, latex=True)
            equations = equations_of(tokens, is_strict=False)
        except (SymqError, RecursionError) as error:
            yield formula, formula.line, findings.unread(error) | {"is_note": formula.is_note}
            continue
        typed = (
            "".join(formula.page.lines[formula.line - 1 : formula.line])
            if formula.is_inline
            else ""
        )
        is_modular = bool(_MODULAR.search(formula.text + typed))
        if re.search(r"\\(sin|cos)", formula.text) and r"\pi" in formula.text:
            equations.counters += ["k", "m", "n"]  # as in a Fourier series
        for link in equations.links:
            place = Place(count := count + 1, number, formula.section)
            context.definitions.note(link, place)
            is_inequality = link.relation in ("<", "<=", ">", ">=")
            is_condition = is_supposed(formula.before) and (is_inequality or link is link.chain[0])
            if is_inequality and (is_condition or len(link.left) + len(link.right) < 3):
                context.conditions.append((place, link))
            elif is_condition and link.relation in ("==", "!="):
                context.suppositions.append((place, link))
            if _is_silenced(formula, link.line):
                yield formula, link.line, finding("stated", "a comment silences it")
            elif link.relation != "~" and all(
                set(side) - {"..."} for side in (link.left, link.right)
            ):
                setting = formula.is_inline, is_modular, is_condition
                yield formula, link.line, Passage(link, equations, context, place, *setting)


def _files(sources: Sequence[Source], notation: Notation) -> Iterator[Task]:
    project, formulas = Project(), []
    for source in sources:
        formulas += joined(project.formulas(Path(source)))
    if not formulas and len(sources) == 1:
        raise SymqError(f"{sources[0]}: it has no displayed or inline mathematics")
    order = {file: k for k, file in enumerate(dict.fromkeys(f.page.file for f in formulas))}
    for _, alike in groupby(
        sorted(formulas, key=lambda f: order[f.page.file]), lambda f: f.page.file
    ):
        yield from _file(list(alike), notation)


def _tasks(
    sources: Sequence[Source],
    paper: str | None,
    given: Sequence[str],
    let: Sequence[str],
    model: Model | None,
) -> list[Task]:
    notation = Notation()
    if paper:
        notation.use_paper(paper)
    if model:
        from symq.checking.guesses import Measures

        Measures(model).declare(notation)
    for text in let:
        notation.define(text)
    for text in given:
        notation.assume(text)
    is_lone = len(sources) == 1 and not is_file(sources[0])
    return list(_equation(sources[0], notation) if is_lone else _files(sources, notation))


def _jobs(read: Callable[[], list[Task]]) -> list[Job[Finding]]:
    return [work for *_, work in read() if callable(work)]


def _placed(formula: Formula, line: int, found: Finding) -> Finding:
    page = formula.page
    typed = "".join(page.lines[line - 1 : line]).strip() or None
    where = {"file": page.file or None, **({"cell": page.cell} if page.cell else {}), "line": line}
    usual = {"is_declared": not page.file, "is_note": False, "typed": typed}
    return (
        where | findings.with_premises(found) | {k: v for k, v in usual.items() if k not in found}
    )


def check(
    source: Source | Sequence[Source],
    paper: str | None,
    given: Iterable[str],
    let: Iterable[str],
    time_limit: object,
    advance: Callable[[float], None] = lambda done: None,
    model: Model | None = None,
) -> list[Finding]:
    seconds = inputs.positive("time limit", time_limit)
    if not seconds.is_number or seconds > 86400:
        raise SymqError(f"time limit is {seconds}; give a number of seconds, up to a day")
    if paper and model:
        raise SymqError("give a paper or a model, not both")
    sources = list(source) if isinstance(source, list | tuple) else [cast(Source, source)]
    read = partial(_tasks, sources, paper, inputs.several(given), inputs.several(let), model)
    late = f"the limit of {inputs.shown(seconds)} s of processor time, or of memory, was reached"
    size = _MOST_WORKERS if any(map(is_file, sources)) else 1
    with Pool(partial(_jobs, read), size, early=True) as pool:
        tasks = read()
        jobs = {k: work for k, (*_, work) in enumerate(tasks) if callable(work)}
        found = {k: work for k, (*_, work) in enumerate(tasks) if not callable(work)}
        places, answers = [*jobs], pool.run([*jobs.values()], range(len(jobs)), float(seconds))
        for done, (number, last) in enumerate(answers, start=1):
            found[places[number]] = last = last or finding("undecided")
            if last["verdict"] == "undecided" and not last["reason"]:
                last["reason"] = late
            advance(done / len(jobs))
    return [_placed(formula, line, found[k]) for k, (formula, line, _) in enumerate(tasks)]
