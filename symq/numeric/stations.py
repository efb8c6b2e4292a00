"""Product-form networks whose stations may have several servers: means, and waits."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import fsum, inf

import numpy as np

from symq.numeric.checks import Unchecked, checked_count, checked_servers, number, positive
from symq.numeric.frozen import Frozen
from symq.numeric.primitives import convolve
from symq.numeric.smooth import SmoothLaw
from symq.numeric.sums import erlang_mixture, no_time
from symq.numeric.wide import Wide, factorial, power

Columns = dict[str, Unchecked]  # arrays, with an entry for each station


def station_weights(load: Fraction, servers: float, last: int) -> Wide:
    """Of 0 to `last` customers at one station, in the product form."""
    n = np.arange(last + 1)
    served = np.minimum(n, min(servers, last)).astype(int)
    queued = power(load / int(min(servers, last + 1)), n - served)
    return power(load, served) / factorial(served) * queued


def waiting_law(rate: Fraction, servers: float, seen: Wide) -> SmoothLaw:
    """Of an arrival that finds n customers in proportion to seen[n]."""
    if servers >= len(seen.mantissa):
        return no_time()
    weights = seen[int(servers) - 1 :] * 1
    weights[:1] = seen[: int(servers)].sum(0)
    return erlang_mixture(int(servers) * rate, weights)


def columns(rates: Unchecked, servers: Unchecked, flows: Unchecked, waits: Unchecked) -> Columns:
    """Little's law gives the other means from the mean waits."""
    speeds, counts, flows, waits = (
        np.array(c, dtype=float) for c in (rates, servers, flows, waits)
    )
    return {
        "throughputs": flows,
        "utilizations": flows / (counts * speeds),
        "mean_populations": flows * (waits + 1 / speeds),
        "mean_sojourn_times": waits + 1 / speeds,
        "mean_queue_lengths": flows * waits,
        "mean_waiting_times": waits,
    }


def positive_share(law: Frozen) -> float:
    return float(law.sf(0))


def mean_along(nodes: Sequence[int], means: Columns) -> float:
    """The mean time on a path, whether or not anyone overtakes on it."""
    return fsum(means["mean_sojourn_times"][node] for node in nodes)


class Circuit:
    """A closed network. A row holds a sum of weights for each number of customers from 0 to N."""

    def __init__(
        self,
        rates: Unchecked,
        servers: Unchecked,
        visits: Unchecked,
        think_time: Unchecked,
        customers: Unchecked,
    ) -> None:
        self.rates = [positive("rates", rate) for rate in rates]
        self.visits = [positive("visits", ratio) for ratio in visits]
        self.demands = [ratio / rate for ratio, rate in zip(self.visits, self.rates, strict=True)]
        self.think_time = number("think_time", think_time)
        self.customers = checked_count("customers", customers, len(self.rates))
        self.given_servers = [checked_servers(count, self.customers) for count in servers]
        # With a server for every customer, nobody waits.
        self.servers = [inf if count >= self.customers else count for count in self.given_servers]
        self.queueing = [j for j, count in enumerate(self.servers) if count < inf]

    @cached_property
    def delays(self) -> Wide:
        pairs = zip(self.demands, self.servers, strict=True)
        total = self.think_time + sum(demand for demand, count in pairs if count == inf)
        return station_weights(total, inf, self.customers)

    def joined(self, row: Wide, j: int, may_queue: bool = True) -> Wide:
        """With station j as well, by Horner's rule."""
        demand, count, result = self.demands[j], int(self.servers[j]), row * 1
        if may_queue:
            convolve(result, demand / count)
        for k in range(count - 1, 0, -1):
            later, result = result[:-1] * (demand / k), row * 1
            result[1:] = row[1:] + later
        return result

    def among(self, stations: Sequence[int], row: Wide) -> Wide:
        for j in stations:
            row = self.joined(row, j)
        return row

    def without(self, *stations: int) -> Wide:
        return self.among([j for j in self.queueing if j not in stations], self.delays)

    def _without_each(self, stations: Sequence[int], row: Wide) -> Iterator[Wide]:
        """Each half shares the work for the other."""
        if len(stations) == 1:
            yield row
        elif stations:
            first, second = stations[: len(stations) // 2], stations[len(stations) // 2 :]
            yield from self._without_each(first, self.among(second, row))
            yield from self._without_each(second, self.among(first, row))

    def seen(self, j: int, others: Wide) -> Wide:
        """The weights of what an arrival finds at station j: the network less one customer."""
        own = station_weights(self.demands[j], self.servers[j], self.customers - 1)
        return own * others[-2::-1]

    def by_convolution(self) -> tuple[float, list[float], float]:
        """The rate of rounds, the mean waits, and log G. Mean value analysis would subtract."""
        several = [j for j in self.queueing if self.servers[j] > 1]
        rest, waits = self.without(*several), [0.0] * len(self.rates)
        constants, n = self.among(several, rest), np.arange(self.customers)
        for j, others in zip(several, self._without_each(several, rest), strict=True):
            ahead = self.seen(j, others) * np.maximum(n - self.servers[j] + 1, 0)
            waits[j] = float(ahead.sum(0) / constants[-2] / (int(self.servers[j]) * self.rates[j]))
        for j in set(self.queueing) - set(several):
            at_least = power(self.demands[j], n[1:]) * constants[-3::-1]
            waits[j] = float(at_least.sum(0) / constants[-2] / self.rates[j])
        return float(constants[-2] / constants[-1]), waits, float(constants[-1].log())

    def by_mean_values(self) -> tuple[float, list[float], float]:
        """The same for single servers (Reiser and Lavenberg), which never subtracts."""
        speeds, ratios = np.array(self.rates, dtype=float), np.array(self.visits, dtype=float)
        populations, logs, thinking = np.zeros(len(speeds)), [], float(self.think_time)
        for n in range(1, self.customers + 1):
            found, times = populations, (1 + populations) / speeds
            rounds = n / (thinking + ratios @ times)
            populations = rounds * ratios * times
            logs.append(-np.log(rounds))
        return float(rounds), (found / speeds).tolist(), fsum(logs)


def closed_means(*network: Unchecked) -> Columns:
    """The arguments are those of `Circuit`."""
    circuit = Circuit(*network)
    is_single = set(circuit.given_servers) == {1}
    rounds, waits, log = circuit.by_mean_values() if is_single else circuit.by_convolution()
    flows = [rounds * float(ratio) for ratio in circuit.visits]
    found = columns(circuit.rates, circuit.given_servers, flows, waits)
    return found | {"rounds": rounds, "log_normalizing_constant": log}


def closed_waiting_time(station: Unchecked, *network: Unchecked) -> SmoothLaw:
    """Stations count from 0 here."""
    circuit, j = Circuit(*network), int(station)
    if j not in circuit.queueing:
        return no_time()
    return waiting_law(circuit.rates[j], circuit.servers[j], circuit.seen(j, circuit.without(j)))
