"""M. A. Zazanis, The time-to-empty for tandem Jackson networks."""

from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp
from sympy import Eq, Expr, exp, factorial, oo

from symq import (
    Comparison,
    Estimate,
    Paper,
    assumption,
    at_points,
    at_sizes,
    chain,
    derivative,
    distinct,
    expectation,
    experiment,
    for_all,
    hypothesis,
    induction,
    integral,
    inverted,
    laplace,
    load_paper,
    moments,
    observation,
    product,
    quantity,
    random_time,
    same_transform,
    tail,
    total,
)
from symq import formulas as closed
from symq import stable_forms as stable
from symq.formulas import (
    C,
    M,
    N,
    alpha,
    beta,
    c_weight,
    j,
    k,
    lam,
    m,
    mu,
    n,
    nu,
    one_round,
    rho,
    s,
    weighted,
    x,
    z,
)
from symq.oracles import cyclic, estimates, tandem
from symq.oracles.chain import exact, placements, rates
from symq.oracles.chain import flow as first_step
from symq.rules import (
    algebra,
    by_parts,
    definition,
    differentiation,
    fubini,
    geometric_series,
    integration,
    linearity,
    signs,
)

paper = Paper(
    "time-to-empty",
    "The time to empty a tandem network",
    source="M. A. Zazanis, The time-to-empty for tandem Jackson networks",
    abstract=r"""A line of $M$ exponential stations is in equilibrium when its arrivals stop. Given
    the number of customers inside, it drains as a closed network whose loop has been cut. We solve
    the closed case by a recursion on that number, and then average. The same time is the delay of a
    probe that needs no service.""",
)

cycle = load_paper("cycle-times")
partial_fractions, alpha_sum, positive = cycle["14"], cycle["alpha-sum"], cycle["positive"]
throughput, Gamma, cycle_transform = map(cycle.symbol, ["lambda", "Gamma", "Phi"])


def stations(term: Any) -> Expr:
    return total(term, (m, 1, M))


def draining(M: Any, mu: Any, lam: Expr, at_least: Any = 0, joins: bool = False) -> tandem.Draining:
    return tandem.draining(rates(M, mu), lam, int(at_least), joins)


def joint_oracle(n: Any, s: Any, M: Any, mu: Any, lam: Expr) -> Expr:
    return tandem.joint_transform(rates(M, mu), lam, n, s)


line = [M, mu, lam]
closed_tau = random_time(
    "tau_closed", r"\tau_{#1}", "time to empty the closed network with $n$ customers", [n],
    parameters=[M, mu], can_vanish=True,
    transform=lambda n, M, mu, s: cyclic.stationary_transform(rates(M, mu), n, n, s),
)  # fmt: skip
R_closed = quantity(
    "R_closed", "R_{#1}(#2)", "its transform", [n, s], expectation(exp(-s * closed_tau(n)))
)
tau = random_time(
    "tau", r"\tau", "time to empty the open network", parameters=line,
    transform=lambda M, mu, lam, s: draining(M, mu, lam).transform(s),
    survival=lambda M, mu, lam, x: draining(M, mu, lam).survival(x),
    moment=lambda M, mu, lam, k: draining(M, mu, lam).moment(int(k)),
)  # fmt: skip
R = quantity("R", "R(#1)", "its transform", [s], expectation(exp(-s * tau())))
P = quantity(
    "P", "P_{#1}", "probability of $n$ customers in the open network", [n], parameters=line,
    oracle=lambda n, *line: joint_oracle(n, 0, *line), probability=True,
)  # fmt: skip
J = quantity(
    "J", "J_{#1}(#2)", r"mean of $e^{-s\tau}$ on the event of $n$ customers", [n, s],
    parameters=line, oracle=joint_oracle, probability=True,
)  # fmt: skip
given_tau = random_time(
    "tau_given", r"\tau_{\ge #1}", "time to empty, given $N$ customers or more", [N],
    parameters=line,
    transform=lambda N, M, mu, lam, s: draining(M, mu, lam, N).transform(s),
    survival=lambda N, M, mu, lam, x: draining(M, mu, lam, N).survival(x),
)  # fmt: skip
R_given = quantity(
    "R_given", r"R_{\ge #1}(#2)", "its transform", [N, s], expectation(exp(-s * given_tau(N)))
)
paper.notation(
    rho, C, alpha, c_weight, beta, cycle.symbol("gamma"), throughput, Gamma, P,
    closed_tau, R_closed, tau, R, J, given_tau,
    R_given, cycle_transform,
    symbols={
        M: "number of stations",
        N: "number of customers",
        mu[m]: "service rate of station $m$",
        lam: "arrival rate",
        s: "argument of a Laplace transform, positive",
        z: "argument of a generating function, in $[0, 1)$",
        x: "a length of time",
    },
)  # fmt: skip

