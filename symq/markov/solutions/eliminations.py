"""A finite chain's equations, solved by elimination: in fractions, or in named steps."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from sympy import Expr

from symq.errors import Unsupported
from symq.kernel.cells import Cell, Walk
from symq.kernel.chains import State
from symq.markov.formulas.fractions import TooLong
from symq.markov.formulas.steps import Link, Steps, needed
from symq.markov.formulas.tables import Rates
from symq.markov.solutions.modes import factored
from symq.markov.solutions.unknowns import Unknowns
from symq.notation.authoring.lengths import length

_MOST_IN_FRACTIONS, MOST_STATES = 12, 64
_LONGEST, _LONGEST_IN_ALL = 330, 1400  # of one fraction, and of them all
_MOST_STEPS = 1000


class Cancelled(Steps):
    """Nothing gets a name, and each value is in lowest terms."""

    def kept(self, value: Expr) -> Expr:
        if length(found := factored(value)) > _LONGEST:
            raise TooLong
        return found


class Eliminated(NamedTuple):
    """`links` are left out where the values are named steps, which say the same."""

    values: dict[State, Expr]
    links: Sequence[Link]


def rates_of(walk: Walk, cell: Cell) -> dict[State, Expr]:
    found: dict[State, Expr] = {}
    for _, target, rate in walk.jumps[cell]:
        found[target] = found.get(target, 0) + rate
    return found


def eliminated(unknowns: Unknowns, rates: Rates, link: Callable[[Steps], list[Link]]) -> Eliminated:
    """`link` eliminates the states of `rates`, in either arithmetic."""
    if len(rates) > MOST_STATES:
        raise Unsupported(f"it has over {MOST_STATES} states")
    if len(rates) <= _MOST_IN_FRACTIONS:
        try:
            values = Cancelled().solved(links := link(Cancelled()))
            if sum(map(length, values.values())) <= _LONGEST_IN_ALL:
                return Eliminated(values, links)
        except TooLong:
            pass
    steps = Steps()
    values = steps.solved(link(steps))
    if len(meanings := needed(values.values(), steps.meanings)) > _MOST_STEPS:
        raise Unsupported(f"its solution has over {_MOST_STEPS} steps")
    names = unknowns.named(meanings)
    return Eliminated({state: value.xreplace(names) for state, value in values.items()}, ())
