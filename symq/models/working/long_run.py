"""A chain's balance equations, their solution, and its normalization."""

from collections.abc import Callable, Iterator, Sequence, Sized
from contextlib import suppress
from functools import cached_property, partial

import sympy as sp
from sympy import Basic, Expr

from symq.documents import sentences
from symq.documents.blocks import Display, Math, Text
from symq.documents.workings import Derivation, is_proved
from symq.errors import SymqError
from symq.kernel import generating
from symq.kernel.arguments import Argument, Chain, Reason, Statement, chain
from symq.kernel.builders import quantity
from symq.kernel.cells import Cell, Grid, Walk, at, is_single
from symq.kernel.chains import Question, State, where
from symq.kernel.equations import LongRun, balance
from symq.kernel.measures import Equation
from symq.kernel.rational import multiplied_out
from symq.kernel.signs import Scope
from symq.kernel.terms import SumOver, unfold
from symq.markov.formulas.weights import step_of
from symq.markov.solutions.equilibria import Balanced, Equilibria, has_equations
from symq.markov.solutions.grids import Cutter, count_of_states, wide_axes
from symq.markov.solutions.modes import Ratio
from symq.markov.solutions.unknowns import Unknowns, number_oracle
from symq.models.working.calculations import Finisher, equation, tidied
from symq.models.working.words import math
from symq.notation.authoring.lengths import length
from symq.notation.latex import latex
from symq.notation.prose import is_math
from symq.proving.search import rules

Item = Text | Display | Argument

MOST_EQUATIONS = 36
_MOST_LISTED = 12  # states, whose equations are all written out
_LONGEST_LINKS = 420  # in all, of the steps of an elimination that are shown


def kinds_of_state(
    cutter: Cutter,
    start: Grid,
    test: Callable[[Grid], object],
    cells: Callable[[Grid], Sized],
) -> Grid | None:
    """The grid on which equations are shown: by single states if they are few, else by kinds."""
    chain = start.chain
    is_few = 0 < (count_of_states(chain) or 0) <= _MOST_LISTED
    with suppress(SymqError):
        grid = cutter.start(chain, start.given, most=_MOST_LISTED if is_few else 2)
        grid = cutter.refined(grid, test)
        grid = cutter.coarsened(grid, test, wide_axes(grid))
        return grid if len(cells(grid)) <= MOST_EQUATIONS else None
    return None


def shown(unknowns: Unknowns, statement: Statement, *by: Reason) -> Chain:
    left, right = unknowns.labelled(statement.sides)
    return equation(Statement(left, "==", right, where=statement.where), *by)


def roots(ratios: Sequence[Ratio], given: Sequence[Basic]) -> Iterator[Item]:
    """For those that are written with a square root, the equation that they solve."""
    for value, terms, _ in ratios:
        if len(terms) == 3:  # one of a higher degree is explained where it is first used
            polynomial = sp.Add(*(tidied(c, given) * value**k for k, c in enumerate(terms)))
            yield ["The ratio ", math(value), " is the root between 0 and 1 of"]
            yield chain(polynomial).eq(0, by=rules.algebra)


def _subscript(phase: Sequence[Expr]) -> str:
    """A label that is no plain word is known by its position."""
    parts = (latex(value if is_math(latex(value)) else unfold(value)) for value in phase)
    return f"_{{{','.join(parts)}}}" if phase else ""


