"""M. A. Zazanis, Cycle times in single server cyclic Jackson networks."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import sympy as sp
from sympy import Expr, Ne, binomial, exp, factorial, oo

from symq import (
    Comparison,
    Paper,
    at_sizes,
    chain,
    derivative,
    distinct,
    expectation,
    experiment,
    for_all,
    hypothesis,
    induction,
    integral,
    inverted,
    laplace,
    moments,
    observation,
    product,
    quantity,
    random_time,
    recursion,
    tail,
    total,
)
from symq import formulas as closed
from symq import stable_forms as stable
from symq.formulas import M, alpha, beta, c, j, k, l, m, mu, one_round, s, weighted, x
from symq.oracles import cyclic as oracle
from symq.oracles.chain import placements, rates
from symq.oracles.tails import iterated_tail_transform
from symq.rules import (
    algebra,
    by_parts,
    continuity,
    definition,
    differentiation,
    exponential_series,
    fubini,
    geometric_series,
    integration,
    signs,
)

paper = Paper(
    "cycle-times",
    "Cycle times in cyclic networks",
    source="M. A. Zazanis, Cycle times in single server cyclic Jackson networks",
    abstract=r"""A fixed number $c$ of customers travel round $M$ exponential stations. Adding one
    customer replaces the time between outputs by its integrated tail, and the cycle time by its
    length-biased version. Both recursions start from a sum of exponential times, so both can be
    solved in closed form.""",
)

n = sp.Symbol("n", integer=True, positive=True)
y, u = sp.symbols("y u", nonnegative=True)
epsilon = sp.Symbol("epsilon", positive=True)
paper.notation(
    symbols={
        M: "number of stations",
        c: "number of customers",
        mu[m]: "service rate of station $m$",
        s: "argument of a Laplace transform, positive unless stated",
        x: "a length of time",
    }
)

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


def means(last: Any) -> Expr:
    return product(mean(j), (j, 1, last))


@paper.claim("1", "The integrated tail")
def integrated_tail() -> Any:
    """Each law is defined from the one before it."""
    return recursion(tail(X(n + 1), x), integral(tail(X(n), y), (y, x, oo)) / mean(n))


def smoothed(n: Any, k: Any, x: Any = x) -> Expr:
    return integral((y - x) ** k / factorial(k) * tail(X(n), y), (y, x, oo))


@paper.claim("repeated-integral", "One integral in place of many")
def repeated_integral() -> Any:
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
def mean_products() -> Any:
    """At $x = 0$ the repeated integral is a moment. The paper reads this off from (4) instead."""
    return (
        chain(means(n))
        .eq(means(n - 1) * smoothed(n, 0, 0), by=by_parts)
        .eq(smoothed(1, n - 1, 0), by=repeated_integral.at(k=0, x=0))
        .eq(v(n) / factorial(n), by=by_parts)
    )


@paper.claim("iterated-tail", "Every integrated tail as a single integral")
def iterated_tail() -> Any:
    r"""The paper's constant $C_{n+1} = m_1 \cdots m_n$ is a moment over a factorial."""
    return (
        chain(tail(X(n + 1), x))
        .eq(smoothed(n, 0) / mean(n), by=integrated_tail)
        .eq(smoothed(1, n - 1) / means(n), by=repeated_integral.at(k=0), stated=True)
        .eq(factorial(n) / v(n) * smoothed(1, n - 1), by=mean_products)
    )


@paper.claim("2", "Transform of an integrated tail")
def tail_transform() -> Any:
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
    f: Any, mean: Any, products: Callable[[Any], Expr], n: Any, by: Any
) -> Any:
    """The solution of f(n+1) = (1 - f(n)) / (s mean(n)), which the paper needs twice."""

    def solved(n: Any) -> Expr:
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
def tail_transform_solved() -> Any:
    """Each step adds one term to an alternating sum."""
    return solve_tail_recursion(phi, mean, means, n, by=tail_transform)


