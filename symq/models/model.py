"""What every kind of model has, and the questions that the rest of symq asks it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, wraps
from operator import attrgetter, methodcaller
from typing import TYPE_CHECKING, ClassVar, Concatenate, ParamSpec, Self, TypeVar, cast

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError
from symq.models import inputs
from symq.models.answers import Export, Measures
from symq.models.inputs import Unchecked
from symq.models.laws.law import Count, Distribution, Owner, Values
from symq.models.laws.services import ServiceLaw
from symq.models.units import Dimension, dimension_of
from symq.notation.authoring.author import authored
from symq.notation.display import arguments, displayed
from symq.notation.prose import capitalized
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.documents.workings import Derivation
    from symq.oracles.samples import Piece

_SETTINGS = ("unit", "cycles", "seed")


More = ParamSpec("More")
Kind = TypeVar("Kind", bound="Model")
Exact = TypeVar("Exact")  # a formula, or a list of such


def as_authored(
    method: Callable[Concatenate[Kind, More], Exact],
) -> Callable[Concatenate[Kind, More], Exact]:
    """For a method that gives an exact measure: the result comes in an author's form."""

    @wraps(method)
    def measure(model: Kind, /, *arguments: More.args, **named: More.kwargs) -> Exact:
        return cast(Exact, _each(model.authored, method(model, *arguments, **named)))

    return measure


def _each(change: Callable[[Expr], Expr], value: object) -> object:
    return [_each(change, entry) for entry in value] if isinstance(value, list) else change(value)


