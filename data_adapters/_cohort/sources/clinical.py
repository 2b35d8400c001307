"""Find the clinical tables among a source's files."""

import os
import re
from dataclasses import replace
from itertools import chain, islice

from data_adapters._clinical.link import with_id_column
from data_adapters._clinical.survival.columns import outcome_columns
from data_adapters._clinical.survival.endpoints import NoOutcomeError, choose_endpoint
from data_adapters._clinical.survival.status import UnclearOutcomeError
from data_adapters._clinical.table import EmptyTableError, Table, read_table
from data_adapters._cohort.join import Clinical
from data_adapters._cohort.sources.choice import clinical_rank, shallowest
from data_adapters._cohort.sources.gdc import add_follow_ups
from data_adapters._cohort.sources.kinds import CLINICAL_NAME, Kind
from data_adapters._cohort.sources.workspace import Contents, File, Workspace, how_to_separate
from data_adapters._errors import InputError
from data_adapters._files.names import listing
from data_adapters._files.typed import with_ids
from data_adapters._formats.geo.pdata import with_characteristics
from data_adapters._formats.geo.series_matrix import read_series_matrix
from data_adapters._formats.geo.soft import read_soft
from data_adapters._formats.h5ad import load_h5ad
from data_adapters._spelling import option

_TEXT_TABLE = re.compile(r"\.(txt|tsv|csv)(\.gz)?$", re.I)
_MAX_NEIGHBOURS = 10
_FOLLOW_UP_NAME = re.compile(r"follow.?up|update|visits?|(?<![a-z])fup?(?![a-z])", re.I)


def load_table(file: File, workspace: Workspace) -> Table:
    """Read what a file says about samples or patients."""
    path = workspace.use(file)
    if file.kind is Kind.SERIES_MATRIX:
        return read_series_matrix(path, workspace.record, values=False).samples
    if file.kind is Kind.SOFT:
        return read_soft(path, None, workspace.record, values=False).samples
    typed = with_ids(load_h5ad(path).obs.rename_axis("sample id")) if file.kind is Kind.H5AD else file.typed
    table = read_table(path, workspace.options.column_names, typed)
    return replace(table, cells=with_characteristics(table.cells))


def _side_table(file: File, workspace: Workspace) -> Table | None:
    """A table that only adds covariates may be empty."""
    try:
        return load_table(file, workspace)
    except EmptyTableError:
        workspace.record.note(f"{file.path.name} has no rows and was not used.")
        return None


def _choose_main(contents: Contents, files: list[File], workspace: Workspace) -> File:
    top = min(map(clinical_rank, files))
    best = [file for file in files if clinical_rank(file) == top]
    if len(best) > 1 and not all(file.is_sheet and file.origin == best[0].origin for file in best):
        names = listing((file.path.name for file in best), 10)
        raise InputError(
            f"{contents.name} holds several tables with survival: {names}. "
            f"Give one with {option('clinical')}.{how_to_separate(best)}"
        )
    # A workbook such as the TCGA-CDR has its main endpoints on the first sheet, and others further on.
    sheets = best if len(best) > 1 and workspace.options.selects_columns else []
    chosen = next((sheet for sheet in sheets if _gives_endpoint(sheet, workspace)), best[0])
    if others := [file.path.name for file in files if file is not chosen]:
        workspace.record.note(f"Survival comes from {chosen.path.name}, not from {listing(others)}.")
    return chosen


def _is_follow_up(file: File) -> bool:
    return bool(_FOLLOW_UP_NAME.search(file.label or file.path.name))


def _follow_ups_beside(file: File) -> list[File]:
    """Later records that lie next to a table that was given by itself. They are never used unasked."""
    if file.typed is not None or file.path != file.origin or not os.access(file.path.parent, os.R_OK):
        return []
    paths = (path for path in sorted(file.path.parent.iterdir()) if _TEXT_TABLE.search(path.name) and path.is_file())
    files = (File(path, path, Kind.CLINICAL) for path in paths if path != file.path)
    return list(islice(filter(_is_follow_up, files), _MAX_NEIGHBOURS))


