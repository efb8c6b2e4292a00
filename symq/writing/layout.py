"""Breaking formulas into lines that fit the page."""

import re
from collections.abc import Iterator
from functools import lru_cache

import sympy as sp
from sympy import Expr

from symq.syntax import order
from symq.syntax.latex import RELATIONS, latex, pieces, signed_terms
from symq.writing.blocks import Display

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
            script, under = 0.0, 1.4 * (token in (r"\sum", r"\prod", r"\lim"))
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


def chunks(expr: Expr, room: float) -> Iterator[tuple[str, str]]:
    """Parts that may each start a line, with what to put first if one does."""
    if width(whole := latex(expr)) <= room:
        yield "", whole
        return
    for k, (term, text) in enumerate(zip(order.terms(expr), signed_terms(expr), strict=True)):
        if width(text) <= room or not term.is_Mul:
            yield "{}" if k else "", text
            continue
        first, *rest = pieces(term)
        yield "{}" if k else "", ("-" if order.is_negative(term) else "+" * bool(k)) + first
        for piece in rest:
            yield r"{}\times ", (r"\cdot " if piece[0].isdigit() else r"\,") + piece


def broken(expr: Expr, room: float) -> list[str]:
    """Lines of at most `room` ems. A part that cannot be broken is scaled by TeX if need be."""
    lines = [""]
    for lead, chunk in chunks(sp.S(expr), room - 2):
        if lines[-1] and width(lines[-1] + chunk) > room - 2:
            lines.append(lead + chunk.removeprefix(r"\cdot "))
        else:
            lines[-1] += " " + chunk
    share = (room - 3) / LINE
    return [
        rf"\fit{{{share:.2f}}}{{{line.strip()}}}" if width(line) > room - 2 else line.strip()
        for line in lines
    ]


def is_beside(display: Display) -> bool:
    """Whether the first formula leaves the others room on its right."""
    head, widest = width(latex(display.first)), max(width(latex(r.line)) for r in display.rows)
    return head < 7 or head + widest < LINE - 10
