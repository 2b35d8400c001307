"""NCBI's Gene Expression Omnibus."""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote

from data_adapters._errors import InputError, NotFoundError, RefusedError
from data_adapters._remote.cache import cache_path
from data_adapters._remote.checks import Layout, head, open_unpacked, require_table
from data_adapters._remote.download import download, download_any, remembering_absence
from data_adapters._remote.fetched import Fetched
from data_adapters._remote.settings import base_url
from data_adapters._spelling import option, source_argument

_PLATFORM = re.compile(r"GPL[0-9]{1,9}")
_SERIES_MATRIX = Layout("a series matrix", b"!Series_", b"!series_matrix_table_end")
_PLATFORM_RECORD = Layout("a platform record", rb"\A\s*[!^]", b"!platform_table_end")
_SUPPLEMENT = Layout("a file with content", rb"\S")
LISTING = Layout(
    "a list of series matrices",
    rb"""(?i:href)=["']?(?:[^"'\s>]*/)?(GSE\d+(?:-GPL\d+)?_series_matrix\.txt\.gz)["'\s>]""",
)
COUNTS = Layout("a table that starts with NCBI's GeneID column", rb"\AGeneID\t")


def fetch_series(gse: str, *, gpl: str | None, offline: bool) -> Fetched:
    """Fetch a series matrix. A series on several platforms has one for each, and `gpl` chooses."""
    folder = matrix_folder(gse)
    names = [f"{stem}_series_matrix.txt.gz" for stem in ([f"{gse}-{gpl}", gse] if gpl else [gse])]
    if not any(cache_path("geo", gse, name).is_file() for name in names):
        with suppress(NotFoundError, RefusedError):  # the listing has spells of 403 and 404 on public series
            names = [_choose_matrix(gse, _list_matrices(gse, folder, offline=offline), gpl)]
    matrix = download_any(
        {folder + name: cache_path("geo", gse, name) for name in names},
        check=_SERIES_MATRIX.check,
        offline=offline,
        remedy=(
            f"If {gse} is a public series, try again later, "
            f"or download the file by hand and pass it as {source_argument()}."
        ),
    )
    return Fetched(matrix, notes=[f"{gse} comes from GEO: {folder}{matrix.name}."])


def fetch_platform(gpl: str, *, offline: bool = False) -> Path:
    """Fetch a platform's probe table: NCBI's annotation where there is one, else the submitter's table."""
    if not _PLATFORM.fullmatch(gpl := gpl.strip().upper()):
        msg = f"{gpl!r} is not a GEO accession of the form GPL123."
        raise InputError(msg)
    annotation = f"{_folder('platforms', gpl)}/annot/{gpl}.annot.gz"
    record = f"{base_url('geo_web')}/query/acc.cgi?targ=self&acc={gpl}&form=text&view=full"
    return download_any(
        {annotation: cache_path("geo", gpl, f"{gpl}.annot.gz"), record: cache_path("geo", gpl, f"{gpl}.txt")},
        check=_require_platform_table,
        offline=offline,
        remedy=(
            f"Download the table of {gpl} by hand (the submitter's is at {record}) and pass it with "
            f"{option('platform')}."
        ),
    )


def fetch_geo_counts(gse: str, *, offline: bool = False) -> Path:
    """Fetch the raw counts that NCBI computes for human RNA-seq series. Raise `NotFoundError` if there are none."""
    url = counts_url(gse)
    name = url.rpartition("=")[2]
    with remembering_absence(cache_path("geo", gse, "no_ncbi_counts")):
        return download(url, cache_path("geo", gse, name), check=_require_counts, offline=offline)


def fetch_geo_supplement(gse: str, file_name: str, *, offline: bool = False) -> Path:
    """Fetch one of a series' supplementary files, by the name that the series matrix gives."""
    name = unquote(file_name)
    if not name.strip(".") or re.search(r"[/\\]", name):
        msg = f"{file_name!r} is not the name of a supplementary file of {gse}. Give the name without a folder."
        raise InputError(msg)
    url = f"{_folder('series', gse)}/suppl/{quote(name, safe='')}"
    return download(url, cache_path("geo", gse, "suppl", name), check=_SUPPLEMENT.check, offline=offline)


def matrix_folder(gse: str) -> str:
    return f"{_folder('series', gse)}/matrix/"


def counts_url(gse: str) -> str:
    name = f"{gse}_raw_counts_GRCh38.p13_NCBI.tsv.gz"
    return f"{base_url('geo_web')}/download/?type=rnaseq_counts&acc={gse}&format=file&file={name}"


def _folder(kind: str, accession: str) -> str:
    bucket = re.sub(r"\d{1,3}$", "nnn", accession)
    return f"{base_url('geo')}/{kind}/{bucket}/{accession}"


def _list_matrices(gse: str, folder: str, *, offline: bool) -> list[str]:
    """Return the series matrices that the HTML index of a folder links to."""
    remedy = (
        "The series may be private, or NCBI may be showing a CAPTCHA. "
        f"Download the series matrix from that address by hand and pass it as {source_argument()}."
    )
    index = download(folder, cache_path("geo", gse, "matrix.html"), check=LISTING.check, offline=offline, remedy=remedy)
    return sorted({name.decode() for name in re.findall(LISTING.start, head(index))})


def _choose_matrix(gse: str, names: list[str], gpl: str | None) -> str:
    by_platform = {match[0]: name for name in names if (match := _PLATFORM.search(name))}
    if gpl in by_platform:
        return by_platform[gpl]
    if len(names) == 1 and not (gpl and by_platform):
        return names[0]
    problem = f"has no data on {gpl}" if gpl else "holds a separate data set for each of several platforms"
    msg = f"{gse} {problem}. Choose one with {option('platform')}: {', '.join(sorted(by_platform))}."
    raise InputError(msg)


def _require_platform_table(path: Path) -> None:
    _PLATFORM_RECORD.judge(head(path))
    with open_unpacked(path) as lines:
        if not any(line.startswith(b"!platform_table_begin") for line in lines):
            msg = "the platform has no probe table"
            raise NotFoundError(msg)
    _PLATFORM_RECORD.check(path)


def _require_counts(path: Path) -> None:
    require_table(path)
    COUNTS.check(path)
