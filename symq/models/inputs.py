"""What a model is given, as exact SymPy values, or a clear error."""

import unicodedata
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from keyword import iskeyword
from math import isfinite
from numbers import Rational, Real
from os import PathLike

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.notation.plain import plain
from symq.notation.prose import suggestion
from symq.numeric.checks import MOST_CUSTOMERS, Unchecked as Unchecked


def exact(field: str, value: Unchecked, infinite: bool = False) -> Expr:
    """A float means the decimal that it prints as, and a string is read by the grammar."""
    if getattr(value, "ndim", None) == 0:
        value = value[()]
    if isinstance(value, Expr):
        result = value.xreplace({f: sp.Rational(str(f)) for f in value.atoms(sp.Float)})
    elif isinstance(value, str):
        from symq.notation.parameters import formula

        try:
            result = formula(value)
        except SymqError as error:
            raise SymqError(f"{field}: {error}") from None
    elif isinstance(value, Rational) and not isinstance(value, bool):
        result = sp.Rational(int(value.numerator), int(value.denominator))
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        rounded = float(value)
        is_ordinary = isfinite(rounded) and rounded != 0
        result = sp.Rational(str(value)) if is_ordinary else sp.S(rounded or 0)
    else:
        raise SymqError(f"{field} is {value!r}; give a number or a formula")
    if result in (sp.oo, -sp.oo) and infinite:
        return result
    if result.has(sp.zoo):
        raise SymqError(
            f"{field} divides by zero, as a service time of 0 does; give a finite number"
        )
    if result.has(sp.nan) or result in (sp.oo, -sp.oo):
        raise SymqError(f"{field} is {value}; give a finite number")
    return result


def plain_number(value: Unchecked) -> Expr | None:
    """A positive number of ordinary size, quickly, since a matrix may have a million."""
    if type(value) is sp.Rational and value.p > 0:
        return value
    if type(value) in (float, Decimal) and value == value and 1e-300 < float(value) < 1e300:
        return sp.Rational.from_coprime_ints(*Decimal(str(value)).as_integer_ratio())
    return None


def shown(value: Expr) -> str:
    """As the user would have typed it: 0.333, not 333/1000."""
    if value.is_Rational and not value.is_Integer and 10**15 % value.q == 0 and abs(value) < 10**9:
        return format(Decimal(value.p) / value.q, "f")
    return "inf" if value is sp.oo else plain(value)


def as_if_positive(value: Expr) -> Expr:
    unsigned = (s for s in value.free_symbols if s.is_Symbol and s.is_real is None)
    return value.xreplace({symbol: sp.Dummy(positive=True) for symbol in unsigned})


def real(field: str, value: Unchecked) -> Expr:
    result = exact(field, value)
    if result.is_real is False:
        raise SymqError(f"{field} is {shown(result)}; give a real number")
    return result


def positive(field: str, value: Unchecked) -> Expr:
    result = exact(field, value)
    if as_if_positive(result).is_positive is False:
        raise SymqError(f"{field} is {shown(result)}; give a positive number")
    return result


def nonnegative(field: str, value: Unchecked) -> Expr:
    result = exact(field, value)
    if as_if_positive(result).is_nonnegative is False:
        raise SymqError(f"{field} is {shown(result)}; it cannot be negative")
    return result


def count(field: str, value: Unchecked, least: int = 1, symbolic: bool = True) -> Expr:
    result = exact(field, value)
    is_bad = result.is_integer is False or as_if_positive(result - least).is_negative
    if is_bad or (not result.is_Integer and (result.is_number or not symbolic)):
        raise SymqError(f"{field} is {shown(result)}; give a whole number, {least} or more")
    return result


def population(field: str, value: Unchecked, least: int = 1) -> Expr:
    """A number of customers, within the limit that exact results share with numeric ones."""
    result = count(field, value, least)
    if result.is_Integer and result > MOST_CUSTOMERS:
        raise SymqError(f"{field} is {shown(result)}; the limit is {MOST_CUSTOMERS}")
    return result


def servers(field: str, value: Unchecked) -> Expr:
    """A whole number, or "inf" for a delay station."""
    if str(value).strip().lower() in ("inf", "infinity", "oo", "∞"):
        return sp.oo
    try:
        return population(field, value)
    except SymqError as error:
        raise SymqError(f'{error}, or "inf" for a delay station') from None


COUNTS = ("customers", "servers", "capacity", "waiting_room", "at_least", "marking")


def counts_in(parameters: Mapping[str, Unchecked]) -> list[Expr]:
    """The values of the parameters that are whole numbers."""
    return [count for key in COUNTS for count in several(parameters.get(key, ()))]


def listed(
    field: str, values: Unchecked, length: int | None = None, each: str = "station"
) -> list[Unchecked]:
    if (
        isinstance(values, str | bytes | Mapping | Set)
        or not isinstance(values, Iterable | sp.MatrixBase)
        or getattr(values, "ndim", 1) == 0
    ):
        raise SymqError(f"{field} is {values!r}; give a list with one entry for each {each}")
    is_matrix = isinstance(values, sp.MatrixBase) and min(values.shape) > 1
    result = sp.Matrix(values).tolist() if is_matrix else list(values)
    if not result:
        raise SymqError(f"{field} is empty; give one entry for each {each}")
    if length is not None and len(result) != length:
        raise SymqError(f"{field} has {len(result)} entries; give {length}, one for each {each}")
    return result


