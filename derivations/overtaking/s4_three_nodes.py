"""A path that permits overtaking: the first half of section 5 of the paper."""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from sympy import Expr, exp, factorial, oo

from symq import (
    Comparison,
    Estimate,
    Proof,
    Table,
    at_points,
    chain,
    derivative,
    experiment,
    integral,
    observation,
    quantity,
    three_node_correlation,
    total,
)
from symq.oracles import overtaken
from symq.oracles.chain import Family, rates
from symq.rules import (
    algebra,
    differentiation,
    exchange,
    exponential_series,
    integration,
    shift_index,
    signs,
    telescoping,
)

from . import h, i, k, mu, n, p, paper, s, t, w
from .s3_independence import (
    RESOLUTION,
    SIMULATED,
    THREE_NODES,
    arrival_theorem,
    correlation,
    estimated,
    one_node_law,
    path_times,
    simulated,
)

paper.section(
    "Three nodes",
    r"""Customers arrive at node 1 at rate $\lambda$. They go on to node 2 with probability $p$, and
    else straight to node 3. The marked customer takes the path 1, 2, 3, on which it can be
    overtaken. A long stay at node 1 leaves many behind, and some of them reach node 3 first.""",
)

rate, u = sp.symbols("lambda u", positive=True)
network = [rate, p, mu]
stable = [p < 1, rate < mu[1], p * rate < mu[2], rate < mu[3]]
truncated = at_points("a truncated Markov chain")


def three_nodes(rate: Expr, p: Expr, mu: Family) -> overtaken.ThreeNodes:
    return overtaken.three_nodes(float(rate), float(p), tuple(map(float, rates(3, mu))))


def neighbours(i: Expr, s: Expr, u: Expr, rate: Expr, p: Expr, mu: Family) -> Estimate:
    stays = three_nodes(rate, p, mu).stays
    return estimated(np.exp(-float(s) * stays[i - 1] - float(u) * stays[i]))


def at_least(count: Expr, t: Expr, rate: Expr) -> Expr:
    if count > 40:
        raise NotImplementedError("the complement would lose too many digits")
    return 1 - exp(-rate * t) * sum((rate * t) ** j / factorial(j) for j in range(count))


def poisson(count: Expr) -> Expr:
    return (rate * t) ** count / factorial(count) * exp(-rate * t)


a = quantity(
    "a", "a(#1)", "mean of $S_3$, given that the customer leaves $k$ behind at node 1", [k],
    parameters=network, positive=True,
    oracle=lambda k, *network: three_nodes(*network).mean_given_queue(int(k)),
)  # fmt: skip
b = quantity(
    "b", r"b(#1 \mid #2)", "chance of leaving $k$ or more behind after a stay of $t$", [k, t],
    total(poisson(w), (w, k, oo)), parameters=[rate], oracle=at_least,
)  # fmt: skip
c = quantity(
    "c", "c(#1)", "mean of $S_3$, given that $S_1 = t$", [t], parameters=network,
    oracle=lambda t, *network: three_nodes(*network).mean_given_stay(float(t)),
)  # fmt: skip
joint = quantity(
    "J", "J_{#1}(#2, #3)", "mean of $e^{-s S_i - u S_{i+1}}$", [i, s, u], parameters=network,
    oracle=neighbours,
)  # fmt: skip
covariance = quantity(
    "covariance", r"\mathrm{Cov}(S_1, S_3)", "covariance of the times at nodes 1 and 3",
    parameters=network, oracle=lambda *network: three_nodes(*network).covariance(),
)  # fmt: skip
paper.notation(a, b, c, joint, covariance)
mean_at_three = 1 / (mu[3] - rate)


def left_behind(count: Expr) -> Expr:
    return (1 - rate / mu[1]) * (rate / mu[1]) ** count


@paper.claim("5.1", "More behind, more ahead", given=stable, premise=True, origin="paper")
def more_behind() -> Proof:
    """Let the same Poisson clocks drive two copies of the network, one of them with a further
    customer behind the marked one. Every departure from node 1 in the plain copy happens in the
    other too, where node 3 therefore never holds fewer. With positive probability the one further
    departure takes the short route, and is still at node 3 when the marked customer comes."""
    return chain(a(k + 1)).gt(a(k), by=truncated)


@paper.claim(
    "conditioning", "Conditioning on the queue left behind", given=stable, premise=True,
    origin="paper", source="the proof of Theorem 5.1", using=[arrival_theorem],
)  # fmt: skip
def conditioning() -> Proof:
    """Node 1 lies on no loop, so those left behind came as a Poisson stream during the stay. Given
    their number, the stay tells nothing more of the time at node 3. That number is geometric in
    equilibrium, and no term of a total expectation exceeds the whole."""
    return [
        chain(c(t)).eq(total(a(k) * poisson(k), (k, 0, oo)), by=truncated),
        chain(a(k)).le(mean_at_three / left_behind(k), by=truncated),
    ]


