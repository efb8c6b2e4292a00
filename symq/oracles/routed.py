"""Markov chains of small networks with routing."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from numpy import ndarray
from scipy.sparse.linalg import splu

from symq.oracles.chain import equilibrium, exact, flow, moved, placements
from symq.oracles.field import eliminate
from symq.oracles.generators import generator

Node = tuple[int, int]  # a station and a class
Queues = tuple[tuple[int, ...], ...]  # the classes at each station, the one in service first


def _open_moves(
    rates: Sequence[sp.Expr],
    arrivals: Mapping[Node, Any],
    moves: Mapping[Node, Mapping[Node, Any]],
    state: Queues,
) -> Iterator[tuple[Queues, Any]]:
    def joined(queues: Queues, node: Node) -> Queues:
        return tuple(queue + ((node[1],) if k == node[0] else ()) for k, queue in enumerate(queues))

    yield from ((joined(state, node), rate) for node, rate in arrivals.items())
    for station, queue in enumerate(state):
        if queue:
            rest = (*state[:station], queue[1:], *state[station + 1 :])
            row = moves.get((station, queue[0]), {})
            yield from (
                (joined(rest, node), rates[station] * chance) for node, chance in row.items()
            )
            yield rest, rates[station] * (1 - sum(row.values()))


def open_balance(
    rates: Sequence[sp.Expr],
    arrivals: Mapping[Node, Any],
    moves: Mapping[Node, Mapping[Node, Any]],
    law: Callable[[Queues], Any],
    most: int,
) -> dict[Queues, tuple[Any, Any]]:
    """The flows into and out of each state with at most `most` customers, under a proposed law."""
    inflow, outflow = defaultdict(list), defaultdict(list)
    pending: list[Queues] = [((),) * len(rates)]
    seen = set(pending)
    for state in pending:
        for target, rate in _open_moves(rates, arrivals, moves, state):
            inflow[target].append(law(state) * rate)
            outflow[state].append(inflow[target][-1])
            if target not in seen and sum(map(len, target)) <= most + 1:
                seen.add(target)
                pending.append(target)
    inner = (state for state in pending if sum(map(len, state)) <= most)
    return {state: (sp.Add(*inflow[state]), sp.Add(*outflow[state])) for state in inner}


def marked_passage(
    rates: Sequence[sp.Expr],
    routing: Sequence[Sequence[sp.Expr]],
    customers: int,
    path: Sequence[int],
    s: sp.Expr,
) -> sp.Expr:
    """The transform of a marked customer's time along a path of a closed network, from station
    0."""
    field, (s, *speeds) = exact(s, *rates, *(chance for row in routing for chance in row))

    def moves(state: tuple[int, ...]) -> Iterator[tuple[int, int, Any]]:
        for i, row in enumerate(routing):
            yield from (
                (i, j, speeds[i] * field(sp.S(r))) for j, r in enumerate(row) if state[i] and r != 0
            )

    states = list(placements(len(rates), customers))
    law = equilibrium(
        states, lambda state: ((moved(state, i, j), r) for i, j, r in moves(state)), field
    )
    start: dict[Any, Any] = defaultdict(int)
    for state, probability in law.items():
        for i, j, rate in moves(state):
            if j == path[0]:
                after = moved(state, i, j)
                start[after, 0, after[j]] += probability * rate

    def marked_moves(state: tuple[int, ...], leg: int, place: int) -> Iterator[tuple[Any, Any]]:
        """`place` is the marked customer's in its queue, 1 being in service."""
        for i, j, rate in moves(state):
            if i != path[leg] or place > 1:
                yield (moved(state, i, j), leg, place - (i == path[leg])), rate
            elif leg + 1 == len(path):
                yield None, rate
            else:
                after = moved(state, i, path[leg + 1])
                yield (after, leg + 1, after[path[leg + 1]]), rate

    unknowns = list(start)
    for marked in unknowns:
        unknowns += [t for t in dict(marked_moves(*marked)) if t is not None and t not in unknowns]
    unknowns.sort(key=lambda marked: (-marked[1], marked[2]))
    number = {marked: k for k, marked in enumerate([*unknowns, None])}
    rows = [[field.zero] * len(number) for _ in unknowns]
    for marked, row in zip(unknowns, rows, strict=True):
        row[number[marked]] += s
        for target, rate in marked_moves(*marked):
            row[number[marked]] += rate
            row[number[target]] += rate if target is None else rate * -1
    solved = eliminate(rows)
    return field.expression(
        sum((w * solved[number[m]][-1] for m, w in start.items()), field.zero) / sum(start.values())
    )


def race(runner: Sequence[sp.Expr], marked: Sequence[sp.Expr], last: sp.Expr) -> sp.Expr:
    """The chance that the marked phases end after the runner's, and before one more of rate
    `last`."""
    field, speeds = exact(*runner, last, *marked)
    ours, theirs = speeds[len(runner) + 1 :], speeds[: len(runner) + 1]

    def moves(state: tuple[int, int]) -> Iterator[tuple[Any, Any]]:
        if state[0] < len(ours) and state[1] < len(theirs):
            yield (state[0] + 1, state[1]), ours[state[0]]
            yield (state[0], state[1] + 1), theirs[state[1]]

    return field.expression(flow({(0, 0): field.one}, moves, field.zero)[len(ours), len(runner)])


@lru_cache(maxsize=32)
def third_sojourn_means(
    arrival_rate: float, p: float, rates: tuple[float, ...], size: int
) -> ndarray:
    """In the three-node network, a[n, x2, x3]: the mean time at node 3 of a customer that leaves n
    behind at node 1 and finds x2 at node 2, while node 3 holds x3. Queues are cut at `size`."""
    first, second, third = rates

    def moves(state: tuple[int, int]) -> Iterator[tuple[tuple[int, int] | None, float]]:
        """Of the queues at nodes 1 and 3, until the next service at node 2 ends."""
        behind, ahead = state
        yield None, second
        if behind < size - 1:
            yield (behind + 1, ahead), arrival_rate
        if behind:
            yield (behind - 1, ahead), p * first
            yield (behind - 1, more[ahead]), (1 - p) * first
        if ahead:
            yield (behind, ahead - 1), third

    more = [min(count + 1, size - 1) for count in range(size)]
    solver = splu(-generator(np.ndindex(size, size), moves)[1])
    after_service, means = np.tile((np.arange(size) + 1) / third, (size, 1)), []
    for _ in range(size):
        means.append(solver.solve(second * after_service.ravel()).reshape(size, size))
        after_service = means[-1][:, more]
    return np.stack(means, axis=1)


def routing_with(visits: Sequence[sp.Expr], length: int) -> list[list[sp.Expr]]:
    """A closed routing with these visit ratios, in which nobody overtakes on the first nodes."""
    size, head = len(visits), visits[:length]
    if any(later > earlier for earlier, later in pairwise(head)):
        raise NotImplementedError("the visits grow along the path")
    detours = [min(visit / visits[0], 1) / sp.S(size - length) for visit in visits[length:]]
    leaving = [1 - sp.Add(*detours), *[0] * (length - 1), *detours]
    rows = []
    for node, visit in enumerate(visits):
        if node < length:
            target, chance = node + 1, (*head, 0)[node + 1] / visit
            rows.append(
                [(1 - chance) * r + chance * int(j == target) for j, r in enumerate(leaving)]
            )
        else:
            back = leaving[node] * visits[0] / visit
            rows.append([back * int(j == 0) + (1 - back) * int(j == node) for j in range(size)])
    return rows
