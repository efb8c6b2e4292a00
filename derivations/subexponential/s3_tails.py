"""The tails of cycle times and waiting times: sections 3 and 4 of the paper."""

from collections.abc import Callable
from functools import partial

from sympy import Eq, Expr, Symbol

from symq import (
    Claim,
    Estimate,
    Proof,
    assumption,
    at_points,
    chain,
    for_all,
    on_every_path,
    quantity,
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
    path,
    service_oracle,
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
    exactly,
    is_heavy,
    levy,
    one_heavy,
    relative,
    scales,
    simulated,
    vanishing,
)

paper.section(
    "The tails of cycle times and waiting times",
    r"""Now the services are random: independent, with the tail $\bar{G}_{u+1}$ at station $u$. The
    cycle time, the wait and their bounds are the same functions of them as before. We write
    $C^-_n$ and $C^+_n$ for the bounds on a cycle, and $W^-_n$ and $W^+_n$ for those on a wait. The
    law of each bound depends only on how many services it takes from each station.""",
)

Time = Callable[[Expr], Expr]


def passage(is_wait: bool, n: Expr, K: Expr, N: Expr, d: Expr, c: Family, x: Expr) -> Estimate:
    queues = heavy.marking(int(K), int(N), int(d))
    return Estimate(*heavy.long_passage(queues, scales(K, c), int(n), float(x), is_wait))


def services(stations: range, first: Expr, last: Expr) -> heavy.Services:
    return tuple((u, r) for u in stations for r in range(first, last + 1))


def own_services(is_wait: bool, n: Expr, K: Expr, N: Expr) -> heavy.Services:
    return services(range(1), n - N + 1, n - 1) if is_wait else services(range(K), n + 1, n + N)


def longest_of(is_wait: bool, n: Expr, K: Expr, N: Expr, d: Expr, times: Family) -> Expr:
    own = (service_oracle(u, r, K, N, d, times) for u, r in own_services(is_wait, n, K, N))
    return max(own, default=0)


def upper_oracle(is_wait: bool, n: Expr, K: Expr, N: Expr, d: Expr, c: Family, x: Expr) -> Expr:
    own = heavy.taken(heavy.marking(int(K), int(N), int(d)), own_services(is_wait, n, K, N))
    return levy(sum(c(station + 1) for station, _ in own), x)


def lower_oracle(is_wait: bool, n: Expr, K: Expr, N: Expr, d: Expr, c: Family, x: Expr) -> Estimate:
    queues, own = heavy.marking(int(K), int(N), int(d)), own_services(is_wait, n, K, N)
    earlier = services(range(is_wait, K + is_wait), n - N + 1, n)
    return Estimate(*heavy.long_bound(queues, scales(K, c), own, earlier, float(x)))


def of_the_services(name: str, label: str, value: Expr, oracle: Callable[..., object]) -> Time:
    """A function of the services, which are random now."""
    return random_time(
        name, label, "", [n], parameters=[K, N, d, c], has_moments=False, can_vanish=True,
        survival=oracle, value=value,
    )  # fmt: skip


longest = quantity(
    "longest", r"\hat{B}_{#1}", "longest service of the $N$ tours after the $n$-th", [n],
    parameters=path, oracle=partial(longest_of, False), nonnegative=True,
)  # fmt: skip
longest_ahead = quantity(
    "longest_ahead", r"\hat{A}_{#1}", "longest of the $N - 1$ services before the $n$-th, or 0",
    [n], parameters=path, oracle=partial(longest_of, True), nonnegative=True,
)  # fmt: skip
before, way_round = tours(n - N + 1, n), tours(n - N + 1, n, 1)

C = of_the_services("C_random", "C_{#1}", cycle(n), partial(passage, False))
W = of_the_services("W_random", "W_{#1}", wait(n), partial(passage, True))
C_upper = of_the_services("C_upper", "C^+_{#1}", tours(n + 1, n + N), partial(upper_oracle, False))
W_upper = of_the_services("W_upper", "W^+_{#1}", ahead(n - 1), partial(upper_oracle, True))
C_lower = of_the_services("C_lower", "C^-_{#1}", longest(n) - before, partial(lower_oracle, False))
W_lower = of_the_services(
    "W_lower", "W^-_{#1}", longest_ahead(n) - way_round, partial(lower_oracle, True)
)
paper.notation(
    longest,
    longest_ahead,
    symbols={
        C_upper(n): "upper bound on the $n$-th cycle time",
        C_lower(n): "lower bound on it",
        W_upper(n): "upper bound on the $n$-th wait",
        W_lower(n): "lower bound on it",
    },
)

