"""A finished formula beside the chain's numbers, which share no solver with it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, reduce
from itertools import count, islice
from math import isclose, nan
from operator import add, mul

import sympy as sp
from flint import fmpq
from sympy import Basic, Expr, Symbol

from symq.errors import NotKnown, SymqError
from symq.kernel.chains import Chain, Question
from symq.kernel.facts import relation
from symq.markov.description import substituted
from symq.markov.formulas.conditions import NoFormula, Point, points
from symq.markov.formulas.spreads import N, S, X, Z
from symq.markov.lowering import chain_arguments, method_call
from symq.markov.numbers.chains import ChainNumbers
from symq.notation.authoring.cases import solved
from symq.numeric.checks import Unchecked

Steps = Mapping[Symbol, Expr]
ARGUMENTS = {S: sp.Rational(3, 7), Z: sp.Rational(2, 7), X: sp.Rational(5, 7), N: sp.S.One}
_DIGITS, _AGREEMENT, _NIL = 40, 1e-8, 1e-30
_MOST_TERMS, _LAST_TERM = 5000, 1e-25  # of a sum, and the share of it at which it ends
_POINTS = 3  # at which a test is tried, since the numbers may be refused at one


def _added(total: sp.Sum) -> Expr:
    *inner, (index, first, last) = total.limits
    term, found = sp.Sum(total.function, *inner) if inner else total.function, sp.S.Zero
    if last is not sp.oo and last - first > _MOST_TERMS:
        raise NotKnown(f"a sum in it has over {_MOST_TERMS:,} terms")
    for k in count(int(first)):
        if k > last:
            break
        found += (value := _worked_out(term.xreplace({index: sp.Integer(k)})))
        if last is sp.oo and k > first + 2 and abs(value) <= _LAST_TERM * abs(found):
            break
        if k > first + _MOST_TERMS:
            raise NotKnown("a series in it converges too slowly")
    return found


def _worked_out(expr: Basic) -> Expr:
    outermost = {}
    for part in (walk := sp.preorder_traversal(expr)):
        if isinstance(part, sp.Sum):
            outermost[part] = _added(part)
            walk.skip()
    return expr.xreplace(outermost).evalf(_DIGITS)


def _fraction(expr: Expr, known: Mapping[Expr, Expr]) -> fmpq:
    """SymPy would take far longer over a long quotient of polynomials."""
    if (expr := known.get(expr, expr) if expr.is_Atom else expr).is_Rational:
        return fmpq(expr.p, expr.q)
    if expr.is_Pow and expr.exp.is_Integer:
        return _fraction(expr.base, known) ** int(expr.exp)
    if not (expr.is_Add or expr.is_Mul):
        raise TypeError(expr)
    return reduce(add if expr.is_Add else mul, (_fraction(part, known) for part in expr.args))


def value_at(formula: Expr, steps: Steps, point: Point) -> float:
    with suppress(TypeError, ZeroDivisionError, OverflowError):
        return float(_fraction(formula, point))
    known = dict(point)
    for name, meaning in steps.items():
        known[name] = meaning.xreplace(known).evalf(_DIGITS)
    value = _worked_out(formula.xreplace(known))
    return float(sp.re(value)) if value.is_number and not value.has(sp.nan, sp.zoo) else nan


@lru_cache(maxsize=16)
def _numbers(chain: Chain) -> ChainNumbers:
    return ChainNumbers(*chain_arguments(chain))


@lru_cache(maxsize=64)
def numeric_answer(chain: Chain, question: Question) -> Unchecked:
    method, arguments = method_call(chain, question)
    return getattr(_numbers(chain), method)(*arguments)[0]


class Trial:
    """Of the formulas for one question. `part` takes the number from its answer, which may be a
    law. `twins` are the chain's symbols, as positive or whole ones."""

    def __init__(
        self,
        chain: Chain,
        question: Question,
        part: Callable[[Unchecked], float],
        twins: Mapping[Symbol, Symbol],
    ) -> None:
        self._subject, self._part, self._twins = (chain, question), part, twins

    def _agrees(
        self, value: Expr, steps: Steps, conditions: Sequence[Basic], fixed: Point
    ) -> bool | None:
        """None if there is no point at which to compare it."""
        free = [twin for twin in self._twins.values() if twin not in fixed]
        if sp.false in (conditions := [condition.xreplace(fixed) for condition in conditions]):
            return None
        for sample in islice(points(free, conditions), _POINTS if free else 1):
            sample |= {twin: own.xreplace(sample) for twin, own in fixed.items()}
            point = {symbol: sample[twin] for symbol, twin in self._twins.items()}
            with suppress(NotKnown):
                ours = value_at(value, steps, point | ARGUMENTS)
                true = self._part(numeric_answer(*substituted(self._subject, point)))
                return isclose(ours, true, rel_tol=_AGREEMENT, abs_tol=_NIL)
        return None

    def conditions(
        self, value: Expr, steps: Steps, assumed: Sequence[Basic], is_sure: bool
    ) -> tuple[Basic, ...]:
        """Those under which a formula holds. It is tried at the edge of each too, since a rate of 0
        may cut the chain in two, and two thresholds may meet."""
        assumed = [*dict.fromkeys(assumed)]
        if (verdict := self._agrees(value, steps, assumed, {})) is False or not (
            verdict or is_sure
        ):
            raise NoFormula("what was found could not be confirmed by the chain's numbers")

        def fails_at(edge: Point) -> bool:
            try:
                return not edge or self._agrees(value, steps, assumed, edge) is False
            except SymqError:
                return True

        found = []
        for condition in assumed:
            gap = condition.rhs - condition.lhs
            if condition.rel_op == "<=" and fails_at(solved(gap)):
                condition = relation(condition.lhs, "<", condition.rhs)
            found.append(condition)
        sizes = (twin for twin in self._twins.values() if twin.is_integer)
        found += [
            relation(1, "<", size) for size in sp.ordered(sizes) if fails_at({size: sp.S.One})
        ]
        plain = {twin: symbol for symbol, twin in self._twins.items()}
        return tuple(
            relation(c.lhs.xreplace(plain), c.rel_op, c.rhs.xreplace(plain)) for c in found
        )
