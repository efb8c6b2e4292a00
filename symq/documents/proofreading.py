"""What in a claim's text is meant as mathematics, and will be shown as it was typed."""

from collections.abc import Iterable, Iterator

from symq.kernel.arguments import Observation
from symq.kernel.claims import Claim
from symq.kernel.terms import Quantity, nodes
from symq.notation.prose import is_math, runs


def _faults(claim: Claim) -> Iterator[str]:
    in_words = (part.text for part in claim.parts if isinstance(part, Observation))
    for text in (claim.title, claim.text, *in_words):
        for part, is_formula in runs(text):
            if not is_formula and "$" in part:
                start = part[part.index("$") :][:30]
                yield f"{start!r} has a lone $, or LaTeX that is not read"
    terms = (node for statement in claim.statements for node in nodes(statement.sides))
    for kind in (type(node) for node in terms if isinstance(node, Quantity)):
        if not is_math(kind.label):
            yield f"the label {kind.label!r} of {kind.__name__} is LaTeX that is not read"


def remarks(claims: Iterable[Claim]) -> Iterator[str]:
    """Each fault once, at the first claim that has it."""
    seen: set[str] = set()
    for claim in claims:
        for fault in _faults(claim):
            if fault not in seen:
                seen.add(fault)
                yield f"{claim.place}: {claim.id}: {fault}; it is shown as text"
