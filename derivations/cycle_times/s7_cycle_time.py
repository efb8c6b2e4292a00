"""The cycle time: section 5 of the paper, and its appendix."""

from sympy import Expr, exp, factorial

from symq import (
    Proof,
    at_sizes,
    chain,
    derivative,
    expectation,
    formulas as closed,
    hypothesis,
    induction,
    inverted,
    laplace,
    moments,
    product,
    quantity,
    random_time,
    total,
)
from symq.formulas import c, j, k, m, mu, s, weighted
from symq.oracles import cyclic as oracle
from symq.oracles.chain import rates
from symq.rules import continuity, definition, differentiation, integration

from . import paper
from .s3_arrival_theorem import (
    G,
    Psi,
    Y,
    after_output,
    arrival_theorem,
    as_a_sum,
    different,
    network,
    sigma,
    small,
)
from .s4_throughput import (
    Phi,
    W,
    first_round,
    interoutput_transform,
    moment_of_Y,
    one_customer,
    partial_fractions,
    positive,
    round_moments,
)
from .s6_first_step import A, f, line_slope

paper.section(
    "The cycle time",
    """Theorem 2 of the paper is proved twice here. Its verdict, and all that follows, rest on the
    first proof, which needs only the last section. The second is the paper's own. It explains the
    result: at any moment $c$ cycles are in progress, and long ones are more likely to be among
    them. But it has two steps that are argued only in words.""",
)

covering = random_time(
    "W_covering", r"\tilde{W}_{#1,#2}",
    "in equilibrium, the cycle in progress that began $k$ outputs before the last", [c, k],
    parameters=network,
    transform=lambda c, k, M, mu, s: oracle.covering_transform(rates(M, mu), c, k, s),
)  # fmt: skip
cycle_mean = quantity("m", "m_{#1}", "in section 5, the mean cycle time", [c], expectation(W(c)))
paper.notation(W, covering, Phi, cycle_mean)

average_covering = total(expectation(exp(-s * covering(c, k))), (k, 0, c - 1)) / c
two_sided = [at_sizes(M=2, c=3, k=2), at_sizes(M=[3], c=2, k=1)]


def cycle_means(last: Expr) -> Expr:
    return product(cycle_mean(j), (j, 1, last))


@paper.claim("cycle-passage", "A cycle is the emptying of a line", premise=True, expect="sizes")
def cycle_passage() -> Proof:
    """Nobody is delayed by those behind. So the cycle of the customer that has just left lasts as
    long as the line would take to empty, if nobody came round again."""
    return chain(Phi(c, s)).eq(after_output(c, lambda x: f(x, s)), by=at_sizes(M=3, c=3))


@paper.claim("cycle-sum", "The cycle time as a weighted sum")
def cycle_sum() -> Proof:
    """The others stand as in a network of $c - 1$ in equilibrium."""
    return as_a_sum(Phi(c, s), lambda x: f(x, s), cycle_passage, A(c, 1, s))


@paper.claim("cycle-slope", "The derivative of its transform")
def cycle_slope() -> Proof:
    """The derivative of the sum $A$ is the same sum with one customer more."""
    return (
        chain(derivative(Phi(c, s), s))
        .eq(derivative(A(c, 1, s), s) / G(c - 1), by=cycle_sum)
        .eq(-c * A(c + 1, 1, s) / G(c - 1), by=line_slope.at(k=c, j=1).times(1 / G(c - 1)))
        .eq(-c * G(c) / G(c - 1) * Phi(c + 1, s), by=cycle_sum)
    )


@paper.claim("little", "The mean cycle time, for any rates")
def little() -> Proof:
    """A transform is 1 at 0, and its slope there is minus the mean."""
    return (
        chain(cycle_mean(c))
        .eq(-derivative(derivative(Phi(c, s), s), s, 0, at=0), by=differentiation)
        .eq(c * G(c) / G(c - 1), by=[cycle_slope, continuity])
    )


@paper.claim("21", "The recursion for cycle times")
def cycle_recursion() -> Proof:
    """Theorem 2 of the paper: each added customer length-biases the cycle time."""
    return (
        chain(Phi(c + 1, s))
        .eq(-G(c - 1) / (c * G(c)) * derivative(Phi(c, s), s), by=cycle_slope)
        .eq(-derivative(Phi(c, s), s) / cycle_mean(c), by=little)
    )


