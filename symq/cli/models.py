"""`symq solve`, `symq export` and `symq simulate`."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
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
        if output and os.path.exists(output) and os.path.samefile(output, options.model):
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


def _remark(text: str) -> None:
    print(f"symq: {text}", file=sys.stderr)


def draw(model: Model, panels: Sequence[plots.Panel], name: str) -> None:
    os.environ.pop("MPLBACKEND", None)  # a notebook's, which need not be installed beside us
    content, missing = canvas.picture(model, panels, Path(name))
    files.write({Path(name): content})
    if missing:
        _remark(f"no installed font has {missing}, so {name} shows boxes; install one, or use .svg")


def _report(options: Namespace, study: Callable[[Model, Points, Plan], Result]) -> int:
    title = "Simulating" if options.command == "simulate" else "Solving"
    with progress(title, is_forking=False) as advance, _study(options, options.plot) as model:
        if options.plot:
            canvas.require_format(Path(options.plot))
            model.require_numbers("a plot")
        points = checked_points(options.at, options.quantile)
        found = study(model, points, Plan(options.cycles, options.seed, advance))
        if options.plot:
            draw(model, plots.panels(found), options.plot)
    if any(points) and "path" in model.options and not model.path:
        _remark("--at and --quantile need a path in the model")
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
    with progress("Exporting", is_forking=False), _study(options, options.output) as model:
        content = api.export(model, options.to).encode()
    emit(content, options.output or "-")
    return 0


def emit(content: bytes, name: str) -> None:
    if name == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
    else:
        files.write({Path(name): content})
