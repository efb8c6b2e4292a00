"""Products and sums over a range of one variable, in closed form where they have one."""

import sympy as sp
from sympy import Expr, Symbol

from symq.kernel.rational import coefficients, factors, is_rational_in, linear, multiplied_out
from symq.markov.formulas.conditions import NoFormula
from symq.notation.authoring import sums
from symq.notation.authoring.knowledge import Knowledge
from symq.notation.plain import plain

_ELEMENTARY = (sp.exp, sp.log)
_MOST_WRITTEN_OUT = 6


def _lines(ratio: Expr, n: Symbol) -> tuple[Expr, list[tuple[Expr, int]]]:
    """A constant, and each a with the power of n + a in a fraction."""
    constant, shifts = sp.S.One, []
    for factor, power in factors(ratio):
        if not is_rational_in(factor, n) or not (line := linear(factor, n)):
            raise NoFormula(
                f"its rates have the factor {plain(factor)}, which is not linear in {n}"
            )
        slope, intercept = line
        constant *= (slope or intercept) ** power
        shifts += [(sp.expand(intercept / slope), power)] if slope else []
    return constant, shifts


def _rising(first: Expr, count: Expr, is_negative: bool) -> Expr:
    """The product of so many terms from the first on, without their signs."""
    if is_negative and first.is_integer:
        return sp.factorial(-first) / sp.factorial(sp.expand(-first - count))
    if is_negative:
        return sp.rf(sp.expand(1 - first - count), count)
    if first.is_integer:
        return sp.factorial(sp.expand(first + count - 1)) / sp.factorial(first - 1)
    return sp.rf(first, count)


def product(ratio: Expr, n: Symbol, first: Expr, point: dict[Symbol, Expr]) -> Expr:
    """Of a positive ratio, from `first` to n. The point shows which factors are negative."""
    count, varying = n - first + 1, sp.S.One
    constant, shifts = _lines(ratio, n)
    for shift, power in shifts:
        is_negative = bool((first + shift).xreplace(point).is_negative)
        varying *= _rising(first + shift, count, is_negative) ** power
        constant *= sp.Integer(-1 if is_negative else 1) ** power
    return constant**count * varying


def _hypergeometric(term: Expr, weight: Expr, j: Symbol, last: Expr) -> Expr | None:
    """The sum from 0 of a term times a polynomial, if it is elementary. It must end by itself."""
    ratio = sp.hypersimp(term, j)
    try:
        constant, shifts = _lines(ratio, j) if ratio is not None else (None, [])
    except NoFormula:
        return None
    if constant is None or (last is not sp.oo and not any(a + last == 0 for a, _ in shifts)):
        return None
    above, below = ([a for a, n in shifts for _ in range(way * n)] for way in (1, -1))
    x, total = sp.Dummy("x", positive=True), sp.S.Zero
    series = (
        sp.expand_func(sp.hyperexpand(sp.hyper([*above, 1], below, x))) if shifts else 1 / (1 - x)
    )
    if any(not isinstance(part, _ELEMENTARY) for part in series.atoms(sp.Function)):
        return None
    if series.has(sp.I) or any(not a.is_number for a in below):  # it may have poles of its own
        return None
    for coefficient in coefficients(weight, j):
        total, series = total + coefficient * series, x * series.diff(x)
    return term.xreplace({j: sp.S.Zero}) * sp.factor(total).xreplace({x: constant})


def total(
    term: Expr, weight: Expr, n: Symbol, first: Expr, last: Expr, closes: bool = False
) -> Expr:
    """Of term times weight. A finite geometric sum is closed only on demand, since an author's form
    does that too, and states the case that it leaves out."""
    count = sp.expand(last - first + 1)
    if weight == 0 or term == 0:
        return sp.S.Zero
    if count.is_Integer and count <= _MOST_WRITTEN_OUT:
        return sp.Add(*((term * weight).xreplace({n: first + k}) for k in range(count)))
    j = sp.Dummy("j", integer=True, nonnegative=True)
    term, weight = (sp.expand_power_exp(part.xreplace({n: first + j})) for part in (term, weight))
    top, bottom = (
        sp.fraction(sp.together(weight)) if is_rational_in(weight, j) else (sp.S.One, 1 / weight)
    )
    term, top = term / bottom, multiplied_out(top)
    if not term.has(sp.Sum) and (closed := _hypergeometric(term, top, j, count - 1)) is not None:
        return closed
    whole = sums.summed(term * sp.factor(top), count - 1, j, written_out=0)
    ratio = sums.geometric_ratio(whole, knowledge := Knowledge([count >= 0])) if closes else None
    return whole if ratio is None else sums.closed(whole, ratio, knowledge)


def closed_again(expr: Expr) -> Expr:
    """An inner series may have a closed form, once the outer sum has been written out."""
    inner = {part for outer in expr.atoms(sp.Sum) for part in outer.function.atoms(sp.Sum)}
    endless = (part for part in expr.atoms(sp.Sum) - inner if part.limits[-1][2] is sp.oo)
    return expr.xreplace(
        {s: total(s.function, sp.S.One, *s.limits[0]) for s in endless if not s.limits[1:]}
    )
