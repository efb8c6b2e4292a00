"""A service of which only the mean and the variance are known."""

from __future__ import annotations

from typing import NoReturn

from sympy import Basic, Expr

from symq.errors import SymqError
from symq.kernel.facts import relation
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.laws.law import MEANS
from symq.models.laws.services import ServiceLaw

WHY_NO_MORE = (
    "many laws share this mean and variance of service, and they differ in all but the means; name "
    "a family for more, as in gamma(mean=..., std=...)"
)


class General(ServiceLaw):
    """It gives the means of M/G/1, by the formula of Pollaczek and Khinchine."""

    checks = {"mean": inputs.positive, "var": inputs.nonnegative}
    method, takes_moments = MEANS, True

    def __init__(self, mean: Unchecked, var: Unchecked = None, *, std: Unchecked = None) -> None:
        super().__init__(mean, var if std is None else inputs.nonnegative("General: std", std) ** 2)

    def conditions(self) -> list[Basic]:
        mean, variance = self.parameters.values()
        return [relation(mean, ">", 0), relation(variance, ">=", 0)]

    def _moment(self, order: Expr) -> Expr:
        mean, variance = self.parameters.values()
        if order not in (1, 2):
            self._unknown()
        return mean if order == 1 else mean**2 + variance

    def _unknown(self, *_: object, **__: object) -> NoReturn:
        raise SymqError(WHY_NO_MORE)

    in_scipy = _draw = _beyond = sampler = _unknown
    _pdf = _lst = property(_unknown)
