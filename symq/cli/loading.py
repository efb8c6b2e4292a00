"""A model file, with the values of `--set`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from symq.errors import SymqError

if TYPE_CHECKING:
    from symq.models.model import Model


def settings(given: Sequence[str]) -> dict[str, str]:
    values = {}
    for setting in given:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or name in values:
            raise SymqError(f"--set {setting}: give each name once, as in --set mu1=2")
        values[name] = value
    return values


def loaded(path: str, given: Sequence[str]) -> Model:
    from symq.models.model_files import load_family, naming

    with naming(path):
        return load_family(path).given(settings(given)).model()
