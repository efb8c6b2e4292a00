"""The rules that a step of a derivation may cite."""
# ruff: noqa: F405

from symq.kernel.rules import Strategy
from symq.proving.search.rules import *  # noqa: F403
from symq.proving.search.strategies import recurrences

zeilberger = Strategy("Zeilberger's algorithm", recurrences)

__all__ = [
    "algebra", "antiderivative", "beta_integral", "binomial_series", "binomial_theorem", "by_parts",
    "cauchy_product", "continuity", "definition", "differentiation", "exchange",
    "exponential_series", "fubini", "gamma_integral", "geometric_series", "gosper", "integration",
    "limit_laws", "linearity", "logarithmic_series", "max_plus", "meaning", "placements",
    "reversal", "shift_index", "signs", "splitting", "telescoping", "tonelli", "zeilberger",
]  # fmt: skip
