"""A service that is exponential, at a rate which is drawn at random."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError
from symq.kernel.facts import relation
from symq.kernel.rational import lowest_terms
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.laws.law import S, X
from symq.models.laws.services import ServiceLaw, Shape
from symq.transforms import Mode, at, beyond

if TYPE_CHECKING:
    from numpy import ndarray
    from numpy.random import Generator

_MOST_PHASES = 50


def _listed(field: str, values: Unchecked) -> list[Unchecked]:
    return [values] if isinstance(values, Expr) else inputs.listed(field, values, each="phase")


def _probabilities(field: str, values: Unchecked) -> tuple[Expr, ...]:
    chances = tuple(inputs.nonnegative(field, p) for p in _listed(field, values))
    if (total := lowest_terms(sp.Add(*chances))) != 1:
        raise SymqError(
            f"{field} sum to {inputs.shown(total)}, not 1; a third is written 1/3, and the last of "
            "two as 1 - p"
        )
    return chances


def _rates(field: str, values: Unchecked) -> tuple[Expr, ...]:
    rates = _listed(field, values)
    if len(rates) > _MOST_PHASES:
        raise SymqError(f"{field} lists {len(rates)} phases; the limit is {_MOST_PHASES}")
    return tuple(inputs.positive(field, rate) for rate in rates)


class Hyperexponential(ServiceLaw):
    """With each of the `probabilities`, it is exponential at the rate in the same place. Given its
    `mean` and `std`, it has two phases that add equal parts to the mean.

    >>> Hyperexponential(mean=1, std=10).var()
    100
    """

    checks = {"probabilities": _probabilities, "rates": _rates}
    takes_moments = True

    def __init__(
        self,
        probabilities: Unchecked = None,
        rates: Unchecked = None,
        *,
        mean: Unchecked = None,
        std: Unchecked = None,
    ) -> None:
        super().__init__(probabilities, rates, mean=mean, std=std)
        if len(self.probabilities) != len(self.rates):
            raise SymqError(
                f"Hyperexponential: there are {len(self.probabilities)} probabilities and "
                f"{len(self.rates)} rates; give one of each for every phase"
            )
        pairs = zip(self.probabilities, self.rates, strict=True)
        self._modes = [Mode(chance * rate, sp.S.Zero, rate) for chance, rate in pairs]

    def _fitted(self, mean: Expr, std: Expr) -> Iterable[Expr]:
        if inputs.as_if_positive(std - mean).is_negative:
            raise SymqError(
                f"Hyperexponential: std is {inputs.shown(std)}, and cannot be below the mean, "
                f"{inputs.shown(mean)}; a gamma law can have a smaller one"
            )
        gap = sp.sqrt(lowest_terms((std**2 - mean**2) / (std**2 + mean**2)))
        chances = (1 + gap) / 2, (1 - gap) / 2
        return chances, tuple(2 * chance / mean for chance in chances)

    def conditions(self) -> list[Basic]:
        if "mean" in self.parameters:
            mean, std = self.parameters.values()
            return [*super().conditions(), relation(std, ">=", mean)]
        chances = (relation(chance, ">=", 0) for chance in self.probabilities)
        return [*chances, *(relation(rate, ">", 0) for rate in self.rates)]

    def _without_root(self, total: Expr) -> Expr:
        """Two phases that were fitted differ only in the sign of a root, which then cancels."""
        if "mean" not in self.parameters:
            return total
        top, bottom = (sp.expand(side) for side in sp.fraction(sp.together(total)))
        return lowest_terms(top / bottom)

    _pdf = cached_property(lambda self: at(self._modes, X))

    @cached_property
    def _lst(self) -> Expr:
        return self._without_root(sp.Add(*(mode.moment(0, S) for mode in self._modes)))

    def _beyond(self, order: int) -> Expr:
        return beyond((mode._replace(power=sp.Integer(order)) for mode in self._modes), X)

    def _moment(self, order: Expr) -> Expr:
        total = sp.Add(*(mode.moment(order) for mode in self._modes))
        return self._without_root(total) if order.is_Integer else total

    def in_scipy(self) -> tuple[str, list[Expr | int]]:
        return "hyperexponential", [*self.probabilities, *self.rates]

    def _draw(self, source: Generator, size: Shape, *values: float) -> ndarray:
        chances, rates = values[: len(self.rates)], values[len(self.rates) :]
        return source.exponential(size=size) / source.choice(rates, size, p=chances)
