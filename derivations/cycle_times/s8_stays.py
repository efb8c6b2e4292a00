"""The joint law of a customer's stays in one cycle, which the paper does not treat."""

from sympy import Expr, IndexedBase, exp

from symq import (
    Proof,
    at_sizes,
    chain,
    derivative,
    expectation,
    product,
    quantity,
    random_time,
    total,
    transform,
)
from symq.formulas import M, c, j, k, l, m, mu, s
from symq.oracles import cyclic, tandem
from symq.oracles.chain import rates
from symq.placements import Length, Placements, queue_lengths
from symq.rules import algebra, differentiation, exchange, linearity

from . import paper
from .s2_placements import over, state, w
from .s3_arrival_theorem import G, after_output, as_a_sum, in_equilibrium, network, product_form
from .s6_first_step import (
    alone,
    first_step_equations,
    recursion_of,
    slowed,
    solution_of,
    summed,
    unrolled,
)

paper.section(
    "The stays at the stations",
    r"""The paper does not have this section. Let $V_m$ be the customer's stay at station $m$ in one
    cycle, and put a price $\theta_m$ on each unit of that time. The law of the cost
    $Z_c = \theta_1 V_1 + \dots + \theta_M V_M$, for all prices, is the joint law of the stays. The
    proof for the emptying line goes through word for word, with the discount $s \theta_j$ while the
    last customer is at station $j$. We write $f^*$ and $A^*$ for the new $f$ and $A$.""",
)

theta = IndexedBase("theta", positive=True)
priced = [*network, theta]
cost = random_time(
    "K", "T^*(#1)", "cost of the last customer's way out from a state", [state], parameters=priced,
    can_vanish=True,
    transform=lambda x, M, mu, theta, s: tandem.emptying(
        rates(M, mu), queue_lengths(x, M), s, rates(M, theta)
    ),
)  # fmt: skip
Z = random_time(
    "Z", "Z_{#1}", r"cost of a typical cycle, $\theta_1 V_1 + \dots + \theta_M V_M$", [c],
    parameters=priced,
    transform=lambda c, M, mu, theta, s: cyclic.cost_transform(rates(M, mu), c, rates(M, theta), s),
)  # fmt: skip
F = quantity("F", "f^*(#1; #2)", "its transform", [state, s], expectation(exp(-s * cost(state))))
B = quantity(
    "B", "A^*_{#1,#2}(#3)", "the sum $A$, with $f^*$ in the place of $f$", [k, j, s],
    summed(lambda x: F(x, s), k, j),
)  # fmt: skip
paper.notation(cost, F, B, Z, symbols={theta[m]: "price of time at station $m$"}, in_drafts=False)


def discount(station: Expr) -> Expr:
    return s * theta[station]


def at_s(customers: Expr, station: Expr) -> Expr:
    return B(customers, station, s)


@paper.claim(
    "cost-first-step", "The first-step equations of the cost", premise=True, expect="sizes"
)
def first_step() -> Proof:
    """The discount now depends on the state."""
    return first_step_equations(lambda x: F(x, s), discount, at_sizes(M=3, j=3, k=1, r=3))


@paper.claim("cost-recursion", "The recursion for the cost")
def recursion() -> Proof:
    return recursion_of(at_s, lambda x: F(x, s), discount, first_step)


@paper.claim("cost-unrolled", "The same, from the last station back", given=[j <= M])
def from_the_last() -> Proof:
    return unrolled(at_s, discount, recursion)


@paper.claim("cost-solved", "The recursion solved", given=[j <= M])
def solved() -> Proof:
    return solution_of(at_s, discount, recursion, from_the_last)


@paper.claim("cost-passage", "The cost of a cycle", premise=True, expect="sizes")
def passage() -> Proof:
    """As for the cycle time, nobody is delayed by those behind."""
    return chain(transform(Z(c))).eq(after_output(c, lambda x: F(x, s)), by=at_sizes(M=3, c=2))


@paper.claim("cost-sum", "Its transform as a weighted sum")
def as_sum() -> Proof:
    return as_a_sum(transform(Z(c)), lambda x: F(x, s), passage, B(c, 1, s))


def erlangs(n: Expr) -> Expr:
    return product((1 + discount(l) / mu[l]) ** (-Length(n, l) - 1), (l, 1, M))


