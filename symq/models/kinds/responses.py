"""How the law of a response time is found: in closed form, from a chain, or by simulation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.models.kinds.routing import Moves, Node, leaving
from symq.models.laws.law import CLOSED_FORM, MARKOV_CHAIN, SIMULATION
from symq.numeric.functions import Call
from symq.transforms import Mode

if TYPE_CHECKING:
    from symq.numeric.sampled import SampledLaw
    from symq.oracles.samples import Piece

Routes = list[tuple[Expr, list[int]]]  # each with its chance
_MOST_ROUTES = 64
_MOST_TERMS = 8  # of a formula that `solve` prints


def _all_routes(
    starts: Mapping[Node, Expr], moves: Moves, is_spoilt: Callable[[list[int]], object]
) -> Routes:
    """All the ways through the network, if they are few and nobody overtakes on any. Else none."""
    found: dict[tuple[int, ...], Expr] = {}
    total = sp.Add(*starts.values())
    pending = [(weight / total, [node]) for node, weight in starts.items()]
    while pending:
        chance, nodes = pending.pop()
        row, stations = moves.get(nodes[-1], {}), [station for station, _ in nodes]
        if any(target[0] in stations for target in row) or len(pending) + len(found) > _MOST_ROUTES:
            return []
        if (rest := leaving(row)) != 0:
            if is_spoilt(stations):
                return []
            found[*stations,] = found.get((*stations,), 0) + chance * rest
        pending += [(chance * step, [*nodes, target]) for target, step in row.items()]
    return [(chance, [*stations]) for stations, chance in sorted(found.items(), key=lambda r: r[0])]


class Journey(NamedTuple):
    """Of one customer. What is left of a row of `moves` ends it. `chain` holds the arguments of
    `MarkedChain`, if there is one class."""

    starts: Mapping[Node, Expr]
    moves: Moves | None
    chain: Callable[[], Sequence[object]] | None
    is_numeric: bool
    customers: Expr = sp.S.One
    is_within_limits: Callable[[list[int]], bool] = lambda route: True


class Response:
    """The choice among the methods. It needs no more than the size of the chain."""

    def __init__(self, journey: Journey, is_spoilt: Callable[[list[int]], object]) -> None:
        self._journey, self.routes = journey, Routes()
        if journey.moves is not None:
            routes = _all_routes(journey.starts, journey.moves, is_spoilt)
            self.routes = routes if all(journey.is_within_limits(r) for _, r in routes) else []
        size = journey.customers * sum(len(route) for _, route in self.routes)
        self.is_short = bool(self.routes and size.is_Integer and size <= _MOST_TERMS)

    @cached_property
    def chain_call(self) -> Call:
        assert self._journey.chain
        return Call("chain_response_time", self._journey.chain())

    @cached_property
    def method(self) -> str:
        if self.routes or self._journey.moves is None:
            return CLOSED_FORM
        if self._journey.chain and self._journey.is_numeric:
            from symq.numeric.marked import fits

            return MARKOV_CHAIN if fits(*self.chain_call.arguments) else SIMULATION
        return MARKOV_CHAIN if self._journey.chain else SIMULATION

    def modes(self, along: Callable[[list[int]], list[Mode]]) -> list[Mode]:
        if self._journey.moves is None:
            raise SymqError("visits give only the mean response time; give routing for its law")
        if not self.routes:
            raise SymqError(
                "this response time has no closed form, apart from its mean; use numeric()"
            )
        return [m._replace(weight=p * m.weight) for p, route in self.routes for m in along(route)]


def triples(moves: Moves) -> list[tuple[int, int, Expr]]:
    return [(i, j, chance) for (i, _), row in moves.items() for (j, _), chance in row.items()]


def sampled(
    pieces: Iterable[Piece], name: str, mean: float | None, doubtful: float = inf
) -> SampledLaw:
    from symq.numeric.sampled import SampledLaw

    kept = [piece for piece in pieces if piece.name in (name, "note")]
    law = SampledLaw([piece for piece in kept if piece.name == name], mean, doubtful)
    law.notes = [piece.values for piece in kept if piece.name == "note"]
    return law
