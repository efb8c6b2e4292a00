"""What a derivation file builds: a paper and its claims. Data only."""

from __future__ import annotations

import inspect
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import sympy as sp
from sympy import Basic
from sympy.core.symbol import Str

from symq.errors import SymqError
from symq.kernel.arguments import Argument, Citable, Citation, Observation, Reason, Statement
from symq.kernel.terms import Assumed, Quantity, free, is_opaque, native

VERDICTS = ("proved", "sizes", "checked", "refuted", "undecided")
ORIGINS = ("textbook", "paper", "literature")


@dataclass(frozen=True, eq=False)
class Claim(Citable):
    """Some statements, with their conditions and the arguments for them."""

    id: str
    parts: tuple[Argument, ...]
    given: tuple[Basic, ...] = ()
    using: tuple[Claim, ...] = ()
    title: str = ""
    text: str = ""
    expected: str = "proved"
    origin: str | None = None  # of a claim that is offered as a premise
    equation: str = ""
    corrects: Claim | None = None
    section: str = ""
    place: str = ""
    has_lost_condition: bool = False  # Python turned one, such as j != 0, into True
    source: str = ""  # where a premise is stated or argued
    tested_with: tuple[tuple[Basic, Basic], ...] = ()  # examples of the functions in a premise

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
        return [reason for part in self.parts for reason in part.reasons]

    @property
    def in_words(self) -> bool:
        return any(isinstance(part, Observation) for part in self.parts)

    @cached_property
    def is_premise(self) -> bool:
        """Whether it is offered as a premise, and may be one. A formula of plain algebra may not:
        each must speak of a random time, or of a quantity that has no definition."""
        return self.origin is not None and all(is_opaque(s.sides) for s in self.statements)

    @cached_property
    def cited(self) -> list[Claim]:
        sources = (reason.source for reason in self.reasons if isinstance(reason, Citation))
        return list(dict.fromkeys([*(s for s in sources if isinstance(s, Claim)), *self.using]))

    @cached_property
    def assumed(self) -> tuple[Basic, ...]:
        """Its conditions, and the named assumptions of every claim that it rests on."""
        named = (c for other in self.cited for c in other.assumed if isinstance(c, Assumed))
        return tuple(dict.fromkeys([*self.given, *named]))


def with_cited(claims: Iterable[Claim]) -> list[Claim]:
    """The claims, and then all that they rest on.

    >>> [claim.id for claim in with_cited([Claim("corollary", (), using=(geometric,))])]
    ['corollary', 'example/geometric']
    """
    found = list(dict.fromkeys(claims))
    for claim in found:
        found += [other for other in claim.cited if other not in found]
    return found


