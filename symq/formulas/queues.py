"""The closed forms of one station: c servers of rate mu, and Poisson arrivals at rate lambda."""

from sympy import Expr, Min, Symbol, exp, factorial, oo

from symq.formulas.closed import c, k, lam, s, x
from symq.formulas.stable import StableForms
from symq.kernel.builders import quantity, total

mu = Symbol("mu", positive=True)
a = quantity("a", "a", "offered load", [], lam / mu)
spare, _A = c * mu - lam, a()


def weight(served: Expr | int, waiting: Expr | int = 0, load: Expr = _A, servers: Expr = c) -> Expr:
    """Of so many customers in service and in the queue, in the equilibrium."""
    return load**served / factorial(served) * (load / servers) ** waiting


def weight_of(customers: Expr, load: Expr, servers: Expr) -> Expr:
    """Of so many customers at a station, which may have infinitely many servers."""
    if servers == 1:
        return load**customers
    if servers is oo:
        return weight(customers, 0, load, 1)
    served = Min(customers, servers)
    return weight(served, customers - served, load, servers)


idle = quantity(
    "I", "I_{#1}", "weight of the states with a free server", [c], total(weight(k), (k, 0, c - 1))
)
all_busy = quantity(
    "J", "J_{#1}", "weight of those with none, if all may wait", [c], weight(c) * c * mu / spare
)
B = quantity("B", "B_{#1}", "Erlang's loss formula", [c], weight(c) / (idle(c) + weight(c)))
erlang_c = quantity(
    "C", "C_{#1}", "Erlang's delay formula", [c], all_busy(c) / (idle(c) + all_busy(c))
)


def loss_step(inverse: Expr, servers: Expr | int, load: Expr = _A) -> Expr:
    """1 / B, from its value for one server less."""
    return 1 + servers / load * inverse


delay_from_loss = c * B(c) / (c - a() + a() * B(c))
waiting_transform = 1 - erlang_c(c) + erlang_c(c) * spare / (spare + s)
waiting_survival = erlang_c(c) * exp(-spare * x)
sojourn_transform = mu / (mu + s) * waiting_transform

# Without subtraction. D keeps its digits as its two rates meet, if it is computed as one function.
at_once = quantity("Q", "Q_{#1}", "chance of no wait", [c], idle(c) / (idle(c) + all_busy(c)))
D = quantity(
    "D", "D(#1)", "difference quotient of two exponentials", [x],
    (exp(-spare * x) - exp(-mu * x)) / (mu - spare),
)  # fmt: skip
waiting_time = StableForms(spare * waiting_survival, waiting_survival, at_once(c))
sojourn_time = StableForms(
    density=at_once(c) * mu * exp(-mu * x) + erlang_c(c) * mu * spare * D(x),
    survival=exp(-mu * x) + erlang_c(c) * mu * D(x),
)


def stay_transform(ahead: Expr | int, rate: Expr = mu, servers: Expr = c) -> Expr:
    """Of a customer who must wait for so many departures, and is then served."""
    return rate / (rate + s) * (servers * rate / (servers * rate + s)) ** ahead


def geometric_transform(load: Expr, residual: Expr) -> Expr:
    """Pollaczek and Khinchine's, from the transform of the integrated tail of a service."""
    return (1 - load) / (1 - load * residual)
