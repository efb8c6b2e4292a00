"""The laws without a subtraction, for any rates. The paper does not have these."""

from sympy import Expr, exp, factorial

from symq import (
    By,
    Proof,
    chain,
    expectation,
    hypothesis,
    induction,
    inverted,
    laplace,
    stable_forms as stable,
)
from symq.formulas import M, c, k, mu, n, s, x
from symq.rules import algebra, continuity, definition
from symq.stable_forms import H, p

from . import paper
from .s3_arrival_theorem import (
    G,
    Gamma,
    Psi,
    Y,
    gamma,
    interoutput_recursion,
    sigma,
    throughput,
    throughput_ratio,
)
from .s4_throughput import Phi, W, moment_of_Y, one_customer
from .s7_cycle_time import change_of_measure
from .s9_lone_customer import (
    U,
    V,
    at_zero,
    buzen_positive,
    phase_transform,
    place_sums,
    q,
    stable_moments,
    sum_by_parts,
    times_s,
    whole_round,
)

paper.section(
    "Forms without subtraction",
    """These forms hold for any rates, equal ones too. All their terms are positive, so they keep
    their digits in floating point. The numeric functions are printed from them.""",
)


@paper.claim("stable-tilted", "Each customer raises the degree")
def stable_tilted() -> Proof:
    """A transform is 1 at 0, so the recursion (10) is the step from $V$ to $U$."""
    earlier = H(c - 1, 1) - s * U(c - 1, 0, s)
    return induction(
        Psi(c, s),
        earlier / Gamma(c - 1),
        on=c,
        base=chain(Psi(1, s))
        .eq(V(0, 0, s), by=[sum_by_parts, one_customer])
        .eq(H(0, 1) - s * U(0, 0, s), by=times_s),
        step=chain(Psi(c + 1, s))
        .eq((1 - Psi(c, s)) / (s * gamma(c)), by=interoutput_recursion)
        .eq((at_zero(Psi(c, s)) - Psi(c, s)) / (s * gamma(c)), by=continuity)
        .eq(U(c - 1, 0, s) / Gamma(c), by=[hypothesis, continuity])
        .eq(V(c, 0, s) / Gamma(c), by=sum_by_parts)
        .eq((H(c, 1) - s * U(c, 0, s)) / Gamma(c), by=times_s),
    )


@paper.claim("stable-gamma", "Products of the mean inter-output times, for any rates")
def stable_gamma() -> Proof:
    """Let $s$ tend to 0."""
    return (
        chain(Gamma(k))
        .eq(Gamma(k) * at_zero(Psi(k + 1, s)), by=continuity)
        .eq(H(k, 1), by=[stable_tilted, continuity])
    )


@paper.claim(
    "stable-throughput",
    "Normalizing constant and throughput, for any rates",
    using=[buzen_positive],
)
def stable_throughput() -> Proof:
    """Buzen's recursion computes both by additions alone."""
    ratio = Gamma(c - 1) / Gamma(c)
    return [
        induction(
            G(n),
            stable.normalizing_constant.subs(c, n),
            on=n,
            base=chain(G(0)).eq(Gamma(0), by=throughput_ratio).eq(H(0, 1), by=stable_gamma),
            step=chain(G(n + 1))
            .eq(G(n) / throughput(n + 1), by=throughput_ratio)
            .eq(H(n, 1) * Gamma(n + 1) / Gamma(n), by=hypothesis)
            .eq(H(n + 1, 1), by=stable_gamma),
        ),
        chain(throughput(c)).eq(ratio, by=definition).eq(stable.throughput, by=stable_gamma),
    ]


@paper.claim(
    "stable-cycle-transform",
    "The transform of the cycle time, for any rates",
    using=[buzen_positive],
)
def stable_cycle_transform() -> Proof:
    """This is the change of measure, with both of its means worked out."""
    return (
        chain(Phi(c, s))
        .eq(expectation(Y() ** (c - 1) * exp(-s * Y())) / moment_of_Y(c - 1), by=change_of_measure)
        .eq(q(c - 1, M, s) / H(c - 1, 1), by=[stable_moments, whole_round])
    )


@paper.claim("stable-cycle-time", "The cycle time, for any rates", using=[buzen_positive])
def stable_cycle_time() -> Proof:
    """The factor beside $e^{-sx}$ is the density. The survival function follows."""
    law, known, scale = stable.cycle_time, q(c - 1, M, s) / H(c - 1, 1), H(c - 1, 1)
    last = laplace(x ** (c - 1) * p(M, x))
    steps: list[tuple[Expr, By]] = [
        ((scale - V(0, c - 1, s)) / (s * scale), sum_by_parts),
        (laplace(scale * law.survival) / scale, place_sums.form(2).at(n=0, k=c - 1)),
    ]
    return [
        chain(Phi(c, s))
        .eq(known, by=stable_cycle_transform)
        .eq(mu[M] * last / (factorial(c - 1) * scale), by=phase_transform)
        .eq(laplace(law.density), by=algebra),
        inverted(
            W(c), law.survival, known, stable_cycle_transform, named=Phi(c, s), steps=steps,
            inverse=algebra,
        ),
    ]  # fmt: skip


@paper.claim(
    "stable-interoutput-time",
    "The inter-output time, for any rates",
    given=[c >= 2],
    using=[buzen_positive],
)
def stable_interoutput_time() -> Proof:
    """The density, and then the survival function. With one customer, use the cycle time."""
    law, scale = stable.interoutput_time, H(c - 1, 1)
    known, found = 1 - s * U(c - 1, 0, s) / scale, [stable_tilted, stable_gamma]
    steps: list[tuple[Expr, By]] = [
        (laplace(scale * law.survival) / scale, place_sums.form(1).at(n=c - 1, k=0))
    ]
    return [
        chain(Psi(c, s))
        .eq(known, by=found)
        .eq(V(c - 1, 0, s) / scale, by=times_s)
        .eq(U(c - 2, 0, s) / scale, by=sum_by_parts)
        .eq(laplace(scale * law.density) / scale, by=place_sums.form(1).at(n=c - 2, k=0))
        .eq(laplace(law.density), by=algebra),
        inverted(
            sigma(c), law.survival, known, found, named=Psi(c, s), steps=steps, inverse=algebra
        ),
    ]
