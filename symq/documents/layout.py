"""Breaking formulas into lines that fit the page."""

import re
from collections.abc import Iterator
from functools import lru_cache

import sympy as sp
from sympy import Expr

from symq.documents.blocks import Display
from symq.notation import order
from symq.notation.latex import RELATIONS, latex, pieces, signed_terms

LINE = 41.0  # the text width, in ems, less a margin for the error of `width`
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_WIDTHS = {
    **dict.fromkeys(["+", "-", r"\times"], 1.25),
    **dict.fromkeys(["=", "<", ">", *RELATIONS.values()], 1.35),
    **dict.fromkeys([r"\left", r"\right", "!", r"\,"], 0.25),
    **dict.fromkeys(["(", ")", "[", "]", ",", "|"], 0.42),
    **dict.fromkeys(
        [r"\mathrm", r"\mathit", r"\text", r"\hat", r"\tilde", r"\bar", r"\substack"], 0
    ),
    **dict.fromkeys([r"\max", r"\min", r"\log", r"\lim"], 1.9),
    **dict.fromkeys([r"\sum", r"\prod", r"\int", r"\sqrt"], 1.55),
}


@lru_cache(maxsize=1 << 12)
def width(source: str) -> float:
    """Roughly the width in ems of some display mathematics."""
    tokens = iter(_TOKEN.findall(source))

    def run(tokens: Iterator[str], once: bool = False) -> float:
        total = rows = script = under = 0.0
        for token in tokens:
            if token == "}":
                break
            if token in "^_":
                size = 0.68 * run(tokens, once=True)
                total += max(0.0, size - max(script, under))
                script = max(script, size)
                continue
            script, under = 0.0, 1.4 if token in (r"\sum", r"\prod", r"\lim") else 0
            if token == "{":
                total += run(tokens)
            elif token in (r"\frac", r"\binom"):
                total += max(run(tokens, True), run(tokens, True)) + (
                    0.3 if token == r"\frac" else 1.5
                )
            elif token == "\\\\":
                rows, total = max(rows, total), 0.0
            else:
                total += _WIDTHS.get(token, 0.8 if token.isupper() or token == "m" else 0.56)
            if once:
                break
        return max(rows, total)

    return run(tokens)


def _chunks(expr: Expr, room: float) -> Iterator[tuple[str, str]]:
    """Parts that may each start a line, with what to put first if one does."""
    if width(whole := latex(expr)) <= room:
        yield "", whole
        return
    for k, (term, text) in enumerate(zip(order.terms(expr), signed_terms(expr), strict=True)):
        if width(text) <= room or not term.is_Mul:
            yield "{}" if k else "", text
            continue
        first, *rest = pieces(term)
        plus = "+" if k else ""
        yield "{}" if k else "", ("-" if order.is_negative(term) else plus) + first
        for piece in rest:
            yield r"{}\times ", (r"\cdot " if piece[0].isdigit() else r"\,") + piece


def lines(expr: Expr, room: float) -> list[str]:
    """Of at most `room` ems, except where a part cannot be broken."""
    found = [""]
    for lead, chunk in _chunks(sp.S(expr), room):
        if found[-1] and width(found[-1] + chunk) > room:
            found.append(lead + chunk.removeprefix(r"\cdot "))
        else:
            found[-1] += " " + chunk
    return [line.strip() for line in found]


def broken(expr: Expr, room: float) -> list[str]:
    """For TeX, which scales a line that is still too long."""
    share = (room - 3) / LINE
    return [
        rf"\fit{{{share:.2f}}}{{{line}}}" if width(line) > room - 2 else line
        for line in lines(expr, room - 2)
    ]


def breadth(*displays: Display) -> float:
    """With the first formulas on the left, and the others on their right."""
    head = max(width(latex(display.first)) for display in displays)
    return head + max(width(latex(row.line)) for display in displays for row in display.rows)


def is_beside(*displays: Display) -> bool:
    """Whether they are to stand so. Else each first formula takes a line of its own."""
    is_narrow = len(displays) == 1 and width(latex(displays[0].first)) < 7
    return is_narrow or breadth(*displays) < LINE - 10
