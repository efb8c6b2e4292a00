"""The measures of a Markov chain: from the keys of a file, or of a method, to a question."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import sympy as sp
from sympy import Symbol

from symq.errors import SymqError
from symq.kernel.chains import Chain, Question, where
from symq.kernel.facts import relation
from symq.markov.description import parameters
from symq.markov.reading import Language, keyed, positions, refuse_misplaced
from symq.models import inputs
from symq.models.inputs import Unchecked
from symq.models.units import Dimension
from symq.notation.prose import suggestion

_OUTSET = ("start", "without")
# Each method, with its other keys.
METHODS = {
    "probability": ("at", *_OUTSET),
    "mean": ("at", *_OUTSET),
    "count": (),
    "rate_of": (),
    "time_until": _OUTSET,
    "chance": ("before", *_OUTSET),
    "accumulated": ("until", "over", *_OUTSET),
}
_KEYS = {*METHODS, *(key for keys in METHODS.values() for key in keys)}
_DIMENSIONS: dict[str, Dimension] = {"rate_of": "rate", "time_until": "time"}


class Measure(NamedTuple):
    """`counted` has the positions of the moves whose rate it is."""

    method: str
    question: Question
    counted: tuple[int, ...] = ()

    @property
    def is_law(self) -> bool:
        return self.method in ("count", "time_until")

    @property
    def dimension(self) -> Dimension:
        return _DIMENSIONS.get(self.method, "number")


def read_measure(name: str, table: Unchecked, chain: Chain, language: Language) -> Measure:
    """`name` is empty for the arguments of a method."""
    field = f"measures: {name}" if name else "the measure"
    refuse_misplaced(field, table)
    given = keyed(field, table, sorted(_KEYS), '{ mean = "n" }')
    given = {key: v for key, v in given.items() if key in METHODS or v is not None and v != ()}
    if len(methods := [key for key in given if key in METHODS]) != 1:
        raise SymqError(f"{field} needs just one of {', '.join(METHODS)}")
    (method,), prefix = methods, f"{field}: " if name else ""
    if strays := [key for key in given if key not in (method, *METHODS[method])]:
        takes = ", ".join(METHODS[method]) or "no other key"
        raise SymqError(f"{prefix}{method} has no `{strays[0]}`; it takes {takes}")

    def condition(key: str) -> sp.Basic:
        return language.condition(prefix + key, given[key])

    if method == "rate_of":
        if not (moves := positions(prefix + method, chain, given[method])):
            raise SymqError(f"{prefix}rate_of is empty; name a move")
        return _rate_of(chain, moves)
    outset = language.outset(prefix, chain, given.get("start"), given.get("without", ()))
    if method == "time_until":
        goal = condition(method)
        return Measure(method, Question("time", goal=goal, stop=goal, outset=outset))
    if method == "chance":
        if "before" not in given:
            raise SymqError(f"{prefix}chance needs `before`, the condition that ends the race")
        first, second = condition(method), condition("before")
        race = Question("chance", sp.S.Zero, first & ~second, first | second, outset=outset)
        return Measure(method, race)
    if method == "probability":
        formula = where(condition(method))
    else:
        formula = language.formula(prefix + method, given[method])
    if method == "accumulated" and ("until" in given) == ("over" in given):
        raise SymqError(f"{prefix}accumulated needs one of `until` and `over`, and only one")
    if "until" in given:
        goal = condition("until")
        return Measure(method, Question("total", formula, goal, goal, outset=outset))
    if key := next((key for key in ("at", "over") if key in given), None):
        time = inputs.nonnegative(prefix + key, language.formula(prefix + key, given[key]))
        if time.has(*chain.symbols):
            raise SymqError(f"{prefix}{key} names a variable; give a time")
        return Measure(
            method, Question("at" if key == "at" else "over", formula, time=time, outset=outset)
        )
    if strays := [key for key in _OUTSET if key in given]:
        raise SymqError(f"{prefix}`{strays[0]}` has no meaning in the long run; add `at`")
    return Measure(method, Question("count" if method == "count" else "mean", formula))


def refuse_strays(
    field: str, measure: Measure, chain: Chain, valued: Collection[Symbol], names: Collection[str]
) -> None:
    """A new symbol may be a cost, say, but then it stands beside a variable."""
    formula = measure.question.formula
    for symbol in sorted(
        formula.free_symbols - {*chain.symbols, *parameters(chain), *valued}, key=str
    ):
        if symbol.name in names:
            raise SymqError(
                f"{field}: {symbol} is a measure, and a formula cannot use one; write it out"
            )
        if not formula.has(*chain.symbols):
            hint = suggestion(symbol.name, map(str, chain.symbols))
            raise SymqError(f"{field}: {symbol} is no variable; {hint}")


def _rate_of(chain: Chain, moves: tuple[int, ...]) -> Measure:
    flow = sp.Add(*(chain.moves[k].flow() for k in moves))
    return Measure("rate_of", Question("mean", flow), moves)


def usual_measures(chain: Chain) -> Iterator[tuple[str, Measure]]:
    """Each variable's long-run law, and each move's rate."""
    for symbol, low, _, labels in chain.variables:
        for k, label in enumerate(labels):
            share = Question("mean", where(relation(symbol, "==", k)))
            yield f"{symbol}_{label}", Measure("probability", share)
        if not labels and inputs.as_if_positive(low).is_nonnegative:
            yield symbol.name, Measure("count", Question("count", symbol))
        elif not labels:
            yield symbol.name, Measure("mean", Question("mean", symbol))
    for k, move in enumerate(chain.moves):
        yield f"rate_of_{move.name}", _rate_of(chain, (k,))
