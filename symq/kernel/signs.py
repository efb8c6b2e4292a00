"""What is known at a place in an expression, and the signs that follow from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, reduce
from itertools import count
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol

from symq.errors import SymqError
from symq.kernel.growth import converges
from symq.kernel.polynomials import leaves
from symq.kernel.rational import factors, is_rational_in, multiplied_out
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    ForAll,
    IntegralOver,
    LimitOf,
    Mean,
    ProductOver,
    Quantity,
    Ranged,
    SumOver,
    Tail,
    free,
    substitute,
    unfold,
)

# The signs that a value may have: -1, 0, 1, or 1j for a value that is not real.
Signs = frozenset[complex]
POSITIVE, NONNEGATIVE = Signs({1}), Signs({0, 1})
REAL, NONZERO, ANY = Signs({-1, 0, 1}), Signs({-1, 1, 1j}), Signs({-1, 0, 1, 1j})
RELATIONS = {
    "==": Signs({0}),
    "!=": NONZERO,
    ">": POSITIVE,
    ">=": NONNEGATIVE,
    "<": Signs({-1}),
    "<=": Signs({-1, 0}),
}
_FACTS_COMBINED = 4


def relation(left: Any, operator: str, right: Any) -> Basic:
    """A relation that SymPy does not try to decide."""
    return sp.Rel(left, right, operator, evaluate=False)


def in_range(index: Expr, binder: Ranged) -> list[Basic]:
    upper = [] if binder.is_endless else [relation(index, "<=", binder.high)]
    others = [relation(index, "!=", skipped) for skipped in binder.skipped]
    return [relation(index, ">=", binder.low), *upper, *others]


def is_open(condition: Any, x: Symbol) -> bool:
    """A strict inequality between rational functions of x holds near any point where it holds."""
    while isinstance(condition, ForAll) and not condition.is_endless:
        condition = condition.body
    if getattr(condition, "rel_op", "") not in ("<", ">", "!="):
        return False
    return is_rational_in(unfold(condition.lhs - condition.rhs), x)


@dataclass(frozen=True)
class Scope:
    """Conditions that hold here, and proved inequalities that yield more about a given term."""

    facts: tuple[Basic, ...] = ()
    bounds: tuple[Callable[[Expr, Scope], Iterable[Basic]], ...] = ()

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.facts, self.bounds))

    def assuming(self, *facts: Basic) -> Scope:
        return replace(self, facts=self.facts + facts)

    def without(self, symbol: Symbol) -> Scope:
        """What is known whatever the value of `symbol`, even if its range is empty."""
        kept = (fact for fact in self.facts if symbol.name not in map(str, free(fact)))
        return replace(self, facts=tuple(kept))

    @lru_cache(maxsize=1 << 14)  # noqa: B019 - scopes are values, and equal ones are then shared
    def enter(self, binder: Any, *nearby: Basic) -> tuple[Symbol, Any, Scope]:
        """The binder's variable under a standard fresh name, its body, and the scope inside."""
        taken = {str(symbol) for expr in (binder, *nearby) for symbol in free(expr)}
        name = next(f"_{k}" for k in count() if f"_{k}" not in taken)
        if isinstance(binder, DerivativeAt):
            variable = Symbol(name, **binder.variable.assumptions0)
            known = list(self._near(binder.point, variable))
        elif isinstance(binder, Mean):
            variable, known = Symbol(name, nonnegative=True), []
        elif isinstance(binder, LimitOf):
            variable, known = Symbol(name, positive=True), []
        else:
            whole = not isinstance(binder, IntegralOver)
            variable = Symbol(name, integer=True) if whole else Symbol(name, real=True)
            known = in_range(variable, binder)
        body = substitute(binder.body, {binder.variable: variable})
        return variable, body, self.without(variable).assuming(*known)

    def _near(self, point: Expr, variable: Symbol) -> Iterator[Basic]:
        for fact in self.facts if point.is_Symbol and not point.is_integer else ():
            if point in free(fact) and variable not in free(fact) and is_open(fact, point):
                yield substitute(fact, {point: variable})

    def holds(self, condition: Any) -> bool:
        """Whether `condition` is certain here. False means only that it was not shown."""
        if condition is sp.true or condition in self.facts:
            return True
        if isinstance(condition, ForAll):
            _, body, inner = self.enter(condition)
            return inner.holds(body)
        if isinstance(condition, sp.And):
            return all(map(self.holds, condition.args))
        if isinstance(condition, sp.Rel):
            return self.signs(condition.lhs - condition.rhs) <= RELATIONS[condition.rel_op]
        return False

    def signs(self, expr: Any) -> Signs:
        return _signs(unfold(sp.S(expr)), self)

    def positive(self, expr: Any) -> bool:
        return self.signs(expr) <= POSITIVE

    def nonnegative(self, expr: Any) -> bool:
        return self.signs(expr) <= NONNEGATIVE

    def nonzero(self, expr: Any) -> bool:
        return 0 not in self.signs(expr)

    def real(self, expr: Any) -> bool:
        return self.signs(expr) <= REAL

    def admits(self, symbol: Expr, value: Expr) -> bool:
        """Whether `value` has every property that `symbol` was declared with."""
        if not self.signs(value) <= declared_signs(symbol):
            return False
        if symbol.is_integer and not value.is_integer:
            return False
        plain = _plainest(symbol).assumptions0
        return all(
            getattr(value, f"is_{name}") is truth
            for name, truth in symbol.assumptions0.items()
            if name in ("even", "odd", "prime", "composite", "rational", "integer", "algebraic")
            and plain.get(name) is not truth
        )


