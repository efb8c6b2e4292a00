"""What every network has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

from sympy import Basic, Expr, S

from symq import inputs
from symq.errors import SymqError
from symq.laws.display import arguments, displayed
from symq.laws.law import Owner, Values


class Model(ABC):
    """`parameters` holds the checked arguments of the constructor."""

    kind: str
    parameters: dict[str, Any]

    def __init__(self, field: str, per_station: Any, stations: Any) -> None:
        self.symbols = inputs.Symbols()
        self._given = inputs.listed(field, per_station)
        self.names = inputs.Names("stations", stations, len(self._given))
        self.stations = self.names.names

    def _each(self, field: str, values: Any, check: Callable[[str, Any], Expr]) -> tuple[Expr, ...]:
        return tuple(
            self.symbols(check(f"{field}: the entry for {self.names.describe(k)}", value))
            for k, value in enumerate(inputs.listed(field, values, len(self.names)))
        )

    def _keep(self, **parameters: Any) -> None:
        named = {"stations": self.stations} if self.names.are_given else {}
        self.parameters = {k: v for k, v in parameters.items() if v is not None} | named

    def __repr__(self) -> str:
        return f"{type(self).__name__}({arguments(self.parameters)})"

    def _repr_latex_(self) -> str:
        return displayed(type(self).__name__, self.parameters)

    @property
    def free_symbols(self) -> set[Expr]:
        return set(self.symbols.by_name.values())

    def subs(self, **values: Any) -> Self:
        """The same model, with values for some of its symbols."""
        return self.at(self.symbols.values(values, complete=False))

    def at(self, values: Values) -> Self:
        return type(self)(**replaced(self.parameters, values)) if values else self

    def owner(self, **more: Any) -> Owner:
        """For a law of this model that has parameters of its own."""
        symbols = self.symbols.copy()
        return Owner(
            symbols,
            self.parameters | {name: unified(value, symbols) for name, value in more.items()},
        )

    def simulate(self, cycles: Any = 100_000, seed: Any = 1, **values: Any) -> Any:
        """Simulate `cycles` passages after a warm-up. Free symbols are given as keywords."""
        return self._run(cycles, seed, values)

    def _run(self, cycles: Any, seed: Any, values: dict[str, Any], **wanted: Any) -> Any:
        from symq.oracles.samples import Run

        model = self.at(self.symbols.values(values))
        cycles, seed = checked_run(cycles, seed)
        if cycles * len(self.names) > 5 * 10**8:
            raise SymqError(
                f"cycles is {cycles}, too many to keep; `symq simulate` keeps only sums"
            )
        return Run(
            model.samples(cycles, seed, **wanted),
            cycles,
            lambda which: self.names.position("station", which),
        )

    @abstractmethod
    def samples(self, cycles: int, seed: int, **wanted: Any) -> Iterator[Any]:
        """The simulator's output, a piece at a time."""

    def _require_stable(self, loads: Any, field: str) -> None:
        for k, load in enumerate(loads):
            if (
                (load := S(load)).is_number
                and load >= 1
                or inputs.as_if_positive(load - 1).is_nonnegative
            ):
                raise SymqError(
                    f"{field}: {self.names.describe(k)} is unstable, at a load of "
                    f"{inputs.shown(load) if not load.is_number else format(float(load), '.6g')}; "
                    "lower the arrivals or raise its rate"
                )


def checked_run(cycles: Any, seed: Any) -> tuple[int, int]:
    count = int(inputs.count("cycles", cycles, symbolic=False))
    if count > 10**12:
        raise SymqError(f"cycles is {count}; the limit is 1e12")
    return count, int(inputs.count("seed", seed, least=0, symbolic=False))


def unified(value: Any, symbols: inputs.Symbols) -> Any:
    """An expression or a service law, with its symbols made those of the same names."""
    if hasattr(value, "at"):
        return value.at({symbol: symbols(symbol) for symbol in value.symbols.by_name.values()})
    return symbols(value) if isinstance(value, Basic) else value


def replaced(value: Any, values: Values) -> Any:
    """Substitute throughout nested parameters."""
    if isinstance(value, Mapping):
        return {key: replaced(entry, values) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [replaced(entry, values) for entry in value]
    if isinstance(value, Basic):
        return value.xreplace(values)
    return value.at(values) if hasattr(value, "at") else value
