"""The papers' closed forms in ball arithmetic. This shares no code with symq.

Equal rates are moved 1e-25 apart, and the precision is raised until 15 digits are certain.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from math import prod
from operator import truediv

from flint import arb, arb_poly, ctx


def _ball(value):
    value = Fraction(str(value))
    return arb(value.numerator) / value.denominator


def _mixture(name, rates, *more):
    """Terms (weight, phases, rate) of a signed Erlang mixture, and M/M/1 terms for a crowd."""
    if name == "cyclic_cycle_time" and len(rates) > 100 and len(set(rates)) == 1:
        return [(1, len(rates) + more[0] - 1, _ball(rates[0]))]  # too many to move apart
    mu = [_ball(rate) * (1 + arb(k) / 10**25) for k, rate in enumerate(rates)]
    alpha = [prod((b / (b - a) for b in mu if b is not a), start=arb(1)) for a in mu]
    if name.startswith("cyclic"):
        (count,) = more
        tilt = count if name.endswith("empty") else count - 1
        weights = [w / a**tilt for w, a in zip(alpha, mu, strict=True)]
        phases, mass = 1 if "interoutput" in name else count, sum(weights)
        return [(w / mass, phases, a) for w, a in zip(weights, mu, strict=True)]
    lam = _ball(more[0])
    empty = prod(1 - lam / a for a in mu)
    c = [empty * w / (1 - lam / a) for w, a in zip(alpha, mu, strict=True)]
    power = {"flow_time": 0, "time_to_empty": 1}.get(name.removeprefix("tandem_"), more[-1])
    weights = [w * (lam / a) ** power for w, a in zip(c, mu, strict=True)]
    if name.endswith("given"):
        mass = sum(weights)
        return [(w / mass, more[1], a) for w, a in zip(weights, mu, strict=True)]
    return [(w, 1, a - lam) for w, a in zip(weights, mu, strict=True)]


@lru_cache(maxsize=4)
def _exponential_head(terms, precision):
    return arb_poly([*accumulate(range(1, terms), truediv, initial=arb(1))])


def _poisson_from(n, mean):
    """P(Poisson >= n), without subtracting where it is small."""
    if n <= 2 * mean:
        return 1 - _exponential_head(n, ctx.prec)(mean) * (-mean).exp() if n else 1
    later = range(n + 1, n + ctx.prec)  # each term is less than half of the one before
    terms = accumulate(later, lambda term, k: term * mean / k, initial=arb(1))
    return sum(terms) * mean**n * (-mean).exp() / arb(n + 1).gamma()


def _at(name, arguments, x):
    sf = pdf = late_sf = late_pdf = arb(0)
    for weight, n, rate in _mixture(name, *arguments):
        y = rate * x
        sf += weight * _exponential_head(n, ctx.prec)(y) * (-y).exp()
        pdf += weight * rate * y ** (n - 1) * (-y).exp() / arb(n).gamma()
        if name.endswith("given"):
            lam = _ball(arguments[1])
            late = weight * (lam / rate) ** (1 - n) * ((lam - rate) * x).exp()
            late_sf, late_pdf = late_sf + late, late_pdf + late * (rate - lam)
    if name.endswith("given"):
        sf, pdf = sf + late_sf * _poisson_from(n, lam * x), late_pdf * _poisson_from(n - 1, lam * x)
    return {"sf": sf, "cdf": 1 - sf, "pdf": pdf, "logsf": sf.log()}


def _moments(name, arguments):
    first = second = arb(0)
    for weight, n, rate in _mixture(name, *arguments):
        lam = _ball(arguments[1]) if name.endswith("given") else 0
        extra = lam / rate / (rate - lam)
        first += weight * (n / rate + extra)
        second += weight * (n * (n + 1) / rate**2 + 2 * extra * (n / rate + 1 / (rate - lam)))
    return {"mean": first, "var": second - first**2}


def _certain(compute):
    before = ctx.prec
    try:
        for ctx.prec in (400 * 2**k for k in range(9)):  # noqa: B020
            values = compute()
            if all(v.rel_accuracy_bits() > 55 or abs(v) < 1e-300 for v in values.values()):
                return {key: float(value) for key, value in values.items()}
    finally:
        ctx.prec = before
    raise ArithmeticError("the reference did not settle")


def values(name, arguments, x):
    """sf, cdf, pdf and logsf of the law that `passage_times` calls `name`."""
    return _certain(lambda: _at(name, arguments, arb(float(x))))


def moments(name, arguments):
    return _certain(lambda: _moments(name, arguments))


def worst_errors(law, name, arguments, levels=(1e-280, 1e-30, 1e-3, 0.4)):
    """The largest relative errors of a numeric law, at its own quantiles in both tails."""
    errors = {
        key: abs(getattr(law, key)() / true - 1) for key, true in moments(name, arguments).items()
    }
    for level in levels:
        for side, x in (("sf", law.isf(level)), ("cdf", law.ppf(level))):
            found = values(name, arguments, x) if x > 1e-290 else {}
            pairs = [(key, getattr(law, key)(x), true) for key, true in found.items()]
            # How far the quantile is from where the true tail has this level.
            pairs += (
                [("quantile", x + (found[side] - level) / found["pdf"], x)]
                if found.get("pdf", 0) > 1e-300
                else []
            )
            for key, ours, true in pairs:
                if abs(true) > 1e-290:
                    error = abs(ours / true - 1)
                    errors[key] = max(errors.get(key, 0), error if error == error else 1)
    return errors
