"""Bounds that hold on every sample path: sections 2 to 4 of the paper."""

from fractions import Fraction

from sympy import Expr, IndexedBase, Max, Rational

from symq import Proof, at_points, chain, hypothesis, induction, quantity, total
from symq.oracles import heavy
from symq.oracles.chain import Family
from symq.rules import algebra, definition, signs

from . import K, N, d, k, n, paper, q, r, t, u, v, w

paper.section(
    "Departure times and their bounds",
    r"""Watch one station, and count the others upstream from it: the watched station is 0, the one
    that feeds it is 1, and station $K$ is station 0 again, one lap earlier. Nobody overtakes, so
    the $r$-th customer to leave station 0 was served once at each station on its way there. Call
    these services tour $r$. A service that a customer was spared, because it started further
    on, counts as 0. In these terms the paper's modular indices drop out, and so does the
    marking, which says where the customers start.""",
)


def service_oracle(u: Expr, r: Expr, K: Expr, N: Expr, d: Expr, times: Family) -> Expr:
    count = heavy.number(heavy.marking(int(K), int(N), int(d)), int(u), int(r))
    return times(u % K, count) if count > 0 else Rational(0)


def departure_oracle(u: Expr, r: Expr, K: Expr, N: Expr, d: Expr, times: Family) -> Fraction:
    queues = heavy.marking(int(K), int(N), int(d))
    count = heavy.number(queues, int(u), int(r))
    return heavy.departure(queues, lambda *which: Fraction(times(*which)), int(u), count)


path = [K, N, d, IndexedBase("service", nonnegative=True)]
B = quantity(
    "B", "B_{#1,#2}", "service time of tour $r$ at station $u$", [u, r], parameters=path,
    oracle=service_oracle, nonnegative=True,
)  # fmt: skip
Y = quantity(
    "Y", "Y_{#1,#2}", "time at which that service ends; 0 if there is none", [u, r],
    parameters=path, oracle=departure_oracle, nonnegative=True,
)  # fmt: skip
cycle = quantity("C", "C_{#1}", "$n$-th cycle time at station 0", [n], Y(0, n + N) - Y(0, n))
wait = quantity("W", "W_{#1}", "$n$-th waiting time there", [n], Max(Y(0, n - 1) - Y(1, n), 0))
paper.notation(B, Y, cycle, wait)


def tours(first: Expr, last: Expr, start: Expr = 0) -> Expr:
    """The services of some tours, at K stations from `start` upstream."""
    return total(total(B(w, t), (w, start, start + K - 1)), (t, first, last))


@paper.claim("4", "The (max,+) recursion", premise=True)
def recursion() -> Proof:
    """A service starts when the server is free and the customer has come. A lap earlier, the same
    customer was $N$ places further up the order. The first to leave never waits."""
    events = at_points("a simulation of each event")
    return [
        chain(Y(u, r)).eq(B(u, r) + Max(Y(u, r - 1), Y(u + 1, r)), by=events),
        chain(Y(u + K, r)).eq(Y(u, r - N), by=events),
        chain(Y(0, 1)).eq(total(B(w, 1), (w, 0, K - 1)), by=events),
    ]


step, lap, first_tour = map(recursion.form, (1, 2, 3))


@paper.claim("one-step", "A service follows two others")
def one_step() -> Proof:
    """They are the one before it at its station, and the one before it in its tour."""
    either = chain(Y(u, r)).eq(B(u, r) + Max(Y(u, r - 1), Y(u + 1, r)), by=step.at(u=u, r=r))
    return [either.ge(B(u, r) + earlier, by=signs) for earlier in (Y(u, r - 1), Y(u + 1, r))]


@paper.claim("busy", "A server does one thing at a time", given=[t <= r])
def busy() -> Proof:
    """So its departures come in order."""

    def since(r: Expr) -> Expr:
        return Y(u, t) + total(B(u, q), (q, t + 1, r))

    return induction(
        Y(u, r),
        since(r),
        relation=">=",
        on=r,
        start=t,
        base=chain(Y(u, t)).eq(since(t), by=algebra),
        step=chain(Y(u, r + 1))
        .ge(B(u, r + 1) + Y(u, r), by=one_step.form(1).at(r=r + 1))
        .ge(since(r + 1), by=hypothesis.times(1)),
    )


@paper.claim("upstream", "A tour goes downstream", given=[u <= v])
def upstream() -> Proof:
    """Its services come in order too."""
    return induction(
        Y(u, r),
        Y(v, r),
        relation=">=",
        on=v,
        start=u,
        base=chain(Y(u, r)).eq(Y(u, r), by=algebra),
        step=chain(Y(u, r)).ge(Y(v, r), by=hypothesis).ge(Y(v + 1, r), by=one_step.form(2).at(u=v)),
    )


@paper.claim("order", "Later and further downstream", given=[u <= v, t <= r])
def order() -> Proof:
    """The two orders together."""
    return chain(Y(u, r)).ge(Y(u, t), by=busy).ge(Y(v, t), by=upstream.at(r=t))


@paper.claim("one-tour", "One tour after the last", given=[u <= v, v <= u + K])
def one_tour() -> Proof:
    """At worst, a tour starts when the one before it has ended, and then meets no queue."""

    def bound(v: Expr) -> Expr:
        return Y(u, r - 1) + total(B(w, r), (w, v, u + K - 1))

    return induction(
        Y(v, r),
        bound(v),
        relation="<=",
        on=v,
        down_from=u + K,
        base=chain(Y(u + K, r))
        .eq(Y(u, r - N), by=lap.times(1))
        .le(Y(u, r - 1), by=order.at(v=u, r=r - 1, t=r - N)),
        step=chain(Y(v, r))
        .eq(B(v, r) + Max(Y(v, r - 1), Y(v + 1, r)), by=step.at(u=v, r=r))
        .le(B(v, r) + bound(v + 1), by=[order.at(r=r - 1, t=r - 1), hypothesis])
        .eq(bound(v), by=algebra),
    )


