"""One station with Poisson arrivals: M/M/c, M/M/c/K, M/M/infinity, and general service."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, NoReturn, Self, cast

import sympy as sp
from sympy import Basic, Expr

from symq.errors import SymqError, Unstable, or_nan
from symq.kernel.facts import relation
from symq.models import inputs
from symq.models.answers import Export, Measures
from symq.models.inputs import Unchecked
from symq.models.kinds import responses
from symq.models.laws import heavy_tails
from symq.models.laws.general import WHY_NO_MORE
from symq.models.laws.law import MEANS, SIMULATION, Count, Distribution, Law, Values, where_finite
from symq.models.laws.mixtures import Mixture
from symq.models.laws.queues import FiniteRoom, GeneralQueue, GeneralTime, Station
from symq.models.laws.service_text import service_law
from symq.models.laws.services import Exponential, Gamma, ServiceLaw
from symq.models.model import as_authored, unified
from symq.models.stations import StationModel
from symq.notation.authoring.author import authored, with_numbers
from symq.notation.authoring.cases import equation, general, solved
from symq.notation.prose import counted
from symq.numeric.functions import Call

if TYPE_CHECKING:
    from symq.documents.workings import Derivation
    from symq.models.working import queues
    from symq.oracles.samples import Piece

_FEW_PLACES = 3
_CAPACITY = sp.Dummy("capacity", integer=True, positive=True)
_LAWS = ("waiting_time", "sojourn_time", "population", "queue_length")


class Queue(StationModel):
    """Give one of `rate`, `service_time` and `service`. `capacity` counts those in service too, and
    `waiting_room` does not: with 0, it is Erlang's loss system.

    >>> Queue(arrival_rate=10, rate=4, servers=3).waiting_time.mean()
    125/356
    """

    kind = "queue"
    totals = ("throughput", "blocking_probability", "waiting_probability")
    headline = _LAWS[:2]
    simulated_totals = {"blocking_probability": "blocked"}

    def __init__(
        self,
        arrival_rate: Unchecked,
        rate: Unchecked = None,
        servers: Unchecked = 1,
        capacity: Unchecked = None,
        service: Unchecked = None,
        service_time: Unchecked = None,
        stations: Unchecked = None,
        waiting_room: Unchecked = None,
    ) -> None:
        super().__init__(1, stations)
        self.arrival_rate = self.symbols(inputs.positive("arrival_rate", arrival_rate))
        self.service: ServiceLaw = unified(_service(rate, service, service_time), self.symbols)
        self.servers = (self.symbols(inputs.servers("servers", servers)),)
        self.capacity, room = None, {}
        if waiting_room is not None:
            if capacity is not None or self.servers[0] is sp.oo:
                raise SymqError("waiting_room needs a number of servers, and no capacity beside it")
            room["waiting_room"] = self.symbols(inputs.population("waiting_room", waiting_room, 0))
            self.capacity = self.servers[0] + room["waiting_room"]
        elif capacity is not None:
            self.capacity = room["capacity"] = self.symbols(inputs.population("capacity", capacity))
        (count,), mean = self.servers, where_finite(self.service.mean())
        self._is_exponential = isinstance(self.service, Gamma) and self.service.shape == 1
        if mean is sp.oo:
            raise Unstable(f"service: {self.service!r} has an infinite mean; give a larger shape")
        self.rates, self._offered = (1 / mean,), self.arrival_rate * mean
        if self.capacity is None:
            self._require_stable([self._offered], "arrival_rate")
        elif count is not sp.oo and (self.capacity - count).is_negative:
            raise Unstable(
                f"capacity is {self.capacity}, below the {count} servers; it counts those in "
                f"service too, so write {self.capacity + count} for that many waiting places, or "
                "waiting_room = 0 in its place if nobody may wait"
            )
        self._count = self.capacity if count is sp.oo and self.capacity else count
        if self.service.method == MEANS and self._is_simulated:
            raise SymqError(
                f"service: {self.service!r} gives means only for one server with room for all, or "
                "where nobody waits; name a family, as in gamma(mean=..., std=...)"
            )
        own = {"rate": self.rates[0]} if self._is_exponential else {"service": self.service}
        self._keep(arrival_rate=self.arrival_rate, **own, servers=count, **room)

    @property
    def _is_markov(self) -> bool:
        """Where nobody waits, the counts depend on the service only through its mean."""
        return self._is_exponential or self._count in (sp.oo, self.capacity)

    @property
    def _is_simulated(self) -> bool:
        return not self._is_markov and (self._count != 1 or self.capacity is not None)

    @cached_property
    def _exact(self) -> Station | FiniteRoom | GeneralQueue:
        if self._is_simulated:
            self._no_formula()
        if not self._is_markov:
            return GeneralQueue(self.arrival_rate, self.service)
        station = self.arrival_rate, self.rates[0], self._count
        if self.capacity is None:
            return Station(*station)
        return FiniteRoom(*station, _CAPACITY if self._has_many_places else self.capacity)

    @cached_property
    def _has_many_places(self) -> bool:
        """Whether the formulas for any capacity are shorter than sums that are written out."""
        is_sized = self.capacity is not None and self.capacity.is_Integer and self._count.is_Integer
        return bool(self.unknowns and is_sized and self.capacity - self._count > _FEW_PLACES)

    def authored(self, formula: Expr, *counts: Expr) -> Expr:
        if not self._has_many_places:
            return super().authored(formula, *counts)
        facts = [*self.facts, relation(_CAPACITY, ">", self._count + _FEW_PLACES)]
        return with_numbers(authored(sp.S(formula), facts, counts), {_CAPACITY: self.capacity})

    def _no_formula(self, *_: object) -> NoReturn:
        raise SymqError(
            "general service with several servers, or with a finite room, has no formula; use "
            "numeric(), which simulates"
        )

    @property
    @as_authored
    def blocking_probability(self) -> Expr:
        """The share of arrivals that find it full."""
        return sp.S.Zero if self.capacity is None else cast(FiniteRoom, self._exact).blocking

    @property
    @as_authored
    def waiting_probability(self) -> Expr:
        """The share of those let in who must wait. With room for all, it is Erlang's C."""
        return self._exact.delay

    @property
    def main_totals(self) -> list[str]:
        blocking = ["blocking_probability"] if self.capacity else []
        waiting = [] if self._count in (sp.oo, self.capacity) else ["waiting_probability"]
        return ["throughput", *blocking, *waiting]

    @property
    @as_authored
    def throughput(self) -> Expr:
        return cast(FiniteRoom, self._exact).throughput if self.capacity else self.arrival_rate

    @property
    @as_authored
    def utilizations(self) -> list[Expr]:
        return [self.throughput / (self.servers[0] * self.rates[0])]

    @cached_property
    def waiting_time(self) -> Law:
        """The time until service starts, of a customer who is let in."""
        return self._time("waiting_time")

    @cached_property
    def sojourn_time(self) -> Law:
        """The wait and the service together."""
        is_one_service = self._is_markov and not self._is_exponential
        return self.service if is_one_service else self._time("sojourn_time")

    @cached_property
    def population(self) -> Count:
        """The number of customers inside, those in service included."""
        return self._number("population")

    @cached_property
    def queue_length(self) -> Count:
        """The number of those who wait."""
        return self._number("queue_length")

    @as_authored
    def waiting_time_tail(self, x: Unchecked) -> Expr:
        """An asymptotic equivalent of P(wait > x), for one server and subexponential service."""
        is_general = isinstance(self.waiting_time, GeneralTime)
        if not is_general or not heavy_tails.is_subexponential(self.service):
            raise SymqError(
                "this asymptote needs one server, room for all, and a heavy-tailed service"
            )
        residual = heavy_tails.far_tail(self.service, x, integrated=True)
        return self._offered / (1 - self._offered) * residual

    def _call(self, name: str) -> Call:
        if not self._is_markov:
            return Call("general_queue", [name, self.arrival_rate, *self.service.in_scipy()])
        function = "queue_number_waiting" if name == "queue_length" else f"queue_{name}"
        return Call(function, [self.arrival_rate, self.rates[0], self._count, self.capacity])

    def _total_calls(self) -> dict[str, Call]:
        flows = Call("finite_room", [self.arrival_rate, self.rates[0], self._count, self.capacity])
        calls = {
            name: flows.pick(name) if self.capacity else Call("float", [getattr(self, name)])
            for name in ("throughput", "blocking_probability")
        }
        if not self._is_markov:
            return calls | {"waiting_probability": Call("float", [self.waiting_probability])}
        return calls | {"waiting_probability": Call("positive_share", [self._call("waiting_time")])}

    def _frozen(self, name: str, values: Values) -> Unchecked:
        model = self.at(values)
        if not model._is_simulated:
            return model._call(name).run()
        # Without a finite room, a moment of the wait may need the next one of the service.
        order = model.service.numeric().infinite_order
        doubtful = order - 1 if model.capacity is None else order
        return responses.sampled(model._pieces, name, None, doubtful)

    @cached_property
    def _pieces(self) -> list[Piece]:
        return list(self.samples(*self.run_settings))

    def _time(self, name: str) -> Law:
        title, owner, numeric = self.title(name), self.owner(name), partial(self._frozen, name)
        if self._is_simulated:
            law = Mixture(title, owner, self._no_formula, self._no_formula, numeric)
            law.method = SIMULATION
            return law
        exact, is_wait = self._exact, name == "waiting_time"
        if isinstance(exact, GeneralQueue):
            return GeneralTime(title, owner, exact, not is_wait, numeric)
        modes = exact.waiting_modes if is_wait else exact.sojourn_modes
        mean = exact.mean_wait if is_wait else exact.mean_sojourn
        var = exact.var_wait if is_wait else exact.var_sojourn
        law = Mixture(title, owner, modes, mean, numeric, is_wait, var)
        law.special = {} if is_wait else self._where_rates_meet()
        return law

    def _where_rates_meet(self) -> dict[Basic, Callable[[], Law]]:
        """The sojourn of M/M/c, where a wait ends at the same rate as a service."""
        if self.capacity is not None or self._count in (1, sp.oo):
            return {}
        point = solved((self._count - 1) * self.rates[0] - self.arrival_rate)
        try:
            special = self.at(point)
        except SymqError:
            return {}
        return {equation(point): lambda: special.sojourn_time} if point else {}

    def _number(self, name: str) -> Count:
        """Where it is simulated, asking for a formula raises."""
        is_waiting = name == "queue_length"
        count = Count(
            self.title(name),
            self.owner(name),
            lambda: self._exact.pgf(is_waiting),
            lambda n: self._exact.pmf(n, is_waiting),
            partial(self._frozen, name),
            (lambda: self._exact.count_mean(is_waiting), lambda: self._exact.count_var(is_waiting)),
        )
        count.method = self.waiting_time.method
        return count

    @property
    def is_small(self) -> bool:
        counts = (self._count, self.capacity)
        return not self._is_simulated and not any(n and n.is_Integer and n > 60 for n in counts)

    @property
    def heading(self) -> str:
        kind = f"M/{'M' if self._is_exponential else 'G'}/{inputs.shown(self.servers[0])}"
        room = "" if self.capacity is None else f"/{inputs.shown(self.capacity)}"
        room = f"/({room[1:]})" if " " in room else room
        parts = [f"arrival rate {inputs.shown(self.arrival_rate)}"]
        parts += [] if self.servers[0] is sp.oo else [counted(self.servers[0], "server")]
        parts += [] if self._is_exponential else [f"service {self.service!r}"]
        return f"{kind}{room} queue: {', '.join(parts)}"

    def title(self, name: str) -> str:
        names = {"population": "customers inside", "queue_length": "customers waiting"}
        return names.get(name, super().title(name))

    def laws(self) -> dict[str, Distribution]:
        return {name: getattr(self, name) for name in _LAWS if name not in self.left_out()}

    def left_out(self) -> dict[str, str]:
        if self.service.method != MEANS:
            return {}
        lacking = ("sojourn_time",) if self._is_markov else _LAWS
        return dict.fromkeys(lacking, f"only the mean is given, since {WHY_NO_MORE}")

    def exact_means(self) -> dict[str, Callable[[], Expr]]:
        return {name: getattr(self, name).mean for name in self.left_out()}

    def abbreviated(self) -> tuple[Self, dict[sp.Symbol, Expr]]:
        if not self._is_markov or self._count in (1, 2, sp.oo, self.capacity):
            return self, {}
        if self.capacity is not None and self._count.is_Integer and self.capacity.is_Integer:
            return self, {}
        model, names = self._afresh(), {}
        station, empty = cast(Station, model._exact), self.symbols.spare("p0", "q0")
        if self.capacity is None:
            station.delay = self.symbols.spare("C", "Pw")
            names[station.delay] = self.waiting_probability
        return model, names | {empty: general(self.authored(station.name_emptiness(empty)))}

    def asymptotes(self, x: Expr) -> dict[str, Expr]:
        try:
            return {"waiting_time": self.waiting_time_tail(x)}
        except SymqError:
            return {}

    def measures(self) -> Measures:
        if self._is_simulated:
            totals, intervals = self._simulated_totals()
        else:
            totals, intervals = {name: call.run() for name, call in self._total_calls().items()}, {}
        load = totals["throughput"] / float(self.servers[0] * self.rates[0])
        means = {name: float(mean()) for name, mean in self.exact_means().items()}
        return Measures(totals, {"utilizations": [load]}, means, intervals)

    def _simulated_totals(self) -> tuple[dict[str, float], dict[str, Sequence[float | None]]]:
        rate, blocked = float(self.arrival_rate), 0.0
        waits = responses.sampled(self._pieces, "waiting_time", None)
        intervals: dict[str, Sequence[float | None]] = {"waiting_probability": waits.sf_interval(0)}
        if self.capacity:
            blocked = 1 - float(self.population.numeric().cdf(int(self.capacity) - 1))
            low, high = responses.sampled(self._pieces, "blocked", None).mean_interval()
            flows = (None if share is None else rate * (1 - share) for share in (high, low))
            intervals |= {"blocking_probability": (low, high), "throughput": tuple(flows)}
        values = rate * (1 - blocked), blocked, float(or_nan(waits.sf, 0))
        return dict(zip(self.totals, values, strict=True)), intervals

    def exports(self) -> Iterator[Export]:
        if self._is_simulated:
            raise SymqError("this queue is known only by simulation; use `symq solve --json`")
        for name, law in self.laws().items():
            call = self.service.call() if law is self.service else self._call(name)
            yield Export.of_law(name, self.title(name), call)
        for name, mean in self.exact_means().items():
            yield Export(f"mean_{name}", f"The mean {self.title(name)}.", Call("float", [mean()]))
        for name, call in self._total_calls().items():
            yield Export(name, f"The {self.title(name)}.", call)

    def conditions(self) -> Iterable[Basic]:
        """No numeric law checks the load where there are only means."""
        return [*self.service.conditions(), *(self.stability() if self.left_out() else ())]

    def ranges(self) -> Iterator[Basic]:
        yield from super().ranges()
        yield relation(self.arrival_rate, ">", 0)
        if self.capacity is not None:
            yield relation(self.capacity, ">=", self._count)

    def stability(self) -> Iterator[Basic]:
        if self._is_exponential and self.capacity is None and self._count is not sp.oo:
            yield relation(self.arrival_rate, "<", self._count * self.rates[0])
        elif self.capacity is None and self._count is not sp.oo:
            yield relation(self._offered, "<", self._count)
        if isinstance(mean := self.service.mean(), sp.Piecewise):  # it must be finite
            yield mean.args[0][1]

    def work_out(self, paper: Derivation) -> None:
        from symq.models.working import general_service, queues

        if self._is_simulated:
            paper.say("General service has no formula here, so the numbers come from a simulation.")
        elif not self._is_markov:
            general_service.GeneralWork(paper, self, self.arrival_rate, self.service).derive()
        elif self._is_exponential:
            queues.work_out(paper, *self._in_letters())
        else:
            twin = Queue(self.arrival_rate, self.rates[0], self.servers[0], self.capacity)
            queues.work_out(paper, *twin._in_letters(), is_stand_in=True)

    def _in_letters(self) -> tuple[queues.Station, dict[Expr, Expr]]:
        """A queue with no symbols is derived in the usual letters, which then have values."""
        from symq.models.working import queues

        model, count = self, self._count
        if not self.unknowns:
            servers = count if count in (1, sp.oo) else "c"
            capacity = self.capacity and (servers if self.capacity == count else "K")
            model = Queue("lambda", "mu", servers, capacity)
        own, given = ((m.arrival_rate, m.rates[0], m._count, m.capacity) for m in (model, self))
        values = {a: b for a, b in zip(own, given, strict=True) if a != b}
        return queues.Station(model, *own), values

    def samples(self, cycles: int, seed: int, all_laws: bool = False) -> Iterator[Piece]:
        from symq.oracles.events import queue_samples
        from symq.oracles.lindley import relaxation

        load, room = float(self._offered / self._count), float(self.capacity or sp.oo)
        settling = min(relaxation(min(load, 0.9999)), 1000 + 8 * room**2)
        warm_up = int(settling + 30 * float(self._offered))
        rate, servers = float(self.arrival_rate), float(self._count)
        return queue_samples(rate, self.service.sampler(), servers, room, cycles, warm_up, seed)


def _service(rate: Unchecked, service: Unchecked, service_time: Unchecked) -> ServiceLaw:
    if sum(value is not None for value in (rate, service, service_time)) != 1:
        raise SymqError("a queue needs one of rate, service_time and service, and only one")
    if service is not None:
        return service_law("service", service)
    if rate is not None:
        return Exponential(inputs.positive("rate", rate))
    return Exponential(1 / inputs.positive("service_time", service_time))
