"""Python modules that stand alone: the library of laws, and a derivation file's formulas.

A user's names and words reach the code only through `repr`, or as cleaned identifiers.
"""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, IndexedBase

from symq.errors import Unsupported
from symq.exporting.python import decimals
from symq.exporting.python.printing import DecimalPrinter
from symq.exporting.python.pruning import joined, pruned, source_of
from symq.kernel.claims import Claim, Paper
from symq.kernel.facts import relation
from symq.kernel.terms import Assumed, Ranged, free, nodes
from symq.notation.plain import plain
from symq.notation.prose import unicode_prose
from symq.numeric import checks, functions
from symq.proving.verdicts import Result
from symq.templating import render

_LIBRARY = """Cyclic and tandem networks and M/M/c queues, for any rates. Needs only NumPy.

{}

Each law behaves as a frozen scipy.stats distribution. Rates are numbers, Fractions or strings such
as "7/3"; a float means the decimal that it prints as. Bad input raises a ValueError. The formulas
stand at the end of this file, printed from the forms that the derivations verify.
"""


def docstring(text: str) -> str:
    """A literal that holds exactly this text."""
    escaped = "".join(
        c if c == "\n" or c.isprintable() else ascii(c)[1:-1] for c in text.replace("\\", "\\\\")
    )
    return '"""' + re.sub(r'"(?="|\Z)', r'\\"', escaped) + '"""'


def identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """A Python name for each: `lambda` becomes `lambda_`, and `_k` gives way to `k`."""
    found: dict[str, str] = {}
    for name in sorted(names := list(names), key=lambda name: name.startswith("_")):
        letters = (
            c if f"a{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", name)
        )
        clean = "".join(letters).strip("_")
        clean = clean if clean.isidentifier() else f"formula_{clean}"
        while keyword.iskeyword(clean) or clean in {*found.values(), *taken}:
            clean += "_"
        found[name] = clean
    return {name: found[name] for name in names}


def mapping(names: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{name!r}: {variable}" for name, variable in names.items()) + "}"


def needs(conditions: Iterable[Basic]) -> list[tuple[str, str]]:
    return [(repr(plain(condition)), DecimalPrinter()(condition)) for condition in conditions]


def module(about: str, library: str, heading: str, names: Sequence[str], own: str = "") -> str:
    """The library is symq's code, and `own` that of this module."""
    values = {"library": library.rstrip(), "heading": heading, "names": names}
    return render(
        __package__, "module.py.j2", docstring=docstring(about), own=own.rstrip(), **values
    )


def passage_times() -> str:
    signatures = re.findall(r"(?m)^def (((?:cyclic|tandem|queue)_\w+)\(.*\)):", functions.source())
    about = _LIBRARY.format("\n".join(f"    {signature}" for signature, _ in signatures))
    library = joined(functions.source())
    return module(about, library, "The public names.", [name for _, name in signatures])


def _declared(symbol: Basic) -> Iterator[Basic]:
    """What a symbol was declared to be, as conditions."""
    if isinstance(symbol, sp.Symbol) and symbol.is_nonnegative:
        yield relation(symbol, ">" if symbol.is_positive else ">=", 0)


class Formula(NamedTuple):
    """The end of a claim that holds, with the conditions that can be checked."""

    key: str
    expr: Expr
    conditions: list[Basic]
    about: list[str]


def _keys(paper: Paper) -> dict[Claim, str]:
    """In small letters. Ids that differ only in their case stay apart."""
    keys: dict[Claim, str] = {}
    for claim in paper.claims:
        key = claim.id.partition("/")[2].lower()
        keys[claim] = key + "_" * sum(
            other.rstrip("_") == key.rstrip("_") for other in keys.values()
        )
    return keys


def formulas(paper: Paper, results: Mapping[Claim, Result]) -> Iterator[Formula]:
    for claim, key in (pair for pair in _keys(paper).items() if pair[0].statements):
        result, last = results[claim], claim.statements[-1]
        if (
            last.relation == "=="
            and last.right != 0
            and result.verdict not in ("refuted", "undecided")
        ):
            in_words = [c for c in result.assumptions if isinstance(c, Assumed)]
            about = [f"{plain(last.left)} = {plain(last.right)}", f"{claim.id}: {result.verdict}."]
            about += [f"It assumes that {plain(text)}." for text in in_words]
            checkable = [c for c in result.assumptions if c not in in_words] + [*last.where]
            yield Formula(key, last.right, checkable, about)


def _function(name: str, formula: Formula) -> str:
    body, checkable = DecimalPrinter()(formula.expr), formula.conditions
    symbols = sorted(free(sp.Tuple(formula.expr, *checkable)), key=str)
    conditions = needs([*(c for symbol in symbols for c in _declared(symbol)), *checkable])
    for symbol in symbols:
        if isinstance(symbol, IndexedBase) and symbol.is_positive:
            conditions.insert(0, (repr(f"{symbol} > 0"), f"np.min(v[{str(symbol)!r}]) > 0"))
        elif symbol.is_integer and not isinstance(symbol, IndexedBase):
            conditions.insert(0, (repr(f"a whole {symbol}"), f"v[{str(symbol)!r}] % 1 == 0"))
    variables = identifiers(map(str, symbols), ["precisely"])
    families = {str(s): variables[str(s)] for s in symbols if isinstance(s, IndexedBase)}
    scalars = {key: variable for key, variable in variables.items() if key not in families}
    about = f"{formula.about[0]}\n\n    " + "".join(f"{line}\n    " for line in formula.about[1:])
    return render(
        __package__,
        "function.py.j2",
        name=name,
        conditions=conditions,
        body=body,
        signature=", ".join(variables.values()),
        docstring=docstring(about),
        call=f"precisely(_{name}, _{name.upper()}_NEEDS, {mapping(families)}, {mapping(scalars)})",
    )


def module_name(paper: Paper) -> str:
    return identifiers([paper.key])[paper.key] + ".py"


def paper_module(paper: Paper, results: Mapping[Claim, Result]) -> tuple[str, list[str]]:
    """A function for each claim that ends in an explicit formula, and why others have none."""
    # A claim's name must not hide one that the evaluator uses.
    taken = {*vars(decimals), *vars(checks), *vars(builtins)}
    names, definitions, left_out = identifiers(_keys(paper).values(), taken), {}, []
    for formula in formulas(paper, results):
        try:
            definitions[names[formula.key]] = _function(names[formula.key], formula)
        except Unsupported as error:
            is_endless = any(isinstance(n, Ranged) and n.is_endless for n in nodes(formula.expr))
            why = "it ends in an endless series or integral; sum it first" if is_endless else error
            left_out.append(f"{paper.key}/{formula.key} has no function: {why}")
    about = (
        f"{unicode_prose(paper.title)}\n\nA function for each claim that ends in an explicit "
        "formula. Each checks the claim's"
        "\nassumptions, and works with as many digits as the formula needs. An indexed "
        "family is a list.\n"
    )
    about += "".join(f"\n{line}.\n" for line in left_out)
    own = "\n".join(definitions.values())
    library = pruned(joined(source_of(decimals.__name__)), own)
    return module(about, library, "The formulas.", [*definitions], own), left_out
