"""Asymptotes of heavy tails, and a simulation that shows how far to trust them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp
from sympy import Expr

from symq.errors import SymqError
from symq.models.answers import FarTail
from symq.models.laws.law import X
from symq.models.model import Model
from symq.models.stations import stations_of
from symq.models.studies.results import AsymptoticLaw, Asymptotics, Estimate
from symq.models.studies.simulation import Plan, simulated
from symq.models.studies.solution import Points
from symq.notation.plain import plain
from symq.notation.prose import capitalized

CLOSE = 0.2  # an asymptote is trusted where the whole confidence band is this near to it


def _text(asymptote: Expr | None, x: Expr) -> str | None:
    return None if asymptote is None else plain(asymptote.xreplace({X: x}))


def alone(model: Model) -> Asymptotics:
    x, tails = model.symbols.spare_time(), stations_of(model).far_tails(X)
    return Asymptotics(model, [AsymptoticLaw(t.observed, _text(t.asymptote, x)) for t in tails])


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


def _levels(tail: FarTail, points: Points, cycles: int) -> list[float]:
    """The times at which to count, as far out as so many cycles can see."""
    shares = ((share, k) for k in range(1, 12) for share in (1, 0.3))
    chances = [share / 10**k for share, k in shares if share * cycles >= 10 ** (k + 1)]
    if tail.asymptote not in (None, 0):
        asked = (float(1 - p) for p in points.levels)
        own = [_level(tail.asymptote, chance) for chance in [*(chances or [0.1]), *asked]]
    else:
        own = [float(tail.scale) * k for k in (1, 1.5, 2, 3, 5)] if tail.scale else []
    return sorted({*own, *(float(t) for t in points.times if t > 0)})


def _trusted_from(tail: Mapping[float, Estimate]) -> float | None:
    """The first level whose band lies near the asymptote, with no later band clear of it."""
    ratios = ((x, row.ratio) for x, row in tail.items())
    bands = [(x, r.low, r.high) for x, r in ratios if r.low is not None and r.high is not None]
    for k, (x, low, high) in enumerate(bands):
        is_near = low >= 1 - CLOSE and high <= 1 + CLOSE
        if is_near and all(b >= 1 - CLOSE and a <= 1 + CLOSE for _, a, b in bands[k:]):
            return x
    return None


def _notes(model: Model, main: FarTail, points: Points) -> Iterator[str]:
    for p in points.levels:
        yield (
            f"With no asymptote there is no {float(p):.12g} quantile; try times with --at."
            if main.asymptote is None
            else f"The asymptote puts the {float(p):.12g} quantile of the "
            f"{model.title(str(main.observed))} at x = {_level(main.asymptote, float(1 - p)):g}; "
            "its row shows whether to trust that."
        )


def beside_simulation(model: Model, points: Points, plan: Plan) -> Asymptotics:
    plan, tails, refusal = plan.checked(model), stations_of(model).far_tails(X), []
    try:
        stations_of(model).require_asymptote()
    except SymqError as error:
        refusal = [f"{capitalized(str(error))}."]
    levels = {tail.observed: _levels(tail, points, plan.cycles) for tail in tails}
    tallies, notes = plan.run(model, levels)

    def judged(tail: FarTail) -> AsymptoticLaw:
        at, formula = levels[tail.observed], tail.asymptote
        values = [None if formula is None else _value(formula, x) for x in at]
        seen = simulated(tallies[tail.observed], None, values)
        finite = sum(all(law.moment(k) is not sp.oo for law in tail.services) for k in (1, 2))
        if finite < 2:
            seen = replace(seen, mean=Estimate(seen.mean.value if finite else None, None, None))
        text = _text(formula, sp.Symbol("x"))
        return AsymptoticLaw(tail.observed, text, seen, finite, _trusted_from(seen.tail))

    remarks = [*refusal, *notes, *_notes(model, tails[0], points)]
    return Asymptotics(model, [*map(judged, tails)], plan.cycles, plan.seed, remarks)
