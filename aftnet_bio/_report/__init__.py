"""The HTML report and its figures."""

from pathlib import Path

from anndata import AnnData


def write_report(adata: AnnData, folder: Path, key: str) -> None:
    from aftnet_bio._anndata.answer import closing_summary
    import html
    (folder / "report.html").write_text("".join(f"<p>{html.escape(line)}</p>" for line in closing_summary(adata, key)))
