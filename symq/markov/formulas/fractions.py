"""A finite chain's equations in FLINT's polynomials, by elimination without fractions.

After Bareiss, each new equation is divided by the pivots that both of its parents hold. So the
polynomials stay as small as minors, and hardly any greatest common divisor is needed.
"""

from collections.abc import Mapping, Sequence
from functools import reduce

import sympy as sp
from flint import fmpz_mpoly
from sympy import Expr

from symq.kernel.chains import State
from symq.kernel.polynomials import Field, Ratio
from symq.markov.formulas.conditions import NoFormula
from symq.markov.formulas.tables import Rates, Table, cheapest, reversed_links

_MOST_TERMS, _MOST_WORK = 8000, 3e8  # of a pivot, and the pairs of terms that are multiplied
_GIVEN: State = ()  # the key of an equation's constant
Equation = dict[State, fmpz_mpoly]  # its terms add up to 0


class TooLong(NoFormula):
    def __init__(self) -> None:
        super().__init__("it is too long to write as one fraction; `symq solve` gives it in steps")


def _common_multiple(polynomials: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
    return reduce(lambda a, b: a * (b / a.gcd(b)), polynomials)


def _without(common: fmpz_mpoly, equation: Equation) -> tuple[Equation, fmpz_mpoly]:
    """It is divided by as much of a likely factor as it has. Two pivots may be alike by chance."""
    while True:
        parts = {key: divmod(term, common) for key, term in equation.items()}
        if not (rests := [key for key, (_, rest) in parts.items() if not rest.is_zero()]):
            return {key: quotient for key, (quotient, _) in parts.items()}, common
        common = common.gcd(equation[rests[0]])


class Fractions(Field):
    def kept(self, value: Ratio) -> Ratio:
        return value

    def _equations(
        self, rates: Rates, s: Expr, start: Mapping[State, Ratio]
    ) -> dict[State, Equation]:
        """The flow into each state, less the flow out."""
        flows = {j: {_GIVEN: start.get(j, self.zero)} for j in rates}
        for i, row in rates.items():
            flows[i][i] = self(-sp.Add(s, *row.values()))
            for j in (j for j in row if j in rates):
                flows[j][i] = self(row[j])
        found = {}
        for j, terms in flows.items():
            common = _common_multiple([term.bottom for term in terms.values()])
            found[j] = {key: term.top * (common / term.bottom) for key, term in terms.items()}
        return found

    def times(self, rates: Rates, s: Expr, start: Mapping[State, Ratio]) -> Table[Ratio]:
        given = self._equations(rates, s, start)
        weights = self._solved({state: dict(equation) for state, equation in given.items()})
        for equation in given.values():
            if sum((term * weights[key] for key, term in equation.items()), self.zero.top) != 0:
                raise NoFormula("what was found fails the chain's own equations")
        return Table({state: self.of(weights[state]) for state in rates}, self.of(weights[_GIVEN]))

    def _solved(self, equations: dict[State, Equation]) -> Equation:
        """The unknowns, times the determinant, which stands under the constant's key."""
        zero, determinant, steps, work = self.zero.top, self.one.top, [], 0
        users, held = (
            reversed_links(equations | {_GIVEN: {}}),
            dict.fromkeys(equations, determinant),
        )
        while equations:
            k = cheapest(equations, users)
            pivot = (own := equations.pop(k)).pop(k)
            for key in (k, *own):
                del users[key][k]
            for j in users.pop(k):
                other, factor = equations[j], equations[j].pop(k)
                work += (len(pivot) + len(factor)) * sum(map(len, own.values()))
                if len(pivot) > _MOST_TERMS or work > _MOST_WORK:
                    raise TooLong
                keys = {**other, **own}
                new = {
                    key: other.get(key, zero) * pivot - factor * own.get(key, zero) for key in keys
                }
                equations[j], common = _without(held[j].gcd(held[k]), new)
                held[j] = held[j] / common * pivot
                for key in own:
                    users[key][j] = None
            determinant = determinant * pivot / held[k]
            steps.append((k, pivot, own))
        found = {_GIVEN: determinant}
        for k, pivot, own in reversed(steps):
            found[k] = -sum((term * found[key] for key, term in own.items()), zero) / pivot
        return found
