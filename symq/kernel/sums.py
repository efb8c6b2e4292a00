"""Rearranging sums and products."""

import sympy as sp
from sympy import Expr, Symbol

from symq.kernel.domain import is_defined
from symq.kernel.facts import in_range, relation
from symq.kernel.growth import converges, termwise
from symq.kernel.limits import limit_of
from symq.kernel.normal import equal
from symq.kernel.rational import linear
from symq.kernel.signs import Scope
from symq.kernel.terms import IntegralOver, ProductOver, Ranged, SumOver, free, split, substitute


def shift_index(node: Expr, scope: Scope) -> Expr | None:
    """Count every sum and product from 0.

    >>> shift_index(total(mu[k], (k, 1, n)), Scope())
    sum(mu[_0 + 1], _0, 0, n - 1)
    """
    if not isinstance(node, SumOver | ProductOver):
        return None
    n, body, _ = scope.enter(node)
    limits = (limit if limit is sp.oo else limit - node.low for limit in node.outside)
    return node.func(substitute(body, {n: n + node.low}), n, *limits)


def reversal(node: Expr, scope: Scope) -> Expr | None:
    """Run through a finite range backwards.

    >>> reversal(total(mu[k], (k, 0, n)), Scope())
    sum(mu[-_0 + n], _0, 0, n)
    """
    if not isinstance(node, SumOver | ProductOver | IntegralOver) or node.is_endless:
        return None
    k, body, _ = scope.enter(node)
    mirror = node.low + node.high
    skipped = (mirror - index for index in node.skipped)
    return node.func(substitute(body, {k: mirror - k}), k, node.low, node.high, *skipped)


def linearity(node: Expr, scope: Scope) -> Expr | None:
    """Take finite sums out of a sum or an integral.

    >>> linearity(total(x * mu[k] + k, (k, 0, n)), Scope())
    x*sum(mu[_0], _0, 0, n) + sum(_0, _0, 0, n)
    """
    if not (isinstance(node, SumOver | IntegralOver) and converges(node, scope)):
        return None
    x, body, inner = scope.enter(node)
    return termwise(body, x, inner, lambda t, _: node.func(t, x, *node.outside), *node.outside)


def splitting(node: Ranged, point: Expr, scope: Scope) -> Expr | None:
    """Cut a range in two; the second part starts at `point`.

    >>> splitting(total(mu[k], (k, 0, 2 * n)), n, Scope())
    sum(mu[k], k, 0, n - 1) + sum(mu[k], k, n, 2*n)
    """
    step = 0 if isinstance(node, IntegralOver) else 1
    if not (is_defined(point, scope) and (point.is_integer or not step)):
        return None
    parts = [
        node.func(node.body, node.variable, *ends)
        for ends in ((node.low, point - step), (point, node.high))
    ]
    is_inside = scope.nonnegative(point - node.low) and (
        node.is_endless or scope.nonnegative(node.high + step - point)
    )
    if isinstance(node, ProductOver):
        return sp.Mul(*parts) if is_inside else None
    return sp.Add(*parts) if is_inside and converges(node, scope) else None


def telescoping(node: Ranged, certificate: Expr, scope: Scope) -> Expr | None:
    """If each term is T(k+1) - T(k), or each factor T(k+1) / T(k), only the ends remain.

    Where T has no value past the last term, that term is set aside.

    >>> telescoping(total(2 * k + 1, (k, 0, n)), k**2, Scope())
    (n + 1)**2
    """
    k, body, inner = scope.enter(node, certificate)
    running = substitute(certificate, {node.variable: k})
    is_sum = isinstance(node, SumOver)

    def change(first: Expr, last: Expr) -> Expr:
        return last - first if is_sum else last / first

    for aside in (0,) if node.is_endless else (0, 1):
        end = node.high + 1 - aside
        everywhere = inner.without(k).assuming(*in_range(k, SumOver(body, k, node.low, end)))
        before_end = inner.assuming(relation(k, "<", end)) if aside else inner
        if (
            (node.is_endless or scope.nonnegative(end - node.low))
            and is_defined(running, everywhere)
            and (is_sum or everywhere.nonzero(running))
            and equal(change(running, substitute(running, {k: k + 1})), body, before_end)
        ):
            first = substitute(running, {k: node.low})
            if node.is_endless:
                return change(first, limit_of(running, k, scope.without(k)))
            rest = node.func(body, k, end, node.high)
            ends = change(first, substitute(running, {k: end}))
            return node.join(ends, rest) if aside else ends
    return None


