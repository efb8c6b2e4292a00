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
from symq.numeric.continuous import NumericLaw
from symq.numeric.counts import Discrete
from symq.numeric.families import FamilyLaw, service_time
from symq.numeric.frozen import elementwise
from symq.numeric.panels import Curve, Panels, chebyshev_points, to_series

_DEGREE = 16
_POINTS = chebyshev_points(_DEGREE)
_FIT = to_series(_POINTS)
_GAUSS, _GAUSS_WEIGHTS = legendre.leggauss(14)
_UNDERFLOW = 1e-295  # where V is taken for 0
_LONGEST_SERVICE = 1e200  # that is integrated over
_PANEL_ERRORS = np.array([1e-10, 1e-9])  # relative, of V and of w
_SHARP_ARRIVAL = 1e11  # from this one on, the spread of its time changes no digit
_HIGHEST_GENERAL_LOAD = 0.9999
_MIXED_KINKS, _PLAIN_KINKS = 6, 24  # the most services whose ends add up to a kink that matters
_SHORTEST = 1e-14  # of the mean service: the first mark


def _gauss(low: ndarray, high: ndarray) -> tuple[ndarray, ndarray]:
    """Nodes and weights, with a row for each piece."""
    half = (high - low)[:, None] / 2
    return low[:, None] + half * (1 + _GAUSS), half * _GAUSS_WEIGHTS


