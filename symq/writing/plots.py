"""Plots of one model. Names are drawn as typed, never as mathtext."""

import io
import textwrap
import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from symq.errors import SymqError
from symq.laws.law import Law
from symq.networks.routed import Network
from symq.studies.study import Study
from symq.writing.tables import Results, heading

FORMATS = {".png": {"Software": None}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
_STYLE: Any = {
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
_PATH, _ROUTE, _OTHER = "#0072B2", "#D55E00", "#999999"
_BOX = {"boxstyle": "round,pad=0.45", "facecolor": "white"}
_DASHES = ["-", "--", "-."]  # two laws may lie almost on top of each other
_MOST_DRAWN = 40
Panel = Callable[[Any], None]


def require_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise SymqError(f"--plot {path}: end the name in {', '.join(FORMATS)}")


def plot(study: Study, found: Results, path: Path) -> bytes:
    """`found` is the result of `solve` or `simulate`; simulated tails are drawn if it has them."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    panels = (
        _asymptote_panels(study, found) if found.get("asymptotic") else _law_panels(study, found)
    )
    if isinstance(study.model, Network):
        panels.insert(0, lambda axes: _draw_network(axes, study))
    columns = 3 if len(panels) == 3 else min(len(panels), 2)
    rows = -(-len(panels) // columns)
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure = Figure(figsize=(max(5 * columns, 7), 0.6 + 3.7 * rows), layout="constrained")
        names = ", ".join(study.model.stations) if study.model.names.are_given else ""
        lines = textwrap.wrap(names, 55 * columns, max_lines=3, break_on_hyphens=False)
        figure.suptitle("\n".join([heading(study), *lines]))
        for k, panel in enumerate(panels, start=1):
            panel(figure.add_subplot(rows, columns, k))
        buffer = io.BytesIO()
        figure.savefig(
            buffer, format=path.suffix[1:].lower(), dpi=120, metadata=FORMATS[path.suffix.lower()]
        )
    return buffer.getvalue()


def _logarithmic(axes: Any, *which: str) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        low, high = axis.get_view_interval()
        axis.set_minor_formatter(NullFormatter())
        if high < 300 * low:
            axis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if high > 5 * low else (1, 1.5, 2, 3, 5, 7))
            )


def _band(axes: Any, rows: list[Results], keys: tuple[str, str, str], **style: Any) -> None:
    rows = [row for row in rows if row[keys[1]] is not None and row[keys[0]]]
    x, middle, low, high = ([row[key] for row in rows] for key in ("x", *keys))
    axes.plot(x, middle, "o", markersize=4, **style)
    axes.fill_between(
        x,
        [max(a, b / 10) for a, b in zip(low, middle, strict=True)],
        high,
        color=style["color"],
        alpha=0.2,
        linewidth=0,
    )


def _law_panels(study: Study, found: Results) -> list[Panel]:
    import numpy as np

    laws = {name: law.numeric() for name, law in study.laws.items() if isinstance(law, Law)}
    # With many customers an inter-output time is far shorter than a cycle, and gets its own axes.
    groups = [laws] if laws else []
    if "cycle_time" in laws and study.model.customers > 4:
        gap = laws.pop("interoutput_time")
        groups.append({"interoutput_time": gap})

    def draw(group: dict[str, Any], is_tail: bool, axes: Any) -> None:
        end = max(law.isf(1e-6 if is_tail else 2e-3) for law in group.values())
        start = min(law.ppf(1e-4) for law in group.values())
        x = np.linspace(start if start > end / 2 else 0, end, 600)
        for k, (name, law) in enumerate(group.items()):
            axes.plot(
                x,
                law.sf(x) if is_tail else law.pdf(x),
                _DASHES[k],
                label=study.title(name),
                color=f"C{k}",
            )
            for row in found[name].get("tail", []) if is_tail else ():
                if row["low"] is not None:
                    errors = [[row["estimate"] - row["low"]], [row["high"] - row["estimate"]]]
                    axes.errorbar(
                        row["x"], row["estimate"], errors, fmt="o", color=f"C{k}", markersize=4
                    )
        axes.set(xlabel="time x", ylabel="P(time > x)" if is_tail else "density", xlim=(x[0], end))
        axes.set_ylim(*((1e-6, 1.5) if is_tail else (0, None)))
        _logarithmic(axes, *["y"] * is_tail)
        if is_tail:
            axes.legend(loc="lower left")

    return [partial(draw, group, is_tail) for group in groups for is_tail in (False, True)]


def _asymptote_panels(study: Study, found: Results) -> list[Panel]:
    waits = zip(study.model.stations, found["waiting_times"], strict=True)
    laws = {"cycle time": found["cycle_time"]} | {
        f"wait at {name}": w for name, w in waits if w["asymptote"] and w["tail"]
    }

    def tails(axes: Any) -> None:
        for k, (name, law) in enumerate(laws.items()):
            _band(axes, law["tail"], ("estimate", "low", "high"), color=f"C{k}", label=name)
            if law["asymptote"]:
                axes.plot(
                    *([row[key] for row in law["tail"]] for key in ("x", "asymptote")),
                    "--",
                    color=f"C{k}",
                )
        axes.plot(
            [],
            [],
            "--",
            color="black",
            label="asymptote" if found["cycle_time"]["asymptote"] else "",
        )
        axes.set(xlabel="time x", ylabel="P(time > x), simulated, with 95% band")
        _logarithmic(axes, "x", "y")
        axes.legend()

    def ratios(axes: Any) -> None:
        for k, law in enumerate(laws.values()):
            _band(
                axes,
                law["tail"],
                ("ratio", "ratio_low", "ratio_high"),
                color=f"C{k}",
                linestyle="-",
            )
        axes.axhline(1, color="black", linestyle="--")
        axes.set(xlabel="time x", ylabel="simulated tail / asymptote")
        _logarithmic(axes, "x", "y")

    return [tails, ratios] if found["cycle_time"]["asymptote"] else [tails]


def _draw_network(axes: Any, study: Study) -> None:
    import numpy as np

    model = study.model
    route = (
        [model.names.position("path", s) for s in study.overtaken.route] if study.overtaken else []
    )
    drawn = list(dict.fromkeys([*study.nodes, *route, *range(len(model.stations))]))
    if len(drawn) > _MOST_DRAWN:
        drawn = list(dict.fromkeys([*study.nodes, *route])) or drawn[:_MOST_DRAWN]
        axes.set_title(f"{len(drawn)} of {len(model.stations)} stations", fontsize=9)
    angles = np.pi - 2 * np.pi * np.arange(len(drawn)) / len(drawn)
    places = {node: np.array([np.cos(a), np.sin(a)]) for node, a in zip(drawn, angles, strict=True)}
    boxes = {
        node: axes.text(
            *place,
            model.stations[node],
            ha="center",
            va="center",
            fontsize=10 if len(drawn) < 10 else 6,
            bbox=_BOX | {"edgecolor": _PATH if node in study.nodes else _OTHER},
        )
        for node, place in places.items()
    }

    def arrow(start: Any, end: Any, source: Any, target: Any, color: str, bend: float) -> None:
        style = {
            "arrowstyle": "-|>",
            "color": color,
            "linewidth": 1 if color == _OTHER else 2,
            "connectionstyle": f"arc3,rad={bend}",
        }
        patches = {
            "patchA": source and source.get_bbox_patch(),
            "patchB": target and target.get_bbox_patch(),
        }
        axes.annotate("", end, start, arrowprops=style | patches, annotation_clip=False)

    edges = model.graph.successors if model.moves is not None else {}
    for a, b in [(i, j) for i in drawn for j in edges.get(i, ()) if j in places]:
        color = (
            _ROUTE
            if (a, b) in pairwise(route)
            else _PATH
            if (a, b) in pairwise(study.nodes)
            else _OTHER
        )
        if a == b:
            arrow(places[a] + [-0.07, 0.1], places[a] + [0.07, 0.1], None, None, color, -2)
        else:
            arrow(places[a], places[b], boxes[a], boxes[b], color, -0.15)
    for node in {station for station, _ in getattr(model, "arrivals", {})} & set(drawn):
        arrow(
            places[node] + [-0.35, 0.35 if places[node][1] >= 0 else -0.35],
            places[node],
            None,
            boxes[node],
            _OTHER,
            0,
        )
    for label, color, marked in (("path", _PATH, study.nodes), ("overtaking route", _ROUTE, route)):
        if marked:
            axes.plot([], [], color=color, linewidth=2, label=label)
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)
    axes.set(xlim=(-1.6, 1.6), ylim=(-1.35, 1.35))
    axes.axis("off")
