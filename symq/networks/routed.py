"""What open and closed networks with routing share: paths, and the overtaking condition."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import islice, pairwise
from typing import TYPE_CHECKING, ClassVar, Generic, NamedTuple, TypeVar

import sympy as sp
from sympy import Basic, Expr

from symq import inputs
from symq.algebra.graphs import RoutingGraph
from symq.content.blocks import Block, Heading, Math, Text
from symq.errors import SymqError
from symq.inputs import Unchecked
from symq.kernel.facts import relation
from symq.laws.law import Distribution
from symq.networks import working
from symq.networks.answers import Export, Path, Sketch
from symq.networks.model import Model
from symq.networks.routing import Moves, Node, leaving

if TYPE_CHECKING:
    from numpy import ndarray

    from symq.oracles.samples import Piece, Run

_MOST_PATHS = 10_000


class OvertakingError(SymqError):
    """The sojourn times along a path are not known to be independent.

    `route` overtakes the path, or is a self-loop. `mean` is still the exact mean.
    """

    def __init__(
        self, network: Network, positions: list[int], route: list[int | str], cause: str
    ) -> None:
        self.route, self._network, self._positions, self._cause = route, network, positions, cause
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

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._network, self._positions, self.route, self._cause)

    @property
    def mean(self) -> Expr:
        return sp.Add(*(self._network.mean_sojourn_times[k] for k in self._positions))


Column = TypeVar("Column")


class Means(NamedTuple, Generic[Column]):
    """Each has an entry for each station."""

    throughputs: Column
    utilizations: Column
    mean_populations: Column
    mean_sojourn_times: Column


class Network(Model, ABC):
    options = ("path",)
    columns = Means._fields
    simulated_columns = {"mean_sojourn_times": "sojourn_time"}
    usual_cycles = 10**5  # they are simulated one event at a time

    path_law: ClassVar[str]  # the method that gives it
    moves: Moves | None

    @property
    @abstractmethod
    def mean_sojourn_times(self) -> list[Expr]:
        """Of one visit."""

    @abstractmethod
    def _means(self) -> Means[ndarray]: ...

    def _option(self, name: str, value: Unchecked) -> list[Unchecked]:
        path = inputs.listed(name, value)
        nodes = self.positions(path)
        route = self._spoiling(nodes)
        self.path = Path(self.path_law, nodes, route, self._as_given(route, path))
        return path

    def numeric(self, **values: Unchecked) -> Means[ndarray]:
        """The means at each station in floating point, without waiting for the exact ones."""
        return self.at(self.symbols.values(values))._means()

    @cached_property
    def graph(self) -> RoutingGraph[int]:
        """An edge wherever any class can move."""
        if self.moves is None:
            raise SymqError("visits give only the means; give routing to follow a path")
        return RoutingGraph(sorted((i[0], j[0]) for i, row in self.moves.items() for j in row))

    def positions(self, path: Unchecked) -> list[int]:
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

    def _as_given(self, nodes: Iterable[int], like: Iterable[object]) -> list[int | str]:
        """Names where the user gave names, and else numbers."""
        named = any(isinstance(station, str) for station in like)
        return [self.names.label(node) if named else node + 1 for node in nodes]

    def overtaking(self, path: Unchecked) -> list[int | str] | None:
        """A shortest route that overtakes a customer on the path, or None."""
        path = inputs.listed("path", path)
        route = self.graph.overtaking(self.positions(path))
        return self._as_given(route, path) if route else None

    def path_sets(self, path: Unchecked) -> list[set[int | str]]:
        """P_1 to P_(n-1): the stations that can reach the path beyond its i-th station,
        without it."""
        path = inputs.listed("path", path)
        return [
            set(self._as_given(nodes, path)) for nodes in self.graph.path_sets(self.positions(path))
        ]

    def overtake_free_paths(self, start: Unchecked, end: Unchecked) -> list[list[int | str]]:
        ends = [
            self.names.position(field, which) for field, which in (("start", start), ("end", end))
        ]
        paths = list(islice(self.graph.overtake_free_paths(*ends), _MOST_PATHS + 1))
        if len(paths) > _MOST_PATHS:
            raise SymqError(f"there are more than {_MOST_PATHS} such paths")
        return [
            self._as_given(path, (start, end)) for path in sorted(paths, key=lambda p: (len(p), p))
        ]

    def _spoiling(self, nodes: list[int]) -> list[int]:
        """A route that overtakes the path, or else a self-loop before its end."""
        loops = ([node, node] for node in nodes[:-1] if node in self.graph.successors[node])
        return self.graph.overtaking(nodes) or next(loops, [])

    def _overtake_free(self, path: Unchecked) -> list[int]:
        path = inputs.listed("path", path)
        if route := self._spoiling(nodes := self.positions(path)):
            cause = (
                f"{self.names.describe(route[0])} has a self-loop"
                if route[0] == route[-1]
                else f"the route {self.names.along(route)} overtakes it"
            )
            raise OvertakingError(self, nodes, self._as_given(route, path), cause)
        return nodes

    def laws(self) -> dict[str, Distribution]:
        if not self.path or self.path.route:
            return {}
        return {self.path_law: getattr(self, self.path_law)(self.chosen["path"])}

    def sketch(self) -> Sketch:
        return Sketch({} if self.moves is None else self.graph.successors)

    def _exports(self, columns: Mapping[str, str], law: str) -> Iterator[Export]:
        for name, code in columns.items():
            yield Export(name, f"The {name.replace('_', ' ')}, for each station.", code)
        if self.path and self.path.route:
            about = f"The mean time along {self.names.along(self.path.nodes)}."
            total = f"float({columns['mean_sojourn_times']}[{self.path.nodes}].sum())"
            yield Export(f"mean_{self.path_law}", f"{about} The path has no known law.", total)
        elif self.path:
            about = f"The time along {self.names.along(self.path.nodes)}, {working.FROZEN}."
            yield Export(self.path_law, about, law)

    def conditions(self) -> Iterator[Basic]:
        for row in (self.moves or {}).values():
            yield from (relation(chance, ">=", 0) for chance in [*row.values(), leaving(row)])

    def _label(self, node: Node) -> str:
        return self.stations[node[0]]

    @abstractmethod
    def _worked_transform(self, nodes: list[int]) -> Iterator[Block | Text]: ...

    def worked(self) -> Iterator[Block | Text]:
        is_exact = self.unknowns or self.is_small
        means = [getattr(self, name) for name in self.columns] if is_exact else self.numeric()
        yield Heading("Traffic")
        if self.moves:
            yield "Customers move with these probabilities."
            moves = [
                (self._label(source), self._label(target), chance)
                for source, row in self.moves.items()
                for target, chance in row.items()
            ]
            yield working.listing(["from", "to", "probability"], moves)
        yield (
            "The flow into each station equals the flow out of it. With the product form, these "
            "traffic equations give the means."
        )
        titles = [r"rate $\mu_m$", r"flow $\lambda_m$", "utilization", "mean number", "mean time"]
        yield working.by_station(self, **dict(zip(titles, [self.rates, *means], strict=True)))
        if self.path:
            yield Heading("The path")
            yield ["The path is ", working.route(self, self.path.nodes), "."]
            yield from self._worked_path(self.path, [*means[-1]])

    def _worked_path(self, path: Path, means: Sequence[Expr]) -> Iterator[Block | Text]:
        if path.route:
            yield [
                ["The route ", working.route(self, path.route), " breaks the overtaking "],
                "condition, so the times at its stations may be dependent. ",
                "Only their mean adds up: ",
                [Math(working.value_of(sum(means[k] for k in path.nodes))), "."],
            ]
            return
        yield from self._worked_transform(path.nodes)
        size = sp.S(len(path.nodes) * self.parameters.get("customers", 1))
        is_short = size.is_Integer and size <= working.MOST_ROWS and len(self.stations) <= 40
        law = getattr(self, path.law)(self.chosen["path"])
        found = list(working.mixture(self, law)) if is_short else []
        yield from found or ["They have too many terms to list."]

    def simulate(
        self,
        cycles: Unchecked = 100_000,
        seed: Unchecked = 1,
        path: Unchecked = None,
        **values: Unchecked,
    ) -> Run:
        """Simulate about `cycles` passages along `path`, or as many customers or rounds
        without one."""
        return self.choose(path=path)._run(cycles, seed, values)

    def _samples(
        self, cycles: int, seed: int, all_laws: bool, pace: float, warm_up: int, **start: Unchecked
    ) -> Iterator[Piece]:
        """`pace` is the rate of what `cycles` counts if there is no path. It only sets the
        length."""
        from symq.oracles.events import network_samples

        nodes = self.path.nodes if self.path else []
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
        services = int(1.02 * each * cycles)
        for piece in network_samples(rates, moves, nodes, services, warm_up, seed, **start):
            is_law = all_laws and piece.name == "passage_time"
            yield piece._replace(name=self.path_law) if is_law else piece

    @abstractmethod
    def _flows(self) -> dict[Node, float]: ...


def rounded(value: Expr | Fraction) -> Expr:
    """To 40 digits, so that exported code stays short."""
    exact = sp.S(value)
    return exact if not exact.is_Rational or exact.q < 10**40 else sp.Rational(str(exact.evalf(40)))
