"""The main results, and the figures."""

import numpy as np

from symq import Chart, Curve, Cyclic, Diagram, Tandem

from . import paper

paper.main_result(
    paper["closed-law"].form(1),
    r"""Cut the loop of a closed network with $N$ customers, in equilibrium. The time $\tau_N$ that
    it takes to empty is a weighted sum of Erlang laws.""",
)
paper.main_result(
    paper["24"],
    r"""Stop the arrivals, of rate $\lambda$, to an open line in equilibrium. The time $\tau$ that
    it takes to empty is a weighted sum of the times that its stations would take alone.""",
)
paper.main_result(
    paper["given-law"].form(1),
    r"The time $\tau_{\ge N}$ is the same, given that $N$ customers or more are inside.",
)
paper.main_result(
    paper["stable-closed"].form(2),
    r"""Each law has a form with no subtraction, which the paper does not give. Here $p_j(x)$ is
    the chance that a lone customer is at station $j$ at time $x$, and $H_n(j)$ is the sum of all
    products of $n$ of $1/\mu_j, \dots, 1/\mu_M$.""",
)
paper.not_covered({})

RATES = [2, 2.5, 3]


@paper.figure()
def network() -> Diagram:
    """A line of $M = 3$ stations. At time 0 the arrivals stop, and those inside go on."""
    stations = [r"$\mu_1$", r"$\mu_2$", r"$\mu_3$"]
    return Diagram(
        {name: (2.2 * k, 0) for k, name in enumerate(stations)},
        [[(-2.8, 0), *stations, (5.6, 0)]],
        {r"$\lambda$, until time 0": (-1.9, 0.25)},
    )


@paper.figure(after=paper["closed-law"])
def closed() -> Chart:
    """The closed network at the rates 2, 2.5 and 3: the density of the time to empty, with that of
    the cycle time dashed. They draw together as the number of customers grows."""
    x, curves = np.linspace(0, 8, 81), []
    for colour, count in enumerate((1, 3, 8)):
        ring = Cyclic(RATES, count)
        curves += [
            Curve(f"$N = {count}$", x, ring.time_to_empty.numeric().pdf(x), colour=colour),
            Curve("", x, ring.cycle_time.numeric().pdf(x), "dashes", colour),
        ]
    return Chart("time $x$", "density", curves)


@paper.figure(after=paper["given-law"])
def tails() -> Chart:
    """The open network at the rates 2, 2.5 and 3, with arrivals at rate 1. The dots come from
    a million simulated customers. Far out, every tail falls at the spare rate of the slowest
    station."""
    line, x = Tandem(RATES, 1), np.linspace(0, 8, 49)
    run = line.simulate(1_000_000, seed=1)
    laws = {
        r"time to empty, $\tau$": (line.time_to_empty, run.times_to_empty),
        "flow time, $F$": (line.flow_time, run.flow_times),
        r"given 5 or more, $\tau_{\ge 5}$": (
            line.time_to_empty_given(5),
            run.times_to_empty[run.populations >= 5],
        ),
    }
    curves = []
    for colour, (label, (law, times)) in enumerate(laws.items()):
        curves += [
            Curve(label, x, law.numeric().sf(x), colour=colour),
            Curve("", x[::3], (times > x[::3, None]).mean(1), "dots", colour),
        ]
    return Chart("time $x$", "chance of a longer time", curves, log="y")