def expanded(n: Any, products: Callable[[Any], Expr], moment: Callable[[Any], Expr]) -> Expr:
    """The solved recursion, with the first transform written as its moment series."""
    head = total((-s) ** k * (products(k) - moment(k) / factorial(k)), (k, 0, n - 2))
    rest = total((-s) ** k * moment(k) / factorial(k), (k, n - 1, oo))
    return (-1) ** n * (head - rest) / (s ** (n - 1) * products(n - 1))


@paper.claim("4", "The same, with the moment series", given=[s < epsilon])
def tail_transform_series() -> Any:
    """By (5) the finite sum vanishes, so the transform has no pole at 0."""
    return (
        chain(phi(n, s))
        .eq(tail_transform_solved.statements[0].right, by=tail_transform_solved)
        .eq(expanded(n, means, v), by=exponential_series)
    )


@paper.claim("tail-moments", "Moments of the integrated tails")
def tail_moments() -> Any:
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
def tail_transform_moments() -> Any:
    """The derivatives at 0 display each moment of $X_n$ as a ratio of moments of $X_1$."""
    ratio = v(n + k - 1) / v(n - 1) / binomial(n + k - 1, n - 1)

    def moment(n: Any) -> Expr:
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


paper.section(
    "The arrival theorem and the time between outputs",
    r"""An output is a departure from station $M$. A typical output sees the other customers in
    equilibrium, and the one that has just left cannot overtake them.""",
)


def state_weight(rates: tuple[Expr, ...], state: tuple[int, ...]) -> Expr:
    return sp.Mul(*(rate**-queue for rate, queue in zip(rates, state, strict=True)))


@cache
def state_sum(rates: tuple[Expr, ...], customers: int) -> Expr:
    return sp.Add(*(state_weight(rates, state) for state in placements(len(rates), int(customers))))


network = [M, mu]
Y = random_time(
    "Y", "Y", "one service at each station, added up", parameters=network,
    transform=lambda M, mu, s: oracle.palm_transform(rates(M, mu), 1, 1, s),
)  # fmt: skip
sigma = random_time(
    "sigma", r"\sigma_{#1}", "time from a typical output to the next", [c], parameters=network,
    transform=lambda c, M, mu, s: oracle.palm_transform(rates(M, mu), c, 1, s),
)  # fmt: skip
wait = random_time(
    "D", r"\tilde{D}_{#1}", "time from a moment in equilibrium to the next output", [c],
    parameters=network,
    transform=lambda c, M, mu, s: oracle.stationary_transform(rates(M, mu), c, 1, s),
)  # fmt: skip
G = quantity(
    "G", "G(#1)", "normalizing constant with $k$ customers", [k], parameters=network,
    oracle=lambda k, M, mu: state_sum(rates(M, mu), k), positive=True,
)  # fmt: skip
Psi = quantity(
    "Psi", r"\Psi_{#1}(#2)", "transform of the inter-output time", [c, s],
    expectation(exp(-s * sigma(c))),
)  # fmt: skip
gamma = quantity("gamma", r"\gamma_{#1}", "mean inter-output time", [c], expectation(sigma(c)))
Gamma = quantity(
    "Gamma",
    r"\Gamma_{#1}",
    "product of the mean inter-output times",
    [k],
    product(gamma(j), (j, 1, k)),
)
throughput = quantity(
    "lambda", r"\lambda_{#1}", "throughput", [c], 1 / gamma(c), parameters=network,
    oracle=lambda c, M, mu: oracle.CyclicChain(rates(M, mu), int(c)).throughput(),
)  # fmt: skip
paper.notation(Y, sigma, wait, G, Psi, gamma, Gamma, throughput, alpha, beta)

small = at_sizes(M=3, c=4)
different = [distinct(mu, M)]
paper.for_drafts(given=different)


def small_chains() -> Iterator[tuple[tuple[Expr, ...], int, oracle.CyclicChain]]:
    for stations in range(1, 4):
        for customers in range(1, 5):
            symbols = rates(stations, lambda station: mu[station])
            yield symbols, customers, oracle.CyclicChain(symbols, customers)


