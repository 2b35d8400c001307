"""The commands other than `run`."""

import logging
from pathlib import Path
from typing import Any

import h5py
import pandas as pd
from anndata import AnnData

import data_adapters
import pathways
from aftnet_bio._anndata import slots
from aftnet_bio._anndata.enrich import check_gene_sets_match
from aftnet_bio._anndata.extract import unchanged_results
from aftnet_bio._anndata.predict import layer_of_fit, score_adata
from aftnet_bio._gene_tables import COEFFICIENT_NAMES, read_gene_list, read_gene_values
from aftnet_bio._model.json_format import read_model, to_json
from aftnet_bio._output.files import atomic, check_replaceable, has_columns, write_table
from aftnet_bio._output.folder import read_manifest, run_folder
from aftnet_bio._output.run_files import INCOMPLETE, presentation_files, write_cohort, write_presentation, write_results
from aftnet_bio._wording import counted
from aftnet_bio._workflow.knowledge import Knowledge
from data_adapters import InputError
from data_adapters._shared.cohort import has_record, is_h5ad, load_h5ad
from pathways._shared.enrichment import enrichment_table

_log = logging.getLogger(__name__)
_TABLE = (".tsv", ".txt")


def load(source: str, options: dict[str, Any], out: Path | None, *, overwrite: bool) -> AnnData:
    if out:
        check_replaceable(out, suffixes=(".h5ad",), overwrite=overwrite, is_ours=_is_only_loaded)
    adata = data_adapters.read(source, **options)
    if out:
        write_cohort(adata, out)
    return adata


def _is_only_loaded(path: Path) -> bool:
    """Whether a file is a cohort as `load` writes it, with no results added."""
    if not (is_h5ad(path) and has_record(path)):
        return False
    with h5py.File(path) as file:
        return list(file["uns"]) == ["cohort"] and not any(
            len(file.get(slot, ())) for slot in ("layers", "obsm", "varm")
        )


def predict(
    model_path: Path,
    source: str,
    options: dict[str, Any],
    out: Path,
    scaling: str | None,
    max_missing: float,
    *,
    overwrite: bool,
) -> pd.DataFrame:
    check_replaceable(
        out, suffixes=_TABLE, overwrite=overwrite, is_ours=has_columns("sample", "risk", "risk_group", "median_time")
    )
    model, adata = read_model(model_path), data_adapters.read(source, survival=False, **options)
    scored = score_adata(model, adata, scaling, max_missing, layer_of_fit(model, adata))
    table = scored.predictions.reset_index(names="sample")
    with atomic(out) as draft:
        write_table(table, draft)
    return table


def enrich(
    table_path: Path,
    knowledge: Knowledge,
    out: Path,
    *,
    column: str | None,
    positive: str,
    background: Path | None,
    fraction: float,
    overwrite: bool,
) -> pd.DataFrame:
    check_replaceable(out, suffixes=_TABLE, overwrite=overwrite, is_ours=has_columns(*enrichment_table([], [], [], {})))
    coefficients = read_gene_values(table_path, [column] if column else COEFFICIENT_NAMES, knowledge.species)
    if (coefficients > 0).all() and coefficients.min() < 1 < coefficients.max():
        _log.warning(
            "All values are positive, and on both sides of 1. If they are hazard ratios, give their logarithms."
        )
    universe = None if background is None else read_gene_list(background, knowledge.species)
    if universe is None and (coefficients != 0).all():
        _log.warning(
            "The background is the table's own %s. If more could have been selected, list them with a "
            "coefficient of 0, or give --background FILE.",
            counted(len(coefficients), "gene"),
        )
    graph, gene_sets = knowledge.graph(), knowledge.sets()
    if gene_sets is None:
        raise InputError("There is nothing to test with --gene-sets none. Give kegg, wikipathways or a file.")
    check_gene_sets_match(gene_sets, coefficients.index)
    signed = coefficients if positive == "protective" else -coefficients
    table = pathways.enrich(signed, gene_sets, graph=graph, background=universe, fraction=fraction)
    table = table.sort_values(["p_value", "term", "direction"], ignore_index=True)
    with atomic(out) as draft:
        write_table(table, draft)
    return table


def report(source: Path, out: Path | None, key: str, *, overwrite: bool) -> Path:
    """Rebuild the report in a run's folder, or write a whole new folder from its stored results."""
    if out is not None:
        write_results(_stored_results(source, key), out, key=key, overwrite=overwrite)
        return out
    if not source.is_dir():
        _stored_results(source, key)  # a fault in the file is the first thing to mend
        raise InputError("A report from a single file needs a folder to go to. Give it with --out DIR.")
    # Read only once the folder is claimed, which first undoes a swap that was cut short.
    with run_folder(source, overwrite=True) as folder:
        adata, model = _stored_results(source, key), source / "model.json"
        if model.is_file() and to_json(read_model(model)) != to_json(slots.stored_model(adata, key)):
            raise InputError(
                f"{model} is not the model that cohort.h5ad holds under {key!r}, so the report would contradict the "
                "files beside it. Write a whole new folder with --out DIR."
            )
        replaced = presentation_files(source)
        folder.check_free(replaced)
        write_presentation(adata, folder.staging, key)
        folder.publish(keep=read_manifest(source).keys() - {*replaced, INCOMPLETE})
    return source


def _stored_results(source: Path, key: str) -> AnnData:
    stored = source / "cohort.h5ad" if source.is_dir() else source
    if not stored.is_file():
        raise InputError(f"{stored} does not exist. Give the folder that `aftnet run` wrote, or its cohort.h5ad.")
    adata = load_h5ad(stored)
    if not slots.holds_fit(adata.uns.get(key)):
        raise InputError(f"{stored} holds no fitted model under {key!r}. Fit one with `aftnet run`, or give --key.")
    unchanged_results(adata, key)
    return adata
