"""The overtaking condition: section 3 of the paper, and the reduced network of section 4."""

from collections.abc import Iterator
from functools import cache
from itertools import compress, pairwise, permutations, product as tuples

import sympy as sp

from symq import Comparison, OpenNetwork, Proof, RoutingGraph, experiment, observation

from . import mu, paper

paper.section(
    "The overtaking condition",
    r"""A path permits no overtaking if every route from one of its nodes to a later one passes
    through the next. The set $P_i$ holds the nodes that can reach the path beyond node $i$ without
    passing through $i$.""",
)

Edges = frozenset[tuple[int, int]]
EVERY_GRAPH = (
    "a search of every routing graph of up to 4 nodes and every path in it, up to relabelling"
)


@cache
def graphs() -> list[tuple[list[int], Edges, list[tuple[int, ...]]]]:
    """Each path 1..n in each graph on 4 nodes, with all routes that repeat no node.

    A smaller graph is one with isolated nodes, and a self-loop changes no route.
    """
    routes = [route for size in range(1, 5) for route in permutations(range(1, 5), size)]
    steps = [frozenset(pairwise(route)) for route in routes]
    found = []
    for path in ([1, 2], [1, 2, 3], [1, 2, 3, 4]):
        optional = [edge for edge in permutations(range(1, 5), 2) if edge not in pairwise(path)]
        for chosen in tuples([0, 1], repeat=len(optional)):
            edges = frozenset([*pairwise(path), *compress(optional, chosen)])
            found.append(
                (path, edges, [r for r, used in zip(routes, steps, strict=True) if used <= edges])
            )
    return found


def is_overtake_free(path: list[int], routes: list[tuple[int, ...]]) -> bool:
    return all(route[0] + 1 in route for route in routes if route[0] < route[-1] <= len(path))


@paper.claim("def-3.2", "A test by reachability", expect="sizes")
def overtaking_test() -> Proof:
    """The definition speaks of all routes. One search for each node of the path is enough."""

    @experiment(EVERY_GRAPH)
    def every_graph() -> Iterator[Comparison]:
        for path, edges, routes in graphs():
            found = RoutingGraph(edges).overtaking(path)
            yield Comparison(
                f"edges {sorted(edges)}", found is None, is_overtake_free(path, routes)
            )

    return observation(
        """A path permits no overtaking exactly when, for each of its nodes, removing the next
        leaves no later node of the path within reach.""",
        by=every_graph,
    )


@paper.claim("lemma-3.1", "The sets $P_i$", expect="sizes")
def path_sets() -> Proof:
    """They shrink as the customer advances, so what it leaves behind never matters again."""

    @experiment(EVERY_GRAPH)
    def every_graph() -> Iterator[Comparison]:
        for path, edges, routes in graphs():
            if is_overtake_free(path, routes):
                sets = RoutingGraph(edges).path_sets(path)
                defined = [
                    {r[0] for r in routes if i < r[-1] <= len(path) and i not in r}
                    for i in path[:-1]
                ]
                behind = [found & set(path[:i]) for i, found in enumerate(sets, 1)]
                escaped = [
                    ({i} | later) - earlier for i, (earlier, later) in enumerate(pairwise(sets), 2)
                ]
                yield Comparison(
                    f"edges {sorted(edges)}", (sets, any(behind + escaped)), (defined, False)
                )

    return observation(
        r"""On an overtake-free path, $P_i$ holds none of the nodes $1, \dots, i$, and $P_{i-1}$
        holds $i$ and all of $P_i$.""",
        by=every_graph,
    )


def reduced(network: OpenNetwork, path: list[int], as_printed: bool = False) -> OpenNetwork:
    """Cut the routes from node 1 and P_1 to the other nodes, and give those nodes new arrivals."""
    nodes, ahead = range(len(network.rates)), {int(node) - 1 for node in network.path_sets(path)[0]}
    routing = [[network.moves.get((a, 0), {}).get((b, 0), 0) for b in nodes] for a in nodes]
    arrivals = [network.arrivals.get((node, 0), 0) for node in nodes]
    for a, b in tuples(ahead | {path[0] - 1}, set(nodes) - ahead):
        arrivals[b] += network.throughputs[a] * routing[a][b]
        routing[a][b] = 0
    if as_printed:
        arrivals = [arrivals[b] if b in ahead else network.throughputs[b] for b in nodes]
    return OpenNetwork(network.rates, arrivals, routing)


@paper.claim("def-4.1-as-printed", "The reduced network, as printed", expect="refuted")
def reduction_as_printed() -> Proof:
    r"""Each node outside $P_1$ is given new arrivals at its full rate $\lambda_i$. Flow that still
    reaches it from upstream is then counted twice. This may be a slip of the scan."""

    @experiment("one network")
    def upstream() -> Iterator[Comparison]:
        network = OpenNetwork([5, 5, 5], [0, 0, 1], [[0, 1, 0], [0, 0, 0], [1, 0, 0]])
        flows = reduced(network, [1, 2], as_printed=True).throughputs[0], network.throughputs[0]
        yield Comparison(
            r"the line $3 \to 1 \to 2$ with arrival rate 1 and the path 1, 2, and compare the flow "
            "at node 1 after and before the cut",
            *flows,
        )

    return observation("The reduced network has the traffic rates of the original.", by=upstream)


@paper.claim("lemma-4.1", "The reduced network", expect="sizes", corrects=reduction_as_printed)
def reduction() -> Proof:
    """Cutting the feedback puts node 1 in no loop, and changes nothing that the customer can
    see."""

    @experiment(f"{EVERY_GRAPH}, and the traffic equations of three networks with symbolic routing")
    def same() -> Iterator[Comparison]:
        for path, edges, routes in graphs():
            if is_overtake_free(path, routes):
                sets = RoutingGraph(edges).path_sets(path)
                kept = [(a, b) for a, b in edges if b in sets[0] or a not in {1, *sets[0]}]
                yield Comparison(f"edges {sorted(edges)}", RoutingGraph(kept).path_sets(path), sets)
        for extra in (
            [(3, 1), (3, 4), (4, 1)],
            [(1, 4), (4, 2), (2, 1)],
            [(1, 4), (4, 1), (3, 2), (2, 4)],
        ):
            routing: dict[int, dict[int, sp.Expr]] = {node: {} for node in range(1, 5)}
            for a, b in [(1, 2), (2, 3), *extra]:
                routing[a][b] = sp.Symbol(f"r{a}{b}", positive=True)
            network = OpenNetwork(
                [mu[a] for a in routing], sp.symbols("gamma1:5", positive=True), routing
            )
            for flows in zip(
                reduced(network, [1, 2, 3]).throughputs, network.throughputs, strict=True
            ):
                yield Comparison(f"edges {extra}", *flows)

    return observation(
        """Cut the routes from node 1 and $P_1$ to the other nodes, and let new arrivals
        replace just the flow that was cut. The traffic rates and the sets $P_i$ stay the same.""",
        by=same,
    )
