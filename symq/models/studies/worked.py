"""One model's worked derivation: what its kind sets out, and then the numbers."""

from collections.abc import Iterator
from dataclasses import replace
from math import isnan

import sympy as sp

from symq.documents.blocks import Block, Document, Heading, Paragraph, Text
from symq.models.kinds.working import listing
from symq.models.laws.law import Law
from symq.models.model import Model
from symq.models.studies.solution import USUAL, Points, law_numbers
from symq.models.units import Dimension, labelled


def _cell(value: float) -> sp.Expr | str:
    return "-" if isnan(value) else sp.Float(f"{value:.6g}", 15)


def _numbers(model: Model) -> Iterator[Block]:
    rows = []
    for name, law in model.laws().items():
        found = law_numbers(law, Points())
        dimension: Dimension = "time" if isinstance(law, Law) else "number"
        title = labelled(model.title(name), dimension, model.unit)
        rows.append((title, *map(_cell, (found.mean, found.std, *found.percentiles.values()))))
    if rows:
        yield Heading("Numbers")
        yield listing(["", "mean", "std dev", *(f"{percent}%" for percent in USUAL)], rows)


def worked(model: Model) -> Document:
    parts: list[Block | Text] = [*model.worked(), *(() if model.unknowns else _numbers(model))]
    blocks: list[Block] = []
    sections = 0
    for part in parts:
        if isinstance(part, Heading):
            part = replace(part, number=str(sections := sections + 1))
        blocks.append(part if isinstance(part, Block) else Paragraph(part))
    return Document(model.heading, blocks)
