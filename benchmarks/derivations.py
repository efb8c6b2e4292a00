"""A model's document, from a cold start, beside `symq solve`. Exits 1 if a target is missed."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from timing import row, table

ROOT = Path(__file__).parents[1]
MOST_SECONDS = 10
TEXTBOOK_MODELS = 6  # the first rows of formulas.jsonl, which are a queue, a cycle or a line each


def models(folder: Path) -> Iterator[tuple[str, Path]]:
    def lines(name: str) -> list[str]:
        return (ROOT / "tests/data" / name).read_text("utf-8").splitlines()

    described = {}
    for own in map(json.loads, lines("chains.jsonl")):
        measures = {f"measure {k}": measure["ask"] for k, measure in enumerate(own["measures"])}
        values = {} if own["formulas"] else {"values": own["values"]}
        described[own["name"]] = {"kind": "markov", **own["model"], "measures": measures, **values}
    for own in map(json.loads, lines("formulas.jsonl")[:TEXTBOOK_MODELS]):
        described[", ".join(map(str, own["model"].values()))] = own["model"]
    for k, (name, keys) in enumerate(described.items()):
        (path := folder / f"{k}.json").write_text(json.dumps(keys))
        yield name, path
    for path in sorted((ROOT / "examples").glob("*.toml")):
        if '"markov"' in path.read_text("utf-8"):
            yield path.name, path


def timed(*arguments: object) -> tuple[float, str]:
    start, command = time.perf_counter(), [sys.executable, "-m", "symq", *map(str, arguments)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return time.perf_counter() - start, output


def main() -> int:
    missed = 0
    table("Model", "Results", "Proved", "Seconds", "Ratio to solve")
    with tempfile.TemporaryDirectory() as folder:
        for name, path in models(Path(folder)):
            seconds, source = timed("export", path, "--to", "latex")
            results, proved = source.count("}Result~"), source.count(r"{\textbf{Proved}")
            row(name, results, proved, seconds, seconds / timed("solve", path)[0])
            missed += seconds > MOST_SECONDS or proved != results
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
