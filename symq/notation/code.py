"""Expressions as Python source. Every numeric export is printed by a dialect of this printer."""

import ast
from collections.abc import Mapping
from typing import ClassVar

import sympy as sp
from sympy import Basic, Expr

from symq.errors import Unsupported
from symq.notation import order


class CodePrinter:
    """It prints arithmetic and comparisons. A dialect spells the rest, for its kind of number."""

    functions: ClassVar[Mapping[type, str]] = {}  # patterns for `str.format`

    def spelled(self, expr: Basic) -> str | None:
        """The code of a name, a number or a range, or None if it is none of this dialect's."""
        return None

    def __call__(self, expr: Basic) -> str:
        if (own := self.spelled(expr)) is not None:
            return own
        if expr.is_Integer:
            return str(expr)
        if expr.is_Add:
            return " ".join(map(self._term, order.terms(expr))).removeprefix("+ ")
        if expr.is_Mul or expr.is_Rational or (expr.is_Pow and expr.exp == -1):
            above, below = ([*map(self._factor, side)] for side in order.factors(expr))
            fraction = " / ".join([" * ".join(above) or "1", *below])
            return f"-{fraction}" if order.is_negative(expr) else fraction
        if isinstance(expr, sp.Rel):
            return f"{self(expr.lhs)} {expr.rel_op} {self(expr.rhs)}"
        if isinstance(expr, sp.And | sp.Or):
            word = " and " if isinstance(expr, sp.And) else " or "
            return word.join(f"({self(part)})" for part in sp.ordered(expr.args))
        if isinstance(expr, sp.Piecewise) and expr.args[-1][1] is sp.true:
            *cases, (usual, _) = expr.args
            return f"({''.join(f'{self(v)} if {self(c)} else ' for v, c in cases)}{self(usual)})"
        if type(expr) in self.functions:
            parts = [*map(self, expr.args)]
            return self.functions[type(expr)].format(*parts, all=", ".join(parts))
        raise Unsupported(f"there is no numeric code for {expr}")

    def _term(self, term: Expr) -> str:
        if order.is_negative(term):
            return f"- {_bracketed(self(-term), ast.Add, ast.Sub)}"
        return f"+ {self(term)}"

    def _factor(self, factor: Expr) -> str:
        return _bracketed(self(factor), ast.operator)


def _bracketed(code: str, *operators: type) -> str:
    """In brackets, if its outermost operation is one of these."""
    top = ast.parse(code, mode="eval").body
    return f"({code})" if isinstance(top, ast.BinOp) and isinstance(top.op, operators) else code
