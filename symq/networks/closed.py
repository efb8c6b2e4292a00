"""A closed network of exponential stations, with any routing."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import zip_longest
from typing import Any

import sympy as sp
from sympy import Expr

from symq import formulas, inputs
from symq.algebra.transforms import Mode, at, beyond, merged
from symq.errors import SymqError
from symq.kernel.rational import in_one_field
from symq.laws.law import Law, S, Values, X
from symq.laws.stations import Stations
from symq.networks import routing
from symq.networks.routed import Means, Network


class ClosedNetwork(Network):
    """`customers` move by `routing` for ever. `visits` in its place give only the means.

    >>> ClosedNetwork(rates=[1, 2], routing=[[0, 1], [1, 0]], customers=2).throughputs
    [6/7, 6/7]
    """

    kind = "closed"

    def __init__(
        self,
        rates: Any,
        routing: Any = None,
        customers: Any = None,
        visits: Any = None,
        stations: Any = None,
    ) -> None:
        super().__init__("rates", rates, stations)
        self.rates = self._each("rates", self._given, inputs.positive)
        if customers is None or (routing is None) == (visits is None):
            raise SymqError("a closed network needs customers, and either routing or visits")
        self.customers = self.symbols(inputs.population("customers", customers))
        self._visits = None if visits is None else self._each("visits", visits, inputs.positive)
        self.moves = None if routing is None else self._read(routing)
        name = self.names.label
        rows = (self.moves or {}).items()
        table = {name(i): {name(j): r for (j, _), r in row.items()} for (i, _), row in rows} or None
        self._keep(rates=self.rates, routing=table, visits=self._visits, customers=self.customers)
        if self.moves is not None:
            self._require_irreducible()

    def _read(self, table: Any) -> routing.Moves:
        moves = routing.read_moves({(0, 0): table}, self.names, self.symbols)
        for i in range(len(self.names)):
            row = moves.get((i, 0), {})
            if (rest := routing.leaving(row)) != 0:
                total, mend = inputs.shown(1 - rest), _as_fractions([*row.values()])
                raise SymqError(
                    f"routing: the row of {self.names.describe(i)} sums to {total}, not 1; {mend}"
                )
        return moves

    def _require_irreducible(self) -> None:
        for backwards in (False, True):
            reached = self.graph.search([0], backwards=backwards)
            for node in (node for node in range(len(self.names)) if node not in reached):
                ends = [self.names.describe(k) for k in (0, node)][:: -1 if backwards else 1]
                raise SymqError(
                    f"routing is not irreducible: no route leads from {ends[0]} to {ends[1]}; "
                    "add one"
                )

    def _traffic(self) -> tuple[Any, ...]:
        """With the routes into station 1 cut, and one arrival there, the flows are the visits."""
        assert self.moves is not None
        cut = {i: {j: r for j, r in row.items() if j != (0, 0)} for i, row in self.moves.items()}
        return [(i, 0) for i in range(len(self.names))], cut, {(0, 0): sp.S.One}

    @cached_property
    def visits(self) -> list[Expr]:
        return list(self._visits or routing.solve_exactly(*self._traffic()).values())

    @cached_property
    def _precise_visits(self) -> list[Any]:
        return list(self._visits or routing.solve_precisely(*self._traffic()).values())

    def _constant(self, customers: Expr, twice: int | None = None) -> Expr:
        speeds = [rate / visits for rate, visits in zip(self.rates, self.visits, strict=True)]
        speeds += [] if twice is None else [speeds[twice]]
        return (
            Stations(lambda: speeds)(formulas.normalizing_constant, {formulas.n: customers})
            if customers != 0
            else sp.S.One
        )

    @cached_property
    def normalizing_constant(self) -> Expr:
        return self._constant(self.customers)

    @cached_property
    def throughputs(self) -> list[Expr]:
        rounds = self._constant(self.customers - 1) / self.normalizing_constant
        return [visits * rounds for visits in self.visits]

    @property
    def utilizations(self) -> list[Expr]:
        return [flow / rate for flow, rate in zip(self.throughputs, self.rates, strict=True)]

    @cached_property
    def mean_populations(self) -> list[Expr]:
        # Weighting each state by one queue's length is the same as having that station twice.
        return [
            visits / rate * self._constant(self.customers - 1, twice=i) / self.normalizing_constant
            for i, (rate, visits) in enumerate(zip(self.rates, self.visits, strict=True))
        ]

    mean_sojourn_times = property(
        lambda self: [
            n / flow for n, flow in zip(self.mean_populations, self.throughputs, strict=True)
        ],
        doc="Of one visit.",
    )

    def mean_values(self) -> tuple[Means, float]:
        """The means in floating point, and log G."""
        from symq.numeric.closed import closed_means

        *columns, log_constant = closed_means(
            self.rates, self._precise_visits, self.customers
        ).values()
        return Means(*columns), log_constant

    def _means(self) -> Means:
        return self.mean_values()[0]

    def _flows(self) -> dict[routing.Node, Any]:
        return {(i, 0): flow for i, flow in enumerate(self._means().throughputs)}

    def passage_time(self, path: Any) -> Law:
        """The time from joining the first station of an overtake-free path to leaving the last."""
        return PassageTime(self, self._overtake_free(path))

    def samples(self, cycles: int, seed: int, **wanted: Any) -> Iterator[Any]:
        self.graph  # noqa: B018 - visits alone cannot be simulated
        means, customers = self._means(), int(self.customers)
        each = means.throughputs.sum() / means.throughputs[means.utilizations.argmax()]
        warm_up = int(each * (1000 + min(4 * customers**2, 200 * customers)))
        return self._samples(
            cycles, seed, wanted.get("path"), means.throughputs[0], warm_up, customers=customers
        )


def _as_fractions(row: list[Expr]) -> str:
    if row and all(chance.is_Rational for chance in row):
        near = [Fraction(chance.p, chance.q).limit_denominator(20) for chance in row]
        if sum(near) == 1 and all(abs(a - b) < 0.006 for a, b in zip(near, row, strict=True)):
            return "write fractions such as thirds in quotes: " + ", ".join(
                f'"{chance}"' for chance in near
            )
    return 'nobody leaves a closed network, so make it 1; a third is written "1/3"'


class PassageTime(Law):
    """Its transform is the product of mu_j/(mu_j + s) over the path, times G_s(N-1)/G(N-1), where
    G_s has v_j/(mu_j + s) in place of v_j/mu_j on the path."""

    def __init__(self, network: ClosedNetwork, nodes: list[int]) -> None:
        owner = network.owner(path=[*map(network.names.label, nodes)])
        self.title, self.symbols, self.parameters = "passage time", owner.symbols, owner.parameters
        self.network, self.nodes = network, nodes

    @cached_property
    def modes(self) -> list[Mode]:
        """Buzen's recursion, with each G_s(k) kept in partial fractions."""
        network = self.network
        if not network.customers.is_Integer:
            raise SymqError(
                f"customers is {network.customers}; this law has no closed form in it, so "
                "give a number"
            )
        poles = merged(network.rates[k] for k in self.nodes)
        field, _ = in_one_field(*poles, *network.rates, *network.visits)
        constants = [field.one] + [field.zero] * (network.customers - 1)
        for k in set(range(len(network.rates))) - set(self.nodes):
            for n in range(1, len(constants)):
                constants[n] += constants[n - 1] * field(network.visits[k] / network.rates[k])
        # A value is a constant, under the key None, and coefficients of 1/(s + pole)^1, ^2, ...
        row: list[dict[Any, list[Any]]] = [{None: [constant]} for constant in constants]
        for node, pole in zip(self.nodes, poles, strict=True):
            for n in range(len(row)):
                fewer = _scaled(row[n - 1], field(network.visits[node])) if n else {}
                row[n] = _over(_added(_scaled(row[n], field(pole)), fewer), pole, field)
        mass = sum(
            w / field(pole) ** (k + 1) for pole, ws in row[-1].items() for k, w in enumerate(ws)
        )
        return [
            Mode(field.expression(weight / mass) / sp.factorial(k), sp.Integer(k), pole)
            for pole, weights in row[-1].items()
            for k, weight in enumerate(weights)
            if weight
        ]

    _lst = cached_property(lambda self: sp.Add(*(mode.moment(0, S) for mode in self.modes)))
    _pdf = cached_property(lambda self: at(self.modes, X))
    _sf = cached_property(lambda self: beyond(self.modes, X))

    def _moment(self, order: Expr) -> Expr:
        if order == 1:
            return sp.Add(*(self.network.mean_sojourn_times[k] for k in self.nodes))
        return sp.Add(*(mode.moment(order) for mode in self.modes))

    def _numeric(self, values: Values) -> Any:
        from symq.numeric.closed import closed_passage_time

        network = self.network.at(values)
        path = [node + 1 for node in self.nodes]
        return closed_passage_time(network.rates, network._precise_visits, network.customers, path)


Fractions = dict[Any, list[Any]]


def _scaled(value: Fractions, factor: Any) -> Fractions:
    return {pole: [weight * factor for weight in weights] for pole, weights in value.items()}


def _added(left: Fractions, right: Fractions) -> Fractions:
    return {
        pole: [a + b for a, b in zip_longest(left.get(pole, []), right.get(pole, []), fillvalue=0)]
        for pole in {**left, **right}
    }


def _over(value: Fractions, new: Expr, field: Any) -> Fractions:
    """The value divided by s + new."""
    result, residue = {}, value.get(None, [field.zero])[0]
    for pole, weights in value.items():
        if pole not in (None, new):
            divided = [field.zero]
            for weight in reversed(weights):
                divided.append((weight - divided[-1]) / (field(new) - field(pole)))
            result[pole], residue = divided[:0:-1], residue - divided[-1]
    return result | {new: [residue, *value.get(new, [])]}
