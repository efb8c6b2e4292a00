"""From a parse tree to a formula as typed. Text is never run: each node builds one object."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from lark import Token, Tree
from sympy import Basic, Expr, Indexed, IndexedBase, Symbol

from symq.errors import SymqError
from symq.kernel.builders import derivative, expectation
from symq.kernel.terms import (
    DerivativeAt,
    IntegralOver,
    LimitAt,
    LimitOf,
    ProductOver,
    RandomTime,
    SumOver,
    Tail,
    free,
    nodes,
    substitute,
    unfold,
)
from symq.notation import arithmetic, typed
from symq.notation.prose import GREEK
from symq.notation.typed import Dots, Quotient, worked

COUNTING_LETTERS = set("ijklmnKMN")
_LABELS = {"in", "min", "lim", "lin"}
_FUNCTION_LETTERS = {*"fghEFGHP", "Gamma", "Phi", "Psi", "phi", "psi", "zeta"}
_BESSEL = {"I": "besseli", "J": "besselj"}
_INCOMPLETE = {"Gamma": "uppergamma", "gamma": "lowergamma"}  # with two arguments
_SIDES = {"limit": 0, "limit+": 1, "limit-": -1}
Node: TypeAlias = Any  # a tree or a token, in the shape that the grammar gives it


class Meaning(NamedTuple):
    """A declared function, written with some of its arguments as subscripts and the rest in
    brackets."""

    subscripts: int
    bracketed: int
    build: Callable[..., Expr]
    last_argument: Symbol | None = None


@dataclass
class Vocabulary:
    """The declared names. With `mathematical`, e is Euler's number and subscripts are indices."""

    mathematical: bool = False
    symbols: dict[str, Symbol] = field(default_factory=dict)
    families: dict[str, IndexedBase] = field(default_factory=dict)
    functions: dict[str, list[Meaning]] = field(default_factory=dict)
    resolved: Callable[[Basic], Basic] = lambda formula: formula  # gives a model's means a meaning


class Item(NamedTuple):
    """A factor of a product: what joins it to the one before, its base, and what follows that."""

    joint: str
    base: Node
    marks: list[Node]


def _is(node: Node, kind: str, *values: str) -> bool:
    if isinstance(node, Token):
        return node.type == kind and (not values or node in values)
    return bool(node.data == kind)


def items_of(term: Tree[Any]) -> list[Item]:
    found, joint = [], ""
    for child in term.children:
        if isinstance(child, Token):
            joint += child
        elif child.data == "run":
            for factor in child.children:
                found.append(Item(joint, factor.children[0], factor.children[1:]))
                joint = ""
    return found


def single_term(node: Node) -> list[Item]:
    """The factors of a node that is one unsigned product; else none."""
    while not _is(node, "term"):
        if isinstance(node, Token) or len(node.children) != 1:
            return []
        (node,) = node.children
    return [] if _is(node.children[-1], "evaluated") else items_of(node)


def lone_name(node: Node) -> str:
    items = single_term(node)
    is_lone = len(items) == 1 and _is(items[0].base, "NAME") and not items[0].marks
    return str(items[0].base) if is_lone else ""


def is_dots(node: Node) -> bool:
    return [item.base for item in single_term(node)] == ["..."]


def entries(bracket: Tree[Any]) -> list[Node]:
    """The relations that a bracket lists."""
    return list(bracket.children[0].children)


def _is_number(node: Node) -> bool:
    return [_is(item.base, "NUMBER") and not item.marks for item in single_term(node)] == [True]


def _is_argument(bracket: Item) -> bool:
    """Whether a product would have no need of these brackets, as in y(t) and F(2x)."""
    inside = single_term(bracket.base)
    if bracket.marks:
        return bool(lone_name(bracket.base)) and "!" not in bracket.marks
    return bool(inside) and all(isinstance(i.base, Token) and not i.joint for i in inside)


def _factorial_power(mark: Node) -> Item | None:
    """The exponent of a rising or falling power, which the scanner has marked."""
    inside = single_term(mark)
    is_one = len(inside) == 1 and _is(inside[0].base, "OPERATOR", "rising", "falling")
    return inside[0] if is_one else None


def _require_one_index(name: str, listed: list[Tree[Token]]) -> None:
    """p_{01} and p_{i0} name two indices, which are no number and no product."""
    for entry in listed:
        items = single_term(entry)
        texts = [
            str(i.base) for i in items if isinstance(i.base, Token) and not (i.marks or i.joint)
        ]
        text = "".join(texts)
        if len(texts) == len(items) and re.fullmatch(r"[01]\D\w*|0\w+|\D+\d\w*", text):
            raise SymqError(
                f"the subscript {text} of {name} may be two indices; put a comma between"
            )


