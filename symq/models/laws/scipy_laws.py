"""Service laws, and the laws derived from them, as frozen `scipy.stats` distributions."""

from collections.abc import Callable, Sequence
from functools import cache
from threading import RLock
from typing import SupportsFloat

import mpmath
import numpy as np
import sympy as sp
from numpy import ndarray
from scipy import optimize, stats
from scipy.stats.distributions import rv_frozen

from symq.errors import SymqError
from symq.models.laws.law import Law, X

_ONE_AT_A_TIME = RLock()  # SymPy and mpmath raise a context's precision while they work


def completed(frozen: rv_frozen, law: Law) -> rv_frozen:
    """Add what SciPy lacks, and take the moments from the exact law."""

    def transform(s: float) -> float:
        if s < 0:
            raise SymqError(f"lst: s is {s:g}; give s >= 0")
        with _ONE_AT_A_TIME:
            return s if s != s else float(sp.re(law.lst(s).evalf(17)))

    frozen.lst = lambda s: np.vectorize(transform, otypes=[float])(np.asarray(s, dtype=float))[()]
    frozen.moment = lambda order: float(law.moment(order))
    frozen.mean, frozen.var = lambda: float(law.mean()), lambda: float(law.var())
    frozen.std = lambda: float(sp.sqrt(law.var()))
    frozen.integrated_tail = lambda n=1: _by_formulas(law.integrated_tail(n))
    frozen.length_biased = lambda: _by_formulas(law.length_biased())
    return frozen


def point_mass(value: float) -> rv_frozen:
    class PointMass(stats.rv_continuous):
        def _pdf(self, x: ndarray) -> ndarray:
            return np.full_like(x, np.inf)

        def _ppf(self, q: ndarray) -> ndarray:
            return np.full_like(q, value)

        def sf(self, x: ndarray, *_: object) -> ndarray:
            return 1 - self.cdf(x)  # SciPy's is 1 at the start of any support

        def logsf(self, x: ndarray, *_: object) -> ndarray:
            with np.errstate(divide="ignore"):
                return np.log(self.sf(x))

    return PointMass(a=value, b=value)()


def named(family: str, parameters: Sequence[SupportsFloat]) -> rv_frozen:
    """A uniform law of no width is a fixed time."""
    values = [*map(float, parameters)]
    is_fixed = family == "uniform" and not values[1]
    return point_mass(values[0]) if is_fixed else getattr(stats, family)(*values)


def _precisely(formula: sp.Expr) -> Callable[[ndarray], ndarray]:
    """The formula on arrays, with enough digits for its terms to cancel down to 1e-300."""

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
            rough = at_precision(50)(x)
            return max(rough if abs(rough) > 1e-25 else at_precision(350)(x), 0.0)

    return np.vectorize(value, otypes=[float])


def _by_formulas(law: Law) -> rv_frozen:
    if law.pdf(X).has(sp.DiracDelta):
        return completed(point_mass(float(law.mean())), law)
    pdf, cdf, sf = (_precisely(method(X)) for method in (law.pdf, law.cdf, law.sf))

    def solve(tail: Callable[[ndarray], ndarray], target: float, sign: int) -> float:
        def excess(log_x: float) -> float:
            return sign * (float(tail(np.exp(log_x))) - target)

        low, high = -1.0, 1.0
        while excess(low) > 0 and low > -700:
            low = max(2 * low, -700)
        while excess(high) < 0 and high < 700:
            high = min(2 * high, 700)
        if excess(low) > 0 or excess(high) < 0:
            return 0.0 if excess(low) > 0 else np.inf
        return float(np.exp(optimize.brentq(excess, low, high, xtol=1e-14, maxiter=500)))

    class ByFormulas(stats.rv_continuous):
        def _pdf(self, x: ndarray) -> ndarray:
            return np.where(np.isinf(x), 0, pdf(np.where(np.isinf(x), 1, x)))

        def _cdf(self, x: ndarray) -> ndarray:
            return cdf(x)

        def _sf(self, x: ndarray) -> ndarray:
            return sf(x)

        def _ppf(self, q: ndarray) -> ndarray:
            return np.vectorize(solve, otypes=[float])(cdf, q, 1)

        def _isf(self, q: ndarray) -> ndarray:
            return np.vectorize(solve, otypes=[float])(sf, q, -1)

    return completed(ByFormulas(a=0)(), law)
