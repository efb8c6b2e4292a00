"""What symq is measured against. LINE and Ciw come with the `benchmark` extra."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaincc


def closed_form_sf(rates: Sequence[float], customers: int, x: np.ndarray) -> np.ndarray:
    """The cycle time's survival function as the paper prints it."""
    mu = np.asarray(rates, dtype=float)
    with np.errstate(all="ignore"):
        alpha = np.array(
            [np.prod(np.delete(mu, m) / (np.delete(mu, m) - mu[m])) for m in range(len(mu))]
        )
        beta = alpha * mu ** (1.0 - customers)
        return np.asarray(
            sum(
                b / beta.sum() * gammaincc(customers, rate * x)
                for b, rate in zip(beta, mu, strict=True)
            )
        )


def line_cdf(rates: Sequence[float], customers: int, x: np.ndarray) -> np.ndarray:
    from line_solver.api.pfqn import pfqn_cyclet_ofree

    size = len(rates)
    return pfqn_cyclet_ofree(
        np.ones(size), np.array(rates, float), customers, list(range(size)), x
    )[1]


def ciw_services(rates: Sequence[float], customers: int, duration: float) -> int:
    """Run a cycle in Ciw, and count the services. Its customers all arrive at the start."""
    import ciw

    size = len(rates)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([0.0] * customers + [float("inf")])]
        + [None] * (size - 1),
        service_distributions=[ciw.dists.Exponential(rate) for rate in rates],
        routing=np.roll(np.eye(size), 1, axis=1).tolist(),
        number_of_servers=[1] * size,
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(duration)
    return len(simulation.get_all_records())
