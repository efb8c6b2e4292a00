"""J. Walrand and P. Varaiya, Sojourn times and the overtaking condition in Jacksonian networks."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations, compress, pairwise, permutations
from itertools import product as tuples
from typing import Any

import numpy as np
import sympy as sp
from sympy import Expr, exp, factorial, oo

from symq import (
    ClosedNetwork,
    Comparison,
    Cyclic,
    Estimate,
    OpenNetwork,
    Paper,
    RoutingGraph,
    Table,
    at_points,
    at_sizes,
    chain,
    derivative,
    distinct,
    experiment,
    for_all,
    hypothesis,
    induction,
    inverted,
    laplace,
    observation,
    product,
    quantity,
    random_time,
    same_transform,
    tail,
    three_node_correlation,
    total,
    transform,
)
from symq.oracles import estimates, routed, tandem
from symq.rules import (
    algebra,
    by_parts,
    differentiation,
    exponential_series,
    geometric_series,
    integration,
    signs,
    telescoping,
)

paper = Paper(
    "overtaking",
    "Sojourn times and overtaking",
    source=(
        "J. Walrand and P. Varaiya, Sojourn times and the overtaking condition in Jacksonian "
        "networks"
    ),
    abstract="""A customer's times at the nodes of a path are independent when nobody who comes
    later can get ahead of it. Where somebody can, they need not be. Some lines of the scanned
    report are false as printed; each is given here with its correction, and the theorems stand.""",
)

i, j, l, m, n = sp.symbols("i j l m n", integer=True, positive=True)
k, w = sp.symbols("k w", integer=True, nonnegative=True)
s, t, h, p, rho = sp.symbols("s t h p rho", positive=True)
x, z = sp.symbols("x z", nonnegative=True)
mu, lam = sp.IndexedBase("mu", positive=True), sp.IndexedBase("lambda", positive=True)
paper.notation(
    symbols={
        mu[i]: "service rate of node $i$",
        lam[i]: "total arrival rate at node $i$, from the traffic equations",
        n: r"length of the path $1, 2, \dots, n$",
        s: "argument of a Laplace transform, positive",
    }
)

paper.section("Equilibrium")


@paper.claim(
    "2.3", "Product form with several classes", premise=True, expect="sizes", equation="2.3, 2.4"
)
def product_form() -> Any:
    """Classes share each queue and its service rate, and differ only in where they go."""

    @experiment(
        "global balance with symbolic rates: two nodes, two classes, feedback, a change of "
        "class, up to 2 customers"
    )
    def balance() -> Iterator[Comparison]:
        half = sp.S.Half
        routing = {"a": [[0, p], [0, 0]], "b": [[0, 0], [half, 0]], "a -> b": [[0, 0], [half, 0]]}
        network = OpenNetwork([mu[1], mu[2]], {"a": [t, 0], "b": [0, h]}, routing)
        law = cache(
            lambda state: network.probability([[kind + 1 for kind in queue] for queue in state])
        )
        for state, flows in routed.open_balance(
            network.rates, network.arrivals, network.moves, law, 2
        ).items():
            yield Comparison(f"state {state}", *flows)

    return observation(
        r"""The nodes are independent. Node $i$ holds a given sequence of classes with
        probability $1 - \lambda_i / \mu_i$ times the product, over its customers, of
        $\lambda_i^{\ell} / \mu_i$, where $\lambda_i^{\ell}$ is the flow of that customer's
        class.""",
        by=balance,
    )


@paper.claim(
    "2.4-as-printed",
    "The law of one node, as printed",
    given=[2 * rho < 1, p < 1],
    expect="refuted",
    equation="2.4",
)
def node_law_as_printed() -> Any:
    r"""The scan has a sum over the classes where a product belongs, perhaps a slip of the
    scan. With load $\rho$, and two classes with shares $p$ and $1 - p$, the probabilities do
    not add up to 1."""
    return chain(total((1 - rho) * rho**k * ((1 + p) ** k + (2 - p) ** k), (k, 0, oo))).eq(
        1, by=algebra
    )


@paper.claim("2.4", "The law of one node", given=[rho < 1], corrects=node_law_as_printed)
def node_law() -> Any:
    """With the product, the shares of all sequences of $k$ classes add up to 1."""
    return chain(total((1 - rho) * rho**k, (k, 0, oo))).eq(1, by=geometric_series)


paper.section(
    "The overtaking condition",
    r"""A path permits no overtaking if every route from one of its nodes to a later one passes
    through the next. The set $P_i$ holds the nodes that can reach the path beyond node $i$ without
    passing through $i$.""",
)

Edges = frozenset[tuple[int, int]]
EVERY_GRAPH = "every routing graph of up to 4 nodes and every path in it, up to relabelling"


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
def overtaking_test() -> Any:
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
def path_sets() -> Any:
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
    nodes, ahead = range(len(network.rates)), {node - 1 for node in network.path_sets(path)[0]}
    routing = [[network.moves.get((a, 0), {}).get((b, 0), 0) for b in nodes] for a in nodes]
    arrivals = [network.arrivals.get((node, 0), 0) for node in nodes]
    for a, b in tuples(ahead | {path[0] - 1}, set(nodes) - ahead):
        arrivals[b] += network.throughputs[a] * routing[a][b]
        routing[a][b] = 0
    if as_printed:
        arrivals = [arrivals[b] if b in ahead else network.throughputs[b] for b in nodes]
    return OpenNetwork(network.rates, arrivals, routing)


@paper.claim("def-4.1-as-printed", "The reduced network, as printed", expect="refuted")
def reduction_as_printed() -> Any:
    r"""Each node outside $P_1$ is given new arrivals at its full rate $\lambda_i$. Flow that still
    reaches it from upstream is then counted twice. This may be a slip of the scan."""

    @experiment("one network")
    def upstream() -> Iterator[Comparison]:
        network = OpenNetwork([5, 5, 5], [0, 0, 1], [[0, 1, 0], [0, 0, 0], [1, 0, 0]])
        flows = reduced(network, [1, 2], as_printed=True).throughputs[0], network.throughputs[0]
        yield Comparison(
            r"the flow at node 1 of the line $3 \to 1 \to 2$, with arrival rate 1 and the "
            r"path 1, 2",
            *flows,
        )

    return observation("The reduced network has the traffic rates of the original.", by=upstream)


@paper.claim("lemma-4.1", "The reduced network", expect="sizes", corrects=reduction_as_printed)
def reduction() -> Any:
    """Cutting the feedback puts node 1 in no loop, and changes nothing that the customer can
    see."""

    @experiment(
        f"the sets on {EVERY_GRAPH}; the rates with symbolic entries, on three networks of 4 nodes"
    )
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
            routing: dict[int, Any] = {node: {} for node in range(1, 5)}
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


paper.section("Independence along overtake-free paths")


def one_queue(i: Any, mu: Any, lam: Any) -> tandem.Draining:
    return tandem.draining((mu(i),), lam(i), 0, True)


Family = Callable[[int], Expr]


def finding(w: Expr, mu: Family, lam: Family) -> tuple[estimates.Sample, estimates.Sample]:
    """Simulated stays at node 1, and queues left behind, of those who next find $w$ others."""
    stays, queues, found = estimates.first_node(float(mu(1)), float(lam(1)))
    (chosen,) = np.nonzero(found == int(w))
    return stays[chosen], queues[chosen]


def crossing(n: Expr, mu: Family, lam: Family) -> estimates.Sample:
    rates, flows = (tuple(float(family(i + 1)) for i in range(n)) for family in (mu, lam))
    return estimates.path_times(rates, flows)


def estimated(sample: estimates.Sample) -> Estimate:
    return Estimate(*estimates.mean(sample))


simulated = at_points("a simulation")
S = random_time(
    "S", "S_{#1}", "the marked customer's time at node $i$", [i], parameters=[mu, lam],
    has_moments=False, transform=lambda i, mu, lam, s: one_queue(i, mu, lam).transform(s),
    survival=lambda i, mu, lam, x: one_queue(i, mu, lam).survival(x),
)  # fmt: skip
S_given = random_time(
    "S_given", "S_1^{(#1)}", "its time at node 1, given that it then finds $P_1$ in state $w$", [w],
    parameters=[mu, lam], has_moments=False,
    transform=lambda w, mu, lam, s: estimated(np.exp(-float(s) * finding(w, mu, lam)[0])),
    survival=lambda w, mu, lam, x: estimated(1.0 * (finding(w, mu, lam)[0] > float(x))),
)  # fmt: skip
behind = quantity(
    "V", "V_{#1}(#2)", "generating function of the number that it leaves behind, given $w$", [w, z],
    parameters=[mu, lam],
    oracle=lambda w, z, mu, lam: estimated(float(z) ** finding(w, mu, lam)[1]),
)  # fmt: skip
T = random_time(
    "T", "T_{#1}", "its time on the first $n$ nodes", [n], parameters=[mu, lam], has_moments=False,
    transform=lambda n, mu, lam, s: estimated(np.exp(-float(s) * crossing(n, mu, lam))),
)  # fmt: skip
paper.notation(S, S_given, behind, T)


def spare(i: Any) -> Expr:
    return mu[i] - lam[i]


@paper.claim(
    "output-theorem",
    "The output theorem",
    given=[lam[1] < mu[1], z < 1],
    premise=True,
    using=[product_form],
)
def output_theorem() -> Any:
    """A departing customer leaves the network in equilibrium, so the queue behind it is geometric
    whatever lies ahead. That queue came as a Poisson stream during its stay."""
    return [
        chain(behind(w, z)).eq(spare(1) / (mu[1] - lam[1] * z), by=simulated),
        chain(behind(w, z)).eq(transform(S_given(w), lam[1] * (1 - z)), by=simulated),
    ]


@paper.claim("reich", "Reich's argument", given=[lam[1] < mu[1]])
def reich() -> Any:
    r"""Step 3 of Lemma 4.4. The count left behind fixes the transform for $s < \lambda_1$, and so
    the law. It does not depend on $w$, so $S_1$ is independent of what lies ahead."""
    count = behind(w, 1 - s / lam[1])
    return same_transform(
        tail(S_given(w), x),
        exp(-spare(1) * x),
        (x, s),
        chain(laplace(tail(S_given(w), x)))
        .eq((1 - transform(S_given(w))) / s, by=by_parts)
        .eq((1 - count) / s, by=output_theorem.form(2))
        .eq(1 / (spare(1) + s), by=output_theorem.form(1))
        .eq(laplace(exp(-spare(1) * x)), by=integration),
        below=lam[1],
    )


def by_queue_found(i: Any) -> Expr:
    load = lam[i] / mu[i]
    return total((1 - load) * load**k * (mu[i] / (mu[i] + s)) ** (k + 1), (k, 0, oo))


@paper.claim(
    "arrival-theorem", "Arrival theorem", given=[lam[i] < mu[i]], premise=True, using=[product_form]
)
def arrival_theorem() -> Any:
    """The customer finds $k$ others with their equilibrium probability, and stays for $k + 1$
    services."""

    @experiment("simulation of a node with feedback, 10,000 visits, seed 52, to 0.015")
    def simulation() -> Iterator[Comparison]:
        network = OpenNetwork([4, 5], [1, 0], [[0, 1], [0.5, 0]])
        stays = network.simulate(10_000, seed=52).sojourn_times(1)
        term = by_queue_found(1).body.subs({lam[1]: 2, mu[1]: 4, s: 2})
        claimed = sum(term.subs(k, count) for count in range(30))
        yield Comparison("s = 2", np.exp(-2 * stays).mean(), claimed, tolerance=0.015)

    return chain(transform(S(i))).eq(
        by_queue_found(i), by=[at_points("a Markov chain"), simulation]
    )


@paper.claim("one-node", "The transform at one node", given=[lam[i] < mu[i]])
def one_node() -> Any:
    """A geometric number of exponential times is exponential."""
    return (
        chain(transform(S(i)))
        .eq(by_queue_found(i), by=arrival_theorem)
        .eq(spare(i) / (spare(i) + s), by=geometric_series)
    )


@paper.claim("5.2", "The time at one node is exponential", given=[lam[i] < mu[i]])
def one_node_law() -> Any:
    """It is that of an M/M/1 queue, although the arrivals need not be Poisson."""
    known = spare(i) / (spare(i) + s)
    return inverted(S(i), exp(-spare(i) * x), known, one_node, inverse=integration)


PASSAGES, RESOLUTION = 50_000, 0.025
THREE_NODES = OpenNetwork([2, 1, 2], [1, 0, 0], [[0, 0.5, 0.5], [0, 0, 1], [0, 0, 0]])
SIMULATED = f"simulation of {PASSAGES:,} passages, seed 5, with correlations to {RESOLUTION}"


@cache
def path_times(network: OpenNetwork, *path: int) -> Any:
    return network.simulate(PASSAGES, seed=5, path=path).path_times


def correlation(times: Any, a: int, b: int) -> float:
    return float(np.corrcoef(times[:, a], times[:, b])[0, 1])


def independent(network: OpenNetwork, *path: int) -> Iterator[Comparison]:
    """No correlation along the path, by a test that does find the one between S_1 and S_3."""
    times = path_times(network, *path)
    for a, b in combinations(range(len(path)), 2):
        yield Comparison(
            f"nodes {path[a]}, {path[b]}", correlation(times, a, b), 0, tolerance=RESOLUTION
        )
    law = network.sojourn_time(path)
    found = np.exp(-times.sum(1) / float(law.mean())).mean()
    yield Comparison("transform", found, law.lst(1 / law.mean()), tolerance=0.01)
    yield Comparison(
        "power", correlation(path_times(THREE_NODES, 1, 2, 3), 0, 2), 0, ">", RESOLUTION
    )


@paper.claim(
    "thm-4.1",
    "Independence",
    given=["the path is overtake-free, with no self-loop before its last node"],
    premise=True,
    origin="paper",
    using=[reich, reduction],
)
def independence() -> Any:
    """Theorem 4.1 of the paper: the times at the nodes are independent, so their transforms
    multiply."""

    @experiment(f"{SIMULATED}, on a network with feedback and a change of class")
    def simulation() -> Iterator[Comparison]:
        line = [[0, 1, 0], [0, 0, 1], [0, 0, 0]]
        routing = {"new": line, "old": line, "new -> old": {3: {1: 0.5}}}
        yield from independent(OpenNetwork([4, 3.5, 4], {"new": [1, 0, 0]}, routing), 1, 2, 3)

    return [
        chain(transform(T(1))).eq(transform(S(1)), by=simulated),
        chain(transform(T(n + 1))).eq(
            transform(T(n)) * transform(S(n + 1)), by=[simulated, simulation]
        ),
    ]


@paper.claim(
    "path-transform",
    "The time along a path",
    given=[for_all(lam[i] < mu[i], (i, 1, n))],
    equation="5.3",
)
def path_transform() -> Any:
    """It is a sum of independent exponential times."""

    def phases(last: Any) -> Expr:
        return product(spare(i) / (spare(i) + s), (i, 1, last))

    return induction(
        transform(T(n)),
        phases(n),
        on=n,
        base=chain(transform(T(1))).eq(transform(S(1)), by=independence).eq(phases(1), by=one_node),
        step=chain(transform(T(n + 1)))
        .eq(transform(T(n)) * transform(S(n + 1)), by=independence.form(2))
        .eq(phases(n) * transform(S(n + 1)), by=hypothesis)
        .eq(phases(n + 1), by=one_node),
    )


@paper.claim("full-duplex", "A full-duplex line", expect="checked")
def full_duplex() -> Any:
    """The example of section 6. The flows between neighbours are not Poisson, yet nobody
    overtakes."""

    @experiment(f"{SIMULATED}, on three nodes")
    def simulation() -> Iterator[Comparison]:
        routing = {"east": {1: {2: 1}, 2: {3: 1}}, "west": {3: {2: 1}, 2: {1: 1}}}
        network = OpenNetwork([5, 4, 6], {"east": {1: 1}, "west": {3: 1}}, routing)
        yield from independent(network, 1, 2, 3)
        yield from independent(network, 3, 2, 1)

    return observation(
        "Two classes cross a line of nodes in opposite directions. For each, the times at "
        "the nodes are independent.",
        by=simulation,
    )


paper.section(
    "Paths that permit overtaking",
    r"""Customers arrive at node 1 at rate $\lambda$. They go on to node 2 with probability $p$, and
    else straight to node 3, so the path 1, 2, 3 can be overtaken. Let $a(k)$ be the mean of $S_3$
    when the marked customer leaves $k$ behind at node 1. Unless stated, $\lambda = 1$, $p = 1/2$,
    and the rates are 2, 1, 2.""",
)

rate = sp.Symbol("lambda", positive=True)  # of the arrivals at node 1
b = quantity(
    "b", r"b(#1 \mid #2)", "chance of leaving $k$ or more behind after a stay of $t$", [k, t],
    total((rate * t) ** w / factorial(w) * exp(-rate * t), (w, k, oo)),
)  # fmt: skip
paper.notation(b)
SIZE = 40
TRUNCATED = f"the Markov chain with each queue cut at {SIZE}"
geometric = 0.5 ** np.arange(1, SIZE + 1)


def a_values() -> Any:
    return routed.third_sojourn_means(1, 0.5, (2, 1, 2), SIZE) @ geometric @ geometric


def poisson(mean: float) -> Any:
    return np.exp(-mean) * np.cumprod(np.append(1, mean / np.arange(1, SIZE)))


@paper.claim("thm-5.1", "Three nodes", expect="checked", equation="5.1")
def three_nodes() -> Any:
    """A long stay at node 1 leaves many behind, and some of them reach node 3 first."""

    @experiment(f"{SIMULATED}; {TRUNCATED}, to 1e-7")
    def evidence() -> Iterator[Comparison]:
        times = path_times(THREE_NODES, 1, 2, 3)
        for first in (0, 1):
            yield Comparison(
                "neighbours", correlation(times, first, first + 1), 0, tolerance=RESOLUTION
            )
        computed = three_node_correlation(1, 0.5, [2, 1, 2])
        yield Comparison("simulated", correlation(times, 0, 2), computed, tolerance=RESOLUTION)
        yield Comparison("not 0", correlation(times, 0, 2), 0, ">", RESOLUTION)
        covariance = (geometric * (np.arange(SIZE) + 1) / 2) @ a_values() - 1
        yield Comparison("chain", covariance, computed, tolerance=1e-7)
        rises = np.diff(routed.third_sojourn_means(1, 0.5, (2, 1, 2), SIZE)[:8, :8, :8], axis=0)
        yield Comparison("(5.1)", rises.min(), 0, ">", 1e-7)

    return observation(
        "$S_1$ and $S_2$ are independent, and so are $S_2$ and $S_3$. But $a(k)$ increases, "
        "and $S_1$ and $S_3$ are correlated.",
        by=evidence,
    )


@paper.claim("correlation", "How strong the correlation is", expect="checked")
def correlation_by_load() -> Any:
    """The paper gives no number. Here all three nodes have the same load."""

    @experiment("a truncated Markov chain, to a relative error of 1e-5")
    def table() -> Iterator[Comparison | Table]:
        loads = [0.1, 0.3, 0.5, 0.7, 0.8, 0.9]
        values = [three_node_correlation(load, 0.5, [1, 0.5, 1], tolerance=1e-5) for load in loads]
        yield Comparison("positive", min(values), 0, ">", 1e-5)
        yield Comparison("small", max(values), 0.06, "<", 1e-5)
        yield Table(
            ["load", *map(str, loads)], [["correlation", *(f"{value:.4f}" for value in values)]]
        )

    return observation(
        "The correlation of $S_1$ and $S_3$ is positive, and below 0.06 at each of these loads.",
        by=table,
    )


@paper.claim("b-strict-as-printed", "Strict growth, as printed", expect="refuted")
def growth_as_printed() -> Any:
    """In the proof of Theorem 5.1, this is claimed from $k = 0$ on, where both sides are 1."""
    return chain(b(k, t + h)).gt(b(k, t), by=signs)


@paper.claim("b-strict", "Strict growth", corrects=growth_as_printed)
def growth() -> Any:
    """It holds from 1 on."""
    density = rate * (rate * t) ** (n - 1) / factorial(n - 1) * exp(-rate * t)
    below = total((rate * t) ** w / factorial(w) * exp(-rate * t), (w, 0, n - 1))
    return (
        chain(derivative(b(n, t), t))
        .eq(derivative(1 - below, t), by=exponential_series)
        .eq(density, by=[differentiation, telescoping])
        .gt(0, by=signs)
    )


@paper.claim("b-sum-as-printed", "The mean count, as printed", expect="refuted")
def count_as_printed() -> Any:
    """The term for $k = 0$ is 1, and is one too many."""

    @experiment("exact summation")
    def summed() -> Iterator[Comparison]:
        # The chance of w arrivals is counted once for each k from 0 to w.
        yield Comparison(
            r"$\lambda = t = 1$",
            sp.summation((w + 1) * exp(-1) / factorial(w), (w, 0, oo)).simplify(),
            1,
        )

    return observation(r"The sum of $b(k \mid t)$ over $k \ge 0$ is $\lambda t$.", by=summed)


@paper.claim("b-sum", "The mean count", expect="checked", corrects=count_as_printed)
def mean_count() -> Any:
    """The mean of a count is the sum of its tail from 1 on."""

    @experiment("direct summation, to 1e-12")
    def summed() -> Iterator[Comparison]:
        for mean in (0.5, 3):
            tails = np.cumsum(poisson(mean)[::-1])[::-1]
            yield Comparison(f"mean {mean}", tails[1:].sum(), mean, tolerance=1e-12)

    return observation(r"The sum of $b(k \mid t)$ over $k \ge 1$ is $\lambda t$.", by=summed)


@paper.claim("a-sum-as-printed", "The mean at node 3, as printed", expect="refuted")
def mean_as_printed() -> Any:
    r"""Every $a(k)$ is at least one mean service time, so this sum diverges."""

    @experiment("an exact lower bound")
    def bounded() -> Iterator[Comparison]:
        least = 3 / THREE_NODES.rates[2]
        yield Comparison(
            "a lower bound on the first three terms alone",
            least,
            THREE_NODES.mean_sojourn_times[2],
            "<=",
        )

    return observation(r"The sum of $a(k)$ over $k \ge 0$ is the mean of $S_3$.", by=bounded)


@paper.claim("a-sum", "The mean at node 3", expect="checked", corrects=mean_as_printed)
def mean_at_three() -> Any:
    """The weighted sum is meant."""

    @experiment(f"{TRUNCATED}, to 1e-8")
    def weighted() -> Iterator[Comparison]:
        yield Comparison(
            "mean", geometric @ a_values(), THREE_NODES.mean_sojourn_times[2], tolerance=1e-8
        )

    return observation(
        "Weighted by the chance of leaving $k$ behind, the $a(k)$ add up to the mean of $S_3$.",
        by=weighted,
    )


@paper.claim("last-line-as-printed", "The last line, as printed", expect="refuted")
def last_line_as_printed() -> Any:
    """The proof ends by calling this bound positive. It is 0."""
    return chain(sp.Symbol("a_0", positive=True) * (b(0, t + h) - b(0, t))).gt(0, by=signs)


@paper.claim("last-line", "The last line", expect="checked", corrects=last_line_as_printed)
def last_line() -> Any:
    """The inequality before it is the strict one, because $a(k)$ increases. So the conclusion
    stands."""

    @experiment(f"{TRUNCATED}, to 1e-6")
    def growing() -> Iterator[Comparison]:
        means = [poisson(stay) @ a_values() for stay in (0.1, 0.5, 1, 2, 4)]
        yield from (Comparison("it grows", *pair, "<", 1e-6) for pair in pairwise(means))

    return observation(
        "The mean of $S_3$, given that $S_1 = t$, increases strictly with $t$.", by=growing
    )


theta, nu, last = (
    sp.IndexedBase("theta", positive=True),
    sp.IndexedBase("nu", positive=True),
    sp.Symbol("eta", positive=True),
)
blocking = quantity(
    "B", "B_{#1,#2}",
    r"""chance that a rival, served at rates $\nu_1, \dots, \nu_m$ and then $\eta$, is in that last
    service when the marked customer ends $n$ stays of rates $\theta_i$""",
    [m, n], parameters=[nu, theta, last],
    oracle=lambda m, n, nu, theta, last: routed.race(
        [*map(nu, range(1, m + 1))], [*map(theta, range(1, n + 1))], last
    ),
)  # fmt: skip
paper.notation(blocking)


@paper.claim("lemma-5.2", "The blocking probability", given=[distinct(theta, n)], expect="sizes")
def blocking_probability() -> Any:
    r"""The paper's $b(\epsilon)$ is this, times the chance that the rival takes the other
    route. It is positive and continuous in the rates, so it stays above some $\delta > 0$ as
    the load falls."""
    weight = product(theta[l] / (theta[l] - theta[i]), (l, 1, n), skip=i)
    ahead = product(nu[j] / (nu[j] + theta[i]), (j, 1, m))
    sizes = at_sizes(m=2, n=3)
    return [
        chain(blocking(m, n)).eq(
            total(weight * theta[i] / (last + theta[i]) * ahead, (i, 1, n)), by=sizes
        ),
        chain(blocking(m, n)).gt(0, by=sizes),
    ]


@paper.claim("thm-5.2", "Light traffic", expect="checked")
def light_traffic() -> Any:
    """A long stay at the first node makes it likely that a rival is on its way, however low
    the load."""

    @experiment(
        "three nodes at loads down to 0.001, by a truncated Markov chain; four nodes by "
        f"{SIMULATED}"
    )
    def evidence() -> Iterator[Comparison]:
        for load, share in tuples((0.1, 0.01, 0.001), (0.2, 0.8)):
            found = three_node_correlation(load, share, [1, 2, 1.5]) / load
            yield Comparison(f"load {load}, p = {share}", found, 0, ">", 1e-3)
        routing = {1: {2: 0.4, 4: 0.6}, 2: {3: 1}, 3: {4: 1}}
        times = path_times(OpenNetwork([2.5, 1.5, 1.5, 2.5], [1, 0, 0, 0], routing), 1, 2, 3, 4)
        yield Comparison("four nodes", correlation(times, 0, 3), 0, ">", RESOLUTION)

    return observation(
        "With one class and light traffic, the times along a path that permits overtaking "
        "are not all independent.",
        by=evidence,
    )


paper.section(
    "Closed networks",
    r"""This goes beyond the paper. With $N$ customers and visit ratios $v_j$, the constant $G$ is
    built from $v_j / \mu_j$. Let $G_s$ have $v_j / (\mu_j + s)$ in its place on the path.""",
)


@paper.claim("closed-passage", "Passage times in a closed network", expect="sizes")
def closed_passage() -> Any:
    """The customer behaves as if it found the others in equilibrium at all nodes of the path
    at once."""

    @experiment(
        "the Markov chain with a marked customer, with symbolic rates and routing: three "
        "networks of up to 4 nodes, N up to 3"
    )
    def marked() -> Iterator[Comparison]:
        for routing, path, most in [
            ([[0, p, 1 - p], [1, 0, 0], [1, 0, 0]], [1, 2], 3),
            ([[0, p, 1 - p], [0, 0, 1], [1, 0, 0]], [1, 3], 2),
            ([[0, 1, 0, 0], [0, 0, p, 1 - p], [1, 0, 0, 0], [1, 0, 0, 0]], [1, 2, 3], 2),
        ]:
            rates = [mu[node + 1] for node in range(len(routing))]
            for customers in range(1, most + 1):
                claimed = ClosedNetwork(rates, routing, customers).passage_time(path).lst(s)
                found = routed.marked_passage(
                    rates, routing, customers, [node - 1 for node in path], s
                )
                yield Comparison(f"path {path}, N = {customers}", found, claimed)

    return observation(
        r"""The time along an overtake-free path has the transform $G_s(N-1) / G(N-1)$ times the
        product of $\mu_j / (\mu_j + s)$ over the path.""",
        by=marked,
    )


@paper.claim("closed-cyclic", "The cyclic case", expect="sizes")
def closed_cyclic() -> Any:
    """In a cycle nobody overtakes, and every visit ratio is 1."""

    @experiment("symbolic rates, distinct and repeated, for up to 3 nodes and 4 customers")
    def rings() -> Iterator[Comparison]:
        for nodes, customers in tuples([(1, 2), (1, 2, 3), (1, 1, 2)], range(1, 5)):
            rates, size = [mu[node] for node in nodes], len(nodes)
            ring = ClosedNetwork(
                rates, {a: {a % size + 1: 1} for a in range(1, size + 1)}, customers
            )
            laws = ring.passage_time(range(1, size + 1)), Cyclic(rates, customers).cycle_time
            yield Comparison(f"rates {rates}, N = {customers}", *(law.lst(s) for law in laws))

    return observation("Along a whole cycle, this is the cycle time's transform.", by=rings)