@paper.claim("b-strict-as-printed", "Strict growth, as printed", expect="refuted")
def growth_as_printed() -> Proof:
    """In the proof of Theorem 5.1, this is claimed from $k = 0$ on, where both sides are 1."""
    return chain(b(k, t + h)).gt(b(k, t), by=signs)


@paper.claim("b-strict", "Strict growth", corrects=growth_as_printed)
def growth() -> Proof:
    """It holds from 1 on."""
    return (
        chain(derivative(b(n, t), t))
        .eq(derivative(1 - total(poisson(w), (w, 0, n - 1)), t), by=exponential_series)
        .eq(rate * poisson(n - 1), by=[differentiation, telescoping])
        .gt(0, by=signs)
    )


@paper.claim("b-sum-as-printed", "The mean count, as printed", expect="refuted")
def count_as_printed() -> Proof:
    """The chance of $w$ arrivals is counted once for each $k$ from 0 to $w$, which is once too
    often."""
    return (
        chain(total(b(k, t), (k, 0, oo)))
        .eq(total((w + 1) * poisson(w), (w, 0, oo)), by=exchange)
        .eq(rate * t, by=exponential_series)
    )


@paper.claim("b-sum", "The mean count", corrects=count_as_printed)
def mean_count() -> Proof:
    """The mean of a count is the sum of its tail from 1 on."""
    return (
        chain(total(b(k, t), (k, 1, oo)))
        .eq(total(w * poisson(w), (w, 1, oo)), by=exchange)
        .eq(rate * t, by=exponential_series)
    )


@paper.claim("a-sum-as-printed", "The mean at node 3, as printed", given=stable, expect="refuted")
def mean_as_printed() -> Proof:
    """The plain sum of all $a(k)$ is given as the mean of $S_3$. No part of the sum could then
    exceed that mean. But every $a(k)$ is at least one mean service time, so the sum diverges."""
    return chain(total(a(k), (k, 0, n))).le(mean_at_three, by=truncated)


load, first_spare = rate / mu[1], mu[1] - rate


def over_the_stay(term: Expr) -> Expr:
    """Its mean on the event of leaving k behind, times the mean at node 3 then, added over k."""
    density = first_spare * exp(-first_spare * t)
    return total(a(k) * integral(term * poisson(k) * density, (t, 0, oo)), (k, 0, oo))


@paper.claim(
    "total-expectation", "Total expectation", given=stable, premise=True,
    using=[conditioning, one_node_law],
)  # fmt: skip
def total_expectation() -> Proof:
    r"""The times at nodes 1 and 3 are exponential. Average over the first, and over the number left
    behind, to get the mean of $S_3$ and the covariance. For the last line, do the same for the
    mean square of $S_3$, and keep one term. With $\rho = \lambda / \mu_1$, that bounds $a(k)$ by a
    multiple of $\rho^{-k/2}$, and $\sqrt{\rho}$ is below $(1 + \rho)/2$."""
    return [
        chain(over_the_stay(1)).eq(mean_at_three, by=truncated),
        chain(covariance()).eq(over_the_stay(t - 1 / first_spare), by=truncated),
        chain(a(k)).le(
            2 * mean_at_three / (1 - load) * ((mu[1] + rate) / (2 * rate)) ** k, by=truncated
        ),
    ]


@paper.claim("a-sum", "The mean at node 3", given=stable, corrects=mean_as_printed)
def weighted_mean() -> Proof:
    """The sum is meant to be weighted by the chance of leaving $k$ behind."""
    return (
        chain(total(left_behind(k) * a(k), (k, 0, oo)))
        .eq(over_the_stay(1), by=integration)
        .eq(mean_at_three, by=total_expectation.form(1))
    )


@paper.claim("last-line-as-printed", "The last line, as printed", expect="refuted")
def last_line_as_printed() -> Proof:
    """The proof ends by calling this bound positive. It is 0."""
    return chain(sp.Symbol("a_0", positive=True) * (b(0, t + h) - b(0, t))).gt(0, by=signs)


