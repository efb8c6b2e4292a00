"""H. Ayhan, Z. Palmowski and S. Schlegel, Cyclic queueing networks with subexponential service
times."""

import random
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from sympy import Eq, Expr

from symq import (
    Comparison,
    Exponential,
    GeneralCyclic,
    Paper,
    Pareto,
    Schedule,
    assumption,
    at_points,
    chain,
    experiment,
    for_all,
    hypothesis,
    induction,
    limit,
    observation,
    product,
    quantity,
    tail_multiple,
    total,
)
from symq.oracles.chain import placements
from symq.oracles.events import cyclic_departures
from symq.oracles.tails import FAMILIES, Tail, tail_of_difference, tail_of_sum
from symq.rules import algebra, definition, limit_laws, signs

paper = Paper(
    "subexponential",
    "Cyclic networks with heavy-tailed service",
    source=(
        "H. Ayhan, Z. Palmowski and S. Schlegel, Cyclic queueing networks with subexponential "
        "service times"
    ),
    abstract=r"""$N$ customers travel round $K$ stations with general service times. With a
    subexponential tail, a long cycle comes from one long service. A cycle waits for $N$ services at
    each station and a queue for $N - 1$, and these counts become the constants of the asymptotes.
    Here $f \sim g$ means that $f / g$ tends to 1.""",
)

i, n = sp.symbols("i n", integer=True, positive=True)
x = sp.Symbol("x", positive=True)
a, b = sp.symbols("a b", nonnegative=True)
c = sp.IndexedBase("c", nonnegative=True)
paper.notation(
    symbols={
        sp.Symbol("N_i"): "customers at station $i$ at time 0, the marking; $N$ is their sum",
        sp.IndexedBase("B")[i, n]: "the $n$-th service time at station $i$; 0 for $n \\le 0$",
        sp.IndexedBase("X")[
            i, n
        ]: "time of the $n$-th departure from station $i$; 0 for $n \\le 0$",
        sp.IndexedBase("C")[i, n]: "cycle time, $X_{i,n+N} - X_{i,n}$",
        sp.IndexedBase("W")[i, n]: "wait before the $n$-th service at station $i$",
        c[i]: "limit of the $i$-th tail over the reference tail",
    }
)

paper.section(
    "Departure times and their bounds",
    r"""Stations are counted round the cycle. Those who are $r$-th to leave station $i$ were served
    once at each station on the way there; call these services the $r$-th tour to $i$.""",
)

SMALL = "every marking and station with K up to 3, N up to 3 and n up to 2N"


@cache
def schedules() -> list[Schedule]:
    return [
        Schedule(m)
        for stations in (1, 2, 3)
        for count in (1, 2, 3)
        for m in placements(stations, count)
    ]


def cases() -> Iterator[tuple[Schedule, int, int, str]]:
    for schedule in schedules():
        for station in range(schedule.stations):
            for n in range(1, 2 * schedule.customers + 1):
                yield (
                    schedule,
                    station,
                    n,
                    f"marking {schedule.marking}, station {station + 1}, n = {n}",
                )


def random_services(seed: int) -> Callable[[int, int], int]:
    source = random.Random(seed)
    return cache(lambda station, n: 1 + int(10**6 * source.random() ** 4))


@paper.claim("4", "The (max,+) recursion", premise=True)
def recursion() -> Any:
    """A service starts when the server is free and the customer has come."""

    @experiment(
        f"an event-by-event simulation with random whole service times, seed 4, on {SMALL}; "
        "no tolerance"
    )
    def simulation() -> Iterator[Comparison]:
        service = random_services(4)

        @cache
        def value(expr: Expr) -> int:
            if expr.is_Symbol:
                n, station = map(int, expr.name[2:].split("^"))
                return service(station - 1, n)
            return (sum if expr.is_Add else max)(map(value, expr.args)) if expr.args else 0

        for schedule, station, n, case in cases():
            log = cyclic_departures(schedule.marking, service, 30)
            found = [time for time, where in log if where == station][n - 1]
            yield Comparison(case, value(schedule.departure(station, n)), found, tolerance=0)

    return observation(r"$X_{i,n} = B_{i,n} + \max(X_{i,n-1}, X_{i-1,n-N_i})$.", by=simulation)


