"""The tables and passages that the documents of several kinds share.

Weights are named in the formulas and given in tables, so no line grows with the model.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import sympy as sp
from sympy import Expr, IndexedBase

from symq import formulas
from symq.documents.blocks import Block, Display, Heading, Listing, Math, Name, Row, Text, joined
from symq.errors import SymqError
from symq.formulas import queues
from symq.formulas.closed import M, erlang_mixture, m, mu, s
from symq.kernel.builders import quantity
from symq.kernel.terms import substitute
from symq.models.laws.law import CLOSED_FORM, MARKOV_CHAIN, Law, X
from symq.models.stations import StationModel
from symq.notation.latex import decimal, latex
from symq.transforms import modes

MOST_ROWS = 120

OVERTAKING = (
    "J. Walrand and P. Varaiya, Sojourn times and the overtaking condition in Jacksonian networks, "
    "1979"
)
SUBEXPONENTIAL = (
    "H. Ayhan, Z. Palmowski and S. Schlegel, Cyclic queueing networks with subexponential service "
    "times, 2004"
)
w, r, n, A = map(IndexedBase, "wrnA")
K = sp.Symbol("K")


def named(label: str) -> Expr:
    return quantity("shown", label, "")()


def equation(label: str, value: Expr, relation: str = "==") -> Display:
    return Display(named(label), [Row(relation, value)])


def transform_of(model: StationModel, formula: Expr) -> Display:
    """Of a time T. Its argument is a letter that the model does not use."""
    own = model.symbols.spare("s", "u", "w")
    return equation(f"E[e^{{-{latex(own)}T}}]", substitute(formula, {s: own}))


def value_of(value: object) -> str:
    """Short values exactly, and other numbers as decimals."""
    exact = sp.S(value)
    if exact.is_Rational and abs(exact.p) * exact.q < 10**14:
        return str(exact)
    return decimal(exact, 10) if exact.is_number and exact.is_finite else latex(exact)


def listing(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> Listing:
    """Text is set as it is, and anything else as mathematics."""
    cells = [[Name(c) if isinstance(c, str) else Math(value_of(c)) for c in row] for row in rows]
    return Listing(headings, cells)


def by_station(model: StationModel, **columns: Sequence[object]) -> Listing:
    names = {"station": model.stations} if model.names.are_given else {}
    table = {"$m$": range(1, len(model.stations) + 1), **names, **columns}
    return listing(list(table), list(zip(*table.values(), strict=True)))


def _terms(weight: str, rows: Sequence[tuple[Expr, Expr | int, Expr]]) -> Listing:
    return listing(["$m$", "$r_m$", "$n_m$", weight], [(k, *row) for k, row in enumerate(rows, 1)])


def is_writable(model: StationModel) -> bool:
    """Whether the weights are numbers, or formulas short enough for a table."""
    return not model.unknowns or (len(model.stations) <= 4 and model.is_small)


def mixture(model: StationModel, law: Law, letter: str = "T") -> Iterator[Block | Text]:
    """The law as a weighted sum of Erlang laws."""
    forms = erlang_mixture(w[m], n[m])
    survival = substitute(substitute(forms.survival, {mu[m]: r[m]}), {M: K})
    survival = survival.xreplace({formulas.n: formulas.k})
    found: Counter[tuple[Expr, Expr]] = Counter()
    try:
        for weight, power, rate in modes(law._pdf, X) if is_writable(model) else ():
            found[rate, power + 1] += weight * sp.factorial(power) / rate ** (power + 1)
    except SymqError:
        return
    if not 0 < len(found) <= MOST_ROWS:
        return
    yield ("Its tail is a weighted sum of those of Erlang laws, with $n_m$ phases of rate $r_m$.")
    x = model.symbols.spare_time()
    yield equation(f"P({letter} > {latex(x)})", substitute(survival, {formulas.x: x}))
    rows = [
        (model.authored(rate), phases, model.authored(weight))
        for (rate, phases), weight in sorted(found.items(), key=sp.default_sort_key)
        if weight != 0
    ]
    yield _terms("$w_m$", rows)
    if not model.unknowns and (size := sum(abs(sp.N(row[2])) for row in rows)) > 100:
        lost = int(sp.log(size, 10))
        yield (
            f"The weights have both signs, and the sum cancels {lost} digits or more. The "
            "percentiles below come from a form without subtraction."
        )


def route(model: StationModel, nodes: Iterable[int]) -> Text:
    return joined((Name(model.stations[node]) for node in nodes), r" $\to$ ", r" $\to$ ")


def several_servers(model: StationModel, method: str) -> Iterator[Block | Text]:
    """The response time of a network."""
    yield Heading("The response time")
    yield (
        r"""An arrival sees the product form, with one customer less if the network is closed. At a
        station with $c$ servers of rate $\mu$, one who must wait for $n$ departures stays for a
        time $T$ with"""
    )
    yield transform_of(model, queues.stay_transform(formulas.n))
    if method == CLOSED_FORM:
        yield (
            "Nobody overtakes, so the response time has the product of these transforms along its "
            "route, averaged over what the arrival sees."
        )
    else:
        chain = "the Markov chain of one marked customer"
        source = chain if method == MARKOV_CHAIN else "a simulation"
        yield f"These transforms do not multiply here, so the numbers come from {source}."
