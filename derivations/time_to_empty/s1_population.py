"""The population of the open network: section 1 of the paper."""

from collections.abc import Callable, Iterator

from sympy import Eq, Expr, IndexedBase, oo

from symq import (
    By,
    Comparison,
    Proof,
    at_sizes,
    chain,
    experiment,
    for_all,
    formulas as closed,
    product,
    quantity,
    same_transform,
    total,
)
from symq.formulas import C, M, N, alpha, c_weight, k, lam, m, mu, n, rho, s, weighted, z
from symq.oracles import tandem
from symq.oracles.chain import placements as states, rates
from symq.placements import Busy, OnStates, Placements
from symq.rules import algebra, definition, geometric_series, placements

from . import (
    G,
    J,
    P,
    Phi,
    R,
    R_closed,
    R_given,
    closed_pi,
    cycle,
    e,
    f,
    line,
    over,
    paper,
    partial_fractions,
    pi,
    stable_line,
    state,
    stations,
    truncated,
    usual,
    w,
)

paper.section(
    "The population of the open network",
    r"""As in the document on cycle times, $\mathcal{S}_k(1)$ has the states $\mathbf{n}$ with $k$
    customers, and adding $\mathbf{e}_m$ puts one more at station $m$. The weight of a state is
    $w(\mathbf{n})$, and $f(\mathbf{n}; s)$ is the transform of the time in which it empties. Where
    a test runs through the states, $r$ numbers them.""",
)

u, a = OnStates("u", positive=True), IndexedBase("a", positive=True)
level = Placements(k, 1, M)
Weights = Callable[[Expr, Expr], Expr]  # of a state, and of the number of its customers


def outflow(weights: Weights, x: Expr) -> Expr:
    return weights(k, x) * (lam + total(mu[m] * Busy(x, m), (m, 1, M)))


def inflow(weights: Weights, x: Expr) -> Expr:
    """By an arrival, by a service before the last station, and by a departure."""
    passed_on = total(mu[m - 1] * Busy(x, m) * weights(k, x - e(m) + e(m - 1)), (m, 2, M))
    return (
        lam * Busy(x, 1) * weights(k - 1, x - e(1)) + passed_on + mu[M] * weights(k + 1, x + e(M))
    )


def any_weights(customers: Expr, x: Expr) -> Expr:
    return u[customers, x]


def product_law(customers: Expr, x: Expr) -> Expr:
    return C() * lam**customers * w(x)


def mass(weights: Weights) -> Expr:
    return total(over(k, lambda x: weights(k, x)), (k, 0, oo))


@experiment("global balance with symbolic rates, for M up to 3 and up to 4 customers")
def balanced() -> Iterator[Comparison]:
    for size in range(1, 4):
        for queues in (queues for count in range(5) for queues in states(size, count)):
            gap = tandem.imbalance(rates(size, lambda m: mu[m]), lam, queues)
            yield Comparison(f"state {queues}", gap, 0)


in_balance = level.for_all(lambda x: Eq(outflow(any_weights, x), inflow(any_weights, x)))
of_product_law = {u[k, state]: product_law(k, state)}
any_state = Placements(n, 1, M)


@paper.claim(
    "balance", "A solution of the balance equations is the equilibrium", premise=True,
    expect="sizes", tested_with=of_product_law,
    given=[
        *stable_line, any_state.has_state, for_all(in_balance, (k, 0, oo)),
        Eq(mass(any_weights), 1),
    ],
)  # fmt: skip
def balance() -> Proof:
    """This holds in any Markov chain whose rates are bounded, and in which every state leads to
    every other. Here $u_k$ gives the weights of the states with $k$ customers."""
    return chain(pi(any_state.state)).eq(
        u[n, any_state.state], by=[at_sizes(M=3, n=2, r=6), balanced]
    )