def bound(time: str, side: int) -> Any:
    """Side 0 is the lower bound and side 1 the upper."""

    @experiment(f"(max,+) dominance, for all service times, on {SMALL}")
    def dominance() -> Iterator[Comparison]:
        for schedule, station, n, case in cases():
            limits = getattr(schedule, f"{time}_bounds")(station, n)
            yield Comparison(
                case, getattr(schedule, time)(station, n), limits[side], "<=" if side else ">="
            )

    return dominance


@paper.claim("prop-2.1", "Upper bound on departure times", expect="sizes", using=[recursion])
def departure_upper() -> Any:
    """At worst, the servers take turns."""
    return observation(
        "$X_{i,n}$ is at most the sum of all services of the first $n$ tours to $i$.",
        by=bound("departure", 1),
    )


@paper.claim("prop-2.2", "Lower bound on departure times", expect="sizes", using=[recursion])
def departure_lower() -> Any:
    """At best, the busiest server never idles."""
    return observation(
        "$X_{i,n}$ is at least the largest share that one station has in those services.",
        by=bound("departure", 0),
    )


@paper.claim("7", "Upper bound on cycle times", expect="sizes", using=[recursion], equation="5, 7")
def cycle_upper() -> Any:
    """During a cycle one of these services is always under way."""
    return observation(
        "$C_{i,n}$ is at most the sum of all services of tours $n + 1$ to $n + N$.",
        by=bound("cycle_time", 1),
    )


@paper.claim(
    "cycle-lower", "Lower bound on cycle times", expect="sizes", using=[recursion], equation="9"
)
def cycle_lower() -> Any:
    """Each of these services falls within this cycle and the one before it."""
    return observation(
        "$C_{i,n}$ is at least the longest service of tours $n + 1$ to $n + N$, less all "
        "services of the $N$ tours before.",
        by=bound("cycle_time", 0),
    )


@paper.claim(
    "waiting-upper",
    "Upper bound on waiting times",
    expect="sizes",
    using=[recursion],
    equation="10, 12",
)
def waiting_upper() -> Any:
    """At most $N - 1$ customers are ahead."""
    return observation(
        r"$W_{i,n} \le B_{i,n-N+1} + \dots + B_{i,n-1}$.", by=bound("waiting_time", 1)
    )


@paper.claim(
    "waiting-lower",
    "Lower bound on waiting times",
    expect="sizes",
    using=[recursion],
    equation="13",
)
def waiting_lower() -> Any:
    """A long service of one of the others outlasts this customer's way round."""
    return observation(
        r"""$W_{i,n}$ is at least the longest of $B_{i,n-N+1}, \dots, B_{i,n-1}$, less all
        services of the $N$ tours to $i - 1$ that end with this customer's.""",
        by=bound("waiting_time", 0),
    )


paper.section(
    "A calculus of tails",
    r"""A law with tail $\bar{F}$ is subexponential if the sum of two independent copies has
    the tail $\sim 2 \bar{F}$. Below, $\bar{F}$ is such a tail, and all times are independent.""",
)


def stable_tail(scale: Expr, x: Expr) -> Expr:
    """The oracles use Levy's law, whose sums are known exactly: their scales add up."""
    return sp.erf(scale / sp.sqrt(x))


F = quantity(
    "F",
    r"\bar{F}(#1)",
    "the reference tail",
    [x],
    oracle=lambda x: stable_tail(1, x),
    positive=True,
)
G = quantity(
    "G", r"\bar{G}_{#1}(#2)", "tail of the $i$-th time", [i, x], parameters=[c],
    oracle=lambda i, x, c: stable_tail(c(i), x), probability=True,
)  # fmt: skip
H = quantity(
    "H", r"\bar{H}_{#1}(#2)", "tail of the sum of the first $n$ times", [n, x], parameters=[c],
    oracle=lambda n, x, c: stable_tail(sum(map(c, range(1, n + 1))), x), probability=True,
)  # fmt: skip
ratio = quantity(
    "r", "r_{#1}(#2)", "the $i$-th tail, relative to the reference", [i, x], G(i, x) / F(x)
)
largest = quantity(
    "m", "m_{#1}(#2)", "the same for the maximum of the first $n$ times", [n, x],
    (1 - product(1 - G(i, x), (i, 1, n))) / F(x),
)  # fmt: skip
paper.notation(F, G, H, ratio, largest)

