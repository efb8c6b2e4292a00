"""Simulated estimates beside the exact values, or beside the asymptotes, as plain data."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.laws.law import X
from symq.networks.general_cyclic import GeneralCyclic
from symq.networks.model import checked_run
from symq.networks.routed import Network
from symq.studies.solution import USUAL, checked_points, exact_solution, quantile
from symq.studies.study import Study
from symq.syntax.plain import plain

Advance = Callable[[float], None]
CLOSE = 0.2  # an asymptote is trusted where the whole confidence band is this near to it


def _estimate(found: Any, **more: Any) -> dict[str, Any]:
    return {**more, "estimate": found.value, "low": found.low, "high": found.high}


def _tally(
    study: Study, cycles: int, seed: int, levels: dict[Any, list[float]], advance: Advance
) -> Any:
    from symq.oracles.samples import tally

    options: dict[str, dict[str, Any]] = {
        "cyclic": {"drain": True},
        "tandem": {
            "at_least": int(study.at_least or 0),
            "probe_rate": float(study.probe_rate or 0),
        },
        "general-cyclic": {},
    }
    wanted = options.get(study.model.kind, {"path": study.path})
    return tally(study.model.samples(cycles, seed, **wanted), levels, advance)


def simulate(
    study: Study,
    cycles: Any,
    seed: Any,
    at: Sequence[Any],
    quantiles: Sequence[Any],
    advance: Advance,
) -> dict[str, Any]:
    study.require_numbers("a simulation")
    model, (times, probabilities) = study.model, checked_points(at, quantiles)
    is_slow = isinstance(model, Network)
    cycles, seed = checked_run((10**5 if is_slow else 10**6) if cycles is None else cycles, seed)
    found = {"kind": model.kind, "stations": [*model.stations], "cycles": cycles, "seed": seed}
    if isinstance(model, GeneralCyclic):
        return found | _beside_asymptotes(study, cycles, seed, times, probabilities, advance)
    key = {name: "passage_time" if is_slow else name for name in [*study.laws, study.path_law]}
    frozen = {name: law.numeric() for name, law in study.laws.items()}
    means = {name: law.mean() for name, law in frozen.items()}
    levels: dict[Any, list[float]] = {
        key[name]: sorted(
            {
                *law.isf([*USUAL.values()]).tolist(),
                *map(float, times),
                *(quantile(law, p) for p in probabilities),
            }
        )
        for name, law in frozen.items()
    }
    if is_slow:
        visits = model.numeric().mean_sojourn_times
        levels |= {("sojourn_time", k): [] for k in range(len(visits))}
        if study.overtaken:
            mean = means[study.path_law] = float(visits[study.nodes].sum())
            levels["passage_time"] = sorted({*(mean * k for k in (1, 2, 3, 5)), *map(float, times)})
            found["overtaking"] = study.overtaken.route
    tallies, found["notes"] = _tally(study, cycles, seed, levels, advance)
    for name, mean in means.items():
        seen = tallies[key[name]]
        exact = (
            frozen[name].sf(seen.levels).tolist() if name in frozen else [None] * len(seen.levels)
        )
        rows = zip(seen.levels, exact, seen.tails(), strict=True)
        found[name] = {
            "observations": seen.count,
            "mean": _estimate(seen.mean(), exact=mean),
            "tail": [_estimate(tail, x=x, exact=value) for x, value, tail in rows],
        }
    if is_slow:
        found["mean_sojourn_times"] = [
            _estimate(tallies["sojourn_time", k].mean(), exact=float(mean))
            for k, mean in enumerate(visits)
        ]
    return found


def asymptotes(model: GeneralCyclic, x: Expr) -> dict[Any, Expr]:
    """Of the cycle time, and of the wait at each station where the theorem applies."""
    found: dict[Any, Expr] = {"cycle_time": model.cycle_time_tail(x)}
    for k in range(len(model.stations)):
        try:
            found["waiting_time", k] = model.waiting_time_tail(k + 1, x)
        except SymqError:
            continue
    return found


def _value(asymptote: Expr, x: float) -> float:
    return float(asymptote.xreplace({X: sp.Float(x, 30)}))


def _level(asymptote: Expr, chance: float) -> float:
    """Where the asymptote has fallen to a given chance, to three digits."""
    low, high = -1.0, 1.0
    while _value(asymptote, 10**high) > chance and high < 256:
        high *= 2
    while _value(asymptote, 10**low) < chance and low > -256:
        low *= 2
    while high - low > 1e-5:
        middle = (low + high) / 2
        low, high = (middle, high) if _value(asymptote, 10**middle) > chance else (low, middle)
    return float(f"{10**high:.3g}")


def _beside_asymptotes(
    study: Study,
    cycles: int,
    seed: int,
    times: list[Expr],
    probabilities: list[Expr],
    advance: Advance,
) -> dict[str, Any]:
    model, x = study.model, sp.Symbol("x")
    try:
        formulas, refusal = asymptotes(model, X), []
    except SymqError as error:
        formulas, refusal = {}, [f"{str(error)[0].upper()}{str(error)[1:]}."]
    chances = [
        share / 10**k for k in range(1, 12) for share in (1, 0.3) if share * cycles >= 10 ** (k + 1)
    ]
    names = ["cycle_time", *(("waiting_time", k) for k in range(len(model.stations)))]
    levels = {}
    for name in names:
        own = (
            [
                _level(formulas[name], q)
                for q in [*(chances or [0.1]), *(float(1 - p) for p in probabilities)]
            ]
            if formulas.get(name, 0) != 0
            else []
        )
        if name == "cycle_time" and not own:
            slowest = float(model.customers * max(law.mean() for law in model.services))
            own = [slowest * k for k in (1, 1.5, 2, 3, 5)]
        levels[name] = sorted({*own, *(float(t) for t in times if t > 0)})
    tallies, notes = _tally(study, cycles, seed, levels, advance)

    def described(name: Any) -> dict[str, Any]:
        # A wait is at most a sum of that station's services; a cycle holds one of every station.
        laws = (
            model.services
            if name == "cycle_time"
            else [model.services[name[1]]] * bool(model.customers > 1)
        )
        infinite = [any(law.moment(k) is sp.oo for law in laws) for k in (1, 2)]
        mean = _estimate(
            tallies[name].mean(), is_infinite=infinite[0], has_infinite_variance=infinite[1]
        )
        mean |= dict.fromkeys(["low", "high"] * infinite[1] + ["estimate"] * infinite[0])
        rows = [
            _estimate(tail, x=level)
            for level, tail in zip(levels[name], tallies[name].tails(), strict=True)
        ]
        for row in rows:
            row["asymptote"] = value = (
                _value(formulas[name], row["x"]) if name in formulas else None
            )
            for ratio, part in (
                ("ratio", "estimate"),
                ("ratio_low", "low"),
                ("ratio_high", "high"),
            ):
                row[ratio] = row[part] / value if value and row[part] is not None else None
        formula = plain(formulas[name].xreplace({X: x})) if name in formulas else None
        return {
            "asymptote": formula,
            "mean": mean,
            "tail": rows,
            "trusted_from": _trusted_from(rows),
        }

    cycle, *waits = map(described, names)
    for p in probabilities:
        notes.append(
            f"The asymptote puts the {float(p):.12g} quantile of the cycle time at x = "
            f"{_level(formulas['cycle_time'], float(1 - p)):g}; its row shows whether to "
            "trust that."
            if formulas
            else f"With no asymptote there is no {float(p):.12g} quantile; try times with --at."
        )
    return {
        "asymptotic": True,
        "cycle_time": cycle,
        "waiting_times": waits,
        "notes": refusal + notes,
    }


def _trusted_from(rows: list[dict[str, Any]]) -> float | None:
    """The first level whose band lies near the asymptote, with no later band clear of it."""
    banded = [row for row in rows if row["ratio_low"] is not None]
    for k, row in enumerate(banded):
        is_near = row["ratio_low"] >= 1 - CLOSE and row["ratio_high"] <= 1 + CLOSE
        if is_near and all(
            r["ratio_high"] >= 1 - CLOSE and r["ratio_low"] <= 1 + CLOSE for r in banded[k:]
        ):
            return float(row["x"])
    return None


def solve(
    study: Study,
    cycles: Any,
    seed: Any,
    at: Sequence[Any],
    quantiles: Sequence[Any],
    advance: Advance,
) -> dict[str, Any]:
    """The exact numbers. Heavy tails have none, so: the asymptotes, and a run to judge them by."""
    if not isinstance(study.model, GeneralCyclic):
        return exact_solution(study, at, quantiles)
    x = study.symbols.spare_time()
    formulas = asymptotes(study.model, x)
    if not study.unknowns:
        return simulate(study, cycles, seed, at, quantiles, advance)
    if at or quantiles:
        study.require_numbers("a tail at a given time")
    waits = (formulas.get(("waiting_time", k)) for k in range(len(study.model.stations)))
    return {
        "kind": study.model.kind,
        "stations": [*study.model.stations],
        "symbols": study.unknowns,
        "asymptotic": True,
        "cycle_time": {"asymptote": plain(formulas["cycle_time"])},
        "waiting_times": [{"asymptote": None if wait is None else plain(wait)} for wait in waits],
    }