@paper.claim("many-tours", "Many tours")
def many_tours() -> Proof:
    """At worst, the servers take turns."""
    return induction(
        Y(u, r + k),
        Y(u, r) + tours(r + 1, r + k, u),
        relation="<=",
        on=k,
        base=chain(Y(u, r)).eq(Y(u, r) + tours(r + 1, r, u), by=algebra),
        step=chain(Y(u, r + k + 1))
        .le(
            Y(u, r + k) + total(B(w, r + k + 1), (w, u, u + K - 1)),
            by=one_tour.at(v=u, r=r + k + 1),
        )
        .le(Y(u, r) + tours(r + 1, r + k + 1, u), by=hypothesis.times(1)),
    )


@paper.claim("prop-2.1", "Upper bound on departure times", equation="Proposition 2.1")
def departure_upper() -> Proof:
    """The $n$-th departure comes no later than if all services of $n$ tours ran in a row."""
    return (
        chain(Y(0, n))
        .le(Y(0, 1) + tours(2, n), by=many_tours.at(u=0, r=1, k=n - 1))
        .eq(tours(1, n), by=first_tour)
    )


@paper.claim("prop-2.2", "Lower bound on departure times", equation="Proposition 2.2")
def departure_lower() -> Proof:
    """At best, the busiest server never idles. This holds for each station $u$, and so for the
    largest of the sums."""
    work = total(B(u, t), (t, 1, n))
    return (
        chain(Y(0, n))
        .ge(Y(u, n), by=upstream.at(u=0, v=u, r=n))
        .ge(Y(u, 0) + work, by=busy.at(r=n, t=0).times(1))
        .ge(work, by=signs)
    )


@paper.claim("7", "Upper bound on cycle times", equation="5, 7")
def cycle_upper() -> Proof:
    """During a cycle, a service of one of these $N$ tours is always under way."""
    return (
        chain(cycle(n))
        .eq(Y(0, n + N) - Y(0, n), by=definition)
        .le(tours(n + 1, n + N), by=many_tours.at(u=0, r=n, k=N))
    )


@paper.claim(
    "cycle-lower", "Lower bound on cycle times", given=[u < K, n < r, r <= n + N], equation="9"
)
def cycle_lower() -> Proof:
    """Each service of those tours falls within this cycle and the one before it."""
    return (
        chain(cycle(n))
        .ge(Y(u, r) - Y(0, n), by=order.at(u=0, v=u, r=n + N, t=r))
        .ge(B(u, r) + Y(u + 1, r) - Y(0, n), by=one_step.form(2))
        .ge(B(u, r) + Y(K, n) - Y(0, n), by=order.at(u=u + 1, v=K, t=n))
        .eq(B(u, r) + Y(0, n - N) - Y(0, n), by=lap.at(u=0, r=n).times(1))
        .ge(B(u, r) - tours(n - N + 1, n), by=many_tours.at(u=0, r=n - N, k=N))
    )


def ahead(last: Expr) -> Expr:
    return total(B(0, t), (t, n - N + 1, last))


@paper.claim("queue-ahead", "The queue ahead", given=[n - N <= r, r < n])
def queue_ahead() -> Proof:
    """When customer $n$ comes to station 0, it has left that station once before, as number
    $n - N$. All the others came before it."""
    return induction(
        Y(0, r),
        Y(1, n) + ahead(r),
        relation="<=",
        on=r,
        start=n - N,
        base=chain(Y(0, n - N))
        .eq(Y(K, n), by=lap.at(u=0, r=n).times(-1))
        .le(Y(1, n), by=upstream.at(u=1, v=K, r=n)),
        step=chain(Y(0, r + 1))
        .eq(B(0, r + 1) + Max(Y(0, r), Y(1, r + 1)), by=step.at(u=0, r=r + 1))
        .le(
            B(0, r + 1) + Y(1, n) + ahead(r),
            by=[hypothesis, order.at(u=1, v=1, r=n, t=r + 1)],
        )
        .eq(Y(1, n) + ahead(r + 1), by=algebra),
    )


@paper.claim("waiting-upper", "Upper bound on waiting times", equation="10, 12")
def waiting_upper() -> Proof:
    """At most $N - 1$ customers are ahead."""
    return (
        chain(wait(n))
        .eq(wait(n).unfolded(), by=definition)
        .le(ahead(n - 1), by=queue_ahead.at(r=n - 1))
    )


@paper.claim(
    "waiting-lower", "Lower bound on waiting times", given=[n - N < r, r < n], equation="13"
)
def waiting_lower() -> Proof:
    """A long service of one of the others outlasts this customer's way round."""
    return (
        chain(wait(n))
        .ge(Y(0, n - 1) - Y(1, n), by=definition)
        .ge(Y(0, r) - Y(1, n), by=order.at(u=0, v=0, r=n - 1, t=r))
        .ge(B(0, r) + Y(1, r) - Y(1, n), by=one_step.form(2).at(u=0))
        .ge(B(0, r) + Y(1, n - N) - Y(1, n), by=order.at(u=1, v=1, t=n - N))
        .ge(B(0, r) - tours(n - N + 1, n, 1), by=many_tours.at(u=1, r=n - N, k=N))
    )
