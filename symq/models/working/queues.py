"""An exponential queue, derived as the Markov chain of the number of its customers."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import methodcaller
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from symq.documents.blocks import Text
from symq.documents.workings import Derivation
from symq.kernel.chains import Chain, Move, Outset, Question, Variable, where
from symq.kernel.facts import relation
from symq.markov.formulas.answers import Found, Part
from symq.markov.formulas.spreads import S, X, Z
from symq.markov.solutions.unknowns import Values
from symq.models.model import Model
from symq.models.working.chains import Asked, ChainWork
from symq.models.working.words import math
from symq.numeric.checks import Unchecked

_PARTS: dict[Part, Callable[[Unchecked], Expr]] = {
    "value": methodcaller("mean"),
    "var": methodcaller("var"),
    "pgf": methodcaller("pgf", Z),
    "transform": methodcaller("lst", S),
    "tail": methodcaller("sf", X),
}

_ARRIVAL = Outset(after=(0,), without=(0,))
_POISSON = "The arrivals are Poisson, so they see the long-run law."
_STAND_IN = """The service here is not exponential. But nobody waits, and then the law of the number
inside depends on the service only through its mean (B. A. Sevastyanov, 1957). That theorem is not
proved here. What follows is the exponential case with the same mean."""


class Station(NamedTuple):
    """The `model` has the formulas and the numbers."""

    model: Model
    arrival_rate: Expr
    rate: Expr
    servers: Expr
    capacity: Expr | None

    @property
    def has_waits(self) -> bool:
        return self.servers not in (sp.oo, self.capacity)


def _formula(model: Model, name: str, part: Part) -> Found:
    value = getattr(model, name)
    known = value if isinstance(value, Basic) else _PARTS[part](value)
    facts = (fact for fact in model.facts if not fact.gts.is_Symbol or fact.lts != 0)
    return Found(known, tuple(facts), "from the formulas of this queue", {})


def numbers(model: Model, name: str, values: Values) -> Unchecked:
    """Of a total or a law, for values of the twins of the model's symbols."""
    own = {model.symbols.by_name[str(s)]: v for s, v in values.items() if str(s) in model.unknowns}
    valued = model.at(own)
    return (
        valued.measures().totals[name] if name in model.totals else getattr(valued, name).numeric()
    )


def _chain(station: Station, n: Symbol) -> Chain:
    _, arrival_rate, rate, servers, capacity = station
    has_room = sp.true if capacity is None else relation(n, "<", capacity)
    busy = n if servers in (sp.oo, capacity) else sp.S.One if servers == 1 else sp.Min(n, servers)
    moves = (
        Move("arrive", has_room, arrival_rate, ((n, n + 1),)),
        Move("leave", relation(n, ">", 0), busy * rate, ((n, n - 1),)),
    )
    return Chain((Variable(n, sp.S.Zero, capacity or sp.oo),), moves, (sp.S.Zero,))


class _Measure(NamedTuple):
    name: str
    letters: str
    question: Question
    text: Text


def _counts(station: Station, chain: Chain) -> Iterator[_Measure]:
    (n,), capacity = chain.symbols, station.capacity
    if capacity is not None:
        lost = Question("mean", where(relation(n, "==", capacity)))
        text = "the share of the arrivals that are lost. " + _POISSON
        yield _Measure("blocking_probability", "P_B B", lost, text)
    departures = Question("mean", chain.moves[1].flow())
    yield _Measure("throughput", "X Y", departures, "the rate of the departures.")
    text = "the number of customers inside, in the long run."
    yield _Measure("population", "N L", Question("count", n), text)


def _waits(station: Station, n: Symbol) -> Iterator[_Measure]:
    c = station.servers
    waiting = Question("count", sp.Max(n - c, 0))
    yield _Measure("queue_length", "Q J", waiting, "the number of those who wait.")
    text = "the probability that a customer who is let in must wait."
    delay = Question("chance", sp.S.Zero, relation(n, ">", c), sp.true, outset=_ARRIVAL)
    if station.capacity is None:
        delay, text = Question("mean", where(relation(n, ">=", c))), f"{text} {_POISSON}"
    yield _Measure("waiting_probability", "P_W D", delay, text)
    is_served = relation(n, "<=", c)
    words: Text = [
        "the wait of a customer who is let in. Those who come later do not delay this one, so ",
        ["switch the arrivals off. The service then starts when ", math(is_served), "."],
    ]
    yield _Measure("waiting_time", "W V", _until(is_served, _ARRIVAL), words)


