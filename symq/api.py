"""The commands as Python functions. Each imports its machinery only when it is called."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from threading import RLock
from typing import TYPE_CHECKING, Any, cast

from symq.errors import SymqError

if TYPE_CHECKING:
    from symq.checking.drafts import Source
    from symq.documents.papers import Paper
    from symq.kernel.claims import Claim
    from symq.models.family import Family
    from symq.models.inputs import Unchecked
    from symq.models.model import Model

Record = dict[str, Any]  # JSON
TARGETS = ("python", "c", "javascript", "r", "matlab", "latex", "html")
_ONE_AT_A_TIME = RLock()  # verdicts set the precision of FLINT, which all threads share


def _family(model: Model | str | PathLike[str]) -> Family:
    from symq.models.family import Family
    from symq.models.model import Model
    from symq.models.model_files import load_family

    if not isinstance(model, str | PathLike | Model):
        raise SymqError(f"model is {model!r}; give a model or the path of a model file")
    return Family.of(model) if isinstance(model, Model) else load_family(str(model))


def _chosen(model: Model | str | PathLike[str], **options: Unchecked) -> Model:
    from symq.models.family import in_units
    from symq.models.model import Model
    from symq.models.model_files import naming

    family = _family(model)
    if not isinstance(model, Model):
        with naming(str(model)):
            model = family.model()
    return model.choose(
        **{key: in_units(key, value, family.unit) for key, value in options.items()}
    )


def solve(
    model: Model | str | PathLike[str],
    at: Unchecked = (),
    quantiles: Unchecked = (),
    *,
    at_least: Unchecked = None,
    probe_rate: Unchecked = None,
    path: Unchecked = None,
) -> Record:
    """What `symq solve --json` prints, for a model or a model file."""
    from symq.models.studies import questions
    from symq.models.studies.records import FormulaRecord, record
    from symq.models.studies.results import Formulas
    from symq.models.studies.simulation import Plan
    from symq.models.studies.solution import checked_points

    chosen = _chosen(model, at_least=at_least, probe_rate=probe_rate, path=path)
    found = questions.solve(chosen, checked_points(at, quantiles, chosen.unit), Plan())
    return FormulaRecord(found) if isinstance(found, Formulas) else record(found)


def sweep(
    model: Model | str | PathLike[str],
    name: str,
    values: Unchecked = None,
    *,
    at: Unchecked = (),
    quantiles: Unchecked = (),
) -> Record:
    """What `symq sweep --json` prints. Give "NAME=FROM:TO[:STEP]", or a name and its values."""
    from symq.models.studies import sweeps
    from symq.models.studies.records import swept
    from symq.models.studies.solution import checked_points

    family = _family(model)
    points = checked_points(at, quantiles, family.unit)
    return swept(sweeps.sweep(family, name, values, points, is_brief=False))


def size(
    model: Model | str | PathLike[str], name: str, targets: str | Sequence[str], *more: str
) -> Record:
    """What `symq size --json` prints, for "NAME=FROM:TO" and one target or more."""
    from symq.models.inputs import several
    from symq.models.studies import sizing
    from symq.models.studies.records import sized

    return sized(sizing.size(_family(model), name, [*several(targets), *more]))


def export(
    model: Model | str | PathLike[str],
    to: str,
    *,
    at_least: Unchecked = None,
    probe_rate: Unchecked = None,
    path: Unchecked = None,
    name: str = "model",
) -> str:
    """Standalone code, or a worked derivation (`to="latex"` or `"html"`), as text. `name` is that
    of the function in a MATLAB file."""
    from symq.documents import tex, web
    from symq.exporting import libraries
    from symq.exporting.python.model_module import model_module
    from symq.models.studies.worked import worked

    if to not in TARGETS:
        raise SymqError(f"to is {to!r}; choose from {', '.join(TARGETS)}")
    chosen = _chosen(model, at_least=at_least, probe_rate=probe_rate, path=path)
    if to == "python":
        return model_module(chosen)
    if to in ("latex", "html"):
        with _ONE_AT_A_TIME:
            return (tex.article if to == "latex" else web.page)(worked(chosen))
    return libraries.model_file(chosen, to, name)


def derive(model: Model | str | PathLike[str], key: str | None = None) -> Paper:
    """The derivation of a model, whose claims a derivation file may cite. Their ids begin with
    `key`, which by default is the name of the model's file, or else "model"."""
    from symq.models.studies.worked import derivation

    with _ONE_AT_A_TIME:
        return derivation(_chosen(model), key or _key(model))


def _key(model: object) -> str:
    stem = Path(model).stem if isinstance(model, str | PathLike) else ""
    return re.sub(r"[^A-Za-z0-9._]+", "-", stem).strip("-._")[:60] or "model"


def is_model_file(subject: object) -> bool:
    from symq.files import PRISM_ENDINGS

    endings = (".toml", ".json", *PRISM_ENDINGS)
    return isinstance(subject, str | PathLike) and str(subject).lower().endswith(endings)


def claims_of(model: Model | str | PathLike[str], name: object = None) -> list[Claim]:
    if not (claims := derive(model, _key(name or model)).claims):
        raise SymqError(
            f"{name or 'this model'} has no claims to verify; chains, queues, cycles and lines "
            "have them, where they have formulas or equations"
        )
    return claims


def verify(*subjects: object) -> list[Record]:
    """The claims of `symq verify --json`, for ids, paper keys, file paths, papers, claims or
    models."""
    from symq.documents.reports import record
    from symq.kernel.claims import Claim, Paper
    from symq.proving.derivations import PAPERS, select
    from symq.proving.verdicts import Verifier

    def claims(subject: object) -> list[Claim]:
        if isinstance(subject, Paper):
            return subject.claims
        if is_model_file(subject) or hasattr(subject, "work_out"):
            return claims_of(cast("Model", subject))
        return [subject] if isinstance(subject, Claim) else select(str(subject))

    verifier = Verifier()
    with _ONE_AT_A_TIME:
        return [
            record(verifier(claim)) for subject in subjects or PAPERS for claim in claims(subject)
        ]


def check(
    source: Source | Sequence[Source],
    paper: str | None = None,
    given: Iterable[str] = (),
    let: Iterable[str] = (),
    time_limit: Unchecked = 10,
    *,
    model: Model | str | PathLike[str] | None = None,
) -> list[Record]:
    """The equations of `symq check --json`, for one equation, a path, or a list of paths."""
    from symq.checking import drafts

    chosen = None if model is None else _chosen(model)
    with _ONE_AT_A_TIME:
        return drafts.check(source, paper, given, let, time_limit, model=chosen)
