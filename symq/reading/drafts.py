"""Finding the displayed mathematics in a draft, with its comments removed and its macros
expanded."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from symq.errors import SymqError
from symq.syntax.tokens import MOST_CHARACTERS

MOST_DISPLAYS = 1000
_MOST_EXPANSIONS = 2000
_ENVIRONMENTS = "equation|align|alignat|flalign|gather|multline|eqnarray|displaymath"
_OPENING = re.compile(
    rf"\\[\\$]|```math|\$\$|\\\[|\\begin\{{((?:{_ENVIRONMENTS})\*?)\}}(?:(?<=at\}})\{{\d+\}}|(?<=at\*\}})\{{\d+\}})?"
)
_CLOSING = {"$$": "$$", r"\[": r"\]", "```math": "```"}
_MARK = re.compile(rf"\s*(\$\$|\\[\[\]]|\\(begin|end)\{{({_ENVIRONMENTS})\*?\}})\s*")
_COMMENT = re.compile(r"(\\[\\%])|%.*")
_NOT_TEXT = re.compile(
    r"\\begin\{(verbatim|comment|lstlisting)\}.*?(?:\\end\{\1\}|\Z)|\\iffalse\b.*?(?:\\fi\b|\Z)"
    r"|(^```math.*?^```)|^```.*?(?:^```|\Z)|<!--.*?(?:-->|\Z)|\\end\{document\}.*",
    re.DOTALL | re.MULTILINE,
)
_DEFINITION = re.compile(
    r"\\(?:(?:re)?newcommand|providecommand|(DeclareMathOperator))\*?\s*\{?\s*(\\[A-Za-z]+)\s*\}?\s*"
    r"(?:\[(\d)\]\s*)?(?:\[([^\]]*)\]\s*)?(?=\{)|\\def\s*(\\[A-Za-z]+)((?:#\d)*)\s*(?=\{)"
)


class Display(NamedTuple):
    line: int
    text: str
    problem: str = ""


class Macro(NamedTuple):
    position: int
    name: str
    arity: int
    default: str | None
    body: str


def _argument(text: str, start: int) -> tuple[str, int]:
    """The braced group or single token at `start`, and where it ends."""
    first = re.compile(r"\s*(\\[A-Za-z]+|\\.|[^\s])", re.DOTALL).match(text, start)
    if first and first[1] != "{":
        return first[1], first.end()
    depth = 0
    for brace in re.compile(r"\\.|[{}]").finditer(text, start, start + MOST_CHARACTERS):
        depth += {"{": 1, "}": -1}.get(brace[0], 0)
        if first and depth == 0:
            return text[first.end() : brace.start()], brace.end()
    raise SymqError("a macro lacks an argument or a closing brace")


def _blank(text: str) -> str:
    return re.sub(r"[^\n]", " ", text)


def _take_macros(text: str) -> tuple[list[Macro], str]:
    macros, kept, position = [], [], 0
    while found := _DEFINITION.search(text, position):
        try:
            body, end = _argument(text, found.end())
        except SymqError:
            break
        count = int(found[3] or len(found[6] or "") // 2)
        body = rf"\operatorname{{{body}}}" if found[1] else body.replace("\n", " ")
        macros.append(Macro(found.start(), found[2] or found[5], count, found[4], body))
        kept += [text[position : found.start()], _blank(text[found.start() : end])]
        position = end
    return macros, "".join(kept) + text[position:]


def _expand(text: str, macros: dict[str, Macro]) -> str:
    position, expansions = 0, 0
    while found := re.compile(r"\\[A-Za-z]+|\\.").search(text, position):
        position = found.end()
        if macro := macros.get(found[0]):
            arguments = []
            if macro.default is not None:
                optional = re.compile(r"\s*\[([^\]]*)\]").match(text, position)
                arguments, position = (
                    [optional[1] if optional else macro.default],
                    optional.end() if optional else position,
                )
            while len(arguments) < macro.arity:
                argument, position = _argument(text, position)
                arguments.append(argument)
            body = macro.body
            for number, argument in enumerate(arguments, start=1):
                body = body.replace(f"#{number}", f" {argument} " if "\\" in argument else argument)
            text, position, expansions = (
                f"{text[: found.start()]} {body} {text[position:]}",
                found.start(),
                expansions + 1,
            )
            if expansions > _MOST_EXPANSIONS or len(text) > MOST_CHARACTERS:
                raise SymqError(f"its macros expand past the limit of {MOST_CHARACTERS} characters")
    return text


def without_comments(text: str) -> str:
    return _COMMENT.sub(lambda found: found[1] or "", text)


def _spans(text: str) -> Iterator[tuple[int, int, int]]:
    """Where each display's mathematics starts and ends, and where its closing mark does; -1 if
    never."""
    position = 0
    while found := _OPENING.search(text, position):
        position = found.end()
        if found[0] not in ("\\\\", "\\$"):
            closing = rf"\end{{{found[1]}}}" if found[1] else _CLOSING[found[0]]
            if (end := text.find(closing, position)) < 0:
                yield position, -1, -1
                return
            yield position, end, end + len(closing)
            position = end + len(closing)


def displays(text: str, is_tex: bool) -> list[Display]:
    """A display that starts with = goes on from the one just before it."""
    text = _NOT_TEXT.sub(
        lambda found: found[2] or _blank(found[0]), without_comments(text) if is_tex else text
    )
    macros, text = _take_macros(text)
    marks = {m.name: m.body.strip() for m in macros if _MARK.fullmatch(m.body) and not m.arity}
    text = re.sub(r"\\[A-Za-z]+|\\.", lambda command: marks.get(command[0], command[0]), text)
    found: list[Display] = []
    last_end = last_close = 0
    for start, end, close in _spans(text):
        line = text.count("\n", 0, start) + 1
        if len(found) >= MOST_DISPLAYS:
            raise SymqError(f"it has more than {MOST_DISPLAYS} displays; split it")
        try:
            if end < 0:
                raise SymqError("this display is never closed")
            body = _expand(
                without_comments(text[start:end]), {m.name: m for m in macros if m.position < end}
            )
        except SymqError as error:
            found.append(Display(line, text[start : start + 80], str(error)))
            continue
        is_next = found and re.fullmatch(
            r"\s*(\$\$|\\\[|\\begin\{[a-z*]+\})", text[last_close:start]
        )
        if is_next and re.match(r"\s*&?\s*=", body):
            gap = "\n" * text.count("\n", last_end, start)
            found[-1] = found[-1]._replace(text=rf"{found[-1].text} \\ {gap}{body}")
        elif body.strip():
            found.append(Display(line, body))
        last_end, last_close = end, close
    return found


def lone_display(text: str) -> list[Display]:
    """One equation, with or without the marks around it, and any macros before it."""
    if found := displays(text, is_tex=False):
        return found
    macros, text = _take_macros(text)
    bare = re.sub(
        r"(?s)\A(\s*)(?:\$(.*)\$|\\\((.*)\\\))\s*\Z", lambda m: m[1] + (m[2] or m[3] or ""), text
    )
    return [
        Display(
            1,
            _expand(without_comments(bare) if "\\" in bare else bare, {m.name: m for m in macros}),
        )
    ]