@paper.claim(
    "last-line", "A long first stay foretells a long last one", given=stable,
    using=[conditioning], corrects=last_line_as_printed,
)  # fmt: skip
def last_line() -> Proof:
    """The conclusion stands, because $a(k)$ increases strictly. Its bound lets us differentiate
    the series term by term. So $S_1$ and $S_3$ are not independent."""
    series = total(a(k) * (rate * t) ** k / factorial(k), (k, 0, oo))
    slope = total(k * a(k) * rate**k * t ** (k - 1) / factorial(k), (k, 1, oo))
    return (
        chain(derivative(c(t), t))
        .eq(derivative(exp(-rate * t) * series, t), by=[conditioning, algebra])
        .eq(exp(-rate * t) * (slope - rate * series), by=differentiation)
        .eq(rate * total((a(k + 1) - a(k)) * poisson(k), (k, 0, oo)), by=shift_index)
        .gt(0, by=more_behind)
    )


@paper.claim(
    "covariance",
    "The covariance of the first time and the last",
    given=stable,
    using=[total_expectation],
)
def covariance_series() -> Proof:
    """Sum by parts, so that the differences of $a$ appear."""

    def weight(count: Expr) -> Expr:
        return (count + 1) * load ** (count + 1) / mu[1]

    series = total(a(k) * weight(k), (k, 0, oo))
    return (
        chain(covariance())
        .eq(over_the_stay(t - 1 / first_spare), by=total_expectation.form(2))
        .eq(total(a(k) * (weight(k - 1) - weight(k)), (k, 0, oo)), by=integration)
        .eq(total(a(k) * weight(k - 1), (k, 1, oo)) - series, by=algebra)
        .eq(total((a(k + 1) - a(k)) * weight(k), (k, 0, oo)), by=shift_index)
    )


def alone(node: int, s: Expr) -> Expr:
    spare = mu[node] - (p * rate if node == 2 else rate)
    return spare / (spare + s)


@paper.claim(
    "neighbours", "Neighbours are independent", given=stable, premise=True, origin="paper",
    source="Theorem 4.1",
)  # fmt: skip
def independent_neighbours() -> Proof:
    """The paths 1, 2 and 2, 3 are overtake-free. So these are two instances of the joint law, which
    is assumed for such paths."""
    return [chain(joint(i, s, u)).eq(alone(i, s) * alone(i + 1, u), by=simulated) for i in (1, 2)]


@paper.claim(
    "thm-5.1", "Three nodes", given=stable, using=[total_expectation], equation="Theorem 5.1"
)
def dependence() -> Proof:
    """The first two lines repeat the premise: the transforms of neighbours multiply. Yet $S_1$ and
    $S_3$ are correlated, since each term of the series is positive."""
    return [
        *(
            chain(joint(i, s, u)).eq(
                alone(i, s) * alone(i + 1, u), by=independent_neighbours.form(i)
            )
            for i in (1, 2)
        ),
        chain(covariance())
        .eq(covariance_series.statements[0].right, by=covariance_series)
        .gt(0, by=more_behind),
    ]


@paper.claim("thm-5.1-simulated", "The same, simulated", expect="checked")
def dependence_simulated() -> Proof:
    @experiment(f"{SIMULATED}, at the rates 2, 1, 2 and a load of 1/2")
    def correlations() -> Iterator[Comparison]:
        times = path_times(THREE_NODES, 1, 2, 3)
        for first in (0, 1):
            found = correlation(times, first, first + 1)
            yield Comparison("neighbours", found, 0, tolerance=RESOLUTION)
        computed = three_node_correlation(1, 0.5, [2, 1, 2])
        yield Comparison("simulated", correlation(times, 0, 2), computed, tolerance=RESOLUTION)
        yield Comparison("not 0", correlation(times, 0, 2), 0, ">", RESOLUTION)

    return observation(
        "Neighbours show no correlation, and $S_1$ and $S_3$ show the one that is computed.",
        by=correlations,
    )


@paper.claim("correlation", "How strong the correlation is", expect="checked")
def correlation_by_load() -> Proof:
    """The paper gives no number. Here all three nodes have the same load."""

    @experiment("a truncated Markov chain, to a relative error of 1e-5")
    def table() -> Iterator[Comparison | Table]:
        loads = [0.1, 0.3, 0.5, 0.7, 0.8, 0.9]
        values = [three_node_correlation(load, 0.5, [1, 0.5, 1], tolerance=1e-5) for load in loads]
        yield Comparison("positive", min(values), 0, ">", 1e-5)
        yield Comparison("small", max(values), 0.06, "<", 1e-5)
        yield Table(
            ["load", *map(str, loads)], [["correlation", *(f"{value:.4f}" for value in values)]]
        )

    return observation(
        "The correlation of $S_1$ and $S_3$ is positive, and below 0.06 at each of these loads.",
        by=table,
    )
