"""Repeated integrated tails: section 1 of the paper."""

from collections.abc import Callable

from sympy import Expr, binomial, exp, factorial, oo

from symq import (
    Claim,
    Proof,
    chain,
    derivative,
    expectation,
    hypothesis,
    induction,
    integral,
    product,
    quantity,
    random_time,
    recursion,
    tail,
    total,
)
from symq.formulas import j, k, s, x
from symq.oracles.tails import iterated_tail_transform
from symq.rules import algebra, by_parts, differentiation, exponential_series, fubini, integration

from . import epsilon, n, paper, u, y

paper.section(
    "Repeated integrated tails",
    r"""Here $X_1$ is any non-negative random variable with $E[e^{\epsilon X_1}]$ finite, and
    $X_{n+1}$ is the residual life of $X_n$.""",
)

X = random_time(
    "X", "X_{#1}", r"a time with the tail $\bar{F}_n$", [n],
    parameters=[epsilon], transform=iterated_tail_transform, radius=epsilon,
    tail_label=r"\bar{F}_{#1}(#2)",
)  # fmt: skip
mean = quantity("m", "m_{#1}", "in section 1, the mean of $X_n$", [n], expectation(X(n)))
v = quantity("v", "v_{#1}", "$k$-th moment of $X_1$", [k], expectation(X(1) ** k))
phi = quantity("phi", r"\phi_{#1}(#2)", "transform of $X_n$", [n, s], expectation(exp(-s * X(n))))
paper.notation(X, mean, v, phi)


def means(last: Expr) -> Expr:
    return product(mean(j), (j, 1, last))


@paper.claim("1", "The integrated tail")
def integrated_tail() -> Proof:
    """Each law is defined from the one before it."""
    return recursion(tail(X(n + 1), x), integral(tail(X(n), y), (y, x, oo)) / mean(n))


def smoothed(n: Expr, k: Expr, x: Expr = x) -> Expr:
    return integral((y - x) ** k / factorial(k) * tail(X(n), y), (y, x, oo))


@paper.claim("repeated-integral", "One integral in place of many")
def repeated_integral() -> Proof:
    """Exchanging two integrals trades one integrated tail for one more power of $y - x$."""
    further = integral(tail(X(n), u), (u, y, oo))
    return induction(
        smoothed(n, k),
        smoothed(1, n + k - 1) / means(n - 1),
        on=n,
        base=chain(smoothed(1, k)).eq(smoothed(1, k) / means(0), by=algebra),
        step=chain(smoothed(n + 1, k))
        .eq(
            integral((y - x) ** k / factorial(k) * further, (y, x, oo)) / mean(n),
            by=integrated_tail,
        )
        .eq(smoothed(n, k + 1) / mean(n), by=[fubini, integration])
        .eq(smoothed(1, n + k) / means(n), by=hypothesis.at(k=k + 1)),
    )


@paper.claim("5", "Products of the means", equation="5")
def mean_products() -> Proof:
    """At $x = 0$ the repeated integral is a moment. The paper reads this off from (4) instead."""
    return (
        chain(means(n))
        .eq(means(n - 1) * smoothed(n, 0, 0), by=by_parts)
        .eq(smoothed(1, n - 1, 0), by=repeated_integral.at(k=0, x=0))
        .eq(v(n) / factorial(n), by=by_parts)
    )


@paper.claim("iterated-tail", "Every integrated tail as a single integral")
def iterated_tail() -> Proof:
    r"""The paper's constant $C_{n+1} = m_1 \cdots m_n$ is a moment over a factorial."""
    return (
        chain(tail(X(n + 1), x))
        .eq(smoothed(n, 0) / mean(n), by=integrated_tail)
        .eq(smoothed(1, n - 1) / means(n), by=repeated_integral.at(k=0), stated=True)
        .eq(factorial(n) / v(n) * smoothed(1, n - 1), by=mean_products)
    )


