"""The closed forms of the two papers by Zazanis, for M stations with distinct rates.

Each is written here once. The derivations end in these expressions, and the models evaluate them.
"""

from collections.abc import Callable
from typing import NamedTuple

from sympy import Expr, IndexedBase, Symbol, exp, factorial, symbols

from symq.kernel.builders import derivative, product, quantity, total

__all__ = [
    "C", "ClosedForms", "M", "N", "alpha", "beta", "c", "c_from_alpha", "c_weight",
    "conditional_mean", "cycle_time", "erlang_tail", "flow_time", "interoutput_time", "j", "k", "l",
    "lam", "m", "mu", "n", "normalizing_constant", "nu", "one_round", "open_time_to_empty",
    "population_pgf", "population_pmf", "probes_exceed", "probes_pgf", "rho", "s", "throughput",
    "time_to_empty", "time_to_empty_given", "weighted", "x", "z",
]  # fmt: skip

M, c, N, j, l, m = symbols("M c N j l m", integer=True, positive=True)
k, n = symbols("k n", integer=True, nonnegative=True)
s, lam, nu = symbols("s lambda nu", positive=True)
x, z = symbols("x z", nonnegative=True)
mu = IndexedBase("mu", positive=True)


class ClosedForms(NamedTuple):
    """A law: its transform in s, its density and survival function in x, and its k-th moment."""

    transform: Expr
    density: Expr
    survival: Expr
    moment: Expr


def _stations(term: Expr) -> Expr:
    return total(term, (m, 1, M))


def weighted(term: Expr | int, index: Symbol = m) -> Expr:
    """The sum over the stations of alpha_m times the term."""
    return total(alpha(index) * term, (index, 1, M))


def erlang_tail(phases: Expr, rate: Expr) -> Expr:
    return exp(-rate * x) * total((rate * x) ** n / factorial(n), (n, 0, phases - 1))


def erlang_mixture(weight: Expr, phases: Expr) -> ClosedForms:
    """Station m is chosen with the given weight, which may be negative, and serves `phases`
    times."""
    density = mu[m] ** phases * x ** (phases - 1) * exp(-mu[m] * x) / factorial(phases - 1)
    return ClosedForms(
        transform=_stations(weight * (mu[m] / (mu[m] + s)) ** phases),
        density=_stations(weight * density),
        survival=_stations(weight * erlang_tail(phases, mu[m])),
        moment=factorial(phases + k - 1) / factorial(phases - 1) * _stations(weight * mu[m] ** -k),
    )


def _exponential_mixture(weight: Expr, rate: Expr) -> ClosedForms:
    return ClosedForms(
        transform=_stations(weight * rate / (rate + s)),
        density=_stations(weight * rate * exp(-rate * x)),
        survival=_stations(weight * exp(-rate * x)),
        moment=factorial(k) * _stations(weight * rate**-k),
    )


alpha = quantity(
    "alpha", r"\alpha_{#1}", "partial-fraction weight of station $m$", [m],
    product(mu[l] / (mu[l] - mu[m]), (l, 1, M), skip=m),
)  # fmt: skip
beta = quantity(
    "beta", r"\beta_{#1}(#2)", "the same weight, tilted and normalized", [m, n],
    alpha(m) * mu[m] ** -n / weighted(mu[j] ** -n, j),
)  # fmt: skip

one_round = product(mu[m] / (mu[m] + s), (m, 1, M))
normalizing_constant = weighted(mu[m] ** -n)
throughput = weighted(mu[m] ** (1 - c)) / weighted(mu[m] ** -c)
cycle_time = erlang_mixture(beta(m, c - 1), c)
interoutput_time = _exponential_mixture(beta(m, c - 1), mu[m])
time_to_empty = erlang_mixture(beta(m, N), N)

rho = quantity("rho", r"\rho_{#1}", "load of station $m$", [m], lam / mu[m])
C = quantity("C", "C", "probability that the network is empty", [], product(1 - rho(m), (m, 1, M)))
c_weight = quantity(
    "c", "c_{#1}", "partial-fraction weight of station $m$ in the population", [m],
    product((1 - rho(l)) / (1 - rho(l) / rho(m)), (l, 1, M), skip=m),
)  # fmt: skip
c_from_alpha = C() * alpha(m) / (1 - rho(m))

population_pgf = product((1 - rho(m)) / (1 - rho(m) * z), (m, 1, M))
population_pmf = _stations(c_weight(m) * (1 - rho(m)) * rho(m) ** n)

_spare = mu[m] - lam
flow_time = _exponential_mixture(c_weight(m), _spare)._replace(
    transform=product(_spare / (_spare + s), (m, 1, M))
)
_busy = _exponential_mixture(c_weight(m) * rho(m), _spare)
open_time_to_empty = _busy._replace(transform=C() + _busy.transform)  # its moments are for k >= 1


def _given_at_least(term: Expr) -> Expr:
    """An average of M/M/1 queues that hold N customers or more."""
    weight = c_weight(m) * rho(m) ** N
    return _stations(weight * term) / _stations(weight)


_given = _given_at_least((mu[m] / (mu[m] + s)) ** N * (1 - rho(m) + rho(m) * _spare / (_spare + s)))
_late = rho(m) ** (1 - N) * exp(-_spare * x)
time_to_empty_given = ClosedForms(
    transform=_given,
    density=_given_at_least(_spare * _late * (1 - erlang_tail(N - 1, lam))),
    survival=_given_at_least(erlang_tail(N, mu[m]) + _late * (1 - erlang_tail(N, lam))),
    moment=(-1) ** k * derivative(_given, s, k, at=0),
)
conditional_mean = N * _given_at_least(1 / mu[m]) + _given_at_least(rho(m) / _spare)

Transform = Callable[[Expr], Expr]


def probes_pgf(gap: Transform, residual_gap: Transform) -> Expr:
    """Of the number of probes, from the transforms of their interarrival time and its residual."""
    share = (1 - z) * residual_gap(_spare) / (1 - z * gap(_spare))
    return 1 - _stations(c_weight(m) * rho(m) * share)


def probes_exceed(gap: Transform, residual_gap: Transform) -> Expr:
    """The probability of more than n probes."""
    return _stations(c_weight(m) * rho(m) * residual_gap(_spare) * gap(_spare) ** n)
