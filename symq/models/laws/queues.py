"""The laws of one station with Poisson arrivals, from the closed forms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from math import comb
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.formulas import c, lam, queues, s
from symq.kernel.terms import Quantity, SumOver, rebuild
from symq.models.laws.law import Law, Owner, S, Values, Z, where_finite
from symq.transforms import Mode, erlang_modes, invert

if TYPE_CHECKING:
    from symq.numeric.continuous import NumericLaw

_N = sp.Dummy("k", integer=True, nonnegative=True)
_LONGEST_SUM = 100  # that is written out


class _Counted:
    """The moments of the number inside, or of the number who wait."""

    def pgf(self, is_waiting: bool) -> Expr:
        raise NotImplementedError

    def _factorial_moment(self, order: int, is_waiting: bool) -> Expr:
        return self.pgf(is_waiting).diff(Z, order).xreplace({Z: sp.S.One})

    def count_mean(self, is_waiting: bool) -> Expr:
        return self._factorial_moment(1, is_waiting)

    def count_var(self, is_waiting: bool) -> Expr:
        mean, second = (self._factorial_moment(k, is_waiting) for k in (1, 2))
        if second is sp.oo:
            return second
        return where_finite(second) + where_finite(mean) * (1 - where_finite(mean))


class Station(_Counted):
    """M/M/c, with room for all. Its servers may be a symbol, or infinitely many."""

    def __init__(self, arrival_rate: Expr, rate: Expr, servers: Expr) -> None:
        self.rate, self.load, self.servers = rate, arrival_rate / rate, servers
        self._values = {lam: arrival_rate, queues.mu: rate, c: servers, s: S}
        self._chance = sp.Dummy()  # of waiting, which is kept out of partial fractions

    def __call__(self, formula: Expr) -> Expr:
        if formula in self._values:
            return self._values[formula]
        if formula == queues.erlang_c(c):
            return self.delay
        if formula == queues.B(c) and self.servers.is_Integer and self.load.is_Rational:
            inverse = sp.S.One
            for count in range(1, self.servers + 1):
                inverse = queues.loss_step(inverse, count, self.load)
            return 1 / inverse
        if isinstance(formula, Quantity):
            return self(formula.unfolded())
        if isinstance(formula, SumOver):
            term = self(formula.body.xreplace({formula.variable: _N}))
            return summed(term, _N, self(formula.high))
        return rebuild(formula, self)

    @cached_property
    def delay(self) -> Expr:
        """The chance of having to wait."""
        if self.servers in (1, sp.oo) or self.load == 0:
            return self.load if self.servers == 1 else sp.S.Zero
        is_number = self.servers.is_Integer and self.load.is_Rational
        return self(queues.delay_from_loss if is_number else queues.erlang_c(c).unfolded())

    def mean_wait(self) -> Expr:
        return self.delay and self.delay / self(queues.spare)

    def mean_sojourn(self) -> Expr:
        return 1 / self(queues.spare) if self.servers == 1 else self.mean_wait() + 1 / self.rate

    def waiting_modes(self) -> list[Mode]:
        if self.delay == 0:
            return []
        return [Mode(self.delay * self(queues.spare), sp.S.Zero, self(queues.spare))]

    def _transform(self) -> Expr:
        if self.delay == 0 or self.servers == 1:
            rate = self(queues.mu if self.delay == 0 else queues.spare)
            return rate / (rate + S)
        return self(queues.sojourn_transform.xreplace({queues.erlang_c(c): self._chance}))

    def sojourn_modes(self) -> list[Mode]:
        return path_modes([self])

    def _weight(self, n: Expr) -> Expr:
        if self.servers in (1, sp.oo):
            return self.load**n if self.servers == 1 else queues.weight(n, 0, self.load, 1)
        served = sp.Min(n, self.servers)
        return queues.weight(served, n - served, self.load, self.servers)

    @cached_property
    def _mass(self) -> Expr:
        if self.servers in (1, sp.oo):
            return 1 / (1 - self.load) if self.servers == 1 else sp.exp(self.load)
        return self(queues.idle(c) + queues.all_busy(c))

    def _head(self, z: Expr, last: Expr) -> Expr:
        return summed(queues.weight(_N, 0, self.load, 1) * z**_N, _N, last)

    def pmf(self, n: Expr, is_waiting: bool = False) -> Expr:
        if not is_waiting:
            return self._weight(n) / self._mass
        if self.servers is sp.oo:
            return sp.KroneckerDelta(n, 0)
        none = self._head(sp.S.One, self.servers) / self._mass
        return sp.Piecewise((none, sp.Eq(n, 0)), (self.pmf(self.servers + n), True))

    def _queue(self) -> Expr:
        """The generating function of the number who wait, where all servers are busy."""
        return self.delay * (self.servers - self.load) / (self.servers - self.load * Z)

    def pgf(self, is_waiting: bool) -> Expr:
        if self.servers is sp.oo:
            return sp.S.One if is_waiting else sp.exp(self.load * (Z - 1))
        free = self._head(sp.S.One if is_waiting else Z, self.servers - 1) / self._mass
        return free + self._queue() * (1 if is_waiting else Z**self.servers)

    def count_mean(self, is_waiting: bool) -> Expr:
        """Little's law."""
        return self.load * (self.rate * self.mean_wait() + int(not is_waiting))


