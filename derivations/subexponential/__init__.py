"""H. Ayhan, Z. Palmowski and S. Schlegel, Cyclic queueing networks with subexponential service
times."""

import sympy as sp

from symq import Paper

paper = Paper(
    "subexponential",
    "Cyclic networks with heavy-tailed service",
    source=(
        "H. Ayhan, Z. Palmowski and S. Schlegel, Cyclic queueing networks with subexponential "
        "service times"
    ),
    abstract=r"""$N$ customers travel round $K$ stations with general service times. With a
    subexponential tail, a long cycle comes from one long service. A cycle waits for $N$ services at
    each station and a queue for $N - 1$, and these counts become the constants of the asymptotes.
    Here $f \sim g$ means that $f / g$ tends to 1.""",
)

i, n = sp.symbols("i n", integer=True, positive=True)
x = sp.Symbol("x", positive=True)
a, b = sp.symbols("a b", nonnegative=True)
c = sp.IndexedBase("c", nonnegative=True)
paper.notation(
    symbols={
        sp.Symbol("N_i"): "customers at station $i$ at time 0, the marking; $N$ is their sum",
        sp.IndexedBase("B")[i, n]: "the $n$-th service time at station $i$; 0 for $n \\le 0$",
        sp.IndexedBase("X")[
            i, n
        ]: "time of the $n$-th departure from station $i$; 0 for $n \\le 0$",
        sp.IndexedBase("C")[i, n]: "cycle time, $X_{i,n+N} - X_{i,n}$",
        sp.IndexedBase("W")[i, n]: "wait before the $n$-th service at station $i$",
        c[i]: "limit of the $i$-th tail over the reference tail",
    }
)
