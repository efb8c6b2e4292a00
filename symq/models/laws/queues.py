"""The laws of one station with Poisson arrivals, from the closed forms."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import chain
from math import comb
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from symq.errors import SymqError, Unsupported
from symq.formulas import c, lam, queues, s
from symq.kernel.terms import Quantity, SumOver, rebuild
from symq.models.laws.law import Law, Owner, S, Values, X, Z, as_finite_as, where_finite
from symq.models.laws.mixtures import Departures, Terms, weighted
from symq.notation.authoring.sums import INDEX, summed
from symq.residues import from_residues
from symq.transforms import Mode, erlang_modes, invert

if TYPE_CHECKING:
    from symq.numeric.continuous import NumericLaw


class Station:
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
            term = self(formula.body.xreplace({formula.variable: INDEX}))
            return summed(term, self(formula.high))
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

    def var_wait(self) -> Expr:
        """A wait is 0, or else exponential."""
        return self.delay and self.delay * (2 - self.delay) / self(queues.spare) ** 2

    def var_sojourn(self) -> Expr:
        return self.mean_sojourn() ** 2 if self.servers == 1 else self.var_wait() + self.rate**-2

    def waiting_modes(self) -> Terms:
        if self.delay == 0:
            return []
        return [Mode(self.delay * self(queues.spare), sp.S.Zero, self(queues.spare))]

    def _transform(self) -> Expr:
        if self.delay == 0 or self.servers == 1:
            rate = self(queues.mu if self.delay == 0 else queues.spare)
            return rate / (rate + S)
        return self(queues.sojourn_transform.xreplace({queues.erlang_c(c): self._chance}))

    def sojourn_modes(self) -> Terms:
        return path_modes([self])

    @cached_property
    def _mass(self) -> Expr:
        if self.servers in (1, sp.oo):
            return 1 / (1 - self.load) if self.servers == 1 else sp.exp(self.load)
        return self(queues.idle(c) + queues.all_busy(c))

    def name_emptiness(self, name: sp.Symbol) -> Expr:
        """From now on formulas have a name for the chance that it is empty, which this returns."""
        meaning, self._mass = 1 / self._mass, 1 / name
        return meaning

    def _head(self, z: Expr, last: Expr) -> Expr:
        return summed(queues.weight(INDEX, 0, self.load, 1) * z**INDEX, last)

    def pmf(self, n: Expr, is_waiting: bool = False) -> Expr:
        if not is_waiting:
            return queues.weight_of(n, self.load, self.servers) / self._mass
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
        time = self.mean_wait() if is_waiting else self.mean_sojourn()
        return self.load * self.rate * time

    def count_var(self, is_waiting: bool) -> Expr:
        """Those who wait are the arrivals during a wait. The busy servers add the rest, as the
        balance of each level shows."""
        waiting = self.count_mean(True) + (self.load * self.rate) ** 2 * self.var_wait()
        return waiting if is_waiting else waiting + self.load * (1 + self.delay)


class FiniteRoom(Station):
    """M/M/c/K."""

    def __init__(self, arrival_rate: Expr, rate: Expr, servers: Expr, capacity: Expr) -> None:
        super().__init__(arrival_rate, rate, servers)
        self._places = capacity - servers

    def _queued(self, term: Expr, last: Expr) -> Expr:
        """The sum over the numbers who wait, with their weights."""
        return summed(queues.weight(self.servers, INDEX, self.load, self.servers) * term, last)

    @cached_property
    def _mass(self) -> Expr:
        if self._places == 0:
            return self._head(sp.S.One, self.servers)
        return self._head(sp.S.One, self.servers - 1) + self._queued(sp.S.One, self._places)

    def name_emptiness(self, name: sp.Symbol) -> Expr:
        meaning = super().name_emptiness(name)
        self._admitted = self._mass * (1 - self.blocking)
        return meaning

    @cached_property
    def blocking(self) -> Expr:
        return queues.weight(self.servers, self._places, self.load, self.servers) / self._mass

    @cached_property
    def _admitted(self) -> Expr:
        if self._places == 0:
            return self._mass * (1 - self.blocking)
        return self._head(sp.S.One, self.servers - 1) + self._queued(sp.S.One, self._places - 1)

    @property
    def throughput(self) -> Expr:
        return self.load * self.rate * self._admitted / self._mass

    delay = cached_property(lambda self: self._queued(sp.S.One, self._places - 1) / self._admitted)

    def _queue(self) -> Expr:
        return self._queued(Z**INDEX, self._places) / self._mass

    def pmf(self, n: Expr, is_waiting: bool = False) -> Expr:
        most = self._places + (0 if is_waiting else self.servers)
        fits = (most - n).is_nonnegative or n <= most
        is_served = self._places == 0 and not is_waiting
        chance = (
            queues.weight_of(n, self.load, sp.oo) / self._mass
            if is_served
            else super().pmf(n, is_waiting)
        )
        return sp.Piecewise((chance, fits), (0, True))

    def mean_wait(self) -> Expr:
        return self._queued(INDEX + 1, self._places - 1) / (
            self._admitted * self.servers * self.rate
        )

    def mean_sojourn(self) -> Expr:
        return self.mean_wait() + 1 / self.rate

    def var_wait(self) -> Expr:
        square = self._queued((INDEX + 1) * (INDEX + 2), self._places - 1) / self._admitted
        return square / (self.servers * self.rate) ** 2 - self.mean_wait() ** 2

    def var_sojourn(self) -> Expr:
        if self.servers != 1:
            return self.var_wait() + self.rate**-2
        # It is the sum of one service for each customer found, and of one's own.
        found = FiniteRoom(self.load * self.rate, self.rate, self.servers, self._places)
        return (1 + found.count_mean(False) + found.count_var(False)) / self.rate**2

    def _waiting_moment(self, order: int) -> Expr:
        return self._queued(INDEX**order, self._places) / self._mass

    def count_mean(self, is_waiting: bool) -> Expr:
        busy = 0 if is_waiting else self.load * (1 - self.blocking)
        return self._waiting_moment(1) + busy

    def count_var(self, is_waiting: bool) -> Expr:
        """The balance of each level gives the mean of the busy servers times those inside."""
        waiting, inside = self.count_mean(True), self.count_mean(False)
        if is_waiting:
            return self._waiting_moment(2) - waiting**2
        lost = self.load * self.blocking * (self.servers + self._places - inside)
        return inside - lost + self._waiting_moment(2) + (self.servers - 1 - inside) * waiting

    def _chance_of(self, ahead: Expr | int) -> Expr:
        """That one who is let in finds all servers busy, and so many waiting."""
        return queues.weight(self.servers, ahead, self.load, self.servers) / self._admitted

    def waiting_modes(self) -> Terms:
        pace = self.servers * self.rate
        if not self._places.is_Integer:
            return [Departures(self._chance_of(INDEX), self._places - 1, pace)]
        return erlang_modes(pace, [*map(self._chance_of, range(self._places))])

    def sojourn_modes(self) -> Terms:
        at_once = [Mode((1 - self.delay) * self.rate, sp.S.Zero, self.rate)]
        if self._places.is_Integer:
            stays = (invert(self(queues.stay_transform(k + 1)), S)[1] for k in range(self._places))
            later = (weighted(self._chance_of(k), modes) for k, modes in enumerate(stays))
            return [*at_once, *chain.from_iterable(later)]
        if self.servers == 1:
            return [Departures(self._chance_of(INDEX - 1), self._places, self.rate)]
        waits = self._chance_of(INDEX), self._places - 1, self.servers * self.rate
        return [*at_once, Departures(*waits, service=self.rate)]


def path_modes(stations: Iterable[Station]) -> list[Mode]:
    """The times at the stations of an overtake-free path are independent."""
    along = list(stations)
    transform = sp.Mul(*(station._transform() for station in along))
    chances = {station._chance: station.delay for station in along}
    return [m._replace(weight=m.weight.xreplace(chances)) for m in invert(transform, S)[1]]


class GeneralQueue:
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
        return as_finite_as(highest, moment)

    def var(self, with_service: bool) -> Expr:
        """The wait is a geometric sum, so its variance is its mean squared and one term more."""
        third = self.service.moment(3)
        if third is sp.oo:
            return third
        rest = self.arrival_rate * where_finite(third) / (3 * (1 - self.load))
        served = where_finite(self.service.var()) if with_service else 0
        return as_finite_as(third, where_finite(self.moment(1, False)) ** 2 + rest + served)

    def pgf(self, is_waiting: bool) -> Expr:
        return self.transform(not is_waiting).xreplace({S: self.arrival_rate * (1 - Z)})

    def count_mean(self, is_waiting: bool) -> Expr:
        time = self.moment(1, not is_waiting)
        return as_finite_as(time, self.arrival_rate * where_finite(time))

    def count_var(self, is_waiting: bool) -> Expr:
        time, mean = self.var(not is_waiting), where_finite(self.count_mean(is_waiting))
        return as_finite_as(time, mean + self.arrival_rate**2 * where_finite(time))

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

    _sf = cached_property(lambda self: self._inverted((1 - self._lst) / S))

    @cached_property
    def _pdf(self) -> Expr:
        atom = 0 if self._with_service else 1 - self._queue.load
        return self._inverted(self._lst - atom)

    def _inverted(self, transform: Expr) -> Expr:
        try:
            return from_residues(transform, S, X)
        except Unsupported as why:
            raise SymqError(
                f"the {self.title} has no closed form with this service, since {why}; use numeric()"
            ) from None

    def _var(self) -> Expr:
        return self._queue.var(self._with_service)

    def _moment(self, order: Expr) -> Expr:
        if not order.is_Integer:
            raise SymqError(f"this moment has no closed form in {order}; give a whole number")
        return self._queue.moment(int(order), self._with_service)

    def _require_moment(self, order: int, purpose: str) -> None:
        self._queue.service._require_moment(order + 1, purpose)
