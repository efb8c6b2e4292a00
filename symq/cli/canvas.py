"""Panels as a picture file, whatever the user's settings. Names are drawn as typed."""

import io
import textwrap
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from symq.cli.plots import Panel
from symq.errors import SymqError
from symq.models.model import Model
from symq.models.stations import stations_of

FORMATS = {".png": {"Software": None}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_FONT = "DejaVu Sans"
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


def _fonts(text: str) -> tuple[list[str], str]:
    """Installed families that have its letters, Matplotlib's own first, and what none has."""
    from matplotlib import font_manager
    from matplotlib.ft2font import FT2Font

    families, missing = [_FONT], {letter for letter in text if not letter.isascii()}
    usual, known = font_manager.findfont(_FONT), font_manager.fontManager
    for path in [usual, *sorted(font_manager.findSystemFonts())] if missing else []:
        with suppress(OSError, RuntimeError, NotImplementedError):
            font = FT2Font(path)
            if found := {letter for letter in missing if font.get_char_index(ord(letter))}:
                known.addfont(path)  # it may be newer than Matplotlib's list
                families, missing = [*families, font.family_name], missing - found
        if not missing:
            break
    return list(dict.fromkeys(families)), "".join(sorted(missing))[:20]


def picture(model: Model, title: str, panels: Sequence[Panel], path: Path) -> tuple[bytes, str]:
    """The file, and the letters that it cannot show. An SVG leaves fonts to its reader."""
    from matplotlib import rc_context, rcdefaults, rcParams
    from matplotlib.figure import Figure

    columns = 3 if len(panels) == 3 else min(len(panels), 2)
    rows = -(-len(panels) // columns)
    with rc_context(), warnings.catch_warnings():
        rcdefaults()
        families, missing = _fonts("".join([*stations_of(model).stations, *model.methods(), title]))
        rcParams.update(_STYLE | {"font.family": [*families, "sans-serif"]})
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(max(5 * columns, 7), 0.6 + 3.7 * rows), layout="constrained")
        names = ", ".join(stations_of(model).stations) if stations_of(model).names.are_given else ""
        lines = textwrap.wrap(names, 55 * columns, max_lines=3, break_on_hyphens=False)
        figure.suptitle("\n".join([*textwrap.wrap(title, 55 * columns), *lines]))
        for k, panel in enumerate(panels, start=1):
            panel(figure.add_subplot(rows, columns, k))
        buffer = io.BytesIO()
        figure.savefig(
            buffer, format=path.suffix[1:].lower(), dpi=120, metadata=FORMATS[path.suffix.lower()]
        )
    return buffer.getvalue(), "" if path.suffix.lower() == ".svg" else missing
