"""A Python module for one model, with its free symbols as keyword arguments."""

import re

from symq.exporting.python.modules import DECIMALS, docstring, identifiers, mapping, module, needs
from symq.exporting.python.pruning import pruned
from symq.models.laws.law import CLOSED_FORM
from symq.models.model import Model
from symq.numeric import functions
from symq.numeric.printer import runtime
from symq.templating import render


def _library(code: str) -> str:
    """The source of the modules of symq whose functions it calls."""
    if "small_cyclic" in code:
        return runtime(["symq.numeric.compact", DECIMALS]) + functions.compact_source()
    others = [module for name, module in functions.ELSEWHERE.items() if f"{name}(" in code]
    return f"{runtime([*functions.RUNTIME, *others, DECIMALS])}\n{functions.source()}"


def model_module(model: Model) -> str:
    if not model.unknowns:
        for law in (law for law in model.laws().values() if law.method == CLOSED_FORM):
            law.numeric()  # a size past the limits is refused now, not when the module is used
    exports = list(model.exports())
    taken = [argument for export in exports for argument in export.arguments]
    whole = " ".join(export.code for export in exports)
    needs_scipy = "x" in taken or re.search(r"scipy\.|general_queue\(|chain_", whole)
    variables = identifiers(model.unknowns, taken)
    keywords = ["*", *variables.values()] if variables else []
    conditions = needs(c for c in dict.fromkeys(model.conditions()) if c.free_symbols)
    signatures = [f"{e.name}({', '.join([*e.arguments, *keywords])})" for e in exports]
    own = render(
        __package__,
        "model.py.j2",
        stations=repr(model.stations),
        conditions=conditions,
        code=whole,
        is_heavy="x" in taken,
        values=mapping(variables),
        functions=[(s, docstring(e.about), e) for s, e in zip(signatures, exports, strict=True)],
    )
    stations = (
        "".join(f"    {k}. {name}\n" for k, name in enumerate(model.stations[:50], 1)) + "\n"
        if model.names.are_given
        else ""
    )
    unit = f" Times are in {model.unit}." if model.unit else ""
    about = (
        f"{model.heading}. Needs only NumPy{' and SciPy' * bool(needs_scipy)}.{unit}\n\n{stations}"
        "Bad input raises a ValueError. The model's functions stand at the end of this file.\n"
    )
    names = ["STATIONS", *(export.name for export in exports)]
    return module(about, pruned(_library(whole), own), "The model.", names, own)
