"""Complete a GEO series: its platform, and the values or outcomes that it keeps in other files."""

import os
import re
from collections import Counter
from pathlib import Path

from data_adapters._clinical.survival.endpoints import NoOutcomeError
from data_adapters._cohort.join import Clinical, join
from data_adapters._cohort.sources.choice import best_names, shallowest
from data_adapters._cohort.sources.clinical import require_clinical
from data_adapters._cohort.sources.kinds import CLINICAL_NAME, Kind
from data_adapters._cohort.sources.workspace import Contents, File, Request, Workspace
from data_adapters._cohort.suggestions import Joined
from data_adapters._errors import DownloadError, InputError, NotFoundError, RefusedError, WebPageError
from data_adapters._files.names import listing
from data_adapters._files.record import Record
from data_adapters._formats.expression import Expression
from data_adapters._formats.geo.platform import GPL, NoGeneColumnError, Platform, platform_from, read_platform
from data_adapters._formats.geo.series import Series, choose_platform
from data_adapters._formats.geo.series_matrix import read_series_matrix
from data_adapters._formats.geo.soft import read_soft
from data_adapters._genes import known_share
from data_adapters._remote.geo import fetch_geo_counts, fetch_geo_supplement, fetch_platform
from data_adapters._remote.geo_tables import fetch_geo_tables
from data_adapters._spelling import option

_TABLE_FILE = re.compile(r"\.(txt|tsv|csv|tab|xlsx?|gct)(\.gz|\.bz2)?$", re.I)
_NOT_VALUES = re.compile(rf"readme|filelist|annot|metadata|{CLINICAL_NAME.pattern}", re.I)


def chosen_platform(given: str | os.PathLike[str] | None, record: Record) -> tuple[Platform | None, str | None]:
    """The table and the accession of the `platform` option, which is either. Both also pick a platform of a series."""
    if given is None or (GPL.fullmatch(str(given).strip()) and not Path(given).is_file()):
        return None, str(given or "").strip().upper() or None
    table = read_platform(path := Path(given).expanduser())
    record.add_input(path)
    return table, table.accession


def choose_series(contents: Contents, wanted: str | None, workspace: Workspace) -> tuple[File, Series] | None:
    """Read the series among a source's files, if there is one."""
    record = workspace.record
    files = shallowest(contents.of(Kind.SERIES_MATRIX)) or shallowest(contents.of(Kind.SOFT))
    if len(files) > 1:
        platforms = [
            read_series_matrix(file.path, record, values=False).samples.cells.get("platform_id", [""])
            for file in files
            if file.kind is Kind.SERIES_MATRIX
        ]
        by_platform = {ids[0]: file for ids, file in zip(platforms, files, strict=False)}
        accessions = {match[0] for file in files if (match := re.match(r"GSE\d+", file.path.name))}
        if len(by_platform) < len(files) or len(accessions) > 1:
            names = listing(file.path.name for file in files)
            raise InputError(f"{contents.name} holds several GEO series: {names}. Give one of them as the source.")
        counts = Counter({ids[0]: len(ids) for ids in platforms})
        files = [by_platform[choose_platform(counts, wanted, contents.name)]]
    if not files:
        return None
    path = workspace.use(files[0])
    is_soft = files[0].kind is Kind.SOFT
    return files[0], read_soft(path, wanted, record) if is_soft else read_series_matrix(path, record)


def _candidates(series: Series) -> list[str]:
    return [name for name in series.supplements if _TABLE_FILE.search(name) and not _NOT_VALUES.search(name)]


def empty_table_error(series: Series) -> InputError:
    """Say how to supply the values of a series whose table is empty."""
    names = f" ({listing(_candidates(series), 12)})" if _candidates(series) else ""
    return InputError(
        f"{series.samples.name} describes {len(series.samples.cells):,} samples but its table is empty, as is usual "
        f"for sequencing. Download NCBI's raw counts or a supplementary matrix{names} from the series' GEO page, "
        f"and give that as the source and this file with {option('clinical')}."
    )


def fetch_values(series: Series, accession: str, record: Record, *, offline: bool) -> Path:
    """Fetch NCBI's counts, or else the series' one supplementary matrix."""
    best = best_names(_candidates(series))
    try:
        return fetch_geo_counts(accession, offline=offline)
    except NotFoundError as error:
        record.note(f"NCBI has made no counts for {accession}.")
        if len(best) != 1:
            raise empty_table_error(series) from error
        return fetch_geo_supplement(accession, best[0], offline=offline)
    except DownloadError as error:
        failure = error
    if len(best) != 1:
        raise DownloadError(f"{empty_table_error(series)} {failure}") from failure
    # A refusal can last for weeks. After any other fault, only a matrix that an earlier run fetched is used.
    is_refused = isinstance(failure, RefusedError | WebPageError)
    try:
        matrix = fetch_geo_supplement(accession, best[0], offline=offline or not is_refused)
    except DownloadError as error:
        raise (DownloadError(f"{failure}. {error}") if is_refused else failure) from error
    record.warn(
        f"NCBI's counts were not to be had, so the values are the submitter's, from {best[0]}. "
        f"A later run that gets the counts will give other results. {failure}"
    )
    return matrix


def join_to_data_tables(
    absence: NoOutcomeError, expression: Expression, known: Clinical, request: Request, workspace: Workspace
) -> Joined:
    """Like `join`, after it has failed with `absence`. That is raised again unless the series has tables."""
    gse = (request.accession or "").partition("-")[0]
    if request.clinical or not gse.startswith("GSE"):
        raise absence
    try:
        folder = fetch_geo_tables(gse, offline=request.offline)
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


def find_platform(expression: Expression, request: Request, workspace: Workspace) -> Platform | None:
    """Return the platform that lies beside the data, or else fetch the one that the user or a fetched series names."""
    record = workspace.record
    if request.gpl and expression.array not in (None, request.gpl):
        raise InputError(
            f"{expression.name} is from {expression.array}, not {request.gpl}. Correct {option('platform')}."
        )
    # An array's feature numbers can pass for Entrez ids, so they never count as genes.
    is_numbered = bool(expression.array) and expression.features[len(expression.features) // 2].isdigit()
    if not is_numbered and any(known_share(ids[:2000]) > 0.5 for ids in (expression.features, *expression.other_ids)):
        return None
    for file in request.contents.of(Kind.PLATFORM):
        try:
            platform = read_platform(file.path) if file.typed is None else platform_from(file.rows(), file.path.name)
        except NoGeneColumnError as error:
            record.note(str(error))
            continue
        fits = not (platform.accession and expression.array) or platform.accession == expression.array
        if fits and platform.coverage(expression) > 0.5:
            workspace.use(file)
            return platform
    if gpl := request.gpl or (request.accession and expression.array):
        return chosen_platform(fetch_platform(gpl, offline=request.offline), record)[0]
    return None