class FiniteRoom(Station):
    """M/M/c/K."""

    def __init__(self, arrival_rate: Expr, rate: Expr, servers: Expr, capacity: Expr) -> None:
        super().__init__(arrival_rate, rate, servers)
        self._places = capacity - servers

    def _queued(self, term: Expr, last: Expr) -> Expr:
        """The sum over the numbers who wait, with their weights."""
        return summed(queues.weight(self.servers, _N, self.load, self.servers) * term, _N, last)

    def _weights_up_to(self, places: Expr) -> Expr:
        return self._head(sp.S.One, self.servers - 1) + self._queued(sp.S.One, places)

    _mass = cached_property(lambda self: self._weights_up_to(self._places))
    _admitted = cached_property(lambda self: self._weights_up_to(self._places - 1))

    delay = cached_property(lambda self: self._queued(sp.S.One, self._places - 1) / self._admitted)

    def _queue(self) -> Expr:
        return self._queued(Z**_N, self._places) / self._mass

    def pmf(self, n: Expr, is_waiting: bool = False) -> Expr:
        fits = n <= self._places + (0 if is_waiting else self.servers)
        return sp.Piecewise((super().pmf(n, is_waiting), fits), (0, True))

    def mean_wait(self) -> Expr:
        return self._queued(_N + 1, self._places - 1) / (self._admitted * self.servers * self.rate)

    def count_mean(self, is_waiting: bool) -> Expr:
        return super().count_mean(is_waiting) * self._admitted / self._mass

    def _chances(self) -> list[Expr]:
        """That one who is let in waits for 1, 2, ... departures."""
        if not self._places.is_Integer:
            raise SymqError("this law has no closed form in the capacity; give a number")
        weight = partial(queues.weight, self.servers)
        return [weight(k, self.load, self.servers) / self._admitted for k in range(self._places)]

    def waiting_modes(self) -> list[Mode]:
        return erlang_modes(self.servers * self.rate, self._chances())

    def sojourn_modes(self) -> list[Mode]:
        chances = [1 - sp.Add(*self._chances()), *self._chances()]
        stays = (invert(self(queues.stay_transform(k)), S)[1] for k in range(len(chances)))
        pairs = zip(chances, stays, strict=True)
        return [mode._replace(weight=p * mode.weight) for p, modes in pairs for mode in modes]


