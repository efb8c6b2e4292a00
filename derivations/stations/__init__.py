"""Waiting, several servers and general service: the results of Erlang, Pollaczek and Khinchine."""

import sympy as sp

from symq import Paper, at_points
from symq.formulas import c, lam, s, x
from symq.formulas.queues import a, mu

paper = Paper(
    "stations",
    "Waiting at a station",
    abstract=r"""Customers arrive in a Poisson stream, and are served in their order by $c$ servers.
    The equilibrium gives Erlang's two formulas, and the whole laws of the wait and the sojourn.
    With one server and general service, the wait is a geometric sum of integrated tails. Along a
    path on which nobody overtakes, the stays multiply.""",
)

K = sp.Symbol("K", integer=True, positive=True)
paper.notation(
    a,
    symbols={
        lam: "arrival rate",
        mu: "rate of one server",
        c: "number of servers",
        K: "room, those in service included",
        s: "argument of a Laplace transform, positive",
        x: "a length of time",
    },
)
stable = [lam < c * mu]
markov = at_points("a Markov chain")
