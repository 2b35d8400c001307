"""The panel's accuracy against its size, and beside other signatures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from aftnet_bio._discovery.comparison import RANDOM_LISTS
from aftnet_bio._discovery.proliferation import CLASSIC, PROLIFERATION
from aftnet_bio._wording import one_line
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.performance import CHANCE, set_name
from aftnet_bio.pl._drawing.rows import Row, forest, interval_of
from aftnet_bio.pl._drawing.style import Plot


def sizes(results: Mapping[str, Mapping[str, Any]], n_chosen: int) -> Plot:
    """A line for each set of held-out patients, which ends in a point for the whole score."""
    counts = next(iter(results.values()))["panel_sizes"]["n_genes"].tolist()
    whole = 2.5 * max(counts)

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, "Accuracy against size", "Genes in the panel", "C-index")
        ax.set_xscale("log")
        ax.axvline(min(n_chosen, max(counts)), color=style.FAINT, linewidth=5, alpha=0.5, zorder=0)
        handles = []
        for number, ((name, result), (colour, marker)) in enumerate(
            zip(results.items(), style.series_styles(), strict=False)
        ):
            table, dodge = result["panel_sizes"], 1.05 ** (number - (len(results) - 1) / 2)
            at = np.append(table["n_genes"], whole) * dodge
            estimates, lower, upper = (
                np.append(table[f"c_index{part}"], result[f"c_index{part}"]) for part in ("", "_lower", "_upper")
            )
            look: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.2}
            ax.vlines(at, lower, upper, color=colour, linewidth=0.7, alpha=0.45)
            handles += ax.plot(at[:-1], estimates[:-1], label=set_name(name, result), **look)
            ax.plot(at[-1:], estimates[-1:], **look)
        style.reference_line(ax, y=CHANCE)
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_xticks([*counts, whole], [*map(str, counts), "All"])
        ax.locator_params(axis="y", nbins=5)
        style.key_below(ax, handles, 32, n_columns=1)

    bottom = 0.58 + 0.16 * len(results)
    return Plot(draw, 3.5, 2.4 + bottom, left=0.65, bottom=bottom)


def signature_name(name: str) -> str:
    return name.capitalize() if name in (RANDOM_LISTS, PROLIFERATION, CLASSIC) else one_line(name, 26)


def signatures(
    sets: Sequence[Mapping[str, Any]], held_out: Mapping[str, Mapping[str, Any]], ours: str = "This panel"
) -> Plot:
    """`sets` are the `ComparedSet`s of `tl.compare`, and `held_out` the results of the same patients."""
    rows = []
    for each in sets:
        rows.append(Row(set_name(each["name"], held_out[each["name"]]), kind="heading"))
        rows.append(Row(ours, interval_of(each, "panel_c_index")))
        rows += [
            Row(signature_name(other["signature"]), interval_of(other, "c_index"), colour=style.MUTED, filled=False)
            for other in each["table"].to_dict("records")
        ]
    return forest(rows, "Beside other signatures", "C-index of the genes alone", is_ratio=False, width=3.9)
