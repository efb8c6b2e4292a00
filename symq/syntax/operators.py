"""Notation that the grammar would take for a product, but that is likely to mean something else."""

import re
from collections.abc import Sequence

from lark import Token

from symq.errors import SymqError
from symq.syntax.reader import COUNTING_LETTERS, Vocabulary
from symq.syntax.tokens import CLOSING, FUNCTIONS, OPENING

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
        if token == "sigma" and re.match(
            r"sigma \^ (\{ 2 \}|2) [(\[][^)\]]*\b[A-Z]", " ".join(side[k:])
        ):
            raise SymqError("sigma^2(...) may be a variance; write sigma^2*(...) for a product")
        if token.type == "NAME" and token not in declared and (inside := _bracket(side, k + 1)):
            if _is_operator(token, inside, side[k + 1] == "[", link):
                raise SymqError(
                    f"{token}{side[k + 1]}...{inside[-1]} looks like a function or an operator; "
                    f"define it with --let, or write {token}*(...) for a product"
                )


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


def _is_operator(name: Token, inside: Sequence[Token], is_square: bool, link: list[Token]) -> bool:
    """A factor would stand without a bracket somewhere, or be no capital before capitals."""
    places = [k for k, token in enumerate(link) if token == name]
    if name in "EP" or any(k and link[k - 1].type in ("_SUB", "_SUP", "_POWER") for k in places):
        return False
    arguments = {" ".join(_bracket(link, k + 1)) for k in places}
    if "" in arguments or name in COUNTING_LETTERS:
        return False
    is_random = any(
        t.type == "NAME" and t[0].isupper() and t not in COUNTING_LETTERS for t in inside
    )
    is_shifted = all(re.fullmatch(r"[ijkmn] [-+] \d+ \)|\d+ [-+] [ijkmn] \)", a) for a in arguments)
    return (name[0].isupper() and (is_random or is_square)) or (is_shifted and len(arguments) > 1)
