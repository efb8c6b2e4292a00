"""The search for a short form of a rational function."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from math import comb

import sympy as sp
from flint import fmpz_mpoly
from sympy import Expr

from symq.kernel.atoms import Atom
from symq.kernel.polynomials import Field, Ratio, factored, leaves
from symq.notation import order
from symq.notation.authoring.brackets import regrouped, with_sums_turned
from symq.notation.authoring.knowledge import Knowledge
from symq.notation.authoring.lengths import length
from symq.notation.authoring.powers import exponents, is_power, product, written

_MOST_TERMS, _HIGHEST_DEGREE = 200, 40  # of a polynomial that is worked with
_LONGEST_SPLIT = 400  # the length of a fraction that is still tried as a sum
_LONGEST_KEPT, _MUCH_SHORTER = 120, 3  # past both, the way it was derived is not worth keeping
_SLACK = 1.2  # a split that looks this much longer may still end shorter
# How much longer than it is a sum of fractions seems, beside one fraction. A difference hides its
# sign, but where there are symbolic powers or functions, textbooks do write differences.
_WITH_FUNCTIONS, _FRACTIONS, _DIFFERENCE = 1.1, 1.45, 2
_NESTED = 1.25  # the same, for a polynomial of positive terms with brackets in it

Factors = list[tuple[fmpz_mpoly, int]]


class TooLong(Exception):
    """Over one denominator, the formula would have too many terms."""


class _SmallField(Field):
    def __call__(self, expr: Expr) -> Ratio:
        if expr in self._known:
            return self._known[expr]
        if expr.is_Add or expr.is_Mul:
            value, *others = map(self, expr.args)
            for other in others:
                value = _small(value + other if expr.is_Add else value * other)
            self._known[expr] = value
        elif expr.is_Pow:
            base, power = self(expr.base), abs(int(expr.exp))
            terms = max(len(base.top), len(base.bottom))
            if power > _HIGHEST_DEGREE or comb(terms + power - 1, power) > _MOST_TERMS**2:
                raise TooLong
        return _small(super().__call__(expr))


def _small(value: Ratio) -> Ratio:
    for side in (value.top, value.bottom):
        if len(side) > _MOST_TERMS or max(side.degrees()) > _HIGHEST_DEGREE:
            raise TooLong
    return value


def is_small(flat: Expr) -> bool:
    try:
        _SmallField(flat)(flat)
    except TooLong:
        return False
    return True


class Forms:
    """The forms of one flat formula, and of its parts. It raises `TooLong` at once."""

    def __init__(self, flat: Expr, knowledge: Knowledge) -> None:
        self._field, self._knowledge = _SmallField(flat), knowledge
        self._field(flat)
        self._leaf_lengths = [*map(length, self._field.symbols)]
        self._found: dict[Expr | tuple[str, str], Expr] = {}
        self._factorings: dict[str, tuple[int, Factors]] = {}

    def shortest(self, flat: Expr) -> Expr:
        """The formula part by part, which keeps a sum over stations, or else as a whole."""
        if not any(f.as_base_exp()[0].is_Add for f in sp.Mul.make_args(flat)):
            return flat
        if flat not in self._found:
            self._found[flat] = with_sums_turned(min(self._options(flat), key=_cost))
        return self._found[flat]

    def _options(self, flat: Expr) -> list[Expr]:
        """Of two that tie, the first is taken."""
        value = self._field(flat)
        if _MUCH_SHORTER * self._size(value) < length(flat) > _LONGEST_KEPT:
            return [self._anew(value)]
        by_parts = self._by_parts(flat)
        options = [*regrouped(by_parts, self._by_parts), by_parts]
        if self._size(value) >= 2 * length(by_parts):
            return options
        if not (self._knowledge.has_cases or self._is_defined(self._divisors(by_parts), value)):
            return [self._anew(value)]  # which needs no special case
        # A sum of fractions, or a symbolic power, rather stays as it was derived.
        stays = exponents(flat) or (flat.is_Add and len(value.bottom) > 1)
        return [*options, self._anew(value)] if stays else [self._anew(value), *options]

    def _by_parts(self, flat: Expr) -> Expr:
        if flat.is_Add:  # the terms of one station have the same letters, and go together
            groups = sp.sift(flat.args, lambda term: frozenset(leaves(term))).values()
            terms = (sp.Add(*group) for group in groups) if len(groups) > 1 else flat.args
            return sp.Add(*map(self.shortest, terms))
        parts = []
        for factor in sp.Mul.make_args(flat):
            base, power = factor.args if factor.is_Pow else (factor, 1)
            for part in sp.Mul.make_args(self.shortest(base)):
                way = sp.Integer(-1 if part.is_Add and self._knowledge.is_backwards(part) else 1)
                parts += [way**power, (way * part) ** power]
        return product(*parts)

    def _divisors(self, flat: Expr) -> Iterator[fmpz_mpoly]:
        if flat.is_Pow and flat.exp < 0:
            yield self._field(flat.base).top
        for part in () if isinstance(flat, Atom) else flat.args:
            yield from self._divisors(part)

    def _is_defined(self, divisors: Iterator[fmpz_mpoly], value: Ratio) -> bool:
        """Whether a form with these divisors has a value wherever the lowest terms have one."""
        own = [factor for factor, _ in self._factors(value.bottom)[1]]
        new = (f for divisor in divisors for f, _ in self._factors(divisor)[1] if f not in own)
        return not any(self._knowledge.may_vanish(self._field.polynomial(f)) for f in new)

    def _anew(self, value: Ratio) -> Expr:
        """As one fraction in factors, or as the sum that looks shortest."""
        if (key := (str(value.top), str(value.bottom))) not in self._found:
            best, whole = self._factored(value), self._size(value)
            splits = self._splits(value) if whole < _LONGEST_SPLIT else ()
            sized = (([*map(self._size, parts)], parts) for parts in splits)
            useful = [
                (sum(sizes), parts)
                for sizes, parts in sized
                if max(sizes) < whole and sum(sizes) < _SLACK * whole
            ]
            if useful:
                _, parts = min(useful, key=lambda pair: (pair[0], -self._brackets(pair[1])))
                in_parts = sp.Add(*map(self._anew, parts))
                saving = _cost(best) - _cost_of_split(parts, in_parts)
                if saving > 0 or (saving == 0 and best.is_Add):  # mu (1 - p) - lambda
                    best = in_parts
            self._found[key] = best
        return self._found[key]

    def _brackets(self, parts: list[Ratio]) -> int:
        return sum(len(part.top) > 1 and len(self._factors(part.top)[1]) > 1 for part in parts)

    def _factors(self, polynomial: fmpz_mpoly) -> tuple[int, Factors]:
        if (key := str(polynomial)) not in self._factorings:
            self._factorings[key] = factored(polynomial)
        return self._factorings[key]

    def _merged(self, polynomial: fmpz_mpoly) -> tuple[int, Factors]:
        """Its factors, with those multiplied out again that make a shorter one: mu^2 - lambda^2."""
        number, parts = self._factors(polynomial)
        size = self._terms_size
        while pair := next(
            (
                (a, b)
                for a, b in combinations(parts, 2)
                if a[1] == b[1]
                and min(len(a[0]), len(b[0])) > 1
                and size(a[0] * b[0]) <= size(a[0]) + size(b[0])
            ),
            None,
        ):
            (first, power), (second, _) = pair
            parts = [*(part for part in parts if part not in pair), (first * second, power)]
        return number, parts

    def _factored(self, value: Ratio) -> Expr:
        (top, above), (bottom, below) = self._merged(value.top), self._merged(value.bottom)
        if abs(top) == bottom == 1 and not below and [power for _, power in above] == [1]:
            return self._field.polynomial(value.top)
        parts = [sp.Rational(top, bottom)]
        for factor, power in [*above, *((factor, -power) for factor, power in below)]:
            way = -1 if self._knowledge.is_backwards(self._field.polynomial(factor)) else 1
            parts += [sp.Integer(way) ** power, self._anew(self._field.of(way * factor)) ** power]
        return with_sums_turned(product(*parts))

    def _terms_size(self, polynomial: fmpz_mpoly) -> float:
        """The length of its terms, each with the sign before it."""
        size = 0.0
        for powers, number in polynomial.terms():
            pairs = zip(self._leaf_lengths, powers, strict=False)
            size += sum(own + (3 if power > 1 else 1) for own, power in pairs if power)
            size += 0 if abs(number) == 1 and any(powers) else 2
        return size

    def _size(self, value: Ratio) -> float:
        """About the length of its factors, which is quick to find."""
        size = 0.0
        for number, parts in map(self._merged, (value.top, value.bottom)):
            size += 0 if abs(number) == 1 else 2
            size += sum(self._terms_size(f) + (2 if power > 1 else 0) for f, power in parts)
        return size

    def _splits(self, value: Ratio) -> Iterator[list[Ratio]]:
        """Ways to write it as a sum: by the powers of some variables, or as partial fractions."""
        names, above, below = self._field.symbols, value.top.degrees(), value.bottom.degrees()
        upper = [k for k in range(len(names)) if above[k] > 0 and not below[k]]
        powers = [k for k in upper if is_power(names[k])]
        functions = [k for k in upper if isinstance(names[k], Atom) and k not in powers]
        found = [self._collected(value, functions)] if functions else []
        if not found or len(found[0]) == 1:
            groups = (powers, *([k] for k in upper))
            found = [self._collected(value, group) for group in groups if group]
            found += self._partial_fractions(value)
        for parts in found:
            is_defined = len(parts) > 1 and self._is_defined((part.bottom for part in parts), value)
            if is_defined and (value.bottom.is_constant() or _keeps_symmetry(parts, value)):
                yield parts

    def _partial_fractions(self, value: Ratio) -> Iterator[list[Ratio]]:
        """For each factor below the line, in each of its symbolic powers, or else in the variable
        that is most its own."""
        names, below = self._field.symbols, self._factors(value.bottom)[1]
        for factor, power in below:
            linear = [k for k, degree in enumerate(factor.degrees()) if degree == 1]
            linear.sort(key=lambda k: sum(f.degrees()[k] > 0 for f, _ in below))
            for variable in [k for k in linear if is_power(names[k])] or linear[:1]:
                if rest := self._without_pole(value, factor, power, variable):
                    yield [rest, value - rest]

    def _by_powers(
        self, polynomial: fmpz_mpoly, variables: Sequence[int]
    ) -> dict[tuple[int, ...], fmpz_mpoly]:
        groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = defaultdict(dict)
        for powers, number in polynomial.terms():
            groups[tuple(int(powers[k]) for k in variables)][powers] = int(number)
        return {powers: self._field.ring.from_dict(terms) for powers, terms in groups.items()}

    def _collected(self, value: Ratio, variables: Sequence[int]) -> list[Ratio]:
        return [Ratio(top, value.bottom) for top in self._by_powers(value.top, variables).values()]

    def _without_pole(self, value: Ratio, factor: fmpz_mpoly, times: int, variable: int) -> Ratio:
        """Less its partial fractions at a factor that is linear in the variable."""
        x, slope = self._field.ring.gens()[variable], factor.derivative(variable)
        root = Ratio(slope * x - factor, slope)

        def at_root(polynomial: fmpz_mpoly) -> Ratio:
            terms = self._by_powers(polynomial, [variable]).items()
            return sum((self._field.of(term / x**n) * root**n for (n,), term in terms), zero)

        zero = self._field.zero
        for power in range(times, 0, -1):
            pole = self._field.of(factor**power)
            regular = value * pole
            value -= at_root(regular.top) / at_root(regular.bottom) / pole
        return value


def _keeps_symmetry(parts: Sequence[Ratio], value: Ratio) -> bool:
    """Two stations that the value treats alike must be treated alike by its parts."""
    letters = value.top.context().gens()
    degrees = [*zip(value.top.degrees(), value.bottom.degrees(), strict=True)]
    for one, other in combinations(range(len(letters)), 2):
        if degrees[one] != degrees[other] or not any(degrees[one]):
            continue
        swap = [letters[{one: other, other: one}.get(k, k)] for k in range(len(letters))]
        whole, *others = (
            Ratio(r.top.compose(*swap), r.bottom.compose(*swap)) for r in (value, *parts)
        )
        if not whole - value and not all(any(not new - old for old in parts) for new in others):
            return False
    return True


def _cost(option: Expr) -> float:
    """A minus in front does not count, since it may yet find a place."""
    weight = _NESTED if _is_nested(option) else 1
    return weight * length(written(option)) - order.starts_with_minus(option)


def _is_nested(option: Expr) -> bool:
    """As a + b (c + d) is. A textbook multiplies that out, though it keeps mu (1 - p) - lambda."""
    sums = option.atoms(sp.Add)
    is_polynomial = option.is_Add and not option.has(Atom) and option.is_polynomial()
    terms = (term for total in sums for term in total.args)
    return is_polynomial and len(sums) > 1 and not any(map(order.is_negative, terms))


def _cost_of_split(parts: Sequence[Ratio], total: Expr) -> float:
    fractions = [part for part in parts if not part.bottom.is_constant()]
    if all(len(f.bottom) == 1 and 1 in (len(f.top), len(fractions)) for f in fractions):
        return _cost(total)
    if total.has(Atom):
        return _cost(total) * _WITH_FUNCTIONS
    return _cost(total) * (_DIFFERENCE if any(map(order.is_negative, total.args)) else _FRACTIONS)
