"""A calculus of tails: the appendix of the paper."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp
from sympy import Eq, Expr

from symq import (
    Comparison,
    Proof,
    assumption,
    at_points,
    chain,
    experiment,
    for_all,
    hypothesis,
    induction,
    limit,
    observation,
    product,
    quantity,
    total,
)
from symq.oracles.tails import FAMILIES, Tail, tail_of_difference, tail_of_sum
from symq.rules import algebra, definition, limit_laws, signs

from . import a, b, c, i, n, paper, x

paper.section(
    "A calculus of tails",
    r"""A law with tail $\bar{F}$ is subexponential if the sum of two independent copies has
    the tail $\sim 2 \bar{F}$. Below, $\bar{F}$ is such a tail, and all times are independent.""",
)


def stable_tail(scale: Expr, x: Expr) -> Expr:
    """The oracles use Levy's law, whose sums are known exactly: their scales add up."""
    return sp.erf(scale / sp.sqrt(x))


F = quantity(
    "F",
    r"\bar{F}(#1)",
    "the reference tail",
    [x],
    oracle=lambda x: stable_tail(1, x),
    positive=True,
)
G = quantity(
    "G", r"\bar{G}_{#1}(#2)", "tail of the $i$-th time", [i, x], parameters=[c],
    oracle=lambda i, x, c: stable_tail(c(i), x), probability=True,
)  # fmt: skip
H = quantity(
    "H", r"\bar{H}_{#1}(#2)", "tail of the sum of the first $n$ times", [n, x], parameters=[c],
    oracle=lambda n, x, c: stable_tail(sum(map(c, range(1, n + 1))), x), probability=True,
)  # fmt: skip
ratio = quantity(
    "r", "r_{#1}(#2)", "the $i$-th tail, relative to the reference", [i, x], G(i, x) / F(x)
)
largest = quantity(
    "m", "m_{#1}(#2)", "the same for the maximum of the first $n$ times", [n, x],
    (1 - product(1 - G(i, x), (i, 1, n))) / F(x),
)  # fmt: skip
paper.notation(F, G, H, ratio, largest)

equivalent = for_all(Eq(limit(ratio(i, x), x), c[i]), (i, 1, n))
heavy = "the reference tail is subexponential"
CONVOLVED = "numeric convolution of Pareto, lognormal and Weibull tails far out, to 1%"


def constants(last: Any) -> Expr:
    return total(c[i], (i, 1, last))


def scaled(tail: Tail, share: float) -> Tail:
    """The tail of a time that is 0 but for the given share of cases."""
    return lambda x: share * tail(x)


@paper.claim("lemma-6.1", "Equivalent tails", premise=True)
def equivalence() -> Proof:
    """Only the far tail matters."""

    @experiment(CONVOLVED)
    def convolution() -> Iterator[Comparison]:
        for name, (tail, far) in FAMILIES.items():
            for other in (tail, scaled(tail, 0.3), lambda x, tail=tail: tail(x + 2)):
                yield Comparison(
                    name, tail_of_sum(other, other, far) / other(far), 2, tolerance=0.02
                )

    return observation(
        r"If $\bar{G} \sim c \bar{F}$ with $c > 0$, then $G$ is subexponential too.", by=convolution
    )


@paper.claim(
    "lemma-6.2", "Tail of a sum of two", premise=True,
    given=[Eq(limit(H(n, x) / F(x), x), a), Eq(limit(ratio(n + 1, x), x), b), a + b > 0, heavy],
)  # fmt: skip
def sum_of_two() -> Proof:
    """A large sum comes from one large term. The first term here is itself any sum."""

    @experiment(CONVOLVED)
    def convolution() -> Iterator[Comparison]:
        for name, (tail, far) in FAMILIES.items():
            for other, constant in [(scaled(tail, 0.3), 0.3), (lambda x: np.exp(-x), 0)]:
                found = tail_of_sum(tail, other, far) / tail(far)
                yield Comparison(name, found, 1 + constant, tolerance=0.01)

    return chain(limit(H(n + 1, x) / F(x), x)).eq(a + b, by=[at_points("Lévy's law"), convolution])


@paper.claim("lemma-6.3", "Tail of a difference", premise=True)
def difference() -> Proof:
    """A heavy tail does not notice a shift, even by a time with a heavier one."""

    @experiment(CONVOLVED)
    def convolution() -> Iterator[Comparison]:
        for name, (tail, far) in FAMILIES.items():
            found = tail_of_difference(tail, lambda x: 1 / (1 + x), far) / tail(far)
            yield Comparison(name, found, 1, tolerance=0.01)

    return observation(
        r"If $X$ is subexponential and $Y \ge 0$ is independent of it, then $P(X - Y > x) "
        r"\sim P(X > x)$.",
        by=convolution,
    )


@paper.claim("lemma-6.4", "Tail of a maximum", given=[equivalent, Eq(limit(F(x), x), 0)])
def maximum() -> Proof:
    """Two large times at once are too rare to count."""
    both = largest(n, x) * ratio(n + 1, x) * F(x)
    return induction(
        limit(largest(n, x), x),
        constants(n),
        on=n,
        base=chain(limit(largest(1, x), x))
        .eq(limit(ratio(1, x), x), by=definition)
        .eq(c[1], by=assumption),
        step=chain(limit(largest(n + 1, x), x))
        .eq(limit(largest(n, x) + ratio(n + 1, x) - both, x), by=definition)
        .eq(constants(n) + c[n + 1], by=[limit_laws, hypothesis, assumption])
        .eq(constants(n + 1), by=algebra),
    )


@paper.claim("one-heavy", "One heavy tail is enough", given=[c[1] > 0])
def one_heavy() -> Proof:
    """Number the times so that the first is among the heaviest. The others may have $c_i = 0$."""
    return chain(constants(n)).eq(c[1] + total(c[i], (i, 2, n)), by=algebra).gt(0, by=signs)


first_term = Eq(limit(H(1, x) / F(x), x), c[1])  # a sum of one time is that time


@paper.claim(
    "cor-6.1", "Tail of a sum", given=[equivalent, first_term, c[1] > 0], using=[one_heavy]
)
def sum_of_many() -> Proof:
    """So a sum and a maximum have the same tail, which is what lets the bounds meet."""
    return induction(
        limit(H(n, x) / F(x), x),
        constants(n),
        on=n,
        base=chain(limit(H(1, x) / F(x), x)).eq(c[1], by=assumption),
        step=chain(limit(H(n + 1, x) / F(x), x))
        .eq(
            constants(n) + c[n + 1],
            by=[sum_of_two.at(a=constants(n), b=c[n + 1]), hypothesis, assumption],
        )
        .eq(constants(n + 1), by=algebra),
    )
