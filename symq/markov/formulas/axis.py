"""The values of one variable, among which some are symbols, and formulas in pieces along it.

The symbols are taken to be in a likely order. Whatever is used of that order becomes a condition.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.kernel.chains import Chain, Question
from symq.kernel.equations import expressions
from symq.markov.description import parameters
from symq.markov.formulas import series
from symq.markov.formulas.conditions import NoFormula, positive
from symq.markov.formulas.spreads import Z
from symq.markov.formulas.states import crossings, resolved
from symq.notation.plain import plain

_LARGEST = 4000  # of a level that is a number, and whose factorial may be needed
_APART = 10**12  # the least of the sizes that stand in for symbols


class Piece(NamedTuple):
    first: Expr
    last: Expr
    formula: Expr


def _likely_order(chain: Chain, question: Question) -> list[Symbol]:
    """A start comes first, then a number of servers, then a room, and then the range's end."""
    starts = sp.Tuple(*expressions((chain.start, question.outset)))
    rates = sp.Tuple(*(part for move in chain.moves for part in move.rate.atoms(sp.Min, sp.Max)))
    guards, end = sp.Tuple(*(move.when for move in chain.moves)), chain.variables[0].high
    whole = (symbol for symbol in parameters(chain, question) if symbol.is_integer)
    return sorted(
        whole,
        key=lambda s: (end.has(s), not starts.has(s), not rates.has(s), guards.has(s), s.name),
    )


def likely_sizes(chain: Chain, question: Question) -> dict[Symbol, Expr]:
    """Numbers that stand in for the whole symbols, far apart and in their likely order."""
    symbols = enumerate(_likely_order(chain, question))
    return {symbol: sp.Integer(_APART * 100**k) for k, symbol in symbols}


class Axis:
    def __init__(self, chain: Chain, question: Question, conditions: list[Basic]) -> None:
        (self.n,), self._conditions = chain.symbols, conditions
        self.sizes = likely_sizes(chain, question)

    def place(self, level: Expr) -> Expr:
        """A number that stands where the level does in the order."""
        if not (place := level.xreplace(self.sizes)).is_Integer and place is not sp.oo:
            raise NoFormula(f"its moves change at the level {plain(level)}")
        if level.is_Integer and abs(level) > _LARGEST:
            raise NoFormula(f"it has a level above {_LARGEST:,}; a symbol may stand in its place")
        return place

    def is_within(self, level: Expr, first: Expr, last: Expr) -> bool:
        return bool(self.place(first) <= self.place(level) <= self.place(last))

    def in_order(self, *levels: Expr) -> None:
        """Note what it takes for none of them to be above the next."""
        least = {symbol: 1 + sp.Dummy(nonnegative=True) for symbol in self.sizes}
        for low, high in pairwise(levels):
            if high is sp.oo or sp.expand((high - low).xreplace(least)).is_nonnegative:
                continue
            if self.place(low) > self.place(high):
                raise NoFormula(f"it starts above {plain(high)}, from where it cannot rise")
            self._conditions.append(positive(high - low, "<="))

    def near(self, formula: Expr, level: Expr) -> Expr:
        """The form that a formula has at a level."""
        return resolved(formula, self.sizes | {self.n: self.place(level)})

    def at(self, formula: Expr, level: Expr) -> Expr:
        return self.pieces(formula, level, level)[0].formula.xreplace({self.n: level})

    def far(self, formula: Expr) -> Expr:
        """The form that a formula has at all high levels."""
        return resolved(
            formula, self.sizes | {self.n: _APART * max([sp.S.One, *self.sizes.values()])}
        )

    def pieces(self, formula: Expr, first: Expr, last: Expr) -> list[Piece]:
        """The ranges in which a formula has one form. A tie joins the levels below if it can."""
        ties = {*crossings(formula, self.n)}
        if not all(tie.is_integer or tie.is_number for tie in ties):
            raise NoFormula("its moves change at a level that need not be whole")
        ties_in_order = sorted(map(sp.floor, ties), key=self.place)
        self.in_order(*ties_in_order)
        starts = {first, *(tie + k for tie in ties_in_order for k in (-1, 0, 1))}
        found: list[Piece] = []
        for start, following in pairwise([*sorted(starts, key=self.place), sp.oo]):
            piece = Piece(start, following - 1, self.near(formula, start))
            if found and self._agree(found[-1].formula, piece):
                found[-1] = found[-1]._replace(last=piece.last)
            elif found and self._agree(piece.formula, found[-1]):
                found[-1] = piece._replace(first=found[-1].first)
            else:
                found.append(piece)
        return [*self.clipped(found, first, last)]

    def _agree(self, formula: Expr, piece: Piece) -> bool:
        there = {self.n: piece.first} if piece.first == piece.last else {}
        return sp.expand((formula - piece.formula).xreplace(there)) == 0

    def clipped(self, pieces: Sequence[Piece], first: Expr, last: Expr) -> Iterator[Piece]:
        """The parts of some pieces within a range that they cover."""
        for k, (start, end, formula) in enumerate(pieces):
            if self.place(end) < self.place(first):
                self.in_order(end + 1, first)
            elif self.place(start) > self.place(last):
                self.in_order(last + 1, start)
            else:
                low, high = max(first, start, key=self.place), min(last, end, key=self.place)
                if k:
                    self.in_order(*sorted((first, start), key=self.place))
                self.in_order(*sorted((last, end), key=self.place))
                self.in_order(low, high + 1)
                yield Piece(low, high, formula)

    def paired(
        self, pieces: Sequence[Piece], formula: Expr, first: Expr, last: Expr
    ) -> Iterator[tuple[Piece, Expr]]:
        """Within a range, each piece with the form that a formula has on it."""
        for piece in self.clipped(pieces, first, last):
            for low, high, own in self.pieces(formula, piece.first, piece.last):
                yield Piece(low, high, piece.formula), own

    def total(self, weights: Sequence[Piece], formula: Expr, first: Expr, last: Expr) -> Expr:
        parts = self.paired(weights, formula, first, last)
        return sp.Add(*(self.summed(piece, own) for piece, own in parts))

    def summed(self, piece: Piece, factor: Expr, closes: bool = False) -> Expr:
        """A series converges by the ratio test of its weights, if the factor is tame."""
        base, exponent = factor.as_base_exp()
        is_tame = factor.is_rational_function(self.n) or (
            base == Z and exponent.is_polynomial(self.n)
        )
        if piece.last is sp.oo and not is_tame:
            raise NoFormula(f"its formula is no fraction in {self.n}")
        return series.total(piece.formula, factor, self.n, piece.first, piece.last, closes)
