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
    The proof bounds each time on every sample path, and finds that both bounds have the same
    tail.""",
)

K, N, i, j, n = sp.symbols("K N i j n", integer=True, positive=True)
d, k, u, v, w = sp.symbols("d k u v w", integer=True, nonnegative=True)
q, r, t = sp.symbols("q r t", integer=True)
x = sp.Symbol("x", positive=True)
c = sp.IndexedBase("c", nonnegative=True)
paper.notation(
    symbols={
        K: "number of stations",
        N: "number of customers",
        d: "number of customers that do not start at the station farthest upstream",
        c[i]: "limit of the $i$-th tail over the reference tail",
    }
)
