"""The verdict on one statement: a counterexample, else a proof, else the sizes at which it
holds."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp
from sympy import Basic

from symq.checking import needs
from symq.checking.citations import Library
from symq.checking.known import known_in
from symq.checking.names import Notation, is_example
from symq.checking.readings import Reading
from symq.errors import SymqError
from symq.kernel.arguments import Argument, Statement
from symq.kernel.claims import Claim
from symq.kernel.domain import unmet
from symq.kernel.functions import STEPS
from symq.kernel.lemmas import starting_scope
from symq.kernel.proofs import Open, prove
from symq.kernel.signs import Scope
from symq.kernel.support import Support, combine
from symq.kernel.terms import Provided, Quantity, free, is_opaque, nodes, unfold
from symq.notation.plain import plain
from symq.notation.typed import HasValue, without_provisos
from symq.proving.evidence import sizes
from symq.proving.evidence.opinions import UNMET, agreement, doubt, reservation, where
from symq.proving.evidence.plans import Plan
from symq.proving.evidence.rounding import as_rounded
from symq.proving.evidence.survey import ENOUGH, Counterexample, Survey, confirm, hunt, outside
from symq.proving.search.chains import Path, joined
from symq.proving.search.prover import arguments
from symq.proving.verdicts import Result

_CLOSE = 1e-9  # how well the sides must agree somewhere, for an equation to count as checked
_CLOSE_TO_NUMBERS = 1e-6  # the same, where a model gives numbers with bounded errors
_IN_PIECES = (sp.Abs, sp.Max, sp.Min, *STEPS)


class Judge:
    """A result's claim is the statement with the argument found for it, and the lemmas used."""

    def __init__(self, reading: Reading, notation: Notation) -> None:
        self.reading, self.statement = reading, reading.statement
        self.given = (*reading.given, *reading.convergence)  # for the kernel
        # A paper's random times have values throughout, and their oracles are slow.
        explicit = [need for need in reading.needs if not is_opaque(need)]
        # Evaluation passes over what cancels under an integral or a limit; the kernel does not.
        inside = [need for need in explicit if need.term.has(Provided)]
        self._needs = (*explicit, *needs.as_conditions(inside, Scope(self.given)))
        self.met = (*self.given, *self._needs)  # by each point that is tried
        self.library = Library(notation, self.statement, self.given)
        self._needed = needs.as_conditions(reading.needs, Scope(self.given))

    def __call__(self) -> Iterator[Result]:
        """Ever better verdicts, so that the last one found in time can stand."""
        explicit = self.library.explicit()
        survey = hunt(Survey(explicit, self.met))
        if survey.counterexample and (rounded := as_rounded(self.statement, self.met)):
            yield self._result(Support("checked", (rounded[1],)))
            return
        if why := self._lacks_a_value():
            yield self._result(Support("undecided", (why,)))
            return
        if not survey.counterexample and (failed := self._outside(explicit)):
            yield failed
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
        with suppress(Open, SymqError):
            claim = self._claim(self._by_algebra)
            if not self._lacks_a_value() and not prove(claim):
                if not (survey := confirm(Survey(self.statement, self.met))).has_failed:
                    return Result(claim, self._proved(survey, starting_scope(claim)))
        return None

    def _lacks_a_value(self) -> str:
        """A term that has cancelled under an integral or a limit is not evaluated at every point
        of its range, so the kernel must be able to say where it is defined."""
        for need in self.reading.needs:
            bare = without_provisos(need.term)
            if need.term != bare and _is_known(bare, self.given):
                if not _is_known(need.term, self.given):
                    return f"a term that cancels in {plain(bare)} is not shown to be defined there"
        return ""

    def _outside(self, explicit: Statement) -> Result | None:
        """A failure at a point that meets the user's conditions, though not those of a proof."""
        reading = self.reading
        added = [fact for fact in self._where_defined() if fact not in reading.given]
        survey = outside(Survey(explicit, (*reading.given, *self._needs)), added)
        if not survey.has_failed or as_rounded(self.statement, self.met):
            return None
        if (found := survey.counterexample) is None:
            return self._result(Support("undecided", (doubt(survey.doubts[0]),)))
        symbols = free(sp.Tuple(*reading.convergence))
        is_declared = any(symbol.is_nonnegative and not symbol.is_integer for symbol in symbols)
        if not symbols or is_declared or symbols & free(sp.Tuple(*reading.given)):
            return self._result(Support("refuted"), found, reading.given)
        # The user gave no range at all, and may well mean the usual one.
        usual = " and ".join(map(plain, reading.convergence))
        why = f"it is false {where(found)}; if you mean {usual}, say so with --given"
        return self._result(Support("undecided", (why,)), given=reading.given)

    def _assumed(self, facts: Sequence[Basic]) -> Support:
        """These facts, and what the terms that have cancelled need."""
        endless = (need for need in self.reading.needs if _is_endless(need, self.statement))
        return Support(assumptions=tuple(dict.fromkeys([*facts, *self._needed, *endless])))

    def _proved(self, survey: Survey, scope: Scope) -> Support:
        return combine(self._assumed(scope.facts), reservation(survey, scope))

    def _result(
        self,
        support: Support,
        found: Counterexample | None = None,
        given: tuple[Basic, ...] | None = None,
    ) -> Result:
        given = self.given if given is None else given
        claim = Claim("draft", (), given, tuple(self.library.used))
        return Result(claim, combine(self._assumed(given), support), found)

    def _surveyed(self, survey: Survey) -> Result:
        if survey.counterexample:
            return self._result(Support("refuted"), survey.counterexample)
        is_scarce = survey.points < ENOUGH and survey.obstacle
        if survey.doubt or survey.divergence or is_scarce or not survey.points:
            why = doubt(survey.doubt) if survey.doubt else survey.divergence or survey.obstacle
            return self._result(Support("undecided", (why or UNMET,)))
        # Points say little of an inequality, or of a formula in pieces, unless it has no symbol.
        sides = unfold(survey.statement.sides)
        is_analytic = survey.statement.relation == "==" and not sides.has(*_IN_PIECES)
        close = _CLOSE_TO_NUMBERS if known_in(sides) else _CLOSE
        is_telling = (is_analytic or not free(sides)) and min(survey.errors.values()) < close
        note = f"no counterexample {agreement([survey])}, where it is defined"
        return self._result(Support("checked" if is_telling else "undecided", (note,)))

    @property
    def _by_algebra(self) -> Argument:
        return joined(
            Path(self.statement.left), self.statement.relation, Path(self.statement.right)
        )

    def _claim(self, part: Argument, more: tuple[Basic, ...] = ()) -> Claim:
        return Claim("draft", (part,), (*self.given, *more), self.library.bounds)

    def _scope(self, more: tuple[Basic, ...] = ()) -> Scope:
        """With what the statement needs in order to be defined."""
        return starting_scope(self._claim(self._by_algebra, more))

    def _where_defined(self) -> tuple[Basic, ...]:
        """The conditions, with those that the kernel would add if it can say them."""
        with suppress(SymqError):
            return self._scope().facts
        return self.given

    def _arguments(self, scope: Scope) -> Iterator[Argument]:
        left = Path(self.statement.left)
        relation = self.statement.relation
        right = Path(self.statement.right)
        yield joined(left, relation, right)
        yield from self.library.restatements()
        for paths in self.library.paths(scope):
            yield from arguments(*paths, relation, scope)
        for citation in self.library.citations():
            yield joined(left, relation, right, [citation])

    def _proof(self, survey: Survey) -> Result | None:
        """What the cancelled terms need may help a proof, and may hinder an induction."""
        for more in dict.fromkeys([(), self._needed]):
            with suppress(SymqError):
                scope = self._scope(more)
                for claim in (self._claim(part, more) for part in self._arguments(scope)):
                    with suppress(Open):
                        if not prove(claim):
                            used = tuple(dict.fromkeys([*self.library.used, *claim.cited]))
                            return Result(replace(claim, using=used), self._proved(survey, scope))
        return None

    def _counterexample_once_worked_out(self, survey: Survey) -> Counterexample | None:
        """The kernel may have a closed form where evaluation had only a ball, or a guess."""
        with suppress(SymqError):
            scope = self._scope()
            left, right = (Path(side).worked_out(scope).end for side in survey.statement.sides)
            worked = Statement(left, self.statement.relation, right)
            if worked != survey.statement and (not survey.points or any(survey.errors.values())):
                return hunt(Survey(worked, (*scope.facts, *self._needs))).counterexample
        return None

    def _at_sizes(self, explicit: Statement, so_far: Result) -> Iterator[Result]:
        if any(isinstance(n, Quantity) and is_example(n) for n in nodes(unfold(explicit.sides))):
            return
        plan = Plan(explicit, self.met)
        for largest in (2, 3, 4) if len(plan.symbols) < 6 else ():
            try:
                cover = sizes.covered(explicit, self.met, plan.up_to(largest))
            except SymqError:
                return
            if any(cover.values()):
                yield self._result(Support("sizes", sizes=cover), given=self._where_defined())
            if sum(cover.values()) > 8 or not plan.symbols:
                return


def _is_known(term: Basic, given: tuple[Basic, ...]) -> bool:
    """Whether the kernel can say where the term is defined."""
    try:
        unmet(term, Scope(given))
    except SymqError:
        return False
    return True


def _is_endless(need: HasValue, statement: Statement) -> bool:
    """Whether a whole series, integral or limit has cancelled."""
    bare = without_provisos(need.term)
    return needs.may_diverge(bare) and not statement.sides.has(bare)
