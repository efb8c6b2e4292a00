"""The probabilities of a finite chain as functions of time, by inverting their transforms."""

from collections.abc import Sequence

import sympy as sp
from sympy import Basic

from symq.errors import Unsupported
from symq.kernel.cells import Walk, is_single
from symq.kernel.chains import Question
from symq.kernel.measures import followed
from symq.kernel.solutions import Course
from symq.markov.formulas.answers import inverse
from symq.markov.formulas.spreads import S
from symq.markov.solutions.eliminations import Cancelled, rates_of
from symq.markov.solutions.grids import Cutter
from symq.markov.solutions.unknowns import Unknowns
from symq.notation.authoring.author import authored

_MOST_STATES = 6


def course_of(
    unknowns: Unknowns, cutter: Cutter, question: Question, given: Sequence[Basic]
) -> Course:
    """It raises unless the kernel accepts it."""
    chain = followed(unknowns.chain, question)
    walk = Walk.from_start(grid := cutter.start(chain, given))
    if not chain.start or len(walk.jumps) > _MOST_STATES or not all(map(is_single, walk.jumps)):
        raise Unsupported(f"it needs one start, and at most {_MOST_STATES} states")
    rates = {grid.state(cell): rates_of(walk, cell) for cell in sorted(walk.jumps)}
    transforms = Cancelled().times(rates, S, {chain.start: sp.S.One}).weights
    t = unknowns.t
    table = {c: authored(inverse(transforms[grid.state(c)], t), given) for c in sorted(walk.jumps)}
    course = Course(cutter.where_defined(grid, table), table, t)
    course.probabilities  # noqa: B018 - this is the check
    return course