equivalent = for_all(Eq(limit(ratio(i, x), x), c[i]), (i, 1, n))
heavy = "the reference tail is subexponential"
CONVOLVED = "numeric convolution of Pareto, lognormal and Weibull tails far out, to 1%"


def constants(last: Any) -> Expr:
    return total(c[i], (i, 1, last))


def scaled(tail: Tail, share: float) -> Tail:
    """The tail of a time that is 0 but for the given share of cases."""
    return lambda x: share * tail(x)


@paper.claim("lemma-6.1", "Equivalent tails", premise=True)
def equivalence() -> Any:
    """Only the far tail matters."""

    @experiment(CONVOLVED)
    def convolution() -> Iterator[Comparison]:
        for name, (tail, far) in FAMILIES.items():
            for other in (tail, scaled(tail, 0.3), lambda x, tail=tail: tail(x + 2)):
                yield Comparison(
                    name, tail_of_sum(other, other, far) / other(far), 2, tolerance=0.02
                )

    return observation(
        r"If $\bar{G} \sim c \bar{F}$ with $c > 0$, then $G$ is subexponential too.", by=convolution
    )


@paper.claim(
    "lemma-6.2", "Tail of a sum of two", premise=True,
    given=[Eq(limit(H(n, x) / F(x), x), a), Eq(limit(ratio(n + 1, x), x), b), a + b > 0, heavy],
)  # fmt: skip
def sum_of_two() -> Any:
    """A large sum comes from one large term. The first term here is itself any sum."""

    @experiment(CONVOLVED)
    def convolution() -> Iterator[Comparison]:
        for name, (tail, far) in FAMILIES.items():
            for other, constant in [(scaled(tail, 0.3), 0.3), (lambda x: np.exp(-x), 0)]:
                found = tail_of_sum(tail, other, far) / tail(far)
                yield Comparison(name, found, 1 + constant, tolerance=0.01)

    return chain(limit(H(n + 1, x) / F(x), x)).eq(a + b, by=[at_points("Lévy's law"), convolution])


@paper.claim("lemma-6.3", "Tail of a difference", premise=True)
def difference() -> Any:
    """A heavy tail does not notice a shift, even by a time with a heavier one."""

    @experiment(CONVOLVED)
    def convolution() -> Iterator[Comparison]:
        for name, (tail, far) in FAMILIES.items():
            found = tail_of_difference(tail, lambda x: 1 / (1 + x), far) / tail(far)
            yield Comparison(name, found, 1, tolerance=0.01)

    return observation(
        r"If $X$ is subexponential and $Y \ge 0$ is independent of it, then $P(X - Y > x) "
        r"\sim P(X > x)$.",
        by=convolution,
    )


@paper.claim("lemma-6.4", "Tail of a maximum", given=[equivalent, Eq(limit(F(x), x), 0)])
def maximum() -> Any:
    """Two large times at once are too rare to count."""
    both = largest(n, x) * ratio(n + 1, x) * F(x)
    return induction(
        limit(largest(n, x), x),
        constants(n),
        on=n,
        base=chain(limit(largest(1, x), x))
        .eq(limit(ratio(1, x), x), by=definition)
        .eq(c[1], by=assumption),
        step=chain(limit(largest(n + 1, x), x))
        .eq(limit(largest(n, x) + ratio(n + 1, x) - both, x), by=definition)
        .eq(constants(n) + c[n + 1], by=[limit_laws, hypothesis, assumption])
        .eq(constants(n + 1), by=algebra),
    )


@paper.claim("one-heavy", "One heavy tail is enough", given=[c[1] > 0])
def one_heavy() -> Any:
    """Number the times so that the first is among the heaviest. The others may have $c_i = 0$."""
    return chain(constants(n)).eq(c[1] + total(c[i], (i, 2, n)), by=algebra).gt(0, by=signs)


