"""The M/G/1 queue, from the integral equation of its wait.

With F the tail of a service, V(x) = P(W > x) and its density w solve
    V(x) = lam * (integral of F from x on) + lam * (integral of V(x - y) F(y) from 0 to x),
    w(x) = lam * (1 - rho) * F(x)          + lam * (integral of w(x - y) F(y) from 0 to x).
Neither subtracts. Both are found as Chebyshev series on panels, one panel after the other.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations_with_replacement
from threading import Lock

import numpy as np
from numpy import ndarray
from numpy.polynomial import chebyshev, legendre

from symq.errors import SymqError
from symq.numeric.checks import Unchecked, positive
from symq.numeric.counts import Discrete
from symq.numeric.frozen import elementwise
from symq.numeric.plain import PlainLaw

_DEGREE = 16
_POINTS = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_FIT = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(14)
_SMALLEST = 1e-295
_HIGHEST_GENERAL_LOAD = 0.9999
Curve = Callable[[ndarray], ndarray]


def _gauss(low: ndarray, high: ndarray) -> tuple[ndarray, ndarray]:
    """Nodes and weights, with a row for each piece."""
    half = (high - low)[:, None] / 2
    return low[:, None] + half * (1 + _GAUSS), half * _GAUSS_WEIGHTS


class _Service:
    """A family of `scipy.stats`. A uniform law of no width is a fixed time."""

    def __init__(self, family: str, parameters: tuple[float, ...]) -> None:
        from scipy import stats

        self.fixed = parameters[0] if family == "uniform" and not parameters[1] else None
        self._law = getattr(stats, family)(*parameters)
        self.moments, ends, quantiles = [parameters[0] ** k for k in (1, 2, 3)], parameters[:1], []
        if not self.fixed:
            mean, var, skew = map(float, self._law.stats("mvs"))
            third = skew * var**1.5 + 3 * mean * var + mean**3
            self.moments = [m if m >= 0 else np.inf for m in (mean, var + mean**2, third)]
            ends = tuple(end for end in self._law.support() if 0 < end < np.inf)
            near = np.array([1e-15, 1e-10, 1e-6, 1e-3, 0.03, 0.2, 0.5])
            quantiles = [
                *self._law.ppf(near),
                *self._law.isf([*near, *10.0 ** -np.arange(20, 301, 5)]),
            ]
        self.start = self.fixed or float(self._law.support()[0])
        sums = (sum(c) for k in range(1, 7) for c in combinations_with_replacement(ends, k))
        self.kinks = np.unique([*sums, *(k * end for k in range(7, 25) for end in ends)])
        self.end = min(max([*ends, *quantiles]), 1e200)
        least = self.moments[0] * 1e-14
        ladder = least * 3.0 ** np.arange(np.log(self.end / least) / np.log(3))
        marks = np.array([*ends, *quantiles, *ladder[self.cdf(ladder) > 0], self.end])
        self.marks = np.unique([0, *marks[(marks >= least) & (marks <= self.end)]])
        nodes, weights = _gauss(self.marks[:-1], self.marks[1:])
        # Beyond the last mark the tail counts as a power, which a Pareto law's is.
        far = float(self.sf(np.array(self.end))) if family == "pareto" else 0.0
        pieces = np.append(
            (self.sf(nodes) * weights).sum(1), far and far * self.end / (parameters[0] - 1)
        )
        self._beyond = pieces[::-1].cumsum()[::-1]

    def sf(self, x: ndarray) -> ndarray:
        return 1.0 * (x < self.fixed) if self.fixed else self._law.sf(x)

    def cdf(self, x: ndarray) -> ndarray:
        return 1.0 * (x >= self.fixed) if self.fixed else self._law.cdf(x)

    def pdf(self, x: ndarray) -> ndarray:
        return self._law.pdf(x)

    def excess(self, x: ndarray) -> ndarray:
        """The integral of the tail from x on."""
        following = np.minimum(np.searchsorted(self.marks, x), len(self.marks) - 1)
        nodes, weights = _gauss(x, np.maximum(self.marks[following], x))
        return np.where(
            x > self.end, 0, self._beyond[following] + (self.sf(nodes) * weights).sum(1)
        )


def _pieces(
    x: ndarray, edges: ndarray, marks: ndarray
) -> tuple[ndarray, ndarray, ndarray, ndarray]:
    """A rule for the integrals over t + y = x, cut where t is an edge or y a mark: the x of each
    piece, and its t, y and weights. Each half is measured from its own end."""
    halves, half = [], x[:, None] / 2
    for near, far in ((edges, marks), (marks, edges)):
        near = np.broadcast_to(near[near < half.max()], (len(x), (near < half.max()).sum()))
        cuts = np.sort(
            np.clip(np.hstack([0 * half, half, near, x[:, None] - far[far < x.max()]]), 0, half)
        )
        owner, piece = np.nonzero(np.diff(cuts) > 0)
        nodes, weights = _gauss(cuts[owner, piece], cuts[owner, piece + 1])
        halves.append((owner, nodes, x[owner, None] - nodes, weights))
    (first, t, far_y, a), (second, y, far_t, b) = halves
    return np.append(first, second), np.vstack([t, far_t]), np.vstack([far_y, y]), np.vstack([a, b])


class Workload:
    """V and w, out to as far as they have been asked for."""

    def __init__(self, arrival_rate: float, service: _Service) -> None:
        self.arrival_rate, self.service = arrival_rate, service
        self.load = arrival_rate * service.moments[0]
        if not self.load <= _HIGHEST_GENERAL_LOAD + 1e-12:
            raise SymqError(
                f"the load is {self.load:.9g}; the limit with general service is 0.9999"
            )
        self._table = np.zeros(1), np.zeros((0, 2, _DEGREE + 1))  # edges, and two series between
        self._width, self._is_spent, self._lock = service.moments[0], False, Lock()

    @staticmethod
    def _read(edges: ndarray, series: ndarray, t: ndarray) -> ndarray:
        """Each row of t lies in one panel."""
        panel = np.clip(np.searchsorted(edges, t.mean(1), "right") - 1, 0, len(series) - 1)
        low, high = edges[panel, None], edges[panel + 1, None]
        basis = chebyshev.chebvander(np.clip(2 * (t - low) / (high - low) - 1, -1, 1), _DEGREE)
        return np.einsum("pnd,pfd->fpn", basis, series[panel])

    def _panel(self, low: float, high: float) -> ndarray:
        """By collocation. At either end the equation holds as a limit from inside."""
        (edges, series), service = self._table, self.service
        x = low + (high - low) * (1 + _POINTS) / 2
        owner, t, y, weights = _pieces(x, edges, service.marks)
        kept = y.min(1) < service.end
        owner, t, y, weights = owner[kept], t[kept], y[kept], weights[kept]
        weights, is_new = self.arrival_rate * weights * service.sf(y), y.mean(1) < x[owner] - low
        inside = np.clip(x, low * (1 + 1e-15), high * (1 - 1e-15))
        known = self.arrival_rate * np.array(
            [service.excess(x), (1 - self.load) * service.sf(inside)]
        )
        if len(series):
            old = (self._read(edges, series, t[~is_new]) * weights[~is_new]).sum(2)
            known += [np.bincount(owner[~is_new], part, len(x)) for part in old]
        place = 2 * ((x[owner[is_new]] - low)[:, None] - y[is_new]) / (high - low) - 1
        terms = np.einsum("pnd,pn->pd", chebyshev.chebvander(place, _DEGREE), weights[is_new])
        kernel = np.zeros((len(x), _DEGREE + 1))
        np.add.at(kernel, owner[is_new], terms)
        return np.linalg.solve(np.eye(len(x)) - kernel @ _FIT, known.T).T

    def _extend(self) -> None:
        (edges, series), mean = self._table, self.service.moments[0]
        low, kinks = edges[-1], self.service.kinks
        high = min([low + self._width, *kinks[kinks > low * (1 + 1e-12)][:1]])
        while True:
            values = self._panel(low, high)
            fitted = values @ _FIT.T
            error = (
                abs(fitted[:, -2:]).max(1) / np.maximum(values.min(1), _SMALLEST) / [1e-10, 1e-9]
            ).max()
            if error < 1 or high - low < 1e-9 * low + 1e-15 * mean:
                break
            high = low + (high - low) / (2 if low else 256)
        self._width = min(
            (high - low) * (3 if error < 0.01 else 1.2)
            if high - low > 0.4 * self._width or high not in kinks
            else self._width,
            3 * high,
        )
        self._table = np.append(edges, high), np.concatenate([series, fitted[None]])
        is_cut_off = (
            high > self.service.end
            and self.service.excess(np.array([self.service.end])) > _SMALLEST
        )
        self._is_spent = values[0, -1] < _SMALLEST or bool(is_cut_off)

    def table(self, reach: float) -> tuple[ndarray, ndarray]:
        with self._lock:
            while self._table[0][-1] <= reach and not self._is_spent:
                self._extend()
            return self._table

    def __call__(self, t: ndarray) -> ndarray:
        """V and w, each in the shape of t, whose rows each lie in one panel."""
        edges, series = self.table(t.max(initial=0))
        return np.where(t < edges[-1], np.maximum(self._read(edges, series, t), 0), 0)

    def against(self, kernel: Curve, x: ndarray) -> ndarray:
        """The mean of kernel(x - W) where W <= x."""
        result = (1 - self.load) * kernel(x)
        for part in np.array_split(np.arange(len(x)), 1 + len(x) // 64):
            owner, t, y, weights = _pieces(
                x[part], self.table(x[part].max())[0], self.service.marks
            )
            result[part] += np.bincount(owner, (self(t)[1] * kernel(y) * weights).sum(1), len(part))
        return result


class GeneralWait(PlainLaw):
    def __init__(self, workload: Workload) -> None:
        self.workload, self.scale = workload, workload.service.moments[0]
        self.atoms, self.kinks = {0.0: 1 - workload.load}, workload.service.kinks

    def _sf(self, x: ndarray) -> ndarray:
        return self.workload(x[:, None])[0, :, 0]

    def _cdf(self, x: ndarray) -> ndarray:
        return 1 - self._sf(x)

    def _pdf(self, x: ndarray) -> ndarray:
        return self.workload(x[:, None])[1, :, 0]

    def _residual(self, order: int) -> float:
        queue = self.workload
        return queue.arrival_rate * queue.service.moments[order] / (order + 1) / (1 - queue.load)

    def mean(self) -> float:
        return self._residual(1)

    def var(self) -> float:
        return self._residual(1) ** 2 + self._residual(2)


class GeneralSojourn(GeneralWait):
    def __init__(self, workload: Workload) -> None:
        super().__init__(workload)
        self._service = workload.service
        self.atoms = {self._service.fixed: 1 - workload.load} if self._service.fixed else {}

    def support(self) -> tuple[float, float]:
        return self._service.start, np.inf

    def _sf(self, x: ndarray) -> ndarray:
        """The work crosses the level x as often upwards as downwards."""
        return super()._sf(x) + super()._pdf(x) / self.workload.arrival_rate

    def _cdf(self, x: ndarray) -> ndarray:
        result = 1 - self._sf(x)
        if (early := result < 0.1).any():
            result[early] = self.workload.against(self._service.cdf, x[early])
        return result

    def _pdf(self, x: ndarray) -> ndarray:
        if fixed := self._service.fixed:
            return super()._pdf(np.maximum(x - fixed, 0)) * (x >= fixed)
        # A density may be unbounded in its first piece, which is too short for w to change.
        first, density = self._service.marks[1], self._service.pdf
        level = self._service.cdf(first) / first
        return self.workload.against(lambda y: np.where(y < first, level, density(y)), x)

    def mean(self) -> float:
        return super().mean() + self._service.moments[0]

    def var(self) -> float:
        return super().var() + self._service.moments[1] - self._service.moments[0] ** 2


class ArrivalsWithin(Discrete):
    """The Poisson arrivals during a wait or a sojourn. By Little's law in distribution, they are
    as many as those who wait, or are inside. With one server, those two differ by 1 or are 0."""

    def __init__(self, time: GeneralWait) -> None:
        self._time, self._rate = time, time.workload.arrival_rate
        self._served = int(isinstance(time, GeneralSojourn))

    def _smoothed(self, which: int, n: float) -> float:
        """The mean of the wait's tail, or of its density, at the time of arrival n + 1."""
        from scipy.special import gammainccinv, gammaincinv

        workload, levels = self._time.workload, 10.0 ** -np.arange(1, 60, 2)
        ends = np.append(gammaincinv(n + 1, [*levels, 0.5]), gammainccinv(n + 1, levels[:10]))
        ends, mode = ends / self._rate, n / self._rate
        cuts = np.concatenate([workload.table(ends[-1])[0], workload.service.marks, ends])
        cuts = np.unique(np.minimum(cuts, ends[-1]))
        t, weights = _gauss(cuts[:-1], cuts[1:])
        weights = weights * np.exp(n * np.log(t / (mode or 1)) - self._rate * (t - mode))
        return float((workload(t)[which] * weights).sum() / weights.sum())

    def _each(self, which: int, waiting: ndarray) -> ndarray:
        return np.array([self._smoothed(which, k) if 0 <= k < np.inf else 0.0 for k in waiting])

    @elementwise
    def sf(self, n: ndarray) -> ndarray:
        waiting, load = np.floor(n) - self._served, self._time.workload.load
        return np.select([n < 0, waiting < 0], [1, load], self._each(0, waiting))

    @elementwise
    def cdf(self, n: ndarray) -> ndarray:
        return 1 - self.sf(n)

    @elementwise
    def pmf(self, n: ndarray) -> ndarray:
        busy, idle = self._each(1, n - self._served) / self._rate, 1 - self._time.workload.load
        return (busy + idle * (n == 0)) * (n == np.floor(n))

    def mean(self) -> float:
        return self._rate * self._time.mean()

    def var(self) -> float:
        return self.mean() + self._rate**2 * self._time.var()


@lru_cache(maxsize=16)
def _workload(arrival_rate: float, family: str, parameters: tuple[float, ...]) -> Workload:
    with np.errstate(all="ignore"):
        return Workload(arrival_rate, _Service(family, parameters))


def general_queue(
    name: str, arrival_rate: Unchecked, family: str, parameters: Unchecked
) -> GeneralWait | ArrivalsWithin:
    """The law of this name. The service is a family of `scipy.stats`, with its parameters."""
    rate = float(positive("arrival_rate", arrival_rate))
    workload = _workload(rate, family, tuple(map(float, parameters)))
    time = (GeneralWait if name in ("waiting_time", "queue_length") else GeneralSojourn)(workload)
    return time if name.endswith("time") else ArrivalsWithin(time)
