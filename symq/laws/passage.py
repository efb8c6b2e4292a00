"""The time along an overtake-free path of a closed network."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr

from symq.algebra.transforms import Mode, at, beyond, merged
from symq.errors import SymqError
from symq.kernel.polynomials import Field, Ratio
from symq.kernel.rational import in_one_field
from symq.laws.law import Law, Owner, S, Values, X

if TYPE_CHECKING:
    from symq.numeric.frozen import NumericLaw


class PassageTime(Law):
    """A sum of modes, with a mean that is known without them."""

    def __init__(
        self,
        owner: Owner,
        modes: Callable[[], list[Mode]],
        mean: Callable[[], Expr],
        numeric: Callable[[Values], NumericLaw],
    ) -> None:
        super().__init__("passage time", owner)
        self._find_modes, self._find_mean, self._build = modes, mean, numeric

    modes = cached_property(lambda self: self._find_modes())
    _lst = cached_property(lambda self: sp.Add(*(mode.moment(0, S) for mode in self.modes)))
    _pdf = cached_property(lambda self: at(self.modes, X))
    _sf = cached_property(lambda self: beyond(self.modes, X))

    def _moment(self, order: Expr) -> Expr:
        if order == 1:
            return self._find_mean()
        return sp.Add(*(mode.moment(order) for mode in self.modes))

    def _numeric(self, values: Values) -> NumericLaw:
        return self._build(values)


def passage_modes(
    rates: Sequence[Expr], visits: Sequence[Expr], customers: Expr, nodes: Sequence[int]
) -> list[Mode]:
    """The transform is the product of mu_j/(mu_j + s) over the path, times G_s(N-1)/G(N-1), where
    G_s has v_j/(mu_j + s) in place of v_j/mu_j on the path. This is Buzen's recursion, with each
    G_s(k) kept in partial fractions."""
    if not customers.is_Integer:
        raise SymqError(
            f"customers is {customers}; this law has no closed form in it, so give a number"
        )
    poles = merged(rates[k] for k in nodes)
    field, _ = in_one_field(*poles, *rates, *visits)
    constants = [field.one] + [field.zero] * (customers - 1)
    for k in set(range(len(rates))) - set(nodes):
        for n in range(1, len(constants)):
            constants[n] += constants[n - 1] * field(visits[k] / rates[k])
    # A value is a constant, under the key None, and coefficients of 1/(s + pole)^1, ^2, ...
    row: list[Fractions] = [{None: [constant]} for constant in constants]
    for node, pole in zip(nodes, poles, strict=True):
        for n in range(len(row)):
            fewer = _scaled(row[n - 1], field(visits[node])) if n else {}
            row[n] = _over(_added(_scaled(row[n], field(pole)), fewer, field.zero), pole, field)
    mass = sum(w / field(pole) ** (k + 1) for pole, ws in row[-1].items() for k, w in enumerate(ws))
    return [
        Mode(field.expression(weight / mass) / sp.factorial(k), sp.Integer(k), pole)
        for pole, weights in row[-1].items()
        for k, weight in enumerate(weights)
        if weight
    ]


Fractions = dict[Expr | None, list[Ratio]]


def _scaled(value: Fractions, factor: Ratio) -> Fractions:
    return {pole: [weight * factor for weight in weights] for pole, weights in value.items()}


def _added(left: Fractions, right: Fractions, zero: Ratio) -> Fractions:
    return {
        pole: [
            a + b for a, b in zip_longest(left.get(pole, []), right.get(pole, []), fillvalue=zero)
        ]
        for pole in {**left, **right}
    }


def _over(value: Fractions, new: Expr, field: Field) -> Fractions:
    """The value divided by s + new."""
    result, residue = {}, value.get(None, [field.zero])[0]
    for pole, weights in value.items():
        if pole not in (None, new):
            divided = [field.zero]
            for weight in reversed(weights):
                divided.append((weight - divided[-1]) / (field(new) - field(pole)))
            result[pole], residue = divided[:0:-1], residue - divided[-1]
    return result | {new: [residue, *value.get(new, [])]}
