import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from symq.cli.main import main
from symq.documents.pdf import compile_pdf

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test processes already use every core
ROOT = Path(__file__).parents[1]
GALLERY = [  # the examples that are a user's own Markov chain
    path
    for path in sorted((ROOT / "examples").glob("*.toml"))
    if '"markov"' in path.read_text("utf-8")
]
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """The command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        capfd.readouterr()
        return Outcome(main([*map(str, arguments)]), *capfd.readouterr())

    return command


@pytest.fixture
def typeset():
    """Compile a document, and require a clean log."""
    if not shutil.which("pdflatex") and not os.environ.get("CI"):
        pytest.skip("pdflatex is not installed")

    def compiled(source):
        pdf, log = compile_pdf(source)
        assert not re.findall(r"Overfull.*|.*undefined.*|.*multiply.defined.*", log)
        return pdf

    return compiled


def imported(path):
    spec = importlib.util.spec_from_file_location(Path(path).stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)
