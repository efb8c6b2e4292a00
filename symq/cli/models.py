"""`symq solve`, `symq export` and `symq simulate`."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from symq import api
from symq.cli.terminal import print_json, progress
from symq.errors import SymqError
from symq.networks.model import Model
from symq.reading.model_files import load_study
from symq.studies import questions
from symq.studies.results import Result
from symq.studies.simulation import Plan
from symq.studies.solution import Points, checked_points
from symq.writing import canvas, files, plots, records, tables


@contextmanager
def _study(options: Namespace, output: str | None) -> Iterator[Model]:
    """The model with its symbols set. Any error from here on names the file."""
    model = load_study(options.model)
    try:
        if output and Path(output).exists() and Path(output).samefile(options.model):
            raise SymqError("the output would replace the model; choose another name")
        values = {}
        for setting in options.set:
            name, equals, value = (part.strip() for part in setting.partition("="))
            if not equals or name in values:
                raise SymqError(f"--set {setting}: give each symbol once, as in --set mu1=2")
            values[name] = value
        yield model.at(model.symbols.values(values, complete=False))
    except SymqError as error:
        raise SymqError(f"{options.model}: {error}") from None


def _report(options: Namespace, study: Callable[[Model, Points, Plan], Result]) -> int:
    with _study(options, options.plot) as model:
        if options.plot:
            canvas.require_format(Path(options.plot))
            model.require_numbers("a plot")
        points = checked_points(options.at, options.quantile)
        with progress("Simulating" if options.command == "simulate" else "Solving") as advance:
            found = study(model, points, Plan(options.cycles, options.seed, advance))
        if options.plot:
            path = Path(options.plot)
            files.write({path: canvas.picture(model, plots.panels(found), path)})
        if any(points) and "path" in model.options and not model.laws() and not model.path:
            print("symq: --at and --quantile need a path in the model", file=sys.stderr)
        if options.json:
            print_json(records.record(found))
        else:
            print(*tables.report(found), sep="\n")
    return 0


def solve(options: Namespace) -> int:
    return _report(options, questions.solve)


def simulate(options: Namespace) -> int:
    return _report(options, questions.simulate)


def export(options: Namespace) -> int:
    with _study(options, options.output) as model:
        content = api.export(model, options.to).encode()
    if options.output:
        files.write({Path(options.output): content})
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
    return 0
