"""Loading derivations. They are Python, and are run; ours load exactly as a user's do.

A derivation is one file, or a folder. A folder is run as a package: its `__init__.py`, and then
its other files in the order of their names.
"""

import os
import sys
import traceback
import types
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from symq.errors import SymqError
from symq.kernel.claims import Claim, Paper
from symq.notation.order import natural

PAPERS = ("cycle-times", "time-to-empty", "overtaking", "subexponential", "stations")
_FIRST = "__init__.py"


def _folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    shipped = package / "derivations"
    return shipped if shipped.is_dir() else package.parent / "derivations"


def load_paper(key: str) -> Paper:
    """One of symq's papers. `paper["14"]` is a claim, and `paper.symbol("Phi")` a quantity."""
    if key not in PAPERS:
        raise SymqError(f"there is no paper {key!r}; choose from {', '.join(PAPERS)}")
    return load_derivation(_folder() / key.replace("-", "_"))


def load_derivation(path: str | Path) -> Paper:
    """Run a derivation file or folder, and return the paper that it builds."""
    place = Path(path).resolve()
    if place.name == _FIRST and place.is_file():
        place = place.parent
    if place.is_dir():
        if not (place / _FIRST).is_file():
            raise SymqError(f"{path} has no {_FIRST}; a derivation's folder starts its paper there")
        sections = (file for file in place.glob("*.py") if not file.name.startswith(("_", ".")))
        files = [place / _FIRST, *sorted(sections, key=lambda file: natural(file.name))]
    elif place.is_file():
        files = [place]
    else:
        raise SymqError(f"{path}: no such file; give the path of a derivation file")
    return _run(place, tuple((file, file.read_bytes()) for file in files))


@cache
def _run(place: Path, sources: tuple[tuple[Path, bytes], ...]) -> Paper:
    package = f"symq_derivation_{place.stem}"
    for name in [name for name in sys.modules if name.startswith(f"{package}.")]:
        del sys.modules[name]
    values: list[object] = []
    for path, source in sources:
        name = package if path == sources[0][0] else f"{package}.{path.stem}"
        if name == package or name not in sys.modules:  # an earlier file may have imported it
            _execute(name, path, source, place)
        values += vars(sys.modules[name]).values()
    ours = tuple(f"{path}:" for path, _ in sources)
    papers = {
        value
        for value in values
        if isinstance(value, Paper) and any(c.place.startswith(ours) for c in value.claims)
    }
    if len(papers) != 1:
        raise SymqError(f"{place} must build one symq.Paper with claims; it builds {len(papers)}")
    return papers.pop()


def _execute(name: str, path: Path, source: bytes, place: Path) -> None:
    module = sys.modules[name] = types.ModuleType(name)  # dataclasses look their module up
    module.__file__ = str(path)
    if path != place:
        module.__package__ = name.removesuffix(f".{path.stem}")
        module.__path__ = [str(place)]
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except SyntaxError as error:
        raise SymqError(f"{error.filename}:{error.lineno}: {error.msg}") from error
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        last = [frame for frame in frames if Path(frame.filename).is_relative_to(place)][-1]
        kind = "" if isinstance(error, SymqError) else f"{type(error).__name__}: "
        raise SymqError(f"{last.filename}:{last.lineno}: {kind}{error}") from error


def select(name: str) -> list[Claim]:
    """The claims that a claim id, a paper's key or a derivation's path stands for."""
    key = name.partition("/")[0]
    if key == name and key in PAPERS:
        return load_paper(key).claims
    if name.endswith(".py") or os.path.isdir(name):
        return load_derivation(name).claims
    claims = [claim for k in ([key] if key in PAPERS else PAPERS) for claim in load_paper(k).claims]
    return [find(name, claims, PAPERS)]


def find(name: str, claims: list[Claim], others: tuple[str, ...] = ()) -> Claim:
    for claim in claims:
        if claim.id == name:
            return claim
    close = get_close_matches(name, [*others, *(claim.id for claim in claims)], n=3, cutoff=0.5)
    hint = f"did you mean {' or '.join(close)}?" if close else "`symq verify` lists them"
    raise SymqError(f"there is no claim or paper {name!r}; {hint}")
