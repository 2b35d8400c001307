"""What a model records of the lab that it was adapted to, and how that lab's values are read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from aftnet_bio._wording import Notice, listed
from data_adapters import InputError

UPDATES = ("scale", "baseline", "slope")


@dataclass(frozen=True)
class Assay:
    """How a lab's values become log expression. `scale`, `transform` and `n_genes` are those of the table as read."""

    scale: str
    transform: str
    n_genes: int
    ct: bool = False
    reference_genes: tuple[str, ...] = ()

    def expression(self, values: pd.DataFrame) -> pd.DataFrame:
        """Each sample by itself. One that lacks a reference gene has no values."""
        if absent := [gene for gene in self.reference_genes if gene not in values or values[gene].isna().all()]:
            raise InputError(
                f"The table has no value of the reference gene{'s' * (len(absent) > 1)} {listed(absent)}. "
                f"Every value is taken relative to the mean of {listed(self.reference_genes)}, so give them all."
            )
        if self.reference_genes:
            references = np.ascontiguousarray(values[list(self.reference_genes)], dtype=float)
            values = values.sub(references.mean(axis=1), axis=0)
        return -values if self.ct else values


@dataclass(frozen=True, eq=False)
class Adaptation:
    """`score_sd` is the SD of the gene score in the reference samples. `findings` is there to be read, not applied."""

    name: str
    n_samples: int
    n_events: int  # 0 without outcomes
    updated: tuple[str, ...]
    assay: Assay
    score_sd: float
    warnings: tuple[Notice, ...]
    findings: dict[str, Any]
