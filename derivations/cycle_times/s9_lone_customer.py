"""Transforms of sums over the place of a lone customer, which the paper does not treat."""

from sympy import Expr, Symbol, exp, factorial

from symq import (
    Proof,
    chain,
    derivative,
    expectation,
    hypothesis,
    induction,
    laplace,
    quantity,
    total,
    transform,
)
from symq.formulas import M, j, k, l, mu, n, s, x
from symq.rules import (
    algebra,
    by_parts,
    continuity,
    differentiation,
    exchange,
    linearity,
    signs,
    telescoping,
)
from symq.stable_forms import H, p

from . import paper
from .s2_placements import buzen
from .s3_arrival_theorem import Y
from .s4_throughput import at_station, moment_of_Y, one_customer, served

paper.section(
    "Following a lone customer",
    r"""The closed forms divide by differences of rates, and their terms alternate in sign. This
    section and the next, which are not in the paper, find forms with neither fault. They are sums
    of products of $p_j(x)$ and $H_n(j)$. Each of these obeys a recursion in $j$, and the two
    recursions cancel in a sum by parts. No step needs distinct rates.""",
)

i = Symbol("i", integer=True, nonnegative=True)
q = quantity(
    "q", "q_{#1,#2}(#3)", "a damped moment of $S_i$", [k, i, s],
    expectation(served(i) ** k * exp(-s * served(i))) / factorial(k),
)  # fmt: skip
U = quantity(
    "U", "U_{#1,#2}(#3)", "its sum over the stations, with weights", [n, k, s],
    total(H(n, j) * q(k, j, s) / mu[j], (j, 1, M)),
)  # fmt: skip
V = quantity(
    "V", "V_{#1,#2}(#3)", "the same weights on its differences", [n, k, s],
    H(n, 1) * q(k, 0, s) + total(H(n, j) * (q(k, j, s) - q(k, j - 1, s)), (j, 1, M)),
)  # fmt: skip
paper.notation(q, U, V)


@paper.claim("buzen-positive", "These constants are positive", given=[j <= M])
def buzen_positive() -> Proof:
    """So we may divide by them."""
    return induction(
        H(n, j),
        0,
        relation=">",
        on=n,
        base=chain(H(0, j)).eq(1, by=buzen).gt(0, by=signs),
        step=chain(H(n + 1, j))
        .eq(total(H(n, l) / mu[l], (l, j, M)), by=buzen)
        .gt(0, by=hypothesis),
    )


@paper.claim("no-service", "Before the first service")
def no_service() -> Proof:
    """The time $S_0$ is 0."""
    return [
        chain(q(0, 0, s)).eq(1, by=one_customer),
        chain(q(k + 1, 0, s))
        .eq(
            (-1) ** (k + 1) / factorial(k + 1) * derivative(q(0, 0, s), s, k + 1),
            by=differentiation,
        )
        .eq(0, by=[one_customer, differentiation]),
    ]


def change(k: Expr) -> Expr:
    return q(k, j, s) - q(k, j - 1, s)


@paper.claim("one-service", "One service more")
def one_service() -> Proof:
    """The service at station $j$ multiplies the transform by one factor."""
    return chain(change(0)).eq(-s * q(0, j, s) / mu[j], by=one_customer)


@paper.claim("one-service-moments", "The same, for the damped moments")
def one_service_moments() -> Proof:
    r"""Differentiate again and again. In $x$, this says that
    $p_j' = \mu_{j-1} p_{j-1} - \mu_j p_j$."""

    def later(k: Expr) -> Expr:
        return (q(k, j, s) - s * q(k + 1, j, s)) / mu[j]

    return induction(
        change(k + 1),
        later(k),
        on=k,
        base=chain(change(1))
        .eq(-derivative(change(0), s), by=differentiation)
        .eq(derivative(s * q(0, j, s) / mu[j], s), by=one_service)
        .eq(later(0), by=differentiation),
        step=chain(change(k + 2))
        .eq(-derivative(change(k + 1), s) / (k + 2), by=differentiation)
        .eq(-derivative(later(k), s) / (k + 2), by=hypothesis)
        .eq(later(k + 1), by=differentiation),
    )


@paper.claim("phase-transform", "The transform of the customer's place")
def phase_transform() -> Proof:
    r"""So $S_j$ has the density $\mu_j p_j(x)$."""
    return induction(
        laplace(x**k * p(j, x)),
        factorial(k) * q(k, j, s) / mu[j],
        on=k,
        base=chain(laplace(p(j, x)))
        .eq(laplace(at_station(j)), by=one_customer)
        .eq(-(1 / s) * change(0), by=by_parts)
        .eq(q(0, j, s) / mu[j], by=one_service),
        step=chain(laplace(x ** (k + 1) * p(j, x)))
        .eq(
            (k + 1) / s * laplace(x**k * p(j, x)) - factorial(k + 1) / s * change(k + 1),
            by=[one_customer, by_parts],
        )
        .eq(factorial(k + 1) * q(k + 1, j, s) / mu[j], by=[hypothesis, one_service_moments]),
    )


