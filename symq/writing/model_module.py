"""A Python module for one model, with its free symbols as keyword arguments."""

from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.printing.numpy import SciPyPrinter

from symq.kernel.facts import relation
from symq.laws import functions
from symq.networks import routing
from symq.networks.closed import ClosedNetwork
from symq.networks.general_cyclic import GeneralCyclic
from symq.networks.open import OpenNetwork
from symq.networks.routed import Means, Network
from symq.numeric.printer import decimal_code
from symq.studies.estimates import asymptotes
from symq.studies.study import Study
from symq.templating import render
from symq.writing.modules import DECIMALS, docstring, identifiers, mapping, module, needs
from symq.writing.tables import heading

Entry = tuple[str, str, str]  # a function's name, what it returns, and its code in terms of v
_FROZEN = "as a frozen scipy.stats distribution"


def _listed(values: Any) -> str:
    return "[" + ", ".join(map(decimal_code, values)) + "]"


def _line(study: Study) -> Iterator[Entry]:
    model = study.model
    load = model.customers if model.kind == "cyclic" else model.arrival_rate
    arguments = f"{_listed(model.rates)}, {decimal_code(load)}"
    for name in study.laws:
        extra = {"time_to_empty_given": study.at_least, "probes": study.probe_rate}.get(name)
        more = "" if extra is None else f", {decimal_code(extra)}"
        yield (
            name,
            f"The {study.title(name)}, {_FROZEN}.",
            f"{model.kind}_{name}({arguments}{more})",
        )
    if model.kind == "cyclic":
        yield "log_normalizing_constant", "log G.", f"cyclic_log_normalizing_constant({arguments})"
    flow = (
        f"cyclic_throughput({arguments})"
        if model.kind == "cyclic"
        else f"float({decimal_code(load)})"
    )
    yield "throughput", "Customers through each station in a unit of time.", flow
    yield (
        "utilizations",
        "The share of time that each station is busy.",
        f"{flow} / np.array({_listed(model.rates)}, dtype=float)",
    )


def _network(study: Study) -> Iterator[Entry]:
    model, nodes = study.model, study.nodes
    if isinstance(model, ClosedNetwork):
        visits = model.visits if study.unknowns else map(_rounded, model._precise_visits)
        arguments = f"{_listed(model.rates)}, {_listed(visits)}, {decimal_code(model.customers)}"
        columns = {
            name: f"closed_means({arguments})[{name!r}]"
            for name in (*Means._fields, "log_normalizing_constant")
        }
        law = f"closed_passage_time({arguments}, {[node + 1 for node in nodes]})"
    else:
        means = (
            model._exact_means
            if study.unknowns
            else Means(*([*map(_rounded, c)] for c in model._precise_means()))
        )
        columns = {
            name: f"np.array({_listed(column)}, dtype=float)"
            for name, column in means._asdict().items()
        }
        law = f"cyclic_cycle_time({_listed(1 / means.mean_sojourn_times[k] for k in nodes)}, 1)"
    for name, code in columns.items():
        yield (
            name,
            "log G."
            if name.startswith("log")
            else f"The {name.replace('_', ' ')}, for each station.",
            code,
        )
    if study.laws:
        yield study.path_law, f"The time along {study.route(study.path)}, {_FROZEN}.", law
    elif study.overtaken:
        about = f"The mean time along {study.route(study.path)}. The path has no known law."
        yield (
            f"mean_{study.path_law}",
            about,
            f"float({columns['mean_sojourn_times']}[{nodes}].sum())",
        )


def _rounded(value: Any) -> sp.Expr:
    value = sp.S(value)
    return value if not value.is_Rational or value.q < 10**40 else sp.Rational(str(value.evalf(40)))


