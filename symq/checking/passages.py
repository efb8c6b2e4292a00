"""One link of a real document, most of whose equations are no identities.

They define, model, or hold in a case that is named in words. So a false one is `refuted` only if no
name in it is free, is `suspect` if it looks like a slip, and else is just `stated`.
"""

import operator
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import islice, product

import sympy as sp
from lark import Token
from sympy import Expr
from sympy.core.function import AppliedUndef

from symq.checking import findings, numbers, slips
from symq.checking.definitions import (
    Definition,
    Definitions,
    Place,
    is_name,
    lone_head,
    moved,
    particular,
    substituted,
)
from symq.checking.findings import FAILURES, HOLDING, Finding, finding
from symq.checking.judge import Judge
from symq.checking.known import known_in
from symq.checking.matrices import Matrices
from symq.checking.names import Notation
from symq.checking.reading.links import Equations, Link
from symq.checking.reading.unknowns import PREFIX
from symq.checking.readings import Reading, as_read, reader_for, settled, sides_of, typed_sides
from symq.checking.trials import agree, trials
from symq.documents.reports import counterexample_record
from symq.errors import SymqError
from symq.kernel.functions import STEPS
from symq.kernel.terms import Binder, LimitOf, Ranged, free, nodes
from symq.notation.plain import plain
from symq.notation.reader import COUNTING_LETTERS
from symq.notation.tokens import parse
from symq.proving.evidence.opinions import UNMET
from symq.proving.verdicts import Result

_MOST_READINGS = 4
_NEGATIONS = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "!=": "=="}
_REACH = 4  # formulas, for which the condition of a sentence is still meant


@dataclass
class Context:
    """What a whole file knows."""

    notation: Notation
    has_flags: bool  # the user declared some names
    matrices: Matrices
    names_pi: bool  # it uses pi for something other than the number
    definitions: Definitions = field(default_factory=Definitions)
    conditions: list[tuple[Place, Link]] = field(default_factory=list)  # inequalities
    suppositions: list[tuple[Place, Link]] = field(default_factory=list)  # equations
    _sides: dict[tuple[str, ...], Expr] = field(default_factory=dict)

    def read(self, link: Link) -> tuple[Expr, Expr]:
        for side in (link.left, link.right):
            if (key := tuple(map(str, side))) not in self._sides:
                self._sides[key] = reader_for(link, self.notation).value(parse(side))
        return self._sides[*map(str, link.left),], self._sides[*map(str, link.right),]


