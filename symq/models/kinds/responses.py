"""What the law of a response time is made from: its routes, or a simulation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from math import inf
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from symq.models.kinds.routing import Moves, Node, leaving

if TYPE_CHECKING:
    from symq.numeric.sampled import SampledLaw
    from symq.oracles.samples import Piece

Routes = list[tuple[Expr, list[int]]]  # each with its chance
_MOST_ROUTES = 64


def all_routes(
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


def sampled(
    pieces: Iterable[Piece], name: str, mean: float | None, doubtful: float = inf
) -> SampledLaw:
    from symq.numeric.sampled import SampledLaw

    kept = [piece for piece in pieces if piece.name in (name, "note")]
    law = SampledLaw([piece for piece in kept if piece.name == name], mean, doubtful)
    law.notes = [piece.values for piece in kept if piece.name == "note"]
    return law
