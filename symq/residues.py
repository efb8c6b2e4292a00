"""The function that has a given rational transform, where the poles need not be rational."""

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.rational import coefficients, factors, is_rational_in, lowest_terms
from symq.kernel.terms import free

_HIGHEST_DEGREE = 60  # of the denominator


def from_residues(transform: Expr, s: Symbol, x: Symbol) -> Expr:
    """The sum of the residues of transform * exp(s x). The poles must be simple.

    >>> s, x = sp.symbols("s x", positive=True)
    >>> from_residues(1 / (s**2 + 2 * s + 2), s, x)
    exp(-x)*sin(x)
    """
    if not is_rational_in(transform, s):
        raise Unsupported("its transform is not rational")
    if any(abs(p.exp) > _HIGHEST_DEGREE for p in transform.atoms(sp.Pow) if s in free(p)):
        raise Unsupported(f"its transform has a degree above {_HIGHEST_DEGREE}")
    parts, total = factors(transform), sp.S.Zero
    for pole, power in parts:
        if power > 0 or s not in free(pole):
            continue
        if power < -1:
            raise Unsupported("its transform has a multiple pole")
        # Each pole is at s = -r, where r is the rate of a decay.
        residue = sp.Mul(*(factor**n for factor, n in parts if factor != pole)) / pole.diff(s)
        r = _unused(transform)
        total += _over_roots(pole.xreplace({s: -r}), residue.xreplace({s: -r}), r, x)
    return total


def _unused(expr: Expr) -> Symbol:
    name = "r"
    while name in map(str, expr.free_symbols):
        name += "r"
    return Symbol(name)


def _over_roots(polynomial: Expr, weight: Expr, r: Symbol, x: Symbol) -> Expr:
    """The sum of weight * exp(-r x) over the roots r. Up to two are written out."""
    constant, slope, *higher = coefficients(polynomial, r)
    if not higher:
        root = {r: lowest_terms(-constant / slope)}
        return lowest_terms(weight.xreplace(root)) * sp.exp(-root[r] * x)
    if len(higher) > 1:
        top, bottom = map(sp.expand, sp.fraction(weight))  # or a minus may stand before the sum
        return sp.RootSum(polynomial, sp.Lambda(r, top / bottom * sp.exp(-r * x)), r)
    middle = lowest_terms(-slope / (2 * higher[0]))
    square = lowest_terms(slope**2 - 4 * constant * higher[0])
    even, odd = _parts(weight, r, middle, square / (2 * higher[0]) ** 2)
    if square.is_negative:
        pace = sp.sqrt(-square) / abs(2 * higher[0])
        return 2 * sp.exp(-middle * x) * (even * sp.cos(pace * x) + odd * pace * sp.sin(pace * x))
    root = sp.sqrt(square)
    gap, share = root / (2 * higher[0]), lowest_terms(odd * square / (2 * higher[0])) / root
    return sp.Add(*((even + way * share) * sp.exp(-(middle + way * gap) * x) for way in (1, -1)))


def _parts(weight: Expr, r: Symbol, middle: Expr, square: Expr) -> tuple[Expr, Expr]:
    """The a and b with weight = a + b d at r = middle + d, where d^2 is the square."""

    def reduced(polynomial: Expr) -> tuple[Expr, Expr]:
        terms = coefficients(polynomial.xreplace({r: middle + r}), r)
        sums = (sp.Add(*(c * square**k for k, c in enumerate(terms[n::2]))) for n in (0, 1))
        return lowest_terms(next(sums)), lowest_terms(next(sums))

    (a, b), (c, d) = map(reduced, sp.fraction(lowest_terms(weight)))
    norm = c**2 - d**2 * square
    return lowest_terms((a * c - b * d * square) / norm), lowest_terms((b * c - a * d) / norm)
