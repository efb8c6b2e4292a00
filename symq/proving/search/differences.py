"""Certificates for sums: terms that cancel their neighbours, and Gosper's and Zeilberger's
algorithms (Petkovšek, Wilf and Zeilberger, *A = B*, chapters 5 and 6)."""

from collections.abc import Iterator
from itertools import product

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import SymqError
from symq.kernel.atoms import restored
from symq.kernel.normal import flattened
from symq.kernel.polynomials import eliminate
from symq.kernel.rational import coefficients, factors, in_one_field, is_rational_in, multiplied_out
from symq.kernel.signs import Scope
from symq.kernel.terms import ProductOver, Ranged, free, split, substitute

_FURTHEST_SHIFT = 6
_HIGHEST_DEGREE = 16


def antidifferences(node: Ranged, scope: Scope) -> Iterator[Expr]:
    """Sequences T whose differences, or quotients, may be the terms of a sum or a product."""
    k, body, inner = scope.enter(node)
    if isinstance(node, ProductOver):
        running, rest = _by_shifts([(f, sp.S(power)) for f, power in factors(body)], k)
        found = [sp.Mul(*(f**p for f, p in running), *(f ** (p * k) for f, p in rest))]
    else:
        terms = sp.Add.make_args(multiplied_out(sp.expand_log(sp.factor_terms(body), force=True)))
        running, rest = _by_shifts([split(term, k)[::-1] for term in terms], k)
        whole, others = (gosper(t, k, inner) for t in (body, sp.Add(*(f * c for f, c in rest))))
        partial = None if others is None else sp.Add(others, *(f * c for f, c in running))
        found = [whole, partial]
    yield from (substitute(t, {k: node.variable}) for t in found if t is not None)


Weighted = list[tuple[Expr, Expr]]


def _by_shifts(terms: Weighted, k: Symbol) -> tuple[Weighted, Weighted]:
    """Write each u(k + d) as u(k) and a difference. Returns the differences, and what is left."""
    running: Weighted = []
    rest: dict[Expr, Expr] = {}
    for term, weight in terms:
        shifts = product(rest, range(-_FURTHEST_SHIFT, _FURTHEST_SHIFT + 1))
        tidy = sp.expand(term)
        base, d = next(((u, d) for u, d in shifts if sp.expand(_at(u, k, d)) == tidy), (term, 0))
        rest[base] = rest.get(base, 0) + weight
        if k in free(base):
            between = range(min(d, 0), max(d, 0))
            running += [(_at(base, k, j), weight if d > 0 else -weight) for j in between]
    return running, [(term, weight) for term, weight in rest.items() if weight != 0]


def _at(term: Expr, k: Symbol, shift: int) -> Expr:
    return substitute(term, {k: k + shift})


def factored(flat: Expr) -> Expr:
    return restored(sp.Mul(*(factor**power for factor, power in factors(flat))))


def quotient(top: Expr, bottom: Expr, k: Symbol, scope: Scope) -> Expr | None:
    """top / bottom in factors, if that is a rational function of k."""
    try:
        above, below = flattened([top, bottom], scope)
        found = sp.Mul(*(factor**power for factor, power in factors(above / below)))
    except SymqError:
        return None
    return found if is_rational_in(found, k) else None


def gosper(term: Expr, k: Symbol, scope: Scope) -> Expr | None:
    """A hypergeometric T with T(k+1) - T(k) = term."""
    if k not in free(term):
        return k * term
    if any(f.is_Add and not is_rational_in(f, k) for f in sp.Mul.make_args(term)):
        term = factored(flattened([term], scope)[0])
    found = _creative(term, [sp.S.One], k, scope)
    return found and found[1]


def zeilberger(term: Expr, n: Symbol, k: Symbol, scope: Scope) -> tuple[Expr, Expr] | None:
    """A factor c free of k, and T with T(k+1) - T(k) = term(n+1, k) + c term(n, k)."""
    ratio = quotient(_at(term, n, 1), term, k, scope)
    if ratio is None:
        return None
    above, below = sp.fraction(ratio)
    found = _creative(term / restored(below), [below, above], k, scope)
    return found and (found[0][0], found[1])


def _creative(
    term: Expr, polynomials: list[Expr], k: Symbol, scope: Scope
) -> tuple[list[Expr], Expr] | None:
    """Weights, the last of them 1, for which the weighted polynomials times `term` telescope."""
    ratio = quotient(_at(term, k, 1), term, k, scope)
    if ratio is None or ratio == 0:
        return None
    a, b, c = _gosper_form(ratio, k)
    sides = [c * polynomial for polynomial in polynomials]
    degree = max(len(coefficients(side, k)) for side in sides) + 1
    if degree > _HIGHEST_DEGREE:
        return None
    b = _at(b, k, -1)
    columns = [a * (k + 1) ** d - b * k**d for d in range(degree)]
    solution = _solve([*columns, *(-side for side in sides[:-1])], sides[-1], k)
    if solution is None:
        return None
    multiplier = b / c * sp.Add(*(weight * k**d for d, weight in enumerate(solution[:degree])))
    # Factored together with the term's own polynomials, so that its poles cancel.
    parts = sp.Mul.make_args(term)
    rational = sp.Mul(restored(multiplier), *(f for f in parts if is_rational_in(f, k)))
    others = (f for f in parts if not is_rational_in(f, k))
    certificate = sp.Mul(*(f**power for f, power in factors(rational)), *others)
    return [restored(weight) for weight in solution[degree:]], certificate


def _gosper_form(ratio: Expr, k: Symbol) -> tuple[Expr, Expr, Expr]:
    """ratio = a(k) / b(k) * c(k+1) / c(k), where no factor of a is one of b moved forward."""
    above = [f for f, power in factors(ratio) for _ in range(power)]
    below = [f for f, power in factors(ratio) for _ in range(-power)]
    c = sp.S.One
    for i, j in product(range(len(above)), range(len(below))):
        ours, theirs = coefficients(above[i], k), coefficients(below[j], k)
        if len(ours) == len(theirs) > 1:
            scale = sp.cancel(ours[-1] / theirs[-1])
            h = sp.cancel((ours[-2] / ours[-1] - theirs[-2] / theirs[-1]) / (len(ours) - 1))
            is_near = h.is_Integer and 0 < h <= _HIGHEST_DEGREE
            if is_near and factors(above[i] - scale * _at(below[j], k, h))[0][0] == 0:
                c *= sp.Mul(*(_at(below[j], k, step) for step in range(h)))
                above[i], below[j] = scale, sp.S.One
    return sp.Mul(*above), sp.Mul(*below), c


def _solve(columns: list[Expr], target: Expr, k: Symbol) -> list[Expr] | None:
    """Weights with which some polynomials in k add up to `target`."""
    listed = [coefficients(polynomial, k) for polynomial in (*columns, target)]
    field, _ = in_one_field(*(entry for column in listed for entry in column))
    rows = [
        [field(column[d]) if d < len(column) else field.zero for column in listed]
        for d in range(max(map(len, listed)))
    ]
    reduced = eliminate(rows)
    if len(columns) in reduced:
        return None
    found = range(len(columns))
    return [field.expression(reduced[j][-1]) if j in reduced else sp.S.Zero for j in found]
