"""A job on a server that breaks down. `symq generate breakdowns.py --out out` typesets it."""

import sympy as sp

import symq
from symq import Proof, chain, expectation, formulas, rules, total

paper = symq.Paper(
    "breakdowns",
    "A job on a server that breaks down",
    abstract="A job resumes after each repair. We find the law of its completion time.",
)

model = symq.MarkovChain(
    state={"job": ["running", "waiting", "done"]},
    moves={
        "finish": {"when": "job = running", "rate": "mu", "to": "job = done"},
        "fail": {"when": "job = running", "rate": "f", "to": "job = waiting"},
        "repair": {"when": "job = waiting", "rate": "r", "to": "job = running"},
    },
    measures={"completion": {"time_until": "job = done"}},
)
job = symq.derive(model, key="job")

mu, f, r, s = sp.symbols("mu f r s", positive=True)
running, waiting, done = map(job.symbol, ["running", "waiting", "done"])
T, g = job.symbol("completion"), job.symbol("g")
n = sp.Symbol("n", integer=True, nonnegative=True)
paper.notation(symbols={T(): "completion time", g(running): "its transform, while the job runs"})
paper.notation(symbols={mu: "service rate", f: "failure rate", r: "repair rate"})

success, failure = mu / (mu + f + s), f / (mu + f + s) * r / (r + s)
closed_form = mu * (r + s) / ((mu + s) * (r + s) + f * s)


@paper.claim("renewal", "After a repair, all begins again")
def renewal() -> Proof:
    """A spell of work ends in success or in failure, and a failure is followed by a repair."""
    equations = job["completion-transform-equations"]
    spell, repair, end = map(equations.form, (1, 2, 3))
    return (
        chain(g(running))
        .eq((mu + f * g(waiting)) / (mu + f + s), by=[spell.times(1 / (mu + f + s)), end])
        .eq(success + failure * g(running), by=repair.times(f / (mu + f + s) / (r + s)))
    )


@paper.claim("transform", "The completion time")
def completion() -> Proof:
    """The number of failures is geometric."""
    return (
        chain(expectation(sp.exp(-s * T())))
        .eq(success / (1 - failure), by=job["completion-transform"])
        .eq(total(success * failure**n, (n, 0, sp.oo)), by=rules.geometric_series, stated=True)
        .eq(closed_form, by=rules.geometric_series)
    )


@paper.claim("mean", "Its mean")
def mean() -> Proof:
    """Breakdowns stretch the service time by the factor $1 + f/r$."""
    return chain(expectation(T())).eq((1 + f / r) / mu, by=job["completion-mean"])


@paper.claim("third", "Its third moment", expect="checked")
def third() -> Proof:
    """This formula has no proof here. It is compared with the chain's numbers."""
    moment = 6 * ((f + r) ** 3 + f * mu * (2 * f + 2 * r + mu)) / (mu * r) ** 3
    return chain(expectation(T() ** 3)).eq(moment, by=symq.at_points("the chain's numbers"))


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
