"""What a derivation file builds: papers, claims, and the arguments for them. Data only."""

from __future__ import annotations

import inspect
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.errors import SymqError
from symq.evidence.reasons import AtSizes, Experiment
from symq.kernel.rules import RULES, Rule
from symq.kernel.terms import Quantity, native

VERDICTS = ("proved", "sizes", "checked", "refuted", "undecided")


@dataclass(frozen=True)
class Citation:
    """A known statement used in a step: a claim, the induction hypothesis, or the assumptions."""

    source: Claim | str
    values: tuple[tuple[Any, Expr], ...] = ()
    number: int | None = None

    def at(self, values: Mapping[Any, Any] | None = None, **named: Any) -> Citation:
        """The same, at given values of its symbols. `{mu[m]: ...}` replaces a whole family."""
        chosen = {**(values or {}), **named}
        return replace(self, values=tuple((key, native(value)) for key, value in chosen.items()))


hypothesis = Citation("induction hypothesis")
assumption = Citation("assumption")

Reason = Rule | Citation | AtSizes | Experiment


@dataclass(frozen=True)
class Step:
    relation: str
    line: Expr
    by: tuple[Reason, ...]
    place: str
    stated: bool = False


@dataclass(frozen=True)
class Statement:
    left: Expr
    relation: str
    right: Expr


@dataclass(frozen=True)
class Chain:
    """Lines, each related to the one before it for a reason."""

    first: Expr
    steps: tuple[Step, ...] = ()

    def eq(self, line: Any, by: Any, *, stated: bool = False) -> Chain:
        """The next line is equal. `stated` makes it part of what the claim says."""
        return self._then("==", line, by, stated)

    def gt(self, line: Any, by: Any) -> Chain:
        return self._then(">", line, by)

    def ge(self, line: Any, by: Any) -> Chain:
        return self._then(">=", line, by)

    def lt(self, line: Any, by: Any) -> Chain:
        return self._then("<", line, by)

    def le(self, line: Any, by: Any) -> Chain:
        return self._then("<=", line, by)

    def _then(self, relation: str, line: Any, by: Any, stated: bool = False) -> Chain:
        caller = sys._getframe(2)
        reasons = tuple(map(_reason, by if isinstance(by, list | tuple) else [by]))
        place = f"{caller.f_code.co_filename}:{caller.f_lineno}"
        step = Step(relation, _expression(line), reasons, place, stated)
        return replace(self, steps=(*self.steps, step))

    @property
    def lines(self) -> list[Expr]:
        return [self.first, *(step.line for step in self.steps)]

    def links(self) -> Iterator[tuple[Statement, Step]]:
        for before, step in zip(self.lines, self.steps, strict=False):
            yield Statement(before, step.relation, step.line), step

    @property
    def statements(self) -> list[Statement]:
        """The first line against each stated line, and against the last."""
        found, relation = [], "=="
        for number, step in enumerate(self.steps, start=1):
            if {relation[0], step.relation[0]} == {"<", ">"}:
                raise SymqError(f"{step.place}: a chain cannot both rise and fall")
            relation = min(relation, step.relation, key=lambda r: (r == "==", len(r)))
            if step.stated or number == len(self.steps):
                found.append(Statement(self.first, relation, step.line))
        if not found:
            raise SymqError(f"the chain that starts at {self.first} has no step; add .eq(...)")
        return found

    @property
    def chains(self) -> tuple[Chain, ...]:
        return (self,)


@dataclass(frozen=True)
class Induction:
    left: Expr
    right: Expr
    on: Symbol
    base: Chain
    step: Chain

    statements = property(lambda self: [Statement(self.left, "==", self.right)])
    chains = property(lambda self: (self.base, self.step))
    start = property(lambda self: sp.Integer(1 if self.on.is_positive else 0))


@dataclass(frozen=True)
class Uniqueness:
    """Two functions of `variable` are equal because their transforms in `dual` are."""

    left: Expr
    right: Expr
    variable: Symbol
    dual: Symbol
    below: Expr | None
    proof: Chain

    statements = property(lambda self: [Statement(self.left, "==", self.right)])
    chains = property(lambda self: (self.proof,))


