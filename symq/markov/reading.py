"""The tables of a chain, and the text of its conditions and formulas. Nothing is run as code."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import accumulate, pairwise

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError
from symq.kernel.chains import Chain, Move, Outset, State, Variable
from symq.kernel.facts import relation
from symq.markov.description import parameters, span
from symq.markov.lowering import KNOWN
from symq.notation.plain import plain
from symq.notation.prose import GREEK, suggestion
from symq.notation.tokens import DEEPEST_NESTING, MOST_CHARACTERS
from symq.numeric.checks import Unchecked

Exact = Callable[[str, Unchecked], Expr]  # reads a number or a formula, and names its field
MOST_VARIABLES, MOST_MOVES = 100, 2000
_NAME = re.compile(r"[^\W\d_][\w -]{0,59}")
_WORDS = ("and", "or", "not", "after", "equilibrium")
_RELATION = re.compile(r"[<>!=]=|[<>=]")
_SPELLINGS = str.maketrans({"≤": "<=", "≥": ">=", "≠": "!="})
_LIKE_A_TYPO = 0.8  # the share of two names that they have in common


def table(field: str, value: Unchecked, example: str) -> dict[str, Unchecked]:
    if not isinstance(value, Mapping) or not value:
        raise SymqError(f"{field} is {value!r}; give a table, as in {example}")
    return {str(key).strip(): entry for key, entry in value.items()}


def keyed(
    field: str, value: Unchecked, known: Collection[str], example: str
) -> dict[str, Unchecked]:
    """A table with only these keys, whose case and hyphens do not matter."""
    given = table(field, value, example)
    found = {re.sub(r"[\s-]+", "_", key.lower()): entry for key, entry in given.items()}
    if unknown := [key for key in found if key not in known]:
        raise SymqError(f"{field}: there is no key {unknown[0]!r}; {suggestion(unknown[0], known)}")
    if len(found) < len(given):
        raise SymqError(f"{field} has a key twice; keep one")
    return found


def refuse_misplaced(field: str, value: Unchecked) -> None:
    """In TOML, a key belongs to the table above it."""
    if field.endswith((": start", ": unit", ": kind")) and isinstance(value, str):
        raise SymqError(f"{field} stands in a table; move its line above the first table")


def checked_name(field: str, name: str) -> str:
    if not _NAME.fullmatch(name):
        raise SymqError(
            f"{field}: {name!r} cannot be a name; start with a letter, and go on with up to 60 "
            "letters, digits, spaces, hyphens and underscores"
        )
    return name


def _text(field: str, value: Unchecked, example: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise SymqError(f'{field} is {value!r}; give text, as in "{example}"')
    if len(value) > MOST_CHARACTERS or max(_depths(value)) > DEEPEST_NESTING:
        raise SymqError(f"{field} is too long, or is nested over {DEEPEST_NESTING} deep")
    return value.translate(_SPELLINGS).strip()


def _depths(text: str) -> list[int]:
    return [*accumulate((sign == "(") - (sign == ")") for sign in text)]


def _split(text: str, pattern: str | re.Pattern[str]) -> tuple[list[str], list[str]]:
    """The parts between the matches that stand in no bracket, and those matches."""
    depths = _depths(text)
    found = [match for match in re.finditer(pattern, text) if depths[match.start()] == 0]
    ends = [0, *(place for match in found for place in match.span()), len(text)]
    parts = [text[start:end].strip() for start, end in zip(ends[::2], ends[1::2], strict=True)]
    return parts, [match[0] for match in found]


class Language:
    """Text in the variables of one chain."""

    def __init__(self, exact: Exact, variables: Sequence[Variable] = ()) -> None:
        self._exact, self._by_name = exact, {own.symbol.name: own for own in variables}

    @property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(self._by_name.values())

    def declare(self, state: Unchecked) -> None:
        entries = table("state", state, 'state = { n = "0..5" }')
        if len(entries) > MOST_VARIABLES:
            raise SymqError(f"state has {len(entries)} variables; the limit is {MOST_VARIABLES}")
        for name, values in entries.items():
            variable = self._variable(name, values)
            if self._by_name.setdefault(variable.symbol.name, variable) is not variable:
                raise SymqError(f"state: {name} is there twice; give each variable its own name")
        for variable in self.variables:
            if set(map(str, sp.Tuple(variable.low, variable.high).free_symbols)) & {*self._by_name}:
                raise SymqError(
                    f"state: the range of {variable.symbol} names a variable; give its widest "
                    "range, and keep within it by the `when` of each move"
                )

    def _variable(self, name: str, values: Unchecked) -> Variable:
        field = f"state: {name}"
        if not name.isidentifier() or name in _WORDS or not self._exact(field, name).is_Symbol:
            raise SymqError(f"state: {name!r} cannot name a variable; use one word, such as n")
        symbol = Symbol(self._exact(field, name).name, integer=True)
        if isinstance(values, list | tuple) and values:
            labels = tuple(
                str(v).lower() if isinstance(v, bool) else str(v).strip() for v in values
            )
            if bad := [word for word in labels if not word.isidentifier() or word in _WORDS]:
                raise SymqError(
                    f'{field}: {bad[0]!r} is no label; use one word, or a range such as "0..5"'
                )
            if len(set(labels)) < len(labels):
                raise SymqError(f"{field} has a label twice; give each once")
            return Variable(symbol, sp.S.Zero, sp.Integer(len(labels) - 1), labels)
        ends = re.split(r"\.{2,3}|…", values) if isinstance(values, str) else []
        if len(ends) != 2 or not ends[0].strip():
            raise SymqError(
                f'{field} is {values!r}; give a range such as "0..5", "0..K" or "0..", '
                'or labels such as ["up", "down"]'
            )
        is_endless = ends[1].strip().lower() in ("", "inf", "oo", "∞")
        low, high = (
            self._exact(field, ends[0]),
            sp.oo if is_endless else self._exact(field, ends[1]),
        )
        is_broken = any(
            end.is_number and end.is_finite and not end.is_Integer for end in (low, high)
        )
        if is_broken or (high - low).is_negative:
            raise SymqError(f"{field} is {values!r}; give whole numbers, with the lower one first")
        return Variable(symbol, low, high)

    def _named(self, text: str) -> Variable | None:
        if text.isidentifier() and not text.isascii():  # a Greek letter has a spelt name
            text = str(self._exact("a name", text))
        return self._by_name.get(text)

    def formula(self, field: str, value: Unchecked) -> Expr:
        if isinstance(value, str) and (sign := _RELATION.search(value)):
            is_rate = field.endswith("rate")
            mend = (
                "write a move for each case, with `when`" if is_rate else "`probability` takes one"
            )
            raise SymqError(
                f"{field} is {value!r}; a formula has no condition, with {sign[0]}; {mend}"
            )
        if isinstance(value, str):
            self._refuse_split_names(field, value)
            is_ours = (words := re.findall(r"[^\W\d]+", value)) and words[-1] in self._by_name
            value = f"({value})" if is_ours and len(words) == 1 else value  # so 6/s has no unit
        expr = self._exact(field, value)
        named = {s: self._by_name[str(s)] for s in expr.free_symbols if str(s) in self._by_name}
        for symbol, variable in named.items():
            if variable.labels:
                raise SymqError(
                    f"{field}: {symbol} has labels, so it is no number; use it in a condition, "
                    f'such as "{symbol} = {variable.labels[0]}"'
                )
        for part in sp.preorder_traversal(expr):
            if part.args and not isinstance(part, KNOWN):
                raise SymqError(
                    f"{field}: a chain cannot work out {plain(part)}; it has + - * / ^, min, max, "
                    "abs, floor, ceil, sqrt, exp and log"
                )
        plain_names = {symbol: Symbol(str(symbol)) for symbol in expr.free_symbols}
        return expr.xreplace(plain_names | {s: variable.symbol for s, variable in named.items()})

    def _refuse_split_names(self, field: str, text: str) -> None:
        for found in re.finditer(r"(?<!\w)([A-Za-z]{3,})[- ](?=([A-Za-z]{3,})(?![\w(]))", text):
            if not any(word in self._by_name or word in GREEK for word in found.groups()):
                a, b = found.groups()
                raise SymqError(
                    f"{field}: {found[0]}{b} may be one name or two; write {a}_{b} for one, or "
                    f"{a} - {b} or {a}*{b} for two"
                )

    def _label(self, field: str, variable: Variable, text: str) -> Expr:
        word = text.strip("\"'")
        if word in variable.labels:
            return sp.Integer(variable.labels.index(word))
        if (other := self._named(text)) and other.labels == variable.labels:
            return other.symbol
        hint = suggestion(word, variable.labels)
        raise SymqError(f"{field}: {variable.symbol} has no label {word!r}; {hint}")

    def condition(self, field: str, value: Unchecked) -> Basic:
        return self._condition(field, _text(field, value, "n > 0 and server = up"))

    def _condition(self, field: str, text: str) -> Basic:
        for word, joined in (("or", sp.Or), ("and", sp.And)):
            if len(parts := _split(text, rf"(?i)\b{word}\b")[0]) > 1:
                return joined(*(self._condition(field, part) for part in parts))
        if negations := re.match(r"(?i)(not\b\s*)+", text):
            inner = self._condition(field, text[negations.end() :])
            return sp.Not(inner) if negations[0].lower().count("not") % 2 else inner
        if text.startswith("(") and 0 not in _depths(text)[:-1] and text.endswith(")"):
            return self._condition(field, text[1:-1].strip())
        sides, signs = _split(text, _RELATION)
        if not signs or not all(sides) or re.search(r"[&|]", text) or _split(text, "[,;]")[1]:
            raise SymqError(
                f"{field}: {text!r} is no condition; compare with =, !=, <, <=, > or >=, and join "
                "with the words and, or and not"
            )
        pairs = zip(pairwise(sides), signs, strict=True)
        return sp.And(*(self._comparison(field, a, sign, b) for (a, b), sign in pairs))

    def _comparison(self, field: str, left: str, sign: str, right: str) -> Basic:
        operator = "==" if sign == "=" else sign
        for one, other in ((left, right), (right, left)):
            if (variable := self._named(one)) and variable.labels:
                if operator not in ("==", "!="):
                    raise SymqError(f"{field}: {one} has labels, which have no order; use = or !=")
                return relation(variable.symbol, operator, self._label(field, variable, other))
        sides = self.formula(field, left), self.formula(field, right)
        if not sp.Tuple(*sides).has(*(variable.symbol for variable in self.variables)):
            name = min(map(str, sides[0].free_symbols or sides[1].free_symbols), default=left)
            raise SymqError(
                f"{field}: there is no variable in {f'{left} {sign} {right}'!r}; "
                + suggestion(name, self._by_name)
            )
        return relation(sides[0], operator, sides[1])

    def assignments(self, field: str, value: Unchecked) -> dict[Symbol, Expr]:
        found: dict[Symbol, Expr] = {}
        for part in _split(_text(field, value, "n = n + 1"), r"[,;]|\band\b")[0]:
            if not (match := re.fullmatch(r"(?s)(\w+)'?\s*:?=(?!=)\s*(.+)", part)):
                raise SymqError(
                    f'{field}: {part!r} is no assignment; write as in "n = n + 1, server = up"'
                )
            if not (variable := self._named(match[1])):
                hint = suggestion(match[1], self._by_name)
                raise SymqError(f"{field}: there is no variable {match[1]!r}; {hint}")
            if variable.symbol in found:
                raise SymqError(f"{field} gives {match[1]} two values; they happen at once")
            new = match[2]
            found[variable.symbol] = (
                self._label(field, variable, new) if variable.labels else self.formula(field, new)
            )
        return found

    def state(self, field: str, value: Unchecked, usual: State) -> State:
        if isinstance(value, Mapping):
            value = ", ".join(f"{name} = {entry}" for name, entry in value.items())
        given = self.assignments(field, value)
        state = tuple(
            given.get(v.symbol, own) for v, own in zip(self.variables, usual, strict=True)
        )
        for variable, n in zip(self.variables, state, strict=True):
            is_outside = (n - variable.low).is_negative or (variable.high - n).is_extended_negative
            is_varying = n.has(*(other.symbol for other in self.variables))
            if is_outside or is_varying or (n.is_number and not n.is_Integer):
                raise SymqError(
                    f"{field}: {variable.symbol} = {plain(n)} is no state; "
                    f"choose from {span(variable)}"
                )
        return state

    def chain(self, moves: Unchecked, start: Unchecked) -> Chain:
        entries = table("moves", moves, 'arrive = { rate = "lambda", to = "n = n + 1" }')
        if len(entries) > MOST_MOVES:
            raise SymqError(f"moves has {len(entries)} entries; the limit is {MOST_MOVES}")
        first = tuple(variable.low for variable in self.variables)
        if str(start).strip().lower().startswith(("equilibrium", "after ")):
            raise SymqError(f"start is {start!r}; only a measure can start so. Give a state here")
        return Chain(
            self.variables,
            tuple(self._move(checked_name("moves", name), move) for name, move in entries.items()),
            first if start is None else self.state("start", start, first),
        )

    def _move(self, name: str, value: Unchecked) -> Move:
        refuse_misplaced(field := f"moves: {name}", value)
        given = keyed(field, value, ("rate", "when", "to"), '{ rate = "mu", to = "n = n - 1" }')
        if missing := [key for key in ("rate", "to") if key not in given]:
            raise SymqError(
                f"{field} has no `{missing[0]}`; write as in "
                '{ rate = "mu", to = "n = n - 1" }, or to = "n = n" for a move that is only counted'
            )
        when = self.condition(f"{field}: when", given["when"]) if "when" in given else sp.true
        rate = self.formula(f"{field}: rate", given["rate"])
        if rate.xreplace({s: sp.Dummy(positive=True) for s in rate.free_symbols}).is_negative:
            if not rate.has(*(v.symbol for v in self.variables)):
                raise SymqError(f"{field}: its rate is {plain(rate)}; a rate cannot be negative")
        return Move(name, when, rate, tuple(self.assignments(f"{field}: to", given["to"]).items()))

    def outset(self, field: str, chain: Chain, start: Unchecked, without: Unchecked) -> Outset:
        off = positions(f"{field}without", chain, without)
        if len(off) == len(chain.moves):
            raise SymqError(f"{field}without switches every move off; leave one on")
        word, _, rest = str(start).strip().partition(" ")
        if word.lower() == "equilibrium" and not rest:
            return Outset(without=off)
        if word.lower() == "after" and rest:
            names = re.split(r"\s*,\s*|\s+or\s+", rest)
            return Outset(after=positions(f"{field}start", chain, names), without=off)
        if isinstance(start, str) and "=" not in start:
            raise SymqError(
                f'{field}start is {start!r}; give a state such as "n = 5", or "equilibrium", or '
                f'"after {chain.moves[0].name}"'
            )
        state = chain.start if start is None else self.state(f"{field}start", start, chain.start)
        return Outset(state, without=off)


def positions(field: str, chain: Chain, names: Unchecked) -> tuple[int, ...]:
    known = [move.name for move in chain.moves]
    is_one = isinstance(names, str) or not isinstance(names, Iterable)
    given = [str(name).strip() for name in ([names] if is_one else names)]
    if unknown := [name for name in given if name not in known]:
        raise SymqError(
            f"{field}: there is no move {unknown[0]!r}; {suggestion(unknown[0], known)}"
        )
    return tuple(sorted({known.index(name) for name in given}))


def refuse_typos(chain: Chain, places: Sequence[tuple[str, Basic]], meant: Collection[str]) -> None:
    """Any name that is no variable is a symbol, so a slip would pass in silence. A symbol that is
    `meant`, or is in a range, is taken at its word."""
    ends = parameters(chain._replace(moves=()))
    names = [variable.symbol.name for variable in chain.variables if not variable.labels]
    for field, expr in places:
        for symbol in sorted(expr.free_symbols - {*chain.symbols, *ends}, key=str):
            word, own = symbol.name, [name for name in names if len(name) > 1]
            alike = [name for name in own if name.lower() == word.lower()]
            if len(word) > 3 and not any(word.startswith((f"{n}s", f"{n}_")) for n in own):
                alike += get_close_matches(word, own, 1, _LIKE_A_TYPO)
            if alike and word not in meant:
                raise SymqError(
                    f"{field}: {word} is no variable; did you mean {alike[0]!r}? "
                    "If it is a symbol, give it a name that is less alike"
                )
    compared = set().union(*(move.when.free_symbols for move in chain.moves))
    for move in chain.moves:
        for variable, value in move.to:
            strays = value.free_symbols - ends - compared
            if value.is_Add and not value.has(*chain.symbols) and set(map(str, strays)) - {*meant}:
                raise SymqError(
                    f"moves: {move.name}: to: {min(map(str, strays))} is no variable; "
                    f"did you mean {variable.name!r}?"
                )
