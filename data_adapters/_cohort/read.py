"""Read a cohort, or only its survival, from files or by accession."""

import inspect
import logging
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, ParamSpec

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.endpoints import UNSPECIFIED, NoOutcomeError
from data_adapters._cohort import features
from data_adapters._cohort.join import Clinical, join, survival_table
from data_adapters._cohort.scale import check_same_scale, rescale
from data_adapters._cohort.sources import geo
from data_adapters._cohort.sources.batches import add_batches, label_batches
from data_adapters._cohort.sources.clinical import require_clinical
from data_adapters._cohort.sources.cohort import gather, names_no_gene, refuse_id_column
from data_adapters._cohort.sources.kinds import Kind
from data_adapters._cohort.sources.workspace import Request, Source, Workspace, open_workspace, source_path
from data_adapters._errors import without_passwords_in
from data_adapters._files.dialect import dialect
from data_adapters._files.record import IN_MEMORY, Record
from data_adapters._formats import h5ad
from data_adapters._genes import is_human
from data_adapters._options import ORIENTATIONS, SCALES, OutcomeOptions, check_choice
from data_adapters._remote.accession import fetch_accession, is_accession
from data_adapters._spelling import option

if TYPE_CHECKING:
    from anndata import AnnData

_log = logging.getLogger(__name__)
_ENDINGS = re.compile(
    r"(_series_matrix|_family|\.(txt|tsv|csv|tab|xlsx?|h5ad|soft|cct|gct|rds|rdata|rda|parquet|tar|tgz|zip|gz|bz2|xz))+$",
    re.I,
)
_GENERIC_NAMES = {"expression", "expr", "counts", "matrix", "data"}

PathLike = str | os.PathLike[str]
Parts = dict[str, Any]  # the arguments of AnnData
Options = ParamSpec("Options")


def _date_columns(dates: str | Sequence[str] | None) -> tuple[str, ...]:
    return tuple(dates.split(",") if isinstance(dates, str) else dates or ())


def _record_for(path: Path) -> Record:
    path = path.resolve()
    name = _ENDINGS.sub("", path.name)
    return Record(name=(path.parent.name if name.lower() in _GENERIC_NAMES else name) or path.name, source=path.name)


def _is_remote(source: PathLike, portal: str | None) -> bool:
    """A file or folder of the same name wins over an accession."""
    if os.path.exists(Path(source).expanduser()):  # noqa: PTH110  # Path.exists raises for a name that is too long
        return False
    return portal is not None or is_accession(os.fspath(source))


def _has_valid_outcome(obs: pd.DataFrame) -> bool:
    if not {"time", "event"} <= set(obs) or obs["event"].dtype != bool or obs["time"].dtype != float:
        return False
    return bool(np.all(np.isfinite(obs["time"]) & (obs["time"] > 0)))


def _rejoin(adata: "AnnData", request: Request, options: OutcomeOptions | None, workspace: Workspace) -> "AnnData":
    """Give a cohort of ours its outcome anew, from its own `obs` or from a clinical table."""
    record, asked = workspace.record, workspace.options
    clinical = require_clinical(request.clinical, workspace) if request.clinical else Clinical()
    earlier, record.endpoint = (record.endpoint, record.time_unit), "none"
    kept, obs = join(h5ad.to_expression(adata, request.contents.name, "genes-in-columns"), clinical, options, record)
    if not (clinical.main or asked.time or asked.dates) and record.endpoint == UNSPECIFIED and earlier[0] != "none":
        # These are the columns "time" and "event", whose meaning only the record knows.
        record.endpoint, record.time_unit = earlier
    adata = adata[kept].copy()
    adata.obs = obs
    return adata