def _plainest(symbol: Expr) -> Symbol:
    """A symbol with only the sign of `symbol`, and its being an integer."""
    names = ("integer", "real", "positive", "negative", "nonnegative", "nonpositive", "nonzero")
    return Symbol("_", **{name: True for name in names if getattr(symbol, f"is_{name}")})


@lru_cache(maxsize=1 << 14)
def declared_signs(expr: Expr) -> Signs:
    ruled_out = {1: expr.is_positive, -1: expr.is_negative, 0: expr.is_zero}
    signs = {sign for sign, possible in ruled_out.items() if possible is not False}
    return Signs(signs if expr.is_real else signs | {1j})


@lru_cache(maxsize=1 << 16)
def _signs(expr: Expr, scope: Scope) -> Signs:
    signs = _evident(expr, scope)
    if len(signs) > 1 and expr.is_Add:
        parts = factors(expr)
        if parts[0][0] == 0:
            return Signs({0})
        if len(parts) != 2 or parts[1][1] != 1:
            signs &= _product(_power(_signs(f, scope), sp.Integer(n)) for f, n in parts)
    if len(signs) == 1:
        return signs
    facts = list(_relevant(expr, scope))
    lower = [(gap, strict) for gap, kind in facts for gap, strict in _as_lower_bounds(gap, kind)]
    lower = _connected(lower, _leaves(expr))
    for side in (1, -1):
        if len(signs) == 1:
            continue
        shown = _combine(multiplied_out(side * expr), lower, scope, _FACTS_COMBINED)
        signs &= {side * sign for sign in shown} if shown else ANY
    if 0 in signs and any(kind == "!=" and _divides(expr, gap) for gap, kind in facts):
        signs -= {0}
    return signs


