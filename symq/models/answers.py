"""What a kind of model tells the rest of symq about itself. Data only."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sympy import Expr

from symq.models.laws.law import Law
from symq.numeric.functions import Call

Observed = str | tuple[str, int]  # what a simulator sees, perhaps at one station


class Measures(NamedTuple):
    """In floating point. A column has an entry for each station. `means` are of laws, and are known
    even where those are not. A total that is simulated has an interval."""

    totals: dict[str, float]
    columns: dict[str, list[float]]
    means: Mapping[str, float] = {}
    intervals: Mapping[str, Sequence[float | None]] = {}


class Path(NamedTuple):
    """Stations count from 0 here. `route` overtakes the path, or is a self-loop, or is one station
    with several servers, or is empty."""

    law: str
    nodes: list[int]
    route: list[int]
    route_as_given: list[int | str]


class Sketch(NamedTuple):
    """Where customers can go, and where they come in."""

    edges: Mapping[int, Collection[int]]
    entries: Collection[int] = ()


class FarTail(NamedTuple):
    """A time whose law is known only far out, if at all."""

    observed: Observed
    asymptote: Expr | None
    services: Sequence[Law]  # it has a moment just where all of these have it
    scale: Expr | None = None  # at which to look, for want of an asymptote


class Export(NamedTuple):
    """A function of an exported module. It may have a value for each of some stations, counted
    from 1. The value of an asymptote is a formula in the time `X`."""

    name: str
    about: str
    value: Call | Expr | Mapping[int, Call | Expr]
    is_asymptote: bool = False

    @staticmethod
    def of_law(name: str, title: str, value: Call | Mapping[int, Call]) -> "Export":
        return Export(name, f"The {title}, as a frozen scipy.stats distribution.", value)
