"""What every kind of model has, and the questions that the rest of symq asks it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from functools import partial
from operator import attrgetter, methodcaller
from typing import TYPE_CHECKING, ClassVar, Self

from sympy import Basic, Expr, S, Symbol, floor, oo

from symq.errors import SymqError, Unstable
from symq.models import inputs
from symq.models.answers import Export, FarTail, Figures, Path, Sketch
from symq.models.inputs import Unchecked
from symq.models.laws.law import Distribution, Law, Owner, Values
from symq.models.laws.services import ServiceLaw
from symq.notation.display import arguments, displayed
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.documents.blocks import Block, Text
    from symq.oracles.samples import Piece, Run

_SETTINGS = ("unit", "cycles", "seed")


class Model:
    """`parameters` holds the checked arguments of the constructor, which are the keys of a file.

    `options` are further keys, which say what is wanted of it. `totals` and `columns` name the
    attributes that hold its exact figures.
    """

    kind: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    totals: ClassVar[tuple[str, ...]] = ("throughput",)
    columns: ClassVar[tuple[str, ...]] = ("utilizations",)
    simulated_columns: ClassVar[Mapping[str, str]] = {}  # each is the mean of what is observed
    simulated_totals: ClassVar[Mapping[str, str]] = {}
    headline: ClassVar[tuple[str, ...]] = ()  # the laws that a sweep shows

    parameters: dict[str, Unchecked]
    chosen: Mapping[str, Unchecked] = {}
    rates: tuple[Expr, ...]
    servers: tuple[Expr, ...]
    path: Path | None = None

    def __init__(self, field: str, per_station: Unchecked, stations: Unchecked) -> None:
        self.symbols = inputs.Symbols()
        self._given = inputs.listed(field, per_station)
        self.names = inputs.Names("stations", stations, len(self._given))
        self.stations, self.servers = self.names.names, (S.One,) * len(self._given)

    def _each(
        self, field: str, values: Unchecked, check: Callable[[str, Unchecked], Expr]
    ) -> tuple[Expr, ...]:
        return tuple(
            self.symbols(check(f"{field}: the entry for {self.names.describe(k)}", value))
            for k, value in enumerate(inputs.listed(field, values, len(self.names)))
        )

    def _keep(self, **parameters: object) -> None:
        named = {"stations": self.stations} if self.names.are_given else {}
        self.parameters = {k: v for k, v in parameters.items() if v is not None} | named

    def _require_stable(self, offered: Iterable[Expr], field: str) -> None:
        """Each load is in servers kept busy."""
        for k, (busy, servers) in enumerate(zip(map(S, offered), self.servers, strict=True)):
            load = S.Zero if servers is oo else busy / servers
            if load.is_number and load >= 1 or inputs.as_if_positive(load - 1).is_nonnegative:
                shown = format(float(load), ".6g") if load.is_number else inputs.shown(load)
                enough = f", or give it {floor(busy) + 1} servers or more" if busy.is_number else ""
                raise Unstable(
                    f"{field}: {self.names.describe(k)} is unstable, at a load of {shown}; "
                    f"lower the arrivals or raise its rate{enough}"
                )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({arguments(self.parameters)})"

    def _repr_latex_(self) -> str:
        return displayed(type(self).__name__, self.parameters)

    def __reduce__(self) -> tuple[object, ...]:
        """What it has worked out holds dummy symbols, which mean nothing in another process."""
        return _built, (type(self), self.parameters, self.chosen)

    @property
    def free_symbols(self) -> set[Expr]:
        return set(self.symbols.by_name.values())

    def subs(self, **values: Unchecked) -> Self:
        """The same model, with values for some of its symbols."""
        return self.at(self.symbols.values(values, complete=False))

    def at(self, values: Values) -> Self:
        if not values:
            return self
        model = type(self)(**replaced(self.parameters, values))
        return model.choose(**replaced(self.chosen, values))

    def choose(self, **options: Unchecked) -> Self:
        """The same model, with some of its `options`, or with a unit or the settings of a run."""
        options = {name: value for name, value in options.items() if value is not None}
        for name in (name for name in options if name not in (*self.options, *_SETTINGS)):
            raise SymqError(f"{name} has no meaning for the kind {self.kind}; remove it")
        if not options:
            return self
        model = copy(self)
        model.symbols = self.symbols.copy()
        model.chosen = {
            **self.chosen,
            **{k: v if k in _SETTINGS else model._option(k, v) for k, v in options.items()},
        }
        return model

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def _option(self, name: str, value: Unchecked) -> object:
        """Checked."""
        raise NotImplementedError(name)

    def owner(self, name: str, **more: object) -> Owner:
        """For the law that the attribute `name` gives, if it is called with `more`."""
        symbols = self.symbols.copy()
        own = {key: unified(value, symbols) for key, value in more.items()}
        source = methodcaller(name, **own) if own else attrgetter(name)
        return Owner(symbols, self.parameters | own, (source, (self,)))

    def _numeric(self, call: Callable[[Self], Call]) -> Callable[[Values], Unchecked]:
        """For a law's `numeric()`: this call, of the model with values for its symbols."""
        return lambda values: call(self.at(values)).run()

    @property
    def settings(self) -> dict[str, Unchecked]:
        return {name: value for name, value in self.chosen.items() if name in _SETTINGS}

    @property
    def unit(self) -> str | None:
        """Of time, if a file named one."""
        return self.chosen.get("unit")

    @property
    def usual_cycles(self) -> int:
        return 10**6

    @property
    def run_settings(self) -> tuple[int, int]:
        """The cycles and the seed, for a law that must be simulated."""
        return checked_run(self.chosen.get("cycles", self.usual_cycles), self.chosen.get("seed", 1))

    @property
    def unknowns(self) -> list[str]:
        return sorted(self.symbols.by_name)

    def require_numbers(self, purpose: str) -> None:
        if self.unknowns:
            names = ", ".join(self.unknowns)
            raise SymqError(f"{purpose} needs a value for {names}; add --set {self.unknowns[0]}=2")

    @property
    def is_small(self) -> bool:
        """Whether exact values are quick to find."""
        counts = (self.parameters.get("customers"), self.chosen.get("at_least"))
        is_crowded = any(n is not None and n.is_Integer and n > 30 for n in counts)
        return len(self.stations) <= 8 and not is_crowded

    @property
    def heading(self) -> str:
        stations = counted(len(self.stations), "station")
        return ", ".join(
            [f"{self.kind.replace('-', ' ').capitalize()} network: {stations}", *self.load]
        )

    @property
    def load(self) -> list[str]:
        """What drives it, for its heading."""
        return []

    def title(self, name: str) -> str:
        """Of a law or a figure."""
        return name.replace("_", " ")

    def laws(self) -> dict[str, Distribution]:
        """Those that are known, and that its options ask for."""
        return {}

    def station_laws(self) -> dict[str, list[Law]]:
        return {}

    def aliases(self) -> dict[str, str]:
        """Further names for some of its laws."""
        return {}

    def left_out(self) -> dict[str, str]:
        """The laws that it lacks and a simpler model of its kind has, each with the reason."""
        return {}

    def exact_means(self) -> dict[str, Callable[[], Expr]]:
        """Of laws, where the mean is known without them."""
        return {}

    def asymptotes(self, x: Expr) -> dict[str, Expr]:
        """Of the tails of some of its laws."""
        return {}

    def bounds(self) -> dict[str, tuple[float, float]]:
        """What a figure, or a law's mean, tends to with few customers and with many."""
        return {}

    def far_tails(self, x: Expr) -> list[FarTail]:
        """In place of figures and laws, for a kind that has only asymptotes."""
        return []

    def require_asymptote(self) -> None:
        """Say why none of its `far_tails` has one, if that is so."""

    @property
    def exact_columns(self) -> tuple[str, ...]:
        """Those whose formulas are worth printing."""
        return self.columns

    def figures(self) -> Figures:
        """A kind whose exact figures are slow computes these apart."""
        columns = {name: [*map(float, getattr(self, name))] for name in self.columns}
        return Figures({name: float(getattr(self, name)) for name in self.totals}, columns)

    def abbreviated(self) -> tuple[Self, dict[Symbol, Expr]]:
        """The same model with names in its formulas for what would make them long."""
        return self, {}

    def sketch(self) -> Sketch | None:
        return None

    def exports(self) -> Iterator[Export]:
        raise SymqError(f"the kind {self.kind} has no Python module; use `symq solve --json`")

    def conditions(self) -> Iterable[Basic]:
        """What the constructor could not check, because of the symbols."""
        return ()

    def worked(self) -> Iterable[Block | Text]:
        """Its derivation, which the numbers will follow."""
        return ()

    def samples(self, cycles: int, seed: int, all_laws: bool = False) -> Iterator[Piece]:
        """The simulator's output, a piece at a time. With `all_laws`, some for each of `laws`."""
        raise SymqError(f"the kind {self.kind} has no simulator; use `symq solve`")

    def simulate(
        self, cycles: Unchecked = 100_000, seed: Unchecked = 1, **values: Unchecked
    ) -> Run:
        """Simulate `cycles` passages after a warm-up. Free symbols are given as keywords."""
        return self._run(cycles, seed, values)

    def _run(self, cycles: Unchecked, seed: Unchecked, values: Mapping[str, Unchecked]) -> Run:
        from symq.oracles.samples import Run

        model = self.at(self.symbols.values(values))
        cycles, seed = checked_run(cycles, seed)
        if cycles * len(self.names) > 5 * 10**8:
            raise SymqError(
                f"cycles is {cycles}, too many to keep; `symq simulate` keeps only sums"
            )
        return Run(model.samples(cycles, seed), cycles, partial(self.names.position, "station"))


