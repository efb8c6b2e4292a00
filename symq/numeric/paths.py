"""The time along overtake-free routes of a closed network.

Mark with z each customer that is found ahead. A station where one has to queue is then a phase
with the transform rate / (rate + s - z visits), and the rest of the network a power series in z.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from math import inf

import numpy as np
from numpy import ndarray

from symq.numeric.checks import Unchecked, checked_rates, number
from symq.numeric.primitives import PHASE_COST, convolve, logarithm, phases
from symq.numeric.smooth import SmoothLaw
from symq.numeric.stations import Circuit, station_weights
from symq.numeric.sums import exponential_sum, independent_sum, mixture, no_time, poisson_sum
from symq.numeric.walks import marked_walk
from symq.numeric.wide import Wide

Phase = tuple[Fraction, Fraction]  # its rate, and the visits of its station


def _equal_visits(rates: list[Fraction], visits: Fraction, others: Wide) -> SmoothLaw:
    """The mark then sees only the whole time, as in the stable forms of a cycle."""
    p, last = phases(rates), len(rates)

    def density(x: ndarray) -> Wide:
        return p(last, x) * rates[-1] * poisson_sum(visits, x, others[:, last:])

    def survival(x: ndarray) -> Wide:
        return (p(np.arange(1, last + 1), x) * poisson_sum(visits, x, others[:, :last])).sum(-1)

    cost = PHASE_COST * last + len(others.mantissa)
    return SmoothLaw(logarithm(density, cost), logarithm(survival, cost), rates[0])


def _queueing(walk: list[Phase], rest: Wide) -> tuple[Wide, SmoothLaw]:
    """The weight of these phases, and the law of their time."""
    if not walk:
        return rest[-2], no_time()
    rates, visits = (list(column) for column in zip(*sorted(walk), strict=True))
    checked_rates(rates)
    # others[n, j] places all but n of the other customers from phase j on, or off the walk.
    others, row = Wide(np.zeros((len(rest.mantissa) - 1, len(walk) + 1))), rest[:-1] * 1
    others[:, len(walk)] = row[::-1]
    for j in reversed(range(len(walk))):
        convolve(row, visits[j] / rates[j])
        others[:, j] = row[::-1]
    if not row[-1].mantissa:
        return row[-1], no_time()
    if len(set(visits)) == 1:
        return row[-1], _equal_visits(rates, visits[0], others / row[-1])
    return row[-1], marked_walk(rates, visits, others / row[-1])


def _along(circuit: Circuit, nodes: Sequence[int]) -> SmoothLaw:
    """At a station with several servers one queues or not, and is then served."""
    single = [j for j in nodes if circuit.servers[j] == 1]
    several = [j for j in nodes if 1 < circuit.servers[j] < inf]
    off_the_path, parts = circuit.without(*single, *several), []
    for choices in product((False, True), repeat=len(several)):
        rest, walk = off_the_path, [(circuit.rates[j], circuit.visits[j]) for j in single]
        for j, queues in zip(several, choices, strict=True):
            count = int(circuit.servers[j])
            if queues:
                all_busy = station_weights(circuit.demands[j], count, count)[-1]
                later, rest = rest[:-count] * all_busy, rest * 0
                rest[count:] = later
                walk.append((count * circuit.rates[j], circuit.visits[j]))
            else:
                rest = circuit.joined(rest, j, may_queue=False)
        parts.append(_queueing(walk, rest))
    services = [circuit.rates[j] for j in nodes if j not in single]
    return independent_sum(mixture(parts), exponential_sum(services)) if services else parts[0][1]


def closed_path_time(routes: Unchecked, *network: Unchecked) -> SmoothLaw:
    """A route is its chance, and its stations from 0. The rest is as for `Circuit`."""
    circuit = Circuit(*network)
    return mixture(
        [(number("routing", p), _along(circuit, [*map(int, nodes)])) for p, nodes in routes]
    )
