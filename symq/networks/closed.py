"""A closed network of exponential stations, with any routing."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from symq import formulas, inputs
from symq.content.blocks import Block, Text
from symq.errors import SymqError
from symq.inputs import Unchecked
from symq.laws.law import Law, Values
from symq.laws.passage import PassageTime, passage_modes
from symq.laws.stations import Stations
from symq.networks import routing
from symq.networks.answers import Export, Figures
from symq.networks.model import counted
from symq.networks.routed import Means, Network, rounded
from symq.numeric.printer import call_code

if TYPE_CHECKING:
    from numpy import ndarray

    from symq.numeric.frozen import NumericLaw
    from symq.oracles.samples import Piece


class ClosedNetwork(Network):
    """`customers` move by `routing` for ever. `visits` in its place give only the means.

    >>> ClosedNetwork(rates=[1, 2], routing=[[0, 1], [1, 0]], customers=2).throughputs
    [6/7, 6/7]
    """

    kind = "closed"
    path_law = "passage_time"
    totals = ("throughput", "normalizing_constant")

    def __init__(
        self,
        rates: Unchecked,
        routing: Unchecked = None,
        customers: Unchecked = None,
        visits: Unchecked = None,
        stations: Unchecked = None,
    ) -> None:
        super().__init__("rates", rates, stations)
        self.rates = self._each("rates", self._given, inputs.positive)
        if customers is None or (routing is None) == (visits is None):
            raise SymqError("a closed network needs customers, and either routing or visits")
        self.customers = self.symbols(inputs.population("customers", customers))
        self._visits = None if visits is None else self._each("visits", visits, inputs.positive)
        self.moves = None if routing is None else self._read(routing)
        name = self.names.label
        rows = (self.moves or {}).items()
        table = {name(i): {name(j): r for (j, _), r in row.items()} for (i, _), row in rows} or None
        self._keep(rates=self.rates, routing=table, visits=self._visits, customers=self.customers)
        if self.moves is not None:
            self._require_irreducible()

    def _read(self, table: Unchecked) -> routing.Moves:
        moves = routing.read_moves({(0, 0): table}, self.names, self.symbols)
        for i in range(len(self.names)):
            row = moves.get((i, 0), {})
            if (rest := routing.leaving(row)) != 0:
                total, mend = inputs.shown(1 - rest), _as_fractions([*row.values()])
                raise SymqError(
                    f"routing: the row of {self.names.describe(i)} sums to {total}, not 1; {mend}"
                )
        return moves

    def _require_irreducible(self) -> None:
        for backwards in (False, True):
            reached = self.graph.search([0], backwards=backwards)
            for node in (node for node in range(len(self.names)) if node not in reached):
                ends = [self.names.describe(k) for k in (0, node)][:: -1 if backwards else 1]
                raise SymqError(
                    f"routing is not irreducible: no route leads from {ends[0]} to {ends[1]}; "
                    "add one"
                )

    def _traffic(self) -> tuple[list[routing.Node], routing.Moves, dict[routing.Node, Expr]]:
        """With the routes into station 1 cut, and one arrival there, the flows are the visits."""
        assert self.moves is not None
        cut = {i: {j: r for j, r in row.items() if j != (0, 0)} for i, row in self.moves.items()}
        return [(i, 0) for i in range(len(self.names))], cut, {(0, 0): sp.S.One}

    @cached_property
    def visits(self) -> list[Expr]:
        return list(self._visits or routing.solve_exactly(*self._traffic()).values())

    @cached_property
    def _precise_visits(self) -> list[Expr | Fraction]:
        return list(self._visits or routing.solve_precisely(*self._traffic()).values())

    def _constant(self, customers: Expr, twice: int | None = None) -> Expr:
        speeds = [rate / visits for rate, visits in zip(self.rates, self.visits, strict=True)]
        speeds += [] if twice is None else [speeds[twice]]
        return (
            Stations(lambda: speeds)(formulas.normalizing_constant, {formulas.n: customers})
            if customers != 0
            else sp.S.One
        )

    @cached_property
    def normalizing_constant(self) -> Expr:
        return self._constant(self.customers)

    @cached_property
    def throughputs(self) -> list[Expr]:
        rounds = self._constant(self.customers - 1) / self.normalizing_constant
        return [visits * rounds for visits in self.visits]

    @property
    def throughput(self) -> Expr:
        """That of the first station."""
        return self.throughputs[0]

    @property
    def utilizations(self) -> list[Expr]:
        return [flow / rate for flow, rate in zip(self.throughputs, self.rates, strict=True)]

    @cached_property
    def mean_populations(self) -> list[Expr]:
        # Weighting each state by one queue's length is the same as having that station twice.
        return [
            visits / rate * self._constant(self.customers - 1, twice=i) / self.normalizing_constant
            for i, (rate, visits) in enumerate(zip(self.rates, self.visits, strict=True))
        ]

    @property
    def mean_sojourn_times(self) -> list[Expr]:
        return [n / flow for n, flow in zip(self.mean_populations, self.throughputs, strict=True)]

    def mean_values(self) -> tuple[Means[ndarray], float]:
        """The means in floating point, and log G."""
        from symq.numeric.closed import closed_means

        *columns, log_constant = closed_means(
            self.rates, self._precise_visits, self.customers
        ).values()
        return Means(*columns), log_constant

    def _means(self) -> Means[ndarray]:
        return self.mean_values()[0]

    def _flows(self) -> dict[routing.Node, float]:
        return {(i, 0): flow for i, flow in enumerate(self._means().throughputs)}

    def passage_time(self, path: Unchecked) -> Law:
        """The time from joining the first station of an overtake-free path to leaving the last."""
        nodes = self._overtake_free(path)

        def numeric(values: Values) -> NumericLaw:
            from symq.numeric.closed import closed_passage_time

            model, numbers = self.at(values), [node + 1 for node in nodes]
            return closed_passage_time(model.rates, model._precise_visits, model.customers, numbers)

        return PassageTime(
            self.owner("passage_time", path=[*map(self.names.label, nodes)]),
            lambda: passage_modes(self.rates, self.visits, self.customers, nodes),
            lambda: sp.Add(*(self.mean_sojourn_times[k] for k in nodes)),
            numeric,
        )

    @property
    def load(self) -> list[str]:
        return [counted(self.customers, "customer")]

    def title(self, name: str) -> str:
        return super().title(name) + f" at {self.names.describe(0)}" * (name == "throughput")

    def figures(self) -> Figures:
        means, log_constant = self.mean_values()
        totals = {
            "throughput": float(means.throughputs[0]),
            "log_normalizing_constant": log_constant,
        }
        return Figures(totals, {name: column.tolist() for name, column in means._asdict().items()})

    def exports(self) -> Iterator[Export]:
        visits = self.visits if self.unknowns else [*map(rounded, self._precise_visits)]
        arguments = self.rates, visits, self.customers
        means = call_code("closed_means", *arguments)
        numbers = [node + 1 for node in self.path.nodes] if self.path else []
        law = call_code("closed_passage_time", *arguments, path=numbers)
        yield from self._exports({name: f"{means}[{name!r}]" for name in self.columns}, law)
        yield Export("log_normalizing_constant", "log G.", f"{means}['log_normalizing_constant']")

    def _worked_transform(self, nodes: list[int]) -> Iterator[Block | Text]:
        yield (
            r"""Nobody can overtake on it. So the transform of its time $T$ is $G_s(N-1) /
            G(N-1)$ times the product of $\mu_j / (\mu_j + s)$ over the path, where $G_s$ has
            $v_j / (\mu_j + s)$ in place of the demand $v_j / \mu_j$ there
            (overtaking/closed-passage). Take its partial fractions."""
        )

    def samples(self, cycles: int, seed: int, all_laws: bool = False) -> Iterator[Piece]:
        self.graph  # noqa: B018 - visits alone cannot be simulated
        means, customers = self._means(), int(self.customers)
        each = means.throughputs.sum() / means.throughputs[means.utilizations.argmax()]
        warm_up = int(each * (1000 + min(4 * customers**2, 200 * customers)))
        return self._samples(
            cycles, seed, all_laws, means.throughputs[0], warm_up, customers=customers
        )


def _as_fractions(row: list[Expr]) -> str:
    if row and all(chance.is_Rational for chance in row):
        near = [Fraction(chance.p, chance.q).limit_denominator(20) for chance in row]
        if sum(near) == 1 and all(abs(a - b) < 0.006 for a, b in zip(near, row, strict=True)):
            return "write fractions such as thirds in quotes: " + ", ".join(
                f'"{chance}"' for chance in near
            )
    return 'nobody leaves a closed network, so make it 1; a third is written "1/3"'
