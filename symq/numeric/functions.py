"""The numeric functions, printed from the stable forms. `numeric()` runs the code that is
exported."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib import import_module
from itertools import product
from math import prod
from typing import Any, NamedTuple

from symq.formulas import queues, stable
from symq.formulas.catalogue import LAWS
from symq.formulas.closed import c, j, lam, mu, rho
from symq.numeric.printer import call_code, stable_code
from symq.templating import render

Function = Callable[..., Any]  # printed code has no types
RUNTIME = [
    f"symq.numeric.{name}"
    for name in ("checks", "wide", "primitives", "frozen", "counts", "sums", "stations")
]

# Functions that only some exported modules hold.
ELSEWHERE = {
    "closed_path_time": "symq.numeric.paths",
    "chain_response_time": "symq.numeric.marked",
    "general_queue": "symq.numeric.general",
}

_CLOSED = {"arguments": ["customers"], "decay": stable_code(mu[1]), "count": "c", "alone": ""}
_OPEN = {"arguments": ["arrival_rate"], "decay": stable_code(mu[1] - lam), "count": "N"}
_DETAILS = {
    "cyclic_cycle_time": _CLOSED,
    "cyclic_interoutput_time": {**_CLOSED, "alone": "cyclic_cycle_time"},
    "cyclic_time_to_empty": {**_CLOSED, "count": "N"},
    "tandem_flow_time": _OPEN,
    "tandem_time_to_empty": _OPEN,
    "tandem_time_to_empty_given": {**_OPEN, "arguments": ["arrival_rate", "at_least"]},
}


def _laws() -> list[dict[str, object]]:
    return [
        {"name": name, "summary": summary, **_DETAILS[name]}
        | {field: stable_code(form) for field, form in forms._asdict().items()}
        for name, (summary, forms) in LAWS.items()
        if name in _DETAILS
    ]


def compact_source() -> str:
    """The same for a small cycle, on the primitives of `compact.py`."""
    throughput, constant = map(stable_code, (stable.throughput, stable.normalizing_constant))
    return render(
        "symq.numeric", "compact.py.j2", laws=_laws(), throughput=throughput, constant=constant
    )


@cache
def source() -> str:
    constants = [
        (
            "cyclic_throughput",
            "Rounds completed in a unit of time.",
            stable_code(stable.throughput),
        ),
        (
            "cyclic_log_normalizing_constant",
            "The natural logarithm of G.",
            stable_code(stable.normalizing_constant) + ".log()",
        ),
    ]
    forms = {"load": rho(j), "reach": stable.remaining(j), "spare": queues.spare}
    forms |= {"idle": queues.idle(c), "all_busy": queues.all_busy(c)}
    codes = {name: stable_code(form) for name, form in forms.items()}
    return render("symq.numeric", "laws.py.j2", laws=_laws(), constants=constants, **codes)


@cache
def _namespace() -> dict[str, Any]:
    namespace: dict[str, Any] = {"prod": prod, "product": product}
    for module in RUNTIME:
        namespace |= {k: v for k, v in vars(import_module(module)).items() if not k.startswith("_")}
    exec(
        compile(source(), "<passage_times>", "exec"), namespace
    )  # our own formulas, no user's text
    return namespace


def function(name: str) -> Function:
    return (vars(import_module(ELSEWHERE[name])) if name in ELSEWHERE else _namespace())[name]


class Call(NamedTuple):
    """Of a numeric function. It is made here, or printed for an exported module."""

    name: str
    arguments: Sequence[object]

    @property
    def run(self) -> Function:
        return partial(function(self.name), *self.arguments)

    @property
    def code(self) -> str:
        return call_code(self.name, *self.arguments)
