"""Paths on which nobody overtakes."""

from collections.abc import Iterator

import sympy as sp
from sympy import Expr, factorial, oo

from symq import (
    Bounded,
    Estimate,
    Proof,
    chain,
    derivative,
    for_all,
    product,
    quantity,
    random_time,
    total,
    transform,
)
from symq.formulas import M, N, j, k, n, s
from symq.formulas.queues import stay_transform, weight
from symq.oracles.chain import Family, placements
from symq.oracles.routed import routing_with
from symq.oracles.stations import passage
from symq.rules import definition, geometric_series

from . import markov, paper

paper.section(
    "Along a path",
    r"""A network has $M$ stations. Station $j$ has $c_j$ servers of rate $\mu_j$, and the visit
    ratio $v_j$. The path is $1, \dots, L$, and no other route leads from one of its stations to a
    later one. Several servers let a customer overtake too, so they stand only first or last. Think
    time is a station off the path, with a server for everyone.""",
)

L = sp.Symbol("L", integer=True, positive=True)
mu, v = sp.IndexedBase("mu", positive=True), sp.IndexedBase("v", positive=True)
c, z = sp.IndexedBase("c", integer=True, positive=True), sp.Symbol("z", real=True)
t = sp.Symbol("t", nonnegative=True)


def marked(L: Expr, N: Expr, M: Expr, mu: Family, v: Family, c: Family, s: Expr) -> Bounded:
    nodes = range(1, M + 1)
    routing = tuple(tuple(map(float, row)) for row in routing_with([*map(v, nodes)], L))
    rates, servers = tuple(float(mu(j)) for j in nodes), tuple(int(c(j)) for j in nodes)
    return Bounded(passage(rates, servers, routing, int(N), int(L)).transform(s), 1e-9)


def fed(L: Expr, mu: Family, v: Family, c: Family, s: Expr) -> Estimate:
    """One more station, the bottleneck, feeds the path. Two populations show the error."""
    if any(v(j) > 0.7 * c(j) * mu(j) for j in range(1, L + 1)):
        raise NotImplementedError("the load is too high for a truncated chain")

    def extended(family: Family, last: Expr) -> Family:
        return lambda j: family(j) if j <= L else last

    network = extended(mu, v(1)), extended(v, v(1)), extended(c, sp.S.One)
    rough, fine = (marked(L, size, L + 1, *network, s).value for size in (20, 26))
    return Estimate(fine, abs(fine - rough) + 1e-9)


def state_sum(k: Expr, M: Expr, mu: Family, v: Family, c: Family) -> Expr:
    def own(state: tuple[int, ...]) -> Iterator[Expr]:
        for i, count in enumerate(state, 1):
            yield from (v(i) / (mu(i) * min(place + 1, c(i))) for place in range(count))

    return sp.Add(*(sp.Mul(*own(state)) for state in placements(M, k)))


closed = random_time(
    "T_closed", r"T^{\circ}_{#1}", "time on the path, with $N$ customers", [L],
    parameters=[N, M, mu, v, c], transform=marked,
)  # fmt: skip
opened = random_time(
    "T_open", "T_{#1}", "the same in an open network, where $v_j$ is a flow", [L],
    parameters=[mu, v, c], transform=fed,
)  # fmt: skip


def stays(j: Expr, z: Expr, s_: Expr) -> Expr:
    load, own = v[j] * z / mu[j], (mu[j], c[j])
    at_once = total(weight(k, 0, load, c[j]) * stay_transform(0, *own), (k, 0, c[j] - 1))
    later = total(weight(c[j], n, load, c[j]) * stay_transform(n + 1, *own), (n, 0, oo))
    return (at_once + later).xreplace({s: s_})


def summed(j: Expr, z: Expr, s: Expr) -> Expr:
    load, speed = v[j] * z / mu[j], c[j] * mu[j]
    queueing = weight(c[j], 0, load, c[j]) * speed / (speed + s - v[j] * z)
    return mu[j] / (mu[j] + s) * (total(weight(k, 0, load, c[j]), (k, 0, c[j] - 1)) + queueing)


