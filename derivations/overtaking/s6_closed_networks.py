"""Overtake-free paths in closed networks, which the paper does not treat."""

from math import comb

import sympy as sp
from sympy import Expr, exp, factorial, oo

from symq import (
    Proof,
    at_points,
    chain,
    derivative,
    expectation,
    for_all,
    load_paper,
    product,
    quantity,
    random_time,
    total,
    transform,
)
from symq.oracles import routed
from symq.oracles.chain import Family, placements, rates
from symq.rules import algebra, differentiation, geometric_series

from . import j, k, mu, n, paper, s
from .s3_independence import overtake_free

paper.section(
    "Closed networks",
    r"""This goes beyond the paper. There are $N$ customers and $M$ nodes with visit ratios $v_j$,
    and the path is $1, \dots, n$. A sum over the states of $N - 1$ customers is written as the
    coefficient of $z^{N-1}$ in a product over the nodes.""",
)

M, N = sp.symbols("M N", integer=True, positive=True)
v, z = sp.IndexedBase("v", positive=True), sp.Symbol("z", real=True)


def marked(n: Expr, N: Expr, M: Expr, mu: Family, v: Family, s: Expr) -> Expr:
    if comb(M + N - 1, N) > 10:
        raise NotImplementedError("the chain has too many states to solve exactly")
    return routed.marked_passage(rates(M, mu), routed.routing_with(rates(M, v), n), N, range(n), s)


def state_sum(k: Expr, M: Expr, mu: Family, v: Family) -> Expr:
    weights = ([(v(j) / mu(j)) ** q for j, q in enumerate(state, 1)] for state in placements(M, k))
    return sp.Add(*(sp.Mul(*factors) for factors in weights))


def coefficient(series: Expr, degree: Expr) -> Expr:
    return derivative(series, z, degree, at=0) / factorial(degree)


def services(last: Expr) -> Expr:
    return product(mu[j] / (mu[j] + s), (j, 1, last))


passage = random_time(
    "T_closed", r"T^{\circ}_{#1}", "time on the path in a closed network", [n],
    parameters=[N, M, mu, v], transform=marked,
)  # fmt: skip
G = quantity(
    "G", "G_v(#1)", "its normalizing constant with $k$ customers", [k], parameters=[M, mu, v],
    oracle=state_sum, positive=True,
)  # fmt: skip
paper.notation(passage, G)
on_path = [n <= M, overtake_free]

found = (v[j] * z / mu[j]) ** k
each_state = product(
    total(found * (mu[j] / (mu[j] + s)) ** (k + 1), (k, 0, oo)), (j, 1, n)
) * product(total(found, (k, 0, oo)), (j, n + 1, M))


@paper.claim(
    "closed-arrival", "What an arrival sees", given=on_path, premise=True, origin="literature",
    source="""H. Daduna, Passage times for overtake-free paths in Gordon-Newell networks, 1982;
        F. P. Kelly and P. K. Pollett, Sojourn times in closed queueing networks, 1983""",
)  # fmt: skip
def closed_arrival() -> Proof:
    """The arriving customer sees the others in equilibrium. On an overtake-free path it behaves as
    if it joined all the queues at once, and waited for $k + 1$ services where it saw $k$."""
    return chain(transform(passage(n))).eq(
        coefficient(each_state, N - 1) / G(N - 1), by=at_points("an exact Markov chain")
    )


on = product(1 / (1 - v[j] * z / (mu[j] + s)), (j, 1, n))
slowed = services(n) * on * product(1 / (1 - v[j] * z / mu[j]), (j, n + 1, M))
small = [for_all(near, (j, 1, M)) for near in (-mu[j] < v[j] * z, v[j] * z < mu[j])]


@paper.claim("each-node", "Summing over each queue", given=[n <= M, *small])
def each_node() -> Proof:
    """Near $z = 0$, each factor is a geometric series."""
    return chain(derivative(each_state, z, N - 1)).eq(
        derivative(slowed, z, N - 1), by=geometric_series
    )


@paper.claim("closed-passage", "Passage times in a closed network", given=on_path)
def closed_passage() -> Proof:
    r"""The coefficient is the normalizing constant once more, with $\mu_j + s$ in the place of
    $\mu_j$ on the path. So Buzen's recursion computes it."""
    return (
        chain(transform(passage(n)))
        .eq(coefficient(each_state, N - 1) / G(N - 1), by=closed_arrival)
        .eq(coefficient(slowed, N - 1) / G(N - 1), by=each_node.at(z=0))
    )


cycle = load_paper("cycle-times")
Y = cycle.symbol("Y")()
ring = services(M) * product(1 / (1 - z / (mu[j] + s)), (j, 1, M))


@paper.claim("whole-ring", "The product along a cycle", given=[z < s])
def whole_ring() -> Proof:
    """In a cycle nobody overtakes, and every visit ratio is 1. For $n = M$, the product is the
    transform of $Y$, the sum of one service at each node."""
    return (
        chain(derivative(ring, z, k))
        .eq(derivative(product(mu[j] / (mu[j] + s - z), (j, 1, M)), z, k), by=algebra)
        .eq(derivative(transform(Y, s - z), z, k), by=cycle["one-customer"].form(3))
        .eq(expectation(Y**k * exp(-(s - z) * Y)), by=differentiation)
    )


@paper.claim("closed-cyclic", "The cyclic case", using=[cycle["buzen-positive"]])
def closed_cyclic() -> Proof:
    r"""So the formula becomes the transform $\Phi_N$ of the cycle time. Here $G$ is the cycle's
    normalizing constant."""
    constant, damped = cycle.symbol("G")(N - 1), expectation(Y ** (N - 1) * exp(-s * Y))
    moments = [cycle["stable-throughput"], cycle["stable-moments"]]
    return (
        chain(coefficient(ring, N - 1) / constant)
        .eq(damped / (factorial(N - 1) * constant), by=whole_ring.at(z=0))
        .eq(damped / expectation(Y ** (N - 1)), by=moments)
        .eq(cycle.symbol("Phi")(N, s), by=cycle["change-of-measure"])
    )
