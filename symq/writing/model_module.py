"""A Python module for one model, with its free symbols as keyword arguments."""

from symq.laws import functions
from symq.networks.answers import Export
from symq.networks.model import Model
from symq.templating import render
from symq.writing.modules import DECIMALS, docstring, identifiers, mapping, module, needs


def _parts(exports: list[Export]) -> list[str]:
    """The modules of symq whose code it needs."""
    code = " ".join(export.code for export in exports)
    if "closed_means(" in code:
        return ["symq.numeric.closed"]
    return functions.RUNTIME if "cyclic_" in code or "tandem_" in code else []


def model_module(model: Model) -> str:
    if not model.unknowns:
        for law in model.laws().values():
            law.numeric()  # a size past the limits is refused now, not when the module is used
    exports = list(model.exports())
    taken = [argument for export in exports for argument in export.arguments]
    variables = identifiers(model.unknowns, taken)
    keywords = ["*", *variables.values()] if variables else []
    conditions = needs(c for c in dict.fromkeys(model.conditions()) if c.free_symbols)
    values = {"stations": repr(model.stations), "conditions": conditions, "is_heavy": bool(taken)}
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
    about = (
        f"{model.heading}. Needs only NumPy{' and SciPy' * bool(taken)}.\n\n{stations}"
        + "\n".join(usage)
        + "\n\nBad input raises a ValueError. The model stands at the end of this file.\n"
    )
    names = ["STATIONS", *(export.name for export in exports)]
    return module(about, "The model.", [*_parts(exports), DECIMALS], names, definitions)
