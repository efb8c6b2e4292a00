"""Derive, verify and emit passage-time results for queueing networks.

Names are imported on first use, so that `symq --help` does not wait for SymPy.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [
    name for name in _names if name not in ("formulas", "placements", "rules", "stable_forms")
]
