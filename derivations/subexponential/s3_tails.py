"""The tails of cycle times and waiting times: sections 3 and 4 of the paper."""

from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy import Expr

from symq import Comparison, Proof, Schedule, experiment, observation, tail_multiple

from . import c, paper
from .s1_bounds import SMALL, cases, cycle_lower, cycle_upper, waiting_lower, waiting_upper
from .s2_tail_calculus import difference, equivalence, maximum, sum_of_many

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
def cycle_tail() -> Proof:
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
def waiting_tail() -> Proof:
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
