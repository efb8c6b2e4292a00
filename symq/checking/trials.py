"""A quick look at whether two sides agree. It sorts links, and gives no verdict."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy import Expr
from sympy.core.function import AppliedUndef

from symq.checking.findings import FAILURES
from symq.checking.symbols import whole_numbers
from symq.kernel.facts import RELATIONS
from symq.kernel.terms import Binder, DerivativeAt, free, nodes
from symq.notation.reader import COUNTING_LETTERS
from symq.proving.evidence.balls import is_zero, shown, sign
from symq.proving.evidence.evaluate import Evaluation
from symq.proving.evidence.survey import Counterexample

_TRIALS = 7


@lru_cache(maxsize=1 << 14)
def _drawn(name: str, is_whole: bool, trial: int) -> Expr:
    """Small enough for a chance or a load. The letters that end a range are the larger."""
    source = random.Random(f"{name} {trial}")
    if is_whole:
        return sp.Integer(2 + int(3 * source.random()) + (3 if name in "nNMKcm" else 0))
    return sp.Rational(5 + int(24 * source.random()), 31 if source.random() < 0.5 else 37)


def is_endless_in_an_atom(expr: Expr) -> bool:
    """No example of the atom would say whether such a sum, integral or limit has a value."""
    for node in nodes(expr):
        if isinstance(node, Binder) and not isinstance(node, DerivativeAt):
            atoms = node.body.atoms(AppliedUndef, sp.Indexed)
            if getattr(node, "is_endless", True) and any(node.variable in free(a) for a in atoms):
                return True
    return False


@dataclass
class Trial:
    """One point, which keeps the values of the terms that it has seen."""

    number: int
    whole: frozenset[str]

    def __post_init__(self) -> None:
        self.values: dict[Expr, Expr] = {}
        self.evaluate = Evaluation(self._draw)

    def _draw(self, entry: Expr) -> Expr:
        return self.values.setdefault(
            entry, _drawn(str(entry), str(entry) in self.whole, self.number)
        )

    def sides(self, left: Expr, right: Expr) -> tuple[Expr, Expr] | None:
        try:
            return self.evaluate(left), self.evaluate(right)
        except FAILURES:
            return None

    def holds(self, left: Expr, relation: str, right: Expr) -> bool | None:
        if not (both := self.sides(left, right)):
            return None
        try:
            found = 0 if is_zero(both[0] - both[1]) else sign(both[0] - both[1])
        except FAILURES:
            return None
        return (found or 0) in RELATIONS[relation]

    def counterexample(self, left: Expr, right: Expr) -> Counterexample:
        alone = Trial(self.number, self.whole)
        first, second = map(alone.evaluate, (left, right))
        return Counterexample(alone.evaluate.shown(alone.values), shown(first), shown(second))


def trials(left: Expr, right: Expr) -> Iterator[Trial]:
    whole = frozenset(map(str, whole_numbers(sp.Tuple(left, right))))
    return (Trial(number, whole | COUNTING_LETTERS) for number in range(_TRIALS))


def agree(left: Expr, relation: str, right: Expr) -> bool | None:
    """By the first two points that say the same. None if too few have a value."""
    seen: list[bool] = []
    for trial in () if is_endless_in_an_atom(sp.Tuple(left, right)) else trials(left, right):
        if (holds := trial.holds(left, relation, right)) is not None:
            if holds in seen or (not holds and relation != "=="):
                return holds
            seen.append(holds)
    return None
