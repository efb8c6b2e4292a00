"""A paper and its verdicts as a LaTeX document."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sympy import Basic

from symq.evidence.reasons import Table
from symq.evidence.verdicts import Result
from symq.kernel.arguments import Argument, Chain, Observation
from symq.kernel.claims import Claim, Paper
from symq.kernel.terms import Assumed, Quantity
from symq.syntax.latex import latex
from symq.syntax.order import natural
from symq.syntax.text import escape, prose
from symq.templating import render
from symq.writing import outline
from symq.writing.layout import aligned, without_scaling

Refer = Callable[[Claim], str]


def inline(expr: Any) -> str:
    return f"${latex(expr)}$"


def _condition(condition: Basic) -> str:
    return f"that {prose(condition.text)}" if isinstance(condition, Assumed) else inline(condition)


def _kind(claim: Claim) -> str:
    return "Premise" if claim.is_premise else "Claim" if claim.expected == "refuted" else "Result"


def _paper(claim: Claim) -> str:
    return claim.id.partition("/")[0]


def _by_id(claim: Claim) -> str:
    return rf"\texttt{{{escape(claim.id)}}}"


def _chain(chain: Chain, refer: Refer) -> str:
    steps = ((step.relation, step.line, outline.reason(step, refer)) for step in chain.steps)
    return aligned(chain.first, steps)


def _is_brief(part: Argument) -> bool:
    """Whether the argument says no more than the statement, and so is shown only once."""
    return isinstance(part, Chain) and len(part.steps) == len(part.statements)


def _statements(claim: Claim, refer: Refer) -> Iterator[str]:
    for part in claim.parts:
        if isinstance(part, Observation):
            yield "\n" + rf"\emph{{{prose(part.text)}}}" + "\n"
        elif _is_brief(part) and claim.expected != "refuted":
            yield _chain(part.chains[0], refer)
        else:
            yield aligned(
                part.statements[0].left, ((s.relation, s.right, "") for s in part.statements)
            )


def _derivation(claim: Claim, refer: Refer) -> Iterator[str]:
    lead = r"\emph{Derivation.} "
    for part in claim.parts:
        for words, chain in () if _is_brief(part) else outline.passages(part, inline):
            yield f"{lead}{words}".strip() or "Likewise,"
            yield r"\nopagebreak" + "\n" + _chain(chain, refer)
            lead = ""


def _counterexample(result: Result) -> str:
    if not (found := result.counterexample):
        return ""
    where = ", ".join(f"${latex(key)} = {latex(value)}$" for key, value in outline.values(found))
    case = f"At {where}" if where else f"For {prose(found.case)}" if found.case else "Here"
    return (
        f"{case}, the left side is {inline(found.left)} and the right side is "
        f"{inline(found.right)}."
    )


def _entry(result: Result, refer: Refer) -> dict[str, Any]:
    claim = result.claim
    premises = sorted(
        result.premises, key=lambda p: (_paper(p) != _paper(claim), _paper(p), natural(p.place))
    )
    numbers = f"({escape(claim.equation)})\\quad " if claim.equation else ""
    return {
        "label": claim.id,
        "kind": _kind(claim),
        "title": prose(claim.title),
        "origin": numbers + _by_id(claim),
        "text": prose(claim.text),
        "given": "; ".join(map(_condition, result.assumptions)),
        "statements": list(_statements(claim, refer)),
        "derivation": list(_derivation(claim, refer)),
        "counterexample": _counterexample(result),
        "tables": [
            Table([*map(prose, t.headings)], [[*map(prose, row)] for row in t.rows])
            for t in result.tables
        ],
        "verdict": result.verdict.capitalize(),
        "scope": prose(result.scope),
        "premises": ", ".join(refer(p).removeprefix("Premise~") for p in premises),
        "corrects": refer(claim.corrects) if claim.corrects else "",
    }


def claim_latex(result: Result) -> str:
    """One derivation, to paste into a document that loads amsmath."""
    return without_scaling(render("symq.writing", "claim.tex.j2", entry=_entry(result, _by_id)))


def paper_latex(paper: Paper, results: Mapping[Claim, Result]) -> str:
    def refer(claim: Claim) -> str:
        return rf"{_kind(claim)}~\ref{{{claim.id}}}" if claim in paper.claims else _by_id(claim)

    def correction(claim: Claim) -> str:
        mends = [refer(other) for other in paper.claims if other.corrects is claim]
        mended = f" {' and '.join(mends)} takes its place." if mends else ""
        return f"{refer(claim)} is false. {prose(claim.text)}{mended}"

    sections = [
        {
            "title": prose(title),
            "text": prose(text),
            "entries": [_entry(results[c], refer) for c in paper.claims if c.section == title],
        }
        for title, text in {"": "", **paper.sections}.items()
    ]
    notation = [
        (latex(entry), prose(meaning), latex(entry.definition) if _is_defined(entry) else "")
        for entry, meaning in paper.symbols.items()
    ]
    return render(
        "symq.writing",
        "paper.tex.j2",
        title=prose(paper.title),
        source=prose(paper.source),
        abstract=prose(paper.abstract),
        notation=notation,
        sections=sections,
        corrections=[correction(c) for c in paper.claims if results[c].verdict == "refuted"],
    )


def _is_defined(entry: Any) -> bool:
    return isinstance(entry, Quantity) and entry.definition is not None