@paper.claim(
    "31",
    "Length bias for overlapping intervals",
    premise=True,
    origin="paper",
    expect="sizes",
    equation="19, 31",
)
def length_bias() -> Proof:
    r"""Proposition 1 of the paper. Let each cycle, of length $W$, pay at the rate $e^{-sW}$ for as
    long as it lasts, and count the income of the network in two ways. At any moment $c$ cycles are
    paying, so the mean rate of income is $c$ times the left side. But cycles also end at the rate
    $c / m_c$, and each has then paid $W e^{-sW}$. For $c = 1$ this is the renewal paradox, (29) and
    (30)."""
    biased = expectation(W(c) * exp(-s * W(c))) / cycle_mean(c)
    return chain(average_covering).eq(biased, by=two_sided)


@paper.claim("20", "Length bias as a derivative")
def length_bias_transform() -> Proof:
    """Weighting by the length is differentiating the transform."""
    return (
        chain(average_covering)
        .eq(expectation(W(c) * exp(-s * W(c))) / cycle_mean(c), by=length_bias)
        .eq(-derivative(Phi(c, s), s) / cycle_mean(c), by=differentiation)
    )


@paper.claim(
    "25",
    "A cycle in progress is a typical cycle with one customer more",
    given=[k < c],
    premise=True,
    origin="paper",
    expect="sizes",
    equation="22 to 25",
    using=[arrival_theorem],
)
def covering_cycle() -> Proof:
    """Look at $c + 1$ customers at a typical output. By the arrival theorem, the other $c$ stand as
    in a network of $c$ in equilibrium. The one that is leaving goes behind them all, so it has no
    part in the next $c$ outputs. Run backwards, the network is a cycle in the other direction, and
    that customer is again the last; so it has no part in the $c$ outputs before either. Given the
    present, past and future are independent. So the outputs around this one are spaced as those
    around a moment in equilibrium with $c$ customers. A cycle in progress there spans $c + 1$ gaps
    here, and any such run of gaps is a typical cycle."""
    return chain(expectation(exp(-s * covering(c, k)))).eq(Phi(c + 1, s), by=two_sided)


@paper.claim("21-by-length-bias", "The recursion again, by the paper's route", equation="21")
def by_length_bias() -> Proof:
    """No other result rests on this second proof."""
    return (
        chain(Phi(c + 1, s))
        .eq(average_covering, by=covering_cycle)
        .eq(-derivative(Phi(c, s), s) / cycle_mean(c), by=length_bias_transform)
    )


def differentiated(c: Expr, first: Expr = Phi(1, s)) -> Expr:  # noqa: B008
    return (-1) ** (c - 1) / cycle_means(c - 1) * derivative(first, s, c - 1)


@paper.claim("26", "The recursion solved")
def cycle_solved() -> Proof:
    """Each customer brings one more derivative."""
    return induction(
        Phi(c, s),
        differentiated(c),
        on=c,
        base=chain(Phi(1, s)).eq(differentiated(1), by=differentiation),
        step=chain(Phi(c + 1, s))
        .eq(-derivative(Phi(c, s), s) / cycle_mean(c), by=cycle_recursion)
        .eq(-derivative(differentiated(c), s) / cycle_mean(c), by=hypothesis)
        .eq(differentiated(c + 1), by=differentiation),
    )


@paper.claim("phi-at-one-as-printed", "The normalization, as printed", expect="refuted")
def phi_at_one() -> Proof:
    """The line before (28) fixes the constant by the value of the transform at 1."""
    return chain(Phi(c, 1)).eq(1, by=small)


@paper.claim("phi-at-zero", "The normalization", corrects=phi_at_one)
def phi_at_zero() -> Proof:
    """The value at 0 is meant, and it is what the paper goes on to use."""
    return chain(derivative(Phi(c, s), s, 0, at=0)).eq(1, by=continuity)


