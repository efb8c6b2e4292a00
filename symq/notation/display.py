"""How models and laws show themselves. Nothing is computed for it."""

import re
from collections.abc import Callable, Mapping

from sympy import Basic

from symq.errors import SymqError
from symq.notation.latex import latex
from symq.notation.plain import plain

_MOST_SHOWN = 12
_SIGNS = {sign: f"\\{sign}" for sign in "_${}%&#"} | {
    "\\": r"{\backslash}",
    "<": r"{\lt}",
    ">": r"{\gt}",
    "^": r"\hat{\ }",
    "~": r"{\sim}",
}


class _Pair(tuple[object, object]):
    """An entry of a table."""


def _entry(value: object, show: Callable[[object], str], dots: str) -> str:
    if isinstance(value, Mapping):
        value = [_Pair(item) for item in value.items()]
    if isinstance(value, _Pair):
        return ": ".join(_entry(part, show, dots) for part in value)
    if isinstance(value, list | tuple):
        shown = [_entry(item, show, dots) for item in value[:_MOST_SHOWN]]
        return f"[{', '.join([*shown, dots] if value[_MOST_SHOWN:] else shown)}]"
    return str(show(value))


def arguments(parameters: Mapping[str, object]) -> str:
    def show(value: object) -> str:
        return plain(value) if isinstance(value, Basic) else repr(value)

    return ", ".join(f"{name}={_entry(value, show, '...')}" for name, value in parameters.items())


def displayed(title: str, parameters: Mapping[str, object]) -> str:
    """For Jupyter."""

    def show(value: object) -> str:
        return latex(value) if isinstance(value, Basic) else mathjax_text(str(value))

    dots = r"\dots"
    pairs = (
        f"{mathjax_text(name.replace('_', ' '))} = {_entry(value, show, dots)}"
        for name, value in parameters.items()
    )
    return (
        f"${mathjax_text(title)}"
        + (r":\quad " if parameters else "")
        + r",\quad ".join(pairs)
        + "$"
    )


class Typeset:
    """A formula that prints as `symq solve` writes it, and that a notebook shows as mathematics."""

    def __init__(self, formula: Basic) -> None:
        self.formula = formula

    def __repr__(self) -> str:
        return plain(self.formula)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {latex(self.formula)}$"


def typeset(formula: Basic) -> Typeset:
    """SymPy would write -lambda + mu.

    >>> from sympy import Symbol
    >>> typeset(1 / (Symbol("mu") - Symbol("lambda")))
    1/(mu - lambda)
    """
    if not isinstance(formula, Basic):
        raise SymqError(f"typeset takes a SymPy formula, not {formula!r}; read_formula reads text")
    return Typeset(formula)


def mathjax_text(words: str) -> str:
    """MathJax and KaTeX share no escapes within text, so the signs that they would act on are set
    between pieces of it."""
    pieces = re.split(f"([{re.escape(''.join(_SIGNS))}])", words)
    return "".join(_SIGNS.get(piece, rf"\text{{{piece}}}") for piece in pieces if piece)
