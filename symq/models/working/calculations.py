"""The lines that lead from a measure to its formula."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr

from symq.documents.layout import LINE, width
from symq.documents.workings import is_proved
from symq.kernel.arguments import Chain, Reason, Statement, assumption, chain
from symq.kernel.builders import expectation, quantity
from symq.kernel.domain import unmet
from symq.kernel.facts import relation
from symq.kernel.normal import equal
from symq.kernel.rules import Rule
from symq.kernel.signs import Scope
from symq.kernel.terms import Binder, Quantity, SmallRoot, SumOver, native, unfold
from symq.markov.solutions.modes import factored
from symq.models.working.reductions import reduced
from symq.notation.authoring.author import authored
from symq.notation.authoring.cases import branches
from symq.notation.authoring.lengths import length
from symq.notation.latex import latex
from symq.notation.letters import Letters
from symq.notation.tidy import tidy
from symq.proving.search import rules
from symq.proving.search.chains import Path

LONGEST = 420  # of a formula that is still printed
_LONGEST_STEP = 30  # of a line on the way, which a reader can do without

_SUMMING = (
    rules.geometric_series,
    rules.exponential_series,
    rules.binomial_theorem,
    rules.telescoping,
    rules.logarithmic_series,
    rules.integration,
    rules.antiderivative,
)


def equation(statement: Statement, *by: Reason) -> Chain:
    found = chain(statement.left).then(statement.relation, statement.right, by)
    return replace(found, where=statement.where)


def variance(variable: Expr) -> Expr:
    definition = expectation(variable**2) - expectation(variable) ** 2
    kind = quantity(
        f"Var[{variable}]",
        rf"\operatorname{{Var}}({latex(variable)})",
        "variance",
        definition=definition,
    )
    return kind()


def tidied(expr: Expr, given: Sequence[Basic]) -> Expr:
    """In an author's form. Its quantities, such as roots, stay whole."""
    names = {term: sp.Dummy(str(term), positive=True) for term in sp.ordered(expr.atoms(Quantity))}
    if expr.has(Binder):
        return expr
    facts = [fact for fact in given if fact.is_Relational]
    facts += [name < 1 for term, name in names.items() if _is_root(term)]
    found = authored(expr.xreplace(names), facts)
    return found.xreplace({name: term for term, name in names.items()})


def _is_root(term: Expr) -> bool:
    return isinstance(term, SmallRoot) or (
        term.definition is not None and term.definition.has(sp.S.Half)
    )


class Summed(NamedTuple):
    value: Expr
    by: tuple[Rule, ...]


def summed(expr: Expr, given: Sequence[Basic]) -> Summed:
    """With each sum worked out that a rule knows."""
    roots = {
        t: sp.Dummy(str(t), positive=True) for t in sp.ordered(expr.atoms(Quantity)) if _is_root(t)
    }
    scope = Scope((*given, *(relation(root, "<", 1) for root in roots.values())))
    path = Path(expr.xreplace(roots))
    for rule in _SUMMING:
        path = path.by(rule, scope)
    used = tuple(rule for _, own in path.steps for rule in own if isinstance(rule, Rule))
    return Summed(tidy(path.end).xreplace({dummy: root for root, dummy in roots.items()}), used)


class Case(NamedTuple):
    value: Expr | None
    where: tuple[Basic, ...]

    @property
    def is_special(self) -> bool:
        return any(condition.is_Equality for condition in self.where)

    def is_ruled_out(self, given: Sequence[Basic]) -> bool:
        gaps = (own.lhs - own.rhs for own in self.where if own.is_Equality)
        return any(map(Scope(tuple(given)).nonzero, gaps))


def cases(answer: Expr | None) -> list[Case]:
    """The general one first. One whose value is infinite is no equation."""
    if answer is None:
        return [Case(None, ())]
    found = [
        Case(native(v), tuple(where))
        for v, where in branches(answer)
        if not v.has(sp.oo) or v.has(sp.Sum)
    ]
    return sorted(found, key=lambda case: case.is_special) or [Case(None, ())]


def _is_in_reach(answer: Expr, ours: Expr, given: tuple[Basic, ...]) -> bool:
    """A series that stays is best as we write it. And beside a sum that stays, the kernel cannot
    tell that a denominator with a closed part is not 0."""
    sums = ours.atoms(SumOver)
    return not any(own.is_endless for own in sums) and not (sums and unmet(answer, Scope(given)))


