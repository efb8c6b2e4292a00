"""Plain text or LaTeX as the tokens of the grammar. Nothing is skipped but spacing and sizing."""

import re
from collections import deque
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput

from symq.errors import SymqError
from symq.notation.arithmetic import SPECIAL
from symq.notation.prose import ACCENTS, GREEK, GREEK_NAMES

MOST_CHARACTERS = 10_000
DEEPEST_NESTING = 30
FUNCTIONS = {
    "exp",
    "log",
    "ln",
    "sqrt",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "abs",
    "max",
    "min",
}
OPENING, CLOSING = {"_LBRACE", "_LPAR", "_LSQB"}, {"_RBRACE", "_RPAR", "_RSQB"}

# What `atoms.py` puts for an implication, a relation such as ~, and what it cannot read.
BREAK, UNJUDGED, LOST = r"\symqbreak", r"\symqrelation", r"\symqlost"

_SPELLINGS = {
    ("BREAK", "=>"): BREAK,
    ("RELATION", "~"): UNJUDGED,
    ("APPROXIMATELY", "≈"): r"\approx ≈",
    ("RELATION", "=="): r"= == := \coloneqq \equiv",
    ("RELATION", "!="): r"!= \neq \ne ≠",
    ("RELATION", "<="): r"<= \le \leq \leqslant ≤",
    ("RELATION", ">="): r">= \ge \geq \geqslant ≥",
    ("RELATION", "<"): r"< \lt",
    ("RELATION", ">"): r"> \gt",
    ("ADD", "+"): "+",
    ("ADD", "-"): "- − –",
    ("TIMES", "*"): r"* \cdot \times × · ⋅",
    ("OVER", "/"): r"/ \div ÷",
    ("BANG", "!"): "!",
    ("PRIME", "'"): r"' ′ ’ \prime",
    ("DOTS", "..."): r"... … \dots \ldots \cdots \dotsc",
    ("OPERATOR", "sum"): r"\sum ∑",
    ("OPERATOR", "product"): r"\prod ∏",
    ("OPERATOR", "integral"): r"\int ∫",
    ("NAME", "oo"): r"\infty ∞",
    ("NAME", "d"): r"\partial",
    ("NAME", "ell"): r"\ell",
    ("NAME", "P"): r"\Pr",
    ("NAME", "epsilon"): r"\varepsilon",
    ("NAME", "phi"): r"\varphi",
    ("NAME", "rho"): r"\varrho",
    ("NAME", "theta"): r"\vartheta",
    ("NAME", "mu"): "µ",
    ("IN", r"\in"): r"\in ∈",
    ("TEXT", "for all"): r"\forall ∀",
    ("STOP", "."): ".",
    ("ALIGN", "&"): "&",
    ("ROW", "\\\\"): r"\\",
    ("GAP", "quad"): r"\quad \qquad",
    ("_COMMA", ","): ", ;",
    ("_BAR", "|"): r"| \vert \lvert \rvert",
    ("_SUB", "_"): "_",
    ("_POWER", "^"): "**",
    ("_FRAC", r"\frac"): r"\frac \dfrac \tfrac \cfrac",
    ("_BINOM", r"\binom"): r"\binom \dbinom \tbinom",
    ("_SQRT", r"\sqrt"): r"\sqrt",
    ("_LPAR", "("): r"( \{",
    ("_RPAR", ")"): r") \} \rfloor \rceil ⌋ ⌉",
    ("_LSQB", "["): r"[ \lbrack",
    ("_RSQB", "]"): r"] \rbrack",
    ("_LBRACE", "{"): "{",
    ("_RBRACE", "}"): "}",
}
_TOKENS = {text: token for token, texts in _SPELLINGS.items() for text in texts.split()}
KNOWN_SIGNS = {*_TOKENS, "^"}
_SILENT = re.compile(
    r"\s+|~|\\[,;:!>\s]|\\(left|right|middle|[bB]igg?[lrm]?|displaystyle|textstyle|limits|nolimits"
    r"|nonumber|notag|thinspace|enspace|allowbreak|qedhere)"
)
_DECORATION = re.compile(
    r"(?<![_^}])\{\}(?=\s*([-+=&]|\\times|\\cdot))|"
    r"\\(tag\*?|label|(short)?intertext|hspace\*?|v?phantom)\s*\{([^{}]|\{([^{}]|\{[^{}]*\})*\})*\}"
    r"|\\(begin|end)\s*\{(aligned|split|gathered|multlined)\}(\[[tbc]\])?|(?<=\\\\)\[[\d.-]+[a-z]{2}\]"
)
_NUMBER = r"(?:\d+\.\d+|\.\d+|\d+)(?:[eE][-+]?\d+)?"
_RAW = (
    r"\\(?:text|textrm|textit|mbox)\s*\{[^{}]*\}|\\[A-Za-z]+|\\.|\.\.\.|\*\*|[:=<>]=|(?<![\w)}!])!=|(?<=\s)!="
    rf"|{_NUMBER}|WORD|\s+|."
)
_FONTS = {r"\mathrm", r"\mathit", r"\operatorname"}
# These mark a matrix, a vector or an operator, but for the usual names of means, chances and sets.
_NOT_SCALARS = {r"\mathbb": "EPNZR", r"\mathbf": "EP", r"\mathsf": "EP", r"\boldsymbol": ""}
OPERATORS = {
    "Var",
    "var",
    "Cov",
    "cov",
    "Corr",
    "corr",
    "Prob",
    "Pr",
    "det",
    "trace",
    "LHS",
    "RHS",
}
_STYLES = {
    r"\mathcal": "cal",
    r"\mathscr": "cal",
}
_STYLES |= {rf"\{wide}{accent}": accent for accent in ACCENTS for wide in ("", "wide")} | {
    r"\overline": "bar"
}
_ROUNDINGS = {r"\lfloor": "floor", "⌊": "floor", r"\lceil": "ceil", "⌈": "ceil"}
_LINES = {r"\overline": "rising", r"\underline": "falling"}  # of an exponent
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))


