"""The operations of `arithmetic`, left undone, so that a formula prints as it was read."""

from collections.abc import Sequence

import sympy as sp
from sympy import Expr
from sympy.core.symbol import Str
from sympy.printing.str import StrPrinter

from symq.kernel.terms import Term
from symq.syntax.plain import plain

SUM, PRODUCT, POWER, CALL = range(4)


class Written(Term):
    text = property(lambda self: self.args[0].name)
    tightness = property(lambda self: int(self.args[1]))
    operands = property(lambda self: self.args[2:])

    def _sympystr(self, printer: StrPrinter) -> str:
        return str(self.text)


def _written(text: str, tightness: int, *operands: Expr) -> Expr:
    return Written(Str(text), sp.Integer(tightness), *operands)


def _at_least(tightness: int, value: Expr) -> str:
    own = SUM if value.is_Add else PRODUCT if value.is_Mul else POWER if value.is_Pow else CALL
    own = value.tightness if isinstance(value, Written) else own
    text = "e" if value is sp.E else plain(value)
    return text if own >= tightness else f"({text})"


def number(text: str) -> Expr:
    return sp.Integer(text) if text.isdigit() and len(text) < 99 else _written(text, CALL)


def add(terms: Sequence[tuple[int, Expr]]) -> Expr:
    if len(terms) == 1 and terms[0][0] > 0:
        return terms[0][1]
    text = "".join(f" {'-+'[sign > 0]} {_at_least(PRODUCT, term)}" for sign, term in terms)
    return _written("-" * (terms[0][0] < 0) + text[3:], SUM, *(term for _, term in terms))


def multiply(factors: Sequence[Expr]) -> Expr:
    if len(factors) < 2:
        return factors[0] if factors else sp.S.One
    texts = [_at_least(PRODUCT, factor) for factor in factors]
    text = "".join(
        t[1:] if t.startswith("1/") and k else "*" * bool(k) + t for k, t in enumerate(texts)
    )
    return _written(text, PRODUCT, *factors)


def quotient(top: Expr, bottom: Expr) -> Expr:
    return _written(f"{_at_least(PRODUCT, top)}/{_at_least(POWER, bottom)}", PRODUCT, top, bottom)


def power(base: Expr, exponent: Expr) -> Expr:
    if plain(exponent) == "1/2":
        return call("sqrt", [base])
    return _written(f"{_at_least(CALL, base)}^{_at_least(CALL, exponent)}", POWER, base, exponent)


def call(name: str, arguments: Sequence[Expr]) -> Expr:
    return _written(f"{name}({', '.join(map(plain, arguments))})", CALL, *arguments)


def evaluated(value: Expr, name: str, point: Expr) -> Expr:
    return _written(f"({plain(value)} at {name} = {plain(point)})", CALL, value, point)
