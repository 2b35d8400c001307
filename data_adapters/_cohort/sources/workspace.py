"""Open folders, archives and binary tables into plain files, in a scratch folder that lasts for one reading."""

import csv
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from data_adapters._cohort.sources.kinds import Kind, kind_of
from data_adapters._errors import InputError
from data_adapters._files.archives import check_count, is_archive, list_files, unpack
from data_adapters._files.arrow_text import TypedTable, write_table
from data_adapters._files.manifest import without_outputs
from data_adapters._files.names import listing
from data_adapters._files.record import Record
from data_adapters._files.text import naming_damage
from data_adapters._files.workbooks import is_workbook, iter_sheets
from data_adapters._formats.parquet import is_parquet, read_parquet
from data_adapters._formats.r.file import is_r_file, read_r_file

_MAX_NESTING = 3
# Beside tables of text, these are usually an analyst's copies or results.
_SAVED_OBJECT = re.compile(r"\.(rds|rdata|rda|parquet)(\.gz)?$", re.I)
_WITH_VALUES = (Kind.MATRIX, Kind.COMBINED, Kind.H5AD, Kind.SAMPLE_COUNTS)
_WITH_OUTCOMES = (Kind.CLINICAL, Kind.COMBINED, Kind.H5AD, Kind.SERIES_MATRIX, Kind.SOFT)
# Documents, code, raw instrument files, and the large tables of a portal's download that are not expression.
_IRRELEVANT = re.compile(
    r"\.(pdf|png|jpe?g|svg|tiff?|html?|md|docx?|pptx?|json|xml|ya?ml|r|rmd|py|ipynb|sh|log|lock|parcel"
    r"|cel|chp|idat|bam|bai|fastq|maf|seg|vcf|gmt|gtf|graphml|md5)(\.gz)?$"
    r"|^(readme|licen[cs]e|manifest|cases_|annotations\.txt|family_history|exposure\.|pathology_detail)"
    r"|^data_(\w*cna|methylation|mutations|sv\b|fusions|gistic|mutsig|timeline|gene_panel|resource|genetic|microbiome)",
    re.I,
)


@dataclass(frozen=True)
class File:
    """A plain file, and the file of the user's that it came out of."""

    path: Path
    origin: Path
    kind: Kind
    depth: int = 0
    is_sheet: bool = False
    # Its own name, for a table out of a workbook or an R file.
    label: str = ""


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


def _safe_name(name: str) -> str:
    return re.sub(r"[^\w .()-]", "_", name).encode()[:240].decode(errors="ignore")


def how_to_separate(files: list[File]) -> str:
    """What must be done before one of these files can be given by itself."""
    if any(file.label for file in files):
        return " First save it as a file of its own."
    return (
        " First unpack it."
        if any(file.path != file.origin and file.path.name != file.origin.name for file in files)
        else ""
    )


class Workspace:
    """Opens sources, and records the checksum of every file that is used."""

    def __init__(self, scratch: Path, record: Record, outcome_names: Collection[str]) -> None:
        self.record, self.outcome_names = record, outcome_names
        self._scratch = scratch
        self._folders = self._files = self._bytes = 0
        self._used: set[Path] = set()

    def use(self, file: File) -> Path:
        if file.origin not in self._used:
            self._used.add(file.origin)
            self.record.add_input(file.origin)
        return file.path

    def open(self, path: Path) -> Contents:
        """List what a file, workbook, archive or folder holds."""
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
            self._add(path, path, 0, 0, contents)
            contents.is_single = len(contents.files) == 1 and not contents.failures
        return contents

    def _new_folder(self) -> Path:
        self._folders += 1
        (folder := self._scratch / str(self._folders)).mkdir()
        return folder

    def _add_folder(self, folder: Path, origin: Path | None, nesting: int, contents: Contents, depth: int = 0) -> None:
        paths = [path for path in without_outputs(folder, list_files(folder)) if not _IRRELEVANT.search(path.name)]
        # An archive usually wraps its files in one folder, which says nothing about their rank.
        top = min((len(path.parts) for path in paths), default=0)

        def add(chosen: list[Path], into: Contents) -> None:
            for path in chosen:
                self._files += 1
                check_count(self._files, contents.name)
                try:
                    self._add(path, origin or path, depth + len(path.parts) - top, nesting, into)
                except InputError as error:
                    contents.failures.append(error)

        add([path for path in paths if not _SAVED_OBJECT.search(path.name)], contents)
        found = [kinds for kinds in (_WITH_VALUES, _WITH_OUTCOMES) if contents.of(*kinds)]
        if len(found) < 2:
            saved = Contents(contents.name, [], [], is_single=False)
            add([path for path in paths if _SAVED_OBJECT.search(path.name)], saved)
            contents.files += [file for file in saved.files if not any(file.kind in kinds for kinds in found)]

    def _add(self, path: Path, origin: Path, depth: int, nesting: int, contents: Contents) -> None:
        if is_workbook(path):
            for label, sheet in self._write_sheets(path):
                contents.files.append(File(sheet, origin, kind_of(sheet, self.outcome_names), depth, True, label))
        elif is_parquet(path):
            contents.files += self._write_tables([read_parquet(path, self.record)], path.name, origin, depth)
        elif is_archive(path):
            if nesting == _MAX_NESTING:
                raise InputError(f"{origin.name} nests archives beyond the limit of {_MAX_NESTING}. Unpack it first.")
            folder = self._new_folder()
            self._bytes = unpack(path, folder, wanted=lambda name: not _IRRELEVANT.search(name), spent=self._bytes)
            self._add_folder(folder, origin, nesting + 1, contents, depth)
        elif is_r_file(path):
            contents.files += self._write_tables(read_r_file(path, self.record), path.name, origin, depth)
        else:
            contents.files.append(File(path, origin, kind_of(path, self.outcome_names), depth))

    def _write_tables(self, tables: list[TypedTable], name: str, origin: Path, depth: int) -> Iterator[File]:
        for table in tables:
            label = table.label[:60] if len(tables) > 1 or table.role else ""
            path = self._new_folder() / (_safe_name(f"{name[:80]} ({label})") if label else name)
            with naming_damage(name):
                self._bytes = write_table(table, path, name, self._bytes)
            kind = kind_of(path, self.outcome_names, label)
            if table.role == "samples" and kind is not Kind.CLINICAL:
                kind = Kind.SAMPLES
            kind = {"values": Kind.MATRIX, "probes": Kind.PLATFORM}.get(table.role or "", kind)
            yield File(path, origin, kind, depth, label=label)

    def _write_sheets(self, workbook: Path) -> Iterator[tuple[str, Path]]:
        for sheet, rows in iter_sheets(workbook):
            path = self._new_folder() / _safe_name(f"{workbook.name[:80]} (sheet {sheet[:31]})")
            with naming_damage(workbook.name), path.open("w", encoding="utf-8", newline="") as stream:
                csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(rows)
            yield sheet, path


@contextmanager
def open_workspace(record: Record, outcome_names: Collection[str]) -> Iterator[Workspace]:
    """Yield a workspace, and remove what it unpacked."""
    with TemporaryDirectory(prefix="aftnet-") as scratch:
        try:
            yield Workspace(Path(scratch), record, outcome_names)
        except MemoryError as error:
            raise InputError(
                f"{record.source} does not fit in memory. Give only the samples and genes that are needed."
            ) from error
