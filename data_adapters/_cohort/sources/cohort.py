"""Gather the expression matrix, clinical tables and platform of a source."""

import re

from data_adapters._clinical.link import with_id_column
from data_adapters._clinical.table import count_outcome_names, text_frame
from data_adapters._cohort.join import Clinical
from data_adapters._cohort.sources import geo
from data_adapters._cohort.sources.choice import choose_matrix
from data_adapters._cohort.sources.clinical import find_clinical, load_table, require_clinical
from data_adapters._cohort.sources.gdc import read_sample_files
from data_adapters._cohort.sources.kinds import Kind
from data_adapters._cohort.sources.workspace import Contents, File, Request, Workspace
from data_adapters._errors import InputError
from data_adapters._formats import h5ad
from data_adapters._formats.expression import Expression
from data_adapters._formats.geo.pdata import with_characteristics
from data_adapters._formats.geo.platform import Platform
from data_adapters._formats.geo.series import Series
from data_adapters._formats.matrix.grid import load_grid, typed_grid
from data_adapters._formats.matrix.layout import to_expression
from data_adapters._genes import map_genes
from data_adapters._options import OutcomeOptions
from data_adapters._spelling import option

# The tables of cBioPortal and ICGC, and those of a Bioconductor object.
_LINKING_NAME = re.compile(r"clinical_sample|^specimen\.|^sample\.|samples\)$")


def _clinical(request: Request, expression_file: File | None, workspace: Workspace) -> Clinical:
    if request.clinical is None:
        return find_clinical(request.contents, workspace, skip=expression_file)
    clinical = require_clinical(request.clinical, workspace)
    # A study's own table of samples may be needed to link them to the patients of the given table.
    links = [file for file in request.contents.of(Kind.SAMPLES) if _LINKING_NAME.search(file.path.name)]
    clinical.further += [load_table(file, workspace) for file in links]
    return clinical


def _read_matrix(file: File, clinical: Clinical, request: Request, workspace: Workspace) -> Expression:
    path = workspace.use(file)
    if file.kind is Kind.H5AD:
        return h5ad.to_expression(h5ad.load_h5ad(path), path.name, request.orientation)
    if file.kind is Kind.PLATFORM and re.search(r"GPL\d|annot", path.name, re.I):
        raise InputError(
            f"{path.name} is a platform table. Give it with {option('platform')}, and the expression as the source."
        )
    id_column = None if clinical.main else workspace.options.id_column
    return to_expression(
        load_grid(path, id_column) if file.typed is None else typed_grid(file.typed, path.name, id_column),
        workspace.record,
        orientation=request.orientation,
        sample_ids={cell for column in clinical.id_columns() for cell in column},
        outcome_names=workspace.options.column_names,
    )


def _matrix_file(contents: Contents, workspace: Workspace) -> File | None:
    if contents.is_single:
        return None if contents.of(Kind.SERIES_MATRIX, Kind.SOFT) else contents.files[0]
    return choose_matrix(contents, workspace.record)


def _from_series(file: File, series: Series, request: Request, workspace: Workspace) -> tuple[Expression, Clinical]:
    if series.expression:
        return series.expression, _clinical(request, file, workspace)
    contents = request.contents
    if request.accession:
        gse = request.accession.partition("-")[0]
        contents = workspace.open(geo.fetch_values(series, gse, workspace.record, offline=request.offline))
    matrix = _matrix_file(contents, workspace)
    if matrix is None:
        contents.report_failures(workspace.record, found=False)
        raise geo.empty_table_error(series)
    workspace.record.note(f"The table of {file.path.name} is empty, so the values come from {matrix.path.name}.")
    clinical = _clinical(request, file, workspace)
    if clinical.main is None:
        clinical.main = with_id_column(series.samples, workspace.options.id_column)
    else:
        clinical.further.insert(0, series.samples)
    return _read_matrix(matrix, clinical, request, workspace), clinical


