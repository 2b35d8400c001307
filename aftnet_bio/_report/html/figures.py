"""Saving figures as files, and turning them into markup for the page."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

from aftnet_bio.pl._drawing.style import PNG_DPI, Plot

_log = logging.getLogger(__name__)

# Text stays text, so that it can be searched and edited, and shows in any script that the reader has a font for.
_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"]}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_MISSING_GLYPH = re.compile("Glyph .* missing from|Matplotlib currently does not support")
# Every figure numbers its groups from 1, and ids must be unique in a page.
_NUMBERED_GROUP = re.compile(r'<g id="[\w.]+_\d+"')
_GLOBAL_STYLE = re.compile(r"<defs>\s*<style.*?</defs>", re.DOTALL)
_MAX_EMBEDDED_BYTES = 2_000_000


@dataclass(frozen=True)
class Panel:
    """`width` is in inches. `svg` is None for a figure that is saved, but that the page has no room for."""

    name: str
    width: float
    svg: Markup | None


class FigureWriter:
    """Saves figures, and embeds them until the page's share for them is used up."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.room = folder, _MAX_EMBEDDED_BYTES

    def __call__(self, name: str, plot: Plot) -> Panel:
        """`name` becomes a file name, so it must never hold users' text."""
        figure, stream = Figure(), io.BytesIO()
        plot.draw(plot.axes_in(figure))
        matplotlib.rcParams["svg.hashsalt"] = name  # within `report_style`; without a salt, ids are random
        figure.savefig(stream, format="svg", dpi=PNG_DPI, metadata=_NO_METADATA)
        (self.folder / f"{name}.svg").write_bytes(stream.getvalue())
        figure.savefig(self.folder / f"{name}.png", dpi=PNG_DPI, pil_kwargs={"compress_level": 1})
        if stream.tell() > self.room:
            return Panel(name, plot.width, None)
        self.room -= stream.tell()
        return Panel(name, plot.width, _inline(stream.getvalue().decode()))


def _inline(svg: str) -> Markup:
    start = svg.index("<svg")
    opening, body = svg[start:].split(">", 1)
    [view_box] = re.findall('viewBox="[^"]*"', opening)
    body = _NUMBERED_GROUP.sub("<g", _GLOBAL_STYLE.sub("", body, count=1))
    return Markup(f"<svg {view_box}>{body}")  # matplotlib has escaped the text in it


@contextmanager
def report_style() -> Iterator[None]:
    """The same figures whatever the user's matplotlib settings, which are back in place afterwards."""
    defaults: dict[Any, Any] = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
    with matplotlib.rc_context(defaults | _SETTINGS), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH.pattern)
        yield
    others = [warning for warning in caught if not _MISSING_GLYPH.match(str(warning.message))]
    if len(others) < len(caught):
        _log.warning("Some characters show as boxes in the PNG figures. The report and the SVG files have them.")
    for warning in others:
        warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