different = [distinct(mu, M)]
stable_line = [for_all(lam < mu[m], (m, 1, M))]
usual = [*different, *stable_line]
small = at_sizes(M=3, N=4, n=4)
spare = mu[m] - lam
truncated = at_points("a truncated Markov chain")

paper.section("The population of the open network")


@paper.claim("equilibrium", "Equilibrium", given=stable_line, premise=True, expect="sizes")
def equilibrium() -> Any:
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
def population_pgf() -> Any:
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
def total_expectation() -> Any:
    """The events of $0, 1, 2, \\dots$ customers are disjoint and exhaust all cases."""
    return [
        chain(R(s)).eq(total(J(n, s), (n, 0, oo)), by=truncated),
        chain(total(J(n, s), (n, N, oo))).eq(R_given(N, s) * total(P(n), (n, N, oo)), by=truncated),
    ]


@paper.claim("1", "Conditioning on the population", given=stable_line)
def conditioning() -> Any:
    """So the open problem is an average of closed ones."""
    return (
        chain(R(s))
        .eq(total(J(n, s), (n, 0, oo)), by=total_expectation)
        .eq(total(R_closed(n, s) * P(n), (n, 0, oo)), by=equilibrium)
    )


@paper.claim("15", "The two kinds of weight", given=[*usual, m <= M])
def weights() -> Any:
    r"""The weights $c_m$ of (3) are the $\alpha_m$ of (13), rescaled."""
    l = closed.l
    return (
        chain(c_weight(m))
        .eq(product(1 - rho(l), (l, 1, M), skip=m) * alpha(m), by=definition)
        .eq(closed.c_from_alpha, by=algebra)
    )


@paper.claim("2", "Partial fractions of the population", given=[*usual, z < 1], equation="2, 3")
def population_fractions() -> Any:
    r"""These are the partial fractions of one round, at $s = -\lambda z$."""
    return (
        chain(total(P(n) * z**n, (n, 0, oo)))
        .eq(closed.population_pgf, by=population_pgf, stated=True)
        .eq(C() * product(mu[m] / (mu[m] - lam * z), (m, 1, M)), by=definition)
        .eq(C() * weighted(mu[m] / (mu[m] - lam * z)), by=partial_fractions)
        .eq(stations(c_weight(m) * (1 - rho(m)) / (1 - rho(m) * z)), by=weights)
    )


@paper.claim("4", "The law of the population", given=usual)
def population() -> Any:
    """Each partial fraction generates a geometric law."""
    return same_transform(
        P(n),
        closed.population_pmf,
        (n, z),
        chain(total(P(n) * z**n, (n, 0, oo)))
        .eq(stations(c_weight(m) * (1 - rho(m)) / (1 - rho(m) * z)), by=population_fractions)
        .eq(total(closed.population_pmf * z**n, (n, 0, oo)), by=geometric_series),
    )


paper.section(
    "The closed network",
    r"""Nobody overtakes, so the closed network with $N$ customers is empty at its $N$-th
    output.""",
)


@paper.claim(
    "6", "One customer, or none", premise=True, origin="paper", expect="sizes", equation="6, 7"
)
def one_customer() -> Any:
    """A lone customer has the rest of its round to go, which is a forward recurrence time."""
    return [
        chain(R_closed(0, s)).eq(1, by=small),
        chain(R_closed(1, s)).eq(throughput(1) * (1 - one_round) / s, by=small),
    ]


