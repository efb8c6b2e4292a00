"""Chains that work both sides of a statement out as far as the rules go."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.kernel.arguments import Chain, Citation, Reason, Statement, chain
from symq.kernel.atoms import by_sign
from symq.kernel.domain import is_defined
from symq.kernel.lemmas import rewrite
from symq.kernel.rational import factors, is_rational_in
from symq.kernel.rules import Rule, apply_rule, limit_laws
from symq.kernel.signs import Scope
from symq.kernel.steps import limits_taken, replaced
from symq.kernel.terms import Binder, LimitAt, Ranged, SumOver, free, nodes, unfold
from symq.proving.search import rules

_ROUNDS = 4


@dataclass(frozen=True)
class Path:
    """An expression, and equal ones that it leads to, each with its reasons."""

    start: Expr
    steps: tuple[tuple[Expr, tuple[Reason, ...]], ...] = ()

    @property
    def end(self) -> Expr:
        return self.steps[-1][0] if self.steps else self.start

    def to(self, line: Expr, *reasons: Reason) -> "Path":
        return self if line == self.end else Path(self.start, (*self.steps, (line, reasons)))

    def by(self, rule: Rule, scope: Scope) -> "Path":
        before = unfold(self.end)
        if not before.has(Binder):
            return self
        try:
            after = (
                limits_taken(before, scope)
                if rule is limit_laws
                else apply_rule(rule, before, scope)
            )
        except SymqError:
            return self
        return self.to(after, rule) if after != before and is_defined(after, scope) else self

    def citing(self, citation: Citation, scope: Scope, backwards: bool = False) -> "Path":
        try:
            after = replaced(self.end, citation, scope, backwards)
        except SymqError:
            return self
        return self.to(after, citation)

    def respelt(
        self, change: Callable[[Expr, Scope], Expr | None], scope: Scope, by: Rule = rules.algebra
    ) -> "Path":
        """A step that brings out what a rule or a lemma looks for."""
        before = unfold(self.end)
        after = rewrite(before, scope, change)
        return self if after == before else self.to(after, by)

    def worked_out(self, scope: Scope) -> "Path":
        path = self.by(limit_laws, scope) if self.end.has(LimitAt) else self
        for _ in range(_ROUNDS):
            before = path
            path = path.respelt(by_sign, scope)
            for rule in rules.EVALUATING:
                path = path.by(rule, scope)
            if path is before:
                break
        return path


def joined(
    left: Path, relation: str, right: Path, by: Sequence[Reason] = (rules.algebra,)
) -> Chain:
    """Down the left path, across, and back up the right."""
    found = chain(left.start)
    for line, reasons in left.steps:
        found = found.eq(line, reasons)
    found = found.then(relation, right.end, by)
    earlier = [right.start, *(line for line, _ in right.steps)]
    for line, (_, reasons) in reversed(list(zip(earlier, right.steps, strict=False))):
        found = found.eq(line, reasons)
    return found


def worked_out(statement: Statement, scope: Scope) -> Chain:
    left, right = (Path(side).worked_out(scope) for side in statement.sides)
    return joined(left, statement.relation, right)


def rearranged(left: Path, right: Path, scope: Scope) -> Iterator[tuple[Path, Path]]:
    """The same pair with its sums in other orders, cut at other places, or counted otherwise."""
    apart = [path.respelt(_partial_fractions, scope) for path in (left, right)]
    if apart != [left, right]:
        yield apart[0].worked_out(scope), apart[1].worked_out(scope)
    for moves in _moves(sp.Tuple(left.end, right.end)):
        moved = [left, right]
        for rule in moves:
            moved = [path.by(rule, scope) for path in moved]
        moved = [
            new if new is old else new.worked_out(scope)
            for new, old in zip(moved, (left, right), strict=True)
        ]
        for pair in dict.fromkeys([(moved[0], right), (left, moved[1]), (moved[0], moved[1])]):
            counted = [p.by(rules.linearity, scope).by(rules.shift_index, scope) for p in pair]
            if not moves or pair != (left, right):
                yield from dict.fromkeys([pair, (counted[0], counted[1])])


def _partial_fractions(node: Expr, scope: Scope) -> Expr | None:
    if not isinstance(node, SumOver):
        return None
    k, parts = node.variable, sp.Mul.make_args(node.body)
    rational = sp.Mul(*(f for f in parts if is_rational_in(f, k) and free(f) == {k}))
    if sum(power < 0 for _, power in factors(rational)) < 2:
        return None
    return SumOver(node.body / rational * sp.apart(rational, k), *node.args[1:])


def _moves(sides: sp.Tuple) -> Iterable[tuple[Rule, ...]]:
    ranged = [node for node in nodes(unfold(sides)) if isinstance(node, Ranged)]
    if ranged:
        yield from [(), (rules.reversal,), (rules.exchange,), (rules.shift_index, rules.reversal)]
    starts = (
        start
        for node in ranged
        for start in (node.low, node.high + 1 if isinstance(node, SumOver) else node.high)
    )
    for point in dict.fromkeys(starts) if len(ranged) > 1 else ():
        if point is not sp.oo and free(point) <= free(sides):
            yield (rules.splitting(point),)
