"""The order in which a mathematician writes terms and factors: mu - lambda + s."""

import re
from functools import lru_cache

import sympy as sp
from sympy import Expr, Indexed

from symq.kernel.terms import Binder, Mean, Quantity, RandomTime, Tail, nodes

_EARLY = ["mu", "rho", "lambda", "nu", "y", "M", "N", "c", "n"]
_LATE = ["s", "z", "t", "x"]


def _rank(symbol: Expr) -> tuple[object, ...]:
    if isinstance(symbol, Indexed):
        return *_rank(symbol.base.label), *(natural(str(index)) for index in symbol.indices)
    stem = re.sub(r"[_\d].*", "", symbol.name)
    if stem in _EARLY:
        return 0, _EARLY.index(stem), natural(symbol.name)
    return (
        (2, _LATE.index(stem), natural(symbol.name))
        if stem in _LATE
        else (1, 0, natural(symbol.name))
    )


def natural(name: str) -> str:
    """A key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


@lru_cache(maxsize=1 << 14)
def _ranks(expr: Expr) -> list[tuple[object, ...]]:
    if isinstance(expr, sp.Symbol | Indexed):
        return [_rank(expr)]
    return sorted(rank for argument in expr.args for rank in _ranks(argument))


def is_operator(expr: Expr) -> bool:
    """Whether it is written with a large sign that reaches to the right."""
    return isinstance(expr, Binder | sp.Sum | sp.Product | sp.Integral) and not isinstance(
        expr, Mean
    )


def is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


@lru_cache(maxsize=1 << 14)
def _key(expr: Expr) -> tuple[object, ...]:
    operators = [node for node in nodes(expr) if is_operator(node)]
    endless = any(sp.oo in node.args for node in operators)
    is_fraction = any(f.is_Pow and f.exp.is_negative for f in sp.Mul.make_args(expr))
    return bool(operators), endless, is_fraction, _ranks(expr), sp.default_sort_key(expr)


def terms(expr: Expr) -> list[Expr]:
    """Numbers end a count, as in n + k - 1, and start anything else, as in 1 - rho."""
    number, rest = expr.as_coeff_Add()
    others = sorted(sp.Add.make_args(rest), key=_key) if rest != 0 else []
    is_count = expr.is_integer or number.is_negative
    constant = [] if number == 0 else [number]
    ordered = others + constant if is_count else constant + others
    if expr.is_integer:
        ordered.sort(key=is_negative)
    leader = next((term for term in ordered if not is_negative(term)), None)
    return (
        [leader, *(term for term in ordered if term is not leader)] if leader else ordered or [expr]
    )


def is_backwards(difference: Expr) -> bool:
    """Whether the term that belongs first has a minus sign, as in lambda - mu."""
    return is_negative(min(difference.args, key=_key))


def _kind(factor: Expr) -> int:
    """Its place in a product."""
    base = factor.base if factor.is_Pow else factor
    is_weight = isinstance(base, Quantity) and all(argument.is_integer for argument in base.args)
    places = [  # the first that applies counts
        (is_operator(base), 8),
        (base.is_Number, 0),
        (isinstance(base, sp.factorial | sp.binomial), 1),
        (isinstance(base, RandomTime), 6),
        (is_weight, 2),
        (isinstance(base, Quantity | Mean | Tail), 7),
        (base.is_Atom, 3),
        (base.is_Function, 6),
        (factor.is_Pow, 4),
    ]
    return next((place for applies, place in places if applies), 5)


def factors(product: Expr) -> tuple[list[Expr], list[Expr]]:
    """The factors above and below the line, without the sign."""
    number, rest = product.as_coeff_Mul()
    top, bottom = sp.fraction(abs(number)) if number.is_Rational else (abs(number), sp.S.One)
    above, below = ([] if part == 1 else [part] for part in (top, bottom))
    for factor in sorted(
        sp.Mul.make_args(rest), key=lambda f: (_kind(f), _key(f.base if f.is_Pow else f), _key(f))
    ):
        if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            below.append(
                factor.base
                if factor.exp == -1
                else sp.Pow(factor.base, -factor.exp, evaluate=False)
            )
        elif factor != 1:
            above.append(factor)
    return above, below
