"""The normalizing constant: section 4 of the paper."""

from symq import (
    Proof,
    chain,
    derivative,
    for_all,
    formulas as closed,
    hypothesis,
    induction,
    product,
    total,
)
from symq.formulas import M, alpha, j, l, m, mu, one_round, s, weighted
from symq.rules import algebra, definition, differentiation, signs

from . import paper
from .s3_arrival_theorem import G, different, throughput, throughput_ratio
from .s4_throughput import (
    alpha_among,
    alpha_sum,
    first_round,
    partial_fractions,
    positive,
    throughput_formula,
)

paper.section("The normalizing constant")


@paper.claim("alpha-mean", "The mean of one round", given=different)
def alpha_mean() -> Proof:
    """Differentiate both sides of the partial fractions at 0."""
    return (
        chain(weighted(1 / mu[m]))
        .eq(-derivative(first_round, s, at=0), by=differentiation)
        .eq(-derivative(one_round, s, at=0), by=partial_fractions)
        .eq(total(1 / mu[m], (m, 1, M)), by=differentiation)
    )


@paper.claim("normalizing-constant", "The normalizing constant", given=different, using=[positive])
def normalizing_constant() -> Proof:
    """The throughputs telescope. A sum over all states shrinks to a sum over the stations."""
    n = closed.n
    return induction(
        G(n),
        closed.normalizing_constant,
        on=n,
        base=chain(G(0)).eq(1, by=throughput_ratio).eq(weighted(1), by=alpha_sum),
        step=chain(G(n + 1))
        .eq(G(n) / throughput(n + 1), by=throughput_ratio)
        .eq(weighted(mu[m] ** -n) / throughput(n + 1), by=hypothesis)
        .eq(weighted(mu[m] ** (-n - 1)), by=throughput_formula.form(2)),
    )


increasing = for_all(for_all(mu[l] < mu[j], (l, 1, j - 1)), (j, 1, M))


@paper.claim("alpha-signs", "The weights alternate", given=[increasing, *different, m <= M])
def alpha_signs() -> Proof:
    """Each slower station gives one negative factor. This is why the closed forms lose digits when
    rates are close."""
    sign, faster = (-1) ** (m - 1), mu[M + 1] / (mu[M + 1] - mu[m])
    return induction(
        sign * alpha(m),
        0,
        relation=">",
        on=M,
        start=m,
        base=chain(sign * alpha_among(m, m))
        .eq(sign * product(mu[l] / (mu[l] - mu[m]), (l, 1, m - 1)), by=definition)
        .eq(product(mu[l] / (mu[m] - mu[l]), (l, 1, m - 1)), by=algebra)
        .gt(0, by=signs),
        step=chain(sign * alpha_among(m, M + 1))
        .eq(sign * alpha_among(m, M) * faster, by=definition)
        .gt(0, by=hypothesis.times(faster)),
    )
