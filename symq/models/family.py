"""A model as it is described, before it is built. One key or symbol of it may then be varied."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from inspect import signature
from typing import NamedTuple

from sympy import Expr, Symbol

from symq.errors import SymqError
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.laws.service_text import FAMILIES
from symq.models.model import Model
from symq.models.units import DIMENSIONS, Dimension, in_unit
from symq.notation.prose import suggestion

_NUMBERS = (*inputs.COUNTS[:-1], *DIMENSIONS)  # the keys that may be varied
_PER_STATION = ("rates", "service_times", "servers", "arrivals")
_NAMING = ("stations", "classes", "path")
_SERVICE, _ROOM = ("rate", "service_time", "service"), ("capacity", "waiting_room")


class Variable(NamedTuple):
    name: str
    dimension: Dimension
    is_whole: bool
    model_at: Callable[[Expr], Model]


def keys(kind: type[Model]) -> list[str]:
    parameters = signature(kind).parameters
    return [*parameters, *kind.options, *(["service_times"] if "rates" in parameters else [])]


def _leaves(value: Unchecked) -> Iterator[Unchecked]:
    if isinstance(value, Mapping | list | tuple):
        for entry in value.values() if isinstance(value, Mapping) else value:
            yield from _leaves(entry)
    else:
        yield value


@dataclass(frozen=True)
class Family:
    """`fields` are the keys of a file, with their units worked out. `values` are for symbols."""

    kind: type[Model]
    fields: Mapping[str, Unchecked]
    settings: Mapping[str, Unchecked] = field(default_factory=dict)
    values: Mapping[str, Unchecked] = field(default_factory=dict)

    @staticmethod
    def of(model: Model) -> "Family":
        options = {name: value for name, value in model.chosen.items() if name in model.options}
        return Family(type(model), model.parameters | options, model.settings)

    @property
    def unit(self) -> str | None:
        return self.settings.get("unit")

    def bare(self) -> Model:
        fields = {key: value for key, value in self.fields.items() if key not in self.kind.options}
        if "service_times" in fields:
            times = enumerate(inputs.listed("service_times", fields.pop("service_times")), start=1)
            entries = ((f"service_times: the entry for station {k}", time) for k, time in times)
            fields["rates"] = [1 / inputs.positive(*entry) for entry in entries]
        for key, parameter in signature(self.kind).parameters.items():
            if parameter.default is parameter.empty and key not in fields:
                raise SymqError(f"{key} is missing; the kind {self.kind.kind} needs it")
        return self.kind(**fields).choose(**self.settings)

    def with_options(self, model: Model) -> Model:
        return model.choose(**{k: v for k, v in self.fields.items() if k in self.kind.options})

    def model(self) -> Model:
        model = self.with_options(self.bare())
        return model.subs(**self.values)

    def given(self, values: Mapping[str, Unchecked]) -> "Family":
        """With values for some symbols or keys, which may have units."""
        family = self
        for name, value in values.items():
            if self._is_key(name):
                dimension = DIMENSIONS.get(name.partition(".")[0], "number")
                family = family._setter(name)(in_unit(name, value, self.unit, dimension))
            else:
                read = in_unit(name, value, self.unit, self._dimension(name))
                family = replace(family, values={**family.values, name: read})
        return family

    def _is_key(self, name: str) -> bool:
        """A symbol of the same name comes first."""
        key = name.partition(".")[0]
        texts = (str(v) for v in _leaves([v for k, v in self.fields.items() if k not in _NAMING]))
        is_symbol = any(name in re.findall(r"\w+(?!\w|\s*=)", text) for text in texts)
        return key in keys(self.kind) and key in _NUMBERS and not is_symbol

    def _holding(self, symbol: str) -> list[str]:
        """The keys of which a symbol is a whole value or entry."""
        return [
            key
            for key, value in self.fields.items()
            if any(isinstance(v, str | Symbol) and str(v).strip() == symbol for v in _leaves(value))
        ]

    def _dimension(self, symbol: str) -> Dimension:
        if "moves" in self.fields:
            return self.bare().dimension_of_symbol(symbol)
        held = [key for key in self._holding(symbol) if key in _NUMBERS]
        return DIMENSIONS.get(held[0], "number") if held else "any"

    def _names(self) -> inputs.Names:
        listed = next((self.fields[k] for k in ("rates", "service_times") if k in self.fields), [1])
        count = len(inputs.listed("rates", listed))
        return inputs.Names("stations", self.fields.get("stations"), count)

    def _with_entry(self, key: str, position: int, value: Expr) -> dict[str, Unchecked]:
        if key not in self.fields and key in ("rates", "service_times"):
            other = "rates" if key == "service_times" else "service_times"
            return self._with_entry(other, position, 1 / inputs.positive(key, value))
        usual = int(key == "servers")
        entries = self._names().for_each(key, self.fields.get(key, usual), usual)
        return {**self.fields, key: [*entries[:position], value, *entries[position + 1 :]]}

    def _setter(self, name: str) -> Callable[[Unchecked], "Family"]:
        """For a key, or a key's entry such as `servers.db`."""
        key, _, station = name.partition(".")
        is_listed = key in _PER_STATION and "rates" in keys(self.kind)
        if is_listed and not station and key != "servers" and len(self._names()) > 1:
            raise SymqError(f"{key} has an entry for each station; name one, as in {key}.1")
        if station and key not in _PER_STATION:
            raise SymqError(f"{name}: {key} has no entry for each station; write {key}")
        if key in _SERVICE and "service" in self.fields:
            raise SymqError(f"{key}: the service is a law; put a symbol in it, and vary that")
        position = self._names().position(name, station or 1)
        if is_listed and (station or key != "servers"):
            return lambda value: replace(self, fields=self._with_entry(key, position, value))
        rivals = next((group for group in (_SERVICE, _ROOM) if key in group), ())
        others = {k: v for k, v in self.fields.items() if k not in rivals}
        return lambda value: replace(self, fields=others | {key: value})

    def variable(self, name: str) -> Variable:
        """A key, a key's entry, or a symbol."""
        if not self._is_key(name := name.strip()):
            return self._symbol(name, [own for own in keys(self.kind) if own in _NUMBERS])
        key, at = name.partition(".")[0], self._setter(name)
        return Variable(
            name, DIMENSIONS.get(key, "number"), key in inputs.COUNTS, lambda v: at(v).model()
        )

    def _symbol(self, name: str, known: list[str]) -> Variable:
        model = self.model()
        if name not in model.settable:
            hint = suggestion(name, [*model.settable, *known])
            raise SymqError(f"{name!r} is no symbol of the model, and no key with a number; {hint}")
        is_whole = model.is_whole(name)
        return Variable(name, self._dimension(name), is_whole, lambda v: model.subs(**{name: v}))


