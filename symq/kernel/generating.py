"""Sequences that are given by a rational generating function."""

import sympy as sp
from sympy import Expr

from symq.errors import Unsupported
from symq.kernel.domain import require_defined
from symq.kernel.growth import exponential_part, termwise
from symq.kernel.lemmas import rewrite
from symq.kernel.polynomials import leaves
from symq.kernel.rational import coefficients, factors, is_rational_in, lowest_terms
from symq.kernel.signs import Scope
from symq.kernel.slopes import slope
from symq.kernel.terms import SumOver, Term, free, substitute

Z = sp.Dummy("z", positive=True)


class Coefficient(Term):
    """That of Z^index, in the power series of a function of Z.

    >>> Coefficient(1 / (1 - s * Z), sp.Integer(3))
    s**3
    """

    function = property(lambda self: self.args[0])
    index = property(lambda self: self.args[1])

    def __new__(cls, function: Expr, index: Expr) -> Expr:
        if not index.is_Integer:
            return super().__new__(cls, function, index)
        above, below = (coefficients(part, Z) for part in lowest_terms(function).as_numer_denom())
        found = [sp.S.Zero]
        for n in range(index + 1):
            earlier = sp.Add(*map(sp.Mul, below[1:], reversed(found)))
            found.append(lowest_terms(((above[n] if n < len(above) else 0) - earlier) / below[0]))
        return found[-1]


def require_summable(function: Expr, scope: Scope) -> None:
    """Raise unless the function is rational, and has no pole in the closed unit disc. Its
    coefficients then fall geometrically. The test is that of Schur and Cohn.

    >>> require_summable(1 / (1 - s * Z), Scope())
    Traceback (most recent call last):
    symq.errors.Unsupported: ... is not shown to have its roots outside the unit circle
    """
    if not is_rational_in(function, Z):
        raise Unsupported(f"{function} is no rational function")
    for leaf in leaves(function):
        require_defined(leaf, scope)
    for factor in (factor for factor, power in factors(function) if power < 0):
        terms = coefficients(factor, Z)
        are_outside = all(map(scope.real, terms)) and scope.nonzero(terms[0])
        while are_outside and len(terms) > 1:
            pairs = zip(terms[:-1], reversed(terms), strict=False)
            terms = [lowest_terms(terms[0] * a - terms[-1] * b) for a, b in pairs]
            are_outside = scope.positive(terms[0])
        if not are_outside:
            raise Unsupported(f"{factor} is not shown to have its roots outside the unit circle")


def summed(expr: Expr, scope: Scope) -> Expr:
    """The expression with each series of coefficients summed. Their functions must be summable.

    >>> summed(total(k * Coefficient(2 / (2 - Z), k), (k, 0, oo)), Scope())
    2
    """

    def change(node: Expr, here: Scope) -> Expr | None:
        if not (isinstance(node, SumOver) and node.has(Coefficient)):
            return None
        if not node.is_endless or node.skipped or not node.low.is_Integer:
            raise Unsupported("a generating function sums only a series with a known start")
        n, body, inner = here.enter(node)
        return termwise(body, n, inner, lambda term, _: _series(term, n, node.low, here))

    return rewrite(expr, scope, change)


def _series(term: Expr, n: sp.Symbol, first: Expr, scope: Scope) -> Expr:
    """Of a polynomial times r^n times a coefficient. Each power of n applies Z d/dZ once."""
    own = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, Coefficient)]
    if len(own) != 1 or not (shift := own[0].index - n).is_Integer or first + shift < 0:
        raise Unsupported(f"{term} is no term of a generating function")
    function, weight = own[0].function, substitute(term / own[0], {n: n - shift})
    ratio, others = exponential_part(weight, n)
    if n in free(function) or not (scope.positive(ratio) and scope.nonnegative(1 - ratio)):
        raise Unsupported(f"it is not shown that 0 < {ratio} <= 1")
    polynomial, whole, derived = sp.Mul(*others), sp.S.Zero, function
    for coefficient in coefficients(polynomial, n):
        whole += coefficient * substitute(derived, {Z: ratio})
        derived = lowest_terms(Z * slope(derived, Z))
    head = (
        substitute(weight, {n: m}) * Coefficient(function, sp.S(m)) for m in range(first + shift)
    )
    return lowest_terms(substitute(weight / polynomial, {n: 0}) * whole - sp.Add(*head))
