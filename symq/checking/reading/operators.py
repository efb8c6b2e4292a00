"""Notation that the grammar would take for a product, but that is likely to mean something else."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

from lark import Token

from symq.checking.reading.lexicon import RATES
from symq.errors import SymqError
from symq.notation.arithmetic import SPECIAL
from symq.notation.prose import GREEK
from symq.notation.reader import COUNTING_LETTERS, Vocabulary
from symq.notation.tokens import CLOSING, FUNCTIONS, OPENING, OPERATORS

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


_READ_WITH_A_BRACKET = {"pi", "e", "E", "P", "I_", "J_", "log_"}


def require_no_operator(
    side: list[Token], link: list[Token], known: Vocabulary, factors: Collection[str]
) -> None:
    """Refuse a variance, a transpose, dy/dx or a function, which would else be multiplied out.
    `factors` are the names that are known to be no functions."""
    declared = {
        *known.symbols,
        *known.functions,
        *known.families,
        *FUNCTIONS,
        *SPECIAL,
        *_LONG_FORMS,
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
        if token.type != "NAME" or token in declared or token.partition("_")[0] in declared:
            continue
        is_operator = _is_called(token, side, k, link) or _is_prefix(token, side[k + 1 :], link)
        if is_operator or _may_be_a_function(side, k, factors):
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


def factors(tokens: Sequence[Token]) -> set[str]:
    """The names that somewhere stand before no bracket. A family is named as in a_."""
    places = (k for k, token in enumerate(tokens) if token.type == "NAME")
    names = {_key(tokens, k) for k in places if not _argument(tokens, k)}
    products = (name for name in names if len(name) < 4 and name.isalpha() and name not in GREEK)
    return names.union(*products)  # plain text may write ab for a b


def count_arguments(tokens: Sequence[Token], place: int) -> int:
    """How many entries the bracket after a name has."""
    depth = commas = 0
    for token in (inside := _argument(tokens, place)):
        depth += (token.type in OPENING) - (token.type in CLOSING)
        commas += depth == 0 and token.type == "_COMMA"
    return commas + 1 if inside else 0


def _key(tokens: Sequence[Token], place: int) -> str:
    head, mark, _ = tokens[place].partition("_")
    return head + ("_" if tokens[place + 1 : place + 2] == ["_"] else mark)


def _may_be_a_function(side: list[Token], place: int, factors: Collection[str]) -> bool:
    """A name that only ever stands before a bracket, as K_0 and zeta do."""
    inside, key = _argument(side, place), _key(side, place)
    if not inside or key in factors or key in _READ_WITH_A_BRACKET:
        return False
    if key == "gamma" and count_arguments(side, place) == 2:
        return False
    return not (key.rstrip("_") in RATES and inside[0] == "1" and inside[1].type == "ADD")


def _argument(tokens: Sequence[Token], place: int) -> Sequence[Token]:
    """The bracket after the name at this place, and after its subscript and its square."""
    place += 1
    for _ in range(2):
        if tokens[place : place + 1] == ["_"]:
            place += 2 + len(_bracket(tokens, place + 1, ("_LBRACE",)))
        if square := re.match(r"\^ (\{ (2|- 1) \}|2) ", " ".join(tokens[place : place + 6])):
            place += len(square[0].split())
    return _bracket(tokens, place)


def _bracket(
    tokens: Sequence[Token], start: int, openings: Collection[str] = ("_LPAR", "_LSQB")
) -> Sequence[Token]:
    """What follows an opening bracket at `start`, up to and with its closing one."""
    if start >= len(tokens) or tokens[start].type not in openings:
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
    is_exempt = name in {"E", "P", *COUNTING_LETTERS} or _key(side, place) in _READ_WITH_A_BRACKET
    if not inside or "" in arguments or is_exempt:
        return False
    names = (token for token in inside if token.type == "NAME")
    is_random = any(token[0].isupper() and token not in COUNTING_LETTERS for token in names)
    if name[0].isupper() or name == "sigma":
        if is_random or (inside[-1] == "]" and name != "sigma"):
            return True
    is_shifted = all(re.fullmatch(r"[ijkmn] [-+] \d+ \)|\d+ [-+] [ijkmn] \)", a) for a in arguments)
    return len(arguments) > 1 and (is_shifted or (is_random and side[place + 1] == "^"))
