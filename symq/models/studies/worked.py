"""One model's derivation: what its kind sets out, and then the numbers."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from math import isfinite, isnan

import numpy as np
import sympy as sp

from symq.documents.blocks import Block, Document, Figure, Heading, Math, Name, Text, joined
from symq.documents.drawings import Chart, Curve
from symq.documents.worked_pages import document
from symq.documents.workings import Derivation
from symq.errors import SymqError, or_nan
from symq.models.laws.law import Count, Law
from symq.models.model import Model
from symq.models.studies.sheets import methods, omissions
from symq.models.studies.solution import USUAL, Points, law_numbers
from symq.models.units import Dimension, labelled
from symq.models.working.tables import listing, value_of
from symq.notation.latex import latex
from symq.proving.parallel import verify_all

_FAR = 0.999  # the quantile at which a plot ends
_LEAST = 1e-6  # of the probabilities on a logarithmic scale
_POINTS, _MOST_CURVES = 60, 4


def _cell(value: float) -> sp.Expr | str:
    if isnan(value):
        return "-"
    return sp.Float(f"{value:.6g}", 15) if isfinite(value) else sp.S(value)


def _tables(model: Model) -> Iterator[Block]:
    totals, rows = model.measures().totals if model.laws() or model.methods() else {}, []
    names = [name for name in model.main_totals if name in totals]
    if names:
        titles = (labelled(model.title(n), model.dimension(n), model.unit) for n in names)
        yield listing(["", "value"], [*zip(titles, (_cell(totals[n]) for n in names), strict=True)])
    for name, law in model.laws().items():
        found = law_numbers(law, Points())
        dimension: Dimension = "time" if isinstance(law, Law) else "number"
        title = labelled(model.title(name), dimension, model.unit)
        rows.append((title, *map(_cell, (found.mean, found.std, *found.percentiles.values()))))
    if rows:
        yield listing(["", "mean", "std dev", *(f"{percent}%" for percent in USUAL)], rows)


def _plot(model: Model) -> Figure:
    """Of the tails of its times, or else of the laws of its counts."""
    laws = model.laws() or model.laws_to_draw()
    times = {name: law for name, law in laws.items() if isinstance(law, Law)}
    numeric = [(model.title(n), law.numeric()) for n, law in (times or laws).items()][:_MOST_CURVES]
    ends = [float(or_nan(law.ppf, _FAR)) for _, law in numeric]
    end = max((end for end in ends if isfinite(end)), default=0) or 1
    if times:
        x = np.linspace(0, end, _POINTS)
        tails = ((title, np.asarray(or_nan(law.sf, x))) for title, law in numeric)
        curves = [Curve(title, x, np.where(y < _LEAST, 0, y)) for title, y in tails]
        chart = Chart(labelled("time", "time", model.unit), "probability of more", curves, log="y")
        return Figure(chart.drawn(), "The tail of each time, on a logarithmic scale.")
    n = np.unique(np.linspace(0, end, _POINTS).round())
    counts = [(name, law) for name, law in laws.items() if isinstance(law, Count)][:_MOST_CURVES]
    curves = [Curve(model.title(k), n, or_nan(law.numeric().pmf, n), "dots") for k, law in counts]
    return Figure(Chart("number", "probability", curves).drawn(), "The law in the long run.")


def _numbers(model: Model, paper: Derivation) -> Iterator[Block | Text]:
    yield Heading("Numbers")
    values = (Math(f"{latex(letter)} = {value_of(v)}") for letter, v in paper.values.items())
    yield [
        ["Here ", joined(values), ". "] if paper.values else "",
        f"Times are in {model.unit}, and rates are per {model.unit}. " if model.unit else "",
        "These numbers are computed, not proved.",
    ]
    yield from _tables(model)
    yield joined(map(Name, (*methods(model), *omissions(model, model.left_out()))), " ", " ")
    with suppress(SymqError):
        yield _plot(model)


def derivation(
    model: Model, key: str = "model", wanted: Collection[str] | None = None
) -> Derivation:
    model.work_out(paper := Derivation(key, model.heading, wanted=wanted))
    return paper


def worked(model: Model) -> Document:
    paper = derivation(model)
    if model.unknowns:
        paper.say(joined(map(Name, omissions(model, model.left_out())), " ", " "))
    else:
        model.require_answers()
        paper.say(*_numbers(model, paper))
    return document(paper, verify_all(lambda: paper.claims, tests_cited=False).__getitem__)
