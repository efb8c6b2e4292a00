"""A real document's formula, rewritten as TeX that the grammar reads.

What cannot be interpreted becomes an atom. What cannot be even that is marked as lost, which costs
only its own link.
"""

import re
from collections.abc import Sequence

from symq.checking.reading import lexicon as tex
from symq.checking.reading.groups import BLANK, Group, Item, Run, grouped, line_ends, spelled, split
from symq.checking.reading.lexicon import DIFFERENTIAL, LETTER
from symq.checking.reading.unknowns import Atoms, shown
from symq.notation.tokens import BREAK, FUNCTIONS, KNOWN_SIGNS, LOST, OPERATORS, UNJUDGED

_JOINING = re.compile(r"(and|or|for|if|when|where|with|so|then|as|since|by|hence|i\.e)\b")
_NO_FORMULA = re.compile(r"^$|[=<>|;:]|/.*/|\.\.\.|\\(mid|le|ge|in|c?dot|ldots|text|to)|[-+,]$")
_SIGNS = tex.TERM_ENDS | tex.PRODUCTS
_BRACKETS = (*"{([", r"\{", r"\left|", r"\left.", r"\lfloor", r"\lceil")
_GAMMAS = {(r"\Gamma", 1), (r"\Gamma", 2), (r"\gamma", 2)}  # with their numbers of arguments
Scripts = dict[str, list[Item]]


def rewritten(source: str, atoms: Atoms) -> str:
    items = grouped(source)
    run = Run(items)
    if run.sees_group(r"\begin{array}") and isinstance(rows := run.take(), Group) and not run:
        items = rows.items[1:]
    return _Formula(atoms, spelled(items)).text(items, is_top=True)


def _is_word(letters: str) -> bool:
    is_lower = len(letters) > 3 and letters[1:].islower() and re.search("[aeiou]", letters[1:])
    return letters in OPERATORS or (len(letters) > 2 and letters.isupper()) or bool(is_lower)


def _is_indexed_call(ahead: Run) -> bool:
    """Whether a subscript and a round bracket come next."""
    return ahead.scripts().keys() == {"_"} and ahead.sees_group("(")


