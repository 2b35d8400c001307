"""The data tables of a GEO series' record. Older series, such as GSE2034, keep their outcomes there."""

from collections.abc import Iterator
from pathlib import Path

from data_adapters._files.xml import iter_elements
from data_adapters._remote.cache import cache_path, store
from data_adapters._remote.checks import Layout
from data_adapters._remote.download import download
from data_adapters._remote.settings import base_url

RECORD = Layout("a GEO record in XML", rb"<MINiML[\s>]", b"</MINiML>")
# A longer table lists probes or cells, not patients. GSE2034's first is its whole expression matrix.
_MAX_ROWS = 10_000


def record_url(gse: str, view: str) -> str:
    return f"{base_url('geo_web')}/query/acc.cgi?targ=self&form=xml&view={view}&acc={gse}"


def fetch_geo_tables(gse: str, *, offline: bool = False) -> Path | None:
    """Return a folder with a file for each of the series' tables, or None if it has none."""
    record = download(
        record_url(gse, "full"), cache_path("geo", gse, f"{gse}.xml"), check=_require_whole, offline=offline
    )
    folder = None
    for number, text in enumerate(_tables(record), start=1):
        if text.count("\n") <= _MAX_ROWS + 1:
            folder = cache_path("geo", gse, f"{gse}_tables")
            if not (target := folder / f"{gse}_table_{number}.tsv").is_file():
                store(target, text.encode())
    return folder


def _require_whole(path: Path) -> None:
    RECORD.check(path)
    list(_tables(path))


def _tables(record: Path) -> Iterator[str]:
    """Yield each table of the series as tab-separated text. Its header is in `Column` elements, apart from its rows."""
    names: list[str] = []
    remedy = "Download the table from the series' GEO page"
    for element in iter_elements(record, record.name, root="MINiML", remedy=remedy):
        if element.is_at("Series", "Data-Table", "Column", "Name"):
            names.append(" ".join(element.text.split()))
        elif element.is_at("Series", "Data-Table", "Internal-Data"):
            # Not stripped as a whole: a tab at the start stands for an empty cell.
            rows = [line for line in element.text.split("\n") if line.strip()]
            yield "\n".join(["\t".join(names), *rows, ""])
        elif element.tag == "Data-Table":
            names = []
