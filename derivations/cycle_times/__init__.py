"""M. A. Zazanis, Cycle times in single server cyclic Jackson networks."""

import sympy as sp

from symq import Paper
from symq.formulas import M, c, m, mu, s, x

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
