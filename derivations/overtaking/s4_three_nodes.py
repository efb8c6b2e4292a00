"""A path that permits overtaking: the first half of section 5 of the paper."""

from collections.abc import Iterator
from itertools import pairwise
from itertools import product as tuples
from typing import Any

import numpy as np
import sympy as sp
from sympy import exp, factorial, oo

from symq import (
    Comparison,
    OpenNetwork,
    Proof,
    Table,
    at_sizes,
    chain,
    derivative,
    distinct,
    experiment,
    observation,
    product,
    quantity,
    three_node_correlation,
    total,
)
from symq.oracles import routed
from symq.rules import differentiation, exponential_series, signs, telescoping

from . import h, i, j, k, l, m, n, paper, t, w
from .s3_independence import RESOLUTION, SIMULATED, THREE_NODES, correlation, path_times

paper.section(
    "Paths that permit overtaking",
    r"""Customers arrive at node 1 at rate $\lambda$. They go on to node 2 with probability $p$, and
    else straight to node 3, so the path 1, 2, 3 can be overtaken. Let $a(k)$ be the mean of $S_3$
    when the marked customer leaves $k$ behind at node 1. Unless stated, $\lambda = 1$, $p = 1/2$,
    and the rates are 2, 1, 2.""",
)

rate = sp.Symbol("lambda", positive=True)  # of the arrivals at node 1
b = quantity(
    "b", r"b(#1 \mid #2)", "chance of leaving $k$ or more behind after a stay of $t$", [k, t],
    total((rate * t) ** w / factorial(w) * exp(-rate * t), (w, k, oo)),
)  # fmt: skip
paper.notation(b)
SIZE = 40
TRUNCATED = f"the Markov chain with each queue cut at {SIZE}"
geometric = 0.5 ** np.arange(1, SIZE + 1)


def a_values() -> Any:
    return routed.third_sojourn_means(1, 0.5, (2, 1, 2), SIZE) @ geometric @ geometric


def poisson(mean: float) -> Any:
    return np.exp(-mean) * np.cumprod(np.append(1, mean / np.arange(1, SIZE)))


