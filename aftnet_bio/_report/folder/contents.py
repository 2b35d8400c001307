"""The files of a run, all derived from what the AnnData stores."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import networkx as nx
import pandas as pd
from anndata import AnnData
from anndata.io import write_elem

from aftnet_bio import get
from aftnet_bio._report.folder.files import atomic, replace_table, write_json
from aftnet_bio._report.folder.staging import COMPLETION_FILES, RunFolder, read_manifest, run_folder
from aftnet_bio._results import slots
from aftnet_bio._results.study import unchanged_results
from aftnet_bio._results.summary import NESTED_CV, held_out_of, held_out_results
from data_adapters._shared.cohort import make_storable
from pathways._shared.enrichment import enrichment_table

INCOMPLETE = "INCOMPLETE.txt"
STUDY_FILE = "study.toml"
_RUN_FILES = (
    *COMPLETION_FILES,
    INCOMPLETE,
    *("model.json", "panel.json", "cohort.h5ad", "subnetwork.graphml", STUDY_FILE),
    *(f"{name}.tsv" for name in ("genes", "activity", "themes", "panel", "panel_performance", "cohorts")),
    *(f"{name}.tsv" for name in ("comparison", "hazard_ratios", "subgroups")),
    *(f"{name}.tsv" for name in ("coefficients", "screened", "predictions", "enrichment", "exclusions")),
    *(f"{name}.tsv" for name in ("performance", "held_out_predictions")),
)


def write_results(
    adata: AnnData, folder: str | os.PathLike[str], *, key: str = slots.KEY, overwrite: bool = False
) -> None:
    """Write the folder that `aftnet run` writes: the report, model.json, the tables and the figures.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`, and any of the later steps.
    folder
        Where to write. Files that aftnet did not write are never removed or replaced.
    key
        The `key_added` of `tl.fit`.
    overwrite
        Replace an earlier run in the folder.
    """
    unchanged_results(adata, key)
    with results_folder(Path(folder).expanduser(), overwrite=overwrite) as target:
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
    for name, table in _tables(adata, key).items():
        replace_table(table, folder / f"{name}.tsv")
    if "panel" in slots.results(adata, key):
        with atomic(folder / "panel.json") as draft:
            draft.write_text(str(slots.panel(adata, key)["model"]), encoding="utf-8")
    was_enriched = "enrichment" in slots.results(adata, key)
    with atomic(folder / "subnetwork.graphml") as draft:
        nx.write_graphml_xml(get.subnetwork(adata, key=key) if was_enriched else nx.Graph(), draft)
    write_h5ad(adata, folder / "cohort.h5ad")


def write_presentation(adata: AnnData, folder: Path, key: str = slots.KEY) -> None:
    """The report with its figures, and the summary."""
    from aftnet_bio._report.html import write_report

    write_report(adata, folder, key)
    write_json(get.summary(adata, key=key), folder / "summary.json")


def write_h5ad(adata: AnnData, path: Path) -> None:
    # A shell around the same arrays, so that the user's own columns stay as they are.
    shell = AnnData(
        adata.X[:] if adata.isbacked else adata.X,
        obs=make_storable(adata.obs),
        var=make_storable(adata.var),
        # From anndata 0.13 on, X is also the layer None.
        layers={name: adata.layers[name] for name in filter(None, adata.layers)},
        **{name: dict(getattr(adata, name)) for name in ("uns", "obsm", "varm", "obsp", "varp")},
    )
    # Built in memory, because HDF5 can crash the process when the disk fills.
    image = io.BytesIO()
    with h5py.File(image, "w") as file:
        write_elem(file, "/", shell)
        file.pop("raw", None)  # an empty entry, which older versions of anndata cannot read
    with atomic(path) as draft:
        draft.write_bytes(image.getbuffer())


def _tables(adata: AnnData, key: str) -> dict[str, pd.DataFrame]:
    stored = slots.results(adata, key)
    screened = adata.var[adata.var[f"{key}_screened"]]
    tables = {
        "coefficients": get.coefficients(adata, key=key),
        "screened": pd.DataFrame(
            {"gene": screened.index}
            | {name: screened[f"{key}_{name}"].array for name in ("coefficient", "association")}
        ),
        "predictions": get.predictions(adata, key=key),
        "enrichment": get.enrichment(adata, key=key) if "enrichment" in stored else enrichment_table([], [], [], {}),
    }
    held_out = held_out_results(stored)
    records = [
        slots.cohort_record(adata),
        *slots.combined_cohorts(adata),
        *(result.get("cohort", {}) for result in held_out.values()),
    ]
    exclusions = [record["exclusions"].assign(cohort=record["name"]) for record in records if "exclusions" in record]
    constant = {"kind": "gene", "id": stored["fit"]["constant_genes"]["gene"], "reason": "constant, outliers aside"}
    exclusions.append(pd.DataFrame(constant).assign(cohort=slots.cohort_fact(adata, "name", "cohort")))
    tables["exclusions"] = pd.concat(table.astype(object) for table in exclusions)
    if held_out:
        tables["performance"] = get.performance(adata, key=key)
        columns = ["risk", "risk_group", "median_time", "time", "event", "fold"]
        samples = {
            name: result["samples"].reindex(columns=columns).astype({"fold": "Int64"})
            for name, result in held_out.items()
            if "left_out" not in result  # its patients are listed under their own cohorts
        }
        for name, result in held_out_of(adata, key, panel="panel" in stored).items():
            if "panel" in stored and name in samples:
                own = result["samples"][["risk", "risk_group", "median_time"]]
                samples[name] = samples[name].join(own.add_prefix("panel_"))
        tables["held_out_predictions"] = pd.concat(samples, names=["cohort", "sample"]).reset_index()
    return tables | _findings(adata, key)


def _findings(adata: AnnData, key: str) -> dict[str, pd.DataFrame]:
    stored, tables = slots.results(adata, key), {"genes": get.genes(adata, key=key)}
    if "activity" in stored:
        tables |= {"activity": get.activity(adata, key=key), "themes": get.themes(adata, key=key)}
    if "comparison" in stored:
        tables["comparison"] = get.comparison(adata, key=key)
    scores = {"whole score": False}
    if "panel" in stored:
        tables["panel"] = get.panel(adata, key=key)
        if held_out_of(adata, key, panel=True):
            tables["panel_performance"], scores["panel"] = get.performance(adata, panel=True, key=key), True
    for name, read in {"cohorts": get.cohorts, "hazard_ratios": get.hazard_ratios, "subgroups": get.subgroups}.items():
        parts = {
            score: read(adata, panel=panel, key=key)
            for score, panel in scores.items()
            if any(_holds(name, title, result) for title, result in held_out_of(adata, key, panel=panel).items())
        }
        if parts:
            tables[name] = pd.concat(parts, names=["score", None]).reset_index(level="score")
    return tables


def _holds(table: str, title: str, result: Mapping[str, Any]) -> bool:
    return title != NESTED_CV if table == "cohorts" else "clinical" in result
