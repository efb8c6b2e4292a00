"""Arithmetic with roots of polynomials, whose coefficients are fractions in the rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import zip_longest
from operator import add
from typing import Any, NamedTuple, cast

import sympy as sp
from sympy import Expr

from symq.kernel.polynomials import Field, Ratio, eliminate
from symq.kernel.rational import coefficients, factors
from symq.notation.authoring.lengths import length


class Root(sp.Function):
    """The one root between -1 and 1 of the polynomial with these coefficients, the constant first.

    >>> Root(-1, 1, 1, 1).evalf(6)
    0.543689
    """

    @classmethod
    def eval(cls, *coefficients: Expr) -> Expr | None:
        if not all(c.is_Rational or c.is_Float for c in coefficients):
            return None
        exact = sp.Poly([*map(sp.Rational, reversed(coefficients))], sp.Dummy("r"))
        inside = [root for root in exact.real_roots() if -1 < root < 1]
        return inside[0] if len(inside) == 1 else sp.nan

    def _eval_evalf(self, bits: int) -> Expr | None:
        near = [c._eval_evalf(2 * bits) for c in self.args]
        return self.func(*near)._eval_evalf(bits) if None not in near and self.is_number else None

    def polynomial(self, letter: Expr) -> Expr:
        return sp.Add(*(c * letter**k for k, c in enumerate(self.args)))


class Extension(NamedTuple):
    """The root r, for which r^d + the sum of lower[k] r^k is 0. Those coefficients are numbers of
    the extension before it, or fractions if its `depth` is 0."""

    root: Expr
    lower: Sequence[Any]  # of Algebraic, or of Ratio
    depth: int


class Algebraic:
    """A polynomial in the root of an extension, of less than its degree."""

    def __init__(self, extension: Extension, coefficients: Sequence[Any]) -> None:
        self.extension, self.coefficients = extension, coefficients

    def _like(self, coefficients: Sequence[Any]) -> Algebraic:
        return Algebraic(self.extension, coefficients)

    def _is_deeper(self, other: Algebraic) -> bool:
        return self.extension.depth > other.extension.depth

    def __bool__(self) -> bool:
        return any(self.coefficients)

    def __neg__(self) -> Algebraic:
        return self._like([c * -1 if isinstance(c, Ratio) else -c for c in self.coefficients])

    def __add__(self, other: Algebraic) -> Algebraic:
        if other._is_deeper(self):
            return other + self
        own = [other] if self._is_deeper(other) else other.coefficients
        pairs = zip_longest(self.coefficients, own)
        return self._like(
            [a + b if a and b else a or b or (b if a is None else a) for a, b in pairs]
        )

    def __sub__(self, other: Algebraic) -> Algebraic:
        return self + -other

    def __mul__(self, other: Algebraic) -> Algebraic:
        if other._is_deeper(self):
            return other * self
        if self._is_deeper(other):
            return self._like([c * other for c in self.coefficients])
        lower, product = self.extension.lower, convolved(self.coefficients, other.coefficients)
        while len(product) > len(lower):
            if top := product.pop():
                for k, c in enumerate(lower, len(product) - len(lower)):
                    product[k] = product[k] - top * c
        return self._like(product)

    def __truediv__(self, other: Algebraic) -> Algebraic:
        return self * other._inverse

    @cached_property
    def _inverse(self) -> Algebraic:
        """The polynomial whose product with this one is 1."""
        some = next(filter(None, self.coefficients), None)
        if some is None:
            raise ZeroDivisionError
        degree, one = len(self.extension.lower), some / some
        zero, multiples = one - one, [self]
        while len(multiples) < degree:
            multiples.append(multiples[-1] * self._like([zero, one]))
        columns = [
            [*m.coefficients, *[zero] * degree][:degree] for m in (*multiples, self._like([one]))
        ]
        reduced = eliminate([list(row) for row in zip(*columns, strict=True)])
        if sorted(reduced) != list(range(degree)):
            raise ZeroDivisionError
        return self._like([reduced[k][-1] for k in range(degree)])

    def fractions(self) -> Iterator[Ratio]:
        for c in self.coefficients:
            yield from [c] if isinstance(c, Ratio) else c.fractions()

    def expression(self, field: Field) -> Expr:
        """With a root of a high degree, the inverse of the inverse may be far shorter."""
        direct = self._written(field)
        if len(self.extension.lower) < 3 or not any(self.coefficients[1:]):
            return direct
        return min(direct, 1 / self._inverse._written(field), key=length)

    def _written(self, field: Field) -> Expr:
        parts = (
            field.expression(c) if isinstance(c, Ratio) else c._written(field)
            for c in self.coefficients
        )
        return sp.Add(*(part * self.extension.root**k for k, part in enumerate(parts)))


Polynomial = list[Algebraic]  # its constant comes first


def convolved(left: Sequence[Algebraic], right: Sequence[Algebraic]) -> Polynomial:
    return [
        reduce(add, (a * right[n - k] for k, a in enumerate(left) if 0 <= n - k < len(right)))
        for n in range(len(left) + len(right) - 1)
    ]


def divided(above: Polynomial, below: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient, and the remainder without its leading zeros."""
    quotient, rest = list[Algebraic](), list(above)
    while len(rest) >= len(below):
        quotient.insert(0, share := rest.pop() / below[-1])
        for k, c in enumerate(below[:-1], len(rest) - len(below) + 1):
            rest[k] -= share * c
    while rest and not rest[-1]:
        rest.pop()
    return quotient, rest


