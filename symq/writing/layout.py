"""Breaking formulas into lines that fit the page."""

import re
from collections.abc import Iterable, Iterator

import sympy as sp
from sympy import Expr

from symq.syntax import order
from symq.syntax.latex import RELATIONS, latex, pieces, signed_terms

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
        yield "{}" if k else "", ("-" if order.is_negative(term) else "+" * bool(k)) + first
        for piece in rest:
            yield r"{}\times ", (r"\cdot " if piece[0].isdigit() else r"\,") + piece


def broken(expr: Expr, room: float) -> list[str]:
    """Lines of at most `room` ems. A part that cannot be broken is scaled by TeX if need be."""
    lines = [""]
    for lead, chunk in _chunks(sp.S(expr), room - 2):
        if lines[-1] and width(lines[-1] + chunk) > room - 2:
            lines.append(lead + chunk.removeprefix(r"\cdot "))
        else:
            lines[-1] += " " + chunk
    share = (room - 3) / LINE
    return [
        rf"\fit{{{share:.2f}}}{{{line.strip()}}}" if width(line) > room - 2 else line.strip()
        for line in lines
    ]


def aligned(first: Expr, steps: Iterable[tuple[str, Expr, str]]) -> str:
    """An `align*` of a first line and steps (relation, line, reason), with reasons in the
    margin."""
    steps = list(steps)
    head = latex(first)
    widest = max(width(latex(line)) for _, line, _ in steps)
    is_beside = width(head) < 7 or width(head) + widest < LINE - 10
    room = LINE - 2 - (width(head) if is_beside else 1)
    rows = [] if is_beside else ["& " + line for line in broken(first, LINE - 1)]
    for k, (relation, line, reason) in enumerate(steps):
        top, *rest = broken(line, room)
        start = (head + " " if k == 0 else "") + "&" if is_beside else r"&\quad"
        rows += [f"{start} {RELATIONS[relation]} {top}", *(rf"&\qquad {more}" for more in rest)]
        rows[-1] += rf" \tag*{{\footnotesize {reason}}}" if reason else ""
    return "\\begin{align*}\n" + " \\\\\n".join(rows) + "\n\\end{align*}"


def without_scaling(source: str) -> str:
    """For a document that does not define our macro for scaling."""
    return re.sub(r"\\fit\{[\d.]+\}", "", source)
