"""Times such as "5 ms" and rates such as "240/h", as numbers in one unit of time."""

import re
from typing import Literal

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.notation.prose import GREEK

Dimension = Literal["time", "rate", "number", "any"]

_SPELLINGS = {
    "ns": ("1/1000000000", "nanosecond"),
    "us": ("1/1000000", "µs μs microsecond"),
    "ms": ("1/1000", "msec millisecond"),
    "s": ("1", "sec second"),
    "min": ("60", "minute"),
    "h": ("3600", "hr hour"),
    "d": ("86400", "day"),
    "week": ("604800", "wk"),
}
_UNITS = {
    word + plural: unit
    for unit, (_, others) in _SPELLINGS.items()
    for word in (unit, *others.split())
    for plural in (("", "s") if len(word) > 2 or word == "hr" else ("",))
}
_WORD = "|".join(sorted(_UNITS, key=len, reverse=True))
_PER = r"\b(?:per|every|each)\b"
_RATE = re.compile(rf"(?i)(.+?)\s*(?:(?:/|{_PER}|\ban?\b)\s*({_WORD})|(?<=[\d\s])(?:hz|rps|qps))")
_TIME = re.compile(rf"(?i)(.+?)(?:\s+|(?<=[\d.)]))({_WORD})")
_PERIOD = re.compile(rf"(.+?)\s*(?:/|{_PER})\s*\((.+)\)|(.+?)\s*(?:/|{_PER})\s*([\d.]+\s*[^\W\d]+)")
# Units that would pass for symbols: one inside an amount, as in "1h30min", or of no fixed length.
_INNER = re.compile(
    rf"(?i)[\d/]\s*({_WORD})\b|\d({_WORD})\d|{_PER}"
    r"|(?<![^\W\d])((year|yr|month|quarter|fortnight|decade)s?|annum)\b"
)
_LAST_WORD = re.compile(r"(.*[\d)][kKM]? |.*\d)([^\W\d_]{2,}(?: [^\W\d_]+)*)")

# What each key of a model file holds, and each parameter of a service law.
DIMENSIONS: dict[str, Dimension] = {
    **dict.fromkeys(["rate", "rates", "arrival_rate", "arrivals", "probe_rate"], "rate"),
    **dict.fromkeys(["service_time", "service_times", "think_time"], "time"),
    **dict.fromkeys(["value", "low", "high", "scale", "mean", "std"], "time"),
}


def unit_named(name: Unchecked) -> str:
    if (word := str(name).strip().lower()) not in _UNITS:
        raise SymqError(f"unit is {name!r}; choose from {', '.join(_SPELLINGS)}")
    return _UNITS[word]


def is_unit(word: str) -> bool:
    return word.lower() in _UNITS


def _length(word: str, unit: str) -> Expr:
    return sp.Rational(_SPELLINGS[unit_named(word)][0]) / sp.Rational(_SPELLINGS[unit][0])


def _readings(text: str) -> dict[Dimension, tuple[str, str, str]]:
    """An amount, for or in so many of a unit. "1/20 s" can be either."""
    found: dict[Dimension, tuple[str, str, str]] = {}
    if (rate := _PERIOD.fullmatch(text)) and (time := _TIME.fullmatch(rate[2] or rate[4])):
        found["rate"] = rate[1] or rate[3], time[1], time[2]
    elif rate := _RATE.fullmatch(text):
        return {"rate": (rate[1], "1", rate[2] or "s")}
    if (time := _TIME.fullmatch(text)) and not re.search(_PER, text):
        found["time"] = time[1], "1", time[2]
    return found


def _measured(field: str, text: str, unit: str, wanted: Dimension) -> tuple[Expr, Dimension] | None:
    readings = _readings(text)
    if len(readings) > 1 and wanted == "any":
        raise SymqError(f'{field} is {text!r}; add brackets, as in "(1/20) s" or "1/(20 s)"')
    if not readings:
        return None
    found = wanted if wanted in readings else next(iter(readings))
    amount, count, word = readings[found]
    if _INNER.search(amount) or _INNER.search(count):
        return None
    if (last := _LAST_WORD.fullmatch(amount)) and last[2] not in (*GREEK, "lam"):
        raise SymqError(
            f"{field} is {text!r}; leave out {last[2]!r} if it says what is counted, "
            "or write * before it if it is a symbol"
        )
    length = inputs.positive(field, count) * _length(word, unit)
    return inputs.exact(field, amount) * (length if found == "time" else 1 / length), found


def in_unit(field: str, value: Unchecked, unit: str | None, wanted: Dimension) -> Unchecked:
    """Text with a unit as a number or a formula. Anything else stays as it is."""
    if not unit or not isinstance(value, str):
        return value
    text = " ".join(value.split())
    if not (measured := _measured(field, text, unit, wanted)):
        if _INNER.search(text) or re.search(r"\d [^\W\d]+$", text):
            raise SymqError(
                f"{field} is {value!r}, whose unit is not read; end it in just one of "
                f'{", ".join(_SPELLINGS)}, as in "90 s" or "240/h", or write a product with *'
            )
        return value
    amount, found = measured
    if wanted in (found, "any"):
        return amount
    if wanted == "number":
        raise SymqError(f"{field} is {value!r}; it has no unit, so give a plain number")
    key = field.partition(":")[0]
    other = {"rate": "service_time", "rates": "service_times"}
    other |= {time: rate for rate, time in other.items()}
    inverse = "" if amount == 0 else inputs.shown(1 / amount)
    mend = f'write "{inverse}/{unit}"' if wanted == "rate" else f'write "{inverse} {unit}"'
    mend += f", or put it under {other[key]}" if key in other else ""
    raise SymqError(f"{field} is {value!r}, a {found} where a {wanted} belongs; {mend}")


def dimension_of(measure: str) -> Dimension:
    """Of a total or a column, by its name."""
    if "time" in measure:
        return "time"
    return "rate" if "throughput" in measure else "number"


def labelled(title: str, dimension: Dimension, unit: str | None) -> str:
    """For a table or an axis."""
    if not unit or dimension not in ("time", "rate"):
        return title
    return f"{title} ({unit if dimension == 'time' else f'per {unit}'})"
