"""Look for a GEO series' outcomes in its data tables, where its samples' descriptions hold none."""

import pandas as pd

from data_adapters import _remote
from data_adapters._clinical.survival.endpoints import NoOutcomeError
from data_adapters._cohort.join import Clinical, join
from data_adapters._cohort.sources.clinical import require_clinical
from data_adapters._cohort.sources.workspace import Request, Workspace
from data_adapters._errors import DownloadError, InputError
from data_adapters._formats.expression import Expression


def join_to_data_tables(
    absence: NoOutcomeError, expression: Expression, known: Clinical, request: Request, workspace: Workspace
) -> tuple[list[int], pd.DataFrame]:
    """Like `join`, after it has failed with `absence`. That is raised again unless the series has tables."""
    gse = (request.accession or "").partition("-")[0]
    if request.clinical or not gse.startswith("GSE"):
        raise absence
    try:
        folder = _remote.fetch_geo_tables(gse, offline=request.offline)
    except DownloadError as error:
        raise DownloadError(f"{absence} The outcomes may be in the series' data tables on GEO. {error}") from error
    if folder is None:
        raise absence
    try:
        clinical = require_clinical(workspace.open(folder), workspace)
        clinical.further[:0] = known.tables()
        joined = join(expression, clinical, workspace.options, workspace.record)
    except InputError as error:
        raise InputError(f"{absence} The series also has data tables, now saved in {folder}. {error}") from error
    name = clinical.tables()[-1].name
    workspace.record.note(f"The samples' descriptions lack the outcome, so it comes from GEO's data table {name}.")
    return joined