@dataclass(frozen=True)
class Recursion:
    """A definition of the tail of X_{n+1} in terms of X_n."""

    left: Expr
    right: Expr

    statements = property(lambda self: [Statement(self.left, "==", self.right)])
    chains = ()


@dataclass(frozen=True)
class Observation:
    """A statement in words, which an experiment tests."""

    text: str
    by: Experiment

    statements = ()
    chains = ()


Part = Chain | Induction | Uniqueness | Recursion | Observation


@dataclass(frozen=True, eq=False)
class Claim:
    id: str
    title: str
    text: str
    parts: tuple[Part, ...]
    given: tuple[Basic, ...]
    using: tuple[Claim, ...]
    expected: str
    is_premise: bool
    equation: str
    corrects: Claim | None
    section: str
    place: str

    def at(self, values: Mapping[Any, Any] | None = None, **named: Any) -> Citation:
        """This claim as a reason, at given values of its symbols."""
        return Citation(self).at(values, **named)

    def form(self, number: int) -> Citation:
        """One of this claim's statements as a reason, counting from 1."""
        if not 1 <= number <= len(self.statements):
            raise SymqError(f"{self.id} has {len(self.statements)} statements, not {number}")
        return Citation(self, number=number)

    @property
    def statements(self) -> list[Statement]:
        return [statement for part in self.parts for statement in part.statements]

    @property
    def reasons(self) -> list[Reason]:
        steps = (step for part in self.parts for chain in part.chains for step in chain.steps)
        observed = [part.by for part in self.parts if isinstance(part, Observation)]
        return [reason for step in steps for reason in step.by] + observed

    @property
    def cited(self) -> list[Claim]:
        sources = (reason.source for reason in self.reasons if isinstance(reason, Citation))
        return list(dict.fromkeys([*(s for s in sources if isinstance(s, Claim)), *self.using]))


@dataclass(eq=False)
class Paper:
    """A sequence of claims, which becomes one document."""

    key: str
    title: str
    source: str = ""
    abstract: str = ""
    claims: list[Claim] = field(default_factory=list, init=False)
    sections: dict[str, str] = field(default_factory=dict, init=False)
    symbols: dict[Any, str] = field(default_factory=dict, init=False)

    standing: list[Basic] = field(default_factory=list, init=False)
    aliases: list[tuple[str, Any]] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        _require_name("key", self.key)

    def __getitem__(self, name: str) -> Claim:
        for claim in self.claims:
            if claim.id == f"{self.key}/{name}":
                return claim
        raise SymqError(f"{self.key} has no claim {name!r}; `symq verify {self.key}` lists them")

    def symbol(self, name: str) -> Any:
        """A symbol or quantity from the table of notation."""
        for entry in self.symbols:
            known = type(entry) if isinstance(entry, Quantity) else getattr(entry, "base", entry)
            if name == getattr(known, "__name__", str(known)):
                return known
        raise SymqError(f"the notation of {self.key} has no {name!r}")

    def notation(self, *quantities: type[Quantity], symbols: Mapping[Any, str] = {}) -> None:
        """Add symbols, each with its meaning, and quantities to the table of notation."""
        self.symbols.update(symbols)
        self.symbols.update({kind(*kind.arguments): kind.meaning for kind in quantities})

    def for_drafts(
        self, given: Iterable[Any] = (), aliases: Iterable[tuple[str, Any]] = ()
    ) -> None:
        """What `symq check` assumes throughout, and further labels by which it knows quantities."""
        self.standing += map(_condition, given)
        self.aliases += aliases

    def section(self, title: str, text: str = "") -> None:
        """Start a section; the claims that follow belong to it."""
        self.sections[title] = inspect.cleandoc(text)

    def claim(
        self,
        name: str,
        title: str = "",
        *,
        given: Iterable[Any] = (),
        using: Iterable[Claim] = (),
        expect: str | None = None,
        premise: bool = False,
        equation: str | None = None,
        corrects: Claim | None = None,
    ) -> Callable[[Callable[[], Any]], Claim]:
        """Make a claim of a function that returns its argument, or a list of them.

        The docstring is the motivation. `using` lists proved inequalities for the side conditions.
        A name such as "14" is taken for the source's equation number.
        """
        _require_name("claim name", name)
        if any(claim.id == f"{self.key}/{name}" for claim in self.claims):
            raise SymqError(f"{self.key} already has a claim {name!r}; choose another name")
        if expect not in (None, *VERDICTS):
            raise SymqError(f"expect={expect!r} is no verdict; choose from {', '.join(VERDICTS)}")
        if equation is None:
            equation = name if re.fullmatch(r"[\d.]+", name) else ""

        def register(build: Callable[[], Any]) -> Claim:
            built = build()
            parts = tuple(built) if isinstance(built, list | tuple) else (built,)
            if not parts or not all(isinstance(part, Part) for part in parts):
                raise SymqError(f"claim {name!r} must return a chain, not {built!r}")
            code = build.__code__
            claim = Claim(
                id=f"{self.key}/{name}",
                title=title or name,
                text=inspect.getdoc(build) or "",
                parts=parts,
                given=tuple(c for c in map(_condition, given) if c is not sp.true),
                using=tuple(using),
                expected=expect or ("checked" if premise else "proved"),
                is_premise=premise,
                equation=equation,
                corrects=corrects,
                section=next(reversed(self.sections), ""),
                place=f"{code.co_filename}:{code.co_firstlineno}",
            )
            if not all(isinstance(other, Claim) for other in claim.using):
                raise SymqError(f"claim {name!r}: `using` takes a list of claims")
            claim.statements  # noqa: B018 - a malformed chain is reported where it is written
            self.claims.append(claim)
            return claim

        return register


