"""Results as the dictionaries that `symq.solve` returns and `--json` prints."""

from typing import Any

from symq.studies.results import (
    AsymptoticLaw,
    Asymptotics,
    Estimate,
    LawNumbers,
    Result,
    SimulatedLaw,
    Simulation,
    Solution,
)

Record = dict[str, Any]  # JSON


def record(result: Result) -> Record:
    found = {"kind": result.model.kind, "stations": [*result.model.stations]}
    if isinstance(result, Solution):
        return found | _solution(result)
    return found | (_simulation(result) if isinstance(result, Simulation) else _asymptotics(result))


def _numbers(law: LawNumbers) -> Record:
    return {"mean": law.mean, "var": law.var, "std": law.std} | vars(law)


def _solution(solution: Solution) -> Record:
    model = solution.model
    found: Record = {"symbols": model.unknowns, "at": solution.at}
    found |= {"probabilities": solution.probabilities, **solution.totals, **solution.columns}
    if busiest := [*map(model.names.label, solution.bottlenecks)]:
        found |= {"bottleneck": busiest[0], "bottlenecks": busiest}
    exact = {**solution.exact_totals, **solution.exact_columns}
    found |= {f"exact_{name}": value for name, value in exact.items()}
    found |= {name: _numbers(law) for name, law in solution.numbers.items()}
    for name, law in solution.formulas.items():
        found[name] = {**law.formulas, "sf": law.sf, "quantiles": []}
    if path := model.path:
        found["path"] = [*map(model.names.label, path.nodes)]
        found["overtaking"] = path.route_as_given or None
        found |= {path.law: {"mean": solution.overtaken_mean}} if path.route else {}
    return found | ({"where": solution.where} if solution.where else {})


def _estimate(estimate: Estimate, **more: object) -> Record:
    return {**more, "estimate": estimate.value, "low": estimate.low, "high": estimate.high}


def _simulated(law: SimulatedLaw) -> Record:
    return {
        "observations": law.observations,
        "mean": _estimate(law.mean, exact=law.mean.known),
        "tail": [_estimate(row, x=x, exact=row.known) for x, row in law.tail.items()],
    }


def _simulation(simulation: Simulation) -> Record:
    found: Record = {"cycles": simulation.cycles, "seed": simulation.seed}
    if (path := simulation.model.path) and path.route:
        found["overtaking"] = path.route_as_given
    found["notes"] = simulation.notes
    found |= {name: _simulated(law) for name, law in simulation.laws.items()}
    for name, column in simulation.columns.items():
        found[name] = [_estimate(mean, exact=mean.known) for mean in column]
    return found


def _asymptotic(law: AsymptoticLaw) -> Record:
    if not law.simulated:
        return {"asymptote": law.asymptote}
    infinite = {
        "is_infinite": law.finite_moments < 1,
        "has_infinite_variance": law.finite_moments < 2,
    }
    rows = [
        _estimate(row, x=x)
        | {"asymptote": row.known, "ratio": row.ratio.value}
        | {"ratio_low": row.ratio.low, "ratio_high": row.ratio.high}
        for x, row in law.simulated.tail.items()
    ]
    mean = _estimate(law.simulated.mean, **infinite)
    return {
        "asymptote": law.asymptote,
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
