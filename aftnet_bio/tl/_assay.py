"""The genes that a lab's assay can measure, among which a panel is chosen."""

import os
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._fitting.study import Study
from aftnet_bio._validation.leaks import leaks_in_training
from aftnet_bio._wording import Notice, counted, some
from aftnet_bio.datasets._named_genes import named_genes
from data_adapters import InputError


def assay_genes(
    measured: pd.Index, source: str | os.PathLike[str] | Iterable[str], species: str
) -> tuple[NDArray[np.bool_], list[Notice]]:
    """Which of the `measured` genes the assay has."""
    name, genes = named_genes(source, species, measured)
    if not (on_assay := measured.isin(genes)).any():
        raise InputError(
            f"The cohort has none of the {counted(len(genes), 'gene')} of {name}, so no panel can be chosen among "
            f"them. The list has ids like {list(genes[:3])}, and the cohort {list(measured[:3])}. Use the same kind."
        )
    lacking = genes.difference(measured, sort=False)
    text = (
        f"The training data lack {len(lacking):,} of the {len(genes):,} genes of {name}, so these cannot enter the "
        f"panel: {some(list(lacking), 10)}."
    )
    return on_assay, [Notice("panel-genes-unmeasured", text)] * bool(len(lacking))


def assay_leaks(study: Study, on_assay: NDArray[np.bool_]) -> list[Notice]:
    """Such as the top of an earlier run's genes.tsv: every fold's panel would then have seen its held-out patients."""
    text = (
        "The genes offered for the panel appear to have been chosen for their association with survival in these same "
        "patients. Cross-validation cannot undo that, so the panel's verdict there is withheld. Offer all genes that "
        "the assay can measure, or test the panel in another cohort."
    )
    return [Notice("panel-genes-leak", text)] * bool(leaks_in_training(study, on_assay, {}))
