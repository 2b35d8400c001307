"""The HTML report and its figures. It renders what the AnnData stores, and estimates nothing but curves from it."""

from pathlib import Path

from anndata import AnnData

from aftnet_bio._plotting.signature import ranked_genes
from aftnet_bio._report.figures import FigureWriter, report_style
from aftnet_bio._report.page import render_page


def write_report(adata: AnnData, folder: Path, key: str) -> None:
    """Write report.html, and each of its figures as SVG and PNG under figures/."""
    genes = ranked_genes(adata, key)
    with report_style():
        page = render_page(adata, key, genes, FigureWriter(folder / "figures"))
    (folder / "report.html").write_bytes(page.encode())
