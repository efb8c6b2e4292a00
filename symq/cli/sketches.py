"""A network's routing, with its path and the route that overtakes it."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

from symq.models.answers import Sketch
from symq.models.stations import StationModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text
    from numpy import ndarray

_PATH, _ROUTE, _OTHER = "#0072B2", "#D55E00", "#999999"
_BOX = {"boxstyle": "round,pad=0.45", "facecolor": "white"}
_MOST_DRAWN = 40


def draw_network(model: StationModel, sketch: Sketch, axes: Axes) -> None:
    import numpy as np

    nodes, route = (model.path.nodes, model.path.route) if model.path else ([], [])
    drawn = list(dict.fromkeys([*nodes, *route, *range(len(model.stations))]))
    if len(drawn) > _MOST_DRAWN:
        drawn = list(dict.fromkeys([*nodes, *route])) or drawn[:_MOST_DRAWN]
        axes.set_title(f"{len(drawn)} of {len(model.stations)} stations", fontsize=9)
    angles = np.pi - 2 * np.pi * np.arange(len(drawn)) / len(drawn)
    places = {node: np.array([np.cos(a), np.sin(a)]) for node, a in zip(drawn, angles, strict=True)}
    boxes = {
        node: axes.text(
            place[0],
            place[1],
            model.stations[node],
            ha="center",
            va="center",
            fontsize=10 if len(drawn) < 10 else 6,
            bbox=_BOX | {"edgecolor": _PATH if node in nodes else _OTHER},
        )
        for node, place in places.items()
    }

    def arrow(
        start: ndarray,
        end: ndarray,
        source: Text | None,
        target: Text | None,
        color: str,
        bend: float,
    ) -> None:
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
        axes.annotate(
            "", tuple(end), tuple(start), arrowprops=style | patches, annotation_clip=False
        )

    colors = dict.fromkeys(pairwise(nodes), _PATH) | dict.fromkeys(pairwise(route), _ROUTE)
    for a, b in [(i, j) for i in drawn for j in sketch.edges.get(i, ()) if j in places]:
        color = colors.get((a, b), _OTHER)
        if a == b:
            arrow(places[a] + [-0.07, 0.1], places[a] + [0.07, 0.1], None, None, color, -2)
        else:
            arrow(places[a], places[b], boxes[a], boxes[b], color, -0.15)
    for node in set(sketch.entries) & set(drawn):
        arrow(
            places[node] + [-0.35, 0.35 if places[node][1] >= 0 else -0.35],
            places[node],
            None,
            boxes[node],
            _OTHER,
            0,
        )
    for label, color, marked in (("path", _PATH, nodes), ("overtaking route", _ROUTE, route)):
        if marked:
            axes.plot([], [], color=color, linewidth=2, label=label)
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2)
    axes.set(xlim=(-1.6, 1.6), ylim=(-1.35, 1.35))
    axes.axis("off")
