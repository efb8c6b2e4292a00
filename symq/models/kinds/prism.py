"""A Markov chain that is written in the PRISM language, with its properties as measures."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Self

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import SymqError
from symq.markov.description import parameters
from symq.markov.prism.expressions import Names, constant_type, given_value
from symq.markov.prism.modules import Program
from symq.markov.prism.properties import Properties
from symq.markov.prism.syntax import Entry, entries, model_tree, nodes
from symq.markov.reading import Language, checked_name
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.kinds.markov import MarkovChain
from symq.models.kinds.measures import Measure, usual_measures
from symq.models.model import Model
from symq.models.units import Dimension
from symq.notation.plain import plain
from symq.notation.prose import suggestion


def _value(name: str, given: Unchecked, kind: str = "bool") -> Expr:
    """Text is in PRISM's language. A truth counts as 0 or 1."""
    if isinstance(given, str | bool):
        given = given_value(name, str(given).lower() if isinstance(given, bool) else given)
    if isinstance(given, sp.logic.boolalg.BooleanAtom) and kind == "bool":
        return sp.Integer(bool(given))
    value = inputs.real(name, given)
    return value.xreplace({symbol: Symbol(str(symbol)) for symbol in value.free_symbols})


@contextmanager
def _reading(origin: str = "") -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise SymqError(f"{origin}an expression is nested too deep") from None
    except SymqError as error:
        raise SymqError(f"{origin}{error}") from None