@paper.claim("7", "Product form", premise=True, expect="sizes")
def product_form() -> Any:
    """This is where the normalizing constant comes from."""

    @experiment("global balance, solved with symbolic rates for M up to 3 and c up to 4")
    def balance() -> Iterator[Comparison]:
        for symbols, customers, markov in small_chains():
            for state, probability in markov.stationary.items():
                claimed = state_weight(symbols, state) / state_sum(symbols, customers)
                yield Comparison(f"state {state}", markov.field.expression(probability), claimed)

    return observation(
        r"""In equilibrium, the stations hold $n_1, \dots, n_M$ customers with probability
        $\mu_1^{-n_1} \cdots \mu_M^{-n_M} / G(c)$.""",
        by=balance,
    )


@paper.claim("8", "Arrival theorem", premise=True, expect="sizes")
def arrival_theorem() -> Any:
    """It turns a question about $c$ customers into one about $c - 1$."""

    @experiment("invariance under the embedded chain, with symbolic rates, M up to 3, c up to 4")
    def embedded() -> Iterator[Comparison]:
        for symbols, customers, markov in small_chains():
            claimed = {
                (state[0] + 1, *state[1:]): state_weight(symbols, state)
                / state_sum(symbols, customers - 1)
                for state in placements(len(symbols), customers - 1)
            }
            start = {state: markov.field(mass) for state, mass in claimed.items()}
            for state, mass in markov.after(start, outputs=1).items():
                yield Comparison(f"state {state}", markov.field.expression(mass), claimed[state])

    return observation(
        "Just after a typical output, the other customers have the equilibrium law of $c - 1$.",
        by=embedded,
    )


@paper.claim(
    "9", "One customer more", premise=True, origin="paper", expect="sizes", using=[arrival_theorem]
)
def one_more() -> Any:
    """Theorem 1 of the paper: the customer that has just left has no say in the next output."""
    return chain(Psi(c + 1, s)).eq(expectation(exp(-s * wait(c))), by=small)


@paper.claim("11", "Forward recurrence time", premise=True, expect="sizes")
def forward_recurrence() -> Any:
    """The formula from renewal theory holds for any stationary point process."""
    return chain(expectation(exp(-s * wait(c)))).eq((1 - Psi(c, s)) / (s * gamma(c)), by=small)


@paper.claim("10", "The recursion for inter-output times")
def interoutput_recursion() -> Any:
    """This is the recursion (2) again: each customer takes one more integrated tail."""
    return (
        chain(Psi(c + 1, s))
        .eq(expectation(exp(-s * wait(c))), by=one_more)
        .eq((1 - Psi(c, s)) / (s * gamma(c)), by=forward_recurrence)
    )


paper.section("Inter-output times and throughput")


@paper.claim("13", "The recursion solved")
def interoutput_solved() -> Any:
    """The argument is that of (3)."""
    return solve_tail_recursion(Psi, gamma, Gamma, c, by=interoutput_recursion)


W = random_time(
    "W", "W_{#1}", "cycle time of a typical customer", [c], parameters=network,
    transform=lambda c, M, mu, s: oracle.palm_transform(rates(M, mu), c, c, s),
)  # fmt: skip
Phi = quantity(
    "Phi", r"\Phi_{#1}(#2)", "transform of the cycle time", [c, s], expectation(exp(-s * W(c)))
)


@paper.claim("one-customer", "A lone customer", premise=True, expect="sizes")
def one_customer() -> Any:
    """A lone customer never waits, and its services are independent."""
    transforms = [Psi(1, s), Phi(1, s), expectation(exp(-s * Y()))]
    return [chain(transform).eq(one_round, by=at_sizes(M=4)) for transform in transforms]


real_s = sp.Symbol("s", real=True)
alpha_among = quantity(
    "alpha_among", r"\alpha_{#1}^{(#2)}", r"$\alpha_m$, with the number of stations shown", [m, M],
    alpha.definition,
)  # fmt: skip
paper.notation(alpha_among)


