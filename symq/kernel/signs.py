"""The signs that follow from what is known: from a term's form, and from adding up facts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache, reduce
from itertools import permutations

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol
from sympy.core.function import AppliedUndef

from symq.errors import SymqError
from symq.kernel.constants import constant_signs
from symq.kernel.facts import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    REAL,
    ZERO,
    Facts,
    Signs,
    declared_signs,
    in_range,
    relation,
)
from symq.kernel.functions import BESSEL, INCOMPLETE_GAMMA, STEPS
from symq.kernel.growth import converges, is_finite_sum
from symq.kernel.polynomials import leaves
from symq.kernel.rational import coefficients, factors, linear, lowest_terms, multiplied_out
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    ForAll,
    LimitOf,
    Maximum,
    Mean,
    Number,
    ProductOver,
    Quantity,
    SmallRoot,
    SumOver,
    Tail,
    Term,
    free,
    substitute,
    unfold,
)

_FACTS_COMBINED = 4  # the most that are added up for one sign; the search is exponential in this
_MOST_SURDS = 3  # in one sum; each doubles its degree
_OPERATORS = {
    POSITIVE: ">",
    NONNEGATIVE: ">=",
    NEGATIVE: "<",
    NONPOSITIVE: "<=",
    NONZERO: "!=",
    Signs({-1, 1}): "!=",
}


class Scope(Facts):
    """Facts, and the signs that they imply."""

    def signs(self, expr: Number) -> Signs:
        return _signs(unfold(sp.S(expr)), self)


@lru_cache(maxsize=1 << 16)
def _signs(expr: Expr, scope: Scope) -> Signs:
    signs = _evident(expr, scope)
    if len(signs) > 1 and expr.is_number:
        signs &= constant_signs(expr)
    if len(signs) > 1 and expr.is_Add:
        parts = factors(expr)
        if parts[0][0] == 0:
            return ZERO
        if len(parts) != 2 or parts[1][1] != 1:
            signs &= product_signs(_power(_signs(f, scope), sp.Integer(n)) for f, n in parts)
    if len(signs) == 1:
        return signs
    facts = list(_relevant(expr, scope))
    lower = [bound for gap, kind in facts for bound in _as_lower_bounds(gap, kind)]
    lower = _connected(lower, _leaves(expr))
    for side in (1, -1):
        if len(signs) == 1:
            continue
        shown = _combine(multiplied_out(side * expr), lower, scope, _FACTS_COMBINED)
        signs &= {side * sign for sign in shown} if shown else ANY
    if 0 in signs and any(kind == "!=" and _divides(expr, gap) for gap, kind in facts):
        signs -= {0}
    if len(signs) > 1 and expr.is_Add:
        signs &= _of_like_powers(expr, scope) & _of_surd(expr, scope) & _with_slack(expr, scope)
        signs &= _of_quadratic(expr)
    return signs


def _of_quadratic(expr: Expr) -> Signs:
    """a x^2 + b x + c is positive for all real x, if a is and b^2 < 4 a c."""
    symbols = _leaves(expr)
    if all(x.is_Symbol and x.is_real for x in symbols) and expr.is_polynomial():
        for c, b, a in (own for x in symbols if len(own := coefficients(expr, x)) == 3):
            if a.is_positive and multiplied_out(4 * a * c - b**2).is_positive:
                return POSITIVE
    return ANY


def _of_like_powers(expr: Expr, scope: Scope) -> Signs:
    """For positive a, b and n, a^n - b^n has the sign of a - b."""
    for first, second in permutations(expr.args) if len(expr.args) == 2 else ():
        (a, n), (b, m) = first.as_base_exp(), (-second).as_base_exp()
        if n == m and not n.is_Number and all(map(scope.positive, (a, b, n))):
            return scope.signs(a - b)
    return ANY


def _of_surd(expr: Expr, scope: Scope) -> Signs:
    """a + b sqrt(d) has the sign of whichever term has the larger square."""
    roots = [leaf for leaf in _leaves(expr) if leaf.is_Pow and (2 * leaf.exp).is_Integer]
    squares = [*sp.ordered({root.base for root in roots})]
    if not 0 < len(squares) <= _MOST_SURDS or not scope.nonnegative(square := squares[-1]):
        return ANY
    if (signs := _in_groups(expr, free(sp.Tuple(*squares)), scope)) in (POSITIVE, NEGATIVE):
        return signs
    t, roots = sp.Dummy(), [root for root in roots if root.base == square]
    try:
        terms = coefficients(expr.xreplace({root: t ** (2 * root.exp) for root in roots}), t)
    except SymqError:
        return ANY
    a, b = (sp.Add(*(c * square**k for k, c in enumerate(terms[odd::2]))) for odd in (0, 1))
    if not (scope.real(a) and scope.real(b)) or sp.Tuple(a, b).has(t, *roots):
        return ANY
    excess = scope.signs(multiplied_out(a**2 - b**2 * square))
    if excess in (POSITIVE, NEGATIVE):
        return scope.signs(a if excess == POSITIVE else b)
    return sum_signs([scope.signs(a), product_signs([scope.signs(b), NONNEGATIVE])])


def _in_groups(expr: Expr, symbols: frozenset[Basic], scope: Scope) -> Signs:
    """The signs of a sum, from those of its groups of terms that differ only in these symbols."""
    groups = defaultdict(list)
    for term in expr.args:
        others = (part for part in sp.Mul.make_args(term) if not free(part) <= symbols)
        groups[sp.Mul(*others)].append(term)
    sums = [sp.Add(*terms) for terms in groups.values()]
    return sum_signs([*map(scope.signs, sums)]) if sums[1:] else ANY


def _with_slack(expr: Expr, scope: Scope) -> Signs:
    """A fact is solved for one symbol, with a slack of known sign: lambda < mu makes mu equal to
    lambda (1 + e), or lambda equal to mu / (1 + e). Then all terms may have one sign."""
    symbols = _leaves(expr)
    facts = [fact for fact in scope.facts if hasattr(fact, "gts") and free(fact) & symbols]
    if not all(leaf.is_Symbol for leaf in symbols) or len(facts) > _FACTS_COMBINED:
        return ANY
    for fact in filter(_is_elementary, facts):
        slack = _slack(fact)
        for x, value in _solutions(fact.gts - fact.lts, slack):
            if x in symbols:
                others = (substitute(other, {x: value}) for other in facts if other != fact)
                signs = Scope(tuple(others)).signs(lowest_terms(substitute(expr, {x: value})))
                if signs <= NONNEGATIVE or signs <= NONPOSITIVE:
                    return signs
    return ANY


@lru_cache(maxsize=1 << 10)
def _slack(fact: Basic) -> Symbol:
    return sp.Dummy(positive=True) if fact.rel_op in ("<", ">") else sp.Dummy(nonnegative=True)


def _solutions(gap: Expr, slack: Symbol) -> Iterator[tuple[Symbol, Expr]]:
    """Each positive symbol that the gap bounds, with all its values as the slack varies."""
    for x in sorted(free(gap), key=str):
        if x.is_Symbol and x.is_positive and not x.is_integer and (line := linear(gap, x)):
            slope, intercept = line
            if slope.is_positive and intercept.is_negative:
                yield x, -intercept / slope * (1 + slack)
            elif slope.is_negative and intercept.is_positive:
                yield x, -intercept / slope / (1 + slack)


def _evident(expr: Expr, scope: Scope) -> Signs:
    """The signs that follow from the form of `expr` and the signs of its parts."""
    if expr.is_Mul:
        return product_signs(_signs(factor, scope) for factor in expr.args)
    if expr.is_Add:
        return sum_signs([_signs(term, scope) for term in expr.args])
    if expr.is_Pow or isinstance(expr, sp.exp):
        base, exponent = expr.args if expr.is_Pow else (sp.E, expr.args[0])
        if exponent.is_integer:
            return _power(_signs(base, scope), exponent)
        if scope.nonnegative(base) and scope.real(exponent):
            return POSITIVE if scope.positive(base) else NONNEGATIVE
        return ANY
    if isinstance(expr, sp.gamma):
        return POSITIVE if scope.positive(expr.args[0]) else ANY
    if isinstance(expr, sp.log):
        return _signs(expr.args[0] - 1, scope) if scope.positive(expr.args[0]) else ANY
    if isinstance(expr, sp.Abs):
        return POSITIVE if scope.nonzero(expr.args[0]) else NONNEGATIVE
    if isinstance(expr, sp.sin | sp.cos | sp.tan):
        return REAL if scope.real(expr.args[0]) else ANY
    if isinstance(expr, (sp.Max, sp.Min, Maximum, *STEPS, *BESSEL, *INCOMPLETE_GAMMA)):
        return REAL
    if isinstance(expr, sp.RisingFactorial):
        if scope.positive(start := expr.args[0]):
            return POSITIVE
        return REAL if scope.real(start) else ANY
    if isinstance(expr, sp.factorial):
        return POSITIVE if scope.nonnegative(expr.args[0]) else ANY
    if isinstance(expr, sp.binomial):
        top, bottom = expr.args
        if scope.nonnegative(bottom) and scope.nonnegative(top - bottom):
            return POSITIVE
        if top.is_integer and scope.nonnegative(top):
            return NONNEGATIVE
        return REAL if scope.real(top) else ANY
    if isinstance(expr, Tail):
        return NONNEGATIVE
    if isinstance(expr, Binder):
        return _bound(expr, scope)
    if isinstance(expr, sp.sinh | sp.tanh | sp.cosh) and scope.real(expr.args[0]):
        return POSITIVE if isinstance(expr, sp.cosh) else _signs(expr.args[0], scope)
    # Of any other function, SymPy would guess the sign in floating point.
    is_declared = expr.is_Atom or isinstance(expr, Term | Indexed | AppliedUndef)
    return declared_signs(expr) if is_declared else ANY


def _bound(expr: Binder, scope: Scope) -> Signs:
    """The signs of a sum, a product, an integral or the like, from those of its body."""
    if is_finite_sum(expr) and (gap := expr.low - expr.high).is_Integer and gap > 0:
        return ZERO
    variable, body, inner = scope.enter(expr)
    signs = _signs(body, inner)
    if isinstance(expr, DerivativeAt | LimitOf):
        return REAL if signs <= REAL else ANY
    if isinstance(expr, ProductOver):
        return product_signs([signs | {1}, signs | {1}])
    if -1 in signs and signs <= NONPOSITIVE:
        opposite = expr.func(-expr.body, *expr.args[1:])
        if inner.nonnegative(-body):
            return product_signs([NEGATIVE, _bound(opposite, scope)])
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
    return sum_signs([signs, ZERO]) | ZERO


def sum_signs(terms: list[Signs]) -> Signs:
    """The signs that a sum may have, given those of its terms.

    >>> sum_signs([POSITIVE, NONNEGATIVE]) == POSITIVE
    True
    """
    every = Signs().union(*terms)
    if 1j in every:
        return ANY
    if {-1, 1} <= every:
        return REAL
    return every if all(0 in term for term in terms) else every - {0}


def product_signs(all_signs: Iterable[Signs]) -> Signs:
    """The signs that a product may have, given those of its factors.

    >>> product_signs([NEGATIVE, NONNEGATIVE]) == NONPOSITIVE
    True
    """
    return reduce(_times, all_signs, POSITIVE)


@cache
def _times(left: Signs, right: Signs) -> Signs:
    products = Signs(a * b for a in left for b in right)
    return NONZERO | (products & {0}) if 1j in left | right else products


def _power(base: Signs, exponent: Expr) -> Signs:
    """The signs of a whole power."""
    if 1j in base:
        base |= NONZERO
    elif exponent.is_even:
        base = Signs(sign * sign for sign in base)
    return base if exponent.is_Integer else base | {1}


def _relevant(expr: Expr, scope: Scope) -> Iterator[tuple[Expr, str]]:
    """Facts as (left - right, relation), with the general ones applied to the terms of `expr`."""
    terms = sorted(_leaves(expr), key=sp.default_sort_key)
    indices = [index for term in terms if isinstance(term, Indexed) for index in term.indices]
    symbols = free(sp.Tuple(expr, *scope.facts))
    counts = sorted(
        (n for n in symbols if n.is_Symbol and n.is_integer and n.is_positive), key=_name
    )
    pending = [*scope.facts, *(relation(n, ">=", 1) for n in counts)]
    pending += (fact for term in terms for fact in _classical(term, scope))
    named = [term for term in terms if isinstance(term, Binder | Quantity | Indexed)]
    if named and expr.is_Add:
        named.append(expr)
    for term in named:
        pending += (fact for bound in scope.bounds for fact in bound(term, scope))
    for fact in pending:
        if isinstance(fact, ForAll):
            for index in dict.fromkeys(own for own in indices if own.is_integer):
                if all(map(scope.holds, in_range(index, fact))):
                    with suppress(SymqError):
                        pending.append(substitute(fact.body, {fact.variable: index}))
        elif isinstance(fact, sp.And):
            pending.extend(fact.args)
        elif isinstance(fact, sp.Rel):
            yield unfold(fact.lhs - fact.rhs), fact.rel_op


_name = lru_cache(maxsize=1 << 10)(str)  # SymPy's printer is slow


def _classical(term: Expr, scope: Scope) -> Iterator[Basic]:
    """The inequalities that every term of its kind meets."""
    if isinstance(term, Tail) or (isinstance(term, Quantity) and term.is_probability):
        yield relation(term, "<=", 1)
    elif isinstance(term, SmallRoot):
        yield relation(term, "<", 1)
    elif isinstance(term, sp.sin | sp.cos) and scope.real(term.args[0]):
        yield from (relation(term, "<=", 1), relation(term, ">=", -1))
    elif isinstance(term, sp.Abs) and scope.real(term.args[0]):
        yield from (relation(term, ">=", sign * term.args[0]) for sign in (1, -1))
    elif isinstance(term, sp.Max | Maximum | sp.Min):
        way = "<=" if isinstance(term, sp.Min) else ">="
        yield from (relation(term, way, option) for option in term.args)
    elif isinstance(term, STEPS):
        gap = term.args[0] - term if isinstance(term, sp.floor) else term - term.args[0]
        yield from (relation(gap, ">=", 0), relation(gap, "<", 1))
    elif isinstance(term, sp.log) and scope.positive(argument := term.args[0]):
        yield from (relation(term, "<=", argument - 1), relation(term, ">=", 1 - 1 / argument))
    elif term.is_Pow or isinstance(term, sp.exp):
        base, exponent = term.args if term.is_Pow else (sp.E, term.args[0])
        if scope.positive(base) and scope.real(exponent):
            beyond_one = product_signs([scope.signs(base - 1), scope.signs(exponent)])
            if beyond_one in _OPERATORS:
                yield relation(term, _OPERATORS[beyond_one], 1)
            if base is sp.E:
                yield relation(term, ">=", 1 + exponent)


@lru_cache(maxsize=1 << 12)
def _as_lower_bounds(gap: Expr, kind: str) -> list[tuple[Expr, bool]]:
    """A fact as polynomials that are at least 0, and whether they exceed it."""
    if all(isinstance(leaf, Symbol | Indexed) for leaf in leaves(gap)):
        top, bottom = gap.as_numer_denom()
        gap = top if bottom.is_positive else gap
    if kind == "!=" and gap.is_integer and gap.is_nonnegative:
        kind = ">"
    sides = {">": [1], ">=": [1], "<": [-1], "<=": [-1], "==": [1, -1], "!=": []}[kind]
    strict = kind in ("<", ">")
    if strict and gap.is_integer:  # a whole number above 0 is at least 1
        return [(multiplied_out(side * gap - 1), False) for side in sides]
    return [(multiplied_out(side * gap), strict) for side in sides]


def _connected(facts: list[tuple[Expr, bool]], terms: frozenset[Expr]) -> list[tuple[Expr, bool]]:
    """The facts that can bear on the terms, directly or through other facts."""
    near = [fact for fact in dict.fromkeys(facts) if _leaves(fact[0]) & terms]
    wider = terms.union(*(_leaves(gap) for gap, _ in near))
    return near if wider == terms else _connected(facts, wider)


def _combine(goal: Expr, facts: list[tuple[Expr, bool]], scope: Scope, depth: int) -> Signs | None:
    """Show goal >= 0 as a sum of non-negative terms and non-negative multiples of the facts."""
    terms = [(term, _monomial(term, scope)) for term in sp.Add.make_args(goal)]
    doubtful = [term for term, signs in terms if not signs <= NONNEGATIVE]
    doubtful.sort(key=lambda term: term.is_Number)  # a number fixes the multiple too early
    if not doubtful and any(signs == POSITIVE for _, signs in terms):
        return POSITIVE
    best = None if doubtful else NONNEGATIVE
    if depth == 0:
        return best
    for target in doubtful[:1] or [term for term, _ in terms]:
        for k, (fact, strict) in enumerate(facts):
            for term in sp.Add.make_args(fact):
                if (multiple := _quotient(target, term)) is None:
                    continue
                signs = _monomial(multiple, scope)
                if signs <= NONNEGATIVE:
                    rest = sp.Add(goal, *(-multiple * own for own in sp.Add.make_args(fact)))
                    shown = _combine(rest, facts[:k] + facts[k + 1 :], scope, depth - 1)
                    if shown == POSITIVE or (shown and strict and signs == POSITIVE):
                        return POSITIVE
                    best = shown or best
    return best


@lru_cache(maxsize=1 << 16)
def _quotient(target: Expr, term: Expr) -> Expr | None:
    """target / term, if each factor of the term is one of the target's."""
    (top, above), (bottom, below) = target.as_coeff_Mul(), term.as_coeff_Mul()
    if top == 0 or bottom == 0:
        return None
    powers = Counter(dict(_powers(above)))
    powers.subtract(dict(_powers(below)))
    if any(power < 0 for power in powers.values()):
        return None
    return sp.Mul(top / bottom, *(base**power for base, power in powers.items()))


