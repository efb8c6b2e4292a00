"""Expressions built from non-negative symbols by maxima, sums and differences.

Each is a maximum of sums less another. A sum is kept as one integer, with a field of bits for the
coefficient of each symbol, so that adding and comparing sums are single operations.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import cache, reduce

import sympy as sp
from sympy import Expr

from symq.errors import Unsupported
from symq.kernel.terms import Maximum

MOST_SUMS = 1000  # in one maximum, since each is compared with every other
_BITS = 16  # for the coefficient of one symbol
_LARGEST_MULTIPLE = 100  # a multiple is built by repeated addition
_LARGEST_DENOMINATOR = 10_000  # of the fractions that are read off the solver's floats
Sums = tuple[int, ...]


class TooManySums(Unsupported):
    """An expression is a maximum of more than `MOST_SUMS` sums."""


class _Space:
    """The symbols met so far, and the arithmetic of sums of them."""

    def __init__(self) -> None:
        self.symbols: list[Expr] = []
        self.guards = 0  # the top bit of each field, which stays clear in a sum
        self.read = cache(self._read)

    def covers(self, larger: int, smaller: int) -> bool:
        """Whether no coefficient of `smaller` exceeds that of `larger`."""
        return ((larger | self.guards) - smaller) & self.guards == self.guards

    def maximum(self, sums: Iterable[int]) -> Sums:
        kept: list[int] = []
        for candidate in sorted(set(sums), reverse=True):
            if candidate & self.guards:
                raise Unsupported("a coefficient is too large")
            if not any(self.covers(other, candidate) for other in kept):
                kept.append(candidate)
            if len(kept) > MOST_SUMS:
                raise TooManySums(f"it is a maximum of more than {MOST_SUMS} sums")
        return tuple(kept)

    def plus(self, left: Sums, right: Sums) -> Sums:
        sums = [a + b for a in left for b in right]
        is_shift = 1 in (len(left), len(right)) and not any(s & self.guards for s in sums)
        return tuple(sums) if is_shift else self.maximum(sums)

    def _add(self, a: tuple[Sums, Sums], b: tuple[Sums, Sums]) -> tuple[Sums, Sums]:
        return self.plus(a[0], b[0]), self.plus(a[1], b[1])

    def _larger(self, a: tuple[Sums, Sums], b: tuple[Sums, Sums]) -> tuple[Sums, Sums]:
        if a[1] == b[1]:
            return self.maximum(a[0] + b[0]), a[1]
        return self.maximum(self.plus(a[0], b[1]) + self.plus(b[0], a[1])), self.plus(a[1], b[1])

    def _read(self, expr: Expr) -> tuple[Sums, Sums]:
        """The expression as one maximum of sums less another."""
        if expr is sp.S.Zero:
            return (0,), (0,)
        if (expr.is_Symbol or expr.is_Indexed) and expr.is_nonnegative:
            self.symbols.append(expr)
            unit = 1 << _BITS * (len(self.symbols) - 1)
            self.guards |= unit << (_BITS - 1)
            return (unit,), (0,)
        if expr.is_Add or isinstance(expr, Maximum | sp.Max):
            return reduce(self._add if expr.is_Add else self._larger, map(self.read, expr.args))
        times, rest = expr.as_coeff_Mul()
        if times.is_Integer and times != 1 and abs(times) <= _LARGEST_MULTIPLE and rest != 1:
            added, removed = self.read(rest)
            signed = (added, removed) if times > 0 else (removed, added)
            return reduce(self._add, [signed] * abs(int(times)))
        raise Unsupported(f"{expr} is not made of maxima and sums of non-negative symbols")

    def coefficients(self, packed: int) -> list[int]:
        return [(packed >> (_BITS * k)) % (1 << _BITS) for k in range(len(self.symbols))]

    def expression(self, sums: Sums) -> Expr:
        terms = (
            sp.Add(*(n * x for n, x in zip(self.coefficients(s), self.symbols, strict=True) if n))
            for s in sums
        )
        return sp.Max(*terms, evaluate=False)


def written_out(expr: Expr) -> Expr:
    """The expression as a plain SymPy `Max` of sums, less another.

    >>> written_out(Maximum(s, t) + s)
    Max(2*s, s + t)
    """
    space = _Space()
    added, removed = space.read(expr)
    return space.expression(added) - space.expression(removed)


def breaking_times(smaller: Expr, larger: Expr) -> dict[Expr, Expr] | None:
    """None if smaller <= larger for all non-negative values; else values at which it fails.

    Raises `Unsupported` for other kinds of expression.

    >>> breaking_times(sp.Max(s, t), s + t), breaking_times(s + t, sp.Max(s, t))
    (None, {s: 1, t: 1})
    """
    space = _Space()
    (a, less_a), (b, less_b) = space.read(sp.S(smaller)), space.read(sp.S(larger))
    below, above = space.plus(a, less_b), space.plus(b, less_a)
    for low in below:
        if not any(space.covers(high, low) for high in above):
            own = space.coefficients(low)
            margins = [
                [x - y for x, y in zip(own, space.coefficients(high), strict=True)]
                for high in above
            ]
            if (times := _beats_all(margins, [min(n, 1) for n in own])) is not None:
                values = zip(space.symbols, map(sp.Rational, times), strict=True)
                return dict(sorted(values, key=str))
    return None


def _beats_all(margins: list[list[int]], guess: list[Expr]) -> list[Expr] | None:
    """Non-negative values that make every row positive, or None if a mix of the rows is <= 0.

    One of the two exists, by the minimax theorem. Floats only suggest it; it is checked exactly.
    """

    def wins(values: list[Expr]) -> bool:
        return all(sum(m * v for m, v in zip(row, values, strict=True)) > 0 for row in margins)

    if wins(guess):
        return guess
    from scipy.optimize import linprog

    size = len(guess)
    game = linprog(
        c=[0] * size + [-1],
        A_ub=[[-m for m in row] + [1] for row in margins],
        b_ub=[0] * len(margins),
        A_eq=[[1] * size + [0]],
        b_eq=[1],
        bounds=[(0, None)] * size + [(None, None)],
    )
    values, mix = (
        [max(Fraction(x).limit_denominator(_LARGEST_DENOMINATOR), Fraction(0)) for x in floats]
        for floats in (game.x[:size], -game.ineqlin.marginals)
    )
    if wins(values):
        return values
    if any(mix) and all(
        sum(w * m for w, m in zip(mix, column, strict=True)) <= 0
        for column in zip(*margins, strict=True)
    ):
        return None
    raise Unsupported("could not decide the inequality")