@paper.claim(
    "14", "Partial fractions", given=[*different, for_all(Ne(mu[m] + real_s, 0), (m, 1, M))]
)
def partial_fractions() -> Any:
    r"""A new station splits each term in two, and the hypothesis at $s = -\mu_{M+1}$ gathers the
    new parts into one."""
    s, new = real_s, mu[M + 1]

    def rounds(s: Any, last: Any) -> Expr:
        return product(mu[m] / (mu[m] + s), (m, 1, last))

    def fractions(s: Any, last: Any, among: Any) -> Expr:
        return total(alpha_among(m, among) * mu[m] / (mu[m] + s), (m, 1, last))

    return induction(
        rounds(s, M),
        weighted(mu[m] / (mu[m] + s)),
        on=M,
        base=chain(rounds(s, 1)).eq(fractions(s, 1, 1), by=algebra),
        step=chain(rounds(s, M + 1))
        .eq(new / (new + s) * rounds(s, M), by=algebra)
        .eq(new / (new + s) * fractions(s, M, M), by=hypothesis)
        .eq(fractions(s, M, M + 1) + new / (new + s) * fractions(-new, M, M), by=algebra)
        .eq(fractions(s, M, M + 1) + new / (new + s) * rounds(-new, M), by=hypothesis.at(s=-new))
        .eq(fractions(s, M + 1, M + 1), by=algebra),
    )


@paper.claim("alpha-sum", "The weights add up to 1", given=different)
def alpha_sum() -> Any:
    """Put $s = 0$ in the partial fractions."""
    return chain(weighted(1)).eq(1, by=partial_fractions.at(s=0))


first_round = weighted(mu[m] / (mu[m] + s))


def moment_of_Y(k: Any) -> Expr:
    return expectation(Y() ** k)


@paper.claim("15", "Moments of one round", given=different)
def round_moments() -> Any:
    """Each partial fraction is the transform of one exponential time."""
    return (
        chain(moment_of_Y(k))
        .eq((-1) ** k * derivative(expectation(exp(-s * Y())), s, k, at=0), by=differentiation)
        .eq((-1) ** k * derivative(first_round, s, k, at=0), by=[one_customer, partial_fractions])
        .eq(factorial(k) * weighted(mu[m] ** -k), by=differentiation)
    )


@paper.claim("damped-moments", "The same, with an exponential factor", given=different)
def damped_moments() -> Any:
    """Differentiate at any $s$ instead."""
    return (
        chain(expectation(Y() ** k * exp(-s * Y())))
        .eq((-1) ** k * derivative(expectation(exp(-s * Y())), s, k), by=differentiation)
        .eq((-1) ** k * derivative(first_round, s, k), by=[one_customer, partial_fractions])
        .eq(factorial(k) * weighted(mu[m] / (mu[m] + s) ** (k + 1)), by=differentiation)
    )


@paper.claim("positive", "The normalizers are positive", given=different)
def positive() -> Any:
    """The weights have both signs, yet these sums never vanish, so we may divide by them."""
    return (
        chain(weighted(mu[m] ** -k))
        .eq(moment_of_Y(k) / factorial(k), by=round_moments)
        .gt(0, by=signs)
    )


@paper.claim(
    "16", "The same, with the moment series", given=[*different, for_all(s < mu[m], (m, 1, M))]
)
def interoutput_series() -> Any:
    """For small $s$ each partial fraction is a geometric series."""
    head = total((-1) ** k * s**k * Gamma(k), (k, 0, c - 2))
    series = [
        total((-s) ** k * weighted(mu[m] ** -k), (k, *ends)) for ends in [(0, c - 2), (c - 1, oo)]
    ]
    scale = (-1) ** c / (s ** (c - 1) * Gamma(c - 1))
    return (
        chain(Psi(c, s))
        .eq(scale * (head - first_round), by=[interoutput_solved, one_customer, partial_fractions])
        .eq(scale * (head - series[0] - series[1]), by=geometric_series)
        .eq(expanded(c, Gamma, moment_of_Y), by=round_moments)
    )