@paper.claim(
    "10",
    "Arrival theorem and Palm inversion",
    premise=True,
    origin="paper",
    expect="sizes",
    equation="8 to 10",
    using=[cycle["8"]],
)
def palm_inversion() -> Any:
    r"""The time $\tau_{N+1}$ can be measured over any of $N$ windows of outputs. Palm inversion
    weights each by one gap between outputs, and the gaps add up to $\tau_N$."""
    biased = expectation(closed_tau(N) * exp(-s * closed_tau(N)))
    return chain(R_closed(N + 1, s)).eq(throughput(N + 1) * biased / N, by=at_sizes(M=3, N=3))


@paper.claim("11", "The recursion")
def recursion() -> Any:
    """Weighting by the length is differentiating the transform."""
    biased = expectation(closed_tau(N) * exp(-s * closed_tau(N)))
    return (
        chain(R_closed(N + 1, s))
        .eq(throughput(N + 1) * biased / N, by=palm_inversion)
        .eq(-throughput(N + 1) / N * derivative(R_closed(N, s), s), by=differentiation)
    )


def differentiated(N: Any, first: Expr = R_closed(1, s)) -> Expr:  # noqa: B008
    speeds = product(throughput(j), (j, 2, N))
    return (-1) ** (N - 1) * speeds / factorial(N - 1) * derivative(first, s, N - 1)


@paper.claim("5", "The recursion solved")
def solved() -> Any:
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
def first_transform() -> Any:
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


def drained(n: Any) -> Expr:
    return weighted((mu[m] + s) ** -n) / weighted(mu[m] ** -n)


@paper.claim(
    "16",
    "The closed network in closed form",
    given=different,
    using=[positive],
    equation="12 to 14, 16",
)
def closed_form() -> Any:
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
def beside_cycle_time() -> Any:
    r"""The cycle time differs only by one factor $\mu_m$ in each sum."""
    return (
        chain(cycle_transform(N, s))
        .eq(stations(beta(m, N - 1) * (mu[m] / (mu[m] + s)) ** N), by=cycle["28"])
        .eq(weighted(mu[m] * (mu[m] + s) ** -N) / weighted(mu[m] ** (1 - N)), by=definition)
    )


@paper.claim("closed-law", "Its tail, density and moments", given=different, using=[positive])
def closed_law() -> Any:
    """Like the cycle time, it is a weighted sum of Erlang laws."""
    law, transform = closed.time_to_empty, R_closed(N, s)
    return [
        inverted(closed_tau(N), law.survival, law.transform, closed_form, named=transform),
        chain(transform).eq(law.transform, by=closed_form).eq(laplace(law.density), by=integration),
        moments(closed_tau(N), k, law.moment, closed_form, named=transform),
    ]


@paper.claim(
    "against-chain",
    "The transform against the Markov chain",
    given=different,
    using=[positive],
    expect="sizes",
)
def against_chain() -> Any:
    """First-step analysis reaches the same transform by another road."""
    return chain(R_closed(N, s)).eq(closed.time_to_empty.transform, by=small)


paper.section("The open network")


@paper.claim("joint", "One term of the average", given=usual, using=[positive])
def joint() -> Any:
    """The normalizing constant cancels, which leaves a geometric sequence in $n$."""
    return (
        chain(J(n, s))
        .eq(P(n) * R_closed(n, s), by=equilibrium)
        .eq(closed.population_pmf * drained(n), by=[population, closed_form])
        .eq(C() * weighted((lam / (mu[m] + s)) ** n), by=weights)
    )


