"""From text to trees. What is not read is refused by its name, with its line."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple, TypeAlias, cast

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from symq.errors import SymqError

Node: TypeAlias = Tree[Token]
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?\*/', re.DOTALL)
_ONLY_CTMC = "symq reads continuous-time chains, whose type is ctmc"
_NOT_IN_A_MODEL = {
    r"\b(dtmc|probabilistic)\b": f"a DTMC is not read; {_ONLY_CTMC}",
    r"\b(mdp|nondeterministic)\b": f"an MDP is not read; {_ONLY_CTMC}",
    r"\b(pta|pomdp|popta)\b": f"a PTA or a POMDP is not read; {_ONLY_CTMC}",
    r"\bsystem\b(?=[^;]*\bendsystem\b)": (
        "a system block is not read; without it, the modules synchronise on their common actions"
    ),
    r"\binit\b(?=[^;]*\bendinit\b)": (
        "an init block is not read; give each variable its first value, as in x : [0..5] init 2"
    ),
}
_OPERATOR = r"\b[PSR](?:min|max)?\s*(?:\{[^{}]*\})?\s*(?:min|max)?\s*(?:=\s*\?|[<>][^][&|?]*(?=\[))"
_ASKS = r"^\s*(\"\s*\"\s*:)?\s*"  # its name has been blanked out
_NOT_IN_A_PROPERTY = {
    r"\bfilter\b|\{[^{}]*\}\s*\]": "a filter is not read; a property is asked of the first state",
    rf"{_OPERATOR}.*{_OPERATOR}": "a nested property is not read; ask for one number",
    r"\b[PR](\s*\{[^{}]*\}\s*)?(min|max)\b": "min and max are for an MDP; write P=? or R=?",
    rf"{_ASKS}[PSR]\s*(\{{[^{{}}]*\}})?\s*[<>]": (
        "a property with a bound is true or false, and is not read; ask for its number, with =?"
    ),
    r"\b[GXW]\b|\[.*\bR\b": "the operators G, X, W and R of a path are not read; use F or U",
    r"\[.*\b[FU]\b.*\b[FU]\b": "a nested path formula (LTL) is not read; use one F or one U",
    rf"{_ASKS}[EA]\s*\[": "the operators E and A are not read; use P=?",
    rf"{_ASKS}(?![\s\"]|[PSR]\b|const\b|label\b|formula\b)|\]\s*[-+*/]": (
        "an expression in properties is not read; a property starts with P=?, S=? or R=?"
    ),
}
# A semicolon may be left out. So a property also ends where another starts, on a new line or after
# its last bracket.
_NEW_LINE = r'(?<=[\w")\]}])\s*?\n(?=[ \t]*(?:"[^"\n]*"\s*:|[PSR]\s*(?:\{[^{}]*\})?\s*=\s*\?))'
_PARTS = re.compile(rf'{_NEW_LINE}|"[^"\n]*"|[][(){{}};]')
_STARTS = re.compile(r'\s*["(!\w]')


class Fault(SymqError):
    def __init__(self, where: Node | Token | int, message: str) -> None:
        super().__init__(f"line {where if isinstance(where, int) else line(where)}: {message}")


def line(part: Node | Token) -> int:
    return cast(int, part.line if isinstance(part, Token) else part.meta.line)


def nodes(tree: Node, *kinds: str) -> list[Node]:
    """Its branches of some kinds, or else all of them."""
    return [c for c in tree.children if isinstance(c, Tree) and (not kinds or c.data in kinds)]


def word(token: object) -> str:
    """A name without its quotes or its prime. One that was left out is empty."""
    return str(token or "").strip("\"' \t\n")


@cache
def _parser() -> Lark:
    return Lark.open_from_package(
        __package__,
        "grammar.lark",
        parser="lalr",
        start=["model", "entry", "expression"],
        propagate_positions=True,
    )


def _blank(text: str) -> str:
    """The lines and columns of what follows stay as they are."""
    return re.sub(r"[^\n]", " ", text)


def _without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda m: m[0] if m[0][0] == '"' else _blank(m[0]), text)


def _refuse(text: str, features: dict[str, str]) -> None:
    bare = _STRING_OR_COMMENT.sub(lambda string: f'"{_blank(string[0][2:])}"', text)
    for pattern, message in features.items():
        if found := re.search(pattern, bare, re.DOTALL):
            start = found.end() - len(found[0].lstrip())
            raise Fault(1 + bare.count("\n", 0, start), message)


def _parsed(text: str, start: str) -> Node:
    try:
        return _parser().parse(text, start)
    except UnexpectedInput as error:
        is_over = isinstance(error, UnexpectedToken) and error.token.type == "$END"
        if is_over:
            fault = "the text ends too early"
        else:
            found = re.match(r'\w+|"[^"\n]*"|.', text[error.pos_in_stream :], re.DOTALL)
            fault = f"{found[0] if found else ''!r} is out of place"
        wanted = getattr(error, "accepts", None) or getattr(error, "allowed", None) or ()
        mend = "; is a semicolon missing?" if "SEMICOLON" in wanted else ""
        if re.search(r"\bmodule\s*\Z", text[: error.pos_in_stream or 0]):
            mend = "; is endmodule missing above?"
        raise SymqError(f"line {error.line}, column {error.column}: {fault}{mend}") from None


@lru_cache(maxsize=4)
def model_tree(source: str) -> Node:
    _refuse(text := _without_comments(source), _NOT_IN_A_MODEL)
    tree = _parsed(text, "model")
    if not re.search(r"\b(ctmc|stochastic)\b", _STRING_OR_COMMENT.sub("", text)):
        raise Fault(1, f"a model with no type is an MDP, which is not read; {_ONLY_CTMC}")
    return tree


def expression_tree(text: str) -> Node:
    return _parsed(text, "expression")


class Entry(NamedTuple):
    """Of a file of properties. Its text keeps its line and its column."""

    name: str
    text: str
    is_property: bool

    def tree(self) -> Node:
        try:
            return _parsed(self.text, "entry")
        except SymqError:
            _refuse(self.text, _NOT_IN_A_PROPERTY if self.is_property else {})
            raise


def _pieces(text: str) -> Iterator[tuple[int, int]]:
    start = depth = 0
    for found in _PARTS.finditer(text):
        depth += (found[0] in "[({") - (found[0] in "])}")
        is_closed = found[0] in "])" and not depth and _STARTS.match(text, found.end())
        if found[0] == ";" or found[0].isspace() or is_closed:
            yield start, found.end()
            start, depth = found.end(), 0
    yield start, len(text)


def entries(source: str) -> list[Entry]:
    text, found = _without_comments(source), []
    for start, end in _pieces(text):
        if not (piece := text[start:end]).strip("; \t\n"):
            continue
        name = re.match(r'\s*"([^"\n]*)"\s*:', piece)
        is_property = not re.match(r"\s*(const|label|formula|rate|prob)\b", piece)
        column = start - text.rfind("\n", 0, start) - 1
        in_place = "\n" * text.count("\n", 0, start) + " " * column + piece
        found.append(Entry(name[1] if name else "", in_place, is_property))
    return found
