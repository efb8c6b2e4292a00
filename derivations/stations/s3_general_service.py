"""One server, and any service time."""

from sympy import Expr, oo

from symq import (
    Proof,
    chain,
    derivative,
    expectation,
    laplace,
    load_paper,
    quantity,
    random_time,
    tail,
    total,
    transform,
)
from symq.formulas import lam, n, s, x
from symq.formulas.queues import geometric_transform
from symq.oracles.stations import Absorbed, mixed_wait
from symq.rules import by_parts, differentiation, geometric_series, signs

from . import markov, paper
from .s2_waiting import oracles

paper.section(
    "General service",
    r"""There is one server. Its service time is $X_1$, with the mean $m_1$, the moments $v_k$ and
    the transform $\phi_1$. What is left of a service at a random moment is $X_2$, whose law is the
    integrated tail. As in the paper on cycle times, $X_1$ has an exponential moment. The formula
    for the transform holds for any finite mean, as a limit of such laws, which is not proved
    here.""",
)

cycle = load_paper("cycle-times")
X, mean, v, phi = map(cycle.symbol, ["X", "m", "v", "phi"])
(epsilon,) = X.parameters


def hyperexponential(lam: Expr, epsilon: Expr) -> Absorbed:
    """The service is the one that tests the integrated tails."""
    return mixed_wait(float(lam), ((4 * float(epsilon), 1 / 2), (7 * float(epsilon), 1 / 3)))


V = random_time(
    "V", "V", "wait, with general service", parameters=[lam, epsilon], **oracles(hyperexponential)
)
rho = quantity("rho", r"\rho", "its load", [], lam * mean(1))
paper.notation(V, rho)
stable = [rho() < 1]
ladder = 1 - rho() + rho() * phi(2, s) * transform(V())


@paper.claim("work", "The work that an arrival finds", given=stable, premise=True)
def work() -> Proof:
    r"""The wait is the work in the system, whatever the order of service. So let each arrival
    interrupt the one in service. With the chance $\rho$ the server is busy. Then the work is what
    is left of the newest service, and, independent of it, the work that this customer found."""
    return chain(transform(V())).eq(ladder, by=markov)


@paper.claim("below-one", "A transform is at most 1")
def below_one() -> Proof:
    """So the series below converges."""
    return chain(phi(2, s)).eq(1 - s * laplace(tail(X(2), x)), by=by_parts).le(1, by=signs)


using = [below_one]


@paper.claim(
    "pollaczek-khinchine", "The formula of Pollaczek and Khinchine", given=stable, using=using
)
def pollaczek_khinchine() -> Proof:
    """The wait is the sum of a geometric number of integrated tails."""
    geometric = geometric_transform(rho(), phi(2, s))
    return (
        chain(transform(V()))
        .eq(geometric, by=work.times(1 / (1 - rho() * phi(2, s))), stated=True)
        .eq(total((1 - rho()) * (rho() * phi(2, s)) ** n, (n, 0, oo)), by=geometric_series)
    )


@paper.claim("denominator", "The denominator", given=stable, using=using)
def denominator() -> Proof:
    """The transform of an integrated tail is known from that of the service."""
    return (
        chain(s - lam + lam * phi(1, s))
        .eq(s * (1 - rho() * phi(2, s)), by=cycle["2"])
        .gt(0, by=signs)
    )


@paper.claim(
    "usual-form",
    "The same, in the transform of a service",
    given=stable,
    using=[*using, denominator],
)
def usual_form() -> Proof:
    """Most books print this form, which subtracts."""
    return (
        chain(transform(V()))
        .eq(geometric_transform(rho(), phi(2, s)), by=pollaczek_khinchine.form(1))
        .eq((1 - rho()) * s / (s - lam + lam * phi(1, s)), by=cycle["2"])
    )


@paper.claim("mean-work", "The mean work", given=stable)
def mean_work() -> Proof:
    """Differentiating at 0 gives an equation for the mean."""
    return (
        chain(expectation(V()))
        .eq(-derivative(transform(V()), s, at=0), by=differentiation)
        .eq(-derivative(ladder, s, at=0), by=work)
        .eq(rho() * (expectation(X(2)) + expectation(V())), by=differentiation)
    )


@paper.claim("general-mean", "The mean wait", given=stable)
def general_mean() -> Proof:
    """It needs two moments of the service."""
    return (
        chain(expectation(V()))
        .eq(rho() / (1 - rho()) * expectation(X(2)), by=mean_work.times(1 / (1 - rho())))
        .eq(lam * v(2) / (2 * (1 - rho())), by=cycle["tail-moments"].at(n=1, k=1))
    )