def is_latex(text: str) -> bool:
    return "\\" in text or "{" in text


def tokenize(text: str, latex: bool, words: Collection[str] = (), line: int = 1) -> list[Token]:
    """In LaTeX each letter is a name of its own, unless it is part of one of `words`."""
    if len(text) > MOST_CHARACTERS:
        raise SymqError(f"it has {len(text)} characters, and the limit is {MOST_CHARACTERS}")
    for letter in re.findall(r"\\var([a-z]+)", text):
        if re.search(rf"\\{letter}(?![a-z])", text):
            raise SymqError(rf"\{letter} and \var{letter} are one name to symq; rename one")
    text = _DECORATION.sub(lambda found: " " + "\n" * found[0].count("\n"), text)
    raised = "^{%s}" if latex else "^(%s)"
    text = re.sub(
        "[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: raised % "".join(map(_SUPERSCRIPTS.__getitem__, run[0])), text
    )
    known = {
        *FUNCTIONS,
        *(name for name in SPECIAL if len(name) > 2),
        *words,
        *(() if "\\" in text else GREEK),
    }
    pending: deque[tuple[str, int]] = deque()
    word = "[A-Za-z]+" if latex else r"[^\W\d_](?:_?[^\W_])*"
    for raw in re.findall(_RAW.replace("WORD", word), text, re.DOTALL):
        apart = latex and raw.isalpha() and raw not in known and raw not in OPERATORS
        pending += [(piece, line) for piece in (raw if apart else [raw])]
        line += raw.count("\n")
    return list(_Scanner(pending, latex, known).tokens())


