"""A calculus of tails: the appendix of the paper."""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from sympy import Eq, Expr

from symq import (
    Comparison,
    Estimate,
    Proof,
    assumption,
    at_points,
    at_sizes,
    chain,
    experiment,
    for_all,
    hypothesis,
    induction,
    limit,
    product,
    quantity,
    random_time,
    tail,
    total,
)
from symq.oracles import heavy
from symq.oracles.chain import Family, rates
from symq.oracles.tails import FAMILIES, Tail, tail_of_difference, tail_of_sum
from symq.rules import algebra, definition, limit_laws, signs

from . import K, N, c, i, k, n, paper, x

paper.section(
    "A calculus of tails",
    r"""A law is subexponential if the sum of $k$ independent copies has $k$ times its tail, far
    out. Below, $\bar{F}$ is a reference tail, and the $i$-th time is a service at station $i - 1$.
    All times are independent. The first three lemmas are standard, and each is stated for the
    times to which it is applied.""",
)

a, b = sp.symbols("a b", nonnegative=True)
UNIT = sp.Rational(1, 10)


def levy(scale: Expr, x: Expr) -> Expr:
    """The oracles use Levy's law, whose sums are known exactly: their scales add up."""
    return sp.erf(UNIT * scale / sp.sqrt(x), evaluate=scale == 0)


def scales(count: Expr, c: Family) -> tuple[float, ...]:
    return tuple(float(UNIT * constant) for constant in rates(count, c))


def remainder_oracle(n: Expr, k: Expr, K: Expr, N: Expr, c: Family, x: Expr) -> Estimate:
    return Estimate(*heavy.long_remainder(scales(n, c) * int(k), scales(K, c) * int(N), float(x)))


F = quantity(
    "F", r"\bar{F}(#1)", "the reference tail", [x], oracle=lambda x: levy(1, x), positive=True
)
G = quantity(
    "G", r"\bar{G}_{#1}(#2)", "tail of the $i$-th time", [i, x], parameters=[c],
    oracle=lambda i, x, c: levy(c(i), x), probability=True,
)  # fmt: skip
H = quantity(
    "H", r"\bar{H}_{#1}(#2)", "tail of the sum of the first $n$ times", [n, x], parameters=[c],
    oracle=lambda n, x, c: levy(sum(rates(n, c)), x), probability=True,
)  # fmt: skip
ratio = quantity(
    "r", "r_{#1}(#2)", "the $i$-th tail, relative to the reference", [i, x], G(i, x) / F(x)
)
largest = quantity(
    "m", "m_{#1}(#2)", "the same for the maximum of the first $n$ times", [n, x],
    (1 - product(1 - G(i, x), (i, 1, n))) / F(x),
)  # fmt: skip
longest = quantity(
    "m_copies", "m_{#1,#2}(#3)", "the same for the maximum of $k$ copies of each", [n, k, x],
    (1 - product(1 - G(i, x), (i, 1, n)) ** k) / F(x),
)  # fmt: skip
U = random_time(
    "U", "U_{#1,#2}", "the sum of $k$ copies of each of the first $n$ times", [n, k],
    parameters=[c], has_moments=False, can_vanish=True,
    survival=lambda n, k, c, x: levy(k * sum(rates(n, c)), x),
)  # fmt: skip
L = random_time(
    "L", "L_{#1,#2}",
    "the maximum of those copies less an independent copy of $U_{K,N}$, or 0 if that is more",
    [n, k], parameters=[K, N, c], has_moments=False, can_vanish=True, survival=remainder_oracle,
)  # fmt: skip
paper.notation(F, G, H, ratio, largest, longest, U, L)


def relative(chance: Expr) -> Expr:
    return limit(chance / F(x), x)


def equivalent(last: Expr) -> sp.Basic:
    return for_all(Eq(limit(ratio(i, x), x), c[i]), (i, 1, last))


def constants(last: Expr) -> Expr:
    return total(c[i], (i, 1, last))


def scaled(tail: Tail, share: float) -> Tail:
    """The tail of a time that is 0 but for the given share of cases."""
    return lambda x: share * tail(x)


is_heavy = "the reference tail is subexponential"
vanishing = Eq(limit(F(x), x), 0)
exactly, simulated = at_points("Lévy's law"), at_points("a simulation with Lévy's law")
CONVOLVED = "numeric convolution of Pareto, lognormal and Weibull tails far out, to 1%"


@paper.claim(
    "lemma-6.1", "Equivalent tails", premise=True, equation="Lemma 6.1",
    given=[Eq(relative(H(n, x)), a), a > 0, is_heavy],
)  # fmt: skip
def equivalence() -> Proof:
    """Only the far tail matters: a law whose tail is equivalent to a subexponential one is
    subexponential too. So its copies add their tails."""

    @experiment(CONVOLVED)
    def convolution() -> Iterator[Comparison]:
        for name, (ours, far) in FAMILIES.items():
            for other in (ours, scaled(ours, 0.3), lambda x, ours=ours: ours(x + 2)):
                found = tail_of_sum(other, other, far) / other(far)
                yield Comparison(name, found, 2, tolerance=0.02)

    return chain(relative(tail(U(n, k), x))).eq(k * a, by=[exactly, convolution])