@paper.claim("thm-5.1", "Three nodes", expect="checked", equation="5.1")
def three_nodes() -> Proof:
    """A long stay at node 1 leaves many behind, and some of them reach node 3 first."""

    @experiment(f"{SIMULATED}; {TRUNCATED}, to 1e-7")
    def evidence() -> Iterator[Comparison]:
        times = path_times(THREE_NODES, 1, 2, 3)
        for first in (0, 1):
            yield Comparison(
                "neighbours", correlation(times, first, first + 1), 0, tolerance=RESOLUTION
            )
        computed = three_node_correlation(1, 0.5, [2, 1, 2])
        yield Comparison("simulated", correlation(times, 0, 2), computed, tolerance=RESOLUTION)
        yield Comparison("not 0", correlation(times, 0, 2), 0, ">", RESOLUTION)
        covariance = (geometric * (np.arange(SIZE) + 1) / 2) @ a_values() - 1
        yield Comparison("chain", covariance, computed, tolerance=1e-7)
        rises = np.diff(routed.third_sojourn_means(1, 0.5, (2, 1, 2), SIZE)[:8, :8, :8], axis=0)
        yield Comparison("(5.1)", rises.min(), 0, ">", 1e-7)

    return observation(
        "$S_1$ and $S_2$ are independent, and so are $S_2$ and $S_3$. But $a(k)$ increases, "
        "and $S_1$ and $S_3$ are correlated.",
        by=evidence,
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


@paper.claim("b-strict-as-printed", "Strict growth, as printed", expect="refuted")
def growth_as_printed() -> Proof:
    """In the proof of Theorem 5.1, this is claimed from $k = 0$ on, where both sides are 1."""
    return chain(b(k, t + h)).gt(b(k, t), by=signs)


@paper.claim("b-strict", "Strict growth", corrects=growth_as_printed)
def growth() -> Proof:
    """It holds from 1 on."""
    density = rate * (rate * t) ** (n - 1) / factorial(n - 1) * exp(-rate * t)
    below = total((rate * t) ** w / factorial(w) * exp(-rate * t), (w, 0, n - 1))
    return (
        chain(derivative(b(n, t), t))
        .eq(derivative(1 - below, t), by=exponential_series)
        .eq(density, by=[differentiation, telescoping])
        .gt(0, by=signs)
    )


@paper.claim("b-sum-as-printed", "The mean count, as printed", expect="refuted")
def count_as_printed() -> Proof:
    """The term for $k = 0$ is 1, and is one too many."""

    @experiment("exact summation")
    def summed() -> Iterator[Comparison]:
        # The chance of w arrivals is counted once for each k from 0 to w.
        yield Comparison(
            r"$\lambda = t = 1$",
            sp.summation((w + 1) * exp(-1) / factorial(w), (w, 0, oo)).simplify(),
            1,
        )

    return observation(r"The sum of $b(k \mid t)$ over $k \ge 0$ is $\lambda t$.", by=summed)


@paper.claim("b-sum", "The mean count", expect="checked", corrects=count_as_printed)
def mean_count() -> Proof:
    """The mean of a count is the sum of its tail from 1 on."""

    @experiment("direct summation, to 1e-12")
    def summed() -> Iterator[Comparison]:
        for mean in (0.5, 3):
            tails = np.cumsum(poisson(mean)[::-1])[::-1]
            yield Comparison(f"mean {mean}", tails[1:].sum(), mean, tolerance=1e-12)

    return observation(r"The sum of $b(k \mid t)$ over $k \ge 1$ is $\lambda t$.", by=summed)


@paper.claim("a-sum-as-printed", "The mean at node 3, as printed", expect="refuted")
def mean_as_printed() -> Proof:
    r"""Every $a(k)$ is at least one mean service time, so this sum diverges."""

    @experiment("an exact lower bound")
    def bounded() -> Iterator[Comparison]:
        least = 3 / THREE_NODES.rates[2]
        yield Comparison(
            "a lower bound on the first three terms alone",
            least,
            THREE_NODES.mean_sojourn_times[2],
            "<=",
        )

    return observation(r"The sum of $a(k)$ over $k \ge 0$ is the mean of $S_3$.", by=bounded)


@paper.claim("a-sum", "The mean at node 3", expect="checked", corrects=mean_as_printed)
def mean_at_three() -> Proof:
    """The weighted sum is meant."""

    @experiment(f"{TRUNCATED}, to 1e-8")
    def weighted() -> Iterator[Comparison]:
        yield Comparison(
            "mean", geometric @ a_values(), THREE_NODES.mean_sojourn_times[2], tolerance=1e-8
        )

    return observation(
        "Weighted by the chance of leaving $k$ behind, the $a(k)$ add up to the mean of $S_3$.",
        by=weighted,
    )


@paper.claim("last-line-as-printed", "The last line, as printed", expect="refuted")
def last_line_as_printed() -> Proof:
    """The proof ends by calling this bound positive. It is 0."""
    return chain(sp.Symbol("a_0", positive=True) * (b(0, t + h) - b(0, t))).gt(0, by=signs)


@paper.claim("last-line", "The last line", expect="checked", corrects=last_line_as_printed)
def last_line() -> Proof:
    """The inequality before it is the strict one, because $a(k)$ increases. So the conclusion
    stands."""

    @experiment(f"{TRUNCATED}, to 1e-6")
    def growing() -> Iterator[Comparison]:
        means = [poisson(stay) @ a_values() for stay in (0.1, 0.5, 1, 2, 4)]
        yield from (Comparison("it grows", *pair, "<", 1e-6) for pair in pairwise(means))

    return observation(
        "The mean of $S_3$, given that $S_1 = t$, increases strictly with $t$.", by=growing
    )


theta, nu, last = (
    sp.IndexedBase("theta", positive=True),
    sp.IndexedBase("nu", positive=True),
    sp.Symbol("eta", positive=True),
)
blocking = quantity(
    "B", "B_{#1,#2}",
    r"""chance that a rival, served at rates $\nu_1, \dots, \nu_m$ and then $\eta$, is in that last
    service when the marked customer ends $n$ stays of rates $\theta_i$""",
    [m, n], parameters=[nu, theta, last],
    oracle=lambda m, n, nu, theta, last: routed.race(
        [*map(nu, range(1, m + 1))], [*map(theta, range(1, n + 1))], last
    ),
)  # fmt: skip
paper.notation(blocking)


@paper.claim("lemma-5.2", "The blocking probability", given=[distinct(theta, n)], expect="sizes")
def blocking_probability() -> Proof:
    r"""The paper's $b(\epsilon)$ is this, times the chance that the rival takes the other
    route. It is positive and continuous in the rates, so it stays above some $\delta > 0$ as
    the load falls."""
    weight = product(theta[l] / (theta[l] - theta[i]), (l, 1, n), skip=i)
    ahead = product(nu[j] / (nu[j] + theta[i]), (j, 1, m))
    sizes = at_sizes(m=2, n=3)
    return [
        chain(blocking(m, n)).eq(
            total(weight * theta[i] / (last + theta[i]) * ahead, (i, 1, n)), by=sizes
        ),
        chain(blocking(m, n)).gt(0, by=sizes),
    ]


@paper.claim("thm-5.2", "Light traffic", expect="checked")
def light_traffic() -> Proof:
    """A long stay at the first node makes it likely that a rival is on its way, however low
    the load."""

    @experiment(
        "three nodes at loads down to 0.001, by a truncated Markov chain; four nodes by "
        f"{SIMULATED}"
    )
    def evidence() -> Iterator[Comparison]:
        for load, share in tuples((0.1, 0.01, 0.001), (0.2, 0.8)):
            found = three_node_correlation(load, share, [1, 2, 1.5]) / load
            yield Comparison(f"load {load}, p = {share}", found, 0, ">", 1e-3)
        routing = {1: {2: 0.4, 4: 0.6}, 2: {3: 1}, 3: {4: 1}}
        times = path_times(OpenNetwork([2.5, 1.5, 1.5, 2.5], [1, 0, 0, 0], routing), 1, 2, 3, 4)
        yield Comparison("four nodes", correlation(times, 0, 3), 0, ">", RESOLUTION)

    return observation(
        "With one class and light traffic, the times along a path that permits overtaking "
        "are not all independent.",
        by=evidence,
    )
