"""Any path that permits overtaking, in light traffic: the second half of section 5 of the paper."""

from collections.abc import Iterator
from itertools import product as tuples

import sympy as sp
from sympy import Expr

from symq import (
    Comparison,
    Proof,
    at_sizes,
    chain,
    distinct,
    experiment,
    for_all,
    hypothesis,
    induction,
    load_paper,
    observation,
    product,
    quantity,
    three_node_correlation,
    total,
)
from symq.oracles import overtaken, routed
from symq.oracles.chain import rates
from symq.rules import algebra, definition, signs

from . import i, j, k, l, lam, m, mu, n, paper

paper.section(
    "Light traffic",
    r"""A rival is in service at the first node when the marked customer leaves it. The rival takes
    a parallel route, with services of rates $\nu_1, \dots, \nu_m$, to the last node, whose rate is
    $\eta$. The marked customer has $n$ nodes to pass on its way there; we number them from 1. With
    all arrival rates scaled by $\epsilon \le 1$, its stay at node $i$ has the rate
    $\theta_i = \mu_i - \epsilon \lambda_i$.""",
)

theta, nu = sp.IndexedBase("theta", positive=True), sp.IndexedBase("nu", positive=True)
eta = sp.Symbol("eta", positive=True)


def rival_first(count: Expr, stay: Expr) -> Expr:
    return product(nu[j] / (nu[j] + stay), (j, 1, count))


def marked_first(first: Expr, last: Expr, service: Expr) -> Expr:
    return product(theta[i] / (theta[i] + service), (i, first, last))


blocking = quantity(
    "B", "B_{#1,#2}",
    "chance that a rival with $k$ services to go is in service at the last node after $n$ stays",
    [k, n], parameters=[nu, theta, eta], probability=True,
    oracle=lambda k, n, nu, theta, eta: routed.race(rates(k, nu), rates(n, theta), eta),
)  # fmt: skip
weight = quantity(
    "w", "w_{#1}^{(#2)}", "partial-fraction weight of stay $i$ among $n$", [i, n],
    product(theta[l] / (theta[l] - theta[i]), (l, 1, n), skip=i),
)  # fmt: skip
closed = quantity(
    "F", "F_{#1,#2}", "the closed form of $B_{k,n}$", [k, n],
    total(weight(i, n) * theta[i] / (eta + theta[i]) * rival_first(k, theta[i]), (i, 1, n)),
)  # fmt: skip
delta = quantity(
    "delta", r"\delta_{#1,#2}", r"its lower bound, which is free of $\epsilon$", [k, n],
    rival_first(k, mu[n]) * product((mu[i] - lam[i]) / (mu[i] - lam[i] + eta), (i, 1, n)),
)  # fmt: skip
paper.notation(blocking, weight, closed, delta)


def first_service(then: Expr, n: Expr = n) -> Expr:
    """The rival's first service ends when the marked customer has l stays to go."""
    service = nu[k + 1]
    return total(marked_first(l + 1, n, service) * service / (theta[l] + service) * then, (l, 1, n))


@paper.claim("race", "Competing exponential times", premise=True, expect="sizes")
def race() -> Proof:
    """Of two independent exponential times, each ends first with a chance proportional to its
    rate, and the other then starts afresh. A sum does not depend on its order, so let both
    customers take their nodes from the highest number down. Condition on the number $l$ of stays
    that are left when the rival ends its first service."""
    sizes = at_sizes(k=2, n=3)
    return [
        chain(blocking(0, n)).eq(marked_first(1, n, eta), by=sizes),
        chain(blocking(k + 1, n)).eq(first_service(blocking(k, l)), by=sizes),
    ]


different = [distinct(theta, n)]


@paper.claim("closed-race", "The closed form obeys the same recursion", given=different)
def closed_race() -> Proof:
    r"""A further stay changes each weight by one factor, whose denominator cancels."""
    service, stay = nu[k + 1], theta[n + 1]

    def either(rest: Expr) -> Expr:
        return (service * closed(k, n + 1) + stay * rest) / (service + stay)

    return induction(
        closed(k + 1, n),
        first_service(closed(k, l)),
        on=n,
        base=chain(closed(k + 1, 1)).eq(first_service(closed(k, l), 1), by=algebra),
        step=chain(closed(k + 1, n + 1))
        .eq(either(closed(k + 1, n)), by=definition)
        .eq(either(first_service(closed(k, l))), by=hypothesis)
        .eq(first_service(closed(k, l), n + 1), by=algebra),
    )


