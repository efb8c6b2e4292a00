"""Numbers and formulas in arguments, flags and model files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from sympy import Expr, Integer, oo

from symq.errors import SymqError
from symq.notation.reader import Reader, Vocabulary, entries, lone_name, single_term
from symq.notation.tokens import is_latex, parse, tokenize

_NOT_NUMBERS = {"nan", "inf", "infinity", "none", "null", "true", "false"}
_PLACEHOLDERS = {"n/a", "#n/a", "na", "n.a.", "tbd", "todo", "unknown"}
_WITH_UNIT = re.compile(
    r"(?i)[\d.]+\s*(/\s*)?(ms|us|µs|ns|s|secs?|seconds?|mins?|minutes?|hours?|hz|rps|qps)"
)


@contextmanager
def _reading(text: str) -> Iterator[Reader]:
    reader = Reader(Vocabulary())
    try:
        yield reader
        if reader.doubts:
            raise SymqError(f"it is unclear {next(iter(reader.doubts))}; add brackets")
    except (SymqError, RecursionError) as error:
        why = error if isinstance(error, SymqError) else "it is nested too deep"
        shown = text if len(text) < 60 else text[:57] + "..."
        raise SymqError(f"cannot read {shown!r}: {why}") from None


def formula(text: str) -> Expr:
    """An expression whose names are all ordinary symbols.

    >>> formula("2 lambda/(N + 0.1)")
    2*lambda/(N + 1/10)
    """
    if re.fullmatch(r"0|[1-9][0-9]{0,14}", text):  # loading the grammar takes a fifth of a second
        return Integer(text)
    with _reading(text) as reader:
        if re.fullmatch(r"\s*[-+]?[\d.]+(,\d+)+(\.\d+)?\s*", text):
            raise SymqError("its comma may be a decimal comma or mark thousands; write 1.5 or 1500")
        if text.strip().lower() in _PLACEHOLDERS:
            raise SymqError("it marks a missing value; give a number, or put a formula in brackets")
        if _WITH_UNIT.fullmatch(text.strip()):
            raise SymqError(
                'it has a unit; add a key such as unit = "s" to the file, or give plain numbers'
            )
        tokens = tokenize(text, is_latex(text))
        if "&" in tokens:
            raise SymqError("'&' is out of place")
        value = reader.value(parse(tokens))
        if value.has(oo, -oo) or _NOT_NUMBERS & {name.lower() for name in reader.undeclared}:
            raise SymqError("it is not a finite number")
        return value


def named_call(text: str) -> tuple[str, list[Expr], dict[str, Expr]]:
    """The name and the arguments of text such as "pareto(shape=1.5, scale=1)"."""
    with _reading(text) as reader:
        items = single_term(parse(tokenize(text, latex=False)))
        shapes = [(getattr(i.base, "type", None) or i.base.data, i.joint, i.marks) for i in items]
        if shapes != [("NAME", "", []), ("round", "", [])]:
            raise SymqError("write a law as pareto(shape=1.5, scale=1)")
        ordered, named = [], {}
        for entry in entries(items[1].base):
            name = lone_name(entry.children[0]).lower()
            if entry.children[1::2] == ["=="] and name and name not in named:
                named[name] = reader.value(entry.children[2])
            elif named:
                raise SymqError(
                    "name each parameter once, and write decimals with a point, not a comma"
                )
            else:
                ordered.append(reader.value(entry))
        return str(items[0].base), ordered, named


def read_formula(text: str) -> Expr:
    r"""An expression from plain text or LaTeX, with subscripts as indices.

    >>> read_formula(r"\mu (1 - \rho)")
    mu*(1 - rho)
    """
    try:
        return Reader(Vocabulary(mathematical=True)).value(parse(tokenize(text, is_latex(text))))
    except RecursionError:
        raise SymqError("it is nested too deep") from None
