"""A model, with the choices that say which of its laws are wanted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sympy import Expr

from symq import inputs
from symq.errors import SymqError
from symq.laws.law import Distribution
from symq.networks.cyclic import Cyclic
from symq.networks.model import replaced
from symq.networks.open import OpenNetwork
from symq.networks.routed import Network, OvertakingError
from symq.networks.tandem import Tandem

OPTIONS = {"tandem": ["at_least", "probe_rate"], "open": ["path"], "closed": ["path"]}


@dataclass
class Study:
    model: Any
    at_least: Any = None
    probe_rate: Any = None
    path: Any = None

    def __post_init__(self) -> None:
        for option in ("at_least", "probe_rate", "path"):
            if getattr(self, option) is not None and option not in OPTIONS.get(self.model.kind, []):
                raise SymqError(
                    f"{option} has no meaning for the kind {self.model.kind}; remove it"
                )
        self.symbols = self.model.symbols.copy()
        if self.at_least is not None:
            self.at_least = self.symbols(inputs.population("at_least", self.at_least, least=0))
        if self.probe_rate is not None:
            self.probe_rate = self.symbols(inputs.positive("probe_rate", self.probe_rate))
        self.nodes = [] if self.path is None else self.model.positions(self.path)

    def subs(self, values: dict[str, Any]) -> "Study":
        chosen = self.symbols.values(values, complete=False)
        at_least, probe_rate = replaced([self.at_least, self.probe_rate], chosen)
        return replace(self, model=self.model.at(chosen), at_least=at_least, probe_rate=probe_rate)

    @property
    def unknowns(self) -> list[str]:
        return sorted(self.symbols.by_name)

    def require_numbers(self, purpose: str) -> None:
        if self.unknowns:
            names = ", ".join(self.unknowns)
            raise SymqError(f"{purpose} needs a value for {names}; add --set {self.unknowns[0]}=2")

    @property
    def path_law(self) -> str:
        return "sojourn_time" if isinstance(self.model, OpenNetwork) else "passage_time"

    @cached_property
    def overtaken(self) -> OvertakingError | None:
        try:
            if self.nodes:
                getattr(self.model, self.path_law)(self.path)
        except OvertakingError as error:
            return error
        return None

    @cached_property
    def laws(self) -> dict[str, Distribution]:
        model = self.model
        if isinstance(model, Cyclic):
            return {
                name: getattr(model, name)
                for name in ("cycle_time", "interoutput_time", "time_to_empty")
            }
        if isinstance(model, Tandem):
            found = {
                "flow_time": model.flow_time,
                "time_to_empty": model.time_to_empty,
                "population": model.population,
            }
            if self.at_least is not None:
                found["time_to_empty_given"] = model.time_to_empty_given(self.at_least)
            if self.probe_rate is not None:
                found["probes"] = model.probes(rate=self.probe_rate)
            return dict(sorted(found.items(), key=lambda item: "time" not in item[0]))
        if isinstance(model, Network) and self.nodes and not self.overtaken:
            return {self.path_law: getattr(model, self.path_law)(self.path)}
        return {}

    def title(self, name: str) -> str:
        titles = {
            "interoutput_time": "inter-output time",
            "time_to_empty_given": f"time to empty, given {self.at_least} or more",
            "population": "customers inside",
            "probes": "probes inside",
        }
        return titles.get(name, name.replace("_", " "))

    def names_along(self, stations: Any) -> list[str]:
        return [self.model.stations[self.model.names.position("path", s)] for s in stations]

    def route(self, stations: Any) -> str:
        return " -> ".join(self.names_along(stations))

    @property
    def is_small(self) -> bool:
        """Whether exact values are quick to find."""
        counts = [
            n
            for n in (getattr(self.model, "customers", None), self.at_least)
            if isinstance(n, Expr)
        ]
        return len(self.model.stations) <= 8 and all(not n.is_Integer or n <= 30 for n in counts)