@paper.claim("global-balance", "The weights are in balance", given=[*stable_line, level.has_state])
def global_balance() -> Proof:
    """Departures make up for arrivals. At each station, the flow in makes up for its services."""
    x = level.state
    later = total(mu[m] * Busy(x, m) * product_law(k, x), (m, 2, M))
    return (
        chain(inflow(product_law, x))
        .eq((mu[1] * Busy(x, 1) + lam) * product_law(k, x) + later, by=placements)
        .eq(outflow(product_law, x), by=algebra)
    )


def all_states(weight: Expr, factor: Expr, times: Expr) -> By:
    """The sum over all states, where each customer brings a factor and its station's weight."""
    return cycle["all-states"].at({a[m]: weight}, j=1, z=factor).times(times)


@paper.claim("normalization", "They add up to 1", given=stable_line)
def normalization() -> Proof:
    """Each station brings one geometric series."""
    return (
        chain(mass(product_law))
        .eq(C() * total(lam**k * over(k, w), (k, 0, oo)), by=algebra)
        .eq(C() * product(1 / (1 - rho(m)), (m, 1, M)), by=all_states(1 / mu[m], lam, C()))
        .eq(1, by=definition)
    )


@paper.claim(
    "product-form", "Product form", given=[*stable_line, any_state.has_state],
    using=[global_balance, normalization],
)  # fmt: skip
def product_form() -> Proof:
    r"""So the queue lengths are independent, and that of station $m$ is geometric with ratio
    $\rho_m$."""
    x = any_state.state
    return chain(pi(x)).eq(product_law(n, x), by=balance.at(of_product_law))


def on_arrival(term: Callable[[Expr], Expr]) -> Expr:
    """The part of a mean that comes from the arrivals who find k customers."""
    return over(k, lambda x: pi(x) * term(x + e(1)))


found = quantity(
    "J_found", "J^+_{#1}(#2)", "mean of $f$ just after an arrival, on the event of $k$ before it",
    [k, s], on_arrival(lambda x: f(x, s)), parameters=line,
    oracle=lambda k, s, M, mu, lam: tandem.joining(rates(M, mu), lam, k, s),
)  # fmt: skip
paper.notation(found, in_drafts=False)


@paper.claim("passages", "What the times are", premise=True)
def passages() -> Proof:
    r"""Both networks empty as the line does whose transform is $f$, from a state in equilibrium. A
    Poisson arrival finds the equilibrium too. Those who come later do not delay it, so it leaves
    when the line would be empty without them. The term $J^+_k$ comes from the arrivals who find $k$
    customers."""
    sizes = at_sizes(M=3, n=3)
    return [
        chain(R_closed(n, s)).eq(over(n, lambda x: closed_pi(n, x) * f(x, s)), by=sizes),
        chain(P(n), where=stable_line).eq(over(n, pi), by=sizes),
        chain(J(n, s), where=stable_line).eq(over(n, lambda x: pi(x) * f(x, s)), by=sizes),
        chain(Phi(s), where=stable_line).eq(total(found(k, s), (k, 0, oo)), by=truncated),
    ]


drained_sum = quantity(
    "W", r"\Sigma_{#1}(#2)", "weighted sum of $f$ over the states with $n$ customers", [n, s],
    over(n, lambda x: w(x) * f(x, s)),
)  # fmt: skip
paper.notation(drained_sum, in_drafts=False)


@paper.claim("closed-sum", "The closed network as a weighted sum")
def closed_sum() -> Proof:
    r"""Put in its product form, and write $\Sigma_n(s)$ for the sum of $w f$ over its states."""
    return (
        chain(R_closed(n, s))
        .eq(over(n, lambda x: closed_pi(n, x) * f(x, s)), by=passages.form(1))
        .eq(drained_sum(n, s) / G(n), by=cycle["7"])
    )


@paper.claim("level", "The chance of $n$ customers", given=stable_line)
def level_chance() -> Proof:
    """Add the product form over those states."""
    return (
        chain(P(n))
        .eq(over(n, pi), by=passages.form(2))
        .eq(C() * lam**n * over(n, w), by=product_form, stated=True)
        .eq(C() * lam**n * G(n), by=cycle["constant"])
    )