@paper.claim("blocking-formula", "The chance of blocking in closed form", given=different)
def blocking_formula() -> Proof:
    """With no service to go, this is a partial-fraction expansion."""
    fractions = load_paper("cycle-times")["14"].at({mu[i]: theta[i]}, s=eta, M=n)
    return induction(
        blocking(k, n),
        closed(k, n),
        on=k,
        base=chain(blocking(0, n))
        .eq(marked_first(1, n, eta), by=race)
        .eq(closed(0, n), by=fractions),
        step=chain(blocking(k + 1, n))
        .eq(first_service(blocking(k, l)), by=race)
        .eq(first_service(closed(k, l)), by=hypothesis)
        .eq(closed(k + 1, n), by=closed_race),
    )


any_load = [
    for_all(condition, (i, 1, n))
    for condition in (lam[i] < mu[i], mu[i] - lam[i] <= theta[i], theta[i] <= mu[i])
]


@paper.claim("slowest-stays", "The stays are slowest at full load", given=any_load)
def slowest_stays() -> Proof:
    """Each factor grows with the rate of its stay."""
    stay, spare = theta[n + 1], mu[n + 1] - lam[n + 1]
    excess = eta * (stay - spare) / ((stay + eta) * (spare + eta))
    return induction(
        marked_first(1, n, eta),
        delta(0, n),
        relation=">=",
        on=n,
        base=chain(marked_first(1, 1, eta)).ge(delta(0, 1), by=signs),
        step=chain(marked_first(1, n + 1, eta))
        .ge(delta(0, n) * stay / (stay + eta), by=hypothesis.times(stay / (stay + eta)))
        .eq(delta(0, n + 1) + delta(0, n) * excess, by=algebra)
        .ge(delta(0, n + 1), by=signs),
    )


@paper.claim("blocking-bound", "A bound for every load", given=any_load)
def blocking_bound() -> Proof:
    """Keep only the case in which the rival reaches the last node during the first stay. The rates
    may be equal."""
    share = nu[k + 1] / (theta[n] + nu[k + 1])
    return induction(
        blocking(k, n),
        delta(k, n),
        relation=">=",
        on=k,
        base=chain(blocking(0, n))
        .eq(marked_first(1, n, eta), by=race)
        .ge(delta(0, n), by=slowest_stays),
        step=chain(blocking(k + 1, n))
        .eq(first_service(blocking(k, l)), by=race)
        .eq(
            share * blocking(k, n) + total(first_service(blocking(k, l)).body, (l, 1, n - 1)),
            by=algebra,
        )
        .ge(share * blocking(k, n), by=signs)
        .ge(share * delta(k, n), by=hypothesis.times(share))
        .eq(delta(k + 1, n) * (1 + (mu[n] - theta[n]) / (theta[n] + nu[k + 1])), by=algebra)
        .ge(delta(k + 1, n), by=signs),
    )


@paper.claim(
    "lemma-5.2", "The blocking probability", given=[*different, *any_load], equation="Lemma 5.2"
)
def blocking_probability() -> Proof:
    r"""The paper's $b(\epsilon)$ is this, times the chance that the rival takes the parallel route.
    The paper finds its $\delta$ by continuity; here it is explicit."""
    return [
        chain(blocking(m, n)).eq(closed(m, n).unfolded(), by=blocking_formula),
        chain(blocking(m, n)).ge(delta(m, n), by=blocking_bound),
        chain(delta(m, n)).gt(0, by=signs),
    ]


@paper.claim("thm-5.2", "Dependence in light traffic", expect="checked", equation="Theorem 5.2")
def light_traffic() -> Proof:
    r"""After a long enough stay at the first node, a rival has more likely than not come in behind.
    By the paper's Lemma 5.1, which is not covered here, it then blocks the last node with at least
    the chance of the race above, and that has one lower bound for every load.
    Without the condition, the chance of waiting there tends to 0. So the condition changes the
    mean time at the last node."""

    @experiment("truncated Markov chains of three and four nodes, at loads from 0.1 down to 0.001")
    def evidence() -> Iterator[Comparison]:
        for load, share in tuples((0.1, 0.01, 0.001), (0.2, 0.8)):
            found = three_node_correlation(load, share, [1, 2, 1.5]) / load
            yield Comparison(f"three nodes, load {load}, p = {share}", found, 0, ">", 1e-3)
        routing = [[0, 0.4, 0, 0.6], [0, 0, 1.0, 0], [0, 0, 0, 1.0], [0.0] * 4]
        for load in (0.03, 0.001):
            found = overtaken.end_correlation(load, [1, 0.6, 0.6, 1], routing, most=4) / load
            yield Comparison(f"four nodes, load {load}", found, 0, ">", 1e-2)

    return observation(
        "With one class and light traffic, the times along a path that permits overtaking "
        "are not all independent.",
        by=evidence,
    )
