"""What a program can see of symq. Run at a release, this prints the record that later ones keep."""

import contextlib
import inspect
import io
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import symq
from symq.cli.main import _parser, main

RELEASED = Path(__file__).parent / "data" / "released"
MODULES = ("symq", "symq.rules", "symq.formulas", "symq.placements", "symq.stable_forms")


def _arguments(function):
    with contextlib.suppress(TypeError, ValueError):
        parameters = inspect.signature(function).parameters.values()
        return [
            [p.name, p.kind.name, p.default is not p.empty] for p in parameters if p.name != "self"
        ]


def _objects():
    ring, line = symq.Cyclic([1, 2], 2), symq.Tandem([2, 3], 1)
    yield from (ring, line, line.population, symq.Pareto(3, 1), ring.simulate(100))
    yield symq.OpenNetwork([2, 3], [1, 0], [[0, 1], [0, 0]])
    yield symq.ClosedNetwork([1, 2], [[0, 1], [1, 0]], 2)
    yield symq.GeneralCyclic(["pareto(2, 1)"], customers=2)
    yield symq.Queue(1, 2)
    yield from (ring.cycle_time, ring.cycle_time.numeric(), line.population.numeric())


def names(is_public):
    """With the arguments of each that is a function, a class or a method."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            is_ours = inspect.isfunction(value) or (module is symq and inspect.isclass(value))
            found[f"{module.__name__}.{name}"] = _arguments(value) if is_ours else None
    for thing in _objects():
        kind = type(thing).__name__.replace("Smooth", "Numeric")  # no program sees this name
        for name in (name for name in dir(thing) if name[0] != "_" and is_public(name)):
            value = inspect.getattr_static(thing, name)
            is_method = inspect.isfunction(value)
            found[f"{kind}.{name}"] = _arguments(value) if is_method else None
    return found


def flags():
    (commands,) = (action.choices for action in _parser()._actions if action.dest == "command")
    return {name: sorted(parser._option_string_actions) for name, parser in commands.items()}


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, entry in value.items():
            yield from (f"{path}.{key}", *_keys(entry, f"{path}.{key}"))
    for entry in value if isinstance(value, list) else ():
        yield from _keys(entry, f"{path}[]")


def commands():
    yield from ("verify cycle-times/phi-at-one-as-printed", "check draft.tex --paper cycle-times")
    for path in sorted(RELEASED.glob("*.toml")):
        yield from (f"{command} {path.name} --cycles 2000" for command in ("solve", "simulate"))
    yield "sweep help_desk.toml servers=4:5"
    yield "size help_desk.toml servers=4:9 --target waiting_time.p99<5"


def answer(command):
    """The keys of its JSON, and the numbers that `solve` gives for each law."""
    out = io.StringIO()
    with contextlib.chdir(RELEASED), contextlib.redirect_stdout(out):
        status = main([*command.split(), "--json"])
    found = json.loads(out.getvalue() or "{}")
    laws = {name: law for name, law in found.items() if isinstance(law, dict)}
    tails = {name: law["percentiles"]["99.9"] for name, law in laws.items() if "percentiles" in law}
    return {"status": status, "keys": " ".join(sorted(set(_keys(found)))), "99.9": tails}


if __name__ == "__main__":
    manual = " ".join(path.read_text("utf-8") for path in Path(sys.argv[1]).glob("*.md"))
    record = {
        "names": names(lambda name: re.search(rf"[`.]{name}\b", manual)),
        "flags": flags(),
        "claims": {
            "ids": " ".join(c.id for key in sys.argv[2:] for c in symq.load_paper(key).claims)
        },
        "answers": {command: answer(command) for command in commands()},
    }
    parts = (
        f'"{part}": {{\n' + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in rows.items()) + "\n}"
        for part, rows in record.items()
    )
    print("{" + ",\n".join(parts) + "}")
