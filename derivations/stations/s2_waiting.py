"""The wait and the sojourn, with exponential service."""

from collections.abc import Callable
from typing import TypedDict

from sympy import Eq, Expr, Ne, exp, oo

from symq import (
    Proof,
    assumption,
    chain,
    derivative,
    expectation,
    hypothesis,
    induction,
    inverted,
    random_time,
    total,
    transform,
)
from symq.formulas import c, erlang_tail, lam, n, s, x
from symq.formulas.queues import (
    D,
    all_busy,
    at_once,
    erlang_c,
    idle,
    mu,
    sojourn_time,
    sojourn_transform,
    spare,
    stay_transform,
    waiting_survival,
    waiting_time,
    waiting_transform,
    weight,
)
from symq.oracles.stations import Absorbed, arrival, exact_stay
from symq.rules import definition, differentiation, geometric_series

from . import K, markov, paper, stable
from .s1_erlang import equilibrium, free, free_weight, u

paper.section("The wait and the sojourn")


class Oracles(TypedDict):
    transform: Callable[..., float]
    survival: Callable[..., float]
    moment: Callable[..., float]


def oracles(chain: Callable[..., Absorbed]) -> Oracles:
    def asked(name: str) -> Callable[..., float]:
        return lambda *values: getattr(chain(*values[:-1]), name)(values[-1])

    return Oracles(transform=asked("transform"), survival=asked("survival"), moment=asked("moment"))


def queue(lam: Expr, mu: Expr, c: Expr, room: Expr = 0, is_served: bool = False) -> Absorbed:
    return arrival(float(lam), float(mu), int(c), int(room), is_served)


S = random_time(
    "S", "S_{#1}", "stay of one who must wait for $n$ departures", [n], parameters=[mu, c],
    transform=lambda n, mu, c, s: exact_stay(int(c + n - 1), mu, int(c), s),
)  # fmt: skip
W = random_time("W", "W", "wait, with room for all", parameters=[lam, mu, c], **oracles(queue))
T = random_time(
    "T", "T", "wait and service together", parameters=[lam, mu, c],
    **oracles(lambda lam, mu, c: queue(lam, mu, c, 0, True)),
)  # fmt: skip
W_room = random_time(
    "W_room", "W_K", "wait of one who is let in, with room for $K$", parameters=[lam, mu, c, K],
    can_vanish=True, **oracles(queue),
)  # fmt: skip
paper.notation(S, W, T, W_room, at_once, D)
queued = equilibrium.at(c=c)
departure = c * mu / (c * mu + s)


@paper.claim("memoryless", "Departures from busy servers", premise=True)
def memoryless() -> Proof:
    r"""While all $c$ servers are busy, the times between departures are independent and
    exponential, of rate $c\mu$. The customer's own service follows."""
    return [
        chain(transform(S(0))).eq(mu / (mu + s), by=markov),
        chain(transform(S(n + 1))).eq(departure * transform(S(n)), by=markov),
    ]


@paper.claim("stay", "The stay of one arrival")
def one_stay() -> Proof:
    """One who finds $c + n - 1$ inside waits for $n$ departures."""
    return induction(
        transform(S(n)),
        stay_transform(n),
        on=n,
        base=chain(transform(S(0))).eq(stay_transform(0), by=memoryless.form(1)),
        step=chain(transform(S(n + 1)))
        .eq(departure * transform(S(n)), by=memoryless.form(2))
        .eq(stay_transform(n + 1), by=hypothesis),
    )


def averaged(served: Expr, later: Expr, last: Expr = oo) -> Expr:
    """Over what an arrival finds: a free server, or n who wait."""
    return (free * served + total(u(c + n) * later, (n, 0, last))) / (
        free + total(u(c + n), (n, 0, last))
    )


@paper.claim("found", "Conditioning on what an arrival finds", given=stable, premise=True)
def found() -> Proof:
    """It sees the equilibrium, since the arrivals are Poisson."""
    return [
        chain(transform(W())).eq(averaged(1, departure ** (n + 1)), by=markov),
        chain(transform(T())).eq(averaged(transform(S(0)), transform(S(n + 1))), by=markov),
    ]


