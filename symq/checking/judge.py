"""The verdict on one statement: a counterexample, else a proof, else the sizes at which it
holds."""

import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast

import sympy as sp
from sympy import Basic, IndexedBase

from symq.checking.notation import Notation, is_example, is_explicit
from symq.checking.readings import Reading, lower_bound
from symq.errors import SymqError
from symq.evidence.sampling import Counterexample, Sizes, grid, holds_at, search, size_symbols
from symq.evidence.verdicts import describe_sizes
from symq.kernel import proofs, rules
from symq.kernel.claims import (
    Chain,
    Citation,
    Claim,
    Induction,
    Part,
    Statement,
    Step,
    chain,
    hypothesis,
)
from symq.kernel.lemmas import Lemma, rewrite, symbols_named
from symq.kernel.scope import Scope
from symq.kernel.terms import (
    Mean,
    ProductOver,
    Quantity,
    SumOver,
    Tail,
    free,
    nodes,
    substitute,
    unfold,
)
from symq.reading.derivations import load_paper

LARGEST_SIZE = 8
_FAR_SIZE = 40
_CALCULUS = [
    rules.differentiation,
    rules.integration,
    rules.exponential_series,
    rules.geometric_series,
]


@dataclass
class Judgement:
    verdict: str
    scope: str = ""
    assumptions: tuple[Basic, ...] = ()
    counterexample: Counterexample | None = None
    cited: list[Claim] = field(default_factory=list)


def _lemmas(claim: Claim) -> tuple[Lemma, ...]:
    """A claim is taken on trust here. The caller has the kernel prove those that were cited."""
    return proofs.lemmas_of(claim, Scope(claim.given))


def _outline(expr: Basic) -> set[type]:
    """The named quantities in it, as a quick sign of whether a claim could apply."""
    return {type(node) for node in nodes(expr) if isinstance(node, Quantity)}


