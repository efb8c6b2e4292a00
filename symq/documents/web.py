"""A document as one web page, with MathML and SVG. It has no script, and loads nothing."""

import re
from collections.abc import Iterable, Iterator
from html import escape
from typing import assert_never
from xml.etree.ElementTree import Element

from sympy import Expr

from symq.documents import blocks as b
from symq.documents.drawings import Drawing, Label, Stroke
from symq.documents.layout import breadth, is_beside, lines, width
from symq.documents.mathml import is_upright, mathml, tree
from symq.notation.latex import RELATIONS
from symq.notation.prose import runs, unicode_prose
from symq.templating import render

_UNBROKEN = r'<span class="whole">\g<0></span>'
_PHONE = 15  # the ems that a formula may take on a narrow screen


def page(document: b.Document) -> str:
    return render(
        __package__,
        "page.html.j2",
        name=escape(_plain(document.title)),
        title=_text(document.title),
        subtitle=_text(document.subtitle),
        body=_blocks(document.blocks),
    )


def fragment(entry: b.Entry) -> str:
    """For a page that is not ours."""
    style = render(__package__, "claim.css")
    return f'<div class="symq"><style>{style}</style>{_block(entry)}</div>'


def _blocks(blocks: Iterable[b.Block]) -> str:
    return "\n".join(map(_block, blocks))


def _id(anchor: str) -> str:
    return f' id="{escape(anchor)}"' if anchor else ""


def _block(block: b.Block) -> str:
    match block:
        case b.Heading(text, anchor, number):
            return f"<h2{_id(anchor)}>{number and number + '&ensp;'}{_text(text)}</h2>"
        case b.Paragraph(text):
            return f"<p>{_text(text)}</p>"
        case b.Display():
            return _display(block)
        case b.Items(items):
            return "<ul>\n" + "".join(f"<li>{_text(item)}</li>\n" for item in items) + "</ul>"
        case b.Listing():
            return _listing(block)
        case b.Figure(drawing, caption):
            words = f"<figcaption>{_text(caption)}</figcaption>"
            return f"<figure>{_svg(drawing, caption)}{words}</figure>"
        case b.Contents(headings):
            links = (_text(b.Link(h.text, h.anchor)) for h in headings)
            rows = (
                f"<li><span>{h.number}</span>{a}</li>\n"
                for h, a in zip(headings, links, strict=True)
            )
            return f'<nav aria-label="Contents"><ul>\n{"".join(rows)}</ul></nav>'
        case b.Verdict(verdict, text):
            return f'<p class="verdict {verdict}">{_text(text)}</p>'
        case b.Entry(title, aside, blocks, anchor):
            head = f"<header><h3>{_text(title)}</h3> <small>{_text(aside)}</small></header>"
            return f'<section class="claim"{_id(anchor)}>\n{head}\n{_blocks(blocks)}\n</section>'
    assert_never(block)


def _text(text: b.Text) -> str:
    match text:
        case str():
            parts = (_inline(part) if is_math else escape(part) for part, is_math in runs(text))
            return _kept_together("".join(parts))
        case b.Math(source):
            return _inline(source)
        case b.Name(name):
            return f"<bdi>{escape(name)}</bdi>"
        case b.Code(code):
            return f"<code>{escape(code)}</code>"
        case b.Bold(inner):
            return f"<b>{_text(inner)}</b>"
        case b.Italic(inner):
            return f"<i>{_text(inner)}</i>"
        case b.Link(inner, anchor, page):
            return f'<a href="{escape(page + (anchor and "#" + anchor))}">{_text(inner)}</a>'
    return _kept_together("".join(map(_text, text)))


def _kept_together(html: str) -> str:
    """A browser would break the line between a formula and its punctuation."""
    return re.sub(r"<math>(?:(?!</math>).)*</math>[,.;:)-](?!</span>)", _UNBROKEN, html)


def _inline(source: str) -> str:
    formula = mathml(source)
    return f'<span class="wide">{formula}</span>' if width(source) > _PHONE else formula


