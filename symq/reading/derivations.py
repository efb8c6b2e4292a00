"""Loading derivation files. They are Python, and are run; ours load exactly as a user's do."""

import sys
import traceback
import types
from difflib import get_close_matches
from functools import cache
from pathlib import Path

from symq.errors import SymqError
from symq.kernel.claims import Claim, Paper

PAPERS = ("cycle-times", "time-to-empty", "overtaking", "subexponential")


def _folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    shipped = package / "derivations"
    return shipped if shipped.is_dir() else package.parent / "derivations"


def load_paper(key: str) -> Paper:
    """One of symq's papers. `paper["14"]` is a claim, and `paper.symbol("Phi")` a quantity."""
    if key not in PAPERS:
        raise SymqError(f"there is no paper {key!r}; choose from {', '.join(PAPERS)}")
    return load_derivation(_folder() / f"{key.replace('-', '_')}.py")


def load_derivation(path: str | Path) -> Paper:
    """Run a derivation file, and return the paper that it builds."""
    if not Path(path).is_file():
        raise SymqError(f"{path}: no such file; give the path of a derivation file")
    return _run(Path(path).resolve(), Path(path).read_bytes())


@cache
def _run(path: Path, source: bytes) -> Paper:
    module = types.ModuleType(f"symq_derivation_{path.stem}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except SyntaxError as error:
        raise SymqError(f"{error.filename}:{error.lineno}: {error.msg}") from error
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = [frame.lineno for frame in frames if frame.filename == str(path)][-1]
        kind = "" if isinstance(error, SymqError) else f"{type(error).__name__}: "
        raise SymqError(f"{path}:{line}: {kind}{error}") from error
    papers = {
        value
        for value in vars(module).values()
        if isinstance(value, Paper) and any(c.place.startswith(f"{path}:") for c in value.claims)
    }
    if len(papers) != 1:
        raise SymqError(f"{path} must build one symq.Paper with claims; it builds {len(papers)}")
    return papers.pop()


def select(name: str) -> list[Claim]:
    """The claims that a claim id, a paper's key or a file's path stands for."""
    if name.endswith(".py"):
        return load_derivation(name).claims
    key = name.partition("/")[0]
    if key == name and key in PAPERS:
        return load_paper(key).claims
    claims = [claim for k in ([key] if key in PAPERS else PAPERS) for claim in load_paper(k).claims]
    return [find(name, claims, PAPERS)]


def find(name: str, claims: list[Claim], others: tuple[str, ...] = ()) -> Claim:
    for claim in claims:
        if claim.id == name:
            return claim
    close = get_close_matches(name, [*others, *(claim.id for claim in claims)], n=3, cutoff=0.5)
    hint = f"did you mean {' or '.join(close)}?" if close else "`symq verify` lists them"
    raise SymqError(f"there is no claim or paper {name!r}; {hint}")
