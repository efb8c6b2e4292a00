"""The stationary regime: section 5 of the paper."""

from collections.abc import Iterator
from typing import Any

from sympy import Expr

from symq import (
    Claim,
    Comparison,
    Proof,
    chain,
    experiment,
    in_the_limit,
    limit,
    observation,
    quantity,
    random_time,
    tail,
)
from symq.oracles.events import cyclic_departures
from symq.rules import limit_laws

from . import K, N, c, d, k, n, paper, u, v, w, x
from .s1_bounds import B, Y, lap, one_step, upstream
from .s2_tail_calculus import L, U, constants, one_heavy, simulated
from .s3_tails import C, W, all_stations, cycle_order, own_station, passage, squeezed, waiting_order

paper.section("The stationary regime")


@paper.claim("service-counts-as-printed", "Completed services, as printed", expect="refuted")
def counts_as_printed() -> Proof:
    """These bounds stand before Theorem 5.2, with $N_l$ customers at station $l$ at time 0. Start
    one customer at the second of two stations. When it leaves, the first has completed no service
    and the second has completed one, which breaks both bounds."""

    @experiment("one run")
    def one_run() -> Iterator[Comparison]:
        marking = (0, 1)
        ((_, left),) = cyclic_departures(marking, lambda station, n: 1, 1)
        case = "that moment, and compare the first station's count with its lower bound"
        yield Comparison(case, int(left == 0), 1 - marking[0], ">=")

    return observation(
        r"At the $n$-th departure from a station, each station $l$ has completed between $n - "
        r"N_l$ and $n + N - N_l - 1$ services.",
        by=one_run,
    )


@paper.claim("service-counts", "Completed services", given=[u < K], corrects=counts_as_printed)
def counts() -> Proof:
    """At the $n$-th departure, every station has served tour $n$ and has not begun tour $n + N$.
    A tour's number exceeds that of its service by at most $N$. So the station has completed between
    $n - N$ and $n + N - 1$ services, and the paper goes on to use only these outer bounds."""
    return [
        chain(Y(u, n)).le(Y(0, n), by=upstream.at(u=0, v=u, r=n)),
        chain(Y(u, n + N) - B(u, n + N))
        .ge(Y(u + 1, n + N), by=one_step.form(2).at(r=n + N))
        .ge(Y(K, n + N), by=upstream.at(u=u + 1, v=K, r=n + N))
        .eq(Y(0, n), by=lap.at(u=0, r=n + N).times(1)),
    ]


def late(is_wait: bool) -> dict[str, Any]:
    """A stationary time. Its oracle starts from one marking, whatever the limit starts from."""
    return {
        "parameters": [K, N, c],
        "has_moments": False,
        "can_vanish": True,
        "survival": lambda K, N, c, x: passage(is_wait, 4 * N + 4, K, N, 0, c, x),
    }


C_limit = random_time("C_limit", "C", "stationary cycle time", **late(is_wait=False))
W_limit = random_time("W_limit", "W", "stationary waiting time", **late(is_wait=True))
paper.notation(C_limit, W_limit)
unbounded = "some service time is unbounded"


at_home = quantity(
    "p", "p_{#1}", "chance that a lone customer on two stations is home after $k$ departures",
    [k], (1 + (-1) ** k) / 2,
)  # fmt: skip
paper.notation(at_home)


@paper.claim(
    "thm-5.1-as-printed", "The chain of all departures, as printed", expect="refuted",
    equation="Theorem 5.1",
)  # fmt: skip
def all_departures() -> Proof:
    r"""The theorem notes the state at every departure from any station, and says that its law
    converges. But with $Y_l$ customers at station $l$, each departure raises $\sum_l l Y_l$ by 1
    modulo $K$, so for $K > 1$ that chain is periodic. One customer on two stations alternates,
    whatever the service times are. If the law converged, its chance $p_k$ of being where it began
    would have the same limit along $k = 2n + v$ for every $v$."""
    return chain(limit(at_home(2 * n + v), n)).eq(limit(at_home(2 * n + w), n), by=limit_laws)


@paper.claim(
    "thm-5.2", "The marking is forgotten", given=[unbounded], premise=True, origin="paper",
    using=[counts], equation="Theorem 5.2", corrects=all_departures,
)  # fmt: skip
def stationarity() -> Proof:
    """The paper derives this from its Theorem 5.1. The repair is to watch one station only, which
    removes the period.

    Take a station whose service is unbounded. At each departure from it, note the queue lengths
    and how long each service has run. This is a Markov chain. A service there may outlast all the
    work that the other customers need to come round behind it. When it ends, one customer has just
    moved on, all others wait at that station, and no service has begun: the chain is in one fixed
    state. Whether this happens depends on a few neighbouring tours alone, so it happens again and
    again, at gaps of finite mean, and it can happen twice in a row. Two copies of the chain from
    different markings therefore couple, and the law of the state converges in total variation. By
    the counts above, a cycle time or a wait at any station is a function of such a state and of a
    bounded number of services still to come, so its law converges too."""
    return [
        chain(limit(tail(time(n), x), n)).eq(tail(settled(), x), by=simulated)
        for time, settled in [(C, C_limit), (W, W_limit)]
    ]


def still_between(
    time: Expr, settled: Expr, order: Claim, size: tuple[Expr, Expr], start: Expr
) -> Proof:
    limiting = chain(limit(tail(time, x), n)).eq(tail(settled, x), by=stationarity)
    return [
        in_the_limit(limiting, bound, beyond=start)
        for bound in (
            chain(tail(time, x)).ge(tail(L(*size), x), by=order.form(1)),
            chain(tail(time, x)).le(tail(U(*size), x), by=order.form(2)),
        )
    ]


@paper.claim("stationary-cycle-order", "The stationary cycle keeps its bounds")
def stationary_cycle_order() -> Proof:
    """Their laws do not depend on $n$. This is the uniformity that the paper appeals to."""
    return still_between(C(n), C_limit(), cycle_order, (K, N), d)


@paper.claim("cor-5.1", "Tail of the stationary cycle time", given=all_stations, equation="3")
def stationary_cycle_tail() -> Proof:
    """Corollary 5.1 of the paper: far out, a cycle is long because one of its $N$ services at some
    station is."""
    return squeezed(C_limit(), stationary_cycle_order, K, N, N * constants(K))


@paper.claim("stationary-waiting-order", "The stationary wait keeps its bounds")
def stationary_waiting_order() -> Proof:
    """The same argument serves for the wait."""
    return still_between(W(n), W_limit(), waiting_order, (1, N - 1), N)


@paper.claim(
    "cor-5.2",
    "Tail of the stationary waiting time",
    given=own_station,
    using=[one_heavy],
    equation="Corollary 5.2",
)
def stationary_waiting_tail() -> Proof:
    """Far out, a wait is long because one of the $N - 1$ services ahead is."""
    return squeezed(W_limit(), stationary_waiting_order, 1, N - 1, (N - 1) * c[1])
