"""Python modules that stand alone: the library of laws, and a derivation file's formulas.

A user's names and words reach the code only through `repr`, or as cleaned identifiers.
"""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp
from sympy import Basic, IndexedBase

from symq.errors import Unsupported
from symq.evidence.verdicts import Result
from symq.kernel.claims import Claim, Paper
from symq.kernel.facts import relation
from symq.kernel.terms import Assumed, free
from symq.laws import functions
from symq.numeric import arguments, decimals
from symq.numeric.printer import decimal_code, runtime
from symq.syntax.plain import plain
from symq.syntax.text import unicode_prose
from symq.templating import render

DECIMALS = decimals.__name__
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
    """A Python name for each: `lambda` becomes `lambda_`."""
    found: dict[str, str] = {}
    for name in names:
        letters = (
            c if f"a{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", name)
        )
        clean = "".join(letters).strip("_")
        clean = clean if clean.isidentifier() else f"formula_{clean}"
        while keyword.iskeyword(clean) or clean in {*found.values(), *taken}:
            clean += "_"
        found[name] = clean
    return found


def mapping(names: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{name!r}: {variable}" for name, variable in names.items()) + "}"


def needs(conditions: Iterable[Basic]) -> list[tuple[str, str]]:
    return [(repr(plain(condition)), decimal_code(condition)) for condition in conditions]


def module(
    about: str, heading: str, parts: Sequence[str], names: Sequence[str], definitions: Sequence[str]
) -> str:
    library = functions.source().rstrip() if functions.RUNTIME[-1] in parts else ""
    return render(
        "symq.writing",
        "module.py.j2",
        docstring=docstring(about),
        runtime=runtime(parts).rstrip(),
        library=library,
        heading=heading,
        names=names,
        definitions="\n\n".join(definitions).rstrip(),
    )


def passage_times() -> str:
    signatures = re.findall(r"(?m)^def (((?:cyclic|tandem|queue)_\w+)\(.*\)):", functions.source())
    about = _LIBRARY.format("\n".join(f"    {signature}" for signature, _ in signatures))
    return module(
        about, "The public names.", functions.RUNTIME, [name for _, name in signatures], []
    )


def _declared(symbol: Basic) -> Iterator[Basic]:
    """What a symbol was declared to be, as conditions."""
    if isinstance(symbol, sp.Symbol) and symbol.is_nonnegative:
        yield relation(symbol, ">" if symbol.is_positive else ">=", 0)


def _function(name: str, result: Result) -> str:
    statement = result.claim.statements[-1]
    if statement.relation != "==":
        raise Unsupported("it is no equation")
    body = decimal_code(statement.right)
    in_words = [plain(c) for c in result.assumptions if isinstance(c, Assumed)]
    checkable = [c for c in result.assumptions if not isinstance(c, Assumed)]
    symbols = sorted(free(sp.Tuple(statement.right, *checkable)), key=str)
    conditions = needs([*(c for symbol in symbols for c in _declared(symbol)), *checkable])
    for symbol in symbols:
        if isinstance(symbol, IndexedBase) and symbol.is_positive:
            conditions.insert(0, (repr(f"{symbol} > 0"), f"np.min(v[{str(symbol)!r}]) > 0"))
        elif symbol.is_integer and not isinstance(symbol, IndexedBase):
            conditions.insert(0, (repr(f"a whole {symbol}"), f"v[{str(symbol)!r}] % 1 == 0"))
    variables = identifiers(map(str, symbols), ["precisely"])
    families = {str(s): variables[str(s)] for s in symbols if isinstance(s, IndexedBase)}
    scalars = {key: variable for key, variable in variables.items() if key not in families}
    about = (
        f"{plain(statement.left)} = {plain(statement.right)}\n\n    {result.claim.id}: "
        f"{result.verdict}.\n    "
    ) + "".join(f"It assumes that {text}.\n    " for text in in_words)
    return render(
        "symq.writing",
        "function.py.j2",
        name=name,
        conditions=conditions,
        inner="v",
        body=body,
        signature=", ".join(variables.values()),
        docstring=docstring(about),
        call=f"precisely(_{name}, _{name.upper()}_NEEDS, {mapping(families)}, {mapping(scalars)})",
    )


def module_name(paper: Paper) -> str:
    return identifiers([paper.key])[paper.key] + ".py"


def paper_module(paper: Paper, results: Mapping[Claim, Result]) -> str:
    """A function for each claim that ends in an explicit formula."""
    # A claim's name must not hide one that the evaluator uses.
    taken = {*vars(decimals), *vars(arguments), *vars(builtins)}
    keys = {claim: claim.id.partition("/")[2].lower() for claim in paper.claims}
    names, definitions = identifiers(keys.values(), taken), {}
    for claim, key in keys.items():
        if claim.statements and results[claim].verdict not in ("refuted", "undecided"):
            try:
                definitions[names[key]] = _function(names[key], results[claim])
            except Unsupported:
                continue
    about = (
        f"{unicode_prose(paper.title)}\n\nA function for each claim that ends in an explicit "
        "formula. Each checks the claim's"
        "\nassumptions, and works with as many digits as the formula needs. An indexed "
        "family is a list.\n"
    )
    return module(about, "The formulas.", [DECIMALS], list(definitions), list(definitions.values()))