F = quantity(
    "F", "F_{#1}(#2, #3)", "stays at station $j$, with a mark $z$ for each one found", [j, z, t],
    stays(j, z, t),
)  # fmt: skip
A = quantity("A", "A_{#1}(#2, #3)", "the same, summed", [j, z, t], summed(j, z, t))
G = quantity(
    "G", "G(#1)", "normalizing constant with $k$ customers", [k], parameters=[M, mu, v, c],
    oracle=state_sum, positive=True,
)  # fmt: skip
paper.notation(closed, opened, F, A, G)


def whole(factor: Family) -> Expr:
    return product(factor(j, z, s), (j, 1, L)) * product(factor(j, z, 0), (j, L + 1, M))


def closed_law(factor: Family) -> Expr:
    return derivative(whole(factor), z, N - 1, at=0) / (factorial(N - 1) * G(N - 1))


def open_law(factor: Family) -> Expr:
    return product(factor(j, 1, s) / factor(j, 1, 0), (j, 1, L))


no_shortcut = "no other route joins the stations of the path"
single = for_all(c[j] <= 1, (j, 2, L - 1))
on_path = [L <= M, single, no_shortcut]
flowing = [for_all(v[j] < c[j] * mu[j], (j, 1, L)), single, no_shortcut]


MULTISERVER = (
    "R. Schassberger and H. Daduna, Sojourn times in queueing networks with multiserver nodes, 1987"
)


@paper.claim(
    "arrival", "What an arrival sees", given=on_path, premise=True, origin="literature",
    source=MULTISERVER,
)  # fmt: skip
def arrival() -> Proof:
    r"""It sees the other $N - 1$ in equilibrium, and stays as if it had joined all the queues at
    once. The derivative picks out the states with $N - 1$ customers."""
    return chain(transform(closed(L))).eq(closed_law(F), by=markov)


@paper.claim(
    "open-arrival", "The same in an open network", given=flowing, premise=True, origin="literature",
    source=f"""{MULTISERVER}; for single servers, J. Walrand and P. Varaiya, Sojourn times and the
        overtaking condition in Jacksonian networks, 1979""",
)  # fmt: skip
def open_arrival() -> Proof:
    """There the stays are independent. It is the limit of the closed network, as the population
    grows and a slowest station off the path becomes a Poisson source."""
    return chain(transform(opened(L))).eq(open_law(F), by=markov)


def near_zero(j: Expr) -> list[Expr]:
    return [-c[j] * mu[j] < v[j] * z, v[j] * z < c[j] * mu[j]]


@paper.claim("one-station", "Summing over one queue", given=near_zero(j))
def one_station() -> Proof:
    r"""It becomes one phase of rate $c_j\mu_j$, slowed by the mark."""
    return (
        chain(F(j, z, t))
        .eq(stays(j, z, t), by=definition)
        .eq(summed(j, z, t), by=geometric_series)
        .eq(A(j, z, t), by=definition)
    )


@paper.claim(
    "each-station",
    "Summing over them all",
    given=[L <= M, *(for_all(near, (j, 1, M)) for near in near_zero(j))],
)
def each_station() -> Proof:
    """This holds near $z = 0$, and so for every derivative there."""
    return chain(derivative(whole(F), z, N - 1)).eq(derivative(whole(A), z, N - 1), by=one_station)


@paper.claim(
    "mid-path",
    "With several servers in the middle",
    given=[M >= 3, N >= 3, sp.Eq(c[2], 2)],
    expect="refuted",
)
def mid_path() -> Proof:
    """No paper asserts this, but it is tempting to drop the condition on the servers. With two at
    the second of three stations, a later customer can pass and then delay us at the third."""
    return chain(transform(closed(3))).eq(closed_law(A).subs(L, 3), by=markov)


@paper.claim("path-law", "The path law", given=on_path, corrects=mid_path)
def path_law() -> Proof:
    """Each factor is rational in $z$, so a convolution of positive terms finds the coefficient."""
    return (
        chain(transform(closed(L)))
        .eq(closed_law(F), by=arrival)
        .eq(closed_law(A), by=each_station.at(z=0))
    )


@paper.claim("open-path-law", "The path law of an open network", given=flowing)
def open_path_law() -> Proof:
    """Each factor is the transform of the sojourn at a lone station."""
    return (
        chain(transform(opened(L))).eq(open_law(F), by=open_arrival).eq(open_law(A), by=one_station)
    )
