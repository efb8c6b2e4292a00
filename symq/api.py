"""The commands as Python functions. Each imports its machinery only when it is called."""

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any

from symq.errors import SymqError


def _study(model: Any, options: dict[str, Any]) -> Any:
    from dataclasses import replace

    from symq.networks.model import Model
    from symq.reading.model_files import load_study
    from symq.studies.study import Study

    if not isinstance(model, str | PathLike | Model | Study):
        raise SymqError(f"model is {model!r}; give a model or the path of a model file")
    study = load_study(str(model)) if isinstance(model, str | PathLike) else model
    if isinstance(study, Model):
        study = Study(study)
    chosen = {name: value for name, value in options.items() if value is not None}
    return replace(study, **chosen) if chosen else study


def solve(
    model: Any,
    at: Sequence[Any] = (),
    quantiles: Sequence[Any] = (),
    *,
    at_least: Any = None,
    probe_rate: Any = None,
    path: Any = None,
) -> dict[str, Any]:
    """What `symq solve --json` prints, for a model or a model file."""
    from symq.studies import estimates

    study = _study(model, {"at_least": at_least, "probe_rate": probe_rate, "path": path})
    return estimates.solve(study, None, 1, at, quantiles, lambda done: None)


def export(
    model: Any, to: str, *, at_least: Any = None, probe_rate: Any = None, path: Any = None
) -> str:
    """A standalone module (`to="python"`) or a worked derivation (`"latex"`, `"html"`), as text."""
    from symq.writing import tex, web
    from symq.writing.model_module import model_module
    from symq.writing.worked import worked

    if to not in ("python", "latex", "html"):
        raise SymqError(f"to is {to!r}; give 'python', 'latex' or 'html'")
    study = _study(model, {"at_least": at_least, "probe_rate": probe_rate, "path": path})
    if to == "python":
        return model_module(study)
    return (tex.article if to == "latex" else web.page)(worked(study))


def verify(*subjects: Any) -> list[dict[str, Any]]:
    """The claims of `symq verify --json`, for ids, paper keys, file paths, papers or claims."""
    from symq.evidence.verdicts import Verifier
    from symq.kernel.claims import Claim, Paper
    from symq.reading.derivations import PAPERS, select
    from symq.writing.reports import record

    def claims(subject: Any) -> list[Claim]:
        if isinstance(subject, Paper):
            return subject.claims
        return [subject] if isinstance(subject, Claim) else select(str(subject))

    verifier = Verifier()
    return [record(verifier(claim)) for subject in subjects or PAPERS for claim in claims(subject)]


def check(
    source: Any,
    paper: str | None = None,
    given: Iterable[str] = (),
    let: Iterable[str] = (),
    time_limit: Any = 10,
) -> list[dict[str, Any]]:
    """The equations of `symq check --json`, for one equation, a path, or a list of paths."""
    from symq.checking import drafts

    return drafts.check(source, paper, given, let, time_limit)
