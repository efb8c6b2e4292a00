"""The measures of a model, as names that an equation may use.

A measure stands for the formula that its derivation proves. If none is proved, it stands for the
model's own formula, or is known only by its numbers. An equation is then at best checked.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Literal, NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.checking.known import Known
from symq.checking.names import Notation
from symq.errors import NotKnown, SymqError
from symq.kernel.builders import derivative
from symq.kernel.claims import Claim
from symq.kernel.domain import unmet
from symq.kernel.facts import relation
from symq.kernel.rules import apply_rule
from symq.kernel.signs import Scope
from symq.kernel.solutions import Named
from symq.kernel.terms import (
    Mean,
    RandomTime,
    SumOver,
    Tail,
    declare,
    free,
    native,
    rebuild,
    substitute,
    unfold,
)
from symq.markov.solutions.unknowns import AtLeast
from symq.models.laws.law import SIMULATION, Count
from symq.models.model import Model
from symq.models.stations import stations_of
from symq.models.studies.worked import derivation
from symq.models.working.calculations import tidied
from symq.notation.authoring.cases import branches, general
from symq.notation.reader import Meaning
from symq.notation.typed import without_provisos, worked
from symq.proving.evidence.reasons import Bounded
from symq.proving.search import rules
from symq.proving.verdicts import by_the_kernel
from symq.transforms import modes

Part = Literal["value", "moment", "lst", "pgf", "sf"]
Builder = Callable[[], Expr]

_ERROR = 1e-7  # a hundred times that of a model's numbers
_MOST_TERMS = 12  # of a generating function, that are added up for a tail
_LEVEL = sp.Dummy("n", integer=True, nonnegative=True)
_ARGUMENTS = {
    "lst": sp.Dummy("s", positive=True),
    "pgf": sp.Dummy("z", positive=True),
    "sf": sp.Dummy("x", nonnegative=True),
    "level": _LEVEL + 1,
}


class _Formula(NamedTuple):
    value: Expr
    conditions: tuple[Basic, ...]
    sources: tuple[Claim, ...] = ()


class Measures:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._symbols = {
            name: Symbol(name, positive=True, integer=model.is_whole(name) or None)
            for name in model.unknowns
        }
        self._derived, self._part = cache(self._derive), cache(self._find_part)
        self._variable = cache(self._declare_variable)

    def declare(self, notation: Notation) -> None:
        """A name with spaces or hyphens is typed with underscores, or as one word."""
        model, words, notation.has_model = self._model, notation.vocabulary, True
        words.symbols |= self._symbols
        notation.model_symbols = tuple(self._symbols.values())
        words.resolved = self._resolved
        names: dict[str, Builder] = {
            name: partial(sp.S, value) for name, value in model.given_values().items()
        }
        for name, is_law in model.measure_kinds().items():
            own = partial(
                self._variable if is_law else self._number, model.aliases().get(name, name)
            )
            names[re.sub(r"[ -]", "_", name)] = own
        for name, build in names.items():
            for spelling in sorted({name, name.replace("_", "")} - self._symbols.keys()):
                if spelling == name or spelling not in names:
                    words.functions[spelling] = [Meaning(0, 0, build)]
        words.functions.setdefault("Var", [])
        for stem, entries in self._families(names).items():
            meaning = Meaning(1, 0, partial(_entry, stem, entries))
            words.functions.setdefault(stem, []).append(meaning)
            if stem.startswith("utilization") and len(entries) == 1:
                words.functions[stem].append(Meaning(0, 0, *entries.values()))  # of a lone station

    def _families(self, names: Mapping[str, Builder]) -> dict[str, dict[int, Builder]]:
        """What may be written with a subscript."""
        entries: dict[str, dict[int, Builder]] = {}
        stations = stations_of(self._model)
        for name in (*self._symbols, *names):
            if found := re.fullmatch(r"([^\W\d_]+)_?(\d+)", name):  # mu1 is also mu_1
                own = names.get(name, partial(self._symbols.get, name))
                entries.setdefault(found[1], {})[int(found[2])] = own
        for column in stations.columns:
            places = range(len(stations.stations))
            entries[column] = {k + 1: partial(self._number, column, k) for k in places}
            entries[column.removesuffix("s")] = entries[column]
        return entries

    def _own(self, expr: Basic) -> Basic:
        """In our symbols."""
        named = (symbol for symbol in free(expr) if str(symbol) in self._symbols)
        return substitute(expr, {symbol: self._symbols[str(symbol)] for symbol in named})

    def _number(self, name: str, *place: int) -> Expr:
        return self._part(name, "value", *place)()

    def _declare_variable(self, name: str) -> Expr:
        is_whole = self._model.is_count(name)
        own = {"label": "", "meaning": "", "arguments": (), "is_whole": is_whole}
        return declare(RandomTime, name, **own)()

    def _resolved(self, expr: Basic) -> Basic:
        """With a quantity for each mean and each tail."""
        if isinstance(expr, Tail) and not expr.law.label:
            is_fixed = expr.law.is_whole and expr.point.is_Integer and expr.point < _MOST_TERMS
            if is_fixed:
                return self._part(str(expr.law), "sf", int(expr.point))()
            return self._part(str(expr.law), "sf")(expr.point)
        if not isinstance(expr, Mean) or expr.law.label:
            return rebuild(expr, self._resolved)
        name, body = str(expr.law), without_provisos(expr.body)
        base, exponent = body.as_base_exp()
        is_constant = base is not sp.E and expr.variable not in free(base)
        if expr.law.is_whole and exponent == expr.variable and is_constant:
            return self._part(name, "pgf")(base)
        terms, refusal = (
            [],
            SymqError(f"of {name}, a mean may hold a whole power, or exp(-s*{name})"),
        )
        try:
            parts = [*modes(body, expr.variable)]
        except SymqError:
            raise refusal from None
        for weight, power, rate in parts:
            if rate == 0 and power.is_Integer and power >= 0:
                terms.append(weight * (self._part(name, "moment", int(power))() if power else 1))
            elif power == 0 and expr.law.is_whole:
                terms.append(weight * self._part(name, "pgf")(sp.exp(-rate)))
            elif power == 0:
                terms.append(weight * self._part(name, "lst")(rate))
            else:
                raise refusal
        return sp.Add(*terms)

    def _find_part(self, name: str, part: Part, *fixed: int) -> type[Known]:
        """`fixed` is the order of a moment, the level of a tail, or the place of a station."""
        model, arguments = self._model, [] if fixed or part == "value" else [_ARGUMENTS[part]]
        if arguments and part == "sf" and model.is_count(name):
            arguments = [_LEVEL]
        asked = (*fixed, *arguments)
        found = self._proved(name, part, *asked) or self._stated(name, part, *asked)
        stable = tuple(self._own(native(fact)) for fact in model.facts) if model.unknowns else ()
        conditions = found.conditions if found else () if stable and model.methods() else stable
        conditions += (relation(arguments[0], "<", 1),) if part == "pgf" else ()
        symbols = tuple(self._symbols.values())
        return declare(  # type: ignore[return-value]
            Known,
            _title(name, part, *fixed),
            label="",
            meaning="",
            arguments=tuple(arguments),
            definition=found.value if found else None,
            parameters=symbols,
            oracle=None
            if found
            else cache(partial(self._oracle, name, part, fixed, len(arguments))),
            conditions=tuple(c for c in conditions if not Scope().holds(c)),
            sources=found.sources if found else (),
            is_real=True,
        )

    def _derive(self, name: str) -> list[tuple[Expr, _Formula]]:
        """What is proved of a measure. With no symbols, its numbers settle any question."""
        if not self._model.unknowns:
            return []
        try:
            paper = derivation(self._model, wanted=[name])
        except SymqError:
            return []
        found = []
        for claim in paper.claims if name in paper.measures else ():
            is_sure = not claim.is_premise and by_the_kernel(claim).verdict == "proved"
            for own in claim.statements if is_sure else ():
                left, right = own.left, unfold(own.right)
                is_ours = unfold(left).has(unfold(paper.measures[name])) or isinstance(
                    left, AtLeast
                )
                is_general = _is_general(own.where)
                if is_ours and is_general and not right.has(Named):
                    conditions = tuple(unfold(c) for c in (*claim.given, *own.where))
                    found.append((left, _Formula(right, conditions, (claim,))))
        return found

    def _proved(self, name: str, part: Part, *asked: Expr | int) -> _Formula | None:
        formulas: dict[str | int, _Formula] = {}
        for left, (value, conditions, sources) in self._derived(name):
            key, argument = _part_of(left)
            whole = sp.Tuple(value, *conditions)
            whole = substitute(whole, {argument: _ARGUMENTS[str(key)]}) if argument else whole
            with suppress(SymqError):  # a root that has no formula keeps its own symbols
                value, *rest = self._own(whole)
                formulas.setdefault(key, _Formula(value, tuple(rest), sources))
        if part == "moment":
            return _moment(formulas, int(asked[0]))
        if part == "sf" and self._model.is_count(name):
            if asked[0] is _LEVEL:
                own = formulas.get("level")
                return own if own and not sp.Tuple(*own.conditions).has(_LEVEL) else None
            return _tail(formulas["pgf"], asked[0]) if "pgf" in formulas else None
        return formulas.get(part) if part != "value" or not asked else None

    def _stated(self, name: str, part: Part, *asked: Expr | int) -> _Formula | None:
        """The model's own formula, if the kernel can read it."""
        model = self._model
        with suppress(SymqError):
            if model.unknowns:
                formula = _exact(model, name, part, *asked)
                value = general(formula)
                where = next(own for case, own in branches(formula) if case == value)
                if not _is_general(where):
                    return None
                facts = model.needs().get(name, model.facts)
                value, *conditions = self._own(native(sp.Tuple(value, *facts, *where)))
                unmet(value, Scope(tuple(conditions)))
                return _Formula(value, tuple(conditions))
        return None

    def _oracle(
        self, name: str, part: Part, fixed: Sequence[int], count: int, *numbers: Expr
    ) -> Bounded | int:
        arguments, values = numbers[:count], numbers[count:]
        if not all(n.is_Rational for n in values) or not all(n.is_comparable for n in arguments):
            raise NotImplementedError("a model's numbers need a fraction for each symbol")
        model = self._model.subs(**dict(zip(self._symbols, values, strict=True)))
        value = _number(model, name, part, *fixed, *map(float, arguments))
        if not abs(value) < sp.oo:
            raise NotImplementedError(f"{_title(name, part, *fixed)} is {value}")
        return Bounded(value, _ERROR * abs(value)) if value else 0


