"""The results of `solve` and `simulate` as text."""

import textwrap
from collections.abc import Iterator, Sequence
from math import log

from symq.models.inputs import shown
from symq.models.model import Model
from symq.models.stations import COLUMN_TITLES, StationModel, stations_of
from symq.models.studies.asymptotics import CLOSE
from symq.models.studies.results import (
    AsymptoticLaw,
    Asymptotics,
    Band,
    Estimate,
    LawNumbers,
    Simulation,
    Solution,
)
from symq.models.studies.sheets import methods, omissions
from symq.models.units import labelled
from symq.notation.prose import capitalized

_LONGEST_FRACTION = 9  # characters, of one that is shown beside its decimal
WIDTH = 100


def paragraph(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, break_long_words=False, break_on_hyphens=False)


def table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Columns as wide as their longest cell, so that nothing is cut or wrapped."""
    from rich.cells import cell_len

    widths = [max(cell_len(row[k]) for row in rows) for k in range(len(rows[0]))]
    for row in rows:
        yield "  ".join(
            c + " " * (w - cell_len(c)) for c, w in zip(row, widths, strict=True)
        ).rstrip()


def number(value: float | str | None, exact: str | None = None, digits: int = 6) -> str:
    if value is None or value != value:
        return "-"
    text = value if isinstance(value, str) else f"{value:.{digits}g}"
    is_short = exact and "/" in exact and len(exact) <= _LONGEST_FRACTION
    return f"{text} ({exact})" if is_short else text


def _chance(value: float, logarithm: float) -> str:
    """A chance too small for a float is still known by its logarithm."""
    if value > 1e-300 or not -1e9 < logarithm < 0:
        return number(value)
    exponent, fraction = divmod(logarithm / log(10), 1)
    return f"{10**fraction:.4g}e{exponent:.0f}"


def preamble(model: Model) -> Iterator[str]:
    yield model.heading
    if model.unit:
        yield f"Times are in {model.unit}, and rates per {model.unit}."


def report(result: Solution | Simulation | Asymptotics) -> Iterator[str]:
    yield from preamble(result.model)
    if isinstance(result, Solution):
        yield from _solution(result)
        return
    if result.cycles:
        yield f"Simulated: {result.cycles:,} cycles, seed {result.seed}"
    yield from _simulation(result) if isinstance(result, Simulation) else _asymptotics(result)
    for note in result.notes:
        yield from ("", note)


def path_lines(model: StationModel) -> Iterator[str]:
    if model.path:
        yield f"Path: {model.names.along(model.path.nodes)}"
    if model.path and (route := model.path.route):
        cause = "route {} overtakes"
        if route[0] == route[-1]:
            cause = (
                "self-loop {} is on"
                if route[1:]
                else "station {} has several servers, in the middle of"
            )
        yield f"The {cause.format(model.names.along(route))} it, so only the mean is known exactly."


def _heading(model: Model, name: str) -> str:
    title = COLUMN_TITLES[name] if name in stations_of(model).columns else model.title(name)
    return labelled(title, model.dimension(name), model.unit)


def _law_title(model: Model, name: str) -> str:
    return labelled(model.title(name), model.dimension(name), model.unit)


def _stations(found: Solution, model: StationModel) -> Iterator[str]:
    rates = [
        text if len(text := shown(rate)) < 12 or not rate.is_number else number(float(rate))
        for rate in model.rates
    ]
    cells = {"station": [*model.stations], labelled("rate", "rate", model.unit): rates}
    cells |= {} if set(model.servers) == {1} else {"servers": [*map(shown, model.servers)]}
    for name, column in found.columns.items():
        exact = found.exact_columns.get(name, [None] * len(column))
        cells[_heading(model, name)] = [*map(number, column, exact)]
    return table([[*cells], *zip(*cells.values(), strict=True)])


def band(band: Band) -> str:
    return "too few cases" if None in band else f"{band[0]:.4g} to {band[1]:.4g}"


def _totals(found: Solution) -> Iterator[str]:
    model, totals, exact = found.model, found.totals, found.exact_totals
    for name in model.main_totals:
        interval = f", simulated; {band(found.intervals[name])}" if name in found.intervals else ""
        value = number(totals[name], exact.get(name))
        yield f"{labelled(model.label(name), model.dimension(name), model.unit)}: {value}{interval}"
    if found.bottlenecks and len(names := stations_of(model).names) > 1:
        prefix = "" if names.are_given else "station "
        yield "Bottleneck: " + ", ".join(prefix + names.names[k] for k in found.bottlenecks)
    if not isinstance(model, StationModel):
        return
    if constant := exact.get("normalizing_constant"):
        yield f"Normalizing constant: G = {constant}"
    elif (logarithm := totals.get("log_normalizing_constant")) is not None:
        yield f"Normalizing constant: log G = {number(logarithm, digits=10)}"


def _solution(found: Solution) -> Iterator[str]:
    model = found.model
    if isinstance(model, StationModel):
        yield from ("", *_stations(found, model))
    yield from ("", *_totals(found), *path_lines(stations_of(model))) if found.totals else ()
    if found.overtaken_mean is not None:
        mean = number(found.overtaken_mean)
        yield f"Mean time on the path: {mean}. `symq simulate` estimates its tail."
    for name, value in found.means.items():
        yield f"Mean {_law_title(model, name)}: {number(value)}"
    if found.numbers:
        yield from ("", *table(list(zip(*_law_columns(found), strict=True))))
    for name, laws in found.by_station.items():
        yield from ("", *_waits(found, name, laws))
    remarks = [
        f"The {model.title(n)} has P(> x) ~ {f} as x grows." for n, f in found.asymptotes.items()
    ]
    remarks += [*omissions(model, found.left_out), *methods(model)]
    remarks = [line for remark in remarks for line in paragraph(remark)]
    for name, numbers in found.numbers.items():
        remarks += (
            f"A - under {model.title(name)} is not known: {why}." for why in numbers.not_known
        )
        remarks += numbers.intervals.notes if numbers.intervals else ()
    yield from ("", *dict.fromkeys(remarks)) if remarks else ()


def _levels(found: Solution, law: LawNumbers) -> list[str]:
    usual = [f"{percent}%" for percent in law.percentiles]
    asked = [f"{100 * p:.15g}%" for p in found.probabilities]
    return [*usual, *asked, *(f"P(> {x:.12g})" for x in found.at)]


def _at_levels(law: LawNumbers) -> list[str]:
    return [
        *map(number, [*law.percentiles.values(), *law.quantiles]),
        *map(_chance, law.sf, law.logsf),
    ]


def _law_columns(found: Solution) -> Iterator[list[str]]:
    yield ["", "mean", "std dev", *_levels(found, next(iter(found.numbers.values()))), "method"]
    for name, law in found.numbers.items():
        moments = number(law.mean, law.exact_mean), number(law.std)
        yield [_law_title(found.model, name), *moments, *_at_levels(law), law.method]
        if bands := law.intervals:
            mean = "exact" if bands.mean[0] == bands.mean[1] == law.mean else band(bands.mean)
            others = map(band, [*bands.percentiles.values(), *bands.quantiles, *bands.sf])
            yield ["95% interval", mean, "", *others, ""]


def _waits(found: Solution, name: str, laws: Sequence[LawNumbers]) -> Iterator[str]:
    """At a station these are always in closed form."""
    rows = [[_law_title(found.model, name), "P(> 0)", *_levels(found, laws[0])]]
    for station, chance, law in zip(
        stations_of(found.model).stations, found.chances_of_waiting, laws, strict=True
    ):
        rows.append([station, number(chance), *_at_levels(law)])
    return table(rows)


def _interval(row: Estimate, digits: int = 5) -> str:
    return "too few cases" if row.low is None else f"{row.low:.{digits}g} to {row.high:.{digits}g}"


def _compared(label: str, row: Estimate) -> list[str]:
    return [label, number(row.known), number(row.value, digits=5), _interval(row)]


def _simulation(found: Simulation) -> Iterator[str]:
    model, headings = found.model, ["exact", "simulated", "95% interval"]
    stations = stations_of(model).stations
    yield from path_lines(stations_of(model))
    for name, column in found.columns.items():
        rows = map(_compared, stations, column)
        yield from ("", *table([[_heading(model, name), *headings], *rows]))
    for name, law in found.laws.items():
        tails = (_compared(f"P(> {x:.6g})", row) for x, row in law.tail.items())
        yield ""
        yield from table(
            [[_law_title(model, name), *headings], _compared("mean", law.mean), *tails]
        )
    for name, laws in found.by_station.items():
        pairs = zip(stations, laws, strict=True)
        waits = (
            _compared(f"{at}: P(> {x:.6g})", row)
            for at, law in pairs
            for x, row in law.tail.items()
        )
        yield from (
            "",
            *table([[labelled(model.title(name), "time", model.unit), *headings], *waits]),
        )
    shares = [
        _compared(_heading(model, name), row)
        for name, row in found.totals.items()
        if row.known != 0 or name in model.main_totals
    ]
    yield from ("", *table([["", *headings], *shares])) if shares else ()


def _asymptotics(found: Asymptotics) -> Iterator[str]:
    for law in found.laws:
        title = (
            capitalized(found.model.title(law.observed))
            if isinstance(law.observed, str)
            else f"Wait at {stations_of(found.model).names.describe(law.observed[1])}"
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
