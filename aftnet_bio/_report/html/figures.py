"""Saving figures as files, and turning them into markup for the page."""

import logging
import re
import warnings
import zlib
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from PIL import Image

from aftnet_bio._report.html.renderer import render
from aftnet_bio.pl._drawing.style import FONT, PNG_DPI, Plot

_log = logging.getLogger(__name__)

# Text stays text, so that it can be searched and edited, and shows in any script that the reader has a font for.
_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"]}
_SETTINGS["pdf.compression"] = 1
_MISSING_GLYPH = "Glyph .* missing from|Matplotlib currently does not support"
_GLOBAL_STYLE = re.compile(r"<defs>\s*<style.*?</defs>", re.DOTALL)
_MAX_EMBEDDED_BYTES = 2_000_000


@dataclass(frozen=True)
class Panel:
    """`width` is in inches. `svg` is None for a figure that is saved, but that the page has no room for."""

    name: str
    width: float
    svg: Markup | None


class FigureWriter:
    """Saves figures, and embeds them until the page's share for them is used up. Use it in a `with` block."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.room = folder, _MAX_EMBEDDED_BYTES
        self._letters: set[str] = set()
        # Compression lets go of the interpreter, so it runs beside the drawing of the next figure.
        self._compressor = ThreadPoolExecutor(1)
        self._saving: Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._compressor.shutdown()
        self._finish_saving()
        font = get_font(findfont(FontProperties(family=FONT)))
        if not all(font.get_char_index(ord(character)) for character in "".join(self._letters)):
            _log.warning("Some characters show as boxes in the PNG figures and the PDFs. The SVG files have them.")

    def _finish_saving(self) -> None:
        if self._saving:
            self._saving.result()

    def __call__(self, name: str, plot: Plot) -> Panel:
        """`name` becomes a file name, so it must never hold users' text."""
        figure = Figure()
        plot.draw(plot.axes_in(figure))
        matplotlib.rcParams["svg.hashsalt"] = name  # within `report_style`; without a salt, ids are random
        svg, pdf, pixels = render(figure, self._letters)
        (self.folder / f"{name}.pdf").write_bytes(pdf)
        self._finish_saving()
        self._saving = self._compressor.submit(_save_png, pixels, self.folder / f"{name}.png")
        size = (self.folder / f"{name}.svg").write_bytes(svg.encode())
        if size > self.room:
            return Panel(name, plot.width, None)
        self.room -= size
        return Panel(name, plot.width, _inline(svg))


def _save_png(pixels: Image.Image, path: Path) -> None:
    pixels.convert("RGB").save(path, dpi=(PNG_DPI, PNG_DPI), compress_level=1, compress_type=zlib.Z_RLE)


def _inline(svg: str) -> Markup:
    start = svg.index("<svg")
    opening, body = svg[start:].split(">", 1)
    [view_box] = re.findall('viewBox="[^"]*"', opening)
    body = _GLOBAL_STYLE.sub("", body, count=1)
    return Markup(f"<svg {view_box}>{body}")  # matplotlib has escaped the text in it


@contextmanager
def report_style() -> Iterator[None]:
    """The same figures whatever the user's matplotlib settings, which are back in place afterwards."""
    defaults: dict[Any, Any] = {name: value for name, value in matplotlib.rcParamsDefault.items() if name != "backend"}
    with matplotlib.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MISSING_GLYPH)  # `FigureWriter` says so once
        yield
