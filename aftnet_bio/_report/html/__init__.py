"""The HTML report and its figures."""

from pathlib import Path

from anndata import AnnData

from aftnet_bio._report.html.figures import FigureWriter, report_style
from aftnet_bio._report.html.page import render_page


def write_report(adata: AnnData, folder: Path, key: str) -> None:
    """Write report.html, and each of its figures as SVG and PNG under figures/."""
    with report_style(), FigureWriter(folder / "figures") as save:
        page = render_page(adata, key, save)
    (folder / "report.html").write_bytes(page.encode())
