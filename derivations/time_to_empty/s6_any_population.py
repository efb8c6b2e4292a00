"""The population for any rates, which the paper does not treat."""

from sympy import Expr, oo

from symq import (
    Proof,
    chain,
    formulas as closed,
    hypothesis,
    induction,
    product,
    quantity,
    same_transform,
    stable_forms as stable,
    total,
)
from symq.formulas import C, M, N, j, k, l, lam, n, rho, z
from symq.rules import algebra, definition, linearity, shift_index, signs, telescoping
from symq.stable_forms import H, T

from . import P, cycle, paper, stable_line
from .s1_population import population_pgf, total_expectation

paper.section(
    "The population, for any rates",
    r"""The closed forms need distinct rates, and their terms alternate in sign. This section and
    the next, which are not in the paper, find forms with neither fault. They build on the last two
    sections of the document on cycle times, and use its notation.""",
)

buzen = cycle["buzen"]
series = quantity(
    "g", "g_{#1}(#2)", "generating function of $\\lambda^k H_k(j)$", [j, z],
    total((lam * z) ** k * H(k, j), (k, 0, oo)),
)  # fmt: skip
paper.notation(H, T, series)


def geometric(j: Expr, z: Expr = 1) -> Expr:
    return product(1 / (1 - rho(l) * z), (l, j, M))


@paper.claim("first-busy", "The first busy station", given=[*stable_line, j <= M])
def first_busy() -> Proof:
    """The stations from $j$ on are all empty, or one of them is the first that is not."""
    i = closed.m
    return chain(total(rho(i) * geometric(i), (i, j, M))).eq(
        geometric(j) - 1, by=telescoping(-geometric(i))
    )


@paper.claim("constant-bound", "A bound on the constants", given=[*stable_line, j <= M])
def constant_bound() -> Proof:
    """It makes their generating function converge."""
    i = closed.m
    return induction(
        H(n, j),
        geometric(j) / lam**n,
        relation="<=",
        on=n,
        base=chain(H(0, j))
        .eq(1, by=buzen)
        .le(1 + total(rho(i) * geometric(i), (i, j, M)), by=signs)
        .eq(geometric(j), by=first_busy),
        step=chain(H(n + 1, j))
        .eq(total(rho(i) * H(n, i) / lam, (i, j, M)), by=buzen)
        .le(total(rho(i) * geometric(i) / lam ** (n + 1), (i, j, M)), by=hypothesis)
        .eq(total(rho(i) * geometric(i), (i, j, M)) / lam ** (n + 1), by=algebra)
        .eq((geometric(j) - 1) / lam ** (n + 1), by=first_busy)
        .le(geometric(j) / lam ** (n + 1), by=signs),
    )


def busy(j: Expr) -> Expr:
    return 1 + total(rho(l) * z * series(l, z), (l, j, M))


@paper.claim(
    "series-recursion", "Buzen's recursion, summed", given=[*stable_line, z < 1, j <= M],
    using=[constant_bound],
)  # fmt: skip
def series_recursion() -> Proof:
    """Set the first term aside, and apply the recursion to each of the others."""
    later = (lam * z) ** (k + 1)
    return (
        chain(series(j, z))
        .eq(H(0, j) + total((lam * z) ** k * H(k, j), (k, 1, oo)), by=definition)
        .eq(1 + total((lam * z) ** k * H(k, j), (k, 1, oo)), by=buzen.form(1))
        .eq(1 + total(later * H(k + 1, j), (k, 0, oo)), by=shift_index)
        .eq(
            1 + total(later * total(H(k, l) / closed.mu[l], (l, j, M)), (k, 0, oo)),
            by=buzen.form(2),
        )
        .eq(busy(j), by=linearity)
    )


@paper.claim(
    "series-product", "The generating function of the constants",
    given=[*stable_line, z < 1, j <= M + 1], using=[constant_bound],
)  # fmt: skip
def series_product() -> Proof:
    """Each station brings one factor."""
    return induction(
        busy(j),
        geometric(j, z),
        on=j,
        down_from=M + 1,
        base=chain(busy(M + 1)).eq(1, by=algebra),
        step=chain(busy(j))
        .eq(
            (busy(j) - rho(j) * z * series(j, z)) / (1 - rho(j) * z),
            by=series_recursion.times(rho(j) * z / (1 - rho(j) * z)),
        )
        .eq(busy(j + 1) / (1 - rho(j) * z), by=algebra)
        .eq(geometric(j, z), by=hypothesis.times(1 / (1 - rho(j) * z))),
    )


@paper.claim(
    "stable-population", "The population, for any rates", given=stable_line, using=[constant_bound]
)
def stable_population() -> Proof:
    """It is the product form, summed over the states with $n$ customers."""
    return same_transform(
        P(n),
        stable.population_pmf,
        (n, z),
        chain(total(P(n) * z**n, (n, 0, oo)))
        .eq(C() * geometric(1, z), by=population_pgf)
        .eq(C() * busy(1), by=series_product.at(j=1).times(-C()))
        .eq(
            total(stable.population_pmf * z**n, (n, 0, oo)), by=series_recursion.at(j=1).times(-C())
        ),
    )


@paper.claim("first-term", "Without the first term", given=[*stable_line, j <= M])
def first_term() -> Proof:
    """The empty network has one state."""
    return chain(T(1, j)).eq(T(0, j) - H(0, j), by=definition).eq(geometric(j) - 1, by=buzen)


@paper.claim(
    "stable-crowd",
    "The chance of a crowd, for any rates",
    given=stable_line,
    using=[cycle["buzen-positive"]],
)
def stable_crowd() -> Proof:
    """It is positive, so we may condition on it."""
    return [
        chain(total(P(n), (n, N, oo)))
        .eq(1 - total(P(n), (n, 0, N - 1)), by=total_expectation)
        .eq(C() * T(N, 1), by=stable_population),
        chain(T(N, 1))
        .eq(lam**N * H(N, 1) + (1 - total(P(n), (n, 0, N))) / C(), by=stable_population)
        .eq(lam**N * H(N, 1) + total(P(n), (n, N + 1, oo)) / C(), by=total_expectation)
        .gt(0, by=signs),
    ]
