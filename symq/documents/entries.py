"""One claim as a reader sees it: motivation, statement, derivation and verdict."""

from collections.abc import Iterable, Iterator, Sequence

from symq.documents import outline, sentences
from symq.documents.blocks import (
    Block,
    Code,
    Display,
    Entry,
    Italic,
    Listing,
    Paragraph,
    Row,
    Text,
    Verdict,
    joined,
)
from symq.documents.sentences import Refer, formula
from symq.kernel.arguments import Argument, Chain, Observation, Statement
from symq.kernel.claims import Claim
from symq.notation.tidy import tidy
from symq.proving.verdicts import Result


def kind(claim: Claim) -> str:
    if claim.is_premise:
        return "Premise"
    return "Claim" if claim.expected == "refuted" else "Result"


def by_id(claims: Sequence[Claim]) -> Text:
    return joined(Code(claim.id) for claim in claims)


def stated(statements: Sequence[Statement]) -> Display:
    """Statements with one left side."""
    rows = [Row(s.relation, tidy(s.right), sentences.scope(s.where)) for s in statements]
    return Display(tidy(statements[0].left), rows)


def _because(reasons: Iterable[Claim | str], refer: Refer) -> list[Text]:
    return joined((by if isinstance(by, str) else refer([by]) for by in reasons), last=", ")


def calculation(words: Text, chain: Chain, refer: Refer) -> Iterator[Block]:
    first, lines = outline.lines(chain)
    if lines:
        yield from [Paragraph(words)] if words else []
        yield Display(first, [Row(r, line, _because(why, refer)) for r, line, why in lines])
    else:
        cited = [by for by in outline.reasons(chain.steps) if isinstance(by, Claim)]
        why = [", by ", refer(cited)] if cited else ""
        yield Paragraph(
            [words, " both sides are " if words else "Both sides are ", formula(first), why, "."]
        )


def _is_brief(part: Argument) -> bool:
    """Whether the argument says no more than the statement, and so is shown only once."""
    if not isinstance(part, Chain):
        return False
    lines = outline.lines(part)[1]
    has_two_notes = part.where and any(why for *_, why in lines)
    return len(lines) == len(part.statements) and not has_two_notes


def statements(claim: Claim, refer: Refer | None = None) -> Iterator[Block]:
    """With `refer`, one that takes a single step shows its reason."""
    for part in claim.parts:
        if isinstance(part, Observation):
            yield Paragraph(Italic(part.text))
        elif refer and _is_brief(part) and not part.chains[0].where and claim.expected != "refuted":
            yield from calculation("", part.chains[0], refer)
        else:
            yield stated(part.statements)


def _derivation(claim: Claim, refer: Refer) -> Iterator[Block]:
    lead: Text = Italic("Derivation. ")
    for part in claim.parts:
        for words, chain in () if _is_brief(part) else outline.passages(part, formula):
            yield from calculation([lead, words] if lead or words else "Likewise,", chain, refer)
            lead = ""


def framed(part: Argument, refer: Refer) -> Iterator[Block]:
    """The statement of an argument that is no chain, and then its chains."""
    yield stated(part.statements)
    for words, chain in outline.passages(part, formula):
        yield from calculation(words, chain, refer)


def introduction(text: str, result: Result) -> Iterator[Block]:
    shown = {condition: sentences.displayed(condition) for condition in result.assumptions}
    said = sentences.assumptions([condition for condition in shown if not shown[condition]])
    displays = [*filter(None, shown.values())]
    lead = ("Assume also that" if said else "Assume that") if displays else ""
    if parts := [part for part in (text, said, lead) if part]:
        yield Paragraph(joined(parts, " ", " "))
    for number, display in enumerate(displays, 1):
        yield from (display, Paragraph("and" if number < len(displays) else "Then"))


def verdict(result: Result, refer: Refer) -> Verdict:
    return Verdict(result.verdict, sentences.verdict(result, refer))


def aside(claim: Claim) -> Text:
    """Where the source has it, and its id."""
    place = f"({claim.equation})" if claim.equation[:1].isdigit() else claim.equation
    return [place + ("\u00a0\u00a0" if place else ""), Code(claim.id)]


def entry(result: Result, refer: Refer = by_id, name: str = "") -> Entry:
    claim = result.claim
    blocks = [
        *introduction(claim.text, result),
        *statements(claim, refer),
        *_derivation(claim, refer),
        *(Listing(table.headings, table.rows) for table in result.tables),
    ]
    title = f"{name or kind(claim)}. ", claim.title
    return Entry(title, aside(claim), [*blocks, verdict(result, refer)], claim.id if name else "")
