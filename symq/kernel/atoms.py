"""Expressions as rational functions of atoms.

An atom is a symbol, a power with a one-term exponent, a factorial, the logarithm or the absolute
value of an irreducible factor, a product of one such factor, or a sum that is no linear
combination of the sums met before it.

The flat form may have poles that the expression has not, as x^(n-1) becomes x^n / x. They do no
harm, since both are continuous in the symbols, and so are equal wherever both are defined. That
fails for a base that is 0 throughout, so one that might be is not split.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import lru_cache
from math import floor

import sympy as sp
from flint import fmpz, fmpz_mpoly
from sympy import Basic, Expr, Indexed, Symbol

from symq.kernel.domain import is_defined
from symq.kernel.facts import in_range
from symq.kernel.functions import STEPS, applied
from symq.kernel.growth import converges
from symq.kernel.polynomials import Field, eliminate, leaves
from symq.kernel.rational import factors, in_one_field, lowest_terms, multiplied_out
from symq.kernel.signs import Scope
from symq.kernel.terms import (
    Binder,
    DerivativeAt,
    LimitOf,
    Maximum,
    Mean,
    ProductOver,
    Quantity,
    SmallRoot,
    SumOver,
    Term,
    Varied,
    free,
    nodes,
    rebuild,
    split,
    substitute,
)

LARGEST_SHIFT = 64  # the most factors of a factorial, or end terms of a range, to write out
_LARGEST_FACTORED = 10**12  # a larger number could take long to split into primes
Basis = list[tuple[Expr, Expr]]  # terms, each with the value of its sum


class Atom(Term):
    """A wrapper that keeps SymPy from merging a power with its neighbours."""


def restored(flat: Expr) -> Expr:
    """A flat form as an ordinary expression. It need not be defined.

    >>> restored(Atom(2**n) * Atom(2**k))
    2**k*2**n
    """
    if isinstance(flat, Atom):
        inside = flat.args[0]
        return applied(inside.func, *map(restored, inside.args)) if inside.args else inside
    return rebuild(flat, restored)


def _power_in(leaf: Expr) -> tuple[Expr, Expr]:
    """The base and the exponent of an atom."""
    is_power = isinstance(leaf, Atom) and leaf.args[0].is_Pow
    return leaf.args[0].args if is_power else (leaf, sp.S.One)


def alternating(field: Field) -> list[int]:
    """The positions of the variables that stand for a power of -1.

    >>> alternating(Field(Atoms().flatten(x + (-1) ** n, Scope())))
    [1]
    """
    powers = map(_power_in, field.symbols)
    return [k for k, (base, exponent) in enumerate(powers) if base == -1 and exponent.is_integer]


def root_in(leaf: Expr) -> tuple[Expr, int] | None:
    """What a root, an absolute value or a sine becomes when raised to a power, and that power.

    >>> root_in(Atom(sp.cbrt(s)))
    (s, 3)
    """
    base, exponent = _power_in(leaf)
    if isinstance(leaf, Atom) and isinstance(root := leaf.args[0], SmallRoot):
        *lower, leading = root.terms
        return -sp.Add(*(term * root**k for k, term in enumerate(lower))) / leading, len(lower)
    if isinstance(leaf, Atom) and isinstance(leaf.args[0], sp.Abs):
        return leaf.args[0].args[0] ** 2, 2
    if isinstance(leaf, Atom) and isinstance(leaf.args[0], sp.sin):
        return 1 - sp.cos(leaf.args[0].args[0]) ** 2, 2
    return (base, exponent.q) if exponent.is_Rational and exponent.p == 1 < exponent.q else None


def _is_tied(flat: Expr) -> bool:
    """Whether it holds (-1)^n, a root or a floor. A sum with one of these may be constant in
    disguise, and so be on a pole for all values."""
    return any(
        _power_in(leaf)[0] == -1 or root_in(leaf) or leaf.has(*STEPS) for leaf in leaves(flat)
    )


def _power_atom(base: Expr, exponent: Expr) -> Expr:
    return Atom(sp.Pow(base, exponent, evaluate=False))


class Atoms:
    """Flattens expressions. Sums are related to those that the same object has met before."""

    def __init__(self) -> None:
        self._bases: dict[Hashable, dict[Hashable, Basis]] = defaultdict(dict)

    def flatten(self, expr: Expr, scope: Scope) -> Expr:
        if expr.is_Symbol or expr.is_Rational or expr is sp.pi:
            return expr
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return rebuild(expr, lambda argument: self.flatten(argument, scope))
        if expr.is_Pow:
            return self._power(expr.base, expr.exp, scope)
        if expr is sp.E or isinstance(expr, sp.exp):
            return self._exponential(expr.as_base_exp()[1], scope)
        if isinstance(expr, sp.sinh | sp.cosh | sp.tanh):
            up, down = (self._exponential(sign * expr.args[0], scope) for sign in (1, -1))
            odd, even = (up - down) / 2, (up + down) / 2
            return {sp.sinh: odd, sp.cosh: even, sp.tanh: odd / even}[type(expr)]
        if isinstance(expr, sp.tan):
            return self.flatten(sp.sin(*expr.args), scope) / self.flatten(sp.cos(*expr.args), scope)
        if isinstance(expr, sp.log):
            return self._logarithm(expr.args[0], scope)
        if isinstance(expr, sp.factorial):
            return self._factorial(expr.args[0], scope)
        if isinstance(expr, sp.gamma):
            return self._factorial(expr.args[0] - 1, scope)
        if isinstance(expr, sp.binomial):
            return self._binomial(expr.args[0], expr.args[1], scope)
        if isinstance(expr, sp.RisingFactorial) and scope.positive(start := expr.args[0]):
            last = start + expr.args[1] - 1
            return self._factorial(last, scope) / self._factorial(start - 1, scope)
        if isinstance(expr, STEPS):
            return self._step(expr, scope)
        if isinstance(expr, ProductOver):
            return self._product(expr, scope)
        if isinstance(expr, Binder):
            return self._linear(expr, scope)
        if isinstance(expr, Indexed):
            return expr.base[tuple(map(multiplied_out, expr.indices))]
        if (decided := by_sign(expr, scope)) is not None:
            return self.flatten(decided, scope)
        return self._function(expr, scope)

    def _function(self, expr: Expr, scope: Scope) -> Expr:
        if isinstance(expr, sp.Abs):
            parts = list(_prime_factors(expr.args[0]))
            if not all(scope.real(part) for part, _ in parts):
                return Atom(sp.Abs(_tidy(expr.args[0]), evaluate=False))
            sizes = (self._size(applied(sp.Abs, part), scope) ** power for part, power in parts)
            return sp.Mul(*sizes)
        if isinstance(expr, sp.Max | Maximum):
            return Atom(Maximum(*sp.ordered(set(map(_tidy, expr.args)))))
        return Atom(rebuild(expr, _tidy))

    def _step(self, expr: Expr, scope: Scope) -> Expr:
        """Whole numbers come out of a floor or a ceiling."""
        terms = sp.Add.make_args(multiplied_out(expr.args[0]))
        whole = sp.Add(*(term for term in terms if term.is_integer))
        rest = applied(expr.func, _tidy(expr.args[0] - whole))
        return self.flatten(whole, scope) + (rest if rest.is_Integer else Atom(rest))

    def _size(self, expr: Expr, scope: Scope) -> Expr:
        is_open = isinstance(expr, sp.Abs) and by_sign(expr, scope) is None
        return Atom(expr) if is_open else self.flatten(expr, scope)

    def _exponential(self, exponent: Expr, scope: Scope) -> Expr:
        result = sp.S.One
        for term in _terms(exponent):
            logarithms = [part for part in sp.Mul.make_args(term) if isinstance(part, sp.log)]
            if len(logarithms) == 1 and scope.positive(base := logarithms[0].args[0]):
                result *= self._power(base, term / logarithms[0], scope)
            else:
                coefficient, rest = term.as_coeff_Mul()
                result *= _power_atom(sp.E, rest / coefficient.q) ** coefficient.p
        return result

    def _power(self, base: Expr, exponent: Expr, scope: Scope) -> Expr:
        terms = _terms(exponent)
        if base == 0 and scope.positive(exponent):
            return base
        if is_whole := all(term.is_integer for term in terms):
            flat = self.flatten(base, scope)
            has_poles = any(t.as_coeff_Mul()[0] < 0 or not scope.nonnegative(t) for t in terms)
            is_tied = any(
                _is_tied(factor) if factor.is_Add else has_poles and root_in(factor)
                for factor, _ in factors(flat)
            )
            is_safe = lowest_terms(flat) != 0 and (not is_tied or scope.nonzero(base))
            parts = list(_prime_factors(flat)) if is_safe else None
        else:
            parts = _nonnegative_factors(base, scope)
        if parts is None:
            return _power_atom(_tidy(base), _tidy(exponent))
        result = sp.S.One
        for factor, multiplicity in parts:
            for term in terms:
                result *= self._one_power(factor, multiplicity * term, is_whole, scope)
        return result

    def _one_power(self, factor: Expr, term: Expr, is_flat: bool, scope: Scope) -> Expr:
        coefficient, rest = term.as_coeff_Mul()
        if term.is_Integer:
            return (factor if is_flat else self.flatten(factor, scope)) ** term
        # A power of a power of a positive base is one power.
        inner = restored(factor)
        base, exponent = inner.args if inner.is_Pow else inner.as_base_exp()
        if base is sp.E and scope.real(exponent):
            return self._exponential(exponent * term, scope)
        if exponent != 1 and scope.positive(base) and scope.real(exponent):
            return self._power(base, exponent * term, scope)
        return _power_atom(factor, rest / coefficient.q) ** coefficient.p

    def _logarithm(self, argument: Expr, scope: Scope) -> Expr:
        if not scope.positive(argument):
            return Atom(sp.log(_tidy(argument), evaluate=False))
        result = sp.S.Zero
        for factor, multiplicity in _nonnegative_factors(argument, scope) or ():
            base, exponent = factor.args if factor.is_Pow else factor.as_base_exp()
            if factor is sp.E or (exponent != 1 and scope.positive(base) and scope.real(exponent)):
                inner = 1 if base is sp.E else self._logarithm(base, scope)
                result += multiplicity * self.flatten(exponent, scope) * inner
            else:
                result += multiplicity * Atom(sp.log(factor, evaluate=False))
        return result

    def _factorial(self, argument: Expr, scope: Scope) -> Expr:
        """The flat form of x!, which for any real x is the Gamma function at x + 1."""
        argument = multiplied_out(argument)
        if argument.is_Integer and argument >= 0:
            return sp.factorial(argument)
        shift = floor(argument.as_coeff_Add()[0])
        rest = argument - shift
        if abs(shift) > LARGEST_SHIFT or not self._is_free(rest, scope):
            return Atom(sp.gamma(argument + 1, evaluate=False))
        flat = self.flatten(rest, scope)
        above = sp.Mul(*(flat + k for k in range(1, shift + 1)))
        below = sp.Mul(*(flat + k for k in range(shift + 1, 1)))
        if rest == sp.S.Half:
            return _power_atom(sp.pi, rest) / 2 * above / below
        whole = sp.factorial(rest, evaluate=False) if rest.is_integer else sp.gamma(rest + 1)
        return Atom(whole) * above / below

    def _is_free(self, argument: Expr, scope: Scope) -> bool:
        """Whether it is off the poles of the Gamma function, or can be moved off them."""
        flat = lowest_terms(self.flatten(argument, scope))
        return not (flat.is_Integer or _is_tied(flat))

    def _binomial(self, top: Expr, bottom: Expr, scope: Scope) -> Expr:
        """A binomial as a quotient of Gamma functions. Both are 0 outside 0 .. top."""
        parts = [multiplied_out(part) for part in (bottom, top - bottom)]
        if bottom.is_Integer and 0 <= bottom <= LARGEST_SHIFT:
            falling = sp.Mul(*(self.flatten(top, scope) - k for k in range(bottom)))
            return falling / sp.factorial(bottom)
        are_free = all(part.is_Integer or self._is_free(part, scope) for part in (top, *parts))
        if not (are_free and scope.positive(top + 1)):
            return Atom(sp.binomial(_tidy(top), _tidy(bottom), evaluate=False))
        if any(part.is_integer and scope.positive(-part) for part in parts):
            return sp.S.Zero
        return self._factorial(top, scope) / sp.Mul(*(self._factorial(p, scope) for p in parts))

    def _product(self, expr: ProductOver, scope: Scope) -> Expr:
        index, body, inner = scope.enter(expr)
        has_real_powers = any(not power.exp.is_integer for power in body.atoms(sp.Pow))
        parts = list(_prime_factors(self.flatten(body, inner) if has_real_powers else body))
        parts = [(restored(factor), power) for factor, power in parts]
        if not all(inner.nonzero(factor) for factor, power in parts if power < 0):
            parts = [(body, 1)]
        result = sp.S.One
        for factor, power in parts:
            result *= self._one_product(ProductOver(factor, index, *expr.outside), scope) ** power
        return result

    def _one_product(self, expr: ProductOver, scope: Scope) -> Expr:
        full = expr.unskipped
        if len(expr.skipped) == 1 and all(map(scope.holds, in_range(expr.skipped[0], full))):
            is_total = _is_polynomial_in_symbols(expr.body) or is_defined(full, scope)
            missing = substitute(expr.body, {expr.variable: expr.skipped[0]}) if is_total else 0
            if scope.nonzero(missing):
                return self._one_product(full, scope) / self.flatten(missing, scope)
        index, body, inner = scope.enter(expr)
        length = expr.high - expr.low + 1
        is_counted = scope.positive(length) or scope.nonnegative(length) and is_defined(body, scope)
        if index not in free(body) and not expr.skipped and is_counted:
            return self.flatten(body**length, scope)
        flat = lowest_terms(self.flatten(body, inner))
        return Atom(ProductOver(flat, index, *map(_tidy, expr.outside)))

    def _linear(self, expr: Binder, scope: Scope) -> Expr:
        """A sum, integral, mean or derivative, in terms of those of its kind met so far."""
        constant, varying = split(expr.body, expr.variable)
        expr = expr.func(varying, *expr.args[1:])
        variable, body, inner = scope.enter(expr)
        flat = self.flatten(body, inner)
        outside = tuple(map(_tidy, expr.outside))
        # Without convergence only multiples are related: a divergent part may not be split off.
        additive = not isinstance(expr, DerivativeAt | LimitOf) and converges(expr, scope)
        # What was found for one range of the outer indices need not hold for another.
        ranges = frozenset(fact for fact in scope.facts if _indices(fact))
        kinds = self._bases[expr.func, variable, outside, _indices(expr), ranges]
        mass = _mass(expr, scope) if additive else None
        basis = kinds.setdefault((additive, mass), [])
        if mass is not None and not basis:
            basis.append((sp.S.One, self.flatten(mass, scope)))
        candidates = [basis] if additive else []
        candidates += [[known] for other in kinds.values() for known in other if known[0] != 1]
        for known in candidates:
            weights = _combination(flat, [summand for summand, _ in known], variable)
            uses_mass = known is basis and mass is not None and weights and weights[0] != 0
            if uses_mass and weights and not scope.positive(mass):
                # An empty sum is defined whatever its terms are, so n terms of 1/n need not make 1.
                parts = constant, restored(weights[0])
                weights = weights if all(is_defined(part, scope) for part in parts) else None
            if weights is not None:
                value = sp.Add(*(w * atom for w, (_, atom) in zip(weights, known, strict=True)))
                break
        else:
            value = Atom(expr.func(flat, variable, *outside))
            basis.append((flat, value))
        return self.flatten(constant, scope) * value


@lru_cache(maxsize=1 << 14)
def _indices(expr: Basic) -> frozenset[Symbol]:
    """The variables of the binders around it, which `Facts.enter` has named."""
    return frozenset(symbol for symbol in free(expr) if str(symbol).startswith("_"))


def _tidy(argument: Expr) -> Expr:
    """One spelling for the argument of a function."""
    if argument is sp.oo or not isinstance(argument, Expr):
        return argument
    return rebuild(argument, _tidy) if isinstance(argument, Quantity) else lowest_terms(argument)


def _is_polynomial_in_symbols(expr: Expr) -> bool:
    """Whether it has only sums and products of symbols, and so is defined everywhere."""
    plain = (Symbol, Indexed, sp.IndexedBase, sp.Add, sp.Mul, sp.Rational)
    return all(isinstance(node, plain) for node in nodes(expr))


def _mass(expr: Binder, scope: Scope) -> Expr | None:
    """The value of the binder on the constant 1."""
    if isinstance(expr, Mean):
        return sp.S.One
    if expr.is_endless or expr.skipped:
        return None
    length = expr.high - expr.low + (1 if isinstance(expr, SumOver) else 0)
    return length if scope.nonnegative(length) else None


def _terms(exponent: Expr) -> tuple[Expr, ...]:
    return sp.Add.make_args(multiplied_out(lowest_terms(exponent)))


def by_sign(expr: Expr, scope: Scope) -> Expr | None:
    """An absolute value, a maximum or a minimum as one of its cases, if the facts say which.

    >>> by_sign(abs(x - 1), Scope((x < 0,)))
    1 - x
    """
    if isinstance(expr, Varied):
        if scope.signs(expr.offset) == {0}:
            return expr.value
        return expr.entry if scope.nonzero(expr.offset) else None
    options, way = cases(expr)
    for option in options:
        if all(scope.nonnegative(way * (option - other)) for other in options):
            return option
    return None


def cases(expr: Expr) -> tuple[tuple[Expr, ...], int]:
    """The values that it chooses from, and 1 if it takes the largest or -1 if the smallest.

    >>> cases(sp.Min(x, y))
    ((x, y), -1)
    """
    if isinstance(expr, sp.Abs):
        return (expr.args[0], -expr.args[0]), 1
    if isinstance(expr, sp.Min):
        return expr.args, -1
    return (expr.args, 1) if isinstance(expr, sp.Max | Maximum) else ((), 1)


def _nonnegative_factors(base: Expr, scope: Scope) -> list[tuple[Expr, int]] | None:
    """A number that is not negative is the product of the absolute values of its factors."""
    if not scope.nonnegative(base):
        return None
    parts = []
    for factor, power in _prime_factors(base):
        size = by_sign(sp.Abs(factor, evaluate=False), scope)
        if factor == 0:
            return None
        if size is None and (power % 2 or not scope.real(factor)):
            return [(lowest_terms(base), 1)]
        if size != 1:
            parts.append((applied(sp.Abs, factor) if size is None else size, power))
    return parts


def _prime_factors(expr: Expr) -> Iterator[tuple[Expr, int]]:
    (constant, _), *rest = factors(expr)
    small = max(abs(constant.p), constant.q) < _LARGEST_FACTORED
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
    rows: dict[tuple[int, ...], list[dict[tuple[int, ...], fmpz]]] = defaultdict(
        lambda: [{} for _ in values]
    )
    for column, value in enumerate(values):
        for powers, number in _signs_squared(value.top * (common / value.bottom), field).terms():
            row = tuple(power if flag else 0 for power, flag in zip(powers, varies, strict=True))
            rest = tuple(power - used for power, used in zip(powers, row, strict=True))
            rows[row][column][rest] = number
    reduced = eliminate([[field.of(field.ring.from_dict(c)) for c in row] for row in rows.values()])
    if len(basis) in reduced:
        return None
    return [
        field.expression(reduced[k][-1]) if k in reduced else sp.S.Zero for k in range(len(basis))
    ]


def _signs_squared(polynomial: fmpz_mpoly, field: Field) -> fmpz_mpoly:
    """The polynomial with each square of (-1)^n replaced by 1."""
    for position in alternating(field):
        polynomial %= field.ring.gen(position) ** 2 - 1
    return polynomial
