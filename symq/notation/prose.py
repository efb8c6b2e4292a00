"""Text that stays text in LaTeX."""

import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

GREEK = {
    name: unicodedata.lookup(
        f"GREEK {'CAPITAL' if name[0].isupper() else 'SMALL'} LETTER "
        f"{name.upper().replace('BD', 'D')}"
    )
    for name in """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho
    sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi
    Omega""".split()
}
GREEK_NAMES = {letter: name for name, letter in GREEK.items()}
ACCENTS = ("hat", "bar", "tilde")

_MATH_COMMANDS = {*GREEK, *ACCENTS} | set(
    """frac dfrac tfrac binom sqrt sum prod int lim limsup liminf max min log ln exp infty le
    ge leq geq neq ne sim approx to in notin subset subseteq cup cap setminus emptyset
    dots cdots ldots cdot times pm mid ell oplus otimes partial left right quad mathrm
    mathbf mathbb mathcal mathit text operatorname overline widehat widetilde varepsilon
    circ ast star prime varphi langle rangle lfloor rfloor""".split()
)
_UNARY = "|".join([*ACCENTS, "sqrt|math[a-z]+|text|operatorname|overline|wide[a-z]+"])
_ARGUMENT = rf"\s*+(?:(?:\\(?:{_UNARY})\b\s*+)?(?:\\[A-Za-z]++|[^\s_^\\]))"
_MALFORMED = re.compile(
    rf"\\(left|right)\b|([_^]|\\({_UNARY})\b)(?!{_ARGUMENT})|\\([dt]?frac|binom)\b(?!({_ARGUMENT}){{2}})"
    rf"|_{_ARGUMENT}\s*('+|\^{_ARGUMENT})?\s*_|\^{_ARGUMENT}(\s*_{_ARGUMENT})?\s*['^]"
)
# The text fonts that every TeX has lack these, and the typewriter font has them all.
_TYPEWRITER = '"<>|\\{}_^~'
_PLAIN = {
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "“": "``",
    "”": "''",
    "‘": "`",
    "’": "'",
    "…": r"\dots{}",
    "×": r"$\times$",
}
_LETTERS = dict(zip("ßæÆœŒøØłŁ", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L"], strict=True))
_MARKS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _character(letter: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if letter in _TYPEWRITER:
        return rf"\texttt{{\char{ord(letter)}}}"
    if letter in "&%#":
        return "\\" + letter
    if letter == "$":
        return r"\texttt{\char36}"
    if letter in "[]*`":
        return f"{{{letter}}}"
    if letter.isspace():
        return "~" if letter == "\xa0" else " "
    if letter.isascii() and letter.isprintable():
        return letter
    if letter in GREEK_NAMES:
        return rf"\ensuremath{{\{GREEK_NAMES[letter]}}}"
    if letter in _LETTERS:
        return rf"\{_LETTERS[letter]}{{}}"
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _MARKS:
        return rf"\{_MARKS[marks[0]]}{{{base}}}"
    return _PLAIN.get(letter, f"{{[U+{ord(letter):04X}]}}")


def escape(text: str, longest_word: int = 24) -> str:
    """Every character as itself. One that pdflatex has no font for shows its code point.

    A longer word may be broken anywhere, if no other break will do.
    """
    words = re.split(r"(\s)", unicodedata.normalize("NFC", text))
    escaped = (
        (r"\penalty900{}" if len(w) > longest_word else "").join(map(_character, w)) for w in words
    )
    return re.sub("-(?=-)", "-{}", "".join(escaped))


def unescape(source: str) -> str:
    """The text that `escape` was given."""
    letters = (*_TYPEWRITER, *"&%#$[]*`\xa0", *GREEK_NAMES, *_LETTERS, *_PLAIN)
    known = {_character(letter): letter for letter in letters if _character(letter) not in "`'"}
    known |= {r"\penalty900{}": "", "-{}": "-"}
    marks = {command: mark for mark, command in _MARKS.items()}

    def letter(found: re.Match[str]) -> str:
        if found[1]:
            return chr(min(int(found[1], 16), sys.maxunicode))
        return found[3] + marks.get(found[2], "") if found[2] else known[found[0]]

    coded = [*map(re.escape, known), r"\{\[U\+([0-9A-F]+)\]\}", r"\\(.)\{([A-Za-z])\}"]
    return unicodedata.normalize("NFC", re.sub("|".join(coded), letter, source))


def verbatim(text: str) -> str:
    """Escaped, and marked so that copying it from the PDF gives what was typed."""
    typed = text.encode("utf-16-be", "replace").hex().upper()
    return rf"\typed{{{typed}}}{{{escape(text, longest_word=12 if text.isascii() else 1)}}}"


def _is_well_formed(source: str) -> bool:
    """Each command has its arguments, nothing has two scripts of a kind, and each \\left has its
    \\right. Groups are checked from the inside out, and then stand as one letter."""
    source = re.sub(
        r"\\(left|right)\s*(?:[()\[\]|./<>]|\\[{}]|\\[lr](?:angle|floor))", r"<\1>", source
    )
    source = re.sub(r"\\[{}]|#\d", "x", source).replace("<left>", "{").replace("<right>", "}")
    while group := re.search(r"(\\text\s*)?\{([^{}]*)\}", source):
        if _MALFORMED.search(group[2]) or (group[1] and re.search(r"[_^\\]", group[2])):
            return False
        source = f"{source[: group.start()]} x{source[group.end() :]}"
    return not (_MALFORMED.search(source) or re.search("[{}]", source))


def is_math(source: str) -> bool:
    """Whether it holds only balanced, harmless mathematics."""
    bare = re.sub(r"\\[{},;! ]|#\d", "", source)
    depths = [bare[: end + 1].count("{") - bare[: end + 1].count("}") for end in range(len(bare))]
    commands = set(re.findall(r"\\([A-Za-z]*)", bare))
    balanced = min(depths, default=0) >= 0 and depths[-1:] in ([], [0])
    return (
        balanced
        and bare.isascii()
        and commands <= _MATH_COMMANDS
        and not re.search(r"[%#&$]|\^\^", bare)
        and _is_well_formed(source)
    )


def spelling(label: str) -> tuple[str, int] | None:
    r"""The name and the number of subscripts in a label such as \beta_{#1}(#2), if it is that
    plain."""
    head = rf"(?:\\({'|'.join(ACCENTS)})\{{)?\\?([A-Za-z]+)(?(1)\}})"
    found = re.fullmatch(head + r"(?:_\{((?:#\d,? ?)+)\}|(_\w))?(?:\((?:#\d,? ?)+\))?", label)
    slots = re.findall(r"#(\d)", label)
    if not found or slots != sorted(set(slots)) or not (len(found[2]) == 1 or found[2] in GREEK):
        return None
    return found[2] + (found[1] or "") + (found[4] or ""), (found[3] or "").count("#")


def runs(text: str) -> Iterator[tuple[str, bool]]:
    """Its parts, each with whether it is harmless mathematics from between dollar signs."""
    for k, part in enumerate(re.split(r"(\$[^$]+\$)", re.sub(r"[^\S\xa0]+", " ", text))):
        is_formula = bool(k % 2) and "#" not in part and is_math(part[1:-1])
        yield part[1:-1] if is_formula else part, is_formula


def prose(text: str) -> str:
    """Text with mathematics between dollar signs. All else is escaped."""
    return "".join(f"${part}$" if is_formula else escape(part) for part, is_formula in runs(text))


def unicode_prose(text: str) -> str:
    """The same for a terminal: Greek letters, and no dollar signs."""
    signs = {
        **GREEK,
        "dots": "…",
        "cdots": "⋯",
        "ge": "≥",
        "le": "≤",
        "infty": "∞",
        "sim": "~",
        "neq": "≠",
    }

    def bare(found: re.Match[str]) -> str:
        return re.sub(r"\\([A-Za-z]+)", lambda word: signs.get(word[1], word[1]), found[1])

    return re.sub(r"\$([^$]+)\$", bare, " ".join(text.split()))


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    close = get_close_matches(word, known, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known[:12])}"


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(number: object, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"
