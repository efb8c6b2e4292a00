"""The law of a time. A kind of law gives its density and both tails, and all else follows here."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np
from numpy import ndarray

from symq.errors import NotKnown, SymqError
from symq.numeric.frozen import Frozen, elementwise
from symq.numeric.panels import Curve, Interpolant
from symq.numeric.quadrature import FULL_ACCURACY, log_integrals, running_integrals

_EARLY = 0.2  # below this probability the cdf is computed, and above it the survival function
_NEAR_ZERO, _FARTHEST = 1e-300, 1e300
_MOST_LOST = 1e-6  # of a mean, where the law is known no further
_MOST_RESIDUALS = 100
_BULK_TAILS = [0.999, 0.9, 0.5, 0.1, 1e-3, 1e-6]  # the tails at which quadrature cuts a law
_LAST_BISECTION, _LAST_NEWTON = 1e-12, 1e-9  # relative steps; that of Newton squares the error
_KNOWN_TAIL, _LAST_TAIL = 1e-30, 1e-40  # of a law from which another is derived by quadrature


class NumericLaw(Frozen):
    """It may have an `atom` at the start of its support. The smaller tail is always computed
    directly. The three abstract methods are asked only within the support."""

    atom = 0.0
    typical = 1.0  # a time from which to search for quantiles
    kinks = np.zeros(0)  # where the density jumps or bends
    least_known = 0.0  # a tail below this is not known
    tolerance = FULL_ACCURACY  # for quadrature, which must not chase the noise of a rougher law

    @abstractmethod
    def log_density(self, x: ndarray) -> ndarray: ...

    @abstractmethod
    def log_survival(self, x: ndarray) -> ndarray: ...

    @abstractmethod
    def log_below(self, x: ndarray) -> ndarray:
        """Of the cdf without the atom."""

    def _within(self, function: Curve, x: ndarray, before: float, after: float) -> ndarray:
        result = np.where(x < self.least, before, after)
        inside = (x >= self.least) & (x <= self.most) & (x < np.inf)
        if inside.any():
            result[inside] = function(x[inside])
        return result

    def _log_tails(self, x: ndarray) -> tuple[ndarray, ndarray]:
        """The logs of cdf and sf."""
        upper = np.minimum(self._within(self.log_survival, x, 0.0, -np.inf), 0.0)
        lower = np.where(upper < -1, np.log1p(-np.exp(upper)), np.log(-np.expm1(upper)))
        early = (upper > np.log1p(-_EARLY)) | (x == self.least) & (self.atom < 0.5)
        if (early := early & (x >= self.least)).any():
            lower[early] = np.logaddexp(np.log(self.atom), self.log_below(x[early]))
            upper[early] = np.log1p(-np.exp(lower[early]))
        return lower, upper

    def _if_known(self, values: ndarray, x: ndarray) -> ndarray:
        if not self.least_known:
            return values
        tail = self._within(self.log_survival, x, 0.0, 0.0)
        return np.where(tail < np.log(self.least_known), np.nan, values)

    def _logpdf(self, x: ndarray) -> ndarray:
        return self._if_known(self._within(self.log_density, x, -np.inf, -np.inf), x)

    @elementwise
    def logpdf(self, x: ndarray) -> ndarray:
        return self._logpdf(x)

    @elementwise
    def pdf(self, x: ndarray) -> ndarray:
        return np.exp(self._logpdf(x))

    @elementwise
    def logcdf(self, x: ndarray) -> ndarray:
        return self._log_tails(x)[0]

    @elementwise
    def cdf(self, x: ndarray) -> ndarray:
        return np.exp(self._log_tails(x)[0])

    @elementwise
    def logsf(self, x: ndarray) -> ndarray:
        return self._if_known(self._log_tails(x)[1] + 0.0, x)

    @elementwise
    def sf(self, x: ndarray) -> ndarray:
        logs = self._within(self.log_survival, x, 0.0, -np.inf)
        near_one = logs > -1e-6  # where its own rounding could make it rise
        logs[near_one] = self._log_tails(x[near_one])[1]
        return self._if_known(np.exp(logs), x)

    def _quantile(self, below: ndarray, above: ndarray) -> ndarray:
        result = np.where(above == 0, self.most, self.least)
        is_early, spread = below < _EARLY, self.sf(self.least) if self.atom else 1
        within = (above > 0) & np.where(is_early, below > self.atom, above < spread)
        if (left := within & is_early).any():
            result[left] = self._solve(np.log(below[left] - self.atom), rises=True)
        if (right := within & ~is_early).any():
            result[right] = self._solve(np.log(above[right]), rises=False)
        return np.where((above > 0) & (above < self.least_known), np.nan, result)

    def _guess(self, log_tail: ndarray) -> ndarray:
        """How far from the start of the support each of these tails might be."""
        return np.full_like(log_tail, min(self.typical, (self.most - self.least) / 2))

    def _for_solving(self, count: int, rises: bool) -> tuple[Curve, Curve]:
        """The logs of the tail and of the density, for so many quantiles."""
        return self.log_below if rises else self.log_survival, self.log_density

    def _solve(self, target: ndarray, rises: bool) -> ndarray:
        """Newton's method within a bracket, on the distance y from the start of the support. The
        log of the lower tail is nearly straight in log y, and that of the upper one in y."""
        tail, density = self._for_solving(len(target), rises)
        y = self._guess(np.full_like(target, -1) if rises else target)
        low, high = np.zeros_like(y), np.full_like(y, self.most - self.least)
        active = np.arange(len(y))
        while len(active):
            at = y[active]
            value = tail(self.least + at)
            excess = value - target[active] if rises else target[active] - value
            low[active[excess < 0]], high[active[excess > 0]] = at[excess < 0], at[excess > 0]
            step = -excess * np.exp(value - density(self.least + at) - np.log(at))  # of log y
            step = step if rises else np.log1p(np.maximum(step, -0.9))
            step = np.where(np.isnan(step), -np.sign(excess), step)
            step = np.clip(step, -50 if rises else -2, 1)
            new, least, most = at * np.exp(step), low[active], high[active]
            strays = ((new <= least) | (new >= most)) & (abs(step) > _LAST_BISECTION) & (least > 0)
            y[active] = np.where(strays, np.sqrt(least) * np.sqrt(most), new)
            enough = np.where(strays, _LAST_BISECTION, _LAST_NEWTON)
            goes_on = (abs(y[active] - at) > enough * at) & (y[active] > 0) & (y[active] < np.inf)
            active = active[goes_on]
        return self.least + y

    @cached_property
    def _marks(self) -> ndarray:
        """They cut the bulk of the law into pieces on which quadrature sees the density."""
        levels = np.log1p(-self.atom) + np.log(_BULK_TAILS)
        quantiles = self._solve(levels, rises=False)
        has_pole = self.log_density(np.array([self.least]))[0] == np.inf
        first = _NEAR_ZERO if has_pole else max(quantiles[0], _NEAR_ZERO)
        ladder = np.geomspace(first, quantiles[-1], 2 + int(np.log10(quantiles[-1] / first)))
        start = first if has_pole else self.least
        marks = np.unique([start, *quantiles, *ladder, *self.kinks[self.kinks < quantiles[-1]]])
        return marks[marks >= start]

    def _reaching(self, log_size: Curve, low: float, high: float) -> ndarray:
        """Edges from low on, until neither the density nor a function of this size adds more."""

        def heights(x: ndarray) -> ndarray:
            plain = self.log_density(x) + np.log(x)
            return np.array([plain, plain + log_size(x)])

        edges = np.unique(np.clip([*self._marks, max(low, self._marks[0])], low, high))
        seen = heights(edges[edges > self.least])
        top, last = np.where(seen < np.inf, seen, -np.inf).max(1, initial=-np.inf), seen[:, -1:]
        negligible = np.log(self.tolerance / 1e4)
        while edges[-1] < high and (last.T - top > negligible).any():
            edges = np.append(edges, min(self.least + 2 * (edges[-1] - self.least), high))
            following = heights(np.nextafter(edges[-1:], 0))
            is_lost = following[0, 0] == -np.inf or not following[1, 0] < np.inf
            if (is_lost and edges[-1] < high) or edges[-1] > _FARTHEST:  # to the range of a float
                if last[1, 0] > top[1] + np.log(_MOST_LOST):
                    raise NotKnown(f"this mean is infinite, or is not known: {Frozen.why_unknown}")
                return edges if following[1, 0] < np.inf else edges[:-1]
            top, last = np.fmax(top, following[:, 0]), following
        return edges

    def _log_integral(self, log_weight: Curve, edges: ndarray) -> float:
        """Of a weight times the density."""
        if len(edges) < 2:
            return -np.inf
        owner = np.zeros(len(edges) - 1, dtype=int)
        pieces = edges[:-1], edges[1:], owner, 1

        def term(x: ndarray, _: ndarray) -> ndarray:
            density = self.log_density(x.ravel()).reshape(x.shape)
            return np.where(density > -np.inf, density + log_weight(x), density)

        return float(log_integrals(term, *pieces, tolerance=self.tolerance)[0])

    @cached_property
    def _twentieths(self) -> ndarray:
        return self._solve(np.log((1 - self.atom) * np.arange(1, 20) / 20), rises=False)

    def _mean_of_exp(self, log_weight: Curve) -> float:
        """The mean of a positive function, from its logarithm."""
        return self._mean_of_parts(log_weight, {1: log_weight}, 0, np.inf)

    def _mean_of_parts(
        self, log_size: Curve, parts: Mapping[int, Curve], low: float, high: float
    ) -> float:
        """The mean of a function whose parts of either sign are given by their logarithms."""
        start, lump, total = np.array([self.least]), self.atom, 0.0
        if self.atom < 1:
            start = self._marks[:1]  # past a pole of the density, if there is one
            lump += np.exp(self.log_below(start))[0]
            edges = self._reaching(log_size, max(low, self.least), min(high, self.most))
            if len(parts) > 1:  # a user's function may jump anywhere
                edges = np.union1d(edges, np.clip(self._twentieths, edges[0], edges[-1]))
            self._require_known(log_size, edges)
            total = sum(sign * np.exp(self._log_integral(f, edges)) for sign, f in parts.items())
        if lump and low <= self.least <= high:
            total += lump * sum(sign * np.exp(f(start))[0] for sign, f in parts.items())
        return float(total)

    def _require_known(self, log_size: Curve, edges: ndarray) -> None:
        """A mean must take next to nothing from where the law is not known."""
        if self.least_known:
            end = self._solve(np.log([self.least_known]), rises=False)[0]
            far = self._log_integral(log_size, np.append(end, edges[edges > end]))
            if far > self._log_integral(log_size, edges) + np.log(0.01):
                raise NotKnown(f"this mean is not known: {self.why_unknown}")

    def _mean_between(self, function: Curve, low: float, high: float) -> float:
        """The positive and the negative part are integrated apart."""

        def log_part(sign: int, x: ndarray) -> ndarray:
            # A function need have no value at 0, unless the law has an atom there.
            at = x if self.atom and x.size == 1 else np.maximum(x, _NEAR_ZERO)
            return np.log(np.maximum(sign * function(at), 0))

        parts = {sign: partial(log_part, sign) for sign in (1, -1)}
        return self._mean_of_parts(lambda x: np.log(abs(function(x))), parts, low, high)

    def _moment(self, order: float) -> float:
        return self._mean_of_exp(lambda x: order * np.log(x))

    def mean(self) -> float:
        with np.errstate(all="ignore"):
            return self._moment(1) if self.infinite_order > 1 else np.inf

    def var(self) -> float:
        if self.infinite_order <= 2:
            return np.inf
        mean = self.mean()
        with np.errstate(all="ignore"):
            return self._mean_of_exp(lambda x: 2 * np.log(abs(x - mean)))

    def entropy(self) -> float:
        """The differential entropy, which an atom makes -inf."""

        def surprise(x: ndarray) -> ndarray:
            return -np.nan_to_num(self.log_density(x.ravel()), neginf=0).reshape(x.shape)

        with np.errstate(all="ignore"):
            return -np.inf if self.atom else self._mean_between(surprise, 0, np.inf)

    def _transform(self, s: float) -> float:
        return self._mean_of_exp(lambda x: -s * x)

    @elementwise
    def lst(self, s: ndarray) -> ndarray:
        """E exp(-sX), for s >= 0."""
        if (s < 0).any():
            raise SymqError(f"lst: s is {s.min():g}; give s >= 0")
        ends = {0.0: 1.0, np.inf: 0.0 if self.least else self.atom}
        return np.array([ends[v] if v in ends else self._transform(v) for v in s])

    def _log_mean(self, purpose: str) -> float:
        if not 0 < (mean := self.mean()) < np.inf:
            raise SymqError(f"{purpose} needs a finite, positive mean, and this law has {mean:g}")
        return float(np.log(mean))

    def _derived(self, log_density: Curve, least: float) -> NumericLaw:
        return _Derived(self, log_density, least)

    def integrated_tail(self, n: int = 1) -> NumericLaw:
        """The law with density sf(x) / mean, taken n times."""
        if n not in range(_MOST_RESIDUALS + 1):
            raise SymqError(f"n is {n}; give a whole number from 0 to {_MOST_RESIDUALS}")
        if n == 0:
            return self
        scale, tail = self._log_mean("integrated_tail()"), self._remembered_tail()
        residual = self._derived(lambda x: self._within(tail, x, 0.0, -np.inf) - scale, 0.0)
        return residual.integrated_tail(n - 1)

    def _remembered_tail(self) -> Curve:
        return self.log_survival

    def length_biased(self) -> NumericLaw:
        """The law with density x pdf(x) / mean."""
        scale = self._log_mean("length_biased()")

        def log_density(x: ndarray) -> ndarray:
            return np.where(x > 0, self.log_density(x) + np.log(x) - scale, -np.inf)

        law = self._derived(log_density, self.least)
        law.atom = self.atom * self.least / self.mean()
        return law

    @cached_property
    def _far_ends(self) -> ndarray:
        """How far a law that is derived from this one is known, and how far it is integrated."""
        with np.errstate(all="ignore"):
            tails = np.log([max(self.least_known, _KNOWN_TAIL), _LAST_TAIL])
            return self._solve(tails, rises=False) if self.most == np.inf else np.full(2, self.most)


class _Derived(NumericLaw):
    """Its tails are integrals of its density. Beyond the last edge, that counts as a power."""

    def __init__(self, parent: NumericLaw, log_density: Curve, least: float) -> None:
        self._density, self.typical = log_density, parent.mean()
        self.least, self.most, self.infinite_order = least, parent.most, parent.infinite_order - 1
        self.kinks, self.tolerance = np.append(parent.kinks, parent.least), parent.tolerance
        self._far_ends = known, end = parent._far_ends
        self.why_unknown = parent.why_unknown if parent.least_known else "it is too far out"
        with np.errstate(all="ignore"):
            marks = parent._marks if parent.atom < 1 else np.array([parent.least])
            ladder = np.geomspace(marks[-1], end, 2 + int(np.log2(end / marks[-1])))
            self._cuts = np.unique(np.clip([least, *marks, *self.kinks, *ladder], least, end))
            self._rest, self._slope = -np.inf, 1.0
            if self.most == np.inf:
                before, last = log_density(np.array([end / 1.01, end]))
                self._slope = (before - last) / np.log(1.01) - 1
                self._rest = last + np.log(end / self._slope)
                self.least_known = float(np.exp(self.log_survival(np.array([known])))[0])

    def log_density(self, x: ndarray) -> ndarray:
        return self._density(x.ravel()).reshape(x.shape)

    def log_below(self, x: ndarray) -> ndarray:
        edges = np.union1d(x, self._cuts[self._cuts <= x.max()])
        sums = running_integrals(self.log_density, edges, tolerance=self.tolerance)
        return sums[np.searchsorted(edges, x)]

    def log_survival(self, x: ndarray) -> ndarray:
        end = self._cuts[-1]
        near = np.minimum(x, end)
        edges = np.union1d(near, self._cuts[self._cuts >= near.min()])
        sums = running_integrals(self.log_density, edges, upwards=True, tolerance=self.tolerance)
        rest = self._rest - self._slope * np.log(np.maximum(x / end, 1))
        return np.logaddexp(sums[np.searchsorted(edges, near)], rest)

    def _remembered_tail(self) -> Curve:
        """Else each further integral would multiply the work."""
        corners = np.append(self.kinks, self._cuts[-1])
        return Interpolant(self.log_survival, noise=self.tolerance, kinks=corners)
