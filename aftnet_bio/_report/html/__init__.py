"""The HTML report and its figures."""

import string
from pathlib import Path

from anndata import AnnData

from aftnet_bio._report.html.figures import FigureWriter, report_style
from aftnet_bio._report.html.page import compile_templates, render_page
from aftnet_bio._report.html.renderer import outline
from aftnet_bio.pl._drawing.style import advance


def write_report(adata: AnnData, folder: Path, key: str) -> None:
    """Write report.html, and each of its figures as SVG and PNG under figures/."""
    with report_style(), FigureWriter(folder / "figures") as save:
        page = render_page(adata, key, save)
    (folder / "report.html").write_bytes(page.encode())


def prepare(*, fits: bool) -> None:
    """Compile the templates that a report of a fit, or else of a given score, needs, and trace the usual letters."""
    compile_templates(fits=fits)
    with report_style():
        for weight, usual in {"normal": string.ascii_letters + string.digits, "bold": string.ascii_lowercase}.items():
            for letter in usual:
                outline(letter, weight, "normal")
                advance(letter, weight)
