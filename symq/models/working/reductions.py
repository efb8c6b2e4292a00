"""Sums of a polynomial times a hypergeometric term, with the polynomial's degree lowered.

If h(n + 1) / h(n) is p(n) / q(n + 1), then h(n) times n^k q(n) - (n + 1)^k p(n) telescopes. For the
weights of births and deaths, that is how a mean becomes a multiple of the sum of the weights.
"""

import sympy as sp
from sympy import Expr

from symq.kernel.growth import is_finite_sum
from symq.kernel.rational import coefficients, lowest_terms
from symq.kernel.terms import SumOver, rebuild


def reduced(expr: Expr) -> Expr:
    """Each finite sum is split into one that telescopes and one of the lowest degree."""
    if not is_finite_sum(expr):
        return rebuild(expr, reduced)
    n = expr.variable
    polynomial, term = map(
        sp.Mul.fromiter,
        sp.sift(sp.Mul.make_args(expr.body), lambda f: f.is_polynomial(n), binary=True),
    )
    if not polynomial.has(n) or (ratio := sp.hypersimp(term, n)) is None or not ratio.has(n):
        return expr
    p, q = sp.fraction(ratio)
    q, rest = q.xreplace({n: n - 1}), polynomial
    for k in reversed(range(len(coefficients(polynomial, n)))):
        own, known = coefficients(rest, n), coefficients(n**k * q - (n + 1) ** k * p, n)
        if rest != 0 and len(own) == len(known) > 1:
            rest = lowest_terms(rest - own[-1] / known[-1] * (n**k * q - (n + 1) ** k * p))
    parts = (part for part in (rest, polynomial - rest) if part != 0)
    return sp.Add(*(SumOver(part * term, n, *expr.outside) for part in parts))
