"""The paper that a derivation file builds: the kernel's, with what only a reader needs."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from symq.documents.drawings import Chart, Diagram
from symq.errors import SymqError
from symq.kernel import claims
from symq.kernel.arguments import Citation

Draw = Callable[[], Chart | Diagram]


class ShownClaim(claims.Claim):
    """In Jupyter it shows its derivation and its verdict, which is worked out then."""

    def __repr__(self) -> str:
        return f"<Claim {self.id}>"

    def _repr_html_(self) -> str:
        from symq.documents import notebook

        return notebook.html(self)

    def _repr_latex_(self) -> str:
        from symq.documents import notebook

        return notebook.mathjax(self)


if TYPE_CHECKING:  # it adds no method, and a claim cites the kernel's kind
    Claim = claims.Claim
else:
    Claim = ShownClaim


class MainResult(NamedTuple):
    claim: claims.Claim
    number: int | None  # of the one statement to show
    text: str


class Illustration(NamedTuple):
    draw: Draw
    caption: str
    after: claims.Claim | None


@dataclass(eq=False, repr=False)
class Paper(claims.Paper):
    """A sequence of claims, which becomes one document."""

    main_results: list[MainResult] = field(default_factory=list, init=False)
    figures: list[Illustration] = field(default_factory=list, init=False)
    left_out: dict[str, str] | None = field(default=None, init=False)
    _claim = ShownClaim

    def __repr__(self) -> str:
        return f"<Paper {self.key}, with {len(self.claims)} claims>"

    def main_result(self, result: claims.Claim | Citation, text: str = "") -> None:
        """Open the document with a claim, or with one `form` of it. `text` introduces it."""
        claim, number = (
            (result.source, result.number) if isinstance(result, Citation) else (result, None)
        )
        self.main_results.append(MainResult(self._own(claim), number, text))

    def not_covered(self, results: Mapping[str, str]) -> None:
        """List the numbered results of the source that no claim covers, each with what it says.
        An empty table says that there are none."""
        self.left_out = dict(results)

    def figure(self, after: claims.Claim | None = None) -> Callable[[Draw], Draw]:
        """Make a figure of a function that returns a `Chart` or a `Diagram`. Its docstring is the
        caption. It stands after a claim, or else at the start."""
        place = None if after is None else self._own(after)

        def register(draw: Draw) -> Draw:
            self.figures.append(Illustration(draw, inspect.getdoc(draw) or "", place))
            return draw

        return register

    def _replace(self, position: int, claim: claims.Claim) -> None:
        """The cell that made the old one will show the new one again."""
        old = self.claims[position]
        self.main_results = [result for result in self.main_results if result.claim is not old]
        self.figures = [figure for figure in self.figures if figure.after is not old]
        super()._replace(position, claim)

    def _own(self, claim: object) -> claims.Claim:
        if not isinstance(claim, claims.Claim) or claim not in self.claims:
            raise SymqError(f"{claim!r} is no claim of {self.key}")
        return claim
