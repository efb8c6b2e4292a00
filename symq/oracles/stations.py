"""Markov chains of stations with several servers, solved as linear systems."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache
from math import ceil, comb, log

from sympy import Expr

from symq.oracles.chain import Moves, equilibrium, exact, flow, moved
from symq.oracles.field import Quotient
from symq.oracles.generators import Absorbed, settled

_MOST_STATES = 400
Counts = tuple[int, ...]
Number = float | Quotient


def _enough_room(load: float) -> int:
    """So many waiting places that leaving out the rest changes no digit that is tested."""
    if load > 0.9:
        raise NotImplementedError("the load is too high for a truncated chain")
    return ceil(log(1e-15) / log(load)) + 3


def _births_and_deaths(arrivals: Number, rate: Number, servers: int, room: int) -> Moves:
    if room > _MOST_STATES:
        raise NotImplementedError("the chain has too many states")
    return lambda n: [(min(n + 1, room), arrivals), (max(n - 1, 0), rate * min(n, servers))]


@cache
def exact_population(arrivals: Expr, rate: Expr, servers: int, room: int) -> dict[int, Expr]:
    field, (up, down) = exact(arrivals, rate)
    moves = _births_and_deaths(up, down, int(servers), int(room))
    law = equilibrium(range(room + 1), moves, field)
    return {count: field.expression(chance) for count, chance in law.items()}


def _ahead(rate: Number, servers: int, is_served: bool) -> Moves:
    """The state counts those who came before an arrival, until it is served or starts to be."""

    def moves(ahead: int | None) -> Iterator[tuple[int | None, Number]]:
        if ahead:
            yield ahead - 1 if is_served or ahead > servers else None, rate * min(ahead, servers)
        if ahead is not None and ahead < servers:
            yield None, rate

    return moves


@cache
def exact_stay(found: int, rate: Expr, servers: int, s: Expr) -> Expr:
    """The transform of the stay of one who finds so many inside."""
    field, (speed, discount) = exact(rate, s)
    return field.expression(flow({found: field.one}, _ahead(speed, servers, True), discount)[None])


@cache
def arrival(arrivals: float, rate: float, servers: int, room: int, is_served: bool) -> Absorbed:
    """Of those who are let in. A room of 0 has no limit."""
    room = room or servers + _enough_room(arrivals / rate / servers)
    law = settled(0, _births_and_deaths(arrivals, rate, servers, room))
    start: dict[int | None, float] = defaultdict(float, {servers: 0})
    for found in range(room):
        start[found if is_served or found >= servers else None] += law[found]
    return Absorbed(start, _ahead(rate, servers, is_served))


@cache
def mixed_wait(arrivals: float, mixture: tuple[tuple[float, float], ...]) -> Absorbed:
    """With one server, whose service has each rate of the mixture with its chance, or is 0.

    A state is the number of services of some length, and the rate of the first.
    """
    load = arrivals * sum(chance / rate for rate, chance in mixture)
    room, busy = 2 * _enough_room(load), sum(chance for _, chance in mixture)

    def begun(count: int, speed: float) -> Iterator[tuple[Hashable, float]]:
        for rate, chance in mixture:
            yield (count, rate) if count else None, speed * chance / busy

    def moves(state: tuple[int, float]) -> Iterable[tuple[Hashable, float]]:
        count, rate = state
        if not count:
            return begun(1, arrivals * busy)
        served = [(target or (0, 0), speed) for target, speed in begun(count - 1, rate)]
        return [*served, ((count + 1, rate), arrivals * busy if count < room else 0)]

    found = settled((0, 0), moves)
    start = {state if state[0] else None: chance for state, chance in found.items()}
    return Absorbed(start, lambda state: begun(state[0] - 1, state[1]))


@cache
def passage(
    rates: tuple[float, ...],
    servers: Counts,
    routing: tuple[Sequence[float], ...],
    customers: int,
    length: int,
) -> Absorbed:
    """Of a marked customer along the first stations of a closed network."""
    if comb(customers + len(rates) - 1, customers) > _MOST_STATES:
        raise NotImplementedError("the chain has too many states")

    def services(counts: Counts, marked: int = -1) -> Iterator[tuple[int, int, float]]:
        for i, row in enumerate(routing):
            busy = min(counts[i], servers[i]) - (i == marked)
            yield from ((i, j, busy * rates[i] * p) for j, p in enumerate(row) if busy * p)

    def joined(counts: Counts, source: int, leg: int) -> tuple[Counts, int, int] | None:
        """The last number counts the departures that it must wait for."""
        after = moved(counts, source, leg)
        return (after, leg, max(after[leg] - servers[leg], 0)) if leg < length else None

    def moves(state: tuple[Counts, int, int]) -> Iterator[tuple[Hashable, float]]:
        counts, leg, awaited = state
        for i, j, rate in services(counts, -1 if awaited else leg):
            yield (moved(counts, i, j), leg, max(awaited - (i == leg), 0)), rate
        if not awaited:
            yield joined(counts, leg, leg + 1), rates[leg]

    first = (customers, *[0] * (len(rates) - 1))
    law = settled(first, lambda counts: ((moved(counts, i, j), r) for i, j, r in services(counts)))
    start: dict[Hashable, float] = defaultdict(float)
    for counts, chance in law.items():
        for i, j, rate in services(counts):
            if j == 0:
                start[joined(counts, i, 0)] += chance * rate
    return Absorbed(start, moves)
