"""A finite chain as named steps, by the elimination of Grassmann, Taksar and Heyman.

Nothing is subtracted, so the steps keep their digits in floating point.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Symbol

from symq.kernel.chains import State
from symq.markov.formulas.tables import Rates, Table, cheapest, reversed_links

_FEW_LETTERS = 3  # of a product that needs no name


class Link(NamedTuple):
    """The value of a state is a constant, plus shares of the values of some earlier states."""

    state: State
    constant: Expr
    shares: Mapping[State, Expr]


class _Stage(NamedTuple):
    """A state that is eliminated: its rate out, its rates to the states that are left, and the time
    spent in it for each unit of time in one of them."""

    state: State
    out: Expr
    onward: Mapping[State, Expr]
    shares: Mapping[State, Expr]


class Steps:
    """Each value that is kept gets a name. Nothing is multiplied out, so nothing swells."""

    def __init__(self) -> None:
        self.meanings: dict[Symbol, Expr] = {}
        self._names: dict[Expr, Symbol] = {}

    def __call__(self, expr: Expr) -> Expr:
        return self.kept(expr) if expr.has(sp.Add) else expr

    def kept(self, value: Expr) -> Expr:
        if (
            len(value.free_symbols) <= _FEW_LETTERS
            and not value.has(sp.Add, sp.Dummy)
            or value.is_Atom
        ):
            return value
        if value not in self._names:
            self._names[value] = name = sp.Dummy("step")
            self.meanings[name] = value
        return self._names[value]

    def expression(self, value: Expr) -> Expr:
        return value

    def _eliminated(self, rates: Rates, s: Expr) -> Iterator[_Stage]:
        rows = {i: {j: self(r) for j, r in row.items() if j in rates} for i, row in rates.items()}
        exits = {i: [r for j, r in row.items() if j not in rates] for i, row in rates.items()}
        leaving = {i: self(sp.Add(s, *own)) for i, own in exits.items()}
        sources = reversed_links(rows)
        while rows:
            onward = rows.pop(k := cheapest(rows, sources))
            out = self.kept(sp.Add(leaving[k], *onward.values()))
            for j in onward:
                del sources[j][k]
            shares = {i: self.kept(rows[i].pop(k) / out) for i in sources.pop(k)}
            yield _Stage(k, out, onward, shares)
            for i, share in shares.items():
                leaving[i] = self.kept(leaving[i] + share * leaving[k])
                for j in (j for j in onward if j != i):
                    rows[i][j] = self.kept(rows[i].get(j, 0) + share * onward[j])
                    sources[j][i] = None

    def forward(self, rates: Rates, s: Expr, start: Mapping[State, Expr]) -> list[Link]:
        """For the solution y of y (s - Q) = start."""
        flows, found = {i: start.get(i, sp.S.Zero) for i in rates}, []
        for k, out, onward, shares in self._eliminated(rates, s):
            found.append(Link(k, own := self.kept(flows[k] / out), shares))
            for j, rate in onward.items():
                flows[j] += own * rate
        return found[::-1]

    def backward(self, rates: Rates, s: Expr, rewards: Mapping[State, Expr]) -> list[Link]:
        """For the solution f of (s - Q) f = rewards."""
        gains, found = dict(rewards), []
        for k, out, onward, shares in self._eliminated(rates, s):
            own = self.kept(gains[k])
            found.append(Link(k, own / out, {j: rate / out for j, rate in onward.items()}))
            for i, share in shares.items():
                gains[i] += share * own
        return found[::-1]

    def solved(self, links: Iterable[Link]) -> dict[State, Expr]:
        found: dict[State, Expr] = {}
        for k, constant, shares in links:
            found[k] = self.kept(sp.Add(constant, *(found[i] * r for i, r in shares.items())))
        return found

    def times(self, rates: Rates, s: Expr, start: Mapping[State, Expr]) -> Table[Expr]:
        return Table(self.solved(self.forward(rates, s, start)), sp.S.One)


def needed(formulas: Iterable[Expr], meanings: Mapping[Symbol, Expr]) -> dict[Symbol, Expr]:
    """The steps that some formulas use, in their order."""
    used = set().union(*(formula.free_symbols for formula in formulas))
    for name in reversed(list(meanings)):
        used |= meanings[name].free_symbols if name in used else set()
    return {name: meaning for name, meaning in meanings.items() if name in used}


def names(taken: Iterable[str]) -> Iterator[Symbol]:
    """t1, t2 and so on, or another letter if a name such as these is taken."""
    stems = {name.rstrip("0123456789") for name in taken if name[-1].isdigit()}
    letter = next(
        stem for k in range(1, len(stems) + 2) for stem in ("t" * k, "w" * k) if stem not in stems
    )
    return sp.numbered_symbols(letter, start=1)
