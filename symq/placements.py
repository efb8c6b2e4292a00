"""The states of a line of stations, and sums over them, for derivation files."""

from sympy import Expr

from symq.kernel.states import Busy, Length, OnStates, Placements, Unit

__all__ = ["Busy", "Length", "OnStates", "Placements", "Unit", "queue_lengths"]


def queue_lengths(state: Expr, stations: int) -> tuple[int, ...]:
    """Those of the state that an oracle is given. After an impossible move, one is negative."""
    return tuple(Length.oracle(state, station) for station in range(1, stations + 1))
