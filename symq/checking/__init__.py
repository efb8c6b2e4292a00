"""Verdicts on equations that come with no steps: `symq check`."""
