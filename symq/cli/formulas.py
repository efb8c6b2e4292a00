"""The formulas of `solve` as text, in lines of at most 100 columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate

from sympy import Basic

from symq.cli import tables
from symq.cli.tables import WIDTH, paragraph, path_lines, preamble, table
from symq.models.inputs import shown
from symq.models.stations import stations_of
from symq.models.studies.results import Formulas, Result
from symq.models.studies.sheets import Line, Section, Sheet
from symq.notation.plain import plain

_BREAKS = re.compile(r" (?=[-+] )|(?<=\))(?=[*/])|(?=/\()|(?<![-+]) |(?=\*)")


def report(result: Result) -> Iterator[str]:
    """A table of numbers is never wrapped."""
    lines = _lines(result) if isinstance(result, Formulas) else tables.report(result)
    for line in lines:
        yield from _wrapped(line) if result.model.unknowns else [line]


def _lines(found: Formulas) -> Iterator[str]:
    sheet = Sheet(found)
    yield from (*preamble(found.model), *paragraph(_joined(sheet.stability())))
    yield from _stations([*sheet.stations()])
    yield from [""] if found.model.main_totals else []
    for line in sheet.totals():
        yield from _equation(line, "", ":")
    yield from path_lines(stations_of(found.model))
    for section in sheet.laws():
        yield from _section(section)
    yield ""
    for remark in sheet.remarks():
        yield from paragraph(_joined(remark))
    first, *others = found.model.unknowns
    yield f"For numbers, add --set {first}=2" + (
        f", and likewise for {', '.join(others)}." if others else "."
    )


def _joined(parts: Sequence[str | Basic]) -> str:
    return "".join(part if isinstance(part, str) else plain(part) for part in parts)


def _stations(sections: Sequence[Section]) -> Iterator[str]:
    """In a table, if that fits."""
    if not sections:
        return
    if not any(line.cases or line.ranges for _, lines in sections for line in lines):
        rows = [[name, *(shown(line.formula) for line in lines)] for name, lines in sections]
        together = [*table([["station", *(line.label for line in sections[0].lines)], *rows])]
        if max(map(len, together)) <= WIDTH:
            yield from ("", *together)
            return
    for name, lines in sections:
        yield from _section(Section(f"Station {name}", lines))


def _section(section: Section) -> Iterator[str]:
    yield from ("", f"{section.title}:")
    for line in section.lines:
        yield from _equation(line, "  ", "" if line.label.endswith("~") else " =")


def _equation(line: Line, margin: str, sign: str) -> Iterator[str]:
    text = shown(line.formula) if line.label in ("rate", "servers") else plain(line.formula)
    yield f"{margin}{line.label}{sign} {text}{_joined(line.ending)}"
    for condition, value in line.cases:
        yield f"{margin}  if {plain(condition)}: {plain(value)}"


def _wrapped(line: str) -> Iterator[str]:
    """Each line ends in as few brackets as it can, and the next starts with the operator."""
    margin = " " * (len(line) - len(line.lstrip()) + 6)
    depth = 0
    while len(line) > WIDTH:
        steps = ((sign in "([") - (sign in ")]") for sign in line)
        depths = [*accumulate(steps, initial=depth)]
        places = [m.start() for m in _BREAKS.finditer(line, WIDTH // 3) if m.start() <= WIDTH]
        if not places:
            break
        cut = min(places, key=lambda k: (depths[k], line[k - 1] != ",", line[k] != " ", -k))
        yield line[:cut]
        line, depth = margin + line[cut:].lstrip(), depths[cut]
    yield line
