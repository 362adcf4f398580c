"""The report's map and plot."""

from typing import Any

import numpy as np

from ...network.layout import geometry
from ...verification.design import Design
from ..palette import ALARM, ramp
from ..provenance import RunFacts
from .figures import FAINT, INK, Figure, broken_line, plot_axes


def network_map(design: Design) -> Figure:
    network = design.problem.network
    nodes, links, places = network.nodes, network.links, geometry(network)
    laid, action = np.zeros(len(links.ids)), np.full(len(links.ids), "keep", object)
    for pipe, option in design.chosen.items():
        laid[pipe], action[pipe] = option.diameter or 0, option.action
    laid = np.where(links.is_pipe, links.diameter, 0) if design.options is None else laid
    sizes = np.unique(laid[laid > 0])
    classes = [
        ("As it is", (laid == 0) & (action == "keep"), FAINT, 0.8, "-"),
        ("Not built", action == "omit", FAINT, 0.4, "--"),
        ("Cleaned", action == "clean", "#cc79a7", 1.7, "--"),
    ]
    bands = np.array_split(sizes, min(len(sizes), 14)) if len(sizes) else []
    for rank, (band, colour) in enumerate(zip(bands, ramp(len(bands)), strict=True)):
        label = f"{band[0]:g}{f' to {band[-1]:g}' * (len(band) > 1)} {network.units.diameter}"
        classes.append((label, np.isin(laid, band), colour, 1 + 2 * rank / len(bands), "-"))
    failing = {nodes.index.get(f.id, -1) for f in design.violations if f.at_junction} - {-1}
    critical = [nodes.index[design.critical.id]] if design.critical else []

    def draw(sheet: Any) -> None:
        axes = plot_axes(sheet, "", "")
        axes.set_aspect("equal")
        axes.set_axis_off()
        for label, members, colour, width, dashes in classes:
            if members.any():
                line = broken_line(places.segments[members[places.segment_link]])
                axes.plot(*line, dashes, color=colour, lw=width, label=label)
        for name, point in zip(
            nodes.ids, places.nodes[: 50 * (len(nodes.ids) <= 50)], strict=False
        ):
            axes.annotate(name, point, (4, 3), textcoords="offset points")
        for label, marked, shape, look in (
            ("Source", range(nodes.junction_count, len(nodes.ids)), "s", {"color": INK}),
            ("Limit not met", failing, ".", {"color": ALARM}),
            ("Critical junction", critical, "o", {"color": ALARM, "mfc": "none", "ms": 10}),
        ):
            if marked:
                axes.plot(*places.nodes[list(marked)].T, shape, label=label, **look)
        sheet.legend(loc="outside right upper")

    return Figure("Map", 380, draw)


def convergence(run: RunFacts) -> Figure | None:
    steps = [(step.evaluations, step.cost) for step in run.history if step.violation == 0]

    def draw(sheet: Any) -> None:
        axes = plot_axes(sheet, "Evaluations", "Cost")
        axes.step(*np.transpose([*steps, (run.evaluations, steps[-1][1])]), where="post")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.10g}")

    return Figure("Best feasible cost against evaluations", 160, draw) if len(steps) > 1 else None
