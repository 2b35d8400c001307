"""The HTML report and its figures."""

from pathlib import Path

from anndata import AnnData

from aftnet_bio._report.html.figures import FigureWriter, report_style
from aftnet_bio._report.html.page import render_page
from aftnet_bio.pl._drawing.signature import ranked_genes


def write_report(adata: AnnData, folder: Path, key: str) -> None:
    """Write report.html, and each of its figures as SVG and PNG under figures/."""
    genes = ranked_genes(adata, key)
    with report_style():
        page = render_page(adata, key, genes, FigureWriter(folder / "figures"))
    (folder / "report.html").write_bytes(page.encode())
