"""Probe customers: section 4 of the paper."""

from collections.abc import Callable

import sympy as sp
from sympy import Expr, exp, oo

from symq import (
    Estimate,
    Proof,
    at_points,
    at_sizes,
    chain,
    expectation,
    formulas as closed,
    integral,
    laplace,
    product,
    quantity,
    random_time,
    tail,
    total,
)
from symq.formulas import C, M, c_weight, lam, m, n, nu, rho, s, x, z
from symq.oracles import estimates
from symq.oracles.chain import exact, flow as first_step, rates
from symq.rules import algebra, by_parts, fubini, geometric_series, linearity, signs

from . import P, R, R_closed, line, paper, positive, spare, stable_line, stations, tau, usual
from .s1_population import conditioning
from .s3_open_network import open_survival, open_transform, weight_sums

paper.section(
    "Probe customers",
    r"""Probes arrive at rate $\nu$ and need no service, but wait their turn. So a probe stays for
    the time $\tau$, and we ask how many probes are inside.""",
)


def two_phase_epoch(n: Expr, nu: Expr, s: Expr) -> Expr:
    """The oracles take each gap between probes to be two exponential phases."""
    if n > 8:
        raise NotImplementedError("too many phases")
    field, (rate, s) = exact(2 * nu, s)
    ends = first_step({2 * n: field.one}, lambda left: [(left - 1, rate)] if left else [], s)
    return field.expression(ends[0])


def two_phase_count(x: Expr, z: Expr, nu: Expr) -> Expr:
    """A probe ends every second phase, and the phases end as a Poisson process."""
    roots = (sp.sqrt(z), -sp.sqrt(z))
    return sum((1 + 1 / root) / 2 * exp(-2 * nu * (1 - root) * x) for root in roots)


epoch = random_time(
    "T_epoch", "A_{#1}", "time from one probe to the $n$-th after it", [n], parameters=[nu],
    can_vanish=True, has_moments=False, transform=two_phase_epoch,
)  # fmt: skip
gap = quantity(
    "G_hat",
    r"\hat{G}(#1)",
    "transform of the time between probes",
    [s],
    expectation(exp(-s * epoch(1))),
)
residual_gap = quantity(
    "G_hat_I", r"\hat{G}_I(#1)", "transform of its integrated tail", [s], nu * (1 - gap(s)) / s
)
arrivals_pgf = quantity(
    "K", "K(#1, #2)", "generating function of the number of probes within $x$ of a probe", [x, z],
    total(z**n * (tail(epoch(n + 1), x) - tail(epoch(n), x)), (n, 0, oo)), oracle=two_phase_count,
)  # fmt: skip


def simulated_probes(phases: int) -> Callable[..., Estimate]:
    def oracle(z: Expr, M: Expr, mu: Callable[[int], Expr], lam: Expr, nu: Expr) -> Estimate:
        numbers = tuple(map(float, rates(M, mu)))
        inside = estimates.probes_inside(numbers, float(lam), float(nu), phases)
        return Estimate(*estimates.mean(float(z) ** inside))

    return oracle


Pi = quantity(
    "Pi", r"\Pi(#1)", "generating function of the number of renewal probes inside", [z],
    parameters=[*line, nu], oracle=simulated_probes(phases=2),
)  # fmt: skip
Pi_poisson = quantity(
    "Pi_poisson", r"\Pi_0(#1)", "the same for Poisson probes", [z], parameters=[*line, nu],
    oracle=simulated_probes(phases=1),
)  # fmt: skip
paper.notation(
    epoch, gap, residual_gap, arrivals_pgf, Pi, Pi_poisson, symbols={nu: "rate of the probes"}
)
probing = [*usual, z < 1]
paper.for_drafts(given=probing, aliases=[(Pi.label, Pi_poisson)])


@paper.claim("22", "Distributional Little's law", given=[*stable_line, z < 1], premise=True)
def little() -> Proof:
    """Probes leave in order and do not depend on later probes, so their delay fixes their
    number."""
    simulation = at_points(f"a simulation of {estimates.CUSTOMERS:,} customers")
    weighted_delay = integral(tail(tau(), x) * arrivals_pgf(x, z), (x, 0, oo))
    return [
        chain(Pi_poisson(z)).eq(R(nu * (1 - z)), by=simulation),
        chain(Pi(z)).eq(1 - nu * (1 - z) * weighted_delay, by=simulation),
    ]


