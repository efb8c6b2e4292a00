"""The blocks of a document.

A `str` is prose: it is always escaped, except for harmless mathematics between dollar signs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sympy import Expr

if TYPE_CHECKING:
    from symq.documents.drawings import Drawing


@dataclass(frozen=True)
class Math:
    """LaTeX from our own printer."""

    source: str


@dataclass(frozen=True)
class Name:
    """A user's name for something, to be shown exactly as it was typed."""

    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Bold:
    text: Text


@dataclass(frozen=True)
class Italic:
    text: Text


@dataclass(frozen=True)
class Link:
    """To an anchor of this document, or of the web page of another."""

    text: Text
    anchor: str
    page: str = ""


Text = str | Math | Name | Code | Bold | Italic | Link | Sequence["Text"]


def joined(items: Iterable[Text], comma: str = ", ", last: str = " and ") -> list[Text]:
    found = list(items)
    glue = ["", *[comma] * (len(found) - 2), last]
    return [[before, item] for before, item in zip(glue, found, strict=False)]


@dataclass(frozen=True)
class Heading:
    text: Text
    anchor: str = ""
    number: str = ""


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Row:
    relation: str
    line: Expr
    reason: Text = ""


@dataclass(frozen=True)
class Display:
    """A formula, and the lines that follow it."""

    first: Expr
    rows: Sequence[Row]


@dataclass(frozen=True)
class Items:
    items: Sequence[Text]


@dataclass(frozen=True)
class Listing:
    """A table. Without `shares` of the line, its columns are as wide as their cells need."""

    headings: Sequence[str]
    rows: Sequence[Sequence[Text]]
    shares: Sequence[float] = ()


@dataclass(frozen=True)
class Figure:
    drawing: Drawing
    caption: Text


@dataclass(frozen=True)
class Contents:
    headings: Sequence[Heading]


@dataclass(frozen=True)
class Verdict:
    """`text` begins with the verdict's own word."""

    verdict: str
    text: Text


@dataclass(frozen=True)
class Entry:
    """One claim, with its place in the source and its id beside the title."""

    title: Text
    aside: Text
    blocks: Sequence[Block]
    anchor: str = ""


Block = Heading | Paragraph | Display | Items | Listing | Figure | Contents | Verdict | Entry


@dataclass(frozen=True)
class Document:
    title: Text
    blocks: Sequence[Block]
    subtitle: Text = ""
    is_compact: bool = False  # a handout of a few pages
