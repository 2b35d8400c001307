"""The GDC's downloads: a file of counts for each sample, a sample sheet, and clinical tables."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from data_adapters._clinical.table import Table
from data_adapters._cohort.sources.kinds import Kind
from data_adapters._cohort.sources.workspace import Contents, File, Workspace
from data_adapters._errors import InputError
from data_adapters._files.header import is_comment
from data_adapters._files.limits import check_cells
from data_adapters._files.names import find_column, listing, squash
from data_adapters._files.numbers import parse_numbers
from data_adapters._files.progress import progress
from data_adapters._files.text import read_text
from data_adapters._formats.expression import Expression

_TYPES = {"gene_id": pa.string(), "gene_name": pa.string(), "unstranded": pa.int64()}
_FILE_ENDING = re.compile(r"(\.(rna_seq|\w*star_gene_counts|htseq|htseq_counts|counts|tsv|txt|gz))+$", re.I)


def _parse_resaved(file: File) -> pa.Table:
    """The slower way, for a file that a spreadsheet has saved, or a damaged one."""
    rows = [row for row in file.rows() if len(row) > 1 and not is_comment(row)]
    start = next((i for i, row in enumerate(rows[:30]) if "unstranded" in map(squash, row)), None)
    names = ["geneid", "unstranded"] if start is None else list(map(squash, rows[start]))
    body = rows if start is None else rows[start + 1 :]
    if not body or any(len(row) < len(names) for row in body):
        raise InputError(f"{file.path.name} is a truncated or damaged file of counts. Download it again.")
    body = [row for row in body if row[names.index("geneid")]]
    columns = {name: [row[names.index(squash(name))] for row in body] for name in _TYPES if squash(name) in names}
    return pa.table(columns | {"unstranded": parse_numbers(columns["unstranded"], file.path.name)})


def _read_counts(file: File) -> pa.Table:
    """Return `gene_id`, `unstranded` and, from STAR, `gene_name`."""
    text = read_text(file.path) if file.typed is None else ""
    header = re.match(r"(?:#.*\n)?(gene_id\t(gene_name\tgene_type\t)?unstranded\t.*)\n", text)
    names = header[1].split("\t") if header else ["gene_id", "unstranded"]
    try:
        counts = csv.read_csv(
            io.BytesIO(text[header.end() if header else 0 :].encode()),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter="\t"),
            csv.ConvertOptions(column_types=_TYPES, include_columns=[name for name in _TYPES if name in names]),
        )
    except pa.ArrowInvalid:
        return _parse_resaved(file)
    return counts if len(counts) and not counts["unstranded"].null_count else _parse_resaved(file)


def _stem(name: str) -> str:
    return _FILE_ENDING.sub("", name)


def _sheet_rows(
    files: list[File], others: list[File], sheet: Table, workspace: Workspace
) -> tuple[list[File], pd.DataFrame]:
    """Find each file in the sheet, by its name or by the folder named after its id."""
    keys: dict[str, int] = {}
    for name in ("File ID", "File Name"):
        if column := find_column(sheet.cells, name):
            keys |= {_stem(cell): row for row, cell in enumerate(sheet.cells[column])}
    rows = [keys.get(_stem(file.path.name), keys.get(file.path.parent.name)) for file in files]
    for other in others:
        if _stem(other.path.name) in keys:
            raise InputError(f"{other.path.name} is in {sheet.name} but holds no counts. Download it again.")
    unlisted = [file.path.name for file, row in zip(files, rows, strict=True) if row is None]
    if len(unlisted) == len(files):
        raise InputError(
            f"{sheet.name} lists none of the files of counts ({listing(unlisted, 2)}). "
            "Download the sample sheet from the same GDC cart."
        )
    workspace.record.exclude("sample", unlisted, "not in the sample sheet")
    workspace.record.n_samples_read += len(unlisted)
    if absent := len(sheet.cells) - len(set(rows) - {None}):
        workspace.record.warn(f"Files that {sheet.name} lists, but that are not among the counts: {absent:,}.")
    listed = [file for file, row in zip(files, rows, strict=True) if row is not None]
    cells = sheet.cells.iloc[[row for row in rows if row is not None]]
    # A pooled sample repeats its ids: "C3L-00004, C3L-00004".
    return listed, cells.map(lambda cell: cell.partition(", ")[0])


def read_sample_files(contents: Contents, sheet: Table | None, workspace: Workspace) -> Expression:
    """Put files of one sample each side by side. Without a sample sheet, a sample is named after its file."""
    files, name = contents.of(Kind.SAMPLE_COUNTS), contents.name
    if sheet:
        files, annotations = _sheet_rows(files, contents.of(Kind.OTHER), sheet, workspace)
        samples = annotations[find_column(annotations, "Sample ID")].tolist()
    else:
        samples, annotations = [_stem(file.path.name) for file in files], None
        workspace.record.note("There is no gdc_sample_sheet beside the counts, so samples are named after their files.")
    first = _read_counts(files[0])
    check_cells(len(files), len(first), name)
    values = np.empty((len(files), len(first)))
    with progress("Reading counts", len(files)) as advance:
        for row, file in enumerate(files):
            workspace.use(file)
            counts = _read_counts(file) if row else first
            if not counts["gene_id"].equals(first["gene_id"]):
                raise InputError(
                    f"{file.path.name} and {files[0].path.name} list different genes: one is truncated, or they come "
                    "from different workflows or releases. Keep one kind, downloaded together."
                )
            values[row] = counts["unstranded"].to_numpy()
            advance(1)
    is_star = "gene_name" in first.column_names
    return Expression(
        name=name,
        format="GDC STAR counts" if is_star else "GDC HTSeq counts",
        values=values,
        samples=samples,
        features=first["gene_id"].to_pylist(),
        other_ids=[first["gene_name"].to_pylist()] if is_star else [],
        annotations=annotations,
        orientation="a file for each sample",
        scale="counts",
    )


def add_follow_ups(clinical: Table, visits: Table) -> Table:
    """Add each case's latest visit. Release 42 of the GDC gave the time of living patients only there."""
    days = find_column(visits.cells, "days_to_follow_up")
    for name in ("cases.case_id", "cases.submitter_id", "case_submitter_id"):
        ours, theirs = (find_column(table.cells, name) for table in (clinical, visits))
        if ours and theirs and days:
            times = pd.Series(parse_numbers(visits.cells[days].tolist(), f"The column {days!r} of {visits.name}"))
            latest = times.groupby(visits.cells[theirs]).max().dropna().map(repr)
            cells = latest.reindex(clinical.cells[ours], fill_value="").to_numpy(dtype=object)
            return replace(clinical, cells=clinical.cells.assign(last_follow_up_days=cells))
    return clinical
