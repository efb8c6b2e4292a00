"""LaTeX's macros: their definitions, and their expansion."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from symq.errors import SymqError
from symq.notation.tokens import MOST_CHARACTERS

_MOST_EXPANSIONS = 2000
_NAME = r"\\(?:[A-Za-z]+|\d)"
DEFINITION = re.compile(
    r"\\(?P<kind>(?:re)?newcommand|providecommand|Declare(?:RobustCommand|MathOperator|PairedDelimiter))"
    rf"\*?\s*\{{?\s*(?P<name>{_NAME})\s*\}}?\s*(?:\[(?P<count>\d)\]\s*)?(?:\[(?P<default>[^\]]*)\]\s*)?"
    rf"(?=[{{\\])|\\g?def\s*(?P<short>{_NAME})\s*(?P<slots>(?:#\d)*)\s*(?=\{{)"
)
_COMMAND = re.compile(r"\\[A-Za-z]+|\\.")
_SETTING = re.compile(
    r"""["']?\\*([A-Za-z]+)["']?\s*:\s*\[?\s*r?(["'])(.*\\.*?)\2(?:\s*,\s*(\d))?"""
)


class Macro(NamedTuple):
    body: str
    arity: int = 0
    default: str | None = None


Macros = dict[str, Macro]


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


def define(found: re.Match[str], macros: Macros) -> int:
    """Take in a match of `DEFINITION`, and say where it ends."""
    name, count = found["name"] or found["short"], found["count"] or len(found["slots"] or "") // 2
    try:
        body, end = _argument(found.string, found.end())
        if found["kind"] == "DeclarePairedDelimiter":
            closing, end = _argument(found.string, end)
            body, count = rf"\left{body} #1 \right{closing}", 1
    except SymqError:
        return found.end()
    if found["kind"] == "DeclareMathOperator":
        body = rf"\operatorname{{{body}}}"
    if found["kind"] != "providecommand" or name not in macros:
        macros[name] = Macro(body.replace("\n", " "), int(count), found["default"])
    return end


def without_definitions(text: str, macros: Macros) -> str:
    """They go into `macros`, and leave their line ends behind."""

    def parts(position: int = 0) -> Iterator[str]:
        while found := DEFINITION.search(text, position):
            yield text[position : found.start()]
            position = define(found, macros)
            yield " " + "\n" * text.count("\n", found.start(), position)
        yield text[position:]

    return "".join(parts())


def configured(settings: str) -> Macros:
    """Those that a site's YAML or Python settings give to MathJax. Nothing is run."""
    return {
        "\\" + name: Macro(
            body.replace("\\\\", "\\"), int(count or 0) or len({*re.findall(r"#\d", body)})
        )
        for name, _, body, count in _SETTING.findall(
            re.split("(?i)macros|math:|$", settings, maxsplit=1)[1]
        )
    }


def expand(text: str, macros: Macros) -> str:
    position, expansions = 0, 0
    while found := _COMMAND.search(text, position):
        position = found.end()
        if macro := macros.get(found[0]):
            position += text.startswith("*{", position)
            arguments = []
            if macro.default is not None:
                optional = re.compile(r"\s*\[([^\]]*)\]").match(text, position)
                arguments = [optional[1] if optional else macro.default]
                position = optional.end() if optional else position
            while len(arguments) < macro.arity:
                argument, position = _argument(text, position)
                arguments.append(argument)
            body, before = macro.body, text[: found.start()]
            for number, argument in enumerate(arguments, start=1):
                body = body.replace(f"#{number}", f" {argument} ")
            body = f"{{{body}}}" if before.endswith(("^", "_")) else f" {body} "
            text = before + body + text[position:]
            position = len(before)
            expansions = expansions + 1
            if expansions > _MOST_EXPANSIONS or len(text) > MOST_CHARACTERS:
                raise SymqError(f"its macros expand past the limit of {MOST_CHARACTERS} characters")
    return text
