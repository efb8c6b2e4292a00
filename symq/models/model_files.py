"""Model files: TOML, or JSON with the same keys, or the PRISM language."""

import json
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from symq.errors import SymqError
from symq.files import PRISM_ENDINGS, read_text
from symq.models import inputs
from symq.models.family import Family, in_units, keys
from symq.models.inputs import Unchecked
from symq.models.kinds.catalogue import KINDS
from symq.models.kinds.chain_values import chain_in_units
from symq.models.model import Model
from symq.models.units import unit_named
from symq.notation.prose import suggestion

Properties: TypeAlias = str | Path | Sequence[str | Path] | None
FORMAT = 1
_MOST_BYTES = 20 * 10**6
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"|\'[^\'\n]*\'|#.*')
_WORD_PROCESSOR = str.maketrans("“”„‘’\u00a0\u202f−", '"""\'\'  -')


def load_model(path: str | Path, properties: Properties = ()) -> Model:
    """The model that a file describes. For a PRISM file, `properties` is the path of a file of
    properties, or the text of some, or a list of either."""
    with naming(path):
        family = load_family(path, properties)
        family.with_options(model := family.bare())  # they are checked too
        return model


@contextmanager
def naming(path: str | Path) -> Iterator[None]:
    """An error within names the file."""
    try:
        yield
    except SymqError as error:
        named = str(error) if str(error).startswith(f"{path}: ") else f"{path}: {error}"
        raise SymqError(named) from None


def load_family(path: str | Path, properties: Properties = ()) -> Family:
    with naming(path):
        text, suffix = read_text(path, _MOST_BYTES), Path(path).suffix.lower()
        if suffix in PRISM_ENDINGS:
            from symq.models.kinds.prism import PrismChain

            asked = tuple(map(_properties, inputs.several(properties or ())))
            return Family(PrismChain, {"source": text, "properties": asked})
        if suffix in (".props", ".csl", ".pctl"):
            raise SymqError("this is a file of properties; give the model, and add --properties")
        if properties:
            raise SymqError("properties are for a PRISM model; this file takes [measures]")
        return _family(_parse(text, suffix))


def _properties(given: object) -> tuple[str, str]:
    """Where they stand, and their text."""
    if not isinstance(given, str | PathLike):
        raise SymqError(f"properties has {given!r}; give the path of a file, or a property as text")
    if isinstance(given, str) and re.search(r"[\[?]", given) and not os.path.isfile(given):
        return "", given
    return Path(given).name, read_text(Path(given), _MOST_BYTES)


def _unique(pairs: Iterable[tuple[str, Unchecked]]) -> dict[str, Unchecked]:
    found: dict[str, Unchecked] = {}
    for key, value in pairs:
        if key in found:
            raise SymqError(f"{key} is given twice; keep one")
        found[key] = value
    return found


def _parse(text: str, suffix: str) -> dict[str, Unchecked]:
    _refuse_decimal_commas(text)
    if text.lstrip().startswith("<") or suffix in (".jsimg", ".jsimw", ".jmva", ".lqn", ".lqnx"):
        raise SymqError(
            "symq cannot read the files of JMT, LQNS or other tools. Write the stations' rates and "
            'routing in a TOML file, as kind = "open" or "closed"; `symq solve` then takes that'
        )
    is_json = text.lstrip().startswith("{") or (suffix == ".json" and "=" not in text)
    for attempt in (text, text.translate(_WORD_PROCESSOR)):
        try:
            if is_json:
                table = json.loads(attempt, parse_float=Decimal, object_pairs_hook=_unique)
                return table if isinstance(table, dict) else {}
            return tomllib.loads(attempt, parse_float=Decimal)
        except SymqError:
            raise
        except (ValueError, RecursionError, ArithmeticError) as error:
            problem = str(error)
    found = re.search(r"line (\d+)", problem)
    line = text.split("\n")[int(found[1]) - 1].strip()[:80] if found else ""
    usual = "each line should look like: rates = [1, 2.5]"
    if is_json:
        usual = "check its commas and brackets"
    mends = {
        r"^(```|//|/\*)": "remove this line",
        r"^[^}]*\{[^}]*$": "keep all of a { ... } on one line",
        r"^[^\x00-\x7f]+\s*=": 'put such a key in quotes, as in "λ" = 1',
        r"\d,\d": "write decimals with a point, and no separator for thousands",
        r";": "separate the entries of a list with commas",
        r"[=:\[,]\s*(\d+/\d|[A-Za-z])": 'put names, fractions and formulas in quotes, as in "7/3"',
    }
    mend = next((advice for pattern, advice in mends.items() if re.search(pattern, line)), usual)
    mend = "give each name once" if re.search("overwrite|twice|Duplicate", problem) else mend
    place = f" in {line!r}" if line else ""
    raise SymqError(f"this is not valid {'JSON' if is_json else 'TOML'}: {problem}{place}; {mend}")


