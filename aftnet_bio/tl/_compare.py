"""`tl.compare`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio import datasets
from aftnet_bio._discovery.comparison import (
    RANDOM_LISTS,
    Block,
    candidates_against_random,
    compare_with_the_obvious,
)
from aftnet_bio._discovery.effects import Patients, pooled_z
from aftnet_bio._discovery.proliferation import MIN_GENES, proliferation_weights
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.study import Study
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._results import slots
from aftnet_bio._results.evidence import all_patients_of_test, test_order
from aftnet_bio._results.schema import ComparedSet, Results
from aftnet_bio._results.study import fitted_study
from aftnet_bio._results.summary import test_results, validation_name
from aftnet_bio._validation.assessment import PANEL
from aftnet_bio._validation.performance import HeldOut
from aftnet_bio._validation.score_test import NullResiduals
from aftnet_bio._validation.verdicts import UNTRUSTED
from aftnet_bio.tl._given_score import checked_weights
from data_adapters import InputError

Signature: TypeAlias = str | os.PathLike[str] | Mapping[str, float] | pd.Series


def compare(
    adata: AnnData,
    signatures: Mapping[str, Signature] | Sequence[str | os.PathLike[str]] | str | os.PathLike[str] = (),
    *,
    species: str = "human",
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Compare the panel with random gene lists, with proliferation and with published signatures, in held-out patients.

    Random lists have the panel's size, and each gene is weighted by its association in the training patients.
    Proliferation is the mean of the Hallmarks' E2F targets and G2M checkpoint genes, and classic proliferation that of
    39 markers such as MKI67 and TOP2A. A signature's weights are applied to standardised genes. Covariates play no
    part, on either side.

    Parameters
    ----------
    adata
        A cohort after `tl.panel`, and after `tl.validate` or `tl.evaluate`.
    signatures
        Paths for `datasets.signature`, or a dict that names such paths or weights by gene. Positive is higher risk.
    species
        The species of the files' gene ids.
    key
        The `key_added` of `tl.fit`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `uns[key]["comparison"]`, which `get.comparison` reads.

    References
    ----------
    Venet, Dumont and Detours (2011), PLoS Computational Biology 7, e1002240.

    Examples
    --------
    >>> adata = aft.example()
    >>> aft.tl.compare(adata, {"two genes": {"MKI67": 1, "BCL2": -1}})
    >>> aft.get.comparison(adata)["signature"].unique().tolist()
    ['random gene lists', 'proliferation', 'classic proliferation', 'two genes']
    """
    target = slots.working_copy(adata, copy)
    (study, _), stored = fitted_study(target, key), slots.results(target, key)
    n_genes = int(slots.panel(target, key)["n_genes"])
    weights = proliferation_scores() | _named_weights(signatures, species)
    sets, warnings = {}, []
    with one_blas_thread():
        for number, (name, result, blocks) in enumerate(_held_out_sets(stored, study)):
            samples, risk = result["controls"][PANEL]["samples"], result["samples"]["gene_risk"].to_numpy()
            held_out = HeldOut(samples, None, result["time_unit"], study.settings.seed)
            rng = generator(study.settings.seed, Stream.RANDOM_GENE_LISTS)
            found = compare_with_the_obvious(held_out, risk, blocks, weights, np.ones(max(n_genes, 1)), rng)
            found["beats_random"] &= result["controls"][PANEL]["verdict"] not in UNTRUSTED
            if not study.candidates.all():
                found["candidates"] = candidates_against_random(held_out, blocks, study.candidates, rng)
                found["candidates"]["beats_random"] &= result["verdict"] not in UNTRUSTED
            sets[str(number)] = cast(ComparedSet, found | {"name": name})
            warnings += [
                note.prefixed(f"In {name}: ") for note in found["notes"] if not note.startswith(tuple(MIN_GENES))
            ]
    if not sets:
        raise InputError(
            "The panel was not measured in held-out patients. Run aft.tl.validate or aft.tl.evaluate first."
        )
    slots.store(target, key, "compare", comparison={"sets": sets, "warnings": slots.announced(warnings)})
    return target if copy else None


def proliferation_scores() -> dict[str, pd.Series]:
    """What every signature is compared with, as weights by gene."""
    return proliferation_weights(datasets.gene_sets("hallmark"))


def _named_weights(signatures: Any, species: str) -> dict[str, pd.Series]:
    if not isinstance(signatures, Mapping):
        paths = [Path(path) for path in ([signatures] if isinstance(signatures, str | os.PathLike) else signatures)]
        stems = [path.stem for path in paths]
        signatures = {path.stem if stems.count(path.stem) == 1 else str(path): path for path in paths}
    named = {}
    for name, source in signatures.items():
        if not isinstance(source, str | os.PathLike | Mapping | pd.Series):
            raise InputError('signatures must name each signature, as in {"my signature": {"MKI67": 1, "ESR1": -1}}.')
        if isinstance(source, str | os.PathLike):
            source = datasets.signature(source, species=species)
        weights = checked_weights(source, str(name))
        named[f"{name} (yours)" if name in (*MIN_GENES, RANDOM_LISTS) else str(name)] = weights
    return named


def _held_out_sets(stored: Results, study: Study) -> Iterator[tuple[str, Mapping[str, Any], list[Block]]]:
    genes, designs = pd.Index(study.genes), cohort_designs(study)
    events = [int(design.event.sum()) for design in designs]
    z = [np.where(each.varies, each.null().plain_z(each.standardised), np.nan) for each in map(Patients.of, designs)]
    for result in test_results(stored):
        if PANEL in result.get("controls", {}):
            patients, training_z = all_patients_of_test(result["data"], study), np.nan_to_num(pooled_z(z, events))
            yield (
                result["name"],
                result,
                [Block(test_order(result["data"]), genes, patients.standardised, patients.varies, training_z)],
            )
    if "validation" not in stored:
        return
    samples, blocks = stored["validation"]["samples"], []
    place, fold_of = samples.index.get_indexer(study.samples), samples["fold"].loc[study.samples].to_numpy()
    if study.has_several_cohorts:
        for number, design in enumerate(designs):
            training_z = np.nan_to_num(pooled_z(np.delete(z, number, axis=0), np.delete(events, number)))
            blocks.append(Block(place[design.rows], genes, design.standardised, design.varies, training_z))
    else:
        [design] = designs
        for held in (fold_of == fold for fold in np.unique(fold_of)):
            null = NullResiduals(design.time[~held], design.event[~held], design.terms[~held])
            training_z = np.concatenate(
                [null.plain_z(rows[:, ~held]) for rows in np.array_split(design.standardised, 16)]
            )
            blocks.append(Block(place[held], genes, design.standardised[:, held], design.varies, training_z))
    yield validation_name(stored), stored["validation"], blocks
