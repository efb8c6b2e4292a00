"""The zero test behind every step: rational algebra, and the linearity of sums and integrals.

Both sides become rational functions of atoms. An atom is a symbol, a power with a one-term
exponent, a factorial, a product of one irreducible factor, or a sum that is no linear combination
of the sums met before it. The sides must be defined; then a formal identity is a true one.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import product
from typing import Any

import sympy as sp
from sympy import Expr, Indexed, Symbol

from symq.errors import SymqError
from symq.kernel.domain import unmet
from symq.kernel.growth import converges
from symq.kernel.polynomials import Field, eliminate, leaves
from symq.kernel.rational import factors, in_one_field, lowest_terms, multiplied_out
from symq.kernel.scope import Scope, in_range
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    LimitOf,
    Mean,
    ProductOver,
    Quantity,
    SumOver,
    Term,
    free,
    nodes,
    rebuild,
    split,
    substitute,
    unfold,
)

_MOST_TERMS_WRITTEN_OUT = 64


class Atom(Term):
    """Keeps SymPy from merging a power with its neighbours."""


@lru_cache(maxsize=1 << 14)
def equal(left: Expr, right: Expr, scope: Scope) -> bool:
    """Whether two defined expressions are shown to be equal."""
    difference = unfold(left) - unfold(right)
    if difference == 0:
        return True
    for _ in range(4):
        difference, before = _align(difference, scope, _common_ranges(difference)), difference
        if difference == before:
            break
    field, (value,) = in_one_field(_Atoms().flatten(difference, scope))
    signs = _alternating(field)
    # Each (-1)^n is 1 or -1, and the identity must hold either way.
    cases: Iterator[dict[str | int, int]] = (
        dict(zip(signs, values, strict=True)) for values in product((1, -1), repeat=len(signs))
    )
    return value.top.is_zero() or all(
        value.top.subs(case).is_zero() and not value.bottom.subs(case).is_zero() for case in cases
    )


def _alternating(field: Field) -> list[int]:
    """The positions of the variables that stand for a power of -1."""
    powers = (symbol.args[0] if isinstance(symbol, Atom) else symbol for symbol in field.symbols)
    return [k for k, p in enumerate(powers) if p.is_Pow and p.base == -1 and p.exp.is_integer]


def _may_alternate(expr: Expr) -> bool:
    """Such a sum may be 0 for every odd n, so its powers and factorials are not taken apart."""
    terms = (leaf for factor, _ in factors(expr) if factor.is_Add for leaf in leaves(factor))
    return any(isinstance(leaf, Atom) and leaf.args[0].as_base_exp()[0] == -1 for leaf in terms)


def _signs_squared(polynomial: Any, field: Field) -> Any:
    """Use ((-1)^n)^2 = 1."""
    for position in _alternating(field):
        polynomial %= field.ring.gen(position) ** 2 - 1
    return polynomial


def short_ranges_written_out(expr: Expr, scope: Scope) -> Expr:
    return _align(expr, scope, {})


def _range_key(node: Any) -> tuple[Any, ...]:
    return type(node), node.is_endless, node.low.as_coeff_Add()[1], node.high.as_coeff_Add()[1]


def _common_ranges(expr: Expr) -> dict[Any, tuple[Expr, Expr]]:
    """For ranges that differ by a few terms, the part that they share."""
    groups = defaultdict(list)
    for node in nodes(expr):
        if isinstance(node, SumOver | ProductOver):
            groups[_range_key(node)].append(node)
    return {
        key: (
            max((node.low for node in group), key=lambda low: low.as_coeff_Add()[0]),
            min((node.high for node in group), key=lambda high: high.as_coeff_Add()[0]),
        )
        for key, group in groups.items()
    }


def _align(expr: Any, scope: Scope, shared: dict[Any, tuple[Expr, Expr]]) -> Any:
    """Write out short ranges, and take terms off the ends of the others until ranges agree."""
    if not isinstance(expr, Binder):
        return rebuild(expr, lambda argument: _align(argument, scope, shared))
    index, body, inner = scope.enter(expr)
    if not isinstance(expr, SumOver | ProductOver):
        return expr.func(_align(body, inner, shared), index, *expr.outside)
    combine = sp.Add if isinstance(expr, SumOver) else sp.Mul
    if not expr.is_endless and scope.positive(expr.low - expr.high):
        return combine()
    length = expr.high - expr.low + 1
    if length.is_Integer:
        low, high = expr.high + 1, expr.high
    else:
        low, high = shared.get(_range_key(expr), (expr.low, expr.high))
        if not expr.is_endless and not scope.nonnegative(high - low + 1):
            low = expr.low
    before, after = low - expr.low, sp.S.Zero if expr.is_endless else expr.high - high
    few = all(n.is_Integer and 0 <= n <= _MOST_TERMS_WRITTEN_OUT for n in (before, after))
    safe = converges(expr, scope) if expr.is_endless else scope.nonnegative(high - low + 1)
    if few and before + after > 0 and safe:
        ends = [expr.low + k for k in range(before)] + [high + 1 + k for k in range(after)]
        ends = [end for end in ends if end not in expr.skipped]
        if all(scope.nonzero(end - skipped) for end in ends for skipped in expr.skipped):
            rest = expr.func(body, index, low, high, *expr.skipped)
            terms = (substitute(body, {index: end}) for end in ends)
            return _align(combine(rest, *terms), scope, shared)
    unskipped = scope.enter(expr.func(*expr.args[:4]), *expr.skipped)
    skipped = (value for value in expr.skipped if not unskipped[2].nonzero(unskipped[0] - value))
    return expr.func(_align(body, inner, shared), index, expr.low, expr.high, *skipped)


class _Atoms:
    def __init__(self) -> None:
        self._bases: dict[Any, dict[Any, list[tuple[Expr, Expr]]]] = defaultdict(dict)

    def flatten(self, expr: Any, scope: Scope) -> Expr:
        if expr.is_Symbol or expr.is_Rational or expr is sp.pi:
            return expr
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return rebuild(expr, lambda argument: self.flatten(argument, scope))
        if expr.is_Pow or expr is sp.E or isinstance(expr, sp.exp):
            base, exponent = expr.args if expr.is_Pow else expr.as_base_exp()
            return self._power(base, exponent, scope)
        if isinstance(expr, sp.factorial):
            return self._factorial(expr.args[0], scope)
        if isinstance(expr, sp.binomial):
            n, k = expr.args
            if scope.nonnegative(k) and scope.nonnegative(n - k):
                top, *bottom = (self._factorial(value, scope) for value in (n, k, n - k))
                return top / sp.Mul(*bottom)
        if isinstance(expr, ProductOver):
            return self._product(expr, scope)
        if isinstance(expr, Binder):
            return self._linear(expr, scope)
        if isinstance(expr, Indexed):
            return expr.base[tuple(map(multiplied_out, expr.indices))]
        return Atom(rebuild(expr, _tidy))

    def _power(self, base: Expr, exponent: Expr, scope: Scope) -> Expr:
        terms = sp.Add.make_args(multiplied_out(lowest_terms(exponent)))
        if base is sp.E:
            parts = [(base, 1)]
        elif all(term.is_integer for term in terms):
            flat = self.flatten(base, scope)
            parts = [(sp.S.Zero, 1)] if _may_alternate(flat) else list(_prime_factors(flat))
        elif scope.positive(base):
            parts = list(_prime_factors(base))
            if not all(scope.positive(factor) for factor, _ in parts):
                parts = [(lowest_terms(base), 1)]
        else:
            parts = [(sp.S.Zero, 1)]
        if parts == [(0, 1)]:
            return Atom(sp.Pow(_tidy(base), _tidy(exponent), evaluate=False))
        result = sp.S.One
        for factor, multiplicity in parts:
            for term in terms:
                coefficient, rest = (multiplicity * term).as_coeff_Mul()
                unit = rest / coefficient.q
                if unit == 1 and factor is not sp.E:
                    whole = all(term.is_integer for term in terms)
                    result *= (factor if whole else self.flatten(factor, scope)) ** coefficient.p
                else:
                    result *= Atom(sp.Pow(factor, unit, evaluate=False)) ** coefficient.p
        return result

    def _factorial(self, argument: Expr, scope: Scope) -> Expr:
        shift, rest = multiplied_out(argument).as_coeff_Add()
        flat, is_near = (
            self.flatten(rest, scope),
            shift.is_Integer and abs(shift) <= _MOST_TERMS_WRITTEN_OUT,
        )
        if not is_near or rest == 0 or _alternating(Field(flat)):
            return Atom(sp.factorial(shift + rest))
        above = sp.Mul(*(flat + k for k in range(1, shift + 1)))
        below = sp.Mul(*(flat + k for k in range(shift + 1, 1)))
        return Atom(sp.factorial(rest, evaluate=False)) * above / below

    def _product(self, expr: ProductOver, scope: Scope) -> Expr:
        index, body, inner = scope.enter(expr)
        parts = list(_prime_factors(body))
        if not all(inner.nonzero(factor) for factor, power in parts if power < 0):
            parts = [(body, 1)]
        result = sp.S.One
        for factor, power in parts:
            result *= self._one_product(ProductOver(factor, index, *expr.outside), scope) ** power
        return result

    def _one_product(self, expr: ProductOver, scope: Scope) -> Expr:
        full = ProductOver(*expr.args[:4])
        if len(expr.skipped) == 1 and all(map(scope.holds, in_range(expr.skipped[0], full))):
            is_total = _is_polynomial_in_symbols(expr.body)
            missing = substitute(expr.body, {expr.variable: expr.skipped[0]}) if is_total else 0
            if scope.nonzero(missing):
                return self._one_product(full, scope) / self.flatten(missing, scope)
        index, body, inner = scope.enter(expr)
        length = expr.high - expr.low + 1
        if index not in free(body) and not expr.skipped and scope.nonnegative(length):
            return self.flatten(body**length, scope)
        flat = lowest_terms(self.flatten(body, inner))
        return Atom(ProductOver(flat, index, *map(_tidy, expr.outside)))

    def _linear(self, expr: Any, scope: Scope) -> Expr:
        """A sum, integral, mean or derivative, in terms of those of its kind met so far."""
        constant, varying = split(expr.body, expr.variable)
        expr = expr.func(varying, *expr.args[1:])
        variable, body, inner = scope.enter(expr)
        flat = self.flatten(body, inner)
        outside = tuple(map(_tidy, expr.outside))
        # Without convergence only multiples are related: a divergent part may not be split off.
        additive = not isinstance(expr, DerivativeAt | LimitOf) and converges(expr, scope)
        indices = frozenset(s for s in free(expr) if str(s).startswith("_"))
        # What was found for one range of the outer indices need not hold for another.
        ranges = frozenset(fact for fact in scope.facts if free(fact) & indices)
        kinds = self._bases[expr.func, variable, outside, indices, ranges]
        mass = _mass(expr, constant, scope) if additive else None
        basis = kinds.setdefault((additive, mass), [])
        if mass is not None and not basis:
            basis.append((sp.S.One, self.flatten(mass, scope)))
        candidates = [basis] if additive else []
        candidates += [[known] for other in kinds.values() for known in other if known[0] != 1]
        for known in candidates:
            weights = _combination(flat, [summand for summand, _ in known], variable)
            if weights is not None:
                value = sp.Add(*(w * atom for w, (_, atom) in zip(weights, known, strict=True)))
                break
        else:
            value = Atom(expr.func(flat, variable, *outside))
            basis.append((flat, value))
        return self.flatten(constant, scope) * value


def _tidy(argument: Any) -> Any:
    """One spelling for the argument of a function."""
    if argument is sp.oo or not isinstance(argument, Expr):
        return argument
    return rebuild(argument, _tidy) if isinstance(argument, Quantity) else lowest_terms(argument)


def _is_polynomial_in_symbols(expr: Expr) -> bool:
    """Such an expression is defined everywhere."""
    plain = (Symbol, Indexed, sp.IndexedBase, sp.Add, sp.Mul, sp.Rational)
    return all(isinstance(node, plain) for node in nodes(expr))


def _mass(expr: Any, constant: Expr, scope: Scope) -> Expr | None:
    """The value of the binder on the constant 1."""
    if isinstance(expr, Mean):
        return sp.S.One
    if expr.is_endless or expr.skipped:
        return None
    length = expr.high - expr.low + (1 if isinstance(expr, SumOver) else 0)
    if scope.positive(length):
        return length
    # An empty sum is defined whatever its terms are, so n terms of 1/n need not add up to 1.
    try:
        first = substitute(expr.body, {expr.variable: expr.low})
        return (
            length
            if scope.nonnegative(length)
            and not any(unmet(part, scope) for part in (constant, first))
            else None
        )
    except SymqError:
        return None


def _prime_factors(expr: Expr) -> Iterator[tuple[Expr, int]]:
    (constant, _), *rest = factors(expr)
    small = max(abs(constant.p), constant.q) < 10**12
    numbers = sp.factorrat(constant).items() if small else [(constant, 1)]
    yield from ((sp.S(prime), power) for prime, power in numbers)
    yield from rest


def _combination(target: Expr, basis: list[Expr], variable: Symbol) -> list[Expr] | None:
    """Weights, free of `variable`, with which the basis adds up to `target`."""
    field, values = in_one_field(*basis, target)
    common = field.ring.constant(1)
    for value in values:
        common *= value.bottom / common.gcd(value.bottom)
    varies = [variable in free(symbol) for symbol in field.symbols] or [False]
    rows: dict[Any, list[dict[Any, Any]]] = defaultdict(lambda: [{} for _ in values])
    for column, value in enumerate(values):
        for powers, number in _signs_squared(value.top * (common / value.bottom), field).terms():
            row = tuple(power * flag for power, flag in zip(powers, varies, strict=True))
            rest = tuple(power - used for power, used in zip(powers, row, strict=True))
            rows[row][column][rest] = number
    reduced = eliminate([[field.of(field.ring.from_dict(c)) for c in row] for row in rows.values()])
    if len(basis) in reduced:
        return None
    return [field.expression(reduced[k][-1]) if k in reduced else 0 for k in range(len(basis))]
