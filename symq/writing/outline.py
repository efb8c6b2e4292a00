"""The words around a derivation, shared by its LaTeX and its terminal form."""

from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from symq.evidence.survey import Counterexample
from symq.kernel.arguments import (
    Argument,
    Chain,
    Citation,
    Eventually,
    Induction,
    SameDerivative,
    Squeeze,
    Step,
    Uniqueness,
    hypothesis,
)
from symq.kernel.claims import Claim
from symq.kernel.rules import Rule, Strategy


def passages(part: Argument, show: Callable[[Any], str]) -> Iterator[tuple[str, Chain]]:
    """Each chain of an argument, with the words that introduce it."""
    if isinstance(part, Chain):
        yield "", part
    elif isinstance(part, Induction):
        on, start = show(part.on), show(sp.Eq(part.on, part.start, evaluate=False))
        ends = (show(part.on + 1), on) if part.is_downward else (on, show(part.on + 1))
        if any(isinstance(r, Citation) and r.source == hypothesis.source for r in part.reasons):
            yield f"By {'downward ' * part.is_downward}induction on {on}. For {start},", part.base
            yield "From {} to {},".format(*ends), part.step
        else:
            yield f"For {start},", part.base
            yield f"For every {'smaller' if part.is_downward else 'larger'} value,", part.step
    elif isinstance(part, Uniqueness):
        kind = "generating function" if part.variable.is_integer else "Laplace transform"
        edges = [(sp.Gt, part.above), (sp.Lt, None if part.variable.is_integer else part.below)]
        where = "".join(f" for {show(way(part.dual, at))}" for way, at in edges if at is not None)
        yield f"Both sides have the same {kind}{where}, so they are equal:", part.proof
    elif isinstance(part, SameDerivative):
        yield "Both sides have the same derivative,", part.slope
        at = show(sp.Eq(part.variable, part.point, evaluate=False))
        yield f"and the same value at {at}:", part.value
    elif isinstance(part, Squeeze):
        far = show(sp.Gt(part.left.variable, part.beyond, evaluate=False))
        words = f"For {far},", "and", "Both bounds have the same limit,", "and"
        yield from zip(words, part.chains, strict=True)
    elif isinstance(part, Eventually):
        far = show(sp.Gt(part.limit.first.variable, part.beyond, evaluate=False))
        yield f"For {far},", part.bound
        yield "and the limit keeps this bound:", part.limit


def reason(step: Step, refer: Callable[[Claim], str]) -> str:
    words = []
    for by in step.by:
        if isinstance(by, Citation):
            words.append(refer(by.source) if isinstance(by.source, Claim) else str(by.source))
        elif isinstance(by, Rule | Strategy):
            words.append(by.name)
    return ", ".join(dict.fromkeys(words))


def values(counterexample: Counterexample) -> list[tuple[Any, Any]]:
    """Sizes first, then the other symbols."""
    pairs = counterexample.values.items()
    return sorted(pairs, key=lambda pair: (not pair[0].is_integer, str(pair[0])))