poisson_pgf = C() + stations(c_weight(m) * rho(m) * spare / (spare + nu - nu * z))


@paper.claim("poisson-probes", "Poisson probes", given=probing, using=[positive])
def poisson_probes() -> Proof:
    """Their number is a weighted sum of geometric laws."""
    return chain(Pi_poisson(z)).eq(R(nu * (1 - z)), by=little).eq(poisson_pgf, by=open_transform)


@paper.claim("naive-probes", "A tempting shortcut", given=probing, expect="refuted")
def naive_probes() -> Proof:
    """Each ordinary customer is followed by a geometric number of probes, so one might compose the
    two generating functions. The paper does not assert this, but warns against it: the number of
    customers inside depends on the gaps between them."""
    between = lam / (lam + nu - nu * z)
    composed = product((1 - rho(m)) / (1 - rho(m) * between), (m, 1, M))
    return chain(composed).eq(poisson_pgf, by=at_sizes(M=2))


@paper.claim(
    "probes-as-average", "The right average", given=probing, using=[positive], corrects=naive_probes
)
def probes_as_average() -> Proof:
    r"""Given the population, the probes are those that arrive while the network drains."""
    return (
        chain(total(R_closed(n, nu * (1 - z)) * P(n), (n, 0, oo)))
        .eq(R(nu * (1 - z)), by=conditioning)
        .eq(poisson_pgf, by=open_transform)
    )


@paper.claim("renewal", "Independent gaps", premise=True, expect="sizes")
def renewal() -> Proof:
    """The transform of a sum of independent times is the product of theirs."""
    return chain(expectation(exp(-s * epoch(n)))).eq(gap(s) ** n, by=at_sizes(n=4))


@paper.claim("gap-bound", "A transform is at most 1")
def gap_bound() -> Proof:
    """This makes the next series converge."""
    return chain(gap(s)).eq(1 - s * laplace(tail(epoch(1), x)), by=by_parts).le(1, by=signs)


@paper.claim("23", "Transform of the renewal count", given=[z < 1], using=[gap_bound])
def renewal_transform() -> Proof:
    """Exactly $n$ probes have come by time $x$ when the $n$-th has and the next has not."""
    exactly = tail(epoch(n + 1), x) - tail(epoch(n), x)
    step = expectation(exp(-s * epoch(n))) - expectation(exp(-s * epoch(n + 1)))
    return (
        chain(nu * laplace(arrivals_pgf(x, z)))
        .eq(nu * total(z**n * laplace(exactly), (n, 0, oo)), by=fubini)
        .eq(nu / s * total(z**n * step, (n, 0, oo)), by=by_parts)
        .eq(nu / s * total(z**n * gap(s) ** n * (1 - gap(s)), (n, 0, oo)), by=renewal)
        .eq(residual_gap(s) / (1 - z * gap(s)), by=geometric_series)
    )


@paper.claim("renewal-probes", "Renewal probes", given=probing, using=[positive, gap_bound])
def renewal_probes() -> Proof:
    """The number is again a weighted sum of geometric laws. Exponential gaps give the Poisson
    result."""
    weighted_delay = integral(closed.open_time_to_empty.survival * arrivals_pgf(x, z), (x, 0, oo))
    each = integral(exp(-spare * x) * arrivals_pgf(x, z), (x, 0, oo))
    busy = stations(c_weight(m) * rho(m))

    def exponential(s: Expr) -> Expr:
        return nu / (nu + s)

    return [
        chain(Pi(z))
        .eq(1 - nu * (1 - z) * weighted_delay, by=[little, open_survival])
        .eq(1 - nu * (1 - z) * stations(c_weight(m) * rho(m) * each), by=linearity)
        .eq(closed.probes_pgf(gap, residual_gap), by=renewal_transform),
        chain(closed.probes_pgf(exponential, exponential))
        .eq(1 - busy + poisson_pgf - C(), by=algebra)
        .eq(poisson_pgf, by=weight_sums),
    ]


@paper.claim(
    "probe-tail", "The chance of more than $n$ probes", given=probing, using=[positive, gap_bound]
)
def probe_tail() -> Proof:
    """It is the coefficient of $z^n$."""
    return (
        chain((1 - Pi(z)) / (1 - z))
        .eq((1 - closed.probes_pgf(gap, residual_gap)) / (1 - z), by=renewal_probes.form(1))
        .eq(total(closed.probes_exceed(gap, residual_gap) * z**n, (n, 0, oo)), by=geometric_series)
    )
