"""The main results, and the figures."""

import numpy as np

from symq import Chart, Curve, Diagram, Exponential, GeneralCyclic, Law, Lognormal, Pareto

from . import paper

paper.main_result(
    paper["cor-5.1"],
    r"""Let $\bar{F}$ be a subexponential reference tail, and let the service times have the tails
    $\bar{G}_i$. Far out, the stationary cycle time $C$ has $N$ times the tail of all the stations
    together.""",
)
paper.main_result(
    paper["cor-5.2"],
    r"""The stationary wait $W$ at the station with the tail $\bar{G}_1$ has $N - 1$ times that
    tail, whatever the other stations do.""",
)
paper.main_result(
    paper["prop-3.1"],
    """The $n$-th cycle time $C_n$ has the same tail as soon as it is a whole cycle. The number $d$
    counts the customers that do not start at the station farthest upstream.""",
)
paper.not_covered(
    {
        "Theorem 5.1": """It is false as printed. The corrected form, for the departures from one
            station, is argued in words and is no claim of its own.""",
        "Theorem 5.2": """The convergence in law is assumed and tested. The coupling in finite
            time is not stated.""",
        "Equation (14)": "It bounds the chance of a regeneration from below.",
        "Remark 5.1": "It refers to a more general theorem on closed networks.",
    }
)


@paper.figure()
def network() -> Diagram:
    """A cycle of $K = 3$ stations. Station 0 is watched, and the others count upstream."""
    return Diagram(
        {"2": (0, 0), "1": (2.2, 0), "0": (4.4, 0)},
        [["2", "1", "0", (5.5, 0), (5.5, -0.8), (-1.5, -0.8), (-1.5, 0), "2"]],
        {"$N$ customers": (2, -1.05)},
    )


def against_simulation(service: Law, longest: float) -> Chart:
    customers, x = 4, np.geomspace(4, longest, 15)
    run = GeneralCyclic([service, Exponential(1)], customers=customers).simulate(500_000, seed=1)
    tail, curves = service.numeric().sf(x), []
    times = {"cycle": (run.cycle_times, customers), "wait": (run.waiting_times(1), customers - 1)}
    for colour, (name, (sample, copies)) in enumerate(times.items()):
        curves += [
            Curve(f"{name}, simulated", x, (sample > x[:, None]).mean(1), "dots", colour),
            Curve(
                f"{name}, asymptote",
                x[copies * tail < 1],
                (copies * tail)[copies * tail < 1],
                colour=colour,
            ),
        ]
    return Chart("time $x$", "chance of a longer time", curves, log="xy")


@paper.figure(after=paper["cor-5.2"])
def pareto() -> Chart:
    """Four customers and two stations, in 500,000 simulated cycles. The watched station has
    Pareto services of shape 1.5 and scale 1, and the other exponential ones of mean 1. The
    asymptotes are soon close."""
    return against_simulation(Pareto(1.5, 1), 1000)


@paper.figure(after=paper["cor-5.2"])
def lognormal() -> Chart:
    r"""The same, with lognormal services whose logarithm has the mean 0 and the variance 1. The
    theorems hold here too, but the asymptotes are too low at every level that the simulation
    reaches."""
    return against_simulation(Lognormal(0, 1), 50)
