"""The words around a derivation, shared by its documents and its terminal form."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import TypeVar

from sympy import Basic, Expr

from symq.kernel.arguments import (
    Argument,
    Chain,
    Citation,
    Eventually,
    Induction,
    Pathwise,
    SameDerivative,
    Squeeze,
    Step,
    Uniqueness,
    hypothesis,
)
from symq.kernel.claims import Claim
from symq.kernel.facts import relation
from symq.kernel.instances import Specialization
from symq.kernel.rules import Rule, Strategy
from symq.kernel.solutions import ChainFact
from symq.notation.latex import latex
from symq.notation.tidy import tidy
from symq.proving.evidence.survey import Counterexample

Shown = TypeVar("Shown")
Line = tuple[str, Expr, list[Claim | str]]  # a relation, a formula, and the reasons for it


def passages(
    part: Argument, show: Callable[[Basic], Shown]
) -> Iterator[tuple[list[str | Shown], Chain]]:
    """Each chain of an argument, with the words that introduce it."""

    def said(words: str, *formulas: Basic) -> list[str | Shown]:
        first, *rest = words.split("{}")
        return [first, *(p for pair in zip(map(show, formulas), rest, strict=True) for p in pair)]

    if isinstance(part, Chain):
        yield [], part
    elif isinstance(part, Induction):
        on, start = part.on, relation(part.on, "==", part.start)
        if any(isinstance(r, Citation) and r.source == hypothesis.source for r in part.reasons):
            way = "downward " if part.is_downward else ""
            yield said(f"By {way}induction on {{}}. For {{}},", on, start), part.base
            yield said("From {} to {},", *((on + 1, on) if way else (on, on + 1))), part.step
        else:
            yield said("For {},", start), part.base
            yield [f"For every {'smaller' if part.is_downward else 'larger'} value,"], part.step
    elif isinstance(part, Uniqueness):
        kind = "generating function" if part.variable.is_integer else "Laplace transform"
        edges = {">": part.above, "<": None if part.variable.is_integer else part.below}
        where = [relation(part.dual, way, at) for way, at in edges.items() if at is not None]
        words = f"Both sides have the same {kind}{' for {}' * len(where)}, so they are equal:"
        yield said(words, *where), part.proof
    elif isinstance(part, SameDerivative):
        yield ["Both sides have the same derivative,"], part.slope
        at = relation(part.variable, "==", part.point)
        yield said("and the same value at {}:", at), part.value
    elif isinstance(part, Pathwise):
        yield ["On every path,"], part.proof
    elif isinstance(part, Specialization):
        yield [f"By {part.source.id}, at these rates,"], part.proof
    elif isinstance(part, Squeeze):
        far = said("For {},", relation(part.left.variable, ">", part.beyond))
        others = map(said, ["and", "Both bounds have the same limit,", "and"])
        yield from zip([far, *others], part.chains, strict=True)
    elif isinstance(part, Eventually):
        yield said("For {},", relation(part.limit.first.variable, ">", part.beyond)), part.bound
        yield ["and the limit keeps this bound:"], part.limit


def reasons(steps: Iterable[Step]) -> list[Claim | str]:
    found: list[Claim | str] = []
    for by in (by for step in steps for by in step.by):
        if isinstance(by, Citation):
            found.append(by.source if isinstance(by.source, Claim) else str(by.source))
        elif isinstance(by, Rule | Strategy | ChainFact):
            found.append(by.name)
    return list(dict.fromkeys(found))


def listed(why: Iterable[Claim | str]) -> str:
    return ", ".join(by if isinstance(by, str) else by.id for by in why)


@lru_cache(maxsize=64)
def lines(chain: Chain) -> tuple[Expr, list[Line]]:
    """The chain, tidied. A step that then only repeats its line passes its reasons to the next."""
    first = last = tidy(chain.first)
    groups: list[list[Step]] = [[]]
    kept: list[tuple[str, Expr]] = []
    for step in chain.steps:
        groups[-1].append(step)
        if latex(line := tidy(step.line)) != latex(last) or step.relation != "==":
            kept.append((step.relation, last := line))
            groups.append([])
    if kept:
        groups[-2] += groups[-1]
    return first, [(*row, reasons(steps)) for row, steps in zip(kept, groups, strict=False)]


def values(counterexample: Counterexample) -> list[tuple[Expr, Expr]]:
    """Sizes first, then the other symbols."""
    pairs = counterexample.values.items()
    return sorted(pairs, key=lambda pair: (not pair[0].is_integer, str(pair[0])))
