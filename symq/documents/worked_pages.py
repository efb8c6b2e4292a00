"""A derivation and its verdicts, as a document that stands alone."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import cast

import sympy as sp
from sympy import Basic

from symq.documents import entries, outline, sentences
from symq.documents.blocks import (
    Block,
    Bold,
    Display,
    Document,
    Entry,
    Figure,
    Heading,
    Link,
    Math,
    Paragraph,
    Row,
    Text,
    joined,
)
from symq.documents.sentences import formula
from symq.documents.workings import Derivation, Stated
from symq.kernel.arguments import Argument, Chain
from symq.kernel.claims import Claim
from symq.kernel.instances import Specialization
from symq.kernel.solutions import Named
from symq.kernel.terms import Quantity, SmallRoot, nodes
from symq.notation.latex import latex
from symq.notation.order import natural
from symq.notation.tidy import tidy
from symq.proving.verdicts import Result

_MOST_DISPLAYED = 24  # named steps; more of them run on in a paragraph
_OFTEN = 3  # results, that need a condition


def _in_paragraphs(
    items: Sequence[Text | Display | Argument],
) -> Iterator[Text | Display | Argument]:
    """Words that follow each other make one paragraph."""
    runs = groupby(filter(None, items), lambda item: isinstance(item, Argument | Display))
    for is_formula, run in runs:
        yield from run if is_formula else [joined(cast(Iterator[Text], run), " ", " ")]


class _Writer:
    def __init__(self, paper: Derivation, verdict: Callable[[Claim], Result]) -> None:
        self._verdict = verdict
        self._numbers = {claim: k for k, claim in enumerate(paper.claims, 1)}
        self._explained: set[type] = set()
        uses = Counter(own for claim in paper.claims for own in verdict(claim).assumptions)
        self._standing = {own for own, count in uses.items() if count >= _OFTEN}
        self._assumed: set[Basic] = set()

    def _name(self, claim: Claim) -> str:
        return f"{entries.kind(claim)}\u00a0{self._numbers[claim]}"

    def refer(self, claims: Sequence[Claim]) -> Text:
        """A claim of another paper is named in words."""
        return joined(
            Link(self._name(claim), claim.id)
            if claim in self._numbers
            else claim.title[:1].lower() + claim.title[1:]
            for claim in claims
        )

    def _assumptions(self, conditions: Sequence[Basic]) -> Iterator[Text]:
        """Those that many results need are said once."""
        standing = [own for own in conditions if own in self._standing - self._assumed]
        self._assumed |= {*standing}
        yield sentences.assumptions(standing, "From here on, assume")
        others = [own for own in conditions if own not in self._standing]
        yield sentences.assumptions(others, "Assume also" if self._assumed else "Assume")

    def entry(self, stated: Stated) -> Entry:
        claim, result = stated.claim, self._verdict(stated.claim)
        items = _in_paragraphs([*self._assumptions(result.assumptions), *stated.items])
        self._explained |= {type(own.left) for own in claim.statements if not own.left.args}
        blocks: list[Block] = []
        pending: list[Basic] = []
        for item in items:
            if isinstance(item, Argument):
                blocks += self._argument(item)
                pending += (line for chain in item.chains for line in chain.lines)
            elif isinstance(item, Display):
                blocks.append(item)
            else:
                blocks += [*self._where(pending), Paragraph(item)]
                pending = []
        blocks += self._where(pending)
        title = f"{self._name(claim)}. ", claim.title
        if result.verdict != "proved":
            return Entry(title, "", [*blocks, entries.verdict(result, self.refer)], claim.id)
        own = [premise for premise in result.premises if premise in self._numbers]
        source = self.refer(own) if own else "textbook premises"
        basis = [", from ", source] if result.premises else ""
        return Entry(title, [Bold("Proved"), basis], blocks, claim.id)

    def _argument(self, part: Argument) -> Iterator[Block]:
        if isinstance(part, Specialization):  # its first line is in the paper's own terms
            rows = [Row("==", tidy(step.line)) for step in part.proof.steps]
            yield Display(part.left, rows)
            return
        if not isinstance(part, Chain):
            yield from entries.framed(part, self.refer)
            return
        first, lines = outline.lines(part)
        if len(lines) > 1:
            yield from (
                [Paragraph(["For ", sentences.ranges(part.where), ","])] if part.where else []
            )
            yield from entries.calculation("", part, self.refer)
        elif lines:
            yield Display(first, [Row(*lines[0][:2], sentences.scope(part.where))])

    def _where(self, lines: list[Basic]) -> Iterator[Block]:
        """The abbreviations and the named steps that have not been explained yet."""
        found: list[Quantity] = []
        for line in lines:
            for term in (node for node in nodes(line) if isinstance(node, Quantity)):
                meaning = term.formula if isinstance(term, Named) else term.definition
                is_own = term.label and not term.meaning and type(term) not in self._explained
                if is_own and (meaning is not None or isinstance(term, SmallRoot)):
                    self._explained.add(type(term))
                    found.append(term)
                    lines += [] if meaning is None else [meaning]
        shown: list[Display] = []
        for term in sorted(found, key=lambda term: natural(str(term))):
            if isinstance(term, SmallRoot):
                terms = (c * term**k for k, c in enumerate(term.terms))
                words = " is the least root between 0 and 1 of "
                yield Paragraph(["Here ", formula(term), words, Math(latex(sp.Add(*terms))), "."])
            elif isinstance(term, Named):
                shown.append(Display(term, [Row("==", term.formula)]))
            else:
                shown.append(
                    Display(type(term)(*term.arguments), [Row("==", tidy(term.definition))])
                )
        if len(shown) > _MOST_DISPLAYED:
            steps = (Math(f"{latex(own.first)} = {latex(own.rows[0].line)}") for own in shown)
            yield Paragraph(["where ", joined(steps, "; ", "; and "), "."])
        elif shown:
            yield Paragraph("where")
            yield from shown


def document(paper: Derivation, verdict: Callable[[Claim], Result]) -> Document:
    writer, blocks, sections, figures = _Writer(paper, verdict), list[Block](), 0, 0
    for part in paper.parts:
        if isinstance(part, Stated):
            part = writer.entry(part)
        elif isinstance(part, Heading):
            part = replace(part, number=str(sections := sections + 1))
        elif isinstance(part, Figure):
            number = Bold(f"Figure\u00a0{(figures := figures + 1)}. ")
            part = replace(part, caption=[number, part.caption])
        blocks.append(part if isinstance(part, Block) else Paragraph(part))
    return Document(paper.title, blocks, is_compact=True)
