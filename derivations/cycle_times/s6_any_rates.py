"""Forms without subtraction, for any rates."""

from symq import Proof, chain, tail
from symq import formulas as closed
from symq import stable_forms as stable
from symq.formulas import c, x

from . import paper
from .s2_arrival_theorem import G, different, sigma, small, throughput
from .s3_throughput import W, positive

paper.section(
    "Forms without subtraction",
    r"""The closed forms divide by differences of rates, and their terms alternate in sign. The
    forms of this section are not in the paper. All their terms are positive and continuous in
    the rates, so they hold for equal rates too, and they keep their digits in floating point.
    The numeric functions are printed from them.""",
)
paper.notation(stable.p, stable.H)


@paper.claim("stable-throughput", "Normalizing constant and throughput", expect="sizes")
def stable_throughput() -> Proof:
    """Buzen's recursion computes $H_n(j)$ by additions alone."""
    return [
        chain(G(c)).eq(stable.normalizing_constant, by=small),
        chain(throughput(c)).eq(stable.throughput, by=small),
    ]


@paper.claim("stable-cycle-time", "Cycle time", given=different, using=[positive], expect="sizes")
def stable_cycle_time() -> Proof:
    """The density, then the survival function. The density of $Y$ is $\\mu_M p_M(x)$."""
    return [
        chain(closed.cycle_time.density).eq(stable.cycle_time.density, by=small),
        chain(tail(W(c), x)).eq(stable.cycle_time.survival, by=small),
    ]


@paper.claim(
    "stable-interoutput-time",
    "Inter-output time",
    given=[*different, c >= 2],
    using=[positive],
    expect="sizes",
)
def stable_interoutput_time() -> Proof:
    """The density, then the survival function. With one customer, use the cycle time."""
    return [
        chain(closed.interoutput_time.density).eq(stable.interoutput_time.density, by=small),
        chain(tail(sigma(c), x)).eq(stable.interoutput_time.survival, by=small),
    ]
