"""Laws made of exponential times: sums, mixtures, and the sum of two independent laws."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np
from numpy import ndarray

from symq.numeric.checks import checked_rates
from symq.numeric.panels import Curve
from symq.numeric.primitives import PHASE_COST, accumulated, logarithm, phases
from symq.numeric.quadrature import log_integrals
from symq.numeric.smooth import ABOVE_FLOOR, SmoothLaw
from symq.numeric.wide import Operand, Wide, dot, exponential, factorial, power

ZERO, ONE = Wide(0.0), Wide(1.0)


def _never(x: ndarray) -> ndarray:
    return np.full(x.shape, -np.inf)


def no_time() -> SmoothLaw:
    law = SmoothLaw(_never, _never, 1, atom=1, moments=(0, 0))
    law.most = 0.0
    return law


def poisson_sum(rate: Fraction, x: ndarray, weights: Wide) -> Wide:
    """The sum of (rate x)^k / k! * weights[k], for each time and each column of weights."""
    return dot(
        lambda k: power(x, k) / factorial(k),
        lambda k: power(rate, k) * weights[k[:, 0]],
        0,
        len(weights.mantissa) - 1,
    )


def erlang_mixture(rate: Fraction, weights: Wide) -> SmoothLaw:
    """So many phases, from none on, in proportion to the weights."""
    chances = weights / weights.sum(0)
    count, shares = np.arange(len(chances.mantissa)), chances.scaled(0.0)
    if len(count) == 1:
        return no_time()

    def series(coefficients: Wide) -> Curve:
        def formula(x: ndarray) -> Wide:
            return exponential(-rate, x) * poisson_sum(rate, x, coefficients[:, None])

        return logarithm(formula, len(count))

    mean = shares @ count
    moments = mean / float(rate), (mean + shares @ (count - mean) ** 2) / float(rate) ** 2
    beyond = accumulated(chances[:0:-1])[::-1]
    return SmoothLaw(series(chances[1:] * rate), series(beyond), rate, shares[0], moments)


def exponential_sum(rates: Sequence[Fraction]) -> SmoothLaw:
    if not rates:
        return no_time()
    mu, stations = sorted(checked_rates(rates)), np.arange(1, len(rates) + 1)
    p, cost = phases(mu), PHASE_COST * len(mu)
    density = logarithm(lambda x: p(len(mu), x) * mu[-1], cost)
    survival = logarithm(lambda x: p(stations, x).sum(-1), cost)
    means = np.array([float(1 / rate) for rate in mu])
    if len(mu) == 1:  # the same, sooner
        density, survival = (lambda x: -x / means - np.log(means)), (lambda x: -x / means)
    return SmoothLaw(density, survival, mu[0], moments=(means.sum(), means @ means))


def _floors(*laws: SmoothLaw) -> ndarray:
    """A law that is made of others is known only where what they leave out is lost in rounding."""
    return np.max([law.floors for law in laws], axis=0) + np.log(ABOVE_FLOOR)


def mixture(parts: Sequence[tuple[Operand, SmoothLaw]]) -> SmoothLaw:
    """Each law in proportion to its weight."""
    weights = [(Wide.of(weight), law) for weight, law in parts]
    mass = sum((weight for weight, _ in weights), ZERO)
    kept = [(weight / mass, law) for weight, law in weights if weight.mantissa.any()]
    if len(kept) == 1:
        return kept[0][1]
    logs, laws = [float(weight.log().item()) for weight, _ in kept], [law for _, law in kept]
    shares = np.array([float(weight) for weight, _ in kept])
    spread = [w for w in laws if w.atom < 1]

    def mixed(functions: Sequence[Curve], x: ndarray) -> ndarray:
        return np.logaddexp.reduce([log + f(x) for log, f in zip(logs, functions, strict=True)])

    def moments() -> tuple[float, float]:
        means, variances = np.array([(law.mean(), law.var()) for law in laws]).T
        return shares @ means, shares @ (variances + (means - shares @ means) ** 2)

    return SmoothLaw(
        partial(mixed, [law.density.function for law in laws]),
        partial(mixed, [law.survival.function for law in laws]),
        min(law.decay for law in spread or laws),
        min(1, shares @ [law.atom for law in laws]),
        moments(),
        fastest=max(law.fastest or law.decay for law in laws),
        floors=_floors(*laws),
    )


def _convolution(first: Curve, second: Curve, marks: ndarray, x: ndarray) -> ndarray:
    """The log of the integral of first(t) second(x - t). Each half is measured from its own end,
    and is cut at the marks."""
    cuts = np.minimum(np.append(marks, np.inf), x[:, None] / 2)
    owner, piece = np.nonzero(np.diff(cuts) > 0)
    low, high = np.tile(cuts[owner, piece], 2), np.tile(cuts[owner, piece + 1], 2)
    halves = np.concatenate([2 * owner, 2 * owner + 1])

    def integrand(near: ndarray, half: ndarray) -> ndarray:
        far, is_first = x[half // 2, None] - near, half[:, None] % 2 == 0
        return first(np.where(is_first, near, far)) + second(np.where(is_first, far, near))

    def whole(logs: ndarray) -> ndarray:
        return np.repeat(np.logaddexp(logs[::2], logs[1::2]), 2)

    return log_integrals(integrand, low, high, halves, 2 * len(x), whole)[::2]


def independent_sum(first: SmoothLaw, second: SmoothLaw) -> SmoothLaw:
    """`second` has no atom."""
    if not first.mean():
        return second
    slowest = min(first.decay, second.decay)
    fastest = max(law.fastest or law.decay for law in (first, second))
    marks = np.append(
        0, np.ldexp(1 / fastest, np.arange(0, 40 + np.log2(fastest / slowest), 4, dtype=int))
    )

    def density(x: ndarray) -> ndarray:
        both = _convolution(first.density, second.density, marks, x)
        return np.logaddexp(both, np.log(first.atom) + second.density(x))

    def survival(x: ndarray) -> ndarray:
        both = _convolution(first.survival, second.density, marks, x)
        return np.logaddexp(both, second.survival(x))

    moments = first.mean() + second.mean(), first.var() + second.var()
    return SmoothLaw(
        density, survival, slowest, moments=moments, fastest=fastest, floors=_floors(first, second)
    )
