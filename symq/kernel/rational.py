"""Exact arithmetic on rational functions. Whatever is not +, * or a whole power is a variable."""

from collections import defaultdict
from functools import lru_cache, reduce

import sympy as sp
from sympy import Expr

from symq.errors import Undefined, Unsupported
from symq.kernel.polynomials import Field, Ratio, leaves
from symq.kernel.terms import free, split


def is_rational_in(expr: Expr, x: Expr) -> bool:
    """Whether an expression is a quotient of polynomials in x.

    >>> is_rational_in(sp.exp(y) / x, x), is_rational_in(sp.exp(y) / x, y)
    (True, False)
    """
    return all(leaf == x or x not in free(leaf) for leaf in leaves(expr))


def in_one_field(*exprs: Expr) -> tuple[Field, list[Ratio]]:
    """The field of rational functions that holds all the expressions, and each of them in it.

    >>> in_one_field(1 / x, x + sp.exp(y))[0].symbols
    [x, exp(y)]
    """
    field = Field(*exprs)
    try:
        return field, [field(expr) for expr in exprs]
    except ZeroDivisionError:
        raise Undefined("a denominator is 0 for all values") from None


@lru_cache(maxsize=1 << 14)
def lowest_terms(expr: Expr) -> Expr:
    """The expression as one fraction, with common factors cancelled.

    >>> lowest_terms((x**2 - 1) / (x - 1))
    x + 1
    """
    field, (value,) = in_one_field(expr)
    return field.expression(value)


@lru_cache(maxsize=1 << 14)
def factors(expr: Expr) -> tuple[tuple[Expr, int], ...]:
    """A rational number, then irreducible polynomials, each with its exponent.

    >>> factors((2 * x**2 + 4 * x + 2) / y)
    ((2, 1), (x + 1, 2), (y, -1))
    """
    field, (value,) = in_one_field(expr)
    (top, *above), (bottom, *below) = field.factors(value.top), field.factors(value.bottom)
    return (top[0] / bottom[0], 1), *above, *((factor, -power) for factor, power in below)


@lru_cache(maxsize=1 << 14)
def multiplied_out(expr: Expr) -> Expr:
    """`expr` as a sum of products, with the leaves left as they are.

    >>> multiplied_out((x + 1) * sp.exp(x + y))
    x*exp(x + y) + exp(x + y)
    """
    if expr.is_Add:
        return sp.Add(*map(multiplied_out, expr.args))
    if expr.is_Pow and expr.base.is_Add and expr.exp.is_Integer and expr.exp > 0:
        return reduce(_distribute, [multiplied_out(expr.base)] * int(expr.exp))
    return reduce(_distribute, map(multiplied_out, expr.args)) if expr.is_Mul else expr


def _distribute(left: Expr, right: Expr) -> Expr:
    return sp.Add(*(a * b for a in sp.Add.make_args(left) for b in sp.Add.make_args(right)))


@lru_cache(maxsize=1 << 14)
def linear(expr: Expr, variable: Expr) -> tuple[Expr, Expr] | None:
    """The slope and intercept of `expr` in `variable`, if it is linear.

    >>> linear(y * (x + 2), x)
    (y, 2*y)
    """
    if variable not in free(expr):
        return sp.S.Zero, expr
    slopes, intercepts = [], []
    for term in sp.Add.make_args(multiplied_out(expr)):
        if variable not in free(term):
            intercepts.append(term)
        elif variable not in free(term / variable):
            slopes.append(term / variable)
        else:
            return None
    return sp.Add(*slopes), sp.Add(*intercepts)


def leading_term(expr: Expr, x: Expr) -> tuple[Expr | None, int]:
    """c and d with expr / x^d tending to c as x grows, or None if that is not evident.

    `expr` is a polynomial in x, or a quotient by polynomials whose leading terms cannot vanish.

    >>> leading_term((3 * x**3 + y) / (x + 1), x)
    (3, 2)
    """
    if not is_rational_in(expr, x):
        return None, 0
    if x not in free(expr):
        return expr, 0
    if expr == x:
        return sp.S.One, 1
    parts = [leading_term(part, x) for part in (expr.args[:1] if expr.is_Pow else expr.args)]
    if any(lead is None for lead, _ in parts):
        return None, 0
    if expr.is_Pow:
        lead, degree = parts[0]
        is_safe = expr.exp > 0 or sp.S(lead).is_zero is False
        return (lead**expr.exp, degree * int(expr.exp)) if is_safe else (None, 0)
    if expr.is_Mul:
        return sp.Mul(*(lead for lead, _ in parts)), sum(degree for _, degree in parts)
    top = max(degree for _, degree in parts)
    return sp.Add(*(lead for lead, degree in parts if degree == top)), top


def coefficients(polynomial: Expr, x: Expr) -> list[Expr]:
    """The coefficients of x^0, x^1 and so on in a polynomial.

    >>> coefficients(y * x**2 + 3, x)
    [3, 0, y]
    """
    found: dict[int, Expr] = defaultdict(int)
    for term in sp.Add.make_args(multiplied_out(polynomial)):
        constant, varying = split(term, x)
        base, degree = (x, sp.S.Zero) if varying == 1 else varying.as_base_exp()
        if base != x or not degree.is_Integer or degree < 0:
            raise Unsupported(f"{polynomial} is no polynomial in {x}")
        found[int(degree)] += constant
    return [sp.S(found[degree]) for degree in range(max(found) + 1)]
