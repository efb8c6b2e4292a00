"""How the symbols and the measures of a chain change with the unit of time."""

from collections.abc import Sequence

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.kernel.chains import Chain, Question
from symq.markov.description import parameters

_LARGEST_FACTOR = 20  # such as a number of stages


def _solution(
    chain: Chain, questions: Sequence[Question]
) -> tuple[dict[Symbol, Expr], list[Expr]] | None:
    """The degrees of the symbols and of the measures. Those left open are in dummies."""
    unknown = {symbol: sp.Dummy() for symbol in sp.ordered(parameters(chain, *questions))}
    equations: list[Expr] = []

    def degree(expr: Basic) -> Expr:
        if expr.is_Atom:
            return unknown.get(expr, sp.S.Zero)
        if expr.is_Mul:
            return sp.Add(*map(degree, expr.args))
        if expr.is_Pow and expr.exp.is_Rational:
            return degree(expr.base) * expr.exp
        if isinstance(expr, sp.Piecewise):
            for case in expr.args:
                degree(case.cond)
            values = [degree(case.expr) for case in expr.args if case.expr != 0] or [sp.S.Zero]
            equations.extend(value - values[0] for value in values)
            return values[0]
        is_alike = expr.is_Add or expr.is_Relational or isinstance(expr, sp.Min | sp.Max | sp.Abs)
        parts = [degree(part) for part in expr.args if part != 0]
        equations.extend(part - (parts[0] if is_alike else 0) for part in parts)
        return parts[0] if is_alike and not expr.is_Relational else sp.S.Zero

    equations += [degree(move.rate) - 1 for move in chain.moves if move.rate != 0]
    counts = [value for move in chain.moves for value in (move.when, *dict(move.to).values())]
    counts += [end for variable in chain.variables for end in (variable.low, variable.high)]
    counts += [*chain.start, *(part for q in questions for part in (q.goal, q.stop))]
    counts += [value for question in questions for value in question.outset.state or ()]
    equations += [degree(count) for count in counts]
    times = (time for question in questions for time in (question.time, question.delay))
    equations += [degree(time) + 1 for time in times if time not in (0, sp.oo)]
    own = [degree(q.formula) - int(q.kind in ("over", "total", "time")) for q in questions]
    if not unknown or not (solutions := sp.linsolve(equations, [*unknown.values()])):
        return None
    found = dict(zip(unknown.values(), solutions.args[0], strict=True))
    return {s: found[d] for s, d in unknown.items()}, [value.xreplace(found) for value in own]


def degrees(chain: Chain, question: Question) -> tuple[dict[Symbol, int], int]:
    """The power of a rate that each symbol may be taken to be, and that the measure then is. All
    are 0 if the chain has no such symmetry, as when one rate is a number and another a symbol."""
    of_symbols, (own,) = _solution(chain, [question]) or ({}, [sp.S.Zero])
    *values, own = (
        v.xreplace(dict.fromkeys(v.free_symbols, sp.S.Zero)) for v in (*of_symbols.values(), own)
    )
    if not all(value.is_Integer for value in (own, *values)):
        return {}, 0
    return dict(zip(of_symbols, map(int, values), strict=True)), int(own)


def degree_of(symbol: Symbol, chain: Chain, questions: Sequence[Question]) -> Expr | None:
    """As far as the rates and times that are written without a unit show it."""
    moves = (move for move in chain.moves if _is_bare(move.rate, chain))
    timed = [q if _is_bare(q.time, chain) else q._replace(time=sp.S.Zero) for q in questions]
    of_symbols, _ = _solution(chain._replace(moves=tuple(moves)), timed) or ({}, [])
    return of_symbols.get(symbol)


def _is_bare(expr: Expr, chain: Chain) -> bool:
    """A factor that is no small whole number has probably come from a unit."""
    factor = expr.as_content_primitive()[0]
    return bool(expr.free_symbols - {*chain.symbols}) and factor in range(1, _LARGEST_FACTOR)
