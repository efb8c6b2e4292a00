"""The passages that the worked derivations of several kinds share.

Weights are named in the formulas and given in tables, so no line grows with the model.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import sympy as sp
from sympy import Expr, IndexedBase

from symq import formulas
from symq.documents.blocks import (
    Block,
    Code,
    Display,
    Heading,
    Listing,
    Math,
    Name,
    Row,
    Text,
    joined,
)
from symq.errors import SymqError
from symq.formulas import queues
from symq.formulas.closed import M, erlang_mixture, m, mu, s
from symq.kernel.builders import quantity, total
from symq.kernel.terms import Quantity, substitute
from symq.models.laws.law import CLOSED_FORM, MARKOV_CHAIN, Law, X
from symq.models.laws.lines import Stations
from symq.models.laws.queues import FiniteRoom, GeneralQueue, Station
from symq.models.stations import StationModel
from symq.notation.latex import decimal, latex
from symq.transforms import modes

MOST_ROWS = 120
w, r, n, A = map(IndexedBase, "wrnA")
K = sp.Symbol("K")


def named(label: str) -> Expr:
    return quantity("shown", label, "")()


def display(left: Expr, right: Expr, claim: str = "", relation: str = "==") -> Display:
    return Display(left, [Row(relation, right, claim and Code(claim))])


def equation(label: str, value: Expr, claim: str = "") -> Display:
    return display(named(label), value, claim)


def value_of(value: object) -> str:
    """Short values exactly, and other numbers as decimals."""
    exact = sp.S(value)
    if exact.is_Rational and abs(exact.p) * exact.q < 10**14:
        return str(exact)
    return decimal(exact, 10) if exact.is_number else latex(exact)


def listing(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> Listing:
    """Text is set as it is, and anything else as mathematics."""
    cells = [[Name(c) if isinstance(c, str) else Math(value_of(c)) for c in row] for row in rows]
    return Listing(headings, cells)


def _values(model: StationModel, rows: Sequence[tuple[str, Expr]]) -> Listing:
    return listing(["", "value"], [(name, model.authored(value)) for name, value in rows])


def by_station(model: StationModel, **columns: Sequence[object]) -> Listing:
    names = {"station": model.stations} if model.names.are_given else {}
    table = {"$m$": range(1, len(model.stations) + 1), **names, **columns}
    return listing(list(table), list(zip(*table.values(), strict=True)))


def _terms(weight: str, rows: Sequence[tuple[Expr, Expr | int, Expr]]) -> Listing:
    return listing(["$m$", "$r_m$", "$n_m$", weight], [(k, *row) for k, row in enumerate(rows, 1)])


def is_writable(model: StationModel) -> bool:
    """Whether the weights are numbers, or formulas short enough for a table."""
    return not model.unknowns or (len(model.stations) <= 4 and model.is_small)


def partial_fractions(model: StationModel, stations: Stations) -> Iterator[Block | Text]:
    yield Heading("Partial fractions")
    yield "One service at each station takes a time with the transform"
    weights = stations.weights
    if len(weights) == len(stations.rates):
        fractions = formulas.weighted(mu[m] / (mu[m] + s))
        yield display(formulas.one_round, fractions, "cycle-times/14")
        yield from ("where", display(formulas.alpha(m), formulas.alpha.definition))
        if is_writable(model):
            alphas = [model.authored(own[0] / rate) for rate, own in weights.items()]
            yield by_station(model, **{r"$\mu_m$": list(weights), r"$\alpha_m$": alphas})
        return
    yield display(formulas.one_round, total(A[m] / (r[m] + s) ** n[m], (m, 1, K)))
    yield (
        r"""A rate that repeats gives a pole of higher order, and $A_m$ is the coefficient
        there. The formulas below are written with the weights $\alpha_m$ of distinct rates.
        Here they stand for their limits as the rates meet, and the tables give those limits."""
    )
    yield display(formulas.alpha(m), formulas.alpha.definition)
    yield _terms("$A_m$", [(rate, *own) for rate in weights for own in enumerate(weights[rate], 1)])


def mixture(model: StationModel, law: Law) -> Iterator[Block | Text]:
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
    yield (
        "Each term is the transform of an Erlang law with $n_m$ phases of rate $r_m$. So, "
        "with these weights,"
    )
    yield equation("P(T > x)", survival)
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


def definitions(*quantities: type[Quantity]) -> Iterator[Block | Text]:
    yield "The laws below use"
    yield from (display(kind(*kind.arguments), kind.definition) for kind in quantities)


def route(model: StationModel, nodes: Iterable[int]) -> Text:
    return joined((Name(model.stations[node]) for node in nodes), r" $\to$ ", r" $\to$ ")


def one_station(
    model: StationModel, exact: Station | GeneralQueue, sojourn: Law | None
) -> Iterator[Block | Text]:
    yield "Each formula cites the claim of symq that proves it."
    if isinstance(exact, GeneralQueue):
        yield from general_service(model, exact)
        return
    yield Heading("The equilibrium")
    rates = [("arrival rate", exact(formulas.lam)), ("service rate", exact.rate)]
    yield _values(model, [*rates, ("offered load", exact.load)])
    yield (
        r"""Let $a = \lambda / \mu$ be the offered load. That $k$ of the $c$ servers are busy and
        $n$ customers wait has a chance in proportion to"""
    )
    yield equation("w(k, n)", queues.weight(formulas.k, formulas.n), "stations/equilibrium")
    if exact.servers is sp.oo:
        yield "Nobody waits, so the number inside is Poisson, and a sojourn is one service."
        return
    if isinstance(exact, FiniteRoom):
        yield from definitions(queues.idle, queues.B)
        yield (
            """An arrival that is let in sees these weights, cut off where the room is full. If it
            must wait for $n$ departures, its sojourn has the transform"""
        )
        yield equation("E[e^{-sT}]", queues.stay_transform(formulas.n), "stations/stay")
    else:
        yield from definitions(queues.idle, queues.all_busy, queues.erlang_c)
        rows = [("chance of waiting", exact.delay), ("mean wait", exact.mean_wait())]
        yield _values(model, rows)
        yield Heading("The wait and the sojourn")
        yield equation("P(W > x)", queues.waiting_survival, "stations/waiting-law")
        yield equation("E[e^{-sT}]", queues.sojourn_transform, "stations/sojourn-transform")
    if sojourn and model.is_small:
        yield from mixture(model, sojourn)


def general_service(model: StationModel, queue: GeneralQueue) -> Iterator[Block | Text]:
    yield Heading("The wait")
    yield (
        r"""Let $\rho$ be the load, and $\phi_e$ the transform of the integrated tail of a service.
        The wait $W$ is a geometric sum of such times."""
    )
    transform = queues.geometric_transform(named(r"\rho"), named(r"\phi_e(s)"))
    yield equation("E[e^{-sW}]", transform, "stations/pollaczek-khinchine")
    yield _values(model, [("load", queue.load), ("mean wait", queue.moment(1, False))])
    if model.laws():
        yield "The percentiles come from the integral equation that this transform stands for."


def several_servers(model: StationModel, method: str) -> Iterator[Block | Text]:
    """The response time of a network."""
    yield Heading("The response time")
    yield (
        r"""An arrival sees the product form, with one customer less if the network is closed. At a
        station with $c$ servers of rate $\mu$, one who must wait for $n$ departures stays for a
        time $T$ with"""
    )
    yield equation("E[e^{-sT}]", queues.stay_transform(formulas.n), "stations/stay")
    if method == CLOSED_FORM:
        yield [
            "Nobody overtakes, so the response time has the product of these transforms along its ",
            ["route, averaged over what the arrival sees (", Code("stations/path-law"), ", "],
            [Code("stations/open-path-law"), ")."],
        ]
    else:
        chain = "the Markov chain of one marked customer"
        source = chain if method == MARKOV_CHAIN else "a simulation"
        yield f"These transforms do not multiply here, so the numbers come from {source}."
