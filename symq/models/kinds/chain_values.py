"""The values of a chain's symbols, and the units in its tables."""

import re
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter

from sympy import Expr, Symbol

from symq.errors import SymqError
from symq.kernel.chains import Chain
from symq.markov.reading import table
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.units import Dimension, in_unit, is_unit
from symq.notation.prose import suggestion

_DIMENSIONS: dict[str, Dimension] = {"rate": "rate", "at": "time", "over": "time"}


def spelt(name: str) -> str:
    """As a formula spells it: λ is lambda, and so is Python's lambda_."""
    return name.removesuffix("_") if name.isascii() else str(inputs.exact("values", name))


def read_values(given: Unchecked, chain: Chain, symbols: Collection[Symbol]) -> dict[Symbol, Expr]:
    """As they are written. One may be a formula in others."""
    values, variables = {}, [*map(str, chain.symbols)]
    for key, text in table("values", given, "mu = 2").items() if given else ():
        value = inputs.nonnegative(f"values: {key}", text)
        names = {symbol: Symbol(str(symbol)) for symbol in value.free_symbols}
        values[Symbol(spelt(key))] = value.xreplace(names)
        if strays := [name for name in (key, *map(str, names)) if name in variables]:
            raise SymqError(f"values: {strays[0]} is a variable; `start` gives its first value")
    used = {*symbols, *(symbol for value in values.values() for symbol in value.free_symbols)}
    if unused := [symbol.name for symbol in values if symbol not in used]:
        free = sorted(map(str, used - values.keys()))
        hint = f"; {suggestion(unused[0], free)}, or mend the formula" if free else "; remove it"
        raise SymqError(f"values: no formula of the chain has the symbol {unused[0]!r}{hint}")
    return values


def worked_out(values: Mapping[Symbol, Expr]) -> dict[Symbol, Expr]:
    found: dict[Symbol, Expr] = {}
    try:
        for symbol in TopologicalSorter(
            {s: v.free_symbols for s, v in values.items()}
        ).static_order():
            if symbol in values:
                found[symbol] = inputs.nonnegative(
                    f"values: {symbol}", values[symbol].xreplace(found)
                )
    except CycleError as error:
        raise SymqError(f"values: {error.args[1][0]} is given in terms of itself") from None
    return {symbol: found[symbol] for symbol in values}


def chain_in_units(fields: Mapping[str, Unchecked], unit: str) -> dict[str, Unchecked]:
    """The tables of a file, with every time and rate worked out. The chain's own names, and
    capital letters, are no units."""
    tables = (fields.get(key) for key in ("state", "values"))
    names = {name for own in tables if isinstance(own, Mapping) for name in own}

    def read(field: str, value: Unchecked, wanted: Dimension | None) -> Unchecked:
        if isinstance(value, Mapping):
            return {
                key: read(f"{field}: {key}", entry, wanted or dimension(key, entry))
                for key, entry in value.items()
            }
        if not wanted or not isinstance(value, str):
            return value
        words = filter(
            is_unit, re.findall(r"(?<![\w.])(?<!\d )[^\W\d]\w*", value)
        )  # but for "30 s"
        if any(word in names or (len(word) == 1 and word.isupper()) for word in words):
            return f"({value})"
        return in_unit(field, value, unit, wanted)

    def dimension(key: str, entry: Unchecked) -> Dimension | None:
        return None if isinstance(entry, Mapping) else _DIMENSIONS.get(key.lower())

    return {
        key: read(key, value, "any" if key == "values" else None) for key, value in fields.items()
    }
