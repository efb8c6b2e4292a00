"""The stationary regime: section 5 of the paper."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from sympy import Expr

from symq import Comparison, Exponential, GeneralCyclic, Pareto, Proof, experiment, observation
from symq.oracles.events import cyclic_departures

from . import paper
from .s1_bounds import random_services, schedules
from .s3_tails import cycle_tail, waiting_tail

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
def counts_as_printed() -> Proof:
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
def counts() -> Proof:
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
def stationarity() -> Proof:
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
def stationary_cycle_tail() -> Proof:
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
def stationary_waiting_tail() -> Proof:
    """The same argument serves for the wait at a subexponential station."""

    @experiment(f"{SIMULATED}, seed 3, to 10% at x = 300 and 1000, which tells N - 1 from N")
    def simulation() -> Iterator[Comparison]:
        model = GeneralCyclic(SERVICES, customers=3)
        yield from approach(
            run(3, 0, 0).waiting_times(1), lambda level: model.waiting_time_tail(1, level)
        )

    return observation(r"$P(W_i > x) \sim (N - 1) P(B_{i,1} > x)$.", by=simulation)
