"""The names that a draft may use: a paper's own, and the user's definitions and conditions."""

import re
from dataclasses import dataclass, field

import sympy as sp
from lark import Token
from sympy import Basic, Expr, Indexed, IndexedBase, Symbol

from symq.checking.reading.links import Equations, conditions_of
from symq.checking.reading.operators import count_arguments, factors
from symq.errors import SymqError
from symq.kernel.claims import Claim, Paper, with_cited
from symq.kernel.states import Placed
from symq.kernel.terms import (
    Mean,
    Quantity,
    RandomTime,
    Tail,
    declare,
    free,
    nodes,
    substitute,
    unfold,
)
from symq.notation.prose import spelling
from symq.notation.reader import Meaning, Node, Reader, Vocabulary, entries, lone_name, single_term
from symq.notation.tokens import is_latex, parse, tokenize
from symq.notation.typed import worked
from symq.proving.derivations import load_paper

WITH_NOTATION = ("cycle-times", "time-to-empty")
_WORDS = re.compile(r"\\(?:text(?:rm|it|tt|sf)?|math(?:rm|it|tt|sf)|operatorname)\s*\{([^{}]*)\}")


def is_explicit(expr: Basic) -> bool:
    """Whether it needs no oracle."""
    return not unfold(expr).has(Quantity, Mean, Tail)


def _is_solved(formula: Basic, kind: type[Quantity]) -> bool:
    """A quantity with no definition may rest on inputs, such as the law of the probes' gaps."""
    opaque = [node for node in nodes(unfold(formula)) if isinstance(node, Quantity)]
    return not opaque or (kind.definition is None and all(map(is_example, opaque)))


def is_example(quantity: Quantity) -> bool:
    """An oracle that is not given the rates speaks of one example only."""
    return not any(isinstance(parameter, IndexedBase) for parameter in quantity.parameters)


def _is_about_states(claim: Claim) -> bool:
    """A draft has no way to write a sum over placements."""
    return any(unfold(statement.sides).has(Placed) for statement in claim.statements)


