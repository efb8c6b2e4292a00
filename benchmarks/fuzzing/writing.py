"""A batch of statements as an author would give them to symq: a draft, or a derivation file."""

import ast
import re
from collections.abc import Mapping

from fuzzing.statements import COUNTS, REALS, Statement

_RELATIONS = {ast.Eq: "=", ast.Lt: "<", ast.LtE: r"\le", ast.Gt: ">", ast.GtE: r"\ge"}
_OPERATORS = {
    ast.Add: "{} + {}",
    ast.Sub: "{} - {}",
    ast.Mult: r"{} \cdot {}",
    ast.Div: r"\frac{{{}}}{{{}}}",
    ast.Pow: "{}^{{{}}}",
}
_CALLS = {
    "sum": r"\sum_{{{1}={2}}}^{{{3}}} {0}",
    "product": r"\prod_{{{1}={2}}}^{{{3}}} {0}",
    "integral": r"\int_{{{2}}}^{{{3}}} {0} \, d{1}",
    "diff": r"\frac{{d^{{{2}}}}}{{d{1}^{{{2}}}}} {0}",
    "limit": r"\lim_{{{1} \to \infty}} {0}",
    "binomial": r"\binom{{{}}}{{{}}}",
    "factorial": "{}!",
    "sqrt": r"\sqrt{{{}}}",
    "abs": r"\operatorname{{abs}}({})",
    "floor": r"\lfloor {} \rfloor",
    "rising": r"({})_{{{}}}",
    "besseli": r"I_{{{}}}({})",
    "lowergamma": r"\gamma({}, {})",
    "uppergamma": r"\Gamma({}, {})",
}
# The same, at a point.
_AT = {
    ("diff", 4): r"\left. \frac{{d^{{{2}}}}}{{d{1}^{{{2}}}}} {0} \right|_{{{1}={3}}}",
    ("limit", 3): r"\lim_{{{1} \to {2}}} {0}",
}


def latex(node: ast.expr) -> str:
    match node:
        case ast.Compare(left, [relation], [right]):
            return f"{latex(left)} {_RELATIONS[type(relation)]} {latex(right)}"
        case ast.UnaryOp(_, operand):
            return f"(-{latex(operand)})"
        case ast.BinOp(left, sign, right):
            return f"({_OPERATORS[type(sign)].format(latex(left), latex(right))})"
        case ast.Call(ast.Name(name), arguments):
            parts = [*map(latex, arguments)]
            form = _AT.get((name, len(parts))) or _CALLS.get(name)
            return f"({form.format(*parts)})" if form else rf"(\{name}({', '.join(parts)}))"
        case ast.Subscript(ast.Name(family), index):
            return f"{family}_{{{ast.unparse(index)}}}"
    return ast.unparse(node).replace("oo", r"\infty").replace("pi", r"\pi")


def draft(statements: Mapping[int, Statement]) -> str:
    """One display on each line."""
    lines = []
    for statement in statements.values():
        counts = (rf"{name} = 0, 1, \dots" for name in statement.symbols if name in COUNTS)
        conditions = ", ".join([*map(latex, statement.conditions), *counts])
        lines.append(
            f"$$ {latex(statement.tree)} "
            + rf"\quad \text{{for}} {conditions}" * bool(conditions)
            + " $$"
        )
    return "\n".join([*lines, "", "I is Bessel's function, and (x)_n is Pochhammer's symbol."])


_PREAMBLE = f"""
import sympy as sp
from sympy import Abs as abs, Max as max, Min as min, S, binomial, exp, factorial, gamma as Gamma
from sympy import besseli, floor, log, lowergamma, oo, rf as rising, sin, sqrt, uppergamma
import symq
from symq import derivative as diff, limit, rules

paper = symq.Paper("random", "Random statements")
{", ".join(REALS)} = sp.symbols("{" ".join(REALS)}", real=True)
{", ".join(COUNTS)} = sp.symbols("{" ".join(COUNTS)}", integer=True, nonnegative=True)
k, j = sp.symbols("k j", integer=True)
p = sp.IndexedBase("p", real=True)
sum, product, integral = (
    lambda body, *ends, bind=bind: bind(body, ends)
    for bind in (symq.total, symq.product, symq.integral)
)


def state(seed, relation, sides, given, names):
    by = [getattr(rules, name, symq.assumption) for name in names]
    try:
        left, right = sides()
        step = getattr(symq.chain(left), relation)(right, by)
        paper.claim(str(seed), given=given())(lambda: step)
    except (ValueError, TypeError):  # such as a division by zero
        pass

"""


def _exact(node: ast.expr) -> str:
    return re.sub(r"\b\d+\b", r"S(\g<0>)", ast.unparse(node))


def _relation(tree: ast.Compare) -> str:
    return {"LtE": "le", "GtE": "ge"}.get(name := type(tree.ops[0]).__name__, name.lower())


def _condition(tree: ast.Compare) -> str:
    relation = _relation(tree)
    return f"sp.Rel({_exact(tree.left)}, {_exact(tree.comparators[0])}, {relation!r})"


def derivation(statements: Mapping[int, Statement]) -> str:
    lines = [_PREAMBLE]
    for seed, statement in statements.items():
        tree, relation = statement.tree, _relation(statement.tree)
        given = f"lambda: [{', '.join(map(_condition, statement.conditions))}]"
        sign = "positive" if re.search(r"limit\(.*, t\)", str(statement)) else "real"
        lines.append(f"t = sp.Symbol('t', {sign}=True)")
        sides = f"{_exact(tree.left)}, {_exact(tree.comparators[0])}"
        lines.append(f"state({seed}, {relation!r}, lambda: ({sides}), {given}, {statement.rules})")
    return "\n".join(lines)
