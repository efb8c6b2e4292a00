"""The main results, and the figures."""

import numpy as np

from symq import Chart, Curve, Cyclic, Diagram, Queue

from . import paper

paper.main_result(
    paper["erlang-b-recursion"],
    r"""Let $a = \lambda / \mu$ be the offered load. With no room to wait, the share $B_c$ of the
    arrivals is lost, and each server that is added changes it so.""",
)
paper.main_result(
    paper["erlang-c"], "With room for all, an arrival must wait with the chance $C_c$."
)
paper.main_result(paper["waiting-law"], "Its wait $W$ has an exponential tail.")
paper.main_result(
    paper["pollaczek-khinchine"].form(2),
    r"""With one server, general service and the load $\rho$, the wait $V$ is a geometric sum of
    times whose law is the integrated tail of a service, with the transform $\phi_2$.""",
)
paper.main_result(
    paper["path-law"],
    r"""In a closed network with $N$ customers, the time along a path on which nobody overtakes
    has one factor $A_j$ for each station. Several servers may stand first or last.""",
)


@paper.figure()
def station() -> Diagram:
    """One station. Its $c$ servers share one queue."""
    servers = r"$\mu$"
    labels = {r"$\lambda$": (-1.7, 0.22), "$c$ servers": (0, -0.7)}
    return Diagram({servers: (0, 0)}, [[(-2.2, 0), servers, (1.4, 0)]], labels)


@paper.figure(after=paper["erlang-c-recursion"])
def pooling() -> Chart:
    """The chance of waiting. At the same load for each server, a larger pool waits less."""
    loads = np.linspace(0.01, 0.99, 50).round(2)
    curves = [
        Curve(f"$c = {c}$", loads, [Queue(r * c, 1, c).waiting_time.numeric().sf(0) for r in loads])
        for c in (1, 4, 16, 64)
    ]
    return Chart("load $a / c$", "$C_c$", curves)


@paper.figure(after=paper["general-mean"])
def variability() -> Chart:
    """The wait at one server with a load of 0.7, for three services of mean 1. The dots come from
    100,000 simulated customers."""
    x, curves = np.linspace(0, 10, 51), []
    services = {"fixed": "deterministic(1)", "exponential": "exponential(1)"}
    for colour, (name, service) in enumerate(
        {**services, "gamma, shape 1/4": "gamma(1/4, 1/4)"}.items()
    ):
        queue = Queue(0.7, service=service)
        waits = queue.simulate(100_000, seed=1).waiting_times()
        curves += [
            Curve(name, x, queue.waiting_time.numeric().sf(x), colour=colour),
            Curve("", x[::2], (waits > x[::2, None]).mean(1), "dots", colour),
        ]
    return Chart("time $x$", "chance of a longer wait", curves)


@paper.figure(after=paper["path-law"])
def response() -> Chart:
    """The time through two stations, of rates 1 and 3, for 7 customers who think for 2 between
    rounds. The second has one server. The dots come from 100,000 simulated rounds."""
    x, curves = np.linspace(0, 10, 51), []
    for colour, c in enumerate((1, 2, 4)):
        ring = Cyclic([1, 3], 7, servers=[c, 1], think_time=2)
        times = ring.simulate(100_000, seed=1).response_times
        curves += [
            Curve(f"$c_1 = {c}$", x, ring.response_time.numeric().sf(x), colour=colour),
            Curve("", x[::2], (times > x[::2, None]).mean(1), "dots", colour),
        ]
    return Chart("time $x$", "chance of a longer time", curves)
