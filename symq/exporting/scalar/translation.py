"""From the Python of `source/` to another language. Each language's folder has what differs."""

import ast
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from importlib.resources import files
from textwrap import wrap
from typing import ClassVar, NamedTuple

Functions = Mapping[str, ast.FunctionDef]
OR, AND, COMPARISON, SUM, PRODUCT, SIGN, ATOM = range(7)  # how tightly code binds
_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
WIDTH = 100
# What the languages spell alike, and the blocks of those that have braces.
SAME = "exp expm1 log log1p sqrt sin cos tan sinh cosh tanh atan floor abs".split()
BRACES = {
    "if": "if ({}) {{",
    "else": "} else {",
    "while": "while ({}) {{",
    "for": "for ({0} = {1}; {0} < {2}; {0}++) {{",
    "break": "break;",
    "end": "}",
}


class Code(NamedTuple):
    text: str
    binding: int = ATOM
    kind: str = "float"  # or int, bool, Array

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


@cache
def source(module: str) -> str:
    return files("symq.exporting.scalar.source").joinpath(f"{module}.py").read_text("utf-8")


def program(texts: Iterable[str], wanted: Iterable[str]) -> Functions:
    """The functions that are wanted, each after those that it calls."""
    defined = {
        node.name: node
        for text in texts
        for node in ast.parse(text).body
        if isinstance(node, ast.FunctionDef) and not isinstance(node.body[-1], ast.Raise)
    }
    found: dict[str, ast.FunctionDef] = {}

    def include(name: str) -> None:
        if name in defined and name not in found:
            for call in (node for node in ast.walk(defined[name]) if isinstance(node, ast.Call)):
                include(ast.unparse(call.func))
            found[name] = defined[name]

    for name in wanted:
        include(name)
    return found


