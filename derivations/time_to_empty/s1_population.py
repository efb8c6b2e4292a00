"""The population of the open network: section 1 of the paper."""

from collections.abc import Iterator

from sympy import factorial, oo

from symq import (
    Comparison,
    Proof,
    chain,
    derivative,
    experiment,
    formulas as closed,
    observation,
    product,
    same_transform,
    total,
)
from symq.formulas import C, M, N, alpha, c_weight, lam, m, mu, n, rho, s, weighted, z
from symq.oracles import tandem
from symq.oracles.chain import placements, rates
from symq.rules import algebra, definition, geometric_series

from . import (
    J,
    P,
    R,
    R_closed,
    R_given,
    paper,
    partial_fractions,
    small,
    stable_line,
    stations,
    truncated,
    usual,
)

paper.section("The population of the open network")


@paper.claim("equilibrium", "Equilibrium", given=stable_line, premise=True, expect="sizes")
def equilibrium() -> Proof:
    """Given how many customers there are, they are spread as in the closed network."""

    @experiment("global balance with symbolic rates, for M up to 3 and up to 4 customers")
    def balance() -> Iterator[Comparison]:
        for size in range(1, 4):
            for state in (state for count in range(5) for state in placements(size, count)):
                gap = tandem.imbalance(rates(size, lambda m: mu[m]), lam, state)
                yield Comparison(f"state {state}", gap, 0)

    return [
        observation(
            r"The queue lengths are independent, and that of station $m$ is geometric with "
            r"ratio $\rho_m$.",
            by=balance,
        ),
        chain(J(n, s)).eq(P(n) * R_closed(n, s), by=small),
    ]


@paper.claim(
    "population-pgf",
    "Independent geometric queues",
    given=[*stable_line, z < 1],
    premise=True,
    expect="sizes",
    using=[equilibrium],
)
def population_pgf() -> Proof:
    """The generating function of a sum of independent counts is the product of theirs."""

    @experiment("coefficients up to degree 4, with symbolic rates, for M up to 3")
    def coefficients() -> Iterator[Comparison]:
        for size in range(1, 4):
            symbols, pgf = rates(size, lambda m: mu[m]), closed.population_pgf.subs(M, size)
            for count in range(5):
                found = tandem.joint_transform(symbols, lam, count, 0)
                claimed = derivative(pgf, z, count, at=0) / factorial(count)
                yield Comparison(f"M = {size}, n = {count}", found, claimed)

    return chain(total(P(n) * z**n, (n, 0, oo))).eq(closed.population_pgf, by=coefficients)


@paper.claim("total-expectation", "Splitting by the population", given=stable_line, premise=True)
def total_expectation() -> Proof:
    """The events of $0, 1, 2, \\dots$ customers are disjoint and exhaust all cases."""
    return [
        chain(R(s)).eq(total(J(n, s), (n, 0, oo)), by=truncated),
        chain(total(J(n, s), (n, N, oo))).eq(R_given(N, s) * total(P(n), (n, N, oo)), by=truncated),
        chain(total(J(n, s), (n, 0, N - 1))).eq(R(s) - total(J(n, s), (n, N, oo)), by=truncated),
        chain(total(P(n), (n, 0, N - 1))).eq(1 - total(P(n), (n, N, oo)), by=truncated),
    ]


@paper.claim("1", "Conditioning on the population", given=stable_line)
def conditioning() -> Proof:
    """So the open problem is an average of closed ones."""
    return (
        chain(R(s))
        .eq(total(J(n, s), (n, 0, oo)), by=total_expectation)
        .eq(total(R_closed(n, s) * P(n), (n, 0, oo)), by=equilibrium)
    )


@paper.claim("15", "The two kinds of weight", given=[*usual, m <= M])
def weights() -> Proof:
    r"""The weights $c_m$ of (3) are the $\alpha_m$ of (13), rescaled."""
    l = closed.l
    return (
        chain(c_weight(m))
        .eq(product(1 - rho(l), (l, 1, M), skip=m) * alpha(m), by=definition)
        .eq(closed.c_from_alpha, by=algebra)
    )


@paper.claim("2", "Partial fractions of the population", given=[*usual, z < 1], equation="2, 3")
def population_fractions() -> Proof:
    r"""These are the partial fractions of one round, at $s = -\lambda z$."""
    return (
        chain(total(P(n) * z**n, (n, 0, oo)))
        .eq(closed.population_pgf, by=population_pgf, stated=True)
        .eq(C() * product(mu[m] / (mu[m] - lam * z), (m, 1, M)), by=definition)
        .eq(C() * weighted(mu[m] / (mu[m] - lam * z)), by=partial_fractions)
        .eq(stations(c_weight(m) * (1 - rho(m)) / (1 - rho(m) * z)), by=weights)
    )


@paper.claim("4", "The law of the population", given=usual)
def population() -> Proof:
    """Each partial fraction generates a geometric law."""
    return same_transform(
        P(n),
        closed.population_pmf,
        (n, z),
        chain(total(P(n) * z**n, (n, 0, oo)))
        .eq(stations(c_weight(m) * (1 - rho(m)) / (1 - rho(m) * z)), by=population_fractions)
        .eq(total(closed.population_pmf * z**n, (n, 0, oo)), by=geometric_series),
    )