@paper.claim("equilibrium", "Equilibrium", given=stable_line)
def equilibrium() -> Proof:
    """Given how many customers there are, they are spread as in the closed network."""
    return (
        chain(J(n, s))
        .eq(over(n, lambda x: pi(x) * f(x, s)), by=passages.form(3))
        .eq(C() * lam**n * drained_sum(n, s), by=product_form)
        .eq(P(n) * R_closed(n, s), by=[level_chance, closed_sum])
    )


@paper.claim("population-pgf", "Independent geometric queues", given=[*stable_line, z < 1])
def population_pgf() -> Proof:
    """The generating function of a sum of independent counts is the product of theirs."""
    return (
        chain(total(P(n) * z**n, (n, 0, oo)))
        .eq(C() * total((lam * z) ** k * over(k, w), (k, 0, oo)), by=level_chance.form(1))
        .eq(
            C() * product(1 / (1 - rho(m) * z), (m, 1, M)),
            by=all_states(1 / mu[m], lam * z, C()),
        )
        .eq(closed.population_pgf, by=definition)
    )


@paper.claim("total-expectation", "Splitting by the population", given=stable_line, premise=True)
def total_expectation() -> Proof:
    """The events of $0, 1, 2, \\dots$ customers are disjoint and exhaust all cases."""
    return [
        chain(R(s)).eq(total(J(n, s), (n, 0, oo)), by=truncated),
        chain(total(J(n, s), (n, N, oo))).eq(R_given(N, s) * total(P(n), (n, N, oo)), by=truncated),
        chain(total(J(n, s), (n, 0, N - 1))).eq(R(s) - total(J(n, s), (n, N, oo)), by=truncated),
        chain(total(P(n), (n, 0, N - 1))).eq(1 - total(P(n), (n, N, oo)), by=truncated),
    ]


@paper.claim("1", "Conditioning on the population", given=stable_line)
def conditioning() -> Proof:
    """So the open problem is an average of closed ones."""
    return (
        chain(R(s))
        .eq(total(J(n, s), (n, 0, oo)), by=total_expectation)
        .eq(total(R_closed(n, s) * P(n), (n, 0, oo)), by=equilibrium)
    )


@paper.claim("15", "The two kinds of weight", given=[*usual, m <= M])
def weights() -> Proof:
    r"""The weights $c_m$ of (3) are the $\alpha_m$ of (13), rescaled."""
    l = closed.l
    return (
        chain(c_weight(m))
        .eq(product(1 - rho(l), (l, 1, M), skip=m) * alpha(m), by=definition)
        .eq(closed.c_from_alpha, by=algebra)
    )


@paper.claim("2", "Partial fractions of the population", given=[*usual, z < 1], equation="2, 3")
def population_fractions() -> Proof:
    r"""These are the partial fractions of one round, at $s = -\lambda z$."""
    return (
        chain(total(P(n) * z**n, (n, 0, oo)))
        .eq(closed.population_pgf, by=population_pgf, stated=True)
        .eq(C() * product(mu[m] / (mu[m] - lam * z), (m, 1, M)), by=definition)
        .eq(C() * weighted(mu[m] / (mu[m] - lam * z)), by=partial_fractions)
        .eq(stations(c_weight(m) * (1 - rho(m)) / (1 - rho(m) * z)), by=weights)
    )


@paper.claim("4", "The law of the population", given=usual)
def population() -> Proof:
    """Each partial fraction generates a geometric law."""
    return same_transform(
        P(n),
        closed.population_pmf,
        (n, z),
        chain(total(P(n) * z**n, (n, 0, oo)))
        .eq(stations(c_weight(m) * (1 - rho(m)) / (1 - rho(m) * z)), by=population_fractions)
        .eq(total(closed.population_pmf * z**n, (n, 0, oo)), by=geometric_series),
    )
