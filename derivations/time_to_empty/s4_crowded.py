"""The time to empty, given a crowd: the end of section 3 of the paper."""

from sympy import Eq, oo

from symq import (
    Proof,
    assumption,
    chain,
    derivative,
    expectation,
    formulas as closed,
    inverted,
    laplace,
    quantity,
    total,
)
from symq.formulas import C, M, N, c_weight, lam, m, mu, n, rho, s, weighted
from symq.rules import differentiation, geometric_series, integration, signs

from . import J, P, R_given, draining, given_tau, line, paper, positive, stations, usual
from .s1_population import population, total_expectation, weights
from .s3_open_network import joint

paper.section("Given that the network is crowded")

crowded = stations(c_weight(m) * rho(m) ** N)


@paper.claim("crowded", "The chance of a crowd", given=usual, using=[positive])
def crowd() -> Proof:
    """It is positive, so we may condition on it."""
    return [
        chain(total(P(n), (n, N, oo)))
        .eq(total(closed.population_pmf, (n, N, oo)), by=population)
        .eq(crowded, by=geometric_series),
        chain(crowded)
        .eq(total(closed.population_pmf, (n, N, oo)), by=geometric_series)
        .eq(total(C() * lam**n * weighted(mu[m] ** -n), (n, N, oo)), by=weights)
        .gt(0, by=signs),
    ]


@paper.claim(
    "20", "Time to empty, given $N$ customers or more", given=usual, using=[positive, crowd]
)
def given_transform() -> Proof:
    """It is a weighted average of the same result for each station alone."""
    return (
        chain(R_given(N, s))
        .eq(R_given(N, s) * total(P(n), (n, N, oo)) / crowded, by=crowd)
        .eq(total(J(n, s), (n, N, oo)) / crowded, by=total_expectation)
        .eq(C() * total(weighted((lam / (mu[m] + s)) ** n), (n, N, oo)) / crowded, by=joint)
        .eq(closed.time_to_empty_given.transform, by=[weights, geometric_series])
    )


@paper.claim("21", "One station", given=[*usual, Eq(M, 1)], using=[positive, crowd])
def one_station() -> Proof:
    """The direct argument, a geometric number of services beyond the first $N$, agrees with
    (20)."""
    service = mu[1] / (mu[1] + s)
    result = service**N * (1 - rho(1) + rho(1) * (mu[1] - lam) / (mu[1] - lam + s))
    direct = total((1 - rho(1)) * rho(1) ** (n - N) * service**n, (n, N, oo))
    return [
        chain(R_given(N, s))
        .eq(closed.time_to_empty_given.transform, by=given_transform)
        .eq(result, by=assumption),
        chain(direct).eq(result, by=geometric_series),
    ]


given_mean = quantity(
    "mean_given", r"E[\tau_{\ge #1}]", "", [N], expectation(given_tau(N)), parameters=line,
    oracle=lambda N, M, mu, lam: draining(M, mu, lam, N).mean(),
)  # fmt: skip


@paper.claim("conditional-mean", "Its mean", given=usual, using=[positive, crowd])
def conditional_mean() -> Proof:
    """The first term serves the $N$ customers that are surely there, and the second the others."""
    return (
        chain(given_mean(N))
        .eq(-derivative(R_given(N, s), s, at=0), by=differentiation)
        .eq(closed.conditional_mean, by=[given_transform, differentiation])
    )


@paper.claim("given-law", "The law, given a crowd", given=usual, using=[positive, crowd])
def given_law() -> Proof:
    """Each term of (20) is an Erlang time, followed at times by an exponential one."""
    law, transform = closed.time_to_empty_given, R_given(N, s)
    return [
        inverted(given_tau(N), law.survival, law.transform, given_transform, named=transform),
        chain(transform)
        .eq(law.transform, by=given_transform)
        .eq(laplace(law.density), by=[integration, geometric_series]),
    ]
