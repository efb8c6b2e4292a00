"""A claim in Jupyter: as HTML, and as LaTeX for a front end that prefers it."""

from symq.documents import entries, outline, reports, web
from symq.kernel.arguments import Observation
from symq.kernel.claims import Claim
from symq.kernel.terms import Assumed
from symq.notation.display import mathjax_text
from symq.notation.latex import RELATIONS, latex
from symq.notation.plain import plain
from symq.notation.prose import unicode_prose
from symq.proving.verdicts import Verifier

_verified = Verifier()  # a notebook shows a claim in several formats, and cites it again


def html(claim: Claim) -> str:
    result = _verified(claim)
    return web.fragment(entries.entry(result))


def mathjax(claim: Claim) -> str:
    result = _verified(claim)
    rows = [mathjax_text(f"{claim.id}: {unicode_prose(claim.title)}")]
    for condition in result.assumptions:
        shown = (
            mathjax_text(plain(condition)) if isinstance(condition, Assumed) else latex(condition)
        )
        rows.append(mathjax_text("Assume that ") + shown)
    for part in claim.parts:
        if isinstance(part, Observation):
            rows.append(mathjax_text(unicode_prose(part.text)))
        elif part not in part.chains:
            rows += (
                f"{latex(s.left)} {RELATIONS[s.relation]} {latex(s.right)}" for s in part.statements
            )
        conditions = dict.fromkeys(own for s in part.statements for own in s.where)
        rows += (mathjax_text("For ") + latex(own) for own in conditions)
        for words, chain in outline.passages(part, plain):
            first, lines = outline.lines(chain)
            rows += [*([mathjax_text("".join(words))] if words else []), latex(first)]
            for relation, line, why in lines:
                reason = mathjax_text(outline.listed(why))
                rows.append(rf"\quad {RELATIONS[relation]} {latex(line)} && {reason}")
    rows += map(mathjax_text, reports.conclusion(result))
    return (
        "$$\\begin{aligned}\n" + " \\\\\n".join(f"& {row}" for row in rows) + "\n\\end{aligned}$$"
    )