def summed(term: Expr, k: sp.Symbol, last: Expr) -> Expr:
    """From 0. A long sum with symbols, or one of symbolic length, stays a sum."""
    if last.is_Integer and (last < _LONGEST_SUM or term.free_symbols <= {k}):
        return sp.Add(*(term.xreplace({k: sp.Integer(n)}) for n in range(last + 1)))
    taken = {str(symbol) for symbol in sp.Tuple(term, last).free_symbols}
    index = sp.Symbol(next(name for name in ("k", "j", "index") if name not in taken), integer=True)
    return sp.Sum(term.xreplace({k: index}), (index, 0, last))


def path_modes(stations: Iterable[Station]) -> list[Mode]:
    """The times at the stations of an overtake-free path are independent."""
    along = list(stations)
    transform = sp.Mul(*(station._transform() for station in along))
    chances = {station._chance: station.delay for station in along}
    return [m._replace(weight=m.weight.xreplace(chances)) for m in invert(transform, S)[1]]


class GeneralQueue(_Counted):
    """M/G/1. By Little's law in distribution, its counts are the arrivals during its times."""

    def __init__(self, arrival_rate: Expr, service: Law) -> None:
        self.arrival_rate, self.service = arrival_rate, service
        self.load = self.delay = arrival_rate * where_finite(service.mean())

    def transform(self, with_service: bool) -> Expr:
        wait = queues.geometric_transform(self.load, self.service.integrated_tail()._lst)
        return wait * self.service._lst if with_service else wait

    def moment(self, order: int, with_service: bool) -> Expr:
        """Takacs's recursion, which is the series of the transform."""
        if (highest := self.service.moment(order + 1)) is sp.oo:
            return sp.oo
        own = [where_finite(self.service.moment(k)) for k in range(order + 2)]
        waits, scale = [sp.S.One], self.arrival_rate / (1 - self.load)
        for n in range(1, order + 1):
            terms = (comb(n, k) * own[k + 1] / (k + 1) * waits[n - k] for k in range(1, n + 1))
            waits.append(scale * sp.Add(*terms))
        served = (comb(order, k) * own[k] * waits[order - k] for k in range(order + 1))
        moment = sp.Add(*served) if with_service else waits[-1]
        if isinstance(highest, sp.Piecewise):
            return sp.Piecewise((moment, highest.args[0][1]), (sp.oo, True))
        return moment

    def pgf(self, is_waiting: bool) -> Expr:
        return self.transform(not is_waiting).xreplace({S: self.arrival_rate * (1 - Z)})

    def _factorial_moment(self, order: int, is_waiting: bool) -> Expr:
        moment = self.moment(order, not is_waiting)
        scaled = self.arrival_rate**order * where_finite(moment)
        return sp.oo if moment is sp.oo else moment.xreplace({where_finite(moment): scaled})

    def pmf(self, n: Expr, is_waiting: bool = False) -> Expr:
        if not n.is_Integer:
            raise SymqError(f"this chance has no closed form in {n}; give a whole number")
        return self.pgf(is_waiting).diff(Z, n).xreplace({Z: sp.S.Zero}) / sp.factorial(n)


class GeneralTime(Law):
    """The wait in an M/G/1 queue, or that and the service."""

    method = "integral equation"

    def __init__(
        self,
        title: str,
        owner: Owner,
        queue: GeneralQueue,
        with_service: bool,
        numeric: Callable[[Values], NumericLaw],
    ) -> None:
        super().__init__(title, owner, numeric)
        self._queue, self._with_service = queue, with_service

    _lst = cached_property(lambda self: self._queue.transform(self._with_service))

    @property
    def _sf(self) -> Expr:
        raise SymqError(f"the {self.title} has no closed form with this service; use numeric()")

    _pdf = _sf

    def _moment(self, order: Expr) -> Expr:
        if not order.is_Integer:
            raise SymqError(f"this moment has no closed form in {order}; give a whole number")
        return self._queue.moment(int(order), self._with_service)

    def _require_moment(self, order: int, purpose: str) -> None:
        self._queue.service._require_moment(order + 1, purpose)
