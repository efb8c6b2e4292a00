"""The derivation of a Markov chain, measure by measure."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.documents.blocks import Figure, Italic, Name, Text
from symq.documents.workings import Derivation, is_proved
from symq.errors import SymqError
from symq.kernel import generating
from symq.kernel.arguments import Chain as Calculation, Statement, chain as calculation
from symq.kernel.builders import expectation
from symq.kernel.cells import Grid
from symq.kernel.chains import Chain, Question
from symq.kernel.claims import Claim
from symq.kernel.equations import LongRun
from symq.kernel.lemmas import rewrite
from symq.kernel.measures import Meaning, followed
from symq.kernel.proofs import Open
from symq.kernel.signs import Scope
from symq.kernel.solutions import ChainFact, Equilibrium, FirstStep
from symq.kernel.terms import Binder, Mean, Quantity, SumOver, native, substitute, unfold
from symq.markov.description import substituted, twins_of
from symq.markov.formulas.answers import Found, Part
from symq.markov.formulas.roots import Root
from symq.markov.formulas.spreads import S, X, Z
from symq.markov.solutions.courses import course_of
from symq.markov.solutions.grids import Cutter, strongest, wide_axes
from symq.markov.solutions.unknowns import Answer, Unknowns
from symq.markov.solver import Solver
from symq.models.working import words
from symq.models.working.calculations import (
    LONGEST,
    Finisher,
    Summed,
    cases,
    equation,
    summed,
    variance,
)
from symq.models.working.courses import forward_equations, probabilities
from symq.models.working.diagrams import diagram
from symq.models.working.long_run import Item, LongRunWork
from symq.models.working.passages import Passage
from symq.models.working.words import math
from symq.notation.authoring.cases import general
from symq.notation.authoring.lengths import length
from symq.notation.latex import latex
from symq.proving.evidence.reasons import at_points
from symq.proving.search import rules
from symq.proving.search.laplace import inverted, transform
from symq.proving.verdicts import examine

_LONGEST_EXTRA = 160  # of a variance, a transform or a tail, which a reader can do without
_LARGEST_DENOMINATOR = 10**60  # of a fraction that fits in a line
_LETTER = re.compile(r"[A-DF-OQ-Za-z](_?\d|_[a-zA-Z])?")  # E and P are operators
_NO_FORMULA = "No formula for it is derived here."


class Asked(NamedTuple):
    """A measure. `text` says what it is, after "is". `formula` gives a part of it as `symq solve`
    does, and raises if there is none. `answer` gives its numbers, if the chain's own do not."""

    name: str
    title: str
    text: Text
    question: Question
    formula: Callable[[Part], Found]
    answer: Answer | None = None
    letters: tuple[str, ...] = ()
    parts: tuple[Part, ...] = ("var", "pgf", "transform", "tail")


