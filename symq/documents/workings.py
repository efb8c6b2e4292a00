"""A model's derivation, as a paper whose claims stand among words."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sympy import Basic, Expr, Ne, Tuple

from symq.documents.blocks import Block, Display, Heading, Text
from symq.documents.papers import Paper, ShownClaim
from symq.errors import SymqError
from symq.kernel.arguments import Argument
from symq.kernel.claims import Claim
from symq.kernel.lemmas import starting_scope
from symq.kernel.proofs import Open, prove
from symq.kernel.signs import Scope
from symq.kernel.terms import Quantity, nodes
from symq.notation.authoring.cases import unequal
from symq.notation.letters import Letters
from symq.notation.prose import suggestion


class Stated(NamedTuple):
    """A claim, with words between its arguments."""

    claim: Claim
    items: Sequence[Text | Display | Argument]


Part = Block | Text | Stated


def is_proved(parts: Iterable[Argument], given: Iterable[Basic] = ()) -> bool:
    """By the kernel, if the claims that they cite hold."""
    try:
        return not prove(Claim("trial", tuple(parts), tuple(given)))
    except (Open, SymqError):
        return False


def _with_needs(parts: tuple[Argument, ...], given: tuple[Basic, ...]) -> tuple[Basic, ...]:
    """With what the statements need in order to have a value, as a reader would write that."""
    for need in starting_scope(Claim("trial", parts, given)).facts:
        if not Scope(given).holds(need):
            given += (unequal(need.lhs - need.rhs) if isinstance(need, Ne) else need,)
    return given


@dataclass(eq=False, repr=False)
class Derivation(Paper):
    """`measures` has the quantity or the random time of each measure, by its name. For a reader it
    has what is short. If some measures are `wanted`, it has all that is known of just those."""

    wanted: Collection[str] | None = None
    parts: list[Part] = field(default_factory=list, init=False)
    measures: dict[str, Expr] = field(default_factory=dict, init=False)
    values: dict[Expr, Expr] = field(default_factory=dict, init=False)  # of its letters
    letters: Letters = field(default_factory=lambda: Letters(()), init=False)

    def say(self, *parts: Block | Text) -> None:
        self.parts += filter(None, parts)

    def wants(self, name: str) -> bool:
        return self.wanted is None or name in self.wanted

    def begin(self, title: Text) -> None:
        self.say(Heading(title))

    def take_back(self, size: int) -> None:
        """All but the first so many parts."""
        dropped = [part.claim for part in self.parts[size:] if isinstance(part, Stated)]
        self.claims[:] = [claim for claim in self.claims if claim not in dropped]
        del self.parts[size:]

    def symbol(self, name: str) -> Basic | type[Quantity]:
        """A measure, or else a symbol, a label or a quantity of its claims."""
        parts = (part for claim in self.claims for own in claim.statements for part in own.sides)
        found: dict[str, Basic | type[Quantity]] = {}
        for node in nodes(Tuple(*self.measures.values(), *parts)):
            if isinstance(node, Quantity):
                found.setdefault(type(node).__name__, node if node.is_integer else type(node))
                found |= {str(own): own for own in node.parameters if str(own) not in found}
            elif node.is_Symbol and not node.is_Dummy:
                found.setdefault(str(node), node)
        if name not in found:
            raise SymqError(f"{self.key} has no {name!r}; {suggestion(name, found)}")
        return found[name]

    def state(
        self,
        name: str,
        title: str,
        *items: Text | Display | Argument,
        given: Iterable[Basic] = (),
        expected: str = "proved",
        is_premise: bool = False,
    ) -> Claim:
        """Add a claim of the arguments among the items. Its id is made from the name."""
        stem = re.sub(r"[^A-Za-z0-9._]+", "-", name).strip("-._") or "measure"
        taken = {claim.id for claim in self.claims}
        ids = (f"{self.key}/{stem}" + (f"-{k}" if k > 1 else "") for k in range(1, len(taken) + 2))
        parts = tuple(item for item in items if isinstance(item, Argument))
        claim = ShownClaim(
            id=next(own for own in ids if own not in taken),
            parts=parts,
            given=_with_needs(parts, tuple(given)),
            title=title,
            expected="checked" if is_premise else expected,
            origin="textbook" if is_premise else None,
            place=f"{self.key}, claim {len(self.claims) + 1}",
        )
        self.claims.append(claim)
        self.parts.append(Stated(claim, [item for item in items if item]))
        return claim
