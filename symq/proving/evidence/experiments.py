"""Running an experiment that does its own comparing."""

import traceback
from contextlib import suppress
from fractions import Fraction

import sympy as sp
from sympy import Basic

from symq.errors import SymqError
from symq.kernel.arguments import Statement
from symq.kernel.comparison import follows
from symq.kernel.facts import RELATIONS
from symq.kernel.maxplus import breaking_times
from symq.kernel.normal import equal
from symq.kernel.proofs import Open
from symq.kernel.signs import Scope
from symq.kernel.support import Support
from symq.kernel.terms import Term
from symq.proving.evidence.balls import sign
from symq.proving.evidence.evaluate import Evaluation, fits
from symq.proving.evidence.reasons import Comparison, Experiment, Table
from symq.proving.evidence.survey import Counterexample, Survey, hunt


class Refuted(Exception):
    def __init__(self, counterexample: Counterexample) -> None:
        self.counterexample = counterexample


def run(experiment: Experiment, place: str) -> tuple[Support, list[Table]]:
    """Raises `Refuted` if an exact comparison fails, and `Open` if another does."""
    try:
        outcomes = list(experiment.run())
    except Exception as error:  # it is the author's code, and may fail in any way
        frame = traceback.extract_tb(error.__traceback__)[1:2]
        where = f"{frame[0].filename}:{frame[0].lineno}" if frame else place
        raise Open(f"the experiment failed: {type(error).__name__}: {error}", where) from None
    comparisons = [outcome for outcome in outcomes if isinstance(outcome, Comparison)]
    if not comparisons:
        raise Open("the experiment compared nothing", place)
    for case in comparisons:
        if case.tolerance is None:
            if not (dominates(case, place) or _holds_exactly(case, place)):
                raise Refuted(Counterexample({}, case.left, case.right, None, place, case.case))
        elif not _holds_roughly(case, case.tolerance):
            why = f"{case.case}: {case.left} against {case.right}, tolerance {case.tolerance}"
            raise Open(why, place)
    is_exact = all(case.tolerance is None for case in comparisons)
    tables = [outcome for outcome in outcomes if isinstance(outcome, Table)]
    return Support("sizes" if is_exact else "checked", (experiment.method,)), tables


def dominates(case: Comparison | Statement, place: str) -> bool:
    """Whether it is a true (max,+) inequality. A false one is refuted by its service times."""
    sides = (case.left, case.right)
    is_algebra = all(isinstance(side, sp.Expr | int | float | Fraction) for side in sides)
    has_symbols = any(isinstance(side, sp.Expr) for side in sides)
    if case.relation not in ("<=", ">=") or not (is_algebra and has_symbols):
        return False
    try:
        times = breaking_times(*(sides if case.relation == "<=" else reversed(sides)))
    except SymqError:
        return False
    if times is not None and all(fits(symbol, time) for symbol, time in times.items()):
        value = Evaluation(lambda symbol: times.get(symbol, sp.S.One))
        step, name = (case, "") if isinstance(case, Statement) else (None, case.case)
        raise Refuted(Counterexample(times, value(case.left), value(case.right), step, place, name))
    return times is None


def _holds_exactly(case: Comparison, place: str) -> bool:
    sides = (case.left, case.right)
    if any(isinstance(s, float) or (isinstance(s, Basic) and s.has(sp.Float)) for s in sides):
        raise Open(f"{case.case}: a comparison of floats needs a tolerance", place)
    if not all(isinstance(s, int | Fraction | sp.Expr) and not isinstance(s, bool) for s in sides):
        return bool(case.left == case.right) == (case.relation == "==")
    left, right = map(sp.sympify, sides)
    with suppress(SymqError):
        if (left - right).has(Term):
            left, right = map(Evaluation(lambda symbol: symbol, sure=True), (left, right))
        if (found := sign(left - right)) is not None:
            return found in RELATIONS[case.relation]
        if case.relation == "==" and equal(left, right, Scope()):
            return True
    if follows(left, case.relation, right, Scope()):
        return True
    if hunt(Survey(Statement(left, case.relation, right), ())).counterexample:
        return False
    raise Open(f"{case.case}: could not compare {left} and {right}", place)


def _holds_roughly(case: Comparison, tolerance: float) -> bool:
    """Equal means within the tolerance; a strict inequality must hold by more than it."""
    gap = float(case.left) - float(case.right)
    if gap != gap:
        return False
    way = 1 if gap > 0 else -1
    return (0 if abs(gap) <= tolerance else way) in RELATIONS[case.relation]