def in_units(key: str, value: Unchecked, unit: str | None) -> Unchecked:
    """The value of a key, with every time and rate in it worked out."""
    if not unit or key in _NAMING:
        return value
    if isinstance(value, Mapping):
        return {name: in_units(key, entry, unit) for name, entry in value.items()}
    if isinstance(value, list):
        return [in_units(key, entry, unit) for entry in value]
    law = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", value) if isinstance(value, str) else None
    if key not in ("service", "services") or not law:
        return in_unit(key, value, unit, DIMENSIONS.get(key, "number"))
    if law[1].lower() not in FAMILIES:  # the model will list the families
        return value
    arguments, order = [], [*FAMILIES[law[1].lower()].checks, *[""] * len(law[2])]
    for usual, argument in zip(order, re.split(r",(?![^\[]*\])", law[2]), strict=False):
        name, equals, text = argument.rpartition("=")
        parameter = name.strip().lower() or usual
        other: Dimension = "number" if parameter in order else "any"  # the law will refuse it
        read = partial(
            in_unit, f"{key}: {parameter}", unit=unit, wanted=DIMENSIONS.get(parameter, other)
        )
        if listed := re.fullmatch(r"\s*\[(.*)\]\s*", text):
            text = f"[{','.join(str(read(entry)) for entry in listed[1].split(','))}]"
        arguments.append(f"{name}{equals}{text if listed else read(text)}")
    return f"{law[1]}({','.join(arguments)})"
