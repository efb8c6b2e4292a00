"""The closed network: section 2 of the paper, and the start of section 3."""

from sympy import Expr, exp, factorial

from symq import (
    Proof,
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
from symq.formulas import M, N, beta, j, k, m, mu, n, one_round, s, weighted
from symq.placements import OnStates, Placements
from symq.rules import algebra, definition, differentiation, integration, placements, telescoping

from . import (
    A,
    G,
    Gamma,
    R_closed,
    alpha_sum,
    closed_tau,
    cycle,
    cycle_transform,
    different,
    e,
    f,
    paper,
    partial_fractions,
    positive,
    small,
    state,
    stations,
    throughput,
    w,
)
from .s1_population import closed_sum, drained_sum

g, recursion_of_line = OnStates("g", real=True), cycle["line-recursion"]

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


@paper.claim("by-last", "Sorting the states by their last customer")
def by_last() -> Proof:
    """That customer brings the factor $1/\\mu_m$ of its station to the weight."""
    weighed = {g[state]: w(state) * f(state, s)}
    behind = Placements(k, m, M).total(lambda x: w(x + e(m)) * f(x + e(m), s))
    return (
        chain(drained_sum(k + 1, s))
        .eq(stations(behind), by=cycle["last-customer"].at(weighed, j=1).times(-1))
        .eq(stations(A(k + 1, m, s) / mu[m]), by=placements)
    )


@paper.claim("one-step", "The first-step equations, added up")
def one_step() -> Proof:
    r"""Write the recursion for $A$ as $s A_{k,m} = \mu_m (A_{k,m+1} - A_{k,m}) + A_{k-1,m}$. With
    one customer, the sum over the stations telescopes."""
    lone = A(1, m, s)
    return [
        chain(drained_sum(0, s)).eq(1, by=[placements, cycle["first-step"].form(2)]),
        chain(drained_sum(1, s))
        .eq(stations(lone / mu[m]), by=by_last.at(k=0).times(1))
        .eq(
            stations(A(1, m + 1, s) - lone) / s,
            by=[recursion_of_line.form(1), recursion_of_line.form(2)],
        )
        .eq((1 - A(1, 1, s)) / s, by=[telescoping(lone), recursion_of_line.form(3)])
        .eq((1 - one_round) / s, by=[cycle["line-solved"], placements]),
    ]


@paper.claim("6", "One customer, or none", equation="6, 7")
def one_customer() -> Proof:
    """The paper gets the second line from the wait for the next output, since a lone customer
    empties the network then."""
    ratio = cycle["throughput-ratio"]
    return [
        chain(R_closed(0, s))
        .eq(drained_sum(0, s) / G(0), by=closed_sum)
        .eq(1, by=[one_step.form(1), ratio.form(2)]),
        chain(R_closed(1, s))
        .eq(drained_sum(1, s) / G(1), by=closed_sum)
        .eq((1 - one_round) / (s * G(1)), by=one_step.form(2))
        .eq(throughput(1) * (1 - one_round) / s, by=[ratio.form(1), ratio.form(2)]),
    ]


@paper.claim("sum-slope", "One customer more is one derivative more")
def sum_slope() -> Proof:
    """The document on cycle times shows that $d_{N,m} = A_{N,m}' + N A_{N+1,m}$ is 0. That holds
    for each station $m$ of the last customer, and so for their sum."""
    d = cycle.symbol("d")
    return (
        chain(derivative(drained_sum(N, s), s))
        .eq(derivative(stations(A(N, m, s) / mu[m]), s), by=by_last.at(k=N - 1))
        .eq(stations((d(N, m, s) - N * A(N + 1, m, s)) / mu[m]), by=differentiation)
        .eq(-N * stations(A(N + 1, m, s) / mu[m]), by=cycle["line-slope"])
        .eq(-N * drained_sum(N + 1, s), by=by_last.at(k=N).times(N))
    )


@paper.claim("10", "One customer more is a bias by length", equation="8 to 10")
def palm_inversion() -> Proof:
    r"""The verdict rests on the calculation below. The paper has another argument, by the arrival
    theorem and Palm inversion, which explains the result. It is given here in words, and nothing
    rests on it. By the arrival theorem, $\tau_n$ has the law of $n$ gaps in a row between typical
    outputs of $n + 1$ customers. So take $N + 1$ gaps of $N + 2$ customers, and stand at any of the
    $N$ outputs inside that run. The customer that leaves there has no part in the other outputs.
    Without it, the run is one of $N$ gaps of $N + 1$ customers, and we stand at a moment in
    equilibrium inside one of them. Such a moment falls in a gap in proportion to its length, with
    the factor $\lambda_{N+1}$. Add over the $N$ places to stand: the weights add up to the whole
    run, which is $\tau_N$."""
    biased = expectation(closed_tau(N) * exp(-s * closed_tau(N)))
    return (
        chain(R_closed(N + 1, s))
        .eq(drained_sum(N + 1, s) / G(N + 1), by=closed_sum)
        .eq(
            -derivative(drained_sum(N, s), s) / (N * G(N + 1)),
            by=sum_slope.times(1 / (N * G(N + 1))),
        )
        .eq(-G(N) / (N * G(N + 1)) * derivative(R_closed(N, s), s), by=closed_sum)
        .eq(throughput(N + 1) * biased / N, by=[cycle["throughput-ratio"], differentiation])
    )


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
