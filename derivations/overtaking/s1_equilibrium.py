"""Equilibrium: section 2 of the paper."""

from collections.abc import Iterator
from functools import cache

import sympy as sp
from sympy import oo

from symq import Comparison, OpenNetwork, Proof, chain, experiment, observation, product, total
from symq.oracles import routed
from symq.rules import algebra, geometric_series

from . import h, j, k, l, mu, p, paper, rho, t

paper.section("Equilibrium")


@paper.claim(
    "2.3", "Product form with several classes", premise=True, expect="sizes", equation="2.3, 2.4"
)
def product_form() -> Proof:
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
def node_law_as_printed() -> Proof:
    r"""The scan has a sum over the classes where a product belongs, perhaps a slip of the
    scan. With load $\rho$, and two classes with shares $p$ and $1 - p$, the probabilities do
    not add up to 1."""
    return chain(total((1 - rho) * rho**k * ((1 + p) ** k + (2 - p) ** k), (k, 0, oo))).eq(
        1, by=algebra
    )


L = sp.Symbol("L", integer=True, positive=True)
loads = sp.IndexedBase("r", positive=True)
paper.notation(symbols={loads[l]: "load that class $l$ brings to one node, of $L$ classes"})
load = total(loads[l], (l, 1, L))


@paper.claim("2.4", "The law of one node", given=[load < 1], corrects=node_law_as_printed)
def node_law() -> Proof:
    """With the product, each of the $k$ places in the queue takes its class freely. So the sum over
    all sequences of classes is a product of $k$ sums."""
    return (
        chain(total((1 - load) * product(load, (j, 1, k)), (k, 0, oo)))
        .eq(total((1 - load) * load**k, (k, 0, oo)), by=algebra)
        .eq(1, by=geometric_series)
    )