class Tower:
    """The fractions of a field, to which roots are added one by one."""

    def __init__(self, field: Field) -> None:
        self.field, self.degree, self._roots = field, 1, dict[Expr, Algebraic]()
        self._base = Extension(sp.S.One, [field.zero], 0)
        self.zero, self.one = self(sp.S.Zero), self(sp.S.One)

    def __call__(self, expr: Expr) -> Algebraic:
        return Algebraic(self._base, [self.field(expr)])

    def with_root(self, root: Expr, coefficients: Sequence[Expr]) -> Algebraic:
        """`root` is how to write it. The constant comes first."""
        if root not in self._roots:
            lower = [self(c / coefficients[-1]) for c in coefficients[:-1]]
            extension = Extension(root, lower, len(self._roots) + 1)
            self._roots[root] = Algebraic(extension, [self.zero, self.one])
            self.degree *= len(lower)
        return self._roots[root]

    def expression(self, value: Algebraic, variables: Sequence[Expr]) -> Expr:
        """As a function of s, a value has the conjugates of its poles below the line, and zeros
        that cancel them. They would give growing terms whose weight is a hidden 0."""
        written = value.expression(self.field)
        roots = [root for root in self._roots if written.has(root)]
        x = next((x for x in variables if written.has(x)), None)
        if x is None or not roots or any(root.has(x) for root in roots):
            return written
        bottoms = (sp.denom(self.field.expression(part)) for part in value.fractions())
        common = reduce(sp.lcm, bottoms)
        above, below = self._in_powers(value * self(common), x), sp.S.One
        for factor, power in factors(common):
            for _ in range(abs(power)) if factor.has(x) else ():
                own = shared = [*map(self, coefficients(factor, x))]
                rest = divided(above, own)[1]
                while rest:
                    shared, rest = rest, divided(shared, rest)[1]
                above, kept = divided(above, shared)[0], divided(own, shared)[0]
                scale = kept[-1] if len(kept) < len(own) else kept[-1] / own[-1]
                above = [c / scale for c in above]
                below *= self._polynomial([c / scale for c in kept], x)
            above = above if factor.has(x) else [c / self(factor**power) for c in above]
        return self._polynomial(above, x) / below

    def _in_powers(self, value: Algebraic | Ratio, x: Expr) -> Polynomial:
        if isinstance(value, Ratio):
            return [*map(self, coefficients(self.field.expression(value), x))]
        root, found = self._roots.get(value.extension.root, self.one), list[Algebraic]()
        for part in reversed(value.coefficients):
            pairs = zip_longest(found, self._in_powers(part, x), fillvalue=self.zero)
            found = [earlier * root + own for earlier, own in pairs]
        return found

    def _polynomial(self, terms: Polynomial, x: Expr) -> Expr:
        return sp.Add(*(c.expression(self.field) * x**k for k, c in enumerate(terms)))


def solved(rows: list[list[Algebraic]]) -> dict[int, list[Algebraic]]:
    """The reduced rows, by the column of their leading 1."""
    return cast(dict[int, list[Algebraic]], eliminate(cast(list[list[Ratio]], rows)))
