"""Series: Taylor coefficients, and the value of an endless sum whose other symbols have values."""

from collections.abc import Callable
from functools import cache, reduce
from itertools import pairwise

import sympy as sp
from sympy import Expr, Symbol
from sympy.functions.combinatorial.numbers import stirling

from symq.errors import Undefined, Unsupported
from symq.kernel.rational import linear, multiplied_out
from symq.kernel.terms import free, split

_DIGITS = 50
_MOST_TERMS = 400
_RUN = 8
_ROUGHEST = 1e-6


def taylor(expr: Expr, x: Symbol, point: Expr, length: int) -> list[Expr]:
    """The first Taylor coefficients at a point, built from those of the parts of `expr`.

    Differentiating the whole again and again would make it swell.
    """

    def convolved(a: list[Expr], b: list[Expr]) -> list[Expr]:
        return [
            multiplied_out(sp.Add(*(a[k] * b[n - k] for k in range(n + 1)))) for n in range(length)
        ]

    @cache
    def series(part: Expr) -> list[Expr]:
        found = [part.xreplace({x: point})]
        if length == 1 or not part.has(x):
            return found + [sp.S.Zero] * (length - 1)
        if part.is_Add:
            return [sp.Add(*column) for column in zip(*map(series, part.args), strict=True)]
        if part.is_Mul:
            return reduce(convolved, map(series, part.args))
        is_power = part.is_Pow and not part.exp.has(x) and series(part.base)[0] != 0
        for n in range(1, length):
            if is_power:  # from f g' = exponent f' g
                f = series(part.base)
                terms = (
                    (part.exp * k - n + k) * f[k] / f[0] * found[n - k] for k in range(1, n + 1)
                )
                found.append(multiplied_out(sp.Add(*terms) / n))
            else:
                part = multiplied_out(part.diff(x) / n)
                found.append(part.xreplace({x: point}))
        return found

    return series(expr)


def endless_sum(term: Callable[[Expr], Expr], start: Expr) -> tuple[Expr, float]:
    """The sum of term(n) from `start` on, and a bound on its relative error."""
    term(start)
    n = sp.Dummy("n", integer=True, nonnegative=True) if start >= 0 else sp.Dummy("n", integer=True)
    try:
        parts = sp.Add.make_args(multiplied_out(term(n)))
        return sp.Add(*(_closed_form(part, n, start, len(parts) == 1) for part in parts)), 0
    except Unsupported:
        return _truncated(term, start)


def _closed_form(term: Expr, n: Symbol, start: Expr, alone: bool) -> Expr:
    """The sum of n^k r^n, or of n^k r^n / n!."""
    weight, varying = split(term, n)
    ratio, power, over_factorial = sp.S.One, 0, False
    for factor in sp.Mul.make_args(varying):
        base, exponent = factor.as_base_exp()
        if base == n and exponent.is_Integer and exponent > 0:
            power = int(exponent)
        elif factor == 1 / sp.factorial(n):
            over_factorial = True
        elif n not in free(base) and base != 0 and (line := linear(exponent, n)):
            ratio, weight = ratio * base ** line[0], weight * base ** line[1]
        else:
            raise Unsupported(f"no closed form for the sum of {term}")
    if over_factorial:
        moment = sp.Add(*(stirling(power, k) * ratio**k for k in range(power + 1)))
        head = sp.Add(*(term.xreplace({n: sp.Integer(k)}) for k in range(start)))
        return weight * moment * sp.exp(ratio) - head
    if weight == 0:
        return weight
    if not ratio.is_number:
        raise Unsupported(f"whether the sum of {term} converges depends on its symbols")
    if abs(ratio) >= 1:
        raise (Undefined if alone else Unsupported)(f"the sum of {term} diverges")
    r = sp.Dummy("r")
    value = r**start / (1 - r)
    for _ in range(power):
        value = r * value.diff(r)
    return weight * value.xreplace({r: ratio})


def _truncated(term: Callable[[Expr], Expr], start: Expr) -> tuple[Expr, float]:
    """Add terms that fall geometrically until they are negligible, or an oracle has no more."""
    terms: list[Expr] = []
    for k in range(_MOST_TERMS):
        try:
            value = term(start + k)
        except Unsupported:
            break
        if not value.is_number:
            break
        terms.append(value.evalf(_DIGITS + 10))
        if k > 3 * _RUN and k % _RUN == 0 and _error(terms) in (1, 10.0**-_DIGITS):
            break
    if _error(terms) > _ROUGHEST or _rises_again(term, start, terms):
        raise Unsupported("the series does not settle fast enough to be summed")
    return sp.Add(*terms), 1000 * _error(terms)


def _rises_again(term: Callable[[Expr], Expr], start: Expr, terms: list[Expr]) -> bool:
    """A spot check far beyond the terms that were added."""
    for k in (k for k in (100, 200, 400, 1000) if k > len(terms) > 3 * _RUN):
        try:
            if abs(term(start + k).evalf(5)) > abs(terms[-1]):
                return True
        except Unsupported:
            break
    return False


def _error(terms: list[Expr]) -> float:
    recent = [abs(value) for value in terms[-_RUN:]]
    if len(terms) < _RUN or not all(b < 0.7 * a for a, b in pairwise(recent)):
        return 1
    return max(float(recent[-1] / max(map(abs, terms))), 10.0**-_DIGITS)