def _require_name(what: str, name: str) -> None:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,79}", name)):
        raise SymqError(f"the {what} {name!r} may hold only letters, digits, '.', '_' and '-'")


def _expression(line: Any) -> Expr:
    if isinstance(line, str) or not isinstance(line := native(line), Expr):
        raise SymqError(f"a line must be a SymPy expression, not {line!r}")
    return line


def _condition(condition: Any) -> Basic:
    if condition is False or condition is sp.false:
        raise SymqError("a condition in `given` is plainly false; write equations with sympy.Eq")
    if not isinstance(condition := native(condition), sp.logic.boolalg.Boolean):
        raise SymqError(f"`given` takes conditions such as lam < mu, not {condition!r}")
    return condition


def _reason(by: Any) -> Reason:
    if isinstance(by, Claim):
        return Citation(by)
    if isinstance(by, Citation | AtSizes | Experiment) or any(by is rule for rule in RULES):
        return by
    raise SymqError(f"by={by!r} is neither a rule of the kernel, a claim nor an experiment")


def chain(first: Any) -> Chain:
    """Start a calculation; go on with `.eq(line, by=reason)`."""
    return Chain(_expression(first))


def induction(left: Any, right: Any, *, on: Symbol, base: Chain, step: Chain) -> Induction:
    """Prove left = right from the least value of `on`. The step may cite `hypothesis`."""
    if not (isinstance(on, Symbol) and on.is_integer and on.is_nonnegative):
        raise SymqError(f"induction on {on} needs a positive or non-negative integer symbol")
    return Induction(_expression(left), _expression(right), on, base, step)


def same_transform(
    left: Any, right: Any, variables: Sequence[Symbol], proof: Chain, *, below: Any = None
) -> Uniqueness:
    """Prove left = right from their transforms; `variables` is (x, s), or (n, z) for sequences.

    The proof runs from the transform of `left` to that of `right`, for all s > 0 or z in [0, 1),
    or only those less than `below`.
    """
    variable, dual = variables
    below = _expression(below) if below is not None else sp.S.One if variable.is_integer else None
    return Uniqueness(_expression(left), _expression(right), variable, dual, below, proof)


def recursion(left: Any, right: Any) -> Recursion:
    """Define `tail(X(n + 1), x)` as the integrated tail of X(n)."""
    return Recursion(_expression(left), _expression(right))


def observation(text: str, by: Experiment) -> Observation:
    """A statement in words, with the experiment that tests it."""
    if not isinstance(by, Experiment):
        raise SymqError("an observation is tested by an experiment")
    return Observation(inspect.cleandoc(text), by)
