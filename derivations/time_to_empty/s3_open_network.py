"""The open network: section 3 of the paper."""

from sympy import exp, oo

from symq import (
    Proof,
    chain,
    expectation,
    formulas as closed,
    inverted,
    laplace,
    moments,
    product,
    quantity,
    random_time,
    total,
)
from symq.formulas import C, M, c_weight, j, k, lam, m, mu, n, rho, s, weighted
from symq.rules import definition, geometric_series, integration

from . import (
    J,
    P,
    R,
    R_closed,
    alpha_sum,
    draining,
    line,
    paper,
    partial_fractions,
    positive,
    spare,
    stable_line,
    stations,
    tau,
    truncated,
    usual,
)
from .s1_population import conditioning, equilibrium, population, weights
from .s2_closed_network import closed_form, drained

paper.section("The open network")


@paper.claim("joint", "One term of the average", given=usual, using=[positive])
def joint() -> Proof:
    """The normalizing constant cancels, which leaves a geometric sequence in $n$."""
    return (
        chain(J(n, s))
        .eq(P(n) * R_closed(n, s), by=equilibrium)
        .eq(closed.population_pmf * drained(n), by=[population, closed_form])
        .eq(C() * weighted((lam / (mu[m] + s)) ** n), by=weights)
    )


@paper.claim("18", "Time to empty the open network", given=usual, using=[positive])
def open_transform() -> Proof:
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
def flow_time() -> Proof:
    """A customer's times at the stations are independent and exponential."""
    return chain(Phi(s)).eq(closed.flow_time.transform, by=truncated)


flow_fractions = stations(c_weight(m) * spare / (spare + s))


@paper.claim("19", "Partial fractions of the flow time", given=usual)
def flow_transform() -> Proof:
    r"""It differs from the time to empty only by the atom and the factors $\rho_m$."""
    return (
        chain(Phi(s))
        .eq(closed.flow_time.transform, by=flow_time, stated=True)
        .eq(C() * product(mu[m] / (spare + s), (m, 1, M)), by=definition)
        .eq(C() * weighted(mu[m] / (spare + s)), by=partial_fractions)
        .eq(flow_fractions, by=weights)
    )


@paper.claim("weight-sums", "Two sums of weights", given=usual)
def weight_sums() -> Proof:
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
def open_survival() -> Proof:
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
def open_law() -> Proof:
    """The factor beside $e^{-sx}$ is the density away from 0."""
    law = closed.open_time_to_empty
    return [
        chain(R(s))
        .eq(law.transform, by=open_transform)
        .eq(C() + laplace(law.density), by=integration),
        moments(tau(), j, law.moment.subs(k, j), open_transform, named=R(s)),
    ]


@paper.claim("flow-law", "Tail, density and moments of the flow time", given=usual)
def flow_law() -> Proof:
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
