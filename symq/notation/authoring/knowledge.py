"""What a model knows of its symbols, and which way round that turns a difference."""

from collections.abc import Sequence
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr

from symq.kernel.atoms import restored
from symq.kernel.facts import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    POSITIVE,
    REAL,
    Signs,
    declared_signs,
    relation,
)
from symq.kernel.polynomials import leaves
from symq.kernel.rational import factors
from symq.kernel.signs import Scope
from symq.notation import order

_MOST_OPERATIONS = 24  # in a formula whose sign is sought from the facts


class Knowledge:
    """`facts` are inequalities. A symbol counts as positive, unless a fact says that it is at least
    0. That guess only chooses between equal forms."""

    def __init__(self, facts: Sequence[Basic]) -> None:
        self.has_cases = any(isinstance(fact, sp.Ne) for fact in facts)  # its poles are set apart
        gaps = [(f.gts - f.lts, f.rel_op in "<>") for f in facts if hasattr(f, "gts")]
        self._may_vanish = {gap for gap, is_strict in gaps if gap.is_Symbol and not is_strict}
        self._facts: list[Basic] = []
        for gap, is_strict in gaps:
            if not gap.is_number:
                self._learn(gap, ">" if is_strict else ">=")

    def _learn(self, gap: Expr, operator: str) -> None:
        """The kernel makes most of a polynomial, so factors of known sign are divided out."""
        (number, _), *parts = factors(gap)
        sign, unknown = sp.sign(number), []
        for factor, power in parts:
            signs = self._signs(factor, 0)
            if not (signs <= NONNEGATIVE or signs <= NONPOSITIVE):
                signs = self._signs(factor, len(self._facts))
            if signs <= NONPOSITIVE:
                sign *= (-1) ** power
            elif not signs <= NONNEGATIVE and power % 2:
                unknown.append(factor)
        if unknown:
            self._facts.append(relation(self._declared(sign * sp.Mul(*unknown)), operator, 0))

    def _declared(self, expr: Expr) -> Expr:
        """With a symbol of known sign for each leaf, since the kernel would search inside them."""

        def twin(leaf: Expr) -> sp.Symbol:
            sign = "nonnegative" if leaf in self._may_vanish else "positive"
            plain = restored(leaf)
            return sp.Symbol(str(plain), **{"real" if isinstance(plain, sp.log) else sign: True})

        return expr.xreplace({leaf: twin(leaf) for leaf in leaves(expr)})

    @lru_cache(maxsize=1 << 12)  # noqa: B019 - there are few of these objects
    def _signs(self, expr: Expr, known: int) -> Signs:
        """From the first so many facts."""
        expr = self._declared(expr)
        near = [fact for fact in self._facts[:known] if fact.free_symbols <= expr.free_symbols]
        if near and sp.count_ops(expr) <= _MOST_OPERATIONS and not _changes_sign(expr, near):
            return Scope(tuple(near)).signs(expr)
        return declared_signs(expr) & REAL

    def signs(self, expr: Expr) -> Signs:
        return self._signs(expr, len(self._facts))

    def may_vanish(self, expr: Expr) -> bool:
        return self.signs(expr) not in (POSITIVE, NEGATIVE)

    def is_signed(self, expr: Expr) -> bool:
        return self.signs(expr) <= NONNEGATIVE or self.signs(expr) <= NONPOSITIVE

    @lru_cache(maxsize=1 << 12)  # noqa: B019
    def is_backwards(self, difference: Expr) -> bool:
        """Whether an author would write its opposite: it is negative, or it starts with a minus."""
        if not difference.is_Add:
            return order.is_negative(difference)
        if len(are_negative := set(map(order.is_negative, difference.args))) == 1:
            return are_negative.pop()
        if self.is_signed(difference):
            return not self.signs(difference) <= NONNEGATIVE
        plain = restored(difference)  # in which exp(x) exp(-x) may have merged with another term
        return order.is_backwards(plain) if plain.is_Add else order.is_negative(plain)


def _changes_sign(expr: Expr, facts: Sequence[Basic]) -> bool:
    """Whether a few points that meet the facts show it, which spares the kernel a long search."""
    small = dict.fromkeys(expr.free_symbols, sp.Rational(1, 100))
    points = (small | {symbol: sp.Integer(100)} for symbol in small)
    gaps = [fact.lhs for fact in facts]
    inside = (point for point in points if all(gap.xreplace(point).is_positive for gap in gaps))
    return {sp.sign(expr.xreplace(point)) for point in inside} >= {-1, 1}