def weighted(served: Expr, later: Expr, last: Expr = oo) -> Expr:
    return (idle(c) * served + total(weight(c, n) * later, (n, 0, last))) / (
        idle(c) + total(weight(c, n), (n, 0, last))
    )


summed = (idle(c) + all_busy(c) * spare / (spare + s)) / (idle(c) + all_busy(c))


@paper.claim("waiting-transform", "The transform of the wait", given=stable)
def wait() -> Proof:
    """A geometric number of exponential times is exponential."""
    return (
        chain(transform(W()))
        .eq(averaged(1, departure ** (n + 1)), by=found.form(1))
        .eq(weighted(1, departure ** (n + 1)), by=[free_weight, queued])
        .eq(summed, by=geometric_series)
        .eq(waiting_transform, by=definition)
    )


@paper.claim("waiting-law", "The law of the wait", given=stable)
def waiting_law() -> Proof:
    r"""One waits with the chance $C_c$, and then for an exponential time of rate
    $c\mu - \lambda$."""
    return inverted(W(), waiting_survival, waiting_transform, wait)


@paper.claim("mean-wait", "The mean wait", given=stable)
def mean_wait() -> Proof:
    """Little's law turns it into the mean length of the queue."""
    return (
        chain(expectation(W()))
        .eq(-derivative(transform(W()), s, at=0), by=differentiation)
        .eq(erlang_c(c) / spare, by=[wait, differentiation])
    )


@paper.claim("sojourn-transform", "The transform of the sojourn", given=stable)
def sojourn() -> Proof:
    """The service is a factor of every term."""
    return (
        chain(transform(T()))
        .eq(averaged(transform(S(0)), transform(S(n + 1))), by=found.form(2))
        .eq(
            weighted(stay_transform(0), stay_transform(n + 1)),
            by=[one_stay, free_weight, queued],
        )
        .eq(mu / (mu + s) * summed, by=geometric_series)
        .eq(sojourn_transform, by=definition)
    )


@paper.claim("sojourn-law", "The law of the sojourn", given=[*stable, Ne(spare, mu)])
def sojourn_law() -> Proof:
    """Those who wait add a second exponential term."""
    return inverted(T(), sojourn_time.survival, sojourn_transform, sojourn)


@paper.claim("densities", "The two densities", given=[*stable, Ne(spare, mu)])
def densities() -> Proof:
    """Every term is positive, so these forms keep their digits."""
    slopes = [
        chain(-derivative(law.survival, x)).eq(law.density, by=differentiation)
        for law in (waiting_time, sojourn_time)
    ]
    return [*slopes, chain(1 - erlang_c(c)).eq(waiting_time.atom, by=definition)]


@paper.claim(
    "sojourn-law-equal", "The same, when the two rates meet", given=[*stable, Eq(spare, mu)]
)
def sojourn_law_equal() -> Proof:
    """With exactly one server to spare, the two terms become an Erlang law."""
    double = mu / (mu + s) * (1 - erlang_c(c) + erlang_c(c) * mu / (mu + s))
    gap = erlang_c(c) * mu / ((mu + s) ** 2 * (spare + s))
    survival = (1 + erlang_c(c) * mu * x) * exp(-mu * x)
    return inverted(
        T(),
        survival,
        sojourn_transform,
        sojourn,
        steps=[((1 - double) / s, assumption.times(-gap))],
    )


@paper.claim("finite-room", "Conditioning, with a finite room", given=[c <= K], premise=True)
def finite_room() -> Proof:
    """One who is let in sees the equilibrium, less the state in which the room is full."""
    return chain(transform(W_room())).eq(averaged(1, departure ** (n + 1), K - c - 1), by=markov)


@paper.claim("finite-law", "The wait in a finite room", given=[c <= K])
def finite_law() -> Proof:
    """It is a mixture of Erlang laws, at any load."""
    tails = erlang_tail(n + 1, c * mu)
    return inverted(
        W_room(),
        weighted(0, tails, K - c - 1),
        weighted(1, departure ** (n + 1), K - c - 1),
        [finite_room, free_weight, queued],
    )
