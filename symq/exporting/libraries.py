"""What is exported to C, JavaScript, R and MATLAB: the laws for any rates, one model, or the
formulas of a derivation."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from math import inf

import sympy as sp

from symq.errors import SymqError, Unsupported
from symq.exporting import ports
from symq.exporting.python import modules
from symq.exporting.scalar import any_rates
from symq.exporting.scalar.explicit import Scaling, explicit
from symq.exporting.scalar.library import Entry, LawEntry, Library
from symq.exporting.scalar.names import IN_C, RESERVED, identifiers
from symq.exporting.scalar.translation import source
from symq.kernel.claims import Claim, Paper
from symq.kernel.facts import relation
from symq.kernel.terms import native
from symq.markov.description import parameters
from symq.markov.dimensions import degrees
from symq.models.kinds.markov import MarkovChain
from symq.models.laws.law import SIMULATION, Count, Distribution
from symq.models.model import Model
from symq.models.stations import stations_of
from symq.notation.plain import plain
from symq.notation.prose import unicode_prose
from symq.proving.verdicts import Result

_GUARDED = (
    "Each function checks its assumptions. It gives NaN where one fails, and where doubles leave "
    "fewer than 9 sure digits."
)


def _in_folders(library: Library, to: str) -> dict[str, str]:
    return {f"{to}/{path}": text for path, text in ports.folder(library, to).items()}


def passage_times() -> dict[str, str]:
    library = any_rates.passage_times()
    return {path: text for to in ports.LANGUAGES for path, text in _in_folders(library, to).items()}


def _of_formulas(name: str, about: list[str], found: list[tuple[Entry, str]], to: str) -> Library:
    """Without those that the language has no functions for."""
    kept = [(entry, text) for entry, text in found if ports.LANGUAGES[to].translator.knows(text)]
    texts = [source("guards"), *(text for _, text in kept)]
    return Library(name, [*about, _GUARDED], texts, [], [entry for entry, _ in kept])


def paper_files(paper: Paper, results: Mapping[Claim, Result]) -> dict[str, str]:
    """C and R have one space of names, so there a function's starts with the paper's key."""
    (key,) = identifiers([paper.key], "paper").values()
    formulas, found, texts = list(modules.formulas(paper, results)), [], dict[str, str]()
    for number, formula in enumerate(formulas, 1):
        with suppress(Unsupported):
            about = f"{formula.about[0]}. {' '.join(formula.about[1:])}"
            found.append(explicit(formula.key, about, formula.expr, formula.conditions, number))
    for to in ports.LANGUAGES if found else ():
        prefix = f"{key}_" if to in ("c", "r") else ""
        names = identifiers((prefix + entry.name for entry, _ in found), "claim")
        named = [(entry._replace(name=names[prefix + entry.name]), text) for entry, text in found]
        library = _of_formulas(key, [unicode_prose(paper.title)], named, to)
        texts |= _in_folders(library, to) if library.entries else {}
    return texts


def _heading(model: Model) -> list[str]:
    unit = f"Times are in {model.unit}." if model.unit else "Times are in the unit of its rates."
    described = repr(model) if len(repr(model)) < 1500 else f"{repr(model)[:1500]} ..."
    omitted = model.left_out().items() if isinstance(model, MarkovChain) else ()
    return [
        f"{model.heading}. {unit}",
        described,
        *(f"{n} is left out: {why}." for n, why in omitted),
    ]


def _asymptotes(model: Model, name: str, to: str) -> Library:
    stations_of(model).require_asymptote()
    x, found = sp.Symbol("x", positive=True), list[tuple[Entry, str]]()
    for number, (observed, tail, *_) in enumerate(stations_of(model).far_tails(x)):
        own = f"{observed}_tail" if isinstance(observed, str) else f"{observed[0]}_tail_{number}"
        about = f"{plain(tail or 0)}: its asymptote as x grows. It is no probability at small x."
        found += [explicit(own, about, tail, [], number)] if tail else []
    library = _of_formulas(name, _heading(model), found, to)
    if len(library.entries) < len(found):
        raise SymqError(f"{to} lacks a function that these asymptotes need; choose c or python")
    return library


def _laws(model: Model) -> Iterator[tuple[str, list[Distribution], bool]]:
    """Each name, its laws, and whether they are by station."""
    yield from ((name, [law], False) for name, law in model.laws().items())
    for name, laws in stations_of(model).station_laws().items():
        yield name, [*laws], True


def _fitted(model: Model, name: str) -> Library:
    from symq.exporting.scalar.fitting import fit

    laws, tables, about = dict[str, LawEntry](), dict[str, list[float]](), _heading(model)
    for own, each, is_by_station in _laws(model):
        if each[0].method == SIMULATION:
            about.append(f"The {model.title(own)} is left out: it is known only by simulation.")
            continue
        if getattr(each[0].numeric(), "never", 0):
            about.append(f"{own} is left out: it may never end.")
            continue
        fits = {f"table_{len(tables) + k}": fit(law.numeric()) for k, law in enumerate(each, 1)}
        tables |= {table: found.table for table, found in fits.items()}
        ranges = (
            f"{found.low:.15g} to {'infinity' if found.high == inf else format(found.high, '.15g')}"
            for found in fits.values()
        )
        error = max(1e-15, *(found.error for found in fits.values()))
        title = model.title(own) + (" at a station, counted from 1" if is_by_station else "")
        about.append(f"{own} ({each[0].method}): from {'; '.join(ranges)}. Error: {error:.0e}.")
        is_count = isinstance(each[0], Count)
        laws[own] = LawEntry(own, f"The {title}.", (), "", [*fits], is_by_station, is_count)
    if not laws and not model.methods():
        raise SymqError("this model has no law with exact numbers; use `symq solve --json`")
    aliases = {alias: laws[own] for alias, own in model.aliases().items() if own in laws}
    laws |= {alias: law._replace(name=alias) for alias, law in aliases.items()}
    tabulated = [
        "Each law is a table of Chebyshev series. Its error is the largest relative one that was "
        "measured against symq's own numbers. Outside its range a result is right, or is NaN. An "
        "atom is in the cdf, and the density is that of the rest."
    ]
    about += tabulated if laws else []
    measures = model.measures()
    totals = measures.totals | {f"{n}_mean": m for n, m in measures.means.items() if n not in laws}
    entries = [Entry(n, f"The {model.title(n)}.", (), f"formula_{k}") for k, n in enumerate(totals)]
    values = [f"def {e.function}() -> float: return {float(totals[e.name])!r}" for e in entries]
    texts = [*map(source, ("logs", "tails", "panels")), *values]
    stations = (
        stations_of(model).stations if any(law.is_by_station for law in laws.values()) else ()
    )
    return Library(name, about, texts, [*laws.values()], entries, tables, stations)


def _of_symbols(model: MarkovChain, name: str, to: str) -> Library:
    """The formulas of a chain. A law is there by its mean."""
    about, found = _heading(model), list[tuple[Entry, str]]()
    whole = {
        s: sp.Symbol(s.name, integer=True) for s in model.free_symbols if model.is_whole(s.name)
    }
    own_symbols = parameters(model.description)  # any other, such as a time, may be 0
    signs = [relation(s, ">" if s in own_symbols else ">=", 0) for s in model.free_symbols]
    for number, (own, (value, conditions, _, steps), question) in enumerate(model.formulas()):
        by_symbol, degree = degrees(model.description, question)
        scaling = Scaling(
            {
                symbol.name: n
                for symbol, n in sorted(
                    by_symbol.items(), key=lambda pair: pair[0] not in own_symbols
                )
            },
            degree,
        )
        value, *needs = (part.xreplace(whole) for part in (value, *sp.ordered(signs), *conditions))
        steps = {step: meaning.xreplace(whole) for step, meaning in steps.items()}
        try:
            entry, text = explicit(
                own, f"The measure {own}.", native(value), needs, number, steps, scaling
            )
            found.append((entry, text))
        except Unsupported:
            about.append(
                f"{own} is left out: its formula has a series or a root with no closed form."
            )
    if not found:
        raise SymqError(f"no formula of this chain can be written in {to}; use --set, or python")
    return _of_formulas(name, about, found, to)


def _with_free_names(library: Library, to: str) -> Library:
    """A user names the measures of a chain, and a name must hide nothing that the code calls."""
    laws = [law._replace(name=f"measure{k}x") for k, law in enumerate(library.laws)]
    entries = [entry._replace(name=f"value{k}x") for k, entry in enumerate(library.entries)]
    code = ports.single_file(library._replace(laws=laws, entries=entries, about=[]), to)
    called = {
        *re.findall(r"(?<![.$])\b(\w+)\(", code),
        *library.tables,
        *(IN_C if to == "c" else ()),
    }
    ours = [*(law.name for law in library.laws), *(entry.name for entry in library.entries)]
    # A law's functions have its name with a word before it, or after it.
    parts = {word.rpartition("_")[0] for word in called} | {
        w[1:] for w in called if w[0] in "dpqr" and to == "r"
    }
    own = {f"{law.name}_{method}" for law in library.laws for method in (*law.methods, "mean")}
    names = identifiers(ours, "measure", called | own | {law.name for law in library.laws} & parts)
    laws = [law._replace(name=names[law.name]) for law in library.laws]
    return library._replace(
        laws=laws, entries=[e._replace(name=names[e.name]) for e in library.entries]
    )


def _can_name(name: str, code: str) -> bool:
    """A MATLAB file is called by its name, which must hide nothing that it calls."""
    calls = re.findall(r"(\w+)\(", re.sub(r"(?m)^%.*", "", code))
    is_plain = re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII) and name not in RESERVED
    return bool(is_plain) and calls.count(name) == 1


def model_file(model: Model, to: str, name: str) -> str:
    if isinstance(model, MarkovChain):
        model.require_answers()
        library = _of_symbols(model, name, to) if model.unknowns else _fitted(model, name)
        library = _with_free_names(library, to)
    else:
        model.require_numbers(f"an export to {to}")
        has_asymptotes = stations_of(model).far_tails(sp.Dummy())
        library = _asymptotes(model, name, to) if has_asymptotes else _fitted(model, name)
    code = ports.single_file(library, to)
    if to == "matlab" and not _can_name(name, code):
        raise SymqError(f"MATLAB calls a file by its name, which cannot be {name!r}; try model.m")
    return code
