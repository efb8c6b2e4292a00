"""Rational Laplace transforms and the functions they belong to: sums of x^k exp(-rate x)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import SymqError, Unsupported
from symq.kernel.polynomials import leaves
from symq.kernel.rational import factors, linear, multiplied_out
from symq.kernel.terms import free, native, split


class Mode(NamedTuple):
    """The function weight * x^power * exp(-rate * x)."""

    weight: Expr
    power: Expr
    rate: Expr

    def moment(self, order: Expr | int, s: Expr | int = 0) -> Expr:
        """Its integral from 0 on, against x^order * exp(-s * x)."""
        degree = self.power + order
        return self.weight * sp.factorial(degree) / (self.rate + s) ** (degree + 1)


def modes(expr: Expr, x: Symbol) -> Iterator[Mode]:
    """`expr` as a sum of modes in x."""
    for term in sp.Add.make_args(multiplied_out(expr)):
        weight, varying = split(term, x)
        power = rate = sp.S.Zero
        for factor in sp.Mul.make_args(varying) if varying != 1 else ():
            base, exponent = factor.as_base_exp()
            if base == x and x not in free(exponent):
                power += exponent
            elif base.is_number and base.is_positive and (line := linear(exponent, x)):
                rate, weight = rate - line[0] * sp.log(base), weight * base ** line[1]
            else:
                raise Unsupported(f"{factor} is neither a power nor an exponential of {x}")
        yield Mode(weight, power, rate)


def residues(orders: Mapping[Expr, int], rate: Expr) -> list[Expr]:
    """The coefficients of 1/(s + rate)^k, for k = 1, 2, ..., in the product of 1/(s + r)^orders[r].

    They are Taylor coefficients of the other factors, which follow from the logarithmic
    derivative. No denominator is expanded.
    """
    gaps = [(other - rate, order) for other, order in orders.items() if other != rate]
    count = orders[rate]
    sums = [sp.Add(*(order * (-gap) ** -k for gap, order in gaps)) for k in range(1, count)]
    series = [sp.S.One]
    for n in range(1, count):
        series.append(sp.Add(*(sums[k] * series[n - 1 - k] for k in range(n))) / n)
    leading = sp.Mul(*(gap**-order for gap, order in gaps))
    return [leading * coefficient for coefficient in reversed(series)]


def _linear_factors(term: Expr, s: Symbol) -> tuple[Expr, Counter[Expr], Expr]:
    """A constant, the order of each pole -rate, and the polynomial above them."""
    constant, varying = split(term, s)
    orders: Counter[Expr] = Counter()
    above = sp.S.One
    for part in sp.Mul.make_args(varying):
        base, power = part.as_base_exp()
        pieces = [(base, 1)] if linear(base, s) or part.is_polynomial(s) else factors(base)
        for factor, multiplicity in pieces:
            exponent = power * multiplicity
            if s not in free(factor):
                constant *= factor**exponent
            elif exponent > 0:
                above *= factor**exponent
            elif line := linear(factor, s):
                constant *= line[0] ** exponent
                orders[_canonical(line[1] / line[0], orders)] -= int(exponent)
            else:
                raise Unsupported(f"partial_fractions: {factor} has no rational roots in {s}")
    return constant, orders, above


def _canonical(rate: Expr, seen: Mapping[Expr, int]) -> Expr:
    """The spelling of `rate` that is already in use, so that equal poles are merged."""
    if rate in seen:
        return rate
    for other in seen:
        plain = all(value.is_Symbol or value.is_Rational for value in (rate, other))
        if not plain and is_nil(rate - other):
            return other
    return rate


def merged(rates: Iterable[Expr]) -> list[Expr]:
    """The rates, with equal ones spelt alike."""
    seen: dict[Expr, int] = {}
    spelt = []
    for rate in rates:
        spelt.append(_canonical(rate, seen))
        seen[spelt[-1]] = 1
    return spelt


def is_nil(expr: Expr) -> bool:
    """Whether a difference of two rates is 0. Symbols are taken to be unrelated."""
    if expr.is_Rational:
        return bool(expr == 0)
    if factors(expr)[0][0] == 0:
        return True
    if all(leaf.is_Symbol for leaf in leaves(expr)):
        return False
    generic = {x: sp.Rational(101 + 2 * k, 97) for k, x in enumerate(sp.ordered(expr.free_symbols))}
    try:
        return bool(expr.xreplace(generic).evalf(20, strict=True, maxn=500) == 0)
    except sp.PrecisionExhausted:
        if sp.expand(expr, force=True) == 0:
            return True
        raise Unsupported(f"cannot tell whether {expr} is 0; write equal rates alike") from None


@lru_cache(maxsize=1 << 10)
def decomposed(expr: Expr, s: Symbol) -> tuple[Expr, dict[tuple[Expr, int], Expr]]:
    """The polynomial part, and the coefficient of each 1/(s + rate)^order."""
    if any(s in free(leaf) and leaf != s for leaf in leaves(expr)):
        raise SymqError(f"partial_fractions: {expr} is not a rational function of {s}")
    polynomial = sp.S.Zero
    weights: dict[tuple[Expr, int], Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(expr):
        constant, orders, above = _linear_factors(term, s)
        if sp.degree(above, s) >= orders.total():
            below = sp.Mul(*((s + rate) ** order for rate, order in orders.items()))
            polynomial += constant * sp.quo(above, below, s, field=True)
        for rate in orders:
            plain, slope = residues(orders, rate), above
            for n in range(len(plain)):
                taylor = constant * slope.xreplace({s: -rate}) / sp.factorial(n)
                for order, weight in enumerate(plain[n:], start=1):
                    weights[rate, order] += taylor * weight
                if (slope := slope.diff(s)) == 0:
                    break
    return polynomial, dict(weights)


def partial_fractions(expr: Expr, s: Symbol) -> Expr:
    """Like `sympy.apart`, but exact on floats, and quick for a factored transform.

    >>> s = sp.Symbol("s")
    >>> partial_fractions(2 / ((s + 1) ** 2 * (s + 2)), s)
    2/(s + 2) - 2/(s + 1) + 2/(s + 1)**2
    """
    if isinstance(expr, str) or not isinstance(s, Symbol):
        raise SymqError("partial_fractions takes a SymPy expression and one of its symbols")
    expr = native(expr)
    namesakes = {symbol for symbol in expr.free_symbols if str(symbol) == s.name}
    if len(namesakes) > 1:
        raise SymqError(f"partial_fractions: {expr} has two different symbols named {s}")
    s = namesakes.pop() if namesakes else s
    try:
        polynomial, weights = decomposed(expr, s)
    except Unsupported:  # an irreducible factor of higher degree, which no queue has
        return sp.apart(expr, s)
    terms = (weight * (s + rate) ** -order for (rate, order), weight in weights.items())
    return sp.Add(polynomial, *terms)


def invert(transform: Expr, s: Symbol) -> tuple[Expr, list[Mode]]:
    """The atom at 0 and the density that have a given rational transform."""
    atom, weights = decomposed(transform, s)
    return atom, [
        Mode(weight / sp.factorial(order - 1), sp.Integer(order - 1), rate)
        for (rate, order), weight in weights.items()
    ]


def erlang_modes(rate: Expr, chances: list[Expr]) -> list[Mode]:
    """The density of a mixture of Erlang laws, with the chances of 1, 2, ... phases."""
    weights = (chance * rate ** (k + 1) / sp.factorial(k) for k, chance in enumerate(chances))
    return [Mode(weight, sp.Integer(k), rate) for k, weight in enumerate(weights)]


def at(terms: list[Mode], x: Expr) -> Expr:
    return sp.Add(*(weight * x**power * sp.exp(-rate * x) for weight, power, rate in terms))


def beyond(terms: Iterable[Mode], x: Expr) -> Expr:
    """The integral of decaying modes from x on."""
    return -sp.Add(*(antiderivative(mode, x) for mode in terms))


def antiderivative(mode: Mode, x: Expr) -> Expr:
    """The antiderivative that vanishes at infinity where the mode decays, and else at 0."""
    weight, power, rate = mode
    if rate == 0 and power.is_nonnegative:
        return weight * x ** (power + 1) / (power + 1)
    if not (power.is_Integer and power >= 0):
        raise Unsupported(f"cannot integrate the power {power} exactly")
    terms = (sp.ff(power, k) * x ** (power - k) / rate ** (k + 1) for k in range(power + 1))
    return -weight * sp.exp(-rate * x) * sp.Add(*terms)