def tilted(c: Any) -> Expr:
    return weighted(mu[m] ** (1 - c) * mu[m] / (mu[m] + s)) / Gamma(c - 1)


@paper.claim("tilted", "Each customer tilts the weights", given=different)
def tilted_weights() -> Any:
    r"""A transform is 1 at 0, so the recursion divides each partial fraction by its rate."""
    return induction(
        Psi(c, s),
        tilted(c),
        on=c,
        base=chain(Psi(1, s)).eq(first_round, by=[one_customer, partial_fractions]),
        step=chain(Psi(c + 1, s))
        .eq((1 - Psi(c, s)) / (s * gamma(c)), by=interoutput_recursion)
        .eq((derivative(Psi(c, s), s, 0, at=0) - Psi(c, s)) / (s * gamma(c)), by=continuity)
        .eq(
            (weighted(mu[m] ** (1 - c)) - weighted(mu[m] ** (1 - c) * mu[m] / (mu[m] + s)))
            / (s * Gamma(c)),
            by=[hypothesis, continuity],
        )
        .eq(tilted(c + 1), by=algebra),
    )


@paper.claim("gamma-product", "Products of the mean inter-output times", given=different)
def gamma_product() -> Any:
    """The tilted weights must add up to 1."""
    return (
        chain(Gamma(k))
        .eq(Gamma(k) * derivative(Psi(k + 1, s), s, 0, at=0), by=continuity)
        .eq(weighted(mu[m] ** -k), by=[tilted_weights, continuity])
    )


@paper.claim(
    "17", "Mean inter-output times are ratios of moments", given=different, using=[positive]
)
def gamma_moments() -> Any:
    """So the finite sum in (16) vanishes."""
    return [
        chain(Gamma(k))
        .eq(weighted(mu[m] ** -k), by=gamma_product)
        .eq(moment_of_Y(k) / factorial(k), by=round_moments),
        chain(gamma(c))
        .eq(Gamma(c) / Gamma(c - 1), by=definition)
        .eq(weighted(mu[m] ** -c) / weighted(mu[m] ** (1 - c)), by=gamma_product, stated=True)
        .eq(moment_of_Y(c) / (c * moment_of_Y(c - 1)), by=round_moments),
    ]


@paper.claim("18", "Throughput", given=different, using=[positive])
def throughput_formula() -> Any:
    """The throughput is a weighted mean of the rates."""
    return (
        chain(throughput(c))
        .eq(c * moment_of_Y(c - 1) / moment_of_Y(c), by=gamma_moments, stated=True)
        .eq(closed.throughput, by=round_moments, stated=True)
        .eq(total(beta(m, c) * mu[m], (m, 1, M)), by=definition)
    )


@paper.claim("interoutput-transform", "The inter-output time", given=different, using=[positive])
def interoutput_transform() -> Any:
    """Its transform is a weighted sum of the transforms of the service times."""
    return (
        chain(Psi(c, s))
        .eq(tilted(c), by=tilted_weights)
        .eq(tilted(c) * Gamma(c - 1) / weighted(mu[m] ** (1 - c)), by=gamma_product, stated=True)
        .eq(closed.interoutput_time.transform, by=definition)
    )


@paper.claim("interoutput-moments", "Its moments", given=different, using=[positive])
def interoutput_moments() -> Any:
    """The last form is (6), with $Y$ in the place of $X_1$."""
    return (
        chain((-1) ** k * derivative(Psi(c, s), s, k, at=0))
        .eq(
            closed.interoutput_time.moment, by=[interoutput_transform, differentiation], stated=True
        )
        .eq(
            factorial(k) * weighted(mu[m] ** (1 - c - k)) / weighted(mu[m] ** (1 - c)),
            by=definition,
            stated=True,
        )
        .eq(
            moment_of_Y(c + k - 1) / moment_of_Y(c - 1) / binomial(c + k - 1, c - 1),
            by=round_moments,
        )
    )