class LongRunWork:
    """It writes its sections when `solution` is first asked for. `formula` gives the answer to a
    question as `symq solve` prints it, if there is one."""

    def __init__(
        self,
        paper: Derivation,
        unknowns: Unknowns,
        cutter: Cutter,
        finisher: Finisher,
        formula: Callable[[Question], Expr | None],
    ) -> None:
        self._paper, self._unknowns, self._cutter = paper, unknowns, cutter
        self._finisher, self._formula, self._chain = finisher, formula, unknowns.chain
        self.total = sp.S.One  # the name of the sum of the weights

    @cached_property
    def kinds(self) -> Grid | None:
        start = self._cutter.start(self._chain)
        test = partial(has_equations, self._unknowns.law)
        return kinds_of_state(self._cutter, start, test, lambda g: Walk.from_start(g).jumps)

    @cached_property
    def equations(self) -> list[Statement]:
        """It writes them, if the kinds of state are few enough."""
        paper, law, grid = self._paper, self._unknowns.law, self.kinds
        general = law(*self._chain.symbols)
        paper.begin("The long run")
        words: Text = [
            ["Let ", math(general), " be the probability of a state in the long run. "],
            "The flow of probability out of each state then equals the flow into it.",
        ]
        if not grid:
            paper.say([words, " This chain has too many kinds of state to list their equations."])
            return []
        cells = self._cutter.ordered(Walk.from_start(grid).jumps)
        facts = [Equation(grid, law, cell) for cell in cells]
        facts = [fact for fact in facts if fact.statement().sides != (0, 0)]
        lines = [shown(self._unknowns, fact.statement(), fact) for fact in facts]
        if lines:
            paper.state("balance", "The balance equations", words, *lines, given=grid.given)
        return [fact.statement() for fact in facts]

    @cached_property
    def solution(self) -> Balanced | None:
        self.equations  # noqa: B018 - they come first
        found = None
        with suppress(SymqError):
            given = self.kinds.given if self.kinds else ()
            found = Equilibria(self._unknowns, self._cutter, given).find()
        if not found:
            return None
        if found.route == "generating":
            self._by_functions(found)
        else:
            self._by_weights(found)
        return found

    def _by_weights(self, found: Balanced) -> None:
        fact, law = found.fact, self._unknowns.law
        grid, given = fact.grid, fact.grid.given
        steps = {"elimination": self._links, "cuts": self._cuts, "root": self._root}[found.route]
        items = [*steps(found)]
        if fact.mass != 1:
            self.total = self._unknowns.abbreviation(fact.mass, "G", "Z", "H")
            self._finisher.names.append(self.total)
            items.append(["So, with a constant ", math(self.total), ", the solution is"])
        for cell, weight in self._cutter.runs(grid, fact.table):
            own = weight.xreplace(self._chain.point(grid.state(cell)))
            own = self._finisher.narrowed(own if found.route == "cuts" else tidied(own, given))
            known = Statement(
                law(*grid.state(cell)), "==", own / self.total, where=grid.ranges(cell)
            )
            items.append(shown(self._unknowns, known, fact))
        if fact.mass != 1:
            items += self._normalization(found)
        self._paper.state("equilibrium", "The equilibrium", *items, given=given)

    def _normalization(self, found: Balanced) -> Iterator[Item]:
        fact, given = found.fact, found.fact.grid.given
        answer, home = None, fact.grid.state(fact.home)
        if found.route == "cuts":
            event = sp.And(*map(sp.Eq, self._chain.symbols, home))
            if (chance := self._formula(Question("mean", where(event)))) is not None:
                answer = sp.piecewise_fold(1 / chance)
        mass = fact.mass if fact.mass.has(SumOver) else tidied(fact.mass, given)
        start = chain(self.total).eq(mass, by=rules.definition)
        yield [
            "The probabilities add up to 1, and that fixes the constant.",
            self._stability(found),
        ]
        is_closed = not mass.has(SumOver)
        yield from [start] if is_closed else self._finisher.finished(start, answer, given)

    def _stability(self, found: Balanced) -> Text:
        """The conditions that the equations alone did not need."""
        scope = Scope(self.kinds.given if self.kinds else ())
        rates = (c for c in found.fact.grid.given if c.rel_op in "<>" and not c.lhs.is_integer)
        if not (needed := [c for c in rates if not scope.holds(c)]):
            return ""
        return [" The sum is finite, and the chain is stable, if ", sentences.ranges(needed), "."]

    def _links(self, found: Balanced) -> Iterator[Item]:
        law, home = self._unknowns.law, found.fact.grid.state(found.fact.home)
        statements = [
            Statement(
                law(*state),
                "==",
                sp.Add(constant * law(*home), *(c * law(*other) for other, c in shares.items())),
            )
            for state, constant, shares in found.links
        ]
        if statements and sum(length(own.right) for own in statements) <= _LONGEST_LINKS:
            yield (
                "Solve the equation of one state for its probability, put that into the others, "
                "and go on so. This leaves each probability in terms of those before it."
            )
            yield from (shown(self._unknowns, statement, found.fact) for statement in statements)
        else:
            yield "Eliminate the states one by one, and then put the values back in turn."

    def _cuts(self, found: Balanced) -> Iterator[Item]:
        fact = found.fact
        up, down = (
            sp.Add(*(move.flow() for move in self._chain.moves if step_of(move) == step))
            for step in (1, -1)
        )

        lines = [shown(self._unknowns, own, fact) for own in self._across(fact.grid, up, down)]
        if is_proved(lines, fact.grid.given):
            yield (
                "Add up the equations of all the states below a level. What is left says that the "
                "chain comes down from that level as often as it goes up to it."
            )
            yield from lines
            yield "Each probability is therefore the first one times a product of ratios."

    def _across(self, grid: Grid, up: Expr, down: Expr) -> Iterator[Statement]:
        """The flows between each level and the one below it, on as few ranges as will do."""
        (n,), law = self._chain.symbols, self._unknowns.law
        _, *cells = self._cutter.ordered(Walk.from_start(grid).jumps)

        def flows(cell: Cell) -> Statement:
            (level,), scope = grid.state(cell), grid.scope(cell)
            death, birth = at(down, {n: level}, scope), at(up, {n: level - 1}, scope)
            return Statement(
                death * law(level), "==", birth * law(level - 1), where=grid.ranges(cell)
            )

        while cells:
            ((first, last),) = cells.pop(0)
            with suppress(SymqError):
                while cells and flows(((first, cells[0][0][1]),)):
                    last = cells.pop(0)[0][1]
            yield flows(((first, last),))

    def _root(self, found: Balanced) -> Iterator[Item]:
        (axis,) = wide_axes(found.fact.grid)
        yield [
            "At the high levels the equations are all alike, so try a solution in proportion to ",
            ["a power, with the exponent ", math(self._chain.symbols[axis]), ". "],
            "Its ratio must make a determinant vanish, and must be below 1 if it is to be summed.",
        ]
        yield from roots(found.ratios, found.fact.grid.given)
        yield "The equations of the low levels then fix the factors."

    def _by_functions(self, found: Balanced) -> None:
        fact, law, paper = found.fact, self._unknowns.law, self._paper
        grid, (axis,) = fact.grid, wide_axes(fact.grid)
        z, n = self._unknowns.z, self._chain.symbols[axis]
        given = (*grid.given, z < 1)
        letter = self._unknowns.letters("P", "Q", "F")

        def function(phase: State) -> Expr:
            state = (*phase[:axis], n, *phase[axis + 1 :])
            term = self._unknowns.labelled(law(*state))
            others = [value for value in term.args if value != n]
            event = sp.And(*(sp.Eq(v, k) for v, k in self._chain.point(state).items() if v != n))
            question = Question("mean", where(event, z**n))
            oracle = number_oracle((z, *law.parameters), self._unknowns.answer(question))
            kind = quantity(
                "_".join(map(str, [letter, *others])),
                latex(letter) + _subscript(others) + "(#1)",
                "",
                [z],
                SumOver(term * z**n, n, sp.S.Zero, sp.oo),
                parameters=law.parameters,
                oracle=oracle,
            )
            return kind(z)

        names = {phase: function(phase) for phase in sorted(found.functions)}
        transformed = [
            shown(self._unknowns, own, fact) for own in self._transformed(grid, axis, names)
        ]
        items: list[Item] = [
            ["Multiply each equation by ", math(z**n), ", and add over all the levels."]
        ]
        items += transformed if is_proved(transformed, given) else []
        items.append(
            [
                "These equations are linear. The unknown probabilities in them are fixed by the "
                "equations of the low levels, by the sum of all probabilities, which is 1, and by "
                "the fact that a generating function has no pole in the unit disc.",
                self._stability(found),
                " The solution is",
            ]
        )
        for phase, name in names.items():
            value = tidied(found.functions[phase].xreplace({generating.Z: z}), given)
            items.append(chain(name).eq(self._finisher.narrowed(value), by=fact))
        lowest = [cell for cell in self._cutter.ordered(fact.table) if cell[axis] == (0, 0)]
        items.append(["At ", Math(f"{latex(z)} = 0"), " these functions give"])
        for cell in lowest:
            value = self._finisher.narrowed(tidied(fact.table[cell], given))
            items.append(
                shown(self._unknowns, Statement(law(*grid.state(cell)), "==", value), fact)
            )
        paper.state("equilibrium", "The equilibrium", *items, given=given)

    def _transformed(self, grid: Grid, axis: int, names: dict[State, Expr]) -> Iterator[Statement]:
        """The balance equations of each phase, times powers of z and added up."""
        walk, law, z = Walk.from_start(grid), self._unknowns.law, self._unknowns.z

        def phase_of(state: State) -> State:
            return (*state[:axis], sp.S.Zero, *state[axis + 1 :])

        def series(term: Expr, first: Expr) -> Expr:
            """The sum from a level on, of z^n times an unknown near the level n."""
            state = term.args
            step = state[axis] - self._chain.symbols[axis]
            lower = ((*state[:axis], sp.S(k), *state[axis + 1 :]) for k in range(first + step))
            head = (law(*x) * z ** x[axis] for x in lower if walk.has(x, Scope(grid.given)))
            return (names[phase_of(state)] - sp.Add(*head)) / z**step

        for phase in names:
            gap = sp.S.Zero
            for cell in (cell for cell in walk.jumps if phase_of(grid.state(cell)) == phase):
                own, first = balance(walk, cell, law), cell[axis][0]
                if is_single(cell):
                    gap += (own.left - own.right) * z**first
                else:
                    terms = {term: series(term, first) for term in own.sides.atoms(LongRun)}
                    gap += (own.left - own.right).xreplace(terms)
            if gap.has(SumOver):
                return
            gap = multiplied_out(gap)
            unknown = sorted(gap.atoms(LongRun), key=str) + [*names.values()]
            terms = {term: tidied(gap.coeff(term), grid.given) * term for term in unknown}
            left = terms.pop(names[phase])
            right = (tidied(-gap.coeff(term), grid.given) * term for term in terms)
            yield Statement(left, "==", sp.Add(*right))
