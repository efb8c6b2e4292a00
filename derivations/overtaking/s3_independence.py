"""Independence along overtake-free paths: section 4 of the paper."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np
from sympy import Eq, Expr, IndexedBase, exp, oo, symbols

from symq import (
    Comparison,
    Estimate,
    OpenNetwork,
    Proof,
    assumption,
    at_points,
    chain,
    experiment,
    for_all,
    hypothesis,
    induction,
    inverted,
    laplace,
    load_paper,
    observation,
    product,
    quantity,
    random_time,
    same_transform,
    tail,
    total,
    transform,
)
from symq.oracles import estimates, tandem
from symq.oracles.chain import Family
from symq.rules import by_parts, geometric_series, integration

from . import i, k, lam, mu, n, paper, s, w, x, z
from .s1_equilibrium import product_form
from .s2_condition import reduction

paper.section("Independence along overtake-free paths")


def one_queue(i: Expr, mu: Family, lam: Family) -> tandem.Draining:
    return tandem.draining((mu(i),), lam(i), 0, True)


def finding(w: Expr, mu: Family, lam: Family) -> tuple[estimates.Sample, estimates.Sample]:
    """Simulated stays at node 1, and queues left behind, of those who next find $w$ others."""
    stays, queues, found = estimates.first_node(float(mu(1)), float(lam(1)))
    (chosen,) = np.nonzero(found == int(w))
    return stays[chosen], queues[chosen]


def crossing(n: Expr, mu: Family, lam: Family) -> estimates.Sample:
    """Simulated stays, with a row for each customer and a column for each node."""
    rates, flows = (tuple(float(family(i + 1)) for i in range(n)) for family in (mu, lam))
    return estimates.path_stays(rates, flows)


def estimated(sample: estimates.Sample) -> Estimate:
    return Estimate(*estimates.mean(sample))


def joint(n: Expr, mu: Family, lam: Family, s: Family) -> Estimate:
    arguments = [float(s(node)) for node in range(1, n + 1)]
    return estimated(np.exp(-crossing(n, mu, lam) @ arguments))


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
    transform=lambda n, mu, lam, s: estimated(np.exp(-float(s) * crossing(n, mu, lam).sum(1))),
)  # fmt: skip
own = IndexedBase("s", positive=True)
stays = quantity(
    "Psi", r"\Psi_{#1}", r"joint transform, the mean of $e^{-s_1 S_1 - \dots - s_n S_n}$", [n],
    parameters=[mu, lam, own], oracle=joint,
)  # fmt: skip
each_stay = product(transform(S(i), own[i]), (i, 1, n))
paper.notation(S, S_given, behind, T, stays)


def spare(i: Expr) -> Expr:
    return mu[i] - lam[i]


@paper.claim(
    "output-theorem",
    "The output theorem",
    given=[lam[1] < mu[1], z < 1, "node 1 lies on no loop"],
    premise=True,
    origin="paper",
    source="the proof of Lemma 4.4",
    using=[product_form],
)
def output_theorem() -> Proof:
    """A departing customer leaves the network in equilibrium, so the queue behind it is geometric
    whatever lies ahead. That much is in the textbooks. The second line is the paper's own step: the
    queue came as a Poisson stream during the stay. It needs node 1 to lie on no loop, since else
    those who were ahead may come round behind."""
    return [
        chain(behind(w, z)).eq(spare(1) / (mu[1] - lam[1] * z), by=simulated),
        chain(behind(w, z)).eq(transform(S_given(w), lam[1] * (1 - z)), by=simulated),
    ]


@paper.claim("reich", "Reich's argument", given=[lam[1] < mu[1]])
def reich() -> Proof:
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


def by_queue_found(i: Expr) -> Expr:
    load = lam[i] / mu[i]
    return total((1 - load) * load**k * (mu[i] / (mu[i] + s)) ** (k + 1), (k, 0, oo))


@paper.claim(
    "arrival-theorem", "Arrival theorem", given=[lam[i] < mu[i]], premise=True, using=[product_form]
)
def arrival_theorem() -> Proof:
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
def one_node() -> Proof:
    """A geometric number of exponential times is exponential."""
    return (
        chain(transform(S(i)))
        .eq(by_queue_found(i), by=arrival_theorem)
        .eq(spare(i) / (spare(i) + s), by=geometric_series)
    )


@paper.claim("5.2", "The time at one node is exponential", given=[lam[i] < mu[i]])
def one_node_law() -> Proof:
    """It is that of an M/M/1 queue, although the arrivals need not be Poisson."""
    known = spare(i) / (spare(i) + s)
    return inverted(S(i), exp(-spare(i) * x), known, one_node, inverse=integration)


PASSAGES, RESOLUTION = 50_000, 0.025
THREE_NODES = OpenNetwork([2, 1, 2], [1, 0, 0], [[0, 0.5, 0.5], [0, 0, 1], [0, 0, 0]])
SIMULATED = f"simulation of {PASSAGES:,} passages, seed 5, with correlations to {RESOLUTION}"


@cache
def path_times(network: OpenNetwork, *path: int) -> estimates.Sample:
    return network.simulate(PASSAGES, seed=5, path=path).path_times


def correlation(times: estimates.Sample, a: int, b: int) -> float:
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
    damped = np.exp(-times / times.mean(0) * np.linspace(0.1, 0.5, len(path)))
    yield Comparison("joint", damped.prod(1).mean(), damped.mean(0).prod(), tolerance=0.002)
    yield Comparison(
        "power", correlation(path_times(THREE_NODES, 1, 2, 3), 0, 2), 0, ">", RESOLUTION
    )


line = load_paper("time-to-empty")
cost, M, rate = map(line.symbol, ["Z_open", "M", "lambda"])
theta = IndexedBase("theta", positive=True)


@paper.claim(
    "thm-4.1-line", "Independence in a line", given=[for_all(rate < mu[i], (i, 1, M))],
    equation="Theorem 4.1",
)  # fmt: skip
def independence_in_a_line() -> Proof:
    r"""Let all customers arrive at the rate $\lambda$, and visit the nodes 1 to $M$ in turn. With
    $Z = \theta_1 S_1 + \dots + \theta_M S_M$, the left side is the joint transform of the times. It
    is a product, so they are independent. This case is proved from the first-step equations, in the
    document on the time to empty. The general one, which follows, is assumed."""
    each = mu[i] - rate
    return chain(transform(cost(), 1)).eq(
        product(each / (each + theta[i]), (i, 1, M)), by=line["independent-stays"]
    )


overtake_free = "the path is overtake-free, with no self-loop before its last node"


@paper.claim(
    "thm-4.1",
    "Independence",
    given=[overtake_free],
    premise=True,
    origin="paper",
    equation="Theorem 4.1",
    using=[reduction],
)
def independence() -> Proof:
    r"""The times at the nodes are independent. So their joint transform, with an argument $s_i$ for
    each node, is a product, and so is the transform of their sum. Here is why. Once the
    customer has left node 1, only those who are then in $P_1$, or come to it from outside, can ever
    stand ahead of it. So cut the routes that lead back out of $P_1$ and node 1. That changes none
    of its times, and puts node 1 in no loop, so the output theorem applies. By Reich's argument,
    $S_1$ is then independent of the state of $P_1$ at the moment of leaving. The later times are
    functions of that state and of services and arrivals still to come, so they too are independent
    of $S_1$. The customer finds $P_1$ in equilibrium, and the same argument applies to the path
    from node 2 on."""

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
        chain(stays(n)).eq(each_stay, by=[simulated, simulation]),
    ]


on_path = [for_all(lam[i] < mu[i], (i, 1, n)), overtake_free]


@paper.claim("joint-transform", "The joint law of the times", given=on_path, equation="Theorem 4.1")
def joint_transform() -> Proof:
    """They are independent, and each is exponential."""
    return (
        chain(stays(n))
        .eq(each_stay, by=independence.form(3))
        .eq(product(spare(i) / (spare(i) + own[i]), (i, 1, n)), by=one_node)
    )


@paper.claim("path-transform", "The time along a path", given=on_path, equation="5.3")
def path_transform() -> Proof:
    """It is a sum of independent exponential times."""

    def phases(last: Expr) -> Expr:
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


east, west = symbols("lambda_e lambda_w", positive=True)
both_ways = for_all(Eq(lam[i], east + west), (i, 1, n))


@paper.claim("full-duplex", "A full-duplex line", given=[*on_path, both_ways])
def full_duplex() -> Proof:
    r"""The example of section 6. Two classes cross a line of nodes in opposite directions, at the
    rates $\lambda_e$ and $\lambda_w$. The flows between neighbours are not Poisson. But whoever
    comes from behind stays behind, and whoever is met goes the other way. So both paths are
    overtake-free, and this is an instance of the joint law."""
    each = mu[i] - east - west
    return (
        chain(stays(n))
        .eq(product(spare(i) / (spare(i) + own[i]), (i, 1, n)), by=joint_transform)
        .eq(product(each / (each + own[i]), (i, 1, n)), by=assumption)
    )


@paper.claim("full-duplex-simulated", "The same line, simulated", expect="checked")
def full_duplex_simulated() -> Proof:
    """This tests the assumed theorem where it is least plausible."""

    @experiment(f"{SIMULATED}, on three nodes")
    def simulation() -> Iterator[Comparison]:
        routing = {"east": {1: {2: 1}, 2: {3: 1}}, "west": {3: {2: 1}, 2: {1: 1}}}
        network = OpenNetwork([5, 4, 6], {"east": {1: 1}, "west": {3: 1}}, routing)
        yield from independent(network, 1, 2, 3)
        yield from independent(network, 3, 2, 1)

    return observation("For each class, the times at the nodes are independent.", by=simulation)
