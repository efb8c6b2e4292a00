"""Notation that the grammar would take for a product, but that is likely to mean something else."""

import re
from collections.abc import Sequence
from itertools import pairwise

from lark import Token

from symq.errors import SymqError
from symq.syntax.reader import COUNTING_LETTERS, Vocabulary
from symq.syntax.tokens import CLOSING, FUNCTIONS, OPENING, OPERATORS

_LONG_FORMS = {
    "sum",
    "product",
    "prod",
    "integral",
    "diff",
    "limit",
    "lim",
    "binomial",
    "factorial",
}


def require_no_operator(side: list[Token], link: list[Token], known: Vocabulary) -> None:
    """Refuse a variance, a transpose, dy/dx or a function, which would else be multiplied out."""
    declared = {
        *known.symbols,
        *known.functions,
        *known.families,
        *FUNCTIONS,
        *_LONG_FORMS,
        "Gamma",
    }
    spelt = " ".join(side) + " "
    if "d" not in declared and re.search(
        r"\bd(?: \^ \{ \w \})?(?: ?[^\W\d]\w*)? / \(? ?d ?[^\W\d]", spelt
    ):
        if not re.search(r"\bd[^\W\d]\w+ /|/ d[^\W\d]\w{2}", spelt):
            raise SymqError(r"write a derivative as \frac{d}{dx} f or diff(f, x)")
    if re.search(r"(?:\b[A-Z]|[A-Z] [)\]]) \^ (?:\{ )?T\b(?! [^}])", spelt) and "T" not in declared:
        raise SymqError("^T may be a transpose, and matrices are not read")
    for k, token in enumerate(side):
        if token.type != "NAME" or token in declared:
            continue
        if _is_called(token, side, k, link) or _is_prefix(token, side[k + 1 :], link):
            raise SymqError(
                f"{token} looks like a function or an operator here; define it with --let, or "
                f"write {token}*(...) for a product"
            )


def _is_prefix(name: Token, rest: Sequence[Token], link: list[Token]) -> bool:
    """Var X, and increments such as Delta L / Delta t."""
    if name in OPERATORS:
        return bool(rest) and rest[0].type in ("NAME", "NUMBER", *OPENING)
    after = [following for token, following in pairwise([*link, name]) if token == name]
    return name in ("Delta", "delta") and len({*after}) > 1 and all(t.type == "NAME" for t in after)


def _argument(tokens: Sequence[Token], place: int) -> Sequence[Token]:
    """The bracket after the name at this place, and after its square if it has one."""
    square = re.match(r"\^ (\{ 2 \}|2) ", " ".join(tokens[place + 1 : place + 6]))
    return _bracket(tokens, place + 1 + (len(square[0].split()) if square else 0))


def _bracket(tokens: Sequence[Token], start: int) -> Sequence[Token]:
    """What follows an opening bracket at `start`, up to and with its closing one."""
    if start >= len(tokens) or tokens[start].type not in ("_LPAR", "_LSQB"):
        return []
    depth = 0
    for end in range(start, len(tokens)):
        depth += (tokens[end].type in OPENING) - (tokens[end].type in CLOSING)
        if depth == 0:
            return tokens[start + 1 : end + 1]
    return []


def _is_called(name: Token, side: list[Token], place: int, link: list[Token]) -> bool:
    """A factor would stand without a bracket somewhere, and not before random variables."""
    inside = _argument(side, place)
    arguments = {" ".join(_argument(link, k)) for k, token in enumerate(link) if token == name}
    if not inside or "" in arguments or name in {"E", "P", *COUNTING_LETTERS}:
        return False
    names = (token for token in inside if token.type == "NAME")
    is_random = any(token[0].isupper() and token not in COUNTING_LETTERS for token in names)
    if name[0].isupper() or name == "sigma":
        if is_random or (inside[-1] == "]" and name != "sigma"):
            return True
    is_shifted = all(re.fullmatch(r"[ijkmn] [-+] \d+ \)|\d+ [-+] [ijkmn] \)", a) for a in arguments)
    return len(arguments) > 1 and (is_shifted or (is_random and side[place + 1] == "^"))
