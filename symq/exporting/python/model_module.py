"""A Python module for one model, with its free symbols as keyword arguments."""

from collections.abc import Mapping

from sympy import Expr

from symq.exporting.python import calling
from symq.exporting.python.modules import docstring, identifiers, mapping, module, needs
from symq.exporting.python.printing import ModelPrinter, value_code
from symq.exporting.python.pruning import aside, joined, pruned, source_of, used_names
from symq.models.answers import Export
from symq.models.laws.law import CLOSED_FORM, X
from symq.models.model import Model
from symq.models.stations import stations_of
from symq.numeric import functions
from symq.numeric.functions import Call
from symq.templating import render


def _arguments(export: Export) -> list[str]:
    """Those that come before the symbols."""
    if isinstance(export.value, Mapping):
        return ["station", "x"] if export.is_asymptote else ["station"]
    return ["x"] if export.is_asymptote else []


def _code(value: Call | Expr, is_asymptote: bool) -> str:
    """Of a function of the symbols."""
    if is_asymptote:
        return f"lambda v: float({ModelPrinter({X: 'v[TIME]'})(value)})"
    return f"lambda v: {value_code(value)}"


def _definition(export: Export, variables: Mapping[str, str]) -> dict[str, str]:
    """Its code stands in a function of its own, where no keyword of the user's can hide a name."""
    station = "station" if isinstance(export.value, Mapping) else ""
    if isinstance(export.value, Mapping):
        choices = (f"{k}: {_code(own, export.is_asymptote)}" for k, own in export.value.items())
        function = f"at_station(station, STATIONS, {{{', '.join(choices)}}})"
    else:
        function = _code(export.value, export.is_asymptote)
    keywords = ["*", *variables.values()] if variables else []
    return {
        "name": export.name,
        "about": docstring(export.about),
        "signature": ", ".join([*_arguments(export), *keywords]),
        "station": station,
        "function": function,
        "values": mapping(variables) + (" | _far_out(x)" if export.is_asymptote else ""),
    }


def model_module(model: Model) -> str:
    if not model.unknowns:
        for law in model.laws().values():
            if law.method == CLOSED_FORM:
                law.numeric()  # a size past the limits is refused now, not when the module is used
    exports = list(model.exports())
    taken = [argument for export in exports for argument in _arguments(export)]
    variables = identifiers(model.unknowns, taken)
    public = identifiers((export.name for export in exports), ["STATIONS", "super"])
    definitions = [_definition(e._replace(name=public[e.name]), variables) for e in exports]
    conditions = needs(c for c in dict.fromkeys(model.conditions()) if c.free_symbols)
    parts = {
        "stations": repr(stations_of(model).stations),
        "conditions": conditions,
        "functions": definitions,
    }
    modules = (*functions.MODULES, *functions.CHAINS.values(), calling.__name__)
    runtime = joined(functions.source(), *map(source_of, modules))
    needed = "\n".join(
        [
            "_broadcast, _far_out" if any(e.is_asymptote for e in exports) else "_broadcast",
            *(f["function"] for f in definitions),
            *(test for _, test in conditions),
        ]
    )
    library = pruned(runtime, needed)
    # A user may give a measure the name of something that the runtime has.
    clashes = used_names(f"{library}\n{needed}") & {*public.values()}
    library = aside(library, clashes) if clashes else library
    for definition in definitions if clashes else ():
        definition["function"] = aside(definition["function"], clashes).splitlines()[-1]
    own = render(__package__, "model.py.j2", **parts)

    about = [f"{model.heading}. Needs only NumPy{' and SciPy' if 'from scipy' in library else ''}."]
    if model.unit:
        about.append(f"Times are in {model.unit}.")
    if stations_of(model).names.are_given:
        about.append(
            "\n".join(
                f"    {k}. {name}" for k, name in enumerate(stations_of(model).stations[:50], 1)
            )
        )
    about.append("Bad input raises a ValueError. The model's functions stand at the end.\n")
    names = ["STATIONS", *public.values()]
    return module("\n\n".join(about), library, "The model.", names, own)
