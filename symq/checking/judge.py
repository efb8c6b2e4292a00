"""The verdict on one statement: a counterexample, else a proof, else the sizes at which it
holds."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from symq.checking.library import Library
from symq.checking.notation import Notation, is_example
from symq.checking.readings import Reading
from symq.errors import SymqError
from symq.evidence import sizes
from symq.evidence.decimals import as_rounded
from symq.evidence.opinions import agreement, doubt, reservation
from symq.evidence.plans import Plan
from symq.evidence.survey import ENOUGH, Counterexample, Survey, confirm, hunt
from symq.evidence.verdicts import Result
from symq.kernel.arguments import Argument, Statement
from symq.kernel.claims import Claim
from symq.kernel.lemmas import starting_scope
from symq.kernel.proofs import Open, prove
from symq.kernel.signs import Scope
from symq.kernel.support import Support, combine
from symq.kernel.terms import Quantity, free, nodes, unfold
from symq.search.chains import Path, joined
from symq.search.prover import arguments

_CLOSE = 1e-9  # how well the sides must agree somewhere, for an equation to count as checked


class Judge:
    """A result's claim is the statement with the argument found for it, and the lemmas used."""

    def __init__(self, reading: Reading, notation: Notation) -> None:
        self.statement, self.given = reading.statement, reading.given
        self.library = Library(notation, self.statement, self.given)

    def __call__(self) -> Iterator[Result]:
        """Ever better verdicts, so that the last one found in time can stand."""
        explicit = self.library.explicit()
        survey = hunt(Survey(explicit, self.given))
        if survey.counterexample and (rounded := as_rounded(self.statement, self.given)):
            yield self._result(Support("checked", (rounded[1],)))
            return
        yield (so_far := self._surveyed(survey))
        if survey.counterexample or survey.is_vacuous:
            return
        if not survey.doubt and (proof := self._proof(survey)):
            yield proof
        elif found := self._counterexample_once_worked_out(survey):
            yield self._result(Support("refuted"), found)
        elif survey.points and not (survey.doubt or survey.divergence):
            yield from self._at_sizes(explicit, so_far)

    def at_once(self) -> Result | None:
        """A proof by algebra alone, with a second opinion but no search for a counterexample."""
        left, right = self.statement.sides
        with suppress(Open, SymqError):
            claim = self._claim(joined(Path(left), self.statement.relation, Path(right)))
            if (
                not prove(claim)
                and not (survey := confirm(Survey(self.statement, self.given))).has_failed
            ):
                scope = starting_scope(claim)
                return Result(
                    claim, combine(Support(assumptions=scope.facts), reservation(survey, scope))
                )
        return None

    def _result(self, support: Support, found: Counterexample | None = None) -> Result:
        claim = Claim("draft", (), self.given, tuple(self.library.used))
        return Result(claim, combine(Support(assumptions=self.given), support), found)

    def _surveyed(self, survey: Survey) -> Result:
        if survey.counterexample:
            return self._result(Support("refuted"), survey.counterexample)
        is_scarce = survey.points < ENOUGH and survey.obstacle
        if survey.doubt or survey.divergence or is_scarce or not survey.points:
            why = doubt(survey.doubt) if survey.doubt else survey.divergence or survey.obstacle
            return self._result(
                Support("undecided", (why or "found no values that meet the assumptions",))
            )
        # Points say little of an inequality, or of a formula in pieces, unless it has no symbol.
        sides = unfold(survey.statement.sides)
        is_analytic = survey.statement.relation == "==" and not sides.has(sp.Abs, sp.Max, sp.Min)
        is_telling = (is_analytic or not free(sides)) and min(survey.errors.values()) < _CLOSE
        note = f"no counterexample {agreement([survey])}, where it is defined"
        return self._result(Support("checked" if is_telling else "undecided", (note,)))

    def _claim(self, *parts: Argument) -> Claim:
        return Claim("draft", parts, self.given, self.library.bounds)

    def _scope(self) -> Scope:
        """With what the statement needs in order to be defined."""
        left, right = self.statement.sides
        return starting_scope(self._claim(joined(Path(left), self.statement.relation, Path(right))))

    def _arguments(self, scope: Scope) -> Iterator[Argument]:
        left, relation, right = (
            Path(self.statement.left),
            self.statement.relation,
            Path(self.statement.right),
        )
        yield joined(left, relation, right)
        yield from self.library.restatements()
        for paths in self.library.paths(scope):
            yield from arguments(*paths, relation, scope)
        for citation in self.library.citations():
            yield joined(left, relation, right, [citation])

    def _proof(self, survey: Survey) -> Result | None:
        with suppress(SymqError):
            scope = self._scope()
            for claim in map(self._claim, self._arguments(scope)):
                with suppress(Open):
                    if not prove(claim):
                        used = tuple(dict.fromkeys([*self.library.used, *claim.cited]))
                        support = combine(
                            Support(assumptions=scope.facts), reservation(survey, scope)
                        )
                        return Result(replace(claim, using=used), support)
        return None

    def _counterexample_once_worked_out(self, survey: Survey) -> Counterexample | None:
        """The kernel may have a closed form where evaluation had only a ball, or a guess."""
        with suppress(SymqError):
            scope = self._scope()
            left, right = (Path(side).worked_out(scope).end for side in survey.statement.sides)
            worked = Statement(left, self.statement.relation, right)
            if worked != survey.statement and (not survey.points or any(survey.errors.values())):
                return hunt(Survey(worked, scope.facts)).counterexample
        return None

    def _at_sizes(self, explicit: Statement, so_far: Result) -> Iterator[Result]:
        if any(isinstance(n, Quantity) and is_example(n) for n in nodes(unfold(explicit.sides))):
            return
        plan = Plan(explicit, self.given)
        for largest in (2, 3, 4) if len(plan.symbols) < 6 else ():
            try:
                cover = sizes.covered(explicit, self.given, plan.up_to(largest))
            except SymqError:
                return
            if any(cover.values()):
                yield self._result(Support("sizes", sizes=cover))
            if sum(cover.values()) > 8 or not plan.symbols:
                return
