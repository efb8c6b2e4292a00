"""Forms without subtraction, for any rates."""

from sympy import exp

from symq import Proof, at_sizes, chain, product, total
from symq import formulas as closed
from symq import stable_forms as stable
from symq.formulas import M, j, lam, n, rho, x

from . import P, different, paper, positive, small, usual
from .s4_crowded import crowd

paper.section(
    "Forms without subtraction",
    r"""These forms are not in the paper. All their terms are positive and continuous in the
    rates, so they hold for equal rates too, and the numeric functions are printed from them.
    Each result gives a density, then a survival function.""",
)
paper.notation(stable.p, stable.H, stable.T, stable.exp_tail, stable.remaining)


def same_law(law: closed.ClosedForms, forms: stable.StableForms) -> Proof:
    sizes = at_sizes(M=3, N=3)
    return [
        chain(law.density).eq(forms.density, by=sizes),
        chain(law.survival).eq(forms.survival, by=sizes),
    ]


@paper.claim(
    "stable-closed", "The closed network", given=different, using=[positive], expect="sizes"
)
def stable_closed() -> Proof:
    """The sum of the $p_j(x)$ is the tail of one round."""
    return same_law(closed.time_to_empty, stable.time_to_empty)


@paper.claim("stable-open", "The open network", given=usual, expect="sizes")
def stable_open() -> Proof:
    """The rest of the mass is the atom $C$ at 0."""
    return same_law(closed.open_time_to_empty, stable.open_time_to_empty)


@paper.claim("stable-flow-time", "The flow time", given=usual, expect="sizes")
def stable_flow_time() -> Proof:
    r"""The factor $e^{\lambda x}$ lowers every rate by $\lambda$."""
    return same_law(closed.flow_time, stable.flow_time)


@paper.claim("stable-given", "Given a crowd", given=usual, using=[crowd], expect="sizes")
def stable_given() -> Proof:
    """The chance of the crowd is $C T_N(1)$."""
    return same_law(closed.time_to_empty_given, stable.time_to_empty_given)


@paper.claim("stable-counts", "The population and the probes", given=usual, expect="sizes")
def stable_counts() -> Proof:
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
