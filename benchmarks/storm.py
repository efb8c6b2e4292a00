"""A user's Markov chain beside Storm and a bare sparse LU. Exits 1 if a target is missed."""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from timing import row, seconds, table

import symq
from symq.markov.formulas import testing
from symq.notation.authoring import author

Result = TypeVar("Result")
RATES = {"lambda": 1, "mu1": 1.1, "mu2": 1.2}
PRISM = """ctmc
const double l{0}; const double m1{1}; const double m2{2};
module line
  a : [0..{room}]; b : [0..{room}];
  [] a < {room} -> l : (a' = a + 1);
  [] a > 0 & b < {room} -> m1 : (a' = a - 1) & (b' = b + 1);
  [] b > 0 -> m2 : (b' = b - 1);
endmodule
rewards "inside" true : a + b; endrewards
"""
missed: list[str] = []


def blocking(room: int) -> symq.MarkovChain:
    moves = {
        "arrive": {"when": f"a < {room}", "rate": "lambda", "to": "a = a + 1"},
        "first": {"when": f"a > 0 and b < {room}", "rate": "mu1", "to": "a = a - 1, b = b + 1"},
        "second": {"when": "b > 0", "rate": "mu2", "to": "b = b - 1"},
    }
    state = dict.fromkeys("ab", f"0..{room}")
    return symq.MarkovChain(state, moves, measures={"inside": {"mean": "a + b"}})


def formula(room: int) -> object:
    for cached in (testing._numbers, testing.numeric_answer, author.author_for):
        cached.cache_clear()
    return blocking(room).mean("a + b")


def number(room: int) -> float:
    return float(symq.solve(blocking(room).subs(**RATES))["measures"]["inside"])


def storm(room: int, solver: str = "") -> object:
    """From the text of the model. With no solver, the rates are symbols."""
    import stormpy

    values = [f" = {rate}" if solver else "" for rate in RATES.values()]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "line.sm")).write_text(PRISM.format(*values, room=room))
        program = stormpy.parse_prism_program(str(path), prism_compat=True)
    (asked,) = properties = stormpy.parse_properties_for_prism_program("R=? [ S ]", program)
    model = (stormpy.build_model if solver else stormpy.build_parametric_model)(program, properties)
    settings = stormpy.Environment()
    if solver:
        kind = getattr(stormpy.EquationSolverType, solver)
        settings.solver_environment.set_linear_equation_solver_type(kind)
    return stormpy.model_checking(model, asked, environment=settings).at(model.initial_states[0])


def bare_lu(room: int) -> Callable[[], float]:
    """The matrix is built beforehand, and the error is not bounded."""
    up, same = sparse.eye_array(room + 1, k=1), sparse.eye_array(room + 1)
    pairs = zip(RATES.values(), ((up, same), (up.T, up), (same, up.T)), strict=True)
    rates = sparse.csr_array(sum(rate * sparse.kron(*pair) for rate, pair in pairs))
    matrix = (sparse.diags_array(rates.sum(1)) - rates)[1:, 1:].T.tocsc()
    inside = np.add.outer(*[np.arange(room + 1)] * 2).ravel()

    def solve() -> float:
        weights = splu(matrix, "MMD_AT_PLUS_A").solve(rates[[0], 1:].toarray()[0])
        return float(weights @ inside[1:] / (1 + weights.sum()))

    return solve


def once(work: Callable[[], Result]) -> tuple[float, Result]:
    start, result = time.perf_counter(), work()
    return time.perf_counter() - start, result


def report(work: str, ours: float, peer: str, theirs: float, most: float) -> None:
    row(work, f"{ours:.3g} s", f"{peer}, {theirs:.3g} s", f"{ours / theirs:.2g}", f"{most:g}")
    missed.extend([work] * (ours > most * theirs))


def main() -> int:
    table("Work", "Time", "Beside", "Ratio", "Target")
    symbolic = seconds(partial(storm, 3), 2)
    report("A formula, B = 3", seconds(partial(formula, 3)), "Storm", symbolic, 1 / 20)
    report("A formula, B = 6", seconds(partial(formula, 6), 2), "Storm at B = 3", symbolic, 2)

    true = number(315)
    runs = {name: once(partial(storm, 315, name)) for name in ("eigen", "gmmxx")}
    best = min(runs, key=lambda name: runs[name][0])
    # In turns, since the two are close and the speed of a machine drifts.
    works = partial(number, 315), partial(storm, 315, best)
    turns = [[seconds(work, 1) for work in works] for _ in range(5)]
    ours, theirs = map(min, zip(*turns, strict=True))
    error = abs(float(str(runs[best][1])) / true - 1)
    report("Numbers, 99,856 states", ours, f"Storm with {best}, off by {error:.0e}", theirs, 1)

    # In a process of its own, for its memory.
    code = "import storm; print(*storm.once(lambda: storm.number(999)))"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=Path(__file__).parent, capture_output=True
    )
    ours, value = map(float, done.stdout.split())
    gigabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20
    theirs, bare = once(bare_lu(999))
    report(f"Numbers, 1,000,000 states, in {gigabytes:.1f} GB", ours, "`splu`", theirs, 2)
    missed.extend(["memory"] * (gigabytes > 3) + ["agreement"] * (not np.isclose(value, bare)))
    print(*(f"Missed: {work}" for work in missed), sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
