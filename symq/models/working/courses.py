"""The forward equations of a chain, for a measure at a time or over one."""

from collections.abc import Iterator
from functools import partial

from sympy import Expr

from symq.documents import sentences
from symq.documents.blocks import Block, Display, Row, Text
from symq.kernel.cells import Walk
from symq.kernel.chains import Chain
from symq.kernel.equations import balance
from symq.kernel.solutions import Course
from symq.markov.solutions.equilibria import has_equations
from symq.markov.solutions.grids import Cutter
from symq.markov.solutions.unknowns import Unknowns
from symq.models.working.long_run import kinds_of_state
from symq.models.working.words import math


def forward_equations(unknowns: Unknowns, cutter: Cutter, chain: Chain) -> Iterator[Block | Text]:
    p, slope = unknowns.at_a_time
    yield [
        ["Let ", math(p(*chain.symbols)), " be the probability of a state at the time "],
        [math(unknowns.t), ". It changes at the rate of the flow in, less the flow out."],
    ]
    test = partial(has_equations, p)
    if grid := kinds_of_state(
        cutter, cutter.start(chain), test, lambda g: Walk.from_start(g).jumps
    ):
        walk = Walk.from_start(grid)
        for cell in cutter.ordered(walk.jumps):
            flows = balance(walk, cell, p)
            yield _display(
                unknowns, slope(*grid.state(cell)), flows.right - flows.left, flows.where
            )


def probabilities(unknowns: Unknowns, course: Course) -> Iterator[Display | Text]:
    yield "Laplace transforms make the forward equations linear. Their solution inverts to"
    for state, value in course.probabilities.items():
        yield _display(unknowns, unknowns.at_a_time[0](*state), value, ())


def _display(unknowns: Unknowns, left: Expr, right: Expr, where: tuple[Expr, ...]) -> Display:
    row = Row("==", unknowns.labelled(right), sentences.scope(where))
    return Display(unknowns.labelled(left), [row])
