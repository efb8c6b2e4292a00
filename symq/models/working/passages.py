"""The first-step equations of a time, a total or a chance, and their solution."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp
from sympy import Basic, Expr

from symq.documents.blocks import Text
from symq.documents.workings import is_proved
from symq.errors import SymqError
from symq.kernel.arguments import Statement
from symq.kernel.cells import Cell, Grid, Walk
from symq.kernel.chains import Outset
from symq.kernel.equations import Gain
from symq.kernel.measures import Equation, gain_of
from symq.kernel.signs import Scope
from symq.kernel.solutions import ChainFact, FirstStep
from symq.markov.solutions.gains import Gained, Gains
from symq.markov.solutions.grids import Cutter, strongest
from symq.markov.solutions.unknowns import Unknowns
from symq.models.working.calculations import Finisher, tidied
from symq.models.working.long_run import Item, kinds_of_state, roots, shown
from symq.models.working.words import math
from symq.notation.authoring.lengths import length

_LONGEST_LINKS = 250  # in all, of the steps of an elimination that are shown


def _letters(gain: Gain) -> tuple[str, ...]:
    if gain.discount != 0:
        return "f", "g", "phi"
    if gain.order > 1:
        return "v", "u", "w"
    return ("h", "p", "q") if gain.reward == 0 else ("m", "g", "u")


class Passage:
    """The gain whose mean is a `term`, from each state."""

    def __init__(
        self,
        unknowns: Unknowns,
        cutter: Cutter,
        term: Expr,
        outset: Outset,
        earlier: FirstStep | None = None,
    ) -> None:
        self._unknowns, self._cutter, self._outset = unknowns, cutter, outset
        self.gain = gain = gain_of(term)
        letter = unknowns.function_letter(*_letters(gain))
        self.unknown = unknowns.mean_gain(gain, letter, earlier.unknown if earlier else None)
        self._search = Gains(unknowns, cutter, self.unknown, self._starts, earlier)

    def _starts(self, grid: Grid) -> list[Cell]:
        if self._outset.state:
            return grid.cells_of(self._outset.state, Scope(grid.given))
        if len(grid.spans) == 1 and grid.chain.variables[0].low == self._unknowns.chain.start[0]:
            return [(span,) for span in grid.spans[0]]
        whole = Grid(self._unknowns.chain, grid.cuts, grid.given)
        return [*Walk.from_start(whole).jumps]

    def solution(self, given: Sequence[Basic]) -> Gained | None:
        with suppress(SymqError):
            return self._search.find(given)
        return None

    def meaning(self) -> Text:
        gain, chain = self.gain, self.gain.chain
        s, f = math(gain.discount), math(self.unknown(*chain.symbols))
        if earlier := self.unknown.earlier:
            return [
                ["Let ", f, " be the mean square of this time, from a given state. It meets the "],
                ["equations of the mean, with ", math(2 * earlier(*chain.symbols))],
                " in the place of 1.",
            ]
        if gain.stop is sp.false:
            what: Text = ["the Laplace transform at ", s, " of that mean, as a function of time"]
        elif gain.discount != 0:
            what = ["the Laplace transform at ", s, " of this time"]
        elif gain.reward == 0:
            what = "this probability"
        else:
            what = "the mean of this " + ("time" if gain.reward == 1 else "integral")
        return ["Let ", f, " be ", what, ", from a given state. Condition on the first move."]

    def equations(self, found: Gained | None) -> tuple[list[Item], tuple[Basic, ...]]:
        """With the conditions that they need. There are none if the kernel accepts none."""
        search, start = self._search, self._cutter.start(self.gain.chain)
        if not (grid := kinds_of_state(self._cutter, start, search.equations, search.equations)):
            return [], ()
        statements = search.equations(grid)
        cells = self._cutter.ordered(statements)
        if all(map(search.walk(grid).stops_in, cells)):
            return [], ()
        ways: list[tuple[Sequence[ChainFact], tuple[Basic, ...]]]
        ways = [([Equation(grid, self.unknown, cell) for cell in cells], grid.given)]
        if found:  # an endless chain's mean is known to be finite only once it is found
            ways.append(
                ([found.fact] * len(cells), strongest([*grid.given, *found.fact.grid.given]))
            )
        for facts, given in ways:
            pairs = zip(cells, facts, strict=True)
            lines = [shown(self._unknowns, statements[cell], fact) for cell, fact in pairs]
            if is_proved(lines, given):
                return [*lines], given
        return [], ()

    def solved(self, found: Gained, finisher: Finisher) -> Iterator[Item]:
        fact, f = found.fact, self.unknown
        grid, given, levels = fact.grid, fact.grid.given, fact.grid.chain.symbols
        links = [
            Statement(f(*state), "==", sp.Add(own, *(c * f(*x) for x, c in shares.items())))
            if shares
            else Statement(f(*state), "==", finisher.narrowed(tidied(own, given)))
            for state, own, shares in found.links
        ]
        is_telling = any(link.right.has(f) for link in links) and self.gain.order == 1
        is_new = any(link not in self._search.equations(grid).values() for link in links)
        settled: set[Expr] = set()
        if is_telling and is_new and sum(length(link.right) for link in links) <= _LONGEST_LINKS:
            yield "Eliminate the states one by one. Each value then rests on those before it."
            yield from (shown(self._unknowns, link, fact) for link in links)
            settled = {link.left for link in links if not link.right.has(f)}
        elif found.ratios and not all(own.is_polynomial(*levels) for own in fact.table.values()):
            yield (
                "Try a sum of powers, with the level as their exponent. The equations of the high "
                "levels give the ratios, and the others fix the factors."
            )
            yield from roots(found.ratios, given)
        elif found.ratios:
            yield "Try a polynomial in the level, and compare coefficients."
        yield "The others are then" if settled else "The solution is"
        going = [cell for cell in fact.table if not fact.walk.stops_in(cell)] or [*fact.table]
        for cell, value in self._cutter.runs(grid, fact.table):
            is_going = any(self._cutter.around([cell], own) for own in going)
            if is_going and f(*grid.state(cell)) not in settled:
                own = value.xreplace(grid.chain.point(grid.state(cell)))
                own = finisher.narrowed(tidied(own, given))
                known = Statement(f(*grid.state(cell)), "==", own, where=grid.ranges(cell))
                yield shown(self._unknowns, known, fact)
