"""The network among the genes of the named pathways, with a cell for each pathway."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from scipy import sparse

from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results
from aftnet_bio._wording import one_line
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.enrichment import ranked_terms
from aftnet_bio.pl._drawing.style import POINTS_PER_INCH, Plot
from pathways._shared.gene_sets import readable_term

if TYPE_CHECKING:
    import networkx as nx

MAX_GENES, MAX_PATHWAYS = 100, 4
_WIDTH, _MARGIN, _KEY_HEIGHT = 10.0, 0.1, 0.45
_LABEL_SIZE, _TITLE_ROOM, _CELL_GAP = 7.5, 22, 24
_SMALLEST_RADIUS, _LARGEST_RADIUS = 2.0, 8.0
_COLOURS = {"risk": style.RISK, "protective": style.PROTECTIVE}
_INHIBITION = (0, (3, 2))


@dataclass(frozen=True, eq=False)
class Excerpt:
    """`nodes` has `gene`, `effect` (positive is risk) and `term`. The graph's nodes are its row numbers."""

    nodes: pd.DataFrame
    graph: nx.Graph
    effect_name: str


def named_pathways(stored: Results) -> dict[str, list[str]]:
    """The genes of each theme's leading set or, without a theme, the tested genes of each enriched pathway."""
    if "activity" in stored and stored["activity"]["n_themes"]:
        table, pairs = stored["activity"]["table"], stored["activity"]["members"]
        themes = table["theme"][table["significant"]].astype(object).unique()
        return {theme: pairs["gene"][pairs["term"] == theme].tolist() for theme in themes}
    if "enrichment" not in stored:
        return {}
    passed = ranked_terms(stored["enrichment"]).query("significant")
    return {row.term: listed_genes(stored["enrichment"]["nodes"], row.genes) for row in passed.itertuples()}


def listed_genes(nodes: pd.DataFrame, genes: str) -> list[str]:
    """The genes that a row of the enrichment table lists. An id may itself hold the separator."""
    joined = f";{genes};"
    return [gene for gene in nodes["gene"].tolist() if f";{gene};" in joined]


def around(adata: AnnData, key: str, pathways: Mapping[str, Sequence[str]], max_genes: int = MAX_GENES) -> Excerpt:
    stored = slots.results(adata, key)
    if "genes" in stored:
        name, effects = "strength of association", stored["genes"].set_index("gene")["z"]
    else:
        name, effects = "size of the coefficient", -adata.var[f"{key}_coefficient"]
    network = sparse.csr_array(adata.varp.get("network", (adata.n_vars, adata.n_vars)))
    effects = pd.Series(effects.to_numpy(), effects.index.astype(object)).reindex(adata.var_names, fill_value=0)
    return Excerpt(*excerpt(network, effects, pathways, max_genes), name)


