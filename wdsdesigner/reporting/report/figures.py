"""The report's map and plot, as plain shapes. The origin is at the top left."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...network.layout import geometry
from ...verification.design import Design
from ..palette import ALARM, ramp
from ..provenance import RunFacts

WIDTH = 720.0
_INK, _FAINT = "#22303c", "#aab2ba"


class Strokes(NamedTuple):
    segments: Floats  # [segment, end, xy]
    colour: str
    width: float
    dashed: bool = False


class Mark(NamedTuple):
    x: float
    y: float
    radius: float
    colour: str
    shape: str = "dot"  # or "square" or "ring"


class Text(NamedTuple):
    x: float
    y: float
    text: str
    anchor: str = "start"
    size: float = 11
    colour: str = _INK


@dataclass
class Figure:
    title: str
    height: float
    strokes: list[Strokes] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    width: float = WIDTH


def network_map(design: Design) -> Figure:
    network = design.problem.network
    nodes, links, places = network.nodes, network.links, geometry(network)
    every = np.vstack([places.nodes, places.segments.reshape(-1, 2)])
    low, span = every.min(axis=0), np.maximum(np.ptp(every, axis=0), 1e-9)
    scale = min((WIDTH - 210) / span[0], 520 / span[1])

    def page(points: Floats) -> Floats:
        offset = (points - low) * scale
        left = 20 + (WIDTH - 210 - span[0] * scale) / 2
        return np.stack([left + offset[..., 0], 20 + span[1] * scale - offset[..., 1]], axis=-1)

    figure, segments, at = (
        Figure("Map", span[1] * scale + 40),
        page(places.segments),
        page(places.nodes),
    )
    laid, action = np.zeros(len(links.ids)), np.full(len(links.ids), "keep", object)
    for pipe, option in design.chosen.items():
        laid[pipe], action[pipe] = option.diameter or 0, option.action
    laid = np.where(links.is_pipe, links.diameter, 0) if design.options is None else laid
    thin, sizes = 1.0 if len(links.ids) < 300 else 0.6, np.unique(laid[laid > 0])
    classes = [
        ("As it is", (laid == 0) & (action == "keep"), _FAINT, 1.2, False),
        ("Not built", action == "omit", _FAINT, 0.6, True),
        ("Cleaned", action == "clean", "#cc79a7", 2.5, True),
    ]
    bands = np.array_split(sizes, min(len(sizes), 14)) if len(sizes) else []
    for rank, (band, colour) in enumerate(zip(bands, ramp(len(bands)), strict=True)):
        label = (
            f"{band[0]:g}{f' to {band[-1]:g}' if len(band) > 1 else ''} {network.units.diameter}"
        )
        classes.append(
            (label, np.isin(laid, band), colour, 1.5 + 3 * rank / max(len(bands) - 1, 1), False)
        )
    x, y = WIDTH - 150, 24.0
    figure.texts.append(
        Text(x, y, "Duplicates laid" if set(action[laid > 0]) == {"duplicate"} else "Diameter")
    )
    for label, members, colour, width, dashed in classes:
        if members.any():
            y += 17
            figure.strokes.append(
                Strokes(segments[members[places.segment_link]], colour, width * thin, dashed)
            )
            figure.strokes.append(
                Strokes(np.array([[[x, y - 4], [x + 24, y - 4]]]), colour, width, dashed)
            )
            figure.texts.append(Text(x + 32, y, label))
    if len(nodes.ids) <= 400:
        figure.marks += [
            Mark(px, py, 1.8 * thin, _INK) for px, py in at[: nodes.junction_count].tolist()
        ]
    if len(nodes.ids) <= 50:
        figure.texts += [
            Text(px + 6, py - 5, name, size=9)
            for name, (px, py) in zip(nodes.ids, at.tolist(), strict=True)
        ]
    failing = {
        nodes.index.get(found.id, -1) for found in design.violations if found.at_junction
    } - {-1}
    critical = [nodes.index[design.critical.id]] if design.critical else []
    for label, members_, radius, colour, shape in (
        ("Source", range(nodes.junction_count, len(at)), 4.5, _INK, "square"),
        ("Limit not met", failing, 3, ALARM, "dot"),
        ("Critical junction", critical, 7, ALARM, "ring"),
    ):
        if members_:
            y += 19
            points = [*at[list(members_)].tolist(), (x + 12, y - 4)]
            figure.marks += [Mark(px, py, radius, colour, shape) for px, py in points]
            figure.texts.append(Text(x + 32, y, label))
    figure.height = max(figure.height, y + 12)
    return figure


def convergence(result: RunFacts) -> Figure | None:
    steps = np.array(
        [(step.evaluations, step.cost) for step in result.history if step.violation == 0]
    )
    if len(steps) < 2:
        return None
    figure = Figure("Best feasible cost against evaluations", 230)
    left, right, top, bottom = 90, WIDTH - 30, 12, 200
    across, up = _ticks(0, result.evaluations), _ticks(steps[-1, 1], steps[0, 1])

    def x(value: Floats) -> Floats:
        return np.interp(value, across[[0, -1]], (left, right))

    def y(value: Floats) -> Floats:
        return np.interp(value, up[[0, -1]], (bottom, top))

    figure.strokes.append(
        Strokes(np.array([[[left, h], [right, h]] for h in y(up)]), "#dde1e5", 0.8)
    )
    figure.texts += [
        Text(left - 8, h + 4, f"{v:,.10g}", "end", 10) for v, h in zip(up, y(up), strict=True)
    ]
    figure.texts += [
        Text(w, bottom + 16, f"{v:,.10g}", "middle", 10)
        for v, w in zip(across, x(across), strict=True)
    ]
    stairs = np.column_stack(
        [
            x(np.append(np.repeat(steps[:, 0], 2)[1:], result.evaluations)),
            y(np.repeat(steps[:, 1], 2)),
        ]
    )
    figure.strokes.append(Strokes(np.stack([stairs[:-1], stairs[1:]], axis=1), "#0072b2", 1.8))
    return figure


def _ticks(low: float, high: float) -> Floats:
    rough = max(high - low, 1e-6) / 5
    step = min(
        s * 10 ** np.floor(np.log10(rough))
        for s in (1, 2, 5, 10)
        if s * 10 ** np.floor(np.log10(rough)) >= rough
    )
    return np.arange(np.floor(low / step), np.ceil(high / step) + 0.5) * step
