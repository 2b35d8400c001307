"""Placing a graph's labelled nodes so that none overlap. Lengths are in points."""

import networkx as nx
import numpy as np

# Labels are wide and flat, so links are drawn longer across than down.
_LINK = np.array([54.0, 38.0])
_GAP = np.array([14.0, 12.0])
# Components take whole rows, so that the many small ones line up.
_ROW = 42
# From this many nodes on, a component is spread out to give each box this multiple of its area.
_CROWD, _ROOM_PER_BOX = 12, 4
_N_PUSHES = 400


def place(graph: nx.Graph, boxes: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Centres of the nodes 0, 1, …, which need `boxes` of room, and the size of the whole. y runs downwards."""
    parts = sorted((sorted(part) for part in nx.connected_components(graph)), key=lambda part: (-len(part), part))
    layouts = [_component(graph, part, boxes[part], width) for part in parts]
    sizes = np.array([(layout + boxes[part] / 2).max(axis=0) for part, layout in zip(parts, layouts, strict=True)])
    slots = sizes + _GAP
    slots[:, 1] = np.ceil(slots[:, 1] / _ROW) * _ROW
    corners = _packed(slots, max(width, sizes[:, 0].max()) + _GAP[0])
    corners[:, 1] += (slots[:, 1] - _GAP[1] - sizes[:, 1]) / 2
    centres = np.empty((len(boxes), 2))
    for part, layout, corner in zip(parts, layouts, corners, strict=True):
        centres[part] = layout + corner
    return centres, (corners + sizes).max(axis=0)


def _component(graph: nx.Graph, nodes: list[int], boxes: np.ndarray, width: float) -> np.ndarray:
    """Positions from the top left corner of the component's own box."""
    centres = np.zeros((1, 2))
    if len(nodes) == 2:
        centres = np.array([[0, 0], [max(boxes[:, 0].mean(), 0.7 * _LINK[0]), 0]])
    elif len(nodes) > 2:
        centres = _by_distance(nx.to_numpy_array(graph, nodelist=nodes, weight=None)) * _LINK
        if len(nodes) >= _CROWD:
            centres *= max(
                1, np.sqrt(_ROOM_PER_BOX * boxes.prod(axis=1).sum() / np.ptp(centres, axis=0).clip(100).prod())
            )
        centres[:, 0] *= min(1, 0.85 * width / np.ptp(centres[:, 0]))
        centres = _separated(centres, boxes)
    return centres - (centres - boxes / 2).min(axis=0)


def _by_distance(adjacency: np.ndarray) -> np.ndarray:
    """Kamada-Kawai from a spectral start, with links of length about 1 and the long axis across."""
    graph = nx.from_numpy_array(adjacency)
    # Nodes with the same neighbours start on one spot, from which no force would part them.
    jitter = np.random.default_rng(0).normal(scale=0.05, size=(len(graph), 2))
    start = np.array(list(nx.spectral_layout(graph).values())).round(6) + jitter
    points = np.array(list(nx.kamada_kawai_layout(graph, pos=dict(enumerate(start))).values()))
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    first, second = np.nonzero(adjacency)
    return points / np.median(np.linalg.norm(points[first] - points[second], axis=1))


def _separated(centres: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Push overlapping boxes apart, then enlarge the drawing until any overlap that is left is gone."""
    needed = (boxes[:, None] + boxes) / 2
    others = ~np.eye(len(boxes), dtype=bool)
    for _ in range(_N_PUSHES):
        offsets = centres[:, None] - centres
        shortfall = needed - np.abs(offsets)
        overlaps = ((shortfall > 0).all(axis=2) & others)[..., None]
        if not overlaps.any():
            return centres
        along = np.arange(2) == (shortfall / needed).argmin(axis=2)[..., None]
        centres = centres + (np.sign(offsets) * (shortfall / 2 + 1) * (overlaps & along)).sum(axis=1)
    apart = np.maximum(np.abs(centres[:, None] - centres), 1e-3)
    return centres * max(1, (needed / apart).min(axis=2)[others].max())


def _packed(sizes: np.ndarray, width: float) -> np.ndarray:
    """Top left corners: each box in turn goes as high, and then as far left, as those before it allow."""
    skyline, corners = np.zeros(int(np.ceil(width))), []
    for across, down in sizes:
        span = int(np.ceil(across))
        tops = np.lib.stride_tricks.sliding_window_view(skyline, span).max(axis=1)
        left = int(tops.argmin())
        corners.append((left, tops[left]))
        skyline[left : left + span] = tops[left] + down
    return np.array(corners, dtype=float)
