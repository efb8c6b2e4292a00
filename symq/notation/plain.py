"""Expressions as plain text, in the form that the grammar reads."""

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp
from mpmath.libmp import prec_to_dps
from sympy import Basic, Expr, Indexed, Symbol
from sympy.core.function import AppliedUndef

from symq.kernel.terms import (
    Assumed,
    Binder,
    DerivativeAt,
    ForAll,
    LimitAt,
    Maximum,
    Mean,
    Quantity,
    Ranged,
    Tail,
    Varied,
    free,
    substitute,
)
from symq.notation import order
from symq.notation.prose import spelling, unicode_prose

_LONGEST_NUMBER = 3000  # bits
_SPELLINGS = {
    "Abs": "abs",
    "Max": "max",
    "Min": "min",
    "gamma": "Gamma",
    "RisingFactorial": "rising",
}


def opened(binder: Expr) -> tuple[Symbol, Expr]:
    """The variable and the body, renamed if the variable would be mistaken for another."""
    variable = binder.variable
    if isinstance(binder, DerivativeAt) and binder.point.is_Indexed and variable.is_Dummy:
        return binder.point, substitute(binder.body, {variable: binder.point})
    taken = {str(symbol).lstrip("_") for symbol in free(binder.body) - {variable}}
    if variable.name not in taken and not variable.name.startswith("_"):
        return variable, binder.body
    letters = "ijklnpqr" if variable.is_integer else "tuvwy"
    names = (letter + suffix for suffix in ("", *"123456789") for letter in letters)
    fresh = Symbol(next(name for name in names if name not in taken), **variable.assumptions0)
    return fresh, substitute(binder.body, {variable: fresh})


def averaged(mean: Mean) -> Expr:
    """The body of a mean, with the random time put back in."""
    return mean.body.xreplace({mean.variable: mean.law})


def distinct_entries(condition: ForAll) -> tuple[Expr, Expr] | None:
    """The first and last of a family, if the condition says just that its entries all differ."""
    inner = condition.body
    if not (
        isinstance(inner, ForAll) and isinstance(inner.body, sp.Ne) and inner.body.lhs.is_Indexed
    ):
        return None
    family = inner.body.lhs.base
    is_that = inner.outside == (*condition.outside, condition.variable) and not condition.skipped
    if is_that and inner.body.args == (family[inner.variable], family[condition.variable]):
        return family[condition.low], family[condition.high]
    return None


def is_long(number: Expr) -> bool:
    """Python refuses to print very long integers, and nobody would read them."""
    return bool(number.is_Rational and max(abs(number.p), number.q).bit_length() > _LONGEST_NUMBER)


