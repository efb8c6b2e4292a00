"""Random statements from end to end: `python fuzz.py [COUNT [FIRST SEED]]`.

Even seeds go through `symq check`, and odd ones through `symq verify`. It exits 1 on a wrong
verdict.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from fuzzing import referee, statements, writing
from timing import row, table

_BATCH = 1000
_HOLDS = ("proved", "sizes", "checked")
_VERDICTS = (*_HOLDS, "refuted", "undecided", "unread")
_IN_A_FILE = {"stated": "undecided", "definition": "undecided", "suspect": "refuted"}


class Outcome(NamedTuple):
    seed: int
    verdict: str
    values: dict[str, str]  # of symq's counterexample


def _symq(command: str, name: str, text: str, *flags: str) -> list[dict[str, object]]:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_text(text)
        arguments = [sys.executable, "-m", "symq", command, str(path), "--json", *flags]
        done = subprocess.run(arguments, capture_output=True, text=True)
    if done.returncode not in (0, 1) or not done.stdout:
        raise RuntimeError(done.stderr)
    (found,) = json.loads(done.stdout).values()
    return found


def _outcomes(seeds: range) -> Iterator[Outcome]:
    even = {seed: statements.statement(seed) for seed in seeds if statements.is_text(seed)}
    odd = {seed: statements.statement(seed) for seed in seeds if seed not in even}
    names = ", ".join([*statements.REALS, *statements.COUNTS, "t", "p_k"])
    found = [
        (list(even)[int(str(entry["line"])) - 1], entry)
        for entry in _symq("check", "random.md", writing.draft(even), "--let", names)
    ]
    claims = _symq("verify", "random_claims.py", writing.derivation(odd))
    found += [(int(str(entry["id"]).partition("/")[2]), entry) for entry in claims]
    for seed, entry in found:
        example, verdict = entry["counterexample"], str(entry["verdict"])
        values = example["values"] if isinstance(example, dict) else {}
        yield Outcome(seed, _IN_A_FILE.get(verdict, verdict), values)
    # One that could not be written as a claim is counted too.
    yield from (Outcome(seed, "unread", {}) for seed in {*seeds} - {seed for seed, _ in found})


def _judged(outcome: Outcome) -> tuple[str, str]:
    """What the statement is, and what is wrong with the verdict, if anything."""
    statement = statements.statement(outcome.seed)
    if statement.kind in (statements.VOID, statements.TIED):
        is_decided = outcome.verdict in (*_HOLDS, "refuted")
        return statement.kind, f"it is a statement {statement.kind}" if is_decided else ""
    example, is_mutant = (
        referee.counterexample(statement, outcome.seed),
        statement.kind == statements.MUTANT,
    )
    kind = "false" if example else "mutated, and not shown false" if is_mutant else "true"
    if example and not is_mutant:
        return kind, f"it should be true by construction, but fails at {example}"
    if example and outcome.verdict in _HOLDS:
        return kind, f"it fails at {example}"
    if not example and outcome.verdict == "refuted":
        if not (is_mutant and referee.confirms(statement, outcome.values)):
            return kind, f"it does not fail at {outcome.values}"
        return "false", ""
    return kind, ""


def fuzz(seeds: range) -> tuple[Counter[tuple[str, str]], list[str]]:
    """How many statements of each kind got each verdict, and the wrong verdicts."""
    counts: Counter[tuple[str, str]] = Counter()
    wrong = []
    for first in range(0, len(seeds), _BATCH):
        outcomes = list(_outcomes(seeds[first : first + _BATCH]))
        with ProcessPoolExecutor() as pool:
            for outcome, (kind, fault) in zip(
                outcomes, pool.map(_judged, outcomes, chunksize=10), strict=True
            ):
                counts[kind, outcome.verdict] += 1
                if fault:
                    said = f"{statements.statement(outcome.seed)} is {outcome.verdict}"
                    wrong.append(f"{outcome.seed}: {said}, but {fault}")
                    print(wrong[-1], file=sys.stderr)
        print(f"{min(first + _BATCH, len(seeds))} of {len(seeds)}", file=sys.stderr)
    return counts, wrong


if __name__ == "__main__":
    count, start = (*map(int, sys.argv[1:]), *(20_000, 0)[len(sys.argv) - 1 :])
    counts, wrong = fuzz(range(start, start + count))
    table("Statements", *_VERDICTS)
    for kind in sorted({kind for kind, _ in counts}, reverse=True):
        row(kind, *(counts[kind, verdict] for verdict in _VERDICTS))
    sys.exit(f"{len(wrong)} wrong verdicts" if wrong else 0)
