"""A closed product-form network in exact arithmetic: constants, waits, and times along paths."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product, zip_longest
from operator import mul

import sympy as sp
from sympy import Expr

from symq.formulas import queues
from symq.kernel.polynomials import Field, Ratio
from symq.kernel.rational import in_one_field
from symq.transforms import Mode, erlang_modes, merged

Row = list[Ratio]  # a sum of weights for each number of customers, from 0 to N
# A constant, and for each pole the coefficients of 1/(s + pole)^1, ^2, and so on.
Fractions = dict[Expr | None, list[Ratio]]


class ExactCircuit:
    def __init__(
        self,
        rates: Sequence[Expr],
        servers: Sequence[Expr],
        visits: Sequence[Expr],
        think_time: Expr,
        customers: Expr,
    ) -> None:
        self.rates, self.visits, self.customers = rates, visits, int(customers)
        self.servers = [int(min(count, customers)) for count in servers]
        self.poles = merged([*rates, *map(mul, self.servers, rates)])
        self.field, _ = in_one_field(*self.poles, *rates, *visits, think_time)
        self._thinking = self._weights(think_time, self.customers)

    def _weights(self, load: Expr, servers: int) -> Row:
        counts = ((min(n, servers), max(n - servers, 0)) for n in range(self.customers + 1))
        return [self.field(queues.weight(*count, load, servers)) for count in counts]

    def _own(self, j: int) -> Row:
        return self._weights(self.visits[j] / self.rates[j], self.servers[j])

    def _times(self, row: Row, other: Row) -> Row:
        terms = [(k, weight) for k, weight in enumerate(other) if weight]
        sums = ((w * row[n - k] for k, w in terms if k <= n) for n in range(len(row)))
        return [sum(parts, self.field.zero) for parts in sums]

    def _without(self, *stations: int) -> Row:
        row = list(self._thinking)
        for j in (j for j in range(len(self.rates)) if j not in stations):
            if self.servers[j] > 1:
                row = self._times(self._own(j), row)
                continue
            for n in range(1, len(row)):  # Buzen's recursion
                row[n] += row[n - 1] * self.field(self.visits[j] / self.rates[j])
        return row

    @cached_property
    def _constants(self) -> Row:
        return self._without()

    def constant(self, customers: Expr) -> Expr:
        return self.field.expression(self._constants[customers])

    def rounds(self) -> Expr:
        return self.constant(self.customers - 1) / self.constant(self.customers)

    def _phases(self, j: int) -> Row:
        """The chances that an arrival waits for 1, 2, ... departures."""
        own, others = self._own(j), self._without(j)
        seen = range(self.servers[j], self.customers)
        return [own[n] * others[-2 - n] / self._constants[-2] for n in seen]

    def waiting_modes(self, j: int) -> list[Mode]:
        chances = [*map(self.field.expression, self._phases(j))]
        return erlang_modes(self.servers[j] * self.rates[j], chances)

    def mean_wait(self, j: int) -> Expr:
        counts = (chance * self.field(sp.S(k)) for k, chance in enumerate(self._phases(j), 1))
        mean = self.field.expression(sum(counts, self.field.zero))
        return mean / (self.servers[j] * self.rates[j])

    def _walk(self, rest: Row, phases: Iterable[tuple[Expr, Expr]]) -> Fractions:
        """The coefficient of z^(N-1) in the rest times each pole / (pole + s - z visits)."""
        field = self.field
        row: list[Fractions] = [{None: [constant]} for constant in rest[:-1]]
        for pole, visits in phases:
            for n in range(len(row)):
                fewer = _scaled(row[n - 1], field(visits)) if n and visits != 0 else {}
                row[n] = _over(_added(_scaled(row[n], field(pole)), fewer, field.zero), pole, field)
        return row[-1]

    def path_modes(self, nodes: Sequence[int]) -> list[Mode]:
        """At a station with several servers one queues or not, and is then served."""
        field, several = self.field, [j for j in nodes if self.servers[j] > 1]
        phases = [(self.poles[j], self.visits[j] * int(j not in several)) for j in nodes]
        off_the_path, whole = self._without(*nodes), Fractions()
        for choices in product(*({False, self.servers[j] < self.customers} for j in several)):
            rest, queueing = off_the_path, []
            for j, queues_there in zip(several, choices, strict=True):
                count, own = self.servers[j], self._own(j)
                if queues_there:
                    rest = self._times(rest, [*[field.zero] * count, own[count]])
                    queueing.append((self.poles[len(self.rates) + j], self.visits[j]))
                else:
                    rest = self._times(rest, own[:count])
            whole = _added(whole, self._walk(rest, [*phases, *queueing]), field.zero)
        seen = self._constants[-2]
        return [
            Mode(field.expression(weight / seen) / sp.factorial(k), sp.Integer(k), pole)
            for pole, weights in whole.items()
            for k, weight in enumerate(weights)
            if weight
        ]


def _scaled(value: Fractions, factor: Ratio) -> Fractions:
    return {pole: [weight * factor for weight in weights] for pole, weights in value.items()}


def _added(left: Fractions, right: Fractions, zero: Ratio) -> Fractions:
    total = dict(left)
    for pole, weights in right.items():
        total[pole] = [a + b for a, b in zip_longest(left.get(pole, []), weights, fillvalue=zero)]
    return total


def _over(value: Fractions, new: Expr, field: Field) -> Fractions:
    """The value divided by s + new."""
    result, residue = {}, value.get(None, [field.zero])[0]
    for pole, weights in value.items():
        if pole not in (None, new):
            divided = [field.zero]
            for weight in reversed(weights):
                divided.append((weight - divided[-1]) / (field(new) - field(pole)))
            result[pole], residue = divided[:0:-1], residue - divided[-1]
    return result | {new: [residue, *value.get(new, [])]}
