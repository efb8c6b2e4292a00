"""A model file, with the values of `--set` and its properties."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from symq.errors import SymqError

if TYPE_CHECKING:
    from symq.models.family import Family
    from symq.models.model import Model


def settings(given: Sequence[str]) -> dict[str, str]:
    values = {}
    for setting in given:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or name in values:
            raise SymqError(f"--set {setting}: give each name once, as in --set mu1=2")
        values[name] = value
    return values


class Given(NamedTuple):
    """What the flags add to a model's file."""

    values: tuple[str, ...] = ()
    properties: tuple[str | Path, ...] = ()

    @staticmethod
    def by(options: Namespace) -> Given:
        return Given(tuple(options.set), (*map(Path, options.properties), *options.property))

    @property
    def flag(self) -> str:
        """One that was used, if any was."""
        if self.values:
            return "--set"
        return "a property" if self.properties else ""


def family(path: str, given: Given) -> Family:
    from symq.models.model_files import load_family

    return load_family(path, given.properties).given(settings(given.values))


def loaded(path: str, given: Given) -> Model:
    from symq.models.model_files import naming

    with naming(path):
        return announced(family(path, given).model())


def announced(model: Model) -> Model:
    """For a command whose output does not say what is left out."""
    for name, reason in model.unanswered().items():
        print(f"symq: {model.title(name)} is left out: {reason}", file=sys.stderr)
    return model
