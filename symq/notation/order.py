"""The order in which a mathematician writes terms and factors: mu - lambda + s."""

import re
from functools import lru_cache

import sympy as sp
from sympy import Basic, Expr, Indexed

from symq.kernel.states import Placed
from symq.kernel.terms import Binder, Mean, Quantity, RandomTime, Tail, nodes

_EARLY = ["mu", "rho", "lambda", "nu", "y", "M", "N", "c", "n"]
_LATE = ["s", "z", "t", "x"]
_COUNTS = {*"cijknKMN"}  # the letters that are taken for counts, where nothing was declared


def _rank(symbol: Expr) -> tuple[object, ...]:
    if isinstance(symbol, Indexed):
        return *_rank(symbol.base.label), *(natural(str(index)) for index in symbol.indices)
    stem = re.sub(r"[_\d].*", "", symbol.name)
    if stem in _EARLY and (stem != "c" or symbol.is_real):  # a user's c may follow a and b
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


def symbols(expr: Expr) -> list[Expr]:
    return sorted((s for s in expr.free_symbols if s.is_Symbol), key=_rank)


def is_reciprocal(factor: Basic) -> bool:
    """Whether it stands below the line. The papers keep a negative symbolic exponent."""
    if not factor.is_Pow:
        return False
    if factor.exp.is_Rational:
        return bool(factor.exp < 0)
    return starts_with_minus(factor.exp) and _is_undeclared(factor)


def is_negative(term: Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def starts_with_minus(expr: Expr) -> bool:
    """A term without one would be written first."""
    return all(map(is_negative, sp.Add.make_args(expr)))


@lru_cache(maxsize=1 << 14)
def _key(expr: Expr) -> tuple[object, ...]:
    operators = [node for node in nodes(expr) if is_operator(node)]
    endless = any(sp.oo in node.args for node in operators)
    is_fraction = any(f.is_Pow and f.exp.is_negative for f in sp.Mul.make_args(expr))
    is_surd = any(f.is_Pow and f.exp == sp.S.Half and f.base.is_Add for f in sp.Mul.make_args(expr))
    return bool(operators), endless, is_fraction, is_surd, _ranks(expr), sp.default_sort_key(expr)


def _is_undeclared(expr: Basic) -> bool:
    """Whether it has a symbol of a user's model or text, and so is no formula of a paper."""
    return any(symbol.is_real is None for symbol in expr.free_symbols)


def _is_count(expr: Expr) -> bool:
    if not _is_undeclared(expr):
        return bool(expr.is_integer)
    letters = {str(symbol) for symbol in expr.free_symbols}
    is_spread = expr.has(sp.Symbol("c") ** 2)  # a coefficient of variation
    return letters <= _COUNTS and not is_spread and bool(expr.is_polynomial())


def _by_degree(monomials: list[Expr], rises: bool) -> list[Expr]:
    """As in 1 + rho + rho^2, or else as in mu^2 + mu lambda + lambda^2. Powers of a time rise."""
    letters = symbols(sp.Tuple(*monomials))

    def degrees(monomial: Expr) -> list[int]:
        powers = monomial.as_powers_dict()
        late = sum(powers.get(letter, 0) for letter in letters if letter.name in _LATE)
        own = [abs(powers.get(letter, 0)) for letter in letters]
        return [late, sum(own) if rises else 0, *(-power for power in own)]

    return sorted(monomials, key=degrees)


def _is_monomial(term: Expr) -> bool:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(term.as_coeff_Mul()[1]))
    return all(base.is_Symbol and power.is_Integer for base, power in powers)


def terms(expr: Expr) -> list[Expr]:
    """Numbers end a count, as in n + k - 1, and start anything else, as in 1 - rho."""
    number, rest = expr.as_coeff_Add()
    others = sorted(sp.Add.make_args(rest), key=_key) if rest != 0 else []
    others.sort(key=lambda term: not isinstance(term, Placed))  # a state, and then its changes
    is_count = _is_count(expr) or number.is_negative
    if _is_undeclared(expr) and all(map(_is_monomial, others)):
        others = _by_degree(others, rises=number != 0 and not is_count)
    constant = [] if number == 0 else [number]
    ordered = others + constant if is_count else constant + others
    if expr.is_integer:
        ordered.sort(key=is_negative)
    leader = next((term for term in ordered if not is_negative(term)), None)
    return (
        [leader, *(term for term in ordered if term is not leader)] if leader else ordered or [expr]
    )


def is_backwards(difference: Expr) -> bool:
    """Whether the term that belongs first has a minus sign, as in lambda - mu or 1 - n."""
    if _is_count(difference) and all(_is_monomial(t) or t.is_Number for t in difference.args):
        return is_negative(_by_degree([t for t in difference.args if not t.is_Number], False)[0])
    return is_negative(min(difference.args, key=_key))


def is_weight(factor: Expr) -> bool:
    """Whether it is a quantity with indices. The state of a chain, having no sign, is no index."""
    if not isinstance(factor, Quantity) or not all(n.is_nonnegative for n in factor.arguments):
        return False
    return all(argument.is_integer for argument in factor.args)


def _kind(factor: Expr, has_counts: bool) -> float:
    """Its place in a product. A user's counts come first, if it has any."""
    base = factor.base if factor.is_Pow else factor
    places = [  # the first that applies counts
        (is_operator(base), 8),
        (base.is_Number, 0),
        (has_counts and _is_count(base) and (base.is_Add or factor in (base, 1 / base)), 0.5),
        (isinstance(base, sp.factorial | sp.binomial), 1),
        (isinstance(base, RandomTime), 6),
        (is_weight(base), 2),
        (isinstance(base, Quantity | Mean | Tail), 7),
        (base in (sp.Symbol("x"), sp.Symbol("t")), 5.5),  # (mu - lambda) x
        (base == sp.Symbol("lambda"), 2.5),  # lambda mu, but mu - lambda
        (base.is_Atom, 3),
        (base.is_Function, 6),
        (_is_undeclared(base), 5 - 1 / (1 + len(base.args))),  # the shorter sum first
        (factor.is_Pow, 4),
    ]
    return next((place for applies, place in places if applies), 5)


def factors(product: Expr, is_exponent: bool = False) -> tuple[list[Expr], list[Expr]]:
    """The factors above and below the line, without the sign. An exponent ends with its time."""
    number, rest = product.as_coeff_Mul()
    top, bottom = sp.fraction(abs(number)) if number.is_Rational else (abs(number), sp.S.One)
    above, below = ([] if part == 1 else [part] for part in (top, bottom))
    has_counts = _is_undeclared(rest) and not rest.has(*sp.symbols("a b"))  # as in a b c

    def place(factor: Expr) -> tuple[object, ...]:
        return (
            _kind(factor, has_counts),
            _key(factor.base if factor.is_Pow else factor),
            _key(factor),
        )

    for factor in sorted(sp.Mul.make_args(rest), key=place):
        if is_reciprocal(factor):
            below.append(
                factor.base
                if factor.exp == -1
                else sp.Pow(factor.base, -factor.exp, evaluate=False)
            )
        elif factor != 1:
            above.append(factor)
    if is_exponent and any(factor.is_Add for factor in above):
        above.sort(key=lambda factor: factor.is_Symbol and factor.name in _LATE)
    return above, below
