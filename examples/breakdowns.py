"""A job on a server that breaks down. `symq generate breakdowns.py --out out` typesets it."""

import numpy as np
import sympy as sp

import symq
from symq import Proof, chain, derivative, expectation, formulas, rules, total

paper = symq.Paper(
    "breakdowns",
    "A job on a server that breaks down",
    abstract="A job resumes after each repair. We find the law of its completion time.",
)

s, mu, f, r = sp.symbols("s mu f r", positive=True)
n = sp.Symbol("n", integer=True, nonnegative=True)


def simulated(mu: sp.Expr, f: sp.Expr, r: sp.Expr, s: sp.Expr) -> symq.Estimate:
    """The mean of exp(-sT), with no formula for it."""
    source = np.random.default_rng(1)
    work = source.exponential(1 / float(mu), 100_000)
    repairs = source.gamma(source.poisson(float(f) * work), 1 / float(r))
    values = np.exp(-float(s) * (work + repairs))
    return symq.Estimate(values.mean(), values.std() / len(values) ** 0.5)


T = symq.random_time(
    "T", "T", "completion time of the job", parameters=[mu, f, r], transform=simulated
)
transform = symq.quantity("L", "L(#1)", "its transform", [s], expectation(sp.exp(-s * T())))
paper.notation(T, transform, symbols={mu: "service rate", f: "failure rate", r: "repair rate"})

# A spell of work ends in success or in failure, and a failure is followed by a repair.
by_failures = total(mu / (mu + f + s) * (f / (mu + f + s) * r / (r + s)) ** n, (n, 0, sp.oo))
closed_form = mu * (r + s) / ((mu + s) * (r + s) + f * s)


@paper.claim("failures", "Conditioning on the failures", premise=True)
def failures() -> Proof:
    """The spells of work and the repairs are independent and exponential."""
    simulation = symq.at_points("a simulation of 100,000 jobs")
    return chain(transform(s)).eq(by_failures, by=simulation)


@paper.claim("transform", "The completion time")
def completion() -> Proof:
    """The number of failures is geometric."""
    return (
        chain(transform(s)).eq(by_failures, by=failures).eq(closed_form, by=rules.geometric_series)
    )


@paper.claim("mean", "Its mean")
def mean() -> Proof:
    """Breakdowns stretch the service time by the factor $1 + f/r$."""
    return (
        chain(expectation(T()))
        .eq(-derivative(transform(s), s, at=0), by=rules.differentiation)
        .eq(-derivative(closed_form, s, at=0), by=completion)
        .eq((1 + f / r) / mu, by=rules.differentiation)
    )


rates, M, m = formulas.mu, formulas.M, formulas.m


@paper.claim("line", "A line of such servers", given=[symq.distinct(rates, M)])
def line() -> Proof:
    """The weighted mean of the stretched times is their plain sum, by a claim of another paper."""
    alpha_mean = symq.load_paper("cycle-times")["alpha-mean"]
    return (
        chain(formulas.weighted((1 + f / r) / rates[m]))
        .eq((1 + f / r) * formulas.weighted(1 / rates[m]), by=rules.algebra)
        .eq((1 + f / r) * total(1 / rates[m], (m, 1, M)), by=alpha_mean)
    )
