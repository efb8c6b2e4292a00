"""Between a formula and its flat form, a rational function in which mu^N is a variable like mu."""

from collections import defaultdict
from functools import lru_cache

import sympy as sp
from sympy import Expr

from symq.kernel.atoms import Atom
from symq.kernel.polynomials import leaves
from symq.kernel.rational import factors, multiplied_out
from symq.kernel.terms import rebuild, split
from symq.notation import order
from symq.notation.authoring.knowledge import Knowledge
from symq.notation.authoring.lengths import length

_MOST_STEPS = 10  # between two factorials that are related

Powers = dict[Expr, Expr]  # the exponent of each base


def product(*parts: Expr) -> Expr:
    """SymPy would multiply 2 (1 - rho) out."""
    numbers, others = zip(*(part.as_coeff_Mul() for part in (sp.S.One, *parts)), strict=True)
    number, rest = sp.Mul(*numbers), sp.Mul(*others)
    stays = rest.is_Add and abs(number) not in (0, 1)
    return sp.Mul(number, rest, evaluate=False) if stays else number * rest


def is_power(leaf: Expr) -> bool:
    return isinstance(leaf, Atom) and leaf.args[0].is_Pow and bool(leaf.args[0].exp.is_integer)


def exponents(rational: Expr) -> set[Expr]:
    """Of the symbolic powers in a flat form."""
    return {leaf.args[0].exp for leaf in leaves(rational) if is_power(leaf)}


def flat(expr: Expr, knowledge: Knowledge) -> Expr:
    """A whole power is split by the factors of its base and the terms of its exponent."""
    if expr.is_Symbol or expr.is_Rational or expr.is_Indexed:
        return expr
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return rebuild(expr, lambda part: flat(part, knowledge))
    terms = sp.Add.make_args(multiplied_out(expr.exp)) if expr.is_Pow else ()
    if not terms or not all(term.is_integer for term in terms):
        return Atom(expr)
    (number, _), *parts = factors(flat(expr.base, knowledge))
    bases = [(sp.Integer(abs(number.p)), 1), (sp.Integer(number.q), -1)]
    for factor, power in parts:
        way = -1 if knowledge.is_backwards(factor) else 1
        bases.append((way * factor, power))
        number *= sp.Integer(way) ** power
    result = sp.S.One
    for base, power in [*bases, (sp.sign(number), 1)]:
        for times, rest in (term.as_coeff_Mul() for term in terms if base != 1):
            leaf = base if rest == 1 else Atom(sp.Pow(base, rest, evaluate=False))
            result *= leaf ** (power * times)
    return result


def with_lowest_factorials(expr: Expr) -> Expr:
    """Beside (N - 1)!, N! is N (N - 1)!. The other way round would leave no value at N = 0."""
    found = [leaf for leaf in dict.fromkeys(leaves(expr)) if isinstance(leaf, sp.factorial)]
    lowered = {}
    for leaf in found:
        gaps = (leaf.args[0] - other.args[0] for other in found)
        steps = max(gap for gap in gaps if gap.is_Integer and gap < _MOST_STEPS)
        lowered[leaf] = sp.ff(leaf.args[0], steps) * sp.factorial(leaf.args[0] - steps)
    return expr.xreplace(lowered)


@lru_cache(maxsize=1 << 14)
def written(expr: Expr) -> Expr:
    """A flat form as a formula, with the powers in each product merged."""
    if not expr.has(Atom):
        return expr
    if expr.is_Add:
        return sp.Add(*map(written, expr.args))
    number, rest = expr.as_coeff_Mul()
    powers: Powers = defaultdict(lambda: sp.S.Zero)
    for factor in sp.Mul.make_args(rest):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if is_power(base):
            base, exponent = base.args[0].base, base.args[0].exp * exponent
            powers[written(base)] += exponent
        else:
            powers[base.args[0] if isinstance(base, Atom) else written(base)] += exponent
    _extend_factorials(powers)
    return product(number, min(_groupings(powers), key=_length_without_minus))


def _extend_factorials(powers: Powers) -> None:
    """(N + 1) N! is (N + 1)!, and N! / N is (N - 1)!."""
    pending = [base for base in powers if isinstance(base, sp.factorial)]
    while pending:
        (last,), power = (base := pending.pop()).args, powers[base]
        for neighbour, way, new in ((last + 1, 1, last + 1), (last, -1, last - 1)):
            may_be_negative = new.is_nonnegative is None and last.is_nonnegative  # as k - 1 may
            if (
                power
                and not may_be_negative
                and (powers.get(neighbour, 0) * way / power - 1).is_nonnegative
            ):
                powers[neighbour] -= way * power
                powers[sp.factorial(new)] += powers.pop(base)
                pending.append(sp.factorial(new))
                break


def _groupings(powers: Powers) -> list[Expr]:
    """Each base with its own exponent, or those with one exponent together, as in (lambda/mu)^N."""
    plain = sp.Mul(*(base**power for base, power in powers.items() if power.is_Integer))
    symbolic = {base: power for base, power in powers.items() if not power.is_Integer}
    found = [sp.Mul(plain, *(base**power for base, power in symbolic.items()))]
    for exponent in dict.fromkeys(way * power for power in symbolic.values() for way in (1, -1)):
        together, others = sp.S.One, plain
        for base, power in symbolic.items():
            way = next((way for way in (1, -1) if (power - way * exponent).is_Integer), 0)
            together, others = together * base**way, others * base ** (power - way * exponent)
        found.append(others * together**exponent)
    return found


def _length_without_minus(grouping: Expr) -> tuple[float, int, int]:
    """(lambda/mu)^n is better than 1/(mu/lambda)^n. A capital is a size, so K - c is positive."""
    parts = sp.Mul.make_args(grouping)
    terms = (term for part in parts for term in sp.Add.make_args(part.as_base_exp()[1]))
    sizes = sum(order.is_negative(term) and str(term).isupper() for term in terms)
    return length(grouping), sum(map(order.is_reciprocal, parts)), sizes


def split_off(term: Expr, index: Expr, knowledge: Knowledge) -> tuple[Expr, Expr]:
    """The flat factors of a term that are free of an index, and the others."""
    return split(sp.factor_terms(flat(term, knowledge)), index)