def _evident(expr: Any, scope: Scope) -> Signs:
    """The signs that follow from the form of `expr` and the signs of its parts."""
    if expr.is_Mul:
        return _product(_signs(factor, scope) for factor in expr.args)
    if expr.is_Add:
        return _sum([_signs(term, scope) for term in expr.args])
    if expr.is_Pow or isinstance(expr, sp.exp):
        base, exponent = expr.args if expr.is_Pow else (sp.E, expr.args[0])
        if exponent.is_integer:
            return _power(_signs(base, scope), exponent)
        return POSITIVE if scope.positive(base) and scope.real(exponent) else ANY
    if isinstance(expr, sp.factorial):
        return POSITIVE if scope.nonnegative(expr.args[0]) else ANY
    if isinstance(expr, sp.binomial):
        top, bottom = expr.args
        return POSITIVE if scope.nonnegative(bottom) and scope.nonnegative(top - bottom) else ANY
    if isinstance(expr, Tail):
        return NONNEGATIVE
    if isinstance(expr, Binder):
        return _bound(expr, scope)
    return declared_signs(expr)


def _bound(expr: Any, scope: Scope) -> Signs:
    variable, body, inner = scope.enter(expr)
    signs = _signs(body, inner)
    if isinstance(expr, DerivativeAt | LimitOf):
        return REAL if signs <= REAL else ANY
    if isinstance(expr, ProductOver):
        return _product([signs | {1}, signs | {1}])
    if isinstance(expr, Mean):
        away_from_zero = inner.assuming(relation(variable, ">", 0))
        charged = not expr.law.can_vanish and away_from_zero.positive(body)
        strict = signs == POSITIVE or charged
    elif isinstance(expr, SumOver):
        filled = expr.is_endless or scope.nonnegative(expr.high - expr.low - len(expr.skipped))
        strict = signs == POSITIVE and filled
    else:
        # The tail of a time that is not surely 0 is positive near 0.
        tails = [f for f in sp.Mul.make_args(body) if isinstance(f, Tail) and f.point == variable]
        charged = len(tails) == 1 and not tails[0].law.can_vanish and expr.outside == (0, sp.oo)
        charged = charged and variable not in free(tails[0].law)
        strict = charged and inner.assuming(relation(variable, ">", 0)).positive(body / tails[0])
    if signs <= NONNEGATIVE:
        return POSITIVE if strict and converges(expr, scope) else NONNEGATIVE
    return _sum([signs, Signs({0})])


def _sum(terms: list[Signs]) -> Signs:
    every = Signs().union(*terms)
    if 1j in every:
        return ANY
    if {-1, 1} <= every:
        return REAL
    return every if all(0 in term for term in terms) else every - {0}


def _product(all_signs: Iterable[Signs]) -> Signs:
    return reduce(_times, all_signs, POSITIVE)


@cache
def _times(left: Signs, right: Signs) -> Signs:
    products = Signs(a * b for a in left for b in right)
    return NONZERO | (products & {0}) if 1j in left | right else products


def _power(base: Signs, exponent: Expr) -> Signs:
    """The signs of a whole power."""
    if exponent.is_even:
        base = base if 1j in base else Signs(sign * sign for sign in base)
    if 1j in base:
        base |= NONZERO
    return base if exponent.is_Integer else base | {1}


def _relevant(expr: Expr, scope: Scope) -> Iterator[tuple[Expr, str]]:
    """Facts as (left - right, relation), with the general ones applied to the terms of `expr`."""
    terms = sorted(set(leaves(expr)), key=sp.default_sort_key)
    indices = [index for term in terms if isinstance(term, Indexed) for index in term.indices]
    symbols = sorted(free(sp.Tuple(expr, *scope.facts)), key=str)
    counts = (n for n in symbols if n.is_Symbol and n.is_integer and n.is_positive)
    pending = [*scope.facts, *(relation(n, ">=", 1) for n in counts)]
    for term in terms:
        if isinstance(term, Tail) or (isinstance(term, Quantity) and term.is_probability):
            pending.append(relation(term, "<=", 1))
        if isinstance(term, Binder | Quantity):
            pending.extend(fact for bound in scope.bounds for fact in bound(term, scope))
    for fact in pending:
        if isinstance(fact, ForAll):
            for index in dict.fromkeys(indices):
                if all(map(scope.holds, in_range(index, fact))):
                    try:
                        pending.append(substitute(fact.body, {fact.variable: index}))
                    except SymqError:
                        continue
        elif isinstance(fact, sp.And):
            pending.extend(fact.args)
        elif isinstance(fact, sp.Rel):
            yield unfold(fact.lhs - fact.rhs), fact.rel_op


