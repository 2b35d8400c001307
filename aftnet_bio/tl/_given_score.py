"""From what a user names as a score to the scorer that it means."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio import datasets
from aftnet_bio._evaluation.given import COLUMN, GENE, LIST, MODEL, SIGNATURE, GivenScore
from aftnet_bio._json_types import json_ready
from aftnet_bio._model.json_format import from_json, read_model, usable
from aftnet_bio._model.model import Model
from aftnet_bio._results import slots
from aftnet_bio._wording import one_line, some
from aftnet_bio.datasets._named_genes import bundled_set, sets_like
from data_adapters import InputError
from data_adapters._shared.gene_ids import map_genes
from data_adapters._shared.text import find_column

Score: TypeAlias = str | os.PathLike[str] | Sequence[str] | Mapping[str, Any] | pd.Series | AnnData
_FILE_ENDINGS = (".json", ".tsv", ".csv", ".txt", ".xlsx", ".xls", ".gz")
_N_IN_A_NAME = 6


def given_score(source: Score, cohorts: Sequence[AnnData], species: str, name: str | None = None) -> GivenScore:
    if isinstance(source, AnnData):
        return _of_model(name or "the model", usable(slots.stored_model(source, slots.KEY), "The model"))
    if isinstance(source, Mapping) and "format_version" in source:
        model = from_json(json.dumps(dict(source), default=json_ready), "The model")
        return _of_model(name or "the model", usable(model, "The model"))
    if isinstance(source, Mapping | pd.Series):
        weights = checked_weights(source, name or "the signature")
        return GivenScore(name or "the signature", SIGNATURE, _on_symbols(weights, cohorts, species))
    if isinstance(source, os.PathLike):
        return _of_file(Path(source).expanduser(), species, name)
    if not isinstance(source, str):
        return _of_genes([str(each) for each in source], cohorts, species, name)
    return _of_text(source.strip(), cohorts, species, name)


def checked_weights(source: Mapping[str, float] | pd.Series, name: str) -> pd.Series:
    weights = pd.to_numeric(pd.Series(source), errors="coerce").astype(float)
    if not (weights.any() and weights.index.is_unique and np.isfinite(weights).all()):
        raise InputError(f"The signature {name!r} needs one finite weight for each of its genes, and not only zeros.")
    return weights


def _of_text(text: str, cohorts: Sequence[AnnData], species: str, name: str | None) -> GivenScore:
    kind, _, rest = text.partition(":")
    kind, text = (kind.lower(), rest.strip()) if kind.lower() in (GENE, COLUMN) and rest else ("", text)
    column = next(filter(None, (find_column(each.obs, text) for each in cohorts)), None)
    is_gene = any(_symbols([text], cohorts, species)[0] in each.var_names for each in cohorts)
    if not kind and os.path.exists(os.path.expanduser(text)) and not (column or is_gene):  # noqa: PTH110, PTH111  # Path raises on a long name
        return _of_file(Path(text).expanduser(), species, name)
    if not kind and column and is_gene:
        raise InputError(f"{text} is both a gene and a clinical column. Write gene:{text} or column:{text}.")
    if column and kind != GENE:
        if column in ("time", "event", "competing"):
            raise InputError(f"{column!r} is the outcome, so it cannot be the score. Name a gene or another column.")
        return GivenScore(column, COLUMN)
    if kind != COLUMN and (is_gene or "," in text):
        return _of_genes([text] if is_gene else text.split(","), cohorts, species, name)
    if not kind and (found := bundled_set(text)):
        return GivenScore(name or found[0], LIST, pd.Series(1.0, pd.Index(found[1], dtype=object)), is_bundled=True)
    raise _not_understood(text, cohorts, species)


def _not_understood(text: str, cohorts: Sequence[AnnData], species: str) -> InputError:
    shown = one_line(text, 200)
    if text.lower().endswith(_FILE_ENDINGS):
        return InputError(f"The file {shown} does not exist. Check its path.")
    genes = some([str(gene) for gene in cohorts[0].var_names[:3]], 3)
    if map_genes([text], species=species).status[0] not in ("unknown", "ambiguous"):
        ids = f" The first has ids like {genes}: map probes to genes with a platform." if genes else ""
        return InputError(f"The gene {shown} was not measured in any of these cohorts.{ids}")
    columns = some([str(each) for each in cohorts[0].obs.columns.drop(["time", "event"], errors="ignore")], 20)
    return InputError(
        f"{shown!r} is no gene or clinical column of these cohorts, no file and no bundled gene set. The clinical "
        f"columns are: {columns or 'none'}. {sets_like(text)}"
    )


def _of_file(path: Path, species: str, name: str | None) -> GivenScore:
    if path.is_dir() or path.suffix.lower() == ".json":
        return _of_model(name or path.name, read_model(path))
    weights = checked_weights(datasets.signature(path, species=species), path.name)
    if (weights == 1).all():
        return _of_list(weights.index.tolist(), name or path.stem)
    return GivenScore(name or path.stem, SIGNATURE, weights)


def _of_model(name: str, model: Model) -> GivenScore:
    return GivenScore(name, MODEL, pd.Series(-model.score.coefficients, pd.Index(model.score.genes, object)), model)


def _of_genes(ids: list[str], cohorts: Sequence[AnnData], species: str, name: str | None) -> GivenScore:
    genes = list(dict.fromkeys(_symbols([each.strip() for each in ids if each.strip()], cohorts, species)))
    if not genes:
        raise InputError("The list of genes is empty. Name at least one.")
    return _of_list(genes, name or (" + ".join(genes) if len(genes) <= _N_IN_A_NAME else f"the {len(genes):,} genes"))


def _of_list(genes: list[str], name: str) -> GivenScore:
    return GivenScore(name, GENE if len(genes) == 1 else LIST, pd.Series(1.0, pd.Index(genes, dtype=object)))


def _on_symbols(weights: pd.Series, cohorts: Sequence[AnnData], species: str) -> pd.Series:
    genes = pd.Index(_symbols(list(map(str, weights.index)), cohorts, species), dtype=object)
    if not genes.is_unique:
        raise InputError(f"The signature names {genes[genes.duplicated()][0]} twice, under two names. Keep one.")
    return weights.set_axis(genes)


def _symbols(ids: list[str], cohorts: Sequence[AnnData], species: str) -> list[str]:
    """An id that a cohort has stands as it is. Any other becomes its current symbol."""
    others = [each for each in ids if not any(each in cohort.var_names for cohort in cohorts)]
    current = dict(zip(others, map_genes(others, species=species).symbols, strict=True)) if others else {}
    return [current.get(each, each) for each in ids]
