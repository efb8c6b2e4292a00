"""The smallest change that makes a false link true: one sign, index, exponent or factor."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice, pairwise

import sympy as sp
from lark import Token
from sympy import Expr

from symq.checking.findings import FAILURES
from symq.checking.reading.links import Link
from symq.checking.trials import Trial, agree, trials
from symq.kernel.terms import Ranged, nodes
from symq.notation.arithmetic import SPECIAL
from symq.notation.tokens import CLOSING, FUNCTIONS, OPENING, tokenize

Tokens = list[Token]
Edit = tuple[str, Tokens]  # what is changed, and the side after that
_MOST_EDITS = 20  # of one kind, on one side
_NO_VARIABLES = {*FUNCTIONS, *SPECIAL, "d", "e", "oo"}
_INDICES = set("ijklmnrKMN")


def _made(text: str) -> Tokens:
    return tokenize(text, latex=True)


def _end(side: Tokens, start: int) -> int:
    """Of the group that opens here."""
    depth = 0
    for k in range(start, len(side)):
        depth += (side[k].type in OPENING) - (side[k].type in CLOSING)
        if depth == 0:
            return k + 1
    return len(side)


def _signs(side: Tokens) -> Iterator[Edit]:
    for k, token in enumerate(side):
        starts = not k or side[k - 1].type in OPENING
        if token.type == "ADD":
            other = [] if starts else _made("+" if token == "-" else "-")
            yield "a sign", [*side[:k], *other, *side[k + 1 :]]
        elif (
            starts
            and token.type not in CLOSING
            and (k < 2 or side[k - 2].type in ("_SUP", "ADD") or side[k - 1] == "(")
        ):
            yield "a sign", [*side[:k], *_made("-"), *side[k:]]


def _numbers(side: Tokens) -> Iterator[Edit]:
    for k, token in enumerate(side):
        if token.type == "NUMBER" and token.isdigit() and len(token) < 9:
            least = 0 if k and side[k - 1] == "==" else 1  # a range may start at 0
            for other in (near for near in (int(token) + 1, int(token) - 1) if near >= least):
                yield "a number", [*side[:k], *_made(str(other)), *side[k + 1 :]]
        elif token.type == "_SUP":
            yield "an exponent", [*side[:k], *side[_end(side, k + 1) :]]


def _scripts(side: Tokens) -> Iterator[Edit]:
    """A subscript for a superscript, or the reverse."""
    for k, token in enumerate(side):
        if token.type in ("_SUB", "_SUP") and side[k - 1].type == "NAME":
            other = Token("_SUP", "^") if token.type == "_SUB" else Token("_SUB", "_")
            yield "a subscript or superscript", [*side[:k], other, *side[k + 1 :]]


def _exponents(side: Tokens, whole: Tokens) -> Iterator[Edit]:
    """A name that was left out at the end of an exponent, as x is in e^{-a} for e^{-ax}."""
    names = dict.fromkeys(t for t in whole if t.type == "NAME" and t not in _NO_VARIABLES)
    for k, token in enumerate(side):
        if token.type == "_SUP" and side[k - 1] == "e":
            last = _end(side, k + 1) - 1
            for name in names:
                yield "an exponent", [*side[:last], *_made(r"\cdot"), name, *side[last:]]


def _indices(side: Tokens) -> Iterator[Edit]:
    for k, token in enumerate(side):
        if token.type == "NAME" and token in _INDICES and side[k + 1 : k + 2] != ["=="]:
            is_alone = k and side[k - 1].type in OPENING and side[k + 1].type in CLOSING
            for way in "+-":
                shifted = _made(f"{token}{way}1" if is_alone else f"{{({token}{way}1)}}")
                yield "an index", [*side[:k], *shifted, *side[k + 1 :]]


def _names(side: Tokens, whole: Tokens, defined: Sequence[Token]) -> Iterator[Edit]:
    """A name for another. None may vanish, or x + y = 2y would be a slip, unless it stands where
    the index of a sum belongs. Nor may a variable of summation or integration become a constant."""
    counts = Counter(t for t in (*whole, *defined) if t.type == "NAME" and t not in _NO_VARIABLES)
    bound = {whole[k + 3] for k, t in enumerate(whole[:-3]) if t.type == "OPERATOR"}
    moving = bound | {name for d, name in pairwise(whole) if d == "d"}
    for k, token in enumerate(side):
        if token.type == "NAME" and token in counts and side[k + 1 : k + 2] != ["=="]:
            for other in counts:
                may_go = counts[token] > 1 or (other in bound and counts[other] == 1)
                if other != token and may_go and (token not in moving or other in moving):
                    yield "a name", [*side[:k], other, *side[k + 1 :]]
            if side[k + 1 : k + 2] not in (["^"], ["_"], ["("]):
                yield "an exponent", [*side[: k + 1], *_made("^2"), *side[k + 1 :]]


def _factors(link: Link, trial: Trial, left: Expr, right: Expr) -> Iterator[tuple[str, Link]]:
    """A missing factor, if the sides differ by a small number or by one of their names."""
    if not (both := trial.sides(left, right)) or not all(v.is_Rational and v != 0 for v in both):
        return
    ratio = both[0] / both[1]
    names = [t for t in dict.fromkeys(link.left + link.right) if t.type == "NAME"]
    numbers = _made(" ".join("2346"))
    for factor in (*numbers, *names):
        value = (
            sp.Integer(str(factor))
            if factor.type == "NUMBER"
            else trial.values.get(sp.Symbol(str(factor)))
        )
        if value is not None and ratio in (value, 1 / value):
            joint = _made(r"\cdot" if ratio == value else "/")
            yield (
                "a factor",
                replace(
                    link,
                    right=[Token("_LPAR", "("), *link.right, Token("_RPAR", ")"), *joint, factor],
                ),
            )


def _spelling(side: Tokens) -> list[str]:
    return [str(t) for t in side if t.type not in (*OPENING, *CLOSING, "TIMES")]


def mend(
    link: Link, read: Callable[[Link], tuple[Expr, Expr]], defined: Sequence[Token] = ()
) -> tuple[str, Link] | None:
    """What to change, and the link after that. A change that leaves the same on both sides is
    none: nobody meant to write a = a."""
    left, right = read(link)
    failing = (t for t in trials(left, right) if t.holds(left, "==", right) is False)
    # If one side has a value nowhere, take a point at which the other has one.
    partly = (t for t in trials(left, right) if t.sides(left, left) or t.sides(right, right))
    trial = next(chain(failing, partly, trials(left, right)))
    whole = link.left + link.right

    def edits(kind: Callable[[Tokens], Iterator[Edit]]) -> Iterator[tuple[str, Link]]:
        for what, side in islice(kind(link.right), _MOST_EDITS):
            yield what, replace(link, right=side)
        for what, side in islice(kind(link.left), _MOST_EDITS):
            yield what, replace(link, left=side)

    later: list[Callable[[Tokens], Iterator[Edit]]] = [_numbers, _indices]
    later += [partial(_names, whole=whole, defined=defined), _scripts]
    later += [partial(_exponents, whole=whole)]
    candidates = chain(edits(_signs), _factors(link, trial, left, right), *map(edits, later))
    for what, changed in candidates:
        try:
            ours, theirs = read(changed)
        except FAILURES:
            continue
        if trial.holds(ours, "==", theirs) and agree(ours, "==", theirs):
            ranges = (node for node in nodes(sp.Tuple(ours, theirs)) if isinstance(node, Ranged))
            is_empty = ours == 0 or any(node.low == node.high for node in ranges)
            first, second = map(_spelling, (changed.left, changed.right))
            is_same = first == second or (len(link.chain) == 1 and sorted(first) == sorted(second))
            if not (is_empty or is_same):
                return what, changed
    return None
