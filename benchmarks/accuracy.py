"""Relative errors against ball arithmetic: beside the peers, and at the edges of the range."""

import sys
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import peers
from timing import row, table

from symq.laws.functions import function

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
precise = import_module("precise")


def beside_peers() -> None:
    table("Cycle-time cdf at its 1st percentile and median", "symq", "Closed form", "LINE")
    cases: list[tuple[str, Any, int]] = [
        ("Rates 1, 2, 3; 10 customers", [1, 2, 3], 10),
        ("4 equal rates; 10 customers", [2] * 4, 10),
        ("3 rates 1e-8 apart; 10 customers", [1, 1.00000001, 1.00000002], 10),
        ("20 rates 1% apart; 20 customers", [(100 + k) / 100 for k in range(20)], 20),
        ("Rates 1, 2, 3; 200 customers", [1, 2, 3], 200),
    ]
    for name, rates, customers in cases:
        law = function("cyclic_cycle_time")(rates, customers)
        x = law.ppf([0.01, 0.5])
        true = [precise.values("cyclic_cycle_time", (rates, customers), t)["cdf"] for t in x]
        try:
            with warnings.catch_warnings(action="ignore"):
                line = f"{np.abs(peers.line_cdf(rates, customers, x) / true - 1).max():.0e}"
        except OverflowError:
            line = "overflow"
        bare = 1 - peers.closed_form_sf(rates, customers, x)
        row(name, *(f"{np.abs(found / true - 1).max():.0e}" for found in (law.cdf(x), bare)), line)


def at_the_edges() -> None:
    table(
        "100 rates; 10,000 customers or a load of 0.999",
        "pdf, cdf, sf",
        "logsf",
        "mean",
        "var",
        "quantiles",
    )
    for name, rates in [
        ("1% apart", [(100 + k) / 100 for k in range(100)]),
        ("All equal", [1] * 100),
        ("Half at 1, half at 1,000,000", [1, 10**6] * 50),
        ("Spread from 1 to 1,000,000", [round(10 ** (k / 16.5), 6) for k in range(100)]),
    ]:
        worst: dict[str, float] = {}
        laws: dict[str, Any] = dict.fromkeys(
            ["cyclic_cycle_time", "cyclic_interoutput_time", "cyclic_time_to_empty"], (10_000,)
        )
        laws |= {
            "tandem_flow_time": (0.999,),
            "tandem_time_to_empty": (0.999,),
            "tandem_time_to_empty_given": (0.999, 10_000),
        }
        for law, more in laws.items():
            errors = precise.worst_errors(
                function(law)(rates, *more), law, (rates, *more), (1e-280, 0.01)
            )
            worst |= {key: max(worst.get(key, 0), error) for key, error in errors.items()}
        values = max(worst[key] for key in ("pdf", "cdf", "sf"))
        row(
            name,
            *(
                f"{e:.0e}"
                for e in (values, *(worst[key] for key in ("logsf", "mean", "var", "quantile")))
            ),
        )


if __name__ == "__main__":
    beside_peers()
    at_the_edges()
