"""An open Jackson network, with one class of customers or several."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr

from symq import formulas, inputs
from symq.algebra.graphs import RoutingGraph
from symq.content.blocks import Block, Text
from symq.errors import SymqError
from symq.inputs import Unchecked
from symq.kernel.facts import relation
from symq.laws.law import Law, Values
from symq.laws.stations import StationLaw, Stations
from symq.networks import routing, working
from symq.networks.answers import Export, Figures, Sketch
from symq.networks.routed import Means, Network, rounded
from symq.networks.routing import Node
from symq.numeric.printer import call_code

if TYPE_CHECKING:
    from numpy import ndarray

    from symq.numeric.frozen import NumericLaw
    from symq.oracles.samples import Piece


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
    ) -> None:
        super().__init__("rates", rates, stations)
        self.rates = self._each("rates", self._given, inputs.positive)
        self._read_classes(arrivals, routing, classes)
        self.classes = self._classes.names
        self.nodes = [(i, k) for i in range(len(self.names)) for k in range(len(self.classes))]
        if not self.arrivals:
            raise SymqError("arrivals are all 0; give some station a positive arrival rate")
        self._require_exits()
        self._keep(rates=self.rates, **self._as_tables())
        if not self.free_symbols:
            flows = self._per_station(self._precise_flows)
            loads = (sp.Rational(flow) / rate for flow, rate in zip(flows, self.rates, strict=True))
            self._require_stable(
                [1 if abs(load - 1) < 1e-25 else load for load in loads], "arrivals"
            )
        elif not any(
            v.free_symbols
            for v in [
                *self.arrivals.values(),
                *(r for row in self.moves.values() for r in row.values()),
            ]
        ):
            self._require_stable(self.utilizations, "arrivals")

    def _read_classes(self, arrivals: Unchecked, tables: Unchecked, classes: Unchecked) -> None:
        if routing.depth(arrivals) < 2:
            if classes is not None:
                raise SymqError("arrivals: with classes, give a list of rates for each class")
            arrivals = [arrivals]
        by_class = routing.depth(tables) > 2
        pairs = {}
        if by_class and isinstance(tables, Mapping):
            ends = (key if isinstance(key, tuple) else str(key).split("->") for key in tables)
            pairs = {
                (str(e[0]).strip(), str(e[-1]).strip()): table
                for e, table in zip(ends, tables.values(), strict=True)
            }
        if classes is None and isinstance(arrivals, Mapping):
            classes = list(
                dict.fromkeys(
                    [
                        *(str(key).strip() for key in arrivals),
                        *(end for pair in pairs for end in pair),
                    ]
                )
            )
        count = len(
            inputs.listed("classes", arrivals if classes is None else classes, each="class")
        )
        kinds = self._classes = inputs.Names("classes", classes, count, "class")
        self.arrivals = {
            (station, kind): rate
            for kind, rates in routing.by_station("arrivals", arrivals, kinds).items()
            for station, rate in routing.nonzero(
                "arrivals", rates, self.names, self.symbols
            ).items()
        }
        if pairs:
            found = {
                (kinds.position("routing", a), kinds.position("routing", b)): t
                for (a, b), t in pairs.items()
            }
        elif routing.depth(tables) == 4:
            rows = routing.by_station("routing", tables, kinds).items()
            found = {
                (a, b): t
                for a, row in rows
                for b, t in routing.by_station("routing", row, kinds).items()
            }
        else:
            own = inputs.listed("routing", tables, count, "class") if by_class else [tables] * count
            found = {(kind, kind): table for kind, table in enumerate(own)}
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
        exits = {node: routing.leaving(self.moves.get(node, {})) for node in self.nodes}
        for node, chance in exits.items():
            if inputs.as_if_positive(chance).is_negative:
                total = inputs.shown(1 - chance)
                raise SymqError(
                    f"routing: the row of {self._describe(node)} sums to {total}; it may be 1 "
                    "at most"
                )
        graph = RoutingGraph((i, j) for i, row in self.moves.items() for j in row)
        free = graph.search((node for node, chance in exits.items() if chance != 0), backwards=True)
        if trapped := [node for node in self.nodes if node not in free]:
            listed = "; ".join(map(self._describe, trapped[:5])) + "; ..." * (len(trapped) > 5)
            raise SymqError(
                f"routing: customers at {listed} can never leave; make one of these rows sum "
                "to less than 1"
            )

    def _per_station(self, flows: Mapping[Node, Expr]) -> list[Expr]:
        return [sum(flows[i, k] for k in range(len(self.classes))) for i in range(len(self.names))]

    @cached_property
    def _exact_flows(self) -> dict[Node, Expr]:
        return routing.solve_exactly(self.nodes, self.moves, self.arrivals)

    @cached_property
    def _precise_flows(self) -> dict[Node, Fraction]:
        return routing.solve_precisely(self.nodes, self.moves, self.arrivals)

    def _flows(self) -> dict[Node, float]:
        return {node: float(flow) for node, flow in self._precise_flows.items()}

    @property
    def class_throughputs(self) -> list[list[Expr]]:
        """For each class, its rate through each station."""
        return [
            [self._exact_flows[i, k] for i in range(len(self.names))]
            for k in range(len(self.classes))
        ]

    @cached_property
    def throughputs(self) -> list[Expr]:
        return self._per_station(self._exact_flows)

    @property
    def throughput(self) -> Expr:
        """Customers that come and go in a unit of time."""
        return sp.Add(*self.arrivals.values())

    @cached_property
    def _exact_means(self) -> Means[list[Expr]]:
        return _station_means(self.rates, self.throughputs)

    @property
    def utilizations(self) -> list[Expr]:
        return self._exact_means.utilizations

    @property
    def mean_populations(self) -> list[Expr]:
        return self._exact_means.mean_populations

    @property
    def mean_sojourn_times(self) -> list[Expr]:
        return self._exact_means.mean_sojourn_times

    def _precise_means(self) -> Means[list[Fraction]]:
        from symq.numeric.arguments import positive

        return _station_means(
            [positive("rates", rate) for rate in self.rates], self._per_station(self._precise_flows)
        )

    def _means(self) -> Means[ndarray]:
        import numpy as np

        return Means(
            *(np.array([float(value) for value in column]) for column in self._precise_means())
        )

    def probability(self, state: Unchecked) -> Expr:
        """The equilibrium probability of a state: for each station, the number of customers, or
        the list of their classes."""
        factors = []
        for i, queue in enumerate(inputs.listed("state", state, len(self.names))):
            load = self.utilizations[i]
            if isinstance(queue, list | tuple):
                flows = (
                    self._exact_flows[i, self._classes.position("state", kind)] for kind in queue
                )
                factors += [1 - load, *(flow / self.rates[i] for flow in flows)]
            else:
                factors += [1 - load, load ** inputs.count("state", queue, least=0)]
        return sp.Mul(*factors)

    def sojourn_time(self, path: Unchecked) -> Law:
        """The time along an overtake-free path: a sum of independent exponential times."""
        nodes = self._overtake_free(path)
        followers = {node for node in self.nodes if node[0] == nodes[0]}
        for k in nodes[1:]:
            followers = {to for node in followers for to in self.moves.get(node, ()) if to[0] == k}
            if not followers:
                raise SymqError(f"path: no class follows it as far as {self.names.describe(k)}")

        def numeric(values: Values) -> NumericLaw:
            from symq.laws.functions import function

            times = self.at(values)._precise_means().mean_sojourn_times
            return function("cyclic_cycle_time")([1 / times[k] for k in nodes], 1)

        stations = Stations(lambda: [self.rates[k] - self.throughputs[k] for k in nodes])
        forms = formulas.cycle_time._replace(transform=formulas.one_round)
        return StationLaw(
            "sojourn time",
            self.owner("sojourn_time", path=[*map(self.names.label, nodes)]),
            stations,
            forms,
            {formulas.c: sp.S.One},
            numeric,
        )

    def figures(self) -> Figures:
        columns = {name: column.tolist() for name, column in self._means()._asdict().items()}
        return Figures({"throughput": float(self.throughput)}, columns)

    def sketch(self) -> Sketch:
        return super().sketch()._replace(entries={station for station, _ in self.arrivals})

    def exports(self) -> Iterator[Export]:
        means = self._exact_means if self.unknowns else self._precise_means()
        values = {name: [*map(rounded, column)] for name, column in means._asdict().items()}
        columns = {name: call_code("np.array", c, dtype="float") for name, c in values.items()}
        spare = [
            1 / values["mean_sojourn_times"][k] for k in (self.path.nodes if self.path else ())
        ]
        return self._exports(columns, call_code("cyclic_cycle_time", spare, sp.S.One))

    def conditions(self) -> Iterator[Basic]:
        yield from super().conditions()
        if self.unknowns:
            yield from (relation(rate, ">=", 0) for rate in self.arrivals.values())
            flows = zip(self.throughputs, self.rates, strict=True)
            yield from (relation(flow, "<", rate) for flow, rate in flows)

    def _label(self, node: Node) -> str:
        return super()._label(node) + f" ({self.classes[node[1]]})" * (len(self.classes) > 1)

    def _worked_transform(self, nodes: list[int]) -> Iterator[Block | Text]:
        yield (
            "Nobody can overtake on it, so its time $T$ is a sum of independent exponential "
            "times. Take the partial fractions of"
        )
        spare = [formulas.mu[k + 1] - sp.IndexedBase("lambda")[k + 1] for k in nodes]
        transform = sp.Mul(*(rate / (rate + formulas.s) for rate in spare))
        yield working.equation("E[e^{-sT}]", transform, "overtaking/path-transform")

    def samples(self, cycles: int, seed: int, all_laws: bool = False) -> Iterator[Piece]:
        from symq.oracles.lindley import relaxation

        means, arrivals = self._means(), {node: float(rate) for node, rate in self.arrivals.items()}
        busiest = means.utilizations.argmax()
        warm_up = (
            relaxation(means.utilizations[busiest])
            * means.throughputs.sum()
            / means.throughputs[busiest]
        )
        return self._samples(
            cycles,
            seed,
            all_laws,
            sum(arrivals.values()),
            int(warm_up),
            arrivals=arrivals,
        )


def _station_means(rates: Sequence[Expr], flows: Sequence[Expr]) -> Means[list[Expr]]:
    """Each station has the means of an M/M/1 queue."""
    rows = (
        (flow, flow / rate, flow / (rate - flow), 1 / (rate - flow))
        for rate, flow in zip(rates, flows, strict=True)
    )
    return Means(*map(list, zip(*rows, strict=True)))