def several(values: Unchecked) -> list[Unchecked]:
    """One value stands for a list of one, and so does a string."""
    is_one = isinstance(values, str | bytes | PathLike) or getattr(values, "ndim", 1) == 0
    return [values] if is_one or not isinstance(values, Iterable) else list(values)


class Names:
    """Stations or classes, known by their number from 1 or by name."""

    def __init__(self, field: str, names: Unchecked, length: int, noun: str = "station") -> None:
        self.noun, self.are_given = noun, names is not None
        given = listed(field, names, length, noun) if self.are_given else range(1, length + 1)
        self.names = tuple(map(str, given))
        self._positions = {self._key(name): k for k, name in enumerate(self.names)}
        for k, name in enumerate(self.names):
            has_control = any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in name)
            if has_control or not name.strip():
                raise SymqError(f"{field}: the name {name!r} is blank or has a control character")
            if self._positions[self._key(name)] != k:
                raise SymqError(f"{field}: {name!r} is there twice; give each {noun} its own name")

    @staticmethod
    def _key(name: str) -> str:
        return unicodedata.normalize("NFC", name).strip()

    def __len__(self) -> int:
        return len(self.names)

    def describe(self, position: int) -> str:
        label = f'"{self.names[position]}"' if self.are_given else position + 1
        return f"{self.noun} {label}"

    def position(self, field: str, which: Unchecked) -> int:
        missing = f"{field}: there is no {self.noun}"
        if isinstance(which, str):
            key = self._key(which)
            alike = [k for name, k in self._positions.items() if name.casefold() == key.casefold()]
            if key in self._positions or len(alike) == 1:
                return self._positions.get(key, alike[0])
            if not key.isdecimal():
                raise SymqError(f"{missing} {which!r}; {suggestion(key, self.names)}")
        number = exact(field, which)
        if not number.is_Integer or not 1 <= number <= len(self):
            raise SymqError(f"{missing} {which}; they are numbered 1 to {len(self)}")
        return int(number) - 1

    def entries(self, field: str, values: Unchecked) -> dict[int, Unchecked]:
        """By position, from a list with an entry for each, or from a table of some."""
        if not isinstance(values, Mapping):
            return dict(enumerate(listed(field, values, len(self), self.noun)))
        found = {self.position(field, key): value for key, value in values.items()}
        if len(found) < len(values):
            raise SymqError(f"{field} names a {self.noun} twice; give each once")
        return dict(sorted(found.items()))

    def for_each(self, field: str, values: Unchecked, usual: int) -> list[Unchecked]:
        """The same as a list. One value stands for all, and a table leaves out the usual."""
        if isinstance(values, str) or not isinstance(values, Iterable):
            return [values] * len(self)
        given = self.entries(field, values)
        return [given.get(k, usual) for k in range(len(self))]

    def along(self, positions: Iterable[int]) -> str:
        return " -> ".join(self.names[k] for k in positions)

    def label(self, position: int) -> int | str:
        return self.names[position] if self.are_given else position + 1


class Symbols:
    """A model's symbols, matched by name: two of one name are taken to be the same."""

    def __init__(self) -> None:
        self.by_name: dict[str, Expr] = {}
        self.reserved: set[str] = set()  # the names of a model of which this is a special case

    def __call__(self, value: Expr) -> Expr:
        if value.is_number:
            return value
        found = value.atoms(sp.Indexed)
        found |= value.xreplace(dict.fromkeys(found, sp.pi)).free_symbols
        return value.xreplace({s: self.by_name.setdefault(str(s), s) for s in sp.ordered(found)})

    def spare(self, *names: str) -> sp.Symbol:
        """A symbol that is none of these: the first of the names that is free, or else numbered."""
        taken = {*self.by_name, *self.reserved}
        numbered = (names[0] + "0" * k for k in range(1, len(taken) + 1))
        return sp.Symbol(next(name for name in (*names, *numbered) if name not in taken))

    def spare_time(self) -> sp.Symbol:
        return self.spare("x", "t", "time")

    def copy(self) -> "Symbols":
        other = Symbols()
        other.by_name, other.reserved = dict(self.by_name), self.reserved
        return other

    def values(self, given: Mapping[str, Unchecked], complete: bool = True) -> dict[Expr, Expr]:
        """Keyword arguments as a substitution. `lambda_` stands for a name that Python reserves."""
        chosen = {}
        for key, value in given.items():
            name = key if key in self.by_name else key.removesuffix("_")
            if not self.by_name:
                raise SymqError(f"there is no symbol {key!r}; the model has no symbols")
            if name not in self.by_name:
                raise SymqError(f"there is no symbol {key!r}; {suggestion(name, self.by_name)}")
            chosen[self.by_name[name]] = number = exact(name, value)
            if complete and not number.is_number:
                raise SymqError(f"{name} is {number}; give a number")
        missing = [name for name, symbol in self.by_name.items() if symbol not in chosen]
        if missing and complete:
            keyword = missing[0] + ("_" if iskeyword(missing[0]) else "")
            raise SymqError(f"give {', '.join(missing)} a value, as in {keyword}=2")
        return chosen
