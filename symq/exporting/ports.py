"""A library as files of C, JavaScript, R or MATLAB.

A user's words reach the code only as comments, as escaped strings, or as cleaned identifiers.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import isfinite
from textwrap import wrap
from typing import NamedTuple

from symq.exporting.c import C
from symq.exporting.javascript import JavaScript
from symq.exporting.matlab import Matlab
from symq.exporting.r import R
from symq.exporting.scalar.library import Argument, Entry, LawEntry, Library
from symq.exporting.scalar.names import camel
from symq.exporting.scalar.translation import WIDTH, Translator, program
from symq.templating import render


class Language(NamedTuple):
    translator: type[Translator]
    ending: str
    string: Callable[[str], str]
    length: str = ""  # of an array; in C it is an argument


def _r_string(text: str) -> str:
    plain = (c if re.fullmatch(r"[\w .-]", c, re.ASCII) else f"\\U{{{ord(c):x}}}" for c in text)
    return f'"{"".join(plain)}"'


def _matlab_string(text: str) -> str:
    if text.isascii() and text.isprintable():
        return "'" + text.replace("'", "''") + "'"
    return f"native2unicode(uint8({list(text.encode())}), 'UTF-8')"


LANGUAGES = {
    "c": Language(C, "c", json.dumps),
    "javascript": Language(JavaScript, "mjs", json.dumps, "{}.length"),
    "r": Language(R, "R", _r_string, "length({})"),
    "matlab": Language(Matlab, "m", _matlab_string, "numel({})"),
}


def _harmless(text: str) -> str:
    """It cannot end a comment, or carry it on to the next line."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", shown)


def _comment(paragraphs: Sequence[str] | str, mark: str) -> str:
    def lines() -> Iterator[str]:
        for text in [paragraphs] if isinstance(paragraphs, str) else paragraphs:
            for line in wrap(_harmless(text), WIDTH - 4, break_on_hyphens=False):
                yield f"{mark} {line}" + (" |" if line.endswith("\\") else "")
            yield mark

    return "\n".join([*lines()][:-1])


def _names(arguments: Iterable[Argument], spelled: Callable[[str], str] = str) -> list[str]:
    return [spelled(argument.name) for argument in arguments]


class _Writer:
    """The parts that the templates lay out."""

    def __init__(self, library: Library, to: str) -> None:
        self.library, self.to, self.language = library, to, LANGUAGES[to]
        self.translator = self.language.translator

    def _wanted(self) -> Iterator[str]:
        for law in self.library.laws:
            own = ["quantile"] if self.to == "r" else []
            yield from (f"{law.prefix}_{method}" for method in (*law.methods, "mean", *own))
            yield from (law.function, *["odds_of_log"] * len(own))
        yield from (entry.function for entry in self.library.entries)

    def code(self) -> str:
        return self.translator(program(self.library.source, self._wanted())).text()

    def numbers(self, values: Sequence[float]) -> str:
        natives = self.translator.natives

        def number(value: float) -> str:
            if isfinite(value):
                return repr(float(value)).removesuffix(".0").replace("e-0", "e-")
            return ("-" if value < 0 else "") + natives[str(abs(value))]

        lines = wrap(", ".join(map(number, values)), WIDTH - 8, break_on_hyphens=False)
        return f"{self.translator.continuation}\n".join(f"    {line}" for line in lines)

    def passed(self, arguments: Sequence[Argument], spelled: Callable[[str], str] = str) -> str:
        """To a function of the source."""
        pairs = zip(_names(arguments, spelled), arguments, strict=True)
        length = self.language.length
        return ", ".join(
            f"{name}, {length.format(name) or a.length}" if a.length else name for name, a in pairs
        )

    @staticmethod
    def declared(arguments: Sequence[Argument]) -> list[str]:
        """In C."""
        forms = {"array": "const double *{0}, int {2}", "int": "int {0}", "float": "double {0}"}
        return [forms[argument.kind].format(*argument) for argument in arguments]

    def text(self, template: str, **more: object) -> str:
        return render(
            f"symq.exporting.{self.to}",
            f"{template}.j2",
            **self.library._asdict(),
            **more,
            writer=self,
            comment=_comment,
            camel=camel,
            names=_names,
            quoted=", ".join(map(self.language.string, self.library.stations)),
        )


def single_file(library: Library, to: str) -> str:
    return _Writer(library, to).text(f"library.{LANGUAGES[to].ending}", is_alone=True)


def folder(library: Library, to: str) -> dict[str, str]:
    """Its files, by their paths in the language's folder."""
    writer, name, ending = _Writer(library, to), library.name, LANGUAGES[to].ending
    whole = writer.text(f"library.{ending}", is_alone=False)
    if to == "matlab":
        entries: list[LawEntry | Entry] = [*library.laws, *library.entries]
        own = {f"+{name}/{e.name}.m": writer.text("entry.m", entry=e) for e in entries}
        return {f"+{name}/library.m": whole, **own}
    header = {f"{name}.h": writer.text("library.h")} if to == "c" else {}
    return {f"{name}.{ending}": whole, **header}