@paper.claim(
    "lemma-6.2", "Tail of a sum of two", premise=True, equation="Lemma 6.2",
    given=[Eq(relative(H(n, x)), a), Eq(limit(ratio(n + 1, x), x), b), is_heavy],
)  # fmt: skip
def sum_of_two() -> Proof:
    """A large sum comes from one large term. The first term here is itself a sum. The paper asks
    that $a + b > 0$; if both are 0, compare with slightly heavier laws."""

    @experiment(CONVOLVED)
    def convolution() -> Iterator[Comparison]:
        for name, (ours, far) in FAMILIES.items():
            for other, constant in [(scaled(ours, 0.3), 0.3), (lambda x: np.exp(-x), 0)]:
                found = tail_of_sum(ours, other, far) / ours(far)
                yield Comparison(name, found, 1 + constant, tolerance=0.01)

    return chain(relative(H(n + 1, x))).eq(a + b, by=[exactly, convolution])


@paper.claim(
    "lemma-6.3", "Tail of a difference", premise=True, equation="Lemma 6.3",
    given=[Eq(limit(longest(n, k, x), x), a), is_heavy],
)  # fmt: skip
def difference() -> Proof:
    """A subexponential tail does not notice that an independent time is taken off, even one with
    a heavier tail."""

    @experiment(CONVOLVED)
    def convolution() -> Iterator[Comparison]:
        for name, (ours, far) in FAMILIES.items():
            found = tail_of_difference(ours, lambda x: 1 / (1 + x), far) / ours(far)
            yield Comparison(name, found, 1, tolerance=0.01)

    return chain(relative(tail(L(n, k), x))).eq(a, by=[simulated, convolution])


@paper.claim("one-time", "A sum of one time", premise=True, expect="sizes")
def one_time() -> Proof:
    """It has the tail of that time. This starts the induction on the number of terms."""
    return chain(H(1, x)).eq(G(1, x), by=at_sizes())


@paper.claim(
    "lemma-6.4", "Tail of a maximum", given=[equivalent(n), vanishing], equation="Lemma 6.4"
)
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


@paper.claim("maximum-of-copies", "Tail of a maximum of copies", given=[equivalent(n), vanishing])
def maximum_of_copies() -> Proof:
    """The same argument adds one copy of each time."""
    both = longest(n, k, x) * largest(n, x) * F(x)
    return induction(
        limit(longest(n, k, x), x),
        k * constants(n),
        on=k,
        base=chain(limit(longest(n, 0, x), x)).eq(0, by=definition),
        step=chain(limit(longest(n, k + 1, x), x))
        .eq(limit(longest(n, k, x) + largest(n, x) - both, x), by=definition)
        .eq((k + 1) * constants(n), by=[limit_laws, hypothesis, maximum, assumption]),
    )


@paper.claim("one-heavy", "One heavy tail is enough", given=[c[1] > 0])
def one_heavy() -> Proof:
    """The theorems need a positive sum of the constants. The others may have $c_i = 0$."""
    return chain(constants(n)).eq(c[1] + total(c[i], (i, 2, n)), by=algebra).gt(0, by=signs)


@paper.claim("cor-6.1", "Tail of a sum", given=[equivalent(n), is_heavy], equation="Corollary 6.1")
def sum_of_many() -> Proof:
    """So a sum and a maximum have the same tail, which is what lets the bounds meet."""
    return induction(
        relative(H(n, x)),
        constants(n),
        on=n,
        base=chain(relative(H(1, x)))
        .eq(limit(ratio(1, x), x), by=one_time)
        .eq(c[1], by=assumption),
        step=chain(relative(H(n + 1, x)))
        .eq(
            constants(n) + c[n + 1],
            by=[sum_of_two.at(a=constants(n), b=c[n + 1]), hypothesis, assumption],
        )
        .eq(constants(n + 1), by=algebra),
    )


@paper.claim(
    "bounds-meet", "The two bounds have one tail",
    given=[equivalent(n), constants(n) > 0, vanishing, is_heavy],
)  # fmt: skip
def bounds_meet() -> Proof:
    """One long service makes the sum long, and outweighs what is taken off the maximum."""
    value = k * constants(n)
    return [
        chain(relative(tail(U(n, k), x))).eq(
            value, by=[equivalence.at(a=constants(n)), sum_of_many]
        ),
        chain(relative(tail(L(n, k), x))).eq(value, by=[difference.at(a=value), maximum_of_copies]),
    ]
