"""The time in which a line empties, from its first-step equations. The paper has another route."""

from collections.abc import Callable

from sympy import Expr, exp

from symq import (
    By,
    Claim,
    Proof,
    at_sizes,
    chain,
    derivative,
    expectation,
    hypothesis,
    induction,
    product,
    quantity,
    random_time,
    total,
)
from symq.formulas import M, N, j, k, l, m, mu, s
from symq.oracles import tandem
from symq.oracles.chain import rates
from symq.placements import Busy, Length, Placements, queue_lengths
from symq.rules import algebra, differentiation, exchange, placements, telescoping

from . import paper
from .s2_placements import Function, a, e, g, over, products, state, w
from .s3_arrival_theorem import network

paper.section(
    "Emptying a line, from the first-step equations",
    r"""Cut the cycle open after station $M$, and let the customers drain away. The first-step
    equations of that line have no simple solution, state by state. But multiply them by the weights
    $w$ and add, and the services ahead of the last customer telescope. The paper does not have this
    section. No step needs distinct rates.""",
)

Table = Callable[[Expr, Expr], Expr]  # by the number of customers, and the station of the last
Discount = Callable[[Expr], Expr]  # by the station of the last customer

emptying = random_time(
    "T", "T(#1)", "time in which the line empties from a state", [state], parameters=network,
    can_vanish=True,
    transform=lambda x, M, mu, s: tandem.emptying(rates(M, mu), queue_lengths(x, M), s),
)  # fmt: skip
f = quantity("f", "f(#1; #2)", "its transform", [state, s], expectation(exp(-s * emptying(state))))


def summed(term: Function, customers: Expr, station: Expr) -> Expr:
    """With the weights of those ahead, over the states whose last customer is at the station."""
    return over(customers - 1, lambda n: w(n) * term(n + e(station)), station)


A = quantity(
    "A", "A_{#1,#2}(#3)", "its weighted sum, for $k$ customers of whom the last is at station $j$",
    [k, j, s], summed(lambda x: f(x, s), k, j),
)  # fmt: skip
paper.notation(emptying, f, A, in_drafts=False)


def ahead(term: Function, n: Expr, station: Expr) -> Expr:
    """The change by a service at a station beyond j."""
    return (
        mu[station]
        * Busy(n, station)
        * (term(n + e(j) - e(station) + e(station + 1)) - term(n + e(j)))
    )


def onwards(term: Function, n: Expr) -> Expr:
    """The last customer moves on from the state n + e_j, or another does."""
    return mu[j] * term(n + e(j + 1)) + total(ahead(term, n, m), (m, j + 1, M))


def first_step_equations(term: Function, discount: Discount, sizes: By) -> Proof:
    others = Placements(k, j, M)
    n = others.state
    return [
        chain(term(n + e(j)), where=[j <= M, others.has_state]).eq(
            onwards(term, n) / (mu[j] + discount(j)), by=sizes
        ),
        chain(term(0)).eq(1, by=at_sizes(M=3)),
    ]


@paper.claim("first-step", "The first-step equations", premise=True, expect="sizes")
def first_step() -> Proof:
    r"""Condition on the first move, as for any Markov chain. Let $f(x; s)$ be the transform of
    the time in which the line empties from the state $x$. Here the last customer is at station $j$,
    and the others stand as $\mathbf{n}$. Each busy station serves at its own rate."""
    return first_step_equations(lambda x: f(x, s), lambda j: s, at_sizes(M=3, j=3, k=2, r=6))


@paper.claim("telescope", "The services ahead telescope", given=[j <= M])
def telescope() -> Proof:
    """Take a customer away from the station that serves. Its rate then cancels against the weight.
    What a service at one station adds, a service at the next takes off again."""

    def term(x: Expr) -> Expr:
        return g[x]

    def second(station: Expr) -> Expr:
        return over(N - 2, lambda n: w(n) * g[n + e(j) + e(station)], j)

    def moved_on(share: Function) -> Expr:
        return mu[j] * over(N - 1, lambda n: share(n) * w(n) * g[n + e(j + 1)], j)

    own = moved_on(lambda n: 1 - Busy(n, j)) + moved_on(lambda n: Busy(n, j))
    services = total(over(N - 1, lambda n: w(n) * ahead(term, n, m), j), (m, j + 1, M))
    onward = mu[j] * summed(term, N, j + 1)
    return (
        chain(over(N - 1, lambda n: w(n) * onwards(term, n), j))
        .eq(
            own + over(N - 1, lambda n: w(n) * total(ahead(term, n, m), (m, j + 1, M)), j),
            by=algebra,
        )
        .eq(own + services, by=exchange)
        .eq(onward + second(j + 1) + total(second(m + 1) - second(m), (m, j + 1, M)), by=placements)
        .eq(onward + summed(term, N - 1, j), by=telescoping(second(m)))
    )


def recursion_of(table: Table, term: Function, discount: Discount, equations: Claim) -> Proof:
    weighed, rate = over(N - 1, lambda n: w(n) * onwards(term, n), j), mu[j] + discount(j)
    return [
        chain(table(N, j), where=[j <= M])
        .eq(weighed / rate, by=equations.form(1))
        .eq(
            (mu[j] * table(N, j + 1) + table(N - 1, j)) / rate,
            by=telescope.at({g[state]: term(state)}).times(1 / rate),
        ),
        chain(table(0, j)).eq(0, by=placements),
        chain(table(1, M + 1)).eq(1, by=[placements, equations.form(2)]),
        chain(table(N + 1, M + 1)).eq(0, by=placements),
    ]


def at_s(customers: Expr, station: Expr) -> Expr:
    return A(customers, station, s)