@paper.claim("by-parts", "Summing by parts")
def sum_by_parts() -> Proof:
    """The differences of $q$ pass to $H$, where they lower the degree."""
    start, step = q(k, 0, s), change(k)
    weight = H(n, l) / mu[l]
    first = start * total(weight, (l, 1, M))
    return [
        chain(V(0, k, s))
        .eq(start + total(step, (j, 1, M)), by=buzen)
        .eq(q(k, M, s), by=telescoping(q(k, j - 1, s))),
        chain(V(n + 1, k, s))
        .eq(first + total(step * total(weight, (l, j, M)), (j, 1, M)), by=buzen)
        .eq(first + total(weight * total(step, (j, 1, l)), (l, 1, M)), by=exchange)
        .eq(U(n, k, s), by=telescoping(q(k, j - 1, s))),
    ]


@paper.claim("times-s", "Multiplying by $s$")
def times_s() -> Proof:
    """This is a derivative in $x$."""
    return [
        chain(U(n, 0, s)).eq((H(n, 1) - V(n, 0, s)) / s, by=[no_service, one_service]),
        chain(U(n, k + 1, s)).eq(
            (U(n, k, s) - V(n, k + 1, s)) / s, by=[no_service, one_service_moments]
        ),
    ]


def diagonal(n: Expr, last: Expr) -> Expr:
    return total(U(n + last - i, i, s), (i, 0, last))


@paper.claim("diagonal", "A sum that telescopes")
def diagonal_sum() -> Proof:
    """Along a diagonal, each $V$ is the $U$ that the next term brings, so only the ends remain."""
    return induction(
        diagonal(n, k),
        (H(n + k, 1) - V(n, k, s)) / s,
        on=k,
        base=chain(U(n, 0, s)).eq((H(n, 1) - V(n, 0, s)) / s, by=times_s),
        step=chain(diagonal(n, k + 1))
        .eq(diagonal(n + 1, k) + U(n, k + 1, s), by=algebra)
        .eq((H(n + k + 1, 1) - V(n + 1, k, s)) / s + U(n, k + 1, s), by=hypothesis.at(n=n + 1))
        .eq((H(n + k + 1, 1) - U(n, k, s)) / s + U(n, k + 1, s), by=sum_by_parts)
        .eq((H(n + k + 1, 1) - V(n, k + 1, s)) / s, by=times_s),
    )


def places(term: Expr) -> Expr:
    return total(p(j, x) * term, (j, 1, M))


@paper.claim("place-sums", "The two kinds of sum")
def place_sums() -> Proof:
    """Densities will have the first form, and survival functions the second."""
    spread = x**i / factorial(i) * H(n + k - i, j)
    each = H(n + k - i, j) / factorial(i)
    return [
        chain(laplace(x**k * places(H(n, j))))
        .eq(total(H(n, j) * laplace(x**k * p(j, x)), (j, 1, M)), by=linearity)
        .eq(factorial(k) * U(n, k, s), by=phase_transform),
        chain(laplace(places(total(spread, (i, 0, k)))))
        .eq(total(total(each * laplace(x**i * p(j, x)), (i, 0, k)), (j, 1, M)), by=linearity)
        .eq(diagonal(n, k), by=[phase_transform, exchange])
        .eq((H(n + k, 1) - V(n, k, s)) / s, by=diagonal_sum),
    ]


@paper.claim("whole-round", "The last station")
def whole_round() -> Proof:
    """The time $S_M$ is one round."""
    return (
        chain(expectation(Y() ** k * exp(-s * Y())))
        .eq((-1) ** k * derivative(transform(Y()), s, k), by=differentiation)
        .eq((-1) ** k * derivative(transform(served(M)), s, k), by=one_customer)
        .eq(factorial(k) * q(k, M, s), by=differentiation)
    )


def at_zero(term: Expr) -> Expr:
    return derivative(term, s, 0, at=0)


@paper.claim("stable-moments", "Moments of one round, for any rates")
def stable_moments() -> Proof:
    """Let $s$ tend to 0 in the sum that telescopes."""
    return (
        chain(moment_of_Y(k))
        .eq(at_zero(expectation(Y() ** k * exp(-s * Y()))), by=continuity)
        .eq(factorial(k) * at_zero(V(0, k, s)), by=[whole_round, sum_by_parts])
        .eq(factorial(k) * at_zero(H(k, 1) - s * diagonal(0, k)), by=diagonal_sum.at(n=0, k=k))
        .eq(factorial(k) * H(k, 1), by=continuity)
    )
