"""Using a paper's claims on a statement that cites none."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import sympy as sp
from sympy import Basic, Expr, IndexedBase

from symq.checking.names import Notation, is_explicit
from symq.checking.weights import without_weights
from symq.errors import SymqError
from symq.kernel.arguments import Chain, Citation, Statement
from symq.kernel.builders import derivative
from symq.kernel.claims import Claim
from symq.kernel.signs import Scope
from symq.kernel.terms import Mean, ProductOver, Quantity, SumOver, Tail, free, nodes, unfold
from symq.proving.search import rules
from symq.proving.search.chains import Path, joined
from symq.transforms import modes


class Library:
    """The claims that bear on one statement. `used` are those that its evaluation rests on."""

    def __init__(self, notation: Notation, statement: Statement, given: Sequence[Basic]) -> None:
        self.notation, self.statement, self.given = notation, statement, tuple(given)
        self.used = notation.sources_of(statement.sides)

    @cached_property
    def bounds(self) -> tuple[Claim, ...]:
        """The inequalities that may show the statement's sums to be positive."""
        explicit = unfold(self.explicit().sides)
        symbols = [free(node) for node in nodes(explicit) if isinstance(node, SumOver | Mean)]

        def bears(bounded: Expr) -> bool:
            ours = set(bounded.parameters) if isinstance(bounded, Quantity) else free(bounded)
            return any({s for s in ours if not s.is_integer} <= theirs for theirs in symbols)

        claims = self.notation.claims
        return tuple(
            c for c in claims if any(s.relation != "==" and bears(s.left) for s in c.statements)
        )

    def _forms(self) -> Iterator[tuple[Citation, Statement]]:
        for claim in self.notation.claims:
            for number, statement in enumerate(claim.statements, start=1):
                yield claim.form(number), statement

    def _laws(self) -> Iterator[Citation]:
        """The closed forms of its means and tails."""
        present = _laws_in(self.statement.sides)
        for citation, statement in self._forms():
            left = unfold(statement.left)
            is_law = isinstance(left, Mean | Tail) and type(left.law) in present
            if is_law and statement.relation == "==" and is_explicit(statement.right):
                yield citation

    def _closed(self, path: Path, scope: Scope) -> Path:
        for citation in self._laws():
            path = path.citing(citation, scope)
        return path

    def explicit(self) -> Statement:
        """With means and tails in closed form, which can be evaluated at any size."""
        left, right = (self._closed(Path(side), Scope(self.given)) for side in self.statement.sides)
        cited = (
            reason.source
            for path in (left, right)
            for _, by in path.steps
            for reason in by
            if isinstance(reason, Citation)
        )
        self.used += [
            c for c in dict.fromkeys(cited) if isinstance(c, Claim) and c not in self.used
        ]
        return Statement(left.end, self.statement.relation, right.end)

    def paths(self, scope: Scope) -> Iterator[tuple[Path, Path]]:
        """Ways to bring both sides into the same terms, the likeliest first."""
        alike = [self._in_plain_terms(Path(side), scope) for side in self.statement.sides]
        families = [
            f for f in free(self.statement.sides) if isinstance(f, IndexedBase) and f.is_positive
        ]
        if len(families) == 1 and any(unfold(path.end).has(ProductOver) for path in alike):
            left, right = (path.worked_out(scope) for path in alike)
            yield without_weights(left, right, families[0], scope)
        yield alike[0], alike[1]

    def _in_plain_terms(self, path: Path, scope: Scope) -> Path:
        """With no mean left, and with the weights of a paper written in one kind."""
        path = self._closed(path, scope)
        if unfold(path.end).has(Mean):
            spelt = path.respelt(_as_derivative, scope, rules.differentiation)
            closed = self._closed(spelt, scope)
            path = path if closed is spelt else closed
        for claim in (claim for claim in self.notation.claims if claim.statements):
            first = claim.statements[0]
            if (
                isinstance(first.left, Quantity)
                and first.relation == "=="
                and is_explicit(first.sides)
            ):
                path = path.citing(claim.form(1), scope)
        return path

    def restatements(self) -> Iterator[Chain]:
        """In the paper's own quantities, by each claim that speaks of just the same ones."""
        left, right = (self._as_in_the_paper(side) for side in self.statement.sides)
        named = _laws_in(sp.Tuple(left.end, right.end))
        for citation, statement in self._forms() if named else ():
            if _laws_in(statement.sides) == named:
                yield joined(left, self.statement.relation, right, [citation])

    def _as_in_the_paper(self, side: Expr) -> Path:
        kinds = self.notation.originals
        line = side.replace(lambda n: type(n) in kinds, lambda n: kinds[type(n)](*n.args))
        return Path(side).to(line, *map(Citation, self.notation.sources_of(side)))

    def citations(self) -> Iterator[Citation]:
        """Single claims on the random times that no closed form removes."""
        ours = _laws_in(self.explicit().sides)
        return (citation for citation, known in self._forms() if ours & _laws_in(known.sides))


def _laws_in(expr: Basic) -> set[type]:
    return {type(node) for node in nodes(unfold(expr)) if isinstance(node, Quantity)}


def _as_derivative(node: Expr, scope: Scope) -> Expr | None:
    """E[T^k exp(-sT)] as a derivative of the transform."""
    if not isinstance(node, Mean):
        return None
    x, s, parts = node.variable, sp.Dummy("s", positive=True), []
    transform = Mean(sp.exp(-s * x), x, node.law)
    with suppress(SymqError):
        for weight, power, rate in modes(node.body, x):
            parts.append(weight * (-1) ** power * derivative(transform, s, power, at=rate))
        return sp.Add(*parts)
    return None
