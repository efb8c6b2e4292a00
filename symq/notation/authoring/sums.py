"""Finite sums: in closed form where they are geometric, and with constants outside where not."""

from collections.abc import Iterator
from itertools import chain, count

import sympy as sp
from sympy import Basic, Expr

from symq.kernel.atoms import restored
from symq.kernel.normal import equal
from symq.kernel.rational import coefficients, is_rational_in, lowest_terms
from symq.kernel.signs import Scope
from symq.kernel.terms import free, native
from symq.notation.authoring.knowledge import Knowledge
from symq.notation.authoring.powers import flat, is_power, split_off

INDEX = sp.Dummy("k", integer=True, nonnegative=True)


def summed(term: Expr, last: Expr, index: sp.Symbol = INDEX, written_out: int = 4) -> Expr:
    """The sum from 0 to `last`, which may be -1. Numbers are added, and a few terms written out."""
    if last.is_Integer and (last < written_out or term.free_symbols <= {index} and written_out):
        return sp.Add(*(term.xreplace({index: sp.Integer(n)}) for n in range(last + 1)))
    taken = {str(symbol) for symbol in sp.Tuple(term, last).atoms(sp.Symbol) - {index}}
    names = chain("kjil", (f"k{n}" for n in count(1)))
    name = next(name for name in names if name not in taken)
    letter = sp.Symbol(name, integer=True, nonnegative=True)
    return sp.Sum(term.xreplace({index: letter}), (letter, 0, last))


def term_by_term(expr: Expr, most: int) -> Expr:
    """With each sum of up to `most` terms written out."""

    def is_short(part: Basic) -> bool:
        return isinstance(part, sp.Sum) and _count(part).is_Integer and _count(part) <= most

    def terms(total: sp.Sum) -> Iterator[Expr]:
        ((index, low, _),) = total.limits
        return (total.function.xreplace({index: low + k}) for k in range(_count(total)))

    return expr.replace(is_short, lambda total: sp.Add(*terms(total)))


def _count(total: sp.Sum) -> Expr:
    ((_, low, high),) = total.limits
    return high - low + 1


def geometric_ratio(total: sp.Sum, knowledge: Knowledge) -> Expr | None:
    """The r of a sum of p(k) r^k, where p is a polynomial. It may have no terms, but no fewer."""
    ((index, _, _),), ratio = total.limits, sp.S.One
    for factor in sp.Mul.make_args(split_off(total.function, index, knowledge)[1]):
        base, power = factor.args if factor.is_Pow else (factor, 1)
        if is_power(base) and base.args[0].exp == index and index not in free(base.args[0].base):
            ratio *= restored(base.args[0].base) ** power
        elif not (is_rational_in(factor, index) and power > 0):
            return None
    return ratio if knowledge.signs(_count(total)) <= {0, 1} else None


def degree(total: sp.Sum) -> int:
    """Of the polynomial in a geometric sum."""
    (index,) = total.variables
    factors = (f for f in sp.Mul.make_args(total.function) if is_rational_in(f, index))
    return len(coefficients(sp.Mul(*factors), index)) - 1


def closed(total: sp.Sum, ratio: Expr, knowledge: Knowledge) -> Expr:
    """The sum telescopes, once the kernel agrees that each term is a difference. Else it stays."""
    ((k, low, high),) = total.limits
    polynomial = restored(lowest_terms(flat(total.function / ratio**k, knowledge)))
    differences = [polynomial]
    for _ in coefficients(polynomial, k)[1:]:
        differences.append(differences[-1].xreplace({k: k + 1}) - differences[-1])
    partial = sp.S.Zero
    for n, difference in enumerate(differences, start=1):
        if ratio == 1:  # Newton's series
            partial += difference.xreplace({k: 0}) * sp.ff(k, n) / sp.factorial(n)
        else:  # summation by parts
            partial -= difference * ratio ** (k + n - 1) / (1 - ratio) ** n
    if not equal(native(partial.xreplace({k: k + 1}) - partial), native(total.function), Scope()):
        return total
    return partial.xreplace({k: high + 1}) - partial.xreplace({k: low})
