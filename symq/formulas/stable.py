"""The same laws without a subtraction, valid for any rates. The numeric code is printed from these.

The derivations prove each of them. The oracles here compute the primitives exactly;
`symq.numeric` computes them in floating point.
"""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy import Expr, exp, factorial

from symq.formulas.closed import C, M, N, c, j, k, l, lam, mu, n, rho, s, x
from symq.kernel.builders import product, quantity, total
from symq.kernel.states import Length, Placements
from symq.transforms import at, invert

__all__ = [
    "H", "StableForms", "T", "cycle_time", "exp_tail", "flow_time", "homogeneous",
    "interoutput_time", "normalizing_constant", "open_time_to_empty", "p", "population_pmf",
    "remaining", "throughput", "time_to_empty", "time_to_empty_given", "weight",
]  # fmt: skip

Rates = Callable[[int], Expr]


class StableForms(NamedTuple):
    density: Expr
    survival: Expr
    atom: Expr = sp.S.Zero


def homogeneous(degree: int, values: list[Expr]) -> Expr:
    """The sum of all products of `degree` of the values, by Buzen's recursion."""
    row = [sp.S.One] + [sp.S.Zero] * degree
    for value in values:
        for power in range(1, degree + 1):
            row[power] += sp.Add(*(value * term for term in sp.Add.make_args(row[power - 1])))
    return row[degree]


def _phase(j: int, x: Expr, mu: Rates) -> Expr:
    reached = sp.Mul(*(mu(i) / (mu(i) + s) for i in range(1, j + 1))) / mu(j)
    return at(invert(reached, s)[1], x)


def _complete(n: int, j: int, M: int, mu: Rates) -> Expr:
    return homogeneous(int(n), [1 / mu(i) for i in range(j, M + 1)])


p = quantity(
    "p", "p_{#1}(#2)", "probability that a lone customer is at station $j$ at time $x$", [j, x],
    parameters=[mu], oracle=_phase, probability=True, continuous=True,
)  # fmt: skip
_state = sp.Symbol("x", real=True)
weight = quantity(
    "w", "w(#1)", "weight of the state $x$, which has $x_l$ customers at station $l$", [_state],
    product(mu[l] ** -Length(_state, l), (l, 1, M)),
)  # fmt: skip
H = quantity(
    "H", "H_{#1}(#2)", r"sum of all products of $n$ of $1/\mu_j, \dots, 1/\mu_M$", [n, j],
    parameters=[M, mu], oracle=_complete, nonnegative=True,
    stands_for=Placements(n, j, M).total(weight),
)  # fmt: skip
T = quantity(
    "T", "T_{#1}(#2)", r"sum of $\lambda^k H_k(j)$ over $k \ge n$", [n, j],
    product(1 / (1 - rho(l)), (l, j, M)) - total(lam**k * H(k, j), (k, 0, n - 1)),
)  # fmt: skip
exp_tail = quantity(
    "exp_tail", "e_{#1}(#2)", r"the series of $e^{\lambda x}$ from degree $n$ on", [n, x],
    total(lam**k * x**k / factorial(k), (k, n, sp.oo)),
    oracle=lambda n, x, lam: exp(lam * x) - sum((lam * x) ** i / factorial(i) for i in range(n)),
)  # fmt: skip
remaining = quantity(
    "b", "b_{#1}", "probability of a customer at station $j$ or beyond", [j],
    1 - product(1 - rho(l), (l, j, M)),  # of the parameters alone, so it is computed exactly
)  # fmt: skip


def _phases(term: Expr | int) -> Expr:
    return total(p(j, x) * term, (j, 1, M))


def _erlang_sum(term: Expr, last: Expr) -> Expr:
    return total(x**k / factorial(k) * term, (k, 0, last))


normalizing_constant = H(c, 1)
throughput = H(c - 1, 1) / H(c, 1)
cycle_time = StableForms(
    density=x ** (c - 1) * mu[M] * p(M, x) / (factorial(c - 1) * H(c - 1, 1)),
    survival=_phases(_erlang_sum(H(c - 1 - k, j), c - 1)) / H(c - 1, 1),
)
interoutput_time = StableForms(  # for c >= 2; with one customer it is the cycle time
    density=_phases(H(c - 2, j)) / H(c - 1, 1),
    survival=_phases(H(c - 1, j)) / H(c - 1, 1),
)
time_to_empty = StableForms(
    density=x ** (N - 1) * _phases(1) / (factorial(N - 1) * H(N, 1)),
    survival=_phases(_erlang_sum(H(N - k, j), N - 1)) / H(N, 1),
)
flow_time = StableForms(
    density=C() * exp(lam * x) * mu[M] * p(M, x),
    survival=C() * exp(lam * x) * _phases(T(0, j)),
)
open_time_to_empty = StableForms(
    density=C() * lam * exp(lam * x) * _phases(1),
    survival=C() * exp(lam * x) * _phases(T(1, j)),
    atom=C(),
)
time_to_empty_given = StableForms(
    density=lam * exp_tail(N - 1, x) * _phases(1) / T(N, 1),
    survival=_phases(_erlang_sum(lam**k * T(N - k, j), N - 1) + exp_tail(N, x) * T(1, j)) / T(N, 1),
)
population_pmf = C() * lam**n * H(n, 1)
