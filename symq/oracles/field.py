"""The exact arithmetic of the Markov chains: rational numbers, or quotients of polynomials.

The kernel has an arithmetic of its own, so that a fault in one cannot hide a fault in the other.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, reduce
from operator import add, mul
from typing import cast

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx


class Quotient:
    """Of two polynomials with no common factor."""

    def __init__(self, above: fmpq_mpoly, below: fmpq_mpoly) -> None:
        self.above, self.below = above, below

    def _like(self, other: Quotient | int) -> Quotient:
        if isinstance(other, Quotient):
            return other
        constant = self.above.context().constant
        return Quotient(constant(other), constant(1))

    def __mul__(self, factor: Quotient | int) -> Quotient:
        other = self._like(factor)
        ours, theirs = self.above.gcd(other.below), other.above.gcd(self.below)
        return Quotient(
            (self.above / ours) * (other.above / theirs),
            (self.below / theirs) * (other.below / ours),
        )

    def __add__(self, term: Quotient | int) -> Quotient:
        other = self._like(term)
        both = self.below.gcd(other.below)
        rest = other.below / both
        above = self.above * rest + other.above * (self.below / both)
        cancelled = above.gcd(both) if above else self.below * rest
        return Quotient(above / cancelled, self.below * rest / cancelled)

    def __pow__(self, times: int) -> Quotient:
        if times >= 0:
            return Quotient(self.above**times, self.below**times)
        if not self:
            raise ZeroDivisionError("a rate of the chain divides by zero")
        scale = self.above.leading_coefficient()
        return Quotient(self.below / scale, self.above / scale) ** -times

    def __truediv__(self, divisor: Quotient | int) -> Quotient:
        return self * self._like(divisor) ** -1

    def __sub__(self, term: Quotient | int) -> Quotient:
        return self + -1 * term

    def __rsub__(self, term: int) -> Quotient:
        return self._like(term) - self

    def __bool__(self) -> bool:
        return bool(self.above)

    __radd__, __rmul__ = __add__, __mul__


def _unknowns(expr: sp.Expr) -> set[sp.Expr]:
    if expr.is_Pow and expr.exp.is_Integer:
        return _unknowns(expr.base)
    if expr.is_Add or expr.is_Mul or expr.is_Rational:
        return set().union(*map(_unknowns, expr.args))
    return {expr}


class Field:
    """Takes SymPy expressions in, and gives them back. With no unknown it works in rationals."""

    def __init__(self, *exprs: sp.Expr) -> None:
        self._unknowns = list(sp.ordered(_unknowns(sp.Add(*exprs, evaluate=False))))
        self._ring = fmpq_mpoly_ctx.get(("u", len(self._unknowns)), "degrevlex")
        self._element = cache(self._read)
        self.zero, self.one = self(sp.S.Zero), self(sp.S.One)

    def __call__(self, expr: sp.Expr) -> Quotient:
        return cast(Quotient, self._element(expr))  # a rational has the same operators

    def _read(self, expr: sp.Expr) -> Quotient | fmpq:
        if expr.is_Rational:
            number = fmpq(expr.p, expr.q)
            return self._whole(self._ring.constant(number)) if self._unknowns else number
        if expr in self._unknowns:
            return self._whole(self._ring.gen(self._unknowns.index(expr)))
        if expr.is_Pow:
            return self(expr.base) ** int(expr.exp)
        return reduce(add if expr.is_Add else mul, map(self, expr.args))

    def _whole(self, polynomial: fmpq_mpoly) -> Quotient:
        return Quotient(polynomial, self._ring.constant(1))

    def _written(self, polynomial: fmpq_mpoly) -> sp.Expr:
        monomials = (sp.Mul(*map(sp.Pow, self._unknowns, map(int, p))) for p in polynomial.monoms())
        return sp.Add(*map(sp.Mul, map(self.expression, polynomial.coeffs()), monomials))

    def expression(self, value: Quotient | fmpq | int) -> sp.Expr:
        """With the denominator in factors, which shows the poles of a transform."""
        if not isinstance(value, Quotient):
            return sp.Rational(int(value.numerator), int(value.denominator))
        scale, factors = value.below.factor()
        poles = (self._written(factor) ** -int(times) for factor, times in factors)
        return sp.Mul(self._written(value.above / scale), *poles)


def eliminate(rows: list[list[Quotient]]) -> dict[int, list[Quotient]]:
    """The reduced echelon form of a linear system: each row, under the column of its pivot."""
    waiting, done = [list(row) for row in rows], dict[int, list[Quotient]]()

    def clear(column: int, others: Iterable[list[Quotient]]) -> None:
        filled = [(place, entry) for place, entry in enumerate(done[column]) if entry]
        for row in others:
            if times := row[column]:
                for place, entry in filled:
                    row[place] -= times * entry

    for column in range(len(rows[0])):
        if (found := next((k for k, row in enumerate(waiting) if row[column]), None)) is not None:
            pivot = waiting.pop(found)
            done[column] = [entry and entry / pivot[column] for entry in pivot]
            clear(column, waiting)
    for column in reversed(done):
        clear(column, (row for earlier, row in done.items() if earlier < column))
    return done
