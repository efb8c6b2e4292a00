"""The words around a derivation, shared by its LaTeX and its terminal form."""

from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from symq.evidence.reasons import AtSizes, Experiment
from symq.evidence.sampling import Counterexample
from symq.kernel.claims import (
    Chain,
    Citation,
    Claim,
    Induction,
    Part,
    Step,
    Uniqueness,
    hypothesis,
)


def passages(part: Part, show: Callable[[Any], str]) -> Iterator[tuple[str, Chain]]:
    """Each chain of an argument, with the words that introduce it."""
    if isinstance(part, Chain):
        yield "", part
    elif isinstance(part, Induction):
        on, start = show(part.on), show(sp.Eq(part.on, part.start, evaluate=False))
        cited = (reason for step in part.step.steps for reason in step.by)
        inductive = any(isinstance(r, Citation) and r.source == hypothesis.source for r in cited)
        yield (f"By induction on {on}. For {start}," if inductive else f"For {start},"), part.base
        yield (
            (f"From {on} to {show(part.on + 1)}," if inductive else "For every larger value,"),
            part.step,
        )
    elif isinstance(part, Uniqueness):
        kind = "generating function" if part.variable.is_integer else "Laplace transform"
        yield f"Both sides have the same {kind}, so they are equal:", part.proof


def reason(step: Step, refer: Callable[[Claim], str]) -> str:
    words = []
    for by in step.by:
        if isinstance(by, Citation):
            words.append(refer(by.source) if isinstance(by.source, Claim) else by.source)
        elif not isinstance(by, AtSizes | Experiment):
            words.append(by.name)
    return ", ".join(dict.fromkeys(words))


def values(counterexample: Counterexample) -> list[tuple[Any, Any]]:
    """Sizes first, then the other symbols."""
    pairs = counterexample.values.items()
    return sorted(pairs, key=lambda pair: (not pair[0].is_integer, str(pair[0])))