first_term = Eq(limit(H(1, x) / F(x), x), c[1])  # a sum of one time is that time


@paper.claim(
    "cor-6.1", "Tail of a sum", given=[equivalent, first_term, c[1] > 0], using=[one_heavy]
)
def sum_of_many() -> Any:
    """So a sum and a maximum have the same tail, which is what lets the bounds meet."""
    return induction(
        limit(H(n, x) / F(x), x),
        constants(n),
        on=n,
        base=chain(limit(H(1, x) / F(x), x)).eq(c[1], by=assumption),
        step=chain(limit(H(n + 1, x) / F(x), x))
        .eq(
            constants(n) + c[n + 1],
            by=[sum_of_two.at(a=constants(n), b=c[n + 1]), hypothesis, assumption],
        )
        .eq(constants(n + 1), by=algebra),
    )


paper.section("The tails of cycle times and waiting times")

calculus = [equivalence, difference, maximum, sum_of_many]


def multiples(schedule: Schedule, bounds: tuple[Expr, Expr], weights: list[Any]) -> list[Expr]:
    known = {
        schedule.service(k, r): weight for k, weight in enumerate(weights) for r in range(1, 10)
    }
    return [tail_multiple(side, known) for side in bounds]


@paper.claim(
    "prop-3.1",
    "Tail of the $n$-th cycle time",
    expect="sizes",
    equation="6",
    using=[cycle_upper, cycle_lower, *calculus],
)
def cycle_tail() -> Any:
    """Both bounds have this tail. By Remark 3.2, if one station is the heaviest, it alone
    counts."""

    @experiment(f"the tail calculus with symbolic constants, on {SMALL}")
    def squeezed() -> Iterator[Comparison]:
        for schedule, station, n, case in cases():
            count, size = schedule.customers, schedule.stations
            if n >= count - schedule.marking[(station + 1) % size]:
                for weights in ([c[k + 1] for k in range(size)], [c[1]] + [sp.S.Zero] * (size - 1)):
                    for found in multiples(
                        schedule, schedule.cycle_time_bounds(station, n), weights
                    ):
                        yield Comparison(case, found, count * sum(weights))

    return observation(
        r"For $n \ge N - N_{i+1}$, $P(C_{i,n} > x) \sim N (c_1 + \dots + c_K) \bar{F}(x)$.",
        by=squeezed,
    )


@paper.claim(
    "prop-4.1",
    "Tail of the $n$-th waiting time",
    expect="sizes",
    equation="11",
    using=[waiting_upper, waiting_lower, *calculus],
)
def waiting_tail() -> Any:
    """Both bounds have this tail. Heavier stations elsewhere only delay the customer's arrival."""

    @experiment(f"the tail calculus with symbolic constants, on {SMALL}")
    def squeezed() -> Iterator[Comparison]:
        for schedule, station, n, case in cases():
            weights = [c[k + 1] for k in range(schedule.stations)]
            if n >= schedule.customers:
                for found in multiples(schedule, schedule.waiting_time_bounds(station, n), weights):
                    yield Comparison(case, found, (schedule.customers - 1) * weights[station])

    return observation(
        r"If station $i$ is subexponential and $n \ge N$, then $P(W_{i,n} > x) \sim (N - 1) "
        r"P(B_{i,1} > x)$.",
        by=squeezed,
    )


paper.section("The stationary regime")

SERVICES = [Pareto(1, 1), Exponential(1), Pareto(1, 0.5)]
SIMULATED = (
    "simulation of 1,000,000 cycles of 3 customers through two Pareto stations of shape 1 and an "
    "exponential one"
)


@cache
def run(*marking: int) -> Any:
    return GeneralCyclic(SERVICES, marking).simulate(10**6, seed=marking[0])


def completed(
    marking: tuple[int, ...], service: Callable[[int, int], int]
) -> Iterator[tuple[int, int, list[int]]]:
    """At each departure: its station, its number there, and the services completed everywhere."""
    counts = [0] * len(marking)
    for _, station in cyclic_departures(marking, service, 60):
        counts[station] += 1
        yield station, counts[station], counts.copy()


