"""A model at each of some values of one key or symbol."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy import Expr

from symq.errors import SymqError, Unstable
from symq.models import inputs
from symq.models.family import Family, Variable
from symq.models.inputs import Unchecked
from symq.models.laws.law import X
from symq.models.model import Model
from symq.models.stations import stations_of
from symq.models.studies.results import Solution, Sweep
from symq.models.studies.solution import Points, solution
from symq.models.units import in_unit
from symq.workers import Job, side_by_side

MOST_VALUES = 10_000
_USUAL_STEPS = 20
_MOST_WORKERS = 4  # each may hold a Markov chain of 1 GB


class Range(NamedTuple):
    variable: Variable
    low: Expr
    high: Expr
    step: Expr | None


def _value(family: Family, variable: Variable, given: Unchecked) -> Expr:
    name = variable.name
    value = inputs.real(name, in_unit(name, given, family.unit, variable.dimension))
    if not value.is_number or (variable.is_whole and not value.is_Integer):
        wanted = "a whole number" if variable.is_whole else "a number"
        raise SymqError(f"{name} is {inputs.shown(value)}; give {wanted}")
    return value


def read_range(family: Family, text: Unchecked) -> Range:
    name, _, span = str(text).rpartition("=")
    if not name or len(parts := span.split(":")) not in (2, 3):
        raise SymqError(f"{text!r} is no range; write NAME=FROM:TO, as in customers=1:40")
    variable = family.variable(name)
    low, high, *step = (_value(family, variable, part) for part in parts)
    if low > high or (step and step[0] <= 0):
        raise SymqError(f"{text}: start at the lower end, and give a positive step")
    return Range(variable, low, high, step[0] if step else None)


def _values(span: Range) -> list[Expr]:
    """The step is 1 between whole numbers, and else a twentieth of the range."""
    _, low, high, step = span
    step = step or (1 if low.is_Integer and high.is_Integer else (high - low) / _USUAL_STEPS or 1)
    if (count := sp.ceiling((high - low) / step)) >= MOST_VALUES:
        raise SymqError(
            f"that is {count + 1} values, and the limit is {MOST_VALUES}; give a larger step"
        )
    return [*(low + k * step for k in range(count)), high]


def require_solvable(model: Model, purpose: str) -> None:
    model.require_numbers(purpose)
    if stations_of(model).far_tails(X):
        raise SymqError(f"{purpose} needs exact measures, and the kind {model.kind} has none")
    model.require_answers()


def _jobs(
    family: Family, name: str, values: Sequence[Expr], points: Points, is_brief: bool
) -> list[Job[Solution | str]]:
    """Each gives a solution, or the reason why its value has none."""
    variable = family.variable(name)

    def solved(value: Expr) -> Iterator[Solution | str]:
        try:
            model = variable.model_at(value)
            require_solvable(model, "a sweep")
            yield solution(model, points, is_brief)
        except Unstable as error:
            yield str(error)
        except SymqError as error:
            raise SymqError(f"at {name} = {inputs.shown(value)}: {error}") from None

    return [partial(solved, value) for value in values]


def sweep(
    family: Family,
    asked: Unchecked,
    listed: Unchecked,
    points: Points,
    is_brief: bool,
    advance: Callable[[float], None] = lambda done: None,
) -> Sweep:
    """`asked` is a range, or a name if values are `listed`. An unstable value has no solution."""
    if listed is None:
        span = read_range(family, asked)
        variable, values = span.variable, _values(span)
    else:
        variable = family.variable(str(asked))
        values = [_value(family, variable, value) for value in inputs.several(listed)]
    found: dict[int, Solution | str] = {}
    recipe = partial(_jobs, family, variable.name, values, points, is_brief)
    for number, answer in side_by_side(recipe, _MOST_WORKERS):
        found[number] = answer
        advance(len(found) / len(values))
    answers = [found[k] for k in range(len(values))]
    solutions = [answer if isinstance(answer, Solution) else None for answer in answers]
    reasons = {k: answer for k, answer in enumerate(answers) if isinstance(answer, str)}
    if not any(solutions):
        last = reasons.get(len(values) - 1, "give some values")
        raise SymqError(f"no value of {variable.name} gives a stable model; {last}")
    return Sweep(variable.name, variable.dimension, values, solutions, reasons)
