"""`symq solve`, `symq export` and `symq simulate`."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from symq import api
from symq.cli.terminal import print_json, progress
from symq.errors import SymqError
from symq.reading.model_files import load_study
from symq.studies import estimates
from symq.studies.study import Study
from symq.writing import files, plots, tables


@contextmanager
def _study(options: Namespace, output: str | None) -> Iterator[Study]:
    """The model with its symbols set. Any error from here on names the file."""
    study = load_study(options.model)
    try:
        if output and Path(output).exists() and Path(output).samefile(options.model):
            raise SymqError("the output would replace the model; choose another name")
        values = {}
        for setting in options.set:
            name, equals, value = (part.strip() for part in setting.partition("="))
            if not equals or name in values:
                raise SymqError(f"--set {setting}: give each symbol once, as in --set mu1=2")
            values[name] = value
        yield study.subs(values) if values else study
    except SymqError as error:
        raise SymqError(f"{options.model}: {error}") from None


def _report(options: Namespace, compute: Callable[..., dict[str, Any]]) -> int:
    with _study(options, options.plot) as study:
        if options.plot:
            plots.require_format(Path(options.plot))
            study.require_numbers("a plot")
        with progress("Simulating" if options.command == "simulate" else "Solving") as advance:
            found = compute(
                study, options.cycles, options.seed, options.at, options.quantile, advance
            )
        if options.plot:
            files.write({Path(options.plot): plots.plot(study, found, Path(options.plot))})
        if (options.at or options.quantile) and study.model.kind in ("open", "closed"):
            if not study.nodes:
                print("symq: --at and --quantile need a path in the model", file=sys.stderr)
        if options.json:
            print_json(found)
        else:
            is_simulated = "cycles" in found or "asymptotic" in found
            print(*(tables.simulation if is_simulated else tables.solution)(study, found), sep="\n")
    return 0


def solve(options: Namespace) -> int:
    return _report(options, estimates.solve)


def simulate(options: Namespace) -> int:
    return _report(options, estimates.simulate)


def export(options: Namespace) -> int:
    with _study(options, options.output) as study:
        content = api.export(study, options.to).encode()
    if options.output:
        files.write({Path(options.output): content})
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
    return 0
