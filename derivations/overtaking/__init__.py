"""J. Walrand and P. Varaiya, Sojourn times and the overtaking condition in Jacksonian networks."""

import sympy as sp

from symq import Paper

paper = Paper(
    "overtaking",
    "Sojourn times and overtaking",
    source=(
        "J. Walrand and P. Varaiya, Sojourn times and the overtaking condition in Jacksonian "
        "networks"
    ),
    abstract="""A customer's times at the nodes of a path are independent when nobody who comes
    later can get ahead of it. Where somebody can, they need not be. Some lines of the scanned
    report are false as printed; each is given here with its correction, and the theorems stand.""",
)

i, j, l, m, n = sp.symbols("i j l m n", integer=True, positive=True)
k, w = sp.symbols("k w", integer=True, nonnegative=True)
s, t, h, p, rho = sp.symbols("s t h p rho", positive=True)
x, z = sp.symbols("x z", nonnegative=True)
mu, lam = sp.IndexedBase("mu", positive=True), sp.IndexedBase("lambda", positive=True)
paper.notation(
    symbols={
        mu[i]: "service rate of node $i$",
        lam[i]: "total arrival rate at node $i$, from the traffic equations",
        n: r"length of the path $1, 2, \dots, n$",
        s: "argument of a Laplace transform, positive",
    }
)