@paper.claim("18", "Time to empty the open network", given=usual, using=[positive])
def open_transform() -> Any:
    """It has an atom at 0, and is otherwise a weighted sum of exponential laws."""
    return (
        chain(R(s))
        .eq(total(R_closed(n, s) * P(n), (n, 0, oo)), by=conditioning)
        .eq(total(closed.population_pmf * drained(n), (n, 0, oo)), by=[population, closed_form])
        .eq(C() * total(weighted((lam / (mu[m] + s)) ** n), (n, 0, oo)), by=weights)
        .eq(C() * weighted(1) + C() * weighted(lam / (spare + s)), by=geometric_series)
        .eq(closed.open_time_to_empty.transform, by=[alpha_sum, weights])
    )


flow = random_time(
    "F", "F", "flow time of a customer through the open network", parameters=line,
    transform=lambda M, mu, lam, s: draining(M, mu, lam, joins=True).transform(s),
    survival=lambda M, mu, lam, x: draining(M, mu, lam, joins=True).survival(x),
    moment=lambda M, mu, lam, k: draining(M, mu, lam, joins=True).moment(int(k)),
)  # fmt: skip
Phi = quantity("Phi_open", r"\Phi(#1)", "its transform", [s], expectation(exp(-s * flow())))
paper.notation(flow, Phi)


@paper.claim("flow-time", "Reich's theorem", given=stable_line, premise=True)
def flow_time() -> Any:
    """A customer's times at the stations are independent and exponential."""
    return chain(Phi(s)).eq(closed.flow_time.transform, by=truncated)


flow_fractions = stations(c_weight(m) * spare / (spare + s))


@paper.claim("19", "Partial fractions of the flow time", given=usual)
def flow_transform() -> Any:
    r"""It differs from the time to empty only by the atom and the factors $\rho_m$."""
    return (
        chain(Phi(s))
        .eq(closed.flow_time.transform, by=flow_time, stated=True)
        .eq(C() * product(mu[m] / (spare + s), (m, 1, M)), by=definition)
        .eq(C() * weighted(mu[m] / (spare + s)), by=partial_fractions)
        .eq(flow_fractions, by=weights)
    )


@paper.claim("weight-sums", "Two sums of weights", given=usual)
def weight_sums() -> Any:
    """The second is the probability that the network is not empty."""
    unshifted = C() * weighted(mu[m] / spare)
    return [
        chain(stations(c_weight(m)))
        .eq(unshifted, by=weights)
        .eq(C() * product(mu[m] / spare, (m, 1, M)), by=partial_fractions)
        .eq(1, by=definition),
        chain(stations(c_weight(m) * rho(m)))
        .eq(unshifted - C() * weighted(1), by=weights)
        .eq(C() * product(mu[m] / spare, (m, 1, M)) - C(), by=[partial_fractions, alpha_sum])
        .eq(1 - C(), by=definition),
    ]


@paper.claim("24", "The chance of a long time to empty", given=usual, using=[positive])
def open_survival() -> Any:
    """The atom drops out of the tail."""
    law = closed.open_time_to_empty
    gathered = (stations(c_weight(m) * rho(m)) - (law.transform - C())) / s
    return inverted(
        tau(),
        law.survival,
        law.transform,
        open_transform,
        named=R(s),
        steps=[(gathered, weight_sums)],
    )


@paper.claim("open-law", "Its density and moments", given=usual, using=[positive])
def open_law() -> Any:
    """The factor beside $e^{-sx}$ is the density away from 0."""
    law = closed.open_time_to_empty
    return [
        chain(R(s))
        .eq(law.transform, by=open_transform)
        .eq(C() + laplace(law.density), by=integration),
        moments(tau(), j, law.moment.subs(k, j), open_transform, named=R(s)),
    ]


@paper.claim("flow-law", "Tail, density and moments of the flow time", given=usual)
def flow_law() -> Any:
    """The partial fractions invert term by term."""
    law = closed.flow_time._replace(transform=flow_fractions)
    gathered = (stations(c_weight(m)) - flow_fractions) / s
    return [
        inverted(
            flow(),
            law.survival,
            law.transform,
            flow_transform,
            named=Phi(s),
            steps=[(gathered, weight_sums)],
        ),
        chain(Phi(s)).eq(law.transform, by=flow_transform).eq(laplace(law.density), by=integration),
        moments(flow(), k, law.moment, flow_transform, named=Phi(s)),
    ]


