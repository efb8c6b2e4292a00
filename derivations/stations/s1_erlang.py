"""The equilibrium, and Erlang's two formulas."""

from sympy import Expr, oo

from symq import Proof, chain, hypothesis, induction, quantity, total
from symq.formulas import c, k, lam, n
from symq.formulas.queues import (
    B,
    a,
    all_busy,
    delay_from_loss,
    erlang_c,
    idle,
    loss_step,
    mu,
    weight,
)
from symq.oracles.stations import exact_population
from symq.rules import definition, geometric_series

from . import markov, paper, stable

paper.section(
    "Erlang's formulas",
    """The number inside rises and falls by one at a time. So the ratio of two of its chances does
    not depend on the room, as long as both numbers fit.""",
)


def ratio(n: Expr, lam: Expr, mu: Expr, c: Expr) -> Expr:
    law = exact_population(lam, mu, c, n + 2)
    return law[n] / law[0]


u = quantity(
    "u", "u_{#1}", "chance of $n$ inside, over that of none", [n], parameters=[lam, mu, c],
    oracle=ratio, positive=True,
)  # fmt: skip
lost = quantity(
    "lost", r"p_{\text{lost}}", "share of arrivals that are lost, with no room to wait",
    parameters=[lam, mu, c], oracle=lambda lam, mu, c: exact_population(lam, mu, c, c)[c],
)  # fmt: skip
paper.notation(u, lost, idle, all_busy, B, erlang_c)


@paper.claim("balance", "The flow across a cut", given=[k < c], premise=True)
def balance() -> Proof:
    """In equilibrium the number inside rises from one value as often as it falls from the next."""
    return [
        chain(u(0)).eq(1, by=markov),
        chain(u(k + 1)).eq(lam / ((k + 1) * mu) * u(k), by=markov),
    ]


@paper.claim("balance-busy", "The same, with all servers busy", premise=True)
def balance_busy() -> Proof:
    """The rate of departures then stays the same."""
    return chain(u(c + n + 1)).eq(lam / (c * mu) * u(c + n), by=markov)


@paper.claim("nobody-waits", "The states with no queue", given=[k <= c])
def nobody_waits() -> Proof:
    """These are the weights of a Poisson law."""
    return induction(
        u(k),
        weight(k),
        on=k,
        base=chain(u(0)).eq(1, by=balance.form(1).at(k=0)),
        step=chain(u(k + 1))
        .eq(lam / ((k + 1) * mu) * u(k), by=balance.form(2))
        .eq(lam / ((k + 1) * mu) * weight(k), by=hypothesis)
        .eq(weight(k + 1), by=definition),
    )


@paper.claim("equilibrium", "The states with a queue")
def equilibrium() -> Proof:
    """From there on the weights are geometric."""
    return induction(
        u(c + n),
        weight(c, n),
        on=n,
        base=chain(u(c)).eq(weight(c), by=nobody_waits),
        step=chain(u(c + n + 1))
        .eq(lam / (c * mu) * u(c + n), by=balance_busy)
        .eq(lam / (c * mu) * weight(c, n), by=hypothesis)
        .eq(weight(c, n + 1), by=definition),
    )


free, busy = total(u(k), (k, 0, c - 1)), total(u(c + n), (n, 0, oo))


@paper.claim("free", "The weight of a free server")
def free_weight() -> Proof:
    """Here the sum has no shorter form."""
    return chain(free).eq(idle(c), by=nobody_waits)


@paper.claim("busy", "The weight of no free server", given=stable)
def busy_weight() -> Proof:
    """The series converges when the servers can keep up."""
    return (
        chain(busy)
        .eq(total(weight(c, n), (n, 0, oo)), by=equilibrium)
        .eq(all_busy(c), by=geometric_series)
    )


@paper.claim("arrivals-see", "Poisson arrivals see time averages", premise=True)
def arrivals_see() -> Proof:
    """With no room to wait, an arrival is lost if it finds $c$ inside."""
    return chain(lost()).eq(u(c) / (free + u(c)), by=markov)


@paper.claim("erlang-b", "Erlang's loss formula")
def loss() -> Proof:
    """It is a Poisson law, cut off at $c$."""
    return (
        chain(lost())
        .eq(u(c) / (free + u(c)), by=arrivals_see)
        .eq(weight(c) / (idle(c) + weight(c)), by=[free_weight, nobody_waits], stated=True)
        .eq(B(c), by=definition)
    )


@paper.claim("erlang-b-recursion", "One server more")
def loss_recursion() -> Proof:
    """Starting from $B_0 = 1$, this needs no factorial and no subtraction."""
    return (
        chain(1 / B(c + 1))
        .eq(1 + (idle(c) + weight(c)) / weight(c + 1), by=definition)
        .eq(loss_step(1 / B(c), c + 1), by=definition)
    )


@paper.claim("all-busy", "The chance of no free server", given=stable)
def no_free_server() -> Proof:
    """Here there is room for all."""
    return chain(busy / (free + busy)).eq(erlang_c(c), by=[free_weight, busy_weight])


@paper.claim("erlang-c", "Erlang's delay formula", given=stable)
def delay() -> Proof:
    """It follows from the loss formula, and so from its recursion."""
    return chain(erlang_c(c)).eq(delay_from_loss, by=definition)


@paper.claim("erlang-c-recursion", "The same, from one server less", given=stable)
def delay_recursion() -> Proof:
    """So each server that is added gives the chance of waiting in a few operations."""
    return (
        chain(1 / erlang_c(c + 1))
        .eq(1 + (idle(c) + weight(c)) / all_busy(c + 1), by=definition)
        .eq(1 + (c + 1 - a()) / (a() * B(c)), by=definition)
        .eq(1 + (c + 1 - a()) / (a() * (c - a())) * (c / erlang_c(c) - a()), by=definition)
    )
