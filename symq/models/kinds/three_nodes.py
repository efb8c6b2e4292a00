"""The correlation that Walrand and Varaiya show is not 0, but do not compute."""

from math import ceil, log

from symq.errors import SymqError
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.kinds.open import OpenNetwork

_MOST_STATES = 1_500_000


def three_node_correlation(
    arrival_rate: Unchecked, p: Unchecked, rates: Unchecked, tolerance: float = 1e-8
) -> float:
    """The correlation of the times at nodes 1 and 3 of a customer that goes through node 2.

    From node 1 a customer goes to node 2 with probability p, and else straight to node 3. The
    truncation grows until the result is within the relative `tolerance`.

    >>> round(three_node_correlation(arrival_rate=1, p=0.5, rates=[2, 1, 2]), 8)
    0.04936392
    """
    p, arrival_rate = inputs.positive("p", p), inputs.positive("arrival_rate", arrival_rate)
    if p.is_number and p > 1:
        raise SymqError(f"p is {inputs.shown(p)}; give a probability")
    routing = [[0, p, 1 - p], [0, 0, 1], [0, 0, 0]]
    network = OpenNetwork(inputs.listed("rates", rates, 3), [arrival_rate, 0, 0], routing)
    if network.free_symbols:
        raise SymqError("three_node_correlation takes numbers, not symbols")
    if p == 1:
        return 0.0  # nobody overtakes
    loads = [float(network.utilizations[k]) for k in (0, 2)]
    values: list[float] = []
    negligible = tolerance / 100
    while len(values) < 2 or abs(values[-1] - values[-2]) > tolerance * abs(values[-1]):
        sizes = [5 + len(values) + ceil(log(negligible) / log(load)) for load in loads]
        if sizes[0] * sizes[1] > _MOST_STATES or len(values) > 8:
            at = f"loads {loads[0]:g} and {loads[1]:g}"
            raise SymqError(f"cannot reach a tolerance of {tolerance:g} at {at}")
        values.append(_correlation(network, float(p), sizes))
        negligible /= 100
    return values[-1]


def _correlation(network: OpenNetwork, p: float, sizes: list[int]) -> float:
    """Follow the queues at nodes 1 and 3 while the marked customer is at node 2.

    It leaves them in equilibrium, and its time at node 1 has mean (n + 1) / mu_1 if it leaves n
    behind. Those ahead of it at node 2 are geometric in number, so they reach node 3 at rate
    p * lambda until it does so itself, and one linear system serves for them all.
    """
    import numpy as np

    from symq.markov.numbers.exploring import Space
    from symq.markov.numbers.rules import Rules
    from symq.markov.numbers.systems import System

    arrivals, (first, _, third) = float(network.throughputs[0]), map(float, network.rates)
    spare = [float(1 / time) for time in network.mean_sojourn_times]

    def move(rate: float, *steps: int) -> list[object]:
        leaves = [[">", ["variable", k]] for k, step in enumerate(steps) if step < 0]
        to = [[k, ["+", ["variable", k], step]] for k, step in enumerate(steps)]
        return ["", ["*", 1, *leaves], rate, to]

    moves = [move(arrivals, 1, 0), move(p * first, -1, 0), move((1 - p) * first, -1, 1)]
    moves += [move(p * arrivals, 0, 1), move(third, 0, -1)]
    rules = Rules([(node, 0, "inf", ()) for node in "13"], moves)
    space = Space(rules, rules.moves, np.zeros((2, 1), dtype=int), [size - 1 for size in sizes])
    lengths = [np.arange(size) for size in sizes]
    laws = [(arrivals / rate) ** n for rate, n in zip((first, third), lengths, strict=True)]
    laws = [law / law.sum() for law in laws]
    start = np.kron(laws[0] * (lengths[0] - laws[0] @ lengths[0]) / first, laws[1])
    system = System(space.rates, np.full(space.size, spare[1]))
    above, below = (system.times(np.maximum(way * start, 0)).values for way in (1, -1))
    occupation = (above - below).reshape(sizes)
    if spare[1] < third:
        found = spare[1] * occupation.sum(0) @ lengths[1]
    else:  # the queue hardly changes, so its drift loses fewer digits than its final length
        found = third * occupation[:, 0].sum() - (1 - p) * first * occupation[0].sum()
    return float(found / third * spare[0] * spare[2])