@paper.claim("line-recursion", "The recursion for the line")
def line_recursion() -> Proof:
    r"""Let $A_{N,j}(s)$ be the sum of $w(\mathbf{n}) f(\mathbf{n} + \mathbf{e}_j; s)$ over
    $\mathcal{S}_{N-1}(j)$. It has $N$ customers, of whom the last is at station $j$. Either that
    customer moves on, or in effect the one in front leaves."""
    return recursion_of(at_s, lambda x: f(x, s), lambda j: s, first_step)


def alone(station: Expr, discount: Discount) -> Expr:
    """The transform of a lone customer's way, from a station on."""
    return product(mu[l] / (mu[l] + discount(l)), (l, station, M))


def unrolled(table: Table, discount: Discount, recursion: Claim) -> Proof:
    def ratio(customers: Expr, station: Expr) -> Expr:
        return table(customers, station) / alone(station, discount)

    step = recursion.form(1).at(N=N, s=s)
    return (
        chain(total(ratio(N - 1, m) / (mu[m] + discount(m)), (m, j, M)))
        .eq(total(ratio(N, m) - ratio(N, m + 1), (m, j, M)), by=step)
        .eq(ratio(N, j) - table(N, M + 1), by=telescoping(-ratio(N, m)))
    )


@paper.claim("line-unrolled", "The same, from the last station back", given=[j <= M])
def line_unrolled() -> Proof:
    """Divide by the transform of a lone customer's way, and add over the stations."""
    return unrolled(at_s, lambda j: s, line_recursion)


def slowed(customers: Expr, discount: Discount, first: Expr = 1) -> Expr:
    """The sum of the weights, with each rate raised by its discount."""
    return over(
        customers, lambda n: product((mu[l] + discount(l)) ** -Length(n, l), (l, 1, M)), first
    )


def solution_of(table: Table, discount: Discount, recursion: Claim, back: Claim) -> Proof:
    own, raised = alone(j, discount), {a[m]: 1 / (mu[m] + discount(m))}

    def earlier(term: Callable[[Expr], Expr]) -> Expr:
        return own * total(term(m) / (mu[m] + discount(m)), (m, j, M))

    def before(customers: Expr) -> Expr:
        return earlier(lambda m: table(customers, m) / alone(m, discount))

    return induction(
        table(k + 1, j),
        own * slowed(k, discount, j),
        on=k,
        base=chain(table(1, j))
        .eq(own * table(1, M + 1) + before(0), by=back.at(N=1).times(-own))
        .eq(own, by=[recursion.form(2), recursion.form(3)])
        .eq(own * slowed(0, discount, j), by=placements),
        step=chain(table(k + 2, j))
        .eq(own * table(k + 2, M + 1) + before(k + 1), by=back.at(N=k + 2).times(-own))
        .eq(earlier(lambda m: slowed(k, discount, m)), by=[recursion.form(4), hypothesis])
        .eq(own * slowed(k + 1, discount, j), by=products.form(2).at(raised).times(-own)),
    )


@paper.claim("line-solved", "The recursion solved", given=[j <= M])
def line_solved() -> Proof:
    """That is Buzen's recursion again, with each rate raised by $s$."""
    return solution_of(at_s, lambda j: s, line_recursion, line_unrolled)


d = quantity(
    "d", "d_{#1,#2}(#3)", "a combination of these sums that will turn out to be 0", [k, j, s],
    derivative(A(k, j, s), s) + k * A(k + 1, j, s),
)  # fmt: skip
paper.notation(d, in_drafts=False)


@paper.claim("slope-recursion", "The recursion, differentiated")
def slope_recursion() -> Proof:
    """Put $d_{k,j} = A_{k,j}' + k A_{k+1,j}$. This combination obeys the same recursion as $A$, and
    is 0 at both of its ends."""
    step, rate = line_recursion.form(1), mu[j] + s

    def later(customers: Expr) -> Expr:
        return mu[j] * at_s(customers, j + 1) + at_s(customers - 1, j)

    return [
        chain(d(N, j, s), where=[j <= M])
        .eq(derivative(later(N) / rate, s) + N * later(N + 1) / rate, by=step)
        .eq(
            (mu[j] * d(N, j + 1, s) + d(N - 1, j, s) + at_s(N, j) - later(N) / rate) / rate,
            by=differentiation,
        )
        .eq((mu[j] * d(N, j + 1, s) + d(N - 1, j, s)) / rate, by=step.times(1 / rate)),
        chain(d(0, j, s)).eq(0, by=[line_recursion.form(2), differentiation]),
        induction(
            d(N, M + 1, s),
            0,
            on=N,
            base=chain(d(1, M + 1, s)).eq(0, by=[line_recursion, differentiation]),
            step=chain(d(N + 1, M + 1, s)).eq(0, by=[line_recursion.form(4), differentiation]),
        ),
    ]


@paper.claim("slope-unrolled", "The same, from the last station back", given=[j <= M])
def slope_unrolled() -> Proof:
    """The steps are those for $A$."""
    return unrolled(lambda k, j: d(k, j, s), lambda j: s, slope_recursion)


@paper.claim("line-slope", "One customer more is one derivative more", given=[j <= M])
def line_slope() -> Proof:
    r"""So $-A_{k,j}' = k A_{k+1,j}$. This is the heart of both papers by Zazanis."""
    own = alone(j, lambda j: s)
    earlier = total(d(k, m, s) / alone(m, lambda j: s) / (mu[m] + s), (m, j, M))
    return induction(
        d(k, j, s),
        0,
        on=k,
        base=chain(d(0, j, s)).eq(0, by=slope_recursion.form(2)),
        step=chain(d(k + 1, j, s))
        .eq(own * (d(k + 1, M + 1, s) + earlier), by=slope_unrolled.at(N=k + 1).times(-own))
        .eq(0, by=[slope_recursion.form(3), hypothesis]),
    )