@paper.claim("reweighted", "The cycle time, up to a constant")
def reweighted() -> Proof:
    """Differentiate under the expectation."""
    return (
        chain(Phi(c, s))
        .eq(differentiated(c), by=cycle_solved)
        .eq(differentiated(c, expectation(exp(-s * Y()))), by=one_customer)
        .eq(expectation(Y() ** (c - 1) * exp(-s * Y())) / cycle_means(c - 1), by=differentiation)
    )


@paper.claim("cycle-mean-product", "Products of the mean cycle times")
def cycle_mean_product() -> Proof:
    """The normalization fixes the constant."""
    return (
        chain(cycle_means(c - 1))
        .eq(cycle_means(c - 1) * derivative(Phi(c, s), s, 0, at=0), by=phi_at_zero)
        .eq(moment_of_Y(c - 1), by=[reweighted, continuity])
    )


@paper.claim("change-of-measure", "The cycle time as a change of measure")
def change_of_measure() -> Proof:
    """The cycle time is one round, weighted by a power of its length. The rates may be equal."""
    weighted_round = expectation(Y() ** (c - 1) * exp(-s * Y()))
    return (
        chain(Phi(c, s))
        .eq(weighted_round / cycle_means(c - 1), by=reweighted)
        .eq(weighted_round / moment_of_Y(c - 1), by=cycle_mean_product)
    )


@paper.claim(
    "28", "The cycle time in closed form", given=different, using=[positive], equation="27, 28"
)
def cycle_transform() -> Proof:
    """Differentiating a partial fraction gives the transform of an Erlang law."""
    poles = weighted(mu[m] / (mu[m] + s) ** c)
    return (
        chain(Phi(c, s))
        .eq(differentiated(c), by=cycle_solved)
        .eq(differentiated(c, first_round), by=[one_customer, partial_fractions])
        .eq(factorial(c - 1) / cycle_means(c - 1) * poles, by=differentiation)
        .eq(poles / weighted(mu[m] ** (1 - c)), by=[cycle_mean_product, round_moments], stated=True)
        .eq(closed.cycle_time.transform, by=definition)
    )


@paper.claim("survival", "The chance of a long cycle", given=different, using=[positive])
def survival() -> Proof:
    """This is the formula behind a percentile."""
    law = closed.cycle_time
    return inverted(W(c), law.survival, law.transform, cycle_transform, named=Phi(c, s))


@paper.claim("interoutput-survival", "The chance of a long gap", given=different, using=[positive])
def interoutput_survival() -> Proof:
    """The same argument inverts the inter-output time."""
    law = closed.interoutput_time
    return inverted(sigma(c), law.survival, law.transform, interoutput_transform, named=Psi(c, s))


@paper.claim("densities", "The two densities", given=different, using=[positive])
def densities() -> Proof:
    """The factor beside $e^{-sx}$ is the density."""
    return [
        chain(transform).eq(law.transform, by=by).eq(laplace(law.density), by=integration)
        for transform, law, by in [
            (Phi(c, s), closed.cycle_time, cycle_transform),
            (Psi(c, s), closed.interoutput_time, interoutput_transform),
        ]
    ]


@paper.claim("cycle-moments", "Moments of the cycle time", given=different, using=[positive])
def cycle_moments() -> Proof:
    """They are those of the Erlang laws, with the same weights."""
    return moments(W(c), k, closed.cycle_time.moment, cycle_transform, named=Phi(c, s))


@paper.claim("cycle-mean", "The mean cycle time", given=different, using=[positive])
def mean_cycle_time() -> Proof:
    """It is $c$ over the throughput, as Little's law says."""
    return (
        chain(cycle_mean(c))
        .eq(closed.cycle_time.moment.subs(k, 1), by=cycle_moments.at(k=1))
        .eq(c / closed.throughput, by=definition)
    )


@paper.claim(
    "against-chain",
    "Both transforms against the Markov chain",
    given=different,
    using=[positive],
    expect="sizes",
)
def against_chain() -> Proof:
    """First-step analysis reaches the same transforms by another road."""
    return [
        chain(Psi(c, s)).eq(closed.interoutput_time.transform, by=small),
        chain(Phi(c, s)).eq(closed.cycle_time.transform, by=small),
    ]
