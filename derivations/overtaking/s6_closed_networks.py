"""Overtake-free paths in closed networks, which the paper does not treat."""

from collections.abc import Iterator
from itertools import product as tuples

from symq import ClosedNetwork, Comparison, Cyclic, Proof, experiment, observation
from symq.oracles import routed

from . import mu, p, paper, s

paper.section(
    "Closed networks",
    r"""This goes beyond the paper. With $N$ customers and visit ratios $v_j$, the constant $G$ is
    built from $v_j / \mu_j$. Let $G_s$ have $v_j / (\mu_j + s)$ in its place on the path.""",
)


@paper.claim("closed-passage", "Passage times in a closed network", expect="sizes")
def closed_passage() -> Proof:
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
def closed_cyclic() -> Proof:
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
