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
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    arrivals, (first, _, third) = float(network.throughputs[0]), map(float, network.rates)
    spare = [float(1 / time) for time in network.mean_sojourn_times]
    up = [sparse.eye_array(size, k=1) for size in sizes]
    same = [sparse.eye_array(size) for size in sizes]
    joining = up[1] + sparse.diags_array(np.eye(1, sizes[1], sizes[1] - 1)[0])  # or staying full
    jumps = sparse.kron(arrivals * up[0] + p * first * up[0].T, same[1])
    jumps += (1 - p) * first * sparse.kron(up[0].T, joining)
    jumps += sparse.kron(same[0], p * arrivals * up[1] + third * up[1].T)
    lengths = [np.arange(size) for size in sizes]
    laws = [(arrivals / rate) ** n for rate, n in zip((first, third), lengths, strict=True)]
    laws = [law / law.sum() for law in laws]
    start = np.kron(laws[0] * (lengths[0] - laws[0] @ lengths[0]) / first, laws[1])
    matrix = (sparse.diags_array(spare[1] + jumps.sum(axis=1)) - jumps).T.tocsc()
    occupation = spsolve(matrix, start, permc_spec="MMD_AT_PLUS_A").reshape(sizes)
    if spare[1] < third:
        found = spare[1] * occupation.sum(0) @ lengths[1]
    else:  # the queue hardly changes, so its drift loses fewer digits than its final length
        found = third * occupation[:, 0].sum() - (1 - p) * first * occupation[0].sum()
    return float(found / third * spare[0] * spare[2])
