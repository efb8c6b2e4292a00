"""What can be read off a chain and its questions: their symbols, and their states in words."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TypeVar, cast

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.kernel.chains import Chain, Question, State, Variable
from symq.kernel.equations import expressions
from symq.notation.plain import plain


def span(variable: Variable) -> str:
    return f"{plain(variable.low)}..{'' if variable.high is sp.oo else plain(variable.high)}"


def described(chain: Chain, state: State) -> str:
    pairs = zip(chain.variables, state, strict=True)
    return ", ".join(f"{v.symbol} = {v.labels[n] if v.labels else plain(n)}" for v, n in pairs)


Part = TypeVar("Part")


def substituted(part: Part, values: Mapping[Expr, Expr]) -> Part:
    """Throughout a chain or a question."""
    if isinstance(part, tuple):
        entries = [substituted(entry, values) for entry in part]
        return cast(Part, getattr(part, "_make", tuple)(entries))
    return part.xreplace(values) if isinstance(part, Basic) else part


def parameters(chain: Chain, *questions: Question) -> set[Symbol]:
    found = {symbol for expr in expressions((chain, questions)) for symbol in expr.free_symbols}
    return found - set(chain.symbols)


def gaps(expr: Basic) -> Iterable[Expr]:
    """The differences whose signs decide its comparisons, minima and maxima."""
    for part in sp.preorder_traversal(expr):
        if part.is_Relational:
            yield part.lhs - part.rhs
        elif isinstance(part, sp.Min | sp.Max):
            yield from (a - b for k, a in enumerate(part.args) for b in part.args[:k])


def sizes(chain: Chain, *questions: Question) -> set[Symbol]:
    """The symbols that must be whole: those in a range, a start or a new value."""
    starts = [chain.start, *(question.outset.state for question in questions)]
    fixed = [*expressions((chain.variables, *starts))]
    fixed += [value for move in chain.moves for _, value in move.to]
    terms = (term for expr in fixed for term in sp.Add.make_args(expr))
    return {s for term in terms if (s := term.as_coeff_Mul()[1]).is_Symbol} - set(chain.symbols)


def thresholds(chain: Chain, *questions: Question) -> set[Symbol]:
    """The symbols that a variable is compared with, such as the c of min(n, c)."""
    found, variables = set(), set(chain.symbols)
    for gap in (gap for expr in expressions((chain, questions)) for gap in gaps(expr)):
        terms = {term.as_coeff_Mul()[1] for term in sp.Add.make_args(gap)} - {sp.S.One}
        if terms & variables and all(term.is_Symbol for term in terms):
            found |= terms - variables
    return found


def twins_of(chain: Chain, *questions: Question) -> dict[Symbol, Symbol]:
    """For each symbol a positive one of the same name, which is whole if it counts something."""
    whole = sizes(chain, *questions) | thresholds(chain, *questions)
    return {
        s: Symbol(s.name, positive=True, **({"integer": True} if s in whole else {}))
        for s in parameters(chain, *questions)
    }
