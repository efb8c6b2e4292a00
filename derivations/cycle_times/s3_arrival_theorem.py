"""The arrival theorem and the time between outputs: section 2 of the paper."""

from functools import cache

import sympy as sp
from sympy import Eq, Expr, exp

from symq import (
    By,
    Claim,
    Proof,
    at_sizes,
    chain,
    distinct,
    expectation,
    product,
    quantity,
    random_time,
    total,
)
from symq.formulas import M, alpha, beta, c, j, k, m, mu, s
from symq.oracles import cyclic as oracle
from symq.oracles.chain import placements as states, rates
from symq.placements import Busy, OnStates, Placements, queue_lengths
from symq.rules import algebra, definition, meaning, placements

from . import paper
from .s2_placements import Function, e, g, over, state, w

paper.section(
    "The arrival theorem and the time between outputs",
    r"""An output is a departure from station $M$. A typical output sees the other customers in
    equilibrium, and the one that has just left cannot overtake them.""",
)


def state_weight(rates: tuple[Expr, ...], state: tuple[int, ...]) -> Expr:
    return sp.Mul(*(rate**-queue for rate, queue in zip(rates, state, strict=True)))


@cache
def state_sum(rates: tuple[Expr, ...], customers: int) -> Expr:
    return sp.Add(*(state_weight(rates, state) for state in states(len(rates), int(customers))))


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
    oracle=lambda k, M, mu: state_sum(rates(M, mu), k), positive=True, stands_for=over(k, w),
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
pi = quantity(
    "pi", r"\pi_{#1}(#2)", "probability of a state in equilibrium, with $k$ customers", [k, state],
    parameters=network, probability=True,
    oracle=lambda k, x, M, mu: oracle.probability(rates(M, mu), k, queue_lengths(x, M)),
)  # fmt: skip
seen = quantity(
    "seen", r"\pi^0_{#1}(#2)", "probability that a typical output leaves the other $c - 1$ so",
    [c, state], parameters=network, probability=True,
    oracle=lambda c, x, M, mu: oracle.left_behind(rates(M, mu), c, queue_lengths(x, M)),
)  # fmt: skip
next_output = quantity(
    "o", "o(#1; #2)", "transform of the time from a state to the next output", [state, s],
    parameters=network,
    oracle=lambda x, s, M, mu: oracle.next_output(rates(M, mu), queue_lengths(x, M), s),
)  # fmt: skip
paper.notation(Y, sigma, wait, G, Psi, gamma, Gamma, throughput, alpha, beta)
paper.notation(pi, seen, next_output, in_drafts=False)

small = at_sizes(M=3, c=4)
different = [distinct(mu, M)]
paper.for_drafts(given=different)


def in_equilibrium(customers: Expr, term: Function) -> Expr:
    return over(customers, lambda n: pi(customers, n) * term(n))


def after_output(customers: Expr, term: Function) -> Expr:
    """The one that has just left stands at station 1, behind the others."""
    return over(customers - 1, lambda n: seen(customers, n) * term(n + e(1)))


def outflow(u: Function, n: Expr) -> Expr:
    return u(n) * total(mu[m] * Busy(n, m), (m, 1, M))


def passed_on(u: Function, n: Expr) -> Expr:
    """The flow into a state, by a service at any station but the last."""
    return total(mu[m - 1] * Busy(n, m) * u(n - e(m) + e(m - 1)), (m, 2, M))


def inflow(u: Function, n: Expr) -> Expr:
    return passed_on(u, n) + mu[M] * Busy(n, 1) * u(n - e(1) + e(M))


def product_law(n: Expr) -> Expr:
    return w(n) / G(k)


u, cycle_states = OnStates("u", real=True), Placements(k, 1, M)
any_state = cycle_states.state


@paper.claim(
    "equilibrium", "A solution of the balance equations is the equilibrium", premise=True,
    expect="sizes", tested_with={u[state]: product_law(state)},
    given=[
        cycle_states.has_state,
        cycle_states.for_all(lambda n: Eq(outflow(lambda x: u[x], n), inflow(lambda x: u[x], n))),
        Eq(over(k, lambda n: u[n]), 1),
    ],
)  # fmt: skip
def equilibrium() -> Proof:
    r"""A finite Markov chain in which every state leads to every other has one equilibrium. Here a
    service moves a customer on by one station, and from station $M$ to station 1. With $k$
    customers, $\pi_k$ is the equilibrium, and $u$ is any candidate for it."""
    return chain(pi(k, any_state)).eq(u[any_state], by=at_sizes(M=3, k=3, r=10))


@paper.claim("global-balance", "The weights are in balance", given=[cycle_states.has_state])
def global_balance() -> Proof:
    """Station by station, the flow in by an arrival equals the flow out by a service."""
    n = any_state
    later = total(mu[m] * Busy(n, m) * product_law(n), (m, 2, M))
    return (
        chain(inflow(product_law, n))
        .eq(later + mu[1] * Busy(n, 1) * product_law(n), by=placements)
        .eq(outflow(product_law, n), by=algebra)
    )


@paper.claim("constant", "The normalizing constant is their sum")
def constant() -> Proof:
    return chain(G(k)).eq(over(k, w), by=meaning)


@paper.claim("normalization", "So the law adds up to 1")
def normalization() -> Proof:
    return chain(over(k, product_law)).eq(1, by=constant.times(-1 / G(k)))


