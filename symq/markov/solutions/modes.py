"""Linear equations whose coefficients are constant within each cell, solved by trying powers.

On a span of the level n, the solution is a sum of polynomials times r^n, where each r is a root of
a determinant. The equations of the single states then fix the coefficients.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import chain
from operator import add, mul
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Symbol

from symq.errors import Unsupported
from symq.kernel.arguments import Statement
from symq.kernel.cells import Cell, Grid, Span, is_single
from symq.kernel.chains import State
from symq.kernel.polynomials import Field, leaves
from symq.kernel.rational import coefficients, factors, multiplied_out
from symq.kernel.terms import Quantity, SumOver, free
from symq.markov.formulas.conditions import some_point
from symq.markov.formulas.roots import Algebraic, Tower, solved
from symq.markov.formulas.tails import determinant, roots_outside, small_root
from symq.markov.solutions.grids import Cutter, cell_of, wide_axes
from symq.markov.solutions.unknowns import ROOTS, Unknowns
from symq.notation.authoring.author import authored
from symq.notation.authoring.lengths import length

_R = sp.Dummy("r")
_MOST_UNKNOWNS = 80


class Ratio(NamedTuple):
    """A root of the polynomial with these terms, the constant first, and how often it is one."""

    value: Expr
    terms: Sequence[Expr]
    times: int


def factored(expr: Expr) -> Expr:
    return sp.Mul(*(factor**power for factor, power in factors(expr)))


class Modes:
    """The `equations` of the cells speak of one `unknown`. Those of the cells in `known` give it a
    constant value. If it is to be `summable`, no term may stay level."""

    def __init__(
        self,
        unknowns: Unknowns,
        cutter: Cutter,
        grid: Grid,
        unknown: type[Quantity],
        equations: Mapping[Cell, Statement],
        known: Mapping[Cell, Expr],
        is_summable: bool = False,
    ) -> None:
        if len(axes := wide_axes(grid)) != 1:
            raise Unsupported("it has several variables with many values")
        self._unknowns, self._cutter, self._grid, self._unknown = unknowns, cutter, grid, unknown
        self._axis, self._n, self._is_summable = axes[0], grid.chain.symbols[axes[0]], is_summable
        self._known = known
        self._gaps = {c: e.left - e.right for c, e in equations.items() if c not in known}
        self._spans = [*dict.fromkeys(c[axes[0]] for c in self._gaps if not is_single(c))]
        self.ratios = {span: [*self._ratios(span)] for span in self._spans}

    def _on(self, span: Span) -> list[Cell]:
        return [cell for cell in self._gaps if cell[self._axis] == span]

    def _beside(self, cell: Cell, state: State) -> Cell:
        """The cell with the span of one, and the phase of a state."""
        return tuple(cell[k] if k == self._axis else (n, n) for k, n in enumerate(state))

    def _shifts(self, cell: Cell) -> Iterator[tuple[Expr, Cell, Expr]]:
        """Each unknown of a wide cell's equation that moves with the level, and by how much."""
        for term in self._gaps[cell].atoms(self._unknown):
            if (level := term.args[self._axis]).has(self._n):
                if not (step := level - self._n).is_Integer:
                    raise Unsupported(f"a move does not change {self._n} by a fixed step")
                yield term, self._beside(cell, term.args), step

    def _ratios(self, span: Span) -> Iterator[Ratio]:
        cells = self._on(span)
        matrix = [[sp.S.Zero] * len(cells) for _ in cells]
        for row, cell in zip(matrix, cells, strict=True):
            for term, other, step in self._shifts(cell):
                if (weight := multiplied_out(self._gaps[cell]).coeff(term)).has(self._n):
                    raise Unsupported(f"the rates keep changing with {self._n}")
                if other in cells:
                    row[cells.index(other)] += weight * _R**step
        symbols = free(sp.Tuple(*(entry for row in matrix for entry in row), *self._grid.given))
        point = some_point(symbols - {_R}, self._grid.given)
        for factor, times in factors(determinant(matrix))[1:]:
            if not factor.has(_R) or factor == _R or (self._is_summable and factor == _R - 1):
                continue
            terms = coefficients(factor, _R)
            inside = len(terms) - 1 - (roots_outside(terms, point) if span[1] is sp.oo else 0)
            if inside > 1:
                raise Unsupported(f"it needs {inside} roots of one polynomial")
            if inside:
                terms = terms if terms[-1].xreplace(point) > 0 else [-term for term in terms]
                yield Ratio(self._root(terms, point), terms, times)

    def _root(self, terms: Sequence[Expr], point: dict[Symbol, Expr]) -> Expr:
        if len(terms) == 2:
            return factored(-terms[0] / terms[1])
        if len(terms) > 3:
            return self._unknowns.root(*terms)
        field = Field(*terms)
        written = small_root(terms, point, Tower(field)).expression(field)
        return self._unknowns.abbreviation(authored(written, self._grid.given), *ROOTS)

    def table(self, fixed: Mapping[State, Expr] = {}) -> dict[Cell, Expr]:
        """A formula for each cell, with `fixed` values in some states."""
        self._constants: list[Symbol] = []
        self._parts = {cell: self._trial(cell) for cell in self._gaps}
        self._parts |= {cell: {sp.S.One: value} for cell, value in self._known.items()}
        self._powers: dict[Expr, Symbol] = {}
        gaps = [self._at(state) - value for state, value in fixed.items()]
        for cell, gap in self._gaps.items():
            if not is_single(cell):
                gaps += [*self._throughout(cell), *self._at_its_ends(cell)]
            elif not gap.has(SumOver):  # one balance equation follows from the others
                gaps.append(gap.xreplace({t: self._at(t.args) for t in gap.atoms(self._unknown)}))
        values = self._solution(gaps)
        return {cell: self._written(cell, values) for cell in self._parts}

    def _trial(self, cell: Cell) -> dict[Expr, Expr]:
        """By its ratio, a polynomial in the level with unknown coefficients."""
        counts = {sp.S.One: 0 if self._is_summable and not is_single(cell) else 1}
        if not is_single(cell):
            span = cell[self._axis]
            if not self._is_summable:
                counts[sp.S.One] = max(self._degree(other) + 1 for other in self._on(span))
            for ratio in self.ratios[span]:
                counts[ratio.value] = counts.get(ratio.value, 0) + ratio.times
        found = {}
        for ratio, count in counts.items():
            self._constants += (own := [sp.Dummy() for _ in range(count)])
            found[ratio] = sp.Add(*(c * self._n**k for k, c in enumerate(own)))
        return found

    def _degree(self, cell: Cell) -> int:
        """That of the reward."""
        rest = self._gaps[cell].xreplace(dict.fromkeys(self._gaps[cell].atoms(self._unknown), 0))
        return len(coefficients(rest, self._n)) - 1 if rest != 0 else 0

    def _base(self, cell: Cell) -> Expr:
        """The level at which each power is 1."""
        first = cell[self._axis][0]
        return (
            sp.S.Zero if first.is_Integer and first <= 2 else first.as_coeff_Add()[1] or first - 1
        )

    def _extended(self, cell: Cell, level: Expr) -> Expr:
        """The trial of a cell at a level. A power with a symbol in its exponent gets a name."""
        whole, rest = (level - self._base(cell)).as_coeff_Add()
        total = sp.S.Zero
        for ratio, polynomial in self._parts.get(cell, {}).items():
            power = ratio**rest
            power = power if power == 1 else self._powers.setdefault(power, sp.Dummy())
            total += polynomial.xreplace({self._n: level}) * ratio**whole * power
        return total

    def _at(self, state: State) -> Expr:
        cell = self._cutter.around(self._parts, cell_of(state))
        return self._extended(cell, state[self._axis]) if cell else sp.S.Zero

    def _throughout(self, cell: Cell) -> Iterator[Expr]:
        """The equation of a wide cell, for each ratio and each power of the level."""
        gap, n = self._gaps[cell], self._n
        constant = gap.xreplace({term: 0 for term, _, _ in self._shifts(cell)})
        resets = {term: self._at(term.args) for term in constant.atoms(self._unknown)}
        for ratio in self._parts[cell]:
            terms = {
                term: self._parts.get(other, {}).get(ratio, sp.S.Zero).xreplace({n: n + k})
                * ratio**k
                for term, other, k in self._shifts(cell)
            }
            own = gap.xreplace(terms) - constant + (constant.xreplace(resets) if ratio == 1 else 0)
            yield from coefficients(own, n) if own != 0 else ()

    def _at_its_ends(self, cell: Cell) -> Iterator[Expr]:
        """A formula must serve for the states just outside its span that the equations speak of."""
        first, last = cell[self._axis]
        for term, other, step in self._shifts(cell):
            beyond = () if last is sp.oo else (last + k for k in range(1, step + 1))
            for level in (*(first - k for k in range(1, 1 - step)), *beyond):
                state = tuple(n.xreplace({self._n: level - step}) for n in term.args)
                yield self._extended(other, level) - self._at(state)

    def _solution(self, gaps: Sequence[Expr]) -> dict[Symbol, Expr]:
        if len(self._constants) > _MOST_UNKNOWNS:
            raise Unsupported(f"its low levels have over {_MOST_UNKNOWNS} unknowns")
        ratios = (ratio for own in self.ratios.values() for ratio in own)
        surds = {ratio.value: ratio.terms for ratio in ratios if len(ratio.terms) > 2}
        parts = {leaf for gap in chain(gaps, *surds.values()) for leaf in leaves(gap)}
        tower = Tower(Field(*parts - {*self._constants, *surds}))

        def number(expr: Expr) -> Algebraic:
            if expr in surds:
                return tower.with_root(expr, surds[expr])
            if not expr.has(*surds):
                return tower(expr)
            if expr.is_Pow:
                power = reduce(mul, [number(expr.base)] * abs(int(expr.exp)))
                return power if expr.exp > 0 else tower.one / power
            return reduce(add if expr.is_Add else mul, map(number, expr.args))

        zeros = dict.fromkeys(self._constants, sp.S.Zero)
        rows = [[*map(gap.diff, self._constants), -gap.xreplace(zeros)] for gap in gaps]
        reduced = solved([[*map(number, row)] for row in rows])
        if len(self._constants) in reduced:
            raise Unsupported("no sum of powers solves its equations")
        return zeros | {
            self._constants[k]: row[-1].expression(tower.field) for k, row in reduced.items()
        }

    def _written(self, cell: Cell, values: Mapping[Symbol, Expr]) -> Expr:
        powers = {name: power for power, name in self._powers.items()}
        terms = []
        for ratio, polynomial in self._parts[cell].items():
            weight = factored(polynomial.xreplace(values))
            # A factor of the weight may go into the power.
            shifts = (0,) if ratio == 1 else (0, 1, -1, 2, -2)
            shift = min(shifts, key=lambda k: length(factored(weight / ratio**k)) + 2 * abs(k))
            exponent = self._n - self._base(cell) + shift
            terms.append(factored(weight / ratio**shift).xreplace(powers) * ratio**exponent)
        return sp.Add(*terms)
