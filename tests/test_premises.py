"""Premises that `verify` meets at seeded points, here more closely, where it suits an oracle."""

import numpy as np
import pytest
import sympy as sp

from symq.oracles import estimates, tandem
from symq.oracles.lindley import probe_counts

LIGHT = [tuple(map(sp.Integer, rates)) for rates in [(12,), (20, 12), (16, 24, 16)]]


@pytest.mark.parametrize("at_least", [0, 2])
@pytest.mark.parametrize("rates", LIGHT)
def test_the_time_to_empty_splits_by_the_population(rates, at_least):
    joint, mass = (
        sum(tandem.joint_transform(rates, sp.S.One, count, at) for count in range(at_least, 11))
        for at in (3, 0)
    )
    whole = tandem.draining(rates, sp.S.One, at_least, False).transform(3)
    assert abs(whole - joint / mass) < 1e-7


@pytest.mark.parametrize("rates", LIGHT)
def test_the_times_at_the_stations_are_independent_and_exponential(rates):
    found = tandem.draining(rates, sp.S.One, 0, True).transform(3)
    assert abs(found - sp.Mul(*((rate - 1) / (rate + 2) for rate in rates))) < 1e-10


def probes_pgf(gaps):
    return (0.5 ** probe_counts([3, 4], 1, gaps, customers=400_000, seed=22)).mean()


def test_the_distributional_law_of_little():
    delay = tandem.draining((3, 4), 1, 0, False)
    poisson = probes_pgf(lambda source, size: source.exponential(1 / 2, size))
    assert abs(poisson - delay.transform(1)) < 0.01
    # Evenly spaced probes make their count a step function, and the integral a sum.
    steps = sum(
        0.5**i * delay.survival((i + (t + 0.5) / 8) / 2) / 16 for i in range(7) for t in range(8)
    )
    assert abs(probes_pgf(lambda _, size: np.full(size, 0.5)) - (1 - steps)) < 0.01


@pytest.mark.parametrize("ahead", range(3))
def test_the_queue_left_behind_does_not_depend_on_the_one_ahead(ahead):
    stay, behind, found = estimates.first_node(2.0, 1.0)
    pgf = (0.5 ** behind[found == ahead]).mean()
    assert abs(pgf - 2 / 3) < 0.01
    assert abs(pgf - np.exp(-stay[found == ahead] / 2).mean()) < 0.01
