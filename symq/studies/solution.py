"""The numbers of one model, as plain data: floats, or formulas where it has symbols."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy import Expr

from symq import inputs
from symq.errors import SymqError
from symq.kernel.rational import lowest_terms
from symq.laws.law import Law
from symq.networks.closed import ClosedNetwork
from symq.networks.cyclic import Cyclic
from symq.networks.open import OpenNetwork
from symq.networks.routed import Means, Network
from symq.studies.study import Study
from symq.syntax.plain import plain

USUAL = {
    "50": 0.5,
    "90": 0.1,
    "99": 0.01,
    "99.9": 0.001,
}  # percentiles, by the tail that they leave
_SHORT = 21  # characters


def checked_points(at: Sequence[Any], quantiles: Sequence[Any]) -> tuple[list[Expr], list[Expr]]:
    times, levels = (
        [inputs.real("at", x) for x in at],
        [inputs.real("quantile", p) for p in quantiles],
    )
    for x in (x for x in times if not x.is_number):
        raise SymqError(f"at is {x}; give a number")
    for p in (p for p in levels if not p.is_number or not 0 < p < 1):
        raise SymqError(
            f"quantile is {inputs.shown(p)}; give a number between 0 and 1, such as 0.999"
        )
    return times, levels


def quantile(law: Any, p: Expr) -> float:
    """The complement is taken exactly, so 0.999999999999 keeps its digits."""
    return float(law.ppf(float(p)) if p < sp.S.Half else law.isf(float(1 - p)))


def _formula(value: Expr) -> str:
    text = plain(value)
    return min(text, plain(sp.factor(lowest_terms(value))), key=len) if len(text) < 400 else text


def _short(value: Expr) -> str | None:
    return str(value) if value.is_Rational and abs(value.p) * value.q < 10 ** (_SHORT - 1) else None


def _numbers(law: Any, at: list[Expr], levels: list[Expr], exactly: bool) -> dict[str, Any]:
    frozen = law.numeric()
    variance = frozen.var()
    found = {
        "mean": frozen.mean(),
        "var": variance,
        "std": variance**0.5,
        "percentiles": dict(zip(USUAL, frozen.isf([*USUAL.values()]).tolist(), strict=True)),
        "sf": frozen.sf([*map(float, at)]).tolist(),
        "logsf": frozen.logsf([*map(float, at)]).tolist(),
        "quantiles": [quantile(frozen, p) for p in levels],
    }
    return found | {"exact_mean": _short(law.mean()) if exactly else None}


def _formulas(law: Any, at: list[Expr], is_small: bool) -> dict[str, Any]:
    found = {"mean": _formula(law.mean())}
    try:
        if is_small:
            found["var"] = _formula(law.var())
            if isinstance(law, Law):
                x = law.symbols.spare_time()
                found[f"P(T > {x})"] = plain(law.sf(x))
        tails = [plain(law.sf(x)) for x in at] if isinstance(law, Law) else []
    except SymqError:
        if at:
            raise
        tails = []
    return found | {"sf": tails, "quantiles": []}


def _exact_totals(model: Any) -> dict[str, Callable[[], Expr]]:
    if isinstance(model, OpenNetwork):
        found = {"throughput": lambda: sp.Add(*model.arrivals.values())}
    elif isinstance(model, ClosedNetwork):
        found = {"throughput": lambda: model.throughputs[0]}
    else:
        found = {"throughput": lambda: model.throughput}
    closed = isinstance(model, Cyclic | ClosedNetwork)
    return found | ({"normalizing_constant": lambda: model.normalizing_constant} if closed else {})


def _stations(model: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    means = model.numeric() if isinstance(model, OpenNetwork) else None
    if isinstance(model, Cyclic):
        throughput = model.call("cyclic_throughput")
        found["log_normalizing_constant"] = model.call("cyclic_log_normalizing_constant")
    elif isinstance(model, ClosedNetwork):
        means, found["log_normalizing_constant"] = model.mean_values()
        throughput = float(means.throughputs[0])
    else:
        throughput = float(_exact_totals(model)["throughput"]())
    if means is not None:
        found |= {name: column.tolist() for name, column in means._asdict().items()}
    else:
        found["utilizations"] = [throughput / float(rate) for rate in model.rates]
    highest = max(found["utilizations"])
    busiest = [k for k, load in enumerate(found["utilizations"]) if load > highest * (1 - 1e-13)]
    labels = [*map(model.names.label, busiest)]
    return {"throughput": throughput, **found, "bottleneck": labels[0], "bottlenecks": labels}


def exact_solution(
    study: Study, at: Sequence[Any] = (), quantiles: Sequence[Any] = ()
) -> dict[str, Any]:
    model, (times, levels) = study.model, checked_points(at, quantiles)
    found: dict[str, Any] = {
        "kind": model.kind,
        "stations": [*model.stations],
        "symbols": study.unknowns,
    }
    found |= {"at": [*map(float, times)], "probabilities": [*map(float, levels)]}
    if study.unknowns:
        if levels:
            study.require_numbers("a quantile")
        found |= {name: _formula(value()) for name, value in _exact_totals(model).items()}
        if "normalizing_constant" in found:
            found["log_normalizing_constant"] = f"log({found['normalizing_constant']})"
        columns = Means._fields if isinstance(model, Network) else ["utilizations"]
        found |= {name: [*map(_formula, getattr(model, name))] for name in columns}
        found |= {name: _formulas(law, times, study.is_small) for name, law in study.laws.items()}
    else:
        found |= _stations(model)
        exact = _exact_totals(model) if study.is_small else {}
        found |= {f"exact_{name}": _short(value()) for name, value in exact.items()}
        if study.is_small:
            found["exact_utilizations"] = [*map(_short, model.utilizations)]
        found |= {
            name: _numbers(law, times, levels, study.is_small) for name, law in study.laws.items()
        }
    if study.nodes:
        found |= {"path": [*map(model.names.label, study.nodes)], "overtaking": None}
    if error := study.overtaken:
        mean = (
            _formula(error.mean)
            if study.unknowns
            else sum(found["mean_sojourn_times"][k] for k in study.nodes)
        )
        found |= {"overtaking": error.route, study.path_law: {"mean": mean}}
    return found
