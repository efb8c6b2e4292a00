"""The laws without a subtraction, for any rates. The paper does not have these."""

from sympy import Expr, exp, factorial, oo

from symq import (
    By,
    Proof,
    chain,
    derivative,
    hypothesis,
    induction,
    inverted,
    laplace,
    product,
    same_transform,
    stable_forms as stable,
    tail,
    total,
)
from symq.formulas import C, M, N, j, k, l, lam, mu, n, rho, s, x
from symq.rules import (
    algebra,
    by_parts,
    differentiation,
    exponential_series,
    linearity,
    shift_index,
    splitting,
    telescoping,
    tonelli,
)
from symq.stable_forms import H, T, exp_tail, p

from . import (
    J,
    P,
    Phi,
    R,
    R_closed,
    R_given,
    closed_tau,
    cycle,
    flow,
    given_tau,
    paper,
    stable_line,
    tau,
    throughput,
)
from .s1_population import equilibrium, total_expectation
from .s2_closed_network import one_customer, recursion
from .s3_open_network import flow_time
from .s6_any_population import buzen, first_term, geometric, stable_crowd, stable_population

paper.section(
    "Forms without subtraction",
    """These forms hold for any rates, equal ones too. All their terms are positive, so they keep
    their digits in floating point. The numeric functions are printed from them.""",
)

S, q, U, V = map(cycle.symbol, ["S", "q", "U", "V"])
lone, place_sums, sum_by_parts = cycle["one-customer"], cycle["place-sums"], cycle["by-parts"]
paper.notation(S, p, q, U, V, exp_tail, stable.remaining)


def places(term: Expr) -> Expr:
    return total(p(j, x) * term, (j, 1, M))


@paper.claim(
    "stable-closed-transform",
    "The transform of the closed network, for any rates",
    using=[cycle["buzen-positive"]],
)
def stable_closed_transform() -> Proof:
    """The throughputs telescope into the normalizing constant, as in (16)."""

    def drained(N: Expr) -> Expr:
        return U(0, N - 1, s) / H(N, 1)

    return induction(
        R_closed(N, s),
        drained(N),
        on=N,
        base=chain(R_closed(1, s))
        .eq(throughput(1) * (1 - q(0, M, s)) / s, by=[one_customer, lone])
        .eq(throughput(1) * (H(0, 1) - V(0, 0, s)) / s, by=[sum_by_parts, buzen])
        .eq(throughput(1) * U(0, 0, s), by=cycle["times-s"])
        .eq(drained(1), by=[cycle["stable-throughput"], buzen.form(1)]),
        step=chain(R_closed(N + 1, s))
        .eq(-throughput(N + 1) / N * derivative(R_closed(N, s), s), by=recursion)
        .eq(-throughput(N + 1) / N * derivative(drained(N), s), by=hypothesis)
        .eq(drained(N + 1), by=[cycle["stable-throughput"], differentiation]),
    )


@paper.claim("round-tail", "The tail of one round")
def round_tail() -> Proof:
    """A lone customer is somewhere until its round ends."""
    return (
        chain(laplace(x**k * places(1)))
        .eq(laplace(x**k * places(H(0, j))), by=buzen.form(1))
        .eq(factorial(k) * U(0, k, s), by=place_sums.form(1).at(n=0))
    )


@paper.claim("stable-closed", "The closed network, for any rates", using=[cycle["buzen-positive"]])
def stable_closed() -> Proof:
    """The factor beside $e^{-sx}$ is the density. The survival function follows."""
    law, scale = stable.time_to_empty, H(N, 1)
    known = U(0, N - 1, s) / scale
    steps: list[tuple[Expr, By]] = [
        ((scale - V(1, N - 1, s)) / (s * scale), sum_by_parts),
        (laplace(scale * law.survival) / scale, place_sums.form(2).at(n=1, k=N - 1)),
    ]
    return [
        chain(R_closed(N, s))
        .eq(known, by=stable_closed_transform)
        .eq(laplace(x ** (N - 1) * places(1)) / (factorial(N - 1) * scale), by=round_tail)
        .eq(laplace(law.density), by=algebra),
        inverted(
            closed_tau(N), law.survival, known, stable_closed_transform, named=R_closed(N, s),
            steps=steps, inverse=algebra,
        ),
    ]  # fmt: skip