paper.section("Given that the network is crowded")

crowded = stations(c_weight(m) * rho(m) ** N)


@paper.claim("crowded", "The chance of a crowd", given=usual, using=[positive])
def crowd() -> Any:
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
def given_transform() -> Any:
    """It is a weighted average of the same result for each station alone."""
    return (
        chain(R_given(N, s))
        .eq(R_given(N, s) * total(P(n), (n, N, oo)) / crowded, by=crowd)
        .eq(total(J(n, s), (n, N, oo)) / crowded, by=total_expectation)
        .eq(C() * total(weighted((lam / (mu[m] + s)) ** n), (n, N, oo)) / crowded, by=joint)
        .eq(closed.time_to_empty_given.transform, by=[weights, geometric_series])
    )


@paper.claim("21", "One station", given=[*usual, Eq(M, 1)], using=[positive, crowd])
def one_station() -> Any:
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
def conditional_mean() -> Any:
    """The first term serves the $N$ customers that are surely there, and the second the others."""
    return (
        chain(given_mean(N))
        .eq(-derivative(R_given(N, s), s, at=0), by=differentiation)
        .eq(closed.conditional_mean, by=[given_transform, differentiation])
    )


@paper.claim("given-law", "Its tail and density", given=usual, using=[positive, crowd])
def given_law() -> Any:
    """Each term of (20) is an Erlang time, followed at times by an exponential one."""
    law, transform = closed.time_to_empty_given, R_given(N, s)
    return [
        inverted(given_tau(N), law.survival, law.transform, given_transform, named=transform),
        chain(transform)
        .eq(law.transform, by=given_transform)
        .eq(laplace(law.density), by=[integration, geometric_series]),
    ]


paper.section(
    "Probe customers",
    r"""Probes arrive at rate $\nu$ and need no service, but wait their turn. So a probe stays for
    the time $\tau$, and we ask how many probes are inside.""",
)


def two_phase_epoch(n: Any, nu: Expr, s: Expr) -> Expr:
    """The oracles take each gap between probes to be two exponential phases."""
    if n > 8:
        raise NotImplementedError("too many phases")
    field, (rate, s) = exact(2 * nu, s)
    ends = first_step({2 * n: field.one}, lambda left: [(left - 1, rate)] if left else [], s)
    return field.expression(ends[0])


def two_phase_count(x: Expr, z: Expr, nu: Expr) -> Expr:
    """A probe ends every second phase, and the phases end as a Poisson process."""
    roots = (sp.sqrt(z), -sp.sqrt(z))
    return sum((1 + 1 / root) / 2 * exp(-2 * nu * (1 - root) * x) for root in roots)


epoch = random_time(
    "T_epoch", "A_{#1}", "time from one probe to the $n$-th after it", [n], parameters=[nu],
    can_vanish=True, has_moments=False, transform=two_phase_epoch,
)  # fmt: skip
gap = quantity(
    "G_hat",
    r"\hat{G}(#1)",
    "transform of the time between probes",
    [s],
    expectation(exp(-s * epoch(1))),
)
residual_gap = quantity(
    "G_hat_I", r"\hat{G}_I(#1)", "transform of its integrated tail", [s], nu * (1 - gap(s)) / s
)
arrivals_pgf = quantity(
    "K", "K(#1, #2)", "generating function of the number of probes within $x$ of a probe", [x, z],
    total(z**n * (tail(epoch(n + 1), x) - tail(epoch(n), x)), (n, 0, oo)), oracle=two_phase_count,
)  # fmt: skip


def simulated_probes(phases: int) -> Callable[..., Estimate]:
    def oracle(z: Expr, M: Expr, mu: Callable[[int], Expr], lam: Expr, nu: Expr) -> Estimate:
        numbers = tuple(map(float, rates(M, mu)))
        inside = estimates.probes_inside(numbers, float(lam), float(nu), phases)
        return Estimate(*estimates.mean(float(z) ** inside))

    return oracle


