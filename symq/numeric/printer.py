"""SymPy expressions as Python code, and modules that stand alone."""

import ast
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

import sympy as sp
from sympy import Expr, Indexed, Symbol

from symq.algebra.terms import ProductOver, Quantity, SumOver, free, split
from symq.errors import Unsupported
from symq.syntax import order

_NAMES = {"lambda": "lam"}
_PRIMITIVES = ("p", "H", "T", "exp_tail")


def stable_code(expr: Any) -> str:
    """A subtraction-free form, as code over `Wide` numbers and the primitives.

    Parameters are exact Fractions, so arithmetic among them alone costs no accuracy.
    """
    if isinstance(expr, Symbol):
        return _NAMES.get(expr.name, str(expr.name))
    if isinstance(expr, Indexed):
        return f"{expr.base}[{stable_code(expr.indices[0] - 1)}]"
    if expr.is_Integer:
        return str(expr)
    if isinstance(expr, Quantity):
        if type(expr).__name__ not in _PRIMITIVES:
            return stable_code(expr.unfolded())
        return _call(type(expr).__name__, *expr.args)
    if isinstance(expr, SumOver | ProductOver):
        return _ranged(expr)
    if isinstance(expr, sp.exp):
        return _call("exponential", *split(expr.args[0], _time(expr)))
    if isinstance(expr, sp.factorial):
        return _call("factorial", *expr.args)
    if expr.is_Add:
        signed = (f"- {stable_code(-t)}" if order.is_negative(t) else f"+ {stable_code(t)}" for t in order.terms(expr))
        return " ".join(signed).removeprefix("+ ")
    if expr.is_Mul or (expr.is_Pow and expr.exp == -1):
        above, below = ([_factor(factor) for factor in side] for side in order.factors(expr))
        return "-" * order.is_negative(expr) + " / ".join([" * ".join(above) or "1", *below])
    if expr.is_Pow:
        return _call("power", *expr.args)
    raise Unsupported(f"{expr} is no part of a stable form")


def _time(expr: Expr) -> Symbol:
    return next(symbol for symbol in free(expr) if str(symbol) == "x")


def _call(name: str, *arguments: Expr) -> str:
    return f"{name}({', '.join(map(stable_code, arguments))})"


def _factor(expr: Expr) -> str:
    code = stable_code(expr)
    return f"({code})" if isinstance(ast.parse(code, mode="eval").body, ast.BinOp) else code


def _ranged(expr: Any) -> str:
    index, low, high = map(stable_code, (expr.variable, expr.low, expr.high))
    if isinstance(expr, ProductOver):
        return f"prod({stable_code(expr.body)} for {index} in range({low}, {high} + 1))"
    outer = [symbol for symbol in free(expr) if str(symbol) == "j"]
    if not outer:
        return f"total(lambda {index}: {stable_code(expr.body)}, {low}, {high})"
    times, stations = map(stable_code, split(expr.body, outer[0]))
    return f"dot(lambda {index}: {times}, lambda {index}: {stations}, {low}, {high})"


def runtime(modules: Iterable[str]) -> str:
    """The source of some modules of symq and of all that they import from it, as one text."""
    imports: dict[str, set[str]] = {"from math import ": {"prod"}}  # the printed code calls it
    bodies: dict[str, str] = {}

    def include(name: str) -> None:
        if name in bodies:
            return
        source = files("symq").joinpath(*f"{name.replace('.', '/')}.py".split("/")[1:]).read_text("utf-8")
        tree = ast.parse(source)
        header = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        for node in header:
            if isinstance(node, ast.Import):
                imports.setdefault(ast.unparse(node), set())
            elif str(node.module).startswith("symq"):
                include(str(node.module))
            else:
                imports.setdefault(f"from {node.module} import ", set()).update(a.name for a in node.names)
        about = "".join(f"# {line}".rstrip() + "\n" for line in str(ast.get_docstring(tree)).splitlines())
        start = (header or tree.body[:1])[-1].end_lineno
        bodies[name] = about + "\n" + "\n".join(source.splitlines()[start:]).strip() + "\n"

    for module in modules:
        include(module)
    lines = sorted(start + ", ".join(sorted(names)) for start, names in imports.items())
    return "\n".join(lines) + "\n\n\n" + "\n\n".join(bodies.values())