def _from_files(request: Request, workspace: Workspace) -> tuple[Expression, Clinical]:
    contents = request.contents
    counts = contents.of(Kind.SAMPLE_COUNTS)
    # A merged table beats the files that it was made from, in a subfolder.
    is_merged = counts and any(file.depth < counts[0].depth for file in contents.of(Kind.MATRIX))
    if counts and (contents.of(Kind.SAMPLE_SHEET) or not is_merged):
        sheets = contents.of(Kind.SAMPLE_SHEET) or (request.clinical.of(Kind.SAMPLE_SHEET) if request.clinical else [])
        if len(sheets) > 1:
            raise InputError(f"{contents.name} holds several sample sheets. Keep only the one of this download.")
        sheet = load_table(sheets[0], workspace) if sheets else None
        return read_sample_files(contents, sheet, workspace), _clinical(request, counts[0], workspace)
    # A small combined table with unknown gene names looks like a clinical one.
    lone = contents.of(Kind.CLINICAL) if len(contents.files) == 1 and not contents.failures else []
    matrix = _matrix_file(contents, workspace) or next(iter(lone), None)
    if matrix is None:
        contents.report_failures(workspace.record, found=False)
        raise InputError(f"{contents.name} holds no expression table ({contents.listing()}). Give the table itself.")
    clinical = _clinical(request, matrix, workspace)
    return _read_matrix(matrix, clinical, request, workspace), clinical


def _prefer_own_outcome(expression: Expression, clinical: Clinical, workspace: Workspace) -> None:
    """A table with no survival only adds covariates, if the expression file has survival itself."""
    if clinical.main is None or expression.annotations is None:
        return
    theirs, ours = (
        count_outcome_names(list(with_characteristics(text_frame(cells))), workspace.options.column_names)
        for cells in (clinical.main.cells, expression.annotations)
    )
    if theirs == 0 and ours >= 2:
        clinical.further.append(clinical.main)
        clinical.main = None


def refuse_id_column(options: OutcomeOptions, name: str) -> None:
    """For a source that has no table in which the option could apply."""
    if options.id_column is not None:
        raise InputError(
            f"{option('id_column')} names the samples' column in a clinical table, "
            "or in one table with a row for each sample. "
            f"{name} is neither. Give the clinical table with {option('clinical')}, or drop {option('id_column')}."
        )


def names_no_gene(request: Request, workspace: Workspace) -> bool:
    """Whether the source is clinical data and nothing else. A score such as RS may be a gene's former symbol."""
    files = request.contents.of(Kind.CLINICAL, Kind.SAMPLES)
    if request.clinical or not files or len(files + request.contents.of(Kind.OTHER)) < len(request.contents.files):
        return False
    names = [name for table in require_clinical(request.contents, workspace).tables() for name in table.cells]
    symbols = [name for name in names if name.isupper() and not count_outcome_names([name], ())]
    is_numbered = sum(name[-1].isdigit() for name in names) > len(names) / 2
    return not is_numbered and {"approved", "ensembl"}.isdisjoint(map_genes(symbols).status)


def gather(request: Request, workspace: Workspace) -> tuple[Expression, Clinical, Platform | None]:
    """Read the parts of a cohort. The platform is the one inside the source, if any."""
    found = geo.choose_series(request.contents, request.gpl, workspace)
    expression, clinical = _from_series(*found, request, workspace) if found else _from_files(request, workspace)
    if clinical.main is None and expression.id_column is None:
        refuse_id_column(workspace.options, expression.name)
    _prefer_own_outcome(expression, clinical, workspace)
    has_survival = clinical.main is not None or expression.annotations is not None
    # One damaged file among a sample's files would shrink the cohort unnoticed.
    request.contents.report_failures(workspace.record, found=has_survival and not expression.format.startswith("GDC"))
    return expression, clinical, found[1].platform if found else None
