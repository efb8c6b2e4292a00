"""Inter-output times and throughput: section 3 of the paper."""

import sympy as sp
from sympy import Expr, Ne, binomial, exp, factorial, oo

from symq import (
    Proof,
    at_sizes,
    chain,
    derivative,
    expectation,
    for_all,
    formulas as closed,
    hypothesis,
    induction,
    product,
    quantity,
    random_time,
    stable_forms as stable,
    tail,
    total,
    transform,
)
from symq.formulas import M, alpha, beta, c, j, k, m, mu, one_round, s, weighted, x
from symq.oracles import cyclic as oracle
from symq.oracles.chain import rates
from symq.rules import algebra, continuity, definition, differentiation, geometric_series, signs

from . import paper
from .s1_integrated_tails import expanded, solve_tail_recursion
from .s3_arrival_theorem import (
    Gamma,
    Psi,
    Y,
    different,
    gamma,
    interoutput_recursion,
    network,
    throughput,
)

paper.section("Inter-output times and throughput")


@paper.claim("13", "The recursion solved")
def interoutput_solved() -> Proof:
    """The argument is that of (3)."""
    return solve_tail_recursion(Psi, gamma, Gamma, c, by=interoutput_recursion)


W = random_time(
    "W", "W_{#1}", "cycle time of a typical customer", [c], parameters=network,
    transform=lambda c, M, mu, s: oracle.palm_transform(rates(M, mu), c, c, s),
)  # fmt: skip
Phi = quantity(
    "Phi", r"\Phi_{#1}(#2)", "transform of the cycle time", [c, s], expectation(exp(-s * W(c)))
)


served = random_time(
    "S", "S_{#1}", "time that a lone customer takes to pass the first $k$ stations", [k],
    parameters=[mu], can_vanish=True,
    transform=lambda k, mu, s: oracle.palm_transform(rates(k, mu), 1, 1, s) if k else sp.S.One,
)  # fmt: skip
paper.notation(served, stable.p)


def at_station(j: Expr) -> Expr:
    return tail(served(j), x) - tail(served(j - 1), x)


@paper.claim("one-customer", "A lone customer", premise=True, expect="sizes")
def one_customer() -> Proof:
    """A lone customer never waits, and its services are independent. It is at station $j$ from
    time $S_{j-1}$ to time $S_j$."""
    sizes = at_sizes(M=4, k=4, j=4)
    return [
        *(chain(ours).eq(one_round, by=sizes) for ours in (Psi(1, s), Phi(1, s), transform(Y()))),
        chain(transform(served(k))).eq(one_round.subs(M, k), by=sizes),
        chain(stable.p(j, x)).eq(at_station(j), by=sizes),
    ]


real_s = sp.Symbol("s", real=True)
alpha_among = quantity(
    "alpha_among", r"\alpha_{#1}^{(#2)}", r"$\alpha_m$, with the number of stations shown", [m, M],
    alpha.definition,
)  # fmt: skip
paper.notation(alpha_among)


@paper.claim(
    "14", "Partial fractions", given=[*different, for_all(Ne(mu[m] + real_s, 0), (m, 1, M))]
)
def partial_fractions() -> Proof:
    r"""A new station splits each term in two, and the hypothesis at $s = -\mu_{M+1}$ gathers the
    new parts into one."""
    s, new = real_s, mu[M + 1]

    def rounds(s: Expr, last: Expr) -> Expr:
        return product(mu[m] / (mu[m] + s), (m, 1, last))

    def fractions(s: Expr, last: Expr, among: Expr) -> Expr:
        return total(alpha_among(m, among) * mu[m] / (mu[m] + s), (m, 1, last))

    return induction(
        rounds(s, M),
        weighted(mu[m] / (mu[m] + s)),
        on=M,
        base=chain(rounds(s, 1)).eq(fractions(s, 1, 1), by=algebra),
        step=chain(rounds(s, M + 1))
        .eq(new / (new + s) * rounds(s, M), by=algebra)
        .eq(new / (new + s) * fractions(s, M, M), by=hypothesis)
        .eq(fractions(s, M, M + 1) + new / (new + s) * fractions(-new, M, M), by=algebra)
        .eq(fractions(s, M, M + 1) + new / (new + s) * rounds(-new, M), by=hypothesis.at(s=-new))
        .eq(fractions(s, M + 1, M + 1), by=algebra),
    )


@paper.claim("alpha-sum", "The weights add up to 1", given=different)
def alpha_sum() -> Proof:
    """Put $s = 0$ in the partial fractions."""
    return chain(weighted(1)).eq(1, by=partial_fractions.at(s=0))


first_round = weighted(mu[m] / (mu[m] + s))


def moment_of_Y(k: Expr) -> Expr:
    return expectation(Y() ** k)


@paper.claim("15", "Moments of one round", given=different)
def round_moments() -> Proof:
    """Each partial fraction is the transform of one exponential time."""
    return (
        chain(moment_of_Y(k))
        .eq((-1) ** k * derivative(expectation(exp(-s * Y())), s, k, at=0), by=differentiation)
        .eq((-1) ** k * derivative(first_round, s, k, at=0), by=[one_customer, partial_fractions])
        .eq(factorial(k) * weighted(mu[m] ** -k), by=differentiation)
    )


