"""The sum that some terms and three dots stand for, where that is evident."""

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.kernel.terms import SumOver, free, substitute


def continued(before: Sequence[Expr], after: Sequence[Expr], follows_minus: bool) -> Expr:
    """The terms next to the dots must follow one rule. Those that do not stay outside the sum."""
    taken = {str(symbol) for term in (*before, *after) for symbol in free(term)}
    k = sp.Symbol(next(name for name in [*"kjlr", "index"] if name not in taken), integer=True)
    for term, place in _rules(before, after, k) if before else ():
        shown = _matching(before[::-1], term, k, place, -1)
        if k not in free(term) or shown < (1 if free(sp.Tuple(*after[:1])) - free(term) else 2):
            continue
        if follows_minus and not substitute(term, {k: place + 1}).could_extract_minus_sign():
            continue
        ends = [(sp.oo, 0)] if not after else _ends(after, term, k)
        for last, count in ends:
            is_backwards = last.is_Number and last - count <= place
            is_evident = shown + count >= 3 or (shown and count and term.has(sp.Indexed))
            if is_evident and not is_backwards:
                rest = (*before[: len(before) - shown], *after[count:])
                return sp.Add(*rest, SumOver(term, k, place - shown + 1, last))
    raise SymqError("the rule behind the dots is not evident; write the sum with its range")


def _rules(
    before: Sequence[Expr], after: Sequence[Expr], k: sp.Symbol
) -> Iterator[tuple[Expr, Expr]]:
    """A general term, and the index of the last term before the dots."""
    last = before[-1]
    for final in after[:1]:
        for n in sorted(free(final) - free(last), key=str):
            if n.is_Symbol:
                yield from ((substitute(final, {n: k}), sp.S(place)) for place in range(7))
    for number in sorted(last.atoms(sp.Integer) - {sp.S.NegativeOne}):
        yield last.xreplace({number: k}), number
    if len(before) > 1 and before[-2] != 0:
        ratio, place = last / before[-2], sp.S(len(before) - 1)
        yield last * ratio ** (k - place), place
        yield last + (last - before[-2]) * (k - place - 1), place + 1
        for degree in map(sp.S, range(2, 6)):
            yield (
                last * (ratio * degree) ** (k - degree) * sp.factorial(degree) / sp.factorial(k),
                degree,
            )


def _matching(terms: Sequence[Expr], rule: Expr, k: sp.Symbol, start: Expr, step: int) -> int:
    for count, term in enumerate(terms):
        try:
            gap = substitute(rule, {k: start + step * count}) - term
            if gap != 0 and (gap.is_Number or sp.expand(gap, multinomial=False) != 0):
                return count
        except SymqError:
            return count
    return len(terms)


def _ends(after: Sequence[Expr], term: Expr, k: sp.Symbol) -> Iterator[tuple[Expr, int]]:
    """The last index, and how many of the terms after the dots the rule covers."""
    names = sorted((s for s in free(after[0]) - free(term) if s.is_Symbol), key=str)
    numbers = range(3, 101) if after[0].is_Rational else sorted(after[0].atoms(sp.Integer))
    for start in [n + shift for n in names for shift in (0, -1, 1, -2)] or map(sp.S, numbers):
        if count := _matching(after, term, k, start, 1):
            yield start + count - 1, count
            return
