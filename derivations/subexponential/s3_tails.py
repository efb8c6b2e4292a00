"""The tails of cycle times and waiting times: sections 3 and 4 of the paper."""

from sympy import Eq, Expr

from symq import (
    Claim,
    Estimate,
    Proof,
    assumption,
    chain,
    for_all,
    random_time,
    squeeze,
    tail,
    total,
)
from symq.oracles import heavy
from symq.oracles.chain import Family
from symq.rules import algebra

from . import K, N, c, d, i, j, n, paper, r, u, x
from .s1_bounds import (
    B,
    ahead,
    cycle,
    cycle_lower,
    cycle_upper,
    tours,
    wait,
    waiting_lower,
    waiting_upper,
)
from .s2_tail_calculus import (
    F,
    L,
    U,
    bounds_meet,
    constants,
    equivalent,
    is_heavy,
    one_heavy,
    relative,
    scales,
    simulated,
    vanishing,
)

paper.section(
    "The tails of cycle times and waiting times",
    r"""Now the services are random: independent, with the tail $\bar{G}_{u+1}$ at station $u$. A
    bound that holds on every path orders the tails. The law of each bound depends only on how many
    services it takes from each station.""",
)


def passage(is_wait: bool, n: Expr, K: Expr, N: Expr, d: Expr, c: Family, x: Expr) -> Estimate:
    queues = heavy.marking(int(K), int(N), int(d))
    return Estimate(*heavy.long_passage(queues, scales(K, c), int(n), float(x), is_wait))


C = random_time(
    "C_random", "C_{#1}", "", [n], parameters=[K, N, d, c], has_moments=False, can_vanish=True,
    survival=lambda *values: passage(False, *values),
)  # fmt: skip
W = random_time(
    "W_random", "W_{#1}", "", [n], parameters=[K, N, d, c], has_moments=False, can_vanish=True,
    survival=lambda *values: passage(True, *values),
)  # fmt: skip

each_service = for_all(cycle(n) >= B(u, r) - tours(n - N + 1, n), (u, 0, K - 1))


@paper.claim(
    "cycle-order", "Bounds on a cycle order its tail", premise=True, origin="paper",
    source="the proof of Proposition 3.1",
    given=[n >= d, cycle(n) <= tours(n + 1, n + N), for_all(each_service, (r, n + 1, n + N))],
)  # fmt: skip
def cycle_order() -> Proof:
    r"""Of two times, the one that is never the larger has the smaller tail. From $n = d$ on, the
    $N$ tours after the $n$-th have all their services, and these are independent of earlier
    ones. The bounds must hold on every path."""
    return [
        chain(tail(C(n), x)).ge(tail(L(K, N), x), by=simulated),
        chain(tail(C(n), x)).le(tail(U(K, N), x), by=simulated),
    ]


each_ahead = for_all(wait(n) >= B(0, r) - tours(n - N + 1, n, 1), (r, n - N + 1, n - 1))


@paper.claim(
    "waiting-order", "Bounds on a wait order its tail", premise=True, origin="paper",
    source="the proof of Proposition 4.1",
    given=[n >= N, wait(n) <= ahead(n - 1), each_ahead],
)  # fmt: skip
def waiting_order() -> Proof:
    """The same holds for the $N - 1$ services ahead. What is taken off holds services at station 0
    only from the lap before."""
    return [
        chain(tail(W(n), x)).ge(tail(L(1, N - 1), x), by=simulated),
        chain(tail(W(n), x)).le(tail(U(1, N - 1), x), by=simulated),
    ]


def squeezed(time: Expr, order: Claim, stations: Expr, copies: Expr, value: Expr) -> Proof:
    """The tail of a time, between those of its two bounds."""
    low, high = (tail(bound(stations, copies), x) for bound in (L, U))
    return squeeze(
        relative(tail(time, x)),
        value,
        bounds=[
            chain(tail(time, x) / F(x)).ge(low / F(x), by=order.form(1).times(1 / F(x))),
            chain(tail(time, x) / F(x)).le(high / F(x), by=order.form(2).times(1 / F(x))),
        ],
        limits=[chain(relative(bound)).eq(value, by=bounds_meet) for bound in (low, high)],
    )


all_stations = [equivalent(K), constants(K) > 0, vanishing, is_heavy]
own_station = [equivalent(1), c[1] > 0, vanishing, is_heavy]
cycle_bounds, waiting_bounds = [cycle_upper, cycle_lower], [waiting_upper, waiting_lower]


@paper.claim(
    "prop-3.1", "Tail of the $n$-th cycle time", given=[n >= d, *all_stations], using=cycle_bounds,
    equation="6",
)  # fmt: skip
def cycle_tail() -> Proof:
    """Proposition 3.1 of the paper. The limit is the same from whichever station one watches."""
    return squeezed(C(n), cycle_order, K, N, N * constants(K))


only_one = for_all(Eq(c[i], 0), (i, 1, K), skip=j)


@paper.claim(
    "remark-3.2", "One station is the heaviest", given=[n >= d, *all_stations, j <= K, only_one],
    equation="Remark 3.2",
)  # fmt: skip
def heaviest() -> Proof:
    """Then it alone counts."""
    return (
        chain(relative(tail(C(n), x)))
        .eq(N * constants(K), by=cycle_tail)
        .eq(N * c[j] + N * total(c[i], (i, 1, K), skip=j), by=algebra)
        .eq(N * c[j], by=assumption)
    )


@paper.claim(
    "prop-4.1", "Tail of the $n$-th waiting time", given=[n >= N, *own_station],
    using=[*waiting_bounds, one_heavy], equation="11",
)  # fmt: skip
def waiting_tail() -> Proof:
    """Proposition 4.1 of the paper. Nothing is asked of the other stations: heavier tails there
    only delay the customer's arrival. So the reference may be the watched station's own tail."""
    return squeezed(W(n), waiting_order, 1, N - 1, (N - 1) * c[1])
