"""M. A. Zazanis, The time-to-empty for tandem Jackson networks."""

from collections.abc import Callable

from sympy import Expr, Symbol, exp

from symq import (
    Paper,
    at_points,
    at_sizes,
    distinct,
    expectation,
    for_all,
    load_paper,
    quantity,
    random_time,
    total,
)
from symq.formulas import C, M, N, alpha, beta, c_weight, lam, m, mu, n, rho, s, x, z
from symq.oracles import cyclic, tandem
from symq.oracles.chain import Family, rates
from symq.placements import Placements, Unit, queue_lengths

paper = Paper(
    "time-to-empty",
    "The time to empty a tandem network",
    source="M. A. Zazanis, The time-to-empty for tandem Jackson networks",
    abstract=r"""A line of $M$ exponential stations is in equilibrium when its arrivals stop. Given
    the number of customers inside, it drains as a closed network whose loop has been cut. We solve
    the closed case by a recursion on that number, and then average. The same time is the delay of a
    probe that needs no service.""",
)

cycle = load_paper("cycle-times")
partial_fractions, alpha_sum, positive = cycle["14"], cycle["alpha-sum"], cycle["positive"]
throughput, Gamma, cycle_transform = map(cycle.symbol, ["lambda", "Gamma", "Phi"])
w, G, f, A, closed_pi = map(cycle.symbol, ["w", "G", "f", "A", "pi"])


def stations(term: Expr) -> Expr:
    return total(term, (m, 1, M))


def e(station: Expr) -> Expr:
    return Unit(station, M)


def over(customers: Expr, term: Callable[[Expr], Expr]) -> Expr:
    return Placements(customers, 1, M).total(term)


def draining(
    M: Expr, mu: Family, lam: Expr, at_least: Expr = 0, joins: bool = False
) -> tandem.Draining:
    return tandem.draining(rates(M, mu), lam, int(at_least), joins)


def joint_oracle(n: Expr, s: Expr, M: Expr, mu: Family, lam: Expr) -> Expr:
    return tandem.joint_transform(rates(M, mu), lam, n, s)


line, state = [M, mu, lam], Symbol("x", real=True)
pi = quantity(
    "pi_open", r"\pi(#1)", "probability of a state of the open network, in equilibrium", [state],
    parameters=line, probability=True,
    oracle=lambda x, M, mu, lam: tandem.weight(rates(M, mu), lam, queue_lengths(x, M)),
)  # fmt: skip
closed_tau = random_time(
    "tau_closed", r"\tau_{#1}", "time to empty the closed network with $n$ customers", [n],
    parameters=[M, mu], can_vanish=True,
    transform=lambda n, M, mu, s: cyclic.stationary_transform(rates(M, mu), n, n, s),
)  # fmt: skip
R_closed = quantity(
    "R_closed", "R_{#1}(#2)", "its transform", [n, s], expectation(exp(-s * closed_tau(n)))
)
tau = random_time(
    "tau", r"\tau", "time to empty the open network", parameters=line,
    transform=lambda M, mu, lam, s: draining(M, mu, lam).transform(s),
    survival=lambda M, mu, lam, x: draining(M, mu, lam).survival(x),
    moment=lambda M, mu, lam, k: draining(M, mu, lam).moment(int(k)),
)  # fmt: skip
R = quantity("R", "R(#1)", "its transform", [s], expectation(exp(-s * tau())))
P = quantity(
    "P", "P_{#1}", "probability of $n$ customers in the open network", [n], parameters=line,
    oracle=lambda n, *line: joint_oracle(n, 0, *line), probability=True,
)  # fmt: skip
J = quantity(
    "J", "J_{#1}(#2)", r"mean of $e^{-s\tau}$ on the event of $n$ customers", [n, s],
    parameters=line, oracle=joint_oracle, probability=True,
)  # fmt: skip
given_tau = random_time(
    "tau_given", r"\tau_{\ge #1}", "time to empty, given $N$ customers or more", [N],
    parameters=line,
    transform=lambda N, M, mu, lam, s: draining(M, mu, lam, N).transform(s),
    survival=lambda N, M, mu, lam, x: draining(M, mu, lam, N).survival(x),
)  # fmt: skip
R_given = quantity(
    "R_given", r"R_{\ge #1}(#2)", "its transform", [N, s], expectation(exp(-s * given_tau(N)))
)
flow = random_time(
    "F", "F", "flow time of a customer through the open network", parameters=line,
    transform=lambda M, mu, lam, s: draining(M, mu, lam, joins=True).transform(s),
    survival=lambda M, mu, lam, x: draining(M, mu, lam, joins=True).survival(x),
    moment=lambda M, mu, lam, k: draining(M, mu, lam, joins=True).moment(int(k)),
)  # fmt: skip
Phi = quantity("Phi_open", r"\Phi(#1)", "its transform", [s], expectation(exp(-s * flow())))
paper.notation(
    rho, C, alpha, c_weight, beta, cycle.symbol("gamma"), throughput, Gamma,
    P, closed_tau, R_closed, tau, R, J, given_tau, R_given, flow, Phi, cycle_transform,
    symbols={
        M: "number of stations",
        N: "number of customers",
        mu[m]: "service rate of station $m$",
        lam: "arrival rate",
        s: "argument of a Laplace transform, positive",
        z: "argument of a generating function, in $[0, 1)$",
        x: "a length of time",
    },
)  # fmt: skip
paper.notation(w, G, closed_pi, f, A, pi, in_drafts=False)

different = [distinct(mu, M)]
stable_line = [for_all(lam < mu[m], (m, 1, M))]
usual = [*different, *stable_line]
small = at_sizes(M=3, N=4, n=4)
spare = mu[m] - lam
truncated = at_points("a truncated Markov chain")