class _Scanner:
    def __init__(self, pending: deque[tuple[str, int]], latex: bool, known: set[str]) -> None:
        self.pending, self.latex, self.known = pending, latex, known
        self.line, self.depth, self.in_exponent = 1, 0, False

    def _make(self, *texts: str) -> list[Token]:
        return [Token(*_TOKENS[text], line=self.line) for text in texts]

    def _peek(self) -> str:
        while self.pending and self.pending[0][0].isspace():
            self.pending.popleft()
        return self.pending[0][0] if self.pending else ""

    def tokens(self, until: str = "") -> Iterator[Token]:
        while self.pending:
            if until and self.pending[0][0] == until:
                self.pending.popleft()
                return
            yield from self._one()
        if until:
            raise SymqError(f"a closing {until!r} is missing")

    def _argument(self) -> list[Token]:
        """A braced group, or the single character or command that TeX would take."""
        first = self._peek()
        if re.fullmatch(_NUMBER, first) and len(first) > 1:
            line = self.pending.popleft()[1]
            self.pending.extendleft(
                (piece, line)
                for piece in reversed([first[0], *re.findall(_NUMBER + "|.", first[1:])])
            )
        if not first:
            raise SymqError("it ends where an argument should follow")
        inside = self._one()
        return inside[1:-1] if first == "{" else inside

    def _is_one_line(self) -> bool:
        r"""Whether the next argument starts with \overline or \underline."""
        ahead = (raw for raw, _ in self.pending if not raw.isspace() and raw != "{")
        return next(ahead, "") in _LINES

    def _grouped(self, inside: list[Token]) -> list[Token]:
        return [*self._make("{"), *inside, *self._make("}")]

    def _one(self) -> list[Token]:
        self.depth += 1
        if self.depth > DEEPEST_NESTING:
            raise SymqError(f"it is nested more than {DEEPEST_NESTING} deep")
        raw, self.line = self.pending.popleft()
        found = self._command(raw) if raw[0] == "\\" or raw in "^_{⌊⌈" else None
        found = self._simple(raw) if found is None else found
        self.depth -= 1
        return found

    def _command(self, raw: str) -> list[Token] | None:
        if raw == "{":
            inside = list(self.tokens(until="}"))
            for infix, prefix in ((r"\choose", r"\binom"), (r"\over", r"\frac")):
                if inside.count(Token("UNKNOWN", infix)) == 1:
                    k = inside.index(Token("UNKNOWN", infix))
                    above, below = self._grouped(inside[:k]), self._grouped(inside[k + 1 :])
                    inside = [*self._make(prefix), *above, *below]
            return self._grouped(inside)
        if raw == "^" and not self.latex:
            return self._make("**")
        if raw in "^_":
            if re.match(r"\d[\d.]", digits := self._peek()):
                raise SymqError(f"TeX takes one digit after {raw}; write {raw}{{{digits}}}")
            self.in_exponent = raw == "^" and self._is_one_line()
            inside, self.in_exponent = self._argument(), False
            if raw == "^" and inside and all(token.type == "PRIME" for token in inside):
                return inside
            return [
                Token("_SUP" if raw == "^" else "_SUB", raw, line=self.line),
                *self._grouped(inside),
            ]
        if raw == r"\left" and self._peek() == ".":
            self.pending.popleft()
            return self._evaluated()
        if _TOKENS.get(raw, ("",))[0] in ("_FRAC", "_BINOM"):
            return [
                *self._make(raw),
                *self._grouped(self._argument()),
                *self._grouped(self._argument()),
            ]
        if raw == r"\sqrt" and self._peek() != "[":
            return [*self._make(raw), *self._grouped(self._argument())]
        if raw == r"\substack":
            return [self._make(",")[0] if t.type == "ROW" else t for t in self._argument()]
        if raw in _ROUNDINGS:
            return [Token("NAME", _ROUNDINGS[raw], line=self.line), *self._make("(")]
        if raw in _LINES and self.in_exponent:
            line = Token("OPERATOR", _LINES[raw], line=self.line)
            return [line, *self._make("_"), *self._grouped(self._argument())]
        if raw in _FONTS or raw in _STYLES or raw in _NOT_SCALARS:
            return [self._styled(raw)]
        if raw == r"\lim":
            return self._limit()
        if raw.endswith("}") and len(raw) > 2:
            words = " ".join(raw[raw.index("{") + 1 : -1].split())
            is_name = self.depth > 1 and words.isidentifier()
            return [Token("NAME" if is_name else "TEXT", words, line=self.line)] if words else []
        if raw[1:] in GREEK or raw[1:] in FUNCTIONS - {"sqrt"}:
            return [Token("NAME", raw[1:], line=self.line)]
        return None

    def _styled(self, style: str) -> Token:
        inside = self._argument()
        name = "".join(inside)
        is_scalar = name in [*_NOT_SCALARS[style]] if style in _NOT_SCALARS else bool(inside)
        is_operator = style == r"\operatorname" and name not in {*self.known, "E", "P", "d", "e"}
        if not is_scalar or is_operator or any(t.type not in ("NAME", "NUMBER") for t in inside):
            return Token("UNKNOWN", f"{style}{{{name}}}", line=self.line)
        return Token("NAME", name + _STYLES.get(style, ""), line=self.line)

    def _limit(self) -> list[Token]:
        while self._peek() in (r"\limits", r"\nolimits"):
            self.pending.popleft()
        below = self._one() if self._peek() == "_" else []
        _, arrow, *_ = [*map(str, below[2:-1]), "", ""]
        end = below[4:-1]
        sides = {r"\to": "", r"\rightarrow": "", r"\downarrow": "+", r"\uparrow": "-"}
        if arrow not in sides or not end:
            return [Token("UNKNOWN", r"\lim with no variable and end", line=self.line)]
        side = re.search(r"\^\{([-+])\}$|([-+])$|$", "".join(end))
        way, end = (
            (side[1] or side[2], end[: -len(side[0])]) if side and side[0] else (sides[arrow], end)
        )
        point = [Token("_SUP", "^"), *self._grouped(end)]
        return [
            Token("OPERATOR", f"limit{way}", line=self.line),
            *below[:3],
            below[-1],
            *point,
        ]

    def _evaluated(self) -> list[Token]:
        r"""What stands between \left. and \right|_{...}, in brackets."""
        inside, depth = [], 0
        while self.pending and (depth or self.pending[0][0] != r"\right"):
            raw = self.pending[0][0]
            inside += (found := self._one())
            depth += (raw == r"\left" and not found) - (raw == r"\right")
        if self.pending:
            self.pending.popleft()
        if _TOKENS.get(self._peek(), ("",))[0] != "_BAR":
            raise SymqError(r"\left. is read only with \right|_{...}")
        bar = self._one()
        return [
            *self._make("(", "("),
            *inside,
            *self._make(")"),
            *bar,
            *self._one(),
            *self._make(")"),
        ]

    def _simple(self, raw: str) -> list[Token]:
        if raw in _TOKENS:
            return self._make(raw)
        if _SILENT.fullmatch(raw):
            return []
        if re.fullmatch(_NUMBER, raw, re.ASCII):
            return [Token("NUMBER", raw, line=self.line)]
        if not raw.isidentifier() or (self.latex and raw in OPERATORS - self.known):
            return [Token("UNKNOWN", raw, line=self.line)]
        name = GREEK_NAMES.get(raw[0], "mu" if raw[0] == "µ" else raw[0]) + raw[1:]
        found = [Token("NAME", name, line=self.line)]
        is_indexed = not self.latex and raw not in ("E", "Var", "in")
        if is_indexed and self.pending and self.pending[0][0] == "[":
            self.pending.popleft()
            found += [*self._make("_"), *self._grouped(list(self.tokens(until="]")))]
        return found


