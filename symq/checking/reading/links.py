"""A display as equations: the links of its chains, and the ranges and conditions that trail
them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

from lark import Token

from symq.errors import SymqError
from symq.notation.parameters import read_formula
from symq.notation.tokens import CLOSING, LOST, OPENING, parse

Tokens = list[Token]
_JOINING = re.compile(
    r"(?i)[,;]? ?(and|(for( all| every| any)?|if|when|whenever|where|with|provided( that)?))[,:]?"
)
_CONDITIONAL = re.compile(r"(?i)\b(for|if|when|whenever|where|provided)\b")
_REMARK = re.compile(r"(?i)\(?(by|from|using|see)\b.*|[.,;]")
_SPACING = ("GAP", "ALIGN")


@dataclass(eq=False)
class Link:
    line: int
    left: Tokens
    relation: str
    right: Tokens
    conditions: list["Link"] = field(default_factory=list)
    nearby: list["Link"] = field(default_factory=list)  # of other rows, if this one has none
    words: str = ""  # beside it, that may change what it says
    chain: Sequence["Link"] = ()  # that it is part of


@dataclass
class Equations:
    links: list[Link] = field(default_factory=list)
    conditions: list[Link] = field(default_factory=list)
    counters: list[str] = field(
        default_factory=list
    )  # names that a range shows to be whole numbers


def _top_level(tokens: Tokens) -> Iterator[tuple[int, Token]]:
    depth = 0
    for k, token in enumerate(tokens):
        depth += (token.type in OPENING) - (token.type in CLOSING)
        if depth == 0:
            yield k, token


def _split(tokens: Tokens, *kinds: str) -> tuple[list[Tokens], Tokens]:
    cuts = [k for k, token in _top_level(tokens) if token.type in kinds]
    return [tokens[a + 1 : b] for a, b in pairwise([-1, *cuts, len(tokens)])], [
        tokens[k] for k in cuts
    ]


def _relates(tokens: Tokens) -> bool:
    return any(token.type in ("RELATION", "IN") for _, token in _top_level(tokens))


def _bare(tokens: Tokens) -> Tokens:
    return [token for token in tokens if token.type not in _SPACING]


def _trimmed(row: Tokens) -> tuple[Tokens, bool]:
    """Without its number, remarks and punctuation, and whether that punctuation ended a
    statement."""
    row, is_ended = list(row), False
    while row:
        kinds = [token.type for token in row[-4:]]
        if kinds[1:] == ["_LPAR", "NUMBER", "_RPAR"] and kinds[0] in (*_SPACING, "_COMMA", "STOP"):
            del row[-3:]
        elif kinds[-1] in (*_SPACING, "_COMMA", "STOP") or (
            kinds[-1] == "TEXT" and _REMARK.fullmatch(row[-1])
        ):
            is_ended |= row.pop().type in ("_COMMA", "STOP")
        else:
            break
    return row, is_ended


def _unbracketed(row: Tokens) -> Tokens:
    """A range set apart in brackets, as in (n >= 1), reads as it would after "for"."""
    *_, gap, last = [-1, -1, *(k for k, _ in _top_level(row))]
    inside = row[gap + 2 : last]
    if gap > 0 and row[gap].type in (*_SPACING, "_COMMA") and row[gap + 1].type == "_LPAR":
        if _relates(inside):
            return [*row[:gap], Token("TEXT", "for"), *inside]
    return row


def _with_columns(row: Tokens) -> Tokens:
    """Every second & starts a new equation, unless it only closes a relation, as in a &=& b."""
    marks = [k for k, token in _top_level(row) if token.type == "ALIGN"]
    new = [k for k in marks[1::2] if row[k - 1].type != "RELATION" and _bare(row[:k])]
    return [Token("_COMMA", ",") if k in new else token for k, token in enumerate(row)]


def _statements(tokens: Tokens, is_strict: bool = True) -> list[Tokens]:
    found: list[Tokens] = []
    was_ended = False
    for whole in _split(tokens, "ROW")[0]:
        row, is_ended = _trimmed(whole)
        if not row:
            continue
        row = _unbracketed(row) if row[-1].type == "_RPAR" else row
        first = _bare(row)[0].type
        is_new_negative = (
            first == "ADD"
            and _relates(row)
            and any(t.type == "ALIGN" for t in row[1:])
            and row[0].type == "ADD"
        )
        goes_on = first in ("RELATION", "ADD", "TIMES", "OVER") and not is_new_negative
        is_open = found and (
            found[-1][-1].type in ("RELATION", "ADD", "TIMES") or not _relates(found[-1])
        )
        pieces = list(_pieces(found[-1], is_strict)) if found and goes_on else []
        if len(pieces) > 1 and is_strict:
            raise SymqError("a chain goes on after a range or condition; put that at its end")
        if pieces and not is_strict and any(t.type == "TEXT" for t in found[-1]) or len(pieces) > 1:
            # The chain goes on from its last line, and what stood after that stays with its row.
            found.append([*_split(pieces[0][0], "RELATION")[0][-1], *_with_columns(row)])
            if first != "RELATION":
                found[-2:] = [[Token("UNKNOWN", LOST), *statement] for statement in found[-2:]]
        elif found and (goes_on or is_open or not (was_ended or _relates(row))):
            found[-1] += _with_columns(row)
        else:
            found.append(_with_columns(row))
        was_ended = is_ended
    return found


def _pieces(statement: Tokens, is_strict: bool = True) -> Iterator[tuple[Tokens, bool]]:
    """The parts between commas, words and wide gaps, and whether a word such as "for" came
    before."""
    parts, cuts = _split(statement, "_COMMA", "TEXT")
    is_condition = False
    for part, cut in zip(parts, [None, *cuts], strict=True):
        if cut and cut.type == "TEXT":
            if not (word := _JOINING.fullmatch(cut)) and is_strict:
                raise SymqError(f"the words {str(cut)!r} are not read")
            is_condition |= bool(word[2] if word else _CONDITIONAL.search(cut))
        piece: Tokens = []
        for run in filter(_bare, _split(part, "GAP")[0]):
            run = _bare(run)
            is_apart = (
                _relates(piece)
                and _relates(run)
                and run[0].type not in ("RELATION", "ADD", "TIMES")
            )
            if is_apart and piece[-1].type not in ("RELATION", "ADD", "TIMES"):
                yield piece, is_condition
                piece = []
            piece += run
        if piece:
            yield piece, is_condition


def _links(piece: Tokens) -> list[Link]:
    sides, signs = _split(piece, "RELATION")
    if not signs:
        raise SymqError("it is no equation or inequality, or has a part that is none")
    unknown = ("UNKNOWN", "IN", "APPROXIMATELY")
    if any(token.type in unknown and token != LOST for _, token in _top_level(piece)):
        parse(piece)  # an unknown sign may be a relation or an implication, so no link is safe
    chain: list[Link] = []
    for sign, (left, right) in zip(signs, pairwise(sides), strict=True):
        chain.append(Link(sign.line or 1, left, str(sign), right, chain=chain))
    return chain


def _read_range(name: Token, values: list[Tokens], found: Equations) -> None:
    """name = first, second, ..., last."""
    listed = [value for value in values if value != ["..."]]
    if len(values) > 2 and values[1] != ["..."] or len(listed) == len(values):
        head = [
            read_formula("".join(value))
            for value in (values[:2] if len(listed) < len(values) else values)
        ]
        if any(b - a != 1 for a, b in pairwise(head)):
            raise SymqError(f"the values of {name} are read only if they rise by 1")
    found.counters.append(str(name))
    found.conditions.append(Link(0, [name], ">=", values[0]))
    if values[-1] != ["..."]:
        found.conditions.append(Link(0, [name], "<=", values[-1]))


def _interval(piece: Tokens) -> list[Link]:
    """The two inequalities of p in [0, 1), or of just one if an end is infinite."""
    marks = [k for k, token in _top_level(piece) if token.type == "IN" or token == "in"]
    if len(marks) != 1:
        return []
    name, bracket = piece[: marks[0]], piece[marks[0] + 1 :]
    ends = _split(bracket[1:-1], "_COMMA")[0]
    if not name or len(ends) != 2 or bracket[0] not in ("(", "[") or bracket[-1] not in (")", "]"):
        return []
    signs = ">=" if bracket[0] == "[" else ">", "<=" if bracket[-1] == "]" else "<"
    pairs = zip(signs, ends, strict=True)
    return [Link(0, name, sign, end) for sign, end in pairs if "oo" not in end]


def conditions_of(tokens: Tokens) -> Equations:
    return _collect([(piece, True) for piece, _ in _pieces(_trimmed(tokens)[0])], Equations())


def _collect(pieces: list[tuple[Tokens, bool]], found: Equations) -> Equations:
    seen = {str(t) for link in found.links for t in link.left + link.right}
    is_first = True
    while pieces:
        (piece, is_condition), pieces = pieces[0], pieces[1:]
        more = next((k for k, (later, _) in enumerate(pieces) if _relates(later)), len(pieces))
        is_lone = len(piece) > 2 and piece[0].type == "NAME" and piece[1].type in ("RELATION", "IN")
        if is_lone and piece[1] == "==" and more and (found.links or is_condition):
            _read_range(piece[0], [piece[2:], *(value for value, _ in pieces[:more])], found)
            pieces = pieces[more:]
        elif is_lone and piece[1].type == "IN" and piece[2:] in (["N"], ["Z"], ["R"]):
            if piece[2] != "R":
                found.counters.append(str(piece[0]))
            if piece[2] == "N":
                found.conditions.append(Link(0, piece[:1], ">=", [Token("NUMBER", "1")]))
        elif (ends := _interval(piece)) and (is_condition or not is_first):
            found.conditions += ends
        else:
            links = _links(piece)
            is_value = is_lone and (piece[0] in seen or [t.type for t in piece[2:]] == ["NUMBER"])
            is_aside = links[0].relation != "==" or is_value
            (
                found.conditions if is_condition or (is_aside and not is_first) else found.links
            ).extend(links)
            seen |= set(map(str, piece))
        is_first = False
    return found


def _collect_what_relates(statement: Tokens, found: Equations) -> str:
    """Pass over the parts that are no equation. Returns the words that were not understood."""
    pieces = list(_pieces(statement, is_strict=False))
    words = [str(t) for t in statement if t.type == "TEXT" and not _JOINING.fullmatch(t)]
    attempt = Equations([*found.links], [], [*found.counters])
    try:
        _collect(pieces, attempt)
    except SymqError:
        words.append("its context")
        attempt = Equations([*found.links], [], found.counters)
        for k, (piece, is_condition) in enumerate(pieces):
            with suppress(SymqError):
                attempt.links += [] if k and is_condition else _links(piece)
    found.links, found.counters = attempt.links, attempt.counters
    usable = [link for link in attempt.conditions if link.relation not in ("~", "≈")]
    found.conditions += usable
    if len(usable) < len(attempt.conditions):
        words.append("its context")
    return " ".join(words)


def equations_of(tokens: Tokens, is_strict: bool = True) -> Equations:
    """A condition belongs to its own row. One that has a row to itself belongs to all.

    Unless it `is_strict`, what cannot be read costs only its own links.
    """
    found, shared = Equations(), []
    if not is_strict:
        tokens = [
            Token("RELATION", t, line=t.line) if t.type == "APPROXIMATELY" else t for t in tokens
        ]
    for statement in (
        s for part in _split(tokens, "BREAK")[0] for s in _statements(part, is_strict)
    ):
        links, conditions, words = len(found.links), len(found.conditions), ""
        if is_strict:
            _collect(list(_pieces(statement)), found)
        else:
            words = _collect_what_relates(statement, found)
        shared += [] if found.links[links:] else found.conditions[conditions:]
        for link in found.links[links:]:
            link.conditions, link.words = found.conditions[conditions:], words
    for link in found.links:
        link.nearby = [] if link.conditions else [c for c in found.conditions if c not in shared]
        link.conditions += shared
    if is_strict and not found.links:
        raise SymqError("it is no equation or inequality")
    return found