def _double(node: Expr, scope: Scope) -> tuple[Symbol, Symbol, SumOver, Expr, Scope] | None:
    """A sum of a weight times a sum: both indices, the inner sum, the term, and its scope."""
    if not isinstance(node, SumOver) or node.skipped:
        return None
    k, body, inner = scope.enter(node)
    factors = sp.Mul.make_args(body)
    for place, row in enumerate(factors):
        if isinstance(row, SumOver) and not row.skipped and k in free(row):
            weight = sp.Mul(*factors[:place], *factors[place + 1 :])
            j, term, innermost = inner.enter(row, weight, k, *node.outside)
            return k, j, row, weight * term, innermost
    return None


def exchange(node: Expr, scope: Scope) -> Expr | None:
    """Sum a rectangle or a triangle by columns. Endless ones need terms that are not negative,
    and rows and columns that converge; then both orders converge or neither does.

    >>> exchange(total(total(mu[k], (k, 0, n)), (n, 0, 9)), Scope())
    sum(sum(mu[_1], _0, _1, 9), _1, 0, 9)
    """
    if not (found := _double(node, scope)):
        return None
    k, j, row, term, innermost = found
    blocks = _columns(k, j, node, row, scope)
    if blocks is None:
        return None
    result = [SumOver(SumOver(term, k, *rows), j, *columns) for columns, rows in blocks]
    if node.is_endless or row.is_endless:
        entered = (scope.enter(block, *node.outside) for block in result)
        lines = [(row, scope.enter(node)[2]), *((body, inner) for _, body, inner in entered)]
        if not (innermost.nonnegative(term) and all(converges(*line) for line in lines)):
            return None
        if len(result) > 1 and not converges(result[1], scope):
            return None
    return sp.Add(*result)


Range = tuple[Expr, Expr]


def _columns(
    k: Symbol, j: Symbol, outer: SumOver, row: SumOver, scope: Scope
) -> list[tuple[Range, Range]] | None:
    """The same pairs in blocks: a range of j, and for each j the range of k."""

    def at_most(small: Expr, large: Expr) -> bool:
        return large is sp.oo or (small is not sp.oo and scope.nonnegative(large - small))

    a, b, low, high = outer.low, outer.high, row.low, row.high
    starts, ends = linear(low, k), linear(high, k)
    if not (starts and ends):
        return None
    slopes, c, d = (starts[0], ends[0]), starts[1], ends[1]
    if slopes == (0, 0):
        return [((c, d), (a, b))]
    if slopes == (0, 1):  # c <= j <= k + d
        if at_most(a + d, c):
            return [((c, b + d), (j - d, b))]
        if at_most(c, a + d):
            return [((c, a + d - 1), (a, b)), ((a + d, b + d), (j - d, b))]
    if slopes == (1, 0):  # k + c <= j <= d
        if at_most(d, b + c):
            return [((a + c, d), (a, j - c))]
        if at_most(b + c, d):
            return [((a + c, b + c), (a, j - c)), ((b + c + 1, d), (a, b))]
    if slopes == (0, -1) and at_most(d - c, b):  # c <= j <= d - k
        return [((c, d - a), (a, d - j))]
    return None


def cauchy_product(node: Expr, scope: Scope) -> Expr | None:
    """The series of the convolutions of u and v is the product of their series.

    Both must converge absolutely, or have no negative term.

    >>> cauchy_product(total(total(mu[k] * s ** (n - k), (k, 0, n)), (n, 0, oo)), Scope())
    sum(s**_0, _0, 0, oo)*sum(mu[_1], _1, 0, oo)
    """
    if not (found := _double(node, scope)) or not node.is_endless:
        return None
    n, k, row, term, _ = found
    ends = None if row.is_endless else linear(row.high, n)
    if n in free(row.low) or not ends or ends[0] != 1 or node.low + ends[1] != row.low:
        return None
    # Now n stands for the second index, counted from 0.
    term = substitute(term, {n: n + k - ends[1]})
    outside = scope.without(n).without(k)
    second, first = split(_powers_apart(term, k), k)
    both = [SumOver(first, k, row.low, sp.oo), SumOver(second, n, sp.S.Zero, sp.oo)]
    square = outside.assuming(relation(k, ">=", row.low), relation(n, ">=", 0))
    if n in free(first) or not all(is_defined(series, outside) for series in both):
        return None
    is_tame = all(converges(series, outside) for series in both) or all(
        square.nonnegative(series.body) for series in both
    )
    return sp.Mul(*both) if is_tame and equal(first * second, term, square) else None


def _powers_apart(term: Expr, k: Symbol) -> Expr:
    """x^(n+k) as x^n times x^k, kept apart from each other."""
    parts = []
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(term)):
        line = linear(exponent, k) if k not in free(base) else None
        parts += [base ** (line[0] * k), base ** line[1]] if line else [base**exponent]
    return sp.Mul(*parts, evaluate=False)