def _reread(path: Path, request: Request, scale: str | None, workspace: Workspace, *, survival: bool) -> Parts | None:
    """Return an .h5ad that `read` made. Its values and genes stay; its outcome is chosen again only on request."""
    if request.platform or request.gpl or not h5ad.has_record(path):
        return None
    adata = h5ad.load_h5ad(path)
    record = Record.from_uns(adata.uns)
    if record is None or record.format == IN_MEMORY:
        return None
    check_same_scale(record.scale, scale)
    if not request.clinical:
        refuse_id_column(workspace.options, path.name)
    workspace.record, options = record, workspace.options
    if (options.endpoint or "").upper() == record.endpoint:
        options = replace(options, endpoint=None)
    settled = record.endpoint != "none" and _has_valid_outcome(adata.obs) and not options.selects_columns
    settled &= "competing" in adata.obs or not options.has_competing_events
    if request.clinical or (survival and not settled):
        adata = _rejoin(adata, request, workspace.options if survival else None, workspace)
    record.time_unit = options.time_unit or record.time_unit
    adata.uns["cohort"] = dict(adata.uns["cohort"]) | record.to_uns()
    return {"X": adata}


def _check_organism(obs: pd.DataFrame, species: str, record: Record) -> None:
    organisms = set(obs["organism"].dropna()) if "organism" in obs else set()
    if is_human(species) and organisms and not any(re.search("homo sapiens|human", str(o), re.I) for o in organisms):
        record.warn(
            f"The samples are from {min(map(str, organisms))}, but genes are read as human. Give {option('species')}."
        )


def _assemble(request: Request, scale: str | None, species: str, workspace: Workspace, *, survival: bool) -> Parts:
    record = workspace.record
    expression, clinical, own_platform = gather(request, workspace)
    expression, batch_of = add_batches(expression, request.batches, record)
    record.format, record.orientation = expression.format, expression.orientation
    record.n_samples_read += len(expression.samples)
    record.n_genes_read = len(expression.features)
    features.drop_non_genes(expression, record)
    # Samples come first: a cohort with no survival should fail before a platform is downloaded.
    try:
        kept, obs = join(expression, clinical, workspace.options if survival else None, record)
    except NoOutcomeError as absence:
        kept, obs = geo.join_to_data_tables(absence, expression, clinical, request, workspace)
    label_batches(obs, batch_of, record)
    _check_organism(obs, species, record)
    platform = request.platform or own_platform or geo.find_platform(expression, request, workspace)
    genes = features.identify(expression, platform, species, record, offline=request.offline)
    if expression.scale and scale not in (None, expression.scale):
        record.warn(f"{expression.name} is known to hold {expression.scale} values, but is taken as {scale}, as asked.")
    is_array = bool(expression.array) or record.id_type == "probe"
    label = "raw counts" if expression.names_counts else expression.name
    rescale(expression.values, scale or expression.scale, expression.name, record, is_array=is_array, label=label)
    matrix, var = features.collapse(expression, kept, genes, record)
    return {"X": matrix, "obs": obs, "var": var, "uns": {"cohort": record.to_uns()}}


def _without_genes(request: Request, workspace: Workspace) -> Parts:
    record = workspace.record
    obs = survival_table(require_clinical(request.contents, workspace), workspace.options, record)
    record.format, record.n_samples_read = "clinical table", len(obs) + len(record.exclusions)
    return {"X": np.empty((len(obs), 0)), "obs": obs, "uns": {"cohort": record.to_uns()}}


def _log_reading(parts: Parts, record: Record) -> None:
    n_samples, n_genes = parts["X"].shape
    _log.info("Read %s: %d sample%s and %d genes.", record.name, n_samples, "s" * (n_samples != 1), n_genes)
    unit = "" if record.endpoint == "none" else f"; time unit: {record.time_unit}"
    _log.info("Scale: %s; transform: %s%s.", record.scale, record.transform, unit)
    record.log()