def _powers(term: Expr) -> Iterator[tuple[Expr, Expr]]:
    if term == 1:
        return
    for part in sp.Mul.make_args(term):
        yield (part.base, part.exp) if part.is_Pow and part.exp.is_Integer else (part, sp.S.One)


@lru_cache(maxsize=1 << 14)
def _leaves(expr: Expr) -> frozenset[Expr]:
    return frozenset(leaves(expr))


@lru_cache(maxsize=1 << 16)
def _monomial(term: Expr, scope: Scope) -> Signs:
    """The signs of a product, without asking the facts about its factors again."""
    known = ((_evident(base, _elementary(scope)), exponent) for base, exponent in _powers(term))
    return product_signs(_power(signs, exponent) for signs, exponent in known)


@lru_cache(maxsize=1 << 14)
def _elementary(scope: Scope) -> Scope:
    """The scope with only the facts that are sums of products of symbols. Using any other fact asks
    for the signs of its parts, and that question must not lead back to the same fact."""
    return replace(scope, facts=tuple(filter(_is_elementary, scope.facts)))


def _is_elementary(fact: Basic) -> bool:
    if isinstance(fact, ForAll):
        return _is_elementary(fact.body)
    if not fact.is_Relational:
        return False
    terms = sp.Add.make_args(multiplied_out(unfold(fact.lhs - fact.rhs)))
    return all(base.is_Atom or base.is_Indexed for term in terms for base, _ in _powers(term))


def _divides(expr: Expr, nonzero: Expr) -> bool:
    """Whether each factor of `expr` is a factor of something that is not 0."""
    known = {factor for factor, _ in factors(nonzero)[1:]}
    (constant, _), *rest = factors(expr)
    return constant != 0 and all(factor in known for factor, power in rest if power > 0)
