"""Drawing a figure once, as SVG, PDF and pixels together. Laying a figure out costs far more than painting it."""

import io
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_pdf import PdfFile, RendererPdf
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D
from PIL import Image

from aftnet_bio.pl._drawing.style import FONT, PNG_DPI, POINTS_PER_INCH, advance, letters

_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))
_NO_PDF_METADATA = dict.fromkeys(("Creator", "Producer", "CreationDate"))
_ZOOM = PNG_DPI / POINTS_PER_INCH
# Of a line of DejaVu Sans, in units of its size.
_HEIGHT, _DESCENT = 0.97, 0.21
_GRID = 1e-4  # finer than the font's own


def render(figure: Figure, used: set[str]) -> tuple[str, bytes, Image.Image]:
    """The SVG, the PDF and the pixels. The letters that they hold are added to `used`."""
    figure.set_dpi(POINTS_PER_INCH)
    svg, pdf = io.StringIO(), io.BytesIO()
    document: Any = PdfFile(pdf, metadata=_NO_PDF_METADATA)
    document.newPage(*figure.get_size_inches())
    renderer = _AllFormats(svg, document, *figure.bbox.size, used)
    figure.draw(renderer)
    for each in (renderer.svg, renderer.pdf, document):
        each.finalize()
    document.close()
    return svg.getvalue(), pdf.getvalue(), Image.fromarray(np.asarray(renderer.agg.buffer_rgba()))


class _AllFormats(RendererBase):
    """Passes each stroke on: in points to the SVG and the PDF, and enlarged to the pixels.

    The PDF's letters are outlines, as embedding a font would cost more than the whole figure.
    """

    def __init__(self, stream: io.StringIO, document: PdfFile, width: float, height: float, used: set[str]) -> None:
        super().__init__()
        self.width, self.height, self.used, self.zoom = width, height, used, Affine2D().scale(_ZOOM)
        self.groups: list[bool] = []  # only named groups are written, as numbered ones would repeat within a page
        self.svg: Any = RendererSVG(width, height, stream, image_dpi=PNG_DPI, metadata=_NO_METADATA)
        self.pdf: Any = RendererPdf(document, PNG_DPI, height / POINTS_PER_INCH, width / POINTS_PER_INCH)
        self.agg: Any = RendererAgg(round(width * _ZOOM), round(height * _ZOOM), PNG_DPI)

    def new_gc(self) -> GraphicsContextBase:
        return self.pdf.new_gc()  # the other two take any kind

    def _enlarged(self, gc: Any) -> GraphicsContextBase:
        if (box := gc.get_clip_rectangle()) is None:
            return gc
        other = GraphicsContextBase()
        other.copy_properties(gc)
        other.set_clip_rectangle(box.transformed(self.zoom))
        return other

    def _zoomed(self, transform: Any) -> Affine2D:
        return Affine2D(self.zoom.get_matrix() @ transform.get_matrix())

    def open_group(self, s: str, gid: Any = None) -> None:
        if gid:
            self.svg.open_group(s, gid)
        self.groups.append(bool(gid))

    def close_group(self, s: str) -> None:
        if self.groups.pop():
            self.svg.close_group(s)

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.width, self.height

    def get_image_magnification(self) -> float:
        return _ZOOM

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        size, weight = prop.get_size_in_points(), prop.get_weight()
        return size * sum(advance(letter, weight) for letter in letters(s)), size * _HEIGHT, size * _DESCENT

    def draw_path(self, gc: Any, path: Path, transform: Any, rgbFace: Any = None) -> None:
        self.svg.draw_path(gc, path, transform, rgbFace)
        self.pdf.draw_path(gc, path, transform, rgbFace)
        self.agg.draw_path(self._enlarged(gc), path, self._zoomed(transform), rgbFace)

    def draw_markers(
        self, gc: Any, marker_path: Path, marker_trans: Any, path: Path, trans: Any, rgbFace: Any = None
    ) -> None:
        self.svg.draw_markers(gc, marker_path, marker_trans, path, trans, rgbFace)
        self.pdf.draw_markers(gc, marker_path, marker_trans, path, trans, rgbFace)
        self.agg.draw_markers(
            self._enlarged(gc), marker_path, self._zoomed(marker_trans), path, self._zoomed(trans), rgbFace
        )

    def draw_image(self, gc: Any, x: float, y: float, im: Any, transform: Any = None) -> None:
        self.svg.draw_image(gc, x, y, im)
        self.pdf.draw_image(gc, x, y, im)
        self.agg.draw_image(self._enlarged(gc), round(x * _ZOOM), round(y * _ZOOM), im)

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        self.svg.draw_text(gc, x, y, s, prop, angle, ismath, mtext)
        weight, slant, start, placed = prop.get_weight(), prop.get_style(), 0.0, []
        for letter in letters(s):
            if letter.strip():
                self.used.add(letter)
                placed.append((start, *outline(letter, weight, slant)))
            start += advance(letter, weight)
        if not placed:
            return
        ink = GraphicsContextBase()
        ink.set_linewidth(0)
        ink.set_snap(False)
        place = Affine2D().scale(prop.get_size_in_points()).rotate_deg(angle).translate(x, self.height - y)
        vertices = np.concatenate([shape.vertices + np.array([start, 0]) for start, shape, _ in placed])
        shapes = Path(vertices, np.concatenate([shape.codes for _, shape, _ in placed]))
        self.agg.draw_path(ink, shapes, self._zoomed(place), gc.get_rgb())
        self.pdf.check_gc(ink, gc.get_rgb())
        filled = b"".join(b"q %.5f 0 0 %.5f %.5f 0 cm %b f Q\n" % (_GRID, _GRID, at, text) for at, _, text in placed)
        self.pdf.file.write(b"q %f %f %f %f %f %f cm\n%bQ\n" % (*place.to_values(), filled))


@lru_cache(maxsize=4096)
def outline(letter: str, weight: Any, slant: Any) -> tuple[Any, bytes]:
    """A letter of size 1, as a path and as a PDF's commands in units of `_GRID`."""
    # A dollar sign is escaped, or a pair of them would start mathematics.
    shape: Any = TextPath(
        (0, 0), letter.replace("$", r"\$"), 1, FontProperties(family=FONT, style=slant, weight=weight)
    )
    [commands] = PdfFile.pathOperations(Path((shape.vertices / _GRID).round(), shape.codes), Affine2D(), simplify=False)
    return shape, commands.pdfRepr()
