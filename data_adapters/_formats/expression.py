"""What every reader of expression data returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from data_adapters._files.typed import Levels

# Log2 values stay below this; 2**35 is beyond any count or intensity.
LOG_CEILING = 35
_CELLS_PER_MOVE = 2**16
_CELLS_PER_MASK = 2**20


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
    levels: Levels = field(default_factory=dict)
    orientation: str = "genes in rows"
    # Stated by the format; None leaves it to the values.
    scale: str | None = None
    # The accession of the microarray, where the file names one.
    array: str | None = None
    # The column that `samples` come from, in a table with a row for each.
    id_column: str | None = None
    # Whether every sample's name says that it holds counts, as `P01_count` does.
    names_counts: bool = False


def take(values: np.ndarray, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
    """Select ascending positions, without a copy where they are consecutive."""

    def index(positions: Sequence[int]) -> slice | Sequence[int]:
        consecutive = len(positions) and positions[-1] - positions[0] + 1 == len(positions)
        return slice(positions[0], positions[-1] + 1) if consecutive else positions

    return values[index(rows)][:, index(columns)]


def row_blocks(values: np.ndarray) -> list[np.ndarray]:
    """Views of a few rows each. A mask of the whole array would add an eighth of it to the peak memory."""
    return np.array_split(values, min(values.size // _CELLS_PER_MASK, len(values)) + 1)


def count_where(values: np.ndarray, test: Callable[[np.ndarray], np.ndarray]) -> int:
    """Count the cells that pass a test, without a mask of them all."""
    in_memory_order = values.T if values.strides[0] < values.strides[-1] else values
    return sum(int(np.count_nonzero(test(block))) for block in row_blocks(in_memory_order))


def compact(values: np.ndarray, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
    """Move ascending positions to the start of the array's own memory, which destroys it, and return them.

    A copy would double the peak memory of reading. No line is overwritten before it has been moved.
    """
    if values.strides[0] < values.strides[1]:
        return compact(values.T, columns, rows).T
    owner = values.base if isinstance(values.base, np.ndarray) else values
    result = owner.ravel(order="K")[: len(rows) * len(columns)].reshape(len(rows), len(columns))
    step, across = _CELLS_PER_MOVE // values.shape[1] + 1, np.asarray(columns)
    for start in range(0, len(rows), step):
        result[start : start + step] = values[rows[start : start + step]].take(across, axis=1)
    return result