@paper.claim("service-counts-as-printed", "Completed services, as printed", expect="refuted")
def counts_as_printed() -> Any:
    """These bounds stand before Theorem 5.2. The marking (0, 1) breaks both: at the first departure
    from station 2, station 1 has completed none, and station 2 has completed one."""

    @experiment("one run")
    def one_run() -> Iterator[Comparison]:
        _, n, counts = next(completed((0, 1), lambda station, n: 1))
        broken = (counts[0] < n - 0) + (counts[1] > n + 1 - 1 - 1)
        yield Comparison("the number of the two bounds that fail at that moment", broken, 0)

    return observation(
        r"At the $n$-th departure from a station, each station $l$ has completed between $n - "
        r"N_l$ and $n + N - N_l - 1$ services.",
        by=one_run,
    )


@paper.claim("service-counts", "Completed services", expect="checked", corrects=counts_as_printed)
def counts() -> Any:
    """The paper goes on to use only these outer bounds."""

    @experiment(
        "event-by-event simulation of 60 departures for every marking with K and N up to 3, "
        "seed 5; no tolerance"
    )
    def simulation() -> Iterator[Comparison]:
        for schedule in schedules():
            marking, count = tuple(schedule.marking), schedule.customers
            gaps = [
                done - n
                for _, n, all_done in completed(marking, random_services(5))
                for done in all_done
            ]
            yield Comparison(f"marking {marking}", min(gaps), -count, ">=", tolerance=0)
            yield Comparison(f"marking {marking}", max(gaps), count - 1, "<=", tolerance=0)

    return observation("It has completed between $n - N$ and $n + N - 1$ services.", by=simulation)


@paper.claim("thm-5.2", "The marking is forgotten", premise=True, origin="paper", using=[counts])
def stationarity() -> Any:
    """Theorems 5.1 and 5.2. Now and then one long service gathers everybody, and the network
    starts afresh."""

    @experiment(f"{SIMULATED}, from two markings, seeds 3 and 0, to 0.005")
    def simulation() -> Iterator[Comparison]:
        for level in (5, 10, 20, 50, 200):
            tails = (
                (run(*marking).cycle_times > level).mean() for marking in [(3, 0, 0), (0, 1, 2)]
            )
            yield Comparison(f"x = {level}", *tails, tolerance=0.005)

    return observation(
        "If some service time is unbounded, cycle times converge to a law that does not "
        "depend on the marking.",
        by=simulation,
    )


def approach(times: Any, asymptote: Callable[[int], Expr]) -> Iterator[Comparison]:
    """One customer more or fewer would move these ratios by a quarter or more."""
    for level in (300, 1000):
        yield Comparison(
            f"x = {level}", (times > level).mean() / float(asymptote(level)), 1, tolerance=0.1
        )


@paper.claim(
    "cor-5.1",
    "Tail of the stationary cycle time",
    expect="checked",
    using=[stationarity, cycle_tail],
)
def stationary_cycle_tail() -> Any:
    """The $n$-th cycle time has this tail uniformly in $n$, so the limit has it too."""

    @experiment(f"{SIMULATED}, seed 3, to 10% at x = 300 and 1000, which tells N from N - 1")
    def simulation() -> Iterator[Comparison]:
        yield from approach(
            run(3, 0, 0).cycle_times, GeneralCyclic(SERVICES, customers=3).cycle_time_tail
        )

    return observation(r"$P(C > x) \sim N (c_1 + \dots + c_K) \bar{F}(x)$.", by=simulation)


@paper.claim(
    "cor-5.2",
    "Tail of the stationary waiting time",
    expect="checked",
    using=[stationarity, waiting_tail],
)
def stationary_waiting_tail() -> Any:
    """The same argument serves for the wait at a subexponential station."""

    @experiment(f"{SIMULATED}, seed 3, to 10% at x = 300 and 1000, which tells N - 1 from N")
    def simulation() -> Iterator[Comparison]:
        model = GeneralCyclic(SERVICES, customers=3)
        yield from approach(
            run(3, 0, 0).waiting_times(1), lambda level: model.waiting_time_tail(1, level)
        )

    return observation(r"$P(W_i > x) \sim (N - 1) P(B_{i,1} > x)$.", by=simulation)