def _evaluated(value: Expr, name: str, point: Expr) -> Expr:
    """The value with a point in the place of a name. At infinity, it is the limit."""
    variable = Symbol(name, real=True) if worked(point).is_infinite else point
    there = substitute(value, {symbol: variable for symbol in free(value) if str(symbol) == name})
    return there if variable is point else _limit(there, variable, point, 0)


def _limit(body: Expr, variable: Symbol, point: Expr, side: int) -> Expr:
    """A variable that grows is positive, and is whole if its letter is one that counts."""
    if worked(point) is not sp.oo:
        return LimitAt(body, variable, point, sp.Integer(side))
    far = Symbol(variable.name, positive=True, integer=variable.name in COUNTING_LETTERS or None)
    return LimitOf(substitute(body, {variable: far}), far)


def _derivative(
    body: Expr, variable: Expr, order: Expr = sp.S.One, point: Expr | None = None
) -> Expr:
    name = getattr(variable, "base", variable)
    if free(body) and name not in free(body):
        raise SymqError(f"{body} may be a function of {variable}; define it with --let")
    return derivative(body, variable, order, point)


def _probability(time: RandomTime, relation: str, point: Expr) -> Expr:
    """In terms of tails. Only for a count is it known what lies at the point itself."""
    if relation not in (">", "<=") and not (time.is_whole and relation in ("==", ">=", "<")):
        raise SymqError(f"of the probabilities of {time}, only P(T > x) and P(T <= x) are read")
    above, before = Tail(time, point), Tail(time, point - 1)
    if time.is_whole and (number := typed.worked(point)).is_number:
        above, before = Tail(time, sp.floor(number)), Tail(time, sp.ceiling(number) - 1)
    if relation in (">", ">="):
        return above if relation == ">" else before
    whole, part = before if relation == "==" else sp.S.One, before if relation == "<" else above
    return typed.add([(1, whole), (-1, part)])


