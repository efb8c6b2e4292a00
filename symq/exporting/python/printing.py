"""Formulas and calls as code for `decimals.py`. It finds the values of their symbols in `v`."""

from collections.abc import Mapping

import sympy as sp
from sympy import Basic, Indexed, Symbol

from symq.kernel.terms import ForAll, ProductOver, Quantity, SumOver, native
from symq.notation.code import CodePrinter
from symq.numeric.functions import Call

_RANGES = {
    SumOver: "sum(({}), Decimal(0))",
    ProductOver: "math.prod(({}), start=Decimal(1))",
    ForAll: "all({})",
}
_ARGUMENT_DIGITS = 40  # that a long fraction keeps


class DecimalPrinter(CodePrinter):
    functions = {
        sp.Pow: "raised({}, {})",
        sp.exp: "({}).exp()",
        sp.log: "({}).ln()",
        sp.Abs: "abs({})",
        sp.Max: "max({all})",
        sp.Min: "min({all})",
        sp.factorial: "Decimal(math.factorial(whole({})))",
        sp.binomial: "Decimal(math.comb(whole({}), whole({})))",
    }

    def __init__(self, bound: Mapping[Symbol, str] = {}) -> None:
        self._bound = bound

    def spelled(self, expr: Basic) -> str | None:
        if isinstance(expr, Symbol):
            return self._bound.get(expr) or f"v[{str(expr)!r}]"
        if isinstance(expr, Indexed):
            return f"entry(v, {str(expr.base)!r}, {', '.join(map(self, expr.indices))})"
        if expr.is_Integer:  # Python refuses to print a very long one in decimal
            return f"Decimal({expr.p if abs(expr.p) < 10**100 else hex(expr.p)})"
        if expr.is_Rational:
            return f"{self(sp.Integer(expr.p))} / {self(sp.Integer(expr.q))}"
        if expr is sp.oo:
            return "Decimal('inf')"
        if expr is sp.E or expr is sp.pi:
            return "Decimal(1).exp()" if expr is sp.E else f"Decimal('{sp.pi.evalf(120)}')"
        if isinstance(expr, sp.Sum):
            return self(native(expr))
        if isinstance(expr, Quantity) and expr.definition is not None:
            return self(expr.unfolded())
        if type(expr) in _RANGES and not expr.is_endless:
            index = f"k{len(self._bound)}"
            while index in self._bound.values():
                index += "_"
            term = type(self)({**self._bound, expr.variable: index})(expr.body)
            span = f"indices({', '.join(map(self, expr.outside))})"
            return _RANGES[type(expr)].format(f"{term} for {index} in {span}")
        return None


class ModelPrinter(DecimalPrinter):
    """A model's parameters and asymptotes do not cancel, so special functions may be doubles."""

    functions = {
        **DecimalPrinter.functions,
        sp.erfc: "Decimal(math.erfc({}))",
        sp.gamma: "Decimal(math.gamma({}))",
    }


def value_code(value: object) -> str:
    """Of a call, a formula, a literal, or a nested list of them."""
    if isinstance(value, Call):
        keys = "".join(f"[{key!r}]" for key in value.keys)
        return f"{value.name}({', '.join(map(value_code, value.arguments))}){keys}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_code, value))}]"
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    exact = sp.S(value)
    if exact.is_Rational and exact.q > 10**_ARGUMENT_DIGITS:
        exact = sp.Rational(str(exact.evalf(_ARGUMENT_DIGITS)))
    return "'inf'" if exact is sp.oo else ModelPrinter()(exact)