class Judge:
    def __init__(self, reading: Reading, notation: Notation) -> None:
        self.statement, self.given, self.notation = reading.statement, reading.given, notation
        self.both = sp.Tuple(self.statement.left, self.statement.right)
        self.cited = notation.sources_of(self.both)
        self.symbols = size_symbols(self.statement, self.given)

    def __call__(self) -> Iterator[Judgement]:
        """Ever better verdicts, so that the last one found in time can stand."""
        explicit = self._explicit()
        small = self._up_to(3) if len(self.symbols) < 7 else []
        early = search(
            explicit, self.given, small[:: 1 + len(small) // 20], trials=3 if self.symbols else 40
        )
        proof = None if early.counterexample else self._proof()
        mixtures = 3 if proof or not early.is_exact else 14  # a series is slow to add up
        late = (
            early if early.counterexample else search(explicit, self.given, self._larger(mixtures))
        )
        if late.counterexample:
            yield Judgement("refuted", "", self.given, late.counterexample, self.cited)
        elif early.is_vacuous and late.is_vacuous:
            yield Judgement("undecided", "found no values that meet the assumptions", self.given)
        elif proof and (early.agreed or late.agreed or not early.is_undefined):
            yield proof
        elif not early.agreed:
            yield Judgement(
                "undecided", early.obstacle or "found no values at which it is defined", self.given
            )
        else:
            yield from self._weaker(explicit, len(early.agreed) + len(late.agreed))
            if self.symbols and self._is_cheap():
                far = {symbol: self._start(symbol) + _FAR_SIZE for symbol in self.symbols}
                if found := search(explicit, self.given, [far]).counterexample:
                    yield Judgement("refuted", "", self.given, found, self.cited)

    def _is_cheap(self) -> bool:
        ranged = [node for node in nodes(self.both) if isinstance(node, SumOver | ProductOver)]
        return len(ranged) <= 2 and not self.both.has(Quantity, Mean, Tail, IndexedBase)

    def _start(self, symbol: sp.Symbol) -> sp.Integer:
        """How far a condition such as n >= 20 moves the sizes that are tried."""
        least = (lower_bound(symbol, self.given) or [0])[0]
        return sp.floor(least) if least > 2 else sp.S.Zero

    def _up_to(self, largest: int) -> list[dict[sp.Symbol, sp.Expr]]:
        starts = {symbol: int(self._start(symbol)) for symbol in self.symbols}
        return grid({n: range(start - 1, start + largest + 1) for n, start in starts.items()})

    def _larger(self, count: int) -> list[Sizes]:
        """Each size large in turn, all of them large, and a few mixtures."""
        source, top = random.Random(0), LARGEST_SIZE
        rows = [
            [top if other is symbol else 2 for other in self.symbols] for symbol in self.symbols
        ]
        rows += [
            [size] * len(self.symbols) for size in ((4, 5, 6, 7, top, 12) if count > 3 else (7,))
        ]
        rows += [[1 + int(source.random() * top) for _ in self.symbols] for _ in range(count)]
        distinct = sorted(set(map(tuple, rows)), key=sum)
        return [
            {n: self._start(n) + size for n, size in zip(self.symbols, row, strict=True)}
            for row in distinct
        ]

    def _about(self, *kinds: type) -> list[Claim]:
        """The claims that give a value to a term of these kinds, of the sort that the
        statement has."""

        def sort(term: Any) -> Any:
            return type(term.law) if isinstance(term, Mean | Tail) else type(term)

        present = {sort(node) for node in nodes(unfold(self.both)) if isinstance(node, kinds)}
        return [
            claim
            for claim in self.notation.claims
            if not claim.is_premise
            and any(
                isinstance(s.left, kinds)
                and sort(s.left) in present
                and is_explicit(s.right)
                and s.relation == "=="
                for s in claim.statements
            )
        ]

    def _laws(self) -> Iterator[Citation]:
        """The claims on its means and tails. E[T] shows no power, so it is cited as E[T^1]."""
        has_mean = any(isinstance(n, Mean) and n.body == n.variable for n in nodes(self.both))
        for claim in self._about(Mean, Tail):
            yield Citation(claim)
            for left in (s.left for s in claim.statements if isinstance(s.left, Mean)):
                if has_mean and left.body.is_Pow and left.body.exp.is_Symbol:
                    yield claim.at({left.body.exp: 1})

    def _bounds(self) -> Iterator[Claim]:
        """The inequalities that show the statement's denominators to be positive."""
        divided = [
            n.base
            for n in nodes(unfold(self.both))
            if getattr(n, "is_Pow", False) and n.exp.is_negative
        ]
        symbols = [free(term) for term in divided if term.has(SumOver, Mean)]
        for claim in self.notation.claims:
            bounded = (
                set(s.left.parameters) if isinstance(s.left, Quantity) else free(s.left)
                for s in claim.statements
                if s.relation != "=="
            )
            if any(
                {s for s in ours if not s.is_integer} <= theirs
                for ours in bounded
                for theirs in symbols
            ):
                yield claim

    def _explicit(self) -> Statement:
        """With means and tails in closed form, which can be evaluated at any size."""
        sides, scope = [*self.both], Scope(self.given)
        for citation in self._laws():
            claim = cast(Claim, citation.source)
            for lemma in (lemma for lemma in _lemmas(claim) if isinstance(lemma.left, Mean | Tail)):
                match = partial(lemma.match, chosen=symbols_named(dict(citation.values), lemma))
                changed = [rewrite(side, scope, match) for side in sides]
                self.cited += [claim] * (changed != sides)
                sides = changed
        return Statement(sides[0], self.statement.relation, sides[1])

    def _fractions(self) -> list[Citation]:
        """The partial fractions and the sum of their weights, for any positive family."""
        families = [f for f in free(self.both) if isinstance(f, IndexedBase) and f.is_positive]
        if len(families) != 1 or not unfold(self.both).has(ProductOver):
            return []
        cycle = load_paper("cycle-times")
        index = sp.Symbol("m", integer=True)
        return [
            cycle[name].at({cycle.symbol("mu")[index]: families[0][index]})
            for name in ("14", "alpha-sum")
        ]

    def _arguments(self) -> Iterator[Part]:
        left, relation, right = self.statement.left, self.statement.relation, self.statement.right

        def by(*reasons: Any) -> Chain:
            cited = (
                Citation(reason) if isinstance(reason, Claim) else reason for reason in reasons
            )
            return Chain(left, (Step(relation, right, tuple(cited), ""),))

        yield by(rules.algebra)
        known = [
            *[Citation("assumption")] * any(isinstance(f, sp.Eq) for f in self.given),
            *self._laws(),
        ]
        yield by(*known, *_CALCULUS)
        if fractions := self._fractions():
            yield by(*known, *fractions, *_CALCULUS)
        if relation != "==":
            return
        if self.both.has(SumOver, ProductOver):
            yield by(*known, rules.linearity, rules.shift_index)
            with suppress(SymqError):  # a paper's quantity belongs to one number of stations
                yield from self._inductions()
        left, right = self.notation.as_declared(self.both)
        if (left, right) != tuple(self.both):
            yield by(rules.definition)
        ours = _outline(sp.Tuple(left, right))
        for claim in self.notation.claims:
            if any(
                _outline(side) <= ours
                for s in claim.statements
                for side in (s.left, s.right)
                if _outline(side)
            ):
                yield by(claim)

    def _inductions(self) -> Iterator[Induction]:
        """For a sum or product against a closed form: one more term, and then the hypothesis."""
        for left, right in (self.both, self.both[::-1]):
            for n in (
                n
                for n in self.symbols
                if isinstance(left, SumOver | ProductOver) and n in free(left.high)
            ):
                if n.is_nonnegative and not left.is_endless:
                    start, (more, target) = (
                        int(bool(n.is_positive)),
                        substitute(sp.Tuple(left, right), {n: n + 1}),
                    )
                    last = substitute(more.body, {more.variable: more.high})
                    join = sp.Add if isinstance(left, SumOver) else sp.Mul
                    base = chain(substitute(left, {n: start})).eq(
                        substitute(right, {n: start}), by=rules.algebra
                    )
                    step = (
                        chain(more).eq(join(left, last), by=rules.algebra).eq(target, by=hypothesis)
                    )
                    yield Induction(left, right, n, base, step)

    def _proof(self) -> Judgement | None:
        using = tuple(self._bounds())
        for argument in self._arguments():
            # An induction starts at the first size, wherever the conditions do.
            on = {argument.on} if isinstance(argument, Induction) else None
            given = tuple(fact for fact in self.given if free(fact) != on)
            try:
                claim = Claim(
                    "draft", "", "", (argument,), given, using, "proved", False, "", None, "", ""
                )
                known = {other: _lemmas(other) for other in claim.cited}
                scope = proofs.starting_scope(claim, known)
                proofs.prove(claim, scope, known)
            except (proofs.Open, SymqError):
                continue
            cited = list(dict.fromkeys([*self.cited, *claim.cited]))
            return Judgement("proved", "all sizes and parameters", scope.facts, None, cited)
        return None

    def _weaker(self, explicit: Statement, points: int) -> Iterator[Judgement]:
        both = unfold(sp.Tuple(explicit.left, explicit.right))
        # Points say little of an inequality or of a formula in pieces.
        is_analytic = explicit.relation == "==" and not both.has(sp.Abs, sp.Max, sp.Min)
        agreed = f"no counterexample at {points} seeded points where it is defined"
        yield Judgement(
            "checked" if is_analytic else "undecided", agreed, self.given, None, self.cited
        )
        if any(isinstance(node, Quantity) and is_example(node) for node in nodes(both)):
            return
        covered: list[Sizes] = []
        for largest in (2, 3, 4):
            for sizes in self._up_to(largest)[:200]:
                if sizes not in covered:
                    try:
                        holds = holds_at(explicit, self.given, sizes)
                    except SymqError:
                        return
                    if holds is False:
                        return
                    covered += [sizes] if holds else []
            if covered:
                yield Judgement("sizes", describe_sizes(covered), self.given, None, self.cited)
            if len(covered) > 8:
                return
