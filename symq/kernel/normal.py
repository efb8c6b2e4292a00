"""The zero test behind every step: rational algebra, and the linearity of sums and integrals."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import lru_cache
from itertools import product

import sympy as sp
from sympy import Expr

from symq.kernel.atoms import LARGEST_SHIFT, Atoms, alternating, restored, root_in
from symq.kernel.domain import is_defined
from symq.kernel.facts import in_range
from symq.kernel.growth import converges
from symq.kernel.polynomials import Field, Ratio
from symq.kernel.rational import factors, in_one_field
from symq.kernel.signs import Scope
from symq.kernel.terms import (
    Binder,
    IntegralOver,
    ProductOver,
    Ranged,
    SumOver,
    nodes,
    rebuild,
    substitute,
    unfold,
)

# Each round may uncover more to do.
_MOST_ROUNDS, _MOST_LOWERINGS = 4, 12  # of aligning ranges, and of lowering the powers of roots


def flattened(exprs: list[Expr], scope: Scope) -> list[Expr]:
    """The expressions as rational functions of the same atoms.

    >>> flattened([sp.factorial(n + 1), 2 ** (n + 1)], Scope())
    [(n + 1)*Atom(factorial(n)), 2*Atom(2**n)]
    """
    together = unfold(sp.Tuple(*exprs))
    for _ in range(_MOST_ROUNDS):
        together, before = _align(together, scope, _common_ranges(together)), together
        if together == before:
            break
    atoms = Atoms()
    return [atoms.flatten(expr, scope) for expr in together]


@lru_cache(maxsize=1 << 14)
def equal(left: Expr, right: Expr, scope: Scope) -> bool:
    """Whether two defined expressions are shown to be equal.

    >>> equal(total(k, (k, 0, n + 1)), total(k, (k, 0, n)) + n + 1, Scope())
    True
    """
    difference = unfold(left) - unfold(right)
    if difference == 0:
        return True
    field, (value,) = in_one_field(*flattened([difference], scope))
    if not value:
        return True
    return _vanishes_either_way(value, field) or _vanishes_by_roots(value, field, scope)


def _vanishes_either_way(value: Ratio, field: Field) -> bool:
    """Each (-1)^n is 1 or -1, and the identity must hold either way."""
    signs = alternating(field)
    cases: Iterator[dict[str | int, int]] = (
        dict(zip(signs, values, strict=True)) for values in product((1, -1), repeat=len(signs))
    )
    return all(value.top.subs(c).is_zero() and not value.bottom.subs(c).is_zero() for c in cases)


def _vanishes_by_roots(value: Ratio, field: Field, scope: Scope) -> bool:
    """Use sqrt(x)^2 = x, and the like. A denominator with such a root might then be 0 throughout,
    so it must be shown not to be."""
    if not any(map(root_in, field.symbols)):
        return False
    for _ in range(_MOST_LOWERINGS):
        if not all(_is_safe_divisor(factor, scope) for factor, _ in field.factors(value.bottom)):
            return False
        if not value:
            return True
        terms = map(sp.Mul.make_args, sp.Add.make_args(field.polynomial(value.top)))
        lowered = (sp.Mul(*(_lowered(factor, scope) for factor in term)) for term in terms)
        if (result := sp.Add(*lowered)) == field.polynomial(value.top):
            return False
        field, (value,) = in_one_field(result)
    return False


def _lowered(factor: Expr, scope: Scope) -> Expr:
    leaf, times = factor.as_base_exp()
    if not (root := root_in(leaf)):
        return factor
    base, degree = root
    return Atoms().flatten(base, scope) ** (times // degree) * leaf ** (times % degree)


def _is_safe_divisor(factor: Expr, scope: Scope) -> bool:
    if not any(map(root_in, nodes(factor))):
        return True
    return is_defined(restored(factor), scope) and scope.nonzero(restored(factor))


def simplified(expr: Expr, scope: Scope) -> Expr:
    """A defined expression in factors, with all that can cancel cancelled.

    >>> simplified(sp.factorial(n + 2) / sp.factorial(n), Scope())
    (n + 1)*(n + 2)
    """
    parts = factors(flattened([expr], scope)[0])
    result = restored(sp.Mul(*(factor**power for factor, power in parts)))
    return result if is_defined(result, scope) and equal(result, expr, scope) else expr


def short_ranges_written_out(expr: Expr, scope: Scope) -> Expr:
    """The expression with each sum and product of a few terms written term by term.

    >>> short_ranges_written_out(total(mu[k], (k, 1, 3)), Scope())
    mu[1] + mu[2] + mu[3]
    """
    return _align(expr, scope, {})


def _range_key(node: Ranged) -> Hashable:
    return node.word, node.is_endless, node.low.as_coeff_Add()[1], node.high.as_coeff_Add()[1]


def _common_ranges(expr: Expr) -> dict[Hashable, tuple[Expr, Expr]]:
    """For ranges that differ by a few terms, the part that they share."""
    groups = defaultdict(list)
    for node in nodes(expr):
        if isinstance(node, SumOver | ProductOver):
            groups[_range_key(node)].append(node)
    return {
        key: (
            max((node.low for node in group), key=lambda low: low.as_coeff_Add()[0]),
            min((node.high for node in group), key=lambda high: high.as_coeff_Add()[0]),
        )
        for key, group in groups.items()
    }


def _align(expr: Expr, scope: Scope, shared: dict[Hashable, tuple[Expr, Expr]]) -> Expr:
    """Write out short ranges, and take terms off the ends of the others until ranges agree."""
    if not isinstance(expr, Binder):
        return rebuild(expr, lambda argument: _align(argument, scope, shared))
    index, body, inner = scope.enter(expr)
    if isinstance(expr, IntegralOver) and expr.low == expr.high:
        return sp.S.Zero
    if not isinstance(expr, SumOver | ProductOver):
        return expr.func(_align(body, inner, shared), index, *expr.outside)
    if not expr.is_endless and scope.positive(expr.low - expr.high):
        return expr.join()
    if isinstance(expr, SumOver) and (whole := _with_skipped_term(expr, scope)) is not None:
        return _align(whole, scope, shared)
    length = expr.high - expr.low + 1
    if length.is_Integer:
        low, high = expr.high + 1, expr.high
    else:
        low, high = shared.get(_range_key(expr), (expr.low, expr.high))
        if not expr.is_endless and not scope.nonnegative(high - low + 1):
            low = expr.low
    before, after = low - expr.low, sp.S.Zero if expr.is_endless else expr.high - high
    few = all(n.is_Integer and 0 <= n <= LARGEST_SHIFT for n in (before, after))
    safe = converges(expr, scope) if expr.is_endless else scope.nonnegative(high - low + 1)
    if few and before + after > 0 and safe:
        ends = [expr.low + k for k in range(before)] + [high + 1 + k for k in range(after)]
        ends = [end for end in ends if end not in expr.skipped]
        if all(scope.nonzero(end - skipped) for end in ends for skipped in expr.skipped):
            rest = expr.func(body, index, low, high, *expr.skipped)
            terms = (substitute(body, {index: end}) for end in ends)
            return _align(expr.join(rest, *terms), scope, shared)
    anywhere, _, within = scope.enter(expr.unskipped, *expr.skipped)
    skipped = (value for value in expr.skipped if not within.nonzero(anywhere - value))
    return expr.func(_align(body, inner, shared), index, expr.low, expr.high, *skipped)


def _with_skipped_term(expr: SumOver, scope: Scope) -> Expr | None:
    """The sum over the whole range less the term that was skipped, if that term is defined."""
    whole = expr.unskipped
    if len(expr.skipped) != 1 or expr.is_endless or not is_defined(whole, scope):
        return None
    if not all(map(scope.holds, in_range(expr.skipped[0], whole))):
        return None
    return whole - substitute(expr.body, {expr.variable: expr.skipped[0]})
