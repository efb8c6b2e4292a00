"""The main results, and the figures."""

import numpy as np

from symq import Chart, Curve, Cyclic, Diagram

from . import paper

paper.main_result(
    paper["change-of-measure"],
    r"""Let $Y$ be the sum of one service at each station, and $\Phi_c$ the Laplace transform of the
    cycle time $W_c$ with $c$ customers. Then $W_c$ is $Y$, weighted by a power of its length.""",
)
paper.main_result(
    paper["survival"],
    "So its tail is a weighted sum of Erlang tails, one for each station.",
)
paper.main_result(
    paper["interoutput-survival"],
    r"The time $\sigma_c$ between two outputs has the same weights, on exponential tails.",
)
paper.main_result(
    paper["18"].form(3), r"The throughput $\lambda_c$ is a weighted mean of the rates."
)
paper.main_result(
    paper["stable-cycle-time"].form(2),
    r"""The same tail has a form with no subtraction, which the paper does not give. Here $p_j(x)$
    is the chance that a lone customer is at station $j$ at time $x$, and $H_n(j)$ is the sum of all
    products of $n$ of $1/\mu_j, \dots, 1/\mu_M$.""",
)
paper.not_covered(
    {
        "Proposition 1": """The paper proves it for every Markov-renewal process. Here it is assumed
            and tested, and only for the departures of the cycle.""",
        "Equations (29) and (30)": """They are the renewal paradox for any such process. Only the
            case of a cycle with one customer is stated.""",
    }
)

RATES = [1, 1.5, 2]


@paper.figure()
def network() -> Diagram:
    """A cycle of $M = 3$ stations. The cycle time runs from one output of a customer to its
    next."""
    first, second, third = stations = [r"$\mu_1$", r"$\mu_2$", r"$\mu_3$"]
    return Diagram(
        {name: (2.2 * k, 0) for k, name in enumerate(stations)},
        [[first, second, third, (5.5, 0), (5.5, -0.8), (-1.5, -0.8), (-1.5, 0), first]],
        {"output": (5.3, 0.25), "$c$ customers": (2, -1.05)},
    )


@paper.figure(after=paper["interoutput-moments"])
def gaps() -> Chart:
    """The density of the time between outputs, at the rates 1, 1.5 and 2. Each customer takes one
    more integrated tail, and the law tends to that of the slowest service."""
    x = np.linspace(0, 5, 81)
    laws = {c: Cyclic(RATES, c).interoutput_time.numeric() for c in (1, 2, 4)}
    curves = [Curve(f"$c = {c}$", x, law.pdf(x)) for c, law in laws.items()]
    return Chart(
        "time $x$", "density", [*curves, Curve("slowest service", x, np.exp(-x), "dashes")]
    )


@paper.figure(after=paper["densities"])
def cycles() -> Chart:
    """The density of the cycle time, at the rates 1, 1.5 and 2. The dots are a histogram of 200,000
    simulated cycles."""
    x, edges, curves = np.linspace(0, 15, 91), np.linspace(0, 15, 61), []
    for colour, c in enumerate((1, 2, 4, 8)):
        ring = Cyclic(RATES, c)
        times = ring.simulate(200_000, seed=1).cycle_times
        heights = np.histogram(times, edges)[0] / (len(times) * edges[1])
        curves += [
            Curve(f"$c = {c}$", x, ring.cycle_time.numeric().pdf(x), colour=colour),
            Curve("", (edges[1:] - edges[1] / 2)[::2], heights[::2], "dots", colour),
        ]
    return Chart("time $x$", "density", curves)