def _tails(study: Study) -> Iterator[Entry]:
    x = sp.Dummy()
    names = {
        symbol: sp.Symbol(f"float(v[{name!r}])") for name, symbol in study.symbols.by_name.items()
    }

    def code(formula: sp.Expr) -> str:
        text = SciPyPrinter().doprint(formula.xreplace({**names, x: sp.Symbol("x")}))
        return f"({text}) + 0 * x"

    found = {name: code(formula) for name, formula in asymptotes(study.model, x).items()}
    about = "An asymptotic equivalent of P({} > x) as x grows. It is no probability at small x."
    yield "cycle_time_tail", about.format("cycle time"), found.pop("cycle_time")
    waits = ", ".join(f"{k + 1}: lambda: {text}" for (_, k), text in found.items())
    yield (
        "waiting_time_tail",
        about.format("wait at the station"),
        f"_heavy_station(station, {{{waits}}})()",
    )


def _conditions(study: Study) -> Iterator[Any]:
    """What the constructor could not check, because of the symbols."""
    model = study.model
    if isinstance(model, GeneralCyclic):
        positive = [
            v
            for law in model.services
            for name, v in law.parameters.items()
            if name not in ("mu", "low")
        ]
        yield from (relation(value, ">", 0) for value in [*positive, model.customers])
    elif isinstance(model, Network):
        for row in (model.moves or {}).values():
            yield from (
                relation(chance, ">=", 0) for chance in [*row.values(), routing.leaving(row)]
            )
    if isinstance(model, OpenNetwork) and study.unknowns:
        yield from (relation(rate, ">=", 0) for rate in model.arrivals.values())
        yield from (
            relation(flow, "<", rate)
            for flow, rate in zip(model.throughputs, model.rates, strict=True)
        )
    if model.kind == "tandem":
        yield relation(model.arrival_rate, ">", 0)
        yield from (relation(model.arrival_rate, "<", rate) for rate in model.rates)


def model_module(study: Study) -> str:
    model = study.model
    is_heavy = isinstance(model, GeneralCyclic)
    if not study.unknowns:
        for law in study.laws.values():
            law.numeric()  # a size past the limits is refused now, not when the module is used
    entries = list(
        (_tails if is_heavy else _network if isinstance(model, Network) else _line)(study)
    )
    variables = identifiers(study.unknowns, ["x", "station"] * is_heavy)
    keywords = ["*", *variables.values()] if variables else []
    conditions = needs(c for c in dict.fromkeys(_conditions(study)) if c.free_symbols)
    definitions = [
        render(
            "symq.writing",
            "model.py.j2",
            stations=repr(model.stations),
            conditions=conditions,
            is_heavy=is_heavy,
        )
    ]
    usage = []
    for name, about, code in entries:
        own = {"cycle_time_tail": ["x"], "waiting_time_tail": ["station", "x"]}.get(name, [])
        signature = ", ".join([*own, *keywords])
        call = f"_checked({', '.join([f'_{name}', mapping(variables), *own])})"
        fields = {
            "name": name,
            "conditions": None,
            "inner": ", ".join(["v", *own]),
            "body": code,
            "signature": signature,
        }
        definitions.append(
            render(
                "symq.writing", "function.py.j2", docstring=docstring(about), call=call, **fields
            )
        )
        usage.append(f"    {name}({signature})\n        {about}")
    stations = (
        "".join(f"    {k}. {name}\n" for k, name in enumerate(model.stations[:50], 1)) + "\n"
        if model.names.are_given
        else ""
    )
    about = (
        f"{heading(study)}. Needs only NumPy{' and SciPy' * is_heavy}.\n\n{stations}"
        + "\n".join(usage)
        + "\n\nBad input raises a ValueError. The model stands at the end of this file.\n"
    )
    parts = (
        ["symq.numeric.closed"]
        if isinstance(model, ClosedNetwork)
        else []
        if is_heavy
        else functions.RUNTIME
    )
    return module(
        about,
        "The model.",
        [*parts, DECIMALS],
        ["STATIONS", *(entry[0] for entry in entries)],
        definitions,
    )
