"""A user's chain as a document: its states, its moves, and its measures."""

from collections.abc import Iterator
from math import isfinite
from typing import TYPE_CHECKING

import sympy as sp

from symq.documents.blocks import Block, Heading, Items, Listing, Math, Name, Text, joined
from symq.markov.description import described
from symq.markov.formulas.roots import Root
from symq.markov.formulas.steps import names, needed
from symq.models.kinds.working import display, listing, value_of
from symq.models.units import labelled
from symq.notation.latex import latex

if TYPE_CHECKING:
    from symq.models.kinds.markov import MarkovChain


def _formulas(model: "MarkovChain") -> Iterator[Block | Text]:
    if conditions := model.stability():
        yield ["The formulas hold if ", joined(Math(latex(c)) for c in conditions), "."]
    found = {name: own.value for name, own, _ in model.formulas()}
    steps = needed(found.values(), model.steps())
    letters = dict(zip(steps, names(model.settable), strict=False))
    roots = sp.ordered(set().union(*(value.atoms(Root) for value in found.values())))
    letters |= {root: model.symbols.spare(f"r{k}") for k, root in enumerate(roots, 1)}
    for k, (name, formula) in enumerate(found.items(), 1):
        yield ["The measure ", Name(name), " is"]
        yield display(model.symbols.spare(f"m{k}"), formula.xreplace(letters))
    for part, letter in letters.items():
        if isinstance(part, Root):
            polynomial = Math(latex(part.polynomial(letter)))
            yield [Math(latex(letter)), " is the one root between -1 and 1 of ", polynomial, "."]
        else:
            yield display(letter, steps[part].xreplace(letters))


def sheet(model: "MarkovChain") -> Iterator[Block | Text]:
    chain = model.description
    yield Heading("States and moves")
    yield ["The chain starts with ", Name(described(chain, chain.start)), "."]
    rows: list[list[Text]] = [
        [Name(name), Name(when), Math(latex(rate)), Name(to)]
        for name, when, rate, to in model.typed_moves
    ]
    yield Listing(["move", "when", "rate", "to"], rows, [0.15, 0.25, 0.22, 0.28])
    if values := model.parameters.get("values"):
        pairs = (Math(f"{latex(sp.Symbol(name))} = {value_of(v)}") for name, v in values.items())
        yield ["Here ", joined(pairs), "."]
    yield [f"Times are in {model.unit}, and rates per {model.unit}."] if model.unit else ""
    yield Heading("Measures")
    if asked := model.parameters.get("measures"):
        keys = (
            (name, "; ".join(f"{k}: {v}" for k, v in own.items())) for name, own in asked.items()
        )
        yield Listing(
            ["measure", "what it asks"], [[*map(Name, row)] for row in keys], [0.25, 0.68]
        )
    if model.unknowns:
        yield from _formulas(model)
    elif totals := model.measures().totals:
        values = {
            n: sp.Float(f"{v:.9g}", 15) if isfinite(v) else sp.S(v) for n, v in totals.items()
        }
        yield listing(
            ["", "value"],
            [(labelled(n, model.dimension(n), model.unit), v) for n, v in values.items()],
        )
    notes: list[Text] = [
        [Name(name), " was found ", Name(how), "."] for name, how in model.methods().items()
    ]
    notes += [[Name(n), " is left out: ", Name(why), "."] for n, why in model.left_out().items()]
    yield Items(notes)