@dataclass(eq=False)
class Paper:
    """A sequence of claims, which becomes one document."""

    key: str
    title: str
    source: str = ""
    abstract: str = ""
    claims: list[Claim] = field(default_factory=list, init=False)
    sections: dict[str, str] = field(default_factory=dict, init=False)
    symbols: dict[Basic, str] = field(default_factory=dict, init=False)

    standing: list[Basic] = field(default_factory=list, init=False)
    aliases: list[tuple[str, Basic | type[Quantity]]] = field(default_factory=list, init=False)

    auxiliary: set[Basic] = field(default_factory=set, init=False)
    _claim: ClassVar[type[Claim]] = Claim

    def __post_init__(self) -> None:
        _require_name("key", self.key)

    def __getitem__(self, name: str) -> Claim:
        for claim in self.claims:
            if claim.id == f"{self.key}/{name}":
                return claim
        raise SymqError(f"{self.key} has no claim {name!r}; `symq verify {self.key}` lists them")

    def symbol(self, name: str) -> Basic | type[Quantity]:
        """A symbol or quantity from the table of notation."""
        for entry in self.symbols:
            known = type(entry) if isinstance(entry, Quantity) else getattr(entry, "base", entry)
            if name == getattr(known, "__name__", str(known)):
                return known
        raise SymqError(f"the notation of {self.key} has no {name!r}")

    def notation(
        self, *quantities: type[Quantity], symbols: Mapping[Basic, str] = {}, in_drafts: bool = True
    ) -> None:
        """Add symbols, each with its meaning, and quantities to the table of notation. Unless they
        are `in_drafts`, `symq check` leaves their letters to the author."""
        added = {**symbols, **{kind(*kind.arguments): kind.meaning for kind in quantities}}
        self.symbols.update(added)
        self.auxiliary.update(() if in_drafts else added)

    def for_drafts(
        self,
        given: Iterable[object] = (),
        aliases: Iterable[tuple[str, Basic | type[Quantity]]] = (),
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
        given: Iterable[object] = (),
        using: Iterable[Claim] = (),
        expect: str | None = None,
        premise: bool = False,
        equation: str | None = None,
        corrects: Claim | None = None,
        origin: str = "textbook",
        source: str = "",
        tested_with: Mapping[Basic, Basic] = {},
    ) -> Callable[[Callable[[], object]], Claim]:
        """Make a claim of a function that returns its argument, or a list of them.

        The docstring is the motivation. `using` lists proved statements for the side conditions.
        A name such as "14" is taken for the source's equation number. Text in `given` is a named
        assumption. `origin` says whether a premise is a textbook fact, the paper's own result, or
        a theorem from the research literature. `source` says where it stands. A premise about any
        family that meets some equations is `tested_with` one that does.
        """
        _require_name("claim name", name)
        if expect not in (None, *VERDICTS):
            raise SymqError(f"expect={expect!r} is no verdict; choose from {', '.join(VERDICTS)}")
        if origin not in ORIGINS:
            raise SymqError(f"origin={origin!r} should be one of {', '.join(ORIGINS)}")
        if origin == "literature" and not source:
            raise SymqError(f"claim {name!r} is from the literature; name its paper in source=")
        if isinstance(given, str):
            raise SymqError(f"`given` takes a list; write given=[{given!r}]")
        conditions = list(given)
        if equation is None:
            equation = name if re.fullmatch(r"[\d.]+", name) else ""

        def register(build: Callable[[], object]) -> Claim:
            earlier = [k for k, c in enumerate(self.claims) if c.id == f"{self.key}/{name}"]
            # A notebook has no file, and a cell that is run again replaces its claim.
            if earlier and "__file__" in build.__globals__:
                raise SymqError(f"{self.key} already has a claim {name!r}; choose another name")
            built = build()
            parts = tuple(built) if isinstance(built, list | tuple) else (built,)
            if not parts or not all(isinstance(part, Argument) for part in parts):
                raise SymqError(f"claim {name!r} must return a chain, not {built!r}")
            code, latest = build.__code__, next(reversed(self.sections), "")
            claim = self._claim(
                id=f"{self.key}/{name}",
                title=title or name,
                text=inspect.getdoc(build) or "",
                parts=parts,
                given=_conditions(conditions, parts),
                using=tuple(using),
                expected=expect or ("checked" if premise else "proved"),
                origin=origin if premise else None,
                equation=equation,
                corrects=corrects,
                section=self.claims[earlier[0]].section if earlier else latest,
                place=f"{code.co_filename}:{code.co_firstlineno}",
                has_lost_condition=any(condition is True for condition in conditions),
                source=" ".join(source.split()),
                tested_with=tuple(tested_with.items()) if premise else (),
            )
            if not all(isinstance(other, Claim) for other in claim.using):
                raise SymqError(f"claim {name!r}: `using` takes a list of claims")
            if earlier:
                self._replace(earlier[0], claim)
            else:
                self.claims.append(claim)
            return claim

        return register

    def _replace(self, position: int, claim: Claim) -> None:
        self.claims[position] = claim


def _require_name(what: str, name: str) -> None:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,79}", name)):
        raise SymqError(f"the {what} {name!r} may hold only letters, digits, '.', '_' and '-'")


def _conditions(given: list[object], parts: tuple[Argument, ...]) -> tuple[Basic, ...]:
    read = [entry if isinstance(entry, str) else _condition(entry) for entry in given]
    formulas = (condition for condition in read if not isinstance(condition, str))
    symbols = free(sp.Tuple(*formulas, *(s.sides for part in parts for s in part.statements)))
    return tuple(_named(c, symbols) if isinstance(c, str) else c for c in read if c is not sp.true)


def _named(text: str, symbols: frozenset[Basic]) -> Assumed:
    """An assumption in words, with the symbols that it names. A citation cannot change those."""
    article = r"\b[aA] (?!(?:is|has|and|or|of|lies|divides)\b)(?=[a-z]{3})"
    words = re.sub(
        "[α-ω]", lambda greek: f"{greek[0]} {unicodedata.name(greek[0]).split()[-1].lower()} ", text
    )
    words = re.sub(article, "", words).replace("lamda", "lambda")  # as Unicode spells it

    def is_named(symbol: Basic) -> bool:
        name = re.escape(str(symbol).lstrip("\\"))
        return bool(re.search(rf"(?<![A-Za-z]){name}(?![A-Za-z])", words))

    return Assumed(Str(" ".join(text.split())), *sorted(filter(is_named, symbols), key=str))


def _condition(condition: object) -> Basic:
    if condition is False or condition is sp.false:
        raise SymqError("a condition in `given` is plainly false; write equations with sympy.Eq")
    if not isinstance(condition := native(condition), sp.logic.boolalg.Boolean):
        raise SymqError(f"`given` takes conditions such as lam < mu, not {condition!r}")
    return condition
