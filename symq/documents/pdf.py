"""Running pdflatex."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from symq.errors import SymqError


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
