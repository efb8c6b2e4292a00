"""What the names of a model stand for, and the values of its expressions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import cast

import sympy as sp
from lark import Token
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError
from symq.kernel.chains import Variable, where
from symq.kernel.facts import relation
from symq.markov.prism.syntax import Fault, Node, expression_tree, nodes, word
from symq.notation.choices import Choice
from symq.notation.plain import plain
from symq.notation.prose import suggestion

BOOLEAN = ("false", "true")  # the labels of a Boolean variable
_MOST_DIGITS = 2000  # of a number that is worked out exactly
_MOST_PARTS = 200_000  # of an expression, with its formulas written out
Renaming = tuple[tuple[str, str], ...]


def _power(base: Expr, exponent: Expr) -> Expr:
    size = len(str(base)) * abs(exponent) if base.is_number and exponent.is_number else 0
    if size > _MOST_DIGITS and base not in (0, 1, -1):
        raise OverflowError
    return base**exponent


def _extreme(kind: type[Expr], *values: Expr) -> Expr:
    """SymPy would take very long to compare nested formulas."""
    return kind(*values, evaluate=all(value.is_number for value in values))


# Each function, with the number of its arguments. None stands for two or more.
_FUNCTIONS: dict[str, tuple[Callable[..., Expr], int | None]] = {
    "min": (partial(_extreme, sp.Min), None),
    "max": (partial(_extreme, sp.Max), None),
    "floor": (sp.floor, 1),
    "ceil": (sp.ceiling, 1),
    "round": (lambda x: sp.floor(x + sp.S.Half), 1),
    "pow": (_power, 2),
    "mod": (lambda i, n: i - n * sp.floor(i / n) if n != 0 else sp.nan, 2),
    "log": (lambda x, base: sp.log(x, base), 2),
}


def compared(left: Expr, operator: str, right: Expr) -> Basic:
    sides = [Choice.throughout(side) for side in (left, right)]
    is_decided = all(side.is_comparable for side in sides)
    return sp.Rel(*sides, operator) if is_decided else relation(sides[0], operator, sides[1])


def constant_type(declaration: Node) -> str:
    written = declaration.children[0]
    name = str(cast(Node, written).children[0]) if written else "int"
    return "double" if name in ("rate", "prob") else name


@dataclass
class Names:
    """A constant takes its value from `given`, or else from the file, or else it is a symbol."""

    given: Mapping[str, Expr]
    declared: dict[str, Node] = field(default_factory=dict)  # constants, formulas and variables
    labels: dict[str, Node | Callable[[], Basic]] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    _known: dict[tuple[str, Renaming], tuple[Basic, int]] = field(default_factory=dict)
    _open: set[str] = field(default_factory=set)
    _parts: int = 0

    def declare(self, name: str, declaration: Node) -> None:
        known = self.labels if declaration.data == "label" else self.declared
        if name in known:
            raise Fault(declaration, f"{name} is declared twice; give each its own name")
        known[name] = declaration

    def define(self, definitions: Sequence[Node]) -> None:
        """Constants, formulas and labels."""
        for own in definitions:
            self.declare(word(own.children[-2]), own)

    def in_turn(self, kind: str) -> None:
        """Work out its constants or its formulas, so that a long series of them needs no deep
        recursion. A fault shows when one is used."""
        for name, declaration in self.declared.items():
            with suppress(SymqError):
                if declaration.data == kind:
                    self.reader().named(name, declaration)

    def reader(self, renaming: Renaming = ()) -> Reader:
        self._parts = 0
        return Reader(self, renaming)

    def count(self, node: Node, parts: int) -> None:
        self._parts += parts
        if self._parts > _MOST_PARTS:
            raise Fault(node, f"with its formulas written out, this has over {_MOST_PARTS:,} parts")

    def once(self, name: str, node: Node, reader: Reader, find: Callable[[], Basic]) -> Basic:
        if (key := (name, reader.renaming)) in self._known:
            self.count(node, self._known[key][1])
            return self._known[key][0]
        if name in self._open:
            raise Fault(node, f"{name} is given in terms of itself")
        before = self._parts
        try:
            self._open.add(name)
            value = find()
            self._known[key] = value, 1 if value.is_Atom else self._parts - before
        finally:
            self._open.remove(name)
        return self._known[key][0]

    def is_boolean(self, symbol: Basic) -> bool:
        variable = self.variables.get(symbol.name) if symbol.is_Symbol else None
        return bool(variable and variable.labels)


class Reader:
    """Of the expressions in one module, whose names may have been changed. It has a method for
    each rule of the grammar."""

    def __init__(self, names: Names, renaming: Renaming) -> None:
        self.names, self.renaming, self._new = names, renaming, dict(renaming)

    def renamed(self, token: object) -> str:
        return self._new.get(word(token), word(token))

    def value(self, part: Node | Token) -> Basic:
        node = cast(Node, part)
        self.names.count(node, 1)
        try:
            return cast(Basic, getattr(self, f"_{node.data}")(node))
        except OverflowError:
            raise Fault(node, f"a number has over {_MOST_DIGITS:,} digits") from None

    def number(self, node: Node | Token) -> Expr:
        if not isinstance(value := self.value(node), Expr):
            raise Fault(node, "a condition stands where a number is needed")
        if value.is_Atom and value in (sp.zoo, sp.nan) or value.is_number and not value.is_real:
            raise Fault(node, "a formula divides by 0, or is not real")
        return value

    def condition(self, node: Node | Token) -> Basic:
        if isinstance(value := self.value(node), Expr):
            raise Fault(node, "a number stands where a condition is needed")
        return value

    def fixed(self, node: Node | Token, kind: str = "double") -> Expr:
        """A value that does not depend on the state. A condition counts as 0 or 1."""
        value = self.truth(node) if kind == "bool" else self.number(node)
        if varying := [s for s in value.free_symbols if s.name in self.names.variables]:
            raise Fault(node, f"{min(map(str, varying))} is a variable, and a constant is needed")
        if kind == "int" and value.is_number and not value.is_Integer:
            raise Fault(node, f"{plain(value)} is no whole number; round it with floor()")
        return value

    def truth(self, node: Node | Token) -> Expr:
        """A condition as the value of a Boolean variable."""
        holds = self.condition(node)
        if isinstance(holds, sp.Eq) and self.names.is_boolean(holds.lhs):
            return holds.lhs if holds.rhs == 1 else 1 - holds.lhs
        return where(holds)

    def opposite(self, holds: Basic) -> Basic:
        if isinstance(holds, sp.Eq) and self.names.is_boolean(holds.lhs):
            return relation(holds.lhs, "==", 1 - holds.rhs)
        return sp.Not(holds)

    def _number(self, node: Node) -> Basic:
        digits, _, exponent = (text := str(node.children[0])).lower().partition("e")
        if len(text) > _MOST_DIGITS or len(digits) + abs(int(exponent or 0)) > _MOST_DIGITS:
            raise OverflowError
        return sp.Rational(text)

    def _true(self, _: Node) -> Basic:
        return sp.true

    def _false(self, _: Node) -> Basic:
        return sp.false

    def _name(self, node: Node) -> Basic:
        """A formula is written out before its module is renamed."""
        names, name, reader = self.names, word(node.children[0]), self
        if name not in names.declared or names.declared[name].data != "formula":
            name, reader = self.renamed(name), Reader(names, ())
        return reader.named(name, node)

    def named(self, name: str, node: Node) -> Basic:
        if name not in (names := self.names).declared:
            raise Fault(node, f"{name} is not declared; {suggestion(name, names.declared)}")
        if (declaration := names.declared[name]).data == "formula":
            return names.once(name, node, self, lambda: self.value(declaration.children[1]))
        if declaration.data == "constant":
            return names.once(name, node, self, lambda: self._constant(name, declaration))
        symbol = names.variables[name].symbol
        return relation(symbol, "==", 1) if names.is_boolean(symbol) else symbol

    def _constant(self, name: str, declaration: Node) -> Basic:
        kind, written = constant_type(declaration), declaration.children[2]
        if name in self.names.given:
            value = _checked(name, kind, self._given(name, declaration))
        else:
            value = self.fixed(written, kind) if written else Symbol(name)
        return compared(value, "==", sp.S.One) if kind == "bool" else value

    def _given(self, name: str, declaration: Node) -> Expr:
        """It may be a formula in other constants, or in new symbols."""
        names, value, known = self.names, self.names.given[name], {}
        for symbol in value.free_symbols - {Symbol(name)}:
            if (other := names.declared.get(symbol.name)) is None and symbol.name in names.given:
                find = partial(self._given, symbol.name, declaration)
                known[symbol] = names.once(symbol.name, declaration, self, find)
            elif other and (other.data != "constant" or constant_type(other) == "bool"):
                raise SymqError(f"{name} is {plain(value)}, but {symbol} is no constant number")
            elif other:
                known[symbol] = self.named(symbol.name, declaration)
        return value.xreplace(known)

    def _labelled(self, node: Node) -> Basic:
        names, name = self.names, word(node.children[0])
        if name not in names.labels:
            raise Fault(node, f'there is no label "{name}"; {suggestion(name, names.labels)}')
        if callable(label := names.labels[name]):
            return label()
        reader, body = Reader(names, ()), label.children[1]
        return names.once(f'"{name}"', node, reader, lambda: reader.condition(body))

    def _call(self, node: Node) -> Basic:
        if (name := self.renamed(node.children[0])) not in _FUNCTIONS:
            raise Fault(node, f"there is no function {name}; {suggestion(name, _FUNCTIONS)}")
        (function, count), arguments = _FUNCTIONS[name], [*map(self.number, nodes(node))]
        if len(arguments) != count and (count or len(arguments) < 2):
            wanted = {1: "one argument", 2: "two arguments", None: "two arguments or more"}
            raise Fault(node, f"{name} takes {wanted[count]}")
        return function(*arguments)

    def _minus(self, node: Node) -> Basic:
        return -self.number(node.children[0])

    def _power(self, node: Node) -> Basic:
        return reduce(_power, map(self.number, node.children))

    def _operands(self, node: Node) -> list[tuple[str, Expr]]:
        signs = ["", *map(str, node.children[1::2])]
        return [*zip(signs, map(self.number, node.children[::2]), strict=True)]

    def _product(self, node: Node) -> Basic:
        return sp.Mul(*(1 / x if sign == "/" else x for sign, x in self._operands(node)))

    def _sum(self, node: Node) -> Basic:
        return sp.Add(*(-x if sign == "-" else x for sign, x in self._operands(node)))

    def _comparison(self, node: Node) -> Basic:
        (_, left), (sign, right) = self._operands(node)
        return compared(left, sign, right)

    def _same(self, one: Basic, other: Basic) -> Basic:
        return (one & other) | (self.opposite(one) & self.opposite(other))

    def _equality(self, node: Node) -> Basic:
        left = self.value(node.children[0])
        for sign, operand in zip(node.children[1::2], node.children[2::2], strict=True):
            if isinstance(left, Expr):
                left = compared(left, "==" if sign == "=" else "!=", self.number(operand))
            else:
                right = self.condition(operand)
                left = self._same(left, right if sign == "=" else self.opposite(right))
        return left

    def _opposite(self, node: Node) -> Basic:
        return self.opposite(self.condition(node.children[0]))

    def _conjunction(self, node: Node) -> Basic:
        return sp.And(*map(self.condition, node.children))

    def _disjunction(self, node: Node) -> Basic:
        return sp.Or(*map(self.condition, node.children))

    def _equivalence(self, node: Node) -> Basic:
        return reduce(self._same, map(self.condition, node.children))

    def _implication(self, node: Node) -> Basic:
        *premises, conclusion = map(self.condition, node.children)
        return sp.Or(*map(self.opposite, premises), conclusion)

    def _conditional(self, node: Node) -> Basic:
        test, then, otherwise = node.children
        if (holds := self.condition(test)) in (sp.true, sp.false):
            return self.value(then if holds else otherwise)
        if isinstance(first := self.value(then), Expr):
            return sp.Piecewise((first, holds), (self.number(otherwise), True), evaluate=False)
        return (holds & first) | (self.opposite(holds) & self.condition(otherwise))


class _Outside(Reader):
    def _name(self, node: Node) -> Basic:
        return Symbol(word(node.children[0]))


def given_value(name: str, text: str) -> Basic:
    """An expression in which every name is a symbol."""
    try:
        return _Outside(Names({}), ()).value(expression_tree(text))
    except (SymqError, RecursionError) as error:
        fault = "give each constant a --set of its own" if "," in text and "=" in text else error
        raise SymqError(f"{name} is {text!r}: {str(fault).partition(': ')[2] or fault}") from None


def _checked(name: str, kind: str, value: Expr) -> Expr:
    """One that a constant is given from outside the file. A condition counts as 0 or 1."""
    if kind == "bool" and value not in (0, 1):
        raise SymqError(f"{name} is {plain(value)}; give true or false")
    if kind == "int" and value.is_number and not value.is_Integer:
        raise SymqError(f"{name} is {plain(value)}; give a whole number")
    return value
