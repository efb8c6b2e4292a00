"""The results of `solve` and `simulate` as text."""

from collections.abc import Iterator, Sequence
from math import log
from typing import Any

from symq.inputs import shown
from symq.studies.estimates import CLOSE
from symq.studies.study import Study

Results = dict[str, Any]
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


def number(value: Any, exact: str | None = None, digits: int = 6) -> str:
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


def heading(study: Study) -> str:
    model = study.model
    count = len(model.stations)
    load = (
        [f"{shown(model.customers)} customer{'s' * (model.customers != 1)}"]
        if hasattr(model, "customers")
        else []
    )
    load += [f"arrival rate {shown(model.arrival_rate)}"] if hasattr(model, "arrival_rate") else []
    return ", ".join(
        [
            f"{model.kind.replace('-', ' ').capitalize()} network: {count} "
            f"station{'s' * (count > 1)}",
            *load,
        ]
    )


def _path(study: Study) -> Iterator[str]:
    if study.nodes:
        yield f"Path: {study.route(study.path)}"
    if error := study.overtaken:
        is_loop = error.route[0] == error.route[-1]
        cause = f"The {'self-loop' if is_loop else 'route'} {study.route(error.route)}"
        yield (
            f"{cause} {'is on' if is_loop else 'overtakes'} it, so only the mean is known exactly."
        )


def solution(study: Study, found: Results) -> Iterator[str]:
    model = study.model
    yield from (heading(study), "")
    columns = [key for key in _COLUMNS if key in found]
    rows = [["station", "rate", *(_COLUMNS[key] for key in columns)]]
    for k, name in enumerate(model.stations):
        cells = (
            number(found[key][k], found.get(f"exact_{key}", [None] * (k + 1))[k]) for key in columns
        )
        rows.append([name, shown(model.rates[k]), *cells])
    yield from (*table(rows), "")
    where = f" at {model.names.describe(0)}" if model.kind == "closed" else ""
    yield f"Throughput{where}: {number(found['throughput'], found.get('exact_throughput'))}"
    if "bottlenecks" in found:
        prefix = "" if model.names.are_given else "station "
        yield "Bottleneck: " + ", ".join(f"{prefix}{name}" for name in found["bottlenecks"])
    if constant := found.get("normalizing_constant") or found.get("exact_normalizing_constant"):
        yield f"Normalizing constant: G = {constant}"
    elif "log_normalizing_constant" in found:
        yield (
            f"Normalizing constant: log G = {number(found['log_normalizing_constant'], digits=10)}"
        )
    yield from _path(study)
    if study.overtaken:
        yield (
            f"Mean time on the path: {number(found[study.path_law]['mean'])}. `symq simulate` "
            "estimates its tail."
        )
    if study.unknowns:
        for name in study.laws:
            yield from ("", f"{study.title(name).capitalize()}:")
            yield from (
                f"  {key} = {value}" for key, value in found[name].items() if isinstance(value, str)
            )
            yield from (
                f"  P(T > {x:g}) = {value}"
                for x, value in zip(found["at"], found[name]["sf"], strict=False)
            )
        yield from (
            "",
            "Different symbols are taken for different rates. For numbers, add --set "
            f"{study.unknowns[0]}=2.",
        )
    elif study.laws:
        yield from ("", *table(list(zip(*_law_columns(study, found), strict=True))))


def _law_columns(study: Study, found: Results) -> Iterator[list[str]]:
    usual = [f"{percent}%" for percent in found[next(iter(study.laws))]["percentiles"]]
    asked = [f"{100 * p:.15g}%" for p in found["probabilities"]]
    yield ["", "mean", "std dev", *usual, *asked, *(f"P(> {x:.12g})" for x in found["at"])]
    for name in study.laws:
        law = found[name]
        values = [law["std"], *law["percentiles"].values(), *law["quantiles"]]
        tails = map(_chance, law["sf"], law["logsf"])
        yield [
            study.title(name),
            number(law["mean"], law["exact_mean"]),
            *map(number, values),
            *tails,
        ]


def _interval(low: float | None, high: float | None, digits: int = 5) -> str:
    return "too few cases" if low is None else f"{low:.{digits}g} to {high:.{digits}g}"


def _compared(label: str, row: Results) -> list[str]:
    return [
        label,
        number(row["exact"]),
        number(row["estimate"], digits=5),
        _interval(row["low"], row["high"]),
    ]


def simulation(study: Study, found: Results) -> Iterator[str]:
    yield heading(study)
    if "cycles" in found:
        yield f"Simulated: {found['cycles']:,} cycles, seed {found['seed']}"
    if found.get("asymptotic"):
        yield from _asymptotic(study, "Cycle time", found["cycle_time"])
        for k, wait in enumerate(found["waiting_times"]):
            yield from _asymptotic(study, f"Wait at {study.model.names.describe(k)}", wait)
    else:
        yield from _path(study)
        headings = ["exact", "simulated", "95% interval"]
        if "mean_sojourn_times" in found:
            rows = map(_compared, study.model.stations, found["mean_sojourn_times"])
            yield from ("", *table([["mean time of a visit", *headings], *rows]))
        for name in (name for name, law in found.items() if isinstance(law, dict)):
            tails = (_compared(f"P(> {row['x']:.6g})", row) for row in found[name]["tail"])
            yield from (
                "",
                *table(
                    [[study.title(name), *headings], _compared("mean", found[name]["mean"]), *tails]
                ),
            )
    for note in found.get("notes", []):
        yield from ("", note)


def _asymptotic(study: Study, title: str, law: Results) -> Iterator[str]:
    formula = law["asymptote"]
    yield from (
        "",
        f"{title}: "
        + (f"P(> x) ~ {formula}, asymptotic as x grows" if formula else "no asymptote applies"),
    )
    if "mean" not in law:
        return
    mean = law["mean"]
    if mean["is_infinite"]:
        yield "The mean is infinite."
    else:
        band = (
            "no interval, since the variance is infinite"
            if mean["has_infinite_variance"]
            else "95% interval: " + _interval(mean["low"], mean["high"])
        )
        yield f"Simulated mean: {number(mean['estimate'], digits=5)}; {band}"
    width = 6 if formula else 3
    rows = [
        [
            number(row["x"]),
            number(row["estimate"], digits=3),
            _interval(row["low"], row["high"], 3),
            *(number(row[key], digits=3) for key in ("asymptote", "ratio")),
            _interval(row["ratio_low"], row["ratio_high"], 3)
            if row["ratio_low"] is not None
            else "",
        ][:width]
        for row in law["tail"]
    ]
    if rows:
        yield from table(
            [["x", "simulated P(> x)", "95% band", "asymptote", "ratio", "95% band"][:width], *rows]
        )
    if law["trusted_from"] is not None:
        yield (
            f"The asymptote is within {CLOSE:.0%} of the simulated tail from x = "
            f"{law['trusted_from']:g}."
        )
    elif formula and rows:
        yield (
            f"Do not rely on the asymptote here: it is not shown to stay within {CLOSE:.0%}. "
            "Convergence can be slow; more --cycles reach further."
        )
