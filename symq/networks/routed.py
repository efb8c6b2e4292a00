"""What open and closed networks with routing share: paths, and the overtaking condition."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, NamedTuple

import sympy as sp
from sympy import Expr

from symq import inputs
from symq.algebra.graphs import RoutingGraph
from symq.errors import SymqError
from symq.networks.model import Model
from symq.networks.routing import Moves

_MOST_PATHS = 10_000


class OvertakingError(SymqError):
    """The sojourn times along a path are not known to be independent.

    `route` overtakes the path, or is a self-loop. `mean` is still the exact mean.
    """

    def __init__(
        self, network: "Network", positions: list[int], route: list[Any], cause: str
    ) -> None:
        self.route, self._network, self._positions = route, network, positions
        is_numeric = not network.free_symbols
        mean = (
            format(network.numeric().mean_sojourn_times[positions].sum(), ".6g")
            if is_numeric
            else ""
        )
        exact = inputs.shown(self.mean) if not is_numeric or len(network.stations) < 10 else ""
        if exact and (not mean or len(exact) < 20):
            mean = exact if not mean or "/" not in exact else f"{exact} = {mean}"
        super().__init__(
            f"path: {cause}, so the theorem gives no law for its time. The mean is still "
            f"exact: {mean}. "
            "Choose an overtake-free path, or simulate this one"
        )

    @property
    def mean(self) -> Expr:
        return sp.Add(*(self._network.mean_sojourn_times[k] for k in self._positions))


class Means(NamedTuple):
    """NumPy arrays, with an entry for each station."""

    throughputs: Any
    utilizations: Any
    mean_populations: Any
    mean_sojourn_times: Any


class Network(Model):
    rates: tuple[Expr, ...]
    moves: Moves | None
    mean_sojourn_times: Any

    @abstractmethod
    def _means(self) -> Means: ...

    def numeric(self, **values: Any) -> Means:
        """The means at each station in floating point, without waiting for the exact ones."""
        return self.at(self.symbols.values(values))._means()

    @cached_property
    def graph(self) -> RoutingGraph:
        """An edge wherever any class can move."""
        if self.moves is None:
            raise SymqError("visits give only the means; give routing to follow a path")
        return RoutingGraph(sorted((i[0], j[0]) for i, row in self.moves.items() for j in row))

    def positions(self, path: Any) -> list[int]:
        nodes = [self.names.position("path", station) for station in inputs.listed("path", path)]
        graph = self.graph
        for k, node in enumerate(nodes):
            if node in nodes[:k]:
                raise SymqError(
                    f"path: {self.names.describe(node)} is there twice; give distinct stations"
                )
        for source, target in pairwise(nodes):
            if target not in graph.successors[source]:
                ends = " to ".join(map(self.names.describe, (source, target)))
                raise SymqError(f"path: no customer goes from {ends}; follow the routing")
        return nodes

    def _as_given(self, nodes: Any, like: Any) -> list[Any]:
        """Names where the user gave names, and else numbers."""
        named = any(isinstance(station, str) for station in like)
        return [self.names.label(node) if named else node + 1 for node in nodes]

    def overtaking(self, path: Any) -> list[Any] | None:
        """A shortest route that overtakes a customer on the path, or None."""
        path = inputs.listed("path", path)
        route = self.graph.overtaking(self.positions(path))
        return route and self._as_given(route, path)

    def path_sets(self, path: Any) -> list[set[Any]]:
        """P_1 to P_(n-1): the stations that can reach the path beyond its i-th station,
        without it."""
        path = inputs.listed("path", path)
        return [
            set(self._as_given(nodes, path)) for nodes in self.graph.path_sets(self.positions(path))
        ]

    def overtake_free_paths(self, start: Any, end: Any) -> list[list[Any]]:
        ends = [
            self.names.position(field, which) for field, which in (("start", start), ("end", end))
        ]
        paths = list(islice(self.graph.overtake_free_paths(*ends), _MOST_PATHS + 1))
        if len(paths) > _MOST_PATHS:
            raise SymqError(f"there are more than {_MOST_PATHS} such paths")
        return [
            self._as_given(path, (start, end)) for path in sorted(paths, key=lambda p: (len(p), p))
        ]

    def _overtake_free(self, path: Any) -> list[int]:
        path = inputs.listed("path", path)
        nodes, graph = self.positions(path), self.graph
        if route := graph.overtaking(nodes):
            shown = " -> ".join(self.stations[node] for node in route)
            raise OvertakingError(
                self, nodes, self._as_given(route, path), f"the route {shown} overtakes it"
            )
        for node in nodes[:-1]:
            if node in graph.successors[node]:
                cause = f"{self.names.describe(node)} has a self-loop"
                raise OvertakingError(self, nodes, self._as_given([node, node], path), cause)
        return nodes

    def simulate(
        self, cycles: Any = 100_000, seed: Any = 1, path: Any = None, **values: Any
    ) -> Any:
        """Simulate about `cycles` passages along `path`, or as many customers or rounds
        without one."""
        return self._run(cycles, seed, values, path=path)

    def _samples(
        self, cycles: int, seed: int, path: Any, pace: float, warm_up: int, **start: Any
    ) -> Iterator[Any]:
        """`pace` is the rate of what `cycles` counts if there is no path. It only sets the
        length."""
        from symq.oracles.events import network_samples

        nodes = [] if path is None else self.positions(path)
        moves = {
            i: {j: float(chance) for j, chance in row.items()}
            for i, row in (self.moves or {}).items()
        }
        if nodes:
            flows = {node: flow for node, flow in self._flows().items() if node[0] == nodes[0]}
            for station in nodes[1:]:
                onward = [
                    (j, flow * r) for i, flow in flows.items() for j, r in moves.get(i, {}).items()
                ]
                flows = {
                    j: sum(f for k, f in onward if k == j) for j, _ in onward if j[0] == station
                }
            pace = sum(flows.values())
        each = self._means().throughputs.sum() / pace if pace else float("inf")
        if each * cycles > 10**10:
            raise SymqError(
                f"cycles: {cycles} passages would take over 1e10 services; the path is too rare"
            )
        rates = [float(rate) for rate in self.rates]
        return network_samples(
            rates, moves, nodes, int(1.02 * each * cycles), warm_up, seed, **start
        )

    @abstractmethod
    def _flows(self) -> dict[tuple[int, int], Any]: ...