@lru_cache(maxsize=1 << 12, typed=True)
def plain(expr: Expr) -> str:
    """
    >>> mu, lam, s = sp.symbols("mu lambda s")
    >>> plain(mu / (s - lam + mu))
    'mu/(mu - lambda + s)'
    """
    if not isinstance(expr, Basic):
        return str(expr)
    if isinstance(expr, sp.Rel):
        return f"{plain(expr.lhs)} {expr.rel_op.replace('==', '=')} {plain(expr.rhs)}"
    if isinstance(expr, Assumed):
        return unicode_prose(expr.text)
    if isinstance(expr, Varied):
        return plain(expr.entry)
    if isinstance(expr, sp.And):
        return " and ".join(sorted(map(plain, expr.args)))
    if isinstance(expr, sp.Piecewise):
        cases = (plain(v) if c is sp.true else f"{plain(v)} if {plain(c)}" for v, c in expr.args)
        return ", else ".join(cases)
    if isinstance(expr, sp.RootSum):
        polynomial, term, root = expr.args
        return f"sum({plain(term(root))}, over the roots {root} of {plain(polynomial)})"
    if isinstance(expr, Binder):
        return _bound(expr)
    if isinstance(expr, Tail):
        return f"P({plain(expr.law)} > {plain(expr.point)})"
    if isinstance(expr, Quantity):
        head, count = spelling(expr.label) or (type(expr).__name__, 0)
        below, inside = _listed(expr.args[:count]), _listed(expr.args[count:])
        return _applied(head, below, inside)
    if isinstance(expr, Indexed):
        return f"{expr.base}[{_listed(expr.indices)}]"
    if isinstance(expr, Symbol):
        return str(expr.name)
    if isinstance(expr, sp.Float) or is_long(expr):
        digits = 15 if expr.is_Rational else min(12, prec_to_dps(expr._prec))
        return str(sp.Float(expr.evalf(17), digits))
    if expr.is_Add:
        first, *rest = order.terms(expr)
        signed = (f" - {_unsigned(t)}" if order.is_negative(t) else f" + {plain(t)}" for t in rest)
        return plain(first) + "".join(signed)
    if expr.is_Mul or order.is_reciprocal(expr):
        return ("-" if order.is_negative(expr) else "") + _unsigned(expr)
    if isinstance(expr, sp.exp) and expr.exp.is_Mul:
        return f"exp({'-' if order.is_negative(expr.exp) else ''}{_unsigned(expr.exp, True)})"
    if expr.is_Pow and expr.exp == sp.S.Half:
        return f"sqrt({plain(expr.base)})"
    if expr.is_Pow:
        is_call = isinstance(expr.exp, sp.Function | sp.Max | sp.Min)  # a^f(x) may be a^f times x
        return f"{_tight(expr.base)}^{f'({plain(expr.exp)})' if is_call else _tight(expr.exp)}"
    if expr is sp.E:
        return "exp(1)"
    if isinstance(expr, sp.Sum | sp.Integral) and len(expr.limits) == 1:
        return f"{type(expr).__name__.lower()}({_listed((expr.function, *expr.limits[0]))})"
    if isinstance(expr, Maximum):
        return f"max({_listed(expr.args)})"
    if isinstance(expr, AppliedUndef) and hasattr(expr, "subscripts"):  # an atom of a document
        below, inside = _listed(expr.args[: expr.subscripts]), _listed(expr.args[expr.subscripts :])
        inside = "" if tuple(map(str, expr.args)) == expr.inside else inside
        return _applied(str(expr.func), below, inside)
    if isinstance(expr, sp.Function | sp.Max | sp.Min):
        name = type(expr).__name__
        return f"{_SPELLINGS.get(name, name)}({_listed(expr.args)})"
    return str(expr)


def _applied(head: str, subscripts: str, arguments: str) -> str:
    name = f"{head}[{subscripts}]" if subscripts else head
    return f"{name}({arguments})" if arguments else name


def _listed(exprs: Iterable[Expr]) -> str:
    return ", ".join(map(plain, exprs))


def _unsigned(product: Expr, is_exponent: bool = False) -> str:
    above, below = ([*map(_loose, side)] for side in order.factors(product, is_exponent))
    text = "*".join(above) or "1"
    if len(below) > 1:
        return f"{text}/({'*'.join(below)})"
    return "/".join([text, *below])


def _loose(factor: Expr) -> str:
    return f"({plain(factor)})" if factor.is_Add or factor.is_Mul else plain(factor)


def _tight(expr: Expr) -> str:
    compound = expr.is_Add or expr.is_Mul or expr.is_Pow
    odd_number = expr.is_Number and not (expr.is_Integer and expr >= 0)
    return f"({plain(expr)})" if compound or odd_number else plain(expr)


def _bound(binder: Expr) -> str:
    if isinstance(binder, Mean):
        return f"E[{plain(averaged(binder))}]"
    if isinstance(binder, ForAll) and (ends := distinct_entries(binder)):
        return f"{plain(ends[0])}, ..., {plain(ends[1])} distinct"
    variable, body = opened(binder)
    skipped = "".join(f", {variable.name} != {plain(k)}" for k in getattr(binder, "skipped", ()))
    if isinstance(binder, ForAll):
        return (
            f"{plain(body)} for {variable.name} = "
            f"{plain(binder.low)}..{plain(binder.high)}{skipped}"
        )
    if isinstance(binder, Ranged):
        return f"{binder.word}({_listed((body, variable, binder.low, binder.high))}{skipped})"
    if isinstance(binder, DerivativeAt):
        count = [] if binder.order == 1 else [binder.order]
        extra = count if binder.point == variable else binder.outside
        return f"diff({_listed((body, variable, *extra))})"
    if isinstance(binder, LimitAt) and binder.side:
        side = f"{variable.name} {'>' if binder.side > 0 else '<'} {plain(binder.point)}"
        return f"limit({_listed((body, variable, binder.point))}, {side})"
    return f"limit({_listed((body, variable, *binder.outside[:1]))})"