@paper.claim("joint-stays", "The joint law of the stays")
def joint_stays() -> Proof:
    r"""Put $s = 1$ for the joint transform. The last form says how to draw the stays. Draw a state
    $\mathbf{n}$ of $c - 1$ customers in equilibrium. Then let the stays be independent, with
    $\mathbf{n}_l + 1$ services at station $l$."""
    return (
        chain(transform(Z(c)))
        .eq(B(c, 1, s) / G(c - 1), by=as_sum)
        .eq(
            alone(1, discount) * slowed(c - 1, discount) / G(c - 1),
            by=solved.at(k=c - 1, j=1).times(1 / G(c - 1)),
            stated=True,
        )
        .eq(over(c - 1, lambda n: w(n) * erlangs(n)) / G(c - 1), by=algebra)
        .eq(in_equilibrium(c - 1, erlangs), by=product_form)
    )


def services(n: Expr, station: Expr) -> Expr:
    return Length(n, station) + 1


def mean_cost(n: Expr) -> Expr:
    return total(theta[l] * services(n, l) / mu[l], (l, 1, M))


mean_stay = quantity(
    "mean_stay", r"\bar{V}_{#1,#2}", "mean stay at station $m$, with $c$ customers", [c, m],
    in_equilibrium(c - 1, lambda n: services(n, m)) / mu[m],
)  # fmt: skip
together = quantity(
    "together", "Q_{#1}(#2, #3)", "mean product of two stays' conditional means", [c, m, l],
    in_equilibrium(c - 1, lambda n: services(n, m) * services(n, l)) / (mu[m] * mu[l]),
)  # fmt: skip
paper.notation(mean_stay, together, in_drafts=False)


def pairs(term: Expr) -> Expr:
    return total(total(theta[m] * theta[l] * term, (l, 1, M)), (m, 1, M))


spread = total(theta[m] ** 2 * mean_stay(c, m) / mu[m], (m, 1, M))


def own(n: Expr) -> Expr:
    return total(theta[l] ** 2 * services(n, l) / mu[l] ** 2, (l, 1, M))


def second_moment(n: Expr) -> Expr:
    return derivative(erlangs(n), s, 2, at=0)


@paper.claim("state-moment", "The mean square of the cost, given the state")
def state_moment() -> Proof:
    """It is the square of the mean, plus the variances of the stays."""
    others = Placements(k, 1, M)
    n = others.state
    return chain(second_moment(n), where=[others.has_state]).eq(
        mean_cost(n) ** 2 + own(n), by=[differentiation, linearity]
    )


@paper.claim("stay-moments", "The first two moments of the cost")
def stay_moments() -> Proof:
    r"""Differentiate at 0, and sum over the states first. With $c - 1$ customers in equilibrium,
    $\bar{V}_{c,m}$ is the mean of $(\mathbf{n}_m + 1)/\mu_m$, and $Q_c(m, l)$ is the mean product
    of two such terms."""
    law = in_equilibrium(c - 1, erlangs)

    def row(n: Expr) -> Expr:
        return theta[m] * services(n, m) / mu[m] * mean_cost(n)

    rows = in_equilibrium(c - 1, lambda n: total(row(n), (m, 1, M)))

    return [
        chain(expectation(Z(c)))
        .eq(-derivative(transform(Z(c)), s, at=0), by=differentiation)
        .eq(-derivative(law, s, at=0), by=joint_stays)
        .eq(in_equilibrium(c - 1, mean_cost), by=differentiation)
        .eq(total(theta[m] * mean_stay(c, m), (m, 1, M)), by=exchange),
        chain(expectation(Z(c) ** 2))
        .eq(derivative(transform(Z(c)), s, 2, at=0), by=differentiation)
        .eq(derivative(law, s, 2, at=0), by=joint_stays)
        .eq(in_equilibrium(c - 1, second_moment), by=differentiation)
        .eq(in_equilibrium(c - 1, lambda n: mean_cost(n) ** 2 + own(n)), by=state_moment)
        .eq(rows + in_equilibrium(c - 1, own), by=algebra)
        .eq(total(in_equilibrium(c - 1, row), (m, 1, M)) + spread, by=exchange)
        .eq(pairs(together(c, m, l)) + spread, by=exchange),
    ]


@paper.claim("stay-covariances", "The covariances of the stays")
def covariances() -> Proof:
    r"""The variance of the cost is a quadratic form in the prices, whose coefficients are the
    covariances. So for $m \neq l$, the covariance of $V_m$ and $V_l$ is that of the two queue
    lengths with $c - 1$ customers, divided by $\mu_m \mu_l$. The variance of $V_m$ has the further
    term $\bar{V}_{c,m} / \mu_m$."""
    means = total(theta[m] * mean_stay(c, m), (m, 1, M))
    return (
        chain(expectation(Z(c) ** 2) - expectation(Z(c)) ** 2)
        .eq(pairs(together(c, m, l)) + spread - means**2, by=stay_moments)
        .eq(pairs(together(c, m, l) - mean_stay(c, m) * mean_stay(c, l)) + spread, by=linearity)
    )