y = Symbol("y", real=True)
each_service = for_all(for_all(B(u, r) <= y, (u, 0, K - 1)), (r, n + 1, n + N))
each_ahead = for_all(B(0, r) <= y, (r, n - N + 1, n - 1))


@paper.claim("longest", "What the longest service is", premise=True)
def the_longest() -> Proof:
    r"""A maximum is below any bound on all of its terms. Here $\hat{B}_n$ is the longest service of
    the $N$ tours after the $n$-th, and $\hat{A}_n$ is the longest of the $N - 1$ services ahead."""
    listed = at_points("a list of the services")
    return [
        chain(longest(n), where=[each_service]).le(y, by=listed),
        chain(longest_ahead(n), where=[each_ahead, y >= 0]).le(y, by=listed),
    ]


@paper.claim("cycle-between", "Bounds on a cycle order its tail", using=[cycle_lower])
def cycle_between() -> Proof:
    """Of two times, the one that is never the larger has the smaller tail."""
    low = chain(cycle(n)).ge(longest(n) - before, by=the_longest.form(1).at(y=cycle(n) + before))
    high = chain(cycle(n)).le(tours(n + 1, n + N), by=cycle_upper)
    return [
        on_every_path(tail(C(n), x), tail(C_lower(n), x), low),
        on_every_path(tail(C(n), x), tail(C_upper(n), x), high),
    ]


@paper.claim("waiting-between", "Bounds on a wait order its tail", using=[waiting_lower])
def waiting_between() -> Proof:
    """The same holds for the $N - 1$ services ahead."""
    bound = the_longest.form(2).at(y=wait(n) + way_round)
    low = chain(wait(n)).ge(longest_ahead(n) - way_round, by=bound)
    high = chain(wait(n)).le(ahead(n - 1), by=waiting_upper)
    return [
        on_every_path(tail(W(n), x), tail(W_lower(n), x), low),
        on_every_path(tail(W(n), x), tail(W_upper(n), x), high),
    ]


@paper.claim("disjoint", "The laws of the bounds", premise=True)
def disjoint() -> Proof:
    r"""Functions of disjoint sets of independent times are independent. An upper bound adds up
    different services. A lower bound takes earlier services off the longest of those. From $n = d$
    on, the $N$ tours after the $n$-th have all their services, and from $n = N$ on so have those
    ahead. An earlier service that was spared only makes a lower bound larger."""
    return [
        chain(tail(C_lower(n), x), where=[n >= d]).ge(tail(L(K, N), x), by=simulated),
        chain(tail(C_upper(n), x), where=[n >= d]).eq(tail(U(K, N), x), by=exactly),
        chain(tail(W_lower(n), x), where=[n >= N]).ge(tail(L(1, N - 1), x), by=simulated),
        chain(tail(W_upper(n), x), where=[n >= N]).eq(tail(U(1, N - 1), x), by=exactly),
    ]


def ordered(time: Expr, bounds: list[Time], between: Claim, first: int, *copies: Expr) -> Proof:
    """`first` is the statement of `disjoint` that gives the law of the lower bound."""
    low, high = (tail(bound(n), x) for bound in bounds)
    return [
        chain(tail(time, x))
        .ge(low, by=between.form(1).times(1))
        .ge(tail(L(*copies), x), by=disjoint.form(first).times(1)),
        chain(tail(time, x))
        .le(high, by=between.form(2).times(1))
        .eq(tail(U(*copies), x), by=disjoint.form(first + 1)),
    ]


@paper.claim("cycle-order", "The tail of a cycle, between two others", given=[n >= d])
def cycle_order() -> Proof:
    """This is the first half of the proof of Proposition 3.1."""
    return ordered(C(n), [C_lower, C_upper], cycle_between, 1, K, N)


@paper.claim("waiting-order", "The tail of a wait, between two others", given=[n >= N])
def waiting_order() -> Proof:
    """This is the first half of the proof of Proposition 4.1."""
    return ordered(W(n), [W_lower, W_upper], waiting_between, 3, 1, N - 1)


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


@paper.claim(
    "prop-3.1", "Tail of the $n$-th cycle time", given=[n >= d, *all_stations],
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
    using=[one_heavy], equation="11",
)  # fmt: skip
def waiting_tail() -> Proof:
    """Proposition 4.1 of the paper. Nothing is asked of the other stations: heavier tails there
    only delay the customer's arrival. So the reference may be the watched station's own tail."""
    return squeezed(W(n), waiting_order, 1, N - 1, (N - 1) * c[1])
