"""What every law and every count can do. Results are worked out only when they are asked for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from operator import methodcaller
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import sympy as sp
from sympy import Expr

from symq.errors import SymqError, Unsupported
from symq.models import inputs
from symq.models.inputs import Symbols, Unchecked
from symq.notation.display import arguments, displayed
from symq.transforms import beyond, modes

if TYPE_CHECKING:
    from symq.numeric.continuous import NumericLaw
    from symq.numeric.counts import Discrete
    from symq.numeric.frozen import Frozen

Numeric = TypeVar("Numeric", bound="Frozen", covariant=True)
# A law works in these, and they are replaced by the user's argument last.
X, S, Z = sp.Dummy("x", positive=True), sp.Dummy("s", positive=True), sp.Dummy("z")
CLOSED_FORM, MARKOV_CHAIN, SIMULATION = "closed form", "markov chain", "simulation"
MEANS = "means only"  # the method of a law of which no more is known
Values = Mapping[Expr, Expr]
Build = Callable[[Values], Numeric]  # a law's numbers, given the values of its symbols


class Owner(NamedTuple):
    """The symbols and parameters of a law: its model's, and any of its own. `source` is a function
    and its arguments, which give the law again. `author` gives a formula its final form."""

    symbols: Symbols
    parameters: Mapping[str, Unchecked]
    source: tuple[object, ...]
    author: Callable[..., Expr]


class Distribution(ABC, Generic[Numeric]):
    title: str
    symbols: Symbols
    parameters: Mapping[str, Unchecked]
    source: tuple[object, ...]
    method = CLOSED_FORM  # by which its numbers are found
    is_short = True  # whether its formulas are, in a small model

    def __init__(self, title: str, owner: Owner, numeric: Build[Numeric] | None = None) -> None:
        self.title, self._build = title, numeric
        self.symbols, self.parameters, self.source, self._author = owner

    def __reduce__(self) -> tuple[object, ...]:
        """What it has worked out holds dummy symbols, which mean nothing in another process."""
        return self.source

    def __repr__(self) -> str:
        given = f": {arguments(self.parameters)}" if self.parameters else ""
        return f"<{self.title}{given}>"

    def _repr_latex_(self) -> str:
        return displayed(self.title, self.parameters)

    def numeric(self, **values: Unchecked) -> Numeric:
        """As a frozen `scipy.stats` distribution. Free symbols are given as keywords."""
        frozen = self._numeric(self.symbols.values(values)) if values else self._as_it_is
        vars(frozen)["__reduce_ex__"] = lambda _: (methodcaller("numeric", **values), (self,))
        return frozen

    @cached_property
    def _as_it_is(self) -> Numeric:
        return self._numeric(self.symbols.values({}))

    def _numeric(self, values: Values) -> Numeric:
        assert self._build, "a law is given its numeric function, or overrides this"
        return self._build(values)

    @abstractmethod
    def _mean(self) -> Expr: ...

    @abstractmethod
    def _var(self) -> Expr: ...

    def mean(self) -> Expr:
        return self._authored(self._mean())

    def var(self) -> Expr:
        return self._authored(self._var())

    def _authored(self, formula: Expr, *counts: Expr) -> Expr:
        return self._author(formula, *inputs.counts_in(self.parameters), *counts)

    @abstractmethod
    def sf(self, x: Unchecked) -> Expr: ...

    def _argument(self, name: str, value: Unchecked) -> Expr:
        """The user's symbol is kept as it is, unless the model has one of that name."""
        return self.symbols.copy()(inputs.exact(name, value, infinite=True))

    def _at(self, formula: Expr, variable: Expr, value: Expr) -> Expr:
        if variable is X and value == 0:
            # The limits from the right of the lognormal's terms.
            vanishing = {e: 0 for e in formula.atoms(sp.exp) if e.has(sp.log(X))}
            formula = formula.xreplace(vanishing).xreplace({sp.log(X): -sp.oo})
        result = formula.xreplace({variable: value})
        if variable is X and result is sp.zoo:
            return sp.oo
        if result.has(sp.nan, sp.zoo):
            raise SymqError(f"{self.title}: its formula has no value at {variable.name} = {value}")
        return self._authored(result)


