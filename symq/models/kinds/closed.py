"""A closed network of exponential stations, with any routing."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import fsum, inf
from typing import TYPE_CHECKING, Self

import sympy as sp
from sympy import Expr

from symq import formulas
from symq.documents.blocks import Block, Text
from symq.errors import SymqError
from symq.formulas import queues
from symq.models import inputs
from symq.models.answers import Export, Measures
from symq.models.inputs import Unchecked
from symq.models.kinds import routing
from symq.models.kinds.graphs import RoutingGraph
from symq.models.kinds.network import Network, in_floats
from symq.models.kinds.responses import Routes
from symq.models.laws.circuit import ExactCircuit
from symq.models.laws.convolutions import SummedCircuit
from symq.models.laws.law import Law
from symq.models.laws.lines import Stations
from symq.models.laws.mixtures import Terms
from symq.models.model import as_authored
from symq.notation.prose import counted
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.oracles.events import Layout

_MOST_COUNTED = 2  # stations, for which the law of the number at each is short


class ClosedNetwork(Network):
    """`customers` move by `routing` for ever. `visits` in its place give only the means.

    With `think_time`, what is left of a row goes to think, and comes back at the first station.

    >>> ClosedNetwork(rates=[1, 2], routing=[[0, 1], [1, 0]], customers=2).throughputs
    [6/7, 6/7]
    """

    kind = "closed"
    path_law = "passage_time"
    totals = ("throughput", "normalizing_constant")

    def __init__(
        self,
        rates: Unchecked,
        routing: Unchecked = None,
        customers: Unchecked = None,
        visits: Unchecked = None,
        stations: Unchecked = None,
        servers: Unchecked = None,
        think_time: Unchecked = None,
    ) -> None:
        super().__init__(rates, stations, servers)
        self.think_time = self._checked_think_time(think_time)
        if customers is None or (routing is None) == (visits is None):
            raise SymqError("a closed network needs customers, and either routing or visits")
        self.customers = self.symbols(inputs.population("customers", customers))
        self._visits = None if visits is None else self._each("visits", visits, inputs.positive)
        self.moves = None if routing is None else self._read(routing)
        name = self.names.label
        rows = (self.moves or {}).items()
        table = {name(i): {name(j): r for (j, _), r in row.items()} for (i, _), row in rows}
        self._keep(
            rates=self.rates,
            routing=None if routing is None else table,
            visits=self._visits,
            customers=self.customers,
            think_time=self.think_time,
        )
        if self.moves is not None:
            self._require_irreducible()

    def _read(self, table: Unchecked) -> routing.Moves:
        moves = routing.read_moves({(0, 0): table}, self.names, self.symbols)
        for i in range(len(self.names)):
            row = moves.get((i, 0), {})
            rest = routing.leaving(row)
            if self.think_time is not None:
                routing.require_at_most_one(row, self.names.describe(i))
            elif rest != 0:
                total, mend = inputs.shown(1 - rest), _as_fractions([*row.values()])
                raise SymqError(
                    f"routing: the row of {self.names.describe(i)} sums to {total}, not 1; {mend}"
                )
        return moves

    def _require_irreducible(self) -> None:
        if self.think_time is not None and not self._thinkers:
            raise SymqError("routing: nobody goes to think; make a row sum to less than 1")
        for backwards in (False, True):
            reached = self._all_moves.search([0], backwards=backwards)
            if lost := [node for node in range(len(self.names)) if node not in reached]:
                start, end = map(self.names.describe, (lost[0], 0) if backwards else (0, lost[0]))
                raise SymqError(
                    f"routing is not irreducible: no route leads from {start} to {end}; add one"
                )

    @cached_property
    def _onward(self) -> routing.Moves:
        """The moves within one response. With no think time, the next starts at station 1."""
        rows = (self.moves or {}).items()
        ends = [(0, 0)] if self.think_time is None else []
        return {i: {j: r for j, r in row.items() if j not in ends} for i, row in rows}

    @cached_property
    def _thinkers(self) -> list[int]:
        rows = (self._onward.get((i, 0), {}) for i in range(len(self.names)))
        return [i for i, row in enumerate(rows) if routing.leaving(row) != 0]

    @cached_property
    def _all_moves(self) -> RoutingGraph[int]:
        if self.think_time is None:
            return self.graph
        edges = [(i, j) for i, row in self.graph.successors.items() for j in row]
        think = 0 if self.think_time == 0 else len(self.names)
        edges += [(i, think) for i in self._thinkers]
        return RoutingGraph([*edges, (think, 0)] if think else edges)

    def _is_delay(self, node: int) -> bool:
        servers = self.servers[node]
        serves_all = servers != 1 and (servers - self.customers).is_nonnegative
        return servers is sp.oo or bool(serves_all)

    def _traffic(self) -> tuple[list[routing.Node], routing.Moves, dict[routing.Node, Expr]]:
        """With one arrival at station 1, the flows are the visits."""
        return [(i, 0) for i in range(len(self.names))], self._onward, {(0, 0): sp.S.One}

    @cached_property
    @as_authored
    def visits(self) -> list[Expr]:
        return list(self._visits or self._exact_flows.values())

    @cached_property
    def _precise_visits(self) -> list[Expr | Fraction]:
        return list(self._visits or self._precise_flows.values())

    @cached_property
    def _exact(self) -> ExactCircuit | SummedCircuit:
        is_sized = all(count.is_number for count in self.counts)
        return ExactCircuit(*self._circuit) if is_sized else self._summed

    @cached_property
    def _summed(self) -> SummedCircuit:
        return SummedCircuit(*self._circuit)

    def name_idleness(self) -> dict[sp.Symbol, Expr]:
        if self.customers.is_number or not self._summed.is_machine_repair:
            return {}
        name = self.symbols.spare("p0", "q0")
        return {name: self.authored(self._summed.name_idleness(name))}

    def abbreviated(self) -> tuple[Self, dict[sp.Symbol, Expr]]:
        model = self._afresh()
        return model, model.name_idleness()

    @property
    def _circuit(self) -> tuple[Sequence[Expr], Sequence[Expr], list[Expr], Expr, Expr]:
        return self.rates, self.servers, self.visits, self._think, self.customers

    @property
    def has_station_counts(self) -> bool:
        return len(self.rates) <= _MOST_COUNTED and (len(self.rates) > 1 or bool(self.think_time))

    def station_counts(self, n: Expr) -> list[Expr]:
        chances = (self._summed.chance(j, n, self.customers) for j in range(len(self.rates)))
        fitting = (sp.Piecewise((chance, n <= self.customers), (0, True)) for chance in chances)
        return [self.authored(chance, n) for chance in fitting]

    @property
    def _think(self) -> Expr:
        return self.think_time or sp.S.Zero

    @property
    def is_plain(self) -> bool:
        """Whether its constants have the closed form of the papers, in any number of customers."""
        return self.has_single_servers and not self.think_time

    def _constant(self, customers: Expr, *again: int) -> Expr:
        """Single servers may be counted `again`. Once more weights a state with n customers there
        by n + 1, and twice more by (n + 1) (n + 2) / 2."""
        if not self.is_plain:
            return self._exact.constant(customers)
        speeds = [rate / visits for rate, visits in zip(self.rates, self.visits, strict=True)]
        speeds += [speeds[k] for k in again]
        if customers == 0:
            return sp.S.One
        return Stations(lambda: speeds)(formulas.normalizing_constant, {formulas.n: customers})

    @cached_property
    @as_authored
    def normalizing_constant(self) -> Expr:
        return self._constant(self.customers)

    @cached_property
    def _rounds(self) -> Expr:
        if not self.is_plain:
            return self._exact.rounds()
        return self._constant(self.customers - 1) / self._constant(self.customers)

    @property
    @as_authored
    def throughputs(self) -> list[Expr]:
        return [visits * self._rounds for visits in self.visits]

    @property
    @as_authored
    def throughput(self) -> Expr:
        """Of thinks, or else that of the first station."""
        return self.throughputs[0] if self.think_time is None else self._rounds

    @cached_property
    def _waits(self) -> list[Expr]:
        if not self.is_plain:
            return [self._exact.mean_wait(k) for k in range(len(self.rates))]
        fewer = self.customers - 1
        return [
            (self._constant(fewer, k) / self._constant(fewer) - 1) / rate
            for k, rate in enumerate(self.rates)
        ]

    @property
    @as_authored
    def mean_waiting_times(self) -> list[Expr]:
        return list(self._waits)

    @property
    @as_authored
    def mean_sojourn_times(self) -> list[Expr]:
        if not self.is_plain:
            return super().mean_sojourn_times
        return [(w * rate + 1) / rate for w, rate in zip(self._waits, self.rates, strict=True)]

    def exact_means(self) -> dict[str, Callable[[], Expr]]:
        return {"response_time": lambda: self.customers / self.throughput - self._think}

    @as_authored
    def probability(self, state: Unchecked) -> Expr:
        """Of these numbers of customers at the stations, in equilibrium. The others think."""
        listed = inputs.listed("state", state, len(self.names))
        counts = [inputs.count("state", n, least=0, symbolic=False) for n in listed]
        thinking = self.customers - sum(counts)
        if thinking.is_negative:
            return sp.S.Zero
        weights = [queues.weight(thinking, 0, self._think, 1)]
        for n, m, visits, rate in zip(counts, self.servers, self.visits, self.rates, strict=True):
            weights.append(queues.weight_of(n, visits / rate, m))
        return sp.Mul(*weights) / self.normalizing_constant

    @property
    def _arguments(self) -> list[object]:
        visits = self.visits if self.unknowns else self._precise_visits
        return [self.rates, self.servers, visits, self._think, self.customers]

    def _means_call(self) -> Call:
        return Call("closed_means", self._arguments)

    def _waiting_call(self, station: int) -> Call:
        return Call("closed_waiting_time", [station, *self._arguments])

    def _waiting_modes(self, station: int) -> Terms:
        return self._exact.waiting_modes(station)

    def _path_call(self, routes: Routes) -> Call:
        return Call("closed_path_time", [routes, *self._arguments])

    def _path_modes(self, nodes: list[int]) -> Terms:
        return self._exact.path_modes(nodes)

    def _is_within_limits(self, route: list[int]) -> bool:
        from symq.numeric.walks import most_customers

        if self.unknowns:
            return True
        visits = [self._precise_visits[k] for k in route if not self._is_delay(k)]
        return len(set(visits)) < 2 or self.customers <= most_customers(len(visits))

    def _flows(self) -> dict[routing.Node, float]:
        return {(i, 0): flow for i, flow in enumerate(self._numbers["throughputs"])}

    def passage_time(self, path: Unchecked) -> Law:
        """The time from joining the first station of an overtake-free path to leaving the last."""
        return self._along(self._overtake_free(path))

    @property
    def load(self) -> list[str]:
        thinking = [] if self.think_time is None else [f"think time {inputs.shown(self._think)}"]
        return [counted(self.customers, "customer"), *thinking]

    def title(self, name: str) -> str:
        is_local = name == "throughput" and self.think_time is None
        return super().title(name) + (f" at {self.names.describe(0)}" if is_local else "")

    def measures(self) -> Measures:
        found = self._numbers
        columns = {name: found[name].tolist() for name in self.columns}
        flow = columns["throughputs"][0] if self.think_time is None else float(found["rounds"])
        constant = {"log_normalizing_constant": float(found["log_normalizing_constant"])}
        response = {"response_time": fsum(columns["mean_populations"]) / flow}
        return Measures({"throughput": flow} | constant, columns, response)

    def bounds(self) -> dict[str, tuple[float, float]]:
        """Nobody waits, or the bottleneck is never idle."""
        (totals, columns, *_), customers = self.measures(), int(self.customers)
        flow = totals["throughput"]
        think = float(self._think)
        highest = max(columns["utilizations"])
        pairs = zip(columns["throughputs"], self.rates, strict=True)
        alone = fsum(own / flow / float(rate) for own, rate in pairs)
        most = flow / highest if highest else inf
        return {
            "throughput": (customers / (alone + think), most),
            "response_time": (alone, customers / most - think),
        }

    def exports(self) -> Iterator[Export]:
        yield from super().exports()
        means = self._means_call()
        flow = means.pick("throughputs", 0) if self.think_time is None else means.pick("rounds")
        yield Export("throughput", f"The {self.title('throughput')}.", flow)
        yield Export("log_normalizing_constant", "log G.", means.pick("log_normalizing_constant"))

    def _worked_transform(self, nodes: list[int]) -> Iterator[Block | Text]:
        yield (
            r"""Nobody can overtake on it. So the transform of its time $T$ is $G_s(N-1) /
            G(N-1)$ times the product of $\mu_j / (\mu_j + s)$ over the path, where $G_s$ has
            $v_j / (\mu_j + s)$ in place of the demand $v_j / \mu_j$ there. Take its partial
            fractions."""
        )

    def _layout(self) -> tuple[Layout, int]:
        from symq.oracles.events import Layout

        flows, customers = self._numbers["throughputs"], int(self.customers)
        each = flows.sum() / flows[self._numbers["utilizations"].argmax()]
        warm_up = int(each * (1000 + min(4 * customers**2, 200 * customers)))
        rates, servers = ([*map(float, column)] for column in (self.rates, self.servers))
        moves, think = in_floats(self._onward), float(self._think)
        return Layout(rates, servers, moves, {}, customers, think, self.think_time is None), warm_up


def _as_fractions(row: list[Expr]) -> str:
    if row and all(chance.is_Rational for chance in row):
        near = [Fraction(chance.p, chance.q).limit_denominator(20) for chance in row]
        if sum(near) == 1 and all(abs(a - b) < 0.006 for a, b in zip(near, row, strict=True)):
            quoted = ", ".join(f'"{chance}"' for chance in near)
            return f"write fractions such as thirds in quotes: {quoted}"
    return (
        'nobody leaves a closed network, so make it 1 or add think_time; a third is written "1/3"'
    )