def excerpt(
    network: sparse.csr_array, effects: pd.Series, pathways: Mapping[str, Sequence[str]], max_genes: int
) -> tuple[pd.DataFrame, nx.Graph]:
    """The first pathways that have links share the places evenly. A gene is drawn once, with links within its cell."""
    import networkx as nx

    quota = max(max_genes // min(max(len(pathways), 1), MAX_PATHWAYS), 2)
    strength, graph = np.abs(effects.to_numpy()), nx.Graph()
    chosen: dict[int, str] = {}
    for term, genes in pathways.items():
        if len(set(chosen.values())) == MAX_PATHWAYS or len(chosen) + 2 > max_genes:
            break
        rows = effects.index.get_indexer(sorted(genes))
        rows = rows[(rows >= 0) & (strength[rows] > 0) & ~np.isin(rows, list(chosen))]
        rows = rows[np.argsort(-strength[rows], kind="stable")]
        rows = rows[_grown(network[rows][:, rows], min(quota, max_genes - len(chosen)))]
        links, start = sparse.triu(network[rows][:, rows], 1, format="coo"), len(chosen)
        graph.add_nodes_from(range(start, start + len(rows)))
        for first, second, weight in zip(links.row.tolist(), links.col.tolist(), links.data, strict=True):
            graph.add_edge(start + first, start + second, inhibits=bool(weight < 0))
        chosen |= dict.fromkeys(rows.tolist(), term)
    drawn = effects.iloc[list(chosen)]
    return pd.DataFrame({"gene": drawn.index, "effect": drawn.to_numpy(), "term": list(chosen.values())}), graph


def _grown(links: sparse.csr_array, most: int) -> list[int]:
    """Of genes in falling strength, take each in turn: alone if it joins those taken, else with its best neighbour."""
    taken: list[int] = []
    for gene in range(links.shape[0]):
        neighbours = links.indices[links.indptr[gene] : links.indptr[gene + 1]].tolist()
        if neighbours and gene not in taken:
            added = [gene] if set(neighbours) & set(taken) else [gene, min(neighbours)]
            taken += added if len(taken) + len(added) <= most else []
    return taken


def subnetwork(part: Excerpt) -> Plot:
    if part.nodes.empty:
        return style.notice("Subnetwork", "No pathway with linked genes was found.")
    labels = [one_line(gene, 16) for gene in part.nodes["gene"]]
    strength = part.nodes["effect"].abs().to_numpy()
    radii = np.maximum(_LARGEST_RADIUS * np.sqrt(strength / strength.max()), _SMALLEST_RADIUS)
    label_widths = np.array([style.text_width(label, _LABEL_SIZE) for label in labels])
    # A node's box holds its circle and, above or below that, its label.
    boxes = np.column_stack([np.maximum(label_widths, 2 * radii) + 6, 2 * radii + _LABEL_SIZE + 6])
    room = (_WIDTH - 2 * _MARGIN) * POINTS_PER_INCH
    centres, corners = _in_cells(part, boxes, room)
    width, height = np.maximum((centres + boxes / 2).max(axis=0), [0.6 * room, 0])
    sides = _label_sides(part.graph, centres)
    centres[:, 1] -= sides * _LABEL_SIZE / 2
    label_heights = centres[:, 1] + sides * (radii + _LABEL_SIZE / 2 + 2)

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, "Subnetwork")
        ax.set_axis_off()
        ax.set(xlim=(0, width), ylim=(height, 0), aspect="equal", anchor="NW")
        # Labels shrink with the axes, or they would overlap in a smaller one.
        scale = style.width_in_points(ax) / width
        _draw_edges(ax, part.graph, centres)
        for row, (effect, label, (x, y), radius) in enumerate(
            zip(part.nodes["effect"], labels, centres, radii, strict=True)
        ):
            node = Circle((x, y), radius, fc=style.direction_colour(-effect), ec="white", lw=0.7, clip_on=False)
            ax.add_artist(node).set(gid=f"node-{row}", zorder=2)
            style.write(ax, x, label_heights[row], label, gid=f"label-{row}", ha="center", fontsize=_LABEL_SIZE * scale)
        for term, (x, y) in corners.items():
            style.write(ax, x, y + 7, one_line(readable_term(term), 60), fontsize=8.5 * scale, style="italic")
        _key(ax, part)

    across, down = np.array([width, height]) * min(room / width, 1) / POINTS_PER_INCH
    return Plot(draw, across + 2 * _MARGIN, down + _KEY_HEIGHT + 0.35, left=_MARGIN, bottom=_KEY_HEIGHT, right=_MARGIN)


def _in_cells(part: Excerpt, boxes: np.ndarray, room: float) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The nodes' centres and each pathway's top left corner, in up to two columns."""
    import networkx as nx

    from aftnet_bio.pl._drawing.layout import place

    cells = {term: np.flatnonzero(part.nodes["term"] == term) for term in dict.fromkeys(part.nodes["term"])}
    n_columns = min(len(cells), 2)
    cell_width = (room - _CELL_GAP * (n_columns - 1)) / n_columns
    layouts = {
        term: place(
            nx.relabel_nodes(part.graph.subgraph(rows), lambda node, rows=rows: node - rows[0]), boxes[rows], cell_width
        )
        for term, rows in cells.items()
    }
    step = max(cell_width, *(size[0] for _, size in layouts.values())) + _CELL_GAP
    centres, corners, depths = np.empty((len(boxes), 2)), {}, np.zeros(n_columns)
    for term, (layout, size) in layouts.items():
        column = int(depths.argmin())
        corners[term] = np.array([column * step, depths[column]])
        centres[cells[term]] = layout + corners[term] + [0, _TITLE_ROOM]
        depths[column] += size[1] + _TITLE_ROOM + _CELL_GAP
    return centres, corners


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
    handles = [
        Line2D([], [], ls="", marker="o", color=_COLOURS[direction], mew=0, label=meaning)
        for direction, meaning in {"risk": "Shorter survival", "protective": "Longer survival"}.items()
    ]
    if any(inhibits for *_, inhibits in part.graph.edges(data="inhibits")):
        handles.append(Line2D([], [], color=style.MUTED, linewidth=0.8, linestyle=_INHIBITION, label="Inhibition"))
    handles.append(Line2D([], [], linestyle="", label=f"Area: {part.effect_name}"))
    style.key_below(ax, handles, 5)
