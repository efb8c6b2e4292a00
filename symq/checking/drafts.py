"""From an equation or a file to a finding for each link."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import Any

from symq.checking import workers
from symq.checking.judge import Judge
from symq.checking.notation import Notation
from symq.checking.readings import Reading, readings
from symq.errors import SymqError
from symq.evidence.verdicts import Result
from symq.kernel.claims import Claim
from symq.kernel.proofs import Open, prove
from symq.kernel.support import Support, combine, lent
from symq.models import inputs
from symq.reading.derivations import select
from symq.reading.drafts import displays, lone_display
from symq.reading.equations import Equations, Link, equations_of
from symq.reading.text import read_text
from symq.syntax.plain import plain
from symq.syntax.tokens import MOST_CHARACTERS
from symq.writing.reports import counterexample_record

Finding = dict[str, Any]
MOST_BYTES = 2 * 10**6
_SUFFIXES = (".tex", ".md", ".markdown", ".txt")


def is_file(source: Any) -> bool:
    looks_like_one = str(source).lower().endswith(_SUFFIXES) and "=" not in str(source)
    return (
        isinstance(source, os.PathLike)
        or looks_like_one
        or os.path.isfile(str(source).replace("\0", ""))
    )


def _finding(
    line: int, verdict: str, reason: str, read_as: str | None = None, **more: Any
) -> Finding:
    empty: Finding = {"counterexample": None, "assumptions": [], "lemmas": [], "premises": []}
    return {"line": line, "read_as": read_as, "verdict": verdict, "reason": reason} | empty | more


def _described(line: int, reading: Reading, found: Result) -> Finding:
    return _finding(
        line,
        found.verdict,
        found.scope,
        str(reading),
        counterexample=counterexample_record(found.counterexample),
        assumptions=[*reading.domains, *map(plain, found.assumptions)],
        lemmas=[claim.id for claim in found.claim.cited],
    )


def _examine(
    link: Link, equations: Equations, notation: Notation, in_file: bool, late: str
) -> Iterator[Finding]:
    """A refutation stands only if no other reading of the text survives."""
    try:
        usual, *others = readings(link, equations, notation, in_file)
    except (SymqError, RecursionError) as error:
        yield _finding(
            link.line,
            "unread",
            str(error) if isinstance(error, SymqError) else "it is nested too deep",
        )
        return
    yield _finding(link.line, "undecided", late, str(usual))
    refutations = []
    for reading in (usual, *others):
        for found in _judgements(reading, notation):
            if found.verdict == "refuted":
                refutations.append(_described(link.line, reading, found))
            elif not reading.doubts:
                yield _described(link.line, reading, found)
        if found.verdict != "refuted":
            if reading.doubts:
                why = f"it is unclear {' and '.join(reading.doubts)}. Read as {usual}, it is false"
                yield _finding(link.line, "unread", why)
            return
    if usual.may_be_complex:
        yield _finding(link.line, "unread", "i may be the imaginary unit, which is not read")
    elif (entry := usual.one_entry) is not None:
        why = f"it is false if the condition on {plain(entry)} is for that entry alone; if it is"
        yield _finding(link.line, "unread", f"{why} for all, give it another index, and its range")
    else:
        yield refutations[0]


def _judgements(reading: Reading, notation: Notation) -> Iterator[Result]:
    try:
        yield from Judge(reading, notation)()
    except (
        ValueError,
        TypeError,
        ArithmeticError,
        RecursionError,
        MemoryError,
        NotImplementedError,
    ) as error:
        why = f"it could not be worked out: {error or type(error).__name__}"
        yield Result(Claim("draft", ()), Support("undecided", (why,)))


@cache
def _support(claim: Claim) -> Support:
    """Of a paper's claim, by the kernel alone. Its premises are taken as they are."""
    try:
        own = Support("checked" if prove(claim) else "proved")
    except Open:
        own = Support("undecided")
    return combine(own, *(lent(other, _support(other)) for other in claim.cited))


def _with_premises(finding: Finding) -> Finding:
    cited = (select(name)[0] for name in finding["lemmas"])
    support = combine(*(lent(claim, _support(claim)) for claim in cited))
    if support.verdict != "proved":
        return _finding(finding["line"], "undecided", support.notes[0], finding["read_as"])
    return finding | {"premises": [premise.id for premise in support.premises]}


def check(
    source: Any,
    paper: str | None,
    given: Iterable[str],
    let: Iterable[str],
    time_limit: Any,
    advance: Callable[[float], None] = lambda done: None,
) -> list[Finding]:
    seconds, notation, in_file = (
        inputs.positive("time limit", time_limit),
        Notation(),
        is_file(source),
    )
    if not seconds.is_number or seconds > 86400:
        raise SymqError(f"time limit is {seconds}; give a number of seconds, up to a day")
    if in_file:
        text = read_text(source, MOST_BYTES)
        try:
            found = displays(text, is_tex=str(source).lower().endswith(".tex"))
        except SymqError as error:
            raise SymqError(f"{source}: {error}") from None
        if not found:
            raise SymqError(
                f"{source}: it has no displayed mathematics; put equations between $$ and $$"
            )
    elif not isinstance(source, str) or len(source) > MOST_CHARACTERS:
        raise SymqError(
            f"give a file, or an equation as text of at most {MOST_CHARACTERS} characters"
        )
    else:
        found = lone_display(source)
    if paper:
        notation.use_paper(paper)
    for read, texts in ((notation.define, let), (notation.assume, given)):
        for text in [texts] if isinstance(texts, str) else texts:
            read(text)

    late = f"the limit of {inputs.shown(seconds)} s of processor time, or of memory, was reached"
    findings: list[Finding] = []
    jobs = {}
    for display in found:
        try:
            if display.problem:
                raise SymqError(display.problem)
            equations = equations_of(notation.tokens(display.text, display.line, latex=in_file))
        except SymqError as error:
            findings.append(_finding(display.line, "unread", str(error)))
            continue
        for link in equations.links:
            jobs[len(findings)] = partial(_examine, link, equations, notation, in_file, late)
            findings.append(_finding(link.line, "undecided", late))
    places = list(jobs)
    for done, (number, finding) in enumerate(
        workers.run([*jobs.values()], float(seconds)), start=1
    ):
        findings[places[number]] = finding or findings[places[number]]
        advance(done / len(jobs))
    return [*map(_with_premises, findings)]