class Translator:
    """Patterns are for `str.format`. A language without vectors gets a loop for a comprehension."""

    natives: ClassVar[Mapping[str, str]]  # functions, constants and operators that it spells apart
    comment: ClassVar[str]
    assignment: ClassVar[str] = "{} = {};"
    condition: ClassVar[str] = "{}"
    headers: ClassVar[Mapping[str, str]]  # of blocks, and their "end"
    indent: ClassVar[str] = "  "
    continuation: ClassVar[str] = ""  # ends a line that goes on
    has_vectors: ClassVar[bool] = False

    def __init__(self, functions: Functions) -> None:
        self.functions = functions
        self.kinds: dict[str, str] = {}  # of the variables of the current function
        self._hoisted: list[str] = []  # lines that the current statement needs first

    @classmethod
    def knows(cls, text: str) -> bool:
        """Whether the language has every function that this source calls."""
        functions = program([source("guards"), text], re.findall(r"def (\w+)", text))
        nodes = (node for function in functions.values() for node in ast.walk(function))
        called = {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}
        return called <= {*functions, *cls.natives, "range"}

    def text(self) -> str:
        return "\n\n".join("\n".join(self._function(f)) for f in self.functions.values())

    def framed(self, function: ast.FunctionDef, body: list[str]) -> list[str]:
        """With its signature, and the declarations of `locals`."""
        raise NotImplementedError

    def returned(self, value: Code) -> list[str]:
        return [f"return {value.text};"]

    def allocated(self, name: str, value: str) -> list[str]:
        return [self.assignment.format(name, value)]

    def _function(self, function: ast.FunctionDef) -> Iterator[str]:
        self.function, self.arrays = function, list[str]()
        self.kinds = {a.arg: ast.unparse(a.annotation or a) for a in function.args.args}
        about = ast.get_docstring(function)
        body = self._block(function.body[bool(about) :])
        yield from (f"{self.comment} {line}" for line in wrap(about or "", WIDTH - 3))
        for line in self.framed(function, body):
            yield from self._broken(line)

    @property
    def locals(self) -> dict[str, str]:
        return dict(list(self.kinds.items())[len(self.function.args.args) :])

    @property
    def parameters(self) -> str:
        return ", ".join(argument.arg for argument in self.function.args.args)

    def _broken(self, line: str) -> Iterator[str]:
        """After an operator or a comma, where every language allows it."""
        margin = line[: len(line) - len(line.lstrip())] + "    "
        while len(line) > WIDTH:
            marks = (f"{mark} " for mark in (" +", " -", ",", "&&", "||", "*", "/"))
            ends = (line.rfind(mark, 50, WIDTH - 4) + len(mark) for mark in marks)
            if not (cut := next((end for end in ends if end > 50), 0)):
                break
            yield line[: cut - 1] + self.continuation
            line = margin + line[cut:]
        yield line

    def _block(self, statements: Sequence[ast.stmt]) -> list[str]:
        lines, outer = [], self._hoisted
        for statement in statements:
            self._hoisted = []
            own = self._statement(statement)
            lines += [*self._hoisted, *own]
        self._hoisted = outer
        return [self.indent + line for line in lines]

    def _headed(self, kind: str, *parts: str, body: list[str]) -> list[str]:
        return [self.headers[kind].format(*parts), *body, self.headers["end"]]

    def _test(self, test: ast.expr) -> str:
        return self.condition.format(self.code(test).text)

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Return(ast.expr() as value):
                return self.returned(self.code(value))
            case ast.AugAssign(target, operator, value):
                return self._assigned(target, ast.BinOp(target, operator, value))
            case ast.Assign([target], value):
                return self._assigned(target, value)
            case ast.If(test, body, otherwise):
                rest = [self.headers["else"], *self._block(otherwise)] if otherwise else []
                return self._headed("if", self._test(test), body=self._block(body) + rest)
            case ast.While(test, body):
                return self._headed("while", self._test(test), body=self._block(body))
            case ast.For(target, ast.Call(args=limits), body):
                head = self._range(target, limits)
                return self._headed("for", *head, body=self._block(body))
            case ast.Break():
                return [self.headers["break"]]
        raise NotImplementedError(ast.unparse(node))

    def _range(self, variable: ast.expr, limits: Sequence[ast.expr]) -> tuple[str, str, str, str]:
        """The variable, its first value, the one past its last, and its last."""
        name = re.sub("^_$", "turn", ast.unparse(variable))
        low, high = [ast.Constant(0), *limits][-2:]
        self.kinds[name] = "int"
        return name, self.code(low).text, self.code(high).text, self.code(_plus(high, -1)).text

    def _declare(self, name: str, kind: str) -> None:
        if self.kinds.setdefault(name, kind) in ("int", "bool") and kind == "float":
            raise TypeError(f"{name} is whole in {self.function.name}, and gets a float")

    def _assigned(self, target: ast.expr, value: ast.expr) -> list[str]:
        if isinstance(value, ast.ListComp):
            return self._filled(target, value)
        code = self.code(value)
        if isinstance(target, ast.Name):
            self._declare(target.id, code.kind)
            if code.kind == "Array":
                return self.allocated(target.id, code.text)
        return [self.assignment.format(self.code(target).text, code.text)]

    def _each(self, node: ast.ListComp | ast.GeneratorExp) -> tuple[tuple[str, ...], Code]:
        """The range and the term. With vectors, the variable becomes one."""
        head = self._range(node.generators[0].target, _limits(node))
        if self.has_vectors:
            vector = self.natives["range"].format(*head)
            self._hoisted.append(self.assignment.format(head[0], vector))
        return head, self.code(node.elt)

    def _filled(self, target: ast.expr, values: ast.ListComp) -> list[str]:
        (head, term), (low, high), lines = self._each(values), _limits(values), list[str]()
        place = _minus(ast.Name(head[0]), low)
        match target:
            case ast.Subscript(array, ast.Slice(ast.expr() as first)):
                target, place = array, _sum(first, place)
            case ast.Name(name) if self.has_vectors:
                self._declare(name, "Array")
                return [self.assignment.format(name, term.text)]
            case _:
                lines = self._assigned(target, ast.Call(ast.Name("zeros"), [_minus(high, low)], []))
        line = self.assignment.format(self.code(ast.Subscript(target, place)).text, term.text)
        if self.has_vectors:
            return [line]
        return lines + self._headed("for", *head, body=[self.indent + line])

    def _reduced(self, name: str, terms: ast.GeneratorExp) -> Code:
        head, term = self._each(terms)
        if self.has_vectors:
            return Code(f"{name}({term.text})")
        result = f"{name}_{sum(local.startswith(f'{name}_') for local in self.kinds) + 1}"
        self.kinds[result] = "float"
        start = {"sum": "0", "max": "-inf", "min": "inf"}[name]
        step = f"{result} + {term.within(PRODUCT)}"
        step = step if name == "sum" else self.natives[name].format(result, term.text)
        self._hoisted += self._assigned(ast.Name(result), ast.parse(start, mode="eval").body)
        line = self.indent + self.assignment.format(result, step)
        self._hoisted += self._headed("for", *head, body=[line])
        return Code(result)

    def _spelled(self, operator: str) -> str:
        return self.natives.get(operator, operator)

    def _called(self, name: str, arguments: Sequence[Code]) -> Code:
        texts = [argument.text for argument in arguments]
        if name in self.functions:
            kind = ast.unparse(self.functions[name].returns or ast.Name("float"))
            return Code(f"{name}({', '.join(texts)})", ATOM, kind)
        kinds = {"int": "int", "//": "int", "isnan": "bool", "not": "bool", "zeros": "Array"}
        tight = [argument.within(ATOM) for argument in arguments]
        text = self.natives[name].format(*texts, tight=tight)
        if self.natives[name] == "{}" or (name == "float" and arguments[0].kind == "float"):
            return arguments[0]._replace(kind=kinds.get(name, "float"))
        return Code(
            text,
            ATOM if text.endswith(")") and "{tight" not in self.natives[name] else SIGN,
            kinds.get(name, "float"),
        )

    def divided(self, above: Code, below: Code) -> Code:
        return self._joined(above, "/", below)._replace(kind="float")

    def _joined(self, left: Code, operator: str, right: Code) -> Code:
        binding = SUM if operator in "+-" else PRODUCT
        text = f"{left.within(binding)} {self._spelled(operator)} {right.within(binding + 1)}"
        return Code(text, binding, "float" if "float" in (left.kind, right.kind) else "int")

    def code(self, node: ast.expr) -> Code:
        match node:
            case ast.Constant(int() | float() as value):
                return Code(repr(value), ATOM, type(value).__name__)
            case ast.Name(name) if name in self.kinds:
                return Code(name, ATOM, self.kinds[name])
            case ast.Name(name):
                return Code(self.natives[name])
            case ast.Subscript(ast.Name(name), index):
                place = self.code(_plus(index, int(self.has_vectors))).text
                return Code(self.natives.get("[]", "{}[{}]").format(name, place))
            case ast.UnaryOp(ast.USub(), operand):
                inner = self.code(operand)
                return Code(f"-{inner.within(ATOM)}", SIGN, inner.kind)
            case ast.UnaryOp(ast.Not(), operand):
                return self._called("not", [self.code(operand)])
            case ast.BinOp(left, ast.Pow() | ast.FloorDiv() as operator, right):
                name = "**" if isinstance(operator, ast.Pow) else "//"
                return self._called(name, [self.code(left), self.code(right)])
            case ast.BinOp(left, ast.Div(), right):
                return self.divided(self.code(left), self.code(right))
            case ast.BinOp(left, operator, right):
                return self._joined(self.code(left), _BINARY[type(operator)], self.code(right))
            case ast.BoolOp(operator, values):
                binding, word = (AND, " && ") if isinstance(operator, ast.And) else (OR, " || ")
                return Code(
                    word.join(self.code(v).within(COMPARISON) for v in values), binding, "bool"
                )
            case ast.Compare(left, operators, others):
                sides = [self.code(side).within(SUM) for side in (left, *others)]
                links = [
                    f"{sides[k]} {self._spelled(_RELATIONS[type(operator)])} {sides[k + 1]}"
                    for k, operator in enumerate(operators)
                ]
                return Code(" && ".join(links), AND if links[1:] else COMPARISON, "bool")
            case ast.Call(ast.Name(name), [ast.GeneratorExp() as terms]):
                return self._reduced(name, terms)
            case ast.Call(ast.Name(name), arguments):
                return self._called(name, [*map(self.code, arguments)])
        raise NotImplementedError(ast.unparse(node))


def _plus(node: ast.expr, shift: int) -> ast.expr:
    """A whole number at the end takes in the shift."""
    match node:
        case ast.Constant(int() as value):
            return ast.Constant(value + shift)
        case ast.BinOp(rest, ast.Add() | ast.Sub() as sign, ast.Constant(int() as value)):
            node, shift = rest, shift + (value if isinstance(sign, ast.Add) else -value)
    operator = ast.Add() if shift > 0 else ast.Sub()
    return ast.BinOp(node, operator, ast.Constant(abs(shift))) if shift else node


def _limits(node: ast.ListComp | ast.GeneratorExp) -> list[ast.expr]:
    call = node.generators[0].iter
    assert isinstance(call, ast.Call)
    return [ast.Constant(0), *call.args][-2:]


def _sum(node: ast.expr, other: ast.expr) -> ast.expr:
    return other if ast.unparse(node) == "0" else ast.BinOp(node, ast.Add(), other)


def _minus(node: ast.expr, other: ast.expr) -> ast.expr:
    if isinstance(other, ast.Constant) and isinstance(other.value, int):
        return _plus(node, -other.value)
    return ast.BinOp(node, ast.Sub(), other)
