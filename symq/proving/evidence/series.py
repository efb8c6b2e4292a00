"""The value of an endless sum: in closed form, or with a bound on its remainder, or as a guess."""

from collections.abc import Callable
from contextlib import suppress

import sympy as sp
from flint import acb, arb, ctx
from sympy import Basic, Expr, Symbol
from sympy.functions.combinatorial.numbers import stirling

from symq.errors import Unsupported
from symq.kernel.facts import relation
from symq.kernel.rational import linear, multiplied_out
from symq.kernel.terms import free, nodes, split, substitute
from symq.proving.evidence.asymptotics import Far
from symq.proving.evidence.balls import BITS, Ball, real

Require = Callable[[Basic], None]
_LENGTHS = {64: 1e-25, 256: 1e-10, 2048: 0}  # each with the relative error that is good enough
HIGHEST_POWER = 60  # of the variable, in a closed form
_MOST_GUESSED, _RUN = 100, 3


def closed_sum(term: Expr, n: Symbol, require: Require) -> Expr:
    """From n = 0, of polynomials times r^n, or times r^n / (n + b)!."""
    require_low_degree(term)
    return sp.Add(*(_closed(part, n, require) for part in sp.Add.make_args(multiplied_out(term))))


def require_low_degree(expr: Expr) -> None:
    if any(p.exp.is_Integer and p.exp > HIGHEST_POWER for p in expr.atoms(sp.Pow) if free(p)):
        raise Unsupported("a power is too high to multiply out")


def _closed(term: Expr, n: Symbol, require: Require) -> Expr:
    weight, varying = split(term, n)
    ratio, power, offset = sp.S.One, 0, None
    for factor in sp.Mul.make_args(varying):
        base, exponent = factor.as_base_exp()
        is_factorial = isinstance(base, sp.factorial) and exponent == -1 and offset is None
        if base == n and exponent.is_Integer and exponent > 0:
            power = int(exponent)
        elif (
            is_factorial and (shift := base.args[0] - n).is_Integer and 0 <= shift <= HIGHEST_POWER
        ):
            offset = int(shift)
        elif n not in free(base) and base != 0 and (line := linear(exponent, n)):
            ratio, weight = ratio * base ** line[0], weight * base ** line[1]
        else:
            raise Unsupported(f"no closed form for the sum of {term}")
    if offset is None:
        require(relation(ratio, "<", 1))
        require(relation(ratio, ">", -1))
        moments = (
            stirling(power, k) * sp.factorial(k) * (ratio / (1 - ratio)) ** k
            for k in range(power + 1)
        )
        return weight * sp.Add(*moments) / (1 - ratio)
    if offset:
        require(relation(ratio, "!=", 0))
    # With m = n + offset, the polynomial in m is summed through Touchard's polynomials.
    touchard = (
        sp.Add(*(stirling(j, k) * ratio**k for k in range(j + 1))) for j in range(power + 1)
    )
    moment = sp.Add(
        *(sp.binomial(power, j) * (-offset) ** (power - j) * t for j, t in enumerate(touchard))
    )
    head = sp.Add(*((m - offset) ** power * ratio**m / sp.factorial(m) for m in range(offset)))
    return weight * (moment * sp.exp(ratio) - head) / ratio**offset


def bounded_sum(term: Expr, n: Symbol) -> Expr:
    """From n = 0, of a formula in n alone: its first terms, and a bound on all the others."""
    with ctx.workprec(BITS):
        best, head, done = arb.nan(), arb(0), 0
        for length, enough in _LENGTHS.items():
            head = sum((real(term, {n: acb(k)}) for k in range(done, length)), head)
            if not head.is_finite():
                raise Unsupported(f"a term of the sum of {term} cannot be evaluated")
            done = length
            with suppress(Unsupported):
                best = head + _remainder(term, n, length)
            if best.rad() <= enough * abs(best):
                break
        return Ball(best)


def _remainder(term: Expr, n: Symbol, start: int) -> arb:
    """Terms that alternate and fall slowly are taken in pairs."""
    alternates = any(p.is_Pow and p.base == -1 and n in free(p.exp) for p in nodes(term))
    if alternates and Far(n, start).vanishes(term):
        with suppress(Unsupported):
            pair = sp.Add(*(substitute(term, {n: 2 * n + k}) for k in (0, 1)))
            return Far(n, start // 2).remainder(pair, is_sum=True)
    return Far(n, start).remainder(term, is_sum=True)


def guessed_sum(term: Callable[[int], Expr]) -> Expr:
    """From 0, supposing that terms which have been falling geometrically go on doing so."""
    terms: list[arb] = []
    rest = arb.nan()
    for k in range(_MOST_GUESSED):
        try:
            value = term(k)
        except Unsupported:  # an oracle has no more
            break
        with ctx.workprec(BITS):
            terms.append(real(value))
            sizes = [t.abs_upper() for t in terms[-2 * _RUN :]]
            before, last = sum(sizes[:_RUN], arb(0)), sum(sizes[_RUN:], arb(0))
            falls = len(terms) > 2 * _RUN and last < 0.8 * before
            rest = arb(0, (5 * last * last / (before - last)).upper()) if falls else arb.nan()
            if k > 5 * _RUN and rest.rad() < 1e-13 * abs(sum(terms, arb(0))):
                break
    with ctx.workprec(BITS):
        if not rest.is_finite() or _rises_again(term, terms[-1]):
            raise Unsupported("the series does not settle fast enough to be summed")
        return Ball(sum(terms, rest))


def _rises_again(term: Callable[[int], Expr], last: arb) -> bool:
    """A spot check far beyond the terms that were added."""
    with suppress(Unsupported):
        return any(
            abs(real(term(k))) > abs(last) + 1e-40 for k in (2 * _MOST_GUESSED, 5 * _MOST_GUESSED)
        )
    return False
