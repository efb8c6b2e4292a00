"""Taylor coefficients."""

from functools import cache, reduce

import sympy as sp
from sympy import Expr, Symbol

from symq.kernel.rational import multiplied_out


def taylor(expr: Expr, x: Symbol, point: Expr, length: int) -> list[Expr]:
    """The first Taylor coefficients at a point, built from those of the parts of `expr`.

    Differentiating the whole again and again would make it swell.
    """

    def convolved(a: list[Expr], b: list[Expr]) -> list[Expr]:
        sums = (sp.Add(*(a[k] * b[n - k] for k in range(n + 1))) for n in range(length))
        return [*map(multiplied_out, sums)]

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
                f, ks = series(part.base), range(1, n + 1)
                terms = ((part.exp * k - n + k) * f[k] / f[0] * found[n - k] for k in ks)
                found.append(multiplied_out(sp.Add(*terms) / n))
            else:
                part = multiplied_out(part.diff(x) / n)
                found.append(part.xreplace({x: point}))
        return found

    return series(expr)
