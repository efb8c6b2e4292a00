"""What a statement rests on, and the one place where verdicts are combined."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from sympy import Basic, Expr, Symbol

from symq.kernel.claims import VERDICTS, Claim

Size = frozenset[tuple[Symbol, Expr]]  # a value for each of some whole-number symbols
Item = TypeVar("Item")


@dataclass(frozen=True)
class Support:
    """A verdict, with what it covers and what it takes for granted.

    `sizes` are those at which it is known, or None for all. Each is marked with whether it can
    meet the assumptions; at the others there was nothing to show.
    """

    verdict: str = "proved"
    notes: tuple[str, ...] = ()
    sizes: Mapping[Size, bool] | None = None
    premises: tuple[Claim, ...] = ()
    assumptions: tuple[Basic, ...] = ()

    @property
    def holds(self) -> bool:
        return self.verdict not in ("refuted", "undecided")


def combine(*parts: Support) -> Support:
    """The weakest verdict, at the sizes that all parts share, on all that any of them rests on.

    >>> combine(Support("proved"), Support("checked")).verdict
    'checked'
    """
    verdicts = {part.verdict for part in parts} | {"proved"}
    verdict = "refuted" if "refuted" in verdicts else max(verdicts, key=VERDICTS.index)
    failed = [part for part in parts if part.verdict == verdict and not part.holds]
    notes = _union(part.notes for part in failed[:1] or parts)
    sizes = None if failed else _shared([p.sizes for p in parts if p.sizes is not None])
    if sizes is not None and not any(sizes.values()):
        verdict, notes, sizes = "undecided", ("no size is covered by every step",), None
    premises = _union(part.premises for part in parts)
    return Support(verdict, notes, sizes, premises, _union(part.assumptions for part in parts))


def lent(claim: Claim, support: Support) -> Support:
    """What a claim gives to one that cites it.

    Its conditions are met where it is used, and its named assumptions are in `Claim.assumed`. Its
    sizes are not passed on, since it may be used at others.

    >>> lent(geometric, Support("refuted")).notes
    ('it cites example/geometric, which is refuted',)
    """
    inherited = Support(premises=support.premises)
    if not support.holds:
        why = f"it cites {claim.id}, which is {support.verdict}"
        return replace(inherited, verdict="undecided", notes=(why,))
    if claim.is_premise:
        return replace(inherited, premises=(*support.premises, claim))
    if support.verdict == "proved":
        return inherited
    return replace(inherited, verdict=support.verdict, notes=(f"rests on {claim.id}",))


def _union(groups: Iterable[Iterable[Item]]) -> tuple[Item, ...]:
    return tuple(dict.fromkeys(item for group in groups for item in group))


def _shared(covers: list[Mapping[Size, bool]]) -> Mapping[Size, bool] | None:
    """The sizes that agree with one of each cover, in the symbols that they have in common."""
    if not covers:
        return None
    shared, *others = covers
    for cover in others:
        shared = {
            ours | theirs: shared[ours] and cover[theirs]
            for ours in shared
            for theirs in cover
            if len(dict(ours | theirs)) == len(ours | theirs)
        }
    return shared
