"""Giving a draft's nodes their kinds, ids, demands and heights."""

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.control import Watch
from ..base.wording import counted, listed
from ..epanet.codes import NodeKind
from ..network.units import Units
from .coordinates import metres_in
from .demands import FAR, nearest_of, report_far
from .draft import Draft, DraftNode, DraftPipe
from .features import Features
from .frame import Frame
from .places import Account, place_at
from .terrain import Terrain

_KINDS = {kind.name.lower(): kind for kind in NodeKind}


def apply_points(
    draft: Draft,
    points: Features,
    places: Floats,
    on_node: Ints,
    frame: Frame,
    units: Units,
    account: Account,
) -> None:
    """A source that has no node to itself gets a pipe. Any other point gives only its demand."""
    kinds, ids = _kinds(points), points.texts("id")
    heights, heads, flows = (points.numbers(name) for name in ("elevation", "head", "demand"))
    on_node, claimed, loose = on_node.copy(), set(), []
    for index in sorted(range(len(kinds)), key=lambda i: kinds[i] == NodeKind.JUNCTION):
        at, kind = int(on_node[index]), kinds[index]
        if at >= 0 and draft.nodes[at].existing and draft.nodes[at].kind == kind:
            continue  # the model has it already
        if at < 0 or at in claimed or draft.nodes[at].existing:
            if kind == NodeKind.JUNCTION:
                continue
            at = len(draft.nodes)
            draft.nodes.append(DraftNode(places[index]))
            loose.append((index, at))
        claimed.add(at)
        node = draft.nodes[at]
        node.kind, node.id, node.elevation, node.head = (
            kind,
            ids[index],
            heights[index],
            heads[index],
        )

    nodes, is_junction, on_map = draft.places, draft.is_junction, frame.to_map(places)
    nearest, _ = nearest_of(nodes, is_junction, nodes[[at for _, at in loose]])
    for (_, at), other in zip(loose, nearest.tolist(), strict=True):
        draft.pipes.append(DraftPipe(at, other, nodes[[at, other]]))
    tied = [place_at("gap", on_map[i], ids[i] or points.labels[i]) for i, _ in loose]
    account.add(tied, "source", "off the lines, given a straight pipe to the nearest junction")

    drawing = np.nan_to_num(flows) != 0
    moved = np.flatnonzero(drawing & ((on_node < 0) | ~is_junction[on_node]))
    off = [i for i in np.flatnonzero((on_node < 0) & ~drawing) if kinds[i] == NodeKind.JUNCTION]
    idle = [place_at("point", on_map[i], ids[i] or points.labels[i]) for i in off]
    account.add(idle, "point", "off the lines and without demand, left out")
    on_node[moved], apart = nearest_of(nodes, is_junction, places[moved])
    for index in np.flatnonzero(drawing).tolist():
        draft.nodes[on_node[index]].demand += flows[index]
    if len(moved):
        account.notes.append(
            f"The demand of {counted(len(moved), 'point')} went to the nearest junction, "
            f"at most {apart.max() * frame.unit:,.1f} {units.length} away."
        )
        report_far(account, points, moved[apart * frame.unit * metres_in(units) > FAR], on_map)


def _kinds(points: Features) -> list[NodeKind]:
    words = [word.lower() or "junction" for word in points.texts("kind")]
    for index, word in enumerate(words):
        if word not in _KINDS:
            raise points.fault(index, f'its kind "{word[:40]}" is not junction, reservoir or tank')
    return [_KINDS[word] for word in words]


def apply_heights(
    draft: Draft, terrain: Terrain | None, frame: Frame, account: Account, watch: Watch
) -> None:
    """For new nodes that have none. EPANET needs a number, so a missing one is borrowed."""
    lacking = [
        node
        for node in draft.new_nodes
        if np.isnan(node.elevation) and (node.kind != NodeKind.RESERVOIR or np.isnan(node.head))
    ]
    if not lacking:
        return
    places = np.array([node.place for node in lacking])
    on_map, heights = frame.to_map(places), np.full(len(lacking), np.nan)
    if terrain:
        heights = terrain.heights(on_map, watch)
        account.notes += terrain.notes
    for node, height in zip(lacking, heights.tolist(), strict=True):
        node.elevation = height
    if not (missing := np.flatnonzero(np.isnan(heights))).size:
        return
    known = draft.is_junction & ~np.isnan([node.elevation for node in draft.nodes])
    known &= np.isfinite(draft.places[:, 0])
    lenders = nearest_of(draft.places, known, places[missing])[0] if known.any() else None
    for number, index in enumerate(missing.tolist()):
        lender = None if lenders is None else draft.nodes[lenders[number]]
        lacking[index].elevation = lender.elevation if lender else 0.0
        lacking[index].remark = "No elevation" + (
            f": this is that of {lender.id}" if lender else ""
        )
    why = f"with no data in {terrain.path.name}" if terrain else "with no elevation"
    instead = "set to 0" if lenders is None else "given the nearest junction's elevation"
    found = [place_at("no-data", on_map[i], lacking[i].id) for i in missing.tolist()]
    if terrain or lenders is not None:
        account.add(found, "node", f"{why}, {instead} until you correct it")
    else:
        account.notes.append(
            f"No elevations were given: {listed([p.text for p in found])} are at 0."
        )
