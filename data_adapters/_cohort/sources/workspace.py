"""Open a source into plain files and typed tables. Its scratch folder lasts for one reading."""

import csv
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import TypeAlias

import pandas as pd

from data_adapters._cohort.sources.kinds import Kind, kind_of, kind_of_typed
from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.archives import is_archive, list_files, unpack
from data_adapters._files.manifest import without_outputs
from data_adapters._files.names import listing
from data_adapters._files.record import Record
from data_adapters._files.rows import read_rows
from data_adapters._files.text import naming_damage
from data_adapters._files.typed import as_rows, checksum, with_ids
from data_adapters._files.workbooks import is_workbook, iter_sheets
from data_adapters._formats.geo.platform import Platform
from data_adapters._formats.parquet import data_set_of, is_parquet, read_parquet
from data_adapters._formats.r.file import is_r_file, read_r_file
from data_adapters._options import OutcomeOptions
from data_adapters._spelling import option

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_MAX_NESTING = 3
# Beside tables of text, these are usually an analyst's copies or results.
_SAVED_OBJECT = re.compile(r"\.(rds|rdata|rda|parquet)(\.gz)?$", re.I)
_WITH_VALUES = (Kind.MATRIX, Kind.COMBINED, Kind.H5AD, Kind.SAMPLE_COUNTS)
_WITH_OUTCOMES = (Kind.CLINICAL, Kind.COMBINED, Kind.H5AD, Kind.SERIES_MATRIX, Kind.SOFT)
_PARTS = {Kind.MATRIX: {"values"}, Kind.COMBINED: {"values", "samples"}, Kind.PLATFORM: {"probes"}}
# Documents, code, raw instrument files, and the large tables of a portal's download that are not expression.
_IRRELEVANT = re.compile(
    r"\.(pdf|png|jpe?g|svg|tiff?|html?|md|docx?|pptx?|json|xml|ya?ml|r|rmd|py|ipynb|sh|log|lock|parcel"
    r"|cel|chp|idat|bam|bai|fastq|maf|seg|vcf|gmt|gtf|graphml|md5)(\.gz)?$"
    r"|^(readme|licen[cs]e|manifest|cases_|annotations\.txt|family_history|exposure\.|pathology_detail)"
    r"|^data_(\w*cna|methylation|mutations|sv\b|fusions|gistic|mutsig|timeline|gene_panel|resource|genetic|microbiome)",
    re.I,
)


@dataclass(frozen=True, eq=False)
class File:
    """A plain file, or a typed table that `path` only names, and the source of the user's that it came out of."""

    path: Path
    origin: Path
    kind: Kind = Kind.OTHER
    depth: int = 0
    is_sheet: bool = False
    # Its own name, for a table out of a workbook or an R file.
    label: str = ""
    typed: pd.DataFrame | None = None

    def rows(self) -> list[list[str]]:
        return read_rows(self.path) if self.typed is None else as_rows(self.typed, self.path.name)


@dataclass
class Contents:
    """The files of a source, and the errors of those that could not be opened."""

    name: str
    files: list[File]
    failures: list[InputError]
    is_single: bool

    def of(self, *kinds: Kind) -> list[File]:
        return [file for file in self.files if file.kind in kinds]

    def listing(self) -> str:
        return f"its tables: {listing(file.path.name for file in self.files) or 'none'}"

    def report_failures(self, record: Record, *, found: bool) -> None:
        """A file that cannot be opened is the likely cause when nothing was found, and else worth a warning."""
        for failure in self.failures:
            if not found:
                raise failure
            record.warn(f"A file in {self.name} was skipped. {failure}")


@dataclass(frozen=True)
class Request:
    """The sources, after any accession has been fetched. `gpl` is the platform's accession, or that in its table."""

    contents: Contents
    clinical: Contents | None
    platform: Platform | None
    gpl: str | None
    orientation: str | None
    accession: str | None
    offline: bool
    # The matrices of a cohort that its portal splits, of which `contents` holds the first.
    batches: Mapping[str, Path]


