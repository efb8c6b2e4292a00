"""Names for the long parts that some formulas share."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Set

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.notation.authoring.author import renamed
from symq.notation.authoring.lengths import length

_LINE = 60  # the length of a formula that about fills a line
_SHORTEST_NAMED = 10
_LEAST_SAVING = 1 / 3  # of the formulas in which the part stands


def abbreviated(
    formulas: Sequence[Expr], names: Iterable[Symbol], constants: Set[Basic]
) -> tuple[list[Expr], dict[Symbol, Expr]]:
    """The formulas with names in them, and what each means. A part that is named has no symbols but
    the `constants`."""
    formulas, meanings = list(formulas), {}
    for name in names:
        savings = _savings(formulas, constants)
        if not savings:
            break
        meanings[name] = part = max(sp.ordered(savings), key=savings.__getitem__)
        formulas = [renamed(formula, {part: name, 1 / part: 1 / name}) for formula in formulas]
    return formulas, meanings


def _savings(formulas: Sequence[Expr], constants: Set[Basic]) -> dict[Expr, float]:
    """How much each part would save, where that is worth a name."""
    uses = [Counter(_parts(formula)) for formula in formulas]
    found = {}
    for part, count in sum(uses, Counter()).items():
        lengths = [length(f) for f, own in zip(formulas, uses, strict=True) if part in own]
        saving = count * (length(part) - 1) - length(part)
        is_long = max(lengths) > _LINE or length(part) > _LINE / 3
        is_worth_it = is_long and saving >= _LEAST_SAVING * sum(lengths)
        is_whole = part in formulas and count < 3  # "var = A" would say nothing
        if is_worth_it and not is_whole and part.free_symbols <= constants:
            found[part] = saving
    return found


def _parts(formula: Expr) -> Iterator[Expr]:
    for part in sp.preorder_traversal(formula):
        is_root = part.is_Pow and abs(part.exp) == sp.S.Half
        if (part.is_Add or is_root or isinstance(part, sp.Sum)) and length(part) >= _SHORTEST_NAMED:
            yield sp.sqrt(part.base) if is_root else part
