"""The open network: section 3 of the paper."""

from collections.abc import Callable

from sympy import Expr, IndexedBase, oo

from symq import (
    By,
    Claim,
    Proof,
    chain,
    formulas as closed,
    inverted,
    laplace,
    moments,
    product,
    quantity,
    random_time,
    total,
    transform,
)
from symq.formulas import C, M, c_weight, j, k, lam, m, mu, n, rho, s, weighted
from symq.oracles import tandem
from symq.oracles.chain import rates
from symq.placements import Length
from symq.rules import definition, geometric_series, integration

from . import (
    A,
    J,
    P,
    Phi,
    R,
    R_closed,
    alpha_sum,
    cycle,
    flow,
    line,
    over,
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
from .s1_population import (
    all_states,
    conditioning,
    equilibrium,
    found,
    on_arrival,
    passages,
    population,
    product_form,
    weights,
)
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


def through_the_line(
    left: Expr,
    part: Expr,
    table: Callable[..., Expr],
    discount: Callable[[Expr], Expr],
    passage: By,
    solved: Claim,
) -> Proof:
    """The arrival finds each number of customers in turn, and the sums are those of the cycle."""
    raised = mu[m] + discount(m)
    alone = product(mu[m] / raised, (m, 1, M))
    slowed = over(k, lambda x: product(raised ** -Length(x, m), (m, 1, M)))
    return (
        chain(left)
        .eq(total(part, (k, 0, oo)), by=passage)
        .eq(C() * total(lam**k * table(k + 1, 1, s), (k, 0, oo)), by=product_form)
        .eq(C() * alone * total(lam**k * slowed, (k, 0, oo)), by=solved)
        .eq(
            C() * alone * product(1 / (1 - lam / raised), (m, 1, M)),
            by=all_states(1 / raised, lam, C() * alone),
        )
        .eq(product(spare / (spare + discount(m)), (m, 1, M)), by=definition)
    )


@paper.claim("flow-time", "Reich's theorem", given=stable_line)
def flow_time() -> Proof:
    """The flow time is a sum of independent exponential times, one for each station."""
    return through_the_line(
        Phi(s), found(k, s), A, lambda m: s, passages.form(4), cycle["line-solved"]
    )


theta = IndexedBase("theta", positive=True)
F, B = map(cycle.symbol, ["F", "B"])
cost = random_time(
    "Z_open", "Z", r"cost $\theta_1 V_1 + \dots + \theta_M V_M$ of a customer's stays $V_m$",
    parameters=[*line, theta],
    transform=lambda M, mu, lam, theta, s: tandem.draining(
        rates(M, mu), lam, 0, True, rates(M, theta)
    ).transform(s),
)  # fmt: skip
found_cost = quantity(
    "K_found", "J^*_{#1}(#2)", "the same as $J^+$, with $f^*$ in the place of $f$", [k, s],
    on_arrival(lambda x: F(x, s)), parameters=[*line, theta],
    oracle=lambda k, s, M, mu, lam, theta: tandem.joining(rates(M, mu), lam, k, s, rates(M, theta)),
)  # fmt: skip
paper.notation(
    cost, F, B, found_cost, symbols={theta[m]: "price of time at station $m$"}, in_drafts=False
)


@paper.claim("cost-passage", "The cost of a passage", given=stable_line, premise=True)
def cost_passage() -> Proof:
    r"""Let the stay at station $m$ cost $\theta_m$ for each unit of time, and let $Z$ be the whole
    cost. As for the flow time, the arrival finds the equilibrium, and later ones do not delay it.
    A star marks the same sums as before, with the cost in the place of the time."""
    return chain(transform(cost())).eq(total(found_cost(k, s), (k, 0, oo)), by=truncated)


@paper.claim("independent-stays", "Reich's theorem, with independence", given=stable_line)
def independent_stays() -> Proof:
    """At $s = 1$ this is the joint transform of the stays. It is a product, so the stays themselves
    are independent and exponential. The paper does not need this."""
    return through_the_line(
        transform(cost()),
        found_cost(k, s),
        B,
        lambda m: s * theta[m],
        cost_passage,
        cycle["cost-solved"],
    )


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
