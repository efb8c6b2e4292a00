"""Every measure follows from the equilibrium, and from the mean time in each state.

A spread gives each state a number. From a start a, the discounted times y before the chain stops
solve y (s - Q) = a. A chance, a transform or a total is then a sum over y.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Generic, TypeVar

import sympy as sp
from sympy import Basic, Expr

from symq.kernel.chains import Chain, Move, Outset, Question, State, where
from symq.markov.formulas.conditions import NoFormula
from symq.markov.formulas.states import Moves

S, Z = sp.Dummy("s", positive=True), sp.Dummy("z", positive=True)  # of a transform, and of a pgf
X, N = sp.Dummy("x", positive=True), sp.Dummy("n", integer=True, nonnegative=True)
Spread = TypeVar("Spread")
Term = tuple[Spread, Expr]  # the sum of a formula over a spread


class Route(ABC):
    """It raises `NoFormula` for what it cannot do, and adds to `conditions` as it goes."""

    method: str

    def __init__(self, chain: Chain) -> None:
        self.chain, self.conditions = chain, list[Basic]()

    @abstractmethod
    def mean(self, formula: Expr) -> Expr:
        """In the long run."""

    @abstractmethod
    def chance(self, question: Question) -> Expr: ...

    @abstractmethod
    def total(self, question: Question) -> Expr:
        """Of a time too, whose formula is 1."""

    def variance(self, formula: Expr) -> Expr:
        return self.mean(formula**2) - self.mean(formula) ** 2

    def pmf(self, formula: Expr, n: Expr) -> Expr:
        if not n.is_Integer:
            raise NoFormula("its probabilities have no one form; ask for one, or for the pgf")
        return self.mean(where(sp.Eq(formula, n)))

    def moment(self, question: Question, order: int, about_mean: bool = False) -> Expr:
        raise NoFormula("only the mean of this time has one")

    def transform(self, question: Question) -> Expr:
        """Of a time, or of a mean as a function of time."""
        raise NoFormula("only the mean of this time has one")


class SpreadRoute(Route, Generic[Spread]):
    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self.moves = Moves(chain, self.conditions)

    @abstractmethod
    def _only(self, state: State) -> Spread: ...

    @abstractmethod
    def _find_equilibrium(self) -> Spread: ...

    @abstractmethod
    def _after(self, spread: Spread, moves: Sequence[Move]) -> Spread:
        """The law of where these moves lead."""

    @abstractmethod
    def _times(self, start: Spread, question: Question, s: Expr) -> Spread | None:
        """None if the total of the question's formula is infinite."""

    @abstractmethod
    def _sum(self, *terms: Term[Spread], less_square: Term[Spread] | None = None) -> Expr: ...

    @cached_property
    def equilibrium(self) -> Spread:
        return self._find_equilibrium()

    def _start(self, outset: Outset) -> Spread:
        if outset.state:
            return self._only(outset.state)
        moves = [self.chain.moves[k] for k in outset.after]
        return self._after(self.equilibrium, moves) if moves else self.equilibrium

    def mean(self, formula: Expr) -> Expr:
        return self._sum((self.equilibrium, formula))

    def variance(self, formula: Expr) -> Expr:
        return self._sum((self.equilibrium, formula**2), less_square=(self.equilibrium, formula))

    def _arrival(self, question: Question, s: Expr) -> Expr:
        start, moves = self._start(question.outset), question.outset.moves(self.chain)
        times = self._times(start, question._replace(formula=sp.S.Zero), s)
        assert times is not None
        flows = ((times, move.flow(question.goal)) for move in moves)
        return self._sum((start, where(question.goal)), *flows)

    def chance(self, question: Question) -> Expr:
        return self._arrival(question, sp.S.Zero)

    def transform(self, question: Question) -> Expr:
        if question.kind == "time":
            return self._arrival(question, S)
        times = self._times(self._start(question.outset), question, S)
        assert times is not None
        return self._sum((times, question.formula))

    def total(self, question: Question) -> Expr:
        times = self._times(self._start(question.outset), question, sp.S.Zero)
        return sp.oo if times is None else self._sum((times, question.formula))

    def moment(self, question: Question, order: int, about_mean: bool = False) -> Expr:
        """With `about_mean`, the order is 2."""
        spreads = [self._start(question.outset)]
        for _ in range(order):
            if (times := self._times(spreads[-1], question, sp.S.Zero)) is None:
                return sp.oo
            spreads.append(times)
        mean = (spreads[1], sp.S.One) if about_mean else None
        return self._sum((spreads[-1], sp.factorial(order)), less_square=mean)