Pi = quantity(
    "Pi", r"\Pi(#1)", "generating function of the number of renewal probes inside", [z],
    parameters=[*line, nu], oracle=simulated_probes(phases=2),
)  # fmt: skip
Pi_poisson = quantity(
    "Pi_poisson", r"\Pi_0(#1)", "the same for Poisson probes", [z], parameters=[*line, nu],
    oracle=simulated_probes(phases=1),
)  # fmt: skip
paper.notation(
    epoch, gap, residual_gap, arrivals_pgf, Pi, Pi_poisson, symbols={nu: "rate of the probes"}
)
probing = [*usual, z < 1]
paper.for_drafts(given=probing, aliases=[(Pi.label, Pi_poisson)])


@paper.claim("22", "Distributional Little's law", given=[*stable_line, z < 1], premise=True)
def little() -> Any:
    """Probes leave in order and do not depend on later probes, so their delay fixes their
    number."""
    simulation = at_points(f"a simulation of {estimates.CUSTOMERS:,} customers")
    weighted_delay = integral(tail(tau(), x) * arrivals_pgf(x, z), (x, 0, oo))
    return [
        chain(Pi_poisson(z)).eq(R(nu * (1 - z)), by=simulation),
        chain(Pi(z)).eq(1 - nu * (1 - z) * weighted_delay, by=simulation),
    ]


poisson_pgf = C() + stations(c_weight(m) * rho(m) * spare / (spare + nu - nu * z))


@paper.claim("poisson-probes", "Poisson probes", given=probing, using=[positive])
def poisson_probes() -> Any:
    """Their number is a weighted sum of geometric laws."""
    return chain(Pi_poisson(z)).eq(R(nu * (1 - z)), by=little).eq(poisson_pgf, by=open_transform)


@paper.claim("naive-probes", "A tempting shortcut", given=probing, expect="refuted")
def naive_probes() -> Any:
    """Each ordinary customer is followed by a geometric number of probes, so one might compose the
    two generating functions. The paper warns against this: the number of customers inside depends
    on the gaps between them."""
    between = lam / (lam + nu - nu * z)
    composed = product((1 - rho(m)) / (1 - rho(m) * between), (m, 1, M))
    return chain(composed).eq(poisson_pgf, by=at_sizes(M=2))


@paper.claim(
    "probes-as-average", "The right average", given=probing, using=[positive], corrects=naive_probes
)
def probes_as_average() -> Any:
    r"""Given the population, the probes are those that arrive while the network drains."""
    return (
        chain(total(R_closed(n, nu * (1 - z)) * P(n), (n, 0, oo)))
        .eq(R(nu * (1 - z)), by=conditioning)
        .eq(poisson_pgf, by=open_transform)
    )


@paper.claim("renewal", "Independent gaps", premise=True, expect="sizes")
def renewal() -> Any:
    """The transform of a sum of independent times is the product of theirs."""
    return chain(expectation(exp(-s * epoch(n)))).eq(gap(s) ** n, by=at_sizes(n=4))


@paper.claim("gap-bound", "A transform is at most 1")
def gap_bound() -> Any:
    """This makes the next series converge."""
    return chain(gap(s)).eq(1 - s * laplace(tail(epoch(1), x)), by=by_parts).le(1, by=signs)


@paper.claim("23", "Transform of the renewal count", given=[z < 1], using=[gap_bound])
def renewal_transform() -> Any:
    """Exactly $n$ probes have come by time $x$ when the $n$-th has and the next has not."""
    exactly = tail(epoch(n + 1), x) - tail(epoch(n), x)
    step = expectation(exp(-s * epoch(n))) - expectation(exp(-s * epoch(n + 1)))
    return (
        chain(nu * laplace(arrivals_pgf(x, z)))
        .eq(nu * total(z**n * laplace(exactly), (n, 0, oo)), by=fubini)
        .eq(nu / s * total(z**n * step, (n, 0, oo)), by=by_parts)
        .eq(nu / s * total(z**n * gap(s) ** n * (1 - gap(s)), (n, 0, oo)), by=renewal)
        .eq(residual_gap(s) / (1 - z * gap(s)), by=geometric_series)
    )