paper.section("The normalizing constant")


@paper.claim(
    "throughput-ratio",
    "Throughput from the product form",
    premise=True,
    expect="sizes",
    using=[product_form],
)
def throughput_ratio() -> Any:
    """Station $M$ is busy with probability $G(c-1)/(\\mu_M G(c))$. The empty network has one
    state."""
    return [chain(throughput(c)).eq(G(c - 1) / G(c), by=small), chain(G(0)).eq(1, by=at_sizes(M=3))]


@paper.claim("alpha-mean", "The mean of one round", given=different)
def alpha_mean() -> Any:
    """Differentiate both sides of the partial fractions at 0."""
    return (
        chain(weighted(1 / mu[m]))
        .eq(-derivative(first_round, s, at=0), by=differentiation)
        .eq(-derivative(one_round, s, at=0), by=partial_fractions)
        .eq(total(1 / mu[m], (m, 1, M)), by=differentiation)
    )


@paper.claim("normalizing-constant", "The normalizing constant", given=different, using=[positive])
def normalizing_constant() -> Any:
    """The throughputs telescope. A sum over all states shrinks to a sum over the stations."""
    n = closed.n
    return induction(
        G(n),
        closed.normalizing_constant,
        on=n,
        base=chain(G(0)).eq(1, by=throughput_ratio).eq(weighted(1), by=alpha_sum),
        step=chain(G(n + 1))
        .eq(G(n) / throughput(n + 1), by=throughput_ratio)
        .eq(weighted(mu[m] ** -n) / throughput(n + 1), by=hypothesis)
        .eq(weighted(mu[m] ** (-n - 1)), by=throughput_formula.form(2)),
    )


increasing = for_all(for_all(mu[l] < mu[j], (l, 1, j - 1)), (j, 1, M))


@paper.claim(
    "alpha-signs", "The weights alternate", given=[increasing, *different, m <= M], expect="sizes"
)
def alpha_signs() -> Any:
    """This is why the closed forms lose digits when rates are close."""
    return chain((-1) ** (m - 1) * alpha(m)).gt(0, by=at_sizes(M=5, m=5))


paper.section(
    "The cycle time",
    """At any moment $c$ cycles are in progress, and long ones are more likely to be among them.""",
)

covering = random_time(
    "W_covering", r"\tilde{W}_{#1,#2}",
    "in equilibrium, the cycle in progress that began $k$ outputs before the last", [c, k],
    parameters=network,
    transform=lambda c, k, M, mu, s: oracle.covering_transform(rates(M, mu), c, k, s),
)  # fmt: skip
cycle_mean = quantity("m", "m_{#1}", "in section 5, the mean cycle time", [c], expectation(W(c)))
paper.notation(W, covering, Phi, cycle_mean)

average_covering = total(expectation(exp(-s * covering(c, k))), (k, 0, c - 1)) / c
two_sided = [at_sizes(M=2, c=3, k=2), at_sizes(M=[3], c=2, k=1)]


def cycle_means(last: Any) -> Expr:
    return product(cycle_mean(j), (j, 1, last))


@paper.claim(
    "31",
    "Length bias for overlapping intervals",
    premise=True,
    origin="paper",
    expect="sizes",
    equation="19, 31",
)
def length_bias() -> Any:
    """Proposition 1 of the paper: one of the cycles in progress, taken at random, is a typical
    cycle weighted by its length. For $c = 1$ this is the renewal paradox, (29) and (30)."""
    biased = expectation(W(c) * exp(-s * W(c))) / cycle_mean(c)
    return chain(average_covering).eq(biased, by=two_sided)


@paper.claim("20", "Length bias as a derivative")
def length_bias_transform() -> Any:
    """Weighting by the length is differentiating the transform."""
    return (
        chain(average_covering)
        .eq(expectation(W(c) * exp(-s * W(c))) / cycle_mean(c), by=length_bias)
        .eq(-derivative(Phi(c, s), s) / cycle_mean(c), by=differentiation)
    )