class _Service:
    """A service law, with `marks` between which its tail is simple enough for Gauss's rule, and
    `kinks` at which the wait is not smooth."""

    def __init__(self, family: str, parameters: tuple[float, ...]) -> None:
        self.law = law = service_time(family, parameters)
        self.is_subexponential = family in ("pareto", "lognorm")
        self.mean = law.mean()
        ends, quantiles = {end for end in law.support() if 0 < end < np.inf}, []
        quick = law.scipy if isinstance(law, FamilyLaw) else law  # the same, sooner
        self.sf, self.cdf, self.pdf = quick.sf, quick.cdf, quick.pdf
        if not law.atom:
            near = np.array([1e-15, 1e-10, 1e-6, 1e-3, 0.03, 0.2, 0.5])
            far = 10.0 ** -np.arange(20, 301, 5)
            quantiles = [*quick.ppf(near), *quick.isf([*near, *far])]
        # Each further service smooths a kink by one degree.
        mixed, plain = range(1, _MIXED_KINKS + 1), range(_MIXED_KINKS + 1, _PLAIN_KINKS + 1)
        sums = (sum(c) for k in mixed for c in combinations_with_replacement(ends, k))
        self.kinks = np.unique([*sums, *(k * end for k in plain for end in ends)])
        self.end = min(max([*ends, *quantiles]), _LONGEST_SERVICE)
        least = self.mean * _SHORTEST
        ladder = least * 3.0 ** np.arange(np.log(self.end / least) / np.log(3))
        marks = np.array([*ends, *quantiles, *ladder[self.cdf(ladder) > 0], self.end])
        self.marks = np.unique([0, *marks[(marks >= least) & (marks <= self.end)]])
        nodes, weights = _gauss(self.marks[:-1], self.marks[1:])
        pieces = np.append((self.sf(nodes) * weights).sum(1), self._far_excess(np.array(self.end)))
        self._beyond = pieces[::-1].cumsum()[::-1]

    def _far_excess(self, x: ndarray) -> ndarray:
        """Beyond the last mark, only a power is left."""
        if not isinstance(self.law, FamilyLaw) or self.law.infinite_order == np.inf:
            return np.zeros(x.shape)
        shape, scale = self.law.infinite_order, self.law.least
        return scale * (scale / np.maximum(x, scale)) ** (shape - 1) / (shape - 1)

    def excess(self, x: ndarray) -> ndarray:
        """The integral of the tail from x on."""
        following = np.minimum(np.searchsorted(self.marks, x), len(self.marks) - 1)
        nodes, weights = _gauss(x, np.maximum(self.marks[following], x))
        near = self._beyond[following] + (self.sf(nodes) * weights).sum(1)
        return np.where(x > self.end, self._far_excess(x), near)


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
        self.load = arrival_rate * service.mean
        if not self.load <= _HIGHEST_GENERAL_LOAD + 1e-12:
            raise SymqError(
                f"the load is {self.load:.9g}; the limit with general service is 0.9999"
            )
        self._edges, self._curves = np.zeros(1), [Panels(_DEGREE)] * 2
        self._width, self._lock = service.mean, Lock()
        self._beyond: Callable[[ndarray], ndarray | float] | None = None  # once the table is whole

    def _panel(self, low: float, high: float) -> ndarray:
        """By collocation. At either end the equation holds as a limit from inside."""
        service, x = self.service, low + (high - low) * _POINTS
        owner, t, y, weights = _pieces(x, self._edges, service.marks)
        kept = y.min(1) < service.end
        owner, t, y, weights = owner[kept], t[kept], y[kept], weights[kept]
        weights, is_new = self.arrival_rate * weights * service.sf(y), y.mean(1) < x[owner] - low
        inside = np.clip(x, low * (1 + 1e-15), high * (1 - 1e-15))
        known = self.arrival_rate * np.array(
            [service.excess(x), (1 - self.load) * service.sf(inside)]
        )
        if low:
            old = ((curve(t[~is_new]) * weights[~is_new]).sum(1) for curve in self._curves)
            known += [np.bincount(owner[~is_new], part, len(x)) for part in old]
        place = 2 * ((x[owner[is_new]] - low)[:, None] - y[is_new]) / (high - low) - 1
        terms = np.einsum("pnd,pn->pd", chebyshev.chebvander(place, _DEGREE), weights[is_new])
        kernel = np.zeros((len(x), _DEGREE + 1))
        np.add.at(kernel, owner[is_new], terms)
        return np.linalg.solve(np.eye(len(x)) - kernel @ _FIT, known.T).T

    def _asymptotes(self, x: ndarray) -> ndarray:
        """With a subexponential service, a long wait comes from one long service."""
        tails = np.array([self.service.excess(x), self.service.sf(x)])
        return self.arrival_rate / (1 - self.load) * tails

    def _extend(self) -> None:
        low, kinks, service = self._edges[-1], self.service.kinks, self.service
        high = min([low + self._width, *kinks[kinks > low * (1 + 1e-12)][:1]])
        while True:
            values = self._panel(low, high)
            series = values @ _FIT.T
            errors = abs(series[:, -2:]).max(1) / np.maximum(values.min(1), _UNDERFLOW)
            error = (errors / _PANEL_ERRORS).max()
            if error < 1 or high - low < 1e-9 * low + 1e-15 * service.mean:
                break
            high = low + (high - low) / (2 if low else 256)  # at 0 the density may have a pole
        if high - low > 0.4 * self._width or high not in kinks:  # else a kink cut it short
            self._width = (high - low) * (3 if error < 0.01 else 1.2)
        self._width = min(self._width, 3 * high)
        place = (np.array([low]), np.array([high - low]))
        pairs = zip(self._curves, series, strict=True)
        self._curves = [curve.added(*place, own[None]) for curve, own in pairs]
        self._edges = np.append(self._edges, high)

        x = low + (high - low) * _POINTS
        is_far = service.is_subexponential and values[0, 0] < 1e-6 * self.load
        if is_far and np.allclose(values, self._asymptotes(x), rtol=_PANEL_ERRORS[1], atol=0):
            self._beyond = self._asymptotes
        elif values[0, -1] < _UNDERFLOW:
            self._beyond = lambda x: 0.0
        elif high > _LONGEST_SERVICE:
            self._beyond = lambda x: np.nan

    def edges(self, reach: float) -> ndarray:
        with self._lock:
            while self._edges[-1] <= reach and not self._beyond:
                self._extend()
            return self._edges

    def __call__(self, t: ndarray) -> ndarray:
        """V and w, each in the shape of t."""
        result, near = np.empty((2, *t.shape)), t < self.edges(t.max(initial=0))[-1]
        result[:, near] = [np.maximum(curve(t[near]), 0) for curve in self._curves]
        if self._beyond and not near.all():
            result[:, ~near] = self._beyond(t[~near])
        return result

    def against(self, kernel: Curve, x: ndarray) -> ndarray:
        """The mean of kernel(x - W) where W <= x."""
        result = (1 - self.load) * kernel(x)
        for part in np.array_split(np.arange(len(x)), 1 + len(x) // 64):
            owner, t, y, weights = _pieces(x[part], self.edges(x[part].max()), self.service.marks)
            result[part] += np.bincount(owner, (self(t)[1] * kernel(y) * weights).sum(1), len(part))
        return result


class GeneralWait(NumericLaw):
    tolerance = 1e-9
    why_unknown = f"this queue is followed only up to a time of {_LONGEST_SERVICE:g}"

    def __init__(self, workload: Workload) -> None:
        self.workload, self._service = workload, workload.service
        self.atom, self.kinks = 1 - workload.load, workload.service.kinks
        self.typical, self.infinite_order = self._service.mean, self._service.law.infinite_order - 1

    def log_survival(self, x: ndarray) -> ndarray:
        return np.log(self.workload(x)[0])

    def log_below(self, x: ndarray) -> ndarray:
        return np.log(np.maximum(self.workload.load - self.workload(x)[0], 0) * (x > 0))

    def log_density(self, x: ndarray) -> ndarray:
        return np.log(self.workload(x)[1])

    def _residual(self, order: int) -> float:
        queue = self.workload
        moment = self._service.law.moment(order + 1)
        return queue.arrival_rate * moment / (order + 1) / (1 - queue.load)

    def mean(self) -> float:
        return self._residual(1)

    def var(self) -> float:
        return self._residual(1) ** 2 + self._residual(2)


class GeneralSojourn(GeneralWait):
    def __init__(self, workload: Workload) -> None:
        super().__init__(workload)
        self.least, self.atom = self._service.law.least, self.atom * self._service.law.atom

    def log_survival(self, x: ndarray) -> ndarray:
        """The work crosses the level x as often upwards as downwards."""
        tail, density = self.workload(x)
        return np.log(tail + density / self.workload.arrival_rate)

    def log_below(self, x: ndarray) -> ndarray:
        if self.atom:  # the service is a fixed time
            return super().log_below(x - self.least)
        return np.log(self.workload.against(self._service.cdf, x))

    def log_density(self, x: ndarray) -> ndarray:
        service = self._service
        if service.law.atom:
            return super().log_density(x - self.least)
        # A density may be unbounded in its first piece, which is too short for w to change.
        first = service.marks[1]
        level = service.cdf(first) / first
        return np.log(
            self.workload.against(lambda y: np.where(y < first, level, service.pdf(y)), x)
        )

    def mean(self) -> float:
        return super().mean() + self._service.mean

    def var(self) -> float:
        return super().var() + self._service.law.var()


class ArrivalsWithin(Discrete):
    """The Poisson arrivals during a wait or a sojourn. By Little's law in distribution, they are
    as many as those who wait, or are inside. With one server, those two differ by 1 or are 0."""

    most_terms = 1 << 12  # each takes a quadrature
    why_unknown = GeneralWait.why_unknown

    def __init__(self, time: GeneralWait) -> None:
        self.infinite_order = time.infinite_order
        self._time, self._rate = time, time.workload.arrival_rate
        self._served = int(isinstance(time, GeneralSojourn))

    def _smoothed(self, which: int, n: float) -> float:
        """The mean of the wait's tail, or of its density, at the time of arrival n + 1."""
        from scipy.special import gammainccinv, gammaincinv

        workload, levels = self._time.workload, 10.0 ** -np.arange(1, 60, 2)
        if n > _SHARP_ARRIVAL:
            return float(workload(np.array([min(n / self._rate, 1e308)]))[which, 0])
        ends = np.append(gammaincinv(n + 1, [*levels, 0.5]), gammainccinv(n + 1, levels[:10]))
        ends, mode = ends / self._rate, n / self._rate
        cuts = np.concatenate([workload.edges(ends[-1]), workload.service.marks, ends])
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
