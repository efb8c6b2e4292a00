"""The laws of a user's Markov chain. Where there is no formula, values give a number."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.markov.formulas.conditions import NoFormula
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.laws.law import MARKOV_CHAIN, Build, Count, Distribution, Law, Owner, S, X, Z

if TYPE_CHECKING:
    from symq.markov.formulas.answers import Part
    from symq.numeric.continuous import NumericLaw
    from symq.numeric.counts import Discrete


class Finder(Protocol):
    """It gives a part of a law as a formula in the argument, or raises `NoFormula`."""

    def __call__(self, part: Part, argument: Expr = ...) -> Expr: ...


def _or_number(
    law: Distribution, formula: Callable[[], Expr], method: str, *given: Unchecked
) -> Expr:
    try:
        return formula()
    except NoFormula:
        arguments = [inputs.exact(method, value, infinite=True) for value in given]
        if law.symbols.by_name or not all(argument.is_number for argument in arguments):
            raise
    return sp.Float(getattr(law.numeric(), method)(*map(float, arguments)))


class HittingTime(Law):
    method = MARKOV_CHAIN

    def __init__(
        self,
        title: str,
        owner: Owner,
        numeric: Build[NumericLaw],
        find: Finder,
        mean: Callable[[], Expr],
    ) -> None:
        super().__init__(title, owner, numeric)
        self._find, self._find_mean = find, mean

    _lst = property(lambda self: self._find("transform", S))
    _sf = property(lambda self: self._find("tail", X))
    _pdf = property(lambda self: -self._sf.diff(X))

    def _moment(self, order: Expr) -> Expr:
        if not order.is_Integer:
            raise SymqError(f"this moment has no closed form in {order}; give a whole number")
        if order == 1:
            return self._find_mean()
        return _or_number(self, lambda: self._find("moment", order), "moment", order)

    def _var(self) -> Expr:
        return (
            sp.oo
            if self._find_mean() is sp.oo
            else _or_number(self, lambda: self._find("var"), "var")
        )

    def _require_moment(self, order: int, purpose: str) -> None:
        if self._find_mean() is sp.oo:
            raise SymqError(f"{purpose} needs a finite mean, and this time may never end")

    def lst(self, s: Unchecked) -> Expr:
        return _or_number(self, lambda: Law.lst(self, s), "lst", s)

    def pdf(self, x: Unchecked) -> Expr:
        return _or_number(self, lambda: Law.pdf(self, x), "pdf", x)

    def sf(self, x: Unchecked) -> Expr:
        if self._argument("x", x) is sp.oo and self._find_mean() is sp.oo:
            return sp.Float(self.numeric().sf(float("inf")))
        return _or_number(self, lambda: Law.sf(self, x), "sf", x)

    def cdf(self, x: Unchecked) -> Expr:
        return _or_number(self, lambda: self._authored(1 - Law.sf(self, x)), "cdf", x)


class StateLaw(Count):
    method = MARKOV_CHAIN

    def __init__(self, title: str, owner: Owner, numeric: Build[Discrete], find: Finder) -> None:
        def moment(part: Part) -> Callable[[], Expr]:
            return lambda: _or_number(self, lambda: find(part), part)

        moments = moment("mean"), moment("var")
        super().__init__(
            title, owner, lambda: find("pgf", Z), lambda n: find("pmf", n), numeric, moments
        )

    def pgf(self, z: Unchecked) -> Expr:
        return _or_number(self, lambda: Count.pgf(self, z), "pgf", z)

    def pmf(self, n: Unchecked) -> Expr:
        return _or_number(self, lambda: Count.pmf(self, n), "pmf", n)

    def sf(self, x: Unchecked) -> Expr:
        return _or_number(self, lambda: self._find_sf(x), "sf", x)

    def _find_sf(self, x: Unchecked) -> Expr:
        if (last := self._argument("x", x)).is_number and last > 50:
            raise NoFormula("a tail so far out has no short formula; use numeric()")
        return Count.sf(self, x)
