"""A model's formulas in the order in which they are read, for a terminal or a notebook."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr

from symq.kernel.facts import relation
from symq.models.inputs import shown
from symq.models.laws.law import CLOSED_FORM, Law
from symq.models.model import Model
from symq.models.stations import COLUMN_TITLES, stations_of
from symq.models.studies.results import Case, Formulas, Place
from symq.notation.authoring.lengths import length
from symq.notation.authoring.names import abbreviated
from symq.notation.display import mathjax_text
from symq.notation.latex import latex

_NAMES = "ABDF"
_LONGEST_CASES = 1200  # in all, that are still shown


class Line(NamedTuple):
    """A formula, the `ranges` of n in which it holds, and its other `cases`."""

    label: str
    formula: Expr
    ranges: Sequence[Basic] = ()
    cases: Sequence[tuple[Basic, Expr]] = ()

    @property
    def ending(self) -> list[str | Basic]:
        return [", for ", *_listed(self.ranges, " and ")] if self.ranges else []


class Section(NamedTuple):
    title: str
    lines: Sequence[Line]


def omissions(model: Model, left_out: Mapping[str, str]) -> Iterator[str]:
    for why in dict.fromkeys(left_out.values()):
        titles = (model.title(name) for name, reason in left_out.items() if reason == why)
        yield f"Left out ({', '.join(titles)}): {why}."


def methods(model: Model) -> Iterator[str]:
    found = model.methods()
    for how in dict.fromkeys(found.values()):
        names = [model.title(name) for name, method in found.items() if method == how]
        yield f"Found {how}" + ("." if len(names) == len(found) else f": {', '.join(names)}.")


class Sheet:
    def __init__(self, found: Formulas) -> None:
        self._found, self._model = found, found.model
        self._abbreviate()
        cases = [case for case in found.cases if not case.condition.has(found.n)]
        lengths = (length(value) for case in cases for value in case.values.values())
        is_short = len(cases) == 1 or sum(lengths) <= _LONGEST_CASES
        self._shown = [case for case in cases if case.values and is_short]
        self._listed = [case for case in cases if case not in self._shown]
        self.probability = f"P({found.number} = {found.n})"

    def _abbreviate(self) -> None:
        """These names are for the eye. JSON has each formula whole."""
        found, model = self._found, self._model
        names = map(model.symbols.spare, _NAMES) if model.has_short_forms else ()
        constants = {*model.free_symbols, *found.where}
        formulas, parts = abbreviated([*found.values.values()], names, constants)
        self._values = dict(zip(found.values, formulas, strict=True))
        self.where = {**found.where, **parts}
        self._values |= {("where", str(name)): meaning for name, meaning in self.where.items()}

    def _lines(self, label: str, place: Place) -> Iterator[Line]:
        """A probability with min(n, c) in it takes one line up to c, and one from there on."""
        formula, n = self._values[place], self._found.n
        cases = [(c.condition, c.values[place]) for c in self._shown if place in c.values]
        impossible = (c.condition for c in self._found.cases if place in c.values)
        ends = [relation(n, "<=", beyond.lts) for beyond in impossible if beyond.has(n)]
        least = next((part for part in formula.atoms(sp.Min) if n in part.args), None)
        if least is None:
            yield Line(label, formula, ends, cases)
            return
        (bound,) = set(least.args) - {n}
        for chosen, ranges in (
            (n, [relation(n, "<=", bound)]),
            (bound, [relation(n, ">=", bound)]),
        ):
            values = (formula, *(value for _, value in cases))
            usual, *others = (self._model.authored(v.xreplace({least: chosen}), n) for v in values)
            own = [(condition, value) for (condition, _), value in zip(cases, others, strict=True)]
            yield Line(label, usual, ranges if chosen == n else ranges + ends, own)

    def stations(self) -> Iterator[Section]:
        stations = stations_of(self._model)
        titles = {**COLUMN_TITLES, "number_probabilities": self.probability}
        for k, name in enumerate(stations.stations):
            lines = [Line("rate", stations.rates[k])]
            lines += [] if set(stations.servers) == {1} else [Line("servers", stations.servers[k])]
            for column in (column for column in titles if (column, k) in self._found.values):
                lines += self._lines(titles[column], (column, k))
            yield Section(name, lines)

    def totals(self) -> Iterator[Line]:
        for name in self._model.main_totals:
            yield from self._lines(self._model.label(name), (name,))
        if ("normalizing_constant",) in self._found.values.keys() - {
            (n,) for n in self._model.main_totals
        }:
            yield from self._lines("Normalizing constant G", ("normalizing_constant",))

    def laws(self) -> Iterator[Section]:
        places: dict[str, list[Place]] = {}
        for place in self._found.values:
            if place[1:] and isinstance(place[1], str):
                places.setdefault(str(place[0]), []).append(place)
        for name, own in places.items():
            lines = [line for place in own for line in self._lines(self._label(place), place)]
            law, title = self._model.laws().get(name), self._model.label(name)
            has_tail = any(str(place[1]).startswith("P(") for place in own)
            if isinstance(law, Law) and law.method != CLOSED_FORM and not has_tail:
                title += f", whose law needs numbers ({law.method})"
            yield Section(title, lines)
        if self.where:
            names = map(str, self.where)
            yield Section("Where", [line for k in names for line in self._lines(k, ("where", k))])

    def _label(self, place: Place) -> str:
        if place[1] == "sf":
            return f"P(T > {self._found.at[int(place[2])]:g})"
        x = self._model.symbols.spare_time()
        return f"for large {x}, P(T > {x}) ~" if place[1] == "asymptote" else str(place[1])

    def remarks(self) -> Iterator[list[str | Basic]]:
        """Sentences, each of words and formulas."""
        needs = self._model.needs()
        if self._found.stability and (free := [name for name, own in needs.items() if not own]):
            yield [f"No condition is needed for {', '.join(map(self._model.title, free))}."]
        if needs and (whole := [n for n in self._model.unknowns if self._model.is_whole(n)]):
            yield [f"Whole numbers, 1 or more: {', '.join(whole)}."]
        for letter, count, polynomial in self._found.roots:
            root = sp.IndexedBase(letter)
            if count == 1:
                yield [letter, " is the one root between -1 and 1 of ", polynomial, "."]
            else:
                yield [root[1], " to ", root[count], " are the roots of ", polynomial, "."]
        if self._listed:
            yield from _without_value(
                [case for case in self._listed if case.condition.is_Relational]
            )
        for sentence in omissions(self._model, self._model.left_out()):
            yield [sentence]
        yield from ([sentence] for sentence in methods(self._model))

    def stability(self) -> list[str | Basic]:
        start, always = self._model.proviso
        return (
            [start, *_listed(self._found.stability, " and "), "."]
            if self._found.stability
            else [always]
        )


def _listed(parts: Sequence[Basic], last: str) -> list[str | Basic]:
    joints = [*[", "] * (len(parts) - 2), last, ""][-len(parts) :]
    return [piece for pair in zip(parts, joints, strict=True) for piece in pair]


def _without_value(cases: Sequence[Case]) -> Iterator[list[str | Basic]]:
    conditions = [case.condition for case in cases]
    yield ["Some formulas have no value where ", *_listed(conditions, " or "), "."]
    if solved := [condition for condition in conditions if condition.lhs.is_Symbol]:
        yield [f"For such a case, add --set '{solved[0].lhs}={shown(solved[0].rhs)}'."]


def mathjax(found: Formulas) -> str:
    sheet = Sheet(found)
    heads = {str(name): latex(name) for name in sheet.where}
    labels = (sheet.probability, *(str(key) for place in found.values for key in place[1:]))
    heads |= {
        label: label.replace("exp", r"\exp").replace("*", " ")
        for label in labels
        if label.startswith(("P(", "E["))
    }

    def sentence(parts: Sequence[str | Basic]) -> str:
        return " ".join(mathjax_text(p) if isinstance(p, str) else latex(p) for p in parts)

    def rows(line: Line) -> Iterator[str]:
        label, sign = (line.label[:-2], r"\sim") if line.label.endswith("~") else (line.label, "=")
        head = heads.get(label) or mathjax_text(label)
        yield rf"\quad {head} {sign} {latex(line.formula)} {sentence(line.ending)}"
        for condition, value in line.cases:
            yield r"\qquad\quad " + sentence(["if ", condition, ": ", value])

    stations = (Section(f"Station {title}", lines) for title, lines in sheet.stations())
    lines = [mathjax_text(found.model.heading), sentence(sheet.stability())]
    totals = [Section("In all", [*sheet.totals()])] if found.model.main_totals else []
    for title, own in (*stations, *totals, *sheet.laws()):
        lines += [mathjax_text(f"{title}:"), *(row for line in own for row in rows(line))]
    lines += map(sentence, sheet.remarks())
    return (
        "$$\\begin{aligned}\n" + " \\\\\n".join(f"& {row}" for row in lines) + "\n\\end{aligned}$$"
    )