def _plain(text: b.Text) -> str:
    match text:
        case str():
            return unicode_prose(text) + (" " if text.endswith(" ") else "")
        case b.Name(words) | b.Code(words) | b.Math(words):
            return words
        case b.Bold(inner) | b.Italic(inner) | b.Link(inner):
            return _plain(inner)
    return "".join(map(_plain, text))


def _formula(expr: Expr, relation: str = "") -> str:
    """MathML breaks no lines, so each part that may start one is a formula of its own."""
    first, *rest = lines(expr, _PHONE)
    sources = [f"{{}}{relation} {{{first}}}" if relation else first, *rest]
    return "".join(
        mathml(source.replace(r"{}\times", r"{}\cdot"), f' displaystyle="true"{_shrunk(source)}')
        for source in sources
    )


def _shrunk(source: str) -> str:
    return f' style="--ems:{ems:.0f}"' if (ems := width(source)) > _PHONE else ""


def _display(display: b.Display) -> str:
    def step(row: b.Row) -> str:
        line = _formula(row.line, RELATIONS[row.relation])
        why = f' <div class="why">{_text(row.reason)}</div>' if row.reason else ""
        return f'\n<div class="step"><div class="line">{line}</div>{why}</div>'

    head = f'<div class="head">{_formula(display.first)}</div>'
    steps = f'<div class="steps">{"".join(map(step, display.rows))}</div>'
    wide_style = " beside" if is_beside(display) else ""
    style = " short" if breadth(display) < _PHONE else wide_style
    return f'<div class="chain{style}">{head}{steps}</div>'


def _listing(listing: b.Listing) -> str:
    def row(tag: str, cells: Iterable[b.Text]) -> str:
        return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    style = ' class="stacked"' if listing.shares else ""
    body = "".join(row("td", cells) for cells in listing.rows)
    head = f"<thead>{row('th', listing.headings)}</thead>"
    return f'<div class="table"><table{style}>{head}<tbody>\n{body}</tbody></table></div>'


def _svg(drawing: Drawing, caption: b.Text) -> str:
    def shape(item: Stroke | Label) -> str:
        if isinstance(item, Stroke):
            path = " ".join(f"{x:g},{drawing.height - y:g}" for x, y in item.points)
            dashes = ' stroke-dasharray="4 4"' if item.is_dashed else ""
            return (
                f'<path d="M{path}" stroke="#{item.colour}" stroke-width="{item.width:g}"{dashes}/>'
            )
        x, y = item.point
        place = f'x="{x:g}" y="{drawing.height - y + 3:g}" text-anchor="{item.align}"'
        return f"<text {place}>{_label(item.text)}</text>"

    size = f'viewBox="0 0 {drawing.width:g} {drawing.height:g}" width="{1.5 * drawing.width:.0f}"'
    shapes = "\n".join(map(shape, drawing.shapes))
    return f'<svg {size} role="img" aria-label="{escape(_plain(caption))}">\n{shapes}\n</svg>'


def _label(text: str) -> str:
    """SVG has no MathML. Letters and their scripts are enough for a label."""
    spans, level = [], 0
    for part, is_math in runs(text):
        for words, is_italic, height in _letters(tree(part), 0) if is_math else [(part, False, 0)]:
            style = ' font-style="italic"' if is_italic else ""
            if height:
                style += ' font-size="72%"'
            shift = f' dy="{3 * (level - height)}"' if height != level else ""
            if words:
                spans.append(f"<tspan{style}{shift}>{escape(words)}</tspan>")
                level = height
    return "".join(spans)


def _letters(node: Element, height: int) -> Iterator[tuple[str, bool, int]]:
    is_spaced = not height and node.text in ("=", "<", ">", "≥", "≤", "+")
    yield f" {node.text} " if is_spaced else node.text or "", not is_upright(node), height
    scripts = {"msub": [0, -1], "msup": [0, 1], "msubsup": [0, -1, 1]}.get(node.tag)
    for k, child in enumerate(node):
        if node.tag == "mfrac" and k:
            yield "/", False, height
        yield from _letters(child, height + (scripts[k] if scripts else 0))