@cache
def _parser() -> Lark:
    return Lark.open_from_package(
        __package__, "grammar.lark", parser="lalr", maybe_placeholders=False
    )


def _with_absolute_values(tokens: list[Token]) -> Iterator[Token]:
    """Bars make absolute values, in turn, unless one pair could be inside another."""
    tokens = [token for token in tokens if token.type not in ("GAP", "ALIGN", "ROW")]
    after = [*(token.type for token in tokens[1:]), ""]
    bars = [k for k, token in enumerate(tokens) if token.type == "_BAR" and after[k] != "_SUB"]
    could_nest = any(
        tokens[end + 1] not in ("+", "*", "/", ")", "}", ",", "|")
        and tokens[start - 1].type not in ("ADD", "TIMES", "OVER", "RELATION", *OPENING)
        for end, start in zip(bars[1::2], bars[2::2], strict=False)
    )
    if could_nest:
        raise SymqError("it is unclear how the bars pair; write abs(...)")
    for k, token in enumerate(tokens):
        if len(bars) % 2 or k not in bars:
            yield token
        elif k in bars[::2]:
            yield from (Token("NAME", "abs"), Token("_LPAR", "("))
        else:
            yield Token("_RPAR", ")")


def parse(tokens: list[Token]) -> Tree[Any]:
    depth = 0
    parser = _parser().parse_interactive("")
    if sum(token.type in ("_POWER", "OPERATOR") for token in tokens) > 10 * DEEPEST_NESTING:
        raise SymqError("it has too many powers and sums")
    for token in [*_with_absolute_values(tokens), Token("$END", "")]:
        if token.type in ("UNKNOWN", "TEXT", "IN", "BREAK", "APPROXIMATELY"):
            if token == LOST:
                raise SymqError("it holds a sign that symq does not read")
            raise SymqError(f"{str(token)!r} is not notation that symq reads")
        depth += (token.type in OPENING) - (token.type in CLOSING)
        if depth > DEEPEST_NESTING:
            raise SymqError(f"it is nested more than {DEEPEST_NESTING} deep")
        try:
            tree = parser.feed_token(token)
        except UnexpectedInput:
            ending = "a bracket is not closed" if depth > 0 else "it ends too early"
            raise SymqError(
                f"{str(token).replace('==', '=')!r} is out of place" if token else ending
            ) from None
    return tree
