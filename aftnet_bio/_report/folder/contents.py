"""The files of a run, all derived from what the AnnData stores."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from anndata import AnnData

from aftnet_bio import get
from aftnet_bio._report.folder.files import atomic, replace_table, write_json
from aftnet_bio._report.folder.h5ad import write_h5ad
from aftnet_bio._report.folder.staging import COMPLETION_FILES, RunFolder, read_manifest, run_folder
from aftnet_bio._report.folder.tables import TABLE_NAMES, run_tables
from aftnet_bio._results import slots
from aftnet_bio._results.study import check_data

INCOMPLETE = "INCOMPLETE.txt"
STUDY_FILE = "study.toml"
_RUN_FILES = (
    *COMPLETION_FILES,
    INCOMPLETE,
    *("model.json", "panel.json", "cohort.h5ad", "subnetwork.graphml", STUDY_FILE),
    *(f"{name}.tsv" for name in TABLE_NAMES),
)


def write_results(
    adata: AnnData, folder: str | os.PathLike[str], *, key: str = slots.KEY, overwrite: bool = False
) -> None:
    """Write the folder that `aftnet run` or `aftnet evaluate` writes: the report, any model, tables and figures.

    Parameters
    ----------
    adata
        A cohort after `tl.fit` and any of the later steps, or after `tl.evaluate_score`.
    folder
        Where to write. Files that aftnet did not write are never removed or replaced.
    key
        The `key_added` of `tl.fit`.
    overwrite
        Replace an earlier run in the folder.

    Examples
    --------
    >>> adata = aft.datasets.simulate()
    >>> aft.pp.network(adata, "none")
    >>> aft.tl.fit(adata)
    >>> aft.write_results(adata, "results")
    """
    check_data(adata, key)
    with results_folder(Path(folder).expanduser(), overwrite=overwrite) as target:
        if key in slots.fitted_keys(adata):
            write_model(adata, target.staging, key)
        write_data(adata, target.staging, key)
        write_presentation(adata, target.staging, key)
        target.publish()


@contextmanager
def results_folder(path: Path, *, overwrite: bool) -> Iterator[RunFolder]:
    """Claim a folder for all files of a run."""
    with run_folder(path, overwrite=overwrite, writes=_RUN_FILES) as folder:
        folder.check_free(presentation_files(path))
        yield folder


def presentation_files(folder: Path) -> list[str]:
    """What `write_presentation` would replace. Which figures there are is known only from an earlier run."""
    return [*COMPLETION_FILES, *(name for name in read_manifest(folder) if name.startswith("figures/"))]


def write_model(adata: AnnData, folder: Path, key: str = slots.KEY) -> None:
    with atomic(folder / "model.json") as draft:
        draft.write_text(str(slots.results(adata, key)["model"]), encoding="utf-8")


def write_data(adata: AnnData, folder: Path, key: str = slots.KEY) -> None:
    """The tables, the subnetwork and the cohort. Each file appears whole or not at all."""
    for name, table in run_tables(adata, key).items():
        replace_table(table, folder / f"{name}.tsv")
    if key in slots.fitted_keys(adata):
        _write_panel_and_subnetwork(adata, folder, key)
    write_h5ad(adata, folder / "cohort.h5ad")


def _write_panel_and_subnetwork(adata: AnnData, folder: Path, key: str) -> None:
    import networkx as nx

    if "panel" in slots.results(adata, key):
        with atomic(folder / "panel.json") as draft:
            draft.write_text(str(slots.panel(adata, key)["model"]), encoding="utf-8")
    was_enriched = "enrichment" in slots.results(adata, key)
    with atomic(folder / "subnetwork.graphml") as draft:
        nx.write_graphml_xml(get.subnetwork(adata, key=key) if was_enriched else nx.Graph(), draft)


def write_presentation(adata: AnnData, folder: Path, key: str = slots.KEY) -> None:
    """The report with its figures, and the summary."""
    from aftnet_bio._report.html import write_report

    write_report(adata, folder, key)
    write_json(get.summary(adata, key=key), folder / "summary.json")
