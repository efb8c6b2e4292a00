"""The arrival theorem and the time between outputs: section 2 of the paper."""

from collections.abc import Iterator
from functools import cache

import sympy as sp
from sympy import Expr, exp

from symq import (
    Comparison,
    Proof,
    at_sizes,
    chain,
    distinct,
    expectation,
    experiment,
    observation,
    product,
    quantity,
    random_time,
)
from symq.formulas import M, alpha, beta, c, j, k, mu, s
from symq.oracles import cyclic as oracle
from symq.oracles.chain import placements, rates

from . import paper

paper.section(
    "The arrival theorem and the time between outputs",
    r"""An output is a departure from station $M$. A typical output sees the other customers in
    equilibrium, and the one that has just left cannot overtake them.""",
)


def state_weight(rates: tuple[Expr, ...], state: tuple[int, ...]) -> Expr:
    return sp.Mul(*(rate**-queue for rate, queue in zip(rates, state, strict=True)))


@cache
def state_sum(rates: tuple[Expr, ...], customers: int) -> Expr:
    return sp.Add(*(state_weight(rates, state) for state in placements(len(rates), int(customers))))


network = [M, mu]
Y = random_time(
    "Y", "Y", "one service at each station, added up", parameters=network,
    transform=lambda M, mu, s: oracle.palm_transform(rates(M, mu), 1, 1, s),
)  # fmt: skip
sigma = random_time(
    "sigma", r"\sigma_{#1}", "time from a typical output to the next", [c], parameters=network,
    transform=lambda c, M, mu, s: oracle.palm_transform(rates(M, mu), c, 1, s),
)  # fmt: skip
wait = random_time(
    "D", r"\tilde{D}_{#1}", "time from a moment in equilibrium to the next output", [c],
    parameters=network,
    transform=lambda c, M, mu, s: oracle.stationary_transform(rates(M, mu), c, 1, s),
)  # fmt: skip
G = quantity(
    "G", "G(#1)", "normalizing constant with $k$ customers", [k], parameters=network,
    oracle=lambda k, M, mu: state_sum(rates(M, mu), k), positive=True,
)  # fmt: skip
Psi = quantity(
    "Psi", r"\Psi_{#1}(#2)", "transform of the inter-output time", [c, s],
    expectation(exp(-s * sigma(c))),
)  # fmt: skip
gamma = quantity("gamma", r"\gamma_{#1}", "mean inter-output time", [c], expectation(sigma(c)))
Gamma = quantity(
    "Gamma",
    r"\Gamma_{#1}",
    "product of the mean inter-output times",
    [k],
    product(gamma(j), (j, 1, k)),
)
throughput = quantity(
    "lambda", r"\lambda_{#1}", "throughput", [c], 1 / gamma(c), parameters=network,
    oracle=lambda c, M, mu: oracle.CyclicChain(rates(M, mu), int(c)).throughput(),
)  # fmt: skip
paper.notation(Y, sigma, wait, G, Psi, gamma, Gamma, throughput, alpha, beta)

small = at_sizes(M=3, c=4)
different = [distinct(mu, M)]
paper.for_drafts(given=different)


def small_chains() -> Iterator[tuple[tuple[Expr, ...], int, oracle.CyclicChain]]:
    for stations in range(1, 4):
        for customers in range(1, 5):
            symbols = rates(stations, lambda station: mu[station])
            yield symbols, customers, oracle.CyclicChain(symbols, customers)


@paper.claim("7", "Product form", premise=True, expect="sizes")
def product_form() -> Proof:
    """This is where the normalizing constant comes from."""

    @experiment("global balance, solved with symbolic rates for M up to 3 and c up to 4")
    def balance() -> Iterator[Comparison]:
        for symbols, customers, markov in small_chains():
            for state, probability in markov.stationary.items():
                claimed = state_weight(symbols, state) / state_sum(symbols, customers)
                yield Comparison(f"state {state}", markov.field.expression(probability), claimed)

    return observation(
        r"""In equilibrium, the stations hold $n_1, \dots, n_M$ customers with probability
        $\mu_1^{-n_1} \cdots \mu_M^{-n_M} / G(c)$.""",
        by=balance,
    )


@paper.claim("8", "Arrival theorem", premise=True, expect="sizes")
def arrival_theorem() -> Proof:
    """It turns a question about $c$ customers into one about $c - 1$."""

    @experiment("invariance under the embedded chain, with symbolic rates, M up to 3, c up to 4")
    def embedded() -> Iterator[Comparison]:
        for symbols, customers, markov in small_chains():
            claimed = {
                (state[0] + 1, *state[1:]): state_weight(symbols, state)
                / state_sum(symbols, customers - 1)
                for state in placements(len(symbols), customers - 1)
            }
            start = {state: markov.field(mass) for state, mass in claimed.items()}
            for state, mass in markov.after(start, outputs=1).items():
                yield Comparison(f"state {state}", markov.field.expression(mass), claimed[state])

    return observation(
        "Just after a typical output, the other customers have the equilibrium law of $c - 1$.",
        by=embedded,
    )


@paper.claim(
    "9", "One customer more", premise=True, origin="paper", expect="sizes", using=[arrival_theorem]
)
def one_more() -> Proof:
    """Theorem 1 of the paper. Take $c + 1$ customers, just after a typical output. The one that has
    left is now the last in line, so it delays nobody, and the next output is one of the other $c$.
    By the arrival theorem these stand as in a network of $c$ in equilibrium, and their services
    have no memory. So they make that output just as such a network would."""
    return chain(Psi(c + 1, s)).eq(expectation(exp(-s * wait(c))), by=small)


@paper.claim("11", "Forward recurrence time", premise=True, expect="sizes")
def forward_recurrence() -> Proof:
    """The formula from renewal theory holds for any stationary point process."""
    return chain(expectation(exp(-s * wait(c)))).eq((1 - Psi(c, s)) / (s * gamma(c)), by=small)


@paper.claim("10", "The recursion for inter-output times")
def interoutput_recursion() -> Proof:
    """This is the recursion (2) again: each customer takes one more integrated tail."""
    return (
        chain(Psi(c + 1, s))
        .eq(expectation(exp(-s * wait(c))), by=one_more)
        .eq((1 - Psi(c, s)) / (s * gamma(c)), by=forward_recurrence)
    )