@dataclass
class Passage:
    link: Link
    equations: Equations
    context: Context
    place: Place
    is_inline: bool
    is_modular: bool
    is_supposed: bool  # by the words before it

    def __call__(self) -> Iterator[Finding]:
        """Ever better findings."""
        try:
            self.reader = reader_for(self.link, self.context.notation)
            self.left, self.right = sides_of(self.link, self.reader)
        except FAILURES as error:
            yield findings.unread(error)
            return
        yield self._is("undecided", is_declared=self._is_declared and self.context.has_flags)
        try:
            yield from self._known() if self._is_declared else self._free()
        except FAILURES as error:
            yield findings.unread(error)

    @cached_property
    def _text(self) -> str:
        return (
            as_read(self.link, self.context.notation) or f"{plain(self.left)} = {plain(self.right)}"
        )

    def _is(self, verdict: str, reason: str = "", **more: object) -> Finding:
        return finding(verdict, reason, self._text, **more)

    @cached_property
    def _is_declared(self) -> bool:
        notation, tokens = self.context.notation, self.link.left + self.link.right
        known = {*notation.declared, *notation.given.counters}
        has_atom = any(token.startswith(PREFIX) for token in tokens)
        is_pi_free = self.context.names_pi and "pi" in tokens
        return not has_atom and not is_pi_free and set(self.reader.undeclared) <= known

    @property
    def _defines(self) -> bool:
        link = self.link
        is_lone = is_name(self.left) or link.left in (["e"], ["pi"])
        is_ours = is_lone and bool(lone_head(link.left)) and link is link.chain[0]
        return is_ours and link.relation == "==" and self.left not in free(self.right)

    def _known(self) -> Iterator[Finding]:
        link, is_closed = self.link, not free(sp.Tuple(self.left, self.right))
        if self._defines and (is_closed or self.left.is_Symbol):
            yield self._is("definition")
            return
        if is_closed and self.is_inline and len(link.left) + len(link.right) < 3:
            yield self._is("stated", "two bare numbers in a sentence")
            return
        exact = replace(link, relation="==") if link.relation == "≈" else link
        if link.relation == "≈" and not is_closed:
            yield self._is("stated", "it is an approximation")
            return
        found = self._is("undecided")
        for found in findings.examine(exact, self.equations, self.context.notation):
            if found["verdict"] != "refuted":
                yield found | {"is_declared": self.context.has_flags}
        if found["verdict"] == "refuted" and not is_closed and self._is_a_condition():
            yield self._is("stated", "it is a condition")
        elif found["verdict"] == "refuted":
            yield self._under_recent_conditions(exact) or found | self._weighed(exact, is_closed)
        elif found["verdict"] == "undecided" and self.is_supposed:
            yield self._is("stated", "it is a condition")
        elif found["verdict"] == "undecided" and self.is_modular:
            yield self._is("stated", "it may be a congruence")

    def _is_a_condition(self) -> bool:
        """An inequality in a sentence is one whatever the words are, if some values meet it."""
        link = self.link
        if self.is_supposed:
            return True
        if not self.is_inline or link.relation == "==":
            return False
        opposite = replace(link, relation=_NEGATIONS[link.relation])
        *_, last = findings.examine(opposite, self.equations, self.context.notation)
        return bool(last["verdict"] == "refuted" or link.relation == "!=")

    def _with_recent_conditions(self, link: Link, used: Sequence[Definition]) -> Finding | None:
        """The verdict under what the sentences before it suppose, if they suppose anything."""
        recent = self._recent([*self.context.conditions, *self.context.suppositions])
        narrower = replace(link, conditions=[*link.conditions, *recent], nearby=[])
        try:
            reading, alone = (self._read(each, self.equations, used) for each in (narrower, link))
        except SymqError:
            return None
        if (reading.given, reading.statement) == (alone.given, alone.statement):
            return None
        *_, last = findings.judgements(reading, self.context.notation)
        return self._described(reading, last, used)

    def _under_recent_conditions(
        self, link: Link, used: Sequence[Definition] = ()
    ) -> Finding | None:
        """What is to be said of a false link in place of an alarm, if those conditions save it."""
        found = self._with_recent_conditions(link, used)
        if found and found["verdict"] in HOLDING:
            return found | {"is_declared": self._is_declared and self.context.has_flags}
        if found and found["reason"].startswith("no counterexample"):
            return self._is(
                "stated", "it is false in general, but not under the conditions before it"
            )
        return None

    def _weighed(self, link: Link, is_closed: bool) -> Finding:
        """What is left of a refutation, given how authors write numbers."""
        excuse = "it may be a congruence" if self.is_modular else ""
        if is_closed and link.relation == "==":
            excuse = excuse or numbers.excuse(self.link, self.context.notation, self.is_inline)
        elif link.words:
            excuse = excuse or f"it is false in general, and stands beside the words {link.words!r}"
        if excuse:
            return self._is("stated", excuse)
        mended = (
            slips.mend(link, self.context.read) if link.relation == "==" and not is_closed else None
        )
        suggestion = self._suggestion(*mended) if mended else None
        if is_closed and link.relation == "==" and self.right.is_Number and self.left.is_number:
            is_exact = self.left.is_Rational and "." not in "".join(link.right)
            suggestion = (
                f"write {plain(self.left) if is_exact else f'{float(self.left):.6g}'} on the right"
            )
        is_hedged = link.words or self.link.relation == "≈"
        return {"verdict": "suspect" if is_hedged else "refuted", "suggestion": suggestion}

    def _suggestion(self, what: str, link: Link) -> str:
        return f"change {what}: {as_read(link, self.context.notation)}"

    def _free(self) -> Iterator[Finding]:
        link, sides = self.link, sp.Tuple(self.left, self.right)
        if self._defines:
            yield self._is("definition")
        elif link.relation != "≈" and known_in(sides):
            yield from self._about_a_model()
        elif link.relation in ("≈", "!=") or (link.relation != "==" and any(map(is_name, sides))):
            yield self._is("stated")
        elif self._multiplies_matrices():
            yield self._is("stated", "it multiplies matrices, which need not commute")
        elif link.left == link.right:
            yield self._is("stated")
        elif sides.has(Binder) and (tied := moved(sides, self._near_definitions)):
            yield from self._with_moving_names(tied)
        elif (agrees := agree(self.left, link.relation, self.right)) or (
            agrees is None and not self._is_open_to_doubt()
        ):
            yield from self._judged((), is_likely=bool(agrees))
        elif link.relation == "==":
            yield from self._false_as_it_stands()
        else:
            yield self._is("stated")

    def _about_a_model(self) -> Iterator[Finding]:
        """It is judged with the document's own abbreviations, which make a refutation a doubt."""
        used = [definition for definition in self._definitions if free(definition.value)]
        try:
            reading = self._read(self.link, self.equations, used)
        except SymqError as error:
            yield self._is("stated", str(error))
            return
        for result in findings.judgements(reading, self.context.notation):
            found = self._described(reading, result, used)
            if found["verdict"] == "refuted":
                why = "it is false for the model, with the definitions before it"
                found |= {"verdict": "suspect", "reason": why}
                found = self._under_recent_conditions(self.link, used) or found
            yield found | {"is_declared": True}

    @cached_property
    def _definitions(self) -> list[Definition]:
        return self.context.definitions.before(self.link, self.place, self.context.read)

    @property
    def _near_definitions(self) -> list[Definition]:
        """Those of this section that give a name a formula."""
        section = self.place.section
        return [d for d in self._definitions if free(d.value) and d.place.section == section]

    def _with_moving_names(self, tied: Sequence[Definition]) -> Iterator[Finding]:
        """A defined name depends on the variable, so the link is judged with it written out."""
        link, known = self.link, particular(self._near_definitions)
        left, right = self._with(link, known)
        why = f"{plain(tied[0].name)} is defined before it, and it is unclear what is held fixed"
        yield self._is("stated", why)
        if link.relation != "==" or moved(sp.Tuple(left, right), known):
            return
        if agree(left, "==", right):
            yield from self._judged(known, is_likely=True)
        elif not agree(self.left, "==", self.right):
            yield from self._suspected([known], is_unexplained=False)

    def _is_open_to_doubt(self) -> bool:
        """Of a link with no value: its series lacks an index, or a definition gives its terms."""
        formulas = [d for d in self._definitions if free(d.value) and not d.name.is_Symbol]
        if _has_idle_index(sp.Tuple(self.left, self.right)):
            return True
        if self.link.relation != "==" or not formulas:
            return False
        left, right = self._with(self.link, formulas)
        return agree(left, "==", right) is not None

    def _false_as_it_stands(self) -> Iterator[Finding]:
        link, context = self.link, self.context
        for picks in islice(product(*map(range, self.reader.doubts.values())), 1, _MOST_READINGS):
            with suppress(*FAILURES):
                reader = reader_for(link, context.notation, picks)
                if agree((sides := sides_of(self.link, reader))[0], "==", sides[1]):
                    yield self._is("stated", f"it is unclear {' and '.join(reader.doubts)}")
                    return
        known = self._definitions
        used = self._needed(link, particular(known)) or self._needed(link, known)
        if any({d.name, d.value} == {self.left, self.right} for d in used or []):
            yield self._is("definition", "it repeats an earlier one")
        elif used:
            yield from self._judged(used, is_likely=True)
        elif len(link.chain) == 1 and is_name(self.right) and lone_head(link.right):
            yield self._is("definition")
        else:
            yield self._is("stated")
            near = particular(self._near_definitions)
            for suspect in self._suspected([[], near] if near else [[]], is_unexplained=not known):
                yield self._under_recent_conditions(link, near) or suspect

    def _with(self, link: Link, definitions: Sequence[Definition]) -> tuple[Expr, Expr]:
        left, right = substituted(sp.Tuple(*self.context.read(link)), definitions)
        return left, right

    def _needed(self, link: Link, known: Sequence[Definition]) -> list[Definition] | None:
        """The fewest of them with which the sides agree, if there are any."""

        def suffice(definitions: Sequence[Definition]) -> bool:
            with suppress(*FAILURES):
                left, right = self._with(link, definitions)
                return bool(definitions and agree(left, "==", right))
            return False

        # A stale number, such as x = 0, may leave a side with no value.
        needed = [definition for definition in known if free(definition.value)]
        if not suffice(needed):
            if len(needed) == len(known) or not suffice(known):
                return None
            needed = list(known)
        for definition in reversed(needed):
            if suffice(fewer := [other for other in needed if other is not definition]):
                needed = fewer
        return needed

    def _judged(self, used: Sequence[Definition], is_likely: bool) -> Iterator[Finding]:
        """It holds as it stands, or under the conditions that the sentences before it give."""
        failed = self._is("stated")
        yield self._is("undecided") if is_likely and self.link.relation == "==" else failed
        is_worth_it = is_likely and self.link.relation == "=="
        for reading in self._readings(used):
            found = failed
            for result in self._results(reading, is_worth_it):
                found = self._described(reading, result, used)
                if found["verdict"] in HOLDING:
                    yield found
            if found["verdict"] in HOLDING and result.assumptions:
                found = self._unless_excluded(found, used)
                is_worth_it = False
            if found["verdict"] == "refuted":
                why = "it holds for some values and not for others"
                found = self._is("stated", why, counterexample=found["counterexample"])
            yield found
            if found["verdict"] in HOLDING or not is_worth_it:
                return

    def _results(self, reading: Reading, is_worth_it: bool) -> Iterator[Result]:
        quick = Judge(reading, self.context.notation).at_once()
        if quick and quick.support.holds:
            yield quick
        elif is_worth_it:
            yield from findings.judgements(reading, self.context.notation)

    def _described(self, reading: Reading, result: Result, used: Sequence[Definition]) -> Finding:
        listed = [as_read(definition.link, self.context.notation) for definition in used]
        return findings.described(reading, result) | {"read_as": self._text, "definitions": listed}

    def _unless_excluded(self, proved: Finding, used: Sequence[Definition]) -> Finding:
        """What a proof assumes may not override the conditions of the sentences before it."""
        found = self._with_recent_conditions(self.link, used)
        if found and found["reason"] == UNMET:
            return self._is("stated", "it has no value under the conditions before it")
        return found if found and found["verdict"] == "refuted" else proved

    def _recent(self, conditions: list[tuple[Place, Link]]) -> list[Link]:
        """A later case, such as n < c, takes the place of an earlier one, such as n >= c."""
        latest: dict[frozenset[str], Link] = {}
        for where, link in sorted(conditions, key=lambda entry: entry[0]):
            if 0 < self.place.formula - where.formula <= _REACH:
                sides = [link.left] if link.relation == "==" else [link.left, link.right]
                latest.pop(frozenset(map(" ".join, (link.left, link.right))), None)
                latest[frozenset(map(" ".join, sides))] = link
        return list(latest.values())

    def _read(self, link: Link, equations: Equations, used: Sequence[Definition]) -> Reading:
        defined = partial(substituted, definitions=used)
        return settled(link, equations, self.context.notation, self.reader, defined)

    def _readings(self, used: Sequence[Definition]) -> Iterator[Reading]:
        link, sides = replace(self.link, nearby=[]), sp.Tuple(*self._with(self.link, used))
        # Nobody says that a rate is positive, yet an integral may need it to converge.
        letters = {t for t in link.left + link.right if sp.Symbol(str(t)) in free(sides)}
        positive = [
            Link(0, [t], ">", [Token("NUMBER", "0")])
            for t in sorted(letters)
            if sides.has(sp.oo, LimitOf) and t not in COUNTING_LETTERS
        ]
        for more in ([], *filter(None, [self._recent(self.context.conditions), positive])):
            try:
                reading = self._read(
                    replace(link, conditions=[*link.conditions, *more]), self.equations, used
                )
            except SymqError:
                reading = self._read(replace(link, conditions=[]), Equations(), used)
            # Nor does anybody say that a series is summed only where its ratio is below 1.
            yield replace(reading, given=(*reading.given, *reading.convergence), convergence=())

    def _suspected(
        self, choices: Sequence[Sequence[Definition]], is_unexplained: bool
    ) -> Iterator[Finding]:
        """A slip, if the link looks like one with one of these lists of definitions."""
        link, sides = self.link, sp.Tuple(self.left, self.right)
        orders = {str(node.func) for node in sides.atoms(AppliedUndef)} & {"o", "O"}
        is_lone = any(side.is_Number or is_name(side) for side in sides) and not sides.has(Binder)
        # A calculation may end in one of its own names, where all the others cancel.
        is_lone &= link is link.chain[0] or not (is_name(self.right) and self.left.has(self.right))
        has_cases = self.is_modular or self.is_supposed or link.words or sides.has(sp.Abs, *STEPS)
        if orders or is_lone or has_cases or self._matrices.are_likely(sides):
            return
        for used in choices:
            with suppress(*FAILURES):
                if len(operator.xor(*map(_names, self._with(link, used)))) < 2:
                    defined = [token for d in used for token in d.link.right]
                    if mended := slips.mend(link, partial(self._with, definitions=used), defined):
                        why = "one change makes it true"
                        needed = self._needed(mended[1], used) or used
                        yield self._suspect(why, needed) | {"suggestion": self._suggestion(*mended)}
                        return
        # A step of a calculation keeps its names. An equation to solve does too, but is no step.
        is_step = link is not link.chain[0] or sides.has(Binder)
        is_plain = is_unexplained and not sides.has(AppliedUndef, sp.Indexed) and not self.is_inline
        is_plain &= not {"i", "..."} & {*link.left, *link.right}
        if is_step and is_plain and _names(self.left) == _names(self.right) != set():
            yield self._suspect("both sides have the same names", [])

    def _suspect(self, why: str, used: Sequence[Definition]) -> Finding:
        left, right = self._with(self.link, used)
        failing = (t for t in trials(left, right) if t.holds(left, "==", right) is False)
        found = next((trial.counterexample(left, right) for trial in failing), None)
        return self._is(
            "suspect",
            f"it is false for free values, and {why}",
            counterexample=counterexample_record(found),
            definitions=[as_read(d.link, self.context.notation) for d in used],
        )

    @cached_property
    def _matrices(self) -> Matrices:
        """Nobody writes PQ = QP of numbers."""
        known = self.context.matrices
        return replace(known, capitals=known.capitals or self.left == self.right)

    def _multiplies_matrices(self) -> bool:
        return self._matrices.are_multiplied(sp.Tuple(*typed_sides(self.link, self.reader)))


def _has_idle_index(expr: Expr) -> bool:
    """Whether a series or an endless integral lacks its own variable."""
    endless = (node for node in nodes(expr) if isinstance(node, Ranged) and node.is_endless)
    return any(node.variable not in free(node.body) for node in endless)


def _names(expr: Expr) -> set[str]:
    return {str(s) for s in free(expr)} | {str(n.func) for n in expr.atoms(AppliedUndef)}
