"""What every reader of expression data returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from data_adapters import _limits
from data_adapters._errors import InputError


@dataclass
class Expression:
    """A matrix as a file had it, before samples are chosen, genes mapped or values transformed."""

    name: str
    format: str
    values: np.ndarray  # samples x features; the reader's own memory, which later steps overwrite
    samples: list[str]
    features: list[str]
    # Further ids of the same features, such as a symbol beside an Ensembl id.
    other_ids: list[list[str]] = field(default_factory=list)
    # Text cells about the samples, a row for each.
    annotations: pd.DataFrame | None = None
    orientation: str = "genes in rows"
    # Stated by the format; None leaves it to the values.
    scale: str | None = None
    # The accession of the microarray, where the file names one.
    array: str | None = None


def check_cells(n_rows: int, n_columns: int, name: str) -> None:
    """Refuse a matrix before memory is taken for it."""
    if n_rows * n_columns > _limits.MAX_MATRIX_CELLS:
        raise InputError(
            f"{name} holds more than the limit of {_limits.MAX_MATRIX_CELLS:,} cells. "
            "Give only the samples and genes that are needed."
        )


def take(values: np.ndarray, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
    """Select ascending positions, without a copy where they are consecutive."""

    def index(positions: Sequence[int]) -> slice | Sequence[int]:
        consecutive = len(positions) and positions[-1] - positions[0] + 1 == len(positions)
        return slice(positions[0], positions[-1] + 1) if consecutive else positions

    return values[index(rows)][:, index(columns)]
