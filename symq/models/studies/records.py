"""Results as the dictionaries that `symq.solve` returns and `--json` prints."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import asdict
from typing import Any

from sympy import Expr

from symq.models.kinds.markov import MarkovChain
from symq.models.laws.law import CLOSED_FORM, SIMULATION
from symq.models.model import Model
from symq.models.stations import StationModel, stations_of
from symq.models.studies import sheets
from symq.models.studies.results import (
    AsymptoticLaw,
    Asymptotics,
    Estimate,
    Formulas,
    LawNumbers,
    Place,
    Result,
    SimulatedLaw,
    Simulation,
    Sizing,
    Solution,
    Sweep,
)
from symq.notation.plain import plain

Record = dict[str, Any]  # JSON
_WHERE_THEY_APPLY = ("intervals", "not_known")


class FormulaRecord(Record):
    """The record of some formulas, which a notebook shows as mathematics."""

    def __init__(self, formulas: Formulas) -> None:
        super().__init__(record(formulas))
        self._formulas = formulas

    def _repr_latex_(self) -> str:
        return sheets.mathjax(self._formulas)

    def __reduce__(self) -> tuple[type, tuple[Record]]:
        return dict, (dict(self),)


def record(result: Result) -> Record:
    found = {"kind": result.model.kind, "stations": [*stations_of(result.model).stations]}
    found |= {"unit": result.model.unit} if result.model.unit else {}
    if isinstance(result.model, MarkovChain):
        return found | _of_chain(result, result.model)
    if isinstance(result, Formulas):
        return found | _formulas(result)
    if isinstance(result, Solution):
        return found | _solution(result)
    return found | (_simulation(result) if isinstance(result, Simulation) else _asymptotics(result))


def _numbers(law: LawNumbers) -> Record:
    found = {"mean": law.mean, "var": law.var, "std": law.std} | asdict(law)
    return {key: value for key, value in found.items() if value or key not in _WHERE_THEY_APPLY}


def _with_aliases(found: Record, model: Model) -> Record:
    aliases = model.aliases().items()
    return found | {name: deepcopy(found[law]) for name, law in aliases if law in found}


def _solution(solution: Solution) -> Record:
    model = solution.model
    found: Record = {"symbols": model.unknowns, "at": solution.at}
    found |= {"probabilities": solution.probabilities, **solution.totals, **solution.columns}
    if busiest := [*map(stations_of(model).names.label, solution.bottlenecks)]:
        found |= {"bottleneck": busiest[0], "bottlenecks": busiest}
    exact = {**solution.exact_totals, **solution.exact_columns}
    found |= {f"exact_{name}": value for name, value in exact.items()}
    found |= {name: _numbers(law) for name, law in solution.numbers.items()}
    found |= {name: {"mean": mean, "method": CLOSED_FORM} for name, mean in solution.means.items()}
    found |= {f"{name}s": [*map(_numbers, laws)] for name, laws in solution.by_station.items()}
    for name, asymptote in solution.asymptotes.items():
        found[name]["asymptote"] = asymptote
    if (path := stations_of(model).path) and path.route:
        found[path.law] = {"mean": solution.overtaken_mean, "method": CLOSED_FORM}
    more = {"intervals": solution.intervals, "left_out": solution.left_out}
    return _with_aliases(found, model) | _path(model) | _unless_empty(more)


def _unless_empty(found: Record) -> Record:
    return {key: value for key, value in found.items() if value}


def _path(model: Model) -> Record:
    if not (path := stations_of(model).path):
        return {}
    stations = [*map(stations_of(model).names.label, path.nodes)]
    return {"path": stations, "overtaking": path.route_as_given or None}


def _nested(values: Mapping[Place, Expr], model: Model, times: int) -> Record:
    """Each formula at its place. A list has None where it has no formula."""
    found: Record = {}
    for (name, *keys), formula in values.items():
        text = plain(formula)
        if not keys:
            found[str(name)] = text
        elif isinstance(keys[0], int):
            found.setdefault(str(name), [None] * len(stations_of(model).stations))[keys[0]] = text
        elif keys[0] == "sf":
            found.setdefault(str(name), {}).setdefault("sf", [None] * times)[keys[1]] = text
        else:
            found.setdefault(str(name), {})[keys[0]] = text
    if "normalizing_constant" in found and isinstance(model, StationModel):
        found["log_normalizing_constant"] = f"log({found['normalizing_constant']})"
    return found


def _of_formulas(formulas: Formulas) -> Record:
    laws = formulas.model.laws()
    found = _nested(formulas.values, formulas.model, len(formulas.at))
    for name, law in found.items():
        if name in laws:
            law |= {"sf": law.get("sf", []), "quantiles": [], "method": laws[name].method}
        elif isinstance(law, dict):
            law["method"] = CLOSED_FORM
    return found


def _names(formulas: Formulas) -> Record:
    roots = [{"name": str(r), "count": n, "polynomial": plain(p)} for r, n, p in formulas.roots]
    where = {str(name): plain(meaning) for name, meaning in formulas.where.items()}
    return {"where": where, "roots": roots}


def _formulas(formulas: Formulas) -> Record:
    model, times = formulas.model, len(formulas.at)
    cases = [
        {"condition": plain(condition)} | _with_aliases(_nested(values, model, times), model)
        for condition, values in formulas.cases
    ]
    return (
        {"symbols": model.unknowns, "at": formulas.at, "probabilities": []}
        | _with_aliases(_of_formulas(formulas), model)
        | _path(model)
        | {"stability": [*map(plain, formulas.stability)], "special_cases": cases}
        | _unless_empty(_names(formulas) | {"left_out": model.left_out()})
    )


def _of_chain(result: Result, model: MarkovChain) -> Record:
    """A user names its measures, so they stand apart from the other keys."""
    measures: Record = dict.fromkeys(model.measure_names)
    if isinstance(result, Simulation):
        measures |= {name: _simulated(law) for name, law in result.laws.items()}
        measures |= {
            name: _estimate(mean, exact=mean.known) for name, mean in result.totals.items()
        }
        return {
            "cycles": result.cycles,
            "seed": result.seed,
            "notes": result.notes,
            "measures": measures,
        }
    assert not isinstance(result, Asymptotics)
    found: Record = {"symbols": model.unknowns, "at": result.at, "probabilities": []}
    found |= {"states": model.states, "measures": measures, "where": {}, "conditions": []}
    if isinstance(result, Solution):
        measures |= {**result.totals, **{n: _numbers(law) for n, law in result.numbers.items()}}
        found["probabilities"] = result.probabilities
    else:
        measures |= _of_formulas(result)
        found |= _names(result) | {"conditions": [*map(plain, result.stability)]}
        found["special_cases"] = [
            {"condition": plain(condition), "measures": _nested(values, model, len(result.at))}
            for condition, values in result.cases
        ]
    return found | {"methods": model.methods()} | _unless_empty({"left_out": model.left_out()})


def _estimate(estimate: Estimate, **more: object) -> Record:
    return {**more, "estimate": estimate.value, "low": estimate.low, "high": estimate.high}


def _simulated(law: SimulatedLaw) -> Record:
    return {
        "observations": law.observations,
        "method": law.method or SIMULATION,
        "mean": _estimate(law.mean, exact=law.mean.known),
        "tail": [_estimate(row, x=x, exact=row.known) for x, row in law.tail.items()],
    }


def _simulation(simulation: Simulation) -> Record:
    found: Record = {"cycles": simulation.cycles, "seed": simulation.seed}
    if (path := stations_of(simulation.model).path) and path.route:
        found["overtaking"] = path.route_as_given
    found["notes"] = simulation.notes
    found |= {name: _simulated(law) for name, law in simulation.laws.items()}
    for name, column in simulation.columns.items():
        found[name] = [_estimate(mean, exact=mean.known) for mean in column]
    found |= {name: _estimate(mean, exact=mean.known) for name, mean in simulation.totals.items()}
    found |= {f"{name}s": [*map(_simulated, laws)] for name, laws in simulation.by_station.items()}
    return _with_aliases(found, simulation.model)


def _asymptotic(law: AsymptoticLaw) -> Record:
    if not law.simulated:
        return {"asymptote": law.asymptote, "method": "asymptote"}
    finite = law.finite_moments
    infinite = {"is_infinite": finite < 1, "has_infinite_variance": finite < 2}
    rows = [
        _estimate(row, x=x)
        | {"asymptote": row.known, "ratio": row.ratio.value}
        | {"ratio_low": row.ratio.low, "ratio_high": row.ratio.high}
        for x, row in law.simulated.tail.items()
    ]
    mean = _estimate(law.simulated.mean, **infinite)
    return {
        "asymptote": law.asymptote,
        "method": SIMULATION,
        "mean": mean,
        "tail": rows,
        "trusted_from": law.trusted_from,
    }


def _asymptotics(result: Asymptotics) -> Record:
    run = {"cycles": result.cycles, "seed": result.seed}
    found: Record = run if result.cycles else {"symbols": result.model.unknowns}
    found["asymptotic"] = True
    for law in result.laws:
        if isinstance(law.observed, str):
            found[law.observed] = _asymptotic(law)
        else:
            found.setdefault(f"{law.observed[0]}s", []).append(_asymptotic(law))
    return found | ({"notes": result.notes} if result.cycles else {})


def _value(value: Expr) -> int | float:
    return int(value) if value.is_Integer else float(value)


def swept(sweep: Sweep) -> Record:
    solutions = [solution and record(solution) for solution in sweep.solutions]
    values, reasons = [*map(_value, sweep.values)], [*map(sweep.reasons.get, range(len(solutions)))]
    return {"name": sweep.name, "values": values, "solutions": solutions, "reasons": reasons}


def sized(sizing: Sizing) -> Record:
    return {
        "name": sizing.name,
        "value": sizing.solution and _value(sizing.value),
        "solution": sizing.solution and record(sizing.solution),
        "notes": sizing.notes,
        "reached": dict(sizing.reached),
    }
