"""The network among the genes of the pathway step."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from aftnet_bio._wording import one_line
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.enrichment import N_TERMS, ranked_terms
from aftnet_bio.pl._drawing.layout import place
from aftnet_bio.pl._drawing.style import POINTS_PER_INCH, Plot

MAX_GENES = 100
_WIDTH, _MARGIN, _KEY_HEIGHT = 10.0, 0.1, 0.45
_LABEL_SIZE = 7.5
_SMALLEST_RADIUS, _LARGEST_RADIUS = 2.0, 8.0
_ROLE_COLOURS = {"risk": style.RISK, "protective": style.PROTECTIVE, "neighbour": "white"}
_INHIBITION = (0, (3, 2))


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The part of the stored subnetwork that is drawn. The graph's nodes are the row numbers of `nodes`."""

    nodes: pd.DataFrame
    graph: nx.Graph
    n_tested: int

    @property
    def n_tested_drawn(self) -> int:
        return int((self.nodes["role"] != "neighbour").sum())


def members(nodes: pd.DataFrame, genes: str) -> list[int]:
    """The rows of the genes that the enrichment table lists. An id may itself hold the separator."""
    joined = f";{genes};"
    return [row for row, gene in enumerate(nodes["gene"]) if f";{gene};" in joined]


def excerpt(enrichment: Mapping[str, Any], signature: pd.DataFrame, max_genes: int = MAX_GENES) -> Excerpt:
    """The top pathways' genes take up to two thirds of the places, then core genes and the largest coefficients."""
    nodes = enrichment["nodes"].reset_index(drop=True)
    row_of = {gene: row for row, gene in enumerate(nodes["gene"])}
    graph = nx.empty_graph(len(nodes))
    for edge in enrichment["edges"].itertuples():
        graph.add_edge(row_of[edge.source], row_of[edge.target], inhibits=bool(edge.inhibits))

    is_tested, strength = (nodes["role"] != "neighbour").to_numpy(), nodes["coefficient"].abs().to_numpy()
    leading = [row_of[gene] for gene in signature["gene"] if gene in row_of and is_tested[row_of[gene]]]
    terms = ranked_terms(enrichment)["genes"].head(N_TERMS)
    in_pathways = [row for genes in terms for row in sorted(members(nodes, genes), key=lambda row: -strength[row])]
    chosen: set[int] = set()
    for candidates, limit in ((in_pathways, 2 * max_genes // 3), (leading, max_genes)):
        for row in candidates:
            added = {row}
            if graph[row] and chosen.isdisjoint(graph[row]):
                added.add(max(graph[row], key=lambda other: (is_tested[other], strength[other])))
            if len(chosen | added) <= limit:
                chosen |= added
    rows = list(range(len(nodes))) if len(nodes) <= max_genes else sorted(chosen)
    drawn = nx.empty_graph(len(rows))
    drawn.add_edges_from(
        nx.relabel_nodes(graph.subgraph(rows), {row: n for n, row in enumerate(rows)}).edges(data=True)
    )
    return Excerpt(nodes.iloc[rows].reset_index(drop=True), drawn, int(is_tested.sum()))


def subnetwork(part: Excerpt) -> Plot:
    if part.nodes.empty:
        return style.notice("Subnetwork", "No connected gene lies at either end of the signature.")
    labels = [one_line(gene, 16) for gene in part.nodes["gene"]]
    strength = part.nodes["coefficient"].abs().to_numpy()
    radii = np.maximum(_LARGEST_RADIUS * np.sqrt(strength / strength.max()), _SMALLEST_RADIUS)
    label_widths = np.array([style.text_width(label, _LABEL_SIZE) for label in labels])
    # A node's box holds its circle and, above or below that, its label.
    boxes = np.column_stack([np.maximum(label_widths, 2 * radii) + 6, 2 * radii + _LABEL_SIZE + 6])
    room = (_WIDTH - 2 * _MARGIN) * POINTS_PER_INCH
    centres, (width, height) = place(part.graph, boxes, room)
    sides = _label_sides(part.graph, centres)
    centres[:, 1] -= sides * _LABEL_SIZE / 2
    label_heights = centres[:, 1] + sides * (radii + _LABEL_SIZE / 2 + 2)
    width = max(width, room)

    def draw(ax: Axes) -> None:
        style.frame_axes(
            ax, f"Subnetwork: {part.n_tested_drawn:,} of the {part.n_tested:,} genes tested for enrichment"
        )
        ax.set_axis_off()
        ax.set(xlim=(0, width), ylim=(height, 0), aspect="equal", anchor="NW")
        # Labels shrink with the axes, or they would overlap in a smaller one.
        scale = style.width_in_points(ax) / width
        _draw_edges(ax, part.graph, centres)
        for row, (role, label, (x, y), radius) in enumerate(
            zip(part.nodes["role"], labels, centres, radii, strict=True)
        ):
            colour = style.MUTED if role == "neighbour" else style.INK
            outline = style.MUTED if role == "neighbour" else "white"
            node = Circle((x, y), radius, fc=_ROLE_COLOURS[role], ec=outline, lw=0.7, zorder=2, clip_on=False)
            ax.add_artist(node).set_gid(f"node-{row}")
            options = {"ha": "center", "fontsize": _LABEL_SIZE * scale, "color": colour}
            style.write(ax, x, label_heights[row], label, gid=f"label-{row}", **options)
        _key(ax, part)

    inches = height * room / width / POINTS_PER_INCH + _KEY_HEIGHT + 0.35
    return Plot(draw, _WIDTH, inches, left=_MARGIN, bottom=_KEY_HEIGHT, right=_MARGIN)


def _is_dense(graph: nx.Graph) -> bool:
    return graph.number_of_edges() > 2 * len(graph)


def _label_sides(graph: nx.Graph, centres: np.ndarray) -> np.ndarray:
    """1 for below, or -1 for above where fewer links would cross the label there."""
    sides = np.ones(len(centres))
    if _is_dense(graph):  # in a crowd, only a fixed side tells whose label is whose
        return sides
    for node in graph:
        across, down = (centres[list(graph[node])] - centres[node]).T
        if np.sign(down[np.abs(down) > 0.25 * np.abs(across)]).sum() > 0:
            sides[node] = -1
    return sides


def _draw_edges(ax: Axes, graph: nx.Graph, centres: np.ndarray) -> None:
    edges = sorted((min(a, b), max(a, b), inhibits) for a, b, inhibits in graph.edges(data="inhibits"))
    is_dense = _is_dense(graph)
    lines = LineCollection(
        [centres[[a, b]] for a, b, _ in edges],
        colors=style.FAINT if is_dense else "#a3adb8",
        linewidths=0.4 if is_dense else 0.8,
        linestyles=[_INHIBITION if inhibits else "solid" for *_, inhibits in edges] or "solid",
        zorder=1,
        gid="links",
    )
    ax.add_collection(lines, autolim=False)


def _key(ax: Axes, part: Excerpt) -> None:
    meanings = {"risk": "Shorter survival", "protective": "Longer survival", "neighbour": "Untested neighbour"}
    handles = [
        Line2D([], [], ls="", marker="o", mfc=_ROLE_COLOURS[role], mec=style.MUTED, mew=0.5, label=meaning)
        for role, meaning in meanings.items()
        if role in set(part.nodes["role"])
    ]
    if any(inhibits for *_, inhibits in part.graph.edges(data="inhibits")):
        handles.append(Line2D([], [], color=style.MUTED, linewidth=0.8, linestyle=_INHIBITION, label="Inhibition"))
    handles.append(Line2D([], [], linestyle="", label="Area: size of the coefficient"))
    style.key_below(ax, handles, 5)