@paper.claim(
    "7", "Product form", given=[cycle_states.has_state], using=[global_balance, normalization]
)
def product_form() -> Proof:
    """So these weights are the equilibrium."""
    return chain(pi(k, any_state)).eq(
        product_law(any_state), by=equilibrium.at({u[state]: product_law(state)})
    )


@paper.claim("typical-move", "What a typical move sees", premise=True, expect="sizes")
def typical_move() -> Proof:
    r"""In any Markov chain, the state before a typical move has the law of the equilibrium,
    weighted by the rate of the move. The mean of that rate is 1 over the mean time between the
    moves. An output has the rate $\mu_M$ while station $M$ is busy. It leaves the other
    customers in the state $\mathbf{n}$ with the chance $\pi^0_c(\mathbf{n})$."""
    sizes = at_sizes(M=3, c=3)
    return [
        chain(throughput(c)).eq(in_equilibrium(c, lambda n: mu[M] * Busy(n, M)), by=sizes),
        chain(over(c - 1, lambda n: seen(c, n) * g[n])).eq(
            in_equilibrium(c, lambda n: mu[M] * Busy(n, M) * g[n - e(M)]) / throughput(c), by=sizes
        ),
    ]


@paper.claim("throughput-ratio", "Throughput from the product form")
def throughput_ratio() -> Proof:
    """The states in which station $M$ is busy are those of one customer less. The empty network has
    one state."""
    return [
        chain(throughput(c))
        .eq(in_equilibrium(c, lambda n: mu[M] * Busy(n, M)), by=typical_move.form(1))
        .eq(over(c, lambda n: mu[M] * Busy(n, M) * w(n)) / G(c), by=product_form)
        .eq(over(c - 1, w) / G(c), by=placements)
        .eq(G(c - 1) / G(c), by=constant),
        chain(G(0)).eq(over(0, w), by=constant).eq(1, by=placements),
    ]


@paper.claim("8", "Arrival theorem")
def arrival_theorem() -> Proof:
    """Just after a typical output, the other customers have the equilibrium law of $c - 1$. This
    turns a question about $c$ customers into one about $c - 1$."""

    def leaving(n: Expr) -> Expr:
        return mu[M] * Busy(n, M) * g[n - e(M)]

    return (
        chain(over(c - 1, lambda n: seen(c, n) * g[n]))
        .eq(in_equilibrium(c, leaving) / throughput(c), by=typical_move.form(2))
        .eq(over(c, lambda n: w(n) * leaving(n)) / G(c - 1), by=[product_form, throughput_ratio])
        .eq(over(c - 1, lambda n: w(n) * g[n]) / G(c - 1), by=placements)
        .eq(in_equilibrium(c - 1, lambda n: g[n]), by=product_form)
    )


def by_arrival_theorem(term: Function, **values: Expr) -> By:
    """For a function of the state in which the customer that has left is counted too."""
    return arrival_theorem.at({g[state]: term(state + e(1))}, **values).times(1)


def as_a_sum(transform: Expr, term: Function, passage: Claim, last: Expr) -> Proof:
    """A mean just after a typical output, by the weights of the others. `last` names the sum."""

    def joined(n: Expr) -> Expr:
        return term(n + e(1))

    return (
        chain(transform)
        .eq(after_output(c, term), by=passage)
        .eq(in_equilibrium(c - 1, joined), by=by_arrival_theorem(term))
        .eq(over(c - 1, lambda n: w(n) * joined(n)) / G(c - 1), by=product_form)
        .eq(last / G(c - 1), by=definition)
    )


@paper.claim("next-output", "The time to the next output", premise=True, expect="sizes")
def to_next_output() -> Proof:
    r"""Let $o(\mathbf{n}; s)$ be the transform of the time from a state to the next output. The
    first two lines start that time at a typical output, and at a moment in equilibrium. The third
    says that nobody is delayed by those behind."""
    others, sizes = Placements(c, 1, M), at_sizes(M=3, c=3)
    n = others.state
    return [
        chain(Psi(c, s)).eq(after_output(c, lambda x: next_output(x, s)), by=sizes),
        chain(expectation(exp(-s * wait(c)))).eq(
            in_equilibrium(c, lambda x: next_output(x, s)), by=sizes
        ),
        chain(next_output(n + e(1), s), where=[others.has_state]).eq(
            next_output(n, s), by=at_sizes(M=3, c=3, r=10)
        ),
    ]


@paper.claim("9", "One customer more")
def one_more() -> Proof:
    """Theorem 1 of the paper, by its own argument. Take $c + 1$ customers, just after a typical
    output. The other $c$ stand as in a network of $c$ in equilibrium. The one that has left is now
    the last in line, so it has no part in the next output."""

    def onward(x: Expr) -> Expr:
        return next_output(x, s)

    return (
        chain(Psi(c + 1, s))
        .eq(after_output(c + 1, onward), by=to_next_output.form(1))
        .eq(in_equilibrium(c, lambda n: onward(n + e(1))), by=by_arrival_theorem(onward, c=c + 1))
        .eq(in_equilibrium(c, onward), by=to_next_output.form(3))
        .eq(expectation(exp(-s * wait(c))), by=to_next_output.form(2))
    )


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
