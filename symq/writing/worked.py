"""One model's worked derivation: what its kind sets out, and then the numbers."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symq.content.blocks import Block, Document, Heading, Paragraph, Text
from symq.networks.model import Model
from symq.networks.working import listing
from symq.studies.solution import USUAL, law_numbers


def _numbers(model: Model) -> Iterator[Block]:
    rows = []
    for name, law in model.laws().items():
        found = law_numbers(law)
        values = (found.mean, found.std, *found.percentiles.values())
        rows.append((model.title(name), *(sp.Float(f"{value:.6g}", 15) for value in values)))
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
