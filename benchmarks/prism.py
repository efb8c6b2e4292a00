"""A folder of PRISM models: time, memory and error beside Storm's. Exits 1 on a missed target.

Each model needs a file of properties. An `index.json`, as in the Quantitative Verification
Benchmark Set, gives the constants, the sizes and the published values. Without one, a model has all
its constants, and its properties are in the file of the same name.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from math import inf, isnan, nan
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

from timing import row, table

if TYPE_CHECKING:
    from symq.models.kinds.prism import PrismChain

OUR_MODELS = Path(__file__).parent / "models"
ACCURACY = 1e-9
DISAGREEMENT = 1e-5  # with Storm, which does not bound its error
MOST_GROWTH = 1.5  # of the time for each state
PRECISIONS = ("1e-9", "1e-12", "1e-15")  # Storm is timed at the first that reaches the accuracy
Interval = tuple[float, float]


class Instance(NamedTuple):
    model: Path
    properties: Path
    constants: dict[str, object]
    states: int | None = None
    published: dict[str, Interval] = {}


class Run(NamedTuple):
    value: float = nan
    seconds: float = nan
    megabytes: float = nan
    states: int = 0


def _interval(value: float | dict[str, float]) -> Interval:
    if not isinstance(value, dict):
        return float(value), float(value)
    return (value["lower"], value["upper"]) if "lower" in value else (value["approx"],) * 2


def instances(folder: Path) -> Iterator[Instance]:
    for index in sorted(folder.rglob("index.json")):
        for file in json.loads(index.read_text("utf-8")).get("files", []):
            paths = [index.parent / name for name in file.get("original-file", [])]
            for own in file["open-parameter-values"] if len(paths) == 2 else ():
                constants = {entry["name"]: entry["value"] for entry in own.get("values", [])}
                known = {r["property"]: _interval(r["value"]) for r in own.get("results", [])}
                states = max((entry["number"] for entry in own.get("states", [])), default=None)
                yield Instance(paths[0], paths[1], constants, states, known)
    for model in sorted(folder.rglob("*.prism")):
        if not (model.parent / "index.json").exists() and model.with_suffix(".props").exists():
            yield Instance(model, model.with_suffix(".props"), {})


def by_symq(own: Instance, number: int) -> tuple[float, float, int]:
    import symq.markov.numbers.chains
    from symq.models.kinds.prism import PrismChain

    start = time.perf_counter()
    model = symq.load_model(own.model, own.properties).subs(**own.constants)
    assert isinstance(model, PrismChain)
    value = model.number(model.measure_names[number])
    return value, time.perf_counter() - start, own.states or model.states or 0


def by_storm(own: Instance, number: int, precision: str) -> tuple[float, float, int]:
    import stormpy

    stormpy.set_settings(["--precision", precision])
    start = time.perf_counter()
    program = stormpy.parse_prism_program(str(own.model), prism_compat=True)
    asked = stormpy.parse_properties(own.properties.read_text("utf-8"), program)
    values = ",".join(
        f"{name}={value}".replace("True", "true") for name, value in own.constants.items()
    )
    description, asked = stormpy.preprocess_symbolic_input(program, asked, values)
    chain = stormpy.build_model(description.as_prism_program(), [asked[number]])
    result = stormpy.model_checking(chain, asked[number], only_initial_states=True)
    return result.at(chain.initial_states[0]), time.perf_counter() - start, chain.nr_states


def work(order: str) -> None:
    """In a process of its own, so that its memory is its own."""
    (model, properties, *rest), number, precision = json.loads(order)
    own = Instance(Path(model), Path(properties), *rest)
    value, seconds, states = by_storm(own, number, precision) if precision else by_symq(own, number)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print("\n" + json.dumps(Run(value, seconds, megabytes, states)))


def run(own: Instance, number: int, precision: str, limit: float) -> Run:
    order = json.dumps([own, number, precision], default=str)
    command = [sys.executable, __file__, "--work", order]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=limit, check=True)
    except subprocess.SubprocessError:
        return Run()
    return Run(*json.loads(done.stdout.splitlines()[-1]))


def distance(value: float, interval: Interval) -> float:
    """Relative to the nearer end."""
    nearest = min(max(value, interval[0]), interval[1])
    return 0.0 if value == nearest else abs(value - nearest) / abs(nearest) if nearest else inf


def compare(own: Instance, number: int, name: str, limit: float) -> bool:
    ours = run(own, number, "", limit)
    truth = own.published.get(name, (ours.value, ours.value))
    for precision in PRECISIONS:
        theirs = run(own, number, precision, limit)
        if isnan(theirs.value + truth[0]) or distance(theirs.value, truth) <= ACCURACY:
            break
    error = distance(ours.value, truth) if name in own.published else "-"
    constants = " ".join(f"{key}={value}" for key, value in own.constants.items())
    row(
        f"{own.model.stem} {constants}", name, f"{ours.states:,}", f"{ours.value:.12g}", error,
        distance(theirs.value, truth), ours.seconds, theirs.seconds, ours.seconds / theirs.seconds,
        f"{ours.megabytes:.0f}", f"{theirs.megabytes:.0f}",
    )  # fmt: skip
    if name in own.published:
        return distance(ours.value, truth) <= ACCURACY
    return not isnan(ours.value) and not distance(theirs.value, truth) > DISAGREEMENT


def growth() -> bool:
    """Of the time to build a chain, for ten times the states."""
    import symq

    table("States", "Seconds to build")
    costs = []
    for size in (14, 24):
        model = cast("PrismChain", symq.load_model(OUR_MODELS / "enzymes.prism").subs(N=size))
        start, states = time.perf_counter(), model.states or 0
        row(f"{states:,}", seconds := time.perf_counter() - start)
        costs.append(seconds / states)
    return costs[1] <= MOST_GROWTH * costs[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=OUR_MODELS)
    parser.add_argument("--states", default="1:1000000", metavar="FROM:TO")
    parser.add_argument("--seconds", default=300, type=float, help="the limit of each run")
    parser.add_argument("--work", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.work:
        work(options.work)
        return 0
    import symq

    (least, most), missed = map(float, options.states.split(":")), 0
    table(
        "Model", "Property", "States", "Value", "Error", "Storm's error", "Seconds", "Storm's",
        "Ratio", "MB", "Storm's",
    )  # fmt: skip
    for own in instances(options.folder):
        if least <= (own.states or least) <= most:
            names = cast("PrismChain", symq.load_model(own.model, own.properties)).measure_names
            missed += sum(not compare(own, k, n, options.seconds) for k, n in enumerate(names))
    return int(not growth() or missed > 0)


if __name__ == "__main__":
    sys.exit(main())
