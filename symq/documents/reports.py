"""Verdicts as JSON, as Markdown, and as text for a terminal."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from symq.documents import outline
from symq.documents.papers import Paper
from symq.kernel.arguments import Observation
from symq.kernel.claims import VERDICTS, Claim
from symq.kernel.facts import relation
from symq.notation.plain import plain
from symq.notation.prose import counted, unicode_prose
from symq.notation.tidy import tidy
from symq.proving.evidence.survey import Counterexample
from symq.proving.verdicts import Result
from symq.templating import render


def summary(verdicts: Iterable[str], noun: str = "claim") -> str:
    counts = Counter(verdicts)
    parts = [
        f"{counts[verdict]} {verdict}"
        for verdict in (*VERDICTS, "suspect", "definition", "stated", "unread")
        if counts[verdict]
    ]
    return f"{counted(counts.total(), noun)}: {', '.join(parts)}"


def counterexample_record(found: Counterexample | None) -> dict[str, Any] | None:
    if found is None:
        return None
    return {
        "values": {plain(key): plain(value) for key, value in outline.values(found)},
        "case": unicode_prose(found.case),
        "left": plain(found.left),
        "right": plain(found.right),
    }


def counterexample_text(record: Mapping[str, Any]) -> str:
    where = ", ".join(f"{name} = {value}" for name, value in record["values"].items())
    named = f"for {record['case']}, " if record["case"] else ""
    case = f"at {where}, " if where else named
    return f"{case}the left side is {record['left']} and the right side is {record['right']}"


def record(result: Result) -> dict[str, Any]:
    return {
        "id": result.claim.id,
        "title": unicode_prose(result.claim.title),
        "verdict": result.verdict,
        "expected": result.claim.expected,
        "is_premise": result.claim.is_premise,
        "origin": result.claim.origin if result.claim.is_premise else None,
        "source": unicode_prose(result.claim.source) or None,
        "in_words": result.claim.in_words,
        "points_tested": result.points_tested,
        "scope": unicode_prose(result.scope) or "one counterexample",
        "assumptions": [plain(condition) for condition in result.assumptions],
        "premises": [premise.id for premise in result.premises],
        "counterexample": counterexample_record(result.counterexample),
        "corrects": result.claim.corrects.id if result.claim.corrects else None,
        "place": result.place if not result.as_expected else None,
    }


def failure(result: Result) -> Iterator[str]:
    """Where and why a claim is refuted or undecided."""
    claim = result.claim
    yield (
        f"{result.place or claim.place}: {claim.id} is {result.verdict}; expected {claim.expected}"
    )
    step = result.step
    if step:
        yield f"  left:  {plain(step.left)}"
        yield f"  right: {plain(step.right)}"
    found = counterexample_record(result.counterexample)
    yield f"  counterexample: {counterexample_text(found)}" if found else f"  {result.scope}"


def claim_text(result: Result) -> Iterator[str]:
    claim, fields = result.claim, record(result)
    place = f"equation ({claim.equation})" if claim.equation[:1].isdigit() else claim.equation
    yield f"{claim.id}: {fields['title']}" + (f", {place}" if place else "")
    yield unicode_prose(claim.text)
    if result.assumptions:
        yield f"Assume {'; '.join(fields['assumptions'])}."
    for part in claim.parts:
        yield ""
        if isinstance(part, Observation):
            yield f"  {unicode_prose(part.text)}"
        for statement in part.statements:
            left, right = map(tidy, statement.sides)
            where = f", for {' and '.join(map(plain, statement.where))}" if statement.where else ""
            yield f"  {plain(relation(left, statement.relation, right))}{where}"
        for words, chain in outline.passages(part, plain):
            first, lines = outline.lines(chain)
            if not lines:
                yield from ("", f"{''.join(words) or 'Here'} both sides are {plain(first)}.")
            elif words or len(lines) > 1 or lines[0][2]:
                yield from ("", "".join(words) or "Derivation:", f"    {plain(first)}")
                for sign, line, why in lines:
                    yield (
                        f"  {sign.replace('==', '=')} {plain(line)}"
                        + (f"    [{outline.listed(why)}]" if why else "")
                    )
    for table in result.tables:
        yield ""
        for row in (table.headings, *table.rows):
            yield "  " + "".join(f"{unicode_prose(cell):>16}" for cell in row)
    yield from ("", *conclusion(result))


def conclusion(result: Result) -> Iterator[str]:
    fields = record(result)
    yield f"Verdict: {result.verdict}" + (f" ({fields['scope']})" if result.scope else "")
    if result.claim.is_premise:
        yield f"Origin: {fields['origin']}" + (f" ({fields['source']})" if fields["source"] else "")
    if result.premises:
        yield f"Premises: {', '.join(fields['premises'])}"
    if result.counterexample:
        yield f"Counterexample: {counterexample_text(fields['counterexample'])}"


def _cell(text: str) -> str:
    return re.sub(r"([\\`*_|<\[\]])", r"\\\1", text)


def _code(texts: Iterable[str]) -> str:
    return ", ".join("`" + re.sub(r"[`|\n]", " ", text) + "`" for text in texts)


def verification(papers: Sequence[Paper], results: Mapping[Claim, Result]) -> str:
    def row(claim: Claim) -> list[str]:
        fields = record(results[claim])
        verdict = fields["verdict"] + (f", premise ({claim.origin})" if claim.is_premise else "")
        listed = map(_code, (fields["assumptions"], fields["premises"]))
        return [_code([claim.id]), _cell(fields["title"]), verdict, _cell(fields["scope"]), *listed]

    def correction(paper: Paper, claim: Claim) -> str:
        found = counterexample_text(record(results[claim])["counterexample"])
        mends = _code(other.id for other in paper.claims if other.corrects is claim)
        text = _cell(f"{unicode_prose(claim.text)} Counterexample: {found}.")
        return f"{_code([claim.id])}: {text}" + (f" Corrected by {mends}." if mends else "")

    described = [
        {
            "title": _cell(unicode_prose(paper.title)),
            "source": _cell(paper.source),
            "rows": [row(claim) for claim in paper.claims],
            "left_out": [
                _cell(unicode_prose(f"{name}. {text}"))
                for name, text in (paper.left_out or {}).items()
            ],
            "corrections": [
                correction(paper, c) for c in paper.claims if results[c].counterexample
            ],
        }
        for paper in papers
    ]
    tally = summary(results[claim].verdict for paper in papers for claim in paper.claims)
    return render(__package__, "verification.md.j2", summary=tally, papers=described)
