"""A chain and its questions as the plain data that `numbers/` takes."""

from collections.abc import Sequence
from typing import TypeAlias

import sympy as sp
from sympy import Basic, Symbol

from symq.errors import SymqError
from symq.kernel.chains import Chain, Question
from symq.notation.choices import Choice
from symq.notation.plain import plain

Tree: TypeAlias = object
_OPERATIONS = {
    sp.Add: "+", sp.Mul: "*", sp.Pow: "^", sp.exp: "exp", sp.log: "log", sp.floor: "floor",
    sp.Min: "min", sp.Max: "max", sp.And: "min", sp.Or: "max", sp.Not: "not",
    Choice: "if",
}  # fmt: skip
_STEPS = (sp.floor, sp.ceiling, sp.Piecewise, Choice)
KNOWN = (*_OPERATIONS, sp.Abs, sp.ceiling)


def tree(expr: Basic, variables: Sequence[Symbol]) -> Tree:
    """What does not depend on the state stays a formula, to be worked out exactly."""

    def lowered(part: Basic) -> Tree:
        return tree(part, variables)

    if expr.has(sp.nan, sp.zoo, sp.I):
        raise SymqError("with these values, a formula of the chain divides by 0 or is not real")
    if expr in variables:
        return ["variable", variables.index(expr)]
    if expr in (sp.true, sp.false):
        return int(bool(expr))
    if isinstance(expr, sp.Expr) and not expr.has(*variables, *_STEPS):
        return expr
    if expr.is_Relational:
        return [expr.rel_op, lowered(expr.lhs - expr.rhs)]
    if isinstance(expr, sp.Piecewise):
        (value, condition), *others = expr.args
        rest = others[0][0] if others[0][1] is sp.true else sp.Piecewise(*others)
        return ["if", lowered(condition), lowered(value), lowered(rest)]
    if isinstance(expr, sp.Abs):
        return ["max", lowered(expr.args[0]), lowered(-expr.args[0])]
    if isinstance(expr, sp.ceiling):
        return ["*", -1, ["floor", lowered(-expr.args[0])]]
    if expr.is_Add or expr.is_Mul:
        constant, rest = expr.as_independent(*variables, *_STEPS)
        parts = [constant, *expr.make_args(rest)] if constant != expr.identity else expr.args
        return [_OPERATIONS[type(expr)], *map(lowered, parts)]
    if type(expr) not in _OPERATIONS:
        raise SymqError(f"a chain cannot work out {plain(expr)}")
    return [_OPERATIONS[type(expr)], *map(lowered, expr.args)]


def chain_arguments(chain: Chain) -> list[object]:
    """Of `ChainNumbers`."""
    symbols = chain.symbols
    variables = [[v.symbol.name, v.low, v.high, v.labels] for v in chain.variables]
    moves = [
        [name, tree(when, symbols), tree(rate, symbols)]
        + [[[symbols.index(symbol), tree(value, symbols)] for symbol, value in to]]
        for name, when, rate, to in chain.moves
    ]
    return [variables, moves, chain.start]


def method_call(chain: Chain, question: Question) -> tuple[str, list[object]]:
    """The method of `ChainNumbers` that answers a question, and its arguments."""
    kind, *parts, time, (state, after, without, _), delay, must_end = question
    formula, goal, stop = (tree(part, chain.symbols) for part in parts)
    outset = [state or (["after", *after] if after else ["equilibrium"]), without]
    if kind in ("at", "over"):
        return "in_time", [formula, time, kind == "over", *outset, stop]
    if kind == "later":
        return kind, [formula, delay, goal, stop, None if time is sp.oo else time, outset[0]]
    if must_end:
        return kind, [formula, goal, *outset, True]
    own = {"total": [formula, goal], "time": [goal], "chance": [goal, stop]}
    return kind, [*own[kind], *outset] if kind in own else [formula]
