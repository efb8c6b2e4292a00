"""Relative errors against ball arithmetic: beside the peers, and at the edges of the range."""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np
import peers
from timing import row, table

from symq.numeric.functions import Call

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
precise = import_module("precise")
COLUMNS = "pdf, cdf, sf", "logsf", "mean", "var", "quantiles"


def apart(stations: int) -> list[float]:
    return [(100 + k) / 100 for k in range(stations)]


def beside_peers() -> None:
    table("Cycle-time cdf at its 1st percentile and median", "symq", "Closed form", "LINE")
    cases: list[tuple[str, Sequence[float], int]] = [
        ("Rates 1, 2, 3; 10 customers", [1, 2, 3], 10),
        ("4 equal rates; 10 customers", [2] * 4, 10),
        ("3 rates 1e-8 apart; 10 customers", [1, 1.00000001, 1.00000002], 10),
        ("20 rates 1% apart; 20 customers", apart(20), 20),
        ("Rates 1, 2, 3; 200 customers", [1, 2, 3], 200),
    ]
    for name, rates, customers in cases:
        law = Call("cyclic_cycle_time", [rates, customers]).run()
        x = law.ppf([0.01, 0.5])
        true = [precise.values("cyclic_cycle_time", (rates, customers), t)["cdf"] for t in x]
        try:
            with warnings.catch_warnings(action="ignore"):
                line = f"{np.abs(peers.line_cdf(rates, customers, x) / true - 1).max():.0e}"
        except OverflowError:
            line = "overflow"
        bare = 1 - peers.closed_form_sf(rates, customers, x)
        row(name, *(f"{np.abs(found / true - 1).max():.0e}" for found in (law.cdf(x), bare)), line)


Laws = dict[str, tuple[float, ...]]  # with their arguments after the rates


def worst(name: str, rates: Sequence[float], laws: Laws) -> None:
    found: dict[str, float] = {}
    for law, more in laws.items():
        errors = precise.worst_errors(
            Call(law, [rates, *more]).run(), law, (rates, *more), (1e-280, 0.01)
        )
        found |= {key: max(found.get(key, 0), error) for key, error in errors.items()}
    values = max(found[key] for key in ("pdf", "cdf", "sf"))
    others = (found[key] for key in ("logsf", "mean", "var", "quantile"))
    row(name, *(f"{error:.0e}" for error in (values, *others)))


def every_law() -> None:
    table("100 rates; 10,000 customers or a load of 0.999", *COLUMNS)
    laws: Laws = {
        **{
            f"cyclic_{law}": (10_000,)
            for law in ("cycle_time", "interoutput_time", "time_to_empty")
        },
        "tandem_flow_time": (0.999,),
        "tandem_time_to_empty": (0.999,),
        "tandem_time_to_empty_given": (0.999, 10_000),
    }
    worst("1% apart", apart(100), laws)
    worst("All equal", [1] * 100, laws)
    worst("Half at 1, half at 1,000,000", [1, 10**6] * 50, laws)
    worst("Spread from 1 to 1,000,000", [round(10 ** (k / 16.5), 6) for k in range(100)], laws)


def at_the_limits() -> None:
    table("At the limits", *COLUMNS)
    cycle: Laws = {"cyclic_cycle_time": (20_000,)}
    worst("1,000 equal rates; 20,000 customers", [1] * 1000, cycle)
    worst("1,000 rates 1% apart; a load of 0.999", apart(1000), {"tandem_flow_time": (0.999,)})
    worst("1,000 rates 1% apart; 2,000 customers", apart(1000), {"cyclic_cycle_time": (2000,)})
    close = [1, 1.000001, 1.001, 2]
    worst(
        "Rates 1, 1.000001, 1.001, 2; 1,000,000 customers", close, {"cyclic_cycle_time": (10**6,)}
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (beside_peers, every_law, at_the_limits)}
    for name in sys.argv[1:] or parts:
        parts[name]()
