"""A paper and its verdicts as a document: main results, contents, notation, and the claims."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from sympy import Basic

from symq.documents import entries
from symq.documents.blocks import (
    Block,
    Bold,
    Code,
    Contents,
    Display,
    Document,
    Entry,
    Figure,
    Heading,
    Items,
    Link,
    Listing,
    Paragraph,
    Row,
    Text,
    joined,
)
from symq.documents.drawings import Chart, Diagram
from symq.documents.papers import Illustration, MainResult, Paper
from symq.documents.sentences import formula
from symq.errors import SymqError
from symq.kernel.claims import Claim
from symq.kernel.terms import Quantity, nodes
from symq.notation.order import natural
from symq.proving.verdicts import Result

Results = Mapping[Claim, Result]
_MOST_MAIN = 5  # where the author names none
_VERDICTS = """Each claim ends with its verdict. A proof holds for all sizes and parameters, given
the premises that it lists. A premise is a fact of probability that algebra cannot supply: it is
assumed, and tested on its own. A test at small sizes is exact there, and a numerical check has a
tolerance."""
_ORIGINS = {
    "textbook": "These textbook facts of probability are assumed, and tested.",
    "paper": """These results of a paper are assumed too. Each is tested, and has its argument in
        words, which no machine has checked.""",
    "literature": "These theorems of other research papers are assumed, and tested.",
}


@dataclass
class _Writer:
    """`results` also hold the claims that the paper rests on. `beside` are the papers that are
    written with it; a claim of any other is stated again in the last section."""

    paper: Paper
    results: Results
    beside: Sequence[Paper]

    @cached_property
    def borrowed(self) -> list[Claim]:
        written = {claim for paper in (self.paper, *self.beside) for claim in paper.claims}
        own = self.paper.claims
        named = [
            c
            for claim in own
            for c in (*claim.cited, *self.results[claim].premises, claim.corrects)
        ]
        named += [c for claim in filter(None, named) for c in self.results[claim].premises]
        found = {claim for claim in named if claim and claim not in written}
        return sorted(found, key=lambda claim: (_key(claim), natural(claim.place), claim.id))

    @cached_property
    def numbers(self) -> dict[Claim, int]:
        return {claim: k for k, claim in enumerate([*self.paper.claims, *self.borrowed], 1)}

    def name(self, claim: Claim) -> str:
        return f"{entries.kind(claim)}\u00a0{self.numbers[claim]}"

    def ordered(self, claims: Sequence[Claim]) -> list[Claim]:
        last = len(self.numbers) + 1
        return sorted(claims, key=lambda c: (self.numbers.get(c, last), _key(c), natural(c.place)))

    def refer(self, claims: Sequence[Claim]) -> Text:
        """Such as "Premises 3 and 5", with those of another paper by their ids."""
        links: list[Text] = []
        for kind, group in groupby(
            self.ordered(claims), lambda c: c in self.numbers and entries.kind(c)
        ):
            alike = list(group)
            for k, claim in enumerate(alike):
                if kind:
                    word = f"{kind}s" if alike[1:] else kind
                    lead = "" if k else f"{word}\u00a0"
                    links.append(Link(f"{lead}{self.numbers[claim]}", claim.id))
                else:
                    links.append(Link(Code(claim.id), claim.id, f"{_key(claim)}.html"))
        return joined(links)

    def main_results(self) -> list[MainResult]:
        """Unless the author says otherwise, the last of those that nothing else uses."""
        claims = [c for c in self.paper.claims if self.results[c].support.holds]
        used = {other for claim in claims for other in claim.cited}
        ends = [MainResult(c, None, c.text) for c in claims if c not in used and not c.is_premise]
        return self.paper.main_results or ends[-_MOST_MAIN:]

    def opening(self) -> Iterator[Block]:
        if not (main := self.main_results()):
            return
        yield Heading("Main results", "main-results")
        explained: set[type[Quantity]] = set()
        for claim, number, text in main:
            result = self.results[claim]
            chosen = claim.statements[number - 1 : number] if number else claim.statements
            shown = [entries.stated(chosen)] if number else entries.statements(claim)
            blocks = [*entries.introduction(text or claim.text, result), *shown]
            if where := list(
                _abbreviations([*(s.right for s in chosen), *result.assumptions], explained)
            ):
                blocks += [Paragraph("where"), *where]
            yield Entry(
                claim.title, self.refer([claim]), [*blocks, entries.verdict(result, self.refer)]
            )
        yield from self.foundations([result.claim for result in main])

    def foundations(self, main: list[Claim]) -> Iterator[Block]:
        premises = self.ordered(
            [*{p: None for claim in main for p in self.results[claim].premises}]
        )
        if premises:
            yield Heading("What they rest on", "foundations")
        for origin, words in _ORIGINS.items():
            if listed := [self._premise(p) for p in premises if p.origin == origin]:
                yield from (Paragraph(words), Items(listed))

    def _premise(self, premise: Claim) -> Text:
        source = f" ({premise.source})" if premise.source else ""
        return [self.refer([premise]), ". ", premise.title, source]

    def omissions(self) -> Iterator[Block]:
        if (left_out := self.paper.left_out) is None:
            return
        yield Heading("What is not covered", "not-covered")
        if left_out:
            yield Paragraph(
                "These numbered results of the source are not covered, or only in part."
            )
            yield Items([[Bold([name, ". "]), text] for name, text in left_out.items()])
        else:
            yield Paragraph("Every numbered result of the source has a claim above.")

    def notation(self) -> Iterator[Block]:
        rows = [
            (formula(entry), meaning, _definition(entry))
            for entry, meaning in self.paper.symbols.items()
        ]
        if rows:
            yield Heading("Notation", "notation")
            yield Listing(["Symbol", "Meaning", "Definition"], rows, [0.12, 0.47, 0.35])

    def figures(self, after: Claim | None) -> Iterator[Block]:
        places = [None, *self.paper.claims]
        ordered = sorted(self.paper.figures, key=lambda figure: places.index(figure.after))
        yield from (_figure(k, f) for k, f in enumerate(ordered, 1) if f.after is after)

    def sections(self) -> Iterator[Block]:
        for k, (title, text) in enumerate([("", ""), *self.paper.sections.items()]):
            claims = [claim for claim in self.paper.claims if claim.section == title]
            if title or (claims and not k):
                yield Heading(title or "Derivations", f"section-{k}", str(k or ""))
            yield from [Paragraph(text)] if text else []
            for claim in claims if title or not k else []:
                yield entries.entry(self.results[claim], self.refer, self.name(claim))
                yield from self.figures(claim)

    def corrections(self) -> Iterator[Block]:
        def item(claim: Claim) -> Text:
            mends = [other for other in self.paper.claims if other.corrects is claim]
            mended = [" See ", self.refer(mends), " instead."] if mends else ""
            return [
                Bold([claim.title, ". "]),
                self.refer([claim]),
                " is false. ",
                claim.text,
                mended,
            ]

        if refuted := [c for c in self.paper.claims if self.results[c].verdict == "refuted"]:
            yield from (Heading("Corrections", "corrections"), Items([*map(item, refuted)]))

    def citations(self) -> Iterator[Block]:
        if self.borrowed:
            yield Heading("Cited from elsewhere", "cited")
        for claim in self.borrowed:
            result = self.results[claim]
            blocks = [*entries.introduction("", result), *entries.statements(claim)]
            verdict = entries.verdict(result, self.refer_if_here)
            yield Entry(
                (f"{self.name(claim)}. ", claim.title),
                entries.aside(claim),
                [*blocks, verdict],
                claim.id,
            )

    def refer_if_here(self, claims: Sequence[Claim]) -> Text:
        return self.refer(claims) if set(claims) <= set(self.numbers) else entries.by_id(claims)


def document(paper: Paper, results: Results, beside: Sequence[Paper] = ()) -> Document:
    writer = _Writer(paper, results, beside)
    body = [*writer.notation(), *writer.sections(), *writer.corrections()]
    body += [*writer.omissions(), *writer.citations()]
    numbers = (
        " Numbers in round brackets are those of the source's equations." if paper.source else ""
    )
    blocks = [
        *([Paragraph(paper.abstract)] if paper.abstract else []),
        *writer.figures(None),
        *writer.opening(),
        Heading("Contents", "contents"),
        Contents([block for block in body if isinstance(block, Heading)]),
        Paragraph(_VERDICTS + numbers),
        *body,
    ]
    return Document(paper.title, blocks, paper.source and f"After {paper.source}")


def index(papers: Sequence[Paper], results: Results) -> Document:
    blocks: list[Block] = [Paragraph(_VERDICTS)]
    for paper in papers:
        blocks.append(Heading(Link(paper.title, "", f"{paper.key}.html")))
        texts = paper.source and f"After {paper.source}.", paper.abstract, _tally(paper, results)
        blocks += (Paragraph(text) for text in texts if text)
    return Document("Derivations", blocks)


def _tally(paper: Paper, results: Results) -> str:
    words = {"sizes": "tested at small sizes", "checked": "checked numerically"}
    verdicts = Counter(results[claim].verdict for claim in paper.claims if not claim.is_premise)
    counts = [f"{count} {words.get(verdict, verdict)}" for verdict, count in verdicts.most_common()]
    premises = len(paper.claims) - verdicts.total()
    counts += [f"{premises} assumed"] if premises else []
    return f"Its claims: {', '.join(counts) or 'none'}."


def _key(claim: Claim) -> str:
    return claim.id.partition("/")[0]


def _is_defined(entry: Basic) -> bool:
    """The label of a state stands for a number, which no reader needs."""
    return isinstance(entry, Quantity) and entry.definition is not None and bool(entry.label)


def _definition(entry: Basic) -> Text:
    meant = entry.definition if _is_defined(entry) else getattr(entry, "stands_for", None)
    return "" if meant is None else formula(meant)


def _abbreviations(formulas: list[Basic], explained: set[type[Quantity]]) -> Iterator[Display]:
    """Those that the formulas use, and that have not been explained yet."""
    for used in formulas:
        for kind in (type(node) for node in nodes(used) if _is_defined(node)):
            if kind not in explained:
                explained.add(kind)
                formulas.append(kind.definition)
                yield Display(kind(*kind.arguments), [Row("==", kind.definition)])


def _figure(number: int, figure: Illustration) -> Figure:
    try:
        if not isinstance(built := figure.draw(), Chart | Diagram):
            raise SymqError(f"it must return a Chart or a Diagram, not {built!r}")
        return Figure(built.drawn(), [Bold(f"Figure\u00a0{number}. "), figure.caption])
    except Exception as error:  # it is the author's code, and may fail in any way
        code = figure.draw.__code__
        cause = error if isinstance(error, SymqError) else f"{type(error).__name__}: {error}"
        raise SymqError(
            f"{code.co_filename}:{code.co_firstlineno}: the figure failed: {cause}"
        ) from None