@paper.claim("2", "Transform of an integrated tail")
def tail_transform() -> Proof:
    """In transforms, integration becomes division by $s$."""
    further = integral(tail(X(n), y), (y, x, oo))
    return (
        chain(phi(n + 1, s))
        .eq(1 - s * integral(exp(-s * x) * tail(X(n + 1), x), (x, 0, oo)), by=by_parts)
        .eq(1 - s / mean(n) * integral(exp(-s * x) * further, (x, 0, oo)), by=integrated_tail)
        .eq(
            1 - integral((1 - exp(-s * y)) * tail(X(n), y), (y, 0, oo)) / mean(n),
            by=[fubini, integration],
        )
        .eq((1 - phi(n, s)) / (s * mean(n)), by=by_parts)
    )


def solve_tail_recursion(
    f: Callable[[Expr, Expr], Expr],
    mean: Callable[[Expr], Expr],
    products: Callable[[Expr], Expr],
    n: Expr,
    by: Claim,
) -> Proof:
    """The solution of f(n+1) = (1 - f(n)) / (s mean(n)), which the paper needs twice."""

    def solved(n: Expr) -> Expr:
        partial = total((-1) ** k * s**k * products(k), (k, 0, n - 2))
        return (-1) ** n * (partial - f(1, s)) / (s ** (n - 1) * products(n - 1))

    return induction(
        f(n, s),
        solved(n),
        on=n,
        base=chain(f(1, s)).eq(solved(1), by=algebra),
        step=chain(f(n + 1, s))
        .eq((1 - f(n, s)) / (s * mean(n)), by=by)
        .eq((1 - solved(n)) / (s * mean(n)), by=hypothesis)
        .eq(solved(n + 1), by=algebra),
    )


@paper.claim("3", "The recursion solved")
def tail_transform_solved() -> Proof:
    """Each step adds one term to an alternating sum."""
    return solve_tail_recursion(phi, mean, means, n, by=tail_transform)


def expanded(n: Expr, products: Callable[[Expr], Expr], moment: Callable[[Expr], Expr]) -> Expr:
    """The solved recursion, with the first transform written as its moment series."""
    head = total((-s) ** k * (products(k) - moment(k) / factorial(k)), (k, 0, n - 2))
    rest = total((-s) ** k * moment(k) / factorial(k), (k, n - 1, oo))
    return (-1) ** n * (head - rest) / (s ** (n - 1) * products(n - 1))


@paper.claim("4", "The same, with the moment series", given=[s < epsilon])
def tail_transform_series() -> Proof:
    """By (5) the finite sum vanishes, so the transform has no pole at 0."""
    return (
        chain(phi(n, s))
        .eq(tail_transform_solved.statements[0].right, by=tail_transform_solved)
        .eq(expanded(n, means, v), by=exponential_series)
    )


@paper.claim("tail-moments", "Moments of the integrated tails")
def tail_moments() -> Proof:
    """The repeated integral at $x = 0$ gives every moment at once."""
    ratio = v(n + k) / v(n) / binomial(n + k, n)
    return induction(
        expectation(X(n + 1) ** k),
        ratio,
        on=k,
        base=chain(1).eq(ratio.subs(k, 0), by=algebra),
        step=chain(expectation(X(n + 1) ** (k + 1)))
        .eq(factorial(k + 1) * smoothed(n + 1, k, 0), by=by_parts)
        .eq(factorial(k + 1) * smoothed(1, n + k, 0) / means(n), by=repeated_integral.at(x=0))
        .eq(ratio.subs(k, k + 1), by=[mean_products, by_parts]),
    )


@paper.claim("6", "The moments, from the transform")
def tail_transform_moments() -> Proof:
    """The derivatives at 0 display each moment of $X_n$ as a ratio of moments of $X_1$."""
    ratio = v(n + k - 1) / v(n - 1) / binomial(n + k - 1, n - 1)

    def moment(n: Expr) -> Expr:
        return (-1) ** k * derivative(phi(n, s), s, k, at=0)

    return induction(
        moment(n),
        ratio,
        on=n,
        base=chain(moment(1)).eq(v(k), by=differentiation),
        step=chain(moment(n + 1))
        .eq(expectation(X(n + 1) ** k), by=differentiation)
        .eq(ratio.subs(n, n + 1), by=tail_moments.at(k=k)),
    )