class _Formula:
    def __init__(self, atoms: Atoms, whole: str) -> None:
        self.atoms, self.whole = atoms, whole
        patterns = (
            r"(?:\\sum|\\prod|\\lim|\||\])_\{?(?:\\substack\{|\\(?:text|mbox)\w*\{[^{}]*\})?"
            rf"(?:\d[<\\a-z ]*?)??(?!\\text|\\mbox)({LETTER})",
            rf"(?<![A-Za-z\\]){DIFFERENTIAL} ?({LETTER})",
        )
        # The variables of its sums, limits, integrals and derivatives.
        self.moving = {name for pattern in patterns for name in re.findall(pattern, whole)}
        index = "|".join(["[ijklmn]", *map(re.escape, sorted(self.moving))])
        term = rf"(2?({index})|\d|[KMN])([-+]({index}|\d+|[KMN]))*"
        self.indices = re.compile(rf"({term})(,({term}))*|({index}){{2}}")

    def text(self, items: Sequence[Item], is_top: bool = False) -> str:
        run = Run(items)
        parts: list[str] = []
        while run:
            start = run.place
            part = self._next(run, parts[-1].strip() if parts else "", is_top)
            parts.append("\n" * (line_ends(run.since(start)) - part.count("\n")) + part)
        return " ".join(parts) + "\n" * line_ends(run.rest)

    def _moving_in(self, spelling: str) -> list[str]:
        return sorted(self.moving & set(re.findall(LETTER, spelling)))

    def _opaque(self, items: Sequence[Item]) -> str:
        return self.atoms.atom(spelling := spelled(items), self._moving_in(spelling), None)

    def _next(self, run: Run, before: str, is_top: bool) -> str:
        start, item = run.place, run.take()
        if isinstance(item, Group):
            return self._group(item, run, start)
        if item in tex.FRACTIONS:
            return self._fraction(item, run, start)
        if item in tex.LARGE or (item in tex.OTHER_LARGE and not run.sees_group("(", r"\{")):
            return self._large(item, run, start)
        if re.match(r"\.?\d", item):
            return self._number(item, run, is_top)
        if item in tex.TEXTS and (words := self._words(run, before, is_top)) is not None:
            return words
        if (sign := self._sign(item, run, is_top)) is not None:
            return sign
        if item.isalpha() and not _is_word(item) and item not in self.atoms.declared:
            run.cut_last()
        return self._named(run, start, before)

    def _sign(self, item: str, run: Run, is_top: bool) -> str | None:
        if item == r"\in" and re.fullmatch(r"\\mathbb [NZR][,.]?", spelled(run.rest)):
            return rf"\in {spelled(run.argument())[-1]}"
        if item in tex.ARROWS or item in tex.OTHER_RELATIONS:
            mark = BREAK if item in tex.ARROWS else UNJUDGED
            return mark if is_top else LOST
        if item in (r"\stackrel", r"\overset", r"\underset"):
            remark, sign = spelled(run.argument()), run.argument()
            is_other = re.fullmatch(r"(.* |)[dDP?]|.*a\.s.*", remark)  # such as equality in law
            return UNJUDGED if is_other else self.text(sign, is_top)
        if item in (r"\underbrace", r"\overbrace"):
            inside, _ = self.text(run.argument()), run.scripts()
            return f"({inside})"
        if item in ("^", "_"):
            return f"{item}{{{self._script(run.script(item))}}}"
        if item == r"\%":
            is_last = is_top and not run.sees(_SIGNS - tex.PUNCTUATION)
            return r"\cdot 10^{-2}" + (r" \text{percent}" if is_last else "")
        if item.removeprefix("\\") in FUNCTIONS or item in (r"\over", r"\choose"):
            return item
        if item in KNOWN_SIGNS and item not in {r"\Pr", *tex.LETTERS}:
            return item
        if item in tex.EQUALS:
            return "="
        is_name = item.removeprefix("\\").isalpha() and item not in tex.OTHER_OPERATIONS
        return None if is_name and item != LOST else LOST

    def _script(self, items: Sequence[Item]) -> str:
        """A line over or under a whole exponent makes a rising or a falling power."""
        run = Run(items)
        if run.sees((r"\overline", r"\underline")) and self.atoms.has_rising:
            line, inside = run.take(), run.argument()
            if not run:
                return f"{line}{{{self.text(inside)}}}"
        return self.text(items)

    def _fraction(self, command: str, run: Run, start: int) -> str:
        above, below = run.argument(), run.argument()
        top = re.fullmatch(rf"{DIFFERENTIAL}(?:\^(?:\{{[^{{}}]*\}}|.))?(.*)", spelled(above))
        if top and top[1] and re.match(DIFFERENTIAL, spelled(below)):  # dy/dx, of an unknown y
            return self._opaque(run.since(start))
        return f"{command}{{{self.text(above)}}}{{{self.text(below)}}}"

    def _number(self, digits: str, run: Run, is_top: bool) -> str:
        if "." in digits and run.sees(tex.DOTS):
            run.take()
        rest = run.rest if is_top else []
        if len(rest) < 4 and re.match(r",\d", "".join(map(str, rest))):
            return rf"{digits} \text{{decimal comma}}"
        if rest and rest[0] in tex.SPACES and tex.UNIT.fullmatch(spelled(rest).rstrip(".,")):
            return rf"{digits} \text{{{run.take()}}}"
        return digits

    def _words(self, run: Run, before: str, is_top: bool) -> str | None:
        """Words that stand where a quantity would are its name, and None is returned."""
        start, joints = run.place, {*"+-^_", *tex.PRODUCTS, *tex.COMPARISONS}
        words = re.sub(rf"[{{}}$\\{BLANK}]", " ", spelled(run.argument())).strip()
        is_operand = before in joints or run.sees(joints) or run.sees_group("(", "[") or not is_top
        if words in ("d", "e") or (words and is_operand and not _JOINING.match(words)):
            run.place = start
            return None
        return LOST if words and not is_top else rf"\text{{{words}}}"

    def _group(self, group: Group, run: Run, start: int) -> str:
        place, scripts = run.place, run.scripts()
        below, above = (spelled(scripts.get(mark, [])) for mark in "_^")
        is_known = group.is_paired and group.opening in _BRACKETS
        if is_known and group.opening in ("[", r"\left.") and below and (above or "=" in below):
            ends = (f"{mark}{{{self.text(scripts[mark])}}}" for mark in "_^" if mark in scripts)
            return f"(({self.text(group.items)})|{''.join(ends)})"
        is_rising = group.opening == "(" and self.atoms.has_rising
        is_labelled = (below and not is_rising) or "'" in scripts or tex.LABEL.fullmatch(above)
        is_list = any(i in (*",;:", r"\in", r"\mid", *tex.COMPARISONS) for i in group.items)
        is_choice = spelled(run.items[max(0, start - 2) : start]).endswith(("max", "min"))
        if not is_known or is_labelled or (is_list and not is_choice):
            if re.search("matrix|array", group.opening) or tex.TRANSPOSE.fullmatch(above):
                self.atoms.matrices.add(shown(spelled(run.since(start))))
            return self._opaque(run.since(start))
        run.place, inside = place, self.text(group.items)
        if group.opening == r"\left|":
            return rf"\abs({inside})"
        return f"{group.opening} {inside} {group.closing}" if inside.strip() else ""

    def _large(self, sign: str, run: Run, start: int) -> str:
        """With a range that we do not read, it is an atom together with all that it acts on."""
        scripts = run.scripts()
        below, place = spelled(scripts.get("_", [])), run.place
        run.skip_until(tex.TERM_ENDS | (tex.TEXTS - {r"\textrm"}))
        if sign == r"\int":
            measure = rf"(?<![a-z]){DIFFERENTIAL} ?[A-Z]|\({DIFFERENTIAL}"
            is_read = "^" in scripts and not re.search(measure, spelled(run.items[place:]))
        elif sign == r"\lim":
            is_read = bool(re.fullmatch(r"\\?\w+\\(to|(right|up|down)arrow) ?[^,]+", below))
        else:
            has_range = "^" in scripts and "=" in below or re.fullmatch(r"\w(\\geq? ?|>)\w", below)
            is_read = sign in tex.LARGE and bool(has_range or self.atoms.has_means)
        if not is_read or re.search(r"\\in\b|:", below):
            return self._opaque(run.since(start))
        run.place = place
        below = (
            below if sign == r"\lim" or r"\substack" in below else self.text(scripts.get("_", []))
        )
        return f"{sign}_{{{below}}}" + (f"^{{{self.text(scripts['^'])}}}" if "^" in scripts else "")

    def _named(self, run: Run, start: int, before: str) -> str:
        first = str(run.items[run.place - 1])
        if is_styled := first in tex.STYLES or first in tex.TEXTS:
            run.argument()
        head = spelled(run.since(start))
        bare = re.sub(r"^\\(mathrm|textrm|text|operatorname|mathit) ?\{?(\w+)\}?$", r"\2", head)
        accent = re.fullmatch(r"\\(?:wide)?(hat|bar|tilde) ?\\?(\w+)", head)
        is_declared = (
            accent[2] + accent[1] if accent else bare.lstrip("\\")
        ) in self.atoms.declared
        is_bessel = head in ("I", "J") and self.atoms.has_bessel and _is_indexed_call(Run(run.rest))
        if (
            is_declared
            or is_bessel
            or (self.atoms.has_means and shown(head).strip("‹›") in ("E", "P", "Pr"))
        ):
            return self._declared(run, head)
        bare, place, scripts = tex.USUAL_MACROS.get(bare, bare), run.place, run.scripts()
        is_plain = scripts.keys() <= {"^"} and not (bare == "d" and run.sees_group("("))
        if bare in FUNCTIONS or (bare in ("d", "e") and is_plain):
            run.place = place
            return bare
        is_unknown = not (is_styled or scripts or first.isalpha() or first in tex.LETTERS)
        if is_unknown and before and before not in _SIGNS and not isinstance(run.peek(), Group):
            return LOST if head != r"\Pr" else self._operator(run, start)  # it may be a binary one
        is_increment = head == r"\Delta" and not scripts and str(run.peek()).isalpha()
        if is_unknown or is_increment or first == r"\operatorname" or tex.MEAN.fullmatch(head):
            return self._operator(run, start)
        return self._letter(head, scripts, run, start, is_bold=first in tex.BOLD)

    def _letter(self, head: str, scripts: Scripts, run: Run, start: int, is_bold: bool) -> str:
        """With its indices, its arguments and its power. Any other script is part of its name."""
        below, power, primes = (spelled(scripts.get(mark, [])) for mark in "_^'")
        is_transposed = power == "T" and head[-1].isupper()
        is_inverse = power == "-1" and self._is_applied(head, scripts, run)
        is_numbered = power in ("0", "1") and (below or (power == "1" and head.isupper()))
        is_label = is_transposed or is_inverse or is_numbered or tex.LABEL.fullmatch(power)
        raised = f"^{{{self._script(scripts['^'])}}}" if power and not is_label else ""
        label, indices = head, list[str]()
        if self.indices.fullmatch(below):
            indices = (
                below.split(",") if re.search(r"[-+,\d]", below) else re.findall(LETTER, below)
            )
        elif below:
            label += f"_{{{below}}}" if len(below) > 1 else f"_{below}"
        label += primes + (f"^{{{power}}}" if is_label else "")
        indices += self._moving_in(label.removeprefix(head))
        is_applied = is_inverse or self._is_applied(head, scripts, run, is_raised=bool(raised))
        if run.sees_group("(", "[", r"\{") and isinstance(bracket := run.take(), Group):
            if is_applied:
                called = self._call(label, indices, bracket, run.since(start))
                return called + raised * self._is_formula(head, bracket)
            run.put_back(Group("{", [bracket], "}"))  # in braces, the reader takes it for a factor
        if is_bold or (is_label and tex.TRANSPOSE.fullmatch(power) and power != "T"):
            self.atoms.matrices.add(shown(label))
        if (
            label == head
            and (len(head) == 1 or head in tex.LETTERS)
            and not head.startswith(r"\var")
        ):
            return head + (f"_{{{','.join(indices)}}}" if indices else "") + raised
        return self.atoms.atom(label, indices, len(indices)) + raised

    def _is_applied(self, head: str, scripts: Scripts, run: Run, is_raised: bool = True) -> bool:
        ahead, marks = Run(run.rest), {mark for mark in scripts if mark != "^" or is_raised}
        if ahead.sees_group("(", "[", r"\{") and isinstance(bracket := ahead.take(), Group):
            return self.atoms.is_call(head, marks, bracket, str(ahead.peek()), self.whole)
        return False

    def _is_formula(self, head: str, bracket: Group) -> bool:
        """An event, or a queue's name as in W(M/G/1), is none."""
        is_round = bracket.opening == "(" and bracket.is_paired
        return is_round and head[0] not in "EPV" and not _NO_FORMULA.search(spelled(bracket.items))

    def _call(self, label: str, indices: list[str], bracket: Group, whole: Sequence[Item]) -> str:
        if not self._is_formula(label, bracket):
            return self._opaque(whole)
        arguments = [self.text(part) for part in split(bracket.items)]
        if (label, len(arguments)) in _GAMMAS and not indices:
            return f"{label}({', '.join(arguments)})"
        return f"{{{self.atoms.atom(label, [*indices, *arguments], len(indices))}}}"

    def _declared(self, run: Run, head: str) -> str:
        """The user or the paper says what it means, so it stays as it is, with its arguments."""
        start, _ = run.place, run.scripts()
        text = head + re.sub(r"([_^])(\\[A-Za-z]+|[^{])", r"\1{\2}", spelled(run.since(start)))
        if run.sees_group("(", "[") and isinstance(bracket := run.take(), Group):
            return f"{text}{bracket.opening}{self.text(bracket.items)}{bracket.closing}"
        return text

    def _operator(self, run: Run, start: int) -> str:
        """A mean, a chance or an unknown command, with its bracket or the factors after it."""
        if isinstance(run.peek(), Group):
            while run.sees_group("{"):
                run.take()
            is_round = run.sees_group("(")
            if isinstance(run.peek(), Group):
                run.take()
            if is_round:  # E(X)^2 may be the mean of the square
                run.scripts()
            return self._opaque(run.since(start))
        while run and not run.sees({"|", *_SIGNS, *tex.LARGE, *tex.TEXTS}):
            ahead = spelled(run.rest[:4])
            if tex.MEAN.match(ahead) or re.match(r"\\(mathrm )?d ?\w", ahead):
                break
            if (mark := run.take()) in ("^", "_"):
                run.script(str(mark))
        return LOST if run.sees(tex.LARGE) else self._opaque(run.since(start))