def _built(
    kind: type[Model], parameters: Mapping[str, object], chosen: Mapping[str, object]
) -> Model:
    build: Callable[..., Model] = kind
    return build(**parameters).choose(**chosen)


def counted(number: Expr | int, noun: str) -> str:
    return f"{inputs.shown(S(number))} {noun}{'s' * (number != 1)}"


def checked_run(cycles: Unchecked, seed: Unchecked) -> tuple[int, int]:
    count = int(inputs.count("cycles", cycles, symbolic=False))
    if count > 10**12:
        raise SymqError(f"cycles is {count}; the limit is 1e12")
    return count, int(inputs.count("seed", seed, least=0, symbolic=False))


def unified(value: Unchecked, symbols: inputs.Symbols) -> Unchecked:
    """An expression or a service law, with its symbols made those of the same names."""
    if isinstance(value, ServiceLaw):
        return value.at({symbol: symbols(symbol) for symbol in value.symbols.by_name.values()})
    return symbols(value) if isinstance(value, Basic) else value


def replaced(value: Unchecked, values: Values) -> Unchecked:
    """Substitute throughout nested parameters."""
    if isinstance(value, Mapping):
        return {key: replaced(entry, values) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [replaced(entry, values) for entry in value]
    if isinstance(value, Basic):
        return value.xreplace(values)
    return value.at(values) if isinstance(value, ServiceLaw) else value
