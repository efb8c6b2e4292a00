"""What the functions of one model's module call. A leading underscore keeps a name clear of the
model's symbols, which are keywords there."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from symq.errors import SymqError
from symq.exporting.python.decimals import Formula, evaluate, require
from symq.numeric.checks import Unchecked
from symq.numeric.frozen import Frozen

TIME = "the time x"  # as no symbol is called


def at_station(station: Unchecked, names: Sequence[str], choices: Mapping[int, Formula]) -> Formula:
    """Stations count from 1."""
    position = names.index(station) + 1 if station in names else station
    if position not in range(1, len(names) + 1):
        raise SymqError(f"there is no station {station!r}; give its name, or its number from 1")
    if position not in choices:
        raise SymqError(f"station {station!r} has no subexponential service; try {[*choices]}")
    return choices[position]


def _far_out(x: ArrayLike) -> dict[str, ndarray]:
    times = np.asarray(x, dtype=float)
    if (times <= 0).any():
        raise SymqError(f"x is {times.min():g}; an asymptote is for large x")
    return {TIME: np.minimum(times, np.finfo(float).max)}


def _each(function: Callable[..., Unchecked], *arrays: Unchecked) -> Unchecked:
    """The results at each point of the broadcast arrays. A row of results adds a last axis."""
    points = np.broadcast(*(np.asarray(array, dtype=object) for array in arrays))
    results = np.array([function(*point) for point in points])
    results = results.reshape(points.shape + results.shape[1:])
    return Laws(results) if any(isinstance(law, Frozen) for law in results.flat) else results[()]


class Laws:
    """An array of laws. As in scipy.stats, the argument of a method is broadcast against it."""

    def __init__(self, laws: ndarray) -> None:
        self._laws = laws

    def __getattr__(self, method: str) -> Callable[..., Unchecked]:
        if method.startswith("_") or method == "rvs":
            raise AttributeError(f"an array of laws has no {method}; give one value to each symbol")

        def call(*arguments: Unchecked, **named: Unchecked) -> Unchecked:
            found = _each(
                lambda law, *at: getattr(law, method)(*at, **named), self._laws, *arguments
            )
            is_several = method in ("interval", "support", "stats") and found.ndim > self._laws.ndim
            return tuple(np.moveaxis(found, -1, 0)) if is_several else found

        return call


def _broadcast(
    function: Formula, conditions: Mapping[str, Formula], values: Mapping[str, Unchecked]
) -> Unchecked:
    def at(*point: Unchecked) -> Unchecked:
        chosen = dict(zip(values, point, strict=True))
        require(conditions, chosen)
        return evaluate(function, chosen)

    return (
        _each(at, *values.values()) if any(map(np.ndim, values.values())) else at(*values.values())
    )
