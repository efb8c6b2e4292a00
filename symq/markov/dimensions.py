"""How the symbols and the measures of a chain change with the unit of time."""

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.markov.description import Chain, Question, parameters


def degrees(chain: Chain, question: Question) -> tuple[dict[Symbol, int], int]:
    """The power of a rate that each symbol is, and that the measure is. All are 0 if the chain
    has no such symmetry, as when one rate is a number and another a symbol."""
    unknown = {symbol: sp.Dummy() for symbol in sp.ordered(parameters(chain, question))}
    equations: list[Expr] = []

    def degree(expr: Basic) -> Expr:
        if expr.is_Atom:
            return unknown.get(expr, sp.S.Zero)
        if expr.is_Mul:
            return sp.Add(*map(degree, expr.args))
        if expr.is_Pow and expr.exp.is_Rational:
            return degree(expr.base) * expr.exp
        if isinstance(expr, sp.Piecewise):
            degree(expr.args[0].cond)
            return degree(expr.args[0].expr)
        is_alike = expr.is_Add or expr.is_Relational or isinstance(expr, sp.Min | sp.Max | sp.Abs)
        parts = [degree(part) for part in expr.args if part != 0]
        equations.extend(part - (parts[0] if is_alike else 0) for part in parts)
        return parts[0] if is_alike and not expr.is_Relational else sp.S.Zero

    equations += [degree(move.rate) - 1 for move in chain.moves if move.rate != 0]
    counts = [value for move in chain.moves for value in (move.when, *dict(move.to).values())]
    counts += [end for variable in chain.variables for end in (variable.low, variable.high)]
    counts += [question.goal, question.stop, *chain.start, *(question.outset.state or ())]
    equations += [degree(count) for count in counts]
    equations += [degree(question.time) + 1] if question.time != 0 else []
    own = degree(question.formula) - int(question.kind in ("over", "total", "time"))
    for solution in sp.linsolve(equations, [*unknown.values()]):
        values = [value.xreplace(dict.fromkeys(unknown.values(), sp.S.Zero)) for value in solution]
        own = own.xreplace(dict(zip(unknown.values(), values, strict=True)))
        if all(value.is_Integer for value in (own, *values)):
            return dict(zip(unknown, map(int, values), strict=True)), int(own)
    return {}, 0
