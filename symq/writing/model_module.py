"""A Python module for one model, with its free symbols as keyword arguments."""

import re

from symq.laws import functions
from symq.laws.law import CLOSED_FORM
from symq.networks.model import Model
from symq.templating import render
from symq.writing.modules import DECIMALS, docstring, identifiers, mapping, module, needs


def _parts(code: str) -> list[str]:
    """The modules of symq whose functions it calls."""
    others = [module for name, module in functions.ELSEWHERE.items() if f"{name}(" in code]
    is_library = re.search(r"\b(cyclic|tandem|queue|open|closed)_\w+\(", code)
    return [*(functions.RUNTIME if is_library else []), *others]


def model_module(model: Model) -> str:
    if not model.unknowns:
        for law in (law for law in model.laws().values() if law.method == CLOSED_FORM):
            law.numeric()  # a size past the limits is refused now, not when the module is used
    exports = list(model.exports())
    taken = [argument for export in exports for argument in export.arguments]
    whole = " ".join(export.code for export in exports)
    parts, is_heavy = _parts(whole), "x" in taken
    needs_scipy = is_heavy or "scipy." in whole or "general_queue(" in whole or "chain_" in whole
    variables = identifiers(model.unknowns, taken)
    keywords = ["*", *variables.values()] if variables else []
    conditions = needs(c for c in dict.fromkeys(model.conditions()) if c.free_symbols)
    values = {
        "stations": repr(model.stations),
        "conditions": conditions,
        "is_heavy": is_heavy,
        "has_stats": "scipy.stats" in whole,
    }
    definitions, usage = [render("symq.writing", "model.py.j2", **values)], []
    for name, about, code, own in exports:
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
    unit = f" Times are in {model.unit}." if model.unit else ""
    about = (
        f"{model.heading}. Needs only NumPy{' and SciPy' * needs_scipy}.{unit}\n\n{stations}"
        + "\n".join(usage)
        + "\n\nBad input raises a ValueError. The model stands at the end of this file.\n"
    )
    names = ["STATIONS", *(export.name for export in exports)]
    return module(about, "The model.", [*parts, DECIMALS], names, definitions)