class ChainWork:
    def __init__(
        self,
        paper: Derivation,
        chain: Chain,
        asked: Sequence[Asked],
        names: Mapping[Symbol, Expr] = {},
    ) -> None:
        """The formulas of the measures may use `names`, each of which stands for a formula."""
        self._paper, self._solver = paper, Solver(chain)
        self._twins = twins = twins_of(chain, *(own.question for own in asked))
        self._chain: Chain = substituted(chain, twins)
        wanted = (own for own in asked if paper.wants(own.name))
        self._asked = [own._replace(question=substituted(own.question, twins)) for own in wanted]
        paper.letters.taken |= {*map(str, twins), *map(str, chain.symbols)}
        self._own_letters = {  # a measure whose name is a letter keeps it
            own.name: paper.letters(own.name)
            for own in asked
            if _LETTER.fullmatch(own.name) and own.name not in paper.letters.taken
        }
        self._unknowns, self._finisher = (
            Unknowns(self._chain, paper.letters),
            Finisher(paper.letters),
        )
        self._names = {
            name: self._unknowns.abbreviation(meaning.xreplace(twins), name.name)
            for name, meaning in names.items()
        }
        self._forward: set[Chain] = set()  # those whose forward equations have been written
        self._means: FirstStep | None = None  # those of the time at hand, for its variance
        cutter = Cutter(self._chain, Question("mean"))
        self._long_run = LongRunWork(
            paper, self._unknowns, cutter, self._finisher, self._own_formula
        )

    def describe(self, *more: Text) -> None:
        chain, paper = self._chain, self._paper
        paper.say([words.states(chain), *more], words.moves(chain, chain.moves))
        with suppress(SymqError):
            caption = "The states, and the rates of the moves between them."
            paper.say(Figure(diagram(chain, self._long_run.kinds).drawn(), caption))

    def derive(self) -> None:
        """The measures of the long run come first, since others may start in it."""

        def is_lasting(asked: Asked) -> bool:
            return asked.question.kind in ("mean", "count")

        lasting = [own for own in self._asked if is_lasting(own)]
        if any(is_lasting(own) or not own.question.outset.state for own in self._asked):
            self._long_run.equations  # noqa: B018 - this writes them
            if any(self._found(own, "value") for own in self._asked):
                self._long_run.solution  # noqa: B018
        for asked in lasting:
            (self._count if asked.question.kind == "count" else self._number)(asked)
        for asked in (own for own in self._asked if not is_lasting(own)):
            self._paper.begin(Name(asked.title))
            ways = {"time": self._time, "at": self._in_time, "over": self._in_time}
            ways["later"] = self._only_named
            ways.get(asked.question.kind, self._number)(asked)

    def _in_our_letters(self, found: Found) -> Expr:
        unknowns = self._unknowns
        value = found.value.xreplace(self._twins | self._names)
        steps = {name: meaning.xreplace(self._twins) for name, meaning in found.steps.items()}
        letters = {
            dummy: getattr(unknowns, name)
            for dummy, name in ((S, "s"), (Z, "z"), (X, "x"))
            if value.has(dummy)
        }
        roots = {root: unknowns.root(*root.args) for root in value.atoms(Root)}
        return value.xreplace(letters | roots | dict(unknowns.named(steps) if steps else {}))

    def _own(self, question: Question, part: Part) -> Found:
        plain = {twin: symbol for symbol, twin in self._twins.items()}
        return self._solver.found(substituted(question, plain), part)

    def _own_formula(self, question: Question) -> Expr | None:
        with suppress(SymqError):
            return self._in_our_letters(self._own(question, "value"))
        return None

    def _found(self, asked: Asked, part: Part) -> Found | None:
        is_for_a_reader = self._paper.wanted is None
        if part != "value" and part not in asked.parts and is_for_a_reader:
            return None
        with suppress(SymqError):
            found, longest = asked.formula(part), _LONGEST_EXTRA if is_for_a_reader else sp.oo
            if is_for_a_reader and found.value.is_Rational and found.value.q > _LARGEST_DENOMINATOR:
                return None
            is_short = not found.steps and length(general(found.value)) <= longest
            is_read = not found.value.has(sp.RootSum, sp.CRootOf)
            return found if part == "value" or (is_short and is_read) else None
        return None

    def _given(self, asked: Asked, found: Found) -> tuple[Basic, ...]:
        given = [condition.xreplace(self._twins) for condition in found.conditions]
        if self._starts_in_the_long_run(asked) and (solution := self._long_run.solution):
            given = [*solution.fact.grid.given, *given]
        return strongest(given)

    @staticmethod
    def _starts_in_the_long_run(asked: Asked) -> bool:
        return not asked.question.outset.state

    def _cutter(self, asked: Asked) -> Cutter:
        return Cutter(self._chain, asked.question)

    def _measure(self, asked: Asked, *letters: str) -> Expr:
        """With no letter, it is printed as its name."""
        letter, choices = self._own_letters.get(asked.name), (*asked.letters, *letters)
        letter = letter or (self._paper.letters(*choices) if choices else None)
        label = latex(letter) if letter else ""
        return self._unknowns.measure(asked.name, label, asked.question, asked.answer)

    def _introduce(self, asked: Asked, term: Expr) -> Text:
        self._paper.measures[asked.name] = term
        if term.label:
            return ["Let ", math(term), " be ", asked.text]
        return ["The measure ", Italic(Name(asked.name)), " is ", asked.text]

    def _number(self, asked: Asked) -> None:
        term = self._measure(asked)
        self._result(asked, term, "value", asked.name, asked.title, self._introduce(asked, term))

    def _only_named(self, asked: Asked) -> None:
        self._paper.say([self._introduce(asked, self._measure(asked)), " ", _NO_FORMULA])

    def _in_time(self, asked: Asked) -> None:
        """If the probabilities have no short formulas, the transform of the mean may have one."""
        paper, unknowns, question = self._paper, self._unknowns, asked.question
        term = self._measure(asked)
        paper.say(self._introduce(asked, term))
        chain, cutter = followed(self._chain, question), self._cutter(asked)
        if chain.start and chain not in self._forward:
            self._forward.add(chain)
            paper.say(*forward_equations(unknowns, cutter, chain))
        if not (found := self._found(asked, "value")):
            paper.say(_NO_FORMULA)
            return
        with suppress(SymqError):
            course = course_of(unknowns, cutter, question, self._given(asked, found))
            given = course.grid.given
            meaning = Meaning(self._whole(given), course=course)
            start = calculation(term).eq(meaning.worked_out(term, Scope(given)), by=meaning)
            if lines := self._finisher.finished(start, self._in_our_letters(found), given):
                items: list[Item] = [*probabilities(unknowns, course), "Therefore", *lines]
                paper.state(asked.name, asked.title, *items, given=given)
                return
        damped = question._replace(kind="transform", time=unknowns.s)
        letter, name = unknowns.letters("F", "H", "L"), f"{asked.name}-transform"
        term = unknowns.measure(name, f"{latex(letter)}({latex(unknowns.s)})", damped)
        text: Text = [
            ["Its formula needs the roots of a polynomial. So let ", math(term), " be the "],
            ["Laplace transform of ", words.mean_of(chain, question.formula)],
            ", as a function of time.",
        ]
        self._result(asked._replace(question=damped), term, "value", name, "The transform", text)

    def _whole(self, given: tuple[Basic, ...]) -> Grid:
        """With no cuts."""
        return Grid(self._chain, ((),) * len(self._chain.variables), given)

    def _count(self, asked: Asked) -> None:
        unknowns = self._unknowns
        count = self._measure(asked, "N", "L", "Q", "J")
        self._moments(asked, count)
        if self._found(asked, "pgf"):
            term = expectation(unknowns.z**count)
            self._result(
                asked, term, "pgf", f"{asked.name}-pgf", f"{asked.title}: the generating function"
            )
        if self._paper.wanted:
            self._levels(asked)

    def _levels(self, asked: Asked) -> None:
        """The tail of a count, from a level that is a symbol."""
        level = self._unknowns.letters("k", "j", "m", integer=True, positive=True)
        self._twins[Symbol(level.name)] = level
        term = self._unknowns.at_least(name := f"{asked.name}-tail", asked.question.formula, level)
        own = asked._replace(question=term.question, formula=partial(self._own, term.question))
        if self._found(own, "value"):
            self._result(own, term, "value", name, f"{asked.title}: the tail")

    def _time(self, asked: Asked) -> None:
        unknowns = self._unknowns
        time = self._measure(asked, "T", "U", "V", "W")
        self._moments(asked, time)
        if not self._found(asked, "value") or self._found(asked, "transform"):
            term, name = transform(time, unknowns.s), f"{asked.name}-transform"
            if claim := self._result(asked, term, "transform", name, "The transform"):
                self._tail(asked, time, claim)

    def _moments(self, asked: Asked, variable: Expr) -> None:
        prefix = f"{asked.title}: the" if asked.question.kind == "count" else "The"
        mean, text = expectation(variable), self._introduce(asked, variable)
        self._means = None
        if self._result(asked, mean, "value", f"{asked.name}-mean", f"{prefix} mean", text):
            if self._found(asked, "var"):
                term = variance(variable)
                self._result(asked, term, "var", f"{asked.name}-variance", f"{prefix} variance")

    def _tail(self, asked: Asked, time: Expr, known: Claim) -> None:
        if not (found := self._found(asked, "tail")):
            return
        s, x = self._unknowns.s, self._unknowns.x
        survival = native(general(self._in_our_letters(found)))
        last = [own for own in known.statements if isinstance(own.left, Mean)][0]
        proof = inverted(time, survival, last.right, known, inverse=rules.integration, s=s, x=x)
        if is_proved([proof], known.given):
            text = "Split the transform into partial fractions, and invert each of them."
            self._paper.state(f"{asked.name}-tail", "The tail", text, proof, given=known.given)

    def _result(
        self, asked: Asked, term: Expr, part: Part, name: str, title: str, text: Text = ""
    ) -> Claim | None:
        """State a part of a measure, if it is proved. Its mean is stated in any case, if it has a
        formula. Its equations are stated even if it has none."""
        paper, found = self._paper, self._found(asked, part)
        is_timed = asked.question.kind not in ("mean", "count")
        paper.say(text if is_timed else "")
        size = len(paper.parts)
        items: list[Item] = [] if is_timed else [text]
        given = self._given(asked, found) if found else ()
        given += (self._unknowns.z < 1,) if part == "pgf" else ()
        gains: list[FirstStep] = []
        if is_timed:
            solved = self._passage(asked, term, name, given if found else None)
            if solved:
                fact, steps = solved
                gains = [*filter(None, [self._means if part == "var" else None]), fact]
                items, given = steps, strongest([*given, *fact.grid.given])
                self._means = fact if part == "value" else self._means
        lines: list[Calculation] = []
        if found and (gains or not is_timed):
            with suppress(SymqError):
                is_known = not found.steps and asked.question.kind != "transform"
                answer = self._in_our_letters(found) if is_known else None
                lines, given = self._calculation(asked, term, answer, given, gains)
        if lines:
            lead = self._lead(asked) if is_timed else ""
            return paper.state(name, title, *items, lead, *lines, given=given)
        if part != "value" and found:  # its equations would lead nowhere
            paper.take_back(size)
        if part == "value":
            is_own = asked.question.kind != "transform"  # else the formula is that at a time
            text = "" if is_timed else [text, " "]
            if not (found and is_own and self._checked(term, found, name, title, text, given)):
                paper.say([text, _NO_FORMULA])
        return None

    @staticmethod
    def _lead(asked: Asked) -> Text:
        outset = asked.question.outset
        if outset.state:
            return "From the start, therefore,"
        if outset.after:
            return (
                "The state before a typical move has the long-run law, weighted by the rate of "
                "the move. Therefore"
            )
        return "The start has the long-run law, and so"

    def _passage(
        self, asked: Asked, term: Expr, name: str, given: Sequence[Basic] | None
    ) -> tuple[FirstStep, list[Item]] | None:
        """State the first-step equations. With some conditions, solve them too."""
        is_variance = isinstance(term, Quantity) and term.definition is not None
        if is_variance:
            if not self._means:
                return None
            term = next(own for own in term.definition.args if isinstance(own, Mean))
        earlier = self._means if is_variance else None
        passage = Passage(self._unknowns, self._cutter(asked), term, asked.question.outset, earlier)
        found = None if given is None else passage.solution(given)
        items: list[Item] = [passage.meaning()]
        equations, needed = ([], ()) if is_variance else passage.equations(found)
        if equations:
            title = "The first-step equations"
            title += " of the transform" if passage.gain.discount != 0 else ""
            self._paper.state(f"{name}-equations", title, items.pop(), *equations, given=needed)
        return (found.fact, [*items, *passage.solved(found, self._finisher)]) if found else None

    def _calculation(
        self,
        asked: Asked,
        term: Expr,
        answer: Expr | None,
        given: tuple[Basic, ...],
        gains: Sequence[FirstStep],
    ) -> tuple[list[Calculation], tuple[Basic, ...]]:
        equilibrium, has_weights = None, False
        if self._starts_in_the_long_run(asked):
            if not (solution := self._long_run.solution):
                return [], given
            equilibrium, has_weights = solution.fact, solution.route != "generating"
        meanings, given = self._meanings(asked, term, given, equilibrium, gains)
        scope, (own, *others) = Scope(given), sp.Add.make_args(unfold(term))
        if others and not isinstance(own, Mean):  # of a variance, whose mean is known
            own, others = others[0], [own]
        line = meanings[-1].worked_out(own, scope)
        start = calculation(term).eq(self._unknowns.labelled(sp.Add(line, *others)), by=meanings)
        facts: list[ChainFact] = [*(meanings if others else ()), *gains]
        facts += [equilibrium] if equilibrium else []
        needs_step = line.has(Binder) or answer is None or length(answer) > LONGEST
        if equilibrium and has_weights and needs_step and not others:
            for fact in gains:
                line = fact.worked_out(line, scope)
            weighed = self._by_level(rewrite(line, scope, partial(_weight, equilibrium)))
            start, facts = start.eq(weighed / self._long_run.total, by=facts), []
        return self._finisher.finished(start, answer, given, hidden=facts), given

    def _by_level(self, expr: Expr) -> Expr:
        """The kernel renames the index of a sum. Here it gets the name of its variable back."""
        solution = self._long_run.solution
        if not solution or not (axes := wide_axes(solution.fact.grid)):
            return expr
        n = self._chain.symbols[axes[0]]
        sums = (own for own in expr.atoms(SumOver) if not own.body.has(n))
        return expr.xreplace(
            {s: SumOver(substitute(s.body, {s.variable: n}), n, *s.outside) for s in sums}
        )

    def _meanings(
        self,
        asked: Asked,
        term: Expr,
        given: tuple[Basic, ...],
        equilibrium: Equilibrium | None,
        gains: Sequence[FirstStep],
    ) -> tuple[list[Meaning], tuple[Basic, ...]]:
        cutter, question = self._cutter(asked), asked.question
        base = Meaning(self._whole(given), equilibrium)
        if question.outset.after and equilibrium:
            frequency, by = self._frequency(asked, equilibrium, given)
            base = replace(base, frequency=frequency, rules=by)

        def meanings(grid: Grid) -> list[Meaning]:
            found = [replace(base, grid=grid, gains=own) for own in gains]
            found = found or [replace(base, grid=grid)]
            line = term
            for meaning in found:
                line = meaning.worked_out(line, Scope(grid.given))
            return found

        if not equilibrium:
            return meanings(base.grid), given
        grid = cutter.refined(replace(equilibrium.pieces, given=given), meanings)
        return meanings(cutter.coarsened(grid, meanings, wide_axes(grid))), grid.given

    def _frequency(
        self, asked: Asked, equilibrium: Equilibrium, given: tuple[Basic, ...]
    ) -> Summed:
        """That of the moves after which the time starts."""
        flow = sp.Add(*(self._chain.moves[k].flow() for k in asked.question.outset.after))
        term = self._unknowns.measure("frequency", "", Question("mean", flow))
        scope = Scope(given)

        def mean(grid: Grid) -> Expr:
            line = Meaning(grid, equilibrium).worked_out(term, scope)
            return rewrite(line, scope, partial(_weight, equilibrium))

        cutter = self._cutter(asked)
        grid = cutter.refined(replace(equilibrium.pieces, given=given), mean)
        weighed = generating.summed(mean(cutter.coarsened(grid, mean, wide_axes(grid))), scope)
        raw = self._by_level(weighed) / self._long_run.total
        closed = summed(unfold(raw), given)
        known = self._own_formula(Question("mean", flow))
        if known is not None and length(known) < 12 and not known.has(sp.Piecewise, sp.Sum):
            return Summed(known, closed.by)
        return Summed(self._unknowns.abbreviation(raw, "Lambda", "nu", "R"), ())

    def _checked(
        self, term: Expr, found: Found, name: str, title: str, text: Text, given: tuple[Basic, ...]
    ) -> bool:
        """State a formula that the kernel has not proved, if it can be compared with numbers."""
        test = at_points("the chain's numbers")
        with suppress(SymqError, Open):
            lines = [
                equation(Statement(term, "==", self._finisher.narrowed(value), where=where), test)
                for value, where in cases(self._in_our_letters(found))
                if value is not None
            ]
            if lines and examine(Claim("trial", tuple(lines), given)).verdict == "checked":
                words = [text, f"Its formula was found {found.method}."]
                self._paper.state(name, title, words, *lines, given=given, expected="checked")
                return True
        return False


def _weight(equilibrium: Equilibrium, term: Expr, scope: Scope) -> Expr | None:
    return equilibrium.weight(term.args, scope) if isinstance(term, LongRun) else None