@paper.claim("renewal-probes", "Renewal probes", given=probing, using=[positive, gap_bound])
def renewal_probes() -> Any:
    """The number is again a weighted sum of geometric laws. Exponential gaps give the Poisson
    result."""
    weighted_delay = integral(closed.open_time_to_empty.survival * arrivals_pgf(x, z), (x, 0, oo))
    each = integral(exp(-spare * x) * arrivals_pgf(x, z), (x, 0, oo))
    busy = stations(c_weight(m) * rho(m))

    def exponential(s: Expr) -> Expr:
        return nu / (nu + s)

    return [
        chain(Pi(z))
        .eq(1 - nu * (1 - z) * weighted_delay, by=[little, open_survival])
        .eq(1 - nu * (1 - z) * stations(c_weight(m) * rho(m) * each), by=linearity)
        .eq(closed.probes_pgf(gap, residual_gap), by=renewal_transform),
        chain(closed.probes_pgf(exponential, exponential))
        .eq(1 - busy + poisson_pgf - C(), by=algebra)
        .eq(poisson_pgf, by=weight_sums),
    ]


@paper.claim(
    "probe-tail", "The chance of more than $n$ probes", given=probing, using=[positive, gap_bound]
)
def probe_tail() -> Any:
    """It is the coefficient of $z^n$."""
    return (
        chain((1 - Pi(z)) / (1 - z))
        .eq((1 - closed.probes_pgf(gap, residual_gap)) / (1 - z), by=renewal_probes.form(1))
        .eq(total(closed.probes_exceed(gap, residual_gap) * z**n, (n, 0, oo)), by=geometric_series)
    )


paper.section(
    "Forms without subtraction",
    r"""These forms are not in the paper. All their terms are positive and continuous in the
    rates, so they hold for equal rates too, and the numeric functions are printed from them.
    Each result gives a density, then a survival function.""",
)
paper.notation(stable.p, stable.H, stable.T, stable.exp_tail, stable.remaining)


def same_law(law: closed.ClosedForms, forms: stable.StableForms) -> Any:
    sizes = at_sizes(M=3, N=3)
    return [
        chain(law.density).eq(forms.density, by=sizes),
        chain(law.survival).eq(forms.survival, by=sizes),
    ]


@paper.claim(
    "stable-closed", "The closed network", given=different, using=[positive], expect="sizes"
)
def stable_closed() -> Any:
    """The sum of the $p_j(x)$ is the tail of one round."""
    return same_law(closed.time_to_empty, stable.time_to_empty)


@paper.claim("stable-open", "The open network", given=usual, expect="sizes")
def stable_open() -> Any:
    """The rest of the mass is the atom $C$ at 0."""
    return same_law(closed.open_time_to_empty, stable.open_time_to_empty)


@paper.claim("stable-flow-time", "The flow time", given=usual, expect="sizes")
def stable_flow_time() -> Any:
    r"""The factor $e^{\lambda x}$ lowers every rate by $\lambda$."""
    return same_law(closed.flow_time, stable.flow_time)


@paper.claim("stable-given", "Given a crowd", given=usual, using=[crowd], expect="sizes")
def stable_given() -> Any:
    """The chance of the crowd is $C T_N(1)$."""
    return same_law(closed.time_to_empty_given, stable.time_to_empty_given)


@paper.claim("stable-counts", "The population and the probes", given=usual, expect="sizes")
def stable_counts() -> Any:
    r"""The second line writes $\tau$ as a walk through the phases of the flow time that goes on to
    phase $j$ with probability $b_j$. There are more than $n$ probes when that walk outlasts
    $n + 1$ of their arrivals."""
    l = closed.l
    phase = exp(lam * x) * stable.p(j, x) * product(1 - rho(l), (l, 1, j - 1))
    return [
        chain(P(n)).eq(stable.population_pmf, by=small),
        chain(closed.open_time_to_empty.survival).eq(
            total(stable.remaining(j) * phase, (j, 1, M)), by=small
        ),
    ]