class Reader:
    """One reading. Where the text allows several, `picks` chooses, and `doubts` records that."""

    def __init__(self, vocabulary: Vocabulary, picks: tuple[int, ...] = ()) -> None:
        self.vocabulary, self.picks = vocabulary, picks
        self.variables: Sequence[str] = ()  # of the integrals nearby, for an evaluation bracket
        self.doubts: dict[str, int] = {}
        self.undeclared: dict[str, None] = {}
        self.names_alone: set[str] = set()
        self.factors: set[str] = set()  # the names that are known to be no functions
        self._bound: dict[str, tuple[Symbol, Sequence[Expr]]] = {}
        self._closed: list[str] = []

    def choose(self, doubt: str, options: int = 2) -> int:
        self.doubts.setdefault(doubt, options)
        position = list(self.doubts).index(doubt)
        return self.picks[position] if position < len(self.picks) else 0

    @contextmanager
    def binding(self, *symbols: Symbol, limits: Sequence[Expr] = ()) -> Iterator[None]:
        outer = self._bound
        self._bound = outer | {symbol.name: (symbol, limits) for symbol in symbols}
        try:
            yield
        finally:
            self._bound = outer

    def value(self, node: Node) -> Expr:
        """The expression that a node stands for, as SymPy simplifies it."""
        return worked(self.typed(node))

    def typed(self, node: Node) -> Expr:
        """The formula that a node stands for; a list or a relation is none."""
        if isinstance(node, Token):
            return self._units([Item("", node, [])])[0]
        if node.data == "sum":
            return self._sum(node.children)
        if node.data == "fraction":
            return Quotient(*map(self.typed, node.children))
        if node.data == "binomial":
            return typed.call("binomial", [*map(self.typed, node.children)])
        if node.data == "root":
            *degree, radicand = map(self.typed, node.children)
            return typed.power(radicand, Quotient(sp.S.One, (*degree, sp.S(2))[0]))
        if len(node.children) > 1:
            what = "a comma" if node.data == "start" else f"{str(node.children[1])!r}"
            raise SymqError(f"{what.replace('==', '=')} is out of place")
        return self.typed(node.children[0])

    def _sum(self, children: list[Node]) -> Expr:
        terms: list[tuple[int, Expr]] = []
        sign = 1
        closed: set[str] = set()
        for child in children:
            if isinstance(child, Token):
                sign *= -1 if child == "-" else 1
                continue
            before = len(self._closed)
            term = Dots() if is_dots(child) else self._term(child)
            if name := min(closed & {str(s) for s in free(term)} - set(self._bound), default=""):
                raise SymqError(f"{name} comes after the sum over {name} has ended; add brackets")
            closed |= set(self._closed[before:])
            del self._closed[before:]
            terms.append((sign, term))
            sign = 1
        return typed.add(terms)

    def _term(self, term: Tree[Any]) -> Expr:
        known, value = set(self.undeclared), self._product(items_of(term))
        if not _is(term.children[-1], "evaluated"):
            return value
        low, *high = map(entries, term.children[-1].children)
        if not high:
            for name, point in map(self._assignment, low):
                value = _evaluated(value, name, point)
            return value
        names = sorted(map(str, free(value)))
        likely = [name for name in self.variables if name in names] or names
        name, start = self._assignment(low[0], likely[0] if len(likely) == 1 else "")
        if name not in known:  # it is no free name
            self.undeclared.pop(name, None)
        ends = [(1, self._assignment(high[0][0], name)[1]), (-1, start)]
        return typed.add([(sign, _evaluated(value, name, at)) for sign, at in ends])

    def _assignment(self, relation: Tree[Any], usual: str = "") -> tuple[str, Expr]:
        name, *rest = relation.children
        if usual and not rest:
            return usual, self.typed(name)
        if not lone_name(name) or rest[::2] != ["=="]:
            raise SymqError("after | should come the place to evaluate at, as in |_{s=0}")
        return lone_name(name), self.typed(rest[1])

    def _product(self, items: list[Item]) -> Expr:
        return typed.multiply(self._units(items))

    def _units(self, items: list[Item]) -> list[Expr]:
        if not items:
            raise SymqError("a sum, product or derivative has nothing to act on")
        units: list[Expr] = []
        is_below, previous = False, None
        while items:
            item = items[0]
            if item.joint:
                is_below = item.joint[0] == "/"
            elif previous:
                if _is(item.base, "NUMBER") and _is(previous.base, "NUMBER") and not previous.marks:
                    raise SymqError(f"{item.base} follows {previous.base}; leave out the space")
                # After a/b the next factor is usually below the line, and after a/(b) or a/b! not.
                is_bare = isinstance(previous.base, Token) and "!" not in previous.marks
                is_below = is_below and self.choose("how far a division reaches") != is_bare
            if (
                previous
                and _is(previous.base, "NUMBER")
                and _is(item.base, "fraction")
                and not (previous.marks or item.joint or item.marks)
                and all(map(_is_number, item.base.children))
            ):
                raise SymqError("a number before a fraction may be added to it; write + or *")
            value, items = self._unit(items)
            value, previous = typed.add([((-1) ** item.joint.count("-"), value)]), item
            units.append(Quotient(sp.S.One, value) if is_below else value)
        return units

    def _unit(self, items: list[Item]) -> tuple[Expr, list[Item]]:
        """The first factor, with whatever it takes as arguments, and the items after it."""
        (_, base, marks), rest = items[0], items[1:]
        if _is(base, "OPERATOR"):
            return self._operator(base, marks, rest)
        if _is(base, "NAME"):
            return self._named(str(base), marks, rest)
        if _is(base, "DOTS"):
            raise SymqError("dots are read only in a sum")
        if _is(base, "fraction") and not marks and (found := self._leibniz(base, rest)):
            return found
        inner = single_term(base) if _is(base, "group") else []
        if len(inner) == 1 and _is(inner[0].base, "NAME") and not inner[0].marks:
            return self._named(str(inner[0].base), marks, rest)
        value = typed.number(base) if _is(base, "NUMBER") else self.typed(base)
        if _is(base, "round") and marks and _is(marks[0], "sub"):
            value, marks = self._pochhammer(value, self.typed(marks[0].children[0])), marks[1:]
        return self._marked(value, marks), rest

    def _pochhammer(self, start: Expr, length: Expr) -> Expr:
        """(a)_n rises in analysis, and falls in combinatorics."""
        falls = self.choose("whether (a)_n is a rising or a falling factorial")
        return typed.call("falling" if falls else "rising", [start, length])

    def _marked(self, value: Expr, marks: list[Node]) -> Expr:
        if sum(_is(mark, "BANG") for mark in marks) > 1 or sum(_is(m, "sup") for m in marks) > 1:
            raise SymqError("a double factorial or double superscript is not read")
        for mark in marks:
            if _is(mark, "BANG"):
                value = typed.call("factorial", [value])
            elif _is(mark, "sub") or _is(mark, "PRIME"):
                raise SymqError(f"{value} takes no subscript or prime")
            elif _is(mark, "sup") and (line := _factorial_power(mark)):
                value = typed.call(line.base, [value, self.typed(line.marks[0].children[0])])
            else:
                value = typed.power(value, self._exponent(mark))
        return value

    def _exponent(self, mark: Tree[Any]) -> Expr:
        *signs, last = mark.children
        if mark.data == "sup":
            return self.typed(last)
        value = self._product([Item("", last.children[0], last.children[1:])])
        return typed.add([((-1) ** signs.count("-"), value)])

    def _named(self, name: str, marks: list[Node], rest: list[Item]) -> tuple[Expr, list[Item]]:
        words = self.vocabulary
        subs = [mark for mark in marks if _is(mark, "sub")]
        marks = [mark for mark in marks if not _is(mark, "sub")]
        if len(subs) > 1:
            raise SymqError(f"{name} has two subscripts")
        is_called = bool(rest) and not rest[0].joint and _is(rest[0].base, "round")
        if not subs and name not in words.functions and name not in self._bound:
            if name in arithmetic.FUNCTIONS and name not in words.symbols:
                return self._elementary(name, marks, rest)
            if name in _LONG_FORMS and is_called:
                value = self._long_form(_LONG_FORMS[name], entries(rest[0].base))
                return self._marked(value, rest[0].marks), rest[1:]
            is_known = words.mathematical or name in ("floor", "ceil")
            if is_known and is_called and name not in {*words.symbols, *self.factors}:
                special = _INCOMPLETE.get(name, name) if len(entries(rest[0].base)) == 2 else name
                if special in arithmetic.SPECIAL:
                    return self._elementary(special, marks, rest)
            if name in ("limit", "lim") and is_called:
                value = self._long_limit(entries(rest[0].base))
                return self._marked(value, rest[0].marks), rest[1:]
        if words.mathematical and name in ("E", "P", "Var") and rest and not subs:
            if name not in {*words.symbols, *self._bound}:
                if found := self._probabilistic(name, marks, rest):
                    return found
        name, indices = self._indices(name, subs)
        if name in arithmetic.FUNCTIONS and indices and name not in words.functions:
            if name != "log" or len(indices) > 1:
                raise SymqError(f"{name} with a subscript is not read")
            return self._elementary(name, marks, rest, typed.call(name, indices))
        if name in _BESSEL and len(indices) == 1 and is_called and self._is_bessel(name):
            return self._elementary(_BESSEL[name], marks, rest, orders=indices)
        fitting = [m for m in words.functions.get(name, []) if m.subscripts == len(indices)]
        if is_called:
            called = [m for m in fitting if m.bracketed == len(entries(rest[0].base))]
            fitting = called or [m for m in fitting if not m.bracketed]
        if fitting and (indices or name not in self._bound):
            usable = [m for m in fitting if bool(m.bracketed) <= is_called]
            if usable:
                meaning = usable[
                    self.choose(f"which {name} is meant", len(usable)) if len(usable) > 1 else 0
                ]
                return self._apply(meaning, indices, marks, rest)
            if name not in words.symbols or indices:
                raise SymqError(f"{name} needs its arguments in brackets")
        if is_called and not indices and len(name) > 1 and name not in {*GREEK, *words.symbols}:
            raise SymqError(
                f"{name}(...) is not a known function; write {name}*(...) for a product"
            )
        if any(_is(mark, "sup") and self._is_order(mark) for mark in marks) and is_called:
            raise SymqError(f"{name} is not a declared function, so it has no derivative")
        for mark in (mark for mark in marks if _is(mark, "sup") and self._is_order(mark)):
            inside = single_term(mark)[0].base
            if name != "e" and (lone_name(inside) or _is_number(inside)):
                raise SymqError(f"{name}^{{(...)}} may be a label; for a power, drop the brackets")
        if is_called and words.mathematical:
            is_variable = name in (words.families if indices else {*words.symbols, *self._bound})
            if (name in _FUNCTION_LETTERS and not is_variable) or (
                _is_argument(rest[0]) and not marks
            ):
                raise SymqError(
                    f"{name}(...) looks like a function; define it with --let, or write "
                    f"{name}*(...) for a product"
                )
        return self._marked(self._symbol(name, indices, bool(marks)), marks), rest

    def _is_bessel(self, name: str) -> bool:
        """I_0(x) is a Bessel function, unless I is declared, or is a factor elsewhere."""
        words = self.vocabulary
        is_declared = name in words.functions or name in words.families
        return words.mathematical and not is_declared and f"{name}_" not in self.factors

    def _indices(self, name: str, subs: list[Node]) -> tuple[str, list[Expr]]:
        words = self.vocabulary
        if not subs:
            found = re.fullmatch(r"(.+?)(?:_([^\W_]|\d+)|(\d+))", name)
            is_own = name in words.symbols or name in words.functions or name in self._bound
            head, _, word = name.partition("_")
            if words.mathematical and not is_own and self._are_indices(word):
                return head, [self._symbol(letter, []) for letter in word]
            if not words.mathematical or not found or is_own:
                return name, []
            if found[3] and found[1] not in {*words.families, *words.functions}:
                return name, []
            index = found[2] or found[3]
            if len(index) > 1 and index[0] == "0":
                raise SymqError(f"the subscript {index} may be two indices; put a comma between")
            return found[1], [typed.number(index) if index.isdecimal() else self._symbol(index, [])]
        listed = entries(subs[0].children[0])
        if words.mathematical:
            _require_one_index(name, listed)
        letters = [
            str(item.base)
            for item in single_term(listed[0])
            if isinstance(item.base, Token) and not item.marks
        ]
        is_word = len(listed) == 1 and letters and len(letters) == len(single_term(listed[0]))
        word = "".join(letters)
        if is_word and words.mathematical and len(letters) > 1 and self._are_indices(word):
            return name, [self._symbol(letter, []) for letter in letters]
        is_label = (
            f"{name}_{word}" in words.functions
            or word.isalpha()
            and len(word) > 1
            and word not in {*GREEK, "ell", *self._bound}
        )
        if is_word and (is_label or not words.mathematical):
            return f"{name}_{word}", []
        return name, [self.typed(entry) for entry in listed]

    def _are_indices(self, word: str) -> bool:
        """Whether a subscript such as ij lists indices. Else it is a label, such as max."""
        if len(word) < 2 or not word.isalpha() or word in {*GREEK, *self._bound}:
            return False
        bound = set(word) & set(self._bound)
        if set(word) <= bound or (set(word) <= {*bound, *COUNTING_LETTERS} and word not in _LABELS):
            return True
        if bound and len(word) == 2:
            raise SymqError(f"the subscript {word} may hold the index {min(bound)}; add a comma")
        return False

    def _symbol(self, name: str, indices: list[Expr], is_raised: bool = False) -> Expr:
        words = self.vocabulary
        if indices:
            if (
                any(worked(index).is_integer is False for index in indices)
                or not words.mathematical
            ):
                raise SymqError(f"the subscript of {name} must be a whole number")
            if name not in words.families:
                self.undeclared[f"{name}_{{...}}"] = None
            return words.families.get(name, IndexedBase(name, real=True))[tuple(indices)]
        constants = [meaning for meaning in words.functions.get(name, []) if meaning[:2] == (0, 0)]
        if constants and name not in self._bound:
            return self._captured(constants[0].build())
        if name in self._bound or name in words.symbols:
            return self._bound[name][0] if name in self._bound else words.symbols[name]
        if name in ("pi", "oo") or (name == "e" and words.mathematical):
            return {"pi": sp.pi, "oo": sp.oo, "e": sp.E}[name]
        if (
            words.mathematical
            and len(name) > 1
            and name not in GREEK
            and set(name) <= self.names_alone
        ):
            if not self.choose(f"whether {name} is a product"):
                if is_raised:
                    raise SymqError(f"write {name} as a product, with *")
                return typed.multiply([self._symbol(letter, []) for letter in name])
        elif words.mathematical and len(name) == 2 and name not in GREEK and name.isalpha():
            if letter := next((letter for letter in name if letter in self._bound), ""):
                raise SymqError(
                    f"{name} may be a product with {letter}; write it with *, or rename it"
                )
        self.undeclared[name] = None
        return Symbol(name)

    def _captured(self, definition: Expr) -> Expr:
        """With y = x^2, the x of y is that of an integral over x in which y stands."""
        symbols = (s for s in free(definition) if s.is_Symbol and s.name in self._bound)
        return substitute(definition, {s: self._bound[s.name][0] for s in symbols})

    def _is_order(self, mark: Tree[Any]) -> bool:
        inside = single_term(mark)
        return len(inside) == 1 and _is(inside[0].base, "round") and not inside[0].marks

    def _apply(
        self, meaning: Meaning, indices: list[Expr], marks: list[Node], rest: list[Item]
    ) -> tuple[Expr, list[Item]]:
        if not meaning.bracketed:
            return self._marked(self._captured(meaning.build(*indices)), marks), rest
        *arguments, last = [*indices, *map(self.typed, entries(rest[0].base))]
        order, later = sp.S.Zero, list(rest[0].marks)
        for mark in marks:
            if _is(mark, "PRIME") or (_is(mark, "sup") and self._is_order(mark)):
                order += 1 if _is(mark, "PRIME") else self._exponent(mark)
            elif _is(mark, "sup") and worked(self._exponent(mark)).is_positive:
                later.insert(0, mark)
            else:
                raise SymqError("put the power of a function after its brackets")
        if order == 0:
            return self._marked(self._captured(meaning.build(*arguments, last)), later), rest[1:]
        variable = meaning.last_argument or Symbol("t", real=True)
        if variable.name in map(str, free(sp.Tuple(*arguments))):
            variable = sp.Dummy(variable.name, **variable.assumptions0)
        value = DerivativeAt(meaning.build(*arguments, variable), variable, order, last)
        return self._marked(self._captured(value), later), rest[1:]

    def _elementary(
        self,
        name: str,
        marks: list[Node],
        rest: list[Item],
        unit: Expr = sp.S.One,
        orders: Sequence[Expr] = (),
    ) -> tuple[Expr, list[Item]]:
        """A function such as exp. A logarithm to a base is measured in a `unit`, the base's log.
        A Bessel function has its order among the `orders`."""

        def call(*arguments: Expr) -> Expr:
            value = typed.call(name, [*orders, *arguments])
            return value if unit == 1 else Quotient(value, unit)

        if not rest or rest[0].joint:
            raise SymqError(f"{name} has nothing to act on")
        if any(
            not (_is(mark, "sup") and worked(self._exponent(mark)).is_positive) for mark in marks
        ):
            raise SymqError(f"put the power of {name} after its brackets")
        if isinstance(rest[0].base, Tree) and rest[0].base.data in ("round", "square", "group"):
            value = call(*map(self.typed, entries(rest[0].base)))
            return self._marked(self._marked(value, marks), rest[0].marks), rest[1:]
        argument, rest = self._unit(rest)
        while rest and not rest[0].joint and rest[0].base not in arithmetic.FUNCTIONS:
            if self.choose(f"how far {name} reaches"):
                break
            more, rest = self._unit(rest)
            argument = typed.multiply([argument, more])
        return self._marked(call(argument), marks), rest

    def _probabilistic(
        self, name: str, marks: list[Node], rest: list[Item]
    ) -> tuple[Expr, list[Item]] | None:
        (joint, base, later), after = rest[0], rest[1:]
        is_bracket = _is(base, "square") or _is(base, "round")
        if joint:
            return None
        if name == "P" and is_bracket and len(event := entries(base)[0].children) > 1:
            time = self.typed(event[0])
            if marks or event[3:] or entries(base)[1:] or not isinstance(time, RandomTime):
                raise SymqError("of probabilities, only P(T > x) is read, for a paper's time T")
            return self._marked(_probability(time, event[1], self.typed(event[2])), later), after
        if name == "Var":
            if not is_bracket or marks or not isinstance(time := self.typed(base), RandomTime):
                return None
            square = typed.power(expectation(time), sp.Integer(2))
            return self._marked(typed.add([(1, expectation(time**2)), (-1, square)]), later), after
        if name == "P":
            return None
        value, after = (self.typed(base), after) if is_bracket else self._unit(rest)
        if value.has(RandomTime) and not marks:
            return self._marked(expectation(value), later if is_bracket else []), after
        is_capital = _is(base, "NAME") and base[0].isupper() and base not in COUNTING_LETTERS
        if _is(base, "square") or is_capital or value.has(RandomTime):
            raise SymqError("E[...] is read only for a random time that the paper declares")
        return None

    def _variable(self, name: str, subs: list[Tree[Token]]) -> Symbol | Indexed:
        variable = self._symbol(*self._indices(name, subs))
        if not isinstance(variable, Symbol | Indexed):
            raise SymqError(f"{name} is no variable")
        return variable

    def _leibniz(self, fraction: Tree[Any], rest: list[Item]) -> tuple[Expr, list[Item]] | None:
        """d^n/ds^n, before what it acts on or around it."""
        above, below = map(single_term, fraction.children)
        if not (above and len(below) > 1 and above[0].base == below[0].base == "d"):
            return None
        if len(below) > 2:
            raise SymqError("a mixed derivative is read only as one derivative after another")
        subs = [mark for mark in below[1].marks if _is(mark, "sub")]
        raised = [above[0].marks, [mark for mark in below[1].marks if mark not in subs]]
        if any(
            len(marks) > 1 or not all(_is(m, "sup") or _is(m, "power") for m in marks)
            for marks in raised
        ):
            raise SymqError("the order of a derivative is not read")
        orders = {worked(self._exponent(marks[0])) if marks else sp.S.One for marks in raised}
        if len(orders) > 1 or below[0].marks or not _is(below[1].base, "NAME"):
            raise SymqError("the orders above and below the line of a derivative differ")
        variable, order = self._variable(str(below[1].base), subs), orders.pop()
        if above[1:]:
            return _derivative(self._product(above[1:]), variable, order), rest
        first, *others = self._units(rest)
        later = typed.multiply(others)
        is_in_both = getattr(variable, "base", variable) in free(first) & free(later)
        if is_in_both and self.choose("how far a derivative reaches"):
            return typed.multiply([_derivative(first, variable, order), later]), []
        return _derivative(typed.multiply([first, *others]), variable, order), []

    def _operator(self, word: str, marks: list[Node], rest: list[Item]) -> tuple[Expr, list[Item]]:
        scripts = {mark.data: mark.children[0] for mark in marks if isinstance(mark, Tree)}
        if "sub" not in scripts or len(scripts) != len(marks) or "power" in scripts:
            raise SymqError(f"a {word} needs its range, as in _{{m=1}}^{{M}}")
        high = self.typed(scripts["sup"]) if "sup" in scripts else None
        if word in _SIDES and high is not None:
            self._closed.append(name := lone_name(scripts["sub"]))
            return self._limit(name, high, _SIDES[word], lambda: self._product(rest)), []
        if word in ("rising", "falling"):
            raise SymqError("a line over or under a formula is read only in an exponent")
        if word == "integral":
            return self._integral(self.typed(scripts["sub"]), high, rest)
        index, *limits = self._range(entries(scripts["sub"]), high)
        with self.binding(index, limits=limits[:2]):
            units = self._units(rest)
        if high is None and lone_name(scripts["sub"]) and index.name not in self._bound:
            # The stations are the only range that goes without saying.
            indexed = (n for n in nodes(unfold(sp.Tuple(*units))) if isinstance(n, Indexed))
            if "M" not in self.names_alone and not any(index in n.indices for n in indexed):
                raise SymqError(f"the {word} over {index} needs its range, as in _{{k=0}}^{{n}}")
        self._closed.append(index.name)
        if word == "sum":
            return SumOver(typed.multiply(units), index, *limits), []
        reach = max(
            (k + 1 for k, unit in enumerate(units) if index in free(unit)), default=len(units)
        )
        if reach < len(units) and self.choose("how far a product reaches"):
            reach = len(units)
        inside = ProductOver(typed.multiply(units[:reach]), index, *limits)
        return typed.multiply([inside, *units[reach:]]), []

    def _limit(self, name: str, point: Expr, side: int, body: Callable[[], Expr]) -> Expr:
        if not name:
            raise SymqError("a limit needs its variable, as in limit(f, x)")
        if name in map(str, free(point)):
            raise SymqError(f"{name} cannot tend to a point that depends on {name}")
        with self.binding(variable := Symbol(name, real=True)):
            return _limit(body(), variable, point, side)

    def _long_limit(self, arguments: list[Node]) -> Expr:
        """limit(f, x) to infinity, limit(f, x, a) at a point, and with x > a from above."""
        name = lone_name(arguments[1]) if len(arguments) > 1 else ""
        point = self.typed(arguments[2]) if len(arguments) > 2 else sp.oo
        side = 0
        if len(arguments) > 3:
            variable, *rest = arguments[3].children
            is_side = lone_name(variable) == name and rest[::2] in (["<"], [">"])
            if len(arguments) > 4 or not is_side or self.value(rest[1]) != worked(point):
                raise SymqError("write limit(f, x, a), or limit(f, x, a, x > a) for one side")
            side = 1 if rest[0] == ">" else -1
        return self._limit(name, point, side, lambda: self.typed(arguments[0]))

    def _range(self, relations: list[Node], high: Expr | None) -> list[Node]:
        """The index, its limits and the values it skips, from what stands under a sum."""
        name, low, skipped = "", None, []
        if len(relations) == 3 and is_dots(relations[1]):
            relations, high = relations[:1], self.typed(relations[2])
        for relation in relations:
            sides, signs = relation.children[::2], [str(sign) for sign in relation.children[1::2]]
            here = lone_name(sides[len(sides) == 3])
            if not here or name not in ("", here):
                raise SymqError("the range under a sum or product is not read; write _{m=1}^{M}")
            name = here
            if signs == ["!="]:
                skipped.append(self.typed(sides[1]))
            elif signs in (["=="], [">="], [">"]) and low is None:
                low = self.typed(sides[1]) + (1 if signs == [">"] else 0)
                high = sp.oo if high is None and signs != ["=="] else high
            elif len(signs) == 2 and set(signs) <= {"<", "<="} and low is high is None:
                low = self.typed(sides[0]) + int(signs[0] == "<")
                high = self.typed(sides[2]) - int(signs[1] == "<")
            elif signs:
                raise SymqError("the range under a sum or product is not read; write _{m=1}^{M}")
        if low is None:
            # Such an index runs as the one that it avoids, or else over the stations.
            outer = self._bound.get(str(skipped[0]), (None, ()))[1] if skipped else ()
            low = outer[0] if outer else sp.S.One
            if high is None:
                high = outer[1] if outer else self._symbol("M", [])
        if high is None:
            raise SymqError(f"the sum or product over {name} has no upper limit")
        return [Symbol(name, integer=True), low, high, *skipped]

    def _integral(self, low: Expr, high: Expr | None, rest: list[Item]) -> tuple[Expr, list[Item]]:
        ends = [k for k, item in enumerate(rest[:-1]) if item.base == "d" and not item.marks]
        opened = 1 + sum(
            item.base == "integral" and _is(item.base, "OPERATOR") for item in rest[: (*ends, 0)[0]]
        )
        end = ends[opened - 1] if len(ends) >= opened else -1
        if high is None or end < 0 or not _is(rest[end + 1].base, "NAME") or rest[end + 1].marks:
            raise SymqError(r"an integral is read only as \int_a^b ... dx")
        if (
            rest[end + 2 :]
            and _is(rest[end + 2].base, "round")
            and str(rest[end + 1].base).isupper()
        ):
            raise SymqError("an integral against a distribution is not read")
        variable = Symbol(str(rest[end + 1].base), real=True)
        # With dx first, the integrand follows it.
        inside, after = (rest[:end], rest[end + 2 :]) if end else (rest[2:], [])
        for item in takewhile(lambda item: not _is(item.base, "OPERATOR"), after):
            if variable.name in Tree("item", [item.base, *item.marks]).scan_values(bool):
                raise SymqError(f"{variable} comes after d{variable}; add brackets")
        with self.binding(variable):
            body = self._product(inside) if inside else sp.S.One
        return IntegralOver(body, variable, low, high), after

    def _long_form(self, kind: type, arguments: list[Node]) -> Expr:
        """sum(body, m, 1, M), with l != m after it to skip a term; diff(body, s, order, point)."""
        name = lone_name(arguments[1]) if len(arguments) > 1 else ""
        if kind is DerivativeAt and 2 <= len(arguments) <= 4:
            return _derivative(*map(self.typed, arguments))
        if (
            not name
            or len(arguments) < 4
            or (kind is IntegralOver and len(arguments) > 4)
            or kind is DerivativeAt
        ):
            raise SymqError(
                "write sum(term, m, 1, M), and likewise product and integral, or diff(f, s, n)"
            )
        variable = Symbol(name, real=True) if kind is IntegralOver else Symbol(name, integer=True)
        limits = [*map(self.typed, arguments[2:4])]
        if any(
            entry.children[1::2] != ["!="] or lone_name(entry.children[0]) != name
            for entry in arguments[4:]
        ):
            raise SymqError(f"after the limits may come only {name} != ...")
        skipped = [self.typed(entry.children[2]) for entry in arguments[4:]]
        with self.binding(variable, limits=limits):
            return kind(self.typed(arguments[0]), variable, *limits, *skipped)


_LONG_FORMS = {
    "sum": SumOver,
    "product": ProductOver,
    "prod": ProductOver,
    "integral": IntegralOver,
    "diff": DerivativeAt,
}
