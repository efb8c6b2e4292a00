"""Writing files whole or not at all, and only over files that symq wrote."""

import os
import re
import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from symq.errors import SymqError
from symq.templating import MARK


def is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    content = path.read_bytes()
    if content.startswith(b"%PDF"):
        return f"/Origin ({MARK})".encode() in content
    return MARK.encode() in content.partition(b"\n")[0]


def require_ours(paths: list[Path]) -> None:
    for path in paths:
        if os.path.lexists(path) and not is_ours(path):
            raise SymqError(f"{path} was not written by symq; move it, or choose another --out")


def write(files: Mapping[Path, bytes]) -> None:
    """Stage every file beside its target, and only then put them in place. A link is followed,
    and a pipe or a device is written through."""
    staged: dict[Path, tuple[Path, Path]] = {}
    try:
        for path, content in files.items():
            if path.is_dir():
                raise SymqError(f"{path} is a folder; give the name of a file")
            if path.exists() and not path.is_file():
                continue
            target = Path(os.path.realpath(path, strict=path.exists()))
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".symq-{secrets.token_hex(6)}.tmp")
            with draft.open("xb") as file:
                staged[path] = draft, target
                file.write(content)
            if os.path.lexists(target):
                shutil.copymode(target, draft)
        for path, content in files.items():
            if path in staged:
                os.replace(*staged[path])
            else:
                path.write_bytes(content)
    except OSError as error:
        raise SymqError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        for draft, _ in staged.values():
            draft.unlink(missing_ok=True)


class TexError(SymqError):
    line = 0


def require_tex() -> None:
    if not shutil.which("pdflatex"):
        raise SymqError(
            "--pdf needs pdflatex. Install TeX Live or MiKTeX; on Debian or Ubuntu: "
            "apt-get install texlive-latex-base texlive-latex-recommended"
        )


def compile_pdf(source: str) -> tuple[bytes, str]:
    """The PDF and the log."""
    require_tex()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "document.tex").write_text(source, encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
        for _ in range(2):  # the second run fills in the cross-references
            run = subprocess.run([*command, "document.tex"], cwd=folder, capture_output=True)
            log = run.stdout.decode(errors="replace")
            if run.returncode:
                cause = re.search(r"(?m)^!.*", log)
                error = TexError(f"pdflatex failed: {cause[0] if cause else log[-300:]}")
                error.line = int(place[1]) if (place := re.search(r"(?m)^l\.(\d+)", log)) else 0
                raise error
        return (folder / "document.pdf").read_bytes(), log
