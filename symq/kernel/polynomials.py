"""Rational functions with exact arithmetic, on FLINT's polynomials.

Whatever is not +, * or a whole power counts as a variable.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import combinations
from operator import add, mul

import flint
import sympy as sp
from flint import fmpz_mpoly
from sympy import Expr


class Ratio:
    """A quotient of polynomials, in lowest terms."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: fmpz_mpoly, bottom: fmpz_mpoly) -> None:
        if bottom.is_zero():
            raise ZeroDivisionError("division by the zero polynomial")
        if not bottom.is_one():
            common = top.gcd(bottom) * (-1 if bottom.leading_coefficient() < 0 else 1)
            top, bottom = top / common, bottom / common
        self.top, self.bottom = top, bottom

    def _parts(self, other: Ratio | int) -> tuple[fmpz_mpoly | int, fmpz_mpoly | int]:
        return (other.top, other.bottom) if isinstance(other, Ratio) else (int(other), 1)

    def __add__(self, other: Ratio | int) -> Ratio:
        if not isinstance(other, Ratio):
            return Ratio(self.top + self.bottom * int(other), self.bottom)
        shared = self.bottom.gcd(other.bottom)
        ours, theirs = self.bottom / shared, other.bottom / shared
        return Ratio(self.top * theirs + other.top * ours, self.bottom * theirs)

    def __mul__(self, other: Ratio | int) -> Ratio:
        top, bottom = self._parts(other)
        return Ratio(self.top * top, self.bottom * bottom)

    def __truediv__(self, other: Ratio | int) -> Ratio:
        top, bottom = self._parts(other)
        return Ratio(self.top * bottom, self.bottom * top)

    def __pow__(self, power: int) -> Ratio:
        top, bottom = (self.top, self.bottom) if power >= 0 else (self.bottom, self.top)
        return Ratio(top ** abs(power), bottom ** abs(power))

    def __sub__(self, other: Ratio | int) -> Ratio:
        return self + other * -1

    def __rsub__(self, other: int) -> Ratio:
        return self * -1 + other

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    __radd__, __rmul__ = __add__, __mul__


def leaves(expr: Expr) -> Iterator[Expr]:
    """The parts of an expression that count as variables.

    >>> list(leaves(1 + sp.exp(x) / y**2))
    [y, exp(x)]
    """
    if expr.is_Add or expr.is_Mul:
        for argument in expr.args:
            yield from leaves(argument)
    elif expr.is_Pow and expr.exp.is_Integer:
        yield from leaves(expr.base)
    elif not expr.is_Rational:
        yield expr


def factored(polynomial: fmpz_mpoly) -> tuple[int, list[tuple[fmpz_mpoly, int]]]:
    """Its integer factor, and its irreducible ones with their powers, in any order.

    >>> number, parts = factored(Field(x)(2 * (x + 10**12) * (x + 10**13)).top)
    >>> number, sorted(parts, key=str)
    (2, [(x0 + 1000000000000, 1), (x0 + 10000000000000, 1)])
    """
    ring = polynomial.context()
    try:
        number, parts = polynomial.factor()
    except OverflowError:  # python-flint sorts whole factors by a C int, but not rational ones
        fractions = flint.fmpq_mpoly_ctx.get(ring.names(), "lex")
        ratio, found = fractions.from_dict(polynomial.to_dict()).factor()
        number = ratio.p
        parts = [(ring.from_dict({k: c.p for k, c in f.to_dict().items()}), n) for f, n in found]
    return int(number), [(factor, int(power)) for factor, power in parts]


@lru_cache(maxsize=1 << 14)
def _order(leaf: Expr) -> tuple[object, ...]:
    return sp.default_sort_key(leaf)


class Field:
    """The rational functions in the leaves of some expressions."""

    def __init__(self, *exprs: Expr) -> None:
        self.symbols = sorted({leaf for expr in exprs for leaf in leaves(expr)}, key=_order)
        self.ring = flint.fmpz_mpoly_ctx.get(("x", max(len(self.symbols), 1)), "lex")
        self._known = dict(zip(self.symbols, map(self.of, self.ring.gens()), strict=False))
        self.zero, self.one = self(sp.S.Zero), self(sp.S.One)

    def of(self, polynomial: fmpz_mpoly) -> Ratio:
        return Ratio(polynomial, self.ring.constant(1))

    def __call__(self, expr: Expr) -> Ratio:
        if expr not in self._known:
            if expr.is_Rational:
                value = Ratio(self.ring.constant(expr.p), self.ring.constant(expr.q))
            elif expr.is_Pow:
                value = self(expr.base) ** int(expr.exp)
            else:
                value = reduce(add if expr.is_Add else mul, map(self, expr.args))
            self._known[expr] = value
        return self._known[expr]

    def polynomial(self, polynomial: fmpz_mpoly) -> Expr:
        terms = (
            sp.Mul(
                int(number), *(x ** int(n) for x, n in zip(self.symbols, powers, strict=False) if n)
            )
            for powers, number in polynomial.terms()
        )
        return sp.Add(*terms)

    def factors(self, polynomial: fmpz_mpoly) -> list[tuple[Expr, int]]:
        """The integer factor of a polynomial, then its irreducible ones, each with its power."""
        number, parts = factored(polynomial)
        return [(sp.Integer(number), 1), *((self.polynomial(f), n) for f, n in parts)]

    def expression(self, value: Ratio) -> Expr:
        """The value in SymPy, with its denominator factored."""
        below = (factor**-power for factor, power in self.factors(value.bottom))
        return sp.Mul(self.polynomial(value.top), *below)


def eliminate(rows: list[list[Ratio]]) -> dict[int, list[Ratio]]:
    """Gauss-Jordan elimination: the reduced rows, by the column of their leading 1.

    >>> field = Field(x)
    >>> field.expression(eliminate([[field(x), field.one]])[0][1])
    1/x
    """
    reduced: dict[int, list[Ratio]] = {}

    def less(row: list[Ratio], other: list[Ratio], column: int) -> list[Ratio]:
        if not (weight := row[column]):
            return row
        return [a - weight * b if b else a for a, b in zip(row, other, strict=True)]

    for row in rows:
        for column in sorted(reduced):
            row = less(row, reduced[column], column)
        leading = next((column for column, entry in enumerate(row) if entry), None)
        if leading is not None:
            reduced[leading] = [entry / row[leading] if entry else entry for entry in row]
    for column, earlier in combinations(sorted(reduced, reverse=True), 2):
        reduced[earlier] = less(reduced[earlier], reduced[column], column)
    return reduced
