"""Routing as users write it, and the traffic equations."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction

import sympy as sp
from flint import fmpq, fmpq_mat
from sympy import Expr

from symq.errors import SymqError, Undefined
from symq.kernel.polynomials import eliminate
from symq.kernel.rational import in_one_field, lowest_terms
from symq.models import inputs
from symq.models.inputs import Names, Symbols, Unchecked
from symq.numeric.checks import number

Node = tuple[int, int]  # a station and a class
Moves = dict[Node, dict[Node, Expr]]
_ROUNDING = sp.Rational(1, 10**14)


def depth(value: Unchecked) -> int:
    """How deeply lists and tables are nested."""
    if isinstance(value, sp.MatrixBase):
        return 1 if 1 in value.shape and value.shape != (1, 1) else 2
    if hasattr(value, "ndim"):
        return int(value.ndim)
    if isinstance(value, Mapping):
        return 1 + max(map(depth, value.values()), default=0)
    return 1 + depth(value[0]) if isinstance(value, list | tuple) and value else 0


def nonzero(field: str, values: Unchecked, names: Names, symbols: Symbols) -> dict[int, Expr]:
    is_array = type(values).__name__ == "ndarray" and values.dtype.kind in "fiu"
    if is_array and values.shape == (len(names),):
        numbers = values.tolist() if values.dtype == float else values
        given = {int(k): numbers[k] for k in values.nonzero()[0]}
    else:
        entries = names.entries(field, values).items()
        given = {k: v for k, v in entries if type(v) not in (int, float) or v}
    exact = {
        k: inputs.plain_number(v)
        or symbols(inputs.nonnegative(f"{field}: the entry for {names.describe(k)}", v))
        for k, v in given.items()
    }
    return {k: value for k, value in exact.items() if value is not sp.S.Zero}


def read_moves(
    tables: Mapping[tuple[int, int], Unchecked], names: Names, symbols: Symbols
) -> Moves:
    """From a matrix or table for each pair of classes."""
    moves: Moves = defaultdict(dict)
    for (before, after), table in tables.items():
        table = table.toarray() if hasattr(table, "toarray") else table
        table = table.tolist() if isinstance(table, sp.MatrixBase) else table
        for source, row in names.entries("routing", table).items():
            entries = nonzero(f"routing from {names.describe(source)}", row, names, symbols)
            moves[source, before] |= {(target, after): chance for target, chance in entries.items()}
    return {node: _without_rounding(row) for node, row in moves.items() if row}


def _total(row: Mapping[Node, Expr]) -> Expr:
    if not all(chance.is_Rational for chance in row.values()):
        return sp.Add(*row.values())
    total = sum((fmpq(chance.p, chance.q) for chance in row.values()), fmpq(0))
    return sp.Rational(int(total.p), int(total.q))


def _without_rounding(row: dict[Node, Expr]) -> dict[Node, Expr]:
    """Floats such as 1/3 are meant to add up to 1 when they do so to their last digit."""
    total = _total(row)
    is_rounded = total.is_Rational and total != 1 and abs(total - 1) < _ROUNDING
    if is_rounded and len(row) > 1 and all(10**30 % chance.q == 0 for chance in row.values()):
        return {node: chance / total for node, chance in row.items()}
    return row


def leaving(row: Mapping[Node, Expr]) -> Expr:
    rest = 1 - _total(row)
    return rest if rest.is_Rational else lowest_terms(rest)


def require_at_most_one(row: Mapping[Node, Expr], source: str) -> None:
    if inputs.as_if_positive(rest := leaving(row)).is_negative:
        total = inputs.shown(1 - rest)
        raise SymqError(f"routing: the row of {source} sums to {total}; it may be 1 at most")


def solve_exactly(
    nodes: list[Node], moves: Moves, arrivals: Mapping[Node, Expr]
) -> dict[Node, Expr]:
    """The flows with flow[j] = arrivals[j] + the sum of flow[i] * moves[i][j]."""
    index, size = {node: k for k, node in enumerate(nodes)}, len(nodes)
    entries = {(k, k): sp.S.One for k in range(size)}
    entries |= {(index[node], size): rate for node, rate in arrivals.items()}
    for source, row in moves.items():
        for target, chance in row.items():
            place = index[target], index[source]
            entries[place] = entries.get(place, 0) - chance
    if all(entry.is_Rational for entry in entries.values()):
        matrix, right = fmpq_mat(size, size), fmpq_mat(size, 1)
        for (i, j), entry in entries.items():
            (right if j == size else matrix)[i, j % size] = fmpq(entry.p, entry.q)
        flows = [sp.Rational(int(x.p), int(x.q)) for x in matrix.solve(right).entries()]
        return dict(zip(nodes, flows, strict=True))
    field, _ = in_one_field(*entries.values())
    reduced = eliminate(
        [[field(entries.get((i, j), sp.S.Zero)) for j in range(size + 1)] for i in range(size)]
    )
    if sorted(reduced) != list(range(size)):
        raise Undefined("routing: the traffic equations have no unique solution")
    return {node: field.expression(reduced[k][-1]) for k, node in enumerate(nodes)}


def _floats(values: Iterable[fmpq]) -> list[float]:
    return [int(value.p) / int(value.q) for value in values]


def _rational(value: Expr) -> fmpq:
    exact = value if value.is_Rational else number("routing", value)
    return fmpq(exact.numerator, exact.denominator)


def _refined(nodes: list[Node], moves: Moves, arrivals: Mapping[Node, Expr]) -> list[fmpq]:
    """Solved in floats, and then again for the exact residuals. Empty if that does not settle."""
    import numpy as np
    from scipy.sparse import csc_array, eye_array
    from scipy.sparse.linalg import splu

    index = {node: k for k, node in enumerate(nodes)}
    edges = [(index[j], index[i], _rational(r)) for i in moves for j, r in moves[i].items()]
    rows, columns, chances = zip(*edges, (0, 0, fmpq(0)), strict=True)
    routed = csc_array((_floats(chances), (rows, columns)), shape=(len(nodes),) * 2)
    flows = [fmpq(0)] * len(nodes)
    with suppress(RuntimeError):  # singular in floating point
        solver = splu((eye_array(len(nodes)) - routed).tocsc())
        for _ in range(8):
            residuals = [_rational(sp.S(arrivals.get(n, 0))) - flows[k] for n, k in index.items()]
            for target, source, chance in edges:
                residuals[target] += flows[source] * chance
            changes = solver.solve(np.array(_floats(residuals)))
            flows = [f + fmpq(*c.as_integer_ratio()) for f, c in zip(flows, changes, strict=True)]
            if (abs(changes) <= 1e-30 * np.array(_floats(flows))).all():
                return flows
    return []


def solve_precisely(
    nodes: list[Node], moves: Moves, arrivals: Mapping[Node, Expr]
) -> dict[Node, Fraction]:
    """The same to 30 digits, which is much faster for a large network."""
    if len(nodes) > 40 and (flows := _refined(nodes, moves, arrivals)):
        return {node: Fraction(int(f.p), int(f.q)) for node, f in zip(nodes, flows, strict=True)}
    exact = solve_exactly(nodes, moves, arrivals)
    return {node: number("flow", flow) for node, flow in exact.items()}
