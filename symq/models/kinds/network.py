"""What open and closed networks with routing share: paths, and the overtaking condition."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import islice, pairwise
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import sympy as sp
from sympy import Basic, Expr

from symq.documents.blocks import Block, Heading, Math, Text
from symq.errors import SymqError
from symq.kernel.facts import relation
from symq.models import inputs
from symq.models.answers import Export, Path, Sketch
from symq.models.inputs import Unchecked
from symq.models.kinds.graphs import RoutingGraph
from symq.models.kinds.product_form import ProductForm
from symq.models.kinds.responses import Routes, all_routes, sampled
from symq.models.kinds.routing import Moves, Node, leaving, solve_exactly, solve_precisely
from symq.models.laws.law import CLOSED_FORM, MARKOV_CHAIN, SIMULATION, Distribution, Law
from symq.models.laws.mixtures import Mixture, Terms, weighted
from symq.models.model import as_authored
from symq.models.working import tables
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from numpy import ndarray

    from symq.documents.workings import Derivation
    from symq.numeric.continuous import NumericLaw
    from symq.oracles.events import Layout
    from symq.oracles.samples import Piece, Run

_MOST_PATHS = 10_000
_MOST_TERMS = 8  # of a formula that `solve` prints
_USUAL_SERVICES = 2 * 10**6  # that are simulated for a response time


class OvertakingError(SymqError):
    """The sojourn times along a path are not known to be independent.

    `route` overtakes the path, or is a self-loop, or a station with several servers. `mean`
    is still the exact mean.
    """

    def __init__(
        self, network: Network, positions: list[int], route: list[int | str], cause: str
    ) -> None:
        self.route, self._network, self._positions, self._cause = route, network, positions, cause
        is_numeric = not network.free_symbols
        mean = f"{network.numeric().mean_sojourn_times[positions].sum():.6g}" if is_numeric else ""
        exact = inputs.shown(self.mean) if not is_numeric or len(network.stations) < 10 else ""
        if exact and (not mean or len(exact) < 20):
            mean = exact if not mean or "/" not in exact else f"{exact} = {mean}"
        super().__init__(
            f"path: {cause}, so the theorem gives no law for its time. The mean is still "
            f"exact: {mean}. Choose an overtake-free path, or simulate this one"
        )

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._network, self._positions, self.route, self._cause)

    @property
    def mean(self) -> Expr:
        times = self._network.mean_sojourn_times
        return self._network.authored(sp.Add(*(times[k] for k in self._positions)))


class _Four(NamedTuple):
    throughputs: ndarray
    utilizations: ndarray
    mean_populations: ndarray
    mean_sojourn_times: ndarray


class Means(_Four):
    """Arrays with an entry for each station. As a tuple it holds the first four."""

    mean_queue_lengths: ndarray
    mean_waiting_times: ndarray


class Network(ProductForm):
    options = ("path",)
    columns = (*_Four._fields, "mean_queue_lengths", "mean_waiting_times")
    simulated_columns = {"mean_sojourn_times": "sojourn_time", "mean_waiting_times": "waiting_time"}

    path_law: ClassVar[str]  # the method that gives it
    moves: Moves | None

    @property
    def usual_cycles(self) -> int:
        return 10**5  # they are simulated one event at a time

    @property
    @abstractmethod
    def throughputs(self) -> list[Expr]: ...

    @property
    @as_authored
    def utilizations(self) -> list[Expr]:
        """Of each server."""
        stations = zip(self.throughputs, self.servers, self.rates, strict=True)
        return [sp.S.Zero if m is sp.oo else flow / (m * rate) for flow, m, rate in stations]

    @property
    @as_authored
    def mean_sojourn_times(self) -> list[Expr]:
        """Of one visit."""
        return [w + 1 / rate for w, rate in zip(self.mean_waiting_times, self.rates, strict=True)]

    def _by_little(self, times: list[Expr]) -> list[Expr]:
        return [flow * time for flow, time in zip(self.throughputs, times, strict=True)]

    @property
    @as_authored
    def mean_populations(self) -> list[Expr]:
        return self._by_little(self.mean_sojourn_times)

    @property
    @as_authored
    def mean_queue_lengths(self) -> list[Expr]:
        """Of those who wait."""
        return self._by_little(self.mean_waiting_times)

    @abstractmethod
    def _means_call(self) -> Call: ...

    @cached_property
    def _numbers(self) -> dict[str, ndarray]:
        return self._means_call().run()

    @abstractmethod
    def _waiting_call(self, station: int) -> Call: ...

    @abstractmethod
    def _waiting_modes(self, station: int) -> Terms: ...

    def waiting_time(self, station: Unchecked) -> Law:
        k = self.names.position("station", station)
        return Mixture(
            "waiting time",
            self.owner("waiting_time", station=self.names.label(k)),
            lambda: self._waiting_modes(k),
            lambda: self.mean_waiting_times[k],
            self._numeric(lambda model: model._waiting_call(k)),
            has_atom=True,
        )

    @abstractmethod
    def _path_call(self, routes: Routes) -> Call: ...

    @abstractmethod
    def _path_modes(self, nodes: list[int]) -> Terms: ...

    def _variance(self, routes: Routes) -> Expr | None:
        """Of the time along one of these routes, if it is known without the law."""
        return None

    def _along(self, nodes: list[int]) -> Law:
        return Mixture(
            self.title(self.path_law),
            self.owner(self.path_law, path=[*map(self.names.label, nodes)]),
            lambda: self._path_modes(nodes),
            lambda: sp.Add(*(self.mean_sojourn_times[k] for k in nodes)),
            self._numeric(lambda model: model._path_call([(sp.S.One, nodes)])),
            var=lambda: self._variance([(sp.S.One, nodes)]),
        )

    @abstractmethod
    def _traffic(self) -> tuple[list[Node], Moves, dict[Node, Expr]]:
        """The nodes, the moves within one response, and the rates at which responses start."""

    @cached_property
    def _exact_flows(self) -> dict[Node, Expr]:
        return solve_exactly(*self._traffic())

    @cached_property
    def _precise_flows(self) -> dict[Node, Fraction]:
        return solve_precisely(*self._traffic())

    @property
    @abstractmethod
    def _arguments(self) -> Sequence[Unchecked]:
        """Rates, servers and flows. A closed network adds its think time and its customers."""

    def _is_within_limits(self, route: list[int]) -> bool:
        return True

    @cached_property
    def _routes(self) -> Routes:
        """The ways of a response, if they give its law in closed form."""
        if self.moves is None:
            return []
        _, moves, starts = self._traffic()
        routes = all_routes(starts, moves, self._spoiling)
        return routes if all(self._is_within_limits(route) for _, route in routes) else []

    @cached_property
    def _chain_call(self) -> Call:
        (nodes, moves, starts), name = self._traffic(), "response_time"
        rates, servers, flows, *closed = self._arguments
        steps = [(i[0], j[0], chance) for i, row in moves.items() for j, chance in row.items()]
        entries = [starts.get(node, 0) for node in nodes]
        mean = self.exact_means()[name]() if self.unknowns else self.measures().means[name]
        return Call("chain_response_time", [rates, servers, flows, steps, entries, mean, *closed])

    @cached_property
    def _method(self) -> str:
        """Of the response time. The choice needs no more than the size of the chain."""
        if self._routes or self.moves is None:
            return CLOSED_FORM
        if "classes" in self.parameters:
            return SIMULATION
        from symq.markov.numbers.marked import fits

        return MARKOV_CHAIN if self.unknowns or fits(*self._chain_call.arguments) else SIMULATION

    def _response_modes(self) -> Terms:
        if self.moves is None:
            raise SymqError("visits give only the mean response time; give routing for its law")
        if not self._routes:
            raise SymqError(
                "this response time has no closed form, apart from its mean; use numeric()"
            )
        along = (weighted(chance, self._path_modes(route)) for chance, route in self._routes)
        return [mode for modes in along for mode in modes]

    @cached_property
    def response_time(self) -> Law:
        """From arriving to leaving, or from the end of one think to the start of the next."""
        law = Mixture(
            "response time",
            self.owner("response_time"),
            self._response_modes,
            self.exact_means()["response_time"],
            lambda values: self.at(values)._numeric_response(),
            var=lambda: self._variance(self._routes) if self._routes else None,
        )
        visits = sum(len(route) for _, route in self._routes)
        size = self.parameters.get("customers", sp.S.One) * visits
        law.method = self._method
        law.is_short = bool(0 < size <= _MOST_TERMS) if size.is_Integer else visits == 1
        return law

    def _response_call(self) -> Call:
        return self._path_call(self._routes) if self._routes else self._chain_call

    def _numeric_response(self) -> NumericLaw:
        self.graph  # noqa: B018 - visits alone give only the mean
        if self._method != SIMULATION:
            return self._response_call().run()
        (cycles, seed), measures, name = self.run_settings, self.measures(), "response_time"
        visits = sum(measures.columns["throughputs"]) / measures.totals["throughput"]
        most = cycles if "cycles" in self.chosen else max(1000, int(_USUAL_SERVICES / visits))
        for length in sorted({min(cycles, most), most}):  # longer, if the far tail needs it
            law = sampled(self._samples(length, seed, []), name, measures.means[name])
            if None not in law.isf_interval(0.001):
                break
        return law

    def _option(self, name: str, value: Unchecked) -> list[Unchecked]:
        path = inputs.listed(name, value)
        nodes = self.positions(path)
        route = self._spoiling(nodes)
        self.path = Path(self.path_law, nodes, route, self._as_given(route, path))
        return path

    def numeric(self, **values: Unchecked) -> Means:
        """The means at each station in floating point, without waiting for the exact ones."""
        found = self.at(self.symbols.values(values))._numbers
        means = Means(*(found[name].copy() for name in Means._fields))
        vars(means).update({name: found[name].copy() for name in self.columns[len(means) :]})
        return means

    @cached_property
    def graph(self) -> RoutingGraph[int]:
        """An edge wherever any class can move."""
        if self.moves is None:
            raise SymqError("visits give only the means; give routing to follow a customer")
        return RoutingGraph(sorted((i[0], j[0]) for i, row in self.moves.items() for j in row))

    def positions(self, path: Unchecked) -> list[int]:
        nodes = [self.names.position("path", station) for station in inputs.listed("path", path)]
        graph = self.graph
        if twice := [node for k, node in enumerate(nodes) if node in nodes[:k]]:
            station = self.names.describe(twice[0])
            raise SymqError(f"path: {station} is there twice; give distinct stations")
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
        route = self._overtaking(self.positions(path))
        return self._as_given(route, path) if route else None

    def path_sets(self, path: Unchecked) -> list[set[int | str]]:
        """P_1 to P_(n-1): the stations that can reach the path beyond its i-th station,
        without it."""
        path = inputs.listed("path", path)
        sets = self.graph.path_sets(self.positions(path))
        return [set(self._as_given(nodes, path)) for nodes in sets]

    def overtake_free_paths(self, start: Unchecked, end: Unchecked) -> list[list[int | str]]:
        ends = self.names.position("start", start), self.names.position("end", end)
        paths = list(islice(self.graph.overtake_free_paths(*ends), _MOST_PATHS + 1))
        if len(paths) > _MOST_PATHS:
            raise SymqError(f"there are more than {_MOST_PATHS} such paths")
        if not self.has_single_servers or self._all_moves is not self.graph:
            paths = [path for path in paths if not self._overtaking(path)]
        paths.sort(key=lambda path: (len(path), path))
        return [self._as_given(path, (start, end)) for path in paths]

    @property
    def _all_moves(self) -> RoutingGraph[int]:
        """With a node after the stations for thinking, if there is any."""
        return self.graph

    def _is_delay(self, node: int) -> bool:
        return self.servers[node] is sp.oo

    def _between_delays(self, nodes: list[int]) -> list[int]:
        """The time at a delay station at either end is independent of all else."""
        others = [k for k, node in enumerate(nodes) if not self._is_delay(node)]
        return nodes[others[0] : others[-1] + 1] if others else []

    def _overtaking(self, path: list[int]) -> list[int]:
        nodes = self._between_delays(path)
        route = self._all_moves.overtaking(nodes) or []
        several = ([node] for node in nodes[1:-1] if self.servers[node] != 1)
        return [node for node in route if node < len(self.stations)] or next(several, [])

    def _spoiling(self, path: list[int]) -> list[int]:
        """What overtakes the path, or else a self-loop before its end."""
        nodes, successors = self._between_delays(path), self._all_moves.successors
        loops = ([node, node] for node in nodes[:-1] if node in successors[node])
        return self._overtaking(path) or next(loops, [])

    def _overtake_free(self, path: Unchecked) -> list[int]:
        path = inputs.listed("path", path)
        if route := self._spoiling(nodes := self.positions(path)):
            first = self.names.describe(route[0])
            cause = f"{first} has {'a self-loop' if route[1:] else 'several servers, mid-path'}"
            if route[0] != route[-1]:
                cause = f"the route {self.names.along(route)} overtakes it"
            raise OvertakingError(self, nodes, self._as_given(route, path), cause)
        return nodes

    def laws(self) -> dict[str, Distribution]:
        found: dict[str, Distribution] = {}
        if self.path and not self.path.route:
            found[self.path_law] = getattr(self, self.path_law)(self.chosen["path"])
        return found if self.moves is None else found | {"response_time": self.response_time}

    def sketch(self) -> Sketch:
        return Sketch({} if self.moves is None else self.graph.successors)

    def exports(self) -> Iterator[Export]:
        """A law that is known only by simulation is left out."""
        means = self._means_call()
        for name in self.columns:
            yield Export(name, f"The {self.title(name)}, for each station.", means.pick(name))
        if self.station_laws():
            waits = {k + 1: self._waiting_call(k) for k in range(len(self.stations))}
            yield Export.of_law("waiting_time", "wait at a station", waits)
        if self.moves is not None and self._method != SIMULATION:
            title = f"response time ({self._method})"
            yield Export.of_law("response_time", title, self._response_call())
        if self.path:
            nodes, title = self.path.nodes, f"time along {self.names.along(self.path.nodes)}"
            if self.path.route:
                about = f"The mean {title}. The path has no known law."
                yield Export(f"mean_{self.path_law}", about, Call("mean_along", [nodes, means]))
            else:
                yield Export.of_law(self.path_law, title, self._path_call([(sp.S.One, nodes)]))

    def conditions(self) -> Iterator[Basic]:
        for row in (self.moves or {}).values():
            yield from (relation(chance, ">=", 0) for chance in [*row.values(), leaving(row)])

    def _label(self, node: Node) -> str:
        return self.stations[node[0]]

    @abstractmethod
    def _worked_transform(self, nodes: list[int]) -> Iterator[Block | Text]: ...

    def work_out(self, paper: Derivation) -> None:
        paper.say(*self._worked())

    def _worked(self) -> Iterator[Block | Text]:
        is_exact, names = self.unknowns or self.is_small, (*Means._fields, "mean_waiting_times")
        means = [getattr(self, name) if is_exact else [*self._numbers[name]] for name in names]
        yield Heading("Traffic")
        if self.moves:
            yield "Customers move with these probabilities."
            moves = [
                (self._label(source), self._label(target), chance)
                for source, row in self.moves.items()
                for target, chance in row.items()
            ]
            yield tables.listing(["from", "to", "probability"], moves)
        yield (
            "The flow into each station equals the flow out of it. With the product form, these "
            "traffic equations give the means."
        )
        flows, *others = means
        counts = {} if self.has_single_servers else {"servers": [*map(inputs.shown, self.servers)]}
        given = {r"rate $\mu_m$": self.rates, r"flow $\lambda_m$": flows}
        titles = ["utilization", "mean number", "mean time", "mean wait"]
        yield tables.by_station(self, **counts, **given)
        yield tables.by_station(self, **dict(zip(titles, others, strict=True)))
        if self.moves is not None:
            yield from tables.several_servers(self, self._method)
        if self.path:
            yield Heading("The path")
            yield ["The path is ", tables.route(self, self.path.nodes), "."]
            yield from self._worked_path(self.path, [*means[-2]])

    def _worked_path(self, path: Path, means: Sequence[Expr]) -> Iterator[Block | Text]:
        if path.route:
            yield [
                ["The route ", tables.route(self, path.route), " breaks the overtaking "],
                "condition, so the times at its stations may be dependent. ",
                "Only their mean adds up: ",
                [Math(tables.value_of(sum(means[k] for k in path.nodes))), "."],
            ]
            return
        if self.has_single_servers and self._all_moves is self.graph:
            yield from self._worked_transform(path.nodes)
        else:
            yield "Nobody can overtake on it, so its time $T$ has the product of those transforms."
        size = sp.S(len(path.nodes) * self.parameters.get("customers", 1))
        is_short = size.is_Integer and size <= tables.MOST_ROWS and len(self.stations) <= 40
        law = getattr(self, path.law)(self.chosen["path"])
        found = list(tables.mixture(self, law)) if is_short else []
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

    @abstractmethod
    def _layout(self) -> tuple[Layout, int]:
        """For the simulator, with the services that its warm-up takes."""

    @abstractmethod
    def _flows(self) -> dict[Node, float]: ...

    def _pace(self, nodes: list[int]) -> float:
        """The rate of passages along a path, or of responses. It only sets a run's length."""
        if not nodes:
            return self.measures().totals["throughput"]
        flows = {node: flow for node, flow in self._flows().items() if node[0] == nodes[0]}
        for station in nodes[1:]:
            rows = ((flow, (self.moves or {}).get(node, {})) for node, flow in flows.items())
            onward = [(j, flow * float(r)) for flow, row in rows for j, r in row.items()]
            flows = {j: sum(f for k, f in onward if k == j) for j, _ in onward if j[0] == station}
        return sum(flows.values())

    def _samples(self, cycles: int, seed: int, nodes: list[int]) -> Iterator[Piece]:
        from symq.oracles.events import network_samples

        self.graph  # noqa: B018 - visits alone cannot be simulated
        (layout, warm_up), pace = self._layout(), self._pace(nodes)
        each = self._numbers["throughputs"].sum() / pace if pace else float("inf")
        if each * cycles > 10**10:
            raise SymqError(
                f"cycles: {cycles} passages would take over 1e10 services; the path is too rare"
            )
        return network_samples(layout, nodes, int(1.02 * each * cycles), warm_up, seed)

    def samples(self, cycles: int, seed: int, all_laws: bool = False) -> Iterator[Piece]:
        for piece in self._samples(cycles, seed, self.path.nodes if self.path else []):
            is_law = all_laws and piece.name == "passage_time"
            yield piece._replace(name=self.path_law) if is_law else piece


def in_floats(moves: Moves) -> dict[Node, dict[Node, float]]:
    return {i: {j: float(chance) for j, chance in row.items()} for i, row in moves.items()}