class Law(Distribution["NumericLaw"]):
    """The law of a time. With a symbol for x, a formula holds for x >= 0."""

    @property
    @abstractmethod
    def _lst(self) -> Expr: ...

    @property
    @abstractmethod
    def _pdf(self) -> Expr: ...

    @property
    @abstractmethod
    def _sf(self) -> Expr: ...

    @abstractmethod
    def _moment(self, order: Expr) -> Expr: ...

    def _beyond(self, order: int) -> Expr:
        """The mean of T^order on the event T > x."""
        if order == 0:
            return self._sf
        try:
            return beyond(modes(X**order * self._pdf.doit(), X), X)
        except Unsupported:
            t = sp.Dummy("t", positive=True)
            return sp.Integral(t**order * self._pdf.xreplace({X: t}), (t, X, sp.oo))

    def lst(self, s: Unchecked) -> Expr:
        """The Laplace-Stieltjes transform, E exp(-sT)."""
        s = self._argument("s", s)
        if s.is_infinite:
            return self.cdf(0) if s.is_extended_positive else sp.oo
        return sp.S.One if s == 0 else self._at(self._lst, S, s)

    def pdf(self, x: Unchecked) -> Expr:
        """The density. An atom at 0 is left out."""
        x = self._argument("x", x)
        return sp.S.Zero if x.is_negative or x.is_infinite else self._at(self._pdf, X, x)

    def sf(self, x: Unchecked) -> Expr:
        """P(T > x)."""
        x = self._argument("x", x)
        if x.is_extended_negative or x.is_infinite:
            return sp.S.One if x.is_extended_negative else sp.S.Zero
        return self._at(self._sf, X, x)

    def cdf(self, x: Unchecked) -> Expr:
        return self._authored(1 - self.sf(x))

    def moment(self, k: Unchecked) -> Expr:
        """E T^k, which is `oo` where it does not exist."""
        order = inputs.count("k", self._argument("k", k), least=0)
        return sp.S.One if order == 0 else self._authored(self._moment(order), order)

    def _mean(self) -> Expr:
        return self._moment(sp.S.One)

    def _var(self) -> Expr:
        second = self._moment(sp.Integer(2))
        return as_finite_as(second, where_finite(second) - where_finite(self._mean()) ** 2)

    def integrated_tail(self, n: Unchecked = 1) -> Law:
        """The residual life, with density sf(x) / mean, taken n times."""
        law, times = self, inputs.count("n", n, least=0, symbolic=False)
        if times > 100:
            raise SymqError(f"n is {times}; the limit is 100")
        self._require_moment(int(times), f"integrated_tail({times})")
        for _ in range(times):
            law = IntegratedTail(law)
        return law

    def length_biased(self) -> Law:
        """The law with density x pdf(x) / mean."""
        self._require_moment(1, "length_biased()")
        return LengthBiased(self)

    def _require_moment(self, order: int, purpose: str) -> None:  # noqa: B027
        """Raise if this moment is infinite. No law of a network has such a one."""


class _Derived(Law):
    """A law made from another, whose moment of order k needs the other's of order k + 1."""

    _method: str

    def __init__(self, parent: Law) -> None:
        owner = Owner(parent.symbols, parent.parameters, (type(self), (parent,)), parent._author)
        super().__init__(f"{self._method.replace('_', ' ')} of {parent.title}", owner)
        self.parent, self.method = parent, parent.method
        self._known: dict[int, Expr] = {}

    @cached_property
    def _scale(self) -> Expr:
        return where_finite(self.parent.mean())

    @property
    def _sf(self) -> Expr:
        return self._beyond(0)

    def _beyond(self, order: int) -> Expr:
        if order not in self._known:
            self._known[order] = self._from_parent(order)
        return self._known[order]

    @abstractmethod
    def _from_parent(self, order: int) -> Expr: ...

    def _next_moment(self, order: Expr, divisor: Expr) -> Expr:
        return sp.piecewise_fold(self.parent._moment(order + 1) / divisor).replace(
            lambda part: part.is_Mul and sp.oo in part.args, lambda _: sp.oo
        )

    def _require_moment(self, order: int, purpose: str) -> None:
        self.parent._require_moment(order + 1, purpose)

    def _numeric(self, values: Values) -> NumericLaw:
        return getattr(self.parent._numeric(values), self._method)()


