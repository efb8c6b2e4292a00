"""The laws of `passage_times`, for any rates."""

from collections.abc import Iterator

from symq.exporting.scalar.forms import log_function
from symq.exporting.scalar.library import Argument, Entry, LawEntry, Library
from symq.exporting.scalar.translation import source
from symq.formulas import M, N, c, lam, queues, stable
from symq.formulas.catalogue import LAWS
from symq.templating import render

_RATES = Argument("rates", "array", "stations")
_CYCLE = _RATES, Argument("customers", "int")
_TANDEM = _RATES, Argument("arrival_rate")
_QUEUE = Argument("arrival_rate"), Argument("rate"), Argument("servers", "int")
_ARGUMENTS = {"cyclic": _CYCLE, "tandem": _TANDEM, "queue": _QUEUE}
_IN_A_LINE = {M: "int(law[1])", c: "int(law[2])", N: "int(law[2])", lam: "law[3]"}
_IN_A_QUEUE = {c: "int(law[1])", lam: "law[3]", queues.mu: "law[5]"}
_ABOUT = [
    "Cyclic and tandem networks and M/M/c queues, for any rates. The formulas are printed from the "
    "forms without subtraction that the derivations prove, so rates may be equal or close.",
    "Limits: 1,000 stations; 100,000 customers or servers, and 20,000,000 for stations times "
    "customers; rates from 1e-100 to 1e100, at most 1e12 apart; a load of 1 - 1e-9.",
    "An atom at 0 is in the cdf, and the density is that of the rest.",
]


def _laws() -> Iterator[LawEntry]:
    for name, (about, _) in LAWS.items():
        own = [Argument("at_least", "int")] if name.endswith("given") else []
        yield LawEntry(name, about, [*_ARGUMENTS[name.partition("_")[0]], *own], f"new_{name}")


def _formulas() -> Iterator[str]:
    for name, (_, forms) in LAWS.items():
        parameters = _IN_A_QUEUE if name.startswith("queue") else _IN_A_LINE
        for part, form in forms._asdict().items():
            if form != 0:
                yield log_function(f"log_{name}_{part}", form, parameters)
    yield log_function("log_throughput", stable.throughput, _IN_A_LINE)
    yield log_function("log_constant", stable.normalizing_constant, _IN_A_LINE)


def passage_times() -> Library:
    kinds = {name: kind for kind, name in enumerate(LAWS, 1)}
    parts = {
        part: [name for name, (_, forms) in LAWS.items() if getattr(forms, part) != 0]
        for part in stable.StableForms._fields
    }
    own = render("symq.exporting.scalar", "any_rates.py.j2", kinds=kinds, parts=parts)
    shared = map(source, ("logs", "tails", "primitives", "integrals"))
    entries = [
        Entry("cyclic_throughput", "Rounds completed in a unit of time.", _CYCLE, "rounds"),
        Entry("cyclic_log_normalizing_constant", "The natural logarithm of G.", _CYCLE, "log_G"),
    ]
    return Library("passage_times", _ABOUT, [*shared, *_formulas(), own], [*_laws()], entries)
