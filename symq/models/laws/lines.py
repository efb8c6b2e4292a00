"""The closed forms at given rates, which may repeat.

A sum of alpha_m f(mu_m) is a divided difference of f(mu)/mu. So where rates coincide it has a
limit, in which each residue of the transform of one round weighs a derivative of that function.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from math import comb
from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr, Indexed

from symq import formulas
from symq.errors import SymqError
from symq.formulas.closed import ClosedForms
from symq.formulas.stable import homogeneous
from symq.kernel.terms import (
    DerivativeAt,
    IntegralOver,
    ProductOver,
    Quantity,
    SumOver,
    rebuild,
    split,
    substitute,
)
from symq.models.inputs import Symbols
from symq.models.laws.law import Law, Owner, S, Values, X
from symq.models.laws.taylor import taylor
from symq.notation.authoring.sums import INDEX, summed
from symq.transforms import merged, residues

if TYPE_CHECKING:
    from symq.numeric.continuous import NumericLaw


class Stations:
    """Evaluates formulas for M stations at some rates and some values of their other symbols."""

    def __init__(self, rates: Callable[[], Sequence[Expr]]) -> None:
        self._find_rates = rates
        self.may_round = False  # fractions of thousands of digits, which are slow to add

    @cached_property
    def rates(self) -> list[Expr]:
        return list(self._find_rates())

    @cached_property
    def weights(self) -> dict[Expr, list[Expr]]:
        """For each different rate, the coefficients of 1/(s + rate)^k in the transform of a
        round."""
        orders = Counter(merged(self.rates))
        scale = sp.Mul(*self.rates)
        return {rate: [scale * residue for residue in residues(orders, rate)] for rate in orders}

    def name_weights(self, symbols: Symbols) -> dict[sp.Symbol, Expr]:
        """From now on formulas have a name for the weight of each Erlang law in a round."""
        meanings: dict[sp.Symbol, Expr] = {}
        for rate, weights in self.weights.items():
            for k, weight in enumerate(weights):
                name = symbols.spare(f"alpha{len(meanings) + 1}")
                meanings[name], weights[k] = weight / rate ** (k + 1), name * rate ** (k + 1)
        return meanings

    def __call__(self, formula: Expr, values: Mapping[Expr, Expr]) -> Expr:
        if formula in values:
            return values[formula]
        if isinstance(formula, Indexed):
            return self.rates[self(formula.indices[0], values) - 1]
        if formula == formulas.M:
            return sp.Integer(len(self.rates))
        if isinstance(formula, Quantity):
            return self(formula.unfolded(), values)
        if isinstance(formula, SumOver) and formula.high == formulas.M:
            return self._over_stations(formula, values)
        if isinstance(formula, SumOver | ProductOver):
            return self._ranged(formula, values)
        if isinstance(formula, DerivativeAt):
            order, variable = self(formula.order, values), sp.Dummy()
            if not order.is_Integer:
                raise SymqError(f"this moment has no closed form in {order}; give a whole number")
            value = self(formula.body, {**values, formula.variable: variable})
            return sp.factorial(order) * taylor(value, variable, formula.point, order + 1)[-1]
        if isinstance(formula, IntegralOver):
            return sp.Integral(self(formula.body, values), (formula.variable, *formula.outside))
        return rebuild(formula, lambda part: self(part, values))

    def _ranged(self, formula: Expr, values: Mapping[Expr, Expr]) -> Expr:
        low, high = self(formula.low, values), self(formula.high, values)
        if not high.is_Integer:
            # The only sum of symbolic length is that of y^n / n!, from n = 0.
            y = self(formula.body, {**values, formula.variable: sp.S.One})
            return sp.exp(y) * sp.uppergamma(high + 1, y) / sp.factorial(high)
        indices = map(sp.Integer, range(low, high + 1))
        terms = (self(formula.body, {**values, formula.variable: k}) for k in indices)
        return sp.Add(*terms) if isinstance(formula, SumOver) else sp.Mul(*terms)

    def _over_stations(self, formula: SumOver, values: Mapping[Expr, Expr]) -> Expr:
        m, rate = formula.variable, sp.Dummy("mu", positive=True)
        c_weight = substitute(formulas.c_from_alpha, {formulas.m: m})
        body = formula.body.xreplace({formulas.c_weight(m): c_weight})
        # Factors that are the same at every station are worked out once, outside.
        body = body.replace(formulas.beta, lambda *args: formulas.beta(*args).unfolded())
        body = body.xreplace({formulas.rho(m): formulas.rho(m).unfolded(), formulas.alpha(m): 1})
        outside, inside = split(body, m)
        term = self(inside.xreplace({formulas.mu[m]: rate}), {**values, rate: rate})
        base, exponent = term.as_base_exp()
        if base == rate and exponent.is_Integer and exponent < 0 and self._is_short(-exponent):
            return self(outside, values) * self._polynomial(-exponent)
        scale, terms = self(outside, values), self._confluent(term / rate, rate)
        return sp.Add(*(scale * t for t in terms)) if scale.is_Number else scale * sp.Add(*terms)

    def _is_short(self, degree: Expr) -> bool:
        """Whether G is better as a polynomial, which also holds where symbols turn out equal."""
        is_symbolic = not all(rate.is_Rational for rate in self.rates)
        return is_symbolic and comb(int(degree) + len(self.rates) - 1, int(degree)) <= 60

    def _polynomial(self, degree: Expr) -> Expr:
        """G. With two different rates it is a geometric sum, which may have a shorter form."""
        orders = Counter(merged(self.rates))
        if len(orders) != 2:
            return homogeneous(int(degree), [1 / rate for rate in self.rates])
        shares = zip(orders.items(), (INDEX, degree - INDEX), strict=True)
        ways = (sp.rf(n + 1, k - 1) / sp.factorial(k - 1) / rate**n for (rate, k), n in shares)
        return summed(sp.Mul(*ways), degree)

    def _confluent(self, function: Expr, variable: Expr) -> list[Expr]:
        return [
            self._rounded((-1) ** k * weights[k] * coefficient)
            for rate, weights in self.weights.items()
            for k, coefficient in enumerate(taylor(function, variable, rate, len(weights)))
        ]

    @cached_property
    def _digits(self) -> int:
        """Enough for the weights to cancel."""
        sizes = (w / rate ** (k + 1) for rate, ws in self.weights.items() for k, w in enumerate(ws))
        largest = max(abs(size.as_coeff_Mul()[0]) for size in sizes)
        return 40 + 6 * len(self.rates) + int(largest).bit_length() // 3

    def _rounded(self, term: Expr) -> Expr:
        number, rest = term.as_coeff_Mul(rational=True)
        is_long = self.may_round and max(abs(number.p), number.q).bit_length() > 3000
        return number.evalf(self._digits) * rest if is_long else term


class StationLaw(Law):
    """A law of a cyclic or tandem network: its closed forms, and its numeric function."""

    def __init__(
        self,
        title: str,
        owner: Owner,
        stations: Stations,
        forms: ClosedForms,
        values: Mapping[Expr, Expr],
        numeric: Callable[[Values], NumericLaw],
    ) -> None:
        super().__init__(title, owner, numeric)
        self.forms, self.values, self.stations = forms, values, stations

    def _evaluate(self, formula: Expr, order: Expr | None = None) -> Expr:
        variables = {formulas.s: S, formulas.x: X, formulas.k: order}
        return self.stations(formula, {**self.values, **variables})

    _lst = cached_property(lambda self: self._evaluate(self.forms.transform))
    _pdf = cached_property(lambda self: self._evaluate(self.forms.density))
    _sf = cached_property(lambda self: self._evaluate(self.forms.survival))

    def _cumulant(self, order: int) -> Expr | None:
        """Where the transform is a product, each factor adds its own."""
        if not isinstance(self.forms.transform, ProductOver):
            return None
        factors = (factor for factor in sp.Mul.make_args(self._lst) if factor.has(S))
        terms = (sp.log(factor).diff(S, order).xreplace({S: 0}) for factor in factors)
        return sp.Add(*((-1) ** order * term for term in terms))

    def _var(self) -> Expr:
        return self._cumulant(2) or super()._var()

    def _moment(self, order: Expr) -> Expr:
        if order == 1 and (mean := self._cumulant(1)):
            return mean
        # The open network's formula leaves out the atom, which counts only at order 0.
        has_atom = self.forms is formulas.open_time_to_empty and not order.is_positive
        moment = self._evaluate(self.forms.moment, order)
        return sp.Piecewise((1, sp.Eq(order, 0)), (moment, True)) if has_atom else moment
