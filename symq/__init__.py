"""Derive, verify and emit passage-time results for queueing networks.

Names are imported on first use, so that `symq --help` does not wait for SymPy.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "errors": ["SymqError"],
    "algebra.transforms": ["partial_fractions"],
    "networks.cyclic": ["Cyclic"],
    "networks.tandem": ["Tandem"],
    "networks.open": ["OpenNetwork"],
    "networks.closed": ["ClosedNetwork"],
    "networks.routed": ["OvertakingError"],
    "networks.three_nodes": ["three_node_correlation"],
    "networks.general_cyclic": ["GeneralCyclic"],
    "networks.schedule": ["Schedule"],
    "laws.heavy_tails": [
        "asymptotic_tail", "is_subexponential", "tail_constants", "tail_multiple",
    ],
    "algebra.graphs": ["RoutingGraph"],
    "kernel.maxplus": ["breaking_times"],
    "laws.law": ["Count", "Law"],
    "laws.services": [
        "Deterministic", "Erlang", "Exponential", "Gamma", "Lognormal", "Pareto", "Uniform",
        "Weibull",
    ],
    "kernel.notation": [
        "derivative", "distinct", "expectation", "for_all", "integral", "limit", "product",
        "quantity", "random_time", "tail", "total",
    ],
    "writing.papers": ["Claim", "Paper"],
    "content.drawings": ["Chart", "Curve", "Diagram"],
    "kernel.arguments": [
        "Proof", "assumption", "chain", "hypothesis", "in_the_limit", "induction", "observation",
        "recursion", "same_derivative", "same_transform", "squeeze",
    ],
    "search.transforms": ["inverted", "laplace", "moments", "transform"],
    "evidence.reasons": [
        "Bounded", "Comparison", "Estimate", "Table", "at_points", "at_sizes", "experiment",
    ],
    "reading.model_files": ["load_model"],
    "reading.equations": ["read_formula"],
    "api": ["check", "export", "solve", "verify"],
    "reading.derivations": ["load_derivation", "load_paper"],
}  # fmt: skip
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"symq.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'symq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
