"""Showing or saving a drawing."""

import os

from matplotlib.axes import Axes

from aftnet_bio.pl._drawing.style import PNG_DPI, Plot

SavePath = str | os.PathLike[str]


def present(plot: Plot, ax: Axes | None, show: bool | None, save: SavePath | None) -> Axes:
    from matplotlib import pyplot

    if save is not None and not isinstance(save, str | os.PathLike):
        raise TypeError(f"save takes a path, such as 'figure.svg', not {save!r}.")
    if show is None:
        show = ax is None and save is None
    if ax is None:
        ax = plot.axes_in(pyplot.figure(layout="none"))
    plot.draw(ax)
    if save is not None:
        ax.figure.figure.savefig(save, dpi=PNG_DPI, bbox_inches="tight")
    if show:
        pyplot.show()
    return ax