@paper.claim(
    "25",
    "A cycle in progress is a typical cycle with one customer more",
    given=[k < c],
    premise=True,
    origin="paper",
    expect="sizes",
    equation="22 to 25",
    using=[arrival_theorem],
)
def covering_cycle() -> Any:
    """An extra customer at station 1 disturbs neither the next $c$ outputs nor the last $c$."""
    return chain(expectation(exp(-s * covering(c, k)))).eq(Phi(c + 1, s), by=two_sided)


@paper.claim("21", "The recursion for cycle times")
def cycle_recursion() -> Any:
    """Theorem 2 of the paper: each added customer length-biases the cycle time."""
    return (
        chain(Phi(c + 1, s))
        .eq(average_covering, by=covering_cycle)
        .eq(-derivative(Phi(c, s), s) / cycle_mean(c), by=length_bias_transform)
    )


def differentiated(c: Any, first: Expr = Phi(1, s)) -> Expr:  # noqa: B008
    return (-1) ** (c - 1) / cycle_means(c - 1) * derivative(first, s, c - 1)


@paper.claim("26", "The recursion solved")
def cycle_solved() -> Any:
    """Each customer brings one more derivative."""
    return induction(
        Phi(c, s),
        differentiated(c),
        on=c,
        base=chain(Phi(1, s)).eq(differentiated(1), by=differentiation),
        step=chain(Phi(c + 1, s))
        .eq(-derivative(Phi(c, s), s) / cycle_mean(c), by=cycle_recursion)
        .eq(-derivative(differentiated(c), s) / cycle_mean(c), by=hypothesis)
        .eq(differentiated(c + 1), by=differentiation),
    )


@paper.claim("phi-at-one-as-printed", "The normalization, as printed", expect="refuted")
def phi_at_one() -> Any:
    """The line before (28) fixes the constant by the value of the transform at 1."""
    return chain(Phi(c, 1)).eq(1, by=small)


@paper.claim("phi-at-zero", "The normalization", corrects=phi_at_one)
def phi_at_zero() -> Any:
    """The value at 0 is meant, and it is what the paper goes on to use."""
    return chain(derivative(Phi(c, s), s, 0, at=0)).eq(1, by=continuity)


@paper.claim("reweighted", "The cycle time, up to a constant")
def reweighted() -> Any:
    """Differentiate under the expectation."""
    return (
        chain(Phi(c, s))
        .eq(differentiated(c), by=cycle_solved)
        .eq(differentiated(c, expectation(exp(-s * Y()))), by=one_customer)
        .eq(expectation(Y() ** (c - 1) * exp(-s * Y())) / cycle_means(c - 1), by=differentiation)
    )


@paper.claim("cycle-mean-product", "Products of the mean cycle times")
def cycle_mean_product() -> Any:
    """The normalization fixes the constant."""
    return (
        chain(cycle_means(c - 1))
        .eq(cycle_means(c - 1) * derivative(Phi(c, s), s, 0, at=0), by=phi_at_zero)
        .eq(moment_of_Y(c - 1), by=[reweighted, continuity])
    )


@paper.claim("change-of-measure", "The cycle time as a change of measure")
def change_of_measure() -> Any:
    """The cycle time is one round, weighted by a power of its length. The rates may be equal."""
    weighted_round = expectation(Y() ** (c - 1) * exp(-s * Y()))
    return (
        chain(Phi(c, s))
        .eq(weighted_round / cycle_means(c - 1), by=reweighted)
        .eq(weighted_round / moment_of_Y(c - 1), by=cycle_mean_product)
    )


@paper.claim(
    "28", "The cycle time in closed form", given=different, using=[positive], equation="27, 28"
)
def cycle_transform() -> Any:
    """Differentiating a partial fraction gives the transform of an Erlang law."""
    poles = weighted(mu[m] / (mu[m] + s) ** c)
    return (
        chain(Phi(c, s))
        .eq(differentiated(c), by=cycle_solved)
        .eq(differentiated(c, first_round), by=[one_customer, partial_fractions])
        .eq(factorial(c - 1) / cycle_means(c - 1) * poles, by=differentiation)
        .eq(poles / weighted(mu[m] ** (1 - c)), by=[cycle_mean_product, round_moments], stated=True)
        .eq(closed.cycle_time.transform, by=definition)
    )


