"""A value that depends on a condition, for use inside another condition."""

import sympy as sp
from sympy import Basic, Expr
from sympy.printing.printer import Printer


class Choice(sp.Function):
    """SymPy would multiply a `Piecewise` out there, into two cases for each of them.

    >>> x = sp.Symbol("x")
    >>> Choice(x > 1, x, 0).subs(x, 3)
    3
    """

    is_commutative = is_real = True

    @classmethod
    def eval(cls, holds: Basic, then: Expr, otherwise: Expr) -> Expr | None:
        return {sp.true: then, sp.false: otherwise}.get(holds)

    @classmethod
    def throughout(cls, expr: Expr) -> Expr:
        """In the place of each `Piecewise`."""
        if not expr.has(sp.Piecewise):
            return expr
        if not isinstance(expr, sp.Piecewise):
            return expr.func(*map(cls.throughout, expr.args))
        *cases, (value, _) = expr.args
        value = cls.throughout(value)
        for own, holds in reversed(cases):
            value = cls(holds, cls.throughout(own), value)
        return value

    def _pythoncode(self, printer: Printer) -> str:
        holds, then, otherwise = map(printer._print, self.args)
        return f"(({then}) if ({holds}) else ({otherwise}))"
