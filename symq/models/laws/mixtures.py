"""The law of a time that is a sum of modes, each x^k exp(-rate x), and perhaps an atom at 0."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError
from symq.kernel.rational import multiplied_out
from symq.kernel.terms import split
from symq.models.inputs import Unchecked
from symq.models.laws.law import Law, Owner, S, Values, X
from symq.notation.authoring.sums import INDEX, summed
from symq.transforms import Mode, at, beyond

if TYPE_CHECKING:
    from symq.numeric.continuous import NumericLaw


class Departures(NamedTuple):
    """Modes whose number is a symbol. With the `chance`, a formula in `INDEX` from 0 to `last`, a
    customer waits for INDEX + 1 departures at some `pace`. A slower `service` may follow."""

    chance: Expr
    last: Expr
    pace: Expr
    service: Expr | None = None

    def _mean(self, term: Expr) -> Expr:
        return summed(self.chance * term, self.last)

    def _in_service(self) -> Expr:
        """The chance of having waited, and of being in service at the time X."""
        if self.service is None:
            return sp.S.Zero
        faster = self.pace - self.service
        started = (self.pace / faster) ** (INDEX + 1) * (1 - _erlang_tail(faster))
        return sp.exp(-self.service * X) * self._mean(started)

    def survival(self) -> Expr:
        return self._mean(_erlang_tail(self.pace)) + self._in_service()

    def density(self) -> Expr:
        if self.service is not None:
            return self.service * self._in_service()
        last_departure = self.pace * (self.pace * X) ** INDEX / sp.factorial(INDEX)
        return sp.exp(-self.pace * X) * self._mean(last_departure)

    def moment(self, order: Expr | int, s: Expr | int = 0) -> Expr:
        """The mean of T^order exp(-s T)."""
        if not sp.S(order).is_Integer:
            raise SymqError(f"this moment has no closed form in {order}; give a whole number")
        pace, total = self.pace + s, sp.S.Zero
        for k in range(order + 1) if self.service else [order]:
            wait = sp.rf(INDEX + 1, k) / pace**k * (self.pace / pace) ** (INDEX + 1)
            served = Mode(self.service, 0, self.service).moment(order - k, s) if self.service else 1
            total += sp.binomial(order, k) * self._mean(wait) * served
        return total


def _erlang_tail(rate: Expr) -> Expr:
    return sp.uppergamma(INDEX + 1, rate * X) / sp.factorial(INDEX)


Terms = Sequence[Mode | Departures]


def weighted(chance: Expr, terms: Terms) -> Terms:
    return [
        t._replace(weight=chance * t.weight)
        if isinstance(t, Mode)
        else t._replace(chance=chance * t.chance)
        for t in terms
    ]


class Mixture(Law):
    """Its mean is known without the modes, and its variance may be.
    `modes` raises if there is no closed form."""

    def __init__(
        self,
        title: str,
        owner: Owner,
        modes: Callable[[], Terms],
        mean: Callable[[], Expr],
        numeric: Callable[[Values], NumericLaw],
        has_atom: bool = False,
        var: Callable[[], Expr | None] = lambda: None,
    ) -> None:
        super().__init__(title, owner, numeric)
        self._find_var = var
        self.special: dict[Basic, Callable[[], Law]] = {}  # the law where two of its rates meet
        self._find_modes, self._find_mean, self._has_atom = modes, mean, has_atom

    modes = cached_property(lambda self: self._find_modes())
    _single = property(lambda self: [t for t in self.modes if isinstance(t, Mode)])
    _summed = property(lambda self: [t for t in self.modes if isinstance(t, Departures)])

    @cached_property
    def _pdf(self) -> Expr:
        return sp.Add(at(self._single, X), *(terms.density() for terms in self._summed))

    @cached_property
    def _sf(self) -> Expr:
        single = _by_rate([beyond([mode], X) for mode in self._single])
        return sp.Add(single, *(terms.survival() for terms in self._summed))

    @cached_property
    def _lst(self) -> Expr:
        atom = 1 - sp.Add(*(mode.moment(0) for mode in self.modes)) if self._has_atom else 0
        return atom + sp.Add(*(mode.moment(0, S) for mode in self.modes))

    def sf(self, x: Unchecked) -> Expr:
        cases = ((law().sf(x), condition) for condition, law in self.special.items())
        return sp.Piecewise(*cases, (super().sf(x), True)) if self.special else super().sf(x)

    def pdf(self, x: Unchecked) -> Expr:
        cases = ((law().pdf(x), condition) for condition, law in self.special.items())
        return sp.Piecewise(*cases, (super().pdf(x), True)) if self.special else super().pdf(x)

    def _var(self) -> Expr:
        return self._find_var() or super()._var()

    def _moment(self, order: Expr) -> Expr:
        if order == 1:
            return self._find_mean()
        moment = sp.Add(*(mode.moment(order) for mode in self.modes))
        may_be_mass = self._has_atom and not order.is_positive
        return sp.Piecewise((1, sp.Eq(order, 0)), (moment, True)) if may_be_mass else moment


def _by_rate(tails: Sequence[Expr]) -> Expr:
    """Their sum, with one polynomial for each exponential."""
    polynomials: dict[Expr, list[Expr]] = defaultdict(list)
    for tail in tails:
        constant, varying = split(tail, X)
        decay = sp.Mul(*(f for f in sp.Mul.make_args(varying) if isinstance(f, sp.exp)))
        terms = sp.Add.make_args(multiplied_out(varying / decay))
        polynomials[decay] += (constant * term for term in terms)
    return sp.Add(*(decay * sp.Add(*terms) for decay, terms in polynomials.items()))