def _sojourn(station: Station, n: Symbol) -> _Measure:
    rate, c, is_gone = station.rate, station.servers, relation(n, "==", 0)
    words: Text = ["With the arrivals off, it ends when ", math(is_gone), "."]
    outset = _ARRIVAL
    if not station.has_waits:
        outset = outset._replace(
            instead=(Move("own", relation(n, ">", 0), rate, ((n, sp.S.Zero),)),)
        )
    elif c != 1:
        ahead = Move("ahead", relation(n, ">", c), c * rate, ((n, n - 1),))
        own = Move("own", relation(n, "<=", c), rate, ((n, sp.S.Zero),))
        outset = outset._replace(instead=(ahead, own))
        words = [
            ["While ", math(ahead.when), ", those ahead leave at the rate ", math(c * rate), ". "],
            ["Then only this customer's own service counts, which ends at the rate ", math(rate)],
            [". Let that take the chain to ", math(is_gone), "."],
        ]
    words = ["the wait and the service together. ", words]
    return _Measure("sojourn_time", "T U", _until(is_gone, outset), words)


def _until(event: Basic, outset: Outset) -> Question:
    return Question("time", goal=event, stop=event, outset=outset)


def _measures(station: Station, chain: Chain, is_for_a_reader: bool) -> list[_Measure]:
    """A reader is spared those that are plain from the model."""
    (n,), plain = chain.symbols, {"throughput"} if station.capacity is None else set()
    plain |= set() if station.has_waits else {"sojourn_time"}
    waits = _waits(station, n) if station.has_waits else ()
    found = (*_counts(station, chain), *waits, _sojourn(station, n))
    return [own for own in found if not (is_for_a_reader and own.name in plain)]


def _in_words(station: Station) -> Iterator[Text]:
    _, arrival_rate, rate, servers, capacity = station
    yield ["Customers arrive as a Poisson process, at the rate ", math(arrival_rate), ". "]
    if servers is sp.oo:
        yield "Each has a server of its own, which works"
    else:
        yield "One server works" if servers == 1 else ["Each of ", math(servers), " servers works"]
    yield [" at the rate ", math(rate), ", and service times are exponential. "]
    if station.has_waits:
        yield "Customers are served in the order in which they came. "
    else:
        yield "Nobody waits, so a sojourn is one service. "
    if capacity is not None:
        yield ["There is room for ", math(capacity), " in all, and an arrival that finds it full "]
        yield "is lost. "
    yield "So the number of customers inside is a Markov chain."


def work_out(
    paper: Derivation, station: Station, values: Mapping[Expr, Expr], is_stand_in: bool = False
) -> None:
    """It `is_stand_in` for a queue with another law of service, in which nobody waits."""
    model = station.model
    paper.letters.taken |= {*model.unknowns}
    chain = _chain(station, paper.letters("n", "j", "i", integer=True))
    parts: dict[str, tuple[Part, ...]] = {"population": ("var",), "queue_length": ()}
    times: tuple[Part, ...] = ("transform", "tail") if station.capacity is None else ()
    brief, names = model.abbreviated()
    asked = [
        Asked(
            name,
            model.label(name),
            text,
            question,
            partial(_formula, brief, name),
            partial(numbers, model, name),
            tuple(letters.split()),
            parts.get(name, times),
        )
        for name, letters, question, text in _measures(station, chain, paper.wanted is None)
    ]
    paper.title = "The " + model.heading.partition(":")[0]
    paper.begin("The model")
    paper.say([*_in_words(station)], _STAND_IN if is_stand_in else "")
    work = ChainWork(paper, chain, asked, names)
    work.describe()
    work.derive()
    paper.values |= values
    if is_stand_in:  # the theorem that carries its results over is not proved here
        paper.measures.clear()