def _peek(file: File, workspace: Workspace) -> Table | None:
    """Read a table that may go unused, so that its faults are no concern."""
    try:
        return read_table(file.path, workspace.options.column_names, file.typed)
    except InputError:
        return None


def _gives_endpoint(file: File, workspace: Workspace) -> bool:
    if (table := _peek(file, workspace)) is None:
        return False
    try:
        choose_endpoint(with_characteristics(table.cells), table.name, workspace.options)
    except UnclearOutcomeError as error:
        return not isinstance(error, NoOutcomeError)
    return True


def _main_table(file: File, visits: list[File], rivals: list[File], workspace: Workspace) -> Table:
    """The table with the outcome, with the ids that the user named and its later records."""
    main = with_id_column(load_table(file, workspace), workspace.options.id_column)
    follow_ups = [table for file in visits if (table := _side_table(file, workspace))]
    return replace(
        main,
        follow_ups=[table for table in follow_ups if any(outcome_columns(table.cells, wide=True))],
        rivals=[table for file in rivals if not file.is_sheet and (table := _peek(file, workspace))],
    )


def find_clinical(contents: Contents, workspace: Workspace, *, skip: File | None = None) -> Clinical:
    """Return the table with the outcome, and the tables that describe samples. `skip` is the expression file."""
    if contents.is_single:
        only = contents.files[0]
        return Clinical(None if skip else _main_table(only, [], _follow_ups_beside(only), workspace))
    series = [file for file in contents.of(Kind.SERIES_MATRIX, Kind.SOFT) if file is not skip]
    with_survival = [file for file in contents.of(Kind.CLINICAL) if file is not skip]
    described = shallowest(contents.of(Kind.SAMPLES))
    # Without recognisable survival, the likeliest table is still read, so that the message can list its columns.
    fallback = series or sorted(described, key=lambda file: not CLINICAL_NAME.search(file.path.name))
    baseline = [file for file in with_survival if not _is_follow_up(file)]
    if baseline != with_survival and not any(_gives_endpoint(file, workspace) for file in baseline):
        baseline = with_survival
    if baseline:
        main: File | None = _choose_main(contents, baseline, workspace)
    else:
        readable = (file for file in fallback if not series and _gives_endpoint(file, workspace))
        main = next(chain(readable, fallback), None)
    if main is None:
        return Clinical()
    further = [*series, *(file for file in described if not file.is_sheet)]
    if "survival" in main.path.name.lower():
        # Xena keeps survival and covariates in two files.
        further += [file for file in with_survival if CLINICAL_NAME.search(file.path.name) and not file.is_sheet]
    others = [file for file in [*with_survival, *described] if file is not main and file.depth <= main.depth + 1]
    later = [file for file in others if _is_follow_up(file)]
    rivals = [file for file in others if file in with_survival and file not in later and file.depth == main.depth]
    table = _main_table(main, later, rivals, workspace)
    for visits in contents.of(Kind.FOLLOW_UPS):
        table = add_follow_ups(table, load_table(visits, workspace))
    return Clinical(table, [side for file in further if file is not main and (side := _side_table(file, workspace))])


def require_clinical(contents: Contents, workspace: Workspace) -> Clinical:
    """Like `find_clinical`, for a source that was given as clinical data."""
    clinical = find_clinical(contents, workspace)
    if clinical.main is None and (combined := contents.of(Kind.COMBINED)):
        clinical.main = _main_table(_choose_main(contents, combined, workspace), [], [], workspace)
    contents.report_failures(workspace.record, found=clinical.main is not None)
    if clinical.main is None:
        raise InputError(f"{contents.name} holds no clinical table ({contents.listing()}). Give the table itself.")
    return clinical
