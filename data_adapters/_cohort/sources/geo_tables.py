"""Look for a GEO series' outcomes in its data tables, where its samples' descriptions hold none."""

from pathlib import Path

import pandas as pd

from data_adapters._clinical.survival.endpoints import NoOutcomeError
from data_adapters._cohort.join import Clinical, join
from data_adapters._cohort.sources.clinical import require_clinical
from data_adapters._cohort.sources.cohort import Request
from data_adapters._cohort.sources.workspace import Workspace
from data_adapters._errors import DownloadError, InputError
from data_adapters._formats.expression import Expression


def join_to_data_tables(
    absence: NoOutcomeError, expression: Expression, known: Clinical, request: Request, workspace: Workspace
) -> tuple[list[int], pd.DataFrame]:
    """Like `join`, after it has failed with `absence`. That is raised again unless the series has tables."""
    folder = _fetch_tables(absence, request)
    try:
        main, further = require_clinical(workspace.open(folder), request.outcome, workspace)
        clinical = Clinical(main, [*known.tables(), *further])
        clinical.name_ids(request.outcome.id_column)
        joined = join(expression, clinical, request.outcome, workspace.record)
    except InputError as error:
        raise InputError(f"{absence} The series also has data tables, now saved in {folder}. {error}") from error
    workspace.record.note(f"The samples' descriptions lack the outcome, so it comes from GEO's data table {main.name}.")
    return joined


def _fetch_tables(absence: NoOutcomeError, request: Request) -> Path:
    gse = (request.accession or "").partition("-")[0]
    if request.clinical or not gse.startswith("GSE"):
        raise absence
    from data_adapters._remote import fetch_geo_tables

    try:
        folder = fetch_geo_tables(gse, offline=request.offline)
    except DownloadError as error:
        raise DownloadError(f"{absence} The outcomes may be in the series' data tables on GEO. {error}") from error
    if folder is None:
        raise absence
    return folder