def _entry(stem: str, entries: Mapping[int, Builder], index: Expr) -> Expr:
    if not (index := worked(index)).is_Integer or int(index) not in entries:
        raise SymqError(
            f"the model has {stem} only with the subscripts {', '.join(map(str, entries))}"
        )
    return entries[int(index)]()


def _title(name: str, part: Part, *fixed: int) -> str:
    """With a # where its argument belongs."""
    if part == "value":
        return "_".join([name, *(str(k + 1) for k in fixed)])
    if part == "moment":
        return f"E[{name}^{fixed[0]}]".replace("^1]", "]")
    titles = {"lst": "E[exp(-#*{})]", "pgf": "E[#^{}]", "sf": "P({} > #)"}
    return titles[part].format(name).replace("#", str(fixed[0]) if fixed else "#")


def _part_of(left: Expr) -> tuple[str | int, Symbol | None]:
    """Which part of a measure a claim gives, and the symbol that is its argument."""
    if isinstance(left, Tail):
        return "sf", left.point
    if isinstance(left, AtLeast):
        return "level", left.level
    if not isinstance(left, Mean):
        return "var" if str(left).startswith("Var[") else "value", None
    base, exponent = left.body.as_base_exp()
    if base == left.variable:
        return int(exponent), None
    return ("lst", -exponent / left.variable) if base is sp.E else ("pgf", base)


