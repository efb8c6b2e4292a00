"""The answers to questions about one chain: formulas where it has symbols, and else numbers."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr

from symq.errors import NotKnown, SymqError
from symq.kernel.chains import Chain, Question
from symq.markov.description import parameters
from symq.markov.formulas.conditions import NoFormula
from symq.markov.formulas.spreads import N, S, X, Z
from symq.markov.lowering import chain_arguments, method_call
from symq.notation.authoring.author import renamed
from symq.notation.authoring.lengths import length
from symq.numeric.checks import Unchecked

if TYPE_CHECKING:
    from symq.markov.formulas.answers import ChainFormulas, Found, Part
    from symq.markov.numbers.chains import ChainNumbers

_LONGEST_EXACT = 300  # of a value with no symbols; a longer one is given in floating point


class Solver:
    """Its two halves are imported when they are first needed."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self._known: dict[Question, tuple[Unchecked, str] | NotKnown] = {}

    @cached_property
    def formulas(self) -> ChainFormulas:
        from symq.markov.formulas.answers import ChainFormulas

        return ChainFormulas(self.chain)

    @cached_property
    def numbers(self) -> ChainNumbers:
        from symq.markov.numbers.chains import ChainNumbers

        return ChainNumbers(*chain_arguments(self.chain))

    def number(self, question: Question) -> tuple[Unchecked, str]:
        """A float or a numeric law, and how it was found."""
        if question not in self._known:
            method, arguments = method_call(self.chain, question)
            try:
                value, stage = getattr(self.numbers, method)(*arguments)
                self._known[question] = value, stage.described()
            except NotKnown as error:
                self._known[question] = error
        if isinstance(found := self._known[question], NotKnown):
            raise found
        return found

    def found(
        self, question: Question, part: Part, argument: Expr = N, may_name_steps: bool = False
    ) -> Found:
        free = sorted(parameters(self.chain, question), key=str)
        try:
            found = self.formulas.find(question, part, argument, may_name_steps)
        except NoFormula as error:
            mend = f"; for numbers, --set {', '.join(map(str, free))}" if free else ""
            if sizes := [symbol for symbol in free if symbol in self.formulas.whole(question)]:
                mend = f"; give {sizes[0]} a value, as with --set {sizes[0]}=5"
            raise NoFormula(f"there is no formula, since {error}{mend}") from None
        if not free and (found.value.has(sp.Sum) or length(found.value) > _LONGEST_EXACT):
            raise NoFormula("its exact value is too long to be of use")
        return found

    def value(self, question: Question, may_name_steps: bool) -> Expr:
        """With no symbols, it is exact if it can be, and else a float."""
        if parameters(self.chain, question):
            return self.found(question, "value", may_name_steps=may_name_steps).value
        with suppress(NotKnown):  # the numbers describe a fault of the chain best
            self.number(question)
        try:
            return self.found(question, "value").value
        except NoFormula:
            return sp.Float(self.number(question)[0])

    def part(
        self, question: Question, may_name_steps: bool, part: Part, argument: Expr | None = None
    ) -> Expr:
        """Of a law."""
        if argument is None or argument.is_Integer:
            return self.found(
                question, part, N if argument is None else argument, may_name_steps
            ).value
        return renamed(self.found(question, part).value, dict.fromkeys((N, S, X, Z), argument))


@lru_cache(maxsize=8)
def stability(chain: Chain) -> tuple[Basic, ...]:
    """The conditions for an equilibrium, if they are known."""
    with suppress(SymqError):
        return Solver(chain).found(Question("mean"), "value").conditions
    return ()