def where_finite(moment: Expr) -> Expr:
    return moment.args[0][0] if _may_be_infinite(moment) else moment


def as_finite_as(moment: Expr, value: Expr) -> Expr:
    """The value where the moment is finite, and else infinity."""
    if _may_be_infinite(moment):
        return sp.Piecewise((value, moment.args[0][1]), (sp.oo, True))
    return sp.oo if moment is sp.oo else value


def _may_be_infinite(moment: Expr) -> bool:
    return isinstance(moment, sp.Piecewise) and moment.args[-1][0] is sp.oo


class IntegratedTail(_Derived):
    _method = "integrated_tail"
    _lst = cached_property(lambda self: (1 - self.parent._lst) / (S * self._scale))
    _pdf = cached_property(lambda self: self.parent._sf / self._scale)

    def _from_parent(self, order: int) -> Expr:
        excess = self.parent._beyond(order + 1) - X ** (order + 1) * self.parent._sf
        return excess / ((order + 1) * self._scale)

    def _moment(self, order: Expr) -> Expr:
        return self._next_moment(order, (order + 1) * self._scale)


class LengthBiased(_Derived):
    _method = "length_biased"
    _lst = cached_property(lambda self: -self.parent._lst.diff(S) / self._scale)
    _pdf = cached_property(lambda self: X * self.parent._pdf / self._scale)

    def _from_parent(self, order: int) -> Expr:
        return self.parent._beyond(order + 1) / self._scale

    def _moment(self, order: Expr) -> Expr:
        return self._next_moment(order, self._scale)


class Count(Distribution["Discrete"]):
    """The law of a number of customers. `moments` give its mean and variance, if not the pgf."""

    def __init__(
        self,
        title: str,
        owner: Owner,
        pgf: Callable[[], Expr],
        pmf: Callable[[Expr], Expr],
        numeric: Callable[[Values], Discrete],
        moments: tuple[Callable[[], Expr], Callable[[], Expr]] | None = None,
    ) -> None:
        super().__init__(title, owner, numeric)
        self._build_pgf, self._pmf, self._moments = pgf, pmf, moments

    @cached_property
    def _pgf(self) -> Expr:
        return self._build_pgf()

    def pgf(self, z: Unchecked) -> Expr:
        """The generating function, E z^N."""
        z = self._argument("z", z)
        return sp.S.One if z == 1 else self._at(self._pgf, Z, z)

    def pmf(self, n: Unchecked) -> Expr:
        n = self._argument("n", n)
        is_impossible = n.is_negative or n.is_integer is False
        return sp.S.Zero if is_impossible else self._authored(self._pmf(n), n)

    def sf(self, x: Unchecked) -> Expr:
        """P(N > x), for a number x."""
        if not (last := self._argument("x", x)).is_number or last > 10**4:
            raise SymqError(f"x is {last}; give a number up to 10000, or use numeric()")
        counts = map(sp.Integer, range(sp.floor(last) + 1))
        return self._authored(1 - sp.Add(*map(self._pmf, counts)))

    def _mean(self) -> Expr:
        if self._moments:
            return self._moments[0]()
        return self._at(self._pgf.diff(Z), Z, sp.S.One)

    def _var(self) -> Expr:
        if self._moments:
            return self._moments[1]()
        mean = self._mean()
        return self._at(self._pgf.diff(Z).diff(Z), Z, sp.S.One) + mean - mean**2
