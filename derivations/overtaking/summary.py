"""The main results, and the figures."""

import numpy as np

from symq import Chart, Curve, Diagram, OpenNetwork
from symq.oracles.overtaken import ThreeNodes

from . import paper

paper.main_result(
    paper["path-transform"],
    r"""Node $i$ has the service rate $\mu_i$ and the flow $\lambda_i$. If nobody can overtake, the
    time $T_n$ on the path $1, \dots, n$ is a sum of independent exponential times, even with
    feedback and several classes.""",
)
paper.main_result(
    paper["last-line"],
    """In the three nodes of Figure 1, let $c(t)$ be the mean time at node 3 of a customer that
    stayed for $t$ at node 1, and went through node 2. It grows with $t$, so the two times are
    dependent.""",
)
paper.main_result(
    paper["blocking-bound"],
    r"""This is a race of independent exponential times. A rival has $k$ services of rates $\nu_j$,
    and then one of rate $\eta$, while the customer makes $n$ stays of rates $\theta_i$. The chance
    $B_{k,n}$ that those stays end during the rival's last service has one lower bound for every
    load. The paper's Lemma 5.1, which carries the bound over to a network, is not covered.""",
)
paper.main_result(
    paper["closed-passage"],
    r"""The paper does not treat closed networks. With $N$ customers, $M$ nodes, visit ratios $v_j$
    and the normalizing constant $G_v$, the time on the path has this transform.""",
)
paper.not_covered(
    {
        "Lemmas 2.1 and 2.2": "They are the strong Markov property of Poisson processes.",
        "Lemma 3.2 and Corollary 3.1": """A customer's later times depend only on the nodes ahead
            of it. This is used in the argument in words for Theorem 4.1.""",
        "Lemma 4.2": "The times have the same law in the reduced network. It too is used in words.",
        "Lemma 4.3": "It is a fact about conditional expectations.",
        "Lemma 4.4": """The first time is independent of the later ones. Only its third step is
            proved, from the output theorem.""",
        "Theorem 4.1": """It is proved for a line. For other paths the independence is assumed and
            tested, and the law at each node is proved.""",
        "Lemma 5.1": """The chance of finding the last node busy is at least that of the race of
            Lemma 5.2.""",
        "Theorem 5.2": "It is tested on networks of three and four nodes, and is not proved.",
    }
)

NODES = [r"$\mu_1$", r"$\mu_2$", r"$\mu_3$"]


@paper.figure()
def overtaken() -> Diagram:
    """The path 1, 2, 3 permits overtaking, by the route around node 2."""
    first, second, third = NODES
    return Diagram(
        {first: (0, 0), second: (2.5, 0), third: (5, 0)},
        [[(-1.8, 0), *NODES, (6.1, 0)], [(0.7, 0), (0.7, -0.8), (3.5, -0.8), (3.5, 0)]],
        {r"$\lambda$": (-1.4, 0.22), "$p$": (1.1, 0.22), "$1 - p$": (2.1, -1.05)},
    )


@paper.figure(after=paper["def-3.2"])
def feedback() -> Diagram:
    """Here the path 1, 2, 3 permits no overtaking, in spite of the feedback: the only way from
    node 1 to node 3 is through node 2."""
    first, second, third = NODES
    return Diagram(
        {first: (0, 0), second: (2.2, 0), third: (4.4, 0)},
        [[(-2.2, 0), *NODES, (5.8, 0)], [(5.1, 0), (5.1, -0.8), (-1.5, -0.8), (-1.5, 0)]],
    )


@paper.figure(after=paper["path-transform"])
def path_law() -> Chart:
    """The time along the path of Figure 2, at the rates 4, 3.5 and 3. Customers arrive at rate 1,
    and half are fed back. The dots come from 30,000 simulated passages."""
    network = OpenNetwork([4, 3.5, 3], [1, 0, 0], [[0, 1, 0], [0, 0, 1], [0.5, 0, 0]])
    stays = network.simulate(30_000, seed=1, path=[1, 2, 3]).path_times
    x, curves = np.linspace(0, 4, 49), []
    for n in (1, 2, 3):
        law, times = network.sojourn_time(range(1, n + 1)).numeric(), stays[:, :n].sum(1)
        curves += [
            Curve(f"$T_{n}$", x, law.sf(x), colour=n - 1),
            Curve("", x[::2], (times > x[::2, None]).mean(1), "dots", n - 1),
        ]
    return Chart("time $x$", "chance of a longer time", curves)


@paper.figure(after=paper["last-line"])
def dependence() -> Chart:
    r"""The mean time at node 3, given the stay at node 1, from the Markov chain. Here
    $\lambda = 1$, the rates are 2.5, 1.25 and 2.5, and independence would give the dashed line."""
    stays, curves = np.linspace(0.01, 3, 7), []
    for share in (0.2, 0.5):
        network = ThreeNodes(1, share, (2.5, 1.25, 2.5), 18)
        curves.append(Curve(f"$p = {share}$", stays, [*map(network.mean_given_stay, stays)]))
    mean = Curve("mean of $S_3$", [0, 3], [2 / 3] * 2, "dashes")
    return Chart("stay $t$ at node 1", "$c(t)$", [*curves, mean])
