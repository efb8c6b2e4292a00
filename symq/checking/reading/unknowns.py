"""Atoms: what a document writes and symq cannot interpret, such as E[S^2], P(A|B) or a matrix.

Equal spellings are one atom, and nothing else is known of it.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import sympy as sp
from sympy import Expr

from symq.checking.reading.groups import BLANK, Group, spelled
from symq.checking.reading.lexicon import (
    COMPARISONS,
    FUNCTION_LETTERS,
    LETTER,
    LETTERS,
    MEAN,
    RATES,
)
from symq.notation.prose import GREEK, GREEK_NAMES
from symq.notation.reader import Meaning, Vocabulary

PREFIX = "zq"  # of the names that stand for atoms
_APPLIED = re.compile(
    rf"({LETTER})'?(?:(_)(?:\{{[^{{}}]*\}}|{LETTER}|\d))?\s*(?:\\left)?"
    rf"\(\s*(?:{LETTER}|\d)\s*(?:\\right)?\)(?![!^])"
)
_STANDING = re.compile(
    r"(\\[A-Za-z]++|[A-Za-z])(?!(?:_(?:\{[^{}]*\}|\w))?\s*(?:\\left|\\[bB]igg?l?)?[(\[])"
)


def applied_letters(source: str) -> set[str]:
    """Those that stand before a bracket which no product would need: w of w(j), p_ of p_j(t)."""
    return {letter + mark for letter, mark in _APPLIED.findall(source)}


def standing_letters(formulas: Iterable[str]) -> set[str]:
    """Those that stand before no bracket, in a formula that does more than name them."""
    longer = (text for text in formulas if not re.fullmatch(LETTER, text.strip()))
    return {found[1] for text in longer for found in _STANDING.finditer(text)}


def shown(spelling: str) -> str:
    """An atom's name: its TeX, less the backslashes of Greek letters and the font of E and P."""
    text = MEAN.sub(lambda found: (found[1] or found[0].lstrip("\\")) + " ", spelling)
    text = re.sub(r" (?=[(\[_^]|\\\{|$)", "", text)
    text = re.sub(r"\\([A-Za-z]+) ?", lambda m: GREEK.get(m[1], m[0]), text).replace(BLANK, " ")
    return f"‹{text}›" if text in GREEK_NAMES or re.fullmatch(r"\w|_.*", text) else text


def _built(name: str, subscripts: int, inside: tuple[str, ...], *arguments: Expr) -> Expr:
    if not arguments:
        return sp.Symbol(name)
    function = sp.Function(name.strip("‹›"), real=True, subscripts=subscripts, inside=inside)
    return function(*arguments)


@dataclass
class Atoms:
    """Those of one document. They join its `vocabulary`."""

    vocabulary: Vocabulary
    declared: Collection[str]  # by the user or by a paper; these names are no atoms
    has_means: bool  # a paper or a model says what E and P are applied to
    functions: Collection[str]  # the document's `applied_letters`
    factors: Collection[str]  # and its `standing_letters`
    matrices: set[str] = field(default_factory=set)
    has_bessel: bool = False  # the prose speaks of Bessel functions, so I_n(x) is one
    has_rising: bool = False  # likewise of rising or falling factorials, and (a)_n
    _names: dict[tuple[object, ...], str] = field(default_factory=dict)

    def atom(self, spelling: str, arguments: Sequence[str] = (), subscripts: int | None = 0) -> str:
        """TeX that stands for it. The first of the arguments are `subscripts`; with None, the
        spelling shows them all."""
        key = spelling, len(arguments), subscripts
        name = self._names.setdefault(key, f"{PREFIX}{len(self._names)}")
        inside = tuple(letter.lstrip("\\") for letter in arguments if subscripts is None)
        build = partial(_built, shown(spelling), subscripts or 0, inside)
        self.vocabulary.functions[name] = [Meaning(0, len(arguments), build)]
        return rf"\mathrm{{{name}}}" + (f"({', '.join(arguments)})" if arguments else "")

    def is_call(
        self, head: str, marks: Collection[str], bracket: Group, after: str, whole: str
    ) -> bool:
        """Whether a name with scripts of these `marks` is applied to the bracket, in the formula
        `whole`. A factor would stand alone somewhere, or else its bracket would be needed."""
        inside, key = spelled(bracket.items), head + ("_" if "_" in marks else "")
        signs = {item for item in bracket.items if isinstance(item, str)}
        letters = re.findall(LETTER, inside)
        if signs & {*",;|:", r"\mid", r"\in", *COMPARISONS}:
            return True
        is_alone = re.search(rf"{re.escape(head)}(?![a-z]*[(\[_']|\^.[(\[]|\\\{{)", whole)
        if not signs & {"+", "-"}:
            is_needed = after in ("^", "!") and (len(letters) > 1 or "/" in signs)
            is_factor = is_alone or inside[:1].isdigit() or key not in self.functions
            return not (is_needed and is_factor)
        if head in letters:
            return False
        if key in applied_letters(whole):
            return True
        is_rate = head.lstrip("\\") in RATES and inside.startswith(("1-", "1+"))
        if "^" not in marks and not (is_alone or is_rate or head in self.factors):
            return True
        if marks:
            return "^" not in marks and key in self.functions and not inside.startswith("1-")
        is_word = len(head) > 1 and head not in LETTERS
        is_mean = head[-1].isupper() and head not in "KMN" and re.search(r"\b[A-JLO-Z]", inside)
        is_shift = re.fullmatch(r"[ijkmnt][-+](\d|h|s)", inside) and head not in "ijkmn"
        is_sequence = is_shift and whole.count(head + "(") > 1
        is_known = head in FUNCTION_LETTERS or head in self.functions
        return not is_alone and bool(is_known or is_word or is_mean or is_sequence)