class Finisher:
    """Takes calculations on to their answers, and names the parts that are too wide for a page."""

    def __init__(self, letters: Letters) -> None:
        self._letters, self.names = letters, list[Expr]()

    def narrowed(self, expr: Expr) -> Expr:
        if width(latex(expr)) <= LINE - 8 or expr.is_Atom or isinstance(expr, Binder | Quantity):
            return expr
        if expr.is_Add:
            return sp.Add(*map(self.narrowed, expr.args))
        parts = (factor.as_base_exp() for factor in sp.Mul.make_args(expr))
        return sp.Mul(*(self._named(base) ** power for base, power in parts))

    def _named(self, part: Expr) -> Expr:
        if not part.is_Add or width(latex(part)) < LINE / 2:
            return part
        for name in self.names:
            if not unfold(name - part).has(Binder) and equal(name, part, Scope()):
                return name
        letter = self._letters("A", "B", "C", "D")
        self.names.append(
            quantity(letter.name, latex(letter), "", definition=self.narrowed(part))()
        )
        return self.names[-1]

    def finished(
        self,
        start: Chain,
        answer: Expr | None,
        given: Sequence[Basic],
        *,
        hidden: Sequence[Reason] = (),
    ) -> list[Chain]:
        """`start` leads to a line with no unknowns, once the `hidden` reasons are applied. If the
        kernel cannot get from there to the answer, the calculation ends in a form of its own. The
        list is empty if even that is not proved."""
        general, *others = cases(answer if answer is None or length(answer) <= LONGEST else None)
        others = [case for case in others if not case.is_ruled_out(given)]
        if others:  # what the general case needs must not be assumed of them too
            needs = unmet(general.value, Scope((*given, *general.where)))
            general = general._replace(where=(*general.where, *needs))
        line = start.lines[-1]
        for fact in hidden:
            line = fact.worked_out(line, Scope((*given, *general.where)))  # type: ignore[attr-defined]
        endings = self._endings(start, line, general, given, hidden)
        if not (main := next((own for own in endings if is_proved([own], given)), None)):
            return []
        *steps, last = main.steps
        found = [replace(main, steps=(*steps, replace(last, line=self.narrowed(last.line))))]
        for case in others if main.where else ():
            facts = [reason for reason in main.reasons if not isinstance(reason, Rule)]
            by = [*facts, *([assumption] if case.is_special else []), *_SUMMING]
            other = equation(Statement(start.first, "==", case.value, where=case.where), *by)
            found += [other] if is_proved([other], given) else []
        return found

    def _endings(
        self, start: Chain, line: Expr, case: Case, given: Sequence[Basic], hidden: Sequence[Reason]
    ) -> Iterator[Chain]:
        """The best first."""
        facts = (*given, *case.where)
        closed, every = summed(unfold(line), facts)
        if case.value is not None and _is_in_reach(case.value, closed, facts):
            path, by = replace(start, where=case.where), [*hidden, *every]
            if not hidden and (step := self._short_step(line, facts)):
                path = path.eq(*step)
                by = [*summed(unfold(step.value), facts).by]
            for more in ([], [rules.shift_index]):
                yield path.eq(case.value, by=[*by, *more] or rules.algebra)
            if (split := reduced(line)) != line:
                by = [*summed(unfold(split), facts).by]
                path = replace(start, where=case.where).eq(split, by=hidden or rules.algebra)
                for more in ([], [rules.shift_index]):
                    yield path.eq(case.value, by=[*by, *more] or rules.algebra)
        own = summed(line, given)
        if not own.value.has(Binder) and (hidden or own.by):
            value = tidied(factored(own.value), given)
            if length(value) <= LONGEST:
                yield start.eq(value, by=[*hidden, *own.by])
        elif own.by and not hidden and (step := self._short_step(line, given)):
            yield start.eq(*step)
        if not hidden:
            yield start
        elif length(line) <= LONGEST:
            yield start.eq(line, by=hidden)

    def _short_step(self, line: Expr, given: Sequence[Basic]) -> Summed | None:
        """With the sums worked out, but not those inside the names."""
        names = {name: sp.Dummy(str(name), positive=True) for name in self.names if line.has(name)}
        step = summed(line.xreplace(names), given)
        if not (names and step.by) or step.value.has(Binder):
            return None
        value = tidied(step.value, given).xreplace({dummy: name for name, dummy in names.items()})
        return Summed(value, step.by) if length(value) <= _LONGEST_STEP else None
