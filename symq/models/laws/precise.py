"""Service laws and the laws derived from them, whose numbers come from their exact formulas."""

from collections.abc import Callable
from functools import cache
from threading import RLock

import mpmath
import numpy as np
import sympy as sp
from numpy import ndarray

from symq.models.laws.law import Law, X, where_finite
from symq.numeric.continuous import NumericLaw
from symq.numeric.families import FamilyLaw

_ONE_AT_A_TIME = RLock()  # SymPy and mpmath raise a context's precision while they work
_USUAL_DIGITS, _MOST_DIGITS = 50, 350  # the latter let terms cancel down to 1e-300


class _Exact(NumericLaw):
    """Its moments, its transform and the laws derived from it are those of the exact `law`."""

    law: Law

    def _moment(self, order: float) -> float:
        with _ONE_AT_A_TIME:
            return float(where_finite(self.law._moment(sp.Rational(order))))

    def mean(self) -> float:
        return float(self.law.mean())

    def var(self) -> float:
        return float(self.law.var())

    def _transform(self, s: float) -> float:
        with _ONE_AT_A_TIME:
            return float(sp.re(self.law.lst(s).evalf(17)))

    def integrated_tail(self, n: int = 1) -> NumericLaw:
        return _ByFormulas(self.law.integrated_tail(n), self, n, least=0.0) if n else self

    def length_biased(self) -> NumericLaw:
        return _ByFormulas(self.law.length_biased(), self, 1, self.least)


class Service(_Exact, FamilyLaw):
    def __init__(self, law: Law, family: str, parameters: list[sp.Expr | int]) -> None:
        super().__init__(family, parameters)
        self.law = law


def _logarithm(formula: sp.Expr) -> Callable[[ndarray], ndarray]:
    """Of a formula that is not negative, on arrays."""

    @cache
    def at_precision(digits: int) -> Callable[[float], float]:
        own = mpmath.MPContext()  # the shared one belongs to the program that calls us
        own.dps = digits
        names = {name: getattr(own, name) for name in dir(mpmath) if hasattr(own, name)}
        function = sp.lambdify(X, formula, [names, "mpmath"])
        return lambda x: float(own.re(function(own.mpf(x or 1e-320))))

    @cache
    def value(x: float) -> float:
        with _ONE_AT_A_TIME:
            rough = at_precision(_USUAL_DIGITS)(x)
            has_cancelled = abs(rough) < 10 ** (-_USUAL_DIGITS / 2)
            return max(at_precision(_MOST_DIGITS)(x) if has_cancelled else rough, 0.0)

    return lambda x: np.log(np.vectorize(value, otypes=[float])(x))


class _ByFormulas(_Exact):
    """Its moment of order k needs the parent's of order k + `steps`."""

    def __init__(self, law: Law, parent: NumericLaw, steps: int, least: float) -> None:
        self.law, self.least, self.most = law, least, parent.most
        self.kinks = np.append(parent.kinks, parent.least)
        self.infinite_order = parent.infinite_order - steps
        self.typical = parent.median()
        self._logs = [_logarithm(method(X)) for method in (law.pdf, law.sf, law.cdf)]

    def log_density(self, x: ndarray) -> ndarray:
        return self._logs[0](x)

    def log_survival(self, x: ndarray) -> ndarray:
        return self._logs[1](x)

    def log_below(self, x: ndarray) -> ndarray:
        return np.where(x > self.least, self._logs[2](x), -np.inf)