@paper.claim("damped-moments", "The same, with an exponential factor", given=different)
def damped_moments() -> Proof:
    """Differentiate at any $s$ instead."""
    return (
        chain(expectation(Y() ** k * exp(-s * Y())))
        .eq((-1) ** k * derivative(expectation(exp(-s * Y())), s, k), by=differentiation)
        .eq((-1) ** k * derivative(first_round, s, k), by=[one_customer, partial_fractions])
        .eq(factorial(k) * weighted(mu[m] / (mu[m] + s) ** (k + 1)), by=differentiation)
    )


@paper.claim("positive", "The normalizers are positive", given=different)
def positive() -> Proof:
    """The weights have both signs, yet these sums never vanish, so we may divide by them."""
    return (
        chain(weighted(mu[m] ** -k))
        .eq(moment_of_Y(k) / factorial(k), by=round_moments)
        .gt(0, by=signs)
    )


@paper.claim(
    "16", "The same, with the moment series", given=[*different, for_all(s < mu[m], (m, 1, M))]
)
def interoutput_series() -> Proof:
    """For small $s$ each partial fraction is a geometric series."""
    head = total((-1) ** k * s**k * Gamma(k), (k, 0, c - 2))
    series = [
        total((-s) ** k * weighted(mu[m] ** -k), (k, *ends)) for ends in [(0, c - 2), (c - 1, oo)]
    ]
    scale = (-1) ** c / (s ** (c - 1) * Gamma(c - 1))
    return (
        chain(Psi(c, s))
        .eq(scale * (head - first_round), by=[interoutput_solved, one_customer, partial_fractions])
        .eq(scale * (head - series[0] - series[1]), by=geometric_series)
        .eq(expanded(c, Gamma, moment_of_Y), by=round_moments)
    )


def tilted(c: Expr) -> Expr:
    return weighted(mu[m] ** (1 - c) * mu[m] / (mu[m] + s)) / Gamma(c - 1)


@paper.claim("tilted", "Each customer tilts the weights", given=different)
def tilted_weights() -> Proof:
    r"""A transform is 1 at 0, so the recursion divides each partial fraction by its rate."""
    return induction(
        Psi(c, s),
        tilted(c),
        on=c,
        base=chain(Psi(1, s)).eq(first_round, by=[one_customer, partial_fractions]),
        step=chain(Psi(c + 1, s))
        .eq((1 - Psi(c, s)) / (s * gamma(c)), by=interoutput_recursion)
        .eq((derivative(Psi(c, s), s, 0, at=0) - Psi(c, s)) / (s * gamma(c)), by=continuity)
        .eq(
            (weighted(mu[m] ** (1 - c)) - weighted(mu[m] ** (1 - c) * mu[m] / (mu[m] + s)))
            / (s * Gamma(c)),
            by=[hypothesis, continuity],
        )
        .eq(tilted(c + 1), by=algebra),
    )


@paper.claim("gamma-product", "Products of the mean inter-output times", given=different)
def gamma_product() -> Proof:
    """The tilted weights must add up to 1."""
    return (
        chain(Gamma(k))
        .eq(Gamma(k) * derivative(Psi(k + 1, s), s, 0, at=0), by=continuity)
        .eq(weighted(mu[m] ** -k), by=[tilted_weights, continuity])
    )


@paper.claim(
    "17", "Mean inter-output times are ratios of moments", given=different, using=[positive]
)
def gamma_moments() -> Proof:
    """So the finite sum in (16) vanishes."""
    return [
        chain(Gamma(k))
        .eq(weighted(mu[m] ** -k), by=gamma_product)
        .eq(moment_of_Y(k) / factorial(k), by=round_moments),
        chain(gamma(c))
        .eq(Gamma(c) / Gamma(c - 1), by=definition)
        .eq(weighted(mu[m] ** -c) / weighted(mu[m] ** (1 - c)), by=gamma_product, stated=True)
        .eq(moment_of_Y(c) / (c * moment_of_Y(c - 1)), by=round_moments),
    ]


@paper.claim("18", "Throughput", given=different, using=[positive])
def throughput_formula() -> Proof:
    """The throughput is a weighted mean of the rates."""
    return (
        chain(throughput(c))
        .eq(c * moment_of_Y(c - 1) / moment_of_Y(c), by=gamma_moments, stated=True)
        .eq(closed.throughput, by=round_moments, stated=True)
        .eq(total(beta(m, c) * mu[m], (m, 1, M)), by=definition)
    )


@paper.claim("interoutput-transform", "The inter-output time", given=different, using=[positive])
def interoutput_transform() -> Proof:
    """Its transform is a weighted sum of the transforms of the service times."""
    return (
        chain(Psi(c, s))
        .eq(tilted(c), by=tilted_weights)
        .eq(tilted(c) * Gamma(c - 1) / weighted(mu[m] ** (1 - c)), by=gamma_product, stated=True)
        .eq(closed.interoutput_time.transform, by=definition)
    )


@paper.claim("interoutput-moments", "Its moments", given=different, using=[positive])
def interoutput_moments() -> Proof:
    """The last form is (6), with $Y$ in the place of $X_1$."""
    return (
        chain((-1) ** k * derivative(Psi(c, s), s, k, at=0))
        .eq(
            closed.interoutput_time.moment, by=[interoutput_transform, differentiation], stated=True
        )
        .eq(
            factorial(k) * weighted(mu[m] ** (1 - c - k)) / weighted(mu[m] ** (1 - c)),
            by=definition,
            stated=True,
        )
        .eq(
            moment_of_Y(c + k - 1) / moment_of_Y(c - 1) / binomial(c + k - 1, c - 1),
            by=round_moments,
        )
    )
