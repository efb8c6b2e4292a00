"""A job on a server that breaks down. `symq generate breakdowns.py --out out` typesets it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

import symq
from symq import chain, derivative, expectation, formulas, rules, total

paper = symq.Paper(
    "breakdowns",
    "A job on a server that breaks down",
    abstract="A job resumes after each repair. We find the law of its completion time.",
)

s, mu, f, r = sp.symbols("s mu f r", positive=True)
n = sp.Symbol("n", integer=True, nonnegative=True)
T = symq.random_time("T", "T", "completion time of the job", parameters=[mu, f, r])
transform = symq.quantity("L", "L(#1)", "its transform", [s], expectation(sp.exp(-s * T())))
paper.notation(T, transform, symbols={mu: "service rate", f: "failure rate", r: "repair rate"})

# A spell of work ends in success or in failure, and a failure is followed by a repair.
by_failures = total(mu / (mu + f + s) * (f / (mu + f + s) * r / (r + s)) ** n, (n, 0, sp.oo))
closed_form = mu * (r + s) / ((mu + s) * (r + s) + f * s)


@paper.claim("failures", "Conditioning on the failures", premise=True)
def failures() -> Any:
    """The spells of work and the repairs are independent and exponential."""

    @symq.experiment("simulation of 200,000 jobs, seed 1, to 0.005")
    def simulation() -> Iterator[symq.Comparison]:
        source = np.random.default_rng(1)
        work = source.exponential(1 / 2, 200_000)
        times = work + source.gamma(source.poisson(1 * work), 1 / 3)
        claimed = sum(by_failures.body.subs({mu: 2, f: 1, r: 3, s: 1, n: k}) for k in range(30))
        yield symq.Comparison("s = 1", np.exp(-times).mean(), claimed, tolerance=0.005)

    return chain(transform(s)).eq(by_failures, by=simulation)


@paper.claim("transform", "The completion time")
def completion() -> Any:
    """The number of failures is geometric."""
    return (
        chain(transform(s)).eq(by_failures, by=failures).eq(closed_form, by=rules.geometric_series)
    )


@paper.claim("mean", "Its mean")
def mean() -> Any:
    """Breakdowns stretch the service time by the factor $1 + f/r$."""
    return (
        chain(expectation(T()))
        .eq(-derivative(transform(s), s, at=0), by=rules.differentiation)
        .eq(-derivative(closed_form, s, at=0), by=completion)
        .eq((1 + f / r) / mu, by=rules.differentiation)
    )


rates, M, m = formulas.mu, formulas.M, formulas.m


@paper.claim("line", "A line of such servers", given=[symq.distinct(rates, M)])
def line() -> Any:
    """The weighted mean of the stretched times is their plain sum, by a claim of another paper."""
    alpha_mean = symq.load_paper("cycle-times")["alpha-mean"]
    return (
        chain(formulas.weighted((1 + f / r) / rates[m]))
        .eq((1 + f / r) * formulas.weighted(1 / rates[m]), by=rules.algebra)
        .eq((1 + f / r) * total(1 / rates[m], (m, 1, M)), by=alpha_mean)
    )
