"""Using a statement that is already known: equals for equals, where its conditions hold."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import islice, product

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol

from symq.errors import SymqError, Unsupported
from symq.kernel.claims import Claim
from symq.kernel.domain import is_defined, require_defined, unmet
from symq.kernel.facts import in_range, relation
from symq.kernel.normal import equal
from symq.kernel.rational import linear
from symq.kernel.signs import Scope
from symq.kernel.states import OnStates
from symq.kernel.terms import (
    Binder,
    ForAll,
    LimitOf,
    Mean,
    Quantity,
    Tail,
    free,
    nodes,
    rebuild,
    substitute,
    unfold,
)

_MOST_GUESSES = 24  # at the values that make a term an instance of a lemma
Chosen = tuple[tuple[Basic, Expr], ...]
Attempt = Callable[[], Expr | None]  # raises if a side condition is not shown


@dataclass(frozen=True)
class Lemma:
    """left (relation) right, for all `variables` that meet the conditions."""

    left: Expr
    relation: str
    right: Expr
    conditions: tuple[Basic, ...]
    variables: frozenset[Basic]

    @staticmethod
    def general(left: Expr, relation: str, right: Expr, conditions: tuple[Basic, ...]) -> Lemma:
        """A statement that holds for all values of its symbols."""
        variables = frozenset().union(*map(free, (left, right, *conditions)))
        return Lemma(left, relation, right, conditions, variables)

    @staticmethod
    def assumed(fact: Basic) -> Iterator[Lemma]:
        """An assumed equation, which speaks only of the symbols in it."""
        variables, conditions = set(), []
        while isinstance(fact, ForAll):
            index = sp.Dummy(fact.variable.name, integer=True)
            variables.add(index)
            conditions += in_range(index, fact)
            fact = substitute(fact.body, {fact.variable: index})
        if isinstance(fact, sp.Eq):
            yield Lemma(fact.lhs, "==", fact.rhs, tuple(conditions), frozenset(variables))

    def reversed(self) -> Lemma:
        return Lemma(self.right, self.relation, self.left, self.conditions, self.variables)

    def instance(self, values: Mapping[Basic, Expr], scope: Scope) -> Expr:
        """The right side at `values`; raises unless they meet every condition."""
        for key, value in values.items():
            if isinstance(key, Indexed):
                # A family is replaced at every index, so nothing is known of the index.
                if key.base not in self.variables or not _are_distinct_symbols(key.indices):
                    raise Unsupported(f"{key} does not name a whole family of the statement")
                kind = "real" if isinstance(key.base, OnStates) else "integer"
                fresh = {index: sp.Dummy(**{kind: True}) for index in key.indices}
                key, value = substitute(key, fresh), substitute(value, fresh)
            elif key not in self.variables:
                raise Unsupported(f"{key} is fixed here")
            require_defined(value, scope)
            if unfold(value).has(LimitOf) and unfold(sp.Tuple(*self.conditions)).has(LimitOf):
                raise Unsupported("a limit is not shown to exist by being equal to itself")
            if not scope.admits(key, value):
                raise Unsupported(f"{value} is not shown to have the properties of {key}")
        for condition in self.conditions:
            if not scope.holds(needed := substitute(condition, values)):
                raise Unsupported(f"it is not shown that {needed}")
        return substitute(self.right, values)

    def match(self, term: Expr, scope: Scope, chosen: Chosen = ()) -> Expr | None:
        """The right side, if `term` is an instance of the left."""
        return _match(self, term, scope, chosen)

    def attempts(self, term: Expr, scope: Scope, chosen: Chosen) -> Iterator[Attempt]:
        """A call of `instance` for each choice of values at which the left side is `term`."""
        pattern = self.left
        if pattern.is_Mul and not term.is_Mul and self.relation == "==":
            # From a * f = b, for a plain symbol or number a that is not 0, comes f = b / a.
            scale = sp.Mul(*(f for f in pattern.args if f.is_Atom and f.is_zero is False))
            if scale != 1:
                scaled = replace(self, left=pattern / scale, right=self.right / scale)
                yield from scaled.attempts(term, scope, chosen)
                return
        if type(term) is not type(pattern) and not isinstance(term, Quantity):
            pattern = unfold(pattern)
        if type(term) is not type(pattern) or pattern.is_Number:
            return
        for values in islice(_guesses(pattern, term, self.variables, dict(chosen)), _MOST_GUESSES):
            with suppress(SymqError):
                left = substitute(pattern, values)
                if left == term or (not unmet(left, scope) and equal(left, term, scope)):
                    yield partial(self.instance, values, scope)


@dataclass(frozen=True)
class Bound:
    """A known statement, as a source of facts about terms like its left side, and about sums
    like the difference of its sides."""

    lemma: Lemma

    def __call__(self, term: Expr, scope: Scope) -> Iterator[Basic]:
        others = replace(scope, bounds=tuple(bound for bound in scope.bounds if bound != self))
        lemma, sides = self.lemma, [term]
        if term.is_Add:
            lemma = replace(lemma, left=unfold(lemma.left - lemma.right), right=sp.S.Zero)
            sides = [side for side in (term, -term) if _shape(side) == _shape(lemma.left)]
        for side in sides:
            if (right := lemma.match(side, others)) is not None:
                yield relation(side, lemma.relation, right)


def _shape(expr: Expr) -> Counter[tuple[Expr, type]]:
    terms = (term.as_coeff_Mul() for term in sp.Add.make_args(expr))
    return Counter((number, type(rest)) for number, rest in terms)


@lru_cache(maxsize=1 << 10)
def starting_scope(claim: Claim) -> Scope:
    """The claim's assumptions, and whatever else its statements need in order to be defined.

    >>> starting_scope(geometric).facts
    (s < 1,)
    """
    known = (lemma for other in claim.using for lemma in lemmas_of(other))
    scope = Scope((), tuple(map(Bound, known)))
    scope = scope.assuming(*claim.assumed, *_implicit(claim.assumed, scope))
    for statement in claim.statements:
        for side in (statement.left, statement.right):
            scope = scope.assuming(*unmet(side, scope.assuming(*statement.where)))
    return scope


def _implicit(given: tuple[Basic, ...], scope: Scope) -> list[Basic]:
    """What the conditions themselves need in order to be defined. Else u / v != 0 would be met by
    u = v = 0, since SymPy cancels. No condition may vouch for itself."""
    needed: list[Basic] = []
    sound = [fact for fact in given if is_defined(fact, scope)]
    for fact in (fact for fact in given if fact not in sound):
        with suppress(Unsupported):
            needed += unmet(fact, scope.assuming(*sound, *needed))
        sound.append(fact)
    return needed


def lemmas_of(claim: Claim) -> tuple[Lemma, ...]:
    """What the claim says. Whether that holds is for `support.lent` to pass on.

    >>> [(lemma.right, lemma.conditions) for lemma in lemmas_of(geometric)]
    [(1/(1 - s), (s < 1,))]
    """
    facts = starting_scope(claim).facts
    return tuple(
        Lemma.general(s.left, s.relation, s.right, (*facts, *s.where)) for s in claim.statements
    )


def _are_distinct_symbols(indices: tuple[Expr, ...]) -> bool:
    return all(index.is_Symbol for index in indices) and len(set(indices)) == len(indices)


@lru_cache(maxsize=1 << 14)
def _match(lemma: Lemma, term: Expr, scope: Scope, chosen: Chosen) -> Expr | None:
    for attempt in lemma.attempts(term, scope, chosen):
        with suppress(SymqError):
            return attempt()
    return None


def _guesses(
    pattern: Expr, term: Expr, variables: frozenset[Basic], chosen: dict[Basic, Expr]
) -> Iterator[dict[Basic, Expr]]:
    """Values of the variables that might turn `pattern` into `term`. They are checked later."""
    open_symbols = sorted((v for v in variables - set(chosen) if isinstance(v, Symbol)), key=str)
    found: dict[Symbol, list[Expr]] = defaultdict(list)
    for ours, theirs in _pairs(pattern, term):
        unknown = [symbol for symbol in open_symbols if symbol in free(ours)]
        line = linear(ours, unknown[0]) if len(unknown) == 1 else None
        if line and line[0] != 0:
            value = (theirs - line[1]) / line[0]
            if free(value) <= free(term):
                found[unknown[0]].append(value)
    namesakes = {str(symbol): symbol for symbol in free(term) if isinstance(symbol, Symbol)}
    # A power that is 0 or 1 leaves no trace in the term.
    exponents = free(sp.Tuple(*(power.exp for power in unfold(pattern).atoms(sp.Pow))))
    hidden = {v: [sp.S.One, sp.S.Zero] for v in exponents if v.is_integer and not found.get(v)}
    options = [
        dict.fromkeys([*found[v], namesakes.get(v.name, v), *hidden.get(v, ())])
        for v in open_symbols
    ]
    for values in product(*options):
        guess = {**dict(zip(open_symbols, values, strict=True)), **chosen}
        yield {key: value for key, value in guess.items() if key != value}


def _pairs(pattern: Basic, term: Basic) -> Iterator[tuple[Expr, Expr]]:
    if isinstance(pattern, Expr) and isinstance(term, Expr) and term is not sp.oo:
        yield pattern, term
    if type(pattern) is type(term):
        if isinstance(pattern, Binder):
            with suppress(SymqError):
                body = substitute(term.body, {term.variable: pattern.variable})
                yield from _pairs(pattern.body, body)
        commutes = pattern.is_Add or pattern.is_Mul
        start = 2 if isinstance(pattern, Binder) else 0
        ours, theirs = pattern.args[start:], term.args[start:]
        for a, b in product(ours, theirs) if commutes else zip(ours, theirs, strict=False):
            if not commutes or (type(a) is type(b) and a.args):
                yield from _pairs(a, b)


def rewrite(expr: Expr, scope: Scope, change: Callable[[Expr, Scope], Expr | None]) -> Expr:
    """Apply `change` to the outermost terms that it accepts, looking inside abbreviations too.

    >>> rewrite(1 + rho(), Scope(), lambda term, _: y if term == s else None)
    1 + 1/y
    """
    if (changed := change(expr, scope)) is not None:
        return changed
    if isinstance(expr, Quantity) and expr.definition is not None:
        inside = expr.unfolded()
        return expr if (changed := rewrite(inside, scope, change)) == inside else changed
    return descend(expr, scope, lambda part, inner: rewrite(part, inner, change))


def descend(expr: Expr, scope: Scope, visit: Callable[[Expr, Scope], Expr]) -> Expr:
    """`expr` with `visit` applied to its parts, each in its own scope.

    >>> descend(total(k, (k, 1, n)), Scope(), lambda part, _: 2 * part)
    sum(2*_0, _0, 2, 2*n)
    """
    if isinstance(expr, Tail):
        return Tail(expr.law, visit(expr.point, scope))
    if not isinstance(expr, Binder):
        return rebuild(expr, lambda part: visit(part, scope))
    variable, body, inner = scope.enter(expr)
    changed = visit(body, inner)
    outside = expr.outside
    if not isinstance(expr, Mean):
        outside = tuple(visit(part, scope) for part in outside)
    same = changed == body and outside == expr.outside
    return expr if same else expr.func(changed, variable, *outside)


def symbols_named(names: Mapping[Basic | str, Expr], lemma: Lemma) -> Chosen:
    """A citation's values, keyed by the lemma's own symbols of the same names.

    >>> symbols_named({"s": y}, lemmas_of(geometric)[0])
    ((s, y),)
    """
    if not names:
        return ()
    own = {str(variable): variable for variable in lemma.variables if isinstance(variable, Symbol)}
    families = {str(n.base): n.base for n in nodes(lemma.left - lemma.right) if n.is_Indexed}
    pairs = []
    for key, value in names.items():
        if isinstance(key, Indexed):
            pairs.append((families.get(str(key.base), key.base)[key.indices], value))
        elif str(key) in own:
            pairs.append((own[str(key)], value))
    return tuple(pairs)