def source_path(source: Source, name: str = "DataFrame") -> Path:
    """The path of a source, or the name of one that is in memory."""
    if hasattr(source, "obs_names") and not isinstance(source, pd.DataFrame):
        raise InputError(
            "An AnnData cannot be read from memory. Save it with write_h5ad and give the path, "
            "or give its tables: read(adata.to_df(), clinical=adata.obs)."
        )
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise InputError(f"Give a path, an accession or a DataFrame, not an object of type {type(source).__name__}.")
    return Path(name) if isinstance(source, pd.DataFrame) else Path(source).expanduser()


def _is_saved_object(path: Path) -> bool:
    return path.is_dir() or bool(_SAVED_OBJECT.search(path.name))


def _safe_name(name: str) -> str:
    return re.sub(r"[^\w .()-]", "_", name).encode()[:240].decode(errors="ignore")


def how_to_separate(files: list[File]) -> str:
    """What must be done before one of these files can be given by itself."""
    if labels := [file.label for file in files if file.label]:
        return f" Or choose with {option('sheet', labels[0])}, for example."
    return " First unpack it." if any(file.path.name != file.origin.name for file in files) else ""


class Workspace:
    """Opens sources, and records the checksum of every file that is used."""

    def __init__(self, scratch: Path, record: Record, options: OutcomeOptions, sheet: str | None) -> None:
        self.record, self.options = record, options
        self._scratch, self._sheet = scratch, None if sheet is None else str(sheet)
        self._labels: list[str] = []
        self._files = self._bytes = 0
        self._used: set[Path] = set()

    def use(self, file: File) -> Path:
        if file.origin not in self._used:
            self._used.add(file.origin)
            for path in list_files(file.origin) if file.origin.is_dir() else [file.origin]:
                self.record.add_input(path)
        return file.path

    def open(self, source: Source, name: str = "DataFrame") -> Contents:
        """List what a file, workbook, archive or folder holds. A DataFrame goes by `name`."""
        path = source_path(source, name)
        if isinstance(source, pd.DataFrame):
            table = with_ids(source)
            self._used.add(path)
            self.record.inputs.append((name, checksum(table, name)))
            return Contents(name, [self._typed(File(path, path), table)], [], is_single=True)
        with naming_damage(str(path)):
            exists = path.exists()
        if not exists:
            raise InputError(
                f"{path} does not exist. Give a file, a folder, an archive, or an accession such as GSE2034."
            )
        contents = Contents(path.resolve().name, [], [], is_single=False)
        if path.is_dir():
            self._add_folder(path, None, 0, contents)
        else:
            self._add(File(path, path), 0, contents)
        is_one = len(contents.files) == 1 and not contents.failures
        contents.is_single = is_one and contents.files[0].origin == path
        return contents

    def check_sheets(self) -> None:
        """Once the sources are open, refuse a sheet that none of them has."""
        if self._sheet is not None and not self._sheet_names() <= set(map(str.casefold, self._labels)):
            found = listing(self._labels, 20) or "none"
            raise InputError(f"No workbook or R file has {option('sheet', self._sheet)}. There are: {found}.")

    def _sheet_names(self) -> set[str]:
        whole = (self._sheet or "").strip().casefold()
        return {whole} if whole in map(str.casefold, self._labels) else set(map(str.strip, whole.split(",")))

    def _chosen(self, files: list[File]) -> list[File]:
        """A sheet that the user named puts aside the others that could take its place."""
        self._labels += [file.label for file in files if file.label]
        named = [file for file in files if file.label and file.label.casefold() in self._sheet_names()]
        taken = {part for file in named for part in _PARTS.get(file.kind, {"samples"})}
        return [file for file in files if file in named or taken.isdisjoint(_PARTS.get(file.kind, {"samples"}))]

    def _add_folder(self, folder: Path, origin: Path | None, nesting: int, contents: Contents, depth: int = 0) -> None:
        paths = [path for path in without_outputs(folder, list_files(folder)) if not _IRRELEVANT.search(path.name)]
        paths = list(dict.fromkeys(map(data_set_of, paths)))
        # An archive usually wraps its files in one folder, which says nothing about their rank.
        top = min((len(path.parts) for path in paths), default=0)

        def add(chosen: list[Path], into: Contents) -> None:
            for path in chosen:
                self._files += 1
                limits.check_count(self._files, contents.name)
                try:
                    self._add(File(path, origin or path, depth=depth + len(path.parts) - top), nesting, into)
                except InputError as error:
                    contents.failures.append(error)

        add([path for path in paths if not _is_saved_object(path)], contents)
        found = [kinds for kinds in (_WITH_VALUES, _WITH_OUTCOMES) if contents.of(*kinds)]
        if len(found) < 2:
            saved = Contents(contents.name, [], [], is_single=False)
            add([path for path in paths if _is_saved_object(path)], saved)
            contents.files += [file for file in saved.files if not any(file.kind in kinds for kinds in found)]

    def _add(self, file: File, nesting: int, contents: Contents) -> None:
        path, origin = file.path, file.origin
        if path.is_dir() or is_parquet(path):
            parts = [part for part in list_files(path) if data_set_of(part) == path] if path.is_dir() else [path]
            contents.files.append(self._typed(file, read_parquet(parts, path, self.record)))
        elif is_workbook(path):
            contents.files += self._chosen([self._write_sheet(file, sheet, rows) for sheet, rows in iter_sheets(path)])
        elif is_archive(path):
            if nesting == _MAX_NESTING:
                raise InputError(f"{origin.name} nests archives beyond the limit of {_MAX_NESTING}. Unpack it first.")
            folder = Path(mkdtemp(dir=self._scratch))
            self._bytes = unpack(path, folder, wanted=lambda name: not _IRRELEVANT.search(name), spent=self._bytes)
            self._add_folder(folder, origin, nesting + 1, contents, file.depth)
        elif is_r_file(path):
            tables = read_r_file(path, self.record)
            contents.files += self._chosen([self._typed(file, table, label, role) for label, table, role in tables])
        else:
            contents.files.append(replace(file, kind=kind_of(path, self.options.column_names)))

    def _typed(self, file: File, table: pd.DataFrame, label: str = "", role: str = "") -> File:
        """`role` is what the format says that the table holds."""
        kind = kind_of_typed(table, label or file.path.name, self.options.column_names)
        if role == "samples" and kind is not Kind.CLINICAL:
            kind = Kind.SAMPLES
        kind = {"values": Kind.MATRIX, "probes": Kind.PLATFORM}.get(role, kind)
        path = file.path.with_name(_safe_name(f"{file.path.name[:80]} ({label[:60]})")) if label else file.path
        return replace(file, path=path, kind=kind, label=label, typed=table)

    def _write_sheet(self, book: File, sheet: str, rows: Iterable[list[str]]) -> File:
        """A sheet may hold whatever a text file does, from titles to a series matrix."""
        path = Path(mkdtemp(dir=self._scratch), _safe_name(f"{book.path.name[:80]} (sheet {sheet[:31]})"))
        with naming_damage(book.path.name), path.open("w", encoding="utf-8-sig", newline="") as stream:
            csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(rows)
        kind = kind_of(path, self.options.column_names)
        return replace(book, path=path, kind=kind, is_sheet=True, label=sheet.strip())


@contextmanager
def open_workspace(record: Record, options: OutcomeOptions, sheet: str | None) -> Iterator[Workspace]:
    """Yield a workspace, and remove what it unpacked."""
    with TemporaryDirectory(prefix="aftnet-") as scratch:
        try:
            yield Workspace(Path(scratch), record, options, sheet)
        except MemoryError as error:
            raise InputError(
                f"{record.source} does not fit in memory. Give only the samples and genes that are needed."
            ) from error
