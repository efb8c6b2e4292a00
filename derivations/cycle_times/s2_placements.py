"""Sums over the states of a line of stations, which the paper takes for granted."""

from collections.abc import Callable

from sympy import Expr, IndexedBase, Symbol, oo

from symq import Proof, chain, for_all, hypothesis, induction, product, quantity, total
from symq.formulas import M, j, k, l, m, mu, n, z
from symq.placements import Busy, Length, OnStates, Placements, Unit
from symq.rules import algebra, cauchy_product, geometric_series, meaning, placements, telescoping
from symq.stable_forms import H, weight as w

from . import paper

paper.section(
    "Sums over the states",
    r"""A state $\mathbf{n}$ lists the queue lengths $\mathbf{n}_1, \dots, \mathbf{n}_M$. The set
    $\mathcal{S}_k(j)$ has the ways to place $k$ customers on the stations $j$ to $M$. Adding
    $\mathbf{e}_i$ puts one more at station $i$, and $\mathbf{e}_{M+1} = 0$. One rule handles all
    sums over these sets: the placements in which station $i$ is busy are those of one customer
    less, plus $\mathbf{e}_i$. Below, $g$ is any function of the state, and $w$ is the weight
    $w(\mathbf{n}) = \prod_l \mu_l^{-\mathbf{n}_l}$. Where a test runs through the states, $r$
    numbers them. The paper does not have this section.""",
)

Function = Callable[[Expr], Expr]  # of the state

state = Symbol("x", real=True)
g = OnStates("g", real=True)
a = IndexedBase("a", positive=True)
powers = quantity(
    "powers", r"a^{#1}", "product of powers of any positive $a_l$", [state],
    product(a[l] ** Length(state, l), (l, 1, M)),
)  # fmt: skip
h = quantity(
    "h", "h_{#1}(#2)", r"sum of all products of $k$ of $a_j, \dots, a_M$", [k, j],
    Placements(k, j, M).total(powers),
)  # fmt: skip
meanings = {a[m]: "any positive number", g[state]: "any function of the state"}
paper.notation(w, powers, h, symbols=meanings, in_drafts=False)
paper.notation(H)


def e(station: Expr) -> Expr:
    return Unit(station, M)


def over(customers: Expr, term: Function, first: Expr = 1) -> Expr:
    return Placements(customers, first, M).total(term)


def behind(customers: Expr, term: Function, station: Expr) -> Expr:
    """Over the states in which a further customer stands behind these, at this station."""
    return over(customers, lambda n: term(n + e(station)), station)


@paper.claim("first-station", "The first station is busy, or idle", given=[j <= M])
def first_station() -> Proof:
    """Take one customer away from it, or else leave the station out."""
    return (
        chain(over(k + 1, lambda n: g[n], j))
        .eq(
            over(k + 1, lambda n: Busy(n, j) * g[n], j)
            + over(k + 1, lambda n: (1 - Busy(n, j)) * g[n], j),
            by=algebra,
        )
        .eq(behind(k, lambda n: g[n], j) + over(k + 1, lambda n: g[n], j + 1), by=placements)
    )


@paper.claim("last-customer", "Sorting the states by their last customer", given=[j <= M + 1])
def last_customer() -> Proof:
    """The last customer is at the first station that is busy."""

    def rest(first: Expr) -> Expr:
        return over(k + 1, lambda n: g[n], first)

    return (
        chain(total(behind(k, lambda n: g[n], m), (m, j, M)))
        .eq(total(rest(m) - rest(m + 1), (m, j, M)), by=first_station)
        .eq(rest(j) - rest(M + 1), by=telescoping(-rest(m)))
        .eq(rest(j), by=placements)
    )


with_powers = {g[state]: powers(state)}


@paper.claim("products", "Sums of products", given=[j <= M + 1])
def products() -> Proof:
    """A customer at station $m$ brings the factor $a_m$."""
    return [
        chain(h(0, j)).eq(1, by=placements),
        chain(h(k + 1, j))
        .eq(total(behind(k, powers, m), (m, j, M)), by=last_customer.at(with_powers).times(-1))
        .eq(total(a[m] * h(k, m), (m, j, M)), by=placements),
    ]


of_rates = {a[m]: 1 / mu[m]}


@paper.claim("buzen", "Buzen's recursion", given=[j <= M])
def buzen() -> Proof:
    r"""With $a_m = 1/\mu_m$ these sums are $H_n(j)$, the normalizing constant of the stations $j$
    to $M$ alone."""
    return [
        chain(H(0, j)).eq(over(0, w, j), by=meaning).eq(1, by=placements),
        chain(H(n + 1, j))
        .eq(over(n + 1, w, j), by=meaning)
        .eq(total(over(n, w, m) / mu[m], (m, j, M)), by=products.form(2).at(of_rates, k=n).times(1))
        .eq(total(H(n, l) / mu[l], (l, j, M)), by=meaning),
    ]


@paper.claim("convolution", "Sorting the products by their first factor", given=[j <= M])
def convolution() -> Proof:
    """Take the customers away from station $j$ one by one."""

    def sorted_out(k: Expr) -> Expr:
        return total(h(n, j + 1) * a[j] ** (k - n), (n, 0, k))

    return induction(
        h(k, j),
        sorted_out(k),
        on=k,
        base=chain(h(0, j)).eq(h(0, j + 1), by=placements),
        step=chain(h(k + 1, j))
        .eq(behind(k, powers, j) + h(k + 1, j + 1), by=first_station.at(with_powers).times(1))
        .eq(a[j] * h(k, j) + h(k + 1, j + 1), by=placements)
        .eq(sorted_out(k + 1), by=hypothesis.times(a[j])),
    )


@paper.claim("last-station", "One station alone")
def last_station() -> Proof:
    """There is one placement."""
    return induction(
        h(k, M),
        a[M] ** k,
        on=k,
        base=chain(h(0, M)).eq(1, by=placements),
        step=chain(h(k + 1, M))
        .eq(a[M] * h(k, M), by=products.form(2).at(j=M).times(1))
        .eq(a[M] ** (k + 1), by=hypothesis.times(a[M])),
    )


@paper.claim(
    "all-states", "The sum over all states", given=[j <= M, for_all(z * a[m] < 1, (m, 1, M))]
)
def all_states() -> Proof:
    """Each station brings one geometric series."""

    def series(j: Expr) -> Expr:
        return total(z**k * h(k, j), (k, 0, oo))

    def geometric(j: Expr) -> Expr:
        return product(1 / (1 - z * a[m]), (m, j, M))

    pairs = total(z**n * h(n, j + 1) * (z * a[j]) ** (k - n), (n, 0, k))
    return induction(
        series(j),
        geometric(j),
        on=j,
        down_from=M,
        base=chain(series(M))
        .eq(total((z * a[M]) ** k, (k, 0, oo)), by=last_station)
        .eq(geometric(M), by=geometric_series),
        step=chain(series(j))
        .eq(total(pairs, (k, 0, oo)), by=convolution)
        .eq(series(j + 1) * total((z * a[j]) ** k, (k, 0, oo)), by=cauchy_product)
        .eq(geometric(j + 1) / (1 - z * a[j]), by=[hypothesis, geometric_series])
        .eq(geometric(j), by=algebra),
    )
