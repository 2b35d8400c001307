"""Find the clinical tables among a source's files."""

from data_adapters._clinical.survival.endpoints import NoOutcomeError, choose_endpoint
from data_adapters._clinical.table import EmptyTableError, Table, read_table, text_frame
from data_adapters._cohort.join import Clinical
from data_adapters._cohort.sources.choice import clinical_rank, shallowest
from data_adapters._cohort.sources.gdc import add_follow_ups
from data_adapters._cohort.sources.kinds import CLINICAL_NAME, Kind
from data_adapters._cohort.sources.workspace import Contents, File, Workspace
from data_adapters._errors import InputError
from data_adapters._files.names import listing
from data_adapters._formats.geo.series_matrix import read_series_matrix
from data_adapters._formats.geo.soft import read_soft
from data_adapters._formats.h5ad import as_text, load_h5ad
from data_adapters._options import OutcomeOptions
from data_adapters._spelling import option


def load_table(file: File, workspace: Workspace) -> Table:
    """Read what a file says about samples or patients."""
    path = workspace.use(file)
    if file.kind is Kind.SERIES_MATRIX:
        return read_series_matrix(path, workspace.record, values=False).samples
    if file.kind is Kind.SOFT:
        return read_soft(path, None, workspace.record, values=False).samples
    if file.kind is Kind.H5AD:
        obs = load_h5ad(path).obs
        return Table(path.name, text_frame(as_text(obs.rename_axis(None).reset_index(names="sample id"))))
    return read_table(path, workspace.outcome_names, workspace.record.warn)


def _side_table(file: File, workspace: Workspace) -> Table | None:
    """A table that only adds covariates may be empty."""
    try:
        return load_table(file, workspace)
    except EmptyTableError:
        workspace.record.note(f"{file.path.name} has no rows and was not used.")
        return None


def _first_with_endpoint(sheets: list[File], options: OutcomeOptions, workspace: Workspace) -> File:
    """A workbook such as the TCGA-CDR has its main endpoints on the first sheet, and others further on."""
    for sheet in sheets if options.selects_columns else []:
        table = load_table(sheet, workspace)
        try:
            choose_endpoint(table.cells, table.name, options)
        except NoOutcomeError:
            continue
        return sheet
    return sheets[0]


def _choose_main(contents: Contents, files: list[File], options: OutcomeOptions, workspace: Workspace) -> File:
    top = min(map(clinical_rank, files))
    best = [file for file in files if clinical_rank(file) == top]
    if len(best) > 1 and not all(file.is_sheet and file.origin == best[0].origin for file in best):
        names = listing((file.path.name for file in best), 10)
        raise InputError(
            f"{contents.name} holds several tables with survival: {names}. Give one with {option('clinical')}."
        )
    chosen = _first_with_endpoint(best, options, workspace) if len(best) > 1 else best[0]
    if others := [file.path.name for file in files if file is not chosen]:
        workspace.record.note(f"Survival comes from {chosen.path.name}, not from {listing(others)}.")
    return chosen


def find_clinical(
    contents: Contents, options: OutcomeOptions, workspace: Workspace, *, skip: File | None = None
) -> Clinical:
    """Return the table with the outcome, and the tables that describe samples. `skip` is the expression file."""
    if contents.is_single:
        return Clinical(None if skip else load_table(contents.files[0], workspace))
    series = [file for file in contents.of(Kind.SERIES_MATRIX, Kind.SOFT) if file is not skip]
    with_survival = [file for file in contents.of(Kind.CLINICAL) if file is not skip]
    described = shallowest(contents.of(Kind.SAMPLES))
    # Without recognisable survival, the likeliest table is still read, so that the message can list its columns.
    fallback = series or sorted(described, key=lambda file: not CLINICAL_NAME.search(file.path.name))
    main = _choose_main(contents, with_survival, options, workspace) if with_survival else next(iter(fallback), None)
    further = [*series, *(file for file in described if not file.is_sheet)]
    if main and "survival" in main.path.name.lower():
        # Xena keeps survival and covariates in two files.
        further += [file for file in with_survival if CLINICAL_NAME.search(file.path.name) and not file.is_sheet]
    clinical = Clinical(
        load_table(main, workspace) if main else None,
        [table for file in further if file is not main and (table := _side_table(file, workspace))],
    )
    for visits in contents.of(Kind.FOLLOW_UPS):
        clinical.main = clinical.main and add_follow_ups(clinical.main, load_table(visits, workspace))
    return clinical


def require_clinical(contents: Contents, options: OutcomeOptions, workspace: Workspace) -> tuple[Table, list[Table]]:
    """Like `find_clinical`, for a source that was given as clinical data."""
    clinical = find_clinical(contents, options, workspace)
    if clinical.main is None and (combined := contents.of(Kind.COMBINED)):
        clinical.main = load_table(_choose_main(contents, combined, options, workspace), workspace)
    contents.report_failures(workspace.record, found=clinical.main is not None)
    if clinical.main is None:
        raise InputError(f"{contents.name} holds no clinical table ({contents.listing()}). Give the table itself.")
    return clinical.main, clinical.further