@paper.claim("survival", "The chance of a long cycle", given=different, using=[positive])
def survival() -> Any:
    """This is the formula behind a percentile."""
    law = closed.cycle_time
    return inverted(W(c), law.survival, law.transform, cycle_transform, named=Phi(c, s))


@paper.claim("interoutput-survival", "The chance of a long gap", given=different, using=[positive])
def interoutput_survival() -> Any:
    """The same argument inverts the inter-output time."""
    law = closed.interoutput_time
    return inverted(sigma(c), law.survival, law.transform, interoutput_transform, named=Psi(c, s))


@paper.claim("densities", "The two densities", given=different, using=[positive])
def densities() -> Any:
    """The factor beside $e^{-sx}$ is the density."""
    return [
        chain(transform).eq(law.transform, by=by).eq(laplace(law.density), by=integration)
        for transform, law, by in [
            (Phi(c, s), closed.cycle_time, cycle_transform),
            (Psi(c, s), closed.interoutput_time, interoutput_transform),
        ]
    ]


@paper.claim("cycle-moments", "Moments of the cycle time", given=different, using=[positive])
def cycle_moments() -> Any:
    """They are those of the Erlang laws, with the same weights."""
    return moments(W(c), k, closed.cycle_time.moment, cycle_transform, named=Phi(c, s))


@paper.claim("cycle-mean", "The mean cycle time", given=different, using=[positive])
def mean_cycle_time() -> Any:
    """It is $c$ over the throughput, as Little's law says."""
    return (
        chain(cycle_mean(c))
        .eq(closed.cycle_time.moment.subs(k, 1), by=cycle_moments.at(k=1))
        .eq(c / closed.throughput, by=definition)
    )


@paper.claim(
    "against-chain",
    "Both transforms against the Markov chain",
    given=different,
    using=[positive],
    expect="sizes",
)
def against_chain() -> Any:
    """First-step analysis reaches the same transforms by another road."""
    return [
        chain(Psi(c, s)).eq(closed.interoutput_time.transform, by=small),
        chain(Phi(c, s)).eq(closed.cycle_time.transform, by=small),
    ]


paper.section(
    "Forms without subtraction",
    r"""The closed forms divide by differences of rates, and their terms alternate in sign. The
    forms of this section are not in the paper. All their terms are positive and continuous in
    the rates, so they hold for equal rates too, and they keep their digits in floating point.
    The numeric functions are printed from them.""",
)
paper.notation(stable.p, stable.H)


@paper.claim("stable-throughput", "Normalizing constant and throughput", expect="sizes")
def stable_throughput() -> Any:
    """Buzen's recursion computes $H_n(j)$ by additions alone."""
    return [
        chain(G(c)).eq(stable.normalizing_constant, by=small),
        chain(throughput(c)).eq(stable.throughput, by=small),
    ]


@paper.claim("stable-cycle-time", "Cycle time", given=different, using=[positive], expect="sizes")
def stable_cycle_time() -> Any:
    """The density, then the survival function. The density of $Y$ is $\\mu_M p_M(x)$."""
    return [
        chain(closed.cycle_time.density).eq(stable.cycle_time.density, by=small),
        chain(tail(W(c), x)).eq(stable.cycle_time.survival, by=small),
    ]


@paper.claim(
    "stable-interoutput-time",
    "Inter-output time",
    given=[*different, c >= 2],
    using=[positive],
    expect="sizes",
)
def stable_interoutput_time() -> Any:
    """The density, then the survival function. With one customer, use the cycle time."""
    return [
        chain(closed.interoutput_time.density).eq(stable.interoutput_time.density, by=small),
        chain(tail(sigma(c), x)).eq(stable.interoutput_time.survival, by=small),
    ]
