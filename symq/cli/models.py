"""The commands that take a model."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from symq import api, files
from symq.cli import canvas, formulas, loading, plots, sweeps as swept
from symq.cli.terminal import print_json, progress
from symq.errors import SymqError
from symq.models.family import Family
from symq.models.model import Model
from symq.models.model_files import naming
from symq.models.studies import questions, records, sizing, sweeps
from symq.models.studies.results import Formulas, Result, Solution
from symq.models.studies.simulation import Plan
from symq.models.studies.solution import Points, checked_points


@contextmanager
def _family(options: Namespace, *outputs: str | None) -> Iterator[Family]:
    """With its symbols set. Any error from here on names the file."""
    with naming(options.model):
        family = loading.family(options.model, loading.Given.by(options))
        for output in filter(None, outputs):
            if os.path.exists(output) and os.path.samefile(output, options.model):
                raise SymqError("the output would replace the model; choose another name")
        if plot := getattr(options, "plot", None):
            canvas.require_format(Path(plot))
        run = {
            name: value for name in ("cycles", "seed") if (value := getattr(options, name, None))
        }
        yield replace(family, settings={**family.settings, **run})


def _remark(text: str) -> None:
    print(f"symq: {text}", file=sys.stderr)


def _draw(model: Model, title: str, panels: Sequence[plots.Panel], name: str) -> None:
    os.environ.pop("MPLBACKEND", None)  # a notebook's, which need not be installed beside us
    if not panels:
        raise SymqError("this model has no law to draw; leave out --plot")
    content, missing = canvas.picture(model, title, panels, Path(name))
    files.write({Path(name): content})
    if missing:
        _remark(f"no installed font has {missing}, so {name} shows boxes; install one, or use .svg")


def _report(options: Namespace, study: Callable[[Model, Points, Plan], Result]) -> int:
    title = "Simulating" if options.command == "simulate" else "Solving"
    with progress(title, is_forking=False) as advance, _family(options, options.plot) as family:
        model = family.model()
        if options.command == "simulate":
            loading.announced(model)
        if options.plot:
            model.require_numbers("a plot")
        points = checked_points(options.at, options.quantile, model.unit)
        found = study(model, points, Plan(options.cycles, options.seed, advance))
        if options.plot:
            _draw(model, model.heading, plots.panels(found), options.plot)
    has_no_law = isinstance(found, Formulas) or isinstance(found, Solution) and not found.by_station
    if any(points) and has_no_law and not model.laws():
        mend = (
            "; add a `count` or a `time_until`"
            if model.methods()
            else ", and visits give only the means"
        )
        _remark(f"--at and --quantile need a law{mend}")
    if options.json:
        print_json(records.record(found))
    else:
        print(*formulas.report(found), sep="\n")
    return 0


def solve(options: Namespace) -> int:
    return _report(options, questions.solve)


def simulate(options: Namespace) -> int:
    return _report(options, questions.simulate)


def sweep(options: Namespace) -> int:
    with progress("Solving") as advance, _family(options, options.plot, options.csv) as family:
        points = checked_points(options.at, options.quantile, family.unit)
        found = sweeps.sweep(family, options.range, None, points, not options.json, advance)
        loading.announced(found.model)
        if options.plot:
            _draw(found.model, swept.title(found), swept.panels(found), options.plot)
    if options.csv:
        _emit(swept.spreadsheet(found), options.csv)
    if options.json:
        print_json(records.swept(found))
    elif options.csv != "-":
        print(*swept.report(found), sep="\n")
    return 0


def size(options: Namespace) -> int:
    with progress("Sizing", is_forking=False) as advance, _family(options) as family:
        found = sizing.size(family, options.range, options.target, advance)
    if options.json:
        print_json(records.sized(found))
    else:
        print(*swept.sized(found), sep="\n")
    return int(found.solution is None)


def export(options: Namespace) -> int:
    with progress("Exporting", is_forking=False), _family(options, options.output) as family:
        name = Path(options.output or "-").stem.strip("-") or "model"
        content = api.export(family.model(), options.to, name=name).encode()
    _emit(content, options.output or "-")
    return 0


def _emit(content: bytes, name: str) -> None:
    if name == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
    else:
        files.write({Path(name): content})
