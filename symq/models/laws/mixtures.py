"""The law of a time that is a sum of modes, each x^k exp(-rate x), and perhaps an atom at 0."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from symq.models.laws.law import Law, Owner, S, Values, X
from symq.transforms import Mode, at, beyond

if TYPE_CHECKING:
    from symq.numeric.continuous import NumericLaw


class Mixture(Law):
    """Its mean is known without the modes. `modes` raises if there is no closed form."""

    def __init__(
        self,
        title: str,
        owner: Owner,
        modes: Callable[[], list[Mode]],
        mean: Callable[[], Expr],
        numeric: Callable[[Values], NumericLaw],
        has_atom: bool = False,
    ) -> None:
        super().__init__(title, owner, numeric)
        self._find_modes, self._find_mean, self._has_atom = modes, mean, has_atom

    modes = cached_property(lambda self: self._find_modes())
    _pdf = cached_property(lambda self: at(self.modes, X))
    _sf = cached_property(lambda self: beyond(self.modes, X))

    @cached_property
    def _lst(self) -> Expr:
        atom = self.cdf(0) if self._has_atom else 0
        return atom + sp.Add(*(mode.moment(0, S) for mode in self.modes))

    def _moment(self, order: Expr) -> Expr:
        if order == 1:
            return self._find_mean()
        moment = sp.Add(*(mode.moment(order) for mode in self.modes))
        may_be_mass = self._has_atom and not order.is_positive
        return sp.Piecewise((1, sp.Eq(order, 0)), (moment, True)) if may_be_mass else moment