@paper.claim(
    "stable-joint",
    "Adding up the closed networks",
    given=stable_line,
    using=[cycle["buzen-positive"]],
)
def stable_joint() -> Proof:
    """The normalizing constant cancels, and the powers of $x$ add up to an exponential."""
    each = laplace(x**k * places(1))
    return (
        chain(total(J(n, s), (n, N, oo)))
        .eq(total(J(k + 1, s), (k, N - 1, oo)), by=shift_index)
        .eq(total(P(k + 1) * R_closed(k + 1, s), (k, N - 1, oo)), by=equilibrium)
        .eq(
            C() * total(lam ** (k + 1) * U(0, k, s), (k, N - 1, oo)),
            by=[stable_population, stable_closed_transform],
        )
        .eq(C() * total(lam ** (k + 1) / factorial(k) * each, (k, N - 1, oo)), by=round_tail)
        .eq(C() * lam * laplace(exp_tail(N - 1, x) * places(1)), by=tonelli)
    )


@paper.claim("stable-open-transform", "The transform of the open network", given=stable_line)
def stable_open_transform() -> Proof:
    """The empty network gives the atom $C$ at 0."""
    law = stable.open_time_to_empty
    return (
        chain(R(s))
        .eq(J(0, s) + total(J(n, s), (n, 1, oo)), by=total_expectation.form(3).at(N=1).times(-1))
        .eq(
            P(0) * R_closed(0, s) + C() * lam * laplace(exp_tail(0, x) * places(1)),
            by=[stable_joint, equilibrium],
        )
        .eq(
            law.atom + laplace(law.density),
            by=[stable_population, buzen.form(1), one_customer, exponential_series],
        )
    )


@paper.claim("tilted-places", "Places weighted by the loads ahead", given=stable_line)
def tilted_places() -> Proof:
    r"""With the factor $s + \lambda$, the sum over the stations telescopes."""
    ahead = geometric(j) * q(0, j - 1, s)
    return (
        chain(laplace(places(T(0, j))))
        .eq(total(geometric(j) * laplace(p(j, x)), (j, 1, M)), by=linearity)
        .eq(total(geometric(j) * q(0, j, s) / mu[j], (j, 1, M)), by=cycle["phase-transform"])
        .eq(total(ahead - ahead.subs(j, j + 1), (j, 1, M)) / (s + lam), by=lone)
        .eq((1 / C() - q(0, M, s)) / (s + lam), by=[telescoping(-ahead), cycle["no-service"]])
    )


shifted = s - lam


@paper.claim("stable-flow-time", "The flow time, for any rates", given=stable_line)
def stable_flow_time() -> Proof:
    r"""The factor $e^{\lambda x}$ lowers every rate by $\lambda$. The first formula gives the
    density."""
    law = stable.flow_time
    return [
        chain(Phi(s + lam))
        .eq(C() * q(0, M, s), by=[flow_time, lone])
        .eq(C() * mu[M] * laplace(p(M, x)), by=cycle["phase-transform"])
        .eq(laplace(law.density, s + lam), by=algebra),
        same_transform(
            tail(flow(), x),
            law.survival,
            (x, s),
            chain(laplace(tail(flow(), x)))
            .eq((1 - Phi(s)) / s, by=by_parts)
            .eq((1 - C() * q(0, M, shifted)) / s, by=[flow_time, lone])
            .eq(C() * laplace(places(T(0, j)), shifted), by=tilted_places.at(s=shifted))
            .eq(laplace(law.survival), by=algebra),
            above=lam,
        ),
    ]


@paper.claim("stable-open", "The open network, for any rates", given=stable_line)
def stable_open() -> Proof:
    """The first formula gives the atom and the density."""
    law = stable.open_time_to_empty
    whole, tilted = laplace(places(1), shifted), laplace(places(T(0, j)), shifted)
    return [
        chain(R(s)).eq(law.atom + laplace(law.density), by=stable_open_transform),
        same_transform(
            tail(tau(), x),
            law.survival,
            (x, s),
            chain(laplace(tail(tau(), x)))
            .eq((1 - R(s)) / s, by=by_parts)
            .eq((1 - C() - C() * lam * whole) / s, by=stable_open_transform)
            .eq(
                (1 - C() * q(0, M, shifted)) / s - C() * whole,
                by=[round_tail.at(s=shifted, k=0), cycle["times-s"], sum_by_parts, buzen.form(1)],
            )
            .eq(C() * (tilted - whole), by=tilted_places.at(s=shifted))
            .eq(laplace(law.survival), by=[first_term, linearity]),
            above=lam,
        ),
    ]


