"""The results of `solve` and `simulate` as text."""

from collections.abc import Iterator, Sequence
from math import log

from symq.inputs import shown
from symq.networks.model import Model
from symq.studies.asymptotics import CLOSE
from symq.studies.results import (
    AsymptoticLaw,
    Asymptotics,
    Estimate,
    Result,
    Simulation,
    Solution,
    Value,
)

_COLUMNS = {
    "throughputs": "throughput",
    "utilizations": "utilization",
    "mean_populations": "mean number",
    "mean_sojourn_times": "mean time of a visit",
}


def table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Columns as wide as their longest cell, so that nothing is cut or wrapped."""
    from rich.cells import cell_len

    widths = [max(cell_len(row[k]) for row in rows) for k in range(len(rows[0]))]
    for row in rows:
        yield "  ".join(
            c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True)
        ).rstrip()


def number(value: Value | None, exact: str | None = None, digits: int = 6) -> str:
    if value is None or value != value:
        return "-"
    text = value if isinstance(value, str) else f"{value:.{digits}g}"
    return f"{text} ({exact})" if exact and "/" in exact else text


def _chance(value: float, logarithm: float) -> str:
    """A chance too small for a float is still known by its logarithm."""
    if value > 1e-300 or not -1e9 < logarithm < 0:
        return number(value)
    exponent, fraction = divmod(logarithm / log(10), 1)
    return f"{10**fraction:.4g}e{exponent:.0f}"


def report(result: Result) -> Iterator[str]:
    yield result.model.heading
    if isinstance(result, Solution):
        yield from _solution(result)
        return
    if result.cycles:
        yield f"Simulated: {result.cycles:,} cycles, seed {result.seed}"
    yield from _simulation(result) if isinstance(result, Simulation) else _asymptotics(result)
    for note in result.notes:
        yield from ("", note)


def _capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def _path(model: Model) -> Iterator[str]:
    if model.path:
        yield f"Path: {model.names.along(model.path.nodes)}"
    if model.path and (route := model.path.route):
        what, does = ("self-loop", "is on") if route[0] == route[-1] else ("route", "overtakes")
        yield f"The {what} {model.names.along(route)} {does} it, so only the mean is known exactly."


def _stations(found: Solution) -> Iterator[str]:
    model = found.model
    rows = [["station", "rate", *(_COLUMNS.get(key, model.title(key)) for key in found.columns)]]
    for k, name in enumerate(model.stations):
        exact = {key: column[k] for key, column in found.exact_columns.items()}
        cells = (number(column[k], exact.get(key)) for key, column in found.columns.items())
        rows.append([name, shown(model.rates[k]), *cells])
    return table(rows)


def _totals(found: Solution) -> Iterator[str]:
    model, totals, exact = found.model, found.totals, found.exact_totals
    for name in (name for name in totals if not name.endswith("normalizing_constant")):
        yield f"{_capitalized(model.title(name))}: {number(totals[name], exact.get(name))}"
    if found.bottlenecks:
        prefix = "" if model.names.are_given else "station "
        yield "Bottleneck: " + ", ".join(prefix + model.stations[k] for k in found.bottlenecks)
    if constant := totals.get("normalizing_constant") or exact.get("normalizing_constant"):
        yield f"Normalizing constant: G = {constant}"
    elif (logarithm := totals.get("log_normalizing_constant")) is not None:
        yield f"Normalizing constant: log G = {number(logarithm, digits=10)}"


def _solution(found: Solution) -> Iterator[str]:
    model = found.model
    yield from ("", *_stations(found), "", *_totals(found), *_path(model))
    if found.overtaken_mean is not None:
        mean = number(found.overtaken_mean)
        yield f"Mean time on the path: {mean}. `symq simulate` estimates its tail."
    for name, law in found.formulas.items():
        yield from ("", f"{_capitalized(model.title(name))}:")
        yield from (f"  {key} = {value}" for key, value in law.formulas.items())
        yield from (f"  P(T > {x:g}) = {sf}" for x, sf in zip(found.at, law.sf, strict=False))
    if found.where:
        yield from ("", "Where:", *(f"  {name} = {value}" for name, value in found.where.items()))
    if model.unknowns:
        mend = f"For numbers, add --set {model.unknowns[0]}=2."
        yield from ("", f"Different symbols are taken for different rates. {mend}")
    if found.numbers:
        yield from ("", *table(list(zip(*_law_columns(found), strict=True))))


def _law_columns(found: Solution) -> Iterator[list[str]]:
    usual = [f"{percent}%" for percent in next(iter(found.numbers.values())).percentiles]
    asked = [f"{100 * p:.15g}%" for p in found.probabilities]
    yield ["", "mean", "std dev", *usual, *asked, *(f"P(> {x:.12g})" for x in found.at)]
    for name, law in found.numbers.items():
        values = map(number, [law.std, *law.percentiles.values(), *law.quantiles])
        tails = map(_chance, law.sf, law.logsf)
        yield [found.model.title(name), number(law.mean, law.exact_mean), *values, *tails]


def _interval(row: Estimate, digits: int = 5) -> str:
    return "too few cases" if row.low is None else f"{row.low:.{digits}g} to {row.high:.{digits}g}"


def _compared(label: str, row: Estimate) -> list[str]:
    return [label, number(row.known), number(row.value, digits=5), _interval(row)]


def _simulation(found: Simulation) -> Iterator[str]:
    model, headings = found.model, ["exact", "simulated", "95% interval"]
    yield from _path(model)
    for name, column in found.columns.items():
        rows = map(_compared, model.stations, column)
        yield from ("", *table([[_COLUMNS.get(name, model.title(name)), *headings], *rows]))
    for name, law in found.laws.items():
        tails = (_compared(f"P(> {x:.6g})", row) for x, row in law.tail.items())
        yield ""
        yield from table([[model.title(name), *headings], _compared("mean", law.mean), *tails])


def _asymptotics(found: Asymptotics) -> Iterator[str]:
    for law in found.laws:
        title = (
            _capitalized(found.model.title(law.observed))
            if isinstance(law.observed, str)
            else f"Wait at {found.model.names.describe(law.observed[1])}"
        )
        known = law.asymptote and f"P(> x) ~ {law.asymptote}, asymptotic as x grows"
        yield from ("", f"{title}: {known or 'no asymptote applies'}", *_beside_asymptote(law))


def _beside_asymptote(law: AsymptoticLaw) -> Iterator[str]:
    if not law.simulated:
        return
    mean, is_banded = law.simulated.mean, law.finite_moments == 2
    band = (
        f"95% interval: {_interval(mean)}"
        if is_banded
        else "no interval, since the variance is infinite"
    )
    estimate = f"Simulated mean: {number(mean.value, digits=5)}; {band}"
    yield estimate if law.finite_moments else "The mean is infinite."
    rows = [["x", "simulated P(> x)", "95% band", "asymptote", "ratio", "95% band"]]
    for x, row in law.simulated.tail.items():
        ratio = row.ratio
        rows.append([number(x), number(row.value, digits=3), _interval(row, 3)])
        rows[-1] += [number(row.known, digits=3), number(ratio.value, digits=3)]
        rows[-1] += ["" if ratio.low is None else _interval(ratio, 3)]
    if law.simulated.tail:
        yield from table([row[: 6 if law.asymptote else 3] for row in rows])
    if law.trusted_from is not None:
        start = f"x = {law.trusted_from:g}"
        yield f"The asymptote is within {CLOSE:.0%} of the simulated tail from {start}."
    elif law.asymptote and law.simulated.tail:
        yield (
            f"Do not rely on the asymptote here: it is not shown to stay within {CLOSE:.0%}. "
            "Convergence can be slow; more --cycles reach further."
        )
