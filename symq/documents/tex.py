"""A document as LaTeX, which pdflatex compiles with its standard packages and no other file."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import assert_never, cast

from symq.documents import blocks as b
from symq.documents.drawings import Drawing, Label, Stroke
from symq.documents.layout import LINE, broken, is_beside, width
from symq.notation.latex import RELATIONS, latex
from symq.notation.prose import escape, prose, verbatim
from symq.templating import render

_STANDARD = {
    r"\\fit\{[\d.]+\}|\\endhead\n\\bottomrule\n\\endfoot\n": "",
    r"\\(top|mid)rule": r"\\hline",
    r"\{longtable\}": "{tabular}",
}
_CLOSER = r"\vspace{-1.5em}"  # between two displays


def article(document: b.Document) -> str:
    body = _blocks(document.blocks)
    return render(
        __package__,
        "article.tex.j2",
        title=_text(document.title),
        subtitle=_text(document.subtitle),
        body=body.replace(_CLOSER, r"\vspace{-0.9em}") if document.is_compact else body,
        is_compact=document.is_compact,
    )


def excerpt(blocks: Iterable[b.Block]) -> str:
    """For a document that loads amsmath, and has none of our macros."""
    source = re.sub(r"L\{[\d.]+\}(?=(L\{[\d.]+\})*@)", "l", _blocks(blocks))
    for ours, standard in _STANDARD.items():
        source = re.sub(ours, standard, source)
    return source + "\n"


def _blocks(blocks: Iterable[b.Block]) -> str:
    source, previous = "", None
    for is_display, run in groupby(blocks, key=lambda block: isinstance(block, b.Display)):
        alike = list(run)
        if is_display:  # it belongs to the paragraph before it, and words after it carry that on
            source += "\n" + _displays(cast(list[b.Display], alike))
            previous = None
        for block in [] if is_display else alike:
            if isinstance(block, b.Entry) and previous and not isinstance(previous, b.Heading):
                source += "\n\n" + r"\nextresult"
            source += ("\n\n" if previous else "\n") + _block(block)
            previous = block
    return source.lstrip("\n")


def _label(anchor: str) -> str:
    return rf"\phantomsection\label{{{anchor}}}" if anchor else ""


def _block(block: b.Block) -> str:
    match block:
        case b.Heading(text, anchor, number):
            return rf"\room\section{'' if number else '*'}{{{_text(text)}}}{_label(anchor)}"
        case b.Paragraph(text):
            return _text(text)
        case b.Display():
            return _displays([block])
        case b.Items(items):
            listed = "".join(f"\\item{{}}{_text(item)}\n" for item in items)
            return f"\\begin{{itemize}}\\setlength{{\\itemsep}}{{0pt}}\n{listed}\\end{{itemize}}"
        case b.Listing():
            return _listing(block)
        case b.Figure(drawing, caption):
            return f"\\illustration{{{_picture(drawing)}}}{{{_text(caption)}}}"
        case b.Contents(headings):
            lines = (rf"\content{{{h.number}}}{{{_text(h.text)}}}{{{h.anchor}}}" for h in headings)
            return "{\\setlength{\\parskip}{0.1em}\n" + "\n".join(lines) + "}"
        case b.Verdict(_, text):
            return rf"\par\nopagebreak{{\small\raggedright {_text(text)}\par}}"
        case b.Entry(title, aside, blocks, anchor):
            return (
                rf"\result{{{_label(anchor)}{_text(title)}}}{{{_text(aside)}}}"
                + "\n"
                + _blocks(blocks)
            )
    assert_never(block)


def _text(text: b.Text) -> str:
    match text:
        case str():
            return prose(text)
        case b.Math(source):
            return (
                f"${source}$"
                if width(source) < LINE - 10
                else rf"$\fit{{0.95}}{{\textstyle {source}}}$"
            )
        case b.Name(name):
            return verbatim(name)
        case b.Code(code):
            return rf"\texttt{{{escape(code, longest_word=45)}}}"
        case b.Bold(inner):
            return rf"\textbf{{{_text(inner)}}}"
        case b.Italic(inner):
            return rf"\emph{{{_text(inner)}}}"
        case b.Link(inner, anchor, page):
            return _text(inner) if page else rf"\hyperref[{anchor}]{{{_text(inner)}}}"
    return "".join(map(_text, text))


def _displays(displays: Sequence[b.Display]) -> str:
    """One `align*` for all, if they fit side by side."""
    if len(displays) > 1 and not is_beside(*displays):
        return f"\n{_CLOSER}".join(_displays([display]) for display in displays)
    rows = "\\\\[0.4em]\n".join(_rows(display, is_beside(*displays)) for display in displays)
    return f"\\nopagebreak\n\\begin{{align*}}\n{rows}\n\\end{{align*}}"


def _rows(display: b.Display, beside: bool) -> str:
    """The reasons stand in the margin. No page ends after the first row, or before the last."""
    head = latex(display.first)
    room = LINE - 2 - (width(head) if beside else 1)
    rows = [] if beside else ["& " + line for line in broken(display.first, LINE - 1)]
    for k, row in enumerate(display.rows):
        top, *rest = broken(row.line, room)
        start = (head + " " if k == 0 else "") + "&" if beside else r"&\quad"
        rows += [f"{start} {RELATIONS[row.relation]} {top}", *(rf"&\qquad {more}" for more in rest)]
        rows[-1] += rf" \tag*{{\footnotesize {_text(row.reason)}}}" if row.reason else ""
    ends = (" \\\\" + ("*" if k in (0, len(rows) - 2) else "") + "\n" for k in range(len(rows) - 1))
    return "".join(row + end for row, end in zip(rows, [*ends, " "], strict=True))


def _needed(cell: b.Text) -> float:
    """Roughly the ems that a cell takes. Text may wrap."""
    if isinstance(cell, b.Math):
        return width(cell.source) + 1
    text = cell.text if isinstance(cell, b.Name) else str(cell)
    others = (1.05 if c.isascii() else 4 for c in text if not c.islower())  # 4 for a code point
    return min(14, 1 + 0.53 * sum(map(str.islower, text)) + sum(others))


def _shares(listing: b.Listing) -> Sequence[float]:
    needed = [
        max(
            3,
            0.6 * min(len(heading), 12) + 0.5,
            *(_needed(row[k]) for row in listing.rows if k < len(row)),
        )
        for k, heading in enumerate(listing.headings)
    ]
    room = max(LINE, sum(needed) / (0.99 - 0.026 * len(needed)))
    return [need / room for need in needed]


def _listing(listing: b.Listing) -> str:
    def cell(text: b.Text, share: str) -> str:
        return (
            rf"$\fit{{{share}}}{{\textstyle {text.source}}}$"
            if isinstance(text, b.Math)
            else _text(text)
        )

    shares = [f"{share:.3f}" for share in listing.shares or _shares(listing)]
    return render(
        __package__,
        "listing.tex.j2",
        shares=shares,
        headings=[*map(_text, listing.headings)],
        rows=[[*map(cell, row, shares)] for row in listing.rows],
        gap=r" \addlinespace[0.35em]" if listing.shares else "",
    ).rstrip()


def _picture(drawing: Drawing) -> str:
    def shape(item: Stroke | Label) -> str:
        if isinstance(item, Label):
            side = {"start": "[l]", "middle": "", "end": "[r]"}[item.align]
            x, y = item.point
            return rf"\put({x:g},{y:g}){{\makebox(0,0){side}{{{prose(item.text)}}}}}"
        colour = " ".join(f"{level / 255:.2g}" for level in bytes.fromhex(item.colour))
        start, *rest = (f"{x:g} {y:g}" for x, y in item.points)
        pen = f"{colour} RG {item.width:g} w" + (" [4 4] 0 d" if item.is_dashed else "")
        return rf"\stroke{{{pen} {start} m {' l '.join(rest or [start])} l}}"

    shapes = "\n".join(map(shape, drawing.shapes))
    return f"\\begin{{picture}}({drawing.width:g},{drawing.height:g})\n{shapes}\n\\end{{picture}}"
