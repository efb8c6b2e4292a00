"""The verdict on a link whose names are all known, and the record of any verdict."""

from collections.abc import Iterator, Sequence
from typing import Any

from symq.checking import known
from symq.checking.judge import Judge
from symq.checking.names import Notation
from symq.checking.reading.links import Equations, Link
from symq.checking.readings import Reading, readings
from symq.documents.reports import counterexample_record
from symq.errors import SymqError
from symq.kernel.claims import Claim
from symq.kernel.support import Support, combine, lent
from symq.notation.plain import plain
from symq.proving.derivations import select
from symq.proving.verdicts import Result, by_the_kernel

Finding = dict[str, Any]
HOLDING = ("proved", "sizes", "checked")
FAILURES = (
    ValueError,
    TypeError,
    ArithmeticError,
    RecursionError,
    MemoryError,
    NotImplementedError,
)


def finding(verdict: str, reason: str = "", read_as: str | None = None, **more: object) -> Finding:
    lists = {name: [] for name in ("assumptions", "definitions", "lemmas", "premises")}  # type: ignore[var-annotated]
    nothing = {"counterexample": None, "suggestion": None, **lists}
    return {"read_as": read_as, "verdict": verdict, "reason": reason} | nothing | more


def unread(error: Exception) -> Finding:
    why = str(error) if isinstance(error, SymqError) else "it is nested too deep, or too large"
    return finding("unread", why)


def described(reading: Reading, found: Result) -> Finding:
    described = finding(
        found.verdict,
        found.scope,
        str(reading),
        counterexample=counterexample_record(found.counterexample),
        assumptions=[*reading.domains, *map(plain, found.assumptions)],
        lemmas=[claim.id for claim in found.claim.cited],
    )
    measures = known.known_in(reading.statement.sides)
    return described | _about(measures, found.verdict) if measures else described


def _about(measures: Sequence[known.Known], verdict: str) -> Finding:
    """What a verdict owes to the measures of a model. Those with no proof make it weaker."""
    sources = [*dict.fromkeys(claim for term in measures for claim in term.sources)]
    premises = combine(*(lent(claim, by_the_kernel(claim)) for claim in sources)).premises
    found: Finding = {"formulas": [*filter(None, map(known.described, measures))]}
    if verdict in ("proved", "sizes") and not all(term.sources for term in measures):
        why = "it agrees with the model's formula, which has no proof by the kernel"
        return found | {"verdict": "checked", "reason": why}
    return found | {"results": [c.id for c in sources], "premises": [c.id for c in premises]}


def examine(link: Link, equations: Equations, notation: Notation) -> Iterator[Finding]:
    """Ever better findings. A refutation stands only if no other reading of the text survives."""
    try:
        usual, *others = readings(link, equations, notation)
    except (SymqError, RecursionError) as error:
        yield unread(error)
        return
    yield finding("undecided", "", str(usual))
    refutations = []
    for reading in (usual, *others):
        for found in judgements(reading, notation):
            if found.verdict == "refuted":
                refutations.append(described(reading, found))
            elif not reading.doubts:
                yield described(reading, found)
        if found.verdict != "refuted":
            if reading.doubts:
                why = f"it is unclear {' and '.join(reading.doubts)}. Read as {usual}, it is false"
                yield finding("unread", why)
            return
    yield finding("unread", usual.caveat) if usual.caveat else refutations[0]


def judgements(reading: Reading, notation: Notation) -> Iterator[Result]:
    try:
        yield from Judge(reading, notation)()
    except FAILURES as error:
        why = f"it could not be worked out: {error or type(error).__name__}"
        yield Result(Claim("draft", ()), Support("undecided", (why,)))


def with_premises(found: Finding) -> Finding:
    cited = (select(name)[0] for name in found["lemmas"])
    support = combine(*(lent(claim, by_the_kernel(claim)) for claim in cited))
    if support.verdict != "proved":
        return found | finding("undecided", support.notes[0], found["read_as"])
    return found | {"premises": [*found["premises"], *(premise.id for premise in support.premises)]}