class Model:
    """`parameters` holds the checked arguments of the constructor, which are the keys of a file.

    `options` are further keys, which say what is wanted of it. `totals` name the attributes that
    hold its exact measures. A kind overrides the methods from `laws` on for what it can offer.
    """

    kind: ClassVar[str]
    options: ClassVar[tuple[str, ...]] = ()
    totals: ClassVar[tuple[str, ...]] = ()
    simulated_totals: ClassVar[Mapping[str, str]] = {}
    headline: ClassVar[tuple[str, ...]] = ()  # the laws that a sweep shows
    proviso: ClassVar[tuple[str, str]] = "It is stable if ", "It is stable for all values."

    parameters: dict[str, Unchecked]
    chosen: Mapping[str, Unchecked] = {}

    def __init__(self) -> None:
        self.symbols = inputs.Symbols()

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

    @property
    def settable(self) -> list[str]:
        """The symbols that may be given a value."""
        return self.unknowns

    def is_whole(self, name: str) -> bool:
        return any(name in map(str, count.free_symbols) for count in self.counts)

    def subs(self, /, **values: Unchecked) -> Self:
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
        if unknown := [name for name in options if name not in (*self.options, *_SETTINGS)]:
            raise SymqError(f"{unknown[0]} has no meaning for the kind {self.kind}; remove it")
        if not options:
            return self
        model = object.__new__(type(self))  # what it has worked out holds for any options
        vars(model).update(vars(self), symbols=self.symbols.copy())
        checked = {k: v if k in _SETTINGS else model._option(k, v) for k, v in options.items()}
        model.chosen = {**self.chosen, **checked}
        return model

    def _afresh(self) -> Self:
        """The same model, with nothing worked out yet."""
        return type(self)(**self.parameters).choose(**self.chosen)

    def _option(self, name: str, value: Unchecked) -> object:
        """The value of one of its options, once it has been checked."""
        raise NotImplementedError(name)

    def owner(self, name: str, **more: object) -> Owner:
        """For the law that the attribute `name` gives, if it is called with `more`."""
        symbols = self.symbols.copy()
        own = {key: unified(value, symbols) for key, value in more.items()}
        source = methodcaller(name, **own) if own else attrgetter(name)
        return Owner(symbols, self.parameters | own, (source, (self,)), self.authored)

    @property
    def counts(self) -> list[Expr]:
        return inputs.counts_in({**self.parameters, **self.chosen})

    @cached_property
    def facts(self) -> list[Basic]:
        """The inequalities that its symbols meet."""
        known = (*self.ranges(), *self.conditions(), *self.stability())
        return [fact for fact in dict.fromkeys(known) if fact.free_symbols]

    def authored(self, formula: Expr, *counts: Expr) -> Expr:
        """The formula as an author would write it. `counts` are further whole numbers."""
        if not self.unknowns or not self.has_short_forms:
            return formula
        return authored(sp.S(formula), self.facts, [*self.counts, *counts])

    @property
    def has_short_forms(self) -> bool:
        """Whether its formulas are few enough to be given an author's form."""
        return True

    def _numeric(self, call: Callable[[Self], Call]) -> Callable[[Values], Unchecked]:
        """For a law's `numeric()`: this call, of the model with values for its symbols."""
        return lambda values: call(self.at(values)).run()

    @property
    def settings(self) -> dict[str, Unchecked]:
        return {name: value for name, value in self.chosen.items() if name in _SETTINGS}

    @property
    def unit(self) -> str | None:
        """The unit of time, if a file named one."""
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

    def title(self, name: str) -> str:
        """What a table calls one of its measures."""
        return name.replace("_", " ")

    def label(self, name: str) -> str:
        """Its title at the start of a line."""
        return capitalized(self.title(name))

    @property
    def heading(self) -> str:
        return repr(self)

    def dimension(self, name: str) -> Dimension:
        """Of a total, a column or a law."""
        return dimension_of(name)

    def dimension_of_symbol(self, name: str) -> Dimension:
        return "any"

    def is_share(self, name: str) -> bool:
        return "utilization" in name or "probability" in name

    def exact(self, name: str) -> Expr:
        """One of its totals."""
        return getattr(self, name)

    def methods(self) -> dict[str, str]:
        """How each measure was found, for a kind that chooses its methods."""
        return {}

    def needs(self) -> dict[str, Sequence[Basic]]:
        """The conditions of each measure's formula, for a kind whose measures differ in them."""
        return {}

    def require_answers(self) -> None:
        """Say why it has none, if that shows only when it is solved."""

    def laws(self) -> dict[str, Distribution]:
        """The laws that are known, and that its options ask for."""
        return {}

    def law(self, name: str) -> Distribution:
        if name not in (laws := self.laws()):
            raise SymqError(f"{name} is not known: {self.left_out().get(name, 'it has no law')}")
        return laws[name]

    def measure_kinds(self) -> dict[str, bool]:
        """The name of each measure, and whether it is a law."""
        laws = (*self.laws(), *self.aliases(), *self.exact_means())
        totals = (name for name in self.totals if hasattr(type(self), name) or name in vars(self))
        return dict.fromkeys(totals, False) | dict.fromkeys(laws, True)

    def is_count(self, name: str) -> bool:
        return isinstance(self.laws().get(name), Count) or name in ("population", "queue_length")

    def given_values(self) -> dict[str, Expr]:
        """Those of the symbols that have one."""
        return {}

    def laws_to_draw(self) -> dict[str, Distribution]:
        """Some that show the model, if none of its measures is a law."""
        return {}

    def aliases(self) -> dict[str, str]:
        """Further names for some of its laws."""
        return {}

    def left_out(self) -> dict[str, str]:
        """The laws that it lacks and a simpler model of its kind has, each with the reason."""
        return {}

    def unanswered(self) -> dict[str, str]:
        """What its file asks that cannot be asked of it, each with the reason."""
        return {}

    def exact_means(self) -> dict[str, Callable[[], Expr]]:
        """The means of some laws, which are known even where those are not."""
        return {}

    def measures(self) -> Measures:
        """In floating point. A kind whose exact values are slow computes these apart."""
        return Measures({name: float(getattr(self, name)) for name in self.totals}, {})

    def number(self, name: str) -> float | None:
        """One total, or the mean of one law, if it is known without simulation."""
        found = self.measures()
        return None if name in found.intervals else {**found.totals, **found.means}.get(name)

    @property
    def main_totals(self) -> list[str]:
        """Those that a table shows."""
        return [name for name in self.totals if name != "normalizing_constant"]

    @property
    def is_small(self) -> bool:
        """Whether exact values are quick to find."""
        return True

    def abbreviated(self) -> tuple[Self, dict[Symbol, Expr]]:
        """The same model with names in its formulas for what would make them long."""
        return self, {}

    def steps(self) -> Mapping[Symbol, Expr]:
        """What the dummies in its abbreviated formulas stand for. Each uses only those before."""
        return {}

    def exports(self) -> Iterator[Export]:
        raise SymqError(f"the kind {self.kind} has no Python module; use `symq solve --json`")

    def conditions(self) -> Iterable[Basic]:
        """What the constructor could not check, because of the symbols."""
        return ()

    def ranges(self) -> Iterable[Basic]:
        """What its numeric functions check by themselves, such as that a rate is positive."""
        return ()

    def stability(self) -> Iterable[Basic]:
        """The conditions for an equilibrium."""
        return ()

    def work_out(self, paper: Derivation) -> None:
        """Write its derivation, which the numbers will follow."""

    def samples(self, cycles: int, seed: int, all_laws: bool = False) -> Iterator[Piece]:
        """The simulator's output, a piece at a time. With `all_laws`, some for each of `laws`."""
        raise SymqError(f"the kind {self.kind} has no simulator; use `symq solve`")


def _built(
    kind: type[Model], parameters: Mapping[str, object], chosen: Mapping[str, object]
) -> Model:
    build: Callable[..., Model] = kind
    return build(**parameters).choose(**chosen)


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