@lru_cache(maxsize=1 << 12)
def _as_lower_bounds(gap: Expr, kind: str) -> list[tuple[Expr, bool]]:
    """A fact as polynomials that are at least 0, and whether they exceed it."""
    top, bottom = gap.as_numer_denom() if all(_is_plain(leaf) for leaf in leaves(gap)) else (gap, 1)
    if sp.S(bottom).is_positive:
        gap = top
    sides = {">": [1], ">=": [1], "<": [-1], "<=": [-1], "==": [1, -1], "!=": []}[kind]
    strict = kind in "<>"
    tighten = 1 if strict and gap.is_integer else 0
    return [(multiplied_out(side * gap - tighten), strict and not tighten) for side in sides]


def _connected(facts: list[tuple[Expr, bool]], terms: frozenset[Expr]) -> list[tuple[Expr, bool]]:
    """The facts that can bear on the terms, directly or through other facts."""
    near = [fact for fact in dict.fromkeys(facts) if _leaves(fact[0]) & terms]
    wider = terms.union(*(_leaves(gap) for gap, _ in near))
    return near if wider == terms else _connected(facts, wider)


def _is_plain(leaf: Expr) -> bool:
    return isinstance(leaf, Symbol | Indexed)


def _combine(goal: Expr, facts: list[tuple[Expr, bool]], scope: Scope, depth: int) -> Signs | None:
    """Show goal >= 0 as a sum of non-negative terms and non-negative multiples of the facts."""
    terms = [(term, _monomial(term, scope)) for term in sp.Add.make_args(goal)]
    doubtful = [term for term, signs in terms if not signs <= NONNEGATIVE]
    if not doubtful and any(signs == POSITIVE for _, signs in terms):
        return POSITIVE
    best = None if doubtful else NONNEGATIVE
    for target in (doubtful[:1] or [term for term, _ in terms]) if depth else ():
        for k, (fact, strict) in enumerate(facts):
            for term in sp.Add.make_args(fact):
                if term.is_zero or not _leaves(term) <= _leaves(target) or target is sp.S.Zero:
                    continue
                multiple = target / term
                if any(part.is_Pow and part.exp.is_negative for part in sp.Mul.make_args(multiple)):
                    continue
                signs = _monomial(multiple, scope)
                if signs <= NONNEGATIVE:
                    rest = multiplied_out(goal - multiple * fact)
                    shown = _combine(rest, facts[:k] + facts[k + 1 :], scope, depth - 1)
                    if shown == POSITIVE or (shown and strict and signs == POSITIVE):
                        return POSITIVE
                    best = shown or best
    return best


@lru_cache(maxsize=1 << 14)
def _leaves(expr: Expr) -> frozenset[Expr]:
    return frozenset(leaves(expr))


@lru_cache(maxsize=1 << 16)
def _monomial(term: Expr, scope: Scope) -> Signs:
    """The signs of a product, without asking the facts about its factors again."""
    powers = (
        (part.base, part.exp) if part.is_Pow and part.exp.is_Integer else (part, sp.S.One)
        for part in sp.Mul.make_args(term)
    )
    return _product(_power(_evident(base, scope), exponent) for base, exponent in powers)


def _divides(expr: Expr, nonzero: Expr) -> bool:
    """Whether each factor of `expr` is a factor of something that is not 0."""
    known = {factor for factor, _ in factors(nonzero)[1:]}
    (constant, _), *rest = factors(expr)
    return constant != 0 and all(factor in known for factor, power in rest if power > 0)
