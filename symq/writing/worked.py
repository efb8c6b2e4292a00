"""One model's worked derivation, from the partial fractions to the survival function.

Weights are named in the formulas and given in tables, so no line grows with the model.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp
from sympy import Expr, IndexedBase

from symq import formulas
from symq.algebra.transforms import modes
from symq.content.blocks import (
    Block,
    Code,
    Display,
    Document,
    Heading,
    Listing,
    Math,
    Name,
    Paragraph,
    Row,
    Text,
    joined,
)
from symq.errors import SymqError
from symq.formulas.closed import M, c, erlang_mixture, m, mu, s, x
from symq.kernel.notation import quantity, total
from symq.kernel.rational import lowest_terms
from symq.kernel.terms import substitute
from symq.laws.law import Law, X
from symq.networks.closed import ClosedNetwork
from symq.networks.routed import Means
from symq.studies import solution
from symq.studies.estimates import asymptotes
from symq.studies.study import Study
from symq.syntax.latex import decimal, latex
from symq.writing.tables import heading

_MOST_ROWS = 120
_MOST_WORK = 100_000  # stations times customers
w, r, n, A = map(IndexedBase, "wrnA")
K = sp.Symbol("K")


def _named(label: str) -> Any:
    return quantity("shown", label, "")()


def _display(left: Expr, right: Expr, claim: str = "", relation: str = "==") -> Display:
    return Display(left, [Row(relation, right, claim and Code(claim))])


def _equation(label: str, value: Expr, claim: str = "") -> Display:
    return _display(_named(label), value, claim)


def _value(value: Any) -> str:
    """Short values exactly, and other numbers as decimals."""
    value = sp.S(value)
    if value.is_Rational and abs(value.p) * value.q < 10**14:
        return str(value)
    return decimal(value, 10) if value.is_number else latex(value)


def _listing(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> Listing:
    """Text is set as it is, and anything else as mathematics."""
    cells = [[Name(c) if isinstance(c, str) else Math(_value(c)) for c in row] for row in rows]
    return Listing(headings, cells)


def _stations(study: Study, **columns: Sequence[Any]) -> Listing:
    model = study.model
    names = {"station": model.stations} if model.names.are_given else {}
    table = {"$m$": range(1, len(model.stations) + 1), **names, **columns}
    return _listing(list(table), list(zip(*table.values(), strict=True)))


def _is_writable(study: Study) -> bool:
    """Whether the weights are numbers, or formulas short enough for a table."""
    return not study.unknowns or (len(study.model.stations) <= 4 and study.is_small)


def _partial_fractions(study: Study, law: Any) -> Iterator[Block | Text]:
    yield Heading("Partial fractions")
    yield "One service at each station takes a time with the transform"
    weights = law.stations.weights
    if len(weights) == len(law.stations.rates):
        fractions = formulas.weighted(mu[m] / (mu[m] + s))
        yield _display(formulas.one_round, fractions, "cycle-times/14")
        yield from ("where", _display(formulas.alpha(m), formulas.alpha.definition))
        if _is_writable(study):
            yield _stations(
                study,
                **{
                    r"$\mu_m$": list(weights),
                    r"$\alpha_m$": [ws[0] / rate for rate, ws in weights.items()],
                },
            )
        return
    yield _display(formulas.one_round, total(A[m] / (r[m] + s) ** n[m], (m, 1, K)))
    yield (
        r"""A rate that repeats gives a pole of higher order, and $A_m$ is the coefficient
        there. The formulas below are written with the weights $\alpha_m$ of distinct rates.
        Here they stand for their limits as the rates meet, and the tables give those limits."""
    )
    yield _display(formulas.alpha(m), formulas.alpha.definition)
    rows = [
        (rate, order, weight) for rate, ws in weights.items() for order, weight in enumerate(ws, 1)
    ]
    yield _listing(["$m$", "$r_m$", "$n_m$", "$A_m$"], [(k, *row) for k, row in enumerate(rows, 1)])


def _mixture(study: Study, law: Any) -> Iterator[Block | Text]:
    """The law as a weighted sum of Erlang laws."""
    forms = erlang_mixture(w[m], n[m])
    survival = substitute(substitute(forms.survival, {mu[m]: r[m]}), {M: K})
    survival = survival.xreplace({formulas.n: formulas.k})
    found: Counter[tuple[Expr, Expr]] = Counter()
    try:
        for weight, power, rate in modes(law.pdf(X), X) if _is_writable(study) else ():
            found[rate, power + 1] += weight * sp.factorial(power) / rate ** (power + 1)
    except SymqError:
        return
    if not 0 < len(found) <= _MOST_ROWS:
        return
    yield (
        "Each term is the transform of an Erlang law with $n_m$ phases of rate $r_m$. So, "
        "with these weights,"
    )
    yield _equation("P(T > x)", survival)
    rows = [
        (rate, phases, lowest_terms(weight))
        for (rate, phases), weight in sorted(found.items(), key=sp.default_sort_key)
        if weight != 0
    ]
    yield _listing(["$m$", "$r_m$", "$n_m$", "$w_m$"], [(k, *row) for k, row in enumerate(rows, 1)])
    if not study.unknowns and (size := sum(abs(sp.N(row[2])) for row in rows)) > 100:
        lost = int(sp.log(size, 10))
        yield (
            f"The weights have both signs, and the sum cancels {lost} digits or more. The "
            "percentiles below come from a form without subtraction."
        )


_CLAIMS = {
    "cycle_time": ("cycle-times/28", "cycle-times/survival"),
    "interoutput_time": ("cycle-times/interoutput-transform", "cycle-times/interoutput-survival"),
    "time_to_empty": ("time-to-empty/16", "time-to-empty/closed-law"),
    "flow_time": ("time-to-empty/19", "time-to-empty/flow-law"),
    "open": ("time-to-empty/18", "time-to-empty/24"),
    "time_to_empty_given": ("time-to-empty/20", "time-to-empty/given-law"),
}


def _line(study: Study) -> Iterator[Block | Text]:
    model = study.model
    is_cyclic = model.kind == "cyclic"
    count = model.customers if is_cyclic else study.at_least or sp.S.One
    if len(model.rates) > 50 or (count.is_Integer and len(model.rates) * count > _MOST_WORK):
        raise SymqError(
            f"a worked derivation is limited to 50 stations, and {_MOST_WORK:,} stations "
            "times customers; use `symq solve`"
        )
    laws: dict[str, Any] = {name: law for name, law in study.laws.items() if isinstance(law, Law)}
    load: Text = (
        [Math(f"c = N = {_value(count)}"), " customers in a cycle"]
        if is_cyclic
        else ["arrivals at rate ", Math(rf"\lambda = {_value(model.arrival_rate)}")]
    )
    yield [
        f"There are $M = {len(model.rates)}$ exponential stations, and ",
        load,
        ". Each formula cites the claim of symq that proves it.",
    ]
    yield _stations(study, **{r"rate $\mu_m$": model.rates})
    yield from _partial_fractions(study, next(iter(laws.values())))
    yield Heading("Normalizing constant and throughput" if is_cyclic else "Loads and weights")
    if is_cyclic:
        yield _equation(
            "G(c)",
            substitute(formulas.normalizing_constant, {formulas.n: c}),
            "cycle-times/normalizing-constant",
        )
        yield _equation(r"\lambda_c", formulas.throughput, "cycle-times/18")
        if _is_writable(study):
            yield _listing(
                ["", "value"],
                [("G(c)", model.normalizing_constant), ("throughput", model.throughput)],
            )
    yield "The laws below use"
    for named in [formulas.beta] if is_cyclic else [formulas.rho, formulas.C, formulas.c_weight]:
        yield _display(named(*named.arguments), named.definition)
    for name, law in laws.items():
        claims = _CLAIMS["open" if law.forms is formulas.open_time_to_empty else name]
        yield Heading(study.title(name).capitalize())
        yield "Call this time $T$. Its transform, and the inverse of that, are"
        yield _equation("E[e^{-sT}]", law.forms.transform, claims[0])
        yield _equation("P(T > x)", law.forms.survival, claims[1])
        if name != "time_to_empty_given" or (
            count.is_Integer and len(model.rates) * count < _MOST_ROWS
        ):
            yield from _mixture(study, law)


def _network(study: Study) -> Iterator[Block | Text]:
    model = study.model
    is_closed = isinstance(model, ClosedNetwork)
    means = (
        {name: getattr(model, name) for name in Means._fields}
        if study.unknowns or study.is_small
        else model.numeric()._asdict()
    )
    yield Heading("Traffic")
    if model.moves:
        yield "Customers move with these probabilities."
        classes = getattr(model, "classes", ())
        label = [
            [name + f" ({kind})" * (len(classes) > 1) for kind in classes or [""]]
            for name in model.stations
        ]
        moves = [
            (label[i][a], label[j][b], chance)
            for (i, a), row in model.moves.items()
            for (j, b), chance in row.items()
        ]
        yield _listing(["from", "to", "probability"], moves)
    yield (
        "The flow into each station equals the flow out of it. With the product form, these "
        "traffic equations give the means."
    )
    titles = [r"flow $\lambda_m$", "utilization", "mean number", "mean time"]
    yield _stations(
        study, **{r"rate $\mu_m$": model.rates}, **dict(zip(titles, means.values(), strict=True))
    )
    if not study.nodes:
        return
    yield Heading("The path")
    yield ["The path is ", _route(study, study.path), "."]
    if error := study.overtaken:
        mean = sum(means["mean_sojourn_times"][k] for k in study.nodes)
        yield [
            ["The route ", _route(study, error.route), " breaks the overtaking condition, "],
            "so the times at its stations may be dependent. Only their mean adds up: ",
            [Math(_value(mean)), "."],
        ]
        return
    if is_closed:
        yield (
            r"""Nobody can overtake on it. So the transform of its time $T$ is $G_s(N-1) /
            G(N-1)$ times the product of $\mu_j / (\mu_j + s)$ over the path, where $G_s$ has
            $v_j / (\mu_j + s)$ in place of the demand $v_j / \mu_j$ there
            (overtaking/closed-passage). Take its partial fractions."""
        )
    else:
        spare = [mu[k + 1] - IndexedBase("lambda")[k + 1] for k in study.nodes]
        yield (
            "Nobody can overtake on it, so its time $T$ is a sum of independent exponential "
            "times. Take the partial fractions of"
        )
        yield _equation(
            "E[e^{-sT}]",
            sp.Mul(*(rate / (rate + s) for rate in spare)),
            "overtaking/path-transform",
        )
    size = len(study.nodes) * (model.customers if is_closed else 1)
    found = (
        list(_mixture(study, study.laws[study.path_law]))
        if sp.S(size).is_Integer and size <= _MOST_ROWS and len(model.stations) <= 40
        else []
    )
    yield from found or ["They have too many terms to list."]


def _route(study: Study, stations: Any) -> Text:
    return joined(map(Name, study.names_along(stations)), r" $\to$ ", r" $\to$ ")


def _heavy(study: Study) -> Iterator[Block | Text]:
    model = study.model
    found = asymptotes(model, x if "x" not in study.unknowns else sp.Symbol("t"))
    yield [
        ["There are ", Math(f"N = {_value(model.customers)}"), " customers. "],
        "The constant $c_m$ is the limit of a station's tail over the heaviest.",
    ]
    yield _stations(
        study, service=[*map(repr, model.services)], **{"$c_m$": model.tail_constants()}
    )
    yield Heading("Asymptotic tails")
    yield [
        "These are asymptotic: the ratio of the two sides tends to 1 as the time grows. They are "
        "not probabilities at small times, and convergence can be slow; ",
        [Code("symq simulate"), " shows how slow."],
    ]
    for name, formula in found.items():
        is_cycle = name == "cycle_time"
        yield (
            "A cycle holds $N$ services at each station, and is long when one of them is."
            if is_cycle
            else [
                "A customer at ",
                Name(model.stations[name[1]]),
                " waits for $N - 1$ services at most.",
            ]
        )
        label = "P(C > x)" if is_cycle else f"P(W_{{{name[1] + 1}}} > x)"
        yield _display(_named(label), formula, f"subexponential/cor-5.{1 if is_cycle else 2}", "~")


def _numbers(study: Study) -> Iterator[Block | Text]:
    found = solution.exact_solution(study)
    rows = [
        (
            study.title(name),
            *(
                sp.Float(f"{v:.6g}", 15)
                for v in (
                    found[name]["mean"],
                    found[name]["std"],
                    *found[name]["percentiles"].values(),
                )
            ),
        )
        for name in study.laws
    ]
    yield Heading("Numbers")
    yield _listing(["", "mean", "std dev", *(f"{percent}%" for percent in solution.USUAL)], rows)


def worked(study: Study) -> Document:
    write = {"general-cyclic": _heavy, "open": _network, "closed": _network}
    parts = list(write.get(study.model.kind, _line)(study))
    parts += _numbers(study) if study.laws and not study.unknowns else []
    blocks: list[Block] = []
    sections = 0
    for part in parts:
        if isinstance(part, Heading):
            part = replace(part, number=str(sections := sections + 1))
        blocks.append(part if isinstance(part, Block) else Paragraph(part))
    return Document(heading(study), blocks)
