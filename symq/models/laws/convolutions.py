"""A closed network with a symbol for its customers or its servers. Its measures are finite sums."""

from collections.abc import Callable, Sequence
from functools import partial, reduce

import sympy as sp
from sympy import Expr

from symq import formulas
from symq.errors import SymqError
from symq.formulas import queues
from symq.models.laws.lines import Stations
from symq.models.laws.mixtures import Departures, Terms
from symq.notation.authoring.sums import INDEX, summed
from symq.transforms import Mode

Weight = Callable[[Expr], Expr]  # of so many customers in some part of the network


def _convolved(first: Weight, second: Weight) -> Weight:
    def weight(customers: Expr) -> Expr:
        k = sp.Dummy(integer=True, nonnegative=True)
        return summed(first(k) * second(customers - k), customers, k)

    return weight


class SummedCircuit:
    def __init__(
        self,
        rates: Sequence[Expr],
        servers: Sequence[Expr],
        visits: Sequence[Expr],
        think_time: Expr,
        customers: Expr,
    ) -> None:
        self.rates, self.servers, self.visits, self.customers = rates, servers, visits, customers
        self._demands = [v / rate for v, rate in zip(visits, rates, strict=True)]
        self._queues = [j for j, count in enumerate(servers) if count not in (sp.oo, customers)]
        self._think_time = think_time
        self._named: dict[Expr, Expr] = {}  # G of some numbers of customers

    @property
    def is_machine_repair(self) -> bool:
        """Whether customers wait only for one single server, and spend time elsewhere too."""
        return [self.servers[j] for j in self._queues] == [1] and self._delay() != 0

    def name_idleness(self, name: sp.Symbol) -> Expr:
        """From now on formulas have a name for the chance of an idle server, which this returns."""
        (j,), customers = self._queues, self.customers
        meaning = self.chance(j, sp.S.Zero, customers)
        self._named[customers] = self.constant(customers, without=j) / name
        self._named[customers - 1] = self._named[customers] * self.rounds()
        return meaning

    def _own(self, j: int, n: Expr) -> Expr:
        return queues.weight_of(n, self._demands[j], self.servers[j])

    def _delay(self, without: int | None = None) -> Expr:
        """The time that a round spends where nobody waits."""
        delays = (d for j, d in enumerate(self._demands) if j not in (*self._queues, without))
        return sp.Add(self._think_time, *delays)

    def constant(self, customers: Expr, without: int | None = None) -> Expr:
        """G, perhaps of the network less one station."""
        if without is None and customers in self._named:
            return self._named[customers]
        others = [j for j in self._queues if j != without]
        speeds = [1 / self._demands[j] for j in others if self.servers[j] == 1]
        parts: list[Weight] = [partial(self._own, j) for j in others if self.servers[j] != 1]
        if speeds:
            constant = partial(Stations(lambda: speeds), formulas.normalizing_constant)
            parts.append(lambda n: constant({formulas.n: n}))
        if (delay := self._delay(without)) != 0:
            parts.append(lambda n: queues.weight_of(n, delay, sp.oo))
        return reduce(_convolved, parts)(customers) if parts else sp.KroneckerDelta(customers, 0)

    def chance(self, j: int, n: Expr, customers: Expr) -> Expr:
        """Of n customers at station j, where the network has so many."""
        own = self._own(j, n) if j in self._queues else queues.weight_of(n, self._demands[j], sp.oo)
        return own * self.constant(customers - n, without=j) / self.constant(customers)

    def rounds(self) -> Expr:
        """A lone single server works at its rate unless it is idle, which takes just one sum."""
        if [self.servers[j] for j in self._queues] == [1]:
            (j,) = self._queues
            return (1 - self.chance(j, sp.S.Zero, self.customers)) / self._demands[j]
        return self.constant(self.customers - 1) / self.constant(self.customers)

    def mean_wait(self, j: int) -> Expr:
        if j not in self._queues:
            return sp.S.Zero
        if len(self._queues) == 1:  # Little's law
            elsewhere = self._delay() + self._demands[j]
            return (self.customers / self.rounds() - elsewhere) / self.visits[j]
        ahead = INDEX if self.servers[j] == 1 else sp.Max(INDEX - self.servers[j] + 1, 0)
        seen = summed(ahead * self.chance(j, INDEX, self.customers - 1), self.customers - 1)
        return seen / (self.servers[j] * self.rates[j])

    def _require_single(self, nodes: Sequence[int]) -> None:
        """One server, which is not all that the network has."""
        is_alone = len(self.rates) == 1 and self._think_time == 0
        if is_alone or [self.servers[j] for j in nodes] != [1]:
            counts = sp.Tuple(self.customers, *self.servers).free_symbols
            names = " and ".join(sorted(map(str, counts)))
            raise SymqError(f"this law has no closed form in {names}; give a number")

    def waiting_modes(self, j: int) -> Terms:
        if j not in self._queues:
            return []
        self._require_single([j])
        seen = self.chance(j, INDEX + 1, self.customers - 1)
        return [Departures(seen, self.customers - 2, self.rates[j])]

    def path_modes(self, nodes: Sequence[int]) -> Terms:
        rate = self.rates[nodes[0]]
        if len(nodes) == 1 and nodes[0] not in self._queues:
            return [Mode(rate, sp.S.Zero, rate)]
        self._require_single(nodes)
        seen = self.chance(nodes[0], INDEX, self.customers - 1)
        return [Departures(seen, self.customers - 1, rate)]
