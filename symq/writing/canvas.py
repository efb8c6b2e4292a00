"""Panels as a picture file, whatever the user's settings. Names are drawn as typed."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from symq.errors import SymqError
from symq.networks.model import Model
from symq.writing.plots import Panel

FORMATS = {".png": {"Software": None}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_STYLE: dict[Any, object] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "symq",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
}


def require_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise SymqError(f"--plot {path}: end the name in {', '.join(FORMATS)}")


def picture(model: Model, panels: Sequence[Panel], path: Path) -> bytes:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    columns = 3 if len(panels) == 3 else min(len(panels), 2)
    rows = -(-len(panels) // columns)
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(max(5 * columns, 7), 0.6 + 3.7 * rows), layout="constrained")
        names = ", ".join(model.stations) if model.names.are_given else ""
        lines = textwrap.wrap(names, 55 * columns, max_lines=3, break_on_hyphens=False)
        figure.suptitle("\n".join([model.heading, *lines]))
        for k, panel in enumerate(panels, start=1):
            panel(figure.add_subplot(rows, columns, k))
        buffer = io.BytesIO()
        figure.savefig(
            buffer, format=path.suffix[1:].lower(), dpi=120, metadata=FORMATS[path.suffix.lower()]
        )
    return buffer.getvalue()