@dataclass
class Notation:
    vocabulary: Vocabulary = field(default_factory=lambda: Vocabulary(mathematical=True))
    paper: Paper | None = None
    claims: list[Claim] = field(default_factory=list)  # those that may be cited
    sources: dict[type, Claim] = field(default_factory=dict)  # of each quantity's closed form
    originals: dict[type, type[Quantity]] = field(default_factory=dict)  # of each solved quantity
    given: Equations = field(default_factory=Equations)
    declared: set[str] = field(default_factory=set)
    variables: set[str] = field(default_factory=set)  # those that --let declares to be no functions
    has_model: bool = False
    model_symbols: tuple[Symbol, ...] = ()

    def spelled(self, text: str) -> str:
        r"""With \mathrm{sojourntime} for \text{sojourn\_time}, if that name is known."""

        def upright(found: re.Match[str]) -> str:
            name = re.sub(r"\\?[_ ]|-", "", found[1])
            return rf"\mathrm{{{name}}}" if name in self.vocabulary.functions else found[0]

        return _WORDS.sub(upright, text) if self.has_model else text

    def tokens(self, text: str, line: int = 1, latex: bool = False) -> list[Token]:
        names = [*self.vocabulary.functions, *self.vocabulary.symbols, *self.declared]
        words = [name for name in names if len(name) > 2]
        latex = latex or is_latex(text)
        tokens = tokenize(self.spelled(text), latex, words, line)
        if latex or "gamma" in words or "gamma" in factors(tokens):
            return tokens
        # In plain text, gamma(a) is the Gamma function, and gamma(a, x) the incomplete one.
        return [
            Token("NAME", "Gamma", line=token.line)
            if token == "gamma" and count_arguments(tokens, place) == 1
            else token
            for place, token in enumerate(tokens)
        ]

    def use_paper(self, key: str) -> None:
        if key not in WITH_NOTATION:
            raise SymqError(f"--paper {key}: choose from {', '.join(WITH_NOTATION)}")
        self.paper = paper = load_paper(key)
        keys = dict.fromkeys(claim.id.partition("/")[0] for claim in with_cited(paper.claims))
        claims = (claim for other in keys for claim in load_paper(other).claims)
        holding = (claim for claim in claims if claim.expected == "proved" or claim.is_premise)
        self.claims = [claim for claim in holding if not _is_about_states(claim)]
        words, labelled = self.vocabulary, list(paper.aliases)
        for entry in (own for own in paper.symbols if own not in paper.auxiliary):
            if isinstance(entry, Quantity):
                labelled.append((entry.label, type(entry)))
            elif isinstance(entry, Indexed):
                words.families[str(entry.base)] = entry.base
            else:
                words.symbols[entry.name] = entry
        for _, kind in labelled:
            for argument in kind.arguments:
                words.symbols.setdefault(argument.name, argument)
        for label, kind in labelled:
            solved = self._solved(kind, paper.standing)
            last = kind.arguments[-1] if kind.arguments else None
            # The label, and name(arguments) too unless that would read as a product.
            forms = {
                spelling(label),
                None if kind.__name__ in words.symbols else (kind.__name__, 0),
            }
            for head, subscripts in sorted(filter(None, forms)):
                meaning = Meaning(subscripts, len(kind.arguments) - subscripts, solved, last)
                words.functions.setdefault(head, []).append(meaning)

    def _solved(self, kind: type[Quantity], standing: list[Basic]) -> type[Quantity]:
        """The same quantity as an abbreviation of its proved closed form, if it has one."""
        if issubclass(kind, RandomTime) or is_explicit(kind(*kind.arguments)):
            return kind
        for claim in (claim for claim in self.claims if not claim.is_premise):
            for statement in claim.statements:
                left, arguments = statement.left, statement.left.args
                is_general = (
                    type(left) is kind
                    and all(a.is_Symbol for a in arguments)
                    and statement.relation == "=="
                )
                if (
                    is_general
                    and _is_solved(statement.right, kind)
                    and set(claim.given) <= set(standing)
                ):
                    # A transform is continuous at 0, where drafts often evaluate it.
                    wider = {
                        a: Symbol(a.name, nonnegative=True) for a in arguments if not a.is_integer
                    }
                    solved = declare(
                        Quantity,
                        kind.__name__,
                        label=kind.label,
                        meaning=kind.meaning,
                        arguments=tuple(wider.get(a, a) for a in arguments),
                        definition=substitute(statement.right, wider),
                    )
                    self.sources[solved], self.originals[solved] = claim, kind
                    return solved
        return kind

    def sources_of(self, expr: Basic) -> list[Claim]:
        return list(
            dict.fromkeys(
                self.sources[type(node)] for node in nodes(expr) if type(node) in self.sources
            )
        )

    def assume(self, text: str) -> None:
        try:
            found = conditions_of(self.tokens(text))
            reader = Reader(self.vocabulary)
            for link in found.conditions:
                reader.value(parse(link.left)), reader.value(parse(link.right))
        except SymqError as error:
            raise SymqError(f"--given {text!r}: {error}") from None
        self.given.conditions += found.conditions
        self.given.counters += found.counters
        self.declared |= {*reader.undeclared, *found.counters}

    def define(self, text: str) -> None:
        """`f(x) = x^2` or `a_m = 1/m` defines a name; `x, a_m` only declares some."""
        try:
            reader = Reader(self.vocabulary)
            for relation in parse(self.tokens(text)).children:
                head, *rest = relation.children
                if rest and rest[::2] != ["=="]:
                    raise SymqError("write a definition with one =, and a condition with --given")
                if rest:
                    self._define(head, rest[1], reader)
                elif not (declared := reader.value(head)).is_Symbol and not declared.is_Indexed:
                    raise SymqError(
                        "declare a name such as x or a_m; define a function as f(x) = ..."
                    )
        except SymqError as error:
            raise SymqError(f"--let {text!r}: {error}") from None
        self.declared |= set(reader.undeclared)
        self.variables |= set(reader.undeclared)

    def _define(self, head: Node, body: Node, reader: Reader) -> None:
        items = single_term(head)
        shape = [getattr(item.base, "type", None) or item.base.data for item in items]
        if shape not in (["NAME"], ["NAME", "round"]) or any(
            getattr(m, "data", "") != "sub" for i in items for m in i.marks
        ):
            raise SymqError("on the left of = should stand a name, as in K, a_m or f(x)")
        name, _, index = str(items[0].base).partition("_")
        below = (
            [index]
            if len(index) == 1
            else [lone_name(e) for mark in items[0].marks for e in entries(mark.children[0])]
        )
        inside = [lone_name(entry) for item in items[1:] for entry in entries(item.base)]
        name = name if len(index) == 1 else str(items[0].base)
        if not all(part.isidentifier() for part in below + inside) or len({*below, *inside}) < len(
            below + inside
        ):
            raise SymqError("the subscripts and arguments of a definition must be different names")
        slots = [sp.Dummy(part) for part in below + inside]
        with reader.binding(*slots):
            worked(value := reader.typed(body))  # which refuses what has no value
        if name in map(str, free(value)):
            raise SymqError(f"{name} is defined by itself")

        def build(*arguments: Expr) -> Expr:
            return substitute(value, dict(zip(slots, arguments, strict=True)))

        others = self.vocabulary.functions.get(name, [])
        kept = [other for other in others if other[:2] != (len(below), len(inside))]
        self.vocabulary.functions[name] = [*kept, Meaning(len(below), len(inside), build)]
