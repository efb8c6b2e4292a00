"""The numeric functions, printed from the stable forms. `numeric()` runs the code that is
exported."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Indexed, Symbol

from symq.formulas import queues, stable
from symq.formulas.catalogue import LAWS
from symq.formulas.closed import c, j, lam, mu, rho, x
from symq.kernel.terms import ProductOver, Quantity, SumOver, free, split
from symq.notation.code import CodePrinter
from symq.templating import render

# With the printed functions and what these import, they make up the runtime.
MODULES = ("symq.numeric.paths", "symq.numeric.general", "symq.numeric.families")
# These are loaded only when they are called, since SciPy's sparse matrices take long to import.
CHAINS = {
    "chain_response_time": "symq.markov.numbers.marked",
    "chain_measure": "symq.markov.numbers.chains",
}


class _WidePrinter(CodePrinter):
    """For a form without subtraction, in `Wide` numbers and the primitives. Parameters are exact
    Fractions, so arithmetic among them alone costs no accuracy."""

    functions = {
        stable.p: "p({all})",
        stable.H: "H({all})",
        stable.T: "T({all})",
        stable.exp_tail: "exp_tail({all})",
        sp.factorial: "factorial({})",
        sp.Pow: "power({all})",
    }

    def spelled(self, expr: Basic) -> str | None:
        if isinstance(expr, Symbol):
            return "lam" if expr == lam else str(expr)
        if isinstance(expr, Indexed):
            return f"{expr.base}[{self(expr.indices[0] - 1)}]"
        if isinstance(expr, Quantity) and type(expr) not in self.functions:
            return self(expr.unfolded())
        if isinstance(expr, sp.exp):
            return f"exponential({', '.join(map(self, split(expr.args[0], x)))})"
        return self._ranged(expr) if isinstance(expr, SumOver | ProductOver) else None

    def _ranged(self, expr: Expr) -> str:
        index, low, high = map(self, (expr.variable, expr.low, expr.high))
        if isinstance(expr, ProductOver):
            return f"prod({self(expr.body)} for {index} in range({low}, {high} + 1))"
        station = [symbol for symbol in free(expr) if str(symbol) == "j"]
        if not station:
            return f"total(lambda {index}: {self(expr.body)}, {low}, {high})"
        times, stations = map(self, split(expr.body, station[0]))
        return f"dot(lambda {index}: {times}, lambda {index}: {stations}, {low}, {high})"


@cache
def source() -> str:
    closed = {"arguments": ["customers"], "decay": mu[1], "count": "c", "alone": ""}
    opened = {"arguments": ["arrival_rate"], "decay": mu[1] - lam, "count": "N"}
    details = {
        "cyclic_cycle_time": closed,
        "cyclic_interoutput_time": closed | {"alone": "cyclic_cycle_time"},
        "cyclic_time_to_empty": closed | {"count": "N"},
        "tandem_flow_time": opened,
        "tandem_time_to_empty": opened,
        "tandem_time_to_empty_given": opened | {"arguments": ["arrival_rate", "at_least"]},
    }
    laws = [
        {"name": name, "summary": LAWS[name][0], **LAWS[name][1]._asdict(), **own}
        for name, own in details.items()
    ]
    formulas = {"stable": stable, "queues": queues, "rho": rho, "j": j, "c": c}
    return render(__package__, "laws.py.j2", laws=laws, code=_WidePrinter(), **formulas)


@cache
def _functions() -> dict[str, Callable[..., Any]]:  # printed code has no types
    names: dict[str, Callable[..., Any]] = {"float": float}
    for module in MODULES:
        names |= vars(import_module(module))
    exec(compile(source(), "<passage_times>", "exec"), names)  # our formulas, and no user's text
    return names


class Call(NamedTuple):
    """A function of the runtime with its arguments. It is run here, or printed for an export."""

    name: str
    arguments: Sequence[object]  # formulas, literals, other calls, and lists of these
    keys: Sequence[str | int] = ()  # that pick a part of its result

    def pick(self, *keys: str | int) -> Call:
        return self._replace(keys=(*self.keys, *keys))

    def run(self) -> Any:  # noqa: ANN401
        names = vars(import_module(CHAINS[self.name])) if self.name in CHAINS else _functions()
        result = names[self.name](
            *(value.run() if isinstance(value, Call) else value for value in self.arguments)
        )
        for key in self.keys:
            result = result[key]
        return result