def _is_general(case: Sequence[Basic]) -> bool:
    """Whether it leaves out only special points. Any other case would narrow a guess."""
    return all(isinstance(condition, sp.Ne) for condition in case)


def _differentiated(formula: _Formula) -> _Formula:
    value = apply_rule(rules.differentiation, formula.value, Scope(formula.conditions))
    return formula._replace(value=tidied(value, formula.conditions))


def _together(value: Expr, *parts: _Formula, without: Symbol | None = None) -> _Formula:
    conditions = (c for part in parts for c in part.conditions if not (without and c.has(without)))
    return _Formula(value, tuple(dict.fromkeys(conditions)), sum((p.sources for p in parts), ()))


def _moment(formulas: Mapping[str | int, _Formula], order: int) -> _Formula | None:
    if order in formulas:
        return formulas[order]
    if order == 2 and {1, "var"} <= formulas.keys():
        mean, var = formulas[1], formulas["var"]
        return _together(var.value + mean.value**2, mean, var)
    s = _ARGUMENTS["lst"]
    if (own := formulas.get("lst")) and not any(c.has(s) for c in own.conditions):
        return _differentiated(
            _together((-1) ** order * derivative(own.value, s, order, at=0), own)
        )
    return None


def _tail(pgf: _Formula, level: int) -> _Formula | None:
    z = _ARGUMENTS["pgf"]
    if any(c.has(z) and c != (z < 1) for c in pgf.conditions) or pgf.value.has(SumOver):
        return None
    terms = (derivative(pgf.value, z, k, at=0) / sp.factorial(k) for k in range(level + 1))
    return _differentiated(_together(1 - sp.Add(*terms), pgf, without=z))


def _exact(model: Model, name: str, part: Part, *asked: Expr | int) -> Expr:
    if part == "value":
        return getattr(model, name)[asked[0]] if asked else model.exact(name)
    if (part, asked) == ("moment", (1,)) and name in model.exact_means():
        return model.exact_means()[name]()
    law = model.law(name)
    if isinstance(law, Count):
        law.mean()  # this raises if it is no count
    if isinstance(law, Count) and part == "moment":
        if asked[0] > 2:
            raise NotKnown("a count has formulas for two moments")
        return law.mean() if asked[0] == 1 else law.var() + law.mean() ** 2
    return getattr(law, part)(*asked)


def _number(model: Model, name: str, part: Part, *asked: float) -> float:
    if part == "value" or ((part, asked) == ("moment", (1,)) and name in model.exact_means()):
        if part == "value" and asked:
            return model.measures().columns[name][int(asked[0])]
        if (number := model.number(name)) is not None:
            return number
        if part == "value":
            raise NotImplementedError(model.left_out().get(name, f"{name} is only simulated"))
    if (law := model.law(name)).method == SIMULATION:
        raise NotImplementedError(f"{name} is known only by simulation")
    return float(getattr(law.numeric(), part)(*asked))
