"""An open Jackson network, with one class of customers or several."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import combinations
from math import fsum
from operator import truediv
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr

from symq import formulas
from symq.documents.blocks import Block, Text
from symq.errors import SymqError
from symq.kernel.facts import relation
from symq.models import inputs
from symq.models.answers import Measures, Sketch
from symq.models.inputs import Unchecked
from symq.models.kinds import routing
from symq.models.kinds.graphs import RoutingGraph
from symq.models.kinds.network import Network, in_floats
from symq.models.kinds.responses import Routes
from symq.models.kinds.routing import Node
from symq.models.laws.law import Law
from symq.models.laws.lines import StationLaw, Stations
from symq.models.laws.mixtures import Terms
from symq.models.laws.queues import Station, path_modes
from symq.models.model import as_authored
from symq.models.working import tables
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.oracles.events import Layout


class OpenNetwork(Network):
    """`routing[i][j]` is the chance of going from i to j; what is left of a row is that of leaving.

    With several classes, `arrivals` and `routing` have an entry for each class, as a list or a
    table by name. A key "a -> b" of `routing` holds the moves that change class a into class b.

    >>> OpenNetwork(rates=[2, 3], arrivals=[1, 0], routing=[[0, 1], ["1/4", 0]]).throughputs
    [4/3, 4/3]
    """

    kind = "open"
    path_law = "sojourn_time"

    def __init__(
        self,
        rates: Unchecked,
        arrivals: Unchecked,
        routing: Unchecked,
        stations: Unchecked = None,
        classes: Unchecked = None,
        servers: Unchecked = None,
    ) -> None:
        super().__init__(rates, stations, servers)
        self._read_classes(arrivals, routing, classes)
        self.classes = self._classes.names
        self.nodes = [(i, k) for i in range(len(self.names)) for k in range(len(self.classes))]
        if not self.arrivals:
            raise SymqError("arrivals are all 0; give some station a positive arrival rate")
        self._require_exits()
        self._keep(rates=self.rates, **self._as_tables())
        chances = [chance for row in self.moves.values() for chance in row.values()]
        if not self.free_symbols:
            flows = zip(self._per_station(self._precise_flows), self.rates, strict=True)
            loads = (sp.N(sp.Rational(flow) / rate, 40) for flow, rate in flows)
            exact = [round(load) if abs(load - round(load)) < 1e-25 else load for load in loads]
            self._require_stable(exact, "arrivals")
        elif not any(value.free_symbols for value in (*self.arrivals.values(), *chances)):
            exact = self._per_station(self._exact_flows)
            self._require_stable(map(truediv, exact, self.rates), "arrivals")

    def _read_classes(self, arrivals: Unchecked, tables: Unchecked, classes: Unchecked) -> None:
        if routing.depth(arrivals) < 2:
            if classes is not None:
                raise SymqError("arrivals: with classes, give a list of rates for each class")
            arrivals = [arrivals]
        by_class = routing.depth(tables) > 2
        pairs = {}
        if by_class and isinstance(tables, Mapping):
            ends = (key if isinstance(key, tuple) else str(key).split("->") for key in tables)
            names = [(str(end[0]).strip(), str(end[-1]).strip()) for end in ends]
            pairs = dict(zip(names, tables.values(), strict=True))
        if classes is None and isinstance(arrivals, Mapping):
            entering = (str(key).strip() for key in arrivals)
            classes = list(dict.fromkeys([*entering, *(end for pair in pairs for end in pair)]))
        listed = inputs.listed("classes", arrivals if classes is None else classes, each="class")
        kinds = self._classes = inputs.Names("classes", classes, len(listed), "class")
        self.arrivals: dict[Node, Expr] = {}
        for kind, rates in kinds.entries("arrivals", arrivals).items():
            given = routing.nonzero("arrivals", rates, self.names, self.symbols)
            self.arrivals |= {(station, kind): rate for station, rate in given.items()}
        place, entries = partial(kinds.position, "routing"), partial(kinds.entries, "routing")
        if pairs:
            found = {(place(a), place(b)): table for (a, b), table in pairs.items()}
        elif routing.depth(tables) == 4:
            rows = entries(tables).items()
            found = {(a, b): table for a, row in rows for b, table in entries(row).items()}
        else:
            own = entries(tables if by_class else [tables] * len(kinds))
            found = {(kind, kind): table for kind, table in own.items()}
        self.moves: routing.Moves = routing.read_moves(found, self.names, self.symbols)

    def _as_tables(self) -> dict[str, Unchecked]:
        """The arguments again, in the form that is shortest for a sparse network."""
        name, classes = self.names.label, self.classes
        arrivals: dict[Unchecked, Unchecked] = {kind: {} for kind in classes}
        tables: dict[Unchecked, Unchecked] = {}
        for (station, kind), rate in self.arrivals.items():
            arrivals[classes[kind]][name(station)] = rate
        for (i, before), row in self.moves.items():
            for (j, after), chance in row.items():
                key = classes[before] if before == after else (classes[before], classes[after])
                tables.setdefault(key, {}).setdefault(name(i), {})[name(j)] = chance
        if len(classes) == 1:
            return {"arrivals": arrivals[classes[0]], "routing": tables.get(classes[0], {})}
        return {"arrivals": arrivals, "routing": tables, "classes": classes}

    def _describe(self, node: Node) -> str:
        kind = f", {self._classes.describe(node[1])}" if len(self.classes) > 1 else ""
        return self.names.describe(node[0]) + kind

    def _require_exits(self) -> None:
        for node in self.nodes:
            routing.require_at_most_one(self.moves.get(node, {}), self._describe(node))
        exits = [node for node in self.nodes if routing.leaving(self.moves.get(node, {})) != 0]
        graph = RoutingGraph((i, j) for i, row in self.moves.items() for j in row)
        free = graph.search(exits, backwards=True)
        if trapped := [node for node in self.nodes if node not in free]:
            listed = "; ".join(map(self._describe, trapped[:5]))
            if len(trapped) > 5:
                listed += "; ..."
            raise SymqError(
                f"routing: customers at {listed} can never leave; make one of these rows sum "
                "to less than 1"
            )

    def _per_station(self, flows: Mapping[Node, Expr]) -> list[Expr]:
        return [sum(flows[i, k] for k in range(len(self.classes))) for i in range(len(self.names))]

    def _traffic(self) -> tuple[list[Node], routing.Moves, dict[Node, Expr]]:
        return self.nodes, self.moves, self.arrivals

    def _flows(self) -> dict[Node, float]:
        return {node: float(flow) for node, flow in self._precise_flows.items()}

    @property
    @as_authored
    def class_throughputs(self) -> list[list[Expr]]:
        """For each class, its rate through each station."""
        stations = range(len(self.names))
        return [[self._exact_flows[i, k] for i in stations] for k in range(len(self.classes))]

    @property
    @as_authored
    def throughputs(self) -> list[Expr]:
        return self._per_station(self._exact_flows)

    @property
    def has_station_counts(self) -> bool:
        return True

    def station_counts(self, n: Expr) -> list[Expr]:
        return [self.authored(queue.pmf(n), n) for queue in self._queues]

    @property
    def throughput(self) -> Expr:
        """Customers that come and go in a unit of time."""
        return sp.Add(*self.arrivals.values())

    @cached_property
    def _queues(self) -> list[Station]:
        """Each station has the equilibrium of an M/M/c queue."""
        return [Station(*s) for s in zip(self.throughputs, self.rates, self.servers, strict=True)]

    @property
    @as_authored
    def mean_waiting_times(self) -> list[Expr]:
        return [queue.mean_wait() for queue in self._queues]

    @property
    @as_authored
    def mean_sojourn_times(self) -> list[Expr]:
        return [queue.mean_sojourn() for queue in self._queues]

    def exact_means(self) -> dict[str, Callable[[], Expr]]:
        return {"response_time": lambda: sp.Add(*self.mean_populations) / self.throughput}

    @property
    def _arguments(self) -> list[Sequence[object]]:
        flows = self.throughputs if self.unknowns else self._per_station(self._precise_flows)
        return [self.rates, self.servers, flows]

    def _means_call(self) -> Call:
        return Call("open_means", self._arguments)

    def _waiting_call(self, station: int) -> Call:
        rate, servers, flow = (column[station] for column in self._arguments)
        return Call("queue_waiting_time", [flow, rate, servers]) if flow else Call("no_time", [])

    def _waiting_modes(self, station: int) -> Terms:
        return self._queues[station].waiting_modes()

    def _path_call(self, routes: Routes) -> Call:
        return Call("open_path_time", [routes, *self._arguments])

    def _path_modes(self, nodes: list[int]) -> Terms:
        return path_modes(self._queues[k] for k in nodes)

    @as_authored
    def _variance(self, routes: Routes) -> Expr:
        """The times at the stations are independent. The rest comes from the choice of a route."""
        within = sp.Add(*(p * self._queues[k].var_sojourn() for p, nodes in routes for k in nodes))
        means = [(p, sp.Add(*(self._queues[k].mean_sojourn() for k in r))) for p, r in routes]
        pairs = combinations(means, 2)
        return within + sp.Add(*(p * q * (one - other) ** 2 for (p, one), (q, other) in pairs))

    def probability(self, state: Unchecked) -> Expr:
        """The equilibrium probability of a state: for each station, the number of customers, or
        the list of their classes."""
        factors = []
        for i, queue in enumerate(inputs.listed("state", state, len(self.names))):
            if isinstance(queue, list | tuple):
                kinds = (self._classes.position("state", kind) for kind in queue)
                factors += [self._exact_flows[i, k] / (self.throughputs[i] or 1) for k in kinds]
            count = len(queue) if isinstance(queue, list | tuple) else queue
            factors.append(self._queues[i].pmf(inputs.count("state", count, least=0)))
        return sp.Mul(*factors)

    def sojourn_time(self, path: Unchecked) -> Law:
        """The time along an overtake-free path. The times at its stations are independent."""
        nodes = self._overtake_free(path)
        followers = {node for node in self.nodes if node[0] == nodes[0]}
        for k in nodes[1:]:
            followers = {to for node in followers for to in self.moves.get(node, ()) if to[0] == k}
            if not followers:
                raise SymqError(f"path: no class follows it as far as {self.names.describe(k)}")

        if any(self.servers[k] != 1 for k in nodes):
            return self._along(nodes)
        stations = Stations(lambda: [self.rates[k] - self.throughputs[k] for k in nodes])
        forms = formulas.cycle_time._replace(transform=formulas.one_round)
        return StationLaw(
            "sojourn time",
            self.owner("sojourn_time", path=[*map(self.names.label, nodes)]),
            stations,
            forms,
            {formulas.c: sp.S.One},
            self._along(nodes)._numeric,
        )

    def measures(self) -> Measures:
        columns = {name: c.tolist() for name, c in self._numbers.items()}
        flow = float(self.throughput)
        response = {"response_time": fsum(columns["mean_populations"]) / flow}
        return Measures({"throughput": flow}, columns, response)

    def sketch(self) -> Sketch:
        return super().sketch()._replace(entries={station for station, _ in self.arrivals})

    def conditions(self) -> Iterator[Basic]:
        yield from super().conditions()
        if self.unknowns:
            yield from (relation(rate, ">=", 0) for rate in self.arrivals.values())
            yield from self.stability()

    def ranges(self) -> Iterator[Basic]:
        yield from super().ranges()
        yield from (relation(flow, ">=", 0) for flow in self._per_station(self._exact_flows))

    def stability(self) -> Iterator[Basic]:
        flows = zip(self._per_station(self._exact_flows), self.servers, self.rates, strict=True)
        yield from (relation(flow, "<", m * rate) for flow, m, rate in flows if m is not sp.oo)

    def _label(self, node: Node) -> str:
        label = super()._label(node)
        return f"{label} ({self.classes[node[1]]})" if len(self.classes) > 1 else label

    def _worked_transform(self, nodes: list[int]) -> Iterator[Block | Text]:
        yield (
            "Nobody can overtake on it, so its time $T$ is a sum of independent exponential times "
            f"({tables.OVERTAKING}). Take the partial fractions of"
        )
        spare = [formulas.mu[k + 1] - sp.IndexedBase("lambda")[k + 1] for k in nodes]
        transform = sp.Mul(*(rate / (rate + formulas.s) for rate in spare))
        yield tables.transform_of(self, transform)

    def _layout(self) -> tuple[Layout, int]:
        from symq.oracles.events import Layout
        from symq.oracles.lindley import relaxation

        loads, flows = self._numbers["utilizations"], self._numbers["throughputs"]
        busiest = loads.argmax() if loads.any() else flows.argmax()
        warm_up = relaxation(loads[busiest]) * flows.sum() / flows[busiest]
        slowest = max(1 / float(rate) for rate in self.rates)
        filling = 0 if self.has_single_servers else 30 * flows.sum() * slowest
        arrivals = {node: float(rate) for node, rate in self.arrivals.items()}
        rates, servers = ([*map(float, column)] for column in (self.rates, self.servers))
        return Layout(rates, servers, in_floats(self.moves), arrivals), int(warm_up + filling)
