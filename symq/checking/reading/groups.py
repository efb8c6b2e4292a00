"""The TeX of a real document as nested groups, without what only shapes its look."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from symq.checking.reading.lexicon import SPACES, STYLES, TEXTS
from symq.errors import SymqError
from symq.notation.tokens import DEEPEST_NESTING, MOST_CHARACTERS

_LEXEME = re.compile(
    r"\\(?:begin|end)\s*\{[A-Za-z*]+\}|\\(?:left|right)\s*(?:\.|\||\\[lr]?vert\b)|\\\\(?:\*|\[[\d.-]+[a-z]{2}\])?"
    r"|\\[A-Za-z]+|\\.|\d+\.\d+|\.\d+|\d+|[A-Za-z]+|\.\.\.|[:<>]=|=:|\n|\S",
    re.DOTALL,
)
_PAIRS = {
    **{"{": "}", "(": ")", "[": "]", r"\{": r"\}", r"\left.": r"\right|", r"\left|": r"\right|"},
    **{rf"\l{name}": rf"\r{name}" for name in ("floor", "ceil", "angle", "brace", "brack", "Vert")},
}
_SILENT = re.compile(
    r"\\(left|right\.?|middle|[bB]igg?[lrm]?|(display|text|script)style|(no)?limits|nonumber|notag|qedhere"
    r"|allowbreak|displaybreak|protect|boxed|ensuremath|smash|math(op|bin|rel|ord|clap)|xspace|hfill|small|[!/-])"
)
_WITH_ARGUMENT = re.compile(
    r"\\(tag|label|(short)?intertext|[hv]space|[hv]?phantom|(text)?color|index|footnote|sidenote|marginnote|c?ref|eqref)"
)
_ROWS = re.compile(
    r"\\(begin|end)\{(align(ed)?(at)?|split|gather(ed)?|multlined?|equation|eqnarray)\*?\}"
)
BLANK = "\u2423"  # between words


@dataclass
class Group:
    opening: str
    items: list["Item"] = field(default_factory=list)
    closing: str = ""

    @property
    def is_paired(self) -> bool:
        return _PAIRS.get(self.opening) == self.closing


Item = str | Group


def spelled(items: Iterable[Item]) -> str:
    """Without spaces, or braces around one character, so that equal spellings are equal."""
    text = ""
    for item in items:
        if isinstance(item, Group):
            inside = spelled(item.items)
            is_bare = item.opening == "{" and re.fullmatch(r"\\[A-Za-z]+|.", inside)
            item = inside if is_bare else f"{item.opening}{inside}{item.closing}"
        if item not in SPACES:
            text += (" " if item[:1].isalpha() and re.search(r"\\[A-Za-z]+$", text) else "") + item
    return text.replace(r"\left|", "|").replace(r"\right|", "|")


def line_ends(items: Iterable[Item]) -> int:
    return sum(line_ends(i.items) if isinstance(i, Group) else i.count("\n") for i in items)


def grouped(source: str) -> list[Item]:
    """Brackets that do not pair are left as they are."""
    if len(source) > MOST_CHARACTERS:
        raise SymqError(f"it has {len(source)} characters, and the limit is {MOST_CHARACTERS}")
    source = re.sub(r"(?<=\d)(\\,|\{,\}|\\[ ;])(?=\d{3}\b)", "", source)
    source = re.sub(
        r"(?<![\d.,])([1-9]\d{0,2})((?:,\d{3})+)\b(?!,)",
        lambda m: m[1] + m[2].replace(",", ""),
        source,
    )
    source = re.sub(
        r"(\\text\w*|\\[mh]box)\s*(\{[^{}]*\})",
        lambda m: (
            m[1] + re.sub(r"[()\[\]~]|\s+", lambda gap: BLANK + "\n" * gap[0].count("\n"), m[2])
        ),
        source.replace("{,}", "."),
    )
    source = re.sub(r"(?:(?:~|\\[ ;]) *){3,}|\\hspace\*?\{[^{}-]*\}", r"\\quad ", source)
    source = re.sub(r"\(\\#eq:[^()]*\)", "", source)  # bookdown's label
    source = re.sub(
        r"(?:\\left)?\\\|((?:(?!\\\|)[^=<>])*?)(?:\\right)?\\\|", r"\\lVert \1\\rVert ", source
    )
    stack = [Group("")]
    for raw in _LEXEME.findall(source):
        lexeme = re.sub(r"\\[lr]?vert$", "|", re.sub(r"(?<=[a-z])\s+|(?<=^\\\\).+", "", raw))
        if _SILENT.fullmatch(lexeme) or _ROWS.fullmatch(lexeme):
            continue
        if lexeme in _PAIRS or lexeme.startswith(r"\begin"):
            stack.append(Group(lexeme))
        elif lexeme in _PAIRS.values() or lexeme.startswith(r"\end"):
            _close(stack, lexeme)
        else:
            stack[-1].items.append(lexeme)
        if len(stack) > DEEPEST_NESTING:
            raise SymqError(f"it is nested more than {DEEPEST_NESTING} deep")
    while len(stack) > 1:
        _dissolve(stack)
    return stack[0].items


def _dissolve(stack: list[Group]) -> None:
    last = stack.pop()
    stack[-1].items += [
        *([last.opening.replace(r"\left", "")] if last.opening != r"\left." else []),
        *last.items,
    ]


def _close(stack: list[Group], closing: str) -> None:
    """A round bracket may close a square one, as in [0, 1)."""
    while len(stack) > 1:
        opening = stack[-1].opening
        is_hard = opening == "{" or opening.startswith(r"\begin")
        is_interval = opening in "([" and closing in ")]"
        if is_interval or closing in (_PAIRS.get(opening), opening.replace(r"\begin", r"\end")):
            group = stack.pop()
            group.closing, before = closing, stack[-1].items
            if (
                opening == "{"
                and before[-1:] == ["*"]
                and before[-2:-1] in ([r"\tag"], [r"\hspace"], [r"\operatorname"])
            ):
                before.pop()
            if (
                opening == "{"
                and before
                and isinstance(before[-1], str)
                and _WITH_ARGUMENT.fullmatch(before[-1])
            ):
                before[-1:] = "\n" * line_ends(group.items)
            else:
                before.append(group)
            return
        if is_hard and closing != "}" and not closing.startswith(r"\end"):
            break
        _dissolve(stack)
    stack[-1].items.append(closing.replace(r"\right", ""))


def split(items: Sequence[Item]) -> list[Sequence[Item]]:
    cuts = [k for k, item in enumerate(items) if item == ","]
    return [items[a + 1 : b] for a, b in pairwise([-1, *cuts, len(items)])]


class Run:
    """A place in a list of items. It is true while there are more, and passes over spaces."""

    def __init__(self, items: Sequence[Item]) -> None:
        self.items, self.place = list(items), 0

    def __bool__(self) -> bool:
        return self.peek() is not None

    @property
    def rest(self) -> list[Item]:
        return self.items[self.place :]

    def since(self, start: int) -> list[Item]:
        return self.items[start : self.place]

    def peek(self) -> Item | None:
        rest = (self.items[k] for k in range(self.place, len(self.items)))
        return next((item for item in rest if item not in SPACES), None)

    def sees(self, lexemes: Collection[str]) -> bool:
        return isinstance(item := self.peek(), str) and item in lexemes

    def sees_group(self, *openings: str) -> bool:
        return isinstance(item := self.peek(), Group) and item.opening in openings

    def take(self) -> Item:
        if (item := self.peek()) is None:
            raise SymqError("it ends where an argument should follow")
        self.place = self.items.index(item, self.place) + 1
        return item

    def put_back(self, item: Item) -> None:
        """In the place of the last one taken."""
        self.place -= 1
        self.items[self.place] = item

    def cut_last(self) -> str:
        """Of the letters or digits just taken, keep the first and give back the others."""
        text = str(self.items[self.place - 1])
        self.items[self.place - 1 : self.place] = filter(None, [text[0], text[1:]])
        return text[0]

    def argument(self) -> list[Item]:
        """A braced group, or the one character or command that TeX would take."""
        start, item = self.place, self.take()
        if isinstance(item, Group):
            return item.items if item.opening == "{" else [item]
        if item in STYLES or item in TEXTS:
            self.argument()
            return self.since(start)
        return [item if item[0] == "\\" else self.cut_last()]

    def script(self, mark: str) -> list[Item]:
        if re.match(r"\d[\d.]", digits := str(self.peek())):
            raise SymqError(f"TeX takes one digit after {mark}; write {mark}{{{digits}}}")
        return self.argument()

    def scripts(self) -> dict[str, list[Item]]:
        found: dict[str, list[Item]] = {}
        while self.sees(("_", "^", "'")):
            mark = str(self.take())
            found[mark] = [*found.get(mark, []), *(["'"] if mark == "'" else self.script(mark))]
        return found

    def skip_until(self, lexemes: Collection[str]) -> None:
        while self and not self.sees(lexemes):
            if self.take() in ("^", "_"):
                self.argument()
