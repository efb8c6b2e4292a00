"""SymPy expressions as Python code, and modules that stand alone."""

import ast
from collections.abc import Iterable, Mapping
from importlib.resources import files

import sympy as sp
from sympy import Expr, Indexed, Symbol

from symq.errors import Unsupported
from symq.kernel.terms import ForAll, ProductOver, Quantity, SumOver, free, split
from symq.notation import order

_NAMES = {"lambda": "lam"}
_PRIMITIVES = ("p", "H", "T", "exp_tail")


def stable_code(expr: Expr) -> str:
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
        signed = (
            f"- {stable_code(-t)}" if order.is_negative(t) else f"+ {stable_code(t)}"
            for t in order.terms(expr)
        )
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


def _ranged(expr: Expr) -> str:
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
    # The printed code calls these.
    imports: dict[str, set[str]] = {
        "from math import ": {"prod"},
        "from itertools import ": {"product"},
    }
    bodies: dict[str, str] = {}

    def include(name: str) -> None:
        if name in bodies:
            return
        source = (
            files("symq")
            .joinpath(*f"{name.replace('.', '/')}.py".split("/")[1:])
            .read_text("utf-8")
        )
        tree = ast.parse(source)
        header = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        for node in header:
            if isinstance(node, ast.Import):
                imports.setdefault(ast.unparse(node), set())
            elif str(node.module).startswith("symq"):
                include(str(node.module))
            else:
                imports.setdefault(f"from {node.module} import ", set()).update(
                    a.name for a in node.names
                )
        about = "".join(
            f"# {line}".rstrip() + "\n" for line in str(ast.get_docstring(tree)).splitlines()
        )
        start = (header or tree.body[:1])[-1].end_lineno
        bodies[name] = about + "\n" + "\n".join(source.splitlines()[start:]).strip() + "\n"

    for module in modules:
        include(module)
    lines = sorted(start + ", ".join(sorted(names)) for start, names in imports.items())
    return "\n".join(lines) + "\n\n\n" + "\n\n".join(bodies.values())


def decimal_code(expr: Expr, bound: Mapping[Symbol, str] = {}) -> str:
    """Expr explicit formula, as code for `symq.numeric.decimals`. Symbols are looked up in `v`."""

    def code(part: Expr) -> str:
        return decimal_code(part, bound)

    if isinstance(expr, Symbol):
        return bound.get(expr) or f"v[{str(expr)!r}]"
    if isinstance(expr, Indexed):
        return f"entry(v, {str(expr.base)!r}, {', '.join(map(code, expr.indices))})"
    if expr.is_Integer:
        return f"Decimal({expr.p if abs(expr.p) < 10**100 else hex(expr.p)})"
    if expr.is_Rational:
        return f"({code(sp.Integer(expr.p))} / {code(sp.Integer(expr.q))})"
    if isinstance(expr, Quantity) and expr.definition is not None:
        return code(expr.unfolded())
    if isinstance(expr, SumOver | ProductOver | ForAll) and not expr.is_endless:
        index = f"k{len(bound)}"
        while index in bound.values():
            index += "_"
        terms = (
            f"{decimal_code(expr.body, {**bound, expr.variable: index})} for {index} in "
            f"indices({', '.join(map(code, expr.outside))})"
        )
        ending = {
            SumOver: "sum(({}), Decimal(0))",
            ProductOver: "math.prod(({}), start=Decimal(1))",
            ForAll: "all({})",
        }
        return ending[type(expr)].format(terms)
    if isinstance(expr, sp.Rel):
        return f"{code(expr.lhs)} {expr.rel_op} {code(expr.rhs)}"
    if expr.is_Add:
        signed = (
            f"- {code(-t)}" if order.is_negative(t) else f"+ {code(t)}" for t in order.terms(expr)
        )
        return f"({' '.join(signed).removeprefix('+ ')})"
    if expr.is_Mul or (expr.is_Pow and expr.exp == -1):
        above, below = ([*map(code, side)] for side in order.factors(expr))
        return (
            "("
            + "-" * order.is_negative(expr)
            + " / ".join([" * ".join(above) or "1", *below])
            + ")"
        )
    if expr is sp.E or expr is sp.pi:
        return "Decimal(1).exp()" if expr is sp.E else f"Decimal('{sp.pi.evalf(120)}')"
    if type(expr) not in _DECIMAL_CALLS:
        raise Unsupported(f"there is no numeric code for {expr}")
    return _DECIMAL_CALLS[type(expr)].format(
        *map(code, expr.args), all=", ".join(map(code, expr.args))
    )


def argument_code(value: object) -> str:
    """A formula, a literal, or a nested list of them. A long fraction keeps 40 digits."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(argument_code, value))}]"
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    exact = sp.S(value)
    if exact.is_Rational and exact.q > 10**40:
        exact = sp.Rational(str(exact.evalf(40)))
    return "'inf'" if exact is sp.oo else decimal_code(exact)


def call_code(function: str, *arguments: object, **literal: str) -> str:
    """The keywords are code already."""
    named = (f"{name}={code}" for name, code in literal.items())
    return f"{function}({', '.join([*map(argument_code, arguments), *named])})"


_DECIMAL_CALLS = {
    sp.Pow: "raised({}, {})",
    sp.exp: "{}.exp()",
    sp.log: "{}.ln()",
    sp.Abs: "abs({})",
    sp.Max: "max({all})",
    sp.Min: "min({all})",
    sp.And: "all([{all}])",
    sp.factorial: "Decimal(math.factorial(whole({})))",
    sp.binomial: "Decimal(math.comb(whole({}), whole({})))",
}
