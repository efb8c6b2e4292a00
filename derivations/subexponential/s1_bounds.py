"""Bounds that hold on every sample path: sections 2 to 4 of the paper."""

import random
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from sympy import Expr

from symq import Comparison, Proof, Schedule, experiment, observation
from symq.oracles.chain import placements
from symq.oracles.events import cyclic_departures

from . import paper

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
def recursion() -> Proof:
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
def departure_upper() -> Proof:
    """At worst, the servers take turns."""
    return observation(
        "$X_{i,n}$ is at most the sum of all services of the first $n$ tours to $i$.",
        by=bound("departure", 1),
    )


@paper.claim("prop-2.2", "Lower bound on departure times", expect="sizes", using=[recursion])
def departure_lower() -> Proof:
    """At best, the busiest server never idles."""
    return observation(
        "$X_{i,n}$ is at least the largest share that one station has in those services.",
        by=bound("departure", 0),
    )


@paper.claim("7", "Upper bound on cycle times", expect="sizes", using=[recursion], equation="5, 7")
def cycle_upper() -> Proof:
    """During a cycle one of these services is always under way."""
    return observation(
        "$C_{i,n}$ is at most the sum of all services of tours $n + 1$ to $n + N$.",
        by=bound("cycle_time", 1),
    )


@paper.claim(
    "cycle-lower", "Lower bound on cycle times", expect="sizes", using=[recursion], equation="9"
)
def cycle_lower() -> Proof:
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
def waiting_upper() -> Proof:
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
def waiting_lower() -> Proof:
    """A long service of one of the others outlasts this customer's way round."""
    return observation(
        r"""$W_{i,n}$ is at least the longest of $B_{i,n-N+1}, \dots, B_{i,n-1}$, less all
        services of the $N$ tours to $i - 1$ that end with this customer's.""",
        by=bound("waiting_time", 0),
    )