def crowded(least: Expr) -> Expr:
    """The survival function given a crowd, times the chance of the crowd."""
    return (C() * T(N, 1) * stable.time_to_empty_given.survival).subs(N, least)


def smaller(N: Expr) -> Expr:
    return total(P(l) * tail(closed_tau(l), x), (l, 1, N - 1))


@paper.claim(
    "fewer", "Taking the small populations away", given=stable_line, using=[cycle["buzen-positive"]]
)
def fewer() -> Proof:
    """Each step removes the closed network with $N$ customers."""
    return induction(
        tail(tau(), x) - smaller(N),
        crowded(N),
        on=N,
        base=chain(tail(tau(), x))
        .eq(stable.open_time_to_empty.survival, by=stable_open)
        .eq(C() * exp_tail(0, x) * places(T(1, j)), by=exponential_series)
        .eq(crowded(1), by=algebra),
        step=chain(tail(tau(), x) - smaller(N + 1))
        .eq(crowded(N) - P(N) * tail(closed_tau(N), x), by=hypothesis.times(1))
        .eq(crowded(N + 1), by=[stable_population, stable_closed]),
    )


@paper.claim(
    "given-mixture", "The crowded network as a mixture", given=stable_line, using=[stable_crowd]
)
def given_mixture() -> Proof:
    """The law of total probability passes from the transforms to the tails."""
    chance = C() * T(N, 1)
    rest = total(P(l) * (1 - R_closed(l, s)), (l, 1, N - 1))
    return same_transform(
        chance * tail(given_tau(N), x),
        tail(tau(), x) - smaller(N),
        (x, s),
        chain(laplace(chance * tail(given_tau(N), x)))
        .eq(total(P(n), (n, N, oo)) * (1 - R_given(N, s)) / s, by=[by_parts, stable_crowd])
        .eq(
            (total(P(n), (n, N, oo)) - total(J(n, s), (n, N, oo))) / s, by=total_expectation.form(2)
        )
        .eq(
            (1 - R(s) - total(P(n) - J(n, s), (n, 0, N - 1))) / s,
            by=[total_expectation.form(3).times(-1 / s), total_expectation.form(4).times(1 / s)],
        )
        .eq((1 - R(s) - P(0) * (1 - R_closed(0, s)) - rest) / s, by=equilibrium)
        .eq((1 - R(s) - rest) / s, by=one_customer.form(1))
        .eq(laplace(tail(tau(), x) - smaller(N)), by=[by_parts, linearity]),
    )


@paper.claim(
    "stable-given", "Given a crowd, for any rates", given=stable_line, using=[stable_crowd]
)
def stable_given() -> Proof:
    """The first formula gives the density."""
    law, chance = stable.time_to_empty_given, C() * T(N, 1)
    return [
        chain(R_given(N, s))
        .eq(R_given(N, s) * total(P(n), (n, N, oo)) / chance, by=stable_crowd)
        .eq(total(J(n, s), (n, N, oo)) / chance, by=total_expectation.form(2))
        .eq(laplace(law.density), by=stable_joint),
        chain(tail(given_tau(N), x))
        .eq((tail(tau(), x) - smaller(N)) / chance, by=given_mixture.times(1 / chance))
        .eq(law.survival, by=fewer.times(1 / chance)),
    ]


@paper.claim("empty-behind", "The stations behind are empty", given=[*stable_line, j <= M])
def empty_behind() -> Proof:
    """Cut the product for $C$ at station $j$."""
    return chain(product(1 - rho(l), (l, 1, j - 1))).eq(C() * geometric(j), by=splitting(j))


@paper.claim("stable-counts", "The population and the probes, for any rates", given=stable_line)
def stable_counts() -> Proof:
    r"""The second formula writes $\tau$ as a walk through the phases of the flow time that goes on
    to phase $j$ with probability $b_j$. There are more than $n$ probes when that walk outlasts
    $n + 1$ of their arrivals."""
    phase = exp(lam * x) * p(j, x) * product(1 - rho(l), (l, 1, j - 1))
    return [
        chain(P(n)).eq(stable.population_pmf, by=stable_population),
        chain(tail(tau(), x))
        .eq(stable.open_time_to_empty.survival, by=stable_open)
        .eq(exp(lam * x) * places(C() * (geometric(j) - 1)), by=first_term)
        .eq(total(stable.remaining(j) * phase, (j, 1, M)), by=empty_behind),
    ]
