"""The closed network: section 2 of the paper, and the start of section 3."""

from sympy import Expr, exp, factorial

from symq import (
    Proof,
    at_sizes,
    chain,
    derivative,
    expectation,
    formulas as closed,
    hypothesis,
    induction,
    inverted,
    laplace,
    moments,
    product,
    transform,
)
from symq.formulas import N, beta, j, k, m, mu, n, one_round, s, weighted
from symq.rules import algebra, definition, differentiation, integration

from . import (
    Gamma,
    R_closed,
    alpha_sum,
    closed_tau,
    cycle,
    cycle_transform,
    different,
    paper,
    partial_fractions,
    positive,
    small,
    stations,
    throughput,
)

paper.section(
    "The closed network",
    r"""Nobody overtakes, so the closed network with $N$ customers is empty at its $N$-th
    output.""",
)


@paper.claim("first-output", "The first output of a lone customer")
def first_output() -> Proof:
    r"""Here $\tilde{D}_1$ is the time from a moment in equilibrium to the next output. Its
    transform follows from textbook facts alone."""
    return (
        chain(transform(cycle.symbol("D")(1)))
        .eq(throughput(1) * (1 - cycle.symbol("Psi")(1, s)) / s, by=cycle["11"])
        .eq(throughput(1) * (1 - one_round) / s, by=cycle["one-customer"])
    )


@paper.claim(
    "6", "One customer, or none", premise=True, origin="paper", expect="sizes", equation="6, 7"
)
def one_customer() -> Proof:
    r"""With nobody inside, there is nothing to wait for. A lone customer empties the network at the
    next output, so $\tau_1$ is $\tilde{D}_1$, whose transform the last result gives. Only this
    identification is assumed."""
    return [
        chain(R_closed(0, s)).eq(1, by=small),
        chain(R_closed(1, s)).eq(throughput(1) * (1 - one_round) / s, by=small),
    ]


@paper.claim(
    "10",
    "Arrival theorem and Palm inversion",
    premise=True,
    origin="paper",
    expect="sizes",
    equation="8 to 10",
    using=[cycle["8"]],
)
def palm_inversion() -> Proof:
    r"""By the arrival theorem, $\tau_n$ has the law of $n$ gaps in a row between typical outputs of
    $n + 1$ customers. So take $N + 1$ gaps of $N + 2$ customers, and stand at any of the $N$
    outputs inside that run. The customer that leaves there has no part in the other outputs.
    Without it, the run is one of $N$ gaps of $N + 1$ customers, and we stand at a moment in
    equilibrium inside one of them. Such a moment falls in a gap in proportion to its length, with
    the factor $\lambda_{N+1}$. Add over the $N$ places to stand: the weights add up to the whole
    run, which is $\tau_N$."""
    biased = expectation(closed_tau(N) * exp(-s * closed_tau(N)))
    return chain(R_closed(N + 1, s)).eq(throughput(N + 1) * biased / N, by=at_sizes(M=3, N=3))


@paper.claim("11", "The recursion")
def recursion() -> Proof:
    """Weighting by the length is differentiating the transform."""
    biased = expectation(closed_tau(N) * exp(-s * closed_tau(N)))
    return (
        chain(R_closed(N + 1, s))
        .eq(throughput(N + 1) * biased / N, by=palm_inversion)
        .eq(-throughput(N + 1) / N * derivative(R_closed(N, s), s), by=differentiation)
    )


def differentiated(N: Expr, first: Expr = R_closed(1, s)) -> Expr:  # noqa: B008
    speeds = product(throughput(j), (j, 2, N))
    return (-1) ** (N - 1) * speeds / factorial(N - 1) * derivative(first, s, N - 1)


@paper.claim("5", "The recursion solved")
def solved() -> Proof:
    """Theorem 1 of the paper: each customer brings one more derivative."""
    return induction(
        R_closed(N, s),
        differentiated(N),
        on=N,
        base=chain(R_closed(1, s)).eq(differentiated(1), by=differentiation),
        step=chain(R_closed(N + 1, s))
        .eq(-throughput(N + 1) / N * derivative(R_closed(N, s), s), by=recursion)
        .eq(-throughput(N + 1) / N * derivative(differentiated(N), s), by=hypothesis)
        .eq(differentiated(N + 1), by=differentiation),
    )


@paper.claim("first-transform", "One customer, in partial fractions", given=different)
def first_transform() -> Proof:
    """The weights add up to 1, so the factor $s$ cancels."""
    return (
        chain(R_closed(1, s))
        .eq(throughput(1) * (1 - one_round) / s, by=one_customer)
        .eq(
            throughput(1) * (weighted(1) - weighted(mu[m] / (mu[m] + s))) / s,
            by=[partial_fractions, alpha_sum],
        )
        .eq(throughput(1) * weighted(1 / (mu[m] + s)), by=algebra)
    )


def drained(n: Expr) -> Expr:
    return weighted((mu[m] + s) ** -n) / weighted(mu[m] ** -n)


@paper.claim(
    "16",
    "The closed network in closed form",
    given=different,
    using=[positive],
    equation="12 to 14, 16",
)
def closed_form() -> Proof:
    """The throughputs telescope into the normalizing constant."""
    first = throughput(1) * weighted(1 / (mu[m] + s))
    return induction(
        R_closed(n, s),
        drained(n),
        on=n,
        base=chain(R_closed(0, s)).eq(drained(0), by=one_customer),
        step=chain(R_closed(n + 1, s))
        .eq(differentiated(n + 1), by=solved)
        .eq(differentiated(n + 1, first), by=first_transform)
        .eq(weighted((mu[m] + s) ** (-n - 1)) / Gamma(n + 1), by=differentiation)
        .eq(drained(n + 1), by=cycle["gamma-product"]),
    )


@paper.claim("17", "Beside the cycle time", given=different, using=[positive])
def beside_cycle_time() -> Proof:
    r"""The cycle time differs only by one factor $\mu_m$ in each sum."""
    return (
        chain(cycle_transform(N, s))
        .eq(stations(beta(m, N - 1) * (mu[m] / (mu[m] + s)) ** N), by=cycle["28"])
        .eq(weighted(mu[m] * (mu[m] + s) ** -N) / weighted(mu[m] ** (1 - N)), by=definition)
    )


@paper.claim("closed-law", "The law of the closed network", given=different, using=[positive])
def closed_law() -> Proof:
    """Like the cycle time, it is a weighted sum of Erlang laws."""
    law, named = closed.time_to_empty, R_closed(N, s)
    return [
        inverted(closed_tau(N), law.survival, law.transform, closed_form, named=named),
        chain(named).eq(law.transform, by=closed_form).eq(laplace(law.density), by=integration),
        moments(closed_tau(N), k, law.moment, closed_form, named=named),
    ]


@paper.claim(
    "against-chain",
    "The transform against the Markov chain",
    given=different,
    using=[positive],
    expect="sizes",
)
def against_chain() -> Proof:
    """First-step analysis reaches the same transform by another road."""
    return chain(R_closed(N, s)).eq(closed.time_to_empty.transform, by=small)
