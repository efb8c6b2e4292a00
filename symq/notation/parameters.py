"""Numbers and formulas in arguments, flags and model files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

from sympy import And, Expr, Integer, oo

from symq.errors import SymqError
from symq.kernel.facts import relation
from symq.notation.reader import Node, Reader, Vocabulary, entries, lone_name, single_term
from symq.notation.tokens import is_latex, parse, tokenize

_NOT_NUMBERS = {"nan", "inf", "infinity", "none", "null", "true", "false"}
_PLACEHOLDERS = {"n/a", "#n/a", "na", "n.a.", "tbd", "todo", "unknown"}
_AND = re.compile(r"\s+and\s+")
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


Argument: TypeAlias = Expr | list[Expr]


def _argument(reader: Reader, node: Node) -> Argument:
    """Square brackets hold a list, if there is a comma in them."""
    items = single_term(node)
    if len(items) == 1 and getattr(items[0].base, "data", "") == "square" and not items[0].marks:
        listed = [*map(reader.value, entries(items[0].base))]
        return listed if listed[1:] else listed[0]
    return reader.value(node)


def named_call(text: str) -> tuple[str, list[Argument], dict[str, Argument]]:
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
                named[name] = _argument(reader, entry.children[2])
            elif named:
                raise SymqError(
                    "name each parameter once, and write decimals with a point, not a comma"
                )
            else:
                ordered.append(_argument(reader, entry))
        return str(items[0].base), ordered, named


def _is_condition(node: Node) -> bool:
    signs = node.children[0].children[1::2]
    return len(node.children) == len(signs) == 1 and signs[0] in ("==", "!=", "<", "<=", ">", ">=")


def read_formula(text: str) -> Expr:
    r"""An expression or a condition from plain text or LaTeX, with subscripts as indices.

    >>> read_formula(r"\mu (1 - \rho)"), read_formula("c = 1 and lambda < mu")
    (mu*(1 - rho), Eq(c, 1) & (lambda < mu))
    """
    reader = Reader(Vocabulary(mathematical=True))
    try:
        parts = [parse(tokenize(part, is_latex(text))) for part in _AND.split(text)]
        if len(parts) == 1 and not _is_condition(parts[0]):
            return reader.value(parts[0])
        if not all(map(_is_condition, parts)):
            raise SymqError("'and' must stand between conditions, as in a < b and c = 1")
        relations = (part.children[0].children for part in parts)
        return And(*(relation(reader.value(a), str(op), reader.value(b)) for a, op, b in relations))
    except RecursionError:
        raise SymqError("it is nested too deep") from None