def _refuse_decimal_commas(text: str) -> None:
    """[1,5, 2,5] is a valid list of four numbers, but it was probably meant as two."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else '""', text)
    for row in re.finditer(r"\[([^\[\]]*)\]", bare):
        entries = [entry.strip() for entry in re.split(r",\s", row[1].strip())]
        is_spaced = len(entries) > 1 and all(entry.count(",") <= 1 for entry in entries)
        doubtful = [entry for entry in entries if re.fullmatch(r"-?\d+,\d+", entry)]
        if is_spaced and doubtful and "\n" not in row[1]:
            entry, line = doubtful[0], bare.count("\n", 0, row.start()) + 1
            raise SymqError(
                f"line {line}: {entry} may have a decimal comma; write {entry.replace(',', '.')} "
                f"for one number, or {entry.replace(',', ', ')} for two"
            )


def _word(text: str, joint: str) -> str:
    return re.sub(r"[\s_-]+", joint, text.strip().lower())


def _mend(key: str, name: str) -> str:
    """A key of another kind is no typing error: it asks for what this kind cannot do."""
    guess = suggestion(key, [*keys(KINDS[name]), "unit"])
    if key in ("services", "service") and "rates" in keys(KINDS[name]):
        guess = "its service is exponential, so give the means as service_times"
    elif f"{key}s" in keys(KINDS[name]) or key.removesuffix("s") in keys(KINDS[name]):
        return guess
    elif any(key in keys(kind) for kind in KINDS.values()):
        guess = f"it has {', '.join(keys(KINDS[name]))}"
    others = [other for other, kind in KINDS.items() if key in keys(kind)]
    return guess + (f". Only the kind {' or '.join(others)} takes {key}" if others else "")


def _family(table: dict[str, Unchecked]) -> Family:
    fields = _unique((_word(key, "_"), value) for key, value in table.items())
    if inputs.count("format", fields.pop("format", FORMAT), symbolic=False) > FORMAT:
        raise SymqError(
            f"format is newer than {FORMAT}, the last that this symq reads; upgrade symq"
        )
    if "kind" not in fields:
        near = [key for key in fields if "did you mean" in suggestion(key, ["kind"])]
        hint = f"did you mean {near[0]!r} as 'kind'?" if near else f"add one of {', '.join(KINDS)}"
        raise SymqError(f"kind is missing; {hint}")
    name = _word(str(fields.pop("kind")), "-")
    if name not in KINDS:
        raise SymqError(f"kind: there is no kind {name!r}; {suggestion(name, KINDS)}")
    unit = unit_named(fields.pop("unit")) if "unit" in fields else None
    if unknown := [key for key in fields if key not in keys(KINDS[name])]:
        raise SymqError(f"{unknown[0]} is no key of the kind {name}; {_mend(unknown[0], name)}")
    for key in ("customers", "at_least", "servers", "capacity", "waiting_room"):
        if re.fullmatch(r"[1-9]\d{0,2}\.000", str(fields.get(key)).strip()):
            raise SymqError(f"{key}: the point in {fields[key]} may mark thousands; leave it out")
    if "service_times" in fields and "rates" in fields:
        raise SymqError("rates and service_times are both given; keep one")
    if name == "markov" and unit:
        family = Family(KINDS[name], chain_in_units(fields, unit), {"unit": unit})
        if isinstance(values := fields.get("values"), Mapping):
            family.given(values)  # only the chain can tell whether each is a rate or a time
        return family
    read = {key: in_units(key, value, unit) for key, value in fields.items()}
    return Family(KINDS[name], read, {"unit": unit} if unit else {})