class PrismChain(MarkovChain):
    """`properties` has pairs of a file's name, which may be empty, and its text. `values` are for
    constants, and replace those of the text."""

    proviso = "The formulas hold for positive values, if ", "The formulas hold for positive values."

    def __init__(
        self,
        source: str,
        properties: Sequence[tuple[str, str]] = (),
        values: Mapping[str, Unchecked] = {},
    ) -> None:
        Model.__init__(self)
        given = {name: _value(name, value) for name, value in values.items()}
        self.parameters = {"source": source, "properties": tuple(properties), "values": given}
        self._names, self._refused = Names(given), dict[str, str]()
        with _reading():
            tree = model_tree(source)
            self._names.define(nodes(tree, "constant", "formula", "label"))
            self._program = Program(tree, self._names)
            asked = Properties(self._program, nodes(tree, "rewards"))
            for label in nodes(tree, "label"):
                self._names.reader().condition(label.children[1])
        self._written = chain = self._program.chain
        self._language = Language(self._exact, chain.variables)
        self._order: list[str] = []
        measures = self._without_waiting(self._read(asked, properties))
        if not self._order:
            measures = dict(usual_measures(chain))
        self._asked_as_written = [measure.question for measure in measures.values()]
        self._values = {Symbol(name): value for name, value in given.items() if value.is_number}
        self._settable = {*self._constants, *given}
        self._adopt(chain, measures)

    def _exact(self, field: str, text: Unchecked) -> Expr:
        """The model's own `pi` comes first."""
        own = {sp.pi: Symbol("pi")} if "pi" in self._names.declared else {}
        return inputs.exact(field, text).xreplace(own)

    def given_values(self) -> dict[str, Expr]:
        """Those of the text are among them."""
        found = super().given_values()
        for name, kind in self._constants.items():
            with suppress(SymqError):
                value = self._names.reader().named(name, self._names.declared[name])
                found |= {name: value} if kind != "bool" and value != Symbol(name) else {}
        return found

    def unanswered(self) -> dict[str, str]:
        return dict(self._refused)

    @cached_property
    def _constants(self) -> dict[str, str]:
        """With their types."""
        declared = self._names.declared.items()
        return {name: constant_type(own) for name, own in declared if own.data == "constant"}

    def _read(self, asked: Properties, files: Sequence[tuple[str, str]]) -> dict[str, Measure]:
        """A property that is refused does not lose the others."""
        listed: list[tuple[str, Entry]] = []
        for name, text in files:
            origin, own = f"{name}, " if name else "", entries(text)
            listed += [(origin, entry) for entry in own if entry.is_property]
            with _reading(origin):
                self._names.define([entry.tree() for entry in own if not entry.is_property])
        if files and not listed:
            raise SymqError("there is no property to answer; write one, such as S=? [ n > 0 ]")
        found = {}
        for number, (origin, entry) in enumerate(listed, 1):
            if (name := entry.name or str(number)) in self._order:
                raise SymqError(f"there are two properties {name!r}; give each its own name")
            self._order.append(name)
            try:
                with _reading(origin):
                    if not re.fullmatch(r"\w+", name):
                        checked_name("properties", name)
                    if name in ("where", "note"):
                        raise SymqError(f"symq uses the name {name!r} itself; choose another")
                    found[name] = Measure(*asked.question(entry.tree()))
            except SymqError as error:
                self._refused[name] = str(error)
        return found

    def _without_waiting(self, measures: dict[str, Measure]) -> dict[str, Measure]:
        """A time that has no value does not keep the other properties from being numbers."""
        chain = self._written
        lacking = {name: parameters(chain, own.question) for name, own in measures.items()}
        is_asked_for = any(not value.is_number for value in self._names.given.values())
        if is_asked_for or all(lacking.values()):
            return measures
        for name, symbols in lacking.items():
            if symbols:
                first = min(map(str, symbols))
                self._refused[name] = f"{first} has no value; add --set {first}=2"
        return {name: own for name, own in measures.items() if not lacking[name]}

    def subs(self, /, **values: Unchecked) -> Self:
        """The same chain, with values for some of its constants."""
        known, given = self.settable, {}
        for key, value in values.items():
            if (name := key if key in known else key.removesuffix("_")) not in known:
                hint = suggestion(name, known) if known else "the model has none"
                raise SymqError(f"there is no constant {key!r}; {hint}")
            given[Symbol(name)] = _value(name, value, self._constants.get(name, "double"))
        return self.at(given)

    @property
    def counts(self) -> list[Expr]:
        whole = (Symbol(name) for name, kind in self._constants.items() if kind != "double")
        return [*dict.fromkeys([*super().counts, *(s for s in whole if s in self._values)])]

    def is_whole(self, name: str) -> bool:
        return self._constants.get(name, "double") != "double"

    def dimension_of_symbol(self, name: str) -> Dimension:
        return "any"

    def _with_only(self, values: Mapping[str, Expr]) -> Self:
        """A constant that has lost its value must not fall back on that of the text."""
        given = self.parameters["values"]
        lost = (k for k, own in given.items() if own.is_number and self._constants.get(k) != "bool")
        general = super()._with_only({**given, **{name: Symbol(name) for name in lost}, **values})
        return general if general._measures.keys() == self._measures.keys() else self

    def _answered(self, measure: Measure) -> tuple[Unchecked, str]:
        """A fault of a move is placed in the text."""
        try:
            return super()._answered(measure)
        except SymqError as error:
            for move, _, lines in self._program.commands:
                if re.match(rf"moves: {move.name}(:| takes)", str(error)):
                    place = f"{'lines' if lines[1:] else 'line'} {', '.join(map(str, lines))}"
                    fault = str(error).removeprefix("moves: ").replace("its `when`", "`when`")
                    fault = fault.replace("`when`", "its guard")
                    raise SymqError(f"moves: {place}: {fault}") from None
            raise

    @property
    def measure_names(self) -> list[str]:  # type: ignore[override]
        return self._order or [*self._measures]

    def left_out(self) -> dict[str, str]:
        reasons = self._refused | super().left_out()
        return {name: reasons[name] for name in self.measure_names if name in reasons}

    def measure(self, name: str) -> Unchecked:
        """A property, by its name or its number."""
        if (name := str(name)) in self._refused:
            raise SymqError(f"{name} is not known: {self._refused[name]}")
        return super().measure(name)

    def title(self, name: str) -> str:
        return f"property {name}" if name.isdecimal() else name

    label = title

    @property
    def typed_moves(self) -> list[tuple[str, str, Expr, str]]:
        def changes(to: Iterable[tuple[Symbol, Expr]]) -> str:
            return ", ".join(f"{symbol} = {plain(value)}" for symbol, value in to)

        return [
            (name, plain(when), rate, changes(to)) for name, when, rate, to in self._written.moves
        ]

    def __repr__(self) -> str:
        values = (f"; {name} = {inputs.shown(v)}" for name, v in self.parameters["values"].items())
        return f"<{self.heading}, from PRISM{''.join(values)}>"