def _as_anndata(read_parts: Callable[Options, Parts]) -> Callable[Options, "AnnData"]:
    """Importing anndata takes as long as reading a small file, so a command may ask for the parts meanwhile."""

    @wraps(read_parts)
    def read(*args: Options.args, **kwargs: Options.kwargs) -> "AnnData":
        from anndata import AnnData

        return AnnData(**read_parts(*args, **kwargs))

    read.__signature__ = inspect.signature(read_parts).replace(return_annotation="AnnData")  # type: ignore[attr-defined]
    return read


@_as_anndata
def read(
    source: Source,
    *,
    clinical: Source | None = None,
    id_column: str | None = None,
    platform: PathLike | None = None,
    endpoint: str | None = None,
    time: str | None = None,
    event: str | None = None,
    event_value: str | float | None = None,
    competing_value: str | float | None = None,
    time_unit: str | None = None,
    dates: str | Sequence[str] | None = None,
    scale: str | None = None,
    orientation: str | None = None,
    portal: str | None = None,
    species: str = "human",
    offline: bool = False,
    survival: bool = True,
    require_genes: bool = True,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Parts:
    """Read a cohort: expression, survival and covariates.

    Parameters
    ----------
    source
        A file, a folder, an archive, or an accession such as "GSE2034" or "TCGA-KIRC". The format is detected:
        text, a workbook, .h5ad, .rds, .RData, Parquet, or a portal's download.
        A DataFrame is read like its file, and keeps its categories and their order.
    clinical
        A table, DataFrame, workbook, series matrix, folder or archive with survival, where the source lacks it.
    id_column
        The column that names the samples or patients, in the clinical table or in one table with both.
        By default it is detected. Where each site numbers its own patients, join both columns by a comma.
    platform
        A GPL accession, a GEO platform table or a probe-to-gene table. It also chooses among a series' platforms.
    endpoint
        "OS", "RFS", "PFI" and so on. By default overall survival, or else the one that is there.
    time, event
        The survival columns, where their names do not show them.
    event_value
        The status that means the event; several are joined by commas. Every other status is censored.
    competing_value
        The status, or several, that means a competing event, such as death from another cause. It adds
        `obs["competing"]`, which makes every absolute risk a cumulative incidence.
    time_unit
        "days", "weeks", "months" or "years". It labels the times and does not convert them.
    dates
        In place of `time`, and with `event`: the columns of the dates on which follow-up starts and ends, or of the
        start, the event and the last contact. A list, or names joined by commas. The times are then in days.
    scale
        "counts", "linear", "log" or "zscore". By default it is detected. "counts" also undoes log2(count + 1).
    orientation
        "genes-in-rows" or "genes-in-columns". By default it is detected from the ids.
    portal
        For a TCGA accession: "xena" (the default), "gdc", "cbioportal" or "linkedomics".
    species
        The species of the gene ids. Any but "human" is mapped by MyGene.info.
    offline
        Never use the network.
    survival
        If false, no outcome is read and no sample is dropped for lacking one, as for scoring new patients.
    require_genes
        If false, a source that holds only a clinical table gives a cohort without genes.
    separator
        The sign between cells, or "tab", "comma", "semicolon" or "space". By default it is detected.
    decimal
        The decimal mark, "." or ",", for numbers such as 1,234 that do not show it.
    encoding
        The code page of text that is neither Unicode nor Windows-1252, such as "cp1251" or "shift_jis".
    sheet
        The sheet of a workbook, or the table of an R file, where several would fit. Join two by a comma.

    Returns
    -------
    Samples by genes. `X` is dense, on a log-like scale, and NaN where missing. `obs` has `time`, `event` and the
    covariates. `var_names` are current symbols, beside `var["original_id"]`. `uns["cohort"]` records what was
    understood and left out; `describe` prints it.

    Raises
    ------
    InputError
        If a file cannot be read or is ambiguous. The message names the option that settles it.

    Examples
    --------
    >>> import pandas as pd
    >>> expression = pd.DataFrame({"P1": [7.1, 9.4], "P2": [8.0, 6.2], "P3": [7.7, 8.3]}, ["TP53", "ESR1"])
    >>> clinical = pd.DataFrame({"os_months": [12, 30, 45], "os_status": [1, 0, 1]}, ["P1", "P2", "P3"])
    >>> data_adapters.read(expression, clinical=clinical, scale="log").shape
    (3, 2)
    """
    check_choice(option("scale"), scale, SCALES)
    check_choice(option("orientation"), orientation, ORIENTATIONS)
    options = OutcomeOptions(
        endpoint, time, event, event_value, time_unit, id_column, _date_columns(dates), competing_value
    )
    record, accession, batches = _record_for(source_path(source)), None, {}
    if not isinstance(source, pd.DataFrame) and _is_remote(source, portal):
        text = os.fspath(source).strip()
        record.name = record.source = accession = text.upper() if re.match("GSE|TCGA-", text, re.I) else text
    with dialect(separator, decimal, encoding), open_workspace(record, options, sheet) as workspace:
        probes, gpl = geo.chosen_platform(platform, record)
        if accession:
            fetched = fetch_accession(accession, portal=portal, platform=gpl, offline=offline)
            if fetched.clinical_failure and survival and clinical is None:
                raise fetched.clinical_failure
            source, batches = fetched.source, fetched.batches
            record.notes = list(map(without_passwords_in, fetched.notes))
            clinical = fetched.clinical if clinical is None else clinical
            for sentence in fetched.warnings:
                record.warn(sentence)
        contents = workspace.open(source)
        tables = None if clinical is None else workspace.open(clinical, "clinical DataFrame")
        workspace.check_sheets()
        request = Request(contents, tables, probes, gpl, orientation, accession, offline, batches)
        is_h5ad = len(contents.files) == 1 and contents.files[0].kind is Kind.H5AD
        parts = _reread(contents.files[0].path, request, scale, workspace, survival=survival) if is_h5ad else None
        if not require_genes and names_no_gene(request, workspace):
            parts = _without_genes(request, workspace)
        parts = parts or _assemble(request, scale, species, workspace, survival=survival)
        _log_reading(parts, workspace.record)
    return parts


def read_survival(
    path: Source,
    endpoint: str | None = None,
    time: str | None = None,
    event: str | None = None,
    event_value: str | float | None = None,
    *,
    competing_value: str | float | None = None,
    time_unit: str | None = None,
    dates: str | Sequence[str] | None = None,
    id_column: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read survival from clinical data alone.

    Parameters
    ----------
    path
        A table, a DataFrame, a workbook, a GEO series, or a portal's clinical folder or archive.
    endpoint, time, event, event_value, competing_value, time_unit, dates, id_column
        As in `read`.
    separator, decimal, encoding, sheet
        As in `read`.

    Returns
    -------
    One row for each usable patient, indexed by sample or patient id, with `time`, `event` and the other columns.
    `attrs` has `endpoint`, `time_unit`, and `exclusions`, which gives the reason for each id that was left out.

    Examples
    --------
    >>> import pandas as pd
    >>> clinical = pd.DataFrame({"os_months": [12, 30], "vital_status": ["dead", "alive"]}, ["P1", "P2"])
    >>> data_adapters.read_survival(clinical)["event"].tolist()
    [True, False]
    """
    options = OutcomeOptions(
        endpoint, time, event, event_value, time_unit, id_column, _date_columns(dates), competing_value
    )
    record = _record_for(source_path(path))
    with dialect(separator, decimal, encoding), open_workspace(record, options, sheet) as workspace:
        contents = workspace.open(path)
        workspace.check_sheets()
        patients = survival_table(require_clinical(contents, workspace), options, record)
    record.log()
    exclusions = {item: reason for _, item, reason in record.exclusions}
    patients.attrs = {"endpoint": record.endpoint, "time_unit": record.time_unit, "exclusions": exclusions}
    return patients
