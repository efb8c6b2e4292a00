"""The service laws. Most are families of `scipy.stats`."""

from math import gamma

import numpy as np
from numpy import ndarray

from symq.numeric.checks import Unchecked
from symq.numeric.continuous import NumericLaw


class FixedTime(NumericLaw):
    atom = 1.0

    def __init__(self, value: Unchecked) -> None:
        self.least = self.most = float(value)

    def log_density(self, x: ndarray) -> ndarray:
        return np.full(x.shape, -np.inf)

    log_survival = log_below = log_density

    def mean(self) -> float:
        return self.least

    def length_biased(self) -> NumericLaw:
        return self


class FamilyLaw(NumericLaw):
    def __init__(self, family: str, parameters: Unchecked) -> None:
        from scipy import stats

        self.scipy = getattr(stats, family)(*map(float, parameters))
        self.least, self.most = map(float, self.scipy.support())
        self.infinite_order = float(parameters[0]) if family == "pareto" else np.inf

    def log_density(self, x: ndarray) -> ndarray:
        return self.scipy.logpdf(x)

    def log_survival(self, x: ndarray) -> ndarray:
        return self.scipy.logsf(x)

    def log_below(self, x: ndarray) -> ndarray:
        return self.scipy.logcdf(x)

    def _solve(self, target: ndarray, rises: bool) -> ndarray:
        return self.scipy.ppf(np.exp(target)) if rises else self.scipy.isf(np.exp(target))

    def mean(self) -> float:
        return float(self.scipy.mean())

    def var(self) -> float:
        return float(self.scipy.var()) if self.infinite_order > 2 else np.inf

    def entropy(self) -> float:
        return float(self.scipy.entropy())


class ExponentialMixture(NumericLaw):
    """The parameters are the probabilities of its phases, and then their rates."""

    def __init__(self, parameters: Unchecked) -> None:
        chances, rates = np.reshape([*map(float, parameters)], (2, -1))
        self._chances, self._rates = chances[chances > 0], rates[chances > 0]
        self.typical = self.mean()

    def _mixed(self, logs: ndarray) -> ndarray:
        return np.logaddexp.reduce(np.log(self._chances) + logs, axis=-1)

    def log_density(self, x: ndarray) -> ndarray:
        return self._mixed(np.log(self._rates) - np.multiply.outer(x, self._rates))

    def log_survival(self, x: ndarray) -> ndarray:
        return self._mixed(-np.multiply.outer(x, self._rates))

    def log_below(self, x: ndarray) -> ndarray:
        return self._mixed(np.log(-np.expm1(-np.multiply.outer(x, self._rates))))

    def _moment(self, order: float) -> float:
        return float(gamma(order + 1) * self._chances @ self._rates**-order)

    def mean(self) -> float:
        return self._moment(1.0)

    def var(self) -> float:
        return self._moment(2.0) - self.mean() ** 2


def service_time(family: str, parameters: Unchecked) -> NumericLaw:
    """A uniform law of no width is a fixed time."""
    if family == "hyperexponential":
        return ExponentialMixture(parameters)
    is_fixed = family == "uniform" and not parameters[1]
    return FixedTime(parameters[0]) if is_fixed else FamilyLaw(family, parameters)
